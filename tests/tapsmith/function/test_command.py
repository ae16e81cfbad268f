import numpy as np
import pytest

SOURCE = """
import numpy as np
from helper import twice
print("loaded")

def butterfly(x, sign=-1):
    if len(x) == 1:
        return x
    even, odd = butterfly(x[::2], sign), butterfly(x[1::2], sign)
    odd = odd * np.exp(sign * twice(1j) * np.pi * np.arange(len(x) // 2) / len(x))
    return np.concatenate((even + odd, even - odd))

def wrong(x):
    return butterfly(x, +1)

def root(a, b, c):
    return (np.sqrt(b * b - 4 * a * c) - b) / (2 * a)

def stable(a, b, c):
    return -2 * c / (b + np.sqrt(b * b - 4 * a * c))

def broken(x):
    return x[99]
"""


@pytest.fixture(autouse=True)
def _files(cli, tmp_path):
    (tmp_path / "own.py").write_text(SOURCE)
    (tmp_path / "helper.py").write_text("def twice(x):\n    return 2 * x\n")
    (tmp_path / "bad.py").write_text("def f(:\n")


def test_a_proof_and_a_refutation(cli):
    options = "--prove", "np.fft.fft", "--shape", "8", "--complex"
    assert cli("function", "own.py:butterfly", *options)[:2] == (
        0,
        "proved: in 8 free complex symbols\n",
    )
    run = cli("function", "own.py:wrong", *options, "--json")
    assert run.code == 1 and run.json["proof"]["status"] == "refuted"
    assert len(run.json["proof"]["counterexample"][0]) == 8
    run = cli("function", "own.py:root", "--prove", "stable", *["--shape", "()"] * 3)
    assert "where -4*a*c + b**2 >= 0" in run.out and "denominators: [a]" in run.out


def test_counts_and_claims(cli):
    options = "function", "own.py:butterfly", "--count", "2,4,8,16,32,64,128", "--complex"
    run = cli(*options, "--claim", "ops = 5*n*log2(n) + O(n)", "--json")
    assert run.code == 0 and run.json["counts"]["counts"]["8"]["scalings"] == 4
    assert cli(*options, "--claim", "ops=4*n*log2(n) + O(n)").code == 1


def test_a_measurement(cli):
    run = cli("function", "own.py:root", "--measure=1.0", "--measure=1e7", "--measure=1", "--json")
    assert run.json["measurement"]["digits_lost"] > 10
    np.save("x.npy", np.arange(1, 5, dtype="f4"))
    run = cli("function", "own.py:butterfly", "--measure", "x.npy", "--reference", "np.fft.fft")
    assert "verdict: accurate" in run.out and "dtype: float32" in run.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("own.py:root", "say what to do"),
        ("own.py --count 1..3", "butterfly"),
        ("none.py:f --count 1..3", "not a file"),
        ("own.py:nothing --count 1..3", "butterfly, wrong"),
        ("bad.py:f --count 1..3", "SyntaxError"),
        ("own.py:broken --count 1..3", "line 23"),
        ("own.py:wrong --count many", "give sizes"),
        ("own.py:wrong --prove np.fft.fft", "--shape"),
        ("own.py:wrong --prove np.fft.nothing --size 4", "no function"),
        ("own.py:wrong --prove butterfly --shape n", "--size"),
        ("own.py:wrong --measure x", "give a number"),
        ("own.py:wrong --measure 1,2 --claim adds=n", "--count"),
    ],
)
def test_refusals(cli, arguments, words):
    run = cli("function", *arguments.split())
    assert run.code == 2 and words in run.err.splitlines()[-1]
