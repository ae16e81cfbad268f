"""Interpolation points and moduli as users give them."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import count, islice
from typing import Any

import sympy
from flint import fmpz_mod_poly_ctx
from sympy.polys.factortools import dup_zz_hensel_lift

from derive import checks
from derive.arithmetic.algebraic import I, constant
from derive.arithmetic.kinds import to_exact
from derive.errors import InputError
from derive.program.parse import parse_constant
from derive.program.rings import Q, Ring

u = sympy.Symbol("u")

Point = Fraction | None  # None is infinity

_NUMBER = r"\d{1,50}(?:\.\d{1,50}|/0*[1-9]\d{0,49})?"
_TERM = re.compile(rf"([-+])({_NUMBER})?(?:(?(2)\*?)(u)(?:\^(\d{{1,3}}))?)?")


def default_points(size: int, modulus: int = 0) -> list[Point]:
    """0, infinity, ±1, ±2, ±1/2, ±3, ...: the first `size`, in order of height; modulo p, whole."""

    def by_height() -> Iterator[Point]:
        yield from (Fraction(0), None, Fraction(1), Fraction(-1))
        for top in count(2):
            if modulus:
                yield from (Fraction(top), Fraction(-top))
                continue
            for ratio in (Fraction(top, low) for low in range(1, top) if math.gcd(top, low) == 1):
                yield from (ratio, -ratio, 1 / ratio, -1 / ratio)

    return list(islice(by_height(), size))


def read_points(points: Iterable[Any] | str, size: int, *, algebraic: bool = False) -> list[Any]:
    """Exactly `size` distinct points. Infinity is implied if it is the only one left to name."""
    items: list[Any] = []
    for item in _items("points", points):
        both = isinstance(item, str) and item.strip().startswith("±")
        items += [item.replace("±", sign, 1) for sign in "+-"] if both else [item]
    found = [_read_point(item, algebraic) for item in items]
    for index, point in enumerate(found):
        if point in found[:index]:
            shown = "infinity" if point is None else point
            raise InputError(f"points: {shown} is repeated; give distinct points")
    if len(found) == size - 1 and None not in found:
        found.append(None)
    if len(found) != size:
        raise InputError(
            f"points: too {'few' if len(found) < size else 'many'} ({len(found)}); give {size}, "
            f"or {size - 1} finite ones to which infinity is added"
        )
    return found


def _read_point(point: Any, algebraic: bool) -> Any:
    """A constant or infinity. A float means the decimal that it prints as: 0.1 is 1/10."""
    if _is_infinity(point):
        return None
    text = _text(point)
    if re.fullmatch(rf"[-+]?{_NUMBER}", text) or (isinstance(point, float) and point == point):
        return Fraction(text)
    if algebraic:
        with suppress(InputError):
            if isinstance(point, complex) and math.isfinite(abs(point)):
                return Fraction(str(point.real)) + I * Fraction(str(point.imag))
            return parse_constant(point) if isinstance(point, str) else constant(point)
    more = "; or a constant such as i, sqrt(2) or exp(2*pi*i/3)" * algebraic
    raise InputError(
        f"points: {checks.brief(point)} is not a rational; write 2, -1/2, 0.5 or inf{more}"
    )


def factors_in(cycle: Any, ring: Ring) -> list[Any]:
    """The finest coprime factors that a ring has of a monic whole polynomial, as whole ones."""
    if ring.whole and not ring.modulus:  # no two of its factors over Q generate 1
        return [cycle]
    if not ring.modulus:
        return [factor for factor, _ in cycle.factor_list()[1]]
    prime, whole = 2 if ring.whole else ring.modulus, list(map(int, cycle.all_coeffs()))
    _, found = fmpz_mod_poly_ctx(prime)(whole[::-1]).factor()
    factors = [list(map(int, (factor**power).coeffs()[::-1])) for factor, power in found]
    if ring.whole:
        lists = [list(map(sympy.ZZ, f)) for f in (whole, *factors)]
        factors = dup_zz_hensel_lift(sympy.ZZ(2), lists[0], lists[1:], ring.bits, sympy.ZZ)
    return [sympy.Poly([ring.element(int(c)) for c in f], u, domain="QQ") for f in sorted(factors)]


def is_zero_in(polynomial: Any, ring: Ring) -> bool:
    """Whether a rational polynomial is zero in a ring."""
    return not any(ring.element(c) if ring.modulus else c for c in polynomial.all_coeffs())


def read_moduli(moduli: Iterable[Any] | str, ring: Ring = Q) -> tuple[list[Any], int]:
    """The monic, pairwise coprime moduli, and how often infinity is among them."""
    items = _items("moduli", moduli)
    finite = [_modulus(item) for item in items if not _is_infinity(item)]
    for index, modulus in enumerate(finite):
        for earlier in finite[:index]:
            if (common := modulus.gcd(earlier)).degree() > 0:
                raise InputError(
                    f"moduli: {earlier.as_expr()} and {modulus.as_expr()} share the factor "
                    f"{common.as_expr()}; give coprime moduli"
                )
            if ring.modulus and math.gcd(int(modulus.resultant(earlier).p), ring.modulus) > 1:
                raise InputError(
                    f"moduli: {earlier.as_expr()} and {modulus.as_expr()} are not coprime over "
                    f"{ring}; give moduli that are"
                )
    return finite, len(items) - len(finite)


def _items(name: str, given: Any) -> list[Any]:
    if isinstance(given, str):
        return [item for item in given.split(",") if item.strip()]
    if not isinstance(given, Iterable):
        raise InputError(f"{name}={checks.brief(given)}: give a list")
    return list(given)


def _text(item: Any) -> str:
    text = "".join(str(item).split()).replace("−", "-").replace("**", "^")
    return text.replace("²", "^2").replace("³", "^3")


def _is_infinity(item: Any) -> bool:
    return _text(item).lower().lstrip("+-") in ("inf", "infinity", "oo", "zoo", "∞")


def _modulus(item: Any) -> Any:
    """A SymPy polynomial in one symbol, ascending coefficients, or text such as `u^2+u+1`."""
    try:
        if isinstance(item, str):
            expression = _parse_polynomial(_text(item))
        elif isinstance(item, sympy.Basic):
            (symbol,) = item.free_symbols
            expression = item.as_expr().subs(symbol, u)
        else:
            expression = sum(to_exact(c) * u**k for k, c in enumerate(item))
        polynomial = sympy.Poly(expression, u, domain="QQ")
    except (TypeError, ValueError, sympy.polys.polyerrors.BasePolynomialError):
        polynomial = sympy.Poly(0, u)
    if polynomial.degree() < 1:
        raise InputError(
            f"moduli: {checks.brief(item)} is not a rational polynomial of degree 1 or more; "
            "write u-1, u^2+u+1 or inf"
        )
    return polynomial.monic()


def _parse_polynomial(text: str) -> Any:
    total = sympy.S.Zero
    for piece in re.findall(r"[-+]?[^-+]+|[-+]", text):
        term = _TERM.fullmatch(piece if piece[0] in "+-" else f"+{piece}")
        if term is None or not (term[2] or term[3]):
            raise ValueError(piece)
        power = int(term[4] or 1) if term[3] else 0
        total += to_exact(Fraction(term[1] + (term[2] or "1"))) * u**power
    return total
