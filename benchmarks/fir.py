"""FIR filtering beside Intel IPP and SciPy, our kernels beside each other, and the tools."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial, reduce
from statistics import geometric_mean
from typing import Any
from unittest import mock

import numpy as np
from scipy import signal

import tapsmith as ts
from benchmarks import ipp
from benchmarks.harness import Table, best_times, duration, ratio
from numeric.emit.compiler import cpu
from numeric.fir import single
from numeric.fir.stream import FirStream

SAMPLES = 1 << 20
TAPS = 8, 32, 128, 512, 4096, 65_536
PEERS = {
    "convolve": lambda h, x: np.convolve(x, h)[: len(x)],
    "lfilter": lambda h, x: signal.lfilter(h, np.ones(1, x.dtype), x),
    "oaconvolve": lambda h, x: signal.oaconvolve(x, h)[: len(x)],
}
# The types of the samples and of the taps.
TYPES = [
    ("float32", "float32"),
    ("float64", "float64"),
    ("complex64", "float32"),
    ("complex64", "complex64"),
    ("complex128", "float64"),
    ("complex128", "complex128"),
]


def tables() -> Iterator[Table]:
    if ipp.library() is None:
        print("IPP is left out: pip install ipp", file=sys.stderr)
    else:
        yield _against_ipp()
    yield from (table() for table in (_among_ours, _builds, _short_signals, _streaming, _tools))


def _noise(count: int, dtype: str) -> np.ndarray:
    re, im = np.random.default_rng(count).uniform(-1, 1, (2, count))
    return (re + 1j * im if "complex" in dtype else re).astype(dtype)


def _race(rivals: dict[str, Callable[[], Any]], rounds: int = 7) -> dict[str, float]:
    first, *others = (call() for call in rivals.values())
    tolerance = 1e3 * np.finfo(first.dtype).eps * np.abs(first).max()
    if any(np.abs(other - first).max() > tolerance for other in others):
        raise RuntimeError("the rivals disagree")
    return best_times(rivals, rounds=rounds, budget=1)


def _against_ipp() -> Table:
    rows, gains = [], []
    for dtype, taps_type in TYPES:
        x, row = _noise(SAMPLES, dtype), [dtype, taps_type]
        for taps in TAPS:
            h = _noise(taps, taps_type)
            forms = ["direct"] * (taps <= 128) + ["FFT"] * (taps > 8)
            rivals = {form: partial(ipp.single_rate(h, dtype, form), x) for form in forms}
            t = _race(rivals | {"ours": partial(ts.fir_filter, h, x)}, rounds=5)
            theirs = min(t[form] for form in forms)
            gains.append(theirs / t["ours"])
            row.append(f"{ratio(theirs, t['ours'])}, {duration(t['ours'])}")
        rows.append(row)
    rows.append(["all", "geometric mean", ratio(geometric_mean(gains), 1), *[""] * len(TAPS[1:])])
    return Table(
        "`fir_filter` against Intel IPP, on 2^20 samples",
        "The default call against `ippsFIRSR`, the better of its direct and FFT forms; then our "
        "time. Both allocate the output, and neither prepares the same taps again.",
        ("samples", "taps", *(f"{taps} taps" for taps in TAPS)),
        rows,
    )


def _among_ours() -> Table:
    rows, x = [], _noise(SAMPLES, "float32")
    spoilt = np.where(np.arange(SAMPLES) == SAMPLES // 3, np.nan, x)
    for taps in 16, 24, 32, 48, 64, 128, 4096:
        h = _noise(taps, "float32")
        methods = ["direct", "derived"] * (taps <= 128) + ["fft"]
        # Streams, since `fir_filter` keeps only its last kernel ready.
        t = _race({m: partial(ts.FirFilter(h, method=m).process, x) for m in methods}, 15)
        rivals = {"clean": partial(ts.fir_filter, h, x), "NaN": partial(ts.fir_filter, h, spoilt)}
        more = best_times(rivals | {"SciPy": partial(PEERS["oaconvolve"], h, x)}, rounds=3)
        derived = ratio(min(t["direct"], t["fft"]), t["derived"]) if "derived" in t else None
        times = (duration(t[m]) if m in t else None for m in ("direct", "derived", "fft"))
        rest = ratio(more["SciPy"], more["clean"]), f"{more['NaN'] / more['clean']:.2f}"
        rows.append([taps, *times, derived, *rest])
    return Table(
        "Our kernels against each other",
        "2^20 float32 samples, with `method=` set. The last two columns are of the default call: "
        "against `oaconvolve`, and its time with one NaN among the samples over its time without.",
        ("taps", "direct", "derived", "FFT", "derived against both", "against SciPy", "one NaN"),
        rows,
    )


def _builds() -> Table:
    x = _noise(SAMPLES, "float32")
    short, long = _noise(32, "float32"), _noise(1024, "float32")
    makers = {
        "direct, 32 taps": partial(single.make, single.DIRECT, short, x.dtype),
        "F(2,2), 32 taps": partial(single.make, single.KernelKind("wide"), short, x.dtype),
        "FFT, 32 taps": partial(single.overlap_save, short, x.dtype, 1024),
        **{
            f"FFT of radix {radix}, 1024 taps": partial(
                single.overlap_save, long, x.dtype, 8192, radix
            )
            for radix in (4, 8, 16)
        },
    }
    builds = {"GCC": "gcc", "Clang": "clang"}
    if "avx512f" in cpu():
        builds["GCC, AVX2 only"] = "gcc -mno-avx512f"
    builds = {name: command for name, command in builds.items() if shutil.which(command.split()[0])}
    rivals = {}
    for kernel, make in makers.items():
        for name, command in builds.items():
            if name != "Clang" or "radix 4" in kernel or "radix" not in kernel:
                with mock.patch.dict(os.environ, CC=command):
                    rivals[f"{kernel} {name}"] = partial(FirStream([make()]).row, x)
    t = best_times(rivals, rounds=9, budget=2)
    rows = [
        [kernel, *(duration(t[k]) if (k := f"{kernel} {name}") in t else None for name in builds)]
        for kernel in makers
    ]
    method = "One kernel on 2^20 float32 samples, as each compiler builds it. Radix 4 is in use."
    return Table("Compilers, vector widths and radices", method, ("kernel", *builds), rows)


def _short_signals() -> Table:
    rows = []
    for taps, samples in (4, 100), (16, 1000), (4, 100_000), (64, 10_000), (1024, 10_000):
        h, x = _noise(taps, "float64"), _noise(samples, "float64")
        rivals = {name: partial(peer, h, x) for name, peer in PEERS.items()}
        t = _race(rivals | {"ours": partial(ts.fir_filter, h, x)})
        peer = min(PEERS, key=t.__getitem__)
        rows.append([taps, samples, f"{peer}, {duration(t[peer])}", ratio(t[peer], t["ours"])])
    method = "float64. Checking the arguments costs some microseconds, which short calls feel."
    return Table(
        "Short signals and filters", method, ("taps", "samples", "best peer", "tapsmith"), rows
    )


def _streaming() -> Table:
    rows = []
    for dtype in "float32", "float64":
        for taps, size in (1024, 32), (1024, 512), (65_536, 128):
            h, blocks = _noise(taps, dtype), list(_noise(1 << 14, dtype).reshape(-1, size))
            streams = {method: ts.FirFilter(h, method=method) for method in ("direct", "auto")}
            rivals = {name: partial(_stream, one.process, blocks) for name, one in streams.items()}
            if taps <= 1024:
                rivals["convolve"] = partial(_stream, _convolver(h), blocks)
            t = _race(rivals)
            slowest = _block_times(streams["auto"].process, blocks).max()
            auto = duration(t["auto"] / len(blocks)), duration(slowest)
            gains = (ratio(t[k], t["auto"]) if k in t else None for k in ("direct", "convolve"))
            rows.append([dtype, taps, size, streams["auto"].algorithm, *auto, *gains])
    return Table(
        "Streaming in short blocks",
        '`FirFilter.process` with `method="auto"`, against the default direct form and against '
        "`numpy.convolve` with a history. The slowest block is the one whose best time over five "
        "passes is longest.",
        ("type", "taps", "block", "kernel", "a block", "slowest", "direct", "convolve"),
        rows,
    )


def _stream(process: Callable[[np.ndarray], np.ndarray], blocks: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([process(block) for block in blocks])


def _block_times(process: Callable[[np.ndarray], Any], blocks: list[np.ndarray]) -> np.ndarray:
    times = []
    for block in blocks * 5:
        start = time.perf_counter()
        process(block)
        times.append(time.perf_counter() - start)
    return np.reshape(times, (5, -1)).min(axis=0)


def _convolver(h: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    known = np.zeros(len(h) - 1, h.dtype)

    def process(block: np.ndarray) -> np.ndarray:
        nonlocal known
        known = np.concatenate([known[1 - len(h) :], block])
        return np.convolve(known, h, "valid")

    return process


def _tools() -> Table:
    f64 = reduce(ts.nest, ["a1"] * 6)
    command = [sys.executable, "-m", "tapsmith"]
    jobs = {
        "prove F(64,64)": partial(ts.verify, f64),
        "plan 4096 taps": partial(ts.design, 4096),
        "plan 4096 symmetric taps": partial(ts.design, signal.firwin(4096, 0.2)),
        "`tapsmith design 4096`, a new process": partial(
            subprocess.run, [*command, "design", "4096"], capture_output=True, check=True
        ),
        "`tapsmith --help`, a new process": partial(
            subprocess.run, [*command, "--help"], capture_output=True, check=True
        ),
    }
    rows = [[job, duration(seconds)] for job, seconds in best_times(jobs, rounds=3).items()]
    return Table("The tools themselves", "Wall time; these have no peer.", ("job", "time"), rows)
