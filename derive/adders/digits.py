"""Whole numbers as signed powers of two."""

MAX_BITS = 32  # of a constant in an adder graph

# Signed powers of two, as (sign, exponent).
Digits = tuple[tuple[int, int], ...]


def twos(value: int) -> int:
    """How often 2 divides a whole number other than zero."""
    return (value & -value).bit_length() - 1


def odd_part(value: int) -> int:
    """A whole number other than zero, without its sign and its factors of two."""
    return abs(value) >> twos(value)


def signed_digits(value: int) -> Digits:
    """The canonical signed digits: the fewest signed powers of two that sum to `value`."""
    digits, exponent = [], 0
    while value:
        if value & 1:
            digits.append((2 - (value & 3), exponent))
            value -= digits[-1][0]
        value, exponent = value >> 1, exponent + 1
    return tuple(digits)


def weight(value: int) -> int:
    """The number of canonical signed digits."""
    return (3 * value ^ value).bit_count()
