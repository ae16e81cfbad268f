from dataclasses import replace

import pytest

import tapsmith as ts
from derive.fir.multirate import RateEntry, RatePlan, definition, entries, subfilters
from derive.fir.plan import Plan, Shape, module
from derive.fir.rates import Rates
from derive.program.prove import expand


@pytest.mark.parametrize("rates", [Rates(1, 2), Rates(2, 1), Rates(1, 4), Rates(8, 2)])
def test_the_definition_is_that_of_the_catalogues_problems(rates):
    for entry in entries(rates):
        size = entry.program.signature.sizes[1]
        assert expand(definition(rates.coprime, size)) == expand(entry.program)
    assert entry.name.startswith("decimate" if rates.up == 1 else "interpolate")


@pytest.mark.parametrize("rates", [Rates(1, 2), Rates(4, 1), Rates(3, 2)])
@pytest.mark.parametrize("length", [96, 101])
def test_a_plan_is_proved_and_counts_what_its_program_does(rates, length):
    for entry in None, *entries(rates):
        plan = RatePlan(rates, length, Plan(Shape(1), (module("a3"),)), entry)
        taps = [shape.length for shape in subfilters(plan.program, length)]
        assert plan.is_proved()
        assert (plan.products, plan.shape) == (len(taps), plan.program.signature.shape)
        adds = plan.program.counts.adds + sum(taps) - len(taps)
        assert plan.work[:3] == (plan.shape[2], sum(taps), adds)


def test_a_wrong_entry_is_refuted():
    right = next(e for e in entries(Rates(1, 2)) if e.name == "decimate2x2-6-8")
    wrong = RateEntry(
        "wrong", ts.parse_program(right.program.to_text().replace("m0 + m3", "m0 - m3"))
    )
    plan = RatePlan(Rates(1, 2), 16, Plan(Shape(4)), right)
    assert plan.is_proved()
    assert not replace(plan, entry=wrong).is_proved()
    for entry, rates in (wrong, Rates(1, 2)), (right, Rates(2, 1)):
        with pytest.raises(ts.InputError, match="refuted"):
            entry.require(rates)
