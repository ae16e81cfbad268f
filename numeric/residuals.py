"""Tests of a model against its own residual, for every estimator."""

import math

import numpy as np
import scipy.fft
from scipy import special


def surprise(share: float, freedom: float, more: float) -> float:
    """The F test, as -log p: that `more` useless parameters leave only this share of the energy.

    `freedom` real numbers are left to tell the noise by.
    """
    if share >= 1 or freedom <= 0:
        return 0.0
    a, b = freedom / 2, more / 2
    if (chance := special.betainc(a, b, max(share, 0))) > 1e-290:
        return -math.log(chance)
    share = max(share, 1e-300)  # the first term of the series, where the whole underflows
    return -a * math.log(share) - b * math.log1p(-share) + math.log(a) + special.betaln(a, b)


def has_lines(residual: np.ndarray) -> bool:
    """Whether the spectrum is too uneven for white noise, as it is with many lines."""
    length = len(residual)
    if length < 64:
        return False
    powers = np.abs(scipy.fft.fft(residual * np.hanning(length + 2)[1:-1])) ** 2 + 1e-300
    # The logarithm of an exponential variable has the mean -γ.
    flatness = np.log(powers).mean() - np.log(powers.mean()) + np.euler_gamma
    return bool(flatness < -0.05 - 6 / math.sqrt(length))
