import math

import numpy as np
import pytest

from derive.arithmetic.fft import by_roots, by_three_products, fft
from derive.arithmetic.parts import Parts


@pytest.mark.parametrize("n", [1, 2, 6, 7, 12, 45, 64])
def test_any_length_agrees_with_numpy(n):
    x = np.random.default_rng(n).normal(size=(n, 2)) @ [1, 1j]
    roots = np.exp(-2j * np.pi * np.arange(n) / n)
    np.testing.assert_allclose(fft(x, by_roots(roots)), np.fft.fft(x), atol=1e-12)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("n", [4, 8, 12, 32])
def test_real_pairs_agree_with_numpy(n, real):
    def factors(turn):
        c, s = math.cos(math.pi * turn), math.sin(math.pi * turn)
        return c, s - c, s + c

    x = np.random.default_rng(n).normal(size=(n, 2)) * [1, not real]
    bins = fft([Parts(*row) for row in x], by_three_products(factors), real=real)
    np.testing.assert_allclose(
        [z.real + 1j * z.imag for z in bins], np.fft.fft(x @ [1, 1j]), atol=1e-12
    )
