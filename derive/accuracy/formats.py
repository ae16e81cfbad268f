"""Binary floating-point formats, whose numbers are held in doubles."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive import checks
from derive.program.ranges import exponent

TINY = math.ulp(0.0)


class Format(NamedTuple):
    """`digits` bits of significand, and normal numbers from 2^(1 - `top`) to below 2^(`top` + 1).

    `storage` is the narrowest NumPy type that holds them.
    """

    name: str
    digits: int
    top: int
    storage: str

    @property
    def unit(self) -> float:
        """The unit roundoff."""
        return 2.0**-self.digits

    @property
    def largest(self) -> float:
        """The largest finite number."""
        return (2 - 2 * self.unit) * 2.0**self.top

    @property
    def normal(self) -> float:
        """The smallest normal number."""
        return 2.0 ** (1 - self.top)

    @property
    def smallest(self) -> float:
        """The smallest positive number."""
        return self.normal * 2 * self.unit

    def spacing(self, size: Any) -> Any:
        """The gap between numbers of this magnitude."""
        return np.ldexp(1.0, np.frexp(np.maximum(size, self.normal))[1] - self.digits)

    def rounded(self, values: Any) -> Any:
        """Doubles, rounded to nearest with ties to even. What overflows is infinite."""
        if self.digits >= 24:  # the processor's own
            return np.asarray(values).astype(self.storage).astype(float)
        step = self.spacing(np.abs(values))
        near = np.rint(values / step) * step
        return np.where(np.abs(near) > self.largest, near * np.inf, near)

    def rounding_limit(self, size: Any) -> Any:
        """The largest error of rounding a real number of at most this magnitude."""
        step = self.spacing(size)
        # Just past a power of two, that power is nearer than half a step.
        half = np.minimum(step / 2, np.maximum(step / 4, size - step * (0.5 / self.unit)))
        return np.minimum(size, np.maximum(half, max(self.smallest / 2, TINY)))

    def nearest(self, value: Fraction | int, whole: Any = round) -> float:
        """A rational, correctly rounded; or downward or upward, by `math.floor` or `math.ceil`."""
        binade = max(exponent(abs(value)), 1 - self.top) if value else 0
        step = Fraction(2) ** (binade + 1 - self.digits)
        near = whole(value / step) * step
        return float(near) if abs(near) <= self.largest else math.inf if near > 0 else -math.inf


FORMATS = {
    form.name: form
    for form in (
        Format("float16", 11, 15, "float16"),
        Format("float32", 24, 127, "float32"),
        Format("float64", 53, 1023, "float64"),
        Format("bfloat16", 8, 127, "float32"),
    )
}
DOUBLE = FORMATS["float64"]


def format_of(dtype: Any) -> Format:
    """The format that a name or a NumPy type stands for."""
    with suppress(TypeError, ValueError):
        dtype = np.dtype(dtype).name
    return FORMATS[checks.choice("dtype", dtype, tuple(FORMATS))]
