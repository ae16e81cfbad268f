"""A plan as a filter in C that needs nothing of tapsmith."""

import functools
from typing import Any

import numpy as np

from derive.fir.butterflies import butterfly, complex_product
from derive.fir.partitions import PartitionedPlan
from derive.fir.plan import FftPlan, Plan, Shape, Work
from derive.fir.rates import Rates
from derive.fir.run import unroll_pairs
from derive.program import stages
from derive.program.graph import Program
from derive.wording import counted, tally
from numeric.emit.statements import Precision, assignments, literal
from numeric.fir import q15, single, sources, stopwatch
from numeric.fir.packaging import (
    C_TYPES,
    Blueprint,
    CFiles,
    StateLayout,
    comment,
    packaged,
    wrapped,
)

MAX_PRODUCTS = 4096
SCALAR_ROOM = 32  # the samples that a target without vectors takes in at a time


def has_files(plan: Plan | FftPlan) -> bool:
    """Whether a plan is small enough to be written out."""
    if isinstance(plan, FftPlan) or sources.fits(plan):
        return True
    return (sum(plan.census.values()) if plan.leaf == "direct" else plan.work.mults) <= MAX_PRODUCTS


@functools.lru_cache(maxsize=4)
def structure(plan: Plan) -> tuple[Program, list[Shape]]:
    """A program and the subfilter of each product. F(3,2) is written out, down to single taps."""
    if plan.leaf == "direct":
        return plan.program, plan.subfilters
    program = unroll_pairs(plan)
    return program, [Shape(1)] * program.counts.mults


def title(plan: Plan | FftPlan) -> str:
    """The first line of each file."""
    return f"An FIR filter of {plan.shape.words}, as {plan.name}. Emitted by tapsmith."


def counts_line(work: Any, block: object) -> str:
    """The operations of a block."""
    counts = tally(mult=work.mults, add=work.adds, shift=work.shifts, scaling=work.scalings)
    return f"For each block of {block}: {counts}."


def description(plan: Plan | FftPlan, dtype: Precision) -> list[str]:
    """What the C says of itself."""
    if isinstance(plan, Plan):
        work = plan.work if plan.leaf == "direct" else structure(plan)[0].counts
        return [title(plan), counts_line(work, plan.work.block)]
    return [
        title(type(plan)(plan.shape, *_fft_shape(plan, dtype)[:2])),
        *(
            f"For each block of {w.block}, with vectors of {n}: {tally(mult=w.mults, add=w.adds)}."
            for n, w in fft_work(plan, dtype).items()
        ),
    ]


def _fft_shape(plan: FftPlan, dtype: Precision) -> tuple[int, int, int]:
    if isinstance(plan, PartitionedPlan):
        return plan.size, plan.block, sources.widest_lanes(dtype)
    size, hop, lanes = single.fft_shape(plan.shape.length, plan.size, np.dtype(dtype))
    return size, min(hop, max(plan.block // lanes, 1) * lanes), lanes


def fft_work(plan: FftPlan, dtype: Precision) -> dict[int, Work]:
    """The operations of the C for each number of lanes, from the programs printed in it."""
    size, hop, widest = _fft_shape(plan, dtype)
    points, product, works = size // 2, complex_product().counts, {}
    for lanes in (widest >> k for k in range(3) if widest >> k >= sources.widest_lanes(dtype) // 4):
        runs = [(points, product)]
        for radix in sources.fft_radices(points, lanes, dtype):
            blocks = 2 * points // radix
            runs += [(blocks, butterfly(radix).counts), (blocks * (radix - 1), product)]
        mults = sum(n * (counts.mults + counts.scalings) for n, counts in runs)
        work = Work(hop, mults, sum(n * counts.adds for n, counts in runs))
        works[lanes] = plan.around(work) if isinstance(plan, PartitionedPlan) else work
    return works


def c_files(
    plan: Plan | FftPlan, h: np.ndarray | None, name: str, dtype: Any, call_size: int | None = None
) -> CFiles:
    """The header and the source. Without `h`, the caller supplies the taps."""
    real, length, tap = C_TYPES[dtype], plan.shape.length, "double"
    if dtype == "int16":
        taps = None if h is None else q15.rounded(h)
        parts, tap = q15.parts(length, taps.shift if taps else q15.BITS, Rates()), real
        values = None if taps is None else map(str, taps.values)
        scale = f" Each is a fraction of 2^{taps.shift if taps else q15.BITS}."
    else:
        parts, scale = _parts(plan, dtype, ordered=call_size is None), ""
        if h is not None:
            literal(float(np.abs(h).max()), dtype)  # refuses taps that overflow
        values = None if h is None else map(literal, h)
    table = f"const {tap} kernel_taps[{length}]"
    if values is not None:
        parts.regions["filter"] += f"\n\n{table} = {{\n{wrapped(values)}\n}};"
    example = "" if h is None else " such as kernel_taps"
    mirrored = " They must keep that symmetry." if plan.shape.symmetry else ""
    functions = (h is not None) * f"\nextern {table};\n"
    functions += f"""
/* Start from rest, with {length} taps{example}.{mirrored}{scale} */
void kernel_init(kernel_state *s, const {tap} *taps);

{comment(f"The next n outputs, for any n; y may be x. {parts.granule}")}
void kernel_call(kernel_state *s, const {real} *x, {real} *y, size_t n);
"""
    about = [*description(plan, dtype), *planned_for(call_size)]
    return packaged(parts, name, dtype, about, functions, f"{name}_process")


def planned_for(call_size: int | None) -> list[str]:
    """The header's line on the calls that were timed."""
    return [f"It was chosen for calls of {counted(call_size, 'sample')}."] if call_size else []


def granules(samples: int, dtype: Precision, noun: str = "samples") -> str:
    """Of a kernel that works on so many samples in each lane."""
    widest = samples * sources.widest_lanes(dtype)
    return (
        f"A part of a granule costs as much as a whole one, which has {widest} {noun} with 64-byte "
        f"vectors, {widest // 2} with 32, {widest // 4} with 16, and {samples} with none."
    )


def _parts(plan: Plan | FftPlan, dtype: Precision, *, ordered: bool) -> Blueprint:
    if isinstance(plan, PartitionedPlan):
        return _partitioned(plan, dtype)
    if isinstance(plan, FftPlan):
        return _fft(plan, dtype)
    if single.kind_of(plan) is single.DIRECT:
        return _direct(plan.shape.length, dtype, ordered)
    return polyphase(*structure(plan), plan.shape.length, dtype)


def _direct(length: int, dtype: Precision, ordered: bool) -> Blueprint:
    def state(lanes: int, room: int) -> StateLayout:
        reach = length + -length % lanes + 3 * lanes
        return StateLayout({"window": (reach + room,), "taps": (length,)}, ("held",))

    sizes = sources.defines(LENGTH=length)
    sizes += "\n#define REACH ((LENGTH + WIDEST - 1) / WIDEST * WIDEST + 3 * WIDEST)"
    regions = {"subfilter": sources.subfilter(ordered=ordered), "filter": sizes}
    states = state(sources.widest_lanes(dtype), stopwatch.ROOM), state(1, SCALAR_ROOM)
    return Blueprint("saved_direct.c", regions, *states, granules(1 + ordered, dtype))


def polyphase(
    program: Program, subfilters: list[Shape], length: int, dtype: Precision, stride: int = 0
) -> Blueprint:
    """A program around subfilters. With a `stride` among its taps, it is a resampler."""
    core = sources.polyphase(program, dtype, any(shape.symmetry for shape in subfilters))
    (inputs, phases, _), longest = program.signature.shape, max(n for n, _ in subfilters)
    step = max(stride, 1)
    pairs = assignments(
        program,
        ("coefficient",),
        read=lambda _, j: f"TAP(k * {phases * step} + {j * step})",
        delay=lambda *_: "",
        constant=lambda c: f"(kernel_wide)({c.numerator}.0L / {c.denominator}.0L)",
    )
    sums = [f"const kernel_wide {variable} = {text};" for variable, text in pairs]
    for r, (_, node) in enumerate(stages.products(program)):
        sums.append(f"s->subfilters[{r}][k] = (real)v{node};")
    shapes = wrapped(f"{{{n},{sign}}}" for n, sign in subfilters)
    regions = {
        "tap_sums": "\n".join(sums),
        "filter": f"{sources.defines(LENGTH=length, LONGEST=longest, RESAMPLER=stride > 0)}\n\n"
        "/* Each subfilter's length and symmetry. */\n"
        f"static const int kernel_shapes[M][2] = {{\n{shapes}\n}};",
    }

    def state(lanes: int) -> StateLayout:
        work = (core.work_size(longest, lanes),)
        return StateLayout({"work": work, "subfilters": (len(subfilters), longest)}, ("waiting",))

    states = state(sources.widest_lanes(dtype)), state(1)
    return Blueprint(
        "saved_polyphase.c", core.regions | regions, *states, granules(2 * inputs, dtype)
    )


def _fft(plan: FftPlan, dtype: Precision) -> Blueprint:
    size, hop, lanes = _fft_shape(plan, dtype)
    sizes = sources.defines(LENGTH=plan.shape.length, SIZE=size, HOP=hop)

    def state(table: int) -> StateLayout:
        arrays = {"table": table, "spectrum": size, "work": size, "window": size}
        return StateLayout({key: (n,) for key, n in arrays.items()}, ("held",))

    granule = f"A part of a granule, which has {hop} samples, costs as much as a whole one."
    regions = sources.fft_regions(dtype, 1) | {"filter": sizes}
    return Blueprint("saved_fft.c", regions, state(2 * size), state(size), granule, lanes)


def _partitioned(plan: PartitionedPlan, dtype: Precision) -> Blueprint:
    frame, count = plan.block, plan.count
    sizes = sources.defines(LENGTH=plan.shape.length, FRAME=frame, COUNT=count)

    def state(table: int) -> StateLayout:
        frames = {"table": table, "taps": 1, "spectra": 2 * count, "windows": 2 * count}
        frames |= {"sum": 2, "tail": 1, "window": 4}
        counters = "held", "newest", "added", "filled"
        return StateLayout({key: (n * frame,) for key, n in frames.items()}, counters)

    granule = (
        f"{granules(1, dtype)} The work is spread evenly over the samples, but for two FFTs of "
        f"{plan.size} points after every {frame}."
    )
    regions = {"subfilter": sources.subfilter(ordered=False), "filter": sizes}
    regions |= sources.fft_regions(dtype, 1)
    return Blueprint("saved_partitioned.c", regions, state(4), state(2), granule)
