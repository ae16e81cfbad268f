"""PLinOpt's three files: sparse matrices (`.sms`) or straight-line programs (`.slp`)."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from derive.arithmetic.algebraic import bits
from derive.errors import InputError, ParseError
from derive.exchange.parts import (
    NUMBER,
    Imported,
    Part,
    rational_arrays,
    require_size,
    sparse,
    spelled,
    steps_of,
)
from derive.program import syntax
from derive.program.build import Wire
from derive.program.graph import Program
from derive.program.lowering import MAX_CONSTANT_BITS
from derive.program.problem import Problem
from derive.program.rings import Ring
from derive.program.syntax import Expression, Statement, fail

_ENDS = ("_L", "_R", "_P")


def read(files: Sequence[tuple[str, str]]) -> Imported:
    """The scheme in three texts, with their files' names: in the order L, R, P unless those say."""
    named = {re.sub(r"\.\w*$", "", file[0])[-2:].upper(): file for file in files}
    files = [named[end] for end in _ENDS] if set(named) == set(_ENDS) else files
    parts = []
    for name, text in files:
        is_program = name.lower().endswith(".slp") or re.search("^[^#\n]*:=", text, re.M)
        parts.append((read_slp if is_program else read_sms)(name, text))
    return Imported.of_parts(parts, *_stated(*files[0], parts[0].shape[1]))


def _stated(name: str, text: str, size: int) -> tuple[Problem | None, Ring | None]:
    """The problem and the ring in the comment that we write, or a field that PLinOpt's names."""
    if found := re.search(r"^\s*#\s*problem\s+(.*\S)\s+over\s+(\S+)\s*$", text, re.M):
        with suppress(InputError):
            return None if found[1] == "custom" else Problem.parse(found[1]), Ring.parse(found[2])
    remarks = " ".join([name, *re.findall("#.*", text)])
    for order in re.findall(r"(?<![A-Za-z0-9])G?F\(?([0-9]{1,12})", remarks):
        with suppress(InputError):
            if (prime := round(int(order) ** (1 / size))) ** size == int(order):
                return None, Ring.parse(f"GF({prime})")
    return None, None


def read_sms(name: str, text: str) -> Part:
    """A sparse matrix: `rows columns R`, then `i j value` from 1, and `0 0 0`."""
    shape = None
    entries: dict[tuple[int, int], Fraction] = {}
    lines = enumerate((line.partition("#")[0].split() for line in syntax.lines(text)), 1)
    filled = ((number, words) for number, words in lines if words)
    for number, words in filled:
        words = words[:3] if shape and words[:3] == ["0"] * 3 else words  # what follows is a remark
        wanted = "'row column value'" if shape else "'rows columns R'"
        whole = len(words) == 3 and all(re.fullmatch("[0-9]{1,9}", word) for word in words[:2])
        if not whole or not (NUMBER.fullmatch(words[2]) if shape else words[2].isalpha()):
            raise ParseError(f"expected {wanted}, found {' '.join(words)[:40]!r}", number, 1, name)
        i, j = int(words[0]), int(words[1])
        if shape is None:
            require_size(name, shape := (i, j))
        elif (i, j) == (0, 0):
            return sparse(name, shape, entries)
        elif not (1 <= i <= shape[0] and 1 <= j <= shape[1]) or (i - 1, j - 1) in entries:
            cause = "is given twice" if (i - 1, j - 1) in entries else f"lies outside {shape}"
            raise ParseError(f"the entry ({i}, {j}) {cause}; indices count from 1", number, 1, name)
        else:
            entries[i - 1, j - 1] = Fraction(words[2])
    raise InputError(f"{name} does not end with '0 0 0': it is cut short, or no .sms file")


def read_slp(name: str, text: str) -> Part:
    """A straight-line program of `name:=expression;`, from `i0..` to `o0..`."""
    try:
        statements = list(_slp_statements(text))
    except ParseError as error:
        raise ParseError(error.cause, error.line, error.column, name) from None
    inputs, assigned = 0, set()
    for statement in statements:
        for token in syntax.names_in(statement.tree):
            if token.text not in assigned:
                if not re.fullmatch("i(0|[1-9][0-9]{0,8})", token.text):
                    cause = (
                        f"{token.text} is used before it is assigned: the inputs are i0, i1, ..."
                    )
                    raise ParseError(cause, token.line, token.column, name)
                inputs = max(inputs, int(token.text[1:]) + 1)
        assigned.add(statement.name.text)
    ends = [int(word[1:]) for word in assigned if re.fullmatch("o(0|[1-9][0-9]{0,8})", word)]
    require_size(name, shape := (max(ends, default=-1) + 1, inputs))
    if missing := set(range(shape[0])) - set(ends):
        raise InputError(f"{name} never assigns o{min(missing)}: give every output")

    def apply(wires: Sequence[Any], ring: Ring) -> list[Any]:
        # A zero wire is told from a constant by being a plain int.
        values = {f"i{k}": wire for k, wire in enumerate(wires)}
        for statement in statements:
            try:
                value = values[statement.name.text] = _linear(statement.tree, values)
                if statement.name.text[0] == "o" and isinstance(value, Fraction) and value:
                    raise InputError("a constant output is not linear")
            except InputError as error:
                cause = error.cause if isinstance(error, ParseError) else str(error)
                raise ParseError(cause, statement.name.line, statement.name.column, name) from None
        return [values[f"o{k}"] for k in range(shape[0])]

    return Part(name, shape, apply, shared=True)


def _slp_statements(text: str) -> Iterator[Statement]:
    for number, line in syntax.code_lines(text):
        for count, piece in enumerate(re.finditer(r"[^;\s][^;]*", line)):
            if count and not re.match(r"\w+\s*:=", piece[0]):
                break  # a remark after the semicolon
            indent = " " * min(piece.start(), 1000)
            found = syntax.statement(number, indent + piece[0].replace(":=", " =", 1))
            if not isinstance(found, Statement) or found.keyword:
                raise ParseError("expected 'name:=expression;'", number, piece.start() + 1)
            yield found


def _linear(tree: Expression, values: Mapping[str, Any]) -> Any:
    if tree.kind in ("name", "number"):
        return values[tree.token.text] if tree.kind == "name" else tree.value
    if tree.kind not in ("sum", "product"):
        raise fail(tree.token, "a straight-line program has only + - * / and rationals")
    total: Any = 0 if tree.kind == "sum" else Fraction(1)
    for mark, part in tree.parts:
        value, sign = _linear(part, values), mark.text if mark else ""
        wires = isinstance(total, Wire) + isinstance(value, Wire)
        if tree.kind == "sum" and not (wires == 1 and total and value):
            total = total - value if sign == "-" else total + value
        elif tree.kind == "sum" or wires == 2 or (sign == "/" and isinstance(value, Wire)):
            raise fail(tree.token, "this is not linear: multiply by constants, and add only values")
        elif sign == "/" and not value:
            raise fail(tree.token, "division by zero")
        else:
            total = total / value if sign == "/" else total * value
        if isinstance(total, Fraction) and bits(total) > MAX_CONSTANT_BITS:
            raise fail(tree.token, f"a constant is past the limit of {MAX_CONSTANT_BITS} bits")
    return total


def _heading(program: Program) -> str:
    return f"# problem {program.problem} over {program.over}"


def write_sms(program: Program) -> dict[str, str]:
    """The three matrices, by the ends of their names."""
    texts = {}
    for end, array in zip(_ENDS, rational_arrays(program), strict=True):
        lines = [_heading(program), "{} {} R".format(*array.shape)]
        lines += [f"{i + 1} {j + 1} {c}" for (i, j), c in np.ndenumerate(array) if c]
        texts[end] = "\n".join([*lines, "0 0 0\n"])
    return texts


def write_slp(program: Program) -> dict[str, str]:
    """The three straight-line programs, with the algorithm's own operations."""
    texts, widths = {}, (*program.signature.shape[:2], program.counts.mults)
    for end, width, (steps, results) in zip(_ENDS, widths, steps_of(program), strict=True):
        names = [f"i{k}" for k in range(width)] + [f"t{k}" for k in range(len(steps))]
        targets = names[width:] + [f"o{k}" for k in range(len(results))]
        rows = (spelled(((names[k], c) for k, c in row), divide=True) for row in steps + results)
        lines = (f"{target}:={row};\n" for target, row in zip(targets, rows, strict=True))
        texts[end] = f"{_heading(program)}\n# Emitted by tapsmith\n" + "".join(lines)
    return texts
