"""What a search is asked to do, in plain data that travels to workers and into checkpoints."""

import functools
from collections.abc import Iterator
from random import Random
from typing import Any, NamedTuple

from derive.errors import InputError, LimitError
from derive.program import stages
from derive.program.graph import Program
from derive.program.operations import irrationals, is_polynomial
from derive.program.parse import parse_any
from derive.program.problem import Custom, Filter, Matmul, Polyphase, Problem, Transform
from derive.program.prove import definition, is_proved
from derive.program.tensor import direct_form, tensor
from derive.program.write import write_problem
from derive.search.bounds import LowerBound, bilinear_bound, quadratic_bound
from derive.search.constants import by_additions
from derive.search.decomposition import Factors
from derive.search.depth import flattened, least_depth
from derive.search.elimination import eliminated, sign_matrix
from derive.search.goal import Goal
from derive.search.pairing import paired
from derive.search.quadratic import is_quadratic
from derive.search.scheme import read
from derive.search.seeds import has_seeds, opening, planned
from derive.search.structure import unfoldings
from derive.tree.planner import has_rules

MAX_SIZE = 16
MAX_PORTS = 64
MAX_MODULUS_BITS = 62
MAX_START_NODES = 7000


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
    max_depth: int | None = None
    max_error: float | None = None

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
        """The same search, with the budget and the constants that it has by default."""
        problem, start = self.load()
        scaled = start is not None and start.counts.shifts + start.counts.scalings > 0
        free = self.goal(0).measure.whole or (self.linear and self.minimise == "adders")
        return self._replace(
            mults=None if free or start is None else self.goal(0).products(start),
            constants=scaled or self.minimise == "adders" or not isinstance(problem, Filter),
        )

    @property
    def usual_measure(self) -> str:
        """What is minimised unless the user says."""
        return "total" if isinstance(self.load()[0], Matmul) else "adds"

    def load(self) -> tuple[Problem, Program | None]:
        """The problem, and the program to improve."""
        return _load(self.problem, self.start or self.definition)

    def goal(self, mults: int) -> Goal:
        return Goal(mults, self.constants, self.minimise, self.seed, self.max_depth)

    def random(self, *purpose: object) -> Random:
        """Random numbers that depend on the seed and the purpose alone."""
        return self.goal(0).random(*purpose)

    @property
    def quadratic(self) -> bool:
        """Whether a product may hold any inputs: the claims ask for that, or the start does so."""
        problem, start = self.load()
        mixes = start is not None and start.counts.mults and not stages.is_staged(start)
        plain = isinstance(problem, Custom) and bool(problem.shape[1]) and mixes
        return is_quadratic(problem) or bool(plain and _may_commute(problem))

    @property
    def linear(self) -> bool:
        """Whether the problem is a fixed linear map, whose only products are by constants."""
        return not self.load()[0].shape[1] and not self.quadratic

    @property
    def bound(self) -> LowerBound:
        """The fewest products that the algorithms of this search could have."""
        if self.linear:
            return LowerBound(0)
        return (quadratic_bound if self.quadratic else bilinear_bound)(self.load()[0])

    @property
    def fewest_built(self) -> int:
        """The least budget that seeds can meet, if the problem has any."""
        problem, _ = self.load()
        if isinstance(problem, Polyphase) and has_seeds(problem):  # Toom-Cook for each phase
            return problem.sizes[0] * (2 * problem.sizes[1] - 1)
        return self.bound.products

    @property
    def plenty(self) -> int:
        """The products of the direct form: more are of no use."""
        return 0 if self.linear else _monomials(self.load()[0])

    def check(self) -> None:
        """Refuse what cannot be done."""
        problem, start = self.load()
        _require_size(problem, self.minimise == "adders" and self.linear)
        if start is not None and len(start.nodes) > MAX_START_NODES:
            raise LimitError(f"the program is past the limit of {MAX_START_NODES} operations")
        if start is not None and not is_polynomial(start):
            raise InputError(
                "the search takes sums and products: give a program without / or roots"
            )
        if start is not None and not is_proved(start):
            raise InputError(f"the program does not solve '{self.problem}': see 'tapsmith verify'")
        idle = [k for k, terms in enumerate(definition(problem)) if not terms]
        if len(idle) == problem.shape[2]:
            raise InputError("the outputs are all zero: there is nothing to search")
        if not self.quadratic and tensor(problem).linear != self.linear:
            raise InputError("no claim uses a coefficient: declare none, to search a linear map")
        if self.quadratic and not self.bound.products:
            raise InputError("no claim uses a signal, so all is precomputed: declare some signals")
        if idle and not self.linear:
            raise InputError(f"{problem.ports[2][idle[0]]} is always zero: leave that claim out")
        if start is not None and not (self.linear or self.quadratic):
            read(start)
        self._check_options(problem)

    def _check_options(self, problem: Problem) -> None:
        if self.mults is not None and self.mults < (bound := self.bound).products:
            raise InputError(
                f"mults={self.mults} is below the rank bound. No {bound.kind} meets it: for "
                f"'{self.problem}' they take at least {bound.products} products ({bound.source})"
            )
        if self.max_depth is not None and self.max_depth < (least := least_depth(problem)):
            raise InputError(
                f"max_depth={self.max_depth} cannot be met: an output depends on so many inputs "
                f"that it takes a depth of at least {least}"
            )
        if problem.over.modulus and self.minimise == "adders":
            raise InputError(f"over {problem.over} a shift is not free: minimise adds or gates")
        if problem.over.modulus and self.max_error is not None:
            raise InputError(f"over {problem.over} nothing rounds: leave max_error out")

    def opening(self) -> Iterator[Program]:
        """Programs to be had at once, so that even the shortest search has a result."""
        return map(self.admitted, self._opening())

    def _opening(self) -> Iterator[Program]:
        problem, start = self.load()
        limited = self.max_depth is not None or self.max_error is not None
        if start is not None:
            yield start
        yield from (built := planned(problem) if start is None else [])
        if limited or (start is None and (self.linear or self.quadratic) and not built):
            direct = direct_form(problem)
            yield flattened(direct) if limited else direct
        if start is not None and self.goal(0).products(start) <= (self.mults or 0):
            return
        if self.quadratic or (self.linear and self.minimise == "adders"):
            yield from filter(None, [paired(problem)] if self.quadratic else [])
            return
        if self.linear and problem.over.modulus == 2 and (bits := sign_matrix(problem)) is not None:
            yield eliminated(problem, bits, self.random(0))
            return
        yield from opening(problem, self.goal(max(self.mults or self.plenty, self.fewest_built)))
        if not has_seeds(problem):
            yield from (u.program(Factors.direct(u.tensor)) for u in unfoldings(problem)[:1])

    def admitted(self, program: Program) -> Program:
        """The program, with additions for those of its whole constants that are not admitted."""
        if self.constants and self.minimise != "adders":
            return program
        return by_additions(program, shifts=self.constants)


@functools.lru_cache(8)
def _load(line: str, text: str | None) -> tuple[Problem, Program | None]:
    return (Problem.parse(line), None) if text is None else parse_any(text, quiet=True)


@functools.lru_cache(8)
def _monomials(problem: Problem) -> int:
    return len({monomial for terms in definition(problem) for monomial in terms})


@functools.lru_cache(8)
def _may_commute(problem: Problem) -> bool:
    return not (irrationals(problem.claims) or tensor(problem).has_delays)


def _require_size(problem: Problem, adders: bool) -> None:
    if problem.over.bits:
        raise InputError(f"search over Z: what holds there holds over {problem.over} too")
    large = "see 'tapsmith derive'" if has_rules(problem) else "search a part of it"
    if isinstance(problem, Custom | Matmul | Polyphase | Transform):
        # One input may have hundreds of constants: the minimiser of adders has its own limit.
        if max(problem.shape) > MAX_PORTS and not adders:
            raise LimitError(
                f"'{problem}' has {max(problem.shape)} inputs, coefficients or outputs, past the "
                f"search's limit of {MAX_PORTS}: {large}"
            )
    elif max(problem.sizes) > MAX_SIZE:
        raise LimitError(
            f"'{problem}' is past the search's limit: give sizes of at most {MAX_SIZE}, or {large}"
        )
    if problem.over.modulus.bit_length() > MAX_MODULUS_BITS:
        raise LimitError(
            f"the prime is past the search's limit of {MAX_MODULUS_BITS} bits: search over Z, "
            "which holds modulo every prime"
        )
