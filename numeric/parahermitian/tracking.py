"""Following eigenvalue curves from bin to bin, and through the places where they touch.

On a line, the assignment of least squared distance pairs sorted predictions with sorted
eigenvalues. An error that neighbouring predictions share therefore does no harm, which is what
carries the curves through tangencies."""

import numpy as np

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
