"""The command `design`."""

import os
from pathlib import Path
from typing import Any

import click

from derive.errors import InputError
from tapsmith._cli import output
from tapsmith._cli.reading import reading_options
from tapsmith._files.options import Reading

_QUICKLY_PROVED = 16  # the block of a kernel


@click.command()
@click.argument("taps", metavar="LENGTH_OR_TAPS_FILE")
@click.option(
    "--cost",
    type=click.Choice(["mults", "ops", "macs", "time"]),
    default="ops",
    show_default=True,
    help="Multiplications, all operations, multiply-accumulate cycles, or measured time.",
)
@click.option(
    "--call-size",
    type=int,
    help="The samples that each call of the C will bring. Choose by the time of such calls.",
)
@click.option("--max-block", type=int, help="The most outputs computed together: the latency.")
@click.option(
    "--max-growth",
    type=float,
    help="The most rounding error, as a multiple of the direct form's: 10 is one digit more.",
)
@click.option(
    "--modules",
    default="all",
    show_default=True,
    help="all, paper, or catalogue names and .alg files between commas.",
)
@click.option("--up", type=int, default=1, help="Plan for this many times the sample rate.")
@click.option("--down", type=int, default=1, help="Plan to keep one in so many outputs.")
@click.option("--fold/--no-fold", default=True, help="Use the symmetry of linear-phase taps.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder for the .alg, the kernels, the diagram and the report.",
)
@click.option("--name", help="The stem of those files; by default that of the taps file.")
@click.option(
    "--dtype",
    type=click.Choice(["float32", "float64", "int16"]),
    default="float64",
    show_default=True,
    help="The samples of the C; int16 is Q15.",
)
@reading_options
@output.json_option
def design(
    taps: str,
    cost: Any,
    call_size: int | None,
    max_block: int | None,
    max_growth: float | None,
    modules: str,
    up: int,
    down: int,
    fold: bool,
    out: Path | None,
    name: str | None,
    dtype: Any,
    reading: Reading,
    as_json: bool,
) -> int:
    """Find, prove and count the cheapest algorithm for an FIR filter.

    With --out, also write its kernels, run them, and measure them against mpmath.
    """
    from derive.emit.files import output_stem, require_free, write_derived
    from derive.emit.names import file_name, identifier
    from tapsmith._fir import design as planning
    from tapsmith._fir import recordings

    given = click.get_current_context().get_parameter_source("cost")
    if call_size is not None and cost != "time" and given != click.core.ParameterSource.DEFAULT:
        raise InputError(f"--call-size chooses by measured time: leave out --cost {cost}")
    sources = modules.split(",")
    best = planning.design(
        _length_or_taps(taps, reading),
        cost=cost,
        max_block=max_block,
        modules=modules if modules in ("all", "paper") else sources,  # type: ignore[arg-type]
        fold=fold,
        dtype=dtype,
        max_growth=max_growth,
        up=up,
        down=down,
        call_size=call_size,
    )
    if best._h is not None:
        recordings.warn_if_quiet(best._h, up, f"multiply the taps by {up}")
    # A large F(N,N) takes a second to expand, so it is built only to be written.
    whole = out is not None or best.kernel.block <= _QUICKLY_PROVED
    proof, tried, files = best.verify() if whole else best._level_proof, None, []
    if out is not None:
        stem = identifier(name or output_stem(taps, out, (".h", ".c", ".py"), "fir"))
        paths = {end: out / (stem + end if name else file_name(stem, end)) for end in best._endings}
        require_free(paths.values(), inputs := [taps, *sources])
        tried = best._trial(stem, dtype)
        texts = {paths[ending]: text for ending, text in best._texts(tried).items()}
        files = write_derived(texts, inputs=inputs, source=taps)
    if as_json:
        _print_json(best, proof, tried, files)
    else:
        _print_design(best._comparison, proof, tried)
        if files:
            click.echo(f"\nwrote {', '.join(path.name for path in files)} in {out}")
    faults = [] if tried is None else tried.faults
    if faults:
        click.echo(faults[0], err=True)
    return int(not proof or bool(faults))


def _print_json(best: Any, proof: Any, tried: Any, files: list[Path]) -> None:
    from tapsmith._fir import report

    errors = {} if tried is None else tried.measurements
    facts = {"kernel": output.plain(best.kernel) | {"proved": bool(proof), "errors": errors}}
    if best._q15:
        facts["quantization"] = report.rounding(best._comparison)[1]
    output.print_json(output.plain(best) | facts | {"proof": proof, "files": files})


def _print_design(table: Any, proof: Any, tried: Any) -> None:
    from tapsmith._fir import report
    from tapsmith._quantization import COLUMNS, rounding_rows

    click.echo(report.headline(table) + "\n")
    output.print_table(report.COUNTS, report.count_rows(table), title=report.count_title(table))
    click.echo()
    for term, meaning in report.definitions(table):
        click.echo(f"  {term}: {meaning}")
    click.echo("\n" + "\n".join(report.proof_lines(table, proof)))
    if table.q15:
        lines, change = report.rounding(table)
        click.echo("\n" + "\n".join(lines))
        if change is not None:
            output.print_table(COLUMNS, rounding_rows(change))
    if tried is not None:
        title = "\n" + report.error_title(tried)
        output.print_table(report.ERRORS, report.error_rows(tried), title=title)
        if tried.times:
            click.echo("\n" + report.time_line(tried))


def _length_or_taps(taps: str, reading: Reading) -> Any:
    if taps.isdecimal() and len(taps) < 20 and not os.path.exists(taps):
        return int(taps)
    from tapsmith._files.read import read_taps

    return read_taps(taps, reading).values
