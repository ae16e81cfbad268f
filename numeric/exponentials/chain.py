"""The whole estimation: order, eigenvalues, multiplicities, polish, warnings."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from derive.errors import InputError, LimitError, warn
from numeric.exponentials import criteria, knobs, linalg, proposals
from numeric.exponentials.criteria import Freedom
from numeric.exponentials.estimators import ROTATIONAL, Estimator, RawPoles, estimate
from numeric.exponentials.grouping import Grouped, group
from numeric.exponentials.model import PoleFit, work
from numeric.exponentials.polish import Polished, Tangent, polish, settle, strengths
from numeric.exponentials.record import FitRecord, Pole, with_noise
from numeric.exponentials.record import order_of as count_poles
from numeric.exponentials.search import OrderSearch
from numeric.exponentials.subspace import Hankel, Subspace

DEFAULT_MAX_ORDER = 64
# The methods and criteria that need every singular value take cubic time in the rows.
MAX_WHOLE_ROWS = 2048
MAX_MPMATH_ROWS = 128
_DEFAULT_WHOLE_ROWS = 128
_DEFAULT_MPMATH_ROWS = 20
# Counts of a smaller mean are too far from Gaussian for their weights to be trusted.
_LEAST_MEAN = 0.5


@dataclass(frozen=True)
class FitSettings:
    """Checked options. Orders count multiplicities, conjugates and `known` poles."""

    order: int | None = None
    method: Estimator | Literal["auto"] = "auto"
    criterion: criteria.Criterion | Literal["fit"] = "fit"
    freedom: Freedom | None = None
    max_order: int | None = None
    rows: int | None = None
    shift: int = 1
    oversampled: bool = False
    forward_backward: bool = False
    known: tuple[Pole, ...] = ()
    group: bool = True
    polish: bool = True
    max_iterations: int | None = None

    @property
    def estimator(self) -> Estimator:
        """The method that gives the eigenvalues."""
        return "esprit" if self.method == "auto" else self.method

    @property
    def least_squares(self) -> bool:
        """Whether the best fit is wanted, rather than a certain estimator's."""
        return self.method == "auto" and self.polish and self.shift == 1


def run(record: FitRecord, settings: FitSettings) -> tuple[Polished, Any]:
    """The fit, and the growth per sample that was divided out of its record first."""
    result, notes = _fit(record, settings)
    growth = max((abs(pole.value) for pole in result.fit.poles), default=1)
    hidden = record.gains is None and not record.band and 9 < linalg.log(growth) * len(record) < 600
    if (
        hidden
        and settings.least_squares
        and result.fit.exact
        and result.fit.order != settings.order
    ):
        # Clean samples are accurate one by one, so steep growth need not hide the other poles.
        known = tuple(pole._replace(value=pole.value / growth) for pole in settings.known)
        level, more = _fit(_levelled(record, growth), replace(settings, known=known))
        if level.fit.exact and level.fit.order > result.fit.order:
            return _reported(level, more), growth
    return _reported(result, notes), 1


def sharpen(
    result: Polished, record: FitRecord, growth: Any, max_iterations: int | None
) -> Polished:
    """Polish on, with the same samples held to more digits."""
    level = record if growth == 1 else _levelled(record, growth)
    level = replace(level, noises=result.fit.record.noises, trust=result.fit.record.trust)
    more = polish(PoleFit(level, result.fit.poles), max_iterations)
    return Polished(more.fit, result.converged, result.iterations + more.iterations)


def poisson_sigma(record: FitRecord, scale: Any, settings: FitSettings) -> np.ndarray:
    """The standard deviations of counts, from their fitted means.

    Those of the counts themselves would favour the samples that happen to be low.
    """
    means = np.maximum((record.samples * scale).astype(float), 1)
    for _ in range(2):
        fit = _fit(with_noise(record, np.sqrt(means) / scale), settings)[0].fit
        means = np.maximum((fit.synthesize(len(record)) * scale).astype(float), _LEAST_MEAN)
    return np.sqrt(means)


def _levelled(record: FitRecord, growth: Any) -> FitRecord:
    return replace(record, samples=record.samples / growth ** np.arange(1 - len(record), 1))


def choose_order(record: FitRecord, settings: FitSettings) -> criteria.Choice:
    """The order of the free poles, by one of the criteria that read the subspace."""
    assert settings.criterion != "fit"
    free, most = len(record) - _known(record, settings), _most(record, settings)
    rows = settings.rows or max(min(free // 3 + 1, _row_budget(record, most)), 2)
    subspace = _hankel(record, settings, rows, whole=True).whole()
    room = most - _known(record, settings)
    return criteria.choose(subspace, settings.criterion, room, record.floor, settings.freedom)


def order_of(record: FitRecord, settings: FitSettings) -> int:
    """The order given, or the one that the criterion picks."""
    if settings.order is not None:
        return settings.order
    if settings.criterion == "fit":
        return _search(record, settings).best.order
    return _known(record, settings) + choose_order(record, settings).order


def subspace_for(record: FitRecord, settings: FitSettings, order: int) -> tuple[Hankel, Subspace]:
    """The matrix and subspace from which the method takes `order` poles, less the known."""
    known, rotational = _known(record, settings), settings.estimator in ROTATIONAL
    count, length = order - known, len(record) - known
    least, most = count + settings.shift, length + 1 - max(count, 1)
    if least > most:
        raise InputError(
            f"x has {len(record)} samples, too few for order={order}: give at least "
            f"{len(record) + least - most} samples, or a lower order"
        )
    if settings.estimator == "prony":
        rows = least
    elif settings.rows is not None:
        rows = settings.rows
    else:
        limited = not rotational or record.samples.dtype == object
        rows = min(length // 2 + 1, _row_budget(record, count)) if limited else length // 2 + 1
        rows = max(rows, least)
    if not least <= rows <= most:
        raise InputError(f"rows={rows} does not suit order={order}: give {least} to {most}")
    hankel = _hankel(record, settings, rows, whole=not rotational)
    return hankel, hankel.leading(max(count, 1)) if rotational else hankel.whole()


def eigenvalues(
    subspace: Subspace, count: int, settings: FitSettings, floor: Any
) -> tuple[RawPoles, list[str]]:
    """At most `count` eigenvalues, and reservations. Values under `floor` hold no poles."""
    notes = []
    held = criteria.above(subspace, floor * subspace.values[0])
    if held < count:
        notes.append(f"order is {count - held} more than the data hold: the rest is left out")
    found = estimate(
        subspace,
        min(count, held),
        settings.estimator,
        settings.shift,
        oversampled=settings.oversampled,
    )
    if found.ambiguous:
        notes.append(
            f"shift={settings.shift} leaves a frequency in doubt by a multiple of "
            f"1/{settings.shift} cycle a sample: compare with another shift"
        )
    return found, notes


def _fit(record: FitRecord, settings: FitSettings) -> tuple[Polished, list[str]]:
    if settings.least_squares and settings.order is None and settings.criterion == "fit":
        search = _search(record, settings)
        result = _polished(_grouped(search.best, settings).fit, settings)
        return result, _doubts(result.fit, search)
    order = order_of(record, settings)
    (fit, means), notes = _estimated(record, settings, order)
    if settings.order is None and not _search(record, settings).best.moving:
        return Polished(PoleFit(record, settings.known), True, 0), []  # AIC finds poles in noise
    loose = settings.least_squares and not notes and _is_loose(fit)
    if loose:
        search = _search(record, settings, order)
        other = search.at_order(order)
        if other and (other.white_cost < fit.white_cost or fit.wanted != order):
            other = _grouped(other, settings).fit
            fit = other if other.white_cost < fit.white_cost or fit.wanted != order else fit
    if settings.polish:
        result = _polished(fit, settings)
        # Whoever cuts the polish short, or rewrites the criterion, is not after the best model.
        if notes or settings.freedom or (settings.max_iterations and not result.converged):
            return result, notes
        return result, _doubts(result.fit, short=loose or not settings.least_squares)
    plain = PoleFit(fit.record, means)
    if plain.misfit > max(5 * fit.misfit, fit.record.size / 100):
        notes.append(
            f"method={settings.estimator!r} leaves a residual far above the least-squares one: "
            "give polish=True, or another method"
        )
    return Polished(plain, True, 0), notes


def _estimated(record: FitRecord, settings: FitSettings, order: int) -> tuple[Grouped, list[str]]:
    """The estimator's own poles, grouped."""
    source = replace(record, samples=record.banded(record.samples))
    hankel, subspace = subspace_for(source, settings, order)
    # Beside known poles, the largest singular value may itself be rounding.
    floor = 2 * record.spacing * (record.size / (subspace.values[0] or 1) if settings.known else 1)
    found, notes = eigenvalues(subspace, order - _known(record, settings), settings, floor)
    start = PoleFit(record, [*hankel.known, *record.simple_poles(found.poles)])
    if len(start.uppers) > 1:
        start = PoleFit(start.reweighted(shaped=False), start.poles)
    return _grouped(start, settings), notes


def _grouped(fit: PoleFit, settings: FitSettings) -> Grouped:
    fit.record.effort.allow(knobs.FINISHING, work(fit.record, fit.order))
    return group(fit) if settings.group else Grouped(settle(fit), list(fit.poles))


def _polished(fit: PoleFit, settings: FitSettings) -> Polished:
    if len(fit.uppers) > 1:
        fit = PoleFit(fit.reweighted(shaped=bool(fit.record.noises)), fit.poles)
    return polish(fit, settings.max_iterations)


def _is_loose(fit: PoleFit) -> bool:
    """Whether other poles than ESPRIT's may fit better: it has a weak one, or leaves one out."""
    if fit.exact or fit.misfit < 4 * fit.cancellation or not fit.moving:
        return False
    if fit.record.band or fit.record.known is not None:
        return True
    weak = min(strengths(fit).values()) < knobs.WEAK * fit.deviation
    return weak or _left_out(fit, 0) is not None


def _left_out(fit: PoleFit, margin: float) -> Pole | None:
    """A further pole that would lower the cost in white noise, by more than the `margin`."""
    if fit.record.noises or not (pole := next(proposals.further(fit), None)):
        return None
    richer = PoleFit(fit.record, [*fit.poles, pole])
    if richer.promise > fit.white_cost - margin or not fit.record.holds(pole):
        return None
    fit.record.effort.allow(0, work(fit.record, fit.order))
    return pole if settle(richer, 1).white_cost < fit.white_cost - margin else None


def _search(record: FitRecord, settings: FitSettings, order: int = 0) -> OrderSearch:
    """The search for the best order; or, for a given one, among least-squares fits near it."""
    known = _known(record, settings)
    rows = (len(record) - known) // 2 + 1
    if record.samples.dtype == object:
        rows = min(rows, _row_budget(record, settings.order or settings.max_order or 0))
    rows, most = settings.rows or rows, _most(record, settings)
    if order:
        most = max(order, min(most, order + (16 if record.band else 4)))
    hankel, most = _hankel(record, settings, rows, whole=False), min(most, rows - 1 + known)
    search = OrderSearch(hankel, most, grouping=settings.group, shaped=not order)
    search.run()
    return search


def _doubts(fit: PoleFit, search: OrderSearch | None = None, *, short: bool = False) -> list[str]:
    """The gravest way in which the residual refutes a model, whose order may be `short`."""
    record = fit.record
    if fit.exact or fit.misfit < 4 * fit.cancellation:
        return []
    if abs(np.array(fit.residuals())).max() < record.quantum:
        return []
    noise = max(fit.noises, key=lambda each: each.gain)
    flaw = noise.kind if noise.gain > knobs.SLIGHT * max(len(record) - 300, 0) else "white"
    left = f"the fit of order {fit.wanted} leaves more than white noise"
    rival = search and search.rival
    other = f"; or, if the noise is white and level, give order={rival.wanted}" if rival else ""
    if flaw in ("falling", "rising"):
        return [
            f"the noise is not level: it {'falls' if flaw == 'falling' else 'rises'} along the "
            f"record, so the standard errors are rough and weak poles may be lost: "
            f"{'give' if record.sigma is None else 'check'} sigma, the noise of each sample, and "
            f"look for outliers{other}"
        ]
    full = search is not None and search.most - 1 <= fit.order < (len(record) - 1) // 2 - 1
    if (full or short) and (pole := _left_out(fit, knobs.DECISIVE)):
        frequency = abs(math.atan2(pole.value.imag, pole.value.real)) / math.tau
        colour = "; unless the noise is coloured, which the errors allow for" * (flaw != "white")
        return [
            f"{left}, above all near {frequency:.3g} cycles a sample: raise "
            f"{'max_order' if full else 'order'}, or fit a shorter stretch{colour}"
        ]
    if flaw == "coloured":
        return [
            f"{left}: the rest is taken as coloured noise, which the standard errors allow for; if "
            f"it is signal, give {'a higher max_order' if full else 'order'} or band, or fit a "
            f"shorter stretch{other}"
        ]
    if fit.white and record.known is None and fit.has_lines:
        return [f"{left}: x is no sum of so few exponentials: give band, or fit a shorter stretch"]
    if rival:
        return [
            f"the order is in doubt: order={rival.wanted} leaves "
            f"{rival.quieter_than(fit):.2g} times less noise than order "
            f"{fit.wanted}, but {len(record)} samples are too few to be sure: give order, sigma or "
            "more samples"
        ]
    if simpler := search and fit.white and search.simpler:
        return [
            f"the order is in doubt: order={simpler.wanted} in coloured or uneven noise explains x "
            f"about as well as order {fit.wanted} in white noise: give order, sigma or more samples"
        ]
    if record.sigma is not None and not fit.confirms_sigma:
        ratio = max(np.divide(fit.spreads, record.sigma), key=lambda r: abs(linalg.log(r)))
        return [
            f"the residual is {float(ratio):.2g} times what sigma says, so the standard errors "
            "follow the residual: check sigma, and the order"
        ]
    return []


def _reported(result: Polished, notes: list[str]) -> Polished:
    for note in notes:
        warn(note)
    fit = result.fit
    # A model that the residual refutes has no least-squares fit worth waiting for.
    settled = result.converged or fit.exact or notes
    if not settled and Tangent(fit).reduction > max(fit.deviation, fit.rounding):
        warn(
            f"the polish stopped after {result.iterations} steps, short of the least-squares fit: "
            "raise max_iterations, or lower the order"
        )
    return result


def _hankel(record: FitRecord, settings: FitSettings, rows: int, *, whole: bool) -> Hankel:
    most = len(record) - _known(record, settings)
    if rows > most:
        raise InputError(f"rows={rows} is too many for {len(record)} samples: give at most {most}")
    limit = MAX_MPMATH_ROWS if record.samples.dtype == object else MAX_WHOLE_ROWS if whole else most
    if rows > limit:
        raise LimitError(f"rows={rows} is past the limit for these options: give at most {limit}")
    return Hankel(record, rows, forward_backward=settings.forward_backward, known=settings.known)


def _row_budget(record: FitRecord, order: int) -> int:
    if record.samples.dtype == object:
        return min(max(_DEFAULT_MPMATH_ROWS, 2 * order), MAX_MPMATH_ROWS)
    return max(_DEFAULT_WHOLE_ROWS, 2 * order)


def _known(record: FitRecord, settings: FitSettings) -> int:
    return count_poles(settings.known, record.real)


def _most(record: FitRecord, settings: FitSettings) -> int:
    known = _known(record, settings)
    default = _DEFAULT_MPMATH_ROWS - 1 if record.samples.dtype == object else DEFAULT_MAX_ORDER
    possible = (min(record.counts) // (1 if record.real else 2) - known - 1) // 2 + known
    return min(possible, default + known if settings.max_order is None else settings.max_order)
