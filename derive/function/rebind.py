"""A copy of a user's function in which NumPy, SciPy and `math` keep our numbers whole.

`np.zeros(n)` would round whatever is stored in it, and `math.sqrt` takes only floats. So the copy
gets its own globals, with stand-ins for those modules and with copies of the functions that it
calls. A library routine that is written in Python is copied in the same way, and a compiled one is
modelled or refused. Nothing that other code can see is changed.
"""

import builtins
import contextlib
import copy
import functools
import math
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from derive.errors import PACKAGES
from derive.function.arrays import Array, apply_ufunc, holds_data, holds_ours, in_floats, watched
from derive.function.elementwise import RULES, times_pi
from derive.function.numbers import Number, lift
from derive.function.primitives import ALWAYS, PRIMITIVES, Converter, convert
from derive.function.references import OTHER_ALGORITHM, REFERENCES
from derive.function.source import LIBRARIES, in_library, public_name

_NUMERICAL = ("numpy", "scipy", "math", "cmath")
_OURS = ("derive", "numeric", "tapsmith")
_MODELS = PRIMITIVES | REFERENCES
_CASTS = (float, complex, np.float16, np.float32, np.float64, np.complex64, np.complex128)
_MAX_FOLLOWED = 2**14  # values of a table that a library makes from no data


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
    """Makes the copies for one run, and calls the libraries for them."""

    def __init__(self, run: Any) -> None:
        self.run = run
        self.literals: set[Any] = set()  # the floats that the user's code spells out
        self._copies: dict[int, tuple[Any, Any]] = {}
        self._sources: dict[Any, Any] = {}
        self._spaces: dict[int, tuple[Any, dict[str, Any], set[str]]] = {}
        own = {"__import__": self._import, "isinstance": _is_a, "issubclass": _is_subclass}
        self._library = vars(builtins) | own
        self._user = self._library | {kind.__name__: _Type(self, kind) for kind in (float, complex)}

    def translate(self, value: Any, user: bool = True) -> Any:
        """What a name that held `value` holds in the copy."""
        if isinstance(value, float | complex):
            spelled = value == math.e or times_pi(value.real) or times_pi(value.imag)
            return lift(self.run, value) if spelled else value
        if type(value) in (int, str, bool, types.NoneType):
            return value
        if isinstance(value, type) and (value is np.ndarray or value in _CASTS):
            return _Type(self, value) if user else value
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
            return functools.partial(*map(self.translate, (value.func, *value.args)), **options)
        if isinstance(value, np.ndarray | list | tuple | dict):
            return self._container(value) if user else value
        root = _root(value)
        if root in _NUMERICAL:
            if isinstance(value, types.ModuleType):
                return _Module(self, value, user)
            if isinstance(value, type):
                is_converter = value.__name__ == "_array_converter"
                return functools.partial(Converter, self.run) if is_converter else value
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
            return watched(self.run, value) if value.dtype.kind in "fc" else value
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
        if hasattr(type(value), "cache_parameters") or isinstance(
            value, functools._lru_cache_wrapper
        ):
            return functools.cache(lambda *x, **k: self.translate(value.__wrapped__)(*x, **k))
        kind = value if isinstance(value, type) else type(value)
        if type(kind) is not type or any(
            _root(base) in (*LIBRARIES, *_OURS) for base in kind.__mro__[:-1]
        ):
            return value
        if kind is not value:
            if not hasattr(value, "__dict__"):
                return value
            twin = self._remember(value, copy.copy(value))
            object.__setattr__(twin, "__class__", self.translate(kind))
            vars(twin).update({name: self.translate(item) for name, item in vars(value).items()})
            return twin
        twin = self._remember(
            kind, type(kind.__name__, (kind,), {"__slots__": (), "__module__": kind.__module__})
        )
        for base in reversed(kind.__mro__[:-1]):
            for name, item in vars(base).items():
                if isinstance(item, staticmethod | classmethod):
                    setattr(twin, name, type(item)(self.translate(item.__func__)))
                elif isinstance(item, property):
                    setattr(twin, name, property(*map(self.translate, (item.fget, item.fset))))
                elif isinstance(item, types.FunctionType) or not name.startswith("__"):
                    setattr(twin, name, self.translate(item))
        return twin

    def _copy(self, function: types.FunctionType) -> Any:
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
                self.literals.update(c for c in code.co_consts if isinstance(c, float | complex))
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
        arguments = [_real(x) for x in arguments]
        options = {key: _real(x) for key, x in options.items()}
        given, name = [*arguments, *options.values()], _name(routine)
        if name not in ALWAYS and not holds_ours(given):
            result = routine(*arguments, **options)
            return self._kept(self._spelled(name, routine, arguments, options, result))
        refusal = self.run.refusal
        try:
            return self._kept(self._followed(name, routine, arguments, options))
        except Exception:
            if holds_data(given) or name in ("np.fromiter", "math.fsum", "math.prod"):
                raise
        self.run.refusal = refusal  # on constants, the real routine will do
        out = options.pop("out", None)
        result = routine(*in_floats(arguments), **{k: in_floats(x) for k, x in options.items()})
        if out is None:
            return self._kept(result)
        out = out[0] if type(out) is tuple else out
        out[...] = result
        return out

    def _spelled(self, name: str, routine: Any, arguments: Any, options: Any, result: Any) -> Any:
        """A result of plain arguments, such as `np.sqrt(2)` or a window, exactly if that can be."""
        is_float = isinstance(result, np.ndarray | np.inexact) and result.dtype.kind in "fc"
        if not (is_float and name.startswith(("np.", "scipy.linalg.")) and "random" not in name):
            return result
        is_ufunc = isinstance(getattr(routine, "__self__", routine), np.ufunc)
        if "out" in options or (is_ufunc and len(arguments) > getattr(routine, "nin", 2)):
            return result
        if not is_ufunc and (
            result.size > _MAX_FOLLOWED or not np.any(np.real(result) % 1 + np.imag(result) % 1)
        ):
            return result
        refusal = self.run.refusal
        with contextlib.suppress(Exception):
            found = self._followed(name, routine, arguments, options)
            rounded = in_floats(found)
            if (
                rounded.dtype == result.dtype
                and rounded.shape == result.shape
                and (is_ufunc or np.allclose(rounded, result, 1e-9, 1e-12))
            ):
                return found
        self.run.refusal = refusal
        return result

    def _followed(self, name: str, routine: Any, arguments: Any, options: dict[str, Any]) -> Any:
        run, ufunc = self.run, getattr(routine, "__self__", routine)
        if isinstance(ufunc, np.ufunc) and ufunc.__name__ in RULES and name.startswith("np."):
            method = "__call__" if ufunc is routine else routine.__name__
            return apply_ufunc(run, ufunc, method, *arguments, **options)
        is_hidden = run.counts and name in OTHER_ALGORITHM and holds_data(arguments)
        model = None if is_hidden else _MODELS.get(name)
        if model and (result := model(run, routine, *arguments, **options)) is not NotImplemented:
            return result
        source = getattr(routine, "_implementation", routine)
        if is_hidden or not isinstance(source, types.FunctionType):
            raise run.refuse(f"calls {name}, which hides its operations,")
        if source not in self._sources:
            self._sources[source] = self._copy(source)
        return self._sources[source](*arguments, **options)

    def _kept(self, result: Any) -> Any:
        """A result as the copy holds it: floats can then take our numbers."""
        if type(result) in (tuple, list):
            return type(result)(map(self._kept, result))
        if isinstance(result, types.ModuleType):
            return self.translate(result, False)
        if type(result) is np.ndarray and result.dtype.kind in self.run.watches:
            return watched(self.run, result)
        return result


def _name(routine: Any) -> str:
    owner = getattr(routine, "__self__", None)
    routine = owner if isinstance(owner, np.ufunc) else routine
    if isinstance(routine, np.ufunc):
        own = getattr(np._core.umath, routine.__name__, None) is routine  # type: ignore[attr-defined]
        return f"np.{routine.__name__}" if own else f"the ufunc {routine.__name__}"
    return public_name(getattr(routine, "__module__", None) or "np", routine.__name__)


def _real(value: Any) -> Any:
    """A type, for its stand-in."""
    if type(value) is tuple and any(type(item) in (_Type, tuple) for item in value):
        return tuple(map(_real, value))
    return value.kind if type(value) is _Type else value


def _is_a(value: Any, kinds: Any) -> bool:
    """Our numbers take the branches that floats would."""
    if type(value) is Array:
        return isinstance(np.empty(0), _real(kinds))
    return isinstance(value.rounded if type(value) is Number else value, _real(kinds))


def _is_subclass(kind: Any, kinds: Any) -> bool:
    return issubclass(_real(kind), _real(kinds))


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
        if kind is not np.ndarray:
            self.dtype = np.dtype(kind)

    def __call__(self, *values: Any, **options: Any) -> Any:
        if self.kind is np.ndarray:
            return self._binder.call(self.kind, values, options)
        if holds_ours(values):
            return convert(self._binder.run, self.kind, *values, **options)
        return self._binder._kept(self.kind(*values, **options))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__array"):
            raise AttributeError(name)
        return getattr(self.kind, name)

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
