"""The operations of a family of trees in closed form, from the recurrence that their rules give.

The sizes of a family are n = c b^k. A sequence in k is held as a sum of terms k^power root^k.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_poly

from derive.program.problem import Cyclic, Matmul, Negacyclic, Polymul, Winograd
from derive.program.signature import Signature
from derive.tree import products
from derive.tree.planner import MAX_MATRIX, MAX_SIZE, Planner
from derive.tree.tree import Recorder, Tree

_Series = dict[tuple[int, int], Fraction]  # by root and power
_Count = Callable[[Tree], int]

_WINDOW = 3  # sizes that a recurrence is read from: its own work has two unknowns
_BASES = (2, 3, 4, 5, 6)
_ON_BLOCKS: dict[type, Callable[..., Iterator[Tree]]] = {
    Polymul: products.polymul_blocks,
    Winograd: products.winograd_blocks,
    Cyclic: products.polyphase,
    Negacyclic: products.polyphase,
    Matmul: products.strassen,
}


class ClosedForm(NamedTuple):
    """`closed_form` solves `recurrence`, and equals the count of the tree at each of `sizes`."""

    recurrence: str
    closed_form: str
    members: str
    sizes: list[int]


class _Solution(NamedTuple):
    calls: dict[int, int]  # how often the size b^j times smaller runs, by j
    forcing: _Series
    closed: _Series


def family(tree: Tree, planner: Planner) -> ClosedForm | None:
    """The family of a planner's tree, if sizes in geometric progression follow one recurrence.

    That is the planner's own trees or, where it changes rules, this one under more of its root's.
    """
    for base in _BASES:
        if found := _planned(tree, planner, base):
            return found
    return _stacked(tree)


def _level(tree: Tree, base: int) -> int:
    return next(k for k in itertools.count() if math.gcd(*tree.claim.sizes) % base ** (k + 1))


def _planned(tree: Tree, planner: Planner, base: int) -> ClosedForm | None:
    problem, own = tree.claim, _level(tree, base)
    largest = MAX_MATRIX if isinstance(problem, Matmul) else MAX_SIZE
    least = [size // base**own for size in problem.sizes]
    top = max(k for k in range(64) if k <= own or max(least) * base**k <= largest)

    def member(k: int) -> Tree:
        return planner.best(replace(problem, sizes=tuple(size * base**k for size in least)))

    for first in range(max(own - _WINDOW + 1, 0), top - _WINDOW + 2) if own else ():
        if solution := _solve([member(first + j) for j in range(_WINDOW)], first, base):
            counted = range(min(first + _WINDOW, top) + 1)
            wrong = [k for k in counted if _value(solution.closed, k) != member(k).operations]
            low = max((k for k in wrong if k <= first), default=-1)
            high = min((k for k in wrong if k > first), default=len(counted))
            if low < own < high and high - low > _WINDOW:
                sizes = [least[0] * base**k for k in range(low + 1, high)]
                return _spelled(solution, least[0], base, sizes)
    return None


def _stacked(tree: Tree) -> ClosedForm | None:
    rule, parts = _ON_BLOCKS.get(type(tree.claim)), tree.parts
    if rule is None or len(parts) != 1 or type(parts[0][0].claim) is not type(tree.claim):
        return None
    trees, base = [parts[0][0], tree], tree.claim.sizes[0] // parts[0][0].claim.sizes[0]
    if base < 2 or tuple(size * base for size in trees[0].claim.sizes) != tree.claim.sizes:
        return None

    def best(problem: Signature) -> Tree:
        """The last tree; any other size gets one with no steps, which is never kept."""
        idle = Recorder(problem).finish("", np.zeros(problem.shape[2], int))
        return trees[-1] if problem == trees[-1].claim else idle

    while len(trees) <= _WINDOW:
        above = replace(tree.claim, sizes=tuple(size * base for size in trees[-1].claim.sizes))
        if not (same := [t for t in rule(above, best, base) if t.rule == tree.rule]):
            return None
        trees.append(same[0])
    first = _level(tree, base)
    solution = _solve(trees[1:], first, base)
    if not solution or any(
        _value(solution.closed, k) != member.operations for k, member in enumerate(trees, first - 1)
    ):
        return None
    sizes = [member.claim.sizes[0] for member in trees]
    found = _spelled(solution, sizes[1] // base**first, base, sizes)
    return found._replace(members=f"{found.members}, with this rule at each level above {sizes[0]}")


def extrapolate(
    trees: Sequence[Tree], first: int, base: int, count: _Count
) -> Callable[[int], int]:
    """A count at any k, from the recurrence of three trees at k = `first` and the next two."""
    solution = _solve(trees, first, base, count)
    assert solution is not None
    return lambda k: int(_value(solution.closed, k))


def _value(series: _Series, k: int) -> Fraction:
    return sum(
        (c * k**power * Fraction(root) ** k for (root, power), c in series.items()), Fraction(0)
    )


def _through(terms: Sequence[tuple[int, int]], values: dict[int, Fraction]) -> _Series:
    """The sum of these terms that takes the first values."""

    def exact(value: Fraction) -> fmpq:
        return fmpq(*value.as_integer_ratio())

    points = sorted(values)[: len(terms)]
    rows = [[exact(_value({term: Fraction(1)}, k)) for term in terms] for k in points]
    found = fmpq_mat(rows).solve(fmpq_mat([[exact(values[k])] for k in points])).entries()
    return {term: Fraction(int(c.p), int(c.q)) for term, c in zip(terms, found, strict=True) if c}


def _solve(
    trees: Sequence[Tree], first: int, base: int, count: _Count = attrgetter("operations")
) -> _Solution | None:
    """The recurrence that the trees at k = `first`, `first + 1`, ... share, and its solution."""
    parts = [tree.parts for tree in trees]
    if len({(tree.rule, len(own)) for tree, own in zip(trees, parts, strict=True)}) > 1:
        return None
    work = {first + j: Fraction(count(tree)) for j, tree in enumerate(trees)}
    values, calls, forcing = dict(work), dict[int, int](), Counter[tuple[int, int]]()
    for column in zip(*parts, strict=True):
        children, (runs, *others) = [child for child, _ in column], [n for _, n in column]
        if len(set(children)) == 1:  # a fixed part is the rule's own work
            continue
        if set(others) != {runs}:
            return None
        steps = round(math.log(trees[0].claim.sizes[0] / children[0].claim.sizes[0], base))
        pairs = zip(trees, children, strict=True)
        if all(
            type(child.claim) is type(tree.claim)
            and tuple(size * base**steps for size in child.claim.sizes) == tree.claim.sizes
            for tree, child in pairs
        ):
            calls[steps] = runs
            values[first - steps] = Fraction(count(children[0]))
        elif other := _solve(children, first, base, count):
            forcing.update({term: runs * c for term, c in other.closed.items()})  # type: ignore[arg-type]
        else:
            return None
        for j, child in enumerate(children):
            work[first + j] -= runs * count(child)
    own = _through([(base ** (1 + isinstance(trees[0].claim, Matmul)), 0), (1, 0)], work)
    order = max(calls, default=0)
    roots = fmpz_poly([-calls.get(order - j, 0) for j in range(order)] + [1]).roots()
    if any(_value(own, k) != work[k] for k in work) or sum(n for _, n in roots) < order:
        return None
    forcing.update(own)  # type: ignore[arg-type]
    extra: _Series = {term: Fraction(c) for term, c in forcing.items() if c}
    # A root that the forcing shares with the recurrence gains a power of k.
    powers = Counter({int(root): n for root, n in roots})
    powers.update({root: power + 1 for root, power in sorted(extra)})
    terms = [(root, power) for root, n in powers.items() for power in range(n)]
    for k in range(first + len(trees), first + len(terms)):
        values[k] = _value(extra, k) + sum(runs * values[k - j] for j, runs in calls.items())
    known = {k: value for k, value in values.items() if k >= first}
    return _Solution(calls, extra, _through(terms, known)) if terms else None


def _spelled(solution: _Solution, least: int, base: int, sizes: list[int]) -> ClosedForm:
    logarithm = f"log{base}(n)" if least == 1 else "k"

    def terms(series: _Series) -> list[tuple[Fraction, str]]:
        found = []
        for (root, power), c in sorted(series.items(), reverse=True):
            degree = next((e for e in range(4) if base**e == root), None)
            growth = f"({root})^k" if root < 0 else f"{root}^k" if degree is None else ""
            factors = [growth, _power("n", degree or 0), _power(logarithm, power)]
            found.append((c / least ** (degree or 0), " ".join(filter(None, factors))))
        return found

    calls = [(Fraction(runs), f"T(n/{base**j})") for j, runs in sorted(solution.calls.items())]
    return ClosedForm(
        f"T(n) = {_sum(calls + terms(solution.forcing))}" if calls else "",
        _sum(terms(solution.closed)),
        f"n = {f'{least} * ' * (least > 1)}{base}^k",
        sizes,
    )


def _power(symbol: str, exponent: int) -> str:
    return f"{symbol}^{exponent}" if exponent > 1 else symbol * exponent


def _sum(terms: list[tuple[Fraction, str]]) -> str:
    spelled = (
        f"{'-' if c < 0 else '+'} "
        + (
            symbol
            if abs(c) == 1 and symbol
            else f"{abs(c)}{' *' * symbol[:1].isdigit()} {symbol}".strip()
        )
        for c, symbol in terms
    )
    return " ".join(spelled).removeprefix("+ ")
