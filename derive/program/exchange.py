"""Bilinear schemes in other people's formats: PLinOpt, FastMatrixMultiplication, AlphaTensor.

Each gives three linear maps, with `y = P((L x) * (R h))`.
"""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive import checks
from derive.arithmetic.algebraic import Algebraic, bits, constant
from derive.errors import InputError, LimitError, ParseError
from derive.program import syntax
from derive.program.build import Builder, Wire
from derive.program.graph import Program
from derive.program.lowering import MAX_CONSTANT_BITS
from derive.program.problem import Problem
from derive.program.prove import residuals
from derive.program.rings import Q, Ring
from derive.program.share import sums
from derive.program.signature import MAX_SIZE
from derive.program.stages import Bilinear, Form
from derive.program.syntax import Statement, Tree, fail
from derive.program.tensor import require_shapes

MAX_RANK = 20_000
MAX_ENTRIES = 1_000_000

_NUMBER = re.compile(r"[-+]?[0-9]{1,100}(/0*[1-9][0-9]{0,99}|\.[0-9]{1,100})?")


class Part(NamedTuple):
    """A matrix, or a program that applies it. One that is not `shared` yet may be improved."""

    name: str
    shape: tuple[int, int]
    apply: Callable[[Sequence[Any], Ring], list[Any]]
    shared: bool = False


class Imported(NamedTuple):
    """The maps L, R and P, and the problem and the ring if the file names them."""

    maps: tuple[Part, ...]
    problem: Problem | None = None
    over: Ring = Q


def build(scheme: Imported, problem: Problem | None, ring: Ring) -> Program:
    """The scheme as a program. Without a problem, it is the named one that the scheme fits best."""
    if problem is not None:
        return _program(scheme.maps, problem.within(ring))
    (_, inputs), (_, taps), (outputs, _) = (part.shape for part in scheme.maps)
    rows = math.isqrt(inputs * outputs // taps) or 1
    lines = [f"polymul {inputs} {taps}", f"matmul {rows} {inputs // rows} {outputs // rows}"]
    lines += [f"{kind} {inputs}" for kind in ("cyclic", "negacyclic", "short")]
    fitting = []
    for line in [*lines, f"winograd {outputs} {taps}"]:
        with suppress(InputError):
            fitting += [p for p in [Problem.parse(line)] if p.shape == (inputs, taps, outputs)]
    if not fitting:
        raise InputError(
            f"no named problem has {inputs} signals, {taps} coefficients and {outputs} outputs: "
            "check the files' order (L, R, P), or give the problem, as a line or a file of claims"
        )
    programs = [_program(scheme.maps, stated.within(ring)) for stated in fitting]
    return min(programs, key=lambda program: sum(map(len, residuals(program))))


def _program(maps: Sequence[Part], problem: Problem) -> Program:
    # A straight-line program does not mention inputs that it ignores, so it may seem narrower.
    widths = (*problem.shape[:2], maps[0].shape[0])
    shapes = {
        f"{part.name} ({letter})": (
            part.shape[0],
            max(part.shape[1], width) if part.shared else part.shape[1],
        )
        for part, width, letter in zip(maps, widths, "LRP", strict=True)
    }
    require_shapes(problem, shapes)
    builder, ring = Builder(problem, share=not any(part.shared for part in maps)), problem.over
    factors = zip(maps[0].apply(builder.x, ring), maps[1].apply(builder.h, ring), strict=True)
    program = builder.finish(maps[2].apply([a * b for a, b in factors], ring))
    if max(bits(node.value) for node in program.nodes) > MAX_CONSTANT_BITS:
        raise LimitError(f"a constant is past the limit of {MAX_CONSTANT_BITS} bits")
    return program


def _sparse(name: str, shape: tuple[int, int], entries: Mapping[tuple[int, int], Any]) -> Part:
    def apply(wires: Sequence[Any], ring: Ring) -> list[Any]:
        forms = [Form() for _ in range(shape[0])]
        for (row, column), entry in entries.items():
            if c := ring.element(entry):
                forms[row][column, 0] = c
        return sums(forms, wires)

    return Part(name, shape, apply)


def _require_size(name: str, shape: Sequence[int]) -> None:
    if min(shape) < 1:
        raise InputError(f"{name} has shape {tuple(shape)}: it needs rows and columns")
    if min(shape) > MAX_SIZE or max(shape) > MAX_RANK:
        raise LimitError(
            f"{name} has shape {tuple(shape)}, past the limit of {MAX_SIZE} inputs or outputs "
            f"and {MAX_RANK} products"
        )


def read_array(name: str, values: Any) -> Part:
    """The map of a matrix of numbers; a float is the binary number that it is."""
    try:
        array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    except ValueError:
        array = np.zeros(0)
    if array.ndim != 2 or array.dtype.kind not in "biufcO":
        raise InputError(f"{name} is not a matrix: give rows of numbers, all of one length")
    _require_size(name, array.shape)
    places = np.argwhere(array != 0).tolist()
    checks.integer(f"the entries of {name}", len(places), least=0, most=MAX_ENTRIES)
    try:
        entries = {(i, j): constant(array.item(i, j)) for i, j in places}
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return _sparse(name, (len(array), array.shape[1]), entries)


def read_sms(name: str, text: str) -> Part:
    """A sparse matrix: `rows columns R`, then `i j value` from 1, and `0 0 0`."""
    shape = None
    entries: dict[tuple[int, int], Fraction] = {}
    lines = enumerate((line.partition("#")[0].split() for line in syntax.lines(text)), 1)
    filled = ((number, words) for number, words in lines if words)
    for number, words in filled:
        wanted = "'row column value'" if shape else "'rows columns R'"
        whole = len(words) == 3 and all(re.fullmatch("[0-9]{1,9}", word) for word in words[:2])
        if not whole or not (_NUMBER.fullmatch(words[2]) if shape else words[2].isalpha()):
            raise ParseError(f"expected {wanted}, found {' '.join(words)[:40]!r}", number, 1, name)
        i, j = int(words[0]), int(words[1])
        if shape is None:
            _require_size(name, shape := (i, j))
        elif (i, j) == (0, 0):
            if extra := next(filled, None):
                raise ParseError("text follows '0 0 0': a file holds one matrix", extra[0], 1, name)
            return _sparse(name, shape, entries)
        elif not (1 <= i <= shape[0] and 1 <= j <= shape[1]) or (i - 1, j - 1) in entries:
            cause = "is given twice" if (i - 1, j - 1) in entries else f"lies outside {shape}"
            raise ParseError(f"the entry ({i}, {j}) {cause}; indices count from 1", number, 1, name)
        else:
            entries[i - 1, j - 1] = Fraction(words[2])
    raise InputError(f"{name} does not end with '0 0 0': it is cut short, or no .sms file")


def stated_in_sms(text: str) -> tuple[Problem | None, Ring]:
    """The problem and the ring in the comment that `write_sms` leaves."""
    if found := re.match(r"# problem (.*) over (\S+)\n", text):
        with suppress(InputError):
            return None if found[1] == "custom" else Problem.parse(found[1]), Ring.parse(found[2])
    return None, Q


def write_sms(program: Program) -> dict[str, str]:
    """The three matrices as `.sms` texts, by their letters L, R and P."""
    texts = {}
    for letter, array in zip("LRP", Bilinear.of(program).arrays(program.signature), strict=True):
        if odd := [c for c in array.flat if isinstance(c, Algebraic)]:
            raise InputError(f".sms files hold rationals, and this has {odd[0]}: export arrays")
        lines = [f"# problem {program.problem} over {program.over}", "{} {} R".format(*array.shape)]
        lines += [f"{i + 1} {j + 1} {c}" for (i, j), c in np.ndenumerate(array) if c]
        texts[letter] = "\n".join([*lines, "0 0 0\n"])
    return texts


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
    _require_size(name, shape := (max(ends, default=-1) + 1, inputs))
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
        for piece in re.finditer(r"[^;\s][^;]*", line):
            indent = " " * min(piece.start(), 1000)
            found = syntax.statement(number, indent + piece[0].replace(":=", " =", 1))
            if not isinstance(found, Statement) or found.keyword:
                raise ParseError("expected 'name:=expression;'", number, piece.start() + 1)
            yield found


def _linear(tree: Tree, values: Mapping[str, Any]) -> Any:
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


def read_json(name: str, text: str) -> Imported:
    """A matrix product of FastMatrixMultiplication, in full or `_reduced` form."""
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise ParseError(f"not JSON: {error.msg}", error.lineno, error.colno, name) from None
    except (RecursionError, ValueError):
        raise LimitError(f"{name} is past the limits of JSON: give a scheme") from None
    if lacking := [key for key in "nuvw" if not isinstance(data, dict) or key not in data]:
        raise InputError(f"{name} has no {lacking[0]!r}: a scheme needs n, u, v and w")
    sizes = data["n"] if isinstance(data["n"], list) else [data["n"]] * 3
    if len(sizes) != 3 or not all(type(size) is int for size in sizes):
        raise InputError(f"{name}: n={checks.brief(data['n'])}: give three whole sizes")
    if data.get("z2", False) not in (True, False):
        raise InputError(f"{name}: z2={checks.brief(data['z2'])}: give true or false")
    problem = Problem.parse("matmul {} {} {}".format(*sizes))
    if any(f"{key}_fresh" in data for key in "uvw") or "'index'" in str(data["u"]):
        rank = len(data["u"]) if isinstance(data["u"], list) else 0
        widths = zip("uvw", (*problem.shape[:2], rank), strict=True)
        maps = [_reduced(f"{key} of {name}", data, key, width) for key, width in widths]
    else:
        rows = {key: _fractions(data[key]) for key in "uvw"}
        maps = [read_array(f"{key} of {name}", rows[key]) for key in "uvw"]
        maps[2] = read_array(f"w of {name}, transposed", np.array(rows["w"], object).T)
    if data.get("m", maps[0].shape[0]) != maps[0].shape[0]:
        raise InputError(f"{name}: m={checks.brief(data['m'])}, but u has {maps[0].shape[0]} rows")
    return Imported((*maps[:2], _turned(maps[2], problem)), problem, Ring(2 * bool(data.get("z2"))))


def _fractions(value: Any) -> Any:
    """Rationals may be written as text."""
    if isinstance(value, list):
        return [_fractions(item) for item in value]
    return Fraction(value) if isinstance(value, str) and _NUMBER.fullmatch(value) else value


def _reduced(name: str, data: dict[str, Any], key: str, width: int) -> Part:
    fresh, rows = data.get(f"{key}_fresh", []), data[key]
    steps: list[list[tuple[int, Any]]] = []
    try:
        for row in [*fresh, *rows]:
            steps.append([(term["index"], constant(_fractions(term["value"]))) for term in row])
    except (KeyError, TypeError, InputError):
        raise InputError(f"{name}: each row must be a list of an index and a number") from None
    for place, row in enumerate(steps):
        known = width + min(place, len(fresh))
        if wrong := [i for i, _ in row if type(i) is not int or not 0 <= i < known]:
            raise InputError(f"{name}: the index {checks.brief(wrong[0])} is not in 0..{known - 1}")
    _require_size(name, shape := (len(rows), width))

    def apply(wires: Sequence[Any], ring: Ring) -> list[Any]:
        values = list(wires)
        for row in steps:
            values.append(sum(values[index] * c for index, c in row))
        return values[len(values) - shape[0] :]

    return Part(name, shape, apply, shared=True)


def read_alphatensor(name: str, array: np.ndarray, problem: Problem | None) -> Imported:
    """One factorization: `u`, `v` and `w`, each with a column a product."""
    if array.ndim != 3 or len(array) != 3:
        raise InputError(f"{name} has shape {array.shape}: it must be (3, entries, products)")
    side = math.isqrt(array.shape[1]) or 1
    problem = problem or Problem.parse(f"matmul {side} {side} {side}")
    u, v = (read_array(f"{key} of {name}, transposed", array[k].T) for k, key in enumerate("uv"))
    return Imported((u, v, _turned(read_array(f"w of {name}", array[2]), problem)), problem)


def _turned(outputs: Part, problem: Problem) -> Part:
    """These files give the result column by column."""
    rows, columns = problem.sizes[0], problem.sizes[-1]
    if outputs.shape[0] != rows * columns:
        return outputs  # the shapes are refused with all their context later

    def apply(wires: Sequence[Any], ring: Ring) -> list[Any]:
        found = outputs.apply(wires, ring)
        return [found[column * rows + row] for row in range(rows) for column in range(columns)]

    return outputs._replace(apply=apply)
