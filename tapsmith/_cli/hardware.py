"""The `hardware` command."""

import os
from collections import Counter
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from derive.errors import InputError
from derive.wording import counted
from tapsmith._cli import output
from tapsmith._cli.program import refuted
from tapsmith._cli.reading import reading_options
from tapsmith._files.options import Reading


@click.command()
@click.argument("source", metavar="[ALG_OR_DESIGN]", required=False)
@click.option("--input-bits", type=int, required=True, help="The width of a signed input.")
@click.option(
    "--tap-bits", type=int, help="The width of a signed tap; fractions are rounded to it."
)
@click.option("--taps", help="A file of taps to build in. Without any, the taps are inputs.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder for the Verilog, its test bench, the C and the report.",
)
@click.option("--name", help="The stem of those files; by default that of the input file.")
@click.option(
    "--parallel",
    type=int,
    help="Input samples a clock. The options below need it, but for --dsp none.",
)
@click.option("--down", type=int, help="Decimate by this factor.")
@click.option("--up", type=int, help="Interpolate by this factor.")
@click.option("--complex", "complex_data", is_flag=True, help="The input samples are complex.")
@click.option("--reload", is_flag=True, help="Add a port that loads other taps while it runs.")
@click.option(
    "--linear-phase", is_flag=True, help="Reloaded taps will mirror as these do, so fold them."
)
@click.option("--output-bits", type=int, help="Round to even and saturate to this width.")
@click.option(
    "--drop-bits", type=int, help="Low bits to round away; by default the top ones are kept."
)
@click.option(
    "--dsp",
    metavar="AxB|none",
    help="The multiplier of a DSP block; none gives shifts and additions alone.  [default: 25x18]",
)
@click.option("--direct", is_flag=True, help="Take the direct form even if it needs more blocks.")
@reading_options
@output.json_option
def hardware(
    source: str | None,
    input_bits: int,
    tap_bits: int | None,
    taps: str | None,
    out: Path | None,
    name: str | None,
    reading: Reading,
    as_json: bool,
    **chosen: Any,
) -> int:
    """Turn a filter or an algorithm into Verilog for an FPGA, with a test bench and a C model.

    With --taps and --parallel, it plans a pipelined AXI4-Stream core that spends few DSP blocks.

    With ALG_OR_DESIGN, it writes that very algorithm in integers, unpipelined. This is an .alg
    file, a catalogue name, or the .json that 'design --out' wrote.

    With --dsp none, both are pipelined and use no multiplier. ALG may then also be a transform such
    as 'dct 8', or a file with a matrix.
    """
    from derive.emit.files import output_stem, write_derived
    from derive.emit.names import identifier
    from tapsmith._files.read import read_taps

    chosen = {key: v for key, v in chosen.items() if v is not None and v is not False}
    transform = {}
    if chosen.get("dsp", "").lower() == "none" and "parallel" not in chosen:
        if source is not None:
            transform["dsp"] = chosen.pop("dsp").lower()
        elif taps is not None:
            chosen["parallel"] = chosen.get("down", 1)
    if "parallel" in chosen and (source is not None or taps is None):
        raise InputError("--parallel chooses the algorithm itself: give --taps FILE, and no ALG")
    if "parallel" not in chosen and (source is None or chosen):
        flag = next(iter(chosen), "taps").removesuffix("_data").replace("_", "-")
        raise InputError(
            f"--{flag} needs --parallel, the samples a clock"
            if chosen
            else "give --taps FILE and --parallel P for a pipelined core, or give ALG_OR_DESIGN"
        )
    origin, endings = source or taps or "", ("_core.v", "_bench.v", "_fixed.c", "_reload.c")
    stem = identifier(
        output_stem(origin, out or Path(), endings, "kernel") if name is None else name
    )
    h = None if taps is None else read_taps(taps, reading, exact=True).values
    options = {"taps": h, "input_bits": input_bits, "tap_bits": tap_bits, **chosen, **transform}
    made = _core(options) if source is None else _circuit(source, options, reading, as_json)
    if made is None:
        return 1
    texts = {} if out is None else made._files(out, stem)
    files = write_derived(texts, inputs=filter(None, (source, taps)), source=origin)
    if as_json:
        where = {"top": f"{stem}_core", "core": files[0] if files else None, "files": files}
        output.print_json(output.plain(made) | where)
        return 0
    (_print_core if source is None else _print_circuit)(made)
    _print_rounding(made)
    if files:
        click.echo(f"\nwrote {', '.join(path.name for path in files)} in {out}")
    return 0


def _core(options: dict[str, Any]) -> Any:
    from tapsmith._hardware.fir_core import fir_core

    return fir_core(**options)


def _circuit(source: str, options: dict[str, Any], reading: Reading, as_json: bool) -> Any:
    """The integer circuit, or None if the program is refuted."""
    from tapsmith._files.read import read_numbers
    from tapsmith._fir.design import load_design
    from tapsmith._hardware.fixed_point import fixed_point
    from tapsmith._hardware.transform import is_problem_line
    from tapsmith._program.api import load_program
    from tapsmith._program.problems import is_matrix

    is_json = source.lower().endswith(".json") and os.path.isfile(source)
    if is_json and ("dsp" not in options or _is_design(source)):
        return fixed_point(load_design(source), **options)
    if "dsp" in options and is_matrix(source):
        return fixed_point(read_numbers(source, reading, exact=True, ndim=None).values, **options)
    if is_problem_line(source):
        return fixed_point(source, **options)
    program = load_program(source)
    return None if refuted(program, as_json) else fixed_point(program, **options)


def _is_design(path: str) -> bool:
    with open(path, "rb") as file:
        return b'"tapsmith design"' in file.read(4096)


def _print_core(made: Any) -> None:
    from tapsmith._hardware import report

    core = made._core
    output.print_table(report.RESOURCES, report.resource_rows(core), title=report.headline(core))
    click.echo("\n".join(["", *report.fact_lines(core)]))


def _print_circuit(fixed: Any) -> None:
    from derive.hardware.words import gain_words

    exact = "bit-exact for the rounded taps" if _is_rounded(fixed) else "bit-exact"
    click.echo(f"{fixed.algorithm}: {exact}, with no overflow")
    bits = {
        "input": fixed.input_bits,
        "tap" if fixed.taps is None else "built-in tap": fixed.tap_bits,
        "signal into a product": fixed.factor_bits or None,
        "widest node": fixed.widest,
        "output": fixed.output_bits,
    }
    output.print_table(["value", "bits"], bits.items())
    census = sorted(Counter(fixed.widths.values()).items())
    click.echo(f"\nnodes: {', '.join(f'{count} of {width} bits' for width, count in census)}")
    if fixed._circuit.clocked is not fixed._circuit.flat:
        adders, clocks = counted(fixed.adders, "adder"), counted(fixed.latency, "clock")
        click.echo(f"pipelined and proved: {adders} and no multiplier; latency {clocks}")
    if fixed.fraction_bits:
        click.echo(
            f"level: {gain_words(Fraction(2) ** fixed.fraction_bits)}, the scale of the taps"
        )
    if fixed.divisor > 1:
        click.echo(f"the outputs end with an exact division by {fixed.divisor}")


def _is_rounded(made: Any) -> bool:
    return made._taps is not None and made._taps.scaled != made._taps.values


def _print_rounding(made: Any) -> None:
    from tapsmith._quantization import COLUMNS, rounding_rows, rounding_title

    if made.quantization:
        title = rounding_title(made.quantization, made.tap_bits, made.fraction_bits)
        output.print_table(COLUMNS, rounding_rows(made.quantization), title=f"\n{title}")
    elif made.fraction_bits:
        fate = f"rounded to {made.tap_bits} bits" if _is_rounded(made) else "none needed rounding"
        click.echo(f"the taps were scaled by 2^{made.fraction_bits}, and {fate}")
