"""Arrays of watched numbers, with NumPy's own dtypes, views, copies and `out=`.

The numbers lie in an ordinary object array, so NumPy itself decides what is a view and what a copy.
It decides each dtype too, and raises its own errors, from a call on stand-ins of one element.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from derive.function.elementwise import RULES
from derive.function.numbers import (
    UNWRITTEN,
    Number,
    cast,
    has_data,
    is_plain,
    join,
    leaves,
    lift,
    require_written,
)
from derive.function.source import HIDES, current_line


def each(function: Callable[..., Any], *cells: Any) -> np.ndarray:
    """`function` of each element, as an object array in the same memory order."""
    found = np.frompyfunc(function, len(cells), 1)(*map(_boxed, cells))
    return _boxed(found)


def _boxed(value: Any) -> np.ndarray:
    if isinstance(value, np.ndarray):
        return value
    box = np.empty((), object)
    box[()] = value
    return box


def _index(key: Any) -> Any:
    """A key with plain numbers, for whole data that picks elements."""
    return key if type(key) in (int, slice) else in_floats(key)


def _moved(name: str) -> Any:
    """A method that only moves numbers about."""

    def method(self: "WatchedArray", *arguments: Any, **options: Any) -> Any:
        out = options.pop("out", None)
        found = self.like(getattr(self.cells, name)(*arguments, **options))
        return found if out is None else stored(out, found)

    return method


def _read(name: str) -> Any:
    """A method that only looks at the numbers."""
    return lambda self, *more, **options: getattr(self.numbers, name)(*more, **options)


def _reduced(ufunc: Any, method: str = "reduce", *, typed: bool = True) -> Any:
    names = ("axis", "dtype", "out", "keepdims") if typed else ("axis", "out", "keepdims")

    def reduction(self: "WatchedArray", *arguments: Any, **options: Any) -> Any:
        options = {"axis": None} | dict(zip(names, arguments, strict=False)) | options
        if method == "accumulate" and options["axis"] is None:
            self, options["axis"] = self.ravel(), 0
        return apply_ufunc(self.run, ufunc, method, self, **options)

    return reduction


def _function(name: str) -> Any:
    """A method that is NumPy's function of its name."""
    return lambda self, *more, **options: self.run.call_library(
        getattr(np, name), (self, *more), options
    )


class WatchedArray(NDArrayOperatorsMixin):
    """`cells` holds numbers of one type. With `part`, this is the `real` or `imag` view of them."""

    __slots__ = ("cells", "dtype", "part", "run")

    def __init__(self, run: Any, cells: np.ndarray, dtype: Any, part: str = "") -> None:
        self.run, self.cells, self.dtype, self.part = run, cells, np.dtype(dtype), part

    def like(self, cells: Any) -> Any:
        """Some of this array's cells, as an array or a single number."""
        if type(cells) is not Number:
            array = WatchedArray(self.run, cells, self.dtype, self.part)
            is_copy = self.part and not np.may_share_memory(cells, self.cells)
            return WatchedArray(self.run, array.numbers, self.dtype) if is_copy else array
        number = getattr(cells, self.part) if self.part else cells
        return number if number.origin or self.dtype.kind in "fc" else number.rounded

    @property
    def numbers(self) -> np.ndarray:
        """The elements, to be read only."""
        return each(lambda z: getattr(z, self.part), self.cells) if self.part else self.cells

    @property
    def rounded(self) -> np.ndarray:
        """The array that NumPy would have."""
        return each(lambda x: x.rounded, self.numbers).astype(self.dtype)

    shape = property(
        lambda self: self.cells.shape, lambda self, shape: setattr(self.cells, "shape", shape)
    )
    ndim = property(lambda self: self.cells.ndim)
    size = property(lambda self: self.cells.size)
    flags = property(lambda self: self.cells.flags)
    itemsize = property(lambda self: self.dtype.itemsize)
    nbytes = property(lambda self: self.size * self.itemsize)
    T = property(lambda self: self.like(self.cells.T))
    mT = property(lambda self: self.like(self.cells.mT))
    flat = property(lambda self: _Flat(self), lambda self, v: _Flat(self).__setitem__(..., v))

    @property
    def strides(self) -> tuple[int, ...]:
        width = self.itemsize * (2 if self.part else 1)
        return tuple(stride * width // self.cells.itemsize for stride in self.cells.strides)

    def _half(self, part: str) -> "WatchedArray":
        if self.dtype.kind == "c":
            return WatchedArray(self.run, self.cells, np.finfo(self.dtype).dtype, part)
        if part == "real":
            return self
        zeros = watched(self.run, np.zeros(self.shape, self.dtype))
        zeros.flags.writeable = False
        return zeros

    real = property(lambda self: self._half("real"), lambda self, v: stored(self._half("real"), v))
    imag = property(lambda self: self._half("imag"), lambda self, v: stored(self._half("imag"), v))

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[Any]:
        return map(self.like, self.cells)

    def __getitem__(self, key: Any) -> Any:
        return self.like(self.cells[_index(key)])

    def __setitem__(self, key: Any, value: Any) -> None:
        self.write(self.cells, _index(key), value)

    def write(self, cells: Any, key: Any, value: Any) -> None:
        """Store into these cells, which are the array's own or its flat ones."""
        kind = self.dtype.type
        if type(value) is complex:
            np.ones(1, kind)[0] = value  # NumPy refuses this one, where it only warns of others
        if type(value) is Number or is_plain(value):
            new: Any = cast(lift(self.run, value), kind)
        else:
            new = watched(self.run, value).typed(kind)
        if self.part == "real":
            new = each(lambda z, x: join(x, z.imag), cells[key], new)
        elif self.part:
            new = each(lambda z, y: join(z.real, y), cells[key], new)
        if type(new) is np.ndarray and (not new.ndim or type(cells[key]) is Number):
            new = new.item()
        cells[key] = new

    def typed(self, kind: Any) -> np.ndarray:
        """The elements in another type, to be read only."""
        same = kind is self.dtype.type
        return self.numbers if same else each(lambda x: cast(x, kind), self.numbers)

    def astype(
        self,
        dtype: Any,
        order: Any = "K",
        casting: Any = "unsafe",
        subok: Any = True,
        copy: Any = True,
    ) -> Any:
        dtype = np.empty(0, self.dtype).astype(dtype, casting=casting).dtype
        if dtype.kind == "O":
            return self.numbers.copy(order)
        if dtype.kind == "b":
            return self != 0
        if (
            dtype == self.dtype
            and not copy
            and self.cells.astype(object, order, copy=False) is self.cells
        ):
            return self
        return settled(WatchedArray(self.run, self.typed(dtype.type).copy(order), dtype))

    def view(self, dtype: Any = None) -> "WatchedArray":
        if dtype is not None and dtype is not np.ndarray and np.dtype(dtype) != self.dtype:
            raise self.run.refuse(f"views its bytes as {np.dtype(dtype)}")
        return self.like(self.cells.view())

    def conjugate(self) -> Any:
        found, probe = apply_ufunc(self.run, np.conjugate, "__call__", self), np.ones(1, self.dtype)
        return self if probe.conjugate() is probe else found

    conj = conjugate

    def ravel(self, order: Any = "C") -> Any:
        # One part of a complex array is not contiguous, so NumPy copies it.
        return self.flatten(order) if self.part else self.like(self.cells.ravel(order))

    def fill(self, value: Any) -> None:
        self[...] = value

    def put(self, indices: Any, values: Any, mode: Any = "raise") -> None:
        places = np.arange(self.size).take(indices, mode=mode).ravel()
        self.flat[places] = values

    def sort(self, *arguments: Any, **options: Any) -> None:
        numbers = self.numbers.copy()
        numbers.sort(*arguments, **options)
        self[...] = numbers

    def partition(self, kth: Any, axis: Any = -1, **options: Any) -> None:
        self.sort(axis)

    def clip(self, min: Any = None, max: Any = None, out: Any = None) -> Any:
        found = self if min is None else np.maximum(self, min)
        found = +found if max is None else np.minimum(found, max)
        return found if out is None else stored(out, found)

    def trace(
        self, offset: int = 0, axis1: int = 0, axis2: int = 1, dtype: Any = None, out: Any = None
    ) -> Any:
        return self.diagonal(offset, axis1, axis2).sum(-1, dtype, out)

    def item(self, *place: Any) -> Any:
        return self.like(self.cells.item(*place))

    def tolist(self) -> Any:
        return [row.tolist() for row in self] if self.ndim else self.item()

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy("K")

    def __bool__(self) -> bool:
        return bool(self.numbers)

    def __float__(self) -> float:
        return float(self.item())

    def __complex__(self) -> complex:
        return complex(self.item())

    def __int__(self) -> int:
        return int(self.item())

    def __contains__(self, value: Any) -> bool:
        return bool((self == value).any())

    copy, flatten, reshape = map(_moved, ("copy", "flatten", "reshape"))
    transpose, swapaxes, squeeze = map(_moved, ("transpose", "swapaxes", "squeeze"))
    diagonal, take, repeat, compress = map(_moved, ("diagonal", "take", "repeat", "compress"))
    __copy__ = copy
    argmax, argmin, argsort = map(_read, ("argmax", "argmin", "argsort"))
    nonzero, searchsorted = map(_read, ("nonzero", "searchsorted"))
    sum, prod = _reduced(np.add), _reduced(np.multiply)
    cumsum, cumprod = _reduced(np.add, "accumulate"), _reduced(np.multiply, "accumulate")
    max, min = _reduced(np.maximum, typed=False), _reduced(np.minimum, typed=False)
    any, all = _reduced(np.logical_or, typed=False), _reduced(np.logical_and, typed=False)
    dot, mean, var, std, round = map(_function, ("dot", "mean", "var", "std", "round"))

    def setflags(self, *arguments: Any, **options: Any) -> None:
        self.cells.setflags(*arguments, **options)

    def _address(self) -> Any:
        raise self.run.refuse("hands its arrays to compiled code")

    ctypes = data = tobytes = property(_address)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        """For code that has the real NumPy: floats if they are constants, and else the numbers."""
        if not has_data(self.cells.flat):
            return np.asarray(self.rounded, dtype)
        return np.array(self.numbers, dtype, copy=copy).view(_Loose)

    __array_ufunc__ = Number.__array_ufunc__  # type: ignore[assignment]
    __array_function__ = Number.__array_function__
    _sympy_ = Number._sympy_

    def __repr__(self) -> str:
        return f"<an array of tapsmith's {self.run.numbers}>"


class _Loose(np.ndarray):
    """What a plain array's own method, as in `w.dot(x)`, makes of our numbers."""

    __array_priority__ = 1.0
    real = property(lambda self: each(lambda z: z.real, self))
    imag = property(lambda self: each(lambda z: z.imag, self))


class _Flat:
    def __init__(self, array: WatchedArray) -> None:
        self.array = array

    def __iter__(self) -> Iterator[Any]:
        return map(self.array.like, self.array.cells.flat)

    def __len__(self) -> int:
        return self.array.size

    def __getitem__(self, key: Any) -> Any:
        return self.array.like(self.array.cells.flat[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        self.array.write(self.array.cells.flat, key, value)


def watched(run: Any, value: Any) -> WatchedArray:
    """A number, an array or nested lists, as an array of the dtype that NumPy would give it."""
    if type(value) is WatchedArray:
        return value
    if type(value) is Number:
        return WatchedArray(run, _boxed(cast(value, value.dtype.type)), value.dtype)
    if isinstance(value, list | tuple) and holds_ours(value):
        rows = [item if type(item) is Number else watched(run, item).numbers[()] for item in value]
        cells = np.array(rows, object)
        if any(type(item) is not Number for item in cells.flat):
            raise ValueError("setting an array element with a sequence")
    else:
        cells = np.asarray(value)
    if cells.dtype.kind in "biufc" and not any(cells.tobytes()):  # np.zeros, with no -0
        zero = _boxed(lift(run, cells.dtype.type(0)))
        return WatchedArray(run, np.full_like(cells, zero, object), cells.dtype)
    if cells.dtype.kind in "biufc":
        items = np.frompyfunc(lambda x, kind=cells.dtype.type: lift(run, kind(x)), 1, 1)(cells)
        return WatchedArray(run, _boxed(items), cells.dtype)
    numbers = each(functools.partial(lift, run), cells)
    dtype = np.result_type(*{type(x.rounded) for x in numbers.flat} or [float])
    return WatchedArray(run, each(lambda x: cast(x, dtype.type), numbers), dtype)


def unwritten(run: Any, like: np.ndarray) -> WatchedArray:
    """An array as `np.empty` leaves it."""
    blank = Number(run, "empty", (), like.dtype.type(1), None, UNWRITTEN)
    blank.line = current_line()
    return WatchedArray(run, np.full_like(like, _boxed(blank), object), like.dtype)


def holds_ours(value: Any) -> bool:
    """Whether there is a watched number or array in `value`."""
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(holds_ours, value.flat))
    if isinstance(value, list | tuple):
        return any(map(holds_ours, value))
    return type(value) in (Number, WatchedArray, _Flat)


def holds_data(value: Any) -> bool:
    """Whether anything in `value` is more than a constant."""
    if type(value) is WatchedArray:
        return has_data(value.cells.flat)
    if isinstance(value, list | tuple):
        return any(map(holds_data, value))
    return holds_ours(value) and has_data(leaves(value))


def in_floats(value: Any) -> Any:
    """Arguments or results as NumPy would have them."""
    if type(value) in (list, tuple):
        return type(value)(map(in_floats, value))
    if isinstance(value, np.ndarray) and holds_ours(value):
        return np.array(in_floats(value.tolist()))
    return value.rounded if type(value) in (Number, WatchedArray) else value


def settled(array: WatchedArray) -> Any:
    """An array as it is or, if it holds whole constants, as NumPy's own, which can index."""
    return array if array.dtype.kind in "fc" or has_data(array.cells.flat) else array.rounded


def stored(out: Any, value: Any) -> Any:
    """`out`, after it has taken `value`."""
    out[...] = value if type(out) is WatchedArray or holds_data(value) else in_floats(value)
    return out


def finished(run: Any, cells: Any, dtype: Any) -> Any:
    """Computed numbers as a result of this dtype; a single one is a scalar, as in NumPy."""
    dtype = np.dtype(dtype)
    if dtype.kind == "b":
        return np.asarray(cells).astype(bool)[()]
    array = WatchedArray(run, each(lambda x: cast(lift(run, x), dtype.type), cells), dtype)
    return settled(array) if array.ndim else array.item()


def _stand_in(value: Any, ndim: int = 1) -> Any:
    """One element of the same type; Python's own numbers adapt to the others, as in NumPy."""
    if type(value) is Number:
        return type(value.rounded)(1)
    return np.ones((1,) * ndim, value.dtype)


def apply_ufunc(run: Any, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    """A ufunc, or one of its methods."""
    rule = RULES[ufunc.__name__]
    if method == "at":
        return _at(run, ufunc, *inputs)
    if method in ("reduce", "accumulate"):
        options |= dict(zip(("axis", "dtype", "out", "keepdims"), inputs[1:], strict=False))
        inputs = (watched(run, inputs[0]),)
    elif method in ("__call__", "outer"):
        inputs, options = inputs[: ufunc.nin], {"out": inputs[ufunc.nin :] or None} | options
    else:
        raise run.refuse(f"calls np.{ufunc.__name__}.{method}, {HIDES}")
    out = options.pop("out", None)
    out = out[0] if type(out) is tuple else out
    if out is ...:  # which asks for an array, and never a scalar
        return watched(run, apply_ufunc(run, ufunc, method, *inputs, **options))
    options = {key: value for key, value in options.items() if value is not np._NoValue}  # type: ignore[attr-defined]
    given: list[Any] = [
        lift(run, x) if type(x) is Number or is_plain(x) else watched(run, x) for x in inputs
    ]
    typing = {key: options.pop(key) for key in ("dtype", "casting") if key in options}
    if method == "outer":
        left, right = (watched(run, x) for x in given)
        given = [left.reshape(left.shape + (1,) * right.ndim), right]
    if method in ("reduce", "accumulate"):
        dtype = getattr(ufunc, method)(_stand_in(given[0], 2), **typing).dtype
        cells = given[0].numbers if dtype.kind == "b" else given[0].typed(dtype.type)
        if "initial" in options:
            options["initial"] = lift(run, options["initial"])
        elif "where" in options and options["where"] is not True:
            options["initial"] = ufunc.identity
        pairs = np.frompyfunc(rule, 2, 1, identity=ufunc.identity)
        result = finished(run, getattr(pairs, method)(cells, **options), dtype)
        return result if out is None else stored(out, result)
    stand_ins = [np.ones(1, x.dtype) if type(x) is WatchedArray else _stand_in(x) for x in given]
    dtype = ufunc(*stand_ins, **typing).dtype
    if out is not None and out.dtype != object:
        ufunc(*stand_ins, out=np.ones(1, out.dtype), **typing)
    operands = [x.numbers if type(x) is WatchedArray else x for x in given]
    if typing.get("dtype") is not None:
        operands = [each(lambda x: cast(x, dtype.type), x) for x in operands]
    if (where := options.get("where", True)) is True:
        result = finished(run, each(rule, *operands), dtype)
        return result if out is None else stored(out, result)
    shape = np.broadcast_shapes(np.shape(where), *(x.shape for x in operands))
    out = unwritten(run, np.empty(shape, dtype)) if out is None else out
    mask = np.broadcast_to(where, out.shape)
    chosen = (np.broadcast_to(_boxed(x), out.shape)[mask] for x in operands)
    out[mask] = finished(run, each(rule, *chosen), dtype)
    return out


def _at(run: Any, ufunc: Any, array: Any, key: Any, *operand: Any) -> None:
    places = np.arange(array.size).reshape(array.shape)[key]
    others = [np.broadcast_to(watched(run, x).numbers, np.shape(places)).flat for x in operand]
    for place, *rest in zip(np.ravel(places), *others, strict=True):
        array.flat[place] = RULES[ufunc.__name__](lift(run, array.flat[place]), *rest)


def outputs_of(run: Any, result: Any) -> list[Number]:
    """What a function returns, flat."""
    items = list(leaves(result))
    for item in items:
        if not (type(item) is Number or is_plain(item)):
            raise run.error(f"returns {type(item).__name__}: return numbers")
    numbers = [lift(run, item) for item in items]
    require_written(*numbers)
    return numbers
