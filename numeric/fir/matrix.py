"""Matrix taps: a program's sums around matrix products, and the choice of that program."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from derive.fir import tiles
from derive.fir.rates import Rates
from derive.fir.tiles import DIRECT, Tiling
from derive.program import stages
from numeric.emit import compiler
from numeric.emit.statements import Precision, c_lines
from numeric.fir import rows, sources, tuning
from numeric.fir.kernel import FirKernel, defined, for_any_rows, with_past
from numeric.fir.memory import precision_of, struct
from numeric.fir.stream import FirStream

_ROWS, _COLUMNS = 6, 4  # as in matrix.c
_SUMS, _STRETCH = 2048, 96  # vectors of input sums, and samples a lane, that are worth a chunk
_MOST_ERROR = 15  # relative RMS, in units of the epsilon: 1.8e-6 in float32
# A trial must be long enough that its first and last chunks, which are slower, do not decide.
_TRIAL_PRODUCTS, _TRIAL_CHANNELS, _TRIAL_SAMPLES = 1 << 29, 256, 1 << 14

# By the number of taps: F(m,r) on six, eight and ten points. More points lose too many digits.
_SHORT = {2: [(5, 2), (7, 2)], 3: [(4, 3), (6, 3)], 4: [(4, 4), (5, 4)], 5: [(4, 5), (6, 5)]}
_SHORT |= {6: [(3, 3), (6, 3), (5, 6)], 7: [(4, 4), (2, 7), (4, 7)]}
_LONG = [(3, 3), (4, 4), (4, 5)]

# The tiling for real taps of (outputs, inputs, taps).
Choose = Callable[[tuple[int, ...]], Tiling]


@functools.lru_cache(maxsize=64)
def source(tiling: Tiling, real: Precision) -> str:
    """The C of a tiling, which serves all channels and lengths."""
    program, held = tiling.program, 0

    def delay(node: int, operand: str, steps: int) -> str:
        nonlocal held
        for _ in range(steps):
            operand, held = f"kernel_late(d + {held}, {operand})", held + 1
        return operand

    lines = functools.partial(
        c_lines, program, real, read="v[{1}]".format, ctype="vec", delay=delay
    )
    before, factors = lines(sides=("input",)), stages.products(program)
    after = lines(sides=("output",), write="v[{}]".format, product="m[{} * ROWS]".format)
    for r, (signal, _) in enumerate(factors):
        # A product that no output needs has no sums.
        live = any(line.startswith(f"const vec v{signal} ") for line in before)
        before.append(f"a[{r} * row] = {f'v{signal}' if live else '(vec){0}'};")
    early, late = tiling.delays
    sizes = {"M": tiling.size, "R": tiling.taps, "P": len(factors), "LEAD": tiling.lead}
    return sources.source(
        "matrix.c",
        real,
        sizes=sources.defines(**sizes, EARLY=early, LATE=late, DELAYS=held),
        input_sums="\n".join(before),
        output_sums="\n".join(after),
    )


def state(tiling: Tiling, h: np.ndarray) -> tuple[Any, int]:
    """The state of matrix.c for real taps, and the samples that a lane takes at a time."""
    (outputs, inputs, _), size, (early, late) = h.shape, tiling.size, tiling.delays
    pieces, products = tiling.pieces(h), len(tiling.forms.taps)
    count = pieces.shape[1]
    lags, shifts = (1, count) if tiling.taps % size else (count, 1)
    sums = np.zeros((products, count, outputs + -outputs % _ROWS, inputs), h.dtype)
    with np.errstate(all="ignore"):
        factors = stages.coefficient_factors(tiling.program, [*pieces.astype(float)], scale=_scale)
        for target, factor in zip(sums, factors, strict=True):
            target[:, :outputs] = factor
    g = sums.reshape(products, lags, shifts, -1, _ROWS, inputs).transpose(3, 0, 1, 5, 2, 4).copy()
    before = early + (lags - 1) * (tiling.taps // size)
    wanted = min(_SUMS // (products * inputs * shifts), _STRETCH // size)
    wanted = max(wanted, -(-16 // size), before // 2, 8 * late, 1)
    width = wanted + -wanted % _COLUMNS
    samples = (before + width) * size + tiling.lead + shifts * tiling.taps
    areas = samples, products * (inputs * shifts * (before + width) + 1), products * _ROWS * width
    work = (rows.vectors(n, h.dtype) for n in (*areas, samples))
    return struct(g, lags, shifts, width, *work), (width - late) * size


def _scale(v: np.ndarray, factor: Any) -> np.ndarray:
    return v * float(factor)


def make(choose: Choose, h: np.ndarray, rates: Rates, dtype: np.dtype[Any]) -> FirKernel:
    """The kernel for matrix taps. Other rates and complex numbers become more channels."""
    if rates != (1, 1):
        kernel = _by_phases(choose, h, rates, dtype)
    elif dtype.kind == "c":
        kernel = _by_parts(choose, h, dtype)
    else:
        kernel = _real(choose(h.shape), h)
    return replace(kernel, direct=direct)


def direct(h: np.ndarray, rates: Rates, dtype: np.dtype[Any]) -> FirKernel:
    """The direct form for matrix taps."""
    return make(lambda _: DIRECT, h, rates, dtype)


def _real(tiling: Tiling, h: np.ndarray) -> FirKernel:
    real, terms = precision_of(h.dtype), h[0].size
    name = f"{tiling.name}, {len(h)} x {h.shape[1]} x {h.shape[2]}"
    error = 0 if tiling is DIRECT else tiling.growth * tiling.taps * (terms + 8 * tiling.size)
    if library := compiler.load(source(tiling, real)):
        fields, stretch = state(tiling, h)
        run, batch = rows.bind(library, fields), stretch * sources.widest_lanes(real)
        more: dict[str, Any] = {"compiled": True, "copies": False, "batch": batch}
        return for_any_rows(name, h, Rates(), h.dtype, run, error=error, **more)
    if tiling is DIRECT:
        return replace(defined(h, Rates(), h.dtype), name=name)

    def in_numpy(past: np.ndarray | None, x: np.ndarray, y: np.ndarray, offset: int) -> bool:
        reach = h.shape[-1] - 1
        with np.errstate(all="ignore"):
            y[...] = tiling.run(h, with_past(past, x, reach), scale=_scale)[..., reach:]
        return bool(np.isfinite(y).all())

    return for_any_rows(name, h, Rates(), h.dtype, in_numpy, error=error)


def _by_parts(choose: Choose, h: np.ndarray, dtype: np.dtype[Any]) -> FirKernel:
    """The two parts are two signals for real taps, and twice the channels for complex taps."""
    axis, taps = 0, h
    if h.dtype.kind == "c":
        axis, taps = 1, np.vstack([np.hstack([h.real, -h.imag]), np.hstack([h.imag, h.real])])
    inner = _real(choose(taps.shape), taps)

    def parts(v: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(np.concatenate([v.real, v.imag], axis))

    def run(past: np.ndarray | None, x: np.ndarray, y: np.ndarray, offset: int) -> Any:
        x = parts(x)
        both = np.empty((len(x), len(taps), y.shape[-1]), x.dtype)
        finite = inner.run(None if past is None else parts(past), x, both, 0)
        y.real, y.imag = np.split(both, 2, axis)
        return finite

    return replace(inner, h=h, dtype=dtype, run=run, error=2 * inner.error, copies=True)


def _by_phases(choose: Choose, h: np.ndarray, rates: Rates, dtype: np.dtype[Any]) -> FirKernel:
    """Each phase of the outputs is a filter of one rate, on phases of the inputs."""
    up, down = rates

    @functools.cache
    def phase(first: int) -> FirKernel:
        taps = h[..., first::up]
        used = min(down, taps.shape[-1])
        taps = np.pad(taps, [(0, 0), (0, 0), (0, -taps.shape[-1] % used)])
        taps = taps.reshape(*h.shape[:2], -1, used).swapaxes(2, 3)
        return make(choose, taps.reshape(len(h), h.shape[1] * used, -1), Rates(), dtype)

    longest = phase(0)
    reach = longest.h[0].size // h.shape[1] - 1

    def run(past: np.ndarray | None, x: np.ndarray, y: np.ndarray, offset: int) -> bool:
        known, finite = with_past(past, x, reach), True
        for index, newest, first in rates.phases(offset, y.shape[-1]):
            target = y[..., index::up]
            if first >= h.shape[-1]:
                target[...] = 0
                continue
            inner = phase(first)
            used, count = inner.h.shape[1] // h.shape[1], inner.reach + target.shape[-1]
            windows = np.lib.stride_tricks.sliding_window_view(known, used, axis=-1)
            oldest = reach + newest - inner.reach * down - used + 1
            phases = windows[:, :, oldest::down, ::-1][:, :, :count].swapaxes(2, 3).copy()
            phases = phases.reshape(len(x), -1, count)
            inner.fill(phases, target)
            finite &= bool(np.isfinite(target).all())
        return finite

    # The phases have at most two lengths, and so at most two programs.
    error = max(phase(first).error for first in {0, min(up, h.shape[-1]) - 1})
    return for_any_rows(longest.name, h, rates, dtype, run, compiled=longest.compiled, error=error)


def candidates(taps: int) -> list[tuple[int, int]]:
    """The F(m,r) that may be the fastest."""
    return [] if taps == 1 else _SHORT.get(taps, _LONG)


_chosen: dict[Any, Tiling] = {}


def fastest(
    shape: tuple[int, ...], samples: int, real: Precision, *, direct: bool, measure: bool = True
) -> Tiling | None:
    """The fastest accurate tiling for blocks of so many `samples`; perhaps the `direct` form.

    Similar cases share one measurement, which is kept in the cache folder. The answer is None
    if there is none, and `measure` is false.
    """
    outputs, inputs = (min(1 << (n - 1).bit_length(), _TRIAL_CHANNELS) for n in shape[:2])
    taps = shape[2] if shape[2] <= 16 else min(1 << (shape[2] - 1).bit_length(), 64)
    samples = min(1 << (samples - 1).bit_length(), _TRIAL_SAMPLES)
    case = outputs, inputs, taps, samples, real, direct
    sizes = [(1, 1)] * (direct or taps == 1) + candidates(taps)

    def tiling(size: tuple[int, int]) -> Tiling:
        return DIRECT if size == (1, 1) else tiles.winograd(*size)

    def times() -> list[float]:
        return time_tilings([*map(tiling, sizes)], (outputs, inputs, taps), samples, real)

    if case not in _chosen:
        index = tuning.remembered(case, [*map(str, sizes)], times if measure else None)
        if index is not None:
            _chosen[case] = tiling(sizes[index])
    return _chosen.get(case)


def time_tilings(
    tilings: list[Tiling], shape: tuple[int, ...], samples: int, real: Precision
) -> list[float]:
    """Each tiling's best seconds on noise; infinity for one that loses too many digits."""
    rng = np.random.default_rng(0)
    h = rng.normal(size=shape).astype(real)
    count = min(samples, max(_TRIAL_PRODUCTS // h.size, 1536))
    x = rng.normal(size=(1, shape[1], count)).astype(real)
    expected = DIRECT.run(h.astype(float), x[..., :256].astype(float))

    def trial(tiling: Tiling) -> Callable[[], float]:
        kernel = _real(tiling, h)
        y = FirStream([kernel], x.shape[:2])(x)
        error = np.linalg.norm(y[..., :256] - expected) / np.linalg.norm(expected)

        def seconds() -> float:
            start = tuning.clock()
            kernel.run(None, x, y, 0)
            return tuning.clock() - start

        accurate = tiling is DIRECT or error <= _MOST_ERROR * np.finfo(real).eps
        return seconds if accurate else lambda: math.inf

    return tuning.best_seconds([*map(trial, tilings)])
