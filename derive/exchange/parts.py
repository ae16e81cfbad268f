"""What the formats share. Most give three linear maps, with `y = P((L x) * (R h))`."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from derive import checks
from derive.arithmetic.algebraic import Algebraic, bits, constant
from derive.errors import InputError, LimitError
from derive.program.build import Builder
from derive.program.graph import Program
from derive.program.interpret import Pass, interpret
from derive.program.lowering import MAX_CONSTANT_BITS
from derive.program.problem import Problem
from derive.program.rings import Ring
from derive.program.share import sums
from derive.program.signature import MAX_SIZE, Signature
from derive.program.stages import Bilinear, Form, linear_parts

MAX_RANK = 20_000
MAX_ENTRIES = 1_000_000

NUMBER = re.compile(r"[-+]?[0-9]{1,100}(/0*[1-9][0-9]{0,99}|\.[0-9]{1,100})?")


class Part(NamedTuple):
    """A matrix, or a program that applies it. One that is not `shared` yet may be improved."""

    name: str
    shape: tuple[int, int]
    apply: Callable[[Sequence[Any], Ring], list[Any]]
    shared: bool = False


class Imported(NamedTuple):
    """A file that has been read: its ports, how to make its program, and what it says of itself."""

    shape: tuple[int, int, int]
    program: Callable[[Signature], Program]
    problem: Problem | None = None
    over: Ring | None = None

    @classmethod
    def of_parts(
        cls, parts: Sequence[Part], problem: Problem | None = None, over: Ring | None = None
    ) -> "Imported":
        """The algorithm of the maps L, R and P."""
        shape = parts[0].shape[1], parts[1].shape[1], parts[2].shape[0]
        return cls(shape, lambda ports: _program(parts, ports), problem, over)


def _program(parts: Sequence[Part], ports: Signature) -> Program:
    (inputs, taps, outputs), rank = ports.shape, parts[0].shape[0]
    for part, letter, right in zip(
        parts, "LRP", ((rank, inputs), (rank, taps), (outputs, rank)), strict=True
    ):
        # A straight-line program does not mention inputs that it ignores, so it may seem narrower.
        shape = part.shape[0], max(part.shape[1], right[1] * part.shared)
        if shape != right:
            raise InputError(
                f"{part.name} ({letter}) has shape {shape}: '{ports}' needs {right} here"
            )
    builder, ring = Builder(ports, share=not any(part.shared for part in parts)), ports.over
    factors = zip(parts[0].apply(builder.x, ring), parts[1].apply(builder.h, ring), strict=True)
    program = builder.finish(parts[2].apply([a * b for a, b in factors], ring))
    if max(bits(node.value) for node in program.nodes) > MAX_CONSTANT_BITS:
        raise LimitError(f"a constant is past the limit of {MAX_CONSTANT_BITS} bits")
    return program


def sparse(name: str, shape: tuple[int, int], entries: Mapping[tuple[int, int], Any]) -> Part:
    """The map of a matrix, from its entries by row and column."""

    def apply(wires: Sequence[Any], ring: Ring) -> list[Any]:
        forms = [Form() for _ in range(shape[0])]
        for (row, column), entry in entries.items():
            if c := ring.element(entry):
                forms[row][column, 0] = c
        return sums(forms, wires)

    return Part(name, shape, apply)


def require_size(name: str, shape: Sequence[int]) -> None:
    """Refuse an empty matrix, or one past the limits."""
    if min(shape) < 1:
        raise InputError(f"{name} has shape {tuple(shape)}: it needs rows and columns")
    if min(shape) > MAX_SIZE or max(shape) > MAX_RANK:
        raise LimitError(
            f"{name} has shape {tuple(shape)}, past the limit of {MAX_SIZE} inputs or outputs "
            f"and {MAX_RANK} products"
        )


def read_array(name: str, values: Any) -> Part:
    """The map of a matrix of numbers; a float is the binary number that it is."""
    try:
        array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    except ValueError:
        array = np.zeros(0)
    if array.ndim != 2 or array.dtype.kind not in "biufcO":
        raise InputError(f"{name} is not a matrix: give rows of numbers, all of one length")
    require_size(name, array.shape)
    places = np.argwhere(array != 0).tolist()
    checks.integer(f"the entries of {name}", len(places), least=0, most=MAX_ENTRIES)
    try:
        entries = {(i, j): constant(array.item(i, j)) for i, j in places}
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return sparse(name, (len(array), array.shape[1]), entries)


def rational_arrays(program: Program) -> list[np.ndarray]:
    """The exact `u`, `v` and `w`, for a format that has no roots."""
    arrays = Bilinear.of(program).arrays(program.signature)
    if odd := [c for array in arrays for c in array.flat if isinstance(c, Algebraic)]:
        raise InputError(f"this format holds rationals, and the algorithm has {odd[0]}: use .npz")
    return arrays


Row = list[tuple[int, Any]]  # a sum: the index of each earlier value, with its constant


class _Steps(Pass):
    purpose = "this format"

    def __init__(self, inputs: int) -> None:
        self._inputs = inputs
        self.steps: list[Row] = []

    def _new(self, row: Row) -> Row:
        self.steps.append(row)
        return [(self._inputs + len(self.steps) - 1, 1)]

    def x(self, k: int) -> Row:
        return [(k, 1)]

    def neg(self, a: Row) -> Row:
        return [(index, -c) for index, c in a]

    def add(self, a: Row, b: Row) -> Row:
        return self._new(a + b)

    def sub(self, a: Row, b: Row) -> Row:
        return self._new(a + self.neg(b))

    def scale(self, a: Row, factor: Any) -> Row:
        return self._new([(index, c * factor) for index, c in a])


def steps_of(program: Program) -> list[tuple[list[Row], list[Row]]]:
    """For L, R and P: each operation, numbered after the inputs, and then the results."""
    rational_arrays(program)
    found = []
    for part in linear_parts(program):
        rows = interpret(part, rules := _Steps(part.signature.shape[0]))
        found.append((rules.steps, [rows[index] for index in part.outputs]))
    return found


def spelled(terms: Iterable[tuple[str, Any]], *, divide: bool = False) -> str:
    """A sum of names with their constants, as `a-2*b`; with `divide`, as `a-b*2`."""
    text = ""
    for name, c in terms:
        if divide:
            name += f"*{abs(c.numerator)}" * (abs(c.numerator) > 1)
            name += f"/{c.denominator}" * (c.denominator > 1)
        elif abs(c) != 1:
            name = f"{abs(c)}*{name}"
        text += ("-" if c < 0 else "+") + name
    return text.removeprefix("+")
