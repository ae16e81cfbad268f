from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

import tapsmith as ts

METHODS = [
    *("spectrogram", "scalogram", "wigner-ville", "smoothed-pseudo", "generalized-wigner"),
    *("rihaczek", "page", "choi-williams", "affine-smoothed", "bertrand", "gaussian"),
]


def burst(size):
    t = np.arange(size)
    return 0.5 * np.exp(-(((t - 0.6 * size) / 25) ** 2)) * np.cos(2 * np.pi * t / 8)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_a_burst_in_a_long_recording(cli, method):
    wavfile.write("x.wav", 8000, np.outer(burst(4500), [1, 1]).astype(np.float32))
    scales = ["--fmin", 500, "--fmax", 2000] * (method in ("scalogram", *METHODS[-3:]))
    found = cli("timescale", "x.wav", "--method", method, "--bins", 128, *scales, "--json").json
    assert found["shape"][1] == len(found["times"]) <= 1000
    assert found["peak_time"] == pytest.approx(2700 / 8000, abs=0.003)
    assert found["peak_frequency"] == pytest.approx(1000, rel=0.04)
    assert found["energy"] == pytest.approx(2 * np.sum(burst(4500) ** 2) / 8000, rel=1e-2)


def test_a_click_between_columns_is_not_lost(cli):
    np.save("click.npy", np.eye(1, 300_000, 123_457)[0])
    found = cli("timescale", "click.npy", "--window", 31, "--json").json
    assert found["peak_time"] == pytest.approx(123_457, abs=300)
    assert found["energy"] == pytest.approx(2, rel=0.05)


def test_it_draws_by_default(cli):
    np.savetxt("burst.txt", burst(200))
    run = cli("timescale", "burst.txt")
    assert run.code == 0
    assert "burst-spectrogram.png" in run.out
    assert Path("burst-spectrogram.png").read_bytes().startswith(b"\x89PNG")
    Path("burst-spectrogram.png").rename("burst-spectrogram-2.png")
    Path("burst-spectrogram.png").write_text("mine")
    assert "burst-spectrogram-2.png" in cli("timescale", next(Path().glob("burst.*"))).out
    assert Path("burst-spectrogram.png").read_text() == "mine"


def test_a_span_keeps_its_times_and_its_values_are_saved(cli):
    np.savetxt("x.txt", burst(200))
    flags = ("--fs", 100, "--start", 0.5, "--stop", 1.5, "--out", "w.npy", "--json")
    found = cli("timescale", "x.txt", "--method", "wigner-ville", *flags).json
    assert (found["samples"], found["times"][0]) == (100, 0.5)
    expected = ts.wigner_ville(burst(200)[50:150], fs=100).values
    np.testing.assert_allclose(np.load("w.npy"), expected, atol=1e-15)


def test_two_sided(cli):
    np.savetxt("x.txt", burst(200))
    found = cli("timescale", "x.txt", "--method", "scalogram", "--two-sided", "--json").json
    assert found["frequencies"][0] == -0.5
    assert found["energy"] == pytest.approx(np.sum(burst(200) ** 2), rel=1e-4)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--mu", 1], ["--mu", "gaussian"]),
        (["--start", 900], ["no samples"]),
        (["--start", "nan"], ["--start"]),
        (["--method", "wigner-ville", "--bins", 2**20], ["1 GiB", "--bins"]),
        (["--plot", "x.bmp"], [".png"]),
        (["--method", "scalogram", "--cycles", 1], ["not admissible"]),
        (["--method", "scalogram", "--fmin", 0.3, "--fmax", 0.2], ["--fmin"]),
        (["--method", "scalogram", "--fmax", 40], ["--fmax", "0.5"]),
        (["--method", "smoothed-pseudo", "--time-window", 2.5], ["whole number"]),
    ],
)
def test_refusals(cli, flags, words):
    np.savetxt("x.txt", burst(200))
    assert cli("timescale", "x.txt", *flags).refused(*words)
