"""Algorithm 1 of Weiss, Proudler and Coutts: associate, double the DFT, stop, trim."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from derive.errors import BreakdownError
from numeric.parahermitian import bridges, circle, contacts, smoothness
from numeric.parahermitian.smoothness import inconsistency, interpolant_change
from numeric.parahermitian.tracking import Tracker, assigned

_LEAST_BINS = 16
_STOPPING_DERIVATIVE = 3
# Curves this smooth are right beyond doubt. The caller's tolerance cannot serve: curves that jump
# a narrow gap may meet it, and would then stick, or look multiplexed.
_CERTAIN = 1e-12
_NOISE = 1e-14

# From sorted eigenvalues and the last grid's curves, if any, to this grid's curves.
Association = Callable[[np.ndarray, np.ndarray | None], np.ndarray]


class Search(NamedTuple):
    """The settings of the Viterbi search."""

    paths: int
    derivatives: int


class Extraction(NamedTuple):
    """Trimmed coefficients. The error and the metrics are relative to the largest eigenvalue."""

    coefficients: np.ndarray
    error: float
    converged: bool
    bins: int
    iterations: int
    xi1: float
    xi2: float
    doubtful: bool


class _Level(NamedTuple):
    curves: np.ndarray
    xi1: float
    xi2: float


def first_bins(lags: int) -> int:
    """The first DFT length: a power of two that exceeds the support."""
    return max(_LEAST_BINS, 1 << lags.bit_length())


def extract(
    matrix: np.ndarray,
    search: Search | None,
    tol: float,
    max_bins: int,
    progress: Callable[[int, int], object],
) -> Extraction:
    """The analytic eigenvalues, by `search` or else by tracking; `matrix` is of size near 1."""
    eigenvalues = circle.eigenvalues_on_grid(matrix, first_bins(matrix.shape[2]))
    scale = float(np.max(np.abs(eigenvalues))) or 1.0
    matrix, eigenvalues = matrix / scale, eigenvalues / scale
    associate = _searching(search, tol) if search else _Tracking(matrix, eigenvalues)
    total = (max_bins // eigenvalues.shape[1]).bit_length() - 1
    levels: list[_Level] = []
    for grid, level in _levels(matrix, eigenvalues, associate, total):
        levels.append(level)
        progress(len(levels), total)
        if _accepted(level, tol):
            coefficients = trimmed(circle.interpolant(level.curves), tol / 2)
            # Curves that have settled to rounding noise have no sharp bend between bins.
            settled = _change(level.xi2, level.curves) <= _NOISE
            gaps = np.zeros(0) if settled else circle.narrowest_gaps(grid)
            error = circle.largest_error(matrix, coefficients, grid, gaps)
            if error <= tol:
                break
    else:
        if search:  # it closes every curve on itself, and so cannot see multiplexing
            for _ in _levels(matrix, eigenvalues, _Tracking(matrix, eigenvalues), total + 2):
                pass
        level, coefficients, error = _best_effort(matrix, grid, levels, tol)
    converged, bins = _accepted(level, tol) and error <= tol, level.curves.shape[1]
    # No eigenvalue of finite order is longer than R, so only a longer curve can hide a wrong turn.
    excess = coefficients.shape[1] // 2 - matrix.shape[2] // 2
    long = np.any(coefficients[:, : max(excess, 0)] != 0, axis=1)
    doubtful = contacts.is_present(level.curves[long])
    return Extraction(
        coefficients * scale, error, converged, bins, len(levels), level.xi1, level.xi2, doubtful
    )


def trimmed(coefficients: np.ndarray, budget: float) -> np.ndarray:
    """Each polynomial without the outer lags that change it by at most `budget` anywhere."""
    reach = coefficients.shape[1] // 2
    tails = 2 * np.cumsum(np.abs(coefficients[:, :reach]), axis=1)
    reaches = np.sum(tails > budget, axis=1)
    kept = np.where(np.abs(np.arange(-reach, reach + 1)) <= reaches[:, None], coefficients, 0)
    return kept[:, reach - reaches.max() : reach + reaches.max() + 1]


def _levels(
    matrix: np.ndarray, eigenvalues: np.ndarray, associate: Association, doublings: int
) -> Iterator[tuple[np.ndarray, _Level]]:
    coarse = associate(eigenvalues, None)
    for _ in range(doublings):
        eigenvalues = circle.doubled(matrix, eigenvalues)
        fine = associate(eigenvalues, coarse)
        fine = fine[_pairing(fine[:, ::2], coarse)]
        xi2 = interpolant_change(fine, coarse, _STOPPING_DERIVATIVE)
        yield eigenvalues, _Level(fine, inconsistency(fine, coarse), xi2)
        coarse = fine


def _pairing(curves: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The order of `curves` that matches `targets`: a tie in the first bin leaves it open."""
    mixture = np.cos(np.arange(curves.shape[1]) ** 2)
    return np.argsort(curves @ mixture)[np.argsort(np.argsort(targets @ mixture))]


def _accepted(level: _Level, tol: float) -> bool:
    """Whether both metrics are below what an RMS change of `tol` would give."""
    size, bins = level.curves.shape
    consistent = level.xi1 <= tol**2 * size * bins / 2
    return consistent and _change(level.xi2, level.curves) <= tol


def _change(xi2: float, curves: np.ndarray) -> float:
    # Rounding noise makes xi2 grow with the DFT length, so no fixed threshold would do.
    size, bins = curves.shape
    return float(np.sqrt(xi2 / size) / (bins / 4) ** _STOPPING_DERIVATIVE)


def _roughness(curves: np.ndarray) -> float:
    return _change(interpolant_change(curves, curves[:, ::2], _STOPPING_DERIVATIVE), curves)


def _searching(search: Search, tol: float) -> Association:
    return lambda eigenvalues, _: smoothness.smoothest(eigenvalues, *search, tie=tol)


class _Tracking:
    """The smoothest of the last grid's curves refined, the tracked ones and the majorised ones."""

    def __init__(self, matrix: np.ndarray, eigenvalues: np.ndarray) -> None:
        self._tracker = Tracker(matrix, eigenvalues, _CERTAIN)
        self._reach = matrix.shape[2] // 2
        self._periods: list[int] = []

    def __call__(self, eigenvalues: np.ndarray, coarse: np.ndarray | None) -> np.ndarray:
        bins, candidates = eigenvalues.shape[1], [eigenvalues]
        if coarse is not None:
            # Two nearly equal samples in the wrong order leave a faint floor at every lag.
            fit = circle.interpolant(coarse)
            fit[np.abs(fit) < _CERTAIN / 4] = 0
            predictions = circle.values_on_grid(fit, bins).real
            candidates.append(assigned(predictions, eigenvalues))
            if _roughness(candidates[-1]) <= _CERTAIN and not self._in_doubt(candidates[-1]):
                return candidates[-1]
        tours, start = self._tours(eigenvalues), self._tracker.start(bins)
        candidates += [np.roll(laps, start, axis=1) for laps, _ in tours]
        best = min(candidates, key=_roughness)
        if self._in_doubt(best):
            bridged = bridges.bridged(*tours[0], self._reach)
            if bridged is not None:
                return np.roll(bridged, start, axis=1)
        if _roughness(best) > _CERTAIN:
            self._refuse_multiplexed(*tours[-1])
        return best

    def _in_doubt(self, curves: np.ndarray) -> bool:
        return not bridges.is_short(curves, self._reach) and contacts.crowded(curves).any().item()

    def _tours(self, eigenvalues: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        plain = self._tracker.lap(eigenvalues, 0.0)
        if not contacts.find(plain[0]):
            return [plain]
        return [plain, contacts.mended(*self._tracker.lap(eigenvalues, contacts.MARGIN))]

    def _refuse_multiplexed(self, laps: np.ndarray, successors: np.ndarray) -> None:
        """Raise if, on two grids in turn, the curves are smooth but take several laps to close."""
        loops = [laps[cycle] for cycle in _cycles(successors)]
        smooth = all(_roughness(loop.reshape(1, -1)) <= _CERTAIN for loop in loops)
        periods = sorted({_period(loop) for loop in loops} - {1}) if smooth else []
        if periods and periods == self._periods:
            factor = np.lcm.reduce(periods)
            doubt = ", unless rounding hides where its eigenvalues cross"
            raise BreakdownError(
                f"R is multiplexed{doubt * contacts.is_present(laps)}: some eigenvalues close "
                "only after "
                f"{' or '.join(map(str, periods))} turns of the unit circle, so it has no analytic "
                f"eigenvalues; give R(z**{factor}), or use SBR2 or SMD"
            )
        self._periods = periods


def _cycles(successors: np.ndarray) -> Iterator[list[int]]:
    left = set(range(len(successors)))
    while left:
        cycle = [left.pop()]
        while successors[cycle[-1]] in left:
            cycle.append(int(successors[cycle[-1]]))
            left.remove(cycle[-1])
        yield cycle


def _period(loop: np.ndarray) -> int:
    """The laps after which a loop repeats; identical eigenvalues may have swapped on the way."""
    laps = range(1, len(loop) + 1)
    return next(
        n for n in laps if np.max(np.abs(np.roll(loop, n, axis=0) - loop)) <= 100 * _CERTAIN
    )


def _best_effort(
    matrix: np.ndarray, eigenvalues: np.ndarray, levels: list[_Level], tol: float
) -> tuple[_Level, np.ndarray, float]:
    """The coarsest level that is nearly the most accurate, trimmed to suit its error."""
    eigenvalues = circle.doubled(matrix, eigenvalues)
    gaps = circle.narrowest_gaps(eigenvalues)
    fits = [circle.interpolant(level.curves) for level in levels]
    errors = [circle.largest_error(matrix, fit, eigenvalues, gaps) for fit in fits]
    best = next(n for n, error in enumerate(errors) if error <= 1.5 * min(errors))
    coefficients = trimmed(fits[best], max(errors[best], tol) / 2)
    error = circle.largest_error(matrix, coefficients, eigenvalues, gaps)
    return levels[best], coefficients, error
