"""The starting point and the number of sources, from the exact likelihood.

The approximate criterion cannot guide a global search: it also vanishes wherever no power is.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from numeric import residuals
from numeric.directions import estimators
from numeric.directions.beam import Beam
from numeric.directions.estimators import Covariance, SourceFit, Span, maximise_likelihood
from numeric.directions.manifold import Manifold
from numeric.exponentials import criteria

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
