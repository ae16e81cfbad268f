import copy
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import fftconvolve, lfilter

import tapsmith as ts

METHODS = ["auto", "direct", "derived", "fft"]
TYPES = ["float32", "float64", "complex64", "complex128", "int16"]


def noise(shape, dtype="float64", seed=0):
    re, im = np.random.default_rng(seed).normal(size=(2, *np.atleast_1d(shape))) * 300
    return (re + 1j * im if "complex" in dtype else re).astype(dtype)


@given(
    st.integers(1, 60),
    st.integers(1, 3000),
    st.sampled_from(TYPES),
    st.sampled_from(TYPES),
    st.sampled_from(METHODS),
)
def test_it_is_lfilter(taps, samples, h_type, x_type, method):
    h, x = noise(taps, h_type, 1), noise(2 * samples, x_type)[::-2]
    y, expected = ts.fir_filter(h, x, method=method), lfilter(h + np.complex128(0), 1, x)
    assert y.dtype == np.result_type(*(float if t == "int16" else t for t in (h_type, x_type)))
    scale = np.abs(h.astype(complex)).sum() * np.abs(x.astype(complex)).max()
    assert np.abs(y - expected).max() <= 20 * np.finfo(y.dtype).eps * scale


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_any_axis(axis):
    h, x = noise(9), noise((20, 3, 30))
    before = x.copy()
    expected = lfilter(h, 1, x, axis=axis)
    assert np.allclose(ts.fir_filter(h, x, axis=axis, method="direct"), expected)
    stream = ts.FirFilter(h, axis=axis)
    pieces = [stream.process(piece) for piece in np.split(x, [1, 1, 2], axis)]
    assert np.allclose(np.concatenate(pieces, axis), expected)
    assert np.array_equal(x, before)


@given(st.integers(1, 200), st.lists(st.integers(0, 2000)), st.sampled_from(TYPES[:4]))
def test_block_boundaries_change_no_bit(taps, cuts, dtype):
    h, x = noise(taps, dtype, 1), noise(2000, dtype)
    stream = ts.FirFilter(h)
    pieces = [stream.process(piece) for piece in np.split(x, sorted(cuts))]
    stream.reset()
    assert np.array_equal(np.concatenate(pieces), stream.process(x))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_nan_spoils_only_its_own_outputs(method, bad):
    x = noise(5000)
    x[1001] = bad
    y = ts.fir_filter(noise(40), x, method=method)
    assert list(np.flatnonzero(~np.isfinite(y))) == list(range(1001, 1041))


def test_huge_values_do_not_overflow_inside():
    x = np.full(500, 1e308) * (-1) ** np.arange(500)
    for method in METHODS:
        assert np.allclose(ts.fir_filter([0.5] + [0] * 39, x, method=method), x / 2)


def test_exact_symbolic_and_mpmath_input():
    h, x = [Fraction(k, 7) for k in range(1, 13)], [2**60 + k for k in range(30)]
    expected = [sum(c * x[n - i] for i, c in enumerate(h[: n + 1])) for n in range(30)]
    assert list(ts.fir_filter(h, x)) == expected
    stream = ts.FirFilter(h)
    assert [*stream.process(x[:7]), *stream.process(x[7:])] == expected
    with mpmath.workdps(70):
        for ours, exact in zip(ts.fir_filter(h, x, digits=50), expected, strict=True):
            assert abs(ours * exact.denominator / exact.numerator - 1) < 1e-50
    g, s = sympy.symbols("g:4"), sympy.symbols("s:4")
    assert ts.fir_filter(g, s)[3] == sum(g[i] * s[3 - i] for i in range(4))


def test_a_stream_may_turn_complex_but_not_lose_precision():
    stream = ts.FirFilter(np.float32([1, 2]))
    blocks = np.float32([1]), np.complex64([1j]), np.float32([1])
    assert [stream.process(block)[0] for block in blocks] == [1, 2 + 1j, 1 + 2j]
    with pytest.raises(ts.InputError, match="stream is float32"):
        stream.process(np.ones(2))
    with pytest.raises(ts.InputError, match="channels"):
        stream.process(np.ones((2, 2), np.float32))
    assert stream.process(np.float32([0])) == 2


@pytest.mark.parametrize(
    ("h", "x", "options", "words"),
    [
        ([], [1], {}, "h is empty"),
        ([1, np.inf], [1], {}, r"h\[1\] is inf"),
        ([[[[1, 2]]]], [1], {}, "shape"),
        ([1], 3, {}, "single number"),
        ([1], [1], {"axis": 1}, "axis=1"),
        ([1], [1], {"method": "quick"}, "choose from"),
        ([1], [1], {"method": "fft", "exact": True}, "floats only"),
    ],
)
def test_bad_input(h, x, options, words):
    with pytest.raises(ts.InputError, match=words):
        ts.fir_filter(h, x, **options)


def test_taps_that_change_between_calls_and_threads():
    x = noise(50_000)

    def errors(seed):
        h = noise(200, seed=seed % 2)
        for _ in range(20):
            yield np.abs(ts.fir_filter(h, x, method="fft") - np.convolve(h, x)[:50_000]).max()
            h[0] += seed // 2

    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(lambda seed: max(errors(seed)), range(4))) < 1e-6


def test_an_empty_signal_gives_an_empty_one():
    assert ts.fir_filter([1, 2], []).shape == (0,)


def test_a_spectrum_that_overflows_falls_back_quietly():
    h, x = np.full(64, 1e307), np.full(9000, 1e-10)
    assert np.allclose(ts.fir_filter(h, x, method="fft"), np.convolve(h, x)[:9000])


@pytest.mark.parametrize("options", [{}, {"method": "fft"}, {"exact": True}, {"digits": 30}])
def test_a_running_filter_copies_and_pickles(options):
    stream, x = ts.FirFilter(noise(9), axis=0, **options), noise((40, 2))
    assert repr(copy.deepcopy(stream)) == "<FirFilter: 9 taps, at rest>"
    stream.process(x[:25])
    twins = [copy.copy(stream), copy.deepcopy(stream)]
    twins.append(pickle.loads(pickle.dumps(stream)))  # noqa: S301
    expected = stream.process(x[25:])
    assert np.allclose(expected.astype(float), lfilter(noise(9), 1, x, axis=0)[25:])
    for twin in twins:
        assert np.array_equal(twin.process(x[25:]), expected)
        assert twin.algorithm == stream.algorithm


def test_a_long_filter_streams_short_blocks_with_no_latency():
    h, x = noise(20_000), noise(25_600)
    stream = ts.FirFilter(h, method="auto")
    y = np.concatenate([stream.process(block) for block in x.reshape(-1, 128)])
    assert stream.algorithm.startswith("partitioned")
    assert np.allclose(y, fftconvolve(h, x)[:25_600], atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_whole_taps_on_whole_samples_are_exact(method):
    h, x = noise(300, "int32") * 10**4, noise(5000, "int32") * 10**4
    expected = np.convolve(h.astype(np.int64), x)[:5000]
    assert 2**48 < np.abs(expected).max() < 2**53
    assert np.array_equal(ts.fir_filter(h, x, method=method), expected)
    assert np.array_equal(ts.FirFilter(h, method=method).process(x), expected)


def test_a_warm_start_neither_compiles_nor_imports_a_heavy_library():
    script = (
        "import sys, numpy as np, tapsmith as ts\n"
        "from numeric.fir import tuning\n"
        "if sys.argv[1:]: tuning.time_kinds = tuning.compiler._build = None\n"
        "ts.FirFilter(np.hanning(999).astype('f'), method='auto').process(np.ones(1 << 15, 'f'))\n"
        "print({'sympy', 'scipy', 'numba', 'mpmath'} & set(sys.modules))"
    )
    for warm in [], ["warm"]:
        output = subprocess.check_output([sys.executable, "-c", script, *warm], text=True)
    assert output == "set()\n"


@pytest.mark.parametrize("method", ["direct", "fft"])
@pytest.mark.parametrize(("shape", "axis"), [((90,), -1), ((90, 3), 0), ((2, 9, 90), -1)])
def test_its_state_is_that_of_lfilter(method, shape, axis):
    h, x = noise(12, seed=1), noise(shape)
    head, middle, tail = np.split(x, [40, 45], axis)
    zi = lfilter(h, 1, head, axis, np.zeros(np.take(x, range(11), axis).shape))[1]
    stream = ts.FirFilter(h, axis=axis, method=method, zi=zi)
    assert np.array_equal(stream.zi, zi)
    for block in middle, tail, middle:  # the first is shorter than the state
        expected, zi = lfilter(h, 1, block, axis, zi)
        assert np.allclose(stream.process(block), expected)
        assert np.allclose(stream.zi, zi)
    stream.reset()
    assert not stream.zi.any()


@pytest.mark.parametrize(("taps", "up", "down"), [((13,), 3, 2), ((3, 2, 13), 4, 6), ((1,), 1, 1)])
@pytest.mark.parametrize("exact", [False, True])
def test_a_new_filter_goes_on_from_the_state(taps, up, down, exact):
    h, x, options = noise(taps, "int16"), noise((2, 30), "int16"), {"up": up, "down": down}
    first = ts.FirFilter(h, exact=exact, **options)
    y = [first.process(x[:, :12])]
    y.append(ts.FirFilter(h, exact=exact, zi=first.zi, **options).process(x[:, 12:]))
    assert (np.concatenate(y, -1) == ts.fir_filter(h, x, **options).astype(int)).all()


def test_a_state_that_does_not_fit_is_refused():
    with pytest.raises(ts.InputError, match="give 2 values"):
        ts.FirFilter([1, 2, 3], zi=[0, 0, 0])
    with pytest.raises(ts.InputError, match=r"needs \(2, 2\)"):
        ts.FirFilter([1, 2, 3], zi=np.zeros((3, 2))).process(np.ones((2, 5)))
    stream = ts.FirFilter([1, 2, 3], down=2)
    stream.process([1])
    with pytest.raises(ts.InputError, match="multiple of 2"):
        stream.zi  # noqa: B018


def test_integers_that_doubles_round_bring_a_warning(caught):
    stamps = 1_700_000_000_000_000_000 + np.array([0, 100, 250])
    for x in stamps, stamps.astype(np.uint64), [10**30, 1]:
        assert "above 2^53" in caught(ts.fir_filter, [1, -1], x)[1]
        assert "above 2^53" in caught(ts.FirFilter([1, -1]).process, x)[1]
    assert "h has integers" in caught(ts.fir_filter, stamps, [1])[1]
    assert list(ts.fir_filter([1, -1], stamps, exact=True)[1:]) == [100, 150]
    assert not caught(ts.fir_filter, [1, -1], [2**53, -(2**53)])[1]


@pytest.mark.parametrize("method", METHODS)
def test_without_a_compiler_an_empty_block_is_empty(method, monkeypatch, caught):
    monkeypatch.setenv("CC", "false")
    stream = ts.FirFilter([1.0, 2.0], method=method)
    blocks = np.ones(2), np.ones(0), np.ones(1)
    assert [caught(stream.process, block)[0].tolist() for block in blocks] == [[1, 3], [], [3]]


def test_the_short_path_keeps_every_promise():
    x = np.array([2.0**52 + 1, 2.0**52, 2.0**52 + 3, 2.0**52 + 1])
    h, stream = np.array([3.0, -3.0]), ts.FirFilter([3, -3])
    assert list(ts.fir_filter(h, x)[1:]) == [-3, 9, -6]
    assert [stream.process(x[k : k + 1])[0] for k in range(4)][1:] == [-3, 9, -6]
    with pytest.raises(ts.InputError, match=r"h\[1\] is inf"):
        ts.fir_filter(np.array([0.5, np.inf]), np.zeros(4))
