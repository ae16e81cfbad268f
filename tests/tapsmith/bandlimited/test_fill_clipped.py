"""Restoring clipped samples."""

import numpy as np
import pytest
import scipy.signal

import tapsmith as ts


def voice(seed):
    """Pitch pulses through three formants, swelling and fading."""
    rng, n = np.random.default_rng(seed), np.arange(1500)
    pulses = (np.diff(np.floor(n / 70 + np.sin(n / 200)), prepend=0) > 0) + rng.normal(
        0, 0.01, 1500
    )
    formants = np.poly(0.95 * np.exp(1j * np.outer([0.2, 0.5, 1], [1, -1]).ravel()))
    x = scipy.signal.lfilter([1], formants, pulses) * np.hanning(1500)
    return x, float(np.quantile(abs(x), 0.9))


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("marked", [False, True])
def test_peaks_come_back_beyond_the_level_with_an_honest_error(seed, marked):
    x, level = voice(seed)
    loud = abs(x) > level
    given = np.where(loud, np.nan, x) if marked else np.clip(x, -level, level)
    found = ts.fill_missing(given, clip=level)
    assert found.gaps.tolist() == np.flatnonzero(loud).tolist()
    np.testing.assert_array_equal(found.signal[~loud], x[~loud])
    assert (abs(found.signal[loud]) >= level).all()
    error = rms(found.signal[loud] - x[loud])
    assert error < rms(abs(x[loud]) - level) and 1 / 4 < found.error / error < 4


def test_gaps_that_are_the_peaks_are_noticed():
    x, level = voice(0)
    with pytest.warns(ts.TapsmithWarning, match="look like clipped peaks"):
        found = ts.fill_missing(np.where(abs(x) > level, np.nan, x))
    assert abs(found.signal[found.gaps]).min() > 0.97 * level


def test_a_dropout_is_not_pushed_to_the_level():
    x = np.sin(0.13 * np.arange(900)) + np.random.default_rng(0).normal(0, 1e-3, 900)
    for levels in (-np.inf, 0.9), (-2, 2):
        given = np.clip(x, *levels)
        given[480:488] = np.nan
        np.testing.assert_allclose(ts.fill_missing(given, clip=levels).signal, x, atol=0.02)


def test_the_command_restores_a_recording_at_full_scale(cli):
    x = 1.1 * np.sin(0.13 * np.arange(900))
    with pytest.warns(ts.TapsmithWarning, match="clipped"):
        ts.write_numbers("x.wav", x, fs=8000, encoding="pcm16")
    assert cli("fill", "x.wav", "--clip", 1, "--out", "y.wav").code == 0
    np.testing.assert_allclose(ts.read_numbers("y.wav").values, x, atol=0.01)
    assert cli("fill", "x.wav", "--clip", "loud").refused("--clip")
    assert cli("fill", "x.wav", "--clip", "1,-1").refused("(low, high)")
    assert cli("fill", "x.wav", "--clip", 1, "--cutoff", 900).refused("no band")
