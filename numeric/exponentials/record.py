"""What is fitted: channels of samples, their weights and band, and the work that a fit may take."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import mpmath
import numpy as np
import scipy.fft
from scipy import special

from numeric.exponentials import knobs, linalg
from numeric.exponentials.noise import Noise

# The highest order that can be asked for, and the pair that is tried beside it.
_MOST_POLES = 258


class Pole(NamedTuple):
    """A distinct pole. On real data, one above the real axis also stands for its conjugate."""

    value: Any
    multiplicity: int = 1
    fixed: bool = False


def paired(pole: Pole, real: bool) -> bool:
    """Whether the pole stands for its conjugate too."""
    return real and bool(pole.value.imag)


def order_of(poles: Iterable[Pole], real: bool) -> int:
    """The number of poles, with multiplicities and conjugates."""
    return sum(pole.multiplicity * (1 + paired(pole, real)) for pole in poles)


@dataclass
class Allowance:
    """Work done and allowed. It is counted, not timed, so that a busy machine changes no answer."""

    report: Callable[[float, float], object] | None = None
    spent: float = 0.0
    limit: float = math.inf

    def allow(self, work: float, each: float) -> None:
        """Start a stage that may take `work`, or else a few fits that take `each`."""
        self.limit = self.spent + max(work, knobs.LEAST_FITS * each)

    def spend(self, work: float) -> None:
        """Count work, and report it."""
        self.spent += work
        if self.report and self.limit < math.inf:
            self.report(min(self.spent, self.limit), self.limit)

    @property
    def left(self) -> bool:
        """Whether the stage may go on."""
        return self.spent < self.limit


@dataclass(frozen=True, eq=False)
class FitRecord:
    """Channels, one a row, with peaks near 1, and the relative `spacing` of their numbers.

    `printed` is the relative error that they may have from being written with few digits, and
    `quantum` the worth of the largest one's last digit. `gains` weigh the samples, and are 0 at a
    dropout; a known noise has the deviation `sigma[c] / gains[c, n]`. Only the frequencies in
    `band` count. A fit also whitens channel c for `noises[c]`, and gives it the weight `trust[c]`.
    """

    samples: np.ndarray
    real: bool
    spacing: Any
    printed: float = 0.0
    quantum: float = 0.0
    sigma: np.ndarray | None = None
    gains: np.ndarray | None = None
    band: tuple[float, float] | None = None
    noises: tuple[Noise, ...] = ()
    trust: tuple[Any, ...] = ()
    effort: Allowance = field(default_factory=Allowance)

    def __len__(self) -> int:
        return self.samples.shape[1]

    @property
    def channels(self) -> range:
        """The rows' numbers."""
        return range(len(self.samples))

    @cached_property
    def known(self) -> np.ndarray | None:
        """Which samples are no dropouts, unless all are."""
        return None if self.gains is None or self.gains.all() else self.gains != 0

    @cached_property
    def bins(self) -> np.ndarray:
        """The DFT bins of the band, by rising frequency."""
        assert self.band
        low, high = (edge * len(self) for edge in self.band)
        return np.arange(math.ceil(low), math.floor(high) + 1)[: len(self)] % len(self)

    @cached_property
    def counts(self) -> list[int]:
        """How many real numbers each channel holds."""
        whole = len(self) * (1 if self.real else 2)
        whole = min(2 * len(self.bins), whole) if self.band else whole
        shares = np.ones(len(self.samples)) if self.known is None else self.known.mean(axis=1)
        return [round(whole * share) for share in shares]

    @cached_property
    def floor(self) -> Any:
        """The relative size under which structure is taken for rounding.

        Whoever computed the samples rounded phases that grow with the index, and those errors
        are periodic rather than white.
        """
        return max(self.spacing, self.printed, linalg.epsilon(self.samples) * (len(self) + 16))

    @cached_property
    def quietest(self) -> list[Any]:
        """Each channel's least credible noise. Zeros at its end only mean less than any sample."""
        rows = self.samples if self.known is None else map(np.compress, self.known, self.samples)
        steps = (abs(row[row != 0]).min() if row.any() and not row[-1] else 0 for row in rows)
        return [max(max(step, self.quantum) / 12**0.5, knobs.QUIETEST) for step in steps]

    @cached_property
    def sizes(self) -> list[Any]:
        """Each channel's norm; a silent one counts as tiny."""
        rows = self.samples if self.gains is None else self.samples * self.gains
        return [linalg.norm(row) or self.spacing for row in rows]

    @cached_property
    def size(self) -> Any:
        """The norm of all the channels, as a fit weighs them."""
        return linalg.norm(np.array(self.sizes) * (self.trust or 1))

    @cached_property
    def plain(self) -> "FitRecord":
        """The record as it was given, with nothing learnt from a fit."""
        return replace(self, noises=(), trust=()) if self.noises or self.trust else self

    @cached_property
    def spans(self) -> list[range]:
        """The pieces in which the record can be whitened."""
        return [range(len(self))] if self.band or self.noises else linalg.spans(len(self))

    def weighed(self, rows: np.ndarray, channel: int, span: range | None = None) -> np.ndarray:
        """Signals, or their samples in `span`, under the channel's gains and cut to the band."""
        if self.gains is not None:
            rows = rows * self.gains[channel, slice(span.start, span.stop) if span else slice(None)]
        return self.banded(rows)

    def banded(self, rows: np.ndarray) -> np.ndarray:
        """Signals without the frequencies that lie outside the band."""
        if not self.band:
            return rows
        spectra = (scipy.fft.rfft if self.real else scipy.fft.fft)(rows)
        kept = np.zeros_like(spectra)
        kept[..., self.bins] = spectra[..., self.bins]
        return (scipy.fft.irfft if self.real else scipy.fft.ifft)(kept, len(self))

    def whitened(self, rows: np.ndarray, channel: int, span: range | None = None) -> np.ndarray:
        """Rows of signals as a fit sees them."""
        rows = self.weighed(rows, channel, span)
        rows = self.noises[channel].whitened(rows) if self.noises else rows
        return rows * self.trust[channel] if self.trust else rows

    def baseband(self, rows: np.ndarray) -> np.ndarray:
        """Signals of the band at its own rate, where its noise can be white. Norms are kept."""
        if not self.band:
            return rows
        spectra = scipy.fft.fft(rows, norm="ortho")[..., self.bins]
        return scipy.fft.ifft(spectra, norm="ortho") * (2**0.5 if self.real else 1)

    def holds(self, pole: Pole) -> bool:
        """Whether the pole is wanted. One outside the band, or wider, only accounts for leakage."""
        if not self.band or pole.fixed:
            return True
        low, high = self.band
        place, width = np.angle(pole.value) / math.tau, abs(linalg.log(abs(pole.value))) / math.pi
        return bool(max((place - low) % 1, width) <= high - low)

    def prices(self, known: int, *, sized: bool = False) -> np.ndarray:
        """What 0, 1, 2, ... free poles beside the `known` add to a fit's cost.

        A mode costs what it must gain to pass an F test, or a χ² test if the noise is `sized`,
        having had a frequency for every sample to pick from. The more modes a sample there are
        already, the likelier is one more, and the lower its price.
        """
        plain, key = self.plain, (known, sized)
        if key not in plain._prices:
            parts, total, channels = 1 if self.real else 2, sum(self.counts), len(self.samples)
            each, free = parts * (channels + 1), np.arange(1, _MOST_POLES + 1)
            modes = np.ceil(free * parts / 2)
            chances = np.where(modes > 1, knobs.FALSE_NEXT * modes / len(self), knobs.FALSE_FIRST)
            chances = np.minimum(chances * parts / max(self.counts), 1)
            freedom = total - parts * channels * known - each * free
            share = special.betaincinv(np.maximum(freedom, 0.5) / 2, channels + 1, chances)
            needed = special.chdtri(2 * channels + 2, chances) if sized else -total * np.log(share)
            plain._prices[key] = np.append(0, np.cumsum(needed * parts / 2))
        return plain._prices[key]

    @cached_property
    def _prices(self) -> dict[tuple[int, bool], np.ndarray]:
        return {}

    def number(self, value: Any) -> Any:
        """`value` as a pole of this record: on real data, real or above the real axis."""
        value = mpmath.mpmathify(value) if self.samples.dtype == object else complex(value)
        if not self.real:
            return value
        return value.real if not value.imag else value if value.imag > 0 else value.conjugate()

    def simple_poles(self, values: Iterable[Any]) -> list[Pole]:
        """Eigenvalues as poles. On real data, one that lacks its conjugate is taken as real."""
        rest, poles = sorted(values, key=lambda value: abs(value.imag)), []
        while rest:
            value = rest.pop()
            if self.real and value.imag:
                gaps = [abs(other - value.conjugate()) for other in rest]
                if gaps and min(gaps) < abs(value.imag):
                    rest.pop(gaps.index(min(gaps)))
                else:
                    value = value.real
            poles.append(Pole(self.number(value)))
        return poles


def normalised(samples: np.ndarray, spacing: Any) -> tuple[FitRecord, np.ndarray]:
    """A signal or channels, not all zero, as a record, and the column of scales taken out."""
    samples = np.atleast_2d(samples)
    parts = linalg.real(samples), linalg.imag(samples)
    real = not (parts[1] != 0).any()
    peaks = np.maximum(*(abs(part).max(axis=1) for part in parts))
    peaks[peaks == 0] = peaks.max()
    if samples.dtype == object:
        scales = np.array([[mpmath.ldexp(1, mpmath.frexp(peak)[1])] for peak in peaks])
        return FitRecord((parts[0] if real else samples) / scales, real, spacing), scales
    # A power of two rounds nothing. Subnormal samples are coarser than their type says.
    scales = np.ldexp(1.0, np.frexp(peaks[:, None])[1] - 1)
    spacing = max(spacing, 5e-324 / float(peaks.min()))
    scaled = parts[0] / scales if real else parts[0] / scales + 1j * (parts[1] / scales)
    printed, quanta = np.transpose(
        [_printing_error([part[c] for part in parts[: 2 - real]], p) for c, p in enumerate(peaks)]
    )
    return FitRecord(scaled, real, spacing, printed.min(), (quanta / scales[:, 0]).min()), scales


def with_noise(record: FitRecord, sigma: np.ndarray) -> FitRecord:
    """The record with the standard deviations of its samples, in rows of one or of all."""
    sigma = np.broadcast_to(sigma, (len(record.samples), sigma.shape[1]))
    if record.known is not None:
        sigma = np.where(record.known, sigma, np.inf)
    least = sigma.min(axis=1, keepdims=True)
    gains = None if (sigma == least).all() else least / sigma
    return replace(record, sigma=least[:, 0] / (1 if record.real else 2**0.5), gains=gains)


def _printing_error(parts: list[np.ndarray], peak: float) -> tuple[float, float]:
    """The relative error of rounding to as few digits as the samples show, and the peak's step.

    Whole numbers and very short ones are more likely exact than rounded.
    """
    values = np.abs(np.concatenate([part[:: len(part) // 256 + 1] for part in parts]))
    values, digits = values[values > 1e-300], 0
    for value in (peak, *values):
        digits = max(digits, len(np.format_float_scientific(value).partition("e")[0]) - 1)
        if digits > 14:
            return 0.0, 0.0
    whole = (values == np.round(values)).all()
    quantum = 10.0 ** (math.floor(math.log10(peak)) + 1 - digits) if digits > 2 else 1.0 * whole
    if digits < 4 or whole or not len(values):
        return 0.0, quantum
    steps = 10 ** (np.floor(np.log10(values)) + 1 - digits)
    return linalg.norm(steps / values.max()) / linalg.norm(values / values.max()) / 2, quantum
