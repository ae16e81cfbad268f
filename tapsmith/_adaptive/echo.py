"""Echo cancellation between two files, a block of samples at a time."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive import checks
from derive.adaptive.forms import MAX_TAPS
from derive.adaptive.rules import RuleName
from derive.errors import InputError, warn
from numeric.adaptive.regularisation import EchoShare
from numeric.adaptive.stream import magnitudes
from tapsmith import _plots
from tapsmith._adaptive.filters import POINTS, draw_curve, mean_power_db, unwatched_filter
from tapsmith._files.options import Reading
from tapsmith._files.read import Signal, open_signal
from tapsmith._files.write import signal_writer, write_numbers

_CHUNK = 1 << 16
_ADDED = 0.1  # dB, from which the output counts as louder


@dataclass(frozen=True)
class EchoSettings:
    """The options of the `cancel` command."""

    taps: int
    rule: RuleName
    mu: float | None
    eps: float | None
    block: int | None
    trim: bool
    out: str | None
    weights: str | None
    plot: str | None


def cancel_files(
    far: str, mic: str, reading: Reading, settings: EchoSettings, report: Callable[[int, int], None]
) -> dict[str, Any]:
    """Write the files that `settings` asks for, and return a summary."""
    if settings.plot:
        _plots.check_picture_path(settings.plot)
    with ExitStack() as stack:
        played, heard = (stack.enter_context(open_signal(path, reading)) for path in (far, mic))
        samples, fs = _agree(far, played, mic, heard, trim=settings.trim)

        def pairs(size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
            files = _chunks(far, played, samples, size), _chunks(mic, heard, samples, size)
            return zip(*files, strict=True)

        options = _filter_options(settings)
        eps = [settings.eps] * heard.channels
        if settings.rule == "nlms" and settings.eps is None:
            shares = [EchoShare(options["taps"])] * heard.channels
            for x, d in pairs(_CHUNK):
                shares = [s.after(x[:, 0], column) for s, column in zip(shares, d.T, strict=True)]
            eps = [share.eps for share in shares]
        filters = [unwatched_filter(**options, eps=each) for each in eps]
        # The output takes its place last, so a failure anywhere leaves an old file alone.
        sink = settings.out and stack.enter_context(
            signal_writer(settings.out, fs=fs, channels=heard.channels, like=heard, frames=samples)
        )
        window = min(max(samples // POINTS, 1), _CHUNK)
        size, done, curves = _CHUNK // window * window, 0, []
        for x, d in pairs(size):
            results = [f.process(x[:, 0], column) for f, column in zip(filters, d.T, strict=True)]
            e = np.stack([result.e for result in results], axis=1)
            if sink:
                sink.write(e)
            (times, before), (_, after) = (mean_power_db(_mixed(v), window) for v in (d, e))
            curves.append(np.stack([times + done, before, after]))
            done += len(x)
            report(done, samples)
        times, before, after = np.concatenate(curves, axis=1)
        if settings.weights:
            paths = np.stack([f.weights for f in filters], axis=1)
            write_numbers(settings.weights, paths[:, 0] if len(filters) == 1 else paths, fs=fs)
        if settings.plot:
            ax = draw_curve(None, times, before, fs, "microphone")
            draw_curve(ax, times, after, fs, "after cancelling").set_ylabel("power (dB)")
            _plots.save(ax, settings.plot)
    lengths = np.minimum(window, samples - window * np.arange(len(times)))
    late = slice(len(times) * 3 // 4, None)
    final = _fall(before[late], after[late], lengths[late])
    whole = _fall(before, after, lengths)
    if (added := -min(whole, final)) > _ADDED:
        warn(
            f"the filter added {added:.1f} dB: check that FAR comes first, that --length spans the "
            "echo, and that MIC holds one; if both ends talk at once, lower --mu"
        )
    summary = {"samples": samples, "fs": fs, **options, "eps": eps[0], "block": results[0].block}
    return summary | {"erle_db": whole, "final_erle_db": final}


def _agree(far: str, played: Signal, mic: str, heard: Signal, *, trim: bool) -> tuple[int, Any]:
    """The length and the rate that the two files share."""
    if played.channels != 1:
        raise InputError(f"{far} has {played.channels} channels: choose one with --column {far}=1")
    if played.fs and heard.fs and played.fs != heard.fs:
        raise InputError(
            f"{far} is at {played.fs:g} Hz and {mic} at {heard.fs:g} Hz: resample one of them"
        )
    if played.frames != heard.frames and not trim:
        raise InputError(
            f"{far} has {played.frames} samples and {mic} has {heard.frames}: give equal lengths, "
            "or --trim"
        )
    if not (played.frames and heard.frames):
        raise InputError(f"{mic if played.frames else far} is empty: give at least one sample")
    return min(played.frames, heard.frames), heard.fs or played.fs


def _chunks(name: str, signal: Signal, samples: int, size: int) -> Iterator[np.ndarray]:
    for start, block in zip(range(0, samples, size), signal.blocks(size), strict=False):
        block = block[: samples - start]
        if not (finite := np.isfinite(block).all(axis=1)).all():
            raise InputError(f"{name}: sample {start + finite.argmin()} is not finite; mend it")
        yield block


def _filter_options(settings: EchoSettings) -> dict[str, Any]:
    taps, mu = checks.integer("taps", settings.taps, most=MAX_TAPS), settings.mu
    if settings.rule != "nlms" and mu is None:
        raise InputError(f"--rule {settings.rule} has no usual step: give --mu")
    mu = 0.5 if mu is None else mu
    return {"rule": settings.rule, "taps": taps, "mu": mu, "block": settings.block}


def _mixed(channels: np.ndarray) -> np.ndarray:
    """One signal with the mean power of the channels."""
    return np.hypot.reduce(magnitudes(channels), axis=1) / math.sqrt(channels.shape[1])


def _fall(before: np.ndarray, after: np.ndarray, lengths: np.ndarray) -> float:
    """The ratio of two energies in dB, from the mean powers of their windows in dB."""
    per_db = math.log(10) / 10
    first, second = (np.logaddexp.reduce(v * per_db + np.log(lengths)) for v in (before, after))
    return 0.0 if first == second else float(first - second) / per_db
