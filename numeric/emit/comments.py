"""The comment that opens emitted C: what it computes, at what cost, from what and into what."""

import textwrap
from collections.abc import Iterable, Sequence

from derive.emit.names import counts_line
from derive.program.graph import Program
from derive.program.signature import Group
from numeric.emit.words import Word

_WIDTH = 100


def heading(
    name: str,
    program: Program,
    word: Word,
    arguments: Sequence[Group],
    results: Sequence[Group],
    notes: Iterable[str] = (),
) -> str:
    """The comment for a program whose groups go by these names in C."""
    ports = program.signature
    lines = [
        f"{name}: {ports.title}, in {word.description}. Emitted by tapsmith.",
        f"One run: {counts_line(program)}.",
    ]
    if program.claim is not None and not ports.words.startswith("a map from"):
        lines += [f"It computes {ports.words}."]
    plain = not ports.groups
    rows = [
        (way, group, _contents(group, ports.declared[role] if plain else ()))
        for way, groups in (("in", arguments), ("out", results))
        for group in groups
        for role in [2 if way == "out" else int(group.coefficient)]
    ]
    return comment([*lines, "", *table(rows)], notes)


def table(rows: Sequence[tuple[str, Group | str, str]]) -> list[str]:
    """A line for each array: its direction, its name and size, and what it holds."""
    arrays = [
        g if isinstance(g, str) else g.name + f"[{g.size}]" * (g.size > 1 or bool(g.shape))
        for _, g, _ in rows
    ]
    width = max(map(len, arrays))
    return [
        line
        for (way, _, text), array in zip(rows, arrays, strict=True)
        for start in [f"  {way:<4} {array:<{width}}  "]
        for line in textwrap.wrap(
            text, _WIDTH - 6, initial_indent=start, subsequent_indent=" " * len(start)
        )
    ]


def comment(lines: Iterable[str], paragraphs: Iterable[str] = ()) -> str:
    """A block comment of these lines, and then these paragraphs, wrapped."""
    filled = (line for text in paragraphs for line in ["", *textwrap.wrap(text, _WIDTH - 6)])
    text = "\n".join([*lines, *filled]).replace("*/", "* /").replace("/*", "/ *")
    text = text.encode("ascii", "backslashreplace").decode().replace("\\", "")
    return "/* " + "\n".join(f" * {line}".rstrip() for line in text.splitlines())[3:] + " */\n"


def _contents(group: Group, names: Sequence[str]) -> str:
    if names and list(names) != group.ports:
        return ", ".join(names)
    noun = ("complex " * group.complex) + ("coefficient" if group.coefficient else "value")
    sizes = " x ".join(map(str, group.shape)) or "1"
    order = ", row by row" * (len(group.shape) > 1)
    parts = ", with real and imaginary parts in turn" * group.complex
    return f"{sizes} {noun}{'s' * (sizes != '1')}{order}{parts}"
