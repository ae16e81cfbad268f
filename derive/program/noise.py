"""A program's rounding noise, predicted from independent sources."""

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from derive.arithmetic.counting import is_power_of_two
from derive.program.graph import Program, delay_steps
from derive.program.interpret import Pass, interpret
from derive.program.polynomials import (
    MOST_TERMS,
    MOST_WORK,
    Monomial,
    Polynomial,
    Symbol,
    is_cheap_product,
    symbol_of,
)

# The mean square of a rounding's relative error, in squared unit roundoffs, when the
# logarithm of the significand is uniform.
ROUNDING = 1 / (8 * math.log(2))

_UNIT = math.sqrt(3)  # symbols are uniform on (-1, 1): this gives them unit power


class Powers(NamedTuple):
    """Mean squares over the outputs."""

    signal: float
    noise: float


class _Noisy(NamedTuple):
    value: Polynomial
    error: Polynomial


def roundings(program: Program, index: int) -> int:
    """How many roundings a node is taken to add in floating point, a constant's own among them."""
    op, args, constant = program.nodes[index]
    if op in ("const", "scale") and constant and not is_power_of_two(constant):
        return (op == "scale") + (not _is_short(constant))
    return op in ("mul", "div", "sqrt") or (op in ("add", "sub") and args[0] != args[1])


def is_quantized(program: Program, index: int) -> bool:
    """Whether a node is rounded in fixed point: a product of the signal is."""
    return program.nodes[index].op == "mul" and program.sides[index] != "coefficient"


def rounding_noise(program: Program, x_max: float, h_max: float) -> Powers:
    """The power of floating-point noise, where rounding a value adds the power of that value."""

    def source(index: int, value: Polynomial) -> float:
        count = roundings(program, index)
        return count and count * _power(value)

    return _Noise(program, x_max, h_max, source).powers()


def quantization_noise(program: Program, x_max: float, h_max: float) -> Powers:
    """The power of fixed-point noise, where each product of the signal adds 1."""
    return _Noise(program, x_max, h_max, lambda index, _: is_quantized(program, index)).powers()


class _Noise(Pass):
    """Each value, and its error to first order, expanded in independent uniform symbols."""

    purpose = "predicting noise"

    def __init__(
        self,
        program: Program,
        x_max: float,
        h_max: float,
        source: Callable[[int, Polynomial], float],
    ) -> None:
        self.program, self.x_max, self.h_max, self.source = program, x_max, h_max, source
        self.work = 0

    def powers(self) -> Powers:
        values = interpret(self.program, self)
        ends = [values[index] for index in self.program.outputs]
        return Powers(*(sum(map(_power, side)) / len(ends) for side in zip(*ends, strict=True)))

    def x(self, _: int) -> _Noisy:
        return _Noisy(self._fresh(0, 1 / 3).times(self.x_max), Polynomial())

    def h(self, _: int) -> _Noisy:
        return _Noisy(self._fresh(0, 1 / 3).times(self.h_max), Polynomial())

    def const(self, c: Fraction) -> _Noisy:
        return _Noisy(Polynomial({(): 1}).times(_float(c)), Polynomial())

    def add(self, a: _Noisy, b: _Noisy) -> _Noisy:
        return _Noisy(a.value + b.value, a.error + b.error)

    def sub(self, a: _Noisy, b: _Noisy) -> _Noisy:
        return _Noisy(a.value - b.value, a.error - b.error)

    def neg(self, a: _Noisy) -> _Noisy:
        return self.scale(a, -1)

    def scale(self, a: _Noisy, c: Fraction | int) -> _Noisy:
        return _Noisy(a.value.times(_float(c)), a.error.times(_float(c)))

    def mul(self, a: _Noisy, b: _Noisy) -> _Noisy:
        value, left, right = (
            p * q if is_cheap_product(p, q) else self._fresh(k, _power(p) * _power(q))
            for k, (p, q) in enumerate([(a.value, b.value), (a.error, b.value), (a.value, b.error)])
        )
        return _Noisy(value, left + right)

    def delay(self, a: _Noisy, samples: int) -> _Noisy:
        steps = delay_steps(self.program, samples)
        return _Noisy(a.value.later(steps), a.error.later(steps))

    def keep(self, noisy: _Noisy) -> _Noisy:
        value = noisy.value
        error = noisy.error + self._fresh(3, self.source(self.index, value))
        self.work += len(value) + len(error)
        most = MOST_TERMS if self.work < MOST_WORK else 1
        return _Noisy(
            value if len(value) <= most else self._fresh(4, _power(value)),
            error if len(error) <= most else self._fresh(5, _power(error)),
        )

    def _fresh(self, family: int, power: float) -> Polynomial:
        """A symbol of this power, which belongs to the running node alone."""
        (node, _), count = symbol_of(self.program, self.index), len(self.program.nodes)
        symbol = node + family * (count if node >= 0 else -count), 0
        return Polynomial({(symbol,): _UNIT}).times(math.sqrt(power))


def _power(value: Polynomial) -> float:
    """The mean square. Monomials are correlated only if the same symbols have odd powers."""
    total = 0.0
    classes: dict[Monomial, list[tuple[Monomial, float]]] = defaultdict(list)
    for monomial, c in value.items():
        odd = monomial
        if len(set(monomial)) < len(monomial):
            odd = tuple(symbol for symbol, n in _exponents(monomial) if n % 2)
        classes[odd].append((monomial, c))
    for odd, terms in classes.items():
        if len(terms) == 1 and terms[0][0] == odd:
            total += terms[0][1] * terms[0][1] / 3 ** len(odd)
        else:
            # Pairs of terms cost their square: a long class is taken about its mean instead.
            total += _class_power(terms) if len(terms) <= 32 else _long_class_power(odd, terms)
    return max(total, 0.0)


def _class_power(terms: list[tuple[Monomial, float]]) -> float:
    return sum(c * d * _mean(left + right) for left, c in terms for right, d in terms)


def _long_class_power(odd: Monomial, terms: list[tuple[Monomial, float]]) -> float:
    """The part that the terms share, and each one's remainder as if they were independent."""
    parts = [c * _mean(monomial + odd) / math.sqrt(_mean(odd + odd)) for monomial, c in terms]
    own = sum(c * c * _mean(monomial + monomial) for monomial, c in terms)
    return sum(parts) * sum(parts) + own - sum(part * part for part in parts)


def _mean(even: Monomial) -> float:
    return 1 / math.prod(n + 1 for _, n in _exponents(even))


def _exponents(monomial: Monomial) -> list[tuple[Symbol, int]]:
    return [(symbol, len(list(run))) for symbol, run in groupby(sorted(monomial))]


def _is_short(constant: Fraction | int) -> bool:
    """Whether single precision holds the constant."""
    top = abs(constant.numerator)
    return is_power_of_two(constant.denominator) and top // (top & -top) < 1 << 24


def _float(constant: Fraction | int) -> float:
    return float(constant) if -1e308 < constant < 1e308 else math.inf
