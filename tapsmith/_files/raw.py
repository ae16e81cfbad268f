"""Raw samples and I/Q, alone or with SigMF's description. Integers are fractions of full scale."""

import hashlib
import json
import os
import re
import tarfile
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from derive import checks
from derive.errors import InputError
from tapsmith._files.source import ENDLESS, MAX_COLUMNS, Source, Stored, opened

UNTYPED = (".raw", ".bin", ".pcm", ".iq")
SIGMF = (".sigmf", ".sigmf-meta", ".sigmf-data")

_ALIASES = {"cfile": "cf32", "fc32": "cf32", "fc64": "cf64", "sc16": "cs16", "sc8": "cs8"}
_ALIASES |= {"pcm8": "u8", "pcm16": "s16", "pcm24": "s24", "pcm32": "s32", "float32": "f32"}
_ALIASES |= {"float64": "f64"}
_TYPE = re.compile(r"([cr]?)(f(?=32|64)|[siu](?!64))(8|16|24|32|64)(?:_?([lb])e)?")
_PLACES = ("core:sample_start", "core:global_index", "core:offset")
_MOST_METADATA = 2**26
_MISSHAPEN = (LookupError, TypeError, AttributeError)  # what JSON of another shape raises


class SampleType(NamedTuple):
    """How a sample is stored. `kind` is NumPy's letter, and `order` is l or b."""

    is_complex: bool
    kind: str
    bits: int
    order: str = "l"

    @classmethod
    def named(cls, name: str | None) -> "SampleType | None":
        """The type of a name such as pcm16, cs16 or cf32_le, if it is one."""
        if found := _TYPE.fullmatch(_ALIASES.get(key := str(name).lower(), key)):
            return cls(found[1] == "c", found[2].replace("s", "i"), int(found[3]), found[4] or "l")
        return None

    @classmethod
    def of_suffix(cls, suffix: str) -> "SampleType | None":
        """The type that a suffix such as .cs16 names."""
        return None if suffix == ".rf64" else cls.named(suffix[1:])

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of a real sample, or of each part of a complex one."""
        if self.bits == 24:
            raise InputError("raw samples cannot have 24 bits: give a type of 8, 16, 32 or 64")
        return np.dtype(f"{'<' if self.order == 'l' else '>'}{self.kind}{self.bits // 8}")

    def __str__(self) -> str:
        order = f"_{self.order}e" if self.bits > 8 else ""
        return f"{'c' if self.is_complex else 'r'}{self.kind}{self.bits}{order}"


def fractions(levels: np.ndarray) -> np.ndarray:
    """Integer samples as fractions of full scale, with each column contiguous for filtering."""
    values = np.array(levels, float, order="F")
    values *= 0.5 ** (8 * levels.itemsize - 1)
    return values - 1 if levels.dtype.kind == "u" else values


def is_raw(source: Source) -> bool:
    """Whether `raw` or the suffix names a type, and the file is not numbers in text."""
    named = source.reading.raw or SampleType.of_suffix(source.suffix)
    return bool(named) and not source.is_plain


def read_raw(source: Source) -> Stored:
    """Interleaved channels, with no header."""
    kind = source.reading.raw or source.suffix[1:]
    return _samples(source, kind, source.reading.raw_channels or 1, 0, source.size)


def is_sigmf(source: Source) -> bool:
    """Whether this is either file of a SigMF recording, or an archive."""
    bare = source.suffix == ".sigmf-data" and (source.reading.raw or source.is_plain)
    return source.suffix in SIGMF and not bare


def read_sigmf(source: Source) -> Stored:
    """The samples, with the description's type, channels and rate."""
    stem, data, start = os.path.splitext(source.name)[0], source, 0

    def beside(path: str) -> Source:
        return source.stack.enter_context(opened(path, source.reading))

    try:
        if source.suffix == ".sigmf":
            with tarfile.open(fileobj=source.file, mode="r:") as archive:
                # macOS keeps each file's attributes in a twin, whose name starts with "._".
                members = [m for m in archive if not os.path.basename(m.name).startswith("._")]
            meta, held = ([m for m in members if m.name.endswith(end)] for end in SIGMF[1:])
            if len(meta) != 1 or len(held) != 1:
                raise source.fault(
                    f"holds {len(meta)} recordings: unpack it with tar, and give one"
                )
            about = json.loads(source.bytes_at(meta[0].offset_data, meta[0].size))
            start, size = held[0].offset_data, held[0].size
        else:
            about = json.loads(beside(f"{stem}.sigmf-meta").bytes_at(0, _MOST_METADATA))
            other = os.path.basename(about["global"].get("core:dataset", ""))
            data = beside(os.path.join(os.path.dirname(stem), other) if other else stem + SIGMF[2])
            size = data.size
        facts, captures = about["global"], about.get("captures") or [{}]
        for extension in facts.get("core:extensions") or ():
            if isinstance(extension, dict) and extension.get("optional") is False:
                raise source.fault(
                    f"requires the extension {checks.brief(extension.get('name'))}, which is not "
                    "known here: mark it optional if the samples can be read without it"
                )
        if "core:sha512" in facts and facts["core:sha512"].lower() != _sha512(data, start, size):
            raise source.fault("has samples that do not match its core:sha512: copy it again")
        skip, *later = (capture.pop("core:header_bytes", 0) for capture in captures)
        if any(later):
            raise source.fault("has headers between its captures: remove them")
        size -= checks.integer("core:header_bytes", skip, least=0)
        size -= checks.integer("core:trailing_bytes", facts.get("core:trailing_bytes", 0), least=0)
        kind, fs = facts["core:datatype"], facts.get("core:sample_rate")
    except (tarfile.TarError, json.JSONDecodeError, UnicodeError, RecursionError, *_MISSHAPEN):
        raise source.fault("is not SigMF with a global core:datatype: record it again") from None
    stored = _samples(data, kind, facts.get("core:num_channels", 1), start + skip, max(size, 0))
    fs = None if fs is None else checks.positive(f"{source.name}: core:sample_rate", fs)
    return replace(stored, fs=fs, notes={"sigmf": about})


def resampled(about: Any, up: int, down: int) -> Any:
    """A SigMF description, with each count of samples at `up / down` times the rate."""
    if isinstance(about, list):
        return [resampled(item, up, down) for item in about]
    if not isinstance(about, dict):
        return about
    new = {
        key: value * up // down
        if key in _PLACES and isinstance(value, int)
        else resampled(value, up, down)
        for key, value in about.items()
    }
    start, count = about.get("core:sample_start", 0), about.get("core:sample_count")
    if isinstance(start, int) and isinstance(count, int):
        new["core:sample_count"] = -(-(start + count) * up // down) - start * up // down
    return new


def _sha512(source: Source, start: int, size: int) -> str:
    digest = hashlib.sha512()
    for place in range(0, size, 2**20):
        digest.update(source.bytes_at(start + place, min(2**20, size - place)))
    return digest.hexdigest()


def _samples(source: Source, named: str, channels: int, offset: int, size: int) -> Stored:
    if not (kind := SampleType.named(named)):
        raise source.fault(f"has the type {checks.brief(named)}: give one like s16, cu8 or cf32_le")
    width = checks.integer("channels", channels, most=MAX_COLUMNS) * (1 + kind.is_complex)
    frame, live = width * kind.dtype.itemsize, size == ENDLESS
    cut = source.fault(
        f"ends inside a frame of {channels} x {kind}: copy it again, or mend the type"
    )
    if size % frame and not live:
        raise cut

    def rows(start: int, stop: int) -> np.ndarray:
        count = (stop - start) * frame
        data = source.file.read(count) if live else source.bytes_at(offset + start * frame, count)
        if len(data) % frame:
            raise cut
        parts = np.frombuffer(data, kind.dtype).reshape(-1, width)
        parts = parts.astype(f"f{kind.bits // 8}") if kind.kind == "f" else fractions(parts)
        if kind.is_complex:
            return np.ascontiguousarray(parts).view(f"c{2 * parts.itemsize}")
        return parts

    return Stored((size if live else size // frame, channels), rows, encoding=str(kind))
