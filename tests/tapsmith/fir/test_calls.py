"""Designs for a size of call, for rates and for Q15; and the files that they must not replace."""

import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import firwin, freqz, lfilter, upfirdn

import tapsmith as ts
from numeric.emit import compiler
from numeric.fir import stopwatch

SAVED = Path(__file__).parents[2] / "stored/design-version-1.json"

pytestmark = pytest.mark.skipif(not compiler.find_compiler(), reason="no C compiler")


@pytest.fixture
def timed(monkeypatch):
    """A stopwatch by which partitions take `share` of the time of the rest. It notes each size."""

    def seconds(entrants, size):
        seconds.sizes.append(size)
        return [1e-8 * (seconds.share if one.period == 128 else 1) for one in entrants]

    seconds.sizes, seconds.share = [], 0.25
    monkeypatch.setattr(stopwatch, "seconds", seconds)
    return seconds


def test_the_winner_at_the_size_of_a_call_is_what_is_written(cli, timed):
    np.savetxt("h.txt", h := firwin(300, 0.2))
    run = cli("design", "h.txt", "--call-size", 12, "--out", "d")
    assert (run.code, timed.sizes[0]) == (0, 12)
    assert re.match(r"For 300 taps in calls of 12 samples, run 128 taps .* 75% less time", run.out)
    assert "speed over the direct form's is 4x in calls of 8" in run.out
    header = Path("d/h.h").read_text()
    assert "as partitioned FFT 256" in header
    assert "chosen for calls of 12 samples" in header
    assert Path("d/h.html").read_text().count("<img") == 4
    saved, x = ts.load_design("d/h.json"), np.sin(np.arange(700.0) ** 2)
    assert (saved.call_size, saved.block, saved.criterion) == (12, 1, "time")
    stream = ts.FirFilter(h, method=saved)
    assert np.allclose(stream.process(x), lfilter(h, 1, x))
    assert stream.algorithm == "partitioned FFT 256 (C)"


def test_a_gain_within_the_noise_leaves_the_direct_form(timed):
    timed.share = 0.95
    assert ts.design(300, call_size=12).algorithm == "direct 300"


def test_every_claim_of_time_names_its_calls(cli, timed):
    assert "in calls of 2 samples" in cli("design", 8, "--cost", "time", "--max-block", 2).out
    assert timed.sizes == [2]
    assert cli("design", 8, "--call-size", 8, "--cost", "ops").refused("leave out --cost")
    assert cli("design", 8, "--call-size", 0).refused("call_size=0")
    with pytest.raises(ts.InputError, match="leave out cost"):
        ts.design(8, cost="macs", call_size=8)


def test_the_stopwatch_makes_the_calls_that_it_says():
    library = compiler.load(
        "#include <stddef.h>\nvoid note(size_t *seen, const float *x, float *y, size_t n)"
        "{ seen[n]++, seen[0] += x[-5] != 1; }"
    )
    seen = np.zeros(64, np.uintp)
    entrant = stopwatch.Entrant(library.note, seen.ctypes, np.dtype("f"), 1, reach=5, room=30)
    assert stopwatch.seconds([entrant], 50)[0] > 0
    assert list(np.flatnonzero(seen)) == [0, 20, 30]
    assert seen[20] == seen[30] > 2 * seen[0]  # only the first call finds no history


def test_a_resampler_takes_the_catalogues_entry_where_that_wins(cli):
    np.savetxt("h.txt", h := firwin(48, 0.4))
    run = cli("design", "h.txt", "--down", 2, "--max-block", 2, "--out", "d", "--json")
    assert (run.code, run.json["algorithm"]) == (0, "decimate2x2-6-8 x direct 12")
    assert run.json["cost"] < run.json["kernel"]["cost"]
    assert 0 < run.json["kernel"]["errors"]["resampler"]["max_error"] < 1e-14
    assert "size_t h_resample(h_resampler_state *s" in Path("d/h_resampler.h").read_text()
    assert "void h_process(h_state *s" in Path("d/h.h").read_text()
    saved, x = ts.load_design("d/h.json"), np.sin(np.arange(99.0))
    assert "decimate2x2-6-8 x direct 12 is the change of rate" in saved.verify().statement
    assert np.allclose(ts.fir_filter(h, x, down=2, method=saved), upfirdn(h, x, 1, 2)[:50])
    text = Path("d/h.json").read_text()
    Path("d/h.json").write_text(text.replace("m0 + m3", "m0 - m3"))
    with pytest.raises(ts.InputError, match="refuted"):
        ts.load_design("d/h.json")


def test_a_resampler_is_timed_whole_and_has_a_limit(cli, caught, tmp_path):
    best = ts.design(9, up=3, down=2, call_size=64)
    assert (best.algorithm, best.cost > 0) == ("direct 2", True)
    files, said = caught(ts.design([1, 2], down=1 << 24).save, tmp_path)
    assert ("no resampler was written" in said, len(files)) == (True, 7)
    np.savetxt("h.txt", firwin(9, 0.2))
    assert "multiply the taps by 3" in cli("design", "h.txt", "--up", 3).err


def test_q15_says_what_rounding_cost(cli):
    np.savetxt("h.txt", h := firwin(63, 0.25, window=("kaiser", 10)))
    run = cli("design", "h.txt", "--dtype", "int16", "--out", "d", "--json")
    assert (run.code, run.json["algorithm"]) == (0, "direct 63")
    change = abs(freqz(np.rint(h * 2**15) / 2**15 - h, worN=4096)[1]).max()
    assert run.json["quantization"]["error"] == pytest.approx(20 * np.log10(change), abs=0.1)
    x = np.int16([32767, -32768, 5] * 30)
    sums = np.convolve(x, np.rint(h * 2**15))[:90]
    assert np.array_equal(runpy.run_path("d/h.py")["h"](x), np.floor(sums / 2**15 + 0.5))
    room = -20 * np.log10(abs(h).sum())
    assert f"no input below {room:.1f} dB" in cli("design", "h.txt", "--dtype", "int16").out
    assert 0 < ts.design(h).measure(dtype="int16")["C"].lost_digits < 1.2
    for taps, words in ([1j, 1], "real taps"), ([1e6], "overflows"), ([1e-9], "rounds to zero"):
        with pytest.raises(ts.InputError, match=words):
            ts.design(taps, dtype="int16")


def test_q15_code_that_rounds_wrongly_fails_its_run(cli, monkeypatch):
    load = compiler.load
    monkeypatch.setattr(compiler, "load", lambda text: load(text.replace("SHIFT >> 1", "0")))
    run = cli("design", 9, "--dtype", "int16", "--out", "d")
    assert (run.code, "does not give the bits" in run.err) == (1, True)


@pytest.mark.parametrize("ending", ["json", "html", "svg", "alg"])
def test_a_strangers_file_is_not_replaced(cli, ending):
    Path("lp.txt").write_text("1 2 3")
    Path(f"lp.{ending}").write_text("mine")
    assert cli("design", "lp.txt", "--out", ".").refused(f"lp.{ending}", "did not write")
    assert sorted(p.name for p in Path().iterdir()) == sorted(["lp.txt", f"lp.{ending}"])


def test_our_own_files_are_replaced_unless_they_are_inputs(cli):
    Path("lp.txt").write_text("1 2 3 4 5 6 7 8")
    options = "design", "lp.txt", "--out", ".", "--max-block", 2, "--cost", "mults", "--modules"
    assert [cli(*options, "a1").code for _ in range(2)] == [0, 0]
    assert cli(*options, "lp.alg").refused("lp.alg, an input")


@pytest.mark.parametrize(
    "damage",
    [
        lambda saved: saved["candidates"].update(fft=None),
        lambda saved: saved["candidates"]["best"].update(algorithm=[[]]),
        lambda saved: saved.update(plan=None),
        lambda saved: saved.update(winner={"partitions": 100}),
        lambda saved: saved.update(resampler=None),
        lambda saved: saved.update(call_size="64"),
        lambda saved: saved.update(taps="DEEP"),
        lambda saved: saved.update(criterion="DEEP"),
    ],
)
def test_a_damaged_design_is_one_line(cli, damage):
    damage(saved := json.loads(SAVED.read_text()))
    Path("d.json").write_text(json.dumps(saved).replace('"DEEP"', "[" * 900 + "]" * 900))
    assert cli("filter", "d.json", "d.json", "y.npy").refused("not a design")
