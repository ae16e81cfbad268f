"""The inputs that drive an integer circuit's nodes to their extremes, for its test bench."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from derive.hardware.circuit import IntegerCircuit
from derive.hardware.words import signed_range
from derive.program.polynomials import Polynomial, Symbol

_RANDOM_RUNS = 32
_MOST_WORK = 1_500_000  # runs x nodes; a simulator takes some seconds for it


class Stimulus(NamedTuple):
    """Rows of inputs `x` from rest, under the taps `h`."""

    x: np.ndarray
    h: tuple[int, ...]


def stimuli(circuit: IntegerCircuit) -> list[Stimulus]:
    """Seeded noise, then both extremes of every output and every node.

    A large circuit gets as many as a simulator runs in seconds: outputs, then nodes at random.
    """
    rng = random.Random(0)
    inputs, taps, _ = circuit.shape
    lags = (lag for terms in circuit.defined for monomial in terms for _, lag in monomial)
    memory = max(lags, default=0)
    x, h = signed_range(circuit.input_bits), signed_range(circuit.tap_bits or 1)
    noise = [[rng.randint(*x) for _ in range(inputs)] for _ in range(memory + _RANDOM_RUNS)]
    found = [Stimulus(np.array(noise, object), tuple(rng.randint(*h) for _ in range(taps)))]
    size = len(circuit.clocked.cells) + sum(map(len, circuit.defined))
    seen, work = set(), 0
    for terms in _targets(circuit, rng):
        for sign in (1, -1):
            corner = _climb(terms.times(sign), circuit, rng)
            if (key := frozenset(corner.items())) not in seen:
                seen.add(key)
                found.append(_stimulus(corner, circuit, memory))
                work += (len(found[-1].x) + circuit.latency - 1) * size
        if work > _MOST_WORK:
            break
    return found


def _targets(circuit: IntegerCircuit, rng: random.Random) -> Iterator[Polynomial]:
    yield from circuit.defined
    ports = sum(circuit.shape[:2])
    for terms in rng.sample(circuit.values, len(circuit.values)):
        if all(-ports <= node < ports for monomial in terms for node, _ in monomial):
            yield terms


def _climb(terms: Polynomial, circuit: IntegerCircuit, rng: random.Random) -> dict[Symbol, int]:
    """A corner where no one input can raise `terms`: the top, if it is linear or one product."""
    x, h = signed_range(circuit.input_bits), signed_range(circuit.tap_bits or 1)
    uses = defaultdict(list)
    for monomial, c in terms.items():
        for symbol in set(monomial):
            uses[symbol].append((monomial, c))
    # Signals come first, and answer taps that start off their corners so that nothing cancels.
    ends = {symbol: x if symbol[0] >= 0 else h for symbol in sorted(uses, reverse=True)}

    def total(point: dict[Symbol, int], among: list[tuple[tuple[Symbol, ...], int]]) -> int:
        return sum(c * math.prod(map(point.__getitem__, monomial)) for monomial, c in among)

    def from_side(side: int) -> dict[Symbol, int]:
        point = {symbol: side * rng.randrange(1000, 1100) for symbol in ends}
        for _ in range(2):
            for symbol, (low, high) in ends.items():
                heights = {}
                for point[symbol] in (low, high):
                    heights[point[symbol]] = total(point, uses[symbol])
                point[symbol] = max(heights, key=heights.__getitem__)
        return point

    corners = map(from_side, (-1, 1) if terms.degree > 1 else (-1,))
    return max(corners, key=lambda point: total(point, list(terms.items())))


def _stimulus(corner: dict[Symbol, int], circuit: IntegerCircuit, memory: int) -> Stimulus:
    """The corner in time, and then the runs that its effect needs to reach the outputs."""
    inputs, taps, _ = circuit.shape
    now = max((lag for _, lag in corner), default=0)
    x = np.zeros((now + 1 + memory, inputs), object)
    for (node, lag), value in corner.items():
        if node >= 0:
            x[now - lag, node] = value
    # A tap that the node does not see must not hide it from the outputs, so none is zero.
    low = signed_range(circuit.tap_bits or 1).low
    others = (low + i * i % -low for i in range(taps))
    return Stimulus(x, tuple(corner.get((~(inputs + i), 0), c) for i, c in enumerate(others)))
