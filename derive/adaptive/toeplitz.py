"""Any proved block FIR program, in the Toeplitz form that an adaptive filter needs.

The weights change between blocks, so no product of an earlier block may be used again: every
delay must come before the products. Transposing a direct form does that at no cost (Mou and
Duhamel, Appendix A).
"""

import functools
from collections import defaultdict
from typing import Any

from derive.errors import InputError
from derive.program.build import Builder, delayed
from derive.program.graph import Program, node_values, require_rational
from derive.program.problem import Fir, Polymul, Winograd
from derive.program.prove import is_proved
from derive.program.transpose import transpose


@functools.lru_cache(maxsize=256)
def toeplitz_form(program: Program) -> Program:
    """A proved `fir N` or `winograd N N` program with no delay after its products.

    A direct form, or a `polymul N N`, is transposed. A program with delays on both sides pays with
    a further product for each one that it would have used again.
    """
    problem = program.definition
    if not isinstance(problem, Fir | Polymul | Winograd) or len(set(problem.sizes)) > 1:
        raise InputError(
            f"a '{problem}' program is no block filter: give 'fir N', 'polymul N N' or "
            "'winograd N N'"
        )
    require_rational(program, "an adaptive filter")
    if not is_proved(program):
        raise InputError(f"the '{problem}' program is refuted: see 'tapsmith verify'")
    if isinstance(problem, Polymul):
        program = transpose(program)
    elif _delays_outputs(program):
        forms = map(_delay_inputs, (transpose(program), program))
        program = min(forms, key=lambda form: (form.counts.mults, form.counts.adds))
    return program


def size(program: Program) -> int:
    """The samples of one run."""
    return program.definition.sizes[0]


def _delays_outputs(program: Program) -> bool:
    pairs = zip(program.nodes, program.sides, strict=True)
    return any(node.op == "delay" and side != "input" for node, side in pairs)


def _delay_inputs(program: Program) -> Program:
    """The same filter, with each delayed product made afresh from a delayed input."""
    if not _delays_outputs(program):
        return program
    builder, nodes, sides = Builder(program.signature, share=True), program.nodes, program.sides
    step = program.signature.step
    early = node_values(
        program, builder.x, builder.h, delay=lambda wire, steps: delayed(wire, steps * step)
    )
    lags: dict[int, set[int]] = defaultdict(set, {index: {0} for index in program.outputs})
    for index in reversed(range(len(nodes))):
        op, args, value = nodes[index]
        for arg in args:
            lags[arg] |= {lag + int(value) * (op == "delay") for lag in lags[index]}
    made: dict[tuple[int, int], Any] = {}
    for index, (op, args, value) in enumerate(nodes):
        for lag in sorted(lags[index]):
            if sides[index] != "output":
                wire = delayed(early[index], lag * (sides[index] == "input"))
            elif op == "delay":
                wire = made[args[0], lag + int(value)]
            elif op in ("neg", "scale"):
                wire = made[args[0], lag] * (-1 if op == "neg" else value)
            else:
                a, b = (made[arg, lag] for arg in args)
                wire = a * b if op == "mul" else a + b if op == "add" else a - b
            made[index, lag] = wire
    return builder.finish(made[index, 0] for index in program.outputs)
