"""FFT-based filtering as a program, so that its counts too come from running it."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from derive.arithmetic.parts import three_product
from derive.fir.small_dfts import nested_real_dft
from derive.program.build import Builder
from derive.program.graph import Program, evaluate
from derive.program.signature import Signature
from derive.program.transpose import transpose
from derive.tree.claims import RealDft
from derive.tree.planner import RULES, Planner
from derive.tree.recurrence import extrapolate
from derive.tree.run import flatten
from derive.tree.tree import Tree

_SPLIT_RADIX = Planner(lambda tree: (tree.rule != "split radix", tree.operations), RULES)
_FIRST_LEVEL = 4  # from 2^4 points on, split radix has all of its kinds of butterfly


class OverlapSave(NamedTuple):
    """`program` takes the last `taps + block - 1` samples to `block` outputs."""

    program: Program
    size: int

    def coefficients(self, h: np.ndarray) -> list[float]:
        """The program's h inputs for these taps."""
        spectrum = np.fft.rfft(h, self.size) * 2 / self.size
        spectrum[[0, -1]] /= 2
        c, s = spectrum.real, spectrum.imag
        return list(np.stack([c, c + s, s - c], axis=1).ravel())

    @property
    def multiplications(self) -> int:
        """Those by the taps' spectrum, and those by the transforms' constants."""
        counts = self.program.counts
        return counts.mults + counts.scalings + counts.shifts


def real_dft(size: int) -> Program:
    """Split radix, with rounded twiddles, for a power of two; else Winograd's transform."""
    if size.bit_count() == 1:
        return flatten(_SPLIT_RADIX.best(RealDft((size,))), rounded=True)
    return nested_real_dft(size)


def overlap_save(taps: int, size: int, block: int) -> OverlapSave:
    """A real DFT of even `size`, products with the taps' spectrum, and the DFT transposed."""
    forward, bins, window = real_dft(size), size // 2 + 1, taps + block - 1
    builder = Builder(Signature((window, 3 * bins, block)))
    spectrum = evaluate(forward, builder.x + [0] * (size - window))
    filtered = []
    for k in range(bins):
        factors = builder.h[3 * k : 3 * k + 3]
        if k in (0, bins - 1):
            filtered += [spectrum[2 * k] * factors[0], 0]
        else:
            filtered += three_product(spectrum[2 * k], spectrum[2 * k + 1], factors)
    outputs = evaluate(transpose(forward), filtered)
    return OverlapSave(builder.finish(outputs[taps - 1 : window]), size)


@functools.cache
def _split_radix_count(name: str) -> Callable[[int], int]:
    def count(tree: Tree) -> int:
        return getattr(tree.counts, name)

    trees = [_SPLIT_RADIX.best(RealDft((2 ** (_FIRST_LEVEL + j),))) for j in range(3)]
    return extrapolate(trees, _FIRST_LEVEL, 2, count)


def overlap_save_counts(taps: int, size: int, block: int) -> tuple[int, int]:
    """The multiplications and additions of that program, from the recurrence of its transform.

    `size` is a power of two, and `block` at least half of it. A transpose with as many inputs as
    outputs costs the same; a zero input saves two sums, and an unused output one.
    """
    mults, adds = (_split_radix_count(name)(size.bit_length() - 1) for name in ("scalings", "adds"))
    between, saved = 3 * (size // 2 - 1), 2 * (size - (taps + block - 1)) + size - block
    return 2 * mults + between + 2, 2 * adds + between - saved
