"""Choosing the solver, and the regularisation, for a system in doubles."""

from dataclasses import replace

import numpy as np

from derive.bandlimited.band import require_unique
from derive.errors import InputError
from numeric.bandlimited import holdout
from numeric.bandlimited.system import (
    EPS,
    RESOLUTION,
    GapSolution,
    Stop,
    System,
    conjugate_gradients,
    solve_directly,
)

_FEW_GAPS = 512
_RESCUE_GAPS = 2048


def solve(system: System, method: str, mu: float | None, stop: Stop) -> GapSolution:
    """Solve by the named method; "auto" is direct for few gaps, or where CG fails."""
    gaps = len(system.gaps)
    if method == "direct" or (method == "auto" and gaps <= _FEW_GAPS):
        solution = solve_directly(system)
    elif method in ("auto", "cg"):
        solution = conjugate_gradients(system, stop)
        failed = not (solution.resolved and (solution.converged or stop.max_iterations))
        if method == "auto" and failed and gaps <= _RESCUE_GAPS:
            solution = solve_directly(system)
    else:
        from numeric.bandlimited import stationary  # loads Numba

        solution = stationary.solve(system, method, mu, stop)
    if solution.floor < RESOLUTION and not system.ridge:
        require_unique(system.band, system.gaps)
    return solution


def estimate_ridge(system: System) -> float:
    """The ratio of noise to signal spectral density, as a fixed point of filling and measuring."""
    band, ridge = system.band, 1e-2
    for _ in range(12):
        u = solve(replace(system, ridge=ridge), "auto", None, Stop(1e-6)).u
        noise = system.noise(u)
        if noise is None:
            raise InputError(
                "regularization='auto' needs more known samples than bins, to measure the noise: "
                "give a number"
            )
        density = float(np.linalg.norm(system.filled(u))) ** 2 / band.size
        before, ridge = ridge, max(noise**2 / (density or 1), EPS**2)
        if 0.8 < ridge / before < 1.25:
            break
    return ridge


def errors_of(system: System, u: np.ndarray) -> holdout.TrialErrors | None:
    """The errors that the fill `u` may be expected to have.

    At the ends it joins the record's last samples to its first. No trial can show whether they
    belong together, so there it is held against a prediction that does not assume so.
    """
    errors, gaps, n = holdout.of_band(system, u), system.gaps, system.band.n
    reach = n // (n - system.band.size) + n // system.band.size
    ends = np.minimum(gaps, n - 1 - gaps) < reach
    if errors is None or not ends.any():
        return errors
    from numeric.bandlimited import autoregressive  # loads Numba

    # Whole runs: the last of a gap that starts at an end is as doubtful as the first.
    runs = np.cumsum(np.diff(gaps, prepend=-2) > 1)
    ends = np.isin(runs, runs[ends])
    if n - ends.sum() < 8 * autoregressive.MIN_KNOWN or ends.sum() > autoregressive.MAX_RUN:
        return errors
    other = autoregressive.restore(system.filled(u), gaps[ends], None)
    apart = float(np.mean(np.abs(other.u - u[ends]) ** 2))
    if other.errors is None or apart < 16 * other.errors.fill:
        return errors
    return errors._replace(fill=max(errors.fill, apart * float(ends.mean())))
