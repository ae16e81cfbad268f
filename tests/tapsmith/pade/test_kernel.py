"""An approximant about any point, its residues, and its kernel."""

import math

import mpmath
import numpy as np
import pytest
import scipy.signal
import sympy

import tapsmith as ts
from tapsmith._pade.kernel import truncation

z = sympy.Symbol("z")


def test_an_expansion_point():
    r = ts.pade(sympy.log(z), num=1, den=1, at=1)
    assert sympy.cancel(r(z) - 2 * (z - 1) / (z + 1)) == 0 and r(3) == 1 and r(3.0) == 1
    assert (r.poles.tolist(), r.zeros.tolist(), r.residues.tolist()) == ([-1], [1], [-4])
    for options in {}, {"digits": 30}:
        given = ts.pade([0, 1.0, -0.5], num=1, den=1, at=1, **options)
        assert abs(given(3) - 1) < 1e-15 and abs(given.poles[0] + 1) < 1e-15
    assert ts.pade(sympy.log(z).series(z, 1, 3), num=1, den=1, at=1)(3) == 1
    with pytest.raises(ts.InputError, match="at="):
        ts.pade(sympy.log(z), num=1, den=1)


def test_residues_are_scipys():
    exact = ts.pade((z + 3) / ((1 - z) ** 2 * (2 + z)), num=1, den=3)
    theirs, poles, _ = scipy.signal.residue([1, 3], np.poly([1, 1, -2]))
    assert np.allclose(exact.poles.astype(float), poles)
    assert np.allclose(exact.residues.astype(float), theirs)
    r = ts.pade([1 / math.factorial(k) for k in range(6)], num=2, den=3)
    assert np.isclose((r.residues / (0.3 - r.poles)).sum(), r(0.3))


def test_rounding_that_lowers_the_degrees_is_told(caught):
    r, said = caught(ts.pade, [(-1) ** k / math.factorial(k) for k in range(33)], num=16, den=16)
    assert f"[16/16] to [{len(r.p) - 1}/{len(r.q) - 1}]" in said and len(r.q) < 17
    assert len(ts.pade(0.3 ** np.arange(9), num=4, den=4).q) == 2


def test_digits_on_exact_input_round_the_exact_answer():
    c = [(-1) ** k * math.factorial(k) for k in range(121)]
    r, exact = (ts.pade(c, num=60, den=60, **how) for how in ({"digits": 50}, {"exact": True}))
    with mpmath.workdps(50):
        assert r.q.tolist() == [+mpmath.mpf(int(value)) for value in exact.q]


def test_the_kernel_of_an_approximant():
    r, x = ts.pade(sympy.exp(z), num=3, den=3, at=1), np.linspace(0.5, 1.5, 1001)
    found = truncation(r, 0.5, 1.5)
    errors = abs(ts.compile(r)(x) - np.exp(x))
    assert np.isclose(errors.max(), found.absolute, 1e-6, 0) and found.at == 1.5
    assert np.isclose((errors / np.exp(x)).max(), found.relative, 1e-6, 0)
    single = ts.compile(r, dtype="float32", ranges=[(0.5, 1.5)])
    points = x.astype("float32")
    rounding = abs(single(points) - r(points.astype(float))).max()
    assert rounding <= single.error.rounding < 20 * rounding
    assert single.error.truncation == found.absolute and f"{found.absolute:.1e}" in single.source
    assert np.isclose(ts.compile(r, dtype=complex)(1 + 0.1j), np.exp(1 + 0.1j))
    assert truncation(ts.pade([1, 1, 0.5], num=1, den=1), 0, 1) is None
    assert truncation(ts.pade(sympy.sin(z) / z, num=2, den=2), -1, 1).absolute < 1e-3
    with pytest.raises(ts.InputError, match="pole at 2"):
        truncation(ts.pade(sympy.exp(z), num=1, den=1), 0, 3)
