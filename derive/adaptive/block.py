"""The block scheme of FELMS and FCMA (Benesty and Duhamel), for any rule and any fast filter.

With the weights held over a block, `y = X w + S g`, and then `w += X^H g`. S is strictly lower
triangular, so each step g is known by the time an output needs it.
"""

import numpy as np

from derive.adaptive.fixed import combine_inputs, fast_filter, fast_update
from derive.adaptive.gram import (
    ALL_LAGS,
    is_steep,
    refresh,
    refresh_lag,
    slide,
    slide_stored,
    track_power,
)
from derive.adaptive.loops import add_conjugate, dot, pair, put
from derive.adaptive.rules import ErrorRule, apply_rule, needs_power
from derive.adaptive.state import REFRESHED, STORED, BlockState, Layout


def run_block(
    rule: ErrorRule,
    layout: Layout,
    state: BlockState,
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
    rule: ErrorRule,
    layout: Layout,
    state: BlockState,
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
    rule: ErrorRule,
    w: np.ndarray,
    padding: int,
    g: np.ndarray,
    count: int,
    line: np.ndarray,
    start: int,
) -> None:
    """Add the first `count` steps of the block at `line[start]` to `w`, one by one."""
    taps = w.shape[1] - padding
    for j in range(count):
        re, im = pair(g, j, rule.zero)
        add_conjugate(w, padding, re, im, line, start + j - taps + 1, taps)
