"""What a tree's kernel is checked against: the problem's definition, exactly or in balls."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import acb, ctx, fmpz_mat, fmpz_poly

from derive.program.problem import Dct, Dft, Matmul, Polymul, Winograd
from derive.program.signature import Signature
from numeric.emit.words import Bits, Word

CASES = 3
_BITS = 128
_FRACTION_BITS = 19  # of a float input, which float32 then holds exactly
_MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407  # Knuth's, as in selftest.c
SHIFT = 63 - _FRACTION_BITS


def states(seed: int, count: int) -> np.ndarray:
    """A sequence that the emitted self-test can make for itself."""
    found = []
    for _ in range(count):
        found.append(seed := (seed * _MULTIPLIER + _INCREMENT) % 2**64)
    return np.array(found, np.uint64)


def inputs_of(problem: Signature, word: Word) -> np.ndarray:
    """A row of every x and h for each case: floats in [-1, 1), or any whole numbers of the type."""
    rows = np.array([states(1 + k, sum(problem.shape[:2])) for k in range(CASES)])
    if word.dtype.kind == "f":
        return ((rows >> np.uint64(SHIFT)) / 2**_FRACTION_BITS - 1).astype(word.dtype)
    return (rows >> np.uint64(64 - word.bits)).astype(word.dtype)


def by_bits(function: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> np.ndarray:
    """A function of rows of 0 and 1, on each bit of the words."""
    planes = ((rows >> k & 1, k) for k in map(rows.dtype.type, range(8 * rows.dtype.itemsize)))
    results = [
        (function(bits).astype(rows.dtype) & 1) << k for bits, k in planes if bits.any() or not k
    ]
    return np.bitwise_or.reduce(results)


def outputs_of(problem: Signature, word: Word, rows: np.ndarray) -> np.ndarray:
    """The right outputs for those rows; floats are doubles."""
    n = problem.shape[0]

    def whole(rows: np.ndarray) -> np.ndarray:
        return np.array([_product(problem, row[:n], row[n:]) for row in rows.tolist()], object)

    if not problem.shape[1]:
        return np.array([_transform(problem, row) for row in rows.tolist()])
    if word.dtype.kind == "f":
        return (whole((rows * 2**_FRACTION_BITS).astype(int)) / 4**_FRACTION_BITS).astype(float)
    if isinstance(word, Bits):
        return by_bits(lambda bits: whole(bits) % 2, rows)
    return (whole(rows) % word.modulus).astype(np.uint64).astype(word.dtype)


def tolerance(problem: Signature, word: Word, outputs: np.ndarray) -> float:
    """What an output may miss by. The errors of a product grow with each level of its tree."""
    if word.dtype.kind != "f":
        return 0
    growth = 8 * max(problem.sizes) ** (1 if problem.shape[1] else 0.25)
    return float(8 * growth * np.finfo(word.dtype).eps * max(np.sqrt(np.mean(outputs**2)), 1))


def _product(problem: Any, x: Sequence[int], h: Sequence[int]) -> list[int]:
    if isinstance(problem, Matmul):
        rows, inner, columns = problem.sizes
        return list(map(int, (fmpz_mat(rows, inner, x) * fmpz_mat(inner, columns, h)).entries()))
    size, slides = problem.shape[2], isinstance(problem, Winograd)
    full = fmpz_poly(x) * fmpz_poly(h[::-1] if slides else h)
    if slides or isinstance(problem, Polymul):
        return [int(full[k + slides * (len(h) - 1)]) for k in range(size)]
    return [int(full[k] + problem.wraps * full[k + size]) for k in range(size)]


def _transform(problem: Signature, x: Sequence[float]) -> list[float]:
    n = problem.sizes[0]
    with ctx.workprec(_BITS):
        if isinstance(problem, Dft):
            bins = acb.dft([acb(*x[2 * j : 2 * j + 2]) for j in range(n)])
            return [float(part) for z in bins for part in (z.real, z.imag)]
        # A cosine transform is part of a longer DFT, whose odd inputs are its own.
        second = isinstance(problem, Dct)
        spread = [acb(0)] * (n * (4 if second else 8))
        spread[1 : 2 * n : 2] = map(acb, x)
        bins = acb.dft(spread)
        return [float(z.real) for z in (bins[:n] if second else bins[1 : 2 * n : 2])]
