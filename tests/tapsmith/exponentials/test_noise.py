"""The choice of order in real noise, `sigma=`, and what the residual is warned for."""

import numpy as np
import pytest
import scipy.optimize
import scipy.signal

import tapsmith as ts

n = np.arange(200)


def jiggled(x, rng):
    return x + rng.integers(-1, 2, len(x)) * np.spacing(x)


def cosines(rng, length, count):
    """Damped cosines over 30 dB, in noise 15 dB under the weakest; and that noise's size."""
    sizes, k = 10 ** -rng.uniform(0, 1.5, count), np.arange(length)[:, None]
    turns = (np.arange(count) + rng.uniform(0.2, 0.8, count)) / count / 2
    waves = np.cos(2 * np.pi * turns * k + rng.uniform(0, 7, count))
    x = (waves * np.exp(-k * rng.uniform(0, 8, count) / length)) @ sizes
    return x + rng.normal(0, sizes.min() / 6, length), sizes.min() / 6


def test_the_automatic_order_fits_as_well_as_the_true_one(caught):
    warned = 0
    for seed in range(18):
        rng, count = np.random.default_rng(seed), 1 + seed % 6
        x, sigma = cosines(rng, 96 if seed % 2 else 256, count)
        found, warning = caught(ts.fit_exponentials, x)
        given, _ = caught(ts.fit_exponentials, jiggled(x, rng), 2 * count)
        assert found.order == 2 * count and found.noise < 1.35 * sigma
        assert found.noise == pytest.approx(given.noise, rel=1e-3)
        warned += bool(warning)
    assert warned <= 1


def test_a_given_order_finds_the_faint_cycles_that_esprit_misses(caught):
    compared = missed = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        x = 10 + np.cos(np.outer(n, [0.52, 0.14, 0.23]) + rng.uniform(0, 7, 3)) @ [3, 1.3, 1.3]
        x += rng.normal(0, 2, 200)
        found, _ = caught(ts.fit_exponentials, x, fixed=1)
        given, _ = caught(ts.fit_exponentials, x, found.order, fixed=1)
        plain, _ = caught(ts.fit_exponentials, x, found.order, fixed=1, method="prony", polish=True)
        assert given.noise < 1.002 * found.noise
        compared, missed = compared + (found.order == 7), missed + (plain.noise > given.noise)
    assert compared >= 4 and missed


@pytest.mark.parametrize("seed", range(8))
def test_ten_cosines_in_sixty_samples(caught, seed):
    rng = np.random.default_rng(seed)
    phases = np.outer(n[:60], np.linspace(0.03, 0.47, 10)) + rng.random(10)
    x = np.cos(2 * np.pi * phases).sum(axis=1) + rng.normal(0, 0.3, 60)
    fit, warning = caught(ts.fit_exponentials, x)
    assert fit.order == 20 or "order=20" in warning
    assert caught(ts.fit_exponentials, x, sigma=0.3)[0].order == 20


def test_a_record_too_short_to_decide_says_so(caught):
    found = doubted = 0
    for seed in range(30):
        x = 1.3 * np.cos(1.3 * n[:32] + seed) + np.random.default_rng(seed).normal(size=32)
        fit, warning = caught(ts.fit_exponentials, x)
        found += fit.order >= 2
        doubted += not fit.order and "too few to be sure" in warning
    assert doubted >= 4 and found + doubted >= 20


@pytest.mark.parametrize("direction", ["falls", "rises"])
def test_noise_that_follows_the_signal_is_named_and_not_fitted(caught, direction):
    orders = []
    for seed in range(5):
        x = np.exp(-n[:100] / 15) * (1 + 0.02 * np.random.default_rng(seed).normal(size=100))
        fit, warning = caught(ts.fit_exponentials, x if direction == "falls" else x[::-1])
        assert f"not level: it {direction}" in warning and "sigma" in warning
        orders.append(fit.order)
    assert np.median(orders) == 1 and max(orders) <= 3


def test_counts_keep_their_poles_without_sigma(caught):
    counts = np.random.default_rng(0).poisson(1e4 * 0.97**n + 5e3 * 0.8**n)
    fit, warning = caught(ts.fit_exponentials, counts)
    assert fit.poles == pytest.approx([0.97, 0.8], abs=0.03) and "not level" in warning


def test_a_first_sample_that_is_a_little_off_is_no_pole(caught):
    orders = [
        caught(ts.fit_exponentials, 0.9 ** n[:33] + 1e-3 * (white + 10 * (n[:33] == 0)))[0].order
        for white in np.random.default_rng(0).normal(size=(8, 33))
    ]
    assert orders.count(1) >= 5


def test_coloured_noise_is_named_and_not_fitted(caught):
    orders = []
    for white in np.random.default_rng(0).normal(0, 0.01, (10, 300)):
        x = np.exp(-np.arange(300) / 50) + scipy.signal.lfilter([1], [1, -0.6], white)
        fit, warning = caught(ts.fit_exponentials, x)
        assert "coloured" in warning
        orders.append(fit.order)
    assert orders.count(1) >= 9


def test_a_ring_down_in_low_passed_noise_is_one_mode(caught):
    k, right = np.arange(600), 0
    for white in np.random.default_rng(0).normal(0, 0.03, (5, 600)):
        noise = scipy.signal.lfilter(*scipy.signal.butter(4, 1 / 3), white)
        fit, _ = caught(ts.fit_exponentials, np.exp(-k / 400) * np.cos(0.05 * k) + noise)
        right += fit.order == 2
    assert right >= 4


@pytest.mark.parametrize("order", [None, 2])
def test_errors_in_coloured_noise_are_those_of_its_true_covariance(caught, order):
    k = np.arange(2000)
    wave = np.exp((0.1j - 1e-3) * k)
    white = np.random.default_rng(0).normal(0, 0.01, 2000)
    fit, _ = caught(
        ts.fit_exponentials, wave.real + scipy.signal.lfilter([1], [1, -0.9], white), order
    )
    slopes = np.array([wave.real, wave.imag, k * wave.real, k * wave.imag])
    whitened = scipy.signal.lfilter([1, -0.9], [1], slopes)[:, 1:] / 0.01
    found = fit.modes.amplitude_error, fit.modes.phase_error, fit.modes.damping_error
    bound = np.linalg.inv(whitened @ whitened.T).diagonal() ** 0.5
    np.testing.assert_allclose(np.ravel(found), bound[:3], rtol=0.2)


def test_a_burst_that_grows_at_the_end_is_a_mode_and_no_rising_noise(caught):
    k, right = np.arange(600), 0
    for white in np.random.default_rng(0).normal(size=(4, 600)):
        x = np.cos(0.3 * k) + 5 * np.exp((k - 599) / 20) * np.cos(1.5 * k) + white
        right += caught(ts.fit_exponentials, x)[0].order == 4
    assert right >= 3


def test_a_ring_down_padded_with_zeros_keeps_its_mode(caught):
    x = 0.9 ** n[:100] * np.cos(n[:100] / 2) + np.random.default_rng(0).normal(0, 0.01, 100)
    fit, _ = caught(ts.fit_exponentials, np.pad(x, (0, 100)))
    assert fit.order <= 4 and abs(fit.poles - 0.9 * np.exp(0.5j)).min() < 0.01


def test_a_given_order_that_is_too_low_is_named():
    x = 0.97**n + 0.05 * np.cos(0.4 * np.pi * n) + np.random.default_rng(0).normal(0, 0.01, 200)
    with pytest.warns(ts.TapsmithWarning, match="near 0.2 cycles a sample: raise order"):
        ts.fit_exponentials(x, 1)


@pytest.mark.parametrize("digits", [None, 20])
def test_sigma_gives_scipys_weighted_fit(digits):
    k, sigma = n[:24], 0.01 + 0.1 * 0.8 ** n[:24]

    def model(k, offset, size, rate):
        return offset + size * np.exp(-rate * k)

    x = model(k, 1, 70, 0.2) + sigma * np.random.default_rng(0).normal(size=24)
    options = {"sigma": sigma, "absolute_sigma": True, "xtol": 1e-15, "ftol": 1e-15}
    best, covariance = scipy.optimize.curve_fit(model, k, x, [1, 70, 0.2], **options)
    fit = ts.fit_exponentials(x, 2, fixed=1, sigma=sigma, digits=digits)
    np.testing.assert_allclose(np.array([*fit.amplitudes, fit.dampings[1]], float), best, 1e-7)
    errors = np.array([*fit.amplitude_errors, fit.damping_errors[1]], float)
    np.testing.assert_allclose(errors, covariance.diagonal() ** 0.5, 1e-4)
    np.testing.assert_allclose(fit.residual.astype(float), x - model(k, *best), atol=1e-6)


def test_sigma_of_complex_samples_is_that_of_the_whole_number():
    x = np.exp(1j * n) + np.random.default_rng(0).normal(0, 0.1 / 2**0.5, (200, 2)) @ [1, 1j]
    fit = ts.fit_exponentials(x, sigma=0.1)
    assert fit.damping_errors[0] == pytest.approx(0.1 * (6 / 200**3) ** 0.5, rel=0.02)


@pytest.mark.parametrize("factor", [0.01, 0.3, 3])
def test_a_wrong_sigma_is_named_and_overruled(factor):
    x = 0.97**n + np.random.default_rng(0).normal(0, 0.01, 200)
    with pytest.warns(ts.TapsmithWarning, match="times what sigma says"):
        fit = ts.fit_exponentials(x, sigma=0.01 * factor)
    assert fit.pole_errors == pytest.approx(ts.fit_exponentials(x).pole_errors)


def test_counts_give_their_background_and_honest_errors(caught):
    scores = []
    for counts in np.random.default_rng(0).poisson(1000 * np.exp(-n / 20) + 5, (16, 200)):
        rough, _ = caught(ts.fit_exponentials, counts, sigma=np.maximum(counts, 1) ** 0.5)
        assert rough.synthesize()[150:].mean() == pytest.approx(4.5, abs=1.5)
        fit, _ = caught(ts.fit_exponentials, counts, fixed=1, sigma="poisson")
        errors = fit.amplitude_errors[0], fit.damping_errors[1]
        scores.append(np.divide([fit.amplitudes[0] - 5, fit.dampings[1] - 0.05], errors))
    assert abs(np.mean(scores, axis=0)).max() < 0.8
    assert np.std(scores, axis=0) == pytest.approx([1, 1], abs=0.5)


@pytest.mark.parametrize(
    ("x", "sigma", "words"),
    [
        ([4, 2, 1, 0.5], [1, 1], "2 values for 4 samples"),
        ([4, 2, 1, 0], [2, 1.4, 1, 0], r"sigma\[3\] is 0.*poisson"),
        ([4, 2, 1, 0.5], np.nan, "sigma"),
        ([4, 2, 1, 0.5], 1j, "above 0"),
        ([4, 2, 1, 0.5], [1, 1, 1, 1e-200], "orders of magnitude"),
        ([4, 2, 1, 0.5], "counts", "poisson"),
        ([4, 2, 1, -1], "poisson", "negative"),
    ],
)
def test_refusals(x, sigma, words):
    with pytest.raises(ts.InputError, match=words):
        ts.fit_exponentials(x, sigma=sigma)
    with pytest.raises(ts.InputError, match="sigma needs a numerical fit"):
        ts.fit_exponentials(x, sigma=1, exact=True)


def test_a_second_mode_in_a_short_record_is_taken_on_less_evidence(caught):
    found = 0
    for seed in range(24):
        x = 9 * 0.9 ** n[:32] + 1.6 * np.cos(1.3 * n[:32] + seed)
        x += np.random.default_rng(seed).normal(size=32)
        found += caught(ts.fit_exponentials, x)[0].order == 3
    assert found >= 16


@pytest.mark.parametrize("order", [None, 2])
def test_a_background_under_a_decay_is_not_taken_for_a_multiple_pole(caught, order):
    mean, found = 1000 * np.exp(-n[:100] / 12) + 5, 0
    for counts in np.random.default_rng(1).poisson(mean, (20, 100)):
        fit, _ = caught(ts.fit_exponentials, counts, order, sigma=mean**0.5)
        found += sorted(abs(fit.poles)) == pytest.approx([np.exp(-1 / 12), 1], abs=0.03)
    assert found >= 16


def test_a_higher_order_given_leaves_no_more(caught):
    for white in np.random.default_rng(2).normal(size=(30, 99)):
        x = 3 * 0.98 ** n[:99] + 2 + 1.5 * 0.95 ** n[:99] * np.cos(0.64 * n[:99]) + 0.5 * white
        three, four = (caught(ts.fit_exponentials, x, k)[0].residual for k in (3, 4))
        assert four @ four < 1.05 * three @ three


def test_modes_that_mask_each_other_in_a_short_record_draw_a_warning(caught):
    silent = 0
    for seed in 22, 55, 71:  # no test can tell these orders
        rng, t = np.random.default_rng(seed), n[:32, None]
        waves = np.cos(2 * np.pi * (rng.uniform(0.02, 0.48, 6) * t + rng.random(6)))
        x = waves * np.exp(-t * rng.random(6) / 8) @ rng.uniform(0.2, 1, 6)
        fit, warning = caught(ts.fit_exponentials, x + rng.normal(0, 0.03, 32))
        silent += fit.residual.std() > 0.06 and not warning
    assert silent <= 1
