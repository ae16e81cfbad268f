"""Affine forms about zero, for many boxes at once. They let what two values share cancel."""

from typing import Any, NamedTuple

import numpy as np

from derive.accuracy.formats import TINY
from numeric.accuracy.intervals import EPS, Interval, above

Slope = Interval | int  # an int is 1 or -1


class Affine(NamedTuple):
    """A quantity that is the sum of `terms[k] * t_k`, and of a remainder of at most `loose`.

    Each t_k lies in [-1, 1], and is the same in every form. `bulk` bounds that sum, and `size`
    the quantity, which other knowledge may have lowered.
    """

    terms: np.ndarray
    bulk: Any
    loose: Any
    size: Any

    def widened(self, radius: Any) -> "Affine":
        """With a further unknown of at most `radius`."""
        return self._replace(loose=above(self.loose + radius), size=above(self.size + radius))

    def limited(self, limit: Any) -> "Affine":
        """With the knowledge that it is at most `limit`. Terms far above that are forgotten."""
        size = np.fmin(np.fmin(self.size, limit), np.inf)
        is_kept = self.bulk + self.loose < 2 * size
        if is_kept.all():
            return self._replace(size=size)
        terms, bulk = np.where(is_kept, self.terms, 0), np.where(is_kept, self.bulk, 0)
        return Affine(terms, bulk, np.where(is_kept, self.loose, size), size)

    def named(self, symbol: int) -> "Affine":
        """With the remainder as a new last term, so that its uses can cancel."""
        terms = np.zeros((symbol + 1, max(self.terms.shape[1], np.size(self.loose))))
        terms[: len(self.terms)], terms[symbol] = self.terms, self.loose
        return Affine(terms, above(self.bulk + self.loose), 0.0, self.size)

    def negated(self) -> "Affine":
        """Its negative."""
        return self._replace(terms=-self.terms)


ZERO = Affine(np.zeros((0, 1)), 0.0, 0.0, np.zeros(1))


def combine(*parts: tuple[Slope, Affine]) -> Affine:
    """The sum of the forms, each times some number within its slope."""
    blocks, loose, direct = [], np.zeros(1), np.zeros(1)
    for slope, form in parts:
        if form is ZERO:
            continue
        # A sum of doubles loses at most half an EPS, and so does a product that does not underflow.
        rest, size = form.loose + 2 * EPS * form.bulk, form.size
        if isinstance(slope, int):
            blocks.append(form.terms if slope > 0 else -form.terms)
        else:
            middle = slope[0] / 2 + slope[1] / 2
            radius = np.maximum(slope[1] - middle, middle - slope[0])
            underflow = np.where(size > 0, (len(form.terms) + 4) * TINY, 0)
            blocks.append(middle * form.terms)
            rest = abs(middle) * rest + radius * size + underflow
            size = (abs(middle) + radius) * size + underflow
        loose, direct = loose + rest, direct + size
    if not blocks:
        return ZERO
    terms = np.zeros((max(map(len, blocks)), max(block.shape[1] for block in blocks)))
    for block in blocks:
        terms[: len(block)] += block
    bulk, loose = abs(terms).sum(0) * (1 + len(terms) * EPS), above(loose)
    return Affine(terms, bulk, loose, above(np.fmin(bulk + loose, direct)))
