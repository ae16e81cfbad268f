"""Real-input DFTs as programs: split radix, and Winograd's nested transform.

Their constants are irrational, so they enter as coefficients. The complex algorithms run on
wires whose imaginary parts are zero, and sharing finds what conjugate symmetry saves.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import sympy

from derive.arithmetic.fft import Pair, by_three_products, fft
from derive.fir.small_dfts import SMALL_DFTS
from derive.program import stages
from derive.program.build import Builder
from derive.program.graph import Program
from derive.program.signature import Signature


class RealDft(NamedTuple):
    """With `constants` as h, `program` gives Re X[k], Im X[k] for k up to half the size."""

    program: Program
    constants: list[float]


_Constant = Callable[[float], Any]


def real_dft(size: int) -> RealDft:
    """Split radix for a power of two; else Winograd's transform, in its cheapest order."""
    if size.bit_count() == 1:
        return _record(size, _split_radix)
    factors = [int(prime**power) for prime, power in sympy.factorint(size).items()]
    forms = (
        _record(size, lambda x, constant, order=order: _nested(x, constant, order))
        for order in permutations(factors)
    )
    return min(forms, key=lambda form: form.program.counts.adds)


def _record(size: int, transform: Callable[..., list[Pair]]) -> RealDft:
    builder = Builder(Signature((size, 2 * size, size // 2 * 2 + 2)), share=True)
    slots: dict[float, int] = {}

    def constant(value: float) -> Any:
        if math.isclose(abs(value), 1):
            return round(value)
        return builder.h[slots.setdefault(value, len(slots))]

    spectrum = transform(builder.x, constant)
    program = builder.finish(part for value in spectrum for part in (value.re, value.im))
    return RealDft(program, [*slots, *[0.0] * (2 * size - len(slots))])


def _split_radix(x: Sequence[Any], constant: _Constant) -> list[Pair]:
    def factors(turn: Fraction) -> list[Any]:
        c, s = math.cos(math.pi * turn), math.sin(math.pi * turn)
        return [*map(constant, (c, s - c, s + c))]

    return fft([*map(Pair, x)], by_three_products(factors), real=True)[: len(x) // 2 + 1]


def _nested(x: Sequence[Any], constant: _Constant, sizes: Sequence[int]) -> list[Pair]:
    """All input sums, then one layer of products, then all output sums (Good's index maps)."""
    n, modules = len(x), [SMALL_DFTS[size]() for size in sizes]

    def along(axis: int, stage: Callable[..., list[Any]], values: np.ndarray) -> np.ndarray:
        results = stage(modules[axis].program, list(np.moveaxis(values, axis, 0)))
        return np.moveaxis(np.array(results, dtype=object), 0, axis)

    positions = reduce(np.add.outer, (np.arange(size) * (n // size) for size in sizes))
    values = np.array(x, dtype=object)[positions % n]
    for axis in range(len(sizes)):
        values = along(axis, stages.signal_factors, values)
    factors = reduce(np.multiply.outer, (module.constants for module in modules))
    for index, factor in np.ndenumerate(factors):
        product = Pair(values[index] * constant(factor.real + factor.imag))
        values[index] = product.times_i() if factor.imag else product
    for axis in reversed(range(len(sizes))):
        values = along(axis, stages.combine, values)
    return [values[tuple(k % size for size in sizes)] for k in range(n // 2 + 1)]
