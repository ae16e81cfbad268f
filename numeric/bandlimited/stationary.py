"""Ferreira's six iterations, and that of Papoulis and Gerchberg."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from derive.bandlimited import steps
from numeric import jit
from numeric.bandlimited.system import (
    EPS,
    RESOLUTION,
    BlockInverse,
    GapSolution,
    Stop,
    System,
    least_eigenvalue,
    mean_rate,
)
from numeric.interrupts import interruptible

MAX_GAPS = 2048
MAX_ITERATIONS = 10_000

_sweep = jit.compiled(steps.sweep, fast=True)


class Iteration(NamedTuple):
    """A step, the spectral radius of its matrix, and 1 - λmax(S)."""

    step: Callable[[np.ndarray], np.ndarray]
    rate: float
    floor: float
    relaxation: float | None


def prepare(system: System, method: str, mu: float | None) -> Iteration:
    """Set a method up, or refuse it if it would diverge."""
    shrink = 1 / (1 + system.ridge)
    if method == "papoulis-gerchberg":
        return _papoulis_gerchberg(system, shrink)
    scheme = steps.SCHEMES[method]
    s = system.matrix(MAX_GAPS, method)
    extremes = interruptible(np.linalg.eigvalsh)(s)[[0, -1]]
    least, greatest = np.clip(extremes, 0, 1 - EPS).tolist()
    spectrum = steps.EigenRange(least * shrink, greatest * shrink, s[0, 0].real * shrink)
    mu = steps.default_relaxation(method, spectrum) if mu is None else mu
    steps.require_convergence(method, spectrum, mu)
    matrix, weight = steps.splitting(scheme, s * shrink, mu)
    offset = system.residual(system.zeros()) * shrink * weight
    rate = _in_place_rate(matrix) if scheme.in_place else steps.rate(method, spectrum, mu)
    return Iteration(
        lambda u: steps.step(scheme, matrix, offset, u, _sweep),
        float(rate),
        1 - greatest,
        float(mu) if scheme.relaxes else None,
    )


def _papoulis_gerchberg(system: System, shrink: float) -> Iteration:
    floor = least_eigenvalue(system, BlockInverse(system))

    def outside(u: np.ndarray) -> np.ndarray:
        return system.outside(system.filled(u))[system.gaps]

    return Iteration(
        lambda u: steps.restore(outside, u) * shrink, (1 - floor) * shrink, floor, None
    )


def _in_place_rate(matrix: np.ndarray) -> float:
    lower = np.eye(len(matrix)) - np.tril(matrix, -1)
    whole = scipy.linalg.solve_triangular(lower, np.triu(matrix), lower=True)
    return float(np.abs(interruptible(np.linalg.eigvals)(whole)).max())


def solve(system: System, method: str, mu: float | None, stop: Stop) -> GapSolution:
    """Iterate from zero until the steps still to come, a geometric series, sum to under `tol`."""
    iteration = prepare(system, method, mu)
    most, slack = stop.max_iterations or MAX_ITERATIONS, max(1 - iteration.rate, EPS)
    u, moves, converged = system.zeros(), list[float](), False
    while len(moves) < most and not converged:
        before, u = u, iteration.step(u)
        moves.append(float(np.linalg.norm(u - before)))
        converged = moves[-1] <= max(stop.tol * slack, 4 * EPS) * system.scale(u)
        if stop.progress:
            stop.progress(len(moves), most)
    history = np.array(moves) / system.scale(u)
    clear = history[history > 100 * EPS]
    floor = iteration.floor + system.ridge
    return GapSolution(
        method,
        u,
        iteration.floor,
        resolved=floor > RESOLUTION,
        rounding=EPS / floor + (4 * EPS / slack if converged else 0),
        converged=converged,
        history=history,
        predicted_rate=iteration.rate,
        observed_rate=mean_rate(clear[(len(clear) - 1) // 2 :]),
        relaxation=iteration.relaxation,
    )
