"""The `timescale` command."""

from typing import Any

import click

from derive.wording import cell
from tapsmith._cli import output
from tapsmith._cli.help import Respelled
from tapsmith._cli.reading import reading_options
from tapsmith._files.options import Reading

_SCALES = ("fmin", "fmax")
# Each method, and the flags that it takes besides the common ones.
_METHODS = {
    "spectrogram": ("window",),
    "scalogram": ("wavelet", "cycles", *_SCALES),
    "wigner-ville": (),
    "smoothed-pseudo": ("time_window", "lag_window"),
    "generalized-wigner": ("alpha",),
    "rihaczek": (),
    "page": (),
    "choi-williams": ("alpha",),
    "affine-smoothed": ("time_window", "lag_window", *_SCALES),
    "bertrand": _SCALES,
    "gaussian": ("mu", "width", "cycles", *_SCALES),
}
_POSITIVE = click.FloatRange(0, min_open=True)


@click.command()
@click.argument("signal")
@click.option(
    "--method",
    type=click.Choice(list(_METHODS)),
    default="spectrogram",
    metavar="NAME",
    help=f"{', '.join(_METHODS)}. The first is the default.",
)
@click.option("--plot", metavar="FILE", help="The picture: .png, .svg or .pdf.")
@click.option("--out", metavar="FILE", help="The values, a row a frequency: .npy, .mat or text.")
@click.option("--fs", type=_POSITIVE, help="The sample rate, in place of the file's own.")
@click.option("--start", type=float, help="Where to begin: seconds, or samples without a rate.")
@click.option("--stop", type=float, help="Where to end.")
@click.option("--times", type=click.IntRange(1), default=1000, help="Most time columns (1000).")
@click.option("--bins", type=click.IntRange(1, 2**20), help="Frequency rows.")
@click.option("--fmin", type=_POSITIVE, help="Lowest frequency of a time-scale method.")
@click.option("--fmax", type=_POSITIVE, help="Highest frequency of a time-scale method.")
@click.option("--window", type=click.IntRange(1), help="Spectrogram: Hann window, in samples.")
@click.option("--wavelet", type=click.Choice(["morlet", "mexican-hat"]), help="Scalogram.")
@click.option("--cycles", type=float, help="Length of the Morlet wavelet (6).")
@click.option(
    "--time-window",
    type=float,
    help="Smoothed-pseudo: an odd length in samples. Affine-smoothed: a width in periods.",
)
@click.option("--lag-window", type=float, help="The same, for the lag.")
@click.option("--alpha", type=float, help="Generalized-wigner (0) and choi-williams (1).")
@click.option("--mu", type=float, help="Gaussian: -1 spectrogram to 1 scalogram (0.25).")
@click.option("--width", type=float, help="Gaussian: the spectrogram window's standard deviation.")
@click.option("--two-sided", is_flag=True, help="Keep real input real; show negative frequencies.")
@click.option(
    "--decibel-range",
    "--db",
    "db",
    cls=Respelled,
    type=click.FloatRange(0),
    help="Decibels shown; 0 is linear. By default 60, or 25 if values have both signs.",
)
@reading_options
@output.json_option
def timescale(
    signal: str,
    method: str,
    plot: str | None,
    out: str | None,
    fs: float | None,
    start: float | None,
    stop: float | None,
    times: int,
    two_sided: bool,
    db: float | None,
    reading: Reading,
    as_json: bool,
    **flags: Any,
) -> int:
    """Draw a signal's energy over time and frequency or scale.

    SIGNAL is a WAV, text, .npy or .mat file; its channels are averaged unless --column picks one.
    A long recording is fitted to the picture. With no --plot, --out or --json, the picture is
    NAME-METHOD.png in the current folder.
    """
    from dataclasses import replace

    from derive.errors import LimitError
    from tapsmith import _plots
    from tapsmith._files.write import write_numbers
    from tapsmith._timescale.results import is_signed
    from tapsmith._timescale.survey import survey

    options = _options(method, flags)
    if not (plot or out or as_json):
        plot = _default_picture(signal, method)
    if plot:
        _plots.check_picture_path(plot)
    x, fs = _read(signal, reading, fs)
    first, last = _span(len(x), fs, start, stop)
    common: dict[str, Any] = {"columns": times, "fs": fs, "analytic": False if two_sided else None}
    try:
        with output.progress(method) as report:
            result = survey(x[first:last], method, options, **common, progress=report)
    except LimitError as error:
        cause = str(error).partition(":")[0]
        raise LimitError(f"{cause}: give fewer --bins or --times, or --start and --stop") from None
    result = replace(result, times=result.times + first / (fs or 1))
    if out:
        write_numbers(out, result.values)
    if plot:
        if db is None:
            db = 25 if is_signed(result.values.real) else 60
        _plots.save(result.plot(db=db or None), plot)
    _print(result, last - first, {"plot": plot, "out": out}, as_json)
    return 0


def _options(method: str, flags: dict[str, Any]) -> dict[str, Any]:
    options = {name: value for name, value in flags.items() if value is not None}
    for name, value in options.items():
        if name not in ("bins", *_METHODS[method]):
            takers = ", ".join(key for key, names in _METHODS.items() if name in names)
            flag = "--" + name.replace("_", "-")
            raise click.UsageError(
                f"{flag} does not apply to {method}: it is for --method {takers}"
            )
        if method == "smoothed-pseudo" and float(value).is_integer():
            options[name] = int(value)
    if options.get("fmin", 0) >= options.get("fmax", float("inf")):
        raise click.UsageError("--fmin is not below --fmax: give a rising range")
    return options


def _default_picture(signal: str, method: str) -> str:
    """NAME-METHOD.png, with a number if that is the name of something that we did not draw."""
    from itertools import count
    from pathlib import Path

    from derive.emit.files import is_ours

    stem = f"{'signal' if signal == '-' else Path(signal).stem}-{method}"
    paths = (Path(f"{stem}{f'-{k}' * (k > 1)}.png") for k in count(1))
    return str(next(p for p in paths if not p.exists() or (p.is_file() and is_ours(p))))


def _read(signal: str, reading: Reading, fs: float | None) -> tuple[Any, float | None]:
    from derive import checks
    from tapsmith._files.read import read_numbers

    # Columns of text may be anything, such as time and value; a WAV's are all sound.
    sound = signal.lower().endswith(".wav")
    numbers = read_numbers(signal, reading, ndim=2 if sound else 1)
    rate = numbers.fs if fs is None else checks.positive("--fs", fs)
    return numbers.values.mean(axis=1) if sound else numbers.values, rate


def _span(size: int, fs: float | None, start: float | None, stop: float | None) -> tuple[int, int]:
    from derive import checks

    rate = fs or 1
    first, last = (
        default if value is None else round(min(max(checks.real(flag, value) * rate, 0), size))
        for flag, value, default in (("--start", start, 0), ("--stop", stop, size))
    )
    if first >= last:
        raise click.UsageError(
            f"--start and --stop select no samples: give rising times from 0 to {size / rate:g}"
        )
    return first, last


def _print(result: Any, samples: int, files: dict[str, str | None], as_json: bool) -> None:
    row, column = divmod(int(result.values.real.argmax()), len(result.times))
    facts = {
        "method": result.method,
        "samples": samples,
        "fs": result.fs,
        "energy": result.energy,
        "peak_time": float(result.times[column]),
        "peak_frequency": float(result.frequencies[row]),
    }
    if as_json:
        axes = {"frequencies": result.frequencies, "times": result.times, "scales": result.scales}
        output.print_json(facts | files | {"shape": result.values.shape} | axes)
        return
    hertz, seconds = ("Hz", "s") if result.fs else ("cycles a sample", "samples")
    click.echo(
        f"The energy is densest at {facts['peak_frequency']:.4g} {hertz}, "
        f"{facts['peak_time']:.4g} {seconds} into the record."
    )
    for name in ("frequencies", "times"):
        axis = getattr(result, name)
        facts[name] = f"{len(axis)} from {axis[0]:.6g} to {axis[-1]:.6g}"
    for name, value in (facts | files).items():
        if value is not None:
            click.echo(f"{name.replace('_', ' '):<16}{cell(value)}")
