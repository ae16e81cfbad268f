"""The order in which a graph's nodes are computed: one that keeps few values alive."""

from collections import Counter, defaultdict
from collections.abc import Container, Sequence

from derive.program.graph import Program

_Operands = dict[int, tuple[int, ...]]


def schedule(program: Program, ends: Sequence[int], given: Container[int]) -> list[int]:
    """The better of two orders: as the author wrote it, and depth first from the outputs."""
    nodes, live = program.nodes, sorted(program.reached(ends, given))
    operands = {k: () if k in given else tuple(dict.fromkeys(nodes[k].args)) for k in live}
    written = [k for k in live if operands[k]] + list(ends)
    orders = [_eager(operands, _depth_first(operands, roots)) for roots in (written, ends)]
    return min(orders, key=lambda order: _pressure(operands, order))


def _depth_first(operands: _Operands, roots: Sequence[int]) -> list[int]:
    order: dict[int, None] = {}
    stack = list(roots)[::-1]
    while stack:
        if waiting := [k for k in operands[stack[-1]] if k not in order]:
            stack.append(waiting[0])
        else:
            order[stack.pop()] = None
    return list(order)


def _eager(operands: _Operands, base: list[int]) -> list[int]:
    """`base`, but a node goes ahead once it is the last use of an operand, as it costs nothing."""
    users: dict[int, list[int]] = defaultdict(list)
    for node in base:
        for operand in operands[node]:
            users[operand].append(node)
    left = Counter({node: len(each) for node, each in users.items()})
    order: dict[int, None] = {}
    for first in base:
        stack = [first]
        while stack:
            if (node := stack.pop()) in order:
                continue
            order[node] = None
            left.subtract(operands[node])
            near = [node, *(k for k in operands[node] if left[k] == 1)]
            stack += [
                user
                for user in (user for k in near for user in users[k])
                if user not in order
                and all(k in order for k in operands[user])
                and any(left[k] == 1 for k in operands[user])
            ]
    return list(order)


def _pressure(operands: _Operands, order: list[int]) -> int:
    """The lifetimes of all values, summed."""
    place = {node: k for k, node in enumerate(order)}
    last = {operand: place[node] for node in order for operand in operands[node]}
    return sum(end - place[node] for node, end in last.items())
