"""`yule_walker`, and the model that it returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.kinds import Arithmetic, arithmetic_of, require_finite
from derive.errors import InputError, LimitError
from derive.results import Result
from numeric.pade import autoregression, lanes, trust
from numeric.pade.autoregression import Prediction
from numeric.scaling import exponents, scaled
from tapsmith._pade import plots

MAX_ORDER = 65_536
MAX_UNROUNDED_ORDER = 1024


@dataclass(frozen=True, repr=False, eq=False)
class AutoregressiveModel(Result):
    """The model `x[n] ~ sum(phi[k] * x[n - 1 - k])`. Each field has the frames' leading axes.

    Attributes
    ----------
    phi : ndarray
        The prediction coefficients.
    variance : float or ndarray
        The power of the prediction error.
    reflection : ndarray
        The partial correlations.
    order : int or ndarray
        Below the order asked for if no error was left to predict; later entries are then zero.

    Examples
    --------
    >>> import tapsmith as ts
    >>> model = ts.yule_walker([2, 1, -1, -2, -1], 4, lags=True, exact=True)
    >>> model.order, model.polynomial, model.variance
    (2, array([1, -1, 1, 0, 0], dtype=object), 0)
    """

    phi: np.ndarray
    variance: Any
    reflection: np.ndarray
    order: Any

    @property
    def polynomial(self) -> np.ndarray:
        """The prediction-error filter `[1, -phi[0], -phi[1], ...]`, as `lfilter` takes it."""
        return np.concatenate((self.phi[..., :1] * 0 + 1, 0 - self.phi), axis=-1)

    def plot(self, ax: Any = None, *, fs: float | None = None) -> Any:
        """Draw the model's power spectrum or, for many frames, its spectrogram.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        fs : float, optional
            The sample rate, in hertz. Without it, frequencies are in cycles per sample.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.yule_walker([0, 1, 1, 0, -1, -1], 2).plot(fs=8000).get_xlabel()
        'frequency (Hz)'
        """
        return plots.spectrum(self, ax, None if fs is None else checks.positive("fs", fs))


def yule_walker(
    x: Any,
    order: int,
    *,
    lags: bool = False,
    demean: bool = True,
    exact: bool = False,
    digits: int | None = None,
) -> AutoregressiveModel:
    """Fit an autoregressive model by the Yule-Walker equations.

    The lags are biased, so the model is stable.

    Parameters
    ----------
    x : array_like
        Samples along the last axis. Other axes count frames, each fitted on its own. From 1024
        frames on, orders up to 32 run on vector lanes, in C that is compiled once.
    order : int
        How many past samples predict the next.
    lags : bool
        Whether `x` holds the autocorrelation `E x[n + k] conj(x[n])`, from lag 0 on.
    demean : bool
        Whether to remove each frame's mean.
    exact : bool
        Work in exact arithmetic, whatever the type of the input.
    digits : int, optional
        Work in mpmath, with this many digits.

    Returns
    -------
    AutoregressiveModel

    Raises
    ------
    InputError
        If `x` is too short for the order, or its lags are not positive semidefinite.

    References
    ----------
    H.-M. Zhang and P. Duhamel, "On the methods for solving Yule-Walker equations", IEEE
    Transactions on Signal Processing 40(12), 1992.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.yule_walker([0, 1, 1, 0, -1, -1], 2, exact=True)
    AutoregressiveModel(phi=[5/6, -2/3], variance=5/18, reflection=[1/2, -2/3], order=2)
    """
    arithmetic = arithmetic_of(x, exact=exact, digits=digits)
    most = MAX_ORDER if arithmetic.kind == "float" else MAX_UNROUNDED_ORDER
    order = checks.integer("order", order, most=most)
    working = arithmetic.guarded
    # Floats are not searched for NaN until their lags show one.
    x = working.array("x", x, ndim=None, finite=arithmetic.kind != "float")
    if not x.ndim or x.shape[-1] <= order:
        raise InputError(
            f"x has shape {x.shape}, too few for order={order}: give at least {order + 1} "
            f"{'lags' if lags else 'samples'} along the last axis, or lower the order"
        )
    frames = x.reshape(-1, x.shape[-1])
    if lags and arithmetic.kind == "float" and x.shape[-1] > order + 1:
        require_finite("x", x)
    frames = frames[:, : order + 1] if lags else frames
    if arithmetic.kind == "float":
        phi, reflection, power, reached = _in_floats(frames, order, lags, bool(demean), x)
    else:
        if lags:
            _require_powers(frames[:, 0])
        run = _exactly if arithmetic.kind == "exact" else _in_mpmath
        with working.scope():
            phi, reflection, power, reached = _model(
                run(frames, order, lags, bool(demean), arithmetic)
            )
    shape = x.shape[:-1]
    return AutoregressiveModel(
        phi.reshape(*shape, order),
        power.reshape(shape)[()],
        reflection.reshape(*shape, order),
        reached.reshape(shape) if shape else int(reached[0]),
    )


def _require_powers(powers: np.ndarray) -> None:
    if powers.dtype == object:
        powers = np.array([complex(v) for v in powers if not getattr(v, "free_symbols", None)])
    wrong = (powers.real < 0) | (abs(powers.imag) > 1e-6 * abs(powers))
    if wrong.any():
        raise InputError(
            f"lag 0 of x is {checks.brief(powers[wrong][0])}: give a real power, 0 or more"
        )


def _model(found: Prediction) -> tuple[np.ndarray, ...]:
    return 0 - found.a[:, 1:], 0 - found.reflection, found.power, found.order


def _in_floats(
    x: np.ndarray, order: int, given: bool, demean: bool, whole: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The model's fields. A large batch runs on lanes, and the frames in doubt again alone."""
    eps = float(np.finfo(x.dtype).eps) if given else trust.EPS
    digits = round(-np.log10(eps))

    def carefully(lags: np.ndarray) -> tuple[np.ndarray, ...]:
        if not np.isfinite(lags if given else lags[:, 0]).all():
            require_finite("x", whole if given else x[0] if len(x) == 1 else x)
        shifts = exponents(lags) if given else np.zeros((1, 1), int)
        if given:
            _require_powers(lags[:, 0])
        lags = scaled(lags.astype(np.result_type(lags, float), order="C"), -shifts)
        lags[:, 0] = lags[:, 0].real
        found = autoregression.fit(lags, eps, digits, sampled=not given, among=len(x))
        return _model(found._replace(power=scaled(found.power, shifts[:, 0])))

    with np.errstate(all="ignore"):
        lags, scales = (x, None) if given else autoregression.sample_lags(x, order, demean)
        if (quick := lanes.fit(lags, eps, digits)) is None:
            fields = carefully(lags)
        else:
            fields = (*quick[:3], np.full(len(x), order))
            if len(rows := np.flatnonzero(quick[3])):
                for field, part in zip(fields, carefully(lags[rows]), strict=True):
                    field[rows] = part
        phi, reflection, power, reached = fields
        power = (power if scales is None else power * scales * scales).astype(x.real.dtype)
    if not np.isfinite(power).all():
        raise LimitError(f"the variance overflows {power.dtype}: scale x down, or use digits=16")
    return phi.astype(x.dtype, copy=False), reflection.astype(x.dtype, copy=False), power, reached


def _in_mpmath(
    x: np.ndarray, order: int, given: bool, demean: bool, arithmetic: Arithmetic
) -> Prediction:
    from derive.pade.autoregression import biased_lags

    digits = arithmetic.digits or trust.DOUBLE_DIGITS
    lags = x if given else np.stack([biased_lags(row, row.conj(), order, demean) for row in x])
    *values, reached = autoregression.fit(lags, arithmetic.eps, digits, sampled=not given)
    a, reflection, power = map(arithmetic.rounded, values)
    return Prediction(a, reflection, power, reached)


def _exactly(
    x: np.ndarray, order: int, given: bool, demean: bool, arithmetic: Arithmetic
) -> Prediction:
    from sympy import S

    from derive.arithmetic.symbolic import conjugates, exact_field
    from derive.pade.autoregression import biased_lags, fit

    a, reflection = np.full((2, len(x), order + 1), S.Zero)
    fits = Prediction(a, reflection[:, 1:], np.zeros(len(x), object), np.zeros(len(x), int))
    field, [frames, mirrored] = exact_field(x, conjugates(x))
    for row, (u, v) in enumerate(zip(frames, mirrored, strict=True)):
        if not given:
            u, v = biased_lags(u, v, order, demean), biased_lags(v, u, order, demean)
        predictor, partial, fits.power[row] = fit(field, u, v)
        fits.a[row, : len(predictor)], fits.reflection[row, : len(partial)] = predictor, partial
        fits.order[row] = len(partial)
    return fits
