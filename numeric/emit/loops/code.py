"""A C function's statements as a tree, from which dead work can be dropped."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple


def names_in(text: str) -> set[str]:
    """The identifiers of some C."""
    return set(re.findall(r"[A-Za-z_]\w*", text))


class CStatement(NamedTuple):
    """One line, and the variables that it sets. One that sets none is always kept."""

    text: str
    sets: frozenset[str] = frozenset()


@dataclass(eq=False)
class CBlock:
    """A loop or a test, and its statements. An `else` is the `other` of its `if`."""

    header: str = ""
    items: list["CBlock | CStatement"] = field(default_factory=list)
    other: "CBlock | None" = None

    def statements(self) -> Iterator[CStatement]:
        """All that lie inside, at any depth."""
        for item in (*self.items, *([self.other] if self.other else [])):
            yield from item.statements() if isinstance(item, CBlock) else [item]


def live_names(body: CBlock, results: Iterable[str]) -> set[str]:
    """The variables that the results, or a return, depend on."""
    live = set(results)
    while not (found := names_in("\n".join(lines(body, live)))) <= live:
        live |= found
    return live


def lines(body: CBlock, live: set[str]) -> list[str]:
    """The statements that set `live` variables."""
    found: list[str] = []
    for item in body.items:
        if isinstance(item, CStatement):
            found += [item.text] * (not item.sets or not live.isdisjoint(item.sets))
            continue
        inner, other = lines(item, live), lines(item.other, live) if item.other else []
        header = item.header
        if other and not inner:
            header, inner, other = f"if (!{header[3:]})", other, []
        short = len(inner) == 1 and not other and not inner[0].startswith(("const ", "if ", "for "))
        if short and len(header + inner[0]) < 80:
            found.append(f"{header} {inner[0]}")
        elif inner:
            found += [f"{header} {{", *(f"    {line}" for line in inner)]
            found += ["} else {", *(f"    {line}" for line in other)] * bool(other) + ["}"]
    return found
