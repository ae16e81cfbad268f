"""WAV, .npy and .mat against independent writers and readers, whole and damaged."""

import io
import struct
import wave

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
import sympy

import tapsmith as ts

TABLE = np.arange(12.0).reshape(4, 3) ** 2


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, content):
    with open(name, "wb") as file:
        file.write(content)
    return name


def pcm(levels, width):
    offset = 128 if width == 1 else 0
    return b"".join((n + offset).to_bytes(width, "little", signed=width > 1) for n in levels)


def riff(form, data, announced=None):
    size = len(data) if announced is None else announced
    body = b"WAVEfmt " + struct.pack("<I", len(form)) + form
    body += b"junk\3\0\0\0abc\0data" + struct.pack("<I", size) + data
    return b"RIFF" + struct.pack("<I", len(body)) + body


MONO_16 = struct.pack("<HHIIHH", 1, 1, 8000, 16000, 2, 16)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_pcm_is_read_and_written_as_fractions_of_full_scale(width):
    full = 2 ** (8 * width - 1)
    levels = [-full, -1, 0, 1, 77, full - 1]
    with wave.open("in.wav", "wb") as sink:
        sink.setparams((3, width, 44100, 0, "NONE", ""))
        sink.writeframes(pcm(levels, width))
    read = ts.read_numbers("in.wav")
    assert read.fs == 44100
    np.testing.assert_array_equal(read.values, np.reshape(levels, (2, 3)) / full)
    ts.write_numbers("out.wav", read.values - 0.4 / full, fs=44100, encoding=f"pcm{8 * width}")
    with wave.open("out.wav") as source:
        assert source.readframes(9) == pcm(levels, width)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_float_wav_is_not_clipped(dtype):
    values = np.array([0.1, -3, 2], dtype)
    scipy.io.wavfile.write("in.wav", 8000, values)
    np.testing.assert_array_equal(ts.read_numbers("in.wav").values, values)
    ts.write_numbers("out.wav", values, fs=8000, encoding=dtype)
    np.testing.assert_array_equal(ts.read_numbers("out.wav").values, values)


def test_extensible_wav():
    form = struct.pack("<HHIIHHHHI", 0xFFFE, 2, 48000, 288000, 6, 24, 22, 24, 3)
    form += bytes.fromhex("0100000000001000800000aa00389b71")
    path = saved("x.wav", riff(form, pcm([2**22, -(2**21)], 3)))
    assert ts.read_numbers(path).values.tolist() == [[0.5, -0.25]]
    assert ts.read_numbers(path, column=2, exact=True).values.tolist() == [sympy.Rational(-1, 4)]
    with pytest.raises(ts.InputError, match=r"2 channels.*--column"):
        ts.read_numbers(path, ndim=1)


def test_every_truncation_of_a_wav_is_refused():
    whole = riff(MONO_16, pcm([1, 2, 3], 2))
    for length in range(len(whole)):
        with pytest.raises(ts.InputError):
            ts.read_numbers(saved("x.wav", whole[:length]))
    with pytest.raises(ts.InputError, match="truncated"):
        ts.read_numbers(saved("x.wav", riff(MONO_16, bytes(8), 4_000_000_000)))


def test_a_wav_written_to_a_pipe_has_no_length():
    path = saved("x.wav", riff(MONO_16, pcm([16384, 0], 2), 0xFFFFFFFF))
    assert ts.read_numbers(path).values.tolist() == [0.5, 0]


def test_clipping_is_reported():
    with pytest.warns(ts.TapsmithWarning, match="2 samples clipped"):
        ts.write_numbers("x.wav", [1.5, -1, -2, 0], fs=8000, encoding="pcm16")
    assert scipy.io.wavfile.read("x.wav")[1].tolist() == [32767, -32768, -32768, 0]


@pytest.mark.parametrize(
    ("name", "values", "options", "cause"),
    [
        ("x.wav", [0.5], {}, "--fs"),
        ("x.wav", [0.5], {"fs": 0.5}, "whole hertz"),
        ("x.wav", [np.nan], {"fs": 8000}, "NaN"),
        ("x.wav", [0.5], {"fs": 8000, "encoding": "mp3"}, "pcm16"),
        ("x.txt", [sympy.sqrt(2)], {}, "fractions"),
        ("x.txt", np.ones((2, 2, 2)), {}, "shape"),
        ("x.npy", ["a"], {}, "numbers"),
        ("x.mat", [], {}, "empty"),
        ("x.m4a", [0.5], {}, "not written"),
        ("x.wav", [0.5], {"format": "txt"}, "not written"),
        ("x.flac", [0.5], {"fs": 8000, "encoding": "float32"}, "pcm24"),
        ("x.flac", np.zeros((2, 9)), {"fs": 8000}, "9 channels"),
        ("x.opus", [0.5], {"fs": 44100}, "44100 Hz"),
        ("x.raw", [0.5], {}, "--encoding"),
        ("x.s16", [0.5j], {}, "complex"),
        ("x.cs16", [0.5], {"encoding": "cf32"}, "--encoding ci16"),
        ("x.f32", [1e300], {}, "large"),
        ("x.sigmf-data", [np.nan], {"encoding": "s16"}, "NaN"),
    ],
)
def test_a_refused_write_leaves_the_old_file(tmp_path, name, values, options, cause):
    saved(name, b"old")
    with pytest.raises(ts.InputError, match=cause):
        ts.write_numbers(name, values, **options)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(
    "array",
    [TABLE, np.asfortranarray(TABLE), TABLE.astype(">i2"), TABLE.reshape(2, 3, 2) * 1j, TABLE[:1]],
)
def test_npy_and_mat_keep_their_values(array):
    np.save("x.npy", array)
    np.testing.assert_array_equal(ts.read_numbers("x.npy").values, array)
    for options in {}, {"do_compression": True}, {"format": "4"}:
        if array.ndim == 2 or "format" not in options:
            scipy.io.savemat("x.mat", {"note": "text", "Fs": 50, "x": array}, **options)
            read = ts.read_numbers("x.mat")
            np.testing.assert_array_equal(read.values, array.squeeze())
            assert read.fs == 50


def test_types_follow_the_file():
    np.save("x.npy", np.float32([[1, 2]]))
    assert ts.read_numbers("x.npy", ndim=1).values.dtype == np.float32
    np.save("x.npy", [2**62 + 1])
    assert ts.read_numbers("x.npy", exact=True).values.tolist() == [2**62 + 1]


def test_several_variables_need_a_name():
    scipy.io.savemat("x.mat", {"b": [1, 2], "a": [3, 4], "order": 1})
    with pytest.raises(ts.InputError, match="--variable"):
        ts.read_numbers("x.mat")
    assert ts.read_numbers("x.mat", variable="a").values.tolist() == [3, 4]


def test_nothing_is_unpickled():
    np.save("x.npy", np.array([{}]))
    with pytest.raises(ts.InputError, match="pickled"):
        ts.read_numbers("x.npy")


def test_a_lying_npy_header_is_refused():
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
    np.lib.format.write_array_header_1_0(header, fields)
    with pytest.raises(ts.InputError, match="truncated"):
        ts.read_numbers(saved("x.npy", header.getvalue() + bytes(8)))


def test_an_array_past_the_limit_is_refused():
    np.save("x.npy", np.zeros(2**20 + 1, np.int8))
    with pytest.raises(ts.LimitError):
        ts.read_numbers("x.npy", exact=True)


def test_damaged_mat_files_are_refused():
    stream = io.BytesIO()
    scipy.io.savemat(stream, {"x": [1.0, 2.0]})
    whole = stream.getvalue()
    unknown_type = whole[:-24] + struct.pack("<I", 0x7000) + whole[-20:]
    for content in whole[:-1], whole[:140], unknown_type:
        with pytest.raises(ts.InputError, match="damaged"):
            ts.read_numbers(saved("x.mat", content))
    with pytest.raises(ts.InputError, match="-v7"):
        ts.read_numbers(saved("x.mat", whole[:124] + b"\0\2IM" + bytes(400)))
