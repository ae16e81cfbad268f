"""Stand-alone NumPy source for any program."""

import math
import textwrap
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from derive.convolution.nest import as_matmul
from derive.emit.names import counts_line, identifier, unshadowed
from derive.errors import LimitError
from derive.program.graph import Program
from derive.program.interpret import Pass, interpret
from derive.program.operations import Side, irrationals, is_polynomial
from derive.program.prove import expand
from derive.program.stages import is_staged
from derive.program.transform import has_complex_ports, real_form
from numeric.emit.printers import Printer, Value
from numeric.emit.statements import assignments
from numeric.emit.words import MAX_MODULUS, literal

DELAY = '''def _delay(v, steps):
    """`v`, `steps` blocks later, starting from rest."""
    return np.concatenate([np.zeros(steps, v.dtype), v])[: len(v)]
'''

_WHOLE = '''def _whole(v):
    """`v` as an array of whole numbers, or None if it holds others."""
    if isinstance(v, np.ndarray) and v.dtype != object:
        return v if v.dtype.kind in "biu" or not v.size else None
    v = np.asarray(v, object)
    if not all(isinstance(each, (int, np.integer)) for each in v.flat):
        return None
    return np.array([int(each) for each in v.flat], object).reshape(v.shape)


def _size(*arrays):
    return max(max(int(v.max()), -int(v.min())) for v in arrays if v.size)
'''

_NARROWED = '''def _narrowed(y, dtype):
    """Exact values in `dtype`, or as Python's own numbers if it would change a whole one."""
    if y.dtype == object:
        y = np.frompyfunc(lambda v: int(v) if v == int(v) else v, 1, 1)(y)
        if dtype == np.int64 and not all(isinstance(v, int) for v in y.flat):
            dtype = float
    most = 2**63 - 1 if dtype == np.int64 else 2**53
    return y.astype(object if y.size and _size(y) > most else dtype)
'''


class _InPython(Printer):
    """NumPy's spelling. With `hooks`, the module chooses the product and the type of fractions."""

    def __init__(self, modulus: int, *, hooks: bool = False, blocks: bool = False) -> None:
        super().__init__(self._number, "np.sqrt", "np.abs")
        self.modulus, self.hooks, self.blocks = modulus, hooks, blocks

    def _number(self, c: Any) -> str:
        if self.modulus or (self.hooks and c == int(c)):
            return str(c)
        if self.hooks:
            return f"ratio({c.numerator}, {c.denominator})"
        return f"complex({literal(c.real)}, {literal(c.imag)})" if c.imag else literal(c)

    def let(self, text: str, *rest: Any, **options: Any) -> Value:
        return super().let(f"({text}) % {self.modulus}" if self.modulus else text)

    def mul(self, a: Value, b: Value) -> Value:
        return self.let(f"product({a.text}, {b.text})") if self.blocks else super().mul(a, b)

    def div(self, a: Value, b: Value) -> Value:
        if not self.modulus:
            return super().div(a, b)
        return self.let(f"{a.text} * np.vectorize(_inverse, [dtype])({b.text})")

    def conj(self, a: Value) -> Value:
        return self.let(f"np.conj({a.text})")


class _Size(NamedTuple):
    """A value is a whole number of at most `top`, over `bottom`."""

    top: int
    bottom: int = 1
    roundings: int = 0  # in floats, it errs by about so many units of roundoff of top / bottom


class _Sizes(Pass):
    """A bound on each value, for whole inputs no larger than `size`."""

    def __init__(self, size: int) -> None:
        self.x = self.h = lambda _: _Size(size)

    def keep(self, value: _Size) -> _Size:
        return _Size(*(min(part, 2**63) for part in value))

    def const(self, c: Fraction) -> _Size:
        return _Size(abs(c.numerator), c.denominator, 1)

    def add(self, a: _Size, b: _Size) -> _Size:
        bottom = math.lcm(a.bottom, b.bottom)
        top = sum(v.top * (bottom // v.bottom) for v in (a, b))
        return _Size(top, bottom, max(a.roundings, b.roundings) + 1)

    def mul(self, a: _Size, b: _Size) -> _Size:
        return _Size(a.top * b.top, a.bottom * b.bottom, a.roundings + b.roundings + 1)

    def scale(self, a: _Size, c: Fraction) -> _Size:
        return self.mul(a, self.const(c))

    def delay(self, a: _Size, samples: int = 0) -> _Size:
        return a

    sub, neg = add, delay


def emit_numpy(program: Program, *, name: str = "kernel") -> str:
    """A module whose function `NAME(x, h)` runs the program on each row of `x`, or on blocks."""
    ports, p, paired = program.signature, program.signature.over.modulus, has_complex_ports(program)
    program = program if paired else real_form(program)
    exact = not p and is_polynomial(program) and not irrationals(program)
    blocks = is_staged(program) and not program.counts.delays
    (inputs, taps, outputs), imports = ports.shape, "import numpy as np"
    helpers = [DELAY] * bool(program.counts.delays) + [_WHOLE] * (not p) + [_NARROWED] * exact
    floats = f"np.result_type(x, h if h.size else x, {'1j' if paired else '1.0'})"
    ending = "return y"
    if p:
        setup, about = _modular(p, blocks), f"The outputs lie in 0..{p - 1}."
        inverse = f"def _inverse(v):\n    return pow(int(v), -1, {p})\n"
        helpers += [inverse] * (not is_polynomial(program))
    elif exact:
        setup, ending = _exact(program, floats, blocks)
        about = "Whole numbers stay exact: they come back as floats only up to 2**53."
        imports = "from fractions import Fraction\n\n" * ("Fraction" in setup) + imports
    else:
        setup, about = _rounded(floats), "It works in floats."
    default = (
        "np.matmul" if blocks and program.claim and as_matmul(program.claim) else "np.multiply"
    )
    if blocks:
        about += (
            f" Each value may be a block: x then has shape ({inputs}, ...) and h ({taps}, ...), "
            f"and `product` multiplies two blocks. By default it is {default}."
        )
    elif not program.counts.delays:
        about += (
            f" With more than two axes, x has shape ({inputs}, ...), and each value is an array."
        )
    names = "; ".join(
        f"{letter} is {', '.join(own)}"
        for letter, own in zip("xhy", ports.declared, strict=True)
        if own
    )
    about = textwrap.indent(textwrap.fill(f"{about} {names}{'.' * bool(names)}", 92), "    ")
    arrays = "False" if program.counts.delays else "x.ndim > 2 or h.ndim > 1"
    chosen = default if default == "np.multiply" else f"({default} if arrays else np.multiply)"
    chosen = f"\n    product = product or {chosen}" * blocks
    printer = _InPython(p, hooks=exact, blocks=blocks)
    results = textwrap.fill(
        ", ".join(f"v{k}" for k in program.outputs), 90, subsequent_indent=" " * 9
    )
    module = f'''"""{identifier(name)}: {ports.title}. Emitted by tapsmith.

One run: {counts_line(program)}.
"""

{imports}


{"".join(text + chr(10) * 2 for text in helpers)}def {name}(x, h=(){", product=None" * blocks}):
    """A row of {outputs} outputs for each row of x; the rows are in rising time.

{about}
    """
{textwrap.indent(setup, "    ")}
    arrays, single = {arrays}, x.ndim == 1{chosen}
    sizes = (x.shape[:1], h.shape[:1]) if arrays else (x.shape[x.ndim == 2 :], h.shape)
    if sizes != (({inputs},), ({taps},)):
        raise ValueError("x needs shape ({inputs},) or (blocks, {inputs}), and h ({taps},)")
    x, h = (x if arrays else np.atleast_2d(x).T).astype(dtype), h.astype(dtype)
{_lines(program, printer, ("coefficient", "input", "output"))}
    y = [{results}]
    shape = np.broadcast_shapes(*map(np.shape, y){", x.shape[1:]" * (not blocks)})
    y = np.array([np.broadcast_to(np.asarray(v, dtype), shape) for v in y])
    y = y if arrays else y[:, 0] if single else y.T.copy()
{textwrap.indent(ending, "    ")}
'''
    return unshadowed(module, name)


def _modular(p: int, blocks: bool) -> str:
    dtype = "np.int64" if p <= MAX_MODULUS else "object"
    # A product of blocks may add many terms before it is reduced.
    dtype += " if x.ndim < 3 and h.ndim < 2 else object" * (blocks and p <= MAX_MODULUS)
    return f"""x, h = (np.asarray(v, object) % {p} for v in (x, h))
if any(v != int(v) for v in (*x.flat, *h.flat)):
    raise ValueError("x and h need whole numbers")
dtype = {dtype}"""


def _exact(program: Program, floats: str, blocks: bool) -> tuple[str, str]:
    """The statements that choose the arithmetic, and those that return `y`."""

    def within(holds: Callable[[list[_Size]], bool], size: str = "_size(x, h)") -> str:
        limits = (k for k in range(52, -1, -1) if holds(interpret(program, _Sizes(2**k))))
        return next((f"x.size and {size} <= 2**{k}" for k in limits), "False")

    sizes, own = interpret(program, _Sizes(1)), "not product and " * blocks
    # Blocks stay integers, so that a recursion on them is exact.
    ending = "return _narrowed(y, np.int64 if arrays else floats) if exact else y"
    if all(size.bottom == 1 for size in sizes):
        inner = " * (x.shape[-1] if x.ndim > 2 or h.ndim > 1 else 1)" * blocks
        fits = within(lambda sizes: max(sizes).top < 2**63, f"_size(x, h){inner}")
        choice = f"    fits = {own}{fits}\n    dtype = np.int64 if fits else object"
    else:
        grid = _denominator(program, sizes)

        def recoverable(sizes: list[_Size]) -> bool:
            ends = (sizes[k] for k in program.outputs)
            errors = (v.top * grid * (v.roundings + 1) // v.bottom for v in ends)
            return max(map(max, sizes)) < 2**63 and max(grid, *errors) < 2**51

        fits = f"{own}x.ndim < 3 and h.ndim < 2 and floats != object and {within(recoverable)}"
        choice = f"""    fits = {fits}
    dtype = float if fits else object
ratio = Fraction if exact and not fits else lambda top, bottom: top / bottom"""
        ending = f"""if exact and fits:  # the error is under half the step between outputs
    y = np.rint(y * {grid}) / {grid}
{ending}"""
    setup = f"""whole = _whole(x), _whole(h)
x, h = np.asarray(x), np.asarray(h)
dtype = floats = {floats}
if exact := all(v is not None for v in whole):
    x, h = whole
{choice}"""
    return setup, ending


def _denominator(program: Program, sizes: list[_Size]) -> int:
    """One that all outputs have, for whole inputs. Toom-Cook's fractions cancel, and leave 1."""
    try:
        bottoms = [c.denominator for terms in expand(program) for c in terms.values()]
    except LimitError:
        bottoms = [sizes[k].bottom for k in program.outputs]
    return min(math.lcm(*bottoms), 2**63)


def _rounded(floats: str) -> str:
    return f"""if any(v is not None and v.size and _size(v) > 2**53 for v in map(_whole, (x, h))):
    raise ValueError("floats cannot hold these whole numbers: convert them yourself")
x, h = np.asarray(x), np.asarray(h)
dtype = {floats}"""


def body(program: Program, *sides: Side, product: Callable[[int], str] | None = None) -> str:
    """The indented statements of these sides, on the arrays `x` and `h`."""
    return _lines(program, _InPython(program.signature.over.modulus), sides, product)


def _lines(
    program: Program,
    printer: Printer,
    sides: tuple[Side, ...],
    product: Callable[[int], str] | None = None,
) -> str:
    pairs = assignments(
        program,
        sides,
        read="{}[{}]".format,
        delay=lambda node, operand, steps: f"_delay({operand}, {steps})",
        constant=printer,
        product=product,
    )
    return "\n".join(f"    {variable} = {text}" for variable, text in pairs)
