"""A linear transform as a pipeline of shifts and additions."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from derive import checks
from derive.adders.digits import MAX_BITS, weight
from derive.adders.graph import MAX_ENTRIES
from derive.adders.matrix import outputs_of, program_of, rows_of
from derive.arithmetic.algebraic import approximate
from derive.arithmetic.kinds import as_array
from derive.errors import InputError
from derive.hardware.circuit import (
    IntegerCircuit,
    build_circuit,
    port_notes,
    require_buildable,
    with_taps,
)
from derive.hardware.words import WholeTaps, integer_taps
from derive.program.graph import Program, require_numbers
from derive.program.polynomials import defined_outputs
from derive.program.problem import NAMED, Filter, Problem
from derive.program.signature import Signature
from derive.program.transform import real_form
from derive.wording import counted
from numeric.hardware.constants import matrix_graph
from tapsmith._program.api import load_program


def is_problem_line(source: Any) -> bool:
    """Whether this is a line such as `"dct 8"`, and no file."""
    words = source.split() if isinstance(source, str) else []
    return len(words) > 1 and words[0] in NAMED and not os.path.exists(source)


def transform_source(algorithm: Any) -> Any:
    """A program, which for a problem line has no nodes; or what was given, as a matrix."""
    if is_problem_line(algorithm):
        program = Program(Problem.parse(algorithm), (), ())
        require_numbers(program, "an integer circuit")
        if isinstance(program.signature, Filter):
            raise InputError(
                "a filter is planned from its taps: give them to fir_core, or --taps alone"
            )
        return program
    if isinstance(algorithm, Program | str | os.PathLike):
        algorithm = real_form(load_program(algorithm))
        require_buildable(algorithm)
    return algorithm


def is_transform(source: Any) -> bool:
    """Whether each block stands alone, so that a matrix says all."""
    if not isinstance(source, Program):
        return True
    return not (isinstance(source.signature, Filter) or source.counts.delays)


def transform_circuit(
    algorithm: Any, input_bits: int, tap_bits: int | None, taps: Any
) -> tuple[IntegerCircuit, WholeTaps]:
    """The proved pipeline of a matrix, or of the one that a program defines; and its constants."""
    program = algorithm if isinstance(algorithm, Program) else None
    given = None if taps is None else integer_taps(taps, tap_bits, MAX_BITS)
    matrix = _matrix(algorithm, given) if program is None else _defined(program, given)
    # Taps are rounded already, and their sums must stay exact.
    bits = None if given else tap_bits
    whole = integer_taps(matrix.ravel(), bits, MAX_BITS + 1, name="constants")
    whole = whole._replace(fraction_bits=given.fraction_bits) if given else whole
    values = np.array(whole.values, object).reshape(*matrix.shape, -1)
    if whole.is_complex:
        real, imaginary = values[..., 0], values[..., 1]
        values = np.kron(real, [[1, 0], [0, 1]]) + np.kron(imaginary, [[0, -1], [1, 0]])
    rows = values.reshape(len(values), -1).tolist()
    outputs, inputs = len(rows), len(rows[0])
    if program and not given and not whole.fraction_bits and _is_multiplierless(program):
        chosen = program
    else:
        chosen = program_of(matrix_graph(rows), Signature((inputs, 0, outputs)))
    title = program.problem if program else f"a {outputs} x {inputs} matrix"
    circuit = build_circuit(title, chosen, outputs_of(rows), input_bits, None, None).pipelined()
    notes = [
        *(port_notes(program.signature) if program else ()),
        *["Real and imaginary parts take turns."] * whole.is_complex,
        f"{counted(circuit.flat.adders, 'adder')} and no multiplier make y = M x, with these rows:",
        *(" ".join(map(str, row)) for row in rows),
    ]
    constants = tuple(c for row in rows for c in row)
    rounded = whole.scaled != whole.values or (given and given.scaled != given.values)
    whole = whole._replace(values=constants, scaled=() if rounded else constants)
    return replace(circuit, notes=tuple(notes)), whole


def _matrix(values: Any, taps: WholeTaps | None) -> np.ndarray:
    """A plain list of constants is a column: the multiples of one input."""
    matrix = as_array("the matrix", values)
    if taps is not None or matrix.ndim not in (1, 2) or not matrix.size:
        raise InputError("give a matrix as rows of constants, and no taps beside it")
    checks.integer("the number of constants", matrix.size, most=MAX_ENTRIES)
    return matrix.reshape(len(matrix), -1)


def _defined(program: Program, taps: WholeTaps | None) -> np.ndarray:
    inputs, length, outputs = program.signature.shape
    checks.integer("the number of constants", inputs * outputs, most=MAX_ENTRIES)
    values = taps.values if taps else ()
    if len(values) != length or (taps and taps.is_complex):
        raise InputError(f"taps: without multipliers, this algorithm needs {length} real, built in")
    defined = [with_taps(terms, inputs, values) for terms in defined_outputs(program)]
    return np.array([[*map(approximate, row)] for row in rows_of(defined, inputs)], object)


def _is_multiplierless(program: Program) -> bool:
    """Whether a program, as it stands, only adds and shifts to the left."""
    return bool(program.nodes) and all(
        op in ("x", "add", "sub", "neg")
        or (op == "scale" and getattr(c, "denominator", 0) == 1 and weight(int(c)) == 1)
        for op, _, c in program.nodes
    )
