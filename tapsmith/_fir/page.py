"""A design's HTML page, and its pictures."""

import math
from typing import Any

import numpy as np

from derive.emit import svg
from derive.fir.butterflies import butterfly
from derive.fir.plan import FftPlan, Plan
from derive.proof import Proof
from derive.wording import counted
from numeric.fir import sources
from numeric.fir.trial import KernelTrial
from tapsmith import _html
from tapsmith._fir import report
from tapsmith._fir.report import COUNTS, ERRORS, UNITS, Standings
from tapsmith._plots import axes
from tapsmith._quantization import COLUMNS, rounding_rows

_LARGEST_WHOLE_DIAGRAM = 8
_FREQUENCIES = 4096
_DEEPEST_DB = 160


def page(c: Standings, proof: Proof, tried: KernelTrial) -> str:
    """The design as one page."""
    rows, h = report.count_rows(c), c.h
    response = (
        _html.paragraph("Only a length was given, so there is no frequency response to show.")
        if h is None
        else _html.figure(lambda ax: plot_response(h, ax))
    )
    if isinstance(c.written, FftPlan):
        legend = "Each step of the FFT runs this butterfly on the real and imaginary parts."
    else:
        legend = (
            "Samples enter on the left, a block at a time. Each box H is a subfilter, whose taps "
            "are the sum of the filter's phases that it names; z marks a delay."
        )
    rounding = _rounding(c) if c.q15 else []
    parts = [
        _html.paragraph(report.headline(c)),
        _html.heading("Frequency response"),
        *rounding,
        *[response] * ("<img" not in "".join(rounding)),
        _html.heading("Candidates"),
        _html.paragraph(report.count_title(c) + "."),
        _html.table(COUNTS, rows, ["chosen"] + [""] * (len(rows) - 1)),
        _html.table(("term", "meaning"), report.definitions(c)),
        *([] if c.q15 else [_html.figure(lambda ax: plot_front(c, ax))]),
        *_times(c, tried),
        _html.heading("Proof"),
        *(_html.paragraph(_sentence(line)) for line in report.proof_lines(c, proof)),
        _html.heading("Diagram"),
        _html.paragraph(legend),
        diagram(c.written),
        _html.heading("Rounding error"),
        _html.paragraph(
            _sentence(report.error_title(tried))
            + " Digits lost is the log10 of the largest error over one rounding."
            + " numpy.convolve is the direct form, for comparison." * (tried.dtype != "int16")
        ),
        _html.table(ERRORS, report.error_rows(tried)),
        _html.figure(lambda ax: plot_errors(tried, ax)),
        _html.heading("Code"),
        *(_html.listing(tried.name + ending, text) for ending, text in tried.texts.items()),
    ]
    return _html.page(f"{tried.name}: an FIR filter of {c.words}", parts)


def _rounding(c: Standings) -> list[str]:
    lines, change = report.rounding(c)
    parts = [_html.paragraph(_sentence(line)) for line in lines]
    if change is not None:
        parts += [_html.table(COLUMNS, rounding_rows(change)), _html.figure(change.plot)]
    return parts


def _times(c: Standings, tried: KernelTrial) -> list[str]:
    if not tried.times:
        return []
    return [
        _html.heading("Time"),
        _html.paragraph(_sentence(report.time_line(tried))),
        _html.figure(lambda ax: plot_times(c, tried, ax)),
    ]


def _sentence(line: str) -> str:
    return line[0].upper() + line[1:].removesuffix(".") + "."


def diagram(plan: Plan | FftPlan) -> str:
    """The whole F(N,N) while it is legible, and else one level under another."""
    if isinstance(plan, FftPlan):
        return svg.emit_svg(butterfly(sources.RADIX))
    *shorter, longest = sorted({shape.length for shape in plan.census})
    leaves = f"subfilters of {' or '.join([*map(str, shorter), counted(longest, 'tap')])}"
    if plan.size <= _LARGEST_WHOLE_DIAGRAM:
        return svg.draw([(plan.program, f"{svg.heading(plan.program)}; {leaves}", "H")])
    panels = []
    for depth, level in enumerate(plan.levels, 1):
        boxes = f"each box is a level {depth + 1}" if depth < len(plan.levels) else leaves
        title = f"Level {depth}, {level.name} ({svg.heading(level.program)}); {boxes}"
        panels.append((level.program, title, "H"))
    return svg.draw(panels)


def plot_response(h: np.ndarray, ax: Any = None) -> Any:
    """The gain against frequency, over both signs of it if the taps are complex."""
    ax, size = axes(ax), max(_FREQUENCIES, 4 << len(h).bit_length())
    scale = float(np.abs(h).max()) or 1.0
    gains = np.abs(np.fft.fft(h / scale, size))
    gains = np.fft.fftshift(gains) if h.dtype.kind == "c" else gains[: size // 2]
    # Long filters show the peak of each few bins.
    gains = gains.reshape(min(len(gains), _FREQUENCIES), -1).max(axis=1)
    first = -0.5 if h.dtype.kind == "c" else 0
    floor = (gains.max() or 1) * 10 ** (-_DEEPEST_DB / 20)
    levels = 20 * (np.log10(np.maximum(gains, floor)) + math.log10(scale))
    ax.plot(np.linspace(first, 0.5, len(levels), endpoint=False), levels, linewidth=1)
    ax.set(xlabel="frequency (cycles per sample)", ylabel="gain (dB)", xlim=(first, 0.5))
    ax.set(title="Frequency response", ylim=(np.percentile(levels, 2) - 10, levels.max() + 5))
    ax.grid(alpha=0.3)
    return ax


def plot_front(c: Standings, ax: Any = None) -> Any:
    """The cheapest derived kernel at each latency, beside the direct and FFT forms."""
    ax = axes(ax)

    def points(*candidates: Any) -> tuple[list[int], list[float]]:
        return [one.block for one in candidates], [one.cost / c.shape.length for one in candidates]

    front = sorted(c.front, key=lambda candidate: candidate.block)
    ax.plot(*points(*front), "o-", label="derived")
    ax.plot(*points(c.direct), "s", label=c.direct.algorithm)
    if not c.q15:
        ax.plot(*points(c.fft), "D", label=c.fft.algorithm)
    ax.plot(*points(c.chosen), "o", markersize=15, fillstyle="none", color="black", label="chosen")
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="block (samples of latency)", ylabel=f"{UNITS[c.criterion]} per output")
    ax.set(title=f"Cost against latency, {c.words}")
    ax.set_ylim(0, ax.get_ylim()[1] * 1.05)
    ax.grid(alpha=0.3)
    ax.legend(labelspacing=0.9)
    return ax


def plot_errors(tried: KernelTrial, ax: Any = None) -> Any:
    """Each kernel's errors in rising order, which shows both the typical and the worst."""
    ax = axes(ax)
    for kernel, errors in tried.errors.items():
        ax.plot(np.linspace(0, 100, len(errors)), np.sort(errors), label=kernel)
    if tried.dtype != "int16":
        ax.axhline(
            np.finfo(tried.dtype).eps / 2, color="grey", linestyle=":", label="unit roundoff"
        )
    ax.set(xlabel="percentile of the outputs", ylabel="error / largest output", ylim=(0, None))
    ax.set_title(f"Error against mpmath, {tried.dtype}")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def plot_times(c: Standings, tried: KernelTrial, ax: Any = None) -> Any:
    """The time of the emitted C against the size of its calls."""
    ax = axes(ax)
    for name, times in tried.times.items():
        ax.loglog(list(times), [1e9 * t for t in times.values()], "o-", markersize=4, label=name)
    if c.call_size:
        ax.axvline(c.call_size, color="grey", linestyle=":", label="planned for")
    ax.set_xscale("log", base=2)
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, high / 12), high)  # a decade at least, so that noise looks small
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    ax.set(xlabel="samples a call", ylabel="nanoseconds a sample")
    ax.set_title(f"Time against call size, {tried.dtype}")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax
