"""Choosing among direct, derived and FFT kernels by timing them on this machine."""

import hashlib
import json
import math
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from derive.atomic import write_file
from derive.errors import TapsmithError
from derive.fir.plan import Plan, Shape, module
from numeric.emit import compiler
from numeric.fir import single
from numeric.fir.memory import aligned, precision_of
from numeric.fir.single import DIRECT, KernelKind

MethodName = Literal["auto", "direct", "derived", "fft"]
METHODS = ("auto", "direct", "derived", "fft")

# Powers of two, since only they are sorted into phases by shuffles.
_DERIVED = {
    2: ("a1",),
    4: ("a1", "a3"),
    8: ("a1", "a3", "a3"),
    16: ("a1", "a1", "a3", "a3"),
}
_SHORTEST_SUBFILTER = 16
_SMALLEST_FFT, _LARGE_FFT = 256, 1 << 19
_SHORT_BLOCK = 1024
_SHORTEST_TRIAL, _LONGEST_TRIAL = 1 << 13, 1 << 18
_MOST_TRIAL_BLOCKS = 256
_TRIAL_PRODUCTS = 1 << 30  # beyond this, a shorter trial is scaled up
_ROUNDS, _TIE = 7, 1.04
# Other processes do not disturb the thread's own clock, but on Windows it is too coarse.
clock = time.perf_counter if sys.platform == "win32" else time.thread_time


class Workload(NamedTuple):
    """A kind of call: on a signal of so many `samples`, or on blocks of so many if `streaming`."""

    taps: int
    samples: int
    dtype: np.dtype[Any]
    complex_taps: bool
    method: MethodName
    streaming: bool


_chosen: dict[Workload, KernelKind] = {}
_looked_up: set[Workload] = set()


def candidates(case: Workload) -> list[KernelKind]:
    """The kernels of the case's method that may be the fastest. Each kind takes time to compile."""
    taps, samples = case.taps, case.samples
    if case.method == "direct":
        return [DIRECT]
    if case.method != "auto":
        return _transforms(case) if case.method == "fft" else _light(case) + _nested(taps)
    short = samples <= _SHORT_BLOCK
    found = [DIRECT] if taps <= 128 or (short and taps <= 8192) else []
    if 12 <= taps <= (_SHORT_BLOCK if short else 48):
        found += _light(case)
    if case.streaming and short and 128 <= taps <= 4096 and case.dtype.kind != "c":
        found += _nested(taps)[:1]
    return found + (_transforms(case) if taps >= 12 else [])


def _light(case: Workload) -> list[KernelKind]:
    return [KernelKind("three products" if case.complex_taps else "wide")]


def _nested(taps: int) -> list[KernelKind]:
    sizes = [size for size in _DERIVED if taps >= size * _SHORTEST_SUBFILTER][-2:]
    plans = (Plan(Shape(taps), tuple(map(module, _DERIVED[size]))) for size in sizes)
    return [KernelKind("plan", plan=plan) for plan in plans]


def _transforms(case: Workload) -> list[KernelKind]:
    taps, samples = case.taps, case.samples
    enough = max(_power_of_two(taps + samples + 16), _SMALLEST_FFT)  # for all of it in one window
    floor = _SMALLEST_FFT if case.dtype.kind == "c" else 2 * _SMALLEST_FFT
    smallest = max(_power_of_two(3 * taps // 2), floor)
    sizes = {min(smallest << k, enough) for k in range(2 if smallest >= _LARGE_FFT else 4)}
    found = [KernelKind("FFT", size) for size in sorted(sizes)]
    if case.streaming and taps >= _SHORT_BLOCK and samples < taps:
        frame = max(_power_of_two(math.isqrt(taps)), _SMALLEST_FFT // 2)
        found += [KernelKind("partitioned", frame << k) for k in range(3)]
    return found


def _power_of_two(count: int) -> int:
    return 1 << (count - 1).bit_length()


def time_kinds(kinds: Sequence[KernelKind], case: Workload) -> list[float]:
    """Each kernel's best seconds a sample. Making the kernel counts, unless it is `streaming`."""
    rng = np.random.default_rng(0)
    h = rng.uniform(-1, 1, case.taps).astype(
        case.dtype if case.complex_taps else precision_of(case.dtype)
    )
    blocks = min(max(_SHORTEST_TRIAL // case.samples, 1), _MOST_TRIAL_BLOCKS)

    def trial(kind: KernelKind) -> Callable[[], float]:
        ready = single.make(kind, h, case.dtype)
        count = min(case.samples, _TRIAL_PRODUCTS // ready.work + 1)
        calls = min(blocks, _TRIAL_PRODUCTS // (count * ready.work) + 1) if case.streaming else 1
        known, y = shared[None, None, : ready.reach + count], outputs[None, None, :count]
        past, x = known[..., : ready.reach], known[..., ready.reach :]

        def seconds() -> float:
            start = clock()
            kernel = ready if case.streaming else single.make(kind, h, case.dtype)
            for _ in range(calls):
                kernel.run(past, x, y, 0)
            return (clock() - start) / (calls * count)

        return seconds

    # The values do not change the time, and no kernel reaches this far back.
    shared = np.ones(case.samples + 2 * case.taps + _SHORTEST_TRIAL * 2, case.dtype)
    outputs = aligned(case.samples, case.dtype)
    return best_seconds([*map(trial, kinds)])


def best_seconds(trials: Sequence[Callable[[], float]]) -> list[float]:
    """The least that each trial answers. They take turns, and hopeless ones drop out."""
    best = [math.inf] * len(trials)
    for turn in range(_ROUNDS):
        for index, seconds in enumerate(trials):
            if turn < 2 or best[index] < 2 * min(best):
                best[index] = min(best[index], seconds())
    return best


def fastest(case: Workload, *, measure: bool = True) -> KernelKind | None:
    """The fastest kernel; None if this case was never timed and `measure` is false.

    Similar cases share one measurement, which is kept in the cache folder.
    """
    spare = max(case.taps.bit_length() - 3, 0)
    taps = -(-case.taps >> spare) << spare
    samples = min(_power_of_two(case.samples), max(_LONGEST_TRIAL, 16 * _power_of_two(taps)))
    case = Workload(taps, samples, *case[2:])
    if case not in _chosen and (measure or case not in _looked_up):
        _looked_up.add(case)
        kinds = candidates(case)
        if len(kinds) == 1 and measure:
            _chosen[case] = kinds[0]
        elif (index := _remembered(case, kinds, measure)) is not None:
            _chosen[case] = kinds[index]
    return _chosen.get(case)


def _remembered(case: Workload, kinds: Sequence[KernelKind], measure: bool) -> int | None:
    names = [kind.plan.name if kind.plan else f"{kind.family} {kind.size}" for kind in kinds]
    return remembered(case, names, (lambda: time_kinds(kinds, case)) if measure else None)


def remembered(
    case: object, names: list[str], measure: Callable[[], list[float]] | None
) -> int | None:
    """Which of the named kernels is the fastest: from the cache folder, or else by `measure`."""
    path = _record(case, names)
    with suppress(OSError, ValueError, TypeError):
        return names.index(json.loads(path.read_text()))
    if not measure:
        return None
    # A near tie goes to the earlier kernel, which is more accurate or needs less of the cache.
    times = measure()
    index = next(k for k, seconds in enumerate(times) if seconds <= _TIE * min(times))
    with suppress(OSError, TapsmithError):
        write_file(path, json.dumps(names[index]))
    return index


def _record(case: object, names: list[str]) -> Path:
    facts = case, names, compiler.cpu(), compiler.find_compiler()
    return compiler.cache_folder() / f"{hashlib.sha256(repr(facts).encode()).hexdigest()[:32]}.json"
