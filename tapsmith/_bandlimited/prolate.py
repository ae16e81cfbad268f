"""`dpss`, and its result."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.kinds import arithmetic_of, to_exact
from derive.errors import InputError
from derive.results import Result, summarise
from numeric.bandlimited import prolate, prolate_digits, samples
from numeric.bandlimited.prolate import Prolate
from tapsmith import _plots

MAX_LENGTH = 2**24
# Above this, the absolute error of a leakage found in floats leaves it eleven digits.
_FLOAT_LEAKAGE = 1e-4
_MAX_SHOWN_LENGTH = 4096


@dataclass(frozen=True, repr=False, eq=False)
class ProlateSequence(Result):
    """One discrete prolate spheroidal sequence, with unit energy.

    `leakage` and `concentration` are its energy outside and inside the band. Each is found on
    first use, to full relative accuracy however small; below 1e-308 it is an mpmath number.

    Attributes
    ----------
    sequence : numpy.ndarray
        The samples.
    nw : float
        The length times the half-bandwidth.
    k : int
        The order, from 0.

    Examples
    --------
    >>> import tapsmith as ts
    >>> print(f"{ts.dpss(128, 12.8, 0).leakage:.6e}")
    1.408558e-34
    """

    sequence: np.ndarray
    nw: float
    k: int
    _prolate: Prolate
    _digits: int | None

    @cached_property
    def leakage(self) -> Any:
        """1 - λ: the energy outside the band."""
        return self._outside(self._prolate, self.sequence.astype(float))

    @cached_property
    def concentration(self) -> Any:
        """λ: the energy inside the band."""
        alternating = self.sequence.astype(float)
        alternating[1::2] *= -1
        return self._outside(self._prolate.dual, alternating)

    def _outside(self, problem: Prolate, v: np.ndarray) -> Any:
        if self._digits:
            return prolate_digits.precise_leakage(problem, v, self._digits)
        rough = prolate.leakage(problem, v)
        return (
            rough
            if rough > _FLOAT_LEAKAGE
            else samples.plain(prolate_digits.precise_leakage(problem, v, 17))
        )

    def _shown(self) -> Iterator[tuple[str, str]]:
        yield from super()._shown()
        if len(self.sequence) <= _MAX_SHOWN_LENGTH or "leakage" in vars(self):
            yield "leakage", summarise(self.leakage)

    def plot(self, ax: Any = None) -> Any:
        """Draw the sequence, and its spectrum with the band's edge.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            The 2 axes to draw on, or one to divide; a new figure by default.

        Returns
        -------
        numpy.ndarray
            The axes drawn on.
        """
        left, right = axes = _plots.panels(ax, 1, 2, size=(9.0, 3.4))
        v = self.sequence.astype(float)
        n, edge = len(v), self.nw / len(v)
        left.plot(v, linewidth=1)
        left.set(xlabel="sample", title=f"DPSS {self.k}, n = {n}, nw = {self.nw:g}")
        size = max(2048, n * (16 if n < 2**18 else 2))
        shown = int(size * min(0.5, 4 * max(edge, (self.k + 1) / (2 * n)))) + 1
        decibels = 20 * np.log10(np.maximum(np.abs(np.fft.rfft(v, size)[:shown]), 1e-16))
        right.plot(np.arange(shown) / size, decibels, linewidth=1)
        right.axvline(edge, color="C3", linestyle="--", label="edge of the band")
        right.set(xlabel="cycles per sample", ylabel="dB", title="spectrum")
        right.set_ylim(bottom=max(decibels.min(), np.percentile(decibels, 5) - 20))
        right.legend()
        return axes


def dpss(n: int, nw: float, k: int = 0, *, digits: int | None = None) -> ProlateSequence:
    """The `k`-th Slepian sequence of length `n` and half-bandwidth `nw / n`, in O(n).

    It is row `k` of ``scipy.signal.windows.dpss(n, nw, k + 1)``, sign included, found without the
    rows before it.

    Parameters
    ----------
    n : int
        The length.
    nw : float
        The length times the half-bandwidth; below ``n / 2``.
    k : int
        The order, from 0.
    digits : int, optional
        Give the sequence and its leakage in mpmath, to this many digits.

    Returns
    -------
    ProlateSequence
        The sequence, with its leakage and concentration.

    Raises
    ------
    InputError
        If `nw` or `k` is too large for `n`.

    References
    ----------
    D. Slepian, "Prolate spheroidal wave functions, Fourier analysis, and uncertainty V: the
    discrete case", Bell System Technical Journal 57(5), 1978.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.dpss(5, 1, 1).sequence.round(4).tolist()
    [0.5536, 0.4399, 0.0, -0.4399, -0.5536]
    """
    n = checks.integer("n", n, most=MAX_LENGTH)
    k = checks.integer("k", k, least=0)
    if k >= n:
        raise InputError(f"k={checks.brief(k)}: give an order from 0 to n - 1 = {n - 1}")
    if not checks.positive("nw", nw) < n / 2:
        raise InputError(f"nw={checks.brief(nw)}: give a number below n / 2 = {n / 2:g}")
    digits = arithmetic_of(nw, digits=digits).digits
    problem = Prolate(n, _fraction(nw, digits) / n, k)
    v = prolate.sequence(problem)
    values = prolate_digits.precise_sequence(problem, v, digits) if digits else v
    return ProlateSequence(values, float(nw), k, problem, digits)


def _fraction(nw: Any, digits: int | None) -> Fraction:
    if isinstance(nw, int | float):
        return Fraction(nw)
    value = to_exact(nw)
    value = value if value.is_Rational else to_exact(value.evalf((digits or 17) + 20))
    return Fraction(int(value.p), int(value.q))
