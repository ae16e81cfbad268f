"""The likeliest kind of noise behind a residual: white, autoregressive, or of changing level."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy.fft
from scipy import optimize

from numeric.exponentials import knobs

_MOST_LAGS = 32
# Burg's recursion stops after this many lags that gain nothing.
_IDLE_LAGS = 6


@dataclass(frozen=True, eq=False)
class Noise:
    """A shape of noise, and its `gain`: twice its log-likelihood over white noise, less its price.

    Coloured noise has a whitening filter for each number of samples since the start or the last
    dropout, which `runs` counts. Uneven noise has the `levels` of its power.
    """

    kind: Literal["white", "coloured", "falling", "rising"] = "white"
    gain: float = 0.0
    filters: tuple[np.ndarray, ...] = ()
    runs: np.ndarray | None = None
    levels: np.ndarray | None = None

    def whitened(self, rows: np.ndarray) -> np.ndarray:
        """Signals, through the map that makes this noise white and keeps its power."""
        if self.levels is not None:
            return rows * self.levels**-0.5
        if self.runs is None:
            return rows
        result = np.array([np.convolve(row, self.filters[-1])[: len(row)] for row in rows])
        result[:, self.runs < 0] = 0
        early = np.flatnonzero(self.runs < len(self.filters) - 1)
        for lags, taps in enumerate(self.filters[:-1]):
            places = early[self.runs[early] == lags]
            result[:, places] = rows[:, places[:, None] - np.arange(lags + 1)] @ taps
        return result

    def covariance(self, basis: np.ndarray) -> np.ndarray:
        """That of the products of this noise, at unit power, with the columns of `basis`."""
        if self.levels is not None:
            return basis.conj().T @ (basis * self.levels[:, None])
        size = scipy.fft.next_fast_len(3 * len(basis))
        spectra = scipy.fft.fft(basis, size, axis=0)
        spectra /= scipy.fft.fft(self.filters[-1], size)[:, None]
        return spectra.conj().T @ spectra / size


WHITE = Noise()


def likeliest(
    residual: np.ndarray,
    known: np.ndarray | None = None,
    quietest: float = 1e-12,
    markup: float = 1.0,
    leverage: Callable[[], np.ndarray | float] = float,
) -> Noise:
    """The noise of the highest gain. Only `known` samples count, and none as under `quietest`.

    A fit shapes even white noise. So prices bear a `markup`, and before the level is judged each
    sample of high `leverage`, whose noise the fit has taken, gets that share of the mean back.
    """
    known = np.ones(len(residual), bool) if known is None else known
    powers, parts = np.abs(residual) ** 2 + quietest**2, 1 + np.iscomplexobj(residual)
    best = _coloured(residual, known, markup**2)
    if _uneven(powers, known, parts).gain > best.gain:
        powers = powers + leverage() ** 2 * markup * powers[known].mean()
        best = max(best, _uneven(powers, known, parts), key=lambda noise: noise.gain)
    return best


def _uneven(powers: np.ndarray, known: np.ndarray, parts: int) -> Noise:
    """Isotonic regression: the likeliest powers that only fall, or only rise."""
    powers, best = powers[known] / powers[known].mean(), WHITE
    price = knobs.SHAPE_PRICE + 2 * math.log(len(powers))
    for rising in (False, True):
        fitted = optimize.isotonic_regression(powers, increasing=rising).x
        if (gain := -parts * float(np.log(fitted).sum()) - price) > best.gain:
            levels = np.ones(len(known))
            levels[known] = fitted
            best = Noise("rising" if rising else "falling", gain, levels=levels)
    return best


def _coloured(residual: np.ndarray, known: np.ndarray, markup: float) -> Noise:
    """Burg's autoregression, at the order of the best exact likelihood less log N a parameter."""
    index, count, parts = np.arange(len(known)), int(known.sum()), 1 + np.iscomplexobj(residual)
    runs = index - np.maximum.accumulate(np.where(known, -1, index)) - 1
    forward = backward = residual * known
    energy = left = np.vdot(forward, forward).real
    taps, power, best = np.ones(1), 1.0, WHITE
    filters, early, volume = [taps], 0.0, 0.0
    for lags in range(1, min(_MOST_LAGS, count // 4) + 1):
        reached = runs[lags:] >= lags
        forward, backward = forward[1:] * reached, backward[:-1] * reached
        ahead, behind = np.vdot(forward, forward).real, np.vdot(backward, backward).real
        early += max(left - ahead, 0) / power
        reflection = -2 * np.vdot(backward, forward) / (ahead + behind or 1)
        forward, backward = forward + reflection * backward, backward + reflection.conj() * forward
        taps = np.append(taps, 0) + reflection * np.append(0, taps[::-1].conj())
        kept = max(1 - abs(reflection) ** 2, 1e-12)
        power, left = power * kept, np.vdot(forward, forward).real
        volume += np.count_nonzero(reached) * math.log(kept)
        filters.append(taps / power**0.5)
        spread = (early + left / power) / energy
        price = markup * (knobs.SHAPE_PRICE + parts * lags * math.log(count))
        gain = -parts * (count * math.log(max(spread, 1e-300)) + volume) - price
        if gain > best.gain:
            best = Noise("coloured", gain, tuple(each / spread**0.5 for each in filters), runs)
        if lags >= len(best.filters) + _IDLE_LAGS or power < 1e-24:
            break
    return best
