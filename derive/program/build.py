"""Making programs with ordinary arithmetic on wires."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from derive.arithmetic.algebraic import Algebraic, constant, split_sign
from derive.arithmetic.watching import Folding
from derive.errors import InputError
from derive.program.graph import Program
from derive.program.interpret import Plain, interpret
from derive.program.operations import Node, Op
from derive.program.rings import Q
from derive.program.signature import Signature


class Builder:
    """Records the arithmetic done on its input wires `x` and `h`.

    With `share`, an operation that was already recorded, up to sign, is used again. With `tests`,
    asking whether a wire is zero makes it a condition that it is not.
    """

    def __init__(self, problem: Signature, *, share: bool = False, tests: bool = False) -> None:
        self.problem, self.tests = problem, tests
        self.origin = ""  # the line of source that is being recorded
        self.nodes: list[Node] = []
        self._origins: list[str] = []
        self._conditions: dict[int, None] = {}
        self._complex: set[int] = set()
        self._signal: list[bool] = []
        self._known: dict[Node, Wire] | None = {} if share else None
        self.x = [self.record("x", (), i) for i in range(problem.shape[0])]
        self.h = [self.record("h", (), i) for i in range(problem.shape[1])]

    def record(self, op: Op, args: tuple[int, ...], value: Any = 0) -> "Wire":
        """Append a node, or find its twin."""
        if op == "mul" and self._signal[args[1]] and not self._signal[args[0]]:
            args = args[::-1]
        node = Node(op, args, value)
        if self._known is not None and node in self._known:
            return self._known[node]
        wire = Wire(self, len(self.nodes), 1)
        self.nodes.append(node)
        self._origins.append(self.origin)
        unreal = type(value) is Algebraic and value.imag
        if unreal or (self._complex and not self._complex.isdisjoint(args)):
            self._complex.add(wire.index)
        self._signal.append(op == "x" or any(self._signal[arg] for arg in args))
        if self._known is not None:
            self._known[node] = wire
            if op in ("add", "sub"):
                self._known[Node(op, args[::-1])] = wire if op == "add" else -wire
        return wire

    def is_real(self, wire: "Wire") -> bool:
        """Whether no complex constant leads to a wire; the inputs are real."""
        return wire.index not in self._complex

    def assume(self, value: Any) -> None:
        """Make it a condition of the program that `value` is not zero."""
        if isinstance(value, Wire):
            self._conditions[value.index] = None
        elif not self.constant(value):
            raise InputError("a value that must not be zero is always zero")

    def constant(self, value: Any) -> Any:
        """A number as a constant of the problem's ring."""
        return self.problem.over.element(value)

    def wire(self, value: Any) -> "Wire":
        """`value` as a wire, be it one already or a constant."""
        return value if isinstance(value, Wire) else self.record("const", (), self.constant(value))

    def settle(self, value: Any) -> "Wire":
        """The same value on a node of its own sign."""
        wire = self.wire(value)
        return wire if wire.sign > 0 else self.record("neg", (wire.index,))

    def finish(
        self,
        outputs: Iterable[Any],
        *,
        names: Mapping[int, str] | None = None,
        source: str | None = None,
    ) -> Program:
        """The program with these outputs. Unused work is dropped, unless `source` wrote it."""
        ends = [self.settle(output).index for output in outputs]
        live = [source is not None or node.op in ("x", "h") for node in self.nodes]
        for end in (*ends, *self._conditions):
            live[end] = True
        for index in reversed(range(len(live))):
            if live[index]:
                for arg in self.nodes[index].args:
                    live[arg] = True
        new = {old: i for i, old in enumerate(i for i, kept in enumerate(live) if kept)}
        kept = (self.nodes[old] for old in new)
        nodes = tuple(Node(n.op, tuple(new[arg] for arg in n.args), n.value) for n in kept)
        labels = tuple((new[old], name) for old, name in (names or {}).items() if old in new)
        conditions = tuple(sorted(new[index] for index in self._conditions))
        origins = tuple(self._origins[old] for old in new) if any(self._origins) else ()
        ports = tuple(new[end] for end in ends)
        return Program(self.problem, nodes, ports, labels, source, conditions, origins)


class Wire(Folding):
    """A node's value, with a sign that later operations absorb. Plain 0 is the zero wire."""

    __slots__ = ("builder", "index", "sign")

    def __init__(self, builder: Builder, index: int, sign: int) -> None:
        self.builder, self.index, self.sign = builder, index, sign

    def _then(self, op: Op, others: tuple[int, ...], sign: int, value: Any = 0) -> Any:
        wire = self.builder.record(op, (self.index, *others), value)
        return wire if sign > 0 else -wire

    def constant(self, value: Any) -> Any:
        return self.builder.constant(value)

    def paid(self, op: str, left: Any, right: Any) -> Any:
        if op in ("add", "sub"):
            return self._sum(left, right if op == "add" else -right)
        if op == "mul" and type(left) is not type(right):
            sign, size = split_sign(right if left is self else left)
            return self._then("scale", (), sign * self.sign, size)
        if op == "div" and not (ring := self.builder.problem.over).is_field:
            raise InputError(f"over {ring} there is no dividing by an input: work over Q")
        left = self.builder.wire(left)
        return left._then("mul" if op == "mul" else "div", (right.index,), left.sign * right.sign)

    def _sum(self, left: Any, right: Any) -> Any:
        if type(left) is not Wire:
            left, right = right, left
        if type(right) is not Wire:
            right = self.builder.wire(right)
        if left.sign == right.sign:
            return left._then("add", (right.index,), left.sign)
        plus, minus = (left, right) if left.sign > 0 else (right, left)
        return plus._then("sub", (minus.index,), 1)

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, Wire | np.ndarray):
            return self.combined("div", self, other)
        return self * (1 / constant(other))  # it is the inverse that the ring must hold

    def __neg__(self) -> "Wire":
        return Wire(self.builder, self.index, -self.sign)

    def sqrt(self) -> Any:
        """The square root, of a real value that is taken not to be negative."""
        if (ring := self.builder.problem.over) != Q:
            raise InputError(f"over {ring} there are no square roots: work over Q")
        if not self.builder.is_real(self):
            raise InputError("a square root takes a real value, and this one is complex")
        return self.builder.settle(self)._then("sqrt", (), 1)

    def conjugate(self) -> Any:
        """The complex conjugate."""
        return self if self.builder.is_real(self) else self._then("conj", (), self.sign)

    def delayed(self, samples: int) -> Any:
        """The wire, `samples` later."""
        return self._then("delay", (), self.sign, samples) if samples else self

    def __bool__(self) -> bool:
        # A zero test takes the generic branch, as it does on free symbols.
        if self.builder.tests:
            self.builder.assume(self)
        return True


def delayed(value: Any, samples: int) -> Any:
    """A wire, or the zero wire, `samples` later."""
    return value.delayed(samples) if isinstance(value, Wire) else value


def delayed_phases(phases: np.ndarray, steps: int, samples: int) -> np.ndarray:
    """A stream that is held as its phases, along the first axis, `steps` later.

    The phases rotate, and one that wraps round is delayed by `samples`.
    """
    for _ in range(steps):
        wrapped = np.frompyfunc(delayed, 2, 1)(phases[-1:], samples)
        phases = np.concatenate([wrapped, phases[:-1]])
    return phases


class Replay(Plain):
    """Records a program again, on another builder, with its conditions and its lines."""

    purpose = "rebuilding"

    def __init__(
        self, builder: Builder, x: Sequence[Any] | None = None, h: Sequence[Any] | None = None
    ) -> None:
        super().__init__(builder.x if x is None else x, builder.h if h is None else h)
        self.builder = builder
        self._origins: Iterator[str] = iter(())

    def delay(self, a: Any, samples: int) -> Any:
        return delayed(a, samples)

    def assume(self, value: Any) -> None:
        """Carry over a condition."""
        self.builder.assume(value)

    def keep(self, value: Any) -> Any:
        self.builder.origin = next(self._origins, "")
        return value

    def run(self, program: Program) -> list[Any]:
        """The outputs."""
        self._origins = iter(program.origins[1:])
        values = interpret(program, self)
        for index in program.conditions:
            self.assume(values[index])
        return [values[index] for index in program.outputs]


def replay(program: Program, problem: Signature, constant: Callable[[Any], Any]) -> Program:
    """The same operations for another problem or ring, with each constant mapped."""
    builder = Builder(problem)
    nodes = (n._replace(value=constant(n.value)) if n.op in _FIXED else n for n in program.nodes)
    return builder.finish(Replay(builder).run(replace(program, nodes=tuple(nodes))))


_FIXED = ("const", "scale")
