"""The steps of a run in the exact arithmetic of proofs, on free symbols or at a point."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from derive.arithmetic.algebraic import Algebraic
from derive.arithmetic.precision import ball_bits
from derive.arithmetic.surds import FunctionField, Surd
from derive.function.balls import LADDER, Balls, exactly
from derive.function.domain import Domain
from derive.function.numbers import Number


def order_of(steps: Sequence[Number], reading: Callable[[Any], Any] = exactly) -> int:
    """The order of the roots of unity that these steps need."""
    orders = {number.value.denominator for number in steps if number.op == "turn"}
    constants = {
        id(n.value): n.value for n in steps if n.op == "number" and type(n.value) is not int
    }
    orders |= {c.order for c in map(reading, constants.values()) if isinstance(c, Algebraic)}
    return math.lcm(*orders, 4 if any(number.is_complex for number in steps) else 1)


class Exact(Domain):
    """`point` holds elements of the field. If they are numbers, `near` holds them as floats."""

    def __init__(
        self,
        field: FunctionField,
        point: Sequence[Surd],
        near: Sequence[Any] | None = None,
        reading: Callable[[Any], Any] = exactly,
    ) -> None:
        super().__init__(point)
        self.field, self.reading = field, reading
        self._balls, self._is_near = Balls(near or ()), near is not None

    def number(self, number: Number) -> Surd:
        return self.field.constant(self.reading(number.value))

    def turn(self, number: Number) -> Surd:
        return self.field.turn(number.value)

    def conj(self, number: Number, value: Surd) -> Surd:
        return value.conjugate()

    def real(self, number: Number, value: Surd) -> Surd:
        return (value + value.conjugate()) * Fraction(1, 2)

    def imag(self, number: Number, value: Surd) -> Surd:
        return (value.conjugate() - value) * (self.field.i * Fraction(1, 2))

    def join(self, number: Number, real: Surd, imag: Surd) -> Surd:
        return real + imag * self.field.i

    def abs(self, number: Number, value: Surd) -> Surd:
        (operand,) = number.args
        if not operand.is_complex and (self._is_near or not operand.origin):
            with ball_bits(LADDER[1]):
                if not (near := self._balls.value(operand)).contains(0):
                    return value if near > 0 else -value
        return self.field.sqrt(value * (value.conjugate() if operand.is_complex else value))

    def sqrt(self, number: Number, value: Surd) -> Surd:
        return self.field.sqrt(value, real=not number.is_complex)


class NeverNegative(Domain):
    """Whether a step is a square, a magnitude, or made of such, so that its root is always real."""

    def step(self, number: Number, *operands: Any) -> bool:
        if not number.origin:
            return not number.is_complex and bool(number.rounded > 1e-9 or number.value == 0)
        if number.op == "mul":
            left, right = number.args
            if (left is right and not left.is_complex) or any(
                a.op == "conj" and a.args[0] is b for a, b in ((left, right), (right, left))
            ):
                return True
        if number.op in ("add", "mul", "div", "cast", "real"):
            return all(operands)
        return number.op in ("abs", "sqrt") and not number.is_complex
