"""One run of a function on watched numbers: what it may do, and what it was seen to do."""

import contextlib
import operator
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from derive.errors import InputError, TapsmithError
from derive.function.arrays import WatchedArray, each, watched
from derive.function.domain import Domain
from derive.function.elementwise import RULES, Angles
from derive.function.numbers import DATA, Number, is_plain, lift, require_written
from derive.function.rebind import Binder, is_ours
from derive.function.source import HIDES, Frames, SourceLine, at, enter, site, stack


class Run:
    """A run whose steps get their values in `domain` as they are made."""

    numbers = "exact numbers"
    mend = "use + - * / and whole powers"
    why_not = "which is not a rational function,"
    narrowest = 8  # floats of fewer bytes are taken as rounded
    watches = "fc"  # the kinds of array that can take data
    transcendental = False  # whether exp, log and their like are steps
    is_rounded = False  # whether its values have rounding errors to keep small
    counts = False  # whether the steps themselves matter, and not only their results

    def __init__(self, domain: Domain) -> None:
        self.domain, self.angles, self.binder = domain, Angles(), Binder(self)
        self.role = "function"
        self.notes: dict[str, str] = {}
        self.foreign = False  # whether it has met a Fraction, or a number of SymPy or mpmath
        self.selecting = False  # whether a test is only that of max, sign or their like
        self._on_objects = False
        self.refusal: InputError | None = None

    @property
    def branch(self) -> str | None:
        """Where it first branched on its data."""
        return self.notes.get("branch")

    def note(self, kind: str, deed: str) -> None:
        """Remember the first deed of a kind, with its line."""
        if kind not in self.notes:
            self.notes[kind] = f"{self.role} {deed}{at(site(stack())[0])}"

    def wrap(self, values: Any) -> WatchedArray:
        """Values of the domain as an argument."""
        cells = each(
            lambda v: Number(self, "input", (), self.rounded(v), v, DATA),
            np.asarray(values, object),
        )
        is_complex = any(number.is_complex for number in cells.flat)
        for number in cells.flat if is_complex else ():
            number.rounded = np.complex128(number.rounded)
        return WatchedArray(self, cells, complex if is_complex else float)

    def rounded(self, value: Any) -> Any:
        """A float for a value of the domain; any will do where nothing asks for its size."""
        return np.float64(1)

    def unwrap(self, item: Any) -> Any:
        """A number, ours or plain, as a value of the domain."""
        if not (type(item) is Number or is_plain(item)):
            raise self.error(f"returns {type(item).__name__}: return numbers")
        number = lift(self, item)
        if number.origin == DATA:
            return number.value
        require_written(number)
        return self.constant(number)

    def constant(self, number: Number) -> Any:
        return self.domain.value(number)

    def record(self, number: Number) -> None:
        """Take a new step on the data."""
        number.value = self.domain.step(number, *map(self.unwrap, number.args))
        if number.op != "join":
            number.args = ()  # so that a long run holds only what the function does

    def compare(self, relation: Callable[[Any, Any], Any], left: Number, right: Number) -> bool:
        """The outcome of a test on the data."""
        if relation not in (operator.eq, operator.ne):
            raise self.refuse("branches on its data")
        return relation(bool(self.unwrap(left) - self.unwrap(right)), False)

    def is_zero(self, number: Number) -> bool:
        return not self.unwrap(number)

    def pivot(self, column: Sequence[Number]) -> int | None:
        """Which of these to eliminate with; None if all are zero."""
        order = list(range(len(column)))
        if self.is_rounded:  # otherwise the first that will do, so that the steps suit any input
            order.sort(key=lambda k: -abs(column[k].rounded))
        return next((k for k in order if not self.is_zero(column[k])), None)

    @contextlib.contextmanager
    def dividing_by(self) -> Iterator[list[Number]]:
        """Steps that break down only where the product of the factors put in this list is zero."""
        yield []

    def for_mpmath(self, number: Number) -> Any:
        """What a number's `_mpmath_` is."""
        raise AttributeError("_mpmath_")

    def array(self, value: Any) -> WatchedArray:
        return watched(self, value)

    def apply(self, name: str, *operands: Any) -> Any:
        return RULES[name](*(lift(self, operand) for operand in operands))

    def call_library(self, routine: Any, arguments: Any, options: dict[str, Any]) -> Any:
        """A call of NumPy's that it has handed back to our numbers."""
        if self._on_objects:
            boxed = (np.array(x, object) if type(x) is Number else x for x in arguments)
            return getattr(routine, "_implementation", routine)(*boxed, **options)
        return self.binder.call(routine, arguments, options)

    def error(self, deed: str) -> InputError:
        return InputError(f"{self.role} {deed}")

    def refuse(
        self,
        deed: str,
        frames: Frames | None = None,
        *,
        line: SourceLine | None = None,
        mend: str = "",
    ) -> InputError:
        """The error for a deed. It is kept, since NumPy or the function may swallow it."""
        where, called = site(stack() if frames is None else frames)
        if called and (HIDES in deed or deed.startswith("rounds to floats")):
            deed = f"calls {called}, {HIDES}"
        place = at(line or where)
        deed = deed + place if place else deed.rstrip(",")
        if self.refusal is None:
            self.refusal = self.error(
                f"cannot run on {self.numbers}: it {deed}; {mend or self.mend}"
            )
        return self.refusal

    def evaluate(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """`function` of arguments that `wrap` made."""
        self._on_objects = is_ours(function)  # which takes plain arrays of any objects
        if self._on_objects:
            arguments = tuple(x.cells if type(x) is WatchedArray else x for x in arguments)
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore", np.exceptions.ComplexWarning)
                result = enter(self.binder.translate(function), *arguments)
        except Exception as error:
            frames = list(traceback.walk_tb(error.__traceback__))[::-1]
            called = site(frames)[1]
            is_unfit = isinstance(error, TypeError | AttributeError | NotImplementedError)
            is_usual = isinstance(error, ArithmeticError | np.linalg.LinAlgError | TapsmithError)
            if self.refusal or is_unfit or (called.startswith("scipy") and not is_usual):
                deed = HIDES if called else f"fails ({' '.join(str(error).split())})"
                raise self.refuse(deed, frames) from error
            raise
        if self.refusal:
            raise self.refusal
        return result
