"""How far a search has come: its Pareto front, which nothing enters unproved, and its checkpoint.

Version 1 is a JSON object: `format`, `version`, the fields of the task, the number of `trials`
done, and the `front` as a list of `trial` and `alg` text. The fields `minimise`, `definition` and
`nearest` may be absent. Every later release must open it.
"""

import json
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from derive.atomic import write_file
from derive.errors import InputError, LimitError, TapsmithError
from derive.program.graph import Program
from derive.program.parse import parse
from derive.program.prove import is_proved
from derive.program.rings import Q
from derive.program.stages import error_growth
from derive.program.tensor import direct_form
from derive.program.write import write, write_problem
from derive.search.scheme import Goal
from derive.search.task import MEASURES, Task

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
    "trials": (int,),
    "front": (list,),
    "nearest": (list,),
}


class Entry(NamedTuple):
    """A proved program, the trial that found it (0: none was needed), and what the front weighs.

    `costs` are the products, the count to be minimised, the constants, the scalings among them
    (so a scaling counts twice), and the error growth.
    """

    program: Program
    trial: int
    costs: tuple[float, ...]

    @property
    def growth(self) -> float:
        return self.costs[-1]

    def covers(self, other: "Entry") -> bool:
        """Whether `other` is better in nothing; delays settle a tie."""
        if self.costs == other.costs:
            return self.program.counts.delays <= other.program.counts.delays
        return all(a <= b for a, b in zip(self.costs, other.costs, strict=True))


class Front:
    """The best programs that a task allows. While it has none, `nearest` has the best beyond it."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.entries: list[Entry] = []
        self.nearest: list[Entry] = []

    @property
    def kept(self) -> list[Entry]:
        return self.entries or self.nearest

    @property
    def best(self) -> Entry:
        """The least count within the budget; without one, the fewest products first."""
        if self._task.mults is None:
            return self.kept[0]
        return min(self.kept, key=lambda entry: entry.costs[1])

    def add(self, program: Program, trial: int) -> bool:
        """Take the program if it is allowed, new and right. Was it taken?"""
        if not self._allows(program):
            if not self.entries:
                new = self._entry(program, trial)
                if all(new.costs < old.costs for old in self.nearest) and _provable(program):
                    self.nearest = [new]
            return False
        new = self._entry(program, trial)
        if any(entry.covers(new) for entry in self.entries) or not _provable(program):
            return False
        kept = [entry for entry in self.entries if not new.covers(entry)]
        self.entries, self.nearest = sorted([*kept, new], key=lambda entry: entry.costs), []
        return True

    def restore(self, program: Program, trial: int) -> None:
        """Take a stored program back, even if it would now be thought no better than another."""
        if not (self._allows(program) and is_proved(program)):
            raise InputError("one of its programs is wrong, or outside its budget")
        self.entries = sorted([*self.entries, self._entry(program, trial)], key=lambda e: e.costs)

    def _allows(self, program: Program) -> bool:
        c, most = program.counts, self._task.mults
        within = most is None or Goal.products(program) <= most
        return within and (self._task.constants or not c.shifts + c.scalings)

    def _entry(self, program: Program, trial: int) -> Entry:
        c, goal = program.counts, self._task.goal(0)
        counts = goal.products(program), goal.cost(program), c.shifts + c.scalings, c.scalings
        return Entry(program, trial, (*counts, float(f"{_growth(program):.3g}")))


def _growth(program: Program) -> float:
    """The error growth; 1 in a finite field, where nothing rounds."""
    if program.signature.over.modulus:
        return 1.0
    if program.signature.shape[1]:
        return error_growth(program)
    return _absolute_gain(program) / _absolute_gain(direct_form(program.definition))


def _absolute_gain(program: Program) -> float:
    """The largest output of a linear map, if every input is 1 and nothing cancels."""
    sizes: list[float] = []
    for op, args, value in program.nodes:
        scale = abs(complex(value)) if op == "scale" else 1
        sizes.append(1.0 if op == "x" else scale * sum(sizes[arg] for arg in args))
    return max(sizes[output] for output in program.outputs)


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
    def begin(cls, task: Task) -> "State":
        """The state before any trial."""
        state = cls(task, Front(task))
        for program in task.opening():
            state.front.add(parse(program.to_text()), 0)
        return state

    def record(self, texts: list[str]) -> bool:
        """Count the next trial, and prove and keep what it found. Did the front change?"""
        taken = [self.front.add(parse(text), self.trials + 1) for text in texts]
        self.trials += 1
        return any(taken)

    def labelled(self, entry: Entry) -> Program:
        """The entry's program, whose text begins with the command that finds it again."""
        task, usual = self.task, self.task.with_defaults()
        problem, _ = task.load()
        if task.start or task.definition:
            words = ["tapsmith", "search", "START.alg" if task.start else "PROBLEM.alg"]
        else:
            words = ["tapsmith", "search", *str(problem).split()]
        words += ["--mults", str(task.mults)] if task.mults is not None else []
        words += ["--over", str(problem.over)] if problem.over != Q else []
        words += ["--minimise", task.minimise] if task.minimise != usual.minimise else []
        if task.start or task.constants != usual.constants:
            words.append("--constants" if task.constants else "--no-constants")
        words += ["--trials", str(entry.trial), "--seed", str(task.seed)]
        return parse(write(entry.program, comment=shlex.join(words)))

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
    def load(cls, path: Path) -> "State":
        """The state in a checkpoint. Its programs are proved again."""
        data = _read(path)
        task = Task(*(data[name] for name in Task._fields))
        state = cls(task, Front(task), data["trials"])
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
    if data["minimise"] not in MEASURES:
        raise _damaged(path, f"'minimise' is none of {', '.join(MEASURES)}")
    for item in data["front"] + data["nearest"]:
        fields = (item.get("trial"), item.get("alg")) if isinstance(item, dict) else ()
        if tuple(map(type, fields)) != (int, str):
            raise _damaged(path, "an entry of 'front' lacks its 'trial' or its 'alg'")
    return data


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"the checkpoint {path} is damaged ({cause}): give another file name")
