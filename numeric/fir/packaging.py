"""What the header and the source of every emitted filter share; and starting them from Python."""

import ctypes
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from derive.emit.names import unhidden
from numeric.emit import compiler
from numeric.emit.template import fill
from numeric.fir import sources
from numeric.fir.memory import address, aligned

C_TYPES = {"float32": "float", "float64": "double", "int16": "int16_t"}
_TARGET = """\
/* A target without vector units gets scalar code and a smaller state. To ask for that elsewhere,
 * define TAPSMITH_SCALAR for every file that includes this one. */
#if defined(TAPSMITH_SCALAR) || (defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE != 'A') || \\
    (defined(__riscv) && __riscv_xlen == 32) || defined(__XTENSA__)
#define KERNEL_SCALAR
#endif
"""


class StateLayout(NamedTuple):
    """A state: the shape of each array of samples or taps, and its counters."""

    arrays: dict[str, tuple[int, ...]]
    counters: tuple[str, ...]

    def size(self, dtype: str) -> int:
        """Its bytes."""
        item = np.dtype(dtype).itemsize
        total = item * sum(int(np.prod(shape)) for shape in self.arrays.values())
        total += -total % 4 + 4 * len(self.counters)
        return total + -total % item

    def fields(self, dtype: str) -> str:
        """The members of its struct."""
        arrays = (name + "".join(f"[{n}]" for n in shape) for name, shape in self.arrays.items())
        lines = [f"{C_TYPES[dtype]} {array};" for array in arrays]
        return textwrap.indent("\n".join([*lines, f"int32_t {', '.join(self.counters)};"]), "    ")


class Blueprint(NamedTuple):
    """A file to fill, and its state with vectors and without. `granule` says what wastes work."""

    file: str
    regions: dict[str, str]
    state: StateLayout
    scalar_state: StateLayout | None
    granule: str
    lanes: int = 0


class CFiles(NamedTuple):
    """NAME.h and NAME.c, whose function `call` takes a block."""

    header: str
    source: str
    name: str
    call: str

    def started(self, taps: np.ndarray | None = None, more: str = "") -> tuple[Any, Any] | None:
        """That function, and a state at rest; None without a compiler. `more` is appended."""
        size = f"size_t state_size(void) {{ return sizeof({self.name}_state); }}\n"
        text = self.source.replace(f'#include "{self.name}.h"', self.header)
        if (library := compiler.load(text + more + size)) is None:
            return None
        library.state_size.restype = ctypes.c_size_t
        state = address(aligned(-(-library.state_size() // 4), np.int32))
        library[f"{self.name}_init"](state, *([] if taps is None else [address(taps)]))
        function = library[self.call]
        function.argtypes, function.restype = (
            [*[ctypes.c_void_p] * 3, ctypes.c_size_t],
            ctypes.c_size_t,
        )
        return function, state


def comment(text: str) -> str:
    """A paragraph as a C comment."""
    return textwrap.fill(text, 97, initial_indent="/* ", subsequent_indent=" * ") + " */"


def wrapped(items: Iterable[str]) -> str:
    """The lines of an array's values."""
    indent = {"initial_indent": "    ", "subsequent_indent": "    "}
    return textwrap.fill(", ".join(items), 96, break_on_hyphens=False, **indent)  # type: ignore[arg-type]


def packaged(
    parts: Blueprint, name: str, dtype: Any, about: Sequence[str], functions: str, call: str
) -> CFiles:
    """The two files. In `functions`, `kernel_call` stands for the function named `call`."""
    state, scalar, size = parts.state, parts.scalar_state, f"{parts.state.size(dtype):,} bytes"
    fields = state.fields(dtype)
    if scalar is not None:
        fields = f"#ifdef KERNEL_SCALAR\n{scalar.fields(dtype)}\n#else\n{fields}\n#endif"
        size += f", or {scalar.size(dtype):,} without vector units"
    memory = (
        f"All the memory that the filter uses: {size}. It holds no pointer, so it may be copied"
    )
    memory += "." if scalar is None else ", and it runs fastest when aligned to 64 bytes."
    declarations = f"{comment(memory)}\ntypedef struct {{\n{fields}\n}} kernel_state;\n{functions}"
    regions = {"description": "@", "declarations": declarations.replace("kernel_call", "$")}
    regions["target"] = f"{_TARGET} " * (scalar is not None)
    header = fill(Path(__file__).with_name("saved.h"), name, **regions).replace("\n \n", "\n\n")
    if scalar is None:
        source = fill(Path(__file__).with_name(parts.file), name, header="@", **parts.regions)
        source += sources.undefined(source)
    else:
        source = sources.source(parts.file, dtype, name, parts.lanes, header="@", **parts.regions)
    header = header.replace(f"{name}_K_H", f"{name.upper()}_H")  # the guard that was released
    # These go in afterwards, since a name in them may itself start with the prefix.
    lines = "/* " + "\n * ".join(about) + " */"
    header = unhidden(header, name).replace("$", call).replace("@", lines)
    source = source.replace(f"{name}_resample(", f"{call}(")
    return CFiles(header, source.replace("@", f'{lines}\n#include "{name}.h"'), name, call)
