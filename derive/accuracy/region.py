"""The inputs that a study covers: a range for each, and conditions that tie them together."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from numbers import Rational, Real
from typing import Any, NamedTuple

import numpy as np

from derive import checks
from derive.accuracy.formats import DOUBLE, Format
from derive.errors import InputError
from derive.program.ranges import Range
from derive.program.signature import Group, Signature


class Region(NamedTuple):
    """A range for each input node, and `guards`: the nodes whose exact values are not negative."""

    ranges: tuple[Range, ...]
    guards: tuple[int, ...] = ()

    def holding(self, form: Format) -> "Region":
        """The same, but a range with no number of the format gives way to the nearest ones."""

        def held(own: Range) -> Range:
            if form.nearest(own.low, math.ceil) <= own.high or own.size > form.largest:
                return own
            return Range(*(Fraction(form.nearest(end)) for end in own))

        return self._replace(ranges=tuple(map(held, self.ranges)))

    def ends(self, form: Format, *, inward: bool) -> np.ndarray:
        """The lows and the highs, as two rows of numbers of the format."""
        ways = (math.ceil, math.floor) if inward else (math.floor, math.ceil)
        found = {own: [*map(form.nearest, own, ways)] for own in set(self.ranges)}
        return np.array([found[own] for own in self.ranges]).reshape(-1, 2).T


def symmetric(ports: Signature, x_max: float = 1, h_max: float = 1) -> Region:
    """Every signal within ±`x_max`, and every coefficient within ±`h_max`."""
    x, h = (Range(-_exact("x_max", top), _exact("x_max", top)) for top in (x_max, h_max))
    return Region((x,) * ports.shape[0] + (h,) * ports.shape[1])


def region_of(ports: Signature, ranges: Any) -> Region:
    """The region of a user's `ranges`, which has a pair for each argument."""
    groups = ports.arguments
    found = dict(zip(groups, port_ranges(groups, ranges), strict=True))
    order = sorted(groups, key=lambda group: group.coefficient)
    return Region(tuple(own for group in order for own in found[group]))


def port_ranges(groups: Sequence[Group], ranges: Any) -> Iterator[list[Range]]:
    """The ranges of each group's ports. Real ends hold for both parts of a complex number."""
    for k, (group, pair) in enumerate(zip(groups, pairs(ranges, groups), strict=True)):
        where = f"ranges[{k}]"
        ends: list[Any]
        try:
            ends = [np.broadcast_to(np.array(end, object), group.shape).ravel() for end in pair]
        except ValueError:
            raise InputError(
                f"{where} does not fit {group.name}, of shape {group.shape}: "
                "give numbers, or arrays of that shape"
            ) from None
        if group.complex and any(isinstance(v, complex) for end in ends for v in end):
            ends = [[part for v in end for part in (np.real(v), np.imag(v))] for end in ends]
        elif group.complex:
            ends = [np.repeat(end, 2) for end in ends]
        own = [Range(_exact(where, a), _exact(where, b)) for a, b in zip(*ends, strict=True)]
        if any(low > high for low, high in own):
            raise InputError(f"{where}={checks.brief(pair)} is empty: give (low, high)")
        yield own


def pairs(ranges: Any, groups: Sequence[Group] | None = None) -> list[Any]:
    """`ranges` as a list of pairs; one for each of `groups`, if those are known."""

    def is_list(value: Any) -> bool:
        return isinstance(value, list | tuple) or np.ndim(value) > 0

    is_good = is_list(ranges) and all(is_list(pair) and len(pair) == 2 for pair in ranges)
    if not is_good or (groups is not None and len(ranges) != len(groups)):
        names = f": {', '.join(group.name for group in groups)}" if groups else ""
        raise InputError(
            f"ranges={checks.brief(ranges)}: give a list of (low, high), one an argument{names}"
        )
    return list(ranges)


def arguments_of(ports: Signature, values: np.ndarray) -> tuple[Any, ...]:
    """Values of the input nodes, a row each and a column a run, as a caller would give them.

    With several runs, a signal gains a first axis for them.
    """
    starts, found = [0, ports.shape[0]], []
    for group in ports.arguments:
        start = starts[group.coefficient]
        starts[group.coefficient] += group.size
        own = values[start : start + group.size].T
        if group.complex:
            own = _complex(own[:, ::2], own[:, 1::2])
        own = own.reshape(len(own), *group.shape)
        found.append(own[-1] if group.coefficient or len(own) == 1 else own)
    return tuple(found)


def _complex(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    if real.dtype != object:
        return real + 1j * imag
    import sympy

    return real + imag * sympy.I


def _is_finite(value: Any) -> bool:
    number: Any = value if isinstance(value, Rational) else float(value)
    return bool(abs(number) <= DOUBLE.largest)


def _exact(name: str, value: Any) -> Fraction | int:
    """A finite real number as it stands; whole ones as ints, whose arithmetic is quicker."""
    if not isinstance(value, Real) or not _is_finite(value):
        raise InputError(f"{name} holds {checks.brief(value)}: give finite real numbers")
    if isinstance(value, Rational):
        exact = Fraction(int(value.numerator), int(value.denominator))
    else:
        exact = Fraction(float(value))
    return exact.numerator if exact.denominator == 1 else exact
