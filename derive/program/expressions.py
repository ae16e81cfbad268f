"""Programs from plain functions and from SymPy expressions."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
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


def entries(items: Any) -> list[Any]:
    """One thing, or a list or matrix of them, row by row."""
    return list(np.array(items.tolist() if hasattr(items, "tolist") else items, object).flat)


def flattened(name: str, expressions: Any) -> list[Any]:
    """The outputs that a user gives, as a list of expressions and numbers."""
    items = entries(expressions)
    if not items or not all(isinstance(e, Number) or hasattr(e, "as_expr") for e in items):
        raise InputError(
            f"{name}={checks.brief(expressions)}: give a function or SymPy expressions; text is "
            "read by parse_program"
        )
    return [item if isinstance(item, Number) else item.as_expr() for item in items]


def default_sizes(expressions: Iterable[Any]) -> list[int]:
    """How many of the symbols x0.. and h0.. the expressions need."""
    names = {str(s) for e in expressions for s in getattr(e, "free_symbols", ())}
    ports = [port for name in names if (port := re.fullmatch("([xh])(0|[1-9][0-9]{0,8})", name))]
    return [max((int(p[2]) + 1 for p in ports if p[1] == letter), default=0) for letter in "xh"]


def from_expressions(expressions: Sequence[Any], ports: Sequence[Sequence[str]]) -> Program:
    """The operations that the expressions spell, each done once. They claim nothing."""
    builder = Builder(Signature((*map(len, ports), len(expressions))), share=True)
    wires = dict(zip((*ports[0], *ports[1]), builder.x + builder.h, strict=True))
    known: dict[Any, Any] = {}

    def has_signal(expression: Any) -> bool:
        return any(str(symbol) in ports[0] for symbol in expression.free_symbols)

    def is_delay(expression: Any) -> bool:
        return str(expression) == "z" and "z" not in wires

    def value(expression: Any) -> Any:
        if not getattr(expression, "free_symbols", None):
            return constant(expression)
        if expression not in known:
            known[expression] = operation(expression)
        return known[expression]

    def operation(expression: Any) -> Any:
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
