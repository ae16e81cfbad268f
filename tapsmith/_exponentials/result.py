"""What `fit_exponentials` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from derive import checks
from derive.arithmetic.kinds import Arithmetic
from derive.errors import LimitError
from derive.results import Result
from numeric.exponentials.modes import Mode, real_modes, sinusoids
from tapsmith import _plots
from tapsmith._exponentials import inputs, pictures

_MOST_IN_LEGEND = 8


class _Model(Protocol):
    def synthesize(self, count: int) -> np.ndarray: ...


@dataclass(frozen=True, repr=False, eq=False)
class Modulation(Result):
    """A fit as sinusoids, one a row, with a column for each of the `times`.

    Row p is `cosine * cos(2π f t) + sine * sin(2π f t)`, or `amplitude * cos(2π f t + phase)`,
    with f = `frequencies[p]`. On complex data it is `amplitude * exp(i (2π f t + phase))`.
    Several channels add an axis in front.

    Attributes
    ----------
    frequencies : numpy.ndarray
        The carrier of each sinusoid.
    times : numpy.ndarray
        The time of each column.
    cosine, sine : numpy.ndarray
        The parts in phase and in quadrature.
    amplitude, phase : numpy.ndarray
        The same in polar form, in radians.
    instantaneous_frequency : numpy.ndarray
        The carrier plus the rate of the phase.

    Examples
    --------
    >>> import numpy as np, tapsmith as ts
    >>> n = np.arange(40)
    >>> form = ts.fit_exponentials((1 + n / 10) * np.cos(0.2 * np.pi * n)).modulation()
    >>> form.frequencies.round(6), form.amplitude[0, :3].round(6)
    (array([0.1]), array([1. , 1.1, 1.2]))
    """

    frequencies: np.ndarray
    times: np.ndarray
    cosine: np.ndarray
    sine: np.ndarray
    amplitude: np.ndarray
    phase: np.ndarray
    instantaneous_frequency: np.ndarray

    def plot(self, ax: Any = None) -> Any:
        """Draw each sinusoid's amplitude and instantaneous frequency, on two axes.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            The 2 axes to draw on, or one to divide; a new figure by default.

        Returns
        -------
        numpy.ndarray
            The axes drawn on.
        """
        sizes, rates = grid = _plots.panels(ax, 1, 2)
        for index, frequency in enumerate(self.frequencies):
            for axes, rows in ((sizes, self.amplitude), (rates, self.instantaneous_frequency)):
                lines = axes.plot(self.times, rows[..., index, :].T.astype(float), f"C{index % 10}")
                lines[0].set_label(f"{float(frequency):.4g}")
        sizes.set(title="Amplitude", xlabel="time")
        rates.set(title="Instantaneous frequency", xlabel="time")
        if 0 < len(self.frequencies) <= _MOST_IN_LEGEND:
            sizes.legend(title="frequency", fontsize="small")
        return grid


@dataclass(frozen=True, repr=False, eq=False)
class ModeTable(Result):
    """A fit with a row for each mode, `amplitude * exp(-damping t) * cos(2π frequency t + phase)`.

    On real data a conjugate pair is one mode. On complex data each pole is one, with `exp(i ...)`
    for the cosine. A multiple pole has a row for each `term` m, whose mode is delayed by m samples
    and multiplied by C(n, m). With several channels, amplitudes and phases have a row a channel.

    Attributes
    ----------
    frequency, damping : numpy.ndarray
        In cycles and nepers per sample, or per unit of time if `fs` was given.
    damping_ratio : numpy.ndarray
        ζ, the damping over the undamped angular frequency; 1 for a plain decay.
    q : numpy.ndarray
        The quality factor 1 / 2ζ.
    amplitude, phase : numpy.ndarray
        At the first sample; the phase is in radians.
    term : numpy.ndarray
        0, but for the further terms of a multiple pole.
    frequency_error, damping_error, damping_ratio_error, q_error : numpy.ndarray
        Standard errors.
    amplitude_error, phase_error : numpy.ndarray
        Standard errors.

    Examples
    --------
    >>> import numpy as np, tapsmith as ts
    >>> t = np.arange(200) / 1000
    >>> modes = ts.fit_exponentials(3 * np.exp(-5 * t) * np.cos(100 * t + 1), fs=1000).modes
    >>> modes.amplitude.round(6), modes.phase.round(6), modes.q.round(2)
    (array([3.]), array([1.]), array([10.01]))
    """

    frequency: np.ndarray
    damping: np.ndarray
    damping_ratio: np.ndarray
    q: np.ndarray
    amplitude: np.ndarray
    phase: np.ndarray
    term: np.ndarray
    frequency_error: np.ndarray
    damping_error: np.ndarray
    damping_ratio_error: np.ndarray
    q_error: np.ndarray
    amplitude_error: np.ndarray
    phase_error: np.ndarray


@dataclass(frozen=True, repr=False, eq=False)
class ExponentialFit(Result):
    """x[n] ≈ Σ_k Σ_m α_(k,m) C(n, m) z_k^(n-m), with m below the multiplicity of pole z_k.

    A pole is ``exp((-damping + 2πi frequency) / fs)``. The standard errors are those of Gaussian
    noise with the residual's colour and level, and its size or the given `sigma`. With several
    channels, the amplitudes, their errors, `noise` and `residual` have a row a channel.

    Attributes
    ----------
    order : int
        The sum of the multiplicities.
    poles : numpy.ndarray
        The distinct poles, by rising frequency and then damping.
    multiplicities : numpy.ndarray
        One for each pole.
    amplitudes : numpy.ndarray
        The α, pole after pole; for simple poles, each one's value at the first sample.
    frequencies : numpy.ndarray
        In cycles per sample, or per unit of time if `fs` was given.
    dampings : numpy.ndarray
        Rates of decay, in the same unit; negative for growth.
    pole_errors, amplitude_errors, frequency_errors, damping_errors : numpy.ndarray
        Standard errors.
    noise : float
        The standard deviation that the residual implies, without weights.
    residual : numpy.ndarray
        The samples less the model; NaN at a dropout.
    converged : bool
        Whether the polish reached the least-squares fit.
    iterations : int
        The steps of the final polish.
    fs : float or None
        Samples per unit of time.

    Examples
    --------
    >>> import tapsmith as ts
    >>> fit = ts.fit_exponentials([3 * 0.5**n for n in range(8)])
    >>> fit.poles.round(9), fit.amplitudes.round(9), fit.synthesize(10)[8:].round(6)
    (array([0.5]), array([3.]), array([0.011719, 0.005859]))
    """

    order: int
    poles: np.ndarray
    multiplicities: np.ndarray
    amplitudes: np.ndarray
    frequencies: np.ndarray
    dampings: np.ndarray
    pole_errors: np.ndarray
    amplitude_errors: np.ndarray = field(repr=False)
    frequency_errors: np.ndarray = field(repr=False)
    damping_errors: np.ndarray = field(repr=False)
    noise: Any
    residual: np.ndarray = field(repr=False)
    converged: bool
    iterations: int
    fs: Any = field(repr=False)
    _model: _Model
    _modes: list[Mode]
    _real: bool
    _arithmetic: Arithmetic
    _band: tuple[float, float] | None = None

    @cached_property
    def modes(self) -> ModeTable:
        """One row for each real mode: frequency, damping ratio, Q, amplitude and phase."""
        exact = self._arithmetic.kind == "exact"
        with self._arithmetic.scope():
            columns = real_modes(self._modes, self._real, self._rate, len(self._channels))
            shaped = {k: v[0] if v.ndim > self.residual.ndim else v for k, v in columns.items()}
            return ModeTable(
                **{
                    name: values if exact or name == "term" else narrowed(values, self._arithmetic)
                    for name, values in shaped.items()
                }
            )

    def synthesize(self, count: int | None = None) -> np.ndarray:
        """The model's first `count` samples: as many as were fitted, or more to extrapolate.

        Parameters
        ----------
        count : int, optional
            How many samples; by default, as many as were fitted.

        Returns
        -------
        numpy.ndarray
            The model, from the first sample on.

        Raises
        ------
        LimitError
            If a growing pole leaves the range of floats.
        """
        count = self._count(count)
        with self._arithmetic.scope():
            values = self._model.synthesize(count).reshape(*self.residual.shape[:-1], count)
            return _in_range(narrowed(values, self._arithmetic), count)

    def modulation(self, count: int | None = None) -> Modulation:
        """The model as sinusoids modulated in amplitude and frequency, over `count` samples.

        Poles of one frequency form one sinusoid. An exact fit's come in floats.

        Parameters
        ----------
        count : int, optional
            How many samples; by default, as many as were fitted.

        Returns
        -------
        Modulation
            The amplitude, phase and frequency of each sinusoid over time.

        Raises
        ------
        LimitError
            If a growing pole leaves the range of floats.
        """
        count, rate, front = self._count(count), self._rate, self.residual.shape[:-1]
        with self._arithmetic.scope(), np.errstate(over="ignore", invalid="ignore"):
            rows = sinusoids(self._modes, self._real, count)
            frequencies = np.array([row.frequency for row in rows]) * rate
            cosine, sine, size, phase, instant = (
                np.moveaxis(np.reshape([row[k] for row in rows], (-1, *front, count)), 0, -2)
                for k in range(1, 6)
            )
            times, size = np.arange(count) / rate, _in_range(size, count)
            return Modulation(frequencies, times, cosine, sine, size, phase, instant * rate)

    def plot(self, ax: Any = None) -> Any:
        """Draw the fit, the residual, the poles, and the spectrum with its modes.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            The 4 axes to draw on, 3 to leave out the spectrum, or one to divide; a new figure by
            default.

        Returns
        -------
        numpy.ndarray
            The axes of the fit, the residual and the poles.
        """
        grid = np.ravel(ax) if np.size(ax) == 3 else _plots.panels(ax, 2, 2, size=(11.0, 7.0))
        signal, error, plane, *spectrum = grid[[0, 2, 3, 1]] if np.size(ax) == 1 else grid
        model = np.atleast_2d(self.synthesize()).astype(complex)
        drawn = pictures.Drawn(
            model, self._channels.astype(complex), self._modes, self._real, self.fs, self._band
        )
        drawn.signals(signal, error, f"Fit of order {self.order}")
        drawn.poles(plane)
        for axes in spectrum:
            drawn.spectrum(axes)
        return np.array([signal, error, plane])

    @property
    def _channels(self) -> np.ndarray:
        return np.atleast_2d(self.residual)

    @property
    def _rate(self) -> Any:
        return float(self.fs or 1) if self._arithmetic.kind == "exact" else self.fs or 1

    def _count(self, count: int | None) -> int:
        if count is None:
            return self.residual.shape[-1]
        most = inputs.MAX_SAMPLES if self._arithmetic.kind == "float" else 2**16
        return checks.integer("count", count, most=most)


def _in_range(values: np.ndarray, count: int) -> np.ndarray:
    if values.dtype != object and not np.isfinite(values).all():
        raise LimitError(f"count={count} takes a growing pole out of range: give fewer, or digits=")
    return values


def narrowed(values: Any, arithmetic: Arithmetic) -> np.ndarray:
    """Results in the input's precision, real if they came out real."""
    if arithmetic.kind != "float":
        return +np.array(values, object)
    array = np.asarray(values)
    dtype = np.finfo(arithmetic.dtype).dtype
    with np.errstate(over="ignore"):
        return array.astype(np.result_type(dtype, 1j) if array.dtype.kind == "c" else dtype)
