"""Winograd's DFT: sums, one layer of products by real or imaginary constants, and sums again."""

import functools
from collections.abc import Sequence
from fractions import Fraction
from itertools import permutations
from typing import Any

import numpy as np
from flint import fmpz

from derive.arithmetic.algebraic import I, cos_pi, sin_pi
from derive.arithmetic.parts import Parts
from derive.program import stages
from derive.program.build import Builder
from derive.program.graph import Program
from derive.program.signature import Signature
from derive.tree.claims import RealDft


def nested_real_dft(size: int) -> Program:
    """The short modules nested by Good's index maps, in their cheapest order, on real inputs."""
    factors = [int(prime**power) for prime, power in fmpz(size).factor()]
    return min(
        (_nested(size, order) for order in permutations(factors)), key=lambda p: p.counts.adds
    )


def _nested(n: int, sizes: Sequence[int]) -> Program:
    # The imaginary parts start as zeros, and sharing finds what conjugate symmetry saves.
    builder = Builder(RealDft((n,)), share=True)
    programs, constants = zip(*map(_module, sizes), strict=True)

    def along(axis: int, stage: Any, values: np.ndarray) -> np.ndarray:
        results = stage(programs[axis], list(np.moveaxis(values, axis, 0)))
        return np.moveaxis(np.array(results, dtype=object), 0, axis)

    positions = functools.reduce(np.add.outer, (np.arange(size) * (n // size) for size in sizes))
    values = np.array(builder.x, dtype=object)[positions % n]
    for axis in range(len(sizes)):
        values = along(axis, stages.signal_factors, values)
    for index, factor in np.ndenumerate(functools.reduce(np.multiply.outer, constants)):
        values[index] = Parts(values[index]) * factor
    for axis in reversed(range(len(sizes))):
        values = along(axis, stages.combine, values)
    bins = (values[tuple(k % size for size in sizes)] for k in range(n // 2 + 1))
    return builder.finish(part for z in bins for part in z)


@functools.cache
def _module(size: int) -> tuple[Program, np.ndarray]:
    """The two layers of sums, around products that stand for the exact constants."""
    builder, constants = Builder(Signature((size, 2 * size, size))), []

    def times(constant: Any, wire: Any) -> Any:
        constants.append(constant)
        return wire * builder.h[len(constants) - 1]

    program = builder.finish(_BODIES[size](builder.x, times, Fraction(2, size)))
    return program, np.array(constants, object)


def _spectrum(first: Any, halves: Sequence[tuple[Any, Any]], *middle: Any) -> list[Any]:
    """X[k] and X[-k] are the sum and the difference of an even and an odd part."""
    return [first, *(a + b for a, b in halves), *middle, *(a - b for a, b in reversed(halves))]


def _two(x: Any, times: Any, w: Fraction) -> list[Any]:
    return [times(1, x[0] + x[1]), times(1, x[0] - x[1])]


def _three(x: Any, times: Any, w: Fraction) -> list[Any]:
    pair = x[1] + x[2]
    total = times(1, x[0] + pair)
    return _spectrum(
        total, [(total + times(cos_pi(w) - 1, pair), times(I * sin_pi(w), x[2] - x[1]))]
    )


def _four(x: Any, times: Any, w: Fraction) -> list[Any]:
    even, odd = x[0] + x[2], x[1] + x[3]
    halves = [(times(1, x[0] - x[2]), times(I, x[3] - x[1]))]
    return _spectrum(times(1, even + odd), halves, times(1, even - odd))


def _five(x: Any, times: Any, w: Fraction) -> list[Any]:
    s1, s2, d1, d2 = x[1] + x[4], x[2] + x[3], x[1] - x[4], x[3] - x[2]
    both = s1 + s2
    total = times(1, x[0] + both)
    mean = total + times((cos_pi(w) + cos_pi(2 * w)) / 2 - 1, both)
    swing = times((cos_pi(w) - cos_pi(2 * w)) / 2, s1 - s2)
    shared = times(-I * sin_pi(w), d1 + d2)
    first = shared + times(I * (sin_pi(w) + sin_pi(2 * w)), d2)
    second = shared + times(I * (sin_pi(w) - sin_pi(2 * w)), d1)
    return _spectrum(total, [(mean + swing, first), (mean - swing, second)])


def _eight(x: Any, times: Any, w: Fraction) -> list[Any]:
    s, d = [x[j] + x[j + 4] for j in range(4)], [x[j] - x[j + 4] for j in range(4)]
    even, odd = s[0] + s[2], s[1] + s[3]
    a, b = times(1, d[0]), times(cos_pi(w), d[1] - d[3])
    c, e = times(I, d[2]), times(-I * sin_pi(w), d[1] + d[3])
    halves = [(a + b, e - c), (times(1, s[0] - s[2]), times(I, s[3] - s[1])), (a - b, e + c)]
    return _spectrum(times(1, even + odd), halves, times(1, even - odd))


def _nine(x: Any, times: Any, w: Fraction) -> list[Any]:
    s1, s2, s3, s4 = (x[j] + x[-j] for j in range(1, 5))
    d1, d2, d3, d4 = (x[j] - x[-j] for j in range(1, 5))
    units = s1 + s2 + s4
    total, half = times(1, x[0] + s3 + units), times(Fraction(-1, 2), units)
    rest = total + half + half
    base = rest - times(Fraction(3, 2), s3)
    c1, c2, c4 = cos_pi(w), cos_pi(2 * w), cos_pi(4 * w)
    p, q, r = times(c1, s1 - s2), times(-c4, s2 - s4), times(-c2, s4 - s1)
    up, down = p + q, r - q
    side = times(-I * sin_pi(3 * w), d3)
    e, f = times(-I * sin_pi(w), d1 + d2), times(-I * sin_pi(4 * w), d2 + d4)
    left, right = e + f, f - times(I * sin_pi(2 * w), d1 - d4)
    halves = [
        (base + up, side + left),
        (base + down, right - side),
        (rest + half, times(-I * sin_pi(3 * w), d1 - d2 + d4)),
        (base - up - down, side - left + right),
    ]
    return _spectrum(total, halves)


_BODIES = {2: _two, 3: _three, 4: _four, 5: _five, 8: _eight, 9: _nine}
