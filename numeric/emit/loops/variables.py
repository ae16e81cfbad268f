"""The variables of one inlined call.

A name that is bound once stands for its value. One that changes inside a loop or a branch needs a
C variable; when that is found out, it is noted, and printing starts again.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from numeric.emit.loops.code import CBlock
from numeric.emit.loops.indices import Index, atom
from numeric.emit.loops.values import Array, Code, Real, Truth, reads, spelled

# What a changing variable holds. Each second kind can stand for the first.
WHOLE, REAL, FIXED, GROWING = "whole", "real", "array of one length", "array"


class Again(Exception):
    """Something was learnt of a variable, so printing starts again."""


def is_record(value: Any) -> bool:
    """Whether this is a tuple of the function's own."""
    return isinstance(value, tuple) and not isinstance(value, Real | Truth)


def rebuilt(like: tuple[Any, ...], parts: Any) -> Any:
    """A tuple of the same type."""
    return type(like)(*parts) if hasattr(like, "_fields") else tuple(parts)


@dataclass
class Scope:
    """`place` tells this call from others, and `kinds` holds what earlier attempts learnt."""

    code: Code
    kinds: dict[Any, str]
    changing: set[str]  # the C variables of all open scopes
    place: tuple[Any, ...] = ()
    values: dict[str, Any] = field(default_factory=dict)
    _homes: dict[str, CBlock] = field(default_factory=dict)
    _slots: dict[str, Any] = field(default_factory=dict)
    _own: set[str] = field(default_factory=set)

    def inner(self, *place: Any) -> "Scope":
        """The scope of a call from this one."""
        return Scope(self.code, self.kinds, self.changing, (*self.place, place))

    def close(self) -> None:
        """Its variables change no more."""
        self.changing -= self._own

    def changes(self, name: str) -> set[str]:
        """The C variables that binding `name` sets."""
        slots = (slot for own, slot in self._slots.items() if own.split(".")[0] == name)
        return reads(tuple(slots)) & self._own

    def bind(self, name: str, value: Any, *, passed: bool = False, wish: str = "") -> None:
        """Bind a name. A value that is `passed` to a call cannot change while that runs."""
        self.values[name] = self._bound(name, value, passed, wish or name.strip("_"))

    def _bound(self, name: str, value: Any, passed: bool, wish: str) -> Any:
        if is_record(value):
            fields = enumerate(getattr(value, "_fields", [wish] * len(value)))
            parts = [self._bound(f"{name}.{k}", value[k], passed, own) for k, own in fields]
            return rebuilt(value, parts)
        if not isinstance(value, Array | Real | Truth | Index | int | float):
            return value
        kind = FIXED if isinstance(value, Array) else REAL if isinstance(value, Real) else WHOLE
        known = self.kinds.get((self.place, name))
        if known is None and self._homes.setdefault(name, self.code.block) is self.code.block:
            return self.steady(wish, value, passed)
        slot = self._slots.get(name)
        if known == FIXED and isinstance(value, Array):
            varies = reads(value.length) & self.changing or (slot and slot.length != value.length)
            kind = GROWING if varies else FIXED
        if known is None or (known, kind) in ((WHOLE, REAL), (FIXED, GROWING)):
            self.kinds[self.place, name] = kind
            raise Again
        slot = self._slots[name] = slot or self._slot(wish, known, value)
        self.changing |= self._own
        self._store(slot, value)
        return slot

    def steady(self, wish: str, value: Any, passed: bool = False) -> Any:
        """`value` in a form that later statements cannot change."""
        moves = not passed and not self.changing.isdisjoint(reads(value))
        if isinstance(value, Array):
            length, start = (
                self.steady(f"{wish}_{part}", getattr(value, part), passed)
                for part in ("length", "start")
            )
            value = replace(value, length=length, start=start)
            copied = not passed and (value.formula or value.buffer in self.changing)
            return self.code.stored(wish, value) if value.pieces or copied else value
        if isinstance(value, Real | Truth):
            return (
                self.code.constant(wish, value) if moves or not value.text.isidentifier() else value
            )
        if isinstance(value, Index) and (moves or "(" in str(value)):
            return self.code.constant(wish, value)
        return value

    def swap(self, a: str, b: str) -> bool:
        """Exchange the pointers of two changing arrays of one length, if these are such."""
        if {self.kinds.get((self.place, name)) for name in (a, b)} != {FIXED}:
            return False
        if self._slots[a].length != self._slots[b].length:
            return False
        a, b = self._slots[a].buffer, self._slots[b].buffer
        held = self.code.name("held")
        self.code.say(f"{self.code.real} *const {held} = {a};", held)
        self.code.say(f"{a} = {b}, {b} = {held};", a, b)
        return True

    def _slot(self, wish: str, kind: str, value: Any) -> Any:
        code = self.code
        if kind in (WHOLE, REAL):
            self._own.add(name := code.variable(wish, code.real if kind == REAL else "int"))
            return Real(name) if kind == REAL else code.facts.declare(name)
        length = value.length if kind == FIXED else code.longest
        self._own.add(buffer := code.buffer(wish, length))
        if kind == GROWING:
            self._own.add(size := code.variable(f"{buffer}_length", "int"))
            length = code.facts.declare(size, [0])
        return Array(length, buffer)

    def _store(self, slot: Any, value: Any) -> None:
        if slot == value:
            return
        if isinstance(slot, Array):
            source = self.code.stored("next", value) if slot.buffer in reads(value) else value
            self.code.fill(slot, source)
            self._store(slot.length, value.length)
            return
        name, text = spelled(slot), spelled(value)
        self.code.say(f"{name} = {text};", name)
        self.code.facts.forget({name})


class Trail:
    """A list that is appended to and then read in order. An array goes after its length."""

    _NAME = "steps"
    _ROOM = 3  # times the longest array: enough for Euclid's quotients, with their lengths

    def __init__(self, code: Code) -> None:
        self.code = code
        self.last: Any = None
        self.cells = Array(0, code.buffer(self._NAME, self._ROOM * code.longest))
        self.end = code.variable(f"{self.cells.buffer}_end", "int")

    def write(self, value: Any) -> None:
        """Append a value that is steady."""
        code, cells, end = self.code, self.cells, atom(self.end)
        if is_record(value):
            for part in value:
                self.write(part)
        elif isinstance(value, Array):
            self.write(value.length)
            if value.length != 0:
                code.fill(cells.part(end, value.length), value)
                code.say(f"{self.end} += {value.length};", self.end)
        else:
            cast = (
                f"({code.real}){spelled(value, 2)}" if isinstance(value, Index) else spelled(value)
            )
            code.say(f"{cells.buffer}[{self.end}++] = {cast};", cells.buffer, self.end)

    def read(self, cursor: str, like: Any) -> Any:
        """The value at `cursor`, which moves on."""
        code = self.code
        if is_record(like):
            return rebuilt(like, [self.read(cursor, part) for part in like])
        name, whole = code.name("saved"), not isinstance(like, Real)
        kind, cast = ("int", "(int)") if whole else (code.real, "")
        code.say(f"const {kind} {name} = {cast}{self.cells.buffer}[{cursor}];", name)
        code.say(f"{cursor}++;", cursor)
        if not isinstance(like, Array):
            return atom(name) if whole else Real(name)
        start = code.constant("start", atom(cursor))
        code.say(f"{cursor} += {name};", cursor)
        return self.cells.part(start, code.facts.declare(name, [0]))


class Stack(Trail):
    """A `deque` that is appended to and popped. An entry is followed by where it starts."""

    _NAME = "stack"
    _ROOM = 8  # enough for a pair, or a 2 x 2 matrix, at each level of a doubling

    def push(self, value: Any) -> None:
        """Append a value."""
        self.last = value
        self.write((value, self.code.constant("start", atom(self.end))))

    def pop(self) -> Any:
        """The last entry, in cells that the next `push` overwrites."""
        cursor = self.code.variable("cursor", "int")
        top = self.cells.at(atom(self.end) - 1)
        self.code.say(f"{cursor} = {self.end} = (int){top.text};", cursor, self.end)
        return self.read(cursor, self.last)
