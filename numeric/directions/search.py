"""The starting point and the number of sources, from the exact likelihood."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from derive.directions.newton import newton_terms
from numeric import residuals
from numeric.directions import estimators
from numeric.directions.estimators import Covariance, SourceFit, Span, maximise_likelihood
from numeric.directions.manifold import Manifold, Measured
from numeric.exponentials import criteria

# A wide search: many sets of directions, grown a source at a time and refined together.
#
# Coherent sources on an array with high sidelobes give the likelihood thousands of local maxima,
# and the best fit of k sources need share no direction with the best of k - 1.


_EFFORT = 2**22
_CHILDREN = 6
_STEPS = 3


class Beam:
    """Distinct sets of parameters for each number of sources, found when first asked for."""

    def __init__(self, manifold: Manifold, data: Covariance, width: int) -> None:
        # Each vector of a measured array is a call of the user's function.
        self._width = width // 12 if isinstance(manifold, Measured) else width
        self._manifold, self._root, self._levels = manifold, data.root, [np.zeros((1, 0))]

    def sets(self, sources: int) -> np.ndarray:
        """The sets as rows, best first; none for an array so large that they cost too much."""
        manifold = self._manifold
        while (count := len(self._levels)) <= sources:
            budget = _EFFORT // (manifold.sensors * len(manifold.grid) * max(count, 5))
            t = self._levels[-1][: min(self._width, budget)]
            # The weaker eigenvectors hold only noise.
            root = self._root[:, : count + 5]
            if not len(t) or not len(t := _children(manifold, root, t)):
                return np.zeros((0, sources))
            t, misfits = _descend(manifold, root, t)
            t = t[np.argsort(misfits)]
            self._levels.append(t[_distinct(manifold, t)])
        return self._levels[sources]


def _distinct(manifold: Manifold, t: np.ndarray) -> np.ndarray:
    cells = np.round(np.sort(t, axis=1) * (3 / manifold.width))
    return np.sort(np.unique(cells, axis=0, return_index=True)[1])


def _stacked(columns: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The columns for `t.ravel()`, as one matrix for each row of `t`."""
    return columns.reshape(len(columns), *t.shape).transpose(1, 0, 2)


def _children(manifold: Manifold, root: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Each set with one more source, at each of the lobes that explain most."""
    grid = manifold.grid_vectors
    basis = np.linalg.qr(_stacked(manifold.vectors(t.ravel()), t))[0]
    adjoint = basis.conj().swapaxes(1, 2)
    left = (root - basis @ (adjoint @ root)).conj().swapaxes(1, 2)
    room = 1 - _power(adjoint @ grid)
    gains = _power(left @ grid) / np.where(room > 1e-3, room, np.inf)
    padded = np.pad(gains, ((0, 0), (1, 1)), "wrap" if manifold.periodic else "edge")
    gains *= (gains >= padded[:, :-2]) & (gains >= padded[:, 2:])
    lobes = np.argsort(-gains, axis=1)[:, : _CHILDREN if t.size else 8 * _CHILDREN]
    rows, columns = np.nonzero(np.take_along_axis(gains, lobes, axis=1))
    children = np.column_stack([t[rows], manifold.grid[lobes[rows, columns]]])
    return children[_distinct(manifold, children)]


def _power(stack: np.ndarray) -> np.ndarray:
    return (stack.real**2 + stack.imag**2).sum(axis=1)


def _descend(manifold: Manifold, root: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few Gauss-Newton steps on every set at once, and the misfit that the last promises."""
    ridge = 1e-9 * np.eye(t.shape[1])
    for _ in range(_STEPS):
        s, slopes = (_stacked(f(t.ravel()), t) for f in (manifold.vectors, manifold.slopes))
        adjoint = s.conj().swapaxes(1, 2)
        inverse = np.linalg.solve(adjoint @ s + ridge, adjoint)
        amplitudes = inverse @ root
        residual = s @ amplitudes - root
        gradient, hessian = newton_terms(slopes - s @ (inverse @ slopes), residual, amplitudes)
        gradient, hessian = gradient.real, hessian.real
        damped = hessian * (1 + 1e-3 * np.eye(t.shape[1])) + ridge**2
        step = -np.linalg.solve(damped, gradient[..., None])[..., 0]
        share = 1 / np.maximum(1, 3 * np.abs(step).max(axis=1) / manifold.width)
        t = manifold.confine(t + step * share[:, None])
    fall = -(step * gradient).sum(axis=1) * share * (1 - share / 2)
    return t, _power(residual).sum(axis=1) - fall


# The starting point and the number of sources, from the exact likelihood.
#
# The approximate criterion cannot guide a global search: it also vanishes wherever no power is.


MAX_SOURCES = 32
FALSE_ALARM = 1e-3
_PAIR_GRID = 400
_ALL_PAIRS = 6
_ROUNDS = 5
# Counting runs the beam over many numbers of sources, so it is narrower.
_WIDE, _NARROW, _FINALISTS = 384, 96, 8
# A fit whose likelihood is within this factor of the best one's is its rival.
_RIVAL_ODDS = 100


def start(manifold: Manifold, data: Covariance, sources: int) -> SourceFit:
    """The best fit found by adding sources one at a time and moving them, or in a beam."""
    fit = next(itertools.islice(_growing(manifold, data), sources, None))
    return _widen(manifold, data, _improve(manifold, data, fit), Beam(manifold, data, _WIDE))


def _growing(manifold: Manifold, data: Covariance) -> Iterator[SourceFit]:
    fit = SourceFit(np.zeros(0), 1.0)
    while True:
        yield fit
        fit = maximise_likelihood(manifold, data, _add_one(manifold, data, fit.t))


def _improve(manifold: Manifold, data: Covariance, fit: SourceFit) -> SourceFit:
    for _ in range(_ROUNDS):
        before = fit.misfit
        for t in _moves(manifold, data, fit.t):
            if fit.misfit < data.floor:
                return fit
            if len(t) == len(fit.t) and not _beside(manifold, t, fit.t):
                fit = min(fit, maximise_likelihood(manifold, data, t), key=lambda f: f.misfit)
        if fit.misfit > before * (1 - 1e-2 / (data.sensors * data.snapshots)):
            break
    return fit


def _widen(manifold: Manifold, data: Covariance, fit: SourceFit, beam: Beam) -> SourceFit:
    """The best of `fit` and the beam's sets, with its rival. All pairs have been tried already."""
    sources = len(fit.t)
    if sources < 3 or fit.misfit <= data.floor or _vouched_for(manifold, data, fit):
        return fit
    fits, slack = [fit._replace(rival=None)], _RIVAL_ODDS ** (1 / max(data.freedom(sources), 1))
    for t in beam.sets(sources)[:_FINALISTS]:
        hopeful = Span(manifold, t).misfit(data) < 2 * slack * min(each.misfit for each in fits)
        if hopeful and not any(_beside(manifold, t, each.t) for each in fits):
            fits.append(maximise_likelihood(manifold, data, t, 15))
    best, *others = sorted(fits, key=lambda each: each.misfit)
    for other in others:
        apart = np.abs(manifold.distance(best.t[:, None], other.t))
        gap = max(apart.min(axis=0).max(), apart.min(axis=1).max())
        if other.misfit < slack * best.misfit and gap > manifold.width / 2:
            return best._replace(rival=other.t)
    return best


def _vouched_for(manifold: Manifold, data: Covariance, fit: SourceFit) -> bool:
    """Whether each source has an eigenvector of its own, and the fit leaves only their noise."""
    sources = len(fit.t)
    if not data.plentiful or not np.isfinite(fit.misfit):
        return False
    rank = data.rank(data.noise(fit.misfit, sources), Span(manifold, fit.t).basis)
    return rank == sources and data.excess(fit.misfit, sources, rank) == 1


def _beside(manifold: Manifold, first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two sets of parameters are one, as far as the grid can tell."""
    return bool(np.abs(np.sort(first) - np.sort(second)).max() < manifold.width / 10)


def _moves(manifold: Manifold, data: Covariance, t: np.ndarray) -> Iterator[np.ndarray]:
    """Other starting points: MUSIC's, and `t` with one or two sources placed afresh."""
    t, count = np.sort(t), len(t)
    if 0 < count <= len(data.values):
        yield manifold.grid[
            manifold.peaks(-estimators.null_spectrum(data, count, manifold.grid_vectors))[:count]
        ]
    for index in range(count):
        yield _add_one(manifold, data, np.delete(t, index))
    pairs = itertools.combinations(range(count), 2)
    for pair in pairs if count <= _ALL_PAIRS else itertools.pairwise(range(count)):
        yield from _add_two(manifold, data, np.delete(t, pair))
    if 2 < count < data.sensors - 2:
        yield _through_more(manifold, data, t)


def _through_more(manifold: Manifold, data: Covariance, t: np.ndarray) -> np.ndarray:
    """SourceFit two spare sources, then drop the two that matter least: a way round sidelobes."""
    for _ in range(2):
        t = maximise_likelihood(manifold, data, _add_one(manifold, data, t), 8).t
    for _ in range(2):
        rests = (np.delete(t, index) for index in range(len(t)))
        t = min(rests, key=lambda rest: Span(manifold, rest).misfit(data))
    return t


def _candidates(
    manifold: Manifold, data: Covariance, t: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What is new in each grid vector, scaled to unit length, and the data's share of it."""
    vectors = Span(manifold, t).off(manifold.grid_vectors)
    lengths = np.linalg.norm(vectors, axis=0)
    vectors = vectors / np.where(lengths > 1e-5, lengths, np.inf)
    return vectors, vectors.conj().T @ data.root


def _add_one(manifold: Manifold, data: Covariance, t: np.ndarray) -> np.ndarray:
    vectors, shares = _candidates(manifold, data, t)
    gains = np.where(vectors.any(axis=0), np.linalg.norm(shares, axis=1), -1)
    return np.append(t, manifold.grid[gains.argmax()])


def _add_two(manifold: Manifold, data: Covariance, t: np.ndarray) -> Iterator[np.ndarray]:
    """The best pairs on the grid, or on its strongest part: coherent sources mislead one by one."""
    vectors, shares = _candidates(manifold, data, t)
    kept = np.sort(np.argsort(-np.linalg.norm(shares, axis=1))[:_PAIR_GRID])
    vectors, shares, grid = vectors[:, kept], shares[kept], manifold.grid[kept]
    overlap, cross = vectors.conj().T @ vectors, shares @ shares.conj().T
    alone, room = cross.diagonal().real, 1 - np.abs(overlap) ** 2
    together = alone + alone[:, None] - 2 * (overlap * cross.conj()).real
    gains = np.triu(together / np.where(room > 1e-8, room, np.inf), 1)
    for _ in range(2):
        pair = grid[list(np.unravel_index(gains.argmax(), gains.shape))]
        yield np.append(t, pair)
        near = [np.abs(manifold.distance(grid, one)) < manifold.width for one in pair]
        gains[np.ix_(*near)] = gains[np.ix_(*near[::-1])] = 0


def signal_rank(data: Covariance) -> int:
    """The number of sources by MDL, which counts coherent ones as one."""
    floor = data.floor / data.values[0]
    return int(criteria.scores(data.values, data.snapshots, "mdl", floor=floor).argmin())


def count(manifold: Manifold, data: Covariance) -> SourceFit:
    """The fit with the most sources whose last one explains more than noise would.

    With few snapshots the sources not yet fitted mask that test, so it looks further ahead.
    """
    plenty = data.plentiful
    # MDL's last source takes the test too, which has fewer false alarms on small arrays.
    least, patience = (max(signal_rank(data) - 1, 0), 2) if plenty else (0, 5)
    # Past this, even data without noise may have several explanations.
    most = min((data.sensors + len(data.values) - 1) // 2, MAX_SOURCES)
    chosen = last = start(manifold, data, min(least, most))
    beam = Beam(manifold, data, _NARROW)
    while len(last.t) < min(most, len(chosen.t) + patience) and last.misfit > data.floor:
        fit = maximise_likelihood(manifold, data, _add_one(manifold, data, last.t))
        # The beam is far quicker than the moves, which only a hopeful fit then deserves.
        if screened := not plenty and len(fit.t) > 2 and len(beam.sets(len(fit.t))) > 0:
            fit = _widen(manifold, data, fit, beam)
        if not (plenty or screened) or _chance(manifold, data, last, fit) < 0.1:
            fit = _widen(manifold, data, _improve(manifold, data, fit), beam)
        if fit.misfit <= data.floor or _chance(manifold, data, last, fit) < FALSE_ALARM:
            chosen = fit
        last = fit
    return chosen


def _chance(manifold: Manifold, data: Covariance, before: SourceFit, after: SourceFit) -> float:
    """The F test for one more source, times the number of independent places to look."""
    share = after.misfit / before.misfit if after.misfit < before.misfit else 1.0
    surprise = residuals.surprise(share, 2 * data.freedom(len(after.t)), 2 * data.snapshots + 1)
    return math.exp(-surprise) * places(manifold)


def places(manifold: Manifold) -> float:
    """How many independent places there are to look for a source."""
    return 4 * manifold.span / manifold.width
