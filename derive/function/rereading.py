"""Floats that plain code computed, such as a table of twiddles, as what they round from."""

import cmath
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from derive.arithmetic import algebraic
from derive.errors import LimitError
from derive.function.balls import exactly
from derive.function.numbers import Number

_ORDER = 1024  # the highest, of a root of unity that is looked for
_DENOMINATOR = 4096
_NEAR = 1e-13  # exp or cos of a large angle is this far off


def is_rounded(value: Any) -> bool:
    """Whether a constant is a float with too many digits to have been meant as it is."""
    with np.errstate(all="ignore"):
        return isinstance(value, float | complex) and complex(np.complex64(value)) != value


def _real(value: float) -> Any:
    ratio = Fraction(value).limit_denominator(_DENOMINATOR)
    if float(ratio) == value:
        return ratio
    square = Fraction(min(value * value, 2.0**20)).limit_denominator(_DENOMINATOR)
    if math.isclose(square, value * value, rel_tol=1e-15) and square != ratio**2:
        return algebraic.sqrt(square) * (1 if value > 0 else -1)
    angle = Fraction(math.acos(max(-1, min(value, 1))) / math.pi).limit_denominator(_ORDER // 2)
    # Beside 0 and 1, a small number is more likely meant than the error of a cosine.
    near = 2e-15 if angle.denominator <= 2 else _NEAR
    is_cosine = abs(value) > 1e-17 and abs(math.cos(math.pi * angle) - value) <= near
    return algebraic.cos_pi(angle) if is_cosine and angle.denominator > 1 else None


def _simple(value: Any) -> Any:
    """The simple constant that a float is all but equal to, or None."""
    if not isinstance(value, complex):
        return _real(value)
    turns = Fraction(cmath.phase(value) / math.tau).limit_denominator(_ORDER)
    is_near = cmath.isclose(cmath.rect(abs(value), math.tau * turns), value, rel_tol=_NEAR)
    length = is_near and (1 if math.isclose(abs(value), 1, rel_tol=1e-15) else _real(abs(value)))
    return length * algebraic.root_of_unity(turns) if length else None


class Rereading:
    """A reading of constants. `literals` tells of each one in the code whether it is typed there.

    A typed decimal stays the binary number that it is, and so does `1 / 3`; `2**0.5` does not.
    """

    def __init__(self, steps: Sequence[Number], literals: Mapping[Any, bool]) -> None:
        self.read: dict[Any, Any] = {}
        with suppress(LimitError):
            for value in {n.value for n in steps if n.op == "number" and is_rounded(n.value)}:
                exact = None if literals.get(value) else _simple(value)
                if exact is not None and not (value in literals and type(exact) is Fraction):
                    self.read[value] = exact

    def __call__(self, value: Any) -> Any:
        return self.read[value] if is_rounded(value) and value in self.read else exactly(value)

    def __str__(self) -> str:
        value = min(self.read, key=lambda value: (-abs(value), str(value)))
        others = f", and {len(self.read) - 1} more likewise" * (len(self.read) > 1)
        return f"taking the computed float {value} as {self.read[value]}{others}"
