import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tapsmith as ts
from numeric.emit import compiler, printers
from numeric.emit.run import run_c, run_numpy
from numeric.emit.words import Word

pytestmark = pytest.mark.skipif(not compiler.find_compiler(), reason="no C compiler")


def direction(v, scale):
    length = np.sqrt(v @ v)
    return v * (scale / length), length


@pytest.fixture(scope="module")
def kernel():
    return ts.compile(direction, [3, ()])


def agrees(found, v, scale):
    length = np.linalg.norm(v, axis=-1)
    unit = v * (scale / length)[..., None]
    return (
        np.allclose(found[0], unit)
        and found[0].shape == unit.shape
        and np.allclose(found[1], length)
    )


def test_batches_broadcast_in_any_layout(kernel):
    rng = np.random.default_rng(0)
    v, scale = rng.normal(size=(5, 21, 6)), rng.normal(size=(5, 1))
    windows = np.lib.stride_tricks.sliding_window_view(v[0, 0], 3)
    for _ in range(2):  # the second call takes the short way
        for given in (
            v[..., :3],
            v[..., ::2],
            v[::-1, ::-1, 3:],
            v[0, 0, :3],
            np.asfortranarray(v[..., :3]),
        ):
            assert agrees(kernel(given, scale), given, scale)
        assert agrees(kernel(windows, np.array(2.0)), windows, 2)
    assert agrees(kernel([3, 0, 4], 2), np.array([3, 0, 4]), 2) and kernel([3, 0, 4], 2)[1] == 5
    assert kernel(np.zeros((0, 3)), 1)[0].shape == (0, 3)
    assert "v[3]" in kernel.source and "length" in repr(kernel)


def test_out_may_be_strided_or_an_input(kernel):
    for _ in range(2):
        v, lengths, one = np.random.default_rng(0).normal(size=(40, 3)), np.zeros(80), np.ones(40)
        before, out = v.copy(), (v, lengths[::2])
        assert kernel(v, one, out=out) is out and agrees(out, before, 1)
        out = np.empty((40, 3)), np.empty(40)
        assert agrees(kernel(before, one, out=out), before, 1)
        rows = np.concatenate((before, before))
        assert agrees(kernel(rows[:40], one, out=(rows[17:57], np.empty(40))), before, 1)
        with pytest.raises(ts.InputError, match=r"float64 of shape \(40,\)"):
            kernel(v, one, out=(v, np.zeros(40, "float32")))


def test_a_breakdown_spoils_no_other_instance(kernel, caught):
    v, status = np.ones((2, 20, 3)), np.ones((2, 20), bool)
    v[1, 4] = v[1, 19] = 0
    (unit, length), said = caught(kernel, v, 1)
    assert "2 of 40 instances (the first is [1, 4])" in said
    kernel(v, 1, status=status)
    assert (status == ~v.any(axis=-1)).all() and (np.isnan(length) == status).all()
    assert np.allclose(unit[~status], 3**-0.5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, 2, 3],), "takes 2 arrays"),
        (([1, 2], 1), r"give \(..., 3\)"),
        ((np.ones((2, 3)), np.ones(3)), "broadcast"),
        (([1j, 0, 0], 1), "complex dtype"),
        ((["a", "b", "c"], 1), "give numbers"),
    ],
)
def test_bad_arrays_are_refused(kernel, arguments, words):
    with pytest.raises(ts.InputError, match=words):
        kernel(*arguments)


def test_threads_share_a_kernel(kernel):
    v = np.random.default_rng(0).normal(size=(8, 500, 3))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda rows: kernel(rows, np.ones(500)), v))
    assert all(agrees(each, rows, 1) for each, rows in zip(found, v, strict=True))


def test_complex_values():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 20, 4)) + 1j * rng.normal(size=(2, 20, 4))
    inner = ts.compile(lambda x, y: np.conj(x) @ y, [4, 4], "complex64")(a, b)
    assert inner.dtype == "complex64" and np.allclose(inner, (a.conj() * b).sum(1), atol=1e-5)
    product = a.reshape(-1, 2, 2) @ b.reshape(-1, 2, 2)
    assert np.allclose(ts.compile("strassen", dtype=complex)(a, b), product.reshape(-1, 4))
    assert np.allclose(ts.compile("dft3-4-12")(a[:, :3]), np.fft.fft(a[:, :3]))
    with pytest.raises(ts.InputError, match="the function itself"):
        ts.compile(ts.trace(lambda x: np.conj(x) @ x, [2]), dtype=complex)


def test_delays_run_along_the_last_batch_axis():
    rng = np.random.default_rng(0)
    x, h = rng.normal(size=(2, 50, 2)), rng.normal(size=2)
    right = [np.convolve(row.ravel(), h)[:100] for row in x]
    assert np.allclose(ts.compile("a1")(x, h).reshape(2, 100), right)


def test_whole_numbers_stay_whole():
    kernel, x = ts.compile("polymul5x5-13-total37-z"), [2**27 + 1, 1, 0, 0, 2**27 + 1]
    assert kernel(x, x).tolist() == np.convolve(x, x).tolist()
    with pytest.raises(ts.InputError, match="whole numbers"):
        kernel(np.array(x) / 2, x)


def test_a_field_divides_and_reduces_any_input(caught):
    text = "problem custom\nover GF(3329)\nclaim y0 == x0 / x1\ny0 = x0 / x1"
    kernel = ts.compile(ts.parse_program(text))
    found, said = caught(kernel, [[5, 7], [-(10**30), 2**63], [1, 3329]])
    right = [5 * pow(7, -1, 3329) % 3329, -(10**30) * pow(2, -63, 3329) % 3329, 0]
    assert found.ravel().tolist() == right and "1 of 3" in said
    assert kernel(np.array([-5 * 3329 - 6, 3])) == [3327]


def test_without_a_compiler_numpy_runs_and_says_so_once(monkeypatch, caught):
    monkeypatch.setenv("CC", "no-such-compiler-for-kernels")
    kernel, said = caught(ts.compile, direction, [3, ()])
    assert "NumPy" in said and not caught(ts.compile, "strassen")[1]
    v, status = np.array([[3.0, 0, 4], [0, 0, 0]]), np.zeros(2, bool)
    unit, length = kernel(v, 5, status=status)
    assert (
        unit[0].tolist() == [3, 0, 4] and np.isnan(length[1]) and status.tolist() == [False, True]
    )


def test_a_full_temporary_folder_costs_only_speed(monkeypatch, caught):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setenv("CC", f"{compiler.find_compiler()[0]} -DFULL_FOLDER")
    monkeypatch.setattr(tempfile, "TemporaryDirectory", full)
    kernel, said = caught(ts.compile, lambda x: x * x, [()])
    assert "TMPDIR" in said and kernel([2, 3]).tolist() == [4, 9]


@pytest.mark.parametrize("fault", ["sign", "precision"])
def test_a_wrong_kernel_is_never_used(monkeypatch, caught, fault):
    if fault == "sign":
        monkeypatch.setattr(printers.Printer, "sub", printers.Printer.add)
    else:
        monkeypatch.setattr(Word, "spell", lambda self, number: f"{number:.11f}")
    kernel, said = caught(ts.compile, lambda x: x[0] / 3 - x[1], [2])
    assert "fails its check" in said and kernel([3, 1]) == 0


def test_a_magnitude_keeps_its_range():
    x, program = np.array([1e-30, -1e25, -0.0, -3], "float32"), ts.trace(lambda v: abs(v), [()])
    assert (ts.compile(program, dtype="float32")(x) == abs(x)).all()
    assert (run_c(program, x[:, None], dtype="float32")[:, 0] == abs(x)).all()
    assert (run_numpy(program, x[:, None])[:, 0] == abs(x)).all()


def test_a_refuted_program_is_compiled_with_a_warning(caught):
    wrong = ts.parse_program("problem cyclic 1\ny0 = 2 * x0 * h0")
    kernel, said = caught(ts.compile, wrong)
    assert "refuted" in said and kernel([3], [5]) == [30]


def test_what_cannot_be_compiled_is_refused():
    with pytest.raises(ts.LimitError, match="inner step"):
        ts.compile(lambda a, b: a @ b, [(40, 40), (40, 40)])
    with pytest.raises(ts.InputError, match="shapes"):
        ts.compile(direction)
    with pytest.raises(ts.InputError, match="use floats"):
        ts.compile(direction, [3, ()], "int32")
