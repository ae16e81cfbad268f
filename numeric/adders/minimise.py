"""The fewest adders that can be found for a matrix of whole numbers."""

import math
import time
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from derive import checks
from derive.adders.digits import MAX_BITS
from derive.adders.graph import MAX_ENTRIES, AdderGraph, Rows, least_adders, least_depth
from derive.adders.matrix import program_of, rows_of
from derive.adders.pairs import share_differences, share_pairs
from derive.errors import InputError
from derive.program.graph import Program
from derive.program.polynomials import defined_outputs
from derive.program.problem import Problem
from numeric.adders.anneal import anneal

MOVES = 1_000_000

_HEAT = 0.05  # the chance to accept one adder more, when a cooling starts
_BURST = 100  # moves for each adder, between two transpositions
_LONGEST_BURST = 400_000
_STEPS = 5  # for each adder, in a whole cooling


def fewest_adders(
    problem: Problem,
    *,
    effort: float,
    rng: np.random.Generator,
    seconds: float = math.inf,
    max_depth: int | None = None,
) -> Program:
    """A program of shifts and additions for a linear problem, with the options of `best_graph`."""
    rows, unit = whole_rows(problem)
    graph = best_graph(rows, effort=effort, rng=rng, seconds=seconds, max_depth=max_depth)
    return program_of(graph, problem, unit)


def whole_rows(problem: Problem) -> tuple[Rows, Fraction]:
    """A linear problem's matrix in whole numbers, and the power of two that they count."""
    inputs, _, outputs = problem.shape
    checks.integer("the number of constants", inputs * outputs, most=MAX_ENTRIES)
    rows = rows_of(defined_outputs(Program(problem, (), ())), inputs)
    for c in (c for row in rows for c in row):
        if not isinstance(c, int | Fraction) or c.denominator.bit_count() > 1:
            raise InputError(
                f"shifts and additions cannot make the constant {str(c)[:60]}: round the "
                "constants to whole numbers, or to multiples of a power of two"
            )
    below = max(c.denominator for row in rows for c in row)
    return [[int(c * below) for c in row] for row in rows], Fraction(1, below)


def best_graph(
    rows: Rows,
    *,
    effort: float,
    rng: np.random.Generator,
    seconds: float = math.inf,
    max_depth: int | None = None,
) -> AdderGraph:
    """The graph with the fewest adders that were found, and then the least depth.

    A unit of `effort` is `MOVES` moves. The result depends on `rng` alone, unless `seconds` pass.
    """
    rows = [[int(c) for c in row] for row in rows]
    _require_limits(rows, max_depth)
    deadline, least, left = time.monotonic() + seconds, least_adders(rows), int(effort * MOVES)
    best = graph = _first(rows, rng, max_depth, deadline)
    while left > 0 and len(best.adders) > least and time.monotonic() < deadline:
        size = max(len(graph.adders), 6)
        length = min(_BURST * size, _LONGEST_BURST, left // 2 + 1)
        steps = left // (2 * length) + 1
        # What is left is spent on one cooling, unless it would pay for two full ones.
        steps = steps if steps < 2 * _STEPS * size else _STEPS * size
        left -= 2 * length * steps
        coldest = graph
        for found in _cooling(graph, steps, length, rng, max_depth):
            coldest = min(coldest, found, key=_cost)
            if len(coldest.adders) <= least or time.monotonic() > deadline:
                left = 0
                break
        if _cost(coldest) < _cost(best) and coldest.rows() == rows:
            best = coldest
        if left > 0:
            graph = _first(rows, rng, max_depth, deadline)
    return best


def _first(
    rows: Rows, rng: np.random.Generator, max_depth: int | None, deadline: float
) -> AdderGraph:
    """The best of the greedy graphs. Pairs recur between rows, so the transpose is tried too."""
    graphs = [share_pairs(rows, rng, max_depth, deadline)]
    if len(rows) >= len(rows[0]):
        graphs.append(share_differences(rows, rng, deadline))
    if len(rows) <= len(rows[0]):
        graphs.append(share_differences([*zip(*rows, strict=True)], rng, deadline).transposed())
    fitting = (graph for graph in graphs if max_depth is None or graph.depth <= max_depth)
    return min(fitting, key=_cost)


def _cost(graph: AdderGraph) -> tuple[int, int]:
    return len(graph.adders), graph.depth


def _cooling(
    graph: AdderGraph, steps: int, moves: int, rng: np.random.Generator, max_depth: int | None
) -> Iterator[AdderGraph]:
    """The graph after each step.

    A graph and its transpose differ by a fixed number of adders, and what is a remote change in one
    is a local move in the other. So the annealing works on the two in turn.
    """
    # A cooling with few steps for its size could not repair what the full heat undoes, and a small
    # graph has so few moves that it needs more.
    size = max(len(graph.adders), 4)
    hottest = _HEAT * min(1, steps * moves / (_BURST * size**2)) * max(1, 30 / size) ** 0.7
    for step in range(steps):
        heat = hottest * (1 - (step + 1) / steps) * (step > 0)
        seeds = rng.integers(2**62, size=2).tolist()
        turned = anneal(graph.transposed(), moves, heat, None, seeds[0]).transposed()
        if max_depth is None or turned.depth <= max_depth:
            graph = turned
        graph = anneal(graph, moves, heat, max_depth, seeds[1])
        yield graph


def _require_limits(rows: Rows, max_depth: int | None) -> None:
    checks.integer("the number of constants", len(rows) * len(rows[0]), most=MAX_ENTRIES)
    bits = max(abs(c) for row in rows for c in row).bit_length()
    checks.integer("the bits of a constant", bits, least=0, most=MAX_BITS)
    if max_depth is not None and max_depth < (least := least_depth(rows)):
        raise InputError(
            f"max_depth={max_depth}: a row's signed digits need {least} adders on one path"
        )
