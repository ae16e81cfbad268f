"""The one exact arithmetic of proofs: rational functions with roots of unity and square roots.

A `Quotient` is a ratio of polynomials in the symbols and in one root of unity for each prime power.
That basis keeps the values inside an FFT sparse, where powers of a single root would be dense.

A `Surd` is a sum of quotients times products of square roots, adjoined as they are met. Roots of
symbols are taken as unrelated, so a zero here is a true zero, whatever their signs; but
`sqrt(a) * sqrt(b) - sqrt(a * b)` is not seen to be one.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import flint

from derive.arithmetic import algebraic
from derive.errors import LimitError

MAX_PRIME_POWER = 2**14  # of the order of the roots of unity
MAX_DEGREE = 2**16  # of a polynomial whose gcd is taken
_MAX_INVERTED = 1024  # the order of a constant that is inverted, and not kept as a denominator
_MAX_SOLVED = 64  # the degree of a polynomial whose zeros are found
_GCD = 4  # what lowest terms cost, in products


class Swollen(LimitError):
    """The work has passed its limit."""


class FunctionField:
    """The field of `count` symbols and the `order`-th roots of unity, perhaps modulo a prime.

    Symbols are real or, with `paired`, complex numbers and their conjugates in turn. `budget` is in
    products of two terms.
    """

    def __init__(
        self,
        count: int,
        order: int = 1,
        *,
        modulus: int | None = None,
        paired: bool = False,
        budget: float = math.inf,
    ) -> None:
        self.order, self.modulus, self.paired, self.budget = order, modulus, paired, budget
        self.powers = (
            [int(p**k) for p, k in flint.fmpz(order).factor()] if order < 2**64 else [order]
        )
        if max(self.powers, default=1) > MAX_PRIME_POWER:
            raise Swollen(f"the roots of unity are past the limit of order {MAX_PRIME_POWER}")
        names = ("x", max(len(self.powers) + count, 1))
        self.context = (
            flint.fmpq_mpoly_ctx.get(names, "lex")
            if modulus is None
            else flint.fmpz_mod_mpoly_ctx.get(names, modulus, "lex")
        )
        generators, self.unit = self.context.gens(), self.context.constant(1)
        self.turns, free = generators[: len(self.powers)], generators[len(self.powers) :]
        self.relations = [
            sum(int(c) * w**k for k, c in enumerate(flint.fmpz_poly.cyclotomic(q).coeffs()) if c)
            for w, q in zip(self.turns, self.powers, strict=True)
        ]
        # The relation of a large prime makes one term many, so it waits until a zero is asked for.
        self._late = [k for k, q in enumerate(self.powers) if q % 2 and q % 3 and q % 5]
        self._early = list(self.relations)
        for k in self._late:
            self._early[k] = self.turns[k] ** self.powers[k] - 1
        self._mirrors = [w ** (q - 1) for w, q in zip(self.turns, self.powers, strict=True)]
        self._mirrors += [free[k ^ 1] for k in range(count)] if paired else free
        self.symbols = [self.element(symbol) for symbol in free[:count]]
        self.radicands: list[Surd] = []
        self._partners: dict[int, int] = {}  # the conjugate of each root that has one yet
        self._principal: list[int] = []

    def spend(self, work: int) -> None:
        self.budget -= work
        if self.budget < 0:
            raise Swollen("the expressions swell past the limit")

    def reduced(self, polynomial: Any) -> Any:
        for relation in self._early:
            polynomial %= relation
        return polynomial

    def canonical(self, value: "Surd") -> "Surd":
        """An element in the form that shows whether it is zero."""
        for relation in (self.relations[k] for k in self._late):
            terms = value.terms.items()
            value = Surd(self, {m: Quotient(self, q.top % relation, q.bottom) for m, q in terms})
        return value

    def element(self, polynomial: Any) -> "Surd":
        return Surd(self, {0: Quotient(self, polynomial, self.unit)})

    def constant(self, value: Any) -> "Surd":
        """A whole number, a fraction or an `Algebraic`."""
        if isinstance(value, algebraic.Algebraic):
            total = self.constant(0)
            for roots, poly in value.parts.items():
                terms = (
                    self.constant(c) * self.turn(Fraction(k, value.order))
                    for k, c in enumerate(poly.coeffs())
                    if c
                )
                factors = (self.sqrt(self.constant(root.radicand)) for root in roots)
                total += math.prod(factors, start=sum(terms, self.constant(0)))
            return total
        top, bottom = int(value.numerator), int(value.denominator)
        if self.modulus is None:
            return self.element(self.context.constant(flint.fmpq(top, bottom)))
        if bottom % self.modulus == 0:
            raise ZeroDivisionError("division by zero")
        return self.element(self.context.constant(top * pow(bottom, -1, self.modulus)))

    def turn(self, turns: Fraction) -> "Surd":
        """exp(2πi `turns`)."""
        return self.element(self._power(int(turns * self.order)))

    def _power(self, exponent: int) -> Any:
        factors = (
            w ** (exponent * pow(self.order // q, -1, q) % q)
            for w, q in zip(self.turns, self.powers, strict=True)
        )
        return self.reduced(math.prod(factors, start=self.unit))

    @property
    def i(self) -> "Surd":
        return self.turn(Fraction(1, 4))

    def mirrored(self, polynomial: Any) -> Any:
        """The conjugate of a polynomial."""
        if polynomial.is_constant() or not (self.paired or self.powers):
            return polynomial
        self.spend(_GCD * len(polynomial))
        return self.reduced(polynomial.compose(*self._mirrors))

    def is_number(self, polynomial: Any) -> bool:
        return max(polynomial.degrees()[len(self.powers) :], default=0) <= 0

    def inverse(self, polynomial: Any) -> Any:
        """The inverse of a polynomial in the roots of unity alone; None if that is not worth it."""
        if polynomial.is_constant():
            return self.unit / polynomial
        if len(polynomial) == 1 and polynomial.leading_coefficient() in (1, -1):
            return self.mirrored(polynomial)
        used = [q for q, degree in zip(self.powers, polynomial.degrees(), strict=False) if degree]
        if self.modulus or (order := math.prod(used)) > _MAX_INVERTED:
            return None
        single = flint.fmpq_poly()
        for exponents, c in polynomial.terms():
            pairs = zip(exponents, self.powers, strict=False)
            single += algebraic.root_power(sum(int(e) * order // q for e, q in pairs), order) * c
        terms = enumerate(single.xgcd(algebraic.cyclotomic(order))[1].coeffs())
        return sum(self._power(k * self.order // order) * c for k, c in terms if c)

    def sqrt(self, radicand: "Surd", *, real: bool = True) -> "Surd":
        """The principal square root. With `real`, the radicand is taken not to be negative."""
        if not (radicand := self.canonical(radicand)) or self.modulus:
            return radicand and self._adjoined(radicand, real)
        # A positive rational factor goes outside, so that sqrt(x / n) is sqrt(x) / sqrt(n).
        lead = radicand.terms[min(radicand.terms)].top.leading_coefficient()
        whole, value = abs(lead.p * lead.q), radicand.rational
        if value is not None and value < 0:
            if real:
                raise ArithmeticError("the square root of a negative number")
            return self.i * self.sqrt(-radicand)
        if not (whole.is_square() or whole.bit_length() <= 64):
            return self._adjoined(radicand, real)
        primes = [] if whole.is_square() else [int(p) for p, k in whole.factor() if k % 2]
        root = self.constant(Fraction(math.isqrt(int(whole) // math.prod(primes)), int(lead.q)))
        root = math.prod(map(self._of_prime, primes), start=root)
        return root if value else root * self._adjoined(radicand / self.constant(abs(lead)), real)

    def _of_prime(self, prime: int) -> "Surd":
        if self.order % (4 * prime):
            return self._adjoined(self.constant(prime), True)
        return sum(map(self.turn, algebraic.gauss_turns(prime)), self.constant(0))

    def _adjoined(self, radicand: "Surd", real: bool) -> "Surd":
        self.spend(10 * len(self._principal))
        index = next(
            (k for k in self._principal if not self.canonical(self.radicands[k] - radicand)), None
        )
        if index is None:
            self._principal.append(index := len(self.radicands))
            self.radicands.append(radicand)
        if real:
            self._partners[index] = index
        return self.root(index)

    def root(self, index: int) -> "Surd":
        return Surd(self, {1 << index: Quotient(self, self.unit, self.unit)})

    def partner(self, index: int) -> "Surd":
        """A root's conjugate, which on the cut is not the principal root of the conjugate."""
        if index not in self._partners:
            self.radicands.append(self.radicands[index].conjugate())
            self._partners |= {index: len(self.radicands) - 1, len(self.radicands) - 1: index}
        return self.root(self._partners[index])

    def evaluated(
        self, value: "Surd", polynomial: Callable[[Any], Any], sqrt: Callable[[Any], Any]
    ) -> Any:
        """An element in another arithmetic."""

        def root(index: int) -> Any:
            if index not in self._principal:
                return root(self._partners[index]).conjugate()
            return sqrt(self.evaluated(self.radicands[index], polynomial, sqrt))

        return sum(
            math.prod(map(root, _bits(mask)), start=operator.truediv(*map(polynomial, q.cleared)))
            for mask, q in value.terms.items()
        )

    def expression(self, value: "Surd", names: Sequence[Any]) -> Any:
        """An element in SymPy, with these names for the symbols."""
        import sympy

        turns = [sympy.exp(2 * sympy.pi * sympy.I / q) for q in self.powers]

        def polynomial(p: Any) -> Any:
            bases, terms = [*turns, *names], []
            for powers, c in p.terms():
                factors = (b ** int(e) for b, e in zip(bases, powers, strict=False) if e)
                terms.append(sympy.Mul(sympy.Rational(str(c)), *factors))
            return sympy.Add(*terms)

        return sympy.S.One * self.evaluated(self.canonical(value), polynomial, sympy.sqrt)

    def factors(self, divisors: Sequence["Surd"]) -> list["Surd"]:
        """The irreducible polynomials that must not be zero if these are to be divided by."""
        tops: list[Any] = []
        found: list[Any] = []
        for divisor in divisors:
            if (top := divisor.rationalised()[1].top) not in tops:
                tops.append(top)
                new = (p for p, _ in top.factor()[1] if not (self.is_number(p) or p in found))
                # FLINT's own order changes with its release.
                found += sorted(new, key=_simplest_first)
        return list(map(self.element, found))

    def real_zeros(self, value: "Surd") -> list[float]:
        """Where a rational function of the one symbol may change its sign."""
        ratio, zeros = value.rationalised()[1], []
        for polynomial in ratio.top, ratio.bottom:
            terms = polynomial.to_dict()
            if (degree := polynomial.total_degree()) <= _MAX_SOLVED:
                single = flint.fmpq_poly([terms.get((k,), 0) for k in range(degree + 1)])
                zeros += [float(z.real) for z, _ in single.complex_roots() if z.imag == 0]
        return zeros

    def is_zero(self, value: "Surd") -> bool | None:
        """Whether an element is zero; None if that hangs on relations between its roots."""
        if not any((value := self.canonical(value)).terms):
            return not value
        if self.modulus:
            return None
        # Roots of constants may be related, as sqrt(2 + sqrt(2)) is to cos(pi / 8).
        bottom = math.prod((q.bottom for q in value.terms.values()), start=self.unit)
        sums: dict[Any, Any] = defaultdict(Fraction)
        try:
            for mask, q in value.terms.items():
                roots = math.prod(map(self.root, _bits(mask)), start=self.constant(1))
                root = self.evaluated(roots, self._algebraic, algebraic.sqrt)
                self.spend(1000 * len(q.top))
                for powers, c in (q.top * (bottom / q.bottom)).terms():
                    sums[powers[len(self.powers) :]] += root * self._term(powers, c)
        except LimitError:
            return None
        return not any(sums.values())

    def _algebraic(self, polynomial: Any) -> Any:
        if not self.is_number(polynomial):
            raise LimitError("a root of symbols")
        return sum(self._term(*term) for term in polynomial.terms())

    def _term(self, powers: Any, c: Any) -> Any:
        turns = sum(
            (Fraction(int(e), q) for e, q in zip(powers, self.powers, strict=False)), Fraction(0)
        )
        return algebraic.root_of_unity(turns % 1) * Fraction(int(c.p), int(c.q))


class Quotient:
    """A ratio of polynomials. It is in lowest terms, with the roots of unity taken as symbols."""

    __slots__ = ("bottom", "field", "top")

    def __init__(self, field: FunctionField, top: Any, bottom: Any) -> None:
        if bottom is not field.unit:
            if max(top.total_degree(), bottom.total_degree()) > MAX_DEGREE:
                raise Swollen(f"a quotient is past the limit of degree {MAX_DEGREE}")
            common = top.gcd(bottom)
            common *= bottom.leading_coefficient() / common.leading_coefficient()
            top, bottom = top / common, bottom / common
            bottom = field.unit if bottom.is_one() else bottom
        self.field, self.top, self.bottom = field, top, bottom

    def _spend(self, other: "Quotient", work: int) -> None:
        is_whole = self.bottom is other.bottom is self.field.unit
        self.field.spend(20 + (work if is_whole else _GCD * work))
        if len(self.top) == 1 and not self.field.modulus:  # at a point, it is numbers that swell
            words = self.top.leading_coefficient().height_bits() // 64
            self.field.spend(words * words // 16)

    def __add__(self, other: "Quotient") -> "Quotient":
        a, b, c, d, field = self.top, self.bottom, other.top, other.bottom, self.field
        if b is d:
            self._spend(other, (len(a) + len(c)) * len(b) // 4)
            return Quotient(field, a + c, b)
        self._spend(other, (len(a) + len(b)) * len(d) + len(b) * len(c))
        common = b.gcd(d)
        mine, theirs = b / common, d / common
        return Quotient(field, field.reduced(a * theirs + c * mine), field.reduced(b * theirs))

    def __mul__(self, other: "Quotient") -> "Quotient":
        a, b, c, d, field = self.top, self.bottom, other.top, other.bottom, self.field
        if b is d is field.unit:
            self._spend(other, len(a) * len(c) // 4)
            return Quotient(field, a * c if c.is_constant() else field.reduced(a * c), b)
        self._spend(other, (len(a) + len(b)) * (len(c) + len(d)))
        return Quotient(field, field.reduced(a * c), field.reduced(b * d))

    def __neg__(self) -> "Quotient":
        negative = Quotient(self.field, -self.top, self.field.unit)
        negative.bottom = self.bottom
        return negative

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    @property
    def cleared(self) -> tuple[Any, Any]:
        """The top and the bottom, with whole coefficients."""
        if self.field.modulus:
            return self.top, self.bottom
        common = math.lcm(*{int(c.q) for c in self.top.coeffs() + self.bottom.coeffs()})
        return self.top * common, self.bottom * common

    def inverse(self) -> "Quotient":
        field = self.field
        if field.is_number(self.top) and (inverse := field.inverse(self.top)) is not None:
            return Quotient(field, field.reduced(inverse * self.bottom), field.unit)
        return Quotient(field, self.bottom, self.top)

    def conjugate(self) -> "Quotient":
        return Quotient(self.field, *map(self.field.mirrored, (self.top, self.bottom)))


class Surd:
    """`terms[mask]` multiplies the roots of the radicands whose bits are set in `mask`."""

    __slots__ = ("field", "terms")

    def __init__(self, field: FunctionField, terms: dict[int, Quotient]) -> None:
        self.field, self.terms = field, {mask: value for mask, value in terms.items() if value}

    def _own(self, other: Any) -> "Surd":
        return other if type(other) is Surd else self.field.constant(other)

    def __add__(self, other: Any) -> "Surd":
        terms = dict(self.terms)
        for mask, value in self._own(other).terms.items():
            terms[mask] = terms[mask] + value if mask in terms else value
        return Surd(self.field, terms)

    def __neg__(self) -> "Surd":
        return Surd(self.field, {mask: -value for mask, value in self.terms.items()})

    def __sub__(self, other: Any) -> "Surd":
        return self + -other

    def __rsub__(self, other: Any) -> "Surd":
        return -self + other

    def __mul__(self, other: Any) -> "Surd":
        total = None
        for theirs, right in self._own(other).terms.items():
            for mine, left in self.terms.items():
                term = Surd(self.field, {mine ^ theirs: left * right})
                for index in _bits(mine & theirs):
                    term = term * self.field.radicands[index]
                total = term if total is None else total + term
        return Surd(self.field, {}) if total is None else total

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Surd":
        cofactor, norm = self._own(other).rationalised()
        top, inverse = self if cofactor is None else self * cofactor, norm.inverse()
        return Surd(self.field, {mask: value * inverse for mask, value in top.terms.items()})

    def __rtruediv__(self, other: Any) -> "Surd":
        return self._own(other) / self

    def __bool__(self) -> bool:
        return bool(self.terms)

    @property
    def rational(self) -> Fraction | None:
        """The element as a fraction, if it is one."""
        if not self.terms:
            return Fraction(0)
        if any(self.terms) or not (
            self.terms[0].top.is_constant() and self.terms[0].bottom.is_one()
        ):
            return None
        value = self.terms[0].top.leading_coefficient()
        return Fraction(int(value.p), int(value.q))

    def conjugate(self) -> "Surd":
        """The complex conjugate."""
        field, total = self.field, Surd(self.field, {})
        for mask, value in self.terms.items():
            total += math.prod(
                map(field.partner, _bits(mask)), start=Surd(field, {0: value.conjugate()})
            )
        return total

    def rationalised(self) -> tuple["Surd | None", Quotient]:
        """A cofactor, if one is needed, and its product with this: free of roots, and not zero."""
        field, cofactor, norm = self.field, None, self.field.canonical(self)
        while any(norm.terms):
            last = max(norm.terms).bit_length() - 1
            other = Surd(field, {m: -q if m >> last & 1 else q for m, q in norm.terms.items()})
            cofactor, norm = other if cofactor is None else cofactor * other, norm * other
            norm = field.canonical(norm)
        if not norm:
            raise ZeroDivisionError("division by zero")
        top = norm.terms[0].top
        if (
            field.order == 4
            and not field.paired
            and top.degrees()[0] > 0
            and not field.is_number(top)
        ):
            other = field.element(field.mirrored(top))  # a real denominator has true lowest terms
            cofactor, norm = other if cofactor is None else cofactor * other, norm * other
        return cofactor, norm.terms[0]


def _simplest_first(polynomial: Any) -> tuple[Any, ...]:
    signs = [str(c).startswith("-") for c in polynomial.coeffs()]
    return polynomial.total_degree(), len(polynomial), [not sign for sign in signs], str(polynomial)


def _bits(mask: int) -> list[int]:
    return [index for index in range(mask.bit_length()) if mask >> index & 1]
