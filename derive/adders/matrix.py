"""Linear definitions as matrices, and adder graphs as programs."""

from collections.abc import Sequence
from typing import Any

from derive.adders.graph import AdderGraph
from derive.errors import InputError
from derive.program.build import Builder
from derive.program.graph import Program
from derive.program.polynomials import Polynomial
from derive.program.signature import Signature


def rows_of(outputs: Sequence[Polynomial], inputs: int) -> list[list[Any]]:
    """The constant by which each input enters each output."""
    rows: list[list[Any]] = [[0] * inputs for _ in outputs]
    for k, terms in enumerate(outputs):
        for monomial, c in terms.items():
            if len(monomial) != 1 or monomial[0][0] < 0 or monomial[0][1]:
                raise InputError(
                    f"output {k} is not a sum of signals times constants, so shifts and additions "
                    "alone cannot make it: give a matrix, or a transform without delays"
                )
            rows[k][monomial[0][0]] = c
    return rows


def outputs_of(rows: Sequence[Sequence[Any]]) -> list[Polynomial]:
    """What a matrix defines."""
    return [Polynomial({((k, 0),): c for k, c in enumerate(row) if c}) for row in rows]


def program_of(graph: AdderGraph, signature: Signature, scale: Any = 1) -> Program:
    """The graph on these ports, with each output times `scale`."""
    builder = Builder(signature, share=True)
    return builder.finish(graph.apply(builder.x, scale))
