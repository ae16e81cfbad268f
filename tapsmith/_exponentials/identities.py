"""Proofs of the Pascal-Vandermonde identities, and the perturbation expansions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from derive import checks
from derive.errors import LimitError
from derive.exponentials import perturbation, proofs
from derive.exponentials.perturbation import Expansion
from derive.function.prove import FunctionProof
from derive.proof import Proof
from derive.results import Result
from numeric.exponentials.perturbation import exponents
from tapsmith._exponentials.inputs import pattern
from tapsmith._exponentials.vandermonde import MAX_SIZE, solver_of

MAX_POLES = 12
MAX_ORDER = 24
MAX_ROWS = 48
MAX_CHANNELS = 8
# Rational functions of free poles, and eigenvalues at hundreds of digits, cost far more.
MAX_SLOW_ORDER = 10


@dataclass(frozen=True, repr=False)
class ErrorExponents(Result):
    """The powers of ε with which the expansions' errors fall; infinite where one is exact.

    Attributes
    ----------
    roots, eigenvalues : float
        For the polynomial's roots and the matrix's eigenvalues. Badeau et al. claim 2 / M, for a
        pole of multiplicity M.
    mean : float
        For the mean of the scattered eigenvalues, where they claim 2.

    Examples
    --------
    >>> round(measure_perturbation([2, 1], rng=0).mean, 2)
    2.0
    """

    roots: float
    eigenvalues: float
    mean: float


def prove_determinant(multiplicities: Sequence[int]) -> Proof:
    """Prove the determinant of the square Pascal-Vandermonde matrix, in free poles.

    Parameters
    ----------
    multiplicities : sequence of int
        Each pole's multiplicity.

    Returns
    -------
    Proof

    Raises
    ------
    LimitError
        Past 12 poles, or 24 with their multiplicities.

    References
    ----------
    R. Badeau, B. David and G. Richard, "High resolution spectral analysis of mixtures of complex
    exponentials modulated by polynomials", IEEE Transactions on Signal Processing 54(4), 2006.

    Examples
    --------
    >>> proof = prove_determinant([1, 3, 2])
    >>> proof.status, proof.statement
    ('proved', 'det V = (z1 - z0)^3 (z2 - z0)^2 (z2 - z1)^6')
    """
    return proofs.prove_determinant(_pattern(multiplicities))


def prove_factorization(
    multiplicities: Sequence[int],
    *,
    rows: int | None = None,
    columns: int | None = None,
    channels: int = 1,
) -> Proof:
    """Prove S = V D Vᵀ in free poles, amplitudes and time; S has r + 1 rows and r + 2 columns.

    Parameters
    ----------
    multiplicities : sequence of int
        Each pole's multiplicity.
    rows, columns : int, optional
        The shape of the Hankel matrix S, at most 48 each way.
    channels : int
        How many signals, at most 8, share the poles. Their Hankel matrices, side by side, then
        have the one left factor V.

    Returns
    -------
    Proof

    Raises
    ------
    LimitError
        Past 12 poles, or 24 with their multiplicities.

    References
    ----------
    R. Badeau, B. David and G. Richard, "High resolution spectral analysis of mixtures of complex
    exponentials modulated by polynomials", IEEE Transactions on Signal Processing 54(4), 2006.

    Examples
    --------
    >>> prove_factorization([2, 1]).status
    'proved'
    >>> prove_factorization([2, 1], channels=3).statement
    '[S_1 ... S_3] = V [D_1 ... D_3] (I ⊗ Vᵀ)'
    """
    counts = _pattern(multiplicities)
    shape = _size("rows", rows, sum(counts) + 1), _size("columns", columns, sum(counts) + 2)
    channels = checks.integer("channels", channels, most=MAX_CHANNELS)
    return proofs.prove_factorization(counts, *shape, channels)


def prove_rank(multiplicities: Sequence[int]) -> Proof:
    """Prove when a Hankel matrix of at least r rows and columns has rank r.

    Parameters
    ----------
    multiplicities : sequence of int
        Each pole's multiplicity.

    Returns
    -------
    Proof

    Raises
    ------
    LimitError
        Past 12 poles, or 24 with their multiplicities.

    References
    ----------
    R. Badeau, B. David and G. Richard, "High resolution spectral analysis of mixtures of complex
    exponentials modulated by polynomials", IEEE Transactions on Signal Processing 54(4), 2006.

    Examples
    --------
    >>> prove_rank([2, 1]).status
    'proved'
    """
    return proofs.prove_rank(_pattern(multiplicities))


def prove_invariance(multiplicities: Sequence[int], *, rows: int | None = None) -> Proof:
    """Prove the rotational invariance V↑ = V↓ J in free poles; V has r + 2 rows.

    Parameters
    ----------
    multiplicities : sequence of int
        Each pole's multiplicity.
    rows : int, optional
        The rows of V, at most 48.

    Returns
    -------
    Proof

    Raises
    ------
    LimitError
        Past 12 poles, or 24 with their multiplicities.

    References
    ----------
    R. Badeau, B. David and G. Richard, "High resolution spectral analysis of mixtures of complex
    exponentials modulated by polynomials", IEEE Transactions on Signal Processing 54(4), 2006.

    Examples
    --------
    >>> prove_invariance([3, 1]).status
    'proved'
    """
    counts = _pattern(multiplicities)
    return proofs.prove_invariance(counts, _size("rows", rows, sum(counts) + 2, least=2))


def prove_vandermonde_solve(
    multiplicities: Sequence[int], *, method: Callable[..., Any] | None = None
) -> FunctionProof:
    """Prove that a Pascal-Vandermonde solver is right, in free poles and amplitudes.

    Parameters
    ----------
    multiplicities : sequence of int
        Each pole's multiplicity; all ones give a plain Vandermonde matrix.
    method : callable, optional
        Your own solver in place of ours: `method(poles, values)`, with the multiplicities as a
        third argument if it takes one, returns the amplitudes.

    Returns
    -------
    FunctionProof
        Its `denominators`, in the poles `z0, z1, ...`, are where the solver breaks down. It is
        "checked" if `method` branches on its data, or its expressions swell.

    Raises
    ------
    LimitError
        Past 10 unknowns; `ts.prove_equal` then checks exactly on instances.

    References
    ----------
    Å. Björck and V. Pereyra, "Solution of Vandermonde systems of equations", Mathematics of
    Computation 24(112), 1970.

    Examples
    --------
    >>> proof = prove_vandermonde_solve([2, 1])
    >>> proof.status, proof.denominators
    ('proved', (z0 - z1,))
    """
    counts = pattern(multiplicities, most=MAX_SIZE)
    if sum(counts) > MAX_SLOW_ORDER:
        raise LimitError(
            f"multiplicities sum to {sum(counts)}, past the limit of a proof: give at most "
            f"{MAX_SLOW_ORDER}, or check the solver with ts.prove_equal(..., mode='check')"
        )
    return proofs.prove_solve(counts, None if method is None else solver_of(method, counts))


def perturbation_expansion(
    multiplicities: Sequence[int], index: int = 0, *, of: Literal["matrix", "polynomial"] = "matrix"
) -> Expansion:
    """Derive how pole `index` scatters under J + ε ΔJ, or P(z) + ε Σ dP_k z^k.

    Parameters
    ----------
    multiplicities : sequence of int
        Each pole's multiplicity.
    index : int
        Which pole.
    of : {"matrix", "polynomial"}
        What is perturbed.

    Returns
    -------
    Expansion

    Raises
    ------
    LimitError
        If the multiplicities sum to more than 10.

    References
    ----------
    R. Badeau, B. David and G. Richard, "High resolution spectral analysis of mixtures of complex
    exponentials modulated by polynomials", IEEE Transactions on Signal Processing 54(4), 2006.

    Examples
    --------
    >>> perturbation_expansion([2, 1], of="polynomial").scatter
    -(dP_0 + dP_1*z0 + dP_2*z0**2)/(z0 - z1)
    """
    checks.choice("of", of, ("matrix", "polynomial"))
    return perturbation.expand(*_pole(multiplicities, index), of)


def measure_perturbation(
    multiplicities: Sequence[int], index: int = 0, *, rng: Any = None
) -> ErrorExponents:
    """Compare the derived expansions with mpmath's roots and eigenvalues, on a random instance.

    Parameters
    ----------
    multiplicities : sequence of int
        Each pole's multiplicity.
    index : int
        Which pole.
    rng : int or Generator, optional
        The source of the instance.

    Returns
    -------
    ErrorExponents

    Raises
    ------
    LimitError
        If the multiplicities sum to more than 10.

    References
    ----------
    R. Badeau, B. David and G. Richard, "High resolution spectral analysis of mixtures of complex
    exponentials modulated by polynomials", IEEE Transactions on Signal Processing 54(4), 2006.

    Examples
    --------
    >>> found = measure_perturbation([3, 1], rng=0)
    >>> round(found.roots, 2), round(found.eigenvalues, 2), round(found.mean, 2)
    (0.67, 0.67, 2.0)
    """
    return ErrorExponents(*exponents(*_pole(multiplicities, index), checks.generator(rng)))


def _pattern(multiplicities: Any) -> list[int]:
    counts = pattern(multiplicities, most=MAX_ORDER)
    checks.integer("the number of poles", len(counts), most=MAX_POLES)
    return counts


def _pole(multiplicities: Any, index: int) -> tuple[list[int], int]:
    counts = pattern(multiplicities, most=MAX_SLOW_ORDER)
    return counts, checks.integer("index", index, least=0, most=len(counts) - 1)


def _size(name: str, value: int | None, default: int, least: int = 1) -> int:
    return default if value is None else checks.integer(name, value, least=least, most=MAX_ROWS)
