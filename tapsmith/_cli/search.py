"""The `search` command."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from derive.wording import counted
from tapsmith._cli import output

if TYPE_CHECKING:
    from derive.program.graph import Program
    from tapsmith._search.search import SearchResult

_COUNTS = ("mults", "adds", "shifts", "scalings", "delays")
_INTERRUPTED = 130


@click.command()
@click.argument("problem", nargs=-1)
@click.option("--mults", type=int, help="The most products allowed.")
@click.option("--over", metavar="RING", help="Q, Z (no division) or GF(p).  [default: Q]")
@click.option(
    "--minimise",
    type=click.Choice(["adds", "total", "gates", "adders"]),
    help="adds: additions on the signal path. total: all work but the products. gates: that and "
    "the products. adders: additions, with free shifts and no other constant.  [default: adds; "
    "total for matmul]",
)
@click.option("--max-depth", type=int, help="The most additions and products on any path.")
@click.option("--max-error", type=float, help="The most error in float32, for inputs within 1.")
@click.option("--commutative", is_flag=True, help="Let a product mix signals and coefficients.")
@click.option(
    "--constants/--no-constants",
    default=None,
    help="Admit shifts and scalings on the signal path.  [default: not for filters]",
)
@click.option("--trials", type=int, help="Stop after this many in all.  [default: 31]")
@click.option("--seconds", type=float, help="Stop after this long.")
@click.option("--seed", type=click.IntRange(min=0), help="With --trials, makes the run repeat.")
@click.option("--out", metavar="FILE", help="Keep the best algorithm so far in this .alg file.")
@click.option("--checkpoint", metavar="FILE", help="Keep the state here; resume if it exists.")
@click.option("--workers", type=int, help="Local processes.  [default: one a core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--plot", metavar="FILE", help="Draw the Pareto front.")
@output.json_option
def search(
    problem: tuple[str, ...],
    seed: int | None,
    scheduler: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> int:
    """Find a way to compute something with fewer multiplications and additions.

    PROBLEM is a line such as fir 5, polymul 3 3, cyclic 6, negacyclic 4, matmul 2 2 2 or dft 5,
    an .alg file with claims, or a file with a matrix. An .alg file with an algorithm, or a
    catalogue name, is improved. Every result is proved. If a limit is not met, the nearest
    algorithm is shown, with exit code 1. Ctrl-C shows the best so far, with exit code 130.
    """
    from tapsmith import _plots
    from tapsmith._search.search import BudgetError
    from tapsmith._search.search import search as run

    if plot:
        _plots.check_picture_path(plot)
    try:
        with _cluster(scheduler) as client, output.progress("search") as report:
            text = " ".join(problem) or None
            found = run(text, rng=seed, executor=client, progress=report, **options)
    except (BudgetError, KeyboardInterrupt) as ending:
        error = ending if isinstance(ending, BudgetError) else ending.__cause__
        if not isinstance(error, BudgetError):
            raise
        if as_json:
            best = error.best and _row(error.best)
            output.print_json({"found": False, "bound": error.bound, "best": best})
        elif error.best:
            click.echo(error.best.to_text(), nl=False)
        click.echo(f"error: {error}", err=True)
        return 1 if error is ending else _INTERRUPTED
    _show(found, as_json, whole=not options["out"])
    if plot:
        _plots.save(found.plot(), plot)
    return _INTERRUPTED if found.interrupted else 0


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    from derive.errors import InputError

    if address is None:
        yield None
        return
    if not address.strip():  # Dask would take its default address, or start a cluster
        raise InputError("--scheduler is empty: give tcp://HOST:PORT")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'tapsmith[dask]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"--scheduler {address!r}: no Dask scheduler answers there; give tcp://HOST:PORT"
        ) from None
    with client:
        yield client


def _row(program: "Program") -> dict[str, Any]:
    from derive.search.depth import depth
    from derive.search.quadratic import needs_commuting

    counts = {name: getattr(program.counts, name) for name in _COUNTS}
    counts |= {"depth": depth(program), "needs_commuting": needs_commuting(program)}
    return counts | {"total": program.total, "over": program.over, "alg": program.to_text()}


def _summary(program: "Program", minimise: str) -> str:
    c, problem = program.counts, program.definition
    name = "your definition" if problem.claims else program.problem
    if minimise == "gates":
        gates = counted(program.total + c.mults, "gate")
        return f"The best found computes {name} in {gates}, {c.mults} of them products."
    if minimise == "adders" and not c.mults:
        return f"The best found computes {name} with {counted(c.adds, 'adder')}; shifts are free."
    first = (c.mults, "multiplication") if c.mults else (c.shifts + c.scalings, "constant factor")
    return (
        f"The best found computes {name} with {counted(*first)} and {counted(c.adds, 'addition')}."
    )


def _show(found: "SearchResult", as_json: bool, *, whole: bool) -> None:
    from derive.catalog.published import rivals

    rows = [_row(p) | {"growth": g} for p, g in zip(found.front, found.growth, strict=True)]
    best = rows[found.front.index(found.program)]
    if as_json:
        run: dict[str, Any] = {
            "trials": found.trials,
            "seed": found.seed,
            "interrupted": found.interrupted,
        }
        head = {"problem": found.program.problem, "proved": True, "bound": found.bound}
        run |= {"minimise": found.minimise, "bound_note": found.bound_note}
        output.print_json(head | best | run | {"front": rows})
        return
    ending = ", interrupted" if found.interrupted else ""
    trials = counted(found.trials, "trial")
    title = f"{trials}, seed {found.seed}{ending}; all proved"
    click.echo(f"{_summary(found.program, found.minimise)}\n")
    header = (*_COUNTS, "total", "depth", "growth")
    table = [[*(row[name] for name in header), "best" if row is best else ""] for row in rows]
    output.print_table((*header, ""), table, title=title)
    if found.bound:
        click.echo(found.bound_note)
    if found.needs_commuting:
        click.echo("The best needs its inputs to commute, so they cannot be matrices.")
    for known in rivals(found.program):
        noun = {"total": "in total", "gates": "gates"}.get(known.rule, "additions")
        click.echo(f"Published: {known.operations} {noun} ({known.source}).")
    if whole:
        click.echo(f"\n{found.program.to_text()}", nl=False)
