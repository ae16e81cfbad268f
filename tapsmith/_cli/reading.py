"""The flags that settle an ambiguous file, for every command that reads numbers."""

import functools
import os
from collections.abc import Callable
from typing import Any

import click

from tapsmith._files.options import DECIMALS, DELIMITERS, MAX_COE_WIDTH, RADIXES, Reading

_FLAGS: dict[str, tuple[click.ParamType, str, str]] = {
    "column": (
        click.STRING,
        "N|NAME",
        "Columns or channels to read, from 1: 2, 2,3, 2-5, a heading, all, flat (row after "
        "row), or iq (two as one complex). FILE=VALUE limits this or the next eight flags to one "
        "file.",
    ),
    "decimal": (click.Choice(list(DECIMALS)), "point|comma", "The decimal mark in text."),
    "delimiter": (click.Choice(list(DELIMITERS)), "NAME", "comma, semicolon, tab, bar or space."),
    "skip_lines": (click.IntRange(0), "N", "Lines of text above the numbers."),
    "variable": (click.STRING, "NAME", "The array to read from a file that holds several."),
    "coe_width": (
        click.IntRange(1, MAX_COE_WIDTH),
        "BITS",
        "Width of two's-complement words.",
    ),
    "radix": (click.Choice(RADIXES), "2|10|16", "The radix of words that do not show it."),
    "raw": (click.STRING, "TYPE", "Read raw samples of this type, such as s16, f32, cu8 or cf32."),
    "raw_channels": (click.IntRange(1), "N", "Interleaved channels of raw samples."),
}


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags to a click command, which gets them as one argument, `reading`."""

    @functools.wraps(command)
    def with_reading(*arguments: Any, **options: Any) -> Any:
        given = {key: options.pop(f"reading_{key}") for key in _FLAGS}
        files = [v for v in options.values() if isinstance(v, str) and _is_file(v)]
        return command(*arguments, reading=_from_flags(given, len(files) > 1), **options)

    for key in reversed(_FLAGS):
        click.option(_flag(key), f"reading_{key}", multiple=True, hidden=True)(with_reading)
    return with_reading


def described() -> list[tuple[str, str]]:
    """Each flag with its value, and what it means. A command's own help leaves them out."""
    return [(f"{_flag(key)} {metavar}", text) for key, (_, metavar, text) in _FLAGS.items()]


def _is_file(text: str) -> bool:
    return text == "-" or os.path.exists(text)


def _from_flags(given: dict[str, tuple[str, ...]], several: bool) -> Reading:
    shared, overrides = {}, []
    for key, texts in given.items():
        for text in texts:
            file, _, rest = text.rpartition("=")
            for_one = _is_file(file)
            try:
                value = _FLAGS[key][0].convert(rest if for_one else text, None, None)
            except click.BadParameter as error:
                raise click.BadParameter(error.message, param_hint=_flag(key)) from None
            if for_one:
                overrides.append((file, key, value))
            else:
                shared[key] = value
    return Reading(**shared, overrides=tuple(overrides), several=several)


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")
