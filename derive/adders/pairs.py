"""A first adder graph: signed digits, with the pairs that occur most often computed once.

This is the common-subexpression method of Hartley (1996), for a matrix. Pairs are counted in
rounds, and each round takes all that are nearly as frequent as the best.
"""

import time
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from derive.adders.graph import Addend, AdderBuilder, AdderGraph, Rows, digit_addends

_MOST_PAIRS = 2_000_000  # counted in a round; past that, an addend meets only its neighbours
_NEARLY = 0.9

# Two nodes, and the factors that they have where the smaller one is 1.
_Pair = tuple[int, int, int, int]


def share_pairs(
    rows: Rows, rng: np.random.Generator, max_depth: int | None = None, deadline: float = np.inf
) -> AdderGraph:
    """A graph no deeper than `max_depth`, which must be possible. Sharing stops at `deadline`."""
    table = _Table(rows, max_depth)
    while time.monotonic() < deadline and table.round(rng):
        pass
    return table.sums.graph([table.sums.total(sorted(row)) for row in table.rows])


def share_differences(
    rows: Rows, rng: np.random.Generator, deadline: float = np.inf, turn: bool = True
) -> AdderGraph:
    """As `share_pairs`, but a row may start from another, where their difference has fewer digits.

    The rows form a minimum spanning tree, as in da4ml. With `turn`, what is left of a matrix that
    is nearly square is then treated alike by its columns.
    """
    matrix = np.array(rows, np.int64)
    rests, starts = matrix.copy(), [Addend(0, 0)] * len(rows)
    costs, waiting, order = _weights(matrix), np.ones(len(rows), bool), []
    while waiting.any():
        order.append(row := int(np.flatnonzero(waiting)[costs[waiting].argmin()]))
        waiting[row] = False
        for factor in (1, -1, 2, -2):
            rest = matrix - factor * matrix[row]
            for k in np.flatnonzero(waiting & ((own := _weights(rest) + 1) < costs)):
                costs[k], rests[k], starts[k] = own[k], rest[k], Addend(row, factor)
    if turn and len(rows) <= 2 * len(rows[0]):
        inner = share_differences(rests.T.tolist(), rng, deadline, False).transposed()
    else:
        inner = share_pairs(rests.tolist(), rng, None, deadline)
    sums = AdderBuilder(inner.inputs)
    ends = sums.replay(inner.adders, inner.outputs)
    for row in order:
        ends[row] = sums.add(ends[row], ends[starts[row].node].times(starts[row].factor))
    return sums.graph(ends)


def _weights(matrix: np.ndarray) -> np.ndarray:
    return np.bitwise_count(3 * abs(matrix) ^ abs(matrix)).sum(1, dtype=int)


class _Table:
    """Each row as a set of addends, and where each node is used."""

    def __init__(self, rows: Rows, max_depth: int | None) -> None:
        self.sums = AdderBuilder(len(rows[0]))
        self.rows = [set(digit_addends(row)) for row in rows]
        self.uses: dict[int, set[tuple[int, int]]] = defaultdict(set)
        for k, row in enumerate(self.rows):
            for node, factor in row:
                self.uses[node].add((k, factor))
        # Addends fit under a depth D while their 2^depth sum to at most 2^D (Kraft's inequality).
        room = 1 << min(200 if max_depth is None else max_depth, 200)
        self.room = [room - len(row) for row in self.rows]

    def round(self, rng: np.random.Generator) -> bool:
        """Share the most frequent pairs; False if none could be."""
        wanted = 0
        for pair, count in self._frequent(rng):
            if count < wanted:
                break
            least = wanted or max(2, round(_NEARLY * count))
            if self._share(pair, least):
                wanted = least
        return wanted > 0

    def _frequent(self, rng: np.random.Generator) -> Iterator[tuple[_Pair, int]]:
        items = [(k, *a) for k, row in enumerate(self.rows) for a in sorted(row)]
        if len(items) < 2:
            return
        row, node, factor = np.array(items).T
        shift, keys = np.frexp(abs(factor))[1], []
        for step in range(1, min(max(map(len, self.rows)), _MOST_PAIRS // len(items) + 2)):
            a = np.flatnonzero(row[:-step] == row[step:])
            b = a + step
            gap = shift[b] - shift[a]
            gap = np.where(node[a] == node[b], abs(gap), gap) + 64
            keys.append((node[a] << 24 | node[b]) << 8 | gap << 1 | (factor[a] ^ factor[b] < 0))
        found, counts = np.unique(np.concatenate(keys or [node[:0]]), return_counts=True)
        found, counts = found[counts > 1], counts[counts > 1]
        # Among equals, pairs of older nodes go first.
        ties = (found >> 8 & 0xFFFFFF) + 2 * rng.random(len(found))
        for k in np.lexsort((ties, -counts)):
            key = int(found[k])
            gap, sign = (key >> 1 & 127) - 64, -1 if key & 1 else 1
            pair = key >> 32, 1 << max(-gap, 0), key >> 8 & 0xFFFFFF, sign << max(gap, 0)
            yield pair, int(counts[k])

    def _share(self, pair: _Pair, least: int) -> bool:
        """Replace the pair wherever it stands, if that is in `least` places."""
        a, first, b, second = pair
        depths = self.sums.depths
        growth = abs((1 << depths[a]) - (1 << depths[b]))
        places = []
        taken: set[tuple[int, Addend]] = set()
        spent: dict[int, int] = defaultdict(int)
        for k, factor in sorted(self.uses[a]):
            unit, rest = divmod(factor, first)
            both = {(k, Addend(a, factor)), (k, Addend(b, unit * second))}
            if rest or (k, unit * second) not in self.uses[b] or both & taken:
                continue
            if spent[k] + growth <= self.room[k]:
                spent[k] += growth
                places.append((k, unit))
                taken |= both
        if len(places) < least:
            return False
        node, factor = self.sums.add(Addend(a, first), Addend(b, second))
        if any((k, unit * factor) in self.uses[node] for k, unit in places):
            return False
        for k, addend in taken:
            self.rows[k].remove(addend)
            self.uses[addend.node].remove((k, addend.factor))
        for k, unit in places:
            self.rows[k].add(Addend(node, unit * factor))
            self.uses[node].add((k, unit * factor))
            self.room[k] -= growth
        return True
