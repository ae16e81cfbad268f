"""Arrays and structs as the FIR kernels in C take them."""

import ctypes
from typing import Any

import numpy as np

from numeric.emit.statements import Precision
from numeric.fir.sources import WIDEST_BYTES

_BUFFER = ctypes.c_char * 0


def precision_of(dtype: np.dtype[Any]) -> Precision:
    """The precision of a real or complex type."""
    return "float32" if dtype.char in "fF" else "float64"


def parts_of(dtype: np.dtype[Any]) -> int:
    """The reals in a number."""
    return 2 if dtype.kind == "c" else 1


def aligned(count: int, dtype: Any) -> np.ndarray:
    """An empty array that starts on a cache line."""
    spare = np.empty(count + WIDEST_BYTES // 2, dtype)
    if spare.dtype.hasobject:
        return spare[:count]
    skip = -ctypes.addressof(address(spare)) % WIDEST_BYTES // spare.itemsize
    return spare[skip : skip + count]


def zeros(count: int, dtype: Any, start: np.ndarray | None = None) -> np.ndarray:
    """An aligned array of zeros, but for its `start`."""
    array = aligned(count, dtype)
    array.fill(0)
    if start is not None:
        array[: len(start)] = start
    return array


def address(array: Any) -> Any:
    """A pointer argument; `array.ctypes` takes as long as a short block does."""
    if array.flags.writeable:
        return _BUFFER.from_buffer(array)
    return ctypes.c_void_p(array.ctypes.data)


def struct(*fields: np.ndarray | int) -> Any:
    """A C struct of pointers and sizes, which keeps its arrays alive."""
    words = [f if isinstance(f, int) else ctypes.addressof(address(f)) for f in fields]
    state: Any = (ctypes.c_ssize_t * len(fields))(*words)
    state.fields = fields
    return state
