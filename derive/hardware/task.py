"""What a parallel FIR core must compute, and the DSP block that it is built from."""

import functools
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from derive import checks
from derive.errors import InputError
from derive.hardware.words import signed_bits, signed_range
from derive.program.ranges import Range
from derive.wording import counted

MAX_PORT_BITS = 64
_XILINX = ((25, 18), (27, 18))


class Dsp(NamedTuple):
    """A block with a `wide` by `narrow` signed multiplier, and a pre-adder on the wide port."""

    wide: int
    narrow: int

    @classmethod
    def parse(cls, text: str) -> "Dsp | None":
        """Read `"25x18"`; `"none"` is no block at all."""
        if (word := str(text).strip().lower()) == "none":
            return None
        if not (found := re.fullmatch(r"([0-9]{1,3})[x×]([0-9]{1,3})", word)):
            raise InputError(f"dsp={checks.brief(text)}: write AxB, as in 25x18, or none")
        name = "a multiplier's width"
        widths = (checks.integer(name, int(n), least=2, most=MAX_PORT_BITS) for n in found.groups())
        return cls(*sorted(widths, reverse=True))

    @property
    def accumulator(self) -> int:
        """The width of the sum that runs along a cascade: 48 bits, or 58 beside 27x24."""
        return 48 if self.wide + self.narrow <= 45 else self.wide + self.narrow + 7

    @property
    def smallest(self) -> int:
        """The bits of the narrowest product that takes a block. Yosys spares only Xilinx's."""
        return 9 if self in _XILINX else 1

    def room(self, signal_bits: int) -> int:
        """The bits that are left for a coefficient beside such a signal."""
        return self.wide if signal_bits <= self.narrow else self.narrow * (signal_bits <= self.wide)

    def __str__(self) -> str:
        return f"{self.wide}x{self.narrow}"


@dataclass(frozen=True)
class CoreTask:
    """Filter `parallel` samples a beat, as `scipy.signal.upfirdn(taps, x, up, down)` does.

    A complex value is two words, the real part first: in `taps` and in the lanes of a beat alike.
    With `reload`, `taps` are only those after a reset, and any of `tap_bits` bits must work,
    or any with the `symmetry`: for each part of a tap, the sign under which it mirrors. The user's
    taps were these over 2^fraction_bits.
    """

    taps: tuple[int, ...]
    parallel: int
    input_bits: int
    tap_bits: int
    up: int = 1
    down: int = 1
    complex_data: bool = False
    complex_taps: bool = False
    reload: bool = False
    dsp: Dsp | None = Dsp(25, 18)  # noqa: RUF009 (it is immutable)
    symmetry: tuple[int, ...] = ()
    fraction_bits: int = 0

    @property
    def period(self) -> tuple[int, int]:
        """The inputs and the outputs after which the pattern of taps repeats."""
        shared = math.gcd(self.up, self.down)
        return self.down // shared, self.up // shared

    @property
    def parts(self) -> tuple[int, int, int]:
        """The words in an input sample, in a tap and in an output sample."""
        x, h = 1 + self.complex_data, 1 + self.complex_taps
        return x, h, max(x, h)

    @property
    def length(self) -> int:
        """The number of taps."""
        return len(self.taps) // self.parts[1]

    @property
    def words(self) -> str:
        """The task in a sentence: `64 taps, decimating by 2, 4 samples a clock`."""
        kind = "reloadable " * self.reload + "linear-phase " * bool(self.symmetry)
        kind += "complex " * self.complex_taps
        rates = {"interpolating": self.up, "decimating": self.down}
        changes = [f"{verb} by {rate}" for verb, rate in rates.items() if rate > 1]
        samples = counted(self.parallel, "complex " * self.complex_data + "sample")
        return ", ".join([counted(self.length, f"{kind}tap"), *changes, f"{samples} a clock"])

    @property
    def input_lanes(self) -> int:
        """The words in an input beat."""
        return self.parallel * self.parts[0]

    @property
    def output_lanes(self) -> int:
        """The words in an output beat."""
        return self.parallel * self.up // self.down * self.parts[2]

    def terms(self, lane: int) -> Iterator[tuple[int, int, int, int]]:
        """The definition of an output lane: (input lane, beats ago, word of `taps`, sign)."""
        x_parts, h_parts, y_parts = self.parts
        sample, part = divmod(lane, y_parts)
        instant = sample * self.down
        for tap in range(instant % self.up, self.length, self.up):
            beat, place = divmod((instant - tap) // self.up, self.parallel)
            for a in range(x_parts):
                if (b := (part - a) % 2) < h_parts:
                    word, sign = self.free_word(tap * h_parts + b)
                    if sign:
                        yield place * x_parts + a, -beat, word, -sign if a and b else sign

    def free_word(self, word: int) -> tuple[int, int]:
        """The word of `taps` that settles this one under the symmetry, and by which factor."""
        tap, part = divmod(word, self.parts[1])
        mirror = self.length - 1 - tap
        if not self.symmetry or tap < mirror:
            return word, 1
        sign = self.symmetry[part]
        return mirror * self.parts[1] + part, sign if tap > mirror else max(sign, 0)

    def mirrored(self, taps: Sequence[Any]) -> list[Any]:
        """The taps that the free words of these settle."""
        return [taps[word] * sign for word, sign in map(self.free_word, range(len(taps)))]

    def with_symmetry(self) -> "CoreTask | None":
        """The task for all taps that mirror as these do; None if these have no linear phase."""
        for signs in itertools.product((1, -1), repeat=self.parts[1]):
            task = replace(self, symmetry=signs)
            if task.admits(self.taps):
                return task
        return None

    def admits(self, taps: Sequence[int]) -> bool:
        """Whether these taps have the symmetry and the range of those that can be loaded."""
        return self.mirrored(taps) == list(taps) and min(taps) >= self.tap_range.low

    @property
    def tap_range(self) -> Range:
        """The values that a loaded tap may have. One that is negated cannot be the lowest."""
        low, high = signed_range(self.tap_bits)
        return Range(-high if -1 in self.symmetry else low, high)

    @functools.cached_property
    def full_bits(self) -> int:
        """The width that holds every exact output."""
        x, ends = signed_range(self.input_bits), []
        for lane in range(self.period[1] * self.parts[2]):
            products = [
                x.times(self._tap_range(word)).times(Range(sign, sign))
                for _, _, word, sign in self.terms(lane)
            ]
            ends += [sum(p.low for p in products), sum(p.high for p in products)]
        return signed_bits(ends)

    def _tap_range(self, word: int) -> Range:
        tap = self.taps[word]
        return self.tap_range if self.reload else Range(tap, tap)
