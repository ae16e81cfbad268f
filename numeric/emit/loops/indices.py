"""Whole numbers known only at run time, and what can be proved of their order."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Any, NamedTuple

from numeric.emit.loops.code import names_in


@dataclass(frozen=True)
class Index:
    """A constant plus whole multiples of atoms, which are C expressions. Constants are ints."""

    terms: tuple[tuple[str, int], ...]
    constant: int = 0

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Index | int):
            return NotImplemented
        other = other if isinstance(other, Index) else Index((), other)
        weights = dict(self.terms)
        for name, weight in other.terms:
            weights[name] = weights.get(name, 0) + weight
        terms = tuple(sorted((name, weight) for name, weight in weights.items() if weight))
        constant = self.constant + other.constant
        return Index(terms, constant) if terms else constant

    def __mul__(self, factor: int) -> Any:
        terms = tuple((name, weight * factor) for name, weight in self.terms)
        return Index(terms, self.constant * factor) if factor else 0

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Index":
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __str__(self) -> str:
        parts = [(w, name if abs(w) == 1 else f"{abs(w)} * {name}") for name, w in self.terms]
        parts.sort(key=lambda part: part[0] < 0)
        place = 0 if parts[0][0] < 0 < self.constant else len(parts)
        parts[place:place] = [(self.constant, str(abs(self.constant)))] * bool(self.constant)
        text = "".join(f" {'-' if weight < 0 else '+'} {part}" for weight, part in parts)
        return text[3:] if parts[0][0] > 0 else f"-{text[3:]}"


Whole = Index | int


def atom(text: str) -> Index:
    """A C expression of type int, which binds as tightly as a product."""
    return Index(((text, 1),))


class _Limits(NamedTuple):
    lows: list[Whole]
    highs: list[Whole]
    cases: list[Whole]  # it is one of these


class Facts:
    """Limits on atoms, each in terms of earlier ones. They only save tests at run time."""

    def __init__(self) -> None:
        self._known: dict[str, _Limits] = {}

    def declare(self, text: str, lows: Any = (), highs: Any = (), cases: Any = ()) -> Index:
        """An atom with these limits."""
        self._known.pop(text, None)
        self._known[text] = _Limits(list(lows), list(highs), list(cases))
        return atom(text)

    def forget(self, changing: Container[str]) -> None:
        """Drop the limits that speak of variables which may have changed."""

        def steady(text: Any) -> bool:
            return not any(name in changing for name in names_in(str(text)))

        for text, (lows, highs, cases) in self._known.items():
            kept = cases if all(map(steady, cases)) or not steady(text) else []
            self._known[text] = _Limits([*filter(steady, lows)], [*filter(steady, highs)], kept)

    def holds(self, value: Whole) -> bool:
        """Whether `value` is proved not to be negative."""
        if isinstance(value, int):
            return value >= 0
        order = list(self._known)
        if any(name not in self._known for name, _ in value.terms):
            return False
        name, weight = max(value.terms, key=lambda term: order.index(term[0]))
        lows, highs, cases = self._known[name]

        def given(limit: Whole) -> bool:
            return self.holds(value + (limit - atom(name)) * weight)

        return any(map(given, lows if weight > 0 else highs)) or bool(
            cases and all(map(given, cases))
        )

    def least(self, a: Whole, b: Whole) -> Whole:
        """The smaller of the two."""
        if self.holds(b - a) or self.holds(a - b):
            return a if self.holds(b - a) else b
        return self.declare(f"kernel_min({a}, {b})", (), (a, b), (a, b))

    def most(self, a: Whole, b: Whole) -> Whole:
        """The larger of the two."""
        if self.holds(b - a) or self.holds(a - b):
            return b if self.holds(b - a) else a
        return self.declare(f"kernel_max({a}, {b})", (a, b), (), (a, b))

    def quotient(self, value: Index, divisor: int) -> Whole:
        """`value // divisor`, where neither is negative."""
        if all(weight % divisor == 0 for _, weight in value.terms):
            terms = tuple((name, weight // divisor) for name, weight in value.terms)
            return Index(terms, value.constant // divisor)
        text = f"({value})" if " " in str(value) else value
        return self.declare(f"({text} / {divisor})", [0], [value])
