"""`solve_toeplitz`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from derive.arithmetic.kinds import Arithmetic, arithmetic_of, require_finite
from derive.errors import InputError, LimitError, SingularError
from numeric.pade import lanes, solve
from numeric.pade.trust import MAX_UNROUNDED

MAX_BATCHED = 2**28  # numbers in the solutions of a batch


def solve_toeplitz(
    c_or_cr: Any,
    b: Any,
    *,
    exact: bool = False,
    digits: int | None = None,
    check_finite: bool = True,
) -> np.ndarray:
    """Solve `T x = b` for any nonsingular Toeplitz matrix, with SciPy's conventions.

    Leading minors may vanish. A rounded solution has had its residual checked.

    Parameters
    ----------
    c_or_cr : array_like or tuple
        The first column `c`, or `(c, r)` with the first row. `r[0]` is ignored, and without `r` the
        row is `conj(c)`. Further axes, in front, count systems and broadcast. From 1024
        solutions on, systems of up to 16 rows run on vector lanes, in C that is compiled once.
    b : array_like
        A vector, or a matrix with one right-hand side a column. A batch of vectors has the shape
        `(..., n, 1)`.
    exact : bool
        Work in exact arithmetic, whatever the type of the input.
    digits : int, optional
        Work in mpmath, with this many digits.
    check_finite : bool
        Lets SciPy calls carry over. NaN is refused either way, since that costs nothing.

    Returns
    -------
    ndarray
        The solution, shaped as `b`.

    Raises
    ------
    SingularError
        If the matrix is singular to the working precision. It is a `LinAlgError` too.

    Warns
    -----
    TapsmithWarning
        If the matrix is ill-conditioned.

    References
    ----------
    H.-M. Zhang and P. Duhamel, "On the methods for solving Yule-Walker equations", IEEE
    Transactions on Signal Processing 40(12), 1992.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.solve_toeplitz([1, 1, 0], [1, 2, 3])
    array([-1.,  2.,  1.])
    >>> ts.solve_toeplitz([0, 1, 2], [1, 2, 3], exact=True)
    array([3/2, 0, 1/2], dtype=object)
    """
    c, r = _column_and_row(c_or_cr)
    if not exact and digits is None and (plain := _plain(c, r, b)):
        return _rounded(*plain)
    arithmetic = arithmetic_of(c, r, b, exact=exact, digits=digits)
    working = arithmetic.guarded
    if arithmetic.kind == "float":
        one = partial(_in_floats, dtype=arithmetic.dtype)
    else:
        doubtful = arithmetic_of(c, r, b).kind == "mpmath"
        one = partial(_unrounded, arithmetic=arithmetic, doubtful=doubtful)
    c, b = _vectors("c", c, working), _vectors("b", b, working)
    r = None if r is None else _vectors("r", r, working, finite=False)
    return _batched(one, c, r, b)


def _column_and_row(c_or_cr: Any) -> tuple[Any, Any]:
    if isinstance(c_or_cr, tuple) and len(c_or_cr) == 2 and hasattr(c_or_cr[0], "__len__"):
        return c_or_cr[0], c_or_cr[1]
    return c_or_cr, None


def _plain(c: Any, r: Any, b: Any) -> tuple[np.ndarray, np.ndarray | None, np.ndarray] | None:
    """Everyday input as arrays. The general checks take longer than a small system does."""
    if not {type(c), type(c if r is None else r), type(b)} <= {np.ndarray, list}:
        return None
    try:
        c, b = np.asarray(c), np.asarray(b)
        row = c if r is None else np.asarray(r)
    except (TypeError, ValueError):
        return None
    everyday = c.dtype.char in "dDl" and row.dtype.char in "dDl" and b.dtype.char in "dDl"
    if everyday and c.ndim == row.ndim == 1 <= b.ndim <= 2 and b.size:
        return c, None if r is None else row, b
    return None


def _vectors(name: str, values: Any, arithmetic: Arithmetic, *, finite: bool = True) -> np.ndarray:
    return np.atleast_1d(arithmetic.array(name, values, ndim=None, finite=finite))


def _batched(
    one: Callable[..., np.ndarray], c: np.ndarray, r: np.ndarray | None, b: np.ndarray
) -> np.ndarray:
    """Solve each system of a batch by `one`."""
    row, core = c if r is None else r, b.shape[-2:]
    if c.ndim == row.ndim == 1:
        if b.ndim <= 2:
            return one(c, r, b)
        # One matrix is inverted once, for all its right-hand sides.
        b = np.moveaxis(b, -2, 0)
        return np.moveaxis(one(c, r, b.reshape(len(b), -1)).reshape(b.shape), 0, -2)
    if core[0] != c.shape[-1]:
        raise InputError(
            f"c has shape {c.shape} and b has {b.shape}: a batch of {c.shape[-1]} x {c.shape[-1]} "
            f"systems takes b of shape ({c.shape[-1]},) or (..., {c.shape[-1]}, k)"
        )
    try:
        batch = np.broadcast_shapes(c.shape[:-1], row.shape[:-1], b.shape[:-2])
    except ValueError:
        raise InputError(
            f"c, r and b have shapes {c.shape}, {row.shape} and {b.shape}: give leading axes that "
            "broadcast"
        ) from None
    if math.prod(batch + core) > MAX_BATCHED:
        raise LimitError(
            f"the solutions have shape {batch + core}, past the limit of {MAX_BATCHED} numbers: "
            "give a smaller batch"
        )
    solutions, left = _on_lanes(c, r, b) or (np.empty(batch + core, b.dtype), np.ones(batch, bool))
    c, row = (np.broadcast_to(v, batch + v.shape[-1:]) for v in (c, row))
    b = np.broadcast_to(b, batch + core)
    for index in map(tuple, np.argwhere(left).tolist()):
        try:
            solutions[index] = one(c[index], None if r is None else row[index], b[index])
        except (InputError, SingularError) as error:
            raise type(error)(f"system {list(index)} of the batch: {error}") from None
    return solutions


def _on_lanes(c: np.ndarray, r: np.ndarray | None, b: np.ndarray) -> tuple[Any, Any] | None:
    """The solutions of a large batch of small systems, and the systems that are left in doubt."""
    if b.dtype == object or (row := c.conj() if r is None else r).shape[-1] != c.shape[-1]:
        return None
    c, row = np.broadcast_arrays(c, row)
    diagonals = np.concatenate((row[..., :0:-1], c), axis=-1)[..., None, :]
    if (found := lanes.solve(diagonals, b[None] if b.ndim == 1 else b.swapaxes(-1, -2))) is None:
        return None
    with np.errstate(over="ignore"):
        x, failed = found[0].astype(b.dtype, copy=False), found[1]
    if x.dtype != found[0].dtype:
        failed |= ~np.isfinite(x).all(axis=-1)
    return x[..., 0, :] if b.ndim == 1 else x.swapaxes(-1, -2), failed.any(axis=-1)


def _require_lengths(c: np.ndarray, r: np.ndarray, b: np.ndarray) -> None:
    if len(r) != len(c):
        raise InputError(f"c has {len(c)} entries and r has {len(r)}: give equal lengths")
    if len(b) != len(c):
        raise InputError(f"c has {len(c)} entries and b has {len(b)} rows: give equal lengths")


def _rounded(c: np.ndarray, r: np.ndarray | None, b: np.ndarray) -> np.ndarray:
    """The solution in double precision, whatever the input's."""
    r = c.conj() if r is None else r
    _require_lengths(c, r, b)
    dtype = complex if "c" in (c.dtype.kind, r.dtype.kind, b.dtype.kind) else float
    diagonals = np.concatenate((r[:0:-1], c), dtype=dtype)
    columns = np.array(b.T, dtype, order="C", ndmin=2)
    solution = solve.solve_directly(diagonals, columns)
    if solution is None:
        require_finite("c", c)
        require_finite("r", diagonals[len(c) - 1 :: -1])
        require_finite("b", b)
        solution = _in_range(solve.solve_carefully(diagonals, columns), columns.dtype)
    return solution[0] if b.ndim == 1 else solution.T


def _in_floats(c: np.ndarray, r: np.ndarray | None, b: np.ndarray, dtype: Any) -> np.ndarray:
    solution = _rounded(c, r, b)
    return solution if solution.dtype == dtype else _in_range(solution, dtype)


def _in_range(solution: np.ndarray, dtype: np.dtype[Any]) -> np.ndarray:
    with np.errstate(over="ignore"):
        solution = solution.astype(dtype, copy=False)
    if not np.isfinite(solution).all():
        raise LimitError(f"the solution overflows {dtype}: scale b down, or use digits=16")
    return solution


def _unrounded(
    c: np.ndarray, r: np.ndarray | None, b: np.ndarray, arithmetic: Arithmetic, doubtful: bool
) -> np.ndarray:
    from derive.arithmetic.symbolic import conjugates, exact_field
    from derive.pade import exact
    from numeric.pade import multiprecision

    if len(c) > MAX_UNROUNDED:
        raise LimitError(
            f"c has {len(c)} entries, past the limit of {MAX_UNROUNDED} for {arithmetic.kind} "
            "arithmetic: give floats"
        )
    with arithmetic.guarded.scope():
        r = conjugates(c) if r is None else np.concatenate((c[:1], r[1:]))
    require_finite("r", r)
    _require_lengths(c, r, b)
    diagonals, columns = np.concatenate((r[:0:-1], c)), np.atleast_2d(b.T)
    if arithmetic.digits is not None:
        solution = multiprecision.solve(diagonals, columns, arithmetic, doubtful=doubtful)
    else:
        field, elements = exact_field(diagonals, columns)
        solution = field.values(exact.solve(*elements))
    return solution.T.reshape(b.shape)
