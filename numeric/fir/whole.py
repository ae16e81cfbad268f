"""Whole taps on whole samples give whole outputs, exactly, whichever kernel ran."""

import math
from collections.abc import Callable

import numpy as np

from numeric.fir import rows, single
from numeric.fir.kernel import LARGEST_WHOLE, FirKernel
from numeric.fir.repair import reached

_SMALLEST_FFT = 1024
_DIRECT_PRODUCTS = 48  # for each sample known; past this, transforms are quicker


def may_settle(kernel: FirKernel, x: np.ndarray) -> bool:
    """Whether an output of the block may depend on whole taps and whole samples only."""
    if kernel.norm is None:
        return False
    sparse = x[
        ..., :: max(kernel.h.shape[-1] // kernel.rates.up, 1)
    ]  # each depends on one of these
    return bool(np.count_nonzero(np.rint(sparse) == sparse))


def settle(kernel: FirKernel, norm: float, known: np.ndarray, y: np.ndarray, offset: int) -> None:
    """Make exact each output that depends on whole samples only. The taps' 1-norm is `norm`."""
    sizes = np.abs(known)
    peak = float(sizes.max())
    if not math.isfinite(peak):
        peak = float(sizes.max(where=np.isfinite(sizes), initial=0))
    rounding = float(np.finfo(y.dtype).eps) * norm * peak
    if not kernel.error and rounding < 1:
        return
    other = (np.rint(known) != known) | ~(sizes < LARGEST_WHOLE)
    wanted = ~reached(kernel, other, y, offset) if other.any() else True
    if max(kernel.error, 1) * rounding < 0.5:
        np.rint(y, out=y, where=wanted)
        y += 0  # clears the sign of a zero
    elif np.any(wanted):
        exact = _in_digits(kernel, np.where(other, 0, known), y.shape, offset)
        np.copyto(y, exact, "same_kind", wanted)


def _in_digits(
    kernel: FirKernel, known: np.ndarray, shape: tuple[int, ...], offset: int
) -> np.ndarray:
    """Whole outputs, exact below 2^62, from digits that are too short for any sum to round."""
    wide = np.result_type(known.dtype, float)
    make, spread = _for_digits(kernel, wide, shape[-1])
    # Balanced digits of a and b bits have products of at most 2^(a + b - 2), or twice that if
    # they are complex.
    room = 53 - math.ceil(math.log2(spread))
    tap_bits = min(int(np.abs(kernel.h).max()).bit_length() + 1, room // 2)
    terms, samples = [], _digits(known, room - tap_bits)
    for i, taps in enumerate(_digits(kernel.h, tap_bits)):
        exact = make(taps)
        for j, digit in enumerate(samples):
            exact.fill(digit, y := np.empty(shape, wide), offset, kernel.reach)
            terms.append((np.rint(y.view(float)) + 0, i * tap_bits + j * (room - tap_bits)))
    return _joined(terms).view(wide)


def _for_digits(
    kernel: FirKernel, wide: np.dtype, count: int
) -> tuple[Callable[[np.ndarray], FirKernel], float]:
    """What makes a kernel for a digit of the taps, and how far it spreads a product's size."""
    length = kernel.h.shape[-1]
    if kernel.h.ndim == 3 or kernel.rates != (1, 1) or not kernel.single:
        direct = kernel.direct or rows.direct
        return lambda h: direct(h, kernel.rates, wide), kernel.h[0].size
    if length * count <= _DIRECT_PRODUCTS * (length + count):
        return lambda h: single.numpy_direct(h[0], wide), length
    size = max(2 << length.bit_length(), _SMALLEST_FFT)
    spread = 2 * single.fft_error(size) * math.sqrt(length)
    return lambda h: single.overlap_save(h[0], wide, size), spread


def _joined(terms: list[tuple[np.ndarray, int]]) -> np.ndarray:
    """The sum of shifted terms. Modulo 2^64 it is exact; doubles tell where that is all of it."""
    rough = sum((term * 2.0**shift for term, shift in terms[1:]), terms[0][0])
    if len(terms) <= 2:  # one sum is rounded only once
        return rough
    low = sum(term.astype(np.int64) << shift for term, shift in terms if shift < 64)
    return np.where(np.abs(rough) < LARGEST_WHOLE, low, rough)


def _digits(values: np.ndarray, bits: int) -> list[np.ndarray]:
    """Balanced digits in base 2^bits, the lowest first, in doubles."""
    digits: list[np.ndarray] = []
    values = np.ascontiguousarray(values, np.result_type(values, float))
    rest = values.view(float)
    while not digits or rest.any():
        high = np.rint(rest * 2.0**-bits)
        digits.append((rest - high * 2.0**bits).view(values.dtype))
        rest = high
    return digits
