"""Restoring clipped samples, each of which is known to lie beyond its level."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from derive.errors import InputError
from numeric.bandlimited.autoregressive import Restored, restore
from numeric.bandlimited.holdout import TrialErrors

# Integer samples stop a step short of full scale on one side.
_NEARLY = 1 - 2.0**-14
# The trial clips this many more samples for each one, which makes its change about the error.
_HARDER = 0.75
# Gaps are taken for peaks if this many runs, and this share of them, pass all the known samples.
_LEAST_RUNS, _LEAST_SHARE = 4, 0.2


def sides_of(x: np.ndarray, low: float, high: float) -> np.ndarray:
    """1 where a sample has reached the upper level, -1 the lower, and else 0."""
    middle = (low + high) / 2 if math.isfinite(high - low) else 0.0
    above, below = (middle + (level - middle) * _NEARLY for level in (high, low))
    return (x >= above).astype(int) - (x <= below)


def peak_sides(known: np.ndarray, gaps: np.ndarray, fill: np.ndarray) -> np.ndarray | None:
    """The sides of gaps that look like the signal's peaks, cut out; or None if they do not."""
    if np.iscomplexobj(known):
        return None
    rest, sides = np.delete(known, gaps), np.zeros(len(known), int)
    above, below = fill > rest.max(), fill < rest.min()
    runs = np.cumsum(np.diff(gaps, prepend=-2) > 1)
    if len(set(runs[above | below])) < max(_LEAST_RUNS, _LEAST_SHARE * runs.max(initial=0)):
        return None
    upper = fill > (rest.max() + rest.min()) / 2
    sides[gaps] = (upper & above.any()).astype(int) - (~upper & below.any())
    return sides


def declip(
    known: np.ndarray,
    gaps: np.ndarray,
    sides: np.ndarray,
    order: int | None,
    most: int | None,
    progress: Callable[[int, int], Any] | None,
) -> Restored:
    """`restore` beyond the levels in `known`, with an error found by clipping the signal harder.

    Trials on known samples would hide quiet ones, which are far easier to fill than peaks.
    """
    found = restore(known, gaps, order, most, progress, sides)
    short = sides[gaps] * (found.u - known[gaps]) < 0  # by rounding alone
    found.u[short] = known[gaps[short]]
    harder, hidden, rest = known.copy(), sides.copy(), np.delete(known, gaps)
    for side in (1, -1):
        if count := np.count_nonzero(sides == side):
            level = np.sort(side * rest)[-1 - min(math.ceil(_HARDER * count), len(rest) // 4)]
            beyond = side * known > level
            beyond[gaps] = sides[gaps] == side
            harder[beyond], hidden[beyond] = side * level, side
    more = np.union1d(gaps, np.flatnonzero(hidden))
    try:
        again = restore(harder, more, order, most, progress, hidden).u
    except InputError:
        return found._replace(errors=None)
    change = float(np.mean((again[np.searchsorted(more, gaps)] - found.u) ** 2))
    power = max(found.errors.fill if found.errors else 0.0, change)
    return found._replace(errors=TrialErrors(power, math.inf, math.inf))
