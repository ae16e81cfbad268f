"""What a problem's tensor reveals: its symmetries, and a polynomial product within.

Many problems are a product modulo some polynomial in disguise: complex numbers, extension fields,
cyclic, negacyclic and short products. For those the fewest products are known, and interpolation
reaches them with constants that neither a walk modulo 2 or 3 nor rounding would find.
"""

import functools
import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import permutations, product
from random import Random
from typing import Any, NamedTuple

import flint
import numpy as np

from derive.program.graph import Program
from derive.program.problem import Matmul, Problem
from derive.program.share import assemble
from derive.program.stages import Bilinear, Form
from derive.program.tensor import tensor as terms_of
from derive.search.decomposition import Factors, Shear, centred, complete, shears, solve
from derive.search.factors import product_factors

_DRAWS = 24
_ATTEMPTS = 6


class Unfolding:
    """A bilinear problem as a tensor of whole numbers, and the way back to a program.

    A delayed input counts as one more input or, if `late`, a delayed part of an output as one more
    output. A coefficient times an irrational constant counts as one more coefficient.
    """

    commutes = False

    def __init__(self, problem: Problem, late: bool = False) -> None:
        self._problem = problem
        units: list[Any] = [Fraction(1)]
        entries: dict[tuple[Any, ...], Fraction] = {}
        for term in terms_of(problem).terms:
            unit = next((u for u in units if is_rational(term.value / u)), term.value)
            units += [] if unit in units else [unit]
            lag = term.delay * problem.step
            place = (term.x, lag * (not late)), (term.h, units.index(unit)), (term.y, lag * late)
            entries[place] = term.value / unit
        scale = math.lcm(*(value.denominator for value in entries.values()))
        self._units = [unit * Fraction(1, scale) for unit in units]
        self._ports = [sorted({place[side] for place in entries}) for side in range(3)]
        self._entries = {place: int(value * scale) for place, value in entries.items()}
        self.shape = tuple(map(len, self._ports))

    @functools.cached_property
    def tensor(self) -> np.ndarray:
        tensor = np.zeros(self.shape, object)
        for place, value in self._entries.items():
            tensor[tuple(map(list.index, self._ports, place))] = value
        return tensor

    def program(self, factors: Factors) -> Program:
        """The program with these products, sharing the sums that a greedy pass finds."""
        forms = Bilinear([], [], [Form() for _ in range(self._problem.shape[2])])
        for index, rows in enumerate(zip(*(side.tolist() for side in factors), strict=True)):
            x, h, y = (
                [(port, Fraction(c)) for port, c in zip(ports, row, strict=True) if c]
                for ports, row in zip(self._ports, rows, strict=True)
            )
            forms.inputs.append(Form(x))
            forms.taps.append(sum((Form({(j, 0): c * self._units[u]}) for (j, u), c in h), Form()))
            for (k, lag), c in y:
                forms.outputs[k][index, lag] = c
        return assemble(self._problem, forms)

    def factors(self, program: Program) -> Factors | None:
        """A program's products, if they are a rational decomposition of this very tensor."""
        inputs, taps, _ = Bilinear.of(program)
        x, h = (
            np.array([[form.get(port, 0) for port in ports] for form in side], "O")
            for side, ports in zip((inputs, taps), self._ports, strict=False)
        )
        if not all(map(is_rational, (*x.flat, *h.flat))):
            return None
        return complete(self.tensor, x, h, self._problem.over.modulus)


@functools.lru_cache(16)
def unfoldings(problem: Problem) -> list[Unfolding]:
    """The problem's tensor; with delays, one for each place where they can stand."""
    return [Unfolding(problem, late) for late in (False, True)[: 1 + terms_of(problem).has_delays]]


def is_rational(value: Any) -> bool:
    """Whether a constant has no root in it."""
    return isinstance(value, int | Fraction)


@functools.lru_cache(16)
def symmetries(problem: Problem) -> list[Shear]:
    """The `shears` of a problem without delays. A large matrix product's are written down."""
    if not isinstance(problem, Matmul) or max(problem.shape) <= 16:
        unfolding = unfoldings(problem)[0]
        return shears(unfolding.tensor) if unfolding.shape == problem.shape else []
    rows, inner, columns = problem.sizes
    x, h, y = (
        np.arange(a * b).reshape(a, b)
        for a, b in ((rows, inner), (inner, columns), (rows, columns))
    )
    # An operation on one matrix's rows or columns, and its inverse on the other's that they meet.
    return [
        (
            *((s, int(a), int(b), 1) for a, b in zip(first[i], first[j], strict=True)),
            *((t, int(a), int(b), -1) for a, b in zip(second[j], second[i], strict=True)),
        )
        for s, first, t, second in ((0, x, 2, y), (0, x.T, 1, h), (1, h.T, 2, y.T))
        for i, j in permutations(range(len(first)), 2)
    ]


class _Algebra(NamedTuple):
    """In these coordinates the tensor is the product modulo the product of `moduli`."""

    x: np.ndarray  # from x to the coefficients of a polynomial, a row an entry of x
    h: np.ndarray
    moduli: list[Any]  # coprime


def combination(items: np.ndarray, random: Random, count: int) -> np.ndarray:
    """A random sum of `count` items, with signs."""
    return np.sum([random.choice((1, 1, -1)) * random.choice(items) for _ in range(count)], axis=0)


def _divided(slices: np.ndarray, modulus: int, random: Random) -> np.ndarray | None:
    """Square slices, each divided by one invertible sum of them, as short as can be found."""
    identity = np.eye(len(slices), dtype=int)
    for draw in range(_DRAWS):
        inverse = solve(combination(slices, random, 1 + draw // 3), identity, modulus)
        if inverse is not None:
            return centred(slices @ inverse, modulus)
    return None


def algebra_in(tensor: np.ndarray, modulus: int, random: Random) -> _Algebra | None:
    """The tensor as a product modulo a polynomial, if its slices are polynomials in one matrix."""
    size = len(tensor)
    if tensor.shape != (size,) * 3 or (slices := _divided(tensor, modulus, random)) is None:
        return None
    identity = np.eye(size, dtype=object)
    a, b = (combination(slices, random, size) for _ in range(2))
    for draw in range(0 if centred(a @ b - b @ a, modulus).any() else _DRAWS):
        generator = combination(slices, random, 1 + draw // 8 * size)
        powers = [combination(identity, random, 1 + draw // 12 * size)]
        for _ in range(2 * size - 1):
            powers.append(centred(powers[-1] @ generator, modulus))
        basis = np.array(powers[:size])
        h = solve(basis, identity, modulus)
        if h is None:
            continue
        x = centred(powers[0] @ slices @ h, modulus)
        shifts = np.array([powers[k : k + size] for k in range(size)])
        if centred(np.tensordot(x, shifts, 1) - basis @ slices, modulus).any():
            return None
        minimal = _polynomial([*-(powers[size] @ h), 1], modulus)
        return _Algebra(x, h, [factor**power for factor, power in minimal.factor()[1]])
    return None


def _polynomial(coefficients: list[Any], modulus: int) -> Any:
    if modulus:
        return flint.nmod_poly([int(c) % modulus for c in coefficients], modulus)
    return flint.fmpq_poly([flint.fmpq(c.numerator, c.denominator) for c in coefficients])


def interpolations(
    tensor: np.ndarray, modulus: int, most: int, random: Random
) -> Iterator[Factors]:
    """A few random decompositions by the Chinese remainder theorem, aiming at `most` products."""
    if algebra := algebra_in(tensor, modulus, random):
        drawn = (_residues(algebra, modulus, most, random) for _ in range(_ATTEMPTS))
        yield from filter(None, (complete(tensor, x, h, modulus) for x, h in drawn))
    for order, step in product(((0, 1, 2), (0, 2, 1), (1, 2, 0)), (1, -1)):
        turned = tensor.transpose(order)[:, ::step]
        n, m, _ = turned.shape
        if min(n, m) == 1 or (turned[1:, :-1] != turned[:-1, 1:]).any():
            continue
        # Entry (i, j) depends on i + j alone, as in a polynomial product.
        for _ in range(_ATTEMPTS):
            if found := complete(turned, *_product(n, m, max(most, n + m - 1), random), modulus):
                sides = found.x, found.h[:, ::step], found.y
                x, h = (sides[order.index(side)] for side in range(2))
                yield from filter(None, [complete(tensor, x, h, modulus)])


def _residues(
    algebra: _Algebra, modulus: int, most: int, random: Random
) -> tuple[np.ndarray, np.ndarray]:
    """Factors in x and h: those of a polynomial product for each pair of residues."""
    size, xs, hs = len(algebra.x), [], []
    spare = most - (2 * size - len(algebra.moduli))
    for divisor in random.sample(algebra.moduli, len(algebra.moduli)):
        degree = divisor.degree()
        rests = [_polynomial([0] * k + [1], modulus) % divisor for k in range(size)]
        residue = np.array([[Fraction(str(rest[i])) for i in range(degree)] for rest in rests])
        x, h = _product(degree, degree, 2 * degree - 1 + max(spare, 0), random)
        spare -= len(x) - (2 * degree - 1)
        xs.append(x @ (algebra.x @ residue).T)
        hs.append(h @ (algebra.h @ residue).T)
    return np.vstack(xs), np.vstack(hs)


def _product(n: int, m: int, most: int, random: Random) -> tuple[np.ndarray, np.ndarray]:
    x, h = zip(*product_factors(n, m, most, random), strict=True)
    return np.array(x, object), np.array(h, object)
