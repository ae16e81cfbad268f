"""Whether two functions are equal: in free symbols if they allow it, else exactly on instances.

Both are recorded once. Balls look for an input that parts them, and the exact field proves that
there is none. No verdict is given unless each record agrees with its function on real floats.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import flint
import numpy as np
import sympy

from derive.arithmetic.surds import FunctionField, Surd, Swollen
from derive.errors import InputError, LimitError, warn
from derive.function.arrays import outputs_of
from derive.function.balls import enclosed, exactly, size
from derive.function.confirm import confirm
from derive.function.domain import steps_of
from derive.function.exact import Exact, NeverNegative, order_of
from derive.function.numbers import Number
from derive.function.rereading import Rereading
from derive.function.source import at
from derive.function.transcript import Transcript, draws
from derive.proof import Proof

MAX_SYMBOLS = 512
MAX_WORK = 30_000_000  # products of two terms, or of two words
PRIME = 2**61 - 1

_TRIALS, _TRIALS_WITH_BRANCHES, _DRAWS_A_TRIAL = 3, 60, 20
_HUNT = 500_000  # steps spent on looking for an input where the signs of roots matter
_MAX_ZEROS = 20
_ROUNDING = 1e-10

Mode = Literal["auto", "prove", "check"]
Shapes = Mapping[str, tuple[int, ...]]
Arguments = list[np.ndarray]


@dataclass(frozen=True, repr=False)
class FunctionProof(Proof):
    """The outcome of comparing a function with its definition.

    Attributes
    ----------
    statement : str
        What was tested.
    status : {"proved", "checked", "refuted"}
        An identity in free symbols, exact agreement on instances, or a disagreement.
    detail : str
        What was covered, and what stood in the way of a proof; or what differed.
    denominators : tuple of SymPy expressions
        After a proof, the irreducible factors of all that the function divides by. It breaks
        down where one of them vanishes.
    counterexample : tuple or None
        After a refutation, the arguments on which the two differ.
    over : {"real", "complex"}
        The inputs that the verdict is about.
    radicands : tuple of SymPy expressions
        After a proof, what the real square roots take. It holds where none of them is negative.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.prove_equal(lambda a, b: (a * a - b * b) / (a - b), lambda a, b: a + b, [(), ()])
    FunctionProof(
        statement='function equals reference',
        status='proved',
        detail='in 2 free real symbols',
        denominators=[a - b],
    )
    """

    denominators: tuple[Any, ...] = ()
    counterexample: tuple[Any, ...] | None = None
    over: str = "real"
    radicands: tuple[Any, ...] = ()

    def _shown(self) -> Iterator[tuple[str, str]]:
        return (row for row in super()._shown() if row[0] != "over" and getattr(self, row[0]))


class _Pair:
    """The records of both functions, made at one point."""

    def __init__(
        self, transcript: Transcript, functions: Mapping[str, Any], arguments: Arguments
    ) -> None:
        self.transcript, self.arguments = transcript, arguments
        inputs, shapes = [transcript.inputs(argument) for argument in arguments], set()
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
        self.steps = steps_of(self.ours + self.theirs)
        signs = NeverNegative()
        roots = [n for n in self.steps if n.op in ("sqrt", "abs") and n.origin]
        self.signed = [n.args[0] for n in roots]  # whose signs may matter
        # The roots whose domain is not everything.
        self.roots = [
            n for n in roots if n.op == "sqrt" and not (n.is_complex or signs.value(n.args[0]))
        ]

    def gaps(self, exact: Exact, more: Sequence[Number] = ()) -> tuple[bool | None, list[Surd]]:
        """Whether the outputs are equal, or None if that is unknown; and the values of `more`."""
        n, zeros = len(self.ours), self.transcript.zeros if self.transcript.generic else []
        values = exact.values([*self.ours, *self.theirs, *zeros, *more], forget=True)
        rest = values[2 * n :]
        if not all(map(exact.field.is_zero, rest[: len(zeros)])):
            return None, []
        verdicts = {
            exact.field.is_zero(a - b) for a, b in zip(values[:n], values[n:], strict=False)
        }
        return False if False in verdicts else None if None in verdicts else True, rest[
            len(zeros) :
        ]


class Equality:
    """Two functions of arguments with these `shapes`, by name. With no reference, it is zero."""

    def __init__(
        self,
        function: Callable[..., Any],
        reference: Callable[..., Any] | None,
        shapes: Shapes,
        *,
        statement: str = "function equals reference",
        generic: bool = False,
        trials: int = _TRIALS,
        complex_data: bool = False,
    ) -> None:
        self.functions = {"function": function} | ({"reference": reference} if reference else {})
        self.shapes, self.statement, self.generic = shapes, statement, generic
        self.trials, self.complex_data = trials, complex_data
        self.over = "complex" if complex_data else "real"
        self.count = sum(map(math.prod, shapes.values()))
        self.notes: dict[str, str] = {}
        self._failure = ""

    def decide(self, mode: Mode, rng: np.random.Generator, offer: str = "") -> FunctionProof:
        """The strongest verdict that `mode` allows; `offer` names the check, for a refusal."""
        if mode == "prove" and self.count > MAX_SYMBOLS:
            raise LimitError(f"{self.count} symbols are past the limit of {MAX_SYMBOLS}: {offer}")
        pair = self._first(rng)
        is_confirmed = self._confirmed(pair, rng)
        if "branch" in self.notes:
            return self._with_branches(pair, rng)
        points, refuted = self._tried(pair, self._points(rng), self.trials)
        reading: Any = exactly
        if refuted is not None:
            reading = Rereading(pair.steps, pair.transcript.binder.literals)
            if not reading.matters(refuted):
                return refuted
        reason = ""
        if mode != "check":
            reason = "it is too large for free symbols"
            try:
                proof = self._in_symbols(pair, reading) if self.count <= MAX_SYMBOLS else None
            except Swollen:
                if mode == "prove" and refuted is None:
                    raise LimitError(f"the expressions swell past the limit: {offer}") from None
            else:
                if proof is not None and not proof and refuted is not None:
                    return refuted
                if proof is not None and (is_confirmed or not proof):
                    return proof
                if proof is not None:
                    reason = "on floats it loses every digit, so nothing confirms its exact run"
                    warn(f"the two are equal on exact numbers, but {reason}: see measure_function")
                elif self.count <= MAX_SYMBOLS:
                    reason = "its square roots do not cancel in free symbols"
        if refuted is None and pair.signed:
            hunt = itertools.chain(
                self._around_zeros(pair.signed, rng), self._points(rng, wide=True)
            )
            most = min(max(_HUNT // len(pair.steps), 10), 300)
            if (found := self._tried(pair, itertools.islice(hunt, most), most)[1]) is not None:
                return found
        return self._checked([(pair, point) for point in points], reason, rng, reading, refuted)

    def modulo(self, prime: int, trials: int, rng: np.random.Generator) -> bool | None:
        """Whether they agree on random residues; None if that could not be told."""
        pair = self._first(rng)
        self._confirmed(pair, rng)
        return None if "branch" in self.notes else self._modulo(pair, prime, trials, rng, exactly)

    def _verdict(self, status: Any, detail: str, **more: Any) -> FunctionProof:
        return FunctionProof(self.statement, status, detail, over=self.over, **more)

    def _floats(self, rng: np.random.Generator) -> Iterator[Arguments]:
        return draws(list(self.shapes.values()), [self.complex_data] * len(self.shapes), rng)

    def _record(self, arguments: Arguments) -> _Pair | None:
        """None where a function has no value."""
        transcript = Transcript(generic=self.generic)
        try:
            return _Pair(transcript, self.functions, arguments)
        except InputError:
            raise
        except (ArithmeticError, ValueError, AssertionError) as error:
            self._failure = f"{transcript.role} raises {type(error).__name__} ({error})"
            return None
        finally:
            self.notes = transcript.notes | self.notes

    def _nowhere(self) -> InputError:
        return InputError(f"{self._failure} on every random input: check the shapes")

    def _first(self, rng: np.random.Generator) -> _Pair:
        for arguments in itertools.islice(self._floats(rng), _TRIALS * _DRAWS_A_TRIAL):
            if (pair := self._record(arguments)) is not None:
                return pair
        raise self._nowhere()

    def _confirmed(self, pair: _Pair, rng: np.random.Generator) -> bool:
        """Refuse a record that its function does not bear out. False if floats cannot show that."""
        verdicts, pairs = [], [pair]
        if "branch" in self.notes:  # a record then holds at its own point alone
            more = map(self._record, itertools.islice(self._floats(rng), 10))
            pairs = [own for own in (pair, *more) if own and not own.transcript.parted]
        for own, (role, function) in itertools.product(pairs, self.functions.items()):
            trials = [own.arguments] if "branch" in self.notes else self._floats(rng)
            own.transcript.role = role
            verdicts.append(confirm(own.transcript, function, own.outputs[role], trials))
        return all(verdicts)

    def _points(self, rng: np.random.Generator, *, wide: bool = False) -> Iterator[Arguments]:
        """Small numbers first, for a readable counterexample; if `wide`, ties and every scale."""
        floats = self._floats(rng)
        for draw in itertools.count():
            shape = (2 if self.complex_data else 1, self.count)
            most = 9 if draw < 2 else 2**20
            values = rng.integers(1, most + 1, shape) * rng.choice([-1.0, 1.0], shape)
            if wide and draw % 2 and "branch" in self.notes:
                values = rng.integers(-1 - draw % 3, 2 + draw % 3, shape) * 1.0
            elif wide and draw % 3:
                values *= 2.0 ** (draw * 47 % 120 - 80 if draw % 3 == 1 else rng.integers(-24, -16))
            elif wide or draw >= 2 * _TRIALS:
                yield [np.asarray(np.round(x * 64) / 64) for x in next(floats)]
                continue
            yield self._split(values[0] + 1j * values[1] if self.complex_data else values[0])

    def _split(self, values: np.ndarray) -> Arguments:
        ends = np.cumsum([math.prod(shape) for shape in self.shapes.values()])
        pairs = zip(np.split(values, ends), self.shapes.values(), strict=False)
        return [part.reshape(shape) for part, shape in pairs]

    def _around_zeros(
        self, numbers: Sequence[Number], rng: np.random.Generator
    ) -> Iterator[Arguments]:
        """Points of a random line: at the zeros of these steps, and between them."""
        start, slope = rng.integers(-9, 10, self.count), rng.integers(1, 10, self.count)
        slope[0], field, ends = 1, FunctionField(1, budget=MAX_WORK // 100), set()
        line = [int(a) + int(b) * field.symbols[0] for a, b in zip(start, slope, strict=True)]
        exact = Exact(field, line)
        with contextlib.suppress(Swollen, ArithmeticError):
            for number in numbers[:_MAX_ZEROS] if order_of(steps_of(numbers)) == 1 else ():
                ends.update(field.real_zeros(exact.value(number)))
        places = sorted(ends) + [
            sign * (2 * max(map(abs, ends), default=0) + 1) for sign in (1, -1)
        ]
        for low, high in itertools.pairwise(sorted(ends)):
            grid = 2.0 ** math.floor(math.log2(high - low) - 2)
            places.append(round((low + high) / 2 / grid) * grid)
        for k in rng.permutation(len(places))[:_MAX_ZEROS]:
            yield self._split(start + slope * places[k] + (0j if self.complex_data else 0.0))

    def _tried(
        self, pair: _Pair, points: Iterable[Arguments], wanted: int
    ) -> tuple[list[Arguments], FunctionProof | None]:
        """The points at which both have values, and a refutation if one of them gives it."""
        valid: list[Arguments] = []
        refuted = None
        for arguments in itertools.islice(points, _DRAWS_A_TRIAL * max(wanted, _TRIALS)):
            try:
                found = self._difference(pair, arguments)
            except ArithmeticError as error:
                self._failure = f"one of the two raises {type(error).__name__} ({error})"
                continue
            valid.append(arguments)
            refuted = found if refuted is None else refuted
            if len(valid) >= wanted or (found is not None and "only rounding" not in found.detail):
                return valid, refuted if found is None else found
        if not valid and wanted == self.trials:
            raise self._nowhere()
        return valid, refuted

    def _difference(self, pair: _Pair, arguments: Arguments) -> FunctionProof | None:
        """A refutation, if the outputs certainly differ at these arguments."""
        point, n = [value for argument in arguments for value in argument.flat], len(pair.ours)
        conditions = pair.transcript.conditions

        def is_tight(values: list[Any]) -> bool:
            return max(v.rad() for v in values) <= 2.0**-90 * max(map(size, values))

        values = enclosed([*pair.ours, *pair.theirs, *conditions], point, is_tight)
        if not all(value.is_finite() for value in values):
            raise ZeroDivisionError("division by zero")
        if any(value.contains(0) for value in values[len(values) - len(conditions) :]):
            raise ZeroDivisionError("a value that it tests is zero")
        if n != len(pair.theirs):
            detail = f"function returns {n} numbers, and reference {len(pair.theirs)}"
        else:
            with flint.ctx.workprec(8192):
                gaps = [a - b for a, b in zip(values[:n], values[n:], strict=False)]
            sizes = [0 if gap.contains(0) else size(gap) for gap in gaps]
            if not (largest := max(sizes)) > 0:
                return None
            k = next(k for k, own in enumerate(sizes) if own >= largest * _ROUNDING)
            detail = f"output {k} is {_shown(values[k])} where it should be {_shown(values[n + k])}"
            scale = max(*map(size, values[: 2 * n]))
            floats = (x for x in pair.steps if x.op == "number" and Rereading.is_rounded(x.value))
            if largest < _ROUNDING * scale and (constant := next(floats, None)) is not None:
                user = (
                    next(
                        x
                        for x in pair.steps
                        if x.line
                        and constant.index
                        in {s.index for s in steps_of(a for a in x.args if not a.origin)}
                    )
                    if len(pair.steps) < 10_000 and any(x.line for x in pair.steps)
                    else constant
                )
                detail += (
                    f", which is only rounding: for the rounded constant {constant.value}"
                    f"{at(user.line)}, divide, or use a Fraction, np.sqrt or np.pi"
                )
        detail += "".join(
            f"; {self.notes[kind]}" for kind in ("branch", "dropped") if kind in self.notes
        )
        exact = np.frompyfunc(
            lambda v: sympy.Rational(v.real) + sympy.I * sympy.Rational(v.imag), 1, 1
        )
        return self._verdict(
            "refuted",
            f"{detail}, for {self.over} inputs"
            if ";" not in detail and "rounding" not in detail
            else f"{detail}; the inputs are {self.over}",
            counterexample=tuple(map(exact, arguments)),
        )

    def _in_symbols(self, pair: _Pair, reading: Any) -> FunctionProof | None:
        """None if the roots stand in the way."""
        width, factors = 1 + self.complex_data, [x for product in pair.divisors for x in product]
        order = order_of(
            steps_of([*pair.ours, *pair.theirs, *pair.transcript.zeros, *factors]), reading
        )
        field = FunctionField(width * self.count, order, paired=self.complex_data, budget=MAX_WORK)
        exact = Exact(field, field.symbols[::width], reading=reading)
        try:
            same, values = pair.gaps(exact, [*factors, *(root.args[0] for root in pair.roots)])
            stream = iter(values)
            divisors = (
                [math.prod(itertools.islice(stream, len(product))) for product in pair.divisors]
                if same
                else []
            )
            denominators = field.factors(divisors)
        except ArithmeticError:
            return None
        if not same:
            return (
                None
                if same is None
                else self._verdict("refuted", f"they differ in free {self.over} symbols")
            )
        names = [
            form(sympy.Symbol(name + "_".join(map(str, index))))
            for name, shape in self.shapes.items()
            for index in np.ndindex(shape)
            for form in (sympy.S, sympy.conjugate)[:width]
        ]
        radicands = tuple(
            dict.fromkeys(field.expression(v, names) for v in stream if v.rational is None)
        )
        bounds = " and ".join(f"{radicand} >= 0" for radicand in radicands)
        detail = f"in {self.count} free {self.over} symbol{'s' * (self.count != 1)}"
        detail += f", where {bounds}" if 0 < len(bounds) <= 120 else _domain(pair) * bool(bounds)
        return self._verdict(
            "proved",
            detail + getattr(reading, "remark", ""),
            denominators=tuple(field.expression(factor, names) for factor in denominators),
            radicands=radicands,
        )

    def _with_branches(self, first: _Pair, rng: np.random.Generator) -> FunctionProof:
        cases, spread = [], self._points(rng, wide=True)
        points = itertools.chain(
            itertools.islice(spread, 2), self._around_zeros(first.transcript.tests, rng), spread
        )
        for arguments in itertools.islice(points, _TRIALS_WITH_BRANCHES * _DRAWS_A_TRIAL):
            if (pair := self._record(arguments)) is None:
                continue
            try:
                if (refuted := self._difference(pair, arguments)) is not None:
                    return refuted
            except ArithmeticError as error:
                self._failure = f"one of the two raises {type(error).__name__} ({error})"
                continue
            cases.append((pair, arguments))
            if len(cases) >= max(self.trials, _TRIALS_WITH_BRANCHES):
                break
        if not cases:
            raise self._nowhere()
        proof = self._checked(cases, self.notes["branch"], rng, exactly, None)
        if proof:
            warn(f"{self.notes['branch']}, so it was checked and not proved")
        return proof

    def _checked(
        self,
        cases: Sequence[tuple[_Pair, Arguments]],
        reason: str,
        rng: np.random.Generator,
        reading: Any,
        refuted: FunctionProof | None,
    ) -> FunctionProof:
        """The exact comparison at points where balls show no difference, and modulo a prime."""
        verdicts = []
        for pair, arguments in cases:
            near = [value for argument in arguments for value in argument.flat]
            try:
                order = math.lcm(order_of(pair.steps, reading), 1 + 3 * self.complex_data)
                field = FunctionField(0, order, budget=MAX_WORK)
                point = [field.constant(exactly(value)) for value in near]
                verdicts.append(pair.gaps(Exact(field, point, near, reading))[0])
            except Swollen:
                break
            except ArithmeticError:
                verdicts.append(None)
        passed, same = verdicts.count(True), None
        if "branch" not in self.notes:
            same = self._modulo(cases[0][0], PRIME, 1, rng, reading)
        if False in verdicts or (same is False and not passed):
            where = "on a rational input" if False in verdicts else f"modulo {PRIME}"
            return (
                self._verdict("refuted", f"they differ {where}; the inputs are {self.over}")
                if refuted is None
                else refuted
            )
        covered = [f"on {passed} random {'complex ' * self.complex_data}rational inputs"] * bool(
            passed
        )
        covered += ["modulo the prime 2^61 - 1"] * bool(same)
        if not covered and refuted is not None:
            return refuted
        if not covered and verdicts:
            raise InputError(
                "the two agree to 25 digits, but through square roots of different values, which "
                "cannot be compared exactly: compare their squares"
            )
        if not covered:
            cause = f", and {reason}" * ("branch" in self.notes)
            raise LimitError(f"exact values swell past the limit{cause}: give smaller shapes")
        detail = f"for {self.over} inputs{_domain(cases[0][0])}: exactly {' and '.join(covered)}"
        detail += getattr(reading, "remark", "")
        return self._verdict("checked", detail + f"; not proved, as {reason}" * bool(reason))

    def _modulo(
        self, pair: _Pair, prime: int, trials: int, rng: np.random.Generator, reading: Any
    ) -> bool | None:
        words, order = (
            prime.bit_length() // 8 + 8,
            math.lcm(order_of(pair.steps, reading), 1 + 3 * self.complex_data),
        )
        for _ in range(_DRAWS_A_TRIAL * trials):
            try:
                field = FunctionField(0, order, modulus=prime, budget=MAX_WORK)
                residues = (
                    field.constant(int.from_bytes(rng.bytes(words))) for _ in itertools.count()
                )
                point = [
                    next(residues) + (next(residues) * field.i if self.complex_data else 0)
                    for _ in range(self.count)
                ]
                same = (
                    len(pair.ours) == len(pair.theirs)
                    and pair.gaps(Exact(field, point, reading=reading))[0]
                )
            except Swollen:
                return None
            except ArithmeticError:
                continue
            if not (same and (trials := trials - 1)):
                return same
        return None


def _domain(pair: _Pair) -> str:
    lines = sorted({root.line.number for root in pair.roots if root.line})
    places = f" of line{'s' * (len(lines) > 1)} {', '.join(map(str, lines))}" * bool(lines)
    return f", where the square roots{places} are real" * bool(pair.roots)


def _shown(value: Any) -> str:
    """A ball as the short fraction that it holds, or to 17 digits."""

    def part(ball: Any) -> str:
        mantissa, exponent = ball.mid().man_exp()
        if abs(exponent) < 10_000:
            ratio = (int(mantissa) * Fraction(2) ** int(exponent)).limit_denominator(2**32)
            with flint.ctx.workprec(256):
                if abs(ratio) < 2**40 and ball.overlaps(
                    flint.arb(ratio.numerator) / ratio.denominator
                ):
                    return str(ratio)
        return str(ball.mid().str(17, radius=False))

    real, imag = part(value.real), part(value.imag)
    return real if imag == "0" else f"{real} + {imag} i".replace("+ -", "- ")
