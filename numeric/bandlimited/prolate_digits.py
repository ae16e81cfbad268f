"""Prolate sequences and their leakage to any number of digits, in O(n) long products.

The three-term recurrence is stable from the edge to the centre, because the sequence grows and
then oscillates. Rayleigh corrections of its eigenvalue double the digits with each pass. mpmath
supplies constants and results; the passes run in fixed point on integers, ten times faster.
"""

import math
from typing import Any

import mpmath
import numpy as np
from flint import fmpz

from derive.arithmetic.kinds import to_mpmath
from derive.arithmetic.precision import workdps, workprec
from derive.errors import LimitError
from numeric.bandlimited.prolate import Prolate, eigenvalue

MAX_DIGITS = 50_000
MAX_WORK = 400_000_000
_BITS_PER_DIGIT = math.log2(10)


def precise_sequence(prolate: Prolate, v: np.ndarray, digits: int) -> np.ndarray:
    """The float sequence `v` to `digits` digits."""
    whole = _refine(prolate, v, int(digits * _BITS_PER_DIGIT))
    peak = int(np.abs(v).argmax())
    with workdps(digits + 5):
        norm = mpmath.sqrt(int(sum(entry * entry for entry in whole)))
        norm *= 1 if (whole[peak] > 0) == (v[peak] > 0) else -1
    with workdps(digits):
        return np.array([mpmath.fdiv(int(entry), norm) for entry in whole], dtype=object)


def precise_leakage(prolate: Prolate, v: np.ndarray, digits: int) -> Any:
    """1 - λ to `digits` digits, from one row of the sinc matrix."""
    wanted = int(digits * _BITS_PER_DIGIT) + 8
    # Leakage is about the square of the first sample, unless the band is nearly everything.
    bits = wanted + 40 + (2 * _growth(prolate, v) if prolate.k < 2 * prolate.n * prolate.w else 0)
    while True:
        value = _one_row(prolate, _refine(prolate, v, bits), bits + _guard(prolate))
        if value > mpmath.ldexp(1, wanted - bits):
            with workdps(digits):
                return +value
        bits *= 2


def _guard(prolate: Prolate) -> int:
    return 4 * prolate.n.bit_length() + 16


def _growth(prolate: Prolate, v: np.ndarray) -> int:
    """About how many bits the sequence grows by, from its edge to its peak."""
    weights, parabola = prolate.operator()
    left, right = weights[1:-2], weights[2:-1]
    middle = left + right + parabola[1:-1] - eigenvalue(prolate, v)
    cosines = np.abs(middle) / (2 * np.sqrt(left * right))
    return int(np.arccosh(np.maximum(cosines, 1)).sum() / (2 * math.log(2)))


def _refine(prolate: Prolate, v: np.ndarray, bits: int) -> list[Any]:
    """Integers proportional to the sequence, good to `bits` bits."""
    n, guard = prolate.n, _guard(prolate)
    digits = int((bits + guard + _growth(prolate, v)) / _BITS_PER_DIGIT)
    if digits > MAX_DIGITS or n * digits > MAX_WORK:
        raise LimitError(
            f"n={n} needs {digits} working digits here, past the limit ({MAX_DIGITS} digits, and "
            f"n × digits up to {MAX_WORK}): give a smaller n or nw"
        )
    if n == 1:
        return [fmpz(1)]
    ladder = [bits]
    while ladder[-1] > 100:
        ladder.append(ladder[-1] // 2 + 16)
    value = mpmath.mpf(eigenvalue(prolate, v))
    for level in reversed(ladder):
        needed = level if level == bits else level // 2
        while True:
            with workprec(level + 2 * guard):
                half, correction = _shoot(prolate, value, level + guard)
                value += correction
            if abs(correction) < mpmath.ldexp(1, -needed - n.bit_length()):
                break
    centre = [fmpz(0)] * (n % 2 * (prolate.k % 2))
    return half + centre + [entry * (-1) ** prolate.k for entry in half[: n // 2][::-1]]


def _fixed(value: Any, bits: int) -> Any:
    return fmpz(int(mpmath.ldexp(value, bits)))


def _shoot(prolate: Prolate, value: Any, bits: int) -> tuple[list[Any], Any]:
    """Solve all rows of (L - value) v = 0 but the central one; give the Rayleigh correction."""
    n, w, k = prolate
    curve, level = _fixed(mpmath.sinpi(to_mpmath(w)) ** 2, bits), _fixed(2 * value, bits)
    count, entry, flux, half = (n + 1 - k % 2) // 2, fmpz(1) << bits, fmpz(0), []
    for t in range(count):
        half.append(entry)
        flux += (curve * (n - 1 - 2 * t) ** 2 - level) * entry >> bits
        entry = entry + flux // ((t + 1) * (n - t - 1))
    energy = 2 * sum(sample * sample for sample in half)
    if n % 2 == 0:
        mirror, rows = half[-1] * (-1) ** k, 2
    elif k % 2:
        mirror, rows = 0, 2
    else:
        mirror, rows, energy = half[-2], 1, energy - half[-1] ** 2
    excess = rows * count * (n - count) * (entry - mirror) * half[-1]
    return half, mpmath.fdiv(int(excess), int(2 * energy))


def _one_row(prolate: Prolate, whole: list[Any], bits: int) -> Any:
    n, row = prolate.n, max((prolate.n - 1 - prolate.k % 2) // 2, 0)
    with workprec(bits + 16):
        w = to_mpmath(prolate.w)
        twice_cosine = _fixed(2 * mpmath.cospi(2 * w), bits)
        before, sine, total = fmpz(0), _fixed(mpmath.sinpi(2 * w), bits), fmpz(0)
        for lag in range(1, n - row):
            total += sine * (whole[row + lag] + (whole[row - lag] if lag <= row else 0)) // lag
            before, sine = sine, (twice_cosine * sine >> bits) - before
        return 1 - 2 * w - mpmath.fdiv(int(total), int(whole[row] << bits)) / mpmath.pi
