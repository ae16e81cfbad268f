"""Choosing the structure of a parallel FIR core by what a device spends on it.

A filter at N samples a clock is N chains of DSP blocks, or a catalogued F(n,n) module around
subfilters at N/n samples a clock, each planned by itself. The planner works on the integer taps, so
it sees which subfilters fold, which taps vanish, and which operands outgrow a block. A plan is
only a proposal: `derive.hardware.proof` checks the circuit that is built from it.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive import catalog
from derive.errors import InputError
from derive.fir.plan import catalogued
from derive.hardware.shifts import Scaled, adders, common_unit, odd_part, reciprocal, signed_digits
from derive.hardware.task import Task
from derive.hardware.words import signed_bits
from derive.program import stages
from derive.program.build import Builder
from derive.program.graph import Program
from derive.program.signature import Signature
from derive.program.stages import Bilinear

# A block is given up only for fewer LUTs than this. Devices have 150 to 300 LUTs to a block.
LUTS_PER_DSP = 120

_MOST_SHIFTS = 1  # beside one product, for a coefficient that is too wide
_THOROUGH_LANES = 8  # with more, only the module with the best estimate is planned in full
_ALL_SIZES = 16  # with more samples a clock, only modules of size 4 or of a prime size are tried

# The taps that each of several input streams meets on its way to one output.
Bank = tuple[tuple[int, ...], ...]


class Term(NamedTuple):
    """`coefficient` times the sample at `place`, which is (stream, tap).

    A folded term first adds `sign` times the newer sample at `partner`. A term that needs no
    multiplier is a `shift`.
    """

    coefficient: int
    place: tuple[int, int]
    partner: tuple[int, int] | None = None
    sign: int = 1
    shift: bool = False


@dataclass(frozen=True, eq=False)
class Split:
    """A bilinear program as the planner sees it, with all its constants made whole.

    Product r meets `units[r]` times the sum `rows[r]` of taps, and a signal that is at most
    `gains[r]` times as large as an input. Its result lacks the odd factor `factors[r]` beside the
    others, and the outputs are `divisor` times too large.
    """

    name: str
    program: Program
    rows: tuple[tuple[int, ...], ...]
    units: tuple[Fraction, ...]
    gains: tuple[int, ...]
    factors: tuple[int, ...]
    divisor: int
    adders_before: int
    adders_after: int

    @property
    def size(self) -> int:
        return len(self.rows[0])


class Plan(NamedTuple):
    """One chain of `terms` for each lane, or a `split` around the subfilters `parts`.

    `absorbed[r]` is the odd factor that went into the taps of part r. `words` counts coefficients.
    """

    dsp: int
    luts: int
    words: int
    terms: tuple[Term, ...] = ()
    split: Split | None = None
    parts: tuple["Plan", ...] = ()
    absorbed: tuple[int, ...] = ()

    @property
    def cost(self) -> int:
        return self.dsp * LUTS_PER_DSP + self.luts

    def levels(self, depth: int = 0) -> Iterator[tuple[int, str]]:
        """The name of every module and subfilter, with its depth in the nesting."""
        if self.split is not None:
            yield depth, self.split.name
        elif self.terms:
            yield -1, "folded" if any(term.partner for term in self.terms) else "direct"
        for part in self.parts:
            yield from part.levels(depth + 1)


class Branch(NamedTuple):
    """A polyphase branch: the filter for `outputs`, whose newest input is `newest` in a period.

    Two outputs whose taps mirror each other have two branches, for their sum (`sign` 1) and for
    their difference (`sign` -1), which both fold.
    """

    outputs: tuple[int, ...]
    sign: int
    newest: int
    plan: Plan


class Layout(NamedTuple):
    """The real filters of a core. `three` says that they make a complex product in three."""

    filters: tuple[tuple[Branch, ...], ...]
    three: bool
    dsp: int
    luts: int

    @property
    def cost(self) -> int:
        return self.dsp * LUTS_PER_DSP + self.luts

    @property
    def name(self) -> str:
        """The modules from the outside in, and then the subfilters: `a8 x a1/a8 x folded`."""
        levels = defaultdict(set)
        for branch in (branch for branches in self.filters for branch in branches):
            for depth, name in branch.plan.levels():
                levels[depth].add(name)
        leaves = levels.pop(-1, ())
        if not levels and not self.three:
            return "folded direct form" if "folded" in leaves else "direct form"
        names = [*(levels[depth] for depth in sorted(levels)), leaves]
        words = ["/".join(sorted(n)) if len(n) <= 3 else f"{len(n)} modules" for n in names]
        return " x ".join(["complex-product"] * self.three + words)


def plan_core(task: Task, *, direct: bool = False) -> tuple[Layout, Layout]:
    """The cheapest layout, and that of the direct form, which wins unless it needs more blocks."""
    if task.tap_bits > task.dsp.room(task.input_bits):
        raise InputError(
            f"{task.input_bits}-bit samples and {task.tap_bits}-bit taps fit no plan for "
            f"{task.dsp} DSP blocks: one may have {task.dsp.wide} bits, and the other "
            f"{task.dsp.narrow}"
        )
    plain = _Planner(task, False).layout()
    fast = plain if direct else _Planner(task, True).layout()
    return fast if fast.dsp < plain.dsp and fast.cost < plain.cost else plain, plain


def framed(task: Task, taps: Sequence[Any], output: int) -> list[Any]:
    """The taps of one output of a period, counted back from the period's last input."""
    newest, first = divmod(output * task.down, task.up)
    return [0] * (task.period[0] - 1 - newest) + list(taps[first :: task.up])


def phases(values: Sequence[Any], count: int) -> list[tuple[Any, ...]]:
    """The `count` polyphase components, padded with zeros to one length."""
    padded = [*values, *[0] * (-len(values) % count)]
    return [tuple(padded[k::count]) for k in range(count)]


def combined(bank: Sequence[Sequence[Any]], row: Sequence[int]) -> tuple[tuple[Any, ...], ...]:
    """The taps of the subfilter that meets this sum of polyphase components."""
    size, used = len(row), [(k, c) for k, c in enumerate(row) if c]
    return tuple(
        tuple(
            sum(taps[start + k] * c for k, c in used if start + k < len(taps))
            for start in range(0, len(taps), size)
        )
        for taps in bank
    )


@functools.cache
def complex_product() -> Split:
    """The complex product in three real ones."""
    return _split("complex-product", catalog.load("complex-product"))


def _split(name: str, program: Program) -> Split:
    inputs, size, _ = program.signature.shape
    forms = Bilinear.of(program)
    count = len(forms.taps)
    builder = Builder(Signature((inputs + count, 0, 0)), share=True)
    wires = [Scaled.of(wire) for wire in builder.x]

    def later(value: Scaled, steps: int) -> Scaled:
        return functools.reduce(lambda v, _: v.later(), range(steps), value)

    def additions() -> int:
        return sum(node.op in ("add", "sub") for node in builder.nodes)

    signals = stages.signal_factors(program, wires[:inputs], delay=later)
    before = additions()
    # A sum with a positive term cannot reach the one value that would need another bit.
    units = [common_unit(f.values()) * (1 if max(f.values()) > 0 else -1) for f in forms.taps]
    rows = [
        [int(f.get((k, 0), 0) / u) for k in range(size)]
        for f, u in zip(forms.taps, units, strict=True)
    ]
    products = [signal.unit * unit for signal, unit in zip(signals, units, strict=True)]
    factors = [odd_part(int(unit / common_unit(products))) for unit in products]
    results = [w * (u / f) for w, u, f in zip(wires[inputs:], products, factors, strict=True)]
    outputs = stages.combine(program, results, delay=later)
    gains = [
        sum(map(abs, f.values())) / abs(s.unit) for f, s in zip(forms.inputs, signals, strict=True)
    ]
    return Split(
        name,
        program,
        tuple(map(tuple, rows)),
        tuple(units),
        tuple(map(math.ceil, gains)),
        tuple(factors),
        odd_part(math.lcm(*(output.unit.denominator for output in outputs))),
        before,
        additions() - before,
    )


@functools.cache
def _splits(size: int, reload: bool) -> list[Split]:
    """The catalogue's modules of one size; of those with the same subfilters, the cheapest."""
    found: dict[Any, Split] = {}
    # Delays after the products would mix old and new taps at a switch-over.
    modules = (m for m in catalogued(False) if m.size == size and not (reload and m.after.delays))
    splits = (_split(module.name, module.program) for module in modules)
    for split in sorted(splits, key=lambda s: s.adders_before + 2 * s.adders_after):
        rows = (max(row, tuple(-c for c in row)) for row in split.rows)
        found.setdefault(tuple(sorted(zip(rows, split.gains, split.factors, strict=True))), split)
    return list(found.values())


class _Planner:
    """With `reload`, a tap's value stands for the largest magnitude that it can have."""

    def __init__(self, task: Task, fast: bool) -> None:
        self.task, self.fast = task, fast
        self.chain = functools.cache(self._chain)
        self.best = functools.cache(self._best)
        self.estimates: dict[Any, float] = {}

    def layout(self) -> Layout:
        task = self.task
        x_parts, h_parts, _ = task.parts
        taps = ((1 << task.tap_bits - 1) - 1,) * len(task.taps) if task.reload else task.taps
        width = task.full_bits * task.output_lanes // 2
        options = [(False, [self._branches(taps[k::h_parts], 1) for k in range(h_parts)])]
        if x_parts == h_parts == 2 and self.fast:
            split = complex_product()
            sums = (self._combined((taps,), row)[0] for row in split.rows)
            options.append((True, list(map(self._branches, sums, split.gains))))
        layouts = []
        for three, filters in options:
            if None not in filters:
                branches = [branch for one in filters for branch in one or ()]
                copies, pairs = 1 if three else x_parts, sum(len(b.outputs) - 1 for b in branches)
                luts = copies * (sum(b.plan.luts for b in branches) + pairs * self._row_luts())
                luts += 2 * width * (x_parts == h_parts == 2)
                luts += three * task.parallel * task.input_bits
                dsp = copies * sum(branch.plan.dsp for branch in branches)
                layouts.append(Layout(tuple(one or () for one in filters), three, dsp, luts))
        return min(layouts, key=lambda layout: layout.cost)

    def _row_luts(self) -> int:
        """The cost of one more addition in each lane of one branch."""
        return self.task.full_bits * self.task.parallel // self.task.period[0]

    def _branches(self, taps: Sequence[int], gain: int) -> tuple[Branch, ...] | None:
        rows = dict(enumerate(framed(self.task, taps, k) for k in range(self.task.period[1])))
        branches: list[Branch] = []
        while rows:
            first = min(rows)
            a = rows.pop(first)
            options = [[self._branch((first,), 1, a, gain)]]
            second = next((k for k, b in rows.items() if self._are_mirrored(a, b)), None)
            if second is not None:
                b = rows.pop(second)
                options[0].append(self._branch((second,), 1, b, gain))
                both = np.zeros((2, max(len(a), len(b))), object)
                both[0, : len(a)], both[1, : len(b)] = a, b
                mixed = {sign: list(both[0] + sign * both[1]) for sign in (1, -1)}
                options.append(
                    [self._branch((first, second), *item, gain) for item in mixed.items()]
                )
            feasible = [[b for b in option if b] for option in options if all(option)]
            if not feasible:
                return None
            branches += min(feasible, key=self._cost_of)
        return tuple(branches)

    def _cost_of(self, branches: list[Branch]) -> int:
        return sum(b.plan.cost + (len(b.outputs) - 1) * self._row_luts() for b in branches)

    def _are_mirrored(self, a: list[int], b: list[int]) -> bool:
        a, b = np.trim_zeros(a), np.trim_zeros(b)[::-1]
        return not self.task.reload and a in (b, [-c for c in b])

    def _branch(
        self, outputs: tuple[int, ...], sign: int, row: list[int], gain: int
    ) -> Branch | None:
        inputs = self.task.period[0]
        zeros = next((k for k, c in enumerate(row) if c), 0)
        plan = self.best(tuple(phases(row[zeros:], inputs)), gain, self.task.parallel // inputs)
        return plan and Branch(outputs, sign, inputs - 1 - zeros, plan)

    def _signal_bits(self, gain: int) -> int:
        return self.task.input_bits + (gain - 1).bit_length()

    def _sum_bits(self, bank: Bank, gain: int) -> int:
        return self._signal_bits(gain * max(sum(abs(c) for taps in bank for c in taps), 1))

    def _combined(self, bank: Bank, row: Sequence[int]) -> Bank:
        return combined(bank, [abs(c) for c in row] if self.task.reload else row)

    def _best(self, bank: Bank, gain: int, lanes: int) -> Plan | None:
        """The cheapest plan for signals of `gain` times the input's range, if any fits."""
        chain = self.chain(bank, gain)
        if chain is None:
            return None
        best = chain._replace(dsp=chain.dsp * lanes, luts=chain.luts * lanes)
        sizes = (n for n in range(2, min(lanes, 2 * len(bank[0]) - 1) + 1) if lanes % n == 0)
        if self.task.parallel > _ALL_SIZES:
            sizes = (n for n in sizes if n == 4 or all(n % k for k in range(2, n)))
        splits = (s for n in sizes if self.fast and chain.dsp for s in _splits(n, self.task.reload))
        offers = sorted((self._offer(s, bank, gain, lanes) for s in splits), key=lambda o: o[0])
        for estimate, luts, split, banks, absorbed in offers:
            if estimate >= best.cost:
                break
            inner = lanes // split.size
            found = [self.best(b, gain * g, inner) for b, g in zip(banks, split.gains, strict=True)]
            if all(found):
                parts = tuple(part for part in found if part)
                dsp, words = sum(p.dsp for p in parts), sum(p.words for p in parts)
                luts += sum(part.luts for part in parts)
                plan = Plan(dsp, luts, words, (), split, parts, absorbed)
                best = min(best, plan, key=lambda plan: plan.cost)
                if lanes > _THOROUGH_LANES:
                    break
        return best

    def _offer(
        self, split: Split, bank: Bank, gain: int, lanes: int
    ) -> tuple[float, int, Split, list[Bank], tuple[int, ...]]:
        """About what `split` would cost, its own LUTs, and its subfilters."""
        inner, wide = lanes // split.size, self._sum_bits(bank, gain * split.divisor) + 1
        luts = inner * len(bank) * split.adders_before * (self._signal_bits(gain) + 1)
        luts += inner * wide * split.adders_after
        luts += lanes * wide * adders(reciprocal(split.divisor, wide)) * 2 // 3
        total, banks, absorbed = 0.0, [], []
        for row, growth, factor in zip(split.rows, split.gains, split.factors, strict=True):
            options = []
            # An odd factor is free in the taps while they fit, and costs additions after them.
            for inside in {factor, 1}:
                part = self._combined(bank, [c * inside for c in row])
                after = inner * wide * adders([signed_digits(factor // inside)])
                options.append(
                    (self._estimate(part, gain * growth, inner) + after, after, part, inside)
                )
            cost, after, part, inside = min(options)
            total, luts = total + cost - after, luts + after
            banks.append(part)
            absorbed.append(inside)
        return total + luts, luts, split, banks, tuple(absorbed)

    def _estimate(self, bank: Bank, gain: int, lanes: int) -> float:
        """The cost of the first subfilter that looked like this one; few need planning in full."""
        chain = self.chain(bank, gain)
        if chain is None or lanes == 1:
            return math.inf if chain is None else chain.cost
        widest = signed_bits([c for taps in bank for c in taps])
        look = lanes, self._signal_bits(gain), widest, len(bank[0]), chain.dsp
        if look not in self.estimates:
            plan = self.best(bank, gain, lanes)
            self.estimates[look] = plan.cost if plan else math.inf
        return self.estimates[look]

    def _chain(self, bank: Bank, gain: int) -> Plan | None:
        """The direct form of one lane, with equal taps folded from the outside in."""
        groups: dict[Any, list[tuple[int, int]]] = defaultdict(list)
        for tap, column in enumerate(zip(*bank, strict=True)):
            for stream, c in enumerate(column):
                if c:
                    groups[(stream, tap) if self.task.reload else abs(c)].append((stream, tap))
        terms: list[Term] = []
        bits, folded_bits = self._signal_bits(gain), self._signal_bits(2 * gain)
        for places in groups.values():
            while places:
                stream, tap = place = places.pop()
                term, found = Term(bank[stream][tap], place), None
                if places:
                    sign = bank[places[0][0]][places[0][1]] // term.coefficient
                    if found := self._fitted(
                        term._replace(partner=places[0], sign=sign), folded_bits
                    ):
                        del places[0]
                if not (found := found or self._fitted(term, bits)):
                    return None
                terms += found
        dsp, shifts = sum(not t.shift for t in terms), sum(t.shift for t in terms)
        # A sum in front of the multiplier is inside the block only on the wider of its ports.
        room = min(folded_bits, self.task.dsp.narrow)
        outside = sum(t.shift or signed_bits([t.coefficient]) > room for t in terms if t.partner)
        outside += any(term.sign < 0 for term in terms)
        luts = outside * folded_bits + (shifts and shifts * self._sum_bits(bank, gain))
        return Plan(dsp, luts, dsp, tuple(terms))

    def _fitted(self, term: Term, signal_bits: int) -> list[Term] | None:
        """The term as one product that fits a block, or as shifts, or as both."""
        room, rest = self.task.dsp.room(signal_bits), term.coefficient
        shifts: list[Term] = []
        while rest:
            fits = signed_bits([rest]) <= room
            if self.task.reload:
                return [term] if fits else None
            if odd_part(rest) > 1:
                if fits:
                    return [term._replace(coefficient=rest), *shifts]
                if len(shifts) == _MOST_SHIFTS:
                    return None
            nearest = (1 if rest > 0 else -1) << (abs(rest) * 4 // 3).bit_length() - 1
            shifts.append(term._replace(coefficient=nearest, shift=True))
            rest -= nearest
        return shifts
