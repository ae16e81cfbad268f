"""Proving, checking, counting and tracing the recursions: one body, four arithmetics."""

from dataclasses import replace
from typing import Any

import flint
import numpy as np

from derive import proof
from derive.arithmetic.counting import Counts, Tally
from derive.arithmetic.fields import Field, mapped
from derive.arithmetic.symbolic import exact_field
from derive.errors import BreakdownError, InputError, SingularError
from derive.function.prove import Equality, FunctionProof
from derive.pade import methods, products
from derive.pade.polynomials import window
from derive.pade.watch import Outcome, Watch
from derive.program.build import replay
from derive.program.graph import Program
from derive.program.signature import Group
from derive.program.tracing import claiming, record

_DRAWS = 200


def diagonals(name: str, free: Any) -> np.ndarray:
    """`c[0..2n]` from as many `free` values, or for a symmetric method from its lags."""
    free = mapped(lambda value: value, free)
    return np.concatenate((free[:0:-1], free)) if methods.method_named(name).symmetric else free


def freedom(name: str, order: int) -> int:
    """How many values make a matrix for this method."""
    return order + 1 if methods.method_named(name).symmetric else 2 * order + 1


def _residuals(name: str, c: np.ndarray, product: products.Product) -> np.ndarray:
    """The rows of equation (5), and those that make each stop of the path a Padé denominator."""
    watch = Watch(keep=True)
    outcome = methods.solve(name, c, watch, product)
    stops = (window(q, c, m + 1, m + n + 1) for (m, n), q in watch.denominators.items())
    return np.concatenate((*methods.residuals(c, outcome), *stops))


def holds(name: str, field: Field, c: np.ndarray) -> bool:
    """Whether the run solves equation (5), and each stop of its path is a Padé denominator."""
    return not any(_residuals(name, c, products.product_over(field)))


def prove(name: str, order: int) -> FunctionProof:
    """Equation (5) as an identity of rational functions."""

    def residuals(free: np.ndarray) -> np.ndarray:
        return _residuals(name, diagonals(name, free), products.schoolbook)

    shapes = {"c": (freedom(name, order),)}
    comparison = Equality(residuals, None, shapes, statement=_statement(name), generic=True)
    return comparison.decide("prove", np.random.default_rng(0), "use check_recursion")


def check(
    name: str, order: int, trials: int, modulus: int | None, rng: np.random.Generator
) -> proof.Proof:
    """Equation (5) on random rationals, or residues; draws that break down are drawn again."""
    verdicts: list[bool] = []
    for _ in range(_DRAWS * trials):
        free = rng.integers(-99, 100, freedom(name, order)).tolist()
        field, [c] = exact_field(diagonals(name, free), modulus=modulus)
        try:
            verdicts.append(holds(name, field, c))
        except (BreakdownError, SingularError):
            continue
        if len(verdicts) == trials:
            where = "the rationals" if modulus is None else f"GF({modulus})"
            detail = f"order {order}, on {trials} random matrices over {where}"
            return proof.checked(_statement(name), all(verdicts), detail)
    raise InputError(f"modulus={modulus} makes a minor vanish in most draws: give a larger prime")


def count(name: str, order: int) -> Counts:
    """The operations on a matrix with no zero minor, short of the final normalisation."""
    prime = products.TRANSFORM_PRIME
    free = np.random.default_rng(order).integers(1, prime, freedom(name, order)).tolist()
    tally = Tally()
    c = tally.signals(diagonals(name, [flint.nmod(value, prime) for value in free]))
    methods.METHODS[name].run(c, Watch(), products.number_theoretic)
    return tally.counts


def traced(name: str, order: int) -> Program:
    """Straight-line code for the predictors or, from Schur's algorithm, for `Ka` and `Kb`."""
    method = methods.METHODS[name]

    def unrolled(free: np.ndarray) -> dict[str, Any]:
        return unknowns(methods.normalised(method.run(diagonals(name, free), Watch()), order))

    program = record(unrolled, [Group("c", (freedom(name, order),))])
    # Algorithm 4 runs on past its answer, and what it tests there bears on no output.
    conditions = tuple(sorted(program.reached(program.outputs).intersection(program.conditions)))
    program = replay(replace(program, conditions=conditions), program.signature, lambda c: c)
    return with_claim(program, method.symmetric)


def unknowns(outcome: Outcome) -> dict[str, Any]:
    """What a traced recursion gives: the predictors without their 1, or else the reflections."""
    forward, backward, reflection = outcome
    found = {} if forward is None else {"forward": forward[1:]}
    found |= {} if backward is None else {"backward": backward[:-1]}
    return found or {"Ka": reflection[0], "Kb": reflection[1]}


def with_claim(program: Program, symmetric: bool) -> Program:
    """A traced recursion, with equation (5) as its claim."""

    def rows(free: np.ndarray, *results: np.ndarray) -> np.ndarray:
        given = dict(zip((g.name for g in program.signature.results), results, strict=True))
        outcome = Outcome(
            np.array([1, *given["forward"]], object) if "forward" in given else None,
            np.array([*given["backward"], 1], object) if "backward" in given else None,
            np.array(results) if "Ka" in given else None,
        )
        c = np.concatenate((free[:0:-1], free)) if symmetric else free
        return np.concatenate(methods.residuals(c, outcome))

    return claiming(program, rows)


def _statement(name: str) -> str:
    return f"{name} ({methods.METHODS[name].title}) solves the Yule-Walker equation (5)"
