"""What a search is asked to do, in plain data that travels to workers and into checkpoints."""

import functools
from random import Random
from typing import Any, NamedTuple

from derive.errors import InputError, LimitError
from derive.program.graph import Program
from derive.program.parse import parse_any
from derive.program.problem import Custom, Decimate, Filter, Interpolate, Matmul, Polyphase, Problem
from derive.program.prove import is_proved
from derive.program.tensor import tensor
from derive.program.write import write_problem
from derive.search.decomposition import MAX_SIDE, Factors
from derive.search.scheme import TAPS, Goal, read
from derive.search.seeds import has_seeds, opening, without_constants
from derive.search.structure import rank_bound, unfoldings

MAX_SIZE = 16
MAX_MODULUS_BITS = 62
MAX_START_NODES = 2000
MEASURES = ("adds", "total")


class Task(NamedTuple):
    """A problem, its budget of products, and the `.alg` text of a program to improve.

    `definition` is the problem's own text, where its line does not say all and no program does.
    """

    problem: str
    mults: int | None
    constants: bool
    seed: int
    start: str | None
    minimise: str = "adds"
    definition: str | None = None

    @staticmethod
    def stating(problem: Problem, start: Program | None) -> dict[str, Any]:
        """The fields that say what is searched."""
        own = start is None and (problem.claims is not None or any(problem.declared))
        return {
            "problem": problem.title,
            "start": start and start.to_text(),
            "definition": write_problem(problem) if own else None,
        }

    def with_defaults(self) -> "Task":
        """The same search, with the options that it has when none is given."""
        problem, start = self.load()
        scaled = start is not None and start.counts.shifts + start.counts.scalings > 0
        return self._replace(
            mults=Goal.products(start) if start else None,
            constants=scaled or not isinstance(problem, Filter),
            minimise="total" if isinstance(problem, Matmul) else "adds",
        )

    def load(self) -> tuple[Problem, Program | None]:
        """The problem, and the program to improve."""
        return _load(self.problem, self.start or self.definition)

    def goal(self, mults: int) -> Goal:
        return Goal(mults, self.constants or self.linear, self.minimise, self.seed)

    def random(self, *purpose: object) -> Random:
        """Random numbers that depend on the seed and the purpose alone."""
        return self.goal(0).random(*purpose)

    @property
    def linear(self) -> bool:
        """Whether the problem is a fixed linear map, whose only products are by constants."""
        return not self.load()[0].shape[TAPS]

    @property
    def bound(self) -> int:
        """No algorithm has fewer products."""
        return 0 if self.linear else rank_bound(self.load()[0])

    @property
    def fewest_built(self) -> int:
        """The least budget that seeds can meet, if the problem has any."""
        problem, _ = self.load()
        if isinstance(problem, Polyphase) and has_seeds(problem):  # Toom-Cook for each phase
            return problem.sizes[0] * (2 * problem.sizes[1] - 1)
        return self.bound

    @property
    def plenty(self) -> int:
        """The products of the direct form: more are of no use."""
        problem, _ = self.load()
        return 0 if self.linear else len({term[1:4] for term in tensor(problem).terms})

    def check(self) -> None:
        """Refuse what cannot be done."""
        problem, start = self.load()
        _require_size(problem)
        if start is not None and len(start.nodes) > MAX_START_NODES:
            raise LimitError(f"the program is past the limit of {MAX_START_NODES} operations")
        if start is not None and not is_proved(start):
            raise InputError(f"the program does not solve '{self.problem}': see 'tapsmith verify'")
        terms = tensor(problem)
        if not terms.terms:
            raise InputError("the outputs are all zero: there is nothing to search")
        if idle := set(range(problem.shape[2])) - {term.y for term in terms.terms}:
            raise InputError(f"{problem.ports[2][min(idle)]} is always zero: leave that claim out")
        if terms.linear != self.linear:
            raise InputError("no claim uses a coefficient: declare none, to search a linear map")
        if start is not None and not self.linear:
            read(start)
        elif not (self.linear or has_seeds(problem)):
            widest = min(max(unfolding.shape) for unfolding in unfoldings(problem))
            if widest > MAX_SIDE:
                raise LimitError(
                    f"'{self.problem}' has {widest} inputs or outputs with the delayed ones, past "
                    f"the search's limit of {MAX_SIDE}: give a smaller block"
                )
        if self.mults is not None and self.mults < self.bound:
            raise InputError(
                f"mults={self.mults} is below the rank bound: '{self.problem}' needs at least "
                f"{self.bound} products"
            )

    def opening(self) -> list[Program]:
        """Programs to be had at once, so that even the shortest search has a result."""
        problem, start = self.load()
        found = [] if start is None else [start]
        if start is None or Goal.products(start) > (self.mults or 0):
            most = max(self.mults or self.plenty, self.fewest_built)
            found += opening(problem, self.goal(most))
            if not has_seeds(problem):
                found += [u.program(Factors.direct(u.tensor)) for u in unfoldings(problem)[:1]]
        return [self.admitted(program) for program in found]

    def admitted(self, program: Program) -> Program:
        """The program, with additions for its whole constants if constants are not admitted."""
        scaled = program.counts.shifts + program.counts.scalings
        return (
            without_constants(program)
            if scaled and not (self.constants or self.linear)
            else program
        )


@functools.lru_cache(8)
def _load(line: str, text: str | None) -> tuple[Problem, Program | None]:
    return (Problem.parse(line), None) if text is None else parse_any(text, quiet=True)


def _require_size(problem: Problem) -> None:
    if problem.over.bits:
        raise InputError(f"search over Z: what holds there holds over {problem.over} too")
    if isinstance(problem, Custom | Matmul | Decimate | Interpolate):
        if max(problem.shape) > MAX_SIDE:
            raise LimitError(
                f"'{problem}' has {max(problem.shape)} inputs, coefficients or outputs, past the "
                f"search's limit of {MAX_SIDE}: search a smaller one, and nest what it finds"
            )
    elif max(problem.sizes) > MAX_SIZE:
        raise LimitError(
            f"'{problem}' is past the search's limit: give sizes of at most {MAX_SIZE}, and nest "
            "what it finds"
        )
    if problem.over.modulus.bit_length() > MAX_MODULUS_BITS:
        raise LimitError(
            f"the prime is past the search's limit of {MAX_MODULUS_BITS} bits: search over Z, "
            "which holds modulo every prime"
        )
