"""What `accuracy` finds, and its pictures."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from derive.accuracy.formats import FORMATS
from derive.results import Result
from derive.wording import rounded_up
from tapsmith import _plots

_LINES = 12  # in a table or a picture


class Shares(dict[str, float]):
    """Each line's share of an error, from the largest. It prints as a table."""

    def leading(self) -> list[tuple[str, float]]:
        """The largest shares, and then the rest as one."""
        rows = list(self.items())
        if len(rows) > _LINES:
            rest = rows[_LINES - 1 :]
            rows[_LINES - 1 :] = [(f"{len(rest)} other lines", sum(share for _, share in rest))]
        return rows

    def __repr__(self) -> str:
        return "\n".join(f"{share:6.1%}  {line}" for line, share in self.leading()) or "{}"


@dataclass(frozen=True, repr=False)
class Hazard(Result):
    """A divisor or a radicand that may reach zero, or a value that may overflow.

    Attributes
    ----------
    kind : {"divisor", "radicand", "overflow"}
        Which of those it is.
    reason : str
        Where it is, and how close it was seen to come, in a sentence.
    line : str
        The line of that operation.
    value : float
        The divisor, the radicand or the large value at `input`, in mpmath.
    input : tuple or None
        The arguments that came closest.

    Examples
    --------
    >>> import tapsmith as ts
    >>> found = ts.accuracy(lambda x: 1 / (x - 2), ranges=[(0, 3)], dtype="float16", rng=0)
    >>> found.float16.bound, float(found.float16.hazard.input[0])
    (inf, 2.0)
    """

    kind: str
    reason: str
    line: str
    value: float
    input: tuple[Any, ...] | None = field(compare=False)

    def __str__(self) -> str:
        return self.reason


@dataclass(frozen=True, repr=False)
class RoundingErrors(Result):
    """The errors of an algorithm's outputs in one format. The truth is in [worst_error, bound].

    Attributes
    ----------
    bound : float
        No inputs within the stated ranges give a larger absolute error. Infinite if `may_overflow`.
    may_overflow : bool
        Whether a value that is not finite could not be ruled out; `hazard` says where.
    predicted_rms : float
        The RMS error if each rounding is an independent source of noise.
    measured_rms, measured_max : float
        The RMS and the largest error on random inputs, against mpmath.
    relative_bound : float
        A bound on each output's error over its exact value. Infinite if none was found, as when
        an output that is rounded may be zero.
    worst_error : float
        The error at `worst_input`, against mpmath, with no product fused.
    worst_input : tuple or None
        The arguments with the largest error that a search found; None if it found none that meet
        an FPCore's `:pre`.
    shares : dict
        Each line's share of that error, from the largest. It prints as a table.
    hazard : Hazard or None
        Why there is no bound, or else a radicand that reaches zero.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.accuracy("a10", x_max=30000, dtype="float16", rng=0).float16.may_overflow
    True
    """

    bound: float
    may_overflow: bool
    predicted_rms: float
    measured_rms: float
    measured_max: float
    relative_bound: float = math.inf
    worst_error: float = math.nan
    worst_input: tuple[Any, ...] | None = field(default=None, compare=False)
    shares: Shares = field(default_factory=Shares, compare=False, repr=False)
    hazard: Hazard | None = None

    def _shown(self) -> Iterator[tuple[str, str]]:
        return (row for row in super()._shown() if row[1] != "None")

    def plot(self, ax: Any = None) -> Any:
        """Draw each line's share of the worst error.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.accuracy("a1", dtype="float32", rng=0).float32.plot().get_xlabel()
        'share of the worst error (%)'
        """
        rows = self.shares.leading()
        ax = _plots.axes(ax, size=(7.0, 1.4 + 0.3 * max(len(rows), 2)))
        bars = ax.barh(range(len(rows)), [100 * share for _, share in rows])
        ax.bar_label(bars, fmt="%.0f", padding=2)
        labels = [textwrap.fill(line, 44, max_lines=2, placeholder=" ...") for line, _ in rows]
        ax.set_yticks(range(len(rows)), labels, family="monospace", size="small", parse_math=False)
        ax.invert_yaxis()
        ax.margins(x=0.1)
        ax.set_xlabel("share of the worst error (%)")
        ax.set_title(f"worst found {self.worst_error:.2g}, bound {rounded_up(self.bound, 2):.2g}")
        return ax


@dataclass(frozen=True, repr=False)
class Accuracy(Result):
    """How an algorithm rounds, in four floating-point formats and in fixed point.

    Attributes
    ----------
    problem : str
        The problem line.
    trials : int
        How many random inputs were measured in each precision.
    noise_gain : float
        The predicted power of floating-point noise, over that of rounding the exact outputs once.
    quantization_gain, measured_quantization_gain : float
        The power of fixed-point noise when only the products are rounded, over that of one such
        rounding: predicted, and measured.
    float16, float32, float64, bfloat16 : RoundingErrors or None
        The errors in each format; None for those that `dtype` left out.
    truncation : object or None
        For a Padé approximant of a known function, the largest error of the approximant itself
        that was found in the range: `.absolute`, `.relative`, and the point `.at`. It is no bound.

    Examples
    --------
    >>> import tapsmith as ts
    >>> round(ts.accuracy("a1", trials=10).quantization_gain, 6)
    2.5
    """

    problem: str
    trials: int
    noise_gain: float
    quantization_gain: float
    measured_quantization_gain: float
    float16: RoundingErrors | None
    float32: RoundingErrors | None
    float64: RoundingErrors | None
    bfloat16: RoundingErrors | None = None
    truncation: Any = None

    def _formats(self) -> dict[str, RoundingErrors]:
        """The formats that were studied, from the shortest."""
        names = sorted(FORMATS, key=lambda name: FORMATS[name].digits)
        return {name: errors for name in names if (errors := getattr(self, name))}

    def _shown(self) -> Iterator[tuple[str, str]]:
        return (row for row in super()._shown() if row[1] != "None")

    def plot(self, ax: Any = None) -> Any:
        """Draw the bound, the prediction and the measurements, in unit roundoffs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.accuracy("a1", trials=10).plot().get_ylabel()
        'absolute error (unit roundoffs)'
        """
        ax = _plots.axes(ax)
        rows = self._formats()
        places, units = np.arange(len(rows)), [FORMATS[name].unit for name in rows]
        for k, (name, label) in enumerate(_BARS.items()):
            sizes = np.array([getattr(row, name) for row in rows.values()]) / units
            ax.bar(places + (k - 2) / 6, np.nan_to_num(sizes, posinf=0), 0.16, label=label)
        ax.set_xticks(places, [k + "\n(no bound)" * row.may_overflow for k, row in rows.items()])
        if any(bar.get_height() for bar in ax.patches):
            ax.set_yscale("log")
        ax.set_ylabel("absolute error (unit roundoffs)")
        ax.set_title(f"{self.problem}: noise gain {self.noise_gain:.3g}")
        ax.margins(y=0.3)
        ax.legend(ncols=3, loc="upper center", fontsize="small")
        return ax


_BARS = {
    "bound": "bound",
    "worst_error": "worst found",
    "measured_max": "largest at random",
    "predicted_rms": "predicted RMS",
    "measured_rms": "measured RMS",
}
