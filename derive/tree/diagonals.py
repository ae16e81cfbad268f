"""Diagonal matrices: a constant factor for each value, exact until a kernel rounds it."""

import functools
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb, ctx, fmpq

from derive.arithmetic.algebraic import root_of_unity
from derive.arithmetic.counting import Counts
from derive.program.rings import Ring

_BITS = 128
_SMALL_PRIMES = (2, 3, 5, 7, 11, 13)


@dataclass(frozen=True, eq=False)
class RootPowers:
    """Factors in GF(p), from -p/2 to p/2."""

    values: np.ndarray
    width = 1

    @property
    def counts(self) -> Counts:
        paid = np.abs(self.values)[np.abs(self.values) > 1]
        shifts = int(np.count_nonzero(paid & (paid - 1) == 0))
        return Counts(shifts=shifts, scalings=len(paid) - shifts)


@dataclass(frozen=True, eq=False)
class Twiddles:
    """The factors exp(-2πi e / `order`), on values that are real and imaginary parts in turn."""

    exponents: np.ndarray
    order: int
    width = 2

    @property
    def counts(self) -> Counts:
        """A quarter turn is free, an eighth has two products and two sums, any other three each."""
        eighths, rest = np.divmod(8 * self.exponents, self.order)
        cost = int(np.where(rest, 3, 2 * (eighths % 2)).sum())
        return Counts(adds=cost, scalings=cost)

    @property
    def values(self) -> list[Any]:
        return [root_of_unity(Fraction(-e, self.order)) for e in self.exponents.tolist()]

    @functools.cached_property
    def rounded(self) -> np.ndarray:
        return rounded_roots(self.order)[self.exponents % self.order]


@dataclass(frozen=True, eq=False)
class TwiddleSpectrum:
    """The DFT of some twiddles, over their number. `plain` factors are real or imaginary."""

    kernel: Twiddles
    plain: int
    width = 2

    @property
    def counts(self) -> Counts:
        general = 3 * (len(self.kernel.exponents) - self.plain)
        return Counts(adds=general, scalings=general + 2 * self.plain)

    @property
    def values(self) -> list[Any]:
        kernel = self.kernel.values
        n = len(kernel)
        roots = Twiddles(np.arange(n), n).values
        return [sum(c * roots[k * t % n] for t, c in enumerate(kernel)) / n for k in range(n)]

    @functools.cached_property
    def rounded(self) -> np.ndarray:
        with ctx.workprec(_BITS):
            kernel = [_ball(e, self.kernel.order) for e in self.kernel.exponents.tolist()]
            return np.array([_round(z / len(kernel)) for z in acb.dft(kernel)])


Diagonal = RootPowers | Twiddles | TwiddleSpectrum


@functools.lru_cache(64)
def rounded_roots(order: int) -> np.ndarray:
    """exp(-2πi e / `order`) for each e, correctly rounded."""
    with ctx.workprec(_BITS):
        return np.array([_round(_ball(e, order)) for e in range(order)])


def _ball(exponent: int, order: int) -> Any:
    return acb(fmpq(-2 * exponent, order)).exp_pi_i()


def _round(z: Any) -> complex:
    return complex(*(0.0 if part.contains(0) else float(part) for part in (z.real, z.imag)))


@functools.cache
def root_order(ring: Ring) -> int:
    """The order of the roots of unity that transforms use in GF(p); in other rings, 1."""
    if not (ring.modulus and ring.is_field):
        return 1
    return math.gcd(ring.modulus - 1, math.prod(_SMALL_PRIMES) ** 14)


@functools.lru_cache(256)
def root_powers(ring: Ring, order: int) -> np.ndarray:
    """The powers of GF(p)'s root of that order. All such roots are powers of one generator."""
    p, most = ring.modulus, root_order(ring)
    primes = [q for q in _SMALL_PRIMES if most % q == 0]
    roots = (pow(a, (p - 1) // most, p) for a in range(1, p))
    generator = next(g for g in roots if all(pow(g, most // q, p) != 1 for q in primes))
    root = pow(generator, most // order, p)
    return np.array([pow(root, e, p) for e in range(order)], np.int64 if p < 2**31 else object)


def residues(ring: Ring, exponents: np.ndarray, order: int, factor: Any = 1) -> RootPowers:
    """`factor` times these powers of GF(p)'s root of that order."""
    p = ring.modulus
    values = root_powers(ring, order)[exponents.ravel() % order] * int(ring.element(factor)) % p
    return RootPowers(np.where(2 * values > p, values - p, values))
