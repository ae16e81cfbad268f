"""Convolution layers against SciPy's correlation."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.signal

import tapsmith as ts
from derive.convolution.winograd import plane_program
from numeric.convolution import layer


@pytest.fixture(autouse=True)
def _few_tiles(monkeypatch):
    monkeypatch.setitem(layer.SIDES, 3, (4,))


def scipys(x, w, padding):
    padded = np.pad(x, [(0, 0), (0, 0), *zip(padding, padding, strict=True)]).astype(np.cdouble)
    rows = [
        [scipy.signal.correlate(a, b.astype(np.cdouble), "valid")[0] for b in w] for a in padded
    ]
    return np.real_if_close(np.array(rows), 1e6)


def error(y, expected):
    assert y.shape == expected.shape
    return np.linalg.norm(y - expected) / np.linalg.norm(expected)


def noise(seed, dtype, *shapes):
    rng = np.random.default_rng(seed)
    return [rng.normal(size=shape).astype(dtype) for shape in shapes]


@pytest.mark.parametrize(
    ("side", "kernel", "dtype"),
    [(1, (2, 7), "f4"), (4, (3, 3), "f4"), (6, (3, 3), "f8"), (2, (5, 5), "f4")],
)
def test_a_tile_takes_any_image_channels_and_padding(side, kernel, dtype):
    rng = np.random.default_rng(side)
    cases = [(1, 33, 70, 9, 9, 1, 1), (1, 2, 3, 7, 700, 0, 0), (2, 17, 1, 1, 1, 8, 9)]
    cases += [rng.integers([1, 1, 1, 7, 7, 0, 0], [4, 20, 20, 40, 40, 7, 7]) for _ in range(5)]
    for batch, inputs, outputs, height, width, *padding in np.array(cases).tolist():
        x, w = noise(0, dtype, (batch, inputs, height, width), (outputs, inputs, *kernel))
        y, finite = layer.run(layer.Tile(side, kernel), x, w, tuple(padding))
        assert finite and error(y, scipys(x, w, padding)) < 50 * np.finfo(dtype).eps


def test_the_nested_tile_is_proved_in_two_dimensions():
    assert ts.verify(plane_program(*layer.Tile(4, (3, 3)).programs)).proved


def test_the_report_gives_the_true_error_within_the_limit():
    x, w = noise(1, "f4", (1, 32, 24, 24), (32, 32, 3, 3))
    expected = scipys(x, w, (1, 1))
    for most in None, 4e-7, 0:
        found = ts.conv2d(x, w, "same", max_error=most, report=True)
        assert found.y.dtype == np.float32 and found.error < (most or 3e-6)
        assert found.error == pytest.approx(error(found.y, expected), rel=0.2)
        assert found.program is None or ts.verify(found.program).proved
    assert (found.tile, found.mults) == ("direct", 9)
    doubles = ts.conv2d(x.astype(float) / 3, w.astype(float) / 7, max_error=0, report=True)
    assert 1e-17 < doubles.error < 2e-15


def test_an_infinity_reaches_only_its_own_outputs():
    x, w = noise(1, "f4", (1, 32, 24, 24), (32, 32, 3, 3))
    x[0, 5, 10, 10] = np.inf
    spoiled = ~np.isfinite(ts.conv2d(x, w, 1))
    assert spoiled[:, :, 9:12, 9:12].all() and spoiled.sum() == 32 * 9


def test_other_arithmetics_layouts_and_no_compiler(monkeypatch, caught):
    x, w = noise(2, "f8", (2, 3, 6, 5), (4, 3, 2, 3))
    assert error(ts.conv2d(x * 1j, w, (0, 2)), scipys(x * 1j, w, (0, 2))) < 1e-14
    assert error(ts.conv2d(x[0, :, ::-1], w), scipys(x[:1, :, ::-1], w, (0, 0))[0]) < 1e-14
    assert ts.conv2d(x[:0], w).shape == (0, 4, 5, 3)
    assert ts.conv2d([[[[Fraction(1, 3), 2]]]], [[[[3, Fraction(1, 7)]]]]).item() == Fraction(9, 7)
    monkeypatch.setenv("CC", "no-compiler-for-layers")
    x, w = noise(3, "f4", (1, 30, 20, 20), (30, 30, 3, 3))
    found, said = caught(ts.conv2d, x, w, report=True)
    assert "NumPy" in said and found.tile == "direct"
    assert error(found.y, scipys(x, w, (0, 0))) < 1e-5


@pytest.mark.parametrize(
    ("x", "w", "options", "words"),
    [
        ((1, 2, 5, 5), (1, 3, 3, 3), {}, "channels"),
        ((1, 1, 2, 5), (1, 1, 3, 3), {}, "larger than"),
        ((5, 5), (1, 1, 3, 3), {}, "3-D or 4-D"),
        ((1, 1, 5, 5), (1, 1, 2, 3), {"padding": "same"}, "odd"),
        ((1, 1, 5, 5), (1, 1, 3, 3), {"padding": -1}, "padding"),
        ((1, 1, 5, 5), (1, 1, 3, 3), {"padding": (1, 2, 3)}, "pair"),
        ((1, 1, 5, 5), (1, 1, 3, 3), {"padding": 10**6}, "limit"),
        ((1, 1, 5, 5), (1, 1, 3, 3), {"max_error": -1}, "max_error"),
    ],
)
def test_what_does_not_fit_is_refused(x, w, options, words):
    with pytest.raises(ts.InputError, match=words):
        ts.conv2d(np.ones(x), np.ones(w), **options)
