"""Audio, raw samples and SigMF, against bytes built here and against SoX."""

import hashlib
import json
import shutil
import struct
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import soundfile

import tapsmith as ts
from tapsmith._files import audio
from tapsmith._files.read import open_signal

SIGNAL = np.random.default_rng(0).integers(-100, 100, (600, 2)) / 128
IQ = SIGNAL[:, 0] + 1j * SIGNAL[:, 1]
needs_sox = pytest.mark.skipif(not shutil.which("sox"), reason="needs SoX")


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def wav_header(size):
    form = struct.pack("<IHHIIHH", 16, 1, 2, 8000, 32000, 4, 16)
    total = struct.pack("<I", min(size + 36, 2**32 - 1))
    return b"RIFF" + total + b"WAVEfmt " + form + b"data" + struct.pack("<I", size)


@pytest.mark.parametrize("suffix", audio.FORMATS)
def test_every_format_of_libsndfile_goes_out_and_comes_back(suffix):
    tone = 0.5 * np.sin(0.2 * np.arange(4000))
    fs = 44100 if suffix == ".xi" else 8000
    ts.write_numbers(f"x{suffix}", tone, fs=fs)
    assert soundfile.info(f"x{suffix}").format == audio.FORMATS[suffix]
    lossy = audio.FORMATS[suffix] in ("OGG", "MP3", "WVE")
    found = ts.read_numbers(f"x{suffix}")
    assert (len(found.values), found.fs) == (len(tone), fs)
    assert np.std(found.values - tone) < (0.05 if lossy else 2e-5)


@pytest.mark.parametrize("suffix", ["flac", "aiff", "w64", "rf64", "au", "caf", "ogg", "voc"])
def test_a_truncated_recording_is_refused(suffix):
    ts.write_numbers(f"x.{suffix}", np.tile(SIGNAL, (20, 1)), fs=8000)
    whole = Path(f"x.{suffix}").read_bytes()
    Path(f"x.{suffix}").write_bytes(whole[: len(whole) * 3 // 4])
    with pytest.raises(ts.InputError, match="truncated"):
        ts.read_numbers(f"x.{suffix}")


@needs_sox
@pytest.mark.parametrize("kind", ["wav", "aiff", "au", "flac"])
@pytest.mark.parametrize(("bits", "frames"), [(16, 600), (24, 599), (8, 600)])
def test_what_sox_writes_to_a_pipe_is_read_to_the_end(kind, bits, frames):
    signed = "-e signed" * (kind == "au")
    command = f"sox -D -t f64 -r 8000 -c 1 - -b {bits} {signed} -t {kind} -".split()
    given = SIGNAL[:frames, 0]
    Path("x").write_bytes(
        subprocess.run(command, input=given.tobytes(), capture_output=True).stdout
    )
    np.testing.assert_array_equal(ts.read_numbers("x").values, given)


@needs_sox
@pytest.mark.parametrize("suffix", ["wav", "flac", "aiff", "w64", "au", "caf"])
@pytest.mark.parametrize("encoding", ["pcm8", "pcm24"])
def test_sox_reads_what_is_written(suffix, encoding):
    ts.write_numbers(f"x.{suffix}", SIGNAL, fs=8000, encoding=encoding)
    found = subprocess.check_output(f"sox x.{suffix} -t f64 -".split())
    np.testing.assert_array_equal(np.frombuffer(found), SIGNAL.ravel())


@pytest.mark.parametrize("stated", [0xFFFFFFFF, 0x7FFFF000, 0, 4000])
def test_a_wav_past_its_length_field_is_read_whole_and_not_written(cli, stated):
    with open("x.wav", "wb") as file:  # sparse, so it takes no room
        file.write(wav_header(stated) + struct.pack("<2h", 8192, 0))
        file.seek(44 + 2**32 + 3996)
        file.write(struct.pack("<2h", 16384, -16384))
    with open_signal("x.wav") as signal:
        assert signal.frames == 2**30 + 1000
        assert next(signal.blocks(1)).tolist() == [[0.25, 0]]
        assert signal._rows(signal.frames - 1, signal.frames).tolist() == [[0.5, -0.5]]
    Path("t.txt").write_text("1")
    for target, limit in ("y.wav", "4 GiB"), ("y.aiff", "4 GiB"), ("y.mat", "limit"):
        assert cli("filter", "t.txt", "x.wav", target).refused(limit)
    assert sorted(path.name for path in Path().iterdir()) == ["t.txt", "x.wav"]


@pytest.mark.parametrize("target", ["y.wav", "y.rf64"])
def test_the_channel_mask_is_kept(cli, target):
    form = struct.pack("<IHHIIHHHHI", 40, 0xFFFE, 6, 8000, 96000, 12, 16, 22, 16, 0x60F)
    guid = bytes.fromhex("0100000000001000800000aa00389b71")
    body = b"WAVEfmt " + form + guid + b"data" + struct.pack("<I", 120) + bytes(120)
    Path("x.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    Path("t.txt").write_text("1")
    assert cli("filter", "t.txt", "x.wav", target).code == 0
    assert form + guid in Path(target).read_bytes()
    assert cli("filter", "t.txt", "x.wav", target, "--column", "1,2").code == 0
    assert form[-4:] + guid not in Path(target).read_bytes()


@pytest.mark.parametrize(
    ("kind", "stored"),
    [
        ("cf32", SIGNAL.astype("<f4")),
        ("cfile", SIGNAL.astype("<f4")),
        ("cs16", (SIGNAL * 2**15).astype("<i2")),
        ("ci16_be", (SIGNAL * 2**15).astype(">i2")),
        ("cs8", (SIGNAL * 128).astype("i1")),
        ("sc8", (SIGNAL * 128).astype("i1")),
        ("cu8", (SIGNAL * 128 + 128).astype("u1")),
    ],
)
def test_iq_by_suffix_or_by_name(kind, stored):
    ts.write_numbers(f"x.{kind}", IQ)
    ts.write_numbers("x.bin", IQ, encoding=kind)
    assert Path(f"x.{kind}").read_bytes() == Path("x.bin").read_bytes() == stored.tobytes()
    np.testing.assert_array_equal(ts.read_numbers(f"x.{kind}").values, IQ)
    np.testing.assert_array_equal(ts.read_numbers("x.bin", raw=kind).values, IQ)
    Path("x.bin").write_bytes(stored.tobytes()[:-1])
    with pytest.raises(ts.InputError, match="inside a frame"):
        ts.read_numbers("x.bin", raw=kind)


def test_raw_channels():
    SIGNAL.astype(">f8").tofile("x.raw")
    found = ts.read_numbers("x.raw", raw="f64be", raw_channels=2).values
    np.testing.assert_array_equal(found, SIGNAL)


@pytest.mark.parametrize("suffix", ["raw", "cf32", "w64", "sigmf-data"])
def test_text_that_was_saved_under_a_binary_suffix_still_opens(suffix):
    Path(f"x.{suffix}").write_text("0.5\n1.5\n")
    assert ts.read_numbers(f"x.{suffix}").values.tolist() == [0.5, 1.5]


ABOUT = {
    "global": {
        "core:datatype": "ci16_le",
        "core:sample_rate": 2.4e6,
        "core:version": "1.2.0",
        "core:author": "A",
        "core:sha512": hashlib.sha512((SIGNAL * 2**15).astype("<i2").tobytes()).hexdigest(),
    },
    "captures": [{"core:sample_start": 0, "core:frequency": 1e8}],
    "annotations": [{"core:sample_start": 5, "core:label": "burst"}],
}


def test_sigmf_keeps_its_description(cli):
    Path("x.sigmf-meta").write_text(json.dumps(ABOUT))
    (SIGNAL * 2**15).astype("<i2").tofile("x.sigmf-data")
    Path("t.txt").write_text("-1")
    assert cli("filter", "t.txt", "x.sigmf-meta", "y.sigmf-data").code == 0
    about = json.loads(Path("y.sigmf-meta").read_text())
    facts = {key: value for key, value in ABOUT["global"].items() if key != "core:sha512"}
    assert about == ABOUT | {"global": facts | {"core:num_channels": 1}}
    np.testing.assert_array_equal(np.fromfile("y.sigmf-data", "<i2"), -SIGNAL.ravel() * 2**15)
    assert cli("filter", "t.txt", "y.sigmf-data", "z.sigmf", "--encoding", "cf32").code == 0
    with tarfile.open("z.sigmf") as archive:
        assert archive.extractfile("z/z.sigmf-data").read() == IQ.astype("<c8").tobytes()
    found = ts.read_numbers("z.sigmf")
    assert (found.values.tolist(), found.fs) == (IQ.tolist(), 2.4e6)


def test_sigmf_around_another_file():
    facts = {"core:datatype": "rf64_le", "core:num_channels": 2, "core:dataset": "x.dat"}
    about = {"global": facts | {"core:trailing_bytes": 3}, "captures": [{"core:header_bytes": 4}]}
    Path("x.sigmf-meta").write_text(json.dumps(about))
    Path("x.dat").write_bytes(b"head" + SIGNAL.tobytes() + b"end")
    np.testing.assert_array_equal(ts.read_numbers("x.sigmf-meta").values, SIGNAL)
    for damaged in "{", "[]", '{"global": {"core:dataset": "x.dat"}}', '{"global": 3}':
        Path("x.sigmf-meta").write_text(damaged)
        with pytest.raises(ts.InputError, match="SigMF"):
            ts.read_numbers("x.sigmf-meta")


def test_matlab_objects_are_passed_over():
    def part(kind, data):
        return struct.pack("<2I", kind, len(data)) + data + bytes(-len(data) % 8)

    def matrix(kind, *parts):
        return part(14, part(6, struct.pack("<2I", kind, 0)) + b"".join(parts))

    scipy.io.savemat("x.mat", {"h": [1.0, 2.0]})
    saved = Path("x.mat").read_bytes()
    opaque = matrix(17, part(1, b"d"), part(1, b"MCOS"), part(1, b"digitalFilter"))
    handle = matrix(16, part(5, struct.pack("<2i", 1, 1)), part(1, b"f"))
    hidden = matrix(9, part(5, struct.pack("<2i", 1, 64)), part(1, b""), part(2, bytes(64)))
    Path("x.mat").write_bytes(saved[:128] + opaque + saved[128:] + hidden)
    assert ts.read_numbers("x.mat").values.tolist() == [1, 2]
    Path("x.mat").write_bytes(saved[:128] + handle + hidden)
    with pytest.raises(ts.InputError, match="no numbers"):
        ts.read_numbers("x.mat")


@pytest.mark.parametrize("start", [b"\1\4", b"\xff\xfb\x90\0", b"\x80"])
def test_raw_samples_do_not_pass_for_audio_or_text(start):
    Path("x.bin").write_bytes(start + b"\x7f\x81" * 3000)
    with pytest.raises(ts.InputError, match="--raw"):
        ts.read_numbers("x.bin")


def test_a_shared_raw_type_is_not_that_of_the_taps(cli):
    Path("t.txt").write_text("2 0 ")
    SIGNAL.astype("<f4").tofile("x.bin")
    assert cli("filter", "t.txt", "x.bin", "y.bin", "--raw", "f32", "--method", "direct").code == 0
    np.testing.assert_array_equal(np.fromfile("y.bin", "<f4"), 2 * SIGNAL.ravel())


@pytest.mark.parametrize("kind", ["u8", "s8", "s16", "u16", "s32"])
def test_levels_are_the_nearest_with_ties_to_even(kind):
    full, dtype = 2 ** (int(kind[1:]) - 1), f"<{kind[0].replace('s', 'i')}{int(kind[1:]) // 8}"
    near = np.add.outer([-full, -3, 0, full - 1], [-0.75, -0.5, -0.25, 0, 0.49, 0.5, 0.51]).ravel()
    with pytest.warns(ts.TapsmithWarning, match="^3 samples clipped"):
        ts.write_numbers(f"x.{kind}", near / full)
    wanted = np.clip(np.rint(near), -full, full - 1) + full * (kind[0] == "u")
    np.testing.assert_array_equal(np.fromfile(f"x.{kind}", dtype), wanted)
