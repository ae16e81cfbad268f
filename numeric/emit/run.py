"""Running emitted code, so that what is measured is what users receive."""

import ctypes
import runpy
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from derive.program.graph import Program
from derive.program.transform import has_complex_ports
from numeric.emit import compiler
from numeric.emit.c import emit_c
from numeric.emit.python import emit_numpy
from numeric.emit.statements import c_type, precision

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
    dtype = precision(dtype)
    inputs, taps, outputs = program.signature.shape
    real, parts = c_type(dtype), 1 + has_complex_ports(program)
    kind = np.result_type(dtype, 1j if parts > 1 else 1.0)
    if program.signature.over.modulus:
        real, kind = "int64_t", np.dtype(np.int64)
    x, h = np.ascontiguousarray(x, kind), np.ascontiguousarray(h, kind)
    driver = _DRIVER.format(real=real, inputs=inputs * parts, outputs=outputs * parts)
    library = compiler.load(emit_c(program, dtype=dtype) + driver)
    # The NumPy kernel also refuses wrong shapes, which C would read past.
    if library is None or x.shape[-1] != inputs or h.shape != (taps,):
        return run_numpy(program, x, h)
    y = np.empty((*x.shape[:-1], outputs), kind)
    library.state_size.restype = ctypes.c_size_t
    state = np.empty(library.state_size(), np.uint8)
    library.drive(state.ctypes, h.ctypes, x.ctypes, y.ctypes, ctypes.c_size_t(y.size // outputs))
    return y


def run_numpy(program: Program, x: Any, h: Any = ()) -> np.ndarray:
    """The emitted NumPy kernel, in the precision of its arguments."""
    return load_function(emit_numpy(program), "kernel")(x, h)


def load_function(source: str, name: str) -> Callable[..., Any]:
    """A function of a module that we emitted; no user text but a checked name is in it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "emitted.py")
        path.write_text(source, encoding="utf-8")
        return runpy.run_path(str(path))[name]
