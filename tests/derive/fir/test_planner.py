import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from derive.convolution.construct import toom_cook
from derive.fir import planner
from derive.fir.fft import overlap_save
from derive.fir.plan import FftPlan, Module, Plan, Shape, catalogued, module
from derive.fir.run import count_plan, run_plan
from derive.program.graph import evaluate

shapes = st.builds(Shape, st.integers(2, 45), st.sampled_from([0, 1, -1]))
criteria = st.sampled_from(["mults", "ops", "macs"])
MODULES = [*catalogued(False), Module("toom", toom_cook("fir 3"))]


def assert_runs_as_counted(plan):
    counts, work = count_plan(plan), plan.work
    ran = counts.mults, counts.adds, counts.shifts, counts.scalings
    assert ran == (work.mults, work.adds, work.shifts, work.scalings)
    rng = np.random.default_rng(0)
    h, x = rng.integers(-9, 9, plan.shape.length), rng.integers(-9, 9, plan.shape.length + 9)
    h = h + plan.shape.symmetry * h[::-1]
    exact = (np.array([Fraction(int(v)) for v in values]) for values in (h, x))
    assert list(run_plan(plan, *exact)) == list(np.convolve(h, x)[: len(x)])


@given(shapes, st.lists(st.sampled_from(MODULES), max_size=2), st.booleans(), st.booleans())
def test_any_plan_filters_exactly_with_the_counts_it_claims(shape, levels, direct, commute):
    if math.prod(level.size for level in levels) > 16:
        levels = levels[:1]
    assert_runs_as_counted(Plan(shape, tuple(levels), "direct" if direct else "F(3,2)", commute))


@given(shapes, criteria, st.integers(1, 12))
def test_the_winner_keeps_the_limit_and_beats_every_shallow_plan(shape, criterion, limit):
    best = planner.cheapest(shape, criterion, catalogued(False), max_block=limit)[0]
    assert best.work.block <= limit
    assert_runs_as_counted(best)
    pool = [module(name) for name in ("a1", "a3", "a5", "a6", "a8", "a10")]
    for levels in [(), *product(pool), *product(pool, pool)]:
        rival = Plan(shape, levels)
        if rival.size <= min(limit, shape.length):
            assert best.work.cost(criterion) <= rival.work.cost(criterion)


def equations_18_and_19(length):
    """Multiplications, additions and fused additions per output of every decomposition."""
    yield length, length - 1, length - 1
    for n, mults, adds in (2, 3, 4), (3, 6, 10), (5, 12, 40):
        if length % n == 0:
            for m, a, fused in equations_18_and_19(length // n):
                yield (
                    Fraction(mults * m, n),
                    Fraction(adds + mults * a, n),
                    Fraction(mults * fused, n),
                )


@pytest.mark.parametrize("length", [7, 14, 18, 36, 60, 120, 360, 4096])
def test_paper_modules_give_the_minimum_of_the_papers_formulas(length):
    rows = [(m, m + a, m + a - fused) for m, a, fused in equations_18_and_19(length)]
    for column, criterion in enumerate(["mults", "ops", "macs"]):
        best = planner.cheapest(Shape(length), criterion, catalogued(True), paper=True)[0]
        assert best.work.cost(criterion) == min(row[column] for row in rows)


def test_levels_are_in_the_order_of_q():
    best = planner.cheapest(Shape(120), "mults", catalogued(True), paper=True)[0]
    assert [level.size for level in best.levels] == [5, 2, 2, 2, 3]


def test_padding_pays_and_symmetry_is_kept():
    assert planner.cheapest(Shape(31), "macs", catalogued(False))[0].levels
    best = planner.cheapest(Shape(64, 1), "mults", catalogued(False), max_block=2)[0]
    assert sorted(abs(shape.symmetry) for shape in best.subfilters) == [0, 1, 1]
    assert Plan(Shape(64, 1)).work[1:3] == (32, 63)


@pytest.mark.parametrize(
    ("taps", "size", "block"),
    [(1, 8, 8), (4, 8, 4), (5, 8, 4), (3, 16, 14), (10, 32, 17), (20, 64, 45), (64, 128, 64)],
)
def test_fft_counts_are_those_of_a_run(taps, size, block):
    form, work = overlap_save(taps, size, block), FftPlan(Shape(taps), size, block).work
    assert (form.multiplications, form.program.counts.adds) == (work.mults, work.adds)


@pytest.mark.parametrize("taps", [4, 6, 15, 16, 30, 36, 60])
def test_the_fft_program_filters(taps):
    rng = np.random.default_rng(taps)
    form, h, x = (
        overlap_save(taps, 2 * taps, taps),
        rng.normal(size=taps),
        rng.normal(size=2 * taps - 1),
    )
    y = evaluate(form.program, x, form.coefficients(h), scale=lambda v, c: v * float(c))
    assert np.allclose(y, np.convolve(x, h, "valid"))


def test_what_is_inferred_for_a_transpose_is_what_its_program_has():
    for stored in catalogued(False):
        built = Module(stored.name, stored.program)
        assert (stored.size, stored.before, stored.after) == (built.size, built.before, built.after)
        for shape in (Shape(2 * stored.size, 1), Shape(2 * stored.size + 1, -1)):
            assert stored.subfilters(shape) == built.subfilters(shape)


def test_a_large_module_is_read_only_for_a_length_that_it_divides():
    modules = catalogued.__wrapped__(False)
    planner.cheapest(Shape(101), "ops", modules)
    assert {module.size for module in modules if "program" in vars(module)} == set(range(2, 9))
    assert planner.cheapest(Shape(9), "ops", modules)[0].work.cost("ops") * 9 <= 36 + 83
    assert {module.size for module in modules if "program" in vars(module)} == set(range(2, 10))
