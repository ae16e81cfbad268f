"""A user's recursion, held to equation (5) as ours are.

It is a plain function of the diagonals `c[0..2n]` or, if `symmetric`, of the lags `c[n:]`. It
returns the forward predictor, or a pair `(forward, backward)` of which either may be None.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.counting import Counts, Tally
from derive.arithmetic.fields import mapped, prime_field
from derive.errors import BreakdownError, InputError
from derive.function import unroll
from derive.function.count import Counting
from derive.function.numbers import leaves
from derive.function.prove import Equality
from derive.function.rebind import Adapted
from derive.function.run import Run
from derive.pade import methods, verify
from derive.pade.watch import Outcome
from derive.program.graph import Program
from derive.proof import Proof, checked


@dataclass(frozen=True)
class Recursion:
    """A function, and whether it is for symmetric matrices."""

    function: Callable[..., Any]
    symmetric: bool

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", "function")

    def comparison(self, order: int, trials: int = 3) -> Equality:
        """The rows of equation (5), beside zero."""

        def residuals(function: Callable[..., Any], free: np.ndarray) -> Any:
            c = np.array(np.concatenate((free[:0:-1], free)) if self.symmetric else free)
            return methods.residuals(c, _normalised(_outcome(function(free), order)))

        statement = f"{self.name} solves the Yule-Walker equation (5)"
        adapted, shapes = Adapted(residuals, self.function), {"c": (self._freedom(order),)}
        return Equality(adapted, None, shapes, statement=statement, trials=trials)

    def check(self, order: int, trials: int, modulus: int | None, rng: Any) -> Proof:
        """Equation (5) on random rationals, or residues."""
        comparison = self.comparison(order, trials)
        if modulus is None:
            return comparison.decide("check", rng)
        prime_field(modulus)
        if (same := comparison.modulo(modulus, trials, rng)) is None:
            raise InputError(
                f"{self.name} branches on its data, or breaks down in most draws modulo "
                f"{modulus}: give a larger prime, or none"
            )
        detail = f"order {order}, on {trials} random matrices over GF({modulus})"
        return checked(comparison.statement, same, detail)

    def count(self, order: int, run: Counting) -> Counts:
        """The operations on a positive definite matrix, which any recursion should pass."""
        tally, c = Tally(), np.random.default_rng(order).uniform(-1, 1, 2 * order + 1)
        c[order] = 4 * order
        run.evaluate(self.function, run.wrap(tally.signals(self._argument(c))))
        return tally.counts

    def traced(self, order: int) -> Program:
        """Straight-line code for `forward[1:]`, then `backward[:-1]`."""

        names: list[str] = []

        def unrolled(function: Callable[..., Any], free: np.ndarray) -> Any:
            found = verify.unknowns(_normalised(_outcome(function(free), order)))
            names.extend(found)
            return tuple(found.values())

        shapes = {"c": (self._freedom(order),)}
        program = unroll.trace(Adapted(unrolled, self.function), shapes, results=names)
        return verify.with_claim(program, self.symmetric)

    def solve(self, c: np.ndarray, run: Run | None) -> Outcome:
        """The normalised predictors, in floats or on the numbers of `run`."""
        n, given = len(c) // 2, self._argument(c).copy()
        if self.symmetric and any(c - c[::-1]):
            raise InputError("symmetric=True needs c[k] == c[2n - k], which c is not")
        try:
            if run is None:
                found = _outcome(self.function(given), n)
                parts = [v if v is None else np.array(v.tolist(), c.dtype) for v in found]
            else:
                found = _outcome(run.evaluate(self.function, run.wrap(given)), n)
                parts = [v if v is None else mapped(run.unwrap, v) for v in found]
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            raise BreakdownError(f"{self.name} breaks down on c ({error})") from error
        return methods.normalised(Outcome(*parts), n)

    def _freedom(self, order: int) -> int:
        return order + 1 if self.symmetric else 2 * order + 1

    def _argument(self, c: np.ndarray) -> np.ndarray:
        return c[len(c) // 2 :] if self.symmetric else c


def recursion_of(method: Any, symmetric: bool, name: str = "method") -> str | Recursion:
    """A user's function, or the checked name of one of ours."""
    if callable(method):
        return Recursion(method, bool(symmetric))
    return checks.choice(name, method, methods.METHODS)


def _outcome(result: Any, n: int) -> Outcome:
    pair = isinstance(result, tuple) and len(result) == 2
    pair = pair and any(isinstance(part, np.ndarray | list | tuple) for part in result)
    parts = [
        v if v is None else np.fromiter(leaves(v), object) for v in (result if pair else [result])
    ]
    lengths = [len(part) for part in parts if part is not None]
    if set(lengths) != {n + 1}:
        raise InputError(
            f"method returns {' and '.join(map(str, lengths)) or 'no'} values at order {n}: return "
            f"the {n + 1} of [1, a1, ...], or a pair (forward, backward); if it takes the lags "
            "c[n:], give symmetric=True"
        )
    return Outcome(*parts)


def _normalised(outcome: Outcome) -> Outcome:
    """Scaled with no test for zero, which would count as the function's own branch."""
    forward, backward, _ = outcome
    return Outcome(
        None if forward is None else forward / forward[:1],
        None if backward is None else backward / backward[-1:],
    )
