"""A planned core as one netlist: additions, shifts, products and delays of a beat, unpipelined."""

import functools
import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive.hardware.layout import Branch, CoreLayout, Subfilter, Tap, combined, framed, phases
from derive.hardware.lowering import Label, lower
from derive.hardware.modules import complex_product
from derive.hardware.multiples import ShiftedMultiple, divided
from derive.hardware.netlist import Netlist, Role
from derive.hardware.summing import WeightedSum
from derive.hardware.task import CoreTask
from derive.hardware.widths import ranges_behind, signal_ranges
from derive.hardware.words import signed_range
from derive.program import stages
from derive.program.build import Builder, Wire, delayed, delayed_phases
from derive.program.graph import Program, evaluate
from derive.program.ranges import Range, node_ranges
from derive.program.signature import Signature


class Assembled(NamedTuple):
    """The netlist of a core's exact outputs, and the `words` that its taps give its products.

    If the taps can be reloaded, `host` derives the words from any taps.
    """

    netlist: Netlist
    words: tuple[int, ...]
    host: Program | None


def assemble(task: CoreTask, layout: CoreLayout, weighted_sum: WeightedSum) -> Assembled:
    """The netlist of a layout."""
    return _Assembly(task, layout, weighted_sum).finish()


class _Assembly:
    """A stream is an array of `ShiftedMultiple` whose last axis holds the samples of one beat."""

    def __init__(self, task: CoreTask, layout: CoreLayout, weighted_sum: WeightedSum) -> None:
        self.task, self.layout, self.weighted_sum = task, layout, functools.cache(weighted_sum)
        sizes = [sum(branch.plan.words for branch in branches) for branches in layout.filters]
        self.first_words = [sum(sizes[:k]) for k in range(len(sizes))]
        shape = task.input_lanes, sum(sizes), task.output_lanes
        self.builder = Builder(Signature(shape), share=True)
        self.host = Builder(Signature((len(task.taps), 0, sum(sizes))), share=True)
        self.coefficients: list[Any] = [0] * sum(sizes)
        self.labels = [Label(Role.INPUT)] * shape[0] + [Label(Role.COEFFICIENT)] * shape[1]
        self.lines: dict[int, list[Wire]] = {}
        self.word = self.chains = 0

    def finish(self) -> Assembled:
        task, builder = self.task, self.builder
        outputs, shifts = zip(*map(self._divided, self._outputs()), strict=True)
        # Nodes keep their numbers, and so their labels; lowering leaves out those not needed.
        program = Program(builder.problem, tuple(builder.nodes), outputs)
        host = self.host.finish(self.coefficients) if task.reload else None
        words = tuple(evaluate(host, task.taps) if host else self.coefficients)
        spans = [Range(word, word) for word in words]
        if host:
            found, _ = node_ranges(host, task.tap_range, Range(0, 0))
            spans = [found[end] for end in host.outputs]
        known = signal_ranges(program, signed_range(task.input_bits))
        ranges = ranges_behind(program, known | dict(enumerate(spans, task.input_lanes)))
        fixed = None if host else words
        netlist = lower(program, ranges, task.full_bits, self.labels, shifts, fixed)
        return Assembled(netlist, words, host)

    def _label(self, role: Role, subfilter: int | None = None) -> None:
        """Label the nodes that were made since the last call."""
        self.labels += [Label(role, subfilter)] * (len(self.builder.nodes) - len(self.labels))

    def _outputs(self) -> list[ShiftedMultiple]:
        x_parts, h_parts, _ = self.task.parts
        x = list(np.array([ShiftedMultiple.of(w) for w in self.builder.x]).reshape(-1, x_parts).T)
        taps = self.task.mirrored(self.host.x) if self.task.reload else [0] * len(self.task.taps)
        if self.layout.three:
            split = complex_product()
            signals = stages.signal_factors(split.program, x)
            self._label(Role.PRE)
            results = [
                self._filter(k, signals[k], combined([taps], row)[0]) * split.units[k]
                for k, row in enumerate(split.rows)
            ]
            y = stages.combine(split.program, results)
        else:
            y = [self._filter(k, part, taps[k::h_parts]) for part in x for k in range(h_parts)]
            y = [y[0] - y[3], y[1] + y[2]] if len(y) == 4 else y
        self._label(Role.POST)
        return list(np.array(y).T.ravel())

    def _filter(self, index: int, x: np.ndarray, taps: Sequence[Any]) -> np.ndarray:
        """One real filter. The real and the imaginary part of a signal share its coefficients."""
        self.word = self.first_words[index]
        inputs, outputs = self.task.period
        y = np.full((len(x) // inputs, outputs), ShiftedMultiple())
        for branch in self.layout.filters[index]:
            result = self._branch(branch, x, taps) * Fraction(1, len(branch.outputs))
            for output, sign in zip(branch.outputs, (1, branch.sign), strict=False):
                y[:, output] += result * sign
            self._label(Role.POST)
        return y.ravel()

    def _branch(self, branch: Branch, x: np.ndarray, taps: Sequence[Any]) -> np.ndarray:
        inputs = self.task.period[0]
        zeros = inputs - 1 - branch.newest
        streams = [_later(x, zeros + k)[inputs - 1 :: inputs] for k in range(inputs)]
        rows = (framed(self.task, taps, output) for output in branch.outputs)
        columns = itertools.zip_longest(*rows, fillvalue=0)
        bank = phases([first + branch.sign * sum(rest) for first, *rest in columns][zeros:], inputs)
        return self._planned(branch.plan, np.array(streams), bank)

    def _planned(self, plan: Subfilter, x: np.ndarray, bank: Sequence[Sequence[Any]]) -> np.ndarray:
        """The output stream of a plan. `bank` holds the host's wires, if taps are reloaded."""
        if (split := plan.split) is None:
            return self._chains(plan.terms, x, bank)
        inputs = [x[:, k :: split.size] for k in range(split.size)]
        signals = stages.signal_factors(split.program, inputs, delay=_later)
        self._label(Role.PRE)
        results = []
        for k, (part, inside) in enumerate(zip(plan.parts, plan.absorbed, strict=True)):
            y = self._planned(part, signals[k], combined(bank, [c * inside for c in split.rows[k]]))
            y = y * (split.units[k] / inside)
            results.append(np.array([value.refined(split.factors[k] // inside) for value in y]))
            self._label(Role.SCALE)
        outputs = stages.combine(split.program, results, delay=_later)
        self._label(Role.POST)
        return np.array(outputs).T.ravel()

    def _chains(self, terms: Sequence[Tap], x: np.ndarray, bank: Sequence[Sequence[Any]]) -> Any:
        words: dict[Tap, Wire] = {}
        for term in sorted((term for term in terms if not term.shift), key=lambda t: t.place[::-1]):
            stream, tap = term.place
            self.coefficients[self.word] = (
                bank[stream][tap] if self.task.reload else term.coefficient
            )
            words[term] = self.builder.h[self.word]
            self.word += 1
        # The lanes of a stream went through the same sums, so they are in one unit.
        unit = x[0, 0].unit
        wires = [[value.counted_in(unit) for value in stream] for stream in x]
        lanes = [
            self._chain(terms, words, wires, k) if self.task.dsp else self._tree(terms, wires, k)
            for k in range(x.shape[1])
        ]
        return np.array([ShiftedMultiple.of(lane, unit) for lane in lanes])

    def _tree(self, terms: Sequence[Tap], x: list[list[Wire]], lane: int) -> Any:
        """One lane of a subfilter in direct form, as a graph of adders on its samples."""
        if not terms:
            return 0

        def sample(place: tuple[int, int] | None) -> Any:
            if place is None:
                return 0
            beats, k = divmod(lane - place[1], len(x[0]))
            wire = x[place[0]][k]
            return self._delayed(wire * wire.sign, -beats) * wire.sign

        folded = [sample(term.place) + term.sign * sample(term.partner) for term in terms]
        (total,) = self.weighted_sum(tuple(term.coefficient for term in terms)).apply(folded)
        self._label(Role.SHIFT_ADD, self.chains)
        self.chains += 1
        return total

    def _chain(
        self, terms: Sequence[Tap], words: dict[Tap, Wire], x: list[list[Wire]], lane: int
    ) -> Any:
        """One lane of a subfilter in transposed form, as a cascade of DSP blocks sums it."""
        if not terms:
            return 0
        number, self.chains = self.chains, self.chains + 1

        def age(term: Tap) -> tuple[int, int]:
            return (term.partner or term.place)[::-1]

        def lag(tap: int) -> int:
            return -((lane - tap) // len(x[0]))

        def sample(place: tuple[int, int], ahead: int, sign: int = 1) -> Wire:
            stream, tap = place
            wire = self.builder.settle(x[stream][(lane - tap) % len(x[0])] * sign)
            self._label(Role.NEGATED)
            return self._delayed(wire, lag(tap) - ahead)

        # The running sum waits at most one beat between blocks, and the samples wait for the rest.
        terms, leads = sorted(terms, key=age), [0]
        for term in terms[1:]:
            leads.append(min(leads[-1] + 1, lag(age(term)[0])))
        total: Any = 0
        previous = leads[-1]
        for term, lead in zip(terms[::-1], leads[::-1], strict=True):
            value = sample(term.place, lead)
            if term.partner is not None:
                # Synthesis packs a sum into the pre-adder more readily than a difference.
                value = value + sample(term.partner, lead, term.sign)
                self._label(Role.FOLD, number)
            if not term.shift:
                value = value * words[term]
                self._label(Role.PRODUCT, number)
                # The first block of a cascade adds nothing, and still has its output register.
                value = self.builder.record("scale", (value.index,), 1) if total == 0 else value
            elif total == 0 and term.coefficient < 0:
                value = self.builder.settle(-value) * -term.coefficient
            else:
                value = value * term.coefficient
            total, previous = value + delayed(total, previous - lead), lead
            self._label(Role.CASCADE, number)
        return total

    def _delayed(self, wire: Any, beats: int) -> Any:
        line = self.lines.setdefault(wire.index, [wire])
        while len(line) <= beats:
            line.append(delayed(line[-1], 1))
        return line[beats]

    def _divided(self, value: ShiftedMultiple) -> tuple[int, int]:
        """The node that holds a whole `value` above some zeros, and their number."""
        wire, divisor = value.numerator(), value.unit.denominator
        self._label(Role.POST)
        quotient, shift = divided(wire, divisor, self.task.full_bits)
        node = self.builder.settle(quotient).index
        self._label(Role.DIVIDE if divisor > 1 << shift else Role.POST)
        return node, shift


def _later(stream: np.ndarray, samples: int) -> np.ndarray:
    """A stream, delayed: its lanes rotate, and those that wrap around wait for a beat."""
    counts, units = np.frompyfunc(lambda value: (value.count, value.unit), 1, 2)(stream.T)
    late = delayed_phases(counts, samples, 1), np.roll(units, samples, 0)
    return np.frompyfunc(ShiftedMultiple, 2, 1)(*late).T
