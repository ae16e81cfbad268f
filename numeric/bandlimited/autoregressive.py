"""Filling gaps from a spectrum estimated near each: Janssen, Veldhuis and Vries (1986).

An autoregressive model and the missing samples are fitted in turn. The model comes from the
Yule-Walker equations of a tapered window, and the samples are the likeliest under that model.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from derive.errors import InputError, LimitError
from numeric.bandlimited import holdout
from numeric.bandlimited.holdout import TrialErrors
from numeric.pade import autoregression, kernels

MAX_ORDER = 1024
MAX_RUN = 8192
MIN_KNOWN = 16
_ORDERS = (48, 256)
_MAX_ITERATIONS = 30
# Samples on each side of the gaps that a model is fitted on, for each of its coefficients.
_CONTEXT = 10
# Gaps within this many samples share one model.
_HOP = 256
_MOST_TESTED, _TRIALS = 128, 16
# White noise at this share of the power keeps the equations well conditioned.
_LOADING = 1e-12
# Prediction errors this near to a gap tell how hard it was to fill.
_BESIDE = 4


class Restored(NamedTuple):
    """The samples for the gaps, the RMS of the models' innovations, and how the fits ended."""

    u: np.ndarray
    errors: TrialErrors | None
    noise: float
    iterations: int
    converged: bool


def restore(
    known: np.ndarray,
    gaps: np.ndarray,
    order: int | None,
    most: int | None = None,
    progress: Callable[[int, int], Any] | None = None,
    sides: np.ndarray | None = None,
) -> Restored:
    """Fill `gaps`, group by group, and try some of the models on samples that are known.

    Where `sides` is 1 or -1 the sample was clipped, and the fill lies that way from `known`.
    """
    n, missing = len(known), np.zeros(len(known), bool)
    missing[gaps] = True
    if n - len(gaps) < max(MIN_KNOWN, 2 * (order or 0)):
        raise InputError(
            f"{n - len(gaps)} known samples are too few to estimate a spectrum from: give "
            + ("a lower order" if order else "either cutoff, the highest frequency kept, or bins")
        )
    if (longest := holdout.longest_run(gaps)) > MAX_RUN:
        raise LimitError(f"a gap of {longest} samples is past the limit of {MAX_RUN}: cut it out")
    signal, groups = known.copy(), list(_groups(gaps))
    signal[gaps] = np.interp(gaps, np.flatnonzero(~missing), known[~missing])
    if sides is not None:
        signal[sides != 0] = known[sides != 0]
    scores, powers, steps, settled = [], [], 0, True
    tested = np.linspace(0, len(groups) - 1, min(len(groups), _MOST_TESTED)).round().astype(int)
    for index, group in enumerate(groups):
        least = int(np.clip(3 * holdout.longest_run(group) + 2, *_ORDERS))
        p = order or least
        start, stop = _window(group, n, _CONTEXT * max(p, least))
        p = p if order else max(min(p, int((~missing[start:stop]).sum()) // 4), 1)
        window, holes = signal[start:stop].copy(), missing[start:stop]
        mean = window[~holes].mean() if not holes.all() else window.mean()
        window -= mean
        bounds = None if sides is None else (sides[start:stop], known[start:stop] - mean)
        a, power, count, done = _janssen(
            window, np.flatnonzero(holes), p, most or _MAX_ITERATIONS, bounds
        )
        signal[group] = window[group - start] + mean
        powers.append(power)
        steps, settled = max(steps, count), settled and done
        if index in tested:
            trials = max(_TRIALS // len(tested), 2)
            scores.append(_trial_errors(window, holes, group - start, a, trials))
        if progress:
            progress(index + 1, len(groups))
    errors = holdout.pooled(scores, [len(groups[index]) for index in tested])
    noise = float(np.sqrt(np.mean(powers))) if groups else 0.0
    return Restored(signal[gaps], errors, noise, steps, settled or most is None)


def _groups(gaps: np.ndarray) -> Iterator[np.ndarray]:
    """Whole runs of gaps, each group's starting within one hop."""
    firsts, first = np.flatnonzero(np.diff(gaps, prepend=-2) > 1), 0
    starts = gaps[firsts]
    while first < len(firsts):
        after = int(np.searchsorted(starts, starts[first] + _HOP))
        yield gaps[firsts[first] : firsts[after] if after < len(firsts) else None]
        first = after


def _window(group: np.ndarray, n: int, context: int) -> tuple[int, int]:
    """The stretch around a group; at an end of the record, it reaches further the other way."""
    width = min(int(group[-1] - group[0]) + 1 + 2 * context, n)
    start = min(max(int(group[0]) - context, 0), n - width)
    return start, start + width


def _janssen(
    window: np.ndarray,
    holes: np.ndarray,
    order: int,
    most: int,
    bounds: tuple[np.ndarray, np.ndarray] | None,
) -> tuple[np.ndarray, float, int, bool]:
    """Fill `window` in place; give the predictor, its error power, the steps and if they ended."""
    taper = np.sin(np.pi * (np.arange(len(window)) + 0.5) / len(window)) ** 2
    taper /= np.sqrt(np.mean(taper**2))
    for step in range(1, most + 1):
        lags, scales = autoregression.sample_lags((window * taper)[None], order, demean=False)
        if not lags[0, 0]:
            return np.ones(1, window.dtype), 0.0, step, True
        lags[0, 0] *= 1 + _LOADING
        predictors, _, powers, _ = kernels.fit(lags, 0.0)
        a, power = predictors[0], float(powers[0].real * scales[0] ** 2)
        before = window[holes]
        window[holes] += _correction(window, holes, a)
        if bounds:
            _push_out(window, holes, a, *bounds)
        change = window[holes] - before
        # The model cannot tell apart fills that differ by a small part of its own error.
        if np.mean(np.abs(change) ** 2) < 0.01 * power:
            return a, power, step, True
    return a, power, most, False


def _push_out(
    x: np.ndarray, holes: np.ndarray, a: np.ndarray, sides: np.ndarray, limits: np.ndarray
) -> None:
    """Hold at its limit each clipped sample that fell short of it, and solve for the rest anew."""
    while (short := sides[holes] * (x[holes] - limits[holes]) < 0).any():
        x[holes[short]] = limits[holes[short]]
        if (holes := holes[~short]).size:
            x[holes] += _correction(x, holes, a)


def _correction(x: np.ndarray, holes: np.ndarray, a: np.ndarray) -> np.ndarray:
    """What to add to `x[holes]` to minimise xᴴ Q x, where Q is the model's inverse covariance.

    Q is banded, and Toeplitz but for its corners (Gohberg and Semencul), so that gaps at the
    ends are predicted from one side. `x` has at least twice as many samples as the order.
    """
    order, last = len(a) - 1, len(x) - 1
    shifted = scipy.linalg.hankel(np.append(a, 0))[:, :-1]
    sums = np.cumsum(shifted.conj() * a, axis=1)

    def entries(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        low, high = np.minimum(rows, columns), np.maximum(rows, columns)
        depth = np.minimum(np.minimum(low, last - high), order)
        values = sums[np.minimum(high - low, order + 1), np.maximum(depth, 0)] * (depth >= 0)
        return np.where(rows > columns, values.conj(), values)

    near = holes[:, None] + np.arange(-order, order + 1)
    gradient = (entries(holes[:, None], near) * x[np.clip(near, 0, last)]).sum(axis=1)
    index = np.arange(len(holes))
    below = (
        index + np.arange((np.searchsorted(holes, holes + order, "right") - index).max())[:, None]
    )
    band = entries(holes[np.minimum(below, index[-1])], holes)
    band[0] *= 1 + _LOADING
    factor = scipy.linalg.cholesky_banded(band, lower=True, check_finite=False)
    return -scipy.linalg.cho_solve_banded((factor, True), gradient, check_finite=False)


def _trial_errors(
    window: np.ndarray, missing: np.ndarray, group: np.ndarray, a: np.ndarray, trials: int
) -> TrialErrors | None:
    """The errors on the group's pattern, moved to where samples are known."""
    size, first, last = len(window), int(group[0]), int(group[-1])
    near = min(len(a), (size - (last - first)) // 4)
    scores, strains = [], []
    for shift in holdout.shifts(group):
        # Gaps near an end of the record are tried as near to the end of a stretch.
        low = max(shift, 0) if first < near else 0
        high = size + min(shift, 0) if size - 1 - last < near else size
        hidden = group + shift - low
        if hidden[0] < min(first, 2) or hidden[-1] + min(size - last, 3) > high - low:
            continue
        if high - low < 2 * len(a) or (scored := ~missing[hidden + low]).sum() == 0:
            continue
        piece = window[low:high].copy()
        errors = _correction(piece, hidden, a)
        scores.append(holdout.score(piece, hidden, scored, errors))
        piece[hidden] += errors
        strains.append(_strain(piece, hidden, a))
        if len(scores) == trials:
            break
    pooled, strain = holdout.pooled(scores), _strain(window, group, a)
    if pooled is None or not (strain and all(strains)):
        return pooled
    # A gap that swallows a click or a pitch pulse is filled far worse than its neighbours.
    weights = strain / np.array(strains)
    scaled = float(np.mean([each.fill for each in scores] * weights))
    return TrialErrors(scaled, *(rival * scaled / (pooled.fill or 1) for rival in pooled[1:]))


def _strain(x: np.ndarray, holes: np.ndarray, a: np.ndarray) -> float:
    """The power of the prediction errors, forward and backward, in and beside the filled holes."""
    near = np.unique(holes[:, None] + np.arange(-_BESIDE, _BESIDE + 1))
    order = len(a) - 1
    after, before = (
        near[(near >= order) & (near < len(x))],
        near[(near >= 0) & (near < len(x) - order)],
    )
    lags = np.arange(order + 1)
    errors = np.concatenate([x[after[:, None] - lags] @ a, x[before[:, None] + lags] @ a.conj()])
    return float(np.mean(np.abs(errors) ** 2))
