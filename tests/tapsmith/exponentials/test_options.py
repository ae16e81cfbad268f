"""Methods, criteria, the polish, the bound, other arithmetics and refusals."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import sympy

import tapsmith as ts
from tapsmith.explore.exponentials import choose_order, estimate_poles

METHODS = [
    "esprit",
    "tls-esprit",
    "tam",
    "prony",
    "kumaresan-tufts",
    "bias-compensated",
    "pisarenko",
]
n = np.arange(60)
POLES = np.array([0.97 * np.exp(0.4j), 0.9 * np.exp(-1.3j)])
CLEAN = POLES[0] ** n + (1 - 1j) * POLES[1] ** n
NOISY = CLEAN + np.random.default_rng(0).normal(0, 0.02, (60, 2)) @ [1, 1j]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_exact_on_clean_data(method):
    np.testing.assert_allclose(ts.fit_exponentials(CLEAN, 2, method=method).poles, POLES, 1e-10)
    assert ts.fit_exponentials(CLEAN.real, method=method).order == 4
    double = ts.fit_exponentials((1 + n) * 0.9**n, 2, method=method)
    assert (double.multiplicities.tolist(), double.iterations) == ([2], 0)


def by_definition(method):
    matrix = scipy.linalg.hankel(NOISY[:-10], NOISY[-11:])
    if method == "prony":
        short = scipy.linalg.hankel(NOISY[:-2], NOISY[-3:])
        return np.roots([1, *-np.linalg.lstsq(short[:, :2], short[:, 2])[0][::-1]])
    signal = np.linalg.svd(matrix.T)[0][:, :2]
    if method in ("esprit", "tam"):
        return np.linalg.eigvals(np.linalg.pinv(signal[:-1]) @ signal[1:])
    if method == "tls-esprit":
        v = np.linalg.svd(np.hstack([signal[:-1], signal[1:]]))[2].conj().T
        return np.linalg.eigvals(-v[:2, 2:] @ np.linalg.inv(v[2:, 2:]))
    if method == "pisarenko":
        null = np.linalg.svd(matrix)[2].conj().T[:, 2:]
        polynomial = null @ null[0].conj()
    else:
        u, s, vh = np.linalg.svd(matrix[:, 1:])
        power = np.mean(s[2:] ** 2) if method == "bias-compensated" else 0
        weights = s[:2] / (s[:2] ** 2 - power) * (u[:, :2].conj().T @ matrix[:, 0])
        polynomial = [1, *-(vh[:2].conj().T @ weights)]
    return 1 / np.array(sorted(np.roots(polynomial), key=abs)[-2:])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("digits", [None, 20])
def test_every_method_follows_its_definition(method, digits):
    rows = None if method == "prony" else 11
    found = estimate_poles(NOISY, 2, method=method, rows=rows, digits=digits).poles.astype(complex)
    np.testing.assert_allclose(np.sort(found), np.sort(by_definition(method)), 1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_a_covariance_gives_its_records_poles(method):
    rows = 3 if method == "prony" else 11
    matrix = scipy.linalg.hankel(NOISY[:rows], NOISY[rows - 1 :])
    for both in (False, True):
        options = {"method": method, "forward_backward": both}
        found = estimate_poles(matrix @ matrix.conj().T, 2, covariance=True, **options)
        direct = estimate_poles(NOISY, 2, rows=None if method == "prony" else rows, **options)
        np.testing.assert_allclose(found.poles, direct.poles, 1e-7)


@pytest.mark.parametrize("shift", [2, 5, 12])
def test_a_shift_finds_the_right_roots(shift):
    found = estimate_poles(NOISY, 2, method="tam", shift=shift)
    np.testing.assert_allclose(found.poles, POLES, atol=0.02)
    assert not found.ambiguous
    fit = ts.fit_exponentials(
        (-0.9) ** n + 0.95**n * np.cos(0.35 * n), 3, method="tam", shift=shift
    )
    np.testing.assert_allclose(fit.poles, [*0.95 * np.exp([0.35j, -0.35j]), -0.9], 1e-8)


def test_roots_in_doubt_are_flagged():
    x = np.exp(0.3j * n) + np.exp((0.3 + np.pi / 2) * 1j * n)
    with pytest.warns(ts.TapsmithWarning, match="shift=4"):
        assert estimate_poles(x, 2, method="tam", shift=4).ambiguous
    with pytest.warns(ts.TapsmithWarning, match="shift=4"):
        folded = estimate_poles(np.exp(2j * n), 1, shift=4, oversampled=True)
    assert np.angle(folded.poles) == pytest.approx([2 - np.pi / 2])


@pytest.mark.parametrize("criterion", ["aic", "mdl", "edc", "invariance"])
def test_criteria(criterion):
    for x in (CLEAN, NOISY):
        assert ts.fit_exponentials(x, criterion=criterion, rows=8).order == 2
    white = np.random.default_rng(1).normal(size=300)
    assert ts.fit_exponentials(white, criterion=criterion, rows=12).order == 0
    lags = np.exp(0.5j * n[:8]) + np.exp(2j * n[:8]) + 0.1 * (n[:8] == 0)
    assert choose_order(lags, criterion=criterion, covariance=True, snapshots=100).order == 2


def test_other_degrees_of_freedom_are_used():
    assert ts.fit_exponentials(NOISY, criterion="mdl", freedom=lambda p, rows: 1e6 * p).order == 0


def test_polish_and_errors_match_scipy():
    t = np.arange(60) / 10

    def model(t, offset, a, b, rate, frequency, c, d, slow):
        wave = a * np.cos(2 * np.pi * frequency * t) + b * np.sin(2 * np.pi * frequency * t)
        return (
            offset
            + wave * np.exp(-rate * t)
            + (c + d * t * 10 / np.exp(-slow / 10)) * np.exp(-slow * t)
        )

    true = [0.5, 1, 0.3, 0.4, 1.2, 2, 0.6, 1.5]
    x = model(t, *true) + np.random.default_rng(0).normal(0, 0.01, 60)
    best, covariance = scipy.optimize.curve_fit(model, t, x, true, xtol=1e-15, ftol=1e-15)
    errors = np.sqrt(covariance.diagonal())
    fit = ts.fit_exponentials(x, fixed=[1], fs=10)
    assert fit.converged and fit.multiplicities.tolist() == [1, 2, 1, 1]
    np.testing.assert_allclose(fit.dampings[:3], [0, best[7], best[3]], 1e-6)
    np.testing.assert_allclose(
        fit.amplitudes[:4], [*best[[0, 5, 6]], (best[1] - 1j * best[2]) / 2], 1e-6
    )
    np.testing.assert_allclose(fit.damping_errors[:3], [0, errors[7], errors[3]], 1e-4)
    np.testing.assert_allclose(fit.frequency_errors[:3], [0, 0, errors[4]], 1e-4)
    expected = [*errors[[0, 5, 6]], np.hypot(*errors[1:3]) / 2]
    np.testing.assert_allclose(fit.amplitude_errors[:4], expected, 1e-4)


def test_a_complex_tone_has_the_textbook_bound():
    k = np.arange(500)
    fit = ts.fit_exponentials(
        np.exp(1j * k) + np.random.default_rng(0).normal(0, 0.01, (500, 2)) @ [1, 1j]
    )
    bound = fit.noise * np.sqrt(6 / (500 * (500**2 - 1)))
    assert fit.noise == pytest.approx(0.01 * 2**0.5, rel=0.1)
    assert [2 * np.pi * fit.frequency_errors[0], fit.damping_errors[0]] == pytest.approx(
        [bound] * 2, rel=0.01
    )


def test_polish_reaches_the_minimum_of_an_ill_conditioned_decay():
    t = np.arange(24) / 20
    x = np.round(0.2 * np.exp(-1.2 * t) + 0.9 * np.exp(-3.1 * t) + 1.4 * np.exp(-5.5 * t), 4)
    fit, precise = ts.fit_exponentials(x, 3, fs=20), ts.fit_exponentials(x, 3, fs=20, digits=40)
    np.testing.assert_allclose(fit.dampings, precise.dampings.astype(float), 1e-7)
    with mpmath.workdps(40):
        for pole in precise.poles:
            slope = sum(k * pole ** (k - 1) * error for k, error in enumerate(precise.residual))
            assert abs(slope) < 1e-20


def test_fixed_poles_stay():
    hum = np.exp(0.7j)
    x = 2 + n / 7 + np.cos(0.7 * n + 1) + 0.8**n + np.random.default_rng(0).normal(0, 0.01, 60)
    for fixed in ([1, 1, hum], [1, hum, hum.conjugate(), 1]):
        fit = ts.fit_exponentials(x, fixed=fixed)
        assert fit.poles[[0, 2, 3]].tolist() == [1, hum, hum.conjugate()]
        assert fit.multiplicities.tolist() == [2, 1, 1, 1]
    assert ts.fit_exponentials(np.ones(9), 1, fixed=1).amplitudes == pytest.approx([1])


def test_without_grouping_every_pole_is_simple():
    x = (1 + n) * 0.9**n + np.random.default_rng(0).normal(0, 1e-3, 60)
    assert ts.fit_exponentials(x, 2, group=False).multiplicities.tolist() == [1, 1]
    scattered = estimate_poles(x, 2).poles
    assert ts.fit_exponentials(x, 2, method="esprit").poles == pytest.approx([scattered.mean()])


def test_modulation_is_the_papers():
    t = np.arange(120) - 60.0
    a = 1 + t / 100 + (t / 100) ** 2 / 2
    b = -np.pi * 2e-4 * t**2 * a
    x = a * np.cos(0.6 * t) + b * np.sin(0.6 * t) + 0.9 ** (t + 60) - 0.8 ** (t + 60) / 2
    form = ts.fit_exponentials(x, fs=2).modulation()
    stretch = 1 + (np.pi * 2e-4 * t**2) ** 2
    np.testing.assert_allclose(form.frequencies, [0, 0.6 / np.pi], atol=1e-9)
    np.testing.assert_allclose(form.amplitude[1], a * stretch**0.5, 1e-6)
    expected = 0.6 / np.pi + 2 * 2e-4 * t / stretch
    np.testing.assert_allclose(form.instantaneous_frequency, [0 * t, expected], atol=1e-7)
    angle = 2 * np.pi * np.outer(form.frequencies, form.times)
    np.testing.assert_allclose((form.amplitude * np.cos(angle + form.phase)).sum(0), x, atol=1e-9)
    np.testing.assert_allclose(
        (form.cosine * np.cos(angle) + form.sine * np.sin(angle)).sum(0), x, atol=1e-9
    )


def test_the_chain_runs_in_mpmath():
    with mpmath.workdps(40):
        z = mpmath.mpf(9) / 10
        x = [(1 + k) * z**k + mpmath.cos(k) for k in range(14)]
        fit = ts.fit_exponentials(x)
        assert fit.multiplicities.tolist() == [2, 1, 1]
        assert max(abs(fit.poles - [z, mpmath.expj(1), mpmath.expj(-1)])) < 1e-30
        assert abs(fit.synthesize(21)[20] - 21 * z**20 - mpmath.cos(20)) < 1e-28
        assert max(abs(fit.modulation().amplitude[1] - 1)) < 1e-28
    assert mpmath.mp.dps == 15


def test_exact_samples_give_an_exact_fit():
    fit = ts.fit_exponentials([Fraction(1, 2) ** k * (1 + k) + (-1) ** k for k in range(8)])
    half = sympy.S.Half
    assert dict(zip(fit.poles, fit.multiplicities, strict=True)) == {half: 2, -1: 1}
    assert set(fit.frequencies) == {0, half} and set(fit.dampings) == {0, sympy.log(2)}
    assert fit.synthesize(10)[9] == 10 * half**9 - 1
    assert fit.modulation().frequencies.tolist() == [0, 0.5]


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        (CLEAN, {"order": 5}, "more than the data hold"),
        (NOISY.real, {"order": 4, "method": "prony"}, "far above"),
    ],
)
def test_reservations(x, options, words):
    with pytest.warns(ts.TapsmithWarning, match=words):
        ts.fit_exponentials(x, **options)


def test_a_polish_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("numeric.exponentials.chain.settle", lambda fit: fit)
    options = {"method": "prony", "group": False, "polish": True, "max_iterations": 1}
    with pytest.warns(ts.TapsmithWarning, match="stopped"):
        assert not ts.fit_exponentials(NOISY.real, 4, **options).converged


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        ([], {}, "empty"),
        ([1, 2], {}, "too few"),
        ([1, 2, 3, 4, 6], {"order": 3}, "at least 6 samples"),
        ([1, np.inf, 2, 3], {}, r"x\[1\] is inf"),
        (np.zeros(9), {}, "all zero"),
        ([Fraction(0)] * 4, {}, "all zero"),
        (np.ones((4, 4, 4)), {}, "shape"),
        ("text", {}, "give numbers"),
        (CLEAN, {"order": -1}, "order=-1"),
        (CLEAN, {"order": 1.5}, "order=1.5"),
        (CLEAN, {"order": 10**9}, "limit"),
        (CLEAN, {"method": "music"}, "choose from"),
        (CLEAN, {"criterion": "bic"}, "choose from"),
        (CLEAN, {"freedom": max}, "freedom"),
        (CLEAN, {"rows": 99}, "rows=99"),
        (CLEAN, {"order": 4, "rows": 4}, "rows=4"),
        (CLEAN, {"method": "prony", "shift": 2}, "shift=2"),
        (CLEAN, {"order": 1, "fixed": [1, 2]}, "fixed poles"),
        (CLEAN, {"fixed": [np.inf]}, "fixed"),
        (CLEAN, {"fs": 0}, "fs=0"),
        (np.ones(5000), {"digits": 30}, "limit"),
        ([1, 2, 5, 3, 9, 1], {"exact": True}, "no sum of exponentials"),
        ([1, 0, 0, 0, 0, 0], {"order": 1, "method": "pisarenko"}, "backward prediction"),
    ],
)
def test_refusals(x, options, words):
    with pytest.raises(ts.TapsmithError, match=words):
        ts.fit_exponentials(x, **options)


def test_refusals_of_covariances():
    for x, words in [
        ([[1, 2], [3, 4]], "Hermitian"),
        ([2, 1], "too small"),
        ([-1, 0, 0], "negative"),
    ]:
        with pytest.raises(ts.InputError, match=words):
            estimate_poles(x, 2, covariance=True)
    with pytest.raises(ts.InputError, match="snapshots"):
        choose_order([2, 1, 0], covariance=True)


def test_pictures():
    fit = ts.fit_exponentials(NOISY)
    signal, residual, plane = fit.plot()
    np.testing.assert_allclose(signal.lines[0].get_ydata(), NOISY.real)
    np.testing.assert_allclose(residual.lines[1].get_ydata(), fit.residual.imag)
    assert [line.get_xdata()[0] for line in plane.lines[3:]] == fit.poles.real.tolist()
    assert len(fit.modulation().plot()[0].lines) == 2
    assert choose_order(NOISY).plot().get_ylabel() == "mdl"


def test_extrapolation_past_the_range_of_floats_is_refused():
    fit = ts.fit_exponentials(2.0**n)
    for call in (fit.synthesize, fit.modulation):
        with pytest.raises(ts.LimitError, match="count=5000"):
            call(5000)
