"""A fit in the user's terms: poles with amplitudes, rates and errors, or modulated sinusoids."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import mpmath
import numpy as np

from numeric.exponentials import linalg
from numeric.exponentials.columns import anchor, pascal_columns
from numeric.exponentials.model import PoleFit
from numeric.exponentials.polish import noise_factors, responses
from numeric.exponentials.record import paired


class Mode(NamedTuple):
    """One distinct pole, with rates per sample. Amplitudes have a row a channel, a column a term.

    An amplitude's errors are in all, along its radius and across it. `angle_error` is that of the
    angle of log(pole), whose cosine is minus the damping ratio.
    """

    pole: Any
    amplitudes: np.ndarray
    frequency: Any
    damping: Any
    pole_error: Any
    amplitude_errors: np.ndarray
    frequency_error: Any
    damping_error: Any
    angle_error: Any


@dataclass(frozen=True, eq=False)
class RestoredFit:
    """The fit of a record that is x[c, n] / (scale[c] · growthⁿ⁻ˡᵃˢᵗ), in the units of x."""

    fit: PoleFit
    scale: np.ndarray
    growth: Any

    def synthesize(self, count: int) -> np.ndarray:
        """The model of x for `count` samples."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self._restored(self.fit.synthesize(count, wanted=True))

    def residual(self) -> np.ndarray:
        """What the model leaves of x; NaN at a dropout."""
        record = self.fit.record
        rows = self._restored(record.samples - self.fit.synthesize(len(record), wanted=True))
        return rows if record.known is None else np.where(record.known, rows, math.nan)

    def noise(self) -> list[Any]:
        """The standard deviation that each channel's residual implies, within the band."""
        fit, record = self.fit, self.fit.record
        if fit.freedom <= 0:
            return [math.nan] * len(record.samples)
        rows = record.samples - fit.synthesize(len(record))
        rows = rows if record.known is None else rows * record.known
        rows = self._restored(np.array([record.banded(row) for row in rows]))
        share = fit.freedom / sum(record.counts) / (1 if record.real else 2)
        pairs = zip(rows, record.counts, strict=True)
        return [linalg.norm(row / math.sqrt(count * share)) for row, count in pairs]

    def modes(self) -> list[Mode]:
        """The poles and their conjugates, by rising frequency, then by rising damping."""
        fit, record, modes = self.fit, self.fit.record, []
        with np.errstate(all="ignore"):
            moves, channels = responses(fit, noise_factors(fit))
            errors = [
                [
                    [_errors(*term) for term in zip(rows, values[:, c], strict=True)]
                    for rows, values in zip(channel, fit.coefficients, strict=True)
                ]
                for c, channel in enumerate(channels)
            ]
        for k, (pole, move) in enumerate(zip(fit.poles, moves, strict=True)):
            if not record.holds(pole):
                continue
            value, radius = pole.value * self.growth, abs(pole.value) or math.nan
            first, second = self._factors(pole.value, pole.multiplicity)
            frequency, damping = rates(value)
            total, radial, angular = _errors(move, pole.value)
            rate = -damping + 1j * math.tau * frequency if value else math.nan
            mode = Mode(
                value,
                fit.coefficients[k].T * first * second,
                frequency,
                damping,
                total * self.growth,
                np.transpose([own[k] for own in errors], (2, 0, 1)) * abs(first) * abs(second),
                angular / radius / math.tau,
                radial / radius,
                _errors(move, pole.value * rate)[2] / radius / abs(rate) if rate else 0 * total,
            )
            modes.append(mode)
            if paired(pole, record.real):
                mirror = np.conj(mode.amplitudes)
                modes.append(
                    mode._replace(pole=value.conjugate(), amplitudes=mirror, frequency=-frequency)
                )
        return sorted(modes, key=lambda mode: place(mode.frequency, mode.damping))

    def _factors(self, value: Any, terms: int) -> tuple[np.ndarray, Any]:
        """What turns anchored coefficients into amplitudes, in two parts that stay in range."""
        last = len(self.fit.record) - 1
        power = anchor(value, last + 1)
        shrink = (1 / value) if power else 1
        growths = np.array([self.growth ** (m - last) for m in range(terms)])
        return self.scale * shrink ** (power // 2) * growths, shrink ** (power - power // 2)

    def _restored(self, values: np.ndarray) -> np.ndarray:
        if self.growth != 1:
            values = values * self.growth ** (np.arange(values.shape[1]) - len(self.fit.record) + 1)
        return values * self.scale


def _errors(response: np.ndarray, value: Any) -> list[Any]:
    """The standard error of a value with this response: in all, along its radius, and across."""
    turned = response * (abs(value) / value if abs(value) > 1e-300 else 1)
    return [linalg.norm(part) for part in (response, linalg.real(turned), linalg.imag(turned))]


def rates(pole: Any) -> tuple[Any, Any]:
    """The frequency and damping of pole = exp(-damping + 2πi frequency)."""
    if isinstance(pole, float | complex | np.inexact):
        return cmath.phase(pole) / math.tau, 0.0 - linalg.log(abs(complex(pole)))
    return mpmath.arg(pole) / (2 * mpmath.pi), -mpmath.log(abs(pole))


def place(frequency: Any, damping: Any) -> tuple[float, float, bool]:
    """The key that orders poles; rounding must not part a pair, nor poles on one ray."""
    return round(abs(float(frequency)), 9), round(float(damping), 9), frequency < 0


def real_modes(
    modes: Sequence[Mode], real: bool, rate: Any, channels: int
) -> dict[str, np.ndarray]:
    """Columns with an entry for each term of each mode, where a conjugate pair is one mode."""
    names = "frequency", "damping", "damping_ratio", "q", "amplitude", "phase"
    columns: dict[str, list[Any]] = {name + end: [] for name in names for end in ("", "_error")}
    terms = []
    for mode in (mode for mode in modes if not (real and mode.pole.imag < 0)):
        library = np if isinstance(mode.frequency, float) else mpmath
        angular = 2 * library.pi * abs(mode.frequency)
        natural = library.hypot(mode.damping, angular)
        ratio = 1.0 if not mode.pole else mode.damping / natural if natural else 0 * natural
        ratio_error = angular / natural * mode.angle_error if angular else 0 * mode.pole_error
        fold = 2 if real and mode.pole.imag else 1
        for term, values in enumerate(mode.amplitudes.T):
            _, radial, across = mode.amplitude_errors[:, :, term]
            row = [
                (mode.frequency * rate, mode.frequency_error * rate),
                (mode.damping * rate, mode.damping_error * rate),
                (ratio, ratio_error),
                (0.5 / ratio, ratio_error / ratio / ratio / 2) if ratio else (math.inf, math.nan),
                (fold * abs(values), fold * radial),
                (
                    [library.angle(v) if library is np else mpmath.arg(v) for v in values],
                    [e / abs(v) if v else math.nan for e, v in zip(across, values, strict=True)],
                ),
            ]
            terms.append(term)
            for name, (value, error) in zip(names, row, strict=True):
                columns[name].append(value)
                columns[f"{name}_error"].append(error)
    wide = ("amplitude", "phase")
    return {"term": np.array(terms, int)} | {
        name: np.reshape(values, (-1, channels)).T if name.startswith(wide) else np.array(values)
        for name, values in columns.items()
    }


# A pole this small is an impulse, and has no curve between the samples.
_ZERO = 1e-4


class Sinusoid(NamedTuple):
    """a(n) cos(2πfn) + b(n) sin(2πfn) = A(n) cos(2πfn + φ(n)), and its frequency at each n."""

    frequency: Any
    cosine: np.ndarray
    sine: np.ndarray
    amplitude: np.ndarray
    phase: np.ndarray
    instantaneous: np.ndarray


def sinusoids(modes: Sequence[Mode], real: bool, count: int) -> list[Sinusoid]:
    """A sinusoid, with a row a channel, for each set of poles whose frequencies agree."""
    rays: list[list[Mode]] = []
    for mode in sorted(modes, key=lambda mode: mode.frequency):
        if real and mode.frequency < 0:
            continue
        if rays and _same_ray(rays[-1][0], mode):
            rays[-1].append(mode)
        else:
            rays.append([mode])
    return [_sinusoid(ray, real, count) for ray in rays]


def _same_ray(first: Mode, second: Mode) -> bool:
    gap = second.frequency - first.frequency
    return bool(gap < 1e-9 or gap < 3 * min(first.frequency_error, second.frequency_error))


def _sinusoid(ray: list[Mode], real: bool, count: int) -> Sinusoid:
    floats = isinstance(ray[0].frequency, float)
    library, frequency = np if floats else mpmath, ray[0].frequency
    turn = 2j * library.pi * frequency
    envelope, slope = np.zeros((2, count), int)
    for mode in ray:
        # The complex envelope is a - ib; a pair's is twice its upper pole's.
        weight = 2 if real and mode.pole.imag else 1
        values, derivatives = _curve(mode, count, library.log(mode.pole + 0j) if mode.pole else 0)
        envelope, slope = envelope + weight * values, slope + weight * (derivatives - values * turn)
    carrier = pascal_columns(library.exp(-turn), 1, range(count), 1)[0]
    envelope, slope = carrier * envelope, carrier * slope
    if real and not any(mode.pole.imag for mode in ray):
        envelope, slope = linalg.real(envelope), linalg.real(slope)
    size = np.abs(envelope)
    # Where the envelope vanishes it has no phase to turn.
    rate = np.where(size != 0, linalg.imag(slope / np.where(size != 0, envelope, 1)), 0)
    phase = np.angle(envelope) if floats else np.frompyfunc(mpmath.arg, 1, 1)(envelope)
    parts = linalg.real(envelope), -linalg.imag(envelope)
    return Sinusoid(frequency, *parts, size, phase, rate / (2 * library.pi) + frequency)


def _curve(mode: Mode, count: int, logarithm: Any) -> tuple[np.ndarray, np.ndarray]:
    """Σ α_m C(t, m) zᵗ⁻ᵐ and its derivative in t, from d/dt C(t, m) = Σ (-1)ʲ⁻¹ C(t, m - j) / j."""
    columns = pascal_columns(mode.pole, mode.amplitudes.shape[1], range(count), 1)
    values = mode.amplitudes @ np.array(columns)
    derivatives = values * logarithm
    for m, amplitude in enumerate(mode.amplitudes.T[..., None] if abs(mode.pole) > _ZERO else []):
        for j in range(1, m + 1):
            derivatives = derivatives - columns[m - j] * (amplitude * (-1 / mode.pole) ** j / j)
    return values, derivatives
