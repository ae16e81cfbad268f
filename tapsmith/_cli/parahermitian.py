"""The `pevd` command."""

from typing import Any

import click

from derive.wording import counted
from tapsmith._cli import output
from tapsmith._cli.help import Respelled
from tapsmith._cli.reading import reading_options
from tapsmith._files.options import Reading

_WAV_LAG = 16
_ANALYTIC = ("tracking", "viterbi")
_FILE = click.Path(dir_okay=False)


@click.command()
@click.argument("file")
@click.option(
    "--method",
    type=click.Choice([*_ANALYTIC, "smd", "sbr2"]),
    default="tracking",
    show_default=True,
    help="The first two give analytic eigenvalues, the others eigenvectors too.",
)
@click.option(
    "--max-lag",
    type=int,
    help=f"FILE holds samples: estimate R up to this lag ({_WAV_LAG} for a WAV file).",
)
@click.option(
    "--taper",
    "--window",
    "window",
    cls=Respelled,
    type=click.Choice(["rectangular", "bartlett"]),
    default="rectangular",
    help="The estimate's lag window; bartlett keeps the eigenvalues positive.",
)
@click.option("--tol", type=float, help="The error, or the off-diagonal energy, at which to stop.")
@click.option("--max-bins", type=int, help="The longest DFT (tracking, viterbi).")
@click.option("--max-iterations", type=int, help="The most steps (smd, sbr2).")
@click.option("--truncate", type=float, metavar="MU", help="Shed MU of each row of Q (smd, sbr2).")
@click.option("--out", type=_FILE, help="Write the eigenvalues, one a row, lag 0 central.")
@click.option("--out-paraunitary", type=_FILE, help="Write Q, lag 0 first (.mat, .npy).")
@click.option("--out-covariance", type=_FILE, help="Write R, lag 0 central (.mat, .npy).")
@click.option("--plot", type=_FILE, help="Draw the eigenvalues (.png, .svg, .pdf).")
@click.option("--decibels", is_flag=True, help="Draw them in dB.")
@click.option("--fs", type=float, help="The sample rate for the picture, if not the file's own.")
@reading_options
@output.json_option
def pevd(
    file: str,
    method: str,
    max_lag: int | None,
    window: str,
    out: str | None,
    out_paraunitary: str | None,
    out_covariance: str | None,
    plot: str | None,
    decibels: bool,
    fs: float | None,
    reading: Reading,
    as_json: bool,
    **settings: Any,
) -> int:
    """Find the eigenvalues of a parahermitian matrix R.

    FILE is a .mat or .npy array of M x M x lags with lag 0 central, or multichannel samples such
    as a WAV file. A run that misses --tol still reports and writes what it reached, and exits 1.
    """
    from tapsmith import _plots
    from tapsmith._files.write import write_numbers

    _check_flags(method, {**settings, "out_paraunitary": out_paraunitary})
    _check_outputs(out, (out_paraunitary, out_covariance), plot, fs)
    matrix, rate = _read(file, reading, max_lag, window)
    result = _decompose(matrix, method, settings)
    if out:
        write_numbers(out, result.coefficients)
    if out_paraunitary:
        write_numbers(out_paraunitary, result.paraunitary.coefficients)
    if out_covariance:
        write_numbers(out_covariance, matrix)
    if plot:
        _plots.save(result.plot(fs=fs or rate, decibels=decibels), plot)
    _report(result, as_json)
    # A tolerance of 0 asks for a number of steps, and sets no check.
    return int(not result.converged and settings["tol"] != 0)


def _check_flags(method: str, given: dict[str, Any]) -> None:
    sequential = ("max_iterations", "truncate", "out_paraunitary")
    for name in sequential if method in _ANALYTIC else ("max_bins",):
        if given[name] is not None:
            others = "smd or sbr2" if method in _ANALYTIC else "tracking or viterbi"
            raise click.UsageError(f"--{name.replace('_', '-')} needs --method {others}")


def _check_outputs(
    table: str | None, arrays: tuple[str | None, ...], plot: str | None, fs: float | None
) -> None:
    """Refuse what could not be written, before any work is done."""
    from derive import checks
    from tapsmith import _plots

    if table and table.lower().endswith(".wav"):
        raise click.UsageError(f"--out {table}: eigenvalues are no sound; write .mat, .npy or .csv")
    for path in filter(None, arrays):
        if not path.lower().endswith((".mat", ".npy")):
            raise click.UsageError(f"{path} cannot hold a 3-D array: write .mat or .npy")
    if plot:
        _plots.check_picture_path(plot)
    if fs is not None:
        checks.positive("--fs", fs)


def _read(
    file: str, reading: Reading, max_lag: int | None, window: Any
) -> tuple[Any, float | None]:
    """The coefficients of R, and the file's sample rate."""
    from tapsmith._files.read import read_numbers
    from tapsmith._parahermitian.matrix import space_time_covariance

    if max_lag is None and file.lower().endswith(".wav"):
        max_lag = _WAV_LAG
    numbers = read_numbers(file, reading, ndim=None if max_lag is None else 2)
    values = numbers.values
    if max_lag is not None:
        values = space_time_covariance(values, max_lag, window=window).to_array()
    elif values.ndim < 3 and values.shape != (len(values),) * 2:
        raise click.UsageError(
            f"{file} has shape {values.shape}, which is not square: give M x M x lags, or add "
            "--max-lag if it holds samples"
        )
    elif window != "rectangular":
        raise click.UsageError("--taper needs samples, and so --max-lag")
    return values, numbers.fs


def _decompose(matrix: Any, method: Any, settings: dict[str, Any]) -> Any:
    from derive.errors import warn
    from tapsmith._parahermitian import analytic, arguments, sequential

    options = {name: value for name, value in settings.items() if value is not None}
    mu = (
        arguments.fraction("--truncate", options.pop("truncate")) if "truncate" in options else None
    )
    solve: Any = analytic.analytic_eigenvalues if method in _ANALYTIC else sequential.pevd
    with output.progress(method) as report:
        result = solve(matrix, method=method, progress=report, **options)
    if mu is None:
        return result
    shortened = result.truncate(mu)
    if result.converged and not shortened.converged and options.get("tol") != 0:
        warn(
            f"--truncate {mu:g} raised the off-diagonal energy to "
            f"{shortened.off_diagonal_energy:.3g}, above --tol: truncate less"
        )
    return shortened


def _report(result: Any, as_json: bool) -> None:
    import numpy as np

    if result.method in _ANALYTIC:
        names, more = ["error", "bins"], {"orders": result.orders}
    else:
        names = ["off_diagonal_energy", "reconstruction_error", "paraunitarity_error"]
        more = {"paraunitary_order": result.paraunitary.order}
    names = ["method", "order", "converged", "iterations", *names]
    summary = {
        "channels": len(result.coefficients),
        **{n: getattr(result, n) for n in names},
        **more,
    }
    if as_json:
        output.print_json({**summary, "coefficients": result.coefficients})
        return
    kind = "smooth curves that may cross" if result.method in _ANALYTIC else "approximate curves"
    click.echo(
        f"{counted(summary['channels'], 'eigenvalue')} over frequency, as {kind}: "
        f"Laurent polynomials of order {result.order}."
    )
    output.print_table(("result", "value"), [(n.replace("_", " "), v) for n, v in summary.items()])
    curves = result.evaluate(np.arange(1024) / 1024)
    means = result.coefficients[:, result.order // 2].real
    rows = zip(
        range(1, len(curves) + 1), means, curves.min(axis=1), curves.max(axis=1), strict=True
    )
    click.echo()
    output.print_table(("eigenvalue", "mean", "least", "greatest"), rows)
