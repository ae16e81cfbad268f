"""Filtering a file a block at a time: the response for each channel, its scale and its delay."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from derive import checks
from derive.errors import InputError, warn
from derive.fir.rates import Rates
from tapsmith._files.options import Reading
from tapsmith._files.read import hinting, open_signal
from tapsmith._files.source import name_of, require_size
from tapsmith._files.text import read_text
from tapsmith._fir.filtering import FirFilter

_CACHED_SAMPLES = 1 << 17  # over all channels: a block's copies stay in the processor's cache
_MOST_SAMPLES = 1 << 21
_KEPT_BYTES = 31 << 20
_BLOCKS_A_FILTER = 16  # a long filter's history is a small part of a block
_UNIT = 0.2  # a gain so near to 1 was meant to be 1
_ASYMMETRY = 1e-6  # of the largest tap, which printed taps may have


@dataclass(frozen=True)
class Response:
    """The taps of a file, a row for each channel, with their rate and a saved design's method."""

    name: str
    taps: np.ndarray
    fs: float | None = None
    method: Any = "auto"
    recorded: bool = False
    rates: Rates = field(default_factory=Rates)

    @classmethod
    def read(cls, path: str, reading: Reading) -> "Response":
        """A file of numbers, or the .json of a saved design."""
        if path.lower().endswith(".json") and read_text(path).lstrip().startswith("{"):
            from tapsmith._fir.design import load_design  # the planner is slow to import

            saved = load_design(path)
            if saved._h is None:
                raise InputError(
                    f"{path} was designed for a length and holds no taps: give a taps file"
                )
            return cls(path, saved._h[None], method=saved, rates=Rates(saved.up, saved.down))
        with open_signal(path, replace(reading, taps=True)) as held:
            require_size(name_of(path), held.frames * held.channels)
            taps = next(held.blocks(held.frames)).T
        return cls(path, taps, held.fs, recorded=bool(held.encoding))

    def for_channels(self, channels: int, reading: Reading) -> "Response":
        """One row for all the channels, or one each. A recorded one may spread a mono signal."""
        rows, length = self.taps.shape
        if rows in (1, channels) or (channels == 1 and self.recorded):
            return self
        if length == channels > 1 and not self.recorded:
            return replace(self, taps=self.taps.T)
        flat = "" if self.recorded else ", or read row after row with --column flat"
        cause = (
            f"{name_of(self.name)} has {rows} {'channels' if self.recorded else 'columns'} and the "
            f"signal has {channels}: choose one for all, as --column 1{flat}"
        )
        raise InputError(hinting(cause, self.name, reading))

    def delay(self) -> int:
        """The whole samples by which linear-phase taps delay a signal."""
        doubled = set()
        for row in self.taps:
            slack = _ASYMMETRY * abs(row).max()
            if len(places := np.flatnonzero(abs(row) > slack)):
                first, last = int(places[0]), int(places[-1])
                h = row[first : last + 1]
                turn = np.vdot(h[::-1].conj(), h) / np.vdot(h, h)  # +1 or -1 for real taps
                if abs(h - turn * h[::-1].conj()).max() > 4 * slack:
                    raise InputError(
                        f"{name_of(self.name)} is not linear-phase, so it has no one delay: leave "
                        "out --remove-delay"
                    )
                doubled.add(first + last)
        if len(doubled) > 1:
            raise InputError(
                f"the channels of {self.name} differ in delay: leave out --remove-delay"
            )
        whole, half = divmod(max(doubled, default=0), 2)
        if half:
            warn(f"the delay is {whole}.5 samples, and the half remains: use an odd number of taps")
        return whole

    def aligned(self, delay: int, rates: Rates) -> "Response":
        """The response for outputs that are taken `delay` places later at the raised rate.

        Its first taps then meet only zeros. A saved design is for the old length, so it is dropped.
        """
        unused = delay % math.gcd(*rates)
        return replace(self, taps=self.taps[:, unused:], method="auto") if unused else self

    def unclipping(self) -> str:
        """What to do if the output clips."""
        if not (self.taps == self.taps.round()).all() or abs(self.taps).sum(axis=1).max() < 2:
            return "lower the gain with --scale"
        size = 8 << self.taps.shape[1].bit_length()
        gain = abs(np.fft.fft(self.taps, size)).max()
        # Rounding and ripple lift a unit gain a little over its power of two.
        bits = math.ceil(math.log2(gain / 1.1))
        return f"the taps are whole numbers with a gain of {gain:.6g}, so give --scale q{bits}"


def warn_if_quiet(taps: np.ndarray, up: int, mend: str) -> None:
    """Taps of unit gain are a common slip: the zeros between the samples divide it by `up`."""
    if up > 1 and (abs(abs(taps.sum(axis=-1)) - 1) < _UNIT).all():
        warn(
            f"the taps have a gain of 1, so at up={up} the output is {20 * math.log10(up):.0f} dB "
            f"quieter than the input: {mend}"
        )


def gain_of(scale: str) -> float:
    """The factor that `--scale` names: q15, 0.5, 1/32768 or -6dB."""
    text = scale.lower().replace(" ", "")
    try:
        if fixed := re.fullmatch(r"q(?:\d+\.)?(\d{1,3})", text):
            return 0.5 ** int(fixed[1])
        above, _, below = text.removesuffix("db").partition("/")
        number = float(above) / float(below or 1)
        return checks.real("scale", 10 ** (number / 20) if text.endswith("db") else number)
    except (ValueError, ArithmeticError):
        raise InputError(f"--scale {checks.brief(scale)}: give q15, 0.5, 1/32768 or -6dB") from None


def block_frames(taps: int, channels: int, rates: Rates) -> int:
    """How many frames to filter at a time."""
    wanted = max(_CACHED_SAMPLES // channels, _BLOCKS_A_FILTER << (taps - 1).bit_length())
    return max(min(wanted, _MOST_SAMPLES // channels) * min(rates) // rates.up, 1)


def filtered(
    running: FirFilter, blocks: Iterable[np.ndarray], channels: int, rates: Rates, delay: int
) -> Iterator[np.ndarray]:
    """The outputs, `delay` places of the raised rate earlier, by a filter that is `aligned`."""
    # Once it has freed so large an array, glibc keeps the blocks' memory instead of paging it in
    # afresh for each, which takes as long as filtering them.
    np.empty(_KEPT_BYTES, np.uint8)
    running._lead = rates.lead(delay)
    block, late, samples, given = None, delay // rates.down, 0, 0
    for block in blocks:
        spread = block if block.shape[1] == channels else np.repeat(block, channels, axis=1)
        y = running.process(spread)
        yield y[late:]
        samples, given, late = samples + len(block), given + len(y[late:]), max(late - len(y), 0)
    if delay and block is not None:  # zeros after the signal bring out the last
        zeros = np.zeros((-(-delay // rates.up), channels), block.dtype)
        yield running.process(zeros)[late:][: rates.outputs(samples) - given]
