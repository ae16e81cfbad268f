"""Timing kernels as a program in C calls them: a block at a time, with no Python between."""

import ctypes
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from numeric.emit import compiler
from numeric.emit.template import fill
from numeric.fir import tuning
from numeric.fir.kernel import FirKernel
from numeric.fir.memory import address, zeros

ROOM = 1024  # the samples that the direct form takes in before its history slides
_LINE = 16  # samples, to a multiple of which a design rounds its history
_TRIAL_SECONDS, _TRIAL_PRODUCTS = 2e-4, 1 << 25
_MOST_OUTPUTS = 1 << 22
_LONG_CALL = 1 << 12  # longer ones take the direct form no less time a sample


class Entrant(NamedTuple):
    """`function(state, x, y, n)` in C, with about so much `work` an input.

    It gives at most `gain` outputs an input, and its work repeats after `period` inputs. With a
    `room`, it needs `reach` samples of history in front of at most so many new ones.
    """

    function: Any
    state: Any
    dtype: np.dtype[Any]
    work: int
    period: int = 1
    gain: int = 1
    reach: int = 0
    room: int = 0


def entrant(kernel: FirKernel) -> Entrant:
    """A single kernel in C, fed as the files of a design feed it."""
    assert kernel.entry is not None
    reach, period, room = kernel.reach + -kernel.reach % _LINE, 1, ROOM
    if kernel.restart and kernel.work == kernel.h.size:  # subfilters keep their own history
        room = 0
    elif kernel.restart:
        period, room = kernel.batch, 2 * kernel.batch
    elif kernel.batch > 1:
        room = kernel.batch
    return Entrant(*kernel.entry, kernel.dtype, kernel.work, period, 1, reach, room)


def seconds(entrants: Sequence[Entrant], size: int) -> list[float]:
    """Each one's best seconds an input, in calls of `size`. Only a compiler can have made them."""
    library = compiler.load(fill(Path(__file__).with_name("stopwatch.c")))
    assert library is not None

    def trial(one: Entrant) -> Callable[[], float]:
        count = min(size, max(_LONG_CALL, _TRIAL_PRODUCTS // one.work))
        count = min(count, _MOST_OUTPUTS // one.gain + 1)
        x, y = zeros(count, one.dtype), zeros(count * one.gain + 1, one.dtype)
        x.fill(1)
        window = address(zeros(one.reach + one.room, one.dtype)) if one.room else None
        n, item, reach, room = map(ctypes.c_size_t, (count, x.itemsize, one.reach, one.room))
        first = one.function, one.state, address(x), address(y), n

        calls = -(-one.period // count)

        def run() -> float:
            """A run that is too short for the clock does not count, however slow the first was."""
            nonlocal calls
            while True:
                start = tuning.clock()
                library.kernel_repeat(*first, ctypes.c_size_t(calls), item, window, reach, room)
                if (spent := tuning.clock() - start) >= _TRIAL_SECONDS:
                    return spent / (calls * count)
                calls *= 4

        run()  # the first meets cold caches
        return run

    return tuning.best_seconds([*map(trial, entrants)])
