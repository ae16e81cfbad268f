"""The operators of every number that watches what is done to it, and what costs nothing."""

import operator
from typing import Any


def _operator(op: str, *, swapped: bool = False) -> Any:
    if swapped:
        return lambda self, other: self.combined(op, other, self)
    return lambda self, other: self.combined(op, self, other)


class Watching:
    """`+ - * /` as one method, and whole powers by squaring."""

    __slots__ = ()

    def combined(self, op: str, left: Any, right: Any) -> Any:
        """`add`, `sub`, `mul` or `div` of two operands, of which this number is one."""
        raise NotImplementedError

    __add__, __radd__ = _operator("add"), _operator("add", swapped=True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", swapped=True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", swapped=True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", swapped=True)

    def __pos__(self) -> Any:
        return self

    def __pow__(self, exponent: Any) -> Any:
        return whole_power(self, operator.index(exponent))


def whole_power(base: Any, exponent: int) -> Any:
    """A power, by squaring."""
    if exponent <= 0:
        return 1 / whole_power(base, -exponent) if exponent else 1
    power = base
    for bit in bin(exponent)[3:]:
        power = power * power * base if bit == "1" else power * power
    return power
