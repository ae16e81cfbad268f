"""The command `design`."""

import os
from pathlib import Path
from typing import Any

import click

from tapsmith._cli import output
from tapsmith._cli.program import dtype_option
from tapsmith._cli.reading import reading_options
from tapsmith._files.options import Reading

_QUICKLY_PROVED = 16  # the block of a kernel
_MOST_LOST = 0.5  # of the digits of the precision


@click.command()
@click.argument("taps", metavar="LENGTH_OR_TAPS_FILE")
@click.option(
    "--cost",
    type=click.Choice(["mults", "ops", "macs", "time"]),
    default="ops",
    show_default=True,
    help="Multiplications, all operations, multiply-accumulate cycles, or measured time.",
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
@dtype_option
@reading_options
@output.json_option
def design(
    taps: str,
    cost: Any,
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
    import numpy as np

    from derive.emit.files import output_stem, write_derived
    from derive.emit.names import file_name
    from tapsmith._fir import design as planning
    from tapsmith._fir import report

    best = planning.design(
        _length_or_taps(taps, reading),
        cost=cost,
        max_block=max_block,
        modules=modules if modules in ("all", "paper") else modules.split(","),  # type: ignore[arg-type]
        fold=fold,
        dtype=dtype,
        max_growth=max_growth,
        up=up,
        down=down,
    )
    # A large F(N,N) takes a second to expand, so it is built only to be written.
    whole = out is not None or best.kernel.block <= _QUICKLY_PROVED
    proof, tried, files = best.verify() if whole else best._level_proof, None, []
    if out is not None:
        tried = best._trial(name or output_stem(taps, out, (".h", ".c", ".py"), "fir"), dtype)
        texts = best._files(tried, out) if name else best._files(tried, out, file_name)
        files = write_derived(texts, inputs=[taps, *modules.split(",")], source=taps)
    errors = {} if tried is None else tried.measurements
    if as_json:
        kernel = output.plain(best.kernel) | {"proved": bool(proof), "errors": errors}
        output.print_json(output.plain(best) | {"kernel": kernel, "proof": proof, "files": files})
    else:
        table = best._comparison
        click.echo(report.headline(table) + "\n")
        output.print_table(report.COUNTS, report.count_rows(table), title=report.count_title(table))
        click.echo()
        for term, meaning in report.definitions(table):
            click.echo(f"  {term}: {meaning}")
        click.echo("\n" + "\n".join(report.proof_lines(table, proof)))
        if tried is not None:
            title = "\n" + report.error_title(tried)
            output.print_table(report.ERRORS, report.error_rows(tried), title=title)
            click.echo(f"\nwrote {', '.join(path.name for path in files)} in {out}")
    tolerance = float(np.finfo(dtype).eps) ** (1 - _MOST_LOST)
    failed = [kernel for kernel, error in errors.items() if not error.max_error <= tolerance]
    if failed:
        click.echo(
            f"the {failed[0]} kernel loses over half of its digits: set --max-growth", err=True
        )
    return int(not proof or bool(failed))


def _length_or_taps(taps: str, reading: Reading) -> Any:
    if taps.isdecimal() and len(taps) < 20 and not os.path.exists(taps):
        return int(taps)
    from tapsmith._files.read import read_taps

    return read_taps(taps, reading).values
