"""The Pascal-Vandermonde columns of a model.

A growing pole's columns are divided by z to the power of the record's last index, so that they
cannot overflow within it.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from numeric.exponentials import linalg
from numeric.exponentials.record import Pole, order_of, paired

# Powers under e⁻³⁰⁰ are stored as zero: subnormal numbers would slow every later step.
_NEGLIGIBLE = -300.0
_SHORT, _FLOATS = 512, (float, complex)


def anchor(value: Any, length: int) -> int:
    """The power of the pole by which its columns are divided."""
    return length - 1 if abs(value) > 1 else 0


def pascal_columns(value: Any, count: int, span: range, length: int) -> list[np.ndarray]:
    """The rows `span` of one pole's first `count` columns, for a record of `length` samples."""
    first = max(span.start - count + 1, 0)
    column = _powers(value, first - anchor(value, length), span.stop - first)
    columns = [column]
    for m in range(1, count):
        before, column = column, column.copy()
        column[0] *= 0
        np.multiply(before[:-1], np.arange(first + 1, span.stop), out=column[1:])
        if m > 1:
            column /= m
        columns.append(column)
    return [column[span.start - first :] for column in columns]


def model_columns(
    poles: Sequence[Pole], real: bool, span: range, length: int, *, slopes: bool = False
) -> list[np.ndarray]:
    """The model's columns; a pair's are split into real and imaginary parts.

    With `slopes`, each free pole's next column follows at the end. The derivative of column m
    is m + 1 times column m + 1, so these complete the span of the model's Jacobian.
    """
    whole = len(span) == length <= _SHORT and not span.start
    if whole and poles and all(p.multiplicity == 1 and isinstance(p.value, _FLOATS) for p in poles):
        return _simple_columns(poles, real, length, slopes)
    columns: list[np.ndarray] = []
    further: list[np.ndarray] = []
    for pole in poles:
        count = pole.multiplicity + (slopes and not pole.fixed)
        for m, column in enumerate(pascal_columns(pole.value, count, span, length)):
            parts = [linalg.real(column), linalg.imag(column)] if paired(pole, real) else [column]
            (columns if m < pole.multiplicity else further).extend(parts)
    return columns + further


def _simple_columns(
    poles: Sequence[Pole], real: bool, length: int, slopes: bool
) -> list[np.ndarray]:
    """`model_columns` for all poles at once: on a short record, the calls are what costs."""
    values = np.array([pole.value for pole in poles], complex)
    growing = np.abs(values) > 1
    values[growing] = 1 / values[growing]
    rows = values[:, None].repeat(length, axis=1)
    rows[:, 0] = 1
    np.multiply.accumulate(rows, axis=1, out=rows)
    rows[np.abs(rows) < math.exp(_NEGLIGIBLE)] = 0
    rows[growing] = rows[growing, ::-1]
    free = [index for index, pole in enumerate(poles) if slopes and not pole.fixed]
    further = np.zeros((len(free), length), complex)
    further[:, 1:] = rows[free, :-1] * np.arange(1, length)
    columns: list[np.ndarray] = []
    for row, pole in zip((*rows, *further), (*poles, *(poles[k] for k in free)), strict=True):
        columns += [row] if not real else [row.real, row.imag] if pole.value.imag else [row.real]
    return columns


def per_pole(rows: np.ndarray, poles: Sequence[Pole], real: bool) -> list[np.ndarray]:
    """The coefficients of `model_columns` as each pole's own, in complex form."""
    parts, start = [], 0
    for pole in poles:
        part = rows[start : (start := start + order_of([pole], real))]
        parts.append((part[::2] - part[1::2] * 1j) / 2 if paired(pole, real) else part)
    return parts


def _powers(value: Any, first: int, count: int) -> np.ndarray:
    """value**first, ..., built from the end where they are largest."""
    value = np.asarray(value)[()]  # NumPy's numbers overflow to infinity, where Python's raise
    if abs(value) > 1:
        return _falling(1 / value, value ** (first + count - 1), count)[::-1]
    return _falling(value, value**first, count)


def _falling(ratio: Any, start: Any, count: int) -> np.ndarray:
    powers = np.array(ratio, ndmin=1).repeat(count)
    powers[0] = start
    kept = count
    if powers.dtype != object and abs(ratio) < 1:
        room = linalg.log(abs(start)) - _NEGLIGIBLE
        kept = 0 if room < 0 else int(min(count, 1 + room / -linalg.log(abs(ratio))))
        powers[kept:] = 0
    np.multiply.accumulate(powers[:kept], out=powers[:kept])
    return powers
