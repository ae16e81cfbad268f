"""Filters in Q15: rounding the taps, the C, and a model in NumPy that gives the same bits."""

import math
from typing import NamedTuple

import numpy as np

from derive.emit.names import unshadowed
from derive.errors import InputError
from derive.fir.rates import Rates
from numeric.fir import sources
from numeric.fir.packaging import Blueprint, StateLayout, wrapped

BITS = 15
_ROOM = 64
_WHOLE_GAIN = 256  # whole taps with this gain would saturate on all but the quietest samples


class Q15Taps(NamedTuple):
    """`values` over 2^`shift` stand for the taps `meant`.

    If they were `whole` numbers in Q15 already, those are the given taps over 2^15.
    """

    values: np.ndarray
    shift: int
    meant: np.ndarray
    whole: bool = False

    def headroom(self, up: int) -> float:
        """The fraction of full scale below which no input saturates, with `up` phases of taps."""
        sizes = np.bincount(np.arange(len(self.values)) % up, np.abs(self.values.astype(float)))
        return (2**self.shift - 0.5) / max(float(sizes.max()), 1)


def rounded(h: np.ndarray) -> Q15Taps:
    """The nearest taps with 15 fraction bits, or with as many as the largest tap leaves."""
    if h.dtype.kind == "c":
        raise InputError("int16 takes real taps: design each part of complex ones by itself")

    def fits(values: np.ndarray) -> bool:
        return values.min() >= -(2**BITS) and values.max() < 2**BITS

    if (np.rint(h) == h).all() and fits(h) and np.abs(h).sum() >= _WHOLE_GAIN + len(h):
        return Q15Taps(h.astype(np.int16), BITS, h / 2**BITS, whole=True)
    for shift in range(BITS, -1, -1) if np.abs(h).max() <= 2**BITS else ():
        if fits(values := np.rint(h * 2.0**shift)):
            if h.any() and not values.any():
                raise InputError("every tap rounds to zero in Q15: scale the taps up")
            return Q15Taps(values.astype(np.int16), shift, h)
    raise InputError(f"a tap of {np.abs(h).max():.6g} overflows int16: scale the taps down")


def parts(length: int, shift: int, rates: Rates) -> Blueprint:
    """The C of a filter, or with other rates than 1 of a resampler."""
    (up, down), stride = rates.coprime, math.gcd(*rates)
    each = -(-length // (stride * up))
    padded = each + each % 2
    sizes = sources.defines(
        LENGTH=length,
        PADDED=padded,
        ROOM=_ROOM,
        SHIFT=shift,
        RESAMPLER=rates != (1, 1),
        UP=up,
        DOWN=down,
        STRIDE=stride,
    )
    state = StateLayout({"taps": (up, padded), "window": (padded + _ROOM,)}, ("held", "place"))
    granule = (
        f"Products are summed in 64 bits. The sum is shifted right by {shift}, rounded to nearest "
        "with a tie upwards, and saturated."
    )
    if rates == (1, 1):
        granule += " No work is wasted; with dual multiplies, each 4 samples share their loads."
    return Blueprint("saved_q15.c", {"filter": sizes}, state, None, granule)


def numpy_file(title: str, length: int, taps: Q15Taps | None, shift: int, name: str) -> str:
    """A module with the function `NAME(x, taps)`."""
    table = "" if taps is None else f"\nTAPS = np.array([\n{wrapped(map(str, taps.values))}\n])\n"
    module = f'''"""{title}
"""

import numpy as np
{table}

def {name}(x, taps{"" if taps is None else "=TAPS"}):
    """Filter the 1-D int16 signal `x` from rest, with the bits that the C gives."""
    x, taps = np.asarray(x), np.asarray(taps)
    if x.ndim != 1 or taps.shape != ({length},) or {{x.dtype.kind, taps.dtype.kind}} != {{"i"}}:
        raise ValueError("x must be 1-D, there must be {length} taps, and both must be integers")
    sums = np.convolve(np.append(x, 0).astype(np.int64), taps.astype(np.int64))[: x.size]
    return np.clip((sums + {1 << shift >> 1}) >> {shift}, -32768, 32767).astype(np.int16)
'''
    return unshadowed(module, name)
