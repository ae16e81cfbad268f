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
@click.option("--problem", help="A line such as 'polymul 5 5', or a file; by default the best fit.")
@click.option("--over", help="Q, Z or GF(p); by default what the file says, or Q.")
@output.json_option
def import_(
    files: tuple[str, ...], out: Path | None, problem: str | None, over: str | None, as_json: bool
) -> int:
    """Read a scheme from another tool, prove it, and write it as an .alg file.

    FILES are PLinOpt's NAME_L, NAME_R and NAME_P (.sms or .slp), or one FastMatrixMultiplication
    .json file, or one AlphaTensor .npz file. A refuted scheme is written too, with exit code 1.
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
@click.option("--out", required=True, type=click.Path(path_type=Path), help="NAME.sms or NAME.npz.")
@output.json_option
def export(alg: str, out: Path, as_json: bool) -> int:
    """Write an algorithm's three matrices for other tools.

    NAME.sms gives PLinOpt's NAME_L.sms, NAME_R.sms and NAME_P.sms. NAME.npz gives the NumPy arrays
    u, v and w, with y = w @ ((u @ x) * (v @ h)).
    """
    from tapsmith._program import api, exchange

    program = api.load_program(alg)
    if refuted(program, as_json):
        return 1
    paths = exchange.export_program(program, out)
    if as_json:
        output.print_json(facts(program) | {"files": paths})
    else:
        click.echo(f"The three matrices of {alg} are in {', '.join(map(str, paths))}.")
    return 0
