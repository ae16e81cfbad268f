"""The system u = Su + h in doubles, solved directly or by conjugate gradients."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
import scipy.linalg

from derive.bandlimited.band import Band
from derive.bandlimited.steps import Descent, descend
from derive.checks import Progress
from derive.errors import LimitError
from numeric.exponentials.linalg import svd
from numeric.interrupts import interruptible

EPS = float(np.finfo(float).eps)
# The least eigenvalue of I - S that can be told from rounding, with a margin for refinement.
RESOLUTION = 1e-13


@dataclass(frozen=True, eq=False)
class System:
    """`known` is the signal with zeros in its gaps. `ridge` is added to the diagonal of I - S."""

    band: Band
    gaps: np.ndarray
    known: np.ndarray
    ridge: float = 0.0

    @cached_property
    def kernel(self) -> np.ndarray:
        """The first column of B."""
        mask, n = self.band.mask.astype(float), self.band.n
        return (
            scipy.fft.irfft(mask[: n // 2 + 1], n) if self.band.symmetric else scipy.fft.ifft(mask)
        )

    @cached_property
    def level(self) -> float:
        """The RMS value of the known samples."""
        return float(np.linalg.norm(self.known)) / math.sqrt(self.band.n - len(self.gaps))

    def scale(self, u: np.ndarray) -> float:
        """The norm that errors in `u` are relative to."""
        return max(float(np.linalg.norm(u)), self.level * math.sqrt(len(u))) or 1.0

    def matrix(self, most: int, method: str) -> np.ndarray:
        """S, unless it has more than `most` rows."""
        if len(self.gaps) > most:
            raise LimitError(
                f"{len(self.gaps)} gaps are past the limit of {most} for {method!r}: use 'cg'"
            )
        return self.kernel[self.band.lags(self.gaps, self.gaps)]

    def outside(self, x: np.ndarray) -> np.ndarray:
        """(I - B) x."""
        n = self.band.n
        if np.iscomplexobj(x):
            return scipy.fft.ifft(scipy.fft.fft(x) * ~self.band.mask, overwrite_x=True)
        spectrum = scipy.fft.rfft(x)
        spectrum[self.band.mask[: n // 2 + 1]] = 0
        return scipy.fft.irfft(spectrum, n, overwrite_x=True)

    def filled(self, u: np.ndarray) -> np.ndarray:
        """The signal with `u` in its gaps."""
        x = self.known.copy()
        x[self.gaps] = u
        return x

    def complement(self, u: np.ndarray) -> np.ndarray:
        """(I - S) u."""
        x = np.zeros_like(self.known)
        x[self.gaps] = u
        return self.outside(x)[self.gaps]

    def residual(self, u: np.ndarray) -> np.ndarray:
        """h - (I - S + ridge) u.

        Projecting twice leaves only rounding that a solve amplifies by the square root of the
        condition number, so refinement recovers the digits that forming I - S loses.
        """
        return -self.outside(self.outside(self.filled(u)))[self.gaps] - self.ridge * u

    def zeros(self) -> np.ndarray:
        """The first iterate."""
        return np.zeros(len(self.gaps), self.known.dtype)

    def noise(self, u: np.ndarray) -> float | None:
        """The RMS of white noise that would explain what lies outside the band, if any can tell."""
        spare = self.band.n - self.band.size - len(self.gaps)
        misfit = float(np.linalg.norm(self.outside(self.filled(u))))
        return misfit / math.sqrt(spare) if spare else None


class Stop(NamedTuple):
    """When an iteration ends, and whom it tells."""

    tol: float
    max_iterations: int | None = None
    progress: Progress = None


@dataclass(frozen=True, eq=False)
class GapSolution:
    """`floor` is 1 - λmax(S); unless `resolved`, it is only an upper bound and `u` is unsure.

    `rounding` is the solver's own relative error beyond that of rounded input.
    """

    method: str
    u: Any
    floor: Any
    resolved: bool = True
    rounding: float = 0.0
    converged: bool = True
    history: np.ndarray = field(default_factory=lambda: np.zeros(0))
    predicted_rate: float | None = None
    observed_rate: float | None = None
    relaxation: float | None = None
    blocks: tuple[int, int] = (0, 0)


def amplification(floor: Any, ridge: Any = 0) -> Any:
    """The norm of the map from known samples to unknown ones; with a ridge, a bound on it.

    B is a projector, so that map has the singular values sqrt(λ(1 - λ)) / (1 - λ + ridge).
    """
    worst = min(max(floor, ridge / (1 + 2 * ridge)), 1)
    return (worst * (1 - worst)) ** 0.5 / (worst + ridge)


def mean_rate(sizes: np.ndarray) -> float | None:
    """The geometric mean of the ratios of successive sizes."""
    if len(sizes) < 2 or not sizes[0]:
        return None
    return float((sizes[-1] / sizes[0]) ** (1 / (len(sizes) - 1)))


MAX_DIRECT_GAPS = 4096
_MAX_QR_WORK = 2e10
_BLOCK_ENTRIES = 2**20


def solve_directly(system: System) -> GapSolution:
    """Cholesky with refinement; past its reach, least squares without forming I - S."""
    size = len(system.gaps)
    matrix = np.eye(size) - system.matrix(MAX_DIRECT_GAPS, "direct")
    floor = float(interruptible(np.linalg.eigvalsh)(matrix)[0])
    resolved = floor + system.ridge > RESOLUTION
    if not resolved and system.band.n * size**2 <= _MAX_QR_WORK:
        return _least_squares(system)
    matrix[np.diag_indices(size)] += system.ridge if resolved else RESOLUTION
    factors = scipy.linalg.cho_factor(matrix, overwrite_a=True)
    u, last = system.zeros(), math.inf
    for _ in range(10):
        change = scipy.linalg.cho_solve(factors, system.residual(u))
        u += change
        moved = float(np.linalg.norm(change)) / system.scale(u)
        if moved * EPS / max(floor + system.ridge, EPS) < 10 * EPS or moved > last / 2:
            break
        last = moved
    return GapSolution("direct", u, max(floor, EPS), resolved)


def _least_squares(system: System) -> GapSolution:
    """Minimise the energy outside the band, by a QR factorisation that takes rows in blocks."""
    band, gaps, size = system.band, system.gaps, len(system.gaps)
    column = -system.kernel
    column[0] += 1
    target = -system.outside(system.known)
    triangle = np.zeros((0, size + 1), target.dtype)
    height = max(4 * size, _BLOCK_ENTRIES // size)
    for start in range(0, band.n, height):
        rows = np.arange(start, min(start + height, band.n))
        block = np.column_stack([column[band.lags(rows, gaps)], target[rows]])
        triangle = interruptible(scipy.linalg.qr)(np.vstack([triangle, block]), mode="r")[0][
            : size + 1
        ]
    left, values, right = svd(triangle[:size, :size])
    # Directions that rounding has swamped stay at zero, which keeps the fill bounded.
    powers = values**2 + system.ridge
    kept = powers > (10 * EPS) ** 2
    weights = (left.conj().T @ triangle[:size, size] * values)[kept] / powers[kept]
    floor = max(float(values[-1]), EPS) ** 2
    return GapSolution("direct", right[kept].conj().T @ weights, floor, bool(kept.all()))


MAX_ITERATIONS = 2000
_WIDTH = 32
_BATCH = 256


class BlockInverse:
    """The preconditioner: inverses of the blocks of I - S that couple neighbouring gaps.

    Small eigenvalues come from gaps that crowd together, so these blocks hold nearly all of
    the ill-conditioning.
    """

    def __init__(self, system: System) -> None:
        self.members = _groups(system.gaps, system.band.n)
        self.used = self.members >= 0
        count, width = self.members.shape
        self.inverses = np.empty((count, width, width), system.kernel.dtype)
        diagonal = np.eye(width) * (1 + max(system.ridge, RESOLUTION))
        for start in range(0, count, _BATCH):
            batch = slice(start, start + _BATCH)
            places, used = system.gaps[self.members[batch]], self.used[batch]
            s = system.kernel[system.band.lags(places, places)] * used[:, None] * used[..., None]
            # Inverting the factor keeps each inverse positive definite in spite of rounding.
            root = np.linalg.inv(np.linalg.cholesky(diagonal - s))
            self.inverses[batch] = root.conj().mT @ root

    def __call__(self, residual: np.ndarray) -> np.ndarray:
        solved = self.inverses @ (residual[self.members] * self.used)[..., None]
        result = np.empty_like(residual)
        result[self.members[self.used]] = solved[..., 0][self.used]
        return result


def _groups(gaps: np.ndarray, n: int) -> np.ndarray:
    """Rows of indices into `gaps`, padded with -1, cut where gaps lie furthest apart."""
    room = np.diff(gaps, append=gaps[0] + n)
    order = np.roll(np.arange(len(gaps)), -1 - int(room.argmax()))
    room, cuts = room[order], [0]
    while len(gaps) - cuts[-1] > _WIDTH:
        window = room[cuts[-1] + _WIDTH // 4 : cuts[-1] + _WIDTH]
        cuts.append(cuts[-1] + _WIDTH - int(window[::-1].argmax()))
    sizes = np.diff(cuts, append=len(gaps))
    members = np.full((len(cuts), sizes.max()), -1)
    members[np.arange(sizes.max()) < sizes[:, None]] = order
    return members


def least_eigenvalue(system: System, blocks: BlockInverse) -> float:
    """1 - λmax(S), from above, by locally optimal preconditioned descent (LOBPCG).

    Conjugate gradients cannot supply it: h barely holds the directions that matter most.
    SciPy's `lobpcg` has an absolute tolerance, and this eigenvalue may be of any size.
    """
    vector = np.random.default_rng(0).standard_normal(len(system.gaps)).astype(system.known.dtype)
    for _ in range(8):
        vector = blocks(vector)
        vector /= np.linalg.norm(vector)
    basis, images = vector[None], system.complement(vector)[None]
    values = [float(np.vdot(vector, images[0]).real)]
    for _ in range(MAX_ITERATIONS):
        value = values[-1]
        settled = len(values) > 4 and values[len(values) * 3 // 4 - 2] - value < 2e-3 * value
        search = blocks(images[0] - value * basis[0])
        length = np.linalg.norm(search)
        if settled or not length or value < RESOLUTION / 10:
            break
        basis = np.vstack([basis, search / length])
        images = np.vstack([images, system.complement(basis[-1])])
        basis, images = _best_pair(basis, images)
        values.append(float(np.vdot(basis[0], images[0]).real))
    return max(min(values), EPS)


def _best_pair(basis: np.ndarray, images: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Ritz vector of the least value in the rows' span and the move to it, with images."""
    sizes, axes = np.linalg.eigh(basis.conj() @ basis.T)
    whiten = axes[:, sizes > 1e-10] / np.sqrt(sizes[sizes > 1e-10])
    best = whiten @ np.linalg.eigh(whiten.conj().T @ (basis.conj() @ images.T) @ whiten)[1][:, 0]
    move = np.append(0, best[1:])
    weights = np.array([best, move / (np.linalg.norm(move) or 1)])
    return weights @ basis, weights @ images


def conjugate_gradients(system: System, stop: Stop) -> GapSolution:
    """Iterate until the residual bounds the error by `tol`; restart if rounding spoilt that."""
    blocks = BlockInverse(system)
    floor = least_eigenvalue(system, blocks)
    resolved = floor + system.ridge > RESOLUTION
    ridge = system.ridge if resolved else RESOLUTION
    most, least = stop.max_iterations or MAX_ITERATIONS, floor + ridge
    u, sizes, converged = system.zeros(), list[float](), False
    coefficients: list[tuple[float, float]] = []

    def apply(v: np.ndarray) -> np.ndarray:
        return system.complement(v) + ridge * v

    # A pass gains a factor of about EPS / least, after which its residual is no longer true.
    gain = min(EPS / least, 0.01)
    passes = math.ceil(math.log(max(stop.tol, EPS / least**0.5)) / math.log(gain))
    for turn in range(max(passes, 1) if resolved else 1):
        residual = system.residual(u)
        guess = blocks(residual)
        state = Descent(u, residual, guess, np.vdot(residual, guess))
        goal = max(stop.tol, gain ** (turn + 1)) * least
        size = float(np.linalg.norm(residual))
        while not (converged := size <= goal * system.scale(state.u)) and len(sizes) < most:
            state = descend(apply, blocks, state)
            sizes.append(size := float(np.linalg.norm(state.residual)))
            if turn == 0:
                coefficients.append((state.length.real, state.turn.real))
            if stop.progress:
                stop.progress(len(sizes), most)
        u = state.u
    history = np.array(sizes) / system.scale(u)
    return GapSolution(
        "cg",
        u,
        floor,
        resolved,
        converged=converged,
        history=history,
        predicted_rate=_chebyshev_rate(*np.transpose(coefficients)) if coefficients else None,
        observed_rate=mean_rate(history[: len(coefficients)]),
        blocks=blocks.members.shape,
    )


def _chebyshev_rate(lengths: np.ndarray, turns: np.ndarray) -> float:
    """(√κ - 1)/(√κ + 1), with κ from the Lanczos matrix that the coefficients define."""
    diagonal = 1 / lengths + np.append(0, (turns / lengths)[:-1])
    values = scipy.linalg.eigvalsh_tridiagonal(diagonal, (np.sqrt(abs(turns)) / lengths)[:-1])
    low, high = np.sqrt(abs(values[[0, -1]]))
    return float((high - low) / (high + low))
