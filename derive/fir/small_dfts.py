"""Winograd's short DFTs: sums, products by real or imaginary constants, and sums again."""

from collections.abc import Callable, Sequence
from math import cos, pi, sin
from typing import Any, NamedTuple

import numpy as np

from derive.program.build import Builder
from derive.program.graph import Program
from derive.program.signature import Signature


class SmallDft(NamedTuple):
    """With `constants` as h, `program` is the DFT."""

    program: Program
    constants: np.ndarray


def _module(size: int, body: Callable[..., Sequence[Any]]) -> Callable[[], SmallDft]:
    def build() -> SmallDft:
        builder, constants = Builder(Signature((size, 2 * size, size))), []

        def times(constant: complex, wire: Any) -> Any:
            constants.append(constant)
            return wire * builder.h[len(constants) - 1]

        program = builder.finish(body(builder.x, times, 2 * pi / size))
        return SmallDft(program, np.array(constants, complex))

    return build


def _spectrum(first: Any, halves: Sequence[tuple[Any, Any]], *middle: Any) -> list[Any]:
    """X[k] and X[-k] are the sum and the difference of an even and an odd part."""
    return [first, *(a + b for a, b in halves), *middle, *(a - b for a, b in reversed(halves))]


def _two(x: Any, times: Any, w: float) -> list[Any]:
    return [times(1, x[0] + x[1]), times(1, x[0] - x[1])]


def _three(x: Any, times: Any, w: float) -> list[Any]:
    pair = x[1] + x[2]
    total = times(1, x[0] + pair)
    return _spectrum(total, [(total + times(cos(w) - 1, pair), times(1j * sin(w), x[2] - x[1]))])


def _four(x: Any, times: Any, w: float) -> list[Any]:
    even, odd = x[0] + x[2], x[1] + x[3]
    halves = [(times(1, x[0] - x[2]), times(1j, x[3] - x[1]))]
    return _spectrum(times(1, even + odd), halves, times(1, even - odd))


def _five(x: Any, times: Any, w: float) -> list[Any]:
    s1, s2, d1, d2 = x[1] + x[4], x[2] + x[3], x[1] - x[4], x[3] - x[2]
    both = s1 + s2
    total = times(1, x[0] + both)
    mean = total + times((cos(w) + cos(2 * w)) / 2 - 1, both)
    swing = times((cos(w) - cos(2 * w)) / 2, s1 - s2)
    shared = times(-1j * sin(w), d1 + d2)
    first = shared + times(1j * (sin(w) + sin(2 * w)), d2)
    second = shared + times(1j * (sin(w) - sin(2 * w)), d1)
    return _spectrum(total, [(mean + swing, first), (mean - swing, second)])


def _eight(x: Any, times: Any, w: float) -> list[Any]:
    s, d = [x[j] + x[j + 4] for j in range(4)], [x[j] - x[j + 4] for j in range(4)]
    even, odd = s[0] + s[2], s[1] + s[3]
    a, b = times(1, d[0]), times(cos(w), d[1] - d[3])
    c, e = times(1j, d[2]), times(-1j * sin(w), d[1] + d[3])
    halves = [(a + b, e - c), (times(1, s[0] - s[2]), times(1j, s[3] - s[1])), (a - b, e + c)]
    return _spectrum(times(1, even + odd), halves, times(1, even - odd))


def _nine(x: Any, times: Any, w: float) -> list[Any]:
    s1, s2, s3, s4 = (x[j] + x[-j] for j in range(1, 5))
    d1, d2, d3, d4 = (x[j] - x[-j] for j in range(1, 5))
    units = s1 + s2 + s4
    total, half = times(1, x[0] + s3 + units), times(-0.5, units)
    rest = total + half + half
    base = rest - times(1.5, s3)
    c1, c2, c4 = cos(w), cos(2 * w), cos(4 * w)
    p, q, r = times(c1, s1 - s2), times(-c4, s2 - s4), times(-c2, s4 - s1)
    up, down = p + q, r - q
    side = times(-1j * sin(3 * w), d3)
    e, f = times(-1j * sin(w), d1 + d2), times(-1j * sin(4 * w), d2 + d4)
    left, right = e + f, f - times(1j * sin(2 * w), d1 - d4)
    halves = [
        (base + up, side + left),
        (base + down, right - side),
        (rest + half, times(-1j * sin(3 * w), d1 - d2 + d4)),
        (base - up - down, side - left + right),
    ]
    return _spectrum(total, halves)


SMALL_DFTS = {
    size: _module(size, body)
    for size, body in {2: _two, 3: _three, 4: _four, 5: _five, 8: _eight, 9: _nine}.items()
}
