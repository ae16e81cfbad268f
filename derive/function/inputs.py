"""The arguments that a function is tried on. All are floats, and so exact binary numbers."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from derive.arithmetic.surds import FunctionField, Swollen
from derive.function.domain import steps_of
from derive.function.exact import Exact, order_of
from derive.function.numbers import Number

Arguments = list[np.ndarray]

_MAX_ZEROS = 20
_LINE_WORK = 300_000


def flat(arguments: Sequence[np.ndarray]) -> list[float]:
    """Arguments as the point of a transcript."""
    return [value for argument in arguments for value in argument.flat]


@dataclass(frozen=True)
class Inputs:
    """Endless sources of arguments with these shapes."""

    shapes: Sequence[tuple[int, ...]]
    is_complex: bool
    rng: np.random.Generator

    @property
    def count(self) -> int:
        return sum(map(math.prod, self.shapes))

    def floats(self) -> Iterator[Arguments]:
        """Ordinary data, of several kinds in turn, so that some lies in a function's domain."""
        for kind in itertools.cycle(range(5)):
            yield [self._drawn(shape, kind) for shape in self.shapes]

    def _drawn(self, shape: tuple[int, ...], kind: int) -> np.ndarray:
        rng = self.rng
        values = np.asarray(rng.uniform(0.1, 0.9, shape) if kind else rng.standard_normal(shape))
        if kind == 2 and shape:  # as the lags or the entries of a positive definite matrix
            diagonal = np.diag_indices(min(shape), len(shape)) if shape[1:] else slice(1)
            values[diagonal] += max(shape)
        if kind > 2:
            values = values * rng.choice([-1, 1]) * 8.0 ** rng.integers(-1, 4 if kind == 3 else 2)
        return np.asarray(values + 1j * rng.standard_normal(shape) if self.is_complex else values)

    def short(self) -> Iterator[Arguments]:
        """Ordinary data of few digits."""
        return ([np.asarray(np.round(x * 64) / 64) for x in own] for own in self.floats())

    def plain(self) -> Iterator[Arguments]:
        """Small whole numbers first, for a readable counterexample; then large ones."""
        return itertools.chain(map(self._whole, (9, 9, *[2**20] * 4)), self.short())

    def wide(self, *, ties: bool) -> Iterator[Arguments]:
        """Numbers of every scale and, with `ties`, some that are equal or zero."""
        for draw, short in enumerate(self.short()):
            if ties:
                yield self._whole(2 + draw % 3, least=0)
            yield self._whole(2**20, scale=2.0 ** (draw * 47 % 120 - 80))
            yield self._whole(2**20, scale=2.0 ** (draw % 8 - 24)) if draw % 2 else short

    def _whole(self, most: int, least: int = 1, scale: float = 1.0) -> Arguments:
        shape = 1 + self.is_complex, self.count
        parts = self.rng.integers(least, most + 1, shape) * self.rng.choice([-1, 1], shape) * scale
        return self._split(parts[0] + 1j * parts[1] if self.is_complex else parts[0])

    def around_zeros(self, numbers: Sequence[Number]) -> Iterator[Arguments]:
        """Points of a random line: at the zeros of these steps, between them, and beyond."""
        start, slope = self.rng.integers(-9, 10, self.count), self.rng.integers(1, 10, self.count)
        slope[:1], field, zeros = 1, FunctionField(1, budget=_LINE_WORK), set()
        line = [int(a) + int(b) * field.symbols[0] for a, b in zip(start, slope, strict=True)]
        exact, numbers = Exact(field, line), numbers[:_MAX_ZEROS]
        with suppress(Swollen, ArithmeticError):
            for number in numbers if order_of(steps_of(numbers)) == 1 else ():
                zeros.update(field.real_zeros(exact.value(number)))
        far = 2 * max(map(abs, zeros), default=0) + 1
        places = [*sorted(zeros), far, -far]
        for low, high in itertools.pairwise(sorted(zeros)):
            grid = 2.0 ** math.floor(math.log2(high - low) - 2)
            places.append(round((low + high) / 2 / grid) * grid)
        for place in self.rng.permutation(places)[:_MAX_ZEROS]:
            yield self._split(start + slope * place + (0j if self.is_complex else 0.0))

    def _split(self, values: np.ndarray) -> Arguments:
        parts = np.split(values, np.cumsum(list(map(math.prod, self.shapes)), dtype=int))
        return [part.reshape(shape) for part, shape in zip(parts, self.shapes, strict=False)]
