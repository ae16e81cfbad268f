"""One discrete prolate spheroidal sequence in O(n), in doubles or to any number of digits.

Slepian's tridiagonal matrix is T = (n² - 1)/4 - L, where L is a weighted second difference plus
a parabola. Working with L keeps the small numbers that T's entries, of size n², round away.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.linalg

from numeric.interrupts import lapack

_LONG = 1 << 20


class Prolate(NamedTuple):
    """Sequence `k` of length `n` and half-bandwidth `w`, in cycles per sample."""

    n: int
    w: Fraction
    k: int

    @property
    def dual(self) -> "Prolate":
        """The same sequence with alternating signs; leakage and concentration trade places."""
        return Prolate(self.n, Fraction(1, 2) - self.w, self.n - 1 - self.k)

    def operator(self) -> tuple[np.ndarray, np.ndarray]:
        """The n + 1 weights of L's differences, and its parabola."""
        t = np.arange(self.n + 1.0)
        parabola = 2 * (math.sin(math.pi * self.w) * ((self.n - 1) / 2 - t[:-1])) ** 2
        return t * (self.n - t) / 2, parabola


def sequence(prolate: Prolate) -> np.ndarray:
    """The sequence with unit energy and SciPy's sign."""
    n, w, k = prolate
    if n == 1:
        return np.ones(1)
    if w <= 0.25:
        return _signed(_eigenvector(prolate), k)
    v = _eigenvector(prolate.dual)
    v[1::2] *= -1
    return _signed(v, k)


def eigenvalue(prolate: Prolate, v: np.ndarray) -> float:
    """The Rayleigh quotient of L: a sum of positive terms."""
    weights, parabola = prolate.operator()
    return float(weights[1:-1] @ np.diff(v) ** 2 + parabola @ v**2)


def _eigenvector(prolate: Prolate) -> np.ndarray:
    """Bisection and inverse iteration on one half, since the sequence is even or odd."""
    n, _, k = prolate
    weights, parabola = prolate.operator()
    diagonal = weights[:-1] + weights[1:] + parabola
    half, parity = (n + 1 - k % 2) // 2, (-1) ** k
    centred = n % 2 == 1 and parity == 1
    d, e = diagonal[:half].copy(), -weights[1:half]
    if centred:
        e[-1] *= math.sqrt(2)
    elif n % 2 == 0:
        d[-1] -= parity * weights[half]
    v = np.zeros(n)
    v[:half] = _tridiagonal_vector(d, e, k // 2)
    if centred:
        v[half - 1] /= math.sqrt(2)
    v = _symmetric(v, parity)
    # Each correction gains the factor n² ε that the first vector lacks.
    for _ in range(1 if n <= 2**13 else 2 if n <= 2**19 else 8):
        value = eigenvalue(prolate, v)
        residual = (parabola - value) * v - np.diff(weights * np.diff(v, prepend=0, append=0))
        bands = np.array([-weights[:-1], diagonal - (value + 1e-9 + 1e-14 * value), -weights[1:]])
        change = scipy.linalg.solve_banded((1, 1), bands, residual, overwrite_ab=True)
        v = _symmetric(v - (change - (change @ v) * v), parity)
    return v


def _tridiagonal_vector(d: np.ndarray, e: np.ndarray, index: int) -> np.ndarray:
    if (n := len(d)) < _LONG:
        _, vectors = scipy.linalg.eigh_tridiagonal(
            d, e, select="i", select_range=(index, index), lapack_driver="stebz", check_finite=False
        )
        return vectors[:, 0]
    # The same two routines, whose wrappers in SciPy would keep Ctrl-C waiting.
    found, splits, failed, block, split = (np.zeros(size, np.intc) for size in (1, 1, 1, n, n))
    values, vector, work = np.empty(n), np.empty(n), (np.empty(5 * n), np.empty(3 * n, np.intc))
    wanted = b"I", b"B", n, 0.0, 0.0, index + 1, index + 1, 0.0
    if lapack("dstebz", *wanted, d, e, found, splits, values, block, split, *work) or lapack(
        "dstein", n, d, e, 1, values, block, split, vector, n, *work, failed
    ):
        raise np.linalg.LinAlgError("the tridiagonal eigenvector did not converge")
    return vector


def _symmetric(v: np.ndarray, parity: int) -> np.ndarray:
    v = v + parity * v[::-1]
    return v / np.linalg.norm(v)


def _signed(v: np.ndarray, k: int) -> np.ndarray:
    """An even sequence has a positive sum; an odd one's first large sample is positive.

    That sum may be far below rounding, but it has the sign of the first sample, and so k/2
    sign changes lie between it and the centre.
    """
    large = v[v * v > max(1e-7, 1 / len(v)) * (1 + 1e-14)]
    centre = v[(len(v) - 1 - k % 2) // 2]
    witness = large[0] if k % 2 and large.size else centre * (-1) ** (k // 2)
    return v if witness > 0 else -v


def leakage(prolate: Prolate, v: np.ndarray) -> float:
    """The energy outside the band, to an absolute error near 1e-16."""
    n, w = prolate.n, float(prolate.w)
    size = scipy.fft.next_fast_len(2 * n, real=True)
    lags = scipy.fft.irfft(np.abs(scipy.fft.rfft(v, size)) ** 2, size)[1:n]
    return min(float(1 - 2 * w - 4 * w * (lags @ np.sinc(2 * w * np.arange(1, n)))), 1.0)
