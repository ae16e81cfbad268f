"""The loops of `derive.pade`, compiled for floats."""

from typing import Any

import numpy as np

from derive.pade.levinson import (
    energy,
    lattice,
    levinson,
    mirror,
    pivot,
    rotate,
    schur,
    shorten,
    sweep,
    symmetric_levinson,
)
from derive.pade.toeplitz import accumulate, correlate, flipped, inverse_times, times
from numeric import jit
from numeric.pade.trust import ACCEPTED, AIM, ILL_CONDITIONED, INVERSE_ERROR

_SAFE_SCALE = 1e100
_REFINEMENTS = 3


def _sizes(x: np.ndarray) -> tuple[float, float]:
    """The sum and the largest of the magnitudes, each within a factor of root 2."""
    total = largest = 0.0
    for j in range(len(x)):
        size = abs(x[j].real) + abs(x[j].imag)
        total += size
        largest = size if size > largest else largest
    return total, largest


def _predictors(c: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
    n = len(c) // 2
    for j in range(n + 1):
        if c[n - j] != c[n + j].conjugate():
            a, b, _, alpha = levinson(c, None)
            return a, b, alpha
    a, _, alpha, _ = symmetric_levinson(c[n:], -1.0, None)
    b = flipped(a, 0)
    for j in range(n + 1):
        b[j] = b[j].conjugate()
    return a, b, alpha


def _solve(c: np.ndarray, columns: np.ndarray, solution: np.ndarray) -> bool:
    """Fill `solution`; true if each residual is at rounding level and the condition is good."""
    a, b, alpha = _predictors(c)
    norm = _sizes(c)[0]
    condition = 2 * norm * _sizes(a)[0] * _sizes(b)[0] / abs(alpha)
    if not (condition < ILL_CONDITIONED and 1 / _SAFE_SCALE < norm < _SAFE_SCALE):
        return False
    for k in range(len(columns)):
        x, residual = solution[k], columns[k].copy()
        total, given = _sizes(residual)
        if not (total == 0 or 1 / _SAFE_SCALE < total < _SAFE_SCALE):
            return False
        error = 0.0
        for _ in range(_REFINEMENTS if total else 0):
            correction = inverse_times(a, b, alpha, residual)
            for i in range(len(x)):
                x[i] += correction[i]
            reached = times(c, x)
            for i in range(len(x)):
                residual[i] = columns[k, i] - reached[i]
            error = _sizes(residual)[1] / (norm * _sizes(x)[1] + given)
            if not error * condition < INVERSE_ERROR:
                return False
            if error <= AIM:
                break
        if error > ACCEPTED:
            return False
    return True


def _transfer(pair: np.ndarray) -> np.ndarray:
    """The product of all the Levinson/Schur factors of a pair: a leaf of the doubling."""
    reflection = schur(pair[0], pair[1], None)
    matrix = np.empty((2, 2, reflection.shape[1] + 1), pair.dtype)
    for column in range(2):
        a, b = lattice(reflection, column, 1 - column, None)
        for j in range(len(a)):
            matrix[0, column, j], matrix[1, column, j] = b[j], a[j]
    return matrix


def _centre(frames: np.ndarray, demean: bool, centred: np.ndarray, scales: np.ndarray) -> None:
    """Take out each frame's mean, and scale it if its squares would leave the range."""
    for k in range(len(frames)):
        frame, out = frames[k], centred[k]
        total = _sizes(frame)[0]
        scale = 1.0
        if total and not 1 / _SAFE_SCALE < total < _SAFE_SCALE:
            scale = _SAFE_SCALE**2 if total > 1 else _SAFE_SCALE**-2
        # Measuring from the first sample makes a constant frame exactly zero.
        origin, mean = frame[0] / scale * demean, frame[0] * 0.0
        for j in range(len(frame)):
            out[j] = value = frame[j] * (1 / scale) - origin
            mean += value
        mean *= demean / len(frame)
        for j in range(len(frame)):
            out[j] -= mean
        scales[k] = scale


def _lags(frames: np.ndarray, conjugates: np.ndarray, lags: np.ndarray) -> None:
    for k in range(len(frames)):
        # Lag 0 goes apart, so that the usual orders fill whole blocks of eight.
        lags[k, 0] = energy(frames[k]) / frames.shape[1]
        sums = correlate(conjugates[k], frames[k, 1:], lags.shape[1] - 1)
        for lag in range(len(sums)):
            lags[k, lag + 1] = sums[lag] / frames.shape[1]


def _fit(lags: np.ndarray, resolution: float) -> tuple[Any, Any, Any, Any]:
    count, length = lags.shape
    predictors, reflections = np.empty_like(lags), np.empty((count, length - 1), lags.dtype)
    powers, orders = np.empty(count), np.empty(count, np.int64)
    for k in range(count):
        floor = resolution * lags[k, 0].real
        a, reflection, alpha, orders[k] = symmetric_levinson(lags[k], floor, None)
        powers[k] = alpha.real
        for j in range(length):
            predictors[k, j] = a[j]
        for j in range(length - 1):
            reflections[k, j] = reflection[j]
    return predictors, reflections, powers, orders


jit.inner(sweep, mirror, fast=True, inline=True)
jit.inner(rotate, accumulate, correlate, energy, _sizes, fast=True)
jit.inner(pivot, levinson, schur, shorten, lattice, symmetric_levinson)
jit.inner(flipped, inverse_times, times, _predictors)

solve = jit.compiled(_solve)
transfer = jit.compiled(_transfer)
centre = jit.compiled(_centre, fast=True)
lags = jit.compiled(_lags)
fit = jit.compiled(_fit)
