"""What a variable of the function may hold while it is printed, and the C that makes each."""

import itertools
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from derive.emit.names import variable
from derive.program.operations import ATOM, PRODUCT, SUM
from numeric.emit.loops.code import CBlock, CStatement, lines, live_names, names_in
from numeric.emit.loops.indices import Facts, Index, Whole


class Real(NamedTuple):
    """A C expression of the float type, and how tightly it binds."""

    text: str
    level: int = ATOM


class Truth(NamedTuple):
    """A C condition."""

    text: str


@dataclass(frozen=True)
class Array:
    """A vector. It lies in a `buffer`, or is a formula for its entries, or `pieces` end to end."""

    length: Whole
    buffer: str = ""
    start: Whole = 0
    step: int = 1
    formula: Callable[[Whole], Any] | None = None
    pieces: tuple["Array", ...] = ()

    def at(self, index: Whole) -> Any:
        """One entry."""
        place = self.start + self.step * index
        return self.formula(place) if self.formula else Real(f"{self.buffer}[{place}]")

    def part(self, start: Whole, length: Whole, step: int = 1) -> "Array":
        """A view."""
        return replace(
            self, length=length, start=self.start + self.step * start, step=self.step * step
        )


def spelled(value: Any, level: int = SUM) -> str:
    """A number in C, in parentheses if it binds less tightly than `level`."""
    if isinstance(value, Real | Truth):
        return value.text if getattr(value, "level", SUM) >= level else f"({value.text})"
    text = str(value if isinstance(value, Index) else int(value))
    if not isinstance(value, Index) and value != int(value):
        raise TypeError(f"the constant {value} is not whole")
    return text if level == SUM or text.isalnum() else f"({text})"


def reads(value: Any) -> set[str]:
    """The C variables that a value depends on."""
    if isinstance(value, Array):
        entry = reads(value.pieces) if value.pieces else reads(value.at(0))
        return entry | reads(value.length)
    if isinstance(value, Real | Truth | Index):
        return names_in(spelled(value))
    return set().union(*map(reads, value)) if isinstance(value, tuple) else set()


def combined(mark: str, a: Any, b: Any) -> Any:
    """`a mark b` in floats. As on every arithmetic, plain 0 and 1 cost nothing."""
    if mark in "+-" and b == 0:
        return a
    if (mark == "+" and a == 0) or (mark == "*" and a == 1):
        return b
    if mark == "*" and 0 in (a, b):
        return 0
    if mark in "*/" and b == 1:
        return a
    level = SUM if mark in "+-" else PRODUCT
    return Real(f"{spelled(a, level)} {mark} {spelled(b, level + 1)}", level)


def negated(value: Any) -> Any:
    """`-value`."""
    if isinstance(value, Array):
        return Array(value.length, formula=lambda k: negated(value.at(k)))
    return (
        Real(f"-{spelled(value, ATOM)}", PRODUCT)
        if isinstance(value, Real)
        else operator.neg(value)
    )


class Code:
    """The function being printed. Its arrays are parts of `work`, and none is past `longest`."""

    def __init__(self, real: str, longest: Index, taken: set[str]) -> None:
        self.real, self.longest, self.facts = real, longest, Facts()
        self.block = self._body = CBlock()
        self._taken, self._counters, self._open = {"work", *taken}, set[str](), set[str]()
        self._variables: dict[str, str] = {}
        self._buffers: dict[str, Whole] = {}

    def name(self, wish: str) -> str:
        """A new identifier."""
        names = (f"{variable(wish)}{k if k > 1 else ''}" for k in itertools.count(1))
        found = next(n for n in names if n not in self._taken and n not in self._counters)
        self._taken.add(found)
        return found

    def say(self, text: str, *sets: str) -> None:
        """Add a statement."""
        self.block.items.append(CStatement(text, frozenset(sets)))

    @contextmanager
    def inside(self, block: CBlock) -> Iterator[None]:
        """Add statements to another block."""
        outer, self.block = self.block, block
        yield
        self.block = outer

    def nested(self, header: str) -> CBlock:
        """A new block after the statements so far."""
        self.block.items.append(block := CBlock(header))
        return block

    @contextmanager
    def loop(self, first: Whole, last: Whole, step: int = 1, wish: str = "j") -> Iterator[Index]:
        """A loop from `first` to `last`, both included."""
        wish = variable(wish.strip("_") or "j")
        names = itertools.chain([wish], "jkm", (f"{wish}{k}" for k in itertools.count(2)))
        name = next(n for n in names if n not in self._taken and n not in self._open)
        self._counters.add(name)
        self._open.add(name)
        test = (
            min(f"<= {last}", f"< {last + 1}", key=len)
            if step > 0
            else min(f">= {last}", f"> {last - 1}", key=len)
        )
        block = self.nested(
            f"for (int {name} = {first}; {name} {test}; {name}{'+-'[step < 0] * 2})"
        )
        with self.inside(block):
            yield self.facts.declare(name, *([limit] for limit in (first, last)[::step]))
        self._open.remove(name)
        if any(not s.sets.isdisjoint(reads(last)) for s in block.statements()):
            raise TypeError(f"the loop over {name} changes its own limit")

    def variable(self, wish: str, kind: str) -> str:
        """A variable of the whole function."""
        self._variables[name := self.name(wish)] = kind
        return name

    def buffer(self, wish: str, length: Whole) -> str:
        """Room for an array."""
        known = reads(length) <= reads(self.longest) and self.facts.holds(length)
        self._buffers[name := self.name(wish)] = length if known else self.longest
        return name

    def constant(self, wish: str, value: Any) -> Any:
        """The same number, in a variable of its own."""
        name, real = self.name(wish), isinstance(value, Real)
        self.say(f"const {self.real if real else 'int'} {name} = {spelled(value)};", name)
        limits = [value] * isinstance(value, Index)
        return (
            Real(name)
            if real
            else self.facts.declare(name, [0] * self._natural(value) + limits, limits)
        )

    def _natural(self, value: Any) -> bool:
        return isinstance(value, Index) and self.facts.holds(value)

    def stored(self, wish: str, array: Array) -> Array:
        """A copy, in a buffer of its own."""
        target = Array(array.length, self.buffer(wish, array.length))
        self.fill(target, array)
        return target

    def fill(self, target: Array, source: Array, mark: str = "=") -> None:
        """Set the start of `target` from `source`, which does not overlap it."""
        for piece in source.pieces:
            self.fill(target, piece, mark)
            target = target.part(piece.length, target.length - piece.length)
        if source.pieces or source.length == 0:
            return
        if source.length == 1:
            return self.set(target, 0, source.at(0), mark)
        with self.loop(0, source.length - 1) as k:
            self.set(target, k, source.at(k), mark)

    def set(self, target: Array, index: Whole, value: Any, mark: str = "=") -> None:
        """Set one entry."""
        if not target.buffer:
            raise TypeError("only an array that is stored can be changed")
        self.say(f"{target.at(index).text} {mark} {spelled(value)};", target.buffer)

    def finished(self, results: list[str]) -> tuple[list[str], Whole]:
        """The statements that the results need, and the size of `work`."""
        live = live_names(self._body, results)
        opening, place = [], "work"
        total: Whole = 0
        for name, length in self._buffers.items():
            if name in live:
                opening.append(f"{self.real} *{name} = {place};")
                place, total = f"{name} + {length}", total + length
        for kind in (self.real, "int"):
            names = [f"{n} = 0" for n, own in self._variables.items() if own == kind and n in live]
            opening += [f"{kind} {', '.join(names[k : k + 4])};" for k in range(0, len(names), 4)]
        return [*opening, "", *lines(self._body, live)], total
