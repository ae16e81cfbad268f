"""`compile`: an algorithm as a fast callable on NumPy arrays."""

from contextlib import suppress
from typing import Any

from derive.errors import InputError, LimitError, warn
from derive.program.prove import is_refuted
from derive.program.transform import real_form
from numeric.emit.batch import MAX_NODES, kernel_of, too_large
from numeric.emit.kernel import Kernel
from numeric.emit.words import word_for
from tapsmith._program.algorithms import errors_on, has_loops, is_problem_line, program_for


def compile(algorithm: Any, shapes: Any = None, dtype: Any = None, *, ranges: Any = None) -> Kernel:
    """Build an algorithm into C that runs a batch at a time, and check it before it is returned.

    Parameters
    ----------
    algorithm : callable, Program, path, catalogue name, PadeApproximant or problem line
        A function is unrolled as by `trace`. A line such as `"dft 64"` is planned.
    shapes : list of int or tuple, optional
        For a function, one shape for each argument; `()` is a scalar.
    dtype : dtype, optional
        A float, complex or integer type; integers wrap. By default it is float64 over Q, int64
        over Z, and the narrowest type that serves over Z/2^k and GF(p). Over GF(2) it is uint64,
        and each bit is an instance of its own.
    ranges : list of (low, high), optional
        One pair for each argument, as in `accuracy`. The kernel's `error` then has a bound on
        `rounding` there and, for an approximant of an expression, the largest `truncation` found.

    Returns
    -------
    callable
        `kernel(*arrays, out=None, status=None)`, with its C in `.source`. The arrays are the
        function's arguments, or `x` and `h`. Further axes, in front, are a batch and broadcast;
        if the algorithm has delays, the last of them is time. An instance that meets a zero
        divisor or a negative root gives NaN and spoils no other. It is marked in `status`, a bool
        array of the batch's shape, or else a warning counts them.

    Raises
    ------
    InputError
        If the function branches on its data, or `dtype` cannot hold the constants.
    LimitError
        If the graph has more than 16,000 nodes.

    Warns
    -----
    TapsmithWarning
        If the algorithm is refuted. Once, if there is no C compiler; NumPy then does the work.

    Examples
    --------
    >>> import numpy as np, tapsmith as ts
    >>> def project(x, u):
    ...     return u * (x @ u / (u @ u))
    >>> kernel = ts.compile(project, [2, 2])
    >>> kernel([[1, 3], [2, 0]], [1, 1])
    array([[2., 2.],
           [1., 1.]])
    >>> ts.compile("strassen", dtype="int32")([1, 2, 3, 4], [5, 6, 7, 8])
    array([19, 22, 43, 50], dtype=int32)
    """
    if is_problem_line(algorithm):
        from numeric.tree.kernel import kernel_for

        if shapes is not None or ranges is not None:
            raise InputError("a problem line takes neither shapes nor ranges: leave them out")
        return kernel_for(algorithm, dtype)
    if has_loops(algorithm):
        way = "vandermonde_program" if algorithm == "vandermonde" else "trace_recursion"
        raise InputError(f"{algorithm!r} has no fixed size: compile what {way} gives for one")
    # Sharing and structural zeros may halve what a function does.
    given = program_for(algorithm, shapes, dtype, most=2 * MAX_NODES)
    program = given if len(given.nodes) > MAX_NODES else real_form(given)
    if len(program.nodes) > MAX_NODES:
        raise too_large(len(program.nodes))
    if not sum(program.signature.shape[:2]):
        raise InputError("this algorithm takes no numbers, so it has no batch: give it an argument")
    with suppress(LimitError):
        if given.claim is not None and is_refuted(given):
            warn("this algorithm is refuted, and so is its kernel: ts.verify says where")
    word = word_for(program.signature.over, dtype)
    error, notes = errors_on(algorithm, program, word.dtype, ranges)
    kernel = kernel_of(program, word, notes=notes)
    kernel.error = error
    return kernel
