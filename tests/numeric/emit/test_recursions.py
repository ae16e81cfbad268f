"""The recursions as C with loops, against the definition and the exact bodies."""

import ctypes
import re
import subprocess
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

import tapsmith as ts
from derive.errors import BreakdownError, InputError, SingularError
from derive.pade import methods, verify
from derive.pade.watch import Watch
from numeric.emit import compiler
from tapsmith.explore.exponentials import pascal_vandermonde

pytestmark = pytest.mark.skipif(not compiler.find_compiler(), reason="no C compiler")

LOOPED = list(methods.METHODS)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    sources = {w: ts.emit(w, "c", name=f"k{k}") for k, w in enumerate([*LOOPED, "vandermonde"])}
    path = tmp_path_factory.mktemp("loops") / "all.so"
    flags = [
        "-std=c99",
        "-Wall",
        "-Wextra",
        "-pedantic",
        "-Werror",
        "-shared",
        "-fPIC",
        "-xc",
        "-",
        "-o",
    ]
    text = "".join(sources.values())
    subprocess.run([*compiler.find_compiler(), *flags, path], input=text, text=True, check=True)
    assert "alloc(" not in text
    return ctypes.CDLL(str(path)), sources


def solved(built, which, c):
    """The status, and each output by name. The workspace is exactly as large as stated."""
    (library, sources), k = built, LOOPED.index(which)
    n, source = len(c) // 2, sources[which]
    given = np.array(c[n:] if methods.METHODS[which].symmetric else c, float)
    sizes = {"n + 1": n + 1, "n": n, "1": 1}
    outputs = {
        name: np.zeros(sizes[size]) for name, size in re.findall(r"out +(\w+)\[(.*?)\]", source)
    }
    slope, rest = re.search(r"WORK\(n\) \((\d+) \* \(n\)(?: \+ (\d+))?\)", source).groups("0")
    work = np.full(int(slope) * n + int(rest) + 1, np.nan)
    status = library[f"k{k}_solve"](n, *(a.ctypes for a in (given, *outputs.values(), work)))
    assert np.isnan(work[-1])
    return status, outputs


@pytest.mark.parametrize("which", LOOPED)
def test_loops_solve_the_system_at_every_order(built, which):
    rng = np.random.default_rng(0)
    assert built[0][f"k{LOOPED.index(which)}_self_test"]() == 0
    for n in (1, 2, 3, 6):
        c = verify.diagonals(which, rng.standard_normal(verify.freedom(which, n))).astype(float)
        status, found = solved(built, which, c)
        inverse = np.linalg.inv(scipy.linalg.toeplitz(c[n:], c[n::-1]))
        right = {
            "forward": inverse[:, 0] / inverse[0, 0],
            "backward": inverse[:, n] / inverse[n, n],
        }
        right |= {"error": 1 / inverse[0, 0], "reflection": right["forward"][n]}
        right |= {"Ka": right["forward"][n], "Kb": right["backward"][0]}
        assert status == 0 and found
        for name, values in found.items():
            assert np.allclose(values if name.endswith("ward") else values[-1], right[name], 1e-6)


@pytest.mark.parametrize("which", LOOPED)
def test_breakdowns_and_blocks_are_those_of_the_exact_body(built, which):
    rng, broke = np.random.default_rng(1), 0
    for _ in range(60):
        n = int(rng.integers(1, 4))
        # On so few zeros and ones, floats meet the very zeros that fractions do.
        free = rng.choice([0, 0, 1], verify.freedom(which, n)).tolist()
        c = verify.diagonals(which, [Fraction(v) for v in free])
        status, found = solved(built, which, c)
        try:
            exact = methods.solve(which, c, Watch())
        except (BreakdownError, SingularError):
            broke += 1
            assert status > 0
            continue
        assert status == 0
        for name in set(found) & {"forward", "backward"}:
            assert np.allclose(found[name], getattr(exact, name).astype(float))
    assert broke


def test_the_vandermonde_solve(built):
    solve, counts = built[0][f"k{len(LOOPED)}_solve"], np.array([2, 1, 3], np.intc)
    poles, right, found = np.array([0.5, -1, 2]), np.arange(1.0, 7), np.zeros(6)
    values, work = pascal_vandermonde(poles, counts.tolist()) @ right, np.zeros(12)
    arrays = [a.ctypes for a in (poles, counts, values, found, work)]
    assert solve(6, 3, *arrays) == 0 and np.allclose(found, right)
    assert solve(5, 3, *arrays) == -1 and built[0][f"k{len(LOOPED)}_self_test"]() == 0
    poles[2] = 0.5
    assert solve(6, 3, *arrays) == 1


@pytest.mark.parametrize("which", [name for name in LOOPED if methods.METHODS[name].family])
def test_the_stack_of_a_doubling_holds_every_depth(built, which):
    # Too small a stack would spill into the arrays behind it; it is fullest just past a power of 2.
    rng = np.random.default_rng(2)
    for n in (*range(1, 19), 33):
        c = rng.standard_normal(2 * n + 1)
        status, found = solved(built, which, c)
        right = methods.solve(which, c, Watch())
        assert status == 0
        for name in set(found) - {"error"}:
            assert np.allclose(found[name], getattr(right, name), 1e-4, 1e-4)


def test_loops_are_only_c():
    with pytest.raises(InputError, match="trace_recursion"):
        ts.emit("levinson", "latex")
