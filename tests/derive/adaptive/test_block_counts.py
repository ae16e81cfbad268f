from fractions import Fraction

import pytest

import tapsmith as ts
from derive.adaptive.cheapest import cost_of
from tapsmith.explore.adaptive import block_form, count_block, recommend_block


@pytest.mark.parametrize(("n", "k"), [(1, 1), (2, 0), (3, 3), (3, 7), (4, 4)])
def test_counts_follow_the_formula_for_any_number_of_diagonals(n, k):
    block, length, r = 2**n, 3, Fraction(3, 2) ** n
    form = block_form(block, recursion="stored", diagonals=k)
    counts = count_block(form, taps=block * length, mu_shift=True)
    assert counts.mults == block * (2 * r * length + 2 * k) - k * (k + 3) // 2
    assert counts.adds == block * (2 * (2 * r - 1) * length + 4 * r - 4 + 3 * k) - k * (k + 1)
    assert (counts.shifts, counts.scalings) == (block, 0)


def test_each_rule_has_its_own_cost():
    lms, nlms, sign = (count_block(1, taps=10, rule=r) for r in ("lms", "nlms", "sign-error"))
    assert (lms.mults, lms.adds, sign.mults) == (21, 20, 20)
    assert (nlms.mults, nlms.divs) == (31, 1)


def test_scalings_of_a_module_are_shown():
    counts = count_block(block_form(5, modules=["a10"], recursion="stored"), taps=5)
    assert counts.scalings > 0


def test_the_stored_recursion_needs_whole_blocks():
    with pytest.raises(ts.InputError, match="multiple of the block"):
        count_block(block_form(4, recursion="stored"), taps=6)


@pytest.mark.parametrize("cost", ["mults", "ops"])
@pytest.mark.parametrize(
    ("taps", "data"), [(1, "real"), (36, "real"), (50, "real"), (32, "complex")]
)
def test_no_form_that_we_run_beats_the_recommendation(taps, data, cost):
    best = recommend_block(taps, cost=cost, data=data)
    rivals = [(n, n) for n in (1, 2, 3, 4, 6, 8, 9, 12, 16)]
    for n in (4, 8, 16):
        recursion = "sliding" if taps % n else "stored"
        rivals.append((n, block_form(n, method="fft", recursion=recursion)))
    costs = [cost_of(count_block(form, taps=taps, data=data), cost) / n for n, form in rivals]
    assert best.cost <= min(costs)
    assert best.plain_cost == costs[0]
    assert best.form.exact
    assert best.counts == count_block(best.form, taps=taps, data=data)


def test_the_recommendation_beats_the_papers_table():
    assert recommend_block(1024).cost < 0.8 * (865 + 458)
