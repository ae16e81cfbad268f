"""The adaptive filters: one streaming class, a call for each common rule, and their result."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from derive import checks
from derive.adaptive.forms import MAX_BLOCK, MAX_TAPS, BlockForm, check_taps
from derive.adaptive.rules import CMA, NLMS, ErrorRule, RuleName, code_of, offset_of
from derive.arithmetic.kinds import Arithmetic, arithmetic_of, as_array, require_finite, to_exact
from derive.errors import InputError, LimitError
from derive.results import Result
from numeric.adaptive.regularisation import EchoShare
from numeric.adaptive.stream import Stream, form_of_length, magnitudes
from tapsmith._plots import axes

POINTS = 200


def mean_power_db(signal: np.ndarray, window: int) -> tuple[np.ndarray, np.ndarray]:
    """The middle sample of each window, and the mean power there in dB (-inf for silence)."""
    sizes = magnitudes(signal)
    starts = np.arange(0, len(sizes), window)
    lengths = np.minimum(window, len(sizes) - starts)
    top = np.nanmax(sizes, initial=0) or 1  # squares of a tiny or huge signal would leave the range
    with np.errstate(divide="ignore"):
        power = np.add.reduceat((sizes / top) ** 2, starts) / lengths
        return starts + (lengths - 1) / 2, 10 * np.log10(power) + 20 * np.log10(top)


def draw_curve(
    ax: Any, times: np.ndarray, levels: np.ndarray, fs: float | None, label: str | None
) -> Any:
    """Draw powers in dB against time."""
    rate = 1 if fs is None else checks.positive("fs", fs)
    ax = axes(ax)
    ax.plot(times / rate, levels, label=label)
    ax.set(xlabel="sample" if fs is None else "time (s)", ylabel="error power (dB)")
    ax.grid(visible=True, alpha=0.3)
    if label is not None:
        ax.legend()
    return ax


@dataclass(frozen=True, repr=False, eq=False)
class Adaptation(Result):
    """What an adaptive filter did on one stretch of signal.

    Attributes
    ----------
    y : ndarray
        The outputs, `y[n] = sum w[k] x[n-k]` with the weights before sample n.
    e : ndarray
        The errors `d - y`: the signal with its echo removed. For CMA, the real `modulus**2 -
        abs(y)**2`.
    weights : ndarray
        The weights after the last sample.
    block : int
        The block length that ran; 1 is the plain algorithm.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.lms([1, 1, 1], [2, 2, 2], taps=1, mu=0.5)
    Adaptation(y=[0, 1, 1.5], e=[2, 1, 0.5], weights=[1.75], block=1)
    """

    y: np.ndarray
    e: np.ndarray
    weights: np.ndarray
    block: int

    def plot(
        self,
        ax: Any = None,
        *,
        window: int | None = None,
        fs: float | None = None,
        label: str | None = None,
    ) -> Any:
        """Draw the learning curve: the error's power in dB.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        window : int, optional
            The samples averaged in each point; by default, enough for 200 points.
        fs : float, optional
            The sampling rate, for an axis in seconds.
        label : str, optional
            The curve's name in the legend.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Raises
        ------
        InputError
            If the errors hold free symbols.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.lms([1, 1, 1], [2, 2, 2], taps=1, mu=0.5).plot().get_ylabel()
        'error power (dB)'
        """
        if self.e.dtype == object and any(getattr(v, "free_symbols", None) for v in self.e):
            raise InputError("e has free symbols, so there is no curve to draw: give numbers")
        window = max(len(self.e) // POINTS, 1) if window is None else window
        times, levels = mean_power_db(self.e, checks.integer("window", window))
        return draw_curve(ax, times, levels, fs, label)


MAX_MODULUS = 1e150  # its square must be a float


class AdaptiveFilter:
    """An adaptive FIR filter that takes its signals in blocks of any size, with no added delay.

    Each rule updates `w += g * conj(X)`, where X holds the last `taps` inputs and `e = d - y`:

    - "lms": `g = mu * e`.
    - "nlms": `g = mu * e / (eps + |X|**2)`, and no change where that divides by zero.
    - "sign-error": `g = mu * sign(e)`, for the real and the imaginary part; `sign(0) = 0`.
    - "cma": `g = mu * (modulus**2 - |y|**2) * y`; it takes no `d`.

    Parameters
    ----------
    rule : {"lms", "nlms", "sign-error", "cma"}
        The update rule.
    taps : int
        The filter's length.
    mu : number
        The step size.
    block : int or BlockForm, optional
        1 is the plain algorithm. A larger block gives the same result with less work and no delay,
        and the default picks the fastest. `tapsmith.explore.adaptive.block_form` makes others.
    weights : array_like, optional
        The first weights; by default zero, and for CMA with a 1 at `taps // 2`.
    eps : number or "auto", optional
        For "nlms"; see `nlms`. "auto" follows all samples so far, those of the current call
        included, so the result then depends a little on how the signals are cut.
    modulus : number, optional
        For "cma": the size that the output should have; 1 by default.
    exact : bool
        Compute with exact SymPy values. Otherwise the arithmetic follows the input.
    digits : int, optional
        Compute in mpmath, to so many digits.

    Raises
    ------
    InputError
        If an option is out of range, or belongs to another rule.

    References
    ----------
    J. Benesty and P. Duhamel, "A fast exact least mean square adaptive algorithm", IEEE
    Transactions on Signal Processing 40(12), 1992.

    J. Benesty and P. Duhamel, "Fast constant modulus adaptive algorithm", IEE Proceedings F
    138(4), 1991.

    Examples
    --------
    >>> import tapsmith as ts
    >>> canceller = ts.AdaptiveFilter("nlms", taps=2, mu=1.0)
    >>> canceller.process([1, 0], [0.5, 0.25]).e.tolist()
    [0.5, 0.25]
    >>> canceller.process([4], [2]).e.tolist(), canceller.weights.tolist()
    ([0.0], [0.5, 0.25])
    """

    def __init__(
        self,
        rule: RuleName = "lms",
        *,
        taps: int,
        mu: Any,
        block: int | BlockForm | None = None,
        weights: Any = None,
        eps: Any = None,
        modulus: Any = None,
        exact: bool = False,
        digits: int | None = None,
    ) -> None:
        taps = checks.integer("taps", taps, most=MAX_TAPS)
        echo = None
        if isinstance(eps, str) and rule == "nlms":
            checks.choice("eps", eps, ("auto",))
            eps, echo = None, EchoShare(taps)
        settings = make_rule(rule, mu, eps, modulus)
        form = runnable_form(block)
        if form is not None:
            check_taps(form, taps)
        self._name, self._exact, self._digits = rule, exact, digits
        # A NumPy scalar is left out, so that mu=np.float64(...) does not widen float32 signals.
        self._scalars = [v for v in (mu, eps, modulus) if not isinstance(v, np.generic)]
        arithmetic = arithmetic_of(weights, *self._scalars, exact=exact, digits=digits)
        if weights is None:
            start = np.zeros(taps)
            start[taps // 2] = settings.code == CMA
        else:
            start = as_array("weights", weights, objects=arithmetic.kind != "float")
        start = arithmetic.array("weights", start).copy()
        if len(start) != taps:
            raise InputError(f"weights has {len(start)} values: give one for each of taps={taps}")
        self._weights_given = weights is not None
        self._stream = Stream(settings, start, form, automatic=block is None, echo=echo)

    @property
    def weights(self) -> np.ndarray:
        """A copy of the weights after the last good sample.

        >>> import tapsmith as ts
        >>> ts.AdaptiveFilter("cma", taps=3, mu=0.01).weights.tolist()
        [0.0, 1.0, 0.0]
        """
        return self._stream.memory.weights.copy()

    def process(self, x: Any, d: Any = None) -> Adaptation:
        """Adapt on the next samples.

        A call that raises, on divergence for instance, leaves the filter as it was before the call.

        Parameters
        ----------
        x : array_like
            The input.
        d : array_like, optional
            The desired signal, as long as `x`. CMA takes none.

        Returns
        -------
        Adaptation
            The outputs `y`, the errors `e` and the last `weights`.

        Raises
        ------
        InputError
            If a signal is not finite, the lengths differ, or an option is out of range.
        DivergenceError
            If the filter diverges; the message gives a stable range of `mu`.

        Warns
        -----
        TapsmithWarning
            Once, if the error so far is more than 0.5 dB louder than `d`.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.AdaptiveFilter(taps=1, mu=0.5).process([1j, 1j], [1, 1]).weights.imag.tolist()
        [-0.75]
        """
        stream = self._stream
        if (d is None) != (stream.rule.code == CMA):
            need = "needs the desired signal: give d" if d is None else "is blind: leave d out"
            raise InputError(f"rule={self._name!r} {need}")
        # Weights that nobody chose must not widen float32 input.
        known = stream.memory.weights if self._weights_given or stream.memory.clock else None
        arithmetic = arithmetic_of(
            x, d, known, *self._scalars, exact=self._exact, digits=self._digits
        )
        if arithmetic.kind == "mpmath" and any(map(_is_symbolic, self._scalars)):
            raise InputError("mu, eps or modulus has free symbols: give numbers, or exact signals")
        x = _signal("x", x, arithmetic)
        if d is not None and len(d := _signal("d", d, arithmetic)) != len(x):
            raise InputError(f"x has {len(x)} samples and d has {len(d)}: give equal lengths")
        y, e = stream.process(arithmetic, x, d)
        return Adaptation(y, e, self.weights, stream.form.block if stream.form else 1)

    def __repr__(self) -> str:
        rule, memory = self._stream.rule, self._stream.memory
        return (
            f"<AdaptiveFilter {self._name}: {len(memory.weights)} taps, mu={rule.mu}, "
            f"after {memory.clock} samples>"
        )


def lms(
    x: Any,
    d: Any,
    *,
    taps: int,
    mu: Any,
    block: int | BlockForm | None = None,
    weights: Any = None,
    exact: bool = False,
    digits: int | None = None,
) -> Adaptation:
    """Learn the FIR filter that turns `x` into `d`, by least mean squares.

    Each sample updates `w += mu * e * conj(X)`, where X holds the last `taps` inputs, and
    `e = d - y` is the error of the output.

    Parameters
    ----------
    x : array_like
        The input, real or complex: what the loudspeaker plays, in echo cancellation.
    d : array_like
        The desired signal, as long as `x`, which the output learns to follow: what the microphone
        hears.
    taps : int
        The filter's length.
    mu : number
        The step size; stable while `mu * |X|**2 < 2`.
    block : int or BlockForm, optional
        1 is the plain algorithm. A larger block gives the same result with less work and no delay,
        and the default picks the fastest. `tapsmith.explore.adaptive.block_form` makes others.
    weights : array_like, optional
        The first weights; zero by default.
    exact : bool
        Compute with exact SymPy values. Otherwise the arithmetic follows the input.
    digits : int, optional
        Compute in mpmath, to so many digits.

    Returns
    -------
    Adaptation
        The outputs `y`, the errors `e` and the last `weights`.

    Raises
    ------
    InputError
        If a signal is not finite, the lengths differ, or an option is out of range.
    DivergenceError
        If the filter diverges; the message gives a stable range of `mu`.

    Warns
    -----
    TapsmithWarning
        If the error is more than 0.5 dB louder than `d`, over at least 500 samples and twice
        `taps`.

    References
    ----------
    J. Benesty and P. Duhamel, "A fast exact least mean square adaptive algorithm", IEEE
    Transactions on Signal Processing 40(12), 1992.

    Examples
    --------
    >>> import numpy as np, tapsmith as ts
    >>> x = np.random.default_rng(0).normal(size=2000)
    >>> d = np.convolve(x, [0.5, -0.25, 0.125])[:2000]
    >>> ts.lms(x, d, taps=3, mu=0.05).weights.round(6).tolist()
    [0.5, -0.25, 0.125]
    """
    return AdaptiveFilter(
        "lms", taps=taps, mu=mu, block=block, weights=weights, exact=exact, digits=digits
    ).process(x, d)


def nlms(
    x: Any,
    d: Any,
    *,
    taps: int,
    mu: Any,
    block: int | BlockForm | None = None,
    weights: Any = None,
    eps: Any = 0,
    exact: bool = False,
    digits: int | None = None,
) -> Adaptation:
    """Learn the FIR filter that turns `x` into `d`, by normalised least mean squares.

    Each sample updates `w += mu * e * conj(X) / (eps + |X|**2)`, where X holds the last `taps`
    inputs, and `e = d - y` is the error of the output. For speech, give `eps="auto"`.

    Parameters
    ----------
    x : array_like
        The input, real or complex: what the loudspeaker plays, in echo cancellation.
    d : array_like
        The desired signal, as long as `x`, which the output learns to follow: what the microphone
        hears.
    taps : int
        The filter's length.
    mu : number
        The step size; stable for `0 < mu < 2`, and fastest at 1.
    block : int or BlockForm, optional
        1 is the plain algorithm. A larger block gives the same result with less work and no delay,
        and the default picks the fastest. `tapsmith.explore.adaptive.block_form` makes others.
    weights : array_like, optional
        The first weights; zero by default.
    eps : number or "auto"
        Added to the divisor, so that quiet input takes small steps. With 0, the textbook rule,
        noise in `d` throws the weights wherever `x` pauses. "auto" is 1% of the mean of `|X|**2`,
        and more as less of `d` is an echo of `x`.
    exact : bool
        Compute with exact SymPy values. Otherwise the arithmetic follows the input.
    digits : int, optional
        Compute in mpmath, to so many digits.

    Returns
    -------
    Adaptation
        The outputs `y`, the errors `e` and the last `weights`.

    Raises
    ------
    InputError
        If a signal is not finite, the lengths differ, or an option is out of range.
    DivergenceError
        If the filter diverges; the message gives a stable range of `mu`.

    Warns
    -----
    TapsmithWarning
        If the error is more than 0.5 dB louder than `d`, over at least 500 samples and twice
        `taps`.

    References
    ----------
    J. Benesty and P. Duhamel, "A fast exact least mean square adaptive algorithm", IEEE
    Transactions on Signal Processing 40(12), 1992.

    J. Benesty, C. Paleologu and S. Ciochina, "On regularization in adaptive filtering", IEEE
    Transactions on Audio, Speech, and Language Processing 19(6), 2011.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.nlms([8e-4], [4e-4], taps=2, mu=1).weights.round(12).tolist()
    [0.5, 0.0]
    """
    return AdaptiveFilter(
        "nlms", taps=taps, mu=mu, block=block, weights=weights, eps=eps, exact=exact, digits=digits
    ).process(x, d)


def cma(
    x: Any,
    *,
    taps: int,
    mu: Any,
    block: int | BlockForm | None = None,
    weights: Any = None,
    modulus: Any = 1,
    exact: bool = False,
    digits: int | None = None,
) -> Adaptation:
    """Equalise a channel with no training signal, by the constant modulus algorithm.

    Each sample updates `w += mu * (modulus**2 - |y|**2) * y * conj(X)`, where X holds the last
    `taps` inputs and y is the output.

    Parameters
    ----------
    x : array_like
        The received signal, real or complex.
    taps : int
        The filter's length.
    mu : number
        The step size; stable while about `mu * (modulus * |X|)**2 < 1`.
    block : int or BlockForm, optional
        1 is the plain algorithm. A larger block gives the same result with less work and no delay,
        and the default picks the fastest. `tapsmith.explore.adaptive.block_form` makes others.
    weights : array_like, optional
        The first weights; by default zero, but for a 1 at `taps // 2`.
    modulus : number
        The size of the symbols that were sent.
    exact : bool
        Compute with exact SymPy values. Otherwise the arithmetic follows the input.
    digits : int, optional
        Compute in mpmath, to so many digits.

    Returns
    -------
    Adaptation
        The outputs `y`, the errors `e` and the last `weights`.

    Raises
    ------
    InputError
        If `x` is not finite, or an option is out of range.
    DivergenceError
        If the filter diverges; the message gives a stable range of `mu`.

    References
    ----------
    J. Benesty and P. Duhamel, "Fast constant modulus adaptive algorithm", IEE Proceedings F
    138(4), 1991.

    Examples
    --------
    >>> import numpy as np, tapsmith as ts
    >>> sent = 1j ** np.random.default_rng(0).integers(4, size=4000)
    >>> y = ts.cma(np.convolve(sent, [1, 0.3j])[:4000], taps=15, mu=0.005).y
    >>> bool(np.allclose(abs(y[-100:]), 1, atol=1e-3))
    True
    """
    options: Any = {"block": block, "weights": weights, "exact": exact, "digits": digits}
    return AdaptiveFilter("cma", taps=taps, mu=mu, modulus=modulus, **options).process(x)


def unwatched_filter(rule: RuleName, **options: Any) -> AdaptiveFilter:
    """A filter for callers that judge its error themselves, and so want no warning."""
    adaptive = AdaptiveFilter(rule, **options)
    adaptive._stream.watching = False
    return adaptive


def make_rule(name: str, mu: Any, eps: Any, modulus: Any) -> ErrorRule:
    """The rule with its numbers checked, and still in the caller's arithmetic."""
    code, mu = code_of(name), _scalar("mu", mu)
    for option, value, owner in (("eps", eps, "nlms"), ("modulus", modulus, "cma")):
        if value is not None and name != owner:
            raise InputError(f"{option}={checks.brief(value)} is for rule={owner!r}: leave it out")
    if code == CMA:
        modulus = 1 if modulus is None else _scalar("modulus", modulus)
        if not _is_symbolic(modulus) and modulus > MAX_MODULUS:
            raise LimitError(f"modulus={checks.brief(modulus)}: give at most {MAX_MODULUS:g}")
        modulus = Fraction(modulus) if isinstance(modulus, int | float) else to_exact(modulus)
        return ErrorRule(code, mu, offset_of(code, modulus))  # not yet rounded
    if code == NLMS and eps is not None and (_is_symbolic(eps) or checks.real("eps", eps)):
        return ErrorRule(code, mu, _scalar("eps", eps))
    return ErrorRule(code, mu)


def runnable_form(block: int | BlockForm | None) -> BlockForm | None:
    """The form that `block=` asks for; None is the plain algorithm."""
    if block is None or isinstance(block, BlockForm):
        return block
    return form_of_length(checks.integer("block", block, most=MAX_BLOCK))


def _is_symbolic(value: Any) -> bool:
    return bool(getattr(value, "free_symbols", None))


def _scalar(name: str, value: Any) -> Any:
    if _is_symbolic(value):
        return value
    number = checks.positive(name, value)
    return number if isinstance(value, np.generic | np.ndarray) else value


def _signal(name: str, values: Any, arithmetic: Arithmetic) -> np.ndarray:
    """A checked signal. Floats are converted later, a piece at a time, to save memory."""
    array = as_array(name, values) if arithmetic.kind == "float" else None
    if array is None or array.ndim != 1 or array.dtype == object:
        return arithmetic.array(name, values, empty=True)
    require_finite(name, array)
    return array
