"""Looking for the misprint in a refuted program: a sign, a wrong name, or two swapped names."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, combinations, islice
from typing import Any

import numpy as np

from derive.arithmetic.algebraic import Algebraic
from derive.errors import TapsmithError
from derive.program import syntax
from derive.program.parse import Stated, parse, read, written_constants
from derive.program.problem import claim_of
from derive.program.prove import Polynomial, definition, is_proved, symbol_parts
from derive.program.signature import Signature
from derive.program.syntax import Expression, Statement, Token

MAX_EDITS = 3
# Candidates times tokens: past this, only the first candidates are tried.
_MAX_WORK = 30_000_000
_MAX_TERMS = 2_000_000  # of the definition, at all the points; floats count ten times
_PRIME = 2**31 - 1
_SWAPS = {"cos": "sin", "sin": "cos"}


@dataclass(frozen=True)
class _Edit:
    """Tokens to respell: a name with `-` is negated, an operator with `-` is flipped."""

    changes: tuple[tuple[Token, str], ...]
    advice: str = ""


def find_repair(text: str) -> tuple[str, str] | None:
    """What to change and the changed text, which is proved; None if no small change does it."""
    return _repair(text, MAX_EDITS)


def _repair(text: str, edits_left: int) -> tuple[str, str] | None:
    stated = read(text)
    problem, statements = stated.problem, stated.assignments
    tokens = sum(1 + len(list(syntax.names_in(s.tree))) for s in statements)
    trial = _Trial(stated)
    if sum(map(len, trial.defined)) * trial.points > _MAX_TERMS // (1 if trial.prime else 10):
        return None
    most = min(_MAX_WORK // (tokens * trial.cost), 200_000)
    edits = [_Edit(()), *islice(_edits(problem, statements), most)]
    wrong = trial.wrong_outputs(edits)
    # Edits that mend some outputs are followed up, since misprints come in pairs.
    for index in np.argsort(wrong, kind="stable")[:4]:
        if wrong[index] >= wrong[0]:
            break
        advice, changed = _apply(edits[index], text)
        try:
            mended = parse(changed, quiet=True)
            if mended.definition != problem:  # a constant that the claims use has changed
                continue
            if wrong[index] == 0 and is_proved(mended):
                return advice, changed
        except TapsmithError:
            continue
        if wrong[index] and edits_left > 1 and (rest := _repair(changed, edits_left - 1)):
            return f"{advice}; {rest[0]}", rest[1]
    return None


def _edits(problem: Signature, statements: list[Statement]) -> Iterator[_Edit]:
    """Candidates, the likeliest kind first."""
    uses = [list(syntax.names_in(s.tree)) for s in statements]
    for statement in statements:
        yield from (_Edit(((mark, "-"),)) for mark in _signs(statement.tree))
    yield from (_Edit(((token, "-"),)) for line in uses for token in line)
    for statement in statements:
        for token in _calls(statement.tree):
            yield _Edit(((token, "-"),))
            yield from [_Edit(((token, _SWAPS[token.text]),))] if token.text in _SWAPS else []
    signals, taps, outputs = problem.ports
    every = [token for line in uses for token in line]
    assigned = [s.name for s in statements]
    for a, b in combinations(assigned, 2):
        if a.text[0] == b.text[0]:
            other = {a.text: b.text, b.text: a.text}
            # Outputs are told apart where they are assigned, other names where they are used.
            places = [a, b] if a.text in outputs else every
            yield _renaming(places, other, f"swap {a.text} with {b.text}")
    # A paper that convolves where 'winograd' correlates has its taps the other way round.
    if taps:
        mirror = dict(zip(taps, taps[::-1], strict=True))
        yield _renaming(every, mirror, f"reverse the taps, so that {taps[0]} is {taps[-1]}")
    known = [*signals, *taps]
    for one, two in chain(combinations(signals, 2), combinations(taps, 2)):
        yield _renaming(every, {one: two, two: one}, f"swap {one} with {two}")
    for same_letter in (True, False):
        for count, line in enumerate(uses):
            names = known + [token.text for token in assigned[:count]]
            for token in line:
                for name in names:
                    if name != token.text and (name[0] == token.text[0]) == same_letter:
                        yield _Edit(((token, name),))


def _renaming(tokens: list[Token], new: dict[str, str], advice: str) -> _Edit:
    return _Edit(tuple((token, new[token.text]) for token in tokens if token.text in new), advice)


def _calls(tree: Expression) -> Iterator[Token]:
    if tree.kind == "call":
        yield tree.token
    else:
        yield from (token for _, part in tree.parts for token in _calls(part))


def _signs(tree: Expression) -> Iterator[Token]:
    for mark, part in tree.parts if tree.kind != "call" else ():
        if mark is not None and tree.kind == "sum":
            yield mark
        yield from _signs(part)


def _apply(edit: _Edit, text: str) -> tuple[str, str]:
    lines = syntax.lines(text)
    for token, new in sorted(edit.changes, key=lambda change: -change[0].column):
        line = lines[token.line - 1]
        before, after = line[: token.column - 1], line[token.end - 1 :]
        opens = before.rstrip().endswith(("=", "("))
        if new == "-" and token.kind == "name":
            called = after.lstrip().startswith("(")  # a sign may stand before any factor
            new = f"-{token.text}" if opens or called else f"(-{token.text})"
        elif token.text == "-":
            new = "" if opens else "+"
        lines[token.line - 1] = before + new + after
    if edit.advice:
        return edit.advice, "\n".join(lines)
    number = edit.changes[0][0].line
    mended = lines[number - 1].partition("#")[0].strip()
    return f"line {number} should read '{mended}'", "\n".join(lines)


class _Trial:
    """Runs every candidate at once at random points: a row a candidate, a column a point.

    The points are residues, or complex floats if there are irrational constants. It only
    screens: a repair is offered once the prover accepts it.
    """

    def __init__(self, stated: Stated) -> None:
        self.problem, self.statements = claim_of(stated.problem), stated.assignments
        self.constants = written_constants(stated)
        self.defined = list(definition(self.problem))
        numbers = [c for terms in self.defined for c in terms.values()]
        numbers += [c for spellings in self.constants.values() for c in spellings.values()]
        irrational = any(isinstance(c, Algebraic) for c in numbers)
        self.prime = self.problem.over.modulus or (0 if irrational else _PRIME)
        # A wrong polynomial vanishes at many points of a small field.
        self.points = (
            math.ceil(24 / math.log2(self.prime)) * (1 + (self.prime < 5)) if self.prime else 1
        )
        self.dtype: Any = object if self.prime > _PRIME else np.int64 if self.prime else complex
        self.cost = self.points * (20 if self.dtype is object else 1)
        self.random = random.Random(0)

    def wrong_outputs(self, edits: list[_Edit]) -> np.ndarray:
        """How many outputs each candidate gets wrong."""
        self.shape, self.z = (len(edits), self.points), self._random()
        self.changes: dict[Token, list[tuple[int, str]]] = {}
        for index, edit in enumerate(edits):
            for token, new in edit.changes:
                self.changes.setdefault(token, []).append((index, new))
        signals, taps, outputs = self.problem.ports
        inputs = {name: self._random() for name in signals + taps}
        self.values = {name: np.broadcast_to(v, self.shape) for name, v in inputs.items()}
        assigned = {s.name.text: s.name for s in self.statements}
        wrong = np.zeros(len(edits), int)
        x, h = ([inputs[name].tolist() for name in names] for names in (signals, taps))
        points = [([v[k] for v in x], [v[k] for v in h], z) for k, z in enumerate(self.z.tolist())]
        with np.errstate(all="ignore"):
            for statement in self.statements:
                self.values[statement.name.text] = self._value(statement.tree)
            for name, terms in zip(outputs, self.defined, strict=True):
                expected = np.array([self._at(terms, *point) for point in points], self.dtype)
                off = self._named(assigned[name]) - expected
                right = off == 0 if self.prime else abs(off) < 1e-11 * (1 + abs(expected))
                wrong += ~right.all(axis=1)
        return wrong

    def _at(self, terms: Polynomial, x: list[Any], h: list[Any], z: Any) -> Any:
        """An output of the definition at one point."""
        total: Any = 0
        for monomial, c in terms.items():
            product = c if type(c) is int else self._constant(c).item(0)
            for letter, index, delay in map(symbol_parts, monomial):
                product *= (
                    h[index] if letter == "h" else x[index] * pow(z, delay, self.prime or None)
                )
            total += product
        return self._reduce(total)

    def _random(self) -> np.ndarray:
        if not self.prime:
            return np.exp([2j * math.pi * self.random.random()])
        return np.array([self.random.randrange(self.prime) for _ in range(self.points)], self.dtype)

    def _reduce(self, value: Any) -> Any:
        return value % self.prime if self.prime else value

    def _power(self, values: np.ndarray, exponent: int) -> np.ndarray:
        if not self.prime:
            return values**exponent
        return np.array([pow(int(v), exponent, self.prime) if v else 0 for v in values], self.dtype)

    def _constant(self, value: Any) -> np.ndarray:
        if not self.prime:
            huge = not isinstance(value, Algebraic) and abs(value) > 1e300
            return np.array([math.inf if huge else complex(value)])
        above, below = Fraction(value).as_integer_ratio()
        residue = above * pow(below, self.prime - 2, self.prime) % self.prime
        return np.full(self.points, residue, self.dtype)

    def _named(self, token: Token) -> np.ndarray:
        if spellings := self.constants.get(token):
            known = {name: self._constant(c) for name, c in spellings.items()}
        value = np.broadcast_to(
            (known if spellings else self.values)[token.text], self.shape
        ).copy()
        for index, new in self.changes.get(token, ()):
            if new == "-":
                value[index] = self._reduce(-value[index])
            elif spellings and new in spellings:
                value[index] = known[new]
            else:  # a name that is not assigned yet spoils its candidate, as it should
                value[index] = self.values[new][index] if new in self.values else 0
        return value

    def _value(self, tree: Expression) -> np.ndarray:
        match tree.kind:
            case "name" | "call":
                return self._named(tree.token)
            case "delay":
                power = self._power(self.z, int(tree.value)) if tree.value else self._constant(1)
                return np.broadcast_to(power, self.shape)
            case "number":
                return np.broadcast_to(self._constant(tree.value), self.shape)
        total = np.broadcast_to(self._constant(int(tree.kind == "product")), self.shape)
        for mark, part in tree.parts:
            value = self._value(part)
            if tree.kind == "product":
                if mark is not None and mark.text == "/":
                    value = self._power(value[0], -1) if self.prime else 1 / value
                total = self._reduce(total * value)
                continue
            signs = np.full((self.shape[0], 1), -1 if mark is not None and mark.text == "-" else 1)
            for index, _ in self.changes.get(mark, ()) if mark is not None else ():
                signs[index] *= -1
            total = self._reduce(total + signs * value)
        return total
