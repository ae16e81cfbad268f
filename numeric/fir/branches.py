"""Channels and rates as sums of one-row streams: the way for long taps, FFTs and designs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from derive.fir.rates import Rates
from numeric.fir import matrix
from numeric.fir.kernel import FirKernel, for_any_rows, with_past
from numeric.fir.stream import FirStream


def branched(h: np.ndarray, rates: Rates, make: Callable[[np.ndarray], FirKernel]) -> FirKernel:
    """One row of taps, or a matrix. Each output is the sum of its polyphase branches, which all
    run at the lower rate, each in the kernel that `make` gives for its taps."""
    (up, down), rows, length = rates, h if h.ndim == 3 else h[:, None], h.shape[-1]
    # By an output's first tap: each branch's output channel, input channel, lag and kernel.
    table = {
        first: [
            (o, i, lag, make(rows[o, i, first + lag * up :: up * down].copy()))
            for o, i in np.ndindex(rows.shape[:2])
            for lag in range(min(down, len(range(first, length, up))))
        ]
        for first in range(min(up, length))
    }
    longest, reach = table[0][0][-1], min(rates.reach(length), down)
    name = f"{sum(map(len, table.values()))} branches of {longest.name}"

    def start() -> FirKernel:
        streams = {
            first: [(o, i, lag, FirStream([kernel])) for o, i, lag, kernel in branches]
            for first, branches in table.items()
        }

        def run(past: np.ndarray | None, x: np.ndarray, y: np.ndarray, offset: int) -> bool:
            known = with_past(past, x, reach)[0]
            for index, newest, first in rates.phases(offset, y.shape[-1]):
                target = y[0, :, index::up]
                total, count = np.zeros(target.shape, y.dtype), target.shape[-1]
                with np.errstate(all="ignore"):
                    for o, i, lag, stream in streams.get(first, ()):
                        total[o] += stream.row(known[i, reach + newest - lag :: down][:count])
                target[...] = total
            return True

        inner = [branch[-1] for branches in streams.values() for branch in branches]
        return replace(shared, run=run, inner=inner)

    # Each branch is exact on whole numbers, so their sum is as good as the direct form.
    shared = for_any_rows(
        name,
        h,
        rates,
        longest.dtype,
        longest.run,
        compiled=longest.compiled,
        batch=longest.batch * down,
        single=True,
        restart=start,
        direct=matrix.direct if h.ndim == 3 else None,
    )
    return start()
