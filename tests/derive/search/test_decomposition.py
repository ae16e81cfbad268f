from random import Random

import numpy as np
import pytest

from derive.program.parse import parse_any
from derive.program.problem import Problem
from derive.program.prove import is_proved
from derive.search.bounds import rank_bound
from derive.search.decomposition import Factors, complete, lifts, shears
from derive.search.structure import interpolations, unfoldings


def dense(line):
    return unfoldings(Problem.parse(line))[0].tensor


def custom(*claims, head=""):
    lines = (f"claim y{k} == {claim}\n" for k, claim in enumerate(claims))
    return parse_any(f"problem custom\n{head}\n{''.join(lines)}")[0]


def digits(text):
    return np.array([["-01".index(c) - 1 for c in word] for word in text.split()])


STRASSEN = Factors(
    digits("1001 0011 1000 0001 1100 -010 010-"),
    digits("1001 1000 010- -010 0001 1100 0011"),
    digits("1001 001- 0101 1010 -100 0001 1000"),
)


def test_strassen_modulo_2_lifts_to_a_matrix_product():
    residues = Factors(*(rows % 2 for rows in STRASSEN))
    x, h, y = next(f for f in lifts(dense("matmul 2 2 2"), residues, 2, Random(0)) if f.whole)
    a, b = np.random.default_rng(0).integers(-99, 99, (2, 2, 2))
    assert len(x) == 7 and ((x @ a.ravel() * (h @ b.ravel())) @ y == (a @ b).ravel()).all()


@pytest.mark.parametrize("prime", [2, 3])
def test_lifting_recovers_constants_that_the_residues_do_not_show(prime):
    x, h = np.array([[1, 0], [1, 7]]), np.array([[1, -5], [0, 1]])
    whole = Factors(x, h, np.eye(2, dtype=int))
    residues = Factors(*((rows + prime - 2) % prime - (prime - 2) for rows in whole))
    found = list(lifts(whole.tensor().astype(object), residues, prime, Random(0)))
    assert found and all(f.rank == 2 and (f.tensor() == whole.tensor()).all() for f in found)


def test_a_scheme_that_holds_modulo_3_alone_does_not_lift():
    # u^2 + 2 has the roots 1 and -1 modulo 3, and no rational ones.
    product = np.array([[[1, 0], [0, 1]], [[0, 1], [-2, 0]]], object)
    points = np.array([[1, 1], [1, -1]])
    residues = complete(product, points, points, 3).as_integers()
    assert residues.rank == 2 and not list(lifts(product, residues, 3, Random(0)))


def test_completing_drops_needless_products_and_keeps_fractions_off_the_signal():
    points = np.array([[1, t, t * t] for t in (0, 1, -1, 2, -2, 3)])
    found = complete(dense("polymul 3 3"), points, points, 0)
    assert found.rank == 5 and (found.tensor() == dense("polymul 3 3")).all()
    assert not found.whole and found._replace(h=found.x).whole
    assert complete(dense("polymul 3 3"), points, points, 3) is None


def test_the_symmetries_of_a_matrix_product_are_its_row_and_column_operations():
    assert len(shears(dense("matmul 2 3 4"))) == 2 * 1 + 3 * 2 + 4 * 3
    for shear in shears(dense("matmul 2 2 2")):
        moved = Factors(*(rows.copy() for rows in STRASSEN))
        for side, source, target, sign in shear:
            moved[side][:, target] += sign * moved[side][:, source]
        assert (moved.tensor() == STRASSEN.tensor()).all()
        assert any((new != old).any() for new, old in zip(moved, STRASSEN, strict=True))


@pytest.mark.parametrize(
    ("line", "bound"),
    [
        ("negacyclic 4", 7),
        ("negacyclic 3", 4),
        ("short 5", 9),
        ("cyclic 7 over GF(2)", 11),
        ("cyclic 4 over GF(5)", 4),
        ("polymul 2 2 over GF(2)", 3),
        ("polymul 3 3 over GF(3)", 6),
        ("polymul 3 3 over GF(5)", 5),
        ("polymul 3 3 over Z", 6),
        ("matmul 1 3 4", 12),
        ("matmul 2 2 2", 7),
        ("matmul 3 3 3", 19),
    ],
)
def test_rank_bounds_are_the_published_ones(line, bound):
    assert rank_bound(Problem.parse(line)) == bound


def test_rank_bounds_of_problems_given_by_claims():
    assert rank_bound(custom("x0*h0 - x1*h1", "x0*h1 + x1*h0")) == 3
    assert rank_bound(custom("x0*h0 - x1*h1", "x0*h1 + x1*h0", head="over GF(5)")) == 2
    assert rank_bound(custom("x1*h2 - x2*h1", "x2*h0 - x0*h2", "x0*h1 - x1*h0")) == 5
    assert rank_bound(custom("x0*h0 + z^-1*x1*h1", "x0*h1 + x1*h0")) == 3
    assert rank_bound(custom("(x0 + x1)*(h0 - h1)", "2*(x0 + x1)*(h0 - h1)")) == 1


@pytest.mark.parametrize("head", ["", "over GF(2)", "over GF(3)"])
def test_no_bound_exceeds_the_products_that_made_the_tensor(head):
    rng = np.random.default_rng(1)
    for _ in range(25):
        rank, size = rng.integers(1, 6), rng.integers(2, 5)
        made = Factors(*rng.integers(-2, 3, (3, rank, size))).tensor()
        terms = [(i, j) for i in range(size) for j in range(size)]
        claims = (" + ".join(f"({made[i, j, k]})*x{i}*h{j}" for i, j in terms) for k in range(size))
        assert rank_bound(custom(*claims, head=head)) <= rank


@pytest.mark.parametrize(("line", "rank"), [("negacyclic 4", 7), ("cyclic 4", 5), ("short 3", 5)])
def test_a_product_modulo_a_polynomial_is_recognised_in_any_basis(line, rank):
    hidden, rng = dense(line), np.random.default_rng(2)
    for size in hidden.shape:
        basis = np.triu(rng.integers(-1, 2, (size, size)), 1) + np.eye(size, dtype=int)
        hidden = np.tensordot(hidden, rng.permutation(basis).astype(object), (0, 0))
    found = [f for seed in range(3) for f in interpolations(hidden, 0, rank, Random(seed))]
    assert min(f.rank for f in found) == rank and all((f.tensor() == hidden).all() for f in found)
    assert not list(interpolations(dense("matmul 2 2 2"), 0, 7, Random(0)))


def test_delays_fractions_and_irrational_constants_unfold_and_fold_again():
    problem = custom("x0*h0/3 + sqrt(2)*z^-2*x1*h1", "x1*h0 + sqrt(8)*z^-4*x1*h1", head="block 2")
    early, late = unfoldings(problem)
    assert (early.shape, late.shape) == ((4, 2, 2), (2, 2, 4))
    assert all(is_proved(each.program(Factors.direct(each.tensor))) for each in (early, late))
