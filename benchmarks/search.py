"""How soon the search meets known counts of products, from the definition alone."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import tapsmith as ts
from benchmarks.harness import Table

_SEEDS = (1, 2, 3)
_TRIALS = 31

# Problems that have no problem line, by the right sides of their claims.
CLAIMS = {
    "complex product": ["x0*h0 - x1*h1", "x0*h1 + x1*h0"],
    "quaternions": [
        "x0*h0 - x1*h1 - x2*h2 - x3*h3",
        "x0*h1 + x1*h0 + x2*h3 - x3*h2",
        "x0*h2 - x1*h3 + x2*h0 + x3*h1",
        "x0*h3 + x1*h2 - x2*h1 + x3*h0",
    ],
    "cross product": ["x1*h2 - x2*h1", "x2*h0 - x0*h2", "x0*h1 - x1*h0"],
    "commutator of 2x2 matrices": [
        "x1*h2 - x2*h1",
        "x0*h1 + x1*h3 - x1*h0 - x3*h1",
        "x2*h0 + x3*h2 - x0*h2 - x2*h3",
        "x2*h1 - x1*h2",
    ],
    "symmetric 3x3 matrix times vector": [
        "x0*h0 + x1*h1 + x2*h2",
        "x0*h1 + x1*h3 + x2*h4",
        "x0*h2 + x1*h4 + x2*h5",
    ],
    "product in Q(cbrt 2)": [
        "x0*h0 + 2*x1*h2 + 2*x2*h1",
        "x0*h1 + x1*h0 + 2*x2*h2",
        "x0*h2 + x1*h1 + x2*h0",
    ],
    "product in GF(16)": [
        "x0*h0 + x1*h3 + x2*h2 + x3*h1",
        "x0*h1 + x1*h0 + x1*h3 + x2*h2 + x3*h1 + x2*h3 + x3*h2",
        "x0*h2 + x1*h1 + x2*h0 + x2*h3 + x3*h2 + x3*h3",
        "x0*h3 + x1*h2 + x2*h1 + x3*h0 + x3*h3",
    ],
    "complex fir 2, with delays": [
        "x0*h0 - x1*h1 + z^-1*x2*h2 - z^-1*x3*h3",
        "x0*h1 + x1*h0 + z^-1*x2*h3 + z^-1*x3*h2",
        "x2*h0 - x3*h1 + x0*h2 - x1*h3",
        "x2*h1 + x3*h0 + x0*h3 + x1*h2",
    ],
}
TARGETS = [
    ("complex product", "Q", 3),
    ("matmul 2 2 2", "Q", 7),
    ("matmul 3 3 3", "Q", 23),
    ("matmul 4 4 4", "Q", 49),
    ("quaternions", "Q", 8),
    ("negacyclic 4", "Q", 9),
    ("negacyclic 4", "Q", 7),
    ("polymul 5 5", "Z", 13),
    ("short 5", "GF(2)", 11),
    *((f"polymul {n} {n}", "GF(2)", mults) for n, mults in ((4, 9), (5, 13), (6, 17), (7, 22))),
    ("cross product", "Z", 5),
    ("commutator of 2x2 matrices", "Q", 5),
    ("symmetric 3x3 matrix times vector", "Z", 6),
    ("product in Q(cbrt 2)", "Q", 5),
    ("product in GF(16)", "GF(2)", 9),
    ("complex fir 2, with delays", "Q", 9),
    ("matmul 2 2 3", "Z", 11),
    ("matmul 2 3 3", "Z", 15),
    ("polymul 3 3", "GF(3)", 6),
    ("polymul 4 4", "GF(7)", 7),
    ("cyclic 7", "GF(2)", 13),
]


def tables() -> Iterator[Table]:
    with TemporaryDirectory() as folder, ThreadPoolExecutor(1) as executor:
        ts.search("matmul 2 2 2", trials=1, rng=0, executor=executor)  # compiles
        _row(Path(folder), executor, *TARGETS[0])  # and this, what a matrix product does not need
        rows = [_row(Path(folder), executor, *target) for target in TARGETS]
    yield Table(
        "From a definition to a proved algorithm",
        "CPU seconds on one core until the first proved algorithm within the budget, with its "
        f"additions minimised, over the seeds {', '.join(map(str, _SEEDS))}. Trials run in turn, "
        f"up to {_TRIALS}; compiling is left out. `total` is the least among those first finds. No "
        "peer does the whole job, so there is no ratio. The first trial for `matmul 4 4 4` nests "
        "two `matmul 2 2 2` that it has found.",
        ("problem", "over", "products", "seeds that met it", "median s", "worst s", "total"),
        rows,
    )


def _row(folder: Path, executor: Any, name: str, over: str, mults: int) -> tuple[Any, ...]:
    source: Any = name
    if name in CLAIMS:
        source = folder / "problem.alg"
        claims = (f"claim y{k} == {claim}\n" for k, claim in enumerate(CLAIMS[name]))
        source.write_text("problem custom\n" + "".join(claims))
    times, totals = [], []
    for seed in _SEEDS:
        state, began = folder / "state.json", time.process_time()
        options = {"mults": mults, "over": over, "rng": seed, "executor": executor}
        for trials in range(1, _TRIALS + 1):
            try:
                found = ts.search(source, trials=trials, checkpoint=state, **options)
            except ts.BreakdownError:
                continue
            totals.append(found.program.total)
            break
        times.append(time.process_time() - began)
        state.unlink()
    met = f"{len(totals)} of {len(_SEEDS)}"
    return name, over, mults, met, median(times), max(times), min(totals, default="-")
