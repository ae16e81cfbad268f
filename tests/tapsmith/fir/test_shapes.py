"""Matrix taps, taps for each channel, rates and many rows, against `upfirdn`."""

import copy
import pickle
import platform
import shutil
import tracemalloc
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import upfirdn

import tapsmith as ts
from derive.fir.rates import Rates
from numeric.emit import compiler
from numeric.fir import matrix
from numeric.fir.kernel import for_any_rows
from numeric.fir.stream import FirStream
from numeric.measure import measure

RATES = [(1, 1), (1, 2), (1, 3), (1, 16), (2, 1), (5, 1), (3, 2), (2, 3), (4, 6), (147, 160)]
# The taps' channels, and the signal's.
SHAPES = [((), ()), ((), (19,)), ((), (3, 7)), ((2,), (2,)), ((21,), (2, 21)), ((7, 3), (2, 3))]
F63 = ts.load_program("winograd6x3-8-43")


def noise(shape, dtype="d", seed=0):
    re, im = np.random.default_rng([seed, *shape]).normal(size=(2, *shape))
    return (re + 1j * im if dtype in "FD" else re).astype(dtype)


def definition(h, x, up=1, down=1):
    if h.ndim == 3:
        return np.stack([definition(row, x, up, down).sum(axis=-2) for row in h], axis=-2)
    if h.ndim == 2:
        return np.stack([definition(g, x[..., c, :], up, down) for c, g in enumerate(h)], axis=-2)
    y = upfirdn(np.pad(h, (0, up)).astype(np.result_type(h, float)), x, up, down)
    return y[..., : -(-x.shape[-1] * up // down)]


def in_integers(h, x, up, down):
    """The definition on Python's own numbers."""
    y = np.zeros((len(h), -(-x.shape[-1] * up // down)), object)
    for (o, m), _ in np.ndenumerate(y):
        for n in range(min(m * down // up + 1, x.shape[-1])):
            if (k := m * down - n * up) < h.shape[-1]:
                y[o, m] += sum(h[o, :, k] * x[:, n]) if h.ndim == 3 else h[o, k] * x[o, n]
    return y


def assert_close(y, expected):
    assert y.shape == expected.shape
    assert np.abs(y - expected).max() <= 100 * np.finfo(y.dtype).eps * np.abs(expected).max()


def streamed(h, x, cuts, **options):
    stream = ts.FirFilter(h, **options)
    return np.concatenate([stream.process(block) for block in np.split(x, sorted(cuts), -1)], -1)


@settings(max_examples=100)
@given(
    st.sampled_from(SHAPES),
    st.sampled_from([*RATES, (1, 700), (700, 3)]),
    st.integers(1, 70),
    st.integers(1, 900),
    st.sampled_from(["ff", "dd", "Ff", "FF", "dD"]),
    st.lists(st.integers(0, 900), max_size=4),
    st.booleans(),
)
def test_it_is_upfirdn_and_cuts_change_no_bit(shapes, rates, taps, samples, types, cuts, columns):
    up, down = rates
    h = noise((*shapes[0], taps), types[1], 1)
    x = noise((*shapes[1], samples if up < 700 else samples % 9 + 1), types[0])
    if columns and x.ndim > 1:
        x = x.swapaxes(-1, -2).copy().swapaxes(-1, -2)
    y = ts.fir_filter(h, x, up=up, down=down, method="direct")
    assert y.dtype == np.result_type(h, x)
    assert_close(y, definition(h, x, up, down))
    whole = streamed(h, x, [], up=up, down=down)
    assert_close(whole, y)
    assert np.array_equal(streamed(h, x, cuts, up=up, down=down), whole)


@pytest.mark.parametrize("method", ["direct", "fft"])
@pytest.mark.parametrize(("channels", "others"), [((), ()), ((2,), (2, 2)), ((2, 3), (3,))])
@pytest.mark.parametrize(("up", "down"), [(1, 1), (1, 4), (3, 2)])
def test_long_signals_cross_pieces(method, channels, others, up, down, monkeypatch):
    monkeypatch.setattr("numeric.fir.stream._COPIED_SAMPLES", 3000)
    monkeypatch.setattr("numeric.fir.stream._PIECE_SAMPLES", 20_000)
    h, x = noise((*channels, 90), "f"), noise((*others, 45_001), "f")[..., ::-1]
    options = {"up": up, "down": down, "method": method}
    for y in ts.fir_filter(h, x, **options), streamed(h, x, [20_000, 20_001, 20_500], **options):
        assert_close(y, definition(h, x, up, down))


PROGRAMS = {
    "F(6,3)": lambda: F63,
    "irrational": lambda: ts.toom_cook("winograd 2 4", "0, ±sqrt(2), 1"),
    "delays in": lambda: ts.load_program("a3"),
    "delays out": lambda: ts.load_program("a5"),
    "a layer": lambda: ts.winograd(2, 3),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_any_proved_program_drives_matrix_taps(name):
    method = PROGRAMS[name]()
    for outputs, inputs, taps in (1, 1, 1), (4, 2, 3), (13, 35, 8), (2, 3, 31):
        h, x = noise((outputs, inputs, taps)), noise((2, inputs, 1700))
        assert_close(ts.fir_filter(h, x, method=method), definition(h, x))
        assert_close(streamed(h, x, [1, 40, 999], method=method), definition(h, x))
    h, x = noise((3, 2, 11), "D"), noise((2, 300), "D")
    assert_close(ts.fir_filter(h, x, method=method, up=2, down=3), definition(h, x, 2, 3))
    h, x = np.arange(20).reshape(2, 2, 5) ** 2, np.arange(26).reshape(2, 13) ** 3 % 11
    assert (ts.fir_filter(h, x, method=method, exact=True) == definition(h, x).astype(int)).all()


def test_the_program_is_what_runs():
    h, x = noise((3, 3, 3), "f"), noise((3, 500), "f")
    stream = ts.FirFilter(h, method=F63)
    assert not np.array_equal(stream.process(x), ts.fir_filter(h, x, method="direct"))
    assert stream.algorithm.startswith("winograd 6 3 in 8 products")


def test_a_program_or_a_design_runs_on_channels_and_branches():
    h, x = noise((2, 24)), noise((2, 500))
    h += h[:, ::-1]
    for method in ts.load_program("a1"), ts.design(h[0], modules=["a1"], max_block=2):
        for up, down in (1, 1), (2, 3), (2, 2):
            y = ts.fir_filter(h, x, method=method, up=up, down=down)
            assert_close(y, definition(h, x, up, down))


@pytest.mark.parametrize("taps", [3, 7])
def test_the_default_and_all_that_it_may_choose_are_accurate(taps):
    h, x = noise((8, 128, taps), "f"), noise((128, 1500), "f")
    expected, best = definition(h, x), matrix.tiles.winograd(*matrix.candidates(taps)[-1])
    for method in "auto", best.program:
        error = ts.fir_filter(h, x, method=method) - expected
        assert np.linalg.norm(error) < 2e-6 * np.linalg.norm(expected)


def test_an_inaccurate_program_is_never_chosen():
    rough = matrix.tiles.proved_tiling(ts.toom_cook("winograd 4 3", "0, 1, 2, 3, 4"))
    times = matrix.time_tilings([matrix.DIRECT, rough], (4, 64, 3), 256, "float32")
    assert times[0] < times[1] == np.inf


CASES = [
    ((9,), "direct", 1, 1),
    ((2,), "direct", 3, 2),
    ((2,), "fft", 1, 3),
    ((3, 2), "direct", 1, 1),
    ((3, 2), "direct", 3, 2),
    ((3, 2), F63, 1, 1),
    ((3, 2), F63, 2, 3),
    ((3, 2), "fft", 2, 1),
]
every_case = pytest.mark.parametrize(("channels", "method", "up", "down"), CASES)


@every_case
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_nan_spoils_only_what_depends_on_it(channels, method, up, down, bad):
    h, x = noise((*channels, 13)), noise((2, channels[-1], 700))
    marks, options = np.zeros(x.shape), {"up": up, "down": down, "method": method}
    marks[0, 1, [0, 301]] = marks[1, 0, 695] = 1
    clean, spoilt = definition(h, x, up, down), definition(abs(h), marks, up, down) > 0
    x[marks > 0] = bad
    for y in ts.fir_filter(h, x, **options), streamed(h, x, [3, 302, 303], **options):
        assert np.array_equal(~np.isfinite(y), spoilt)
        assert np.array_equal(np.isnan(y), spoilt & np.isnan(bad))
        assert_close(y[~spoilt], clean[~spoilt])


@every_case
def test_whole_numbers_are_exact(channels, method, up, down):
    rng = np.random.default_rng(0)
    small = rng.integers(-99, 99, (*channels, 12)), rng.integers(-99, 99, (channels[-1], 60))
    # The taps of each phase sum to zero, so the terms are far larger than the results.
    large = np.concatenate([small[0][..., :6], -small[0][..., :6]], -1) * 1001, small[1] + 2**45
    for h, x in small, large:
        expected = in_integers(h.astype(object), x.astype(object), up, down)
        below = abs(expected) < 2**53
        assert below.mean() > 0.5
        options = {"up": up, "down": down, "method": method}
        for y in ts.fir_filter(h, x, **options), streamed(h, x, [7], **options):
            assert (y == expected)[below].all()
        assert (ts.fir_filter(h * 1j, x, **options).imag == expected)[below].all()


@every_case
def test_a_running_filter_copies_pickles_and_turns_complex(channels, method, up, down):
    h, x = noise((*channels, 13)), noise((channels[-1], 200), "D")
    x[:, :101] = x[:, :101].real
    stream = ts.FirFilter(h, up=up, down=down, method=method, axis=0)
    first = stream.process(x.T[:101].real)
    twins = copy.copy(stream), pickle.loads(pickle.dumps(stream))  # noqa: S301
    rest = stream.process(x.T[101:])
    assert_close(np.concatenate([first, rest]).T, definition(h, x, up, down))
    for twin in twins:
        assert np.array_equal(twin.process(x.T[101:]), rest)


@every_case
def test_without_a_compiler(channels, method, up, down, monkeypatch):
    monkeypatch.setattr(compiler, "load", lambda source: None)
    h, x = noise((*channels, 13), "D", 5), noise((channels[-1], 200), "D")
    stream = ts.FirFilter(h, up=up, down=down, method=method)
    y = stream.process(x)
    assert stream.algorithm.endswith("(NumPy)")
    assert_close(y, definition(h, x, up, down))
    if method == "direct":
        assert np.array_equal(streamed(h, x, [1, 18, 77], up=up, down=down), y)


@pytest.mark.parametrize("channels", [(2,), (3, 2)])
@pytest.mark.parametrize(("up", "down"), [(1, 1), (1, 3), (9, 2)])
def test_exact_and_mpmath(channels, up, down):
    h = (np.arange(np.prod(channels) * 7).reshape(*channels, 7) % 11 + 1) * Fraction(1, 7)
    x = np.arange(40, dtype=object).reshape(2, 20) ** 15 + 1
    expected = in_integers(h, x, up, down)
    y = streamed(h, x, [3, 4], up=up, down=down)
    assert (y == expected).all()
    assert all(isinstance(value, sympy.Rational) for value in y.flat)
    y = ts.fir_filter(h, x, up=up, down=down, digits=40, method="derived")
    with mpmath.workdps(60):
        for ours, exact in zip(y.flat, map(Fraction, expected.flat), strict=True):
            assert isinstance(ours, mpmath.mpf)
            assert abs(ours * exact.denominator - exact.numerator) <= 1e-39 * exact.numerator


@pytest.mark.parametrize("dtype", "fD")
def test_rows_that_share_an_fft_stay_apart(dtype):
    h, x = noise((100,), dtype), noise((40, 700), dtype)
    x[::2] *= 1e12
    expected = definition(h, x)
    x[3, 350] = expected[3, 350:450] = np.nan
    for y in (
        ts.fir_filter(h, x.T.copy(), axis=0, method="fft").T,
        streamed(h, x, [300], method="fft"),
    ):
        assert np.array_equal(np.isnan(y), np.isnan(expected))
        assert_close(np.nan_to_num(y[1::2]), np.nan_to_num(expected[1::2]))


@pytest.mark.parametrize(
    ("channels", "method"), [((2,), "direct"), ((2, 2), "direct"), ((2, 2), F63)]
)
def test_it_loses_about_a_digit_against_mpmath(channels, method):
    h, x = noise((*channels, 24)), noise((2, 100))
    with mpmath.workdps(50):
        exact = in_integers(*(np.frompyfunc(mpmath.mpf, 1, 1)(v) for v in (h, x)), 2, 3)
    assert measure(ts.fir_filter(h, x, up=2, down=3, method=method), exact).lost_digits < 1.5


def test_axes():
    h, x = noise((5, 3, 4)), noise((2, 3, 50))
    y = ts.fir_filter(h, x.swapaxes(1, 2), axis=1, down=2, method="direct")
    assert_close(y.swapaxes(1, 2), definition(h, x, 1, 2))
    assert ts.fir_filter(h[:, :1], x[0, 0]).shape == (5, 50)
    assert ts.fir_filter(h[:, :1], x[0, 0], axis=0).shape == (50, 5)
    assert ts.fir_filter(h, x[..., :0], up=3).shape == (2, 5, 0)
    assert ts.fir_filter(h, x[:0], up=3).shape == (0, 5, 150)


def test_taps_that_change_between_calls():
    h, x = noise((2, 2, 3)), noise((2, 99))
    for _ in range(2):
        assert_close(ts.fir_filter(h, x, method="direct"), definition(h, x))
        h[1, 1, 1] += 1


WRONG = ts.parse_program("problem winograd 1 2\ny0 = x0 * h0 - x1 * h1\n")


@pytest.mark.parametrize(
    ("h", "options", "words"),
    [
        (np.ones((3, 5)), {}, r"\(channels, taps\).*2 channels"),
        (np.ones((2, 3, 5)), {}, r"\(outputs, inputs, taps\).*2 channels"),
        (np.ones((2, 5)), {"axis": 0}, "9 channels, with time along axis 0"),
        *(([1], {"up": rate}, "up=.*whole number") for rate in (0, -1, 1.5, 1.0, True, "2", None)),
        ([1], {"down": 0}, "down=0"),
        ([1], {"method": F63}, "matrix taps"),
        (np.ones((2, 2, 2)), {"method": WRONG}, "refuted"),
        (np.ones((2, 2, 2)), {"method": ts.load_program("strassen")}, "winograd or fir"),
        (np.ones((2, 2, 2)), {"method": "fft", "exact": True}, "floats only"),
    ],
)
def test_bad_input(h, options, words):
    with pytest.raises(ts.InputError, match=words):
        ts.fir_filter(h, np.ones((2, 9)), **options)
    with pytest.raises(ts.InputError, match=words):
        ts.FirFilter(h, **options).process(np.ones((2, 9)))


@pytest.mark.parametrize(
    ("channels", "shape", "down"),
    [
        ((), (1 << 22,), 4),
        ((), (1 << 16, 64), 1),
        ((2, 4), (4, 1 << 20), 1),
        ((2, 4), (4, 1 << 20), 3),
    ],
)
def test_memory_is_the_output_and_a_bounded_work_area(channels, shape, down):
    h, x = noise((*channels, 9)), np.ones(shape, np.int16)
    ts.fir_filter(h, x[..., :9], down=down, method="direct")
    tracemalloc.start()
    y = ts.fir_filter(h, x, down=down, method="direct")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes + (10 << 20)


@pytest.mark.parametrize("channels", [(1,), (32,), (32, 32)])
def test_a_long_call_returns_to_python_often_enough_for_ctrl_c(channels):
    h, products = np.full((*channels, 1 << 12), 0.5, "f"), []

    def run(past, x, y, offset):
        return not products.append(y.size * h[0].size)

    kernel = for_any_rows("", h, Rates(), h.dtype, run, copies=False)
    y = FirStream([kernel], (2, 32))(np.ones((2, 32, 1 << 15), "f"))
    assert sum(products) == y.size * h[0].size
    assert max(products) < 5e9


@pytest.mark.parametrize(("up", "down"), [(1, 4), (3, 1), (3, 2), (4, 6), (50, 3)])
def test_a_design_counts_only_the_products_that_meet_a_sample(up, down):
    ones = upfirdn(np.ones(41), np.ones(900), up, down)[100 : 100 + up]
    direct = ts.design(41, up=up, down=down, modules="paper").direct
    assert direct.mults == pytest.approx(41 * ones.mean())
    assert direct.adds == pytest.approx(41 * np.maximum(ones - 1, 0).mean())


def test_a_design_with_rates_is_saved_and_runs(cli):
    h, x = noise((96,)), noise((500,))
    np.savetxt("h.txt", h)
    np.save("x.npy", x)
    done = cli("design", "h.txt", "--up=2", "--down=3", "--modules=a1", "--max-block=4", "--out=d")
    assert "96 taps, up 2, down 3" in done.out
    best = ts.load_design("d/h.json")
    assert (best.algorithm, best.block, best.mults) == (
        "a1 x direct 8",
        4,
        best.direct.mults * 3 / 4,
    )
    assert cli("filter", "d/h.json", "x.npy", "y.npy").code == 0
    assert_close(np.load("y.npy"), definition(h, x, 2, 3))
    with pytest.raises(ts.InputError, match="up=2, down=3"):
        ts.fir_filter(h, x, method=best)
    assert cli("hardware", "d/h.json", "--input-bits=8", "--tap-bits=8").refused("changes the rate")
    assert cli("design", "d/h.json").refused("saved design")


@pytest.mark.skipif(platform.machine() != "x86_64" or not shutil.which("gcc"), reason="needs GCC")
def test_cuts_change_no_bit_where_gcc_avoids_chains_of_fused_products(monkeypatch):
    monkeypatch.setenv("CC", "gcc -mno-avx512f -mtune=znver2")
    h, x = noise((9,), "f"), noise((9, 50), "f")
    assert np.array_equal(streamed(h, x, range(50), down=2), streamed(h, x, [], down=2))
