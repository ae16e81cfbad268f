"""A copy of a user's function in which NumPy, SciPy and `math` keep our numbers whole.

`np.zeros(n)` would round whatever is stored in it, and `math.sqrt` takes only floats. So the copy
gets its own globals, with stand-ins for those modules and with copies of the functions that it
calls. Nothing that other code can see is changed.
"""

import builtins
import collections
import contextlib
import copy
import functools
import linecache
import math
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from derive.errors import PACKAGES
from derive.function.arrays import WatchedArray, holds_ours, watched
from derive.function.elementwise import times_pi
from derive.function.libraries import Libraries
from derive.function.numbers import Number, lift
from derive.function.primitives import Converter, convert
from derive.function.source import LIBRARIES, in_library

_NUMERICAL = ("numpy", "scipy", "math", "cmath")
_OURS = ("derive", "numeric", "tapsmith")
_MAX_TABLE = 2**18  # values of a global array; a larger one is data, and stays plain
_CASTS = (float, complex, np.float16, np.float32, np.float64, np.complex64, np.complex128)


class Adapted:
    """A user's function inside an `adapter(function, *arguments)` of ours."""

    def __init__(self, adapter: Callable[..., Any], function: Callable[..., Any]) -> None:
        self.adapter, self.function = adapter, function

    def __call__(self, *arguments: Any) -> Any:
        return self.adapter(self.function, *arguments)


def is_ours(function: Any) -> bool:
    """Whether a function is tapsmith's own, which is written for any numbers."""
    if isinstance(function, Adapted):
        return is_ours(function.function)
    code = getattr(function, "__code__", None)
    return code.co_filename.startswith(PACKAGES) if code else _root(function) in _OURS


def _root(value: Any) -> str:
    if isinstance(value, np.ufunc) or isinstance(getattr(value, "__self__", None), np.ufunc):
        return "numpy"
    name = getattr(value, "__name__" if isinstance(value, types.ModuleType) else "__module__", "")
    return name.partition(".")[0] if isinstance(name, str) else ""


class Binder:
    """Makes the copies for one run."""

    def __init__(self, run: Any) -> None:
        self.run = run
        self.literals: dict[Any, bool] = {}  # the floats in the user's code: are they typed there?
        self._copies: dict[int, tuple[Any, Any]] = {}
        self.libraries = Libraries(run, functools.cache(self._copy))
        self._spaces: dict[int, tuple[Any, dict[str, Any], set[str]]] = {}
        own = {"__import__": self._import, "isinstance": _is_a, "issubclass": _is_subclass}
        self._library = vars(builtins) | own
        self._types = {kind: _Type(self, kind) for kind in (*_CASTS, np.ndarray, type)}
        self._user = self._library | {k.__name__: self._types[k] for k in (float, complex, type)}

    def translate(self, value: Any, user: bool = True) -> Any:
        """What a name that held `value` holds in the copy."""
        if isinstance(value, float | complex):
            spelled = value == math.e or times_pi(value.real) or times_pi(value.imag)
            return lift(self.run, value) if spelled else value
        if type(value) in (int, str, bool, types.NoneType):
            return value
        if type(value) is type and value in self._types:
            return self._types[value] if user else value
        if id(value) not in self._copies:
            self._remember(value, self._translated(value, user))
        return self._copies[id(value)][1]

    def _remember(self, value: Any, translated: Any) -> Any:
        self._copies[id(value)] = value, translated  # the original keeps its id taken
        return translated

    def _translated(self, value: Any, user: bool) -> Any:
        if isinstance(value, Adapted):
            return Adapted(value.adapter, self.translate(value.function))
        if isinstance(value, functools.partial):
            options = {key: self.translate(item) for key, item in value.keywords.items()}
            given = map(self.translate, value.args)
            return functools.partial(self.translate(value.func), *given, **options)
        if isinstance(value, np.ndarray | list | tuple | dict):
            return self._container(value) if user else value
        root = _root(value)
        if root in _NUMERICAL:
            if isinstance(value, types.ModuleType):
                return _Module(self, value, user)
            if isinstance(value, type):
                is_converter = value.__name__ == "_array_converter"
                return functools.partial(Converter, self.run) if is_converter else value
            if isinstance(value, np.vectorize):
                return np.vectorize(self.translate(value.pyfunc), [object])
            if value is np.r_ or value is np.c_:
                return _Indexer(functools.partial(self._copy(type(value).__getitem__), value))
            return (
                _Routine(self, value) if callable(value) and hasattr(value, "__name__") else value
            )
        if type(value).__module__.startswith("numba") and hasattr(value, "py_func"):
            return self.translate(value.py_func)
        if root in LIBRARIES or is_ours(value) or not user:
            return value
        return self._users(value)

    def _container(self, value: Any) -> Any:
        if type(value) is np.ndarray:
            is_table = value.dtype.kind in "fc" and value.size <= _MAX_TABLE
            return watched(self.run, value) if is_table else value
        if type(value) is tuple:
            return tuple(map(self.translate, value))
        if type(value) not in (list, dict):
            return value
        # A copy, since a cache of twiddles must not keep our numbers.
        found = self._remember(value, value.copy())
        for key in value if type(value) is dict else range(len(value)):
            found[key] = self.translate(value[key])
        return found

    def _users(self, value: Any) -> Any:
        """A function, class, object or module of the user's."""
        if isinstance(value, types.FunctionType):
            return self._copy(value)
        if isinstance(value, types.ModuleType):
            return _Module(self, value, True)
        if isinstance(value, types.MethodType):
            return types.MethodType(self.translate(value.__func__), self.translate(value.__self__))
        if isinstance(value, functools._lru_cache_wrapper):
            return functools.cache(lambda *x, **k: self.translate(value.__wrapped__)(*x, **k))
        if isinstance(value, type):
            return self._subclass(value) if _is_simple(value) else value
        if not (_is_simple(type(value)) and hasattr(value, "__dict__")):
            return value
        twin = self._remember(value, copy.copy(value))
        object.__setattr__(twin, "__class__", self.translate(type(value)))
        vars(twin).update({name: self.translate(item) for name, item in vars(value).items()})
        return twin

    def _subclass(self, kind: type) -> type:
        head = {"__slots__": (), "__module__": kind.__module__, "_copy_of": kind}
        twin = self._remember(kind, type(kind.__name__, (kind,), head))
        for name, item in collections.ChainMap(*map(dict, map(vars, kind.__mro__[:-1]))).items():
            if isinstance(item, staticmethod | classmethod):
                setattr(twin, name, type(item)(self.translate(item.__func__)))
            elif isinstance(item, property):
                setattr(twin, name, property(*map(self.translate, (item.fget, item.fset))))
            elif isinstance(item, types.FunctionType) or not name.startswith("__"):
                setattr(twin, name, self.translate(item))
        return twin

    def _copy(self, function: Any) -> Any:
        space = function.__globals__
        user = str(space.get("__name__")).partition(".")[0] not in LIBRARIES
        if id(space) not in self._spaces:
            own = space | {"__builtins__": self._user if user else self._library}
            self._spaces[id(space)] = space, own, set()
        _, names, done = self._spaces[id(space)]
        originals = function.__closure__ or ()
        fresh = [cell for cell in originals if id(cell) not in self._copies]
        for cell in fresh:
            self._remember(cell, types.CellType())
        cells = tuple(self._copies[id(cell)][1] for cell in originals)
        twin = types.FunctionType(function.__code__, names, None, None, cells)
        if user:
            self._remember(function, twin)  # first, since it may call itself
            vars(twin).update(self.translate(vars(function)))
        twin.__defaults__ = self.translate(function.__defaults__, user)
        twin.__kwdefaults__ = self.translate(function.__kwdefaults__, user)
        for code in _codes(function.__code__):
            if user:
                self.literals |= _literals(code)
            for name in code.co_names:
                if name in space and name not in done:
                    done.add(name)
                    names[name] = self.translate(space[name], user)
        for cell in fresh:
            with contextlib.suppress(ValueError):  # not yet assigned
                self._copies[id(cell)][1].cell_contents = self.translate(cell.cell_contents, user)
        return twin

    def _import(self, *arguments: Any, **options: Any) -> Any:
        module = builtins.__import__(*arguments, **options)
        # C code imports through this hook too, and then needs the module itself.
        return (
            module if isinstance(arguments[3:4] and arguments[3], list) else self.translate(module)
        )

    def call(self, routine: Any, arguments: Any, options: dict[str, Any]) -> Any:
        """What a routine of NumPy, SciPy or `math` gives."""
        options = {key: _real(value) for key, value in options.items()}
        result = self.libraries.call(routine, list(map(_real, arguments)), options)
        return self.translate(result, False) if isinstance(result, types.ModuleType) else result


def _real(value: Any) -> Any:
    """A type, for its stand-in."""
    if type(value) is tuple and any(type(item) in (_Type, tuple, type) for item in value):
        return tuple(map(_real, value))
    if type(value) is type:
        return vars(value).get("_copy_of", value)
    return value.kind if type(value) is _Type else value


def _likeness(value: Any) -> Any:
    """Something of the type that the real run would have."""
    return (
        np.empty(0)
        if type(value) is WatchedArray
        else value.rounded
        if type(value) is Number
        else value
    )


def _is_a(value: Any, kinds: Any) -> bool:
    return isinstance(_likeness(value), _real(kinds))


def _is_subclass(kind: Any, kinds: Any) -> bool:
    return issubclass(_real(kind), _real(kinds))


def _is_simple(kind: type) -> bool:
    """Whether a class is the user's own through and through, so that a subclass changes nothing."""

    def is_own(base: type) -> bool:
        file = str(getattr(sys.modules.get(base.__module__), "__file__", ""))
        is_foreign = _root(base) in (*LIBRARIES, *_OURS) or "-packages" in file
        return not (is_foreign or "__init_subclass__" in vars(base))

    return type(kind) is type and kind is not object and all(map(is_own, kind.__mro__[:-1]))


def _literals(code: types.CodeType) -> dict[Any, bool]:
    floats = [c for c in code.co_consts if isinstance(c, float | complex)]
    numbers = {number for *_, number in code.co_lines() if number} if floats else ()
    text = "".join(linecache.getline(code.co_filename, number) for number in numbers)
    digits = {
        c: max((f"{abs(x):.15f}".strip("0.")[:6] for x in (c.real, c.imag)), key=len)
        for c in floats
    }
    return {c: not text or own in text for c, own in digits.items()}


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


class _Module:
    def __init__(self, binder: Binder, module: types.ModuleType, user: bool) -> None:
        self._binder, self._module, self._user = binder, module, user

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._module, name)
        user = not in_library() if isinstance(value, type) else self._user
        return self._binder.translate(value, user)


class _Routine:
    """A function of NumPy, SciPy or `math`."""

    def __init__(self, binder: Binder, routine: Any) -> None:
        self._binder, self._routine = binder, routine

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._routine, name)
        is_method = isinstance(self._routine, np.ufunc) and callable(value)
        return _Routine(self._binder, value) if is_method else value

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._binder.call(self._routine, arguments, options)


class _Type:
    """`float`, `np.float64` or their like: a dtype to NumPy, whose call keeps our numbers."""

    def __init__(self, binder: Binder, kind: Any) -> None:
        self._binder, self.kind = binder, kind
        if kind in _CASTS:
            self.dtype = np.dtype(kind)

    def __call__(self, *values: Any, **options: Any) -> Any:
        if self.kind is type:
            found = type(*map(_likeness, values), **options)
            return self._binder.translate(found) if found in (*_CASTS, np.ndarray) else found
        if self.kind is np.ndarray:
            return self._binder.call(self.kind, values, options)
        if holds_ours(values):
            return convert(self._binder.run, self.kind, *values, **options)
        return self._binder.libraries.kept(self.kind(*values, **options))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__array"):
            raise AttributeError(name)
        return getattr(self.kind, name)

    def __mro_entries__(self, bases: Any) -> tuple[type]:
        return (self.kind,)

    def __eq__(self, other: object) -> bool:
        return bool(self.kind == _real(other))

    def __hash__(self) -> int:
        return hash(self.kind)

    def __or__(self, other: Any) -> Any:
        return self.kind | _real(other)

    __ror__ = __or__


class _Indexer:
    def __init__(self, lookup: Callable[[Any], Any]) -> None:
        self._lookup = lookup

    def __getitem__(self, key: Any) -> Any:
        return self._lookup(key)
