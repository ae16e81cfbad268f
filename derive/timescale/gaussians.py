"""Gaussian integrals with symbolic coefficients, and the distributions of Gaussian signals.

A complex parameter and its conjugate are two independent symbols, and a prefactor is kept as its
square, so every integral stays a pair of rational functions. Equal squares give equal prefactors
wherever both sides are continuous, never 0, and positive for real parameters.
"""

from dataclasses import dataclass
from typing import Any

import flint
import sympy
from sympy import I, pi

from derive.timescale.kernels import nu, t

# Inside the polynomials π and i are symbols; i² = -1 is applied to the results.
_PI, _I = sympy.symbols("pi_ i_")


@dataclass(frozen=True)
class Gaussian:
    """√square · exp(exponent)."""

    exponent: Any
    square: Any = sympy.S.One

    def __mul__(self, other: "Gaussian") -> "Gaussian":
        return Gaussian(self.exponent + other.exponent, self.square * other.square)

    def at(self, values: dict[Any, Any]) -> "Gaussian":
        """With symbols replaced, all at once."""
        return Gaussian(self.exponent.xreplace(values), self.square.xreplace(values))

    def integrate(self, *variables: Any) -> "Gaussian":
        """The integral over the real line in each variable, by completing the square."""
        ring = _Ring(self.exponent, self.square)
        (top, bottom), square = ring.fraction(self.exponent), ring.fraction(self.square)
        for variable in variables:
            v = ring.generators[variable]
            if top.degrees()[ring.symbols.index(variable)] != 2 or bottom.derivative(str(v)):
                raise ArithmeticError(f"the exponent is not quadratic in {variable}")
            a = -top.derivative(str(v)).derivative(str(v)) / 2
            b, c = top.derivative(str(v)) + 2 * a * v, top.subs({str(v): 0})
            square = ring.lowest(square[0] * ring.generators[_PI] * bottom, square[1] * a)
            top, bottom = ring.lowest(b * b + 4 * a * c, 4 * a * bottom)
        return Gaussian(ring.expression(top, bottom), ring.expression(*square))

    def equals(self, other: "Gaussian") -> bool:
        """Whether the two are identical in all their symbols."""
        differences = self.exponent - other.exponent, self.square - other.square
        ring = _Ring(*differences)
        return not any(ring.fraction(difference)[0] for difference in differences)


def wave(cycles: Any) -> Gaussian:
    """exp(2πi cycles)."""
    return Gaussian(2 * I * pi * cycles)


def factor(square: Any) -> Gaussian:
    """The constant √square."""
    return Gaussian(sympy.S.Zero, square)


class _Ring:
    """Rational functions, as pairs of FLINT polynomials in the symbols of some expressions."""

    def __init__(self, *expressions: Any) -> None:
        free = set().union(*(expression.free_symbols for expression in expressions))
        self.symbols = [*sorted(free, key=str), _PI, _I]
        self._context = flint.fmpq_mpoly_ctx.get(("x", len(self.symbols)))
        self.generators = dict(zip(self.symbols, self._context.gens(), strict=True))
        self._one = self._context.constant(1)

    def fraction(self, expression: Any) -> tuple[Any, Any]:
        if expression.is_Rational:
            return self._one * int(expression.p), self._one * int(expression.q)
        if expression.is_Pow and expression.exp.is_Integer:
            top, bottom = self.fraction(expression.base)[:: 1 if expression.exp > 0 else -1]
            return self.lowest(top ** abs(int(expression.exp)), bottom ** abs(int(expression.exp)))
        if not (expression.is_Add or expression.is_Mul):
            return self.generators[{pi: _PI, I: _I}.get(expression, expression)], self._one
        top, bottom = self.fraction(expression.args[0])
        for above, below in map(self.fraction, expression.args[1:]):
            top = top * above if expression.is_Mul else top * below + above * bottom
            top, bottom = self.lowest(top, bottom * below)
        return top, bottom

    def lowest(self, top: Any, bottom: Any) -> tuple[Any, Any]:
        modulus = self.generators[_I] ** 2 + 1
        top, bottom = top % modulus, bottom % modulus
        if not bottom:
            raise ArithmeticError("the integral diverges")
        common = top.gcd(bottom)
        return top / common, bottom / common

    def expression(self, top: Any, bottom: Any) -> Any:
        return self._sum(top) / self._sum(bottom)

    def _sum(self, polynomial: Any) -> Any:
        bases = [*self.symbols[:-2], pi, I]
        return sympy.Add(
            *(
                sympy.Mul(
                    sympy.Rational(int(value.p), int(value.q)),
                    *(base ** int(k) for base, k in zip(bases, powers, strict=True) if k),
                )
                for powers, value in polynomial.terms()
            )
        )


a = sympy.Symbol("a", positive=True)
_u, _lag, _v = sympy.symbols("u_ lag_ v_")


@dataclass(frozen=True)
class Packets:
    """A Gaussian function of `t`, and its complex conjugate."""

    value: Gaussian
    conjugate: Gaussian

    def __call__(self, time: Any) -> Gaussian:
        return self.value.at({t: time})

    def star(self, time: Any) -> Gaussian:
        return self.conjugate.at({t: time})

    def spectrum(self) -> "Packets":
        """The Fourier transform, as a function of the same variable."""
        forward = (self(_u) * wave(-t * _u)).integrate(_u)
        return Packets(forward, (self.star(_u) * wave(t * _u)).integrate(_u))

    def moved(self, shift: Any, scale: Any) -> "Packets":
        """The affine transformation (10)."""
        argument, gain = (t - shift) / scale, factor(1 / scale)
        return Packets(gain * self(argument), gain * self.star(argument))


def free_signal(name: str) -> Packets:
    """exp(-p t² + q t) for any complex q, and p of positive real part: any chirped packet."""
    p, q, p_bar, q_bar = sympy.symbols(f"p_{name} q_{name} pbar_{name} qbar_{name}")
    return Packets(Gaussian(-p * t**2 + q * t), Gaussian(-p_bar * t**2 + q_bar * t))


def packet(rate: Any, frequency: Any) -> Packets:
    """exp(-rate t² + 2πi frequency t), for real parameters and with unit energy."""
    # The two share one prefactor, the root of 2 rate / π, since neither is ever used alone.
    turn = 2 * I * pi * frequency * t
    return Packets(Gaussian(-rate * t**2 + turn, 2 * rate / pi), Gaussian(-rate * t**2 - turn))


def stft(x: Packets, h: Packets) -> Gaussian:
    """F(t, ν), by (1)."""
    return (x(_u) * h.star(_u - t) * wave(-nu * _u)).integrate(_u)


def spectrogram(x: Packets, h: Packets) -> Gaussian:
    """|F(t, ν)|²."""
    return stft(x, h) * (x.star(_u) * h(_u - t) * wave(nu * _u)).integrate(_u)


def scalogram(x: Packets, h: Packets) -> Gaussian:
    """|T(t, a)|², by (3)."""
    wavelet = h.moved(_v, a)
    halves = x(_u) * wavelet.star(_u), x.star(_u) * wavelet(_u)
    return (halves[0].integrate(_u) * halves[1].integrate(_u)).at({_v: t})


def wigner(x: Packets, alpha: Any = sympy.S.Zero, *, conjugate: bool = False) -> Gaussian:
    """The generalized Wigner distribution (9) in (t, ν), or its conjugate."""
    ahead, behind = t - (alpha - sympy.S.Half) * _lag, t - (alpha + sympy.S.Half) * _lag
    if conjugate:
        return (x.star(ahead) * x(behind) * wave(nu * _lag)).integrate(_lag)
    return (x(ahead) * x.star(behind) * wave(-nu * _lag)).integrate(_lag)


def smoothed(distribution: Gaussian, kernel: Gaussian) -> Gaussian:
    """The correlation (6) of two functions of (t, ν)."""
    moved = kernel.at({t: _u - t, nu: _v - nu})
    return (distribution.at({t: _u, nu: _v}) * moved).integrate(_u, _v)


def affine_smoothed(distribution: Gaussian, kernel: Gaussian) -> Gaussian:
    """The affine smoothing (11), in (t, a)."""
    moved = kernel.at({t: (_u - t) / a, nu: a * _v})
    return (distribution.at({t: _u, nu: _v}) * moved).integrate(_u, _v)


def separable_kernel(alpha: Any, beta: Any, centre: Any) -> Gaussian:
    """The Gaussian of Proposition 4."""
    return Gaussian(-alpha * t**2 - beta * (nu - centre) ** 2, alpha * beta / pi**2)
