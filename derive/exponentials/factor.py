"""The exact poles and amplitudes of a sequence.

Σ s[n] z^(-n-1) = N(z) / P(z) = Σ α_(k,m) / (z - z_k)^(m+1), so the amplitudes are the partial
fractions. They are found once for each irreducible factor of P, as polynomials in its root.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from derive.arithmetic.fields import Field, to_field
from derive.errors import InputError, LimitError
from derive.pade.recurrence import shortest_recurrence

MAX_ORDER = 64
# Isolating the roots of one irreducible factor is what takes the time.
MAX_DEGREE = 16

_Z = sympy.Symbol("z")


class Root(sympy.CRootOf):
    """An indexed root that evaluates by the secant method.

    SymPy evaluates every term to print a sum, and its own bisection takes seconds for each.
    """

    def _eval_evalf(self, prec: int) -> Any:
        return self.eval_approx(math.ceil(prec * math.log10(2)) + 2)


class PoleTerms(NamedTuple):
    """A pole, and its amplitude for each multiplicity."""

    pole: Any
    amplitudes: list[Any]


class Recurrent:
    """An exact sequence with its shortest recurrence."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values
        self.field, [elements] = to_field(values)
        self.elements = list(elements)
        self.connection = recurrence(self.field, self.elements)
        self.order = len(self.connection) - 1

    def __reduce__(self) -> tuple[Any, ...]:
        # SymPy's domains and their elements do not pickle.
        return Recurrent, (self._values,)

    def synthesize(self, count: int) -> np.ndarray:
        """The first `count` terms."""
        return self.field.values(extend(self.field, self.connection, self.elements, count))


def recurrence(field: Field, sequence: Sequence[Any]) -> list[Any]:
    """The shortest recurrence, if its order is within the limit."""
    # The first 2 L terms fix a recurrence of order L, so the others need only be compared.
    connection = shortest_recurrence(sequence[: 2 * MAX_ORDER], field.one)
    misses = (
        sum((c * sequence[n - k] for k, c in enumerate(connection)), field.zero)
        for n in range(2 * MAX_ORDER, len(sequence))
    )
    if len(connection) > MAX_ORDER + 1 or any(misses):
        raise LimitError(
            f"the sequence obeys no recurrence of order {MAX_ORDER} or less, the limit: if it is "
            "rounded or noisy, use fit_exponentials on floats"
        )
    return connection


def extend(field: Field, connection: Sequence[Any], head: Sequence[Any], count: int) -> list[Any]:
    """The first `count` terms of the sequence that starts with `head`."""
    terms = list(head[:count])
    while len(terms) < count:
        terms.append(-sum((c * terms[-k] for k, c in enumerate(connection) if k), field.zero))
    return terms


def terms(field: Field, connection: Sequence[Any], sequence: Sequence[Any]) -> list[PoleTerms]:
    """Every root of the recurrence's polynomial, with its amplitudes."""
    order, z = len(connection) - 1, sympy.Dummy("z") if field.domain.is_Composite else _Z
    if not order:
        return []
    head = [
        sum((connection[j] * sequence[n - j] for j in range(n + 1)), field.zero)
        for n in range(order)
    ]
    whole, numerator = (
        sympy.Poly.from_list(c, z, domain=field.domain) for c in (list(connection), head)
    )
    found = []
    for factor, multiplicity in whole.factor_list()[1]:
        roots = _roots(factor)
        fractions = _partial_fractions(numerator, whole, factor, multiplicity)
        found += [
            PoleTerms(root, [_at(fraction, root) for fraction in fractions]) for root in roots
        ]
    return found


def closed_form(found: Sequence[PoleTerms], n: Any) -> Any:
    """The sequence as polynomials in `n` times powers; a pole at zero gives Kronecker deltas."""
    parts = []
    for pole, amplitudes in found:
        if pole == 0:
            parts += [a * sympy.KroneckerDelta(n, m) for m, a in enumerate(amplitudes)]
        else:
            inverse = 1 / pole if pole.has(sympy.CRootOf) else sympy.radsimp(1 / pole)
            polynomial = sum(
                a * sympy.ff(n, m) / sympy.factorial(m) * inverse**m
                for m, a in enumerate(amplitudes)
            )
            parts.append(
                (sympy.expand(polynomial, func=True) if amplitudes[1:] else polynomial) * pole**n
            )
    return sympy.Add(*parts)


def _partial_fractions(numerator: Any, whole: Any, factor: Any, multiplicity: int) -> list[Any]:
    """The amplitudes modulo `factor`: the Taylor series of N (z - root)^M / P, reversed."""
    above = _taylor(numerator, factor, multiplicity)
    below = _taylor(whole, factor, 2 * multiplicity)[multiplicity:]
    inverse = below[0].invert(factor)
    series: list[Any] = []
    for j in range(multiplicity):
        rest = above[j] - sum(below[j - i] * known for i, known in enumerate(series))
        series.append((rest * inverse).rem(factor))
    return series[::-1]


def _taylor(polynomial: Any, factor: Any, count: int) -> list[Any]:
    series = []
    for j in range(1, count + 1):
        series.append(polynomial.rem(factor))
        polynomial = polynomial.diff().quo_ground(j)
    return series


def _at(polynomial: Any, root: Any) -> Any:
    value = sympy.Add(*(c * root**k for (k,), c in polynomial.terms()))
    return value if root.has(sympy.CRootOf) else value.expand()


def _roots(factor: Any) -> list[Any]:
    """Radicals for a quadratic, exponentials for roots of unity, otherwise indexed roots."""
    degree, domain = factor.degree(), factor.domain
    if degree == 1:
        return [-factor.monic().nth(0)]
    if degree == 2:
        return [root.expand() for root in sympy.roots(factor, multiple=True)][::-1]
    if domain.is_QQ and (period := _period(factor)):
        turns = (sympy.Rational(k, period) for k in range(period) if math.gcd(k, period) == 1)
        return [sympy.exp(2 * sympy.pi * sympy.I * turn) for turn in turns]
    if domain.is_Composite or domain.is_EX:
        raise InputError(
            f"the recurrence has an irreducible factor of degree {degree} that is not algebraic: "
            "give algebraic numbers in place of the symbols"
        )
    if not domain.is_QQ:
        degree *= 2 if domain.is_QQ_I else domain.ext.minpoly.degree()
    if degree > MAX_DEGREE:
        raise LimitError(
            f"the recurrence has poles of algebraic degree {degree}, past the limit of "
            f"{MAX_DEGREE}: if the sequence is rounded or noisy, use fit_exponentials on floats"
        )
    if domain.is_QQ:
        return [Root(factor, index) for index in range(degree)]
    return _lifted_roots(factor)


def _period(factor: Any) -> int | None:
    """The order of the factor's roots, if they are roots of unity."""
    monic = factor.monic().retract()
    if not monic.is_cyclotomic:
        return None
    return next(
        n for n in itertools.count(1) if sympy.cyclotomic_poly(n, monic.gen, polys=True) == monic
    )


def _lifted_roots(factor: Any) -> list[Any]:
    """The roots of a polynomial with algebraic coefficients, among those of its norm."""
    domain = factor.domain.as_AlgebraicField() if factor.domain.is_QQ_I else factor.domain
    norm = sympy.Poly(factor.as_expr(), factor.gen, domain=domain).lift().sqf_part()
    roots = [Root(norm, index) for index in range(norm.degree())]
    roots.sort(key=lambda root: abs(factor.as_expr().subs(factor.gen, root.evalf(50)).evalf(50)))
    return roots[: factor.degree()]
