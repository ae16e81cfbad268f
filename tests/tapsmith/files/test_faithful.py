"""Every sample is carried, or the file is refused."""

import hashlib
import json
import os
import shutil
import struct
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
import sympy

import tapsmith as ts
from tapsmith._files import audio

NOISE = np.random.default_rng(0).integers(-50, 50, 9001) / 128


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("one.txt").write_text("1")


def test_two_channels_are_i_and_q(cli):
    frames, iq = [[0.5, 0.25], [-0.25, 0.125]], [0.5 + 0.25j, -0.25 + 0.125j]
    soundfile.write("x.wav", frames, 8000)
    assert ts.read_numbers("x.wav", column="iq").values.tolist() == iq
    assert ts.read_numbers("x.wav", column="iq", exact=True).values[0] == (2 + sympy.I) / 4
    for flags in ((), ("--column", "iq")):
        assert cli("filter", "one.txt", "x.wav", "y.cf32", *flags).code == 0
        assert np.fromfile("y.cf32", "<c8").tolist() == iq
    Path("j.txt").write_text("1j")
    assert cli("filter", "j.txt", "x.wav", "y.wav", "--column", "iq").code == 0
    assert soundfile.read("y.wav")[0].tolist() == [[-0.25, 0.5], [-0.125, -0.25]]
    assert "x.wav=iq" in cli("filter", "one.txt", "x.wav", "y.cf32", "--raw", "cs16").err


def test_i_and_q_in_text():
    Path("x.csv").write_text("Q,I,note\n0.5,1,a\n-1,2,b\n")
    for exact in (False, True):
        values = ts.read_numbers("x.csv", column="iq", exact=exact).values
        assert values.astype(complex).tolist() == [1 + 0.5j, 2 - 1j]
    Path("x.csv").write_text("a,iq\n1,0.5\n2,-1\n")
    assert ts.read_numbers("x.csv", column="iq").values.tolist() == [0.5, -1]
    Path("x.csv").write_text("a,b,c\n1,0.5,3\n2,-1,3\n")
    with pytest.raises(ts.InputError, match="not pairs"):
        ts.read_numbers("x.csv", column="iq")


def sigmf(facts=(), **more):
    data = NOISE[:100].astype("<f4").tobytes()
    facts = {
        "core:datatype": "rf32_le",
        "core:sha512": hashlib.sha512(data).hexdigest(),
        **dict(facts),
    }
    Path("x.sigmf-meta").write_text(json.dumps({"global": facts, **more}))
    Path("x.sigmf-data").write_bytes(data)


@pytest.mark.parametrize(
    ("flags", "retune", "start", "count"), [(("--down", 2), 30, 10, 4), (("--up", 3), 180, 60, 21)]
)
def test_sigmf_marks_follow_the_rate(cli, flags, retune, start, count):
    def marks(retune, start, count):
        captures = [{"core:sample_start": n, "core:frequency": f} for n, f in ((0, 1), (retune, 2))]
        annotations = [{"core:sample_start": start, "core:sample_count": count}]
        return {"captures": captures, "annotations": annotations}

    sigmf(**marks(60, 20, 7))
    assert cli("filter", "one.txt", "x.sigmf-meta", "y.sigmf-meta", *flags).code == 0
    about = json.loads(Path("y.sigmf-meta").read_text())
    del about["global"]
    assert about == marks(retune, start, count)


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({"core:sha512": "0" * 128}, "do not match"),
        ({"core:extensions": [{"name": "packed", "version": "1", "optional": False}]}, "packed"),
    ],
)
def test_sigmf_that_cannot_be_trusted_is_refused(facts, words):
    sigmf(facts)
    with pytest.raises(ts.InputError, match=words):
        ts.read_numbers("x.sigmf-meta")


def test_an_archive_from_macos_with_an_optional_extension():
    sigmf({"core:extensions": [{"name": "antenna", "version": "1", "optional": True}]})
    with tarfile.open("x.sigmf", "w") as archive:
        for name in ("x.sigmf-meta", "x.sigmf-data"):
            archive.add("one.txt", f"x/._{name}")
            archive.add(name, f"x/{name}")
    np.testing.assert_array_equal(ts.read_numbers("x.sigmf").values, NOISE[:100])


@pytest.mark.parametrize("suffix", ["ogg", "opus", "mp3", "flac", "wav", "aiff"])
def test_recordings_that_were_joined_or_cut_are_refused(suffix):
    path = Path(f"x.{suffix}")
    ts.write_numbers(path, NOISE, fs=48000)
    whole = path.read_bytes()
    for data, words in (whole + whole, "several|damaged"), (whole[: len(whole) // 2], "truncated"):
        path.write_bytes(data)
        with pytest.raises(ts.InputError, match=words):
            ts.read_numbers(path)


def test_an_mp3_with_tags_is_read_and_one_with_no_length_is_not_cut():
    ts.write_numbers("x.mp3", np.append(NOISE, np.zeros(50_000)), fs=48000)
    whole = Path("x.mp3").read_bytes()
    Path("x.mp3").write_bytes(b"ID3\3\0\0\0\0\1\0" + bytes(128) + whole + b"TAG" + bytes(125))
    assert len(ts.read_numbers("x.mp3").values) == 59_001
    # An encoder that writes to a pipe leaves out the frame that holds the length.
    Path("x.mp3").write_bytes(whole[whole.index(whole[:2], 300) :])
    with pytest.raises(ts.InputError, match="does not state its length"):
        ts.read_numbers("x.mp3")


@pytest.mark.parametrize(
    ("mask", "target", "kept"),
    [(0x3F, "y.wav", True), (0x3F, "y.ogg", False), (0x7, "y.wav", False)],
)
def test_speakers_are_kept_or_their_loss_is_told(cli, mask, target, kept):
    soundfile.write("x.wav", np.zeros((50, 6)), 8000, "PCM_16", format="WAVEX")
    data = bytearray(Path("x.wav").read_bytes())
    data[40:44] = struct.pack("<I", mask)
    Path("x.wav").write_bytes(data)
    run = cli("filter", "one.txt", "x.wav", target)
    assert run.code == 0 and ("which speaker" in run.err) != kept


@pytest.mark.parametrize("encoding", ["pcm8", "pcm24"])
def test_an_aiff_of_odd_length(encoding):
    ts.write_numbers("x.aiff", NOISE[:1001], fs=8000, encoding=encoding)
    np.testing.assert_array_equal(ts.read_numbers("x.aiff").values, NOISE[:1001])
    if shutil.which("sox"):
        assert len(subprocess.check_output(["sox", "x.aiff", "-t", "f64", "-"])) == 8 * 1001


def test_an_aiff_whose_length_counts_its_padding():
    soundfile.write("x.aiff", NOISE[:1001], 8000, "PCM_24")
    assert len(ts.read_numbers("x.aiff").values) == 1001


def test_a_comment_is_no_sign_of_damage():
    with soundfile.SoundFile("x.flac", "w", 8000, 1) as sound:
        sound.comment = "truncated by hand\n*** truncated"
        sound.write(NOISE)
    assert len(ts.read_numbers("x.flac").values) == len(NOISE)


@pytest.mark.parametrize("suffix", sorted({form: s for s, form in audio.FORMATS.items()}.values()))
def test_a_format_keeps_the_rate_and_the_length_or_is_refused(suffix):
    for fs, encoding in (96000, None), (44100, "pcm8"):
        try:
            ts.write_numbers(f"x{suffix}", NOISE[:1001], fs=fs, encoding=encoding)
        except ts.InputError:
            assert suffix not in (".wave", ".flac", ".aifc", ".w64")
        else:
            about = soundfile.info(f"x{suffix}")
            assert (about.frames, about.samplerate) == (1001, fs)


def test_a_chunk_after_the_samples_of_a_w64():
    ts.write_numbers("x.w64", NOISE[:1000], fs=8000, encoding="pcm16")
    data = bytearray(Path("x.w64").read_bytes())
    data += b"junk" + data[28:40] + struct.pack("<Q", 64) + bytes(40)
    data[16:24] = struct.pack("<Q", len(data))
    Path("x.w64").write_bytes(data)
    np.testing.assert_array_equal(ts.read_numbers("x.w64").values, NOISE[:1000])


def test_closed_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    for command in ("poles", "verify"):
        assert cli(command, "-").refused("standard input is closed")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_file_name_in_latin_1(cli):
    name = os.fsdecode(b"caf\xe9")
    Path(f"{name}.txt").write_text("1 2 1")
    run = cli("filter", f"{name}.txt", f"{name}.txt", f"{name}.sigmf")
    assert run.code == 0 and "caf" in run.out
    assert ts.read_numbers(f"{name}.sigmf").values.tolist() == [1, 4, 6]
