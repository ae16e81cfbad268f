"""A rigorous bound on a program's rounding error, by branch and bound over its inputs."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from derive.accuracy.formats import DOUBLE, format_of
from derive.accuracy.region import Region, region_of, symmetric
from derive.program.graph import Program, require_numbers
from derive.program.transform import rational_form
from numeric.accuracy.enclose import Encloser, Enclosure, Fault, Rounding

TOLERANCE = 0.005  # of the bound, over the least that further splitting could give
WORK = 0.86  # for one format, unless a time is given
BOUNDING = 0.7  # the share of it that the bounds get
_BATCH = 768
_MOST_ENDS = 10_000_000  # of the boxes that wait
_WIDE = 16  # a range whose ends are further apart than this factor is split by its exponents


class Effort(NamedTuple):
    """When to stop: after some work, whose result does not depend on speed, or at a time."""

    work: float = math.inf  # in seconds of a typical machine
    deadline: float = math.inf

    @classmethod
    def within(cls, seconds: float) -> "Effort":
        """Until this many seconds from now."""
        return cls(deadline=time.monotonic() + seconds)

    def allows(self, work: float) -> bool:
        """Whether to go on, if that brings the work done to this much."""
        return work <= self.work and time.monotonic() < self.deadline

    def part(self, share: float) -> "Effort":
        """A share of what is left."""
        now = time.monotonic()
        return Effort(self.work * share, now + (self.deadline - now) * share)


class RoundingBound(NamedTuple):
    """The bounds, and inputs where the absolute one is nearly largest.

    `failure` is the node that leaves no bound, and `roots` are those whose radicands may be zero.
    """

    absolute: float
    relative: float
    peaks: np.ndarray
    failure: tuple[int, Fault] | None
    roots: list[int]


def error_bound(program: Program, dtype: Any, ranges: Any = None) -> float:
    """The absolute bound alone; `accuracy`, with its default work, gives no larger.

    With no `ranges` it is the quick one, for inputs within 1 and with no splitting.
    """
    require_numbers(program, "a measure of rounding")
    program = rational_form(program)
    ports, model = program.signature, Rounding(format_of(dtype))
    if ranges is None:
        return bound(program, symmetric(ports), model, Effort(0)).absolute
    return bound(program, region_of(ports, ranges), model, Effort(WORK).part(BOUNDING)).absolute


def bound(program: Program, region: Region, model: Rounding, effort: Effort) -> RoundingBound:
    """Bound the errors of a real program with rational constants. Less effort is only looser."""
    form, ends = model.format, region.ends(DOUBLE, inward=False)
    if not model.rounded_inputs:
        region = region.holding(form)
        # A range that passes the format's is reported, not cut to fit.
        ends = np.where(abs(ends) > form.largest, ends, region.ends(form, inward=True))
    enclose = Encloser(program, region, model)
    whole = enclose(ends[..., None])
    absolute = _Tree(enclose, ends, whole, "absolute")
    absolute.refine(effort.part(0.7))
    relative = _Tree(enclose, ends, whole, "relative")
    if math.isfinite(absolute.bound):
        relative.refine(Effort(effort.work * 0.3, effort.deadline))
    return RoundingBound(
        absolute.bound, relative.bound, absolute.peaks, absolute.failure, whole.roots
    )


class _Tree:
    """Boxes that cover the region, each with its bound. The worst are split first."""

    def __init__(self, enclose: Encloser, ends: np.ndarray, whole: Enclosure, measure: str) -> None:
        self.enclose, self.ends, self.measure = enclose, ends, measure
        self.boxes, self.bounds = ends[..., None], getattr(whole, measure)
        self.peaks = np.empty((ends.shape[1], 0))
        self.settled = 0.0  # the largest bound of the boxes that were put aside
        self.floor = 0.0  # the largest bound of a single point, which no splitting can lower
        self.suspect = int(whole.failed[0]), int(whole.fault[0])
        self.free = np.array([k in enclose.live and a < b for k, (a, b) in enumerate(ends.T)])
        self.weights = np.zeros(ends.shape[1])  # the gain from narrowing each input, for its width
        self.rng = np.random.default_rng(0)

    @property
    def bound(self) -> float:
        return max(self.settled, float(self.bounds.max(initial=0)))

    @property
    def failure(self) -> tuple[int, Fault] | None:
        node, fault = self.suspect
        return (node, Fault(fault)) if math.isinf(self.bound) and node >= 0 else None

    def refine(self, effort: Effort) -> None:
        batch = min(_BATCH, self.enclose.batch)
        cost = len(self.enclose.live) * (3e-4 + batch * (4e-7 + 6e-9 * self.enclose.symbols))
        history = [self.bound]
        while self.free.any() and batch >= 8 and 0 < self.boxes.size < _MOST_ENDS:
            # Any bound is worth more work than a better one.
            work = len(history) * cost / (4 if math.isinf(self.bound) else 1)
            if math.isinf(self.settled) or not effort.allows(work):
                return
            with np.errstate(all="ignore"):
                if len(history) == 1:
                    probes = self._probes(self.boxes, batch // 4)
                    self._learn(self.boxes, getattr(self.enclose(probes), self.measure))
                self._round(batch)
            history.append(self.bound)
            is_stalled = len(history) > 3 and self.bound > history[-4] * (1 - TOLERANCE)
            if is_stalled and math.isinf(effort.deadline) and self.bound < 1.5 * self.floor:
                return

    def _round(self, batch: int) -> None:
        """Split the worst boxes, and try points of them."""
        # Among equals the newest go first, so that a true pole is soon cornered.
        order = np.argsort(self.bounds, kind="stable")
        chosen, rest = order[-batch // 4 :], order[: -batch // 4]
        boxes, limits = self.boxes[..., chosen], self.bounds[chosen]
        points, top = self._points(boxes, batch // 4), boxes[..., -1:]
        probes = self._probes(top, batch // 4)
        while 2 * len(limits) <= batch - batch // 4:
            boxes, is_atom = self._halves(boxes)
            self.settled = max(self.settled, limits[is_atom].max(initial=0))
            limits = np.repeat(limits, 2)
        found = self.enclose(np.concatenate([probes, boxes, [points, points]], axis=2))
        parts = np.cumsum([probes.shape[2], len(limits)])
        probed, own, at_points = np.split(getattr(found, self.measure), parts)
        self._learn(top, probed)

        if (failures := np.flatnonzero(found.failed >= 0)).size:
            self.suspect = int(found.failed[failures[-1]]), int(found.fault[failures[-1]])
        if found.crosses and self.measure == "relative" and math.isinf(self.bound):
            self.settled = math.inf
        best = np.argsort(-at_points)[:4]
        self.peaks = np.concatenate([points[:, best], self.peaks[:, :60]], axis=1)
        self.floor = max(self.floor, at_points.max())
        boxes = np.concatenate([self.boxes[..., rest], boxes], axis=2)
        bounds = np.concatenate([self.bounds[rest], np.minimum(own, limits)])
        is_done = bounds <= self.floor * (1 + TOLERANCE)
        self.settled = max(self.settled, float(bounds[is_done].max(initial=0)))
        self.boxes, self.bounds = boxes[..., ~is_done], bounds[~is_done]

    def _probes(self, box: np.ndarray, most: int) -> np.ndarray:
        """The box, and then its slices at the ends and the middle of each side."""
        size = box.shape[1]
        if 3 * size > most:
            return box
        probes, (low, high) = np.repeat(box, 1 + 3 * size, axis=2), box[..., 0]
        for k, value in enumerate([low, np.clip(low / 2 + high / 2, low, high), high]):
            probes[:, np.arange(size), 1 + k * size + np.arange(size)] = value
        return probes

    def _learn(self, box: np.ndarray, probed: np.ndarray) -> None:
        """Favour the inputs whose slices have lower bounds than the box."""
        if len(probed) > 1:
            slices = probed[1:].reshape(3, -1)
            if math.isinf(probed[0]):
                gains = np.isfinite(slices).mean(0)
            else:
                gains = 1 - slices.max(0) / probed[0]
            gains = np.nan_to_num(np.maximum(gains, 0) / self._widths(box)[:, 0], posinf=0)
            self.weights = (self.weights + gains) / 2

    def _widths(self, boxes: np.ndarray) -> np.ndarray:
        """Each side's share of the whole range, or of its exponents."""
        (low, high), (first, last) = boxes, self.ends[..., None]
        exponents = abs(np.log(high / low)) / np.maximum(abs(np.log(last / first)), math.log(_WIDE))
        return np.fmax((high / 2 - low / 2) / (last / 2 - first / 2), exponents)

    def _points(self, boxes: np.ndarray, count: int) -> np.ndarray:
        """Corners of the boxes, and points inside."""
        low, high = boxes[..., -1 - np.arange(count) % boxes.shape[2]]
        share = self.rng.random(low.shape)
        share[:, ::2] = share[:, ::2].round()
        return np.clip(low * (1 - share) + high * share, low, high)

    def _halves(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each box cut across its most promising side, and whether it was too small to cut."""
        low, high = boxes
        spread = abs(np.log(high / low))
        between = np.sqrt(abs(low)) * np.sqrt(abs(high)) * np.sign(low)
        is_wide = np.isfinite(spread) & (spread > math.log(_WIDE))
        cuts = np.where(is_wide, between, low / 2 + high / 2)
        widths = self._widths(boxes) * (self.weights[:, None] + 0.02)
        widths = np.where(self.free[:, None] & (low < cuts) & (cuts < high), widths, -1)
        side, each = widths.argmax(0), np.arange(boxes.shape[2])
        cut = np.clip(cuts, low, high)[side, each]
        halves = np.repeat(boxes, 2, axis=2)
        halves[1, side, 2 * each] = halves[0, side, 2 * each + 1] = cut
        return halves, widths[side, each] < 0
