"""Fast transforms, typed as a blog would have them. With `sign=-1` each has one sign wrong."""

import cmath
import math

import numpy as np


def radix_2(x, sign=1):
    x = np.asarray(x, dtype=complex)
    n = x.shape[0]
    if n <= 1:
        return x
    even, odd = radix_2(x[0::2], sign), radix_2(x[1::2], sign)
    factor = np.exp(-2j * np.pi * np.arange(n // 2) / n * sign)
    turned = factor * odd
    return np.concatenate([even + turned, even - turned])


def in_place(x, sign=1):
    n = len(x)
    bits = int(math.log2(n))
    a = [complex(x[int(format(i, f"0{bits}b")[::-1], 2)]) for i in range(n)]
    size = 2
    while size <= n:
        step = cmath.exp(-2j * cmath.pi / size)
        for start in range(0, n, size):
            w = 1
            for k in range(size // 2):
                u, t = a[start + k], w * a[start + k + size // 2]
                a[start + k], a[start + k + size // 2] = u + t, u - sign * t
                w *= step
        size *= 2
    return a


def split_radix(x, sign=1):
    n = len(x)
    if n == 1:
        return x
    if n == 2:
        return np.array([x[0] + x[1], x[0] - x[1]])
    u, z, w = split_radix(x[::2], sign), split_radix(x[1::4], sign), split_radix(x[3::4], sign)
    out, q = np.empty(n, dtype=np.complex128), n // 4
    for k in range(q):
        a = np.exp(-2j * np.pi * k / n) * z[k]
        b = np.exp(-2j * np.pi * 3 * k / n) * w[k]
        total, gap = a + b, sign * 1j * (a - b)
        out[k], out[k + 2 * q] = u[k] + total, u[k] - total
        out[k + q], out[k + 3 * q] = u[k + q] - gap, u[k + q] + gap
    return out


def rader(x, sign=1):
    p = len(x)
    g = next(g for g in range(2, p) if len({pow(g, k, p) for k in range(p - 1)}) == p - 1)
    forward = np.array([pow(g, k, p) for k in range(p - 1)])
    backward = np.array([pow(g, -k, p) for k in range(p - 1)])
    b = np.exp(-2j * np.pi * backward / p)
    convolved = np.fft.ifft(np.fft.fft(x[forward]) * np.fft.fft(b))
    out = np.zeros(p, dtype=complex)
    out[0] = np.sum(x)
    out[backward] = x[0] + sign * convolved
    return out


def bluestein(x, sign=1):
    n = len(x)
    m = 2 ** int(np.ceil(np.log2(2 * n - 1)))
    k = np.arange(n)
    chirp = np.exp(-1j * np.pi * k**2 / n)
    a, b = np.zeros(m, complex), np.zeros(m, complex)
    a[:n] = x * chirp
    b[:n] = 1 / chirp
    b[m - n + 1 :] = sign * b[1:n][::-1]
    return np.fft.ifft(np.fft.fft(a) * np.fft.fft(b))[:n] * chirp


def goertzel(x, sign=1):
    n, bins = len(x), []
    for k in range(n):
        omega = 2 * np.pi * k / n
        coefficient, s1, s2 = 2 * np.cos(omega), 0.0, 0.0
        for sample in x:
            s1, s2 = sample + coefficient * s1 - s2, s1
        bins.append(np.exp(1j * omega) * s1 - sign * s2)
    return np.array(bins)


def lee(x, sign=1):
    """Half of SciPy's DCT-II."""
    n = len(x)
    if n == 1:
        return list(x)
    half = n // 2
    alpha = [x[i] + x[-(i + 1)] for i in range(half)]
    beta = [(x[i] - x[-(i + 1)]) / (math.cos((i + 0.5) * math.pi / n) * 2.0) for i in range(half)]
    alpha, beta, out = lee(alpha, sign), lee(beta, sign), []
    for i in range(half - 1):
        out += [alpha[i], beta[i] + sign * beta[i + 1]]
    return [*out, alpha[-1], beta[-1]]
