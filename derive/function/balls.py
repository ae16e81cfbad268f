"""The steps of a run in Arb's ball arithmetic: values at a point, with proved error bounds."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, arb, ctx, fmpq

from derive.arithmetic import algebraic
from derive.arithmetic.kinds import to_exact
from derive.errors import InputError
from derive.function.domain import Domain
from derive.function.elementwise import times_pi
from derive.function.numbers import Number
from derive.function.source import at

LADDER = (128, 512, 2048, 8192)  # bits
_MAX_EXPONENT = 4096  # bits of what goes into exp or sin, whose cost grows with it
_CUT_ON_IMAGINARY_AXIS = ("arctan", "arcsinh")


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

    With `own`, the point is that of the run itself, whose signs of zero pick the side of a cut,
    and floats that are multiples of π, or e, are taken as those.
    """

    def __init__(self, point: Sequence[Any] = (), *, own: bool = False) -> None:
        super().__init__(point)
        self.own = own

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
        if self.own and isinstance(value, float | complex):
            parts = [self._spelled(float(part)) for part in (value.real, value.imag)]
            return acb(*parts) if isinstance(value, complex) else parts[0]
        try:
            found = ball(value)
        except InputError:
            if not self.own:
                raise
            parts = value.evalf(ctx.dps + 10).as_real_imag()  # such as SymPy's pi
            found = acb(*map(ball, parts)) * arb(1, (1, -ctx.prec))
        return found if number.is_complex else found.real

    def _spelled(self, value: float) -> Any:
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
        return (
            value.nonnegative_part().sqrt()
            if value.is_finite() and not value > 0 and value.rad() < 2.0**-100
            else value.sqrt()
        )

    def elementary(self, number: Number, *operands: Any) -> Any:
        name, first = number.op, acb(operands[0]) if number.is_complex else operands[0]
        if name == "power":
            return (self._of("log", number, first) * operands[1]).exp() if first != 0 else first
        if name == "arctan2":
            is_below = first == 0 and self.own and np.signbit(number.args[0].rounded)
            return arb.atan2(*operands) * (-1 if is_below else 1)
        if name == "logaddexp":
            return (first.exp() + operands[1].exp()).log()
        if name == "cbrt":
            return abs(first).root(3) * first.sgn() if first != 0 else first
        if name in ("log2", "log10"):
            return self._of("log", number, first) / arb(int(name[3:])).log()
        return self._of(name, number, first)

    def _of(self, name: str, number: Number, value: Any) -> Any:
        if name[:3] in ("exp", "sin", "cos", "tan") and size(value) > arb(2) ** _MAX_EXPONENT:
            raise Undefined(f"calls {name} of a number past 2**{_MAX_EXPONENT}{at(number.line)}")
        found = getattr(value, name.replace("arc", "a"))()
        across = "real" if name in _CUT_ON_IMAGINARY_AXIS else "imag"
        if number.is_complex and getattr(value, across) == 0:
            # On a cut, NumPy takes the side of the zero's sign, and Arb has its own convention.
            rounded = getattr(number.args[0].rounded, across) if self.own else 0.0
            zero = 0.0 if rounded else rounded
            along = float(value.imag if across == "real" else value.real)
            side = getattr(np, name)(
                complex(zero, along) if across == "real" else complex(along, zero)
            )
            if getattr(found, across) * float(np.sign(getattr(side, across))) < 0:
                return found.conjugate() * (-1 if across == "real" else 1)
        return found


class Middles(Balls):
    """Plain long floats, for a long recursion, whose balls grow far faster than its errors."""

    def step(self, number: Number, *operands: Any) -> Any:
        return super().step(number, *operands).mid()


def enclosed(
    numbers: Sequence[Number],
    point: Sequence[Any],
    enough: Callable[[list[Any]], bool],
    own: bool = False,
) -> list[Any]:
    """Balls for the numbers at a point, at the first precision that is `enough`, or the last."""
    for bits in LADDER:
        with ctx.workprec(bits):
            values = Balls(point, own=own).values(numbers)
        if all(value.is_finite() for value in values) and enough(values):
            break
    return values
