"""Split nesting: cyclic and negacyclic convolutions with few additions (Nussbaumer, 1978).

The inputs are reduced modulo the cyclotomic factors, along one axis for each prime. A residue is
then a polynomial in several variables, multiplied by a short algorithm along each axis. The tensor
is symmetric, so the output side can be the transpose of such a circuit too, which leaves all the
interpolation to the taps.
"""

import functools
import math
from collections.abc import Callable, Iterator
from random import Random
from typing import Any

import flint
import numpy as np

from derive.program.build import Builder
from derive.program.graph import Program, evaluate
from derive.program.problem import Cyclic, Problem
from derive.program.share import sums
from derive.program.signature import Signature
from derive.program.transpose import transpose
from derive.search import clock
from derive.search.factors import form_of, product_factors, residue_factors, whole
from derive.search.scheme import fraction

# The factors on one side (0 or 1) of a product of residues, from a residue's coefficients.
_Method = Callable[[np.ndarray, int], np.ndarray]
_Powers = tuple[tuple[int, int], ...]  # a divisor, as (prime, exponent) for each prime of N

_SPARE_DRAWS = 12


def split_nested(problem: Problem, most: int, random: Random, draws: int) -> Program | None:
    """A program within `most` products: of `draws`, the one with the fewest operations."""
    found: list[Program] = []
    for _ in range(draws + _SPARE_DRAWS):
        program = _drawn(problem, most, random)
        found += [program] if program and program.counts.mults <= most else []
        if len(found) == draws or (found and not clock.left()):
            break
    return min(found, key=_weight, default=None)


def _weight(program: Program) -> int:
    """The additions on the signal path, if each constant there had to be made of some."""
    scalings = zip(program.nodes, program.sides, strict=True)
    constants = (n.value for n, side in scalings if n.op == "scale" and side != "coefficient")
    return program.counts.adds + sum(
        int(c).bit_length() + int(c).bit_count() - 2 for c in constants
    )


def _drawn(problem: Problem, most: int, random: Random) -> Program | None:
    n = problem.sizes[0]
    builder, mirror = (
        Builder(problem, share=True),
        Builder(Signature((n, 0, 0)), share=True),
    )
    wrap = 1 if isinstance(problem, Cyclic) else -1
    # Output k weighs the coefficient of u^-k in the product that is its transpose.
    weights = [mirror.x[0], *(wire * wrap for wire in mirror.x[:0:-1])]
    residues = [dict(_residues(np.array(wires, object), wrap)) for wires in (builder.x, weights)]
    methods = _methods(list(residues[0]), most, random)
    signals, ends = (
        [wire for powers, block in blocks.items() for wire in methods[powers](block, side).ravel()]
        for side, blocks in enumerate(residues)
    )
    if not all(signals + ends):
        return None
    mirror.problem = Signature((n, 0, len(ends)))
    output_side = mirror.finish(ends)
    taps = _taps(_rows(builder.finish(signals)), _rows(output_side), wrap)
    if taps is None:
        return None
    factors = zip(signals, sums([form_of(row) for row in taps], builder.h), strict=True)
    return builder.finish(evaluate(transpose(output_side), [a * b for a, b in factors]))


def _residues(x: np.ndarray, wrap: int) -> Iterator[tuple[_Powers, np.ndarray]]:
    """The residue for each cyclotomic factor, with an axis for each prime."""
    n = len(x)
    primes = [(int(p), int(k)) for p, k in flint.fmpz(n if wrap > 0 else 2 * n).factor()]
    lengths = [p**k // (2 if p == 2 and wrap < 0 else 1) for p, k in primes]
    grid = np.empty(lengths or [1], object)
    for index in np.ndindex(*lengths):
        # Good's map. With u^N = -1, the variable of an odd prime is a power of u^2.
        steps = (
            n // length * (2 if wrap < 0 and p > 2 else 1)
            for (p, _), length in zip(primes, lengths, strict=True)
        )
        turns, place = divmod(sum(i * step for i, step in zip(index, steps, strict=True)), n)
        grid[index or 0] = x[place] * wrap**turns
    blocks: dict[_Powers, np.ndarray] = {(): grid}
    for axis, (p, k) in enumerate(primes):
        blocks = {
            (*powers, (p, j)): np.moveaxis(part, 0, axis)
            for powers, block in blocks.items()
            for j, part in (
                [(k, block)] if p == 2 and wrap < 0 else _reduced(np.moveaxis(block, axis, 0), p, k)
            )
        }
    return iter(blocks.items())


def _reduced(block: np.ndarray, p: int, k: int) -> Iterator[tuple[int, np.ndarray]]:
    """Along the first axis, the residues modulo the cyclotomic polynomials of p^k, ..., p and 1."""
    for j in range(k, 0, -1):
        parts = block.reshape(p, -1, *block.shape[1:])
        yield j, (parts[:-1] - parts[-1:]).reshape(-1, *block.shape[1:])
        block = parts.sum(axis=0)
    yield 0, block


def _degrees(powers: _Powers) -> list[int]:
    return [(p - 1) * p ** (j - 1) if j else 1 for p, j in powers]


def _methods(blocks: list[_Powers], most: int, random: Random) -> dict[_Powers, _Method]:
    """A method for each residue. The small ones take their share of the spare products first."""
    degrees = {powers: math.prod(_degrees(powers)) for powers in blocks}
    spare = most - sum(2 * degree - 1 for degree in degrees.values())
    methods: dict[_Powers, _Method] = {}
    for powers in sorted(blocks, key=degrees.__getitem__):
        least = 2 * degrees[powers] - 1
        last = len(methods) == len(blocks) - 1
        peers = sum(degrees[other] >= degrees[powers] for other in blocks if other not in methods)
        share = spare if last or random.random() < 0.3 else spare // peers
        rank, methods[powers] = _method(powers, least + max(share, 0), random)
        spare -= rank - least
    return methods


def _method(powers: _Powers, most: int, random: Random) -> tuple[int, _Method]:
    """A method that aims at `most` products, and how many it has."""
    degrees = _degrees(powers)
    options = []
    for _ in range(4):
        axes = [int(p) for degree in degrees for p in _shuffled_primes(degree, random)]
        ranks = [_short_rank(size, random) for size in axes]
        if math.prod(ranks) <= most:
            options.append((axes, ranks))
    quadratic = [
        (axis, p) for axis, (p, j) in enumerate(powers) if p**j % (4 if p == 2 else 3) == 0
    ]
    points = math.prod(degrees) - 1
    if (
        quadratic
        and 3 < points < 8
        and 3 * points <= most
        and (not options or random.random() < 0.3)
    ):
        return 3 * points, _over_subfield(powers, *random.choice(quadratic), random)
    if options:
        axes, ranks = options[0]
        pairs = [_short(size, rank, random) for size, rank in zip(axes, ranks, strict=True)]
        return math.prod(map(len, pairs)), functools.partial(_along_axes, axes, pairs)
    pairs_ = _whole_residue(powers, most, random)
    return len(pairs_), lambda block, side: _apply(pairs_, block.ravel(), side)


def _shuffled_primes(size: int, random: Random) -> list[int]:
    primes = [p for p, k in flint.fmpz(size).factor() for _ in range(k)]
    return random.sample(primes, len(primes))


def _short_rank(size: int, random: Random) -> int:
    return random.choice((2 * size - 1, *[size * (size + 1) // 2] * 4, size * size))


def _short(size: int, rank: int, random: Random) -> list[Any]:
    """Factors for a polynomial product of a prime size: the lightest of a few."""
    found = (product_factors(size, size, rank, random) for _ in range(6))
    pairs = ([(whole(a), whole(b)) for a, b in pairs] for pairs in found)
    return min(pairs, key=lambda pairs: (abs(len(pairs) - rank), np.abs(pairs).max()))


def _apply(pairs: list[Any], wires: Any, side: int) -> np.ndarray:
    return np.array(sums([form_of(pair[side]) for pair in pairs], list(wires)), object)


def _along_axes(axes: list[int], pairs: list[Any], block: np.ndarray, side: int) -> np.ndarray:
    """Axes that add few products for their additions go first, while the array is small."""
    block = block.reshape(axes or [1])

    def growth(axis: int) -> float:
        adds = sum(int(np.abs(pair[side]).sum()) - 1 for pair in pairs[axis])
        return (len(pairs[axis]) - axes[axis]) / (adds + 0.01)

    for axis in sorted(range(len(axes)), key=growth):
        block = np.apply_along_axis(functools.partial(_apply, pairs[axis], side=side), axis, block)
    return block


def _over_subfield(powers: _Powers, axis: int, p: int, random: Random) -> _Method:
    """Toom-Cook over Q(i) or Q(ω), whose units are points that cost next to nothing."""
    order = 4 if p == 2 else 6
    count = math.prod(_degrees(powers)) - 1
    units = [0, order // 2, *random.sample([k for k in range(order) if 2 * k % order], order - 2)]
    units = random.sample(units, order) if random.random() < 0.3 else units
    sign = 1 if p == 2 else -1

    def rotated(value: np.ndarray, turns: int) -> np.ndarray:
        for _ in range(turns % (order // 2)):  # by i, or by -ω
            value = np.array([-value[1], value[0]] if p == 2 else [value[1], value[1] - value[0]])
        return -value if turns % order >= order // 2 else value

    def method(block: np.ndarray, side: int) -> np.ndarray:
        c = list(np.moveaxis(block, axis, 0).reshape(2, -1).T)
        values: list[Any] = [c[0], c[-1]]
        for turn in units:
            even, odd = (sum(rotated(c[j], j * turn) for j in range(k, len(c), 2)) for k in (0, 1))
            values.append(even + odd)
        if count > len(values):  # 1 + i
            values.append(functools.reduce(lambda v, low: v + rotated(v, 1) + low, c[::-1]))
        return np.array([(a, b, a + b * sign) for a, b in values[:count]], object)

    return method


def _whole_residue(powers: _Powers, most: int, random: Random) -> list[Any]:
    """Factors from the residue as a polynomial in one variable, which takes the fewest products."""
    order = math.prod(p**j for p, j in powers)
    modulus = tuple(map(int, flint.fmpz_poly.cyclotomic(order).coeffs()))
    exponents = [
        sum(i * order // p**j for i, (p, j) in zip(index, powers, strict=True)) % order
        for index in np.ndindex(*_degrees(powers))
    ]
    pairs = residue_factors(order, order, modulus, most, random)
    return [(whole(a[exponents]), whole(b[exponents])) for a, b in pairs]


def _rows(program: Program) -> list[np.ndarray]:
    problem = program.signature
    return evaluate(program, list(np.eye(problem.shape[0], dtype=object)), [0] * problem.shape[1])


def _taps(inputs: list[np.ndarray], outputs: list[np.ndarray], wrap: int) -> list[Any] | None:
    """The form in the taps that each product needs, if there are such forms."""
    n, count = len(inputs[0]), len(inputs)
    rows = [
        [int(a[j] * c[k]) for a, c in zip(inputs, outputs, strict=True)]
        + [(i == (k - j) % n) * (wrap if k < j else 1) for i in range(n)]
        for j in range(n)
        for k in range(n)
    ]
    echelon, rank = flint.fmpq_mat(rows).rref()
    taps: list[Any] = [[0] * n for _ in range(count)]
    for r in range(rank):
        product = next(index for index in range(count + n) if echelon[r, index])
        if product >= count:
            return None
        taps[product] = [fraction(echelon[r, count + i]) for i in range(n)]
    return taps
