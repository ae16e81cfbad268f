"""Stand-alone NumPy source for any program."""

import textwrap
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from derive.convolution.nest import as_matmul
from derive.emit.names import counts_line, identifier, unshadowed
from derive.program.graph import Program
from derive.program.interpret import Pass, interpret
from derive.program.operations import Side, irrationals, is_polynomial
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

_NARROWED = '''def _narrowed(y):
    """Exact values as int64 where they fit; fractions are rounded."""
    if y.dtype != object:
        return y
    if any(each != int(each) for each in y.flat):
        return y.astype(float)
    y = np.frompyfunc(int, 1, 1)(y)
    return y.astype(np.int64) if not y.size or _size(y) < 2**63 else y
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


class _Sizes(Pass):
    """A bound on each value, where no input is larger than `size`."""

    def __init__(self, size: int) -> None:
        self.x = self.h = lambda _: size

    def keep(self, value: int) -> int:
        return min(value, 2**63)

    def const(self, c: Fraction) -> int:
        return abs(int(c))

    def add(self, a: int, b: int) -> int:
        return a + b

    def mul(self, a: int, b: Any) -> int:
        return a * abs(int(b))

    def delay(self, a: int, samples: int = 0) -> int:
        return a

    sub, scale, neg = add, mul, delay


def emit_numpy(program: Program, *, name: str = "kernel") -> str:
    """A module whose function `NAME(x, h)` runs the program on each row of `x`, or on blocks."""
    ports, p, paired = program.signature, program.signature.over.modulus, has_complex_ports(program)
    program = program if paired else real_form(program)
    exact = not p and is_polynomial(program) and not irrationals(program)
    blocks = is_staged(program) and not program.counts.delays
    (inputs, taps, outputs), imports = ports.shape, "import numpy as np"
    helpers = [DELAY] * bool(program.counts.delays) + [_WHOLE] * (not p) + [_NARROWED] * exact
    floats = f"np.result_type(x, h if h.size else x, {'1j' if paired else '1.0'})"
    if p:
        setup, about = _modular(p, blocks), f"The outputs lie in 0..{p - 1}."
        inverse = f"def _inverse(v):\n    return pow(int(v), -1, {p})\n"
        helpers += [inverse] * (not is_polynomial(program))
    elif exact:
        setup, about = _exact(program, floats, blocks), "Whole numbers stay exact."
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
    return {"_narrowed(y)" if exact else "y"}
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


def _exact(program: Program, floats: str, blocks: bool) -> str:
    constants = (node.value for node in program.nodes if node.op in ("const", "scale"))
    if any(c != int(c) for c in constants):
        whole, ratio = (
            "dtype, ratio = object, Fraction",
            "\n    ratio = lambda top, bottom: top / bottom",
        )
    else:
        sizes = (2**k for k in range(62, -1, -1))
        most = next((s for s in sizes if max(interpret(program, _Sizes(s))) < 2**63), 0)
        size = "_size(x, h) * (x.shape[-1] if x.ndim > 2 else 1)" if blocks else "_size(x, h)"
        fits = f"{'not product and ' * blocks}{size} <= 2**{most.bit_length() - 1}"
        whole, ratio = f"fits = x.size and {fits}\n    dtype = np.int64 if fits else object", ""
    return f"""whole = _whole(x), _whole(h)
if whole[0] is not None and whole[1] is not None:
    x, h = whole
    {whole}
else:
    x, h = np.asarray(x), np.asarray(h)
    dtype = {floats}{ratio}"""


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
