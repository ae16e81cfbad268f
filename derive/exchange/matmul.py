"""The formats of matrix products: FastMatrixMultiplication's, Kauers's and AlphaTensor's.

All but Benson and Ballard's give the result column by column.
"""

import json
import math
import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, groupby, pairwise, product
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.algebraic import bits, constant
from derive.errors import InputError, LimitError, ParseError
from derive.exchange.identify import named_problems
from derive.exchange.parts import (
    MAX_RANK,
    NUMBER,
    Imported,
    Part,
    rational_arrays,
    read_array,
    require_size,
    spelled,
    steps_of,
)
from derive.program import syntax
from derive.program.graph import Program
from derive.program.lowering import MAX_CONSTANT_BITS
from derive.program.problem import Matmul, Problem
from derive.program.prove import definition
from derive.program.rings import Ring
from derive.program.stages import Form
from derive.program.syntax import Expression, Statement, fail

_DEEPEST = 8  # brackets within brackets


def read_json(name: str, text: str) -> Imported:
    """A matrix product of FastMatrixMultiplication, in full or `_reduced` form."""
    _require_flat(name, re.sub(r'"[^"\n]*"', "", text))
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise ParseError(f"not JSON: {error.msg}", error.lineno, error.colno, name) from None
    except ValueError:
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
    return _product(maps, problem, Ring(2 * bool(data.get("z2"))))


def _fractions(value: Any) -> Any:
    """Rationals may be written as text."""
    if isinstance(value, list):
        return [_fractions(item) for item in value]
    return Fraction(value) if isinstance(value, str) and NUMBER.fullmatch(value) else value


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
    require_size(name, shape := (len(rows), width))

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
    return _product([u, v, read_array(f"w of {name}", array[2])], problem)


def _turned(outputs: Part, problem: Problem) -> Part:
    """These files give the result column by column."""
    rows, columns = problem.sizes[0], problem.sizes[-1]
    if outputs.shape[0] != rows * columns:
        return outputs  # the shapes are refused with all their context later

    def apply(wires: Sequence[Any], ring: Ring) -> list[Any]:
        found = outputs.apply(wires, ring)
        return [found[column * rows + row] for row in range(rows) for column in range(columns)]

    return outputs._replace(apply=apply)


def _product(parts: Sequence[Part], problem: Problem, over: Ring | None = None) -> Imported:
    return Imported.of_parts((*parts[:2], _turned(parts[2], problem)), problem, over)


def _require_flat(name: str, text: str) -> None:
    levels = accumulate(1 if mark in "[{" else -1 for mark in re.findall(r"[][{}]", text))
    if max(levels, default=0) > _DEEPEST:
        raise LimitError(f"{name} nests deeper than {_DEEPEST} levels: that is no scheme")


def _of_products(name: str, sizes: Sequence[int], products: Sequence[Sequence[Any]]) -> Imported:
    """From the entries of A, B and the transposed C, for each product."""
    problem = Problem.parse("matmul {} {} {}".format(*sizes))
    u, v, w = (np.array(side, object) for side in zip(*products, strict=True))
    return _product(
        [read_array(f"{k} of {name}", a) for k, a in zip("abc", (u, v, w.T), strict=True)], problem
    )


def read_exp(name: str, text: str) -> Imported:
    """Kauers's `.exp`: a product a line, such as `(a11-a13)*(b12)*(c11+2*c21)`."""
    products = []
    try:
        for number, line in syntax.code_lines(text):
            found = syntax.statement(number, f"m={line.rstrip(',+')}")
            assert isinstance(found, Statement)
            weight, forms = _factors(found.tree)
            if len(forms) < 3:
                raise fail(found.tree.token, "a product needs a factor in each of a, b and c")
            products.append((forms["a"], forms["b"] * weight, forms["c"]))
    except ParseError as error:
        raise ParseError(error.cause, error.line, max(error.column - 2, 1), name) from None
    checks.integer(f"the products of {name}", len(products), most=MAX_RANK)
    # Each size shows in the rows of one factor and in the columns of the one before.
    sizes = [
        max((p[k] for k in (0, 1) for each in products for p in each[side - k]), default=1)
        for side in range(3)
    ]
    places = [
        list(product(range(1, a + 1), range(1, b + 1))) for a, b in pairwise(sizes + sizes[:1])
    ]
    rows = [
        [[f.get(p, 0) for p in ps] for f, ps in zip(each, places, strict=True)] for each in products
    ]
    return _of_products(name, sizes, rows)


def _factors(tree: Expression) -> tuple[Fraction, dict[str, Form]]:
    """An expression as a constant times a form in each of some letters, by (row, column)."""
    if tree.kind == "number":
        return tree.value, {}
    if tree.kind == "name" and re.fullmatch("[abc][1-9][1-9]", word := tree.token.text):
        return Fraction(1), {word[0]: Form({(int(word[1]), int(word[2])): Fraction(1)})}
    if tree.kind not in ("sum", "product"):
        raise fail(tree.token, "expected a number, or an entry such as a12, b31 or c22")
    parts = [(mark.text if mark else "", *_factors(part)) for mark, part in tree.parts]
    if tree.kind == "sum":
        parts = [(mark, -c if mark == "-" else c, forms) for mark, c, forms in parts]
        if len(parts) == 1:
            return parts[0][1:]
        letters = {"".join(forms) for _, _, forms in parts}
        if len(letters) > 1 or len(letter := letters.pop()) != 1:
            raise fail(tree.token, "a sum may hold the entries of one matrix only")
        return Fraction(1), {letter: sum((forms[letter] * c for _, c, forms in parts), Form())}
    weight = Fraction(1)
    found: dict[str, Form] = {}
    for mark, c, forms in parts:
        if found.keys() & forms.keys() or (mark == "/" and (forms or not c)):
            raise fail(
                tree.token, "a product has one factor in each matrix, and divides by numbers"
            )
        weight, found = weight / c if mark == "/" else weight * c, found | forms
        if bits(weight) > MAX_CONSTANT_BITS:
            raise fail(tree.token, f"a constant is past the limit of {MAX_CONSTANT_BITS} bits")
    return weight, found


def read_m(name: str, text: str) -> Imported:
    """Kauers's `.m`: `{{A, B, C}, ...}`, three matrices a product, in Mathematica's braces."""
    _require_flat(name, text)
    text = re.sub(r"\(\*.*?\*\)", "", text, flags=re.S).strip().removesuffix(";")
    quoted = re.sub(r"[^\s{},][^{},]*", lambda word: json.dumps("".join(word[0].split())), text)
    try:
        data = _fractions(json.loads(quoted.replace("{", "[").replace("}", "]")))
        products = [[np.array(matrix, object) for matrix in each] for each in data]
        sizes = [len(matrix) for matrix in products[0]]
        right = [(a, b) for a, b in zip(sizes, [*sizes[1:], sizes[0]], strict=True)]
    except (ValueError, TypeError, IndexError):
        right = []
    if len(right) != 3 or any([matrix.shape for matrix in each] != right for each in products):
        raise InputError(
            f"{name} must list {{A, B, C}} for each product: matrices of L x M, M x N and N x L"
        )
    return _of_products(name, sizes, [[matrix.ravel() for matrix in each] for each in products])


def read_columns(name: str, text: str) -> Imported:
    """Benson and Ballard's U, V and W: a column a product, and `#` lines between the three."""
    lines = [(n, line.strip()) for n, line in enumerate(syntax.lines(text), 1) if line.strip()]
    blocks = []
    for remark, group in groupby(lines, key=lambda each: each[1][0] == "#"):
        rows = [] if remark else [(n, line.partition("#")[0].split()) for n, line in group]
        for number, words in rows:
            if wrong := [word for word in words if not NUMBER.fullmatch(word)]:
                raise ParseError(f"expected a number, found {wrong[0][:40]!r}", number, 1, name)
        blocks += [[list(map(Fraction, words)) for _, words in rows]] * bool(rows)
    if len(blocks) != 3:
        raise InputError(f"{name} has {len(blocks)} matrices between its # lines: give U, V and W")
    u, v, w = (np.array(block, object) for block in blocks)
    names = f"U of {name}, transposed", f"V of {name}, transposed", f"W of {name}"
    return Imported.of_parts(list(map(read_array, names, (u.T, v.T, w))))


def _sizes(program: Program) -> tuple[int, ...]:
    """Those of a matrix product, whether a line or claims state it."""
    for problem in named_problems(program.signature.shape):
        ours = problem.within(program.signature.over)
        if isinstance(ours, Matmul) and [*definition(ours)] == [*definition(program.definition)]:
            return ours.sizes
    raise InputError(
        f"this format holds matrix products, not '{program.problem}': use .sms or .slp"
    )


def _matrices(program: Program) -> list[list[np.ndarray]]:
    """A, B and the transposed C of each product."""
    (rows, inner, columns), (u, v, w) = _sizes(program), rational_arrays(program)
    return [
        [a.reshape(rows, inner), b.reshape(inner, columns), c.reshape(rows, columns).T]
        for a, b, c in zip(u, v, w.T, strict=True)
    ]


def write_exp(program: Program) -> str:
    """Kauers's `.exp`."""
    if max(_sizes(program)) > 9:
        raise InputError("an .exp file has one digit for an index: export a larger size as .m")

    def factor(letter: str, matrix: np.ndarray) -> str:
        terms = ((f"{letter}{i + 1}{j + 1}", c) for (i, j), c in np.ndenumerate(matrix) if c)
        return f"({spelled(terms)})"

    products = (each for each in _matrices(program) if all(matrix.any() for matrix in each))
    return "".join("*".join(map(factor, "abc", each)) + "\n" for each in products)


def write_m(program: Program) -> str:
    """Kauers's `.m`."""

    def braces(item: Any) -> str:
        return f"{{{', '.join(map(braces, item))}}}" if np.iterable(item) else str(item)

    return "{" + ",\n ".join(map(braces, _matrices(program))) + "}\n"


def write_columns(program: Program) -> str:
    """Benson and Ballard's three matrices."""
    u, v, w = rational_arrays(program)
    return "#\n".join("".join(" ".join(map(str, r)) + "\n" for r in rows) for rows in (u.T, v.T, w))


def write_json(program: Program, *, reduced: bool = False) -> str:
    """FastMatrixMultiplication's file; the `reduced` one keeps the algorithm's own sums."""
    sizes, products, binary = _sizes(program), _matrices(program), program.over == "GF(2)"
    if program.signature.over.modulus > 2:
        raise InputError(f"this format knows Q and GF(2), not {program.over}: use .sms or .slp")
    naive = sum(int(np.count_nonzero(matrix)) for each in products for matrix in each)
    naive -= 2 * len(products) + sizes[0] * sizes[2]
    complexity = {"naive": naive, "reduced": program.total} if reduced else naive
    head = {"n": sizes, "m": len(products), "z2": binary, "complexity": complexity}
    body: dict[str, list[Any]] = {}

    def number(c: Any) -> int | str:
        return str(c) if c.denominator > 1 else int(c) % 2 if binary else int(c)

    for side, (key, (steps, results)) in enumerate(zip("uvw", steps_of(program), strict=True)):
        if not reduced:
            body[key] = [list(map(number, each[side].flat)) for each in products]
            continue
        if key == "w":
            results = [row for k in range(sizes[2]) for row in results[k :: sizes[2]]]
        for part, rows in (f"{key}_fresh", steps), (key, results):
            body[part] = [[{"index": k, "value": number(c)} for k, c in row] for row in rows]
    lines = [f'    "{key}": {json.dumps(value)}' for key, value in head.items()]
    for key, listed in body.items():
        inside = ",".join(f"\n        {json.dumps(row)}" for row in listed)
        lines.append(f'    "{key}": [{inside}\n    ]')
    return "{\n" + ",\n".join(lines) + "\n}\n"
