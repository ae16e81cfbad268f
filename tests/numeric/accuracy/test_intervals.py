"""Intervals and formats, against exact rationals."""

import itertools
import math
import operator
from fractions import Fraction

import numpy as np
import pytest

from derive.accuracy.formats import FORMATS
from numeric.accuracy import intervals


def awkward(rng, count):
    """Intervals whose ends are long or short, of any size, and often zero."""
    ends = np.where(
        rng.random((2, count)) < 0.5, rng.normal(size=(2, count)), rng.integers(-3, 4, (2, count))
    )
    return np.sort(ends * 2.0 ** rng.choice([0, 0, 1, 60, -530, -540, -1070, 400], (2, count)), 0)


@pytest.mark.parametrize(
    ("rule", "exactly"),
    [
        (intervals.add, operator.add),
        (intervals.multiply, operator.mul),
        (intervals.divide, operator.truediv),
    ],
)
def test_an_operation_holds_each_corner(rule, exactly):
    rng = np.random.default_rng(0)
    a, b = awkward(rng, 1500), awkward(rng, 1500)
    with np.errstate(all="ignore"):
        found = rule(a, b)
    for left, right, (low, high) in zip(a.T, b.T, found.T.tolist(), strict=True):
        if rule is intervals.divide and right[0] <= 0 <= right[1]:
            assert (low, high) == (-math.inf, math.inf)
        elif not math.isnan(low + high):
            pairs = itertools.product(map(Fraction, left), map(Fraction, right))
            assert all(low <= exactly(*pair) <= high for pair in pairs)


def test_roots_hold_and_exact_ends_stay():
    a = abs(awkward(np.random.default_rng(1), 500))
    for value, (low, high) in zip(a[0], intervals.root(a[[0, 0]]).T, strict=True):
        assert Fraction(low) ** 2 <= value <= Fraction(high) ** 2
    unit = np.array([[0.0], [1.0]])
    for found in intervals.multiply(unit, unit), intervals.root(unit), intervals.square(unit - 1):
        assert found.tolist() == [[0], [1]]


def test_bfloat16_is_the_top_of_a_float32():
    singles = np.random.default_rng(0).integers(0x7F80_0000, size=4000).astype("u4")
    singles[:1000] = singles[:1000] & 0xFFFF_0000 | 0x8000  # ties
    expected = ((singles + 0x7FFF + (singles >> 16 & 1)) & 0xFFFF_0000).view("f4")
    form, values = FORMATS["bfloat16"], singles.view("f4").astype(float)
    with np.errstate(all="ignore"):
        assert np.array_equal(form.rounded(values), expected)
    assert [form.nearest(Fraction(value)) for value in values] == expected.tolist()
    is_finite = np.isfinite(expected)
    assert np.all((abs(expected - values) <= form.rounding_limit(values))[is_finite])


@pytest.mark.parametrize("name", ["float16", "float32", "float64"])
def test_formats_are_numpys(name):
    form, info = FORMATS[name], np.finfo(name)
    assert (form.largest, form.smallest, 2 * form.unit) == (
        info.max,
        info.smallest_subnormal,
        info.eps,
    )
