"""A program in a floating-point format, on many inputs at once, each value beside its error.

The errors are found in doubles, from each operation's own, so they are close but not certain.
No product is fused. A program here has no delays, and `inputs` has a row for each input node.
"""

from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive.accuracy.formats import Format
from derive.program.graph import Program
from derive.program.interpret import Pass, interpret
from numeric.accuracy.intervals import sum_error


class Shadowed(NamedTuple):
    """A computed value, and how far above the exact one it lies."""

    computed: Any
    error: Any

    @property
    def exact(self) -> Any:
        return self.computed - self.error


class Shadow(Pass):
    """Doubles have more than twice the digits of a shorter format, so rounding twice is safe."""

    purpose = "a run in floating point"

    def __init__(self, form: Format, inputs: np.ndarray, errors: np.ndarray | None = None) -> None:
        self.format, self.inputs, self.errors = form, inputs, errors

    def run(self, program: Program) -> list[Shadowed]:
        """Every node's value."""
        with np.errstate(all="ignore"):
            return interpret(program, self)

    def rounding(self, value: Any, lost: Any) -> tuple[Any, Any]:
        """The running node's result and its own error, given that it should be `value + lost`."""
        computed = self.format.rounded(value)
        return computed, (computed - value) - lost

    def carry(self, own: Any, *parts: tuple[Any, Shadowed]) -> Any:
        """The running node's error: its own, and each operand's times a slope."""
        return sum((slope * operand.error for slope, operand in parts), own)

    def _step(self, value: Any, lost: Any, *parts: tuple[Any, Shadowed]) -> Shadowed:
        computed, own = self.rounding(value, lost)
        return Shadowed(computed, self.carry(own, *parts))

    def x(self, _: int) -> Shadowed:
        error = 0.0 if self.errors is None else self.errors[self.index]
        return Shadowed(self.inputs[self.index], self.carry(error))

    h = x

    def const(self, c: Fraction) -> Shadowed:
        stored = self._stored(c)
        return self._step(stored.computed, -stored.error)

    def add(self, a: Shadowed, b: Shadowed, sign: int = 1) -> Shadowed:
        total = a.computed + (term := sign * b.computed)
        return self._step(total, sum_error(a.computed, term, total), (1, a), (sign, b))

    def sub(self, a: Shadowed, b: Shadowed) -> Shadowed:
        return self.add(a, b, -1)

    def neg(self, a: Shadowed) -> Shadowed:
        return Shadowed(-a.computed, self.carry(0.0, (-1, a)))

    def conj(self, a: Shadowed) -> Shadowed:
        return Shadowed(a.computed, self.carry(0.0, (1, a)))

    def mul(self, a: Shadowed, b: Shadowed) -> Shadowed:
        product, lost = self._product(a.computed, b.computed)
        return self._step(product, lost, (b.exact, a), (a.computed, b))

    def scale(self, a: Shadowed, c: Fraction) -> Shadowed:
        factor = self._stored(c)
        product, lost = self._product(a.computed, factor.computed)
        return self._step(product, lost - factor.error * a.computed, (factor.exact, a))

    def div(self, a: Shadowed, b: Shadowed) -> Shadowed:
        quotient, slope = a.computed / b.computed, 1 / b.computed
        back, lost = self._product(quotient, b.computed)
        rest = (a.computed - back - lost) * slope
        steep = np.nan_to_num(-a.exact / b.exact * slope)  # it may overflow, where b is exact
        return self._step(quotient, rest, (slope, a), (steep, b))

    def sqrt(self, a: Shadowed) -> Shadowed:
        root = np.sqrt(a.computed)
        back, lost = self._product(root, root)
        rest = np.where(root > 0, (a.computed - back - lost) / (2 * root), 0)
        both = root + np.sqrt(a.exact)
        return self._step(root, rest, (np.where(both == 0, 0, 1 / both), a))

    def _stored(self, c: Fraction) -> Shadowed:
        stored = self.format.nearest(c)
        error = float(Fraction(stored) - c) if np.isfinite(stored) else stored
        return Shadowed(np.float64(stored), np.float64(error))

    def _product(self, a: Any, b: Any) -> tuple[Any, Any]:
        """The product as a double, and what that lacks, by Dekker's splitting."""
        product = a * b
        if self.format.digits < 27:
            return product, 0.0
        (p, q), (r, s) = _split(a), _split(b)
        lost = (((p * r - product) + p * s) + q * r) + q * s
        return product, np.where(np.isfinite(lost), lost, 0)


def _split(values: Any) -> tuple[Any, Any]:
    wide = values * (2.0**27 + 1)
    high = wide - (wide - values)
    return high, values - high


class _Taped(Shadow):
    """Remembers each node's own error and slopes."""

    def run(self, program: Program) -> list[Shadowed]:
        self.tape: list[tuple[Any, list[Any]]] = []
        return super().run(program)

    def carry(self, own: Any, *parts: tuple[Any, Shadowed]) -> Any:
        self.tape.append((own, [slope for slope, _ in parts]))
        return super().carry(own, *parts)


def contributions(
    program: Program, form: Format, inputs: np.ndarray, errors: np.ndarray, output: int
) -> dict[int, float]:
    """What each node's own rounding adds to the error of the node `output`, on one input."""
    rules = _Taped(form, inputs, errors)
    rules.run(program)
    gains, found = defaultdict(float, {output: 1.0}), {}
    for index in range(output, -1, -1):
        if index in gains:
            own, slopes = rules.tape[index]
            found[index] = gains[index] * float(own)
            for arg, slope in zip(program.nodes[index].args, slopes, strict=True):
                gains[arg] += gains[index] * float(slope)
    return found


def rows(values: list[Any], count: int) -> np.ndarray:
    """Some nodes' values as a row each, though one may be a constant."""
    return np.array([np.broadcast_to(value, count) for value in values]).reshape(len(values), count)
