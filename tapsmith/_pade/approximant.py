"""`pade`, and the rational function that it returns."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from derive import checks
from derive.arithmetic.fields import Field, mapped
from derive.arithmetic.kinds import Arithmetic, arithmetic_of, as_array, to_exact
from derive.arithmetic.symbolic import exact_field
from derive.errors import InputError, LimitError, warn
from derive.pade import approximant as taylor
from derive.pade.approximant import Approximant, approximant
from derive.results import Result
from numeric.pade import robust
from tapsmith._pade import plots

MAX_DEGREE = 1000
_ROUNDINGS = 45  # the default tolerance in units of eps: 1e-14 in double precision
_COARSEST = 1e-6  # with a handful of digits, that tolerance would swallow whole coefficients
_GAP = 1000  # between the singular values that a rational function keeps, and those it drops


@dataclass(frozen=True, repr=False, eq=False)
class PadeApproximant(Result):
    """The rational function `p / q`, in lowest terms. Call it on numbers, arrays or a SymPy symbol.

    Attributes
    ----------
    p, q : ndarray
        Numerator and denominator, ascending, with `q[0] == 1`.
    missed : int or None
        The first power up to `num + den` where its series departs from the given one.
    at : number
        The expansion point: `p` and `q` are polynomials in `z - at`.

    Examples
    --------
    >>> import sympy, tapsmith as ts
    >>> z = sympy.Symbol("z")
    >>> r = ts.pade(sympy.exp(z), num=1, den=1)
    >>> r(z), r(1), r(0.5), r.poles
    ((z/2 + 1)/(1 - z/2), 3, np.float64(1.666...), array([2], dtype=object))
    """

    p: np.ndarray
    q: np.ndarray
    missed: int | None
    _arithmetic: Arithmetic = field(repr=False)
    at: Any = field(default=0, repr=False)
    _function: Any = None  # a `sympy.Lambda`, if an expression was given

    @cached_property
    def poles(self) -> np.ndarray:
        """The poles, nearest to `at` first. Exact ones beyond square roots come to 30 digits."""
        return self._moved(self._roots_of_q)

    @cached_property
    def zeros(self) -> np.ndarray:
        """The zeros, as for `poles`."""
        return self._moved(self._roots(self.p))

    @cached_property
    def residues(self) -> np.ndarray:
        """For each of `poles`, the weight of `1 / (z - pole)`.

        As in `scipy.signal.residue`, a repeated pole has those of its rising powers in turn.
        """
        with self._arithmetic.scope(), np.errstate(all="ignore"):
            found = taylor.partial_fractions(self.p, self.q, self._roots_of_q)
        if self._arithmetic.kind == "exact":
            found = [sympy.radsimp(value).expand() for value in found]
        return np.array(found, self.poles.dtype)

    def __call__(self, z: Any) -> Any:
        """The approximant's value.

        Parameters
        ----------
        z : number, array_like or SymPy expression
            Where to evaluate it.

        Returns
        -------
        number, ndarray or SymPy expression
            Shaped as `z`.
        """
        arithmetic = self._arithmetic_at(z)
        points = arithmetic.array("z", z, ndim=None, finite=False, empty=True)
        if self.at != 0:
            rounded = arithmetic.kind == "float"
            at = complex(self.at) if rounded else arithmetic.array("at", self.at, ndim=0)[()]
            with arithmetic.scope():
                points = np.asarray(points - (at.real if rounded and not at.imag else at))
        if arithmetic.kind == "float":
            return self._rounded(points)
        # Beside a symbol, rounded coefficients stay as they are.
        p, q = (
            v if arithmetic.kind == "exact" else arithmetic.array("p", v) for v in (self.p, self.q)
        )
        with arithmetic.scope():
            return mapped(lambda x: _quotient(p.tolist(), q.tolist(), x), points)[()]

    def plot(self, ax: Any = None) -> Any:
        """Draw the poles and zeros in the complex plane.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.pade([1, 1, 1 / 2, 1 / 6, 1 / 24], num=2, den=2).plot().get_title()
        'Padé approximant of type [2/2]'
        """
        return plots.poles_and_zeros(self, ax)

    def _arithmetic_at(self, z: Any) -> Arithmetic:
        """Exact where there are symbols; otherwise the rounded side decides, ours first."""
        given, own = arithmetic_of(z), self._arithmetic
        points = as_array("z", z) if given.kind == "exact" else ()
        if any(getattr(v, "free_symbols", None) for v in (*np.ravel(points), *self.p, *self.q)):
            return arithmetic_of(exact=True)
        if given.kind == "exact" and own.kind == "float":
            return arithmetic_of(
                self.q, 0.0 if np.isreal(np.asarray(points, complex)).all() else 0j
            )
        return (
            own if own.kind == "mpmath" or (own.kind == "exact" and isinstance(z, int)) else given
        )

    def _rounded(self, z: np.ndarray) -> Any:
        p, q = self.p, self.q
        if p.dtype == object:
            both = np.concatenate((p, q)).astype(complex)
            p, q = np.split(both if both.imag.any() else both.real, [len(p)])
        with np.errstate(all="ignore"):
            near = np.polyval(p[::-1], z) / np.polyval(q[::-1], z)
            # Outside the unit disc, powers of 1/z cannot overflow.
            far = np.polyval(p, 1 / z) / np.polyval(q, 1 / z) * z ** (len(p) - len(q))
        return np.where(abs(z) > 1, far, near)[()]

    def _roots(self, polynomial: np.ndarray) -> np.ndarray:
        kinds = {"float": robust.rough_roots, "exact": robust.exact_roots}
        with self._arithmetic.scope():
            return kinds.get(self._arithmetic.kind, robust.precise_roots)(polynomial)

    @cached_property
    def _roots_of_q(self) -> np.ndarray:
        return self._roots(self.q)

    def _moved(self, roots: np.ndarray) -> np.ndarray:
        with self._arithmetic.scope():
            return roots if self.at == 0 else roots + self.at


def pade(
    c: Any,
    *,
    num: int,
    den: int,
    at: Any = 0,
    variable: Any = None,
    tol: float | None = None,
    exact: bool = False,
    digits: int | None = None,
) -> PadeApproximant:
    """The Padé approximant with a numerator of degree `num` and a denominator of degree `den`.

    Inside a block of the Padé table the degrees come out lower.

    Parameters
    ----------
    c : array_like, NumPy polynomial or SymPy expression
        The power series; coefficients ascend.
    num : int
        The numerator's degree.
    den : int
        The denominator's degree.
    at : number
        The expansion point. Coefficients are those of the powers of `z - at`.
    variable : SymPy symbol, optional
        The series' variable, if the expression has several symbols.
    tol : float, optional
        For rounded coefficients, relative singular values below this lower the degrees, which
        removes spurious pole-zero pairs. It is 1e-14 in double precision; set it above the noise of
        measured data.
    exact : bool
        Work in exact arithmetic, whatever the type of the input.
    digits : int, optional
        Work in mpmath, with this many digits. Rational input is worked exactly, and then rounded.

    Returns
    -------
    PadeApproximant

    Raises
    ------
    InputError
        If `c` has fewer than `num + den + 1` terms, or a degree is past 1000.

    Warns
    -----
    TapsmithWarning
        If the approximant misses a term of the series, a pole and a zero nearly cancel, or it was
        rounding that lowered the degrees.

    References
    ----------
    P. Gonnet, S. Güttel and L. N. Trefethen, "Robust Padé approximation via SVD", SIAM Review
    55(1), 2013.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.pade([1, 1, 1, 1, 1], num=2, den=2)
    PadeApproximant(p=[1], q=[1, -1], missed=None)
    >>> ts.pade([1, 2, 3, 5], num=1, den=2, exact=True)
    PadeApproximant(p=[1, 1], q=[1, -1, -1], missed=None)
    """
    num = checks.integer("num", num, least=0, most=MAX_DEGREE)
    den = checks.integer("den", den, least=0, most=MAX_DEGREE)
    function = None
    if isinstance(c, sympy.Poly | sympy.Expr) and not c.is_Matrix:
        c, at = c.as_expr(), arithmetic_of(exact=True).array("at", at, ndim=0)[()]
        variable = taylor.variable_of(c, variable)
        function = None if c.getO() else sympy.Lambda(variable, to_exact(c))
        c = taylor.of_expression(c, variable, num + den + 1, at)
    else:
        c = _coefficients(c, num + den + 1, variable)
    values, arithmetic = series_of(c, num + den + 1, None, exact=exact, digits=digits)
    if not isinstance(at, int | sympy.Basic) or at != 0:
        point = (
            arithmetic_of(at if isinstance(at, complex) else 0.0)
            if arithmetic.kind == "float"
            else arithmetic
        )
        at = point.array("at", at, ndim=0)[()]
    if len(values) <= num + den:
        raise InputError(
            f"c has {len(values)} terms, too few for num={num}, den={den}: give {num + den + 1}, "
            "or lower the degrees"
        )
    if tol is not None and (arithmetic.kind == "exact" or not 0 <= checks.real("tol", tol) < 1):
        raise InputError(f"tol={checks.brief(tol)}: give 0 <= tol < 1, and only for rounded input")
    if arithmetic.kind == "exact":
        found = _exact(values, num, den)
    elif digits is not None and tol is None and (rationals := _rationals(c)) is not None:
        p, q, missed = _exact(rationals[: len(values)], num, den)
        found = Approximant(arithmetic.rounded(p), arithmetic.rounded(q), missed)
    else:
        found = _rounded(values, num, den, tol, arithmetic)
    if found.missed is not None:
        warn(
            f"the [{num}/{den}] approximant reduces to [{len(found.p) - 1}/{len(found.q) - 1}] "
            f"and misses the z^{found.missed} term of c"
        )
    return PadeApproximant(*found, arithmetic, at, function)


def series_of(
    c: Any, count: int, variable: Any, *, exact: bool = False, digits: int | None = None
) -> tuple[np.ndarray, Arithmetic]:
    """At most `count` coefficients, from a sequence or an expression, and their arithmetic."""
    if isinstance(c, sympy.Poly | sympy.Expr) and not c.is_Matrix:
        c = taylor.of_expression(c.as_expr(), taylor.variable_of(c.as_expr(), variable), count)
    else:
        c = _coefficients(c, count, variable)
    if digits is None and isinstance(c, list) and _are_fractions(c, exact):
        return mapped(lambda value: value, c[:count]), arithmetic_of(exact=True)
    arithmetic = arithmetic_of(c, exact=exact, digits=digits)
    return arithmetic.guarded.array("c", c)[:count], arithmetic


def _coefficients(c: Any, count: int, variable: Any) -> Any:
    if variable is not None:
        raise InputError(f"variable={checks.brief(variable)} goes with an expression: leave it out")
    if not isinstance(c, np.poly1d | np.polynomial.Polynomial):
        return c
    # As an array, a poly1d would descend.
    ascending = c.coeffs[::-1] if isinstance(c, np.poly1d) else c.convert().coef
    return np.concatenate((ascending, np.zeros(count, ascending.dtype)))


def _rationals(c: Any) -> np.ndarray | None:
    """The coefficients as fractions, if they were given as whole numbers or fractions."""
    values = as_array("c", c, objects=True)
    if not all(isinstance(value, int | np.integer | Fraction | sympy.Rational) for value in values):
        return None
    return mapped(lambda value: Fraction(int(value.numerator), int(value.denominator)), values)


def _are_fractions(c: list[Any], exact: bool) -> bool:
    """Whether `c` needs no checks, which would take as long as the exact solve."""
    kinds = set(map(type, c))
    fractions = all(kind in (int, Fraction) or issubclass(kind, sympy.Rational) for kind in kinds)
    return fractions and (exact or kinds != {int}) and bool(c)


def _exact(c: np.ndarray, num: int, den: int) -> Approximant:
    if isinstance(c[0], int | Fraction):  # as `_are_fractions` let them through
        domain = Field(sympy.QQ)
        elements = mapped(lambda value: sympy.QQ.dtype(value.numerator, value.denominator), c)
    else:
        domain, [elements] = exact_field(c)
    p, q, missed = approximant(domain, elements, num, den)
    return Approximant(domain.values(p), domain.values(q), missed)


def _rounded(c: np.ndarray, num: int, den: int, tol: Any, arithmetic: Arithmetic) -> Approximant:
    wide = c.astype(np.result_type(c, float))
    roundings = _ROUNDINGS if wide.dtype == c.dtype else 2  # only the input was single
    floor = min(roundings * arithmetic.eps, _COARSEST) if tol is None else float(tol)
    with arithmetic.guarded.scope():
        (p, q, missed), paired = robust.approximant(wide, num, den, floor, noisy=bool(tol))
        degrees = len(p) - 1, len(q) - 1
        lowered = tol is None and missed is None and degrees[0] < num and degrees[1] < den
        if lowered:
            # The degrees of a rational function would not hang on the tolerance.
            coarser = robust.approximant(wide, num, den, _GAP * floor, noisy=False)[0]
            lowered = len(coarser.q) < len(q)
    if paired and tol is None:
        warn("a pole and a zero nearly cancel: if c is noisy, set tol above its relative noise")
    elif lowered:
        warn(
            f"rounding lowers the degrees from [{num}/{den}] to [{degrees[0]}/{degrees[1]}]: for "
            "all of them, give c as exact numbers or as an expression"
        )
    p, q = arithmetic.rounded(p), arithmetic.rounded(q)
    if not (abs(np.concatenate((p, q))) < np.inf).all():
        raise LimitError(f"the approximant overflows {c.dtype}: rescale z, or use digits=16")
    return Approximant(p, q, missed)


def _quotient(p: list[Any], q: list[Any], z: Any) -> Any:
    top, bottom = (sum(weight * z**k for k, weight in enumerate(part)) for part in (p, q))
    if isinstance(z, sympy.Basic):
        value: Any = top / bottom
        return value.expand(complex=True) if value.is_number and value.has(sympy.I) else value
    return top / bottom if bottom else top * float("inf")
