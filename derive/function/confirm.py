"""The fail-safe: what was recorded must agree with the real function, under the real NumPy."""

import contextlib
import gc
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import FrameType
from typing import Any

import numpy as np

from derive.arithmetic.precision import ball_bits
from derive.errors import InputError, LimitError
from derive.function.arrays import WatchedArray, in_floats, outputs_of
from derive.function.balls import LADDER, Middles, enclosed, size
from derive.function.domain import Domain, steps_of
from derive.function.inputs import flat
from derive.function.numbers import UNWRITTEN, Number, is_plain, leaves
from derive.function.rebind import is_ours
from derive.function.run import Run
from derive.function.source import SourceLine, at, author, enter, site
from derive.function.transcript import Transcript

_MARGIN = 1e3  # over the rounding errors that a few trials show
_AGREED, _DRAWS = 4, 60
_MAX_EVENTS = 20_000


class _Jittered(Domain):
    """Doubles, with a random error of `roundoff` at each step: the noise of any floats."""

    def __init__(self, point: Sequence[Any], roundoff: float, rng: np.random.Generator) -> None:
        super().__init__(point)
        self.roundoff, self.rng = roundoff, rng

    def step(self, number: Number, *operands: Any) -> Any:
        noise = self.rng.uniform(-self.roundoff, self.roundoff)
        if not operands:
            given = self.input(number) if number.op == "input" else number.rounded
            value = np.complex128(given) if number.is_complex else np.float64(given)
            return value * (1 + 1j * noise) if number.op == "turn" else value
        return super().step(number, *operands) * (1 + noise)

    def cast(self, number: Number, value: Any) -> Any:
        return np.complex128(value) if number.is_complex else value

    def join(self, number: Number, real: Any, imag: Any) -> Any:
        return np.complex128(real, imag)

    def elementary(self, number: Number, *operands: Any) -> Any:
        return getattr(np, number.op)(*operands)


def roundoff_of(dtype: np.dtype[Any]) -> float:
    """The unit roundoff; for whole numbers, 1 over the largest."""
    return 1 / (np.iinfo(dtype).max + 1) if dtype.kind in "iu" else float(np.finfo(dtype).eps) / 2


def on_floats(function: Callable[..., Any], arguments: Sequence[Any]) -> list[Any]:
    """What the function itself returns, flat. It gets copies, and single numbers as scalars."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        copies = (x.copy()[()] if isinstance(x, np.ndarray) else x for x in arguments)
        return list(leaves(enter(function, *copies)))


def agrees(
    outputs: Sequence[Number],
    point: Sequence[Any],
    exact: np.ndarray,
    real: np.ndarray,
    roundoff: float,
) -> bool:
    """Whether rounding explains all that parts the `real` outputs from the `exact` ones."""
    if exact.shape != real.shape:
        return False
    with np.errstate(all="ignore"):
        gap, allowed = abs(real - exact).max(), _MARGIN * roundoff * abs(exact).max()
        for seed in range(3):
            if gap <= allowed:
                return True
            trial = _Jittered(point, 2 * roundoff, np.random.default_rng(seed)).values(outputs)
            noise = abs(np.array(trial, complex) - exact).max()
            allowed = max(allowed, _MARGIN * noise) if np.isfinite(noise) else np.inf
    return bool(gap <= allowed or allowed == np.inf)


def values_at(outputs: Sequence[Number], point: Sequence[Any]) -> np.ndarray:
    """The exact outputs at a point, rounded to complex doubles."""

    def is_tight(values: list[Any]) -> bool:
        return max(v.rad() for v in values) <= 2.0**-70 * max(*map(size, values), 2.0**-30)

    values = enclosed(outputs, point, is_tight)
    if not (all(value.is_finite() for value in values) and is_tight(values)):
        with ball_bits(LADDER[1]):
            values = Middles(point).values(outputs)
        if not all(value.is_finite() for value in values):
            raise ZeroDivisionError("divides by zero")
    return np.array([complex(value) for value in values])


def confirm(
    transcript: Transcript,
    function: Callable[..., Any],
    outputs: Sequence[Number],
    trials: Iterable[Sequence[np.ndarray]],
) -> bool | None:
    """Refuse outputs that the function does not give on these trials.

    True if it gave them to three digits on some trial, false if rounding always swamped them, and
    None if they never had a value.
    """
    if is_ours(function):
        return True
    agreed, is_close, failure = 0, None, None
    steps = steps_of(outputs) if transcript.narrowest < 8 else ()
    roundoff = max(map(roundoff_of, {np.dtype(float), *(n.dtype for n in steps if n.origin)}))
    for _, arguments in zip(range(_DRAWS), trials, strict=False):
        point = flat(arguments)
        try:
            exact = values_at(outputs, point)
        except ArithmeticError:
            continue
        try:
            real = _numbers(on_floats(function, arguments))
        except Exception as error:
            if transcript.foreign:  # fractions do not mix with every array of floats
                return True
            failure = error
            continue
        if not agrees(outputs, point, exact, real, roundoff):
            raise unfollowed(transcript, function, arguments)
        with np.errstate(all="ignore"):
            is_close = is_close or bool(abs(real - exact).max() <= 1e-3 * max(abs(exact).max(), 1))
        if (agreed := agreed + 1) >= (_AGREED if is_close else 2 * _AGREED):
            break
    if failure is not None and not agreed:
        line = site(list(traceback.walk_tb(failure.__traceback__))[::-1])[0]
        raise InputError(
            f"{transcript.role} could not be followed: on floats it raises "
            f"{type(failure).__name__} ({' '.join(str(failure).split())}){at(line)}"
        )
    return is_close


def confirm_loosely(
    run: Run, function: Callable[..., Any], arguments: Sequence[np.ndarray], result: Any
) -> None:
    """For a run that kept no steps: its floats must be the function's, but for rounding."""
    ours = _numbers(in_floats(_outputs(run, result)))
    if is_ours(function) or not ours.size:
        return
    with contextlib.suppress(Exception), np.errstate(all="ignore"):
        real = _numbers(on_floats(function, arguments))
        if real.shape == ours.shape and not abs(real - ours).max() > 1e-10 * abs(ours).max():
            return
    transcript = Transcript()
    transcript.narrowest = run.narrowest
    with contextlib.suppress(ArithmeticError, LimitError):
        result = transcript.result(function, list(map(transcript.inputs, arguments)))
        if not transcript.parted:
            confirm(transcript, function, _outputs(transcript, result), [arguments])


def _outputs(run: Run, result: Any) -> list[Number]:
    """The numbers in a result, which for a count may hold other things too."""
    return outputs_of(run, [x for x in leaves(result) if type(x) is Number or is_plain(x)])


def _numbers(items: Iterable[Any]) -> np.ndarray:
    return np.array([complex(item) for item in items if is_plain(item)])


def unfollowed(
    transcript: Transcript, function: Callable[..., Any], arguments: Sequence[Any]
) -> InputError:
    """The refusal of a function that is not what was recorded, with the line where the two part."""
    role, transcript = transcript.role, transcript.again()
    ours = [transcript.inputs(x) if isinstance(x, np.ndarray) else x for x in arguments]
    with _watching() as recorded:
        transcript.result(function, ours)
    with _watching() as real:
        on_floats(function, arguments)
    line = None
    for (place, mine), (other, theirs) in zip(recorded, real, strict=False):
        shared = mine.keys() & theirs.keys()
        if place != other or any(_differ(mine[name], theirs[name]) for name in shared):
            break
        line = place
    return InputError(
        f"{role} could not be followed{at(line)}: under the real NumPy it gives other values than "
        "its exact run does, so there is no verdict; write that step with plain arrays and + - * /"
    )


@contextlib.contextmanager
def _watching() -> Iterator[list[tuple[SourceLine, dict[str, Any]]]]:
    """Each of the user's lines as it starts, with the numbers that its function then holds."""
    events: list[tuple[SourceLine, dict[str, Any]]] = []

    def watch(frame: FrameType, event: str, value: Any) -> Any:
        if author(frame) != "user" or len(events) > _MAX_EVENTS:
            return None
        if event in ("line", "return"):
            held = dict(frame.f_locals) | {"": value}
            values = {name: found for name, x in held.items() if (found := _seen(x)) is not None}
            events.append((SourceLine(frame.f_code.co_filename, frame.f_lineno), values))
        return watch

    # A collection would run other code's finalisers and callbacks amid the function's lines.
    before, collects = sys.gettrace(), gc.isenabled()
    gc.disable()
    sys.settrace(watch)
    try:
        with contextlib.suppress(Exception):
            yield events
    finally:
        sys.settrace(before)
        if collects:
            gc.enable()


def _seen(value: Any) -> np.ndarray | None:
    if type(value) is WatchedArray and any(x.origin == UNWRITTEN for x in value.cells.flat):
        return None
    if not isinstance(
        value, Number | WatchedArray | np.ndarray | np.number | float | complex | int
    ):
        return None
    with contextlib.suppress(Exception):
        return np.array(in_floats(value), complex) if getattr(value, "size", 1) <= 1024 else None
    return None


def _differ(mine: np.ndarray, theirs: np.ndarray) -> bool:
    return mine.shape != theirs.shape or not np.allclose(mine, theirs, 1e-6, 1e-9, equal_nan=True)
