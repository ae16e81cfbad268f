"""The ways to state a problem for the search or for an import, a plain matrix among them."""

import numbers
import os
import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.algebraic import constant
from derive.errors import InputError
from derive.exchange import nist
from derive.program.graph import Program
from derive.program.problem import Custom, Problem
from derive.program.prove import Polynomial
from derive.program.rings import Q, Ring
from derive.program.signature import MAX_SIZE, Signature
from derive.program.tensor import custom
from tapsmith._files.read import read_numbers
from tapsmith._files.text import read_text
from tapsmith._program.api import load_problem
from tapsmith._program.make import make_program

MAX_ENTRIES = 1 << 14


def stated(source: Any, over: Any = None, **inputs: Any) -> tuple[Problem, Program | None]:
    """The problem of whatever `search` takes, and the algorithm that came with it."""
    matrix = is_matrix(source)
    if not (matrix or isinstance(source, str | os.PathLike | Program)):
        return make_program(source, over=over, **inputs).definition, None
    if names := [name for name, value in inputs.items() if value is not None]:
        raise InputError(f"{names[0]}= is for a function or for expressions: leave it out")
    return (matrix_problem(source, over), None) if matrix else load_problem(source, over)


def matrix_problem(source: Any, over: str | None = None) -> Custom:
    """The problem `y = matrix @ x`, from an array or a file. A vector is a column: one input.

    A decimal in a file is exact, and a float is the binary number that it is.
    """
    ring, name = Q, "the matrix"
    if isinstance(source, str | os.PathLike):
        name = Path(source).name
        bits = None if _is_binary(source) else nist.read_matrix(name, read_text(source))
        ring = Q if bits is None else Ring(2)
        source = read_numbers(source, exact=True, ndim=None).values if bits is None else bits
    ring = ring if over is None else Ring.parse(over)
    array = np.array(source, object)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or not array.size or any(map(np.ndim, array.flat)):
        raise InputError(f"{name} needs rows of numbers, all of one length")
    checks.integer(f"the rows or columns of {name}", max(array.shape), most=MAX_SIZE)
    checks.integer(f"the entries of {name}", array.size, most=MAX_ENTRIES)
    if odd := [k for k, entry in enumerate(array.flat) if not _is_finite(entry)]:
        row, column = divmod(odd[0], array.shape[1])
        raise InputError(f"{name} has no finite number in row {row + 1}, column {column + 1}")
    rows: Iterator[Polynomial] = (
        {(j,): c for j, entry in enumerate(row) if (c := ring.element(constant(entry)))}
        for row in array.tolist()
    )
    return custom(Signature((array.shape[1], 0, len(array)), ring), rows)


def _is_binary(path: Any) -> bool:
    return Path(path).suffix.lower() in (".npy", ".npz", ".mat")


def is_matrix(source: Any) -> bool:
    """Whether this is an array of numbers, or a file that is not in the `.alg` format."""
    if isinstance(source, str | os.PathLike):
        if not os.path.isfile(source) or Path(source).suffix.lower() == ".alg":
            return False
        return _is_binary(source) or not re.search(r"^\W*problem\s", read_text(source), re.M)
    if isinstance(source, list | tuple):
        return bool(source) and all(_is_number(each) or is_matrix(each) for each in source)
    if hasattr(source, "shape") and hasattr(source, "tolist"):
        return is_matrix(source.tolist())
    return False


def _is_finite(value: Any) -> bool:
    return _is_number(value) and value - value == 0


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Number | Fraction) or getattr(value, "is_number", False)
