import json
import re
import runpy
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import firwin, lfilter

import tapsmith as ts
from derive.fir.plan import Module
from tapsmith.explore.fir import error_growth

LOWPASS = Path(__file__).parents[3] / "examples" / "lowpass.txt"
SAVED = Path(__file__).parents[2] / "stored/design-version-1.json"


def test_the_main_job(cli):
    run = cli("design", LOWPASS, "--cost", "macs", "--max-block", 8, "--out", "build", "--json")
    answer, h = run.json, np.loadtxt(LOWPASS)
    assert run.code == 0
    assert answer["taps"] == 64
    assert answer["block"] <= 8
    assert answer["cost"] < 2336 < answer["direct"]["cost"]  # Table 4 has 2336 at this latency
    assert 0 < answer["kernel"]["errors"]["NumPy"]["max_error"] < 1e-14
    assert cli("verify", "build/lowpass.alg").code == 0

    x = (np.random.default_rng(0).normal(size=(3000, 2)) * 3000).astype(np.int16)
    assert np.allclose(
        runpy.run_path("build/lowpass.py")["lowpass"](x[:, 0]), lfilter(h, 1, x[:, 0])
    )
    wavfile.write("in.wav", 8000, x)
    for taps in LOWPASS, "build/lowpass.json":
        run = cli("filter", taps, "in.wav", "out.wav", "--json")
        rate, y = wavfile.read("out.wav")
        assert (run.json["samples"], rate) == (3000, 8000)
        assert np.abs(y - lfilter(h, 1, x, axis=0)).max() <= 0.501
    assert run.json["algorithm"].startswith(answer["algorithm"])

    page = Path("build/lowpass.html").read_text()
    assert page.count("<img") == 4
    assert "Frequency response" in page
    assert "so that two samples share a multiplication" in page
    assert "<svg" in page
    assert 'src="http' not in page


@pytest.mark.parametrize(
    ("length", "cost", "expected"),
    [
        (30, "mults", 216),
        (32, "ops", 1006),
        (18, "macs", 276),
        (1024, "macs", 205856),
        (7, "ops", 91),
    ],
)
def test_the_papers_figures(cli, length, cost, expected):
    assert (
        cli("design", length, "--cost", cost, "--modules", "paper", "--json").json["cost"]
        == expected
    )


def test_an_fft_wins_unless_latency_forbids_it(cli):
    best = ts.design(1024)
    assert best.algorithm.startswith("FFT")
    assert best.cost < 78854
    assert best.kernel.algorithm == best.algorithm
    assert best.program.problem.startswith("fir")
    assert ts.design(1024, max_block=1024).cost == 78854
    assert not ts.design(1024, max_block=32).algorithm.startswith("FFT")
    assert "no proof" in cli("design", 1024).out


def test_an_fft_that_wins_is_what_is_written(cli):
    run = cli("design", 300, "--out", "build", "--name", "big", "--json")
    answer = run.json
    assert run.code == 0
    assert answer["kernel"]["algorithm"] == answer["algorithm"] == "FFT 2048"
    assert all(0 < error["max_error"] < 1e-14 for error in answer["kernel"]["errors"].values())
    header = Path("build/big.h").read_text()
    block, mults, adds = map(int, re.search(r"of (\d+), .*: (\d+) mults, (\d+)", header).groups())
    assert answer["cost"] < (mults + adds) / block * 300 < 1.25 * answer["cost"]
    assert cli("verify", "build/big.alg").code == 0
    assert ts.load_design("build/big.json").verify().statement == answer["proof"]["statement"]


def test_subfilters_by_pairs_of_taps_are_written_too():
    best = ts.design(8, cost="mults", modules=["a1"], max_block=3)
    assert best.kernel.algorithm == best.algorithm == "F(3,2) 8"
    assert best.verify().statement == "a7 is winograd 3 2"
    assert all(0 < error.max_error < 1e-14 for error in best.measure().values())


def test_growth_can_be_limited(cli):
    limits = 1, 3, 10, 100, 1e9
    designs = [ts.design(64, cost="mults", max_block=32, max_growth=limit) for limit in limits]
    for best, limit in zip(designs, limits, strict=True):
        assert error_growth(best.program) <= best.growth <= limit
        assert all(other.growth <= limit for other in best.runners_up)
    costs = [best.cost for best in designs]
    assert costs == sorted(set(costs), reverse=True)
    assert costs[-1] == ts.design(64, cost="mults", max_block=32).cost
    assert cli("design", 1024, "--max-growth", 1, "--json").json["algorithm"] == "direct 1024"
    assert cli("design", 8, "--max-growth", 0.5).refused("max_growth=0.5")


def test_the_command_opens_with_a_plain_sentence(cli):
    out = cli("design", 32, "--cost", "mults", "--modules", "paper", "--max-block", 2).out
    assert out.startswith(
        "For 32 taps, compute 2 outputs at a time from 3 subfilters: 25% fewer multiplications "
        "than the direct form.\n"
    )
    assert "growth: " in out


def test_linear_phase_taps_are_folded():
    h = firwin(63, 0.3)
    folded, plain = (ts.design(h, cost="mults", max_block=4, fold=fold) for fold in (True, False))
    assert (folded.symmetry, plain.symmetry) == (1, 0)
    assert folded.direct.mults == 32 * 63
    assert folded.direct.adds == plain.direct.adds
    assert folded.mults < plain.mults
    x = np.random.default_rng(0).normal(size=300)
    assert np.allclose(ts.fir_filter(h, x, method=folded), lfilter(h, 1, x))
    with pytest.raises(ts.InputError, match="symmetry"):
        ts.fir_filter(np.arange(63), x, method=folded)


def test_the_price_in_accuracy_is_shown(cli):
    best = ts.design(16, cost="mults", max_block=16)
    assert 100 < error_growth(best.program) <= best.growth < 1.2 * error_growth(best.program)
    assert (best.direct.growth, best.fft.growth) == (1, None)
    options = "design", 16, "--cost", "mults", "--max-block", 16
    assert cli(*options, "--json").json["kernel"]["growth"] == best.growth
    assert f"{best.growth:.1f}" in cli(*options).out
    assert "more digits" in cli(*options).out
    assert "more digits" not in cli("design", 16).out


def test_a_large_program_is_expanded_only_to_be_written(cli):
    options = "design", 32, "--cost", "mults", "--modules", "paper", "--json"
    assert cli(*options).json["proof"]["statement"] == "a1 is fir 2"
    proof = cli(*options, "--out", "build").json["proof"]
    assert (proof["statement"], proof["status"]) == ("a1 x a1 x a1 x a1 x a1 is fir 32", "proved")


def test_a_wrong_level_is_refuted_by_either_proof(cli, monkeypatch):
    wrong = ts.parse_program(ts.load_program("a1").to_text().replace("- m2", "+ m2"))
    monkeypatch.setattr("tapsmith._fir.design.catalogued", lambda paper: [Module("bad", wrong)])
    for length in 4, 32:
        run = cli("design", length, "--cost", "mults", "--modules", "paper")
        assert (run.code, "refuted: bad" in run.out) == (1, True)


@pytest.mark.parametrize(
    ("length", "sign", "cost", "winner", "mults"),
    [
        (600, 1, "mults", "fir3-7-18", 7 * 100),
        (12, -1, "mults", "fir3-7-18", 7 * 2),
        (15, 1, "ops", "fir3-6-14", 2 * 5 + 3 * 3 + 2),
    ],
)
def test_blocks_of_three_keep_subfilters_symmetric(length, sign, cost, winner, mults):
    rng = np.random.default_rng(0)
    h, x = rng.normal(size=length), rng.normal(size=2 * length)
    h += sign * h[::-1]
    best = ts.design(h, cost=cost, max_block=3)
    assert best.algorithm == f"{winner}-symmetric x folded {length // 3}"
    assert best.mults == mults * length // 3 < best.direct.mults
    assert "symmetric" not in ts.design(h, cost=cost, max_block=3, fold=False).algorithm
    assert np.allclose(ts.fir_filter(h, x, method=best), lfilter(h, 1, x))


def test_designs_of_different_taps_differ():
    assert ts.design([1, 2, 3]) != ts.design([4, 5, 6])


def test_one_of_a_kind_is_singular(cli):
    assert "1 tap, cost in operations; counts are for 1 output\n" in cli("design", 1).out
    assert "1 delay; 1 precomputed operation;" in cli("verify", "a1").out


def test_time_is_measured():
    best = ts.design(40, cost="time", max_block=2)
    assert 0 < best.cost <= best.direct.cost
    assert best.block <= 2


@pytest.mark.parametrize("taps", [[1 + 2j, 3, -1j, 4, 5, 6j], 1, 37])
def test_complex_taps_and_bare_lengths_have_kernels_too(taps, tmp_path):
    best = ts.design(taps, max_block=3)
    assert all(error.max_error < 1e-5 for error in best.measure(dtype="float32").values())
    again = ts.load_design(best.save(tmp_path)[-1])
    assert (repr(again), again.program) == (repr(best), best.program)
    assert np.array_equal(again._h, best._h)


def test_a_large_design_is_drawn_level_by_level(tmp_path):
    ts.design(96, modules="paper", max_block=12).save(tmp_path)
    assert "Level 3" in (tmp_path / "fir.svg").read_text()


def test_a_version_1_design_opens():
    saved = ts.load_design(SAVED)
    assert (saved.algorithm, saved.cost, saved.symmetry) == ("a1 x a6 x folded 2", 186, 1)
    assert (saved.growth, saved.fft.growth) == (
        pytest.approx(error_growth(saved.program), 0.2),
        None,
    )
    h, x = [1, 2, 3, 4, 5, 6, 6, 5, 4, 3, 2, 1], np.arange(40.0)
    assert list(saved._h) == h
    assert saved.verify()
    assert np.allclose(ts.fir_filter(h, x, method=saved), lfilter(h, 1, x))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 1', '"version": 3', "upgrade"),
        ("m1 - m0", "m1 + m0", "refuted"),
        ('"length": 12', '"length": 13', "damaged"),
        ('"kernel"', '"colonel"', "damaged"),
    ],
)
def test_a_damaged_design_is_refused(tmp_path, old, new, words):
    (tmp_path / "d.json").write_text(SAVED.read_text().replace(old, new))
    with pytest.raises(ts.InputError, match=words):
        ts.load_design(tmp_path / "d.json")


def test_own_modules_must_be_proved():
    assert "module0" in ts.design(90, max_block=3, modules=[ts.toom_cook("fir 3")]).algorithm
    wrong = ts.parse_program(ts.load_program("a1").to_text().replace("- m2", "+ m2"))
    with pytest.raises(ts.InputError, match="refuted"):
        ts.design(8, modules=[wrong])


def test_filter_streams(cli):
    peaks = []
    for samples in 1 << 19, 1 << 19, 1 << 22:
        np.save("in.npy", np.ones(samples, np.float32))
        tracemalloc.start()
        assert cli("filter", LOWPASS, "in.npy", "out.npy", "--method", "direct").code == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
    assert np.allclose(np.load("out.npy")[64:], np.loadtxt(LOWPASS).sum())


def test_bad_input_is_one_line_and_leaves_files_alone(cli):
    wavfile.write("in.wav", 8000, np.ones(1000, np.int16))
    files = {
        "empty.txt": b"",
        "nan.txt": b"1\nnan\n",
        "out.wav": b"old",
        "taps.json": json.dumps([1, 2]).encode(),
    }
    files["cut.wav"] = Path("in.wav").read_bytes()[:-500]
    for name, content in files.items():
        Path(name).write_bytes(content)
    assert cli("filter", "empty.txt", "in.wav", "out.wav").refused("empty.txt")
    assert cli("filter", "nan.txt", "in.wav", "out.wav").refused("nan")
    assert cli("filter", LOWPASS, "cut.wav", "out.wav").refused("cut.wav")
    assert cli("design", "nan.txt", "--out", ".").refused("nan")
    assert cli("design", "taps.json", "--out", ".").refused("write over")
    assert cli("design", 0).refused("taps=0")
    assert cli("design", 10**9).refused("limit")
    assert cli("design", 8, "--max-block", 0).refused("max_block=0")
    assert cli("design", 8, "--cost", "joules").refused("joules")
    assert cli("design", 8, "--out", "x", "--name", "a*/b").refused("name=")
    assert {p.name: p.read_bytes() for p in Path().iterdir() if p.name != "in.wav"} == files
