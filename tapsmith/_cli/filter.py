"""The command `filter`."""

from dataclasses import replace
from typing import Any

import click

from derive.atomic import descriptor_of
from derive.errors import InputError, warn
from derive.wording import counted
from tapsmith._cli import output
from tapsmith._cli.reading import reading_options
from tapsmith._files.options import Reading


@click.command()
@click.argument("taps")
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@click.option(
    "--method",
    type=click.Choice(["auto", "direct", "derived", "fft"]),
    help="The kernel. By default the saved design's, or the fastest here.",
)
@click.option("--up", type=int, help="Multiply the sample rate by this, before the filter.")
@click.option("--down", type=int, help="Divide the sample rate by this, after the filter.")
@click.option("--scale", metavar="GAIN", help="Scale the taps: q15, 0.5, 1/32768 or -6dB.")
@click.option("--remove-delay", is_flag=True, help="Align a linear-phase filter's output with IN.")
@click.option(
    "--axis",
    type=click.IntRange(-2, 1),
    help="The axis of time in an array: 0, or 1 if each row is a channel.",
)
@click.option("--fs", type=float, help="The sample rate of OUT, if IN has none.")
@click.option("--encoding", help="The samples of OUT, such as float32 or cs16; by default IN's.")
@click.option("--format", "form", help="The format of OUT, such as wav, if no suffix says it.")
@reading_options
@output.json_option
def filter(
    taps: str,
    source: str,
    target: str,
    method: Any,
    up: int | None,
    down: int | None,
    scale: str | None,
    remove_delay: bool,
    axis: int | None,
    fs: float | None,
    encoding: str | None,
    form: str | None,
    reading: Reading,
    as_json: bool,
) -> None:
    """Run a recording or any other signal through an FIR filter, and perhaps change its rate.

    TAPS is a file of numbers, with one response or one for each channel, or the .json of a saved
    design, which brings its rates. IN and OUT are audio, raw samples, SigMF, .npy, .mat or text, of
    any length, or - for standard input and output.
    """
    from derive.fir.rates import Rates
    from tapsmith._files.read import open_signal
    from tapsmith._files.source import ENDLESS, name_of
    from tapsmith._files.write import signal_writer
    from tapsmith._fir import recordings
    from tapsmith._fir.filtering import FirFilter

    piped = target == "-" or descriptor_of(target) == 1
    if as_json and piped:
        raise InputError("--json and OUT would share standard output: give OUT a file")
    response = recordings.Response.read(taps, reading)
    saved = response.rates
    up, down = rates = Rates.checked(
        saved.up if up is None else up, saved.down if down is None else down
    )
    if scale is not None:
        response = replace(response, taps=response.taps * recordings.gain_of(scale))
    else:
        recordings.warn_if_quiet(response.taps, up, f"give --scale {up}, or --scale 1 to keep that")
    along = (axis or 0) % 2
    with (
        open_signal(source, reading, axis=along, live=True) as signal,
        output.progress("filter") as report,
    ):
        if axis is None and signal.channels > signal.frames and not signal.encoding:
            warn(
                f"{name_of(source)} is taken as {signal.channels} channels of "
                f"{counted(signal.frames, 'sample')}: give --axis 1 if each row is a channel"
            )
        rate = fs or (signal.fs and signal.fs * up / down)
        if response.fs and rate and abs(response.fs - rate * down) > 1e-6 * response.fs:
            warn(
                f"{name_of(taps)} is for {response.fs:.10g} Hz and {name_of(source)} is "
                f"{'raised to' if up > 1 else 'at'} {rate * down:.10g} Hz, so the filter's "
                "frequencies move: resample one of them"
            )
        response = response.for_channels(signal.channels, reading)
        rows, length = response.taps.shape
        delay = response.delay() if remove_delay else 0
        response = response.aligned(delay, rates)
        h = response.taps if rows > 1 else response.taps[0]
        running = FirFilter(h, axis=0, method=method or response.method, up=up, down=down)
        frames, done = None if signal.frames == ENDLESS else rates.outputs(signal.frames), 0
        channels = max(rows, signal.channels)
        blocks = signal.blocks(recordings.block_frames(length, channels, rates))
        with signal_writer(
            target,
            fs=rate,
            channels=channels,
            frames=frames,
            encoding=encoding,
            like=signal,
            format=form,
            axis=along,
            rates=(up, down),
            unclip=response.unclipping,
        ) as writer:
            for block in recordings.filtered(running, blocks, channels, rates, delay):
                writer.write(block)
                report(done := done + len(block), frames)
            if not done:
                raise InputError(f"{name_of(source)} holds no numbers: give at least one sample")
    if as_json:
        facts = {"samples": done, "channels": channels, "taps": length, "fs": rate}
        output.print_json(facts | {"algorithm": running.algorithm, "clipped": writer.clipped})
    else:
        summary = f"filtered {counted(done, 'sample')} with {running.algorithm} into {target}"
        click.echo(summary, err=piped)
