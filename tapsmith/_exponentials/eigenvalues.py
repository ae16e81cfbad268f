"""The estimators' raw output: ungrouped poles, and the order criteria."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.kinds import Arithmetic, arithmetic_of, as_array
from derive.errors import InputError, LimitError, warn
from derive.results import Result
from numeric.exponentials import chain, criteria, linalg, modes, subspace
from numeric.exponentials.chain import FitSettings
from numeric.exponentials.criteria import Criterion
from numeric.exponentials.estimators import Estimator
from numeric.exponentials.subspace import Subspace
from tapsmith import _plots
from tapsmith._exponentials import inputs
from tapsmith._exponentials.result import narrowed


@dataclass(frozen=True, repr=False, eq=False)
class PoleEstimate(Result):
    """An estimator's `poles`; `ambiguous` if a shift left the choice of a root in doubt.

    Attributes
    ----------
    poles : numpy.ndarray
        The eigenvalues or roots, by rising frequency.
    ambiguous : bool
        Whether another root of a shifted eigenvalue matches nearly as well.

    Examples
    --------
    >>> from tapsmith.explore.exponentials import estimate_poles
    >>> estimate_poles([8, 4, 2, 1], 1)
    PoleEstimate(poles=[0.5], ambiguous=False)
    """

    poles: np.ndarray
    ambiguous: bool


@dataclass(frozen=True, repr=False, eq=False)
class OrderChoice(Result):
    """The `order` chosen, and the `criterion`'s `scores` at orders 0, 1, ...; less is better.

    Attributes
    ----------
    order : int
        The number of poles, conjugates included.
    criterion : str
        The rule that chose it.
    scores : numpy.ndarray
        Its value at each order from 0 on.

    Examples
    --------
    >>> from tapsmith.explore.exponentials import choose_order
    >>> choice = choose_order([2**n + 3**n for n in range(12)])
    >>> choice.order, int(choice.scores.argmin())
    (2, 2)
    """

    order: int
    criterion: str
    scores: np.ndarray

    def plot(self, ax: Any = None) -> Any:
        """Draw the scores against the order.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        ax = _plots.axes(ax)
        ax.plot(self.scores, ".-")
        ax.axvline(self.order, color="C3", linewidth=0.8, label=f"order {self.order}")
        ax.set(xlabel="order", ylabel=self.criterion)
        ax.set_yscale("log" if self.scores.min() > 0 else "linear")
        ax.legend()
        return ax


def estimate_poles(
    x: Any,
    order: int,
    *,
    method: Estimator = "esprit",
    rows: int | None = None,
    shift: int = 1,
    oversampled: bool = False,
    forward_backward: bool = False,
    covariance: bool = False,
    digits: int | None = None,
) -> PoleEstimate:
    """One estimator's poles as it gives them: not grouped, not polished.

    Parameters
    ----------
    x : array_like
        Evenly spaced samples, or their covariance.
    order : int
        The number of poles, conjugates included.
    method : str
        One of the named methods of `fit_exponentials`.
    shift : int
        The shift of shifted TAM.
    oversampled : bool
        With a shift, take each eigenvalue's lowest root.
    rows : int, optional
        The height of the Hankel matrix, or how much of a covariance to use.
    forward_backward : bool
        Whether to use the reversed signal too, which suits undamped ones.
    covariance : bool
        Whether `x` is the Hermitian matrix ``E[x[n+i] conj(x[n+j])]``, or its first column.
    digits : int, optional
        Work in mpmath, with this many digits.

    Returns
    -------
    PoleEstimate
        The poles.

    Raises
    ------
    InputError
        If `x` is exact, too short for the order, or no covariance.
    BreakdownError
        If backward prediction cannot pass this signal.

    Warns
    -----
    TapsmithWarning
        If the data hold fewer poles, or a shift leaves a frequency in doubt.

    References
    ----------
    R. Badeau, B. David and G. Richard, "High resolution spectral analysis of mixtures of complex
    exponentials modulated by polynomials", IEEE Transactions on Signal Processing 54(4), 2006.

    S. Mayrargue and J. P. Jouveau, "A description of the central result of TAM (Toeplitz
    Approximation Method), leading to an improved TAM", manuscript, 1990.

    S. Mayrargue, "An asymptotically unbiased estimator for the poles of a rational transfer
    function", manuscript, 1989.

    Examples
    --------
    >>> import numpy as np
    >>> lags = np.exp(2j * np.pi * 0.1 * np.arange(6)) + 0.5 * np.eye(6)[0]
    >>> poles = estimate_poles(lags, 1, method="tam", covariance=True).poles
    >>> (np.angle(poles) / (2 * np.pi)).round(9)
    array([0.1])
    """
    checks.choice("method", method, inputs.ESTIMATORS)
    order = checks.integer("order", order)
    settings = inputs.checked(
        FitSettings(
            order,
            method,
            rows=rows,
            shift=shift,
            oversampled=oversampled,
            forward_backward=forward_backward,
        )
    )
    arithmetic = _numerical(x, digits)
    with arithmetic.scope():
        if covariance:
            size = order + 1 if method == "prony" else rows
            space, floor = _of_covariance(x, arithmetic, size, None, forward_backward)
            if space.rows < order + shift:
                raise InputError(
                    f"a covariance of {space.rows} rows is too small for order={order}: give at "
                    f"least {order + shift}"
                )
        else:
            record = inputs.record_of(x, arithmetic)[0]
            space, floor = chain.subspace_for(record, settings, order)[1], 2 * record.spacing
        found, notes = chain.eigenvalues(space, order, settings, floor)
        for note in notes:
            warn(note)
        poles = sorted(found.poles, key=lambda pole: modes.place(*modes.rates(pole)))
        return PoleEstimate(narrowed(poles, arithmetic), found.ambiguous)


def choose_order(
    x: Any,
    *,
    criterion: Criterion = "mdl",
    freedom: Callable[[int, int], float] | None = None,
    max_order: int | None = None,
    rows: int | None = None,
    forward_backward: bool = False,
    covariance: bool = False,
    snapshots: int | None = None,
    digits: int | None = None,
) -> OrderChoice:
    """The order by AIC, MDL, EDC or the invariance error, with the score of each order.

    Parameters
    ----------
    x : array_like
        Evenly spaced samples, or their covariance.
    criterion : str
        "aic", "mdl", "edc" or "invariance".
    freedom : callable, optional
        ``freedom(order, rows)`` counts the degrees of freedom; by default ``order * (2 * rows -
        order)``.
    max_order : int, optional
        The highest order scored; 64 by default.
    rows : int, optional
        The height of the Hankel matrix, or how much of a covariance to use.
    forward_backward : bool
        Whether to use the reversed signal too, which suits undamped ones.
    covariance : bool
        Whether `x` is the Hermitian matrix ``E[x[n+i] conj(x[n+j])]``, or its first column.
    snapshots : int, optional
        How many vectors a covariance averages.
    digits : int, optional
        Work in mpmath, with this many digits.

    Returns
    -------
    OrderChoice
        The order and the scores.

    Raises
    ------
    InputError
        If `x` is exact, or a covariance comes without its `snapshots`.

    References
    ----------
    M. Wax and T. Kailath, "Detection of signals by information theoretic criteria", IEEE
    Transactions on Acoustics, Speech, and Signal Processing 33(2), 1985.

    R. Badeau, B. David and G. Richard, "High resolution spectral analysis of mixtures of complex
    exponentials modulated by polynomials", IEEE Transactions on Signal Processing 54(4), 2006.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.cos(0.7 * np.arange(200)) + np.random.default_rng(0).normal(0, 0.3, 200)
    >>> [choose_order(x, criterion=name).order for name in ("mdl", "edc", "invariance")]
    [2, 2, 2]
    """
    checks.choice("criterion", criterion, inputs.CRITERIA)
    settings = FitSettings(criterion=criterion, freedom=freedom, max_order=max_order, rows=rows)
    settings = inputs.checked(replace(settings, forward_backward=forward_backward))
    if snapshots is not None and not covariance:
        raise InputError(f"snapshots={checks.brief(snapshots)} goes with covariance=True only")
    arithmetic = _numerical(x, digits)
    with arithmetic.scope():
        if covariance:
            count = None if criterion == "invariance" else checks.integer("snapshots", snapshots)
            space, floor = _of_covariance(x, arithmetic, rows, count, forward_backward)
            most = chain.DEFAULT_MAX_ORDER if max_order is None else max_order
            choice = criteria.choose(space, criterion, most, floor, freedom)
        else:
            record = inputs.record_of(x, arithmetic)[0]
            choice = chain.choose_order(record, inputs.with_known(settings, (), record, arithmetic))
    return OrderChoice(choice.order, criterion, choice.scores)


def _numerical(x: Any, digits: int | None) -> Arithmetic:
    arithmetic = arithmetic_of(x, digits=digits)
    if arithmetic.kind == "exact":
        raise InputError("x is exact, but estimators round: give digits=, or use factor_sequence")
    return arithmetic


def _of_covariance(
    x: Any, arithmetic: Arithmetic, rows: int | None, snapshots: int | None, forward_backward: bool
) -> tuple[Subspace, Any]:
    """The subspace of the first `rows` rows, and the relative size of rounding in its values."""
    limit = chain.MAX_WHOLE_ROWS if arithmetic.kind == "float" else chain.MAX_MPMATH_ROWS
    if (shape := as_array("x", x).shape) and min(shape[0], rows or shape[0]) > limit:
        raise LimitError(f"x has {shape[0]} rows, past the limit: give rows= up to {limit}")
    matrix, spacing = inputs.widened("x", x, arithmetic, ndim=(1, 2))
    if len(matrix) < (rows or 2):
        raise InputError(f"x has {len(matrix)} rows or lags: give at least {rows or 2}")
    if matrix.ndim == 1:
        lag = np.arange(rows or len(matrix))[:, None] - np.arange(rows or len(matrix))
        matrix = np.where(lag >= 0, matrix[abs(lag)], matrix[abs(lag)].conj())
    matrix = matrix / abs(matrix).max()
    if matrix.shape != matrix.T.shape or abs(matrix - matrix.conj().T).max() > spacing**0.5:
        raise InputError(f"x, of shape {matrix.shape}, is not Hermitian: give a covariance")
    if not linalg.real(matrix.diagonal()).min() >= 0 or not matrix.diagonal().any():
        raise InputError("x has a negative power on its diagonal, or none: give a covariance")
    matrix = matrix[:rows, :rows]
    space = subspace.of_covariance(
        matrix, snapshots or len(matrix), forward_backward=forward_backward
    )
    return space, (len(matrix) * spacing) ** 0.5
