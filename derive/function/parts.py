"""The steps of a run in real operations, as the literature on the FFT counts them."""

from typing import Any

from derive.arithmetic.parts import Parts, three_product
from derive.arithmetic.watching import OPERATORS
from derive.function.domain import Domain
from derive.function.numbers import Number


class InParts(Domain):
    """Real values of some arithmetic, and `Parts` of two for a complex one.

    A product by ±1 or ±i is free, one by an eighth root of unity takes two sums and two products,
    and any other takes 4 products and 2 sums or, with `real_products=3`, three of each.
    """

    real_products = 4

    def step(self, number: Number, *operands: Any) -> Any:
        if number.op not in OPERATORS or Parts not in map(type, operands):
            return super().step(number, *operands)
        (left, right), fixed = map(Parts.of, operands), [not arg.origin for arg in number.args]
        if number.op == "div" and fixed[1] and not right.is_real:
            return self._product(left, Parts(1) / right, True)
        if number.op != "mul":
            return OPERATORS[number.op](left, right)
        if fixed[0] or (self.is_coefficient(left.real) and not fixed[1]):
            left, right = right, left
        return self._product(left, right, any(fixed))

    def is_coefficient(self, value: Any) -> bool:
        """Whether a real value is known in advance, so that sums of it cost nothing."""
        return False

    def _product(self, z: Parts, w: Parts, is_constant: bool) -> Parts:
        (a, b), (c, s) = z, w
        if z.is_real or w.is_real or Parts(b, a).is_real or Parts(s, c).is_real:
            return z * w
        if is_constant and (c == s or c == -s):
            return Parts((a - b) * c, (a + b) * c) if c == s else Parts((a + b) * c, (b - a) * c)
        return Parts(*three_product(a, b, (c, c + s, s - c))) if self.real_products == 3 else z * w

    def conj(self, number: Number, value: Any) -> Any:
        return Parts.of(value).conjugate()

    def real(self, number: Number, value: Any) -> Any:
        return Parts.of(value).real

    def imag(self, number: Number, value: Any) -> Any:
        return Parts.of(value).imag

    def join(self, number: Number, real: Any, imag: Any) -> Any:
        return Parts(real, imag)
