"""The study of one program on one region: bounds, worst inputs and noise, format by format."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from derive import checks
from derive.accuracy.formats import DOUBLE, Format
from derive.accuracy.region import Region, arguments_of
from derive.accuracy.snapshot import line_of, snapshot
from derive.errors import LimitError
from derive.program.graph import Program
from derive.program.noise import ROUNDING, Powers, quantization_noise, rounding_noise
from derive.program.prove import is_expanded
from numeric.accuracy import typical
from numeric.accuracy.bound import BOUNDING, WORK, Effort, RoundingBound, bound
from numeric.accuracy.enclose import Fault, Rounding
from numeric.accuracy.worst import Witness, WorstSearch
from tapsmith._accuracy.results import Accuracy, Hazard, RoundingErrors, Shares

MAX_VALUES = 50_000_000  # trials x nodes, and runs x nodes
_TRIALS = 1000
_REFERENCE_STEPS = 50_000  # for each format, unless `trials` says otherwise
_STEP = 2.0**-20  # of the quantiser, relative to the outputs
_FAULTS = {
    Fault.DIVISOR: "the divisor in `{}` may reach zero",
    Fault.RADICAND: "the radicand in `{}` may reach zero",
    Fault.OVERFLOW: "a value in `{}` may pass the format's range",
}


class Study:
    """A real program with rational constants. `limits` are x_max and h_max, if they are all."""

    def __init__(
        self, program: Program, region: Region, limits: tuple[float, float] | None, trials: Any
    ) -> None:
        self.program, self.region, self.flat = program, region, snapshot(program, region)
        steps = len(self.flat.program.nodes)
        if self.flat.runs * len(program.nodes) > MAX_VALUES:
            raise LimitError(
                f"the program remembers {self.flat.runs - 1} runs: that is too long to measure"
            )
        if trials is None:
            trials = min(max(_REFERENCE_STEPS // steps, 16), _TRIALS, MAX_VALUES // steps)
        self.trials = checks.integer("trials", trials, most=MAX_VALUES // steps)
        self.floating, self.fixed = self._noise(limits)

    def _noise(self, limits: tuple[float, float] | None) -> tuple[Powers, Powers]:
        if limits and is_expanded(self.program):
            floating = rounding_noise(self.program, *limits)
            if math.isfinite(sum(floating)):
                return floating, quantization_noise(self.program, *limits)
        return typical.sampled_noise(self.flat)

    def run(
        self,
        problem: str,
        models: Sequence[Rounding],
        effort: Effort | None,
        rng: np.random.Generator,
    ) -> Accuracy:
        """The results in these formats, which share the `effort`."""
        signal, noise = self.floating
        inputs = typical.draw(self.flat, DOUBLE, self.trials, rng)
        step = _STEP * (math.sqrt(signal) or 1)
        rows: dict[str, Any] = dict.fromkeys(("float16", "float32", "float64"))
        for k, model in enumerate(models):
            own = effort.part(1 / (len(models) - k)) if effort else Effort(WORK)
            rows[model.format.name] = self._errors(model, own, rng)
        return Accuracy(
            problem,
            inputs.shape[1],
            noise / signal if signal else math.inf if noise else 0.0,
            self.fixed.noise,
            typical.quantized_gain(self.flat.program, inputs, step),
            **rows,
        )

    def _errors(self, model: Rounding, effort: Effort, rng: np.random.Generator) -> RoundingErrors:
        form, flat = model.format, self.flat
        inputs = typical.draw(flat, form, self.trials, rng)
        found = bound(self.program, self.region, model, effort.part(BOUNDING))
        peaks = found.peaks[[index for index, _ in flat.places[: len(inputs)]]]
        search, starts = WorstSearch(flat, model, rng), np.hstack([peaks, inputs[:, :_TRIALS]])
        hazard = self._hazard(found, search, starts, effort)
        worst = search.worst(starts, effort)
        return RoundingErrors(
            found.absolute,
            math.isinf(found.absolute),
            math.sqrt(self.floating.noise * ROUNDING) * form.unit,
            *typical.measured(flat.program, form, inputs),
            found.relative,
            worst.size if worst else math.nan,
            self._arguments(worst, model),
            Shares(worst.shares if worst else {}),
            hazard,
        )

    def _hazard(
        self, found: RoundingBound, search: WorstSearch, starts: np.ndarray, effort: Effort
    ) -> Hazard | None:
        suspects = [found.failure] if found.failure else [(k, Fault.RADICAND) for k in found.roots]
        copies = {index: k for k, (index, _) in enumerate(self.flat.places)}
        starts = np.hstack([starts, np.zeros((len(starts), 1))])
        for index, fault in suspects[:3]:
            node, near = copies.get(index), None
            if node is not None:
                node = node if fault == Fault.OVERFLOW else self.flat.program.nodes[node].args[-1]
                near = search.closest(node, fault, starts, effort.part(0.3))
            if found.failure or (near and near.size <= 0):
                line = line_of(self.program, index)
                reason = _FAULTS[fault].format(line)
                if index < len(self.region.ranges):
                    reason, node = "the ranges pass the format's own", None
                if near and node is not None:
                    reason += _closeness(near.size, fault, search.usual(node, starts), search.model)
                value = near.size if near else math.nan
                return Hazard(
                    fault.name.lower(), reason, line, value, self._arguments(near, search.model)
                )
        return None

    def _arguments(self, witness: Witness | None, model: Rounding) -> tuple[Any, ...] | None:
        """An input as a caller would give it. Earlier samples that no output needs repeat."""
        if witness is None:
            return None
        values = np.empty((len(self.region.ranges), self.flat.runs), object)
        for (index, lag), value in zip(self.flat.places, witness.inputs, strict=False):
            values[index, : self.flat.runs - lag] = value
        return arguments_of(self.program.signature, _stored(values, model))


def _closeness(value: float, fault: Fault, usual: float, model: Rounding) -> str:
    """The rest of a hazard's sentence: whether it is real, or may be the method's looseness."""
    if fault == Fault.OVERFLOW:
        is_real = not abs(value) < model.format.largest / 2
    else:
        is_real = not (abs(value) if fault == Fault.DIVISOR else value) > usual / 50
    if is_real:
        return f": an input makes it {value + 0:.3g}"
    return f", though no input was found to take it past {value:.3g}: narrow the ranges"


def _stored(values: np.ndarray, model: Rounding) -> np.ndarray:
    """In the format's own type; if they are yet to be rounded, as doubles or else fractions."""
    form: Format = model.format
    if not model.rounded_inputs:
        return values.astype(form.storage)
    return values.astype(float) if (values.astype(float) == values).all() else values
