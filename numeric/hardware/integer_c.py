"""Stand-alone C99 for an integer circuit, for a parallel core, and for its host."""

import textwrap
from pathlib import Path

from derive.emit.names import identifier
from derive.errors import LimitError
from derive.hardware.circuit import Circuit
from derive.hardware.core import Core
from derive.hardware.words import signed_bits, signed_range
from numeric.emit.statements import assignments
from numeric.emit.template import fill

MAX_BITS = 64


def emit_integer_c(circuit: Circuit, name: str) -> str:
    """C source with `NAME_init(state[, h])` and `NAME_run(state, x, y)`.

    Every operation is done in a type that holds its result, so none can overflow.
    """
    name, program, widths = identifier(name), circuit.program, circuit.widths
    constants = [abs(int(node.value)) for node in program.nodes] + list(circuit.divisors)
    if (bits := max(*widths, circuit.output_bits, signed_bits(constants))) > MAX_BITS:
        raise LimitError(
            f"a value needs {bits} bits, and C's widest type has {MAX_BITS}: "
            "lower the widths, or take the Verilog"
        )
    inputs, taps, outputs = program.signature.shape
    nodes, sides = program.nodes, program.sides
    used = {
        a for node, s in zip(nodes, sides, strict=True) if s != "coefficient" for a in node.args
    }
    kept = sorted(i for i in used | set(program.outputs) if sides[i] == "coefficient")
    delays = [i for i, node in enumerate(nodes) if node.op == "delay"]
    y_type = _stored(circuit.output_bits)

    state = [f"{_stored(widths[i])} v{i};" for i in kept + delays] or ["char unused;"]
    init = [*_guard("h", taps, circuit.tap_bits), *_statements(circuit, "coefficient")]
    init += [f"s->v{i} = ({_stored(widths[i])})v{i};" for i in kept]
    init += [f"s->v{i} = 0;" for i in delays]
    run = _guard("x", inputs, circuit.input_bits)
    run += [f"const {_computed(widths[i])} v{i} = s->v{i};" for i in kept]
    run += _statements(circuit, "input", "output")
    run += [f"s->v{i} = ({_stored(widths[i])})v{nodes[i].args[0]};" for i in delays]
    for k, (end, divisor) in enumerate(zip(program.outputs, circuit.divisors, strict=True)):
        run.append(f"y[{k}] = ({y_type}){f'(v{end} / {divisor})' if divisor > 1 else f'v{end}'};")
    with_h = f" with h[{taps}] of {circuit.tap_bits} bits" if taps else ""
    h_argument = f", const {_stored(circuit.tap_bits)} *h" if circuit.tap_bits else ""
    header = f"""/* kernel_run: {circuit.title}, bit-exact in integers. Emitted by tapsmith.
 * Call kernel_init once{with_h}, then kernel_run for each
 * x[{inputs}] of {circuit.input_bits} bits and y[{outputs}] of {circuit.output_bits} bits.
 * Both return 0, or -1 with nothing changed if an input does not fit its bits. */"""
    x_type = _stored(circuit.input_bits)
    return fill(
        Path(__file__).with_name("circuit.c"),
        name,
        header=header,
        state="\n".join(state),
        init_signature=f"int kernel_init(kernel_state *s{h_argument})",
        init="\n".join(init),
        run_signature=f"int kernel_run(kernel_state *s, const {x_type} *x, {y_type} *y)",
        run="\n".join(run),
    )


def emit_core_c(core: Core, name: str) -> str:
    """C source with `NAME_init(state[, words])` and `NAME_run(state, x, y)` for one beat."""
    task, (program, shifts, values, host) = core.task, core.structure
    if (bits := max(task.full_bits + max(*shifts, 3), core.output_bits + 1)) > MAX_BITS:
        raise LimitError(f"the model needs {bits} bits, and C's widest type has {MAX_BITS}")
    stores: list[str] = []

    def delay(node: int, operand: str, steps: int) -> str:
        stores.append(f"s->d[{len(stores)}] = {operand};")
        return f"s->d[{len(stores) - 1}]"

    pairs = assignments(
        program,
        ("coefficient", "input", "output"),
        read=lambda letter, k: f"(uint64_t)x[{k}]" if letter == "x" else f"s->c[{k}]",
        delay=delay,
        constant=lambda value: f"UINT64_C({int(value) % (1 << MAX_BITS)})",
    )
    x_type, y_type = _stored(task.input_bits), _stored(core.output_bits)
    run = _guard("x", task.input_lanes, task.input_bits)
    run += [f"const uint64_t {variable} = {text};" for variable, text in pairs]
    run += stores
    for k, (end, shift) in enumerate(zip(program.outputs, shifts, strict=True)):
        run.append(f"y[{k}] = ({y_type})kernel_output(v{end}, {shift});")
    sizes = {
        "WORDS": max(len(values), 1),
        "DELAYS": max(len(stores), 1),
        "EXACT_BITS": task.full_bits,
        "DROPPED_BITS": core.dropped_bits,
        "OUTPUT_BITS": core.output_bits,
    }
    table = f"static const int32_t words[] = {{{', '.join(map(str, values or [0]))}}};"
    with_words = " with the words of kernel_coefficients" if host else ""
    return fill(
        Path(__file__).with_name("core.c"),
        identifier(name),
        header=f"""/* The model of kernel_core: {task.words}. Emitted by tapsmith.
 * Call kernel_init once{with_words}, then kernel_run for each beat:
 * x[{task.input_lanes}] of {task.input_bits} bits and y[{task.output_lanes}] of \
{core.output_bits} bits, in the order of the bus from its low bits up.
 * It returns 0, or -1 with nothing changed if an input does not fit its bits. */""",
        sizes=",\n".join(f"KERNEL_{key} = {value}" for key, value in sizes.items()),
        init_signature=f"int kernel_init(kernel_state *s{', const int32_t *words' * bool(host)})",
        init="" if host else textwrap.fill(table, 96, subsequent_indent="    "),
        run_signature=f"int kernel_run(kernel_state *s, const {x_type} *x, {y_type} *y)",
        run="\n".join(run),
    )


def emit_host_c(core: Core, name: str) -> str:
    """C source with `NAME_coefficients(h, words)`, which derives what the core is loaded with."""
    task, host = core.task, core.host
    pairs = assignments(
        host,
        ("coefficient", "input"),
        read=lambda letter, k: f"h[{k}]",
        delay=lambda node, operand, steps: operand,
        constant=str,
    )
    body = _guard("h", len(task.taps), task.tap_bits, "int32_t")
    body += [f"const int32_t {variable} = {text};" for variable, text in pairs]
    body += [f"words[{k}] = v{end};" for k, end in enumerate(host.outputs)]
    order = ", each real part before its imaginary part" * task.complex_taps
    return fill(
        Path(__file__).with_name("reload.c"),
        identifier(name),
        header=f"""/* The host's side of reloading kernel_core. Emitted by tapsmith.
 * Give h[{len(task.taps)}] of {task.tap_bits} bits{order}.
 * Send words[{len(host.outputs)}] to s_axis_reload_tdata, words[0] first.
 * Returns 0, or -1 with nothing written if a tap does not fit its bits. */""",
        body="\n".join(body),
    )


def _statements(circuit: Circuit, *sides: str) -> list[str]:
    lines = []
    for variable, text in assignments(
        circuit.program,
        sides,  # type: ignore[arg-type]
        read="{}[{}]".format,
        delay=lambda node, operand, steps: f"s->v{node}",
        constant=str,
    ):
        index = int(variable[1:])
        op, args, constant = circuit.program.nodes[index]
        bits = circuit.widths[index]
        own = _computed(bits)
        operands = [circuit.widths[arg] for arg in args] + [signed_bits([int(constant)])]
        if op == "delay" or not args or _computed(max(operands)) == own:
            pass
        elif own == "int32_t":
            text = f"(int32_t)({text})"
        else:
            text = text.replace("v", "(int64_t)v")
        lines.append(f"const {own} {variable} = {text}; /* {bits} bits */")
    return lines


def _guard(array: str, count: int, bits: int | None, ctype: str | None = None) -> list[str]:
    if bits is None or (ctype or _stored(bits)) == f"int{bits}_t":
        return []
    low, high = signed_range(bits)
    test = f"{array}[k] < {low} || {array}[k] > {high}"
    return [f"for (int k = 0; k < {count}; k++)", f"    if ({test}) return -1;"]


def _stored(bits: int) -> str:
    return f"int{max(8, 1 << (bits - 1).bit_length())}_t"


def _computed(bits: int) -> str:
    return _stored(max(bits, 32))
