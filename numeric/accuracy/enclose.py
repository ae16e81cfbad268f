"""One run of a program on boxes of inputs, which encloses each value and its rounding error.

An operation's error is exactly its operands' errors, each times a slope, plus its own rounding.
For a product, `AB - ab = b (A - a) + A (B - b)`. A slope's middle gives the first-order term,
and its radius the remainder.

A fused multiply-add errs by no more than the two roundings that it replaces, since their result
is one of its candidates. But each use of a product may be fused or not, so its rounding never
cancels between them.
"""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from derive.accuracy.formats import DOUBLE, TINY, Format
from derive.accuracy.region import Region
from derive.program.graph import Program
from derive.program.interpret import Pass, interpret
from derive.program.ranges import known_ranges
from numeric.accuracy import intervals as iv
from numeric.accuracy.affine import ZERO, Affine, combine
from numeric.accuracy.intervals import EPS, Interval, above, largest, least

MOST_TERMS = 8_000_000  # held at once, over all nodes and boxes


class Fault(IntEnum):
    """Why a box has no bound."""

    DIVISOR = 0
    RADICAND = 1
    OVERFLOW = 2


class Rounding(NamedTuple):
    """A format, whether products may be fused into sums, and whether inputs are first rounded."""

    format: Format
    fma: bool = True
    rounded_inputs: bool = False


class Enclosure(NamedTuple):
    """For each box, the bounds over all outputs, and the first node that fails, or -1, and why.

    A box with no input of the region has bounds of zero. `roots` may be roots of zero, and
    `crosses` says that an output with no relative bound has both signs.
    """

    absolute: np.ndarray
    relative: np.ndarray
    failed: np.ndarray
    fault: np.ndarray
    roots: list[int]
    crosses: bool


@dataclass(slots=True)
class _Value:
    exact: Interval
    held: Interval  # the exact value, and the computed one before and after its rounding
    centre: np.ndarray  # a point of `exact`
    offset: Affine  # the exact value, less `centre`
    error: Affine  # the computed value, less the exact one
    relative: Any  # a bound on the error over the exact value
    grid: Any = 0.0  # a power of two that divides the computed value, or 0
    is_fusable: bool = False
    is_constant: bool = False
    is_power: bool = False  # of two, as computed
    stored: Interval | None = None  # a literal constant's computed value


class Encloser:
    """What the runs of one program, on parts of one region, have in common."""

    def __init__(self, program: Program, region: Region, model: Rounding) -> None:
        self.program, self.model = program, model
        self.caps = _caps(program, region)
        self.uses = [0] * len(program.nodes)
        self.live = program.reached([*program.outputs, *region.guards])
        # Each node's last user.
        self.last = dict.fromkeys([*program.outputs, *region.guards], len(program.nodes))
        most = 0  # of the values that are needed at one time
        for done, index in enumerate(sorted(self.live, reverse=True)):
            for arg in program.nodes[index].args:
                self.uses[arg] += 1
                self.last.setdefault(arg, index)
            most = max(most, len(self.last) - done)
        self.symbols = min(sum(uses > 1 for uses in self.uses), MOST_TERMS // (most or 1))
        self.batch = max(1, MOST_TERMS // (most * self.symbols + 4 * len(self.live) + 1))
        # Earlier runs had other inputs, so a delay always gives what it does on the first box.
        self.delayed: dict[int, tuple[_Value, int, int]] = {}

    def __call__(self, boxes: np.ndarray) -> Enclosure:
        """Run on `boxes`, of shape (2, inputs, boxes). The first call has the whole region."""
        rules = _Enclose(self, boxes)
        with np.errstate(all="ignore"):
            values = interpret(self.program, rules, self.live)
        bounds, crosses = np.zeros((2, boxes.shape[2])), False
        for end in (values[index] for index in self.program.outputs):
            np.maximum(bounds[0], end.error.size, out=bounds[0])
            np.maximum(bounds[1], end.relative, out=bounds[1])
            low, high = np.where(rules.outside, 0, end.exact)
            crosses |= bool(np.any(end.relative > 1) and low.max() > 0 > high.min())
        bounds[np.isnan(bounds) | (rules.failed >= 0)] = np.inf
        bounds[1, bounds[1] > 2.0**100] = np.inf  # what a cut irrational leaves of a true zero
        bounds[:, rules.outside], rules.failed[rules.outside] = 0, -1
        return Enclosure(bounds[0], bounds[1], rules.failed, rules.fault, rules.roots, crosses)


@lru_cache(maxsize=2)
def _caps(program: Program, region: Region) -> dict[int, Interval]:
    """Ranges by expansion, which sees products cancel where affine forms cannot."""
    found = known_ranges(program, region.ranges, region.guards)
    return {index: iv.around(*ends) for index, ends in found.items()}


class _Enclose(Pass):
    purpose = "bounding errors"

    def __init__(self, shared: Encloser, boxes: np.ndarray) -> None:
        self.shared, self.boxes, self.format = shared, boxes, shared.model.format
        self.failed, self.fault = np.full((2, boxes.shape[2]), -1)
        self.outside = np.zeros(boxes.shape[2], bool)
        self.roots: list[int] = []
        self.values: dict[int, _Value] = {}
        self.offsets = self.errors = 0  # the symbols that are taken

    def x(self, _: int) -> _Value:
        value = self._named(_alone(self.boxes[:, self.index]))
        if self.shared.model.rounded_inputs:
            return self._named(self._rounded(value))
        self._require_finite(value)
        return replace(value, grid=self.format.spacing(least(value.held)))

    h = x

    def const(self, c: Fraction) -> _Value:
        value = self._named(_constant(c, self.format, divides=False))
        self._require_finite(value)
        return value

    def add(self, a: _Value, b: _Value) -> _Value:
        agree = ((a.exact[0] >= 0) & (b.exact[0] >= 0)) | ((a.exact[1] <= 0) & (b.exact[1] <= 0))
        relative = np.where(agree, np.maximum(a.relative, b.relative), np.inf)
        offset = combine((1, a.offset), (1, b.offset))
        value = self._exact(iv.add(a.held, b.held), a.centre + b.centre, offset)
        value = _erring(value, combine((1, a.error), (1, b.error)), relative)
        grid = np.minimum(a.grid, b.grid)
        # Either operand is a candidate for the result, and doubling is exact.
        limit = 0.0 if a is b else np.minimum(largest(a.held), largest(b.held))
        value = self._rounded(value, grid, limit, underflows=False)
        if a.is_fusable or b.is_fusable:
            value.grid = self.format.spacing(least(value.held))
        return self._finished(value, a, b, neutral=0)

    def sub(self, a: _Value, b: _Value) -> _Value:
        if a is b:
            error = ZERO.widened(2 * a.error.size) if a.is_fusable else ZERO
            held = iv.OUTWARD * error.size
            relative = np.where(error.size > 0, np.inf, 0)
            return _Value(0 * iv.OUTWARD, held, np.zeros(1), ZERO, error, relative)
        return self.add(a, self.neg(b))

    def neg(self, a: _Value) -> _Value:
        return replace(
            a,
            exact=iv.negative(a.exact),
            held=iv.negative(a.held),
            centre=-a.centre,
            stored=None,
            offset=a.offset if a.offset is ZERO else a.offset.negated(),
            error=a.error if a.error is ZERO else a.error.negated(),
        )

    def conj(self, a: _Value) -> _Value:
        return replace(a)

    def mul(self, a: _Value, b: _Value) -> _Value:
        held = iv.square(a.held) if a is b else iv.multiply(a.held, b.held)
        offset = combine((iv.point(b.centre), a.offset), (a.exact, b.offset))
        value = self._exact(held, a.centre * b.centre, offset)
        # A constant's computed value is known, which makes the other form of the identity tighter.
        left, right = (b.exact, a.held) if b.stored is None else (b.stored, a.exact)
        relative = a.relative + b.relative + a.relative * b.relative
        value = _erring(value, combine((left, a.error), (right, b.error)), relative)
        return self._product(value, a, b, a.grid * b.grid, shifts=a.is_power or b.is_power)

    def scale(self, a: _Value, c: Fraction) -> _Value:
        # Tracing writes a function's x / 3 as x * (1/3), and the function itself is covered too.
        factor = _constant(c, self.format, divides=self.shared.program.claim is None)
        self._require_finite(factor)
        return self.mul(a, factor)

    def div(self, a: _Value, b: _Value) -> _Value:
        self._fail(least(b.held) <= 0, Fault.DIVISOR)

        def moved(quotient: Interval, top: Affine, bottom: Affine, divisor: Interval) -> Affine:
            """A/B - a/b is (A - a - (a/b) (B - b)) / B."""
            gap = combine((1, top), (iv.negative(quotient), bottom))
            return combine((iv.divide(np.ones((2, 1)), divisor), gap))

        middle = iv.divide(iv.point(a.centre), iv.point(b.centre))
        offset = moved(middle, a.offset, b.offset, b.exact)
        value = self._exact(iv.divide(a.held, b.held), a.centre / b.centre, offset)
        relative = np.where(b.relative < 1, (a.relative + b.relative) / (1 - b.relative), np.inf)
        value = _erring(value, moved(value.exact, a.error, b.error, b.held), relative)
        if b.is_power:  # a compiler multiplies instead
            return self._product(value, a, b, a.grid / b.grid, shifts=True)
        return self._finished(self._rounded(value), a, b, neutral=1)

    def sqrt(self, a: _Value) -> _Value:
        self._fail(~(a.held[0] >= 0), Fault.RADICAND)
        if (a.held[0] <= 0).any():
            self.roots.append(self.index)
        held = iv.root(a.held)

        def moved(start: Interval, step: Affine) -> Affine:
            """√A - √a is (A - a) / (√A + √a)."""
            return combine((iv.divide(np.ones((2, 1)), iv.add(held, start)), step))

        value = self._exact(held, np.sqrt(a.centre), moved(iv.root(iv.point(a.centre)), a.offset))
        relative = a.relative / (1 + np.sqrt(1 - above(a.relative)))
        # Near zero there is no slope, but a root moves by at most the root of the move.
        limit = above(np.sqrt(a.error.size))
        value = _erring(value, moved(value.exact, a.error), relative, limit)
        return self._finished(self._rounded(value, underflows=False), a, a, neutral=math.nan)

    def delay(self, a: _Value, _: int) -> _Value:
        if self.index not in self.shared.delayed:
            rest = np.zeros((2, 1))
            value = replace(
                _alone(iv.hull(a.exact, rest)),
                held=iv.hull(a.held, rest),
                error=ZERO.widened(a.error.size),
                relative=a.relative,
                grid=a.grid,
                is_fusable=a.is_fusable,
            )
            self.shared.delayed[self.index] = value, self.failed[0], self.fault[0]
        value, node, fault = self.shared.delayed[self.index]
        fresh = self.failed < 0
        self.failed[fresh], self.fault[fresh] = node, fault
        return replace(value)

    def keep(self, value: _Value) -> _Value:
        self.values[self.index] = value
        for arg in self.shared.program.nodes[self.index].args:
            if self.shared.last[arg] == self.index:
                self.values[arg].offset = self.values[arg].error = ZERO  # to free the memory
        return value

    def _exact(self, held: Interval, centre: np.ndarray, offset: Affine) -> _Value:
        """An operation's exact result, from that on its operands' ends and on their centres."""
        offset = offset.widened(abs(centre) * EPS + TINY)
        exact = iv.meet(held, iv.widened(centre, offset.size))
        if self.index in self.shared.caps:
            exact = iv.meet(exact, self.shared.caps[self.index])
            self.outside |= (exact[0] > exact[1]) & (self.failed < 0)
        inside = np.fmin(np.fmax(centre, exact[0]), exact[1])
        reach = above(np.maximum(exact[1] - inside, inside - exact[0]))
        offset = offset.widened(abs(inside - centre)).limited(reach)
        return _Value(exact, held, inside, offset, ZERO, 0.0)

    def _rounded(
        self, value: _Value, grid: Any = 0.0, limit: Any = np.inf, *, underflows: bool = True
    ) -> _Value:
        """After its rounding, which is at most `limit`. Before it, `grid` divides the value."""
        form, size, low = self.format, largest(value.held), least(value.held)
        fits = (size <= grid / form.unit) & (grid >= form.smallest)
        step = np.where(fits, 0, np.minimum(form.rounding_limit(size), limit))
        # Sums and roots lose nothing to underflow, so the unit roundoff always holds for them.
        usual = np.where(underflows & (low < form.normal), np.inf, form.unit)
        part = np.fmin(_ratio(step, low), usual)
        # Rounding keeps order, so the ends stay the ends.
        held = iv.hull(value.held, form.rounded(value.held))
        value = replace(
            value,
            held=held,
            error=value.error.widened(step) if step.any() else value.error,
            relative=np.fmin(above(value.relative + part + value.relative * part), np.inf),
            grid=np.maximum(grid, form.spacing(least(held))),
        )
        self._require_finite(value)
        return value

    def _product(self, value: _Value, a: _Value, b: _Value, grid: Any, *, shifts: bool) -> _Value:
        limit: Any = np.inf
        if shifts:  # which round only when they underflow
            limit = np.where(grid >= self.format.smallest, 0, max(self.format.smallest / 2, TINY))
        if not self.shared.model.fma:
            return self._finished(self._rounded(value, grid, limit), a, b, neutral=1)
        value = self._rounded(self._finished(value, a, b, neutral=1), grid, limit)
        value.is_fusable = True
        return value

    def _finished(self, value: _Value, a: _Value, b: _Value, *, neutral: float) -> _Value:
        value.is_constant = a.is_constant and b.is_constant
        for own, other in (a, b), (b, a):
            # A compiler drops p + 0 and p * 1, and may then fuse p into each use of the result.
            if own.is_fusable and other.is_constant:
                value.is_fusable |= bool(least(other.held)[0] <= neutral <= largest(other.held)[0])
        return value if value.is_fusable else self._named(value)

    def _named(self, value: _Value) -> _Value:
        """With symbols for what is loose in it, if it has several uses."""
        value = replace(value)
        if self.shared.uses[self.index] > 1:
            if self.offsets < self.shared.symbols and np.any(value.offset.loose):
                value.offset = value.offset.named(self.offsets)
                self.offsets += 1
            if self.errors < self.shared.symbols and np.any(value.error.loose):
                value.error = value.error.named(self.errors)
                self.errors += 1
        return value

    def _require_finite(self, value: _Value) -> None:
        self._fail(~(largest(value.held) <= self.format.largest), Fault.OVERFLOW)

    def _fail(self, where: np.ndarray, fault: Fault) -> None:
        if where.any():
            fresh = where & (self.failed < 0)
            self.failed[fresh], self.fault[fresh] = self.index, fault


def _erring(value: _Value, error: Affine, relative: Any, limit: Any = np.inf) -> _Value:
    """The result with its operands' errors carried through, which `relative` and `limit` bound."""
    if error is not ZERO:
        relative = above(relative)
        value.error = error.limited(np.fmin(limit, above(relative * largest(value.exact)) + TINY))
        value.relative = np.fmin(relative, _ratio(value.error.size, least(value.exact)))
    value.held = iv.meet(value.held, iv.widened(value.exact, value.error.size))
    return value


def _ratio(error: Any, size: Any) -> Any:
    return np.where(error == 0, 0, above(error / size) + TINY)


def _alone(exact: Interval) -> _Value:
    """A value with no error, which shares nothing with any other."""
    centre = np.clip(exact[0] / 2 + exact[1] / 2, exact[0], exact[1])
    offset = ZERO.widened(np.maximum(exact[1] - centre, centre - exact[0]))
    return _Value(exact, exact, centre, offset, ZERO, 0.0)


@lru_cache(maxsize=4096)
def _constant(c: Fraction, form: Format, *, divides: bool) -> _Value:
    """A correctly rounded constant. With `divides`, it may also be one over a rounded 1 / c."""
    stored = form.nearest(c)
    value = replace(_alone(iv.around(c, c)), is_constant=True)
    if math.isinf(stored):
        return replace(value, held=iv.OUTWARD * np.inf)
    meanings = {Fraction(stored)}
    if divides and DOUBLE.nearest(c) != c and 0 < abs(divisor := form.nearest(1 / c)) < math.inf:
        meanings.add(1 / Fraction(divisor))
    value.stored = iv.around(min(meanings), max(meanings))
    value.held = iv.hull(value.exact, value.stored)
    if gap := max(abs(meaning - c) for meaning in meanings):
        value.error = ZERO.widened(DOUBLE.nearest(gap, math.ceil))
        value.relative = DOUBLE.nearest(gap / abs(c), math.ceil)
    if len(meanings) == 1:
        top, bottom = abs(stored).as_integer_ratio()
        value.grid = (top & -top) / bottom if top else form.largest
        value.is_power = value.grid == abs(stored)
    if not value.offset.size.any():
        value.offset = ZERO
    return value
