"""One run of a program in its steady state, with the earlier runs that it needs written out."""

from dataclasses import replace
from typing import NamedTuple

from derive.accuracy.region import Region
from derive.program.graph import Program, delay_steps
from derive.program.operations import OPERATIONS, Node
from derive.program.signature import Signature


class Snapshot(NamedTuple):
    """A program with no delay, its region, and each node's `places`: a node and a run of before."""

    program: Program
    region: Region
    places: list[tuple[int, int]]

    @property
    def runs(self) -> int:
        """How many runs it spans."""
        return 1 + max(lag for _, lag in self.places)


def snapshot(program: Program, region: Region) -> Snapshot:
    """The nodes that the last run's outputs need, and every input of that run."""
    nodes, count = program.nodes, len(region.ranges)

    def source(index: int, lag: int) -> tuple[int, int]:
        while nodes[index].op == "delay":
            index, lag = nodes[index].args[0], lag + delay_steps(program, nodes[index].value)
        return index, 0 if program.sides[index] == "coefficient" else lag

    lags: list[set[int]] = [set() for _ in nodes]
    for end in (*range(count), *program.outputs, *region.guards):
        index, lag = source(end, 0)
        lags[index].add(lag)
    for index in reversed(range(len(nodes))):
        for arg, lag in [source(arg, lag) for arg in nodes[index].args for lag in lags[index]]:
            lags[arg].add(lag)
    places = [(index, lag) for index, own in enumerate(lags) for lag in sorted(own)]
    new = {place: k for k, place in enumerate(places)}
    signals, taps = (sum(nodes[index].op == op for index, _ in places) for op in "xh")
    copies = tuple(
        Node(
            nodes[index].op,
            tuple(new[source(arg, lag)] for arg in nodes[index].args),
            nodes[index].value if index >= count else k if k < signals else k - signals,
        )
        for k, (index, lag) in enumerate(places)
    )
    outputs, guards = (
        tuple(new[source(end, 0)] for end in ends) for ends in (program.outputs, region.guards)
    )
    ranges = tuple(region.ranges[index] for index, _ in places[: signals + taps])
    flat = Program(Signature((signals, taps, len(outputs))), copies, outputs)
    lines = [line_of(program, index) for index in range(len(nodes))]
    flat = replace(flat, origins=tuple(lines[index] for index, _ in places))
    return Snapshot(flat, Region(ranges, guards), places)


def line_of(program: Program, index: int) -> str:
    """The line of source that a node comes from, or else its own operation."""
    if program.nodes[index].op in ("x", "h"):
        return "rounding the inputs"
    if program.origins and program.origins[index]:
        return program.origins[index]
    op, args, value = program.nodes[index]
    signals, taps, outputs = program.signature.ports

    def name(k: int) -> str:
        if k < len(signals) + len(taps):
            return signals[k] if k < len(signals) else taps[k - len(signals)]
        return outputs[program.outputs.index(k)] if k in program.outputs else f"v{k}"

    shown = value if len(str(value)) < 12 else f"{float(value):.6g}"
    return f"{name(index)} = {OPERATIONS[op].spelling.format(*map(name, args), value=shown)}"
