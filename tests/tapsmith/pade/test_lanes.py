"""Large batches, which run on lanes, against the same systems one at a time and against SciPy."""

import itertools

import numpy as np
import pytest
import scipy.linalg

import tapsmith as ts
from numeric.emit import compiler
from numeric.emit.batch import MIN_BATCH
from numeric.pade import lanes
from tapsmith.explore.exponentials import pascal_vandermonde, solve_vandermonde

pytestmark = pytest.mark.skipif(not compiler.find_compiler(), reason="no C compiler")


def noise(shape, dtype=float):
    rng = np.random.default_rng(0)
    imaginary = 1j * rng.normal(size=shape) if np.dtype(dtype).kind == "c" else 0
    return (rng.normal(size=shape) + imaginary).astype(dtype)


def lags_of(x, order):
    n = x.shape[1]
    return np.stack([(x[:, k:] * x[:, : n - k].conj()).sum(1) / n for k in range(order + 1)], 1)


@pytest.mark.parametrize("dtype", ["float64", "float32", "complex128"])
def test_yule_walker_on_lanes_keeps_its_checks(dtype, monkeypatch):
    lags = lags_of(noise((MIN_BATCH + 5, 30), dtype), 3)
    huge = 1e30 if dtype == "float32" else 1e200
    lags[3], lags[4], lags[5] = 0, [2, 1, -1, -2], lags[5] * huge
    failed = lanes.fit(lags, float(np.finfo(dtype).eps), np.finfo(dtype).precision + 1)[-1]
    assert failed[3:5].all() and failed.sum() <= 3
    model = ts.yule_walker(lags, 3, lags=True)
    assert model.order[2:6].tolist() == [3, 0, 2, 3] and model.phi.dtype == dtype
    assert np.allclose(model.phi[9], scipy.linalg.solve_toeplitz(lags[9, :3], lags[9, 1:]), 1e-4)
    for bad, words in (
        ([1, 2, -1, 9], "no autocorrelation"),
        ([-1, 0, 0, 0], "lag 0"),
        ([1, np.nan, 0, 0], "700, 1"),
    ):
        with pytest.raises(ts.InputError, match=words):
            ts.yule_walker(np.insert(lags, 700, bad, axis=0), 3, lags=True)
    monkeypatch.setattr(lanes, "MIN_BATCH", 10**9)
    alone = ts.yule_walker(lags, 3, lags=True)
    for name in ("phi", "reflection", "variance", "order"):
        assert np.allclose(getattr(model, name), getattr(alone, name), 1e-5, 1e-6)


def test_samples_go_on_lanes_too():
    x = noise((MIN_BATCH, 20)) * 1e120
    model, alone = ts.yule_walker(x, 3), ts.yule_walker(x[:9], 3)
    assert np.allclose(model.phi[:9], alone.phi) and np.allclose(model.variance[:9], alone.variance)


@pytest.mark.parametrize("dtype", ["float64", "complex64"])
def test_toeplitz_on_lanes_keeps_its_checks(dtype):
    c, r, b = noise((3, MIN_BATCH, 3), dtype)
    c[7], r[7], c[8, 0], b[9] = [0, 1, 2], [0, 1, 2], 1e-13, 0
    c[10:30, 0] = np.logspace(-8, -12, 20)  # one refinement is too few for these
    assert lanes.solve(np.hstack((r[:, :0:-1], c)), b)[1].mean() < 0.1
    b = np.stack((b, b[:, ::-1]), axis=2)
    right = np.linalg.solve([scipy.linalg.toeplitz(*pair) for pair in zip(c, r, strict=True)], b)
    found = ts.solve_toeplitz((c, r), b)
    error = abs(found - right).max(axis=(1, 2))
    assert (
        found.dtype == dtype and (error <= 1e4 * np.finfo(dtype).eps * abs(right).max((1, 2))).all()
    )
    assert np.allclose(ts.solve_toeplitz((c, r), b[0, :, 0])[0], right[0, :, 0], 1e-3)
    c[500] = r[500] = 1
    with pytest.raises(ts.SingularError, match=r"system \[500\]"):
        ts.solve_toeplitz((c, r), b)


@pytest.mark.parametrize(("count", "counts"), [(MIN_BATCH, [1, 1, 1]), (7, [2, 1, 3])])
@pytest.mark.parametrize("dtype", [float, complex])
def test_vandermonde_batches(count, counts, dtype, caught):
    poles, right = (
        np.array([-1, 0.2, 1]) + noise((count, 3), dtype) / 20,
        noise((count, sum(counts))),
    )
    poles[::2] += 2
    values = np.array(
        [pascal_vandermonde(z, counts) @ a for z, a in zip(poles, right, strict=True)]
    )
    assert np.allclose(solve_vandermonde(poles, values, counts), right, atol=1e-7)
    assert np.allclose(solve_vandermonde(poles[1], values, counts)[1], right[1])
    poles[5, 1] = poles[5, 0] + 1e-15
    values[5] = pascal_vandermonde(poles[5], counts) @ right[5]
    assert "the first is [5]" in caught(solve_vandermonde, poles, values, counts)[1]
    poles[6, 2] = poles[6, 0]
    with pytest.raises(ts.SingularError, match=r"poles\[6, 2\]"):
        solve_vandermonde(poles, values, counts)


@pytest.mark.parametrize("turn", [1, np.exp(0.7j)])
def test_two_close_poles_are_found_wherever_they_stand(turn, caught):
    pairs = list(itertools.combinations(range(5), 2))
    poles = np.tile(turn * np.array([-0.9, -0.4, 0.3, 0.6, 1]), (len(pairs), 1))
    values = np.array([1.0, -2, 0.5, 3, 1])
    assert not caught(solve_vandermonde, poles, values)[1]
    for row, (i, j) in zip(poles, pairs, strict=True):
        row[j] = row[i] * (1 + 1e-14)  # one rounding moves this gap, and so the answer, by 1%
        assert "the system is too ill" in caught(solve_vandermonde, row, values)[1]
    assert "10 of 10 systems" in caught(solve_vandermonde, poles, values)[1]
    assert "1100 of 1100" in caught(solve_vandermonde, np.tile(poles, (110, 1)), values)[1]


def test_close_poles_are_judged_at_the_working_precision(caught):
    assert caught(solve_vandermonde, [1, 1 + 2**-48], [1, 2])[1]
    assert not caught(solve_vandermonde, [1, 1 + 2**-48], [1, 2], digits=30)[1]
    assert not caught(solve_vandermonde, [1, 1 + 2**-30], [1, 2])[1]
    cluster = 1 + 1e-7 * np.arange(3)
    assert caught(solve_vandermonde, cluster, np.vander(cluster, 3, True).sum(axis=0))[1]


def test_exact_vandermonde_batches():
    assert solve_vandermonde([[1, 2], [1, 3]], [2, 4], exact=True).tolist() == [[0, 2], [1, 1]]
