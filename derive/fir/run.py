"""Running a plan in any arithmetic: exact, mpmath, floats, counting numbers or wires."""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from itertools import accumulate
from typing import Any

import numpy as np

from derive import catalog, checks
from derive.arithmetic.counting import Counts, Tally
from derive.fir.plan import Plan, Shape, sliding_sums
from derive.program import stages
from derive.program.build import Builder, Wire, delayed
from derive.program.graph import Program
from derive.program.polynomials import Polynomial
from derive.program.signature import Signature

MAX_PRODUCTS = 20_000

# `past(v, n)` is v with the n samples that came before it.
Past = Callable[[np.ndarray, int], np.ndarray]


def run_plan(plan: Plan, h: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The first `len(x)` outputs of the filter, from rest."""
    return _run(plan, h, _pad(x, plan.work.block), _from_rest)[: len(x)]


def count_plan(plan: Plan) -> Counts:
    """The operations of one block in the steady state, from a run on counting numbers."""
    tally = Tally()
    h, x = tally.coefficients([1] * plan.shape.length), tally.signals([1] * plan.work.block)
    _run(plan, h, x, _periodic)
    return tally.counts


def unroll(plan: Plan) -> Program:
    """The program from a block of N inputs and all taps to N outputs; a delay is one block."""
    checks.integer("the products of a block", plan.work.mults, most=MAX_PRODUCTS)
    size, length = plan.size, plan.shape.length
    builder = Builder(Signature((size, length, size)), share=True)
    h = np.array(builder.h + [0] * (-length % size), dtype=object)
    signals = stages.signal_factors(plan.program, builder.x, delay=delayed)
    parts = zip(signals, subfilter_taps(plan, h), plan.subfilters, strict=True)
    results = [_traced(*part) for part in parts]
    return builder.finish(stages.combine(plan.program, results, delay=delayed))


def unroll_pairs(plan: Plan) -> Program:
    """What `unroll` is, for subfilters that use F(3,2): a block is three of the F(N,N)'s."""
    block, length = plan.work.block, plan.shape.length
    builder = Builder(Signature((block, length, block)), share=True)

    def past(v: np.ndarray, count: int) -> np.ndarray:
        return np.array([delayed(v[k % len(v)], -(k // len(v))) for k in range(-count, len(v))])

    return builder.finish(_run(plan, np.array(builder.h), np.array(builder.x), past))


def filter_outputs(size: int, length: int) -> list[Polynomial]:
    """The definition of the filter, in the symbols of the unrolled program."""
    return [
        Polynomial(
            {((~(size + i), 0), ((k - i) % size, -((k - i) // size))): 1 for i in range(length)}
        )
        for k in range(size)
    ]


def subfilter_taps(plan: Plan, h: np.ndarray) -> list[np.ndarray]:
    """The taps of each subfilter."""
    phases = _pad(h, plan.size).reshape(-1, plan.size).T
    rows = stages.coefficient_factors(plan.program, list(phases), scale=_scale)
    return [row[: shape.length] for row, shape in zip(rows, plan.subfilters, strict=True)]


def _run(plan: Plan, h: np.ndarray, x: np.ndarray, past: Past) -> np.ndarray:
    def delay(v: np.ndarray, steps: int) -> np.ndarray:
        return past(v, steps)[: len(v)]

    subfilter = _direct if plan.leaf == "direct" else _three_by_two
    phases = list(x.reshape(-1, plan.size).T)
    signals = stages.signal_factors(plan.program, phases, delay=delay, scale=_scale)
    parts = zip(signals, subfilter_taps(plan, h), plan.subfilters, strict=True)
    results = [subfilter(v, taps, shape, past) for v, taps, shape in parts]
    outputs = stages.combine(plan.program, results, delay=delay, scale=_scale)
    return np.stack(outputs, axis=1).ravel()


def _subfilter(lagged: list[Any], taps: np.ndarray, symmetry: int) -> Any:
    """The direct form on a signal at each lag: folded if symmetric, and summed as a tree."""
    if symmetry:
        half, odd = divmod(len(lagged), 2)
        fold = operator.add if symmetry > 0 else operator.sub
        middle = [lagged[half]] if odd and symmetry > 0 else []
        lagged = [*map(fold, lagged[:half], lagged[::-1]), *middle]

    def total(first: int, count: int) -> Any:
        if count == 1:
            return lagged[first] * taps[first]
        left = 1 << (count - 1).bit_length() - 1
        return total(first, left) + total(first + left, count - left)

    return total(0, len(lagged))


def _traced(wire: Any, taps: np.ndarray, shape: Shape) -> Any:
    lagged = accumulate([1] * (shape.length - 1), delayed, initial=wire)
    return _subfilter(list(lagged), taps, shape.symmetry)


def _direct(v: np.ndarray, taps: np.ndarray, shape: Shape, past: Past) -> np.ndarray:
    known = past(v, shape.length - 1)
    lagged = [known[j:][: len(v)] for j in reversed(range(shape.length))]
    return _subfilter(lagged, taps, shape.symmetry)


def _three_by_two(v: np.ndarray, taps: np.ndarray, shape: Shape, past: Past) -> np.ndarray:
    """Three outputs at a time, by F(3,2) on each pair of taps (Mou and Duhamel, Fig. 5)."""
    program = catalog.load("a7")
    pairs = _pad(taps, 2).reshape(-1, 2)
    # The program correlates, so the later tap of a pair meets the earlier sample.
    coefficients = stages.coefficient_factors(program, list(pairs.T[::-1]), scale=_scale)
    reach = 2 * len(pairs)
    known = past(v, 3)
    sums = {
        terms: past(reduce(np.add, (c * known[3 - lag :][: len(v)] for lag, c in terms)), reach)
        for terms in {terms for terms, _ in sliding_sums()}
    }
    results = [
        sum(
            sums[terms][reach + newest - 1 - 2 * m :: 3][: len(v) // 3] * c
            for m, c in enumerate(row)
        )
        for (terms, newest), row in zip(sliding_sums(), coefficients, strict=True)
    ]
    return np.stack(stages.combine(program, results), axis=1).ravel()


def _pad(v: np.ndarray, multiple: int) -> np.ndarray:
    """Zeros at the end. They are of `v`'s own arithmetic, so a product with one is counted."""
    missing = -len(v) % multiple
    zeros = (
        np.repeat(v[:1] - v[:1], missing)
        if v.dtype == object and missing and not isinstance(v[0], Wire)
        else np.zeros(missing, v.dtype)
    )
    return np.concatenate([v, zeros])


def _scale(v: np.ndarray, factor: Fraction) -> np.ndarray:
    if v.dtype != object:
        return v * v.dtype.type(factor.numerator) / v.dtype.type(factor.denominator)
    return v * factor


def _from_rest(v: np.ndarray, count: int) -> np.ndarray:
    return np.concatenate([np.zeros(count, v.dtype), v])


def _periodic(v: np.ndarray, count: int) -> np.ndarray:
    return v[np.arange(-count, len(v)) % len(v)]
