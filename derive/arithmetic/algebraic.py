"""Exact constants made of rationals, roots of unity and square roots.

A number is a sum of products of square roots, each times a polynomial in a root of unity that is
reduced modulo its cyclotomic polynomial. That form is unique unless square roots are nested.
Then zero is decided by norms: a + b√r is 0 only if a² - b²r is, and enclosures settle the sign.
"""

import functools
import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from flint import acb, acb_poly, arb, fmpq, fmpq_poly, fmpz, fmpz_poly

from derive import checks
from derive.arithmetic.precision import ball_bits
from derive.errors import InputError, LimitError

MAX_DEGREE = 256  # of the field over Q, with i adjoined
MAX_RADICAND_BITS = 128  # a rational under a root is factored
_MAX_INVERSE_BITS = 1 << 14

Constant: TypeAlias = "int | Fraction | Algebraic"
# ("i", None), ("sqrt", radicand) or ("cos", the angle over pi)
Factor: TypeAlias = tuple[str, Any]
_Terms: TypeAlias = list[tuple[Fraction, tuple[Factor, ...]]]


@dataclass(frozen=True, order=True)
class _Root:
    """The positive square root of a prime (depth 0), or of a number that holds shallower roots."""

    depth: int
    key: str
    radicand: Any = field(compare=False)


_Parts: TypeAlias = dict[frozenset[_Root], Any]
_PLAIN: frozenset[_Root] = frozenset()


class Algebraic:
    """An irrational constant. It mixes with ints and fractions; a rational result is a fraction.

    >>> 1 / (1 + sqrt(2)), sqrt(2 + sqrt(2)) / cos_pi(Fraction(1, 8))
    (-1 + sqrt(2), Fraction(2, 1))
    """

    def __init__(self, order: int, parts: _Parts) -> None:
        self.order, self.parts = order, parts  # the order of the root of unity is a multiple of 4

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, int | Fraction | Algebraic):
            return NotImplemented
        return _number(*_sum(self, other)) if other else self

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, int | Fraction):
            if other in (1, -1):
                return self if other == 1 else -self
            factor = fmpq(other.numerator, other.denominator)
            parts = {roots: poly * factor for roots, poly in self.parts.items()}
            return Algebraic(self.order, parts) if other else Fraction(0)
        if not isinstance(other, Algebraic):
            return NotImplemented
        order = field_order([self, other])
        modulus, right = cyclotomic(order), _lifted(other, order)
        # Roots that both factors hold leave their radicands behind.
        groups: dict[frozenset[_Root], _Parts] = {}
        for a, p in _lifted(self, order).items():
            for b, q in right.items():
                group = groups.setdefault(frozenset(root for root in a & b if root.depth), {})
                primes = math.prod(root.radicand for root in a & b if not root.depth)
                group[a ^ b] = group.get(a ^ b, 0) + p * q * primes % modulus
        return sum(
            math.prod((root.radicand for root in shared), start=_number(order, group))
            for shared, group in groups.items()
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Algebraic":
        return self._negative

    @functools.cached_property
    def _negative(self) -> "Algebraic":
        return Algebraic(self.order, {roots: -poly for roots, poly in self.parts.items()})

    @functools.cached_property
    def cost(self) -> int:
        """About how many operations on small integers one operation on this number takes."""
        return 8 * len(self.parts) * (1 + self.order // 64) * (1 + bits(self) // 256) ** 2

    def __sub__(self, other: Any) -> Any:
        return self + -other if isinstance(other, int | Fraction | Algebraic) else NotImplemented

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        if not isinstance(other, int | Fraction | Algebraic):
            return NotImplemented
        return self * (Fraction(1) / other)

    def __rtruediv__(self, other: Any) -> Any:
        return self._inverse * other

    def __pow__(self, exponent: int) -> Any:
        if exponent < 0:
            return self._inverse**-exponent
        half = self ** (exponent // 2) if exponent > 1 else Fraction(1)
        return half * half * (self if exponent % 2 else 1)

    @functools.cached_property
    def _inverse(self) -> Any:
        if bits(self) * cyclotomic(self.order).degree() > _MAX_INVERSE_BITS:
            raise LimitError(f"a constant's inverse is past the limit of {_MAX_INVERSE_BITS} bits")
        if not self.roots:
            inverse = self.parts[_PLAIN].xgcd(cyclotomic(self.order))[1]
            return _number(self.order, {_PLAIN: inverse})
        a, b, root = self._split()
        norm = a * a - b * b * root.radicand
        return (2 * a - self) / norm if norm else 1 / (2 * a)

    def _split(self) -> tuple[Any, Any, _Root]:
        """a, b and r in a + b√r, for the deepest root."""
        root = max(self.roots)
        a = {roots: poly for roots, poly in self.parts.items() if root not in roots}
        b = {roots - {root}: poly for roots, poly in self.parts.items() if root in roots}
        return _number(self.order, a), _number(self.order, b), root

    @functools.cached_property
    def roots(self) -> frozenset[_Root]:
        """Every square root in the number, and under its roots."""
        own = _PLAIN.union(*self.parts)
        return own.union(*(root.radicand.roots for root in own if root.depth))

    def conjugate(self) -> "Algebraic":
        """The complex conjugate."""
        parts = {roots: conjugated(poly, self.order) for roots, poly in self.parts.items()}
        return Algebraic(self.order, parts)

    @functools.cached_property
    def real(self) -> Any:
        """The real part."""
        return (self + self.conjugate()) / 2

    @functools.cached_property
    def imag(self) -> Any:
        """The imaginary part."""
        return (self.real - self) * I

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Algebraic) and not self - other)

    def __hash__(self) -> int:
        return self._hash

    @functools.cached_property
    def _hash(self) -> int:
        return hash((approximate(self.real), approximate(self.imag)))

    def __lt__(self, other: Any) -> bool:
        return approximate(self - _exact(other)) < 0

    def __gt__(self, other: Any) -> bool:
        return approximate(self - _exact(other)) > 0

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __abs__(self) -> Any:
        return sqrt(self * self.conjugate()) if self.imag else -self if self < 0 else self

    def __float__(self) -> float:
        return float(approximate(self))

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __repr__(self) -> str:
        return spell(self)

    @functools.cached_property
    def _terms(self) -> _Terms:
        # Equal numbers may be spelled differently, so they cannot share a cache.
        return _terms(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.order, {r: _fractions(poly) for r, poly in self.parts.items()})

    def _sympy_(self) -> Any:
        return to_sympy(self)

    def enclosure(self) -> Any:
        """A ball that holds the number, at FLINT's present precision."""
        turn = acb(fmpq(2, self.order)).exp_pi_i()
        total = acb(0)
        for roots, poly in self.parts.items():
            radicands = (r.radicand.enclosure().real if r.depth else arb(r.radicand) for r in roots)
            total += math.prod((r.sqrt() for r in radicands), start=acb_poly(poly)(turn))
        return total

    def _balls(self) -> Iterator[Any]:
        """Ever tighter enclosures."""
        for doubling in range(12):
            with ball_bits(384 << doubling):
                ball = self.enclosure()
            if ball.is_finite():
                yield ball
        raise LimitError("a constant cancels past the limit of 786432 bits: simplify it")

    @functools.cached_property
    def _approximation(self) -> Fraction:
        if self.imag:
            raise InputError(f"the constant {checks.brief(self)} is complex: give a real one")
        for ball in self._balls():
            middle, radius = _dyadic(ball.real.mid()), _dyadic(ball.real.rad())
            if abs(middle) > radius and (low := _odd(middle - radius)) == _odd(middle + radius):
                break
        return low


I = Algebraic(4, {_PLAIN: fmpq_poly([0, 1])})  # noqa: E741


def root_of_unity(turns: Fraction | int) -> Any:
    """exp(2πi `turns`)."""
    order = math.lcm(turns.denominator, 4)
    _require_degree(order, 0)
    return _number(order, {_PLAIN: root_power(int(turns * order), order)})


@functools.lru_cache(4096)
def cos_pi(angle: Fraction | int) -> Any:
    """cos(π `angle`)."""
    return root_of_unity(Fraction(angle, 2)).real


def sin_pi(angle: Fraction | int) -> Any:
    """sin(π `angle`)."""
    return cos_pi(Fraction(1, 2) - angle)


def sqrt(value: Any) -> Any:
    """The principal square root."""
    if value.imag:
        size, real = abs(value), value.real
        return sqrt((size + real) / 2) + sqrt((size - real) / 2) * (I if value.imag > 0 else -I)
    if value < 0:
        return I * sqrt(-value)
    one = fmpq_poly([1])
    if isinstance(value, Algebraic):
        depth = 1 + max((root.depth for root in value.roots), default=0)
        parts = sorted((sorted(r.key for r in roots), str(p)) for roots, p in value.parts.items())
        _require_degree(value.order, len(value.roots) + 1)
        root = _Root(depth, str((value.order, parts)), value)
        return _number(value.order, {frozenset([root]): one})
    whole = value.numerator * value.denominator
    if whole.bit_length() > MAX_RADICAND_BITS:
        raise LimitError(f"a number under a root is past the limit of {MAX_RADICAND_BITS} bits")
    primes = [int(p) for p, power in fmpz(whole).factor() if power % 2] if whole else []
    _require_degree(4, len(primes))
    outside = Fraction(math.isqrt(whole // math.prod(primes)), value.denominator)
    return _number(4, {frozenset(_Root(0, str(p), p) for p in primes): one}) * outside


def constant(value: Any) -> Any:
    """A number of Python, NumPy or SymPy, exactly. A float is the binary number that it is."""
    if isinstance(value, Fraction | Algebraic):
        return value
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if hasattr(value, "free_symbols"):
        return _from_sympy(value)
    if isinstance(value, numbers.Complex) and math.isfinite(abs(value)):
        return Fraction(float(value.real)) + I * Fraction(float(value.imag))
    raise InputError(f"the constant {checks.brief(value)} is not a finite number")


def approximate(value: Constant) -> Fraction:
    """A real constant as a fraction; an irrational one gets 256 bits, of which the last is set.

    So rounding that fraction to any shorter format rounds the constant itself correctly.
    """
    return value._approximation if isinstance(value, Algebraic) else Fraction(value)


def nearest(value: Constant, dtype: Any) -> Any:
    """A real constant, correctly rounded to a NumPy float type."""
    exact = approximate(value)
    double = np.float64(float(exact))
    # A double with its last bit set cannot fall on a tie of a shorter format.
    if np.dtype(dtype) != np.float64 and float(double) != exact and double.view(np.int64) % 2 == 0:
        double = np.nextafter(double, math.inf if exact > float(double) else -math.inf)
    return double.astype(dtype)


def split_sign(value: Constant) -> tuple[int, Any]:
    """±1 and the rest; a complex number takes the sign of its first part that is not zero."""
    return (-1, -value) if (value.real or value.imag) < 0 else (1, value)


def bits(value: Constant) -> int:
    """The length of the longest whole number that a constant is made of."""
    if isinstance(value, Algebraic):
        polys = value.parts.values()
        return max(max(p.numer().height_bits(), p.denom().bit_length()) for p in polys)
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def field_order(values: Iterable[Constant]) -> int:
    """The order of the root of unity that these constants need; too large a field is refused."""
    irrational = [value for value in values if isinstance(value, Algebraic)]
    order = math.lcm(4, *(value.order for value in irrational))
    roots = _PLAIN.union(*(value.roots for value in irrational))
    _require_degree(order, sum(not _is_cyclotomic(root, order) for root in roots))
    return order


def coordinates(values: Sequence[Constant]) -> list[list[Fraction]]:
    """Each constant as a row of rationals, in one basis over Q."""
    order = field_order(values)
    parts = [_lifted(_number(order, _lifted(value, order)), order) for value in values]
    products, degree = sorted({_PLAIN}.union(*parts), key=sorted), cyclotomic(order).degree()
    rows = ([_fractions(part.get(roots, fmpq_poly())) for roots in products] for part in parts)
    return [[c for cs in row for c in cs + [Fraction(0)] * (degree - len(cs))] for row in rows]


def mean_conjugate(value: Constant) -> Fraction:
    """The mean of a constant's conjugates, its trace over its degree: its rational part."""
    if not isinstance(value, Algebraic):
        return Fraction(value)
    total = Fraction(0)
    for power, c in enumerate(_fractions(value.parts.get(_PLAIN, fmpq_poly()))):
        order = fmpz(value.order // math.gcd(power, value.order))
        total += c * Fraction(int(order.moebius_mu()), int(order.euler_phi()))
    return total


def terms(value: Constant) -> _Terms:
    """A constant as a short sum of rationals times square roots, cosines and i."""
    return value._terms if isinstance(value, Algebraic) else [(Fraction(value), ())]


def _terms(value: Algebraic) -> _Terms:
    found = []
    for unit in (), (("i", None),):
        for roots in sorted(value.parts, key=sorted):
            whole = _number(value.order, {_PLAIN: value.parts[roots]})
            primes = math.prod(root.radicand for root in roots if not root.depth)
            nested = tuple(("sqrt", root.radicand) for root in sorted(roots) if root.depth)
            for c, radicand, cosine in _real_terms(whole.imag if unit else whole.real):
                outside = (("sqrt", primes * radicand),) if primes * radicand > 1 else ()
                found.append((c, outside + nested + cosine + unit))
    return found


def spell(value: Constant, whole: Callable[[int], str] = str, unit: str = "i") -> str:
    """A constant in the grammar of `.alg` files; `whole` spells the whole numbers."""

    def factor(kind: str, argument: Any) -> str:
        if kind == "cos":
            return f"cos({term(argument, ['pi'])})"
        return unit if kind == "i" else f"sqrt({spell(argument, whole, unit)})"

    def term(c: Fraction, factors: list[str]) -> str:
        above = [whole(c.numerator)] * (c.numerator != 1 or not factors) + factors
        return "*".join(above) + (f"/{whole(c.denominator)}" if c.denominator > 1 else "")

    text = " ".join(
        f"{'-' if c < 0 else '+'} {term(abs(c), [factor(*f) for f in factors])}"
        for c, factors in terms(value)
    )
    return text[2:] if text[0] == "+" else f"-{text[2:]}"


def to_sympy(value: Constant) -> Any:
    """A constant as a SymPy value."""
    import sympy

    def factor(kind: str, argument: Any) -> Any:
        if kind == "cos":
            return sympy.cos(sympy.pi * to_sympy(argument))
        return sympy.I if kind == "i" else sympy.sqrt(to_sympy(argument))

    return sympy.Add(
        *(
            sympy.Mul(sympy.Rational(c.numerator, c.denominator), *(factor(*f) for f in factors))
            for c, factors in terms(value)
        )
    )


def _from_sympy(value: Any) -> Any:
    import sympy

    if value.is_Rational or value.is_Float:
        ratio = sympy.Rational(value)
        return Fraction(int(ratio.p), int(ratio.q))
    if value is sympy.I:
        return I
    if value is sympy.GoldenRatio:
        return (1 + sqrt(5)) / 2
    if value.is_Add or value.is_Mul:
        return (sum if value.is_Add else math.prod)(map(_from_sympy, value.args))
    if value.is_Pow and value.exp.is_Rational:
        base, power = _from_sympy(value.base), _from_sympy(value.exp)
        if base == -1:
            return root_of_unity(power / 2)
        if power.denominator.bit_count() == 1 and (base or power > 0):
            checks.integer("a constant's bits", abs(power.numerator) * bits(base), most=1 << 16)
            for _ in range(power.denominator.bit_length() - 1):
                base = sqrt(base)
            return base**power.numerator
    name = type(value).__name__
    if name in FUNCTIONS and (angle := value.args[0] / sympy.pi).is_number:
        return of_angle(name, _from_sympy(sympy.expand(angle)))
    raise InputError(
        f"the constant {checks.brief(value)} is not made of rationals, i, square roots, and "
        "cos, sin, tan or exp at rational multiples of pi"
    )


FUNCTIONS = ("cos", "sin", "tan", "exp")


def of_angle(name: str, angle: Constant) -> Any:
    """cos, sin, tan or exp of π `angle`, where that is algebraic."""
    angle = angle * -I if name == "exp" else angle
    if isinstance(angle, Algebraic):
        example = "exp(2*pi*i/3)" if name == "exp" else f"{name}(pi/8)"
        raise InputError(f"this {name} is not algebraic: give a rational angle, as in {example}")
    if name == "exp":
        return root_of_unity(Fraction(angle, 2))
    if name == "tan" and not cos_pi(angle):
        raise InputError("this tan is infinite")
    if name == "cos":
        return cos_pi(angle)
    return sin_pi(angle) / (cos_pi(angle) if name == "tan" else 1)


def _real_terms(value: Any) -> list[tuple[Fraction, int, tuple[Factor, ...]]]:
    """A real number without roots, in terms of a rational, a radicand and perhaps a cosine."""
    if not isinstance(value, Algebraic):
        return [(value, 1, ())] if value else []
    if isinstance(square := value * value, Fraction) and bits(square) < MAX_RADICAND_BITS // 2:
        ((roots, poly),) = sqrt(square).parts.items()
        size = _fractions(poly)[0]
        return [(size if value > 0 else -size, math.prod(r.radicand for r in roots), ())]
    order, poly = value.order, value.parts[_PLAIN]
    angles = [Fraction(2 * j, order) for j in range(order // 4)]
    for angle in angles[1:]:
        other = _lifted(cos_pi(angle), order)[_PLAIN]
        if poly * (lead := other.leading_coefficient()) == other * poly.leading_coefficient():
            ratio = poly.leading_coefficient() / lead
            return [(Fraction(int(ratio.p), int(ratio.q)), 1, (("cos", angle),))]
    found = []
    for weight, angle in zip(cosine_weights(poly, order), angles, strict=False):
        simple = angle.denominator in (1, 3, 4, 6)
        for c, radicand, cosine in (
            _real_terms(cos_pi(angle)) if simple else [(Fraction(1), 1, (("cos", angle),))]
        ):
            found.append((c * weight * (2 if angle else 1), radicand, cosine))
    return [term for term in found if term[0]]


def _sum(a: Algebraic, b: Constant) -> tuple[int, _Parts]:
    order = field_order([a, b])
    parts = dict(_lifted(a, order))
    for roots, poly in _lifted(b, order).items():
        parts[roots] = parts[roots] + poly if roots in parts else poly
    return order, parts


def _number(order: int, parts: _Parts) -> Any:
    """These parts as a fraction if they add up to one, and as an `Algebraic` otherwise."""
    kept: _Parts = {}
    for roots, poly in parts.items():
        for root in roots:
            if _is_cyclotomic(root, order):
                roots = roots - {root}
                poly = poly * _gauss(root.radicand, order) % cyclotomic(order)
        kept[roots] = kept[roots] + poly if roots in kept else poly
    kept = {roots: poly for roots, poly in kept.items() if not poly.is_zero()}
    nested = any(root.depth for roots in kept for root in roots)
    if not nested and all(poly.degree() == 0 for poly in kept.values()):
        if kept.keys() <= {_PLAIN}:
            return _fractions(kept[_PLAIN])[0] if kept else Fraction(0)
        order = 4
    value = Algebraic(order, kept)
    return _hidden_rational(value) if nested else value


def _hidden_rational(value: Algebraic) -> Any:
    """The rational that a number with nested roots may be: it is guessed, then tested exactly."""
    for ball in value._balls():
        if ball.rad() < 2.0**-300:
            break
    middle = _dyadic(ball.real.mid())
    guess = middle.limit_denominator(1 << 100)
    if abs(middle - guess) > 2.0**-299 or not ball.imag.contains(0):
        return value
    rest = Algebraic(*_sum(value, -guess))
    a, b, root = rest._split()
    if not b:
        return a + guess
    if a * a - b * b * root.radicand:
        return value
    # Either the rest is 0 or the rest with its root negated is, and then the other is not.
    flipped = {roots: -poly if root in roots else poly for roots, poly in rest.parts.items()}
    pairs = zip(rest._balls(), Algebraic(rest.order, flipped)._balls(), strict=True)
    own = next(own for own, other in pairs if not (own.contains(0) and other.contains(0)))
    return guess if own.contains(0) else value


def _lifted(value: Constant, order: int) -> _Parts:
    if not isinstance(value, Algebraic):
        return {_PLAIN: fmpq_poly([fmpq(value.numerator, value.denominator)])}
    if value.order == order:
        return value.parts
    power = fmpq_poly([1]).left_shift(order // value.order)
    return {roots: poly(power) % cyclotomic(order) for roots, poly in value.parts.items()}


@functools.cache
def cyclotomic(order: int) -> Any:
    """The cyclotomic polynomial, whose root is ζ = exp(2πi/order)."""
    return fmpq_poly(fmpz_poly.cyclotomic(order))


def root_power(exponent: int, order: int) -> Any:
    """A power of ζ, as a reduced polynomial."""
    return fmpq_poly([1]).left_shift(exponent % order) % cyclotomic(order)


def conjugated(poly: Any, order: int) -> Any:
    """The complex conjugate of a polynomial in ζ."""
    return fmpq_poly(poly.coeffs()[::-1]).left_shift(order - poly.degree()) % cyclotomic(order)


def cosine_weights(poly: Any, order: int) -> list[Fraction]:
    """The weights of 1, ζ + 1/ζ, ζ² + 1/ζ² and so on in a real polynomial in ζ."""
    half = cyclotomic(order).degree() // 2  # this power of ζ lays them out unreduced
    return _fractions(poly.left_shift(half) % cyclotomic(order))[half:]


def _is_cyclotomic(root: _Root, order: int) -> bool:
    return not root.depth and order % (8 if root.radicand == 2 else root.radicand) == 0


def gauss_turns(prime: int) -> list[Fraction]:
    """The roots of unity, in turns, whose sum is the square root of a prime."""
    if prime == 2:
        return [Fraction(1, 8), Fraction(7, 8)]
    return [(Fraction(k * k, prime) - Fraction(prime % 4 == 3, 4)) % 1 for k in range(prime)]


@functools.cache
def _gauss(prime: int, order: int) -> Any:
    powers = (int(turns * order) for turns in gauss_turns(prime))
    return sum(fmpq_poly([1]).left_shift(power) for power in powers) % cyclotomic(order)


@functools.cache
def _require_degree(order: int, roots: int) -> None:
    if order > MAX_DEGREE**2 or int(fmpz(order).euler_phi()) << roots > MAX_DEGREE:
        raise LimitError(
            f"the constants need a number field past the limit of degree {MAX_DEGREE}: "
            "use fewer different roots and angles"
        )


def _exact(value: Any) -> Any:
    return value if isinstance(value, int) else constant(value)


def _fractions(poly: Any) -> list[Fraction]:
    return [Fraction(int(c.p), int(c.q)) for c in poly.coeffs()]


def _restored(order: int, parts: dict[frozenset[_Root], list[Fraction]]) -> Algebraic:
    polys = (fmpq_poly([fmpq(c.numerator, c.denominator) for c in cs]) for cs in parts.values())
    return Algebraic(order, dict(zip(parts, polys, strict=True)))


def _dyadic(exact: Any) -> Fraction:
    mantissa, exponent = exact.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def _odd(value: Fraction) -> Fraction:
    """A dyadic fraction, cut to 256 bits with the last one set."""
    step = Fraction(2) ** (value.numerator.bit_length() - value.denominator.bit_length() - 255)
    return (math.floor(value / step) | 1) * step
