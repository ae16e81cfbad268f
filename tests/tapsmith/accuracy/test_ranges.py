"""`accuracy` on functions and recursions, with ranges: bounds, worst inputs, shares and hazards."""

import math
import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import tapsmith as ts
from derive.program.graph import evaluate
from numeric.accuracy.bound import error_bound
from tapsmith.explore import bandlimited, exponentials, pade

exactly = np.frompyfunc(lambda value: Fraction(float(value)), 1, 1)


def study(program, ranges, dtype="float32", **options):
    found = ts.accuracy(program, ranges=ranges, dtype=dtype, trials=50, rng=0, **options)
    return getattr(found, dtype)


def small_root(a, b, c):
    square = b * b - 4 * a * c
    top = -b - np.sqrt(square)
    return top / (2 * a)


def blend(x, w):
    return (x[0] * w + x[1] / 3) / (x[2] + w)


@pytest.mark.parametrize("dtype", ["float16", "float32", "float64"])
def test_the_worst_input_gives_its_error_in_the_function_itself(dtype):
    low, high = np.array([-1, 0, 2]), np.array([1, 5, 2.5])
    found = study(lambda x, w: (x[0] * w + x[1]) / (x[2] + w), [(low, high), (0, 3)], dtype)
    x, w = found.worst_input
    assert x.dtype == w.dtype == dtype and np.all((low <= x) & (x <= high)) and 0 <= w <= 3
    (a, b, c), d = exactly(x), exactly(w)
    error = abs(exactly((x[0] * w + x[1]) / (x[2] + w)) - (a * d + b) / (c + d))
    assert found.worst_error == pytest.approx(float(error), rel=1e-12, abs=0)
    assert found.bound / 2 < found.worst_error <= found.bound


@pytest.mark.parametrize("divisor", [3, 1.11, 2049, 0.999])
def test_a_division_that_tracing_makes_a_product_is_covered(divisor):
    x = np.arange(1024, 4096).astype("f2") / np.float16(1024)
    errors = abs((x / divisor).astype(float) - x.astype(float) / divisor)
    assert errors.max() <= study(lambda x: x / divisor, [(1, 4)], "float16").bound


@pytest.mark.parametrize("dtype", ["bfloat16", "float32", "float64"])
def test_rounded_inputs_are_reals_whose_rounding_counts(dtype):
    ranges = [(1, 1.5), (1, 1.5)]
    assert study(lambda a, b: a - b, ranges, dtype).bound == 0
    found = study(lambda a, b: a - b, ranges, dtype, rounded_inputs=True)
    assert 0.99 * found.bound < found.worst_error <= found.bound
    assert list(found.shares) == ["rounding the inputs"]
    if dtype != "bfloat16":
        (a, b), kind = (Fraction(x) for x in found.worst_input), np.dtype(dtype).type
        assert float(abs(exactly(kind(a) - kind(b)) - (a - b))) == found.worst_error


def test_shares_name_the_line_that_loses():
    found = study(small_root, [(1, 2), (-1000, -500), (1, 2)])
    (line, share), *_ = found.shares.items()
    assert ("square =" in line or "top =" in line) and share > 0.4
    assert sum(found.shares.values()) == pytest.approx(1)
    assert found.shares.get(next((k for k in found.shares if "return" in k), ""), 0) < 0.01
    assert repr(found.shares).splitlines()[0].endswith(line)
    assert found.plot().patches[0].get_width() == pytest.approx(100 * share)


def test_a_relative_bound_needs_outputs_that_keep_from_zero():
    found = study(lambda a, b: np.sqrt(a * a + b * b), [(1e-9, 1e9), (1e-9, 1e9)])
    assert found.relative_bound == pytest.approx(2 * 2.0**-24, rel=0.01)
    assert study(lambda a, b: a * b - 1, [(0, 2), (0, 2)]).relative_bound == math.inf


def test_a_pole_is_named_and_approached():
    found = study(blend, [(np.array([0, 0, -1.3]), 1), (0.2, 0.7)])
    assert found.bound == math.inf and found.may_overflow
    assert "divisor" in str(found.hazard) and "(x[2] + w)" in found.hazard.line
    x, w = found.hazard.input
    assert abs(x[2] + w) < 1e-3 and found.hazard.value == float(x[2]) + float(w)


def test_a_radicand_is_named_with_or_without_a_bound():
    found = study(small_root, [(1, 2), (2, 3), (1, 2)])
    a, b, c = found.hazard.input
    assert found.bound == math.inf and "radicand" in str(found.hazard)
    assert abs(b * b - 4 * a * c) < 1e-3
    found = study(lambda a, b: np.sqrt(a * a + b * b), [(-1, 1), (-1, 1)], "float64")
    assert found.bound < 1e-14 and found.hazard.value == 0
    assert study(lambda a: np.sqrt(a * a - a + 0.3), [(-1, 2)]).hazard is None


def test_splitting_finds_a_bound_that_the_whole_range_lacks():
    def peak(x):
        return 1 / (x * x - x + 0.251)

    assert study(peak, [(-3, 3)], seconds=1e-9).bound == math.inf
    found = study(peak, [(-3, 3)])
    assert found.bound / 3 < found.worst_error <= found.bound


def test_less_time_is_looser_and_still_true():
    quick, full = (study(blend, [(1, 9), (1, 9)], shapes=[3, ()], seconds=s) for s in (1e-9, None))
    assert full.worst_error <= full.bound < quick.bound < math.inf
    assert full.bound <= error_bound(ts.trace(blend, [3, ()]), "float32", [(1, 9), (1, 9)])


def test_a_stable_recursion_does_not_wrap():
    def resonator(x):
        y = [0, 0]
        for sample in x:
            y.append(sample + 1.6 * y[-1] - 0.8 * y[-2])
        return y[-1]

    found = study(resonator, [(-1, 1)], shapes=[120], seconds=1e-9)
    assert found.worst_error < found.bound < 1e-4


def test_a_range_of_one_point_is_the_nearest_number():
    found = study(lambda a, b: a * b, [(0.1, 0.1), (3, 3)])
    assert found.worst_input == (np.float32(0.1), 3) and 0 < found.worst_error <= found.bound


def test_complex_arguments_come_back_complex():
    program = ts.trace(lambda a, b: a * b, [(), 2], complex_data=True)
    found = study(program, [(1 + 4j, 2 + 5j), (-1, 1)])
    a, b = found.worst_input
    assert a.dtype == np.complex64 and b.shape == (2,) and 1 <= a.real <= 2 and 4 <= a.imag <= 5
    assert found.bound / 2 < found.worst_error <= found.bound


def test_a_streams_worst_input_has_its_earlier_runs():
    program = ts.parse_program(
        "problem custom\nclaim y0 == x0 * (z^-2 * x0)\ny0 = x0 * (z^-2 * x0)"
    )
    found = study(program, [(1, 1.4)])
    (x,) = found.worst_input
    assert x.shape == (3, 1)
    assert abs(exactly(x[0] * x[2]) - exactly(x[0]) * exactly(x[2])) == found.worst_error > 0


LAGS = 0.5 ** abs(np.arange(-3, 4))
POLES = np.array([-1, 0, 1])
SUBJECTS = {
    "levinson": lambda: (pade.trace_recursion("levinson", 3), [(LAGS - 0.05, LAGS + 0.05)]),
    "vandermonde": lambda: (
        exponentials.vandermonde_program([1, 1, 1]),
        [(-1, 1), (POLES - 0.1, POLES + 0.1)],
    ),
    "step": lambda: (bandlimited.step_program("sor", 3), [(-1, 1)] * 3),
}


@pytest.mark.parametrize("name", SUBJECTS)
def test_our_own_recursions_are_bounded(name):
    found = study(*SUBJECTS[name]())
    assert found.bound / 5 < found.worst_error <= found.bound < 1e-5
    assert all(re.match(r"(line |\w+\.py:)\d+: \w", line) for line in found.shares)
    assert found.measured_rms == pytest.approx(found.predicted_rms, rel=0.6)


def test_the_worst_lags_give_their_error_against_elimination():
    program, ranges = SUBJECTS["levinson"]()
    found = study(program, ranges)
    (c,) = found.worst_input

    with mpmath.workdps(40):
        T = mpmath.matrix([[float(c[3 + i - j]) for j in range(4)] for i in range(4)])
        first, last = (mpmath.lu_solve(T, mpmath.eye(4).column(k)) for k in (0, 3))
        exact = [*(first / first[0])[1:], *(last / last[3])[:3]]
        errors = [abs(float(y) - e) for y, e in zip(evaluate(program, c), exact, strict=True)]
    assert found.worst_error == pytest.approx(float(max(errors)), rel=1e-9)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("name", ["levinson", "vandermonde"])
def test_the_bound_covers_the_compiled_kernel(name, dtype):
    program, ranges = SUBJECTS[name]()
    found, rng = study(program, ranges, dtype), np.random.default_rng(0)
    arrays = [
        np.vstack([worst, rng.uniform(*ends, (300, len(worst))).astype(dtype)])
        for ends, worst in zip(ranges, found.worst_input, strict=True)
    ]
    results = ts.compile(program, dtype=dtype)(*arrays)
    computed = np.hstack(results) if isinstance(results, tuple) else results
    exact = np.array(evaluate(program, *(exactly(array.T) for array in arrays))).T
    assert found.bound / 8 < abs(exactly(computed) - exact).max() <= found.bound


def test_an_approximant_has_its_truncation_beside_its_rounding():
    z = sympy.Symbol("z")
    approximant = ts.pade(sympy.exp(z), num=1, den=1)
    found = ts.accuracy(approximant, ranges=[(0, 1)], dtype="float32", rng=0)
    assert found.truncation.absolute == pytest.approx(3 - math.e)
    assert found.float32.bound / 2 < found.float32.worst_error <= found.float32.bound < 1e-6
    found = ts.accuracy(approximant, ranges=[(0, 3)], dtype="float32", rng=0)
    assert found.truncation is None and found.float32.hazard.input == (2,)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "needs ranges"),
        ({"ranges": (0, 1)}, "a list of"),
        ({"ranges": [(0, 1)], "shapes": [3, ()]}, "one an argument: x, w"),
        ({"ranges": [([0, 0, 2], 1), (0, 1)]}, "empty"),
        ({"ranges": [([0, 0], 1), (0, 1)], "shapes": [3, ()]}, "does not fit x"),
        ({"ranges": [([0, 0], [1, 1, 1]), (0, 1)]}, "one shape"),
        ({"ranges": [(0, [1, 1, math.inf]), (0, 1)]}, "finite"),
        ({"ranges": [(0, [1, 1, math.nan]), (0, "1")]}, "finite"),
        ({"ranges": [(0, 1), (0, 1)], "x_max": 2}, "one or the other"),
        ({"shapes": [3, ()], "dtype": "int8"}, "dtype"),
        ({"shapes": [3, ()], "seconds": 0}, "seconds"),
        ({"shapes": [3, ()], "fma": "no"}, "fma"),
        ({"shapes": [3, ()], "name": "blend"}, "fpcore"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ts.InputError, match=words):
        ts.accuracy(blend, **options)
