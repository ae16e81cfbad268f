"""Stand-alone C99 for one run of any program."""

from typing import Any

from derive.emit.names import counts_line, identifier
from derive.errors import LimitError
from derive.program.graph import Program
from derive.program.transform import has_complex_ports, real_form
from numeric.emit.statements import assignments, c_lines, c_type, precision

MAX_MODULUS = 2**31  # a product of two residues fits in 64 bits
_PAIRED = "\n * The values are complex: each array holds real and imaginary parts in turn."


def emit_c(program: Program, *, name: str = "kernel", dtype: Any = "float64") -> str:
    """C source with `NAME_init(state, h)` and `NAME_run(state, x, y)`.

    `init` does the work on the coefficients and clears the delays; `run` takes one block of
    inputs to one block of outputs. Complex constants are multiplied out in real operations. Over
    GF(p) all values are `int64_t`, and the outputs lie in 0..p-1.
    """
    name, dtype = identifier(name), precision(dtype)
    problem, p = program.signature, program.signature.over.modulus
    if p > MAX_MODULUS:
        raise LimitError(f"C holds residues up to the limit of {MAX_MODULUS}: emit NumPy instead")
    note = _PAIRED * has_complex_ports(program)
    program = real_form(program)
    real, (inputs, taps, outputs) = "int64_t" if p else c_type(dtype), program.signature.shape
    includes = "#include <stdint.h>\n\n" * bool(p)
    live, sides = program.reached(program.outputs), program.sides
    used = {arg for i in live if sides[i] != "coefficient" for arg in program.nodes[i].args}
    kept = sorted(i for i in used | set(program.outputs) if sides[i] == "coefficient")
    shifts: list[str] = []

    def delay(node: int, operand: str, steps: int) -> str:
        first = len(shifts)
        shifts.extend(f"s->d[{k}] = s->d[{k + 1}];" for k in range(first, first + steps - 1))
        shifts.append(f"s->d[{first + steps - 1}] = {operand};")
        return f"s->d[{first}]"

    def declare(*wanted: Any) -> list[str]:
        if not p:
            return c_lines(program, dtype, read="{}[{}]".format, sides=wanted, delay=delay)
        pairs = assignments(program, wanted, read="{}[{}]".format, delay=delay, constant=str)
        return [f"const {real} {variable} = ({text}) % {p};" for variable, text in pairs]

    run = [f"const {real} v{node} = s->c[{k}];" for k, node in enumerate(kept)]
    run += declare("input", "output")
    ends = (f"(v{node} + {p}) % {p}" if p else f"v{node}" for node in program.outputs)
    run += shifts + [f"y[{k}] = {end};" for k, end in enumerate(ends)]
    init = declare("coefficient") + [f"s->c[{k}] = v{node};" for k, node in enumerate(kept)]
    delays = max(len(shifts), 1)
    init.append(f"for (int k = 0; k < {delays}; k++) s->d[k] = 0;")
    return f"""/* {name}: {problem.title}, in {real}. Emitted by tapsmith.
 * One run: {counts_line(program)}.{note}
 * Call {name}_init once with h[{taps}], then {name}_run for each x[{inputs}] and y[{outputs}]. */

{includes}typedef struct {{
    {real} c[{max(len(kept), 1)}]; /* precomputed coefficients */
    {real} d[{delays}]; /* delays */
}} {name}_state;

void {name}_init({name}_state *s, const {real} *h)
{{
{_body("(void)h;", *init)}
}}

void {name}_run({name}_state *s, const {real} *x, {real} *y)
{{
{_body("(void)s, (void)x;", *run)}
}}
"""


def _body(*lines: str) -> str:
    return "\n".join(f"    {line}" for line in lines)
