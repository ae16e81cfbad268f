"""The `cancel` command."""

from typing import Any

import click

from tapsmith._cli import output
from tapsmith._cli.help import Respelled
from tapsmith._cli.reading import reading_options
from tapsmith._files.options import Reading


@click.command()
@click.argument("far")
@click.argument("mic")
@click.option("--out", metavar="FILE", help="Write MIC with the echo removed.")
@click.option(
    "--length",
    "--taps",
    "taps",
    cls=Respelled,
    type=int,
    default=1024,
    show_default=True,
    help="The taps of the echo path.",
)
@click.option(
    "--rule", type=click.Choice(["nlms", "lms", "sign-error"]), default="nlms", show_default=True
)
@click.option("--mu", type=float, help="The step. For nlms it is 0.5 unless given.")
@click.option(
    "--eps",
    type=lambda text: None if text == "auto" else float(text),
    metavar="FLOAT|auto",
    help="For nlms: more adapts less while FAR is quiet. [default: auto, from the two files]",
)
@click.option("--block", type=int, help="1 is the plain algorithm. [default: the fastest]")
@click.option("--trim", is_flag=True, help="Cut the longer file to the length of the shorter.")
@click.option("--weights", metavar="FILE", help="Write the echo path that was found.")
@click.option("--plot", metavar="FILE", help="Draw the learning curve (.png, .svg or .pdf).")
@reading_options
@output.json_option
def cancel(far: str, mic: str, reading: Reading, as_json: bool, **options: Any) -> int:
    """Cancel the echo of FAR, the loudspeaker's signal, in MIC, the microphone's.

    Both are WAV files, or any files of numbers; each channel of MIC gets a filter of its own. The
    echo return loss enhancement (ERLE) is the fall in MIC's power, in dB: over the whole file, and
    over its last quarter.
    """
    from derive.errors import InputError
    from tapsmith._adaptive.echo import EchoSettings, cancel_files

    if "-" in (options["out"], options["weights"]):
        raise InputError("standard output carries the report: give --out and --weights a file")
    with output.progress("cancel") as report:
        summary = cancel_files(far, mic, reading, EchoSettings(**options), report)
    if as_json:
        output.print_json(summary)
    else:
        whole, final = (round(summary[key], 1) + 0.0 for key in ("erle_db", "final_erle_db"))
        click.echo(
            f"Cancelling made {mic} {abs(whole):g} dB {'louder' if whole < 0 else 'quieter'} "
            f"over all, and {abs(final):g} dB {'louder' if final < 0 else 'quieter'} at the end."
        )
        output.print_table(list(summary), [list(summary.values())])
    return 0
