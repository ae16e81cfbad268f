import mpmath
import numpy as np
import pytest
import scipy.stats

from numeric import residuals


def test_surprise_is_the_f_test():
    ratio = (1 / 0.4 - 1) * 30 / 4
    assert residuals.surprise(0.4, 30, 4) == pytest.approx(-scipy.stats.f.logsf(ratio, 4, 30))
    tiny = mpmath.betainc(500, 2, 0, 1e-3, regularized=True)
    assert residuals.surprise(1e-3, 1000, 4) == pytest.approx(-mpmath.log(tiny), rel=1e-5)
    assert residuals.surprise(1.2, 30, 4) == residuals.surprise(0.1, 0, 4) == 0


@pytest.mark.parametrize("length", [100, 2000])
def test_lines_are_told_from_white_noise(length):
    rng = np.random.default_rng(length)
    assert sum(map(residuals.has_lines, rng.normal(size=(100, length)))) <= 1
    comb = np.cos(np.outer(np.arange(length), rng.uniform(0, 3, length // 25))).sum(axis=1)
    assert residuals.has_lines(comb)
