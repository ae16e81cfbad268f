"""Any file name gives working code, and replaces no other design."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tapsmith as ts


@pytest.fixture(autouse=True)
def _no_compiling(monkeypatch):
    monkeypatch.setattr("numeric.emit.compiler.load", lambda *_, **__: None)


def designed(cli, name, taps, *flags):
    Path(name).write_text(" ".join(map(str, taps)))
    run = cli("design", name, "--out", "d", "--json", *flags)
    assert run.code == 0, run.err
    return Path(run.json["files"][0]).stem


def response(stem):
    return runpy.run_path(f"d/{stem}.py")[stem](np.array([1.0, 0, 0])).tolist()


@pytest.mark.parametrize("names", [("shelf+3dB.txt", "shelf-3dB.txt"), ("низ.txt", "верх.txt")])
def test_names_that_clean_alike_give_two_designs(cli, names):
    first, second = designed(cli, names[0], [1, 2, 3]), designed(cli, names[1], [4, 5, 6])
    assert first in ("shelf_3dB", "fir")
    assert (response(first), response(second)) == ([1, 2, 3], [4, 5, 6])
    # The same file, edited, replaces its own design.
    assert [designed(cli, name, [7, 8, 9]) for name in names] == [first, second]
    assert response(second) == [7, 8, 9]


def test_a_users_own_code_is_not_replaced(cli):
    os.mkdir("d")
    Path("d/low.c").write_text("int mine;")
    assert designed(cli, "low.txt", [1, 2, 3]) != "low"
    assert Path("d/low.c").read_text() == "int mine;"


def test_hardware_from_names_that_clean_alike(cli):
    for name in "a+b.alg", "a-b.alg", "a+b.alg":
        Path(name).write_text(ts.load_program("a1").to_text())
        assert cli("hardware", name, "--input-bits", 8, "--tap-bits", 8, "--out", "d").code == 0
    assert len(list(Path("d").glob("*_core.v"))) == 2


@pytest.mark.parametrize(
    ("name", "module"),
    [(name, name) for name in ("sum", "TAPS", "signal", "string", "stddef", "features")]
    + [(name, f"{name}_kernel") for name in ("numpy", "time", "math")],
)
def test_any_file_name_gives_working_code_under_that_name(cli, name, module):
    assert designed(cli, f"{name}.txt", [1, 2, 1]) == name
    script = f"from {module} import {name} as f; print(f([1.0, 0, 0]).tolist())"
    assert subprocess.check_output([sys.executable, "-c", script], cwd="d") == b"[1.0, 2.0, 1.0]\n"
    for flags in ([], ["-Id"]) if shutil.which("cc") else ():
        strict = "-Wall", "-Werror", "-fsyntax-only"
        subprocess.run(["cc", *flags, *strict, f"d/{name}.c"], check=True)


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
def test_an_emitted_header_hides_none_of_the_systems(cli):
    assert cli("emit", "strassen", "--dtype", "int16", "--out", "stdint.c", "--header").code == 0
    subprocess.run(["cc", "-I.", "-Wall", "-Werror", "-fsyntax-only", "stdint.c"], check=True)


def test_hardware_takes_a_librarys_name(cli):
    Path("time.alg").write_text(ts.load_program("a1").to_text())
    assert cli("hardware", "time.alg", "--input-bits", 8, "--tap-bits", 8, "--out", "d").code == 0
    assert "module time_core" in Path("d/time_core.v").read_text()


@pytest.mark.parametrize("name", ["len", "enumerate"])
def test_a_function_may_take_a_builtins_name(cli, name):
    assert response(designed(cli, "h.txt", [1, 2, 3], "--name", name)) == [1, 2, 3]
    assert cli("emit", "a1", "--name", name, "--out", "k.py").code == 0
    assert runpy.run_path("k.py")[name]([[1, 0], [0, 0]], [2, 3]).tolist() == [[2, 3], [0, 0]]
