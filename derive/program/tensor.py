"""A problem as plain data, and programs straight from a definition or from three arrays."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from derive import checks
from derive.errors import InputError, LimitError
from derive.program.build import Builder, delayed
from derive.program.graph import Program, bare
from derive.program.problem import Custom, Problem
from derive.program.prove import Polynomial, definition, symbol_parts
from derive.program.share import assemble
from derive.program.signature import Signature
from derive.program.stages import Form, Forms, forms_of

MAX_TERMS = 1 << 20
MAX_DENSE = 1 << 24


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

    def dense(self) -> np.ndarray:
        """An object array with the axes x, h and y; a linear map has no axis h."""
        if self.has_delays:
            raise InputError("a problem with delays has no dense tensor: use its terms")
        shape = self.shape[::2] if self.linear else self.shape
        checks.integer("the entries of the tensor", math.prod(shape), least=0, most=MAX_DENSE)
        array = np.zeros(shape, object)
        for y, x, h, _, value in self.terms:
            array[(x, y) if h is None else (x, h, y)] = value
        return array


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


def from_factors(problem: Problem, u: Any, v: Any, w: Any) -> Program:
    """The program `y = w @ ((u @ x) * (v @ h))`, with common sums shared. It is not proved here."""
    arrays = [np.array(array, dtype=object) for array in (u, v, w)]
    require_shapes(problem, dict(zip("uvw", (array.shape for array in arrays), strict=True)))
    element = problem.over.element
    rows = (
        [Form({(j, 0): c for j, entry in enumerate(row) if (c := element(entry))}) for row in array]
        for array in arrays
    )
    return assemble(problem, Forms(*rows))


def to_factors(program: Program) -> list[np.ndarray]:
    """The exact `u`, `v` and `w` of a staged program without delays, as object arrays."""
    forms = forms_of(program)
    if any(delay for stage in forms for form in stage for _, delay in form):
        raise InputError(
            f"this '{program.problem}' algorithm has delays, which arrays of numbers cannot hold: "
            "use tapsmith.explore.fir.to_matrices"
        )
    widths = (*program.signature.shape[:2], len(forms.inputs))
    arrays = [np.zeros((len(s), width), object) for s, width in zip(forms, widths, strict=True)]
    for array, stage in zip(arrays, forms, strict=True):
        for row, form in zip(array, stage, strict=True):
            for (column, _), c in form.items():
                row[column] = c
    return arrays


def require_shapes(problem: Problem, shapes: Mapping[str, tuple[int, ...]]) -> None:
    """Refuse three named matrices that do not fit the problem, or one another."""
    rank = (*next(iter(shapes.values())), 0)[0]
    wanted = (rank, problem.shape[0]), (rank, problem.shape[1]), (problem.shape[2], rank)
    for (name, shape), right in zip(shapes.items(), wanted, strict=True):
        if shape != right:
            raise InputError(f"{name} has shape {shape}: '{problem}' needs {right} here")


def _definition(problem: Problem, most: int) -> Iterable[Polynomial]:
    if (size := problem.most_terms) > most:
        raise LimitError(f"'{problem}' has {size} terms, past the limit of {most}: give less")
    return definition(problem)


def _not_bilinear(problem: Problem, y: int) -> InputError:
    return InputError(
        f"{problem.ports[2][y]} is neither bilinear nor linear: every term of the claims must be a "
        "signal times a coefficient, or every term a signal alone"
    )
