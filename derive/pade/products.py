"""Products of polynomial matrices, held as arrays `[row, column, power]`.

Each `product(left, right, span)` gives the first `span` coefficients. The transforms wrap
around: where the whole product is longer, as many of the lowest coefficients are not to be used.
"""

from collections.abc import Callable
from typing import Any

import flint
import numpy as np

from derive.arithmetic.fft import by_roots, fft
from derive.arithmetic.fields import Field, mapped
from derive.pade.polynomials import padded, window

Product = Callable[[np.ndarray, np.ndarray, int], np.ndarray]

# 119 * 2**23 + 1, with generator 3: a field that has radix-2 transforms of any practical length.
TRANSFORM_PRIME = 998_244_353


def schoolbook(left: np.ndarray, right: np.ndarray, span: int) -> np.ndarray:
    """The product over any arithmetic, in quadratic time."""
    columns = tuple(zip(*right, strict=True))
    rows = [[window(f, u, 0, span) + window(g, v, 0, span) for u, v in columns] for f, g in left]
    return np.array(rows, right.dtype)


def fourier(left: np.ndarray, right: np.ndarray, span: int, fft: Any = np.fft) -> np.ndarray:
    """The product of floats, by the transforms of the module `fft`."""
    size = _smooth(span)
    forward, inverse = (fft.rfft, fft.irfft) if right.dtype.kind == "f" else (fft.fft, fft.ifft)
    return inverse(_pointwise(forward(left, size), forward(right, size)), size)[..., :span]


def number_theoretic(left: np.ndarray, right: np.ndarray, span: int) -> np.ndarray:
    """The product over GF(TRANSFORM_PRIME), by an FFT that counting numbers can run."""
    size = 1 << (span - 1).bit_length()
    root = flint.nmod(3, TRANSFORM_PRIME) ** ((TRANSFORM_PRIME - 1) // size)

    def transform(x: np.ndarray, root: Any) -> np.ndarray:
        rotate = by_roots([root**power for power in range(size)])
        return np.stack(fft(list(np.moveaxis(x, 2, 0)), rotate), axis=2)

    filled = (np.apply_along_axis(padded, 2, factor, size) for factor in (left, right))
    spectrum = _pointwise(*(transform(factor, root) for factor in filled))
    return transform(spectrum, 1 / root)[..., :span] * (1 / flint.nmod(size, TRANSFORM_PRIME))


def product_over(field: Field) -> Product:
    """FLINT's fast product for rationals and word-size residues; the schoolbook one otherwise."""
    kind, modulus = type(field.one), field.modulus
    if kind not in (flint.fmpq, flint.nmod):
        return schoolbook

    def polynomials(matrix: np.ndarray) -> list[list[Any]]:
        make = flint.fmpq_poly if modulus is None else lambda f: flint.nmod_poly(f, modulus)
        return [[make(list(entry)) for entry in row] for row in matrix]

    def product(left: np.ndarray, right: np.ndarray, span: int) -> np.ndarray:
        columns = polynomials(right.swapaxes(0, 1))
        entries = [[f * u + g * v for u, v in columns] for f, g in polynomials(left)]
        return np.array([[mapped(e.__getitem__, range(span)) for e in row] for row in entries])

    return product


def _pointwise(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    total = left[:, :1] * right[0]
    total += left[:, 1:] * right[1]
    return total


def _smooth(span: int) -> int:
    """The least of a few fast FFT lengths that holds `span`."""
    return min(odd << (-(-span // odd) - 1).bit_length() for odd in (1, 3, 5, 9))
