"""Fitting exponentials, against ESPRIT on a dense SVD."""

import time
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.linalg
import scipy.signal

import tapsmith as ts
from benchmarks.harness import Table, best_times, duration, ratio
from tapsmith.explore.exponentials import estimate_poles

_ORDER = 10


def tables() -> Iterator[Table]:
    yield Table(
        "Ten poles, against dense ESPRIT",
        "Ten damped poles (five pairs in real data) in noise at 0.1 of one amplitude. The peer is "
        "`scipy.linalg.svd` of the same square Hankel matrix, then least squares. `estimate_poles` "
        "does that same job. `fit_exponentials` also groups, polishes, and finds amplitudes and "
        "standard errors; without an order it chooses one too. Errors are the RMS distance to "
        "the true poles.",
        ("samples", "call", "dense", "tapsmith", "speed-up", "dense error", "our error"),
        [
            row
            for case in ((64, False), (512, False), (4096, True), (4096, False))
            for row in _against_dense(*case)
        ],
    )
    yield Table(
        "Long records",
        "`fit_exponentials(x, 10)` on the same complex signal, run once under `tracemalloc`. The "
        "dense Hankel matrix alone would take 4 N² bytes.",
        ("samples", "time", "peak memory, MB", "peak / (16 · samples · order)", "error"),
        [_long(2**power) for power in (16, 18, 20)],
    )
    yield Table(
        "Records that are no sum of a few exponentials",
        "`fit_exponentials` beside `estimate_poles`, our own ESPRIT, at the same order, each run "
        "once. Echoes are two complex Gaussian pulses. The piano note is synthetic: 40 stretched "
        "partials of three strings each, an attack and a hammer's thump, in 16 bits. The target is "
        "under 1 s or 5 times ESPRIT with an order, and under 5 s without.",
        ("record", "samples", "order", "ESPRIT", "fit", "residual / signal"),
        [_hard(*case) for case in _hard_cases()],
    )


def _hard_cases() -> Iterator[tuple[str, np.ndarray, int | None]]:
    for count, order in (100, 12), (400, 20), (2048, 20):
        t = np.arange(count) * 20 / count
        pulses = np.exp(-((t / 0.6) ** 2)) + 0.5 * np.exp(-(((t - 8) / 0.6) ** 2))
        yield "echoes", pulses * np.exp(-2j * t), order
    yield "chirp", np.exp(1e-4j * np.arange(2048) ** 2), 20
    yield "complex noise", np.random.default_rng(0).normal(size=(2048, 2)) @ [1, 1j], 20
    yield "piano", _piano()[:2048], 20
    yield "piano", _piano(), None


def _piano() -> np.ndarray:
    rng, t, k = np.random.default_rng(0), np.arange(8192) / 44100, np.arange(1, 41)[:, None, None]
    detuning, sizes, losses, phases = rng.random((4, 40, 3, 1))
    pitches = 220 * k * np.sqrt(1 + 4e-4 * k**2) * (1 + 2e-3 * detuning)
    strings = np.exp(-t * (1 + k * (0.3 + losses))) * np.cos(2 * np.pi * (pitches * t + phases))
    x = (np.sin(np.pi * k / 8.3) / k**1.5 * (1 + sizes) * strings).sum(axis=(0, 1))
    thump = scipy.signal.lfilter(*scipy.signal.butter(2, 0.03), rng.normal(size=len(t)))
    x = x * (1 - np.exp(-t / 0.003)) + thump * np.exp(-t / 0.03) + rng.normal(0, 2e-4, len(t))
    return np.round(3e4 * x / abs(x).max()) / 2**15


def _hard(name: str, x: np.ndarray, order: int | None) -> list[object]:
    with warnings.catch_warnings(action="ignore", category=ts.TapsmithWarning):
        start = time.perf_counter()
        fit = ts.fit_exponentials(x, order)
        middle = time.perf_counter()
        estimate_poles(x, fit.order)
        times = time.perf_counter() - middle, middle - start
    left = float(np.linalg.norm(fit.residual) / np.linalg.norm(x))
    return [name, len(x), order or f"{fit.order}, found", *map(duration, times), left]


def _signal(count: int, real: bool) -> tuple[np.ndarray, np.ndarray]:
    rng, n = np.random.default_rng(0), np.arange(count)
    turns = (np.arange(_ORDER) + rng.uniform(0.3, 0.7, _ORDER)) / _ORDER
    poles = np.exp(2j * np.pi * turns - rng.uniform(0, 2, _ORDER) / count)
    if real:
        poles[_ORDER // 2 :] = poles[: _ORDER // 2].conj()
    x = sum(np.exp(np.log(pole) * n) for pole in poles)
    noise = rng.normal(0, 0.1, (count, 2))
    return (x.real + noise[:, 0] if real else x + noise @ [1, 1j] / 2**0.5), poles


def _dense(x: np.ndarray) -> np.ndarray:
    rows = len(x) // 2 + 1
    hankel = scipy.linalg.hankel(x[:rows], x[rows - 1 :])
    signal = scipy.linalg.svd(hankel, full_matrices=False, check_finite=False)[0][:, :_ORDER]
    return np.linalg.eigvals(np.linalg.lstsq(signal[:-1], signal[1:])[0])


def _error(found: np.ndarray, poles: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.abs(found[:, None] - poles).min(axis=0) ** 2)))


def _against_dense(count: int, real: bool) -> Iterator[list[object]]:
    x, poles = _signal(count, real)
    calls = {
        "estimate_poles(x, 10)": partial(estimate_poles, x, _ORDER),
        "fit_exponentials(x, 10)": partial(ts.fit_exponentials, x, _ORDER),
        "fit_exponentials(x)": partial(ts.fit_exponentials, x),
    }
    start = time.perf_counter()
    theirs = _dense(x)
    dense = time.perf_counter() - start
    # A dense SVD that takes seconds is timed once.
    times = best_times(calls | ({"dense": partial(_dense, x)} if dense < 1 else {}))
    dense, error = times.get("dense", dense), _error(theirs, poles)
    assert _error(estimate_poles(x, _ORDER).poles, theirs) < error / 100
    for name, call in calls.items():
        ours = _error(call().poles, poles)
        assert ours < 1.5 * error
        label = f"{count} {'real' if real else 'complex'}"
        yield [
            label,
            f"`{name}`",
            duration(dense),
            duration(times[name]),
            ratio(dense, times[name]),
            error,
            ours,
        ]


def _long(count: int) -> list[object]:
    x, poles = _signal(count, real=False)
    tracemalloc.start()
    start = time.perf_counter()
    fit = ts.fit_exponentials(x, _ORDER)
    seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [
        count,
        duration(seconds),
        round(peak / 1e6),
        peak / (x.nbytes * _ORDER),
        _error(fit.poles, poles),
    ]
