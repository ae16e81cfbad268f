"""Every kernel, against the definition, through one comparison."""

import platform
import tracemalloc

import numpy as np
import pytest

from derive.fir.butterflies import butterfly, complex_product
from derive.fir.plan import Plan, Shape, module
from derive.program.prove import is_proved
from numeric.emit import compiler
from numeric.fir import single, tuning
from numeric.fir.exact import filter_reference
from numeric.fir.single import DIRECT, KernelKind
from numeric.fir.stream import FirStream
from numeric.fir.symmetry import symmetry_of
from numeric.measure import measure


def nested(*names):
    return KernelKind("plan", plan=Plan(Shape(1), tuple(map(module, names))))


FFT, PARTITIONED, WIDE = KernelKind("FFT", 512), KernelKind("partitioned", 128), KernelKind("wide")
# Each with the types of its samples and its taps. Every one is another library to compile.
KERNELS = [
    *((DIRECT, types) for types in ("ff", "dd", "Ff", "FF", "Dd", "DD")),
    *((FFT, types) for types in ("ff", "dd", "FF", "Dd")),
    *((WIDE, types) for types in ("ff", "Dd")),
    *((PARTITIONED, types) for types in ("dd", "FF")),
    (KernelKind("three products"), "DD"),
    (nested("a1", "a3"), "dd"),
    (nested("a1", "a3"), "DD"),
    (nested("a6", "a8"), "ff"),
]
every_kernel = pytest.mark.parametrize(
    ("choice", "types"), KERNELS, ids=[f"{choice.family}-{types}" for choice, types in KERNELS]
)


def noise(count, dtype, seed=0):
    re, im = np.random.default_rng([count, seed]).normal(size=(2, count))
    return (re + 1j * im if dtype in "FD" else re).astype(dtype)


def definition(h, x):
    return np.convolve(h.astype(np.result_type(h, float)), x)[: len(x)]


def assert_close(y, expected):
    assert np.abs(y - expected).max() <= 100 * np.finfo(y.dtype).eps * np.abs(expected).max()


def running(kernel):
    return FirStream([kernel]).row


def in_pieces(stream, x, seed=0):
    cuts = np.cumsum(np.random.default_rng(seed).geometric([0.5, 0.05, 0.002] * 4))
    return np.concatenate([stream(piece) for piece in np.split(x, cuts)])


@every_kernel
def test_it_is_the_definition_whole_and_in_pieces(choice, types):
    x = noise(9001, types[0])
    for length in 1, 2, 7, 33, 100, 129, 777:
        h = noise(length, types[1])
        kernel = single.make(choice, h, x.dtype)
        assert kernel.compiled == bool(compiler.find_compiler())
        for y in running(kernel)(x), in_pieces(running(kernel), x):
            assert y.dtype == x.dtype
            assert_close(y, definition(h, x))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the flag is for x86")
@pytest.mark.parametrize("types", ["ff", "Dd"])
def test_the_wide_kernel_has_another_body_for_narrower_vectors(types, monkeypatch):
    monkeypatch.setenv("CC", "cc -mno-avx512f")
    test_it_is_the_definition_whole_and_in_pieces(WIDE, types)
    test_it_reads_and_writes_nothing_else(WIDE, types)


@every_kernel
def test_it_reads_and_writes_nothing_else(choice, types):
    h, x = noise(45, types[1]), noise(700, types[0])
    for count in 1, 31, 700:
        kernel = single.make(choice, h, x.dtype)
        known, y = np.full((2, kernel.reach + count + 400), np.nan, x.dtype)
        known[200:-200] = np.concatenate([np.zeros(kernel.reach), x[:count]])
        assert kernel.fill(known[None, None, 200:-200], y[None, None, 200 : 200 + count])
        assert_close(y[200 : 200 + count], definition(h, x[:count]))
        assert np.isfinite(y).sum() == count


@every_kernel
def test_it_resumes_from_its_history(choice, types):
    h, x = noise(300, types[1]), noise(3000, types[0])
    kernel = single.make(choice, h, x.dtype)
    for cut in 5, 1777:
        first = FirStream([kernel])
        first.row(x[:cut])
        second = FirStream([kernel]).resume(first.state)
        assert np.array_equal(second.row(x[cut:]), first.row(x[cut:]))


@every_kernel
@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_a_nan_spoils_only_its_own_outputs(choice, types, bad):
    h, x = noise(150, types[1]), noise(6000, types[0])
    clean, spoilt = definition(h, x), np.zeros(6000, bool)
    for at in 0, 1001, 1100, 4095, 5990:
        x[at], spoilt[at : at + 150] = bad, True
    kernel = single.make(choice, h, x.dtype)
    for y in running(kernel)(x), in_pieces(running(kernel), x):
        assert np.array_equal(~np.isfinite(y), spoilt)
        assert_close(y[~spoilt], clean[~spoilt])
        if types == "dd" and bad < 0:
            assert np.array_equal(y[:150], -np.inf * h)


@every_kernel
def test_whole_numbers_are_exact(choice, types):
    bits = np.finfo(types[0]).nmant + 1
    for scale in 8, 2 ** (bits // 2 - 3):
        h, x = np.rint(noise(200, types[1]) * scale), np.rint(noise(2500, types[0]) * scale)
        a, b, c, d = (part.astype(np.int64) for v in (h, x) for part in (v.real, v.imag))
        re, im = np.convolve(a, c) - np.convolve(b, d), np.convolve(a, d) + np.convolve(b, c)
        expected = (re + 1j * im)[:2300].astype(types[0].upper())
        x[2300] = 0.5
        kernel = single.make(choice, h, x.dtype)
        for y in running(kernel)(x), in_pieces(running(kernel), x):
            assert np.array_equal(y[:2300], expected)
            assert_close(y, definition(h, x))


@pytest.mark.parametrize("choice", [DIRECT, FFT])
def test_whole_results_are_exact_though_their_terms_are_not(choice):
    x = 2**45 + np.random.default_rng(0).integers(-99, 99, 3000)
    h = np.array([2**30 + 1, -(2**30) - 1] * 40)
    y = running(single.make(choice, h.astype(float), np.dtype(float)))(x)
    assert list(map(int, y[79:])) == list(np.convolve(h.astype(object), x.astype(object), "valid"))


@pytest.mark.parametrize("types", ["ff", "dd", "FF", "Dd"])
def test_every_size_of_fft(types):
    h, x = noise(100, types[1]), noise(70_000, types[0])
    expected = definition(h, x)
    for size in 256, 1024, 2048, 4096, 1 << 15, 1 << 16:
        assert_close(running(single.overlap_save(h, x.dtype, size))(x), expected)
    assert_close(running(single.scipy_overlap_save(h, x.dtype, 256))(x), expected)


def test_the_ffts_arithmetic_is_proved():
    programs = [butterfly(2), butterfly(4), complex_product()]
    assert [p.problem for p in programs] == ["dft 2", "dft 4", "negacyclic 2"]
    assert all(map(is_proved, programs))


@pytest.mark.parametrize("choice", [nested("a1", "a3"), FFT, PARTITIONED])
def test_a_fast_kernel_loses_about_a_digit_against_mpmath(choice):
    h, x = noise(200, "d"), noise(400, "d")
    y = running(single.make(choice, h, x.dtype))(x)
    assert 0 < measure(y[300:], filter_reference(h, x, range(300, 400))).lost_digits < 1.3


@pytest.mark.parametrize("choice", [DIRECT, FFT])
def test_memory_is_the_output_and_a_bounded_work_area(choice):
    x = np.ones(1 << 23, np.int16)[::2]
    stream = running(single.make(choice, noise(9, "d"), np.dtype(float)))
    tracemalloc.start()
    y = stream(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes + (3 << 20)


def test_a_long_call_returns_to_python_often_enough_for_ctrl_c():
    kernel, lengths = single.make(DIRECT, noise(1 << 16, "d"), np.dtype(float)), []
    object.__setattr__(kernel, "run", lambda past, x, y, offset: not lengths.append(y.size))
    running(kernel)(np.ones(1 << 20))
    assert sum(lengths) == 1 << 20
    assert max(lengths) << 16 < 5e9


def test_the_choice_follows_the_timings_and_is_remembered(monkeypatch, tmp_path):
    monkeypatch.setenv("TAPSMITH_CACHE", str(tmp_path))
    monkeypatch.setattr(tuning, "_chosen", {})
    monkeypatch.setattr(tuning, "time_kinds", lambda *_: [3, 2, 1, 2])
    case = tuning.Workload(250, 9000, np.dtype("f"), False, "auto", False)
    assert tuning.fastest(case, measure=False) is None
    assert tuning.fastest(case) == KernelKind("FFT", 2048)
    monkeypatch.setattr(tuning, "_chosen", {})
    monkeypatch.setattr(tuning, "_looked_up", set())
    assert tuning.fastest(case._replace(taps=251), measure=False) == KernelKind("FFT", 2048)
    monkeypatch.setattr(tuning, "_chosen", {})
    next(tmp_path.iterdir()).write_bytes(b"\xff{")
    assert tuning.fastest(case) == KernelKind("FFT", 2048)


def test_short_blocks_of_a_long_filter_may_be_partitioned():
    case = tuning.Workload(1 << 16, 128, np.dtype("f"), False, "auto", True)
    assert "partitioned" in {choice.family for choice in tuning.candidates(case)}


def test_symmetry_is_seen_through_rounding_only():
    assert symmetry_of(np.array([0.3, 1, 0.1 + 0.2]))[0] == 1
    assert symmetry_of(np.array([0.3, 0, -0.3]))[0] == -1
    assert symmetry_of(np.array([0.3, 1, -0.3]))[0] == 0
    assert symmetry_of(np.array([0.3, 1, 0.3 + 1e-12]))[0] == 0
