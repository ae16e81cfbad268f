"""A number that counts what is done to it, by the rules of docs/counting.md."""

import dataclasses
import operator
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from derive.arithmetic.watching import OPERATORS, Folding
from derive.results import Result

_KINDS = {"add": "adds", "sub": "adds", "mul": "mults", "div": "divs"}


@dataclass(frozen=True, repr=False)
class Counts(Result):
    """Operations on the signal path, and those on the coefficients alone.

    Attributes
    ----------
    mults, adds, divs : int
        Products, sums and differences, and quotients, where neither operand is a constant factor.
    shifts, scalings : int
        Constant factors that are powers of two, and the other ones; 0 and ±1 cost nothing.
    delays : int
        Stored values.
    precomputed : int
        Work on the coefficients alone.
    sqrts : int
        Square roots.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.load_program("a1").counts
    Counts(mults=3, adds=4, shifts=0, scalings=0, divs=0, delays=1, precomputed=1)
    """

    mults: int = 0
    adds: int = 0
    shifts: int = 0
    scalings: int = 0
    divs: int = 0
    delays: int = 0
    precomputed: int = 0
    sqrts: int = 0

    def _shown(self) -> Iterator[tuple[str, str]]:
        return (row for row in super()._shown() if row != ("sqrts", "0"))

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*map(operator.add, dataclasses.astuple(self), dataclasses.astuple(other)))

    def __sub__(self, other: "Counts") -> "Counts":
        return Counts(*map(operator.sub, dataclasses.astuple(self), dataclasses.astuple(other)))


def is_power_of_two(constant: Any) -> bool:
    """Whether multiplying by `constant` is a shift, perhaps with a negation."""
    try:
        ratio = abs(Fraction(constant))
    except (TypeError, ValueError):
        return False
    return (ratio.numerator * ratio.denominator).bit_count() == 1


class Tally:
    """Makes counting numbers, and collects what they count."""

    def __init__(self) -> None:
        self.operations: Counter[str] = Counter()

    @property
    def counts(self) -> Counts:
        """The operations so far."""
        return Counts(**self.operations)

    def signals(self, values: Any) -> np.ndarray:
        """An object array of counting numbers on the signal path."""
        return self._wrap(values, signal=True)

    def coefficients(self, values: Any) -> np.ndarray:
        """An object array of counting numbers known in advance."""
        return self._wrap(values, signal=False)

    def _wrap(self, values: Any, *, signal: bool) -> np.ndarray:
        array = np.array(values, dtype=object)
        items = (Counted(self, value, signal) for value in array.flat)
        return np.fromiter(items, object, array.size).reshape(array.shape)


class Counted(Folding):
    """A value of any arithmetic that reports each operation to its tally.

    Anything that is not `Counted` is a constant of the algorithm: adding 0 and multiplying by
    0 or ±1 cost nothing. A counted value that happens to be 0 or 1 costs the same as any other.
    """

    __slots__ = ("signal", "tally", "value")

    def __init__(self, tally: Tally, value: Any, signal: bool = True) -> None:
        self.tally, self.value, self.signal = tally, value, signal

    def _free(self, value: Any) -> "Counted":
        return Counted(self.tally, value, self.signal)

    def _paid(self, kind: str, value: Any, other: Any) -> "Counted":
        signal = self.signal or (isinstance(other, Counted) and other.signal)
        self.tally.operations[kind if signal else "precomputed"] += 1
        return Counted(self.tally, value, signal)

    def paid(self, op: str, left: Any, right: Any) -> "Counted":
        other, kind = right if left is self else left, _KINDS[op]
        if type(other) is not Counted and (op == "mul" or (op == "div" and left is self)):
            kind = "shifts" if is_power_of_two(other) else "scalings"
        return self._paid(kind, OPERATORS[op](_plain(left), _plain(right)), other)

    def __neg__(self) -> "Counted":
        return self._free(-self.value)

    def __abs__(self) -> "Counted":
        return self._free(abs(self.value))

    def conjugate(self) -> "Counted":
        """The complex conjugate, which costs nothing."""
        return self._free(self.value.conjugate()) if hasattr(self.value, "conjugate") else self

    def part(self, name: str) -> "Counted":
        """The `conjugate`, `real` or `imag` of the value, each of which costs nothing."""
        found = getattr(self.value, name)
        return self._free(found() if callable(found) else found)

    def root(self, value: Any) -> "Counted":
        """The square root, which is `value`."""
        return self._paid("sqrts", value, None)

    def __bool__(self) -> bool:
        return bool(self.value != 0)

    def __eq__(self, other: object) -> bool:
        return bool(self.value == _plain(other))

    def __lt__(self, other: Any) -> bool:
        return bool(self.value < _plain(other))

    def __gt__(self, other: Any) -> bool:
        return bool(self.value > _plain(other))

    def __le__(self, other: Any) -> bool:
        return bool(self.value <= _plain(other))

    def __ge__(self, other: Any) -> bool:
        return bool(self.value >= _plain(other))

    def __repr__(self) -> str:
        return f"Counted({self.value!r})"


def _plain(value: Any) -> Any:
    return value.value if isinstance(value, Counted) else value
