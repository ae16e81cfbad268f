"""Plans for a filter, and what they cost: nested F(N,N) modules around subfilters, or an FFT."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from derive import catalog
from derive.convolution.nest import Stage, nest, nested_stage, stage_of
from derive.errors import InputError
from derive.fir.fft import overlap_save_counts
from derive.program.graph import Program, require_rational
from derive.program.parse import parse
from derive.program.problem import Fir
from derive.program.prove import is_proved
from derive.program.stages import Bilinear, Form, error_growth, tap_forms
from derive.program.transpose import transpose
from derive.wording import counted

PAPER = ("a1", "a5", "a10")
_LARGEST_PADDED = 8

# Of a subfilter: whether it holds one of the longer phases, and its sign under the mirror.
_Kind = tuple[bool, int]


class Shape(NamedTuple):
    """A filter's length and symmetry: h[length-1-n] = symmetry * h[n], or 0 for none."""

    length: int
    symmetry: int = 0

    @property
    def words(self) -> str:
        """The shape in a sentence: `64 symmetric taps`."""
        return counted(self.length, ("tap", "symmetric tap", "antisymmetric tap")[self.symmetry])


class Module:
    """A named `fir N` program, with the facts that planning asks for again and again."""

    def __init__(self, name: str, program: Program) -> None:
        self.name, self.program, self.size = name, program, program.definition.sizes[0]

    def is_offered(self, length: int) -> bool:
        """Whether the planner should try the module for a filter of this length."""
        return True

    @functools.cached_property
    def before(self) -> Stage:
        return stage_of(self.program, "input")

    @functools.cached_property
    def after(self) -> Stage:
        return stage_of(self.program, "output")

    @functools.cached_property
    def growth(self) -> float:
        return error_growth(self.program)

    @functools.cached_property
    def _rows(self) -> list[dict[int, Fraction]]:
        """The phases of the taps that each subfilter sums."""
        return [{j: c for (j, _), c in form.items()} for form in tap_forms(self.program)]

    @functools.cached_property
    def _splits(self) -> dict[Shape, tuple[tuple[Shape, int], ...]]:
        return {}

    @functools.cached_property
    def _firsts(self) -> list[int]:
        return [min(row, default=self.size) for row in self._rows]

    @functools.cached_property
    def _signs(self) -> list[list[int]]:
        """For each mirror j -> c - j, the sign of each subfilter under it, or 0."""
        return [[self._parity(row, c) for row in self._rows] for c in range(self.size)]

    def _parity(self, row: dict[int, Fraction], centre: int) -> int:
        # Phases up to the centre are one tap longer than the rest, and cannot mirror them.
        if min(row, default=0) <= centre < max(row, default=0):
            return 0
        mirrored = {(centre - j) % self.size: c for j, c in row.items()}
        if mirrored.keys() != row.keys():
            return 0
        return 1 if mirrored == row else -1 if mirrored == {j: -c for j, c in row.items()} else 0

    @functools.cached_property
    def mirrors(self) -> tuple[int, ...]:
        """How many subfilters stay symmetric, for each length modulo N."""
        return tuple(sum(map(bool, signs)) for signs in self._signs)

    def subfilters(self, shape: Shape) -> list[Shape]:
        """The shape of each subfilter. Zeros that padding leaves at an end are dropped."""
        return [self._part(shape, *kind) for kind in self._kinds(shape)]

    def split(self, shape: Shape) -> tuple[tuple[Shape, int], ...]:
        """The distinct shapes among the subfilters, each with how often it occurs."""
        if shape not in self._splits:
            parts: dict[Shape, int] = {}
            for kind, times in Counter(self._kinds(shape)).items():
                part = self._part(shape, *kind)
                parts[part] = parts.get(part, 0) + times
            self._splits[shape] = tuple(parts.items())
        return self._splits[shape]

    def _kinds(self, shape: Shape) -> Iterator[_Kind]:
        centre = (shape.length - 1) % self.size
        signs = self._signs[centre] if shape.symmetry else itertools.repeat(0)
        return zip(map(centre.__ge__, self._firsts), signs, strict=False)

    def _part(self, shape: Shape, longer: bool, sign: int) -> Shape:
        length = (shape.length - 1) // self.size + longer
        return Shape(length, shape.symmetry * sign) if length > 1 else Shape(1)


class _Stored(Module):
    """A module of the catalogue, which is read only when it is needed."""

    def __init__(self, name: str, size: int) -> None:
        self.name, self.size = name, size

    @functools.cached_property
    def program(self) -> Program:  # type: ignore[override]
        return catalog.load(self.name)

    def is_offered(self, length: int) -> bool:
        """A large module saves a few additions over nested small ones, which padding would lose."""
        return self.size <= _LARGEST_PADDED or length % self.size == 0


class _Transposed(_Stored):
    """A stored module's transpose. What the planner asks of it follows without building it."""

    def __init__(self, base: _Stored) -> None:
        super().__init__(f"{base.name}^T", base.size)
        self._base = base

    @functools.cached_property
    def program(self) -> Program:  # type: ignore[override]
        return transpose(self._base.program)

    @functools.cached_property
    def before(self) -> Stage:
        after = self._base.after
        return after._replace(adds=after.adds + after.ports - after.products)

    @functools.cached_property
    def after(self) -> Stage:
        before = self._base.before
        return before._replace(adds=before.adds + before.products - before.ports)

    @functools.cached_property
    def _rows(self) -> list[dict[int, Fraction]]:
        return self._base._rows[::-1]

    @functools.cached_property
    def _signs(self) -> list[list[int]]:
        return [signs[::-1] for signs in self._base._signs]

    def split(self, shape: Shape) -> tuple[tuple[Shape, int], ...]:
        return self._base.split(shape)


def proved_module(name: str, program: Program) -> Module:
    """A user's program as a module, once it is proved."""
    if not isinstance(program.signature, Fir) or program.definition.sizes[0] < 2:
        raise InputError(f"modules: {name} solves '{program.problem}'; give 'fir N' with N > 1")
    require_rational(program, "a filter's module")
    if not is_proved(program):
        raise InputError(f"modules: {name} is refuted; 'tapsmith verify' says where")
    return Module(name, program)


def with_transposes(modules: list[Module]) -> list[Module]:
    """The modules, and after them their transposes."""
    return modules + [Module(f"{m.name}^T", transpose(m.program)) for m in modules]


@functools.cache
def module(name: str) -> Module:
    """The catalogue's program of that name."""
    return Module(name, catalog.load(name))


@functools.cache
def catalogued(paper: bool) -> tuple[Module, ...]:
    """The paper's three modules, or every F(N,N) of the catalogue in both forms."""
    if paper:
        return tuple(map(module, PAPER))
    stored = [_Stored(name, size) for name, (size,) in catalog.sizes_of("fir").items()]
    return (*stored, *map(_Transposed, stored))


Criterion = Literal["mults", "ops", "macs"]
Leaf = Literal["direct", "F(3,2)"]

WIRE = Stage(1, 1)


class Work(NamedTuple):
    """The operations for one `block` of outputs. `fused` additions ride on a multiplication."""

    block: int
    mults: int
    adds: int
    fused: int = 0
    shifts: int = 0
    scalings: int = 0

    def cost(self, criterion: Criterion) -> Fraction:
        """The cost of one output. A scaling is a multiplication; a shift is an operation."""
        total = self.mults + self.scalings
        if criterion != "mults":
            total += self.adds + self.shifts - (self.fused if criterion == "macs" else 0)
        return Fraction(total, self.block)


@dataclass(frozen=True)
class Plan:
    """`levels` from the outside in, then `leaf` subfilters, for a filter of this `shape`."""

    shape: Shape
    levels: tuple[Module, ...] = ()
    leaf: Leaf = "direct"
    commute: bool = True

    @property
    def size(self) -> int:
        """The N of the nested F(N,N)."""
        return math.prod(level.size for level in self.levels)

    @property
    def program(self) -> Program:
        """The nested F(N,N), whose products stand for the subfilters."""
        return _nested(self.levels, self.commute)

    @functools.cached_property
    def subfilters(self) -> list[Shape]:
        """The shape of the subfilter behind each product of `program`."""
        shapes = [self.shape]
        for level in self.levels:
            shapes = [part for shape in shapes for part in level.subfilters(shape)]
        return shapes

    @functools.cached_property
    def census(self) -> Counter[Shape]:
        """How many subfilters there are of each shape, found without listing them."""
        shapes = Counter([self.shape])
        for level in self.levels:
            outer, shapes = shapes, Counter()
            for shape, times in outer.items():
                shapes.update({part: times * n for part, n in level.split(shape)})
        return shapes

    @functools.cached_property
    def work(self) -> Work:
        before = after = WIRE
        for level in reversed(self.levels):
            before = nested_stage(level.before, before, self.commute)
            after = nested_stage(level.after, after, self.commute)
        parts = [(leaf_work(self.leaf, shape), n) for shape, n in self.census.items()]
        runs = parts[0][0].block
        return Work(
            self.size * runs,
            sum(n * part.mults for part, n in parts),
            sum(n * part.adds for part, n in parts) + runs * (before.adds + after.adds),
            sum(n * part.fused for part, n in parts),
            runs * (before.shifts + after.shifts),
            runs * (before.scalings + after.scalings),
        )

    @property
    def modules(self) -> tuple[Module, ...]:
        """The levels, and the F(3,2) of the subfilters if they use it."""
        return self.levels if self.leaf == "direct" else (*self.levels, module("a7"))

    @property
    def growth(self) -> float:
        """The product of the levels' error growths, which that of the whole never exceeds."""
        return math.prod((level.growth for level in self.modules), start=1.0)

    @property
    def name(self) -> str:
        """The plan in the paper's style, with the modules named: `a1 x a5 x direct 4`."""
        folded = self.leaf == "direct" and any(shape.symmetry for shape in self.census)
        leaf = "folded" if folded else self.leaf
        longest = max(shape.length for shape in self.census)
        return " x ".join([*(level.name for level in self.levels), f"{leaf} {longest}"])


@dataclass(frozen=True)
class FftPlan:
    """Overlap-save with a real split-radix FFT of `size` points and `block` outputs."""

    shape: Shape
    size: int
    block: int

    @property
    def name(self) -> str:
        return f"FFT {self.size}"

    @property
    def work(self) -> Work:
        return Work(self.block, *overlap_save_counts(self.shape.length, self.size, self.block))


@functools.lru_cache(maxsize=64)
def _nested(levels: tuple[Module, ...], commute: bool) -> Program:
    if len(levels) > 1:
        return nest(levels[0].program, _nested(levels[1:], commute), commute=commute)
    return levels[0].program if levels else parse("problem fir 1\ny0 = x0 * h0\n")


@functools.lru_cache(maxsize=4096)
def leaf_work(leaf: Leaf, shape: Shape) -> Work:
    """The work of one subfilter. Folding a symmetric one saves products, but no additions."""
    length, symmetry = shape
    if leaf == "F(3,2)":
        program, pairs = catalog.load("a7"), -(-length // 2)
        block, products = program.definition.sizes[0], program.counts.mults
        sums = sum(len(form) - 1 for form in {form for form, _ in sliding_sums()})
        fused = products * (pairs - 1)
        adds = block * sums + fused + stage_of(program, "output").adds
        return Work(block, products * pairs, adds, fused)
    pairs = length // 2 if symmetry else 0
    # The middle tap of an antisymmetric filter is zero.
    mults = pairs if symmetry < 0 else length - pairs
    return Work(1, mults, pairs + mults - 1, mults - 1)


@functools.cache
def sliding_sums() -> list[tuple[tuple[tuple[int, int], ...], int]]:
    """Each input sum of F(3,2) as a little filter, (lag, sign) terms, and its newest input.

    Two sums that differ only by a shift in time are the same filter, and are computed once.
    """

    def sliding(form: Form) -> tuple[tuple[tuple[int, int], ...], int]:
        newest = max(j for j, _ in form)
        return tuple(sorted((newest - j, int(c)) for (j, _), c in form.items())), newest

    return [sliding(form) for form in Bilinear.of(catalog.load("a7")).inputs]
