"""One trial: find or draw algorithms, and race them. Its number and the task decide all."""

import math
import time
from collections.abc import Iterator

from derive.convolution.nest import nest
from derive.program.graph import Program
from derive.program.operations import irrationals
from derive.program.problem import Cyclic, Fir, Matmul, Polymul, Polyphase, Problem, Winograd
from derive.program.write import write
from derive.search.seeds import has_seeds
from derive.search.state import Front
from derive.search.structure import rank_bound
from derive.search.task import Task
from numeric.search.race import race

_GOLDEN = 0.618034
_MOST_EFFORT = 16
# Over the rationals these have seeds for every budget, which no walk would better.
_SOLVED = (Fir, Polymul, Cyclic, Winograd, Polyphase)


def run_trial(task: Task, number: int, seconds: float | None) -> list[str] | None:
    """The `.alg` texts on the trial's own front; None if it ran out of `seconds`.

    If nothing met the budget, there is the program that came nearest.
    """
    front = Front(task)
    try:
        for program in _programs(task, number, seconds and time.monotonic() + seconds):
            front.add(program, number)
    except TimeoutError:
        return None
    return [write(entry.program) for entry in front.kept]


def _programs(task: Task, number: int, end: float | None) -> Iterator[Program]:
    problem, start = task.load()
    random, effort = task.random(number), min(_luby(number), _MOST_EFFORT)
    most = task.mults or task.plenty
    if number % 3 == 0:
        start = None  # a new algorithm may beat every variant of the given one
    if task.linear:
        yield from race(problem, start, task.goal(most), random, effort, end)
        return
    least = task.fewest_built
    solved = has_seeds(problem) and isinstance(problem, _SOLVED) and most >= least
    if start is not None:
        if solved or (number % 3 == 1 and start.counts.mults <= most):
            goal = task.goal(max(most, start.counts.mults))
            yield from race(problem, start, goal, random, effort, end)
            return
    elif task.mults is None:
        share = ((number - 1) * _GOLDEN % 1) ** 2  # evenly spread, but for a liking for few
        most = round(share * most + (1 - share) * least)
    elif solved and effort == 1 and number > 7 and number % 4 == 0:
        most = max(most - random.randint(1, 2), least)
    if solved or (has_seeds(problem) and start is None and most >= least and number % 2 == 0):
        drawn = list(race(problem, None, task.goal(most), random, effort, end))
        yield from drawn
        if drawn or solved:
            return
    from numeric.search.products import find  # loads SciPy, which the seeds do not need

    def found(problem: Problem, start: Program | None, most: int) -> Iterator[Program]:
        if program := find(problem, start, task.goal(most), random, effort, end):
            yield (program := task.admitted(program))
            within = task.mults is None or program.counts.mults <= task.mults
            if within and not irrationals(program):  # the minimiser's moves are rational
                goal = task.goal(max(min(most, task.plenty), program.counts.mults))
                yield from race(problem, program, goal, random, (effort + 1) // 2, end)

    if start is None and number % 4 == 1 and (levels := _levels(problem)):
        cost = task.goal(most).cost
        outer, inner = (
            min(found(level, None, rank_bound(level)), key=lambda p: (p.counts.mults, cost(p)))
            for level in levels
        )
        yield (start := nest(outer, inner))
    yield from found(problem, start, most)


def _levels(problem: Problem) -> list[Problem]:
    """A matrix product as a square one of smaller blocks, where its sizes allow that."""
    common = math.gcd(*problem.sizes) if isinstance(problem, Matmul) else 1
    size = next((k for k in range(2, common + 1) if common % k == 0), 0)
    if not size or max(problem.sizes) == size:
        return []
    blocks = tuple(length // size for length in problem.sizes)
    return [Matmul(sizes, over=problem.over) for sizes in ((size,) * 3, blocks)]


def _luby(number: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, ...: short and long trials get equal shares of the time."""
    while number & (number + 1):
        number -= (1 << number.bit_length() - 1) - 1
    return (number + 1) // 2
