"""Library routines that stand for a definition: solves, transforms and filters.

Each is written out from that definition. Every verdict compares it with the real routine.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from derive.arithmetic.fft import fft
from derive.function.arrays import each, finished, watched
from derive.function.elementwise import sqrt, turn
from derive.function.numbers import cast, lift


def _inexact(run: Any, *values: Any) -> tuple[list[np.ndarray], np.dtype[Any]]:
    arrays = [watched(run, value) for value in values]
    dtype = np.result_type(
        *(a.dtype if a.dtype.kind in "fc" else float for a in arrays), np.float32
    )
    return [array.typed(dtype.type) for array in arrays], dtype


def _eliminated(run: Any, rows: np.ndarray) -> list[Any] | None:
    """Make `rows` triangular. The factors of the determinant, or None if that is zero."""
    factors: list[Any] = []
    for k in range(len(rows)):
        if (best := run.pivot(list(rows[k:, k]))) is None:
            return None
        rows[[k, k + best]] = rows[[k + best, k]]
        factors.append(-rows[k, k] if best else rows[k, k])
        rows[k + 1 :, k + 1 :] -= rows[k + 1 :, k : k + 1] / rows[k : k + 1, k] * rows[k, k + 1 :]
    return factors


def _determinant(run: Any, matrix: np.ndarray) -> Any:
    if 1 < len(matrix) <= 3:  # by cofactors, which have no pivot to break down at
        minors = (np.delete(matrix[1:], k, 1) for k in range(len(matrix)))
        return sum((-1) ** k * matrix[0, k] * _determinant(run, m) for k, m in enumerate(minors))
    with run.dividing_by():
        factors = [matrix[0, 0]] if len(matrix) == 1 else _eliminated(run, matrix.copy())
    return 0 if factors is None else math.prod(factors)


def _solution(run: Any, matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    n, rows = len(matrix), np.concatenate((matrix, right), axis=1)
    with run.dividing_by() as determinant:
        if (factors := _eliminated(run, rows)) is None:
            raise np.linalg.LinAlgError("Singular matrix")
        for k in reversed(range(n)):
            rows[k, n:] /= rows[k : k + 1, k]
            rows[:k, n:] -= rows[:k, k : k + 1] * rows[k, n:]
        determinant += factors
    return rows[:, n:]


def _linear(run: Any, routine: Any, a: Any, b: Any = None, check_finite: Any = True) -> Any:
    (matrix, *rest), dtype = _inexact(run, a, *[b] * (b is not None))
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        raise np.linalg.LinAlgError("Last 2 dimensions of the array must be square")
    if routine.__name__ == "det":
        found = np.empty(matrix.shape[:-2], object)
        for place in np.ndindex(found.shape):
            found[place] = _determinant(run, matrix[place])
        return finished(run, found, dtype)
    right = rest[0] if rest else watched(run, np.eye(matrix.shape[-1], dtype=dtype)).cells
    columns = right[:, None] if right.ndim == 1 else right
    batch = np.broadcast_shapes(matrix.shape[:-2], columns.shape[:-2])
    matrix, columns = (np.broadcast_to(x, batch + x.shape[-2:]) for x in (matrix, columns))
    found = np.empty(columns.shape, object)
    for place in np.ndindex(batch):
        found[place] = _solution(run, matrix[place], columns[place])
    return finished(run, found[..., 0] if right.ndim == 1 else found, dtype)


def _solve_toeplitz(run: Any, routine: Any, c_or_cr: Any, b: Any, check_finite: Any = True) -> Any:
    sides = c_or_cr if isinstance(c_or_cr, tuple) else (c_or_cr,)
    (right, column, *rest), dtype = _inexact(run, b, *sides)
    row = rest[0] if rest else each(lambda z: z.mirrored, column)
    lags = np.subtract.outer(np.arange(len(column)), np.arange(len(row)))
    matrix = np.concatenate((column, row[:0:-1]))[lags]
    found = _solution(run, matrix, right.reshape(len(right), -1))
    return finished(run, found.reshape(right.shape), np.result_type(dtype, float))


def _along(cells: np.ndarray, axis: int, n: int, body: Callable[[list[Any]], Any]) -> np.ndarray:
    """`body` of each line along an axis, cut or padded to `n` values."""
    if n < 1:
        raise ValueError(f"invalid number of data points ({n})")
    lines = np.moveaxis(cells, axis, -1)
    zero = lift(cells.flat[0].run, 0)
    rows = [
        body([*line[:n], *[zero] * (n - len(line))]) for line in lines.reshape(-1, lines.shape[-1])
    ]
    return np.moveaxis(np.array(rows, object).reshape(*lines.shape[:-1], -1), -1, axis)


def _scaled(run: Any, cells: np.ndarray, n: int, norm: Any, *, inverse: bool) -> np.ndarray:
    if norm == "ortho":
        return cells / np.array([sqrt(lift(run, n))])
    if norm not in (None, "backward", "forward"):
        raise ValueError(f"invalid norm value {norm!r}")
    return cells / n if inverse != (norm == "forward") else cells


def _fourier(
    run: Any, routine: Any, a: Any, n: Any = None, axis: int = -1, norm: Any = None
) -> Any:
    name, ((cells,), dtype) = routine.__name__, _inexact(run, a)
    inverse, dtype = name.startswith("i"), np.result_type(dtype, 1j)
    usual = 2 * cells.shape[axis] - 2 if name == "irfft" else cells.shape[axis]
    length = usual if n is None else n
    kind, turns = dtype.type, {}

    def rotate(value: Any, k: int, size: int) -> Any:
        if (angle := Fraction(k if inverse else -k, size)) not in turns:
            turns[angle] = cast(turn(run, angle), kind)
        return value * turns[angle]

    def transform(line: list[Any]) -> Any:
        if name == "irfft":
            line = [
                line[k] if 2 * k <= length else line[length - k].mirrored for k in range(length)
            ]
            return [value.real for value in fft(line, rotate)]
        return fft(line, rotate)[: length // 2 + 1 if name == "rfft" else length]

    if name == "rfft" and watched(run, a).dtype.kind == "c":
        raise TypeError("rfft takes real values")
    cells = _scaled(run, _along(cells, axis, length, transform), length, norm, inverse=inverse)
    return finished(run, cells, np.finfo(dtype).dtype if name == "irfft" else dtype)


def _cosine(
    run: Any,
    routine: Any,
    x: Any,
    type: int = 2,
    n: Any = None,
    axis: int = -1,
    norm: Any = None,
    overwrite_x: Any = False,
) -> Any:
    (cells,), dtype = _inexact(run, x)
    inverse, n = routine.__name__ == "idct", cells.shape[axis] if n is None else n
    type = {1: 1, 2: 2 + inverse, 3: 3 - inverse, 4: 4}[type]
    period, root = 2 * (n - (type == 1)), sqrt(lift(run, 2))
    # The samples, and the outputs, that lie on an axis of the symmetric extension.
    once, ends = {1: ({0, n - 1},) * 2, 2: (set(), {0}), 3: ({0}, set()), 4: (set(), set())}[type]
    turns = {m: 2 * turn(run, Fraction(m, 4 * period)).real for m in range(4 * period)}

    def transform(line: list[Any]) -> Any:
        line = [
            v / (root if norm == "ortho" else 2) if j in once else v for j, v in enumerate(line)
        ]
        for k in range(n):
            angles = ((2 * j + (type in (2, 4))) * (2 * k + (type > 2)) for j in range(n))
            total = sum(v * turns[m % (4 * period)] for v, m in zip(line, angles, strict=True))
            yield total / root if norm == "ortho" and k in ends else total

    cells = _along(cells, axis, n, lambda line: list(transform(line)))
    inverse &= "fftpack" not in routine.__module__  # whose inverse is not scaled
    return finished(run, _scaled(run, cells, period, norm, inverse=inverse), dtype)


def _lfilter(run: Any, routine: Any, b: Any, a: Any, x: Any, axis: int = -1, zi: Any = None) -> Any:
    (top, bottom, cells, *start), dtype = _inexact(run, b, a, x, *[zi] * (zi is not None))
    top, bottom = (np.ravel(side) / np.ravel(bottom)[:1] for side in (top, bottom))
    order, n = max(len(top), len(bottom)) - 1, cells.shape[axis]
    if start and start[0].shape[axis] != order:
        raise ValueError(f"unexpected shape for zi: it needs {order} values along the axis")

    def transposed_direct_form(line: list[Any]) -> Any:
        state, outputs = [*line[n:], 0], []
        for value in line[:n]:
            outputs.append(y := state[0] + top[0] * value)
            for k in range(1, order + 1):
                state[k - 1] = state[k] + top[k] * value if k < len(top) else state[k]
                state[k - 1] -= bottom[k] * y if k < len(bottom) else 0
        return outputs + state[:-1]

    found = _along(np.concatenate((cells, *start), axis), axis, n + order, transposed_direct_form)
    y, state = (finished(run, part, dtype) for part in np.split(found, [n], axis))
    return (y, state) if start else y


def _as_in_numpy(package: Any) -> Callable[..., Any]:
    def model(run: Any, routine: Any, x: Any, *arguments: Any, **options: Any) -> Any:
        for hint in "overwrite_x", "workers", "check_finite":
            options.pop(hint, None)
        return run.call_library(
            getattr(package, routine.__name__), (watched(run, x), *arguments), options
        )

    return model


REFERENCES: dict[str, Any] = {
    f"{package}.{name}": model
    for package, names, model in [
        ("np.linalg", "solve inv det", _linear),
        ("scipy.linalg", "solve inv det", _linear),
        ("scipy.linalg", "norm", _as_in_numpy(np.linalg)),
        ("scipy.linalg", "solve_toeplitz", _solve_toeplitz),
        ("scipy.signal", "lfilter", _lfilter),
        ("np.fft", "fft ifft rfft irfft", _fourier),
        (
            "scipy.fft",
            "fft ifft rfft irfft fft2 ifft2 fftn ifftn rfftn irfftn",
            _as_in_numpy(np.fft),
        ),
        ("scipy.fftpack", "fft ifft", _as_in_numpy(np.fft)),
        ("scipy.fft", "dct idct", _cosine),
        ("scipy.fftpack", "dct idct", _cosine),
    ]
    for name in names.split()
}
# Their results are as above, but the library gets them by other operations.
OTHER_ALGORITHM = {name for name in REFERENCES if "fft" in name or "toeplitz" in name}
