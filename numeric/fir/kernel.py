"""What every FIR kernel is, whatever its algorithm, its channels, its rates and its arithmetic.

Signals are (batch, channel, time). Taps are (1, taps) for every channel alike, (channels, taps), or
a matrix, (outputs, inputs, taps).
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from derive.fir.rates import Rates, by_definition

LARGEST_WHOLE = 2.0**62

Run = Callable[[np.ndarray | None, np.ndarray, np.ndarray, int], Any]


@dataclass(frozen=True)
class FirKernel:
    """One way to apply the taps `h` at coprime `rates` to samples of `dtype`.

    `run(past, x, y, offset)` fills y. `past` has the `reach` samples before x, or is None at rest.
    It answers false if an output may have been spoilt by a NaN or an overflow that it does not
    depend on.
    """

    name: str
    compiled: bool
    h: np.ndarray
    dtype: np.dtype[Any]
    run: Run
    reach: int
    # About how many products an output takes.
    work: int
    # On whole taps and samples of at most 1, the error stays below this times the epsilon and the
    # sum of the taps' magnitudes. The direct form has 0: it is exact until a sum has to round.
    error: float = 0
    rates: Rates = field(default_factory=Rates)
    # Multiples of so many samples waste no work.
    batch: int = 1
    # Whether its memory grows with the samples that it is given.
    copies: bool = True
    # Whether it takes one row at a time (a matrix: one for each input), contiguous, and with its
    # past right in front.
    single: bool = False
    # Of a single kernel in C: the function and its state, which take the addresses of x and y.
    entry: tuple[Any, Any] | None = None
    # Of a single kernel with a state of its own: a twin at rest. That state is that of its `inner`
    # streams, or else depends only on its past and on the position within a batch.
    restart: "Callable[[], FirKernel] | None" = None
    inner: Sequence[Any] = ()
    # Of a matrix: the direct form of other taps.
    direct: "Callable[[np.ndarray, Rates, np.dtype[Any]], FirKernel] | None" = None

    @property
    def title(self) -> str:
        """The algorithm, and what runs it."""
        language = "C" if self.compiled else "NumPy"
        return self.name if self.dtype.hasobject else f"{self.name} ({language})"

    @functools.cached_property
    def norm(self) -> float | None:
        """The largest sum of magnitudes behind an output, if the taps are whole floats."""
        return None if self.dtype.hasobject else norm_if_whole(self.h)

    def fill(self, known: np.ndarray, y: np.ndarray, offset: int = 0, before: int = -1) -> Any:
        """`run`, on samples with their past in front: `before` of them, by default `reach`."""
        if before >= 0:
            known = with_past(known[..., :before], known[..., before:], self.reach)
        return self.run(known[..., : self.reach], known[..., self.reach :], y, offset)


def norm_if_whole(h: np.ndarray) -> float | None:
    """The largest sum of magnitudes in a row of taps, if all are whole and not too large."""
    if not (h.flat[0].real.is_integer() and (np.rint(h) == h).all()):
        return None
    sizes = np.abs(h).reshape(len(h), -1)
    return float(sizes.sum(axis=1, dtype=float).max()) if sizes.max() < LARGEST_WHOLE else None


def with_past(past: np.ndarray | None, x: np.ndarray, reach: int, dtype: Any = None) -> np.ndarray:
    """`x`, with `reach` earlier samples in front; those that `past` lacks are zeros."""
    known = np.empty((*x.shape[:-1], reach + x.shape[-1]), dtype or x.dtype)
    known[..., reach:] = x
    count = 0 if past is None else min(reach, past.shape[-1])
    known[..., : reach - count] = 0
    if past is not None and count:
        known[..., reach - count : reach] = past[..., -count:]
    return known


def for_any_rows(
    name: str, h: np.ndarray, rates: Rates, dtype: np.dtype[Any], run: Run, **more: Any
) -> FirKernel:
    """A kernel that needs no more past and no more products than the definition does."""
    reach, work = rates.reach(h.shape[-1]), -(-h[0].size // rates.up)
    compiled = more.pop("compiled", False)
    return FirKernel(name, compiled, h, dtype, run, reach, work, rates=rates, **more)


def defined(h: np.ndarray, rates: Rates, dtype: np.dtype[Any]) -> FirKernel:
    """The definition, in NumPy."""

    def run(past: np.ndarray | None, x: np.ndarray, y: np.ndarray, offset: int) -> bool:
        with np.errstate(all="ignore"):
            by_definition(h, rates, with_past(past, x, rates.reach(h.shape[-1])), y, offset)
        return True

    return for_any_rows(f"direct {h.shape[-1]}", h, rates, dtype, run)
