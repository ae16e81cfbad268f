"""`fir_filter` and `FirFilter`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.kinds import Arithmetic, arithmetic_of, as_array
from derive.errors import InputError, warn
from derive.fir.plan import Plan, Shape, proved_module
from derive.fir.rates import Rates
from derive.fir.tiles import proved_tiling
from derive.program.graph import Program
from derive.program.problem import Fir
from derive.wording import counted
from numeric.fir import tuning
from numeric.fir.memory import precision_of
from numeric.fir.shapes import Algorithm, FilterJob, filter_vector
from numeric.fir.stream import FirStream
from numeric.fir.symmetry import symmetry_of

_PLAIN_TYPES = np.dtype(np.float64), np.dtype(np.float32)
_EXACT = 2**53


def fir_filter(
    h: Any,
    x: Any,
    *,
    axis: int = -1,
    method: Any = "auto",
    exact: bool = False,
    digits: int | None = None,
    up: int = 1,
    down: int = 1,
) -> np.ndarray:
    """Filter a signal from rest: the array of `scipy.signal.lfilter(h, 1, x)`.

    A NaN spoils only the `len(h)` outputs that depend on it. Whole taps on whole samples give
    exactly whole outputs below 2^53, or 2^24 in float32.

    Parameters
    ----------
    h : array_like
        The taps, real or complex; `h[0]` multiplies the newest sample. Taps of shape
        `(channels, taps)` give each channel its own. A matrix, `(outputs, inputs, taps)`, gives
        `y[o] = sum(fir_filter(h[o, i], x[i]) for i in range(inputs))`.
    x : array_like
        The signal, with any number of channels.
    axis : int, optional
        The axis of `x` along which time runs. Channels lie on the last of the other axes.
    method : {"auto", "direct", "derived", "fft"}, Design or Program, optional
        Inner products, a short fast FIR algorithm around them, FFT convolution, or a design's
        own algorithm. `"auto"` takes the one that was measured to be fastest on this machine.
        A `fir` program is proved, and then runs; for matrix taps, so does a `winograd` program.
    exact : bool, optional
        Compute without rounding, as for fractions and SymPy values.
    digits : int, optional
        Compute in mpmath, to so many digits.
    up, down : int, optional
        Change the rate by `up / down`. For n samples, the output is the first
        `ceil(n * up / down)` of `scipy.signal.upfirdn(h, x, up, down)`.

    Returns
    -------
    numpy.ndarray
        The output, shaped like `x` but for a matrix's outputs and the rate. It is float32 or
        complex64 only if both inputs are.

    Raises
    ------
    InputError
        If the taps are empty or not finite, or do not fit the channels or the design; or if a
        rate is not a positive whole number.

    Warns
    -----
    TapsmithWarning
        Once, if there is no working C compiler and NumPy runs instead. Or if integers are too
        large for doubles, and are rounded.

    References
    ----------
    Z. J. Mou and P. Duhamel, "Short-length FIR filters and their use in fast non-recursive
    filtering", manuscript submitted to IEEE Transactions on Acoustics, Speech, and Signal
    Processing, May 1989.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.fir_filter([1, 2, 3], [1, 0, 0, 1])
    array([1., 2., 3., 1.])
    >>> from fractions import Fraction
    >>> ts.fir_filter([Fraction(1, 3)] * 3, [1, 2, 3]).tolist()
    [1/3, 1, 2]
    >>> ts.fir_filter([1, 1], [1, 2, 3], up=2), ts.fir_filter([1, 1], [1, 2, 3], down=2)
    (array([1., 1., 2., 2., 3., 3.]), array([1., 5.]))
    >>> ts.fir_filter([[[1, 0], [0, 1]]], [[1, 2, 3], [10, 20, 30]])
    array([[ 1., 12., 23.]])
    """
    default = method == "auto" and axis == -1 and not exact and digits is None
    default = default and type(up) is type(down) is int and up == down == 1
    if default and _is_plain(h, x) and (y := filter_vector(h, x)) is not None:
        return y
    rates = Rates.checked(up, down)
    arithmetic = arithmetic_of(h, x, exact=exact, digits=digits)
    taps = _taps(arithmetic, h)
    signal = _signal(arithmetic, "x", x)
    chosen, taps = _resolve(method, taps, rates)
    rows = _rows("x", signal, axis, taps)
    if not signal.size:
        return _empty(arithmetic, signal, axis, taps, rates.outputs(rows.shape[-1]))
    y = _filter(arithmetic, taps, rates, chosen, rows, streaming=False).once(rows)
    return _laid_out(y, _without(signal.shape, axis), axis, taps)


class FirFilter:
    """An FIR filter that takes its signal in blocks of any size, and adds no latency.

    It can be copied and pickled at any point of the signal.

    Parameters
    ----------
    h : array_like
        The taps, real or complex; `h[0]` multiplies the newest sample. Taps of shape
        `(channels, taps)` give each channel its own. A matrix, `(outputs, inputs, taps)`, gives
        `y[o] = sum(fir_filter(h[o, i], x[i]) for i in range(inputs))`.
    axis : int, optional
        The axis of a block along which time runs. Channels lie on the last of the other axes.
    method : {"direct", "auto", "derived", "fft"}, Design or Program, optional
        With the default, the outputs are the same bit for bit wherever the blocks are cut. The
        others are faster on long filters, and the same to within rounding. `"auto"` takes the
        fastest for the size of the first block; on blocks much shorter than the taps, that and
        `"fft"` use partitioned convolution.
    exact : bool, optional
        Compute without rounding, as for fractions and SymPy values.
    digits : int, optional
        Compute in mpmath, to so many digits.
    up, down : int, optional
        Change the rate by `up / down`. For n samples, the output is the first
        `ceil(n * up / down)` of `scipy.signal.upfirdn(h, x, up, down)`.
    zi : array_like, optional
        The state to start from, as `scipy.signal.lfilter` and the attribute `zi` give it. It is
        laid out like the output, with `len(h) - 1` values along `axis`.

    Raises
    ------
    InputError
        If the taps are empty or not finite, or do not fit the design or `zi`; or if a rate is not
        a positive whole number.

    Examples
    --------
    >>> import tapsmith as ts
    >>> running_sum = ts.FirFilter([1, 1, 1])
    >>> running_sum.process([1, 2]), running_sum.process([3, 4])
    (array([1., 3.]), array([6., 9.]))
    """

    _others: tuple[int, ...]
    _pending: np.ndarray | None  # what `zi` has yet to add to the outputs
    _lead = 0  # zeros that are taken to have come before the first sample

    def __init__(
        self,
        h: Any,
        *,
        axis: int = -1,
        method: Any = "direct",
        exact: bool = False,
        digits: int | None = None,
        up: int = 1,
        down: int = 1,
        zi: Any = None,
    ) -> None:
        self._options: dict[str, Any] = {"exact": exact, "digits": digits}
        own = arithmetic_of(h, **self._options)
        self._h = _taps(own, h).copy()
        self._given = self._h if own.kind != "float" else as_array("h", h, objects=True).copy()
        self._method, self._axis, self._rates = method, axis, Rates.checked(up, down)
        _resolve(method, self._h, self._rates)
        self.reset()
        if zi is not None:
            self._pending = _checked_state(zi, axis, self._tail)

    @property
    def zi(self) -> np.ndarray:
        """The state, as `scipy.signal.lfilter` keeps it: the outputs that silence would now give.

        At other rates, it has `ceil((len(h) - up) / down)` values.

        Raises
        ------
        InputError
            If the next output does not fall on the next sample, as a new filter's does.

        Examples
        --------
        >>> import tapsmith as ts
        >>> first = ts.FirFilter([1, 2, 3])
        >>> first.process([1, 1]), first.zi
        (array([1., 3.]), array([5., 3.]))
        >>> ts.FirFilter([1, 2, 3], zi=first.zi).process([0, 0, 1])
        array([5., 3., 1.])
        """
        if (running := self._filter) is None:
            rest = np.zeros((*self._h.shape[:-1][:1], self._tail), self._h.dtype)
            return (
                np.moveaxis(rest, -1, self._axis) if self._pending is None else self._pending.copy()
            )
        stream, down = self._stream, running.rates.down
        if stream.position % down:
            raise InputError(
                f"zi is the whole state only after a multiple of {down} samples, and there have "
                f"been {stream.position}: copy or pickle the filter instead"
            )
        silence = np.zeros((*stream.rows, running.h.shape[-1] // running.rates.up + 1), int)
        silence = _signal(running.arithmetic, "block", silence)
        y = FirStream(stream.kernels, stream.rows).resume(stream.state)(silence)[..., : self._tail]
        y = _laid_out(y, self._others, self._axis, self._h)
        return y if self._pending is None else self._with_pending(running.arithmetic, y)

    @property
    def _tail(self) -> int:
        return max(-((self._rates.up - self._h.shape[-1]) // self._rates.down), 0)

    @property
    def algorithm(self) -> str | None:
        """The algorithm that runs, once a block has settled it."""
        return self._algorithm

    def reset(self) -> None:
        """Return to rest; the next block may have another type and other channels."""
        self._algorithm: str | None = None
        self._filter: FilterJob | None = None
        self._stream: Any = None
        self._plain: np.dtype[Any] | None = None
        self._pending = None

    def process(self, block: Any) -> np.ndarray:
        """Filter the next samples.

        Parameters
        ----------
        block : array_like
            Any number of samples, with the channels of the earlier blocks.

        Returns
        -------
        numpy.ndarray
            Every output that the samples so far determine, laid out like `block`. After n samples
            there have been `ceil(n * up / down)`.

        Raises
        ------
        InputError
            If the channels change or do not fit the taps, or the block is more precise than the
            earlier ones.
        """
        if type(block) is np.ndarray and block.dtype is self._plain and block.ndim == 1:
            return self._stream.row(block)
        running, first = self._filter, None if self._filter else self._pending
        arithmetic = arithmetic_of(self._h, block, first, **self._options)
        if running:
            arithmetic = _continued(running.arithmetic, arithmetic)
        signal = _signal(arithmetic, "block", block)
        rows = _rows("block", signal, self._axis, self._h)
        if not signal.size:
            return _empty(
                arithmetic, signal, self._axis, self._h, self._rates.outputs(rows.shape[-1])
            )
        others = _without(signal.shape, self._axis)
        if not running:
            given = self._h if arithmetic.kind == "float" else self._given
            chosen, taps = _resolve(self._method, _taps(arithmetic, given), self._rates)
            self._others = others
            if first is not None:
                shape = _laid_out(np.empty(0), others, self._axis, self._h).shape
                self._pending = _fitted_state(arithmetic, first, shape, self._axis)
            self._start(_filter(arithmetic, taps, self._rates, chosen, rows, streaming=True))
        elif others != self._others:
            raise InputError(
                f"block has shape {signal.shape}, but the earlier ones had channels "
                f"{self._others}: keep the channels, or call reset()"
            )
        elif arithmetic != running.arithmetic:  # it has turned complex
            self._start(replace(running, arithmetic=arithmetic), self._stream.state)
        y = _laid_out(self._stream(rows), others, self._axis, self._h)
        if self._pending is None:
            return y
        y = self._with_pending(arithmetic, y)
        rest = np.split(self._pending, [y.shape[self._axis]], self._axis)[1]
        self._pending = rest if rest.size else None
        self._open()
        return y

    def __repr__(self) -> str:
        *channels, taps = self._h.shape
        words = [" x ".join([*map(str, channels), counted(taps, "tap")])]
        words += self._rates.words
        return f"<FirFilter: {', '.join(words)}, {self._algorithm or 'at rest'}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_stream": self._stream and self._stream.state}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._filter:
            self._start(self._filter, state["_stream"])

    def _start(self, running: FilterJob, state: Any = None) -> None:
        stream = running.start()
        if state is not None:
            stream.resume(state)
        else:
            stream.position = self._lead
        self._filter, self._stream, self._algorithm = running, stream, stream.kernels[0].title
        self._open()

    def _open(self) -> None:
        """Let vectors of the stream's own type skip the checks."""
        assert self._filter
        arithmetic, vector = self._filter.arithmetic, not self._others and self._h.ndim < 3
        plain = vector and arithmetic.kind == "float" and self._pending is None
        self._plain = np.dtype(arithmetic.dtype.char) if plain else None

    def _with_pending(self, arithmetic: Arithmetic, y: np.ndarray) -> np.ndarray:
        assert self._pending is not None
        target, pending = (np.moveaxis(v, self._axis, 0) for v in (y, self._pending))
        with arithmetic.scope(), np.errstate(all="ignore"):
            target[: len(pending)] += pending[: len(target)]
        return y


def _continued(old: Arithmetic, new: Arithmetic) -> Arithmetic:
    """A stream's arithmetic, if a block in `new` fits it without loss."""
    if old.kind == "mpmath" or (old.kind == "exact" and new.kind != "mpmath"):
        return old
    if new.kind == "float" and precision_of(new.dtype) <= precision_of(old.dtype):
        return Arithmetic("float", np.result_type(old.dtype, new.dtype))
    was, now = (precision_of(a.dtype) if a.kind == "float" else a.kind for a in (old, new))
    raise InputError(f"block is {now}, but the stream is {was}: convert it, or call reset()")


def _is_plain(h: Any, x: Any) -> bool:
    """Whether these are real vectors of one float type."""
    if not (type(h) is type(x) is np.ndarray and h.ndim == x.ndim == 1 and h.size and x.size):
        return False
    return h.dtype is x.dtype and h.dtype in _PLAIN_TYPES


def _taps(arithmetic: Arithmetic, h: Any) -> np.ndarray:
    """The taps in the call's arithmetic; real ones stay real beside complex samples."""
    if arithmetic.dtype.kind == "c" and arithmetic_of(h).dtype.kind != "c":
        arithmetic = Arithmetic("float", np.finfo(arithmetic.dtype).dtype)
    if arithmetic.kind == "float":
        _warn_if_too_whole("h", as_array("h", h))
    return np.atleast_1d(arithmetic.array("h", h, ndim=(0, 1, 2, 3)))


def _signal(arithmetic: Arithmetic, name: str, x: Any) -> np.ndarray:
    """The samples. An array of another numeric type is converted later, a piece at a time."""
    if arithmetic.kind == "float":
        _warn_if_too_whole(name, array := as_array(name, x))
        if array.dtype != object:
            return array
    return arithmetic.array(name, x, ndim=None, finite=False, empty=True)


def _warn_if_too_whole(name: str, values: np.ndarray) -> None:
    """A difference of time stamps, say, would be wrong with no sign of it."""
    if values.dtype == object:
        large = any(isinstance(v, int) and abs(v) > _EXACT for v in values.flat)
    else:
        wide = values.dtype.kind in "iu" and values.itemsize > 4 and values.size
        large = bool(wide) and max(int(values.max()), -int(values.min())) > _EXACT
    if large:
        warn(
            f"{name} has integers above 2^53, which doubles round: subtract an offset first, or "
            "give exact=True"
        )


def _checked_state(zi: Any, axis: int, length: int) -> np.ndarray:
    state = as_array("zi", zi).copy()
    has_axis = isinstance(axis, int | np.integer) and -state.ndim <= axis < state.ndim
    if not has_axis or state.shape[axis] != length:
        raise InputError(
            f"zi has shape {state.shape}: give {counted(length, 'value')} along axis {axis}"
        )
    return state


def _fitted_state(
    arithmetic: Arithmetic, zi: np.ndarray, shape: tuple[int, ...], axis: int
) -> np.ndarray:
    """`zi` for outputs of this shape; as in `lfilter`, an axis of length 1 serves all channels."""
    wanted = list(shape)
    wanted[axis] = zi.shape[axis]
    if zi.ndim != len(shape) or any(n not in (1, m) for n, m in zip(zi.shape, wanted, strict=True)):
        raise InputError(f"zi has shape {zi.shape}, but this block needs {tuple(wanted)}")
    return np.broadcast_to(arithmetic.array("zi", zi, ndim=None, finite=False, empty=True), wanted)


def _rows(name: str, signal: np.ndarray, axis: int, h: np.ndarray) -> np.ndarray:
    """The signal as (batch, channel, time)."""
    if not signal.ndim:
        raise InputError(f"{name} is a single number: give a sequence of samples")
    if not (isinstance(axis, int | np.integer) and -signal.ndim <= axis < signal.ndim):
        raise InputError(f"axis={checks.brief(axis)}: {name} has shape {signal.shape}")
    *batch, channels = _without(signal.shape, axis) or (1,)
    if h.ndim > 1 and channels != h.shape[-2]:
        meaning = "(channels, taps)" if h.ndim == 2 else "(outputs, inputs, taps)"
        raise InputError(
            f"h has shape {h.shape}, which is {meaning}, but {name} has shape {signal.shape}: "
            f"{counted(channels, 'channel')}, with time along axis {axis}"
        )
    rows = signal if axis == -1 else np.moveaxis(signal, axis, -1)
    return rows.reshape(math.prod(batch), channels, rows.shape[-1])


def _without(shape: tuple[int, ...], axis: int) -> tuple[int, ...]:
    return shape[:axis] + shape[axis:][1:]


def _laid_out(y: np.ndarray, others: tuple[int, ...], axis: int, h: np.ndarray) -> np.ndarray:
    """(batch, channel, time) with the axes of the signal. A matrix gives a vector its channels."""
    y = y.reshape(*(others if h.ndim < 3 else (*others[:-1], len(h))), y.shape[-1])
    return y if axis == -1 else np.moveaxis(y, -1, axis)


def _empty(
    arithmetic: Arithmetic, signal: np.ndarray, axis: int, h: np.ndarray, count: int
) -> np.ndarray:
    return _laid_out(np.empty((0, count), arithmetic.dtype), _without(signal.shape, axis), axis, h)


def _filter(
    arithmetic: Arithmetic,
    h: np.ndarray,
    rates: Rates,
    method: Algorithm,
    rows: np.ndarray,
    *,
    streaming: bool,
) -> FilterJob:
    rates, used = rates.reduced(np.atleast_2d(h))
    if isinstance(method, Plan) and used.shape[-1] != method.shape.length:
        method = replace(method, shape=Shape(used.shape[-1]))
    return FilterJob(arithmetic, np.ascontiguousarray(used), rates, method, rows.shape, streaming)


def _resolve(method: Any, h: np.ndarray, rates: Rates) -> tuple[Algorithm, np.ndarray]:
    """A method's name, a design's plan or a program's tiling, and the taps as it needs them."""
    plan, length = getattr(method, "_running", None), h.shape[-1]
    if plan is None:
        if not isinstance(program := getattr(method, "program", method), Program):
            return checks.choice("method", method, tuning.METHODS), h
        tiling = proved_tiling(program)
        if h.ndim == 3:
            return tiling, h
        if not isinstance(program.signature, Fir):
            raise InputError("a winograd program runs on matrix taps: give h[None, None]")
        return Plan(Shape(length), (proved_module(tiling.name, program),)), h
    if method.taps != length:
        raise InputError(f"method is a design for {method.taps} taps, but h has {length}")
    if (method.up, method.down) not in ((1, 1), rates):
        raise InputError(
            f"method is a design for up={method.up}, down={method.down}: give those rates"
        )
    if h.ndim == 3:
        return (method._kernel if isinstance(plan, Plan) else plan), h
    if plan.shape.symmetry:
        symmetries, rows = zip(*map(symmetry_of, np.atleast_2d(h)), strict=True)
        if set(symmetries) != {plan.shape.symmetry}:
            raise InputError("method is a design for linear-phase taps, and h lacks its symmetry")
        h = np.array(rows).reshape(h.shape)
    return plan, h
