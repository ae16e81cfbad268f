"""Ranking the ways to run a filter, by their counts or by their time at one size of call."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from derive.fir import multirate, planner
from derive.fir.multirate import RatePlan
from derive.fir.partitions import PartitionedPlan
from derive.fir.plan import FftPlan, Module, Plan, Shape, Work
from derive.fir.rates import Rates
from numeric.fir import resampler, single, sources, standalone, stopwatch, trial, tuning
from tapsmith._fir.report import Candidate

Cost = Literal["mults", "ops", "macs", "time"]
COSTS = ("mults", "ops", "macs", "time")
LONG_CALL = 1 << 17

AnyPlan = Plan | FftPlan | RatePlan

_RUNNERS_UP = 4
_CLEAR_GAIN = 1.1  # less than this over the direct form may be noise, and is not worth its error
_SMALLEST_FRAME, _LINE = 128, 16


@dataclass
class Chooser:
    """What is asked of a design. If `catalogued`, rates may use the catalogue's entries."""

    taps: int
    cost: Cost
    modules: Sequence[Module]
    paper: bool
    catalogued: bool
    dtype: Any
    max_growth: float
    rates: Rates
    call_size: int | None
    # For an input sample, with all the branches.
    seconds: dict[AnyPlan, float] = field(default_factory=dict)

    def fields(self, shape: Shape, limit: int | None) -> dict[str, Any]:
        """Those of the `Design`, for a branch of this shape and a block of at most `limit`."""
        length, direct = shape.length, Plan(shape, commute=not self.paper)
        limit = limit and max(limit // self.rates.coprime.up, 1)
        kernel_limit = min(limit or sources.MAX_BLOCK, sources.MAX_BLOCK)
        blocks = [1 << k for k in range(kernel_limit.bit_length())]
        plans: list[AnyPlan]
        if self.dtype == "int16":  # the sums of a fast form outgrow the multipliers' 16 bits
            ffts, front, plans = [*planner.fft_plans(length)], [direct], [direct]
        elif self.cost == "time":
            ffts, blocks = self._transforms(shape), self._timed(blocks)
            front = [direct, *self._front(shape, "macs", blocks)]
            front = [plan for plan in front if self._whole(plan)]
            plans = [*front, *self._entries("macs", blocks[:2])]
            # No resampler is written with an FFT, so only Python's long calls can gain from one.
            plans += ffts * (self.rates == (1, 1) or self.call_size == LONG_CALL)
        else:
            ffts = [planner.paper_fft(length)] if self.paper else [*planner.fft_plans(length)]
            front = [*self._front(shape, self.cost, [*blocks, kernel_limit])]
            plans = [
                *planner.cheapest(shape, self.cost, self.modules, max_block=limit, paper=self.paper)
            ]
            plans += [*front, *planner.fft_plans(length, limit)]
            plans += self._entries(self.cost, [*blocks, kernel_limit])
        if self.cost == "time":
            self._time([*dict.fromkeys([*plans, *ffts])], length)
            plans = [plan for plan in plans if plan in self.seconds]
        ranking = self._ranked([plan for plan in plans if self._allows(plan, limit)])
        kernel = next(p for p in ranking if isinstance(p, Plan) and sources.fits(p))
        best = ranking[0]
        written = best if not isinstance(best, RatePlan) and standalone.has_files(best) else kernel
        whole = next(filter(self._whole, [*ranking, direct]))
        # Of the FFT sizes, and of equal counts under other names, one is enough.
        distinct: dict[object, AnyPlan] = {}
        for plan in ranking:
            distinct.setdefault(type(plan) if isinstance(plan, FftPlan) else plan.work, plan)
        first, *others = map(self._candidate, distinct.values())
        return vars(first) | {
            "taps": self.taps,
            "up": self.rates.up,
            "down": self.rates.down,
            "call_size": self.call_size,
            "criterion": self.cost,
            "symmetry": shape.symmetry,
            "direct": self._candidate(direct),
            "fft": self._candidate(self._ranked([p for p in ffts if type(p) is FftPlan])[0]),
            "kernel": self._candidate(written),
            "runners_up": tuple(others[:_RUNNERS_UP]),
            "_plan": best,
            "_kernel": kernel,
            "_resampler": None if self.rates == (1, 1) else self._rate_plan(whole),
            "_front": tuple(map(self._candidate, dict.fromkeys(front))),
            "_q15": self.dtype == "int16",
        }

    def _allows(self, plan: AnyPlan, limit: int | None) -> bool:
        if isinstance(plan, FftPlan):
            mild = not self.paper and math.log2(plan.size) <= self.max_growth
        else:
            mild = plan.growth <= self.max_growth
        return mild and (limit is None or self._block(plan) <= limit)

    def _block(self, plan: AnyPlan) -> int:
        """The outputs of a branch that are computed together."""
        if isinstance(plan, RatePlan):
            return plan.work.block // self.rates.coprime.up
        return 1 if isinstance(plan, PartitionedPlan) else plan.work.block

    def _rate_plan(self, plan: AnyPlan) -> RatePlan:
        assert not isinstance(plan, FftPlan)
        return plan if isinstance(plan, RatePlan) else RatePlan(self.rates, self.taps, plan)

    def _whole(self, plan: AnyPlan) -> bool:
        """Whether the plan can be written as all of the filter, with its rates."""
        if self.rates == (1, 1):
            return True
        return not isinstance(plan, FftPlan) and resampler.fits(self._rate_plan(plan))

    def _entries(self, cost: Any, blocks: list[int]) -> Iterator[RatePlan]:
        """Each of the catalogue's programs for the rates, around the cheapest plans."""
        used = -(-self.taps // math.gcd(*self.rates))
        for entry in multirate.entries(self.rates) if self.catalogued else ():
            inputs, phases, _ = entry.program.signature.shape
            within = [block * self.rates.coprime.down // inputs for block in blocks]
            if phases <= used and (within := [*filter(None, within)] or [1]):
                for inner in dict.fromkeys(self._front(Shape(-(-used // phases)), cost, within)):
                    plan = RatePlan(self.rates, self.taps, inner, entry)
                    yield from [plan] * (self.cost != "time" or resampler.fits(plan))

    def _timed(self, blocks: list[int]) -> list[int]:
        """The blocks that a call may fill the lanes with. Each takes time to compile."""
        most = max(self._samples // 8, 2) if self.rates == (1, 1) else 4
        return [block for block in blocks[:5] if block <= most]

    @property
    def _samples(self) -> int:
        """What a call brings to each branch."""
        return -(-(self.call_size or LONG_CALL) // self.rates.coprime.down)

    def _transforms(self, shape: Shape) -> list[FftPlan]:
        length, samples = shape.length, self._samples
        case = tuning.Workload(length, samples, np.dtype(self.dtype), False, "fft", False)
        block = samples + -samples % _LINE
        sizes = (kind.size for kind in tuning.candidates(case))
        plans = [FftPlan(shape, size, min(size - length + 1, block)) for size in sizes]
        frame = max(1 << (math.isqrt(length) - 1).bit_length(), _SMALLEST_FRAME)
        frames = [frame << k for k in range(4) if frame << k < length and samples < 2 * length]
        return plans + [PartitionedPlan.of(length, frame) for frame in frames]

    def _time(self, plans: list[AnyPlan], length: int) -> None:
        """Resamplers and Q15 as they are emitted; the rest in the kernels that Python runs too."""
        emitted = {plan: self._emitted(plan) for plan in plans}
        if ready := {plan: one for plan, one in emitted.items() if one}:
            times = stopwatch.seconds([*ready.values()], self.call_size or LONG_CALL)
            self.seconds |= zip(ready, times, strict=True)
        rest: list[Any] = [p for p in plans if p not in ready and not isinstance(p, RatePlan)]
        dtype = np.dtype("float32" if self.dtype == "int16" else self.dtype)
        kinds, h = [*map(single.kind_of, rest)], np.full(length, 0.5, dtype)
        kernels = [
            single.direct(h, dtype, ordered=False)
            if r is single.DIRECT
            else single.make(r, h, dtype)
            for r in kinds
        ]
        if all(kernel.entry for kernel in kernels):
            times = stopwatch.seconds([*map(stopwatch.entrant, kernels)], self._samples)
        else:
            case = tuning.Workload(length, self._samples, dtype, False, "auto", True)
            times = tuning.time_kinds(kinds, case)
        share = sum(self.rates.branches(self.taps).values()) / self.rates.coprime.down
        self.seconds |= {plan: t * share for plan, t in zip(rest, times, strict=True)}

    def _emitted(self, plan: AnyPlan) -> stopwatch.Entrant | None:
        if isinstance(plan, FftPlan) or (self.rates == (1, 1) and self.dtype != "int16"):
            return None
        return trial.entrant(plan if self.rates == (1, 1) else self._rate_plan(plan), self.dtype)

    def _front(self, shape: Shape, cost: Any, blocks: list[int]) -> Iterator[Plan]:
        """The cheapest plan within each block and within the limit on growth."""
        free = planner.front(shape, cost, self.modules, blocks, paper=self.paper)
        best = free[0]
        for block, plan in zip(blocks, free, strict=True):
            if plan.growth > self.max_growth:
                plan = planner.ranked([best, *self._milder(shape, cost, block)], cost)[0]
            yield (best := plan)

    def _milder(self, shape: Shape, cost: Any, block: int) -> Iterator[Plan]:
        """Plans within the limit, from ever fewer modules: those that grow least for their size."""
        modules = sorted(self.modules, key=lambda m: math.log(m.growth) / math.log(max(m.size, 2)))
        modules = [m for m in modules if m.size <= block and m.growth <= self.max_growth]
        while modules:
            plans = planner.cheapest(shape, cost, modules, max_block=block, paper=self.paper)
            yield from (p for p in plans if p.growth <= self.max_growth and sources.fits(p))
            del modules[len(modules) * 2 // 3 :]

    def _ranked(self, plans: Sequence[AnyPlan]) -> list[AnyPlan]:
        if self.cost == "time":
            return sorted(plans, key=self._handicapped)
        ranking = planner.ranked(plans, self.cost)  # type: ignore[type-var]
        if self.rates != (1, 1):
            ranking.sort(key=lambda plan: self._work(plan).cost(self.cost))  # type: ignore[arg-type]
        return ranking

    def _handicapped(self, plan: AnyPlan) -> float:
        plain = isinstance(plan, Plan) and not plan.modules
        return self.seconds[plan] * (1 if plain else _CLEAR_GAIN)

    def _work(self, plan: AnyPlan) -> Work:
        return plan.work if isinstance(plan, RatePlan) else self.rates.work(plan, self.taps)

    def _candidate(self, plan: AnyPlan) -> Candidate:
        work, length, (up, down) = self._work(plan), self.taps, self.rates.coprime

        def scaled(count: Fraction) -> float:
            total = count * length
            return int(total) if total.denominator == 1 else float(total)

        counts = work.mults, work.adds, work.shifts, work.scalings
        mults, adds, shifts, scalings = (scaled(Fraction(count, work.block)) for count in counts)
        if self.cost == "time":
            cost = self.seconds[plan] * 1e9 * length * down / up
        else:
            cost = scaled(work.cost(self.cost))
        growth = None if isinstance(plan, FftPlan) else plan.growth
        block = work.block if self._block(plan) > 1 else 1
        return Candidate(plan.name, block, mults, adds, shifts, scalings, cost, growth)
