"""Fast forms spread a NaN and can overflow inside: giving the outputs of the definition."""

import functools

import numpy as np

from numeric.fir import single
from numeric.fir.kernel import FirKernel, defined

_MOST_RUNS = 64
_RUN_PRODUCTS = 1 << 30  # until Ctrl-C is seen


def reached(kernel: FirKernel, marked: np.ndarray, y: np.ndarray, offset: int) -> np.ndarray:
    """For each output, whether it depends on a marked sample. The marks include the past."""
    (up, down), length = kernel.rates, kernel.h.shape[-1]
    if kernel.h.ndim == 3:
        marked = np.asarray(marked.any(axis=1, keepdims=True))
    total = np.zeros((*marked.shape[:-1], marked.shape[-1] + 1), np.int32)
    np.cumsum(marked, axis=-1, out=total[..., 1:])
    found = np.zeros((*marked.shape[:-1], y.shape[-1]), bool)
    runs = functools.cache(lambda taps: total[..., taps:] != total[..., :-taps])
    for index, newest, first in kernel.rates.phases(offset, y.shape[-1]):
        if taps := len(range(first, length, up)):
            target = found[..., index::up]
            oldest = kernel.reach + newest - taps + 1
            target[...] = runs(taps)[..., oldest::down][..., : target.shape[-1]]
    return np.broadcast_to(found, y.shape)


def mend(kernel: FirKernel, known: np.ndarray, y: np.ndarray, offset: int) -> None:
    """Correct the outputs that the kernel gave for `known`, which has its past in front."""
    good = np.isfinite(y).all(axis=(0, 1))
    if good.all():
        return
    first, stop = int(good.argmin()), len(good) - int(good[::-1].argmin())
    known, y, offset = _span(kernel, known, y, offset, first, stop)
    finite, nans = np.isfinite(known), np.isnan(known)
    if kernel.restart is None and not finite.all():
        kernel.fill(np.where(finite, known, 0), y, offset)
    left = ~np.isfinite(y)
    if (infinite := ~(finite | nans)).any():
        left |= reached(kernel, infinite, y, offset)
    if nans.any():
        lost = reached(kernel, nans, y, offset)
        y[lost] = complex(np.nan, np.nan) if y.dtype.kind == "c" else np.nan
        left &= ~lost
    edges = np.flatnonzero(np.diff(left.any(axis=(0, 1)), prepend=False, append=False))
    if not len(edges):
        return
    h, step = kernel.h, _RUN_PRODUCTS // kernel.h[0].size + 1
    if not kernel.single:
        direct, edges = defined(h, kernel.rates, y.dtype), edges[[0, -1]]
    else:
        direct = (single.direct if kernel.compiled else single.numpy_direct)(h[0], y.dtype)
    for start, end in (edges if len(edges) < 2 * _MOST_RUNS else edges[[0, -1]]).reshape(-1, 2):
        for first in range(start, end, step):
            stop = min(first + step, end)
            samples, target, place = _span(kernel, known, y, offset, first, stop)
            direct.fill(samples, fresh := np.empty(target.shape, y.dtype), place, kernel.reach)
            np.copyto(target, fresh, where=left[..., first:stop])


def _span(
    kernel: FirKernel, known: np.ndarray, y: np.ndarray, offset: int, first: int, stop: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """The samples, the outputs and the offset of some of the outputs."""
    up, down = kernel.rates
    skipped, place = divmod(offset + int(first) * down, up)
    newest = (offset + (int(stop) - 1) * down) // up
    return known[..., skipped : kernel.reach + newest + 1], y[..., first:stop], place
