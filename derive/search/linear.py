"""Fixed linear maps, such as a DFT or a DCT, factored into sums, scalings and sums.

Write the matrix as R + b1 T1 + b2 T2 + ..., with rational matrices and irrationals b of trace 0.
Rational sums of the inputs and of the outputs split the T into blocks all at once; they are the
invariant subspaces of the ratio of two random combinations. In a DFT those sums are Rader's map
and the Chinese remainder theorem, and each block is a product in a number field, for which the
polynomial algorithms serve. A block can also be scaled until one of its rows is rational, and be
factored again, which is how Loeffler's DCT comes to have two scalings in series.
"""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq_mat, fmpz_mat

from derive.arithmetic.algebraic import I, coordinates, mean_conjugate, split_sign
from derive.program.build import Builder, delayed
from derive.program.graph import Program, evaluate, node_values
from derive.program.problem import Problem
from derive.program.share import sums
from derive.program.signature import Signature
from derive.program.stages import Form
from derive.program.tensor import tensor
from derive.search import clock
from derive.search.factors import form_of, product_factors, whole
from derive.search.scheme import Recipe, build, fraction, pack, unpack

_Matrix = tuple[tuple[Any, ...], ...]
_DRAWS = 8
_LARGEST_FIELD = 12  # a larger block is not taken for a product of polynomials


@dataclass(frozen=True)
class LinearMap:
    """A problem without taps, and the real map at its *core*.

    A complex matrix has for its core the distinct rows of its real and imaginary parts. Where the
    inputs are pairs of real and imaginary parts, the core runs twice: those are its `copies`.
    """

    problem: Problem
    matrix: _Matrix
    columns: tuple[tuple[int, int], ...]  # each an input of the core, and a delay in runs
    rows: tuple[tuple[tuple[int, int], ...], ...]  # an output's two parts, each a sign and a row
    copies: int

    @classmethod
    @functools.lru_cache(16)
    def of(cls, problem: Problem) -> "LinearMap":
        """The map that a problem defines."""
        entries = {(t.y, t.x, t.delay): t.value for t in tensor(problem).terms}
        outputs, copies = problem.shape[2], 1
        if _is_paired(problem, entries):
            parts = [
                (y // 2, y % 2, x // 2, lag, c) for (y, x, lag), c in entries.items() if x % 2 == 0
            ]
            outputs, copies = outputs // 2, 2
        else:
            parts = [
                (y, k, x, lag, (c.real, c.imag)[k])
                for (y, x, lag), c in entries.items()
                for k in (0, 1)
            ]
        values = {(y, k, (x, lag)): c for y, k, x, lag, c in parts if c}
        columns = tuple(sorted({column for *_, column in values}))
        distinct: dict[tuple[Any, ...], int] = {}

        def place(y: int, k: int) -> tuple[int, int]:
            row = [values.get((y, k, column), 0) for column in columns]
            if not any(row):
                return 0, 0
            sign = split_sign(next(c for c in row if c))[0]
            return sign, distinct.setdefault(tuple(c * sign for c in row), len(distinct))

        rows = tuple((place(y, 0), place(y, 1)) for y in range(outputs))
        return cls(problem, tuple(distinct), columns, rows, copies)

    @classmethod
    def around(cls, program: Program) -> "tuple[LinearMap, Program] | None":
        """A program as the core of its own map, unless its constants are complex."""
        if any(node.value.imag or node.op in ("mul", "div", "const") for node in program.nodes):
            return None
        problem: Any = program.signature
        builder = Builder(Signature(problem.shape), share=True)
        rows = tuple(((1, y), (0, 0)) for y in range(problem.shape[2]))
        return cls(problem, (), (), rows, 1), builder.finish(
            evaluate(program, builder.x, delay=delayed)
        )

    @property
    def is_large(self) -> bool:
        """Whether one factoring takes so long that several should not be compared."""
        return len(self.matrix) * len(self.columns) > 16 * 16

    def seed(self, most: int, random: Random) -> Program:
        """A program for the core: one within `most` scalings in all, if a few draws find one."""
        found, shape = [], (self.problem.shape[0] // self.copies, 0, len(self.matrix))
        for _ in range(1 if self.is_large else _DRAWS):
            builder = Builder(Signature(shape), share=True)
            wires = [delayed(builder.x[x], lag) for x, lag in self.columns]
            found.append(builder.finish(_factored(self.matrix, wires, random)))
            if _scalings(found[-1]) * self.copies <= most:
                return found[-1]
        return min(found, key=_scalings)

    def program(self, core: Program) -> Program:
        """The whole program around one for the core."""
        builder, step = Builder(self.problem, share=True), self.problem.step
        runs = [
            evaluate(core, builder.x[copy :: self.copies], delay=lambda w, n: delayed(w, n * step))
            for copy in range(self.copies)
        ]
        outputs = []
        for parts in self.rows:
            (a, b), *second = ([sign and run[row] * sign for sign, row in parts] for run in runs)
            outputs += [a - second[0][1], b + second[0][0]] if second else [a + (b and b * I)]
        return builder.finish(outputs)


def _is_paired(problem: Problem, entries: dict[tuple[int, int, int], Any]) -> bool:
    """Whether this is a complex matrix on pairs. A lone rotation is better left real."""
    inputs, _, outputs = problem.shape
    return (
        (min(inputs, outputs) > 2 and inputs % 2 == outputs % 2 == 0 and not problem.over.modulus)
        and all(not c.imag for c in entries.values())
        and all(
            entries.get((y ^ 1, x ^ 1, lag)) == (-c if (x ^ y) & 1 else c)
            for (y, x, lag), c in entries.items()
        )
    )


def _scalings(program: Program) -> int:
    return program.counts.shifts + program.counts.scalings


class _Block(NamedTuple):
    """`outputs @ (sum of basis[k] * parts[k]) @ inputs`, in arrays of fractions."""

    outputs: np.ndarray
    parts: np.ndarray
    inputs: np.ndarray
    basis: np.ndarray

    @property
    def matrix(self) -> np.ndarray:
        return np.tensordot(self.basis, self.parts, 1)


def _factored(matrix: _Matrix, wires: Sequence[Any], random: Random) -> list[Any]:
    """The matrix times the wires."""
    rational, blocks = _split(matrix)
    if not blocks and random.random() < 0.5:
        return sums([form_of(row) for row in rational], wires)
    # Each piece is a matrix between light sums: of the inputs, and into the outputs.
    pieces = [piece for block in blocks for piece in _pieces(block, random)]
    grouped: dict[tuple[Any, ...], np.ndarray] = {}
    for y, row in enumerate(rational):
        for size in sorted({abs(c) for c in row if c}):
            form = [c / size if abs(c) == size else 0 for c in row]
            sign = next(c for c in form if c)
            key = size, *(c * sign for c in form)
            grouped.setdefault(key, np.zeros((len(rational), 1), object))[y] = sign
    pieces += [(column, key[0], np.array([key[1:]])) for key, column in grouped.items()]
    factors = iter(sums([form_of(row) for *_, inputs in pieces for row in inputs], wires))
    results = []
    for _, middle, inputs in pieces:
        own = [next(factors) for _ in inputs]
        results += (
            _cascaded(middle, own, random) if isinstance(middle, np.ndarray) else [own[0] * middle]
        )
    return sums([form_of(row) for row in np.hstack([piece[0] for piece in pieces])], results)


def _pieces(block: _Block, random: Random) -> list[tuple[np.ndarray, Any, np.ndarray]]:
    """A block as scalings between sums, or whole if it is to be scaled and factored again."""
    matrix, (rows, size) = block.matrix, block.parts.shape[1:]
    chance = random.random()
    if (
        1 < size == rows
        and len(block.basis) <= size
        and matrix.all()
        and chance < (0.1 if size == 2 else 0.5)
    ):
        return [(block.outputs, matrix, block.inputs)]
    if 1 < size == rows <= _LARGEST_FIELD and (size > 2 or chance < 0.8):
        found = [pieces for _ in range(4) if (pieces := _as_product(block, random))]
        if found:
            return min(
                found, key=lambda pieces: sum(abs(v).sum() + abs(u).sum() for v, _, u in pieces)
            )
    return [
        (block.outputs[:, [i]], c, block.inputs[[j]]) for (i, j), c in np.ndenumerate(matrix) if c
    ]


def _cascaded(matrix: np.ndarray, wires: Sequence[Any], random: Random) -> list[Any]:
    """Scale the columns so that one row is all ones, or the rows so that one column is."""
    line = random.randrange(len(matrix))
    if random.random() < 0.5:
        scaled = [wire * c for wire, c in zip(wires, matrix[line], strict=True)]
        return _factored(tuple(map(tuple, matrix / matrix[line])), scaled, random)
    results = _factored(tuple(map(tuple, matrix / matrix[:, [line]])), wires, random)
    return [wire * c for wire, c in zip(results, matrix[:, line], strict=True)]


def _as_product(block: _Block, random: Random) -> list[tuple[np.ndarray, Any, np.ndarray]] | None:
    """The block by a polynomial product, in powers of an element that keeps sums light."""
    size = len(block.inputs)
    if (pencil := _pencil(block.parts, random)) is None:
        return None
    a, ratio = map(_flint, pencil)
    first, second = random.sample(list(np.eye(size, dtype=object)), 2)
    orbit = [_array(_flint(first[np.newaxis]) * ratio**k)[0] for k in range(size)]
    if (weights := _solve(np.array(orbit).T, second * random.choice((1, -1)))) is None:
        return None
    element = _polynomial(_flint(weights[np.newaxis]).entries(), ratio)
    minimal = [fraction(c) for c in element.charpoly().coeffs()]

    def coefficients(top: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The forms of the polynomial's coefficients, by Horner's rule from the highest."""
        forms = [top]
        for c in minimal[-2:0:-1]:
            forms.append(forms[-1] @ times + top * c)
        return np.array(forms[::-1])

    x = coefficients(first, _array(element))
    y = coefficients(random.choice((first, second)), _array(a * element * a.inv()).T)
    most = random.choice((3 ** math.ceil(math.log2(size)), size * (size + 1) // 2))
    pairs = [
        (np.array(whole(q @ y)), np.array(whole(p @ x)))
        for p, q in product_factors(size, size, most, random)
    ]
    products = np.array([np.outer(v, u).ravel() for v, u in pairs], object).T
    constants = _solve(products, block.parts.reshape(len(block.parts), -1).T)
    if constants is None:
        return None
    return [
        (block.outputs @ v[:, np.newaxis], c, u[np.newaxis] @ block.inputs)
        for (v, u), c in zip(pairs, constants @ block.basis, strict=True)
        if c
    ]


@functools.lru_cache(256)
def _split(matrix: _Matrix) -> tuple[np.ndarray, list[_Block]]:
    """The rational part, and the blocks of the rest."""
    entries = np.array(matrix, object)
    means = {c: Fraction(mean_conjugate(c)) for c in entries.flat}
    rational = np.vectorize(means.get, [object])(entries)
    basis, places = _span(c - mean for c, mean in means.items())
    if not basis:
        return rational, []
    of_entry = {c: places[c - mean] for c, mean in means.items()}
    parts = np.moveaxis(np.array([[of_entry[c] for c in row] for row in matrix], object), 2, 0)
    whole_block = _concise(
        np.eye(len(entries), dtype=object), parts, _light(np.vstack(list(parts))), basis
    )
    groups = list(_invariant_subspaces(whole_block))
    spread = whole_block.parts @ _solve(np.vstack(groups).T, whole_block.inputs.T).T
    ends = np.cumsum([len(group) for group in groups])
    blocks = []
    for group, part in zip(groups, np.split(spread, ends[:-1], axis=2), strict=True):
        blocks.append(_concise(whole_block.outputs, part @ group, group, basis))
    return rational, blocks


def _concise(outputs: np.ndarray, parts: np.ndarray, inputs: np.ndarray, basis: Any) -> _Block:
    """`outputs @ parts` as a block on these inputs, with light outputs and the fewest constants."""
    count = len(parts)
    columns = _solve(inputs.T, np.vstack(list(outputs @ parts)).T).T.reshape(count, -1, len(inputs))
    light = _light(np.hstack(list(columns)).T).T
    cores = np.array([_solve(light, part) for part in columns])
    flat = cores.reshape(count, -1)
    independent = flat[_pivots(flat.T)]
    constants = _solve(independent.T, flat.T) @ np.array(basis, object)
    return _Block(light, independent.reshape(-1, *cores.shape[1:]), inputs, constants)


def _invariant_subspaces(block: _Block) -> Iterator[np.ndarray]:
    """Light bases for the inputs of each smallest block."""
    pencil = _pencil(block.parts, Random(0))
    ratio = pencil[1] if pencil else None
    factors = [] if ratio is None else _flint(ratio).minpoly().factor()[1]
    if ratio is None or any(power > 1 for _, power in factors):
        yield block.inputs
        return
    for factor, _ in factors:
        powers = [_array(_flint(ratio) ** k) for k in range(factor.degree())]
        value = _polynomial(factor.coeffs(), _flint(ratio))
        taken = block.inputs[:0]
        for form in _light(_kernel(_array(value).T) @ block.inputs):
            own = _solve(block.inputs.T, form)
            orbit = np.array([own @ power for power in powers]) @ block.inputs
            if len(_pivots(np.vstack([taken, orbit]).T)) > len(taken):
                taken = np.vstack([taken, orbit])
                yield _light(orbit)


def _pencil(parts: np.ndarray, random: Random) -> tuple[np.ndarray, np.ndarray] | None:
    """A random combination A of square matrices, and A^-1 B for another; None if A is singular."""
    a, b = (np.tensordot([random.randint(-99, 99) for _ in parts], parts, 1) for _ in range(2))
    if a.shape[0] != a.shape[1] or not _flint(a).det():
        return None
    return a, _solve(a, b)


def _light(rows: np.ndarray) -> np.ndarray:
    """A reduced basis of the whole vectors in the span of some rows, the lightest first."""
    size, normals = rows.shape[1], [whole(row) for row in _kernel(rows)]
    if not normals:
        return np.eye(size, dtype=object)
    # Reduction puts first the combinations that a heavy weight on the normals leaves at zero.
    heavy = np.array(normals, object).T << 64
    reduced = fmpz_mat(np.hstack([np.eye(size, dtype=object), heavy]).tolist()).lll().tolist()
    found = [[int(c) for c in row[:size]] for row in reduced[: size - len(normals)]]
    return np.array(sorted(found, key=lambda row: sum(map(abs, row))), object)


def _polynomial(coefficients: Sequence[Any], matrix: Any) -> Any:
    """A polynomial's value at one of FLINT's matrices."""
    return sum((matrix**k * c for k, c in enumerate(coefficients)), matrix * 0)


def _flint(matrix: np.ndarray) -> Any:
    clock.check()  # every step of factoring passes here
    unit = math.lcm(*(c.denominator for c in matrix.flat))
    return fmpq_mat(*matrix.shape, [int(c * unit) for c in matrix.flat]) / unit


def _array(matrix: Any) -> np.ndarray:
    return np.array([fraction(c) for c in matrix.entries()], object).reshape(matrix.nrows(), -1)


def _echelon(matrix: np.ndarray) -> tuple[np.ndarray, list[int]]:
    reduced, rank = _flint(matrix).rref()
    rows = _array(reduced)[:rank]
    return rows, [int(np.flatnonzero(row)[0]) for row in rows]


def _pivots(matrix: np.ndarray) -> list[int]:
    """The first columns that span them all."""
    return _echelon(matrix)[1]


def _kernel(matrix: np.ndarray) -> np.ndarray:
    """Rows that span the solutions of `matrix @ x = 0`."""
    rows, pivots = _echelon(matrix)
    kernel = np.eye(matrix.shape[1], dtype=object)
    kernel[:, pivots] -= rows.T
    return np.delete(kernel, pivots, axis=0)


def _solve(matrix: np.ndarray, right: np.ndarray) -> Any:
    """An exact solution of `matrix @ x = right`, or None."""
    size = matrix.shape[1]
    rows, pivots = _echelon(np.column_stack([matrix, right]))
    if pivots and pivots[-1] >= size:
        return None
    solution = np.zeros((size, rows.shape[1] - size), object)
    solution[pivots] = rows[:, size:]
    return solution.reshape(size, *right.shape[1:])


def _span(values: Iterable[Any]) -> tuple[list[Any], dict[Any, np.ndarray]]:
    """The first constants that span them all over Q, and each one's coordinates in those."""
    distinct = list(dict.fromkeys(values))
    rows, pivots = _echelon(np.array(coordinates(distinct), object).T)
    return [distinct[k] for k in pivots], dict(zip(distinct, rows.T, strict=True))


class Lattice(NamedTuple):
    """The values of a linear program as whole vectors, in a basis of its constants over Q."""

    core: Program
    basis: list[Any]
    unit: int
    hints: list[int]
    outputs: list[tuple[int, int]]  # each a packed form with its sign, and a delay

    @classmethod
    def of(cls, core: Program, modulus: int, headroom: int) -> "Lattice":
        """The lattice of a traced program, made `headroom` times finer than it needs."""
        size, below = core.signature.shape[0], (modulus - 1) // 2
        values = node_values(
            core, [Form({(j, 0): Fraction(1)}) for j in range(size)], delay=Form.later
        )
        forms = [value or Form() for value in values]
        if modulus:
            forms = [
                Form({t: r for t, c in f.items() if (r := (c + below) % modulus - below)})
                for f in forms
            ]
        basis, places = _span([Fraction(1), *(c for form in forms for c in form.values())])
        unit = headroom * math.lcm(*(c.denominator for row in places.values() for c in row))
        rows = {c: [int(part * unit) for part in row] for c, row in places.items()}

        def packed(form: Form) -> tuple[int, int]:
            lags = [lag for _, lag in form] or [0]
            digits = np.zeros((max(lags) - min(lags) + 1, len(basis), size), object)
            for (j, lag), c in form.items():
                digits[lag - min(lags), :, j] = rows[c]
            return pack(digits.flat), min(lags)

        every = [packed(form) for form in forms]
        return cls(
            core, basis, unit, [abs(form) for form, _ in every], [every[k] for k in core.outputs]
        )

    @property
    def targets(self) -> set[int]:
        return {abs(form) for form, _ in self.outputs if form}

    @property
    def irrationals(self) -> tuple[float, ...]:
        return tuple(map(float, self.basis[1:]))

    @property
    def is_whole(self) -> bool:
        return self.unit == len(self.basis) == 1

    @property
    def largest(self) -> int:
        return max(self.unit, *(abs(c) for form in self.hints for c in unpack(form)))

    def program(self, recipe: Recipe) -> Program:
        """The program that makes the outputs by these rules."""
        builder = Builder(self.core.signature, share=True)
        made = build(builder.x, recipe, 1, self._ratio)
        ends = ((made[abs(form)], form, lag) for form, lag in self.outputs if form)
        wires = (
            delayed(end.wire, lag) * (1 if form * end.scale > 0 else -1) for end, form, lag in ends
        )
        return builder.finish(form and next(wires) for form, _ in self.outputs)

    def _ratio(self, result: int, source: int) -> Any:
        size = self.core.signature.shape[0]
        stride, (above, below) = size * len(self.basis), (unpack(result), unpack(source))
        block, j = divmod(len(below) - 1, stride)
        places = slice(block * stride + j % size, (block + 1) * stride, size)
        a, b = (
            sum(c * k for c, k in zip(self.basis, row[places], strict=False))
            for row in (above, below)
        )
        return a / b
