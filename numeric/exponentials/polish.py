"""Least-squares poles, by variable projection with Levenberg-Marquardt steps, and their errors.

Golub and Pereyra (1973), with Kaufman's Jacobian (1975). Once the model's own columns are
projected out, a pole of multiplicity M acts only through its lever, M times its top amplitude,
times column M, so a step is one small linear solve.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from numeric.exponentials import knobs, linalg
from numeric.exponentials.columns import per_pole
from numeric.exponentials.model import PoleFit, work
from numeric.exponentials.noise import WHITE
from numeric.exponentials.record import order_of, paired

_DAMPINGS = (0.0, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0)
_MOST_STEPS = 200


class Polished(NamedTuple):
    """The best fit found, and how the iteration ended."""

    fit: PoleFit
    converged: bool
    iterations: int


class Tangent:
    """The linear problem in the moves of a fit's free poles, each times its largest lever."""

    def __init__(self, fit: PoleFit) -> None:
        self.fit, rest = fit, slice(fit.order, -1)
        pairs = zip(fit.poles, fit.coefficients, strict=True)
        self._all = [pole.multiplicity * own[-1] for pole, own in pairs if not pole.fixed]
        self.levers = [max(each, key=abs) for each in self._all]
        if len(fit.uppers) == 1:
            self.upper = fit.uppers[0][rest, fit.order :]
        else:
            blocks = [
                np.column_stack([self.turned(upper[rest, rest], c), upper[rest, -1]])
                for c, upper in enumerate(fit.uppers)
            ]
            self.upper = linalg.triangle([np.vstack(blocks)])[:-1] if self.levers else blocks[0]

    def turned(self, slopes: np.ndarray, channel: int) -> np.ndarray:
        """A channel's slope columns, times its levers over the largest ones."""
        result, start = slopes.copy(), 0
        for pole, levers, largest in zip(self.fit.moving, self._all, self.levers, strict=True):
            ratio, own = levers[channel] / largest if abs(largest) > 1e-290 else 1, slopes[:, start]
            if paired(pole, self.fit.record.real):
                other, start = slopes[:, start + 1], start + 1
                result[:, start - 1] = own * ratio.real - other * ratio.imag
                result[:, start] = own * ratio.imag + other * ratio.real
            else:
                result[:, start] = own * ratio
            start += 1
        return result

    @cached_property
    def reduction(self) -> Any:
        """The norm that a full Gauss-Newton step expects to remove from the residual."""
        return linalg.norm(self.upper[:, -1])

    def step(self, damping: float) -> PoleFit:
        """The fit after one step."""
        fit, slopes, target = self.fit, self.upper[:, :-1], self.upper[:, -1]
        if damping:
            ridge = np.diag(linalg.column_norms(slopes) * damping)
            both = linalg.triangle([np.vstack([self.upper, np.column_stack([ridge, target * 0])])])
            slopes, target = both[:-1, :-1], both[:-1, -1]
        gains = per_pole(linalg.solve_upper(slopes, target), fit.moving, fit.record.real)
        moves, poles = zip(gains, self.levers, strict=True), []
        for pole in fit.poles:
            if not pole.fixed:
                (gain,), lever = next(moves)
                reach = max(abs(pole.value), 1) / 2 / (1 + damping)
                if abs(gain) > reach * abs(lever):
                    gain = gain / abs(gain) * reach * abs(lever)
                if abs(lever) > 1e-290 or (lever and slopes.dtype == object):
                    moved = pole._replace(value=fit.record.number(pole.value + gain / lever))
                    pole = moved if fit.record.holds(moved) == fit.record.holds(pole) else pole
            poles.append(pole)
        return PoleFit(fit.record, poles)


def polish(fit: PoleFit, max_iterations: int | None = None) -> Polished:
    """Move the free poles until the step is a negligible part of their standard errors."""
    record = fit.record
    record.effort.allow(np.inf if max_iterations else knobs.FINISHING, work(record, fit.order))
    return _descend(fit, linalg.epsilon(record.samples) ** 0.45, max_iterations or _MOST_STEPS)


def settle(fit: PoleFit, steps: int = 30) -> PoleFit:
    """A rough polish: enough to compare two models' misfits."""
    return _descend(fit, 0.2, steps).fit


def _descend(fit: PoleFit, tol: Any, max_iterations: int) -> Polished:
    here, level, iteration = Tangent(fit), 0, 0
    noise, effort = linalg.epsilon(fit.uppers[0]) * fit.record.size, fit.record.effort
    while here.reduction > max(tol * here.fit.deviation, noise):
        if iteration == max_iterations or level == len(_DAMPINGS) or not effort.left:
            return Polished(here.fit, False, iteration)
        if (trial := _improved(here.step(_DAMPINGS[level]), here)) is not None:
            here, level, iteration = trial, max(level - 1, 0), iteration + 1
        elif here.reduction <= max(here.fit.rounding, here.fit.deviation / 1000):
            break  # so near the minimum, a step fails only because rounding hides its gain
        else:
            level += 1
    return Polished(here.fit, True, iteration)


def _improved(trial: PoleFit, here: Tangent) -> Tangent | None:
    fit = here.fit
    if trial.order != fit.order:
        return None
    if abs(trial.misfit - fit.misfit) > fit.cancellation:
        return Tangent(trial) if trial.misfit < fit.misfit else None
    # The misfit is flat to half the digits near its minimum; its gradient is not.
    there = Tangent(trial)
    return there if there.reduction < 0.95 * here.reduction else None


def noise_factors(fit: PoleFit) -> list[np.ndarray]:
    """For each channel, a root of the covariance of the noise along its `tangents`.

    That is the deviation alone, unless the fit left noise that it was not weighted for.
    """
    record, factors = fit.record, []
    for c, (row, upper) in enumerate(zip(fit.residuals(), fit.uppers, strict=True)):
        factor = np.eye(len(upper) - 1)
        found, size = fit.noises[c], fit.spreads[c] if fit.freedom > 0 else np.nan
        if record.noises:
            whitened = record.noises[c].whitened(row[None])[0]
            found = fit.noise_in(whitened, c)
            size *= linalg.norm(whitened) / (linalg.norm(row) or 1)
        elif record.sigma is not None and fit.confirms_sigma:
            size = record.sigma[c]
        if found is not WHITE and fit.order:
            covariance = found.covariance(record.baseband(fit.tangents(c).T).T)
            powers, axes = np.linalg.eigh(covariance.real if record.real else covariance)
            factor = axes * np.maximum(powers, 0) ** 0.5
        factors.append(factor * (size * record.trust[c] if record.trust else size))
    return factors


def pole_responses(fit: PoleFit, factors: Sequence[np.ndarray]) -> tuple[Tangent, np.ndarray]:
    """How the unknowns of the tangent problem answer each unit of noise, channel after channel."""
    tangent, rest = Tangent(fit), slice(fit.order, -1)
    inverse = linalg.inverse(tangent.upper[:, :-1])
    if len(factors) == 1:
        return tangent, inverse @ factors[0][fit.order :]
    parts = [
        (tangent.turned(upper[rest, rest], c) @ inverse).conj().T @ factor[fit.order :]
        for c, (upper, factor) in enumerate(zip(fit.uppers, factors, strict=True))
    ]
    return tangent, inverse @ np.hstack(parts)


def responses(
    fit: PoleFit, factors: Sequence[np.ndarray]
) -> tuple[list[np.ndarray], Iterator[list[np.ndarray]]]:
    """How each pole answers independent real noises; then, by channel, how its amplitudes do.

    The norm of any real linear function of such a row is that function's standard error.
    """
    real, own, width = fit.record.real, slice(fit.order), len(factors[0])
    tangent, shared = pole_responses(fit, factors)

    def split(rows: np.ndarray) -> np.ndarray:
        return rows if real else np.hstack([rows, rows * 1j])

    tiny = linalg.epsilon(fit.uppers[0]) ** 2
    free = zip(per_pole(split(shared), fit.moving, real), tangent.levers, strict=True)
    scaled = (rows[0] / (lever or tiny) for rows, lever in free)
    still = np.zeros(width * len(factors) * (1 if real else 2))
    moves = [still if pole.fixed else next(scaled) for pole in fit.poles]

    def amplitudes(c: int) -> list[np.ndarray]:
        upper = fit.uppers[c]
        rows = -tangent.turned(upper[own, fit.order : -1], c) @ shared
        rows = rows.astype(np.result_type(upper, factors[c]))
        rows[:, c * width : (c + 1) * width] += factors[c][own]
        parts = per_pole(split(linalg.inverse(upper[own, own]) @ rows), fit.poles, real)
        # Column m - 1 has m times column m for its derivative.
        return [
            np.array([row - move * (m * values[m - 1, c]) for m, row in enumerate(part)])
            for part, move, values in zip(parts, moves, fit.coefficients, strict=True)
        ]

    return moves, map(amplitudes, fit.record.channels)


def white_factors(fit: PoleFit, deviation: Any) -> list[np.ndarray]:
    """The `noise_factors` of white noise."""
    return [np.eye(len(upper) - 1) * deviation for upper in fit.uppers]


def strengths(fit: PoleFit) -> dict[int, Any]:
    """The misfit that the loss of each free pole's top term would add, to first order."""
    real, found = fit.record.real, dict.fromkeys(range(len(fit.poles)), 0.0)
    # The other poles may move to make up for it, if the samples can tell them where.
    size = fit.order + (order_of(fit.moving, real) if fit.freedom > 0 else 0)
    for c, upper in enumerate(fit.uppers):
        rows = per_pole(linalg.inverse(upper[:size, :size])[: fit.order], fit.poles, real)
        for index, (amplitudes, own) in enumerate(zip(fit.coefficients, rows, strict=True)):
            found[index] += (abs(amplitudes[-1, c]) / linalg.norm(own[-1])) ** 2
    return {index: power**0.5 for index, power in found.items() if not fit.poles[index].fixed}
