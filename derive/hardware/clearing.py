"""The pass that clears a program's fractions, and builds its taps in."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from derive.hardware.multiples import WireMultiple, common_unit
from derive.program.build import Builder, Wire
from derive.program.graph import Program, delay_steps
from derive.program.interpret import Plain, interpret
from derive.program.signature import Signature


class Cleared(NamedTuple):
    """Whole constants and delays of one run, on a builder that is still open.

    The `ends` are `divisors` times too large. `factors` are the signals that enter products.
    """

    builder: Builder
    ends: list[Wire]
    divisors: list[int]
    factors: set[int]


def clear_fractions(program: Program, taps: Sequence[int] | None) -> Cleared:
    """The integer form of `program`, with these `taps` built in or with its h inputs kept.

    All coefficients share one unit, so their halves and thirds never reach the signal path.
    """
    inputs, length, outputs = program.signature.shape
    builder = Builder(Signature((inputs, length if taps is None else 0, outputs)), share=True)
    rules = _Clearing(program, builder, taps)
    coefficients = interpret(program, rules, program.nodes_on("coefficient"))
    rules.shared = common_unit(coefficients[node].unit for node in rules.weighted.values())
    values = interpret(program, rules)
    ends = [values[index] for index in program.outputs]
    wires = [builder.settle(end.numerator()) for end in ends]
    return Cleared(builder, wires, [end.unit.denominator for end in ends], rules.factors)


class _Clearing(Plain):
    purpose = "an integer circuit"

    def __init__(self, program: Program, builder: Builder, taps: Sequence[int] | None) -> None:
        given = builder.h if taps is None else taps
        super().__init__([*map(WireMultiple.of, builder.x)], [*map(WireMultiple.of, given)])
        self.program, self.shared = program, Fraction(0)
        self.factors: set[int] = set()
        self.weighted = {
            index: args[1]
            for index, (op, args, _) in enumerate(program.nodes)
            if op == "mul" and program.sides[args[1]] == "coefficient" != program.sides[index]
        }

    def const(self, c: Fraction) -> WireMultiple:
        return WireMultiple.of(c)

    def mul(self, a: WireMultiple, b: WireMultiple) -> WireMultiple:
        unit = self.shared if self.index in self.weighted else b.unit
        if self.index in self.weighted and isinstance(a.count, Wire):
            self.factors.add(a.count.index)
        return WireMultiple.of(a.count * b.counted_in(unit), a.unit * unit)

    def delay(self, a: WireMultiple, samples: int) -> WireMultiple:
        return a.later(delay_steps(self.program, samples))

    def conj(self, a: WireMultiple) -> WireMultiple:
        return a
