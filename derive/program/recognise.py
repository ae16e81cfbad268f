"""Refutations that are only rounding, and the exact constants behind 0.7071 or a float."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import permutations
from typing import Any

from flint import fmpz_mat

from derive.arithmetic.algebraic import (
    I,
    approximate,
    bits,
    cos_pi,
    field_order,
    spell,
    sqrt,
    terms,
)
from derive.errors import InputError
from derive.program import stages, syntax
from derive.program.build import replay
from derive.program.graph import Program, claimed
from derive.program.operations import Graph
from derive.program.parse import parse, read
from derive.program.prove import Polynomial, definition, is_proved
from derive.program.repair import find_repair
from derive.program.rings import Q
from derive.program.share import assemble
from derive.program.syntax import Expression, Token

MAX_CONSTANTS = 200
_FEWEST_DIGITS = 3
_SLACK = 100  # how far sums and products may amplify the rounding of one constant
_LARGEST = 10**9


def is_rounding(program: Program, residuals: Iterable[Polynomial]) -> bool:
    """Whether the program has rounded constants, and residuals no larger than they explain."""
    if program.signature.over != Q:
        return False
    roundings = [_last_place(token) for token in _decimals(program)]
    for graph in filter(None, (program, program.definition.claims)):
        roundings += [
            max(_float_error(n.value), 2.0**-22) for n in graph.nodes if _may_be_float(n.value)
        ]
    largest = min(_SLACK * max(roundings, default=0), 0.01)
    coefficients = (c for residual in residuals for c in residual.values())
    return largest > 0 and all(max(abs(c.real), abs(c.imag)) < largest for c in coefficients)


def has_floats(graph: Graph) -> bool:
    """Whether some constant looks like a rounded float."""
    return any(_may_be_float(node.value) for node in graph.nodes)


def exact_constants(program: Program, rounded: bool) -> tuple[str, Program] | None:
    """Which exact constants to write, and the program with them, if that is proved.

    Unless the refutation is `rounded` alone, decimals are made exact and a misprint is looked for.
    """
    if not (rounded or (program.signature.over == Q and _decimals(program))):
        return None
    defined = [c for output in definition(program.definition) for c in output.values()]
    order = field_order(defined)
    for attempt in (_in_text, _in_nodes, _in_forms) if rounded else (_in_text,):
        found: dict[str, Any] = {}

        @cache
        def exact(value: Any, error: float, shown: str = "", found: Any = found) -> Any:
            if len(found) > MAX_CONSTANTS:
                raise InputError("too many constants")
            parts = [
                recognise(approximate(part), error, order) for part in (value.real, value.imag)
            ]
            if None in parts:
                raise InputError("not recognised")
            if (new := parts[0] + parts[1] * I) != value:
                found[shown or repr(complex(value) if value.imag else float(value))] = new
            return new

        with suppress(InputError):
            if not ((mended := attempt(program, exact)) and found):
                continue
            changes = [f"{spell(new)} for {old}" for old, new in found.items()]
            more = f", and {len(changes) - 12} more" * (len(changes) > 12)
            advice = f"write {', '.join(changes[:12])}{more}"
            if is_proved(mended):
                return advice, mended
            if not rounded and (repair := find_repair(mended.to_text())):
                return f"{advice}; {repair[0]}", parse(repair[1], quiet=True)
    return None


def recognise(value: Fraction, error: float, order: int = 4) -> Any:
    """The simplest constant within `error` of `value`, or None if none is simpler than its digits.

    Constants of the field of the `order`-th roots of unity are tried as sums, others as multiples
    of one square root or one cosine.
    """
    if abs(value) <= error:
        return Fraction(0)
    if abs(value) > _LARGEST:
        return None
    budget = math.log2(abs(value) / error) + 2
    guesses = sorted(_guesses(value, error, order), key=lambda guess: guess[0])
    for cost, make in guesses:
        if cost <= budget and abs(approximate(guess := make()) - value) <= error:
            return guess
    return None


def _guesses(
    value: Fraction, error: float, order: int
) -> Iterator[tuple[float, Callable[[], Any]]]:
    """Candidates, each behind the bits that it takes to describe it."""

    def cost(ratio: Fraction) -> float:
        return math.log2(max(abs(ratio.numerator) * ratio.denominator, 1))

    def multiple(base: float, extra: float, make: Callable[[], Any]) -> tuple[float, Any]:
        ratio = _simplest(float(value) / base, error / base)
        return cost(ratio) + extra, lambda: ratio * make()

    ratio = _simplest(value, Fraction(error))
    yield cost(ratio), lambda: ratio
    for radicand in (2, 3, 5, 6, 7, 10, 11, 13, 14, 15):
        yield multiple(radicand**0.5, math.log2(radicand), lambda n=radicand: sqrt(n))  # type: ignore[misc]
    for below in {*range(5, 33), 64, order // 2, order}:
        known = order % (2 * below) == 0
        for angle in (
            Fraction(k, below) for k in range(1, (below + 1) // 2) if math.gcd(k, below) == 1
        ):
            size, extra = math.cos(math.pi * angle), math.log2(below) * (1 if known else 2.5)
            yield multiple(size, extra, lambda a=angle: cos_pi(a))  # type: ignore[misc]
            yield multiple(1 / size, extra + 2, lambda a=angle: 1 / cos_pi(a))  # type: ignore[misc]
    for basis in _bases(order):
        # A short vector of this lattice is a whole relation between the value and the basis.
        scaled = [round(approximate(number) / Fraction(error)) for number in (value, *basis)]
        rows = [[int(j == k) for j in range(len(scaled))] + [n] for k, n in enumerate(scaled)]
        lead, *weights, _ = map(int, fmpz_mat(rows).lll().tolist()[0])
        if lead:
            total = sum(Fraction(-w, lead) * b for w, b in zip(weights, basis, strict=True))
            yield sum(math.log2(1 + 2 * abs(w)) for w in (lead, *weights)), lambda t=total: t  # type: ignore[misc]


@cache
def _bases(order: int) -> list[list[Any]]:
    """Short bases in which constants of that field often lie: all cosines, the even, the odd."""
    generic = sum(cos_pi(Fraction(2 * j, order)) * (j + 1) ** 2 for j in range(order // 4))
    cosines = [cos_pi(Fraction(2 * j, order)) for j in range(len(terms(generic)))]
    return [b for b in (cosines, cosines[::2], cosines[1::2], cosines[2::4]) if 1 < len(b) <= 8]


def _simplest(value: Any, error: Any) -> Fraction:
    """The first convergent within `error`."""
    target = rest = Fraction(value)
    (p, q), (r, s) = (0, 1), (1, 0)
    while True:
        whole, rest = divmod(rest, 1)
        (p, q), (r, s) = (r, s), (whole * r + p, whole * s + q)
        if not rest or abs(Fraction(r, s) - target) <= error:
            return Fraction(r, s)
        rest = 1 / rest


def _decimals(program: Program) -> list[Token]:
    """The numbers of the program's own text that have enough digits to be rounded ones."""

    def numbers(tree: Expression) -> Iterator[Token]:
        if tree.kind == "number" and len(tree.token.text.partition(".")[2]) >= _FEWEST_DIGITS:
            yield tree.token
        yield from (token for _, part in tree.parts for token in numbers(part))

    if program.source is None or "." not in program.source:
        return []
    stated = read(program.source)
    return [token for s in stated.claims + stated.assignments for token in numbers(s.tree)]


def _last_place(token: Token) -> float:
    """A unit in the last place, or in that of the double which may have been printed."""
    return max(10.0 ** -len(token.text.partition(".")[2]), float(token.text) * 2.0**-50)


def _may_be_float(value: Any) -> bool:
    """Whether a part of the value, or its reciprocal, is a long number over a power of two."""
    ratios = (p.as_integer_ratio() for p in (value.real, value.imag) if isinstance(p, Fraction))
    pairs = (pair for above, below in ratios for pair in permutations((abs(above), below)))
    return any(long.bit_length() > 16 and two > 1 == two.bit_count() for long, two in pairs)


def _float_error(value: Any) -> float:
    """A few last places of a single or a double, or one of the decimal that was typed for it."""
    size = max(abs(value.real), abs(value.imag))
    if not isinstance(size, Fraction) or not 1 / _LARGEST < size < _LARGEST:
        return 2.0**-44
    divided = size.denominator.bit_count() > 1 == size.numerator.bit_count()
    stored = 1 / size if divided else size
    places = len(repr(float(stored)).partition(".")[2])
    error = max(float(stored), 1) * (2.0**-22 if stored.numerator.bit_length() <= 24 else 2.0**-44)
    error = max(error, 10.0**-places if places >= _FEWEST_DIGITS else 0)
    return error * float(size / stored)


def _in_text(program: Program, exact: Callable[..., Any]) -> Program | None:
    if not (tokens := _decimals(program)):
        return None
    lines = syntax.lines(program.to_text())
    for token in sorted(tokens, key=lambda token: -token.column):
        value, line = Fraction(token.text), lines[token.line - 1]
        # 0.125 and 0.0625 are meant as they stand.
        if value.denominator.bit_count() > 1:
            new = spell(exact(value, _last_place(token), token.text))
            lines[token.line - 1] = f"{line[: token.column - 1]}({new}){line[token.end - 1 :]}"
    return parse("\n".join(lines), quiet=True)


def _in_nodes(program: Program, exact: Callable[..., Any]) -> Program:
    def mended(value: Any) -> Any:
        return exact(value, _float_error(value)) if _may_be_float(value) else value

    problem = program.definition
    if problem.claims is not None:
        claims = claimed(problem)
        problem = replace(problem, claims=replay(claims, claims.signature, mended))
    return replay(program, problem, mended)


def _in_forms(program: Program, exact: Callable[..., Any]) -> Program:
    """Sharing the sums of a matrix of floats scatters its entries, which its forms still show."""

    def mended(form: stages.Form) -> stages.Form:
        pairs = ((t, exact(c, _float_error(c)) if bits(c) > 16 else c) for t, c in form.items())
        return stages.Form({term: c for term, c in pairs if c})

    rows = ([mended(form) for form in stage] for stage in stages.Bilinear.of(program))
    return assemble(program.definition, stages.Bilinear(*rows))
