"""The steps of a function and of its reference, compared in each arithmetic."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from derive.arithmetic.precision import ball_bits
from derive.arithmetic.surds import FunctionField, Surd
from derive.errors import InputError
from derive.function.arrays import outputs_of
from derive.function.balls import LADDER, enclosed, exactly, size
from derive.function.confirm import confirm
from derive.function.domain import steps_of
from derive.function.exact import Exact, NeverNegative, order_of
from derive.function.inputs import Arguments, flat
from derive.function.numbers import Number
from derive.function.rereading import is_rounded
from derive.function.source import at
from derive.function.transcript import Transcript

MAX_WORK = 30_000_000  # products of two terms, or of two words
_ROUNDING = 1e-10


class Gap(NamedTuple):
    """Arguments on which the two certainly differ, and whether rounded constants may be why."""

    arguments: Arguments
    detail: str
    is_rounding: bool = False


class Identity(NamedTuple):
    """Whether the two are equal in free symbols, or None if roots hide that; and on what domain."""

    holds: bool | None
    denominators: tuple[Any, ...] = ()
    radicands: tuple[Any, ...] = ()


class Pair:
    """Both functions, recorded at `arguments`. With no reference, it is zero.

    The exact comparisons take constants by `reading`, and answer None where they cannot tell.
    """

    def __init__(
        self, transcript: Transcript, functions: Mapping[str, Any], arguments: Arguments
    ) -> None:
        self.transcript, self.functions, self.arguments = transcript, functions, arguments
        self.reading: Callable[[Any], Any] = exactly
        inputs, shapes = list(map(transcript.inputs, arguments)), set()
        self.outputs: dict[str, list[Number]] = {}
        for transcript.role, function in functions.items():
            result = transcript.result(function, inputs)
            self.outputs[transcript.role] = outputs_of(transcript, result)
            if transcript.role == "function":
                self.divisors = list(transcript.divisors)
            if len(axes := [n for n in getattr(result, "shape", ()) if n > 1]) > 1:
                shapes.add(tuple(axes))
        self.ours = self.outputs["function"]
        self.theirs = self.outputs.get("reference", outputs_of(transcript, [0] * len(self.ours)))
        if len(shapes) > 1 or not self.ours:
            found = " and ".join(map(str, shapes)) if shapes else "no numbers"
            raise InputError(f"the results cannot be compared ({found}): return one shape")
        self.steps, signs = steps_of(self.ours + self.theirs), NeverNegative()
        # The values whose signs may matter, and the roots that are not real everywhere.
        self.signed = [n.args[0] for n in self.steps if n.op in ("sqrt", "abs") and n.origin]
        divided = steps_of([*self.ours, *self.theirs, *itertools.chain(*self.divisors)])
        real = (n for n in divided if n.op == "sqrt" and n.origin and not n.is_complex)
        self.partial = [root for root in real if not signs.value(root.args[0])]

    @property
    def domain(self) -> str:
        """Where the roots are real, as the end of a sentence."""
        lines = sorted({root.line.number for root in self.partial if root.line})
        places = f" of line{'s' * (len(lines) > 1)} {', '.join(map(str, lines))}" * bool(lines)
        return f", where the square roots{places} are real" * bool(self.partial)

    def confirm(self, trials: Callable[[], Any]) -> bool:
        """Refuse steps that a function does not bear out. False if floats cannot show that."""
        if self.transcript.parted:
            return False
        verdicts = []
        for role, function in self.functions.items():
            self.transcript.role = role
            verdicts.append(confirm(self.transcript, function, self.outputs[role], trials()))
        return all(verdicts)

    def gap(self, arguments: Arguments) -> Gap | None:
        """What balls show at a point. An `ArithmeticError` says that it is outside the domain."""
        n, m = len(self.ours), len(self.theirs)

        def is_tight(values: list[Any]) -> bool:
            return max(v.rad() for v in values) <= 2.0**-90 * max(map(size, values))

        numbers = [*self.ours, *self.theirs, *self.transcript.conditions]
        values = enclosed(numbers, flat(arguments), is_tight)
        if not all(v.is_finite() for v in values) or any(v.contains(0) for v in values[n + m :]):
            raise ZeroDivisionError("division by zero")
        if n != m:
            return Gap(arguments, f"function returns {n} numbers, and reference {m}")
        with ball_bits(LADDER[-1]):
            gaps = [a - b for a, b in zip(values[:n], values[n:], strict=False)]
        sizes = [0 if gap.contains(0) else size(gap) for gap in gaps]
        if not (largest := max(sizes)) > 0:
            return None
        k = next(k for k, own in enumerate(sizes) if own >= largest * _ROUNDING)
        detail = f"output {k} is {_shown(values[k])} where it should be {_shown(values[n + k])}"
        floats = [x for x in self.steps if x.op == "number" and is_rounded(x.value)]
        if not (floats and largest < _ROUNDING * max(map(size, values[: n + m]))):
            return Gap(arguments, detail)
        line = next((x.line for x in self.steps if any(a is floats[0] for a in x.args)), None)
        detail += (
            f", which is only rounding: for the rounded constant {floats[0].value}{at(line)}, "
            "divide, or use a Fraction, np.sqrt or np.pi"
        )
        return Gap(arguments, detail, True)

    def at_point(self, arguments: Arguments) -> bool | None:
        """Whether the two are exactly equal on these arguments."""
        field, near = self._field(0), flat(arguments)
        point = [field.constant(exactly(value)) for value in near]
        return self._compared(Exact(field, point, near, self.reading))[0]

    def modulo(self, prime: int, rng: np.random.Generator) -> bool | None:
        """Whether they are equal on random residues."""
        field, words = self._field(0, modulus=prime), prime.bit_length() // 8 + 8
        residues = (field.constant(int.from_bytes(rng.bytes(words))) for _ in itertools.count())
        point = [
            next(residues) + (next(residues) * field.i if np.iscomplexobj(value) else 0)
            for value in flat(self.arguments)
        ]
        return self._compared(Exact(field, point, reading=self.reading))[0]

    def in_symbols(self, names: Sequence[Any], *, paired: bool) -> Identity:
        """The comparison in these symbols which, if `paired`, are each followed by a conjugate."""
        factors = [factor for product in self.divisors for factor in product]
        field = self._field(len(names), factors, paired=paired)
        exact = Exact(field, field.symbols[:: 1 + paired], reading=self.reading)
        holds, values = self._compared(exact, [*factors, *(root.args[0] for root in self.partial)])
        if not holds:
            return Identity(holds)
        rest, one = iter(values), field.constant(1)
        divisors = [math.prod(itertools.islice(rest, len(d)), start=one) for d in self.divisors]
        denominators = (field.expression(factor, names) for factor in field.factors(divisors))
        radicands = (field.expression(value, names) for value in rest if value.rational is None)
        return Identity(True, tuple(denominators), tuple(dict.fromkeys(radicands)))

    def _field(self, count: int, more: Sequence[Number] = (), **options: Any) -> FunctionField:
        order = order_of(self.steps + steps_of([*self.transcript.zeros, *more]), self.reading)
        order = math.lcm(order, 4) if any(map(np.iscomplexobj, self.arguments)) else order
        return FunctionField(count, order, budget=MAX_WORK, **options)

    def _compared(
        self, exact: Exact, more: Sequence[Number] = ()
    ) -> tuple[bool | None, list[Surd]]:
        """The verdict, and the values of `more`."""
        n, zeros, is_zero = len(self.ours), self.transcript.zeros, exact.field.is_zero
        if n != len(self.theirs):
            return False, []
        values = exact.values([*self.ours, *self.theirs, *zeros, *more], forget=True)
        rest = values[2 * n :]
        if not all(map(is_zero, rest[: len(zeros)])):
            return None, []
        verdicts = {is_zero(a - b) for a, b in zip(values[:n], values[n:], strict=False)}
        verdict = next(verdict for verdict in (False, None, True) if verdict in verdicts)
        return verdict, rest[len(zeros) :]


def _shown(value: Any) -> str:
    """A ball as the short fraction that it holds, or to 17 digits."""

    def part(ball: Any) -> str:
        mantissa, exponent = map(int, ball.mid().man_exp())
        if abs(exponent) < 10_000:
            ratio = (mantissa * Fraction(2) ** exponent).limit_denominator(2**32)
            with ball_bits(256):
                if abs(ratio) < 2**40 and ball.overlaps(arb(ratio.numerator) / ratio.denominator):
                    return str(ratio)
        return str(ball.mid().str(17, radius=False))

    real, imag = part(value.real), part(value.imag)
    return real if imag == "0" else f"{real} + {imag} i".replace("+ -", "- ")
