"""The linear algebra of the estimators: LAPACK on floats, mpmath on object arrays."""

import math
from collections.abc import Iterable
from typing import Any

import mpmath
import numpy as np
import scipy.linalg
from scipy.linalg import blas

from derive.arithmetic.precision import workdps
from numeric.interrupts import interruptible

# Rows that are held at once when a tall matrix is factored piece by piece.
BLOCK = 8192
_WIDE = 600  # columns from which SciPy's QR would keep Ctrl-C waiting


def spans(length: int) -> list[range]:
    """A record's rows, in pieces that fit the cache."""
    return [range(start, min(start + BLOCK, length)) for start in range(0, length, BLOCK)]


def epsilon(array: np.ndarray) -> Any:
    """The spacing of the array's numbers near 1."""
    return +mpmath.mp.eps if array.dtype == object else float(np.finfo(array.dtype).eps)


def real(array: np.ndarray) -> np.ndarray:
    """The real part; NumPy's own ignores the items of an object array."""
    return np.frompyfunc(mpmath.re, 1, 1)(array) if array.dtype == object else array.real


def imag(array: np.ndarray) -> np.ndarray:
    """The imaginary part."""
    return np.frompyfunc(mpmath.im, 1, 1)(array) if array.dtype == object else array.imag


def log(value: Any) -> float:
    """The logarithm of a size, which may lie outside the range of floats."""
    if not value:
        return -math.inf
    return math.log(value) if isinstance(value, float | int) else float(mpmath.log(value))


def norm(vector: np.ndarray) -> Any:
    """The Euclidean norm, free of overflow."""
    if vector.dtype == object:
        return mpmath.sqrt(mpmath.fsum(vector, absolute=True, squared=True))
    if not vector.size:
        return 0.0
    return float((blas.dznrm2 if vector.dtype.kind == "c" else blas.dnrm2)(vector))


def column_norms(matrix: np.ndarray) -> np.ndarray:
    """Each column's norm, or 1 for a zero column, so that one can divide by it."""
    if matrix.dtype == object:
        return np.array([norm(column) or 1.0 for column in matrix.T], object)
    sizes = np.hypot.reduce(np.abs(matrix), axis=0)
    return np.where(sizes == 0, 1.0, sizes)


def triangle(blocks: Iterable[np.ndarray]) -> np.ndarray:
    """The square factor R of the matrix Q R whose rows arrive in `blocks`."""
    upper = None
    for block in blocks:
        stack = block if upper is None else np.hstack([upper.T, block.T]).T
        upper = _gram_schmidt(stack) if stack.dtype == object else _householder(stack)
    assert upper is not None
    return upper


def svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The thin factors U, s, Vᴴ."""
    if matrix.dtype == object:
        left, values, right = (_array(m) for m in mpmath.svd(mpmath.matrix(matrix.tolist())))
        return left, values[:, 0], right[: len(values)]
    try:
        return interruptible(np.linalg.svd)(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # divide and conquer fails on rare graded matrices
        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A least-squares solution, finite even if columns are dependent; their scale is immaterial."""
    if not matrix.shape[1]:
        return right[:0]
    sizes = column_norms(matrix)
    if matrix.dtype == object:
        return (_back_substitute(matrix / sizes, right).T / sizes).T
    return (np.linalg.lstsq(matrix / sizes, right, rcond=epsilon(matrix) / 4)[0].T / sizes).T


def solve_upper(upper: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`solve` for an upper triangle, which is quick unless a pivot is nearly lost."""
    if upper.dtype == object or not len(upper):
        return solve(upper, right)
    if not (abs(upper.diagonal()) > 1e-9 * abs(upper).max(axis=0) + 1e-100).all():
        return solve(upper, right)
    return (blas.ztrsv if upper.dtype.kind == "c" else blas.dtrsv)(upper, right)


def inverse(upper: np.ndarray) -> np.ndarray:
    """The inverse of an upper triangle. A pivot lost in rounding counts as that rounding."""
    sizes, tiny = column_norms(upper), epsilon(upper)
    scaled = upper / sizes
    for index in range(len(scaled)):
        if abs(scaled[index, index]) < tiny:
            scaled[index, index] = tiny
    result = np.eye(len(scaled), dtype=scaled.dtype)
    with np.errstate(all="ignore"):
        if scaled.dtype != object and len(scaled):
            result = scipy.linalg.solve_triangular(scaled, result, check_finite=False)
            return result / sizes[:, None]
        for row in reversed(range(len(scaled))):
            rest = scaled[row, row + 1 :] @ result[row + 1 :]
            result[row] = (result[row] - rest) / scaled[row, row]
        return result / sizes[:, None]


def eig(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues, and right eigenvectors as columns."""
    if len(matrix) == 1:
        return matrix[0], np.ones_like(matrix)
    if matrix.dtype != object:
        return interruptible(np.linalg.eig)(matrix)
    # mpmath allows its QR iteration a number of steps that grows with the precision, and a
    # multiple eigenvalue needs many.
    with workdps(2 * mpmath.mp.dps + 20):
        values, vectors = mpmath.eig(mpmath.matrix(matrix.tolist()))
    return np.array([+value for value in values], object), _array(vectors)


def eigh(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of a Hermitian matrix in rising order, and its eigenvectors."""
    if matrix.dtype != object:
        return interruptible(np.linalg.eigh)(matrix)
    values, vectors = mpmath.eigh(mpmath.matrix(matrix.tolist()))
    return _array(values)[:, 0], _array(vectors)


def roots(tail: np.ndarray) -> np.ndarray:
    """The roots of zⁿ + tail[0] zⁿ⁻¹ + ... + tail[n-1]."""
    companion = np.eye(len(tail), k=-1, dtype=tail.dtype)
    companion[0] = -tail
    if tail.dtype == object:
        return eig(companion)[0]
    return interruptible(np.linalg.eigvals)(companion)


def _householder(matrix: np.ndarray) -> np.ndarray:
    rows, columns = matrix.shape
    upper = np.zeros((columns, columns), matrix.dtype)
    if columns > _WIDE:
        upper[:rows] = interruptible(np.linalg.qr)(matrix, "r")
    else:
        (factor,) = scipy.linalg.get_lapack_funcs(("geqrt",), (matrix,))
        upper[:rows] = np.triu(
            factor(min(rows, columns, 16 if columns < 64 else 32), matrix)[0][:columns]
        )
    return upper


def _gram_schmidt(matrix: np.ndarray) -> np.ndarray:
    # The modified form, whose R is as accurate as Householder's.
    columns = list(matrix.T)
    upper = np.full((len(columns),) * 2, mpmath.mpf(0), object)
    for i in range(min(matrix.shape)):
        upper[i, i] = norm(columns[i])
        if upper[i, i]:
            unit = columns[i] / upper[i, i]
            for j in range(i + 1, len(columns)):
                upper[i, j] = mpmath.fdot(columns[j], unit, conjugate=True)
                columns[j] = columns[j] - unit * upper[i, j]
    return upper


def _back_substitute(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    size = matrix.shape[1]
    # A ridge the size of a rounding error keeps dependent columns from dividing by zero.
    ridge = np.eye(size, size + right.size // len(right), dtype=object) * epsilon(matrix)
    upper = _gram_schmidt(np.vstack([np.column_stack([matrix, right]), ridge]))
    return (inverse(upper[:size, :size]) @ upper[:size, size:]).reshape(size, *right.shape[1:])


def _array(matrix: Any) -> np.ndarray:
    return np.array(matrix.tolist(), object)
