"""Textbook pairs: equal in exact arithmetic, and far apart in floats."""

import cmath
import ctypes
import math
import subprocess
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import sympy
from numpy import zeros

import tapsmith as ts
from numeric.emit.run import run_c
from tapsmith.explore import exponentials, pade


def one_pass(x):
    total = squares = 0.0
    for value in x:
        total += value
        squares += value * value
    spread = squares - total**2 / len(x)
    return spread / len(x)


def two_pass(x):
    x = np.asarray(x, dtype=float)
    return np.mean((x - x.mean()) ** 2)


def gram_schmidt(modified):
    def factor(a):
        q, r = np.empty_like(a), zeros((a.shape[1],) * 2)
        for j in range(a.shape[1]):
            v = a[:, j].astype(float)
            for i in range(j):
                r[i, j] = q[:, i] @ (v if modified else a[:, j])
                v -= r[i, j] * q[:, i]
            r[j, j] = np.linalg.norm(v)
            q[:, j] = v / r[j, j]
        return q

    return factor


def school_roots(a, b, c):
    d = math.sqrt(b * b - 4 * a * c)
    small = -b - d
    return np.array([(d - b) / (2 * a), small / (2 * a)])


def stable_roots(a, b, c):
    q = ((b**2 - 4 * a * c) ** 0.5 - b) / 2
    return q / a, c / q


def horner(c, x):
    total = 0
    for weight in c:
        total = total * x + weight
    return total


def levinson(r, misprint=False):
    a, error = np.array([1.0]), r[0]
    for m in range(1, len(r)):
        k = -np.dot(a, r[m:0:-1]) / error
        a = np.append(a, 0.0)
        a = a + k * a[::-1]
        error *= 1 + k * k if misprint and m == 2 else 1 - k * k
    return a


def misprinted(r):
    return levinson(r, misprint=True)


def normal_equations(r):
    return np.concatenate(([1], np.linalg.solve(scipy.linalg.toeplitz(r[:-1]), -r[1:])))


def bjorck_pereyra(z, b):
    b, n = np.array(b, dtype=float), len(z) - 1
    for k in range(n):
        b[k + 1 :] -= z[k] * b[k:-1].copy()
    for k in reversed(range(n)):
        b[k + 1 :] /= z[k + 1 :] - z[: n - k]
        b[k:-1] -= b[k + 1 :].copy()
    return b


@pytest.mark.parametrize(
    ("function", "reference", "shapes"),
    [
        (one_pass, two_pass, [7]),
        (gram_schmidt(False), gram_schmidt(True), [(3, 3)]),
        (school_roots, stable_roots, [(), (), ()]),
        (horner, np.polyval, [6, ()]),
        (levinson, normal_equations, [5]),
        (lambda x: x if isinstance(x, float) and np.isscalar(x) else -x, lambda x: x, [()]),
        (lambda x: np.linalg.det([[0, x[0]], [x[1], 1]]), lambda x: -x[0] * x[1], [2]),
        (lambda x: np.std(x) ** 2, np.var, [3]),
        (lambda a: np.linalg.inv(a) @ a, lambda a: np.eye(2) + 0 * a, [(2, 2)]),
        (lambda x: ((x + 1j) * (x + 1j).conj()).real, lambda x: x * x + np.ones(2) / 3 * 3, [2]),
    ],
)
def test_equal_pairs_are_proved(function, reference, shapes):
    assert ts.prove_equal(function, reference, shapes).proved
    assert ts.prove_equal(function, reference, shapes, mode="check").status == "checked"


def test_the_denominators_are_the_leading_minors():
    found = ts.prove_equal(levinson, normal_equations, [4]).denominators
    r = sympy.symbols("r:3")
    minors = [sympy.Matrix(k, k, lambda i, j: r[abs(i - j)]).det() for k in (1, 2, 3)]
    assert set(found) == {factor for m in minors for factor, _ in sympy.factor_list(m)[1]}


@pytest.mark.parametrize("rng", range(3))
def test_a_misprint_gets_a_true_counterexample(rng):
    assert ts.prove_equal(misprinted, normal_equations, [3]).proved  # it shows from order 3
    proof = ts.prove_equal(misprinted, normal_equations, [4], rng=rng)
    r = proof.counterexample[0].astype(float)
    assert not proof and not proof.proved and not np.allclose(misprinted(r), normal_equations(r))


def test_the_sign_of_a_root_matters():
    assert not ts.prove_equal(lambda x: np.sqrt(x * x), lambda x: x, [4])
    assert not ts.prove_equal(school_roots, lambda a, b, c: stable_roots(a, b, c)[::-1], [()] * 3)


def test_large_problems_are_checked_or_refused():
    proof = ts.prove_equal(levinson, normal_equations, [14])
    assert proof.status == "checked" and "rational" in proof.detail and "prime" in proof.detail
    assert not ts.prove_equal(misprinted, normal_equations, [14])
    with pytest.raises(ts.LimitError, match="mode='check'"):
        ts.prove_equal(one_pass, two_pass, [600], mode="prove")
    with pytest.raises(ts.LimitError, match="check_recursion"):
        pade.prove_recursion(levinson, 30, symmetric=True)


@pytest.mark.parametrize("test", [lambda x: x > 1e9, lambda x: x == 0, lambda x: abs(x) < 1e-12])
def test_a_branch_is_never_proved(test):
    def same(x):
        return x + 0 if test(x) else x

    with pytest.warns(ts.TapsmithWarning, match="branches on its data at line"):
        assert ts.prove_equal(same, lambda x: x, [()]).status == "checked"
    assert not ts.prove_equal(lambda x: x + 1 if test(x) else x, lambda x: x, [()])


def swallows(x):
    try:
        return int(x[0]) + x[1]
    except ValueError:
        return x[0] + x[1]


def stores_single(x):
    out = np.zeros(2, np.float32)
    out[0] = x[0] + x[1]
    return out[0]


@pytest.mark.parametrize(
    ("function", "line"),
    [
        (swallows, "int"),
        (stores_single, "out\\[0\\] ="),
        (lambda x: x.astype("f4").sum(), "astype"),
        (lambda x: round(x[0], 9) + x[1], "round"),
        (lambda x: np.interp(0.5, [0, 1], x), "np.interp"),
    ],
)
def test_rounding_inside_is_named(function, line):
    with pytest.raises(ts.InputError, match=f"line .*{line}"):
        ts.prove_equal(function, np.sum, [2])
    with pytest.raises(ts.InputError, match=f"line .*{line}"):
        ts.measure_function(function, [0.1, 0.2])


def test_a_cast_to_doubles_changes_nothing():
    assert ts.prove_equal(lambda x: float((x / 3).astype(float)[0]), lambda x: x[0] / 3, [2]).proved


def test_a_rounded_constant_is_told_from_a_fault():
    assert "only rounding" in ts.prove_equal(lambda x: x * (1 / 3), lambda x: x / 3, [()]).detail
    assert "only rounding" not in ts.prove_equal(lambda x: x * 0.3, lambda x: x / 3, [()]).detail


def test_imports_inside_and_methods_work_and_nothing_is_patched():
    class Solver:
        def __call__(self, x):
            from math import sqrt

            import numpy

            out = numpy.ones(1)
            out[0] = sqrt(x @ x) ** 2
            return out

    assert ts.prove_equal(Solver(), lambda x: x @ x, [3]).proved
    assert type(np.zeros) is type(sum)


@pytest.mark.parametrize(
    ("function", "shapes", "words"),
    [
        (horner, [3], "lists 1 arguments"),
        ("f", [3], "give a function"),
        (lambda x: None, [3], "returns NoneType"),
        (lambda x: x[0] / (x[1] - x[1]), [3], "divides by zero at line"),
        (np.exp, [3], "not a rational function"),
        (sum, [10**9], "limit"),
    ],
)
def test_refusals(function, shapes, words):
    with pytest.raises(ts.InputError, match=words):
        ts.prove_equal(function, np.sum, shapes)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("dtype", "offset"), [(np.float64, 1e6), (np.float32, 1e3)])
def test_variance(seed, dtype, offset):
    x = (offset + np.random.default_rng(seed).standard_normal(40)).astype(dtype)
    exact = [Fraction(float(v)) for v in x]
    truth = sum((v - sum(exact) / 40) ** 2 for v in exact) / 40
    bad, good = ts.measure_function(one_pass, x), ts.measure_function(two_pass, x)
    assert bad.error == pytest.approx(float(abs(Fraction(float(one_pass(x))) / truth - 1)))
    assert bad.line.startswith("spread =") and bad.dtype == np.dtype(dtype).name
    assert good.digits_lost < 2 < bad.digits_lost - 2
    assert (
        offset / 10 < bad.condition == pytest.approx(good.condition) and bad.condition < 3 * offset
    )


def test_a_bad_algorithm_is_told_from_a_hard_problem():
    bad = ts.measure_function(school_roots, 1.1, -1e7, 0.7)
    assert bad.digits_lost > 10 and bad.condition == pytest.approx(2, rel=0.01)
    assert bad.line == "small = -b - d" and bad.verdict.startswith("an unstable algorithm")
    assert ts.measure_function(stable_roots, 1.1, -1e7, 0.7).digits_lost < 1
    hard = ts.measure_function(horner, np.poly([1.1] * 6), 1.11)
    assert hard.digits_lost > 9 and hard.verdict.startswith("a hard problem")


def test_gram_schmidt():
    a = scipy.linalg.hilbert(7)[:, :6]
    classical, modified = (ts.measure_function(gram_schmidt(m), a) for m in (False, True))
    assert classical.digits_lost > modified.digits_lost + 2


def test_the_reference_sees_a_term_that_its_first_precisions_drop():
    assert ts.measure_function(lambda x, y: (x + y) - y, 1.0, 1e200).digits_lost > 15


def test_constants_are_not_taken_from_floats():
    assert ts.measure_function(lambda x: np.sin(np.pi * x) + 1e-12, 1.0).digits_lost > 11
    assert ts.measure_function(lambda x: x - np.sqrt(2), 1.41421356).digits_lost > 6


def test_an_output_that_the_problem_cancels_is_judged_by_the_others():
    found = ts.measure_function(lambda x: np.array([x[0], 3 * x[0] - x[1]]), [0.1, 0.3])
    assert found.digits_lost < 1 and found.condition < 10


def test_complex_data():
    x = np.random.default_rng(0).standard_normal((6, 2)) @ [1, 1j]

    def power(x):
        return np.linalg.norm(x), np.correlate(x, x)[0], x.imag, cmath.exp(x[0]), np.vdot(x, x)

    assert ts.measure_function(power, x).digits_lost < 1.5


def test_a_branch_gives_no_silent_reference():
    def expm1(x):
        return x if abs(x) < 1e-5 else np.exp(x) - 1

    with pytest.warns(ts.TapsmithWarning, match="abs\\(x\\) < 1e-5.*reference="):
        ts.measure_function(expm1, 1e-6)
    assert ts.measure_function(expm1, 1e-6, reference=mpmath.expm1).digits_lost > 9


def test_opaque_functions(tmp_path):
    x, h = np.random.default_rng(0).standard_normal((2, 20))
    found = ts.measure_function(scipy.signal.fftconvolve, x, h, reference=np.convolve)
    assert found.digits_lost < 3 and found.line is None
    (tmp_path / "k.c").write_text(
        "void f(const double *x, double *y) { *y = (float)(x[0] * x[1]); }"
    )
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "k.so", "k.c"], cwd=tmp_path, check=True)
    library = ctypes.CDLL(str(tmp_path / "k.so"))

    def kernel(x):
        y = np.empty(1)
        library.f(*(v.ctypes.data_as(ctypes.c_void_p) for v in (np.ascontiguousarray(x), y)))
        return y

    assert 7 < ts.measure_function(kernel, [0.1, 0.7], reference=np.prod).digits_lost < 9
    with pytest.raises(ts.InputError, match="compiled code"):
        ts.measure_function(kernel, [0.1, 0.7])


def test_a_recursion_of_ones_own_gets_what_ours_get():
    own = {"symmetric": True}
    assert pade.prove_recursion(levinson, 6, **own).proved
    assert pade.check_recursion(levinson, 12, rng=0, **own)
    assert pade.check_recursion(levinson, 40, modulus=65537, rng=0, **own)
    assert not pade.prove_recursion(misprinted, 3, **own)
    assert not pade.check_recursion(misprinted, 9, modulus=65537, rng=0, **own)
    assert pade.count_recursion(levinson, claims={"divs": "n"}, **own).claims["divs"]
    lost = pade.measure_recursions(order=6, methods=[levinson], **own).lost_digits
    assert len(lost) > 20 and np.abs(lost["levinson'"] - lost["levinson"]).max() < 3
    r = np.array([4, 2, -1, 0.25])
    c = np.concatenate((r[:0:-1], r))
    assert np.allclose(run_c(pade.trace_recursion(levinson, 3, **own), r), normal_equations(r)[1:])
    for options in {}, {"exact": True}, {"digits": 30}, {"modulus": 101}:
        found = pade.predictors(c, method=levinson, **own, **options).forward
        assert np.allclose((found - pade.predictors(c, **options).forward).astype(float), 0)
    with pytest.raises(ts.InputError, match="symmetric=True"):
        pade.prove_recursion(levinson, 2)
    with pytest.warns(ts.TapsmithWarning, match="does not solve"):
        pade.predictors(c, method=misprinted, exact=True, **own)


def test_a_vandermonde_solver_of_ones_own_gets_what_ours_gets():
    ones, own = [1] * 4, {"method": bjorck_pereyra}
    proof = exponentials.prove_vandermonde_solve(ones, **own)
    assert proof.proved and len(proof.denominators) == 6
    assert not exponentials.prove_vandermonde_solve(ones, method=lambda z, b: bjorck_pereyra(-z, b))
    assert exponentials.count_vandermonde_solve(ones, **own).divs == 6
    z, b = np.array([0.1, 0.2, 0.4, 0.7]), np.array([1.0, -1, 1, -1])
    program = exponentials.vandermonde_program(ones, **own)
    assert np.allclose(np.vander(z, increasing=True).T @ run_c(program, b, z).ravel(), b)
    assert exponentials.measure_vandermonde_solve(z, b, **own).lost_digits < 1.5
    study = exponentials.compare_vandermonde_solves("cluster", ones, methods=bjorck_pereyra)
    assert len(study.lost_digits) == 3 and study.lost_digits["elimination"][-1] > 6


def test_a_test_of_the_dtype_takes_the_path_of_floats():
    assert not ts.prove_equal(lambda x: -x if x.dtype == float else x, lambda x: x, [3])
