"""The operators of every number that watches what is done to it, and what costs nothing."""

import operator
from typing import Any

import numpy as np

OPERATORS = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv}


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


class Folding(Watching):
    """A value on which the constants 0 and ±1 cost nothing. Plain 0 is the zero of its kind."""

    __slots__ = ()

    def combined(self, op: str, left: Any, right: Any) -> Any:
        if type(left) is type(right):
            return self.paid(op, left, right)
        is_first = left is self
        if isinstance(other := right if is_first else left, np.ndarray):
            return NotImplemented
        other, is_divisor = self.constant(other), is_first and op == "div"
        if other == 0 and not is_divisor:
            return 0 if op in ("mul", "div") else self if is_first or op == "add" else -self
        if (is_divisor or op == "mul") and (other == 1 or other == -1):
            return self if other == 1 else -self
        return self.paid(op, self, other) if is_first else self.paid(op, other, self)

    def constant(self, value: Any) -> Any:
        """A plain operand, as this arithmetic holds it."""
        return value

    def paid(self, op: str, left: Any, right: Any) -> Any:
        """An operation that costs something."""
        raise NotImplementedError

    def __neg__(self) -> Any:
        raise NotImplementedError


def whole_power(base: Any, exponent: int) -> Any:
    """A power, by squaring."""
    if exponent <= 0:
        return 1 / whole_power(base, -exponent) if exponent else 1
    power = base
    for bit in bin(exponent)[3:]:
        power = power * power * base if bit == "1" else power * power
    return power
