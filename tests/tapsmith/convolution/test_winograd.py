"""Winograd's F(m,r): its matrices, its points and its use on arrays."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
import wincnn
from scipy.signal import correlate2d

import tapsmith as ts
from numeric.convolution.trials import uniform

PUBLISHED = {
    4: "0,1,-1,1/2,-2",
    6: "0,1,-1,1/2,-1/2,2,-2",
    8: "0,1,-1,1/2,-1/2,2,-2,-1/4,4",
}


def peer(m, r, points):
    return wincnn.cookToomFilter([sympy.Rational(p) for p in points.split(",")], m, r)[:3]


@pytest.mark.parametrize(
    ("m", "r", "points"),
    [(2, 3, "0,1,-1"), (4, 3, "0,1,-1,2,-2"), (3, 2, "1,0,-2"), (6, 3, PUBLISHED[6])],
)
def test_binary_points_give_wincnn_matrices(m, r, points):
    layer = ts.winograd(m, r, points)
    for ours, theirs in zip((layer.AT, layer.G, layer.BT), peer(m, r, points), strict=True):
        assert ours == theirs


def test_other_points_agree_up_to_row_scaling_and_keep_fractions_in_g():
    points = "0,2/3,-2/3,3,1/5"
    layer = ts.winograd(4, 3, points)
    at, g, bt = peer(4, 3, points)
    for k in range(6):
        ours = sympy.kronecker_product(layer.AT[:, k].T, layer.G[k, :], layer.BT[k, :])
        assert ours == sympy.kronecker_product(at[:, k].T, g[k, :], bt[k, :])
    assert all(float(c).as_integer_ratio() == (c.p, c.q) for c in [*layer.AT, *layer.BT])


def test_the_transforms_are_the_matrices():
    layer = ts.winograd(3, 4)
    for transform, matrix in [
        (layer.transform_input, layer.BT),
        (layer.transform_filter, layer.G),
        (layer.transform_output, layer.AT),
    ]:
        assert matrix == sympy.Matrix(transform(sympy.eye(matrix.cols))).T


def float32_errors(m):
    """Our RMS error over the published set's: run by the program, and as plain matrices."""
    rng = np.random.default_rng(2027)
    x, h = uniform(rng, (20_000, m + 2), 1, "f4"), uniform(rng, (20_000, 3), 1, "f4")
    exact = sum(x[:, i : i + m].astype(float) * h[:, i, None] for i in range(3))

    def errors(layer):
        at, g, bt = (np.array(a, float).astype("f4") for a in (layer.AT, layer.G, layer.BT))
        ours = layer.transform_output(layer.transform_input(x) * layer.transform_filter(h))
        return np.std([ours - exact, ((x @ bt.T) * (h @ g.T)) @ at.T - exact], axis=(1, 2))

    return errors(ts.winograd(m, 3)) / errors(ts.winograd(m, 3, PUBLISHED[m]))


def test_our_points_are_never_worse_and_once_a_fifth_better():
    ratios = np.array([float32_errors(m) for m in PUBLISHED])
    assert (ratios <= 1).all() and (ratios.min(axis=0) < 0.8).all()


def test_measure_uses_the_precision_asked_for():
    layer = ts.winograd((2, 3), (3, 2))
    for dtype in ("float16", np.float32, float):
        error = layer.measure(dtype=dtype, trials=20, rng=0).rms_error
        assert 0.3 < error / np.finfo(dtype).eps < 10


def test_the_cases():
    assert ts.winograd(4, 5).correlate(range(1, 9), range(1, 6)).tolist() == [55, 70, 85, 100]
    image, ones = np.arange(1, 21).reshape(4, 5), np.ones((3, 3), int)
    assert ts.winograd((2, 3), 3).correlate(image, ones).tolist() == [[63, 72, 81], [108, 117, 126]]
    assert ts.winograd(2, 1).counts.mults == 2
    assert ts.winograd(2, 3, [0, 0.5, -1]).points[1] == sympy.Rational(1, 2)


def test_int8_needs_four_more_bits_and_gets_them():
    layer = ts.winograd(4, 3, [0, 1, -1, 2, -2])
    x, h = np.array([-128, 0, 127, 0, -128, 0], np.int8), np.full(3, -128, np.int8)
    assert layer.input_gain == 10 and layer.transform_input(x)[0] == -1275
    assert layer.correlate(x, h).tolist() == np.correlate(x.astype(int), h.astype(int)).tolist()
    assert ts.fixed_point(layer.program, input_bits=8, tap_bits=8).factor_bits == 12


def test_large_integers_that_cancel_stay_exact():
    x = [2**62 + k * k for k in range(8)]
    assert ts.winograd(4, 3).correlate(x, [1, -2, 1]).tolist() == [2] * 6
    image = np.random.default_rng(0).integers(-(2**31), 2**31, (9, 8)).astype(np.int32)
    taps = np.full((3, 3), -(2**15), np.int16)
    wanted = correlate2d(image.astype(np.int64), taps, "valid")
    assert (ts.winograd((4, 4), 3).correlate(image, taps) == wanted).all()


@pytest.mark.parametrize(("m", "r"), [(1, 1), (2, 1), (1, 3), (2, 2), (3, 3), (5, 2)])
def test_whole_arrays_of_any_length(m, r):
    layer, rng = ts.winograd(m, r), np.random.default_rng(m)
    for length in range(r, r + 2 * m + 1):
        x, h = rng.normal(size=length) + 1j * rng.normal(size=length), rng.normal(size=r)
        np.testing.assert_allclose(layer.correlate(x, h), np.correlate(x, h), atol=1e-13)


def test_a_batch_of_images_and_the_plane_program():
    layer, rng = ts.winograd((4, 2), (3, 2), ["0,1,-1,2,-2", None]), np.random.default_rng(0)
    x, h = rng.normal(size=(2, 11, 16)).astype("f4")[..., ::2], rng.normal(size=(3, 2)).astype("f4")
    y = layer.correlate(x, h)
    assert y.dtype == np.float32
    np.testing.assert_allclose(y, [correlate2d(image, h, "valid") for image in x], atol=1e-4)
    assert layer.counts.mults == 18 and ts.verify(ts.parse_program(layer.program.to_text()))
    tile = x[0, :6, :3].astype(float)
    inner = [np.array(a, float) for a in (*layer.BT, *layer.G, *layer.AT)]
    products = (inner[0] @ tile @ inner[1].T) * (inner[2] @ h @ inner[3].T)
    np.testing.assert_allclose(inner[4] @ products @ inner[5].T, y[0, :4, :2], atol=1e-4)


def test_arithmetic_follows_the_input():
    layer = ts.winograd(4, 3)
    assert layer.correlate([Fraction(1, 3)] * 4, [1, 2, 4]).tolist() == [sympy.Rational(7, 3)] * 2
    a, b = sympy.symbols("a b")
    assert layer.correlate([a, 1, 0], [b, 2, 3]).tolist() == [a * b + 2]
    (y,) = layer.correlate([1, 2, 3], [Fraction(1, 3)] * 3, digits=40)
    assert isinstance(y, mpmath.mpf) and abs(y - 2) < 1e-37


def test_floats_that_cannot_be_trusted_are_not_silent():
    with pytest.warns(ts.TapsmithWarning, match="digits"):
        ts.winograd(10, 3, range(11)).correlate(np.ones(12, "f4"), np.ones(3, "f4"))
    with pytest.raises(ts.InputError, match="overflow"):
        ts.winograd(2, 3).correlate(np.full(4, 3e38, "f4"), np.full(3, 0.1, "f4"))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ts.winograd(2, 3, [0, 1, 1]), "repeated"),
        (lambda: ts.winograd(2, 3, [0, 1]), "too few"),
        (lambda: ts.winograd(2, 3, range(5)), "too many"),
        (lambda: ts.winograd(4, 3, [0, 1, -1, 2, 1e300]), "nearer"),
        (lambda: ts.winograd(0, 3), "m=0"),
        (lambda: ts.winograd(400, 3), "limit"),
        (lambda: ts.winograd((2, 2, 2), 3), "pair"),
        (lambda: ts.winograd(2, 3).correlate([1, 2], [1, 2, 3]), "x has shape"),
        (lambda: ts.winograd(2, 3).correlate([1, 2, 3], [1, 2]), "h has shape"),
        (lambda: ts.winograd(2, 3).correlate([1, 2, np.nan], [1, 2, 3]), "finite"),
        (lambda: ts.winograd(2, 3).transform_input([1, 2, 3]), "last axes"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ts.InputError, match=words):
        call()


def test_command(cli):
    answer = cli("winograd", 2, 3, "--points", "0,1,-1", "--json", "--out", "f.alg").json
    assert answer["proved"] and answer["G"][1] == ["1/2"] * 3 and answer["mults"] == 4
    assert cli("verify", "f.alg").code == 0
    shown = cli("winograd", "2x1", 2, "--points", "0,1", "--points", "0")
    assert "F(2x1,2x2)" in shown.out and "points of the columns: 0, inf" in shown.out
    assert cli("winograd", "four", 3).refused("M=")
