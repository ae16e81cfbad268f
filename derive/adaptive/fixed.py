"""The fixed filter over one block, `C(A(x) * B(w))`, and its transpose, the weight update.

Each product is a subfilter. `at` is the column of `bank.inputs` where this block's subfilters
start to read. Row `phase * parts + part` of a tape's inputs and outputs is that phase's part.
"""

from typing import Any

import numpy as np

from derive.adaptive.loops import subfilter, subfilter_transposed
from derive.adaptive.state import Layout, Subfilters
from derive.adaptive.tape import run_tape


def split(rows: np.ndarray, signal: np.ndarray, first: int, way: int, phases: int, n: int) -> None:
    """Copy `n` samples of each phase into rows; phase p starts at `first + way * p`."""
    parts = len(signal)
    for row in range(phases * parts):
        part, start = row % parts, max(first + way * (row // parts), 0)
        for k in range(n):
            rows[row, k] = signal[part, start + k * max(phases, 0)]


def combine_inputs(
    layout: Layout, bank: Subfilters, line: np.ndarray, start: int, done: int
) -> int:
    """Append A(x) of the block at `start`, which follows `done` others, and return `at`."""
    steps, kept, room = layout.steps, layout.length - 1, layout.room
    inputs, short, outputs = bank.inputs, bank.short, bank.a.outputs
    at = done * steps % room
    split(short, line, start, 1, layout.phases, steps)
    run_tape(bank.a.steps, short, steps, bank.constants, bank.stores)
    for product in range(len(inputs)):
        if at == 0:
            for k in range(kept):
                inputs[product, k] = inputs[product, room + k]
        for k in range(steps):
            inputs[product, at + kept + k] = short[outputs[product], k]
    return at


def fast_filter(
    layout: Layout, bank: Subfilters, at: int, w: np.ndarray, y: np.ndarray, zero: Any
) -> None:
    """Set `y` to the block's outputs with the weights `w`."""
    phases, steps, length = layout.phases, layout.steps, layout.length
    inputs, short, long = bank.inputs, bank.short, bank.long
    split(long, w, phases - 1, -1, phases, length)
    run_tape(bank.b.steps, long, length, bank.constants, bank.stores)
    for product, row in enumerate(bank.b.outputs):
        subfilter(short[product, :steps], long[row, :length], inputs[product, at:], zero)
    run_tape(bank.c.steps, short, steps, bank.constants, bank.stores)
    for index, row in enumerate(bank.c.outputs):
        phase, part = divmod(index, len(y))
        for k in range(steps):
            y[part, k * phases + phase] = short[row, k]


def fast_update(
    layout: Layout, bank: Subfilters, at: int, w: np.ndarray, g: np.ndarray, zero: Any
) -> None:
    """Add the block's steps `g`, each times its conjugate regressor, to `w`."""
    phases, steps, length = layout.phases, layout.steps, layout.length
    inputs, short, long = bank.inputs, bank.short, bank.long
    split(short, g, 0, 1, phases, steps)
    run_tape(bank.c_transposed.steps, short, steps, bank.constants, bank.stores)
    for product, row in enumerate(bank.c_transposed.outputs):
        subfilter_transposed(long[product, :length], short[row, :steps], inputs[product, at:], zero)
    run_tape(bank.b_transposed.steps, long, length, bank.constants, bank.stores)
    for index, row in enumerate(bank.b_transposed.outputs):
        phase, part = divmod(index, len(w))
        start = max(phases - 1 - phase, 0)
        # The padding stays zero, or the filter would be longer than was asked for.
        for k in range(1 if start < phases * length - layout.taps else 0, length):
            w[part, start + k * max(phases, 0)] += long[row, k]
