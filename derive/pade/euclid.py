"""The Euclidean family: Algorithms 4, 5, 7 and 8 of Zhang and Duhamel, and 8 in two passes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from derive.pade.polynomials import (
    add,
    coefficient,
    multiply,
    quotient,
    shift,
    trimmed,
    unit,
    window,
)
from derive.pade.watch import Outcome, Watch


def remainder(s: np.ndarray, t: np.ndarray, divided: np.ndarray, low: int = 0) -> np.ndarray:
    """`s - divided * t`, from the power `low` up; lower coefficients are left at zero."""
    degree = len(t) - 1
    rest = s[low:degree].copy()
    rest -= window(divided, t, low, low + len(rest))
    return trimmed(shift(rest, low))


def following(old: np.ndarray, new: np.ndarray, divided: np.ndarray) -> np.ndarray:
    """The next cofactor, `old - divided * new`."""
    return add(old, -multiply(divided, new))


def extended(s: np.ndarray, t: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Algorithm 4: the rows `(r, u, v)` with `s u + t v = r`, from `s` down to zero."""
    s, t = trimmed(s), trimmed(t)
    old_u, u, old_v, v = unit(s), s[:0], s[:0], unit(s)
    yield s, old_u, old_v
    yield t, u, v
    while len(t):
        divided = quotient(s, t)
        s, t = t, remainder(s, t, divided)
        old_u, u = u, following(old_u, u, divided)
        old_v, v = v, following(old_v, v, divided)
        yield t, u, v


def whole_antidiagonal(c: np.ndarray, watch: Watch) -> Outcome:
    """Algorithm 4 on `-z**(2n+1)` and `c`, run to its end: `a` is one of its rows."""
    a = c[:0]
    for rest, _, v in extended(shift(-unit(c), len(c)), c):
        if len(rest) and len(v):
            watch.visit(len(rest) - 1, len(v) - 1, v)
        if not len(a) and len(rest) <= len(c) // 2 + 1:
            a = v
    return Outcome(a)


def denominator(c: np.ndarray, num: int, watch: Watch) -> np.ndarray:
    """Algorithm 5: the denominator of `[num / len(c) - 1 - num]`, up to a factor.

    It crosses the blocks of the table with longer quotients, and so never breaks down.
    """
    s, t, quotients = shift(-unit(c), len(c)), trimmed(c), []
    while len(t) - 1 > num:
        quotients.append(quotient(s, t))
        # No later quotient reads a coefficient below this one.
        low = max(2 * num + 3 - len(t), 0)
        s, t = t, remainder(s, t, quotients[-1], low)
    old, a = c[:0], unit(c)
    for divided in quotients:
        watch.visit(len(c) + 2 - len(a) - len(divided), len(a) - 1, a)
        old, a = a, following(old, a, divided)
    watch.visit(num, len(a) - 1, a)
    return a


def two_pass(c: np.ndarray, watch: Watch) -> Outcome:
    """Algorithm 5 on the Yule-Walker equation."""
    return Outcome(denominator(c, len(c) // 2, watch))


def one_pass(c: np.ndarray, watch: Watch) -> Outcome:
    """Algorithm 7: each quotient comes from two scalar products."""
    top = len(c) - 1
    old, a, before = c[:0], unit(c), shift(-unit(c))
    watch.visit(top, 0, a)
    for i in range(top // 2):
        leading = np.zeros(2, c.dtype)
        leading[0] = coefficient(a, c, top - i - 1)
        leading[1] = watch.pivot(coefficient(a, c, top - i), i + 1, top - i, i + 1)
        divided, before = quotient(shift(before), leading), leading
        old, a = a, following(old, a, divided)
        watch.visit(top - i - 1, i + 1, a)
    return Outcome(a)


def both_one_pass(c: np.ndarray, watch: Watch) -> Outcome:
    """Algorithm 8: both predictors, down a staircase."""
    top = len(c) - 1
    a, b, p_bar = unit(c), unit(c), c[top]
    _visit(watch, top, a, b)
    for i in range(1, top // 2 + 1):
        # Nothing is divided by p, but if it is zero, so is the next a.
        p = watch.pivot(coefficient(b, c, top - i), i, top - i, i)
        a = _forward(a, b, -p / watch.pivot(p_bar, i, top - i + 1, i))
        p_bar = coefficient(a, c, top - i)
        b = _backward(a, b, -p / watch.pivot(p_bar, i, top - i, i + 1))
        _visit(watch, top, a, b)
    return Outcome(a, b)


def both_two_pass(c: np.ndarray, watch: Watch) -> Outcome:
    """Algorithm 8 with its scalar products read from the numerators `p_bar` and `p`."""
    top = len(c) - 1
    p_bar, p, steps = c, c[:-1], []
    for i in range(1, top // 2 + 1):
        first = -watch.pivot(p[-1], i, top - i, i) / watch.pivot(p_bar[-1], i, top - i + 1, i)
        p_bar = p_bar[1:-1] * first + p[:-1]
        second = -p[-1] / watch.pivot(p_bar[-1], i, top - i, i + 1)
        p = p_bar[:-1] * second + p[1:-1]
        steps.append((first, second))
    a, b = unit(c), unit(c)
    _visit(watch, top, a, b)
    for first, second in steps:
        a = _forward(a, b, first)
        b = _backward(a, b, second)
        _visit(watch, top, a, b)
    return Outcome(a, b)


def _forward(a: np.ndarray, b: np.ndarray, weight: Any) -> np.ndarray:
    return add(a * weight, shift(b))


def _backward(a: np.ndarray, b: np.ndarray, weight: Any) -> np.ndarray:
    return add(a * weight, b)


def _visit(watch: Watch, top: int, a: np.ndarray, b: np.ndarray) -> None:
    den = len(a) - 1
    watch.visit(top - den, den, a)
    watch.visit(top - den - 1, den, b)
