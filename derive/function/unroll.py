"""A user's function on counting numbers, on wires, and on the elements of a field."""

import ast
import inspect
import math
import operator
import re
import textwrap
from collections.abc import Callable, Container, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from derive.arithmetic.algebraic import I, constant
from derive.arithmetic.counting import Counted
from derive.arithmetic.parts import Parts
from derive.errors import InputError
from derive.function.numbers import Run, current_line, leaves
from derive.function.rebind import evaluate
from derive.program.build import Builder, Wire
from derive.program.graph import Program
from derive.program.interpret import Plain
from derive.program.signature import Group
from derive.program.tracing import Results, record, unique


class Counting(Run):
    """Counting numbers, which follow branches by their values."""

    numbers = "counting numbers"
    mend = "write that step out with + - * /, whole powers and square roots"
    narrowest = 2
    solves = False

    def function(self, name: str, *values: Any) -> Any:
        value: Counted = values[0]
        if name == "sqrt":
            # A real root keeps later comparisons possible, whatever the random data gave.
            return value.root(math.sqrt(abs(value.value)))
        if name in ("abs", "conjugate", "real", "imag"):
            return value.part(name)
        raise self.refuse(f"calls {name}, which hides its operations,")

    def compare(self, relation: Callable[[Any, Any], Any], left: Any, right: Any) -> bool:
        return bool(relation(left, right))


class _Wires(Run):
    """Wires, on which a complex value is one wire behind a complex constant."""

    numbers = "the wires of a straight-line program"
    mend = "use + - * /, whole powers and square roots"

    def function(self, name: str, *values: Any) -> Any:
        value = values[0]
        if name == "sqrt":
            return Plain(()).sqrt(value if isinstance(value, Wire) else constant(value))
        if name not in ("conjugate", "real", "imag"):
            raise self.refuse(f"calls {name}")
        if (mirrored := value.conjugate()) is value or name == "conjugate":
            return 0 if name == "imag" else mirrored
        return (value + mirrored) / 2 if name == "real" else (mirrored - value) * (I / 2)


class _Traced(_Wires):
    """Real wires, and `Parts` of them. It notes each node's line, and assumes zero tests away."""

    builder: Builder | None = None

    def constant(self, value: Any) -> Any:
        exact = constant(value)
        return Parts.of(exact) if exact.imag else exact

    def operate(self, operation: Callable[..., Any], *values: Any) -> Any:
        self._note_line()
        if any(type(value) is Parts for value in values):
            values = tuple(map(Parts.of, values))
        return operation(*values)

    def function(self, name: str, *values: Any) -> Any:
        self._note_line()
        if not self.is_complex(value := values[0]):
            return super().function(name, *values)
        if name == "abs":
            return super().function("sqrt", value.norm())
        if name not in ("conjugate", "real", "imag"):
            raise self.refuse(f"calls {name} on a complex value")
        return value.conjugate() if name == "conjugate" else getattr(value, name)

    def compare(self, relation: Callable[[Any, Any], Any], left: Any, right: Any) -> bool:
        if relation not in (operator.eq, operator.ne):
            return super().compare(relation, left, right)
        gap = Parts.of(self.operate(operator.sub, left, right))
        return relation(bool(gap.real if gap.is_real else gap.norm()), False)

    def is_complex(self, value: Any) -> bool:
        return type(value) is Parts

    def _note_line(self) -> None:
        if self.builder and (line := current_line()):
            self.builder.origin = f"line {line.number}: {line.text}"


class InField(Run):
    """The elements of a field whose unit is `one`; they can be tested for equality."""

    def __init__(self, one: Any) -> None:
        super().__init__()
        self.one = one

    def constant(self, value: Any) -> Any:
        ratio = Fraction(value)
        return self.one * ratio.numerator / (self.one * ratio.denominator)

    def compare(self, relation: Callable[[Any, Any], Any], left: Any, right: Any) -> bool:
        if relation.__name__ in ("eq", "ne"):
            return bool(relation(bool(left - right), False))
        return super().compare(relation, left, right)


def applied(run: Run, function: Callable[..., Any], *arrays: Any) -> list[Any]:
    """The outputs of `function`, flat, as values of the run's arithmetic."""
    return [run.unwrap(item) for item in leaves(evaluate(run, function, *map(run.wrap, arrays)))]


def on_wires(function: Callable[..., Any], *arrays: Any) -> list[Any]:
    """The outputs of `function` on arrays of wires."""
    return applied(_Wires(), function, *arrays)


def trace(
    function: Callable[..., Any],
    shapes: Mapping[str, tuple[int, ...]],
    *,
    complex_data: bool = False,
    coefficients: Container[str] = (),
    results: Sequence[str] = (),
) -> Program:
    """The program of a plain function, whose arguments have these names and `shapes`.

    A tuple that it returns is several results. They are named by `results`, or as in its source.
    """
    run, taken = _Traced(), set[str]()
    groups = [
        unique(
            Group(_plain_name(name, f"arg{k}"), shape, complex_data, name in coefficients), taken
        )
        for k, (name, shape) in enumerate(shapes.items())
    ]

    def body(*arrays: np.ndarray) -> Results:
        wires = (Parts.of(item).real for array in arrays for item in array.flat)
        run.builder = next((wire.builder for wire in wires), None)
        returned = evaluate(run, function, *(run.wrap(array)[()] for array in arrays))
        several = isinstance(returned, tuple) or _shape(returned) is None
        parts = list(returned) if several else [returned]
        names = results or _returned_names(function, len(parts))
        found = {}
        for name, part in zip(names, parts, strict=True):
            if (shape := _shape(part)) is None:
                raise InputError(f"function returns {name} in rows of unequal length: give arrays")
            found[name] = np.fromiter(map(run.unwrap, leaves(part)), object).reshape(shape)
        if not any(array.size for array in found.values()):
            raise InputError("function returns no numbers")
        return found

    try:
        return record(body, groups)
    except ZeroDivisionError:
        raise InputError("function divides by a value that is always zero") from None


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
