"""Stand-alone NumPy source for any program."""

from collections.abc import Callable
from typing import Any

from derive.emit.names import counts_line, identifier, unshadowed
from derive.program.graph import Program
from derive.program.operations import Side
from derive.program.transform import has_complex_ports, real_form
from numeric.emit.c import MAX_MODULUS
from numeric.emit.statements import assignments, literal

_ARRAYS = "x, h = np.asarray(x), np.asarray(h)"

DELAY = '''def _delay(v, steps):
    """`v`, `steps` blocks later, starting from rest."""
    return np.concatenate([np.zeros(steps, v.dtype), v])[: len(v)]
'''


def emit_numpy(program: Program, *, name: str = "kernel") -> str:
    """A module whose function `NAME(x, h)` runs the program on each row of `x`."""
    problem, p = program.signature, program.signature.over.modulus
    if p:
        dtype = "np.int64" if p <= MAX_MODULUS else "object"
        whole = f"(np.asarray(v, object) % {p} for v in (x, h))"
        check = f"""x, h = {whole}
    if any(v != int(v) for v in (*x.flat, *h.flat)):
        raise ValueError("x and h need whole numbers")"""
    elif has_complex_ports(program):
        check, dtype = _ARRAYS, "np.result_type(x, h if h.size else x, 1j)"
    else:
        check, dtype = _ARRAYS, "np.result_type(x, h if h.size else x, 1.0)"
        program = real_form(program)
    inputs, taps, outputs = problem.shape
    results = ", ".join(f"v{node}" for node in program.outputs)
    module = f'''"""{identifier(name)}: {problem.title}. Emitted by tapsmith.

One run: {counts_line(program)}.
"""

import numpy as np


{DELAY}

def {name}(x, h=()):
    """A row of {outputs} outputs for each row of x; the rows are in rising time."""
    {check}
    if x.shape[-1:] != ({inputs},) or x.ndim > 2 or h.shape != ({taps},):
        raise ValueError("x needs shape ({inputs},) or (blocks, {inputs}), and h ({taps},)")
    dtype = {dtype}
    y = np.empty((*x.shape[:-1], {outputs}), dtype)
    x, h = np.atleast_2d(x).astype(dtype).T, h.astype(dtype)
{body(program, "coefficient", "input", "output")}
    for k, column in enumerate([{results}]):
        np.atleast_2d(y)[:, k] = column
    return y
'''
    return unshadowed(module, name)


def body(program: Program, *sides: Side, product: Callable[[int], str] | None = None) -> str:
    """The indented statements of these sides, on the arrays `x` and `h`."""
    p = program.signature.over.modulus
    pairs = assignments(
        program,
        sides,
        read="{}[{}]".format,
        delay=lambda node, operand, steps: f"_delay({operand}, {steps})",
        constant=str if p else _number,
        product=product,
    )
    return "\n".join(f"    {v} = ({text}) % {p}" if p else f"    {v} = {text}" for v, text in pairs)


def _number(value: Any) -> str:
    return (
        f"complex({literal(value.real)}, {literal(value.imag)})" if value.imag else literal(value)
    )
