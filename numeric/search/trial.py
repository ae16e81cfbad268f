"""One trial: a strategy, for a length of Luby's sequence. Its number and the task decide all."""

from contextlib import suppress

from derive.program.write import write
from derive.search import clock
from derive.search.state import Front, TrialOutcome
from derive.search.task import Task
from numeric.search import knobs
from numeric.search.rounding import float32_bound
from numeric.search.strategies import Trial, turns


def run_trial(task: Task, number: int, seconds: float | None) -> TrialOutcome:
    """What a trial finds within `seconds`."""
    front = Front(task, float32_bound)
    trial = Trial(task, number, task.random(number), min(_luby(number), knobs.MOST_EFFORT))
    with clock.allowing(seconds):
        with suppress(TimeoutError):
            clock.check()
            for program in trial.take(turns(task)):
                front.add(task.admitted(program), number)
        return TrialOutcome([write(entry.program) for entry in front.kept], clock.left() > 0)


def _luby(number: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, ...: short and long trials get equal shares of the time."""
    while number & (number + 1):
        number -= (1 << number.bit_length() - 1) - 1
    return (number + 1) // 2
