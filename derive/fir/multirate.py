"""A whole change of rate as one program around subfilters."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from derive import catalog
from derive.errors import InputError
from derive.fir.plan import Plan, Shape, Work
from derive.fir.rates import Rates
from derive.program import stages
from derive.program.build import Builder, delayed, delayed_phases
from derive.program.graph import Program, evaluate, require_rational
from derive.program.prove import expand
from derive.program.signature import Signature


class RateEntry(NamedTuple):
    """A named `decimate` or `interpolate` program, which shares sums among the branches."""

    name: str
    program: Program

    def require(self, rates: Rates) -> None:
        """Refuse a program that is not proved to make this change of rate."""
        require_rational(self.program, "a resampler")
        stages.products(self.program)
        if not _defines(self.program, rates.coprime):
            raise InputError(f"{self.name} is refuted, or is for other rates")


def entries(rates: Rates) -> Iterator[RateEntry]:
    """The catalogue's programs for these rates."""
    up, down = rates.coprime
    kind = "decimate" if up == 1 else "interpolate"
    for name, (factor, _) in catalog.sizes_of(kind).items() if min(up, down) == 1 else ():
        if factor == up * down:
            yield RateEntry(name, catalog.load(name))


@functools.lru_cache(maxsize=16)
def definition(rates: Rates, size: int = 1) -> Program:
    """`size` times `down` inputs and `up` outputs, with a product for each tap that meets one."""
    up, down = rates
    inputs, taps = size * down, size * up * down
    builder = Builder(Signature((inputs, taps, size * up), block=inputs), share=True)

    def sample(n: int) -> object:
        return delayed(builder.x[n % inputs], n % inputs - n)

    return builder.finish(
        sum(builder.h[i] * sample((k * down - i) // up) for i in range(k * down % up, taps, up))
        for k in range(size * up)
    )


@dataclass(frozen=True)
class RatePlan:
    """`length` taps at `rates`: an `entry`, or else the polyphase branches, around `inner`."""

    rates: Rates
    length: int
    inner: Plan
    entry: RateEntry | None = None

    @property
    def used(self) -> int:
        """How many taps meet a sample."""
        return -(-self.length // math.gcd(*self.rates))

    @property
    def is_direct(self) -> bool:
        """Whether it has no sums but those of the definition."""
        return not (self.entry or self.inner.modules)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The inputs, the phases of the taps and the outputs of a block."""
        (up, down), size = self.rates.coprime, self.inner.size
        size *= self.entry.program.signature.shape[0] // down if self.entry else 1
        return size * down, size * up * down, size * up

    @property
    def products(self) -> int:
        """How many subfilters there are."""
        outer = self.entry.program.counts.mults if self.entry else math.prod(self.rates.coprime)
        return outer * sum(self.inner.census.values())

    @property
    def name(self) -> str:
        return f"{self.entry.name} x {self.inner.name}" if self.entry else self.inner.name

    @property
    def growth(self) -> float:
        return self.inner.growth * (stages.error_growth(self.entry.program) if self.entry else 1)

    @functools.cached_property
    def work(self) -> Work:
        if self.entry is None:
            return self.rates.work(self.inner, self.length)
        program, runs = self.entry.program, self.inner.work.block
        parts = [replace(self.inner, shape=one).work for one in subfilters(program, self.used)]
        mults, adds, fused, shifts, scalings = (sum(part[k] for part in parts) for k in range(1, 6))
        own, block = program.counts, runs * program.signature.shape[2]
        more = shifts + runs * own.shifts, scalings + runs * own.scalings
        return Work(block, mults, adds + runs * own.adds, fused, *more)

    @functools.cached_property
    def program(self) -> Program:
        """The whole, whose products stand for direct subfilters."""
        outer = self.entry.program if self.entry else definition(self.rates.coprime)
        inner, size, block = self.inner.program, self.inner.size, self.shape[0]
        builder = Builder(Signature(self.shape, block=block))

        def product(x: np.ndarray, h: np.ndarray) -> np.ndarray:
            y = evaluate(inner, list(x), list(h), delay=lambda v, n: delayed(v, n * block))
            return np.array(y, object)

        later = functools.partial(delayed_phases, samples=block)
        x, h = (list(np.array(v, object).reshape(size, -1).T) for v in (builder.x, builder.h))
        return builder.finish(
            np.stack(evaluate(outer, x, h, delay=later, multiply=product), 1).flat
        )

    def is_proved(self) -> bool:
        """Whether `program` is the definition, as an identity in free symbols."""
        return _defines(self.program, self.rates.coprime)


def _defines(program: Program, rates: Rates) -> bool:
    ports = program.signature
    size = ports.shape[0] // rates.down
    if ports.shape != (size * rates.down, size * rates.up * rates.down, size * rates.up):
        return False
    return ports.step == ports.shape[0] and expand(program) == expand(definition(rates, size))


def subfilters(program: Program, length: int) -> list[Shape]:
    """The subfilter behind each product. Zeros that padding leaves at its end are dropped."""
    phases = program.signature.shape[1]
    firsts = (min((j for j, _ in form), default=0) for form in stages.tap_forms(program))
    return [Shape(max(-((first - length) // phases), 1)) for first in firsts]
