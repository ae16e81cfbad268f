"""Audio, which libsndfile codes. It forgives a wrong length, so that is checked here."""

import functools
import mmap
import os
import re
from typing import IO, Any

import numpy as np

from derive.errors import InputError
from tapsmith._files import raw
from tapsmith._files.source import ENDLESS, Source, Stored
from tapsmith._files.text import is_text

# libsndfile's format for each suffix that is written. It would lose the end of an SDS file.
_OWN = "aiff au avr caf flac htk mp3 nist ogg paf pvf rf64 svx voc w64 wav wve xi ircam mpc2k"
FORMATS = {f".{name}": name.upper() for name in _OWN.split()}
FORMATS |= {".aif": "AIFF", ".aifc": "AIFF", ".snd": "AU", ".sph": "NIST", ".sf": "IRCAM"}
FORMATS |= {".oga": "OGG", ".opus": "OGG", ".8svx": "SVX", ".bwf": "WAV", ".wave": "WAV"}
ENCODINGS = {"pcm8": "PCM_U8", "pcm16": "PCM_16", "pcm24": "PCM_24", "pcm32": "PCM_32"}
ENCODINGS |= {"float32": "FLOAT", "float64": "DOUBLE"}

BITS = {subtype: int(re.sub(r"\D", "", key)) for key, subtype in ENCODINGS.items()}
BITS |= {"PCM_S8": 8, "ULAW": 8, "ALAW": 8}
# What SoX, arecord and FFmpeg put for a length that they cannot know, less up to a frame.
_PLACEHOLDERS = (0x7F000008, 0x7FFFF000, 0x80000000, 0xFFFFFFFF)
_HEADER = re.compile(rb"(?s)(RIF[FX]|RF64)....WAVE|FORM....AIF|riff\.\x91|fLaC.\0\0|OggS\0")
_CUT_SHORT = re.compile(
    r"(?m)^ *(?:riff|Data Size|BODY|Data length) *:? \d{1,18} \(?should be"
    r"|^(?:\*+ .*|Seems to be a )truncated"
)
_SET_RAW_START_OFFSET, _GET_CHANNEL_MAP, SET_CHANNEL_MAP = 0x1090, 0x1100, 0x1101
_FAINTLY_MARKED = ("HTK", "MAT4", "MPC2K")  # raw samples can start as these do
_USUAL_MAPS = ([1], [4], [2, 3])  # mono, centre and stereo, which a plain WAV implies
# Vorbis and Opus order their speakers by rule; these are libsndfile's numbers for them.
_OGG_MAPS = {3: [2, 4, 3], 4: [2, 3, 9, 10], 5: [2, 4, 3, 9, 10], 6: [2, 4, 3, 9, 10, 11]}
_OGG_MAPS |= {7: [2, 4, 3, 14, 15, 8, 11], 8: [2, 4, 3, 14, 15, 9, 10, 11]}
PIECE = 2**15  # frames a call; the Vorbis encoder puts a call's samples on the stack


@functools.cache
def library() -> Any:
    """The module soundfile, which only audio pays to import, and our kind of its files."""
    import soundfile

    class Sequential(soundfile.SoundFile):
        def seekable(self) -> bool:
            return False  # or soundfile seeks after each block, which upsets MP3 and piped FLAC

        def flush(self) -> None:
            """On closing, soundfile would wait for the disk, for as long as filtering takes."""

    return soundfile, Sequential


def command(sound: Any, number: int, values: np.ndarray) -> bool:
    """Call sf_command, which soundfile does not wrap."""
    soundfile = library()[0]
    data = soundfile._ffi.from_buffer(values)
    return bool(soundfile._snd.sf_command(sound._file, number, data, values.nbytes))


def has_header(source: Source) -> bool:
    """Whether the file starts as one of the usual audio formats does."""
    return bool(_HEADER.match(source.head))


def is_audio(source: Source) -> bool:
    """Whether the file is not text, so that only libsndfile may know its format."""
    named = source.suffix in FORMATS and b"\0" in source.head
    unlined = source.suffix in raw.UNTYPED and not (source.head.isascii() or b"\n" in source.head)
    return named or unlined or not is_text(source)


def read_audio(source: Source) -> Stored:
    """The samples, (frames, channels), as fractions of full scale."""
    (soundfile, sequential), position = library(), 0

    def reopened(**options: Any) -> Any:
        os.lseek(source.file.fileno(), 0, os.SEEK_SET)
        # libsndfile closes the descriptor that it is given, even when it fails.
        return source.stack.enter_context(sequential(os.dup(source.file.fileno()), **options))

    def rows(start: int, stop: int) -> np.ndarray:
        nonlocal position
        try:
            if start != position:
                sound.seek(start)
            block = sound.read(stop - start, "int16" if subtype == "PCM_16" else "float64", True)
        except soundfile.LibsndfileError as error:
            raise _damaged(source, said(error)) from None
        position = start + len(block)
        if position < stop and frames < ENDLESS:
            raise _damaged(source, f"it ends after {position} samples")
        return block if block.dtype == float else raw.fractions(block)

    declared = has_header(source) or source.suffix in FORMATS
    sound: Any = None
    try:
        sound = reopened() if declared or source.suffix not in raw.UNTYPED else None
    except soundfile.LibsndfileError as error:
        if declared:
            raise _damaged(source, said(error)) from None
    if sound is None or (sound.format in _FAINTLY_MARKED and not declared):
        raise source.fault(
            "is in a binary format that is not known: save it as text or, if it is raw samples, "
            "name their type, as --raw s16, --raw f32 or --raw cf32"
        )
    fs, channels, subtype, frames = sound.samplerate, sound.channels, sound.subtype, sound.frames
    speakers, frame = np.zeros(channels, np.intc), channels * BITS.get(subtype, 0) // 8
    mapped = command(sound, _GET_CHANNEL_MAP, speakers) and speakers.tolist() not in _USUAL_MAPS
    if sound.format == "OGG" and channels in _OGG_MAPS:
        speakers[:], mapped = _OGG_MAPS[channels], True
    offset = os.lseek(sound.name, 0, os.SEEK_CUR)
    _require_one_whole(source, sound)
    if sound.format in ("WAV", "WAVEX", "RF64", "AIFF"):
        cut = re.search(r"(?:data|SSND) : (\d+) \(should be", sound.extra_info)
        if not frame and (source.size >> 32 or (cut and int(cut[1]) < _PLACEHOLDERS[0] - 2**16)):
            raise _damaged(source, "its length is not the one in its header")
        if frame and (whole := _stored_bytes(source, offset, frame) // frame) > frames:
            # The header's 32 bits cannot count the samples, so they are read past it.
            big = sound.endian == "BIG" or (sound.format, sound.endian) == ("AIFF", "FILE")
            form = {"format": "RAW", "subtype": subtype, "endian": "BIG" if big else "LITTLE"}
            sound, frames, position = reopened(samplerate=fs, channels=channels, **form), whole, -1
            command(sound, _SET_RAW_START_OFFSET, np.array([offset], np.int64))
    elif sound.format == "W64" and frame:  # libsndfile takes any later chunk for samples
        stated = int.from_bytes(source.bytes_at(offset - 8, 8), "little") - 24
        frames = min(frames, stated // frame) if stated > 0 else frames
    elif frames >= ENDLESS or sound.format == "MP3":  # the length is not stated, or is a guess
        stated, frames = frames, ENDLESS
        while len(rows(position, position + PIECE)):
            pass
        if sound.format == "MP3":
            _require_all_decoded(source, os.lseek(sound.name, 0, os.SEEK_CUR), position < stated)
        sound, frames, position = reopened(), position, 0
    known = {value: key for key, value in ENCODINGS.items()} | {"PCM_S8": "pcm8"}
    encoding = known.get(subtype, "pcm24" if re.search("_2[04]$", subtype) else "pcm16")
    notes = {"speakers": speakers} if mapped else {}
    return Stored((frames, channels), rows, float(fs), encoding, notes=notes)


def _damaged(source: Source, how: str) -> InputError:
    return source.fault(f"is truncated or damaged ({how}): copy it again")


def _in_part(source: Source, why: str) -> InputError:
    return source.fault(f"{why}, so only a part could be read: convert it to .wav or .flac first")


def _require_one_whole(source: Source, sound: Any) -> None:
    """libsndfile takes a file that is cut short, or the first of several joined, for the whole."""
    cut = joined = False
    if sound.format == "OGG":
        flags = _ogg_flags(source)
        cut, joined = not flags[-1] & 4, any(flag & 2 for flag in flags[1:])
    elif sound.format == "FLAC":
        with mmap.mmap(source.file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            joined = len(re.findall(rb"fLaC[\0\x80]\0\0\x22", data)) > 1
    elif sound.format not in ("WAV", "WAVEX", "RF64", "AIFF", "MP3"):
        cut = bool(_CUT_SHORT.search(sound.extra_info))
    if joined:
        raise _in_part(source, "is several recordings in one file")
    if cut:
        raise _damaged(source, "it does not end where it should")


def _ogg_flags(source: Source) -> list[int]:
    """The flags of each whole page: 2 begins a stream, and 4 ends it."""
    flags, place = [], 0
    while (page := source.bytes_at(place, 27 + 255)).startswith(b"OggS") and len(page) > 27:
        place += 27 + page[26] + sum(page[27 : 27 + page[26]])
        flags.append(page[5] if place <= source.size else 0)
    return flags or [0]


def _require_all_decoded(source: Source, reached: int, short: bool) -> None:
    """An MP3's decoder stops at the length in its first frame or, with none there, at a guess."""
    tag = source.head[6:10] if source.head.startswith(b"ID3") else b""
    start = sum(byte << 7 * k for k, byte in enumerate(tag[::-1])) + 10 * bool(tag)
    first = source.bytes_at(start, 4096).lstrip(b"\0")[:64]
    counted = bool(re.search(rb"Xing|Info", first))
    if short and counted:
        raise _damaged(source, "it is shorter than its header says")
    # The last frame or two may be padding.
    if source.bytes_at(reached, 2**24).partition(b"APETAGEX")[0].count(first[:2]) > 2:
        why = "is several recordings in one file" if counted else "does not state its length"
        raise _in_part(source, why)


def count_aiff(file: IO[bytes], frames: int, frame: int) -> None:
    """Mend a new AIFF's header, in which libsndfile counts the byte that pads an odd length."""
    file.seek(0)
    head = file.read(4096)
    for place, count in (
        (head.find(b"COMM") + 10, frames),
        (head.find(b"SSND") + 4, frames * frame + 8),
    ):
        file.seek(place)
        file.write(count.to_bytes(4, "big"))


def _stored_bytes(source: Source, offset: int, frame: int) -> int:
    """The bytes of samples from `offset`, whether the stated count is true, a dummy or wrapped."""
    form, present = source.head[:4], source.size - offset
    order: Any = "big" if form in (b"RIFX", b"FORM") else "little"
    # AIFF's samples may start some way into their chunk.
    start = source.bytes_at(0, offset).rfind(b"SSND") + 8 if form == b"FORM" else offset
    field = source.head[28:36] if form == b"RF64" else source.bytes_at(start - 4, 4)
    stated, total = int.from_bytes(field, order), int.from_bytes(source.head[4:8], order)
    size = stated - (offset - start)
    dummy = any(0 <= placeholder - stated <= frame for placeholder in _PLACEHOLDERS)
    unset = not size and (total < offset or form == b"RF64")
    if unset or (dummy and (size > present or total + 8 != source.size)):
        padded = present % 2 == 0 and (present - 1) % frame == 0 and frame > 1
        size = present - padded
    size += max(present - size, 0) >> 32 << 32
    # An AIFF of libsndfile's counts the byte that pads an odd length.
    size -= form == b"FORM" and size % frame == 1 and size % 2 == 0
    if size > present or size % frame or present < 0:
        raise _damaged(source, f"it announces {size} bytes of samples and has {present}")
    return size


def said(error: Any) -> str:
    """libsndfile's words for an error."""
    return str(error.error_string).removeprefix("Error : ").rstrip(".")
