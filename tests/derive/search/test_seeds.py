from random import Random

import numpy as np
import pytest
from scipy.signal import upfirdn

from derive import catalog
from derive.convolution.nest import nest
from derive.fir import planner
from derive.fir.plan import Shape, catalogued
from derive.program.problem import NAMED, Problem
from derive.program.prove import is_proved
from derive.search.cyclic import split_nested
from derive.search.goal import Goal
from derive.search.seeds import opening, seed
from numeric.emit.run import run_numpy


def best(line, mults, constants=False):
    problem = Problem.parse(line)
    found = [p for p in opening(problem, Goal(mults, constants)) if p.counts.mults <= mults]
    program = min(found, key=lambda p: p.counts.adds)
    assert program.definition == problem and is_proved(program)
    return program


@pytest.mark.parametrize("size", [4, 6, 10, 12])
def test_an_opening_is_no_worse_than_the_planners_nestings(size):
    smaller = [module for module in catalogued(False) if module.size < size]
    plans = [p for p in planner.cheapest(Shape(size), "ops", smaller) if p.size == size]
    assert plans
    for plan in plans[:3]:
        c = plan.program.counts
        assert best(f"fir {size}", c.mults).counts.adds <= c.adds


@pytest.mark.parametrize(
    ("outer", "inner"),
    [
        ("cyclic3-4-11", "cyclic4-5-15"),
        ("polymul3x3-5-12", "polymul3x3-5-12"),
        ("winograd3x3-5-14", "winograd3x3-5-14"),
    ],
)
def test_an_opening_is_no_worse_than_nesting_by_hand(outer, inner):
    nested = nest(catalog.load(outer), catalog.load(inner))
    assert best(nested.problem, nested.counts.mults, True).counts.adds <= nested.counts.adds


def test_without_a_budget_an_opening_holds_the_whole_trade():
    found = opening(Problem.parse("fir 6"), Goal(36, False))
    assert {15, 18, 36} <= {program.counts.mults for program in found}


def test_a_prime_size_is_cut_from_a_longer_nesting():
    assert best("fir 11", 54).counts.adds < 11 * 20


@pytest.mark.parametrize("ring", ["Z", "GF(2)"])
def test_nestings_in_a_ring_need_no_catalogue(ring, monkeypatch):
    monkeypatch.setattr(catalog, "load", None)
    assert best(f"polymul 8 8 over {ring}", 27, True).over == ring


@pytest.mark.parametrize(("size", "mults", "adds"), [(5, 10, 31), (8, 14, 46), (10, 20, 82)])
def test_split_nesting_has_selesnick_and_burruss_counts(size, mults, adds):
    program = split_nested(Problem.parse(f"cyclic {size}"), mults, Random(0), 24)
    assert (program.counts.mults, program.counts.adds) == (mults, adds)


@pytest.mark.parametrize(
    ("kind", "size", "mults"),
    [
        ("cyclic", 1, 1),
        ("cyclic", 7, 12),
        ("cyclic", 9, 19),
        ("cyclic", 12, 18),
        ("cyclic", 15, 34),
        ("cyclic", 16, 35),
        ("negacyclic", 4, 7),
        ("negacyclic", 6, 12),
    ],
)
def test_split_nesting_convolves(kind, size, mults):
    x, h = np.random.default_rng(0).normal(size=(2, size))
    full = np.append(np.convolve(x, h), 0)
    wanted = full[:size] + full[size:] * (1 if kind == "cyclic" else -1)
    for k in range(2):
        program = split_nested(NAMED[kind]((size,)), mults, Random(k), 1)
        assert program.counts.mults <= mults
        assert np.allclose(run_numpy(program, x[np.newaxis], h), wanted)


@pytest.mark.parametrize(("kind", "up", "down"), [("decimate", 1, 3), ("interpolate", 3, 1)])
def test_polyphase_seeds_resample_and_share_a_side(kind, up, down):
    problem, rng = NAMED[kind]((3, 2)), np.random.default_rng(0)
    x, h = rng.normal(size=(5, problem.shape[0])), rng.normal(size=6)
    for k in range(4):
        y = run_numpy(seed(problem, 9, Random(k), 1), x, h).ravel()
        assert np.allclose(y, upfirdn(h, x.ravel(), up, down)[: len(y)])
    separate = 3 * catalog.load("a1").counts.adds + (kind == "decimate") * 2 * 2
    assert best(str(problem), 9).counts.adds < separate
