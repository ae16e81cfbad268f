"""A graph's ports: its named inputs and outputs, and its ring. A signature claims nothing."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol, Self

from derive.program.operations import Graph
from derive.program.rings import Q, Ring
from derive.wording import counted

MAX_SIZE = 1024
ROLES = ("signals", "coefficients", "outputs")


class Group(NamedTuple):
    """An argument or a result. Its ports go row by row, with real and imaginary parts in turn."""

    name: str
    shape: tuple[int, ...]
    complex: bool = False
    coefficient: bool = False

    @property
    def size(self) -> int:
        """How many ports it has."""
        return math.prod(self.shape) * (1 + self.complex)

    @property
    def ports(self) -> list[str]:
        """Their names, as `e`, `r3`, `A0_1` or `z2_im`."""
        stem = self.name + "_" * (self.name[-1].isdigit() and bool(self.shape))
        places = itertools.product(*map(range, self.shape))
        parts = ("_re", "_im") if self.complex else ("",)
        return [stem + "_".join(map(str, place)) + part for place in places for part in parts]


@dataclass(frozen=True)
class Signature:
    """`sizes` counts the signals, the coefficients and the outputs.

    `block` is the samples of a run. `declared` holds the user's names for each of the `ROLES`, or
    none, and `groups` the arguments and the results, if they are not plain `x`, `h` and `y`.
    """

    kind: ClassVar[str] = "traced"  # the word on its `problem` line

    sizes: tuple[int, ...]
    over: Ring = Q
    block: int = 1
    declared: tuple[tuple[str, ...], ...] = field(default=((), (), ()), compare=False)
    groups: tuple[tuple[Group, ...], ...] = ()

    def grouped(self, arguments: Sequence[Group], results: Sequence[Group]) -> Self:
        """The same, with these groups for its ports."""
        signals, taps = ([g for g in arguments if g.coefficient == side] for side in (False, True))
        names = tuple(tuple(n for g in role for n in g.ports) for role in (signals, taps, results))
        groups = tuple(arguments), tuple(results)
        return replace(self, sizes=tuple(map(len, names)), declared=names, groups=groups)

    def within(self, ring: Ring) -> Self:
        """The same over another ring."""
        return replace(self, over=ring)

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        """How many x inputs, h inputs and outputs there are."""
        return self._shape(*self.sizes)

    def _shape(self, *sizes: int) -> tuple[int, int, int]:
        return sizes[0], sizes[1], sizes[2]

    @property
    def streams(self) -> bool:
        """Whether runs follow one another, so that there may be delays."""
        return True

    @property
    def step(self) -> int:
        """The samples that pass between two runs of the program: the unit of its delays."""
        return self.block

    @cached_property
    def ports(self) -> tuple[tuple[str, ...], ...]:
        """The names of the x inputs, the h inputs and the outputs."""
        roles = zip("xhy", self.shape, self.declared, strict=True)
        return tuple(own or tuple(f"{c}{k}" for k in range(size)) for c, size, own in roles)

    @property
    def arguments(self) -> tuple[Group, ...]:
        """The inputs as a caller gives them. Signals and coefficients each keep this order."""
        if self.groups:
            return self.groups[0]
        x, h = self._group("x", 0), self._group("h", 1)._replace(coefficient=True)
        return (x, h) if h.size else (x,)

    @property
    def results(self) -> tuple[Group, ...]:
        """The outputs as a caller gets them."""
        return self.groups[1] if self.groups else (self._group("y", 2),)

    def _group(self, name: str, role: int) -> Group:
        return Group(name, (self.shape[role],))

    @property
    def unclaimed(self) -> "Signature":
        """These ports alone."""
        return Signature(self.shape, self.over, self.step, self.declared, self.groups)

    @property
    def title(self) -> str:
        """The problem line, with the ring unless that is Q."""
        return str(self) if self.over == Q else f"{self} over {self.over}"

    @property
    def words(self) -> str:
        """What is asked for, as a newcomer would be told."""
        inputs, taps, outputs = self.shape
        given = counted(inputs, "signal") + f" and {counted(taps, 'coefficient')}" * bool(taps)
        return f"a map from {given} to {counted(outputs, 'output')}"

    def __str__(self) -> str:
        return self.kind


class Solution(Graph, Protocol):
    """A graph, its ports with any claim, and its conditions: all that the prover sees."""

    @property
    def signature(self) -> Signature: ...

    @property
    def conditions(self) -> tuple[int, ...]: ...
