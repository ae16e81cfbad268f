"""Deciding whether two curves cross where they run together, as at a tangency of high order.

There a prediction has only rounding noise to go on. Seen from both sides and with longer strides,
the gap between the two is smooth either with a change of sign or without one.
"""

import numpy as np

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
