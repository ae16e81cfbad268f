"""A planned core as one program: additions, shifts, products and delays of a beat, unpipelined."""

import functools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive.hardware.planner import (
    Branch,
    Layout,
    Plan,
    Term,
    combined,
    complex_product,
    framed,
    phases,
)
from derive.hardware.shifts import Scaled, odd_part, reciprocal, shift_add, twos
from derive.hardware.task import Task
from derive.program import stages
from derive.program.build import Builder, Wire, delayed
from derive.program.graph import Program, evaluate
from derive.program.signature import Signature


class Structure(NamedTuple):
    """`program` takes a beat and the coefficients. Its `names` say what each node is part of.

    Output k holds the exact result above `shifts[k]` zeros, and junk above that. `coefficients`
    are those of the task's taps. If they can be reloaded, `host` derives them from any taps.
    """

    program: Program
    shifts: tuple[int, ...]
    coefficients: tuple[int, ...]
    host: Program | None


def build_structure(task: Task, layout: Layout) -> Structure:
    """The program of a layout."""
    return _Assembly(task, layout).finish()


class _Assembly:
    """A stream is an array of `Scaled` whose last axis holds the samples of one beat."""

    def __init__(self, task: Task, layout: Layout) -> None:
        self.task, self.layout = task, layout
        sizes = [sum(branch.plan.words for branch in branches) for branches in layout.filters]
        self.first_words = [sum(sizes[:k]) for k in range(len(sizes))]
        shape = task.input_lanes, sum(sizes), task.output_lanes
        self.builder = Builder(Signature(shape), share=True)
        self.host = Builder(Signature((len(task.taps), 0, sum(sizes))), share=True)
        self.coefficients: list[Any] = [0] * sum(sizes)
        self.names: dict[int, str] = {}
        self.lines: dict[int, list[Wire]] = {}
        self.word = self.chains = 0

    def finish(self) -> Structure:
        self._name("in")
        outputs, shifts = zip(*map(self._divided, self._outputs()), strict=True)
        program = self.builder.finish(outputs, names=self.names)
        if not self.task.reload:
            return Structure(program, shifts, tuple(self.coefficients), None)
        host = self.host.finish(self.coefficients)
        return Structure(program, shifts, tuple(evaluate(host, self.task.taps)), host)

    def _name(self, name: str) -> None:
        """Name the nodes that were made since the last call."""
        self.names |= dict.fromkeys(range(len(self.names), len(self.builder.nodes)), name)

    def _outputs(self) -> list[Scaled]:
        x_parts, h_parts, _ = self.task.parts
        x = list(np.array([Scaled.of(w) for w in self.builder.x]).reshape(-1, x_parts).T)
        taps = self.host.x if self.task.reload else [0] * len(self.task.taps)
        if self.layout.three:
            split = complex_product()
            signals = stages.signal_factors(split.program, x)
            self._name("pre")
            results = [
                self._filter(k, signals[k], combined([taps], row)[0]) * split.units[k]
                for k, row in enumerate(split.rows)
            ]
            y = stages.combine(split.program, results)
        else:
            y = [self._filter(k, part, taps[k::h_parts]) for part in x for k in range(h_parts)]
            y = [y[0] - y[3], y[1] + y[2]] if len(y) == 4 else y
        self._name("post")
        return list(np.array(y).T.ravel())

    def _filter(self, index: int, x: np.ndarray, taps: Sequence[Any]) -> np.ndarray:
        """One real filter. The real and the imaginary part of a signal share its coefficients."""
        self.word = self.first_words[index]
        inputs, outputs = self.task.period
        y = np.full((len(x) // inputs, outputs), Scaled())
        for branch in self.layout.filters[index]:
            result = self._branch(branch, x, taps) * Fraction(1, len(branch.outputs))
            for output, sign in zip(branch.outputs, (1, branch.sign), strict=False):
                y[:, output] += result * sign
            self._name("post")
        return y.ravel()

    def _branch(self, branch: Branch, x: np.ndarray, taps: Sequence[Any]) -> np.ndarray:
        inputs = self.task.period[0]
        zeros = inputs - 1 - branch.newest
        streams = [self._later(x, zeros + k)[inputs - 1 :: inputs] for k in range(inputs)]
        bank = phases(framed(self.task, taps, branch.outputs[0])[zeros:], inputs)
        return self._planned(branch.plan, np.array(streams), bank)

    def _planned(self, plan: Plan, x: np.ndarray, bank: Sequence[Sequence[Any]]) -> np.ndarray:
        """The output stream of a plan. `bank` holds the host's wires, if taps are reloaded."""
        if (split := plan.split) is None:
            return self._chains(plan.terms, x, bank)
        inputs = [x[:, k :: split.size] for k in range(split.size)]
        signals = stages.signal_factors(split.program, inputs, delay=self._later)
        self._name("pre")
        results = []
        for k, (part, inside) in enumerate(zip(plan.parts, plan.absorbed, strict=True)):
            y = self._planned(part, signals[k], combined(bank, [c * inside for c in split.rows[k]]))
            y = y * (split.units[k] / inside)
            results.append(np.array([value.refined(split.factors[k] // inside) for value in y]))
            self._name("scale")
        outputs = stages.combine(split.program, results, delay=self._later)
        self._name("post")
        return np.array(outputs).T.ravel()

    def _chains(self, terms: Sequence[Term], x: np.ndarray, bank: Sequence[Sequence[Any]]) -> Any:
        words: dict[Term, Wire] = {}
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
        return np.array(
            [Scaled.of(self._chain(terms, words, wires, k), unit) for k in range(x.shape[1])]
        )

    def _chain(
        self, terms: Sequence[Term], words: dict[Term, Wire], x: list[list[Wire]], lane: int
    ) -> Any:
        """One lane of a subfilter in transposed form, as a cascade of DSP blocks sums it."""
        if not terms:
            return 0
        name, self.chains = f"f{self.chains}", self.chains + 1

        def age(term: Term) -> tuple[int, int]:
            return (term.partner or term.place)[::-1]

        def lag(tap: int) -> int:
            return -((lane - tap) // len(x[0]))

        def sample(place: tuple[int, int], ahead: int, sign: int = 1) -> Wire:
            stream, tap = place
            wire = self.builder.settle(x[stream][(lane - tap) % len(x[0])] * sign)
            self._name("neg")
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
                self._name(f"{name}_fold")
            if not term.shift:
                value = value * words[term]
                self._name(f"{name}_mul")
                # The first block of a cascade adds nothing, and still has its output register.
                value = self.builder.record("scale", (value.index,), 1) if total == 0 else value
            elif total == 0 and term.coefficient < 0:
                value = self.builder.settle(-value) * -term.coefficient
            else:
                value = value * term.coefficient
            total, previous = value + delayed(total, previous - lead), lead
            self._name(f"{name}_acc")
        return total

    def _delayed(self, wire: Any, beats: int) -> Any:
        line = self.lines.setdefault(wire.index, [wire])
        while len(line) <= beats:
            line.append(delayed(line[-1], 1))
        return line[beats]

    def _later(self, stream: np.ndarray, samples: int) -> np.ndarray:
        """A stream, delayed: its lanes rotate, and those that wrap around wait for a beat."""
        late = np.empty_like(stream)
        for (*rest, lane), value in np.ndenumerate(stream):
            beats, place = divmod(lane + samples, stream.shape[-1])
            wire = self._delayed(value.wire, beats) if value.unit else 0
            late[*rest, place] = Scaled(wire, value.unit)
        return late

    def _divided(self, value: Scaled) -> tuple[Any, int]:
        """The wire that holds a whole `value` above some zeros, and their number."""
        if not value.unit:
            return 0, 0
        shift, divisor = twos(value.unit.denominator), odd_part(value.unit.denominator)
        wire = value.counted_in(Fraction(1, value.unit.denominator))
        wire = functools.reduce(shift_add, reciprocal(divisor, self.task.full_bits + shift), wire)
        wire = self.builder.settle(wire)
        self._name("div" if divisor > 1 else "post")
        return wire, shift
