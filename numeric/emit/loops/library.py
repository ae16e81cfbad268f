"""The builtins, NumPy calls and slices that a printed function may use."""

import functools
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from numeric.emit.loops.indices import Index, Whole
from numeric.emit.loops.values import Array, Code, Real, combined, spelled
from numeric.emit.loops.variables import Stack, is_record


class IndexSpan(NamedTuple):
    """A `range`, with both ends included."""

    first: Whole
    last: Whole
    step: int


class Numbered(NamedTuple):
    """An `enumerate`."""

    array: Array


def plain(code: Code, value: Any) -> Any:
    """The value, as an array that can be indexed if it is one."""
    return code.stored("joined", value) if isinstance(value, Array) and value.pieces else value


def sliced(code: Code, array: Array, start: Any, stop: Any, step: Any) -> Array:
    """Python's slice, clipped as it clips. Only a constant may count from the end."""
    facts, length = code.facts, array.length

    def placed(index: Whole) -> Whole:
        return facts.most(length + index, 0) if isinstance(index, int) and index < 0 else index

    if step == -1 and stop is None:
        start = length - 1 if start is None else facts.least(placed(start), length - 1)
        return array.part(start, start + 1, -1)
    if step not in (None, 1):
        raise TypeError("a slice goes forward, or back to the start")
    start, stop = placed(start or 0), length if stop is None else facts.least(placed(stop), length)
    return array.part(start, facts.most(stop - start, 0) if start != 0 else stop)


def picked(code: Code, owner: Any, index: tuple[Any, ...]) -> Any:
    """`owner[index]`, as NumPy has it. An array of several axes is a tuple of its rows."""
    if not index:
        return owner
    first, rest, owner = index[0], index[1:], plain(code, owner)
    if first is None:
        return (picked(code, owner, rest),)
    if isinstance(first, slice):
        if isinstance(owner, Array):
            return sliced(code, owner, first.start, first.stop, first.step)
        return tuple(picked(code, row, rest) for row in owner[first])
    if isinstance(owner, Array):
        return owner.at(owner.length + first if isinstance(first, int) and first < 0 else first)
    return picked(code, owner[first], rest)


def shape_of(value: Any) -> tuple[Whole, ...]:
    """`value.shape`."""
    return (value.length,) if isinstance(value, Array) else (len(value), *shape_of(value[0]))


def _array(code: Code, rows: Any, dtype: Any = None) -> Any:
    if isinstance(rows, Array):
        return rows
    if is_record(rows[0]) or isinstance(rows[0], Array):
        return tuple(_array(code, row) for row in rows)
    return _joined(code, tuple(_full(code, 1, entry) for entry in rows))


def _full(code: Code, shape: Any, value: Any, dtype: Any = None) -> Any:
    if isinstance(shape, tuple):
        return (_full(code, shape[1:] if shape[2:] else shape[1], value),) * shape[0]
    return Array(shape, formula=lambda _: value)


def _joined(code: Code, arrays: tuple[Any, ...], axis: int = 0) -> Any:
    if axis:
        return tuple(_joined(code, rows, axis - 1) for rows in zip(*arrays, strict=True))
    return Array(sum(array.length for array in arrays), pieces=arrays)


def _copy(code: Code, array: Array) -> Array:
    return array if array.pieces else Array(array.length, formula=array.at)


def _dot(code: Code, a: Array, b: Array) -> Real:
    total = code.variable("dot", code.real)
    code.say(f"{total} = 0;", total)
    with code.loop(0, a.length - 1) as k:
        code.say(f"{total} += {spelled(combined('*', a.at(k), b.at(k)))};", total)
    return Real(total)


def _cumulative(code: Code, array: Array) -> Array:
    sums = code.stored("sums", array)
    with code.loop(1, sums.length - 1) as k:
        code.set(sums, k, sums.at(k - 1), "+=")
    return sums


def _range(code: Code, *limits: Any) -> IndexSpan:
    first, stop, step = (*limits, 1)[:3] if len(limits) > 1 else (0, limits[0], 1)
    return IndexSpan(first, stop - step, step)


def _extreme(which: str) -> Callable[..., Whole]:
    def extreme(code: Code, *values: Any) -> Whole:
        return functools.reduce(getattr(code.facts, which), values if values[1:] else values[0])

    return extreme


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    len: lambda code, value: value.length if isinstance(value, Array) else len(value),
    min: _extreme("least"),
    max: _extreme("most"),
    map: lambda code, function, values: tuple(FUNCTIONS[function](code, v) for v in values),
    zip: lambda code, *rows, strict: tuple(zip(*rows, strict=strict)),
    list: _copy,
    deque: Stack,
    range: _range,
    reversed: lambda code, span: IndexSpan(span.last, span.first, -span.step),
    enumerate: lambda code, array: Numbered(plain(code, array)),
    isinstance: lambda code, value, kind: kind is int and isinstance(value, int | Index),
    np.uint64: lambda code, value: value,
    np.array: _array,
    np.zeros: lambda code, shape, dtype: _full(code, shape, 0),
    np.ones: lambda code, shape, dtype: _full(code, shape, 1),
    np.full: _full,
    np.concatenate: _joined,
    np.stack: lambda code, rows: rows,
    np.cumsum: _cumulative,
}
METHODS: dict[str, Callable[..., Any]] = {"copy": _copy, "dot": _dot}
