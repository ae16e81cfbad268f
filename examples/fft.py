"""Duhamel and Hollmann's split-radix FFT, as anyone might type it."""

import numpy as np


def split_radix(x):
    n = len(x)
    if n <= 2:
        return np.array([x[0] + x[1], x[0] - x[1]]) if n == 2 else x
    even, k = split_radix(x[::2]), np.arange(n // 4)
    a = split_radix(x[1::4]) * np.exp(-2j * np.pi * k / n)
    b = split_radix(x[3::4]) * np.exp(-6j * np.pi * k / n)
    odd = np.concatenate((a + b, -1j * (a - b)))
    return np.concatenate((even + odd, even - odd))
