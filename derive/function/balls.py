"""The steps of a run in Arb's ball arithmetic: values at a point, with proved error bounds."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, arb, ctx, fmpq

from derive.arithmetic import algebraic
from derive.arithmetic.kinds import to_exact
from derive.arithmetic.precision import ball_bits
from derive.errors import InputError
from derive.function.domain import Domain
from derive.function.elementwise import CUT_ON_IMAGINARY_AXIS, times_pi
from derive.function.numbers import Number
from derive.function.source import at

LADDER = (128, 512, 2048, 8192)  # bits
_MAX_EXPONENT = 4096  # bits of what goes into exp or sin, whose cost grows with it
_COMPOSED: dict[str, Callable[..., Any]] = {
    "power": pow,
    "arctan2": arb.atan2,
    "logaddexp": lambda a, b: (a.exp() + b.exp()).log(),
    "cbrt": lambda x: x if x == 0 else abs(x).root(3) * x.sgn(),
    "log2": lambda x: x.log() / arb(2).log(),
    "log10": lambda x: x.log() / arb(10).log(),
}


class Undefined(ArithmeticError):
    """A step certainly has no value at this point."""


def exactly(value: Any) -> Any:
    """A plain number as a fraction or an `Algebraic`."""
    if isinstance(value, int | np.bool_):
        return Fraction(int(value))
    if isinstance(value, float | np.floating) and np.isfinite(value):
        return Fraction(*value.as_integer_ratio())
    is_long = not isinstance(value, float | complex | np.number | Fraction | algebraic.Algebraic)
    return algebraic.constant(to_exact(value) if is_long else value)


def ball(value: Any) -> Any:
    """An enclosure of a plain number."""
    if isinstance(value, float | int):
        return arb(value)
    if isinstance(value, complex | np.complexfloating) or hasattr(value, "_mpc_"):
        return acb(ball(value.real), ball(value.imag))
    if isinstance(value, np.float16 | np.float32):
        return arb(float(value))
    exact = exactly(value)
    if isinstance(exact, Fraction):
        return arb(fmpq(exact.numerator, exact.denominator))
    return exact.enclosure()


def size(value: Any) -> Any:
    """The magnitude of a ball's middle."""
    return abs(value.mid()).mid()


class Balls(Domain):
    """Real steps are `arb` and complex ones `acb`, at FLINT's present precision.

    With `spelled`, floats that are multiples of π, or e, are taken as those.
    """

    def __init__(self, point: Sequence[Any] = (), *, spelled: bool = False) -> None:
        super().__init__(point)
        self.spelled = spelled

    def step(self, number: Number, *operands: Any) -> Any:
        if number.op == "div" and operands[1] == 0:
            raise Undefined(f"divides by zero{at(number.line)}")
        return super().step(number, *operands)

    def input(self, number: Number) -> Any:
        value = self.point[number.value]
        return value if isinstance(value, arb | acb) else ball(value)

    def number(self, number: Number) -> Any:
        value = number.value
        if not abs(number.rounded) < np.inf and type(value) is not int:
            raise Undefined(f"uses the constant {value}")
        if self.spelled and isinstance(value, float | complex):
            parts = [self._reading(float(part)) for part in (value.real, value.imag)]
            return acb(*parts) if isinstance(value, complex) else parts[0]
        try:
            found = ball(value)
        except InputError:
            if not self.spelled:
                raise
            parts = value.evalf(ctx.dps + 10).as_real_imag()  # such as SymPy's pi
            found = acb(*map(ball, parts)) * arb(1, (1, -ctx.prec))
        return found if number.is_complex else found.real

    def _reading(self, value: float) -> Any:
        if ratio := times_pi(value):
            return ball(ratio) * arb.pi()
        return arb.const_e() if value == math.e else arb(value)

    def turn(self, number: Number) -> Any:
        sine, cosine = arb.sin_cos_pi_fmpq(
            fmpq(2 * number.value.numerator, number.value.denominator)
        )
        return acb(cosine, sine)

    def conj(self, number: Number, value: Any) -> Any:
        return acb(value).conjugate()

    def real(self, number: Number, value: Any) -> Any:
        return value.real

    def imag(self, number: Number, value: Any) -> Any:
        return value.imag

    def join(self, number: Number, real: Any, imag: Any) -> Any:
        return acb(real, imag)

    def abs(self, number: Number, value: Any) -> Any:
        return abs(value)

    def sqrt(self, number: Number, value: Any) -> Any:
        if number.is_complex:
            return self.elementary(number, value)
        if value < 0:
            raise Undefined(f"takes the square root of a negative number{at(number.line)}")
        is_zero = value.contains(0) and value.rad() < 2.0**-100  # as far as can be told
        return (value.nonnegative_part() if is_zero else value).sqrt()

    def elementary(self, number: Number, *operands: Any) -> Any:
        name, first = number.op, acb(operands[0]) if number.is_complex else operands[0]
        is_periodic = name[:3] in ("exp", "sin", "cos", "tan", "pow")
        if is_periodic and size(operands[-1]) > arb(2) ** _MAX_EXPONENT:
            raise Undefined(f"calls {name} of a number past 2**{_MAX_EXPONENT}{at(number.line)}")
        if name in _COMPOSED:
            return _COMPOSED[name](first, *operands[1:])
        found = getattr(first, name.replace("arc", "a"))()
        across = "real" if name in CUT_ON_IMAGINARY_AXIS else "imag"
        if number.is_complex and getattr(first, across) == 0:
            # On a cut, Arb has its own convention, and NumPy takes the side of +0.
            side = getattr(getattr(np, name)(complex(first.mid()) + 0j), across)
            if getattr(found, across) * float(np.sign(side)) < 0:
                return found.conjugate() * (-1 if across == "real" else 1)
        return found


class Middles(Balls):
    """Plain long floats, for a long recursion, whose balls grow far faster than its errors."""

    def step(self, number: Number, *operands: Any) -> Any:
        return super().step(number, *operands).mid()


def enclosed(
    numbers: Sequence[Number], point: Sequence[Any], enough: Callable[[list[Any]], bool]
) -> list[Any]:
    """Balls for the numbers at a point, at the first precision that is `enough`, or the last."""
    for bits in LADDER:
        with ball_bits(bits):
            values = Balls(point).values(numbers)
        if all(value.is_finite() for value in values) and enough(values):
            break
    return values
