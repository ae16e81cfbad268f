"""A user's function on counting numbers."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from derive.arithmetic.counting import Counted
from derive.arithmetic.parts import Parts
from derive.arithmetic.precision import ball_bits
from derive.function.balls import Balls, size
from derive.function.domain import Domain
from derive.function.numbers import Number
from derive.function.parts import InParts
from derive.function.run import Run
from derive.function.source import HIDES

_NEAR = 4e-15  # how far a complex float from a table of twiddles may be off


def _root(value: Any) -> Any:
    # A real root keeps later comparisons possible, whatever the random data gave.
    if isinstance(value, Counted):
        return value.root(math.sqrt(abs(value.value)))
    return math.sqrt(abs(value))


class _Whole(Domain):
    """A complex value is one counting number."""

    def __init__(self) -> None:
        super().__init__()
        self._turned: set[int] = set()  # the steps `1j * b` of a real b
        self._joined: set[int] = set()  # and `a + 1j * b`

    def step(self, number: Number, *operands: Any) -> Any:
        for one, value, other in zip(number.args, operands, number.args[::-1], strict=True):
            if not other.origin or other.is_complex:
                continue
            if number.op == "mul" and not one.origin and value in (1j, -1j):
                self._turned.add(number.index)
            elif number.op in ("add", "sub") and one.index in self._turned:
                self._joined.add(number.index)
        return super().step(number, *operands)

    def _part(self, number: Number, value: Any) -> Any:
        name = "conjugate" if number.op == "conj" else number.op
        return value.part(name) if isinstance(value, Counted) else value

    conj = real = imag = _part

    def join(self, number: Number, real: Any, imag: Any) -> Any:
        counted = [part for part in (real, imag) if isinstance(part, Counted)]
        value = complex(*(getattr(part, "value", part) for part in (real, imag)))
        is_signal = any(part.signal for part in counted)
        return Counted(counted[0].tally, value, is_signal) if counted else value

    def abs(self, number: Number, value: Any) -> Any:
        (operand,) = number.args
        if not (operand.is_complex and isinstance(value, Counted)):
            return abs(value)
        if operand.index in self._joined:  # it is hypot(a, b), which forms no complex number
            self._joined.remove(operand.index)
            value.tally.operations.subtract(
                ["adds", "scalings"] if value.signal else ["precomputed"] * 2
            )
        return _root(Parts(value.part("real"), value.part("imag")).norm())

    def sqrt(self, number: Number, value: Any) -> Any:
        return _root(value)


class _Real(InParts):
    """A complex value is two counting numbers."""

    def is_coefficient(self, value: Any) -> bool:
        return isinstance(value, Counted) and not value.signal

    def abs(self, number: Number, value: Any) -> Any:
        parts = Parts.of(value)
        return abs(parts.real) if parts.is_real else _root(parts.norm())

    def sqrt(self, number: Number, value: Any) -> Any:
        if number.is_complex:
            raise number.run.refuse(f"takes a complex square root, {HIDES}")
        return _root(value)


class Counting(Run):
    """Counting numbers, which follow branches by their values.

    With `real_products`, 3 or 4, a complex operation is counted as the real ones that it takes.
    """

    numbers = "counting numbers"
    mend = "write that step out with + - * /, whole powers and square roots"
    why_not = HIDES
    narrowest = 2
    counts = True

    def __init__(self, real_products: int | None = None) -> None:
        super().__init__(_Real() if real_products else _Whole())
        self.domain.real_products = real_products  # type: ignore[attr-defined]
        self._balls, self._constants = Balls(), dict[int, Any]()

    def rounded(self, value: Any) -> Any:
        if type(value) is Parts:
            return np.complex128(*(float(part.value) for part in value))
        return (
            np.complex128(value.value)
            if isinstance(value.value, complex)
            else np.float64(value.value)
        )

    def constant(self, number: Number) -> Any:
        if number.op == "number" and isinstance(number.value, int | float | Fraction):
            return number.value
        if number.index not in self._constants:
            with ball_bits(192):
                whole = self._balls.value(number) if abs(number.rounded) < np.inf else None
                value = number.rounded if whole is None else _simplest(whole)
            in_parts = isinstance(self.domain, _Real) and isinstance(value, complex)
            self._constants[number.index] = Parts.of(value) if in_parts else value
        return self._constants[number.index]

    def compare(self, relation: Callable[[Any, Any], Any], left: Number, right: Number) -> bool:
        self.note("branch", "branches on its data")
        if left.is_complex or right.is_complex:
            return bool(relation(np.complex128(left.rounded), right.rounded))
        return bool(relation(self.unwrap(left), self.unwrap(right)))

    def is_zero(self, number: Number) -> bool:
        return not any(map(operator.truth, Parts.of(self.unwrap(number))))


def _simplest(value: Any) -> Any:
    """A ball as a float, in which a 0, a ±1 or the equal parts of an eighth root are just that."""
    real, imag = (0.0 if part.contains(0) else float(part) for part in (value.real, value.imag))
    if not imag:
        return real
    slack = _NEAR * float(size(value))
    if abs(abs(real) - abs(imag)) <= slack:
        imag = math.copysign(real, imag)
    halves = (round(2 * part) / 2 for part in (real, imag))
    real, imag = (
        h if abs(h - x) <= slack else x for h, x in zip(halves, (real, imag), strict=True)
    )
    return complex(real, imag) if imag else real
