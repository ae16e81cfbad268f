"""Compiling the loops of `derive`, which knows nothing of Numba, for floats.

Numba's own cache looks at one source file, and so would run old code after a change to a function
or a constant in another. Ours names each entry by a hash of all that went into it.
"""

import dis
import functools
import hashlib
import inspect
import pickle
import sys
import time
import types
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, event, serialize
from numba.extending import register_jitable

from derive.atomic import write_file
from derive.errors import TapsmithError
from numeric.emit.compiler import cache_folder

# Enough to vectorise sums, while NaN and infinity keep their meaning.
_FAST = ("contract", "reassoc")
# Their versions stand for their sources.
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")
_DIGEST = hashlib.sha256().digest_size
_UNUSED = 90 * 86400  # seconds until an entry is removed

_inner: dict[Callable[..., Any], tuple[bool, bool]] = {}


def inner(*functions: Callable[..., Any], fast: bool = False, inline: bool = False) -> None:
    """Let compiled code call these plain functions; `fast` lets their sums be reordered.

    `inline` is for short ones in a hot loop, where passing arrays would cost more than the work.
    """
    for function in functions:
        _inner[function] = fast, inline
        register_jitable(forceinline=inline, **_options(fast))(function)


def compiled(function: Callable[..., Any], *, fast: bool = False) -> Callable[..., Any]:
    """`function` compiled on first call, and kept in the cache folder where that is possible."""
    kernel = numba.njit(nogil=True, **_options(fast))(function)
    if kernel is function:  # NUMBA_DISABLE_JIT
        return function
    kernel._cache = cache = _Cache(function, fast)
    build = kernel.compile

    def build_once(signature: Any) -> Any:
        with _locked(cache.path(signature, kernel.targetctx)):
            return build(signature)

    kernel.compile = build_once
    # A plain function is pickled by name, and cannot be called from compiled code by mistake.
    return functools.wraps(function)(lambda *args: kernel(*args))


@contextmanager
def announcing(say: Callable[[], None]) -> Iterator[None]:
    """Call `say` whenever something has to be compiled, so that a wait can be explained."""

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            say()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def _options(fast: bool) -> dict[str, Any]:
    return {"fastmath": set(_FAST) if fast else False, "error_model": "numpy"}


class _Cache(caching.NullCache):
    """One file for each set of argument types. One that is damaged or unwritable costs time."""

    def __init__(self, function: Callable[..., Any], fast: bool) -> None:
        self._function, self._fast = function, fast
        self._context: Any = None

    def path(self, signature: Any, context: Any) -> Path:
        """Where the code is kept. No folder's name is hashed, so copies of a source share it."""
        self._context = context
        machine = (
            sys.implementation.cache_tag,
            numba.__version__,
            np.__version__,
            [str(getattr(numba.config, name, None)) for name in _SETTINGS],
            context.codegen().magic_tuple(),
        )
        sources = self._function, self._fast, signature, _options, _options(self._fast)
        key = hashlib.sha256("\0".join(_facts((machine, sources), set())).encode()).hexdigest()
        return cache_folder() / "numba" / f"{self._function.__name__.strip('<>')}-{key[:32]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self.path(signature, context)
        try:
            data = path.read_bytes()
        except OSError:
            return None
        # Loading damaged machine code can crash the process, so each file ends with its own hash.
        if hashlib.sha256(data[:-_DIGEST]).digest() != data[-_DIGEST:]:
            return None
        with suppress(OSError):
            path.touch()
        try:
            payload = pickle.loads(data)  # noqa: S301 (our own file, like the libraries beside it)
        except (ImportError, AttributeError):  # it names a class that has since moved
            return None
        return compiler.CompileResult._rebuild(context, *payload)

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        path, data = self.path(signature, self._context), serialize.dumps(result._reduce())
        with suppress(OSError, TapsmithError):
            write_file(path, data + hashlib.sha256(data).digest())
            for entry in path.parent.glob("*.nbc"):
                if entry.stat().st_mtime < time.time() - _UNUSED:
                    entry.unlink()
                    entry.with_suffix(".lock").unlink(missing_ok=True)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Wait for a process that is compiling the same entry, where the system has file locks."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            path.parent.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context(path.with_suffix(".lock").open("a"))
            fcntl.flock(lock, fcntl.LOCK_EX)
            stack.callback(fcntl.flock, lock, fcntl.LOCK_UN)  # a forked child would keep it
        yield


def _facts(value: Any, seen: set[Any]) -> Iterator[str]:
    """All that the compiler reads of a value, through every function and constant that it names."""
    yield type(value).__qualname__
    if isinstance(value, dict):
        value = sorted(value.items(), key=repr)
    elif isinstance(value, set | frozenset):
        value = sorted(value, key=repr)
    if isinstance(value, tuple | list):
        yield repr((len(value), getattr(value, "_fields", None)))
        for item in value:
            yield from _facts(item, seen)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape, value.tobytes()))
    elif isinstance(value, types.CodeType):
        yield repr((value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames))
        yield from _facts(value.co_consts, seen)
    elif isinstance(value, numba.types.Type):
        yield str(value)
        yield from _facts([getattr(value, key, None) for key in ("instance_class", "types")], seen)
    elif isinstance(value, types.ModuleType):
        yield value.__name__
    elif callable(value):
        yield from _function_facts(value, seen)
    else:
        yield repr(value)


def _function_facts(value: Any, seen: set[Any]) -> Iterator[str]:
    function = inspect.unwrap(value)
    module = getattr(function, "__module__", None) or "builtins"
    yield f"{module}.{getattr(function, '__name__', function)}"
    if module.partition(".")[0] in _LIBRARIES or function in seen:
        return
    seen.add(function)
    if not isinstance(function, types.FunctionType):
        fields = [getattr(function, key, None) for key in ("_fields", "_field_defaults")]
        yield from _facts(fields, seen)
        return
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    options = _inner.get(function), getattr(value, "targetoptions", None)
    named = list(_named(function.__code__, function.__globals__))
    yield from _facts((function.__code__, function.__defaults__, cells, options, named), seen)


def _named(code: types.CodeType, space: dict[str, Any]) -> Iterator[Any]:
    """The globals that code reads, and the attributes that it reads of modules."""
    value = None
    for instruction in dis.get_instructions(code):
        name = instruction.argval
        if instruction.opname == "LOAD_GLOBAL":
            yield (value := space.get(name))
        elif instruction.opname in ("LOAD_ATTR", "LOAD_METHOD") and inspect.ismodule(value):
            yield (value := getattr(value, name, None))
        elif instruction.opname != "EXTENDED_ARG":
            value = None
            if isinstance(name, types.CodeType):
                yield from _named(name, space)
