"""The pictures of a fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from numeric.exponentials.modes import Mode

_MOST_DOTS = 400
_MOST_LABELS = 8
_MOST_CHANNELS = 4
_GREY = "0.65"


@dataclass(frozen=True, eq=False)
class Drawn:
    """A fit in doubles, with a row a channel. A `band` is in cycles a sample."""

    model: np.ndarray
    residual: np.ndarray
    modes: list[Mode]
    real: bool
    fs: Any
    band: tuple[float, float] | None

    def signals(self, signal: Any, error: Any, title: str) -> None:
        """The samples with the fit, and the residual, of the first few channels."""
        channels, count = self.model.shape
        times = np.arange(count) / float(self.fs or 1)
        parts = {"": np.real} if self.real else {", real": np.real, ", imaginary": np.imag}
        dots = {"marker": ".", "linestyle": ""} if count <= _MOST_DOTS else {"linewidth": 0.6}
        shown = [(c, name) for c in range(min(channels, _MOST_CHANNELS)) for name in parts]
        for index, (c, name) in enumerate(shown):
            model, residual = parts[name](self.model[c]), parts[name](self.residual[c])
            label = f"channel {c + 1}{name}" if channels > 1 else f"fit{name}"
            first = None if index else "samples"
            signal.plot(times, model + residual, color=_GREY, label=first, zorder=1, **dots)
            signal.plot(times, model, color=f"C{index}", linewidth=1, label=label)
            error.plot(times, residual, color=f"C{index}", alpha=0.8, **dots)
        signal.legend(loc="upper right", fontsize="small")
        unit = "sample" if self.fs is None else "time"
        signal.set(title=title, xlabel=unit)
        error.axhline(0, color=_GREY, linewidth=0.6)
        error.set(title="Residual" + ", with all outside the band" * bool(self.band), xlabel=unit)

    def spectrum(self, ax: Any) -> None:
        """The spectra of the samples, the fit and the residual, with a mark at each mode."""
        rate, known = float(self.fs or 1), ~np.isnan(self.residual)
        size = max(2 * known.shape[1], 2048)
        turns = np.fft.fftshift(np.fft.fftfreq(size))
        low, high = self.band or (0 if self.real else -0.5, 0.5)
        inside = (low <= turns) & (turns <= high)
        peak = np.nanmax(np.abs(self.model + self.residual))

        def level(rows: np.ndarray) -> np.ndarray:
            # No window: a ring-down has its weight at the start, where a window would cut it.
            spectra = np.fft.fft(np.where(known, rows, 0) / peak, size) / known.sum(1)[:, None]
            power = np.fft.fftshift((np.abs(spectra) ** 2).mean(axis=0))[inside]
            return 10 * np.log10(power + 1e-40) + 20 * np.log10(peak)

        axis, fitted = turns[inside] * rate, level(self.model)
        whole, rest = level(self.model + self.residual), level(self.residual)
        ax.plot(axis, rest, color="C1", linewidth=0.6, alpha=0.7, label="residual")
        ax.plot(axis, whole, color=_GREY, linewidth=2, label="samples", zorder=1)
        ax.plot(axis, fitted, color="C0", linewidth=1, label="fit")
        places = np.unique([float(m.frequency) for m in self.modes if low <= m.frequency <= high])
        heights = np.interp(places * rate, axis, fitted)
        ax.plot(places * rate, heights, "v", color="C3", markersize=5, label="modes")
        for k in np.argsort(-heights)[: _MOST_LABELS if len(places) <= 2 * _MOST_LABELS else 0]:
            spot = places[k] * rate, heights[k]
            ax.annotate(f"{spot[0]:.5g}", spot, (4, 3), textcoords="offset points", size="small")
        bottom = max(np.percentile(rest, 10), whole.min() - 30) - 6
        ax.set_ylim(bottom, whole.max() + (whole.max() - bottom) / 5)
        unit = "cycles a sample" if self.fs is None else "frequency"
        ax.set(title="Spectrum", xlabel=unit, ylabel="dB")
        ax.legend(loc="upper right", fontsize="small", ncols=4, columnspacing=1)

    def poles(self, ax: Any) -> None:
        """The poles, beside the unit circle."""
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 361))
        ax.plot(circle.real, circle.imag, color=_GREY, linewidth=0.8)
        ax.axhline(0, color="0.85", linewidth=0.6)
        ax.axvline(0, color="0.85", linewidth=0.6)
        for mode in self.modes:
            pole, multiplicity = complex(mode.pole), mode.amplitudes.shape[1]
            ax.plot(pole.real, pole.imag, "x", color="C3")
            if multiplicity > 1:
                offset = (-20, 3 if pole.imag >= 0 else -10)
                ax.annotate(
                    f"({multiplicity})", (pole.real, pole.imag), offset, textcoords="offset points"
                )
        ax.set(title="Poles (multiplicity)", xlabel="real", ylabel="imaginary")
        ax.set_aspect("equal", adjustable="datalim")
