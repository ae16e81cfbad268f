"""A `winograd` or `fir` program as a filter with matrix taps: each product is a matrix product."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive import catalog
from derive.errors import InputError
from derive.program import stages
from derive.program.graph import Program, require_numbers
from derive.program.operations import irrationals
from derive.program.parse import parse
from derive.program.problem import Fir, Winograd
from derive.program.prove import is_proved

# In float32 these give F(4,7) a third of the error that 0, ±1, ±2, ±1/2 and ±3 do.
_TEN_POINTS = "0, ±3/4, ±4/3, ±3/8, ±8/3"


@dataclass(frozen=True)
class Tiling:
    """`program` gives a tile of `size` outputs from a piece of `taps` taps."""

    name: str
    program: Program

    @property
    def size(self) -> int:
        return self.program.signature.shape[2]

    @property
    def taps(self) -> int:
        return self.program.signature.shape[1]

    @property
    def lead(self) -> int:
        """The inputs of a tile that come before its first output."""
        return self.program.signature.shape[0] - self.size

    @functools.cached_property
    def forms(self) -> stages.Bilinear:
        return stages.Bilinear.of(self.program)

    @functools.cached_property
    def delays(self) -> tuple[int, int]:
        """The tiles that the input sums look back, and the output sums."""
        inputs, _, outputs = (
            max((delay for form in forms for _, delay in form), default=0) // self.size
            for forms in self.forms
        )
        return inputs, outputs

    @functools.cached_property
    def growth(self) -> float:
        return stages.error_growth(self.program)

    def pieces(self, h: np.ndarray) -> np.ndarray:
        """The taps as (the program's tap, piece, outputs, inputs), the newest piece first."""
        padded = np.zeros((h.shape[-1] + -h.shape[-1] % self.taps, *h.shape[:2]), h.dtype)
        padded[: h.shape[-1]] = np.moveaxis(h, -1, 0)
        pieces = padded.reshape(-1, self.taps, *h.shape[:2]).swapaxes(0, 1)
        # A `winograd` program correlates, so its first tap meets the oldest sample.
        return pieces[::-1] if isinstance(self.program.signature, Winograd) else pieces

    def run(self, h: np.ndarray, known: np.ndarray, **meanings: Any) -> np.ndarray:
        """The outputs for (..., inputs, time), from rest, in any arithmetic."""
        size, count, program = self.size, known.shape[-1], self.program
        tiles, pieces = -(-count // size), self.pieces(h)
        back = self.lead + (pieces.shape[1] - 1) * self.taps
        padded = np.zeros((*known.shape[:-1], back + tiles * size), known.dtype)
        padded[..., back : back + count] = known

        def delay(v: np.ndarray, steps: int) -> np.ndarray:
            return np.concatenate([np.zeros((*v.shape[:-1], steps), v.dtype), v], -1)[..., :tiles]

        results: list[Any] = [0] * len(self.forms.taps)
        for k, taps in enumerate(pieces.swapaxes(0, 1)):
            first = back - self.lead - k * self.taps
            x = [padded[..., first + j :: size][..., :tiles] for j in range(self.lead + size)]
            sums = stages.signal_factors(program, x, delay=delay, **meanings)
            factors = stages.coefficient_factors(program, list(taps), **meanings)
            results = [m + g @ v for m, g, v in zip(results, factors, sums, strict=True)]
        y = np.stack(stages.combine(program, results, delay=delay, **meanings), -1)
        return y.reshape(*y.shape[:-2], -1)[..., :count]


DIRECT = Tiling("direct", parse("problem winograd 1 1\ny0 = x0 * h0\n"))


@functools.lru_cache(maxsize=64)
def proved_tiling(program: Program) -> Tiling:
    """A user's program, once it is proved."""
    problem = program.definition
    if not isinstance(problem, Winograd | Fir):
        raise InputError(f"method solves '{program.problem}': give a winograd or fir program")
    require_numbers(program, "a filter")
    if any(complex(c).imag for c in irrationals(program)):
        raise InputError("method has complex constants: give a program with real ones")
    if not is_proved(program):
        raise InputError("method is refuted: 'tapsmith verify' says where")
    return Tiling(f"{program.problem} in {len(stages.products(program))} products", program)


@functools.cache
def winograd(size: int, taps: int) -> Tiling:
    """F(size, taps) with the fewest products: the catalogue's, or else Toom-Cook's."""
    line = f"winograd {size} {taps}"
    if names := catalog.names_of(line):
        return proved_tiling(catalog.load(names[0]))
    from derive.convolution.construct import toom_cook  # it loads SymPy

    return proved_tiling(toom_cook(line, _TEN_POINTS if size + taps == 11 else None))
