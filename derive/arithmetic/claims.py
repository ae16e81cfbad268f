"""A claimed count formula, such as `4*n*log2(n) + O(n)`, set beside the counts."""

import ast
import itertools
import math
import operator
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from derive import checks
from derive.arithmetic.formula import fit_formula
from derive.errors import InputError
from derive.proof import Proof, checked

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.USub: operator.neg,
}
_FUNCTIONS = {"log2": lambda x: sympy.log(x, 2), "log": sympy.log, "sqrt": sympy.sqrt}
_FUNCTIONS |= {"floor": sympy.floor, "ceil": sympy.ceiling}


def claimed(claim: Any, sizes: Mapping[str, Any]) -> Any:
    """The value at these sizes of a formula given as text, in SymPy, or as a function."""

    def value(node: ast.AST) -> Any:
        match node:
            case ast.Constant(int() | float() as number):
                return sympy.Rational(str(number))
            case ast.Name(name) if name in sizes:
                return sympy.S(sizes[name])
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return -value(operand)
            case ast.BinOp(left, ast.Pow(), right):
                base, exponent = value(left), value(right)
                work = abs(exponent * sympy.log(abs(base) + 2))
                if work.free_symbols or work < 2**22:
                    return base**exponent
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.Call(ast.Name(name), arguments, []) if name in _FUNCTIONS:
                return _FUNCTIONS[name](*map(value, arguments))
        raise ValueError

    try:
        if isinstance(claim, str):
            found = value(ast.parse(claim.strip().replace("^", "**"), mode="eval").body)
        elif isinstance(claim, sympy.Expr):
            found = claim.subs({s: sizes[s.name] for s in claim.free_symbols if s.name in sizes})
        else:
            found = claim(*sizes.values()) if callable(claim) else claim
        float(
            sympy.S(found).subs({s: 2 for s in sizes.values() if isinstance(s, sympy.Symbol)})
            if isinstance(found, sympy.Expr)
            else found
        )
    except (SyntaxError, TypeError, ValueError, ZeroDivisionError, RecursionError):
        raise InputError(
            f"the claim {checks.brief(claim)} has no value at {dict(sizes)}: write it in "
            f"{', '.join(sizes)}, with + - * / ^ and {', '.join(_FUNCTIONS)}"
        ) from None
    return found


def judged(kind: str, claim: Any, counts: Mapping[Any, int], variables: str) -> Proof:
    """Whether a claim holds at every size or, if it ends in O(...), up to such a term."""
    shown = claim if isinstance(claim, str | int | sympy.Expr) else "the given function"
    statement, names = f"{kind} = {shown}", variables.split()
    claim, order = _split(claim)
    points = {size: dict(zip(names, np.ravel(size).tolist(), strict=True)) for size in counts}
    values = {size: claimed(claim, point) for size, point in points.items()}
    if order is not None:
        return _up_to(statement, claim, order, counts, values, variables)
    for size, count in counts.items():
        if not math.isclose(value := float(values[size]), count, rel_tol=1e-12, abs_tol=1e-9):
            where = ", ".join(f"{name} = {n}" for name, n in points[size].items())
            detail = f"at {where}, where the count is {count} and not {value:.12g}"
            return checked(statement, False, detail)
    return checked(statement, True, f"at all {len(counts)} sizes")


def _split(claim: Any) -> tuple[Any, Any]:
    """A claim's formula, and what its O(...) holds if it has one."""
    if isinstance(claim, sympy.Expr) and (order := claim.getO()) is not None:
        return claim.removeO(), order.expr
    found = re.fullmatch(r"(?:(.*)[-+])?\s*O\((.*)\)\s*", claim) if isinstance(claim, str) else None
    return (found[1] or "0", found[2]) if found else (claim, None)


def _up_to(
    statement: str,
    claim: Any,
    order: Any,
    counts: Mapping[Any, int],
    values: Mapping[Any, Any],
    variables: str,
) -> Proof:
    """Finitely many sizes bound nothing, so it is the fitted formula of the rest that is judged."""
    symbols = {name: sympy.Symbol(name) for name in variables.split()}
    gaps = {size: sympy.expand_log(count - sympy.S(values[size])) for size, count in counts.items()}
    formula = None
    if all(gap.is_Rational for gap in gaps.values()):  # the rest has fewer terms to fit
        formula = fit_formula({s: Fraction(g.p, g.q) for s, g in gaps.items()}, variables)
    if formula:
        rest = formula.expression
    elif formula := fit_formula(counts, variables):
        rest = formula.expression - claimed(claim, symbols)
    else:
        raise InputError(
            f"the claim {statement} cannot be judged, as no formula fits these counts: give more "
            "sizes, such as powers of two"
        )
    t, bound = sympy.Dummy(positive=True), claimed(order, symbols)
    holds = True
    for sign, *grown in itertools.product((1, -1), *[(t, 3)] * len(symbols)):
        steady = rest.replace(
            lambda e: e.is_Pow and e.base.is_negative,
            lambda e, sign=sign: sign * (-e.base) ** e.exp,
        )
        ratio = (steady / bound).subs(dict(zip(symbols.values(), grown, strict=True)))
        holds &= sympy.limit(sympy.expand(ratio), t, sympy.oo).is_finite is True
    shown = str(sympy.expand(rest)).replace("log(n)/log(2)", "log2(n)")
    return checked(
        statement, holds, f"by the formula fitted to all {len(counts)} sizes: the rest is {shown}"
    )
