"""Levinson-type recursions on one sequence of polynomials, three terms at a time."""

from typing import Any

import numpy as np

from derive.pade.polynomials import add, coefficient, padded, shift, unit
from derive.pade.watch import Outcome, Watch


def one_pass(c: np.ndarray, watch: Watch) -> Outcome:
    """The forward predictor along row `n`: `a' = (1 + gamma z) a + delta z a_old`."""
    n = len(c) // 2
    old, a, before = c[:0], unit(c), (0, 0)
    watch.visit(n, 0, a)
    for k in range(n):
        residuals = coefficient(a, c, n), coefficient(a, c, n + k + 1)
        weights, before = _weights(*residuals, before, watch, n, k), residuals
        old, a = a, _next(old, a, *weights)
        watch.visit(n, k + 1, a)
    return Outcome(a)


def two_pass(c: np.ndarray, watch: Watch) -> Outcome:
    """The same, its weights read from the parts of `C a` below and above its run of zeros."""
    n = len(c) // 2
    below, above = c[1 : n + 1], c[n + 1 :]
    old_below, old_above = np.zeros((2, n + 1), c.dtype)
    steps, before = [], (0, 0)
    for k in range(n):
        residuals = below[-1], above[0]
        gamma, delta = _weights(*residuals, before, watch, n, k)
        steps.append((gamma, delta))
        before = residuals
        old_below, below = below, below[1:] + below[:-1] * gamma + old_below[1:-1] * delta
        old_above, above = above, above[1:] + above[:-1] * gamma + old_above[1:-1] * delta
    old, a = c[:0], unit(c)
    watch.visit(n, 0, a)
    for gamma, delta in steps:
        old, a = a, _next(old, a, gamma, delta)
        watch.visit(n, len(a) - 1, a)
    return Outcome(a)


def split(c: np.ndarray, watch: Watch) -> Outcome:
    """Delsarte and Genin's split Levinson, for a symmetric matrix.

    Its polynomials `p = a + z b` are symmetric, so only half of each is computed. They are no
    Padé denominators: the run meets the table only at its end.
    """
    n = len(c) // 2
    lags = c[n:]
    old, p = np.full(1, 2, c.dtype), np.ones(2, c.dtype)
    tau, growth = lags[0], 0
    for k in range(1, n + 1):
        half, pairs = k // 2 + 1, (k + 1) // 2
        folded = add(lags[:half], lags[k::-1][:pairs])
        new_tau = p[:half].dot(folded)
        weight = new_tau / watch.pivot(tau, k, n, k)
        growth = 2 - (weight if k == 1 else weight / watch.pivot(growth, k, n, k))
        left = add(p[: pairs + 1], shift(p[:pairs] - old[:pairs] * weight))
        old, p, tau = p, np.concatenate((left, left[:half][::-1])), new_tau
    # (1 - z) a = p - growth z p_old
    scaled = old[: n // 2 + 1] * growth
    scaled = np.concatenate((scaled, scaled[: (n + 1) // 2][::-1]))
    a = np.cumsum(p[: n + 1] - padded(shift(scaled), n + 1))
    watch.visit(n, n, a)
    return Outcome(a, a[::-1])


def _weights(alpha: Any, beta: Any, before: Any, watch: Watch, n: int, k: int) -> tuple[Any, Any]:
    """The weights that cancel `alpha` and `beta`, the coefficients beside the zeros of `C a`."""
    watch.pivot(alpha, k + 1, n, k + 1)
    if k == 0:
        return -beta / alpha, 0
    delta = -beta / watch.pivot(before[1], k + 1, n + 1, k)
    return -(delta * before[0]) / alpha, delta


def _next(old: np.ndarray, a: np.ndarray, gamma: Any, delta: Any) -> np.ndarray:
    return add(a, shift(add(a * gamma, old * delta)))
