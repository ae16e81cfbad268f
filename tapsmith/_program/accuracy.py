"""`accuracy`: a program's rounding errors, bounded, predicted and measured."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from derive import checks
from derive.atomic import PathLike
from derive.errors import InputError, LimitError
from derive.program.graph import Program, bare, require_numbers
from derive.program.noise import ROUNDING, error_bound, quantization_noise, rounding_noise
from derive.program.polynomials import defined_outputs
from derive.program.prove import is_expanded, is_refuted
from derive.program.ranges import Range, node_ranges, require_no_division
from derive.program.transform import rational_form
from derive.results import Result
from numeric.measure import differences
from numeric.program.trials import PRECISIONS, memory, reference, run_floats, uniform
from tapsmith import _plots
from tapsmith._program.api import load_program

MAX_VALUES = 50_000_000  # trials x runs x nodes
_SCALES = 1e-60, 1e60  # noise powers of bilinear programs stay inside double precision
_TRIALS = 1000
_REFERENCE_TERMS = 50_000  # for each precision, unless `trials` says otherwise
_STEP = 2.0**-20  # of the quantiser, relative to the outputs


@dataclass(frozen=True, repr=False)
class RoundingErrors(Result):
    """The absolute errors of an algorithm's outputs in one precision.

    Attributes
    ----------
    bound : float
        No inputs within the stated ranges give a larger error. Infinite if `may_overflow`.
    may_overflow : bool
        Whether some value can pass the largest number of this precision.
    predicted_rms : float
        The RMS error if each rounding is an independent source of noise.
    measured_rms, measured_max : float
        The RMS and the largest error on random inputs, against the definition in mpmath.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.accuracy("a10", x_max=30000, trials=10, rng=0).float16.may_overflow
    True
    """

    bound: float
    may_overflow: bool
    predicted_rms: float
    measured_rms: float
    measured_max: float


@dataclass(frozen=True, repr=False)
class Accuracy(Result):
    """How an algorithm rounds, in three floating-point precisions and in fixed point.

    Attributes
    ----------
    problem : str
        The problem line.
    trials : int
        How many random inputs were measured in each precision.
    noise_gain : float
        The predicted power of floating-point noise, over that of rounding the exact outputs once.
    quantization_gain, measured_quantization_gain : float
        The power of fixed-point noise when only the products are rounded, over that of one such
        rounding: predicted, and measured.
    float16, float32, float64 : RoundingErrors
        The errors in each precision.

    Examples
    --------
    >>> import tapsmith as ts
    >>> round(ts.accuracy("a1", trials=10).quantization_gain, 6)
    2.5
    """

    problem: str
    trials: int
    noise_gain: float
    quantization_gain: float
    measured_quantization_gain: float
    float16: RoundingErrors
    float32: RoundingErrors
    float64: RoundingErrors

    def plot(self, ax: Any = None) -> Any:
        """Draw the bound, the prediction and the measurements, in unit roundoffs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.accuracy("a1", trials=10).plot().get_ylabel()
        'absolute error (unit roundoffs)'
        """
        ax = _plots.axes(ax)
        rows = [getattr(self, name) for name in PRECISIONS]
        for k, (name, label) in enumerate(_BARS.items()):
            sizes = np.array([getattr(row, name) for row in rows]) / [*map(_unit, PRECISIONS)]
            ax.bar(np.arange(3) + (k - 1.5) / 5, np.nan_to_num(sizes, posinf=0), 0.19, label=label)
        notes = ("\n(may overflow)" * row.may_overflow for row in rows)
        ax.set_xticks(range(3), [name + note for name, note in zip(PRECISIONS, notes, strict=True)])
        if any(bar.get_height() for bar in ax.patches):
            ax.set_yscale("log")
        ax.set_ylabel("absolute error (unit roundoffs)")
        ax.set_title(f"{self.problem}: noise gain {self.noise_gain:.3g}")
        ax.margins(y=0.3)
        ax.legend(ncols=2, loc="upper center")
        return ax


_BARS = {
    "bound": "bound",
    "measured_max": "largest measured",
    "predicted_rms": "predicted RMS",
    "measured_rms": "measured RMS",
}


def accuracy(
    program: Program | PathLike,
    *,
    x_max: float = 1.0,
    h_max: float = 1.0,
    trials: int | None = None,
    rng: Any = None,
) -> Accuracy:
    """Bound and predict an algorithm's rounding errors, and measure them against mpmath.

    Parameters
    ----------
    program : Program, path or catalogue name
        A proved algorithm over Q or Z. Complex constants are multiplied out as in emitted C.
    x_max, h_max : float
        The bound holds for all inputs with `|x| <= x_max` and `|h| <= h_max`. The prediction and
        the trials take them uniform in those ranges.
    trials : int, optional
        How many random inputs to measure; by default 1000, or fewer if the program is large.
    rng : int or numpy.random.Generator, optional
        The source of those inputs.

    Returns
    -------
    Accuracy
        The bound, the prediction and the measurements.

    Raises
    ------
    InputError
        If the algorithm is refuted, divides by an input, or is over GF(p), where nothing rounds.

    Examples
    --------
    >>> import tapsmith as ts
    >>> single = ts.accuracy("a5", rng=0).float32
    >>> single.measured_max < single.bound < 1e-5
    True
    >>> 0.8 < single.measured_rms / single.predicted_rms < 1.2
    True
    """
    loaded, generator = load_program(program), checks.generator(rng)
    limits = _scale("x_max", x_max), _scale("h_max", h_max)
    require_no_division(loaded)
    require_numbers(loaded, "a measure of rounding")
    if is_refuted(loaded):
        raise InputError("the program is refuted, so its errors are not roundings: see verify")
    problem, loaded = loaded.problem, rational_form(loaded)
    if not is_expanded(loaded):
        loaded = bare(loaded, loaded.signature)
    runs = memory(loaded) + 1
    count = _trial_count(loaded, runs, trials)
    ranges, _ = node_ranges(loaded, *(Range(-Fraction(top), Fraction(top)) for top in limits))
    signal, noise = rounding_noise(loaded, *limits)
    if not math.isfinite(signal + noise):
        raise LimitError("the noise power overflows double precision: lower x_max or h_max")
    inputs, taps, _ = loaded.signature.shape

    rows = {}
    for name in PRECISIONS:
        x = uniform(generator, (inputs, count, runs), limits[0], name)
        h = uniform(generator, (taps, count), limits[1], name)
        exact = reference(loaded, x, h)
        bound = error_bound(loaded, ranges, name)
        predicted = math.sqrt(noise * ROUNDING) * _unit(name)
        measured = _sizes(run_floats(loaded, x, h), exact)
        rows[name] = RoundingErrors(bound, math.isinf(bound), predicted, *measured)
    # The last inputs were doubles, whose own roundings vanish beside this step.
    step = _STEP * (math.sqrt(signal) or 1)
    quantized, _ = _sizes(run_floats(loaded, x, h, step=step), exact)
    return Accuracy(
        problem,
        count,
        noise / signal if signal else math.inf if noise else 0.0,
        quantization_noise(loaded, *limits).noise,
        12 * (quantized / step) * (quantized / step),
        **rows,
    )


def _scale(name: str, value: Any) -> float:
    number = checks.positive(name, value)
    if not _SCALES[0] <= number <= _SCALES[1]:
        raise LimitError(f"{name}={number} is past the limit: give {_SCALES[0]} to {_SCALES[1]}")
    return number


def _trial_count(program: Program, runs: int, trials: int | None) -> int:
    most = MAX_VALUES // (runs * len(program.nodes))
    if not most:
        raise LimitError(f"the program remembers {runs - 1} runs: that is too long to measure")
    if trials is not None:
        return checks.integer("trials", trials, most=most)
    traced = program.claim is None
    terms = len(program.nodes) if traced else sum(map(len, defined_outputs(program)))
    return min(max(_REFERENCE_TERMS // (terms or 1), 16), _TRIALS, most)


def _sizes(computed: np.ndarray, exact: np.ndarray) -> tuple[float, float]:
    """The RMS and the largest error."""
    if not np.isfinite(computed).all():
        return math.inf, math.inf
    errors = np.abs(differences(computed, exact))
    return math.hypot(*errors) / math.sqrt(errors.size), float(errors.max())


def _unit(precision: str) -> float:
    return float(np.finfo(precision).eps) / 2
