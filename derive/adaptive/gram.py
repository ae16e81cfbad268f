"""The recursions for S, the inner products between the regressors of one block.

`n` is always the index in `line` of the newest sample, and `j` its place in the block.
"""

from typing import Any

import numpy as np

from derive.adaptive.loops import add_conjugate, energy, pair, put
from derive.adaptive.rules import slide_power
from derive.adaptive.state import REFRESHED, Gram, Layout

# A recursion's rounding errors stay as large as its largest past value. So S is computed afresh
# once the power has fallen by this factor, as well as periodically. Lag i still reaches the loud
# samples then, so it is computed once more, i samples later.
FALL = 16
ALL_LAGS = -1
# A fast algorithm mixes the samples of a block, so a loud one would swamp a quiet one's output
# and step. A block whose power spans more than this factor is computed directly.
SPAN = 1024


def track_power(
    layout: Layout, gram: Gram, line: np.ndarray, n: int, j: int, count: int, clock: int, zero: Any
) -> None:
    """Find the power of `count` regressors from `n` on, and mark those that need a refresh."""
    taps, powers, stale, levels = layout.taps, gram.powers, gram.stale, gram.levels
    power, peak, lag = levels[0], levels[1], gram.next_lag[0]
    due = -clock % layout.period
    for k in range(count):
        for part in range(len(line)):
            power = slide_power(power, line[part, n + k], line[part, n + k - taps])
        if layout.recursion == REFRESHED:
            fell = power * FALL < peak
            stale[j + k] = lag
            lag = 1 if fell else lag + 1 if lag else 0
            if lag > layout.diagonals:
                lag = 0
            if fell or k == due:
                stale[j + k] = ALL_LAGS
                power = peak = energy(zero, line, n + k - taps + 1, taps)
            elif power > peak:
                peak = power
        powers[j + k] = power
    levels[0], levels[1], gram.next_lag[0] = power, peak, lag


def is_steep(powers: np.ndarray, levels: np.ndarray) -> bool:
    """Whether the power spans too much over the block just completed and the one before."""
    low = high = powers[0]
    for power in powers:
        low, high = min(low, power), max(high, power)
    before, levels[2] = levels[2], high
    return low * SPAN < max(high, before)


def slide(row: np.ndarray, line: np.ndarray, n: int, taps: int) -> None:
    """Move the row on by one sample: one product enters each lag, and one leaves."""
    lags = row.shape[1]
    i, j = max(n - lags, 0), max(n - taps - lags, 0)
    new, old = line[0, n], line[0, n - taps]
    if len(row) == 1:
        for k in range(lags):
            row[0, k] += new * line[0, i + k] - old * line[0, j + k]
    else:
        new_im, old_im = line[1, n], line[1, n - taps]
        for k in range(lags):
            a, b, c, d = line[0, i + k], line[1, i + k], line[0, j + k], line[1, j + k]
            row[0, k] += (new * a + new_im * b) - (old * c + old_im * d)
            row[1, k] += (new_im * a - new * b) - (old_im * c - old * d)


def refresh(row: np.ndarray, line: np.ndarray, n: int, taps: int, zero: Any) -> None:
    """Compute the row from its definition."""
    lags = row.shape[1]
    for k in range(lags):
        put(row, k, zero, zero)
    for m in range(n - taps + 1, n + 1):
        re, im = pair(line, m, zero)
        add_conjugate(row, 0, re, im, line, m - lags, lags)


def refresh_lag(row: np.ndarray, line: np.ndarray, n: int, taps: int, lag: int, zero: Any) -> None:
    """Compute one entry of the row from its definition."""
    i, j, re, im = max(n - taps + 1, 0), max(n - taps + 1 - lag, 0), zero, zero
    for part in range(len(line)):
        for k in range(taps):
            re += line[part, i + k] * line[part, j + k]
    if len(line) == 2:
        for k in range(taps):
            im += line[1, i + k] * line[0, j + k] - line[0, i + k] * line[1, j + k]
    put(row, row.shape[1] - lag, re, im)


def slide_stored(gram: Gram, line: np.ndarray, n: int, j: int, slot: int, zero: Any) -> None:
    """The papers' recursion, FELMS (26) and (27): what leaves was stored when it entered.

    Lag i is not read before sample i of a block, so its first products enter as one sum.
    """
    row, sums, past = gram.row, gram.sums, gram.past
    parts, lags = row.shape
    re, im = pair(line, n, zero)
    for k in range(lags):
        lag = lags - k
        if parts == 2:
            add_conjugate(sums, k, re, im, line, n - lag, 1)
        elif j == lag:  # the first and the last product of the sum share a factor
            sums[0, k] += line[0, n - lag] * (re + line[0, n - 2 * lag])
        elif j > 0:
            sums[0, k] += re * line[0, n - lag]
        if j >= lag:
            for part in range(parts):
                row[part, k] += sums[part, k] - past[part, slot, k]
                past[part, slot, k], sums[part, k] = sums[part, k], zero
