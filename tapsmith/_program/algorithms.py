"""What `compile` and `emit` take: a program, a function, a Padé approximant or a problem line."""

import os
import sys
from typing import Any, NamedTuple

import numpy as np

from derive import catalog, checks
from derive.errors import InputError
from derive.function import unroll
from derive.function.transcript import TooLong
from derive.program import transform
from derive.program.graph import Program
from derive.program.operations import is_polynomial
from derive.program.problem import NAMED
from derive.wording import rounded_up
from numeric.emit.batch import too_large
from numeric.emit.words import dtype_name
from tapsmith._function import arguments
from tapsmith._function.trace import MAX_VALUES
from tapsmith._program.api import load_program


class Errors(NamedTuple):
    """On the ranges given: a bound on rounding, and for an approximant the truncation found."""

    truncation: float | None
    rounding: float


def is_approximant(algorithm: Any) -> bool:
    """Whether this is a Padé approximant. If nothing has loaded its heavy module, it is none."""
    module = sys.modules.get("tapsmith._pade.approximant")
    return module is not None and isinstance(algorithm, module.PadeApproximant)


def is_problem_line(algorithm: Any) -> bool:
    """Whether this is text such as `"dft 64"`, and no file."""
    named = isinstance(algorithm, str) and (" " in algorithm.strip() or algorithm in NAMED)
    return named and not (
        os.path.exists(algorithm) or algorithm[-4:] == ".alg" or "\n" in algorithm
    )


def has_loops(algorithm: Any) -> bool:
    """Whether this names a problem or a recursion, which has no program of its own."""
    if not isinstance(algorithm, str) or os.path.isfile(algorithm):
        return False
    if algorithm in catalog.names() or is_problem_line(algorithm):
        return algorithm not in catalog.names()
    from numeric.emit.loops.recursions import NAMES

    return algorithm in NAMES


def program_for(
    algorithm: Any, shapes: Any = None, dtype: Any = None, most: int = unroll.MAX_STEPS
) -> Program:
    """The program of an algorithm, on complex values if `dtype` is complex.

    A function is refused as soon as it takes more than `most` operations.
    """
    paired = dtype is not None and dtype_name(dtype).startswith("complex")
    if callable(algorithm) and not is_approximant(algorithm):
        if shapes is None:
            raise InputError("a function needs its arguments' shapes: give shapes, as in ts.trace")
        named = arguments.named(shapes, MAX_VALUES, function=algorithm)
        try:
            return unroll.trace(algorithm, named, complex_data=paired, most=most)
        except TooLong:
            raise too_large(f"more than {most}") from None
    if shapes is not None:
        raise InputError(f"shapes={checks.brief(shapes)} goes with a function: leave it out")
    if is_approximant(algorithm):
        from tapsmith._pade.kernel import program_of

        return program_of(algorithm, complex_data=paired)
    program = load_program(algorithm)
    if not paired or any(g.complex for g in transform.real_form(program).signature.arguments):
        return program
    # A trace on real values has lost its conjugations.
    if program.claim is None or not is_polynomial(program) or program.signature.over.modulus:
        raise InputError(
            f"dtype={np.dtype(dtype)}: this program is known only for real or whole values; give "
            "a real dtype, or the function itself"
        )
    return transform.complex_form(program)


def errors_on(
    algorithm: Any, program: Program, dtype: Any, ranges: Any
) -> tuple[Errors | None, list[str]]:
    """The errors for inputs in `ranges`, and the same as sentences."""
    notes, approximant = [], is_approximant(algorithm)
    if approximant:
        degrees = f"[{len(algorithm.p) - 1}/{len(algorithm.q) - 1}]"
        function = algorithm._function.expr if algorithm._function else "a series"
        notes += [f"It is the {degrees} Pade approximant of {function} about {algorithm.at}."]
    if ranges is None:
        return None, notes
    from numeric.accuracy.bound import error_bound

    if np.dtype(dtype).kind not in "fc":
        raise InputError(
            f"ranges bound the rounding of floats, and {dtype} is exact: leave them out"
        )
    rounding, found = error_bound(program, np.finfo(dtype).dtype.name, ranges=ranges), None
    text = f"For inputs in {checks.brief(ranges)}, " + (
        f"rounding errs by at most {rounded_up(rounding, 2):.1e}."
        if np.isfinite(rounding)
        else "no bound on rounding was found."
    )
    if approximant:
        from tapsmith._pade.kernel import truncation

        if program.signature.arguments[0].complex:
            raise InputError(
                "an approximant's error is found on a real interval: give a real dtype"
            )
        if found := truncation(algorithm, *map(float, np.ravel(ranges))):
            text += f" The largest truncation error found, against mpmath, is {found.absolute:.1e}."
        else:
            text += " The truncation error is not known, as only a series was given."
    return Errors(found.absolute if found else None, rounding), [*notes, text]
