"""The least-squares fit of a record by given poles, and its cost.

The cost is -2 log-likelihood under each channel's likeliest noise, plus a price for each mode and
for that noise. Of two fits, the cheaper is the better.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from numeric import residuals
from numeric.exponentials import knobs, linalg, noise
from numeric.exponentials.columns import model_columns, per_pole
from numeric.exponentials.noise import WHITE, Noise
from numeric.exponentials.record import FitRecord, Pole, order_of

# A residual within this factor of the rounding has no shape of its own.
_ROUNDED = 8


def work(record: FitRecord, order: int) -> float:
    """About the microseconds that one fit of this order takes."""
    width, parts = 2 * order + 1, 1 if record.real else 3
    passes = 1 + 2 * bool(record.noises or record.band)
    each = 150 + 8 * width + len(record) * width * (5e-3 * passes + 1e-4 * width) * parts
    return each * len(record.samples)


class PoleFit:
    """The best amplitudes for `poles`, from a QR factorization for each channel.

    `uppers[c]` is the triangle of the model's columns, its slopes by the free poles, and channel c.
    """

    def __init__(self, record: FitRecord, poles: Iterable[Pole]) -> None:
        self.record, self.poles = record, tuple(poles)
        self.order = order_of(self.poles, record.real)
        record.effort.spend(work(record, self.order))
        self.uppers: list[np.ndarray] = []
        for span in record.spans:
            columns = model_columns(self.poles, record.real, span, len(record), slopes=True)
            blocks = (self._block(columns, c, span) for c in record.channels)
            if self.uppers:
                pairs = zip(self.uppers, blocks, strict=True)
                blocks = (np.hstack([upper.T, block.T]).T for upper, block in pairs)
            self.uppers = [linalg.triangle([block]) for block in blocks]
        self.misfits = [linalg.norm(upper[self.order :, -1]) for upper in self.uppers]
        self.misfit = linalg.norm(np.array(self.misfits))

    def _block(self, columns: list[np.ndarray], channel: int, span: range) -> np.ndarray:
        rows = np.array([*columns, self.record.samples[channel, span.start : span.stop]])
        return self.record.whitened(rows, channel, span).T

    @cached_property
    def weights(self) -> np.ndarray:
        """The coefficient of each column, with a column for each channel."""
        own = slice(self.order)
        return np.array([linalg.solve_upper(r[own, own], r[own, -1]) for r in self.uppers]).T

    @cached_property
    def coefficients(self) -> list[np.ndarray]:
        """Each pole's amplitudes on its anchored columns: a row a term, and a column a channel."""
        return per_pole(self.weights, self.poles, self.record.real)

    @cached_property
    def moving(self) -> list[Pole]:
        """The free poles, each once: the owners of the slope columns."""
        return [Pole(pole.value) for pole in self.poles if not pole.fixed]

    @cached_property
    def wanted(self) -> int:
        """The order of the poles in the band."""
        return order_of(filter(self.record.holds, self.poles), self.record.real)

    @cached_property
    def parameters(self) -> int:
        """How many real numbers were fitted."""
        count = self.order * len(self.uppers) + order_of(self.moving, self.record.real)
        return count * (1 if self.record.real else 2)

    @property
    def freedom(self) -> int:
        """How many real numbers are left to tell the noise by."""
        return sum(self.record.counts) - self.parameters

    @property
    def deviation(self) -> Any:
        """The whitened noise's standard deviation in one real number."""
        return self.misfit / math.sqrt(max(self.freedom, 1))

    @cached_property
    def cancellations(self) -> list[Any]:
        """Each channel's rounding error, which is large where near poles cancel each other."""
        return [
            4 * linalg.epsilon(upper) * (abs(own) @ linalg.column_norms(upper[:, : self.order]))
            for upper, own in zip(self.uppers, self.weights.T, strict=True)
        ]

    @property
    def cancellation(self) -> Any:
        """The same for all the channels."""
        return sum(self.cancellations)

    @property
    def rounding(self) -> Any:
        """The misfit that our own rounding explains: a pole's last bit shows n times in zⁿ."""
        record = self.record
        return max(linalg.epsilon(record.samples) * len(record) * record.size, self.cancellation)

    def synthesize(self, count: int, *, wanted: bool = False) -> np.ndarray:
        """The model's first `count` samples, which may go past the record; or the band's part."""
        record, poles, weights = self.record, self.poles, self.weights
        if wanted and record.band:
            widths = [order_of([pole], record.real) for pole in poles]
            weights = weights[np.repeat([record.holds(pole) for pole in poles], widths) == 1]
            poles = tuple(filter(record.holds, poles))
        if not (poles and count):
            return record.samples[:, :1].repeat(count, axis=1) * 0
        pieces = (model_columns(poles, record.real, s, len(record)) for s in linalg.spans(count))
        return np.hstack([weights.T @ np.array(columns) for columns in pieces])

    def residuals(self) -> list[np.ndarray]:
        """What the model leaves of each channel, under the record's gains and band alone."""
        rows = self.record.samples - self.synthesize(len(self.record))
        return [self.record.weighed(row, c) for c, row in enumerate(rows)]

    def tangents(self, channel: int) -> np.ndarray:
        """In doubles, the Q of a channel's triangle: all that amplitudes and poles can change."""
        record, span = self.record, range(len(self.record))
        record.effort.spend(2 * work(record, self.order) / len(self.uppers))
        columns = model_columns(self.poles, record.real, span, len(record), slopes=True)
        block = self._block(columns, channel, span)[:, :-1]
        basis, upper = np.linalg.qr(block.astype(float if record.real else complex))
        signs = self.uppers[channel].diagonal()[: len(upper)].astype(complex) * upper.diagonal()
        return basis * np.where(signs.real < 0, -1, 1)

    @cached_property
    def _left(self) -> list[Any]:
        """The norm of each of the `residuals`."""
        if self.record.noises:
            return [linalg.norm(row) for row in self.residuals()]
        return list(np.divide(self.misfits, self.record.trust or 1))

    @cached_property
    def _floors(self) -> list[Any]:
        """A misfit under the rounding of the samples, or of the model's own sum, is luck."""
        record = self.record
        own = np.divide(self.cancellations, record.trust or 1)
        return [max(record.floor * size, e / 2) for size, e in zip(record.sizes, own, strict=True)]

    @cached_property
    def exact(self) -> bool:
        """Whether only the rounding of the samples is left."""
        pairs = zip(self._left, self.record.sizes, strict=True)
        return all(left <= self.record.floor * size for left, size in pairs)

    @cached_property
    def spreads(self) -> list[Any]:
        """Each channel's noise, as a standard deviation in one real number."""
        share = max(self.freedom, 1) / sum(self.record.counts)
        pairs = zip(self._left, self.record.counts, strict=True)
        return [left / math.sqrt(count * share) for left, count in pairs]

    def quieter_than(self, other: "PoleFit") -> float:
        """How many times less noise this fit leaves, in the channel where it gains most."""
        return float(np.divide(other.spreads, np.maximum(self.spreads, 1e-300)).max())

    @property
    def confirms_sigma(self) -> bool:
        """Whether the noise was given, and the residual agrees with it to chance or a tenth."""
        if self.record.sigma is None or self.freedom <= 0 or self.exact:
            return self.record.sigma is not None
        ratios = np.minimum(np.divide(self.spreads, self.record.sigma).astype(float), 1e50)
        freedom = self.freedom / len(ratios)
        chances = special.chdtr(freedom, freedom * ratios**2)
        return bool(((abs(ratios - 1) < 0.1) | (abs(chances - 0.5) < 0.5 - 5e-4)).all())

    @cached_property
    def noises(self) -> list[Noise]:
        """The likeliest noise of each channel."""
        self.record.effort.spend(work(self.record.plain, 8))
        return [self.noise_in(row, c) for c, row in enumerate(self.residuals())]

    def noise_in(self, residual: np.ndarray, channel: int) -> Noise:
        """The likeliest noise behind a channel's `residual`."""
        record, known = self.record, self.record.known
        rounded = self._left[channel] <= _ROUNDED * self._floors[channel]
        if rounded or self.freedom <= 0 or (record.band and known is not None):
            return WHITE
        # Weights that were taken from the samples, as roots of counts are, would make the signal
        # itself pass for smooth noise.
        sigma = None if record.gains is None else record.sigma
        if sigma is not None and self.spreads[channel] > knobs.CLEAR_GAIN**2 * sigma[channel]:
            return WHITE
        # Each parameter takes a little out of white noise, at its own frequency and time.
        return noise.likeliest(
            record.baseband(unit_of(residual, record.real)),
            None if known is None else known[channel],
            float(min(record.quietest[channel] / self._left[channel], 1e9)),
            sum(record.counts) / self.freedom,
            lambda: self._leverage(channel),
        )

    def _leverage(self, channel: int) -> np.ndarray | float:
        """The share of each sample's white noise that such a model takes for signal."""
        if not self.order or len(self.record) > linalg.BLOCK:
            return 0.0
        plain = PoleFit(self.record.plain, self.poles) if self.record.noises else self
        return (np.abs(self.record.baseband(plain.tangents(channel).T)) ** 2).sum(axis=0)

    @property
    def white(self) -> bool:
        """Whether the noise is white and level."""
        return all(each is WHITE for each in self.noises)

    @property
    def has_lines(self) -> bool:
        """Whether the residual's spectrum is a comb, which no short autoregression sees."""
        units = (self.record.baseband(unit_of(row, self.record.real)) for row in self.residuals())
        return any(map(residuals.has_lines, units))

    def reweighted(self, *, shaped: bool = True) -> FitRecord:
        """The record, weighed for each channel's noise: its size and, if `shaped`, its shape."""
        record = self.record.plain
        if len(self.uppers) > 1:
            sizes = np.maximum(self.spreads, np.divide(self._floors, len(record) ** 0.5))
            sizes = record.sigma if record.sigma is not None and self.confirms_sigma else sizes
            record = replace(record, trust=tuple(min(sizes) / sizes))
        if shaped and not (self.white or record.band):
            record = replace(record, noises=tuple(self.noises))
        return record

    @cached_property
    def cost(self) -> float:
        """The penalised -2 log-likelihood."""
        # No prediction of the noise is believed below the rounding, where an exact fit stands.
        rows = zip(self.noises, self._left, self._floors, self.record.counts, strict=True)
        gains = [
            min(each.gain, 2 * count * max(linalg.log(left / floor / _ROUNDED), 0))
            for each, left, floor, count in rows
        ]
        return self._cost(self._left, gains)

    @property
    def white_cost(self) -> float:
        """The cost if the noise must be white and level."""
        return self._cost(self._left, [0.0] * len(self.uppers))

    @property
    def promise(self) -> float:
        """The `white_cost` to which a linear step of the poles would lead."""
        left = np.divide([abs(upper[-1, -1]) for upper in self.uppers], self.record.trust or 1)
        return self._cost(list(left), [0.0] * len(left))

    def _cost(self, left: Sequence[Any], gains: Sequence[float]) -> float:
        record = self.record
        known = order_of((pole for pole in self.poles if pole.fixed), record.real)
        logs = [2 * linalg.log(max(pair)) for pair in zip(left, self._floors, strict=True)]
        counts, free = record.counts, self.order - known
        rates = np.array([linalg.log(abs(pole.value)) for pole in self.moving])
        rare = knobs.GROWTH_PRICE * np.count_nonzero(rates * len(record) > 1)
        rare += knobs.SHAPE_PRICE * (abs(rates) > knobs.BRIEF).any()
        rare *= sum(counts) / max(self.freedom, 1)
        cost = np.dot(counts, logs - np.log(counts)) - sum(gains) + record.prices(known)[free]
        if record.sigma is None:
            return float(cost + rare)
        # Or the noise is as given, which spares a parameter a channel.
        powers = 2 * np.log(record.sigma.astype(float))
        given = np.exp(np.minimum(logs - powers, 600)).sum() + np.dot(counts, powers - 1)
        given += record.prices(known, sized=True)[free]
        return float(min(cost + np.log(counts).sum(), given) + rare)


def unit_of(residual: np.ndarray, real: bool) -> np.ndarray:
    """A residual in doubles, with a norm of 1 unless it is zero."""
    return (residual / (linalg.norm(residual.ravel()) or 1)).astype(float if real else complex)
