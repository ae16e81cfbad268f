"""What is said of a design, in the terminal and on its HTML page."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from derive.fir.multirate import RatePlan
from derive.fir.partitions import PartitionedPlan
from derive.fir.plan import FftPlan, Plan, Shape
from derive.fir.rates import Rates
from derive.hardware.words import WholeTaps
from derive.proof import Proof
from derive.results import Result
from derive.wording import counted
from numeric.fir import q15, sources, standalone
from numeric.fir.trial import DIRECT, KernelTrial
from numeric.measure import DIGITS
from tapsmith._quantization import Quantization, quantization_of, rounding_title

UNITS = {
    "mults": "multiplications",
    "ops": "operations",
    "macs": "multiply-accumulate cycles",
    "time": "nanoseconds",
}
COUNTS = ("", "algorithm", "block", "mults", "adds", "shifts", "scalings", "cost", "growth")
ERRORS = ("kernel", "max error", "RMS error", "digits lost")

_NOTED_GROWTH = 100


@dataclass(frozen=True, repr=False)
class Candidate(Result):
    """One way to run the filter. Its counts are for as many outputs as there are taps.

    Attributes
    ----------
    algorithm : str
        The short algorithms from the outside in, and then the subfilters; or the FFT's size.
    block : int
        The outputs that are computed together.
    mults, adds : float
        Multiplications by taps, and additions.
    shifts, scalings : float
        Multiplications by fixed powers of two, and by other fixed constants.
    cost : float
        What was minimised; under the cost `"time"`, nanoseconds.
    growth : float or None
        A bound on the rounding error relative to the direct form's, which has 1: the product of
        the levels' error growths. None for an FFT.

    Examples
    --------
    >>> import tapsmith as ts
    >>> direct = ts.design(16).direct
    >>> direct.algorithm, direct.block, direct.mults, direct.adds, direct.cost, direct.growth
    ('direct 16', 1, 256, 240, 496, 1.0)
    """

    algorithm: str
    block: int
    mults: float
    adds: float
    shifts: float
    scalings: float
    cost: float
    growth: float | None


@dataclass(frozen=True)
class Standings:
    """The candidates for one filter. `kernel` is the one whose files, those of `written`, exist."""

    shape: Shape
    criterion: str
    plan: Plan | FftPlan | RatePlan
    written: Plan | FftPlan
    chosen: Candidate
    kernel: Candidate
    direct: Candidate
    fft: Candidate
    runners_up: Sequence[Candidate]
    front: Sequence[Candidate]
    rates: Rates
    resampler: RatePlan | None
    call_size: int | None
    q15: bool
    h: np.ndarray | None

    @property
    def calls(self) -> str:
        """The condition of every claim of time."""
        return f" in calls of {counted(self.call_size, 'sample')}" if self.call_size else ""

    @property
    def words(self) -> str:
        """The filter in a sentence: `64 taps, down 4`."""
        return ", ".join([self.shape.words, *self.rates.words])


def headline(c: Standings) -> str:
    """What was chosen and what it saves, in one plain sentence."""
    plan, unit = c.plan, UNITS[c.criterion]
    direct = "the folded direct form" if c.shape.symmetry else "the direct form"
    if c.q15:
        return f"For {c.words} in Q15, run {direct}: a fast form's sums would outgrow 16 bits."
    if c.chosen.algorithm == c.direct.algorithm:
        better = "is clearly faster" if c.criterion == "time" else f"takes fewer {unit}"
        return f"For {c.words}{c.calls}, nothing that was tried {better} than {direct}."
    if isinstance(plan, FftPlan):
        how = f"an FFT of {plan.size} points"
    elif isinstance(plan, RatePlan):
        how = counted(plan.products, "subfilter")
    else:
        how = counted(sum(plan.census.values()), "subfilter") if plan.levels else "pairs of taps"
    if c.rates != (1, 1) and not isinstance(plan, RatePlan):
        how += " in each branch"
    how = f"compute {counted(c.chosen.block, 'output')} at a time from {how}"
    if isinstance(plan, PartitionedPlan):
        how = f"run {plan.block} taps directly and the rest by FFTs of {plan.size} points"
    saved = 100 * (1 - c.chosen.cost / c.direct.cost)
    fewer = "less time" if c.criterion == "time" else f"fewer {unit}"
    return (
        f"For {c.words}{c.calls}, {how}: "
        f"{saved:.{1 if not 1 <= saved <= 99 else 0}f}% {fewer} than {direct}."
    )


def count_title(c: Standings) -> str:
    """What the table counts."""
    outputs = counted(c.shape.length, "output")
    return f"{c.words}{c.calls}, cost in {UNITS[c.criterion]}; counts are for {outputs}"


def count_rows(c: Standings) -> list[list[Any]]:
    """The winner, its rivals and the runners-up."""
    roles = [("chosen", c.chosen)]
    if c.kernel.algorithm != c.chosen.algorithm:
        roles.append(("kernel", c.kernel))
    roles += [] if c.q15 else [("direct", c.direct), ("FFT", c.fft)]
    shown = {candidate.algorithm for _, candidate in roles}
    roles += [("runner-up", other) for other in c.runners_up if other.algorithm not in shown]
    return [[role, *(_rounded(getattr(one, name)) for name in COUNTS[1:])] for role, one in roles]


def _rounded(value: Any) -> Any:
    # A float would be shown with an exponent.
    return Decimal(f"{value:.1f}") if isinstance(value, float) else value


def definitions(c: Standings) -> list[tuple[str, str]]:
    """Each column of the counts, and each term in this table's names."""
    names = " ".join(row[1] for row in count_rows(c))
    barred = (
        "; ruled out here by the options" if c.fft.cost < c.chosen.cost and not c.call_size else ""
    )
    terms = {
        "direct": ("direct N", "N taps, each multiplied by its sample"),
        "folded": ("folded N", "N taps that mirror, so that two samples share a multiplication"),
        "F(3,2)": ("F(3,2) N", "N taps in pairs, each with four multiplications for three outputs"),
        "FFT": ("FFT N", f"overlap-save on N points, counted for a real split-radix FFT{barred}"),
        "partitioned": ("partitioned", "the first N/2 taps direct, and each later N/2 by that FFT"),
        "^T": ("^T", "the transposed algorithm"),
    }
    return [
        ("algorithm", "entries of 'tapsmith catalog', each inside the last, then the subfilters"),
        *(term for mark, term in terms.items() if mark in names),
        ("block", "outputs computed together, which is the latency in samples"),
        ("mults, adds", "multiplications by taps or their sums, and additions"),
        ("shifts, scalings", "multiplications by fixed powers of two, and by other constants"),
        ("cost", f"{UNITS[c.criterion]}, by which the rows are ranked"),
        ("growth", "at most so many times the direct form's rounding error; 10 is one digit"),
    ]


def proof_lines(c: Standings, proof: Proof) -> list[str]:
    """What was proved, of which candidate, and what its accuracy may suffer."""
    lines = [f"{proof.status}: {proof.statement}, {proof.detail}"]
    if proof and isinstance(c.written, Plan):
        lines.append("So but for rounding, it gives the filter's outputs for all taps and samples.")
    if c.resampler:
        branches = c.rates.branches(c.shape.length)
        runs = DIRECT if c.resampler.is_direct else c.resampler.name
        if c.resampler.name != c.chosen.algorithm:
            runs += ", the cheapest that can be written as one"
        lines.append(
            f"The counts are for all {sum(branches.values()):,} polyphase branches and "
            f"their sums. --out writes the whole as NAME_resampler.c, which runs {runs}; NAME.c is "
            f"one branch, for any {counted(max(branches), 'tap')}."
        )
    if isinstance(c.written, FftPlan):
        work = next(iter(standalone.fft_work(c.written, "float64").values()))
        extra = work.cost("ops") / c.written.work.cost("ops") - 1
        lines.append(
            "The FFT as a whole has no proof: its C is measured. That C is of radix "
            f"{sources.RADIX}, takes about {float(extra):.0%} more operations, and states its own "
            "counts."
        )
    elif isinstance(c.plan, RatePlan):
        lines.append("That branch, and 'tapsmith filter', run the row 'kernel'.")
    elif c.kernel.algorithm != c.chosen.algorithm:
        lines.append("The chosen algorithm has no files; those written are of the row 'kernel'.")
    role, growth = ("chosen", c.chosen.growth) if c.chosen.growth else ("kernel", c.kernel.growth)
    if growth and growth > _NOTED_GROWTH:
        lines.append(
            f"The row '{role}' can lose {math.log10(growth):.1f} more digits than the direct form "
            "at worst, and needs wider fixed-point words: --max-growth sets a limit."
        )
    return lines


def error_title(tried: KernelTrial) -> str:
    """How the errors were measured."""
    count = max(map(len, tried.errors.values()))
    return (
        f"measured: {count} {tried.dtype} outputs on noise, against mpmath at {DIGITS} digits"
        f"{' on the unrounded taps' * (tried.dtype == 'int16')}, relative to the output's size"
    )


def time_line(tried: KernelTrial) -> str:
    """At which sizes of call the emitted C is worth having."""
    ours, *others = tried.times.values()
    sizes = sorted(ours)
    if not others:
        shown = (f"{1e9 * ours[n]:.3g} ns in calls of {n}" for n in (1, 16, 256, 4096))
        return f"timed from C on this machine, a sample takes {', '.join(shown)}"
    gains = {n: others[0][n] / ours[n] for n in sizes}
    shown = (f"{float(f'{gains[n]:.2g}'):g}x in calls of {n}" for n in (8, 64, 256, 1024, 16384))
    line = f"timed from C on this machine, its speed over the direct form's is {', '.join(shown)}"
    return line + "; --call-size N finds the fastest for calls of N" * (min(gains.values()) < 1)


def rounding(c: Standings) -> tuple[list[str], Quantization | None]:
    """What Q15 does to the taps and to loud signals."""
    if c.h is None:
        return [f"the taps that you give are fractions of 2^{q15.BITS}"], None
    taps = q15.rounded(c.h)
    scaled = tuple(Fraction(v) * 2**taps.shift for v in taps.meant.tolist())
    change = quantization_of(WholeTaps(tuple(taps.values.tolist()), scaled, taps.shift, False))
    if taps.whole:
        lines = [f"the taps are whole numbers, and were taken as fractions of 2^{q15.BITS}"]
    elif change is None:
        lines = [f"the taps were scaled by 2^{taps.shift}, and none needed rounding"]
    else:
        lines = [rounding_title(change, q15.BITS + 1, taps.shift)]
    room = taps.headroom(c.rates.up)
    limit = (
        f"no input below {20 * math.log10(room):.1f} dB of full scale" if room < 1 else "no input"
    )
    return [*lines, f"{limit} can saturate the output"], change


def error_rows(tried: KernelTrial) -> list[list[Any]]:
    """Each kernel's error, to two digits."""
    return [[k, *(float(f"{v:.2g}") for v in astuple(m))] for k, m in tried.measurements.items()]
