"""Every named problem and ring, through the prover, transposition, nesting and emitted code."""

import numpy as np
import pytest
import scipy.signal

import tapsmith as ts
from derive.errors import InputError, LimitError
from derive.program.parse import parse
from derive.program.problem import Problem
from derive.program.prove import is_proved
from derive.program.rings import Ring
from derive.program.share import assemble
from derive.program.stages import Bilinear
from derive.program.tensor import direct_form, tensor
from derive.program.transform import over
from derive.program.transpose import transpose
from derive.program.write import write
from numeric.emit.run import run_c, run_numpy

LINES = ["matmul 2 3 4", "negacyclic 4", "short 3", "decimate 3 2", "interpolate 2 3", "dft 5"]
KARATSUBA_MOD_2 = """problem custom
over GF(2)
signals a0 a1
coefficients b0 b1
outputs c0 c1 c2
claim c0 == a0*b0
claim c1 == a0*b1 + a1*b0
claim c2 == a1*b1
c0 = a0*b0
c2 = a1*b1
c1 = (a0 + a1)*(b0 + b1) + c0 + c2
"""
TWIDDLE = "problem custom\nclaim y0 == x0 + exp(i*pi/4)*x1*h0\ny0 = x0 + (1 + i)*x1*(h0/sqrt(2))"


def defined(problem, x, h):
    """The problems by NumPy and SciPy, a row of x a run."""
    sizes, outputs = problem.sizes, problem.shape[2]
    if problem.kind in ("decimate", "interpolate", "fir"):
        rates = {"decimate": (1, sizes[0]), "interpolate": (sizes[0], 1), "fir": (1, 1)}
        y = scipy.signal.upfirdn(h, x.ravel(), *rates[problem.kind])
        return y[: len(x) * outputs].reshape(len(x), -1)
    if problem.kind == "matmul":
        return (x.reshape(-1, *sizes[:2]) @ h.reshape(sizes[1:])).reshape(len(x), -1)
    if problem.kind == "dft":
        return np.fft.fft(x.view(complex)).view(float)
    full = np.array([[*np.convolve(row, h), 0] for row in x])
    if problem.kind == "polymul":
        return full[:, :-1]
    return full[:, :outputs] - full[:, outputs:] * (problem.kind == "negacyclic")


def require_right(program, run=run_numpy):
    rng, (inputs, taps, _) = np.random.default_rng(0), program.signature.shape
    x, h = rng.normal(size=(4, inputs)), rng.normal(size=taps)
    assert is_proved(program)
    assert np.allclose(run(program, x, h), defined(program.definition, x, h))


@pytest.mark.parametrize("line", LINES)
def test_definitions_and_their_transposes_are_numpys(line):
    program = direct_form(Problem.parse(line))
    for each in program, transpose(program), transpose(transpose(program)):
        require_right(parse(write(each)))
    assert each.problem == line


def test_a_decimator_that_uses_a_sample_early_has_a_custom_transpose():
    text = "problem decimate 2 1\nm = x1*h0\ny0 = (x0 + x1)*h0 - m + z^-2*x1*h1"
    turned = transpose(parse(text))
    assert turned.problem == "custom" and is_proved(parse(write(turned)))
    late = transpose(parse("problem decimate 2 1\ny0 = x0*h0 + z^-2*(x1*h1)"))
    assert (late.problem, late.counts.mults, late.counts.delays) == ("interpolate 2 1", 2, 0)


@pytest.mark.parametrize("line", [*LINES, "fir 3"])
def test_the_tensor_is_the_definition(line):
    problem, rng = Problem.parse(line), np.random.default_rng(1)
    x, h = rng.normal(size=(2, problem.shape[0])), rng.normal(size=problem.shape[1])
    y = np.zeros(problem.shape[2])
    for term in tensor(problem).terms:
        tap = 1 if term.h is None else h[term.h]
        y[term.y] += float(term.value) * tap * x[1 - term.delay, term.x]
    assert np.allclose(y, defined(problem, x, h)[1])


def test_the_ring_decides_what_is_proved():
    program = parse(KARATSUBA_MOD_2)
    assert is_proved(program) and is_proved(transpose(program))
    assert parse(write(program)).definition == program.definition and "c1 = " in write(program)
    for ring in "Q", "Z", "GF(3)":
        verdict = ts.verify(parse(KARATSUBA_MOD_2.replace("GF(2)", ring)))
        assert list(verdict.residuals) == ["c1"] and verdict.over == ring
    square = ts.verify(parse("problem custom\nover GF(2)\nclaim y0 == x0\ny0 = x0*x0"))
    assert not square.proved and square.counterexample is None
    for ring, cause in ("Z", "not whole"), ("GF(2)", "zero"):
        with pytest.raises(InputError, match=cause):
            over(ts.load_program("a8"), Ring.parse(ring))
    for refuse in ts.accuracy, lambda p: ts.fixed_point(p, input_bits=8, tap_bits=8):
        with pytest.raises(InputError, match="GF"):
            refuse(program)


@pytest.mark.parametrize("p", [5, 2**31 - 1, 2**89 - 1])
def test_emitted_code_works_modulo_a_prime(p):
    program = ts.toom_cook(f"fir 3 over GF({p})")
    x, h = np.array([[p - 1, -2, 3], [4, p - 2, p // 2]], object), np.array([p - 3, 2, -1], object)
    expected = (np.convolve(x.ravel(), h)[:6] % p).reshape(2, 3).tolist()
    assert is_proved(parse(write(program)))
    assert run_numpy(program, x, h).tolist() == expected
    if p < 2**31:
        assert run_c(program, x, h).tolist() == expected
    else:
        with pytest.raises(LimitError):
            ts.emit(program, "c")


@pytest.mark.parametrize(
    ("line", "points"),
    [
        ("fir 3", "0, ±1, ±i"),
        ("polymul 3 2", [1j, -1j, 0]),
        ("polymul 3 3", "0, ±sqrt(2), ±1/sqrt(2)"),
        ("negacyclic 2", "1, exp(2*pi*i/3), inf"),
    ],
)
def test_toom_cook_at_algebraic_points(line, points):
    program = parse(write(ts.toom_cook(line, points)))
    require_right(program)
    require_right(program, run_c)
    assert is_proved(transpose(program))
    if "(" in points:
        with pytest.raises(InputError, match="rational constants"):
            ts.fixed_point(program, input_bits=8, tap_bits=8)
    else:  # at i and -i, the real form has whole constants
        h = [-128, 127, 5][: program.signature.shape[1]]
        y = ts.fixed_point(program, input_bits=8, tap_bits=8).run([127, -128, 3], h)
        assert np.array_equal(y[:3], np.convolve([127, -128, 3], h)[:3])
    single = ts.accuracy(program, trials=50, rng=0).float32
    assert 0 < single.measured_max < single.bound < 1e-4


def test_a_complex_problem_has_complex_kernels():
    program, x, h = parse(TWIDDLE), np.array([[1 + 2j, 3 - 1j]]), np.array([0.5 - 2j])
    assert is_proved(program)
    for run in run_c, run_numpy:
        assert np.allclose(run(program, x, h), x[0, 0] + np.exp(0.25j * np.pi) * x[0, 1] * h)
    assert "0.7071067811865476 *" in ts.emit(program, "c")
    assert "0.70710677f *" in ts.emit(program, "c", dtype="float32")
    assert ts.accuracy(program, trials=20, rng=0).float64.measured_max < 1e-15


def test_matrix_products_and_dfts_nest():
    thin = direct_form(Problem.parse("matmul 1 2 3 over Z"))
    for outer, inner, line in (
        ("strassen", thin, "matmul 2 4 6"),
        (thin, "strassen", "matmul 2 4 6"),
    ):
        nested = ts.nest(outer, inner)
        assert nested.problem == line
        require_right(nested)
    require_right(ts.nest(*(direct_form(Problem.parse(f"dft {n}")) for n in (3, 4))))
    fine = ts.toom_cook("fir 2", "0, ±i")
    require_right(ts.nest(fine, "a1"))


def test_custom_problems_nest_as_tensor_products():
    program = parse(write(ts.nest("strassen", "complex-product")))
    a, b = np.random.default_rng(0).normal(size=(2, 8))
    expected = a.view(complex).reshape(2, 2) @ b.view(complex).reshape(2, 2)
    assert is_proved(program) and program.counts.mults == 21
    assert np.allclose(run_numpy(program, a, b).view(complex), expected.ravel())
    assert is_proved(ts.nest(parse(KARATSUBA_MOD_2), "complex-product"))
    commuting = parse(
        "problem custom\nclaim y0 == x0*h0 + x1*h1\ny0 = (x0 + h1)*(x1 + h0) - x0*x1 - h0*h1"
    )
    for outer, inner in (commuting, "strassen"), ("a1", "complex-product"):
        with pytest.raises(InputError):
            ts.nest(outer, inner)


def test_factors_go_both_ways():
    program = ts.toom_cook("polymul 3 3", "0, ±1, ±i")
    u, v, w = Bilinear.of(program).arrays(program.signature)
    x, h = np.array([2, -3, 5]), np.array([7, 1, -4])
    assert list(w @ ((u @ x) * (v @ h))) == list(np.convolve(x, h))
    assert is_proved(assemble(program.definition, Bilinear.of_arrays(u, v, w)))


@pytest.mark.parametrize("line", ["matmul 100 100 100", "decimate 64 64", "dft 509", "dft 1024"])
def test_large_problems_are_refused(line):
    with pytest.raises(LimitError):
        Problem.parse(line)
