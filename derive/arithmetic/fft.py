"""The one exact FFT. It runs on wires, on counting numbers, in finite fields and in mpmath."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from derive.arithmetic.parts import Parts, three_product

# `rotate(value, k, n)` is `value` times exp(-2 pi i k / n), for 0 < k < n.
Rotate = Callable[[Any, int, int], Any]


def fft(x: Sequence[Any], rotate: Rotate, *, real: bool = False) -> list[Any]:
    """The DFT of any length: split radix while four divides it, and then Cooley-Tukey.

    With `real`, the bins that conjugate symmetry gives are not computed again.
    """
    n = len(x)
    if n == 1:
        return list(x)

    def turned(value: Any, k: int) -> Any:
        return rotate(value, k % n, n) if k % n else value

    if n % 4:
        radix = next(p for p in range(2, n + 1) if n % p == 0)
        parts = [fft(x[r::radix], rotate, real=real) for r in range(radix)]
        if radix == 2:
            pairs = [(a, turned(b, k)) for k, (a, b) in enumerate(zip(*parts, strict=True))]
            return [a + b for a, b in pairs] + [a - b for a, b in pairs]
        size = n // radix
        return [
            sum((turned(parts[r][k % size], r * k) for r in range(1, radix)), parts[0][k % size])
            for k in range(n)
        ]
    even, first, third = (fft(part, rotate, real=real) for part in (x[::2], x[1::4], x[3::4]))
    quarter, bins = n // 4, {}
    for k in range(quarter // 2 + 1 if real else quarter):
        a, b = turned(first[k], k), turned(third[k], 3 * k)
        for start, odd in (k, a + b), (k + quarter, turned(a - b, quarter)):
            bins[start], bins[start + 2 * quarter] = even[start] + odd, even[start] - odd
    return [bins[k] if k in bins else bins[n - k].conjugate() for k in range(n)]


def by_roots(roots: Sequence[Any]) -> Rotate:
    """The rotation of an arithmetic that holds `roots[j]` = exp(-2 pi i j / len(roots))."""
    return lambda value, k, n: value * roots[k * (len(roots) // n)]


def by_three_products(factors: Callable[[Fraction], Sequence[Any]]) -> Rotate:
    """The rotation of a `Parts`, with three real multiplications at most.

    `factors(t)` gives cos, sin - cos and sin + cos of the angle `t * pi`, in the first quadrant.
    """

    def rotate(z: Parts, k: int, n: int) -> Parts:
        quadrants, rest = divmod(4 * k, n)
        for _ in range(quadrants):
            z = Parts(z.imag, -z.real)
        if rest == 0:
            return z
        cosine, difference, total = factors(Fraction(rest, 2 * n))
        if 2 * rest == n:
            return Parts((z.real + z.imag) * cosine, (z.imag - z.real) * cosine)
        return Parts(*three_product(z.real, z.imag, (cosine, -difference, -total)))

    return rotate
