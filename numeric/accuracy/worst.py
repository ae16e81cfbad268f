"""The search for the input on which a program errs most, or comes closest to failing."""

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np

from derive.accuracy.formats import DOUBLE
from derive.accuracy.snapshot import Snapshot
from derive.arithmetic.precision import workdps
from numeric.accuracy.bound import Effort
from numeric.accuracy.enclose import Fault, Rounding
from numeric.accuracy.evolve import evolve
from numeric.accuracy.precise import precise_values
from numeric.accuracy.shadow import Shadow, Shadowed, contributions, rows

DIGITS = 700  # from the largest double to the smallest, and more
_POPULATION = 600
_MOST_VALUES = 2_000_000  # nodes x population
_PATIENCE = 12  # generations without a gain of a hundredth

Score = Callable[[list[Shadowed], int], np.ndarray]


class Witness(NamedTuple):
    """An exact value for each input node, and what mpmath confirms of it."""

    inputs: list[Fraction]
    size: float
    shares: dict[str, float]


class WorstSearch:
    """Searches of one program's region, in one format. Products are not fused in them."""

    def __init__(self, flat: Snapshot, model: Rounding, rng: np.random.Generator) -> None:
        self.program, self.region, self.model, self.rng = flat.program, flat.region, model, rng
        self.ends = flat.region.holding(model.format).ends(model.format, inward=True)
        self.ends = np.clip(self.ends, -model.format.largest, model.format.largest)
        self.size = self.ends.shape[1]
        self.population = int(np.clip(_MOST_VALUES // len(flat.program.nodes), 12, _POPULATION))

    def worst(self, starts: np.ndarray, effort: Effort) -> Witness | None:
        """The input with the largest error, that error, and each line's share of it."""

        def score(values: list[Shadowed], count: int) -> np.ndarray:
            ends = [values[index] for index in self.program.outputs]
            is_lost = ~np.isfinite(rows([end.computed for end in ends], count)).all(0)
            return np.where(is_lost, np.inf, abs(rows([end.error for end in ends], count)).max(0))

        if (found := self._best(score, starts, effort)) is None:
            return None
        inputs, exact = found
        form = self.model.format
        held = np.array([form.nearest(value) for value in inputs])
        computed = Shadow(form, held).run(self.program)
        with workdps(DIGITS):
            errors = {
                index: float(abs(mpmath.mpf(float(computed[index].computed)) - exact[index]))
                for index in self.program.outputs
            }
        if not all(map(math.isfinite, errors.values())):
            return Witness(inputs, math.inf, {})
        output = max(errors, key=errors.__getitem__)
        moved = np.array([float(Fraction(a) - b) for a, b in zip(held, inputs, strict=True)])
        lines: Counter[str] = Counter()
        for index, part in contributions(self.program, form, held, moved, output).items():
            lines[self.program.origins[index]] += abs(part)  # type: ignore[assignment]
        total = lines.total()
        shares = {line: part / total for line, part in lines.most_common() if 0 < part < math.inf}
        return Witness(inputs, errors[output], shares)

    def closest(
        self, node: int, fault: Fault, starts: np.ndarray, effort: Effort
    ) -> Witness | None:
        """The input that brings a node nearest to a fault, and its exact value there."""

        def score(values: list[Shadowed], count: int) -> np.ndarray:
            computed, exact = rows([values[node].computed, values[node].exact], count)
            if fault == Fault.OVERFLOW:
                return abs(computed)
            if fault == Fault.DIVISOR:
                return -abs(exact)
            least = np.fmin(computed, exact)  # just below zero is best, since that fails
            return np.where(least > 0, -1e6 * least, least)

        found = self._best(score, starts, effort)
        return found and Witness(found[0], float(found[1][node]), {})

    def usual(self, node: int, inputs: np.ndarray) -> float:
        """A node's median magnitude on these inputs."""
        sizes = abs(np.ravel(Shadow(DOUBLE, inputs).run(self.program)[node].computed))
        return float(np.median(np.nan_to_num(sizes))) if sizes.size else 0.0

    def _best(
        self, score: Score, starts: np.ndarray, effort: Effort
    ) -> tuple[list[Fraction], list[mpmath.mpf]] | None:
        """The best input that lies in the region, and every node's exact value there."""
        ends = self.ends
        if self.model.rounded_inputs:  # each gets a further sign: the way that it was rounded
            ends = np.hstack([ends, np.repeat([[-1.0], [1.0]], self.size, axis=1)])
            starts = np.vstack([starts, self.rng.uniform(-1, 1, starts.shape)])

        def scores(genes: np.ndarray) -> np.ndarray:
            count = genes.shape[1]
            values = Shadow(self.model.format, *self._inputs(genes)).run(self.program)
            guards = rows([values[index].exact for index in self.region.guards], count)
            return np.where((guards > 0).all(0), score(values, count), -np.inf)

        candidates = starts
        if self.size:
            history: list[float] = []
            cost = len(self.program.nodes) * (2e-5 + 2e-8 * self.population) + 6e-4
            cost += 3e-7 * self.population * ends.shape[1]
            generations = evolve(scores, ends, self.model.format, self.rng, starts, self.population)
            while effort.allows(cost * len(history)) or len(history) < 2:
                candidates, best = next(generations)
                history.append(float(best[0]))
                patience = _PATIENCE * (1 if math.isinf(effort.deadline) else 10)
                before = history[-patience] if len(history) > patience else -math.inf
                if history[-1] == math.inf or history[-1] <= before + abs(before) / 100:
                    break
        for genes in candidates.T[:4] if self.size else np.empty((1, 0)):
            inputs = self._exact(genes)
            given = np.array(inputs, object).reshape(-1, 1)
            exact = [value[0] for value in precise_values(self.program, given, DIGITS)]
            if all(exact[index] > 0 for index in self.region.guards):
                return inputs, exact
        return None

    def _inputs(self, genes: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The inputs as the program gets them, and how far rounding moved them."""
        held, form = genes[: self.size], self.model.format
        if not self.model.rounded_inputs:
            return held, None
        low, high = self.ends[..., None]
        reach = form.spacing(abs(held) * (1 - 2 * form.unit)) * (0.5 - 2.0**-12)
        return held, np.clip(np.sign(genes[self.size :]) * reach, held - high, held - low)

    def _exact(self, genes: np.ndarray) -> list[Fraction]:
        held, moved = self._inputs(genes[:, None])
        if moved is None:
            return [Fraction(value) for value in held[:, 0]]
        values = zip(held[:, 0], moved[:, 0], self.region.ranges, strict=True)
        return [Fraction(min(max(Fraction(a) - Fraction(b), c), d)) for a, b, (c, d) in values]
