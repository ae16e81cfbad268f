"""A bilinear program in its stages: sums of inputs, sums of taps, products, sums of products."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive.errors import InputError
from derive.program.build import Builder
from derive.program.graph import Program, node_values, require_numbers
from derive.program.operations import is_polynomial
from derive.program.prove import Polynomial, definition
from derive.program.rings import Q, Ring
from derive.program.signature import Signature


def is_staged(program: Program) -> bool:
    """Whether every product is a linear form in x times one in h, and only products are summed."""
    nodes, sides = program.nodes, program.sides
    for node, side in zip(nodes, sides, strict=True):
        wanted = ["input", "coefficient"] if node.op == "mul" else [side] * len(node.args)
        if node.op == "const" or [sides[arg] for arg in node.args] != wanted:
            return False
    plain = is_polynomial(program) and not program.conditions
    return plain and all(sides[index] == "output" for index in program.outputs)


def products(program: Program) -> list[tuple[int, ...]]:
    """The nodes of each product's signal factor and coefficient factor."""
    if not is_staged(program):
        raise InputError(
            f"this '{program.problem}' program is not bilinear in stages: write it as sums of x "
            "times sums of h, and then sums of those products"
        )
    return [node.args for node in program.nodes if node.op == "mul"]


def signal_factors(program: Program, x: Sequence[Any], **meanings: Any) -> list[Any]:
    """The signal that enters each product."""
    values = node_values(program, x, only="input", **meanings)
    return [values[node.args[0]] for node in program.nodes if node.op == "mul"]


def coefficient_factors(program: Program, h: Sequence[Any], **meanings: Any) -> list[Any]:
    """The coefficient that enters each product."""
    values = node_values(program, (), h, only="coefficient", **meanings)
    return [values[node.args[1]] for node in program.nodes if node.op == "mul"]


def combine(program: Program, results: Sequence[Any], **meanings: Any) -> list[Any]:
    """The outputs, from the result of each product."""
    feed = iter(results)
    values = node_values(program, (), only="output", multiply=lambda *_: next(feed), **meanings)
    return [values[index] for index in program.outputs]


def linear_parts(program: Program) -> list[Program]:
    """The three linear programs of a bilinear one without delays, with all their shared sums."""
    (inputs, taps, outputs), count = program.signature.shape, len(products(program))
    parts = []
    for run, width, height in (
        (signal_factors, inputs, count),
        (coefficient_factors, taps, count),
        (combine, count, outputs),
    ):
        builder = Builder(Signature((width, 0, height), program.signature.over))
        parts.append(builder.finish(run(program, builder.x)))
    return parts


class Form(dict[tuple[int, int], Any]):
    """A linear form: (variable, delay in samples) to its coefficient, which is never zero."""

    def __add__(self, other: "Form") -> "Form":
        total = Form(self)
        for term, c in other.items():
            if term not in total:
                total[term] = c
            elif updated := total[term] + c:
                total[term] = updated
            else:
                del total[term]
        return total

    def __mul__(self, factor: Any) -> "Form":
        return Form({term: c * factor for term, c in self.items() if factor})

    def __neg__(self) -> "Form":
        return Form({term: -c for term, c in self.items()})

    def __sub__(self, other: "Form") -> "Form":
        return self + -other

    def later(self, samples: int) -> "Form":
        """The form, delayed."""
        return Form({(index, delay + samples): c for (index, delay), c in self.items()})


class Bilinear(NamedTuple):
    """A graph seen as `y = outputs((inputs x) * (taps h))`, with one form a row."""

    inputs: list[Form]
    taps: list[Form]
    outputs: list[Form]

    @classmethod
    def of(cls, program: Program) -> "Bilinear":
        """The forms that a program computes; an error unless it is bilinear in stages."""
        count, ports = len(products(program)), program.signature

        def delay(form: Form, steps: int) -> Form:
            return form.later(steps * ports.step)

        return cls(
            _within(program, signal_factors(program, _units(ports.shape[0]), delay=delay)),
            tap_forms(program),
            _within(program, combine(program, _units(count), delay=delay)),
        )

    @classmethod
    def of_arrays(cls, u: Any, v: Any, w: Any, over: Ring = Q) -> "Bilinear":
        """The forms of `y = w @ ((u @ x) * (v @ h))`."""

        def form(row: Any) -> Form:
            return Form({(j, 0): c for j, entry in enumerate(row) if (c := over.element(entry))})

        return cls(*([form(row) for row in np.array(array, object)] for array in (u, v, w)))

    def widths(self, ports: Signature) -> tuple[int, int, int]:
        """The columns of each of the three matrices."""
        return *ports.shape[:2], len(self.inputs)

    def arrays(self, ports: Signature) -> list[np.ndarray]:
        """The exact `u`, `v` and `w`, as object arrays."""
        arrays = []
        for stage, width in zip(self, self.widths(ports), strict=True):
            arrays.append(array := np.zeros((len(stage), width), object))
            for row, form in zip(array, stage, strict=True):
                for (column, delay), c in form.items():
                    if delay:
                        raise InputError(
                            f"this '{ports}' algorithm has delays, which arrays of numbers cannot "
                            "hold: use tapsmith.explore.fir.to_matrices"
                        )
                    row[column] = c
        return arrays


def tap_forms(program: Program) -> list[Form]:
    """The sum of taps that enters each product."""
    return _within(program, coefficient_factors(program, _units(program.signature.shape[1])))


def _within(program: Program, forms: list[Form]) -> list[Form]:
    if not (ring := program.signature.over).modulus:
        return forms
    return [Form({t: r for t, c in form.items() if (r := ring.element(c))}) for form in forms]


def _units(count: int) -> list[Form]:
    return [Form({(index, 0): Fraction(1)}) for index in range(count)]


def error_growth(program: Program) -> float:
    """Say how much a bilinear algorithm can amplify rounding errors, from its matrices alone.

    Parameters
    ----------
    program : Program
        An algorithm over Q or Z.

    Returns
    -------
    float
        The largest sum of absolute terms in an output, over that of the direct form. It is 1 where
        nothing cancels, and no rescaling of the products changes it.

    Raises
    ------
    InputError
        If the program is not sums of signals times sums of coefficients, and sums of those.

    References
    ----------
    N. J. Higham, *Accuracy and Stability of Numerical Algorithms*, 2nd edition, SIAM, 2002,
    chapter 23.

    Examples
    --------
    >>> import tapsmith as ts
    >>> from tapsmith.explore import fir
    >>> fir.error_growth(fir.direct("fir 2")), fir.error_growth(ts.load_program("a1"))
    (1.0, 3.0)
    """
    require_numbers(program, "error growth")
    inputs, taps, outputs = Bilinear.of(program)
    sizes = [_norm(a) * _norm(b) for a, b in zip(inputs, taps, strict=True)]
    ours = max(sum(abs(complex(c)) * sizes[r] for (r, _), c in row.items()) for row in outputs)
    direct = max(map(_norm, definition(program.definition)))
    return float(ours / direct)


def _norm(form: Form | Polynomial) -> float:
    return math.fsum(abs(complex(c)) for c in form.values())
