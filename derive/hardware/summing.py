"""The pass that takes the multipliers out of a linear program, and keeps its structure."""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from derive.adders.graph import AdderGraph
from derive.errors import InputError
from derive.hardware.clearing import clear_fractions
from derive.program.build import Builder, Wire, delayed
from derive.program.graph import Program
from derive.program.interpret import Pass, interpret

# Gives an adder graph with one output: the sum of its inputs times these constants.
WeightedSum = Callable[[tuple[int, ...]], AdderGraph]

# Nodes of the new program, each with its whole factor.
_Sum = dict[int, int]


def without_multipliers(program: Program, taps: Sequence[int], graph_of: WeightedSum) -> Program:
    """The same outputs with `taps` built in. Each weighted sum is an adder graph of its own."""
    cleared, ends, divisors, _ = clear_fractions(program, taps)
    whole = cleared.finish(ends)
    builder = Builder(whole.signature, share=True)
    rules = _Summing(whole, builder, graph_of)
    values = interpret(whole, rules)
    pairs = zip(whole.outputs, divisors, strict=True)
    return builder.finish(rules.built(values[end]) * Fraction(1, by) for end, by in pairs)


class _Summing(Pass):
    """A sum grows until it is delayed, or read twice."""

    purpose = "a circuit of shifts and additions"

    def __init__(self, program: Program, builder: Builder, graph_of: WeightedSum) -> None:
        self.builder, self.graph_of = builder, graph_of
        self.readers = Counter([*program.outputs, *(k for n in program.nodes for k in n.args)])

    def built(self, terms: _Sum) -> Any:
        """The wire that holds a sum."""
        wires = [Wire(self.builder, node, 1) for node in terms]
        return self.graph_of(tuple(terms.values())).apply(wires)[0] if terms else 0

    def keep(self, terms: _Sum) -> _Sum:
        return _single(self.built(terms)) if self.readers[self.index] > 1 else terms

    def x(self, k: int) -> _Sum:
        return {k: 1}

    def const(self, c: int) -> _Sum:
        if c:
            raise InputError(f"{self.purpose} is linear, and this program adds a constant")
        return {}

    def add(self, a: _Sum, b: _Sum) -> _Sum:
        return {k: c for k in a | b if (c := a.get(k, 0) + b.get(k, 0))}

    def sub(self, a: _Sum, b: _Sum) -> _Sum:
        return self.add(a, self.neg(b))

    def neg(self, a: _Sum) -> _Sum:
        return self.scale(a, -1)

    def scale(self, a: _Sum, factor: int) -> _Sum:
        return {k: c * int(factor) for k, c in a.items()}

    def delay(self, a: _Sum, samples: int) -> _Sum:
        return _single(delayed(self.built(a), samples))


def _single(wire: Any) -> _Sum:
    return {wire.index: wire.sign} if isinstance(wire, Wire) else {}
