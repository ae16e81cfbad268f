"""An adder graph: a matrix of whole numbers, applied by additions and shifts to the left alone.

No shift goes to the right, so a graph holds over the integers and modulo any number.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from derive.adders.digits import signed_digits, twos, weight

MAX_ENTRIES = 64 * 64

Rows = Sequence[Sequence[int]]


class Addend(NamedTuple):
    """A node times `factor`, which is a power of two of either sign, or zero."""

    node: int
    factor: int

    def times(self, factor: int) -> "Addend":
        """The same node, shifted further."""
        return Addend(self.node, self.factor * factor)


_ZERO = Addend(0, 0)


@dataclass(frozen=True)
class AdderGraph:
    """Nodes up to `inputs` are the inputs, and each later one is a sum of two earlier ones."""

    inputs: int
    adders: tuple[tuple[Addend, Addend], ...]
    outputs: tuple[Addend, ...]

    def apply(self, x: Iterable[Any], scale: Any = 1) -> list[Any]:
        """The outputs times a positive `scale`, in the arithmetic of `x`."""
        values = list(x)
        for ((a, first), (b, second)), sign in zip(self.adders, self._signs(), strict=True):
            values.append((values[a] * (first * sign) + values[b] * (second * sign)) * sign)
        return [values[node] * (factor * scale) for node, factor in self.outputs]

    def _signs(self) -> list[int]:
        """The sign to compute each adder with, so that few outputs need a negation at the end."""
        signs = dict.fromkeys(range(self.inputs), 1)
        for node, factor in sorted(self.outputs, key=lambda output: -output.factor):
            signs.setdefault(node, -1 if factor < 0 else 1)
        for node, pair in reversed([*enumerate(self.adders, self.inputs)]):
            # An adder can take a difference either way round, but cannot negate a sum.
            own = signs.setdefault(node, 1)
            free = [addend for addend in pair if addend.node not in signs]
            if free and not any(own * f * signs.get(k, 0) > 0 for k, f in pair):
                signs[free[0].node] = own if free[0].factor > 0 else -own
        return [signs[self.inputs + k] for k in range(len(self.adders))]

    def rows(self) -> list[list[int]]:
        """The matrix that the graph computes."""
        return [row.tolist() for row in self.apply(np.eye(self.inputs, dtype=object))]

    @cached_property
    def depth(self) -> int:
        """The most adders on a path."""
        depths = [0] * self.inputs
        for a, b in self.adders:
            depths.append(1 + max(depths[a.node], depths[b.node]))
        return max(depths)

    def transposed(self) -> "AdderGraph":
        """The graph of the transposed matrix: sums and branchings change places."""
        sums = AdderBuilder(len(self.outputs))
        users: dict[int, list[Addend]] = defaultdict(list)
        for k, (node, factor) in enumerate(self.outputs):
            users[node].append(Addend(k, factor))
        for k in reversed(range(len(self.adders))):
            total = sums.total(users[self.inputs + k])
            for node, factor in self.adders[k]:
                users[node].append(total.times(factor))
        return sums.graph([sums.total(users[k]) for k in range(self.inputs)])


class AdderBuilder:
    """Builds a graph. A sum that was made before, up to sign and shift, is used again."""

    def __init__(self, inputs: int) -> None:
        self.inputs, self.depths = inputs, [0] * inputs
        self._nodes: dict[tuple[Addend, Addend], int] = {}

    def add(self, a: Addend, b: Addend) -> Addend:
        """The sum of two addends."""
        if not a.factor or not b.factor:
            return a if a.factor else b
        if a.node == b.node and weight(a.factor + b.factor) < 2:
            return Addend(a.node, a.factor + b.factor)
        a, b = sorted((a, b), key=lambda addend: (abs(addend.factor), addend.node))
        pair = Addend(a.node, 1), Addend(b.node, b.factor // a.factor)
        if pair not in self._nodes:
            self._nodes[pair] = len(self.depths)
            self.depths.append(1 + max(self.depths[a.node], self.depths[b.node]))
        return Addend(self._nodes[pair], a.factor)

    def total(self, addends: Iterable[Addend]) -> Addend:
        """The sum of many, at the least depth. Near shifts meet first, which keeps words narrow."""
        heap = [(self.depths[a.node], abs(a.factor), a) for a in addends if a.factor]
        heapq.heapify(heap)
        while len(heap) > 1:
            a = self.add(heapq.heappop(heap)[2], heapq.heappop(heap)[2])
            heapq.heappush(heap, (self.depths[a.node], abs(a.factor), a))
        return heap[0][2] if heap else _ZERO

    def replay(self, adders: Iterable[Any], outputs: Iterable[Any]) -> list[Addend]:
        """The outputs of another graph on the same inputs."""
        made = [Addend(k, 1) for k in range(self.inputs)]
        for (a, first), (b, second) in adders:
            made.append(self.add(made[a].times(first), made[b].times(second)))
        return [made[node].times(factor) for node, factor in outputs]

    def graph(self, outputs: Sequence[Addend]) -> AdderGraph:
        """The graph with these outputs, and no adder that they do not need."""
        pairs = dict(enumerate(self._nodes, self.inputs))
        live = {*range(self.inputs), *(node for node, factor in outputs if factor)}
        for node in reversed(pairs):
            if node in live:
                live.update(addend.node for addend in pairs[node])
        new = {old: k for k, old in enumerate(sorted(live))}

        def moved(addend: Addend) -> Addend:
            return Addend(new[addend.node], addend.factor) if addend.factor else _ZERO

        adders = tuple((moved(a), moved(b)) for node, (a, b) in pairs.items() if node in live)
        return AdderGraph(self.inputs, adders, tuple(map(moved, outputs)))


def digit_addends(row: Sequence[int]) -> list[Addend]:
    """A row as a sum of shifted inputs, one for each signed digit."""
    return [Addend(k, sign << e) for k, c in enumerate(row) for sign, e in signed_digits(c)]


def least_depth(rows: Rows) -> int:
    """No graph is shallower: an adder at most doubles the signed digits of a row."""
    return max(max(sum(map(weight, row)) - 1, 0).bit_length() for row in rows)


def least_adders(rows: Rows) -> int:
    """No graph has fewer adders.

    Each row that is no shifted copy of another or of an input needs an adder of its own, and the
    first of them to be finished stands on a path of at least its own least depth.
    """
    wanted = {primitive(row) for row in rows if sum(map(weight, row)) > 1}
    return len(wanted) + min((least_depth([row]) for row in wanted), default=1) - 1


def primitive(row: Sequence[int]) -> tuple[int, ...]:
    """A row other than zero, without the sign and the shift that all its entries share."""
    unit = (1 if next(c for c in row if c) > 0 else -1) << min(twos(c) for c in row if c)
    return tuple(c // unit for c in row)
