"""Whether two functions are equal: in free symbols if they allow it, else exactly on instances.

Both are recorded once. Balls look for an input that parts them, and the exact field proves that
there is none. No verdict is given unless each record agrees with its function on real floats.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import sympy

from derive.arithmetic.surds import Swollen
from derive.errors import InputError, LimitError, warn
from derive.function.balls import Undefined
from derive.function.inputs import Arguments, Inputs
from derive.function.pair import Gap, Identity, Pair
from derive.function.rereading import Rereading
from derive.function.transcript import MAX_STEPS, TooLong, Transcript
from derive.proof import Proof

MAX_SYMBOLS = 512
PRIME = 2**61 - 1

_TRIALS, _TRIALS_WITH_BRANCHES, _DRAWS_A_TRIAL = 3, 60, 20
_DIVIDES = "divides by zero"
_HUNT = 500_000  # steps spent on looking for an input where the signs of roots matter

Mode = Literal["auto", "prove", "check"]
Shapes = Mapping[str, tuple[int, ...]]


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
        self.notes: dict[str, str] = {}  # what the functions were seen to do
        self._failure = ""

    def decide(self, mode: Mode, rng: np.random.Generator, offer: str = "") -> FunctionProof:
        """The strongest verdict that `mode` allows; `offer` names the check, for a refusal."""
        inputs = Inputs(list(self.shapes.values()), self.complex_data, rng)
        if mode == "prove" and inputs.count > MAX_SYMBOLS:
            raise LimitError(f"{inputs.count} symbols are past the limit of {MAX_SYMBOLS}: {offer}")
        pair = self._first(inputs)
        if "branch" in self.notes:
            return self._with_branches(pair, inputs)
        is_confirmed = pair.confirm(inputs.floats)
        points, gap = self._tried(pair, inputs.plain(), self.trials)
        if not points:
            raise self._nowhere()
        if gap is not None:
            pair.reading = reading = Rereading(pair.steps, pair.transcript.binder.literals)
            if not (gap.is_rounding and reading.read):
                return self._refuted(pair, gap)
        identity, reason = Identity(None), "it is too large for free symbols" * (mode != "check")
        if mode != "check" and inputs.count <= MAX_SYMBOLS:
            try:
                identity = pair.in_symbols(self._names(), paired=self.complex_data)
                reason = "its square roots do not cancel in free symbols"
            except Swollen:
                if mode == "prove" and gap is None:
                    raise LimitError(f"the expressions swell past the limit: {offer}") from None
            except ArithmeticError:
                reason = "it divides by a value that its square roots may make zero"
        if identity.holds and is_confirmed:
            return self._proved(pair, identity, inputs.count)
        if identity.holds:
            reason = "on floats it loses every digit, so nothing confirms its exact run"
            warn(f"the two are equal on exact numbers, but {reason}: see measure_function")
        elif identity.holds is False:
            return self._refuted(pair, gap or f"they differ in free {self.over} symbols")
        elif gap is None and pair.signed:
            most = min(max(_HUNT // len(pair.steps), 10), 300)
            hunt = itertools.chain(inputs.around_zeros(pair.signed), inputs.wide(ties=False))
            if found := self._tried(pair, itertools.islice(hunt, most), most)[1]:
                return self._refuted(pair, found)
        return self._checked([(pair, point) for point in points], reason, rng, gap)

    def modulo(self, prime: int, trials: int, rng: np.random.Generator) -> bool | None:
        """Whether they agree on random residues; None if that could not be told."""
        inputs = Inputs(list(self.shapes.values()), self.complex_data, rng)
        pair = self._first(inputs)
        if "branch" in self.notes:
            return None
        pair.confirm(inputs.floats)
        return _modulo(pair, prime, trials, rng)

    def _names(self) -> list[Any]:
        places = (
            (name, index) for name, shape in self.shapes.items() for index in np.ndindex(shape)
        )
        symbols = [sympy.Symbol(name + "_".join(map(str, index))) for name, index in places]
        return [x for s in symbols for x in (s, s.conjugate())] if self.complex_data else symbols

    def _record(self, arguments: Arguments, most: int = MAX_STEPS) -> Pair | None:
        """None where a function has no value, or takes `most` steps."""
        transcript = Transcript(generic=self.generic, most=most)
        try:
            return Pair(transcript, self.functions, arguments)
        except InputError as error:
            if most == MAX_STEPS or not isinstance(error, TooLong):
                raise
        except (ArithmeticError, ValueError, AssertionError) as error:
            self._failure = f"{transcript.role} raises {type(error).__name__} ({error})"
        finally:
            self.notes = transcript.notes | self.notes
        return None

    def _nowhere(self) -> InputError:
        return InputError(f"{self._failure} on every random input: check the code and the shapes")

    def _first(self, inputs: Inputs) -> Pair:
        for arguments in itertools.islice(inputs.floats(), _TRIALS * _DRAWS_A_TRIAL):
            if (pair := self._record(arguments)) is not None:
                return pair
        raise self._nowhere()

    def _tried(
        self, pair: Pair, points: Iterable[Arguments], wanted: int
    ) -> tuple[list[Arguments], Gap | None]:
        """The points at which both have values, and the plainest gap at one of them."""
        valid: list[Arguments] = []
        slight = None
        for arguments in itertools.islice(points, _DRAWS_A_TRIAL * max(wanted, _TRIALS)):
            try:
                gap = pair.gap(arguments)
            except ArithmeticError as error:
                self._failure = f"one of the two {error if type(error) is Undefined else _DIVIDES}"
                continue
            valid.append(arguments)
            if gap and not gap.is_rounding:
                return valid, gap
            slight = slight or gap
            if len(valid) >= wanted:
                break
        return valid, slight

    def _with_branches(self, first: Pair, inputs: Inputs) -> FunctionProof:
        """Each input has steps of its own. One on which a loop runs far longer is passed over."""
        wanted, most = max(self.trials, _TRIALS_WITH_BRANCHES), 20 * first.transcript.steps + 10_000
        ordinary = (self._record(own, most) for own in itertools.islice(inputs.floats(), 10))
        for pair in filter(None, (first, *ordinary)):
            pair.confirm(lambda pair=pair: [pair.arguments])  # type: ignore[misc]
        points = itertools.chain(
            itertools.islice(inputs.plain(), 2),
            inputs.around_zeros(first.transcript.tests),
            itertools.islice(inputs.wide(ties=True), wanted * _DRAWS_A_TRIAL),
        )
        cases: list[tuple[Pair, Arguments]] = []
        for pair in filter(None, (self._record(arguments, most) for arguments in points)):
            valid, gap = self._tried(pair, [pair.arguments], 1)
            if gap is not None:
                return self._refuted(pair, gap)
            cases += [(pair, arguments) for arguments in valid]
            if len(cases) >= wanted:
                break
        if not cases:
            raise self._nowhere()
        if proof := self._checked(cases, self.notes["branch"], inputs.rng, None):
            warn(f"{self.notes['branch']}, so it was checked and not proved")
        return proof

    def _checked(
        self,
        cases: Sequence[tuple[Pair, Arguments]],
        reason: str,
        rng: np.random.Generator,
        gap: Gap | None,
    ) -> FunctionProof:
        """The exact comparison at these points, and modulo a prime."""
        verdicts, first = [], cases[0][0]
        for pair, arguments in cases:
            try:
                verdicts.append(pair.at_point(arguments))
            except Swollen:
                break
            except ArithmeticError:
                verdicts.append(None)
        passed = verdicts.count(True)
        same = None if "branch" in self.notes else _modulo(first, PRIME, 1, rng)
        if False in verdicts:
            return self._refuted(first, gap or "they differ on a rational input")
        if same is False and not passed:
            return self._refuted(first, gap or f"they differ modulo {PRIME}")
        covered = [f"on {passed} random rational inputs"] * bool(passed)
        covered += ["modulo the prime 2^61 - 1"] * bool(same)
        if covered:
            detail = f"for {self.over} inputs{first.domain}: exactly {' and '.join(covered)}"
            detail += _remark(first) + f"; not proved, as {reason}" * bool(reason)
            return FunctionProof(self.statement, "checked", detail, over=self.over)
        if gap is not None:
            return self._refuted(first, gap)
        if verdicts:
            raise InputError(
                "the two agree to 25 digits, but through square roots of different values, which "
                "cannot be compared exactly: compare their squares"
            )
        cause = f", and {reason}" * ("branch" in self.notes)
        raise LimitError(f"exact values swell past the limit{cause}: give smaller shapes")

    def _proved(self, pair: Pair, identity: Identity, count: int) -> FunctionProof:
        _, denominators, radicands = identity
        bounds = " and ".join(f"{radicand} >= 0" for radicand in radicands)
        domain = bounds and (f", where {bounds}" if len(bounds) <= 120 else pair.domain)
        detail = f"in {count} free {self.over} symbol{'s' * (count != 1)}{domain}{_remark(pair)}"
        return FunctionProof(
            self.statement, "proved", detail, denominators, None, self.over, radicands
        )

    def _refuted(self, pair: Pair, gap: Gap | str) -> FunctionProof:
        detail, example = gap, None
        if isinstance(gap, Gap):
            pair.confirm(lambda: [gap.arguments])
            exact = np.frompyfunc(
                lambda z: sympy.Rational(z.real) + sympy.I * sympy.Rational(z.imag), 1, 1
            )
            detail, example = gap.detail, tuple(map(exact, gap.arguments))
        notes = (self.notes[kind] for kind in ("branch", "dropped") if kind in self.notes)
        detail = "; ".join((str(detail), *notes, f"the inputs are {self.over}"))
        return FunctionProof(self.statement, "refuted", detail, (), example, self.over)


def _remark(pair: Pair) -> str:
    return f", {pair.reading}" if isinstance(pair.reading, Rereading) else ""


def _modulo(pair: Pair, prime: int, trials: int, rng: np.random.Generator) -> bool | None:
    for _ in range(_DRAWS_A_TRIAL * trials):
        try:
            same = pair.modulo(prime, rng)
        except Swollen:
            break
        except ArithmeticError:
            continue
        if not (same and (trials := trials - 1)):
            return same
    return None
