"""The structure of a parallel FIR core, as the planner proposes it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from derive.hardware.modules import WholeModule
from derive.hardware.task import CoreTask

# A block is given up only for fewer LUTs than this. Devices have 150 to 300 LUTs to a block.
LUTS_PER_DSP = 120

# The taps that each of several input streams meets on its way to one output.
TapRows = tuple[tuple[int, ...], ...]


class Tap(NamedTuple):
    """`coefficient` times the sample at `place`, which is (stream, tap).

    A folded term first adds `sign` times the newer sample at `partner`. A term that needs no
    multiplier is a `shift`.
    """

    coefficient: int
    place: tuple[int, int]
    partner: tuple[int, int] | None = None
    sign: int = 1
    shift: bool = False


class Subfilter(NamedTuple):
    """One chain of `terms` for each lane, or a `split` around the subfilters `parts`.

    `absorbed[r]` is the odd factor that went into the taps of part r. `words` counts coefficients.
    """

    dsp: int
    luts: int
    words: int
    terms: tuple[Tap, ...] = ()
    split: WholeModule | None = None
    parts: tuple["Subfilter", ...] = ()
    absorbed: tuple[int, ...] = ()

    @property
    def cost(self) -> int:
        return self.dsp * LUTS_PER_DSP + self.luts

    def levels(self, depth: int = 0) -> Iterator[tuple[int, str]]:
        """The name of every module and subfilter, with its depth in the nesting."""
        if self.split is not None:
            yield depth, self.split.name
        elif self.terms:
            yield -1, "folded" if any(term.partner for term in self.terms) else "direct"
        for part in self.parts:
            yield from part.levels(depth + 1)


class Branch(NamedTuple):
    """A polyphase branch: the filter for `outputs`, whose newest input is `newest` in a period.

    Two outputs whose taps mirror each other have two branches, for their sum (`sign` 1) and for
    their difference (`sign` -1), which both fold.
    """

    outputs: tuple[int, ...]
    sign: int
    newest: int
    plan: Subfilter


class CoreLayout(NamedTuple):
    """The real filters of a core. `three` says that they make a complex product in three."""

    filters: tuple[tuple[Branch, ...], ...]
    three: bool
    dsp: int
    luts: int

    @property
    def cost(self) -> int:
        return self.dsp * LUTS_PER_DSP + self.luts

    @property
    def name(self) -> str:
        """The modules from the outside in, and then the subfilters: `a8 x a1/a8 x folded`."""
        levels = defaultdict(set)
        for branch in (branch for branches in self.filters for branch in branches):
            for depth, name in branch.plan.levels():
                levels[depth].add(name)
        leaves = levels.pop(-1, ())
        if not levels and not self.three:
            return "folded direct form" if "folded" in leaves else "direct form"
        names = [*(levels[depth] for depth in sorted(levels)), leaves]
        words = ["/".join(sorted(n)) if len(n) <= 3 else f"{len(n)} modules" for n in names]
        return " x ".join(["complex-product"] * self.three + words)


def framed(task: CoreTask, taps: Sequence[Any], output: int) -> list[Any]:
    """The taps of one output of a period, counted back from the period's last input."""
    newest, first = divmod(output * task.down, task.up)
    return [0] * (task.period[0] - 1 - newest) + list(taps[first :: task.up])


def phases(values: Sequence[Any], count: int) -> list[tuple[Any, ...]]:
    """The `count` polyphase components, padded with zeros to one length."""
    padded = [*values, *[0] * (-len(values) % count)]
    return [tuple(padded[k::count]) for k in range(count)]


def combined(bank: Sequence[Sequence[Any]], row: Sequence[int]) -> tuple[tuple[Any, ...], ...]:
    """The taps of the subfilter that meets this sum of polyphase components."""
    size, used = len(row), [(k, c) for k, c in enumerate(row) if c]
    return tuple(
        tuple(
            sum(taps[start + k] * c for k, c in used if start + k < len(taps))
            for start in range(0, len(taps), size)
        )
        for taps in bank
    )
