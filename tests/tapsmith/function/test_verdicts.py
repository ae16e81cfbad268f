"""Pairs that a wrong model of NumPy would misjudge, and the textbook transforms."""

import cmath
import math
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.fft
import scipy.fftpack
import scipy.linalg
import scipy.signal
import sympy

import tapsmith as ts

HERE = Path(__file__).parent
TRANSFORMS = runpy.run_path(HERE / "transforms.py")
ORDINARY = runpy.run_path(HERE / "ordinary.py")["CASES"]
W = np.array([[1, 2j], [2 - 1j, 0.5]])
TWO_PI = 2 * np.pi
TABLE = np.exp(-2j * np.pi * np.outer(range(6), range(6)) / 6)


def same(x):
    return x


def accumulates(x):
    y = np.empty(2)
    y += x
    return y


def leaves_one(x):
    y = np.empty_like(x)
    y[0] = x[0]
    return y


def leaves_a_part(x):
    y = np.empty(2, complex)
    y.real = x
    return y


@pytest.mark.parametrize("function", [accumulates, leaves_one, leaves_a_part])
def test_unwritten_memory_is_refused_at_its_line(function):
    for call in (
        lambda: ts.prove_equal(function, same, [2]),
        lambda: ts.measure_function(function, [1.0, 2.0]),
        lambda: ts.count_operations(function, [2]),
        lambda: ts.trace(function, [2]),
    ):
        with pytest.raises(ts.InputError, match=r"never written.*line \d+ .*np.empty"):
            call()


def into_reals(x):
    y = np.zeros(2)
    y[:] = x * (1 + 1j / 64)
    return y


def through(view):
    def function(x):
        view(x)[0] = 0
        return x

    return function


@pytest.mark.parametrize(
    ("function", "reference"),
    [
        (into_reals, lambda x: x * (1 + 1j / 64)),
        (through(lambda x: x.conj()), same),
        (through(np.real), same),
        (lambda x: cmath.sqrt(x[0] ** 2 - 4 * x[1]).imag, lambda x: 0),
        (lambda x: np.emath.sqrt(x).imag, np.zeros_like),
        (lambda x: W.dot(x).imag, np.zeros_like),
        (lambda x: np.sqrt(-(0j - x)), lambda x: np.sqrt(x + 0j)),
        (lambda x: x * np.iscomplex(x + 1j), np.zeros_like),
        (lambda x: -x if type(x[0]) is np.float64 else x, same),
        (lambda x: abs(x * x - 1), lambda x: x * x - 1),
        (lambda x: abs((x - 100) ** 2 - 1 / 64), lambda x: (x - 100) ** 2 - 1 / 64),
        (lambda x: x + (abs(x[0] - 77.3) < 1e-3) + (x[0] == 1234), same),
        (lambda x: x * 0.7071067811865476, lambda x: x / np.sqrt(2)),
        (lambda x: x * np.sqrt(np.nextafter(2, 3)), lambda x: x * np.sqrt(2)),
        (lambda x: x * np.exp(1j * (np.pi + 1e-14)), np.negative),
    ],
)
def test_pairs_that_differ_are_refuted(function, reference):
    proof = ts.prove_equal(function, reference, [2])
    assert proof.status == "refuted" and "the inputs are real" in proof.detail
    x = proof.counterexample[0].astype(float)
    if "only rounding" not in proof.detail:
        with warnings.catch_warnings(action="ignore"):
            assert not np.allclose(function(x.copy()), reference(x.copy()), 1e-9, 0)


@pytest.mark.parametrize(
    ("function", "reference"),
    [
        (into_reals, same),
        (through(lambda x: np.asarray(x, dtype=complex)), same),
        (lambda x: W.dot(x).imag, lambda x: W.imag @ x),
        (lambda x: np.eye(2, dtype=int).dot(x * 1j).imag, same),
        (lambda x: np.r_[x + 1j * x[::-1], 0].real, lambda x: [*x, 0]),
        (lambda x: np.real([x[0] + 1j * x[1]]), lambda x: x[0]),
        (lambda x: np.exp(1j * np.pi) * x, np.negative),
        (lambda x: x * np.e ** (TWO_PI * 1j * (1 / 6)), lambda x: x * (1 + 1j * 3**0.5) / 2),
        (lambda x: x * np.cos(np.pi / 8), lambda x: x * np.sqrt(2 + np.sqrt(2)) / 2),
        (lambda x: x * math.tan(math.radians(30)), lambda x: x * np.sqrt(1 / 3)),
        (lambda x: x * sympy.cos(sympy.pi / 5), lambda x: x * (1 + math.sqrt(5)) / 4),
        (lambda x: np.sqrt(x * x), abs),
        (lambda x: cmath.sqrt(x[0]) ** 2, lambda x: np.sqrt(x[0] + 0j) ** 2),
    ],
)
def test_pairs_that_are_equal_are_proved(function, reference):
    proof = ts.prove_equal(function, reference, [2])
    assert (
        proof.proved and proof.detail.startswith("in 2 free real symbols") and not proof.radicands
    )


def test_a_table_of_twiddles_is_read_as_roots_of_unity_and_the_verdict_says_so():
    proof = ts.prove_equal(lambda x: TABLE @ x, np.fft.fft, [6])
    assert proof.proved and "taking the computed float" in proof.detail
    assert not ts.prove_equal(lambda x: TABLE @ x, lambda x: 6 * np.fft.ifft(x), [6])


def test_a_verdict_states_the_domain_of_its_roots():
    proof = ts.prove_equal(lambda x: np.sqrt(x - 1) ** 2, lambda x: x - 1, [()])
    assert proof.detail.endswith("where x - 1 >= 0") and proof.radicands == (sympy.Symbol("x") - 1,)
    checked = ts.prove_equal(lambda x: np.sqrt(x) ** 2, same, [()], mode="check")
    assert "for real inputs, where the square roots of line" in checked.detail


def levinson(r, conjugate=np.conj):
    a, error = np.ones(1, complex), r[0].real
    for m in range(1, len(r)):
        k = -(a @ r[m:0:-1]) / error
        a = np.append(a, 0) + k * conjugate(np.append(a, 0)[::-1])
        error = error * (1 - (k * k.conjugate()).real)
    return a[1:]


def hermitian(r):
    return scipy.linalg.solve_toeplitz(np.append(r[0].real, r[1:-1]), -r[1:])


def test_conjugation_is_tested_on_complex_data_alone():
    def lacking(r):
        return levinson(r, same)

    with pytest.warns(ts.TapsmithWarning, match="conjugation was not tested"):
        assert ts.prove_equal(lacking, hermitian, [3]).over == "real"
    with pytest.warns(ts.TapsmithWarning, match="conjugates its data at line"):
        assert ts.prove_equal(lambda x: x @ x, lambda x: np.vdot(x, x), [3]).proved
    assert ts.prove_equal(levinson, hermitian, [4], complex_data=True).proved
    assert ts.prove_equal(levinson, hermitian, [6], complex_data=True, mode="check")
    proof = ts.prove_equal(lacking, hermitian, [4], complex_data=True)
    r = proof.counterexample[0].astype(complex)
    assert proof.over == "complex" and not np.allclose(lacking(r), hermitian(r))


def unseen(x):
    y = x + 1
    y *= 2 if y.__class__.__name__ == "ndarray" else 1
    return y - 1


def test_code_that_cannot_be_followed_gets_no_verdict():
    for call in (
        lambda: ts.prove_equal(unseen, same, [2]),
        lambda: ts.prove_equal(np.negative, unseen, [2]),
        lambda: ts.measure_function(unseen, [1.0, 2.0]),
        lambda: ts.measure_function(np.positive, [1.0, 2.0], reference=unseen),
        lambda: ts.count_operations(unseen),
        lambda: ts.trace(unseen, [2]),
        lambda: ts.make_program(unseen, signals=2),
    ):
        with pytest.raises(ts.InputError, match=r"could not be followed at line .*y \*= 2"):
            call()
    with pytest.raises(ts.InputError, match="on floats it raises AttributeError"):
        ts.prove_equal(lambda x: x.numbers, same, [2])
    with pytest.raises(ts.InputError, match="views its bytes"):
        ts.prove_equal(lambda x: x.view(complex), same, [2])
    with pytest.raises(ts.InputError, match="strides past"):
        ts.prove_equal(lambda x: np.lib.stride_tricks.as_strided(x, (3,), x.strides), same, [2])


def test_a_pair_that_floats_part_is_not_proved():
    with pytest.warns(ts.TapsmithWarning, match="loses every digit"):
        assert not ts.prove_equal(lambda x: (x + 1e20) - 1e20, same, [2]).proved


@pytest.mark.parametrize("n", [2, 4])
def test_a_solve_breaks_down_at_the_determinant_alone(n):
    assert not ts.prove_equal(np.linalg.det, lambda a: np.linalg.det(a.T), [(n, n)]).denominators
    proof = ts.prove_equal(lambda a, b: a @ np.linalg.solve(a, b), lambda a, b: b, [(n, n), n])
    determinant = sympy.Matrix(n, n, lambda i, j: sympy.Symbol(f"a{i}_{j}")).det().expand()
    assert proof.denominators in ((determinant,), (-determinant,))


@pytest.mark.parametrize(
    ("name", "n"),
    [("radix_2", 64), ("in_place", 64), ("split_radix", 64), ("rader", 31), ("bluestein", 64),
     ("bluestein", 21), ("goertzel", 32), ("goertzel", 11), ("lee", 64)],
)  # fmt: skip
def test_textbook_transforms(name, n):
    function = TRANSFORMS[name]
    reference = (lambda x: scipy.fft.dct(x) / 2) if name == "lee" else np.fft.fft
    assert ts.prove_equal(function, reference, [n], complex_data=name != "lee").proved
    assert ts.prove_equal(lambda x: function(x, -1), reference, [n]).status == "refuted"


@pytest.mark.parametrize("norm", [None, "ortho", "forward"])
@pytest.mark.parametrize("kind", [1, 2, 3, 4])
def test_the_cosine_transforms_are_scipys(kind, norm):
    for routine in scipy.fft.dct, scipy.fft.idct, *[scipy.fftpack.idct] * (norm != "forward"):
        found = ts.measure_function(lambda x: routine(x, kind, norm=norm), [0.3, -1.2, 0.7, 2, 1])  # noqa: B023
        assert found.digits_lost < 2


def test_a_filter_with_a_state_along_an_axis():
    def halves(b, a, x):
        first, state = scipy.signal.lfilter(b, a, x[:2], 0, np.zeros((2, 2)))
        return np.vstack((first, scipy.signal.lfilter(b, a, x[2:], axis=0, zi=state)[0]))

    proof = ts.prove_equal(
        halves, lambda b, a, x: scipy.signal.lfilter(b, a, x.T).T, [2, 3, (4, 2)]
    )
    assert proof.proved and str(proof.denominators) == "(a0,)"


@pytest.mark.filterwarnings("ignore:.*branches on its data")
def test_ordinary_functions_go_through_all_three_calls():
    rng, refused = np.random.default_rng(0), []
    for function, reference, shapes in ORDINARY:
        inputs = [rng.uniform(0.1, 1, shape) for shape in shapes(4)]
        inputs = [x + 4 * np.eye(*x.shape) if x.ndim == 2 else x for x in inputs]
        assert ts.measure_function(function, *inputs).digits_lost < 6
        try:
            status = ts.prove_equal(function, reference, shapes(4)).status
            assert status == ("checked" if function.__name__ == "trimmed_mean" else "proved")
            assert ts.count_operations(function, [3, 4], shapes=shapes).counts[4].adds
        except ts.InputError:
            refused.append(function.__name__)
    assert (len(ORDINARY), refused) == (30, ["softmax"])


POWERS = [2**k for k in range(1, 9)]


@pytest.mark.parametrize(("products", "scalings"), [(4, 248), (3, 196)])
def test_split_radix_counts_as_in_the_literature(products, scalings):
    # Duhamel and Vetterli's table has 196 products and 964 sums at 64 points.
    claims = {"ops": "4*n*log2(n) - 6*n + 8", "adds+scalings": "4*n*log2(n) + O(n)"}
    claims |= {"adds": "2*n*log2(n) + O(n)", "mults": "O(1)", "scalings": "O(n)"}
    found = ts.count_operations(
        TRANSFORMS["split_radix"], POWERS, complex_data=True, real_products=products, claims=claims
    )
    assert list(map(bool, found.claims.values())) == [True, True, False, True, False]
    assert (found.counts[64].scalings, found.counts[64].adds) == (scalings, 1160 - scalings)
    assert "ops=4*n*log2(n) - 6*n + 8" in repr(found)


def test_a_claim_up_to_a_term_needs_a_formula():
    n = sympy.Symbol("n")
    assert ts.count_operations(
        np.convolve, claims={"adds": n**2 + sympy.O(n, (n, sympy.oo))}
    ).claims["adds"]
    with pytest.raises(ts.InputError, match="more sizes"):
        ts.count_operations(np.convolve, [2, 3], claims={"adds": "n^2 + O(1)"})


def count(function, *shapes, **options):
    return ts.count_operations(function, [1], shapes=lambda n: shapes, **options).counts[1]


def test_what_complex_steps_and_solves_cost():
    assert count(lambda a, b: np.abs(a + 1j * b), (), ()) == count(np.hypot, (), ())
    assert count(np.abs, (), complex_data=True) == count(np.hypot, (), ())
    assert count(lambda x: np.exp(-1j * np.pi) * x, 3) == count(same, 3)
    assert count(np.linalg.solve, (4, 4), 4).mults == 26  # n^3/3 + n^2/2 - 5n/6
    assert count(np.linalg.inv, (3, 3)).divs
    fixed = count(np.multiply, (), (), complex_data=True, real_products=3, coefficients=[0])
    assert (fixed.mults, fixed.adds, fixed.precomputed) == (3, 3, 2)


@pytest.mark.parametrize(
    ("function", "x", "least"),
    [
        (lambda x: 1 - np.tanh(x), 100.0, 15.9),
        (lambda x: 1 - np.tanh(x) + 1e-100, 100.0, 15.9),
        (lambda x: np.exp(x) - 1, 1e-90, 15.9),
        (np.prod, np.full(450, 0.1), 15.9),
        (lambda x: np.sum(x * x), np.array([300, 400], np.int16), 4),
        (lambda x: np.sum(x * x), np.array([300, 400], np.float16), 3.3),
        (lambda x: x - math.tau, 6.283185307, 9),
        (lambda x: x - TWO_PI, 6.283185307, 9),
    ],
)
def test_a_loss_is_seen(function, x, least):
    found = ts.measure_function(function, x)
    assert found.digits_lost > least and found.dtype == np.asarray(x).dtype.name


def test_a_slight_overflow_is_not_called_accurate():
    x = np.array([100, 200], np.int16)
    assert "off by 65536" in ts.measure_function(lambda x: np.sum(x * x, initial=2**40), x).verdict
    assert (
        ts.measure_function(lambda x, k: x[k].sum(), [0.1, 0.2], np.array([1, 1])).digits_lost < 1
    )


def logarithm(x):
    y = np.zeros(x.shape)
    np.log(x.real**2, y)
    return y


@pytest.mark.parametrize(
    "function",
    [
        lambda z: np.arcsin(2 + z.real**2 + 0j),
        lambda z: np.arcsin(np.conj(2 + z.real**2 + 0j)),
        lambda z: np.arctan(np.conj(1j * (2 + z.real**2))),
        lambda z: np.sqrt(np.conj(0j - z.real**2)),
        lambda z: np.log(np.conj(0j - z.real**2 - 2)),
        lambda z: float(z.real.max()),
        np.angle, np.cov, np.corrcoef, np.sign, np.fft.fft2, logarithm,
    ],
)  # fmt: skip
def test_what_is_accurate_is_called_so(function):
    z = np.array([[0.3 + 1j, -1.4, 2 - 0.7j], [1.7j + 0.6, 3.1 + 0.2j, -0.5 - 2j]])
    assert ts.measure_function(function, z).verdict.startswith("accurate")


def test_what_cannot_be_measured_is_refused_at_once():
    with pytest.raises(ts.InputError, match="no finite value"):
        ts.measure_function(lambda x: np.exp(np.exp(np.exp(x))), 10.0)
    with pytest.raises(ts.LimitError, match="cannot tell"):
        ts.measure_function(lambda x: 1 - np.tanh(x), 1e5)


def test_a_recursion_settles_though_its_balls_do_not():
    def turned(x):
        for _ in range(900):
            x = 2**20 * x - (2**20 - 1) * x
        return x / 3

    assert ts.measure_function(turned, 1.0).digits_lost < 1


def test_ranges_find_the_input_that_cancels():
    found = ts.measure_function(lambda x: np.sqrt(x + 1) - np.sqrt(x), 2.0, ranges=[(1, 1e12)])
    assert found.digits_lost > 8 and 1e8 < found.worst_input[0] <= 1e12


def pair(x):
    return x[0] + 1j * x[1]


def test_a_program_has_the_true_parts_of_a_complex_value():
    def made(function, definition):
        return ts.verify(ts.make_program(function, definition, signals=2)).proved

    assert not made(lambda x: pair(x) ** 2, lambda x: pair(x) * np.conj(pair(x)))
    assert made(lambda x: x @ x, lambda x: pair(x) * np.conj(pair(x)))
    assert made(lambda x: [pair(x).real, pair(x).imag], same)


def test_factors_that_do_not_commute():
    a, b = sympy.symbols("a b", commutative=False)
    ports = {"signals": [a], "coefficients": [b]}
    for algorithm, options in (lambda x, h: h[0] * x[0], {}), ([b * a], ports):
        with pytest.raises(ts.InputError, match="do not commute"):
            ts.make_program(algorithm, "matmul 1 1 1", **options)
    assert ts.verify(ts.make_program(np.multiply, "matmul 1 1 1"))
    assert ts.verify(ts.make_program([b * a], [a * b], **ports)).counterexample
    assert ts.verify(ts.make_program([(a + b) * b - b * b], [a * b], **ports))


@pytest.mark.parametrize(
    "text",
    ["cyclic 1 over GF(2)\nm = x0 * h0\ny0 = m + 2*m/2 + m", "cyclic 1 over GF(3)\ny0 = 3/3*x0*h0"],
)
def test_no_division_by_the_characteristic_cancels(text):
    with pytest.raises(ts.InputError, match="divides by zero"):
        ts.parse_program(f"problem {text}")


@pytest.mark.parametrize("name", ["y1", "h0", "x_{1}", "α", "\\beta'"])
def test_any_name_of_sympys_makes_a_program(name):
    s, t = sympy.Symbol(name), sympy.Symbol("t")
    program = ts.make_program([(s + 1) * t], [s * t + t], signals=[s, t])
    assert ts.verify(ts.parse_program(program.to_text())).proved and program.counts.mults == 1


def test_matrix_entries_and_the_pair_from_cse():
    m = sympy.MatrixSymbol("M", 2, 2)
    assert ts.make_program([m.as_explicit().det()], signals=m).counts.mults == 2
    x0, x1, h0, h1 = sympy.symbols("x0 x1 h0 h1")
    shared = sympy.cse([x0 * h0, (x0 + x1) * (h0 + h1) - x0 * h0 - x1 * h1, x1 * h1])
    verdict = ts.verify(ts.make_program(shared, "polymul 2 2"))
    assert verdict.proved and verdict.counts.mults == 3


def test_a_traced_transform_has_exact_constants_and_real_operations():
    program = ts.trace(TRANSFORMS["split_radix"], [16], complex_data=True)
    assert program.total == 168 and "cos(pi/8)" in program.to_text()
