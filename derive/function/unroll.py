"""A user's function as a program, and on the elements of a field."""

import ast
import inspect
import itertools
import math
import re
import textwrap
from collections.abc import Callable, Container, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from derive.arithmetic import algebraic
from derive.arithmetic.parts import Parts
from derive.errors import InputError, LimitError, warn
from derive.function.arrays import outputs_of
from derive.function.balls import exactly
from derive.function.confirm import confirm
from derive.function.domain import Domain, steps_of
from derive.function.inputs import Inputs
from derive.function.numbers import Number
from derive.function.parts import InParts
from derive.function.run import Run
from derive.function.source import at
from derive.function.transcript import MAX_STEPS, Transcript
from derive.program.build import Builder, Wire
from derive.program.expressions import UNORDERED
from derive.program.graph import Program
from derive.program.signature import Group
from derive.program.tracing import Results, record, unique


class _Field(Domain):
    def __init__(self, one: Any) -> None:
        super().__init__()
        self.one = one

    def number(self, number: Number) -> Any:
        if not isinstance(ratio := exactly(number.value), Fraction):
            raise number.run.refuse(f"uses the constant {number.value}")
        return self.one * ratio.numerator / (self.one * ratio.denominator)


class InField(Run):
    """The elements of a field whose unit is `one`; they can be tested for equality."""

    def __init__(self, one: Any) -> None:
        super().__init__(_Field(one))


class _Straight(Transcript):
    numbers = "the wires of a straight-line program"
    mend = "use + - * /, whole powers and square roots"

    def note(self, kind: str, deed: str) -> None:
        if kind == "branch":
            raise self.refuse(deed)
        super().note(kind, deed)


class _Recording:
    """A function's steps, which hold for any input that makes none of its `conditions` zero."""

    def __init__(
        self,
        function: Callable[..., Any],
        shapes: Sequence[tuple[int, ...]],
        is_complex: bool,
        most: int = MAX_STEPS,
    ) -> None:
        self.function = function
        self.trials = Inputs(shapes, is_complex, np.random.default_rng(0)).floats()
        for arguments in itertools.islice(self.trials, 20):
            self.transcript = _Straight(generic=True, most=most)
            with suppress(ArithmeticError, np.linalg.LinAlgError):
                self.returned = self.transcript.result(
                    function, list(map(self.transcript.inputs, arguments))
                )
                break
        else:
            raise InputError("function divides by a value that is always zero")
        self.outputs = outputs_of(self.transcript, self.returned)
        if not self.outputs:
            raise InputError("function returns no numbers")

    def confirm(self) -> None:
        confirm(self.transcript, self.function, self.outputs, self.trials)

    def on(self, wires: Domain) -> list[Any]:
        """The outputs on wires, and then the conditions."""
        try:
            return wires.values([*self.outputs, *self.transcript.conditions])
        except ZeroDivisionError:
            raise InputError("function divides by a value that is always zero") from None


class _Wires(Domain):
    """Wires and exact constants. A complex value is one wire, whose parts cannot be taken."""

    def number(self, number: Number) -> Any:
        return exactly(number.value)

    def turn(self, number: Number) -> Any:
        return algebraic.root_of_unity(number.value)

    def conj(self, number: Number, value: Any) -> Any:
        return value.conjugate()

    def real(self, number: Number, value: Any) -> Any:
        return value.real

    def imag(self, number: Number, value: Any) -> Any:
        return value.imag

    def join(self, number: Number, real: Any, imag: Any) -> Any:
        return real + imag * algebraic.I

    def abs(self, number: Number, value: Any) -> Any:
        return self.sqrt(number, value * value.conjugate())

    def sqrt(self, number: Number, value: Any) -> Any:
        if number.origin and number.is_complex:
            raise number.run.refuse("takes a complex square root", line=number.line)
        return value.sqrt() if isinstance(value, Wire) else algebraic.sqrt(exactly(value))


class _RealWires(InParts, _Wires):
    """Real wires, and `Parts` of them. Each node gets its line."""

    builder: Builder | None = None

    def step(self, number: Number, *operands: Any) -> Any:
        if number.line and self.builder:
            self.builder.origin = f"line {number.line.number}: {number.line.text}"
        try:
            value = super().step(number, *operands)
        except LimitError:  # a constant past our number fields is the float that NumPy has
            if number.origin:
                raise
            value = exactly(number.rounded)
        if type(value) is int:
            return Fraction(value)
        is_whole = type(value) is algebraic.Algebraic and number.is_complex
        return Parts.of(value) if is_whole else value

    def abs(self, number: Number, value: Any) -> Any:
        return self.sqrt(number, Parts.of(value).norm())

    def sqrt(self, number: Number, value: Any) -> Any:
        if type(value) is Parts and not number.origin:
            value = value.real + value.imag * algebraic.I
        return super().sqrt(number, value)


def on_wires(function: Callable[..., Any], *arrays: Any, ordered: bool = False) -> list[Any]:
    """The outputs of `function` on arrays of wires.

    If they are `ordered`, a product must have its factor from the first array first.
    """
    recording = _Recording(function, [array.shape for array in arrays], False)
    transcript, outputs, steps = (
        recording.transcript,
        recording.outputs,
        steps_of(recording.outputs),
    )
    if transcript.conditions:
        raise transcript.refuse("branches on its data", line=transcript.conditions[0].line)
    recording.confirm()
    if "conjugated" in transcript.notes:
        warn(
            f"{transcript.notes['conjugated']}, which changes nothing: a program's inputs are real"
        )
    if ordered:
        _Sides([k for k, array in enumerate(arrays) for _ in array.flat]).values(outputs)
    wires = [wire for array in arrays for wire in array.flat]
    if not any(n.origin and n.op in ("conj", "real", "imag", "abs") for n in steps):
        return recording.on(_Wires(wires))
    parts = map(Parts.of, recording.on(_RealWires(wires)))
    return [real + imag * algebraic.I for real, imag in parts]


class _Sides(Domain):
    """Which arguments each step holds. It refuses a product that has the second's factor first."""

    def step(self, number: Number, *operands: Any) -> set[int]:
        if number.op == "mul" and 1 in operands[0] and 0 in operands[1]:
            raise InputError(f"{UNORDERED}{at(number.line)}")
        return {self.input(number)} if number.op == "input" else set().union(*operands)


def trace(
    function: Callable[..., Any],
    shapes: Mapping[str, tuple[int, ...]],
    *,
    complex_data: bool = False,
    coefficients: Container[str] = (),
    results: Sequence[str] = (),
    most: int = MAX_STEPS,
) -> Program:
    """The program of a plain function, whose arguments have these names and `shapes`.

    A tuple that it returns is several results. They are named by `results`, or as in its source.
    Past `most` operations, counted before any is shared or dropped, it raises `TooLong`.
    """
    taken: set[str] = set()
    groups = [
        unique(
            Group(_plain_name(name, f"arg{k}"), shape, complex_data, name in coefficients), taken
        )
        for k, (name, shape) in enumerate(shapes.items())
    ]
    recording = _Recording(function, list(shapes.values()), complex_data, most)
    returned, outputs = recording.returned, recording.outputs
    several = isinstance(returned, tuple) or _shape(returned) is None
    parts = list(returned) if several else [returned]
    names = results[: len(parts)] or _returned_names(function, len(parts))
    recording.confirm()

    def body(*arrays: np.ndarray) -> Results:
        wires = _RealWires([item for array in arrays for item in array.flat])
        wires.builder = Parts.of(wires.point[0]).real.builder if wires.point else None
        values = recording.on(wires)
        for gap in map(Parts.of, values[len(outputs) :]):
            bool(gap.real if gap.is_real else gap.norm())  # the builder keeps it as a condition
        stream = (Parts.of(v) if n.is_complex else v for n, v in zip(outputs, values, strict=False))
        found = {}
        for name, part in zip(names, parts, strict=True):
            if (shape := _shape(part)) is None:
                raise InputError(f"function returns {name} in rows of unequal length: give arrays")
            found[name] = np.fromiter(stream, object, math.prod(shape)).reshape(shape)
        return found

    return record(body, groups)


def _shape(value: Any) -> tuple[int, ...] | None:
    """The shape of nested sequences; None if they are ragged."""
    if not isinstance(value, list | tuple):
        return getattr(value, "shape", ())
    inner = set(map(_shape, value)) or {()}
    return None if len(inner) > 1 or (own := inner.pop()) is None else (len(value), *own)


def _plain_name(name: str, fallback: str) -> str:
    return name if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,40}", name) else fallback


def _returned_names(function: Callable[..., Any], count: int) -> list[str]:
    """The variables of the function's last line, if that returns them; otherwise y, or y0, y1..."""
    names = [f"y{k}" for k in range(count)] if count > 1 else ["y"]
    with suppress(OSError, TypeError, SyntaxError, AttributeError, IndexError):
        source: Any = ast.parse(textwrap.dedent(inspect.getsource(function)))
        value = source.body[0].body[-1].value
        items = value.elts if isinstance(value, ast.Tuple) else [value]
        pairs = zip(items, names, strict=False)
        own = [_plain_name(getattr(item, "id", ""), name) for item, name in pairs]
        if len(items) == len(set(own)) == count:
            return own
    return names
