"""FFT-based filtering as a program, so that its counts too come from running it."""

from typing import NamedTuple

import numpy as np

from derive.arithmetic.fft import three_product
from derive.fir.fourier import real_dft
from derive.program.build import Builder
from derive.program.graph import Program, evaluate
from derive.program.signature import Signature
from derive.program.transpose import transpose


class OverlapSave(NamedTuple):
    """`program` takes the last `taps + block - 1` samples to `block` outputs."""

    program: Program
    size: int
    constants: list[float]

    def coefficients(self, h: np.ndarray) -> list[float]:
        """The program's h inputs for these taps."""
        spectrum = np.fft.rfft(h, self.size) * 2 / self.size
        spectrum[[0, -1]] /= 2
        c, s = spectrum.real, spectrum.imag
        return [*self.constants, *np.stack([c, c + s, s - c], axis=1).ravel()]


def overlap_save(taps: int, size: int, block: int) -> OverlapSave:
    """A real DFT of even `size`, products with the taps' spectrum, and the DFT transposed."""
    forward, constants = real_dft(size)
    bins, window = size // 2 + 1, taps + block - 1
    builder = Builder(Signature((window, len(constants) + 3 * bins, block)))
    spectrum = evaluate(forward, builder.x + [0] * (size - window), builder.h)
    filtered = []
    for k in range(bins):
        factors = builder.h[len(constants) + 3 * k :][:3]
        if k in (0, bins - 1):
            filtered += [spectrum[2 * k] * factors[0], 0]
        else:
            filtered += three_product(spectrum[2 * k], spectrum[2 * k + 1], factors)
    outputs = evaluate(transpose(forward), filtered, builder.h)
    return OverlapSave(builder.finish(outputs[taps - 1 : window]), size, constants)
