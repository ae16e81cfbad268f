"""A program's errors on uniform inputs: measured against mpmath, and predicted by a noise model."""

import math
from typing import Any

import numpy as np

from derive.accuracy.formats import DOUBLE, Format
from derive.accuracy.snapshot import Snapshot
from derive.program.graph import Program
from derive.program.noise import Powers, is_quantized, roundings
from numeric.accuracy.evolve import uniform
from numeric.accuracy.precise import precise_values
from numeric.accuracy.shadow import Shadow, rows
from numeric.measure import DIGITS, differences

_SMALL = 2.0**-60  # noise of this size leaves only its first order
_SAMPLED_VALUES = 2_000_000


def draw(flat: Snapshot, form: Format, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` uniform inputs, a column each; fewer if the region's guards admit few."""
    ends = flat.region.holding(form).ends(form, inward=True)
    low, high = np.clip(ends, -form.largest, form.largest)[..., None]
    inputs, guards = np.empty((len(low), 0)), flat.region.guards
    for _ in range(50):
        new = form.rounded(uniform(low, high, rng, count))
        values = Shadow(form, new).run(flat.program) if guards else []
        is_inside = (rows([values[index].exact for index in guards], count) > 0).all(0)
        inputs = np.hstack([inputs, new[:, is_inside]])[:, :count]
        if inputs.shape[1] == count:
            break
    return inputs


def measured(program: Program, form: Format, inputs: np.ndarray) -> tuple[float, float]:
    """The RMS and the largest error, against mpmath."""
    if not (count := inputs.shape[1]):
        return math.nan, math.nan
    values = Shadow(form, inputs).run(program)
    computed = rows([values[index].computed for index in program.outputs], count)
    exact = precise_values(program, inputs, DIGITS)
    errors = abs(differences(computed, rows([exact[index] for index in program.outputs], count)))
    if not np.isfinite(errors).all():
        return math.inf, math.inf
    return math.hypot(*errors) / math.sqrt(errors.size), float(errors.max())


class _Disturbed(Shadow):
    """Doubles in which a node's error is what `disturb(index, value)` says."""

    def __init__(self, inputs: np.ndarray, disturb: Any) -> None:
        super().__init__(DOUBLE, inputs)
        self.disturb = disturb

    def rounding(self, value: Any, lost: Any) -> tuple[Any, Any]:
        own = self.disturb(self.index, value)
        return value + own, own

    def powers(self, program: Program, unit: float) -> Powers:
        """The mean squares of the outputs, and of their errors in units of `unit`."""
        values, count = self.run(program), self.inputs.shape[1]
        sides = zip(*(values[index] for index in program.outputs), strict=True)
        with np.errstate(all="ignore"):
            value, error = (rows(list(side), count) for side in sides)
            return Powers(*(float((v * v).sum() / v.size) for v in (value, error / unit)))


def sampled_noise(flat: Snapshot) -> tuple[Powers, Powers]:
    """The noise of `rounding_noise` and of `quantization_noise`, for any program and region."""
    program, rng = flat.program, np.random.default_rng(0)
    inputs = draw(flat, DOUBLE, int(np.clip(_SAMPLED_VALUES // len(program.nodes), 64, 8000)), rng)

    def noise(power: float) -> Any:
        return power and math.sqrt(power) * _SMALL * rng.normal(size=inputs.shape[1])

    floating = _Disturbed(inputs, lambda index, value: value * noise(roundings(program, index)))
    fixed = _Disturbed(inputs, lambda index, _: noise(is_quantized(program, index)))
    return floating.powers(program, _SMALL), fixed.powers(program, _SMALL)


def quantized_gain(program: Program, inputs: np.ndarray, step: float) -> float:
    """The noise power with the signal's products rounded to `step`, over one such rounding's."""

    def disturb(index: int, value: Any) -> Any:
        return np.rint(value / step) * step - value if is_quantized(program, index) else 0.0

    return 12 * _Disturbed(inputs, disturb).powers(program, step).noise
