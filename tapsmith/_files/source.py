"""What the reader of every format is given, and what it hands back."""

import io
import math
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np

from derive import checks
from derive.atomic import PathLike
from derive.errors import InputError, LimitError
from tapsmith._files.options import Reading

MAX_VALUES = 2**27
MAX_EXACT_VALUES = 2**20
MAX_COLUMNS = 2**16
ENDLESS = 2**62  # the rows of a pipe that is read as it fills

_DENOMINATORS = {"b": "a", "num": "den", "numerator": "denominator"}


@dataclass(frozen=True)
class Stored:
    """An array in a file. `rows(start, stop)` loads a slice along the first axis."""

    shape: tuple[int, ...]
    rows: Callable[[int, int], np.ndarray]
    fs: float | None = None
    encoding: str | None = None  # only a recording has one
    headings: tuple[str, ...] = ()
    is_table: bool = False  # columns of text may be an index and its values, and not channels
    labels: tuple[int, ...] = ()  # columns of dates or names, which must not be chosen
    notes: Mapping[str, Any] = field(default_factory=dict)  # what a filtered copy keeps
    doubt: str = ""  # a warning, if the file may be meant otherwise
    turned: Callable[[], "Stored"] | None = None  # the transpose, if that needs no loading

    @classmethod
    def of(cls, array: np.ndarray, **details: Any) -> "Stored":
        """An array that is in memory already."""
        return cls(array.shape, lambda start, stop: array[start:stop], **details)

    @classmethod
    def at(
        cls, file: IO[bytes], offset: int, shape: tuple[int, ...], dtype: Any, fortran: bool = False
    ) -> "Stored":
        """An array whose bytes start at `offset`."""
        width, size = math.prod(shape[1:]), np.dtype(dtype).itemsize

        def run(first: int, count: int) -> np.ndarray:
            file.seek(offset + first * size)
            return np.frombuffer(file.read(count * size), dtype).copy()

        def rows(start: int, stop: int) -> np.ndarray:
            if fortran and stop - start < shape[0]:
                flat = np.hstack([run(k * shape[0] + start, stop - start) for k in range(width)])
            else:
                flat = run(start * width, (stop - start) * width)
            return flat.reshape((-1, *shape[1:]), order="F" if fortran else "C")

        return cls(
            shape, rows, turned=lambda: cls.at(file, offset, shape[::-1], dtype, not fortran)
        )

    def whole(self, name: str, *, exact: bool = False) -> np.ndarray:
        """All the values, unless they are too many to hold."""
        require_size(name, math.prod(self.shape), exact=exact)
        return self.rows(0, self.shape[0])

    def transposed(self, name: str) -> "Stored":
        """The array with its axes reversed."""
        return replace(self.turned() if self.turned else Stored.of(self.whole(name).T), fs=self.fs)


class Source:
    """An open file, with its first bytes in `head`. Readers leave what they open on `stack`."""

    def __init__(
        self, name: str, file: IO[bytes], reading: Reading, stack: ExitStack, *, live: bool = False
    ) -> None:
        self.name, self.file, self.reading, self.stack = name, file, reading, stack
        self.suffix = os.path.splitext(name)[1].lower()
        self.size, self.head = ENDLESS, b""
        if not live:
            self.size = file.seek(0, os.SEEK_END)
            file.seek(0)
            self.head = self.bytes_at(0, 4096)

    @property
    def is_plain(self) -> bool:
        """Whether the file is lines of ASCII with digits, whatever its suffix says."""
        return bool(re.fullmatch(rb"(?s)(?=.*\d)(?=.*\n)[ -~\t\r\n]*", self.head))

    def bytes_at(self, offset: int, count: int) -> bytes:
        """Up to `count` bytes from `offset`. The file's place, which libraries share, stays."""
        place = os.lseek(file := self.file.fileno(), 0, os.SEEK_CUR)
        os.lseek(file, min(max(offset, 0), self.size), os.SEEK_SET)
        data = os.read(file, min(count, self.size))
        os.lseek(file, place, os.SEEK_SET)
        return data

    def fault(self, cause: str) -> InputError:
        """The error that says `cause` of this file."""
        return InputError(f"{self.name} {cause}")

    def require_bytes(self, most: int, what: str) -> None:
        """Refuse a file of over `most` bytes."""
        if self.size > most:
            raise LimitError(f"{self.name} is past the limit of {most} bytes for {what}: use .npy")

    def require_fir(self, sizes: Mapping[str, int]) -> None:
        """Refuse as taps a file whose arrays, by name and size, are those of an IIR filter."""
        held = {key.lower(): size for key, size in sizes.items()}
        below = [low for top, low in _DENOMINATORS.items() if top in held and held.get(low, 0) > 1]
        if self.reading.taps and (below or "sos" in held):
            raise self.not_fir(f"the denominator {below[0]}" if below else "second-order sections")

    def not_fir(self, sign: str) -> InputError:
        """The error for an IIR filter."""
        return self.fault(f"holds an IIR filter, with {sign}, and is not FIR: export an FIR design")

    def choose(self, sizes: Mapping[str, int]) -> str:
        """Of the file's arrays, by name and size, the one that is wanted or the only one."""
        names, wanted = list(sizes), self.reading.variable
        if wanted is None:
            self.require_fir(sizes)
        if len(names) == 1 and (wanted is None or not names[0]):
            return names[0]
        if not names:
            raise self.fault("holds no numbers: save an array of them")
        if wanted is None or wanted not in names:
            longest = max(filter(None, names), key=sizes.__getitem__)
            raise self.fault(f"holds {checks.brief(names)}: choose one, as --variable {longest}")
        return wanted


def name_of(path: PathLike) -> str:
    """A file as messages name it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path={checks.brief(path)}: give the name of a file")
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def require_size(name: str, count: int, *, exact: bool = False) -> None:
    """Refuse more values than are held in memory."""
    if count > (most := MAX_EXACT_VALUES if exact else MAX_VALUES):
        how = "exactly" if exact else "at once"
        raise LimitError(f"{name} holds more than the {most} values that are read {how}: split it")


@contextmanager
def opened(
    path: PathLike, reading: Reading, *, most: int = ENDLESS, live: bool = False
) -> Iterator[Source]:
    """Open a file or `-`. Unless `live`, a pipe of at most `most` bytes is first copied."""
    name, piped = name_of(path), os.fspath(path) == "-"
    with ExitStack() as stack:
        file: IO[bytes]
        if piped:
            if sys.stdin is None or sys.stdin.closed:
                raise InputError("standard input is closed: pipe something in, or name a file")
            file = getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read().encode())
        else:
            try:
                file = stack.enter_context(open(path, "rb"))
            except (OSError, ValueError) as error:
                cause = getattr(error, "strerror", error)
                raise InputError(f"cannot read {name}: {cause}; give the name of a file") from None
            piped = not file.seekable()
        if piped and not live:
            pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
            while file.write(pipe.read(2**20)):
                if file.tell() > most:
                    raise LimitError(f"{name} is past the limit of {most} bytes: give less")
        yield Source(name, file, reading, stack, live=piped and live)
