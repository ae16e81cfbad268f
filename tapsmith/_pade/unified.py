"""The 2 x 2 polynomial-matrix form of the two-pass recursions, and Algorithm 4."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from derive import checks
from derive.errors import InputError
from derive.pade import doubling, euclid, methods
from derive.pade.polynomials import padded, ratio, trimmed
from derive.pade.watch import Vanished, Watch
from derive.results import Result
from tapsmith._pade.operands import diagonals_of, operands_of


@dataclass(frozen=True, repr=False, eq=False)
class UnifiedForm(Result):
    """A recursion as a product of 2 x 2 polynomial matrices, each an array `[row, column, power]`.

    The second pass is `(b, a) = transfer (1, 1)` for Levinson/Schur, `(a_old, a) = transfer (0, 1)`
    for Euclid, and `(b, t) = transfer (1, 1)` for Berlekamp-Massey.

    Attributes
    ----------
    family : str
        The recursion.
    factors : ndarray
        `factors[i]` is the matrix of step `i + 1`.
    transfer : ndarray
        Their product, by doubling.

    Examples
    --------
    >>> from tapsmith.explore.pade import unified_form
    >>> unified_form([1, 2, 5, 3, 4], exact=True).transfer.sum(axis=1)[1]
    array([1, -7/19, -11/19], dtype=object)
    """

    family: str
    factors: np.ndarray
    transfer: np.ndarray


@dataclass(frozen=True, repr=False, eq=False)
class Bezout(Result):
    """Bézout's identity `s u + t v = gcd`. Coefficients ascend.

    Attributes
    ----------
    gcd : ndarray
        The monic greatest common divisor.
    u, v : ndarray
        The cofactors.

    Examples
    --------
    >>> from tapsmith.explore.pade import extended_euclid
    >>> extended_euclid([-1, 0, 1], [1, 2, 1])
    Bezout(gcd=[1, 1], u=[-1/2], v=[1/2])
    """

    gcd: np.ndarray
    u: np.ndarray
    v: np.ndarray


def unified_form(
    c: Any,
    *,
    family: Literal["levinson-schur", "euclid", "berlekamp-massey"] = "levinson-schur",
    modulus: int | None = None,
    exact: bool = False,
    digits: int | None = None,
) -> UnifiedForm:
    """A two-pass recursion on `c[0..2n]` as a product of 2 x 2 polynomial matrices.

    Parameters
    ----------
    c : array_like
        The 2n + 1 diagonals of the matrix `T[i, j] = c[n + i - j]`.
    family : {"levinson-schur", "euclid", "berlekamp-massey"}
        The recursion.
    modulus : int, optional
        A prime, to work in GF(`modulus`).
    exact : bool
        Work in exact arithmetic, whatever the type of the input.
    digits : int, optional
        Work in mpmath, with this many digits.

    Returns
    -------
    UnifiedForm

    Raises
    ------
    BreakdownError
        At a zero pivot.

    References
    ----------
    H.-M. Zhang and P. Duhamel, "On the methods for solving Yule-Walker equations", IEEE
    Transactions on Signal Processing 40(12), 1992.

    Examples
    --------
    >>> from tapsmith.explore.pade import unified_form
    >>> unified_form([1, 2, 5, 3, 4], exact=True).factors[0].tolist()
    [[[0, 1], [-2/5, 0]], [[0, -3/5], [1, 0]]]
    """
    kind = doubling.FAMILIES[checks.choice("family", family, doubling.FAMILIES)]
    operands, c = diagonals_of(c, modulus=modulus, exact=exact, digits=digits)
    with operands.scope():
        try:
            factors = np.stack(list(doubling.factors(kind(c, Watch()))))
            transfer = doubling.doubled(kind(c, Watch()), operands.product)
        except Vanished as vanished:
            raise methods.breakdown(f"{family}-doubling", c, vanished) from None
    return UnifiedForm(family, operands.values(factors), operands.values(transfer))


def extended_euclid(s: Any, t: Any, *, modulus: int | None = None) -> Bezout:
    """The greatest common divisor of two polynomials and its cofactors, exactly.

    Parameters
    ----------
    s : array_like
        A polynomial; coefficients ascend.
    t : array_like
        Another.
    modulus : int, optional
        A prime, to work in GF(`modulus`).

    Returns
    -------
    Bezout

    Raises
    ------
    InputError
        If both are zero.

    References
    ----------
    H.-M. Zhang and P. Duhamel, "On the methods for solving Yule-Walker equations", IEEE
    Transactions on Signal Processing 40(12), 1992.

    Examples
    --------
    >>> from tapsmith.explore.pade import extended_euclid
    >>> extended_euclid([1, 0, 1], [1, 1], modulus=2).gcd
    array([1, 1], dtype=object)
    """
    operands, [s, t] = operands_of({"s": s, "t": t}, modulus=modulus, exact=True, digits=None)
    row = list(euclid.extended(s, t))[-2]
    if not len(row[0]):
        raise InputError("s and t are both zero: give a polynomial that is not")
    scale = ratio(1, row[0][-1])
    parts = (trimmed(part * scale) for part in row)
    return Bezout(*(operands.values(padded(part, max(len(part), 1))) for part in parts))
