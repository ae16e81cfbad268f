"""The commands `import` and `export`."""

from pathlib import Path

import click

from tapsmith._cli import output
from tapsmith._cli.program import facts, refuted, report


@click.command(name="import")
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--out", type=click.Path(path_type=Path), help="Write the algorithm to this .alg file."
)
@click.option(
    "--problem", help="A line such as 'polymul 5 5', or a file; by default what it computes."
)
@click.option("--over", help="Q, Z or GF(p); by default what the file says, or where it holds.")
@output.json_option
def import_(
    files: tuple[str, ...], out: Path | None, problem: str | None, over: str | None, as_json: bool
) -> int:
    """Read a scheme from another tool, prove it, and write it as an .alg file.

    FILES are PLinOpt's NAME_L, NAME_R and NAME_P (.sms or .slp), or one file: .json
    (FastMatrixMultiplication), .exp or .m (Kauers), .npz (AlphaTensor), Benson and Ballard's
    columns, or a circuit or a matrix of NIST's. A refuted scheme is written too, with exit code 1.
    """
    from derive.atomic import write_file
    from derive.errors import InputError
    from tapsmith._program.exchange import import_text

    if (
        out is not None
        and out.exists()
        and any(Path(f).exists() and out.samefile(f) for f in files)
    ):
        raise InputError(f"--out {out} is one of the files to read: choose another name")
    program, verdict, hint = import_text(files, problem, over)
    if out is not None:
        write_file(out, program.to_text())
    code = report(program, verdict, as_json)
    for note in filter(None, (hint, out and f"wrote {out}")):
        click.echo(note, err=True)
    return code


@click.command()
@click.argument("alg")
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), help="Its end says the format."
)
@click.option(
    "--format",
    type=click.Choice(["sms", "slp", "json", "reduced", "exp", "m", "columns", "nist", "npz"]),
    help="By default what --out ends in.",
)
@output.json_option
def export(alg: str, out: Path, format: str | None, as_json: bool) -> int:
    """Write an algorithm for other tools, and for the keepers of the tables of records.

    \b
    NAME.sms, NAME.slp   PLinOpt's NAME_L, NAME_R and NAME_P: matrices, or programs
    NAME.json            FastMatrixMultiplication; NAME_reduced.json keeps the sums
    NAME.exp, NAME.m     Kauers
    NAME.txt             Benson and Ballard
    NAME.circ.txt        NIST's gates, over GF(2)
    NAME.npz             NumPy's u, v and w, with y = w @ ((u @ x) * (v @ h))
    """
    from tapsmith._program import api, exchange

    program = api.load_program(alg)
    if refuted(program, as_json):
        return 1
    paths = exchange.export_program(program, out, format=format)
    if as_json:
        output.print_json(facts(program) | {"files": paths})
    else:
        click.echo(f"{alg} is in {', '.join(map(str, paths))}.")
    return 0
