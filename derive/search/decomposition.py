"""Exact decompositions of a whole-number tensor into products: completing, lifting, symmetries.

A tensor is an integer array `[x, h, y]`. A modulus of 0 stands for the rationals.
"""

import math
from collections.abc import Container, Iterator, Sequence
from fractions import Fraction
from random import Random
from typing import Any, NamedTuple

import flint
import numpy as np

from derive.search import clock

Shear = tuple[tuple[int, int, int, int], ...]  # steps of (side, source entry, target entry, sign)

MAX_SIDE = 32  # entries of a factor: the walks keep two bits for each in one word

_PRECISION = 1 << 15  # of a lift: enough for fractions up to 127/127, and triple products fit
_PRIME = (1 << 31) - 1
_MAX_SYMMETRY_UNKNOWNS = 2000
_MAX_SYMMETRIES = 128


class Factors(NamedTuple):
    """A row a product on each side: the tensor is the sum of the rows' outer products."""

    x: np.ndarray
    h: np.ndarray
    y: np.ndarray

    @classmethod
    def direct(cls, tensor: np.ndarray) -> "Factors":
        """One product for each pair of an x and an h that occurs."""
        i, j = np.nonzero((tensor != 0).any(axis=2))
        x, h = (np.eye(size, dtype=np.int64) for size in tensor.shape[:2])
        return cls(x[i], h[j], tensor[i, j])

    @property
    def rank(self) -> int:
        return len(self.x)

    @property
    def whole(self) -> bool:
        return all(c.denominator == 1 for rows in self for c in rows.flat)

    @property
    def ternary(self) -> bool:
        return all(c in (-1, 0, 1) for rows in self for c in rows.flat)

    @property
    def weight(self) -> int:
        """The bits of all constants: a guess at the operations, made before any work."""
        entries = (c for rows in self for c in rows.flat)
        return sum(int(c.numerator * c.denominator).bit_length() for c in entries)

    def as_integers(self) -> "Factors":
        return Factors(*(rows.astype(np.int64) for rows in self))

    def tensor(self) -> np.ndarray:
        pairs = self.x[:, :, None] * self.h[:, None, :]
        return np.tensordot(pairs, self.y, (0, 0))


def echelon(rows: np.ndarray, modulus: int) -> tuple[np.ndarray, list[int]]:
    """The nonzero rows of the reduced row echelon form, and their pivot columns."""
    matrix = flint.fmpz_mat([whole_multiple(row) for row in rows])
    if modulus:
        reduced, rank = flint.nmod_mat(matrix, modulus).rref()
        found = centred(np.array([int(c) for c in reduced.entries()], object), modulus)
    else:
        reduced, unit, rank = matrix.rref()
        entries = reduced.entries()[: rank * rows.shape[1]]
        exact = [Fraction(int(c), int(unit)) if c % unit else int(c // unit) for c in entries]
        found = np.array(exact, object)
    found = found.reshape(-1, rows.shape[1])[:rank]
    return found, [int(np.flatnonzero(row)[0]) for row in found]


def solve(matrix: np.ndarray, right: np.ndarray, modulus: int) -> np.ndarray | None:
    """A solution of `matrix @ it == right` that uses the earliest columns, if there is one."""
    count = matrix.shape[1]
    rows, pivots = echelon(np.hstack([matrix, right]), modulus)
    if pivots and pivots[-1] >= count:
        return None
    solution = np.zeros((count, right.shape[1]), object)
    solution[pivots] = rows[:, count:]
    return solution


def whole_multiple(row: np.ndarray) -> list[int]:
    """A row of rationals times their common denominator."""
    entries = row.tolist()
    unit = math.lcm(*(c.denominator for c in entries))
    return [c.numerator * (unit // c.denominator) for c in entries]


def centred(values: np.ndarray, modulus: int) -> np.ndarray:
    """The residues in (-modulus/2, modulus/2]; with modulus 0, the values themselves."""
    half = (modulus - 1) // 2
    return (values + half) % modulus - half if modulus else values


def _primitive(rows: np.ndarray) -> np.ndarray:
    whole = np.array([whole_multiple(row) for row in rows], object).reshape(rows.shape)
    return whole // np.array([math.gcd(*row) or 1 for row in whole], object)[:, None]


def folded(tensor: np.ndarray, commutes: bool = True) -> np.ndarray:
    """What matters of a tensor whose first two sides commute: entry (j, i) is added to (i, j)."""
    if not commutes:
        return tensor
    i, j = np.indices(tensor.shape[:2])[..., None]
    return tensor * (i <= j) + tensor.swapaxes(0, 1) * (i < j)


def complete(
    tensor: np.ndarray, x: np.ndarray, h: np.ndarray, modulus: int, commutes: bool = False
) -> Factors | None:
    """The decomposition with these factors in x and h, less those it can do without; or None.

    Over the rationals x and y come out as coprime whole numbers, and h bears every fraction.
    """
    x, h = centred(_primitive(x), modulus), centred(_primitive(h), modulus)
    order = np.argsort(abs(x).sum(axis=1) + abs(h).sum(axis=1), kind="stable")
    x, h = x[order], h[order]
    pairs = folded(x.T[:, None] * h.T, commutes).reshape(-1, len(x))
    y = solve(pairs, folded(tensor, commutes).reshape(-1, tensor.shape[2]), modulus)
    if y is None:
        return None
    x, h, y = (rows[(y != 0).any(axis=1)] for rows in (x, h, y))
    if modulus:
        return Factors(x, h, y)
    whole = _primitive(y)
    scales = [Fraction(max(a, key=abs), max(b, key=abs)) for a, b in zip(y, whole, strict=True)]
    return Factors(x, h * np.array(scales, object)[:, None], whole)


def lifts(
    tensor: np.ndarray, factors: Factors, prime: int, random: Random, commutes: bool = False
) -> Iterator[Factors]:
    """Rational decompositions that reduce to this one modulo 2 or 3, the simplest first.

    Hensel's lemma gives one more digit from each solution of the same linear system. Only x and h
    are read from the digits, as small whole numbers or at last as fractions; y is solved for.
    """
    values = np.concatenate([rows.ravel() for rows in factors]).astype(np.int64)
    system, modulus = _jacobian(factors, prime, random, commutes), prime
    ends = np.cumsum([rows.size for rows in factors])[:2]
    while True:
        now = Factors(*(part.reshape(factors.rank, -1) for part in np.split(values, ends)))
        x, h = now.x, now.h
        if modulus >= _PRECISION:
            x, h = (np.frompyfunc(_fraction, 2, 1)(rows, modulus) for rows in (x, h))
        if (2 < modulus < 10 or modulus >= _PRECISION) and (
            found := complete(tensor, x, h, 0, commutes)
        ):
            yield found
        error = folded(tensor - now.tensor(), commutes) // modulus
        if modulus >= _PRECISION or (digits := system.solve(error)) is None:
            return
        values = centred(values + modulus * digits, modulus * prime)
        modulus *= prime


def signed(
    tensor: np.ndarray, factors: Factors, chains: Sequence[Sequence[int]], random: Random
) -> Factors | None:
    """A decomposition modulo 2 lifted to the integers with no further addition, if it can be.

    Each side's chain lists forms as bits: the entries, and then forms that are each the sum of two
    earlier ones, every factor among them. Only the signs of those sums and of the products are
    open. They enter linearly modulo 4, and what holds there nearly always holds exactly.
    """
    sums = []
    for rows, chain in zip(factors, chains, strict=True):
        place = {form: index for index, form in enumerate(chain)}
        steps = [
            random.choice([(j, i) for j in range(k) if (i := place.get(form ^ chain[j], k)) < k])
            for k, form in list(enumerate(chain))[rows.shape[1] :]
        ]
        sums.append((steps, [place[form] for form in (rows @ (1 << np.arange(rows.shape[1])))]))

    def made(side: int, negated: Container[tuple[int, int]]) -> np.ndarray:
        steps, ends = sums[side]
        forms = list(np.eye(tensor.shape[side], dtype=np.int64))
        for k, (a, b) in enumerate(steps):
            forms.append(forms[a] - forms[b] if (side, k) in negated else forms[a] + forms[b])
        return np.array([forms[end] for end in ends])

    plain = Factors(*(made(side, ()) for side in range(3)))
    signs = [(side, k) for side in range(3) for k in range(len(sums[side][0]))]
    signs += [(3, term) for term in range(factors.rank)]
    system = _System(2, len(signs))
    for unknown in random.sample(range(len(signs)), len(signs)):
        clock.check()
        side, k = signs[unknown]
        change = [rows[k : k + 1] if side == 3 else rows for rows in factors]
        if side < 3:
            change[side] = (plain[side] - made(side, [(side, k)])) // 2
        system.add(unknown, Factors(*change).tensor())
    if (bits := system.solve((tensor - plain.tensor()) // 2)) is None:
        return None
    negated = {sign for sign, bit in zip(signs, bits, strict=True) if bit}
    x, h, y = (made(side, negated) for side in range(3))
    h[[term for side, term in negated if side == 3]] *= -1
    return found if ((found := Factors(x, h, y)).tensor() == tensor).all() else None


def _fraction(residue: int, modulus: int) -> Fraction:
    """Rational reconstruction, by Euclid's algorithm stopped half way."""
    above, below = (modulus, int(residue) % modulus), (0, 1)
    while 2 * above[1] ** 2 > modulus:
        quotient = above[0] // above[1]
        above, below = ((new, old - quotient * new) for old, new in (above, below))
    return Fraction(above[1], below[1])


def _jacobian(factors: Factors, prime: int, random: Random, commutes: bool) -> "_System":
    """The derivatives by every entry. The zeros of x and h come last, and so tend to stay zero."""
    places = [(side, *at) for side, rows in enumerate(factors) for at in np.ndindex(rows.shape)]
    late = [side < 2 and not factors[side][term, entry] for side, term, entry in places]
    system = _System(prime, len(places))
    for unknown in sorted(random.sample(range(len(places)), len(places)), key=late.__getitem__):
        clock.check()
        side, term, entry = places[unknown]
        column = np.zeros([rows.shape[1] for rows in factors], np.int8)
        others = (rows[term] for other, rows in enumerate(factors) if other != side)
        np.moveaxis(column, side, 0)[entry] = np.outer(*others)
        system.add(unknown, folded(column, commutes))
    return system


class _System:
    """Gaussian elimination modulo 2 or 3, a hundred times faster than FLINT's for any modulus.

    A vector is two integers: the bits of its entries 1, and of its entries -1. Its lowest bits
    record which columns it is the sum of.
    """

    def __init__(self, prime: int, unknowns: int) -> None:
        self._prime, self._unknowns = prime, unknowns
        self._pivots: dict[int, tuple[int, int]] = {}

    def add(self, unknown: int, column: np.ndarray) -> None:
        plus, minus = self._reduced(column, 1 << unknown)
        if (top := max(plus, minus).bit_length()) > self._unknowns:
            self._pivots[top] = max(plus, minus), min(plus, minus)

    def solve(self, right: np.ndarray) -> np.ndarray | None:
        plus, minus = self._reduced(right, 0)
        if max(plus, minus) >> self._unknowns:
            return None
        return np.array([(minus >> k & 1) - (plus >> k & 1) for k in range(self._unknowns)])

    def _reduced(self, vector: np.ndarray, record: int) -> tuple[int, int]:
        residues = vector.ravel() % self._prime
        plus, minus = (
            int.from_bytes(np.packbits(residues == digit).tobytes()) << self._unknowns
            for digit in (1, 2)
        )
        plus |= record
        while pivot := self._pivots.get(max(plus, minus).bit_length()):
            if self._prime == 2:
                plus ^= pivot[0]
            else:
                up, down = pivot if minus > plus else pivot[::-1]
                mixed = (plus | down) ^ (minus | up)
                plus, minus = (minus | down) ^ mixed, (plus | up) ^ mixed
        return plus, minus


def shears(tensor: np.ndarray) -> list[Shear]:
    """Symmetries of the tensor that add some entries of each factor to others.

    For a matrix product they are the row and column operations of `X P`, `P^-1 H`. They are found
    for any tensor, among the basis of its Lie algebra: the D for which I + D is a symmetry.
    """
    sizes = tensor.shape
    ends = np.cumsum([size * size for size in sizes])
    if ends[-1] > _MAX_SYMMETRY_UNKNOWNS or abs(tensor).max() > 1:
        return []
    tensor = tensor.astype(np.int64)
    blocks: list[list[Any]] = [[None] * 3 for _ in sizes]  # of the normal equations
    for s in range(3):
        for t in range(3):
            if s == t:
                flat = np.moveaxis(tensor, s, 0).reshape(sizes[s], -1)
                blocks[s][t] = np.kron(flat @ flat.T, np.eye(sizes[s], dtype=np.int64))
            else:
                moved = np.moveaxis(tensor, (s, t), (0, 1))
                blocks[s][t] = np.einsum("adk,bck->abcd", moved, moved).reshape(sizes[s] ** 2, -1)
    kernel, count = flint.nmod_mat(np.block(blocks).tolist(), _PRIME).nullspace()
    found = []
    for column in range(min(count, _MAX_SYMMETRIES)):
        entries = centred(np.array([int(kernel[row, column]) for row in range(ends[-1])]), _PRIME)
        parts = [d.reshape(n, n) for d, n in zip(np.split(entries, ends[:2]), sizes, strict=True)]
        if abs(entries).max() > 1 or any((d.any(axis=0) & d.any(axis=1)).any() for d in parts):
            continue
        image = tensor
        for d in parts:
            image = np.tensordot(image, d + np.eye(len(d), dtype=np.int64), (0, 0))
        if (image == tensor).all():
            steps = ((s, i, j, d[i, j]) for s, d in enumerate(parts) for i, j in np.argwhere(d))
            found.append(tuple((s, int(i), int(j), int(sign)) for s, i, j, sign in steps))
    return found
