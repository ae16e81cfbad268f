"""What rounding did to a filter's taps: as a result, in words and as a picture."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.hardware.words import WholeTaps
from derive.results import Result
from derive.wording import counted
from numeric.hardware.response import Bands, bands_of, decibels, runs
from tapsmith import _plots

COLUMNS = ("", "as given", "rounded")


@dataclass(frozen=True, repr=False, eq=False)
class Quantization(Result):
    """A filter's response before and after its taps were rounded to integers.

    The bands are found from the given taps. Half the peak gain parts passbands from stopbands, and
    a transition reaches from there up to the nearest peak and down to the nearest null. Levels are
    in dB from the gain of the passband.

    Attributes
    ----------
    stopband_before, stopband_after : float or None
        The highest level in the stopbands; None if the filter has none.
    ripple_before, ripple_after : float
        The ripple of the passbands, from peak to peak.
    error : float
        The largest difference between the two responses, at any frequency.
    vanished : int
        How many taps became zero.

    Examples
    --------
    >>> import scipy.signal, tapsmith as ts
    >>> h = scipy.signal.firwin(64, 0.25, window=("kaiser", 8))
    >>> change = ts.fixed_point("a1", input_bits=8, tap_bits=10, taps=h).quantization
    >>> round(change.stopband_before), round(change.stopband_after), change.vanished
    (-81, -56, 10)
    """

    stopband_before: float | None
    stopband_after: float | None
    ripple_before: float
    ripple_after: float
    error: float
    vanished: int
    _bands: Bands

    def plot(self, ax: Any = None) -> Any:
        """Draw both responses, with the stopbands shaded.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import tapsmith as ts
        >>> core = ts.fir_core([0.1, 0.4, 0.4, 0.1], parallel=1, input_bits=8, tap_bits=8)
        >>> core.quantization.plot().get_ylabel()
        'gain (dB)'
        """
        return plot_bands(self._bands, ax)


def responses(taps: WholeTaps) -> Bands:
    """The responses of taps before and after rounding."""
    peak = max(map(abs, taps.scaled))
    both = np.array([[float(v / peak) for v in values] for values in (taps.scaled, taps.values)])
    return bands_of(*(both.view(complex) if taps.is_complex else both))


def quantization_of(taps: WholeTaps) -> Quantization | None:
    """What rounding did; None if it changed nothing."""
    if taps.scaled == taps.values:
        return None
    bands = responses(taps)
    return Quantization(
        bands.stopband(bands.before),
        bands.stopband(bands.after),
        bands.ripple(bands.before),
        bands.ripple(bands.after),
        bands.error,
        len(taps.vanished),
        bands,
    )


def rounding_title(change: Quantization, bits: int | None, fraction_bits: int) -> str:
    """What was done to the taps."""
    vanished = f"; {counted(change.vanished, 'tap')} became zero" * bool(change.vanished)
    return (
        f"the taps were scaled by 2^{fraction_bits} and rounded to {bits} bits; the largest "
        f"error in the response is {change.error:.1f} dB{vanished}"
    )


def rounding_rows(change: Quantization) -> list[Sequence[Any]]:
    """The stopband and the ripple, before and after."""
    levels = change.stopband_before, change.stopband_after
    return [
        ["stopband (dB)", *(level and round(level, 1) for level in levels)],
        ["ripple (dB)", *(float(f"{r:.2g}") for r in (change.ripple_before, change.ripple_after))],
    ]


def plot_bands(bands: Bands, ax: Any = None, *, level: float = 0, passband: bool = False) -> Any:
    """The whole response, or the passband from close up. The passband lies at `level` dB."""
    ax = _plots.axes(ax)
    curves = {"as given": bands.before, "rounded": bands.after}
    if np.array_equal(bands.before, bands.after):
        del curves["rounded"]
    for label, gains in curves.items():
        levels = level + 20 * np.log10(np.maximum(gains, 1e-16))
        shown = np.where(bands.passes, levels, np.nan) if passband else levels
        (line,) = ax.plot(bands.frequencies, shown, lw=1, label=label)
        if not passband and (stop := bands.stopband(gains)) is not None:
            ax.axhline(level + stop, color=line.get_color(), ls=":", lw=1)
            line.set_label(f"{label}: stopband {stop:.1f} dB" + " from the passband" * (level != 0))
    if not passband:
        for start, end in runs(bands.stops):
            ax.axvspan(*bands.frequencies[[start, end - 1]], color="0.94", zorder=0)
        floor = bands.stopband(bands.before) or decibels(np.quantile(bands.before, 0.1))
        ax.set(xlim=bands.frequencies[[0, -1]], ylim=(level + max(floor - 35, -200), level + 8))
    title = "Passband" if passband else "Frequency response"
    ax.set(title=title, xlabel="frequency (cycles per sample)", ylabel="gain (dB)")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax
