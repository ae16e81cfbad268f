"""Channels, dropouts, bands, and the table of real modes."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize

import tapsmith as ts
from derive.exponentials import matrices
from tapsmith.explore.exponentials import prove_factorization

n = np.arange(300)
POLES = np.array([0.98, np.exp(0.3j - 1 / 150), np.exp(1.1j - 1 / 300)])
SHAPES = np.array([[1, 2j, 0], [-3e3, 1e3 - 1e3j, 2e3], [0, 0.1, 0.3 + 0.2j]])
CLEAN = (SHAPES @ POLES[:, None] ** n).real
LEVELS = np.array([[0.01], [300], [0.02]])
NOISY = CLEAN + LEVELS * np.random.default_rng(0).normal(size=CLEAN.shape)


def upper(fit):
    return fit.poles[fit.poles.imag >= 0]


@pytest.mark.parametrize("options", [{}, {"order": 5}, {"order": 5, "method": "esprit"}])
def test_channels_share_their_poles(options):
    fit = ts.fit_exponentials(CLEAN, **options)
    np.testing.assert_allclose(upper(fit), POLES, atol=1e-9)
    assert fit.amplitudes.shape == fit.amplitude_errors.shape == (3, 5)
    np.testing.assert_allclose(
        fit.modes.amplitude * np.exp(1j * fit.modes.phase), SHAPES, atol=1e-6
    )
    np.testing.assert_allclose(fit.synthesize(), CLEAN, atol=1e-7)
    np.testing.assert_allclose(fit.modulation().amplitude[:, :, 0], abs(SHAPES), atol=1e-6)


def test_complex_channels_with_a_double_pole_a_dead_one_and_digits():
    k, z = n[:12], 0.9 * np.exp(0.5j)
    x = np.array([(1 + k) * z**k, 2j * z**k, 0 * k])
    for digits in (None, 20):
        fit = ts.fit_exponentials(x, digits=digits)
        assert fit.multiplicities.tolist() == [2] and fit.modes.term.tolist() == [0, 1]
        found = fit.amplitudes.astype(complex)
        np.testing.assert_allclose(found, [[1, z], [2j, 0], [0, 0]], atol=1e-8)


def test_modes_and_errors_of_channels_with_dropouts_are_scipys():
    known = np.random.default_rng(1).random(CLEAN.shape) > 0.2

    # The parameters are the table's own, so that SciPy's errors need no conversion.
    def model(_, *values):
        frequency, q, amplitude, phase = np.split(np.array(values), [2, 4, 10])
        damping = 2 * np.pi * frequency / np.sqrt(4 * q**2 - 1)
        waves = np.exp(np.outer(2j * np.pi * frequency - damping, n / 10))
        return ((amplitude * np.exp(1j * phase)).reshape(3, 2) @ waves).real[known]

    true = [0.5, 1.7, 30, 90, 1, 2, 3e3, 2e3, 0.3, 0.2, 0.1, 1, -1, 2, 0.5, -2]
    sigma = np.broadcast_to(LEVELS, known.shape)[known]
    x = np.full(known.shape, np.nan)
    x[known] = model(0, *true) + sigma * np.random.default_rng(2).normal(size=len(sigma))
    best, covariance = scipy.optimize.curve_fit(
        model, 0, x[known], true, sigma, True, xtol=1e-13, ftol=1e-13
    )
    fit = ts.fit_exponentials(x, 4, fs=10, sigma=LEVELS)
    for end, wanted in ("", best), ("_error", covariance.diagonal() ** 0.5):
        columns = [
            getattr(fit.modes, name + end) for name in ("frequency", "q", "amplitude", "phase")
        ]
        np.testing.assert_allclose(np.concatenate(columns, axis=None), wanted, rtol=1e-3)
    np.testing.assert_allclose(2 * fit.modes.q * fit.modes.damping_ratio, 1)
    np.testing.assert_array_equal(np.isnan(fit.residual), ~known)


def test_each_channel_is_weighed_by_its_own_noise():
    fit, told = ts.fit_exponentials(NOISY, 5), ts.fit_exponentials(NOISY, 5, sigma=LEVELS)
    np.testing.assert_allclose(fit.noise, LEVELS[:, 0], rtol=0.15)
    assert (abs(fit.poles - told.poles) < 0.3 * told.pole_errors).all()


@pytest.mark.parametrize("lost", [n % 7 < 2, n % 6 < 2, (n > 40) & (n < 150), n < 30], ids=range(4))
@pytest.mark.parametrize("order", [None, 5])
def test_dropouts(lost, order):
    for x in np.where(lost, np.nan, CLEAN[1]), np.ma.masked_array(CLEAN[1] + 9 * lost, lost):
        np.testing.assert_allclose(ts.fit_exponentials(x, order).synthesize(), CLEAN[1], atol=1e-6)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("order", [None, 2])
def test_a_band_gives_its_own_modes_beside_far_stronger_ones(real, order):
    waves = np.exp(np.outer(n, 2j * np.pi * np.array([0.1, 0.2, 0.23, 0.31]) - 0.004) + 1j)
    x = waves @ [300, 1, 0.5, 100] + np.random.default_rng(0).normal(0, 0.01, (300, 2)) @ [1, 1j]
    fit = ts.fit_exponentials(
        x.real if real else x, order and order * (1 + real), band=(160, 270), fs=1000
    )
    strong = fit.modes.amplitude > 0.05
    np.testing.assert_allclose(fit.modes.frequency[strong], [200, 230], atol=0.05)
    np.testing.assert_allclose(fit.modes.amplitude[strong], [1, 0.5], atol=0.02)
    assert len(strong) == 2 and abs(fit.synthesize()).max() < 2
    assert fit.noise == pytest.approx(0.01 if real else 0.014, rel=0.35)


def test_the_table_of_decays_offsets_and_exact_fits():
    modes = ts.fit_exponentials(2 - 3 * 0.5 ** n[:20], fixed=1).modes
    np.testing.assert_allclose([modes.amplitude, modes.phase], [[2, 3], [0, np.pi]], atol=1e-9)
    assert modes.damping_ratio.tolist() == [0, 1] and modes.q.tolist() == [np.inf, 0.5]
    exact = ts.fit_exponentials([Fraction(k) for k in (2, 0, -2, 0, 2, 0, -2)]).modes
    assert (exact.frequency.tolist(), exact.amplitude.tolist()) == ([0.25], [2])
    assert ts.fit_exponentials(np.random.default_rng(0).normal(size=(2, 99))).modes.phase.shape == (
        2,
        0,
    )


def test_the_block_factorization_is_proved_and_can_fail(monkeypatch):
    assert prove_factorization([2, 1], channels=3).status == "proved"
    blocks, seen = matrices.hankel_blocks, []

    def of_the_first(betas, multiplicities):
        seen.append(betas)
        return blocks(seen[0], multiplicities)

    monkeypatch.setattr(matrices, "hankel_blocks", of_the_first)
    assert prove_factorization([2, 1], channels=2).status == "refuted"


def test_work_is_bounded_and_reported(caught):
    t, seen = np.arange(100) / 5, []
    x = (np.exp(-((t / 0.6) ** 2)) + 0.5 * np.exp(-(((t - 8) / 0.6) ** 2))) * np.exp(-2j * t)
    fit, _ = caught(ts.fit_exponentials, x, 12, progress=lambda *both: seen.append(both))
    assert fit.order == 12 and fit.noise < 0.03
    assert 10 < len(seen) < 2500 and all(done <= total for done, total in seen)


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        (NOISY.T, {}, "x.T"),
        ([[1, 2, 3, 4], [np.nan, np.nan, 1, 2]], {}, r"x\[1\] has only 2"),
        (np.where(n == 5, np.nan, NOISY[0]), {"method": "prony"}, "dropouts"),
        (np.where(n > 6, np.nan, NOISY[0]), {"order": 4}, "too few"),
        (NOISY, {"sigma": [1, 2, 3]}, "column of 3"),
        (NOISY, {"band": (0.3, 0.2)}, "between 0 and 0.5"),
        (NOISY, {"band": 0.3}, "band"),
        (NOISY, {"band": (0.2, 0.201)}, "too narrow"),
        (NOISY, {"band": (0.1, 0.2), "digits": 20}, "digits"),
        ([[Fraction(1)] * 5] * 2, {}, "more than one channel"),
    ],
)
def test_refusals(x, options, words):
    with pytest.raises(ts.InputError, match=words):
        ts.fit_exponentials(x, **options)


def test_the_picture_marks_each_mode_on_the_spectrum():
    signal = ts.fit_exponentials(CLEAN, fs=10).plot()[0]
    (spectrum,) = (ax for ax in signal.figure.axes if ax.get_title() == "Spectrum")
    np.testing.assert_allclose(spectrum.lines[-1].get_xdata(), np.angle(POLES) * 10 / 2 / np.pi)


def test_the_command_prints_each_mode_once(cli):
    table = np.column_stack([n / 10, *CLEAN])
    table[40:50, 1] = np.nan
    np.savetxt("x.csv", table, delimiter=",")
    run = cli("poles", "x.csv", "--column", "all", "--out", "y.npy")
    assert run.code == 0 and run.out.count(f"{11 / 2 / np.pi:.9g}") == 1 and "3 modes" in run.out
    np.testing.assert_allclose(np.load("y.npy"), CLEAN.T, atol=1e-6)
    modes = cli("poles", "x.csv", "--column", "1,3", "--band", 1, 3, "--json").json["modes"]
    assert modes["amplitude"] == pytest.approx([2e3]) and modes["q"] == pytest.approx([165], 1e-3)
