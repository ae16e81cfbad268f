"""`find_directions`: the array, the data and the result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, get_args

import mpmath
import numpy as np

from derive import checks
from derive.arithmetic.kinds import Arithmetic, arithmetic_of, as_array, to_mpmath
from derive.arithmetic.precision import current_digits, workdps
from derive.errors import InputError, warn
from derive.results import Result
from numeric.directions import doubts, estimate, estimators, reference, search
from numeric.directions.estimate import Estimate, Method
from numeric.directions.estimators import Covariance
from numeric.directions.manifold import LineArray, Manifold, Measured, Space
from tapsmith import _plots

MAX_SENSORS = 1024
MAX_MPMATH_SENSORS, MAX_MPMATH_SNAPSHOTS, MAX_DIGITS = 32, 4096, 500
DOUBLES = Arithmetic("float", np.dtype(complex))


def reals(name: str, values: Any, ndim: int | tuple[int, ...] = (0, 1)) -> np.ndarray:
    """Finite real numbers, as an array of at least one dimension."""
    array = DOUBLES.array(name, values, ndim=ndim)
    if array.imag.any():
        raise InputError(f"{name}={checks.brief(values)}: give real numbers")
    return np.atleast_1d(array.real)


def manifold_of(
    array: Any, wavelength: float = 1.0, elevation: float = 0.0, sector: Any = None
) -> Manifold:
    """Positions on a line, in a plane or in space, or a function from degrees to a vector."""
    wavelength = checks.positive("wavelength", wavelength)
    if not abs(checks.real("elevation", elevation)) < 90:
        raise InputError(f"elevation={elevation}: give degrees between -90 and 90")
    if callable(array):
        if wavelength != 1 or elevation:
            raise InputError("wavelength and elevation have no use when array is a function")
        return _measured(array, *_limits(sector, 360))
    positions = reals("array", array, (1, 2))
    positions = positions.reshape(len(positions), -1) / wavelength
    sensors, dimensions = positions.shape
    if sensors < 2 or dimensions > 3:
        raise InputError(
            f"array has shape {np.shape(array)}: give two or more sensors, each a number or a row "
            "of two or three coordinates"
        )
    checks.integer("the number of sensors", sensors, most=MAX_SENSORS)
    if np.abs(positions).max() > 1e12:
        raise InputError("array reaches past 1e12 wavelengths: check the wavelength")
    level = math.cos(math.radians(elevation)) if elevation else 1.0
    if dimensions == 1:
        low, high = _limits(sector, 180)
        if low < 0 or high > 180:
            raise InputError(f"sector={checks.brief(sector)}: a line sees from 0 to 180 degrees")
        ends = np.cos(np.radians([high, low])).tolist()
        return LineArray(sensors, ends[0], ends[1], positions * level)
    positions = np.pad(positions, ((0, 0), (0, 3 - dimensions)))
    low, high = _limits(sector, 360)
    if sector is None and (axis := _axis(positions)) is not None:
        if not (elevation and positions[:, 2].any()):
            along = positions[:, :2] @ [[math.cos(axis)], [math.sin(axis)]]
            return LineArray(sensors, -1.0, 1.0, along * level, math.degrees(axis))
        low, high = math.degrees(axis), math.degrees(axis) + 180
    return Space(sensors, math.radians(low), math.radians(high), positions, math.radians(elevation))


def parameters_of(manifold: Manifold, name: str, angles: Any) -> np.ndarray:
    """The manifold's parameters for angles in degrees, which must lie in its range."""
    degrees = reals(name, angles)
    low, high = np.sort(manifold.degrees(np.array([manifold.low, manifold.high])))
    outside = (degrees < low - 1e-9) | (degrees > high + 1e-9)
    if outside.any() and high - low < 360 - 1e-9:
        raise InputError(f"{name}={checks.brief(angles)}: give degrees from {low:g} to {high:g}")
    t = manifold.parameters(degrees)
    return t if isinstance(manifold, LineArray) else manifold.confine(t)


def _limits(sector: Any, whole: float) -> tuple[float, float]:
    ends = reals("sector", (0, whole) if sector is None else sector).tolist()
    if len(ends) != 2 or not 1e-6 < ends[1] - ends[0] <= 360:
        raise InputError(
            f"sector={checks.brief(sector)}: give (low, high) in degrees, at most 360 apart"
        )
    return ends[0], ends[1]


def _axis(positions: np.ndarray) -> float | None:
    """The azimuth, from 0 to π, of the line on which the sensors stand, if there is one."""
    _, sizes, axes = np.linalg.svd(positions[:, :2] - positions[:, :2].mean(axis=0), False)
    if sizes[1] > 1e-9 * sizes[0]:
        return None
    return max((math.atan2(axes[0, 1], axes[0, 0]) + 1e-12) % math.pi - 1e-12, 0.0)


def _measured(function: Callable[[float], Any], low: float, high: float) -> Measured:
    sensors = len(DOUBLES.array(f"array({low:g})", function(low)))
    checks.integer("the number of sensors", sensors, least=2, most=MAX_SENSORS)

    def response(angle: float) -> np.ndarray:
        angle = min(max(angle, low), high)
        vector = DOUBLES.array(f"array({angle:g})", function(angle))
        if len(vector) != sensors or not vector.any():
            raise InputError(f"array({angle:g}) must give {sensors} numbers, not all zero")
        return vector

    return Measured(sensors, math.radians(low), math.radians(high), response)


_DEPTH = 60


@dataclass(frozen=True, repr=False, eq=False)
class Directions(Result):
    """The sources that an array sees.

    Attributes
    ----------
    angles : numpy.ndarray
        In degrees, ascending.
    standard_errors : numpy.ndarray
        In degrees, from the Cramér-Rao bound at the estimate.
    powers : numpy.ndarray
        Of each source, at one sensor.
    source_covariance : numpy.ndarray
        Has the powers on its diagonal; its phases refer to the origin of the positions.
    noise : float
        The power of the noise at one sensor.
    rank : int
        The dimension of the signal subspace: less than the number of sources if some are coherent,
        or snapshots are few.
    method : str
        The estimator.
    converged : bool
        Whether it reached `tol`.
    iterations : int
        The steps that it took.

    Examples
    --------
    >>> import tapsmith as ts
    >>> result = ts.find_directions([2, 2j, -2, -2j], [0, 0.5, 1, 1.5], 1)
    >>> result.angles.round(6).tolist(), result.powers.round(6).tolist(), result.converged
    ([60.0], [4.0], True)
    """

    angles: np.ndarray
    standard_errors: np.ndarray
    powers: np.ndarray
    source_covariance: np.ndarray
    noise: float
    rank: int
    method: str
    converged: bool
    iterations: int
    _manifold: Manifold
    _data: Covariance

    def plot(self, ax: Any = None) -> Any:
        """Draw the sources over the beamformer's and MUSIC's spectra.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        ax = _plots.axes(ax, size=(7.5, 4.0))
        manifold, data, found = self._manifold, self._data, self.angles.astype(float)
        ends = np.sort(manifold.degrees(np.array([manifold.low, manifold.high])))
        angles = np.union1d(np.linspace(ends[0], ends[1], max(1441, len(manifold.grid))), found)
        vectors = manifold.vectors(manifold.parameters(angles))
        beam = np.linalg.norm(data.root.conj().T @ vectors, axis=0) ** 2
        curves = {"beamformer": _decibels(beam)}
        if self.rank:
            nulls = np.maximum(estimators.null_spectrum(data, self.rank, vectors), 1e-30)
            # The floor of a perfect null lies further down than is worth showing.
            spectrum = np.minimum(1 / nulls, 10 ** (0.08 * _DEPTH))
            curves[f"MUSIC, rank {self.rank}"] = _decibels(spectrum)
        for label, curve in curves.items():
            ax.plot(angles, curve, linewidth=1, label=label)
        bottom = max(min(curve.min() for curve in curves.values()) - 3, -_DEPTH)
        if found.size:
            levels = _decibels(self.powers)
            bottom = min(bottom, levels.min() - 3)
            errors = np.minimum(self.standard_errors, 360)
            ax.vlines(found, bottom, levels, color="C3", linewidth=1)
            ax.errorbar(found, levels, xerr=errors, fmt="o", color="C3", label=self.method)
        title = ", ".join(f"{angle:.2f}°" for angle in found[:8]) + ", ..." * (len(found) > 8)
        ax.set(xlim=ends, ylim=(bottom, 3), title=title or "no source found")
        ax.set(xlabel="angle (degrees)", ylabel="dB below the peak")
        ax.legend()
        return ax


def find_directions(
    x: Any,
    array: Any,
    sources: int | None = None,
    *,
    wavelength: float = 1.0,
    elevation: float = 0.0,
    sector: tuple[float, float] | None = None,
    method: Method = "amlm",
    covariance: bool = False,
    snapshots: int | None = None,
    start: Any = None,
    tol: float = 1e-10,
    max_iterations: int = 200,
    digits: int | None = None,
) -> Directions:
    """Find the directions of narrow-band sources, coherent ones too, with any array.

    The model is a few point sources in white noise. It is tested against its residual, and against
    fewer sources in other noise or on a slightly miscalibrated array.

    Parameters
    ----------
    x : array_like
        One complex snapshot, or an array of shape (sensors, snapshots).
    array : array_like or callable
        The sensors' positions: numbers on a line, where angles run from 0 to 180 degrees from the
        axis, or rows (x, y) or (x, y, z), where they are azimuths. A sensor nearer to the source
        leads in phase. Or a function from degrees to the array's response.
    sources : int, optional
        How many there are; estimated by default.
    wavelength : float
        In the unit of the positions.
    elevation : float
        Of all the sources, in degrees.
    sector : (float, float), optional
        The lowest and highest angle to search.
    method : str
        "amlm" and "amlm-basic" are the improved and the basic approximate maximum likelihood;
        "music" needs sources that are not coherent.
    covariance : bool
        Whether `x` is the mean of x xᴴ.
    snapshots : int, optional
        How many snapshots that covariance averages.
    start : array_like, optional
        Angles to iterate from, in place of the search.
    tol : float
        The step, in beamwidths, at which to stop.
    max_iterations : int
        The most steps.
    digits : int, optional
        Refine the angles in mpmath, to this many digits.

    Returns
    -------
    Directions
        Angles with standard errors, powers and the noise.

    Raises
    ------
    InputError
        If `x` does not match the array, or there are too many sources for it.
    BreakdownError
        If the method cannot tell that many sources apart.

    Warns
    -----
    TapsmithWarning
        If the noise is not white, weak sources may be calibration errors, or an angle is ambiguous
        or not resolved.

    References
    ----------
    H. Clergeot and S. Tressens, "Approximate maximum likelihood extension of MUSIC for correlated
    sources", manuscript, 1989.

    M. Wax and T. Kailath, "Detection of signals by information theoretic criteria", IEEE
    Transactions on Acoustics, Speech, and Signal Processing 33(2), 1985.

    Examples
    --------
    >>> import numpy as np, tapsmith as ts
    >>> m = np.arange(6)
    >>> ts.find_directions(1 + 1j**m, 0.5 * m).angles.round(9).tolist()
    [60.0, 90.0]
    """
    checks.choice("method", method, get_args(Method))
    tol, most = checks.positive("tol", tol), checks.integer("max_iterations", max_iterations)
    if bool(covariance) != (snapshots is not None):
        raise InputError("covariance=True and its number of snapshots go together: give both")
    manifold = manifold_of(array, wavelength, elevation, sector)
    arithmetic = arithmetic_of(x, digits=digits)
    values = arithmetic if arithmetic.kind == "float" else DOUBLES
    floats = _arranged(values.array("x", x, ndim=(1, 2)), manifold.sensors, snapshots)
    if snapshots is None:
        data = estimators.from_snapshots(floats)
    else:
        data = estimators.from_covariance(floats, checks.integer("snapshots", snapshots))
    t = None if start is None else parameters_of(manifold, "start", start)
    sources = check_sources(sources, t, data, method)
    found = estimate.estimate(manifold, data, sources, method, t, tol, most)
    real = not floats.imag.any()
    artefacts = None if sources or real else doubts.artefacts(manifold, data, found)
    if artefacts and artefacts.certain:
        found = estimate.estimate(manifold, data, artefacts.sources, method, None, tol, most)
    result = _result(manifold, data, found, method)
    if arithmetic.kind != "float" and result.angles.size:
        angles = refined(as_array("x", x, objects=True), snapshots, manifold, found, method, digits)
        result = replace(result, angles=angles)
    doubt = (
        artefacts.warning if artefacts else doubts.gravest(manifold, data, found, method, real=real)
    )
    if doubt:
        warn(doubt)
    return result


def _arranged(x: np.ndarray, sensors: int, snapshots: int | None) -> np.ndarray:
    if snapshots is not None and x.shape != (sensors, sensors):
        raise InputError(
            f"x has shape {x.shape}: the covariance of this array is {sensors} x {sensors}"
        )
    if len(x) != sensors:
        mend = "transpose it" if x.shape[-1] == sensors else "give a row for each sensor"
        raise InputError(f"x has shape {x.shape}, but array has {sensors} sensors: {mend}")
    return x.reshape(sensors, -1)


def check_sources(sources: Any, t: np.ndarray | None, data: Covariance, method: str) -> int | None:
    """The number of sources to fit, or None to estimate it."""
    if sources is None and t is None:
        if method == "music" and data.snapshots < data.sensors:
            raise InputError(
                f"{data.snapshots} snapshots are too few for method='music' to count the sources: "
                "give sources, or use method='amlm'"
            )
        return None
    sources = checks.integer("sources", len(t) if sources is None and t is not None else sources)
    if sources >= data.sensors:
        raise InputError(
            f"sources={sources} with {data.sensors} sensors: give fewer sources than sensors"
        )
    checks.integer("sources", sources, most=search.MAX_SOURCES)
    if t is not None and len(t) != sources:
        raise InputError(f"start has {len(t)} angles: give one for each of the {sources} sources")
    if method == "music" and data.snapshots < sources:
        raise InputError(
            f"method='music' needs a snapshot for each of {sources} sources, and x has "
            f"{data.snapshots}: use method='amlm'"
        )
    if 2 * data.snapshots * (data.sensors - sources) <= sources:
        raise InputError(
            f"sources={sources} leave nothing to spare in {data.snapshots} snapshots of "
            f"{data.sensors} sensors: give fewer sources, or more snapshots"
        )
    return sources


def _result(manifold: Manifold, data: Covariance, found: Estimate, method: str) -> Directions:
    t = found.model.t
    gains = manifold.gains(t) / data.unit
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        covariance = found.model.p / gains[:, None] / gains.conj()
        powers = found.model.p.diagonal().real / np.abs(gains) / np.abs(gains)
    return Directions(
        angles=manifold.degrees(t),
        standard_errors=np.minimum(
            found.errors * manifold.stretch(t), _widest(manifold, t, found.errors)
        ),
        powers=powers,
        source_covariance=covariance,
        noise=found.model.noise * data.unit * data.unit,
        rank=found.rank,
        method=method,
        converged=found.converged,
        iterations=found.iterations,
        _manifold=manifold,
        _data=data,
    )


def _widest(manifold: Manifold, t: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The degrees that ± one error spans; at endfire this is finite, and the linear figure not."""
    spans = np.abs(manifold.degrees(t + errors) - manifold.degrees(t - errors))
    return np.where(np.isfinite(errors), spans, np.inf)


def _decibels(powers: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(powers / powers.max(), 1e-12))


def refined(
    x: np.ndarray,
    snapshots: int | None,
    manifold: Manifold,
    found: Estimate,
    method: str,
    digits: int | None,
) -> np.ndarray:
    """Solve the method's equations in mpmath, from the estimate in doubles."""
    if not isinstance(manifold, LineArray | Space):
        raise InputError(
            "array is a function, which mpmath cannot refine: give positions or floats"
        )
    x = x.reshape(len(x), -1)
    checks.integer("the number of sensors in mpmath", len(x), most=MAX_MPMATH_SENSORS)
    checks.integer("the number of snapshots in mpmath", x.shape[1], most=MAX_MPMATH_SNAPSHOTS)
    digits = checks.integer("digits", digits or current_digits(), most=MAX_DIGITS)
    t = found.model.t
    rank = len(t) if method == "music" else found.rank
    with workdps(2 * digits + 40):
        matrix: Any = mpmath.matrix([[to_mpmath(value) for value in row] for row in x])
        r = matrix * matrix.H if snapshots is None else (matrix + matrix.H) / 2
        angles = reference.angles(manifold, r, rank, method, t, digits + 10)
    with workdps(digits):
        return np.array([+angle for angle in angles], dtype=object)
