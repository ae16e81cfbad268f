"""What a core's test bench sends, and must get back."""

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from derive.hardware.core import ParallelCore
from derive.hardware.proof import impulse_responses
from derive.hardware.words import signed_range
from derive.program.graph import evaluate

_MOST_WORK = 600_000  # beats x registers; a simulator takes some seconds for it


class Burst(NamedTuple):
    """Beats `x` that must give `y`, after a reset if `restart`.

    The source offers a beat, and the sink takes one, in these percentages of the clocks. Only
    `checked` outputs are awaited. The last of any `words` goes in just before beat `at`.
    """

    restart: bool
    x: np.ndarray
    y: np.ndarray
    offered: int
    taken: int
    checked: int
    words: Sequence[int] = ()
    at: int = 0


def bursts(core: ParallelCore) -> Iterator[Burst]:
    """Full rate, resets in mid-stream, reloads, and the worst inputs under random stalls."""
    task, rng = core.task, random.Random(0)
    ends = signed_range(task.input_bits)
    memory = task.length // task.up // task.parallel + 2
    count = 2 * memory + core.latency + 8

    def noise(extreme: bool = False) -> np.ndarray:
        draws = (
            rng.choice(ends) if extreme else rng.randint(*ends)
            for _ in range(count * task.input_lanes)
        )
        return np.fromiter(draws, np.int64).reshape(count, -1)

    for extreme, offered, taken, checked in (
        (False, 100, 100, count),
        (True, 100, 30, memory),
        (True, 30, 100, memory),
        (False, 60, 60, count),
    ):
        x = noise(extreme)
        yield Burst(True, x, core.run(x, task.taps), offered, taken, checked)
    x = np.concatenate(list(_worst_inputs(core, rng)))
    yield Burst(True, x, core.run(x, task.taps), 85, 85, len(x))
    if task.reload:
        low, high = task.tap_range
        x = np.concatenate([noise(), noise(True), noise(True), noise()])
        x[count + memory : 2 * count] = ends.low
        choices = (low, high), (low,), (low, high), range(low, high + 1)
        y = np.zeros((len(x), task.output_lanes), object)
        for k, values in enumerate(choices):
            taps, at, here = (
                task.mirrored([rng.choice(values) for _ in task.taps]),
                k,
                slice(k * count, (k + 1) * count),
            )
            switch = k and here.start + at + core.switch_over
            y[switch:] = core.run(x, taps)[switch:]
            yield Burst(
                k == 0, x[here], y[here].copy(), 80, 70, count, evaluate(core.host, taps), at
            )
        # A reset brings the first taps back.
        yield Burst(True, x[:count], core.run(x[:count], task.taps), 100, 100, count)


def _worst_inputs(core: ParallelCore, rng: random.Random) -> Iterator[np.ndarray]:
    """Beats that drive outputs, and then sums at random, to both ends of their ranges."""
    task, netlist = core.task, core.pipeline.netlist
    sums = [k for k, cell in enumerate(netlist.cells) if cell.op in ("add", "sub")]
    targets = [k for end in netlist.outputs for k, _ in netlist.cells[end].operands]
    targets += rng.sample(sums, min(len(sums), 64))
    ends, work = np.array(signed_range(task.input_bits)), 0
    for form in filter(None, impulse_responses(netlist, targets, core.words)):
        lags = [lag for _, lag in form]
        signs = np.zeros((max(lags) - min(lags) + 1, task.input_lanes), int)
        oldest = max(lags)
        for (lane, lag), weight in form.items():
            signs[oldest - lag, lane] = weight > 0
        yield from (ends[signs], ends[1 - signs])
        work += 2 * len(signs) * len(netlist.cells)
        if work > _MOST_WORK:
            break
    yield np.zeros((task.length // task.up // task.parallel + 1, task.input_lanes), int)
