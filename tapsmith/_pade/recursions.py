"""The named recursions as research tools: run, prove, check, count and trace."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.counting import Counts
from derive.errors import BreakdownError, InputError, LimitError, warn
from derive.function.count import Counting
from derive.function.prove import FunctionProof
from derive.pade import methods, verify
from derive.pade.custom import recursion_of
from derive.pade.polynomials import coefficient
from derive.pade.watch import Outcome, Watch
from derive.program.graph import Program
from derive.proof import Proof
from derive.results import Result
from tapsmith._function.count import OperationCounts, tabulate
from tapsmith._pade import plots
from tapsmith._pade.operands import Operands, diagonals_of

RECURSIONS = tuple(methods.METHODS)

MAX_PROVED = 4
MAX_CHECKED = 512
MAX_CHECKED_IN_FRACTIONS = 32
MAX_COUNTED = 1024
MAX_TRACED = 64


@dataclass(frozen=True, repr=False, eq=False)
class Predictors(Result):
    """A solution of the Yule-Walker equation. What a method does not compute is None.

    Attributes
    ----------
    method : str
        The recursion's name.
    forward : ndarray or None
        The predictor with `T forward = alpha e_0` and `forward[0] == 1`.
    backward : ndarray or None
        The predictor with `T backward = alpha e_n` and `backward[n] == 1`.
    alpha : number
        The prediction error.
    reflection : ndarray or None
        The reflection coefficients, in the rows `Ka` and `Kb`.
    path : tuple
        The entries `(num, den)` of the Padé table that the recursion met.

    Examples
    --------
    >>> from tapsmith.explore.pade import predictors
    >>> predictors([1, 2, 5, 3, 4], method="euclid", exact=True).path
    ((4, 0), (3, 1), (2, 2))
    """

    method: str
    forward: np.ndarray | None
    backward: np.ndarray | None
    alpha: Any
    reflection: np.ndarray | None
    path: tuple[tuple[int, int], ...]

    def plot(self, ax: Any = None) -> Any:
        """Draw the path through the Padé table.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> from tapsmith.explore.pade import predictors
        >>> predictors([1, 2, 5, 3, 4]).plot().get_xlabel()
        'denominator degree'
        """
        if not self.path:
            raise InputError(f"the path of {self.method} is not known: plot one of RECURSIONS")
        return plots.paths([self], ax)


def predictors(
    c: Any,
    *,
    method: str | Callable[..., Any] = "levinson",
    modulus: int | None = None,
    exact: bool = False,
    digits: int | None = None,
    symmetric: bool = False,
) -> Predictors:
    """Run a recursion on the Toeplitz matrix `T[i, j] = c[n + i - j]`, with no safeguards.

    Parameters
    ----------
    c : array_like
        The 2n + 1 diagonals.
    method : str or callable
        One of `RECURSIONS`, or your own function of the diagonals `c[0..2n]`. It returns the
        forward predictor `[1, a1, ..., an]`, at any scale, or a pair `(forward, backward)`.
    modulus : int, optional
        A prime, to work in GF(`modulus`).
    exact : bool
        Work in exact arithmetic, whatever the type of `c`.
    digits : int, optional
        Work in mpmath, with this many digits.
    symmetric : bool
        Whether your function is for symmetric matrices, and takes the lags `c[n:]` alone.

    Returns
    -------
    Predictors

    Raises
    ------
    BreakdownError
        At a zero pivot, since nothing is pivoted or refined.

    Warns
    -----
    TapsmithWarning
        If a rounded result leaves a large residual, or your function's exact one leaves any.

    References
    ----------
    H.-M. Zhang and P. Duhamel, "On the methods for solving Yule-Walker equations", IEEE
    Transactions on Signal Processing 40(12), 1992.

    Examples
    --------
    >>> from tapsmith.explore.pade import predictors
    >>> found = predictors([1, 2, 5, 3, 4], exact=True)
    >>> found.forward, found.backward, found.alpha
    (array([1, -7/19, -11/19], dtype=object), array([-1/19, -7/19, 1], dtype=object), 70/19)
    """
    chosen = recursion_of(method, symmetric)
    operands, c = diagonals_of(c, modulus=modulus, exact=exact, digits=digits)
    watch, n = Watch(), len(c) // 2
    with operands.scope():
        if isinstance(chosen, str):
            name, outcome = chosen, methods.solve(chosen, c, watch, operands.product)
        else:
            name, outcome = chosen.name, chosen.solve(c, operands.run)
        if operands.field is None:
            _judge(name, c, outcome, operands)
        elif callable(method) and any(map(any, methods.residuals(c, outcome))):
            warn(f"{name} does not solve the Yule-Walker equation on c: see prove_recursion")
        forward, backward, _ = methods.completed(outcome)
        alpha = coefficient(backward, c, 2 * n) if forward is None else coefficient(forward, c, n)
        forward, backward, reflection = (
            None if part is None else operands.values(part) for part in outcome
        )
    alpha = operands.values(np.array([alpha], c.dtype))[0]
    return Predictors(name, forward, backward, alpha, reflection, tuple(watch.path))


def prove_recursion(
    method: str | Callable[..., Any], order: int = 2, *, symmetric: bool = False
) -> FunctionProof:
    """Prove that a recursion solves the Yule-Walker equation, every diagonal a free symbol.

    Parameters
    ----------
    method : str or callable
        One of `RECURSIONS`, or your own function of the diagonals `c[0..2n]`. It returns the
        forward predictor `[1, a1, ..., an]`, at any scale, or a pair `(forward, backward)`.
    order : int
        The predictor's order n; at most 4, or 6 for a symmetric function of yours.
    symmetric : bool
        Whether your function is for symmetric matrices, and takes the lags `c[n:]` alone.

    Returns
    -------
    FunctionProof
        Its `denominators` are the minors at which the recursion breaks down.

    Raises
    ------
    LimitError
        Past that order, where `check_recursion` takes over.

    Warns
    -----
    TapsmithWarning
        If your function branches on its data. It is then checked, and not proved.

    References
    ----------
    H.-M. Zhang and P. Duhamel, "On the methods for solving Yule-Walker equations", IEEE
    Transactions on Signal Processing 40(12), 1992.

    Examples
    --------
    >>> from tapsmith.explore.pade import prove_recursion
    >>> proof = prove_recursion("symmetric-levinson", 2)
    >>> proof.status, proof.denominators
    ('proved', (c0, c0 - c1, c0 + c1))
    """
    chosen, offer = recursion_of(method, symmetric), "use check_recursion"
    # Algorithm 4 runs on to twice the order.
    most = 2 if chosen == "extended-euclid" else MAX_PROVED + 2 * (callable(method) and symmetric)
    if (order := checks.integer("order", order)) > most:
        raise LimitError(
            f"order={order} is past the limit of a proof: give at most {most}, or {offer}"
        )
    if isinstance(chosen, str):
        return verify.prove(chosen, order)
    return chosen.comparison(order).decide("prove", np.random.default_rng(0), offer)


def check_recursion(
    method: str | Callable[..., Any],
    order: int = 16,
    *,
    trials: int = 3,
    modulus: int | None = None,
    rng: Any = None,
    symmetric: bool = False,
) -> Proof:
    """Check exactly, on random matrices, that a recursion solves the Yule-Walker equation.

    Parameters
    ----------
    method : str or callable
        One of `RECURSIONS`, or your own function of the diagonals `c[0..2n]`. It returns the
        forward predictor `[1, a1, ..., an]`, at any scale, or a pair `(forward, backward)`.
    order : int
        The predictor's order n.
    trials : int
        How many matrices; those on which it breaks down are drawn again.
    modulus : int, optional
        A prime, to work in GF(`modulus`) and not over the rationals.
    rng : int or Generator, optional
        The source of the matrices.
    symmetric : bool
        Whether your function is for symmetric matrices, and takes the lags `c[n:]` alone.

    Returns
    -------
    Proof
        "checked" or "refuted".

    Raises
    ------
    LimitError
        Past order 32 over the rationals, or 512 modulo a prime.

    References
    ----------
    H.-M. Zhang and P. Duhamel, "On the methods for solving Yule-Walker equations", IEEE
    Transactions on Signal Processing 40(12), 1992.

    Examples
    --------
    >>> from tapsmith.explore.pade import check_recursion
    >>> check_recursion("euclid-doubling", 20, modulus=65537, rng=0).status
    'checked'
    """
    chosen, order = (
        recursion_of(method, symmetric),
        checks.integer("order", order, most=MAX_CHECKED),
    )
    if modulus is None and order > MAX_CHECKED_IN_FRACTIONS:
        raise LimitError(
            f"order={order} makes fractions swell: give at most {MAX_CHECKED_IN_FRACTIONS}, "
            "or a prime modulus="
        )
    trials, generator = checks.integer("trials", trials, most=1000), checks.generator(rng)
    if isinstance(chosen, str):
        return verify.check(chosen, order, trials, modulus, generator)
    return chosen.check(order, trials, modulus, generator)


def count_recursion(
    method: str | Callable[..., Any],
    sizes: Iterable[int] = range(1, 9),
    *,
    symmetric: bool = False,
    claims: Mapping[str, Any] | None = None,
) -> OperationCounts:
    """Count a recursion's operations at each order, and fit formulas to them.

    Zhang and Duhamel's figure is `mults+divs`. The final normalisation is left out. A doubling
    algorithm runs on a radix-2 FFT over a prime field, whose twiddle factors count as `scalings`.

    Parameters
    ----------
    method : str or callable
        One of `RECURSIONS`, or your own function of the diagonals `c[0..2n]`. It returns the
        forward predictor `[1, a1, ..., an]`, at any scale, or a pair `(forward, backward)`.
    sizes : iterable of int
        The orders.
    symmetric : bool
        Whether your function is for symmetric matrices, and takes the lags `c[n:]` alone.
    claims : mapping, optional
        Formulas to test, as in `ts.count_operations`.

    Returns
    -------
    OperationCounts

    Raises
    ------
    LimitError
        Past order 1024.

    References
    ----------
    H.-M. Zhang and P. Duhamel, "On the methods for solving Yule-Walker equations", IEEE
    Transactions on Signal Processing 40(12), 1992.

    Examples
    --------
    >>> from tapsmith.explore.pade import count_recursion
    >>> count_recursion("levinson").formulas["mults+divs"].expression
    2*n**2 + n
    """
    chosen, run = recursion_of(method, symmetric), Counting()

    def count(size: Any) -> Counts:
        order = checks.integer("sizes", size)
        return verify.count(chosen, order) if isinstance(chosen, str) else chosen.count(order, run)

    return replace(tabulate(count, sizes, MAX_COUNTED, claims), branch=run.branch)


def trace_recursion(
    method: str | Callable[..., Any], order: int, *, symmetric: bool = False
) -> Program:
    """Unroll a recursion into straight-line code, which `ts.emit` turns into C.

    Parameters
    ----------
    method : str or callable
        One of `RECURSIONS`, or your own function of the diagonals `c[0..2n]`. It returns the
        forward predictor `[1, a1, ..., an]`, at any scale, or a pair `(forward, backward)`.
    order : int
        The predictor's order n, at most 64.
    symmetric : bool
        Whether your function is for symmetric matrices, and takes the lags `c[n:]` alone.

    Returns
    -------
    Program
        Its inputs are `c[0..2n]`, or the lags `c[n:]` for a symmetric method. Its outputs are
        `forward[1:]`, then `backward[:-1]`, as far as it gives them; Schur's are `Ka`, then `Kb`.
        It claims the Yule-Walker equation, and each zero test that it passes is a condition.

    Raises
    ------
    InputError
        If your function branches on its data, but for a test for zero. The message names the line.

    References
    ----------
    H.-M. Zhang and P. Duhamel, "On the methods for solving Yule-Walker equations", IEEE
    Transactions on Signal Processing 40(12), 1992.

    Examples
    --------
    >>> from tapsmith.explore.pade import trace_recursion
    >>> trace_recursion("levinson", 2).counts.divs
    4
    """
    chosen, order = recursion_of(method, symmetric), checks.integer("order", order, most=MAX_TRACED)
    return verify.traced(chosen, order) if isinstance(chosen, str) else chosen.traced(order)


def _judge(method: str, c: np.ndarray, outcome: Outcome, operands: Operands) -> None:
    outcome = methods.completed(outcome)
    found = [part for part in outcome[:2] if part is not None]
    pairs = zip(methods.residuals(c, outcome), found, strict=True)
    errors = [abs(rows).max() / abs(v).max() / abs(c).max() if c.any() else 0 for rows, v in pairs]
    if not all(error < np.inf for error in errors):
        raise BreakdownError(f"method={method!r} overflows on c: use digits=16, or exact=True")
    if max(errors) > operands.arithmetic.eps**0.5:
        warn(
            f"method={method!r} leaves a relative residual of {float(max(errors)):.0e}, as a minor "
            "on its path nearly vanishes: use another method, or ts.solve_toeplitz"
        )
