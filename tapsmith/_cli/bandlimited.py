"""The `fill` command."""

import re
from typing import Any

import click

from derive.arithmetic.precision import workdps
from derive.wording import cell, counted
from tapsmith._cli import output
from tapsmith._cli.help import Respelled
from tapsmith._cli.reading import reading_options
from tapsmith._files.options import Reading

_METHODS = (
    *("auto", "direct", "cg", "simple", "relaxed", "jacobi", "jor", "gauss-seidel", "sor"),
    *("papoulis-gerchberg", "autoregressive"),
)
_REPORTED = (
    *("error", "spline_error"),
    *("bandwidth", "amplification", "noise", "rounding_error", "regularization", "method"),
    *("relaxation", "converged", "iterations", "predicted_rate", "observed_rate"),
)
_RANGE = re.compile(r"(-?\d{1,18})(?::(-?\d{1,18}))?")


@click.command()
@click.argument("source", metavar="IN")
@click.option("--cutoff", type=float, help="The highest frequency kept, in Hz if fs is known.")
@click.option(
    "--kept-bins",
    "--bins",
    "bins",
    cls=Respelled,
    metavar="LIST",
    help="The DFT bins kept instead, such as 0:5,12.",
)
@click.option("--fs", type=float, help="The sample rate. A WAV file supplies its own.")
@click.option("--gaps", metavar="LIST", help="More gaps, from 0, such as 17,100:108 (100 to 107).")
@click.option("--clip", metavar="LEVEL|LOW,HIGH", help="Restore samples that reach this level.")
@click.option("--method", type=click.Choice(_METHODS), default="auto", show_default=True)
@click.option("--order", type=int, help="Of the autoregressive model [from the gap's length].")
@click.option("--relaxation", type=float, help="The μ of relaxed, jor and sor.")
@click.option("--regularization", default="0", metavar="RATIO|auto", help="For noisy data.")
@click.option("--tol", type=float, default=1e-12, help="The relative error to iterate to.")
@click.option("--max-iterations", type=int, help="Stop after this many steps.")
@click.option("--exact", is_flag=True, help="Solve in exact arithmetic.")
@click.option("--digits", type=int, help="Solve in mpmath, to this many digits.")
@click.option("--out", metavar="FILE", help="Write the signal here, and print only a summary.")
@click.option("--plot", metavar="FILE", help="Draw the first channel (.png, .svg or .pdf).")
@output.json_option
@reading_options
def fill(
    source: str,
    gaps: str | None,
    out: str | None,
    plot: str | None,
    as_json: bool,
    reading: Reading,
    **options: Any,
) -> int:
    """Restore the missing samples of a recording or a signal, and estimate the error.

    Gaps are NaN in IN, those that --gaps names, and samples at the level --clip. By default each
    is filled from the spectrum around it, which suits recordings. With --cutoff or --kept-bins, the
    signal is taken as periodic and band-limited. The exit code is 1 if the solver has not
    converged.
    """
    import numpy as np

    from tapsmith import _plots
    from tapsmith._bandlimited.fill import fill_missing
    from tapsmith._files.read import read_numbers

    if plot:
        _plots.check_picture_path(plot)
    precise = options["exact"] or options["digits"] is not None
    numbers = read_numbers(source, reading, exact=precise, ndim=2)
    n = len(numbers.values)
    lost = np.zeros(n, bool) if gaps is None else _mask("--gaps", gaps, n)
    options["fs"] = numbers.fs if options["fs"] is None else options["fs"]
    options["regularization"] = _ratio(options["regularization"])
    if options["clip"] is not None:
        options["clip"] = _levels(options["clip"])
    if options["bins"] is not None:
        options["bins"] = _mask("--kept-bins", options["bins"], n)
    with output.progress("fill") as report:
        channels = (np.ma.masked_array(channel, lost) for channel in numbers.values.T)
        results = [fill_missing(channel, progress=report, **options) for channel in channels]
    if not any(result.gaps.size for result in results):
        click.echo(
            "warning: nothing to fill: mark gaps with NaN, or give --gaps or --clip", err=True
        )
    _report(results, out, options, as_json)
    if plot:
        _plots.save(results[0].plot(), plot)
    return int(not all(result.converged for result in results))


def _ratio(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _levels(text: str) -> Any:
    try:
        levels = tuple(map(float, text.split(",")))
    except ValueError:
        cause = f"{text[:40]!r}: give a level, such as 0.9, or two, such as -1,0.9"
        raise click.BadParameter(cause, param_hint="--clip") from None
    return levels[0] if len(levels) == 1 else levels


def _mask(flag: str, text: str, n: int) -> Any:
    import numpy as np

    mask = np.zeros(n, bool)
    for item in text.split(","):
        match = _RANGE.fullmatch(item.strip())
        start, stop = (int(match[1]), int(match[2] or int(match[1]) + 1)) if match else (0, 0)
        if not -n <= start < stop <= n:
            cause = f"{item[:40]!r}: give INDEX or START:STOP, within the {n} samples"
            raise click.BadParameter(cause, param_hint=flag)
        mask[np.arange(start, stop)] = True
    return mask


def _report(results: list[Any], out: str | None, options: dict[str, Any], as_json: bool) -> None:
    import numpy as np

    from tapsmith._files.write import write_numbers

    table = np.column_stack([result.signal for result in results])
    signal = table[:, 0] if len(results) == 1 else table
    rows = [
        {"filled": len(result.gaps), **{name: getattr(result, name) for name in _REPORTED}}
        for result in results
    ]
    if out:
        write_numbers(out, signal, fs=options["fs"])
    with workdps(options["digits"] or 15):
        if as_json:
            # The top level describes the channel whose gaps amplify most, or that errs most.
            worst = max(rows, key=lambda row: row["amplification"] or row["error"] or 0)
            shown = {} if out else {"signal": signal}
            output.print_json({"samples": len(table), **worst, "channels": rows, **shown})
        elif out and out != "-":
            filled = counted(sum(row["filled"] for row in rows), "missing sample")
            click.echo(f"Filled {filled}, and wrote {out}.")
            header = ["", *(f"channel {index + 1}" for index in range(len(rows)))]
            keys = [key for key in rows[0] if any(row[key] is not None for row in rows)]
            output.print_table(header, [[key, *(row[key] for row in rows)] for key in keys])
        else:
            if options["exact"] and not out:
                click.echo("\n".join(", ".join(map(str, row)) for row in table))
            elif not out:
                write_numbers("-", signal)
            for row in rows:
                names = {"amplification": "noise amplification", "error": "estimated error"}
                facts = (f"; {names[k]} {cell(row[k])}" for k in names if row[k] is not None)
                click.echo(f"filled {row['filled']} samples{''.join(facts)}", err=True)
