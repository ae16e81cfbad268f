"""The adaptive filters' loops, plain and in blocks, over any arithmetic."""

from typing import Any, NamedTuple

import numpy as np

from derive.adaptive.rules import Rule, apply_rule, needs_power, slide_power
from derive.adaptive.tape import Tape, run_tape

REFRESHED, SLIDING, STORED = range(3)


class Layout(NamedTuple):
    """The sizes and choices that stay fixed. A block is `phases * steps` samples."""

    taps: int
    phases: int  # N: the samples of one run of the programs
    steps: int  # runs of the programs in a block
    length: int  # taps of each subfilter
    room: int  # steps until the rows of past A(x) must slide back
    diagonals: int  # of S, below the main one
    recursion: int
    period: int  # samples between two refreshes of S
    freeze: int  # the sample from which S stays as it is


class Bank(NamedTuple):
    """The fast fixed filter and its transpose."""

    a: Tape
    b: Tape
    c: Tape
    c_transposed: Tape
    b_transposed: Tape
    constants: np.ndarray
    stores: np.ndarray  # of the delays in A
    inputs: np.ndarray  # one row of past A(x) for each subfilter, with room to slide
    short: np.ndarray  # rows for A, C and C', one column a step
    long: np.ndarray  # rows for B and B', one column a subfilter tap


class Gram(NamedTuple):
    """The newest row of S, `s_i(n) = X(n) . conj(X(n - i))`, and the powers `s_0`."""

    row: np.ndarray  # the largest lag first
    powers: np.ndarray  # at each sample of the block
    stale: np.ndarray  # at each sample of the block, the lag to refresh: 0 for none, or ALL_LAGS
    next_lag: np.ndarray  # one number: the lag whose turn it is after a fall, or 0
    levels: np.ndarray  # the power now, its peak since the last refresh, the last block's peak
    sums: np.ndarray  # STORED: the sum that will enter each lag next
    past: np.ndarray  # STORED: what entered during the last `taps` samples


class State(NamedTuple):
    """All that changes."""

    w: np.ndarray  # at the start of the block: zero padding, then the last tap first
    fixed: np.ndarray  # the block's outputs with those weights
    g: np.ndarray  # the block's steps
    gram: Gram
    bank: Bank


# The inner loops, over any arithmetic.
#
# A signal is an array of one row, or of two: its real and imaginary parts. So every operation is
# a real one, and complex data vectorise as well as real data do. `max(i, 0)` never changes an
# index: it tells the compiler that the index cannot wrap round, which lets it use vectors.


def pair(signal: np.ndarray, i: int, zero: Any) -> tuple[Any, Any]:
    """The real and imaginary part of one sample."""
    return signal[0, i], signal[1, i] if len(signal) == 2 else zero


def put(signal: np.ndarray, i: int, re: Any, im: Any) -> None:
    """Set one sample."""
    signal[0, i] = re
    if len(signal) == 2:
        signal[1, i] = im


def dot(total: Any, a: np.ndarray, i: int, b: np.ndarray, j: int, n: int) -> tuple[Any, Any]:
    """The pair `total` plus the sum of `a[i:i+n] * b[j:j+n]`."""
    i, j = max(i, 0), max(j, 0)
    re, im = total[0], total[1]
    if len(a) == 1:
        for k in range(n):
            re += a[0, i + k] * b[0, j + k]
        return re, im
    for k in range(n):
        re += a[0, i + k] * b[0, j + k] - a[1, i + k] * b[1, j + k]
        im += a[0, i + k] * b[1, j + k] + a[1, i + k] * b[0, j + k]
    return re, im


def add_conjugate(a: np.ndarray, i: int, re: Any, im: Any, b: np.ndarray, j: int, n: int) -> None:
    """`a[i:i+n] += (re + 1j * im) * conj(b[j:j+n])`."""
    i, j = max(i, 0), max(j, 0)
    if len(a) == 1:
        for k in range(n):
            a[0, i + k] += re * b[0, j + k]
    else:
        for k in range(n):
            real, imaginary = b[0, j + k], b[1, j + k]
            a[0, i + k] += re * real + im * imaginary
            a[1, i + k] += im * real - re * imaginary


def energy(total: Any, a: np.ndarray, i: int, n: int) -> Any:
    """`total` plus the sum of `abs(a[i:i+n])**2`."""
    i = max(i, 0)
    for part in range(len(a)):
        for k in range(n):
            total += a[part, i + k] * a[part, i + k]
    return total


def subfilter(out: np.ndarray, h: np.ndarray, x: np.ndarray, zero: Any) -> None:
    """`out[k] = sum(h[m] * x[k + m])` on single rows; four outputs share each load of `h`."""
    for group in range(len(out) // 4):
        k = 4 * group
        a = b = c = d = zero
        for m in range(len(h)):
            a += h[m] * x[k + m]
            b += h[m] * x[k + m + 1]
            c += h[m] * x[k + m + 2]
            d += h[m] * x[k + m + 3]
        out[k], out[k + 1], out[k + 2], out[k + 3] = a, b, c, d
    for k in range(len(out) // 4 * 4, len(out)):
        a = zero
        for m in range(len(h)):
            a += h[m] * x[k + m]
        out[k] = a


def subfilter_transposed(out: np.ndarray, g: np.ndarray, x: np.ndarray, zero: Any) -> None:
    """`out[m] = sum(g[k] * x[k + m])` on single rows; four steps share each store."""
    for m in range(len(out)):
        out[m] = zero
    for group in range(len(g) // 4):
        k = 4 * group
        a, b, c, d = g[k], g[k + 1], g[k + 2], g[k + 3]
        for m in range(len(out)):
            out[m] += a * x[k + m] + b * x[k + m + 1] + c * x[k + m + 2] + d * x[k + m + 3]
    for k in range(len(g) // 4 * 4, len(g)):
        a = g[k]
        for m in range(len(out)):
            out[m] += a * x[k + m]


def run_plain(
    rule: Rule, w: np.ndarray, line: np.ndarray, d: np.ndarray, y: np.ndarray, e: np.ndarray
) -> None:
    """Fill `y` and `e`, and adapt `w`, which holds the last tap first.

    `line` is the past input and then one new sample for each of `d`.
    """
    parts, taps = w.shape
    zero = rule.zero
    oldest = line.shape[1] - d.shape[1] - taps + 1
    for n in range(d.shape[1]):
        output = dot((zero, zero), w, 0, line, oldest + n, taps)
        power = energy(zero, line, oldest + n, taps) if needs_power(rule) else zero
        e_re, e_im, re, im = apply_rule(rule, output, pair(d, n, zero), power, parts)
        add_conjugate(w, 0, re, im, line, oldest + n, taps)
        put(y, n, output[0], output[1])
        put(e, n, e_re, e_im)


# The recursions for S, the inner products between the regressors of one block.
#
# `n` is always the index in `line` of the newest sample, and `j` its place in the block.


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


# The fixed filter over one block, `C(A(x) * B(w))`, and its transpose, the weight update.
#
# Each product is a subfilter. `at` is the column of `bank.inputs` where this block's subfilters
# start to read. Row `phase * parts + part` of a tape's inputs and outputs is that phase's part.


def split(rows: np.ndarray, signal: np.ndarray, first: int, way: int, phases: int, n: int) -> None:
    """Copy `n` samples of each phase into rows; phase p starts at `first + way * p`."""
    parts = len(signal)
    for row in range(phases * parts):
        part, start = row % parts, max(first + way * (row // parts), 0)
        for k in range(n):
            rows[row, k] = signal[part, start + k * max(phases, 0)]


def combine_inputs(layout: Layout, bank: Bank, line: np.ndarray, start: int, done: int) -> int:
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
    layout: Layout, bank: Bank, at: int, w: np.ndarray, y: np.ndarray, zero: Any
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
    layout: Layout, bank: Bank, at: int, w: np.ndarray, g: np.ndarray, zero: Any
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


# The block scheme of FELMS and FCMA (Benesty and Duhamel), for any rule and any fast filter.
#
# With the weights held over a block, `y = X w + S g`, and then `w += X^H g`. S is strictly lower
# triangular, so each step g is known by the time an output needs it.


def run_block(
    rule: Rule,
    layout: Layout,
    state: State,
    clock: int,
    line: np.ndarray,
    d: np.ndarray,
    y: np.ndarray,
    e: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Fill `y`, `e` and the final `weights` as `run_plain` would, after `clock` earlier samples.

    The outputs of an unfinished block come at once, from the fixed filter in its direct form.
    """
    w, fixed, g, gram, bank = state
    taps, block, zero = layout.taps, layout.phases * layout.steps, rule.zero
    padding, count = w.shape[1] - taps, d.shape[1]
    guarded = layout.recursion == REFRESHED
    done = 0
    while done < count:
        now, n = clock + done, line.shape[1] - count + done
        first = now % block
        last, start = min(block, first + count - done), n - first
        if guarded or needs_power(rule):
            track_power(layout, gram, line, n, first, last - first, now, zero)
        at, fast = 0, False
        if last == block:
            at = combine_inputs(layout, bank, line, start, now // block)
            fast = not (guarded and is_steep(gram.powers, gram.levels))
        if fast:
            fast_filter(layout, bank, at, w, fixed, zero)
        else:
            for j in range(first, last):
                re, im = dot((zero, zero), w, padding, line, start + j - taps + 1, taps)
                put(fixed, j, re, im)
        correct(rule, layout, state, now - first, line, start, first, last, d, y, e, done - first)
        if fast:
            fast_update(layout, bank, at, w, g, zero)
        elif last == block:
            direct_update(rule, w, padding, g, block, line, start)
        done += last - first
    for part in range(len(w)):
        for k in range(taps):
            weights[part, k] = w[part, padding + k]
    pending = (clock + count) % block
    direct_update(rule, weights, 0, g, pending, line, line.shape[1] - pending)


def correct(
    rule: Rule,
    layout: Layout,
    state: State,
    clock: int,
    line: np.ndarray,
    start: int,
    first: int,
    last: int,
    d: np.ndarray,
    y: np.ndarray,
    e: np.ndarray,
    offset: int,
) -> None:
    """Solve `y = fixed + S g` by substitution for samples `first` to `last` of a block.

    The block starts at time `clock`, at `line[start]` and at `d[offset]`.
    """
    fixed, g, gram = state.fixed, state.g, state.gram
    row, powers, stale = gram.row, gram.powers, gram.stale
    taps, lags, zero = layout.taps, layout.diagonals, rule.zero
    for j in range(first, last):
        if clock < layout.freeze:
            if layout.recursion == STORED:
                slide_stored(gram, line, start + j, j, (clock + j) % taps, zero)
            elif stale[j] == ALL_LAGS:
                refresh(row, line, start + j, taps, zero)
            else:
                slide(row, line, start + j, taps)
                if stale[j]:
                    refresh_lag(row, line, start + j, taps, stale[j], zero)
        terms = min(j, lags)
        output = dot(pair(fixed, j, zero), row, lags - terms, g, j - terms, terms)
        e_re, e_im, re, im = apply_rule(rule, output, pair(d, offset + j, zero), powers[j], len(g))
        put(g, j, re, im)
        put(y, offset + j, output[0], output[1])
        put(e, offset + j, e_re, e_im)


def direct_update(
    rule: Rule, w: np.ndarray, padding: int, g: np.ndarray, count: int, line: np.ndarray, start: int
) -> None:
    """Add the first `count` steps of the block at `line[start]` to `w`, one by one."""
    taps = w.shape[1] - padding
    for j in range(count):
        re, im = pair(g, j, rule.zero)
        add_conjugate(w, padding, re, im, line, start + j - taps + 1, taps)
