"""The public call that reads numbers."""

from typing import Literal

from derive import checks
from derive.atomic import PathLike
from derive.errors import InputError
from tapsmith._files import read
from tapsmith._files.options import DECIMALS, DELIMITERS, MAX_COE_WIDTH, RADIXES, Reading
from tapsmith._files.read import Numbers


def read_numbers(
    path: PathLike,
    *,
    exact: bool = False,
    ndim: Literal[1, 2] | None = None,
    column: int | str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    delimiter: Literal["comma", "semicolon", "tab", "bar", "space"] | None = None,
    skip_lines: int | None = None,
    variable: str | None = None,
    coe_width: int | None = None,
    radix: int | None = None,
    raw: str | None = None,
    raw_channels: int | None = None,
) -> Numbers:
    """Read taps or a signal from a file in any format that the commands take.

    Parameters
    ----------
    path : path-like
        Text, source code, a coefficient or memory file, audio, raw samples, SigMF, .npy or .mat.
        ``-`` is standard input.
    exact : bool
        Give SymPy numbers, with 0.1 in text as 1/10.
    ndim : {1, 2}, optional
        Demand a vector, or give (samples, channels). By default the shape is the stored one.
    column : int or str, optional
        The column or channel, from 1; or a heading, "2,3", "2-5", "all" or "flat". "iq" takes
        each two as the real and imaginary parts of one.
    decimal, delimiter, skip_lines, variable : optional
        The decimal mark, the mark between cells, the lines above the numbers, and the array's name.
    coe_width, radix : int, optional
        The bits of two's-complement words, and the radix of words in a file that does not show it.
    raw, raw_channels : optional
        The type of raw samples, such as "s16" or "cf32", and how many channels are interleaved.

    Returns
    -------
    Numbers
        The values, with the sample rate and the headings if the file has them.

    Raises
    ------
    InputError
        If the file is damaged or ambiguous. The message names the option that settles it.

    Examples
    --------
    >>> import pathlib, tempfile, tapsmith as ts
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "taps.csv")
    ...     _ = path.write_text("n;tap\\n0;0,25\\n1;1/3\\n")
    ...     ts.read_numbers(path, column="tap", exact=True).values
    array([1/4, 1/3], dtype=object)
    """
    for key, value, options in (
        ("ndim", ndim, (1, 2)),
        ("decimal", decimal, DECIMALS),
        ("delimiter", delimiter, DELIMITERS),
        ("radix", radix, RADIXES),
    ):
        if value is not None:
            checks.choice(key, value, options)
    if not isinstance(column, str | None):
        column = checks.integer("column", column)
    if not isinstance(variable, str | None):
        raise InputError(f"variable={checks.brief(variable)}: give a name")
    if skip_lines is not None:
        skip_lines = checks.integer("skip_lines", skip_lines, least=0)
    if coe_width is not None:
        coe_width = checks.integer("coe_width", coe_width, most=MAX_COE_WIDTH)
    # Set for this very file, a column must exist even if the file has only one.
    own = ((path, "column", column),)
    text = decimal, delimiter, skip_lines, variable, coe_width, radix
    reading = Reading(None, *text, raw, raw_channels, own)
    return read.read_numbers(path, reading, exact=exact, ndim=ndim)
