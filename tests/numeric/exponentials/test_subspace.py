import numpy as np
import pytest
import scipy.linalg

from numeric.exponentials import criteria
from numeric.exponentials.columns import model_columns
from numeric.exponentials.record import FitRecord, Pole
from numeric.exponentials.subspace import Hankel


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("forward_backward", [True, False])
@pytest.mark.parametrize("known", [(), (Pole(np.exp(0.9j), fixed=True),)])
def test_partial_and_whole_subspaces_are_the_dense_ones(real, forward_backward, known):
    rng, n = np.random.default_rng(0), np.arange(301)
    x = np.exp(0.3j * n) + np.exp((2j - 0.01) * n) + rng.normal(0, 0.05, (301, 2)) @ [1, 1j]
    x = x.real if real else x
    signals = [x, x[::-1].conj()][: 1 + forward_backward]
    blocks = [scipy.linalg.hankel(signal[:130], signal[129:]) for signal in signals]
    if known:
        row = np.exp(0.9j * n[:172])
        keep = scipy.linalg.null_space([row.real, row.imag] if real else [row])
        blocks = [block @ keep for block in blocks]
    vectors, values, _ = np.linalg.svd(np.hstack(blocks), full_matrices=False)
    count = 4 if real else 2
    hankel = Hankel(
        FitRecord(x[None], real, 1e-16), 130, forward_backward=forward_backward, known=known
    )
    for found in (hankel.leading(count), hankel.whole()):
        np.testing.assert_allclose(found.values[:count], values[:count], rtol=1e-5)
        assert scipy.linalg.subspace_angles(found.vectors[:, :count], vectors[:, :count])[0] < 2e-3


def test_scores_follow_their_definition():
    values, snapshots = np.array([9.0, 4.0, 1.2, 1.0, 0.9]), 100
    fit = [
        -(5 - p) * snapshots * np.log(np.exp(np.log(values[p:]).mean()) / values[p:].mean())
        for p in range(5)
    ]
    freedom = np.array([p * (10 - p) for p in range(5)])
    np.testing.assert_allclose(criteria.scores(values, 100, "aic"), 2 * (fit + freedom))
    np.testing.assert_allclose(criteria.scores(values[::-1], 100), fit + freedom * np.log(100) / 2)
    own = criteria.scores(values, 100, freedom=lambda p, size: 0)
    np.testing.assert_allclose(own, fit, atol=1e-9)


@pytest.mark.parametrize("real", [True, False])
def test_a_short_records_columns_are_those_built_in_pieces(real):
    poles = [Pole(0.0), Pole(1.0, fixed=True), Pole(0.1 + 0.2j), Pole(-1.5), Pole(0.9 + 0.6j)]
    whole, *pieces = (
        model_columns(poles, real, span, 300, slopes=True)
        for span in (range(300), range(100), range(100, 300))
    )
    np.testing.assert_allclose(whole, np.hstack(pieces), rtol=1e-10, atol=1e-120)
