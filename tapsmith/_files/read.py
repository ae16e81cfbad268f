"""Reading numbers, whole or a block at a time: the list of formats, and the choice of columns."""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from derive import checks
from derive.arithmetic.kinds import arithmetic_of
from derive.atomic import PathLike
from derive.errors import InputError, LimitError, ParseError, warn
from derive.results import Result
from tapsmith._files import arrays, audio, exports, pasted, raw, table
from tapsmith._files.options import Reading
from tapsmith._files.source import ENDLESS, MAX_COLUMNS, Source, Stored, name_of, opened
from tapsmith._files.text import Text

MAX_TEXT_BYTES = 2**28

# Each format's recogniser and reader. The first that knows the file reads it.
BINARY_FORMATS = (
    (raw.is_sigmf, raw.read_sigmf),
    (arrays.is_npy, arrays.read_npy),
    (arrays.is_mat, arrays.read_mat),
    (audio.has_header, audio.read_audio),
    (raw.is_raw, raw.read_raw),
    (audio.is_audio, audio.read_audio),
)
TEXT_FORMATS = (
    (exports.is_coe, exports.read_coe),
    (exports.is_mif, exports.read_mif),
    (exports.is_measurement, exports.read_measurement),
    (pasted.is_display, pasted.read_display),
    (pasted.is_c, pasted.read_c),
    (pasted.is_pasted, pasted.read_pasted),
    (exports.is_fcf, exports.read_fcf),
    (exports.is_memory, exports.read_memory),
    (exports.is_doubtful, exports.read_doubtful),
    (exports.is_keyed, exports.read_keyed),
)

_HINT = re.compile(
    r"(--(?:column|decimal|delimiter|skip-lines|variable|coe-width|radix|raw)) ([-\w.]*\w)"
)
_AXIS_HEADING = re.compile(r"(t|n|k|#|time|timestamp|index|idx|sample|seconds)(\W.*|_m?s)?", re.I)
_JUDGED = 64


@dataclass(frozen=True, repr=False, eq=False)
class Numbers(Result):
    """What a file holds, as `read_numbers` returns it.

    Attributes
    ----------
    values : numpy.ndarray
        The numbers. A table has a row for each sample and a column for each channel.
    fs : float or None
        The sample rate in hertz, if the file states one.
    headings : tuple of str
        The headings of a text table's columns, if it has them.

    Examples
    --------
    >>> import tapsmith as ts, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ts.write_numbers(f"{folder}/x.wav", [0.5, -0.25], fs=8000)
    ...     ts.read_numbers(f"{folder}/x.wav")
    Numbers(values=[0.5, -0.25], fs=8000, headings=[])
    """

    values: np.ndarray
    fs: float | None = None
    headings: tuple[str, ...] = ()


class Signal:
    """An open file of `frames` samples in each of `channels`; a live pipe has ENDLESS frames."""

    def __init__(self, stored: Stored) -> None:
        self._rows, (self.frames, self.channels) = stored.rows, stored.shape
        self.fs, self.encoding, self.notes = stored.fs, stored.encoding, stored.notes

    def blocks(self, frames: int) -> Iterator[np.ndarray]:
        """The signal from its start, as arrays of at most `frames` rows, all of one type."""
        for start in range(0, self.frames, frames):
            if not len(block := self._rows(start, min(start + frames, self.frames))):
                return
            yield _floats(block)


def read_numbers(
    path: PathLike, reading: Reading | None = None, *, exact: bool = False, ndim: int | None = 1
) -> Numbers:
    """A vector, (samples, channels) for `ndim=2`, or the stored shape for `ndim=None`.

    NaN and infinity are passed on: the caller knows whether they are welcome.
    """
    with _open(path, reading or Reading(), ndim, exact=exact, whole=True) as stored:
        values = stored.whole(name_of(path), exact=exact)
    if not exact:
        values = np.ascontiguousarray(_floats(values))
    elif values.dtype != object:
        values = arithmetic_of(exact=True).array(name_of(path), values, ndim=None, finite=False)
    return Numbers(values, stored.fs, stored.headings)


def read_taps(
    path: PathLike, reading: Reading, *, exact: bool = False, ndim: int | None = 1
) -> Numbers:
    """As `read_numbers`, but the file of an IIR filter is refused."""
    return read_numbers(path, replace(reading, taps=True), exact=exact, ndim=ndim)


@contextmanager
def open_signal(
    path: PathLike, reading: Reading | None = None, *, axis: int = 0, live: bool = False
) -> Iterator[Signal]:
    """Open a signal, with time along `axis`, to read it in memory that does not grow with it.

    With `live`, raw samples in a pipe are read as they come, once.
    """
    with _open(path, reading or Reading(), 2, axis=axis, live=live) as stored:
        yield Signal(stored)


def hinting(message: str, path: PathLike, reading: Reading) -> str:
    """`message`, with the flags that it offers limited to `path` if there are other files."""
    if not reading.several:
        return message
    return _HINT.sub(lambda hint: f"{hint[1]} {shlex.quote(f'{path}={hint[2]}')}", message)


@contextmanager
def _open(
    path: PathLike,
    reading: Reading,
    ndim: int | None,
    *,
    exact: bool = False,
    whole: bool = False,
    axis: int = 0,
    live: bool = False,
) -> Iterator[Stored]:
    name, own = name_of(path), reading.of(path)
    with opened(path, own, live=live and bool(own.raw)) as source:
        try:
            stored = _recognised(source, exact, whole)
            if stored.doubt:
                warn(hinting(stored.doubt, path, reading))
            if axis and stored.encoding:
                raise source.fault("is a recording, with time along axis 0: leave out --axis")
            if axis and len(stored.shape) == 2:
                stored = stored.transposed(name)
            ndim = 1 if ndim is None and stored.encoding and stored.shape[1] == 1 else ndim
            stored = _arranged(stored, source, ndim, strict=own.column != reading.column)
        except ParseError as error:
            cause = hinting(error.cause, path, reading)
            raise ParseError(cause, error.line, error.column, error.source) from None
        except InputError as error:
            raise type(error)(hinting(str(error), path, reading)) from None
        yield stored


def _recognised(source: Source, exact: bool, whole: bool) -> Stored:
    if source.head.startswith(b"PK\3\4"):
        raise source.fault("is a zip archive (.npz, .xlsx): save one array, or a .csv")
    for knows, read in BINARY_FORMATS:
        if knows(source):
            stored = read(source)
            if source.reading.raw and read is not raw.read_raw:
                doubt = "has a header, so the raw type is ignored: for I and Q, give --column iq"
                return replace(stored, doubt=f"{source.name} {doubt}")
            return stored
    if source.suffix in (".wav", ".npy"):
        raise source.fault(f"does not start as a {source.suffix} file does: save it again")
    source.require_bytes(MAX_TEXT_BYTES if whole else ENDLESS, "text that is read at once")
    text = Text(source, exact)
    if re.match(r'\s*{\s*"format": "tapsmith design"', text.head):
        raise source.fault("is a saved design: give the file of taps that it was made from")
    if source.reading.taps and not source.reading.variable and "Time IIR Filter" in text.head:
        raise source.not_fir("a comment that says so")
    return next((read for knows, read in TEXT_FORMATS if knows(text)), table.read_table)(text)


def _floats(values: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.asarray(values, arithmetic_of(values).dtype)


def _arranged(stored: Stored, source: Source, ndim: int | None, *, strict: bool) -> Stored:
    """The chosen columns as a vector (`ndim=1`), as (samples, channels), or as stored (None).

    Unless `strict`, a file of one column takes the option as meant for another file.
    """
    column = source.reading.column
    if 0 in stored.shape:
        raise source.fault("holds no numbers: give a file with at least one")
    if (labels := set(stored.labels)) and (
        column in (None, "flat") or labels & set(_chosen(stored, source))
    ):
        other = max(set(range(stored.shape[1])) - labels, default=0) + 1
        raise source.fault(
            f"has text that is not a number in column {min(labels) + 1} of {stored.shape[1]}"
            f"{_listed(stored)}: choose the numbers, as --column {other}"
        )
    if _is_iq(stored, source):
        stored, column = _paired(stored, source), None
        ndim = 1 if ndim is None and stored.shape[1] == 1 else ndim
    if column == "flat":
        column = None
        if len(stored.shape) > 1:
            stored = Stored.of(stored.whole(source.name).ravel(), fs=stored.fs)
    if ndim is None and column in (None, "all"):
        return stored
    stored = _as_table(stored, source)
    rows, (frames, count) = stored.rows, stored.shape
    if column is not None and (count > 1 or strict):
        chosen = _chosen(stored, source)
        headings = tuple(stored.headings[k] for k in chosen) if stored.headings else ()
        notes = stored.notes if column == "all" else {**stored.notes, "speakers": None}
        count, stored = len(chosen), replace(stored, headings=headings, notes=notes)
        stored = replace(stored, shape=(frames, count), rows=lambda a, b: rows(a, b)[:, chosen])
    if column is None and count > 1 and _starts_with_axis(stored):
        others = "2" if count == 2 or ndim == 1 else f"2-{count}"
        keep = "keep it with --column all" if ndim == 2 else "read all rows with --column flat"
        raise source.fault(
            f"has a first column that looks like an index or a time, of {count}{_listed(stored)}: "
            f"leave it out with --column {others}, or {keep}"
        )
    if count == 1 and ndim != 2:
        kept = stored.rows
        return replace(stored, shape=(frames,), rows=lambda a, b: kept(a, b)[:, 0])
    if ndim == 1:
        held = "channels" if stored.encoding else f"columns{_listed(stored)} of {frames} rows"
        flat = "" if stored.encoding else ", or read row after row with --column flat"
        raise source.fault(
            f"has {count} {held} where one is needed: choose it, as --column 1{flat}"
        )
    return stored


def _is_iq(stored: Stored, source: Source) -> bool:
    named = "iq" in map(str.casefold, stored.headings)
    return str(source.reading.column).casefold() == "iq" and not named


def _paired(stored: Stored, source: Source) -> Stored:
    """The columns headed I and Q, or each two, as one. A single column is left as it is."""
    table = _as_table(stored, source)
    chosen = _chosen(table, source)
    if (count := len(chosen)) == 1:
        return table
    if count % 2:
        raise source.fault(f"has {count} columns{_listed(stored)}, which are not pairs of I and Q")

    def paired(start: int, stop: int) -> np.ndarray:
        block = table.rows(start, stop)[:, chosen]
        if block.dtype.kind == "c":
            raise source.fault("holds complex values already: leave out --column iq")
        if block.dtype != object:
            block = np.ascontiguousarray(_floats(block))
            return block.view(np.result_type(block, 1j))
        import sympy

        return block[:, ::2] + sympy.I * block[:, 1::2]

    notes = {**stored.notes, "speakers": None}
    return Stored((table.shape[0], count // 2), paired, stored.fs, stored.encoding, notes=notes)


def _as_table(stored: Stored, source: Source) -> Stored:
    """Two axes; a single row with no headings is a signal, like a single column."""
    shape = stored.shape
    if len(shape) > 2 and sum(size > 1 for size in shape) > 1:
        raise source.fault(f"has shape {shape}: give a vector or a table")
    if len(shape) == 2 and (shape[0] > 1 or stored.encoding or stored.headings or stored.labels):
        if shape[1] > MAX_COLUMNS and source.reading.taps and shape[0] <= MAX_COLUMNS:
            return stored.transposed(source.name)
        if shape[1] > MAX_COLUMNS:
            raise LimitError(
                f"{source.name} has {shape[1]} columns, past the limit of {MAX_COLUMNS}: save it "
                "transposed, with a row for each sample, or give 'filter' --axis 1"
            )
        return stored
    rows = stored.rows
    if shape[0] < max(shape):
        turns = shape[-1] > 1
        rows = (stored.transposed(source.name) if turns else Stored.of(rows(0, 1).ravel())).rows
    return replace(stored, shape=(max(shape), 1), rows=lambda a, b: rows(a, b).reshape(-1, 1))


def _chosen(stored: Stored, source: Source) -> list[int]:
    count, column = stored.shape[1], str(source.reading.column)
    headings = [heading.casefold() for heading in stored.headings]
    if _is_iq(stored, source):
        column = "i,q" if headings.count("i") == headings.count("q") == 1 else "all"
    if column == "all":
        return list(range(count))
    chosen: list[int] = []
    for part in [column] if column.casefold() in headings else map(str.strip, column.split(",")):
        span = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part)
        if span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= count:
            chosen += range(int(span[1]) - 1, int(span[2] or span[1]))
        elif not span and headings.count(part.casefold()) == 1:
            chosen.append(headings.index(part.casefold()))
        else:
            known = f"choose from 1 to {count}{_listed(stored)}, as --column {count}"
            raise source.fault(f"has no column {checks.brief(part)}: {known}")
    return chosen


def _starts_with_axis(stored: Stored) -> bool:
    """Whether column 1 is headed as an axis, or is alone in rising by even steps."""
    if not stored.is_table:
        return False
    if stored.headings and (not stored.headings[0] or _AXIS_HEADING.fullmatch(stored.headings[0])):
        return True
    head = stored.rows(0, min(stored.shape[0], _JUDGED))
    if len(head) < 4:
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(np.array(head[:, :_JUDGED], complex).real, axis=0)
        # The slack is for times that were rounded when they were printed.
        even = (abs(steps - steps.mean(axis=0)) < 0.1 * steps.mean(axis=0)).all(axis=0)
    return bool(even[0] and not even.all())


def _listed(stored: Stored) -> str:
    return f" {checks.brief(stored.headings)}" if stored.headings else ""
