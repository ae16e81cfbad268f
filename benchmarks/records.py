"""The search beside published counts of gates, products and additions, and against its clock.

`TAPSMITH_DATA` names a folder with `gates/` (NIST's `*.mat.txt`, and their counts in the second
column of `counts.csv`) and `schemes/` (FastMatrixMultiplication's `*.json`). Without it, the two
tables that need them are left out.
"""

import csv
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import tapsmith as ts
from benchmarks.harness import Table
from derive.catalog.published import rivals

Search = Callable[..., tuple[Any, float]]


def times_u(modulus: int) -> np.ndarray:
    """The matrix of a product by u, modulo the binary polynomial with these bits."""
    size = modulus.bit_length() - 1
    matrix = np.eye(size, k=-1, dtype=int)
    matrix[:, -1] = [modulus >> k & 1 for k in range(size)]
    return matrix


def mix_columns() -> np.ndarray:
    one, two = np.eye(8, dtype=int), times_u(0x11B)
    row = [two, two + one, one, one]
    return np.block([row[-k:] + row[:-k] for k in range(4)]) % 2


def field_product(modulus: int) -> dict[str, Any]:
    step = times_u(modulus)
    powers = [np.linalg.matrix_power(step, k) % 2 for k in range(len(step))]

    def product(x: Any, h: Any) -> Any:
        return sum(power @ x * c for power, c in zip(powers, h, strict=True))

    sizes = {"signals": len(step), "coefficients": len(step)}
    return {"problem": product, "over": "GF(2)", "minimise": "gates", **sizes}


def _square(function: Callable[[Any], Any], shape: Any) -> dict[str, Any]:
    return {"problem": function, "signals": shape}


_BITS = {"problem": mix_columns(), "over": "GF(2)"}
# Each case: its name, the published count with its source, the trials, and the search's options.
GATES = [
    ("AES MixColumns", 88, "NIST, at depth 5", 3, _BITS),
    ("The same, at depth 4", 90, "NIST", 3, _BITS | {"max_depth": 4}),
    ("The same, at depth 3", 97, "NIST", 3, _BITS | {"max_depth": 3}),
    ("GF(2^6), modulo u^6 + u^3 + 1", 57, "NIST", 1, field_product(0b1001001)),
    ("GF(2^7), modulo u^7 + u^4 + 1", 84, "NIST", 7, field_product(0b10010001)),
]
PRODUCTS = [
    (
        "Complex square",
        2,
        "Recalled",
        1,
        _square(lambda x: [x[0] ** 2 - x[1] ** 2, 2 * x[0] * x[1]], 2),
    ),
    ("Square of a 2 x 2 matrix", 5, "Recalled", 1, _square(lambda x: (x @ x).ravel(), (2, 2))),
    ("Square of a 3-term polynomial", 5, "Recalled", 1, _square(lambda x: np.convolve(x, x), 3)),
    (
        "Commuting 3 x 3 matrices",
        21,
        "Rosowski (quoted)",
        0,
        {"problem": "matmul 3 3 3", "commutative": True},
    ),
]


def tables() -> Iterator[Table]:
    with ThreadPoolExecutor(1) as executor:

        def search(problem: Any, **options: Any) -> tuple[Any, float]:
            began = time.process_time()
            found = ts.search(problem, rng=1, executor=executor, workers=1, **options)
            return found.program, time.process_time() - began

        search("matmul 2 2 2", mults=7, trials=1)  # these two compile
        search("fir 3", trials=1)
        yield _definitions(search)
        if folder := os.environ.get("TAPSMITH_DATA"):
            yield _matrices(search, Path(folder, "gates"))
            yield _schemes(search, Path(folder, "schemes"))
    yield _clock()


def _verdict(ours: int, theirs: int) -> str:
    return "ahead" if ours < theirs else "level" if ours == theirs else "behind"


def _definitions(search: Search) -> Table:
    rows = []
    for cases, unit in (GATES, "gates"), (PRODUCTS, "products"):
        for name, theirs, source, trials, options in cases:
            program, seconds = search(trials=trials, **options)
            ours = program.counts.mults + program.total * (unit == "gates")
            rows.append((name, unit, theirs, source, ours, _verdict(ours, theirs), trials, seconds))
    return Table(
        "Gates and squares, from their definitions",
        "Short searches with seed 1, in CPU seconds on one core, without compiling. The commuting "
        "product is built by Rosowski's rule. [The records](records.md) have longer searches.",
        ("problem", "count", "published", "source", "ours", "we are", "trials", "s"),
        rows,
    )


def _matrices(search: Search, folder: Path) -> Table:
    groups: dict[str, list[tuple[int, int, float]]] = {}
    with (folder / "counts.csv").open() as file:
        for name, count, *_ in list(csv.reader(file))[1:]:
            # A matrix that is behind after one trial gets more, as a user would give it.
            for trials in (1, 3, 7, 15):
                program, seconds = search(folder / f"{name}.mat.txt", trials=trials)
                if program.total <= int(count):
                    break
            verdict = _verdict(program.total, int(count))
            groups.setdefault(verdict, []).append((int(count), program.total, seconds))
    rows = []
    for verdict in ("ahead", "level", "behind"):
        theirs, ours, times = zip(*groups.get(verdict, [(0, 0, 0.0)]), strict=True)
        rows.append((verdict, len(groups.get(verdict, ())), sum(theirs), sum(ours), max(times)))
    return Table(
        "Matrices over GF(2)",
        "XORs for the matrices of NIST's circuit complexity project, beside its set of 2021; later "
        "papers may be lower. Seed 1, with 1 trial, and then 3, 7 or 15 where we are behind.",
        ("we are", "matrices", "NIST's XORs", "ours", "longest s"),
        rows,
    )


def _schemes(search: Search, folder: Path) -> Table:
    rows = []
    for path in sorted(folder.glob("*.json")):
        start = ts.import_program(path)
        program, seconds = search(start, trials=1)
        best = min((known.operations for known in rivals(program)), default=None)
        rows.append((start.problem, start.counts.mults, start.total, program.total, seconds, best))
    return Table(
        "The first improvement on a given scheme",
        "The `total` of FastMatrixMultiplication's schemes, as imported and after one trial with "
        "seed 1, which includes both proofs. The best published count may be another scheme's.",
        ("problem", "products", "given", "one trial", "s", "best published"),
        rows,
    )


def _clock(seconds: float = 3.0) -> Table:
    rows = []
    for line in "fir 16", "dct 16", "matmul 8 8 8":
        began = time.monotonic()
        ts.search(line, seconds=seconds, rng=1, workers=1)
        rows.append((line, seconds, time.monotonic() - began))
    return Table(
        "Keeping to the clock",
        "The wall time of a timed search on one local worker, from the call to its proved result.",
        ("problem", "asked s", "took s"),
        rows,
    )
