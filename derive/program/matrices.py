"""Programs to and from their three SymPy matrices."""

from typing import Any, NamedTuple

import sympy

from derive import checks
from derive.arithmetic.algebraic import constant, to_sympy
from derive.arithmetic.kinds import as_array, to_exact
from derive.errors import InputError
from derive.program.graph import Program
from derive.program.problem import Problem
from derive.program.rings import Ring
from derive.program.share import assemble
from derive.program.stages import Bilinear, Form
from derive.program.syntax import MAX_DELAY

z = sympy.Symbol("z")


class Matrices(NamedTuple):
    """The three matrices of a bilinear algorithm: `y = outputs @ ((inputs @ x) * (taps @ h))`.

    Attributes
    ----------
    inputs, taps : sympy.ImmutableMatrix
        A row for each product: the sum of signals, and the sum of coefficients, that it multiplies.
    outputs : sympy.ImmutableMatrix
        A row for each output, and a column for each product.

    Examples
    --------
    >>> import tapsmith as ts
    >>> from tapsmith.explore import fir
    >>> fir.to_matrices(ts.load_program("a1")).taps.tolist()
    [[1, 0], [1, 1], [0, 1]]
    """

    inputs: Any
    taps: Any
    outputs: Any


def to_matrices(program: Program) -> Matrices:
    """Give the three exact matrices of a bilinear algorithm.

    Parameters
    ----------
    program : Program
        The algorithm.

    Returns
    -------
    Matrices
        In SymPy; a delay is a power of the symbol `z`.

    Raises
    ------
    InputError
        If the program is not sums of signals times sums of coefficients, and sums of those.

    References
    ----------
    Z.-J. Mou and P. Duhamel, "Short-length FIR filters and their use in fast non-recursive
    filtering", manuscript submitted to IEEE Transactions on ASSP, May 1989.

    Examples
    --------
    >>> import tapsmith as ts
    >>> from tapsmith.explore import fir
    >>> fir.to_matrices(ts.load_program("a1")).outputs.tolist()
    [[1, 0, z**(-2)], [-1, 1, -1]]
    """
    forms = Bilinear.of(program)
    return Matrices(*map(_matrix, forms, forms.widths(program.signature)))


def from_matrices(problem: str | Program, inputs: Any, taps: Any, outputs: Any) -> Program:
    """Make the program of three matrices, with common sums shared. It is not proved here.

    Parameters
    ----------
    problem : str or Program
        A problem line, or a program whose problem is meant (a custom one, say).
    inputs, taps, outputs : array_like or SymPy matrices
        As in `Matrices`. Entries are rational or algebraic constants; a float is the binary
        number that it is. `inputs` and `outputs` may hold delays `z**-k`.

    Returns
    -------
    Program
        The algorithm.

    Raises
    ------
    InputError
        If a shape does not fit the problem, or an entry is not in its ring.

    References
    ----------
    Z.-J. Mou and P. Duhamel, "Short-length FIR filters and their use in fast non-recursive
    filtering", manuscript submitted to IEEE Transactions on ASSP, May 1989.

    Examples
    --------
    >>> from tapsmith.explore import fir
    >>> forms = [[1, 0], [1, 1], [0, 1]]
    >>> fir.from_matrices("polymul 2 2", forms, forms, [[1, 0, 0], [-1, 1, -1], [0, 0, 1]])
    <Program polymul 2 2: 3 mults, 3 adds, 0 shifts, 0 scalings; total 4>
    """
    stated = problem.definition if isinstance(problem, Program) else Problem.parse(problem)
    given = {"inputs": inputs, "taps": taps, "outputs": outputs}
    arrays = {name: as_array(name, matrix, objects=True) for name, matrix in given.items()}
    count = len(arrays["inputs"]) if arrays["inputs"].ndim else 0
    shapes = (count, stated.shape[0]), (count, stated.shape[1]), (stated.shape[2], count)
    stages = []
    for (name, array), shape in zip(arrays.items(), shapes, strict=True):
        if array.shape != shape:
            raise InputError(f"{name} has shape {array.shape}: '{stated}' needs {shape} here")
        delays = name != "taps" and stated.streams
        stages.append([_form(name, row, delays, stated.over) for row in array])
    return assemble(stated, Bilinear(*stages))


def _matrix(rows: list[Form], width: int) -> Any:
    matrix = sympy.zeros(len(rows), width)
    for r, row in enumerate(rows):
        for (column, delay), c in row.items():
            matrix[r, column] += to_sympy(c) * z**-delay
    return matrix.as_immutable()


def _form(name: str, row: Any, delays: bool, ring: Ring) -> Form:
    form = Form()
    for column, entry in enumerate(row):
        value = to_exact(entry)
        value = value.xreplace({s: z for s in value.free_symbols if s.name == "z"})
        for term in sympy.Add.make_args(sympy.expand(value)):
            c, power = term.as_coeff_exponent(z)
            lowest = -MAX_DELAY if delays else 0
            if not (c.is_number and power.is_Integer and lowest <= power <= 0):
                allowed = "constants times z**-k, with k >= 0" if delays else "constants"
                raise InputError(f"{name} holds {checks.brief(entry)}: entries must be {allowed}")
            form += Form({(column, int(-power)): constant(c)})
    return Form({term: r for term, c in form.items() if (r := ring.element(c))})
