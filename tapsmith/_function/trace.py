"""`trace`: the program of a plain function."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from derive import checks
from derive.function import unroll
from derive.program.graph import Program
from tapsmith._function import arguments

MAX_VALUES = 4096


def trace(
    function: Callable[..., Any],
    shapes: Any,
    *,
    complex_data: bool = False,
    coefficients: Collection[int] = (),
) -> Program:
    """Unroll a plain NumPy function into a program, to count, draw, transpose, bound or compile.

    Parameters
    ----------
    function : callable
        It may use `+ - * /`, whole powers and square roots. A test for zero takes the branch for a
        value that is not zero, and is kept as a condition. A tuple that it returns is several
        results.
    shapes : list of int or tuple
        One shape for each argument, as in `prove_equal`; `()` is a scalar.
    complex_data : bool
        Whether the arguments are complex. The program is then in real operations.
    coefficients : collection of int
        The places of arguments that are known in advance. Work on them alone is precomputed, and
        `transpose` keeps them fixed.

    Returns
    -------
    Program
        With the names and shapes of the arguments. It claims nothing. An operation that occurs
        twice is done once, and one that no result needs is dropped.

    Raises
    ------
    InputError
        If the function branches on its data, or calls what is not modelled. The message names
        the line.

    Examples
    --------
    >>> import tapsmith as ts
    >>> def project(x, u):
    ...     return u * (x @ u / (u @ u))
    >>> program = ts.trace(project, [2, 2])
    >>> program
    <Program traced: 6 mults, 2 adds, 0 shifts, 0 scalings, 1 div; total 2>
    >>> ts.verify(program).denominators
    (u0**2 + u1**2,)
    """
    named = arguments.named(shapes, MAX_VALUES, function=function)
    places = (
        checks.integer("coefficients", k, least=0, most=len(named) - 1)
        for k in np.ravel(
            list(coefficients) if np.iterable(coefficients) else coefficients
        ).tolist()
    )
    fixed = [list(named)[place] for place in places]
    return unroll.trace(function, named, complex_data=bool(complex_data), coefficients=fixed)
