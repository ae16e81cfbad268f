"""The command `derive`."""

from pathlib import Path
from typing import Any

import click

from derive.errors import InputError
from tapsmith._cli import output
from tapsmith._cli.program import deliver_derived, out_option


@click.command()
@click.argument("problem", nargs=-1)
@click.option(
    "--cost",
    type=click.Choice(["ops", "mults"]),
    help="The tree of rules with the fewest operations, or multiplications.",
)
@click.option("--points", help="Toom-Cook on these points, as 0,1,-1,1/2,inf or 0,i,-i.")
@click.option("--moduli", help="The CRT construction on these moduli, as u,u-1,u^2+1,inf.")
@click.option("--nest", "levels", help="Nest these algorithms, outermost first, as a1,a6.")
@out_option
@output.json_option
def derive(
    problem: tuple[str, ...],
    cost: str | None,
    points: str | None,
    moduli: str | None,
    levels: str | None,
    out: Path | None,
    as_json: bool,
) -> int:
    """Derive an algorithm and prove it. Print its .alg text or, if it is large, its tree of rules.

    PROBLEM is 'dft N', 'dct N', 'dct4 N', 'polymul N M', 'cyclic N', 'negacyclic N', 'short N' or
    'winograd M R', with sizes to 4096; 'matmul L M N', to 64; or 'fir N', to 16. It may end in
    'over Z', 'over Z/2^k' or 'over GF(p)'; --nest needs none. The default is --cost ops, but for a
    product that Toom-Cook does on 32 points or fewer, which gets that on the simplest points.
    """
    from functools import reduce

    from derive.tree.planner import has_rules, read_problem
    from tapsmith._convolution.derivations import crt, nest, toom_cook
    from tapsmith._program.api import load_program

    if sum(option is not None for option in (cost, points, moduli, levels)) > 1:
        raise InputError("--cost, --points, --moduli and --nest exclude each other: give one")
    stated = " ".join(problem)
    if levels is not None:
        programs = [load_program(name) for name in reversed(levels.split(","))]
        program = reduce(lambda inner, outer: nest(outer, inner), programs)
        if stated not in ("", program.problem):
            raise InputError(f"--nest {levels} solves '{program.problem}', not '{stated}'")
        return deliver_derived(program, f"Nested: {levels}.", out, as_json)
    parsed = read_problem(stated)
    if moduli is not None:
        how = f"The CRT construction on {moduli}."
        return deliver_derived(crt(stated, moduli), how, out, as_json)
    if cost is not None:
        return _deliver_tree(parsed, cost, out, as_json)
    instead = points is None and has_rules(parsed)
    try:
        program = toom_cook(stated, points)
    except InputError:
        if not instead:
            raise
        return _deliver_tree(parsed, "ops", out, as_json)
    hint = "; --cost ops gives the fewest operations" * instead
    how = f"Toom-Cook on {points or 'the simplest points'}{hint}."
    return deliver_derived(program, how, out, as_json)


def _deliver_tree(problem: Any, cost: Any, out: Path | None, as_json: bool) -> int:
    from derive.atomic import write_file
    from tapsmith._tree.report import report

    found = report(problem, cost, flat=out is not None)
    if out is not None:
        write_file(out, found.text)
    if as_json:
        output.print_json(found.facts)
    elif out is None:
        click.echo(found.text, nl=False)
    else:
        click.echo(f"wrote {out}", err=True)
    return int(not found.proof)
