"""Functions and SymPy expressions, in and out; and the prover beside SymPy's own expansion."""

import re

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import tapsmith as ts
from derive.program.write import write

x0, x1, h0, h1, z = sympy.symbols("x0 x1 h0 h1 z")


def gauss(x, h):
    both = (x[0] + x[1]) * h[0]
    return both - x[1] * (h[0] + h[1]), both + x[0] * (h[1] - h[0])


def test_a_function_against_each_kind_of_problem():
    for problem in (
        "negacyclic 2",
        "complex-product",
        [x0 * h0 - x1 * h1, x0 * h1 + x1 * h0],
        lambda x, h: np.array([[h[0], -h[1]], [h[1], h[0]]]) @ x,
    ):
        verdict = ts.verify(ts.make_program(gauss, problem, signals=2, coefficients=2, over="Z"))
        assert (verdict.proved, verdict.counts.mults, verdict.total, verdict.over) == (
            True,
            3,
            5,
            "Z",
        )
    assert not ts.verify(ts.make_program(gauss, "cyclic 2"))
    assert ts.verify(ts.make_program(gauss, "cyclic 2", over="GF(2)"))


def test_matrices_as_arguments_and_as_expressions():
    assert ts.verify(
        ts.make_program(np.matmul, "matmul 2 3 1", signals=(2, 3), coefficients=(3, 1))
    )
    a, b = (sympy.Matrix(2, 2, sympy.symbols(f"{name}:4")) for name in "ab")
    program = ts.make_program(a * b, "matmul 2 2 2", signals=a, coefficients=b)
    assert ts.verify(program) and "signals a0 a1 a2 a3" in program.to_text()
    assert program.to_sympy() == list(a * b)


def test_exact_and_rounded_constants_in_a_function():
    claim = [(x0 + x1) * sympy.cos(sympy.pi / 4)]
    assert ts.verify(
        ts.make_program(lambda x: [x[0] / sympy.sqrt(2) + sympy.sqrt(2) * x[1] / 2], claim)
    )
    assert ts.verify(ts.make_program(lambda x: [x.sum() / np.sqrt(2)], claim))
    for rounded in lambda x: [x.sum() / 1.4142135623730951], lambda x: [x.sum() * 0.7071]:
        verdict = ts.verify(ts.make_program(rounded, claim))
        assert verdict.rounding_only and verdict.repair.startswith("write sqrt(2)/2 for 0.7071")
    with pytest.warns(ts.TapsmithWarning, match="floats"):
        ts.make_program(lambda x: x * 0.1, signals=1)


def test_delays_in_expressions():
    outputs = [x0 * h0 + x1 * h1 / z**2, x1 * h0 + x0 * h1]
    assert ts.verify(ts.make_program(outputs, "fir 2"))
    assert ts.verify(ts.make_program((h0 + h1 / z) * x0, [h0 * x0 + h1 * x0 / z]))
    assert "block 2" in ts.make_program(outputs, block=2).to_text()
    with pytest.warns(ts.TapsmithWarning, match="block"):
        ts.make_program(outputs)
    with pytest.raises(ts.InputError, match="delays"):
        ts.parse_program("problem custom\nclaim y0 == x0\ny0 = x0 * (z^-1 * x0)").to_sympy()


@pytest.mark.parametrize("name", ["a3", "a7", "a8", "a10", "strassen", "cyclic4-5-15"])
def test_the_catalogue_goes_to_sympy_and_back(name):
    program = ts.load_program(name)
    assert ts.verify(ts.make_program(program.to_sympy(), program))


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ([gauss], {}, "signals=None"),
        ([gauss, "polymul 2 2"], {}, "2 outputs"),
        ([gauss, "cyclic 2"], {"signals": 3}, "has 2"),
        (["x0*h0"], {}, "parse_program"),
        ([[x0 / h0]], {}, "polynomial"),
        ([[sympy.Symbol("q") * x0]], {}, "the inputs are x0"),
        ([[sympy.pi * x0]], {}, "not made of"),
        ([[x0 * z]], {}, "delays a signal"),
        ([[x0 * x0], "cyclic 1"], {}, "nonlinear"),
        ([[x0 / 2]], {"over": "Z"}, "not whole"),
        ([lambda x: 1 / x], {"signals": 1, "over": "Z"}, "dividing"),
        ([lambda x: np.maximum(x, 0)], {"signals": 1}, "branches"),
        ([[x0]], {"signals": ["a b"]}, "neither an input"),
    ],
)
def test_what_is_no_program_is_refused(arguments, options, cause):
    with pytest.raises(ts.InputError, match=cause):
        ts.make_program(*arguments, **options)


def texts(constants):
    def grown(parts):
        return st.builds("({} {} {})".format, parts, st.sampled_from("+-*"), parts)

    return st.recursive(st.sampled_from(["a", "b", "p", "2", "3", *constants]), grown, max_leaves=6)


@pytest.mark.parametrize(
    ("ring", "constants"),
    [("Z", []), ("GF(2)", []), ("GF(3)", []), ("Q", ["i", "sqrt(2)", "sqrt(6)/3", "cos(pi/4)"])],
)
@given(data=st.data())
@settings(max_examples=25)
def test_the_prover_agrees_with_sympy(ring, constants, data):
    text = data.draw(texts(constants))
    expected = sympy.sympify(text, {"i": sympy.I}).expand()
    # The claim is SymPy's expansion, and half of the time it is off by something.
    off = data.draw(st.sampled_from([0, 0, 1, 2, 3]))
    claim = expected + off * sympy.Symbol("a")
    spelt = re.sub(r"(\w)\*\*(\d)", lambda m: "*".join(m[1] * int(m[2])), str(claim)).replace(
        "I", "i"
    )
    head = f"problem custom\nover {ring}\nsignals a b\ncoefficients p"
    program = ts.parse_program(f"{head}\nclaim y0 == {spelt}\ny0 = {text}")
    holds = off % int(ring[3]) == 0 if "GF" in ring else off == 0
    for each in program, ts.parse_program(write(program)):
        assert ts.verify(each).proved == holds and each.counts == program.counts

    assert "GF" in ring or (program.to_sympy()[0] - expected).expand() == 0
