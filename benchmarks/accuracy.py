"""Bounds on rounding errors, beside Gappa's and FPTaylor's, and the time for large programs.

The first table needs FPBench's `.fpcore` files, in `fpbench` under the folder of `--data`.
"""

import math
import os
import re
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

import tapsmith as ts
from benchmarks.harness import Table, duration
from derive.accuracy.fpcore import Core, Document
from derive.errors import InputError
from derive.program.interpret import Plain, interpret

# The least bound in FPTaylor's published results, in float64 with rounded inputs.
FPTAYLOR = {
    "doppler1": 1.29e-13,
    "rigidBody1": 2.95e-13,
    "rigidBody2": 3.61e-11,
    "carbonGas": 8.09e-9,
    "kepler0": 7.44e-14,
    "kepler1": 2.70e-13,
    "kepler2": 1.57e-12,
    "sineOrder3": 5.94e-16,
}


class _Text(Plain):
    """Each node as a line of Gappa, exact or rounded."""

    def __init__(self, inputs: list[str], prefix: str, rounding: str) -> None:
        super().__init__(inputs)
        self.prefix, self.rounding, self.lines = prefix, rounding, []

    def _line(self, text: str) -> str:
        self.lines.append(f"{self.prefix}{self.index} = {self.rounding}({text});")
        return f"{self.prefix}{self.index}"

    def const(self, c: Fraction) -> str:
        return _decimal(c) if float(c) == c else self._line(_decimal(c))

    def add(self, a: str, b: str) -> str:
        return self._line(f"{a} + {b}")

    def sub(self, a: str, b: str) -> str:
        return self._line(f"{a} - {b}")

    def mul(self, a: str, b: str) -> str:
        return self._line(f"{a} * {b}")

    def div(self, a: str, b: str) -> str:
        return self._line(f"{a} / {b}")

    def neg(self, a: str) -> str:
        return f"(-{a})"

    def sqrt(self, a: str) -> str:
        return self._line(f"sqrt({a})")


def _decimal(value: Fraction) -> str:
    places = next(k for k in range(400) if (value * 10**k).denominator == 1)
    return f"{value * 10**places}e-{places}"


def gappa(core: Core, pieces: int) -> float:
    """Gappa's bound for exact inputs, with each range cut in `pieces`; infinite if it has none."""
    program, (ranges, guards) = core.program, core.region
    names = [f"x{k}" for k in range(len(ranges))]
    exact, rounded = _Text(names, "e", ""), _Text(names, "r", "rnd")
    ideal, computed = interpret(program, exact), interpret(program, rounded)
    given = [
        f"{x} in [{_decimal(a)}, {_decimal(b)}]" for x, (a, b) in zip(names, ranges, strict=True)
    ]
    given += [f"{ideal[guard]} >= 0" for guard in guards]
    end, both = program.outputs[0], " /\\ ".join(given)
    cut = [f"{x} in {pieces}" for x, (a, b) in zip(names, ranges, strict=True) if a < b]
    script = [
        "@rnd = float<ieee_64, ne>;",
        *(f"{x} = rnd(real_{x});" for x in names),
        *exact.lines,
        *rounded.lines,
        f"{{ {both} -> |{computed[end]} - {ideal[end]}| in ? }}",
        f"$ {', '.join(cut)};" if pieces > 1 else "",
    ]
    try:
        answer = subprocess.run(
            ["gappa"], input="\n".join(script), capture_output=True, text=True, timeout=10
        ).stderr
    except subprocess.TimeoutExpired:
        return math.inf
    found = re.search(r"Results.*\| in \[[^,{]*(?:\{.*?\})?, (\d+)(?:b(-?\d+))?", answer, re.S)
    return math.ldexp(int(found[1]), int(found[2] or 0)) if found else math.inf


def _cores(folder: str) -> Iterator[tuple[str, Core]]:
    for path in sorted(Path(folder).glob("*.fpcore")):
        document = Document(path.read_text())
        for name in document.forms:
            try:
                yield name, document.core(name)
            except InputError:  # it has a branch, a loop or a further function
                continue


def _study(source: Any, **options: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    found = ts.accuracy(source, dtype="float64", rng=0, **options).float64
    return found, time.perf_counter() - start


def _beside(ours: float, theirs: float | None) -> str | None:
    if theirs is None or math.isinf(theirs):
        return theirs and "none"
    return f"{theirs:.3g}" + " (lower)" * (theirs * (1 + 1e-9) < ours)


def _fpbench(folder: str) -> Table:
    rows: list[list[Any]] = []
    for name, core in _cores(folder):
        exact, seconds = _study(core)
        # Where a :pre is more than a box, cutting takes Gappa seconds and gains it nothing.
        cuts = {1, 1 if core.region.guards else int(64 ** (1 / len(core.region.ranges)) + 0.01)}
        peer = min(gappa(core, pieces) for pieces in cuts) if shutil.which("gappa") else None
        rounded = _study(core, rounded_inputs=True)[0].bound if name in FPTAYLOR else None
        published = _beside(rounded or 0, FPTAYLOR.get(name))
        reach = exact.worst_error / exact.bound
        rows.append(
            [
                name,
                exact.bound,
                _beside(exact.bound, peer),
                rounded,
                published,
                reach,
                duration(seconds),
            ]
        )
    rows.append(["median", *[None] * 4, statistics.median(row[5] for row in rows), None])
    return Table(
        "Bounds on FPBench",
        "Absolute errors in float64, on the cases of FPBench's Rosa and FPTaylor sets that use "
        "only + - * / and sqrt. Gappa ran beside ours, with exact inputs: its figure is the better "
        "of a plain run and, on a box, one that cuts it into up to 64. FPTaylor's figures are "
        "its published ones, with rounded inputs. The time is that of the whole `accuracy` call.",
        ["Case", "Bound", "Gappa", "Rounded inputs", "FPTaylor", "Worst found / bound", "Time"],
        rows,
    )


def _product(a: Any, b: Any) -> Any:
    return a @ b


def _resonator(x: Any) -> Any:
    y = [0, 0]
    for sample in x:
        y.append(sample + 1.6 * y[-1] - 0.8 * y[-2])
    return y[-1]


def _fractions(x: Any) -> Any:
    value = x[0]
    for k in range(2500):
        value = np.sqrt(x[k % 8] + x[(k + 3) % 8] / (value + 1))
    return value


def _large() -> Table:
    cases = {
        "17 x 17 matrix product": (_product, [(17, 17), (17, 17)], [(-1, 1)] * 2),
        "2500 samples of a resonator": (_resonator, [2500], [(-1, 1)]),
        "2500 nested roots and quotients": (_fractions, [8], [(1, 2)]),
    }
    rows = []
    for name, (function, shapes, ranges) in cases.items():
        program = ts.trace(function, shapes)
        found, seconds = _study(program, ranges=ranges)
        steps = sum(bool(node.args) for node in program.nodes)
        rows.append([name, steps, found.bound, found.worst_error, duration(seconds)])
    return Table(
        "Large programs",
        "One `accuracy` call in float64, with the default work.",
        ["Program", "Operations", "Bound", "Worst found", "Time"],
        rows,
    )


def tables() -> Iterator[Table]:
    if folder := os.environ.get("TAPSMITH_DATA"):
        yield _fpbench(os.path.join(folder, "fpbench"))
    yield _large()
