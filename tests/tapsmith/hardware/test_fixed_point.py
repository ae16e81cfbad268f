"""Integer circuits: their widths, and their C and Verilog against integer convolution."""

import dataclasses
import itertools
import re
import subprocess
from fractions import Fraction

import numpy as np
import pytest
import scipy.fft
import scipy.linalg

import tapsmith as ts
from derive.hardware.netlist import Role
from derive.hardware.stimuli import stimuli
from derive.program import ranges
from derive.program.tracing import trace
from numeric.emit.compiler import find_compiler
from numeric.hardware.block import emit_gates, emit_verilog

needs_compiler = pytest.mark.skipif(not find_compiler(), reason="needs a C compiler")

TAPS = [3, -17, 0, 101, -128, 127, 64, 9, -1, 55, -80]
EVEN, ODD = TAPS[:6] + TAPS[5::-1], [5, -90, 33, 127, 0, -127, -33, 90, -5]
MATRIX = [[83, 36, 0], [0, 0, 0], [-2, 0, 0], [-83, -36, 0], [1 - 2**31, 7, 0]]
NONLINEAR = "(x0 + 3) * (z^-2 * x1) - x0 * x0 * h0 + 5"


def folded(taps):
    return ts.design(taps, cost="mults", max_block=4, modules=["a8", "a5"])


CASES = {
    "halves": lambda: ts.fixed_point("a8", input_bits=8, tap_bits=6),
    "thirds": lambda: ts.fixed_point("a10", input_bits=16, tap_bits=16),
    "shifted signals": lambda: ts.fixed_point(ts.winograd(4, 3).program, input_bits=9, tap_bits=8),
    "subfilters": lambda: ts.fixed_point("a10", input_bits=24, taps=TAPS),
    "folded": lambda: ts.fixed_point(folded(EVEN), input_bits=12),
    "antisymmetric": lambda: ts.fixed_point("a8", input_bits=32, taps=ODD),
    "loadable": lambda: ts.fixed_point(ts.design(12, max_block=4), input_bits=5, tap_bits=7),
    "one bit": lambda: ts.fixed_point("a3", input_bits=1, tap_bits=1),
    "zero": lambda: ts.fixed_point("a1", input_bits=8, taps=[0, 0]),
    "negated": lambda: ts.fixed_point(trace(lambda x: [-x[0], x[0] * 2**32], 1), input_bits=32),
    "traced": lambda: ts.fixed_point(
        ts.trace(lambda a, b: a * np.conj(b), [(), ()], complex_data=True), input_bits=7, tap_bits=7
    ),
    "matrix": lambda: ts.fixed_point(MATRIX, input_bits=9, dsp="none"),
    "module of adders": lambda: ts.fixed_point("a10", input_bits=9, taps=TAPS, dsp="none"),
    "design of adders": lambda: ts.fixed_point(folded(EVEN), input_bits=9, dsp="none"),
    "zero matrix": lambda: ts.fixed_point([[0, 0]], input_bits=4, dsp="none"),
    "cosines": lambda: ts.fixed_point("dct 4", input_bits=9, tap_bits=8, dsp="none"),
    "nonlinear": lambda: ts.fixed_point(
        ts.parse_program(f"problem custom\nblock 1\nclaim y0 == {NONLINEAR}\ny0 = {NONLINEAR}"),
        input_bits=14,
        tap_bits=9,
    ),
}


def convolved(x, h):
    return np.convolve(np.array(x, object), np.array(h, object))[: len(x)].tolist()


def reached(fixed, runs):
    """The least and the greatest value of each node over these inputs."""
    flat, found = fixed._circuit.flat, []
    for x, h in runs:
        pairs = zip(flat.cells, flat.values(x, h), strict=True)
        found.append([(min(v), max(v)) for cell, v in pairs if cell.role is Role.NODE])
    found = np.array(found, object)
    return list(zip(found[..., 0].min(0), found[..., 1].max(0), strict=True))


@pytest.mark.parametrize("name", [n for n, p in ts.catalog().items() if p.problem[:3] == "fir"])
def test_every_module_is_bit_exact_with_integer_convolution(name):
    x = np.random.default_rng(0).choice([-128, 127, 1, -77], 41)
    for taps in (TAPS, EVEN, ODD, [7]):
        assert ts.fixed_point(name, input_bits=8, taps=taps).run(x).tolist() == convolved(x, taps)


def test_designs_are_bit_exact():
    x = np.random.default_rng(0).integers(-16, 16, 50)
    assert CASES["loadable"]().run(x, range(-64, 64, 11)).tolist() == convolved(
        x, range(-64, 64, 11)
    )
    for name, taps in (("folded", EVEN), ("antisymmetric", ODD)):
        assert "x folded" in CASES[name]().algorithm
        assert CASES[name]().run(x).tolist() == convolved(x, taps)


def test_no_input_at_all_overflows_a_node():
    fixed = ts.fixed_point("a9", input_bits=2, tap_bits=2)
    x = np.array(list(itertools.product(range(-2, 2), repeat=4)), object).reshape(-1, 2)
    seen = reached(fixed, [(x, h) for h in itertools.product(range(-2, 2), repeat=2)])
    for (low, high), bits, (least, most) in zip(
        fixed.ranges.values(), fixed.widths.values(), seen, strict=True
    ):
        assert -(2 ** (bits - 1)) <= low <= least <= most <= high < 2 ** (bits - 1)


@pytest.mark.parametrize("name", ["subfilters", "folded", "antisymmetric"])
def test_with_built_in_taps_the_bench_attains_every_range(name):
    fixed = CASES[name]()
    assert reached(fixed, stimuli(fixed._circuit)) == list(fixed.ranges.values())


def test_a_circuit_too_large_to_expand_is_wider_but_right(monkeypatch):
    tight = CASES["thirds"]()
    monkeypatch.setattr(ranges, "MOST_TERMS", 3)
    loose = CASES["thirds"]()
    assert loose.output_bits == tight.output_bits
    assert sum(loose.widths.values()) > sum(tight.widths.values())
    for (low, high), (least, most) in zip(
        loose.ranges.values(), reached(loose, stimuli(tight._circuit)), strict=True
    ):
        assert low <= least <= most <= high


@pytest.mark.parametrize("name", [*CASES, "wide"])
def test_verilog_is_clean_and_passes_its_bench(name, simulate, lint):
    fixed = CASES.get(name, lambda: ts.fixed_point("a10", input_bits=70, taps=TAPS[:5]))()
    texts = (fixed.emit(language, name="always") for language in ("verilog", "testbench"))
    done = simulate(*texts)
    assert done.returncode == 0 and "PASS" in done.stdout
    assert lint(fixed) == (0, "")


@pytest.mark.parametrize("name", ["halves", "folded"])
def test_the_bench_fails_when_a_node_is_one_bit_too_narrow(name, simulate):
    fixed = CASES[name]()
    bench, circuit = fixed.emit("testbench"), fixed._circuit
    # A wrap cancels in a node that is narrower still, so those that only such nodes read are out.
    cells = circuit.flat.cells
    read = {
        k
        for cell in cells
        for k, _ in cell.operands
        if (cell.bits >= cells[k].bits or cell.op == "cut") and cells[k].role is Role.NODE
    }
    for index in sorted(read)[:: len(read) // 12]:
        narrow = tuple(c._replace(bits=c.bits - (k == index)) for k, c in enumerate(cells))
        flat = dataclasses.replace(circuit.flat, cells=narrow)
        broken = dataclasses.replace(circuit, flat=flat, clocked=flat)
        done = simulate(emit_verilog(broken, "kernel"), bench)
        assert done.returncode != 0 and "FAIL" in done.stdout, index


def c_driver(fixed):
    """A `main` that runs the bench's inputs, and counts the outputs that are wrong."""
    circuit = fixed._circuit
    source = fixed.emit("c")
    types = {name: kind for kind, name in re.findall(r"(int\d+_t) \*([xhy])", source)}

    def array(name, values):
        items = ", ".join(f"{v + 1}LL - 1" if v < 0 else f"{v}LL" for v in np.ravel(values))
        return f"(const {types[name]}[]){{{items}}}"

    lines = []
    for x, h in stimuli(circuit)[:24]:
        y = circuit.expected(x, h)
        lines.append(
            f"wrong += !!kernel_init(&s{', ' + array('h', np.array(h, object)) if h else ''});"
            f"wrong += check(&s, {array('x', x)}, {array('y', y)}, {len(x)});"
        )
    return f"""{source}
static int check(kernel_state *s, const {types["x"]} *x, const {types["y"]} *wanted, int runs) {{
    int wrong = 0;
    {types["y"]} y[{y.shape[1]}] = {{0}};
    for (int k = 0; k < runs; k++) {{
        wrong += !!kernel_run(s, x + k * {x.shape[1]}, y);
        for (int j = 0; j < {y.shape[1]}; j++) wrong += y[j] != *wanted++;
    }}
    return wrong;
}}
int main(void) {{ kernel_state s; int wrong = 0; {"".join(lines)} return wrong != 0; }}
"""


def run_c(folder, source):
    (folder / "main.c").write_text(source)
    # Trapping needs no sanitizer library, and stops at any signed overflow.
    strict = "-std=c99 -Wall -Wextra -Wconversion -pedantic -Werror -fsanitize=undefined"
    flags = [*strict.split(), "-fsanitize-undefined-trap-on-error", "main.c", "-o", "main"]
    subprocess.run([*find_compiler(), *flags], cwd=folder, check=True)
    return subprocess.run([folder / "main"]).returncode


@needs_compiler
@pytest.mark.parametrize("name", CASES)
def test_c_is_clean_defined_and_bit_exact(name, tmp_path):
    assert run_c(tmp_path, c_driver(CASES[name]())) == 0


@needs_compiler
def test_c_refuses_a_sample_past_its_width(tmp_path):
    main = """int main(void) { kernel_state s; int16_t x[2] = {0, 2048}, y[2];
        return kernel_init(&s) || kernel_run(&s, x, y) != -1; }\n"""
    assert run_c(tmp_path, ts.fixed_point("a1", input_bits=12, taps=[1, 2]).emit("c") + main) == 0


def test_past_64_bits_there_is_verilog_but_no_c(tmp_path):
    fixed = ts.fixed_point("a1", input_bits=32, tap_bits=32)
    assert fixed.run([-(2**31)] * 2, [-(2**31)] * 2).tolist() == [2**62, 2**63]
    with pytest.raises(ts.LimitError, match="65 bits"):
        fixed.emit("c")
    with pytest.warns(ts.TapsmithWarning, match="no C"):
        assert [path.suffix for path in fixed.save(tmp_path)] == [".v", ".v"]


def test_fractional_taps_are_rounded_to_fill_their_width():
    fixed = ts.fixed_point(ts.design([0.1, 0.4999, 0.4999, 0.1]), input_bits=8, tap_bits=8)
    assert (fixed.taps, fixed.fraction_bits) == ((13, 64, 64, 13), 7)
    fixed = ts.fixed_point("a1", input_bits=8, tap_bits=8, taps=[Fraction(1, 3), -0.5])
    assert (fixed.taps, fixed.fraction_bits) == ((85, -128), 8)


@pytest.mark.parametrize(
    ("algorithm", "options", "words"),
    [
        (lambda: "a1", {}, "tap_bits=None"),
        (lambda: "a1", {"tap_bits": 10**6}, "limit"),
        (lambda: "a1", {"taps": [1, 200], "tap_bits": 8}, "need 9"),
        (lambda: "a1", {"taps": [0.5, 1]}, "not integers"),
        (lambda: "a1", {"taps": [1j, 1]}, "real"),
        (lambda: "a1", {"taps": []}, "empty"),
        (lambda: "a7", {"taps": [1, 2, 3]}, "needs 2"),
        (lambda: folded(EVEN), {"taps": range(12)}, "symmetry"),
        (lambda: ts.design([2**60 + 1, 1]), {}, "doubles"),
        (lambda: trace(lambda x: x[0] / 2, 1), {}, "not an integer"),
        (lambda: trace(lambda x: x[0] / x[1], 2), {}, "divides"),
        (lambda: ts.trace(np.sqrt, [(2,)]), {}, "root"),
        (lambda: ts.trace(lambda x: x[1] if x[0] != 0 else 5, [(2,)]), {}, "branches"),
        (lambda: "a1", {"dsp": "none", "tap_bits": 8}, "give the taps"),
        (lambda: "fir 2", {"dsp": "none", "taps": [1, 2]}, "fir_core"),
        (lambda: "cyclic 3", {"dsp": "none"}, "needs 3"),
        (lambda: "dct 4", {"dsp": "none"}, "tap_bits"),
        (lambda: ts.trace(lambda x: x * x, [(2,)]), {"dsp": "none"}, "not a sum"),
        (lambda: "dct 4", {}, "dsp none"),
        (lambda: [[]], {"dsp": "none"}, "matrix"),
        (lambda: [[3]], {"dsp": "25x18"}, "fir_core"),
        (lambda: ts.parse_program("problem fir 1\ny0 = 2 * x0 * h0"), {"tap_bits": 8}, "refuted"),
    ],
)
def test_refusals(algorithm, options, words):
    with pytest.raises(ts.InputError, match=words):
        ts.fixed_point(algorithm(), input_bits=8, **options)


def test_the_model_and_the_emitters_refuse_bad_input():
    fixed = CASES["halves"]()
    for x, h in (([128], [1, 1]), ([0.5], [1, 1]), ([1], [32, 1]), ([1], [1]), ([1], None)):
        with pytest.raises(ts.InputError):
            fixed.run(x, h)
    for language in ("c", "verilog", "testbench"):
        with pytest.raises(ts.InputError, match="name="):
            fixed.emit(language, name="f(); //")


def test_a_traced_program_keeps_the_names_of_its_ports():
    fixed = CASES["traced"]()
    assert "a_re, a_im" in fixed.emit("verilog")


def test_a_transform_needs_no_multiplier():
    x = np.random.default_rng(0).integers(-256, 256, (20, 4))
    fixed = CASES["cosines"]()
    cosines = np.round(scipy.fft.dct(np.eye(4), axis=0) / 2 * 2**fixed.fraction_bits)
    assert np.array_equal(fixed.run(x), x @ cosines.T) and fixed.fraction_bits == 6
    assert " * " not in fixed.emit("verilog") and fixed.latency > 2 and fixed.adders <= 16
    assert np.array_equal(CASES["matrix"]().run(x[:, :3]), x[:, :3] @ np.transpose(MATRIX))
    turned = ts.fixed_point([[3 + 5j, 1j]], input_bits=9, dsp="none").run(x)
    assert np.array_equal(turned @ [1, 1j], x.astype(float).view(complex) @ [3 + 5j, 1j])
    cyclic = ts.fixed_point("cyclic 4", input_bits=9, taps=[3, -7, 0, 21], dsp="none")
    assert np.array_equal(cyclic.run(x), x @ scipy.linalg.circulant([3, -7, 0, 21]).T)


def test_a_module_keeps_its_structure_without_multipliers():
    x = np.random.default_rng(0).integers(-256, 256, 60)
    for name, taps in (("module of adders", TAPS), ("design of adders", EVEN)):
        fixed = CASES[name]()
        assert fixed.run(x).tolist() == convolved(x, taps) and " * " not in fixed.emit("verilog")
        assert fixed.divisor > 1 and fixed.latency > 2


def test_gates_work_on_words(simulate, tool, tmp_path):
    program = ts.parse_program(
        "problem custom over GF(2)\nsignals input a\ncoefficients b\noutputs p q\n"
        "claim p == input * b + a + 1\nclaim q == a\np = 3 * input * b - (-a) + 1\nq = a\n"
    )
    bench = """module bench; wire [3:0] p, q;
        kernel_core #(4) core(.\\input (4'b1100), .a(4'b0110), .b(4'b1010), .p(p), .q(q));
        initial #1 $display("%b %b", p, q); endmodule"""
    assert simulate(emit_gates(program), bench).stdout.split() == ["0001", "0110"]
    (tmp_path / "kernel_core.v").write_text(emit_gates(program, width=8))
    assert tool("verilator", "--lint-only", "-Wall", "kernel_core.v").stderr == ""
    with pytest.raises(ts.InputError, match="GF"):
        emit_gates(ts.load_program("a1"))


def test_the_command_takes_a_matrix(cli, tmp_path):
    (tmp_path / "m.txt").write_text("64 64\n83 -36\n")
    text = cli("hardware", "m.txt", "--input-bits", 9, "--dsp", "none", "--out", "rtl").out
    assert "no multiplier" in text and "83 -36" in (tmp_path / "rtl/m_core.v").read_text()
    assert cli("hardware", "dct 4", "--input-bits", 9, "--tap-bits", 6, "--dsp", "none").code == 0


def test_command(cli, tmp_path):
    (tmp_path / "taps.txt").write_text("1 4 6 4 1")
    answer = cli("hardware", "a1", "--input-bits", 8, "--taps", "taps.txt", "--json").json
    assert answer["output_bits"] == 12 and answer["widths"]["v0"] == 8
    assert cli("design", "taps.txt", "--out", ".").code == 0
    assert cli("hardware", "taps.json", "--input-bits", 8, "--out", "rtl").code == 0
    assert "output reg signed [11:0] y0" in (tmp_path / "rtl/taps_core.v").read_text()
    assert cli("hardware", "a1", "--input-bits", 0, "--tap-bits", 8).refused("input_bits")


def test_a_file_name_stays_out_of_the_code(cli, tmp_path):
    (tmp_path / "1 `define *.alg").write_text(ts.load_program("a1").to_text())
    cli("hardware", "1 `define *.alg", "--input-bits", 8, "--tap-bits", 8, "--out", "rtl")
    texts = [path.read_text() for path in (tmp_path / "rtl").iterdir()]
    assert len(texts) == 3 and all(
        "kernel_1_define" in text and "`define" not in text for text in texts
    )
