"""The kernels for a single row: compiled where that is possible, else NumPy and SciPy."""

import ctypes
import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from derive import catalog
from derive.fir.partitions import PartitionedPlan
from derive.fir.plan import FftPlan, Plan, Shape, module
from derive.fir.run import run_plan, subfilter_taps
from derive.program import stages
from derive.program.graph import Program
from numeric.emit import compiler
from numeric.emit.statements import Precision
from numeric.fir import sources
from numeric.fir.kernel import FirKernel, with_past
from numeric.fir.memory import address, aligned, parts_of, precision_of, struct, zeros

_BATCH = 1 << 16  # samples a call to scipy.fft: enough to amortise it, few enough for the cache
_WIDE_CHUNK = 1024  # as in wide.c
_POINTER, _SIZE = ctypes.c_void_p, ctypes.c_ssize_t


class KernelKind(NamedTuple):
    """A kind of kernel, with the `size` of its FFT or its partitions, or its `plan`."""

    family: Literal["direct", "wide", "three products", "plan", "FFT", "partitioned"]
    size: int = 0
    plan: Plan | None = None


DIRECT = KernelKind("direct")


def kind_of(plan: Plan | FftPlan) -> KernelKind:
    """The kernel that runs a plan."""
    if isinstance(plan, PartitionedPlan):
        return KernelKind("partitioned", plan.block)
    if isinstance(plan, FftPlan):
        return KernelKind("FFT", plan.size)
    plain = not plan.levels and plan.leaf == "direct" and not plan.shape.symmetry
    return DIRECT if plain else KernelKind("plan", plan=plan)


def make(kind: KernelKind, h: np.ndarray, dtype: np.dtype[Any]) -> FirKernel:
    """The kernel for samples of `dtype`: one of the taps' precision, and complex if they are."""
    match kind.family:
        case "FFT":
            return overlap_save(h, dtype, kind.size)
        case "partitioned":
            return _partitioned(h, dtype, kind.size)
        case "wide":
            return _wide(h, dtype)
        case "three products":
            return _three_products(h, dtype)
        case "plan" if kind.plan is not None:
            return _planned(h, dtype, kind.plan)
    return direct(h, dtype)


def _lanes(dtype: np.dtype[Any]) -> int:
    return sources.WIDEST_BYTES // dtype.itemsize


def _in_c(
    name: str, h: np.ndarray, dtype: np.dtype[Any], library: ctypes.CDLL, state: Any, *facts: Any
) -> FirKernel:
    """The library's `kernel_apply`. The `facts` are its reach, work, error and batch."""
    function, (reach, work, error, batch) = library.kernel_apply, facts
    function.argtypes = _POINTER, _POINTER, _POINTER, _SIZE

    def run(past: np.ndarray | None, x: np.ndarray, y: np.ndarray, offset: int) -> Any:
        return function(state, address(x), address(y), y.size)

    more: dict[str, Any] = {"batch": batch, "single": True, "entry": (function, state)}
    return FirKernel(name, True, h[None], dtype, run, reach, work, error, **more)


def _in_numpy(
    name: str,
    h: np.ndarray,
    dtype: np.dtype[Any],
    fill: Callable[[np.ndarray, np.ndarray], Any],
    *facts: Any,
) -> FirKernel:
    """`fill(known, y)`, on vectors. The `facts` are its work, error and batch."""
    reach, (work, error, batch) = len(h) - 1, facts

    def run(past: np.ndarray | None, x: np.ndarray, y: np.ndarray, offset: int) -> Any:
        return fill(with_past(past, x, reach)[0, 0], y[0, 0])

    return FirKernel(name, False, h[None], dtype, run, reach, work, error, batch=batch, single=True)


def has_direct(h: np.ndarray, dtype: np.dtype[Any]) -> bool:
    """Whether the direct form can be had without compiling."""
    return compiler.load_cached(_direct_source(h, dtype)) is not None


def _direct_source(h: np.ndarray, dtype: np.dtype[Any], ordered: bool = True) -> str:
    return sources.direct(precision_of(dtype), parts_of(dtype), parts_of(h.dtype), ordered)


def direct(h: np.ndarray, dtype: np.dtype[Any], *, ordered: bool = True) -> FirKernel:
    """The direct form. Short calls are faster if their sums need not be `ordered` as long ones'."""
    if (library := compiler.load(_direct_source(h, dtype, ordered))) is None:
        return numpy_direct(h, dtype)
    reach = len(h) + 3 * _lanes(dtype)
    state = struct(h.copy(), len(h))
    return _in_c(f"direct {len(h)}", h, dtype, library, state, reach, len(h), 0, 1)


def numpy_direct(h: np.ndarray, dtype: np.dtype[Any]) -> FirKernel:
    """NumPy's direct form."""

    def run(known: np.ndarray, y: np.ndarray) -> bool:
        y[:] = np.convolve(known, h, "valid")
        return True

    return _in_numpy(f"direct {len(h)}", h, dtype, run, len(h), 0, 1)


def _wide(h: np.ndarray, dtype: np.dtype[Any]) -> FirKernel:
    plan = Plan(Shape(len(h)), (module("a3"),))
    if (library := compiler.load(sources.wide(precision_of(dtype), parts_of(dtype)))) is None:
        return _numpy_plan(h, dtype, plan)
    padded = len(h) + -len(h) % (2 * _lanes(dtype))
    sums = aligned(3 * (padded + _WIDE_CHUNK), dtype)
    state = struct(np.empty(3 * padded // 2, h.dtype), len(h), sums)
    library.kernel_prepare(state, address(zeros(padded, h.dtype, h)))
    tile = 6 * _lanes(dtype)
    reach = padded + 2 * tile
    # Its constants are whole, so it is exact until a sum outgrows the significand.
    return _in_c(f"{plan.name}, by vectors", h, dtype, library, state, reach, padded, 4, tile)


def _planned(h: np.ndarray, dtype: np.dtype[Any], plan: Plan) -> FirKernel:
    plan, real = replace(plan, shape=plan.shape._replace(length=len(h))), precision_of(dtype)
    folding = bool(plan.shape.symmetry)
    if not (
        sources.fits(plan) and compiler.load(sources.around_subfilters(plan.program, real, folding))
    ):
        return _numpy_plan(h, dtype, plan)
    parts = [
        _polyphase(part, np.dtype(real), plan, plan.program, subfilter_taps(plan, _wider(part)))
        for part in ([h.real, h.imag] if h.dtype.kind == "c" else [h])
    ]
    return parts[0] if dtype.kind != "c" else _by_parts(h, dtype, parts)


def _three_products(h: np.ndarray, dtype: np.dtype[Any]) -> FirKernel:
    program = catalog.load("complex-product")
    if not compiler.load(sources.around_subfilters(program, precision_of(dtype), False)):
        return numpy_direct(h, dtype)
    rows = stages.coefficient_factors(program, [_wider(h.real), _wider(h.imag)])
    return _polyphase(h, dtype, None, program, rows)


def _wider(h: np.ndarray) -> np.ndarray:
    """The taps in a type in which their sums are rounded only once, when they are stored."""
    return h.astype(float if h.dtype == np.float32 else np.longdouble)


def _polyphase(
    h: np.ndarray, dtype: np.dtype[Any], plan: Plan | None, program: Program, rows: list[Any]
) -> FirKernel:
    """`program` around subfilters with these taps. Without a plan, it is a complex product."""
    real, longest = precision_of(dtype), max(map(len, rows))
    table = np.zeros((len(rows), longest), real)
    with np.errstate(over="ignore"):
        for target, row in zip(table, rows, strict=True):
            target[: len(row)] = row
    shapes = np.array(plan.subfilters if plan else [Shape(longest)] * len(rows), np.intc)
    folding, size = bool(plan and plan.shape.symmetry), plan.size if plan else 1
    library = compiler.load(sources.around_subfilters(program, real, folding))
    work = sources.polyphase(program, real, folding).work_size(longest, sources.widest_lanes(real))
    name = plan.name if plan else f"complex-product x direct {longest}"
    reach, error = len(h) + 4 * size, (plan.growth if plan else 4) * (len(h) + 8 * size)

    def start() -> FirKernel:
        assert library is not None
        state = struct(zeros(work, real), table, shapes, longest, parts_of(dtype), 0)
        kernel = _in_c(name, h, dtype, library, state, reach, len(h), error, size)
        return replace(kernel, restart=start)

    return start()


def _by_parts(h: np.ndarray, dtype: np.dtype[Any], parts: list[FirKernel]) -> FirKernel:
    """Complex samples through the real kernels of the taps' one or two parts."""
    own = [[kernel.restart() for kernel in parts if kernel.restart] for _ in range(2)]

    def run(past: np.ndarray | None, x: np.ndarray, y: np.ndarray, offset: int) -> bool:
        results, finite = np.zeros((2, 2, *y.shape), y.real.dtype), True
        known = with_past(past, x, parts[0].reach)
        for samples, kernels, outputs in zip((known.real, known.imag), own, results, strict=True):
            for kernel, output in zip(kernels, outputs, strict=False):
                finite &= bool(kernel.fill(samples.copy(), output))
        with np.errstate(all="ignore"):
            y.real, y.imag = results[0, 0] - results[1, 1], results[0, 1] + results[1, 0]
        return finite

    restart = functools.partial(_by_parts, h, dtype, parts)
    own_facts: dict[str, Any] = {"error": 4 * parts[0].error, "restart": restart, "entry": None}
    return replace(parts[0], h=h[None], dtype=dtype, run=run, **own_facts)


def _numpy_plan(h: np.ndarray, dtype: np.dtype[Any], plan: Plan) -> FirKernel:
    def run(known: np.ndarray, y: np.ndarray) -> bool:
        with np.errstate(all="ignore"):
            y[:] = run_plan(plan, h, known)[len(h) - 1 :]
        return bool(np.isfinite(y).all())

    error = plan.growth * (len(h) + 8 * plan.size)
    return _in_numpy(plan.name, h, dtype, run, 1, error, 1)


def fft_error(size: int) -> float:
    """A bound on the error of a convolution by FFTs of `size` points, for samples of at most 1,
    in units of the epsilon and the taps' 2-norm (after Percival, Math. Comp. 72, 2003)."""
    return 8 * (math.log2(size) + 1) * math.sqrt(size)


def _norm_ratio(h: np.ndarray) -> float:
    """The taps' 2-norm over their 1-norm, or a bound on that."""
    if not h[0].real.is_integer():  # it matters for whole taps only
        return 1
    with np.errstate(all="ignore"):
        sizes = np.abs(h).astype(float)
        ratio = float(np.sqrt(sizes @ sizes) / sizes.sum())
    return ratio if ratio < 1 else 1


def fft_shape(length: int, size: int, dtype: np.dtype[Any]) -> tuple[int, int, int]:
    """The size, hop and lanes of fft.h: `size` is doubled until a vector of outputs fits."""
    while True:
        points = size * parts_of(dtype) // 2
        lanes = sources.fft_lanes(points, precision_of(dtype))
        if points >= sources.FEWEST_POINTS and size - length >= lanes:
            return size, (size - length + 1) // lanes * lanes, lanes
        size *= 2


@functools.lru_cache(maxsize=16)
def _twiddles(library: ctypes.CDLL, points: int, real: Precision) -> np.ndarray:
    table = aligned(4 * points, real)
    library.kernel_table(address(table), _SIZE(points))
    return table


def overlap_save(
    h: np.ndarray, dtype: np.dtype[Any], size: int, radix: int = sources.RADIX
) -> FirKernel:
    """Overlap-save on windows of `size` samples."""
    size, hop, lanes = fft_shape(len(h), size, dtype)
    real, points = precision_of(dtype), size * parts_of(dtype) // 2
    library = compiler.load(sources.overlap_save(real, parts_of(dtype), lanes, radix))
    if library is None:
        return scipy_overlap_save(h, dtype, size)
    work = aligned(2 * size, dtype)
    state = struct(_twiddles(library, points, real), points, work[:size], work[size:], hop)
    library.kernel_prepare(state, address(h.astype(dtype)), _SIZE(len(h)))
    error = fft_error(size) * _norm_ratio(h)
    return _in_c(f"FFT {size}", h, dtype, library, state, size - hop, 1, error, hop)


def scipy_overlap_save(h: np.ndarray, dtype: np.dtype[Any], size: int) -> FirKernel:
    """Overlap-save by batches of `scipy.fft` transforms."""
    from scipy import fft

    forward, inverse = (fft.fft, fft.ifft) if dtype.kind == "c" else (fft.rfft, fft.irfft)
    spectrum, hop, rows = forward(h, size), size - len(h) + 1, max(_BATCH // size, 8)

    def run(known: np.ndarray, y: np.ndarray) -> bool:
        padded = np.concatenate([known, np.zeros(-len(y) % hop, dtype)])
        windows = np.lib.stride_tricks.sliding_window_view(padded, size)[::hop]
        with np.errstate(all="ignore"):
            for first in range(0, len(windows), rows):
                batch = forward(windows[first : first + rows])
                batch *= spectrum
                part = y[first * hop : (first + rows) * hop]
                part[:] = inverse(batch, size)[:, -hop:].ravel()[: len(part)]
            return bool(np.isfinite(np.einsum("i->", y)))

    error = fft_error(size) * _norm_ratio(h)
    return _in_numpy(f"FFT {size}", h, dtype, run, 1, error, hop)


def _partitioned(h: np.ndarray, dtype: np.dtype[Any], frame: int) -> FirKernel:
    real = precision_of(dtype)
    library = compiler.load(sources.partitioned(real, parts_of(dtype), parts_of(h.dtype)))
    if library is None:
        return numpy_direct(h, dtype)
    count, points = max((len(h) - 1) // frame, 1), frame * parts_of(dtype)
    head, spectra = zeros(frame, h.dtype, h[:frame]), aligned(2 * frame * count, dtype)
    shared = _twiddles(library, points, real), points, head, spectra
    library.kernel_prepare(
        struct(*shared, 0, 0, 0, count), address(zeros((count + 1) * frame, dtype, h))
    )
    name, reach = f"partitioned FFT {2 * frame}", (count + 2) * frame
    spread = (fft_error(2 * frame) + count * math.sqrt(frame)) * math.sqrt(count)
    error = 1 + spread * _norm_ratio(h)

    def start() -> FirKernel:
        own = (zeros(n * frame, dtype) for n in (2 * count, 2, 1))
        state = struct(*shared, *own, count, 0, 0, 0)
        kernel = _in_c(name, h, dtype, library, state, reach, frame + count, error, frame)
        return replace(kernel, restart=start)

    return start()
