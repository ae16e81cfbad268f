"""Autoregressive fits to rounded data, one frame a row."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from derive.errors import warn
from derive.pade.autoregression import not_lags
from derive.pade.levinson import energy, symmetric_levinson
from derive.pade.polynomials import padded, window
from numeric.interrupts import interruptible
from numeric.pade import kernels, trust

_FFT_FROM_ORDER = 300
# Frames are centred in groups of this many samples, which stay in the cache.
_GROUP = 2**15


class Prediction(NamedTuple):
    """One frame's predictor `a`, its `Ka`, its error power and its order; or arrays of them."""

    a: np.ndarray
    reflection: np.ndarray
    power: Any
    order: Any


def sample_lags(frames: np.ndarray, order: int, demean: bool) -> tuple[np.ndarray, np.ndarray]:
    """The biased lags of each frame, once it is divided by its entry of the second array."""
    count, length = frames.shape
    dtype = np.result_type(frames, float)
    lags, scales = np.empty((count, order + 1), dtype), np.empty(count)
    step = max(_GROUP // length, 1)
    for start in range(0, count, step):
        rows = slice(start, start + step)
        group = np.require(frames[rows], dtype, ["C", "A", "W"])
        centred = np.empty_like(group)
        kernels.centre(group, demean, centred, scales[rows])
        if order < _FFT_FROM_ORDER:
            kernels.lags(centred, centred.conj(), lags[rows])
        else:
            spectrum = interruptible(scipy.fft.fft)(
                centred, scipy.fft.next_fast_len(length + order)
            )
            sums = interruptible(scipy.fft.ifft)(abs(spectrum) ** 2)[:, : order + 1] / length
            lags[rows] = sums if dtype.kind == "c" else sums.real
    return lags, scales


def fit(lags: np.ndarray, eps: Any, digits: int, *, sampled: bool, among: int = 0) -> Prediction:
    """The fit of each row of `lags`, whose relative rounding is `eps`; doubles or mpmath.

    The rows may be some `among` more frames.
    """
    resolution, limit = trust.resolution(eps, lags.shape[1]), trust.limit(digits)
    doubtful: Any
    if lags.dtype == object:
        count = len(lags)
        fits = Prediction(
            lags.copy(), lags[:, 1:].copy(), np.zeros(count, object), np.zeros(count, int)
        )
        doubtful = range(count)
    else:
        fits = Prediction(*kernels.fit(lags, resolution))
        with np.errstate(all="ignore"):
            clear = fits.power * limit > lags[:, 0].real * (abs(fits.a) ** 2).sum(axis=1)
        doubtful = np.flatnonzero(~clear & lags.any(axis=1))
    worst, cut = 0.0, 0
    for row in doubtful:
        one, log_condition = _careful(lags[row], resolution, sampled)
        for whole, part in zip(fits, one, strict=True):
            whole[row] = part
        worst = max(worst, log_condition)
        cut += sampled and one.order < lags.shape[1] - 1 and any(lags[row])
    if cut:
        warn(
            f"rounding ends the fit below order={lags.shape[1] - 1} in {cut} of "
            f"{among or len(lags)} frames (see .order): lower the order, or use digits={2 * digits}"
        )
    else:
        trust.judge(worst, digits)
    return fits


def _careful(lags: np.ndarray, resolution: Any, sampled: bool) -> tuple[Prediction, float]:
    """A fit whose error power may reach rounding level, and log10 of its condition."""
    r0 = lags[0].real
    floor = resolution * r0
    a, reflection, power, order = symmetric_levinson(lags, floor, None)
    power = power.real
    if power <= floor * energy(a):
        if sampled and order:
            # The lags of samples are positive definite, so this last step was rounding error.
            a, reflection, power, order = symmetric_levinson(lags[:order], floor, None)
            a, reflection, power = (
                padded(a, len(lags)),
                padded(reflection, len(lags) - 1),
                power.real,
            )
        else:
            _require_predictable(lags, a[: order + 1], power, resolution)
            power = r0 * 0
    kept = sum(_log10(1 - abs(k) ** 2) for k in reflection[: max(order - 1, 0)])
    return Prediction(a, reflection, power, order), _log10(energy(a)) - kept


def _require_predictable(lags: np.ndarray, a: np.ndarray, power: Any, resolution: Any) -> None:
    """With no error power left, the predictor must give all later lags."""
    order, scale = len(a) - 1, lags[0].real * sum(abs(a))
    if power < -16 * resolution * scale * sum(abs(a)):
        raise not_lags(order)
    for lag, residual in enumerate(window(a, lags, order + 1, len(lags)), order + 1):
        if abs(residual) > 4 * resolution**0.5 * scale:
            raise not_lags(lag)


def _log10(value: Any) -> float:
    return math.log10(min(max(value, 1e-300), 1e300))
