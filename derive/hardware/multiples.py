"""Constant factors without multipliers: carried beside a wire, or made of shifts and additions."""

import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

from derive.adders.digits import Digits, odd_part, signed_digits, twos
from derive.program.build import Wire, delayed

_LONGEST_PERIOD = 24


def common_unit(units: Iterable[Fraction]) -> Fraction:
    """The largest unit of which all are whole multiples."""
    tops, bottoms = zip((0, 1), *(unit.as_integer_ratio() for unit in units), strict=True)
    return Fraction(math.gcd(*tops), math.lcm(*bottoms))


def shift_add(wire: Any, digits: Digits) -> Any:
    """The wire times these digits, summed as a balanced tree."""
    if len(digits) < 2:
        return sum(wire * (sign << exponent) for sign, exponent in digits)
    # The common shift comes last, where it is only wiring.
    lowest, half = digits[0][1], len(digits) // 2
    digits = tuple((sign, exponent - lowest) for sign, exponent in digits)
    return (shift_add(wire, digits[:half]) + shift_add(wire, digits[half:])) * (1 << lowest)


@functools.cache
def reciprocal(divisor: int, bits: int) -> tuple[Digits, ...]:
    """Short factors whose product is the inverse of an odd `divisor` modulo 2^bits.

    A multiple of `divisor` is divided exactly by multiplying with them.
    """
    if divisor == 1:
        return ()
    return min(_reciprocals(divisor, bits), key=adders)


def _reciprocals(divisor: int, bits: int) -> Iterator[tuple[Digits, ...]]:
    yield (tuple(d for d in signed_digits(pow(divisor, -1, 1 << bits)) if d[1] < bits),)
    for period in range(2, min(bits, _LONGEST_PERIOD + 1)):
        for sign in (1, -1):
            # With u = sign 2^period, 1/(1 - u) = (1 + u)(1 + u^2)(1 + u^4)..., which soon ends.
            multiple = 1 - (sign << period)
            if (shared := math.gcd(divisor, multiple)) == 1:
                continue
            factors = [signed_digits(multiple // shared), ((1, 0), (sign, period))]
            while (exponent := period << len(factors) - 1) < bits:
                factors.append(((1, 0), (1, exponent)))
            yield (*factors, *reciprocal(divisor // shared, bits))


def adders(factors: Iterable[Digits]) -> int:
    """The additions that these factors take, one after another."""
    return sum(len(digits) - 1 for digits in factors)


@dataclass(frozen=True)
class WireMultiple:
    """`unit` times `count`, which is a wire or 1: the arithmetic that clears fractions.

    A constant factor changes only the unit, and costs something where unlike units meet.
    """

    count: Any = 1
    unit: Fraction = Fraction(0)

    @classmethod
    def of(cls, count: Any, unit: Fraction = Fraction(1)) -> Self:
        """The value of a wire or a number, with any sign moved into the unit."""
        if not isinstance(count, Wire) or not unit:
            return cls(1, unit and unit * count)
        return cls(count, unit) if count.sign > 0 else cls(-count, -unit)

    def times(self, factor: int) -> Any:
        """The count, times a whole number."""
        return self.count * factor

    def counted_in(self, unit: Fraction) -> Any:
        """What counts this value in `unit`, which must divide its own."""
        return self.times(int(self.unit / unit)) if self.unit else 0

    def refined(self, factor: int) -> Self:
        """The same value, in a unit `factor` times smaller."""
        return self.of(self.counted_in(self.unit / factor), self.unit / factor)

    def later(self, runs: int = 1) -> Self:
        """The value of an earlier run, through delays of one run each."""
        return self.of(functools.reduce(delayed, [1] * runs, self.count), self.unit)

    def numerator(self) -> Any:
        """What counts the value times its unit's denominator."""
        return self.counted_in(Fraction(1, self.unit.denominator))

    def __add__(self, other: Self) -> Self:
        if not self.unit or not other.unit:
            return self if self.unit else other
        unit = common_unit([self.unit, other.unit])
        return self.of(self.counted_in(unit) + other.counted_in(unit), unit)

    def __mul__(self, factor: Fraction | int) -> Self:
        return self.of(self.count, self.unit * factor)

    def __neg__(self) -> Self:
        return self * -1

    def __sub__(self, other: Self) -> Self:
        return self + -other


class ShiftedMultiple(WireMultiple):
    """A multiple whose whole factors are built from shifts and additions."""

    def times(self, factor: int) -> Any:
        return shift_add(self.count, signed_digits(factor))

    def __add__(self, other: Self) -> Self:
        if self.unit and other.unit and self.count.index == other.count.index:
            return self.of(self.count, self.unit + other.unit)
        return super().__add__(other)


def divided(wire: Any, divisor: int, bits: int) -> tuple[Any, int]:
    """A wire that holds the exact quotient, of `bits` bits, above some zeros; and their number.

    Above the quotient it holds junk. No divider is needed, only the odd part's inverse.
    """
    shift = twos(divisor)
    return functools.reduce(shift_add, reciprocal(odd_part(divisor), bits + shift), wire), shift
