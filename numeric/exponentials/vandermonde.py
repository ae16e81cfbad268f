"""Rounded Pascal-Vandermonde solves, a system a row, with the poles in a stable order."""

from collections.abc import Sequence

import numpy as np

from derive.exponentials.matrices import blocks
from derive.exponentials.solve import solve
from derive.program.graph import Program
from derive.program.signature import Group
from derive.program.tracing import record
from numeric.emit.batch import MIN_BATCH, solver_kernel
from numeric.exponentials.linalg import epsilon

_MAX_ON_LANES = 32  # unknowns


def solve_in_order(poles: np.ndarray, values: np.ndarray, counts: Sequence[int]) -> np.ndarray:
    """The amplitudes for each row of `values`; `poles` has as many rows, or one."""
    order = stable_order(poles, counts)
    poles, solution = np.take_along_axis(poles, order, axis=1), np.empty_like(values)
    sorted_counts = np.array(counts)[order]
    alike = len(poles) == 1 or len(set(counts)) == 1
    for pattern in sorted_counts[:1] if alike else np.unique(sorted_counts, axis=0):
        rows = slice(None) if alike else np.flatnonzero((sorted_counts == pattern).all(axis=1))
        found = _solved(poles[rows], values[rows], tuple(pattern.tolist()))
        starts = np.array([block.start for block in blocks(counts)])[order[rows]]
        columns = np.repeat(starts, pattern, axis=1) + np.concatenate([*map(np.arange, pattern)])
        placed = np.empty_like(found)
        np.put_along_axis(placed, columns, found, axis=1)
        solution[rows] = placed
    return solution


def has_three_digits(
    poles: np.ndarray, values: np.ndarray, counts: Sequence[int], solution: np.ndarray
) -> np.ndarray:
    """For each row, whether its `solution` stands when the inputs move by a few roundings."""
    eps, rng, size = epsilon(values[0]), np.random.default_rng(0), values.shape[1]
    # A cluster of poles takes differences of the values, so those move up and down in turn.
    moves = rng.choice([-2, 2], len(counts)), rng.integers(1, 4, size) * (-1) ** np.arange(size)
    wobbles = [1 + move.astype(values.dtype) * eps for move in moves]
    other = solve_in_order(poles * wobbles[0], values * wobbles[1], counts)
    good = abs(other - solution).max(axis=1) <= abs(solution).max(axis=1) / 1000
    # Two poles that moved alike kept their gap, which divides: so each gap is tested by itself.
    columns = np.ascontiguousarray(poles.T)
    for k in range(1, len(columns)):
        good &= abs(columns[:k] - columns[k]).min(axis=0) >= abs(columns[k]) * (4000 * eps)
    return good


def stable_order(poles: np.ndarray, counts: Sequence[int]) -> np.ndarray:
    """Poles of one sign by rising size, where nothing cancels (Higham); others in Leja's order."""
    points = poles.astype(float if poles.dtype.kind == "f" else complex)
    order = np.argsort(abs(points), axis=1)
    real = points.real
    mixed = points.imag.any(axis=1) | ((real < 0).any(axis=1) & (real > 0).any(axis=1))
    points, weights = points[mixed], np.array(counts)
    rows, distances = np.arange(len(points)), np.zeros(points.shape)
    chosen = [np.argmax(abs(points), axis=1)]
    while len(chosen) < points.shape[1]:
        gaps = abs(points - points[rows, chosen[-1], None])
        distances += weights[chosen[-1], None] * np.log(gaps + 1e-300)
        distances[rows, chosen[-1]] = -np.inf
        chosen.append(np.argmax(distances, axis=1))
    order[mixed] = np.transpose(chosen)
    return order


def _solved(poles: np.ndarray, values: np.ndarray, counts: tuple[int, ...]) -> np.ndarray:
    if len(values) == 1:
        return np.array([solve(values[0], poles[0], counts)], values.dtype)
    on_lanes = len(values) >= MIN_BATCH and sum(counts) <= _MAX_ON_LANES and values.dtype != object
    if on_lanes and (
        kernel := solver_kernel(_program, counts, values.dtype.kind == "c", dtype=values.dtype)
    ):
        # Poles that rounding has merged give NaN, which the caller's check finds.
        return kernel(poles, values, status=np.empty(len(values), bool))
    return np.transpose(solve(values.T.copy(), poles.T.copy(), counts))


def _program(counts: tuple[int, ...], is_complex: bool) -> Program:
    groups = [
        Group("poles", (len(counts),), is_complex),
        Group("values", (sum(counts),), is_complex),
    ]
    return record(lambda poles, values: {"amplitudes": solve(values, poles, counts)}, groups)
