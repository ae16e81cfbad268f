"""The netlist: cells that know their operation, their width, their role and their clock.

Every circuit is one. It is lowered from a program, may then be pipelined, and is all that the
printers of Verilog and C see. Names are for people: nothing reads a meaning from them.
"""

import operator
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, Literal, NamedTuple

import numpy as np

from derive.program.ranges import Range

# A "cut" is an exact output: the low bits of its operand. A "round" drops `value` bits, to even.
CellOp = Literal[
    "x", "h", "const", "copy", "neg", "add", "sub", "mul", "scale", "xor", "and", "delay",
    "cut", "round", "saturate",
]  # fmt: skip


class Role(Enum):
    """What a cell is for: the stem of its name, and words for a comment."""

    NODE = "v", "the algorithm's nodes"
    INPUT = "in", "input register"
    COEFFICIENT = "c", "coefficients"
    PRE = "pre", "sums of samples"
    NEGATED = "neg", "negated samples"
    FOLD = "fold", "pre-adders"
    PRODUCT = "mul", "multipliers"
    CASCADE = "acc", "cascades"
    SHIFT_ADD = "sum", "taps as shifts and additions"
    SCALE = "scale", "constant factors"
    POST = "post", "sums of subfilters"
    DIVIDE = "div", "exact division"
    EXACT = "exact", "exact outputs"
    ROUND = "rounded", "rounding to even"
    SATURATE = "out", "saturation"
    WAIT = "d", "delays"

    def __init__(self, stem: str, words: str) -> None:
        self.stem, self.words = stem, words


class Operand(NamedTuple):
    """A cell's value, shifted to the left; only a cut shifts to the right."""

    cell: int
    shift: int = 0


class NetCell(NamedTuple):
    """A signed word of `bits` bits, which holds its operation modulo 2^bits.

    `value` is a port's number, a constant or a factor. A cell that is `held` is a register, which
    loads when a beat enters its `stage`. If nothing wrapped, the cell would stay in `span`.
    """

    name: str
    role: Role
    op: CellOp
    operands: tuple[Operand, ...]
    value: int
    bits: int
    span: Range
    stage: int = 0
    held: bool = False

    @property
    def weights(self) -> list[int]:
        """The constant by which each operand enters a copy, a negation, a sum or a difference."""
        signs = {"neg": (-1,), "sub": (1, -1)}.get(self.op, (1, 1))
        return [sign << shift for sign, (_, shift) in zip(signs, self.operands, strict=False)]


@dataclass(frozen=True, eq=False)
class Netlist:
    """Cells in topological order, and those that are the outputs."""

    cells: tuple[NetCell, ...]
    outputs: tuple[int, ...]

    @property
    def last(self) -> int:
        """The stage of the outputs."""
        return max(self.cells[k].stage for k in self.outputs)

    @property
    def adders(self) -> int:
        """The sums and differences."""
        return sum(cell.op in ("add", "sub") for cell in self.cells)

    def readers_of(self, *ops: CellOp) -> set[int]:
        """The cells with these operations, and all that depend on them."""
        found: set[int] = set()
        for k, cell in enumerate(self.cells):
            if cell.op in ops or any(source in found for source, _ in cell.operands):
                found.add(k)
        return found

    def sources_of(self, ends: Iterable[int]) -> set[int]:
        """These cells, and all that they depend on."""
        found = set(ends)
        for k in reversed(range(len(self.cells))):
            if k in found:
                found.update(source for source, _ in self.cells[k].operands)
        return found

    def narrowed(self, roles: Container[Role] = tuple(Role)) -> "Netlist":
        """Each cell of these roles with only the low bits that are read of it.

        A sum or a product is right modulo 2^n if its operands are, so overflow above is harmless.
        """
        cells, read = list(self.cells), [1] * len(self.cells)
        for k in reversed(range(len(cells))):
            cell = cells[k]
            if cell.role in roles and cell.role not in (Role.EXACT, Role.COEFFICIENT):
                cells[k] = cell = cell._replace(bits=min(cell.bits, read[k]))
            for source, shift in cell.operands:
                read[source] = max(read[source], cell.bits - shift)
        return Netlist(tuple(cells), self.outputs)

    def rounded(self, drop: int, bits: int) -> "Netlist":
        """Each output without `drop` bits, and then held to `bits`, with a stage for each step."""
        cells, outputs = list(self.cells), list(self.outputs)

        def step(role: Role, op: CellOp, value: int, width: int) -> None:
            for lane, end in enumerate(outputs):
                name, source = f"{role.stem}{lane}", cells[end]
                outputs[lane], span = len(cells), Range(-(1 << width - 1), (1 << width - 1) - 1)
                fields = (Operand(end),), value, width, span, source.stage + 1, True
                cells.append(NetCell(name, role, op, *fields))

        if drop:
            step(Role.ROUND, "round", drop, cells[outputs[0]].bits - drop + 1)
        if cells[outputs[0]].bits > bits:
            step(Role.SATURATE, "saturate", 0, bits)
        return Netlist(tuple(cells), tuple(outputs))

    def values(self, x: np.ndarray, h: Sequence[int]) -> list[Any]:
        """Each cell's column, for rows `x` of Python's integers, before pipelining and rounding."""
        values: list[Any] = []
        for cell in self.cells:
            args = [values[k] << s if s >= 0 else values[k] >> -s for k, s in cell.operands]
            if cell.op == "x":
                values.append(x[:, cell.value])
            elif cell.op in ("h", "const"):
                given = h[cell.value] if cell.op == "h" else cell.value
                values.append(np.full(len(x), given, object))
            elif cell.op == "scale":
                values.append(args[0] * cell.value)
            elif cell.op == "cut":
                half = 1 << cell.bits - 1
                values.append((args[0] + half) % (2 * half) - half)
            else:
                values.append(_MEANINGS[cell.op](*args))
        return values


def later(stream: np.ndarray, steps: int = 1) -> np.ndarray:
    """A column of Python's integers, delayed from rest."""
    return np.concatenate([np.zeros(steps, object), stream])[: len(stream)]


_MEANINGS: dict[CellOp, Callable[..., Any]] = {
    "copy": operator.pos,
    "neg": operator.neg,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "delay": later,
}
