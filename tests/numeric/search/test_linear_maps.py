"""Fixed linear maps: their factoring, and the walk that counts scalings."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest
from scipy.fft import dct

from derive.arithmetic.algebraic import I, coordinates, cos_pi, mean_conjugate, sqrt
from derive.program.parse import parse, parse_any
from derive.program.problem import Dft
from derive.program.prove import is_proved
from derive.search.goal import Goal
from derive.search.linear import LinearMap
from numeric.emit.run import run_numpy
from numeric.search.race import race


def claims(*rows, head=""):
    lines = (f"claim y{k} == {row}\n" for k, row in enumerate(rows))
    return parse_any(f"problem custom\n{head}\n{''.join(lines)}")[0]


def cosine_transform(n):
    rows = (
        " + ".join(f"sqrt(2)*cos({(2 * j + 1) * k}*pi/{2 * n})*x{j}" for j in range(n))
        for k in range(1, n)
    )
    return claims(" + ".join(f"x{j}" for j in range(n)), *rows)


def searched(problem, goal, start=None, trials=3):
    """The (scalings, additions) of what some short races find, all of which must be right."""
    found = [p for k in range(trials) for p in race(problem, start, goal, Random(k), 1)]
    assert found and all(p.definition == problem and is_proved(p) for p in found)
    return {(goal.products(p), p.counts.adds) for p in found}


def test_the_rational_part_is_the_mean_of_the_conjugates():
    assert mean_conjugate(cos_pi(Fraction(2, 7))) == Fraction(-1, 6)
    assert mean_conjugate(3 + sqrt(2) + I * sqrt(1 + sqrt(5))) == 3


def test_coordinates_see_a_root_among_the_cosines():
    a, b, c = np.array(coordinates([sqrt(2), cos_pi(Fraction(1, 4)), sqrt(3)]))
    assert (a == 2 * b).all() and np.linalg.matrix_rank(np.array([a, c], float)) == 2


@pytest.mark.parametrize(("size", "mults"), [(3, 4), (5, 10), (7, 16), (8, 4), (9, 20), (12, 16)])
def test_a_factored_dft_is_numpys_within_winograds_multiplications(size, mults):
    linear, random = LinearMap.of(Dft((size,))), Random(0)
    programs = [linear.program(linear.seed(mults, random)) for _ in range(3)]
    x = np.random.default_rng(0).normal(size=(2, 2 * size))
    assert min(map(Goal(0, True).products, programs)) <= mults
    for program in programs:
        assert np.allclose(run_numpy(program, x, []).view(complex), np.fft.fft(x.view(complex)))


def test_the_dct_needs_two_scalings_in_series_for_eleven():
    linear, random = LinearMap.of(cosine_transform(8)), Random(0)
    program = min(
        (linear.program(linear.seed(11, random)) for _ in range(4)), key=Goal(0, True).products
    )
    x = np.random.default_rng(0).normal(size=(3, 8))
    assert Goal(0, True).products(program) == 11
    assert np.allclose(run_numpy(program, x, []), 8**0.5 * dct(x, norm="ortho"))


def test_a_rotation_by_any_angle_takes_three_and_three():
    rotation = claims("cos(pi/7)*x0 + sin(pi/7)*x1", "cos(pi/7)*x1 - sin(pi/7)*x0")
    assert (3, 3) in searched(rotation, Goal(3, True))


def test_a_larger_budget_buys_fewer_additions():
    # FFTW's codelet has 12 and 32, and Winograd's module 10 and 34.
    assert (12, 32) in searched(Dft((5,)), Goal(12, True))


def test_h264s_transform_takes_eight_additions_and_two_shifts():
    rows = "x0+x1+x2+x3", "2*x0+x1-x2-2*x3", "x0-x1-x2+x3", "x0-2*x1+2*x2-x3"
    assert (2, 8) in searched(claims(*rows), Goal(2, True), trials=6)
    assert min(searched(claims(*rows), Goal(0, False))) <= (0, 10)


def test_a_program_of_the_users_is_improved():
    text = "problem custom\nclaim y0 == sqrt(2)*(x0 + x1)\ny0 = sqrt(2)*x0 + sqrt(2)*x1"
    start = parse(text)
    assert searched(start.definition, Goal(2, True), start, 1) == {(1, 1)}


@pytest.mark.parametrize(
    ("head", "rows", "counts"),
    [
        ("over GF(2)", ["x0+x1", "x1+x2", "x0+x2", "x0+x1+x2+x3"], (0, 5)),
        ("over GF(3)", ["x0+x1", "x0-x1", "x1+x2", "x0-x1+x2"], (0, 4)),
        ("", ["x0 + 3*z^-1*x0 + 3*z^-2*x0 + z^-3*x0"], (0, 3)),
        ("", ["0*x0", "-x2", "x2"], (0, 0)),
        ("", ["x0 + i*x1", "x0 - i*x1"], (1, 2)),
    ],
)
def test_rings_delays_and_odd_maps(head, rows, counts):
    assert counts in searched(claims(*rows, head=head), Goal(0, "i*" in rows[0]))


def test_over_the_integers_nothing_is_divided():
    # Over Q, the second output would be 2/3 of the first.
    problem = claims("6*x0 + 3*x1", "4*x0 + 2*x1", head="over Z")
    assert min(map(sum, searched(problem, Goal(9, True, "total")))) == 4
