"""`fill_missing`: its arguments, its three arithmetics, its warnings and its result."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import mpmath
import numpy as np

from derive import checks
from derive.arithmetic.counting import Counts
from derive.arithmetic.kinds import Arithmetic, arithmetic_of, to_exact
from derive.bandlimited.band import Band, make_band, require_room
from derive.bandlimited.steps import SCHEMES, Sweep
from derive.checks import Progress
from derive.errors import InputError, warn
from derive.results import Result
from numeric.bandlimited import precise, samples, solvers
from numeric.bandlimited.holdout import TrialErrors
from numeric.bandlimited.system import EPS, GapSolution, Stop, System, amplification
from tapsmith import _plots

_SHOWN_SAMPLES = 400
# An error this small beside the signal deserves no warning, whatever a spline would do.
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, repr=False, eq=False)
class FilledSignal(Result):
    """A signal with its gaps filled, and how far the fill can be trusted.

    Attributes
    ----------
    signal : numpy.ndarray
        The known samples untouched, and the gaps and clipped samples filled.
    gaps : numpy.ndarray
        The indices that were filled.
    error : float or None
        The estimated RMS error of the filled samples, from known ones hidden in the pattern of the
        gaps. None in exact arithmetic, or where no sample is left over to tell.
    spline_error : float or None
        That of a cubic spline on the same trials; None if none was needed.
    bandwidth : float or None
        The share β of the DFT bins that the band holds; None without a band.
    amplification : float or None
        The most that an error in the known samples can grow, in the 2-norm; None without a band.
    noise : float or None
        The RMS of white noise that would explain what lies outside the band, or of the
        autoregressive models' prediction errors.
    rounding_error : float
        The estimated relative error of the fill from rounding alone.
    regularization : float
        The ratio of noise to signal that was used.
    method : str
        The method that ran.
    relaxation : float or None
        Its μ.
    converged : bool
        Whether it reached its tolerance.
    iterations : int
        The steps that it took.
    predicted_rate, observed_rate : float or None
        The factors by which a step shrinks the error.
    history : numpy.ndarray
        Each step's relative size; for "cg", its residual.

    Examples
    --------
    >>> import tapsmith as ts
    >>> result = ts.fill_missing([2, float("nan"), 0, 1], cutoff=0.25)
    >>> result.gaps.tolist(), result.bandwidth, round(result.amplification**2, 9)
    ([1], 0.75, 3.0)
    """

    signal: np.ndarray
    gaps: np.ndarray
    bandwidth: float | None
    amplification: Any
    noise: float | None
    rounding_error: float
    regularization: float
    method: str
    relaxation: float | None
    converged: bool
    iterations: int
    predicted_rate: float | None
    observed_rate: float | None
    history: np.ndarray = field(repr=False)
    _blocks: tuple[int, int]
    _fs: float | None
    error: float | None = None
    spline_error: float | None = None

    @property
    def counts(self) -> Counts:
        """The operations in one step, or in the one solve of "direct", apart from `ffts`."""
        from derive.bandlimited.counts import count_step

        if self.method == "autoregressive":
            raise InputError("method='autoregressive' has no count: its models differ by gap")

        return count_step(self.method, len(self.gaps), self._blocks) if self.gaps.size else Counts()

    @property
    def ffts(self) -> int:
        """The FFTs of the whole signal's length in one step."""
        return 2 if self.method in ("cg", "papoulis-gerchberg") else 0

    def plot(self, ax: Any = None) -> Any:
        """Draw the signal and its filled samples; of a long one, the part with the longest gap.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        n, gaps = len(self.signal), self.gaps
        start, stop = _window(n, gaps)
        try:
            values = self.signal[start:stop].astype(complex)
        except TypeError:
            raise InputError("the signal has free symbols: substitute numbers to plot it") from None
        ax = _plots.axes(ax, size=(8.0, 3.6))
        times = np.arange(start, stop) / (self._fs or 1)
        inside = gaps[(gaps >= start) & (gaps < stop)] - start
        parts = {"signal": values.real}
        if values.imag.any():
            parts = {"real part": values.real, "imaginary part": values.imag}
        for index, (label, part) in enumerate(parts.items()):
            ax.plot(times, part, linewidth=1, label=label, color=("C0", "C2")[index])
            dots = "filled" if index == len(parts) - 1 else None
            ax.plot(times[inside], part[inside], "o", markersize=3.5, color="C3", label=dots)
        title = f"{len(gaps)} of {n} samples filled"
        if self.error is not None:
            title += f", estimated error {self.error:.2g}"
        if self.amplification is not None:
            title += f", noise amplification {float(self.amplification):.3g}"
        ax.set(xlabel="time (s)" if self._fs else "sample", title=title)
        ax.legend()
        return ax


def _window(n: int, gaps: np.ndarray) -> tuple[int, int]:
    if not gaps.size:
        return 0, min(n, _SHOWN_SAMPLES)
    edges = np.flatnonzero(np.diff(gaps, prepend=-2, append=n + 1) > 1)
    longest = int(np.diff(edges).argmax())
    first, length = int(gaps[edges[longest]]), int(edges[longest + 1] - edges[longest])
    width = min(n, max(_SHOWN_SAMPLES, 3 * length))
    start = min(max(first + (length - width) // 2, 0), n - width)
    return start, start + width


BandMethod = Literal["auto", "direct", "cg", Sweep, "papoulis-gerchberg"]
Method = Literal[BandMethod, "autoregressive"]


def fill_missing(
    x: Any,
    *,
    cutoff: float | None = None,
    bins: Any = None,
    fs: float | None = None,
    method: Method = "auto",
    relaxation: float | None = None,
    regularization: float | Literal["auto"] = 0,
    tol: float = 1e-12,
    max_iterations: int | None = None,
    progress: Progress = None,
    exact: bool = False,
    digits: int | None = None,
    order: int | None = None,
    clip: float | tuple[float, float] | None = None,
) -> FilledSignal:
    """Restore the missing samples of a signal, and estimate the error.

    Without a band, each gap is filled from an autoregressive model of the samples around it, which
    suits recordings.

    With `cutoff` or `bins`, `x` is one period of a signal whose DFT is zero outside that band
    (Ferreira's u = Su + h). Long gaps then amplify noise hugely, unless there is a
    `regularization`.

    Parameters
    ----------
    x : array_like
        The signal, with NaN, None or a mask in its gaps.
    cutoff : float, optional
        The highest frequency of the band, in cycles per sample or in the unit of `fs`.
    bins : array_like, optional
        The DFT bins of the band instead, as indices or a mask.
    fs : float, optional
        The sample rate.
    method : str
        "auto" is "autoregressive" without a band. With one it is "direct" for few gaps, and "cg"
        for many. The iterations are "simple", "relaxed", "jacobi", "jor", "gauss-seidel", "sor" and
        "papoulis-gerchberg".
    relaxation : float, optional
        The μ of "relaxed", "jor" and "sor".
    regularization : float or "auto"
        With a band: the ratio of the spectral densities of noise and signal.
    tol : float
        With a band: the relative error to iterate to.
    max_iterations : int, optional
        The most steps.
    progress : callable, optional
        Called as ``progress(done, total)``.
    exact : bool
        With a band: solve in exact arithmetic.
    digits : int, optional
        With a band: solve in mpmath, to this many digits.
    order : int, optional
        Of the autoregressive model; by default three times the gap's length, from 48 to 256.
    clip : float or (float, float), optional
        The level at which a real recording was clipped, or its lower and upper levels. Samples
        that reach it are filled too, with values that lie beyond it.

    Returns
    -------
    FilledSignal
        The signal, and how far the fill can be trusted.

    Raises
    ------
    SingularError
        If the known samples do not determine the gaps.
    DivergenceError
        If the iteration would diverge; before its first step.
    InputError
        If the options disagree, or too few samples are known.

    Warns
    -----
    TapsmithWarning
        If the fill is no better than a cubic spline or silence, or noise or rounding may swamp it.

    References
    ----------
    P. J. S. G. Ferreira, "Noniterative and fast iterative methods for interpolation and
    extrapolation", IEEE Transactions on Signal Processing 42(11), 1994.

    A. J. E. M. Janssen, R. N. J. Veldhuis and L. B. Vries, "Adaptive interpolation of discrete-time
    signals that can be modeled as autoregressive processes", IEEE Transactions on Acoustics,
    Speech, and Signal Processing 34(2), 1986.

    Examples
    --------
    >>> import numpy as np, tapsmith as ts
    >>> tone = np.sin(0.3 * np.arange(500))
    >>> mended = ts.fill_missing(np.where(abs(np.arange(500) - 200) < 8, np.nan, tone))
    >>> np.allclose(mended.signal, tone, atol=1e-3), mended.error < 1e-3
    (True, True)
    >>> x = np.cos(2 * np.pi * np.arange(12) / 12)
    >>> x[[2, 3, 4]] = np.nan
    >>> np.allclose(ts.fill_missing(x, cutoff=0.1).signal[2:5], [0.5, 0, -0.5])
    True
    >>> ts.fill_missing([1, np.nan, 0, *[np.nan] * 5], bins=[1], exact=True).signal[1]
    sqrt(2)/2
    """
    x, gaps = samples.split(x)
    arithmetic = arithmetic_of(x, exact=exact, digits=digits)
    known = arithmetic.array("x", x)
    if method == "auto" and cutoff is None and bins is None and arithmetic.kind == "float":
        method = "autoregressive"
    _check_options(arithmetic, method, relaxation, regularization)
    mu = None if relaxation is None else checks.real("relaxation", relaxation)
    most = None if max_iterations is None else checks.integer("max_iterations", max_iterations)
    stop = Stop(checks.positive("tol", tol), most, progress)
    if method == "autoregressive":
        if cutoff is not None or bins is not None or regularization:
            raise InputError(
                "the autoregressive method estimates the spectrum and the noise itself: give it no "
                "cutoff, bins or regularization, or give a cutoff for the band-limited model"
            )
        return _fill_autoregressively(known, gaps, order, fs, stop, _levels(clip, known))
    if clip is not None:
        raise InputError("clip goes with the autoregressive method: give floats, and no band")
    if order is not None:
        raise InputError(
            f"order={checks.brief(order)} has no use with a band: give no cutoff or bins"
        )
    band = make_band(len(known), cutoff, bins, fs, real=samples.is_real(known))
    if gaps.size:
        require_room(band, gaps)
    doubles, unit = samples.normalised(known)
    system = System(band, gaps, doubles)
    if not gaps.size:
        solution = GapSolution("direct", system.zeros(), 1.0)
    elif arithmetic.kind == "float":
        ridge = solvers.estimate_ridge(system) if regularization == "auto" else regularization
        system = replace(system, ridge=float(ridge))
        solution = solvers.solve(system, method, mu, stop)
    else:
        system = replace(system, ridge=float(regularization))
        solution = _solve_precisely(arithmetic, band, gaps, x, known, regularization)

    signal = known.copy()
    if arithmetic.kind == "float":
        signal[gaps], fill = samples.restored(solution.u, unit, signal.dtype), solution.u
    else:
        signal[gaps] = solution.u
        fill = samples.normalised(signal[gaps], unit)[0].astype(doubles.dtype)
    gain = samples.plain(amplification(solution.floor, system.ridge))
    roundoff = samples.roundoff(x, arithmetic)
    noise = system.noise(fill) if np.isfinite(fill).all() and np.isfinite(doubles).all() else None
    result = FilledSignal(
        signal=signal,
        gaps=gaps,
        bandwidth=band.size / band.n,
        amplification=gain,
        noise=None if noise is None else float(noise * unit),
        rounding_error=float(roundoff * max(gain, 1) + solution.rounding)
        if solution.resolved
        else math.inf,
        regularization=system.ridge,
        method=solution.method,
        relaxation=solution.relaxation,
        converged=solution.converged and solution.resolved,
        iterations=len(solution.history),
        predicted_rate=solution.predicted_rate,
        observed_rate=solution.observed_rate,
        history=solution.history,
        _blocks=solution.blocks,
        _fs=None if fs is None else float(fs),
    )
    if not gaps.size:
        return result
    errors = None
    if noise is not None and arithmetic.kind != "exact":
        if _is_rounding(noise, roundoff, system, fill):
            result = replace(result, error=float(result.rounding_error * system.level * unit))
        else:
            errors = solvers.errors_of(system, fill)
            result = _with_errors(result, errors, unit)
    mend = "check the cutoff, or for a recording give none, to estimate its spectrum"
    doubt = _doubt(result, arithmetic, roundoff, system, fill, noise)
    if doubt := doubt or _no_better(errors, system.level, unit, mend):
        warn(doubt)
    return result


def _levels(clip: Any, x: np.ndarray) -> tuple[float, float] | None:
    """The lower and the upper level of clipping."""
    if clip is None:
        return None
    if not samples.is_real(x):
        raise InputError("clip is for real signals: fill the real and imaginary parts one by one")
    if not np.ndim(clip):
        return -checks.positive("clip", clip), float(clip)
    levels = Arithmetic("float", np.dtype(complex)).array("clip", clip, finite=False)
    if len(levels) != 2 or levels.imag.any() or not levels[0].real < levels[1].real:
        raise InputError(f"clip={checks.brief(clip)}: give a level, or (low, high)")
    return levels[0].real, levels[1].real


def _fill_autoregressively(
    known: np.ndarray,
    gaps: np.ndarray,
    order: int | None,
    fs: Any,
    stop: Stop,
    levels: tuple[float, float] | None,
) -> FilledSignal:
    from numeric.bandlimited import autoregressive, clipping  # these load Numba

    if order is not None:
        order = checks.integer("order", order, most=autoregressive.MAX_ORDER)
    rate = None if fs is None else checks.positive("fs", fs)
    signal, (doubles, unit) = known.copy(), samples.normalised(known)
    options = order, stop.max_iterations, stop.progress
    sides = clipping.sides_of(known, *levels) if levels else np.zeros(len(known), int)
    sides[gaps] = 0
    if not sides.any():
        found = autoregressive.restore(doubles, gaps, *options)
        if (peaks := clipping.peak_sides(doubles, gaps, found.u)) is not None:
            sides, rest = peaks, np.delete(known, gaps)
            if not levels:
                levels = rest.min(), rest.max()
                warn(
                    "the gaps look like clipped peaks, and are filled beyond the other samples: "
                    f"give clip=({levels[0]:.6g}, {levels[1]:.6g}), or the true levels"
                )
    if levels and sides.any():
        gaps = np.union1d(gaps, np.flatnonzero(sides))
        doubles[sides < 0], doubles[sides > 0] = levels[0] / unit, levels[1] / unit
        found = clipping.declip(doubles, gaps, sides, *options)
    signal[gaps] = samples.restored(found.u, unit, signal.dtype)
    result = FilledSignal(
        signal=signal,
        gaps=gaps,
        bandwidth=None,
        amplification=None,
        noise=found.noise * unit if gaps.size else None,
        rounding_error=float(np.finfo(signal.dtype).eps) / 2,
        regularization=0.0,
        method="autoregressive",
        relaxation=None,
        converged=found.converged,
        iterations=found.iterations,
        predicted_rate=None,
        observed_rate=None,
        history=np.zeros(0),
        _blocks=(0, 0),
        _fs=rate,
    )
    level, mend = float(np.sqrt(np.mean(np.abs(doubles) ** 2))), "try another order"
    if not found.converged:
        warn(f"the fill has not converged in {found.iterations} iterations: raise max_iterations")
    elif gaps.size and found.errors is None:
        warn("too few samples are known to test the fill on, so its error is unknown: give more")
    elif doubt := _no_better(found.errors, level, unit, f"{mend}, or a cutoff if x has one"):
        warn(doubt)
    return _with_errors(result, found.errors, unit)


def _with_errors(result: FilledSignal, errors: TrialErrors | None, unit: Any) -> FilledSignal:
    if errors is None:
        return result
    fill, spline = (float(power**0.5 * unit) for power in errors[:2])
    return replace(result, error=fill, spline_error=spline if spline < math.inf else None)


def _no_better(errors: TrialErrors | None, level: float, unit: Any, mend: str) -> str | None:
    """The warning for a fill that a spline or silence beats, unless its error is negligible."""
    if errors is None or errors.fill <= max(min(errors[1:]), (_NEGLIGIBLE * level) ** 2):
        return None
    name = "a cubic spline" if errors.spline < errors.silence else "silence"
    ours, theirs = (float(power**0.5 * unit) for power in (errors.fill, min(errors[1:])))
    return (
        f"the fill is no better than {name}: tried on known samples, it errs by about {ours:.2g} "
        f"against {theirs:.2g}; {mend}"
    )


def _check_options(arithmetic: Arithmetic, method: str, relaxation: Any, ridge: Any) -> None:
    checks.choice("method", method, get_args(Method))
    if relaxation is not None and not (method in SCHEMES and SCHEMES[method].relaxes):
        raise InputError(
            f"relaxation={checks.brief(relaxation)} has no use in method={method!r}: "
            "choose 'relaxed', 'jor' or 'sor'"
        )
    if not (
        ridge == "auto" if isinstance(ridge, str) else checks.real("regularization", ridge) >= 0
    ):
        raise InputError(f"regularization={checks.brief(ridge)}: give 0 or more, or 'auto'")
    if arithmetic.kind != "float" and method not in ("auto", "direct"):
        raise InputError(f"method={method!r} runs in floats: give floats, or method='direct'")
    if arithmetic.kind != "float" and ridge == "auto":
        raise InputError("regularization='auto' runs in floats: give floats, or a number")


def _solve_precisely(
    arithmetic: Arithmetic, band: Band, gaps: np.ndarray, x: Any, known: np.ndarray, ridge: Any
) -> GapSolution:
    if arithmetic.digits:
        # Fractions are rounded only at the working precision, which the gaps decide.
        return precise.solve(band, gaps, x, ridge, arithmetic.digits)
    from derive.bandlimited.exact import Reduction

    reduction = Reduction(band, gaps)
    floor = precise.least_eigenvalue(band, gaps, ridge)
    return GapSolution("direct", reduction.recover(known, to_exact(ridge)), floor)


def _doubt(
    result: FilledSignal,
    arithmetic: Arithmetic,
    roundoff: Any,
    system: System,
    fill: np.ndarray,
    noise: float | None,
) -> str | None:
    """The gravest reason not to trust a result, if there is one."""
    gain = mpmath.nstr(mpmath.mpf(result.amplification), 3, max_fixed=2)
    if math.isinf(result.rounding_error) and arithmetic.kind == "float":
        return (
            f"float64 cannot deliver this fill: the gaps amplify errors at least {gain} times; "
            "give regularization='auto', a lower cutoff, or digits= with samples as precise"
        )
    if not result.converged:
        return (
            f"method={result.method!r} has not converged in {result.iterations} iterations: "
            "raise max_iterations, or use method='direct', 'cg' or a regularization"
        )
    if arithmetic.kind != "exact" and noise and _swamped(result, roundoff, system, fill, noise):
        return (
            f"the fill may be mostly noise: the known samples miss the periodic band-limited model "
            f"by {noise / system.level:.1e} of their level, and the gaps amplify that up to {gain} "
            "times; check the cutoff, give regularization='auto', or for a recording give no cutoff"
        )
    if result.rounding_error > max(roundoff, EPS / 2) ** 0.5:
        name = "float32" if roundoff > 1e-8 else "float64" if roundoff > 1e-16 else "the samples"
        mend = "more precise samples" + (" and digits=" if arithmetic.kind == "float" else "")
        if result.rounding_error > 2 * roundoff * max(result.amplification, 1):
            mend = "method='direct'"
        return (
            f"{name} cannot deliver this fill to better than about {result.rounding_error:.0e}: "
            f"the gaps amplify rounding {gain} times; use {mend}, or a regularization"
        )
    return None


def _is_rounding(noise: float, roundoff: Any, system: System, fill: np.ndarray) -> bool:
    """Whether the known samples obey the band-limited model as well as their digits allow."""
    return bool(noise <= 100 * max(roundoff * system.level, EPS * system.scale(fill)))


def _swamped(
    result: FilledSignal, roundoff: Any, system: System, fill: np.ndarray, noise: float
) -> bool:
    """Whether a misfit above rounding, with no regularisation to match it, may drown the fill."""
    misfit = noise / system.level
    if _is_rounding(noise, roundoff, system, fill):
        return False
    if system.ridge > 0.01 * system.band.size / system.band.n * misfit**2:
        return False
    # Noise near the band's edge is amplified more than white noise, and shows as a wild fill.
    wild = np.abs(fill).max() > 2 * np.abs(system.known).max()
    return bool(misfit * result.amplification * (math.sqrt(system.band.n) if wild else 1) > 1)
