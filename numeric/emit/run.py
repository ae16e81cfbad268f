"""Running emitted code, so that what is measured is what users receive."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from derive.program.graph import Program
from derive.program.transform import has_complex_ports, real_form
from numeric.emit import compiler
from numeric.emit.c import emit_c, word_of
from numeric.emit.python import emit_numpy

_DRIVER = """
#include <stddef.h>
size_t state_size(void) {{ return sizeof(kernel_state); }}
void drive(kernel_state *s, const {real} *h, const {real} *x, {real} *y, size_t blocks)
{{
    kernel_init(s, h);
    for (size_t k = 0; k < blocks; k++) kernel_run(s, x + k * {inputs}, y + k * {outputs});
}}
"""


def run_c(program: Program, x: Any, h: Any = (), *, dtype: Any = "float64") -> np.ndarray:
    """The emitted C on one block `x`, or on each of its rows; NumPy runs without a compiler."""
    word, (inputs, taps, outputs) = word_of(program.signature.over, dtype), program.signature.shape
    wide, _, high = real_form(program).signature.shape
    paired = np.result_type(word.dtype, np.complex64)
    given, made = (
        paired if more else word.dtype for more in (wide > inputs, has_complex_ports(program))
    )
    x, h = np.ascontiguousarray(x, given), np.ascontiguousarray(h, given)
    driver = _DRIVER.format(real=word.scalar, inputs=wide, outputs=high)
    library = compiler.load(emit_c(program, dtype=dtype, tested=False) + driver)
    # The NumPy kernel also refuses wrong shapes, which C would read past.
    if library is None or x.shape[-1] != inputs or h.shape != (taps,):
        return run_numpy(program, x, h)
    y = np.empty((*x.shape[:-1], outputs), made)
    library.state_size.restype = ctypes.c_size_t
    state = np.empty(library.state_size(), np.uint8)
    library.drive(state.ctypes, h.ctypes, x.ctypes, y.ctypes, ctypes.c_size_t(y.size // outputs))
    return y


def run_numpy(program: Program, x: Any, h: Any = ()) -> np.ndarray:
    """The emitted NumPy kernel, in the precision of its arguments."""
    return load_function(emit_numpy(program), "kernel")(x, h)


def load_function(source: str, name: str) -> Callable[..., Any]:
    """A function of a module that we emitted. It needs no file, as the disk may be full."""
    space: dict[str, Any] = {"__name__": "emitted"}
    exec(compile(source, "<emitted>", "exec"), space)  # noqa: S102 (no user text but checked names)
    return space[name]
