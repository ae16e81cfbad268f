"""What the nodes of a tree claim, as formulas on arrays of indices.

A linear claim is a matrix of roots of unity. In a bilinear one, each product of an x and an h
goes to one output at most, with a sign.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np

from derive.program.problem import (
    Convolution,
    Dct,
    Dct4,
    Dft,
    Matmul,
    Polymul,
    Winograd,
)
from derive.program.signature import Group, Signature

# Complex values are two ports. "cosine" keeps the real part; "spectrum" has real inputs.
Entries = Literal["complex", "cosine", "spectrum", "residue"]


class RootMatrix(NamedTuple):
    """Entry (k, j) is `factor` times the root of `order` to the power `exponent(k, j)`.

    That root is exp(-2πi / order), or GF(p)'s.
    """

    values: Entries
    order: int
    exponent: Callable[[np.ndarray, np.ndarray], np.ndarray]
    factor: Fraction = Fraction(1)


@dataclass(frozen=True)
class Roots(Signature):
    """A matrix that has no name of its own."""

    matrix: RootMatrix = field(kw_only=True)

    def _group(self, name: str, role: int) -> Group:
        paired = self.matrix.values == "complex"
        return Group(name, (self.shape[role] // (1 + paired),), paired)


class _Sized(Signature):
    def __str__(self) -> str:
        return f"{self.kind} {self.sizes[0]}"


class Ntt(_Sized):
    """The DFT in GF(p)."""

    kind = "ntt"

    def _shape(self, *sizes: int) -> tuple[int, int, int]:
        return sizes[0], 0, sizes[0]


class RealDft(_Sized):
    """The DFT of real values: the bins up to half the size."""

    kind = "real dft"

    def _shape(self, *sizes: int) -> tuple[int, int, int]:
        return sizes[0], 0, sizes[0] // 2 * 2 + 2

    def _group(self, name: str, role: int) -> Group:
        return Group(name, (self.shape[role] // (1 + (role == 2)),), role == 2)


@dataclass(frozen=True)
class Blocks(Signature):
    """The tensor product: `outer` on values that are blocks, whose products are `inner`."""

    outer: Signature = field(kw_only=True)
    inner: Signature = field(kw_only=True)


def is_named(claim: Signature) -> bool:
    """Whether a claim has a name to show, and is no mere part of a theorem."""
    return not isinstance(claim, Blocks | Roots)


_MATRICES: dict[type, Callable[[int], RootMatrix]] = {
    Dft: lambda n: RootMatrix("complex", n, np.multiply),
    Ntt: lambda n: RootMatrix("residue", n, np.multiply),
    RealDft: lambda n: RootMatrix("spectrum", n, np.multiply),
    Dct: lambda n: RootMatrix("cosine", 4 * n, lambda k, j: k * (2 * j + 1)),
    Dct4: lambda n: RootMatrix("cosine", 8 * n, lambda k, j: (2 * k + 1) * (2 * j + 1)),
}


def matrix(claim: Signature) -> RootMatrix:
    """The matrix of a linear claim."""
    return claim.matrix if isinstance(claim, Roots) else _MATRICES[type(claim)](claim.sizes[0])


def product(claim: Signature, j: np.ndarray, i: np.ndarray) -> tuple[np.ndarray, Any]:
    """The output that holds `x[j] * h[i]`, and its sign there, which is 0 if none does."""
    size = claim.shape[2]
    match claim:
        case Blocks(outer=outer, inner=inner):
            (j, low_j), (i, low_i) = np.divmod(j, inner.shape[0]), np.divmod(i, inner.shape[1])
            (k, sign), (low_k, low_sign) = product(outer, j, i), product(inner, low_j, low_i)
            return k * inner.shape[2] + low_k, sign * low_sign
        case Matmul(sizes=(_, middle, columns)):
            return j // middle * columns + i % columns, 1 * (j % middle == i // columns)
        case Winograd():
            k = j - i
            return k, 1 * ((k >= 0) & (k < size))
        case Polymul():
            k = j + i
            return k, np.ones_like(k)
    assert isinstance(claim, Convolution) and not claim.streams
    k = j + i
    return k % size, np.where(k < size, 1, claim.wraps)
