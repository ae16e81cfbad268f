"""Rounding errors: the bound holds, and the prediction tracks the measurement."""

import math
from fractions import Fraction

import numpy as np
import pytest

import tapsmith as ts
from derive.accuracy.formats import FORMATS
from derive.accuracy.region import symmetric
from derive.program import noise, ranges
from derive.program.graph import evaluate
from derive.program.tracing import trace
from numeric.accuracy import enclose
from numeric.accuracy.bound import Effort, bound, error_bound
from numeric.accuracy.enclose import Rounding
from numeric.convolution.trials import uniform
from numeric.emit.run import run_c
from tapsmith.explore import fir


def custom(expression):
    return ts.parse_program(f"problem custom\nclaim y0 == {expression}\ny0 = {expression}")


def horner(x, h):
    total = 0
    for c in h:
        total = total * x[0] + c
    return total


PROGRAMS = {
    "a1": lambda: ts.load_program("a1"),
    "a6": lambda: ts.load_program("a6"),
    "a10": lambda: ts.load_program("a10"),
    "strassen": lambda: ts.load_program("strassen"),
    "thirds": lambda: ts.toom_cook("winograd 2 3", [0, "1/3", -3]),
    "nonlinear": lambda: custom("(x0 + 1/3) * (z^-2 * x1) / 7 - x0 * x0 * h0 / 4"),
    "traced": lambda: trace(horner, 1, 5),
}


def bound_of(program, dtype, x_max=1, h_max=1):
    region = symmetric(program.signature, x_max, h_max)
    return bound(program, region, Rounding(FORMATS[dtype]), Effort(0.05)).absolute


def quick(program, **options):
    return ts.accuracy(program, dtype="float32", seconds=1e-9, rng=0, **options)


def half_errors(program, x_max, h_max=1):
    return ts.accuracy(program, x_max=x_max, h_max=h_max, dtype="f2", trials=20, rng=0).float16


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_bound_holds_and_the_prediction_tracks(name):
    found = ts.accuracy(PROGRAMS[name](), trials=300, rng=1, seconds=1e-9)
    slack = 0.45 if name in ("nonlinear", "traced", "thirds") else 0.15
    for errors in (found.bfloat16, found.float16, found.float32, found.float64):
        assert 0 < errors.measured_max <= errors.worst_error * (1 + 1e-9)
        assert errors.worst_error <= errors.bound < 100 * errors.measured_max
        assert errors.measured_rms == pytest.approx(errors.predicted_rms, rel=slack)
    assert found.measured_quantization_gain == pytest.approx(found.quantization_gain, rel=0.2)


@pytest.mark.parametrize("scales", [(50, 0.7), (2e-3, 1e-3)])
@pytest.mark.parametrize("name", PROGRAMS)
def test_the_bound_holds_on_adversarial_and_underflowing_inputs(name, scales):
    found = half_errors(PROGRAMS[name](), *scales)
    assert 0 < found.worst_error <= found.bound


@pytest.mark.parametrize(
    ("expression", "x_max"),
    [("x0 * h0", 1.5), ("x0 + x1", 1.5), ("x0 / 3", 1.4), ("x0 / 2", 1e-5), ("x0 * h0", 1e-5)],
)
def test_the_bound_of_one_operation_is_nearly_attained(expression, x_max):
    found = half_errors(custom(expression), x_max)
    assert 0.65 < found.worst_error / found.bound <= 1


def test_a_rounded_constant_is_in_the_bound():
    assert bound_of(custom("1/3 + 0 * x0"), "float16") == pytest.approx(1 / 3 - 0.333251953125)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_bound_covers_emitted_c_with_its_fused_operations(dtype):
    program, rng = ts.toom_cook("winograd 4 3"), np.random.default_rng(0)
    x, h = uniform(rng, (100, 6), 1, dtype), uniform(rng, (3,), 1, dtype)
    exactly = np.frompyfunc(lambda value: Fraction(float(value)), 1, 1)
    exact = np.array(evaluate(fir.direct("winograd 4 3"), exactly(x.T), exactly(h))).T
    errors = abs(exactly(run_c(program, x, h, dtype=dtype)) - exact)
    assert 0 < errors.max() <= bound_of(program, dtype)


def test_overflow_is_reported():
    found = ts.accuracy("a1", x_max=300, h_max=300, trials=200, seconds=0.1, rng=0)
    assert found.float16.may_overflow and found.float16.measured_max == math.inf
    assert not found.float32.may_overflow and found.float32.bound < 1
    # The outputs would fit, but (x0 + x1) * (h0 + h1) does not.
    assert ts.accuracy("a1", x_max=150, h_max=150, dtype="f2", trials=1).float16.may_overflow
    assert not ts.accuracy("a1", x_max=120, h_max=120, dtype="f2", trials=1).float16.may_overflow
    assert ts.accuracy(custom("100000 * x0"), x_max=1e-3, dtype="f2", trials=1).float16.may_overflow


def test_noise_gain_of_a_dot_product():
    # n products of power 1, and partial sums of power 2 to n, over an output of power n.
    assert quick(fir.direct("winograd 1 6")).noise_gain == pytest.approx(26 / 6)


def test_powers_of_one_input_have_their_true_moments():
    square = trace(lambda x: x[0] * x[0] * x[0] - x[0], 1)
    assert noise.rounding_noise(square, 1, 1).signal == pytest.approx(1 / 7 - 2 / 5 + 1 / 3)
    long = trace(lambda x: x @ x, 40)
    assert noise.rounding_noise(long, 1, 1).signal == pytest.approx(40 / 5 + 40 * 39 / 9)


def test_a_program_too_large_to_expand_is_still_bounded(monkeypatch):
    tight = quick("a5", trials=1)
    monkeypatch.setattr(ranges, "MOST_TERMS", 2)
    monkeypatch.setattr(noise, "MOST_TERMS", 2)
    enclose._caps.cache_clear()
    loose = quick("a5", trials=1)
    enclose._caps.cache_clear()
    assert tight.float32.bound < loose.float32.bound < 3 * tight.float32.bound
    assert loose.float32.predicted_rms == pytest.approx(tight.float32.predicted_rms, rel=0.5)


@pytest.mark.parametrize("name", ["a1", "a5", "a10"])
def test_transposed_forms_are_quieter_where_products_are_rounded(name):
    plain, turned = (quick(p, trials=300) for p in (name, ts.transpose(name)))
    assert turned.quantization_gain < 0.85 * plain.quantization_gain
    assert turned.measured_quantization_gain < plain.measured_quantization_gain
    assert 0.85 < turned.noise_gain / plain.noise_gain < 1


@pytest.mark.parametrize(
    ("program", "options", "words"),
    [
        (lambda: ts.parse_program("problem fir 1\ny0 = 2 * x0 * h0"), {}, "refuted"),
        (lambda: "a1", {"x_max": 0}, "x_max=0"),
        (lambda: "a1", {"h_max": 1e200}, "h_max"),
        (lambda: "a1", {"trials": 10**9}, "trials"),
    ],
)
def test_refusals(program, options, words):
    with pytest.raises(ts.InputError, match=words):
        ts.accuracy(program(), **options)


def test_command(cli, tmp_path):
    answer = cli("accuracy", "a1", "--trials", 50, "--seconds", 0.1, "--json").json
    assert answer["float32"]["measured_max"] < answer["float32"]["bound"]
    shown = cli(
        "accuracy",
        "a1",
        "--trials",
        9,
        "--x-max",
        1e5,
        "--dtype",
        "float16",
        "--plot",
        "errors.svg",
    )
    assert shown.code == 0 and "float16 may overflow" in shown.out
    assert (tmp_path / "errors.svg").stat().st_size
    (tmp_path / "wrong.alg").write_text("problem fir 1\ny0 = 2 * x0 * h0")
    assert cli("accuracy", "wrong.alg").code == 1
    assert cli("accuracy", "a1", "--x-max", "nan").refused("x_max")


@pytest.mark.parametrize(
    ("name", "dtype", "released"),
    [
        ("a1", "float64", 1.998401444325282e-15),
        ("a5", "float16", 0.03320884704589844),
        ("a10", "float64", 4.743427872710982e-14),
        ("strassen", "float16", 0.020509719848632812),
        ("dft8-4-52", "float16", 0.017037965312692697),
    ],
)
def test_no_released_bound_is_looser(name, dtype, released):
    assert error_bound(ts.load_program(name), dtype) <= released * (1 + 1e-12)
