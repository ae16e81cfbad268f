"""The interval that holds each node's exact value."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from derive.errors import InputError, LimitError
from derive.program.graph import Program, delay_steps
from derive.program.interpret import Pass, interpret, plain
from derive.program.operations import is_polynomial
from derive.program.polynomials import (
    MOST_TERMS,
    MOST_WORK,
    Polynomial,
    is_cheap_product,
    symbol_of,
)

MAX_BITS = 4096
_LONGEST = 2048  # bits of a denominator in an expansion


class Range(NamedTuple):
    """The values from `low` to `high`, both included."""

    low: Any
    high: Any

    @property
    def size(self) -> Any:
        """The largest magnitude."""
        return max(-self.low, self.high)

    def times(self, other: "Range") -> "Range":
        """The range of a product."""
        corners = [a * b for a in self for b in other]
        return Range(min(corners), max(corners))

    def meet(self, other: "Range") -> "Range":
        """What two ranges of one value leave."""
        return Range(max(self.low, other.low), min(self.high, other.high))

    def with_zero(self) -> "Range":
        """The range of a delayed copy, which starts from rest."""
        return Range(min(self.low, 0), max(self.high, 0))


class _Sized(NamedTuple):
    """A value's range, and its polynomial; None while it needs a symbol of its own."""

    range: Range
    polynomial: Polynomial | None = None


class _Ranges(Pass):
    """The tighter of interval arithmetic and the sum over the expanded terms.

    That is attained if the node is linear in the inputs, or a product of two such nodes in x and
    in h. A value is None if it is too large, or if it has no polynomial's bound.
    """

    purpose = "finding ranges"

    def __init__(self, program: Program, inputs: Sequence[Range]) -> None:
        self.program, self.inputs = program, inputs
        self.streams = any(node.op == "delay" for node in program.nodes)
        self.symbols: dict[int, Range] = {}
        self.work = 0

    def x(self, _: int) -> _Sized:
        return _Sized(self.inputs[self.index])

    h = x

    def const(self, c: Any) -> _Sized:
        return _Sized(Range(plain(c), plain(c)), Polynomial({(): 1}).times(plain(c)))

    def add(self, a: Any, b: Any) -> _Sized | None:
        if a is None or b is None:
            return None
        ends = Range(a.range.low + b.range.low, a.range.high + b.range.high)
        return _Sized(ends, a.polynomial + b.polynomial)

    def sub(self, a: Any, b: Any) -> _Sized | None:
        return self.add(a, self.neg(b))

    def neg(self, a: Any) -> _Sized | None:
        return self.scale(a, -1)

    def scale(self, a: Any, c: Any) -> _Sized | None:
        c = plain(c)
        return a and _Sized(a.range.times(Range(c, c)), a.polynomial.times(c))

    def mul(self, a: Any, b: Any) -> _Sized | None:
        if a is None or b is None:
            return None
        p, q = a.polynomial, b.polynomial
        return _Sized(a.range.times(b.range), p * q if is_cheap_product(p, q) else None)

    def div(self, a: Any, b: Any) -> _Sized | None:
        is_constant = b is not None and b.range.low == b.range.high != 0
        return self.scale(a, 1 / Fraction(b.range.low)) if is_constant else None

    def sqrt(self, _: Any) -> None:
        return None

    def conj(self, a: Any) -> Any:
        return a

    def delay(self, a: Any, samples: int) -> _Sized | None:
        if a is None:
            return None
        # A term with no signal in it would not start from rest.
        rests = all(any(node >= 0 for node, _ in monomial) for monomial in a.polynomial)
        steps = delay_steps(self.program, samples)
        return _Sized(a.range.with_zero(), a.polynomial.later(steps) if rests else None)

    def keep(self, value: _Sized | None) -> _Sized | None:
        if value is None:
            return None
        found, terms = value
        if terms is not None:
            expanded = range_of(terms, self.symbols)
            bits = max(end.denominator for end in expanded).bit_length()
            self.work += len(terms) * (1 + bits // 64)  # long fractions are slow
            found, terms = found.meet(expanded), terms if bits < _LONGEST else None
        if found.size > 1 << MAX_BITS:
            return None
        found = Range(-round_up(-found.low), round_up(found.high))
        if terms is None or len(terms) > (MOST_TERMS if self.work < MOST_WORK else 1):
            symbol = symbol_of(self.program, self.index)
            self.symbols[symbol[0]] = found.with_zero() if self.streams else found
            terms = Polynomial({(symbol,): 1})
        return _Sized(found, terms)


def node_ranges(program: Program, x: Range, h: Range) -> tuple[list[Range], list[Polynomial]]:
    """Each node's range, and its polynomial, with every x in `x` and every h in `h`."""
    require_no_division(program)
    inputs, taps, _ = program.signature.shape
    found = interpret(program, _Ranges(program, [x] * inputs + [h] * taps))
    if None in found:
        raise LimitError(f"a value can pass 2^{MAX_BITS}: give smaller inputs")
    return [value.range for value in found], [value.polynomial for value in found]


def known_ranges(
    program: Program, inputs: Sequence[Range], guards: Sequence[int] = ()
) -> dict[int, Range]:
    """The ranges that expansion gives, with a range for each input node.

    The nodes `guards` are taken not to be negative, which also limits their multiples.
    """
    values = interpret(program, _Ranges(program, inputs))
    known = {index: value for index, value in enumerate(values) if value is not None}
    found = {index: value.range for index, value in known.items()}
    limits = [(guard, Range(0, math.inf)) for guard in guards]
    for guard in (known[guard].polynomial for guard in guards if guard in known):
        limits += [(index, _limit(value.polynomial, guard)) for index, value in known.items()]
    for index, limit in limits:
        found[index] = found.get(index, limit).meet(limit)
    return found


def _limit(value: Polynomial, guard: Polynomial) -> Range:
    """What `guard >= 0` says of a value that is a multiple of it, plus a constant."""
    monomial = next(filter(None, guard), None)
    if monomial is not None and monomial in value:
        factor = Fraction(value[monomial]) / guard[monomial]
        if (rest := value - guard.times(factor)).degree == 0:
            end = rest.get((), 0)
            return Range(end, math.inf) if factor > 0 else Range(-math.inf, end)
    return Range(-math.inf, math.inf)


def range_of(value: Polynomial, symbols: Mapping[int, Range]) -> Range:
    """The range of a polynomial, term by term, from that of each symbol's node."""
    low = high = 0
    for monomial, c in value.items():
        least = most = 1
        for node, _ in monomial:
            a, b = symbols[node]
            corners = least * a, least * b, most * a, most * b
            least, most = min(corners), max(corners)
        least, most = (least, most) if c > 0 else (most, least)
        low, high = low + c * least, high + c * most
    return Range(low, high)


def round_up(value: Any) -> Any:
    """`value`, or a hair more, in few enough digits that exact arithmetic stays quick."""
    if value.denominator.bit_length() <= 256:
        return value
    step = Fraction(2) ** max(exponent(abs(value)) - 128, -MAX_BITS)
    return math.ceil(value / step) * step


def exponent(value: Any) -> int:
    """The floor of log2 of a positive rational."""
    guess = value.numerator.bit_length() - value.denominator.bit_length()
    return guess - (value < Fraction(2) ** guess)


def require_no_division(program: Program) -> None:
    """Refuse a program whose values no range of inputs can bound."""
    if not is_polynomial(program):
        raise InputError("the program divides by an input or takes a root, which has no bound")
