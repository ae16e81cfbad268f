"""Users' numbers as two's-complement words."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive import checks
from derive.arithmetic.kinds import arithmetic_of, as_array
from derive.errors import InputError
from derive.program.ranges import Range, exponent


def signed_range(bits: int) -> Range:
    """The values of a two's-complement word."""
    return Range(-(1 << bits - 1), (1 << bits - 1) - 1)


def signed_bits(values: Sequence[int]) -> int:
    """The width of the narrowest two's-complement word that holds these values."""
    return 1 + max(int(~value if value < 0 else value).bit_length() for value in values)


def gain_words(gain: Fraction) -> str:
    """A power of two as a gain: `gain 1/32 (-30.1 dB)`."""
    power = exponent(gain)
    number = gain if abs(power) <= 10 else f"2^{power}"
    return f"gain {number}" + f" ({20 * math.log10(2) * power:+.1f} dB)" * (power != 0)


def words(name: str, values: Any, bits: int) -> np.ndarray:
    """`values` as Python integers, if each is whole and fits `bits` bits."""
    array = as_array(name, values)
    low, high = signed_range(bits)
    plain = array.dtype.kind in "iuf" and bits < 53 and array.size
    if plain and low <= array.min() <= array.max() <= high and (array == np.round(array)).all():
        return array.astype(np.int64).astype(object)
    array, imaginary = _rationals(name, values, None)
    if imaginary.any():
        raise InputError(f"{name} is complex: give real numbers")
    for value in array.flat:
        if value.denominator != 1 or not low <= value <= high:
            shown = checks.brief(int(value) if value.denominator == 1 else float(value))
            raise InputError(f"{name} holds {shown}: give integers from {low} to {high}")
    return np.array([int(value) for value in array.flat], dtype=object).reshape(array.shape)


def word_pairs(name: str, values: Any, bits: int) -> np.ndarray:
    """Complex `values` as rows of (real, imaginary) words, which they may be already."""
    array = as_array(name, values)
    if array.ndim == 1:
        parts = (array.real, array.imag) if array.dtype != object else _rationals(name, array, 1)
        array = np.stack(parts, axis=1)
    if array.shape[1:] != (2,):
        raise InputError(f"{name} has shape {array.shape}: give complex values, or rows of two")
    return words(name, array, bits)


class WholeTaps(NamedTuple):
    """Taps times 2^fraction_bits, as they are (`scaled`) and rounded (`values`).

    Complex taps take two places each, the real part first.
    """

    values: tuple[int, ...]
    scaled: tuple[Fraction, ...]
    fraction_bits: int
    is_complex: bool

    @property
    def vanished(self) -> list[Fraction]:
        """The energy of each tap that rounds to zero, and was more than a double's error."""
        size, noise = 1 + self.is_complex, max(map(abs, self.scaled)) ** 2 / 10**28
        gone = (k for k in range(0, len(self.values), size) if not any(self.values[k : k + size]))
        energies = (sum((part**2 for part in self.scaled[k : k + size]), Fraction(0)) for k in gone)
        return [energy for energy in energies if energy > noise]


def integer_taps(
    taps: Any, bits: int | None, most: int, *, longest: int | None = None, name: str = "taps"
) -> WholeTaps:
    """Integer taps as they are, and others scaled to fill `bits` bits and rounded."""
    checks.integer(f"the number of {name}", as_array(name, taps).size, least=0, most=longest)
    real, imaginary = _rationals(name, taps, 1)
    if not len(real):
        raise InputError("taps is empty: give at least one value")
    is_complex = bool(imaginary.any())
    values = tuple(np.stack([real, imaginary], axis=1).flat if is_complex else real)
    if all(value.denominator == 1 for value in values):
        whole = tuple(map(int, values))
        needed = checks.integer(f"the bits of the {name}", signed_bits(whole), most=most)
        if bits is not None and needed > bits:
            raise InputError(f"tap_bits={bits}: these integer {name} need {needed}")
        return WholeTaps(whole, values, 0, is_complex)
    if bits is None or bits < 2:
        raise InputError(f"the {name} are not integers: give tap_bits, 2 or more, to round them")
    shift = bits - 1 - exponent(max(map(abs, values)))
    while True:
        scaled = tuple(value * Fraction(2) ** shift for value in values)
        # Ties go to even, which keeps antisymmetric taps antisymmetric.
        if signed_bits(whole := tuple(map(round, scaled))) <= bits:
            return WholeTaps(whole, scaled, shift, is_complex)
        shift -= 1


def _rationals(name: str, values: Any, ndim: int | None) -> tuple[np.ndarray, np.ndarray]:
    """The real and the imaginary parts, as fractions."""
    exact = arithmetic_of(exact=True).array(name, values, ndim=ndim, empty=True)
    parts = np.empty((2, exact.size), object)
    for k, value in enumerate(exact.flat):
        pair = value.as_real_imag()
        if not all(part.is_Rational for part in pair):
            raise InputError(f"{name} holds {checks.brief(value)}: give rational numbers")
        parts[:, k] = [Fraction(int(part.p), int(part.q)) for part in pair]
    return parts[0].reshape(exact.shape), parts[1].reshape(exact.shape)
