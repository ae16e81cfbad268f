"""Parallel cores: their model against SciPy, and their Verilog and C against that model."""

import ctypes
import functools
import re
import warnings
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

import tapsmith as ts


def lowpass(length, cutoff=0.23, bits=16):
    h = signal.firwin(length, cutoff)
    return np.round(h / h.max() * 0.9 * 2 ** (bits - 1)).astype(int)


def noise(length, bits=16, seed=0):
    return np.random.default_rng(seed).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), length)


TWISTED = noise(8, 12) + 1j * noise(8, 12, seed=1)
HERMITIAN = TWISTED + TWISTED[::-1].conj()
FOLDED = {"reload": True, "linear_phase": True}
CASES = {
    "symmetric": (lowpass(16), {"parallel": 4}),
    "division": (noise(48, 10), {"parallel": 4, "input_bits": 8}),
    "wide coefficients": (noise(16, 18), {"parallel": 2, "input_bits": 18}),
    "direct": (lowpass(11), {"parallel": 3, "direct": True}),
    "antisymmetric": ([5, -90, 33, 127, 0, -127, -33, 90, -5], {"parallel": 1, "input_bits": 9}),
    "half band": ([-3, 0, 19, 32, 19, 0, -3], {"parallel": 2, "down": 2, "output_bits": 30}),
    "decimating": (lowpass(32), {"parallel": 8, "down": 2, "output_bits": 16}),
    "interpolating": (lowpass(18), {"parallel": 2, "up": 3, "output_bits": 9, "drop_bits": 21}),
    "rational": (lowpass(21), {"parallel": 4, "up": 3, "down": 2, "complex_data": True}),
    "empty phases": ([1, 2, -4], {"parallel": 2, "up": 8, "down": 2, "drop_bits": 1}),
    "two bits dropped": ([1, 2], {"parallel": 1, "input_bits": 5, "drop_bits": 2}),
    "complex": (TWISTED, {"parallel": 2, "complex_data": True, "dsp": "18x18"}),
    "complex taps": (TWISTED, {"parallel": 2, "output_bits": 20, "drop_bits": 0}),
    "reload": (noise(16), {"parallel": 4, "reload": True}),
    "reload direct": (noise(5), {"parallel": 2, "reload": True, "direct": True}),
    "reload short": (noise(3), {"parallel": 3, "up": 2, "down": 3, "reload": True}),
    "reload all": (TWISTED, {"parallel": 4, "down": 2, "reload": True, "complex_data": True}),
    "reload folded": (lowpass(15), {"parallel": 4, **FOLDED}),
    "reload odd": ([5, -90, 33, 0, -33, 90, -5], {"parallel": 1, "up": 2, **FOLDED}),
    "reload hermitian": (HERMITIAN, {"parallel": 2, "down": 2, **FOLDED}),
    "wide block": (noise(6, 30), {"parallel": 2, "input_bits": 20, "dsp": "20x35"}),
    "adders": (lowpass(15), {"parallel": 1, "dsp": "none", "output_bits": 16}),
    "adders in modules": (noise(24, 8), {"parallel": 4, "input_bits": 8, "dsp": "none"}),
    "adders with rates": (TWISTED, {"parallel": 2, "up": 3, "down": 2, "dsp": "none"}),
}
every_case = pytest.mark.parametrize("name", CASES)


@functools.cache
def made(name):
    taps, options = CASES[name]
    return ts.fir_core(taps, **{"input_bits": 16, **options})


def samples(name, count=96):
    bits = made(name).input_bits
    x = np.concatenate(
        [noise(count // 2, bits), np.sign(noise(count // 2)) * (2 ** (bits - 1) - 1)]
    )
    return x + 1j * x[::-1] if CASES[name][1].get("complex_data") else x


def reference(core, taps, x):
    """SciPy's doubles are exact at these widths, and Python rounds fractions to even."""
    count = -(-len(x) * core.up // core.down)
    y = signal.upfirdn(taps, np.append(x, 0), core.up, core.down)[:count]
    y = np.stack([y.real, y.imag], 1) if np.iscomplexobj(y) else y
    rounded = np.vectorize(lambda v: round(Fraction(v) / 2**core.dropped_bits))(y)
    return np.clip(rounded, -(2 ** (core.output_bits - 1)), 2 ** (core.output_bits - 1) - 1)


@every_case
def test_the_model_is_upfirdn(name):
    x = samples(name)[:-1]
    assert np.array_equal(made(name).run(x), reference(made(name), CASES[name][0], x))


def test_the_cases_reach_what_they_are_named_for():
    assert "exact division" in made("division").emit("verilog")
    assert made("complex").algorithm.startswith("complex-product")
    assert made("complex").dsp <= 3 * 12 < made("complex").direct_dsp
    assert made("reload").dsp == 9 * 4 and made("reload").switch_over == 3
    assert made("reload folded").dsp <= made("reload folded").direct_dsp == 4 * 8
    assert (made("reload odd").dsp, made("reload hermitian").dsp, made("wide block").dsp) == (
        3,
        8,
        12,
    )
    assert " x " in made("adders in modules").algorithm
    for name in ("adders", "adders in modules", "adders with rates"):
        assert made(name).dsp == 0 and " * " not in made(name).emit("verilog")
    assert made("wide coefficients").dsp == 3 * 8
    assert {-256, 255} <= set(made("interpolating").run(samples("interpolating")))


@every_case
def test_verilog_is_clean_and_passes_its_bench(name, simulate, lint):
    done = simulate(made(name).emit("verilog"), made(name).emit("testbench"))
    assert done.returncode == 0 and "PASS" in done.stdout, done.stdout
    assert lint(made(name)) == (0, "")


@pytest.mark.parametrize(
    ("name", "pattern", "damage"),
    [
        ("symmetric", r"parked \? spare : result", "result"),
        ("symmetric", r"if \(clear\)", "if (clear && $time < 4)"),
        ("symmetric", r"if \(!running\) valid <= 0;\s*else", ""),
        ("symmetric", r"if \(step\[\d+\]\)", "if (!parked)"),
        ("empty phases", r"&& \(exact\d\[1\]\)", ""),
        ("interpolating", r"<= rounded.* \? (.*) : .*;", r"<= \1;"),
        ("reload", r"(load_all .* mark_s\d+)_z1\b", r"\1"),
        ("reload", r"idle && count == 0", "idle && count == 0 && !pending"),
    ],
)
def test_the_bench_finds_a_broken_core(name, pattern, damage, simulate):
    broken, count = re.subn(pattern, damage, made(name).emit("verilog"))
    done = simulate(broken, made(name).emit("testbench"))
    assert count and done.returncode != 0 and "FAIL" in done.stdout


def test_the_bus_has_the_oldest_sample_in_its_low_bytes(simulate):
    core = ts.fir_core([3, 5], parallel=2, input_bits=9)
    bench = """module bench; reg clk = 0, resetn = 0; wire valid; wire [31:0] y;
        kernel_core core(.aclk(clk), .aresetn(resetn), .s_axis_tdata(32'hfffe_0001),
            .s_axis_tvalid(1'b1), .s_axis_tready(), .m_axis_tdata(y), .m_axis_tvalid(valid),
            .m_axis_tready(1'b1));
        always #1 clk = !clk;
        initial begin #4 resetn = 1; wait (valid) #1 $display("%h", y); $finish; end endmodule"""
    assert simulate(core.emit("verilog"), bench).stdout.split()[0] == "ffff0003"


def test_yosys_spends_the_predicted_blocks_and_fills_their_adders(tool, tmp_path):
    names = ["symmetric", "wide coefficients", "antisymmetric", "half band", "reload direct"]
    cores = {f"m{k}": made(name) for k, name in enumerate(names)}
    (tmp_path / "all.v").write_text("".join(c.emit("verilog", name=n) for n, c in cores.items()))
    script = "read_verilog -lib +/xilinx/cells_sim.v; read_verilog all.v; "
    log = tool("yosys", "-p", script + "synth_xilinx -family xc7 -run prepare:coarse; stat").stdout
    found = dict(re.findall(r"(?s)=== (m\d)_core ===(.*?)(?====|\Z)", log))
    for name, core in cores.items():
        assert re.findall(r"DSP48E1 +(\d+)|(\d+) +DSP48E1", found[name])[0].count(str(core.dsp))
    # The one sum that is left in the reloaded direct form counts its words.
    assert re.search(r"\$add +1\n| 1 +\$add", found["m4"])


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_c_is_clean_and_matches_the_model(compiler, tool, tmp_path):
    sources = []
    for k, name in enumerate(CASES):
        languages = ["c"] + ["reload"] * name.startswith("reload")
        sources += [made(name).emit(language, name=f"m{k}") for language in languages]
    (tmp_path / "all.c").write_text("".join(sources))
    strict = "-std=c99 -Wall -Wextra -Wconversion -pedantic -Werror -shared -fPIC all.c -o all.so"
    built = tool(compiler, *strict.split())
    assert (built.returncode, built.stderr) == (0, "")
    library = ctypes.CDLL(tmp_path / "all.so")
    for k, name in enumerate(CASES):
        core, x, taps, state = made(name), samples(name), None, np.zeros(4096, np.uint64)
        words = np.zeros(256, np.int32)
        if name.startswith("reload"):
            taps = np.array(core.taps, np.int32)[::-1].copy()
            derive = library[f"m{k}_coefficients"]
            assert derive((taps + 2**core.tap_bits).ctypes, words.ctypes) == -1
            if "linear_phase" in CASES[name][1]:
                assert derive(np.roll(taps, 1).ctypes, words.ctypes) == -1
            assert derive(taps.ctypes, words.ctypes) == 0
            assert np.trim_zeros(words, "b").tolist() == core.coefficients(taps)
        library[f"m{k}_init"](state.ctypes, *[words.ctypes] * (taps is not None))
        kinds = re.search(r"(int\d+)_t \*x, (int\d+)_t \*y", core.emit("c")).groups()
        wanted = core.run(x, taps).reshape(len(x) // core.parallel, -1)
        beats = (x.view(float) if np.iscomplexobj(x) else x).astype(kinds[0])
        y = np.zeros(wanted.shape, kinds[1])
        for beat, row in zip(beats.reshape(len(y), -1), y, strict=True):
            assert library[f"m{k}_run"](state.ctypes, beat.ctypes, row.ctypes) == 0
        assert np.array_equal(y, wanted), name


def test_the_model_of_a_reloaded_core_is_upfirdn():
    x, taps = samples("reload all"), TWISTED[::-1] * 1j
    assert np.array_equal(made("reload all").run(x, taps), reference(made("reload all"), taps, x))


@pytest.mark.parametrize(
    ("options", "most", "direct"),
    [
        ({"parallel": 4, "input_bits": 16}, 112, 128),
        ({"parallel": 8, "input_bits": 16}, 184, 256),
        ({"parallel": 4, "input_bits": 12}, 96, 128),
        ({"parallel": 8, "input_bits": 12}, 152, 256),
        ({"parallel": 4, "input_bits": 16, "reload": True}, 144, 256),
    ],
)
def test_64_taps_need_few_blocks(options, most, direct):
    core = ts.fir_core(lowpass(64, 0.25), **options)
    assert core.dsp <= most and core.direct_dsp == direct


def test_the_direct_form_is_taken_when_nothing_beats_it():
    assert ts.fir_core(lowpass(64), parallel=2, input_bits=16).algorithm == "folded direct form"
    assert ts.fir_core(noise(32, 18), parallel=2, input_bits=18, dsp="18x18", reload=True).dsp == 64
    assert ts.fir_core(noise(32, 18), parallel=2, input_bits=17, dsp="27x18", reload=True).dsp == 48


def test_no_change_of_rate_needs_more_blocks_than_the_folded_polyphase_form():
    rng = np.random.default_rng(0)
    for _ in range(25):
        length, rate, lanes = rng.integers(2, 50), rng.integers(2, 6), rng.integers(1, 5)
        half = noise((length + 1) // 2, 15, seed=length)
        taps = np.concatenate([half, half[: length // 2][::-1]])
        for rates in ({"down": rate, "parallel": rate * lanes}, {"up": rate, "parallel": lanes}):
            assert ts.fir_core(taps, input_bits=16, **rates).dsp <= lanes * len(half)


@pytest.mark.parametrize(
    "h",
    [
        signal.firwin(64, 0.25, window=("kaiser", 8.4)),
        signal.remez(61, [0, 0.1, 0.16, 0.3, 0.36, 0.5], [0, 1, 0]),
        signal.firwin(64, 0.25, window=("kaiser", 8.4)) * np.exp(2.5j * np.arange(64)),
    ],
)
def test_rounding_is_measured_and_warned_of(h):
    with pytest.warns(ts.TapsmithWarning, match="raises the stopband"):
        core = ts.fir_core(h, parallel=1, input_bits=8, tap_bits=8)
    taps = np.array(core.taps).reshape(len(h), -1) @ [1, 1j][: 1 + np.iscomplexobj(h)]
    before, after = (
        20 * np.log10(abs(signal.freqz(v, worN=2**14, whole=True)[1]) + 1e-20)
        for v in (h, taps / 2**core.fraction_bits)
    )
    sidelobes = before[signal.argrelmax(before)]
    level, change = sidelobes[sidelobes < -20].max(), core.quantization
    assert change.stopband_before == pytest.approx(level, abs=0.1)
    assert change.stopband_after == pytest.approx(after[before <= level].max(), abs=1.5)
    passed = after[before >= before.max() - change.ripple_before]
    assert change.ripple_after == pytest.approx(np.ptp(passed), rel=0.25)
    assert change.vanished == np.sum(taps == 0)


def test_a_filter_may_have_no_stopband():
    change = ts.fir_core([0.9, 0.1], parallel=1, input_bits=8, tap_bits=6).quantization
    assert change.stopband_before is None and change.plot().get_lines()


@pytest.mark.parametrize(
    ("taps", "options", "words"),
    [
        ([1, 3], {"parallel": 3, "down": 2}, "multiple of 2"),
        ([1, 3], {"parallel": 4, "up": 2, "down": 6}, "multiple of 3"),
        ([1, 3], {"parallel": 0}, "parallel"),
        ([1, 3], {"parallel": 65}, "limit"),
        ([1, 3], {"input_bits": 26}, "fit no plan"),
        ([1, 2**18 + 1], {"input_bits": 19}, "fit no plan"),
        ([1, 3], {"dsp": "25 by 18"}, "AxB"),
        ([1, 3], {"dsp": "1x18"}, "width"),
        ([1, 3], {"dsp": "7x7"}, "fit no plan"),
        ([1, 3], {"dsp": "none", "reload": True}, "must be fixed"),
        ([1, 2**33], {"dsp": "none"}, "32 bits"),
        ([1, 3], {"reload": True, "linear_phase": True}, "neither symmetric"),
        ([3, 3], {"linear_phase": True}, "reloaded taps"),
        ([1, 3], {"drop_bits": 40}, "only 10 bits"),
        ([0, 0], {}, "all zero"),
        (signal.firwin(64, 0.25), {"tap_bits": 2}, "round to zero"),
        ([0.5, 0.3], {}, "not integers"),
        ([1, np.nan], {}, "taps"),
        (np.ones(5000), {}, "limit"),
        (np.ones(4000), {"parallel": 64}, "limit"),
    ],
)
def test_refusals(taps, options, words):
    with pytest.raises(ts.TapsmithError, match=words):
        ts.fir_core(taps, **{"parallel": 2, "input_bits": 8, **options})


def test_the_model_refuses_what_the_core_cannot_take():
    for name, x, taps in (
        ("direct", [2**15], None),
        ("direct", [0.5], None),
        ("direct", [1j], None),
        ("direct", [[1, 2]], None),
        ("direct", [1], lowpass(11)),
        ("reload", [1], [1, 2]),
        ("reload folded", [1], range(15)),
        ("reload odd", [1], [1, 2, 3, 4, -3, -2, -1]),
        ("complex", [[1, 2, 3]], None),
    ):
        with pytest.raises(ts.InputError):
            made(name).run(x, taps)


def test_a_bench_is_verilog_2001(tool, tmp_path):
    circuit = ts.fixed_point("a1", input_bits=4, tap_bits=4)
    for source in (made("reload direct"), circuit):
        (tmp_path / "all.v").write_text(source.emit("verilog") + source.emit("testbench"))
        flags = "--lint-only --timing -Wno-fatal --default-language 1364-2001 all.v"
        done = tool("verilator", *flags.split())
        assert done.returncode == 0, done.stderr


def test_yosys_spends_the_predicted_blocks_of_an_ecp5(tool, tmp_path):
    core = ts.fir_core([3, 5, 7, -6], parallel=1, input_bits=4, dsp="18x18")
    (tmp_path / "core.v").write_text(core.emit("verilog"))
    log = tool("yosys", "-p", "read_verilog core.v; synth_ecp5 -run :map_ram; stat").stdout
    assert re.search(rf"MULT18X18D +{core.dsp}\n| {core.dsp} +MULT18X18D", log) and core.dsp == 4


def test_sums_past_the_accumulator_are_counted(cli, tmp_path):
    np.savetxt(tmp_path / "big.txt", 2**17 - 1 - 2 * np.arange(100), fmt="%d")
    text = cli("hardware", "--taps", "big.txt", "--parallel", 1, "--input-bits", 25).out
    # 64 such products fill 48 bits.
    assert "36 wider sums" in text and re.search(rf"direct form +100 +{36 * 49}\b", text)


def test_the_gain_is_stated_wherever_the_core_is_described(cli, tmp_path):
    np.savetxt(tmp_path / "low.txt", signal.firwin(63, 0.25))
    common = "hardware --taps low.txt --parallel 8 --input-bits 16 --tap-bits 16 --reload"
    text = cli(*common.split(), "--output-bits", 16, "--direct", "--out", ".").out
    for told in (text, *((tmp_path / f"low_{end}").read_text() for end in ("core.v", "fixed.c"))):
        assert "gain 1/32 " in told and "--drop-bits 16" in re.sub(r"\s+(\*|//)?\s*", " ", told)
    assert "level</td><td>gain 1/32" in (tmp_path / "low_report.html").read_text()
    assert re.search(r"linear phase +folded direct form +256\b", text)
    core = ts.fir_core(signal.firwin(9, 0.25), parallel=1, input_bits=9, tap_bits=12, output_bits=7)
    assert core.run([200] * 9)[-1] == round(200 * core.gain) and core.gain < 1


@pytest.mark.parametrize("name", [n for n in ts.catalog() if n.startswith(("decim", "interp"))])
def test_a_change_of_rate_is_as_cheap_as_the_catalogue_has_it(name):
    entry = ts.load_program(name)
    kind, rate, size = entry.problem.split()
    rate, size, length = int(rate), int(size), 8
    rates = {"down": rate, "parallel": rate * size} if kind == "decimate" else {"up": rate}
    core = ts.fir_core(noise(rate * size * length), input_bits=16, **{"parallel": size, **rates})
    mults, adds = entry.counts.mults, entry.counts.adds
    # Two narrow sums before the subfilters take fewer LUTs than a wide one after them.
    spare = name == "decimate2x2-6-8"
    assert (core.dsp, core.adders) <= (mults * length, adds + spare + mults * (length - 1))


def test_command(cli, tmp_path):
    np.savetxt(tmp_path / "low.txt", signal.firwin(64, 0.25, window=("kaiser", 8.4)))
    common = "hardware", "--taps", "low.txt", "--input-bits", 12
    answer = cli(*common, "--tap-bits", 18, "--parallel", 2, "--out", "rtl", "--json").json
    assert f"module {answer['top']} " in (tmp_path / answer["core"]).read_text()
    assert answer["dsp"] <= 64 and len(answer["taps"]) == 64 and answer["latency"] > 2
    page = (tmp_path / "rtl/low_report.html").read_text()
    assert "-84.7" in page and f"{answer['latency']} clocks" in page and page.count("<img") == 2
    for form in (["--parallel", 2], ["a1"]):
        with warnings.catch_warnings(action="ignore"):
            text = cli(*common, "--tap-bits", 10, *form).out
        assert re.search(r"stopband \(dB\) +-84.7 +-5\d", text)
    assert "and no multiplier" in cli(*common, "--tap-bits", 16, "--dsp", "none").out
    assert cli(*common).refused("--parallel")
    assert cli(*common, "a1", "--down", 2).refused("--down needs --parallel")
    assert cli(*common, "a1", "--parallel", 2).refused("no ALG")
