"""The one interpreter. A pass is an arithmetic that it runs a graph in."""

from collections.abc import Container, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from derive.arithmetic import algebraic
from derive.errors import InputError
from derive.program.operations import OPERATIONS, Graph


class Pass:
    """A meaning for each operation, as a method of its name.

    A method takes the values of the node's operands and then, if the operation has one, the
    node's own value: `x(k)`, `const(c)`, `add(a, b)`, `scale(a, c)`, `delay(a, samples)`.
    """

    purpose = "this pass"  # for the refusal of an operation that has no method
    index = 0  # of the node that is running

    def keep(self, value: Any) -> Any:
        """What to remember of the running node's value."""
        return value


def interpret(graph: Graph, rules: Pass, only: Container[int] | None = None) -> list[Any]:
    """The value of each node, in order. With `only`, the other nodes are None."""
    values: list[Any] = []
    methods = {op: (getattr(rules, op, None), row.has_value) for op, row in OPERATIONS.items()}
    for index, (op, args, value) in enumerate(graph.nodes):
        if only is not None and index not in only:
            values.append(None)
            continue
        rule, has_value = methods.get(op, (None, False))
        if rule is None:
            raise no_rule(rules.purpose, op)
        rules.index, operands = index, [values[arg] for arg in args]
        values.append(rules.keep(rule(*operands, value) if has_value else rule(*operands)))
    return values


def no_rule(purpose: str, op: Any) -> InputError:
    """The refusal of an operation that a pass has no meaning for."""
    noun = OPERATIONS[op].noun if op in OPERATIONS else f"the operation {op!r}"
    return InputError(f"{purpose} has no rule for {noun}, which this program holds")


class Plain(Pass):
    """Each operation as the values' own: numbers, arrays, symbols or wires. It has no delay."""

    purpose = "a run on one block"

    def __init__(self, x: Sequence[Any], h: Sequence[Any] = ()) -> None:
        self.signals, self.coefficients = x, h

    def x(self, k: int) -> Any:
        return self.signals[k]

    def h(self, k: int) -> Any:
        return self.coefficients[k]

    def const(self, c: Any) -> Any:
        return plain(c)

    def add(self, a: Any, b: Any) -> Any:
        return a + b

    def sub(self, a: Any, b: Any) -> Any:
        return a - b

    def neg(self, a: Any) -> Any:
        return -a

    def mul(self, a: Any, b: Any) -> Any:
        return a * b

    def div(self, a: Any, b: Any) -> Any:
        return Fraction(a, b) if type(a) is type(b) is int else a / b

    def scale(self, a: Any, c: Any) -> Any:
        return a * plain(c)

    def sqrt(self, a: Any) -> Any:
        if isinstance(a, int | Fraction | algebraic.Algebraic):
            return algebraic.sqrt(a)
        if hasattr(a, "free_symbols"):
            return a ** Fraction(1, 2)
        return a.sqrt() if hasattr(a, "sqrt") else np.sqrt(a)

    def conj(self, a: Any) -> Any:
        return a.conjugate()


def plain(constant: Any) -> Any:
    """A whole constant as an int, which every kind of number can be multiplied by."""
    whole = isinstance(constant, Fraction) and constant.denominator == 1
    return constant.numerator if whole else constant
