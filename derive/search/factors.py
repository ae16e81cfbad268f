"""Random choices of the factors for a polynomial product: moduli, points, blocks and Karatsuba.

Only the two factors of each product are chosen. The output side is then solved for.
"""

import functools
import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations, combinations_with_replacement
from random import Random
from typing import Any

import flint
import numpy as np

from derive.program.graph import Program
from derive.program.problem import Cyclic, Problem
from derive.program.share import assemble
from derive.program.stages import Bilinear, Form
from derive.search.scheme import fraction

Pair = tuple[np.ndarray, np.ndarray]  # a form in x and a form in h, as object arrays
Modulus = tuple[int, ...]  # ascending coefficients
Places = tuple[tuple[Modulus, int], ...]  # coprime moduli, each with its number of products

# Each modulus with its usual place in the queue; chance moves it by a few places.
_MODULI: dict[Modulus, float] = {
    **dict.fromkeys([(-1, 1), (1, 1)], 0),
    **dict.fromkeys([(1, 0, 1), (1, 1, 1), (1, -1, 1)], 3),
    **dict.fromkeys([(-2, 1), (2, 1), (-1, 2), (1, 2)], 5),
    **dict.fromkeys([(-1, 1, 1), (-1, -1, 1), (1, 0, 0, 0, 1), (1, 0, -1, 0, 1)], 5.5),
    **dict.fromkeys([(1, 1, 1, 1, 1), (1, -1, 1, -1, 1), (1, -2, 1), (1, 2, 1)], 6),
    **dict.fromkeys([(1, 1, 0, 1), (1, 0, 1, 1), (-1, 1, 0, 1), (-1, 0, 1, 1)], 7),
    **{
        point: 6 + top
        for top in range(3, 7)
        for low in range(1, top)
        if math.gcd(top, low) == 1
        for point in ((-top, low), (top, low), (-low, top), (low, top))
    },
}
_RANKS = {1: (1,), 2: (3, 3, 3, 4), 3: (5, 6, 6, 6), 4: (7, 8, 9, 9, 9, 10)}  # by degree
_TRUNCATED_RANKS = ((0,), (1,), (3,), (5, 5, 6), (8, 8, 10))  # by the power of u
_QUADRATIC_FORMS = ((1, 0), (0, 1), (1, 1), (1, -1))
_TWISTS = ((1,), (1,), (0, 1), (0, 0, 1), (1, 1), (1, -1))


def product_factors(n: int, m: int, most: int, random: Random) -> list[Pair]:
    """Factors for `polymul n m`. They aim at `most` products, but may be too many or too few."""
    chance = random.random()
    if min(n, m) == 1 or (most >= n * m and chance < 0.7):
        return [(a, b) for a in _units(n) for b in _units(m)]
    size = max(n, m)
    if most >= size * (size + 1) // 2 - abs(n - m) and chance < 0.4:
        return _cut(_karatsuba(size, random), n, m)
    if size > 2 and most > n + m - 1 and random.random() < 0.4:
        return _blocks(n, m, most, random)
    return _residues(n, m, most, random)


def _cyclic_factors(n: int, most: int, random: Random) -> list[Pair]:
    """Factors for `cyclic n`, from those of u^n - 1."""
    factors = flint.fmpz_poly([-1, *[0] * (n - 1), 1]).factor()[1]
    moduli = sorted((tuple(map(int, factor.coeffs())) for factor, _ in factors), key=len)
    spare, pairs = most - (2 * n - len(moduli)), []
    for modulus in moduli:
        least = 2 * len(modulus) - 3
        rank = least + random.choice((max(spare, 0), random.randint(0, max(spare, 0))))
        new = residue_factors(n, n, modulus, rank, random)
        spare -= len(new) - least
        pairs += new
    return pairs


def _units(size: int) -> np.ndarray:
    return np.eye(size, dtype=object)


def _karatsuba(size: int, random: Random) -> list[Pair]:
    """The size(size+1)/2 products of all runs of coefficients, or of all pairs of them."""
    units, ends = _units(size), combinations_with_replacement(range(size), 2)
    if random.random() < 0.5:
        forms = [units[i : j + 1].sum(axis=0) for i, j in ends]
    else:
        forms = [units[i] - units[j] * (i != j) for i, j in ends]
    return [(form, form) for form in forms]


def _cut(pairs: list[Pair], n: int, m: int) -> list[Pair]:
    return [(a[:n], b[:m]) for a, b in pairs]


def _blocks(n: int, m: int, most: int, random: Random) -> list[Pair]:
    """A product of polynomials whose coefficients are polynomials, padded with zeros."""
    size = random.randint(2, (max(n, m) + 1) // 2)
    rows, columns = -(-n // size), -(-m // size)
    most = most * (rows * size) * (columns * size) // (n * m)
    least = 2 * size - 1
    outer_most = random.randint(rows + columns - 1, max(rows + columns - 1, most // least))
    outer = product_factors(rows, columns, outer_most, random)
    pairs: list[Pair] = []
    for a, b in outer:
        if not pairs or random.random() < 0.05:
            inner = product_factors(size, size, max(least, most // len(outer)), random)
        pairs += [(np.outer(a, c).ravel(), np.outer(b, d).ravel()) for c, d in inner]
    return _cut(pairs, n, m)


def _residues(n: int, m: int, most: int, random: Random) -> list[Pair]:
    """Products modulo a set of moduli: one of the two lightest, half of the time."""
    ranked, pairs = _ranked_places(n, m, most), []
    for modulus, rank in ranked[int(2 / (1 - random.random()) - 2) % len(ranked)]:
        if modulus[0] and modulus[-1]:
            pairs += residue_factors(n, m, modulus, rank, random)
        else:
            order = 1 if modulus[-1] else -1
            factors = _truncated(len(modulus) - 1, rank, random)
            pairs += [(_pad(a, n)[::order], _pad(b, m)[::order]) for a, b in factors]
    return pairs


@functools.lru_cache(1024)
def _ranked_places(n: int, m: int, most: int) -> list[Places]:
    """A fixed sample of the sets of moduli, the most promising first."""
    random = Random(0)
    drawn = {_places(n, m, most, random) for _ in range(min(16 * n * m, 800))}
    return sorted(drawn, key=lambda places: (_places_weight(places, max(n, m)), places))


def _places(n: int, m: int, most: int, random: Random) -> Places:
    """A random set of moduli. Leading zeros stand for a power of 1/u: infinity."""
    degree, spare, places = n + m - 1, most - (n + m - 1), []
    for order in random.sample((1, -1), 2):
        power = min(random.choice((0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4)), n, m, degree)
        while (rank := random.choice(_TRUNCATED_RANKS[power])) - power > spare:
            power -= 1
        places += [((*[0] * power, 1)[::order], rank)] if power else []
        degree, spare = degree - power, spare - (rank - power)
    noise = random.choice((1, 3, 6))
    for modulus in sorted(_MODULI, key=lambda key: _MODULI[key] + noise * random.random()):
        size = len(modulus) - 1
        if size <= degree and size - 1 <= spare and (size <= 2 or size < max(n, m)):
            rank = min(random.choice(_RANKS[size]), size + spare)
            places.append((modulus, rank))
            degree, spare = degree - size, spare - (rank - size)
    return tuple(sorted(places))


def _places_weight(places: Places, length: int) -> int:
    """A guess at the additions: a residue goes to the outputs by the other moduli's product."""
    moduli = [flint.fmpz_poly(list(modulus)) for modulus, _ in places]
    product, total = math.prod(moduli), 0
    for (modulus, rank), polynomial in zip(places, moduli, strict=True):
        size = len(modulus) - 1
        total += rank * (rank > size) * (1 + 4 * (size > 2 and rank < 2 * size))
        total += size * int(sum(map(abs, (product // polynomial).coeffs())))
        if modulus[0] and modulus[-1]:
            total += _reduction_weight(length, modulus)
    return total


@functools.cache
def _reduction_weight(length: int, modulus: Modulus) -> int:
    return int(abs(_reduction(length, modulus, (1,))).sum() * modulus[-1] ** (length - 1))


def _pad(form: np.ndarray, size: int) -> np.ndarray:
    return form @ _units(size)[: len(form)]


def _truncated(power: int, rank: int, random: Random) -> list[Pair]:
    """Factors for a product modulo u^power."""
    units = _units(power)
    if rank == power * (power + 1) // 2 and random.random() < 0.8:
        return [(units[i], units[j]) for i in range(power) for j in range(power - i)]
    sign = random.choice((1, -1))
    sums = [units[i] + sign * units[j] for i, j in combinations(range(power), 2) if i + j < power]
    return [(form, form) for form in (*units, *sums)]


def residue_factors(n: int, m: int, modulus: Modulus, most: int, random: Random) -> list[Pair]:
    """Factors for a product of residues. Those of h may be twisted by a unit of the ring."""
    size = len(modulus) - 1
    if size == 2 and most < 4:
        forms = np.array(random.sample(_QUADRATIC_FORMS, 3), dtype=object)
        pairs = [(form, form) for form in forms]
    else:
        pairs = product_factors(size, size, most, random)
    twist = random.choice(_TWISTS)
    if not flint.fmpz_poly(list(twist)).gcd(flint.fmpz_poly(list(modulus))).is_one():
        twist = (1,)
    x, h = _reduction(n, modulus, (1,)), _reduction(m, modulus, twist)
    return [(a @ x, b @ h) for a, b in pairs]


@functools.lru_cache(1024)
def _reduction(length: int, modulus: Modulus, twist: Modulus) -> np.ndarray:
    """The matrix from a polynomial's coefficients to those of its residue, times `twist`."""
    divisor = flint.fmpq_poly(list(modulus))
    rests = [flint.fmpq_poly([*[0] * k, *twist]) % divisor for k in range(length)]
    return np.array(
        [[fraction(rest[i]) for rest in rests] for i in range(len(modulus) - 1)], object
    )


_SPARE_DRAWS = 12


def drawn(problem: Problem, most: int, random: Random, draws: int) -> Program | None:
    """A `polymul`, `fir` or `cyclic` program within `most` products: the lightest of `draws`."""
    n, m = problem.sizes[0], problem.sizes[-1]
    found: list[Bilinear] = []
    for _ in range(draws + _SPARE_DRAWS):
        if isinstance(problem, Cyclic) and (most < 2 * n - 1 or random.random() < 0.8):
            pairs = _cyclic_factors(n, most, random)
        else:
            pairs = product_factors(n, m, most, random)
        forms = _solve(problem, pairs)
        found += [forms] if forms and len(forms.inputs) <= most else []
        if len(found) == draws:
            break
    return assemble(problem, min(found, key=_weight)) if found else None


def _weight(forms: Bilinear) -> int:
    """The constants of the signal path, summed: a guess at the additions, made before any work."""
    return sum(abs(c.numerator) for form in (*forms.inputs, *forms.outputs) for c in form.values())


def _solve(problem: Problem, pairs: list[Pair]) -> Bilinear | None:
    """The output side that these factors need, if there is one. Needless products are dropped."""
    n, m = problem.sizes[0], problem.sizes[-1]
    factors = [(whole(a), whole(b)) for a, b in pairs if a.any() and b.any()]
    # Of dependent products the earliest are kept, so the simplest go first.
    factors.sort(key=lambda pair: sum(map(abs, pair[0])) + sum(map(abs, pair[1])))
    count, powers = len(factors), n if isinstance(problem, Cyclic) else n + m - 1
    rows = [
        [a[i] * b[j] for a, b in factors] + [int((i + j) % powers == k) for k in range(powers)]
        for i in range(n)
        for j in range(m)
    ]
    echelon, rank = flint.fmpq_mat(rows).rref()
    forms = Bilinear([], [], [Form() for _ in range(problem.shape[2])])
    for row in echelon.tolist()[:rank]:
        product = next(index for index, entry in enumerate(row) if entry)
        if product >= count:
            return None
        exact = [fraction(entry) for entry in row[count:]]
        column = [(k, c) for k, c in enumerate(whole(np.array(exact, dtype=object))) if c]
        if not column:
            continue
        for k, c in column:
            late, output = divmod(k, len(forms.outputs))
            forms.outputs[output][len(forms.inputs), late * n] = Fraction(c)
        (a, b), (k, c) = factors[product], column[0]
        forms.inputs.append(form_of(a))
        forms.taps.append(form_of(b) * (Fraction(exact[k]) / c))
    return forms


def whole(row: np.ndarray) -> list[int]:
    """The row scaled to coprime whole numbers."""
    unit = math.lcm(*(c.denominator for c in row))
    scaled = [int(c * unit) for c in row]
    content = math.gcd(*scaled) or 1
    return [c // content for c in scaled]


def form_of(row: Iterable[Any]) -> Form:
    """A row of rationals as a form without delays."""
    return Form({(index, 0): Fraction(c) for index, c in enumerate(row) if c})
