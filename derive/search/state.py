"""How far a search has come: its Pareto front, which nothing enters unproved, and its checkpoint.

Version 1 is a JSON object: `format`, `version`, the fields of the task, the number of `trials`
done, and the `front` as a list of `trial` and `alg` text. The fields `minimise`, `definition`,
`max_depth`, `max_error` and `nearest` may be absent. Every later release must open it.
"""

import functools
import json
import operator
import shlex
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from derive.atomic import write_file
from derive.errors import InputError, LimitError, TapsmithError
from derive.program.graph import Program
from derive.program.interpret import Pass, interpret
from derive.program.parse import parse
from derive.program.problem import Problem
from derive.program.prove import is_proved
from derive.program.rings import Q
from derive.program.stages import error_growth, is_staged
from derive.program.tensor import direct_form
from derive.program.write import write, write_problem
from derive.search import clock
from derive.search.depth import depth
from derive.search.goal import MEASURES
from derive.search.task import Task

_FORMAT, _VERSION = "tapsmith-search", 1
_MAX_BYTES = 1 << 27
_NONE = type(None)
_FIELDS: dict[str, tuple[type, ...]] = {
    "problem": (str,),
    "mults": (int, _NONE),
    "constants": (bool,),
    "seed": (int,),
    "start": (str, _NONE),
    "minimise": (str,),
    "definition": (str, _NONE),
    "max_depth": (int, _NONE),
    "max_error": (float, _NONE),
    "trials": (int,),
    "front": (list,),
    "nearest": (list,),
}


ErrorBound = Callable[[Program], float]


class TrialOutcome(NamedTuple):
    """The `.alg` texts on a trial's own front, or else the program that came nearest."""

    texts: list[str]
    finished: bool  # or else its time ran out


class Entry(NamedTuple):
    """A proved program, the trial that found it (0: none was needed), and what the front weighs.

    `costs` are the products, the count to be minimised, the constants, the scalings among them
    (so a scaling counts twice), and the error growth.
    """

    program: Program
    trial: int
    costs: tuple[float, ...]
    depth: int

    @property
    def growth(self) -> float:
        return self.costs[-1]

    @property
    def rank(self) -> tuple[float, ...]:
        """Its place on the front."""
        return *self.costs, self.program.counts.delays, self.depth

    def covers(self, other: "Entry") -> bool:
        """Whether `other` is better in nothing; delays settle a tie."""
        pairs = zip((*self.costs, self.depth), (*other.costs, other.depth), strict=True)
        return self.rank <= other.rank and all(a <= b for a, b in pairs)


class Front:
    """The best programs that a task allows. While it has none, `nearest` has the best beyond it.

    `error` bounds a program's rounding error, for a task that limits it.
    """

    def __init__(self, task: Task, error: ErrorBound) -> None:
        self._task, self._goal, self.error = task, task.goal(0), error
        self.entries: list[Entry] = []
        self.nearest: list[Entry] = []

    @property
    def kept(self) -> list[Entry]:
        return self.entries or self.nearest

    @property
    def best(self) -> Entry:
        """The least count within the budget; without one, mostly the fewest products first."""
        if self._task.mults is None and not self._goal.measure.whole:
            return self.kept[0]
        return min(self.kept, key=lambda entry: entry.costs[1])

    def add(self, program: Program, trial: int) -> bool:
        """Take the program if it is allowed, new and right. Was it taken?"""
        if self.entries and any(self._excess(program)):
            return False
        new = self._entry(program, trial)
        if any(entry.covers(new) for entry in self.entries):
            return False
        if any(miss := self._miss(program)):
            if not self.entries:
                others = ((self._miss(old.program), old.costs) for old in self.nearest)
                if all((miss, new.costs) < other for other in others) and _provable(program):
                    self.nearest = [new]
            return False
        if not _provable(program):
            return False
        kept = [entry for entry in self.entries if not new.covers(entry)]
        self.entries, self.nearest = sorted([*kept, new], key=lambda entry: entry.rank), []
        return True

    def restore(self, program: Program, trial: int) -> None:
        """Take a stored program back, even if it would now be thought no better than another."""
        if any(self._miss(program)) or not is_proved(program):
            raise InputError("one of its programs is wrong, or outside its budget")
        self.entries = sorted([*self.entries, self._entry(program, trial)], key=lambda e: e.costs)

    def _excess(self, program: Program) -> tuple[int, ...]:
        """By how much a program is past the limits on products, constants and depth."""
        task, c = self._task, program.counts
        barred = c.shifts * (not task.constants)
        barred += c.scalings * (not task.constants or task.minimise == "adders")
        return (
            0 if task.mults is None else max(self._goal.products(program) - task.mults, 0),
            barred,
            0 if task.max_depth is None else max(depth(program) - task.max_depth, 0),
        )

    def _miss(self, program: Program) -> tuple[float, ...]:
        """The same, with the limit on the error, which takes longer to test."""
        most = self._task.max_error
        return *self._excess(program), 0 if most is None else max(self.error(program) - most, 0)

    def _entry(self, program: Program, trial: int) -> Entry:
        goal, scalings = self._goal, program.counts.scalings
        counts = goal.products(program), goal.cost(program), goal.constants_in(program), scalings
        return Entry(program, trial, (*counts, float(f"{_growth(program):.3g}")), depth(program))


def _growth(program: Program) -> float:
    """The error growth; 1 in a finite field, where nothing rounds."""
    if program.signature.over.modulus:
        return 1.0
    if is_staged(program):
        return error_growth(program)
    return _absolute_gain(program) / _direct_gain(program.definition)


class _Absolute(Pass):
    """Each value, if every input is 1 and nothing cancels."""

    purpose = "error growth"

    def x(self, _: int) -> float:
        return 1.0

    def const(self, c: Any) -> float:
        return abs(complex(c))

    def neg(self, a: float, _: int = 0) -> float:
        return a

    def scale(self, a: float, c: Any) -> float:
        return a * self.const(c)

    h, delay = x, neg
    add = sub = staticmethod(operator.add)
    mul = staticmethod(operator.mul)


def _absolute_gain(program: Program) -> float:
    sizes = interpret(program, _Absolute())
    return max(sizes[output] for output in program.outputs)


@functools.lru_cache(8)
def _direct_gain(problem: Problem) -> float:
    return _absolute_gain(direct_form(problem))


def _provable(program: Program) -> bool:
    try:
        return is_proved(program)
    except LimitError:  # a program too large to prove is of no use, but others may be
        return False


@dataclass
class State:
    """The front of a task's first `trials` trials."""

    task: Task
    front: Front
    trials: int = 0

    @classmethod
    def begin(cls, task: Task, error: ErrorBound) -> "State":
        """The state before any trial, with as much of the opening as the clock allows."""
        state = cls(task, Front(task, error))
        with suppress(TimeoutError):
            for program in task.opening():
                state.front.add(parse(state._heading(0) + write(program)), 0)
                if state.front.entries:
                    clock.check()
        return state

    def record(self, number: int, outcome: TrialOutcome) -> None:
        """Prove and keep what a trial found. It counts if it is the next one, and was finished."""
        for text in outcome.texts:
            self.front.add(parse(self._heading(number) + text), number)
        self.trials += outcome.finished and number == self.trials + 1

    def labelled(self, entry: Entry) -> Program:
        """The entry's program, whose text begins with the command that finds it again."""
        heading = self._heading(entry.trial)
        if entry.program.to_text().startswith(heading):  # all are, but from an older checkpoint
            return entry.program
        return parse(heading + write(entry.program))

    def _heading(self, trial: int) -> str:
        task, usual = self.task, self.task.with_defaults()
        problem, _ = task.load()
        if task.start or task.definition:
            words = ["tapsmith", "search", "START.alg" if task.start else "PROBLEM.alg"]
        else:
            words = ["tapsmith", "search", *str(problem).split()]
        words += ["--mults", str(task.mults)] if task.mults is not None else []
        words += ["--over", str(problem.over)] if problem.over != Q else []
        words += ["--minimise", task.minimise] if task.minimise != task.usual_measure else []
        words += ["--max-depth", str(task.max_depth)] if task.max_depth is not None else []
        words += ["--max-error", repr(task.max_error)] if task.max_error is not None else []
        if task.start or task.constants != usual.constants:
            words.append("--constants" if task.constants else "--no-constants")
        words += ["--trials", str(trial), "--seed", str(task.seed)]
        return f"# {shlex.join(words)}\n"

    def save(self, path: Path) -> None:
        """Write the checkpoint."""
        data = {
            "format": _FORMAT,
            "version": _VERSION,
            **self.task._asdict(),
            "trials": self.trials,
        }
        for name, entries in ("front", self.front.entries), ("nearest", self.front.nearest):
            data[name] = [{"trial": e.trial, "alg": e.program.to_text()} for e in entries]
        write_file(path, json.dumps(data, indent=1) + "\n")

    @classmethod
    def load(cls, path: Path, error_bound: ErrorBound) -> "State":
        """The state in a checkpoint. Its programs are proved again."""
        data = _read(path)
        task = Task(*(data[name] for name in Task._fields))
        state = cls(task, Front(task, error_bound), data["trials"])
        try:
            task.check()
            problem = task.load()[0]
            for name, take in ("front", state.front.restore), ("nearest", state.front.add):
                for item in data[name]:
                    program = parse(item["alg"])
                    if write_problem(program.definition) != write_problem(problem):
                        raise InputError(f"it holds a program for '{program.signature.title}'")
                    take(program, item["trial"])
        except TapsmithError as error:
            raise _damaged(path, str(error)) from None
        return state


def _read(path: Path) -> dict[str, Any]:
    plausible = path.is_file() and path.stat().st_size <= _MAX_BYTES
    try:
        data = json.loads(path.read_bytes()) if plausible else None
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or data.get("format") != _FORMAT:
        raise InputError(f"{path} is not a whole search checkpoint: give another file name")
    if data.get("version") != _VERSION:
        raise InputError(f"{path} is a checkpoint of an unknown version: upgrade tapsmith")
    data = {**Task._field_defaults, "nearest": [], **data}
    for name, kinds in _FIELDS.items():
        if name not in data or type(data[name]) not in kinds:
            raise _damaged(path, f"'{name}' is missing or of the wrong type")
    if min(data["trials"], data["seed"]) < 0:
        raise _damaged(path, "'trials' or 'seed' is negative")
    if not all(data[name] is None or data[name] >= 0 for name in ("max_depth", "max_error")):
        raise _damaged(path, "'max_depth' or 'max_error' is negative")
    if data["minimise"] not in MEASURES:
        raise _damaged(path, f"'minimise' is none of {', '.join(MEASURES)}")
    for item in data["front"] + data["nearest"]:
        fields = (item.get("trial"), item.get("alg")) if isinstance(item, dict) else ()
        if tuple(map(type, fields)) != (int, str):
            raise _damaged(path, "an entry of 'front' lacks its 'trial' or its 'alg'")
    return data


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"the checkpoint {path} is damaged ({cause}): give another file name")
