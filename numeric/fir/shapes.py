"""Which kernels run a filter of a given shape: its channels, its rates and its arithmetic."""

import math
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from derive.arithmetic.kinds import Arithmetic
from derive.fir.plan import FftPlan, Plan, Shape
from derive.fir.rates import Rates
from derive.fir.tiles import DIRECT, Tiling, proved_tiling
from numeric.emit import compiler
from numeric.fir import exact, matrix, rows, single, tuning
from numeric.fir.branches import branched
from numeric.fir.kernel import FirKernel, defined
from numeric.fir.memory import precision_of
from numeric.fir.stream import FirStream

# In float32 products: what an FFT costs a sample, and what a call from Python costs.
_FFT_PRODUCTS, _CALL_PRODUCTS = 64, 1 << 19
_SHORT_ROW = 1 << 13
_MOST_DIRECT_TAPS = 512
_MOST_KEPT_TAPS, _MOST_KEPT_LENGTH = 1 << 20, 1 << 16

# What NumPy takes, in seconds: `convolve` a sample and a product, the definition a product and a
# term. These only decide when a compiler is worth its time.
_A_SAMPLE, _A_PRODUCT, _A_DEFINED_PRODUCT, _A_TERM = 8e-9, 1e-10, 1e-9, 3e-6
_TINY_CALL, _LARGE_CALL, _COMPILING = 2e-5, 5e-3, 0.5
_EXACT_ENERGY = {"f": 2.0**46, "d": 2.0**104}  # of taps times samples, below which no sum rounds

Algorithm = tuning.MethodName | Plan | FftPlan | Tiling

_spent = 0.0
_last = threading.local()


@dataclass
class FilterJob:
    """Taps at coprime rates, for blocks like one of `shape`, which is (batch, channel, time).

    Unless it is `streaming`, that block is the whole signal. `choices` holds what timing has
    settled, so that a copy runs the same kernels anywhere.
    """

    arithmetic: Arithmetic
    h: np.ndarray
    rates: Rates
    method: Algorithm
    shape: tuple[int, ...]
    streaming: bool = True
    choices: dict[Any, Any] = field(default_factory=dict)
    # Whether NumPy stands in for a kernel that was not yet worth compiling.
    _provisional: bool = False

    def start(self) -> FirStream:
        """A stream at rest."""
        return FirStream(self._kernels(), self.shape[:2])

    def once(self, x: np.ndarray) -> np.ndarray:
        """The outputs for a whole signal."""
        floats, h = self.arithmetic.kind == "float", self.h
        if floats and isinstance(self.method, str):
            h = h[..., : x.shape[-1] * self.rates.up]
        if not floats or h.size > _MOST_KEPT_TAPS or h.shape[-1] > _MOST_KEPT_LENGTH:
            return replace(self, h=np.ascontiguousarray(h)).start()(x, last=True)
        key = _key(h, self.arithmetic.dtype, self.rates, self.method, x.shape)
        if (stream := _kept(key)) is None:
            own = replace(self, h=h.copy())
            stream = own.start()
            if not own._provisional:
                _last.key, _last.stream = key, stream
        return stream(x, last=True)

    def _kernels(self) -> list[FirKernel]:
        h, rates = self.h, self.rates
        if self.arithmetic.kind != "float":
            return [exact.exact_kernel(self.arithmetic, h, rates, self._exact_algorithm())]
        if self._settled("together", self._together):
            return [self._for_all_rows()]
        if self._plain:
            build = self._worth(math.prod(self.shape[:2]) * _convolving(h.shape[1], self.shape[2]))
            return [self._single(row, build=build) for row in h]
        make = replace(self, streaming=True)._single
        return [branched(taps, rates, make) for taps in ([h] if h.ndim == 3 else h[:, None])]

    @property
    def _plain(self) -> bool:
        return self.h.ndim == 2 and self.rates == (1, 1)

    @property
    def _packs(self) -> bool:
        """Whether short rows with the same long taps share the calls of an FFT kernel."""
        taps, samples = self.h.shape[-1], self.shape[-1]
        wanted = self.method == "fft" or (self.method == "auto" and taps > 3 * _FFT_PRODUCTS // 2)
        return wanted and self._plain and len(self.h) == 1 and taps <= samples <= _SHORT_ROW

    def _settled(self, key: Any, decide: Callable[[], Any]) -> Any:
        if self.choices.get(key) is None:
            self.choices[key] = decide()
        return self.choices[key]

    def _worth(self, seconds: float) -> bool:
        """Small calls run on NumPy until, together, they have cost as much as compiling does."""
        global _spent
        if self.streaming or self.method != "auto":
            return True
        _spent += seconds
        return seconds > _LARGE_CALL or _spent > _COMPILING

    def _together(self) -> bool:
        """Whether one kernel takes all the rows, or each branch has a single kernel."""
        h, method, (up, down) = self.h, self.method, self.rates
        if self._plain and self.shape[0] * self.shape[1] < rows.MANY_ROWS:
            return False
        if self._packs:
            return True
        if method == "auto":
            taps, samples = h.shape[-1] / (up * down), self.shape[-1] / down
            # A matrix shares its sums, and the branches of a rate have to be sorted and added.
            crossing = _FFT_PRODUCTS * (1 if self._plain else 3 if h.ndim == 3 else 2)
            weight = self.arithmetic.dtype.itemsize // 4
            if h.dtype.kind == "c":
                taps *= 2
            short = (taps - crossing) * samples * weight < _CALL_PRODUCTS
            return taps <= crossing or (short and compiler.find_compiler() is not None)
        if h.ndim == 3:
            return not (method == "fft" or isinstance(method, FftPlan))
        return method == "direct"

    def _for_all_rows(self) -> FirKernel:
        h, dtype, samples, terms = self.h, self.arithmetic.dtype, self.shape[-1], self.h[0].size
        products = math.prod(self.shape) * terms * (len(h) / h.shape[1] if h.ndim == 3 else 1)
        build = self._worth(products * _A_DEFINED_PRODUCT / self.rates.down + terms * _A_TERM)
        if self._packs and build:
            return rows.packed(h, dtype, samples)
        if h.ndim == 2:
            kernel = rows.direct(h, self.rates, dtype, build=build)
        elif build or matrix.fastest(
            h.shape, samples, precision_of(dtype), direct=True, measure=False
        ):
            kernel = matrix.make(self._tiling, h, self.rates, dtype)
        else:
            kernel = defined(h, self.rates, dtype)
        self._provisional = self._packs or not kernel.compiled
        return kernel

    def _single(self, h: np.ndarray, *, build: bool = True) -> FirKernel:
        dtype, method, samples = self.arithmetic.dtype, self.method, self.shape[-1]
        assert not isinstance(method, Tiling)
        if isinstance(method, Plan) and not self._plain:
            method = replace(method, shape=Shape(len(h)))  # a branch lacks the taps' symmetry
        if not isinstance(method, str):
            return single.make(single.kind_of(method), h, dtype)
        facts = -(-samples // self.rates.down), dtype, h.dtype.kind == "c", method, self.streaming
        case = tuning.Workload(len(h), *facts)
        if kind := self._settled(len(h), lambda: tuning.fastest(case, measure=build)):
            return single.make(kind, h, dtype)
        self._provisional = True
        if len(h) > _MOST_DIRECT_TAPS and samples > 8 * _MOST_DIRECT_TAPS:
            return single.scipy_overlap_save(h, dtype, 4 << len(h).bit_length())
        return (single.direct if single.has_direct(h, dtype) else single.numpy_direct)(h, dtype)

    def _tiling(self, shape: tuple[int, ...]) -> Tiling:
        method, real = self.method, precision_of(self.arithmetic.dtype)
        if method not in ("auto", "derived"):
            return self._named_tiling()
        samples = -(-self.shape[-1] // self.rates.down)
        return self._settled(
            shape, lambda: matrix.fastest(shape, samples, real, direct=method == "auto")
        )

    def _named_tiling(self) -> Tiling:
        """The tiling that the method names without any timing."""
        method = self.method
        if isinstance(method, Tiling):
            return method
        plan = exact.exact_plan(self.h.shape[-1], "direct" if method == "auto" else method)
        return proved_tiling(plan.program) if plan.levels else DIRECT

    def _exact_algorithm(self) -> Plan | Tiling:
        if self._plain and not isinstance(self.method, Tiling):
            return exact.exact_plan(self.h.shape[-1], self.method)
        tiling = self._named_tiling()
        return tiling if self.rates == (1, 1) else DIRECT


_ONE_RATE = Rates()


def filter_vector(h: np.ndarray, x: np.ndarray) -> np.ndarray | None:
    """The default method on real vectors of one type, where that needs no look at the taps.

    Checking them takes as long as a short filter does. The answer is None if they need it.
    """
    taps, count = len(h), len(x)
    if taps > count:
        return None
    if _convolving(taps, count) <= _TINY_CALL:
        y = np.correlate(x, h[::-1], "full")[:count]
        whole = h.item(taps // 2).is_integer() and h.item(0).is_integer()
        if whole and not float(np.vdot(h, h)) * float(np.vdot(x, x)) < _EXACT_ENERGY[h.dtype.char]:
            return None
        return y if math.isfinite(y.item(-1)) else None  # the last output meets every tap
    if taps > _MOST_KEPT_LENGTH:
        return None
    stream = _kept(_key(h[None], x.dtype, _ONE_RATE, "auto", (1, 1, count)))
    return None if stream is None else stream.row_from_rest(x)


def _key(h: np.ndarray, dtype: Any, rates: Rates, method: Algorithm, shape: Any) -> Any:
    return h.shape, h.dtype, dtype, rates, method, shape, os.environ.get("CC"), h.tobytes()


def _kept(key: Any) -> FirStream | None:
    """Calls often repeat their taps. A kernel has a work area, so each thread keeps its own."""
    return _last.stream if getattr(_last, "key", None) == key else None


def _convolving(taps: int, samples: int) -> float:
    return samples * (_A_SAMPLE + _A_PRODUCT * min(taps, _MOST_DIRECT_TAPS))
