from itertools import islice
from random import Random

import numpy as np
import pytest

from derive import catalog
from derive.convolution.construct import toom_cook
from derive.convolution.nest import nest
from derive.program.parse import parse
from derive.program.problem import Problem
from derive.program.prove import is_proved
from derive.program.transform import over
from derive.search import scheme
from derive.search.goal import Goal
from derive.search.task import Task
from numeric.search import walk
from numeric.search.minimise import Annealer, Circuit, CostModel, Minimiser
from numeric.search.race import race
from numeric.search.trial import run_trial


def minimise(rows, size, constants=(1,), steps=300):
    """The additions found, after a check that true rules do lead to every row."""
    minimiser, targets = Minimiser(Random(0)), frozenset(abs(scheme.pack(row)) for row in rows)
    circuit = minimiser.improve(Circuit.of(targets, (), CostModel(size, constants)), steps)
    rules = minimiser.recipe(circuit).rules

    def vector(part):
        row = [0] * (part.delay * size) + list(scheme.unpack(part.form))
        return part.constant * np.pad(row, (0, 64 - len(row)))

    for result, left, right in rules:
        assert result.delay == 0 and (vector(result) == vector(left) + vector(right)).all()
    known = {scheme.pack([0] * j + [1]) for j in range(size)}
    for _ in range(circuit.cost):
        known |= {r.result.form for r in rules if {r.left.form, r.right.form} <= known}
    assert targets <= known and len(known) == size + circuit.cost
    return circuit.cost


def test_cancellation_saves_an_addition():
    # Boyar and Peralta's example: without cancellation it takes five.
    assert minimise([[1, 1], [1, 1, 1], [1, 1, 1, 1], [0, 1, 1, 1]], 4) == 4


def test_a_sum_is_used_again_after_a_delay():
    assert minimise([[1, 1, 1, 1]], 2) == 2
    assert minimise([[1, 1, 1, 1]], 4) == 3


def test_a_doubling_is_an_addition_unless_constants_are_admitted():
    assert minimise([[4, 1]], 2) == 3
    assert minimise([[4, 1]], 2, (1, 2, 4)) == 1


@pytest.mark.parametrize("constants", [(1,), (1, 2, 3)])
def test_random_forms_get_true_circuits(constants):
    rng = np.random.default_rng(3)
    for size, blocks, largest in [(3, 1, 40), (2, 3, 2), (4, 2, 1), (6, 1, 3)]:
        rows = rng.integers(-largest, largest + 1, (4, size * blocks))
        rows[:, 0] = 1
        assert minimise(rows.tolist(), size, constants, steps=30) >= 4


def test_a_set_past_the_workspace_fails_cleanly():
    targets = frozenset(scheme.pack([1, k]) for k in range(1, walk.NODES + 2))
    assert Minimiser(Random(0)).improve(Circuit.of(targets, (), CostModel(2)), 0) is None


def test_a_trial_depends_on_its_number_alone():
    task = Task("fir 4", 9, False, 5, None)
    first = run_trial(task, 2, None)
    assert run_trial(task, 1, None) != first == run_trial(task, 2, None)
    assert (
        first.finished
        and [is_proved(parse(text)) for text in first.texts] == [True] * len(first.texts) != []
    )
    assert run_trial(task, 2, 0.0) == ([], False)


@pytest.mark.parametrize("modulus", [0, 2])
def test_sums_wrap_around_a_modulus(modulus):
    rows = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
    targets = [scheme.pack(row) for row in rows]
    circuit = Circuit.of(targets, (), CostModel(3, modulus=modulus))
    recipe = Minimiser(Random(0)).recipe(Minimiser(Random(0)).improve(circuit, 50))
    # Modulo 2 the third sum also follows from the other two.
    ways = {
        frozenset((r.left.form, r.right.form)) for r in recipe.rules if r.result.form == targets[2]
    }
    assert (frozenset(targets[:2]) in ways) == bool(modulus)


def raced(line, goal, start=None, trials=2):
    problem = Problem.parse(line)
    found = [p for k in range(trials) for p in race(problem, start, goal, Random(k), 1)]
    assert all(p.definition == problem and is_proved(p) for p in found)
    return min(goal.cost(p) for p in found if p.counts.mults <= goal.mults)


def test_toom_threes_total_is_bodratos():
    assert raced("polymul 3 3", Goal(5, True, "total"), trials=6) <= 24


@pytest.mark.parametrize("ring", ["Z", "GF(2)", "GF(3)", "GF(7)", f"GF({2**61 - 1})"])
@pytest.mark.parametrize("measure", ["adds", "total"])
def test_annealing_stays_in_the_ring_and_gains(ring, measure):
    line, goal = f"polymul 4 4 over {ring}", Goal(9, True, measure)
    karatsuba = toom_cook("polymul 2 2", [0, 1, "inf"])
    start = over(nest(karatsuba, karatsuba, commute=False), Problem.parse(line).over)
    assert raced(line, goal, start) < goal.cost(start)


@pytest.mark.parametrize("measure", ["adds", "total"])
def test_a_states_cost_is_its_programs(measure):
    annealer, goal = Annealer(Random(0)), Goal(7, True, measure)
    for name in ("polymul4x4-7-26", "fir3-5-19", "a8"):
        start = catalog.load(name)
        state = (
            annealer.start_total(start, goal) if measure == "total" else annealer.start(start, (1,))
        )
        for best in islice(annealer.anneal(state, start.counts.mults), 0, 30, 10):
            program = annealer.program(best)
            assert is_proved(program) and goal.cost(program) <= best.cost
