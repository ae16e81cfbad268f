"""A race: algorithms are annealed side by side, and the worse half drops out after each round."""

import functools
from collections.abc import Iterator
from itertools import islice
from random import Random

from derive.program.graph import Program
from derive.program.problem import Cyclic, Fir, Problem
from derive.program.rings import Q
from derive.program.transpose import transpose
from derive.search import clock
from derive.search.goal import Goal
from derive.search.linear import LinearMap
from derive.search.scheme import TAPS
from derive.search.seeds import seed
from numeric.search import knobs
from numeric.search.minimise import Annealer, LinearWalker, Runner


def race(
    problem: Problem,
    start: Program | None,
    goal: Goal,
    random: Random,
    effort: int,
) -> Iterator[Program]:
    """Unproved programs, from `start` or from seeds: runners that drop out, and the winner."""
    runner = _Race(goal, random)
    run = runner.bilinear if problem.shape[TAPS] else runner.linear
    return run(problem, start, effort)


class _Race:
    def __init__(self, goal: Goal, random: Random) -> None:
        self._goal, self._random, self._annealer = goal, random, Annealer(random)

    def bilinear(self, problem: Problem, start: Program | None, effort: int) -> Iterator[Program]:
        free = self._goal.constants and problem.over == Q
        choices = knobs.FREE_SHIFTS if self._goal.minimise == "adders" else knobs.FREE_CONSTANTS
        constants = self._random.choice(choices) if free else (1,)
        states, moves = list(self._runners(problem, start, constants, 3 * effort)), 20
        while len(states) > 1:
            states = sorted((self._anneal(s, moves) for s in states), key=lambda s: s.cost)
            leanest = min(states, key=lambda state: len(state.scheme.terms))
            if leanest is not states[0]:  # a loser, but with fewer products
                yield from self._programs(leanest)
            states, moves = states[: len(states) // 2], moves * 3 // 2
        for state in states:
            state = self._anneal(state, 50 * effort)
            for _ in clock.timed(range(effort)):
                state = self._annealer.polish(self._anneal(state, 10), 100)
                state = self._annealer.tidy(state, 24 if len(constants) > 1 else 4)
                yield from self._programs(state)

    def linear(self, problem: Problem, start: Program | None, effort: int) -> Iterator[Program]:
        """As `bilinear`, but a runner is a whole circuit, which is walked both ways round."""
        goal, random, linear = self._goal, self._random, LinearMap.of(problem)
        if start is not None and (own := LinearMap.around(start)):
            linear, cores = own[0], [own[1]] * (2 * effort)
        else:
            cores = [linear.seed(goal.mults, random) for _ in clock.timed(range(3 * effort))]
        walker = LinearWalker(linear, goal, random)
        runners, rounds = [walker.improve(core) for core in clock.timed(cores)], 2
        while runners:
            for _ in range(rounds):
                runners = [walker.improve(core) for _, core in clock.timed(runners)]
            runners.sort(key=lambda runner: runner[0])
            yield linear.program(runners[0][1])
            runners, rounds = runners[: len(runners) // 2], rounds * 3 // 2

    def _runners(
        self, problem: Problem, start: Program | None, constants: tuple[int, ...], count: int
    ) -> Iterator[Runner]:
        module = functools.partial(self._module, len(constants) > 1)
        for _ in clock.timed(range(count)):
            draws = self._random.choice((1, 2, 3, 4))
            program = start or seed(problem, self._goal.mults, self._random, draws, module)
            if program and (state := self._start(program, constants)):
                yield self._annealer.polish(state, 60)

    def _start(self, program: Program, constants: tuple[int, ...]) -> Runner | None:
        annealer, goal = self._annealer, self._goal
        if not goal.measure.taps:
            return annealer.start(program, constants)
        # Additions fall faster while constants are free, so some runners begin that way.
        scaled = any(node.op == "scale" for node in program.nodes) and self._random.random() < 0.8
        if scaled and (state := annealer.start(program, constants)):
            state = annealer.tidy(annealer.polish(state, 200), 8)
            program = annealer.program(state) or program
        return annealer.start_total(program, goal, interpolating=scaled)

    def _module(self, constants: bool, problem: Problem, most: int) -> Program | None:
        most = min(most, problem.sizes[0] * problem.sizes[-1])
        goal = Goal(most, constants, seed=self._goal.seed)
        return _level(problem, goal, self._random.randrange(knobs.VARIANTS))

    def _anneal(self, state: Runner, moves: int) -> Runner:
        """After `moves` for every dozen products."""
        moves = 1 + moves * len(state.scheme.terms) // 12
        *_, last = clock.timed(islice(self._annealer.anneal(state, self._goal.mults), moves))
        return last

    def _programs(self, state: Runner) -> Iterator[Program]:
        if program := self._annealer.program(state):
            yield program
            if isinstance(program.signature, Fir | Cyclic):
                yield transpose(program)  # the same counts, but another error growth


@functools.lru_cache(256)
def _level(problem: Problem, goal: Goal, variant: int) -> Program | None:
    """One level of a nested algorithm, from a small search that the process's trials share."""
    programs = race(problem, None, goal, goal.random(problem, goal.mults, variant), 2)
    return min(programs, key=lambda program: program.counts.adds, default=None)
