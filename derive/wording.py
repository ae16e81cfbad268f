"""Numbers in sentences and tables."""

import decimal
from typing import Any


def counted(number: int, noun: str) -> str:
    """`1 mult`, `2 mults`: for nouns whose plural ends in s."""
    return f"{number} {noun}{'s' * (number != 1)}"


def tally(**numbers: int) -> str:
    """`3 mults, 1 add`, from `mult=3, add=1`."""
    return ", ".join(counted(number, noun) for noun, number in numbers.items())


def cell(value: Any) -> str:
    """One value as a table shows it."""
    if value is None:
        return "-"
    if hasattr(value, "item") and not getattr(value, "shape", ()):
        value = value.item()
    return f"{value:.6g}" if isinstance(value, float | complex) else str(value)


def rounded_up(bound: float, digits: int) -> float:
    """A bound in few digits, and still true."""
    return float(decimal.Context(digits, decimal.ROUND_CEILING).create_decimal(bound))
