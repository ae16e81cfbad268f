"""How good a fill is: its errors on known samples, hidden in the pattern of the gaps."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse.linalg
from scipy.interpolate import CubicSpline

from numeric.bandlimited.system import RESOLUTION, BlockInverse, System

# A sample's pull on a cubic spline falls by a factor of 3.7 with each knot.
SPLINE_REACH = 8
_DENSE_GAPS = 1024
_SHIFTS = 64


class TrialErrors(NamedTuple):
    """Mean square errors: of the fill, of a cubic spline, and of the signal's mean."""

    fill: float
    spline: float
    silence: float


def longest_run(gaps: np.ndarray) -> int:
    """The most gaps in a row."""
    edges = np.flatnonzero(np.diff(gaps, prepend=-2, append=-2) != 1)
    return int(np.diff(edges).max(initial=0))


def shifts(gaps: np.ndarray) -> Iterator[int]:
    """Moves that take each run of gaps clear of itself, the shortest first: signals change."""
    run = longest_run(gaps)
    for count in range(1, _SHIFTS // 2 + 1):
        # Uneven steps, so as not to keep pace with a periodic pattern or signal.
        distance = count * (run + 2) + count * count // 4
        yield from (distance, -distance)


def score(x: np.ndarray, hidden: np.ndarray, scored: np.ndarray, errors: np.ndarray) -> TrialErrors:
    """A fill's `errors` at `hidden[scored]`, beside those of its rivals. `x` has no mean."""
    near = np.zeros(len(x), bool)
    for step in range(-SPLINE_REACH, SPLINE_REACH + 1):
        near[np.clip(hidden + step, 0, len(x) - 1)] = True
    near[hidden] = False
    knots, truth = np.flatnonzero(near), x[hidden[scored]]
    spline = CubicSpline(knots, x[knots])(hidden[scored]) if len(knots) > 1 else 0
    parts = errors[scored], spline - truth, truth
    return TrialErrors(*(float(np.mean(np.abs(part) ** 2)) for part in parts))


def pooled(
    scores: Sequence[TrialErrors | None], sizes: Sequence[int] | None = None
) -> TrialErrors | None:
    """The mean of the scores that there are, weighted by their `sizes`."""
    kept = [index for index, each in enumerate(scores) if each is not None]
    if not kept:
        return None
    weights = None if sizes is None else [sizes[index] for index in kept]
    return TrialErrors(
        *np.average(np.array([scores[index] for index in kept]), 0, weights).tolist()
    )


def of_band(system: System, u: np.ndarray) -> TrialErrors | None:
    """The errors of the band-limited model, whose matrix is the same wherever the gaps move."""
    gaps, n, x = system.gaps, system.band.n, system.filled(u)
    missing = system.filled(system.zeros() + 1) != system.known
    push, ridge = -system.outside(x) - system.ridge * x, max(system.ridge, RESOLUTION)
    if len(gaps) <= _DENSE_GAPS:
        matrix = np.eye(len(gaps)) * (1 + ridge) - system.matrix(_DENSE_GAPS, "direct")
        factors = scipy.linalg.lu_factor(matrix)

        def solve(right: np.ndarray) -> np.ndarray:
            return scipy.linalg.lu_solve(factors, right)
    else:
        operator, inverse = (
            scipy.sparse.linalg.LinearOperator((len(gaps),) * 2, product, dtype=x.dtype)
            for product in (lambda v: system.complement(v) + ridge * v, BlockInverse(system))
        )

        def solve(right: np.ndarray) -> np.ndarray:
            return scipy.sparse.linalg.cg(operator, right, rtol=1e-3, maxiter=50, M=inverse)[0]

    centred = x - x[~missing].mean()

    def trials() -> Iterator[TrialErrors]:
        for shift in shifts(gaps):
            hidden = (gaps + shift) % n
            # A spline has no way round from the end to the start.
            scored = ~missing[hidden] & (hidden == gaps + shift)
            if scored.any():
                yield score(centred, hidden, scored, solve(push[hidden]))

    wanted = int(np.clip(256 * longest_run(gaps) // len(gaps), 2, 24 if len(gaps) > 2 else 48))
    return pooled(list(islice(trials(), wanted)))
