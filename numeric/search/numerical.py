"""Decomposing a tensor in floating point, and rounding the result to exact constants.

Levenberg-Marquardt with a shrinking penalty on the factors' size finds a real decomposition; the
penalty keeps it from the diverging ones that only approximate (Smirnov, "The bilinear complexity
and practical algorithms for matrix multiplication", 2013). Such a decomposition lies in a
continuous family. One entry after another is fixed at a simple value, and the others are fitted
again, until no freedom is left.
"""

from fractions import Fraction

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from derive.search import clock
from derive.search.decomposition import Factors

_PENALTIES = (5e-2, 1e-2, 1e-3)
_EXACT = 1e-18  # a sum of squared errors
_LARGEST = 50  # an entry beyond this is taken to diverge
_MOST_REFUSALS = 12
_SIMPLE = np.array([0, *(s * c for c in (1, 2, 1 / 2, 3, 1 / 3, 3 / 2, 2 / 3, 4) for s in (1, -1))])
_DENOMINATOR = 10_000


def decompose(
    tensor: np.ndarray, rank: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray] | None:
    """Rational factors in x and h from one random start, which may yet prove wrong; or None."""
    fit = _Fit(np.asarray(tensor / abs(tensor).max(), float), rank)
    values = 0.4 * rng.normal(size=len(fit.free))
    for penalty in _PENALTIES:
        values = fit.refine(values, penalty, 40, 1.0)
    values = fit.refine(values, 0, 40, 1e-2)
    if not fit.is_exact(values):
        return None
    values = fit.fix(values, _SIMPLE[:1])
    fit.normalise(values)
    for simple in (_SIMPLE[:3], _SIMPLE):
        values = fit.fix(values, simple)
    rounded = np.frompyfunc(lambda c: Fraction(c).limit_denominator(_DENOMINATOR), 1, 1)
    x, h, _ = fit.split(values)
    return rounded(x), rounded(h)


class _Fit:
    """The entries of all factors lie in one vector; `free` tells those that may still move."""

    def __init__(self, tensor: np.ndarray, rank: int) -> None:
        self._tensor, self._rank = tensor, rank
        self._ends = rank * np.cumsum(tensor.shape)
        self.free = np.ones(self._ends[-1], bool)

    def split(self, values: np.ndarray) -> Factors:
        return Factors(*(part.reshape(self._rank, -1) for part in np.split(values, self._ends[:2])))

    def is_exact(self, values: np.ndarray) -> bool:
        return self._cost(values, 0) < _EXACT and abs(values).max() < _LARGEST

    def _cost(self, values: np.ndarray, penalty: float) -> float:
        error = (self._tensor - self.split(values).tensor()).ravel()
        return float(error @ error + penalty * (values @ values))

    def _normal_equations(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """J'J and J'r, from the factors' Gram matrices: the Jacobian J is never formed."""
        f = self.split(values)
        grams, error = [rows @ rows.T for rows in f], self._tensor - f.tensor()

        def block(s: int, t: int) -> np.ndarray:
            if s == t:
                return np.kron(grams[s - 1] * grams[s - 2], np.eye(f[s].shape[1]))
            return np.einsum("pq,qi,pj->piqj", grams[3 - s - t], f[s], f[t]).reshape(f[s].size, -1)

        partial = np.einsum("ijk,rk->rij", error, f.y)
        slopes = (
            np.einsum("rij,rj->ri", partial, f.h),
            np.einsum("rij,ri->rj", partial, f.x),
            np.einsum("ijk,ri,rj->rk", error, f.x, f.h),
        )
        matrix = np.block([[block(s, t) for t in range(3)] for s in range(3)])
        return matrix, np.concatenate(slopes, axis=None)

    def refine(self, values: np.ndarray, penalty: float, steps: int, damping: float) -> np.ndarray:
        """Levenberg-Marquardt steps on the free entries, while they make headway."""
        cost, free = self._cost(values, penalty), self.free
        for _ in range(steps):
            clock.check()
            if cost < _EXACT / 1e6:
                break
            matrix, slope = self._normal_equations(values)
            matrix, slope = matrix[np.ix_(free, free)], (slope - penalty * values)[free]
            new, new_cost = values.copy(), np.inf
            while not new_cost < cost:
                if damping > 1e4:
                    return values
                damped = matrix + (damping + penalty) * np.eye(len(slope))
                damping *= 5
                try:
                    new[free] = values[free] + cho_solve(cho_factor(damped), slope)
                except LinAlgError:
                    continue
                new_cost = self._cost(new, penalty)
            stalled = new_cost > cost * (1 - (1e-4 if penalty else 2e-2))
            values, cost, damping = new, new_cost, max(damping / 25, 1e-9)
            if stalled:
                break
        return values

    def normalise(self, values: np.ndarray) -> None:
        """Fix the largest entry of each factor in x and h at 1, in place; y takes the scale."""
        factors, free = self.split(values), self.split(self.free)
        for rows, movable in zip(factors[:2], free[:2], strict=True):
            largest = np.arange(self._rank), abs(rows).argmax(axis=1)
            scales = np.where(rows[largest] == 0, 1, rows[largest])[:, None]
            rows /= scales
            factors.y[:] *= scales
            movable[largest] = False

    def fix(self, values: np.ndarray, simple: np.ndarray) -> np.ndarray:
        """Fix entries of x and h at these values, the nearest first, while the fit stays exact."""
        count, refusals = self._ends[1], 0
        refused = np.zeros((count, len(simple)), bool)
        while refusals < _MOST_REFUSALS:
            distances = abs(values[:count, None] - simple)
            distances[refused | ~self.free[:count, None]] = np.inf
            if (there := np.flatnonzero(distances.min(axis=1) < 1e-7)).size:
                values[there], self.free[there] = simple[distances[there].argmin(axis=1)], False
                continue
            entry, choice = np.unravel_index(distances.argmin(), distances.shape)
            if distances[entry, choice] > 1:
                break
            moved = values.copy()
            moved[entry], self.free[entry] = simple[choice], False
            moved = self.refine(moved, 0, 25, 1e-3)
            if self.is_exact(moved):
                values, refusals = moved, 0
            else:
                refused[entry, choice] = self.free[entry] = True
                refusals += 1
        return values
