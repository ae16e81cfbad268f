"""The methods for u = Su + h over any arithmetic: their steps, and when they converge."""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from derive.errors import DivergenceError

Sweep = Literal["simple", "relaxed", "jacobi", "jor", "gauss-seidel", "sor"]
Operator = Callable[[np.ndarray], np.ndarray]


class Splitting(NamedTuple):
    """Three choices give Ferreira's six iterations."""

    divides: bool  # by the diagonal 1 - β of I - S
    relaxes: bool
    in_place: bool

    @property
    def has_diagonal(self) -> bool:
        return self.relaxes or not self.divides


SCHEMES = {
    "simple": Splitting(False, False, False),
    "relaxed": Splitting(False, True, False),
    "jacobi": Splitting(True, False, False),
    "jor": Splitting(True, True, False),
    "gauss-seidel": Splitting(True, False, True),
    "sor": Splitting(True, True, True),
}


def splitting(scheme: Splitting, s: np.ndarray, mu: Any) -> tuple[np.ndarray, Any]:
    """The matrix that `sweep` applies, and the factor on h."""
    weight = mu / (1 - s[0, 0]) if scheme.divides else mu
    matrix = s * weight
    matrix[np.diag_indices(len(s))] += 1 - weight
    return matrix, weight


def sweep(matrix: Any, offset: Any, source: Any, target: Any, has_diagonal: bool) -> None:
    """`target = matrix @ source + offset`, by rows; one array for both gives Gauss-Seidel."""
    for i in range(len(offset)):
        row, total = matrix[i], offset[i]
        for j in range(i):
            total = total + row[j] * source[j]
        for j in range(i if has_diagonal else i + 1, len(offset)):
            total = total + row[j] * source[j]
        target[i] = total


def step(
    scheme: Splitting, matrix: Any, offset: Any, u: np.ndarray, loop: Callable[..., None] = sweep
) -> np.ndarray:
    """The iterate after `u`; `loop` is `sweep`, perhaps compiled."""
    after = u.copy()
    loop(matrix, offset, after if scheme.in_place else u, after, scheme.has_diagonal)
    return after


def restore(outside: Operator, u: np.ndarray) -> np.ndarray:
    """One step of Papoulis and Gerchberg; `outside(u)` is the gaps' share of (I - B)x."""
    return u - outside(u)


class Descent(NamedTuple):
    """The state of preconditioned conjugate gradients, with the last step's two coefficients."""

    u: np.ndarray
    residual: np.ndarray
    direction: np.ndarray
    energy: Any
    length: Any = None
    turn: Any = None


def descend(apply: Operator, precondition: Operator, state: Descent) -> Descent:
    """One step of conjugate gradients."""
    image = apply(state.direction)
    length = state.energy / (state.direction.conj() @ image)
    residual = state.residual - image * length
    guess = precondition(residual)
    energy = residual.conj() @ guess
    turn = energy / state.energy
    u = state.u + state.direction * length
    return Descent(u, residual, guess + state.direction * turn, energy, length, turn)


class Ldl(NamedTuple):
    """L D Lᴴ, with the rows of L up to its unit diagonal."""

    rows: list[list[Any]]
    pivots: list[Any]


def _dot(left: Any, right: Any) -> Any:
    return sum(a * b for a, b in zip(left, right, strict=False))


def factor(matrix: np.ndarray, dot: Callable[[Any, Any], Any] = _dot) -> Ldl:
    """Factor a Hermitian matrix without pivoting; a zero pivot ends the list early."""
    factors = Ldl([], [])
    for i, entries in enumerate(matrix):
        scaled: list[Any] = []  # the conjugate of row i of L D
        for j in range(i):
            scaled.append(entries[j].conjugate() - dot(factors.rows[j], scaled))
        row = [(entry / d).conjugate() for entry, d in zip(scaled, factors.pivots, strict=True)]
        factors.rows.append(row)
        factors.pivots.append(entries[i] - dot(row, scaled))
        if not factors.pivots[-1]:
            break
    return factors


def substitute(factors: Ldl, right: Any, dot: Callable[[Any, Any], Any] = _dot) -> list[Any]:
    """Solve L D Lᴴ u = `right`."""
    u: list[Any] = []
    for row, value in zip(factors.rows, right, strict=True):
        u.append(value - dot(row, u))
    for i in reversed(range(len(u))):
        column = [row[i].conjugate() for row in factors.rows[i + 1 :]]
        u[i] = u[i] / factors.pivots[i] - dot(column, u[i + 1 :])
    return u


class EigenRange(NamedTuple):
    """The least and greatest eigenvalues of S, and its diagonal: the bandwidth β."""

    least: float
    greatest: float
    beta: float


def mapped(method: str, eigenvalue: Any, beta: Any, mu: Any) -> Any:
    """Where a method that does not work in place sends an eigenvalue of S (Lemmas III.1, III.3)."""
    if SCHEMES[method].divides:
        eigenvalue = (eigenvalue - beta) / (1 - beta)
    return 1 - mu + mu * eigenvalue


def rate(method: str, spectrum: EigenRange, mu: float) -> float:
    """The spectral radius of a method that does not work in place."""
    ends = (spectrum.least, spectrum.greatest)
    return max(abs(mapped(method, end, spectrum.beta, mu)) for end in ends)


def default_relaxation(method: str, spectrum: EigenRange) -> float:
    """The best μ for relaxed iteration and JOR; Young's estimate for SOR; otherwise 1."""
    scheme = SCHEMES[method]
    if not scheme.relaxes:
        return 1.0
    low, high = (mapped(method, end, spectrum.beta, 1) for end in spectrum[:2])
    if scheme.in_place:
        return 2 / (1 + math.sqrt(max(1 - high**2, 1e-12)))
    return 2 / max(2 - low - high, 1e-12)


def require_convergence(method: str, spectrum: EigenRange, mu: float) -> None:
    """Refuse a method that would diverge, naming the condition that it breaks."""
    least, _, beta = spectrum
    if method == "jacobi" and not beta < (1 + least) / 2:
        raise DivergenceError(
            f"method='jacobi' would diverge: Lemma III.2 needs β < (1 + λmin)/2 = "
            f"{(1 + least) / 2:.6g}, but the bandwidth β is {beta:.6g}; use 'gauss-seidel' or 'jor'"
        )
    limits = {
        "relaxed": ("iteration (3) needs 0 < μ < 2/(1 - λmin)", 2, 1 - least),
        "jor": ("Lemma III.3 needs 0 < μ < 2(1 - β)/(1 - λmin)", 2 * (1 - beta), 1 - least),
    }
    if method == "sor" and not 0 < mu < 2:
        condition = "Corollary III.1 needs 0 < μ < 2"
    elif method in limits and not 0 < mu * limits[method][2] < limits[method][1]:
        text, top, bottom = limits[method]
        condition = f"{text} = {top / bottom:.6g}"
    else:
        return
    raise DivergenceError(
        f"method={method!r} would diverge with relaxation={mu:g}: {condition}; "
        "give a value in that range, or none"
    )
