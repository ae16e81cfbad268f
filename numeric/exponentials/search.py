"""The default choice of order: the fit of the least cost, by a best-first search.

The cheapest fit found at each order is kept. ESPRIT gives the first ones. Each that is near the
best then proposes its neighbours: itself weighted for its noise, with a pole more, and with fewer.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from numeric.exponentials import knobs, linalg, proposals
from numeric.exponentials.grouping import group
from numeric.exponentials.model import PoleFit, work
from numeric.exponentials.polish import settle
from numeric.exponentials.record import FitRecord, Pole, order_of
from numeric.exponentials.subspace import Hankel


class OrderSearch:
    """The cheapest fit found at each order up to `most`, with the known poles of `hankel`.

    Unless `shaped`, the noise is taken as white and level, and fits are those of least squares.
    """

    def __init__(self, hankel: Hankel, most: int, *, grouping: bool, shaped: bool) -> None:
        self.hankel, self.most, self.grouping, self.shaped = hankel, most, grouping, shaped
        self.record, self.best = hankel.record, PoleFit(hankel.record, hankel.known)
        self.fits, self._room = {self.best.wanted: self.best}, most - self.best.order
        self._cost: Callable[[PoleFit], float] = attrgetter("cost" if shaped else "white_cost")
        self._reach, self._start = knobs.REACH / max(self.record.counts), self.record.effort.spent
        self._explored: list[PoleFit] = []

    @property
    def rival(self) -> PoleFit | None:
        """A richer fit that leaves clearly less, and costs little more."""
        best = self.best

        def is_rival(fit: PoleFit) -> bool:
            if fit.wanted <= best.wanted or fit.freedom <= knobs.LEAST_FREEDOM[bool(best.moving)]:
                return False
            gain = fit.quieter_than(best)
            bar = best.cost + knobs.DECISIVE + knobs.DOUBT * linalg.log(gain)
            return gain > knobs.CLEAR_GAIN and fit.cost < bar

        return min(filter(is_rival, self.fits.values()), key=self._cost, default=None)

    @property
    def simpler(self) -> PoleFit | None:
        """A fit that calls many of the modes noise, and costs little more for each."""

        def is_close(fit: PoleFit) -> bool:
            # Doubt over a mode or two would fall on too many right fits.
            many = (self.best.wanted - fit.wanted) / 2 - 2
            return not fit.white and fit.cost < self.best.cost + knobs.DECISIVE * many

        return min(filter(is_close, self.fits.values()), key=self._cost, default=None)

    def run(self) -> None:
        """Search until no fit near the best is unexplored, or the work allowed is spent."""
        record, refilled = self.record, None
        if self.best.exact or not self._room:
            return
        self._allow()
        if record.known is None:
            self._seed(record.samples)
        while record.effort.left:
            best, bar = self.best, self._cost(self.best) + self._reach
            near = [f for f in self.fits.values() if self._cost(f) < bar]
            if fresh := [fit for fit in near if fit not in self._explored]:
                self._explore(min(fresh, key=self._cost))
            elif record.known is not None and best is not refilled and not best.exact:
                # Zeros at dropouts would give ESPRIT aliases. The model fills them, if tame.
                refilled, model = best, best.synthesize(len(record))
                self._seed(np.where(record.known, record.samples, model * (abs(model) < 4)))
            else:
                return
        # Cut short, the search must still leave no idle poles.
        fit = self.best
        for _ in range(knobs.LEAST_FITS if self.shaped else 0):
            for poles in proposals.fewer(fit):
                self._keep(fit := PoleFit(fit.record, poles))

    def at_order(self, order: int) -> PoleFit | None:
        """The best fit of a given order, reached from its neighbours a pole at a time."""
        self._reach, self._start = np.inf, self.record.effort.spent
        self._allow()
        for start in range(min((k for k in self.fits if k > order), default=order), order, -1):
            if fit := self.fits.get(start):
                for poles in proposals.fewer(fit, self.record.holds):
                    self._offer(fit.record, poles)
        for start in range(min(self.best.wanted, order - 2), order):
            if lower := self.fits.get(start):
                for pole in (*proposals.further(lower), Pole(self.record.number(0.5))):
                    self._offer(lower.record, [*lower.poles, pole])
        return self.fits.get(order)

    def _allow(self) -> None:
        """On a long record, the work allowed follows the order."""
        order = max(self.best.order, 8) if self.shaped else self.most
        least = 6 * knobs.LEAST_FITS * work(self.record, order)
        usual = knobs.CHOOSING if self.shaped else knobs.BETTERING
        self.record.effort.limit = self._start + max(usual, least)

    def _seed(self, samples: np.ndarray) -> None:
        hankel = self.hankel.of(replace(self.record, samples=samples))
        for crowded in (False, True):
            if crowded and (self.best.exact or not self.best.has_lines):
                return
            for poles in proposals.esprit(hankel, self._room, crowded=crowded):
                if not (self.best.exact and order_of(poles, self.record.real) >= self.best.order):
                    fit = self._offer(self.best.reweighted(shaped=False), poles)
                    # Or uneven noise would lose to a fit that interpolates its loud samples.
                    if fit is self.best:
                        self._reweigh(fit)

    def _reweigh(self, fit: PoleFit) -> PoleFit:
        record = fit.reweighted(shaped=self.shaped)
        return fit if record is fit.record else self._offer(record, fit.poles) or fit

    def _explore(self, start: PoleFit) -> None:
        fit = self._reweigh(start)
        self._explored += [start, fit]
        # A mode may stand out only in whitened noise, or have been whitened away as noise.
        plain = [PoleFit(fit.reweighted(shaped=False), fit.poles)] if fit.record.noises else []
        for base in (fit, *plain):
            for pole in proposals.further(base):
                self._offer(base.record, [*fit.poles, pole])
        for poles in proposals.fewer(fit):
            self._offer(fit.record, poles)

    def _offer(self, record: FitRecord, poles: Sequence[Pole]) -> PoleFit | None:
        """Fit these poles, unless they promise too little, and keep the fit if it is the best."""
        if order_of(poles, record.real) > self.most or not record.effort.left:
            return None
        fit, best = PoleFit(record, poles), self.best
        # Only white noise lets a linear step tell what the polish will reach.
        linear = not record.noises and (not self.shaped or best.white)
        # A clean multiple pole's eigenvalues cancel so hard that rounding hides how well it fits.
        if self.grouping and fit.misfit < 10 * fit.cancellation and not fit.exact:
            fit = group(fit).fit
        elif linear and fit.promise > self._cost(best) + self._reach + knobs.DECISIVE:
            return None
        else:
            fit = settle(fit, knobs.STEPS)
        self._keep(fit)
        return fit

    def _keep(self, fit: PoleFit) -> None:
        old = self.fits.get(fit.wanted)
        if old is None or self._cost(fit) < self._cost(old) - knobs.TRIFLE:
            self.fits[fit.wanted] = fit
            self.best = min(self.fits.values(), key=self._cost)
            self._allow()
