"""A netlist as stand-alone C99: an integer circuit, the model of a parallel core, or its host."""

from collections.abc import Container, Sequence
from pathlib import Path
from typing import NamedTuple

from derive.emit.names import identifier
from derive.errors import LimitError
from derive.hardware.circuit import IntegerCircuit
from derive.hardware.core import ParallelCore
from derive.hardware.lowering import lower
from derive.hardware.netlist import NetCell, Netlist
from derive.hardware.words import signed_range
from derive.program.ranges import Range, node_ranges
from numeric.emit.template import fill
from numeric.hardware.verilog import comment

MAX_BITS = 64

_HERE = Path(__file__).parent
_MARKS = {"add": " + ", "sub": " - ", "mul": " * ", "copy": ""}


class _Array(NamedTuple):
    """An argument of `count` words of `bits` bits, in a type of at least `least`."""

    name: str
    count: int  # type: ignore[assignment]
    bits: int
    least: int = 8

    @property
    def type(self) -> str:
        _require_bits(self.bits)
        return f"int{max(self.least, 1 << (self.bits - 1).bit_length())}_t"

    def guard(self, values: Range | None = None) -> list[str]:
        """Lines that refuse a word outside its bits, or outside `values`."""
        if values is None and self.type == f"int{self.bits}_t":
            return []
        low, high = values or signed_range(self.bits)
        test = f"{self.name}[k] < {low} || {self.name}[k] > {high}"
        return [f"for (int k = 0; k < {self.count}; k++)", f"    if ({test}) return -1;"]


def emit_integer_c(circuit: IntegerCircuit, name: str) -> str:
    """C source with `NAME_init(state[, h])` and `NAME_run(state, x, y)`."""
    inputs, taps, outputs = circuit.shape
    x, y = _Array("x", inputs, circuit.input_bits), _Array("y", outputs, circuit.output_bits)
    h = _Array("h", taps, circuit.tap_bits) if circuit.tap_bits else None
    with_h = f" with h[{taps}] of {circuit.tap_bits} bits" if h else ""
    head = [
        f"kernel_run: {circuit.title}, bit-exact in integers. Emitted by tapsmith.",
        f"Call kernel_init once{with_h}, then kernel_run for each x[{inputs}] of {x.bits} bits "
        f"and y[{outputs}] of {y.bits} bits.",
        "Both return 0, or -1 with nothing changed if an input does not fit its bits.",
        *circuit.notes,
    ]
    return _model(circuit.flat, name, head, x, h, y, h.guard() if h else [])


def emit_core_c(core: ParallelCore, name: str) -> str:
    """C source with `NAME_init(state[, words])` and `NAME_run(state, x, y)` for one beat."""
    task = core.task
    x = _Array("x", task.input_lanes, task.input_bits)
    y = _Array("y", task.output_lanes, core.output_bits)
    with_words = " with the words of kernel_coefficients" * task.reload
    head = [
        f"The model of kernel_core: {task.words}. Emitted by tapsmith.",
        f"Call kernel_init once{with_words}, then kernel_run for each beat: x[{x.count}] of "
        f"{x.bits} bits and y[{y.count}] of {y.bits} bits, in the order of the bus from its low "
        "bits up.",
        "It returns 0, or -1 with nothing changed if an input does not fit its bits.",
        f"The outputs have {core.level}.",
    ]
    return _model(core.flat, name, head, x, _words(core) if task.reload else None, y, [])


def emit_host_c(core: ParallelCore, name: str) -> str:
    """C source with `NAME_coefficients(h, words)`, which derives what the core is loaded with."""
    task, host, words = core.task, core.host, _words(core)
    h = _Array("h", len(task.taps), task.tap_bits, 32)
    netlist = lower(host, node_ranges(host, task.tap_range, Range(0, 0))[0], words.bits)
    body = h.guard(task.tap_range if -1 in task.symmetry else None)
    for word in range(h.count):
        free, sign = task.free_word(word)
        if (free, sign) != (word, 1):
            mirror = f"{'-' * (sign < 0)}h[{free}]" if sign else "0"
            body.append(f"if (h[{word}] != {mirror}) return -1;")
    printer = _Printer(netlist, "h", "")
    body += printer.statements(range(len(netlist.cells))) + printer.results(words)
    order = ", each real part before its imaginary part" * task.complex_taps
    lacks = ", or the taps lack the symmetry of the core's own" * bool(task.symmetry)
    head = [
        "The host's side of reloading kernel_core. Emitted by tapsmith.",
        f"Give h[{h.count}] of {h.bits} bits{order}.",
        f"Send words[{words.count}] to s_axis_reload_tdata, words[0] first.",
        f"Returns 0, or -1 with nothing written if a tap does not fit its bits{lacks}.",
    ]
    return fill(
        _HERE / "reload.c",
        identifier(name),
        header=_header(head),
        signature=f"int kernel_coefficients(const {h.type} *h, {words.type} *words)",
        body="\n".join(body),
    )


def _words(core: ParallelCore) -> _Array:
    return _Array("words", len(core.words), core.word_bits, 32)


def _header(sentences: Sequence[str]) -> str:
    return f"/*\n{comment(sentences, ' *')}\n */"


def _require_bits(bits: int) -> int:
    if bits > MAX_BITS:
        raise LimitError(
            f"a value needs {bits} bits, and C's widest type has {MAX_BITS}: "
            "lower the widths, or take the Verilog"
        )
    return bits


def _model(
    netlist: Netlist,
    name: str,
    head: Sequence[str],
    x: _Array,
    h: _Array | None,
    y: _Array,
    guard: list[str],
) -> str:
    """What depends on the coefficients alone is done once, and kept in the state."""
    cells, printer = netlist.cells, _Printer(netlist, x.name, h.name if h else "")
    running = netlist.readers_of("x", "delay", "cut")
    read = {k for index in running for k, _ in cells[index].operands}
    kept = [cells[k].name for k in sorted(read - running) if cells[k].op != "const"]
    delays = [cell for cell in cells if cell.op == "delay"]
    state = [f"{printer.type} {field};" for field in kept + [cell.name for cell in delays]]
    init = guard + printer.statements(set(range(len(cells))) - running)
    init += [f"s->{field} = {field};" for field in kept]
    init += [f"s->{cell.name} = 0;" for cell in delays]
    run = x.guard() + [f"const {printer.type} {field} = s->{field};" for field in kept]
    run += printer.statements(running)
    run += [f"s->{cell.name} = {printer.operands(cell)[0]};" for cell in delays]
    with_h = f", const {h.type} *{h.name}" if h else ""
    return fill(
        _HERE / "circuit.c",
        identifier(name),
        header=_header(head),
        state="\n".join(state or ["char unused;"]),
        init_signature=f"int kernel_init(kernel_state *s{with_h})",
        init="\n".join([f"(void){h.name};", *init] if h else init),
        run_signature=f"int kernel_run(kernel_state *s, const {x.type} *x, {y.type} *y)",
        run="\n".join(run + printer.results(y)),
    )


class _Printer:
    """An unpipelined netlist in unsigned words. From its cuts on, values are `int64_t`."""

    def __init__(self, netlist: Netlist, x: str, h: str) -> None:
        self.netlist, self.arrays = netlist, {"x": x, "h": h}
        cuts = (cell.bits - cell.operands[0].shift for cell in netlist.cells if cell.op == "cut")
        self.bits = 32 if _require_bits(max(cuts)) <= 32 else 64
        self.type = f"uint{self.bits}_t"

    def statements(self, chosen: Container[int]) -> list[str]:
        """A line for each of these cells. Constants stand where they are used."""
        return [
            f"const {'int64_t' if cell.op in ('cut', 'round', 'saturate') else self.type} "
            f"{cell.name} = {self._expression(cell)}; /* {cell.bits} bits */"
            for k, cell in enumerate(self.netlist.cells)
            if k in chosen and cell.op != "const"
        ]

    def results(self, array: _Array) -> list[str]:
        """The lines that store the outputs."""
        ends = enumerate(self.netlist.cells[end].name for end in self.netlist.outputs)
        return [f"{array.name}[{k}] = ({array.type}){end};" for k, end in ends]

    def operands(self, cell: NetCell) -> list[str]:
        """The name or the value of each cell that this one reads."""
        sources = (self.netlist.cells[k] for k, _ in cell.operands)
        return [self._constant(s.value) if s.op == "const" else s.name for s in sources]

    def _constant(self, value: int) -> str:
        return f"{'-' * (value < 0)}UINT{self.bits}_C({abs(value) % (1 << self.bits)})"

    def _expression(self, cell: NetCell) -> str:
        args = self.operands(cell)
        match cell.op:
            case "x" | "h":
                return f"({self.type}){self.arrays[cell.op]}[{cell.value}]"
            case "delay":
                return f"s->{cell.name}"
            case "neg":
                return f"-{args[0]}"
            case "scale":
                return f"{self._constant(cell.value)} * {args[0]}"
            case "cut":
                drop = -cell.operands[0].shift
                return _signed(f"({args[0]} >> {drop})" if drop else args[0], cell.bits)
            case "round":
                word, drop = f"(uint64_t){args[0]}", cell.value
                _require_bits(cell.bits + drop)
                total = f"{word} + {(1 << drop - 1) - 1:#x}u + ({word} >> {drop} & 1u)"
                return _signed(f"(({total}) >> {drop})", cell.bits)
            case "saturate":
                (low, high), value = signed_range(cell.bits), args[0]
                return f"{value} < {low} ? {low} : {value} > {high} ? {high} : {value}"
        return _MARKS[cell.op].join(args)


def _signed(word: str, bits: int) -> str:
    """The low bits of a word, as a signed number."""
    if bits == MAX_BITS:
        return f"{word} >> 63 ? -(int64_t)~{word} - 1 : (int64_t){word}"
    sign = 1 << bits - 1
    return f"(int64_t)(({word} & {2 * sign - 1:#x}u) ^ {sign:#x}u) - INT64_C({sign:#x})"
