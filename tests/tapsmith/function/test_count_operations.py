import math

import numpy as np
import pytest
import sympy

import tapsmith as ts

m, n = sympy.symbols("m n")


def expressions(found):
    return {kind: f.expression for kind, f in found.formulas.items() if f.expression != 0}


def test_horner():
    def horner(c, x):
        total = 0
        for weight in c:
            total = total * x.item() + weight
        return total / 3 * 2

    found = ts.count_operations(horner, shapes=lambda n: [n + 1, ()], exact=True)
    assert expressions(found) == {
        "mults": n,
        "adds": n,
        "shifts": 1,
        "scalings": 1,
        "mults+divs": n,
    }


def test_matrices():
    found = ts.count_operations(np.dot, range(1, 7), shapes=lambda n: [(n, n), (n, n)])
    assert found.formulas["adds"].expression == n**3 - n**2


def test_two_sizes_and_known_coefficients():
    sizes = [(i, j) for i in range(1, 4) for j in range(1, 4)]
    found = ts.count_operations(lambda x, h: np.outer(x, h * h), sizes, coefficients=[1])
    assert expressions(found) == {"mults": m * n, "precomputed": n, "mults+divs": m * n}
    assert len(found.plot().lines) == 2


def fft(x):
    size = len(x)
    if size == 1:
        return x
    even, odd, out = fft(x[::2]), fft(x[1::2]), np.empty(size, dtype=complex)
    for k in range(size // 2):
        t = np.exp(-2j * np.pi * (k + 1e-9) / size) * odd[k]  # no twiddle is trivial
        out[k], out[k + size // 2] = even[k] + t, even[k] - t
    return out


def karatsuba(a, b):
    if len(a) == 1:
        return a * b
    half, out = len(a) // 2, np.zeros(2 * len(a) - 1)
    low, high = karatsuba(a[:half], b[:half]), karatsuba(a[half:], b[half:])
    out[: 2 * half - 1] += low
    out[2 * half :] += high
    out[half : 3 * half - 1] += karatsuba(a[:half] + a[half:], b[:half] + b[half:]) - low - high
    return out


POWERS = [2**k for k in range(6)]


def test_the_radix_2_fft_gets_its_textbook_formulas():
    claims = {"adds": "n * log2(n)", "scalings": lambda n: n * math.log2(n)}
    found = ts.count_operations(fft, POWERS, claims=claims)
    assert expressions(found) == {"adds": n * sympy.log(n, 2), "scalings": n * sympy.log(n, 2) / 2}
    assert found.claims["adds"].status == "checked" and "n*log2(n)" in repr(found)
    assert not found.claims["scalings"] and "n = 2" in found.claims["scalings"].detail


def test_karatsuba_gets_its_textbook_formulas():
    found = ts.count_operations(karatsuba, POWERS, claims={"adds": "6*n^log2(3) - 8*n + 2"})
    assert found.claims["adds"] and found.formulas["mults"].expression == n ** sympy.log(3, 2)
    assert str(found.formulas["adds"].recurrence) == "Eq(T(n), 4*n + 3*T(n/2) - 4)"


def test_square_roots_and_norms():
    found = ts.count_operations(lambda x: x / np.linalg.norm(x) * math.sqrt(abs(x[0])))
    assert expressions(found) == {
        "mults": 2 * n, "adds": n - 1, "divs": n, "sqrts": 2, "mults+divs": 3 * n,
    }  # fmt: skip


def test_a_branch_is_named():
    assert "x[0] if x[0] > 0" in ts.count_operations(lambda x: x[0] if x[0] > 0 else x @ x).branch


def test_no_formula_is_said_plainly():
    found = ts.count_operations(lambda x: x[: sympy.primepi(len(x)) + 1].sum(), range(3, 15))
    assert "no formula fits" in repr(found) and "14: 6" in repr(found)
    assert "too few sizes" in repr(ts.count_operations(sum, [2, 3]))


@pytest.mark.parametrize(
    "claims", ["n", {"flops": "n"}, {"adds": "k"}, {"adds": "__import__('os')"}, {"adds": "9^9^9"}]
)
def test_bad_claims(claims):
    with pytest.raises(ts.InputError, match="claim"):
        ts.count_operations(sum, claims=claims)


@pytest.mark.parametrize(
    ("function", "sizes", "words"),
    [
        (lambda x: int(x[0]), range(1, 5), "rounds to whole numbers at line"),
        (lambda x: np.fft.rfft(x), [4], "np.fft.rfft, which hides"),
        (np.fft.fft, [4], "np.fft.fft, which hides"),
        (lambda x: np.linalg.eigh(np.diag(x)), [4], "np.linalg.eigh, which hides"),
        (lambda x: np.exp(x), [4], "exp, which hides"),
        (lambda x: x[::2] + x[1::2], [2, 5], "fails at size 5"),
        ("sum", range(1, 5), "give a function"),
        (sum, 10, "sizes=10"),
        (sum, [0, 1], "at least 1"),
        (sum, [1, (1, 2)], "give several"),
        (sum, range(1, 10**12), "limit"),
        (sum, [10**12], "limit"),
    ],
)
def test_refusals(function, sizes, words):
    with pytest.raises(ts.InputError, match=words):
        ts.count_operations(function, sizes)


@pytest.mark.parametrize("coefficients", [[2], [-1], "h", None])
def test_coefficients_must_name_arguments(coefficients):
    with pytest.raises(ts.InputError, match="coefficients="):
        ts.count_operations(lambda x, h: x @ h, coefficients=coefficients)
