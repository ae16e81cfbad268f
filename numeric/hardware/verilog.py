"""A netlist as Verilog-2001: the one printer behind every module."""

import textwrap
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass

from derive.hardware.netlist import NetCell, Netlist, Role
from numeric.hardware.signals import Signals, indented, literal, packed_lines

# Verilog-2001 has no way to exit with an error. Icarus takes $fatal, and Verilator aborts at $stop.
FAILURE = """`ifdef __ICARUS__
    $fatal(1);
`else
    $stop;
`endif"""


@dataclass(frozen=True)
class Clocking:
    """A module's clock, its synchronous reset, and each stage's enable."""

    clock: str
    reset: str
    enable: Callable[[int], str]

    def block(
        self, enable: str, loads: Mapping[str, str], resets: Mapping[str, str] | None = None
    ) -> list[str]:
        """Registers that take `loads` under `enable`, and any `resets` under the reset."""
        lines = [f"always @(posedge {self.clock})"]
        if resets:
            cleared = packed_lines(f"{name} <= {value};" for name, value in resets.items())
            lines += [f"    if ({self.reset}) begin", indented(cleared, 2)]
        lines.append(f"    {'end else ' * bool(resets)}if ({enable}) begin")
        lines.append(indented((f"{name} <= {value};" for name, value in loads.items()), 2))
        return [*lines, "    end"]


def stages(
    netlist: Netlist,
    signals: Signals,
    clocking: Clocking,
    given: Callable[[NetCell], str | None],
    driven: Container[int] = (),
) -> list[list[str]]:
    """The lines of each stage.

    `given` says what a port's cell holds, and is None for the others. The cells in `driven` are the
    caller's own, and one that `signals` knows already is not declared again.
    """
    groups: dict[int, list[tuple[NetCell, str, bool]]] = defaultdict(list)
    for k, cell in enumerate(netlist.cells):
        if k in driven:
            continue
        known, text = cell.name in signals.bits, given(cell)
        signals.declare(cell.name, cell.bits)
        groups[cell.stage].append((cell, text or _expression(netlist, cell, signals), known))
    return [_stage(k, groups[k], signals, clocking, len(groups) > 1) for k in sorted(groups)]


def _stage(
    stage: int,
    group: list[tuple[NetCell, str, bool]],
    signals: Signals,
    clocking: Clocking,
    titled: bool,
) -> list[str]:
    roles = {cell.role for cell, _, _ in group} - {Role.WAIT}
    words = ", ".join(role.words for role in Role if role in roles) or Role.WAIT.words
    lines, steps, loads = [f"// Stage {stage}: {words}"] * titled, [], {}
    for cell, text, known in group:
        declared = signals.declare(cell.name, cell.bits)
        if not cell.held and cell.op in ("x", "h", "const", "cut"):
            lines.append(f"assign {cell.name} = {text};" if known else f"wire {declared} = {text};")
            continue
        lines += [f"reg {declared};"] * (not known)
        if cell.held:
            loads[cell.name] = text
        else:
            steps.append(f"{cell.name} = {text};")
    if steps:
        # In one block each cell is simulated once; separate assignments would glitch many times.
        lines += ["always @* begin", indented(steps), "end"]
    if loads:
        lines += clocking.block(clocking.enable(stage), loads, dict.fromkeys(loads, "0"))
    return lines


def _expression(netlist: Netlist, cell: NetCell, signals: Signals) -> str:
    operands = [(netlist.cells[k].name, shift) for k, shift in cell.operands]
    bits = cell.bits
    if cell.op == "const":
        return signals.constant(cell.value, bits)
    if cell.op == "scale":
        return f"{literal(cell.value, bits)} * {signals.operation('mul', bits, operands)}"
    if cell.op not in ("round", "saturate"):
        return signals.operation(cell.op, bits, operands)
    name, drop = operands[0][0], cell.value
    signals.read(name, own := signals.bits[name])
    if cell.op == "round":
        sticky = f"{name}[{drop}]" + f" || (|{name}[{drop - 2}:0])" * (drop > 1)
        up = f"{{{bits - 1}'b0, {name}[{drop - 1}] && ({sticky})}}"
        return f"{signals.read(name, bits, -drop)} + {up}"
    sign = f"{name}[{own - 1}]"
    fits = f"{name}[{own - 1}:{bits - 1}] == {{{own - bits + 1}{{{sign}}}}}"
    return f"{fits} ? {name}[{bits - 1}:0] : {{{sign}, {{{bits - 1}{{!{sign}}}}}}}"


def paragraphs(parts: Iterable[Sequence[str]]) -> str:
    """Groups of lines, with an empty line between them."""
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def comment(sentences: Iterable[str], mark: str = "//") -> str:
    """Each sentence on lines of its own, behind the mark."""
    lines = (line for text in sentences for line in textwrap.wrap(text, 96, break_on_hyphens=False))
    return "\n".join(f"{mark} {line}" for line in lines)
