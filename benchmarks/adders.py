"""Adder graphs beside da4ml and the best published counts, and a core without multipliers.

The filters of jMCM are read from `adders/filters.csv` in the folder that `TAPSMITH_DATA` names.
"""

import csv
import os
import shutil
import time
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import numpy as np
from da4ml.cmvm import solve

import tapsmith as ts
from benchmarks.hardware import TAPS, xilinx, yosys_version
from benchmarks.harness import Table, duration
from derive.adders.graph import AdderBuilder, AdderGraph, Rows, digit_addends
from derive.hardware.core import build_core
from numeric.adders.minimise import best_graph
from numeric.hardware.stream import emit_core

# HEVC's rounding of 64 sqrt(2) cos(k pi / 32); the first stands for the constant row.
_COSINES = (64, 90, 89, 87, 83, 80, 75, 70, 64, 57, 50, 43, 36, 25, 18, 9, 0)


def tables() -> Iterator[Table]:
    _ours([[3, 11], [7, 45]], 0.001)
    if folder := os.environ.get("TAPSMITH_DATA"):
        yield filters(Path(folder, "adders", "filters.csv"))
    yield matrices()
    if shutil.which("yosys"):
        yield core()


def filters(path: Path) -> Table:
    found = []
    for name, known, proved, constants in list(csv.reader(path.read_text().splitlines()))[1:]:
        rows = [[int(c)] for c in constants.split()]
        graph, seconds = _ours(rows, 0.5)
        assert proved == "no" or len(graph.adders) >= int(known), name
        found.append((len(graph.adders), int(known), _da4ml(rows)[0], seconds))
    ours, best, theirs, seconds = np.array(found).T
    counts = (int(column.sum()) for column in (ours, best, theirs))
    level = (int(share.sum()) for share in (ours < best, ours == best, ours > best))
    return Table(
        "The taps of published filters",
        "Adders for all multiples of one input, summed over the filters that Garcia and Volkova "
        "collected for jMCM, with one seed. Their graphs may shift to the right; ours never do.",
        ["filters", "ours", "best known", "da4ml", "ahead", "level", "behind", "longest"],
        [[len(found), *counts, *level, duration(seconds.max())]],
    )


def matrices() -> Table:
    cases = {f"HEVC, {n} points": (_hevc(n), n / 4) for n in (4, 8, 16)}
    for n, seed in ((8, 0), (8, 1), (8, 2), (16, 0), (32, 0)):
        matrix = np.random.default_rng(seed).integers(-127, 128, (n, n))
        cases[f"{n} x {n}, seed {seed}"] = matrix.tolist(), 14 if n < 32 else 4
    rows = []
    for name, (matrix, effort) in cases.items():
        (graph, seconds), (theirs, their_seconds) = _ours(matrix, effort), _da4ml(matrix)
        fewer = f"{1 - len(graph.adders) / theirs:.1%}"
        times = duration(seconds), duration(their_seconds)
        rows.append([name, len(graph.adders), theirs, fewer, graph.depth, *times])
    return Table(
        "Constant matrices",
        f"Adders beside `solve` of da4ml {version('da4ml')} with its defaults, and no limit "
        "on depth. Random entries are `default_rng(seed).integers(-127, 128)`. da4ml is greedy, "
        "and far quicker.",
        ["matrix", "ours", "da4ml", "fewer", "our depth", "our time", "da4ml's time"],
        rows,
    )


def core() -> Table:
    ours = ts.fir_core(np.loadtxt(TAPS), parallel=1, input_bits=16, tap_bits=16, dsp="none")._core
    rows = []
    for name, made in (("adder graph", ours), ("signed digits", build_core(ours.task, _by_digits))):
        _, luts, registers, delay = xilinx(emit_core(made, "kernel"))
        rows.append([name, made.clocked.adders, luts, registers, delay, made.latency])
    rows[0].append(f"{1 - rows[0][2] / rows[1][2]:.1%}")
    return Table(
        "A core without multipliers",
        "The 64 symmetric taps of `examples/lowpass.txt` in 16 bits, on one 16-bit sample a clock, "
        f"through `synth_xilinx -family xc7` of {yosys_version()}. The rival is the same folded, "
        "pipelined core with each tap summed from its canonical signed digits.",
        ["taps as", "adders", "LUT", "flip-flops", "delay (ns)", "latency", "fewer LUTs"],
        [rows[0], [*rows[1], None]],
    )


def _by_digits(taps: tuple[int, ...]) -> AdderGraph:
    sums = AdderBuilder(len(taps))
    products = [sums.total(digit_addends([0] * k + [tap])) for k, tap in enumerate(taps)]
    return sums.graph([sums.total(products)])


def _hevc(n: int) -> Rows:
    angles = np.outer(np.arange(n), 2 * np.arange(n) + 1) * (16 // n) % 64
    whole = np.array([*_COSINES, *(-c for c in _COSINES[-2::-1])])
    return whole[np.minimum(angles, 64 - angles)].tolist()


def _ours(rows: Rows, effort: float) -> tuple[AdderGraph, float]:
    start = time.process_time()
    graph = best_graph(rows, effort=effort, rng=np.random.default_rng(1))
    seconds = time.process_time() - start
    assert graph.rows() == rows
    return graph, seconds


def _da4ml(rows: Rows) -> tuple[int, float]:
    start = time.process_time()
    found = solve(np.array(rows, np.float32).T.copy())
    adders = sum(op.opcode in (0, 1) for stage in found.solutions for op in stage.ops)
    return adders, time.process_time() - start
