"""What is said of a parallel core, in the terminal and on its HTML page."""

import math
from collections.abc import Mapping
from typing import Any

from derive.hardware.core import ParallelCore
from derive.hardware.netlist import Role
from derive.hardware.planner import plan_core
from derive.hardware.task import Dsp
from derive.hardware.words import WholeTaps
from derive.wording import counted
from numeric.hardware.response import decibels
from numeric.hardware.stream import port_rows
from tapsmith import _html
from tapsmith._quantization import (
    COLUMNS,
    plot_bands,
    quantization_of,
    responses,
    rounding_rows,
    rounding_title,
)

RESOURCES = ("", "structure", "DSP blocks", "LUTs in adders (estimate)")


def headline(core: ParallelCore) -> str:
    """The task, and what it takes of the device."""
    task, (chosen, direct, *folded) = core.task, (row[2] for row in resource_rows(core))
    if task.dsp is None:
        adders = counted(core.clocked.adders, "adder")
        return f"For {task.words}, the core takes {adders}, and no multiplier."
    rival = "as the direct form" if core.layout is core.direct else f"and the direct form {direct}"
    text = (
        f"For {task.words}, the core takes {counted(chosen, 'DSP block')} of {task.dsp}, {rival}."
    )
    if folded:
        text += (
            f" If all the taps that you load have linear phase, as these do, the folded direct "
            f"form takes {folded[0]}: give --linear-phase."
        )
    return text


def resource_rows(core: ParallelCore) -> list[list[Any]]:
    """The chosen structure, the direct form, and the folded one if reloading gave that up."""
    task, chosen, direct = core.task, core.layout, core.direct
    rows = [
        ["chosen", chosen.name, core.dsp, chosen.luts],
        ["direct", direct.name, core.dsp if chosen is direct else direct.dsp, direct.luts],
    ]
    if task.reload and not task.symmetry and (mirrored := task.with_symmetry()):
        folded, _ = plan_core(mirrored, direct=True)
        if folded.dsp < direct.dsp:
            rows.append(["linear phase", folded.name, folded.dsp, folded.luts])
    return rows


def fact_lines(core: ParallelCore) -> list[str]:
    """The latency, the outputs and their gain, the proof, and what else the device will see."""
    task = core.task
    loaded = f"any {'linear-phase ' * bool(task.symmetry)}taps of {task.tap_bits} bits"
    lines = [
        f"latency: {core.latency} clocks",
        f"outputs: {core.rounding}",
        f"level: {core.level}",
        f"proved: the pipeline is the filter with {loaded if task.reload else 'the integer taps'}, "
        "delayed",
    ]
    sums = [
        cell.bits
        for cell in core.clocked.cells
        if cell.role in (Role.FOLD, Role.CASCADE) and cell.op in ("add", "sub")
    ]
    if task.dsp and (wide := sum(bits > task.dsp.accumulator for bits in sums)):
        lines.append(
            f"cascades: a block's accumulator has {task.dsp.accumulator} bits, so the "
            f"{counted(wide, 'wider sum')} will take LUTs, which the estimate includes"
        )
    if task.dsp == Dsp(18, 18) and sums:
        lines.append(
            f"ECP5: Yosys uses only a block's multiplier, and its sums take about {sum(sums)} LUTs "
            "more"
        )
    return lines + [f"reloading: {core.switching}"] * task.reload


def page(name: str, core: ParallelCore, taps: WholeTaps, code: Mapping[str, str]) -> str:
    """The core as one page."""
    bands, change = responses(taps), quantization_of(taps)
    rounding = [_html.paragraph("No tap was rounded.")]
    if change is not None:
        title = rounding_title(change, core.task.tap_bits, taps.fraction_bits)
        rounding = [_html.paragraph(f"T{title[1:]}."), _html.table(COLUMNS, rounding_rows(change))]
    peak = max(map(abs, taps.scaled))
    level = decibels(bands.level) + 20 * math.log10(peak / 2**core.dropped_bits)
    facts = [line.split(": ", 1) for line in fact_lines(core)]
    rows = resource_rows(core)
    parts = [
        _html.paragraph(headline(core)),
        _html.heading("Resources and latency"),
        _html.table(RESOURCES, rows, ["chosen", *[""] * (len(rows) - 1)]),
        _html.table(("", "this core"), facts),
        _html.paragraph("The resources are predicted: no synthesis tool has seen this core yet."),
        _html.heading("Quantisation"),
        *rounding,
        _html.figure(lambda ax: plot_bands(bands, ax, level=level)),
        _html.figure(lambda ax: plot_bands(bands, ax, level=level, passband=True)),
        _html.heading("Ports"),
        _html.table(("ports", "carry"), port_rows(core)),
        _html.heading("Code"),
        *(_html.listing(file, text) for file, text in code.items()),
    ]
    return _html.page(f"{name}_core: an FIR filter for an FPGA", parts)
