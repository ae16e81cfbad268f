"""Emitted filters, called from C: by the size of a call, beside soxr, and on a Cortex-M4."""

import ctypes
import ctypes.util
import math
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

import tapsmith as ts
from benchmarks.harness import Table, best_times, duration, ratio
from derive.fir.plan import Plan, Shape
from numeric.emit import compiler
from numeric.fir import resampler, standalone, stopwatch, trial
from numeric.fir.stopwatch import Entrant

TAPS = 16, 48, 128, 512, 2048, 16_384, 65_536
CALLS = 16, 64, 256
UP, DOWN, RATE = 160, 147, 44_100
# soxr's recipes: their number, type and bits of precision. Both pass 0.913 of the band.
QUALITIES = {"HQ": (4, "float32", 20), "VHQ": (6, "float64", 28)}
PASSED = 0.913

SOXR = """
#include <stddef.h>
typedef const char *process(void *, const void *, size_t, size_t *, void *, size_t, size_t *);
typedef struct { process *run; void *soxr; } peer;
size_t step(peer *p, const void *x, void *y, size_t n)
{
    size_t given;
    p->run(p->soxr, x, n, NULL, y, 2 * n, &given);
    return given;
}
"""
# Each runs in a program of its own, whose instructions are counted.
M4_MAIN = """
static int16_t in[SAMPLES], out[SAMPLES];
void _start(void)
{
    for (int t = 0; t < SAMPLES; t++) in[t] = (int16_t)(t * 7919);
    START;
    for (int call = 0; call < CALLS; call++) RUN(in, out, SAMPLES);
    __asm__ volatile("mov r0, #0\\n mov r7, #1\\n svc #0" : : "r"(out) : "r0", "r7", "memory");
}
"""
M4_LOOP = """
#include <arm_acle.h>
#include <string.h>
int16_t reversed[64], line[64 + SAMPLES];
static inline int32_t pair(const int16_t *p) { int32_t v; memcpy(&v, p, 4); return v; }
__attribute__((noinline)) void loop(const int16_t *x, int16_t *y, int n)
{
    memcpy(line + 64, x, 2 * n);
    for (int t = 0; t < n; t++) {
        int32_t sum = 1 << 14;
        UNROLL for (int k = 0; k < 64; k += 2)
            sum = __smlad(pair(line + 1 + t + k), pair(reversed + k), sum);
        y[t] = (int16_t)__ssat(sum >> 15, 16);
    }
    memmove(line, line + n, 128);
}
"""


def tables() -> Iterator[Table]:
    yield _call_sizes()
    if ctypes.util.find_library("soxr"):
        yield _against_soxr()
    else:
        print("soxr is left out: install libsoxr", file=sys.stderr)
    if shutil.which("arm-none-eabi-gcc") and shutil.which("qemu-arm"):
        yield _cortex_m4()
    else:
        print("Q15 is left out: install arm-none-eabi-gcc and qemu-arm", file=sys.stderr)
    yield _short_calls()


def _call_sizes() -> Table:
    rows = []
    for taps in TAPS:
        h, x = np.split(np.random.default_rng(taps).uniform(-1, 1, taps + 4096), [taps])
        x, row = x.astype("float32"), [taps]
        for size in CALLS:
            best = ts.design(taps, dtype="float32", call_size=size)
            entrants = []
            # The files differ between sizes only in a comment, so one build serves them all.
            for plan, timed in (
                (best._written, 1),
                (Plan(Shape(taps)), 1),
                (Plan(Shape(taps)), None),
            ):
                call = standalone.c_files(plan, None, "f", "float32", timed).started(h)
                _agree(trial.run(call, x, len(x)), signal.fftconvolve(h, x)[: len(x)], 1e-5)
                entrants.append(Entrant(*call, x.dtype, 1, getattr(plan, "block", 1)))
            runs = [stopwatch.seconds(entrants, size) for _ in range(5)]
            ours, *direct = np.min(runs, axis=0)
            row.append(f"{best.algorithm}: {ours * size * 1e9:,.0f} ns, {ratio(min(direct), ours)}")
        rows.append(row)
    return Table(
        "Emitted filters against the emitted direct form",
        "float32. What `design --call-size N` chooses, the mean time of a call from C, and its "
        "speed over the faster of the direct forms that are emitted with and without that option.",
        ("taps", *(f"{size} samples a call" for size in CALLS)),
        rows,
    )


def _agree(y: np.ndarray, expected: np.ndarray, tolerance: float) -> None:
    if not np.abs(y - expected).max() <= tolerance * np.abs(expected).max():
        raise RuntimeError("the rivals disagree")


def _soxr(recipe: int, dtype: str) -> tuple[Any, Any]:
    class Quality(ctypes.Structure):
        _fields_ = [("numbers", ctypes.c_double * 4), ("rest", ctypes.c_size_t * 2)]

    class Types(ctypes.Structure):
        _fields_ = [("types", ctypes.c_int * 2), ("scale", ctypes.c_double), *Quality._fields_[1:]]

    library, kind = ctypes.CDLL(ctypes.util.find_library("soxr")), int(dtype == "float64")
    library.soxr_quality_spec.restype, library.soxr_create.restype = Quality, ctypes.c_void_p
    specs = Types((kind, kind), 1), library.soxr_quality_spec(recipe, 0)
    rates = ctypes.c_double(DOWN), ctypes.c_double(UP)
    made = library.soxr_create(*rates, 1, None, *map(ctypes.byref, specs), None)
    step = compiler.load(SOXR).step
    step.argtypes = [*[ctypes.c_void_p] * 3, ctypes.c_size_t]
    return step, (ctypes.c_void_p * 2)(ctypes.cast(library.soxr_process, ctypes.c_void_p), made)


def _quality(call: Any, dtype: str) -> str:
    """The loss at the passband's edge, and the most that is left of a tone once it is taken out."""
    worst, losses = 0.0, []
    for frequency in *np.linspace(0.02, 0.995, 24), PASSED:
        x = np.cos(math.pi * frequency * np.arange(16_000)).astype(dtype)
        y = trial.run(call, x, 2 * len(x))[6000:14_000].astype(float)
        phase = math.pi * frequency * DOWN / UP * np.arange(len(y))
        basis = np.stack([np.cos(phase), np.sin(phase)], 1)
        fit = np.linalg.lstsq(basis, y, rcond=None)[0]
        worst = max(worst, math.sqrt(2 * np.mean((y - basis @ fit) ** 2)))
        losses.append(-20 * math.log10(math.hypot(*fit)))
    return f"{abs(losses[-1]):.3f}, {20 * math.log10(worst):.0f}"


def _against_soxr() -> Table:
    rows = []
    for name, (recipe, dtype, bits) in QUALITIES.items():
        length, beta = signal.kaiserord(6.02 * (bits + 1) + 7, (1 - PASSED) / UP)
        h = UP * signal.firwin(length, (1 + PASSED) / 2 / UP, window=("kaiser", beta))
        plan = ts.design(h, up=UP, down=DOWN)._resampler
        calls = resampler.c_files(plan, h, "f", dtype).started(), _soxr(recipe, dtype)
        row = [f"{name}, {dtype}", length, *(_quality(call, dtype) for call in calls)]
        for size in 64, 256, 4096:
            entrants = [Entrant(*call, np.dtype(dtype), 1, 1 << 15, 2) for call in calls]
            ours, theirs = stopwatch.seconds(entrants, size)
            row.append(f"{ratio(theirs, ours)}, {ours * 1e9:.1f} ns")
        rows.append(row)
    return Table(
        "The emitted resampler against soxr, from 44.1 to 48 kHz",
        "A Kaiser filter for each of soxr's recipes. Quality is measured on tones, in dB: the loss "
        f"at {PASSED * RATE / 2000:.1f} kHz, and the most that is left beside a tone. Then, by the "
        "samples a call, our speed over soxr's and our time a sample. Both are called from C.",
        ("recipe", "taps", "our quality", "soxr's", "64", "256", "4096"),
        rows,
    )


def instructions(folder: Path, code: str, samples: int, level: str, **macros: str) -> float:
    """The instructions for a sample on a Cortex-M4: those of five calls, less those of one."""
    counts = []
    for calls in 1, 5:
        defines = macros | {"SAMPLES": samples, "CALLS": calls}
        (folder / "main.c").write_text(
            "".join(f"#define {key} {value}\n" for key, value in defines.items()) + code + M4_MAIN
        )
        flags = ["-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard", level]
        build = ["arm-none-eabi-gcc", *flags, "-nostartfiles", "main.c", "-o", "main"]
        subprocess.run(build, cwd=folder, check=True)
        usage = subprocess.run(["qemu-arm", "-h"], capture_output=True, text=True).stdout
        single = "-one-insn-per-tb" if "-one-insn-per-tb" in usage else "-singlestep"
        run = ["qemu-arm", single, "-d", "exec,nochain", "main"]
        log = subprocess.run(run, cwd=folder, check=True, capture_output=True).stderr
        counts.append(log.count(b"Trace"))
    return (counts[1] - counts[0]) / (4 * samples)


def _cortex_m4() -> Table:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        ts.design(signal.firwin(63, 0.25), dtype="int16").save(name, name="q", dtype="int16")
        count = partial(instructions, Path(name))
        ours = '#include "q.c"\nstatic q_state state;\n'
        calls = {"START": "q_init(&state, q_taps)", "RUN(x, y, n)": "q_process(&state, x, y, n)"}
        for samples, level in (16, "-O2"), (64, "-O2"), (256, "-O2"), (64, "-Os"):
            mine = count(ours, samples, level, **calls)
            loops = [
                count(M4_LOOP, samples, level, START="", RUN="loop", UNROLL=unroll)
                for unroll in ("", '_Pragma("GCC unroll 32")')
            ]
            figures = (f"{n:.0f}" for n in (mine, *loops))
            rows.append([samples, level, *figures, f"{mine / min(loops):.2f}"])
    return Table(
        "Q15 on an emulated Cortex-M4, 63 taps",
        "Instructions a sample under QEMU, which counts no cycles. The plain loop has an SMLAD for "
        "each pair of taps, and so a 32-bit sum where ours has 64.",
        ("samples a call", "GCC", "ours", "plain loop", "unrolled", "ours over the better"),
        rows,
    )


def _short_calls() -> Table:
    rows, rng = [], np.random.default_rng(0)
    for taps, samples in (4, 16), (4, 100), (16, 64), (64, 64), (64, 256):
        h, x = rng.normal(size=taps), rng.normal(size=samples)
        rivals = {"convolve": partial(np.convolve, x, h), "once": partial(ts.fir_filter, h, x)}
        t = best_times(rivals | {"stream": partial(ts.FirFilter(h).process, x)}, rounds=9)
        gains = (ratio(t["convolve"], t[name]) for name in ("stream", "once"))
        rows.append([taps, samples, duration(t["convolve"]), *gains])
    return Table(
        "Short calls from Python",
        "float64, against one `numpy.convolve` of the block, which keeps no history.",
        ("taps", "samples", "convolve", "`FirFilter.process`", "`fir_filter`"),
        rows,
    )
