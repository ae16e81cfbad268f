from random import Random

import numpy as np
import pytest

from derive.program.problem import Problem
from derive.program.prove import is_proved
from derive.search import clock
from derive.search.decomposition import Factors, centred, complete, shears, signed
from derive.search.goal import Goal
from derive.search.structure import Unfolding
from numeric.search.flips import Walker
from numeric.search.numerical import decompose
from numeric.search.products import find


def walker(tensor, modulus, seed=0):
    walk = Walker(tensor.shape, modulus, seed)
    walk.extend(Factors.direct(centred(tensor, modulus)))
    return walk


@pytest.mark.parametrize("modulus", [2, 3, 0])
def test_walks_keep_the_tensor(modulus):
    rng = np.random.default_rng(modulus)
    for seed in range(30):
        shape = rng.permutation([*rng.integers(1, 5, 2), 32 if seed < 3 else 3])
        tensor = rng.integers(-1, 2, shape) * (rng.random(shape) < 0.5)
        tensor[-1, -1, -1] = -1
        walk = walker(tensor, modulus, seed)
        before = walk.rank
        walk.descend(1, 3000, 20)
        assert walk.rank <= before and not centred(walk.factors.tensor() - tensor, modulus).any()
        most = walk.rank + seed % 2
        walk.prepare((True, True, True), shears(tensor) if seed >= 3 else [])
        walk.anneal(most, 200_000, 1.0)
        assert walk.rank <= most and not centred(walk.factors.tensor() - tensor, modulus).any()


@pytest.mark.parametrize("modulus", [2, 3, 0])
def test_walks_find_strassens_products_and_then_winograds_additions(modulus):
    tensor = Unfolding(Problem.parse("matmul 2 2 2")).tensor.astype(int)
    for seed in range(3):
        walk = walker(tensor, modulus, seed)
        walk.descend(7, 10**7, 100)
        walk.prepare((True, True, True), shears(tensor))
        assert walk.rank == 7 and walk.anneal(7, 10**6, 0.5) == 15
        assert not centred(walk.factors.tensor() - tensor, modulus).any()


def test_signs_lift_a_circuit_modulo_2_where_there_are_any():
    def attempts(line, rank):
        tensor = Unfolding(Problem.parse(line)).tensor
        walk = walker(tensor.astype(int), 2)
        walk.descend(rank, 10**7, 100)
        walk.prepare((True, True, True), shears(tensor))
        for seed in range(8):
            walk.anneal(rank, 10**5, 0.5)
            chains = [walk.chain(side, 4) for side in range(3)]
            if found := signed(tensor, walk.factors, chains, Random(seed)):
                assert (found.tensor() == tensor).all() and found.rank == rank
                assert all(
                    (new % 2 == old).all() for new, old in zip(found, walk.factors, strict=True)
                )
                yield found
        assert walk.rank == rank

    assert len(list(attempts("matmul 2 2 3", 11))) > 5
    assert not list(attempts("cyclic 3", 4))  # that needs a division by 3


def test_rounding_finds_quaternions_in_8_exactly():
    signs = [[1, 1, 1, 1], [1, -1, 1, -1], [1, -1, -1, 1], [1, 1, -1, -1]]
    tensor, rng = np.zeros((4, 4, 4), object), np.random.default_rng(0)
    for i, j in np.ndindex(4, 4):
        tensor[i, j, i ^ j] = signs[i][j]
    starts = (decompose(tensor, 8, rng) for _ in range(40))
    found = next(filter(None, (factors and complete(tensor, *factors, 0) for factors in starts)))
    assert found.rank == 8 and (found.tensor() == tensor).all()


def test_rounding_chooses_toom_cooks_free_points():
    tensor, rng = Unfolding(Problem.parse("polymul 3 3")).tensor, np.random.default_rng(0)
    starts = (decompose(tensor, 5, rng) for _ in range(30))
    assert any(factors and complete(tensor, *factors, 0) for factors in starts)


def test_a_border_rank_is_not_taken_for_a_rank():
    tensor, rng = Unfolding(Problem.parse("short 2")).tensor, np.random.default_rng(0)
    assert not any(decompose(tensor, 2, rng) for _ in range(5))


@pytest.mark.parametrize(
    ("line", "mults"),
    [
        ("matmul 3 3 3", 23),
        ("negacyclic 4", 7),
        ("negacyclic 4 over Z", 9),
        ("polymul 5 5 over Z", 13),
        ("polymul 6 6 over GF(2)", 17),
        ("short 5 over GF(2)", 11),
        ("polymul 3 3 over GF(3)", 6),
        ("winograd 3 3 over GF(5)", 5),
        ("fir 3 over GF(2)", 6),
    ],
)
def test_published_numbers_of_products_are_found(line, mults):
    problem, goal = Problem.parse(line), Goal(mults, True)
    for seed in range(20):
        found = find(problem, None, goal, Random(seed), 1)
        assert found.definition == problem and is_proved(found)
        if found.counts.mults <= mults:
            break
    assert found.counts.mults == mults


def test_a_walk_ends_when_its_time_is_up():
    with pytest.raises(TimeoutError), clock.allowing(0):
        find(Problem.parse("matmul 5 5 5"), None, Goal(90, True), Random(0), 16)
