"""Emitted code, as the engineer who receives it would build and use it."""

import re
import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest
import sympy

import tapsmith as ts
from derive.program.build import Builder
from derive.program.rings import Q, Ring, Z
from derive.program.signature import Signature
from derive.program.transform import over
from numeric.emit import compiler
from numeric.emit.run import load_function
from tapsmith.explore.pade import trace_recursion

needs_c = pytest.mark.skipif(not compiler.find_compiler(), reason="no C compiler")
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]

GAUSS = """problem custom
signals a b
coefficients c d
outputs re im
claim re == a*c - b*d
claim im == a*d + b*c
both = (a + b) * c
re = both - b * (c + d)
im = both + a * (d - c)
"""
AWKWARD = """problem custom
signals int class x s M_PI broken
outputs y sqrtf
claim y == int
claim sqrtf == x
new = int * class - (x - s)
kernel_run = new / (M_PI - broken)
y = kernel_run * new
sqrtf = -sqrt(new * new)
"""


def run(tmp_path, source, *flags):
    command = [*compiler.find_compiler(), "-std=c99", *STRICT, *flags, "-xc", "-", "-lm", "-o"]
    subprocess.run([*command, tmp_path / "a"], input=source, text=True, check=True)
    return subprocess.run([tmp_path / "a"]).returncode


@pytest.fixture(scope="module")
def sources():
    strassen = ts.load_program("strassen")
    cases = [
        ("a10", "float32"),
        ("dft3-4-12", None),
        (strassen, "int16"),
        (strassen, "complex64"),
        (over(strassen, Ring(3329)), None),
        (over(ts.load_program("a5"), Ring(3329)), "int16"),
        (over(strassen, Ring(2)), "uint32"),
        (ts.parse_program(GAUSS), None),
        (ts.parse_program(AWKWARD), "float32"),
        (ts.trace(lambda gain, m, v: (gain * (m @ v), 2), [(), (2, 2), 2]), None),
        (ts.trace(lambda u, k, v: (u * k, v / k), [2, (), 1], coefficients=[1]), None),
        (trace_recursion("levinson", 3), None),
        (ts.pade([1, 1, 0.5], num=1, den=1, at=2), "float32"),
        ("symmetric-levinson", "float32"),
        ("euclid", "float32"),
    ]
    return [ts.emit(p, "c", name=f"k{k}", dtype=dtype) for k, (p, dtype) in enumerate(cases)]


@needs_c
def test_every_file_passes_its_own_test(sources, tmp_path):
    calls = " + ".join(f"k{k}_self_test()" for k in range(len(sources)))
    assert run(tmp_path, "".join(sources) + f"int main(void) {{ return ({calls}) != 0; }}\n") == 0


def jumble(seed, ring):
    """A random program of every operation that its ring has."""
    rng, builder = np.random.default_rng(seed), Builder(Signature((3, 2, 3), ring))
    values = [*builder.x, *builder.h]
    while len(values) < 24:
        a, b = (values[k] for k in rng.integers(max(len(values) - 5, 0), len(values), 2))
        steps = [lambda a, b: a + b, lambda a, b: 3 - a * b, lambda a, b: a - 5 * b]
        steps += [lambda a, b: builder.settle(-a) * b, lambda a, b: (a * builder.x[0]).delayed(2)]
        steps += [lambda a, b: a / (b * b + 1), lambda a, b: b * a / a] * (
            ring.is_field and ring.modulus != 2
        )
        steps += [lambda a, b: (a * a + 2).sqrt()] * (ring == Q)
        values.append(builder.wire(steps[rng.integers(len(steps))](a, b)))
    return builder.finish([values[-1], -values[-2], values[-4]])


@needs_c
def test_random_programs_give_their_reference_values(tmp_path):
    kinds = [(Q, "float64"), (Q, "float32"), (Z, "int16"), (Ring(7681), "int16"), (Ring(2), "int8")]
    sources = [
        ts.emit(jumble(k, kinds[k % 5][0]), "c", name=f"k{k}", dtype=kinds[k % 5][1])
        for k in range(30)
    ]
    calls = [f"k{k}_self_test()" for k, source in enumerate(sources) if "_self_test" in source]
    main = f"int main(void) {{ return ({' + '.join(calls)}) != 0; }}\n"
    assert len(calls) > 15 and run(tmp_path, "".join(sources) + main) == 0


@needs_c
def test_the_self_test_finds_a_wrong_sign(tmp_path):
    source = ts.emit(ts.parse_program(GAUSS), "c")
    assert source.count("a + b") == 1
    assert run(tmp_path, source.replace("a + b", "a - b"), "-DTAPSMITH_MAIN") == 1


@pytest.mark.parametrize(
    "command",
    ["g++ -xc++", "clang -std=c99 -xc", "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -std=c99 -xc"],
)
def test_other_compilers_have_no_warning(sources, command):
    if not shutil.which(command.split()[0]):
        pytest.skip("not installed")
    arguments = [*command.split(), *STRICT, "-fsyntax-only", "-"]
    subprocess.run(arguments, input="".join(sources), text=True, check=True)


def test_c_keeps_the_users_names_and_no_dummy_state():
    source = ts.emit(ts.parse_program(GAUSS), "c")
    assert re.search(r"in +x\[2\] +a, b\n.*in +h\[2\] +c, d\n.*out +y\[2\] +re, im", source)
    assert "const double both = " in source and "(void)h" not in source and " d[" not in source


def test_a_field_has_no_division_and_no_branch(sources):
    code = re.sub(r"/\*.*?\*/", "", sources[4].split("int k4_self_test(void)\n")[0], flags=re.S)
    assert "int64_t *x" in code and not re.search(r"[%/?]|\bif\b", code.replace("#if", ""))


@needs_c
def test_a_silent_frame_gives_a_status_and_the_released_calls_work(cli, tmp_path):
    assert cli("emit", "a1", "--name", "f", "--out", "f.c", "--header").code == 0
    source = ts.emit(trace_recursion("symmetric-levinson", 2), "c", name="lpc")
    assert "forward[2]" in source.split("*/")[0]
    main = """#include "f.h"
    #include "f.c"
    int main(void) {
        double silence[3] = {0}, r[3] = {2, 1, 0.5}, y[4], z[2], h[2] = {2, 3};
        lpc_state s;
        void (*run)(lpc_state *, const double *, double *) = lpc_run;
        f_state t;
        lpc_init(&s, 0);
        f_init(&t, h);
        f_run(&t, r, z);
        if (z[0] != 4 || z[1] != 8 || lpc_apply(silence, y, y + 2) != 1) return 1;
        run(&s, r, y);
        if (s.broken || y[0] != -0.5) return 1;
        run(&s, silence, y);
        return !s.broken;
    }\n"""
    assert run(tmp_path, source + main, f"-I{tmp_path}") == 0
    (tmp_path / "g.h").write_text("mine")
    assert cli("emit", "a1", "--out", "g.c", "--header").refused("g.h")
    assert cli("emit", "schur", "--json").json["problem"] == "schur"


def numpy_kernel(program):
    return load_function(ts.emit(program, "numpy"), "kernel")


def test_numpy_keeps_whole_numbers_exact():
    toom = numpy_kernel(ts.toom_cook("polymul 5 5"))
    for kernel in toom, numpy_kernel("polymul5x5-13-total37-z"):
        for big in (2**27 + 1, 2**31 + 1, 10**30 + 1):
            x = np.array([big, 1, 0, 0, big], object)
            assert kernel(x.tolist(), x.tolist()).tolist() == np.convolve(x, x).tolist()
        small = np.array([100, -128, 0, 0, 1], np.int8)
        assert kernel(small, small)[1] == -25600
    assert toom(np.ones(5, "float32"), np.ones(5, "float32")).dtype == "float32"
    with pytest.raises(ValueError, match="cannot hold"):
        numpy_kernel("dft3-4-12")([2**53 + 1, 0, 0, 0, 0, 0])


def test_numpy_returns_the_types_that_were_released():
    kernel, a = numpy_kernel("strassen"), np.array([10**5, 2, 3, 4])
    y = kernel(a, a)
    y /= 2
    assert y @ y == pytest.approx(2.5e19)  # int64 would wrap
    for whole in a.astype(object), a * 2**12:
        assert (kernel(whole, whole) ** 2)[0] == (
            int(whole[0]) ** 2 + int(whole[1] * whole[2])
        ) ** 2
    assert kernel([Fraction(1, 3)] * 4, [Fraction(1, 7)] * 4)[0] == Fraction(2, 21)
    symbols = sympy.symbols("a:4")
    assert tuple(kernel(symbols, [1, 0, 0, 1])) == symbols


def test_numpy_is_exact_on_both_sides_of_where_floats_stop_serving():
    kernel, rng = numpy_kernel("winograd4x3-6-22"), np.random.default_rng(0)
    for bits in range(16, 34):
        x, h = (rng.choice([-1, 1], s) * (2**bits - rng.integers(0, 99, s)) for s in ((60, 6), 3))
        right = sum(x[:, k : k + 4].astype(object) * int(h[k]) for k in range(3))
        assert kernel(x, h).tolist() == right.tolist()
    text = "problem custom\nsignals a b\nclaim y0 == a/3 + b/5\ny0 = a/3 + b/5"
    assert numpy_kernel(ts.parse_program(text))([[1, 1], [3, 5]]).tolist() == [[8 / 15], [2]]


def test_empty_arguments():
    program = ts.trace(lambda x, y: y + x.sum(), [0, 1])
    assert ts.compile(program)(np.ones((2, 0)), [3]).tolist() == [[3], [3]]
    assert "given0" not in ts.emit(program, "c")  # C has no empty table to test on
    with pytest.raises(ts.InputError, match="takes no numbers"):
        ts.compile(lambda: 1.0, [])


def test_long_blocks_do_not_wrap():
    rows = np.full((4, 4096), 2**27)
    assert numpy_kernel("strassen")(rows, rows[..., None])[0] == 2**67


def test_strassen_runs_on_blocks_and_on_itself():
    kernel, rng = numpy_kernel("strassen"), np.random.default_rng(0)
    a, b = rng.integers(-(2**30), 2**30, (8, 64)), rng.integers(-(2**30), 2**30, (64, 4))

    def recursive(a, b):
        quarters = ([q for half in np.vsplit(m, 2) for q in np.hsplit(half, 2)] for m in (a, b))
        y = kernel(*quarters, product=recursive) if len(a) > 4 else kernel(*quarters)
        return np.block([[y[0], y[1]], [y[2], y[3]]])

    assert (recursive(a, b) == a.astype(object) @ b).all()
    assert np.allclose(recursive(a / 7, b / 3), (a / 7) @ (b / 3))


def test_latex_is_fit_to_paste():
    assert r"\frac{\sqrt{3}}{2}" in ts.emit("dft3-4-12", "latex")
    text = "problem custom\nsignals alpha Omega_2 lambda x1 gain\nclaim y0 == alpha\n"
    line = "y0 = -(alpha + lambda) / (Omega_2 - x1) * gain - 2/3 * (x1 - alpha)"
    latex = ts.emit(ts.parse_program(text + line), "latex")
    for part in r"\frac{\alpha + \lambda}{\Omega_{2} - x_{1}}", r"\mathit{gain}", r"\frac{2}{3}":
        assert part in latex
    rows = ts.emit("a10", "latex").splitlines()[2:-1]
    assert rows[0].count("&=") > 1 and len(rows) <= 30


def test_bad_requests_are_refused():
    with pytest.raises(ts.InputError, match="not whole"):
        ts.emit(ts.toom_cook("polymul 3 3"), "c", dtype="int32")
    with pytest.raises(ts.InputError, match=r"ts\.trace"):
        ts.emit(lambda x: x * Fraction(1, 2), "c")
    assert "integer dtype" in ts.emit("polymul5x5-13-total37-z", "c")
