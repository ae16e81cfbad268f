"""Finding an algorithm with few products for any bilinear problem, from its tensor alone.

The methods take turns until one meets the budget: flip-graph walks, interpolation where the tensor
is a polynomial product, and a numerical decomposition. Each only proposes factors in x and h; exact
linear algebra in the problem's ring finds the output side, or rejects them.
"""

import functools
import math
from collections.abc import Callable, Iterator
from random import Random
from typing import Any

import numpy as np

from derive.program.graph import Program
from derive.program.problem import Problem
from derive.search import clock
from derive.search.decomposition import (
    MAX_SIDE,
    Factors,
    Shear,
    centred,
    complete,
    folded,
    lifts,
    shears,
    signed,
)
from derive.search.goal import Goal
from derive.search.quadratic import QuadraticTensor
from derive.search.structure import Unfolding, interpolations, symmetries, unfoldings
from numeric.search import knobs, numerical
from numeric.search.flips import Walker


def find(
    problem: Problem,
    start: Program | None,
    goal: Goal,
    random: Random,
    effort: int,
    commutes: bool = False,
) -> Program | None:
    """An unproved program within the budget or, failing that, with the fewest products met.

    Walks begin at `start` if they can. None if the problem is too large for them.
    """
    every: list[Any] = [QuadraticTensor(problem)] if commutes else unfoldings(problem)
    if not (fitting := [each for each in every if max(each.shape) <= MAX_SIDE]):
        return None
    unfolding = random.choice(fitting)
    finder = _Finder(problem, unfolding, goal, random, effort)
    return unfolding.program(finder.best(unfolding.factors(start) if start else None))


@functools.lru_cache(16)
def _shears(problem: Problem, unfolding: Unfolding | QuadraticTensor) -> list[Shear]:
    if unfolding.commutes:
        return []
    return symmetries(problem) if unfolding.shape == problem.shape else shears(unfolding.tensor)


class _Finder:
    def __init__(
        self,
        problem: Problem,
        unfolding: Unfolding | QuadraticTensor,
        goal: Goal,
        random: Random,
        effort: int,
    ) -> None:
        self._problem, self._unfolding, self._commutes = problem, unfolding, unfolding.commutes
        self._ring, self._tensor = problem.over, unfolding.tensor
        self._goal, self._random, self._effort = goal, random, effort
        self._best = Factors.direct(self._tensor)
        self._most = min(goal.mults, self._best.rank)

    def _complete(self, x: np.ndarray, h: np.ndarray) -> Factors | None:
        return complete(self._tensor, x, h, self._ring.modulus, self._commutes)

    def best(self, start: Factors | None) -> Factors:
        modulus = self._ring.modulus
        methods: list[Callable[[], Iterator[Factors]]] = [
            functools.partial(self._walks, each, start)
            for each in ((modulus,) if modulus in (2, 3) else (2, 0, 3))
            if each or abs(self._tensor).max() == 1
        ]
        direct = self._best
        large = direct.rank > knobs.LARGE  # so that every method is slow, and one has to do
        methods.insert(0 if large else 1, self._interpolations)
        methods += [] if modulus in (2, 3) else [self._roundings]
        if not large and self._random.random() < 0.25:
            self._random.shuffle(methods)
        for method in methods:
            met = False
            for found in filter(self._in_ring, method()):
                clock.check()
                if not met and found.rank <= self._most:
                    self._best, met = found, True
                self._best = min(self._best, found, key=self._price)
            if met or (large and self._best is not direct and method is not methods[0]):
                break
        return self._best

    def _interpolations(self) -> Iterator[Factors]:
        options = self._ring.modulus, self._most, self._random
        if not isinstance(self._unfolding, QuadraticTensor):
            yield from interpolations(self._tensor, *options)
            return
        units = np.eye(len(self._tensor), dtype=object)
        for tensor in (self._unfolding.polarised(), folded(self._tensor)):
            x, h = (np.flatnonzero((tensor != 0).any(axis=(other, 2))) for other in (1, 0))
            for found in interpolations(tensor[x][:, h], *options) if len(x) else ():
                yield from filter(None, [self._complete(found.x @ units[x], found.h @ units[h])])

    def _price(self, factors: Factors) -> tuple[int, int]:
        return max(factors.rank, self._most), factors.weight

    def _in_ring(self, factors: Factors) -> bool:
        return not self._ring.whole or factors.whole

    def _walks(self, modulus: int, start: Factors | None) -> Iterator[Factors]:
        """Restarted walks race for few additions; the first that holds in the ring wins."""
        tensor = centred(self._tensor, modulus).astype(np.int64)
        if not tensor.any():
            return
        runs = (
            min(4, knobs.MOST_FLIPS / (knobs.FLIPS * Factors.direct(tensor).rank ** 3))
            * self._effort
        )
        walkers = [self._descent(tensor, modulus, start) for _ in range(math.ceil(runs))]
        ranked = self._race(walkers)
        for walker in ranked[: 2 + len(ranked) // 2]:
            if walker.rank >= self._best.rank > self._most:
                return
            if modulus == 2 and not self._ring.modulus:
                found = (None if self._commutes else self._signed(walker)) or self._tidied(
                    self._lifted(walker.factors, 2)
                )
            else:
                found = self._lifted(walker.factors, modulus)
            if found:
                yield found
                if found.rank <= self._most:
                    return

    def _descent(self, tensor: np.ndarray, modulus: int, start: Factors | None) -> Walker:
        """A walk from `start` or the direct form, or one during which the tensor grows."""
        swaps = knobs.SWAPS * self._commutes
        walker = Walker(tensor.shape, modulus, self._random.getrandbits(64), swaps)
        if start and start.whole:
            start = Factors(*(centred(rows, modulus) for rows in start))
        error = start and centred(folded(start.tensor() - tensor, self._commutes), modulus).any()
        if start and start.ternary and not error:
            parts = [start.as_integers()]
        elif self._random.random() < 0.4 and tensor.any(axis=2).sum() <= 2 * knobs.LARGE:
            parts = [Factors.direct(tensor)]
        else:  # small tensors reach their rank quickly, and lead the way for the larger ones
            n, m, _ = tensor.shape
            stage = np.maximum.outer(np.arange(1, n + 1) * m * 2, np.arange(1, m + 1) * n * 2 + 1)
            parts = [Factors.direct(tensor * (stage == k)[..., None]) for k in np.unique(stage)]
        eagerness = self._random.choice(knobs.COMMUTING_EAGERNESS if swaps else knobs.EAGERNESS)
        for part in parts:
            walker.extend(part)
            flips = min(knobs.FLIPS * walker.rank**3, knobs.MOST_FLIPS)
            goal, flips = (self._most, flips) if part is parts[-1] else (1, flips // len(parts))
            for done in range(0, flips, knobs.FLIP_SLICE):
                clock.check()
                walker.descend(
                    goal, min(flips - done, knobs.FLIP_SLICE), 20 + int(eagerness * walker.rank**2)
                )
        return walker

    def _race(self, walkers: list[Walker]) -> list[Walker]:
        """The walkers, the best first. Those ahead are annealed for ever longer."""
        fewest = max(self._most, min(walker.rank for walker in walkers))
        ahead = [walker for walker in walkers if walker.rank <= fewest]
        behind = sorted((w for w in walkers if w.rank > fewest), key=lambda walker: walker.rank)
        for walker in walkers:
            self._prepare(walker)
        length = 1
        while ahead:
            ahead.sort(key=functools.partial(self._anneal, length=length))
            keep = (len(ahead) + 1) // 3
            ahead, behind, length = ahead[:keep], ahead[keep:] + behind, 3 * length
        return behind

    def _prepare(self, walker: Walker) -> None:
        counted = True, self._goal.measure.taps or self._commutes, True
        walker.prepare(counted, _shears(self._problem, self._unfolding))

    def _anneal(self, walker: Walker, length: int) -> int:
        work = length * min(knobs.LOOKUPS * (walker.rank + 2) ** 3, knobs.MOST_LOOKUPS)
        temperature, most = (
            self._random.choice(knobs.FLIP_TEMPERATURES),
            max(self._most, walker.rank),
        )
        for done in range(0, work, 8 * knobs.FLIP_SLICE):
            clock.check()
            cost = walker.anneal(most, min(work - done, 8 * knobs.FLIP_SLICE), temperature)
        return cost

    def _lifted(self, factors: Factors, modulus: int) -> Factors | None:
        """The lightest decomposition in the ring that a walk's result leads to."""
        own, found = self._ring.modulus, []
        if modulus == own:
            return self._complete(factors.x, factors.h) if self._commutes else factors
        for _ in range(knobs.LIFTS if modulus else 1):
            clock.check()
            for lift in (
                lifts(self._tensor, factors, modulus, self._random, self._commutes)
                if modulus
                else [factors]
            ):
                reduced = self._complete(lift.x, lift.h) if own or self._commutes else lift
                if reduced and reduced.ternary:
                    return reduced
                found += [reduced] if reduced and self._in_ring(reduced) else []
        return min(found, key=self._price, default=None)

    def _signed(self, walker: Walker) -> Factors | None:
        """A walk's result modulo 2 with signs that keep every sum that it shares, if any do."""
        for _ in range(2 * knobs.LIFTS):
            clock.check()
            chains = [chain for side in range(3) if (chain := walker.chain(side, knobs.CHAINS))]
            if len(chains) < 3:
                break
            if found := signed(self._tensor, walker.factors, chains, self._random):
                return found
        return None

    def _tidied(self, factors: Factors | None) -> Factors | None:
        """Annealed once more over the integers: signs can undo sums that were shared modulo 2."""
        if factors is None or not factors.ternary:
            return factors
        walker = Walker(self._tensor.shape, 0, self._random.getrandbits(64))
        walker.extend(factors.as_integers())
        self._prepare(walker)
        self._anneal(walker, self._effort)
        return walker.factors

    def _roundings(self) -> Iterator[Factors]:
        """Numerical decompositions: within the budget, or else a product below the best so far."""
        rng = np.random.default_rng(self._random.getrandbits(64))
        rank = self._most
        for _ in range(2 * self._effort + 1):
            if rank * sum(self._tensor.shape) > 200 + 30 * self._effort:
                return
            factors = numerical.decompose(self._tensor, rank, rng)
            found = factors and self._complete(*factors)
            if found and self._in_ring(found):
                yield found
                if found.rank <= self._most:
                    return
            rank = self._random.choice((self._most, max(self._most, self._best.rank - 1)))
