"""Filtering in exact arithmetic and in mpmath, and the definition that kernels are measured by."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from derive.arithmetic.kinds import Arithmetic, to_exact, to_mpmath
from derive.arithmetic.precision import extradps, workdps
from derive.errors import InputError
from derive.fir.plan import FftPlan, Plan, Shape, catalogued
from derive.fir.planner import cheapest
from derive.fir.rates import Rates, by_definition
from derive.fir.run import run_plan
from derive.fir.tiles import DIRECT, Tiling
from numeric.fir.kernel import FirKernel, for_any_rows, with_past

_GUARD_DIGITS = 10
_BLOCK = 8


def exact_plan(taps: int, method: str | Plan | FftPlan) -> Plan:
    """The plan that a method stands for, off floats."""
    if isinstance(method, Plan):
        return method
    if isinstance(method, FftPlan) or method == "fft":
        raise InputError("an FFT kernel runs on floats only: choose method='direct' or 'derived'")
    if method == "direct":
        return Plan(Shape(taps))
    return cheapest(Shape(taps), "ops", catalogued(False), max_block=_BLOCK)[0]


def exact_kernel(
    arithmetic: Arithmetic, h: np.ndarray, rates: Rates, algorithm: Plan | Tiling
) -> FirKernel:
    """A kernel off floats. At one rate, a plan serves rows of taps and a tiling a matrix."""
    from sympy import S

    reach, convert = rates.reach(h.shape[-1]), to_exact if arithmetic.kind == "exact" else to_mpmath

    def fill(known: np.ndarray, y: np.ndarray, offset: int, first: int) -> None:
        # Only the direct form keeps a NaN to its own outputs.
        fast = algorithm is not DIRECT and (known - known == 0).all()
        if isinstance(algorithm, Tiling) and fast:
            y[...] = algorithm.run(h, known, scale=lambda v, c: v * convert(S(c)))[..., reach:]
        elif isinstance(algorithm, Tiling):
            by_definition(h, rates, known, y, offset)
        else:
            for row in np.ndindex(y.shape[:2]):
                taps, x = h[row[1] % len(h)], known[row]
                if fast and (algorithm.levels or algorithm.leaf != "direct"):
                    y[row] = run_plan(algorithm, taps, x[first:])[reach - first :]
                else:
                    y[row] = np.convolve(x, taps, "valid")

    def run(past: np.ndarray | None, x: np.ndarray, y: np.ndarray, offset: int) -> bool:
        with arithmetic.scope():
            with extradps(_GUARD_DIGITS):
                fill(with_past(past, x, reach), y, offset, reach if past is None else 0)
                y[...] = np.frompyfunc(convert, 1, 1)(y)
            y[...] = _finished(arithmetic, y)
        return True

    return for_any_rows(algorithm.name, h, rates, arithmetic.dtype, run)


def _finished(arithmetic: Arithmetic, y: np.ndarray) -> np.ndarray:
    import sympy

    return np.frompyfunc(sympy.expand, 1, 1)(y) if arithmetic.kind == "exact" else +y


def filter_reference(
    h: np.ndarray, x: np.ndarray, times: Iterable[int], up: int = 1, down: int = 1
) -> list[Any]:
    """The outputs at `times`, at 50 digits: at one rate, `sum(h[i] * x[n - i])` for each n."""
    import mpmath

    from numeric.measure import DIGITS

    with workdps(DIGITS):
        taps, samples = [*map(to_mpmath, h)], [*map(to_mpmath, x)]
        places = (divmod(n * down, up) for n in times)
        return [mpmath.fdot(taps[first::up], samples[newest::-1]) for newest, first in places]
