"""Programs from plain functions and from SymPy expressions."""

import functools
import itertools
import math
import operator
import re
import unicodedata
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.algebraic import constant
from derive.errors import InputError, LimitError, ParseError
from derive.program.build import Builder, Wire, delayed, replay
from derive.program.graph import Program
from derive.program.lowering import MAX_DEGREE
from derive.program.operations import is_polynomial
from derive.program.parse import parse
from derive.program.problem import Problem
from derive.program.prove import expand
from derive.program.rings import Ring
from derive.program.signature import MAX_SIZE, ROLES, Signature
from derive.program.syntax import MAX_DELAY
from derive.program.tensor import custom
from derive.program.write import write

UNORDERED = "the entries of 'matmul' do not commute: write X's factor before H's"


def entries(items: Any) -> list[Any]:
    """One thing, or a list or matrix of them, row by row."""
    items = items.as_explicit() if hasattr(items, "as_explicit") else items
    return list(np.array(items.tolist() if hasattr(items, "tolist") else items, object).flat)


def flattened(name: str, expressions: Any) -> list[Any]:
    """The outputs that a user gives, as a list of expressions and numbers."""
    items = _substituted(*expressions) if _is_from_cse(expressions) else entries(expressions)
    if not items or not all(isinstance(e, Number) or hasattr(e, "as_expr") for e in items):
        raise InputError(
            f"{name}={checks.brief(expressions)}: give a function or SymPy expressions; text is "
            "read by parse_program"
        )
    return [item if isinstance(item, Number) else item.as_expr() for item in items]


def _is_from_cse(value: Any) -> bool:
    is_pair = isinstance(value, tuple) and len(value) == 2 and isinstance(value[0], list)
    return is_pair and all(isinstance(step, tuple) and len(step) == 2 for step in value[0])


def _substituted(steps: Sequence[Any], reduced: Any) -> list[Any]:
    """The outputs of `sympy.cse`, with each step kept whole where it is used."""
    import sympy

    values: dict[Any, Any] = {}
    for symbol, step in steps:
        is_plain = {str(s) for s in step.free_symbols - values.keys()} <= {"z"}
        is_plain &= not any(
            values[s].has(sympy.UnevaluatedExpr) for s in step.free_symbols & values.keys()
        )
        values[symbol] = (sympy.S if is_plain else sympy.UnevaluatedExpr)(step.xreplace(values))
    outputs = reduced if isinstance(reduced, list) else [reduced]
    return [item.xreplace(values) for output in outputs for item in entries(output)]


def plain_name(name: str) -> str:
    """A name such as `x_{1}`, `α` or `M[0, 0]`, as `.alg` text can hold it."""
    letters = (c if c.isascii() else unicodedata.name(c, "u").split()[-1].lower() for c in name)
    plain = re.sub(r"\W+", "_", re.sub(r"[{}\\]", "", "".join(letters)), flags=re.ASCII)
    plain = plain if name.isascii() and name.isidentifier() else plain.strip("_")
    return plain if plain.isidentifier() else f"v{plain}"


def _inputs_of(expression: Any) -> set[Any]:
    """The symbols in an expression, and the entries of its matrices and indexed symbols."""
    if expression.is_Symbol or type(expression).__name__ in ("MatrixElement", "Indexed"):
        return {expression}
    return set().union(*map(_inputs_of, expression.args))


def require_ordered(expressions: Sequence[Any], signals: Container[str]) -> None:
    """Refuse a product of symbols that do not commute, if a coefficient comes before a signal."""
    import sympy

    for product in set().union(*(sympy.S(e).atoms(sympy.Mul) for e in expressions)):
        factors = [{str(s) in signals for s in _inputs_of(f)} for f in product.args_cnc()[1]]
        if any(False in a and True in b for a, b in itertools.combinations(factors, 2)):
            raise InputError(UNORDERED)


def on_matrices(
    pair: Sequence[Sequence[Any]], ports: Sequence[Sequence[str]]
) -> tuple[list[list[Any]], list[list[str]]] | None:
    """If the two differ only as their symbols do not commute: both on matrices, and the entries.

    A program's values commute, so only then can it show the difference.
    """
    import sympy

    ours, theirs = pair
    gaps = [sympy.S(a - b).doit() for a, b in zip(ours, theirs, strict=False)]
    symbols = set().union(*map(_inputs_of, map(sympy.S, (*ours, *theirs))))
    scalars = {s: sympy.Symbol(str(s)) for s in symbols if not s.is_commutative}
    gaps = [gap.expand() for gap in gaps] if scalars else []
    if not any(gaps) or any(gap.xreplace(scalars).expand() for gap in gaps):
        return None
    # No identity of a degree below 2n holds for n x n matrices.
    terms = (term.xreplace(scalars) for gap in gaps for term in sympy.Add.make_args(gap))
    n = 1 + max(sympy.total_degree(term, *scalars.values()) for term in terms) // 2
    places = list(itertools.product(range(n), repeat=2))
    blocks = {str(s): [f"{s}[{i}, {j}]" for i, j in places] for s in scalars}

    def value(e: Any) -> Any:
        if e.is_commutative:
            return sympy.eye(n) * e
        if e.is_Symbol:
            return sympy.Matrix(n, n, list(map(sympy.Symbol, blocks[str(e)])))
        if e.is_Pow:
            return value(e.base) ** e.exp
        return functools.reduce(operator.add if e.is_Add else operator.mul, map(value, e.args))

    sources = [[x for e in source for x in value(sympy.S(e).doit())] for source in (ours, theirs)]
    return sources, [[x for name in role for x in blocks.get(name, [name])] for role in ports]


def default_sizes(expressions: Iterable[Any], named: Iterable[str] = ()) -> list[int]:
    """How many of the symbols x0.. and h0.. the expressions need, beside those that are `named`."""
    names = {str(s) for e in expressions for s in getattr(e, "free_symbols", ())} - set(named)
    ports = [port for name in names if (port := re.fullmatch("([xh])(0|[1-9][0-9]{0,8})", name))]
    return [max((int(p[2]) + 1 for p in ports if p[1] == letter), default=0) for letter in "xh"]


def from_expressions(expressions: Sequence[Any], ports: Sequence[Sequence[str]]) -> Program:
    """The operations that the expressions spell, each done once. They claim nothing."""
    builder = Builder(Signature((*map(len, ports), len(expressions))), share=True)
    wires = dict(zip((*ports[0], *ports[1]), builder.x + builder.h, strict=True))
    known: dict[Any, Any] = {}

    def has_signal(expression: Any) -> bool:
        return any(str(symbol) in ports[0] for symbol in _inputs_of(expression))

    def is_delay(expression: Any) -> bool:
        return str(expression) == "z" and "z" not in wires

    def value(expression: Any) -> Any:
        if not getattr(expression, "free_symbols", None):
            return constant(expression)
        if expression not in known:
            known[expression] = operation(expression)
        return known[expression]

    def operation(expression: Any) -> Any:
        if type(expression).__name__ == "UnevaluatedExpr":
            return value(expression.args[0])
        if expression.is_Add:
            return sum(map(value, expression.args))
        if expression.is_Mul:
            return product(expression)
        if expression.is_Pow and expression.exp.is_Integer and 0 < expression.exp <= MAX_DEGREE:
            return value(expression.base) ** int(expression.exp)
        if str(expression) in wires:
            return wires[str(expression)]
        allowed = ", ".join(list(wires)[:20]) or "none yet"
        raise InputError(
            f"{str(expression)[:60]} is neither an input nor a polynomial in them: the inputs are "
            f"{allowed} (name others in signals= and coefficients=), and z**-k delays a signal"
        )

    def product(expression: Any) -> Any:
        signals = [factor for factor in expression.args if has_signal(factor)]
        samples, fixed = 0, []
        for factor in (factor for factor in expression.args if factor not in signals):
            base, power = factor.as_base_exp()
            if signals and base.is_Symbol and is_delay(base) and power.is_Integer and power < 0:
                samples = checks.integer("a delay", -int(power), most=MAX_DELAY)
            elif signals and factor.is_Add and any(map(is_delay, factor.free_symbols)):
                rest = expression / factor  # a transfer function: each of its terms acts alone
                return sum(value(term * rest) for term in factor.args)
            else:
                fixed.append(factor)
        # Constants go to the coefficients, where they are precomputed.
        weight = math.prod(value(f) for f in fixed if f.free_symbols)
        weight *= math.prod(value(f) for f in fixed if not f.free_symbols)
        signal = delayed(math.prod(map(value, signals)), samples)
        return signal * weight if isinstance(signal, Wire) else weight * signal

    try:
        return builder.finish([value(expression) for expression in expressions])
    except RecursionError:
        raise LimitError(
            "the expressions are nested past Python's limit: write .alg text"
        ) from None


def from_function(
    function: Callable[..., Any], shapes: Sequence[tuple[int, ...]], run: Callable[..., Any]
) -> Program:
    """The operations of `function(x, h)`, or of `function(x)`; `run` applies it to wires."""
    sizes = [math.prod(shape) for shape in shapes]
    builder = Builder(Signature((*sizes, 0)), share=True)
    pairs = zip((builder.x, builder.h), shapes, strict=True)
    outputs = run(function, *(np.reshape(np.array(w, object), s) for w, s in pairs if w))
    builder.problem = Signature((*sizes, len(outputs)))
    return builder.finish(outputs)


def problem_of(traced: Program, like: Problem, ring: Ring) -> Problem:
    """The custom problem that a program's outputs define, with the block and names of `like`."""
    shape = traced.signature.shape
    for role, size in zip(ROLES, shape, strict=True):
        checks.integer(f"the number of {role}", size, least=role == "outputs", most=MAX_SIZE)
    stated = replace(like, sizes=shape, over=ring)
    if is_polynomial(traced):
        return custom(stated, expand(traced, ring))
    return replace(stated, claims=replay(traced, Signature(shape, ring), ring.element))


def as_algorithm(traced: Program, problem: Problem) -> Program:
    """A program's operations as an algorithm for the problem, under the rules of `.alg` text."""
    for role, found, size in zip(ROLES, traced.signature.shape, problem.shape, strict=True):
        if found != size:
            raise InputError(f"the algorithm has {found} {role}, and '{problem}' has {size}")
    try:
        return parse(write(replay(traced, problem, problem.over.element)), quiet=True)
    except ParseError as error:
        raise InputError(error.cause) from None
