"""One rule's steps, expanded exactly with each subtree replaced by its claim.

That takes about the square of the rule's size in terms, so NumPy does it, a few inputs at a time.
"""

import functools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive.errors import InputError
from derive.program.graph import Program
from derive.program.prove import expand
from derive.program.signature import Signature
from derive.tree import claims
from derive.tree.diagonals import RootPowers, Twiddles, root_powers
from derive.tree.tree import Refs, Repeat, Tree


class _Terms(NamedTuple):
    """Place `at` holds `c` times input `x`, times coefficient `e` or that power of a root."""

    at: np.ndarray
    x: np.ndarray
    e: np.ndarray
    c: np.ndarray

    def pick(self, which: np.ndarray) -> "_Terms":
        return _Terms(*(field[which] for field in self))


class _Reads(NamedTuple):
    """`place` gets `c` times `value`, conjugated where `flip` is -1, and turned by `quarters`."""

    value: np.ndarray
    place: np.ndarray
    c: np.ndarray
    quarters: np.ndarray
    flip: np.ndarray


def _join(left: np.ndarray, right: np.ndarray) -> tuple[Any, np.ndarray]:
    """All pairs of indices at which two arrays of small numbers agree."""
    size = int(max(left.max(initial=0), right.max(initial=0))) + 1
    counts, order = np.bincount(right, minlength=size), np.argsort(right, kind="stable")
    matches, starts = counts[left], (np.cumsum(counts) - counts)[left]
    if matches.max(initial=0) <= 1:
        mine = slice(None) if matches.all() else np.flatnonzero(matches)
        return mine, order[starts[mine]]
    mine = np.repeat(np.arange(len(left)), matches)
    return mine, order[np.arange(len(mine)) + (starts + matches - np.cumsum(matches))[mine]]


def _joined(parts: list[_Terms]) -> _Terms:
    return parts[0] if len(parts) == 1 else _Terms(*map(np.concatenate, zip(*parts, strict=True)))


class Expansion:
    """The values of one node as sums of terms. A complex value's terms stand at its real part.

    Outside GF(p) each factor `c` is ±1, halved at most twice in a step, and fewer than 2^30 terms
    are ever summed. Doubles hold such sums exactly, for far more steps than a rule has.
    """

    def __init__(self, node: Tree) -> None:
        claim = node.claim
        self.node, self.ring, self.work = node, claim.over, 0
        self.p = claim.over.modulus if claim.over.is_field else 0
        self.dtype = float if not self.p else np.int64 if self.p < 2**31 else object
        self.matrix = None if claim.shape[1] else claims.matrix(claim)
        self.complex = self.matrix is not None and self.matrix.values == "complex"
        self.columns = claim.shape[0] // (1 + self.complex)
        self.order = math.lcm(4, *self._orders())
        # Each value is real (0), or the real (1) or imaginary part (2) of the sum of its terms.
        self.parts = np.zeros(node.size, int)
        if self.complex:
            self.parts[1 : 1 + claim.shape[0]] = np.tile([1, 2], self.columns)
        for step in node.steps:
            values = self._values(step)
            self.parts[step.outputs] = {"complex": 1, "spectrum": 1, "cosine": 1}.get(values, 0)
            if values in ("complex", "spectrum"):
                self.parts[step.outputs[:, 1::2]] = 2
        self.held: list[tuple[range, _Terms]] = []

    def _orders(self) -> Iterator[int]:
        if self.matrix is not None:
            yield self.matrix.order
            for op, *_ in self.node.steps:
                if isinstance(op, Tree | Twiddles):
                    yield claims.matrix(op.claim).order if isinstance(op, Tree) else op.order

    def _values(self, step: Repeat) -> str:
        if isinstance(step.op, Tree) and self.matrix is not None:
            return claims.matrix(step.op.claim).values
        return "complex" if isinstance(step.op, Twiddles) else "real"

    def holds(self, columns: np.ndarray) -> bool:
        """Whether the outputs are right when these inputs are free symbols, and the others zero."""
        inputs, taps, _ = self.node.claim.shape
        places = 1 + columns * (1 + self.complex)
        self.held = [(range(1, 1 + inputs), self._units(places, np.arange(len(columns)), 0))]
        if taps:
            h = np.arange(taps)
            self.held.append(
                (range(1 + inputs, 1 + inputs + taps), self._units(1 + inputs + h, 0, h))
            )
        try:
            for step in self.node.steps:
                terms = self._run(step)
                self.work += len(terms.at)
                self.held.append((range(step.first, step.first + step.outputs.size), terms))
            return self._agrees(columns)
        except _NotLinear:
            return False

    def _units(self, at: np.ndarray, x: Any, e: Any) -> _Terms:
        return _Terms(at, x + 0 * at, e + 0 * at, np.ones(len(at), self.dtype))

    def _times(self, a: Any, b: Any) -> np.ndarray:
        return a * b % self.p if self.p else a * b

    def _number(self, c: Any) -> Any:
        if self.p:
            return int(self.ring.element(c))
        if abs(c) not in (1, Fraction(1, 2)):
            raise InputError(f"a rule's sums may have the factors ±1 and ±1/2, not {c}: use a leaf")
        return float(c)

    def _located(self, refs: Refs) -> tuple[np.ndarray, np.ndarray]:
        """For each reference, the value whose terms it uses, and the turn before its real part."""
        imaginary = self.parts[np.abs(refs)] == 2
        return np.abs(refs) - imaginary, imaginary + 2 * (refs < 0)

    def _real_reads(self, refs: Refs, places: np.ndarray, turn: int = 0) -> list[_Reads]:
        value, quarters = self._located(refs)
        real, one = self.parts[value] == 0, np.ones_like(refs)
        if self.complex and refs.any():
            raise _NotLinear
        if real.all() and not turn:
            return [_Reads(value, places, np.sign(refs).astype(self.dtype), 0 * one, one)]
        # The real part of z is (z + conj(z)) / 2.
        own = _Reads(value, places, np.where(real, 1, 0.5), quarters + turn, one)
        conjugate = _Reads(value * ~real, places, 0.5 * one, turn - quarters, -one)
        return [own, conjugate]

    def _complex_reads(self, refs: Refs) -> list[_Reads]:
        pairs = refs.reshape(-1, 2)
        value, quarters = self._located(pairs)
        whole = (value[:, 0] == value[:, 1]) & ((quarters[:, 1] - quarters[:, 0]) % 2 == 1)
        flip = np.where((quarters[:, 1] - quarters[:, 0]) % 4 == 1, 1, -1)
        if self.complex and (whole & (flip < 0)).any():
            raise _NotLinear
        places, rest = np.arange(len(pairs)), pairs * ~whole[:, None]
        reads = [
            _Reads(value[:, 0] * whole, places, np.ones(len(pairs)), flip * quarters[:, 0], flip)
        ]
        if rest.any():
            reads += self._real_reads(rest[:, 0], places) + self._real_reads(rest[:, 1], places, -1)
        return reads

    def _read(self, refs: Refs, *, paired: bool = False) -> _Terms:
        """The terms of each reference, or of each complex pair of them, by its place."""
        refs = refs.ravel()
        if paired:
            return self._fetch(self._complex_reads(refs))
        return self._fetch(self._real_reads(refs, np.arange(len(refs))))

    def _fetch(self, lists: list[_Reads]) -> _Terms:
        reads, found = _Reads(*map(np.concatenate, zip(*lists, strict=True))), []
        for span, terms in self.held:
            mine = np.flatnonzero((reads.value >= span.start) & (reads.value < span.stop))
            if not len(mine):
                continue
            which, read = _join(terms.at, reads.value[mine])
            own = _Reads(*(field[mine] for field in reads))
            e, c = terms.e[which], terms.c[which]
            if (own.flip < 0).any():
                e = e * own.flip[read]
            if own.quarters.any():
                e = e + (own.quarters * (self.order // 4))[read]
            if (own.c != 1).any():
                c = self._times(c, own.c[read])
            found.append(_Terms(own.place[read], terms.x[which], e, c))
            self.work += len(read)
        return _joined(found or [self._units(np.zeros(0, int), 0, 0)])

    def _run(self, step: Repeat) -> _Terms:
        op, first = step.op, step.first
        if isinstance(op, Tree) and self.matrix is None:
            return self._products(op.claim, step)
        paired = self._values(step) == "complex"
        at, x, e, c = self._read(step.inputs, paired=paired)
        if isinstance(op, RootPowers):
            return _Terms(first + at, x, e, self._times(c, op.values[at]))
        if isinstance(op, Twiddles):
            return _Terms(first + 2 * at, x, e + op.exponents[at] * (self.order // op.order), c)
        assert isinstance(op, Tree | Program)
        run, j = np.divmod(at[:, None], step.inputs.shape[1] // (1 + paired))
        rows, e, c = np.arange(len(op.outputs)), e[:, None], c[:, None]
        if isinstance(op, Program):
            c = self._times(c, self._dense(op)[j[:, 0]])
        else:
            matrix = claims.matrix(op.claim)
            width = 1 + (matrix.values in ("complex", "spectrum"))
            rows = rows[::width]
            exponents, factors = self._entries(matrix, rows // width, j)
            e, c = e + exponents, self._times(c, factors)
        fields = np.broadcast_arrays(first + run * len(op.outputs) + rows, x[:, None], e, c)
        terms = _Terms(*(field.ravel() for field in fields))
        return terms.pick(terms.c != 0) if isinstance(op, Program) else terms

    def _dense(self, program: Program) -> np.ndarray:
        dense = np.zeros((program.signature.shape[0], len(program.outputs)), self.dtype)
        for k, output in enumerate(expand(program, self.ring)):
            for (j,), c in output.items():
                dense[j, k] = self._number(c)
        return dense

    def _entries(self, matrix: claims.RootMatrix, k: np.ndarray, j: np.ndarray) -> tuple[Any, Any]:
        exponents = matrix.exponent(k, j)
        if not self.p:
            return exponents * (self.order // matrix.order), 1.0
        roots = self._times(root_powers(self.ring, matrix.order), self._number(matrix.factor))
        return 0, roots[exponents % matrix.order]

    def _products(self, claim: Signature, step: Repeat) -> _Terms:
        inputs, taps, outputs = claim.shape
        x, h = self._read(step.inputs[:, :inputs]), self._read(step.inputs[:, inputs:])
        (run, j), (h_run, i) = np.divmod(x.at, inputs), np.divmod(h.at, taps)
        a, b = _join(run, h_run)
        self.work += 2 * len(b)
        k, sign = claims.product(claim, j[a], i[b])
        c = self._times(self._times(x.c[a], h.c[b]), sign)
        return _Terms(step.first + run[a] * outputs + k, x.x[a], h.e[b], c).pick(sign != 0)

    def _agrees(self, columns: np.ndarray) -> bool:
        """Each pair of indices has one term in the claim; all others must cancel."""
        claim, refs, j = self.node.claim, self.node.outputs, columns[:, None]
        if self.matrix is None:
            terms, size = self._read(refs), claim.shape[1]
            pair, third, c = terms.e, terms.at, terms.c
            right, factor = claims.product(claim, j, np.arange(size))
        else:
            size = len(refs) // (1 + self.complex)
            k, one = np.arange(size), np.ones(size, int)
            if self.complex or self.p:
                terms = self._read(refs, paired=self.complex)
            else:
                value, quarters = self._located(refs)
                terms = self._fetch([_Reads(value, k, one, quarters, one)])
            spectrum = self.matrix.values == "spectrum"
            right, factor = self._entries(self.matrix, k // (1 + spectrum), j)
            right = right + k % 2 * (self.order // 4) * spectrum
            pair, (third, c) = terms.at, self._folded(terms.e, terms.c)
            right, factor = self._folded(right, factor)
        right, factor = (np.broadcast_to(v, (len(j), size)).ravel() for v in (right, factor))
        pair = pair + terms.x * size
        same = third == right[pair]
        total = -factor.astype(self.dtype)
        np.add.at(total, pair, c * same)
        keys = (pair * max(self.order, claim.shape[2]) + third)[~same]
        distinct, places = np.unique(keys, return_inverse=True)
        rest = np.zeros(len(distinct), self.dtype)
        np.add.at(rest, places, c[~same])
        self.work += 4 * len(keys)
        return not any((v % self.p if self.p else v).any() for v in (total, rest))

    def _folded(self, e: np.ndarray, c: Any) -> tuple[np.ndarray, Any]:
        """The same terms with exponents below a half turn; for real parts, below a quarter."""
        if self.p:
            return e, c
        e = e % self.order
        exponents, signs = _folding(self.order, self.complex)
        return exponents[e], c * signs[e]


@functools.lru_cache(4)
def _folding(order: int, paired: bool) -> tuple[np.ndarray, np.ndarray]:
    half, e = np.divmod(np.arange(order), order // 2)
    if paired:
        return e, 1 - 2 * half
    return np.minimum(e, order // 2 - e), (1 - 2 * half) * np.sign(order // 4 - e)


class _NotLinear(Exception):
    """A rule for complex values took one apart."""
