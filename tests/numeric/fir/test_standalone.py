"""The files of a design against the exact body, and every kernel under every compiler."""

import ctypes
import re
import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import upfirdn

from derive.fir import tiles
from derive.fir.plan import FftPlan, Plan, Shape, module
from derive.fir.rates import Rates
from derive.fir.run import run_plan
from numeric.emit import compiler
from numeric.emit.run import load_function
from numeric.fir import matrix, rows, sources, standalone

pytestmark = pytest.mark.skipif(not compiler.find_compiler(), reason="no C compiler")


def plan(length, symmetry, *names):
    return Plan(Shape(length, symmetry), tuple(map(module, names)))


def exact_body(chosen, h, x):
    chosen = chosen if isinstance(chosen, Plan) else Plan(chosen.shape)
    exact = (np.array([Fraction(float(v)) for v in values]) for values in (h, x))
    return run_plan(chosen, *exact).astype(float)


def assert_close(y, expected):
    assert np.abs(y - expected).max() <= 100 * np.finfo(y.dtype).eps * np.abs(expected).max()


@pytest.mark.parametrize(
    ("chosen", "dtype", "built_in"),
    [
        (plan(5, 0), "float32", True),
        (plan(9, 1), "float64", False),
        (plan(22, -1, "a9"), "float32", False),
        (plan(21, -1, "a9"), "float64", True),
        (plan(23, 0, "a1", "a3"), "float64", True),
        (plan(24, 1, "a10"), "float32", True),
        (Plan(Shape(13), (module("a1"),), "F(3,2)"), "float32", True),
        (Plan(Shape(6), (), "F(3,2)"), "float64", False),
        (FftPlan(Shape(3), 8, 6), "float32", False),
        (FftPlan(Shape(20), 128, 70), "float64", True),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_every_option_gives_the_exact_body(chosen, dtype, built_in):
    # These taps do not mirror, so only code that folds exactly as the body does can agree with it.
    rng = np.random.default_rng(0)
    h, x = rng.normal(size=chosen.shape.length), rng.normal(size=150).astype(dtype)
    expected, given = exact_body(chosen, h, x), h if built_in else None
    assert np.allclose(expected, np.convolve(h, x)[:150]) == (not chosen.shape.symmetry)
    files = standalone.c_files(chosen, given, "kernel_a", dtype)
    assert ("extern const double kernel_a_taps" in files[0]) == built_in
    assert_close(standalone.run_c_files(files, "kernel_a", h, x), expected)
    function = load_function(standalone.numpy_file(chosen, given, "f"), "f")
    y = function(x) if built_in else function(x, h)
    assert y.dtype == dtype
    assert_close(y, expected)


def test_a_large_program_is_cut_into_functions(monkeypatch):
    monkeypatch.setattr(sources, "_MOST_LINES", 0)
    monkeypatch.setattr(sources, "_PART", 7)
    chosen, (h, x) = plan(30, 0, "a4", "a8"), np.random.default_rng(0).normal(size=(2, 2000))
    files = standalone.c_files(chosen, None, "f", "float64")
    assert "f_m2(v, m" in files[1]
    assert_close(standalone.run_c_files(files, "f", h[:30], x), np.convolve(h[:30], x)[:2000])


@pytest.mark.parametrize(("size", "dtype"), [(512, "float32"), (1024, "float64")])
def test_an_ffts_header_counts_the_code_below_it(size, dtype):
    header, source = standalone.c_files(FftPlan(Shape(65), size, size - 64), None, "f", dtype)
    counted = re.sub(
        r"(const vec v\d+ = v\d+ ([-+*]) v\d+;)",
        lambda match: f"{match[1]} {'mults' if match[2] == '*' else 'adds'} += W;",
        source.replace('#include "f.h"', header + "long mults, adds;"),
    )
    library = compiler.load(
        counted + "long lanes = sizeof(f_vec) / sizeof(f_real);\n"
        "void block(void) { static f_state s; static double h[65]; static f_real x[1024];\n"
        f"f_init(&s, h); mults = adds = 0; f_process(&s, x, x, {size - 64}); }}"
    )
    library.block()
    n, mults, adds = (ctypes.c_long.in_dll(library, v).value for v in ("lanes", "mults", "adds"))
    assert f"block of {size - 64}, with vectors of {n}: {mults} mults, {adds} adds." in header


# Each kernel in blocks of many lengths, each block on the heap so that a sanitiser can watch it.
MAIN = """
#include <stdio.h>
#include <stdlib.h>
static float all[8000], h[512], *const x = all + 2000;
static real_state saved;
static W_state transformed;
static void each(int (*run)(int, const float *, float *, ptrdiff_t), int which, size_t reach)
{
    for (size_t t = 0, n = 1; t < 6000; t += n, n = n * 5 % 1021) {
        if (n > 6000 - t) n = 6000 - t;
        float *known = malloc((reach + n) * 4), *y = malloc(n * 4);
        memcpy(known, x + t - reach, (reach + n) * 4);
        if (!run(which, known + reach, y, (ptrdiff_t)n)) exit(1);
        fwrite(y, 4, n, stdout);
        free(known), free(y);
    }
}
static float table[3 * 320 / 2], roots[4 * 128], spectra[2][2 * 256], sum[256], tail[128];
static parts_setup parts = {{roots, 128}, h, spectra[0], spectra[1], sum, tail, 2, 0, 0, 0};
static float sums[3 * (320 + 1024)] __attribute__((aligned(64)));
static const wide_setup wide = {table, 300, (void *)sums};
static int run(int which, const float *in, float *y, ptrdiff_t n)
{
    if (which == 0) return memcpy(y, in, (size_t)n * 4), real_process(&saved, y, y, (size_t)n), 1;
    if (which == 1) return W_process(&transformed, in, y, (size_t)n), 1;
    return which == 2 ? wide_apply(&wide, in, y, n) : parts_apply(&parts, in, y, n);
}
int main(void)
{
    if (fread(x, 4, 6000, stdin) != 6000) return 1;
    for (int k = 0; k < 300; k++) h[k] = (float)W_taps[k];
    real_init(&saved, real_taps), W_init(&transformed, W_taps);
    wide_prepare(&wide, h), parts_table(roots, 128), parts_prepare(&parts, h);
    each(run, 0, 0), each(run, 1, 0), each(run, 2, 320 + 192), each(run, 3, 256);
    return 0;
}
"""
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-pedantic"]
BUILDS = {
    "gcc, sanitised": (["gcc", "-O1", "-fsanitize=address", "-fno-sanitize-recover=all"], []),
    "gcc, AVX2": (["gcc", "-O2", "-mavx2", "-mfma"], []),
    "clang": (["clang", "-O2", "-march=native"], []),
    "AArch64": (["aarch64-linux-gnu-gcc", "-O2", "-static"], ["qemu-aarch64"]),
}


@pytest.fixture(params=BUILDS)
def built_and_run(request, tmp_path):
    command, runner = BUILDS[request.param]
    if missing := [tool for tool in (command[0], *runner) if not shutil.which(tool)]:
        pytest.skip(f"needs {missing[0]}")
    if "-mavx2" in command and "avx2" not in compiler.cpu():
        pytest.skip("needs AVX2")

    def run(source, x):
        (tmp_path / "main.c").write_text(source)
        built = subprocess.run(
            [*command, *STRICT, "main.c", "-o", "f"], cwd=tmp_path, capture_output=True, text=True
        )
        assert built.returncode == 0, built.stderr
        quiet = {"ASAN_OPTIONS": "detect_leaks=0"}
        program = [*map(shutil.which, runner), tmp_path / "f"]
        done = subprocess.run(program, input=x.tobytes(), capture_output=True, env=quiet)
        assert done.returncode == 0, done.stderr
        return np.frombuffer(done.stdout, "f")

    return run


def test_all_kernels_share_one_clean_translation_unit(built_and_run, tmp_path):
    rng = np.random.default_rng(0)
    h, x = rng.normal(size=300), rng.normal(size=6000).astype("f")
    h += h[::-1]
    unit = ""
    # These two names are also macros inside the kernels.
    for name, chosen in ("real", plan(300, 1, "a1", "a6")), ("W", FftPlan(Shape(300), 1024, 725)):
        header, source = standalone.c_files(chosen, h, name, "float32")
        assert "alloc" not in source
        (tmp_path / f"{name}.h").write_text(header)
        unit += source
    unit += sources.wide("float32", 1).replace("kernel_", "wide_")
    unit += sources.partitioned("float32", 1, 1).replace("kernel_", "parts_")
    for y in built_and_run(unit + MAIN, x).reshape(4, -1):
        assert_close(y, np.convolve(h, x)[:6000])


def test_the_kernels_for_rows_and_matrices(built_and_run):
    rng = np.random.default_rng(0)
    h, x = rng.normal(size=(7, 19, 11)).astype("f"), rng.normal(size=(19, 2000)).astype("f")
    tiling = tiles.winograd(6, 3)
    unit = rows.source("float32").replace("kernel_", "rows_")
    unit += matrix.source(tiling, "float32").replace("kernel_", "matrix_")
    unit += "#include <stdio.h>\nstatic float x[19 * 2000], y[26 * 2000];\n"
    main = "int main(void)\n{\nif (!fread(x, sizeof x, 1, stdin)) return 1;\n"
    states = rows.state(h[0], Rates(2, 3), x.dtype), matrix.state(tiling, h)[0]
    for name, state, height, count in zip(
        ("rows", "matrix"), states, (19, 7), (1334, 2000), strict=True
    ):
        fields = [str(field) for field in state.fields]
        for k, field in enumerate(state.fields):
            if isinstance(field, np.ndarray):  # the taps, and then work areas of the same sizes
                values = ", ".join(f"{v!s}f" for v in field.flat) if k == 0 else 0
                unit += f"static float {name}{k}[{field.size}] __attribute__((aligned(64)))"
                unit, fields[k] = f"{unit} = {{{values}}};\n", f"(void *){name}{k}"
        main += f"""{name}_run(&({name}_state){{{", ".join(fields)}}},
            &({name}_signal){{x, 0, 1, 19, 2000, 0, 2000, 1, 0, 1}},
            &({name}_signal){{y, 0, 1, {height}, {count}, 0, {count}, 1, 0, 1}}, 0);
            fwrite(y, 4, {height * count}, stdout);
            """
    resampled, mixed = np.split(built_and_run(f"{unit}{main}return 0;\n}}\n", x), [19 * 1334])
    each = [upfirdn(g, row, 2, 3)[:1334] for g, row in zip(h[0], x, strict=True)]
    assert_close(resampled, np.ravel(each))
    assert_close(mixed, np.ravel([sum(map(np.convolve, g, x))[:2000] for g in h]))
