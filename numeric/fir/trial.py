"""Emitting a design's kernels, running them against mpmath, and timing them from C."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from derive.emit.names import identifier
from derive.errors import LimitError, warn
from derive.fir.butterflies import butterfly
from derive.fir.multirate import RatePlan
from derive.fir.partitions import PartitionedPlan
from derive.fir.plan import FftPlan, Plan, Shape
from derive.program.write import write
from numeric.emit.run import load_function
from numeric.fir import q15, resampler, single, sources, standalone, stopwatch
from numeric.fir.exact import filter_reference
from numeric.fir.memory import address
from numeric.fir.numpy_file import numpy_file
from numeric.fir.packaging import CFiles
from numeric.fir.stopwatch import Entrant
from numeric.measure import Measurement, differences, measure

DIRECT = "the direct form"

_CALL_SIZES = tuple(1 << k for k in range(15))
_MEASURED_OUTPUTS = 512
_MOST_REFERENCE_PRODUCTS = 1 << 19
_MOST_SAMPLES = 1 << 18
_CYCLE = 1 << 12  # of the phases: a longer one is timed in part
_FULL_SCALE = 2**q15.BITS
_MOST_LOST = 0.5  # of the digits of the precision


@dataclass
class KernelTrial:
    """The emitted `texts` by file ending, and how the kernels did against mpmath.

    `errors` are relative to the largest output. `faults` are reasons not to use the files.
    """

    name: str
    dtype: Any
    texts: dict[str, str] = field(default_factory=dict)
    measurements: dict[str, Measurement] = field(default_factory=dict)
    errors: dict[str, np.ndarray] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    # The C that a user would call, if there is a compiler.
    entrant: Entrant | None = None
    # By algorithm, with this one first, and by the size of a call: the seconds a sample.
    times: dict[str, dict[int, float]] = field(default_factory=dict)

    def time(self, plan: Plan | FftPlan | RatePlan, call_size: int | None) -> None:
        """Time that C, which runs `plan`, and the direct form, in calls of many sizes."""
        if self.entrant is None:
            return
        rated = isinstance(plan, RatePlan)
        if plan.is_direct if rated else single.kind_of(plan) is single.DIRECT:  # type: ignore[union-attr, arg-type]
            entrants = {DIRECT: self.entrant}
        else:
            direct = _direct_entrant(plan, self.dtype)
            entrants = {plan.name: self.entrant} | ({DIRECT: direct} if direct else {})
        self.times = {name: {} for name in entrants}
        for size in sorted({*_CALL_SIZES, call_size or 1}):
            for name, t in zip(
                entrants, stopwatch.seconds([*entrants.values()], size), strict=True
            ):
                self.times[name][size] = t

    def compare(
        self, kernel: str, y: np.ndarray, reference: list[Any], *, ours: bool = True
    ) -> None:
        """Note how far the outputs are from the reference."""
        if self.dtype == "int16":
            reference = [min(max(v, -_FULL_SCALE), _FULL_SCALE - 1) for v in reference]
        largest = float(max(map(abs, reference))) or 1
        self.errors[kernel] = np.abs(differences(y, reference)) / largest
        if self.dtype != "int16":
            found = measure(y, reference)
            if ours and not found.max_error <= float(np.finfo(self.dtype).eps) ** (1 - _MOST_LOST):
                self.faults.append(
                    f"the {kernel} kernel loses over half of its digits: set --max-growth"
                )
        else:  # one rounding is half a step
            found = measure(y.astype(float), reference)
            found = replace(found, lost_digits=math.log10(max(2 * found.max_error * largest, 1)))
        self.measurements[kernel] = found

    def confirm(self, kernel: str, y: np.ndarray, exact: Any) -> None:
        """A kernel in integers must round the exact outputs of its own taps, bit for bit."""
        wanted = np.clip([math.floor(v + 0.5) for v in exact], -_FULL_SCALE, _FULL_SCALE - 1)
        if not np.array_equal(y, wanted):
            self.faults.append(f"the {kernel} kernel does not give the bits of its definition")


def trial(
    plan: Plan | FftPlan,
    rate_plan: RatePlan | None,
    given: np.ndarray | None,
    name: str,
    dtype: Any,
    call_size: int | None = None,
) -> KernelTrial:
    """Emit the kernels and run them on seeded noise. With rates, `plan` is that of a branch."""
    tried = KernelTrial(identifier(name), dtype)
    with np.errstate(all="ignore"):
        if rate_plan is None:
            _filter(tried, plan, given, call_size)
            return tried
        _filter(tried, plan, None, None)  # each branch brings its own taps
        tried.entrant = None
        try:
            _resampler(tried, rate_plan, given, call_size)
        except LimitError as error:
            warn(f"no resampler was written: {error}")
    return tried


def _noise(count: int, dtype: Any, h: np.ndarray, up: int = 1) -> np.ndarray:
    x = np.random.default_rng(1).uniform(-1, 1, count)
    if dtype == "int16":  # as loud as it can be for the outputs to saturate rarely
        x *= (_FULL_SCALE - 1) / max(2.5 * np.linalg.norm(h) / math.sqrt(up), 1)
    return x.astype(dtype)


def _any_taps(length: int, dtype: Any) -> np.ndarray:
    h = np.random.default_rng(0).uniform(-1, 1, length)
    return h / (2 * math.sqrt(length)) if dtype == "int16" else h


def _filter(
    tried: KernelTrial, plan: Plan | FftPlan, given: np.ndarray | None, call_size: int | None
) -> None:
    name, dtype, length = tried.name, tried.dtype, plan.shape.length
    h = _any_taps(length, dtype) if given is None else given
    if dtype == "int16":
        whole = q15.rounded(h)
        own = None if given is None else whole
        module = q15.numpy_file(standalone.title(plan), length, own, whole.shift, name)
        h, taps, parts = whole.meant, whole.values, [whole.values]
    else:
        module, taps = numpy_file(plan, given, name), h
        # The C kernel is real: complex taps are given to it a part at a time.
        parts = [part.astype(float) for part in ([h.real, h.imag] if h.dtype.kind == "c" else [h])]
    built_in = None if given is None or len(parts) > 1 else given.astype(float)
    files = standalone.c_files(plan, built_in, name, dtype, call_size)
    count = max(min(_MEASURED_OUTPUTS, _MOST_REFERENCE_PRODUCTS // length), 2)
    x, times = _noise(length + count, dtype, h), range(length, length + count)
    outputs = {}
    if calls := [*filter(None, map(files.started, parts))]:
        runs = [run(call, x, len(x)) for call in calls]
        outputs["C"] = runs[0] if len(runs) == 1 else runs[0] + 1j * runs[1]
        period = plan.block if isinstance(plan, PartitionedPlan) else 1
        work = 1 if isinstance(plan, FftPlan) else length
        tried.entrant = Entrant(*calls[0], x.dtype, work, period)
    outputs["NumPy"] = load_function(module, name)(x, taps)
    reference = filter_reference(h, x, times)
    for kernel, y in outputs.items():
        tried.compare(kernel, y[length:], reference)
        if dtype == "int16":
            tried.confirm(kernel, y[length:], np.convolve(x[1:], taps / 2**whole.shift, "valid"))
    if dtype != "int16":
        plain = np.convolve(x[1:], h.astype(outputs["NumPy"].dtype), "valid")
        tried.compare("numpy.convolve", plain, reference, ours=False)
    tried.texts |= {".alg": _alg(plan), ".c": files.source, ".h": files.header, ".py": module}


def _alg(plan: Plan | FftPlan) -> str:
    if isinstance(plan, FftPlan):
        program, notes = (
            butterfly(sources.RADIX),
            [standalone.title(plan), "This is its butterfly."],
        )
    else:
        program, notes = plan.program, standalone.description(plan, "float64")
        by = "" if plan.leaf == "direct" else ", which runs (a7) on each pair of its taps"
        notes.append(f"Each product stands for a subfilter{by}.")
    return write(program, comment="\n".join(notes))


def _resampler(
    tried: KernelTrial, plan: RatePlan, given: np.ndarray | None, call_size: int | None
) -> None:
    (up, down), dtype = plan.rates, tried.dtype
    built_in = None if given is None or given.dtype.kind == "c" else given.astype(float)
    files = resampler.c_files(plan, built_in, tried.name, dtype, call_size)
    tried.texts |= {"_resampler.c": files.source, "_resampler.h": files.header}
    h = _any_taps(plan.length, dtype) if built_in is None else built_in
    tried.entrant = _started(files, plan, dtype, h if built_in is None else None)
    if tried.entrant is None:
        return
    whole = q15.rounded(h) if dtype == "int16" else None
    each = -(-plan.length // up)
    count = max(min(_MEASURED_OUTPUTS, _MOST_REFERENCE_PRODUCTS // each), 2)
    h = whole.meant if whole else h
    x = _noise(each + min(count * down // up + 1, _MOST_SAMPLES), dtype, h, up)
    total = plan.rates.outputs(len(x))
    times = range(max(total - count, 0), total)
    y = run(tried.entrant[:2], x, total)[times.start :]
    tried.compare("resampler", y, filter_reference(h, x, times, up, down))
    if whole:
        exact = filter_reference(whole.values / 2**whole.shift, x, times, up, down)
        tried.confirm("resampler", y, map(float, exact))


def _started(files: CFiles, plan: RatePlan, dtype: Any, h: np.ndarray | None) -> Entrant | None:
    call = files.started(more="" if h is None else resampler.table(h, files.name, dtype))
    up, down = plan.rates.coprime
    work, gain = -(-plan.used // down), -(-up // down)
    return call and Entrant(*call, np.dtype(dtype), work, min(down, _CYCLE), gain)


def entrant(plan: Any, dtype: Any) -> Entrant | None:
    """A resampler or a filter in Q15, on any taps; None without a compiler, or past a limit."""
    if not isinstance(plan, RatePlan):
        taps = q15.rounded(_any_taps(plan.shape.length, dtype)).values
        call = standalone.c_files(plan, None, "timed", dtype).started(taps)
        return call and Entrant(*call, taps.dtype, len(taps))
    try:
        files = resampler.c_files(plan, None, "timed", dtype)
    except LimitError:
        return None
    return _started(files, plan, dtype, _any_taps(plan.length, dtype))


def run(call: Any, x: np.ndarray, count: int) -> np.ndarray:
    """The `count` outputs of a started function, for one block."""
    function, state = call
    function(state, address(x), address(y := np.empty(count + 1, x.dtype)), len(x))
    return y[:count]


def _direct_entrant(plan: Plan | FftPlan | RatePlan, dtype: Any) -> Entrant | None:
    if isinstance(plan, RatePlan):
        branch = Plan(Shape(max(plan.rates.branches(plan.length))))
        return entrant(RatePlan(plan.rates, plan.length, branch), dtype)
    h = np.full(plan.shape.length, 0.5, dtype)
    return stopwatch.entrant(single.direct(h, h.dtype, ordered=False))
