"""Proofs of the textbook transforms that the tests hold."""

import runpy
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft

import tapsmith as ts
from benchmarks.harness import Table, duration

TRANSFORMS = Path(__file__).parent.parent / "tests" / "tapsmith" / "function" / "transforms.py"
CASES = [
    *(
        (name, 64)
        for name in ("radix_2", "in_place", "split_radix", "lee", "bluestein", "goertzel")
    ),
    *((name, 61) for name in ("rader", "bluestein", "goertzel")),
]


def _half_dct(x: np.ndarray) -> np.ndarray:
    return scipy.fft.dct(x) / 2


def tables() -> Iterator[Table]:
    functions, rows = runpy.run_path(str(TRANSFORMS)), []
    for name, n in CASES:
        row, reference = [name.replace("_", " "), n], _half_dct if name == "lee" else np.fft.fft
        for sign in 1, -1:
            start, function = time.perf_counter(), partial(functions[name], sign=sign)
            proof = ts.prove_equal(function, reference, [n], complex_data=name != "lee")
            row.append(f"{proof.status} in {duration(time.perf_counter() - start)}")
        rows.append(row)
    yield Table(
        "Proving a transform",
        "One call of `prove_equal` against `np.fft.fft` on complex symbols or, for Lee's DCT, "
        "against `scipy.fft.dct`. The prime 61 needs the largest number fields below 64 points.",
        ("Algorithm", "Points", "As written", "With one sign changed"),
        rows,
    )
