"""A filter that takes checked signals of any length and arithmetic, and survives a failed call."""

import functools
import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from derive.adaptive.engine import Engine, Storage
from derive.adaptive.forms import BlockForm, block_form, paper_modules
from derive.adaptive.rules import CMA, LMS, NLMS, SIGN_ERROR, ErrorRule
from derive.arithmetic.kinds import Arithmetic, to_exact, to_mpmath
from derive.errors import DivergenceError, InputError, LimitError, warn
from numeric.adaptive.regularisation import EchoShare

# From so many taps on: the block, and how often the 2-by-2 module is nested. The same choices
# are within a few percent of the best for real and complex data in either precision.
_FASTEST = ((32768, 1024, 5), (8192, 512, 4), (4096, 256, 4), (2048, 256, 3), (768, 128, 2))
_SHORTEST_RUN = 16  # fewer steps of the subfilters in a block leave the vector units idle
_DEEPEST = 5


@functools.lru_cache(maxsize=64)
def fastest_form(taps: int) -> BlockForm | None:
    """The fastest exact form for a filter length; None is the plain algorithm."""
    for least, block, depth in _FASTEST:
        if taps >= least:
            return block_form(block, modules=["a3"] * depth)
    return None


@functools.lru_cache(maxsize=64)
def form_of_length(block: int) -> BlockForm | None:
    """A fast exact form with this block: the papers' modules, around a direct part."""
    if block == 1:
        return None
    modules: list[str] = []
    rest = block
    for name in paper_modules(block)[:_DEEPEST]:
        rest //= 2 if name == "a3" else 3
        if modules and rest < _SHORTEST_RUN:
            break
        modules.append(name)
    return block_form(block, modules=modules)


# mu has the units of x to the minus this power.
_DEGREES = {LMS: 2, SIGN_ERROR: 1, NLMS: 0}


@dataclass(frozen=True)
class Coding:
    """One piece of work in the engine's terms. An engine serves on while `key` stays the same."""

    key: Hashable
    numbers: Storage
    rule: ErrorRule
    parts: int
    split: Callable[[np.ndarray], np.ndarray]
    join: Callable[[np.ndarray], np.ndarray]
    gain: float = 1.0  # the signals are multiplied by it, and the outputs divided


def unit_gain(peak: float, dtype: np.dtype[Any]) -> float:
    """A power of two that keeps the squares of a signal in range; 1 for all usual signals."""
    stride = np.finfo(dtype).maxexp // 4
    return 2.0 ** (-stride * max(-3, min(3, round(math.frexp(peak)[1] / stride))))


def float_coding(rule: ErrorRule, dtype: np.dtype[Any], peak: float) -> Coding:
    """For floats of `dtype`, whose input has been as large as `peak`."""
    from numeric.adaptive.kernels import floats

    info, parts = np.finfo(dtype), 2 if dtype.kind == "c" else 1
    real = info.dtype.type
    mu = float(rule.mu)
    # Stable LMS has mu * x**2 < 2. A gain that suited a far smaller x would make mu underflow.
    gain = 1.0 if rule.code == CMA else unit_gain(mu**-0.5 if rule.code == LMS else peak, dtype)
    offset = float(rule.offset) * gain * gain
    for _ in range(_DEGREES.get(rule.code, 0)):
        mu /= gain
    with np.errstate(over="ignore"):  # an infinite step is reported as divergence
        settings = ErrorRule(rule.code, real(mu), real(offset), info.tiny / info.eps, real(0))

    def split(values: np.ndarray) -> np.ndarray:
        rows = np.empty((parts, len(values)), real)
        rows[0] = values.real
        if parts == 2:
            rows[1] = values.imag
        return rows

    def join(rows: np.ndarray) -> np.ndarray:
        if len(rows) == 1:
            return rows[0]
        values = rows[0].astype(dtype)
        values.imag = rows[1]
        return values

    return Coding((dtype, gain), floats(real), settings, parts, split, join, gain)


def mpmath_coding(rule: ErrorRule, arithmetic: Arithmetic, arrays: list[np.ndarray]) -> Coding:
    """For mpmath numbers; call it inside the arithmetic's scope."""
    import mpmath

    parts = 1 + any(to_mpmath(value).imag != 0 for array in arrays for value in array)
    zero = mpmath.mpf(0)

    def split(values: np.ndarray) -> np.ndarray:
        pairs = ((z.real, z.imag)[:parts] for z in map(to_mpmath, values))
        return np.array(list(pairs), object).reshape(-1, parts).T

    def join(rows: np.ndarray) -> np.ndarray:
        return rows[0] if len(rows) == 1 else np.frompyfunc(mpmath.mpc, 2, 1)(*rows)

    numbers = Storage(object, to_mpmath, lambda turn: mpmath.cospi(to_mpmath(turn)), zero)
    settings = ErrorRule(rule.code, to_mpmath(rule.mu), to_mpmath(rule.offset), zero, zero)
    return Coding((arithmetic.digits, parts), numbers, settings, parts, split, join)


def exact_coding(rule: ErrorRule, form: BlockForm | None, arrays: list[np.ndarray]) -> Coding:
    """For SymPy values, in the smallest field that holds `arrays`. Symbols are taken as real."""
    import sympy

    from derive.adaptive.exact import exact_numbers

    def real_and_imaginary(value: Any) -> tuple[Any, Any]:
        value = to_exact(value)
        if value.is_number:
            return (value, sympy.S.Zero) if value.is_Rational else value.as_real_imag()
        re, im = value.expand().as_independent(sympy.I, as_Add=True)
        im = (im / sympy.I).expand()
        if im.has(sympy.I):
            raise InputError(f"{value} cannot be split: write it as a + b*I with real a and b")
        return re, im

    pairs = {value: real_and_imaginary(value) for array in arrays for value in array}
    parts = 1 + any(im != 0 for _, im in pairs.values())
    flat = np.array(list(pairs.values()), object)
    field, numbers, [elements, [mu, offset]] = exact_numbers(
        form, flat, [rule.mu, rule.offset], ordered=rule.code == SIGN_ERROR
    )
    known = dict(zip(pairs, elements[:, :parts], strict=True))

    def split(values: np.ndarray) -> np.ndarray:
        return np.stack([known[value] for value in values], axis=1)

    def join(rows: np.ndarray) -> np.ndarray:
        values = field.values(rows)
        return values[0] if len(rows) == 1 else values[0] + values[1] * sympy.I

    settings = ErrorRule(rule.code, mu, offset, field.zero, field.zero)
    return Coding((field.domain, parts), numbers, settings, parts, split, join)


# An output this many times anything that it was asked to follow has diverged.
GROWTH = 1e4


def magnitudes(values: np.ndarray) -> np.ndarray:
    """Absolute values as doubles."""
    return np.abs(values.astype(complex) if values.dtype == object else values).astype(float)


def peak(values: np.ndarray) -> float:
    """The largest absolute value; NaN if there is one."""
    if values.dtype.kind == "f":
        return max(float(values.max()), -float(values.min()))
    return float(magnitudes(values).max())


def first_diverged(
    rule: ErrorRule,
    gain: float,
    peaks: tuple[float, float],
    x: np.ndarray,
    d: np.ndarray,
    y: np.ndarray,
) -> int | None:
    """The first output that is out of all proportion, given the earlier `peaks` of x and d.

    `gain` is the most that the first weights could amplify x.
    """
    if not (rule.code in (LMS, CMA) or (rule.code == NLMS and rule.mu >= 2)):
        # The rule is stable, so nothing short of an overflow counts.
        return None if np.isfinite(peak(y)) else int(np.argmin(np.isfinite(magnitudes(y))))
    if peak(y) / GROWTH <= max(gain * peaks[0], peaks[1]):
        return None
    with np.errstate(over="ignore"):
        scale = np.maximum.accumulate(np.maximum(gain * magnitudes(x), magnitudes(d)))
    # A block form's output may be off by a rounding error of the samples that follow it.
    floor = max(gain * peaks[0], peaks[1], scale[-1] / GROWTH)
    bad = np.flatnonzero(~(magnitudes(y) / GROWTH <= np.maximum(scale, floor)))
    return int(bad[0]) if len(bad) else None


def divergence_error(
    rule: ErrorRule, sample: int, taps: int, gain: float, x: np.ndarray, exact_form: bool
) -> DivergenceError:
    """The error for a run on the input `x`, which includes the samples still in the filter."""
    sizes, modulus = magnitudes(x), float(rule.offset) ** 0.5
    top: Any = sizes.max() or np.float64(1)
    sums = np.cumsum(np.concatenate([np.zeros(taps), (sizes / top) ** 2]))
    with np.errstate(all="ignore"):
        # The largest energy of a regressor bounds the step of every single sample.
        bound = 2 / (sums[taps:] - sums[:-taps]).max() / top / top
        if rule.code == CMA:
            bound /= 2 * max(modulus, gain * top) ** 2
    if rule.code == LMS:
        mend = f"0 < mu < {bound:.3g} is stable on this input (2 over its largest regressor energy)"
    elif rule.code == CMA:
        mend = f"the stable range on this input is about 0 < mu < {bound:.3g}"
        mend += ", and far wider with x scaled to the modulus" * bool(gain * top > 10 * modulus)
    elif rule.code == NLMS:
        mend = "the stable range is 0 < mu < 2"
        mend += ", but nearly silent input needs eps above 0" if rule.mu < 2 else ""
    else:
        mend = "any mu is stable short of overflow, so give a smaller one"
    if not exact_form:
        mend += "; an approximate block form may need a step up to `block` times smaller"
    return DivergenceError(
        f"mu={float(rule.mu):.6g}: the filter diverged at sample {sample}; {mend}"
    )


MAX_EXACT_CMA = 12  # samples; each one triples the digits
_PIECE = 1 << 14  # samples converted at a time, which bounds the memory
# Samples times taps in one compiled call, plain and in blocks. Ctrl-C is heard between calls.
_PLAIN_WORK, _BLOCK_WORK = 1 << 27, 1 << 29
# An error this many dB above d is worse than no filter. A few samples say nothing.
LOUDER = 0.5
_FEWEST_JUDGED = 500
# Products until the default leaves the plain algorithm: a short job is done before a block form
# could be loaded.
_WORTH_A_BLOCK_FORM = 1 << 23


class Memory(NamedTuple):
    """All that is needed to carry on. Its arrays are never written to."""

    weights: np.ndarray
    history: np.ndarray  # the last `taps` inputs
    clock: int = 0
    peaks: tuple[float, float] = (0.0, 0.0)  # of x and of d, so far
    norms: tuple[float, float] = (0.0, 0.0)  # of d and of e, so far


class Stream:
    """With `automatic`, `form` becomes the fastest one once there is enough work.

    With `echo`, the rule's eps follows from it. While `watching`, an error that is louder than d
    draws a warning.
    """

    def __init__(
        self,
        rule: ErrorRule,
        weights: np.ndarray,
        form: BlockForm | None,
        *,
        automatic: bool = False,
        echo: EchoShare | None = None,
    ) -> None:
        self.rule, self.form, self._automatic, self._echo = rule, form, automatic, echo
        self.watching = rule.code != CMA
        self.memory = Memory(weights, np.zeros(len(weights), np.float32))
        self._first_weights = weights
        self._gain: float | None = None
        self._engine: Engine | None = None
        self._key: Any = None

    def __getstate__(self) -> dict[str, Any]:
        # Compiled loops cannot be pickled; a copy builds its own engine from the memory.
        return self.__dict__ | {"_engine": None, "_key": None}

    def process(self, arithmetic: Arithmetic, x: np.ndarray, d: np.ndarray | None) -> Any:
        """The outputs and errors. If anything is raised, the filter is as it was before."""
        before, settings = self.memory, (self.rule, self.form, self._echo)
        self._plan(arithmetic, len(x))
        y = np.empty(len(x), arithmetic.dtype)
        e = np.empty(len(x), y.real.dtype if self.rule.code == CMA else y.dtype)
        try:
            if self._echo is not None and d is not None:
                self._echo = self._echo.after(x, d)
                self.rule = self.rule._replace(offset=self._echo.eps)
            with arithmetic.scope(), np.errstate(all="ignore"):
                for span in self._pieces(arithmetic, len(x)):
                    wanted = None if d is None else d[span]
                    failed = self._advance(arithmetic, x[span], wanted, y[span], e[span])
                    if failed is not None:
                        raise self._diverged(failed, before, x)
            self._watch()
        except BaseException:
            self.memory, self._engine = before, None
            self.rule, self.form, self._echo = settings
            raise
        return y, e

    def _watch(self) -> None:
        (d, e), taps = self.memory.norms, len(self.memory.weights)
        judged = self.watching and self.memory.clock >= max(_FEWEST_JUDGED, 2 * taps)
        if judged and d and e > d * 10 ** (LOUDER / 20):
            mend = "check that d follows x, or lower mu"
            if self.rule.code == NLMS and self._echo is None:
                mend = f"give eps='auto' if x has pauses; or {mend}"
            added = 20 * (math.log10(e) - math.log10(d))
            warn(f"the filter made things louder: the error is {added:.1f} dB above d; {mend}")
            self.watching = False

    def _plan(self, arithmetic: Arithmetic, samples: int) -> None:
        taps, total = len(self.memory.weights), self.memory.clock + samples
        if arithmetic.kind == "exact" and self.rule.code == CMA and total > MAX_EXACT_CMA:
            raise LimitError(
                f"exact CMA triples its digits at each sample, and {total} samples are past the "
                f"limit of {MAX_EXACT_CMA}: give digits= or floats"
            )
        if self._automatic and arithmetic.kind != "float":
            self.form = None
        elif self._automatic and total * taps >= _WORTH_A_BLOCK_FORM:
            fastest = fastest_form(taps)
            if fastest is not None and samples >= fastest.block:
                self.form = fastest

    def _pieces(self, arithmetic: Arithmetic, samples: int) -> Iterator[slice]:
        """Spans that split no block. Exact and mpmath input is one span, so it has one field."""
        block = self.form.block if self.form else 1
        taps, work = len(self.memory.weights), _BLOCK_WORK if self.form else _PLAIN_WORK
        size = min(max(_PIECE, taps), work // taps) if arithmetic.kind == "float" else samples
        start = 0
        while start < samples:
            stop = start + size + -(self.memory.clock + size) % block
            yield slice(start, stop)
            start = stop

    def _advance(self, arithmetic: Arithmetic, x: Any, d: Any, y: Any, e: Any) -> int | None:
        """Run one piece into `y` and `e`; the answer is the sample at which it diverged."""
        weights, history, clock, peaks, norms = self.memory
        x = arithmetic.array("x", x, finite=False)
        d = x if d is None else arithmetic.array("d", d, finite=False)
        rounded, new_peaks = arithmetic.kind != "exact", peaks
        if rounded:
            target = float(self.rule.offset) ** 0.5 if self.rule.code == CMA else peak(d)
            new_peaks = max(peaks[0], peak(x)), max(peaks[1], target)
        coding = self._coding(arithmetic, x, d, new_peaks[0])
        engine, gain = self._engine_for(coding), coding.gain
        _require_range(*new_peaks, gain, arithmetic)
        outputs, errors = engine.feed(*(_scaled(coding.split(v), gain) for v in (x, d)))
        y[:] = coding.join(_scaled(outputs, 1 / gain))
        e[:] = coding.join(_scaled(errors[:1] if self.rule.code == CMA else errors, 1 / gain))
        weights = coding.join(engine.weights).copy()
        if rounded:
            failed = first_diverged(self.rule, self._first_gain(), peaks, x, d, y)
            if failed is not None or not np.isfinite(peak(weights)):
                return clock + (len(x) - 1 if failed is None else failed)
            if self.watching:
                norms = math.hypot(norms[0], _norm(d)), math.hypot(norms[1], _norm(e))
        history = np.concatenate([history, x])[len(x) :]
        self.memory = Memory(weights, history, clock + len(x), new_peaks, norms)
        return None

    def _coding(self, arithmetic: Arithmetic, x: Any, d: Any, loudest: float) -> Coding:
        arrays = [x, d, self.memory.weights, self.memory.history]
        if arithmetic.kind == "float":
            return float_coding(self.rule, arithmetic.dtype, loudest)
        if arithmetic.kind == "mpmath":
            return mpmath_coding(self.rule, arithmetic, arrays)
        return exact_coding(self.rule, self.form, arrays)

    def _engine_for(self, coding: Coding) -> Engine:
        if self._engine is None or self._key != (coding.key, self.form):
            weights, history, clock, *_ = self.memory
            self._engine = Engine(coding.rule, coding.split(weights), self.form, coding.numbers)
            if clock:
                self._engine.resume(_scaled(coding.split(history), coding.gain), clock)
            self._key = coding.key, self.form
        self._engine.rule = coding.rule
        return self._engine

    def _first_gain(self) -> float:
        if self._gain is None:
            self._gain = float(magnitudes(self._first_weights).sum())
        return self._gain

    def _diverged(self, sample: int, before: Memory, x: np.ndarray) -> Exception:
        seen = np.concatenate([before.history, x])
        exact_form = self.form is None or self.form.exact
        taps = len(before.weights)
        return divergence_error(self.rule, sample, taps, self._first_gain(), seen, exact_form)


def _norm(values: np.ndarray) -> float:
    squares = 0 if values.dtype == object else np.vdot(values, values).real
    if 1e-30 < squares < np.inf:
        return math.sqrt(squares)
    return float(np.hypot.reduce(magnitudes(values)))


def _scaled(rows: np.ndarray, gain: float) -> np.ndarray:
    return rows if gain == 1 else rows * gain


def _require_range(x: float, d: float, gain: float, arithmetic: Arithmetic) -> None:
    """Refuse peaks that the divergence test cannot hold, and a d that the gain would flush."""
    if max(x, d) == np.inf:
        raise LimitError("x or d is past the limit of 1e308: scale it down, or use exact=True")
    if gain < 1 and d * gain < float(np.finfo(arithmetic.dtype).tiny) <= d:
        raise LimitError(
            f"x reaches {x:.1g} and d only {d:.1g}, too far apart for {arithmetic.dtype}: scale "
            "one of them, or use digits=16"
        )
