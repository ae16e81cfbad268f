"""Exact Padé approximants in lowest terms, their table, and the series that they start from."""

import functools
import operator
from typing import Any, NamedTuple

import flint
import numpy as np
import sympy

from derive import checks
from derive.arithmetic.fields import Field, mapped
from derive.arithmetic.kinds import to_exact
from derive.errors import InputError, SingularError
from derive.pade import euclid, exact
from derive.pade.polynomials import shift, trimmed, window
from derive.pade.watch import Watch

_FUNCTIONS = {"exp", "log", "sin", "cos", "tan", "asin", "atan", "sinh", "cosh", "tanh", "atanh"}
# Each division by z costs a term, as in sin(z) / z.
_SPARE_TERMS = 16


def variable_of(expression: Any, variable: Any) -> Any:
    """The symbol to expand in: the one given, or else the only one."""
    if variable is None and len(expression.free_symbols) <= 1:
        variable = next(iter(expression.free_symbols), sympy.Dummy("z"))
    if not isinstance(variable, sympy.Symbol):
        names = ", ".join(sorted(map(str, expression.free_symbols)))
        raise InputError(
            f"variable={checks.brief(variable)}: give the SymPy symbol to expand in, from {names}"
        )
    return variable


def of_expression(expression: Any, variable: Any, count: int, at: Any = 0) -> list[Any]:
    """The first `count` coefficients about `at`; fewer if an `O(z**k)` term ends them."""
    if (order := expression.getO()) is not None:
        if order.variables != (variable,) or order.point != (at,):
            raise InputError(f"c ends in {order}: give a series about {variable} = {at}")
        power = sympy.O(order.expr.subs(variable, variable + at), variable).getn()
        expression, count = expression.removeO(), min(count, int(power))
    moved = to_exact(expression).subs(variable, variable + at) if at != 0 else to_exact(expression)
    if (found := _by_flint(moved, variable, count) or _by_sympy(moved, variable, count)) is None:
        raise InputError(
            f"c={checks.brief(expression)} has no power series at {variable} = {at} that SymPy can "
            "find: give another point as at=, or the coefficients"
        )
    return found


def partial_fractions(p: np.ndarray, q: np.ndarray, roots: np.ndarray) -> list[Any]:
    """For each root of `q`, the weight of `(z - root)**-k` in `p / q`, if it is its k-th copy."""
    weights = []
    for index, root in enumerate(roots):
        others = [other for other in roots if other != root]
        terms = len(roots) - len(others) - sum(earlier == root for earlier in roots[:index])
        # The series of p / (q / (z - root)**m) about the root, by synthetic division.
        rest, series = list(p[::-1]), []
        for _ in range(terms):
            for k in range(1, len(rest)):
                rest[k] = rest[k] + rest[k - 1] * root
            series.append(rest.pop() / q[-1] if rest else 0 * root)
        for other in others:
            for k in range(terms):
                series[k] = (series[k] - (series[k - 1] if k else 0)) / (root - other)
        weights.append(series[-1])
    return weights


def _by_flint(expression: Any, variable: Any, count: int) -> list[Any] | None:
    """Rational series of elementary functions, at orders that `sympy.series` cannot reach."""
    saved, flint.ctx.cap = flint.ctx.cap, count + _SPARE_TERMS
    try:
        series = _series(expression, variable)
    except (ValueError, ZeroDivisionError, NotImplementedError):
        return None
    finally:
        flint.ctx.cap = saved
    if series.prec < count:
        return None
    return [sympy.QQ.to_sympy(series[power]) for power in range(count)]


def _series(expression: Any, variable: Any) -> Any:
    if expression == variable:
        return flint.fmpq_series([0, 1])
    if expression.is_Rational:
        return flint.fmpq_series([flint.fmpq(expression.p, expression.q)])
    if expression.is_Add:
        return sum(_series(term, variable) for term in expression.args)
    if expression.is_Mul or (expression.is_Pow and expression.exp.is_negative):
        top, bottom = sympy.fraction(expression)
        if bottom != 1:
            return _series(top, variable) / _series(bottom, variable)
    if expression.is_Mul:
        return functools.reduce(operator.mul, (_series(f, variable) for f in expression.args))
    if expression.is_Pow:
        base = _series(expression.base, variable)
        if expression.exp.is_Integer and 0 < expression.exp < 2**16:
            return base ** int(expression.exp)
        return (base.log() * _series(expression.exp, variable)).exp()
    name = type(expression).__name__
    if name not in _FUNCTIONS or type(expression) is not getattr(sympy, name):
        raise NotImplementedError
    return getattr(_series(expression.args[0], variable), name)()


def _by_sympy(expression: Any, variable: Any, count: int) -> list[Any] | None:
    try:
        right, left = (sympy.series(expression, variable, 0, count, side) for side in "+-")
        if (right.removeO() - left.removeO()).expand() != 0:
            raise ValueError
        found = sympy.Poly(right.removeO(), variable).all_coeffs()[::-1]
    except (sympy.PolynomialError, sympy.PoleError, NotImplementedError, ValueError):
        return None
    return (found + [sympy.S.Zero] * count)[:count]


class Approximant(NamedTuple):
    """`p / q` with `q[0] == 1`, and the first power of the series that it gets wrong, if any."""

    p: np.ndarray
    q: np.ndarray
    missed: int | None


def approximant(field: Field, c: np.ndarray, num: int, den: int) -> Approximant:
    """The entry `[num/den]` of the table. All of `c`, which may be longer, is compared with it."""
    if isinstance(field.one, flint.fmpq):
        return _rational(c.tolist(), num, den)
    diagonals = shift(c[: num + den + 1], den)[num + 1 :] * field.one
    try:
        tail = exact.solve(diagonals[: 2 * den - 1], -diagonals[None, den:])[0] if den else c[:0]
        q = shift(tail)
        q[0] = field.one
    except SingularError:
        # Inside a block. Euclid's fractions swell, so it is kept for this.
        q = euclid.denominator(c[: num + den + 1], num, Watch()) * field.one
    # Only a power of z can divide both a remainder and its cofactor.
    common = next(power for power, value in enumerate(q) if value)
    q = trimmed(q[common:] / q[common])
    return _completed(q, window(q, c, 0, len(c)), num - common)


def _completed(q: np.ndarray, product: np.ndarray, num: int) -> Approximant:
    """The approximant with this denominator, from the series times `q`."""
    start = max(num + 1, 0)
    p = trimmed(product[:start])
    missed = next((power for power in range(start, len(product)) if product[power]), None)
    return Approximant(p if len(p) else np.zeros(1, object), q, missed)


def _rational(c: list[Any], num: int, den: int) -> Approximant:
    """FLINT's dense solve, which avoids the swell of fractions that slows the recursions."""
    series = flint.fmpq_poly(c)
    whole = series.numer()
    diagonals = [0] * den + [whole[power] for power in range(num + den + 1)]
    q = flint.fmpq_poly([1])
    while den > 0 and num >= 0:
        centre = len(diagonals) - 1 - den
        matrix = exact.integer_toeplitz(diagonals[centre - den + 1 : centre + den])
        try:
            tail = matrix.solve(flint.fmpz_mat(den, 1, diagonals[centre + 1 :]))
        except ZeroDivisionError:
            # Inside a block: the defect is how far its edge lies up the diagonal.
            defect = den - matrix.rank()
            num, den, diagonals = num - defect, den - defect, diagonals[: -2 * defect]
        else:
            q = flint.fmpq_poly([1, *(-tail).entries()])
            break
    product = mapped((series * q).__getitem__, range(len(c)))
    return _completed(mapped(q.__getitem__, range(len(q))), product, num)


class Block(NamedTuple):
    """Equal entries: `[num/den]` is the corner nearest `[0/0]`, and `size` the side.

    `size` is None if the known coefficients do not bound the block. The zero approximants of a
    series that starts with zeros make a band of `size` rows, with `num = -1`.
    """

    num: int
    den: int
    size: int | None


def entries(
    field: Field, c: np.ndarray, num: int, den: int
) -> dict[tuple[int, int], tuple[Block, Approximant]]:
    """Each entry up to `[num/den]` that `c` determines, with its block."""
    table = {}
    for m in range(num + 1):
        for n in range(min(den + 1, len(c) - m)):
            entry = approximant(field, c, m, n)
            corner = (len(entry.p) - 1 if entry.p[-1] else -1), len(entry.q) - 1
            size = None if entry.missed is None else entry.missed - max(sum(corner), 0)
            table[m, n] = Block(*corner, size), entry
    return table
