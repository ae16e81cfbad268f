"""A start for a matrix of signs or bits: add rows to rows and columns to columns while it thins.

Greedy elimination finds the butterflies that sharing pairs of terms cannot, since they cancel.
"""

from random import Random
from typing import Any

import numpy as np

from derive.program.build import Builder
from derive.program.graph import Program
from derive.program.problem import Problem
from derive.program.tensor import tensor
from derive.search import clock

_POWERS = (0.25, 0.5, 1, 2)  # of a row's weight, in the sum that is to fall


def sign_matrix(problem: Problem) -> np.ndarray | None:
    """The matrix of a linear problem, if it has no delay and no entry but -1, 0 and 1."""
    matrix = np.zeros(problem.shape[::-2])
    for term in tensor(problem).terms:
        if term.delay or term.value not in (1, -1):
            return None
        matrix[term.y, term.x] = term.value
    return matrix


def eliminated(problem: Problem, matrix: np.ndarray, random: Random) -> Program:
    """A program for the problem's `sign_matrix`, from one elimination with random ties."""
    rest, power = matrix.copy(), random.choice(_POWERS)
    steps: tuple[list[tuple[int, int, int]], ...] = [], []
    signs = (1,) if problem.over.modulus == 2 else (1, -1)
    while clock.left():
        options = [
            (gains := _gains(lines, sign, power), gains.max(), side, sign)
            for side, lines in enumerate((rest, rest.T))
            for sign in signs
        ]
        gains, most, side, sign = max(options, key=lambda option: (option[1], random.random()))
        if most <= 0:
            break
        i, j = random.choice(np.argwhere(gains == most).tolist())
        lines = rest.T if side else rest
        lines[i] = lines[i] - sign * lines[j] if len(signs) > 1 else abs(lines[i] - lines[j])
        steps[side].append((i, j, sign))
    builder = Builder(problem, share=True)
    x: list[Any] = list(builder.x)
    for i, j, sign in steps[1]:
        x[j] = x[j] + x[i] * sign
    y = [sum(x[j] * int(row[j]) for j in np.flatnonzero(row)) for row in rest]
    for i, j, sign in reversed(steps[0]):
        y[i] = y[i] + y[j] * sign
    return builder.finish(y)


def _gains(lines: np.ndarray, sign: int, power: float) -> np.ndarray:
    """What it is worth to take `sign` times line j from line i; nothing if an entry would be 2."""
    weights, overlap = abs(lines).sum(axis=1), abs(lines) @ abs(lines).T
    new = weights[:, None] + weights - 2 * overlap
    allowed = (overlap == sign * lines @ lines.T) & ~np.eye(len(lines), dtype=bool)
    # Whole numbers, so that ties do not hang on a machine's last bit.
    return np.rint(1e4 * (weights[:, None] ** power - new**power)) * allowed
