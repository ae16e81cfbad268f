"""A function's rounding errors: how many digits it loses, how many it must, and on which line.

The function is recorded once. Its steps are then done in balls, whose radii show when the
precision is enough: two precisions that both drop a term, or both give 0, would agree.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import mpmath
import numpy as np
from flint import arb

from derive.arithmetic.kinds import to_mpmath
from derive.arithmetic.precision import ball_bits, workdps
from derive.errors import InputError, LimitError, warn
from derive.function.balls import Balls, Middles, Undefined, ball, size
from derive.function.confirm import agrees, on_floats, roundoff_of, unfollowed
from derive.function.domain import Domain, steps_of
from derive.function.numbers import ELEMENTARY, Number
from derive.function.run import Run
from derive.function.source import SourceLine
from derive.function.transcript import Transcript

MAX_DIGITS = 5120
_DIGITS = (40, 80, 160, 640, MAX_DIGITS)
_SETTLED = 1e-20
_PROBES = 8

_IN_MPMATH: dict[str, Callable[..., Any]] = {
    "abs": abs,
    "real": mpmath.re,
    "imag": mpmath.im,
    "join": mpmath.mpc,
    "log2": lambda x: mpmath.log(x) / mpmath.ln2,
}


class _Mpmath(Domain):
    def number(self, number: Number) -> Any:
        return +mpmath.pi if number.value == math.pi else to_mpmath(number.value)

    def turn(self, number: Number) -> Any:
        return mpmath.expjpi(to_mpmath(2 * number.value))

    def elementary(self, number: Number, *operands: Any) -> Any:
        name = number.op
        return (_IN_MPMATH.get(name) or getattr(mpmath, name.replace("arc", "a")))(*operands)


class Precise(Run):
    """mpmath at the present precision."""

    numbers = "mpmath's numbers"
    mend = "use + - * / and elementary functions"
    transcendental = is_rounded = True

    def __init__(self) -> None:
        super().__init__(_Mpmath())

    def rounded(self, value: Any) -> Any:
        return np.complex128(value) if isinstance(value, mpmath.mpc) else np.float64(value)

    def compare(self, relation: Callable[[Any, Any], Any], left: Number, right: Number) -> bool:
        return bool(relation(self.unwrap(left), self.unwrap(right)))


class _Measured(Transcript):
    numbers = "long numbers"
    mend = "give a reference= written with + - * / and elementary functions"
    transcendental = is_rounded = True
    escaped = False  # whether it has called mpmath itself, whose results hold for one precision

    def for_mpmath(self, number: Number) -> Any:
        def converted(precision: int, rounding: str) -> Any:
            self.escaped = True
            with ball_bits(precision):
                value = Middles(self.point, spelled=True).value(number)
            real, imag = (
                mpmath.mpf(tuple(map(int, x.man_exp()))) for x in (value.real, value.imag)
            )
            return mpmath.mpc(real, imag) if number.is_complex else real

        return converted


class Loss(NamedTuple):
    """The worst output, its relative error, the condition, and how the reference was made."""

    worst: int
    error: float
    condition: float
    digits: int
    branch: str | None
    gap: float  # the largest absolute error


def is_data(argument: Any) -> bool:
    """Whether an argument is data, and not a size or an option."""
    return isinstance(argument, np.ndarray)


class Reference:
    """A function's own steps on the inputs, to be done at any precision."""

    def __init__(self, function: Any, role: str, inputs: Sequence[Any]) -> None:
        self.function, self.role, self.inputs = function, role, inputs
        with workdps(_DIGITS[0]):
            self.transcript, self.outputs = self._recorded(None)
        is_float = (x.op == "number" and type(x.value) is not int for x in self.outputs)
        if all(is_float) and not self.transcript.foreign:
            raise InputError(
                f"{role} returns floats when it is given long numbers, so it rounds inside or "
                f"ignores its inputs: {self.transcript.mend}"
            )

    def _recorded(self, point: Sequence[Any] | None) -> tuple[_Measured, list[Number]]:
        transcript, types = _Measured(), [x.dtype for x in self.inputs if is_data(x)]
        transcript.role = self.role
        transcript.narrowest = min(
            8, *(np.finfo(t).bits // 8 if t.kind in "fc" else 2 for t in types)
        )
        transcript.watches += "iu" * any(t.kind in "iu" for t in types)
        arguments = [transcript.inputs(x) if is_data(x) else x for x in self.inputs]
        transcript.point[:] = point or transcript.point
        try:
            return transcript, transcript.outputs(self.function, arguments)
        except (ZeroDivisionError, np.linalg.LinAlgError, Undefined) as error:
            raise self._undefined(error) from None

    def _undefined(self, error: Exception) -> InputError:
        deed = str(error) if isinstance(error, Undefined) else "divides by zero"
        return InputError(f"{self.role} has no finite value on these inputs: it {deed}")

    def values(self, digits: int, kind: type[Balls] = Balls, point: Any = None) -> list[Any]:
        """The outputs, perhaps at another point nearby."""
        outputs = self.outputs
        if self.transcript.escaped:
            with workdps(digits):
                outputs = self._recorded(point)[1]
        with _ball_digits(digits):
            return kind(point or self.transcript.point, spelled=True).values(outputs, forget=True)

    def settled(self) -> tuple[list[Any], int, list[int]]:
        """The outputs to 20 digits, the digits that took, and which were never told from 0."""
        values: list[Any] = []
        for digits in _DIGITS:
            before = values
            try:
                values = self.values(digits)
            except Undefined as error:
                raise self._undefined(error) from None
            known = [v.rad() <= _SETTLED * size(v) and v.is_finite() for v in values]
            if self.transcript.escaped:  # mpmath's results have no radii
                known = [v != 0 and _agree(v, old) for v, old in zip(values, before, strict=False)]
            if not (zeros := [k for k in range(len(values)) if not any(known[k : k + 1])]):
                break
        tiny = arb(10) ** -(MAX_DIGITS // 2)
        if not all(abs(values[k]) < tiny for k in zeros):
            before, values = (self.values(digits, Middles) for digits in _DIGITS[-2:])
            if not all(value.is_finite() for value in values):
                raise InputError(f"{self.role} has no finite value on these inputs")
            zeros = [k for k in zeros if values[k] == 0 or not _agree(values[k], before[k])]
        if not all(abs(values[k]) < tiny for k in zeros):
            cause = f"; {self.transcript.branch}" if self.transcript.branch else ""
            raise LimitError(
                f"{self.role} has not settled at {MAX_DIGITS} digits{cause}: {self.transcript.mend}"
            )
        for k in zeros:
            values[k] = arb(0)
        fewer = (d for d in _DIGITS if d < digits and self._suffice(d, values))
        return values, next(fewer, digits), zeros

    def _suffice(self, digits: int, values: Sequence[Any]) -> bool:
        """Balls may need far more digits to be sure than plain long floats need to be right."""
        try:
            found = self.values(digits, Middles)
        except Undefined:
            return False
        return all(v == 0 or _agree(v, own) for v, own in zip(values, found, strict=False))

    def response(self, digits: int) -> list[Any]:
        """How far each output moves for relative changes of the inputs."""
        count, rng = len(self.transcript.point), np.random.default_rng(0)
        groups, signs = rng.permutation(count) % _PROBES, rng.choice([-1, 1], count)
        base, total = self.values(2 * digits, Middles), [arb(0)] * len(self.outputs)
        with _ball_digits(2 * digits):
            step, point = (arb(10) ** -digits).mid(), list(map(ball, self.transcript.point))
            for group in range(min(count, _PROBES)):
                moves = [arb("inf")] * len(base)
                for way in 1, -1:  # at the edge of the domain, only one way stays inside
                    factors = (1 + step * int(sign) for sign in way * signs * (groups == group))
                    try:
                        moved = self.values(
                            2 * digits,
                            Middles,
                            [v * f for v, f in zip(point, factors, strict=True)],
                        )
                    except (Undefined, InputError):
                        continue
                    if len(moved) == len(base) and all(value.is_finite() for value in moved):
                        moves = [size((a - b) / step) for a, b in zip(moved, base, strict=True)]
                        break
                total = [(a + b).mid() for a, b in zip(total, moves, strict=True)]
        return total

    def on_floats(self) -> list[Any]:
        """Its own outputs; none if it is written for long numbers alone."""
        with suppress(Exception):
            if len(found := on_floats(self.function, self.inputs)) == len(self.outputs):
                return found
        return []

    def confirm(self, computed: Sequence[Any], exact: Sequence[Any], dtype: np.dtype[Any]) -> None:
        """Refuse a record that neither in floats nor exactly gives what the function does."""
        if self.transcript.parted or self.transcript.escaped:
            return
        own, real, true = (
            np.array([complex(v) for v in values])
            for values in ([x.rounded for x in self.outputs], computed, exact)
        )
        with np.errstate(all="ignore"):
            same = np.isclose(own, real, 1e3 * roundoff_of(dtype), 0, equal_nan=True)
            same |= abs(real - true) <= 1e3 * abs(own - true).max()
            same |= ~np.isfinite(real)  # overflow hangs on the order of the steps
        if not agrees(
            self.outputs,
            self.transcript.point,
            true,
            np.where(same, true, real),
            roundoff_of(dtype),
        ):
            raise unfollowed(self.transcript, self.function, self.inputs)

    def doubt(self, zeros: Sequence[int]) -> None:
        """Say so if these zeros may be tiny numbers, which exp and its like can make."""
        steps = steps_of(self.outputs[k] for k in zeros)
        may_hide = any(step.origin and step.op in (*ELEMENTARY, "power") for step in steps)
        if zeros and (may_hide or self.transcript.escaped):
            doubt = (
                f"output {zeros[0]} is 0 in floats, and {MAX_DIGITS} digits cannot tell if it is"
            )
            if len(zeros) == len(self.outputs):
                raise LimitError(f"{doubt}: give a reference= in which nothing cancels")
            warn(f"{doubt}, so it was taken to be")

    def blame(self, worst: int, digits: int, dtype: np.dtype[Any]) -> SourceLine | None:
        """The line that costs an output most.

        It is followed back, each time through the operand that brought in the most error. A line
        is charged with the digits that its steps on that path lose.
        """
        exact, charges, unit = (
            Middles(self.transcript.point, spelled=True),
            defaultdict[Any, float](float),
            roundoff_of(dtype),
        )

        def error(number: Number) -> Any:
            return _distance(number.rounded, exact.value(number))

        def lost(number: Number) -> float:
            gap, whole = error(number), size(exact.value(number))
            return math.log10(
                max((float(gap / whole) if gap < whole else float(gap > 0)) / unit, 1)
            )

        number = self.outputs[worst]
        with _ball_digits(digits):
            while number.args and number.origin:
                cause = max(number.args, key=error if number.op in ("add", "sub") else lost)
                charges[number.line] += lost(number) - (lost(cause) if cause.origin else 0)
                number = cause
        return max(charges, key=charges.__getitem__, default=None)


def _ball_digits(digits: int) -> Any:
    return ball_bits(math.ceil(digits * math.log2(10)))


def _agree(a: Any, b: Any) -> bool:
    with _ball_digits(60):
        return bool(size(a - b) <= _SETTLED * size(a))


def errors(computed: Sequence[Any], reference: Reference, dtype: np.dtype[Any]) -> Loss:
    """The error of `computed` against the reference, and the problem's condition."""
    if len(reference.outputs) != len(computed):
        if reference.role == "function" and not reference.transcript.parted:
            raise unfollowed(reference.transcript, reference.function, reference.inputs)
        raise InputError(
            f"function returns {len(computed)} numbers, and {reference.role} in long numbers "
            f"{len(reference.outputs)}: return the same outputs"
        )
    exact, digits, zeros = reference.settled()
    if reference.role == "function":
        reference.confirm(computed, exact, dtype)
    elif own := reference.on_floats():
        reference.confirm(own, exact, dtype)
    response = reference.response(digits)
    still = [k for k in zeros if computed[k] == 0 and response[k] < arb(10) ** -(digits // 2)]
    reference.doubt(still)
    with _ball_digits(digits):
        sizes = list(map(size, exact))
        candidates = (max(sizes), max((r for r in response if r.is_finite()), default=0), arb(1))
        largest = next(value for value in candidates if value > 0)
        # An output that cancels is judged by the size of what cancels, and a zero by the rest.
        pairs = list(zip(sizes, response, strict=True))
        scales = [max(own, min(moved, largest)) if own > 0 else largest for own, moved in pairs]
        gaps = list(map(_distance, computed, exact))
        found, growth = (list(map(_ratio, values, scales)) for values in (gaps, response))
    worst, branch = int(np.argmax(found)), reference.transcript.notes.get("test")
    return Loss(worst, found[worst], max(growth), digits, branch, float(max(gaps)))


def _distance(rounded: Any, exact: Any) -> Any:
    return size(ball(rounded) - exact) if abs(rounded) < math.inf else arb("inf")


def _ratio(value: Any, scale: Any) -> float:
    return float(value / scale) if value.is_finite() else math.inf
