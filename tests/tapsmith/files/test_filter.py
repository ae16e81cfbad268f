"""The `filter` command against SciPy, and what it does to pipes, full disks and signals."""

import os
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile
import soundfile
from scipy.signal import lfilter

import tapsmith as ts
from tapsmith._fir import recordings

X = np.random.default_rng(0).integers(-4000, 4000, (3000, 2)) / 2**15
H = np.array([[0.5, 0.25, -0.125], [0, -0.5, 0.75]])
BLOCK = recordings.block_frames(3, 1, recordings.Rates())
FILTER = [sys.executable, "-m", "tapsmith", "filter", "--method", "direct"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and descriptors")


@pytest.fixture(autouse=True)
def _files(cli, monkeypatch):
    monkeypatch.setattr(recordings, "_CACHED_SAMPLES", 1000)
    monkeypatch.setenv("PYTHONPATH", str(Path(ts.__file__).parent.parent))
    soundfile.write("x.wav", X, 48000, "PCM_16")
    np.savetxt("h.txt", H[0])


@pytest.fixture
def run(cli):
    return lambda *arguments: cli("filter", *arguments, "--method", "direct")


def test_pcm_is_rounded_to_the_nearest_level(run):
    assert run("h.txt", "x.wav", "y.wav").code == 0
    wanted = np.rint(lfilter(H[0], 1, X, axis=0) * 2**15).astype(np.int16)
    np.testing.assert_array_equal(scipy.io.wavfile.read("y.wav")[1], wanted, strict=True)


@pytest.mark.parametrize(("up", "down"), [(1, 4), (3, 1), (2, 3), (147, 160)])
def test_a_change_of_rate_without_the_delay_is_resample_poly(run, up, down):
    h = scipy.signal.firwin(20 * up + 3, 1 / max(up, down))
    np.savetxt("low.txt", h * up)
    assert (
        run("low.txt", "x.wav", "y.wav", f"--up={up}", f"--down={down}", "--remove-delay").code == 0
    )
    y, rate = soundfile.read("y.wav")
    assert rate == 48000 * up // down
    np.testing.assert_allclose(y, scipy.signal.resample_poly(X, up, down, window=h), atol=2e-5)
    assert "down=0" in run("h.txt", "x.wav", "y.wav", "--down=0").err


@pytest.mark.parametrize(("name", "taps"), [("h.wav", H.T), ("h.csv", H.T), ("h.npy", H)])
def test_each_channel_goes_through_its_own_response(run, name, taps):
    ts.write_numbers(name, taps, fs=48000)
    done = run(name, "x.wav", "y.npy")
    assert (done.code, done.err) == (0, "")
    wanted = [lfilter(h, 1, x) for h, x in zip(H, X.T, strict=True)]
    np.testing.assert_array_equal(np.load("y.npy").T, wanted)


def test_long_responses_may_lie_in_rows(run):
    np.save("h.npy", np.pad(H, ((0, 0), (0, 2**16))))
    np.save("x.npy", X[:9])
    assert run("h.npy", "x.npy", "y.npy").code == 0
    np.testing.assert_array_equal(np.load("y.npy")[:, 1], lfilter(H[1], 1, X[:9, 1]))


def test_a_stereo_response_spreads_a_mono_signal_but_fits_no_other(run):
    ts.write_numbers("h.wav", H.T, fs=48000)
    assert run("h.wav", "x.wav", "y.npy", "--column", "x.wav=2").code == 0
    np.testing.assert_array_equal(np.load("y.npy").T, [lfilter(h, 1, X[:, 1]) for h in H])
    np.save("x.npy", X[:, [0, 1, 0]])
    assert run("h.wav", "x.npy", "y.npy").refused("2 channels", "has 3", "--column h.wav=1")
    assert run("h.wav", "x.npy", "y.npy", "--column", "h.wav=1").code == 0
    np.testing.assert_array_equal(np.load("y.npy")[:, 1], lfilter(H[0], 1, X[:, 1]))


def test_unequal_rates_get_a_warning(run):
    ts.write_numbers("h.wav", H[0], fs=96000)
    done = run("h.wav", "x.wav", "y.wav")
    assert done.code == 0 and "96000 Hz" in done.err and "48000 Hz" in done.err


@pytest.mark.parametrize("suffix", ["npy", "mat", "txt"])
def test_rows_as_channels_keep_their_layout(run, suffix):
    ts.write_numbers(f"x.{suffix}", X[:700].T.copy())
    assert "--axis 1" in run("h.txt", f"x.{suffix}", "y.npy", "--column", "all").err
    done = run("h.txt", f"x.{suffix}", f"y.{suffix}", "--axis", "-1")
    assert (done.code, done.err) == (0, "")
    np.testing.assert_array_equal(
        ts.read_numbers(f"y.{suffix}").values, lfilter(H[0], 1, X[:700].T)
    )


@pytest.mark.parametrize(
    "h", [[1, 2, 5, 2, 1], [1, 0, -1], [1j, 2, -1j], np.hanning(1201).round(2)]
)
@pytest.mark.parametrize("frames", [1, 3000])
def test_the_delay_is_removed(run, h, frames):
    np.save("h.npy", h)
    np.save("x.npy", X[:frames, 0])
    assert run("h.npy", "x.npy", "y.npy", "--remove-delay").code == 0
    wanted = np.convolve(h, X[:frames, 0])[len(h) // 2 :][:frames]
    np.testing.assert_allclose(np.load("y.npy"), wanted, atol=1e-12)


def test_a_delay_that_cannot_be_removed(run):
    assert run("h.txt", "x.wav", "y.npy", "--remove-delay").refused("not linear-phase")
    np.save("h.npy", [1, 3, 3, 1])
    assert "1.5 samples" in run("h.npy", "x.wav", "y.npy", "--remove-delay").err


def test_integer_taps_that_clip_point_to_their_scale(run):
    np.savetxt("h.txt", h := [8192, 16385, 8192], "%d")
    assert "give --scale q15," in run("h.txt", "x.wav", "y.wav").err
    for scale, gain in ("q15", 2**-15), ("Q1.15", 2**-15), ("1/32769", 1 / 32769), ("-100dB", 1e-5):
        assert run("h.txt", "x.wav", "y.npy", "--scale", scale).err == ""
        np.testing.assert_allclose(np.load("y.npy"), gain * lfilter(h, 1, X, axis=0), atol=1e-15)
    assert run("h.txt", "x.wav", "y.npy", "--scale", "1/0").refused("q15")


def test_whole_taps_on_whole_samples_give_whole_numbers(cli):
    rng = np.random.default_rng(1)
    h, x = rng.integers(-(2**15), 2**15, 600), rng.integers(-(2**15), 2**15, 20_000)
    np.savetxt("h.txt", h, "%d")
    np.save("x.npy", x)
    assert cli("filter", "h.txt", "x.npy", "y.npy").code == 0
    np.testing.assert_array_equal(np.load("y.npy"), np.convolve(h, x)[: len(x)])


@posix
def test_audio_goes_through_pipes():
    command = [*FILTER, "h.txt", "-", "-", "--format", "wav", "--encoding", "float64"]
    done = subprocess.run(command, input=Path("x.wav").read_bytes(), capture_output=True)
    Path("y.wav").write_bytes(done.stdout)
    np.testing.assert_array_equal(soundfile.read("y.wav")[0], lfilter(H[0], 1, X, axis=0))


@posix
def test_raw_samples_come_out_before_the_input_ends():
    x = np.resize(X.astype("f4").view("c8"), BLOCK)
    command = [*FILTER, "h.txt", "-", "-", "--raw", "cf32", "--format", "raw"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdin.write(x.tobytes())
        child.stdin.flush()
        first = child.stdout.read(x.nbytes)
        rest, _ = child.communicate(x[:5].tobytes())
    np.testing.assert_array_equal(np.frombuffer(first + rest, "c8"), lfilter(H[0], 1, [*x, *x[:5]]))


@posix
def test_a_redirected_standard_output_is_appended_to():
    Path("log").write_text("old\n")
    Path("x.txt").write_text("1\n0")
    with open("log", "a") as log:
        subprocess.run([*FILTER, "h.txt", "x.txt", "/dev/stdout"], stdout=log, check=True)
    assert Path("log").read_text() == "old\n0.5\n0.25\n"


@posix
@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg", "npy", "txt", "sigmf-meta", "s16"])
def test_a_failed_write_names_its_cause_and_leaves_nothing(run, suffix):
    import resource

    assert run("h.txt", "x.wav", f"y.{suffix}").code == 0
    before = {path: path.read_bytes() for path in Path().iterdir()}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    # To a writer, this limit is a disk that fills just before the end.
    room = max(len(data) for path, data in before.items() if path.stem == "y") - 10
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        done = run("h.txt", "x.wav", f"y.{suffix}")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert done.refused("y.", "File too large")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@posix
def test_no_scratch_file_outlives_sigterm():
    command = [*FILTER, "h.txt", "-", "y.npy", "--raw", "s16"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as child:
        child.stdin.write(bytes(1 << 21))
        child.stdin.flush()
        assert len(os.listdir()) == 3
        child.terminate()
        assert child.wait() == -signal.SIGTERM
    assert sorted(os.listdir()) == ["h.txt", "x.wav"]


@pytest.mark.parametrize(("up", "down"), [(4, 6), (6, 4), (5, 5), (1, 1 << 24)])
def test_the_delay_is_removed_at_any_rates(run, up, down):
    h, x = scipy.signal.firwin(31, 0.2) * up, X[:100, 0]
    np.save("low.npy", h)
    np.save("x.npy", x)
    tracemalloc.start()
    done = run("low.npy", "x.npy", "y.npy", f"--up={up}", f"--down={down}", "--remove-delay")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (done.code, done.err, peak < 1e8) == (0, "", True)
    wanted = scipy.signal.upfirdn(h, x, up)[15::down][: -(-100 * up // down)]
    np.testing.assert_allclose(np.load("y.npy"), wanted, atol=1e-12)


def test_taps_of_unit_gain_bring_a_hint_when_the_rate_rises(run):
    np.savetxt("low.txt", scipy.signal.firwin(31, 0.2))
    options = "low.txt", "x.wav", "y.wav", "--up=4", "--down=3"
    assert "12 dB quieter than the input: give --scale 4" in run(*options).err
    assert not run(*options, "--scale=4").err + run(*options[:3], "--down=3").err
