"""Fitting a sum of exponentials."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from derive import checks
from derive.arithmetic.kinds import Arithmetic, arithmetic_of
from derive.checks import Progress
from derive.errors import InputError
from numeric.exponentials import chain
from numeric.exponentials.chain import FitSettings
from numeric.exponentials.criteria import Criterion
from numeric.exponentials.estimators import Estimator
from numeric.exponentials.modes import Mode, RestoredFit
from numeric.exponentials.record import Allowance
from tapsmith._exponentials import inputs
from tapsmith._exponentials.result import ExponentialFit, narrowed


def fit_exponentials(
    x: Any,
    order: int | None = None,
    *,
    method: Literal["auto"] | Estimator = "auto",
    polish: bool | None = None,
    fixed: Any = (),
    group: bool = True,
    criterion: Literal["fit"] | Criterion = "fit",
    freedom: Callable[[int, int], float] | None = None,
    max_order: int | None = None,
    rows: int | None = None,
    shift: int = 1,
    oversampled: bool = False,
    forward_backward: bool = False,
    max_iterations: int | None = None,
    fs: Any = None,
    exact: bool = False,
    digits: int | None = None,
    sigma: Any = None,
    band: tuple[float, float] | None = None,
    progress: Progress = None,
) -> ExponentialFit:
    """Fit evenly spaced samples by exponentials, each times a polynomial.

    The order is that of the highest likelihood, less a price for each mode. The noise may be
    white, coloured or of changing level, and a warning says when it is not white.

    Parameters
    ----------
    x : array_like
        The samples, real or complex; or ``(channels, samples)``, which share their poles. NaN or a
        mask marks a dropout. Exact numbers are factored exactly.
    order : int, optional
        The number of poles with their multiplicities, so a real sinusoid takes two. Without it,
        `criterion` chooses one.
    method : str
        "auto" is ESPRIT with a least-squares polish. A named estimator gives its own poles:
        "esprit", "tls-esprit", "tam", "prony", "kumaresan-tufts", "bias-compensated" or
        "pisarenko".
    polish : bool, optional
        Whether to move the poles to the least-squares fit; by default, only for "auto".
    fixed : array_like
        Poles known in advance: ``[1]`` is an offset, and ``[1, 1]`` a trend. They count in `order`.
    group : bool
        Whether poles that the data cannot tell apart become one multiple pole.
    criterion : str
        "fit" is the penalised likelihood. "aic", "mdl", "edc" and "invariance" read the singular
        values and vectors of the Hankel matrix.
    freedom : callable, optional
        ``freedom(order, rows)`` replaces Wax and Kailath's count of the degrees of freedom.
    max_order : int, optional
        The highest order tried; 64 by default.
    rows : int, optional
        The height of the Hankel matrix.
    shift : int
        The shift of shifted TAM. The data then pick each pole among its roots.
    oversampled : bool
        With a shift: all frequencies are known to lie under ``1 / (2 * shift)`` cycles a sample.
    forward_backward : bool
        Whether to use the reversed signal too, which suits undamped ones.
    max_iterations : int, optional
        The most steps of the polish.
    fs : float, optional
        Samples per unit of time, for the frequencies and dampings.
    exact : bool
        Take the samples as exact, and factor them.
    digits : int, optional
        Work in mpmath, with this many digits.
    sigma : float, array_like or "poisson", optional
        The standard deviation of the noise: one number, or an array that broadcasts to `x`. The
        fit is weighted by it, and the standard errors come from it. "poisson" is for counts, and
        takes it from the fitted means.
    band : (float, float), optional
        Fit only these frequencies, in the units of `fs`, and give only the modes between them.
    progress : callable, optional
        Called as ``progress(done, total)`` while the work advances.

    Returns
    -------
    ExponentialFit
        Poles, amplitudes at the first sample, frequencies and dampings, with standard errors.

    Raises
    ------
    InputError
        If `x` is too short for the order, or the options disagree.
    BreakdownError
        If a method of backward prediction cannot pass this signal.

    Warns
    -----
    TapsmithWarning
        If the residual is not white, not level or not of the size that `sigma` says, or the
        record is too short to settle the order.

    References
    ----------
    R. Badeau, B. David and G. Richard, "High resolution spectral analysis of mixtures of complex
    exponentials modulated by polynomials", IEEE Trans. Signal Processing 54(4), 2006.

    G. H. Golub and V. Pereyra, "The differentiation of pseudo-inverses and nonlinear least squares
    problems whose variables separate", SIAM J. Numer. Anal. 10(2), 1973.

    Examples
    --------
    >>> import math, numpy as np, tapsmith as ts
    >>> fit = ts.fit_exponentials([math.comb(n + 4, 4) * 0.9**n for n in range(40)])
    >>> fit.poles.round(9), fit.multiplicities
    (array([0.9]), array([5]))
    >>> t = np.arange(500) / 1000
    >>> noise = np.random.default_rng(0).normal(0, 0.01, 500)
    >>> fit = ts.fit_exponentials(np.exp(-4 * t) * np.cos(2 * np.pi * 50 * t) + noise, fs=1000)
    >>> fit.frequencies.round(1), fit.dampings.round(1)
    (array([ 50., -50.]), array([4., 4.]))
    """
    settings = FitSettings(
        order=order,
        method=method,
        criterion=criterion,
        freedom=freedom,
        max_order=max_order,
        rows=rows,
        shift=shift,
        oversampled=oversampled,
        forward_backward=forward_backward,
        group=group,
        polish=method == "auto" if polish is None else polish,
        max_iterations=max_iterations,
    )
    x, known = inputs.without_dropouts(x)
    settings, arithmetic = inputs.checked(settings), arithmetic_of(x, exact=exact, digits=digits)
    if fs is not None:
        rate = checks.positive("fs", fs)
        fs = rate if arithmetic.kind == "float" else arithmetic.array("fs", fs, ndim=0)[()]
    if arithmetic.kind == "exact":
        from tapsmith._exponentials.factorization import fit_exactly

        needs = {
            "fixed": np.size(fixed),
            "sigma": sigma is not None,
            "band": band is not None,
            "a dropout": known is not None,
            "more than one channel": np.ndim(x) == 2,
        }
        if name := next(filter(needs.__getitem__, reversed(needs)), None):
            raise InputError(
                f"{name} needs a numerical fit, and x is exact: give floats, or digits="
            )
        return fit_exactly(x, settings.order, fs, arithmetic)
    effort = Allowance(None if progress is None else checks.progress(progress))

    def read(arithmetic: Arithmetic, sigma: Any) -> tuple[Any, np.ndarray]:
        record, scale = inputs.channels_of(x, known, arithmetic, sigma)
        record = record if band is None else inputs.with_band(record, band, fs)
        return replace(record, effort=effort), scale

    with arithmetic.scope():
        record, scale = read(arithmetic, None if isinstance(sigma, str) else sigma)
        settings = inputs.with_known(settings, fixed, record, arithmetic)
        if isinstance(sigma, str):
            checks.choice("sigma", sigma, ["poisson"])
            if not record.real or record.samples.min() < 0:
                raise InputError("sigma='poisson' is for counts, and x is negative or complex")
            if band is not None:
                raise InputError("sigma='poisson' needs the whole of the means: leave out band")
            sigma = chain.poisson_sigma(record, scale, settings)
            record = read(arithmetic, sigma)[0]
        result, growth = chain.run(record, settings)
    working = arithmetic
    if arithmetic.digits and settings.polish and result.converged:
        # Least squares fixes the poles to half the working digits.
        working = replace(arithmetic, digits=2 * arithmetic.digits + 20)
        with working.scope():
            record, scale = read(working, sigma)
            result = chain.sharpen(result, record, growth, settings.max_iterations)
    model = RestoredFit(result.fit, scale, growth)
    shown: slice | int = slice(None) if np.ndim(x) == 2 else 0
    with working.scope(), np.errstate(over="ignore", invalid="ignore"):
        modes, residual, noise = model.modes(), model.residual(), model.noise()
    with arithmetic.scope():
        return ExponentialFit(
            order=result.fit.wanted,
            **_columns(modes, fs or 1, arithmetic, len(scale), shown),
            noise=narrowed(noise, arithmetic) if np.ndim(x) == 2 else +noise[0],
            residual=narrowed(residual[shown], arithmetic),
            converged=result.converged,
            iterations=result.iterations,
            fs=fs,
            _model=model,
            _modes=modes,
            _real=record.real,
            _arithmetic=arithmetic,
            _band=record.band,
        )


def _columns(
    modes: list[Mode], rate: float, arithmetic: Arithmetic, channels: int, rows: slice | int
) -> dict[str, Any]:
    none = np.zeros((channels, 0))
    columns = {
        "poles": [mode.pole for mode in modes],
        "amplitudes": np.hstack([none, *(mode.amplitudes for mode in modes)])[rows],
        "frequencies": [mode.frequency * rate for mode in modes],
        "dampings": [mode.damping * rate for mode in modes],
        "pole_errors": [mode.pole_error for mode in modes],
        "amplitude_errors": np.hstack([none, *(mode.amplitude_errors[0] for mode in modes)])[rows],
        "frequency_errors": [mode.frequency_error * rate for mode in modes],
        "damping_errors": [mode.damping_error * rate for mode in modes],
    }
    arrays = {name: narrowed(values, arithmetic) for name, values in columns.items()}
    return arrays | {"multiplicities": np.array([mode.amplitudes.shape[1] for mode in modes], int)}
