"""Choosing among the rules: the best tree for a problem is made of the best trees for its parts."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal

from derive.errors import InputError, LimitError
from derive.program.graph import Program
from derive.program.problem import NAMED, Matmul, Problem
from derive.program.signature import Signature
from derive.tree import products, transforms
from derive.tree.leaves import leaves
from derive.tree.run import flatten
from derive.tree.tree import Tree

MAX_SIZE = 4096
MAX_MATRIX = 64
_MOST_SEED_OPERATIONS = 5000
_SEEDS = 4

Fewest = Literal["ops", "mults"]
RULES = transforms.RULES | products.RULES


class Planner:
    """The trees that are least by `cost`; a tie goes to the earlier rule."""

    def __init__(self, cost: Callable[[Tree], Any], rules: Mapping[type, Sequence[Any]]) -> None:
        self.cost, self.rules = cost, rules
        self._best: dict[Signature, Tree] = {}

    def options(self, problem: Signature) -> Iterator[Tree]:
        """Each leaf and each rule that fits a problem."""
        yield from (tree for tree in leaves(type(problem), problem.over) if tree.claim == problem)
        for rule in self.rules[type(problem)]:
            yield from rule(problem, self.best)

    def best(self, problem: Signature) -> Tree:
        """The least of them."""
        if problem not in self._best:
            self._best[problem] = min(self.options(problem), key=self.cost)
        return self._best[problem]


def multiplications(tree: Tree) -> int:
    """Products, and the constant factors on the signal path that are no shifts."""
    return tree.counts.mults + tree.counts.scalings


@functools.cache
def counting(cost: Fewest) -> Planner:
    """The planner for the fewest operations, or multiplications; the other count breaks a tie."""
    order = 1 if cost == "ops" else -1
    return Planner(lambda tree: (tree.operations, multiplications(tree))[::order], RULES)


def has_rules(problem: Signature) -> bool:
    """Whether trees solve this kind of problem."""
    return type(problem) in RULES


def read_problem(line: str) -> Problem:
    """The problem of a line, within the limits of trees."""
    problem = Problem.parse(line, largest=MAX_SIZE)
    if isinstance(problem, Matmul) and max(problem.sizes) > MAX_MATRIX:
        raise LimitError(f"'{problem}' is past the limit of {MAX_MATRIX} rows or columns")
    return problem


def require_rules(problem: Signature) -> None:
    """Refuse a problem that no tree solves."""
    if not has_rules(problem):
        kinds = ", ".join(word for word, kind in NAMED.items() if kind in RULES)
        raise InputError(
            f"'{problem}' is a stream: 'tapsmith design' plans filters of any length and rate, "
            f"and trees solve {kinds}"
        )
    if problem.over.modulus and not problem.shape[1]:
        raise InputError(f"'{problem}' has trees over Q only: leave out the ring")


def cheapest(problem: Signature, cost: Fewest = "ops") -> Tree:
    """The tree with the fewest operations, or multiplications."""
    require_rules(problem)
    return counting(cost).best(problem)


def seeds(problem: Signature) -> list[Program]:
    """The best few small trees for a problem, by either count, as programs to search from."""
    if not has_rules(problem) or max(problem.sizes) > 128:
        return []
    found: dict[Any, Program] = {}
    with suppress(InputError):
        require_rules(problem)
        for planner in counting("ops"), counting("mults"):
            for tree in sorted(planner.options(problem), key=planner.cost)[:_SEEDS]:
                if tree.operations <= _MOST_SEED_OPERATIONS and tree.counts not in found:
                    with suppress(LimitError):  # the number field of the twiddles
                        found[tree.counts] = flatten(tree)
    return list(found.values())
