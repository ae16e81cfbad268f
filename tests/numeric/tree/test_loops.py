import subprocess
from dataclasses import replace

import numpy as np
import pytest
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st

import tapsmith as ts
from derive.errors import InputError, LimitError
from derive.program.rings import Z
from derive.tree.planner import counting, read_problem
from numeric.emit import compiler
from numeric.emit.words import word_for
from numeric.tree import speed
from numeric.tree.kernel import kernel_of
from numeric.tree.nests import nests
from numeric.tree.source import Layouts

needs_c = pytest.mark.skipif(compiler.find_compiler() is None, reason="no C compiler")


def wrapped(problem, x, h):
    full, n = np.convolve(x.astype(object), h.astype(object)), len(x)
    return full[:n] + problem.wraps * np.append(full[n:], 0)


def compiled(line, dtype, layouts):
    problem = read_problem(line)
    kernel = kernel_of(problem, word_for(problem.over, dtype, lanes=True), layouts(problem))
    assert "NumPy" not in repr(kernel)
    return problem, kernel


@given(st.lists(st.lists(st.integers(0, 3), min_size=2, max_size=2), min_size=1, max_size=24))
def test_nests_visit_every_row_in_turn(rows):
    visited = [
        nest.first + sum(i * stride for i, stride in zip(at[::-1], nest.strides, strict=True))
        for nest in nests(np.array(rows), len(rows))
        for at in np.ndindex(*nest.counts[::-1])
    ]
    assert np.array_equal(visited, rows)


@needs_c
@pytest.mark.parametrize(
    ("line", "right"),
    [
        ("dft 58", np.fft.fft),  # Good-Thomas around Rader
        ("dct 90", lambda x: scipy.fft.dct(x) / 2),
        ("dct4 32", lambda x: scipy.fft.dct(x, 4) / 2),
    ],
)
def test_looped_transforms(line, right):
    problem, kernel = compiled(line, None, lambda p: Layouts(counting("ops").best(p), 40))
    x = np.random.default_rng(0).normal(size=(21, problem.shape[0]))
    x = x.view(complex) if problem.arguments[0].complex else x
    assert np.allclose(kernel(x), right(x), rtol=0, atol=1e-11)


@needs_c
@pytest.mark.parametrize(
    ("line", "dtype"),
    [("cyclic 139 over Z/2^13", "uint16"), ("negacyclic 48 over GF(8380417)", None)],
)
def test_both_layouts_are_exact_at_the_ends_of_the_type(line, dtype):
    def layouts(problem):
        planned = replace(problem, over=Z) if dtype else problem
        single = speed.along_blocks(32 if dtype else 16).best(planned)
        return Layouts(speed.on_lanes(40).best(planned), 40, single, 8)

    problem, kernel = compiled(line, dtype, layouts)
    ends = np.iinfo(kernel.dtype)
    x, h = np.random.default_rng(0).choice([ends.min, ends.max], (2, 65, problem.sizes[0]))
    x[0] = h[0] = x[64] = h[64] = ends.max
    y = kernel(x.astype(kernel.dtype), h.astype(kernel.dtype))
    for k in 0, 17, 64:
        assert y[k].tolist() == list(wrapped(problem, x[k], h[k]) % problem.over.modulus)


@pytest.mark.parametrize("line", ["negacyclic 20 over GF(41)", "cyclic 20 over GF(2)"])
def test_without_a_compiler_numpy_runs_the_tree(line, monkeypatch, caught):
    monkeypatch.setenv("CC", "no-such-compiler")
    problem, (kernel, _) = read_problem(line), caught(ts.compile, line)
    x, h = np.random.default_rng(0).integers(0, problem.over.modulus, (2, 20))
    assert "NumPy" in repr(kernel)
    assert kernel(x, h).tolist() == list(wrapped(problem, x, h) % problem.over.modulus)


@needs_c
@pytest.mark.parametrize(
    ("line", "dtype", "fault"),
    [("negacyclic 256 over GF(3329)", None, "factors0[i]"), ("dft 36", "complex64", "0.8660254")],
)
def test_emitted_c_is_short_and_its_self_test_can_fail(line, dtype, fault, tmp_path, monkeypatch):
    command = compiler.find_compiler()
    monkeypatch.setenv("CC", "no-such-compiler")  # so the model chooses, and nothing is timed
    text = ts.emit(line, "c", name="job", dtype=dtype)
    assert len(text) < 32_768 and "is proved" in text and fault in text
    wrong = text.replace(fault, fault.replace("[i]", "[0]").replace("0.866", "0.86"))
    for source, code in (text, 0), (wrong, 1):
        (tmp_path / "job.c").write_text(source)
        flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-DTAPSMITH_MAIN", "-DKERNEL_BYTES=16"]
        subprocess.run([*command, *flags, "job.c", "-o", "job"], cwd=tmp_path, check=True)
        assert subprocess.run([tmp_path / "job"]).returncode == code


@pytest.mark.parametrize(
    ("line", "dtype", "error", "words"),
    [
        ("dft 4097", None, LimitError, "4096"),
        ("matmul 65 2 2", None, LimitError, "64"),
        ("dct 8", "int16", InputError, "float"),
        ("cyclic 8", "complex64", InputError, "real"),
        ("cyclic 8 over Z/2^65", None, LimitError, "derive --out"),
        ("fir 64", None, InputError, "design"),
    ],
)
def test_refusals(line, dtype, error, words):
    with pytest.raises(error, match=words):
        ts.compile(line, dtype=dtype)
