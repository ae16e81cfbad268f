"""The commands `pade`, `toeplitz`, `ar` and `recurrence`."""

import itertools
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import click

from derive.wording import cell, counted
from tapsmith._cli import output
from tapsmith._cli.reading import reading_options
from tapsmith._files.options import Reading

_plot_option = click.option("--plot", metavar="FILE", help="Draw the result (.png, .svg, .pdf).")


def _arithmetic_options(command: Callable[..., Any]) -> Callable[..., Any]:
    exact = click.option("--exact", is_flag=True, help="Compute in exact fractions.")
    digits = click.option("--digits", type=int, help="Compute with this many digits.")
    return exact(digits(command))


@click.command()
@click.argument("series")
@click.option("--num", type=int, required=True, help="The degree of the numerator.")
@click.option("--den", type=int, required=True, help="The degree of the denominator.")
@click.option("--at", default="0", help="The point that the series is about [default: 0].")
@click.option("--tol", type=float, help="The relative noise of the coefficients [default: 1e-14].")
@_arithmetic_options
@_plot_option
@reading_options
@output.json_option
def pade(
    series: str,
    num: int,
    den: int,
    at: str,
    tol: float | None,
    plot: str | None,
    reading: Reading,
    as_json: bool,
    **arithmetic: Any,
) -> None:
    """Find the Padé approximant p/q of a power series.

    SERIES is a file of ascending coefficients, or - for standard input.
    """
    from tapsmith._pade import approximant

    _check_picture(plot)
    values = _read(series, reading, **arithmetic).values
    found = approximant.pade(values, num=num, den=den, at=_point(at), tol=tol, **arithmetic)
    _draw(found, plot)
    with _precision(arithmetic):
        if as_json:
            fields = {"p": found.p, "q": found.q, "missed": found.missed}
            roots = {"poles": found.poles, "zeros": found.zeros, "residues": found.residues}
            output.print_json(fields | roots | {"at": found.at})
            return
        matched = num + den + 1 if found.missed is None else found.missed
        click.echo(
            f"The ratio p/q, of degrees {len(found.p) - 1} and {len(found.q) - 1}, matches the "
            f"first {counted(matched, 'term')} of the series."
            + f" Both are in powers of z - ({at})."
            * (found.at != 0)
        )
        _print_columns("power", 0, p=found.p, q=found.q)
        if len(found.q) > 1:
            click.echo(f"poles: {', '.join(map(cell, found.poles))}")
            click.echo(f"residues: {', '.join(map(cell, found.residues))}")


@click.command()
@click.argument("column")
@click.argument("right_side")
@click.option("--row", metavar="FILE", help="The first row [default: the column, conjugated].")
@click.option("--out", metavar="FILE", help="Write the solution here.")
@_arithmetic_options
@reading_options
@output.json_option
def toeplitz(
    column: str,
    right_side: str,
    row: str | None,
    out: str | None,
    reading: Reading,
    as_json: bool,
    **arithmetic: Any,
) -> None:
    """Solve a Toeplitz system, even if its leading minors vanish.

    COLUMN is a file with the matrix's first column. RIGHT_SIDE holds a vector, or a table with
    one right-hand side a column.
    """
    from tapsmith._files.write import write_numbers
    from tapsmith._pade.toeplitz import solve_toeplitz

    c = _read(column, reading, **arithmetic).values
    r = None if row is None else _read(row, reading, **arithmetic).values
    b = _read(right_side, reading, ndim=2, **arithmetic).values
    if b.shape in ((len(c), 1), (1, len(c))):
        b = b.ravel()
    x = solve_toeplitz(c if r is None else (c, r), b, **arithmetic)
    with _precision(arithmetic):
        if out is not None or not as_json:
            write_numbers(out or "-", x)
        if as_json:
            output.print_json({"size": len(c), "x": x})


@click.command()
@click.argument("signal")
@click.option("--order", type=int, required=True, help="The number of past samples.")
@click.option("--lags", is_flag=True, help="The file holds the autocorrelation, from lag 0 on.")
@click.option("--frame", type=click.IntRange(1), help="Fit each run of this many values alone.")
@click.option("--demean/--no-demean", default=True, help="Remove the mean [default: yes].")
@click.option("--fs", type=float, help="The sample rate, for the picture [default: the file's].")
@click.option("--out", metavar="FILE", help="Write phi here, one row a frame.")
@_arithmetic_options
@_plot_option
@reading_options
@output.json_option
def ar(
    signal: str,
    order: int,
    lags: bool,
    frame: int | None,
    demean: bool,
    fs: float | None,
    out: str | None,
    plot: str | None,
    reading: Reading,
    as_json: bool,
    **arithmetic: Any,
) -> None:
    """Fit an autoregressive model by the Yule-Walker equations.

    The model is x[n] = phi[0] x[n-1] + phi[1] x[n-2] + ... + error. With --frame, samples after
    the last whole frame are left out.
    """
    from derive import checks
    from tapsmith._files.write import write_numbers
    from tapsmith._pade.autoregression import yule_walker

    _check_picture(plot)
    numbers = _read(signal, reading, **arithmetic)
    x = numbers.values
    if frame is not None:
        checks.integer("--frame", frame, most=len(x))
        x = x[: len(x) // frame * frame].reshape(-1, frame)
    model = yule_walker(x, order, lags=lags, demean=demean, **arithmetic)
    _draw(model, plot, fs=numbers.fs if fs is None else fs)
    with _precision(arithmetic):
        if out is not None:
            write_numbers(out, model.phi)
        if as_json:
            output.print_json(model)
        elif frame is None:
            click.echo("Each sample is predicted by the sum of phi times the sample at that lag.")
            _print_columns("lag", 1, phi=model.phi, reflection=model.reflection)
            click.echo(f"order {model.order}, error variance {cell(model.variance)}")
        elif out is None:
            click.echo(f"{counted(len(x), 'frame')}, each with a predictor phi of its own.")
            phi = {f"phi[{k}]": values for k, values in enumerate(model.phi.T)}
            _print_columns("frame", 0, variance=model.variance, **phi)


@click.command()
@click.argument("sequence")
@click.option("--modulus", type=int, help="Work modulo this prime [default: in fractions].")
@click.option("--predict", type=int, default=0, metavar="N", help="Give the next N terms too.")
@reading_options
@output.json_option
def recurrence(
    sequence: str, modulus: int | None, predict: int, reading: Reading, as_json: bool
) -> None:
    """Find the shortest linear recurrence of a sequence, exactly.

    SEQUENCE is a file of its terms, or - for standard input.
    """
    from tapsmith._pade.recurrence import berlekamp_massey

    found = berlekamp_massey(_read(sequence, reading, exact=True).values, modulus)
    following = found.predict(predict)
    if as_json:
        output.print_json(output.plain(found) | {"predicted": following})
        return
    weights = (-weight if modulus is None else -weight % modulus for weight in found.connection[1:])
    terms = [_term(weight, k) for k, weight in enumerate(weights, 1) if weight]
    right = " + ".join(terms).replace("+ -", "- ") or "0"
    click.echo(f"s[n] = {right}{f' (mod {modulus})' if modulus else ''}, for n >= {found.length}")
    click.echo(f"connection: {', '.join(map(str, found.connection))}")
    confirmed = f"unique, and confirmed by {counted(found.spare, 'further term')}"
    standing = confirmed if found.unique else "not unique"
    click.echo(f"length {found.length}, {standing}")
    if predict:
        click.echo(f"next: {', '.join(map(str, following))}")


def _point(text: str) -> Any:
    """A decimal or a fraction, exactly."""
    if (
        not re.fullmatch(r"[-+]?(\d+/0*[1-9]\d*|(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?)", text)
        or len(text) > 400
    ):
        raise click.BadParameter("give a number such as 2, 0.5 or 1/3", param_hint="--at")
    return Fraction(text) or 0


def _term(weight: Any, lag: int) -> str:
    factor = {1: "", -1: "-"}.get(weight, f"({weight}) " if weight.is_Add else f"{weight} ")
    return f"{factor}s[n-{lag}]"


def _read(
    path: str, reading: Reading, *, exact: bool, digits: int | None = None, ndim: int = 1
) -> Any:
    from tapsmith._files.read import read_numbers

    return read_numbers(path, reading, exact=exact or digits is not None, ndim=ndim)


def _precision(arithmetic: dict[str, Any]) -> Any:
    """The context in which mpmath prints all the digits asked for."""
    from derive.arithmetic.kinds import arithmetic_of

    return arithmetic_of(**arithmetic).scope()


def _print_columns(index: str, start: int, **columns: Any) -> None:
    rows = enumerate(itertools.zip_longest(*columns.values()), start)
    output.print_table((index, *columns), ((k, *row) for k, row in rows))


def _check_picture(path: str | None) -> None:
    from tapsmith import _plots

    if path is not None:
        _plots.check_picture_path(path)


def _draw(result: Any, path: str | None, **options: Any) -> None:
    from tapsmith import _plots

    if path is not None:
        _plots.save(result.plot(**options), path)
