"""Batches of small Toeplitz systems, one in each vector lane.

The proved bodies are traced together with their checks, each as a margin that must be positive.
The margins are at least as strict as the checks of one system at a time, which takes the rest.
"""

import math
from typing import Any

import numpy as np

from derive.arithmetic.parts import Parts
from derive.pade.levinson import levinson, symmetric_levinson
from derive.pade.toeplitz import inverse_times, times
from derive.pade.watch import Watch
from derive.program.graph import Program
from derive.program.signature import Group
from derive.program.tracing import record
from numeric.emit.batch import MIN_BATCH, solver_kernel
from numeric.pade import trust

MAX_ORDER, MAX_ROWS = 32, 16
_SAFE = 10**60  # of a power: no product of a few of them leaves the range of doubles


def fit(lags: np.ndarray, eps: float, digits: int) -> tuple[Any, ...] | None:
    """`phi`, the reflections, the error power and the failures; None if lanes do not pay."""
    count, length = lags.shape
    if count < MIN_BATCH or length > MAX_ORDER + 1:
        return None
    # The least eigenvalue is at least the last Rayleigh quotient over `length`, so this one test
    # also shows that no earlier step met the floor of rounding.
    least = max(1 / trust.limit(digits), length * trust.resolution(eps, length))
    kernel = solver_kernel(_fit, length, lags.dtype.kind == "c", least, margins=True)
    failed = np.empty(count, bool)
    return None if kernel is None else (*kernel(lags, status=failed), failed)


def solve(c: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The solutions for diagonals `c` and vectors `y`, which broadcast, and the failures."""
    batch = np.broadcast_shapes(c.shape[:-1], y.shape[:-1])
    if math.prod(batch) < MIN_BATCH or y.shape[-1] > MAX_ROWS:
        return None
    kernel = solver_kernel(_solve, y.shape[-1], "c" in (c.dtype.kind, y.dtype.kind), margins=True)
    failed = np.empty(batch, bool)
    return None if kernel is None else (kernel(c, y, status=failed), failed)


def _fit(length: int, is_complex: bool, least: float) -> Program:
    def body(lags: np.ndarray) -> dict[str, Any]:
        r0, margins = Parts.of(lags[0]).real, []
        if is_complex:
            margins.append(r0 * r0 - lags[0].imag * lags[0].imag * 10**12)
            lags[0] = Parts(r0, 0)
        a, reflection, alpha, _ = symmetric_levinson(lags, -1 if is_complex else None, Watch())
        power = Parts.of(alpha).real
        margins += [*_in_range(r0), power - r0 * _energy(a) * least]
        margins += [1 - _energy([k]) for k in reflection]
        return {"phi": -a[1:], "reflection": -reflection, "variance": power, "margins": margins}

    return record(body, [Group("lags", (length,), is_complex)])


def _solve(n: int, is_complex: bool) -> Program:
    def body(c: np.ndarray, y: np.ndarray) -> dict[str, Any]:
        a, b, _, alpha = levinson(c, Watch())
        first = inverse_times(a, b, alpha, y)
        residual = y - times(c, first)
        x = first + inverse_times(a, b, alpha, residual)
        # All are squares, with 2-norms in place of the others, on the safe side.
        size = _energy(c)
        condition = size * _energy(a) * _energy(b) * (8 * n**3) / _energy([alpha])
        margins = [*_in_range(size), *_in_range(_energy(y)), trust.ILL_CONDITIONED**2 - condition]
        allowed = size * _energy(first) * (trust.INVERSE_ERROR**2 / n)
        margins += [allowed - _energy(residual) * condition]
        allowed = (size * _energy(x) + _energy(y)) * (trust.ACCEPTED**2 / n)
        return {"x": x, "margins": [*margins, allowed - _energy(y - times(c, x))]}

    return record(body, [Group("c", (2 * n - 1,), is_complex), Group("y", (n,), is_complex)])


def _energy(values: Any) -> Any:
    return sum(Parts.of(value).norm() for value in values)


def _in_range(power: Any) -> list[Any]:
    return [_SAFE - power, power * _SAFE - 1]
