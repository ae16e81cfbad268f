"""Poles worth a try: ESPRIT's at the likely orders, and the one that a residual asks for."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy.fft

from numeric.exponentials import criteria, linalg
from numeric.exponentials.estimators import estimate
from numeric.exponentials.model import PoleFit, unit_of, work
from numeric.exponentials.polish import strengths
from numeric.exponentials.record import FitRecord, Pole
from numeric.exponentials.subspace import Hankel

_MAX_DENSE = 8192  # samples for which a bank of decays is held at once


def esprit(hankel: Hankel, room: int, *, crowded: bool) -> Iterator[list[Pole]]:
    """ESPRIT's poles at the widest gaps in the singular values, and where a run of them ends.

    A `crowded` record may have so many poles of one strength that none stands out.
    """
    record, count = hankel.record, room if crowded or hankel.rows <= 160 else min(12, room)
    while True:
        record.effort.spend(6 * work(record, count))
        space = hankel.leading(count, rough=True)
        most = min(room, criteria.above(space, record.floor * space.values[0] / 4), space.rows - 1)
        standing = criteria.standing(space, most)
        if count == room or max(standing, default=0) <= count:
            break
        count = room if 4 * count > room else 2 * count + 4
    logs = [linalg.log(value) for value in space.values[: most + 1]]
    widest = sorted(range(1, len(logs)), key=lambda r: logs[r] - logs[r - 1])
    ends = [order for order in standing[::-1] if order + 1 not in standing]
    for order in dict.fromkeys([*widest[:1], *ends, *widest[1:3], most * crowded]):
        if order and record.effort.left:
            yield [*hankel.known, *record.simple_poles(estimate(space, order, "esprit").poles)]


def fewer(fit: PoleFit, among: Callable[[Pole], bool] = bool) -> Iterator[list[Pole]]:
    """The poles without the weakest free term, if there is one."""
    found = {k: strength for k, strength in strengths(fit).items() if among(fit.poles[k])}
    for k in sorted(found, key=found.__getitem__)[:1]:
        lowered = fit.poles[k]._replace(multiplicity=fit.poles[k].multiplicity - 1)
        yield [pole for pole in (*fit.poles[:k], lowered, *fit.poles[k + 1 :]) if pole.multiplicity]


def further(fit: PoleFit) -> Iterator[Pole]:
    """The poles that would take most of the residual."""
    if fit.exact or fit.freedom <= 4:
        return
    record = fit.record
    left = record.samples - fit.synthesize(len(record))
    whitened = [record.whitened(row[None], c)[0] for c, row in enumerate(left)]
    rows = unit_of(np.array(whitened), record.real)
    yield _best_match(record, rows)
    if fit.moving and len(record) <= _MAX_DENSE:
        yield _hidden_decay(fit, rows)
    if record.band:
        # What leaks into the band shows best outside it.
        left = left if record.gains is None else left * record.gains
        yield _best_match(record, unit_of(left, record.real))


def _best_match(record: FitRecord, rows: np.ndarray) -> Pole:
    """The best of a bank of matched filters, with an FFT for each decay time.

    They find the short transients and faint tones that a long Hankel matrix buries in its noise.
    """
    length = len(record)
    record.effort.spend(work(record.plain, 10))
    gains = np.ones(rows.shape) if record.gains is None else record.gains.astype(float)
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
