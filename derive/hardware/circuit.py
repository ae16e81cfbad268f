"""A program as an integer circuit: its fractions cleared, its widths, and its extreme inputs."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive.errors import InputError
from derive.hardware.shifts import common_unit
from derive.hardware.words import signed_bits, signed_range
from derive.program.build import Builder, Wire, delayed
from derive.program.graph import Program, delay_steps, evaluate
from derive.program.polynomials import Polynomial, Symbol
from derive.program.ranges import Range, node_ranges, range_of, require_no_division
from derive.program.signature import Signature


class Cleared(NamedTuple):
    """A program with whole constants and delays of one run.

    Its outputs are `divisors` times too large. `factors` are the signals that enter products.
    """

    program: Program
    divisors: tuple[int, ...]
    factors: tuple[int, ...]


class _Value(NamedTuple):
    """A wire or an integer, which counts in steps of `unit`."""

    count: Any  # type: ignore[assignment]
    unit: Fraction

    def counted_in(self, unit: Fraction) -> Any:
        return self.count * int(self.unit / unit) if self.unit else 0


def clear_fractions(program: Program, taps: Sequence[int] | None) -> Cleared:
    """The integer form of `program`, with these `taps` built in or with its h inputs kept.

    A constant factor only changes a value's unit, and costs something where units meet. All
    coefficients share one unit, so their halves and thirds never reach the signal path.
    """
    require_no_division(program)
    inputs, length, outputs = program.signature.shape
    problem = Signature((inputs, length if taps is None else 0, outputs))
    builder = Builder(problem, share=True)
    nodes, sides = program.nodes, program.sides
    weighted = {
        index: node.args[1]
        for index, node in enumerate(nodes)
        if node.op == "mul" and sides[node.args[1]] == "coefficient" != sides[index]
    }
    values: dict[int, _Value] = {}

    def apply(index: int) -> _Value:
        op, args, constant = nodes[index]
        if op == "h" and taps is not None:
            return _Value(1, Fraction(taps[int(constant)]))
        if op in ("x", "h"):
            return _Value((builder.x if op == "x" else builder.h)[int(constant)], Fraction(1))
        if op == "const":
            return _Value(1, Fraction(constant))
        a, b = values[args[0]], values[args[-1]]
        if op in ("neg", "scale"):
            return _Value(a.count, a.unit * (-1 if op == "neg" else constant))
        if op == "delay":
            late = a.count
            for _ in range(delay_steps(program, constant)):
                late = delayed(late, 1)
            return _Value(late, a.unit)
        if op == "mul":
            unit = shared if index in weighted else b.unit
            return _Value(a.count * b.counted_in(unit), a.unit * unit)
        return _sum(a, b if op == "add" else _Value(b.count, -b.unit))

    for index in (i for i, side in enumerate(sides) if side == "coefficient"):
        values[index] = apply(index)
    shared = common_unit(values[index].unit for index in weighted.values())
    for index in (i for i, side in enumerate(sides) if side != "coefficient"):
        values[index] = apply(index)
    ends = [values[index] for index in program.outputs]
    signals = (values[nodes[index].args[0]].count for index in weighted)
    cleared = builder.finish(
        (end.count * end.unit.numerator for end in ends),
        names={wire.index: "factor" for wire in signals if isinstance(wire, Wire)},
    )
    divisors = tuple(end.unit.denominator for end in ends)
    return Cleared(cleared, divisors, tuple(index for index, _ in cleared.names))


def _sum(a: _Value, b: _Value) -> _Value:
    unit = common_unit([a.unit, b.unit])
    total = a.counted_in(unit) + b.counted_in(unit)
    return _Value(total, unit) if isinstance(total, Wire) else _Value(1, total * unit)


@dataclass(frozen=True, eq=False)
class Circuit:
    """Node k of `program` stays in `ranges[k]`, has `widths[k]` bits, and equals `values[k]`.

    Output k is node `program.outputs[k]` over `divisors[k]`, exactly; `defined[k]` is what it
    must be, and has `output_bits` bits. `tap_bits` is None when the taps are built in.
    """

    title: str
    program: Program
    divisors: tuple[int, ...]
    factors: tuple[int, ...]
    ranges: tuple[Range, ...]
    widths: tuple[int, ...]
    values: tuple[Polynomial, ...]
    defined: tuple[Polynomial, ...]
    input_bits: int
    tap_bits: int | None
    output_bits: int

    def run(self, x: np.ndarray, h: Sequence[int]) -> np.ndarray:
        """A row of outputs for each row of `x`, from rest, in Python's integers."""
        ends = evaluate(self.program, list(x.T), h, delay=_later)
        y = np.empty((len(x), len(ends)), dtype=object)
        for k, (end, divisor) in enumerate(zip(ends, self.divisors, strict=True)):
            y[:, k] = end // divisor
        return y

    def expected(self, x: np.ndarray, h: Sequence[int]) -> np.ndarray:
        """What `run` must give, from the problem's definition alone."""
        y = np.zeros((len(x), len(self.defined)), dtype=object)
        for k, terms in enumerate(self.defined):
            for monomial, c in terms.items():
                y[:, k] += c * math.prod(
                    _later(x[:, node], lag) if node >= 0 else h[~node - x.shape[1]]
                    for node, lag in monomial
                )
        return y


def build_circuit(
    title: str,
    program: Program,
    defined: Sequence[Polynomial],
    input_bits: int,
    tap_bits: int | None,
    taps: Sequence[int] | None,
) -> Circuit:
    """The circuit of a program for `defined`, with built-in `taps` or any of `tap_bits`."""
    inputs, length, _ = program.signature.shape
    cleared, divisors, factors = clear_fractions(program, taps)
    defined = [_whole(k, terms, inputs, taps) for k, terms in enumerate(defined)]
    tap_bits = tap_bits if taps is None and length else None
    x, h = signed_range(input_bits), signed_range(tap_bits or 1)
    ranges, values = node_ranges(cleared, x, h)
    symbols = dict.fromkeys(range(inputs), x) | {~(inputs + i): h for i in range(length)}
    outputs = [range_of(terms, symbols) for terms in defined]
    for end, divisor, output in zip(cleared.outputs, divisors, outputs, strict=True):
        ranges[end] = ranges[end].meet(output.times(Range(divisor, divisor)))
    return Circuit(
        title,
        cleared,
        divisors,
        factors,
        tuple(ranges),
        tuple(map(signed_bits, ranges)),
        tuple(values),
        tuple(defined),
        input_bits,
        tap_bits,
        max(map(signed_bits, outputs)),
    )


def _whole(k: int, terms: Polynomial, inputs: int, taps: Sequence[int] | None) -> Polynomial:
    """An output's definition, with built-in taps put in, if its coefficients are integers."""
    sums: dict[Any, Any] = {}
    for monomial, c in terms.items():
        if taps is not None:
            c *= math.prod(taps[~node - inputs] for node, _ in monomial if node < 0)
            monomial = tuple(symbol for symbol in monomial if symbol[0] >= 0)
        sums[monomial] = sums.get(monomial, 0) + c
    if fractions := [c for c in sums.values() if c.denominator > 1]:
        raise InputError(
            f"y{k} is defined with the factor {fractions[0]}, so it is not an integer: scale it up"
        )
    return Polynomial({monomial: int(c) for monomial, c in sums.items() if c})


def _later(stream: Any, steps: int) -> np.ndarray:
    return np.concatenate([np.zeros(steps, object), stream])[: len(stream)]


_RANDOM_RUNS = 32
_MOST_WORK = 1_500_000  # runs x nodes; a simulator takes some seconds for it


class Stimulus(NamedTuple):
    """Rows of inputs `x` from rest, under the taps `h`."""

    x: np.ndarray
    h: tuple[int, ...]


def stimuli(circuit: Circuit) -> list[Stimulus]:
    """Seeded noise, then both extremes of every output and every node.

    A large circuit gets as many as a simulator runs in seconds: outputs, then nodes at random.
    """
    rng = random.Random(0)
    inputs, taps, _ = circuit.program.signature.shape
    lags = (lag for terms in circuit.defined for monomial in terms for _, lag in monomial)
    memory = max(lags, default=0)
    x, h = signed_range(circuit.input_bits), signed_range(circuit.tap_bits or 1)
    noise = [[rng.randint(*x) for _ in range(inputs)] for _ in range(memory + _RANDOM_RUNS)]
    found = [Stimulus(np.array(noise, object), tuple(rng.randint(*h) for _ in range(taps)))]
    size = len(circuit.widths) + sum(map(len, circuit.defined))
    seen, work = set(), 0
    for terms in _targets(circuit, rng):
        for sign in (1, -1):
            corner = _climb(terms.times(sign), circuit, rng)
            if (key := frozenset(corner.items())) not in seen:
                seen.add(key)
                found.append(_stimulus(corner, circuit, memory))
                work += len(found[-1].x) * size
        if work > _MOST_WORK:
            break
    return found


def _targets(circuit: Circuit, rng: random.Random) -> Iterator[Polynomial]:
    yield from circuit.defined
    ports = sum(circuit.program.signature.shape[:2])
    for terms in rng.sample(circuit.values, len(circuit.values)):
        if all(-ports <= node < ports for monomial in terms for node, _ in monomial):
            yield terms


def _climb(terms: Polynomial, circuit: Circuit, rng: random.Random) -> dict[Symbol, int]:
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


def _stimulus(corner: dict[Symbol, int], circuit: Circuit, memory: int) -> Stimulus:
    """The corner in time, and then the runs that its effect needs to reach the outputs."""
    inputs, taps, _ = circuit.program.signature.shape
    now = max((lag for _, lag in corner), default=0)
    x = np.zeros((now + 1 + memory, inputs), object)
    for (node, lag), value in corner.items():
        if node >= 0:
            x[now - lag, node] = value
    # A tap that the node does not see must not hide it from the outputs, so none is zero.
    low = signed_range(circuit.tap_bits or 1).low
    others = (low + i * i % -low for i in range(taps))
    return Stimulus(x, tuple(corner.get((~(inputs + i), 0), c) for i, c in enumerate(others)))
