"""Intervals of doubles, rounded outward, for many boxes at once.

An interval is an array of two rows, the lows and the highs. An end that is exact stays so, since
one step past a power of two would double a rounding error. NaN stands for an unknown end.
FLINT's balls do not serve: the product of two wide ones loses its sign, and each is a call.
"""

import math
from fractions import Fraction

import numpy as np

from derive.accuracy.formats import DOUBLE, TINY

Interval = np.ndarray

EPS = 2.0**-52
OUTWARD = np.array([[-1.0], [1.0]])
_SAFE = 2.0**-960  # above this, no bit of a short product underflows


def around(low: Fraction | float, high: Fraction | float) -> Interval:
    """The doubles around two exact ends."""
    ends = zip((low, high), (math.floor, math.ceil), strict=True)
    return np.array([[v if isinstance(v, float) else DOUBLE.nearest(v, way)] for v, way in ends])


def point(values: np.ndarray) -> Interval:
    """The intervals that hold just these."""
    return np.array([values, values])


def above(size: np.ndarray) -> np.ndarray:
    """A size that a few roundings may have lowered, made safe. Underflow is the caller's."""
    return size * (1 + 8 * EPS)


def largest(a: Interval) -> np.ndarray:
    """The largest magnitude."""
    return abs(a).max(0)


def least(a: Interval) -> np.ndarray:
    """The least magnitude."""
    return abs(np.fmax(np.fmax(a[0], -a[1]), 0))  # never -0, since it is divided by


def meet(a: Interval, b: Interval) -> Interval:
    """What two intervals of one value leave."""
    return np.fmin(a * OUTWARD, b * OUTWARD) * OUTWARD


def hull(a: Interval, b: Interval) -> Interval:
    """The interval that holds both."""
    return np.maximum(a * OUTWARD, b * OUTWARD) * OUTWARD


def negative(a: Interval) -> Interval:
    """The interval of -a."""
    return -a[::-1]


def add(a: Interval, b: Interval) -> Interval:
    """The interval of a + b."""
    total = a + b
    is_safe = sum_error(a, b, total) * OUTWARD <= 0
    return np.where(is_safe, total, total + OUTWARD * _step(total))


def widened(a: Interval, radius: np.ndarray) -> Interval:
    """Everything within `radius` of an interval, or of a point."""
    return add(a, OUTWARD * radius)


def multiply(a: Interval, b: Interval) -> Interval:
    """The interval of a * b."""
    a = a[:, None]
    corners = a * b
    is_exact = _is_short(a) & _is_short(b) & (abs(corners) > _SAFE)
    return _spanning(corners, is_exact | (a == 0) | (b == 0))


def square(a: Interval) -> Interval:
    """The interval of a * a."""
    size = np.array([least(a), largest(a)])
    return multiply(size, size)


def divide(a: Interval, b: Interval) -> Interval:
    """The interval of a / b; the whole line if b may be zero."""
    a = a[:, None]
    corners = a / b
    is_exact = _is_short(corners) & _is_short(b) & (corners * b == a) & (abs(a) > _SAFE)
    return np.where(least(b) > 0, _spanning(corners, is_exact | (a == 0)), OUTWARD * np.inf)


def root(a: Interval) -> Interval:
    """The interval of the square roots of what is not negative."""
    ends = np.sqrt(np.maximum(a, 0))
    is_exact = (_is_short(ends) & (ends * ends == a) & (a > _SAFE)) | (a <= 0)
    return np.where(is_exact, ends, ends + OUTWARD * _step(ends))


def sum_error(a: np.ndarray, b: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Exactly what the double `total` lacks of a + b, by Knuth's two-sum."""
    part = total - a
    return (a - (total - part)) + (b - part)


def _step(values: np.ndarray) -> np.ndarray:
    """At least the gap to the next double."""
    return abs(values) * EPS + TINY


def _is_short(values: np.ndarray) -> np.ndarray:
    """Whether 26 bits hold them, so that a product of two is exact."""
    return values.view(np.int64) & ((1 << 27) - 1) == 0


def _spanning(corners: np.ndarray, is_exact: np.ndarray) -> Interval:
    step = np.where(is_exact, 0, _step(corners))
    # What underflows to zero keeps its sign.
    low = np.where(np.signbit(corners), corners - step, np.maximum(corners - step, 0))
    high = np.where(np.signbit(corners), np.minimum(corners + step, 0), corners + step)
    return np.array([low.min((0, 1)), high.max((0, 1))])
