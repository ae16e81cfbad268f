"""Lower bounds on a problem's products: for which algorithms each holds, and whose it is."""

import functools
import math
from random import Random
from typing import NamedTuple

import numpy as np

from derive.program.problem import Cyclic, Fir, Matmul, Polymul, Problem, Winograd
from derive.program.tensor import tensor as terms_of
from derive.search.decomposition import MAX_SIDE, centred, echelon
from derive.search.quadratic import QuadraticTensor
from derive.search.structure import algebra_in, combination, is_rational

_WINOGRAD = "Winograd, 1977"


class LowerBound(NamedTuple):
    """No algorithm of this `kind` has fewer `products`."""

    products: int
    kind: str = ""
    source: str = ""

    def __str__(self) -> str:
        noun = "product" if self.products == 1 else "products"
        return f"No {self.kind} has fewer than {self.products} {noun} ({self.source})."


def rank_bound(problem: Problem) -> int:
    """The products of `bilinear_bound`."""
    return bilinear_bound(problem).products


@functools.lru_cache(256)
def bilinear_bound(problem: Problem) -> LowerBound:
    """For algorithms whose products are a sum of signals times a sum of coefficients."""
    ring = problem.over
    constants = f"constants in {ring}" if ring.modulus else "rational constants"
    products, source = _bilinear(problem)
    kind = f"bilinear algorithm with {'whole constants' if ring.whole else constants}"
    return LowerBound(products, kind, source)


@functools.lru_cache(16)
def quadratic_bound(problem: Problem) -> LowerBound:
    """For any products of two linear forms. One of two coefficients is free, as in the counts."""
    folding, modulus, random = QuadraticTensor(problem), problem.over.modulus, Random(0)
    found = [(len(echelon(folding.counted_terms(), modulus)[1]), "the independent outputs")]
    forms = np.moveaxis(folding.polarised()[: problem.shape[0]], 2, 0)
    for _ in range(4):  # each product adds 2 at most to the rank of a quadratic form
        rank = len(echelon(combination(forms, random, 4 * len(forms)), modulus)[1])
        found.append(((rank + 1) // 2, "half the rank of a quadratic form"))
    products, source = max(found, key=lambda each: each[0])
    return LowerBound(products, "algorithm that multiplies linear forms, commuting or not,", source)


def _bilinear(problem: Problem) -> tuple[int, str]:
    n, m, modulus = problem.sizes[0], problem.sizes[-1], problem.over.modulus
    if isinstance(problem, Fir | Polymul | Winograd):
        # Only interpolation meets the bound, and a small field lacks the points.
        points = 3 if problem.over.whole else modulus + 1 if modulus else math.inf
        lacking = not isinstance(problem, Fir) and min(n, m) > 1 and points < n + m - 1
        return n + m - 1 + lacking, _WINOGRAD
    if isinstance(problem, Cyclic) and not modulus:
        return 2 * n - sum(n % divisor == 0 for divisor in range(1, n + 1)), _WINOGRAD
    if isinstance(problem, Matmul):
        # For the largest square product within. Each further row or column then costs a product
        # an entry, by substitution.
        a, b, c = sorted(problem.sizes)
        source = "Bläser, 2003" if a > 2 else "Alder and Strassen, 1981"
        square = 2 * a * a + (a - 2 if a > 2 else -1)
        return square + (b - a) * a + (c - a) * b, source + ", and substitution" * (c > a)
    terms = terms_of(problem).terms
    if not terms or not all(is_rational(term.value) for term in terms):
        return min(len(terms), 1), "no better bound is known here for irrational constants"
    # An algorithm with delays stays right when a number is put for the delay.
    tensor, delay = np.zeros(problem.shape, object), 1 if modulus else 2
    scale = math.lcm(*(term.value.denominator for term in terms))
    for term in terms:
        tensor[term.x, term.h, term.y] += int(term.value * scale) * delay**term.delay
    return _tensor_bound(centred(tensor, modulus), modulus)


def _tensor_bound(tensor: np.ndarray, modulus: int) -> tuple[int, str]:
    source = "the ranks of its flattenings"
    for side in range(3):  # leave out the entries that depend on others
        flat = np.moveaxis(tensor, side, 2).reshape(-1, tensor.shape[side])
        if not (independent := echelon(flat[flat.any(axis=1) | (flat.size < 4096)], modulus)[1]):
            return 1, source
        tensor = tensor.take(independent, side)
    bound, random = max(tensor.shape), Random(0)
    if bound > MAX_SIDE:  # the sharper bounds would take many seconds
        return bound, source
    if algebra := algebra_in(tensor, modulus, random):
        return 2 * bound - len(algebra.moduli), _WINOGRAD
    for side in (0, 1, 2) * 2:  # each product adds 2 at most to this matrix's rank
        a, b, c = (combination(np.moveaxis(tensor, side, 0), random, 4 * bound) for _ in range(3))
        koszul = np.block([[0 * a, a, -b], [-a, 0 * a, c], [b, -c, 0 * a]])
        if (half := (len(echelon(koszul, modulus)[1]) + 1) // 2) > bound:
            bound, source = half, "Strassen, 1983"
    return bound, source
