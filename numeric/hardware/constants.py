"""Adder graphs for circuits. The effort is counted in moves, so a circuit is always the same."""

import numpy as np

from derive.adders.digits import weight
from derive.adders.graph import AdderGraph, Rows, least_depth

_EFFORT = 0.004  # for each signed digit
_MOST_EFFORT = 8
_SLACK = 2  # levels over the least depth; each costs a row of registers


def matrix_graph(rows: Rows, share: float = 1) -> AdderGraph:
    """Few adders for a matrix, at nearly the least depth."""
    from numeric.adders.minimise import best_graph  # Numba is slow to load

    effort = min(_EFFORT * sum(weight(c) for row in rows for c in row), _MOST_EFFORT) * share
    depth = least_depth(rows) + _SLACK
    return best_graph(rows, rng=np.random.default_rng(0), effort=effort, max_depth=depth)


def sum_graph(constants: tuple[int, ...]) -> AdderGraph:
    """Few adders for a weighted sum: the transpose of a graph for the multiples of one input."""
    return matrix_graph([[c] for c in constants], 1 / 4).transposed()
