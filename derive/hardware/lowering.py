"""The passes that turn a program into a netlist: in whole numbers, or as gates over GF(2)."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from derive.hardware.netlist import CellOp, NetCell, Netlist, Operand, Role
from derive.hardware.words import signed_bits, signed_range
from derive.program.graph import Program, delay_steps
from derive.program.interpret import Pass, interpret
from derive.program.ranges import Range


class Label(NamedTuple):
    """A node's role, and the subfilter that it belongs to, if any."""

    role: Role = Role.NODE
    subfilter: int | None = None


def lower(
    program: Program,
    ranges: Sequence[Range],
    bits: int,
    labels: Sequence[Label] = (),
    shifts: Sequence[int] = (),
    taps: Sequence[int] | None = None,
) -> Netlist:
    """The netlist of a program with whole constants, and with any `taps` for its h inputs.

    Output k is the `bits` bits above the `shifts[k]` lowest of the program's own.
    """
    return _Words(program, ranges, labels, taps).netlist(bits, shifts)


def lower_gates(program: Program) -> Netlist:
    """The netlist of a program over GF(2)."""
    return _Gates(program, [signed_range(1)] * len(program.nodes), (), None).netlist(1, ())


class _Lowering(Pass):
    """A node's value is the number of its cell."""

    purpose = "a circuit"

    def __init__(
        self,
        program: Program,
        ranges: Sequence[Range],
        labels: Sequence[Label],
        taps: Sequence[int] | None,
    ) -> None:
        self.program, self.ranges, self.taps = program, ranges, taps
        self.labels = labels or [Label()] * len(ranges)
        self.cells: list[NetCell] = []
        self.counts = Counter[Label]()

    def netlist(self, bits: int, shifts: Sequence[int]) -> Netlist:
        program, shifts = self.program, shifts or [0] * len(self.program.outputs)
        made, first = interpret(program, self, program.reached(program.outputs)), len(self.cells)
        for lane, end in enumerate(program.outputs):
            name, source = f"{Role.EXACT.stem}{lane}", Operand(made[end], -shifts[lane])
            self.cells.append(
                NetCell(name, Role.EXACT, "cut", (source,), 0, bits, signed_range(bits))
            )
        return Netlist(tuple(self.cells), tuple(range(first, len(self.cells))))

    def cell(self, op: CellOp, *operands: int, value: Any = 0) -> int:
        label, span = self.labels[self.index], Range(*map(int, self.ranges[self.index]))
        if label.role is not Role.NODE and op in ("delay", "scale"):
            label = Label(Role.WAIT)
        name = f"f{label.subfilter}_" * (label.subfilter is not None) + label.role.stem
        name += str(value if label.role is Role.INPUT else self.counts[label])
        self.counts[label] += 1
        fields = tuple(map(Operand, operands)), int(value), signed_bits(span), span
        self.cells.append(NetCell(name, label.role, op, *fields, held=op == "delay"))
        return len(self.cells) - 1

    def x(self, k: int) -> int:
        return self.cell("x", value=k)

    def h(self, k: int) -> int:
        return self.cell("h", value=k) if self.taps is None else self.const(self.taps[k])

    def const(self, c: Any) -> int:
        return self.cell("const", value=c)

    def delay(self, a: int, samples: int) -> int:
        for _ in range(delay_steps(self.program, samples)):
            a = self.cell("delay", a)
        return a


class _Words(_Lowering):
    def add(self, a: int, b: int) -> int:
        return self.cell("add", a, b)

    def sub(self, a: int, b: int) -> int:
        return self.cell("sub", a, b)

    def neg(self, a: int) -> int:
        return self.cell("neg", a)

    def mul(self, a: int, b: int) -> int:
        return self.cell("mul", a, b)

    def scale(self, a: int, c: Any) -> int:
        return self.cell("copy", a) if c == 1 else self.cell("scale", a, value=c)


class _Gates(_Lowering):
    def const(self, c: Any) -> int:
        return self.cell("const", value=self.program.signature.over.element(c))

    def add(self, a: int, b: int) -> int:
        return self.cell("xor", a, b)

    sub = add

    def neg(self, a: int) -> int:
        return a

    def mul(self, a: int, b: int) -> int:
        return self.cell("and", a, b)

    def scale(self, a: int, c: Any) -> int:
        return a if self.program.signature.over.element(c) else self.const(0)
