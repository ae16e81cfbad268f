"""The numbers that a user's function is run on. Each is a step of the run, and knows its operands.

A `Number` carries the float that NumPy itself gives for it, so its type is NumPy's by
construction. What it is exactly is for a `Domain` to say.
"""

import itertools
import numbers
import operator
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from derive.arithmetic.watching import OPERATORS, Watching
from derive.function.source import SourceLine, at, in_library

CONSTANT, DATA, UNWRITTEN = range(3)
# NumPy's names, which are also the methods that it looks for on objects.
ELEMENTARY = {"exp", "expm1", "log", "log1p", "log2", "log10", "arctan2"}
ELEMENTARY |= {f"{a}{f}{h}" for a in ("", "arc") for f in ("sin", "cos", "tan") for h in ("", "h")}

_PYTHON = (float, int, complex, bool)
_NARROW = {np.float16: 2, np.float32: 4, np.complex64: 4}
_COMPLEX = (complex, np.complexfloating)
_serial = itertools.count()


def is_plain(value: Any) -> bool:
    """Whether `value` is an ordinary number, of Python, NumPy, mpmath or SymPy."""
    if type(value) in _PYTHON:
        return True
    exact = getattr(value, "is_number", False) is True
    return exact or isinstance(value, numbers.Number | np.bool_) or hasattr(value, "_mpf_")


def lift(run: Any, value: Any) -> "Number":
    """A number, ours or plain, as one of ours."""
    if type(value) is Number:
        return value
    if type(value) in _PYTHON or isinstance(value, np.number | np.bool_):
        return Number(run, "number", (), value, value)
    if not is_plain(value):
        raise TypeError(f"it takes {type(value).__name__} for a number")
    run.foreign = True
    rounded = complex(value)
    is_complex = rounded.imag or hasattr(value, "_mpc_")
    return Number(run, "number", (), rounded if is_complex else rounded.real, value)


def step(op: str, rounded: Any, *args: "Number") -> "Number":
    """The result of an operation, for which NumPy gives `rounded`."""
    first, run = args[0], args[0].run
    origin = max(first.origin, args[-1].origin)
    if origin == UNWRITTEN and op not in ("join", "cast"):
        require_written(*args)
    narrow = _NARROW.get(type(rounded), 8) < run.narrowest
    if not origin and (narrow or not abs(rounded) < np.inf):
        return Number(run, "number", (), rounded, rounded)
    if origin == DATA and narrow:
        raise run.refuse(f"rounds to {rounded.dtype}")
    number = Number(run, op, args, rounded, None, origin)
    if origin == DATA:
        run.record(number)
    return number


def require_written(*items: "Number") -> None:
    """Refuse to read memory that holds no value."""
    for item in items:
        if item.origin == UNWRITTEN:
            require_written(*item.args)
            mend = f"the array is left empty{at(item.line)}: fill it first, or use np.zeros"
            raise item.run.refuse("reads memory that was never written", mend=mend)


def join(real: "Number", imag: "Number") -> "Number":
    """The complex number with these parts."""
    return step(
        "join", np.result_type(real.rounded, 1j).type(real.rounded, imag.rounded), real, imag
    )


def cast(number: "Number", kind: Any) -> "Number":
    """A number as NumPy would store it in an array of this scalar type."""
    if type(number.rounded) is kind:
        return number
    run, is_whole = number.run, not issubclass(kind, np.inexact | float | complex)
    if number.is_complex and not issubclass(kind, _COMPLEX):
        run.note("dropped", "drops an imaginary part")
        number = number.real
    if is_whole and number.origin == CONSTANT:
        return lift(run, kind(number.rounded))
    if is_whole and number.origin == DATA and not isinstance(number.rounded, np.integer):
        raise run.refuse("rounds to whole numbers")
    return step("cast", kind(number.rounded), number)


def _relation(relation: Callable[[Any, Any], Any]) -> Any:
    def method(self: "Number", other: Any) -> Any:
        if not (type(other) is Number or is_plain(other)):
            return NotImplemented
        other = lift(self.run, other)
        require_written(self, other)
        if not other.origin and not (self.origin and abs(other.rounded) < np.inf):
            return np.bool_(relation(self.rounded, other.rounded))
        return np.bool_(self.run.compare(relation, self, other))

    return method


def _conversion(convert: Callable[..., Any], deed: str) -> Any:
    def method(self: "Number", *more: Any) -> Any:
        if has_data((self, *more)):
            require_written(self)
            raise self.run.refuse(deed)
        return convert(self.rounded, *(getattr(other, "rounded", other) for other in more))

    return method


class Number(Watching):
    """The step `op` on `args`. A leaf has a `value`: an `input`, a plain `number`, or a `turn`."""

    __slots__ = ("args", "index", "line", "op", "origin", "rounded", "run", "value")
    shape, ndim, size = (), 0, 1

    def __init__(
        self,
        run: Any,
        op: str,
        args: tuple["Number", ...],
        rounded: Any,
        value: Any,
        origin: int = CONSTANT,
    ) -> None:
        self.run, self.op, self.args, self.rounded = run, op, args, rounded
        self.value, self.origin, self.index = value, origin, next(_serial)
        self.line: SourceLine | None = None

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(type(self.rounded))

    @property
    def is_complex(self) -> bool:
        """Whether its type is complex."""
        return isinstance(self.rounded, _COMPLEX)

    def combined(self, op: str, left: Any, right: Any) -> Any:
        if type(left) is not type(right):
            other = right if left is self else left
            if isinstance(other, list | tuple) and isinstance(self.rounded, np.generic):
                return OPERATORS[op](*(self.run.array(x) for x in (left, right)))
            if not is_plain(other):
                return NotImplemented
            left, right = lift(self.run, left), lift(self.run, right)
        return step(op, OPERATORS[op](left.rounded, right.rounded), left, right)

    __eq__, __ne__ = _relation(operator.eq), _relation(operator.ne)
    __lt__, __le__ = _relation(operator.lt), _relation(operator.le)
    __gt__, __ge__ = _relation(operator.gt), _relation(operator.ge)
    __float__ = _conversion(float, "rounds to floats")
    __complex__ = _conversion(complex, "rounds to floats")
    __int__ = __trunc__ = _conversion(int, "rounds to whole numbers")
    __round__ = _conversion(round, "rounds its data")
    __hash__ = _conversion(hash, "looks its data up")
    __floordiv__ = _conversion(operator.floordiv, "rounds a quotient")
    __rfloordiv__ = _conversion(lambda a, b: b // a, "rounds a quotient")
    __mod__ = _conversion(operator.mod, "takes a remainder")
    __rmod__ = _conversion(lambda a, b: b % a, "takes a remainder")
    is_integer = _conversion(lambda x: x.is_integer(), "tests for whole numbers")

    def __pow__(self, exponent: Any) -> Any:
        known = type(exponent) is Number or is_plain(exponent)
        return self.run.apply("power", self, exponent) if known else NotImplemented

    def __rpow__(self, base: Any) -> Any:
        return self.run.apply("power", base, self) if is_plain(base) else NotImplemented

    def __neg__(self) -> "Number":
        return step("neg", -self.rounded, self)

    def __abs__(self) -> "Number":
        return step("abs", abs(self.rounded), self)

    def __bool__(self) -> bool:
        return bool(self != 0)

    def _part(self, op: str, rounded: Any) -> "Number":
        if self.op == "join":
            return cast(self.args[op == "imag"], type(rounded))
        if self.op == "empty":
            half = Number(self.run, "empty", (), rounded, None, UNWRITTEN)
            half.line = self.line
            return half
        if self.origin == UNWRITTEN and self.args[0].is_complex:
            return cast(getattr(self.args[0], op), type(rounded))
        return step(op, rounded, self)

    @property
    def real(self) -> "Number":
        return self._part("real", self.rounded.real) if self.is_complex else self

    @property
    def imag(self) -> "Number":
        if self.is_complex:
            return self._part("imag", self.rounded.imag)
        return lift(self.run, self.rounded.imag)

    @property
    def mirrored(self) -> "Number":
        """The conjugate, where it is we who want it."""
        return step("conj", self.rounded.conjugate(), self) if self.is_complex else self

    def conjugate(self) -> "Number":
        if self.origin and not self.rounded.imag and not in_library():
            self.run.note("conjugated", "conjugates its data")
        return self.mirrored

    conj = conjugate

    def item(self) -> "Number":
        return self

    copy = tolist = __copy__ = item

    def __deepcopy__(self, memo: Any) -> "Number":
        return self

    @property
    def _mpmath_(self) -> Any:
        return self.run.for_mpmath(self)

    def _sympy_(self) -> Any:
        # SymPy's constants then leave the operation to us, and do not ask for a float.
        raise sys.modules["sympy"].SympifyError(self)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return self.run.call_library(getattr(ufunc, method), inputs, options)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        return self.run.call_library(function, inputs, options)

    def __format__(self, spec: str) -> str:
        return repr(self) if self.origin else format(self.rounded, spec)

    def __repr__(self) -> str:
        return f"<one of tapsmith's {self.run.numbers}>" if self.origin else repr(self.rounded)

    __iter__ = None


def _as_array(name: str) -> Any:
    return lambda self, *more, **options: getattr(self.run.array(self), name)(*more, **options)


def _elementary(name: str) -> Any:
    return lambda self, *others: self.run.apply(name, self, *others)


# NumPy's scalars have the methods of arrays.
for _name in "__getitem__ all any flatten max mean min prod ravel reshape sum view".split():  # noqa: SIM905
    setattr(Number, _name, _as_array(_name))
for _name in (*ELEMENTARY, "sqrt", "hypot"):
    setattr(Number, _name, _elementary(_name))
Number.astype = lambda self, *more, **options: self.run.array(self).astype(*more, **options)[()]  # type: ignore[attr-defined]
Number.flat = property(lambda self: self.run.array(self).flat)  # type: ignore[attr-defined]
Number.squeeze, Number.T = Number.item, property(Number.item)  # type: ignore[attr-defined]


def leaves(value: Any) -> Iterator[Any]:
    """The items in nested lists, tuples and arrays."""
    if type(value) is Number or isinstance(value, np.generic):
        yield value
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from value.flat
    elif isinstance(value, np.ndarray | list | tuple):
        for item in value.flat if isinstance(value, np.ndarray) else value:
            yield from leaves(item)
    elif hasattr(type(value), "tolist"):
        yield from leaves(value.tolist())
    else:
        yield value


def has_data(items: Any) -> bool:
    """Whether any of `items` is more than a constant."""
    return any(type(item) is Number and item.origin for item in items)
