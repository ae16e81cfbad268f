"""The costs that a search can minimise, and the goal that each of its parts works towards."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

from derive.program.graph import Program


class Measure(NamedTuple):
    """A count to minimise. Unless it is `whole`, fewer products come first, budget or not."""

    label: str
    count: Callable[[Program], int]
    taps: bool = False  # whether work on the coefficients counts
    whole: bool = False


MEASURES = {
    "adds": Measure("additions", lambda p: p.counts.adds),
    "total": Measure("total: additions, shifts and scalings", lambda p: p.total, taps=True),
    "gates": Measure("gates", lambda p: p.total + p.counts.mults, taps=True, whole=True),
    "adders": Measure("adders", lambda p: p.counts.adds),
}


class Goal(NamedTuple):
    """The least `minimise` with at most `mults` products, and `max_depth` unless that is None.

    `constants` admits shifts and scalings on the signal path.
    """

    mults: int
    constants: bool
    minimise: str = "adds"
    seed: int = 0
    max_depth: int | None = None

    @property
    def measure(self) -> Measure:
        return MEASURES[self.minimise]

    def cost(self, program: Program) -> int:
        """The count to be minimised."""
        return self.measure.count(program)

    def constants_in(self, program: Program) -> int:
        """The constant factors on the signal path that are not free."""
        return program.counts.scalings + program.counts.shifts * (self.minimise != "adders")

    def products(self, program: Program) -> int:
        """What `mults` bounds. A fixed linear map has no products but those by constants."""
        if program.signature.shape[1] or program.counts.mults:
            return program.counts.mults
        return self.constants_in(program)

    def random(self, *purpose: object) -> Random:
        """Random numbers that depend on the seed and the purpose alone."""
        return Random(" ".join(map(str, (self.seed, *purpose))))
