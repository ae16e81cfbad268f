"""Poles worth a try: ESPRIT's at the likely orders, and the one that a residual asks for."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.fft

from numeric.exponentials import criteria, linalg
from numeric.exponentials.estimators import estimate
from numeric.exponentials.model import PoleFit, unit_of, work
from numeric.exponentials.record import FitRecord, Pole
from numeric.exponentials.subspace import Hankel

_MAX_DENSE = 8192  # samples for which a bank of decays is held at once


class Esprit:
    """ESPRIT at any order up to `room`, from no more of the subspace than is needed."""

    def __init__(self, hankel: Hankel, room: int) -> None:
        self.hankel, self.room = hankel, room
        self._tried: set[int] = set()
        self._extend(12 if hankel.rows > 160 else room)
        while self._count < room and max(self._standing(), default=0) > self._count:
            self._extend(room if 4 * self._count > room else 2 * self._count + 4)

    def likely(self) -> list[int]:
        """The orders at the widest gaps in the singular values, and where a run of them ends."""
        logs = [linalg.log(value) for value in self._subspace.values[: self._most + 1]]
        widest = sorted(range(1, len(logs)), key=lambda r: logs[r] - logs[r - 1])
        standing = self._standing()
        ends = [order for order in standing if order + 1 not in standing]
        return [*widest[:1], *ends[::-1], *widest[1:3]]

    def highest(self) -> list[int]:
        """Orders for many poles of one strength, of which none stands out."""
        if self._count < self.room:
            self._extend(self.room)
        return [*self.likely(), self._most // 2, self._most]

    def poles(self, order: int) -> list[Pole] | None:
        """The known poles and `order` more, unless these were given before or cannot be."""
        if order in self._tried or not 0 < order <= self._most:
            return None
        self._tried.add(order)
        found = estimate(self._subspace, order, "esprit").poles
        return [*self.hankel.known, *self.hankel.record.simple_poles(found)]

    def _extend(self, count: int) -> None:
        record, self._count = self.hankel.record, max(min(count, self.room), 1)
        record.effort.spend(6 * work(record, self._count))
        self._subspace = space = self.hankel.leading(self._count, rough=True)
        rank = criteria.above(space, record.floor * space.values[0] / 4)
        self._most = min(self.room, rank, space.rows - 1)

    def _standing(self) -> list[int]:
        return criteria.standing(self._subspace, self._most)


def further(fit: PoleFit) -> Iterator[Pole]:
    """The poles that would take most of the residual."""
    record, rows = fit.record, _whitened_residuals(fit)
    yield _best_match(record, rows)
    if fit.moving and len(record) <= _MAX_DENSE:
        yield _hidden_decay(fit, rows)
    if record.band:
        # What leaks into the band shows best outside it.
        rows = record.samples - fit.synthesize(len(record))
        yield _best_match(
            record, unit_of(rows if record.gains is None else rows * record.gains, record.real)
        )


def _whitened_residuals(fit: PoleFit) -> np.ndarray:
    record = fit.record
    rows = record.samples - fit.synthesize(len(record))
    whitened = [record.whitened(row[None], c)[0] for c, row in enumerate(rows)]
    return unit_of(np.array(whitened), record.real)


def _best_match(record: FitRecord, rows: np.ndarray) -> Pole:
    """The best of a bank of matched filters, with an FFT for each decay time.

    They find the short transients and faint tones that a long Hankel matrix buries in its noise.
    """
    length = len(record)
    record.effort.spend(work(record.plain, 10))
    gains = np.ones(rows.shape) if record.gains is None else record.gains.astype(float)
    for c, noise in enumerate(record.noises):
        if noise.levels is not None:
            gains[c] *= noise.levels**-0.5
    decays = [0.0] + [3.0**k / length for k in range(1, int(math.log(length, 3)) + 2)]
    peaks = [_peak(rows, gains, decay) for decay in decays]
    for decay in decays[1:-2]:
        share, value = _peak(rows[:, ::-1], gains[:, ::-1], decay)
        peaks.append((share, 1 / value))
    return Pole(record.number(max(peaks, key=lambda peak: peak[0])[1]))


def _peak(rows: np.ndarray, gains: np.ndarray, decay: float) -> tuple[float, complex]:
    count = min(rows.shape[1], int(4 / decay) + 2) if decay else rows.shape[1]
    windows, real = np.exp(-decay * np.arange(count)) * gains[:, :count], np.isrealobj(rows)
    size = 2 * scipy.fft.next_fast_len(count, real=True)
    spectra = (scipy.fft.rfft if real else scipy.fft.fft)(rows[:, :count] * windows, size)
    shares = (1 / np.maximum((windows**2).sum(axis=1), 1e-300)) @ np.abs(spectra) ** 2
    if real:
        # A pair takes twice its pole's share, once it is clear of its own conjugate.
        clear = 2 + int(decay * size / 4)
        shares[clear:-clear] *= 2
    index = int(np.argmax(shares))
    turn = -1 if 2 * index == size else np.exp(2j * np.pi * index / size)
    return float(shares[index]), math.exp(-decay) * turn


def _hidden_decay(fit: PoleFit, rows: np.ndarray) -> Pole:
    """The best real pole to add, once the others move to suit it.

    They have already absorbed most of a background or of one more decay, so that no matched
    filter sees it.
    """
    record, length = fit.record, len(fit.record)
    values = np.exp(-np.append(0, 2.0 ** np.arange(-1, math.log2(length) + 1) / length))
    decays = np.exp(np.maximum(np.log(values)[:, None] * np.arange(length), -300))
    shares = np.zeros(len(values))
    for c, row in enumerate(rows):
        bank, basis = (
            record.whitened(decays.astype(row.dtype), c).astype(row.dtype),
            fit.tangents(c),
        )
        rest = bank - bank @ basis.conj() @ basis.T
        sizes = np.linalg.norm(rest, axis=1) + 1e-10 * np.linalg.norm(bank, axis=1) + 1e-300
        shares += np.abs(rest.conj() @ row / sizes) ** 2
    return Pole(record.number(values[np.argmax(shares)]))
