"""The exact research tools: S itself, the paper's lemmas, counts and programs."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from derive import checks
from derive.arithmetic.counting import Counts
from derive.arithmetic.kinds import to_exact
from derive.bandlimited import counts, exact, steps
from derive.bandlimited.band import index_mask, make_band
from derive.bandlimited.exact import Reduction, to_matrix
from derive.errors import InputError
from derive.program.graph import Program
from derive.program.signature import Group
from derive.program.tracing import claiming, record
from derive.proof import Proof
from derive.results import Result

_MAX_PROVED_SIZE = 8
_MAX_TRACED_GAPS = 64


@dataclass(frozen=True, repr=False, eq=False)
class ExactSystem(Result):
    """The SymPy `matrix` S of u = Su + h, for these `gaps` and the `bandwidth` β.

    Attributes
    ----------
    matrix : sympy.ImmutableMatrix
        The block of the band's projector on the gaps.
    gaps : numpy.ndarray
        Their indices.
    bandwidth : sympy.Rational
        The share of the bins that the band holds.

    Examples
    --------
    >>> system = exact_system(6, [0, 1], cutoff=0.2)
    >>> sorted(system.matrix.eigenvals()), sorted(system.iteration_matrix("jacobi").eigenvals())
    ([1/6, 5/6], [-2/3, 2/3])
    """

    matrix: Any
    gaps: np.ndarray
    bandwidth: Any
    _reduction: Reduction

    def iteration_matrix(self, method: steps.Sweep, *, relaxation: Any = 1) -> Any:
        """The SymPy matrix by which one step of `method` multiplies the error.

        Parameters
        ----------
        method : str
            "simple", "relaxed", "jacobi", "jor", "gauss-seidel" or "sor".
        relaxation : float or Fraction
            The rational μ.

        Returns
        -------
        sympy.ImmutableMatrix
            Found by running the step on each unit vector.

        Examples
        --------
        >>> exact_system(6, [0, 1], cutoff=0.2).iteration_matrix("gauss-seidel").tolist()
        [[0, 2/3], [0, 4/9]]
        """
        mu = _rational(relaxation)
        if not steps.SCHEMES[checks.choice("method", method, steps.SCHEMES)].relaxes and mu != 1:
            raise InputError(f"relaxation={mu} has no use in method={method!r}: leave it out")
        return to_matrix(self._reduction.iteration_matrix(method, mu))

    def check_positive_definite(self, matrix: Literal["S", "I - S"] = "S") -> Proof:
        """Decide by exact pivots. I - S is positive definite when the gaps can be recovered.

        Parameters
        ----------
        matrix : str
            "S" or "I - S".

        Returns
        -------
        Proof
            Checked, or refuted at a leading minor.

        Examples
        --------
        >>> system = exact_system(12, range(5), cutoff=0.1)
        >>> system.check_positive_definite("I - S").status, system.check_positive_definite().status
        ('checked', 'refuted')
        """
        whole = checks.choice("matrix", matrix, ("S", "I - S")) == "S"
        entries = self._reduction.s if whole else self._reduction.complement()
        return exact.positive_definite(entries, matrix)

    def check_eigenvalue_maps(self, *, relaxation: Any = 1.1) -> Proof:
        """Check Lemmas III.1 and III.3 on the matrices of the steps that run.

        Parameters
        ----------
        relaxation : float or Fraction
            The rational μ.

        Returns
        -------
        Proof
            Checked or refuted on this system.

        Examples
        --------
        >>> exact_system(7, [0, 1, 4], cutoff=0.2).check_eigenvalue_maps().status
        'checked'
        """
        return exact.eigenvalue_maps_on(self._reduction, _rational(relaxation))


def _rational(relaxation: Any) -> Any:
    number = checks.real("relaxation", relaxation)
    value = to_exact(Fraction(repr(number)) if isinstance(relaxation, float) else relaxation)
    if not value.is_Rational:
        raise InputError(f"relaxation={checks.brief(relaxation)}: give a rational number")
    return value


def exact_system(
    n: int, gaps: Any, *, cutoff: float | None = None, bins: Any = None, fs: float | None = None
) -> ExactSystem:
    """Ferreira's S for the `gaps` (indices or a mask) among `n` samples, exactly.

    Parameters
    ----------
    n : int
        The number of samples; at most 128.
    gaps : array_like
        Indices, or a mask.
    cutoff : float, optional
        The highest frequency of the band, in cycles per sample or in the unit of `fs`.
    bins : array_like, optional
        The DFT bins of the band instead, as indices or a mask.
    fs : float, optional
        The sample rate.

    Returns
    -------
    ExactSystem
        The matrix, with its iteration matrices and checks.

    Raises
    ------
    InputError
        If there is no gap, or the band holds every bin.

    References
    ----------
    P. J. S. G. Ferreira, "Noniterative and fast iterative methods for interpolation and
    extrapolation", IEEE Transactions on Signal Processing 42(11), 1994.

    Examples
    --------
    >>> exact_system(8, [0, 1], cutoff=0.125).matrix.tolist()
    [[3/8, 1/8 + sqrt(2)/8], [1/8 + sqrt(2)/8, 3/8]]
    """
    band = make_band(checks.integer("n", n), cutoff, bins, fs)
    indices = np.flatnonzero(index_mask("gaps", gaps, n))
    if not indices.size:
        raise InputError("gaps is empty: give at least one index")
    if band.size == n:
        raise InputError(f"the band holds all {n} bins: lower the cutoff, or keep fewer bins")
    reduction = Reduction(band, indices)
    return ExactSystem(to_matrix(reduction.s), indices, to_exact(band.size) / n, reduction)


def prove_eigenvalue_maps(size: int = 3) -> Proof:
    """Prove Lemmas III.1 and III.3 for every S of this size, in free symbols.

    Parameters
    ----------
    size : int
        The number of gaps; at most 8.

    Returns
    -------
    Proof
        For any matrix of this size.

    Raises
    ------
    LimitError
        Past that size.

    References
    ----------
    P. J. S. G. Ferreira, "Noniterative and fast iterative methods for interpolation and
    extrapolation", IEEE Transactions on Signal Processing 42(11), 1994.

    Examples
    --------
    >>> prove_eigenvalue_maps(2).status
    'proved'
    """
    return exact.eigenvalue_maps(checks.integer("size", size, most=_MAX_PROVED_SIZE))


def prove_steps(size: int = 3) -> Proof:
    """Prove that the loop which runs is the Jacobi, JOR, Gauss-Seidel and SOR of Table I.

    Parameters
    ----------
    size : int
        The number of gaps; at most 8.

    Returns
    -------
    Proof
        For any matrix of this size.

    Raises
    ------
    LimitError
        Past that size.

    References
    ----------
    P. J. S. G. Ferreira, "Noniterative and fast iterative methods for interpolation and
    extrapolation", IEEE Transactions on Signal Processing 42(11), 1994.

    Examples
    --------
    >>> prove_steps(2).status
    'proved'
    """
    return exact.sweeps_match_table(checks.integer("size", size, most=_MAX_PROVED_SIZE))


def count_step(method: steps.Sweep | Literal["direct"], gaps: int) -> Counts:
    """The operations in one step on this many gaps, or in the direct solve.

    Parameters
    ----------
    method : str
        "simple", "relaxed", "jacobi", "jor", "gauss-seidel" or "sor"; or "direct".
    gaps : int
        How many samples are missing.

    Returns
    -------
    Counts
        From running the step; above 24 gaps, from a formula fitted on such runs.

    Raises
    ------
    InputError
        If there is no such method.

    References
    ----------
    P. J. S. G. Ferreira, "Noniterative and fast iterative methods for interpolation and
    extrapolation", IEEE Transactions on Signal Processing 42(11), 1994.

    Examples
    --------
    >>> [count_step(method, 40).mults for method in ("simple", "jacobi", "sor")]
    [1600, 1560, 1600]
    """
    checks.choice("method", method, ["direct", *steps.SCHEMES])
    return counts.count_step(method, checks.integer("gaps", gaps))


def step_program(method: steps.Sweep, gaps: int) -> Program:
    """One step as a program to count, draw or emit.

    Its signal is the iterate, then μh/d. Its coefficients are the rows of I - μ(I - S)/d, where d
    is 1 - β, or 1 for "simple" and "relaxed".

    Parameters
    ----------
    method : str
        "simple", "relaxed", "jacobi", "jor", "gauss-seidel" or "sor".
    gaps : int
        How many samples are missing; at most 64.

    Returns
    -------
    Program
        Gives the next iterate, and claims that it solves the method's splitting.

    Raises
    ------
    InputError
        If there is no such method, or too many gaps.

    References
    ----------
    P. J. S. G. Ferreira, "Noniterative and fast iterative methods for interpolation and
    extrapolation", IEEE Transactions on Signal Processing 42(11), 1994.

    Examples
    --------
    >>> step_program("gauss-seidel", 3).counts.mults
    6
    """
    scheme = steps.SCHEMES[checks.choice("method", method, steps.SCHEMES)]
    size = checks.integer("gaps", gaps, most=_MAX_TRACED_GAPS)

    def run(u: np.ndarray, offset: np.ndarray, matrix: np.ndarray) -> dict[str, np.ndarray]:
        return {"after": steps.step(scheme, matrix, offset, u)}

    def rows(u: np.ndarray, offset: np.ndarray, matrix: np.ndarray, after: np.ndarray) -> Any:
        lower, upper = np.tril(matrix, -1), np.triu(matrix, int(not scheme.has_diagonal))
        return after - (lower @ (after if scheme.in_place else u) + upper @ u + offset)

    groups = (
        Group("u", (size,)),
        Group("offset", (size,)),
        Group("matrix", (size, size), False, True),
    )
    return claiming(record(run, groups), rows)
