"""Whole constants made of additions, so that a search without them always has a program."""

from fractions import Fraction
from typing import Any

from derive.program.build import Builder, Replay
from derive.program.graph import Program


class _Digits(Replay):
    """Each constant of the signal path as a sum of signed digits, with shifts or with doublings."""

    def __init__(self, builder: Builder, program: Program, shifts: bool) -> None:
        super().__init__(builder)
        self._sides, self._shifts = program.sides, shifts

    def scale(self, a: Any, c: Any) -> Any:
        dyadic = isinstance(c, int | Fraction) and c.denominator.bit_count() == 1
        if self._sides[self.index] == "coefficient" or not dyadic:
            return a * c
        if not self._shifts and c.denominator > 1:
            return a * c
        total, rest, power, weight = 0, abs(c.numerator), a, Fraction(1, c.denominator)
        while rest:
            digit = 0 if rest % 2 == 0 else 1 if rest == 3 and not self._shifts else 2 - rest % 4
            total += (a * weight if self._shifts else power) * digit if digit else 0
            rest, weight = (rest - digit) // 2, 2 * weight
            power = power if self._shifts else power + power
        return total if c > 0 else -total


def by_additions(program: Program, *, shifts: bool = False) -> Program:
    """The program with no whole constant on the signal path; with `shifts`, but powers of two."""
    if not program.counts.scalings + program.counts.shifts * (not shifts):
        return program
    builder = Builder(program.signature, share=True)
    return builder.finish(_Digits(builder, program, shifts).run(program))
