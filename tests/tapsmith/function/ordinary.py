"""Thirty functions as an engineer might write them, each with a definition and its shapes at n."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.signal
from numpy.lib.stride_tricks import sliding_window_view

CASES = []


def beside(reference, shapes=lambda n: [n]):
    def listed(function):
        CASES.append((function, reference, shapes))
        return function

    return listed


def two(n):
    return [n, n]


@beside(lambda x: np.convolve(x, np.ones(3), "valid") / 3)
def moving_average(x, width=3):
    total = np.cumsum(np.insert(x, 0, 0))
    return (total[width:] - total[:-width]) / float(width)


@beside(lambda x: np.var(x, ddof=1))
def welford(samples):
    count, mean, m2 = 0, 0.0, 0.0
    for value in samples:
        count += 1
        delta = value - mean
        mean += delta / count
        m2 += delta * (value - mean)
    return float(m2 / (count - 1))


@beside(np.sum)
def kahan(values):
    total = carry = 0.0
    for value in np.asarray(values, dtype=np.float64).tolist():
        y = value - carry
        t = total + y
        carry, total = (t - total) - y, t
    return total


@beside(lambda x: np.correlate(x, x, "full")[len(x) - 1 :])
def autocorrelation(x):
    if not isinstance(x, np.ndarray):
        raise TypeError("x must be an array")
    return np.array([np.dot(x[: x.size - lag], x[lag:]) for lag in range(x.size)])


@beside(lambda x, h: np.convolve(x, h, "valid"), lambda n: [n + 2, 3])
def strided_fir(x, h):
    return sliding_window_view(x, len(h)) @ np.flip(h)


@beside(np.convolve, lambda n: [2 * n, 3])
def overlap_add(x, h, block=2):
    y = np.zeros(len(x) + len(h) - 1, dtype=np.result_type(x, h))
    for start in range(0, len(x), block):
        piece = np.convolve(x[start : start + block], h)
        y[start : start + piece.size] += piece
    return y


@beside(lambda x, h: scipy.linalg.circulant(h) @ x, two)
def circular(x, h):
    return sum(tap * np.roll(x, k) for k, tap in enumerate(h))


@beside(scipy.signal.lfilter, lambda n: [3, 3, n])
def direct_form_1(b, a, x):
    b, a = np.divide(b, a[0]), np.divide(a, a[0])
    past, y = np.pad(x, (2, 0)), np.zeros(len(x) + 2)
    for k in range(2, len(y)):
        y[k] = b @ past[k - 2 : k + 1][::-1] - a[1] * y[k - 1] - a[2] * y[k - 2]
    return y[2:]


@dataclass
class Smoother:
    alpha: float
    state: np.ndarray = None

    def step(self, value):
        if self.state is None:
            self.state = np.zeros(1)
        self.state += self.alpha * (value - self.state)
        return self.state[0]


@beside(lambda x, alpha: scipy.signal.lfilter([alpha], [1, alpha - 1], x), lambda n: [n, ()])
def smoothed(x, alpha):
    smoother = Smoother(alpha)
    return [smoother.step(value) for value in x]


@beside(np.fft.fft)
def slow_dft(x):
    n = np.arange(x.shape[0])
    return np.dot(np.exp(-2j * np.pi * n.reshape((-1, 1)) * n / len(x)), x)


@functools.lru_cache
def twiddles(n):
    return [
        complex(math.cos(2 * math.pi * k / n), -math.sin(2 * math.pi * k / n)) for k in range(n)
    ]


@beside(lambda x: np.abs(np.fft.rfft(x * np.hanning(len(x)))) ** 2)
def periodogram(x):
    n, w = len(x), twiddles(len(x))
    windowed = x * (0.5 - 0.5 * np.cos(2 * np.pi * np.arange(n) / (n - 1)))
    bins = np.array(
        [sum(v * w[j * k % n] for j, v in enumerate(windowed)) for k in range(n // 2 + 1)]
    )
    return bins.real**2 + bins.imag**2


@beside(lambda x: scipy.fft.dct(x, norm="ortho"))
def orthonormal_dct(x):
    n = len(x)
    k, j = np.meshgrid(np.arange(n), np.arange(n), indexing="ij")
    basis = np.sqrt(2 / n) * np.cos(np.pi * (j + 0.5) * k / n)
    basis[0] /= np.sqrt(2)
    return basis.dot(x)


@beside(lambda x: np.fft.fft(x).real - np.fft.fft(x).imag)
def hartley(x):
    angles = 2 * np.pi * np.outer(np.arange(len(x)), np.arange(len(x))) / len(x)
    return np.einsum("kn,n->k", np.cos(angles) + np.sin(angles), x)


@beside(lambda x: np.hstack([x[::2] + x[1::2], x[::2] - x[1::2]]) * np.sqrt(0.5), lambda n: [2 * n])
def haar(x):
    pairs, out = x.reshape(-1, 2), np.empty_like(x)
    np.sum(pairs, axis=1, out=out[: len(pairs)])
    np.subtract(pairs[:, 0], pairs[:, 1], out=out[len(pairs) :])
    out /= math.sqrt(2)
    return out


@beside(lambda r: scipy.linalg.solve_toeplitz(r[:-1], -r[1:]))
def durbin(r):
    a, error = np.array([]), r[0]
    for m in range(1, len(r)):
        k = -(r[m] + np.sum(a * r[m - 1 : 0 : -1])) / error
        a = np.r_[a + k * a[::-1], k]
        error *= 1 - k**2
    return a


def tridiagonal(low, mid, high, d):
    return np.linalg.solve(np.diag(mid) + np.diag(low, -1) + np.diag(high, 1), d)


@beside(tridiagonal, lambda n: [n - 1, n, n - 1, n])
def thomas(low, mid, high, d):
    mid, d = map(np.array, (mid, d))
    for k in range(1, len(d)):
        m = low[k - 1] / mid[k - 1]
        mid[k] -= m * high[k - 1]
        d[k] -= m * d[k - 1]
    d[-1] /= mid[-1]
    for k in reversed(range(len(d) - 1)):
        d[k] = (d[k] - high[k] * d[k + 1]) / mid[k]
    return d


@beside(np.linalg.det, lambda n: [(n, n)])
def bareiss(matrix):
    m, previous = np.array(matrix, dtype=float), 1.0
    for k in range(len(m) - 1):
        rest = np.s_[k + 1 :]
        m[rest, rest] = (m[rest, rest] * m[k, k] - np.outer(m[rest, k], m[k, rest])) / previous
        previous = m[k, k]
    return m[-1, -1].item()


@beside(lambda a: np.tril(a) + np.tril(a, -1).T, lambda n: [(n - 1, n - 1)])
def cholesky_product(a):
    low = np.zeros_like(a)
    for i in range(len(a)):
        for j in range(i + 1):
            rest = a[i, j] - np.inner(low[i, :j], low[j, :j])
            low[i, j] = math.sqrt(rest) if i == j else rest / low[j, j]
    return low @ low.T


@beside(lambda x, v: x - 2 * v * (v @ x) / (v @ v), two)
def householder(x, v):
    u = v / np.linalg.norm(v)
    return (np.identity(len(x)) - 2 * u[:, np.newaxis] * u[np.newaxis, :]) @ x


@beside(lambda x: [np.linalg.norm(x[:2]), 0, *x[2:]])
def givens(x):
    r = np.hypot(x[0], x[1])
    c, s, y = x[0] / r, x[1] / r, x.copy()
    y[:2] = np.array([[c, s], [-s, c]]) @ x[:2]
    return y


@beside(np.polynomial.chebyshev.chebval, lambda n: [(), n])
def clenshaw(x, c):
    b1 = b2 = 0.0
    for weight in c[:0:-1]:
        b1, b2 = weight + 2 * x * b1 - b2, b1
    return c[0] + x * b1 - b2


@beside(lambda x, y, t: np.polyval(np.linalg.solve(np.vander(x), y), t), lambda n: [n, n, ()])
def neville(x, y, t):
    p = list(y)
    for k in range(1, len(x)):
        for i in range(len(x) - k):
            p[i] = ((t - x[i + k]) * p[i] + (x[i] - t) * p[i + 1]) / (x[i] - x[i + k])
    return p[0]


def bernstein(points, t):
    n = len(points) - 1
    return sum(math.comb(n, k) * t**k * (1 - t) ** (n - k) * p for k, p in enumerate(points))


@beside(bernstein, lambda n: [(n, 2), ()])
def de_casteljau(points, t):
    while points.shape[0] > 1:
        points = points[:-1] + t * np.diff(points, axis=0)
    return np.squeeze(points)


@beside(np.trapezoid, two)
def trapezium(y, x):
    return 0.5 * math.fsum((y[1:] + y[:-1]) * np.ediff1d(x))


@beside(lambda x, y: np.cov(x, y)[0, 1] / np.var(x, ddof=1), two)
def slope(x, y):
    n = np.size(x)
    return (n * np.sum(x * y) - x.sum() * y.sum()) / (n * np.sum(np.square(x)) - x.sum() ** 2)


@beside(lambda x: np.linalg.norm(x) / np.sqrt(len(x)))
def rms(x):
    return np.sqrt(np.mean(np.power(x, 2), axis=-1))


def information_form(x, p, h, z):
    p = p + p.T
    return x + np.linalg.solve(np.eye(2) + p @ np.outer(h, h), p @ h) * (z - h @ x)


@beside(information_form, lambda n: [2, (2, 2), 2, ()])
def kalman_update(x, p, h, z):
    p, h = p + p.transpose(), np.atleast_2d(h)
    gain = p.dot(h.T).dot(np.linalg.inv(h.dot(p).dot(h.T) + 1))
    return x + gain.dot(z - h.dot(x))


@beside(lambda a, b: ((a[:, None] - b) ** 2).sum(-1), lambda n: [(n, 2), (n, 2)])
def squared_distances(a, b):
    norms = [np.einsum("ij,ij->i", m, m) for m in (a, b)]
    return np.add.outer(*norms) - 2 * np.tensordot(a, b, axes=(1, 1))


@beside(lambda x: np.sort(x)[1:-1].mean())
def trimmed_mean(x):
    return (np.sum(x) - np.max(x) - x.min()) / (len(x) - 2)


@beside(lambda x: np.exp(x) / np.exp(x).sum())
def softmax(x):
    shifted = np.exp(x - np.max(x, axis=-1, keepdims=True))
    return shifted / shifted.sum(axis=-1, keepdims=True)
