"""The same algorithm in another arithmetic: another ring, real numbers, or rational constants."""

from dataclasses import replace
from typing import Any

from derive.arithmetic.algebraic import Algebraic, approximate
from derive.arithmetic.parts import Parts
from derive.program.build import Builder, Replay, delayed, replay
from derive.program.graph import Program, bare, claimed
from derive.program.operations import Graph, Node, irrationals, is_polynomial
from derive.program.problem import Custom, Equations, Named, Transform
from derive.program.prove import definition
from derive.program.rings import Ring
from derive.program.signature import Group, Signature
from derive.program.tensor import custom


def over(program: Program, ring: Ring) -> Program:
    """The same operations over another ring, which must hold their constants. It is not proved."""
    if program.signature.over == ring:
        return program
    return replay(program, program.signature.within(ring), ring.element)


def _claims(program: Program) -> Graph | None:
    return program.claim.claims if program.claim else None


def _is_complex(*graphs: Graph | None) -> bool:
    return any(c.imag for c in irrationals(*graphs))


def has_complex_ports(program: Program) -> bool:
    """Whether real inputs can give outputs that are not real."""
    claims = _claims(program)
    if isinstance(program.signature, Named) or not _is_complex(claims or program):
        return False
    if claims is None or not is_polynomial(claims):
        return True
    return any(c.imag for terms in definition(program.definition) for c in terms.values())


def real_form(program: Program) -> Program:
    """The program in real operations, if it has complex constants.

    A real problem keeps its ports: the real part of an identity is one too. In a complex problem
    each port becomes two, its real and its imaginary part, and the groups say so. Roots and
    conjugates are proved for real inputs only, so with those the inputs stay real.
    """
    ports, claims = program.signature, _claims(program)
    if not _is_complex(program, claims):
        return program
    if not has_complex_ports(program):
        if claims is not None and _is_complex(claims):
            ports = custom(program.definition, definition(program.definition))
        return _in_parts(program, ports, inputs=False, outputs=False)
    graphs = (graph for graph in (program, claims) if graph is not None)
    inputs = not any(node.op in ("sqrt", "conj") for graph in graphs for node in graph.nodes)
    return complex_form(program, inputs=inputs)


def complex_form(program: Program, *, inputs: bool = True) -> Program:
    """The program in real operations, with complex outputs and, unless told not, inputs."""
    ports, claims = program.signature, _claims(program)

    def paired(groups: tuple[Group, ...]) -> list[Group]:
        return [Group(g.name, (*g.shape, *[2] * g.complex), True, g.coefficient) for g in groups]

    arguments = paired(ports.arguments) if inputs else ports.arguments
    doubled = ports.unclaimed.grouped(arguments, paired(ports.results))
    if claims is not None:
        own = bare(_in_parts(claimed(program.definition), doubled, inputs=inputs), doubled)
        doubled = Custom((), ports.over, ports.step, claims=own).grouped(*doubled.groups)
    return _in_parts(program, doubled, inputs=inputs)


def rational_form(program: Program) -> Program:
    """The real form, with each irrational constant cut to 256 bits in a way that rounds alike."""
    program = real_form(program)
    ports = program.signature
    if isinstance(ports, Transform):
        ports = custom(ports, definition(ports))
    if not irrationals(program, ports.claims if isinstance(ports, Custom) else None):
        return program

    def cut(nodes: tuple[Node, ...]) -> tuple[Node, ...]:
        return tuple(
            n._replace(value=approximate(n.value)) if isinstance(n.value, Algebraic) else n
            for n in nodes
        )

    if isinstance(ports, Custom):
        ports = replace(ports, claims=replace(claims := claimed(ports), nodes=cut(claims.nodes)))
    elif isinstance(ports, Equations):  # which the cut constants no longer solve
        ports = ports.unclaimed
    return replace(program, signature=ports, nodes=cut(program.nodes), source=None)


class _RealForm(Replay):
    """Each value as its two parts."""

    def const(self, c: Any) -> Parts:
        return Parts.of(c)

    def delay(self, a: Parts, samples: int) -> Parts:
        return Parts(*(delayed(part, samples) for part in a))

    def sqrt(self, a: Parts) -> Parts:
        return Parts(super().sqrt(a.real))

    def assume(self, value: Parts) -> None:
        super().assume(value.real if value.is_real else value.norm())


def _in_parts(program: Program, ports: Signature, *, inputs: bool, outputs: bool = True) -> Program:
    # Sharing finds that conjugate points need the same real products.
    builder, width = Builder(ports, share=True), 1 + inputs
    x, h = (
        [Parts(*wires[k : k + width]) for k in range(0, len(wires), width)]
        for wires in (builder.x, builder.h)
    )
    values = _RealForm(builder, x, h).run(program)
    return builder.finish(part for value in values for part in [*value][: 1 + outputs])
