"""What the `poles` command reads and prints."""

import dataclasses
from typing import Any, NamedTuple

import click
import mpmath
import numpy as np

from derive import checks
from derive.errors import InputError
from derive.wording import counted
from tapsmith._cli import output
from tapsmith._exponentials.result import ExponentialFit, ModeTable
from tapsmith._files import cells
from tapsmith._files.options import Reading
from tapsmith._files.read import read_numbers
from tapsmith._files.source import name_of

# How far a printed time may lie from the even grid, in steps.
_JITTER = 0.05


def read_pole(text: str, *, exact: bool) -> Any:
    """The value of one `--fixed` flag."""
    try:
        if cells.is_number(cell := text.replace(" ", "").replace("−", "-")):
            return cells.value(cell, exact)
    except cells.CellError:
        pass
    raise InputError(f"--fixed {checks.brief(text)}: give a number, such as 1 or 0.6+0.8j")


class Sampled(NamedTuple):
    """The samples, and what else their file says: the rate, the first time and the noise."""

    samples: np.ndarray
    fs: Any = None
    start: float | None = None
    sigma: Any = None


def read_signal(path: str, reading: Reading, sigma: str | None, *, exact: bool) -> Sampled:
    """The signal or its channels, beside a column of times or not; `sigma` is that flag's text."""
    own = reading.of(path)
    named = own.column is not None
    own = dataclasses.replace(own, column=own.column if named else "all")
    numbers = read_numbers(path, own, exact=exact, ndim=2)
    columns, noise = list(numbers.values.T), _read_sigma(sigma)
    if sigma == "column":
        if len(columns) < 2:
            raise InputError(f"--sigma column: {name_of(path)} has no column after the signal's")
        noise = columns.pop()

    def signal(channels: list[np.ndarray], fs: Any, start: float | None = None) -> Sampled:
        return Sampled(channels[0] if len(channels) == 1 else np.array(channels), fs, start, noise)

    if len(columns) == 1 or (numbers.fs is not None and (named or _rate(columns[0]) is None)):
        return signal(columns, numbers.fs)
    if len(columns) == 2 or named:
        for times, *channels in (columns, columns[::-1]):
            if (rate := _rate(times)) is not None:
                return signal(channels, rate, complex(times[0]).real)
        for index, times in enumerate(columns[: 2 if len(columns) == 2 else 1]):
            steps = np.diff(times.astype(complex))
            if len(steps) and not steps.imag.any() and (steps.real > 0).all():
                raise InputError(
                    f"the times in column {index + 1} of {name_of(path)} are not evenly spaced "
                    f"(steps from {steps.real.min():.3g} to {steps.real.max():.3g}), and poles are "
                    "fitted to evenly spaced samples only: write NaN for a lost one, or resample"
                )
        if named:
            return signal(columns, None)
    raise InputError(
        f"{name_of(path)} has {len(columns)} columns, not one signal with evenly spaced times: "
        "choose the signal with --column N, or times and channels with --column M,N or all"
        + ("; if the last is the noise, give --sigma column" if len(columns) == 3 else "")
    )


def _read_sigma(text: str | None) -> Any:
    if text in (None, "poisson", "column"):
        return text
    try:
        return float(text)
    except ValueError:
        mend = "give a standard deviation, 'poisson' or 'column'"
        raise InputError(f"--sigma {checks.brief(text)}: {mend}") from None


def show(fit: ExponentialFit, start: float | None, *, as_json: bool) -> None:
    """Print a row for each real mode, or every field but the residual."""
    # mpmath prints as many digits as its precision holds.
    with fit._arithmetic.scope():
        if as_json:
            names = (field.name for field in dataclasses.fields(fit))
            shown = (name for name in names if name != "residual" and not name.startswith("_"))
            more = {"modes": fit.modes, "start": start or 0}
            output.print_json({name: getattr(fit, name) for name in shown} | more)
            return
        noise = ", ".join(map(_error, np.atleast_1d(fit.noise)))
        title = f"order {fit.order}, noise {noise}, {fit.residual.shape[-1]} samples"
        if not fit.order:
            click.echo(f"{title}: no exponentials found")
            return
        title += f", fs {float(fit.fs):.9g}" if fit.fs else ""
        if fit._arithmetic.kind == "exact":
            output.print_table(
                ("pole", "m", "frequency", "damping", "amplitude"), _terms(fit), title=title
            )
        else:
            output.print_table(*_modes(fit.modes), title=title)
            wave = "cos(2π frequency t + phase)" if fit._real else "exp(i (2π frequency t + phase))"
            click.echo(
                f"\n{counted(len(fit.modes.term), 'mode')}: amplitude × exp(-damping t) × {wave}. "
                "ζ is the damping ratio."
            )
        if fit.multiplicities.max() > 1:
            click.echo("Term m of a multiple pole is delayed by m samples, and times C(n, m).")
        if start:
            click.echo(
                f"Amplitudes are those at t = {start:.15g}, the first sample: for t, read "
                f"(t {'+' if start < 0 else '-'} {abs(start):.15g})."
            )


def _terms(fit: ExponentialFit) -> list[list[Any]]:
    """An exact fit's poles, whose radicals say more than their modes would."""
    rows = zip(fit.poles, fit.frequencies, fit.dampings, fit.multiplicities, strict=True)
    amplitudes = iter(fit.amplitudes)
    return [
        [str(pole), m, str(frequency), str(damping), str(next(amplitudes))]
        for pole, frequency, damping, count in rows
        for m in range(count)
    ]


def _modes(modes: ModeTable) -> tuple[list[str], list[list[Any]]]:
    """The header and the rows; what channels or terms share is shown once."""
    shared = {"frequency": "frequency", "damping": "damping", "ζ": "damping_ratio", "Q": "q"}
    own = {"amplitude": "amplitude", "phase": "phase"}
    channels, rows = len(np.atleast_2d(modes.phase)), []
    labels = ["m"] * bool(modes.term.any()) + ["channel"] * (channels > 1)

    def cells(names: dict[str, str], channel: int, k: int) -> list[str]:
        pairs = (
            [np.atleast_2d(getattr(modes, name + end))[channel, k] for end in ("", "_error")]
            for name in names.values()
        )
        return [text for value, error in pairs for text in (_value(value, error), _error(error))]

    for k, term in enumerate(modes.term):
        for channel in range(channels):
            first = [""] * 2 * len(shared) if term or channel else cells(shared, 0, k)
            place = {"m": int(term), "channel": channel + 1}
            rows.append([*first, *map(place.get, labels), *cells(own, channel, k)])
    left, right = ([text for name in names for text in (name, "±")] for names in (shared, own))
    return [*left, *labels, *right], rows


def _value(number: Any, error: Any) -> str:
    """A float down to the second digit of its error; any other number whole."""
    if not isinstance(number, np.inexact):
        return str(number)
    digits = min(np.finfo(number.real.dtype).precision + 1, 9)
    if 0 < error < np.inf and 0 < abs(number) < np.inf:
        digits = int(np.clip(np.floor(np.log10([abs(number), error])) @ [1, -1] + 2, 2, digits))
    return f"{float(f'{number:.{digits}g}') + 0:.9g}"


def _error(number: Any) -> str:
    return mpmath.nstr(number, 2) if isinstance(number, mpmath.mpf) else f"{float(number):.2g}"


def _rate(times: np.ndarray) -> Any:
    """Samples per unit of time, if the times rise evenly but for jitter or their last digit."""
    points = times.astype(complex)
    if len(points) < 2 or not np.isfinite(points).all() or points.imag.any():
        return None
    elapsed, index = points.real - points.real[0], np.arange(len(points))
    offset, step = np.polynomial.polynomial.polyfit(index, elapsed, 1)
    if not step > 0 or not (np.diff(elapsed) > 0).all():
        return None
    off = np.abs(elapsed - offset - step * index).max()
    if off < 1e-9 * step:
        return (len(times) - 1) / abs(times[-1] - times[0])
    # A digit that is worth much of a step could hide a lost sample.
    coarsest = step * (0.55 if len(points) >= 16 else 0.3)
    digit = 10.0 ** np.floor(np.log10(coarsest))
    rounded = np.abs(elapsed / digit - np.round(elapsed / digit)).max() < 1e-2
    return 1 / step if off <= max(_JITTER * step, 0.65 * digit * rounded) else None
