import itertools

import numpy as np
import pytest
import sympy

from derive.arithmetic.cyclotomic import CyclotomicField
from derive.bandlimited import counts, exact, steps
from derive.bandlimited.band import make_band, require_unique
from derive.bandlimited.exact import Reduction, to_matrix
from derive.errors import SingularError


def projector(band):
    fourier = np.fft.fft(np.eye(band.n))
    return np.linalg.inv(fourier) @ np.diag(band.mask) @ fourier


def floats(elements):
    return np.array(to_matrix(elements).evalf(), complex)


@pytest.mark.parametrize(("n", "bins"), [(7, [0, 1, 6]), (10, [1, 2, 5]), (9, [8, 0, 3, 4])])
def test_s_is_a_block_of_the_projector(n, bins):
    band, gaps = make_band(n, None, bins), np.array([0, 2, 3])
    assert np.allclose(floats(Reduction(band, gaps).s), projector(band)[np.ix_(gaps, gaps)])


def test_a_cutoff_on_a_bin_keeps_it():
    assert [make_band(100, top / 100, None).size for top in range(50)] == list(range(1, 100, 2))
    assert make_band(100, np.float32(0.29), None).size == 59
    assert make_band(100, 0.2899999, None).size == 57


def test_equal_elements_look_alike():
    field = CyclotomicField(7)
    assert sum(field.root(j) for j in range(1, 7)).to_sympy() == -1
    value = sympy.cos(2 * sympy.pi / 7) + sympy.I * sympy.sin(4 * sympy.pi / 7) / 3
    (own,) = field.split(value).values()
    assert abs(complex(own.to_sympy() - value)) < 1e-15


def test_the_modular_rank_finds_exactly_the_singular_gaps():
    band, singular = make_band(8, None, [0, 4, 1]), 0
    for gaps in map(np.array, itertools.combinations(range(8), 4)):
        s = projector(band)[np.ix_(gaps, gaps)]
        if np.linalg.eigvalsh(s)[-1] > 1 - 1e-9:
            singular += 1
            with pytest.raises(SingularError):
                require_unique(band, gaps)
            assert not exact.positive_definite(Reduction(band, gaps).complement(), "I - S")
        else:
            require_unique(band, gaps)
    assert singular == 2


@pytest.mark.parametrize("method", ["jor", "sor"])
def test_iteration_matrices_are_those_of_table_one(method):
    reduction, mu = Reduction(make_band(6, None, [0, 1]), np.array([0, 1, 3])), sympy.S(6) / 5
    table = exact.table_matrix(method, to_matrix(reduction.complement()), mu)
    assert (table - to_matrix(reduction.iteration_matrix(method, mu))).expand().is_zero_matrix


def test_a_wrong_map_or_a_wrong_sweep_is_refuted(monkeypatch):
    reduction = Reduction(make_band(6, 0.2, None), np.array([0, 1]))
    assert exact.eigenvalue_maps(2) and exact.eigenvalue_maps_on(reduction, 2)
    assert exact.sweeps_match_table(2)
    monkeypatch.setattr(steps, "mapped", lambda method, value, beta, mu: value - beta)
    monkeypatch.setattr(steps, "splitting", lambda scheme, s, mu: (s, mu))
    assert not exact.eigenvalue_maps(2)
    assert not exact.eigenvalue_maps_on(reduction, 2)
    assert not exact.sweeps_match_table(2)


@pytest.mark.parametrize("method", ["direct", "cg", "papoulis-gerchberg", *steps.SCHEMES])
def test_fitted_counts_are_those_of_a_run(method):
    assert counts.count_step(method, 30) == counts._run(method, 30)
