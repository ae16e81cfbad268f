"""`emit`: an algorithm as code, equations or a diagram."""

from typing import Any, Literal, get_args

import numpy as np

from derive import checks
from derive.emit.documents import emit_dot
from derive.emit.latex import emit_latex
from derive.emit.svg import emit_svg
from derive.errors import InputError, warn
from numeric.emit.batch import MAX_NODES
from numeric.emit.c import emit_c, word_of
from numeric.emit.python import emit_numpy
from numeric.emit.words import INTEGERS, dtype_name, precision
from tapsmith._program.algorithms import (
    errors_on,
    has_loops,
    is_approximant,
    is_problem_line,
    program_for,
)

Language = Literal["c", "header", "numpy", "verilog", "fpcore", "latex", "dot", "svg"]


def emit(
    program: Any,
    language: Language,
    *,
    name: str = "kernel",
    dtype: Any = "float64",
    ranges: Any = None,
) -> str:
    """Write an algorithm as stand-alone code, as equations, or as a diagram.

    Parameters
    ----------
    program : Program, path, catalogue name, PadeApproximant, problem line or recursion's name
        The algorithm. A line such as `"dft 64"`, one of `explore.pade.RECURSIONS` and
        `"vandermonde"` give C with loops.
    language : {"c", "header", "numpy", "verilog", "fpcore", "latex", "dot", "svg"}
        C has `NAME_init(state, h)` and `NAME_run(state, x, y)`, without delays also `NAME_apply`,
        and a self-test; "header" declares them. NumPy has `NAME(x, h)`. Verilog is for GF(2).
    name : str
        The stem of the names in code.
    dtype : dtype
        The type of C. Constants are correctly rounded to a float type, and integer types wrap.
        Under the default, a ring with a modulus and a problem line over Z choose a whole type.
    ranges : list of (low, high), optional
        One pair for each argument, as in `accuracy`. C then states its error there.

    Returns
    -------
    str
        The text. Code multiplies complex constants out in real operations, and states those counts.

    Raises
    ------
    InputError
        If `name` is no identifier, `dtype` cannot hold a constant, or a delay is part of a block.
    LimitError
        For a diagram of more than 800 nodes, or C modulo a prime above 2**31.

    Examples
    --------
    >>> import tapsmith as ts
    >>> print(ts.emit("a1", "c", name="f22").splitlines()[1])
     * One run: 3 mults, 4 adds, 0 shifts, 0 scalings, 1 delay; 1 precomputed operation.
    >>> "int lpc_solve(" in ts.emit("symmetric-levinson", "header", name="lpc")
    True
    """
    checks.choice("language", language, get_args(Language))
    in_c, header = language in ("c", "header"), language == "header"
    if ranges is not None and (not in_c or has_loops(program)):
        raise InputError("ranges go with the C of a program or an approximant: leave them out")
    if has_loops(program):
        return _with_loops(program, language, name, dtype)
    if callable(program) and not is_approximant(program):
        raise InputError("program is a function: give ts.trace(function, shapes)")
    loaded = program_for(program, None, dtype if in_c else None)
    if in_c and len(loaded.nodes) > MAX_NODES:
        warn(
            f"a compiler takes minutes over {len(loaded.nodes)} nodes in a row: a problem "
            "line such as 'negacyclic 256 over GF(3329)' gives short C with loops"
        )
    if in_c:
        notes = errors_on(program, loaded, word_of(loaded.signature.over, dtype).dtype, ranges)[1]
        return emit_c(loaded, name=name, dtype=dtype, header=header, notes=notes)
    if language == "numpy":
        return emit_numpy(loaded, name=name)
    if language == "verilog":
        from numeric.hardware.block import emit_gates

        width = 8 * np.dtype(dtype).itemsize if dtype_name(dtype) in INTEGERS else 1
        return emit_gates(loaded, name=name, width=width)
    if language == "fpcore":
        from derive.accuracy.fpcore import write_fpcore

        return write_fpcore(loaded, name, precision(dtype))
    return {"latex": emit_latex, "dot": emit_dot, "svg": emit_svg}[language](loaded)


def _with_loops(algorithm: str, language: str, name: str, dtype: Any) -> str:
    if language not in ("c", "header"):
        way = "'tapsmith derive'" if is_problem_line(algorithm) else "trace_recursion"
        way = "vandermonde_program" if algorithm == "vandermonde" else way
        raise InputError(
            f"{algorithm!r} has loops, and is written only in C: for {language}, emit the program "
            f"that {way} gives for a small size"
        )
    if is_problem_line(algorithm):
        from numeric.tree.kernel import emit_problem

        return emit_problem(
            algorithm, name, None if dtype == "float64" else dtype, header=language == "header"
        )
    from numeric.emit.loops.recursions import emit_recursion

    return emit_recursion(algorithm, name=name, dtype=dtype, header=language == "header")
