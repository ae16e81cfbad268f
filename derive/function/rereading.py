"""Floats that plain code computed, such as a table of twiddles, as what they round from."""

import math
from collections.abc import Container, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from derive.arithmetic import algebraic
from derive.errors import LimitError
from derive.function.balls import exactly
from derive.function.numbers import Number

_TURNS = 1024  # the highest order of a root of unity that is looked for
_NEAR = 1e-13  # exp of a large angle is this far off


def _near(value: float, most: int) -> Fraction:
    return Fraction(value).limit_denominator(most)


def _algebraic(value: Any) -> Any:
    """The simple constant that a float is all but equal to, or None."""
    if isinstance(value, complex):
        turns = _near(np.angle(value) / math.tau, _TURNS)
        length = _algebraic(abs(value))
        if length is None or abs(
            np.exp(1j * math.tau * float(turns)) * abs(value) - value
        ) > _NEAR * abs(value):
            return None
        return length * algebraic.root_of_unity(turns)
    if abs(float(ratio := _near(value, 4096)) - value) <= 4e-16 * abs(value):
        return ratio
    if (
        abs(value) < 64
        and abs(float(square := _near(value * value, 4096)) / value / value - 1) <= 1e-15
    ):
        return algebraic.sqrt(square) * int(math.copysign(1, value))
    angle = _near(math.acos(max(-1, min(value, 1))) / math.pi, _TURNS // 2)
    return (
        algebraic.cos_pi(angle)
        if abs(math.cos(math.pi * angle) - value) <= _NEAR / 50
        and (angle != 0.5 or abs(value) > 1e-17)
        else None
    )


class Rereading:
    """The values of a run's constants. A float that is no literal may be read anew."""

    def __init__(self, steps: Sequence[Number], literals: Container[Any]) -> None:
        self._floats = {n.value for n in steps if n.op == "number" and self.is_rounded(n.value)}
        self._literals, self._read = literals, dict[Any, Any]()

    @staticmethod
    def is_rounded(value: Any) -> bool:
        """Whether a constant is a float with too many digits to have been meant as it is."""
        with np.errstate(all="ignore"):
            return isinstance(value, float | complex) and complex(np.complex64(value)) != value

    def matters(self, refuted: Any) -> bool:
        """Whether a refutation may be due to such floats alone. They are then read."""
        for value in self._floats if "only rounding" in refuted.detail else ():
            try:
                if value not in self._literals and (exact := _algebraic(value)) is not None:
                    self._read[value] = exact
            except LimitError:
                return False
        return bool(self._read)

    @property
    def remark(self) -> str:
        """What a verdict must say of it."""
        value, exact = min(self._read.items(), key=lambda item: (-abs(item[0]), str(item[0])))
        others = f", and {len(self._read) - 1} more floats likewise" * (len(self._read) > 1)
        return f", taking the computed float {value} as {exact}{others}"

    def __call__(self, value: Any) -> Any:
        return (
            self._read[value] if self.is_rounded(value) and value in self._read else exactly(value)
        )
