"""Random tiles in a NumPy float type, and their correlation in mpmath."""

from contextlib import suppress
from typing import Any

import mpmath
import numpy as np

from derive import checks
from derive.arithmetic.precision import workdps
from numeric.accuracy.evolve import units
from numeric.measure import DIGITS

_to_mpmath = np.frompyfunc(mpmath.mpf, 1, 1)


def precision(dtype: Any) -> str:
    """The name of a float type that can be measured."""
    with suppress(TypeError, ValueError):
        dtype = np.dtype(dtype).name
    return checks.choice("dtype", dtype, ("float16", "float32", "float64"))


def uniform(rng: np.random.Generator, shape: tuple[int, ...], limit: float, dtype: Any) -> Any:
    """Uniform numbers of `dtype` within ±`limit`, with every bit of the significand random."""
    top = np.dtype(dtype).type(min(limit, float(np.finfo(dtype).max)))
    top = top if float(top) <= limit else np.nextafter(top, -top)
    with np.errstate(over="ignore"):
        return np.clip((units(rng, shape) * limit).astype(dtype), -top, top)


def correlation_reference(x: np.ndarray, h: np.ndarray) -> np.ndarray:
    """The correlation of each tile `x[n]` with its own filter `h[n]`, at 50 digits."""
    sizes = np.subtract(x.shape, h.shape)[1:] + 1
    with workdps(DIGITS):
        tiles, taps = _to_mpmath(x.astype(float)), _to_mpmath(h.astype(float))
        windows = np.lib.stride_tricks.sliding_window_view(tiles, (1, *h.shape[1:]))
        rows = zip(windows.reshape(len(x), sizes.prod(), -1), taps, strict=True)
        sums = [[mpmath.fdot(window, own.ravel()) for window in row] for row, own in rows]
    return np.array(sums).reshape(len(x), *sizes)
