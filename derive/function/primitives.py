"""What NumPy and `math` do in compiled code, on watched numbers.

NumPy's routines that are written in Python need nothing here: their own source is run, down to
these. Each takes the run and the real routine first, and may return NotImplemented.
"""

import types
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

from derive.function.arrays import (
    WatchedArray,
    each,
    finished,
    holds_data,
    in_floats,
    settled,
    stored,
    unwritten,
    watched,
)
from derive.function.elementwise import RULES, restated
from derive.function.numbers import ELEMENTARY, Number, cast, is_plain, join, lift


def _typed(value: Any) -> Any:
    """An operand, for a routine that looks only at its type."""
    if type(value) is WatchedArray:
        return np.ones((1,) * value.ndim, value.dtype)
    return in_floats(value)


def _on_types(run: Any, routine: Any, *arguments: Any, **options: Any) -> Any:
    return routine(*map(_typed, arguments), **options)


def _on_cells(run: Any, routine: Any, *arrays: Any, **options: Any) -> Any:
    return routine(*(watched(run, x).cells for x in arrays), **options)


def _common(run: Any, *values: Any) -> tuple[list[np.ndarray], np.dtype[Any]]:
    arrays = [watched(run, value) for value in values]
    dtype = np.result_type(*(array.dtype for array in arrays))
    return [array.typed(dtype.type) for array in arrays], dtype


def _array(run: Any, routine: Any, *arguments: Any, **options: Any) -> Any:
    name = routine.__name__
    options |= dict(zip(("a", "dtype", "order"), arguments, strict=False))
    value = options.pop("a") if "a" in options else options.pop("object")
    source, dtype = watched(run, value), options.pop("dtype", None)
    if dtype is not None and np.dtype(dtype) == object:
        return routine(source.numbers, **options)
    if dtype is not None and np.dtype(dtype) != source.dtype:
        source = source.astype(dtype)
        if type(source) is not WatchedArray:
            return routine(source, **options)
    cells = routine(source.cells, **options)
    if cells is source.cells and source.part and name.endswith(("guousarray", "ranarray")):
        cells = cells.copy("K")  # one part of a complex array is not contiguous
    return source if cells is source.cells else source.like(cells)


def _fromiter(run: Any, routine: Any, items: Any, dtype: Any, count: int = -1) -> Any:
    cells = routine(items, object, count)
    return cells if np.dtype(dtype) == object else watched(run, cells).astype(dtype)


def _empty(run: Any, routine: Any, *arguments: Any, **options: Any) -> Any:
    if routine.__name__ == "empty_like":
        like = watched(run, arguments[0])
        arguments = np.empty_like(like.cells, like.dtype), *arguments[1:]
    found = routine(*arguments, **options)
    return unwritten(run, found) if found.dtype.kind in "iufc" else found


def _concatenate(run: Any, routine: Any, arrays: Any, axis: Any = 0, **options: Any) -> Any:
    parts = [watched(run, array) for array in arrays]
    dtype = routine([np.ones(1, part.dtype) for part in parts], **options).dtype
    return settled(
        WatchedArray(run, routine([part.typed(dtype.type) for part in parts], axis), dtype)
    )


def _where(run: Any, routine: Any, condition: Any, *choices: Any) -> Any:
    mask = watched(run, condition).astype(bool)
    if not choices:
        return routine(mask)
    given = [x if type(x) is Number or is_plain(x) else watched(run, x) for x in choices]
    dtype = routine(
        True, *(_typed(x if type(x) is WatchedArray else lift(run, x)) for x in given)
    ).dtype
    cells = routine(mask, *(watched(run, x).typed(dtype.type) for x in given))
    return settled(WatchedArray(run, cells, dtype))


def _copyto(
    run: Any, routine: Any, dst: Any, src: Any, casting: Any = "same_kind", where: Any = True
) -> None:
    source = watched(run, src)
    if casting != "unsafe":
        routine(np.ones(1, dst.dtype), np.ones(1, source.dtype), casting)
    if where is True:
        stored(dst, source)
        return
    mask = np.broadcast_to(where, dst.shape)
    chosen = source.like(np.broadcast_to(source.cells, dst.shape)[mask])
    dst[mask] = chosen if type(dst) is WatchedArray or holds_data(chosen) else chosen.rounded


def _moved(run: Any, routine: Any, array: Any, *arguments: Any, **options: Any) -> Any:
    array = watched(run, array)
    return array.like(routine(array.cells, *arguments, **options))


def _as_strided(
    run: Any, routine: Any, x: Any, shape: Any = None, strides: Any = None, **options: Any
) -> Any:
    array = watched(run, x)
    width, cell = array.itemsize * (2 if array.part else 1), array.cells.itemsize
    shape = array.shape if shape is None else shape
    strides = array.strides if strides is None else strides
    steps = [stride // width * cell for stride in strides]
    owner: Any = array.cells
    while getattr(owner, "base", None) is not None:
        owner = owner.base
    (low, high), start = byte_bounds(owner), array.cells.ctypes.data
    reach = [step * (n - 1) for step, n in zip(steps, shape, strict=True)]
    inside = (
        low
        <= start + sum(r for r in reach if r < 0)
        <= start + sum(r for r in reach if r > 0)
        < high
    )
    if any(stride % width for stride in strides) or not (inside or 0 in shape):
        raise run.refuse("strides past the elements of its array")
    return array.like(routine(array.cells, shape, steps, **options))


def _product(run: Any, routine: Any, a: Any, b: Any, *, axis: int = -1, axes: Any = None) -> Any:
    (left, right), dtype = _common(run, a, b)
    if routine.__name__ == "vdot":
        return finished(run, np.dot(each(Number.conjugate, left).ravel(), right.ravel()), dtype)
    if routine.__name__ == "vecdot":
        return finished(run, (each(Number.conjugate, left) * right).sum(axis), dtype)
    return finished(run, routine(left, right), dtype)  # `@=` gives `axes`, but the usual ones


def _correlate(run: Any, routine: Any, a: Any, v: Any, mode: Any = "valid") -> Any:
    if not isinstance(routine, types.BuiltinFunctionType):
        return NotImplemented
    (left, right), dtype = _common(run, a, v)
    right = each(lambda z: z.mirrored, right) if routine.__name__ == "correlate2" else right
    return finished(run, routine(left, right, mode), dtype)


def _einsum(run: Any, routine: Any, subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    if not isinstance(subscripts, str):
        return NotImplemented
    arrays, dtype = _common(run, *operands)
    cells = routine(subscripts, *arrays)
    is_view = isinstance(cells, np.ndarray) and np.may_share_memory(cells, arrays[0])
    return WatchedArray(run, cells, dtype) if is_view else finished(run, cells, dtype)


def _mean(
    run: Any, routine: Any, a: Any, axis: Any = None, dtype: Any = None, *, keepdims: Any = False
) -> Any:
    array = watched(run, a)
    dtype = dtype or (array.dtype if array.dtype.kind in "fc" else float)
    total = array.sum(axis, dtype, keepdims=keepdims is True)
    return total / (array.size // max(total.size, 1))


def _variance(
    run: Any,
    routine: Any,
    a: Any,
    axis: Any = None,
    dtype: Any = None,
    *,
    ddof: Any = 0,
    keepdims: Any = False,
) -> Any:
    centred = watched(run, watched(run, a) - _mean(run, None, a, axis, dtype, keepdims=True))
    squares = centred.real * centred.real
    if centred.dtype.kind == "c":
        squares = squares + centred.imag * centred.imag
    total = squares.sum(axis, keepdims=keepdims is True)
    found = total / (centred.size // max(total.size, 1) - ddof)
    return np.sqrt(found) if routine.__name__ == "std" else found


def _rounds(run: Any, routine: Any, *arguments: Any, **options: Any) -> Any:
    raise run.refuse("rounds its data")


class Converter:
    """NumPy's private `_array_converter`, with which its routines take their arguments."""

    def __init__(self, run: Any, *values: Any) -> None:
        self.arrays = [watched(run, value) for value in values]

    def __getitem__(self, index: int) -> Any:
        return settled(self.arrays[index])

    def as_arrays(self, **options: Any) -> tuple[Any, ...]:
        return tuple(map(settled, self.arrays))

    def result_type(self, extra_dtype: Any = bool, ensure_inexact: bool = False) -> Any:
        dtypes = (array.dtype for array in self.arrays)
        return np.result_type(*dtypes, extra_dtype, 1.0 if ensure_inexact else False)

    def wrap(self, array: Any, to_scalar: Any = None) -> Any:
        return array[()] if to_scalar and not array.ndim else array


def _scalar(rule: Callable[..., Any], kind: type | None = None) -> Callable[..., Any]:
    """A function of `math` or `cmath`, which takes its operands as this type."""

    def model(run: Any, routine: Any, *operands: Any) -> Any:
        numbers = [x.item() if type(x) is WatchedArray else x for x in operands]
        numbers = [lift(run, x) for x in numbers]
        if not holds_data(numbers):
            rounded = routine(*in_floats(numbers))  # with its own errors, and its own type
        wanted = kind or (np.complex128 if routine.__module__ == "cmath" else np.float64)
        found = rule(*(cast(x, wanted) for x in numbers))
        if type(found) is not Number or found.origin:
            return found
        return restated(found, rounded, run)

    return model


def _phase(z: Number) -> Any:
    return RULES["arctan2"](z.imag, z.real)


def _log(x: Number, *base: Number) -> Any:
    return RULES["log"](x) / RULES["log"](*base) if base else RULES["log"](x)


_SCALAR = {name.replace("arc", "a"): RULES[name] for name in (*ELEMENTARY, "sqrt")}
_SCALAR |= {name: RULES[name] for name in ("isfinite", "isnan", "isinf")} | {"log": _log}
_REAL = ("hypot", "fabs", "copysign", "radians", "degrees", "cbrt", "exp2")

PRIMITIVES: dict[str, Any] = {
    f"{package}.{name}": model
    for package, names, model in [
        ("np", "array asarray asanyarray ascontiguousarray asfortranarray", _array),
        ("np", "fromiter", _fromiter),
        ("np", "empty empty_like ndarray", _empty),
        ("np", "concatenate", _concatenate),
        ("np", "where", _where),
        ("np", "copyto", _copyto),
        ("np", "broadcast_to", _moved),
        ("np", "as_strided", _as_strided),
        ("np", "result_type can_cast min_scalar_type", _on_types),
        ("np", "shares_memory may_share_memory count_nonzero", _on_cells),
        ("np", "dot inner vdot vecdot matmul", _product),
        ("np", "correlate correlate2", _correlate),
        ("np", "einsum c_einsum", _einsum),
        ("np", "mean", _mean),
        ("np", "var std", _variance),
        ("np", "round around rint floor ceil trunc", _rounds),
        ("math", "floor ceil trunc", _rounds),
        ("math", "pow", _scalar(RULES["power"])),
        ("math", "fsum", lambda run, routine, items: sum(items, lift(run, 0.0))),
        ("math", "prod", lambda run, routine, *items, **start: routine(*items, **start)),
        ("cmath", "phase", _scalar(_phase)),
        ("cmath", "polar", _scalar(lambda z: (abs(z), _phase(z)))),
        ("cmath", "rect", _scalar(lambda r, t: r * RULES["exp"](1j * t), np.float64)),
        *(("math", name, _scalar(RULES[name])) for name in _REAL),
        *((p, name, _scalar(rule)) for name, rule in _SCALAR.items() for p in ("math", "cmath")),
    ]
    for name in names.split()
}
CONSUMING = {"np.fromiter", "math.fsum", "math.prod"}  # an iterator, which cannot be looked into
# Of plain arguments too, these make what no float could stand for.
ALWAYS = {"np.empty", "np.empty_like", "np.ndarray", *CONSUMING}
ALWAYS |= {name for name, model in PRIMITIVES.items() if "math" in name and model is not _rounds}


def convert(run: Any, kind: Any, *values: Any) -> Any:
    """`float(x)`, `complex(a, b)`, or the call of one of NumPy's scalar types."""
    if len(values) == 2:
        real, imag = (lift(run, value) for value in values)
        whole = real + 1j * imag if real.is_complex or imag.is_complex else join(real, imag)
        return convert(run, kind, whole)
    if type(values[0]) is not Number:
        array = watched(run, values[0])
        if array.ndim and kind not in (float, complex):
            return array.astype(kind)
        return convert(run, kind, lift(run, array.item()))
    number = values[0]
    if kind is float and type(number.rounded) is complex:
        raise TypeError("float() argument must be a real number, not 'complex'")
    # Data stays in NumPy's types, whose floats raise nothing where the exact run would not.
    return cast(number, np.dtype(kind).type if number.origin else kind)
