"""Simulated annealing on an adder graph.

A move opens one sum into a few addends, perhaps rewrites one of them, and adds them up again in
another order, with nodes that exist already wherever it can. Nodes are recognised by their value at
one random point modulo 2^64, so a move costs the same for any size of matrix. A false match is
possible, though very rare: the caller checks the result exactly.
"""

import numpy as np

from derive.adders.graph import AdderBuilder, AdderGraph
from numeric.jit import compiled, inner

# A node is A * F + B * G. It may read only nodes of a lower LEVEL, which rules out cycles and
# limits the depth. USES counts its readers, and a node with none is dead.
_A, _F, _B, _G, _VALUE, _LEVEL, _USES, _LATE = range(8)
_STEPS = 5  # at most, to open a sum; each gives one more addend
_REVERSALS = 6  # of 16 steps; one more recodes, and the rest expand a node
_MOST_ADDENDS = _STEPS + 1
_LARGEST = 1 << 36  # factor
_SPREAD = 8  # levels to an adder where depth is free, which leaves room between them


def anneal(
    graph: AdderGraph, moves: int, heat: float, max_depth: int | None, seed: int
) -> AdderGraph:
    """The graph after so many moves. The chance to accept an adder more falls from `heat` to 0."""
    if any(abs(f) > _LARGEST for pair in (*graph.adders, graph.outputs) for _, f in pair):
        return graph
    count = graph.inputs + len(graph.adders)
    nodes = np.zeros((4 * count + 64, 8), np.int64)
    nodes[graph.inputs : count, :4] = np.reshape(graph.adders, (-1, 4))
    nodes[: graph.inputs, _VALUE] = np.random.default_rng(seed).integers(2**62, size=graph.inputs)
    nodes[: graph.inputs, _VALUE] |= 1
    outputs = np.array(graph.outputs, np.int64)
    state = np.array([seed | 1], np.int64)
    count = _anneal(nodes, graph.inputs, count, outputs, moves, float(heat), max_depth or 0, state)
    sums = AdderBuilder(graph.inputs)
    adders = nodes[graph.inputs : count, :4].reshape(-1, 2, 2).tolist()
    return sums.graph(sums.replay(adders, outputs.tolist()))


def _below(state: np.ndarray, limit: int) -> int:
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return (state[0] >> 33 & 0x7FFFFFFF) * limit >> 31


def _slot(value: int, size: int) -> int:
    """A place in the table that is the same for a value's shifts and its negative."""
    while value and not value & 1:
        value >>= 1
    value = -value if value & 2 else value
    return value * 0x9E3779B1 >> 8 & size - 1


def _multiple(value: int, of: int) -> int:
    """The signed power of two that takes `of` to `value`, or 0."""
    low, own = value & -value, of & -of
    if own <= 0 or low < own or low > _LARGEST:
        return 0
    factor = 1
    while own < low:
        own, factor = own * 2, factor * 2
    return factor if of * factor == value else -factor if -of * factor == value else 0


def _hold(nodes: np.ndarray, inputs: int, stack: np.ndarray, node: int, change: int) -> int:
    """Give a node one reader more or fewer; the answer is the change in live adders."""
    stack[0], top, total = node, 1, 0
    while top:
        top -= 1
        node = stack[top]
        nodes[node, _USES] += change
        if node >= inputs and nodes[node, _USES] == (change > 0):
            total += change
            stack[top], stack[top + 1] = nodes[node, _A], nodes[node, _B]
            top += 2
    return total


def _rebuild(
    nodes: np.ndarray,
    inputs: int,
    outputs: np.ndarray,
    table: np.ndarray,
    stack: np.ndarray,
    count: int,
    max_depth: int,
    state: np.ndarray,
) -> int:
    """Put the live nodes in order, merge equal ones, and level them anew. Returns their number."""
    old, new = nodes[:count].copy(), np.zeros((count, 2), np.int64)
    # A counting sort by level.
    starts = np.zeros(old[:, _LEVEL].max() + 2, np.int64)
    for k in range(count):
        starts[old[k, _LEVEL] + 1] += old[k, _USES] > 0 or k < inputs
    for level in range(1, len(starts)):
        starts[level] += starts[level - 1]
    live = starts[-1]
    for k in range(count):
        if old[k, _USES] > 0 or k < inputs:
            stack[starts[old[k, _LEVEL]]] = k
            starts[old[k, _LEVEL]] += 1
    table[:] = 0
    count = deepest = 0
    for k in stack[:live]:
        slot = _slot(old[k, _VALUE], len(table))
        factor = _multiple(old[k, _VALUE], nodes[table[slot], _VALUE]) if k >= inputs else 0
        if not factor:
            table[slot], factor = count, 1
            nodes[count, _VALUE], nodes[count, _USES] = old[k, _VALUE], 0
            if k >= inputs:
                a, b = old[k, _A], old[k, _B]
                nodes[count, _A], nodes[count, _F] = new[a, 0], new[a, 1] * old[k, _F]
                nodes[count, _B], nodes[count, _G] = new[b, 0], new[b, 1] * old[k, _G]
                nodes[count, _LEVEL] = 1 + max(nodes[new[a, 0], _LEVEL], nodes[new[b, 0], _LEVEL])
                deepest = max(deepest, nodes[count, _LEVEL])
            count += 1
        new[k, 0], new[k, 1] = table[slot], factor
    for k in range(len(outputs)):
        outputs[k, 1] *= new[outputs[k, 0], 1]
        outputs[k, 0] = new[outputs[k, 0], 0]
        _hold(nodes, inputs, stack, outputs[k, 0], 1)
    # Levels lie at one random share of the way from the earliest schedule to the latest.
    nodes[:count, _LATE] = max_depth or deepest + 2
    share, spread = _below(state, 17), 1 if max_depth else _SPREAD
    for k in range(count - 1, inputs - 1, -1):
        for side in (_A, _B):
            nodes[nodes[k, side], _LATE] = min(nodes[nodes[k, side], _LATE], nodes[k, _LATE] - 1)
        mixed = nodes[k, _LEVEL] * (16 - share) + nodes[k, _LATE] * share
        nodes[k, _LEVEL] = mixed * spread // 16
    return count


def _open(
    nodes: np.ndarray, inputs: int, count: int, node: int, addends: np.ndarray, state: np.ndarray
) -> int:
    """Write a node as a sum of a few addends, as rows of (node, factor). Returns their number."""
    addends[0, 0], addends[0, 1], size = node, 1, 1
    for step in range(2 + _below(state, _STEPS - 1)):
        k = _below(state, size)
        which, factor = addends[k, 0], addends[k, 1]
        kind = _below(state, 16) if step else 16
        if kind < _REVERSALS:
            # From w = a + b follows a = w - b: the move that lets terms cancel.
            start = inputs + _below(state, count - inputs)
            for w in range(start, min(start + 128, count)):
                side = _A if nodes[w, _A] == which else _B
                if nodes[w, side] != which or not nodes[w, _USES]:
                    continue
                fits = abs(factor) >= abs(nodes[w, side + 1]) > 0
                if fits and nodes[w, _LEVEL] < nodes[node, _LEVEL]:
                    factor //= nodes[w, side + 1]
                    addends[k, 0], addends[k, 1] = w, factor
                    addends[size, 0] = nodes[w, _B - side]
                    addends[size, 1] = -factor * nodes[w, _G - side]
                    size += 1
                    break
        elif kind == _REVERSALS:
            # 1 = 2 - 1, or 2 = 1 + 1: other digits for the same number.
            halve = abs(factor) > 1 and _below(state, 2) == 1
            addends[k, 1] = factor // 2 if halve else 2 * factor
            addends[size, 0], addends[size, 1] = which, factor - addends[k, 1]
            size += 1
        elif which >= inputs:
            addends[k, 0], addends[k, 1] = nodes[which, _A], factor * nodes[which, _F]
            addends[size, 0], addends[size, 1] = nodes[which, _B], factor * nodes[which, _G]
            size += 1
    return size


def _close(
    nodes: np.ndarray,
    table: np.ndarray,
    count: int,
    level: int,
    addends: np.ndarray,
    size: int,
    state: np.ndarray,
) -> int:
    """Add up until two addends are left, below `level`. Returns the nodes in use then, or 0."""
    while size > 2:
        best = first = second = node = factor = -1
        for i in range(size):
            for j in range(i):
                value = (
                    nodes[addends[i, 0], _VALUE] * addends[i, 1]
                    + nodes[addends[j, 0], _VALUE] * addends[j, 1]
                )
                known = table[_slot(value, len(table))]
                times = _multiple(value, nodes[known, _VALUE])
                if nodes[known, _LEVEL] >= level or not nodes[known, _USES]:
                    times = 0
                score = _below(state, 1024) + 1024 * (times != 0 or value == 0)
                if score > best:
                    best, first, second, node, factor = score, j, i, known, times
                    if value == 0:
                        node = -1
        if node >= 0 and not factor:
            a, b = addends[first, 0], addends[second, 0]
            f, g = addends[first, 1], addends[second, 1]
            node, factor, count = count, min(abs(f), abs(g)), count + 1
            nodes[node, _LEVEL] = 1 + max(nodes[a, _LEVEL], nodes[b, _LEVEL])
            if not factor or max(abs(f), abs(g)) > _LARGEST or nodes[node, _LEVEL] >= level:
                return 0
            f, g = f // factor, g // factor
            nodes[node, _A], nodes[node, _F], nodes[node, _B], nodes[node, _G] = a, f, b, g
            nodes[node, _VALUE] = nodes[a, _VALUE] * f + nodes[b, _VALUE] * g
            nodes[node, _USES] = 0
        size -= 1
        addends[second, 0], addends[second, 1] = addends[size, 0], addends[size, 1]
        if node < 0:
            size -= 1
            node, factor = addends[size, 0], addends[size, 1]
        addends[first, 0], addends[first, 1] = node, factor
    if size == 1:
        addends[1, 0], addends[1, 1] = 0, 0
    return count if max(abs(addends[0, 1]), abs(addends[1, 1])) <= _LARGEST else 0


@compiled
def _anneal(
    nodes: np.ndarray,
    inputs: int,
    count: int,
    outputs: np.ndarray,
    moves: int,
    heat: float,
    max_depth: int,
    state: np.ndarray,
) -> int:
    size = 64
    while size < 16 * count:
        size *= 2
    table, stack = np.zeros(size, np.int32), np.zeros(2 * len(nodes), np.int64)
    addends = np.zeros((_MOST_ADDENDS, 2), np.int64)
    for k in range(inputs, count):
        a, b = nodes[k, _A], nodes[k, _B]
        nodes[k, _VALUE] = nodes[a, _VALUE] * nodes[k, _F] + nodes[b, _VALUE] * nodes[k, _G]
        nodes[k, _LEVEL], nodes[k, _USES] = 1 + max(nodes[a, _LEVEL], nodes[b, _LEVEL]), 1
    done = 0
    while True:
        count = _rebuild(nodes, inputs, outputs, table, stack, count, max_depth, state)
        if done >= moves or count == inputs:
            return count
        chance = int((1 << 20) * heat * min(1.0, 4 * (1 - done / moves)))
        for _ in range(4 * count):
            node = inputs + _below(state, count - inputs)
            if not nodes[node, _USES]:
                continue
            done += 1
            size = _open(nodes, inputs, count, node, addends, state)
            grown = _close(nodes, table, count, nodes[node, _LEVEL], addends, size, state)
            if not grown:
                continue
            a, b = addends[0, 0], addends[1, 0]
            old_a, old_b = nodes[node, _A], nodes[node, _B]
            if grown == count and ((a, b) == (old_a, old_b) or (b, a) == (old_a, old_b)):
                continue
            more = 0
            for k, change in ((a, 1), (b, 1), (old_a, -1), (old_b, -1)):
                more += _hold(nodes, inputs, stack, k, change)
            while more > 0 and _below(state, 1 << 20) < chance:
                more -= 1
            if more > 0:
                for k, change in ((old_a, 1), (old_b, 1), (a, -1), (b, -1)):
                    _hold(nodes, inputs, stack, k, change)
                continue
            nodes[node, _A], nodes[node, _F] = a, addends[0, 1]
            nodes[node, _B], nodes[node, _G] = b, addends[1, 1]
            for k in range(count, grown):
                table[_slot(nodes[k, _VALUE], len(table))] = k
            count = grown
            if count + _MOST_ADDENDS > len(nodes):
                break


inner(_below, _slot, _multiple, _hold, _open, _close, inline=True)
inner(_rebuild)
