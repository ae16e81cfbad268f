"""Rewiring keeps a program right, in every ring and with every kind of operation."""

from random import Random

import numpy as np
import pytest

import tapsmith as ts
from derive.program.problem import Problem
from derive.program.prove import is_proved
from derive.search.depth import depth, flattened
from derive.search.elimination import eliminated, sign_matrix
from derive.search.goal import Goal
from derive.search.structure import Unfolding, symmetries
from numeric.search import knobs
from numeric.search.rewiring import rewired
from tapsmith._program.problems import matrix_problem


@pytest.fixture(autouse=True)
def short_rounds(monkeypatch):
    monkeypatch.setattr(knobs, "MOST_MOVES", 40_000)


def results(program, goal):
    found = list(rewired(program, goal, Random(0), 1))
    assert found and all(p.signature == program.signature and is_proved(p) for p in found)
    return found


@pytest.mark.parametrize("slack", [None, 0, 2])
@pytest.mark.parametrize(
    "name",
    ["a10", "dft5-10-34", "polymul4x4-7-total58", "short5-11-total18-gf2", "decimate2x4-18-34"],
)
def test_constants_delays_and_signs_survive(name, slack):
    program = ts.load_program(name)
    limit = None if slack is None else depth(flattened(program)) + slack
    goal = Goal(program.counts.mults, True, "total", max_depth=limit)
    within = [p for p in results(program, goal) if depth(p) <= (limit or 99)]
    assert within and (limit or min(p.total for p in within) <= program.total)


@pytest.mark.parametrize("ring", ["Z", "GF(2)", "GF(5)"])
def test_changes_of_basis_take_strassen_to_winograd(ring):
    strassen = ts.import_program(*ts.to_arrays("strassen"), problem="matmul 2 2 2", over=ring)
    assert strassen.total == 18
    assert min(p.total for p in results(strassen, Goal(7, True, "total"))) == 15


def test_products_are_spent_within_the_budget():
    karatsuba = ts.toom_cook("polymul 2 2 over Z")
    assert results(karatsuba, Goal(4, True, "total"))[-1].total == 1
    assert results(karatsuba, Goal(3, True, "total"))[-1].counts.mults == 3


@pytest.mark.parametrize("ring", ["Q", "GF(2)"])
def test_random_matrices_of_signs_keep_their_values(ring):
    rng = np.random.default_rng(0)
    for shape in (1, 5), (5, 1), (9, 6), (6, 12):
        matrix = rng.integers(-1, 2, shape)
        matrix[-1], matrix[0, 0] = matrix[0], 1
        problem = matrix_problem(matrix, ring)
        start = eliminated(problem, sign_matrix(problem), Random(0))
        assert is_proved(start) and results(start, Goal(0, True))[-1].total <= start.total


def test_the_written_symmetries_of_a_large_product_keep_its_tensor():
    problem = Problem.parse("matmul 2 4 5")
    tensor = Unfolding(problem).tensor.astype(int)
    assert len(symmetries(problem)) == 2 + 12 + 20
    for shear in symmetries(problem):
        image = tensor.copy()
        for side, source, target, sign in shear:
            np.moveaxis(image, side, 0)[target] += sign * np.moveaxis(image, side, 0)[source]
        assert (image == tensor).all()
