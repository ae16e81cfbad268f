"""Carrying curves of finite order across a contact, however many of them meet there.

Such a curve is no longer than the matrix. So its samples away from the contacts fix it, and a fit
through them predicts the far side. The outcome checks itself: it counts only if it is that short.
"""

import numpy as np
from scipy import fft

from numeric.parahermitian.contacts import crowded
from numeric.parahermitian.tracking import assigned

_MOST_BINS = 1024
_TRUSTED = 0.7
_STEPS = 32
_POLISHES = 3
_TRUNCATION_NOISE = 1e-14


def is_short(curves: np.ndarray, reach: int) -> bool:
    """Whether curves of size 1 have no lags beyond `reach`, apart from rounding."""
    return bool(np.abs(curves - _truncated(curves, reach)).max() <= _TRUNCATION_NOISE)


def bridged(laps: np.ndarray, successors: np.ndarray, reach: int) -> np.ndarray | None:
    """Tracked curves, joined afresh across their contacts so that they are short; or None."""
    bins, clear = laps.shape[1], ~crowded(laps)
    if bins > _MOST_BINS or clear.all() or clear.sum() <= 2 * reach:
        return None
    # The tracks hold on both sides of the start, until they come near a contact.
    first, last = np.flatnonzero(~clear)[[0, -1]]
    curves, eigenvalues = laps.copy(), np.sort(laps, axis=0)
    curves[successors, last:] = laps[:, last:]
    k = np.arange(bins)
    distance = np.minimum(k / (first + 1), (bins - k) / (bins - last))
    known, outwards = clear & (distance < _TRUSTED), np.argsort(distance)
    angles = 2 * np.pi * np.outer(k, np.arange(reach + 1)) / bins
    basis = np.hstack([np.cos(angles), np.sin(angles[:, 1:])])
    while True:
        fit = np.linalg.lstsq(basis[known], curves[:, known].T, rcond=1e-15)[0]
        curves[:, ~known] = assigned((basis[~known] @ fit).T, eigenvalues[:, ~known])
        ahead = outwards[(clear & ~known)[outwards]][: -(-bins // _STEPS)]
        if not ahead.size:
            break
        known[ahead] = True
    for _ in range(_POLISHES):
        curves = assigned(_truncated(curves, reach), eigenvalues)
    return curves if is_short(curves, reach) else None


def _truncated(curves: np.ndarray, reach: int) -> np.ndarray:
    return fft.irfft(fft.rfft(curves)[:, : reach + 1], curves.shape[1])
