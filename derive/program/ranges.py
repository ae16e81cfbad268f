"""The interval that holds each node's exact value."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from derive.errors import InputError, LimitError
from derive.program.graph import Program, delay_steps
from derive.program.operations import is_polynomial
from derive.program.polynomials import (
    MOST_TERMS,
    MOST_WORK,
    Polynomial,
    is_cheap_product,
    symbol_of,
)

MAX_BITS = 4096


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


def node_ranges(program: Program, x: Range, h: Range) -> tuple[list[Range], list[Polynomial]]:
    """Each node's range, and its polynomial, with every x in `x` and every h in `h`.

    A range is the tighter of interval arithmetic and the sum over the expanded terms. It is
    attained if the node is linear in the inputs, or a product of two such nodes in x and in h.
    """
    require_no_division(program)
    ranges: list[Range] = []
    values: list[Polynomial] = []
    symbols: dict[int, Range] = {}
    work = 0
    for index, (op, args, constant) in enumerate(program.nodes):
        if op in ("x", "h"):
            found, value = x if op == "x" else h, None
        else:
            plain: Any = constant.numerator if constant.denominator == 1 else constant
            found = _interval(op, [ranges[arg] for arg in args], plain)
            plain = delay_steps(program, plain) if op == "delay" else plain
            value = _expanded(op, [values[arg] for arg in args], plain)
        if value is not None:
            found = found.meet(range_of(value, symbols))
            work += len(value)
        if found.size > 1 << MAX_BITS:
            raise LimitError(f"a value can pass 2^{MAX_BITS}: give smaller inputs")
        found = Range(-round_up(-found.low), round_up(found.high))
        if value is None or len(value) > (MOST_TERMS if work < MOST_WORK else 1):
            symbol = symbol_of(program, index)
            # A delayed copy of it starts from rest.
            symbols[symbol[0]] = Range(min(found.low, 0), max(found.high, 0))
            value = Polynomial({(symbol,): 1})
        ranges.append(found)
        values.append(value)
    return ranges, values


def range_of(value: Polynomial, symbols: Mapping[int, Range]) -> Range:
    """The range of a polynomial, term by term, from that of each symbol's node."""
    low = high = 0
    for monomial, c in value.items():
        least = most = c
        for node, _ in monomial:
            a, b = symbols[node]
            corners = least * a, least * b, most * a, most * b
            least, most = min(corners), max(corners)
        low, high = low + least, high + most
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


def _interval(op: str, operands: list[Range], constant: Any) -> Range:
    if op == "const":
        return Range(constant, constant)
    a, b = operands[0], operands[-1]
    match op:
        case "add":
            return Range(a.low + b.low, a.high + b.high)
        case "sub":
            return Range(a.low - b.high, a.high - b.low)
        case "mul":
            return a.times(b)
        case "delay":
            return Range(min(a.low, 0), max(a.high, 0))
    factor = -1 if op == "neg" else constant
    return a.times(Range(factor, factor))


def _expanded(op: str, operands: list[Polynomial], constant: Any) -> Polynomial | None:
    """The node's polynomial, or None if it needs a symbol of its own."""
    if op == "const":
        return Polynomial({(): 1}).times(constant)
    a, b = operands[0], operands[-1]
    match op:
        case "add":
            return a + b
        case "sub":
            return a - b
        case "mul":
            return a * b if is_cheap_product(a, b) else None
        case "delay":
            return a.later(constant)
    return a.times(-1 if op == "neg" else constant)
