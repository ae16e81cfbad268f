import subprocess

import numpy as np
import pytest

from derive import catalog
from derive.program.parse import parse
from derive.program.tracing import trace
from numeric.emit import compiler
from numeric.emit.c import emit_c
from numeric.emit.run import run_c, run_numpy

pytestmark = pytest.mark.skipif(not compiler.find_compiler(), reason="no C compiler")

ECHO = parse("problem custom\nclaim y0 == z^-3 * x0\nspare = x0 + x1\ny0 = z^-3 * x0")
QUOTIENT = trace(lambda x, h: [(x[0] + 1) / (h[0] * x[1]), 3], 2, 1)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_c_builds_clean_and_states_its_counts(dtype):
    programs = [*map(catalog.load, ["a1", "a6", "a7", "a10", "strassen"]), ECHO, QUOTIENT]
    source = "".join(emit_c(p, name=f"k{i}", dtype=dtype) for i, p in enumerate(programs))
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-fsyntax-only", "-xc", "-"]
    subprocess.run([*compiler.find_compiler(), *flags], input=source, text=True, check=True)
    assert "12 mults, 40 adds" in source


@pytest.mark.parametrize("run", [run_c, run_numpy])
def test_emitted_code_computes_the_definition(run):
    rng = np.random.default_rng(0)
    x, h = rng.normal(size=(6, 5)), rng.normal(size=5)
    assert np.allclose(run(catalog.load("a10"), x, h).ravel(), np.convolve(x.ravel(), h)[:30])
    a, b = rng.normal(size=(2, 2, 2))
    assert np.allclose(run(catalog.load("strassen"), a.ravel(), b.ravel()), (a @ b).ravel())
    assert list(run(ECHO, x[:, :2])[:, 0]) == [0, 0, 0, *x[:3, 0]]
    assert list(run(QUOTIENT, [5.0, 4.0], [0.5])) == [3, 3]
