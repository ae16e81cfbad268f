"""Other tools' formats. The files are written here, from Strassen's and Karatsuba's schemes."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tapsmith as ts
from derive.exchange import matmul, nist, plinopt
from derive.exchange.identify import identified
from tapsmith.explore import fir

U, V, W = ts.to_arrays("strassen")
TURNED = W[[0, 2, 1, 3]]  # the result column by column
SUMS = "3 2 R\n1 1 1\n2 1 1\n2 2 1\n3 2 1\n0 0 0\n"
HALVED = "# a comment\n3 3 R\n1 1 1\n2 1 -1\n2 2 2/2\n2 3 -1\n3 3 1\n0 0 0\n"
PROGRAM = "o0:=i0; o2:=i2;\nt:=i0+i2; # shared\nt:=(i1-t)*2;\no1:=t/2;\n"
EXP = """(a11+a22)*(b11+b22)*(c11+c22)
(a21+a22)*b11*(c12-c22)
a11*(2*(b12-b22))*(c21+c22)/2
(a22)*(b21-b11)*(c11+c12)
(a11+a12)*(b22)*(c21-c11)
-(a11-a21)*(b11+b12)*(c22)
(a12-a22)*(b21+b22)*(c11)
"""
BRACES = str(
    [
        [u.tolist(), v.tolist(), w.tolist()]
        for u, v, w in zip(*(a.reshape(7, 2, 2) for a in (U, V, TURNED.T)), strict=True)
    ]
).translate(str.maketrans("[]", "{}"))
COLUMNS = "# Strassen\n" + "#\n".join(re.sub(r"[][]", "", str(a)) + "\n" for a in (U.T, V.T, W))
# The product in GF(4), in three ANDs.
CIRCUIT = """begin circuit GF4
Inputs: A0:A1 B0:B1
Outputs: C0:C1
begin SLP
XOR s A0 A1
XOR t B0 B1
AND low A0 B0
AND high A1 B1
AND both s t
XOR C0 low high
XOR C1 both low
end SLP
end circuit"""
FULL = {
    "n": [2, 2, 2],
    "m": 7,
    "z2": False,
    "u": U.tolist(),
    "v": V.tolist(),
    "w": TURNED.T.tolist(),
}


def sparse(rows):
    return [[{"index": j, "value": c} for j, c in enumerate(row) if c] for row in rows]


# A 1 x 1 by 1 x 2 product, the long way round: x0*h0, x0*(h0 + h1).
REDUCED = {"n": [1, 1, 2], "u": sparse([[1], [1]]), "v_fresh": sparse([[1, 1]])}
REDUCED |= {"v": sparse([[1, 0, 0], [0, 0, 1]]), "w": sparse([[1, 0], [-1, 1]])}


def files(**texts):
    names = [".".join(name.rsplit("_", 1)) for name in texts]
    for name, text in zip(names, texts.values(), strict=True):
        Path(name).write_text(text)
    return names


def test_the_arrays_multiply_matrices():
    a, b = np.random.default_rng(0).integers(-9, 9, (2, 2, 2))
    assert (W @ ((U @ a.ravel()) * (V @ b.ravel())) == (a @ b).ravel()).all()


def test_three_matrices_in_any_order(cli):
    names = files(k_P_sms=HALVED, k_L_sms=SUMS, k_R_sms=SUMS)
    found = cli("import", *names, "--out", "k.alg", "--json").json
    assert (found["proved"], found["problem"], found["total"]) == (True, "polymul 2 2", 4)
    assert cli("verify", "k.alg", "--json").json == found
    assert cli("import", *names, "--problem", "fir 3").refused("shape", "(3, 3)")
    assert cli("import", *names[:2]).refused("three")
    assert cli("import", *names, "--out", names[0]).refused("one of the files")


def test_straight_line_programs_keep_their_operations(cli):
    sums = "o0:=i0;\no2:=i1;\ni0:=i0+i1;\no1:=i0;\n"
    program = ts.import_program(*files(k_L_slp=sums, k_R_sms=SUMS, k_P_slp=PROGRAM))
    assert ts.verify(program).proved and (program.counts.shifts, program.total) == (2, 6)
    for line, cause in ("o1:=i0*i1;", "linear"), ("o1:=i0+1;", "linear"), ("o1:=q;", "before"):
        names = files(k_L_slp=f"o0:=i0;o2:=i1;\n{line}", k_R_sms=SUMS, k_P_slp=PROGRAM)
        assert cli("import", *names).refused("k_L.slp, line 2", cause)


def test_json_in_full_and_reduced(cli):
    for data, total in (FULL, 18), (REDUCED, 2):
        found = cli("import", *files(s_json=json.dumps(data)), "--json").json
        assert found["proved"] and found["total"] == total
    assert ts.import_program(*files(s_json=json.dumps(FULL | {"z2": True}))).over == "GF(2)"
    for change in {"w": W.T[:, :3].tolist()}, {"m": 8}, {"n": [2, 2]}, {"u": [[1], [1, 2]]}:
        assert cli("import", *files(s_json=json.dumps(FULL | change))).refused("s.json")


def test_a_rectangular_result_is_turned_the_right_way(cli):
    u, v, w = ts.to_arrays(fir.direct("matmul 2 1 3"))
    turned = w.reshape(2, 3, -1).transpose(1, 0, 2).reshape(6, -1)
    data = {"n": [2, 1, 3], "u": u.tolist(), "v": v.tolist(), "w": turned.T.tolist()}
    assert cli("import", *files(s_json=json.dumps(data))).code == 0


def test_alphatensor_archives(cli):
    odd = np.empty(3, object)
    np.savez("a.npz", **{"2,2,2": np.array([U.T, V.T, TURNED]) % 2, "2,2,3": odd})
    assert cli("import", "a.npz").refused("matmul L M N")
    assert cli("import", "a.npz", "--problem", "matmul 2 2 3").refused("pickled")
    np.savez("one.npz", **{"2,2,2": np.array([U.T, V.T, TURNED]) % 2})
    assert ts.import_program("one.npz").over == "GF(2)"
    run = cli("import", "a.npz", "--problem", "matmul 2 2 2")
    assert run.code == 1 and "GF(2)" in run.err
    assert cli("import", "a.npz", "--problem", "matmul 2 2 2", "--over", "GF(2)").code == 0
    Path("cut.npz").write_bytes(Path("a.npz").read_bytes()[:300])
    assert cli("import", "cut.npz").refused("cut.npz")


@pytest.mark.parametrize("out", ["e.sms", "e.slp", "e.npz"])
def test_what_is_exported_comes_back(cli, out):
    Path("e.alg").write_text(ts.toom_cook("cyclic 2 over GF(5)").to_text())
    written = cli("export", "e.alg", "--out", out, "--json").json["files"]
    found = cli("import", *written, "--json").json
    assert (found["proved"], found["problem"], found["over"]) == (True, "cyclic 2", "GF(5)")
    assert cli("export", "a1", "--out", out).refused("delays")


@pytest.mark.parametrize(("name", "text"), [("s.exp", EXP), ("s.m", BRACES), ("s.txt", COLUMNS)])
def test_a_format_is_told_by_its_text(cli, name, text):
    for path in (name, "scheme"):
        Path(path).write_text("\ufeff" + text.replace("\n", " \r\n"))
        found = cli("import", path, "--json").json
        assert (found["proved"], found["problem"], found["over"]) == (True, "matmul 2 2 2", "Q")
    Path(name).write_text("hello")
    assert cli("import", name).refused(name)


def test_an_unknown_format_gets_the_list_and_deep_json_a_line(cli):
    assert cli("import", *files(s_dat="u = 1")).refused(".exp", "NIST", "Benson")
    deep = json.dumps(FULL | {"u": "U"}).replace('"U"', "[" * 900 + "]" * 900)
    assert cli("import", *files(s_json=deep)).refused("deeper")


@pytest.mark.parametrize("out", ["e.json", "e_reduced.json", "e.exp", "e.m", "e.txt", "e.slp"])
def test_a_rectangular_product_goes_out_and_comes_back(cli, out):
    ours = ts.transpose(ts.nest("matmul2x2x2-7-total15", fir.direct("matmul 1 2 3")))
    back = ts.import_program(*ts.export_program(ours, out))
    assert ts.verify(back).proved and back.problem == "matmul 2 6 4"
    assert back.total == ours.total or out not in ("e_reduced.json", "e.slp")


def test_the_keepers_json_has_their_layout_and_counts(cli):
    full, reduced = (
        json.loads(ts.export_program("strassen", name)[0].read_text())
        for name in ("s.json", "s_reduced.json")
    )
    assert full == FULL | {"complexity": 18}
    assert reduced["complexity"] == {"naive": 18, "reduced": 18}
    assert cli("export", "complex-product", "--out", "c.exp").refused("matrix products")
    assert cli("export", "strassen", "--out", "s.circ.txt").refused("GF(2)")
    assert cli("export", "strassen", "--out", "s.xyz").refused(".exp")
    Path("mine_L.slp").write_text("o0:=i0;")
    assert cli("export", "strassen", "--out", "mine.slp").refused("did not write")


def test_nists_circuits_and_matrices(cli):
    run = cli("import", *files(f_slp=CIRCUIT), "--out", "f.alg")
    assert run.code == 0 and "u^2 + u + 1 over GF(2), that of GF(2^2)" in run.err
    assert cli("export", "f.alg", "--out", "g.slp", "--format", "nist").code == 0
    assert "7 gates, 3 AND, 4 XOR" in Path("g.slp").read_text()
    assert ts.import_program("g.slp") == ts.import_program("f.slp")
    assert cli("import", *files(f_slp=CIRCUIT.replace("AND low", "OR low"))).refused("line 7")
    matrix = files(m_txt="1\n3 3\n1 1 0\n1 1 1\n0 0 1\n")[0]
    linear = ts.export_program(ts.import_program(matrix), "m.circ.txt")
    assert cli("import", *linear).refused("say which problem")
    assert cli("import", *linear, "--problem", matrix, "--json").json["proved"]


@pytest.mark.parametrize(
    ("top", "comment", "note"),
    [
        ([2, 3], "", "u^2 - 3*u - 2 over Q"),
        ([1, 1], "# Standard F4\n", "u^2 + u + 1 over GF(2), that of GF(2^2)"),
    ],
)
def test_a_product_modulo_a_polynomial_is_not_refuted_against_a_guess(cli, top, comment, note):
    a, b = top
    sums = comment + "o0:=i0; the low terms\no1:=i0+i1;\no2:=i1;"
    result = f"o0:=i0+i2*({a});\no1:=i1-i0-i2+i2*({b});"
    run = cli("import", *files(k_L_slp=sums, k_R_sms=SUMS + "by hand", k_P_slp=result))
    assert run.code == 0 and note in run.err


def test_an_unknown_algebra_is_asked_about_and_a_slip_is_refuted():
    with pytest.raises(ts.InputError, match="say which problem"):
        ts.import_program(U, V, np.roll(W, 1, axis=0))
    slip = W.copy()
    slip[0, np.flatnonzero(abs(U).sum(axis=1) == 1)[0]] += 1
    wrong = ts.import_program(U, V, slip)
    assert wrong.problem == "matmul 2 2 2" and not ts.verify(wrong).proved


def test_our_own_heading_survives_an_editor(cli):
    paths = ts.export_program(ts.toom_cook("polymul 3 3 over GF(11)"), "e.sms")
    paths[0].write_text(paths[0].read_text().replace("\n", " \n"))
    assert ts.import_program(*paths).over == "GF(11)"


def test_an_export_that_rounds_says_so_and_is_recognised(tmp_path):
    with pytest.warns(ts.TapsmithWarning, match="rounded"):
        paths = ts.export_program(ts.toom_cook("polymul 3 3"), tmp_path / "t.npz")
    verdict = ts.verify(ts.import_program(*paths))
    assert verdict.rounding_only and ts.verify(verdict.repaired).proved


@given(st.data(), st.sampled_from(["sms", "slp", "full", "reduced", "exp", "m", "columns", "nist"]))
@settings(max_examples=300)
def test_damaged_files_give_a_program_or_one_short_line(data, kind):
    texts = {
        "sms": HALVED,
        "slp": PROGRAM,
        "full": json.dumps(FULL),
        "reduced": json.dumps(REDUCED),
        "exp": EXP,
        "m": BRACES,
        "columns": COLUMNS,
        "nist": CIRCUIT,
    }
    text, pieces = (
        texts[kind],
        [*'-/*0179 \n;:=,.[]{}"eio#()a', "", "null", "[]", "9" * 500, "true"],
    )
    for _ in range(data.draw(st.integers(1, 3))):
        place, piece = data.draw(st.integers(0, len(text))), data.draw(st.sampled_from(pieces))
        text = text[:place] + piece + text[place + 1 :]
    try:
        if kind in ("sms", "slp"):
            found = plinopt.read([("L", SUMS), ("R", SUMS), (f"P.{kind}", text)])
        elif kind == "nist":
            found = nist.read_circuit("s", text)
        else:
            found = getattr(matmul, f"read_{kind}", matmul.read_json)("s", text)
        program = identified(found, None, None).program
    except ts.TapsmithError as error:
        assert "\n" not in str(error) and len(str(error)) < 300
    else:
        assert ts.parse_program(program.to_text()).counts == program.counts


@given(st.data(), st.integers(1, 4))
def test_any_matrices_keep_their_tensor(data, rank):
    entries = st.sampled_from([0, 1, -1, 2, 0.5])
    u, v, w = (
        np.reshape(data.draw(st.lists(entries, min_size=n * rank, max_size=n * rank)), (rank, n))
        for n in (2, 2, 3)
    )
    x, h = np.array([3, 100]), np.array([7, 10_000])
    found = ts.import_program(u, v, w.T, problem="polymul 2 2").to_sympy()
    values = {"x0": 3, "x1": 100, "h0": 7, "h1": 10_000}
    assert [float(y.subs(values)) for y in found] == (w.T @ ((u @ x) * (v @ h))).tolist()
