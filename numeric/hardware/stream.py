"""A parallel core as Verilog-2001 with AXI4-Stream ports, and its self-checking test bench."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from derive.emit.names import identifier
from derive.hardware.core import ParallelCore
from derive.hardware.netlist import NetCell, Role
from derive.hardware.pipeline import copy_name, delay_tree
from derive.hardware.traffic import bursts
from derive.wording import counted, tally
from numeric.emit.template import fill
from numeric.hardware.signals import Signals, literal, wrapped
from numeric.hardware.verilog import FAILURE, Clocking, paragraphs, stages

_HERE = Path(__file__).parent
_RELOAD = ("s_axis_reload_tdata", "s_axis_reload_tvalid", "s_axis_reload_tready")
_CLOCKING = Clocking("aclk", "clear", "step[{}]".format)


def padded(bits: int) -> int:
    """A word's width on a bus: whole bytes."""
    return -(-bits // 8) * 8


def port_rows(core: ParallelCore) -> list[tuple[str, str]]:
    """Each group of ports, and what it carries."""
    task = core.task

    def word(bits: int) -> str:
        return f"of {bits} bits" + f", sign-extended to {padded(bits)}" * (bits % 8 > 0)

    def beat(lanes: int, parts: int, bits: int) -> str:
        samples = counted(lanes // parts, "complex sample" if parts == 2 else "sample")
        return f"{samples} a beat, {'I below Q, ' * (parts == 2)}each {word(bits)}"

    rows = [
        ("aclk, aresetn", "the clock, and a synchronous reset: one low clock empties the filter"),
        ("s_axis_*", beat(task.input_lanes, task.parts[0], task.input_bits)),
        ("m_axis_*", beat(task.output_lanes, task.parts[2], core.output_bits)),
    ]
    if task.reload:
        count, bits = len(core.words), core.word_bits
        rows.append(("s_axis_reload_*", f"{counted(count, 'word')} a set, each {word(bits)}"))
    return rows


def emit_core(core: ParallelCore, name: str) -> str:
    """The module `NAME_core`."""
    task, name = core.task, identifier(name)
    in_bits = task.input_lanes * padded(task.input_bits)
    out_bits = task.output_lanes * padded(core.output_bits)
    ports = [
        f"input wire [{in_bits - 1}:0] s_axis_tdata,",
        f"output reg [{out_bits - 1}:0] m_axis_tdata,",
    ]
    if task.reload:
        kinds = f"input wire [{padded(core.word_bits) - 1}:0]", "input wire", "output wire"
        ports += [f"{kind} {port}," for kind, port in zip(kinds, _RELOAD, strict=True)]
    return fill(
        _HERE / "core.v",
        name,
        header=_header(core),
        ports="\n".join(ports),
        sizes=f"localparam LAST = {core.clocked.last}, OUT_BITS = {out_bits};",
        datapath=_datapath(core),
    )


def emit_bench(core: ParallelCore, name: str) -> str:
    """The module `NAME_bench`, which compares `NAME_core` with the filter's definition."""
    task, script = core.task, list(bursts(core))
    beats = [pair for burst in script for pair in zip(burst.x, burst.y, strict=True)]
    words = [word for burst in script for word in burst.words]
    lines = [
        f"given[{k}] = {_packed(x, task.input_bits)}; wanted[{k}] = {_packed(y, core.output_bits)};"
        for k, (x, y) in enumerate(beats)
    ]
    lines += [f"words[{k}] = {_packed([word], core.word_bits)};" for k, word in enumerate(words)]
    for restart, x, _, offered, taken, checked, loads, at in script:
        lines.append(
            "restart; " * restart + f"play{len(x), offered, taken, checked, len(loads), at};"
        )
    sizes = {
        "IN_BITS": task.input_lanes * padded(task.input_bits),
        "OUT_BITS": task.output_lanes * padded(core.output_bits),
        "WORD_BITS": padded(core.word_bits),
        "LATENCY": core.latency,
        "BEATS": len(beats),
        "WORDS": len(words),
    }
    return fill(
        _HERE / "bench.v",
        identifier(name),
        sizes="\n".join(f"localparam {key} = {value};" for key, value in sizes.items()),
        links="\n".join(f".{port}({port})," for port in _RELOAD if task.reload),
        script="\n".join(lines),
        failure=FAILURE,
    )


def _packed(values: Iterable[int], bits: int) -> str:
    size = padded(bits)
    digits = [f"{int(value) % (1 << size):0{size // 4}x}" for value in values]
    return f"{size * len(digits)}'h{'_'.join(reversed(digits))}"


def _header(core: ParallelCore) -> str:
    task = core.task
    ops = Counter(cell.op for cell in core.pipeline.netlist.cells if cell.held)
    blocks = f"{core.dsp} DSP blocks of {task.dsp}, where the direct form has {core.direct.dsp}"
    example = "f3_mul2 is a multiplier" if task.dsp else "f3_sum2 is an adder"
    counts = tally(
        multiplier=ops["mul"],
        adder=ops["add"] + ops["sub"] + ops["neg"],
        register=ops.total(),
    )
    rows = [
        *port_rows(core),
        (
            "samples",
            "signed, the oldest in the low bits; the first beat out belongs to the first beat in",
        ),
        ("outputs", core.rounding),
        ("level", core.level),
        ("latency", f"{core.latency} clocks from transfer to transfer, at a beat in every clock"),
        ("structure", f"{core.layout.name}, proved equal to the filter"),
        ("counts", f"{counts} before any rounding; {blocks if task.dsp else 'no DSP block'}"),
    ]
    if task.reload:
        rows.append(
            ("reloading", f"Send the words of kernel_coefficients in order. {core.switching}")
        )
    rows.append(
        ("names", f"{example} of subfilter 3; pre1_s4_z2 is pre1 in stage 4, two beats ago")
    )
    rows.append(("taps", " ".join(map(str, task.taps))))
    lines = [f"kernel_core: {task.words}. Emitted by tapsmith.", ""]
    for key, text in rows:
        lines += textwrap.wrap(
            text,
            96,
            initial_indent=f"{key:<17}",
            subsequent_indent=" " * 17,
            break_on_hyphens=False,
        )
    return "\n".join(f"// {line}".rstrip() for line in lines)


def _datapath(core: ParallelCore) -> str:
    netlist, signals, size = core.clocked, Signals(), padded(core.task.input_bits)
    signals.declare("s_axis_tdata", core.task.input_lanes * size)
    front, back = _reloading(core, signals) if core.task.reload else (_table(core, signals), [])

    def given(cell: NetCell) -> str | None:
        return (
            signals.read("s_axis_tdata", cell.bits, -cell.value * size) if cell.op == "x" else None
        )

    fixed = {k for k, cell in enumerate(netlist.cells) if cell.role is Role.COEFFICIENT}
    middle = stages(netlist, signals, _CLOCKING, given, fixed)
    ends = (netlist.cells[end].name for end in reversed(netlist.outputs))
    result = ", ".join(signals.read(end, padded(core.output_bits)) for end in ends)
    closing = wrapped(f"wire [OUT_BITS-1:0] result = {{{result}}};")
    return paragraphs([front, *middle, back, closing, signals.unused()])


def _table(core: ParallelCore, signals: Signals) -> list[str]:
    cells = [cell for cell in core.clocked.cells if cell.role is Role.COEFFICIENT]
    if not cells:
        return []
    bits = max(cell.bits for cell in cells)
    return [
        "// The coefficients. Yosys would split an even literal into a product and a shift,",
        "// which breaks the cascade; it leaves the entries of a table alone until then.",
        f"(* nomem2reg *) reg signed [{bits - 1}:0] coefficients [0:{len(cells) - 1}];",
        "initial begin",
        *(f"    coefficients[{k}] = {literal(c.value, bits)};" for k, c in enumerate(cells)),
        "end",
        *(
            f"wire {signals.declare(cell.name, cell.bits)} = coefficients[{k}]"
            + f"[{cell.bits - 1}:0]" * (cell.bits < bits)
            + ";"
            for k, cell in enumerate(cells)
        ),
    ]


def _reloading(core: ParallelCore, signals: Signals) -> tuple[list[str], list[str]]:
    """What must stand before the stages, and what after them."""
    cells, values, bits = core.clocked.cells, core.words, core.word_bits
    signals.declare(_RELOAD[0], padded(bits))
    staged = [f"staged{k}" for k in range(len(values))]
    declared = [f"reg {signals.declare(name, bits)};" for name in staged]
    sources = [*staged[1:], _RELOAD[0]]
    shifts = {
        name: signals.read(source, bits) for name, source in zip(staged, sources, strict=True)
    }
    first = {name: literal(value, bits) for name, value in zip(staged, values, strict=True)}

    # A block multiplies a beat one stage after it has taken the coefficient for that beat.
    loads: dict[tuple[int, int], dict[str, str]] = defaultdict(dict)
    for k, lead in core.pipeline.leads.items():
        own = cells[cells[k].operands[1].cell]
        declared.append(f"reg {signals.declare(own.name, own.bits)};")
        point = cells[k].stage - 2, core.switch_over - lead
        loads[point][own.name] = signals.read(staged[own.value], own.bits)
    final = max(stage for stage, _ in loads), core.switch_over
    tree = delay_tree(0, {*loads, final})
    marks = {point: copy_name("mark", *point) for point in [(0, 0), *tree]}
    moves: dict[int, dict[str, str]] = defaultdict(dict)
    for point, mark in marks.items():
        moves[point[0]][mark] = marks[tree[point]] if point in tree else "marking"

    def passing(point: tuple[int, int]) -> str:
        return f"step[{point[0] + 1}] && {marks[point]}"

    declared += [
        *wrapped(f"reg {', '.join(marks.values())};"),
        f"localparam COUNT_BITS = {max(len(values) - 1, 1).bit_length()};",
        f"localparam [COUNT_BITS-1:0] LAST_WORD = {len(values) - 1};",
        f"wire switched = {passing(final)};",
    ]
    front = fill(_HERE / "reload.vh", declarations="\n".join(declared)).splitlines()
    back = ["// The mark, and each block's own coefficient register"]
    for stage, group in sorted(moves.items()):
        back += _CLOCKING.block(_CLOCKING.enable(stage), group, dict.fromkeys(group, "0"))
    for point, group in sorted(loads.items()):
        back += _CLOCKING.block(f"load_all || {passing(point)}", group)
    return [*front, "", *_CLOCKING.block("word_in", shifts, first)], back
