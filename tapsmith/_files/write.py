"""Writing numbers, whole or a block at a time. The suffix chooses the format."""

import errno
import io
import json
import os
import tarfile
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from derive import checks
from derive.arithmetic.kinds import as_array, to_doubles, to_exact
from derive.atomic import STANDARD_OUTPUT, PathLike, is_stream, writing
from derive.errors import InputError, LimitError, warn
from derive.wording import counted
from tapsmith._files import audio, raw
from tapsmith._files.arrays import MAX_MAT_BYTES
from tapsmith._files.options import Reading
from tapsmith._files.read import Signal
from tapsmith._files.source import ENDLESS, Source, name_of

# What a format's writer yields: it takes a block, and says how many samples it clipped.
_Append = Callable[[np.ndarray], int]
_BLOCK = 2**14
_SEPARATORS = {".csv": ", ", ".tsv": "\t", ".txt": " "}
_MOST_BYTES = dict.fromkeys(("WAV", "WAVEX", "AIFF", "SVX", "AVR", "HTK"), 2**32 - 2**16)
_MOST_BYTES |= {"VOC": 2**24 - 16}
_DISK_ERRORS = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EIO)
# Text under such a name would pass for what it is not.
_NOT_WRITTEN = (
    ".7z .aac .ac3 .amr .ape .bz2 .complex .dsf .gz .h5 .hdf5 .jpg .m4a .mka .mp2 .mp4 .nc "
    ".npz .ods .parquet .pdf .pkl .png .pt .sd2 .sds .tar .vox .webm .wma .wv .xls .xlsx .xz .zip"
)


class _Output(NamedTuple):
    """A file to write. `encoding` was asked for; `usual` and `notes` are those of the input."""

    name: str
    suffix: str
    fs: float | None
    channels: int
    frames: int | None
    encoding: str | None
    usual: str | None
    notes: Mapping[str, Any]
    axis: int
    rates: tuple[int, int]


class SignalWriter:
    """Takes a signal block by block; `clipped` counts the samples that were out of range."""

    def __init__(self, append: _Append, channels: int) -> None:
        self._append, self._channels, self.clipped = append, channels, 0

    def write(self, block: np.ndarray) -> None:
        """Append a (frames, channels) array, or a vector if there is one channel."""
        if len(block):
            self.clipped += self._append(block.reshape(len(block), self._channels))


@contextmanager
def signal_writer(
    path: PathLike,
    *,
    fs: float | None,
    channels: int,
    encoding: str | None = None,
    like: Signal | None = None,
    frames: int | None = None,
    format: str | None = None,
    axis: int = 0,
    rates: tuple[int, int] = (1, 1),
    unclip: Callable[[], str] = lambda: "scale the signal down",
) -> Iterator[SignalWriter]:
    """Write a signal that appears only when whole; raw samples go into a pipe at once.

    The file keeps what it can of `like`: its encoding, channel mask and description. With
    `frames`, one that is too long for its format is refused at the start. Arrays and text have
    time along `axis`. `rates` is the (up, down) since `like`.
    `unclip` gives the advice if samples clip.
    """
    suffix, fs = _suffix(path, format), None if fs is None else checks.positive("fs", fs)
    usual, notes = (like.encoding, like.notes) if like else (None, {})
    notes = notes if like and like.channels == channels else {**notes, "speakers": None}
    out = _Output(name_of(path), suffix, fs, channels, frames, encoding, usual, notes, axis, rates)
    sink = _writer(suffix)
    if suffix in raw.SIGMF[1:]:
        if is_stream(_place(path)):
            raise InputError(f"{out.name} cannot take SigMF's two files: give --format sigmf")
        path = _companion(out.name, ".sigmf-data")
    with writing(_place(path), live=sink is _raw) as file, sink(out, file) as append:
        yield (writer := SignalWriter(append, channels))
    if writer.clipped:
        warn(
            f"{counted(writer.clipped, 'sample')} clipped to the full scale of {out.name}: "
            f"{unclip()}, or write .npy{' or the encoding float32' * (suffix == '.wav')}"
        )


def write_numbers(
    path: PathLike,
    values: Any,
    *,
    fs: float | None = None,
    encoding: Literal["pcm8", "pcm16", "pcm24", "pcm32", "float32", "float64"] | str | None = None,
    format: str | None = None,
) -> None:
    """Write a signal as audio, raw samples, SigMF, .npy, .mat or text, by the suffix.

    Parameters
    ----------
    path : path-like
        The file, or ``-`` for standard output. A failure leaves an existing file as it was.
    values : array_like
        A vector or (samples, channels). Text keeps exact and mpmath values whole. Integer
        encodings take fractions of full scale. Audio holds complex values as two channels, I and
        Q, and raw samples of a complex type take two real channels as those.
    fs : float, optional
        The sample rate in hertz, which audio needs.
    encoding : str, optional
        The sample format: float32 by default, or the finest that the format has. Raw samples and
        SigMF also take types such as "cs16".
    format : str, optional
        The suffix to go by in place of the path's, such as "wav".

    Raises
    ------
    InputError
        If the format cannot hold the values.

    Warns
    -----
    TapsmithWarning
        If samples were clipped.

    Examples
    --------
    >>> import tempfile, tapsmith as ts
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ts.write_numbers(f"{folder}/x.wav", [0.5, -0.25], fs=8000, encoding="pcm16")
    ...     ts.read_numbers(f"{folder}/x.wav").values
    array([ 0.5 , -0.25])
    """
    sink, array = _writer(_suffix(path, format)), np.atleast_1d(as_array("values", values))
    if not array.size:
        raise InputError("values is empty: give at least one")
    if sink is not _text and array.dtype == object:
        array = to_doubles(array, "values holds a number that has no float value: write text")
    if sink in (_npy, _mat):
        with writing(_place(path)) as file:
            np.save(file, array, allow_pickle=False) if sink is _npy else _save_mat(file, array, fs)
        return
    if array.ndim > 2:
        raise InputError(f"{name_of(path)} cannot hold shape {array.shape}: write .npy or .mat")
    if sink is not _text and array.dtype.kind != "c":
        array = array.astype(float, copy=False)
    form: dict[str, Any] = {"fs": fs, "encoding": encoding, "format": format, "frames": len(array)}
    with signal_writer(path, channels=array.size // len(array), **form) as writer:
        for start in range(0, len(array), _BLOCK):
            writer.write(array[start : start + _BLOCK])


def _place(path: PathLike) -> PathLike:
    return STANDARD_OUTPUT if os.fspath(path) == "-" else path


def _suffix(path: PathLike, format: str | None) -> str:
    own = Path(name_of(path)).suffix.lower()
    suffix = own if format is None else "." + str(format).lower().lstrip(".")
    binary = own if own in _NOT_WRITTEN.split() or _writer(own) is not _text else ""
    if _writer(suffix) is _text and (binary or (format and suffix not in _SEPARATORS)):
        raise InputError(
            f"{name_of(path)}: {suffix} is not written here; choose .wav, .flac, .cf32, .sigmf, "
            ".npy, .mat, .csv or .txt"
        )
    return suffix


def _writer(suffix: str) -> Callable[[_Output, IO[bytes]], Any]:
    if suffix in raw.UNTYPED or raw.SampleType.of_suffix(suffix):
        return _raw
    known = dict.fromkeys(audio.FORMATS, _audio) | dict.fromkeys(raw.SIGMF, _sigmf)
    return {**known, ".npy": _npy, ".mat": _mat}.get(suffix, _text)


def _sample_type(out: _Output, default: str | None = None) -> raw.SampleType:
    usual = "pcm32" if out.usual == "pcm24" else out.usual
    own, asked = raw.SampleType.of_suffix(out.suffix), raw.SampleType.named(out.encoding)
    kind = asked if out.encoding else own or raw.SampleType.named(usual or default)
    if not kind or (own and kind[:3] != own[:3]):
        raise InputError(f"{out.name} needs one sample type: give --encoding {own or 'f32'}")
    return kind


def _require_finite(finite: np.ndarray, name: str) -> None:
    if not finite.all():
        raise InputError(f"{name} cannot hold NaN or infinite values: write .npy or text")


def _levels(block: np.ndarray, bits: int, dtype: Any, name: str) -> tuple[np.ndarray, int]:
    """The nearest levels of `bits` bits, and how many samples were out of range."""
    step, clipped = 0.5 ** (bits - 1), 0
    block = block.astype(float, copy=False)
    low, high = -1 - step / 2, 1 - step / 2  # a tie goes to the even level
    if not (block.min() >= low and block.max() < high):
        _require_finite(np.isfinite(block), name)
        clipped = int(np.count_nonzero((block < low) | (block >= high)))
        block = np.clip(block, -1, 1 - step)
    # A sum whose last place is one step rounds the sample, and leaves its level in the low bits.
    levels = (block + (1.5 * 2**52 * step + (np.dtype(dtype).kind == "u"))).view(np.int64)
    if levels.flags.c_contiguous:
        return levels.astype(dtype), clipped
    interleaved = np.empty(block.shape, dtype)
    for k, column in enumerate(levels.T):  # NumPy would make its inner loop the short one
        interleaved[:, k] = column
    return interleaved, clipped


def _put(file: IO[bytes], kind: raw.SampleType, name: str, block: np.ndarray) -> int:
    """Write a block as raw samples, and say how many of its parts were clipped."""
    if kind.is_complex:
        block = np.ascontiguousarray(block, complex).view(float)
    elif block.dtype.kind == "c":
        raise InputError(f"{name} cannot hold complex values as {kind}: write .cf32 or .npy")
    if kind.kind != "f":
        samples, clipped = _levels(block, kind.bits, kind.dtype, name)
    else:
        try:
            with np.errstate(over="raise"):
                samples, clipped = np.ascontiguousarray(block, kind.dtype), 0
        except FloatingPointError:
            raise InputError(f"{name} cannot hold {kind} values this large: write .npy") from None
    file.write(samples.data)
    return clipped


@contextmanager
def _audio(out: _Output, file: IO[bytes]) -> Iterator[_Append]:
    soundfile, sequential = audio.library()
    form, speakers = audio.FORMATS[out.suffix], out.notes.get("speakers")
    # libsndfile would complete a partial mask with speakers of its own choice.
    form = "WAVEX" if form == "WAV" and speakers is not None and speakers.all() else form
    subtype = "OPUS" if out.suffix == ".opus" else _subtype(out, form)
    if out.fs is None:
        raise InputError(f"{out.name} needs a sample rate: give --fs, or write .npy or text")
    stored, frames, channels, rate = audio.BITS.get(subtype, 16), 0, out.channels, round(out.fs)
    if abs(out.fs - rate) > 1e-9 * out.fs or out.fs * channels * stored >= 2**34:
        raise InputError(f"fs={out.fs:g} does not fit {out.name}: give --fs in whole hertz")
    sound: Any = None

    def require_room(frames: int) -> None:
        if frames * channels * stored // 8 > (most := _MOST_BYTES.get(form, ENDLESS)):
            limit = "4 GiB" if most >> 31 else f"{most} bytes"
            raise LimitError(
                f"{out.name} would pass the {limit} of {form}: write .rf64, .w64 or .npy"
            )

    def append(block: np.ndarray) -> int:
        nonlocal frames, channels, sound
        if block.dtype.kind == "c":
            block = np.ascontiguousarray(block, complex).view(float)
        channels, frames = block.shape[1], frames + len(block)
        require_room(max(frames, out.frames or 0))
        if sound is None:
            details = os.dup(file.fileno()), "w", rate, channels, subtype, None, form
            sound = stack.enter_context(checked(sequential, *details))
            if speakers is not None and len(speakers) == channels:
                audio.command(sound, audio.SET_CHANNEL_MAP, speakers)
        if subtype in ("FLOAT", "DOUBLE"):
            samples, clipped = np.ascontiguousarray(block), 0
            _require_finite(abs(block) <= np.finfo(np.float32).max, out.name)
        else:
            bits = stored if subtype.startswith("PCM") else 16
            samples, clipped = _levels(block, bits, np.int16 if bits <= 16 else np.int32, out.name)
            if spare := 8 * samples.itemsize - bits:
                samples <<= spare
        for start in range(0, len(samples), audio.PIECE):
            checked(sound.write, samples[start : start + audio.PIECE])
        return clipped

    def checked(call: Callable[..., Any], *arguments: Any) -> Any:
        """libsndfile calls a full disk a system error, or on closing says nothing."""
        soundfile._ffi.errno = 0
        try:
            return call(*arguments)
        except soundfile.LibsndfileError as error:
            held = f"{channels} channels of {subtype} at {rate} Hz ({audio.said(error)})"
            raise InputError(f"{out.name} cannot hold {held}: write .w64 or .npy") from None
        finally:
            if (code := soundfile._ffi.errno) in _DISK_ERRORS:
                raise OSError(code, os.strerror(code))

    require_room(out.frames or 0)
    with ExitStack() as stack:
        yield append
        if sound is None:
            raise InputError(f"{out.name} would hold no samples: give at least one")
        checked(sound.close)
    if form == "AIFF":
        audio.count_aiff(file, frames, channels * stored // 8)
    _read_back(out, file, frames, channels, rate)


def _read_back(out: _Output, file: IO[bytes], frames: int, channels: int, rate: int) -> None:
    """Refuse audio that does not read as what was asked for; rare formats change it silently."""

    def told(frames: int, channels: int, rate: Any) -> str:
        return f"{counted(frames, 'sample')} in {counted(channels, 'channel')} at {rate:.10g} Hz"

    file.flush()
    asked = told(frames, channels, rate)
    speakers: Any = None
    with ExitStack() as stack:
        try:
            back = audio.read_audio(Source(f"x{out.suffix}", file, Reading(), stack))
            found, speakers = (
                told(back.shape[0], back.shape[1], back.fs),
                back.notes.get("speakers"),
            )
        except InputError:
            found = "damaged"
    if found != asked:
        raise InputError(
            f"{out.name} cannot hold {asked}, but would be read as {found}: give another "
            "encoding, or write .wav"
        )
    had: Any = out.notes.get("speakers")
    if out.usual and (had is not None or channels > 2) and not np.array_equal(had, speakers):
        warn(
            f"{out.name} keeps the order of the channels, but not which speaker each is for: "
            "check its layout, or reorder them, as --column 1,3,2"
        )


def _subtype(out: _Output, form: str) -> str:
    """The encoding that was asked for; else the input's, or the finest that the format has."""
    soundfile = audio.library()[0]
    held = soundfile.available_subtypes(form)
    named = audio.ENCODINGS | ({"pcm8": "PCM_S8"} if "PCM_S8" in held else {})
    offered = [key for key in named if named[key] in held]
    if out.encoding and out.encoding not in offered:
        mend = f"choose from {', '.join(offered)}" if offered else "leave it out"
        raise InputError(f"{out.name} cannot have encoding={out.encoding[:20]!r}: {mend}")
    like = raw.SampleType.named(out.usual)
    usual = like and f"{'float' if like.kind == 'f' else 'pcm'}{like.bits}"
    for key in (out.encoding, usual, "float32", "pcm32", "pcm24", "pcm16"):
        if key in offered:
            return named[key]
    return str(soundfile.default_subtype(form))


@contextmanager
def _raw(out: _Output, file: IO[bytes]) -> Iterator[_Append]:
    kind = _sample_type(out)

    def append(block: np.ndarray) -> int:
        # With no header to count channels, two real ones in a complex type are I and Q.
        if kind.is_complex and out.channels == 2 and block.dtype.kind != "c":
            block = np.ascontiguousarray(block, float).view(complex)
        return _put(file, kind, out.name, block)

    yield append


@contextmanager
def _sigmf(out: _Output, file: IO[bytes]) -> Iterator[_Append]:
    kind, started = _sample_type(out, "f32"), False

    def append(block: np.ndarray) -> int:
        nonlocal kind, started
        if not (started or out.encoding) and block.dtype.kind == "c":
            kind = kind._replace(is_complex=True)
        started = True
        return _put(data, kind, out.name, block)

    with ExitStack() as stack:
        data = stack.enter_context(tempfile.TemporaryFile()) if out.suffix == ".sigmf" else file
        yield append
        old = raw.resampled(out.notes.get("sigmf", {}), *out.rates)
        stale = ("core:sha512", "core:dataset", "core:trailing_bytes", "core:data_doi")
        facts = {key: value for key, value in old.get("global", {}).items() if key not in stale}
        facts |= {"core:datatype": str(kind), "core:num_channels": out.channels}
        facts = {"core:version": "1.0.0"} | facts | ({"core:sample_rate": out.fs} if out.fs else {})
        captures, marks = old.get("captures") or [{"core:sample_start": 0}], old.get("annotations")
        about = {"global": facts, "captures": captures, "annotations": marks or []}
        meta = json.dumps(about, indent=2).encode() + b"\n"
        data.flush()
        if data is file:
            stack.enter_context(writing(_companion(out.name, ".sigmf-meta"))).write(meta)
            return
        with tarfile.open(fileobj=file, mode="w", format=tarfile.PAX_FORMAT) as archive:
            stem = Path(out.name).stem
            for ending, part in (".sigmf-meta", io.BytesIO(meta)), (".sigmf-data", data):
                member = tarfile.TarInfo(f"{stem}/{stem}{ending}")
                member.size = part.seek(0, os.SEEK_END)
                part.seek(0)
                archive.addfile(member, part)


def _companion(name: str, suffix: str) -> str:
    return os.path.splitext(name)[0] + suffix


@contextmanager
def _npy(out: _Output, file: IO[bytes]) -> Iterator[_Append]:
    """The first block sets the type. NumPy pads a header so that it can grow in place."""
    frames, dtype = 0, np.dtype(float)

    def write_header() -> None:
        shape = (frames,) if out.channels == 1 else (frames, out.channels)
        order = {"fortran_order": bool(out.axis), "shape": shape[:: -1 if out.axis else 1]}
        file.seek(0)
        npy_format.write_array_header_1_0(file, {"descr": dtype.str, **order})

    def append(block: np.ndarray) -> int:
        nonlocal frames, dtype
        if not frames:
            dtype = block.dtype
            write_header()
        file.write(block.astype(dtype, "C", "safe", copy=False).data)
        frames += len(block)
        return 0

    yield append
    write_header()


@contextmanager
def _mat(out: _Output, file: IO[bytes]) -> Iterator[_Append]:
    blocks = [np.empty((0, out.channels), np.float32)]

    def append(block: np.ndarray) -> int:
        blocks.append(block.copy())
        _require_mat_room((out.frames or sum(map(len, blocks))) * out.channels * block.itemsize)
        return 0

    yield append
    _save_mat(file, np.concatenate(blocks).swapaxes(0, out.axis), out.fs)


def _save_mat(file: IO[bytes], values: np.ndarray, fs: float | None) -> None:
    import scipy.io

    _require_mat_room(values.nbytes)
    rate = {} if fs is None else {"fs": checks.positive("fs", fs)}
    scipy.io.savemat(file, {"values": values, **rate}, oned_as="column")


def _require_mat_room(size: int) -> None:
    if size > MAX_MAT_BYTES:
        raise LimitError(
            f"the values are past the limit of {MAX_MAT_BYTES} bytes for .mat: write .npy"
        )


@contextmanager
def _text(out: _Output, file: IO[bytes]) -> Iterator[_Append]:
    separator, held = _SEPARATORS.get(out.suffix, " "), []

    def append(block: np.ndarray) -> int:
        spell = repr if block.dtype == float else _spelled
        file.writelines(f"{separator.join(map(spell, row))}\n".encode() for row in block.tolist())
        return 0

    def hold(block: np.ndarray) -> int:
        held.append(block.copy())
        return 0

    yield hold if out.axis else append
    if held:
        append(np.concatenate(held).T)


def _spelled(value: Any) -> str:
    """A number in a form that reads back to the same value."""
    if hasattr(value, "free_symbols"):
        return _spelled_exactly(value)
    if isinstance(value, complex | np.complexfloating) or hasattr(value, "_mpc_"):
        return _joined(_spelled(value.real), _spelled(value.imag))
    if hasattr(value, "_mpf_"):
        from mpmath import libmp

        # The value may hold more digits than mpmath's present precision prints.
        return libmp.to_str(value._mpf_, libmp.repr_dps(max(value._mpf_[3], 53)))
    return str(int(value) if isinstance(value, bool) else value)


def _spelled_exactly(value: Any) -> str:
    import sympy

    if value in (sympy.nan, sympy.oo, -sympy.oo):
        return str(float(value))
    real, imaginary = to_exact(value).as_real_imag()
    if not (real.is_Rational and imaginary.is_Rational):
        raise InputError(f"values holds {checks.brief(value)}: give fractions, or round it first")
    return _joined(str(real), str(imaginary)) if imaginary else str(real)


def _joined(real: str, imaginary: str) -> str:
    return f"{real}{'' if imaginary[0] in '+-' else '+'}{imaginary}j"
