"""The one printer: a program's nodes as assignments, which C, Verilog and Python spell alike."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from derive import checks
from derive.arithmetic.algebraic import Algebraic, nearest
from derive.errors import InputError
from derive.program.graph import Program, delay_steps, no_delay
from derive.program.interpret import no_rule
from derive.program.operations import Side

Precision = Literal["float32", "float64"]

_MARKS = {"add": "+", "sub": "-", "mul": "*", "div": "/"}


def precision(dtype: Any) -> Precision:
    """The name of a kernel's float type."""
    try:
        name = np.dtype(dtype).name
    except (TypeError, ValueError):
        name = dtype
    return checks.choice("dtype", name, ("float32", "float64"))  # type: ignore[arg-type]


def c_type(dtype: Precision) -> str:
    """The C type of a precision."""
    return "float" if dtype == "float32" else "double"


def literal(value: Any, dtype: Precision = "float64") -> str:
    """The shortest literal that reads back as the rounded `value`."""
    largest = float(np.finfo(dtype).max)
    if not -largest <= value <= largest:
        raise InputError(f"a constant or a tap overflows {dtype}: scale it down")
    value = nearest(value, dtype) if isinstance(value, Fraction | Algebraic) else value
    return repr(float(value)) if dtype == "float64" else f"{np.float32(float(value))!s}f"


def assignments(
    program: Program,
    sides: tuple[Side, ...],
    *,
    read: Callable[[str, int], str],
    delay: Callable[[int, str, int], str],
    constant: Callable[[Fraction | int], str],
    product: Callable[[int], str] | None = None,
) -> Iterator[tuple[str, str]]:
    """(variable, expression) for each node on `sides` that an output needs; node i is `v{i}`.

    `read(letter, index)` spells an input and `delay(node, operand, steps)` a delay. With
    `product`, the r-th product is not computed here but spelled by it.
    """
    live = program.reached(program.outputs)
    products = 0
    for index, (op, args, value) in enumerate(program.nodes):
        products += op == "mul"
        if program.sides[index] not in sides or index not in live:
            continue
        match op:
            case "x" | "h":
                text = read(op, int(value))
            case "const":
                text = constant(value)
            case "neg":
                text = f"-v{args[0]}"
            case "scale":
                text = f"{constant(value)} * v{args[0]}"
            case "delay":
                text = delay(index, f"v{args[0]}", delay_steps(program, value))
            case "mul" if product is not None:
                text = product(products - 1)
            case "add" | "sub" | "mul" | "div":
                text = f"v{args[0]} {_MARKS[op]} v{args[1]}"
            case _:
                raise no_rule("the printer", op)
        yield f"v{index}", text


def c_lines(
    program: Program,
    dtype: Precision,
    *,
    read: Callable[[str, int], str],
    write: Callable[[int], str] | None = None,
    ctype: str | None = None,
    sides: tuple[Side, ...] = ("coefficient", "input", "output"),
    delay: Callable[[int, str, int], str] | None = None,
    product: Callable[[int], str] | None = None,
) -> list[str]:
    """The assignments as C declarations of `ctype`, by default the scalar type of `dtype`.

    With `write`, output k is then stored in `write(k)`. Every input has been read by then, so a
    program may run in place.
    """
    pairs = assignments(
        program,
        sides,
        read=read,
        delay=delay or no_delay,
        constant=lambda value: literal(value, dtype),
        product=product,
    )
    lines = [f"const {ctype or c_type(dtype)} {variable} = {text};" for variable, text in pairs]
    if write is not None:
        lines += [f"{write(k)} = v{node};" for k, node in enumerate(program.outputs)]
    return lines
