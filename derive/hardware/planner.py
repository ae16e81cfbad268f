"""Choosing the structure of a parallel FIR core by what a device spends on it.

A filter at N samples a clock is N chains of DSP blocks, or a catalogued F(n,n) module around
subfilters at N/n samples a clock, each planned by itself. The planner works on the integer taps, so
it sees which subfilters fold, which taps vanish, and which operands outgrow a block. A plan is
only a proposal: `derive.hardware.proof` checks the circuit that is built from it.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from derive.adders.digits import MAX_BITS, signed_digits
from derive.errors import InputError
from derive.hardware.chains import chain_of, planned_taps, signal_bits, sum_bits
from derive.hardware.layout import Branch, CoreLayout, Subfilter, TapRows, combined, framed, phases
from derive.hardware.modules import WholeModule, complex_product, modules_of_size
from derive.hardware.multiples import adders, reciprocal
from derive.hardware.task import CoreTask

_THOROUGH_LANES = 8  # with more, only the module with the best estimate is planned in full
_ALL_SIZES = 16  # with more samples a clock, only modules of size 4 or of a prime size are tried


def plan_core(task: CoreTask, *, direct: bool = False) -> tuple[CoreLayout, CoreLayout]:
    """The cheapest layout, and that of the direct form, which wins unless it needs more blocks."""
    if task.dsp is None:
        if task.reload or task.tap_bits > MAX_BITS:
            raise InputError(
                f"dsp='none' builds the taps into adders: they must be fixed, and of at most "
                f"{MAX_BITS} bits"
            )
    elif task.tap_bits > task.dsp.room(task.input_bits):
        raise InputError(
            f"{task.input_bits}-bit samples and {task.tap_bits}-bit taps fit no plan for "
            f"{task.dsp} DSP blocks: one may have {task.dsp.wide} bits, and the other "
            f"{task.dsp.narrow}"
        )
    plain = _Planner(task, False).layout()
    fast = plain if direct else _Planner(task, True).layout()
    spares = task.dsp is None or fast.dsp < plain.dsp
    return fast if spares and fast.cost < plain.cost else plain, plain


class _Planner:
    def __init__(self, task: CoreTask, fast: bool) -> None:
        self.task, self.fast = task, fast
        self.chain = functools.cache(functools.partial(chain_of, task))
        self.best = functools.cache(self._best)
        self.estimates: dict[Any, float] = {}
        self.unrelated = task.reload and not task.symmetry
        # An interpolator's phases all filter the same samples, and so share their sums.
        self.sharing = min(task.period[1], task.length) if task.period[0] == 1 else 1

    def layout(self) -> CoreLayout:
        task = self.task
        x_parts, h_parts, _ = task.parts
        taps = planned_taps(task)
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
                layouts.append(CoreLayout(tuple(one or () for one in filters), three, dsp, luts))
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
        return not self.unrelated and a in (b, [-c for c in b])

    def _branch(
        self, outputs: tuple[int, ...], sign: int, row: list[int], gain: int
    ) -> Branch | None:
        inputs = self.task.period[0]
        zeros = next((k for k, c in enumerate(row) if c), 0)
        plan = self.best(tuple(phases(row[zeros:], inputs)), gain, self.task.parallel // inputs)
        return plan and Branch(outputs, sign, inputs - 1 - zeros, plan)

    def _combined(self, bank: TapRows, row: Sequence[int]) -> TapRows:
        return combined(bank, [abs(c) for c in row] if self.unrelated else row)

    def _best(self, bank: TapRows, gain: int, lanes: int) -> Subfilter | None:
        """The cheapest plan for signals of `gain` times the input's range, if any fits."""
        chain = self.chain(bank, gain)
        if chain is None:
            return None
        best = chain._replace(dsp=chain.dsp * lanes, luts=chain.luts * lanes)
        sizes = (n for n in range(2, min(lanes, 2 * len(bank[0]) - 1) + 1) if lanes % n == 0)
        if self.task.parallel > _ALL_SIZES:
            sizes = (n for n in sizes if n == 4 or all(n % k for k in range(2, n)))
        worth = self.fast and (chain.dsp if self.task.dsp else chain.luts)
        splits = (s for n in sizes if worth for s in modules_of_size(n, self.task.reload))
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
                plan = Subfilter(dsp, luts, words, (), split, parts, absorbed)
                best = min(best, plan, key=lambda plan: plan.cost)
                if lanes > _THOROUGH_LANES:
                    break
        return best

    def _offer(
        self, split: WholeModule, bank: TapRows, gain: int, lanes: int
    ) -> tuple[float, int, WholeModule, list[TapRows], tuple[int, ...]]:
        """About what `split` would cost, its own LUTs, and its subfilters."""
        inner, wide = lanes // split.size, sum_bits(self.task, bank, gain * split.divisor) + 1
        luts = inner * len(bank) * split.adders_before * (signal_bits(self.task, gain) + 1)
        luts = luts // self.sharing + inner * wide * split.adders_after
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

    def _estimate(self, bank: TapRows, gain: int, lanes: int) -> float:
        """The cost of the first subfilter that looked like this one; few need planning in full."""
        chain = self.chain(bank, gain)
        if chain is None or lanes == 1:
            return math.inf if chain is None else chain.cost
        widest = max(abs(c) for taps in bank for c in taps).bit_length()
        look = (
            lanes,
            signal_bits(self.task, gain),
            widest,
            len(bank[0]),
            chain.dsp or len(chain.terms),
        )
        if look not in self.estimates:
            plan = self.best(bank, gain, lanes)
            self.estimates[look] = plan.cost if plan else math.inf
        return self.estimates[look]
