"""A run that only records its steps, to be given their values later, in any arithmetic."""

import contextlib
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from derive.arithmetic.precision import ball_bits
from derive.errors import LimitError
from derive.function.arrays import WatchedArray, outputs_of
from derive.function.balls import LADDER, Balls
from derive.function.domain import Domain, steps_of
from derive.function.numbers import DATA, Number
from derive.function.run import Run
from derive.function.source import SourceLine, current_line, in_library

MAX_STEPS = 4_000_000


class TooLong(LimitError):
    """A run has passed its limit of steps."""


class Transcript(Run):
    """The steps that a function takes at one `point`. A test is decided exactly, at that point.

    With `generic`, the point is a random one, and a test for zero is no branch: its operand goes to
    `zeros` or `conditions`.
    """

    def __init__(self, *, generic: bool = False, most: int = MAX_STEPS) -> None:
        super().__init__(Domain())
        self.generic, self.most, self.steps = generic, most, 0
        self.point: list[Any] = []
        self.divisors: list[list[Number]] = []  # each as its factors
        self.zeros: list[Number] = []  # taken to be zero everywhere, since they are at the point
        self.conditions: list[Number] = []
        self.tests: list[Number] = []  # whose signs have picked branches
        self.parted: SourceLine | None = None  # the first test that floats decide the other way
        self._balls = {bits: Balls(self.point, spelled=self.transcendental) for bits in LADDER}

    def again(self) -> "Transcript":
        """A new transcript, with the same rules."""
        transcript = type(self)(generic=self.generic)
        transcript.narrowest, transcript.watches = self.narrowest, self.watches
        return transcript

    def inputs(self, values: Any) -> WatchedArray:
        """An array of floats as inputs. They join the point."""
        cells = np.empty(np.shape(values), object)
        for place, value in np.ndenumerate(values):
            cells[place] = Number(self, "input", (), value, len(self.point), DATA)
            self.point.append(value)
        return WatchedArray(self, cells, values.dtype)

    def result(self, function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
        """What a function returns. It gets copies of the arrays, and single numbers as scalars."""
        return self.evaluate(
            function, *(x.copy()[()] if type(x) is WatchedArray else x for x in arguments)
        )

    def outputs(self, function: Callable[..., Any], arguments: Sequence[Any]) -> list[Number]:
        return outputs_of(self, self.result(function, arguments))

    def record(self, number: Number) -> None:
        self.steps += number.op != "cast"
        if self.steps > self.most:
            self.refusal = TooLong(
                f"{self.role} takes more than {self.most} operations, which is past the limit: "
                "give smaller arguments"
            )
            raise self.refusal
        number.line = current_line()
        if number.op == "div" and number.args[1].origin:
            self.divisors.append([number.args[1]])

    @contextlib.contextmanager
    def dividing_by(self) -> Iterator[list[Number]]:
        before, factors = len(self.divisors), list[Number]()
        yield factors
        self.divisors[before:] = [factors] * bool(factors)

    def sign(self, number: Number) -> int:
        """The sign of a number's value; 1 for a complex one that is not zero."""
        for bits, balls in self._balls.items():
            with ball_bits(bits):
                value = balls.value(number)
            if value == 0:
                return 0
            if not value.contains(0):
                return -1 if value.real < 0 else 1
        if not value.is_finite():
            raise ArithmeticError("tests a value that is not finite")
        return 0

    def is_zero(self, number: Number) -> bool:
        if self.sign(number):
            return False
        # Only a rational function is zero everywhere if it is at a random point.
        if any(step.op in ("abs", "sqrt") and step.origin for step in steps_of([number])):
            self.note("branch", "branches on its data")
        self.zeros.append(number)
        return True

    def compare(self, relation: Callable[[Any, Any], Any], left: Number, right: Number) -> bool:
        gap, is_order = left - right, relation not in (operator.eq, operator.ne)
        if self.generic and not is_order:
            if not (is_zero := self.is_zero(gap)):
                self.conditions.append(gap)
            return relation(is_zero, True)
        self.note("branch", "branches on its data")
        if not (self.selecting or "test" in self.notes or in_library()):
            self.note("test", "branches on its data")
        self.tests.append(gap)
        # NumPy orders complex numbers by their real parts first.
        sign = self.sign(gap.real) or self.sign(gap.imag)
        if (outcome := bool(relation(sign, 0))) != relation(left.rounded, right.rounded):
            self.parted = self.parted or current_line()
        return outcome
