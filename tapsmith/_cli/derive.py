"""The command `derive`."""

from pathlib import Path

import click

from derive.errors import InputError
from tapsmith._cli import output
from tapsmith._cli.program import deliver_derived, out_option


@click.command()
@click.argument("problem", nargs=-1)
@click.option("--points", help="Toom-Cook on these points, as 0,1,-1,1/2,inf or 0,i,-i.")
@click.option("--moduli", help="The CRT construction on these moduli, as u,u-1,u^2+1,inf.")
@click.option("--nest", "levels", help="Nest these algorithms, outermost first, as a1,a6.")
@out_option
@output.json_option
def derive(
    problem: tuple[str, ...],
    points: str | None,
    moduli: str | None,
    levels: str | None,
    out: Path | None,
    as_json: bool,
) -> int:
    """Derive an algorithm, prove it, and print its .alg text.

    PROBLEM is 'fir N', 'polymul N M', 'winograd M R', 'cyclic N', 'negacyclic N' or 'short N',
    perhaps with 'over GF(p)'; --nest needs none. The default is Toom-Cook on the simplest points.
    """
    from functools import reduce

    from tapsmith._convolution.derivations import crt, nest, toom_cook
    from tapsmith._program.api import load_program

    if sum(option is not None for option in (points, moduli, levels)) > 1:
        raise InputError("--points, --moduli and --nest exclude each other: give one")
    stated = " ".join(problem)
    if levels is not None:
        programs = [load_program(name) for name in reversed(levels.split(","))]
        program, how = (
            reduce(lambda inner, outer: nest(outer, inner), programs),
            f"Nested: {levels}.",
        )
        if stated not in ("", program.problem):
            raise InputError(f"--nest {levels} solves '{program.problem}', not '{stated}'")
    elif moduli is not None:
        program, how = crt(stated, moduli), f"The CRT construction on {moduli}."
    else:
        program, how = toom_cook(stated, points), f"Toom-Cook on {points or 'the simplest points'}."
    return deliver_derived(program, how, out, as_json)
