"""Synthesisable Verilog-2001 for an integer circuit, and its self-checking test bench."""

from collections.abc import Iterable
from typing import Any

from derive.emit.names import identifier
from derive.hardware.circuit import Circuit, stimuli
from derive.hardware.shifts import odd_part, twos
from numeric.hardware.signals import Signals, indented, literal


def emit_verilog(circuit: Circuit, name: str) -> str:
    """The module `NAME_core`. The suffix keeps every name clear of Verilog's keywords."""
    name, program, widths = identifier(name), circuit.program, circuit.widths
    x, h, y = _ports(circuit)
    ports = ["input wire clk", "input wire rst", "input wire en"]
    signals = Signals()
    ports += [f"input wire {signals.declare(port, circuit.input_bits)}" for port in x]
    ports += [f"input wire {signals.declare(port, circuit.tap_bits or 1)}" for port in h]
    ports += [f"output reg {_signed(circuit.output_bits)} {port}" for port in y]
    nodes, steps, registers = [], [], {}
    for index in sorted(program.reached(program.outputs)):
        variable, bits, (op, args, value) = f"v{index}", widths[index], program.nodes[index]
        declared = signals.declare(variable, bits)
        if op == "const":
            nodes.append(f"wire {declared} = {literal(int(value), bits)};")
            continue
        nodes.append(f"reg {declared};")
        operands = [(f"v{arg}", 0) for arg in args] or [(f"{op}{value}", 0)]
        text = signals.operation("mul" if op == "scale" else op, bits, operands)
        if op == "delay":
            registers[variable] = text
        else:
            factor = f"{literal(int(value), bits)} * " if op == "scale" else ""
            steps.append(f"{variable} = {factor}{text};")
    # In one block each node is simulated once; separate assignments would glitch many times.
    logic = f"\n    always @* begin\n{indented(steps, 2)}\n    end\n" if steps else ""
    for port, end, divisor in zip(y, program.outputs, circuit.divisors, strict=True):
        # An exact division needs no divider: a shift, then the odd part's inverse.
        bits, odd = circuit.output_bits, odd_part(divisor)
        registers[port] = signals.read(f"v{end}", bits, -twos(divisor))
        if odd > 1:
            registers[port] += f" * {literal(pow(odd, -1, 1 << bits), bits)}"
    nodes += signals.unused()
    held = "// Hold the taps from a reset on.\n" if h else ""
    return f"""// {name}_core: {circuit.title}, bit-exact in integers. Emitted by tapsmith.
// A rising clk with en takes one block x, and its outputs are then in y. rst is synchronous.
{held}
module {name}_core (
{indented(ports, 1, ",")}
);
{indented(nodes, 1)}
{logic}
    always @(posedge clk)
        if (rst) begin
{indented((f"{register} <= 0;" for register in registers), 3)}
        end else if (en) begin
{indented((f"{register} <= {text};" for register, text in registers.items()), 3)}
        end
endmodule
"""


def emit_testbench(circuit: Circuit, name: str) -> str:
    """The module `NAME_bench`, which compares `NAME_core` with the problem's definition."""
    name = identifier(name)
    x, h, y = _ports(circuit)
    steps = []
    for stimulus in stimuli(circuit):
        steps.append("restart;")
        if h:
            steps.append(f"{{{', '.join(h)}}} = {_packed(stimulus.h, circuit.tap_bits)};")
        for block, wanted in zip(stimulus.x, circuit.expected(*stimulus), strict=True):
            given = _packed(block, circuit.input_bits)
            steps.append(f"check({given}, {_packed(wanted, circuit.output_bits)});")
    signals = [f"reg {_signed(circuit.input_bits)} {port};" for port in x]
    signals += [f"reg {_signed(circuit.tap_bits)} {port};" for port in h]
    signals += [f"wire {_signed(circuit.output_bits)} {port};" for port in y]
    links = ", ".join(f".{port}({port})" for port in ("clk", "rst", "en", *x, *h, *y))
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
        else $fatal(1, "FAIL: %0d of %0d blocks", failures, checks);
        $finish;
    end
endmodule
"""


def _ports(circuit: Circuit) -> list[list[str]]:
    sizes = zip("xhy", circuit.program.signature.shape, strict=True)
    return [[f"{letter}{k}" for k in range(size)] for letter, size in sizes]


def _signed(bits: Any) -> str:
    return f"signed [{bits - 1}:0]"


def _packed(values: Iterable[int], bits: int | None) -> str:
    return f"{{{', '.join(literal(value, bits or 1) for value in values)}}}"
