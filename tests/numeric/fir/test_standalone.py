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
from derive.fir.multirate import RatePlan, entries
from derive.fir.partitions import PartitionedPlan
from derive.fir.plan import FftPlan, Plan, Shape, module
from derive.fir.rates import Rates
from derive.fir.run import run_plan
from numeric.emit import compiler
from numeric.emit.run import load_function
from numeric.fir import matrix, q15, resampler, rows, sources, standalone, trial
from numeric.fir.numpy_file import numpy_file

pytestmark = pytest.mark.skipif(not compiler.find_compiler(), reason="no C compiler")


def plan(length, symmetry, *names):
    return Plan(Shape(length, symmetry), tuple(map(module, names)))


def exact_body(chosen, h, x):
    if not isinstance(chosen, Plan):
        return np.convolve(h, x)[: len(x)]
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
        (PartitionedPlan.of(260, 128), "float64", True),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_every_option_gives_the_exact_body(chosen, dtype, built_in):
    # These taps do not mirror, so only code that folds exactly as the body does can agree with it.
    rng = np.random.default_rng(0)
    h, x = rng.normal(size=chosen.shape.length), rng.normal(size=400).astype(dtype)
    expected, given = exact_body(chosen, h, x), h if built_in else None
    assert np.allclose(expected, np.convolve(h, x)[:400]) == (not chosen.shape.symmetry)
    files = standalone.c_files(chosen, given, "kernel_a", dtype)
    assert ("extern const double kernel_a_taps" in files[0]) == built_in
    assert_close(trial.run(files.started(h), x, len(x)), expected)
    function = load_function(numpy_file(chosen, given, "f"), "f")
    y = function(x) if built_in else function(x, h)
    assert y.dtype == dtype
    assert_close(y, expected)


def test_a_large_program_is_cut_into_functions(monkeypatch):
    monkeypatch.setattr(sources, "_MOST_LINES", 0)
    monkeypatch.setattr(sources, "_PART", 7)
    chosen, (h, x) = plan(30, 0, "a4", "a8"), np.random.default_rng(0).normal(size=(2, 2000))
    files = standalone.c_files(chosen, None, "f", "float64")
    assert "f_m2(v, m" in files[1]
    assert_close(trial.run(files.started(h[:30]), x, len(x)), np.convolve(h[:30], x)[:2000])


@pytest.mark.parametrize(("size", "dtype"), [(512, "float32"), (1024, "float64")])
def test_an_ffts_header_counts_the_code_below_it(size, dtype):
    header, source, *_ = standalone.c_files(FftPlan(Shape(65), size, size - 64), None, "f", dtype)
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
#define NEXT (t + n * 5 % 1021 > 6000 ? 6000 - t : n * 5 % 1021)
#define BLOCKS for (size_t t = 0, n = 1; t < 6000; t += n, n = NEXT)
#define RUN(name, type, start, most, ...) do { \\
    name##_state *s = malloc(sizeof *s); \\
    start; \\
    BLOCKS { \\
        type *in = malloc(n * sizeof *in), *y = malloc((most) * sizeof *y); \\
        for (size_t k = 0; k < n; k++) in[k] = (type)x[t + k]; \\
        for (size_t k = 0, count = (__VA_ARGS__); k < count; k++) put((float)y[k]); \\
        free(in), free(y); \\
    } \\
    put((float)sizeof *s); \\
} while (0)
#define FILTER(name, type) RUN(name, type, name##_init(s, name##_taps), n, \\
    memcpy(y, in, n * sizeof *y), name##_process(s, y, y, n), n)
#define RESAMPLE(name, type, up, down) RUN(name##_resampler, type, name##_resampler_init(s), \\
    (n * up + down - 1) / down, name##_resample(s, in, y, n))
static void put(float v) { fwrite(&v, 4, 1, stdout); }
static float table[3 * 320 / 2], sums[3 * (320 + 1024)] __attribute__((aligned(64)));
static const wide_setup wide = {table, 300, (void *)sums};
int main(void)
{
    if (fread(x, 4, 6000, stdin) != 6000) return 1;
    RUNS;
    for (int k = 0; k < 300; k++) h[k] = (float)W_taps[k];
    wide_prepare(&wide, h);
    BLOCKS {
        float *known = malloc((512 + n) * 4), *y = malloc(n * 4);
        memcpy(known, x + t - 512, (512 + n) * 4);
        if (!wide_apply(&wide, known + 512, y, (ptrdiff_t)n)) return 1;
        fwrite(y, 4, n, stdout);
        free(known), free(y);
    }
    return 0;
}
"""
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-pedantic"]
BUILDS = {
    "gcc, sanitised": (["gcc", "-O1", "-fsanitize=address", "-fno-sanitize-recover=all"], []),
    "gcc, AVX2": (["gcc", "-O2", "-mavx2", "-mfma"], []),
    "clang": (["clang", "-O2", "-march=native"], []),
    "scalar": (["gcc", "-O1", "-fsanitize=address", "-DTAPSMITH_SCALAR"], []),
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


def rate_plan(length, up, down, *names, entry=None):
    rates = Rates(up, down)
    entry = entry and next(e for e in entries(rates) if e.name.startswith(entry))
    return RatePlan(rates, length, plan(max(rates.branches(length)), 0, *names), entry)


# Some of the names are also macros inside the kernels, or were the name of a guard.
EMITTED = {
    "real": (plan(300, 1, "a1", "a6"), "float32"),
    "W": (FftPlan(Shape(300), 1024, 725), "float32"),
    "vector": (PartitionedPlan.of(300, 128), "float32"),
    "quick": (plan(111, 0), "float32"),
    "q": (plan(45, 0), "int16"),
    "cd": (rate_plan(299, 42, 38), "float32"),
    "tenth": (rate_plan(7, 1, 10), "float32"),
    "shared": (rate_plan(43, 2, 4, "a1", entry="decimate2x2"), "float32"),
    "each": (rate_plan(50, 3, 2, "a3"), "float32"),
    "r": (rate_plan(61, 6, 4), "int16"),
}


def emitted(name, h):
    chosen, dtype = EMITTED[name]
    if isinstance(chosen, RatePlan):
        return (
            resampler.c_files(chosen, h[: chosen.length], name, dtype),
            chosen.length,
            chosen.rates,
        )
    length = chosen.shape.length
    return standalone.c_files(chosen, h[:length], name, dtype, 16), length, (1, 1)


def test_all_kernels_share_one_clean_translation_unit(built_and_run, tmp_path, request):
    rng = np.random.default_rng(0)
    h, x = rng.uniform(-0.45, 0.45, 300), rng.integers(-(2**15), 2**15, 6000).astype("f")
    h += h[::-1]
    unit, runs, cases = "", [], [emitted(name, h) for name in EMITTED]
    for name, (files, _, rates) in zip(EMITTED, cases, strict=True):
        assert "alloc" not in files.source
        (tmp_path / f"{files.name}.h").write_text(files.header)
        unit += files.source
        real = "int16_t" if EMITTED[name][1] == "int16" else "float"
        call = "FILTER({}, {})" if rates == (1, 1) else "RESAMPLE({}, {}, {}, {})"
        runs.append(call.format(name, real, *rates))
    unit += sources.wide("float32", 1).replace("kernel_", "wide_")
    rest = built_and_run(unit + MAIN.replace("RUNS", "; ".join(runs)), x)
    for (_, dtype), (files, length, (up, down)) in zip(EMITTED.values(), cases, strict=True):
        count = -(-6000 * up // down)
        y, size, rest = rest[:count], rest[count], rest[count + 1 :]
        if dtype == "int16":
            sums = upfirdn(np.rint(h[:length] * 2**15), x.astype(float), up, down)[:count]
            assert np.array_equal(y, np.clip(np.floor(sums / 2**15 + 0.5), -(2**15), 2**15 - 1))
            assert {-(2**15), 2**15 - 1} < set(y)
        else:
            assert_close(y, upfirdn(h[:length], x, up, down)[:count])
        stated = re.search(r"uses: ([\d,]+) bytes(?:, or ([\d,]+))?", files.header)
        assert f"{size:,.0f}" == (("scalar" in request.node.name and stated[2]) or stated[1])
    assert_close(rest, np.convolve(h, x)[:6000])


@pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="needs arm-none-eabi-gcc")
def test_a_microcontroller_needs_no_doubles_and_little_memory(tmp_path):
    cases = [emitted(name, np.full(300, 0.1))[0] for name in EMITTED]
    for files in cases:
        (tmp_path / f"{files.name}.h").write_text(files.header)
    small = "typedef char small[sizeof(quick_state) < 1100 && sizeof(q_state) < 350 ? 1 : -1];\n"
    (tmp_path / "all.c").write_text("".join(files.source for files in cases) + small)
    flags = "-mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard -O1 -Wdouble-promotion -S"
    subprocess.run(
        ["arm-none-eabi-gcc", *flags.split(), *STRICT, "all.c"], cwd=tmp_path, check=True
    )
    code = (tmp_path / "all.s").read_text()
    assert "smlald" in code
    assert not re.findall(r"__aeabi_(?:d\w+|\w+2d)", code)


@pytest.mark.skipif(
    not (shutil.which("arm-none-eabi-gcc") and shutil.which("qemu-arm")), reason="needs Arm tools"
)
def test_the_dual_multiplies_give_the_bits_of_the_definition(tmp_path):
    h, x = np.random.default_rng(0).uniform(-1, 1, 45), np.arange(203) ** 2 * 7919 % 2**16 - 2**15
    files = emitted("q", h)[0]
    (tmp_path / "q.h").write_text(files.header)
    main = f"""static int16_t x[] = {{{", ".join(map(str, x))}}};
    static q_state s;
    void _start(void) {{
        q_init(&s, q_taps), q_process(&s, x, x, 7), q_process(&s, x + 7, x + 7, 196);
        register void *data __asm__("r1") = x; /* write it, and exit */
        __asm__ volatile("mov r0, #1; mov r2, #406; mov r7, #4; svc #0; mov r0, #0; mov r7, #1;"
                         "svc #0" : : "r"(data) : "memory");
    }}"""
    (tmp_path / "main.c").write_text(files.source + main)
    build = "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -O2 -nostartfiles main.c -o main"
    subprocess.run(build.split(), cwd=tmp_path, check=True)
    y = np.frombuffer(subprocess.check_output(["qemu-arm", tmp_path / "main"]), "<i2")
    sums = np.convolve(x, np.rint(h * 2**15).astype(int))[:203]
    assert np.array_equal(y, np.clip((sums + 2**14) >> 15, -(2**15), 2**15 - 1))


def test_doubles_are_narrowed_by_integers_as_a_cast_would():
    source = sources.source("narrow.h", "float32").replace("kernel_K_SCALAR", "__STDC__")
    narrow = compiler.load(source + "float narrow(double v) { return kernel_tap(&v); }").narrow
    narrow.restype, rng = ctypes.c_float, np.random.default_rng(0)
    ties = 1 + np.arange(1, 8, 2) * 2.0**-24
    for v in *rng.normal(size=200) * 10.0 ** rng.integers(-30, 30, 200), *ties, 0, 2 - 1e-9, 1e-300:
        assert narrow(ctypes.c_double(v)) == np.float32(v)
    assert narrow(ctypes.c_double(-1e300)) == -np.inf


@pytest.mark.parametrize(
    ("taps", "values", "shift"),
    [
        ([0.5, -1], [16384, -32768], 15),
        ([1, 2, 1], [8192, 16384, 8192], 13),
        ([0.99999], [16384], 14),
        ([-300, 9000, -300], [-300, 9000, -300], 15),
        ([20000.5], [20000], 0),
    ],
)
def test_taps_are_rounded_with_as_many_fraction_bits_as_fit(taps, values, shift):
    found = q15.rounded(np.array(taps, float))
    assert (list(found.values), found.shift) == (values, shift)


@pytest.mark.parametrize("built_and_run", [b for b in BUILDS if b != "scalar"], indirect=True)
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
