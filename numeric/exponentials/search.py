"""The default choice of order: the fit of the least cost, by a best-first search.

The cheapest fit found at each order is kept. ESPRIT gives the first ones. Each that is near the
best then proposes its neighbours: itself weighted for its noise, with a pole more, and with fewer.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from numeric.exponentials import knobs, proposals
from numeric.exponentials.grouping import group
from numeric.exponentials.model import PoleFit, work
from numeric.exponentials.polish import settle, strengths
from numeric.exponentials.record import FitRecord, Pole, order_of
from numeric.exponentials.subspace import Hankel

# Steps of the polish before a fit is judged.
_STEPS = 10
# In fewer samples singular values are blunt, and fits are cheap.
_SHORT = 64


class OrderSearch:
    """The cheapest fit found at each order up to `most`, with the known poles of `hankel`.

    Unless `shaped`, the noise is taken as white and level, and fits are those of least squares.
    """

    def __init__(
        self,
        record: FitRecord,
        hankel: Callable[[FitRecord], Hankel],
        most: int,
        *,
        grouping: bool,
        shaped: bool = True,
    ) -> None:
        self.record, self.most, self.grouping, self.shaped = record, most, grouping, shaped
        self._hankel, empty = hankel, PoleFit(record, hankel(record).known)
        self.fits, self._known = {empty.wanted: empty}, empty.order
        self._reach = knobs.REACH / max(record.counts) + 2
        self._start: float | None = record.effort.spent
        self._explored: list[PoleFit] = []
        self._sources: list[proposals.Esprit] = []

    def cost(self, fit: PoleFit) -> float:
        """What the search lowers."""
        return fit.cost if self.shaped else fit.white_cost

    @property
    def best(self) -> PoleFit:
        """The cheapest fit."""
        return min(self.fits.values(), key=self.cost)

    @property
    def rival(self) -> PoleFit | None:
        """A richer fit that leaves clearly less, and costs little more."""
        best = self.best
        # In few samples pure noise often comes near, so a first mode needs more.
        bar, least = (best.cost, 6) if best.moving else (best.cost - knobs.DECISIVE, 16)

        def is_rival(fit: PoleFit) -> bool:
            if fit.wanted <= best.wanted or fit.freedom <= least:
                return False
            gain = fit.quieter_than(best)
            return bool(gain > knobs.CLEAR_GAIN and fit.cost < bar + knobs.DOUBT * math.log(gain))

        return min(filter(is_rival, self.fits.values()), key=self.cost, default=None)

    @property
    def simpler(self) -> PoleFit | None:
        """A fit that calls many of the modes noise, and costs little more for each."""
        best = self.best

        def is_close(fit: PoleFit) -> bool:
            # Doubt over a mode or two would fall on too many right fits.
            many = (best.wanted - fit.wanted) / 2 - 2
            return not fit.white and fit.cost < best.cost + knobs.DECISIVE * many

        return min(filter(is_close, self.fits.values()), key=self.cost, default=None)

    def run(self) -> None:
        """Search until no fit near the best is unexplored, or the work allowed is spent."""
        record, refilled = self.record, None
        if self.best.exact or self.most == self._known:
            return
        self._allow()
        self._seed(record.samples)
        if record.band:
            self._seed(record.banded(record.samples))
        while record.effort.left:
            best = self.best
            near = (f for f in self.fits.values() if self.cost(f) < self.cost(best) + self._reach)
            fit = min((f for f in near if f not in self._explored), key=self.cost, default=None)
            if fit is not None:
                self._explored.append(fit)
                self._explore(fit)
            elif record.known is not None and best is not refilled and not best.exact:
                # ESPRIT took the dropouts for zeros; now the model has better, unless it runs wild.
                refilled, model = best, best.synthesize(len(record))
                self._sources.clear()
                self._seed(np.where(record.known, record.samples, model * (abs(model) < 4)))
            else:
                return
        # Cut short, the search must still leave no idle poles.
        fit = self.best
        for _ in range(knobs.LEAST_FITS if self.shaped else 0):
            if faint := _weak(fit, knobs.IDLE):
                self._keep(fit := PoleFit(fit.record, _without(fit.poles, faint[:1])))

    def _allow(self) -> None:
        """On a long record, the work allowed follows the order."""
        if self._start is not None:
            order = max(self.best.order, 8) if self.shaped else self.most
            least = 6 * knobs.LEAST_FITS * work(self.record, order)
            usual = knobs.CHOOSING if self.shaped else knobs.BETTERING
            self.record.effort.limit = self._start + max(usual, least)

    def at_order(self, order: int) -> PoleFit | None:
        """The best fit of a given order, reached from its neighbours a pole at a time."""
        self._reach, self._start = np.inf, None
        self.record.effort.allow(knobs.FINISHING, work(self.record, order))
        for source in self._sources:
            self._offer(self._weighed(self.best), source.poles(order - self._known))
        nearest = min((start for start in self.fits if start > order), default=order)
        for start in range(nearest, order, -1):
            if start in self.fits:
                fit = self.fits[start]
                wanted = [k for k in _weak(fit, np.inf) if self.record.holds(fit.poles[k])]
                self._offer(fit.record, _without(fit.poles, wanted[:1]), screen=False)
        for start in range(min(self.best.wanted, order - 2), order):
            if lower := self.fits.get(start):
                for pole in (*proposals.further(lower), Pole(self.record.number(0.5))):
                    self._offer(lower.record, [*lower.poles, pole])
        return self.fits.get(order)

    def _seed(self, samples: np.ndarray) -> None:
        hankel = self._hankel(replace(self.record, samples=samples))
        source = proposals.Esprit(hankel, self.most - self._known)
        self._sources.append(source)
        short = len(self.record) < _SHORT
        self._propose(source.likely(), screen=not short)
        best = self.best
        if not best.exact and (short or not best.white or best.has_lines):
            self._propose(source.highest())

    def _propose(self, orders: Sequence[int], *, screen: bool = True) -> None:
        for order in orders:
            for source in self._sources:
                best = self.best
                if self.record.effort.left and not (best.exact and order >= best.order):
                    record = self._weighed(best, shaped=False)
                    fit = self._offer(record, source.poles(order), screen=screen)
                    if fit and fit.order > best.order + 4 and fit is not self.best:
                        self._shrink(fit, alone=False)

    def _explore(self, fit: PoleFit) -> None:
        record = self._weighed(fit)
        plain = self._weighed(fit, shaped=False) if record.noises else record
        if record is not fit.record:
            before, fit = self.cost(fit), self._offer(record, fit.poles) or fit
            if self.cost(fit) < before - self._reach:
                return
            self._explored.append(fit)
        if not fit.exact and fit.freedom > 4:
            # A mode may stand out only in whitened noise, or have been whitened away as noise.
            for base in (fit, PoleFit(plain, fit.poles))[: 2 if record.noises else 1]:
                for pole in proposals.further(base):
                    self._offer(base.record, [*fit.poles, pole])
        self._shrink(fit)
        free = fit.order - self._known
        # The shorter the record, the more of ESPRIT's other orders are worth a try.
        steps = (more for more in (2, 4, 6, 0, -1, -2) if knobs.SLACK * max(more, 1) < self._reach)
        self._propose([free + more for more in steps])

    def _shrink(self, fit: PoleFit, *, alone: bool = True) -> None:
        """Try the fit without all its weak terms, and without the weakest."""
        faint = _weak(fit, knobs.WEAK)
        # A multiple pole's top term can look strong and only stand in for a move of the pole.
        tops = [[k] for k, pole in enumerate(fit.poles) if pole.multiplicity > 1 and not pole.fixed]
        many = [faint, faint[: len(faint) // 2]] if len(faint) > 3 else []
        for dropped in (*many, *([faint[:1], *tops] if alone else [])):
            if dropped:
                self._offer(fit.record, _without(fit.poles, dropped), screen=False)

    def _offer(
        self, record: FitRecord, poles: Sequence[Pole] | None, *, screen: bool = True
    ) -> PoleFit | None:
        """Fit these poles, unless they promise too little, and keep the fit if it is the best."""
        if poles is None or order_of(poles, record.real) > self.most or not record.effort.left:
            return None
        fit = PoleFit(record, poles)
        # A clean multiple pole's eigenvalues cancel so hard that rounding hides how well it fits.
        if self.grouping and fit.misfit < 10 * fit.cancellation and not fit.exact:
            fit = group(fit).fit
        elif screen and self._is_hopeless(fit):
            return None
        else:
            fit = settle(fit, _STEPS)
        if record.noises and fit.white:
            fit = settle(PoleFit(self._weighed(fit), fit.poles), _STEPS)
        self._keep(fit)
        return fit

    def _is_hopeless(self, fit: PoleFit) -> bool:
        """Whether a linear step leaves the fit out of reach. Only white noise lets us tell."""
        best = self.best
        excess = fit.promise - self.cost(best) - self._reach - knobs.SLACK
        if excess <= 0 or fit.record.noises or (self.shaped and not best.white):
            return False
        # Fewer poles may yet win in other noise.
        return fit.order > best.order or excess > fit.white_cost - self.cost(fit)

    def _keep(self, fit: PoleFit) -> None:
        old = self.fits.get(fit.wanted)
        if old is None or self.cost(fit) < self.cost(old) - knobs.TRIFLE:
            self.fits[fit.wanted] = fit
            self._allow()

    def _weighed(self, fit: PoleFit, *, shaped: bool = True) -> FitRecord:
        return fit.reweighted(shaped=shaped and self.shaped)


def _weak(fit: PoleFit, errors: float) -> list[int]:
    """The free poles whose top term is within so many standard errors of 0, the weakest first."""
    found = strengths(fit)
    bar = max(np.hypot(errors, (2 * len(fit.uppers) - 2) ** 0.5) * fit.deviation, fit.rounding)
    return sorted((index for index in found if found[index] < bar), key=found.__getitem__)


def _without(poles: Sequence[Pole], dropped: Iterable[int]) -> list[Pole]:
    """The poles, less the top terms of some."""
    left = list(poles)
    for index in dropped:
        left[index] = left[index]._replace(multiplicity=left[index].multiplicity - 1)
    return [pole for pole in left if pole.multiplicity]
