from dataclasses import replace

import pytest

import tapsmith as ts
from derive.program.basis import expand_on_basis
from derive.program.build import Builder
from derive.program.prove import expand
from derive.program.signature import Signature
from derive.tree.planner import cheapest, read_problem
from derive.tree.run import flatten


@pytest.mark.parametrize(
    "program",
    [
        ts.toom_cook("polymul 7 6"),
        ts.crt("negacyclic 8 over GF(17)"),
        ts.crt("cyclic 7 over Z/2^64"),
        ts.load_program("polymul5x5-13-total35-gf2"),
    ],
    ids=lambda program: program.signature.title,
)
def test_it_agrees_with_expansion_on_right_and_wrong_programs(program):
    last = max(k for k, node in enumerate(program.nodes) if node.op == "add")
    nodes = list(program.nodes)
    nodes[last] = nodes[last]._replace(args=nodes[last].args[:1] * 2)
    for graph in program, replace(program, nodes=tuple(nodes)):
        assert expand_on_basis(graph, graph.signature) == expand(graph, graph.signature.over)


@pytest.mark.parametrize(
    "output",
    [lambda x, h: x * h + x, lambda x, h: x * x, lambda x, h: x * h * h, lambda x, h: (x + 1) * h],
)
def test_it_declines_what_a_basis_does_not_fix(output):
    builder = Builder(Signature((1, 1, 1)))
    assert (
        expand_on_basis(builder.finish(map(output, builder.x, builder.h)), builder.problem) is None
    )


def test_verify_uses_it_past_the_limit_of_expansion():
    program = flatten(cheapest(read_problem("negacyclic 160 over GF(641)")))
    assert len(program.nodes) > 4000 and ts.verify(program).proved
