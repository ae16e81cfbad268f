"""The field of the n-th roots of unity, in which a DFT is exact.

`Algebraic` numbers change fields as they meet, turn into fractions when they can, and are limited
in size. These stay in one field, so elimination on them is quick and equal results look alike.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy
from flint import fmpq, fmpq_poly

from derive.arithmetic.algebraic import conjugated, cosine_weights, cyclotomic, root_power


class CyclotomicField:
    """Q(ζ), where ζ = exp(2πi/order) and the order is a multiple of both n and 4."""

    def __init__(self, n: int) -> None:
        self.n, self.order = n, math.lcm(n, 4)
        self.modulus = cyclotomic(self.order)

    @cached_property
    def cosines(self) -> list[Any]:
        """A basis of the real elements: 1/2, then the real parts of ζ, ζ² and so on."""
        angle, half = 2 * sympy.pi / self.order, self.modulus.degree() // 2
        return [sympy.S.Half, *(sympy.expand(sympy.cos(j * angle)) for j in range(1, half))]

    def power(self, exponent: int) -> "Element":
        """A power of ζ."""
        return Element(self, root_power(exponent, self.order))

    def root(self, j: int) -> "Element":
        """exp(2πij/n)."""
        return self.power(j * self.order // self.n)

    def split(self, value: Any) -> dict[Any, "Element"]:
        """A SymPy value as a sum of foreign factors, such as symbols, times elements."""
        parts: dict[Any, Element] = {}
        for term in sympy.Add.make_args(sympy.expand(value)):
            foreign, own = sympy.S.One, self.power(0)
            for factor in sympy.Mul.make_args(term):
                element = self._element(factor)
                if element is None:
                    foreign *= factor
                else:
                    own *= element
            parts[foreign] = own + parts.get(foreign, 0)
        return parts

    def _element(self, factor: Any) -> "Element | None":
        if factor.is_Rational:
            return self.power(0) * factor
        if factor == sympy.I:
            return self.power(self.order // 4)
        if not isinstance(factor, sympy.cos | sympy.sin | sympy.exp):
            return None
        angle = factor.args[0] / (sympy.I if isinstance(factor, sympy.exp) else 1)
        steps = angle * self.order / (2 * sympy.pi)
        if not steps.is_Integer:
            return None
        turn = self.power(int(steps) - (self.order // 4 if isinstance(factor, sympy.sin) else 0))
        return turn if isinstance(factor, sympy.exp) else (turn + turn.conjugate()) / 2


@dataclass(frozen=True, eq=False)
class Element:
    """A polynomial in ζ. Integers and rationals mix with it freely."""

    field: CyclotomicField
    poly: Any

    def __add__(self, other: Any) -> "Element":
        return Element(self.field, self.poly + _poly(other))

    def __sub__(self, other: Any) -> "Element":
        return Element(self.field, self.poly - _poly(other))

    def __rsub__(self, other: Any) -> "Element":
        return Element(self.field, _poly(other) - self.poly)

    def __mul__(self, other: Any) -> "Element":
        return Element(self.field, self.poly * _poly(other) % self.field.modulus)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Element":
        return self * (other._inverse if isinstance(other, Element) else sympy.S.One / other)

    def __rtruediv__(self, other: Any) -> "Element":
        return self._inverse * other

    def __bool__(self) -> bool:
        return not self.poly.is_zero()

    @cached_property
    def _inverse(self) -> "Element":
        return Element(self.field, self.poly.xgcd(self.field.modulus)[1])

    def conjugate(self) -> "Element":
        """The complex conjugate."""
        return Element(self.field, conjugated(self.poly, self.field.order))

    def to_sympy(self) -> Any:
        """The value in a basis of cosines, so that equal values look alike."""
        turned = self * self.field.power(-self.field.order // 4)
        return self._real_part() + sympy.I * turned._real_part()

    def _real_part(self) -> Any:
        weights = cosine_weights((self + self.conjugate()).poly, self.field.order)
        return sympy.Add(*map(sympy.Mul, weights, self.field.cosines))


def _poly(value: Any) -> Any:
    if isinstance(value, Element):
        return value.poly
    return fmpq_poly([fmpq(int(value.numerator), int(value.denominator))])
