"""The inner loops, over any arithmetic.

A signal is an array of one row, or of two: its real and imaginary parts. So every operation is
a real one, and complex data vectorise as well as real data do. `max(i, 0)` never changes an
index: it tells the compiler that the index cannot wrap round, which lets it use vectors.
"""

from typing import Any

import numpy as np

from derive.adaptive.rules import ErrorRule, apply_rule, needs_power


def pair(signal: np.ndarray, i: int, zero: Any) -> tuple[Any, Any]:
    """The real and imaginary part of one sample."""
    return signal[0, i], signal[1, i] if len(signal) == 2 else zero


def put(signal: np.ndarray, i: int, re: Any, im: Any) -> None:
    """Set one sample."""
    signal[0, i] = re
    if len(signal) == 2:
        signal[1, i] = im


def dot(total: Any, a: np.ndarray, i: int, b: np.ndarray, j: int, n: int) -> tuple[Any, Any]:
    """The pair `total` plus the sum of `a[i:i+n] * b[j:j+n]`."""
    i, j = max(i, 0), max(j, 0)
    re, im = total[0], total[1]
    if len(a) == 1:
        for k in range(n):
            re += a[0, i + k] * b[0, j + k]
        return re, im
    for k in range(n):
        re += a[0, i + k] * b[0, j + k] - a[1, i + k] * b[1, j + k]
        im += a[0, i + k] * b[1, j + k] + a[1, i + k] * b[0, j + k]
    return re, im


def add_conjugate(a: np.ndarray, i: int, re: Any, im: Any, b: np.ndarray, j: int, n: int) -> None:
    """`a[i:i+n] += (re + 1j * im) * conj(b[j:j+n])`."""
    i, j = max(i, 0), max(j, 0)
    if len(a) == 1:
        for k in range(n):
            a[0, i + k] += re * b[0, j + k]
    else:
        for k in range(n):
            real, imaginary = b[0, j + k], b[1, j + k]
            a[0, i + k] += re * real + im * imaginary
            a[1, i + k] += im * real - re * imaginary


def energy(total: Any, a: np.ndarray, i: int, n: int) -> Any:
    """`total` plus the sum of `abs(a[i:i+n])**2`."""
    i = max(i, 0)
    for part in range(len(a)):
        for k in range(n):
            total += a[part, i + k] * a[part, i + k]
    return total


def subfilter(out: np.ndarray, h: np.ndarray, x: np.ndarray, zero: Any) -> None:
    """`out[k] = sum(h[m] * x[k + m])` on single rows; four outputs share each load of `h`."""
    for group in range(len(out) // 4):
        k = 4 * group
        a = b = c = d = zero
        for m in range(len(h)):
            a += h[m] * x[k + m]
            b += h[m] * x[k + m + 1]
            c += h[m] * x[k + m + 2]
            d += h[m] * x[k + m + 3]
        out[k], out[k + 1], out[k + 2], out[k + 3] = a, b, c, d
    for k in range(len(out) // 4 * 4, len(out)):
        a = zero
        for m in range(len(h)):
            a += h[m] * x[k + m]
        out[k] = a


def subfilter_transposed(out: np.ndarray, g: np.ndarray, x: np.ndarray, zero: Any) -> None:
    """`out[m] = sum(g[k] * x[k + m])` on single rows; four steps share each store."""
    for m in range(len(out)):
        out[m] = zero
    for group in range(len(g) // 4):
        k = 4 * group
        a, b, c, d = g[k], g[k + 1], g[k + 2], g[k + 3]
        for m in range(len(out)):
            out[m] += a * x[k + m] + b * x[k + m + 1] + c * x[k + m + 2] + d * x[k + m + 3]
    for k in range(len(g) // 4 * 4, len(g)):
        a = g[k]
        for m in range(len(out)):
            out[m] += a * x[k + m]


def run_plain(
    rule: ErrorRule, w: np.ndarray, line: np.ndarray, d: np.ndarray, y: np.ndarray, e: np.ndarray
) -> None:
    """Fill `y` and `e`, and adapt `w`, which holds the last tap first.

    `line` is the past input and then one new sample for each of `d`.
    """
    parts, taps = w.shape
    zero = rule.zero
    oldest = line.shape[1] - d.shape[1] - taps + 1
    for n in range(d.shape[1]):
        output = dot((zero, zero), w, 0, line, oldest + n, taps)
        power = energy(zero, line, oldest + n, taps) if needs_power(rule) else zero
        e_re, e_im, re, im = apply_rule(rule, output, pair(d, n, zero), power, parts)
        add_conjugate(w, 0, re, im, line, oldest + n, taps)
        put(y, n, output[0], output[1])
        put(e, n, e_re, e_im)
