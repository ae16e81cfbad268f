from collections import Counter
from itertools import product
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derive import catalog
from derive.program.parse import parse
from derive.program.problem import Problem
from derive.program.prove import definition, is_proved, symbol_parts
from derive.search import moves
from derive.search.bounds import rank_bound
from derive.search.scheme import fraction, pack, read, unpack
from derive.search.seeds import seed
from derive.search.state import Front
from derive.search.task import Task
from numeric.search.rounding import float32_bound


def tensor(scheme):
    """(input, tap, output, blocks of delay) to its coefficient, multiplied out term by term."""
    inputs, _, outputs = scheme.sizes
    total = Counter()
    for term in scheme.terms:
        for (j, a), (i, b), (k, c) in product(*(enumerate(unpack(f)) for f in term.forms)):
            late = term.lag + j // inputs + k // outputs
            total[j % inputs, i, k % outputs, late] += fraction(term.weight) * a * b * c
    return {key: value for key, value in total.items() if value}


def defined(problem):
    return {
        (symbol_parts(x)[1], symbol_parts(h)[1], k, symbol_parts(x)[2] // problem.step): c
        for k, terms in enumerate(definition(problem))
        for (h, x), c in terms.items()
    }


@given(st.lists(st.integers(-(2**30), 2**30), max_size=12))
def test_packed_forms_read_back(row):
    assert unpack(pack([*row, -1])) == (*row, -1)


@pytest.mark.parametrize("name", ["a1", "a5", "a6", "a7", "a8", "a10", "complex-product"])
def test_moves_keep_the_tensor(name):
    scheme, _ = read(catalog.load(name))
    random, most, seen = Random(0), len(scheme.terms) + 1, set()
    for step in range(40):
        assert tensor(scheme) == defined(scheme.problem)
        assert len(scheme.terms) <= most and min(term.lag for term in scheme.terms) >= 0
        seen.add(frozenset(term.forms for term in scheme.terms))
        scheme = moves.neighbour(scheme, random, most) or scheme
        scheme = moves.rescaled(scheme, random) if step % 8 == 7 else scheme
    assert len(seen) > 5


def test_an_exchange_changes_karatsubas_point():
    plus, minus = (read(catalog.load(name))[0] for name in ("a1", "a2"))
    reached = (moves.neighbour(plus, Random(k), 3) for k in range(60))
    assert any(scheme and set(scheme.terms) == set(minus.terms) for scheme in reached)


@pytest.mark.parametrize(
    "line", ["fir 1", "fir 4", "fir 5", "polymul 1 3", "polymul 4 3", "winograd 2 5", "cyclic 6"]
)
def test_seeds_are_right_and_within_their_budget(line):
    problem, random = Problem.parse(line), Random(1)
    for most in (0, 1, 2, 4, 7, 16):
        program = seed(problem, rank_bound(problem) + most, random, 1)
        assert program.problem == line and is_proved(program)
        assert rank_bound(problem) <= program.counts.mults <= rank_bound(problem) + most


def test_cyclic_rank_bounds_are_winograds():
    bounds = [rank_bound(Problem.parse(f"cyclic {n}")) for n in range(1, 10)]
    assert bounds == [1, 2, 4, 5, 8, 8, 12, 12, 15]


@pytest.mark.parametrize(
    ("line", "products"),
    [("polymul 1 5", 5), ("polymul 2 3", 5), ("winograd 2 3", 5), ("fir 3", 5), ("polymul 2 2", 3)],
)
def test_only_a_true_product_of_polynomials_lacks_points_in_a_small_field(line, products):
    assert rank_bound(Problem.parse(f"{line} over GF(2)")) == products


def test_the_front_keeps_only_what_is_proved_allowed_and_unbeaten():
    text = catalog.load("a1").to_text()
    front = Front(Task("fir 2", 3, False, 0, None), float32_bound)
    assert not front.add(parse(text.replace("- m2", "+ m2")), 1)
    assert not front.add(parse(text.replace("= x0 * h0", "= (2 * x0) * (h0 / 2)")), 1)
    assert not front.add(parse(text.replace("- m2", "- x1 * h1")), 1)
    assert front.add(parse(text.replace("- m2", "- m2 + m0 - m0")), 2)
    assert front.add(parse(text), 3) and not front.add(parse(text), 4)
    assert [(entry.trial, entry.program.counts.adds) for entry in front.entries] == [(3, 4)]
