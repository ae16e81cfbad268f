"""What rounding its taps does to a filter's frequency response."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_FLAT = 10 ** (-0.1 / 20)
_FLOOR = 1e-16


class Bands(NamedTuple):
    """Two magnitude responses over the passband's gain, and where the first passes and stops."""

    frequencies: np.ndarray
    before: np.ndarray
    after: np.ndarray
    passes: np.ndarray
    stops: np.ndarray
    error: float
    level: float  # the passband's gain

    def stopband(self, gains: np.ndarray) -> float | None:
        """The highest level in the stopbands, in dB."""
        return decibels(gains[self.stops].max()) if self.stops.any() else None

    def ripple(self, gains: np.ndarray) -> float:
        """The passbands' ripple from peak to peak, in dB."""
        return decibels(gains[self.passes].max()) - decibels(gains[self.passes].min())


def decibels(gain: float) -> float:
    """A gain in dB, no lower than doubles resolve."""
    return 20 * math.log10(max(gain, _FLOOR))


def bands_of(given: np.ndarray, rounded: np.ndarray) -> Bands:
    """The responses of two sets of taps of one scale, with bands found from the first.

    Half the peak gain parts passbands from stopbands. A transition then reaches up to the nearest
    peak, and down to the nearest null.
    """
    size = max(4096, 64 << (len(given) - 1).bit_length())
    real = not np.iscomplexobj(given)
    spectra = (np.fft.rfft if real else np.fft.fft)([given, rounded], size)
    spectra = spectra if real else np.fft.fftshift(spectra, 1)
    gains = abs(spectra[0])
    # A complex response is a circle, which is cut where no transition can lie.
    start = 0 if real else int(gains.argmax())
    passes, stops = (np.roll(mask, start) for mask in _masks(np.roll(gains, -start)))
    level = (gains[passes].max() + gains[passes].min()) / 2
    frequencies = np.arange(len(gains)) / size - (0 if real else 0.5)
    error = decibels(abs(spectra[1] - spectra[0]).max() / level)
    return Bands(frequencies, gains / level, abs(spectra[1]) / level, passes, stops, error, level)


def _masks(gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    high = gains > gains.max() / 2
    passes, stops = np.zeros((2, len(gains)), bool)
    for start, end in runs(high):
        band = _without_slopes(gains, start, end)
        passes[band] = True
        if band.stop - band.start < (end - start) / 4:
            # A response with no ripples has no edge either.
            passes[start:end] |= gains[start:end] >= _FLAT * gains[start:end].max()
    for start, end in runs(~high):
        band = _without_slopes(-gains, start, end)
        stops[band] = band.stop - band.start > 2
    return passes, stops


def runs(mask: np.ndarray) -> Iterator[tuple[int, int]]:
    """The start and the end of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def _without_slopes(heights: np.ndarray, start: int, end: int) -> slice:
    while start > 0 and start + 1 < end and heights[start + 1] > heights[start]:
        start += 1
    while end < len(heights) and start + 1 < end and heights[end - 2] > heights[end - 1]:
        end -= 1
    return slice(start, end)
