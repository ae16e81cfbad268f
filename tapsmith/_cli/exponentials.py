"""The `poles` command."""

from typing import Any

import click

from tapsmith._cli import output
from tapsmith._cli.reading import reading_options
from tapsmith._files.options import Reading

_METHODS = ["auto", "esprit", "tls-esprit", "tam", "prony"]
_METHODS += ["kumaresan-tufts", "bias-compensated", "pisarenko"]


@click.command()
@click.argument("file")
@click.option("--order", type=int, help="Poles in all, with multiplicities and conjugates.")
@click.option("--method", type=click.Choice(_METHODS), default="auto", help="The estimator.")
@click.option("--polish/--no-polish", default=None, help="Least-squares polish [with auto: on].")
@click.option("--fixed", multiple=True, metavar="POLE", help="A known pole; 1 is an offset.")
@click.option("--group/--no-group", default=True, help="Find multiple poles [on].")
@click.option(
    "--criterion",
    type=click.Choice(["fit", "aic", "mdl", "edc", "invariance"]),
    default="fit",
    help="How to choose the order.",
)
@click.option("--max-order", type=int, help="The highest order tried [64].")
@click.option("--rows", type=int, help="Rows of the Hankel matrix.")
@click.option("--shift", type=int, default=1, help="The shift of shifted TAM.")
@click.option("--oversampled", is_flag=True, help="With a shift, take the lowest frequencies.")
@click.option("--forward-backward", is_flag=True, help="Use the reversed signal too (undamped).")
@click.option("--max-iterations", type=int, help="The most steps of the polish.")
@click.option("--fs", type=float, help="Samples per unit of time [from the file, or 1].")
@click.option(
    "--sigma",
    metavar="SIZE|poisson|column",
    help="The noise: its standard deviation, that of counts, or the file's last column.",
)
@click.option("--band", type=(float, float), metavar="LOW HIGH", help="Fit only these frequencies.")
@click.option("--exact", is_flag=True, help="Factor the sequence exactly.")
@click.option("--digits", type=int, help="Work in mpmath, with this many digits.")
@click.option("--out", metavar="FILE", help="Write the fitted signal.")
@click.option("--plot", metavar="FILE", help="Draw fit, spectrum and residual (.png, .svg, .pdf).")
@reading_options
@output.json_option
def poles(
    file: str,
    fixed: tuple[str, ...],
    fs: float | None,
    sigma: str | None,
    out: str | None,
    plot: str | None,
    reading: Reading,
    as_json: bool,
    **options: Any,
) -> int:
    """Find the decays and oscillations that add up to a signal, with their rates and sizes.

    FILE holds one column, or two of which one is evenly spaced time. The channels of a recording,
    or the columns that --column names, share their poles. NaN marks a dropout. Frequencies and
    dampings are per unit of time, and amplitudes are those at the first sample.
    """
    from tapsmith import _plots
    from tapsmith._cli import poles_io
    from tapsmith._exponentials.fit import fit_exponentials
    from tapsmith._files.write import write_numbers

    if plot:
        _plots.check_picture_path(plot)
    exact = options["exact"] or options["digits"] is not None
    known = [poles_io.read_pole(text, exact=exact) for text in fixed]
    signal = poles_io.read_signal(file, reading, sigma, exact=exact)
    rate = signal.fs if fs is None else fs
    with output.progress("poles") as report:
        options |= {"fixed": known, "fs": rate, "sigma": signal.sigma, "progress": report}
        fit = fit_exponentials(signal.samples, **options)
    if out:
        write_numbers(out, fit.synthesize().T, fs=fit.fs and float(fit.fs))
    if plot:
        _plots.save(fit.plot(), plot)
    poles_io.show(fit, signal.start, as_json=as_json)
    return 0
