"""Changing the rate: where each output lies, its polyphase branches, and its definition."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive import checks
from derive.fir.plan import FftPlan, Plan, Shape, Work

MAX_RATE = 1 << 24


class Rates(NamedTuple):
    """`up - 1` zeros go after each sample, and of the filtered result every `down`-th is kept.

    An *offset* says where a block's first output lies among its samples and their zeros.
    """

    up: int = 1
    down: int = 1

    @classmethod
    def checked(cls, up: Any, down: Any) -> "Rates":
        """A user's rates."""
        return cls(
            checks.integer("up", up, most=MAX_RATE), checks.integer("down", down, most=MAX_RATE)
        )

    @property
    def words(self) -> list[str]:
        """Each rate that is not 1: `down 4`."""
        return [f"{name} {rate}" for name, rate in self._asdict().items() if rate > 1]

    @property
    def coprime(self) -> "Rates":
        """The rates without their common factor."""
        common = math.gcd(*self)
        return Rates(self.up // common, self.down // common)

    def reduced(self, h: np.ndarray) -> tuple["Rates", np.ndarray]:
        """The same filter at coprime rates: the other taps meet only zeros."""
        return self.coprime, h[..., :: math.gcd(*self)]

    def outputs(self, samples: int) -> int:
        """How many outputs the first `samples` give."""
        return -(-samples * self.up // self.down)

    def offset(self, samples: int) -> int:
        """The offset of the block that follows the first `samples`."""
        return -samples * self.up % self.down

    def lead(self, offset: int) -> int:
        """After how many samples a block has this offset, less what no block's offset can have."""
        up, down = self.coprime
        return -(offset // math.gcd(*self)) * pow(up, -1, down) % down

    def reach(self, length: int) -> int:
        """The most samples before its newest that an output of `length` taps depends on."""
        return (length - 1) // self.up

    def phases(self, offset: int, count: int) -> Iterator[tuple[int, int, int]]:
        """For each of the first outputs, up to `up`: its index, newest sample and first tap.

        Every `up`-th output after it has the same taps, and lies `down` samples later.
        """
        for index in range(min(self.up, count)):
            yield index, *divmod(offset + index * self.down, self.up)

    def branches(self, length: int) -> dict[int, int]:
        """For a filter of this length, how many polyphase branches have each length."""
        common = math.gcd(*self)
        count = self.up * self.down // common**2
        short, longer = divmod(-(-length // common), count)
        found = {short + 1: longer, short: count - longer}
        return {taps: times for taps, times in found.items() if taps and times}

    def work(self, plan: Plan | FftPlan, length: int) -> Work:
        """The operations of a block, if every branch runs `plan` and each phase adds its own."""
        if self == (1, 1):
            return plan.work
        branches, block = self.branches(length), plan.work.block
        up, count = self.up // math.gcd(*self), sum(branches.values())
        total = [Fraction(0)] * 5
        for taps, times in branches.items():
            own = replace(plan, shape=Shape(taps)).work
            total = [
                t + Fraction(n * times * block, own.block)
                for t, n in zip(total, own[1:], strict=True)
            ]
        mults, adds, fused, shifts, scalings = map(math.ceil, total)
        sums = block * max(count - up, 0)
        # In the direct form, the sum of the branches continues their multiply-accumulates.
        return Work(block * up, mults, adds + sums, fused + sums * (block == 1), shifts, scalings)


def by_definition(
    h: np.ndarray, rates: Rates, known: np.ndarray, y: np.ndarray, offset: int
) -> None:
    """Fill `y` in any arithmetic. Each output is summed in one order, wherever it lies.

    `h` is (1 or channels, taps) or (outputs, inputs, taps). `known` and `y` are (batch, channel,
    time), and `known` has `rates.reach` earlier samples in front.
    """
    reach = rates.reach(h.shape[-1])
    for index, newest, first in rates.phases(offset, y.shape[-1]):
        target = y[..., index :: rates.up]
        total = np.zeros(target.shape, y.dtype)
        for lag, taps in enumerate(np.moveaxis(h[..., first :: rates.up], -1, 0)):
            x = known[..., reach + newest - lag :: rates.down][..., : target.shape[-1]]
            if h.ndim == 2:
                _add_product(total, taps[:, None], x)
            else:
                for i, column in enumerate(taps.T):
                    _add_product(total, column[:, None], x[:, i, None])
        target[...] = total


def _add_product(total: np.ndarray, h: np.ndarray, x: np.ndarray) -> None:
    if total.dtype.kind != "c":
        total += h * x
        return
    # NumPy's complex product fuses its operations on some elements only.
    total.real += h.real * x.real
    total.imag += h.real * x.imag
    if h.dtype.kind == "c":
        total.real -= h.imag * x.imag
        total.imag += h.imag * x.real
