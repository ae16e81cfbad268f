"""The exact factorization of a sequence or a Hankel matrix, and the exact fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from derive import checks
from derive.arithmetic.fields import mapped
from derive.arithmetic.kinds import Arithmetic, arithmetic_of, as_array
from derive.errors import InputError, LimitError, warn
from derive.exponentials import factor, matrices
from derive.exponentials.factor import Recurrent
from derive.exponentials.matrices import blocks
from derive.results import Result
from numeric.exponentials.modes import Mode, rates
from tapsmith._exponentials.result import ExponentialFit

MAX_TERMS = 2**16


@dataclass(frozen=True, repr=False, eq=False)
class SequenceFactorization(Result):
    """s[n] = Σ_k Σ_m α_(k,m) C(n, m) z_k^(n-m), exactly; its Hankel matrix is V D Vᵀ.

    Attributes
    ----------
    order : int
        The length of the shortest recurrence.
    connection : numpy.ndarray
        That recurrence: ``sum(connection[k] * s[n - k]) == 0``.
    poles : numpy.ndarray
        Its distinct roots, as algebraic numbers.
    multiplicities : numpy.ndarray
        One for each pole.
    amplitudes : numpy.ndarray
        The α, pole after pole.
    closed_form : sympy.Expr
        The sequence in the symbol ``n``.
    spare : int
        The terms that confirm the recurrence, beyond the ``2 * order`` that fix it.

    Examples
    --------
    >>> import tapsmith as ts
    >>> found = ts.factor_sequence([[0, 1, 4], [1, 4, 12], [4, 12, 32]])
    >>> found.middle.tolist()
    [[0, 1], [1, 0]]
    >>> (found.left @ found.middle @ found.right.T).tolist()
    [[0, 1, 4], [1, 4, 12], [4, 12, 32]]
    >>> found.synthesize(7).tolist()
    [0, 1, 4, 12, 32, 80, 192]
    """

    order: int
    connection: np.ndarray
    poles: np.ndarray
    multiplicities: np.ndarray
    amplitudes: np.ndarray
    closed_form: Any
    spare: int
    _sequence: Recurrent
    _rows: int

    @cached_property
    def left(self) -> np.ndarray:
        """The Pascal-Vandermonde matrix with a row for each row of the Hankel matrix."""
        return self._basis(self._rows)

    @cached_property
    def middle(self) -> np.ndarray:
        """D: for each pole, an anti-triangular Hankel block of its amplitudes."""
        return matrices.hankel_blocks(self.amplitudes, self.multiplicities.tolist())

    @cached_property
    def right(self) -> np.ndarray:
        """The Pascal-Vandermonde matrix with a row for each column of the Hankel matrix."""
        return self._basis(len(self._sequence.elements) - self._rows + 1)

    def synthesize(self, count: int) -> np.ndarray:
        """The first `count` terms, which may go past those given.

        Parameters
        ----------
        count : int
            How many terms.

        Returns
        -------
        numpy.ndarray
            The exact terms.
        """
        return self._sequence.synthesize(checks.integer("count", count, most=MAX_TERMS))

    def _basis(self, rows: int) -> np.ndarray:
        matrix = matrices.pascal_vandermonde(self.poles, self.multiplicities.tolist(), rows)
        return mapped(lambda entry: entry if entry.has(sympy.CRootOf) else entry.expand(), matrix)


def factor_sequence(s: Any, *, rows: int | None = None) -> SequenceFactorization:
    """The recurrence, poles, amplitudes and closed form of a sequence or a Hankel matrix.

    The work is exact whatever the input's type. For rounded or noisy samples, use
    `fit_exponentials`.

    Parameters
    ----------
    s : array_like
        A sequence or a Hankel matrix of rationals, algebraic numbers or symbols.
    rows : int, optional
        The height of a sequence's Hankel matrix; by default it is as square as can be.

    Returns
    -------
    SequenceFactorization
        The recurrence, the closed form and the three factors.

    Raises
    ------
    InputError
        If a matrix is not Hankel, or floats obey no short recurrence.
    LimitError
        Past order 64, or poles of algebraic degree 16.

    Warns
    -----
    TapsmithWarning
        If the terms are too few to fix the recurrence.

    References
    ----------
    R. Badeau, B. David and G. Richard, "High resolution spectral analysis of mixtures of complex
    exponentials modulated by polynomials", IEEE Transactions on Signal Processing 54(4), 2006.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.factor_sequence([0, 1, 1, 2, 3, 5, 8]).closed_form
    -sqrt(5)*(1/2 - sqrt(5)/2)**n/5 + sqrt(5)*(1/2 + sqrt(5)/2)**n/5
    >>> found = ts.factor_sequence([n**2 * 2**n for n in range(8)])
    >>> found.poles, found.multiplicities, found.closed_form
    (array([2], dtype=object), array([3]), 2**n*n**2)
    """
    given = as_array("s", s)
    if given.size > MAX_TERMS:
        raise LimitError(f"s has {given.size} values, past the limit: give at most {MAX_TERMS}")
    values = arithmetic_of(exact=True).array("s", s, ndim=(1, 2))
    if values.ndim == 2:
        if rows not in (None, len(values)):
            raise InputError(f"rows={checks.brief(rows)}, but s has {len(values)}: leave it out")
        rows, values = len(values), _antidiagonals(values)
    rows = (
        (len(values) + 1) // 2 if rows is None else checks.integer("rows", rows, most=len(values))
    )
    sequence = Recurrent(values)
    spare = len(values) - 2 * sequence.order
    if spare <= 0 and given.dtype.kind in "fc" and (given != np.round(given)).any():
        raise InputError(
            "s holds floats that obey no short recurrence exactly: give fractions, or use "
            "fit_exponentials"
        )
    if spare < 0:
        warn(
            f"{len(values)} terms do not fix a recurrence of order {sequence.order}: this "
            "factorization is one of many, so give more terms"
        )
    return factorization_of(sequence, rows)


def factorization_of(sequence: Recurrent, rows: int) -> SequenceFactorization:
    """The factorization of the sequence's Hankel matrix of `rows` rows."""
    terms = factor.terms(sequence.field, sequence.connection, sequence.elements)
    taken = {str(symbol) for symbol in getattr(sequence.field.domain, "symbols", ())}
    return SequenceFactorization(
        order=sequence.order,
        connection=sequence.field.values(sequence.connection),
        poles=np.array([term.pole for term in terms], object),
        multiplicities=np.array([len(term.amplitudes) for term in terms], int),
        amplitudes=np.array([value for term in terms for value in term.amplitudes], object),
        closed_form=factor.closed_form(
            terms, sympy.Dummy("n") if "n" in taken else sympy.Symbol("n")
        ),
        spare=len(sequence.elements) - 2 * sequence.order,
        _sequence=sequence,
        _rows=rows,
    )


def _antidiagonals(matrix: np.ndarray) -> np.ndarray:
    values = np.concatenate([matrix[0], matrix[1:, -1]])
    for (i, j), entry in np.ndenumerate(matrix):
        if entry != values[i + j] and (entry - values[i + j]).expand() != 0:
            raise InputError(
                f"s[{i}, {j}] is {checks.brief(entry)}, but its antidiagonal holds "
                f"{checks.brief(values[i + j])}: give a Hankel matrix"
            )
    return values


def fit_exactly(x: Any, order: int | None, fs: Any, arithmetic: Arithmetic) -> ExponentialFit:
    """The exact fit, if the samples confirm one or `order` vouches for it."""
    samples = arithmetic.array("x", x)
    if not all(sample.is_number for sample in samples):
        raise InputError("x has free symbols: give numbers, or use factor_sequence")
    sequence = Recurrent(samples)
    if not sequence.order:
        raise InputError("x is all zero, so it has no poles: give a signal")
    if order is not None and 2 * order > len(samples):
        raise InputError(
            f"x has {len(samples)} samples, too few for order={order}: give at least {2 * order}"
        )
    if sequence.order > ((len(samples) - 1) // 2 if order is None else order):
        wanted = "that its length can confirm" if order is None else f"of order={order}"
        raise InputError(
            f"x is exact, but no sum of exponentials {wanted}: for the nearest one, give floats, "
            "or digits="
        )
    if order is not None and sequence.order < order:
        warn(f"order is {order - sequence.order} more than the data hold: the rest is left out")
    found, rate = factorization_of(sequence, 1), fs or 1
    counts = found.multiplicities.tolist()

    def zeros(count: int) -> np.ndarray:
        return np.full(count, sympy.S.Zero, object)

    return ExponentialFit(
        order=found.order,
        poles=found.poles,
        multiplicities=found.multiplicities,
        amplitudes=found.amplitudes,
        frequencies=mapped(
            lambda z: sympy.arg(z) / (2 * sympy.pi) * rate if z != 0 else z, found.poles
        ),
        dampings=mapped(lambda z: -sympy.log(abs(z)) * rate if z != 0 else sympy.oo, found.poles),
        pole_errors=zeros(len(counts)),
        amplitude_errors=zeros(found.order),
        frequency_errors=zeros(len(counts)),
        damping_errors=zeros(len(counts)),
        noise=sympy.S.Zero,
        residual=zeros(len(samples)),
        converged=True,
        iterations=0,
        fs=fs,
        _model=sequence,
        _modes=[
            _float_mode(pole, found.amplitudes[list(block)])
            for pole, block in zip(found.poles, blocks(counts), strict=True)
        ],
        _real=all(sample.is_real for sample in samples),
        _arithmetic=arithmetic,
    )


def _float_mode(pole: Any, amplitudes: np.ndarray) -> Mode:
    value, *weights = map(complex, (pole, *amplitudes))
    errors = np.zeros((3, 1, len(weights)))
    return Mode(value, np.array([weights]), *rates(value), 0.0, errors, 0.0, 0.0, 0.0)
