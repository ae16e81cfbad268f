"""A whole change of rate as C that needs nothing of tapsmith."""

import math
from typing import Any

import numpy as np

from derive.errors import LimitError
from derive.fir.multirate import RatePlan, subfilters
from derive.wording import counted
from numeric.emit.statements import Precision, literal
from numeric.fir import q15, sources, standalone
from numeric.fir.packaging import (
    C_TYPES,
    Blueprint,
    CFiles,
    StateLayout,
    comment,
    packaged,
    wrapped,
)

MAX_SUBFILTERS, MAX_STATE = 256, 1 << 26
_CHUNK, _CHUNK_SAMPLES = 8, 1024  # periods in a pass, and the samples that make one worth it
_SPARE_LANES = 1.1


def fits(plan: RatePlan) -> bool:
    """Whether a plan is small and plain enough to be written as a resampler."""
    if plan.is_direct or plan.inner.leaf != "direct":
        return plan.is_direct
    inputs, phases, outputs = plan.shape
    small = plan.products <= MAX_SUBFILTERS and max(inputs, outputs) <= sources.MAX_BLOCK
    return small and phases <= plan.used


def c_files(
    plan: RatePlan, h: np.ndarray | None, stem: str, dtype: Any, call_size: int | None = None
) -> CFiles:
    """STEM_resampler.h and .c. Without `h`, the user defines the taps."""
    real, (up, down), scale = C_TYPES[dtype], plan.rates.coprime, ""
    if dtype == "int16":
        shift = q15.BITS if h is None else q15.rounded(h).shift
        parts, scale = q15.parts(plan.length, shift, plan.rates), f", as fractions of 2^{shift}"
    elif plan.is_direct:
        parts = _direct(plan, dtype)
    else:
        shapes, stride = subfilters(plan.program, plan.used), math.gcd(*plan.rates)
        parts = standalone.polyphase(plan.program, shapes, plan.length, dtype, stride)
    if parts.state.size(dtype) > MAX_STATE:
        raise LimitError(
            f"a resampler at these rates needs over {MAX_STATE >> 20} MiB of state: change the "
            "rate in several steps"
        )
    if h is not None:
        parts.regions["filter"] += f"\n\n{table(h, 'kernel', dtype)}"
    taps = f"The taps, at the raised rate{scale}." + " Define them in a file of yours." * (
        h is None
    )
    step = (
        f"Take n samples, for any n, and return how many outputs they complete: after N samples "
        f"there have been ceil({up}*N/{down}), so y needs room for ceil({up}*n/{down}). "
        f"x and y must not overlap. {parts.granule}"
    )
    functions = f"""
{comment(taps)}
extern const {real} kernel_taps[{plan.length}];

/* Start from rest. */
void kernel_init(kernel_state *s);

{comment(step)}
size_t kernel_call(kernel_state *s, const {real} *x, {real} *y, size_t n);
"""
    about = [
        f"A resampler of {', '.join([counted(plan.length, 'tap'), *plan.rates.words])}. "
        "Emitted by tapsmith.",
        f"It runs {'the direct form' if plan.is_direct else plan.name}.",
        standalone.counts_line(plan.work, counted(plan.work.block, "output")),
        *standalone.planned_for(call_size),
    ]
    return packaged(parts, f"{stem}_resampler", dtype, about, functions, f"{stem}_resample")


def table(h: np.ndarray, name: str, dtype: Any) -> str:
    """The definition of NAME_taps."""
    whole = dtype == "int16"
    values = map(str, q15.rounded(h).values) if whole else (literal(v, dtype) for v in h)
    return f"const {C_TYPES[dtype]} {name}_taps[{len(h)}] = {{\n{wrapped(values)}\n}};\n"


def _direct(plan: RatePlan, dtype: Precision) -> Blueprint:
    (up, down), widest = plan.rates.coprime, sources.widest_lanes(dtype)
    reach = -(-plan.used // up)

    def waste(repeats: int) -> float:
        return 1 + -repeats * up % widest / (repeats * up)

    # A period of one or two whole vectors, or else the shortest that nearly fills its vectors.
    periods = [k for k in range(1, widest + 1) if waste(k) == 1 and k * up <= 2 * widest]
    repeats = [*periods, *(k for k in range(1, widest + 1) if waste(k) <= _SPARE_LANES)][0]
    chunk = _CHUNK * max(_CHUNK_SAMPLES // (_CHUNK * repeats * max(up, down)), 1)
    small = max(standalone.SCALAR_ROOM // max(up, down), 1)

    def state(lanes: int, repeats: int, chunk: int) -> StateLayout:
        ahead, outputs = -(-(lanes - 1) * down // up), repeats * up
        arrays = {
            "table": (outputs + -outputs % lanes) * (reach + ahead),
            "out": chunk * outputs + lanes,
            "window": reach + chunk * repeats * down + ahead + 1,
        }
        return StateLayout({key: (n,) for key, n in arrays.items()}, ("waiting",))

    long = "LL" * ((chunk + 1) * repeats * up * down + widest * down >= 2**31)
    sizes = f"""\
#define UP {up}{long}
#define DOWN {down}{long}
{sources.defines(LENGTH=plan.length, STRIDE=math.gcd(*plan.rates))}
#define REPEATS (W > 1 ? {repeats} : 1)
#define CHUNK (W > 1 ? {chunk} : {small})"""
    granule = standalone.granules(1, dtype, "outputs")
    granule += f" Calls of {_CHUNK * repeats * down} samples or more share most reads of the taps."
    states = state(widest, repeats, chunk), state(1, 1, small)
    return Blueprint("saved_resampler.c", {"filter": sizes}, *states, granule)
