"""Following eigenvalue curves from bin to bin, and through the places where they touch.

On a line, the assignment of least squared distance pairs sorted predictions with sorted
eigenvalues. An error that neighbouring predictions share therefore does no harm, which is what
carries the curves through tangencies.
"""

import numpy as np
from scipy import fft

from numeric.jit import compiled
from numeric.parahermitian.circle import eigenvalues_at

# The bins that a prediction looks back on. It is below the smallest DFT length.
DEPTH = 14
_MOST_RUNGS = 16


def _follow(values: np.ndarray, known: int, margin: float) -> np.ndarray:
    """For each bin and curve, its column in `values`, whose first `known` rows are in order."""
    bins, size = values.shape
    columns = np.empty((bins, size), np.int64)
    differences = np.zeros((DEPTH, size))
    sizes, predictions = np.zeros(DEPTH), np.zeros(size)
    ranking = np.empty(size, np.int64)
    for curve in range(size):
        ranking[curve] = curve
    for k in range(bins):
        if k >= known:
            # As in a multistep integrator, stop where the backward differences stop shrinking.
            # Two of them are weighed, since one may pass through zero.
            terms = min(k, 2)
            for order in range(3, min(k, DEPTH) - 1):
                if sizes[order] + sizes[order + 1] < sizes[terms] + sizes[terms + 1]:
                    terms = order
            for curve in range(size):
                predictions[curve] = 0.0
                for order in range(terms):
                    predictions[curve] += differences[order, curve]
            for rank in range(1, size):  # an insertion sort: few curves cross in one bin
                while rank and predictions[ranking[rank - 1]] - predictions[ranking[rank]] > margin:
                    ranking[rank], ranking[rank - 1] = ranking[rank - 1], ranking[rank]
                    rank -= 1
        for order in range(DEPTH):
            sizes[order] = 0.0
        for rank in range(size):
            curve, change = ranking[rank], values[k, rank]
            columns[k, curve] = rank
            for order in range(DEPTH):
                differences[order, curve], change = change, change - differences[order, curve]
                sizes[order] += abs(differences[order, curve])
    return columns


_compiled_follow = compiled(_follow)


def _continued(
    history: np.ndarray, eigenvalues: np.ndarray, margin: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The curves of `history` carried through sorted `eigenvalues`, and their last ranks."""
    values = np.ascontiguousarray(np.hstack([history, eigenvalues]).T)
    columns = _compiled_follow(values, history.shape[1], margin)
    return np.take_along_axis(values, columns, axis=1).T, columns[-1]


class Tracker:
    """Follows the eigenvalues of one matrix round the circle, on any grid.

    A prediction needs a history. It is won in a run-up from the bin where the eigenvalues lie
    furthest apart, with steps so fine that no curves cross, which then double again and again.
    """

    def __init__(self, matrix: np.ndarray, eigenvalues: np.ndarray, tie: float) -> None:
        bins = eigenvalues.shape[1]
        gaps = np.diff(eigenvalues, axis=0)
        crowding = np.sum(1 / np.maximum(gaps, tie), axis=0)
        start = int(np.argmin(crowding))
        # The first step must be shorter than the way to the nearest crossing.
        narrowest = np.min(gaps[:, start], initial=1.0, where=gaps[:, start] > tie)
        rungs = min(int(4 / narrowest).bit_length(), _MOST_RUNGS)
        self._start, self._finest = start / bins, bins << (rungs - 1)
        steps = [np.arange(DEPTH), *(np.arange(DEPTH, 2 * DEPTH) << n for n in range(rungs - 1))]
        ladder = eigenvalues_at(matrix, self._start + np.concatenate(steps) / self._finest)
        first, *others = np.split(ladder, rungs, axis=1)
        self._histories = [_continued(first[:, :1], first[:, 1:])[0]]
        for rung in others:
            self._histories.append(_continued(self._histories[-1], rung)[0][:, ::2])

    def lap(self, eigenvalues: np.ndarray, margin: float) -> tuple[np.ndarray, np.ndarray]:
        """One lap of each curve from the starting bin, and the curve that each runs into.

        Two curves change places only if their predictions do so by more than `margin`.
        """
        bins = eigenvalues.shape[1]
        rung = (self._finest // bins).bit_length() - 1
        ahead = np.roll(eigenvalues, -self.start(bins), axis=1)
        history = self._histories[rung] if rung >= 0 else ahead[:, :1]
        rest = np.hstack([ahead[:, history.shape[1] :], ahead[:, :1]])
        curves, successors = _continued(history, rest, margin)
        return curves[:, :-1], successors

    def start(self, bins: int) -> int:
        """The starting bin on a grid of this size."""
        return round(self._start * bins)


def assigned(predictions: np.ndarray, eigenvalues: np.ndarray) -> np.ndarray:
    """Sorted `eigenvalues`, given in each bin to the curves whose `predictions` are nearest."""
    curves = np.empty_like(eigenvalues)
    np.put_along_axis(curves, np.argsort(predictions, axis=0), eigenvalues, axis=0)
    return curves


# Deciding whether two curves cross where they run together, as at a tangency of high order.
#
# There a prediction has only rounding noise to go on. Seen from both sides and with longer strides,
# the gap between the two is smooth either with a change of sign or without one.


# Curves of size 1 are in contact below this gap, which is well above the noise in a prediction.
_CONTACT = 1e-8
# Tracking with this margin keeps two curves in order through a contact, in spite of that noise.
MARGIN = 1e-9
_SHORTEST = 3
_DIFFERENCE = 16
_NOISE = 2.0**_DIFFERENCE * 1e-15


def mended(laps: np.ndarray, successors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Tracked curves and their successors, with each contact of two curves settled afresh."""
    laps, successors = laps.copy(), successors.copy()
    for pair, begin, end in find(laps):
        if laps[pair[0], begin - 1] < laps[pair[1], begin - 1]:
            pair.reverse()
        laps[pair, begin:end] = np.sort(laps[pair, begin:end], axis=0)[::-1]
        if laps[pair[0], end] < laps[pair[1], end]:
            _exchange(laps, successors, pair, end)
        turns = np.array([np.argsort(successors)[pair], pair, successors[pair]])
        gap = np.concatenate([laps[first] - laps[second] for first, second in turns])
        bins = laps.shape[1]
        middle = _deepest(gap, bins + begin, bins + end)
        if _changes_sign(gap, middle, end - begin):
            _exchange(laps, successors, pair, middle - bins)
    return laps, successors


def find(laps: np.ndarray) -> list[tuple[list[int], int, int]]:
    """Each pair in contact, with the bins where that begins and ends; the latest comes first.

    In that order, settling one contact leaves the labels at the others as they were.
    """
    found = []
    for first in range(1, len(laps)):
        close = np.abs(laps[first] - laps[:first]) < _CONTACT
        for second in np.flatnonzero(close.sum(axis=1) >= _SHORTEST):
            edges = np.flatnonzero(np.diff(close[second], prepend=False, append=False))
            found += [
                ([first, int(second)], begin, end)
                for begin, end in edges.reshape(-1, 2).tolist()
                if begin > 0 and begin + _SHORTEST <= end < laps.shape[1]
            ]
    return sorted(found, key=lambda contact: -contact[1])


def crowded(curves: np.ndarray) -> np.ndarray:
    """The bins at which curves are in contact that are apart elsewhere."""
    close = np.sum(np.diff(np.sort(curves, axis=0), axis=0) < _CONTACT, axis=0)
    return close > close.min()


def is_present(curves: np.ndarray) -> bool:
    """Whether curves run together for several bins, which a plain crossing does not."""
    bins = crowded(curves)
    return bool(np.all([np.roll(bins, shift) for shift in range(_SHORTEST)], axis=0).any())


def _exchange(laps: np.ndarray, successors: np.ndarray, pair: list[int], begin: int) -> None:
    laps[pair, begin:] = laps[pair[::-1], begin:]
    successors[pair] = successors[pair[::-1]]


def _deepest(gap: np.ndarray, begin: int, end: int) -> int:
    """The first bin after the gap's zero."""
    least = begin + int(np.argmin(gap[begin:end]))
    return least + int(gap[least + 1] < gap[least - 1])


def _changes_sign(gap: np.ndarray, middle: int, width: int) -> bool:
    """The verdict of the stride at which high differences tell the two readings apart best."""
    steps, verdict = np.arange(-_DIFFERENCE // 2 - 2, _DIFFERENCE // 2 + 2), 0.0
    for stride in {max(1, width >> halvings) for halvings in range(5)}:
        samples = np.take(gap, middle + stride // 2 + stride * steps, mode="wrap")
        readings = np.array([samples, np.where(steps < 0, samples, -samples)])
        kept, crossed = np.linalg.norm(np.diff(readings, _DIFFERENCE), axis=1) + _NOISE
        verdict = max(verdict, np.log(kept / crossed), key=abs)
    return verdict > 0


# Carrying curves of finite order across a contact, however many of them meet there.
#
# Such a curve is no longer than the matrix. So its samples away from the contacts fix it, and a fit
# through them predicts the far side. The outcome checks itself: it counts only if it is that short.


_MOST_BINS = 1024
_TRUSTED = 0.7
_STEPS = 32
_POLISHES = 3
_TRUNCATION_NOISE = 1e-14


def is_short(curves: np.ndarray, reach: int) -> bool:
    """Whether curves of size 1 have no lags beyond `reach`, apart from rounding."""
    return bool(np.abs(curves - _truncated(curves, reach)).max() <= _TRUNCATION_NOISE)


def bridged(laps: np.ndarray, successors: np.ndarray, reach: int) -> np.ndarray | None:
    """Tracked curves, joined afresh across their contacts so that they are short; or None."""
    bins, clear = laps.shape[1], ~crowded(laps)
    if bins > _MOST_BINS or clear.all() or clear.sum() <= 2 * reach:
        return None
    # The tracks hold on both sides of the start, until they come near a contact.
    first, last = np.flatnonzero(~clear)[[0, -1]]
    curves, eigenvalues = laps.copy(), np.sort(laps, axis=0)
    curves[successors, last:] = laps[:, last:]
    k = np.arange(bins)
    distance = np.minimum(k / (first + 1), (bins - k) / (bins - last))
    known, outwards = clear & (distance < _TRUSTED), np.argsort(distance)
    angles = 2 * np.pi * np.outer(k, np.arange(reach + 1)) / bins
    basis = np.hstack([np.cos(angles), np.sin(angles[:, 1:])])
    while True:
        fit = np.linalg.lstsq(basis[known], curves[:, known].T, rcond=1e-15)[0]
        curves[:, ~known] = assigned((basis[~known] @ fit).T, eigenvalues[:, ~known])
        ahead = outwards[(clear & ~known)[outwards]][: -(-bins // _STEPS)]
        if not ahead.size:
            break
        known[ahead] = True
    for _ in range(_POLISHES):
        curves = assigned(_truncated(curves, reach), eigenvalues)
    return curves if is_short(curves, reach) else None


def _truncated(curves: np.ndarray, reach: int) -> np.ndarray:
    return fft.irfft(fft.rfft(curves)[:, : reach + 1], curves.shape[1])
