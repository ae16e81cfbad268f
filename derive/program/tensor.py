"""A problem as plain data, and programs straight from a definition."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from derive.errors import InputError, LimitError
from derive.program.build import Builder, delayed
from derive.program.graph import Program, bare
from derive.program.problem import Custom, Problem
from derive.program.prove import Polynomial, definition, symbol_parts
from derive.program.signature import Signature

MAX_TERMS = 1 << 20


class Term(NamedTuple):
    """Output `y` holds `value` times coefficient `h` times input `x`, `delay` runs ago."""

    y: int
    x: int
    h: int | None
    delay: int
    value: Any


class Tensor(NamedTuple):
    """The terms of a bilinear problem or, if `linear`, of a fixed map, which has no `h`."""

    shape: tuple[int, int, int]
    terms: tuple[Term, ...]
    linear: bool

    @property
    def has_delays(self) -> bool:
        """Whether some term reaches back to an earlier run."""
        return any(term.delay for term in self.terms)


def tensor(problem: Problem) -> Tensor:
    """The defining tensor of a bilinear problem, or the matrix of a linear one."""
    terms = []
    for y, output in enumerate(_definition(problem, MAX_TERMS)):
        for monomial, value in output.items():
            parts = [symbol_parts(symbol) for symbol in monomial]
            if [letter for letter, _, _ in parts] not in (["x"], ["h", "x"]):
                raise _not_bilinear(problem, y)
            _, x, samples = parts[-1]
            if samples % problem.step:
                raise InputError(
                    f"z^-{samples} is part of a block: write delays as multiples of "
                    f"z^-{problem.step}"
                )
            h = parts[0][1] if len(parts) > 1 else None
            terms.append(Term(y, x, h, samples // problem.step, value))
            if (h is None) != (terms[0].h is None):
                raise _not_bilinear(problem, y)
    return Tensor(
        problem.shape, tuple(terms), terms[0].h is None if terms else not problem.shape[1]
    )


def direct_form(problem: Problem, most: int = MAX_TERMS) -> Program:
    """The definition itself, term by term."""
    return spell_out(problem, _definition(problem, most))


def spell_out(problem: Problem, outputs: Iterable[Polynomial]) -> Program:
    """The program that adds up the terms of these polynomials."""
    builder = Builder(problem, share=True)

    def wire(symbol: int) -> Any:
        letter, index, delay = symbol_parts(symbol)
        return builder.h[index] if letter == "h" else delayed(builder.x[index], delay)

    return builder.finish(
        sum(math.prod(map(wire, monomial)) * c for monomial, c in terms.items())
        for terms in outputs
    )


def custom(like: Signature, outputs: Iterable[Polynomial]) -> Custom:
    """The custom problem with these outputs, and the shape, ring, block and names of `like`."""
    problem = Custom(like.shape, like.over, like.step, like.declared, like.groups)
    return replace(problem, claims=bare(spell_out(problem, outputs), problem))


def _definition(problem: Problem, most: int) -> Iterable[Polynomial]:
    if (size := problem.most_terms) > most:
        raise LimitError(f"'{problem}' has {size} terms, past the limit of {most}: give less")
    return definition(problem)


def _not_bilinear(problem: Problem, y: int) -> InputError:
    return InputError(
        f"{problem.ports[2][y]} is neither bilinear nor linear: every term of the claims must be a "
        "signal times a coefficient, or a signal alone, or for the search any two inputs"
    )
