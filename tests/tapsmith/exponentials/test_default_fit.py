"""`fit_exponentials` with no options."""

import math
import tracemalloc

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tapsmith as ts

n = np.arange(200)
MIXED = np.cos(0.3 * n) * 0.99**n + 0.5 * 0.9**n
MIXED_POLES = [0.9, 0.99 * np.exp(0.3j), 0.99 * np.exp(-0.3j)]


def noise(count, seed=0, *, real=True):
    rng = np.random.default_rng(seed)
    return rng.normal(size=count) if real else rng.normal(size=(count, 2)) @ [1, 1j] / 2**0.5


def assert_poles(fit, poles, multiplicities=None, tol=1e-9):
    assert fit.multiplicities.tolist() == (multiplicities or [1] * len(poles))
    np.testing.assert_allclose(fit.poles, poles, atol=tol, rtol=0)


@pytest.mark.parametrize("count", [11, 40, 300])
@pytest.mark.parametrize("order", [None, 5])
def test_a_fivefold_pole_is_one_pole(count, order):
    fit = ts.fit_exponentials([math.comb(k + 4, 4) * 0.9**k for k in range(count)], order)
    assert_poles(fit, [0.9], [5])
    np.testing.assert_allclose(fit.amplitudes, [math.comb(4, m) * 0.9**m for m in range(5)], 1e-7)


def test_a_quarter_turn_has_frequency_one_quarter():
    fit = ts.fit_exponentials(np.exp(2j * np.pi * np.arange(8) / 4))
    assert fit.frequencies == pytest.approx([0.25], abs=1e-14)


@pytest.mark.parametrize(
    ("x", "poles", "multiplicities"),
    [
        ([1, 2, 4], [2], [1]),
        (np.ones(50, bool), [1], [1]),
        ([1, 2, 3, 0, 0, 0, 0, 0, 0], [0], [3]),
        ((n - 50.0) ** 6, [1], [7]),
        (n[:20] ** 2 * 2 ** n[:20], [2], [3]),
        (2.0 ** np.arange(1000), [2], [1]),
        (1.1 ** np.arange(500) + 0.5 ** np.arange(500), [1.1, 0.5], [1, 1]),
        (0.9**n + 0.9001**n, [0.9001, 0.9], [1, 1]),
        (np.exp(0.3j * n) + np.exp(0.30001j * n), np.exp([0.3j, 0.30001j]), [1, 1]),
        (n**4 * (0.9**n + (-0.8) ** n), [0.9, -0.8], [5, 5]),
        ((1 + n**2) * np.cos(0.4 * n) + 0.7**n, [0.7, *np.exp([0.4j, -0.4j])], [1, 3, 3]),
        (np.repeat(MIXED, 2)[::2] + 0j, MIXED_POLES, [1, 1, 1]),
    ],
)
def test_clean_signals(x, poles, multiplicities):
    fit = ts.fit_exponentials(x)
    assert_poles(fit, poles, multiplicities, 1e-8)
    np.testing.assert_allclose(fit.synthesize(), x, atol=1e-11 * np.abs(x).max())


def test_steep_growth_keeps_its_amplitudes():
    k = np.arange(300)
    fit = ts.fit_exponentials((1 + k) * 1.2**k + 3 * 0.5**k)
    np.testing.assert_allclose(fit.amplitudes, [1, 1.2, 3], rtol=1e-7)


@pytest.mark.parametrize("scale", [1e-310, 1e-200, 1e200, 1e308, 1e-300j])
def test_scale_changes_only_the_amplitudes(scale):
    fit = ts.fit_exponentials(MIXED * scale)
    assert_poles(fit, MIXED_POLES)
    np.testing.assert_allclose(abs(fit.amplitudes) / abs(scale), 0.5, rtol=1e-8)


def test_float32_stays_float32():
    fit = ts.fit_exponentials(MIXED.astype(np.float32))
    assert_poles(fit, MIXED_POLES, tol=1e-6)
    assert (fit.poles.dtype, fit.synthesize().dtype) == (np.complex64, np.float32)


@pytest.mark.parametrize("form", ["{:.6g}", "{:.4f}", "{:.3e}"])
@pytest.mark.parametrize("poles", [[0.53], [0.9, 0.7]])
def test_printed_digits_draw_no_poles(form, poles):
    x = [float(form.format(value)) for value in 1.3 * sum(pole**n for pole in poles)]
    assert_poles(ts.fit_exponentials(x), poles, tol=1e-2)


@pytest.mark.parametrize("multiplicity", [1, 2])
def test_a_pole_at_zero_shows_above_noise(multiplicity):
    x = 0.95 ** n[:100] + 0.05 * (n[:100] == multiplicity - 1) + 1e-3 * noise(100)
    assert_poles(ts.fit_exponentials(x), [0.95, 0], [1, multiplicity], tol=0.05)


def test_a_later_spike_is_an_outlier_or_a_multiple_pole_at_zero():
    x = 0.95 ** n[:100] + 0.05 * (n[:100] == 3) + 1e-3 * noise(100)
    with pytest.warns(ts.TapsmithWarning, match="outliers.*order=5"):
        assert_poles(ts.fit_exponentials(x), [0.95], tol=0.01)
    assert_poles(ts.fit_exponentials(x, 5), [0.95, 0], [1, 4], tol=0.05)


def test_digits_are_all_right_on_noisy_data():
    x = [1000, 903, 806, 731, 655, 593, 529, 480]
    pole = ts.fit_exponentials(x, 1, digits=40).poles[0]

    def explained(z):
        return mpmath.polyval(x[::-1], z) ** 2 / mpmath.polyval([1] * len(x), z**2)

    with mpmath.workdps(60):
        assert abs(pole - mpmath.findroot(lambda z: mpmath.diff(explained, z), 0.9)) < 1e-40


@pytest.mark.parametrize("seed", range(3))
def test_grouping_never_trades_the_fit_for_one_huge_pole(seed):
    k, rng = n[:48], np.random.default_rng(seed)
    terms = ((-0.66 + 0.69j, 4), (-0.62 + 0.31j, 2), (-0.69, 2), (-0.96, 1), (-0.9, 1))
    x = sum(np.polyval(rng.uniform(1, 2, m), k) * z**k for z, m in terms).real
    x += 1e-8 * noise(48)
    for last_bits in (0, *rng.integers(-1, 2, (3, 48))):
        assert ts.fit_exponentials(x + last_bits * np.spacing(x), 16).noise < 2e-8


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("count", [3, 8, 31, 64, 1000])
def test_pure_noise_gives_order_zero(count, real):
    for seed in range(6):
        x = noise(count, seed, real=real)
        fit = ts.fit_exponentials(x)
        assert (fit.order, fit.poles.shape, fit.amplitudes.shape) == (0, (0,), (0,))
        np.testing.assert_array_equal(fit.residual, x)


@pytest.mark.parametrize("seed", range(4))
def test_a_double_pole_is_merged_and_a_close_pair_is_not(seed):
    k, w = np.arange(100), 1e-3 * noise(100, seed, real=False)
    assert_poles(
        ts.fit_exponentials((1 + k / 50) * np.exp(0.5j * k) + w), [np.exp(0.5j)], [2], 1e-4
    )
    pair = ts.fit_exponentials(np.exp(0.5j * k) + np.exp(0.51j * k) + w)
    assert_poles(pair, np.exp([0.5j, 0.51j]), tol=5e-4)


def test_the_papers_modulated_sinusoid():
    t = np.arange(-250, 251)
    x = (t**2 / 25000 - 1) * np.cos(2 * np.pi * 8.6e-3 * t)
    fit = ts.fit_exponentials(x + x.std() / 10 * noise(501))
    assert fit.multiplicities.tolist() == [3, 3]
    assert fit.frequencies[0] == pytest.approx(8.6e-3, rel=0.01)


@pytest.mark.parametrize(("count", "tones"), [(50, 20), (600, 50)])
def test_many_tones_of_one_strength(count, tones):
    rng = np.random.default_rng(0)
    frequencies = (np.arange(tones) + rng.random(tones) / 2) / tones - 0.5
    phases = np.outer(np.arange(count), frequencies) + rng.random(tones)
    fit = ts.fit_exponentials(np.exp(2j * np.pi * phases).sum(1) + 1e-3 * noise(count, real=False))
    np.testing.assert_allclose(np.sort(fit.frequencies), frequencies, atol=1e-4)


@pytest.mark.parametrize("order", [None, 3])
def test_a_short_transient_and_a_faint_tone_in_a_long_record(order):
    k = np.arange(30_000)
    fit = ts.fit_exponentials(0.5 * 0.8**k + 0.002 * np.cos(0.2 * k) + 0.01 * noise(len(k)), order)
    assert_poles(fit, [0.8, *np.exp([0.2j, -0.2j])], tol=0.02)
    assert fit.frequencies[1] == pytest.approx(0.1 / np.pi, abs=2e-6)


def test_memory_is_proportional_to_samples_times_order():
    k = np.arange(2**16)
    x = np.cos(0.3 * k) + np.sin(1.1 * k)
    ts.fit_exponentials(x[:300])
    tracemalloc.start()
    fit = ts.fit_exponentials(x, 4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_poles(fit, np.exp([0.3j, -0.3j, 1.1j, -1.1j]), tol=1e-12)
    assert peak < 8 * 4 * x.nbytes


def test_a_signal_that_is_no_sum_of_a_few_poles_is_flagged():
    with pytest.warns(ts.TapsmithWarning, match="more than white noise"):
        ts.fit_exponentials(np.cos(0.004 * n**2), max_order=6)


@given(st.lists(st.integers(1, 3), min_size=1, max_size=3), st.integers(0, 999))
def test_any_pattern_comes_back(pattern, seed):
    rng, k = np.random.default_rng(seed), np.arange(60)
    angles = np.arange(len(pattern)) + rng.uniform(0.1, 0.6, len(pattern))
    poles = rng.uniform(0.8, 1.05, len(pattern)) * np.exp(1j * angles)
    weights = [rng.uniform(1, 2, count) for count in pattern]
    x = sum(np.polyval(w, k / 10) * pole**k for w, pole in zip(weights, poles, strict=True))
    assert_poles(ts.fit_exponentials(x), poles, pattern, 1e-7)
