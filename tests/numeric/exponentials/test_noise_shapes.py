import numpy as np
import pytest
import scipy.signal

from numeric.exponentials import knobs, noise


def white(seed, shape, real):
    draws = np.random.default_rng(seed).normal(size=(*shape, 2))
    return draws[..., 0] if real else draws @ [1, 1j]


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("length", [16, 100, 2000])
def test_white_noise_has_no_shape(length, real):
    kinds = [noise.likeliest(x).kind for x in white(length, (100, length), real)]
    assert kinds.count("white") >= 97


@pytest.mark.parametrize("real", [True, False])
def test_each_shape_is_told_and_weighed(real):
    x = white(0, (4000,), real)
    falling = x * np.repeat([3, 1], 2000)
    cases = {
        "falling": (falling, 4000 * np.log(5 / 3)),
        "rising": (falling[::-1], 4000 * np.log(5 / 3)),
        "coloured": (scipy.signal.lfilter([1], [1, 0, -0.7], x), -4000 * np.log(0.51)),
    }
    for kind, (shaped, gain) in cases.items():
        found = noise.likeliest(shaped)
        assert found.kind == kind and found.gain == pytest.approx((2 - real) * gain, rel=0.25)


@pytest.mark.parametrize("real", [True, False])
def test_the_gain_of_a_colour_is_its_gaussian_likelihood(real):
    known = np.arange(120) % 50 < 45
    x = scipy.signal.lfilter([1], [1, -1.2, 0.7], white(1, (120,), real)) * known
    found, parts, count = noise.likeliest(x, known), 2 - real, known.sum()
    matrix = found.whitened(np.eye(120, dtype=x.dtype)).T[known][:, known]
    ratio = np.linalg.norm(matrix @ x[known]) / np.linalg.norm(x)
    gain = 2 * parts * (np.linalg.slogdet(matrix)[1] - count * np.log(ratio))
    price = knobs.SHAPE_PRICE + parts * (len(found.filters) - 1) * np.log(count)
    assert ratio == pytest.approx(1) and found.gain == pytest.approx(gain - price)
