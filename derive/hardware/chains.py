"""One lane of a subfilter in direct form: its taps, folded where they are equal, and their cost."""

import itertools
import math
import random
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from derive.adders.digits import MAX_BITS, odd_part, weight
from derive.hardware.layout import Subfilter, Tap, TapRows
from derive.hardware.task import CoreTask, Dsp
from derive.hardware.words import signed_bits

_MOST_SHIFTS = 1  # beside one product, for a coefficient that is too wide


@dataclass(frozen=True)
class _Unknown:
    """A sum of taps that will be loaded, and is at most `size`. Equal sums have equal marks."""

    size: int
    mark: int

    def __add__(self, other: Any) -> Any:
        if not other:
            return self
        mark = self.mark + other.mark
        return mark and _Unknown(self.size + other.size, mark)

    def __mul__(self, factor: int) -> Any:
        return factor and _Unknown(self.size * abs(factor), self.mark * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __abs__(self) -> int:
        return self.size


def planned_taps(task: CoreTask) -> tuple[Any, ...]:
    """The taps to plan for. Of those that can be loaded, only their size and symmetry are known."""
    if not task.reload:
        return task.taps
    largest, rng = task.tap_range.high, random.Random(0)
    if not task.symmetry:
        return (largest,) * len(task.taps)
    return tuple(task.mirrored([_Unknown(largest, rng.getrandbits(80)) for _ in task.taps]))


def signal_bits(task: CoreTask, gain: int) -> int:
    """The width of a signal that is at most `gain` times an input."""
    return task.input_bits + (gain - 1).bit_length()


def sum_bits(task: CoreTask, rows: TapRows, gain: int) -> int:
    """The width of such a signal behind these taps."""
    return signal_bits(task, gain * max(sum(abs(c) for taps in rows for c in taps), 1))


def chain_of(task: CoreTask, rows: TapRows, gain: int) -> Subfilter | None:
    """The direct form of one lane, with equal taps folded from the outside in, if it fits."""
    groups: dict[Any, list[tuple[tuple[int, int], int, int]]] = defaultdict(list)
    for tap, column in enumerate(zip(*rows, strict=True)):
        for stream, c in enumerate(column):
            if c:
                mark, size = (c.mark, c.size) if isinstance(c, _Unknown) else (c, c)
                alone = task.reload and not task.symmetry
                groups[(stream, tap) if alone else abs(mark)].append(((stream, tap), mark, size))
    terms: list[Tap] = []
    bits, folded_bits = signal_bits(task, gain), signal_bits(task, 2 * gain)
    for equals in groups.values():
        while equals:
            place, mark, size = equals.pop()
            term, found = Tap(size, place), None
            if equals:
                pair = term._replace(partner=equals[0][0], sign=equals[0][1] // mark)
                if found := _fitted(task, pair, folded_bits):
                    del equals[0]
            if not (found := found or _fitted(task, term, bits)):
                return None
            terms += found
    if task.dsp is None:
        return Subfilter(0, _tree_luts(terms, folded_bits), 0, tuple(terms))
    dsp = sum(not term.shift for term in terms)
    return Subfilter(dsp, _cascade_luts(task, task.dsp, terms, rows, gain), dsp, tuple(terms))


def _cascade_luts(task: CoreTask, dsp: Dsp, terms: list[Tap], rows: TapRows, gain: int) -> int:
    """The adders of a chain that its blocks have no room for."""
    folded_bits, total_bits = signal_bits(task, 2 * gain), sum_bits(task, rows, gain)
    # A sum in front of the multiplier is inside the block only on the wider of its ports.
    room = min(folded_bits, dsp.narrow)
    outside = sum(t.shift or signed_bits([t.coefficient]) > room for t in terms if t.partner)
    outside += any(term.sign < 0 for term in terms)
    sums = sum(term.shift for term in terms)
    if total_bits > dsp.accumulator:
        oldest_first = sorted(terms, key=lambda t: (t.partner or t.place)[::-1])[::-1]
        sizes = itertools.accumulate(abs(t.coefficient) << bool(t.partner) for t in oldest_first)
        sums = sum(
            term.shift or signal_bits(task, gain * size) > dsp.accumulator
            for term, size in zip(oldest_first, sizes, strict=True)
        )
    return outside * folded_bits + sums * total_bits


def _tree_luts(terms: list[Tap], bits: int) -> int:
    """About what the adder graph of these taps will take; finding it would be too slow here."""
    odd = {odd_part(term.coefficient) for term in terms} - {1}
    # Each constant takes an adder, and more where its bits outnumber the choices among the others.
    reach = 3 + 1.3 * math.log2(len(odd) + 1)
    extra = sum(min(max(c.bit_length() / reach, 1), weight(c) - 1) for c in odd)
    growth = sum(c.bit_length() for c in odd) / max(len(odd), 1) / 3 + 1.5
    folds = sum(term.partner is not None for term in terms)
    return round(folds * bits + (max(len(terms) - 1, 0) + extra) * (bits + growth))


def _fitted(task: CoreTask, term: Tap, bits: int) -> list[Tap] | None:
    """The term as one product that fits a block beside `bits` bits, or as shifts, or as both."""
    rest = term.coefficient
    if task.dsp is None:
        return [term._replace(shift=True)] if rest.bit_length() <= MAX_BITS else None
    room = task.dsp.room(bits)
    shifts: list[Tap] = []
    while rest:
        fits = signed_bits([rest]) <= room
        if task.reload:
            return [term] if fits else None
        if odd_part(rest) > 1:
            if fits:
                return [term._replace(coefficient=rest), *shifts]
            if len(shifts) == _MOST_SHIFTS:
                return None
        nearest = (1 if rest > 0 else -1) << (abs(rest) * 4 // 3).bit_length() - 1
        shifts.append(term._replace(coefficient=nearest, shift=True))
        rest -= nearest
    return shifts
