"""NumPy's functions of single numbers. Constants become the numbers that they spell."""

import functools
import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from derive.arithmetic.watching import whole_power
from derive.function.domain import Domain
from derive.function.numbers import ELEMENTARY, Number, cast, lift, step

CUT_ON_IMAGINARY_AXIS = ("arctan", "arcsinh")
_SLACK = 2.0**-51  # what a few roundings make of a number
_MAX_HEIGHT = 2**28  # of numerator times denominator: one float in a million is so near by chance


@functools.lru_cache(4096)
def nearby_ratio(value: float) -> Fraction | None:
    """The short fraction that a float is the rounding of."""
    if not math.isfinite(value):
        return None
    ratio = Fraction(value).limit_denominator(2**20)
    is_short = abs(ratio.numerator) * ratio.denominator <= _MAX_HEIGHT
    return ratio if is_short and abs(float(ratio) - value) <= _SLACK * abs(value) else None


def times_pi(value: Any) -> Fraction | None:
    """The fraction of π that a float is the rounding of, if it is not a short number itself."""
    is_long = isinstance(value, float) and value * 2**20 % 1
    return nearby_ratio(value / math.pi) if is_long else None


class Angles(Domain):
    """Constants as `(real, imag, k)`, for (real + i imag) π**k; None if they are no such thing."""

    def step(self, number: Number, *operands: Any) -> Any:
        if not operands:
            return self._read(number)
        if None in operands:
            return None
        (a, b, k), (c, d, m) = operands[0], operands[-1]
        match number.op:
            case "add" | "sub" if k == m or not (a or b) or not (c or d):
                sign = 1 if number.op == "add" else -1
                return a + sign * c, b + sign * d, k if a or b else m
            case "mul":
                return a * c - b * d, a * d + b * c, k + m
            case "div" if norm := c * c + d * d:
                return (a * c + b * d) / norm, (b * c - a * d) / norm, k - m
            case "join" if k == m or not a or not c:
                return a, c, k if a else m
        zero = fmpq(0)
        parts = {"cast": (a, b), "neg": (-a, -b), "conj": (a, -b), "real": (a, zero)}
        parts |= {"imag": (b, zero)} | ({} if b else {"abs": (abs(a), zero)})
        return (*parts[number.op], k) if number.op in parts else self._read(number)

    def _read(self, number: Number) -> Any:
        if number.op == "turn":
            return None
        given = number.value if hasattr(number.value, "denominator") else number.rounded
        found, powers = [], set()
        for part in (given,) if hasattr(given, "denominator") else (given.real, given.imag):
            if hasattr(part, "denominator"):
                ratio, power = part, 0
            elif (ratio := nearby_ratio(float(part))) is not None:
                power = 0
            elif (ratio := times_pi(float(part))) is not None:
                power = 1
            else:
                return None
            found.append(fmpq(int(ratio.numerator), int(ratio.denominator)))
            powers |= {power} if ratio else set()
        real, imag, *_ = *found, fmpq(0)
        return (real, imag, max(powers, default=0)) if len(powers) < 2 else None


def _multiple(number: Number, power: int, *, imaginary: bool = False) -> Fraction | None:
    """The fraction of π**power, or of i times that, which a constant spells."""
    found = None if number.origin else number.run.angles.value(number)
    if found is None or found[not imaginary] or (found[imaginary] and found[2] != power):
        return None
    return Fraction(int(found[imaginary].p), int(found[imaginary].q))


def turn(run: Any, turns: Fraction) -> Number:
    """exp(2πi `turns`)."""
    turns %= 1
    return Number(run, "turn", (), np.exp(2j * np.pi * float(turns)), turns)


def restated(exact: Any, rounded: Any, run: Any) -> Number:
    """A number that we have worked out in our own way, with the float that NumPy gives for it."""
    exact = lift(run, exact)
    return step("cast", rounded, exact if np.iscomplexobj(rounded) else exact.real)


def _spelled(name: str, x: Number) -> Number | None:
    """cos, sin, tan or exp of a constant, where that is algebraic."""
    angle = _multiple(x, 1, imaginary=name == "exp")
    if angle is None or (name == "tan" and angle.denominator == 2):
        return None
    point = turn(x.run, angle / 2)
    if name == "tan":
        return point.imag / point.real
    return point if name == "exp" else point.real if name == "cos" else point.imag


def _is_below(name: str, x: Number) -> bool:
    """Whether an operand lies on the axis of a cut, where NumPy goes by the sign of its -0."""
    if name != "arctan2" and not x.is_complex:
        return False
    across = x.rounded.real if name in (*CUT_ON_IMAGINARY_AXIS, "arctan2") else x.rounded.imag
    return bool(across == 0 and np.signbit(across))


def _reflected(name: str, first: Number, *rest: Number) -> Number:
    """A function, from the other side of its cut."""
    if name == "arctan2":
        return -elementary(name, -first, *rest)
    if name in CUT_ON_IMAGINARY_AXIS:
        return -elementary(name, -first.mirrored).mirrored
    return elementary(name, first.mirrored, *(x.mirrored for x in rest)).mirrored


def _is_above(x: Number, depth: int = 4) -> bool:
    """Whether an imaginary part that is zero is +0 for any input, as in `x + 0j`."""
    if not (x.is_complex and x.origin):
        return not np.signbit(x.rounded.imag)
    if x.op == "join":
        return not (x.args[1].origin or np.signbit(x.args[1].rounded))
    terms = {"add": x.args, "sub": x.args[:1], "cast": x.args}.get(x.op, ())
    return any(_is_above(term, depth - 1) for term in terms if depth)


def elementary(name: str, *operands: Number) -> Number:
    """A function that is not algebraic. Where the run has none, a constant is its float."""
    run, rounded = operands[0].run, getattr(np, name)(*(x.rounded for x in operands))
    if name in ("cos", "sin", "tan", "exp") and (exact := _spelled(name, operands[0])) is not None:
        return restated(exact, rounded, run)
    if run.transcendental and _is_below(name, operands[0]):
        return restated(_reflected(name, *operands), rounded, run)
    if run.transcendental:
        return step(name, rounded, *operands)
    if any(x.origin for x in operands):
        raise run.refuse(f"calls {name}, {run.why_not}")
    run.binder.literals[rounded] = True  # it is known to spell nothing simpler
    return lift(run, rounded)


def sqrt(x: Number) -> Number:
    rounded = np.sqrt(x.rounded)
    if x.is_complex and x.origin and not (x.rounded.imag or x.run.counts or _is_above(x)):
        x.run.note("branch", "lets the sign of a zero pick the side of a complex root")
    if _is_below("sqrt", x):
        return restated(sqrt(x.mirrored).mirrored, rounded, x.run)
    ratio = None if x.is_complex else _multiple(x, 0)
    if ratio is not None and (x.args or float(ratio) == x.rounded):  # as in sqrt(2 / n)
        x = Number(x.run, "number", (), x.rounded, ratio)
    return step("sqrt", rounded, x)


def power(base: Number, exponent: Number) -> Number:
    run, rounded, ratio = base.run, base.rounded**exponent.rounded, _multiple(exponent, 0)
    bare = base
    while bare.op == "cast" and not bare.origin:
        bare = bare.args[0]
    if bare.op == "number" and bare.rounded == math.e:
        return restated(elementary("exp", exponent), rounded, run)
    if bare.op == "turn" and ratio is not None and (ratio.denominator == 1 or bare.value != 0.5):
        return restated(turn(run, (bare.value - (bare.value > 0.5)) * ratio), rounded, run)
    if np.iscomplexobj(rounded) and not base.is_complex:
        base = cast(base, complex)
    # Only these exponents are floats exactly, so only they are what NumPy takes.
    if ratio is None or ratio.denominator not in (1, 2, 4, 8) or ratio != exponent.rounded:
        return elementary("power", base, exponent)
    if ratio < 0:
        return restated(1 / power(base, lift(run, -float(ratio))), rounded, run)
    whole, rest = divmod(ratio.numerator, ratio.denominator)
    factors, root = [whole_power(base, whole)] * bool(whole), base
    for bit in reversed(range(ratio.denominator.bit_length() - 1)):
        root = sqrt(root)
        factors += [root] * (rest >> bit & 1)
    return restated(math.prod(factors[1:], start=factors[0]) if factors else 1, rounded, run)


def _hypot(*sides: Number) -> Number:
    squares = [cast(side, np.result_type(side.rounded, 1.0).type) ** 2 for side in sides]
    rounded = np.hypot.reduce([side.rounded for side in sides], initial=0)
    return restated(sqrt(sum(squares[1:], squares[0])), rounded, sides[0].run)


def _sign(x: Number) -> Any:
    if x.is_complex:
        return x / abs(x) if x else x
    return 1 if x > 0 else -1 if x < 0 else 0


def _is_negative(x: Number) -> Any:
    return x < 0 if x.origin else np.signbit(x.rounded)


def _always(name: str, answer: bool) -> Callable[[Number], Any]:
    return lambda x: answer if x.origin else getattr(np, name)(x.rounded)


def _selection(rule: Callable[..., Any]) -> Callable[..., Any]:
    """A function that is defined by cases, so that its tests are no choice of the user's."""

    def selected(first: Number, *others: Number) -> Any:
        first.run.selecting = True
        try:
            return rule(first, *others)
        finally:
            first.run.selecting = False

    return selected


def _named(name: str) -> Callable[..., Number]:
    return lambda *operands: elementary(name, *operands)


RULES: dict[str, Callable[..., Any]] = {name: _named(name) for name in ELEMENTARY} | {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "positive": operator.pos,
    "absolute": abs,
    "fabs": abs,
    "conjugate": Number.conjugate,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "sqrt": sqrt,
    "power": power,
    "float_power": power,
    "exp2": lambda x: 2.0**x,
    "cbrt": _named("cbrt"),
    "logaddexp": _named("logaddexp"),
    "hypot": _hypot,
    "deg2rad": lambda x: x * math.pi / 180,
    "radians": lambda x: x * math.pi / 180,
    "rad2deg": lambda x: x * 180 / math.pi,
    "degrees": lambda x: x * 180 / math.pi,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "logical_and": lambda a, b: bool(a) and bool(b),
    "logical_or": lambda a, b: bool(a) or bool(b),
    "logical_not": operator.not_,
    "maximum": _selection(max),
    "fmax": _selection(max),
    "minimum": _selection(min),
    "fmin": _selection(min),
    "clip": _selection(lambda x, low, high: min(max(x, low), high)),
    "sign": _selection(_sign),
    "signbit": _is_negative,
    "copysign": _selection(lambda size, sign: -abs(size) if _is_negative(sign) else abs(size)),
    "isfinite": _always("isfinite", True),
    "isnan": _always("isnan", False),
    "isinf": _always("isinf", False),
}
