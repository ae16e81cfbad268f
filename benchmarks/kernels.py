"""Compiled batches against the same function looped under Numba, and what compiling costs."""

import functools
import os
import statistics
import tempfile
import time
from collections.abc import Iterator
from unittest import mock

import numba
import numpy as np

import tapsmith as ts
from benchmarks.harness import Table, best_times, duration, ratio
from numeric.pade import lanes

BATCH = 4096


def levinson(r, _, a, __):
    a[0] = 1
    error = r[0]
    for i in range(1, len(r)):
        total = r[i]
        for j in range(1, i):
            total = total + a[j] * r[i - j]
        k = -total / error
        for j in range(1, i // 2 + 1):
            a[j], a[i - j] = a[j] + k * a[i - j], a[i - j] + k * a[j]
        a[i] = k
        error = error + k * total


def bjorck_pereyra(z, b, x, _):
    n = len(b)
    for i in range(n):
        x[i] = b[i]
    for k in range(n - 1):
        for i in range(n - 1, k, -1):
            x[i] = x[i] - z[k] * x[i - 1]
    for k in range(n - 2, -1, -1):
        for i in range(k + 1, n):
            x[i] = x[i] / (z[i] - z[i - k - 1])
        for i in range(k, n - 1):
            x[i] = x[i] - x[i + 1]


def cholesky_solve(matrix, b, x, low):
    n = len(b)
    for j in range(n):
        x[j] = b[j]
        for i in range(j, n):
            low[i, j] = matrix[i, j]
            for k in range(j):
                low[i, j] = low[i, j] - low[i, k] * low[j, k]
            low[i, j] = np.sqrt(low[j, j]) if i == j else low[i, j] / low[j, j]
    for i in range(n):
        for k in range(i):
            x[i] = x[i] - low[i, k] * x[k]
        x[i] = x[i] / low[i, i]
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            x[i] = x[i] - low[k, i] * x[k]
        x[i] = x[i] / low[i, i]


def quaternion_product(p, q, r, _):
    r[0] = p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3]
    r[1] = p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2]
    r[2] = p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1]
    r[3] = p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0]


def _plain(body):
    """The function as one would write it: it makes its own result, and its scratch space."""
    if body.__name__ == "levinson":

        def of_one(x):
            out = np.zeros_like(x)
            body(x, x, out, x)
            return out

        return of_one
    needs_scratch = body.__name__ == "cholesky_solve"

    def of_two(x, y):
        out = np.zeros_like(y)
        body(x, y, out, np.zeros_like(x) if needs_scratch else x)
        return out

    return of_two


@functools.cache
def _under_numba(body):
    """Compiled loops over a batch: of the plain function, and of its body with no allocation."""
    jit = numba.njit(fastmath={"contract"}, error_model="numpy")
    inner, single = jit(body), body is levinson
    plain = jit(_plain(inner))
    call = jit((lambda x, y: plain(x)) if single else lambda x, y: plain(x, y))

    def same(x, y):
        out = np.empty_like(y)
        for k in range(len(y)):
            found = call(x[k], y[k])
            for j in range(len(found)):
                out[k, j] = found[j]
        return out

    def tuned(x, y):
        out, scratch = np.empty_like(y), x[0].copy()
        for k in range(len(y)):
            inner(x[k], y[k], out[k], scratch)
        return out

    return jit(same), jit(tuned)


def _lags(rng, count, order):
    x = rng.standard_normal((count, 4 * order))
    return np.stack([(x[:, k:] * x[:, : 4 * order - k]).sum(1) for k in range(order + 1)], 1)


def batches() -> Table:
    rng, rows, gains = np.random.default_rng(0), [], []
    square = rng.standard_normal((BATCH, 4, 4))
    definite = square @ square.swapaxes(1, 2) + np.eye(4)
    cases = [(f"Levinson, order {n}", levinson, [_lags(rng, BATCH, n)]) for n in (4, 10, 16, 32)]
    for n in (4, 8, 16):
        poles = np.linspace(-1, 1, n) + rng.uniform(-0.02, 0.02, (BATCH, n))
        cases += [(f"Björck-Pereyra, {n}", bjorck_pereyra, [poles, rng.random((BATCH, n))])]
    cases += [("Cholesky solve, 4 x 4", cholesky_solve, [definite, rng.random((BATCH, 4))])]
    cases += [("Quaternion product", quaternion_product, list(rng.random((2, BATCH, 4))))]
    for title, body, arrays in cases:
        ours = ts.compile(_plain(body), [array.shape[1:] for array in arrays])
        same, tuned = (functools.partial(f, arrays[0], arrays[-1]) for f in _under_numba(body))
        calls = {"ours": functools.partial(ours, *arrays), "same": same, "tuned": tuned}
        assert all(abs(call() - same()).max() < 1e-8 * abs(same()).max() for call in calls.values())
        times = best_times(calls)
        gains.append([times[rival] / times["ours"] for rival in ("same", "tuned")])
        rows.append([title, 1e9 * times["ours"] / BATCH, *(ratio(gain, 1) for gain in gains[-1])])
    means = (statistics.geometric_mean(column) for column in zip(*gains, strict=True))
    rows.append(["Geometric mean", None, *(ratio(mean, 1) for mean in means)])
    method = (
        f"`ts.compile` of a plain function on {BATCH} instances in float64, against the same "
        "function under `numba.njit` in a compiled loop. That allocates for each instance, so the "
        "last column gives Numba the body alone, writing in place."
    )
    header = ["Function", "ns an instance", "Against Numba", "Against Numba in place"]
    return Table("Batches on lanes", method, header, rows)


def solvers() -> Table:
    rng, rows = np.random.default_rng(0), []
    lags, b = _lags(rng, 20_000, 16), rng.standard_normal((4096, 8, 1))
    calls = {
        "`yule_walker`, 20,000 frames of order 16": lambda: ts.yule_walker(lags, 16, lags=True),
        "`solve_toeplitz`, 4096 systems of 8 rows": lambda: ts.solve_toeplitz(lags[:4096, :8], b),
    }
    for title, call in calls.items():

        def alone(call=call):
            with mock.patch.object(lanes, "MIN_BATCH", 2**62):
                return call()

        times = best_times({"lanes": call, "alone": alone})
        rows.append([title, duration(times["lanes"]), ratio(times["alone"], times["lanes"])])
    method = "The whole call with its checks, against the same call with lanes switched off."
    return Table("Solvers on lanes", method, ["Call", "Time", "Against one at a time"], rows)


def costs() -> Table:
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, TAPSMITH_CACHE=folder),
    ):
        start = time.perf_counter()
        ts.compile(_plain(levinson), [34], "float32")
        cold = time.perf_counter() - start
    counts = ts.trace(_plain(levinson), [34]).counts
    kernel, (p, q) = ts.compile(_plain(quaternion_product), [4, 4]), np.ones((2, 4))
    out = np.empty(4)
    times = best_times({"new": lambda: kernel(p, q), "out": lambda: kernel(p, q, out=out)})
    rows = [
        [f"Compiling {counts.mults + counts.adds + counts.divs} operations", duration(cold)],
        ["A call on one quaternion", duration(times["new"])],
        ["The same with `out=`", duration(times["out"])],
    ]
    method = "Compiling includes tracing and the self-check, with an empty cache."
    return Table("What a kernel costs", method, ["Step", "Time"], rows)


def tables() -> Iterator[Table]:
    yield batches()
    yield solvers()
    yield costs()
