"""The three maps of the FFT-based form: overlap-save with split-radix FFTs of length 2N.

The FFT is traced, so work on the zero padding and on unused outputs drops out, and real input
takes half the work. See Benesty and Duhamel, FCMA, section IV.4.
"""

import functools
from fractions import Fraction
from typing import Any

import numpy as np

from derive.adaptive.maps import SideRecorder, Sides
from derive.adaptive.tape import Constant
from derive.arithmetic.fft import by_three_products, fft
from derive.arithmetic.parts import Parts
from derive.program.build import delayed
from derive.program.graph import evaluate
from derive.program.tracing import trace
from derive.program.transpose import transpose

_ONE = Fraction(1)


@functools.lru_cache(maxsize=32)
def fourier_sides(n: int, parts: int, complex_mults: int) -> Sides:
    """The maps for `n` samples, a power of two."""
    # Of a real signal's 2n bins, 0 and n are real and those past n repeat the others.
    widths = [2] * (2 * n) if parts == 2 else [1, *[2] * (n - 1), 1]
    products = sum(complex_mults if width == 2 else 1 for width in widths)
    twiddles = _twiddles(n)
    recorder = SideRecorder(n, parts, products, twiddles)

    def spectrum(samples: np.ndarray, factors: Any) -> list[list[Any]]:
        rotate = by_three_products(lambda turn: factors[3 * int(turn * n) :][:3])
        bins = fft([Parts(*row) for row in samples], rotate, real=parts == 1)
        return [[bins[k].real, bins[k].imag][:width] for k, width in enumerate(widths)]

    def spectrum_of_second_half(flat: np.ndarray, factors: Any) -> list[Any]:
        half = flat.reshape(n, parts)
        return [v for row in spectrum(np.concatenate([half * 0, half]), factors) for v in row]

    # The inverse FFT is the forward one transposed, over 2n, with each repeated bin taken twice.
    x = recorder.x * Fraction(1, n * parts)
    past = np.frompyfunc(delayed, 2, 1)(x, 1)
    xs = spectrum(np.concatenate([past, x]), recorder.a.h)
    if parts == 1:
        xs[0], xs[n] = [xs[0][0] / 2], [xs[n][0] / 2]
    ws = spectrum(np.concatenate([recorder.w, recorder.w * 0]), recorder.b.h)
    ys = [v for a, b in zip(xs, ws, strict=True) for v in recorder.multiply(a, b, complex_mults)]
    inverse = transpose(trace(spectrum_of_second_half, n * parts, len(twiddles)))
    return recorder.finish(np.array(evaluate(inverse, ys, recorder.c.h), object))


def _twiddles(n: int) -> list[Constant]:
    """cos, sin - cos and sin + cos of each angle k pi / n in the first quadrant."""
    return [
        constant
        for k in range(max(n // 2, 1))
        for constant in (
            ((_ONE, k),),
            ((_ONE, n // 2 - k), (-_ONE, k)),
            ((_ONE, n // 2 - k), (_ONE, k)),
        )
    ]
