"""How often the estimators are silently wrong, and how often they warn on good data."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.signal
from scipy.interpolate import CubicSpline

import tapsmith as ts
from benchmarks.harness import Table
from tapsmith.explore.bandlimited import random_signal

_TURNS = 2 * np.pi * np.arange(6) / 6
_RING = 0.25 * np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
_LINE = np.column_stack([0.5 * np.arange(6), np.zeros(6)])
_COLOURS = {
    "AR(1), 0.5": ([1], [1, -0.5]),
    "AR(1), 0.9": ([1], [1, -0.9]),
    "`butter(4, 1/3)`": scipy.signal.butter(4, 1 / 3),
}


def tables() -> Iterator[Table]:
    yield Table(
        "The order of random sums of damped cosines",
        "`ts.fit_exponentials(x)` on one to six cosines at random frequencies, in 32 to 512 "
        "samples, with amplitudes over 30 dB that each fall by up to 8 nepers, in white noise. A "
        "fit is poor if its RMS residual is over 1.35 times the true noise. Where the order found "
        "is not the true one, the fit is worse if giving the true one lowers `.noise` 1.35 times. "
        "Every tenth signal is also fitted with the order found, which is worse if it leaves 2% "
        "more. A false warning is one on a fit of the true order.",
        (
            *("noise, below the weakest amplitude", "signals", "true order", "poor"),
            *("silently poor", "silently worse", "given order worse", "warned", "falsely"),
        ),
        [_orders(1000, 10, 30), _orders(300, 0, 10), _orders(300, 10, 30, longest=32)],
    )
    yield Table(
        "A ring-down in coloured noise",
        "`ts.fit_exponentials` on exp(-n/400) cos(0.05 n) in 600 samples, plus 0.03 times white "
        "noise through a filter. An interval is 1.96 standard errors each way, on the mode nearest "
        "to the true one, and counts over its frequency, damping, amplitude and phase.",
        ("noise", "order", "runs", "true order", "95% intervals that cover, %"),
        [
            _ring_downs(name, order, 40)
            for name in _COLOURS
            for order in ((None,) if name == "AR(1), 0.5" else (None, 2))
        ],
    )
    yield Table(
        "Counting directions",
        "`ts.find_directions(x, array)` with six sensors, on a ring of radius 1/4 or a line at "
        "half a wavelength. Clean scenes have one or two sources within 15 dB, coherent in a third "
        "of them, 20 to 500 snapshots and noise 15 to 35 dB down. The others have one source and "
        "500 snapshots, and diffuse noise 10 dB down or white noise 20 dB down.",
        ("scene", "runs", "right count", "warned", "silently too many"),
        [_directions("clean", 120), _directions("diffuse", 10), _directions("5% errors", 6)],
    )
    yield Table(
        "Errors of filled gaps",
        "`ts.fill_missing` on one gap in 4,096 samples. The resonant signal is white noise through "
        "three resonances, filled without a band. The other is flat up to the cutoff 0.2, in noise "
        "40 dB down, and is filled with that cutoff and `regularization='auto'`.",
        ("signal", "gap", "runs", "median error / spline's", "estimate within 3 times", "warned"),
        [_gaps(name, gap, 50) for name in ("resonant", "band-limited") for gap in (4, 16)],
    )


def _caught(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, bool]:
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always", ts.TapsmithWarning)
        return function(*arguments, **options), bool(seen)


def _tally() -> Counter[str]:
    # An empty Counter would take NumPy's booleans as they are, and those do not add.
    return Counter(right=0)


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def _orders(signals: int, least: int, most: int, longest: int = 512) -> list[object]:
    tally = _tally()
    for seed in range(signals):
        rng = np.random.default_rng([most, seed])
        length, count = round(2 ** rng.uniform(5, np.log2(longest))), int(rng.integers(1, 7))
        n, sizes = np.arange(length)[:, None], 10 ** -rng.uniform(0, 1.5, count)
        waves = np.cos(2 * np.pi * (rng.uniform(0.02, 0.48, count) * n + rng.random(count)))
        sigma = sizes.min() * 10 ** (-rng.uniform(least, most) / 20)
        x = waves * np.exp(-n * rng.uniform(0, 8, count) / length) @ sizes
        x += rng.normal(0, sigma, length)
        fit, warned = _caught(ts.fit_exponentials, x)
        right, poor = fit.order == 2 * count, _rms(fit.residual) > 1.35 * sigma
        tally.update(right=right, poor=poor, silent=poor and not warned)
        tally.update(warned=warned, false=warned and right)
        if not (right or warned):
            tally["worse"] += fit.noise > 1.35 * _caught(ts.fit_exponentials, x, 2 * count)[0].noise
        if seed % 10 == 0:
            tally["given"] += _caught(ts.fit_exponentials, x, fit.order)[0].noise > 1.02 * fit.noise
    names = ("right", "poor", "silent", "worse", "given", "warned", "false")
    label = f"{least} to {most} dB" + ", 32 samples only" * (longest == 32)
    return [label, signals, *(int(tally[name]) for name in names)]


def _ring_downs(name: str, order: int | None, runs: int) -> list[object]:
    n, right, covered = np.arange(600), 0, 0
    truth = {"frequency": 0.05 / (2 * np.pi), "damping": 1 / 400, "amplitude": 1, "phase": 0}
    for white in np.random.default_rng(0).normal(0, 0.03, (runs, 600)):
        x = np.exp(-n / 400) * np.cos(0.05 * n) + scipy.signal.lfilter(*_COLOURS[name], white)
        fit = _caught(ts.fit_exponentials, x, order)[0]
        right += fit.order == 2
        if fit.order:
            k = np.argmin(abs(fit.modes.frequency - truth["frequency"]))
            for key, value in truth.items():
                error = getattr(fit.modes, f"{key}_error")[k]
                covered += abs(getattr(fit.modes, key)[k] - value) < 1.96 * error
    return [name, "given" if order else "found", runs, right, round(25 * covered / runs)]


def _directions(scene: str, runs: int) -> list[object]:
    rng, tally = np.random.default_rng(0), _tally()

    def gaussian(*shape: int) -> np.ndarray:
        return rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5

    for run in range(runs):
        clean = scene == "clean"
        array = _RING if scene == "diffuse" or run % 2 else _LINE
        count, snapshots = (rng.integers(1, 3), rng.choice([20, 100, 500])) if clean else (1, 500)
        angles = np.radians(np.array([55, 125])[:count] + rng.uniform(-15, 15, count))
        vectors = np.exp(2j * np.pi * array @ [np.cos(angles), np.sin(angles)])
        sizes = 10 ** -(rng.uniform(0, 0.75, (count, 1)) * clean)
        x = vectors @ (sizes * gaussian(1 if run % 3 == 0 else count, snapshots))
        noise = gaussian(6, snapshots) * (10 ** -rng.uniform(0.75, 1.75) if clean else 0.1)
        if scene == "diffuse":
            apart = np.linalg.norm(array[:, None] - array, axis=2)
            noise = np.linalg.cholesky(10 * np.sinc(2 * apart)) @ noise
        elif not clean:
            x *= np.exp(0.05 * 2**0.5 * gaussian(6, 1))
        found, warned = _caught(ts.find_directions, x + noise, array)
        extra = len(found.angles) - count
        tally.update(right=extra == 0, warned=warned, silent=extra > 0 and not warned)
    return [scene, runs, *(int(tally[name]) for name in ("right", "warned", "silent"))]


def _gaps(name: str, gap: int, runs: int) -> list[object]:
    rng, rows, gaps = np.random.default_rng(gap), [], np.arange(2048, 2048 + gap)
    known = np.delete(np.arange(4096), gaps)
    resonances = np.poly(0.97 * np.exp(1j * np.array([0.5, -0.5, 1.4, -1.4, 2.3, -2.3])))
    for _ in range(runs):
        white, options = rng.normal(size=4096), dict[str, Any]()
        x = scipy.signal.lfilter([1], resonances, white)
        if name == "band-limited":
            x = random_signal(4096, cutoff=0.2, rng=rng) + white / 100
            options = {"cutoff": 0.2, "regularization": "auto"}
        marked = np.ma.masked_array(x, np.isin(np.arange(4096), gaps))
        result, warned = _caught(ts.fill_missing, marked, **options)
        error, spline = (
            _rms(fill - x[gaps])
            for fill in (result.signal[gaps], CubicSpline(known, x[known])(gaps))
        )
        rows.append((error, spline, 1 / 3 < result.error / error < 3, warned))
    errors, splines, within, warnings_ = np.transpose(rows)
    ratio = float(np.median(errors) / np.median(splines))
    return [name, gap, runs, ratio, int(within.sum()), int(warnings_.sum())]
