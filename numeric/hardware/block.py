"""A circuit as a module with a port for each value, and its self-checking test bench."""

import itertools
import re
import textwrap
from collections.abc import Iterable

import numpy as np

from derive.emit.names import identifier
from derive.errors import InputError
from derive.hardware.circuit import IntegerCircuit
from derive.hardware.lowering import lower_gates
from derive.hardware.netlist import NetCell, Netlist
from derive.hardware.stimuli import stimuli
from derive.program.graph import Program
from derive.program.prove import is_refuted
from numeric.hardware.signals import Signals, indented, literal
from numeric.hardware.verilog import FAILURE, Clocking, comment, paragraphs, stages

_CLOCKING = Clocking("clk", "rst", lambda _: "en")
_CONTROLS = ("clk", "rst", "en")


def emit_verilog(circuit: IntegerCircuit, name: str) -> str:
    """The module `NAME_core`. The suffix keeps every name clear of Verilog's keywords."""
    name, signals, (x, h, y) = identifier(name), Signals(), _ports(circuit)
    ports = [f"input wire {port}" for port in _CONTROLS]
    ports += [f"input wire {signals.declare(port, circuit.input_bits)}" for port in x]
    ports += [f"input wire {signals.declare(port, circuit.tap_bits or 1)}" for port in h]
    # A pipeline ends in registers already.
    held = circuit.clocked is circuit.flat
    kind = "reg" if held else "wire"
    ports += [f"output {kind} {signals.declare(port, circuit.output_bits)}" for port in y]
    if not held and not any(cell.held for cell in circuit.clocked.cells):
        signals.bits |= dict.fromkeys(_CONTROLS, 1)  # all outputs are zero, so these go unread
    when = "then in y" if circuit.latency == 1 else f"in y after {circuit.latency} such clocks"
    head = [
        f"{name}_core: {circuit.title}, bit-exact in integers. Emitted by tapsmith.",
        f"A rising clk with en takes one block x, and its outputs are {when}. rst is synchronous.",
        *["Hold the taps from a reset on."] * bool(h),
        *circuit.notes,
    ]
    body = _body(_with_ports(circuit.clocked, y, held), signals, x, h)
    return f"{comment(head)}\n\nmodule {name}_core (\n{indented(ports, 1, ',')}\n);\n{body}"


def emit_gates(program: Program, *, name: str = "kernel", width: int = 1) -> str:
    """The module `NAME_core` of a program over GF(2), as XOR and AND on words of `WIDTH` bits."""
    signature = program.signature
    if signature.over.modulus != 2:
        raise InputError(
            f"this algorithm is over {signature.over}, and only those over GF(2) are gates: "
            "'tapsmith hardware' and fixed_point write Verilog for whole numbers"
        )
    if is_refuted(program):
        raise InputError("the program is refuted, so no circuit is written: see verify")
    name, signals, netlist = identifier(name), _Words(), lower_gates(program)
    own = {"WIDTH", "unused", *_CONTROLS, *(cell.name for cell in netlist.cells)}
    ports = signature.ports
    if not own.isdisjoint(itertools.chain(*ports)) or len({*itertools.chain(*ports)}) < sum(
        signature.shape
    ):
        ports = tuple(
            tuple(f"{c}_{port}" for port in row) for c, row in zip("xhy", ports, strict=True)
        )
    x, h, y = ([_escaped(port) for port in row] for row in ports)
    clocked = any(cell.held for cell in netlist.cells)
    lines = [f"input wire {port}" for port in _CONTROLS if clocked]
    lines += [f"input wire {signals.declare(port, 1)}" for port in x + h]
    lines += [f"output wire {signals.declare(port, 1)}" for port in y]
    xors, ands = (sum(cell.op == op for cell in netlist.cells) for op in ("xor", "and"))
    head = [
        f"{name}_core: {signature.title}, in {xors} XOR and {ands} AND. Emitted by tapsmith.",
        "Each of the WIDTH bits of a port belongs to an instance of its own.",
        *["A rising clk with en moves on to the next block. rst is synchronous."] * clocked,
    ]
    body = _body(_with_ports(netlist, y, False), signals, x, h)
    opening = f"module {name}_core #(parameter WIDTH = {width}) ("
    return f"{comment(head)}\n\n{opening}\n{indented(lines, 1, ',')}\n);\n{body}"


class _Words(Signals):
    """Signals of one bit, each of which stands for `WIDTH` of them."""

    def declare(self, name: str, bits: int) -> str:
        super().declare(name, bits)
        return f"[WIDTH-1:0] {name}"

    def constant(self, value: int, bits: int) -> str:
        return f"{{WIDTH{{1'b{value % 2}}}}}"


def _escaped(port: str) -> str:
    """A port's name; escaped, unless it is plainly no keyword of any Verilog."""
    return (
        port
        if re.fullmatch(r"[A-Za-z][0-9_]*(_\w+)?", port, re.ASCII) and port[:2] != "s_"
        else f"\\{port} "
    )


def _with_ports(netlist: Netlist, y: list[str], held: bool) -> Netlist:
    """The netlist whose outputs are the ports `y` themselves."""
    cells = list(netlist.cells)
    for port, end in zip(y, netlist.outputs, strict=True):
        cells[end] = cells[end]._replace(name=port, held=held)
    return Netlist(tuple(cells), netlist.outputs)


def _body(netlist: Netlist, signals: Signals, x: list[str], h: list[str]) -> str:
    def given(cell: NetCell) -> str | None:
        ports = {"x": x, "h": h}.get(cell.op)
        return signals.read(ports[cell.value], cell.bits) if ports else None

    parts = stages(netlist, signals, _CLOCKING, given)
    for end in netlist.outputs:
        signals.read(netlist.cells[end].name, netlist.cells[end].bits)
    return f"{textwrap.indent(paragraphs([*parts, signals.unused()]), '    ')}\nendmodule\n"


def emit_testbench(circuit: IntegerCircuit, name: str) -> str:
    """The module `NAME_bench`, which compares `NAME_core` with the problem's definition."""
    name = identifier(name)
    x, h, y = _ports(circuit)
    steps = []
    for stimulus in stimuli(circuit):
        steps.append("restart;")
        if h:
            steps.append(f"{{{', '.join(h)}}} = {_packed(stimulus.h, circuit.tap_bits)};")
        blocks = np.vstack([stimulus.x, np.zeros((circuit.latency - 1, len(x)), object)])
        late = np.zeros((circuit.latency - 1, len(y)), object), circuit.expected(*stimulus)
        for block, wanted in zip(blocks, np.vstack(late), strict=True):
            given = _packed(block, circuit.input_bits)
            steps.append(f"check({given}, {_packed(wanted, circuit.output_bits)});")
    signals = [f"reg {_signed(circuit.input_bits)} {port};" for port in x]
    signals += [f"reg {_signed(circuit.tap_bits or 1)} {port};" for port in h]
    signals += [f"wire {_signed(circuit.output_bits)} {port};" for port in y]
    links = ", ".join(f".{port}({port})" for port in (*_CONTROLS, *x, *h, *y))
    all_x, all_y = (f"{{{', '.join(ports)}}}" for ports in (x, y))
    return f"""// {name}_bench: checks {name}_core against its definition. Emitted by tapsmith.
// The inputs are noise, and those that drive outputs and inner nodes to their extremes.
// It prints PASS, or FAIL and stops with an error.

module {name}_bench;
    reg clk = 0, rst = 0, en = 0;
    integer checks = 0, failures = 0;
{indented(signals, 1)}

    {name}_core core ({links});

    task tick;
        begin #1 clk = 1; #1 clk = 0; end
    endtask

    task restart;
        begin rst = 1; tick; rst = 0; end
    endtask

    task check;
        input [{len(x) * circuit.input_bits - 1}:0] given;
        input [{len(y) * circuit.output_bits - 1}:0] wanted;
        begin
            {all_x} = given;
            // A tick without en must change nothing.
            en = 1; tick; en = 0; tick;
            checks = checks + 1;
            if ({all_y} !== wanted) begin
                failures = failures + 1;
                if (failures <= 10)
                    $display("block %0d: got %h, wanted %h", checks, {all_y}, wanted);
            end
        end
    endtask

    initial begin
{indented(steps, 2)}
        if (failures == 0) $display("PASS: %0d blocks", checks);
        else begin
            $display("FAIL: %0d of %0d blocks", failures, checks);
{textwrap.indent(FAILURE, " " * 12)}
        end
        $finish;
    end
endmodule
"""


def _ports(circuit: IntegerCircuit) -> list[list[str]]:
    sizes = zip("xhy", circuit.shape, strict=True)
    return [[f"{letter}{k}" for k in range(size)] for letter, size in sizes]


def _signed(bits: int) -> str:
    return f"signed [{bits - 1}:0]"


def _packed(values: Iterable[int], bits: int | None) -> str:
    return f"{{{', '.join(literal(value, bits or 1) for value in values)}}}"
