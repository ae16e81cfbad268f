import math
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.signal
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import I, Rational

import tapsmith as ts

z, a = sympy.symbols("z a")
ARITHMETICS = [{}, {"exact": True}, {"digits": 30}]


def series(p, q, count):
    return scipy.signal.lfilter(p, q, np.arange(count) == 0)


@pytest.mark.parametrize("options", ARITHMETICS)
@pytest.mark.parametrize(
    ("c", "num", "den", "p", "q"),
    [
        ([1, 1j], 0, 1, [1], [1, -1j]),
        ([1] * 5, 2, 2, [1], [1, -1]),
        ([3], 0, 0, [3], [1]),
        ([0, 0, 0], 1, 1, [0], [1]),
        ([0, 1, 1, 2, 3, 5, 8], 3, 3, [0, 1], [1, -1, -1]),
    ],
)
def test_known_approximants(c, num, den, p, q, options):
    found = ts.pade(c, num=num, den=den, **options)
    assert found.p.astype(complex).tolist() == pytest.approx(p)
    assert found.q.astype(complex).tolist() == pytest.approx(q)
    assert found.missed is None


@pytest.mark.parametrize("options", ARITHMETICS)
def test_a_missed_term_is_named(options):
    with pytest.warns(ts.TapsmithWarning, match=r"misses the z\^2 term"):
        found = ts.pade([1, 0, -0.5], num=1, den=1, **options)
    assert (list(found.p), list(found.q), found.missed) == ([1], [1], 2)


@given(st.lists(st.sampled_from([0, 0, 1, -1, 2]), min_size=1, max_size=9), st.data())
def test_every_arithmetic_meets_the_definition_inside_blocks(c, data):
    num = data.draw(st.integers(0, len(c) - 1))
    den = len(c) - 1 - num
    with warnings.catch_warnings(action="ignore", category=ts.TapsmithWarning):
        exact = ts.pade(c, num=num, den=den, exact=True)
        gaussian = ts.pade([I * v for v in c], num=num, den=den)
        rounded = ts.pade(np.array(c) * 1e3 ** np.arange(len(c)), num=num, den=den)
    p, q, whole = (sympy.Poly(list(v)[::-1], z) for v in (exact.p, exact.q, c))
    assert p.gcd(q).degree() == 0 and exact.q[0] == 1
    # Some multiple by a power of z solves the linear equations (1) to (3).
    room = min(num - p.degree(), den - q.degree())
    contact = min((k for (k,) in (whole * q - p).as_dict()), default=math.inf)
    assert room >= 0 and contact + room > num + den
    assert exact.missed == (contact if contact <= num + den else None)
    assert (list(gaussian.q), gaussian.missed) == (list(exact.q), exact.missed)
    assert rounded.missed == exact.missed
    assert list(rounded.q / 1e3 ** np.arange(len(rounded.q))) == pytest.approx(
        list(map(float, exact.q))
    )


def test_exp_matches_its_closed_form():
    n, f = 40, math.factorial
    p = [Rational(f(2 * n - k) * f(n), f(2 * n) * f(k) * f(n - k)) for k in range(n + 1)]
    found = ts.pade(sympy.exp(z), num=n, den=n)
    assert list(found.p) == p and list(found.q) == [v * (-1) ** k for k, v in enumerate(p)]
    assert list(ts.pade([Fraction(1, f(k)) for k in range(90)], num=n, den=n).p) == p
    assert abs(found(found.poles[0]).evalf()) > 1e10


@pytest.mark.parametrize(
    "f",
    [
        sympy.exp(sympy.sin(z)),
        z / (sympy.exp(z) - 1),
        sympy.sqrt(1 + z) * sympy.atan(z),
        sympy.log(2 + z),
        sympy.besselj(0, z),
    ],
)
def test_expressions_expand_as_in_sympy(f):
    assert sympy.expand(ts.pade(f, num=4, den=0)(z) - f.series(z, 0, 5).removeO()) == 0


def test_parameters_stay_symbolic():
    found = ts.pade(sympy.exp(a * z), num=1, den=1, variable=z)
    assert (list(found.q), list(found.poles), list(found.zeros)) == ([1, -a / 2], [2 / a], [-2 / a])


@pytest.mark.parametrize(("noise", "tol"), [(0, None), (1e-16, None), (1e-7, 1e-5)])
@pytest.mark.parametrize("radius", [0.5, 1.2])
def test_spurious_pairs_are_removed(noise, tol, radius):
    q = [1, -radius, 0.3 * radius**2]
    c = series([1, 2], q, 21) + noise * np.random.default_rng(0).standard_normal(21)
    found = ts.pade(c, num=10, den=10, tol=tol)
    assert list(found.q) == pytest.approx(q, abs=1e-4) and len(found.p) == 2
    assert np.allclose(np.sort_complex(found.poles), np.sort_complex(np.roots(q[::-1])), atol=1e-3)


def test_noise_above_the_tolerance_is_reported():
    c = series([1, 2], [1, -1, 0.3], 21) + 1e-10 * np.random.default_rng(0).standard_normal(21)
    with pytest.warns(ts.TapsmithWarning, match="nearly cancel"):
        ts.pade(c, num=10, den=10)


@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_the_unit_of_z_does_not_matter(unit):
    q = np.array([1, -unit, 0.3 * unit**2])
    assert np.allclose(ts.pade(series([1, 2 * unit], q, 9), num=4, den=4).q / q, 1)


def test_floats_agree_with_mpmath():
    c = [1 / math.factorial(k) for k in range(81)]
    p, q = mpmath.pade(c[:10], 4, 5)
    found = ts.pade(c, num=4, den=5)
    assert np.allclose(found.p, np.array(p, float)) and np.allclose(found.q, np.array(q, float))
    with pytest.warns(ts.TapsmithWarning, match="lowers the degrees"):
        assert ts.pade(c, num=40, den=40)(1.0) == pytest.approx(math.e, abs=1e-14)
    assert ts.pade(np.float32(c[:5]), num=2, den=2).q.dtype == np.float32


def test_calling():
    exact, rounded, precise = (
        ts.pade([1, 1, 1], num=1, den=1, **o) for o in ARITHMETICS[1::-1] + ARITHMETICS[2:]
    )
    assert exact(Fraction(1, 3)) == Rational(3, 2) and exact(z) == 1 / (1 - z)
    assert exact(np.array([[0.5, 2]])).tolist() == [[2, -1]]
    assert rounded([1e200, 1j]) == pytest.approx([-1e-200, 0.5 + 0.5j])
    assert rounded(Fraction(1, 2)) == 2
    with mpmath.workdps(30):
        assert abs(precise(Fraction(1, 7)) * 6 - 7) < 1e-28


def test_poles_in_each_arithmetic():
    assert list(ts.pade(1 / (1 - z) ** 2, num=0, den=2).poles) == [1, 1]
    for f in (sympy.exp(z), sympy.exp(I * z)):
        exact, precise = ts.pade(f, num=3, den=3), ts.pade(f, num=3, den=3, digits=25)
        expected = np.sort(abs(np.roots(exact.q.astype(complex)[::-1])))
        for found in (exact, precise):
            assert np.allclose(abs(found.poles.astype(complex)), expected)


@pytest.mark.parametrize(
    ("c", "options", "words"),
    [
        ([1, 2], {}, "2 terms, too few"),
        (sympy.exp(z).series(z, 0, 2), {}, "2 terms, too few"),
        ([1, np.nan, 2], {}, "nan"),
        ("exp(z)", {}, "give numbers"),
        (1 / z, {}, "no power series"),
        (sympy.sqrt(z**2), {}, "no power series"),
        (sympy.exp(a * z), {}, "variable=None"),
        ([1, 2, 3], {"tol": -1}, "tol=-1"),
        ([1, 2, 3], {"tol": 0.1, "exact": True}, "only for rounded"),
    ],
)
def test_refusals(c, options, words):
    with pytest.raises(ts.InputError, match=words):
        ts.pade(c, num=1, den=1, **options)


def test_all_the_digits_asked_for_are_right():
    series = sympy.exp(sympy.Symbol("z"))
    precise, exact = (ts.pade(series, num=10, den=10, digits=d).q for d in (50, None))
    assert max(abs(sympy.Float(a, 60) / b - 1) for a, b in zip(precise, exact, strict=True)) < 1e-50
    assert list(ts.pade([1, 1, 1], num=1, den=1, digits=1).q) == [1, -1]


@pytest.mark.parametrize("c", [np.poly1d([0.5, 1, 1]), np.polynomial.Polynomial([1, 1, 0.5])])
def test_numpy_polynomials_are_read_in_their_own_order(c):
    assert ts.pade(c, num=1, den=1).q == pytest.approx([1, -0.5])
    assert ts.pade(c, num=4, den=0).p == pytest.approx([1, 1, 0.5])
