"""The pass that sizes what lies behind the nodes whose ranges are known."""

from collections.abc import Mapping
from dataclasses import replace

from derive.program.graph import Program
from derive.program.interpret import Pass, interpret
from derive.program.operations import Node
from derive.program.ranges import Range, node_ranges


def ranges_behind(program: Program, known: Mapping[int, Range]) -> list[Range]:
    """Every node's range: the `known` one, which each input needs, or else by intervals."""
    return interpret(program, _Intervals(known))


def signal_ranges(program: Program, x: Range) -> dict[int, Range]:
    """The ranges of the nodes before the products, in which what cancels costs nothing."""
    early = program.nodes_on("input")
    nodes = tuple(n if k in early else Node("const") for k, n in enumerate(program.nodes))
    ranges, _ = node_ranges(replace(program, nodes=nodes), x, x)
    return {k: ranges[k] for k in early}


class _Intervals(Pass):
    purpose = "an integer circuit"

    def __init__(self, known: Mapping[int, Range]) -> None:
        self.known = known

    def keep(self, value: Range) -> Range:
        return self.known.get(self.index, value)

    def x(self, _: int) -> Range:
        return self.known[self.index]

    h = x

    def const(self, c: int) -> Range:
        return Range(int(c), int(c))

    def add(self, a: Range, b: Range) -> Range:
        return Range(a.low + b.low, a.high + b.high)

    def sub(self, a: Range, b: Range) -> Range:
        return self.add(a, self.neg(b))

    def neg(self, a: Range) -> Range:
        return self.scale(a, -1)

    def mul(self, a: Range, b: Range) -> Range:
        return a.times(b)

    def scale(self, a: Range, c: int) -> Range:
        return a.times(self.const(c))

    def delay(self, a: Range, _: int) -> Range:
        return Range(min(a.low, 0), max(a.high, 0))
