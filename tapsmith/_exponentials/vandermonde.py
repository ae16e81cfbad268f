"""Pascal-Vandermonde matrices, and the fast solve with its program, counts and error."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

import mpmath
import numpy as np

from derive import checks
from derive.arithmetic.counting import Counts, Tally
from derive.arithmetic.fields import mapped, to_field
from derive.arithmetic.kinds import Arithmetic, arithmetic_of, require_finite, to_mpmath
from derive.arithmetic.precision import workdps
from derive.errors import InputError, LimitError, SingularError, warn
from derive.exponentials import matrices
from derive.exponentials.solve import solve
from derive.function.count import Counting
from derive.function.numbers import leaves
from derive.function.rebind import Adapted
from derive.function.unroll import trace
from derive.program.graph import Program
from derive.program.tracing import claiming
from numeric.emit.run import run_c
from numeric.exponentials.vandermonde import has_three_digits, solve_in_order
from numeric.measure import DIGITS, LEVELS, Measurement, measure
from tapsmith._exponentials.inputs import pattern
from tapsmith._function import arguments
from tapsmith._function.study import PrecisionStudy, contenders

MAX_SIZE = 512
MAX_PROGRAM_SIZE = 64
MAX_ENTRIES = 2**20
MAX_BATCHED = 2**28

# The poles, from their indices and from a number that falls toward 0 as the system grows harder.
_FAMILIES: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    "cluster": lambda k, gap: 1 - gap * k,
    "arc": lambda k, gap: np.exp(1j * gap * k),
    "graded": lambda k, gap: (-(gap ** (1 / k[-1]))) ** k,
}


def falling_factorial(x: Any, m: int, *, exact: bool = False, digits: int | None = None) -> Any:
    """F_m[x] = x (x - 1) ... (x - m + 1) / m!, for a number, a symbol or an array.

    The division by m! is Badeau's; SymPy's and mpmath's `ff` leave it out.

    Parameters
    ----------
    x : number, SymPy expression or array_like
        The argument.
    m : int
        The number of factors.
    exact : bool
        Work in exact arithmetic, whatever the type of the input.
    digits : int, optional
        Work in mpmath, with this many digits.

    Returns
    -------
    number, SymPy expression or ndarray
        Shaped as `x`.

    Raises
    ------
    LimitError
        If `m` is past 512.

    References
    ----------
    R. Badeau, B. David and G. Richard, "High resolution spectral analysis of mixtures of complex
    exponentials modulated by polynomials", IEEE Transactions on Signal Processing 54(4), 2006.

    Examples
    --------
    >>> import sympy
    >>> falling_factorial(sympy.Symbol("t"), 2), falling_factorial([3, 4, 5], 2)
    (t*(t - 1)/2, array([ 3.,  6., 10.]))
    """
    m = checks.integer("m", m, least=-MAX_SIZE, most=MAX_SIZE)
    arithmetic = arithmetic_of(x, exact=exact, digits=digits)
    with arithmetic.scope():
        return matrices.falling_factorial(m, arithmetic.array("x", x, ndim=None)[()])


def pascal_vandermonde(
    poles: Any,
    multiplicities: Sequence[int] | None = None,
    *,
    rows: int | None = None,
    exact: bool = False,
    digits: int | None = None,
) -> np.ndarray:
    """The matrix whose columns are C(n, m) z^(n-m), for each pole z and m below its multiplicity.

    With one pole it is a generalized Pascal matrix.

    Parameters
    ----------
    poles : array_like
        The distinct poles.
    multiplicities : sequence of int, optional
        Each pole's multiplicity; by default 1.
    rows : int, optional
        How many rows; by default it is square.
    exact : bool
        Work in exact arithmetic, whatever the type of the input.
    digits : int, optional
        Work in mpmath, with this many digits.

    Returns
    -------
    ndarray

    Raises
    ------
    LimitError
        Past 512 columns or 2**20 entries, or if floats overflow.

    References
    ----------
    R. Badeau, B. David and G. Richard, "High resolution spectral analysis of mixtures of complex
    exponentials modulated by polynomials", IEEE Transactions on Signal Processing 54(4), 2006.

    Examples
    --------
    >>> import sympy
    >>> pascal_vandermonde([sympy.Symbol("z")], [3], rows=4).tolist()
    [[1, 0, 0], [z, 1, 0], [z**2, 2*z, 1], [z**3, 3*z**2, 3*z]]
    """
    arithmetic = arithmetic_of(poles, exact=exact, digits=digits)
    values, counts = _poles(poles, multiplicities, arithmetic)
    most = MAX_ENTRIES // sum(counts)
    rows = sum(counts) if rows is None else checks.integer("rows", rows, most=most)
    with arithmetic.scope(), np.errstate(over="ignore", invalid="ignore"):
        try:
            matrix = matrices.pascal_vandermonde(values, counts, rows).astype(arithmetic.dtype)
        except OverflowError:
            raise LimitError(f"rows={rows} overflows floats: give fewer, or digits=") from None
    require_finite("the matrix's entry", matrix)
    return matrix


def jordan_matrix(
    poles: Any,
    multiplicities: Sequence[int] | None = None,
    *,
    exact: bool = False,
    digits: int | None = None,
) -> np.ndarray:
    """The matrix J that shifts a Pascal-Vandermonde matrix: `V[1:] == V[:-1] @ J`.

    Parameters
    ----------
    poles : array_like
        The distinct poles.
    multiplicities : sequence of int, optional
        Each pole's multiplicity; by default 1.
    exact : bool
        Work in exact arithmetic, whatever the type of the input.
    digits : int, optional
        Work in mpmath, with this many digits.

    Returns
    -------
    ndarray

    Raises
    ------
    LimitError
        If the multiplicities sum to more than 512.

    References
    ----------
    R. Badeau, B. David and G. Richard, "High resolution spectral analysis of mixtures of complex
    exponentials modulated by polynomials", IEEE Transactions on Signal Processing 54(4), 2006.

    Examples
    --------
    >>> jordan_matrix([5, 7], [2, 1], exact=True).tolist()
    [[5, 1, 0], [0, 5, 0], [0, 0, 7]]
    """
    arithmetic = arithmetic_of(poles, exact=exact, digits=digits)
    return matrices.jordan(*_poles(poles, multiplicities, arithmetic)).astype(arithmetic.dtype)


def solve_vandermonde(
    poles: Any,
    values: Any,
    multiplicities: Sequence[int] | None = None,
    *,
    exact: bool = False,
    digits: int | None = None,
) -> np.ndarray:
    """The α of `pascal_vandermonde(poles, multiplicities) @ α == values`, in O(r²) operations.

    Parameters
    ----------
    poles : array_like
        The distinct poles.
    values : array_like
        The right-hand side: the first samples of the signal. Further axes of both, in front,
        count systems and broadcast. From 1024 systems on, small ones run on vector lanes.
    multiplicities : sequence of int, optional
        Each pole's multiplicity; by default 1.
    exact : bool
        Work in exact arithmetic, whatever the type of the input.
    digits : int, optional
        Work in mpmath, with this many digits.

    Returns
    -------
    ndarray
        The amplitudes α.

    Raises
    ------
    SingularError
        If a pole is listed twice.

    Warns
    -----
    TapsmithWarning
        If the system is too ill-conditioned for three digits.

    References
    ----------
    Å. Björck and V. Pereyra, "Solution of Vandermonde systems of equations", Mathematics of
    Computation 24(112), 1970.

    Examples
    --------
    >>> solve_vandermonde([2], [0, 2, 16], [3])
    array([0., 2., 8.])
    """
    arithmetic = arithmetic_of(poles, values, exact=exact, digits=digits)
    nodes, right, counts = _system(poles, values, multiplicities, arithmetic, batched=True)
    batch, size = np.broadcast_shapes(nodes.shape[:-1], right.shape[:-1]), right.shape[-1]
    checks.integer("the number of amplitudes", math.prod(batch) * size, most=MAX_BATCHED)
    right = np.broadcast_to(right, (*batch, size)).reshape(-1, size)
    if nodes.ndim > 1 or arithmetic.kind == "exact":
        nodes = np.broadcast_to(nodes, (*batch, len(counts)))
    nodes = nodes.reshape(-1, len(counts))
    if arithmetic.kind == "exact":
        field, (nodes, right) = to_field(nodes, right)
        _require_distinct(nodes.reshape(*batch, -1))
        rows = (field.values(solve(v, z, counts)) for v, z in zip(right, nodes, strict=True))
        return np.stack(list(rows)).reshape(*batch, size)
    with arithmetic.scope(), np.errstate(all="ignore"):
        solution = solve_in_order(nodes, right, counts)
        good = has_three_digits(nodes, right, counts, solution)
    if not good.all():
        first = [int(k) for k in np.unravel_index(np.argmin(good), batch)]
        some = f"{(~good).sum()} of {len(good)} systems (the first is {first}) are"
        warn(
            f"{some if batch else 'the system is'} too ill-conditioned for three digits: give "
            "digits=, or exact=True"
        )
    return solution.reshape(*batch, size)


def vandermonde_program(
    multiplicities: Sequence[int], *, method: Callable[..., Any] | None = None
) -> Program:
    """Unroll the Pascal-Vandermonde solve into straight-line code, which `ts.emit` turns into C.

    Parameters
    ----------
    multiplicities : sequence of int
        Each pole's multiplicity; all ones give a plain Vandermonde matrix.
    method : callable, optional
        Your own solver in place of ours: `method(poles, values)`, with the multiplicities as a
        third argument if it takes one, returns the amplitudes.

    Returns
    -------
    Program
        Its `x` are the values, its `h` the poles, and its `y` the amplitudes. It claims that
        they solve the system.

    Raises
    ------
    InputError
        Past 64 unknowns, or if `method` branches on its data.

    References
    ----------
    Å. Björck and V. Pereyra, "Solution of Vandermonde systems of equations", Mathematics of
    Computation 24(112), 1970.

    Examples
    --------
    >>> import tapsmith as ts
    >>> "kernel_run" in ts.emit(vandermonde_program([2, 1]), "c")
    True
    """
    counts = pattern(multiplicities, most=MAX_PROGRAM_SIZE)
    swapped = Adapted(lambda function, x, h: function(h, x), solver_of(method, counts))
    shapes = {"values": (sum(counts),), "poles": (len(counts),)}
    program = trace(swapped, shapes, coefficients=["poles"], results=["amplitudes"])

    def rows(values: Any, poles: Any, amplitudes: Any) -> Any:
        return matrices.pascal_vandermonde(poles, counts, len(values)) @ amplitudes - values

    return claiming(program, rows)


def count_vandermonde_solve(
    multiplicities: Sequence[int], *, method: Callable[..., Any] | None = None
) -> Counts:
    """Count the operations of the Pascal-Vandermonde solve, by running it.

    Parameters
    ----------
    multiplicities : sequence of int
        Each pole's multiplicity; all ones give a plain Vandermonde matrix.
    method : callable, optional
        Your own solver in place of ours: `method(poles, values)`, with the multiplicities as a
        third argument if it takes one, returns the amplitudes.

    Returns
    -------
    Counts
        Work on the poles alone, such as their differences, is `precomputed`.

    Raises
    ------
    InputError
        Past 512 unknowns, or if `method` calls something that hides its operations.

    References
    ----------
    Å. Björck and V. Pereyra, "Solution of Vandermonde systems of equations", Mathematics of
    Computation 24(112), 1970.

    Examples
    --------
    >>> count_vandermonde_solve([1, 3, 1, 2])
    Counts(mults=21, adds=38, shifts=0, scalings=0, divs=17, delays=0, precomputed=6)
    """
    counts, tally, run = pattern(multiplicities, most=MAX_SIZE), Tally(), Counting()
    poles = tally.coefficients(np.cos(np.pi * (np.arange(len(counts)) + 0.3) / len(counts)))
    values = tally.signals(np.random.default_rng(0).standard_normal(sum(counts)))
    run.evaluate(solver_of(method, counts), run.wrap(poles), run.wrap(values))
    return tally.counts


def measure_vandermonde_solve(
    poles: Any,
    values: Any,
    multiplicities: Sequence[int] | None = None,
    *,
    method: Callable[..., Any] | None = None,
) -> Measurement:
    """Measure the error of a solve on one system, against Gaussian elimination in mpmath.

    What is measured of ours is the emitted C kernel, with the poles in the order given. Programs
    are real, so on complex input it is `solve_vandermonde`.

    Parameters
    ----------
    poles, values : array_like of float
        The system, in the precision to be measured.
    multiplicities : sequence of int, optional
        Each pole's multiplicity; by default 1.
    method : callable, optional
        Your own solver in place of ours: `method(poles, values)`, with the multiplicities as a
        third argument if it takes one, returns the amplitudes.

    Returns
    -------
    Measurement

    Raises
    ------
    SingularError
        If a pole is listed twice.

    References
    ----------
    Å. Björck and V. Pereyra, "Solution of Vandermonde systems of equations", Mathematics of
    Computation 24(112), 1970.

    Examples
    --------
    >>> measure_vandermonde_solve([0.1, 0.2, 0.3], [1, -1, 1, -1, 1], [2, 1, 2]).lost_digits < 1
    True
    """
    arithmetic = arithmetic_of(poles, values)
    if arithmetic.kind != "float":
        raise InputError(f"poles and values are {arithmetic.kind} numbers: give floats")
    nodes, right, counts = _system(poles, values, multiplicities, arithmetic)
    pattern(counts, most=MAX_PROGRAM_SIZE)
    if method is not None:
        solver = solver_of(method, counts)
    elif arithmetic.dtype.kind == "c":
        solver = partial(_solve_in_order, counts=counts)
    else:
        program = vandermonde_program(counts)
        solver = lambda z, x: run_c(program, x, z, dtype=arithmetic.dtype)  # noqa: E731
    return _measured(solver, nodes, right, _reference(nodes, right, counts))


def compare_vandermonde_solves(
    family: Literal["cluster", "arc", "graded"] = "cluster",
    multiplicities: Sequence[int] = (1, 1, 1, 1, 1, 1),
    *,
    methods: Any = None,
    rng: Any = 0,
) -> PrecisionStudy:
    """Measure solvers in double precision against mpmath, on systems that grow harder.

    Parameters
    ----------
    family : {"cluster", "arc", "graded"}
        Real poles that crowd toward 1, poles on an ever shorter arc of the unit circle, or poles
        of alternating sign and ever more different sizes.
    multiplicities : sequence of int
        Each pole's multiplicity; all ones give a plain Vandermonde matrix.
    methods : iterable, optional
        "bjorck-pereyra" (`solve_vandermonde`), "elimination" (LAPACK), and functions of yours as
        `prove_vandermonde_solve` takes them. With no name among them, both of ours are measured.
    rng : int or Generator
        The source of the amplitudes whose samples are solved for.

    Returns
    -------
    PrecisionStudy

    Raises
    ------
    InputError
        For fewer than two poles, or past 64 unknowns.

    References
    ----------
    Å. Björck and V. Pereyra, "Solution of Vandermonde systems of equations", Mathematics of
    Computation 24(112), 1970.

    Examples
    --------
    >>> study = compare_vandermonde_solves("arc", [1, 2, 1])
    >>> list(study.lost_digits), bool(study.conditions[-1] > 1e9)
    (['bjorck-pereyra', 'elimination'], True)
    """
    counts = pattern(multiplicities, most=MAX_PROGRAM_SIZE)
    size, steps = (
        sum(counts),
        np.arange(checks.integer("the number of poles", len(counts), least=2)),
    )
    place = _FAMILIES[checks.choice("family", family, _FAMILIES)]
    amplitudes = checks.generator(rng).standard_normal(size)
    ours: dict[str, Any] = {
        "bjorck-pereyra": partial(_solve_in_order, counts=counts),
        "elimination": lambda z, x: np.linalg.solve(pascal_vandermonde(z, counts), x),
    }
    chosen = {k: ours.get(k) or solver_of(v, counts) for k, v in contenders(methods, ours).items()}
    rows = []
    for level in LEVELS:
        nodes = place(steps, 10 ** (-level / (size - 1)))
        matrix = pascal_vandermonde(nodes, counts)
        right = matrix @ amplitudes
        exact = _reference(nodes, right, counts)
        lost = [_measured(solver, nodes, right, exact).lost_digits for solver in chosen.values()]
        rows.append([np.linalg.cond(matrix), *lost])
    conditions, *columns = np.transpose(rows)
    return PrecisionStudy(family, size, LEVELS, conditions, dict(zip(chosen, columns, strict=True)))


def solver_of(method: Any, counts: list[int]) -> Callable[..., Any]:
    """Our solve, or the user's, as a function of the poles and the values."""
    if method is None:
        return lambda poles, values: solve(values, poles, counts)
    parameters = arguments.positional(arguments.function("method", method)) or []
    takes_counts = len(parameters) > 2 and (
        parameters[2].default is parameters[2].empty or max(counts) > 1
    )

    def solver(function: Callable[..., Any], poles: Any, values: Any) -> Any:
        found = list(leaves(function(poles, values, *[list(counts)] * takes_counts)))
        if len(found) != sum(counts):
            raise InputError(f"method returns {len(found)} values: return {sum(counts)} amplitudes")
        return found

    return Adapted(solver, method)


def _reference(nodes: np.ndarray, right: np.ndarray, counts: list[int]) -> list[Any]:
    # Each row may cost as many digits as two poles can share.
    with workdps(DIGITS + 20 * len(right)):
        matrix = matrices.pascal_vandermonde(mapped(to_mpmath, nodes), counts, len(right))
        return list(mpmath.lu_solve(matrix.tolist(), list(mapped(to_mpmath, right))))


def _measured(solver: Any, nodes: np.ndarray, right: np.ndarray, exact: list[Any]) -> Measurement:
    try:
        with np.errstate(all="ignore"):
            return measure(np.array(solver(nodes.copy(), right.copy()), right.dtype), exact)
    except (ArithmeticError, np.linalg.LinAlgError):
        return Measurement(np.inf, np.inf, np.inf)


def _poles(poles: Any, multiplicities: Any, arithmetic: Arithmetic) -> tuple[np.ndarray, list[int]]:
    values = arithmetic.array("poles", poles, ndim=(0, 1)).ravel()
    return values, pattern(multiplicities, most=MAX_SIZE, poles=len(values))


def _system(
    poles: Any, values: Any, multiplicities: Any, arithmetic: Arithmetic, *, batched: bool = False
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    nodes = np.atleast_1d(arithmetic.array("poles", poles, ndim=None if batched else (0, 1)))
    counts = pattern(multiplicities, most=MAX_SIZE, poles=nodes.shape[-1])
    right = arithmetic.array("values", values, ndim=None if batched else 1)
    if right.shape[-1:] != (sum(counts),):
        found = f"{len(right)} entries" if right.ndim == 1 else f"shape {right.shape}"
        raise InputError(f"values has {found}: give {sum(counts)}, one for each column")
    try:
        np.broadcast_shapes(nodes.shape[:-1], right.shape[:-1])
    except ValueError:
        raise InputError(
            f"poles and values have shapes {nodes.shape} and {right.shape}: give leading axes "
            "that broadcast"
        ) from None
    _require_distinct(nodes)
    return nodes, right, counts


def _require_distinct(nodes: np.ndarray) -> None:
    columns = np.ascontiguousarray(np.moveaxis(nodes, -1, 0))
    for index in range(1, len(columns)):
        if (repeats := (columns[:index] == columns[index : index + 1]).any(axis=0)).any():
            place = ", ".join(map(str, (*np.argwhere(repeats)[0], index)))
            raise SingularError(f"poles[{place}] repeats a pole: list it once, with multiplicities")


def _solve_in_order(nodes: np.ndarray, right: np.ndarray, counts: list[int]) -> np.ndarray:
    return solve_in_order(nodes[None], right[None], counts)[0]
