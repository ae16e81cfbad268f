"""The algorithms from which a search starts: nested, in phases, or drawn at random."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from random import Random
from typing import Any, NamedTuple

from derive import catalog
from derive.convolution.nest import Stage, nest, nested_stage, stage_of
from derive.errors import InputError
from derive.program import stages
from derive.program.build import Builder, delayed
from derive.program.graph import Program, evaluate
from derive.program.problem import (
    Cyclic,
    Dct,
    Dct4,
    Decimate,
    Fir,
    Matmul,
    Negacyclic,
    Polymul,
    Polyphase,
    Problem,
    Transform,
    Winograd,
)
from derive.program.rings import Q
from derive.program.transform import over
from derive.program.transpose import transpose
from derive.search import clock
from derive.search.bounds import rank_bound
from derive.search.cyclic import split_nested
from derive.search.decomposition import MAX_SIDE
from derive.search.factors import drawn
from derive.search.goal import Goal
from derive.search.linear import LinearMap
from derive.search.scheme import TAPS
from derive.tree import planner

Module = Callable[[Problem, int], Program | None]

_NESTING = (Fir, Cyclic, Polymul, Winograd)
_SMALL = 8  # up to this size, random draws are as good a start as the catalogue's nestings
_SHORTLIST = 24
_LARGEST_FACTORED = 16


def has_seeds(problem: Problem) -> bool:
    """Whether algorithms for the problem can be built, and need not be searched for."""
    built = isinstance(problem, (*_NESTING, Polyphase, Negacyclic)) and problem.over == Q
    return built or not problem.shape[TAPS]


def is_too_large_to_factor(problem: Problem) -> bool:
    """Whether this is a transform that only the planner's rules can start."""
    return isinstance(problem, Transform) and problem.sizes[0] > _LARGEST_FACTORED


@functools.lru_cache(8)
def planned(problem: Problem) -> list[Program]:
    """A transform by the planner's rules. A short DFT gains nothing: its tree is our own result."""
    wanted = isinstance(problem, Dct | Dct4) or is_too_large_to_factor(problem)
    return planner.seeds(problem) if wanted else []


def opening(problem: Problem, goal: Goal) -> list[Program]:
    """Programs to be had at once, in any ring, so that a search never does worse than nesting."""
    if is_too_large_to_factor(problem):
        return []
    if not problem.shape[TAPS]:
        linear, random = LinearMap.of(problem), goal.random(0)
        cores = [linear.seed(goal.mults, random) for _ in range(1 if linear.is_large else 4)]
        return list(map(linear.program, cores))
    if isinstance(problem, Polyphase):
        phase = Fir(problem.sizes[1:], problem.over)
        filters = opening(phase, goal._replace(mults=goal.mults // problem.sizes[0]))
        return [_polyphase(problem, p) for fir in filters for p in (fir, transpose(fir))]
    if isinstance(problem, Matmul) and max(problem.shape) > MAX_SIDE:  # too large for any walk
        levels = [stored_product(level) for level in matrix_levels(problem)]
        return [nest(*filter(None, levels))] if levels and all(levels) else []
    if not has_seeds(rational := replace(problem, over=Q)):
        return []
    found = _best_nestings(problem, goal)
    if isinstance(problem, Cyclic | Negacyclic):
        found[:0] = _in_ring(problem, split_nested(rational, goal.mults, goal.random(0), 16))
    if not found or (max(problem.sizes) <= _SMALL and isinstance(problem, _NESTING)):
        draws = 1 + 200 // (problem.sizes[0] * problem.sizes[-1])
        found[:0] = _in_ring(problem, seed(rational, goal.mults, goal.random(0), draws, alone=True))
    return found


def seed(
    problem: Problem,
    most: int,
    random: Random,
    draws: int,
    module: Module | None = None,
    *,
    alone: bool = False,
) -> Program | None:
    """An algorithm with at most `most` products, unproved: the lightest of several `draws`.

    Some are nested, unless it must stand `alone`: from the catalogue if the problem is large, and
    otherwise from the levels that `module` supplies.
    """
    if isinstance(problem, Polyphase):
        phase = Fir(problem.sizes[1:])
        program = seed(phase, most // problem.sizes[0], random, draws, module)
        return program and _polyphase(problem, random.choice((program, transpose(program))))
    if isinstance(problem, Winograd):
        product = seed(
            Polymul(problem.sizes, problem.over), most, random, draws, module, alone=alone
        )
        return product and transpose(product)
    nesting = isinstance(problem, _NESTING) and not alone
    if nesting and max(problem.sizes) > _SMALL:
        chains = _chains_within(problem, most, False)
        if chains and (not isinstance(problem, Cyclic) or random.random() < 0.3):
            return chains[int(2 / (1 - random.random()) - 2) % len(chains)].program(problem)
    elif module and random.random() < 0.5 and (nested := _nested(problem, most, random, module)):
        return nested
    # Split nesting leaves all interpolation to the taps: fewer additions, but more error growth.
    if isinstance(problem, Negacyclic) or (
        isinstance(problem, Cyclic) and problem.sizes[0] > _SMALL
    ):
        return split_nested(problem, most, random, draws)
    return drawn(problem, most, random, draws)


def matrix_levels(problem: Problem) -> list[Matmul]:
    """A matrix product as a square one of smaller blocks, where its sizes allow that."""
    common = math.gcd(*problem.sizes) if isinstance(problem, Matmul) else 1
    size = next((k for k in range(2, common + 1) if common % k == 0), 0)
    if not size or max(problem.sizes) == size:
        return []
    inner = tuple(length // size for length in problem.sizes)
    return [Matmul(sizes, problem.over) for sizes in ((size,) * 3, inner)]


def stored_product(problem: Matmul) -> Program | None:
    """The catalogue's matrix product with the fewest products that holds in the problem's ring."""
    rows, inner, columns = problem.sizes
    stored = [catalog.load(name) for name in catalog.names_of(str(problem))]
    if inner != columns:
        turned = catalog.names_of(str(Matmul((rows, columns, inner))))
        stored += (transpose(catalog.load(name)) for name in turned)
    held = (each for program in stored for each in _in_ring(problem, program))
    return min(held, key=lambda program: (program.counts.mults, program.total), default=None)


def _nested(problem: Problem, most: int, random: Random, module: Module) -> Program | None:
    """Two levels, each in direct or transposed form."""
    splits = [(a, b) for a, b in _splits(problem) if rank_bound(a) * rank_bound(b) <= most]
    if not splits:
        return None
    outer, inner = random.choice(splits)
    first = module(outer, random.randint(rank_bound(outer), most // rank_bound(inner)))
    second = first and module(inner, most // first.counts.mults)
    if not (first and second):
        return None
    flips = not isinstance(problem, Polymul)
    return nest(*(transpose(p) if flips and random.random() < 0.5 else p for p in (first, second)))


class _Chain(NamedTuple):
    """Levels to be nested, from the outside in, and the two stages that they make."""

    levels: tuple[Program, ...]
    before: Stage
    after: Stage

    def program(self, problem: Problem) -> Program:
        """The nested program; a longer polynomial product is cut down to the problem's."""
        nested = functools.reduce(lambda inner, outer: nest(outer, inner), self.levels[::-1])
        return nested if nested.definition.sizes == problem.sizes else _truncated(nested, problem)

    def cost(self, constants: bool) -> int:
        """About the additions; unless `constants` are free, each is taken for one more."""
        sides = self.before, self.after
        return sum(side.adds if constants else side.operations for side in sides)


def _best_nestings(problem: Problem, goal: Goal) -> list[Program]:
    if isinstance(problem, Winograd):
        return [transpose(p) for p in _best_nestings(Polymul(problem.sizes, problem.over), goal)]
    chains, rational = _chains_within(problem, goal.mults, goal.constants), replace(problem, over=Q)
    # A product's stages leave out the sums where its pieces overlap, so several are built.
    exact = not isinstance(problem, Polymul) and goal.minimise == "adds" and problem.over == Q

    def built(chains: list[_Chain]) -> list[Program]:
        timely = (chain for chain in chains if chain is chains[0] or clock.left())
        return [p for chain in timely for p in _in_ring(problem, chain.program(rational))]

    cheapest = built(chains[: 4 if exact else _SHORTLIST])
    found = sorted((p for p in cheapest if p.counts.mults <= goal.mults), key=goal.cost)[:2]
    if goal.mults < problem.sizes[0] * problem.sizes[-1]:
        return found
    # With products to spare the whole trade is wanted: each chain that is leaner than all cheaper.
    trade = chains[:1]
    for chain in chains:
        trade += [chain] * (chain.before.products < trade[-1].before.products)
    return found + built(trade[1:])


@functools.lru_cache(64)
def _chains_within(problem: Problem, most: int, constants: bool) -> list[_Chain]:
    """The nestings within a budget, the cheapest first. Failing those, longer ones to be cut."""
    catalogued, problem = problem.over == Q, replace(problem, over=Q)
    chains = [c for c in _chains(problem, catalogued) if c.before.products <= most]
    size = problem.sizes[0]
    if not chains and isinstance(problem, Fir) and size > _SMALL:
        longer = (Polymul((n, n)) for n in range(size + 1, size + 4))
        every = (chain for padded in longer for chain in _chains(padded, catalogued))
        near = sorted(
            (c for c in every if c.before.products <= 1.3 * most), key=lambda c: c.cost(False)
        )
        cut = (chain.program(problem) for chain in near[: 2 * _SHORTLIST])
        chains = [_single(program) for program in cut if program.counts.mults <= most]
    return sorted(chains, key=lambda chain: chain.cost(constants))


@functools.cache
def _chains(problem: Problem, catalogued: bool) -> list[_Chain]:
    """Every unbeaten way to nest two or more smaller algorithms, as the planner does."""
    found = []
    for outer, inner in _splits(problem):
        inside = _levels(inner, catalogued) + _chains(inner, catalogued)
        for level in _levels(outer, catalogued):
            found += [
                _Chain(
                    level.levels + rest.levels,
                    nested_stage(level.before, rest.before, True),
                    nested_stage(level.after, rest.after, True),
                )
                for rest in inside
            ]
    distinct = {(c.before, c.after): c for c in reversed(found)}
    ranked = sorted(distinct.values(), key=lambda chain: chain.cost(False))
    by_products: dict[int, list[_Chain]] = {}
    for chain in ranked:
        by_products.setdefault(chain.before.products, []).append(chain)
    return [chain for chains in by_products.values() for chain in chains[:_SHORTLIST]]


@functools.cache
def _levels(problem: Problem, catalogued: bool) -> list[_Chain]:
    """The direct form, Karatsuba's, and the catalogue's programs, in both forms."""
    n, m = problem.sizes[0], problem.sizes[-1]
    size = max(n, m)
    budgets = n * m, size * (size + 1) // 2 - abs(n - m)
    programs = [p for most in budgets if (p := drawn(problem, most, Random(0), 8))]
    kinds = (Polymul, Winograd) if isinstance(problem, Polymul) else (type(problem),)
    for kind in kinds if catalogued else ():
        names = catalog.names_of(str(kind(problem.sizes)))
        stored = [catalog.load(name) for name in names]
        programs += stored if kind is type(problem) else map(transpose, stored)
    programs += [] if isinstance(problem, Polymul) else [transpose(p) for p in programs]
    return [_single(program) for program in programs]


def _single(program: Program) -> _Chain:
    return _Chain((program,), stage_of(program, "input"), stage_of(program, "output"))


def _splits(problem: Problem) -> Iterator[tuple[Problem, Problem]]:
    """The outer and inner problems into which this one nests."""
    for size in range(2, max(problem.sizes)) if isinstance(problem, _NESTING) else ():
        outer = replace(problem, sizes=tuple(length // size for length in problem.sizes))
        coprime = not isinstance(problem, Cyclic) or math.gcd(size, outer.sizes[0]) == 1
        if coprime and not any(length % size for length in problem.sizes):
            yield outer, replace(problem, sizes=(size,) * len(problem.sizes))


def _truncated(product: Program, problem: Problem) -> Program:
    """`fir N` from a longer polynomial product, whose last coefficients are zero."""
    builder, n = Builder(problem, share=True), problem.sizes[0]
    zeros = [0] * (product.definition.sizes[0] - n)
    c = evaluate(product, builder.x + zeros, builder.h + zeros)[: 2 * n - 1]
    return builder.finish(low + delayed(high, n) for low, high in zip(c, [*c[n:], 0], strict=False))


def _polyphase(problem: Problem, program: Program) -> Program:
    """A subfilter a phase. They share the output side to decimate, or else the input side."""
    builder, (phases, n), step = Builder(problem, share=True), problem.sizes, problem.step

    def delay(wire: Any, blocks: int) -> Any:
        return delayed(wire, blocks * step)

    products = []
    for phase in range(phases):
        x = builder.x
        if isinstance(problem, Decimate):
            x = [delay(x[phases * k - phase], phases * k < phase) for k in range(n)]
        signals = stages.signal_factors(program, x, delay=delay)
        taps = stages.coefficient_factors(program, builder.h[phase::phases])
        products.append([a * b for a, b in zip(signals, taps, strict=True)])
    if isinstance(problem, Decimate):
        return builder.finish(
            stages.combine(program, list(map(sum, zip(*products, strict=True))), delay=delay)
        )
    outputs = [stages.combine(program, results, delay=delay) for results in products]
    return builder.finish(y for instant in zip(*outputs, strict=True) for y in instant)


def _in_ring(problem: Problem, program: Program | None) -> list[Program]:
    """A rational program in the problem's ring, unless it divides by what that cannot."""
    try:
        return [over(program, problem.over)] if program else []
    except InputError:
        return []
