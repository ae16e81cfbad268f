"""Rewiring a program: to and from the annealer's nodes, and the rounds of a trial."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from graphlib import TopologicalSorter
from itertools import product
from random import Random
from typing import Any, NamedTuple

import numpy as np

from derive.program import stages
from derive.program.build import Builder
from derive.program.graph import Program, bare, evaluate
from derive.program.interpret import Pass, interpret
from derive.program.operations import Node
from derive.program.signature import Signature
from derive.program.transpose import transpose
from derive.search import clock
from derive.search.decomposition import Shear
from derive.search.depth import depth, flattened
from derive.search.goal import Goal
from derive.search.structure import symmetries
from numeric.search import knobs, rewire

_SIDES = {"input": 0, "coefficient": 1, "output": 2}
_KINDS = {"x": rewire.INPUT, "h": rewire.INPUT, "add": rewire.SUM, "sub": rewire.SUM}
_KINDS |= {"scale": rewire.SCALING, "mul": rewire.PRODUCT}
_UNREACHED = 1 << 60

Heat = tuple[Sequence[float], float]


def rewired(program: Program, goal: Goal, random: Random, effort: int) -> Iterator[Program]:
    """Unproved programs for the same problem, from short rounds and then from a long one.

    A bilinear algorithm may change its products, within the goal's budget. Once the time is up,
    a round gives the best that it has met.
    """
    if len(program.nodes) > rewire.NODES - 2 * rewire.SPARE:
        return
    flips = stages.is_staged(program) and not program.counts.delays
    flips = flips and 0 < program.counts.mults <= rewire.PRODUCTS
    moves = min(knobs.MOVES * len(program.nodes) ** 2, knobs.MOST_MOVES)
    if flips or goal.max_depth is None:
        anneal = _with_flips if flips else _both_ways
        tries = [anneal(program, goal, random, moves // 2) for _ in range(effort)]
        best = min(tries, key=lambda each: (max(each.counts.mults, goal.mults), goal.cost(each)))
        yield from sorted(tries, key=goal.products)[:1]
        yield (program := anneal(best, goal, random, moves * (effort + 1) // 2))
        if flips:
            yield (program := _by_sides(program, goal, random, moves * (effort + 1) // 8))
    if goal.max_depth is not None:
        yield from within_depth(program, goal, random, effort)


def within_depth(program: Program, goal: Goal, random: Random, effort: int) -> Iterator[Program]:
    """The same products within the goal's depth, if they allow it: from the program, and afresh."""
    flat = flattened(program)
    if depth(flat) > (goal.max_depth or 0):
        return
    yield flat
    for start in (program, flat):
        if goal.max_depth and len(start.nodes) <= rewire.NODES - 2 * rewire.SPARE:
            moves = min(knobs.MOVES * len(program.nodes) ** 2, knobs.MOST_MOVES) * effort
            yield _whole(start, goal, random, moves // (1 if start is flat else 4))


def _by_sides(program: Program, goal: Goal, random: Random, moves: int) -> Program:
    """A bilinear program with the best circuit for each side: in one round they seldom coincide."""
    free, builder = goal._replace(max_depth=None), Builder(program.signature, share=True)
    x, h, y = (_both_ways(part, free, random, moves) for part in stages.linear_parts(program))
    pairs = zip(evaluate(x, builder.x), evaluate(h, builder.h), strict=True)
    return builder.finish(evaluate(y, [a * b for a, b in pairs]))


def _both_ways(program: Program, goal: Goal, random: Random, moves: int) -> Program:
    """A linear map is rewired as its transpose too, where other sums are neighbours."""
    if program.signature.shape[1] or program.counts.mults or program.counts.delays:
        return _whole(program, goal, random, moves)
    mirror = _whole(transpose(bare(program, program.signature)), goal, random, moves // 2)
    back = _whole(transpose(mirror), goal, random, moves // 2)
    builder = Builder(program.signature, share=True)
    return builder.finish(evaluate(back, builder.x))


def _whole(program: Program, goal: Goal, random: Random, moves: int) -> Program:
    """The program after a round on its sums alone."""
    wiring = _Wiring(program.signature, goal, random)
    outputs = wiring.add(program, [_SIDES[side] for side in program.sides])
    work, ends = wiring.work, slice(rewire.OUTPUT_PINS, rewire.OUTPUT_PINS + len(outputs))
    work["pin"][ends], work["outputs"] = outputs, len(outputs)
    work["max_depth"] = goal.max_depth or 0
    if not wiring.anneal(moves, knobs.DEPTH_HEAT if goal.max_depth else knobs.SUM_HEAT):
        return program
    builder = Builder(program.signature, share=True)
    return builder.finish(wiring.build(builder, {0: builder.x, 1: builder.h}, ends))


def _with_flips(program: Program, goal: Goal, random: Random, moves: int) -> Program:
    """A bilinear program after a round on its three sides, the outputs' as its transpose."""
    problem, rank = program.definition, program.counts.mults
    slots = min(max(goal.mults, rank), rewire.PRODUCTS)
    wiring, (x, h, y) = _Wiring(problem, goal, random), stages.linear_parts(program)
    work, spare = wiring.work, goal.mults > rank or (goal.measure.whole and goal.mults == rank)
    factors = [
        wiring.add(part, [side] * len(part.nodes)) for side, part in enumerate((x, h, transpose(y)))
    ]
    rows = [row for row in zip(*factors, strict=True) if all(row)]
    work["pin"][: 4 * len(rows)].reshape(-1, 4)[:, :3] = rows
    # Each product is one more addition, once the output side is transposed back.
    work["product_price"] = knobs.SUM_PRICE * (1 + goal.measure.whole)
    odds, heat = (
        (knobs.SPLIT_ODDS, knobs.SPLIT_HEAT) if spare else (knobs.FLIP_ODDS, knobs.FLIP_HEAT)
    )
    shears = wiring.allow(symmetries(problem))
    work["slots"], work["odds"] = slots, np.cumsum([odds[0] * bool(shears), *odds[1:]])
    wiring.anneal(moves, heat)

    def side(builder: Builder, index: int, inputs: Sequence[Any]) -> list[Any]:
        found = wiring.build(builder, {index: inputs}, slice(index, 4 * slots, 4))
        return [wire for wire in found if wire]

    builder = Builder(problem, share=True)
    pairs = zip(side(builder, 0, builder.x), side(builder, 1, builder.h), strict=True)
    products = [a * b for a, b in pairs]
    mirror = Builder(Signature((problem.shape[2], 0, len(products)), problem.over), share=True)
    return builder.finish(evaluate(transpose(mirror.finish(side(mirror, 2, mirror.x))), products))


class _Hashes(Pass):
    """Each node's value where every input and every operation but a linear one is random."""

    purpose = "the search"

    def __init__(self, random: Random, binary: bool) -> None:
        self._random, self._binary = random, binary

    def _fresh(self, *_: Any) -> int:
        return self._random.getrandbits(63)

    x = h = mul = delay = _fresh

    def const(self, c: Any) -> int:
        return self._fresh() if c else 0

    def add(self, a: Any, b: Any) -> Any:
        return a ^ b if self._binary else a + b

    def sub(self, a: Any, b: Any) -> Any:
        return self.add(a, self.neg(b))

    def neg(self, a: Any) -> Any:
        return a if self._binary else -a

    def scale(self, a: Any, c: Any) -> Any:
        return a * c if isinstance(c, int | Fraction) and not self._binary else self._fresh()


def _wrapped(value: int) -> int:
    """As a signed word of 64 bits."""
    return (value + (1 << 63)) % (1 << 64) - (1 << 63)


class _Kept(NamedTuple):
    """An operation that is not a sum, with the signed keys of its result and its operands."""

    node: Node
    result: int
    operands: list[int]


class _Wiring:
    """The nodes of one round. Node 0 is zero, and stands for an operand that is not there."""

    def __init__(self, ports: Signature, goal: Goal, random: Random) -> None:
        self._random, self._binary = random, ports.over.modulus == 2
        self._rows, self._sides, self._places = [(0, rewire.FREE, 0, 0)], [0], {0: 0}
        self._kept: dict[int, _Kept] = {}
        self.work = work = np.zeros(1, rewire.WORKSPACE)[0]
        work["random"], work["binary"] = random.getrandbits(64), self._binary
        work["best_cost"], counted = _UNREACHED, goal.measure.taps
        work["price"][:, [rewire.SUM, rewire.PRODUCT]] = knobs.SUM_PRICE
        work["price"][:, rewire.SCALING] = knobs.SUM_PRICE if counted else 1
        work["price"][1, rewire.SUM] = knobs.SUM_PRICE if counted else knobs.TAP_PRICE

    def add(self, program: Program, sides: Sequence[int]) -> list[int]:
        """Take in a program, with a side for each node. Returns its outputs, as signed nodes."""
        exact = interpret(program, _Hashes(self._random, self._binary))
        unit = math.lcm(*(value.denominator for value in exact))
        values = [_wrapped(int(value * unit)) for value in exact]
        for node, value, side in zip(program.nodes, values, sides, strict=True):
            if abs(value) not in self._places:
                operands = [values[arg] for arg in node.args]
                left, right, *_ = (*(self._places[abs(each)] for each in operands), 0, 0)
                self._places[abs(value)] = len(self._rows)
                self._rows.append((abs(value), _KINDS.get(node.op, rewire.FREE), left, right))
                self._sides.append(side)
                self._kept[abs(value)] = _Kept(node, value, operands)
            if node.op in ("x", "h"):
                pin = rewire.INPUT_PINS + side * rewire.PORTS + node.value
                self.work["pin"][pin] = self._signed(value)
        return [self._signed(values[index]) for index in program.outputs]

    def _signed(self, value: int) -> int:
        return self._places[abs(value)] * (1 if value > 0 else -1)

    def allow(self, shears: Sequence[Shear]) -> int:
        """Let the bases change by these symmetries, or by as many as fit."""
        fitting = [shear for shear in shears if len(shear) < rewire.SHEAR_STEPS][: rewire.SHEARS]
        for row, shear in zip(self.work["shear"], fitting, strict=False):
            row[: len(shear)] = shear
        self.work["shears"] = len(fitting)
        return len(fitting)

    def anneal(self, moves: int, heat: Heat) -> bool:
        """Load the nodes and cool them. Was any circuit within the depth?"""
        self._load()
        hot, slices = self._random.choice(heat[0]), max(-(-moves // knobs.MOVE_SLICE), 16)
        for temperature in np.linspace(hot, heat[1], slices) * knobs.SUM_PRICE:
            rewire.anneal(self.work, 1 + moves // slices * bool(clock.left()), temperature)
        return bool(self.work["best_cost"] < _UNREACHED)

    def _load(self) -> None:
        work, rows = self.work, np.array(self._rows)
        uses = np.bincount(abs(work["pin"]), minlength=rewire.NODES)
        for node in reversed(range(1, len(rows))):
            for operand in rows[node, 2:] if uses[node] else ():
                uses[operand] += 1
        work["uses"], work["top"] = uses, len(rows)
        work["node"][: len(rows)], work["side"][: len(rows)] = rows, self._sides
        live, spare = np.flatnonzero(uses[1:]) + 1, np.flatnonzero(uses[1:] == 0)[::-1] + 1
        work["spare"][: len(spare)], work["spares"] = spare, len(spare)
        work["table"][rows[live, 0] >> rewire.TABLE_SHIFT] = live
        for side in range(3):
            own = live[work["side"][live] == side]
            work["member"][side, : len(own)], work["count"][side] = own, len(own)
            work["member_key"][side, : len(own)], work["place"][own] = rows[own, 0], range(len(own))

    def build(self, builder: Builder, inputs: dict[int, Sequence[Any]], pins: slice) -> list[Any]:
        """The wires at these pins of the best circuit, from the wires of each side's inputs."""
        work = self.work
        rows, ends = work["best_node"][: work["top"]].tolist(), work["best_pin"][pins].tolist()
        made: dict[int, Any] = {0: 0}  # by key

        def wire(value: int) -> Any:
            return made[abs(value)] if value > 0 or self._binary else -made[abs(value)]

        def value(signed: int) -> int:
            return rows[abs(signed)][0] * (1 if signed > 0 else -1)

        for side, wires in inputs.items():
            first = rewire.INPUT_PINS + side * rewire.PORTS
            for signed, given in zip(work["best_pin"][first:].tolist(), wires, strict=False):
                made[abs(value(signed))] = given if signed > 0 or self._binary else -given
        needed: dict[int, list[int]] = {}
        waiting = [abs(end) for end in ends]
        while waiting:
            if (node := waiting.pop()) and node not in needed:
                waiting += needed.setdefault(node, rows[node][2:])
        for node in TopologicalSorter(needed).static_order():
            key, kind, left, right = rows[node]
            if key not in made:
                operands = rows[left][0], rows[right][0]
                made[key] = self._made(builder, wire, key, operands if kind == rewire.SUM else None)
        return [wire(value(end)) for end in ends]

    def _made(
        self, builder: Builder, wire: Callable[[int], Any], key: int, sum_of: Sequence[int] | None
    ) -> Any:
        if sum_of is None:
            (op, _, constant), result, operands = self._kept[key]
            signs, wires = math.prod(-1 if v < 0 else 1 for v in (result, *operands)), []
            for each in map(abs, operands):
                wires.append(builder.wire(wire(each)))
                signs *= wires[-1].sign
            # Products, scalings and delays are all odd in each operand.
            return builder.record(op, tuple(each.index for each in wires), constant) * signs
        for a, b in product(*((each, -each) for each in sum_of)):
            if self._binary or _wrapped(a + b) == key:
                break
        return wire(a) + wire(b)
