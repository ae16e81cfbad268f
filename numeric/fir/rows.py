"""The kernels that take many rows at once: the direct form at any rates, and a shared FFT."""

import ctypes
import functools
import math
from typing import Any

import numpy as np

from derive.fir.rates import Rates
from numeric.emit import compiler
from numeric.fir import single, sources
from numeric.fir.kernel import FirKernel, Run, defined, for_any_rows
from numeric.fir.memory import aligned, parts_of, precision_of, struct

_TILE = 8  # as in rows.c
_CHUNK, _LONGEST_CHUNK = 256, 4096  # vectors between one gather and the next
MANY_ROWS = 8


def in_columns(x: np.ndarray) -> bool:
    """Whether neighbouring channels are neighbours in memory, and there are many."""
    return x.shape[1] >= MANY_ROWS and x.strides[1] == x.itemsize != x.strides[2]


def bind(library: ctypes.CDLL, state: Any) -> Run:
    """The `kernel_run` of a file that includes lanes.h."""
    function, size = library.kernel_run, ctypes.c_ssize_t
    function.argtypes = ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p, size

    def signal(x: np.ndarray, past: np.ndarray | None = None) -> Any:
        parts = parts_of(x.dtype)
        strides = (stride * parts // x.itemsize for stride in x.strides)
        held, reach = (0, 0) if past is None else (past.ctypes.data, past.shape[-1])
        return (size * 10)(x.ctypes.data, held, *x.shape, *strides, reach, parts)

    def run(past: np.ndarray | None, x: np.ndarray, y: np.ndarray, offset: int) -> Any:
        past = None if past is None else np.ascontiguousarray(past)
        return function(state, signal(x, past), signal(y), offset)

    return run


def vectors(count: int, dtype: np.dtype[Any]) -> np.ndarray:
    """A work area of lanes.h for `count` vectors."""
    real = precision_of(dtype)
    lanes = sources.widest_lanes(real)
    return aligned((count + lanes) * lanes, real)


@functools.cache
def source(real: Any) -> str:
    """The C of `direct`."""
    return sources.source("rows.c", real)


def state(h: np.ndarray, rates: Rates, dtype: np.dtype[Any]) -> Any:
    """The state of rows.c."""
    (up, down), length, parts = rates, h.shape[-1], parts_of(dtype)
    table = np.stack([h.real, -h.imag, h.imag], -1) if h.dtype.kind == "c" else h[..., None].copy()
    longer, reach = max(rates), rates.reach(length)
    chunk = _TILE * up * max(-(-max(_CHUNK // parts, 2 * reach) // (_TILE * longer)), 1)
    if _TILE * longer > _LONGEST_CHUNK:
        chunk = max(_LONGEST_CHUNK * up // longer, 1)
    span, own = ((chunk - 1) * down // up + reach + 3) * parts, table[0].size * (len(h) > 1)
    work = (vectors(n, dtype) for n in (span, chunk * parts, own, max(span, chunk * parts, own)))
    return struct(table, len(h), length, table.shape[-1], up, down, chunk, *work)


def direct(h: np.ndarray, rates: Rates, dtype: np.dtype[Any], *, build: bool = True) -> FirKernel:
    """The direct form, in NumPy for a matrix. Without `build`, no compiler is started."""
    library = (compiler.load if build else compiler.load_cached)(source(precision_of(dtype)))
    if library is None or h.ndim == 3:
        return defined(h, rates, dtype)
    run = bind(library, state(h, rates, dtype))
    return for_any_rows(f"direct {h.shape[-1]}", h, rates, dtype, run, compiled=True, copies=False)


def packed(h: np.ndarray, dtype: np.dtype[Any], samples: int) -> FirKernel:
    """Rows of about so many `samples`, end to end through one FFT kernel.

    No window holds two rows, so a loud row leaves no rounding error in a quiet one.
    """

    def points(size: int) -> float:
        size, hop, _ = single.fft_shape(h.size, size, dtype)
        return -(-(samples + size - hop) // hop) * size * math.log2(size)

    size = min((max(1 << h.size.bit_length(), 256) << k for k in range(5)), key=points)
    kernel = single.overlap_save(h[0], dtype, size)

    def run(past: np.ndarray | None, x: np.ndarray, y: np.ndarray, offset: int) -> Any:
        # Each row's own past is filtered too, and its zeros are the past of the next.
        first = 0 if past is None else past.shape[-1]
        stop = first + x.shape[-1]
        shape = *x.shape[:-1], -(-(stop + kernel.reach) // kernel.batch) * kernel.batch
        known, outputs = np.zeros(kernel.reach + math.prod(shape), dtype), np.empty(shape, dtype)
        rows = known[kernel.reach :].reshape(shape)
        rows[..., :first] = 0 if past is None else past
        rows[..., first:stop] = x.copy("K") if in_columns(x) else x  # compact columns turn faster
        finite = kernel.fill(known[None, None], outputs.reshape(1, 1, -1))
        y[...] = outputs[..., first:stop]
        return finite

    return FirKernel(kernel.name, kernel.compiled, h, dtype, run, h.size - 1, 1, kernel.error)
