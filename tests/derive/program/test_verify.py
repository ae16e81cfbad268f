import random
import re

import numpy as np
import pytest
import sympy

from derive import catalog
from derive.convolution.construct import toom_cook
from derive.errors import InputError
from derive.program.matrices import from_matrices, to_matrices
from derive.program.parse import parse
from derive.program.prove import is_proved
from derive.program.share import share
from derive.program.tracing import trace
from derive.program.transpose import transpose
from derive.program.verify import verify
from numeric.emit.run import run_numpy
from tapsmith._audit.mou_duhamel import as_printed, same_products


def defined(problem, x, h):
    """The problems by NumPy's own convolution."""
    kind, rate = problem.kind, problem.sizes[0]
    if kind == "dft":
        return np.fft.fft(x.view(complex)).view(float)
    if kind == "decimate":
        return np.convolve(x.ravel(), h)[: x.size : rate].reshape(len(x), -1)
    if kind == "interpolate":
        return np.convolve(np.kron(x.ravel(), np.eye(rate)[0]), h)[: x.size * rate].reshape(
            len(x), -1
        )
    if kind == "fir":
        return np.convolve(x.ravel(), h)[: x.size].reshape(x.shape)
    if kind == "cyclic":
        return np.fft.ifft(np.fft.fft(x) * np.fft.fft(h)).real
    if kind == "matmul":
        return (x.reshape(len(x), rate, -1) @ h.reshape(problem.sizes[1:])).reshape(len(x), -1)
    rule = np.correlate if kind == "winograd" else np.convolve
    whole = np.array([rule(row, h) for row in x])
    if kind == "negacyclic":
        whole[:, : rate - 1] -= whole[:, rate:]
    return whole[:, : problem.shape[2]]


@pytest.mark.parametrize("name", catalog.names())
def test_the_catalogue_and_its_transposes_are_proved_and_run_right(name):
    rng = np.random.default_rng(0)
    for program in catalog.load(name), transpose(catalog.load(name)):
        assert verify(program).proved
        if program.problem != "custom":
            inputs, taps, _ = program.signature.shape
            x, h = rng.normal(size=(5, inputs)), rng.normal(size=taps)
            if modulus := program.signature.over.modulus:
                x, h = ((9 * values).astype(int) for values in (x, h))
            error = run_numpy(program, x, h) - defined(program.definition, x, h)
            assert np.allclose(error % modulus if modulus else error, 0)


@pytest.mark.parametrize("name", catalog.names())
def test_transposition_principle(name):
    program = catalog.load(name)
    inputs, _, outputs = program.signature.shape
    before, after = program.counts, transpose(program).counts
    assert (after.mults, after.adds) == (before.mults, before.adds + outputs - inputs)
    assert (after.shifts, after.scalings) == (before.shifts, before.scalings)


def test_transposes_are_the_papers():
    assert same_products(transpose(catalog.load("a1")), catalog.load("a3"))
    assert same_products(transpose(catalog.load("a5")), catalog.load("a6"))
    assert not same_products(transpose(catalog.load("a1")), catalog.load("a4"))
    assert transpose(toom_cook("polymul 4 3")).problem == "winograd 4 3"


def test_the_misprints_are_refuted_and_repaired():
    six, ten = verify(as_printed("a6")), verify(as_printed("a10"))
    assert not six
    assert list(six.residuals) == ["y0", "y1"]
    assert "m4 = -a4 * b4" in six.repair
    assert list(ten.residuals) == ["y0", "y1", "y2", "y3"]
    assert ten.repair == "swap f0 with f2; swap f3 with f5"
    assert is_proved(ten.repaired)


def test_the_counterexample_is_one():
    program = as_printed("a6")
    example = verify(program).counterexample
    x, h = np.zeros((2, 3)), np.zeros(3)
    for name, value in example.inputs.items():
        (h if name[0] == "h" else x[0 if "z" in name else 1])[int(name[-1])] = value
    k = int(example.output[1:])
    assert run_numpy(program, x, h)[1, k] == example.computed != example.expected
    assert defined(program.definition, x, h)[1, k] == example.expected


@pytest.mark.parametrize("name", ["a3", "a5", "a7", "a10", "strassen"])
def test_any_one_wrong_sign_or_name_is_repaired(name):
    head, _, body = re.split(r"(\n)(?=[a-x]\d+ =)", catalog.load(name).to_text(), maxsplit=1)
    rng = random.Random(name)
    signs = [(m, "+" if m[0] == "-" else "-") for m in re.finditer(r"(?<= )[-+](?= )", body)]
    names = [(m, "x1" if m[0] == "x0" else "x0") for m in re.finditer(r"x\d", body)]
    for match, new in rng.sample(signs, 3) + rng.sample(names, 3):
        verdict = verify(parse(f"{head}\n{body[: match.start()]}{new}{body[match.end() :]}"))
        assert not verdict.proved
        assert is_proved(verdict.repaired)


def test_a_delay_does_not_commute_into_a_product_of_signals():
    text = "problem custom\nclaim y0 == z^-1 * (x0 * x1)\ny0 = (z^-1 * x0) * {}"
    assert not verify(parse(text.format("x1")))
    assert verify(parse(text.format("(z^-1 * x1)")))


def test_nonlinear_programs_have_no_transpose_and_no_matrices():
    square = parse("problem custom\nclaim y0 == x0 * x0\ny0 = x0 * x0")
    for operation in transpose, to_matrices:
        with pytest.raises(InputError, match="linear"):
            operation(square)
    verdict = verify(trace(lambda x: x * x, 1))
    assert not (verdict.claimed or verdict.proved)


def test_matrices_multiply_out_to_the_pseudocirculant():
    inputs, taps, outputs = to_matrices(catalog.load("a6"))
    h, z = sympy.symbols("h:3"), sympy.Symbol("z")
    expected = sympy.Matrix(3, 3, lambda k, j: h[(k - j) % 3] * (z**-3 if j > k else 1))
    assert (outputs * sympy.diag(*taps * sympy.Matrix(h)) * inputs).expand() == expected


@pytest.mark.parametrize("name", ["a3", "a6", "a7", "a10", "strassen"])
def test_matrices_and_sharing_keep_the_algorithm(name):
    program = catalog.load(name)
    assert same_products(from_matrices(program, *to_matrices(program)), program)
    assert is_proved(share(program))
    assert share(program).counts.adds <= program.counts.adds


def test_bad_matrices_are_refused():
    z = sympy.Symbol("z")
    with pytest.raises(InputError, match="shape"):
        from_matrices("fir 1", [[1, 1]], [[1]], [[1]])
    with pytest.raises(InputError, match="k >= 0"):
        from_matrices("fir 1", [[z]], [[1]], [[1]])


@pytest.mark.parametrize(
    ("name", "swaps", "advice"),
    [
        ("winograd2x5-6-20", ["h0 h4", "h1 h3"], "reverse the taps, so that h0 is h4"),
        ("a10", ["x1 x3"], "swap x1 with x3"),
    ],
)
def test_inputs_in_the_wrong_order_are_recognised(name, swaps, advice):
    text = catalog.load(name).to_text()
    for a, b in map(str.split, swaps):
        text = text.replace(a, "@").replace(b, a).replace("@", b)
    assert verify(parse(text)).repair == advice
