"""Matrix products whose entries commute, by Winograd's trick for inner products.

`(a + b') (a' + b)` holds two terms of an inner product. Its other two, `a a'` and `b b'`, are
shared by a whole row or column of the result. Rosowski (2019) saves more, and also takes three
terms at once.
"""

import functools
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from derive.program.graph import Program
from derive.program.problem import Matmul, Problem
from derive.search.decomposition import complete, folded
from derive.search.factors import Pair
from derive.search.quadratic import QuadraticTensor
from derive.search.structure import Unfolding


@functools.lru_cache(8)
def paired(problem: Problem) -> Program | None:
    """The algorithm for a quadratic problem, if that is a product of its inputs as two matrices."""
    folding = QuadraticTensor(problem)
    if (sizes := _matrix_sizes(folding)) is None:
        return None
    (rows, inner, columns), units = sizes, np.eye(folding.shape[0], dtype=object)
    a = units[: rows * inner].reshape(rows, inner, -1)
    b = units[rows * inner :].reshape(inner, columns, -1)
    odd = inner % 2
    options = [[*_singles(a[:, :odd], b[:odd]), *_twos(a[:, odd:], b[odd:])]]
    if odd and inner > 1:
        options.append([*_threes(a[:, :3], b[:3]), *_twos(a[:, 3:], b[3:])])
    x, h = map(np.array, zip(*min(options, key=len), strict=True))
    found = complete(folding.tensor, x, h, problem.over.modulus, commutes=True)
    return found and folding.program(found)


def _matrix_sizes(folding: QuadraticTensor) -> tuple[int, int, int] | None:
    inputs, _, outputs = folding.shape
    for rows in (n for n in range(1, outputs + 1) if outputs % n == 0):
        inner, rest = divmod(inputs, rows + outputs // rows)
        if inner and not rest:
            sizes, right = (rows, inner, outputs // rows), np.zeros(folding.shape, object)
            right[: rows * inner, rows * inner :] = Unfolding(Matmul(sizes)).tensor
            if (right == folded(folding.tensor)).all():
                return sizes
    return None


def _singles(a: np.ndarray, b: np.ndarray) -> Iterator[Pair]:
    return ((row[k], entry) for row in a for k in range(len(b)) for entry in b[k])


def _twos(a: np.ndarray, b: np.ndarray) -> Iterator[Pair]:
    """LN + L + N - 1 products for each two terms of the inner products."""
    for k in range(0, len(b), 2):
        upper, lower = b[k], b[k + 1]
        for j in range(1, len(upper)):
            yield lower[j], upper[0] + upper[j]
            yield from ((row[k] + lower[j], row[k + 1] + upper[0] + upper[j]) for row in a)
        for row in a:
            yield from ((row[k], upper[0] + row[k + 1]), (row[k + 1], lower[0] - row[k]))


def _threes(a: np.ndarray, b: np.ndarray) -> Iterator[Pair]:
    """6L + 3 products for each three columns, of three terms each."""
    whole = b.shape[1] - b.shape[1] % 3
    yield from _singles(a, b[:, whole:])
    for block in (b[:, first : first + 3] for first in range(0, whole, 3)):
        for i, j in combinations(range(3), 2):
            yield block[i, j], block[j, i]
            yield from ((row[i] + block[j, i], row[j] + block[i, j]) for row in a)
        for row, i in product(a, range(3)):
            yield row[i], block[i, i] - sum(block[i, j] + row[j] for j in range(3) if j != i)
