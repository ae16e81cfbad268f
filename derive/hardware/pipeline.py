"""Pipelining: a pass that turns a netlist into registers with one operation in front of each.

Every register belongs to a stage, and loads only when a beat enters that stage. It reads the stage
before, and so this beat, or its own stage, and so the beat before. A filter's delay therefore
doubles as a pipeline register, as in a transposed filter, and yet gaps between beats change
nothing, and the last beat leaves without being pushed out by others.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from derive.adders.digits import twos
from derive.hardware.netlist import NetCell, Netlist, Operand, Role

# A cell as a register holds it: (cell, stage, beats ago).
_Point = tuple[int, int, int]


class Pipeline(NamedTuple):
    """A netlist of registers. The product in cell k reaches the outputs `leads[k]` beats later."""

    netlist: Netlist
    leads: dict[int, int]

    @property
    def switch_over(self) -> int:
        """The beats between the first product with new taps and the first output with them."""
        return max(self.leads.values(), default=0)


class _Edge(NamedTuple):
    cell: int
    lag: int = 0
    shift: int = 0


_Edges = dict[int, list[_Edge]]


def pipelined(flat: Netlist) -> Pipeline:
    """The registers of a netlist whose factors are powers of two, each as narrow as it can be."""
    edges, ends = _edges(flat)
    stage, last = _schedule(flat, edges, list(ends.values()))
    cells, at = _registers(flat, edges, stage, {(e.cell, last, e.lag) for e in ends.values()})
    first = len(cells)
    for k in flat.outputs:
        cut = flat.cells[k]._replace(stage=last)
        if end := ends.get(k):
            cells.append(cut._replace(operands=(Operand(at[end.cell, last, end.lag], end.shift),)))
        else:
            cells.append(cut._replace(op="const", operands=()))
    leads = _leads(edges, ends.values())
    return Pipeline(
        Netlist(tuple(cells), tuple(range(first, len(cells)))).narrowed(),
        {at[k, stage[k], 0]: leads[k] for k in edges if flat.cells[k].op == "mul"},
    )


def copy_name(name: str, stage: int, lag: int) -> str:
    """The name of a register that holds `name` in a later stage, or of `lag` beats ago."""
    return f"{name}_s{stage}" + f"_z{lag}" * (lag > 0)


def delay_tree(
    stage: int, wanted: Iterable[tuple[int, int]]
) -> dict[tuple[int, int], tuple[int, int]]:
    """Few registers that carry a value from `stage` to each wanted (stage, beats ago).

    Each is given with the register that it copies, and after it.
    """
    sources = {(stage, 0): (stage, 0)}
    for goal in sorted(wanted, key=lambda point: (sum(point), point)):
        if goal not in sources:
            point = max((p for p in sources if p[0] <= goal[0] and p[1] <= goal[1]), key=sum)
            while point != goal:
                step = (point[0] + 1, point[1]) if point[0] < goal[0] else (point[0], point[1] + 1)
                sources[step], point = point, step
    del sources[stage, 0]
    return sources


def _edges(flat: Netlist) -> tuple[_Edges, dict[int, _Edge]]:
    """The signals that each operation and each output reads, with their delays and shifts."""
    seen: dict[int, _Edge] = {}
    edges: _Edges = {}
    for k, cell in enumerate(flat.cells):
        read = [seen[source] for source, _ in cell.operands if source in seen]
        if cell.op == "delay":
            seen[k] = read[0]._replace(lag=read[0].lag + 1)
        elif cell.op in ("scale", "cut") and read:
            shift = twos(cell.value) if cell.op == "scale" else cell.operands[0].shift
            seen[k] = read[0]._replace(shift=read[0].shift + shift)
        elif read or cell.op == "x":
            seen[k], edges[k] = _Edge(k), read
    return edges, {k: seen[k] for k in flat.outputs if k in seen}


def _schedule(flat: Netlist, edges: _Edges, ends: list[_Edge]) -> tuple[dict[int, int], int]:
    """Each operation's stage, and the last one.

    Input sums come as early as they can and all else as late, so that the waiting is done by the
    narrow samples in front of the products, and never inside a cascade.
    """
    products = {k for k in edges if flat.cells[k].op == "mul"}
    folds = {k for k in edges if flat.cells[k].role is Role.FOLD}
    late = folds | flat.readers_of("mul")

    def gap(user: int, edge: _Edge) -> int:
        # A block registers its own inputs, after the register of whatever feeds it.
        entering = user in folds or (user in products and edge.cell not in folds)
        return max(0, 1 + entering - edge.lag)

    stage: dict[int, int] = {}
    for k, operands in edges.items():
        stage[k] = max((stage[edge.cell] + gap(k, edge) for edge in operands), default=0)
        if k in products:
            # Even on old samples, a product leaves a stage in which its coefficient can be loaded.
            stage[k] = max(stage[k], 2)
    last = max((stage[end.cell] for end in ends), default=0)
    latest = dict.fromkeys(edges, last)
    for k in reversed(edges):
        if k in late:
            stage[k] = latest[k]
        for edge in edges[k]:
            latest[edge.cell] = min(latest[edge.cell], stage[k] - gap(k, edge))
    return stage, last


def _registers(
    flat: Netlist, edges: _Edges, stage: dict[int, int], ends: set[_Point]
) -> tuple[list[NetCell], dict[_Point, int]]:
    """Each operation's register, followed by those that delay it, and which holds what."""

    def read(user: int, edge: _Edge) -> _Point:
        if stage[edge.cell] < stage[user]:
            return edge.cell, stage[user] - 1, edge.lag
        return edge.cell, stage[user], edge.lag - 1

    wanted = defaultdict(set)
    for k, where, lag in ends | {read(user, edge) for user in edges for edge in edges[user]}:
        wanted[k].add((where, lag))
    constants = [
        k for k, c in enumerate(flat.cells) if (c.op, c.role) == ("const", Role.COEFFICIENT)
    ]
    cells, places = [flat.cells[k] for k in constants], {k: n for n, k in enumerate(constants)}
    at: dict[_Point, int] = {}
    for k in sorted(wanted):
        cell = flat.cells[k]
        operands = [Operand(at[read(k, edge)], edge.shift) for edge in edges[k]]
        if cell.op == "mul":
            word = cell.operands[1].cell
            operands.append(Operand(places.get(word, len(cells))))
            if word not in places:
                # Each block has its own register for a coefficient that can be loaded.
                cells.append(flat.cells[word]._replace(name=f"{cell.name}_c", stage=stage[k]))
        at[k, stage[k], 0] = len(cells)
        cell = cell._replace(operands=tuple(operands), stage=stage[k], held=True)
        cells.append(cell)
        for point, source in delay_tree(stage[k], wanted[k]).items():
            at[k, *point] = len(cells)
            fields = (Operand(at[k, *source]),), 0, cell.bits, cell.span, point[0], True
            cells.append(NetCell(copy_name(cell.name, *point), Role.WAIT, "copy", *fields))
    return cells, at


def _leads(edges: _Edges, ends: Iterable[_Edge]) -> dict[int, int]:
    """The most beats between each operation and an output."""
    leads = dict.fromkeys(edges, 0)
    for end in ends:
        leads[end.cell] = max(leads[end.cell], end.lag)
    for k in reversed(edges):
        for edge in edges[k]:
            leads[edge.cell] = max(leads[edge.cell], leads[k] + edge.lag)
    return leads
