"""A parallel FIR core, whole: planned, pipelined and proved, with its model."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from derive import checks
from derive.errors import InputError
from derive.hardware.layout import CoreLayout
from derive.hardware.netlist import Netlist
from derive.hardware.pipeline import Pipeline, pipelined
from derive.hardware.planner import plan_core
from derive.hardware.proof import NO_TAP, Loads, TapResponse, flaw
from derive.hardware.structure import Assembled, assemble
from derive.hardware.summing import WeightedSum
from derive.hardware.task import CoreTask
from derive.hardware.words import gain_words, signed_range
from derive.program.graph import Program
from derive.program.ranges import Range, node_ranges
from derive.wording import counted

MAX_PARALLEL = 64
MAX_TAPS = 4096
MAX_PRODUCTS = 32_768  # of the unfolded direct form


@dataclass(frozen=True, eq=False)
class ParallelCore:
    """An output is the exact one without `dropped_bits`, rounded, and held to `output_bits`."""

    task: CoreTask
    layout: CoreLayout
    direct: CoreLayout
    assembled: Assembled
    pipeline: Pipeline
    output_bits: int
    dropped_bits: int

    @functools.cached_property
    def clocked(self) -> Netlist:
        """The pipeline, with the stages that round and saturate."""
        return self.pipeline.netlist.rounded(self.dropped_bits, self.output_bits)

    @property
    def flat(self) -> Netlist:
        """The same outputs, unpipelined."""
        return self.assembled.netlist.rounded(self.dropped_bits, self.output_bits)

    @property
    def saturates(self) -> bool:
        """Whether a rounded output can be too large."""
        return self.clocked.cells[self.clocked.outputs[0]].op == "saturate"

    @property
    def latency(self) -> int:
        """The clocks from a beat's transfer in to its transfer out, through the output register."""
        return self.clocked.last + 2

    @property
    def switch_over(self) -> int:
        """The beats after a reload that still have the old taps."""
        return self.pipeline.switch_over

    @property
    def words(self) -> tuple[int, ...]:
        """The coefficients of the products, for the taps that a reset brings."""
        return self.assembled.words

    @functools.cached_property
    def word_bits(self) -> int:
        """The width of the widest coefficient that can be loaded."""
        return max((cell.bits for cell in self.clocked.cells if cell.op == "h"), default=1)

    @property
    def dsp(self) -> int:
        """The DSP blocks: one for each product, since the planner made their operands fit."""
        cells, block = self.clocked.cells, self.task.dsp
        return sum(
            block is not None
            and cell.bits >= block.smallest
            and all(cells[k].bits > 1 for k, _ in cell.operands)
            for cell in cells
            if cell.op == "mul"
        )

    @property
    def gain(self) -> Fraction:
        """The outputs, over those of the taps as the user gave them."""
        return Fraction(2) ** (self.task.fraction_bits - self.dropped_bits)

    @property
    def level(self) -> str:
        """The gain in words, and how to make it 1."""
        task, text = self.task, f"{gain_words(self.gain)} on top of the given taps' own"
        if self.gain != 1 and 0 <= task.fraction_bits < task.full_bits:
            text += f"; --drop-bits {task.fraction_bits} gives gain 1"
        if task.up > 1:
            loss = 20 * math.log10(task.up)
            text += f"; as in upfirdn, the zeros of interpolation cost a signal {loss:.1f} dB"
        return text

    @property
    def rounding(self) -> str:
        """What becomes of the exact outputs, in words."""
        steps = [f"rounded to even by {counted(self.dropped_bits, 'bit')}"] * (
            self.dropped_bits > 0
        )
        steps += [f"saturated to {self.output_bits}"] * self.saturates
        return ", ".join([f"exact in {self.task.full_bits} bits", *steps])

    @property
    def switching(self) -> str:
        """When reloaded taps take effect, in words."""
        return (
            f"Of the beats accepted after the last word, the first {self.switch_over} "
            "have the old taps and all others the new; no output mixes them. A set that is sent "
            "before the first beat holds from that beat on. A reset brings the first taps back."
        )

    @property
    def host(self) -> Program:
        """The program from taps to the coefficients that the core is loaded with."""
        if self.assembled.host is None:
            raise InputError("this core has its taps built in: make it with reload=True")
        return self.assembled.host

    def run(self, x: np.ndarray, taps: Sequence[int]) -> np.ndarray:
        """An output beat for each row of `x`, from rest, by the definition of the filter."""
        kind = np.int64 if self.task.full_bits < 63 else object
        y = np.zeros((self.task.output_lanes, len(x)), kind)
        lanes = np.ascontiguousarray(x.T, kind)
        for lane, total in enumerate(y):
            for source, beats, word, sign in self.task.terms(lane):
                total[beats:] += sign * taps[word] * lanes[source, : max(len(x) - beats, 0)]
        if drop := self.dropped_bits:
            y = y + (1 << drop - 1) - 1 + (y >> drop & 1) >> drop
        y = np.clip(y.T, *signed_range(min(self.output_bits, self.task.full_bits + 1)))
        return y.astype(np.int64, copy=False) if self.output_bits <= 64 else y


def build_core(
    task: CoreTask,
    weighted_sum: WeightedSum,
    output_bits: int | None = None,
    drop_bits: int | None = None,
    *,
    direct: bool = False,
) -> ParallelCore:
    """The cheapest core for a task, or with `direct` its direct form. It is proved."""
    inputs = task.period[0]
    if task.parallel % inputs:
        raise InputError(
            f"parallel={task.parallel} does not suit a rate of {task.up}/{task.down}: a beat must "
            f"give a whole number of outputs, so give a multiple of {inputs}"
        )
    checks.integer("the number of taps", task.length, most=MAX_TAPS)
    products = task.input_lanes * len(task.taps) // task.down
    checks.integer("the products of a beat", products, least=0, most=MAX_PRODUCTS)
    layout, plain = plan_core(task, direct=direct)
    if drop_bits is None:
        drop_bits = max(task.full_bits - (output_bits or task.full_bits), 0)
    if drop_bits >= task.full_bits:
        raise InputError(
            f"drop_bits={drop_bits}: the exact outputs have only {task.full_bits} bits"
        )
    assembled = assemble(task, layout, weighted_sum)
    pipeline = pipelined(assembled.netlist)
    if wrong := flaw(pipeline, definitions(task), loads_of(assembled.host)):
        raise AssertionError(f"the core {layout.name} is refuted: {wrong}")
    bits = output_bits or task.full_bits - drop_bits
    return ParallelCore(task, layout, plain, assembled, pipeline, bits, drop_bits)


def definitions(task: CoreTask) -> Iterator[TapResponse]:
    """What each output lane must be: in free taps, if they can be reloaded."""
    for lane in range(task.output_lanes):
        total: TapResponse = defaultdict(int)
        for source, beats, word, sign in task.terms(lane):
            symbol, value = (word, sign) if task.reload else (NO_TAP, sign * task.taps[word])
            total[source, beats, symbol] += value
        yield total


def loads_of(host: Program | None) -> Loads:
    """Each word that a host derives, as a sum of taps."""
    if host is None:
        return ()
    _, values = node_ranges(host, Range(0, 0), Range(0, 0))
    return [{m[0][0]: c for m, c in values[node].items()} for node in host.outputs]
