"""The strategies of a trial, by name, and the turns in which a task takes them."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, product
from random import Random
from typing import Any

import numpy as np

from derive.adders.digits import MAX_BITS
from derive.convolution.nest import nest
from derive.program.build import Builder, Replay
from derive.program.graph import Program, evaluate
from derive.program.operations import irrationals
from derive.program.problem import Cyclic, Fir, Matmul, Polymul, Polyphase, Problem, Winograd
from derive.program.prove import Monomial, definition
from derive.program.rings import Q
from derive.program.tensor import custom, direct_form, tensor
from derive.search import clock
from derive.search.bounds import rank_bound
from derive.search.decomposition import MAX_SIDE
from derive.search.elimination import eliminated, sign_matrix
from derive.search.goal import Goal
from derive.search.pairing import paired
from derive.search.seeds import (
    has_seeds,
    is_too_large_to_factor,
    matrix_levels,
    planned,
    stored_product,
)
from derive.search.structure import unfoldings
from derive.search.task import Task
from numeric.adders.minimise import fewest_adders
from numeric.search import knobs
from numeric.search.race import race
from numeric.search.rewiring import rewired, within_depth

_GOLDEN = 0.618034
# Over the rationals these have seeds for every budget, which no walk would better.
_SOLVED = (Fir, Polymul, Cyclic, Winograd, Polyphase)

Programs = Iterator[Program]


@dataclass(frozen=True)
class Trial:
    """One trial of a task. Its number decides its strategy, its length and its random numbers."""

    task: Task
    number: int
    random: Random
    effort: int

    @property
    def problem(self) -> Problem:
        return self.task.load()[0]

    def take(self, turns: tuple[str, ...]) -> Programs:
        """What the strategy finds whose turn it is."""
        return STRATEGIES[turns[(self.number - 1) % len(turns)]](self)

    @property
    def budget(self) -> int:
        """The user's budget of products, or else the direct form's."""
        return self.task.mults or self.task.plenty

    @property
    def share(self) -> int:
        """The products of a new algorithm. Without a budget the trials spread over the trade."""
        if self.task.mults is not None:
            return self.budget
        share = ((self.number - 1) * _GOLDEN % 1) ** 2  # evenly spread, but for a liking for few
        return round(share * self.budget + (1 - share) * self.task.fewest_built)

    def minimised(self, program: Program, most: int, effort: int) -> Programs:
        """The program with fewer operations, by the race or by rewiring, whichever suits it."""
        task, c, ring = self.task, program.counts, program.signature.over
        goal = task.goal(max(most, c.mults))
        # Only the race changes constants and delays, and only it leaves the taps' sums uncounted.
        special = c.delays or ring.modulus > 2 or not goal.measure.taps
        special = special or any(node.op == "scale" for node in program.nodes)
        small = c.delays or c.mults <= knobs.RACE_PRODUCTS
        if special and small and not task.quadratic:
            raced = race(program.definition, program, goal, self.random, effort)
            yield from self.finished(raced, goal)
        else:
            yield from rewired(program, goal, self.random, effort)

    def finished(self, programs: Iterable[Program], goal: Goal) -> Programs:
        """The programs of a method that knows nothing of depth, and then their best within it."""
        found = []
        for program in programs:
            found.append(self.task.admitted(program))
            yield found[-1]
        if found and goal.max_depth is not None:
            yield from within_depth(min(found, key=goal.cost), goal, self.random, self.effort)

    def walked(self, problem: Problem, start: Program | None, most: int) -> Programs:
        """An algorithm from the problem's tensor, and what the minimiser makes of it."""
        from numeric.search.products import find  # loads SciPy, which the seeds do not need

        task = self.task
        found = find(problem, start, task.goal(most), self.random, self.effort, task.quadratic)
        if program := found or start:
            yield (program := task.admitted(program))
            within = task.mults is None or program.counts.mults <= task.mults
            if within and not irrationals(program):  # the minimiser's moves are rational
                most = min(most, task.plenty) if found else 0
                yield from self.minimised(program, most, (self.effort + 1) // 2)

    def part(self, problem: Matmul) -> Program:
        """A part of a matrix product: stored, if the whole is large, or else from one walk."""
        if max(self.problem.sizes) > knobs.BLOCK and (stored := stored_product(problem)):
            return stored
        start, goal = self.nested(problem), self.task.goal(0)
        found = self.walked(problem, None, rank_bound(problem)) if start is None else [start]
        return min(found, key=lambda program: (program.counts.mults, goal.cost(program)))

    def nested(self, problem: Problem) -> Program | None:
        return nest(*map(self.part, levels)) if (levels := matrix_levels(problem)) else None


def improve(trial: Trial) -> Programs:
    """Minimise the given algorithm."""
    task, start = trial.task, trial.task.load()[1]
    assert start is not None
    if not task.linear:
        return trial.minimised(start, trial.budget if task.mults else 0, trial.effort)
    goal = task.goal(trial.budget)
    if start.counts.shifts + start.counts.scalings and task.constants and task.minimise != "adders":
        return trial.finished(race(trial.problem, start, goal, trial.random, trial.effort), goal)
    return rewired(task.admitted(start), goal, trial.random, trial.effort)


def reduce(trial: Trial) -> Programs:
    """Walk from the given algorithm, to fewer products or to other ones."""
    start = trial.task.load()[1]
    if start is not None and max(trial.problem.shape) > MAX_SIDE:
        return rewired(start, trial.task.goal(trial.budget), trial.random, trial.effort)
    return trial.walked(trial.problem, start, trial.budget)


def afresh(trial: Trial) -> Programs:
    """Leave the given algorithm aside: a new one may beat every variant of it."""
    return trial.take(_fresh_turns(trial.task))


def build(trial: Trial) -> Programs:
    """Race algorithms that are built from points, moduli and nesting."""
    task, most, number = trial.task, trial.share, trial.number
    solved = _is_solved(task)
    if solved and task.mults is not None and trial.effort == 1 and number > 7 and number % 4 == 0:
        most = max(most - trial.random.randint(1, 2), task.fewest_built)
    goal, found = task.goal(most), None
    for found in trial.finished(race(trial.problem, None, goal, trial.random, trial.effort), goal):
        yield found
    if found is None and not solved:
        yield from walk(trial)


def walk(trial: Trial) -> Programs:
    """Decompose the problem's tensor: by flips, by interpolation, or numerically."""
    return trial.walked(trial.problem, None, trial.share)


def nest_walk(trial: Trial) -> Programs:
    """Find a matrix product's levels, nest them, and walk on from there."""
    return _from_parts(trial, trial.nested(trial.problem))


def blocks(trial: Trial) -> Programs:
    """Cut a large matrix product into small ones, find those, and walk on from their sum."""
    problem, part = trial.problem, functools.cache(trial.part)
    builder, (rows, inner, columns) = Builder(problem, share=True), problem.sizes
    x = np.array(builder.x, object).reshape(rows, inner)
    h, y = np.array(builder.h, object).reshape(inner, columns), np.zeros((rows, columns), object)
    for i, j, k in product(*map(_cuts, problem.sizes)):
        sizes = tuple(cut.stop - cut.start for cut in (i, j, k))
        block = evaluate(part(Matmul(sizes, problem.over)), [*x[i, j].flat], [*h[j, k].flat])
        y[i, k] += np.array(block, object).reshape(sizes[::2])
    return _from_parts(trial, builder.finish(y.ravel()))


def pieces(trial: Trial) -> Programs:
    """Halve a wide problem's terms until a walk has room for each piece, and add up the results."""
    from numeric.search.products import find

    problem, task, builder = trial.problem, trial.task, Builder(trial.problem, share=True)

    def outputs(terms: list[tuple[int, Monomial, Any]]) -> np.ndarray:
        piece = custom(
            problem, ({m: c for k, m, c in terms if k == y} for y in range(problem.shape[2]))
        )
        goal = task.goal(len({m for _, m, _ in terms}) * trial.share // task.plenty or 1)
        if found := find(piece, None, goal, trial.random, 1):
            return np.array(Replay(builder).run(found), object)
        ends = [k for k in range(1, len(terms)) if terms[k - 1][0] != terms[k][0]]
        half = (
            ends[len(ends) // 2] if ends else len(terms) // 2
        )  # between outputs, if there are two
        return outputs(terms[:half]) + outputs(terms[half:])

    every = [(k, m, c) for k, y in enumerate(definition(problem)) for m, c in y.items()]
    return _from_parts(trial, builder.finish(outputs(every)))


def pair(trial: Trial) -> Programs:
    """Pair the terms of a commuting matrix product, and walk on from there."""
    return _from_parts(trial, paired(trial.problem))


def anneal(trial: Trial) -> Programs:
    """Rewire the direct form, with every product at its price."""
    start = trial.task.admitted(direct_form(trial.problem))
    return rewired(start, trial.task.goal(trial.budget), trial.random, trial.effort)


def factor(trial: Trial) -> Programs:
    """Factor a matrix into sums, scalings and sums, and race the results."""
    goal = trial.task.goal(trial.budget)
    return trial.finished(race(trial.problem, None, goal, trial.random, trial.effort), goal)


def plan(trial: Trial) -> Programs:
    """Take one of the planner's trees for a transform, and minimise it."""
    goal, start = trial.task.goal(trial.budget), trial.random.choice(planned(trial.problem))
    yield from rewired(start, goal, trial.random, trial.effort)
    if not is_too_large_to_factor(trial.problem):
        yield from race(trial.problem, start, goal, trial.random, trial.effort)


def eliminate(trial: Trial) -> Programs:
    """Thin a matrix of signs by operations on its rows and columns, and rewire what that gives."""
    matrix, goal = sign_matrix(trial.problem), trial.task.goal(trial.budget)
    assert matrix is not None
    draws = range(knobs.ELIMINATIONS * trial.effort)
    start = min((eliminated(trial.problem, matrix, trial.random) for _ in draws), key=goal.cost)
    return rewired(start, goal, trial.random, trial.effort)


def shift(trial: Trial) -> Programs:
    """Make a matrix of shifts and additions; without constants, each shift of doublings."""
    task, rng = trial.task, np.random.default_rng(trial.random.getrandbits(64))
    # One long cooling beats several short ones, so the first trials double in length.
    effort = (
        2 ** (trial.number - 1) if trial.number <= knobs.MOST_EFFORT.bit_length() else trial.effort
    )
    limit = task.max_depth if task.constants else None
    found = fewest_adders(
        trial.problem, effort=effort, seconds=clock.left(), rng=rng, max_depth=limit
    )
    yield (found := task.admitted(found))
    if not task.constants:
        yield from rewired(found, task.goal(0), trial.random, trial.effort)


STRATEGIES: dict[str, Callable[[Trial], Programs]] = {
    "improve": improve,
    "reduce": reduce,
    "afresh": afresh,
    "build": build,
    "walk": walk,
    "nest": nest_walk,
    "blocks": blocks,
    "pieces": pieces,
    "pair": pair,
    "anneal": anneal,
    "factor": factor,
    "plan": plan,
    "eliminate": eliminate,
    "shift": shift,
}


def turns(task: Task) -> tuple[str, ...]:
    """The strategies that trials 1, 2, 3 and so on take, round and round."""
    if (start := task.load()[1]) is None:
        return _fresh_turns(task)
    if task.linear or _is_solved(task):
        return "improve", "improve", "afresh"
    if task.mults is not None and start.counts.mults > task.mults:
        return "reduce", "reduce", "afresh"
    if start.counts.mults > knobs.WALK_PRODUCTS:
        return ("improve",)
    return "improve", "reduce", "afresh"


def _fresh_turns(task: Task) -> tuple[str, ...]:
    problem = task.load()[0]
    if task.linear:
        return _linear_turns(task, problem)
    if task.quadratic:
        own = "walk" if sum(problem.shape[:2]) <= MAX_SIDE else "anneal"
        return ("pair", own) if paired(problem) else (own,)
    if _is_solved(task):
        found: tuple[str, ...] = ("build",)
    elif has_seeds(problem) and (task.mults or task.plenty) >= task.fewest_built:
        found = "walk", "build"
    elif isinstance(problem, Matmul) and max(problem.shape) > MAX_SIDE:
        found = ("nest", "blocks") if matrix_levels(problem) else ("blocks",)
    elif matrix_levels(problem):
        found = "nest", "walk", "walk", "walk"
    elif isinstance(problem, Matmul) and min(problem.sizes) >= knobs.BLOCK:
        found = "blocks", "walk"
    else:
        fits = any(max(each.shape) <= MAX_SIDE for each in unfoldings(problem))
        found = ("walk",) if fits else ("pieces",)
    if task.goal(0).measure.whole:
        return tuple(name for other in found for name in ("anneal", other, "anneal"))
    return found


def _linear_turns(task: Task, problem: Problem) -> tuple[str, ...]:
    delays = tensor(problem).has_delays  # which adder graphs do not have
    if task.minimise == "adders":
        return ("anneal",) if delays else ("shift",)
    if planned(problem):
        return ("plan",) if is_too_large_to_factor(problem) else ("plan", "factor")
    if sign_matrix(problem) is not None:
        small = problem.over.modulus != 2 and max(problem.shape) <= 16
        return ("factor", "eliminate") if small else ("eliminate", "anneal", "eliminate")
    whole = all(getattr(term.value, "denominator", 0) == 1 for term in tensor(problem).terms)
    fits = whole and all(abs(term.value) < 1 << MAX_BITS for term in tensor(problem).terms)
    if not task.constants and fits and not (problem.over.modulus or delays):
        return "shift", "anneal", "factor"
    return ("factor",) if task.constants else ("factor", "anneal")


def _is_solved(task: Task) -> bool:
    problem = task.load()[0]
    built = isinstance(problem, _SOLVED) and problem.over == Q
    return built and (task.mults or task.plenty) >= task.fewest_built


def _from_parts(trial: Trial, start: Program | None) -> Programs:
    yield from filter(None, [start])
    yield from trial.walked(trial.problem, start, trial.share)


def _cuts(size: int) -> list[slice]:
    """A length in the fewest parts that fit a block, as equal as can be."""
    count = -(-size // knobs.BLOCK)
    ends = [0, *accumulate((size + k) // count for k in range(count))]
    return list(map(slice, ends, ends[1:]))
