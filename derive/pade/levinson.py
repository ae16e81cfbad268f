"""Levinson and Schur: Algorithms 1 to 3 of Zhang and Duhamel, and their symmetric savings.

`c[0..2n]` are the diagonals of the matrix `c[n + i - j]`. These loops also compile under Numba,
where `watch` is None and a zero pivot gives NaN. Like the other recursions, they are printed as
C by `numeric.emit.loops`, and so keep to the Python that it knows.
"""

from typing import Any

import numpy as np


def pivot(value: Any, watch: Any, step: int, n: int) -> Any:
    """`value`, which is about to divide. Numba would raise on a complex zero, and leak."""
    if watch is not None:
        return watch.pivot(value, step, n, step)
    return value if value else value + np.nan


def rotate(a: np.ndarray, b: np.ndarray, ka: Any, kb: Any) -> None:
    """One lattice section, in place."""
    for j in range(len(a)):
        a[j], b[j] = a[j] + ka * b[j], b[j] + kb * a[j]


def sweep(
    a: np.ndarray, b: np.ndarray, ka: Any, kb: Any, for_a: np.ndarray, for_b: np.ndarray
) -> tuple[Any, Any]:
    """A lattice section and, in the same loop, the scalar products of the next step."""
    beta_a = beta_b = ka * 0
    for j in range(len(a)):
        new_a, new_b = a[j] + ka * b[j], b[j] + kb * a[j]
        a[j], b[j] = new_a, new_b
        beta_a, beta_b = beta_a + new_a * for_a[j], beta_b + new_b * for_b[j]
    return beta_a, beta_b


def levinson(c: np.ndarray, watch: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, Any]:
    """Algorithm 1: both predictors, the rows `Ka` and `Kb`, and alpha."""
    n = len(c) // 2
    falling = c[::-1].copy()
    # b grows leftwards from its end, so that its product by z moves nothing.
    a, b = np.zeros(n + 1, c.dtype), np.zeros(n + 1, c.dtype)
    a[0] = b[n] = 1
    reflection = np.zeros((2, n), c.dtype)
    alpha, beta_a, beta_b = c[n], falling[n - 1], c[n - 1]
    for i in range(1, n + 1):
        if watch is not None:
            _visit(watch, n, a[:i], b[n + 1 - i :])
        alpha = pivot(alpha, watch, i, n)
        ka, kb = -beta_a / alpha, -beta_b / alpha
        reflection[0, i - 1], reflection[1, i - 1] = ka, kb
        alpha = alpha + beta_b * ka
        if i < n:
            for_a, for_b = falling[n - 1 - i :], falling[n + 1 :]
            beta_a, beta_b = sweep(a[: i + 1], b[n - i :], ka, kb, for_a, for_b)
        else:
            rotate(a, b, ka, kb)
    if watch is not None:
        _visit(watch, n, a, b)
    return a, b, reflection, alpha


def schur(u: np.ndarray, v: np.ndarray, watch: Any) -> np.ndarray:
    """Algorithm 2: the rows `Ka` and `Kb`, with no scalar product. Start from `u = v = c`."""
    n = len(u) // 2
    p, p_bar = u[:n].copy(), v[1 : n + 1].copy()
    q, q_bar = u[n : 2 * n].copy(), v[n + 1 :].copy()
    reflection = np.zeros((2, n), u.dtype)
    for i in range(n):
        ka = -q_bar[i] / pivot(q[0], watch, i + 1, n)
        kb = -p[n - 1 - i] / pivot(p_bar[n - 1], watch, i + 1, n)
        shorten(p[: n - i], p_bar[i:], ka, kb)
        shorten(q[: n - i], q_bar[i:], ka, kb)
        reflection[0, i], reflection[1, i] = ka, kb
    return reflection


def shorten(u: np.ndarray, v: np.ndarray, ka: Any, kb: Any) -> None:
    """A lattice section that skips the last of `u` and the first of `v`: no step reads them."""
    last = len(u) - 1
    if last:
        u[0], v[last] = u[0] + kb * v[0], v[last] + ka * u[last]
        rotate(v[1:last], u[1:last], ka, kb)


def lattice(reflection: np.ndarray, a0: int, b0: int, watch: Any) -> tuple[np.ndarray, np.ndarray]:
    """The second pass of Algorithm 3: the predictors that grow from two constants."""
    n = reflection.shape[1]
    a, b = np.zeros(n + 1, reflection.dtype), np.zeros(n + 1, reflection.dtype)
    a[0], b[n] = a0, b0
    for i in range(n + 1):
        if i:
            rotate(a[: i + 1], b[n - i :], reflection[0, i - 1], reflection[1, i - 1])
        if watch is not None:
            _visit(watch, n, a[: i + 1], b[n - i :])
    return a, b


def mirror(new: np.ndarray, a: np.ndarray, k: Any, for_a: Any, hermitian: Any) -> Any:
    """`sweep` where the backward predictor is `a` reversed, and conjugated if `hermitian`."""
    beta, last = k * 0, len(a) - 1
    for j in range(len(a)):
        partner = a[np.uint64(last - j)]  # unsigned: Numba then need not allow for wrapping
        value = a[j] + k * (partner if hermitian is None else partner.conjugate())
        new[j] = value
        beta = beta + value * for_a[j]
    return beta


def symmetric_levinson(
    lags: np.ndarray, floor: Any, watch: Any
) -> tuple[np.ndarray, np.ndarray, Any, int]:
    """Algorithm 1 on `lags = c[n:]`, at half the cost: `a`, `Ka`, alpha and the order reached.

    With a `floor`, the matrix is Hermitian and the run stops once its Rayleigh quotient at `a`
    is no larger: the next pivot would be rounding error. A negative floor never stops it.
    """
    n = len(lags) - 1
    falling = lags[::-1].copy()
    a, reflection = np.zeros(n + 1, lags.dtype), np.zeros(n, lags.dtype)
    a[0] = 1
    spare, nothing = a.copy(), np.zeros(n + 1, lags.dtype)
    alpha, beta = lags[0], falling[n - 1]
    for i in range(1, n + 1):
        if watch is not None:
            _visit(watch, n, a[:i], a[:i][::-1])
        if floor is not None:  # noqa: SIM102 (Numba prunes this branch only if it stands alone)
            if floor >= 0 and alpha.real <= floor * energy(a[:i]):
                return a, reflection, alpha, i - 1
        k = reflection[i - 1] = -beta / pivot(alpha, watch, i, n)
        alpha = alpha + beta * k if floor is None else alpha + (beta.conjugate() * k).real
        if i < n:
            beta = mirror(spare, a[: i + 1], k, falling[n - 1 - i :], floor)
        else:
            mirror(spare, a, k, nothing, floor)
        a, spare = spare, a
    if watch is not None:
        _visit(watch, n, a, a[::-1])
    return a, reflection, alpha, n


def symmetric_schur(lags: np.ndarray, watch: Any) -> tuple[np.ndarray, np.ndarray]:
    """Algorithm 3 on `lags = c[n:]`, at half the cost: `a` and `Ka`."""
    n = len(lags) - 1
    q, q_bar = lags[:n].copy(), lags[1:].copy()
    a, reflection = np.zeros(n + 1, lags.dtype), np.zeros(n, lags.dtype)
    for i in range(n):
        k = reflection[i] = -q_bar[i] / pivot(q[0], watch, i + 1, n)
        shorten(q[: n - i], q_bar[i:], k, k)
    a[0] = 1
    for i in range(n + 1):
        if i:
            a[: i + 1] += a[i::-1] * reflection[i - 1]
        _visit(watch, n, a[: i + 1], a[i::-1])
    return a, reflection


def energy(x: np.ndarray) -> Any:
    """The sum of squared magnitudes."""
    total = 0.0
    for j in range(len(x)):
        total = total + (x[j] * x[j].conjugate()).real
    return total


def _visit(watch: Any, n: int, a: np.ndarray, b: np.ndarray) -> None:
    watch.visit(n - 1, len(b) - 1, b)
    watch.visit(n, len(a) - 1, a)
