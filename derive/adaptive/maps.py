"""From proved programs to the three linear maps of a block filter.

A Toeplitz-form algorithm is `y = C(A(x) * B(w))`, with delays in A alone. Its weight update is
the transpose, `w += B'(A(x) * C'(g))`, with the same `A(x)` (Benesty and Duhamel, FELMS, (28)).
The maps are real. A complex product is one more nested program, and transposing it is what
conjugates x in the update.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.adaptive.tape import Constant, Tape, lower
from derive.adaptive.toeplitz import size
from derive.arithmetic.parts import Parts, three_product
from derive.program.build import Builder, delayed_phases
from derive.program.graph import Program, evaluate
from derive.program.problem import Winograd
from derive.program.signature import Signature
from derive.program.tracing import trace
from derive.program.transpose import transpose


@dataclass(frozen=True, eq=False)
class Sides:
    """The programs and tapes of A, B, C, C' and B', for `phases` samples of `parts` numbers."""

    phases: int
    parts: int
    programs: tuple[Program, ...]
    twiddles: Sequence[Constant]  # the programs' h inputs
    tapes: tuple[Tape, Tape, Tape, Tape, Tape]
    constants: tuple[Constant, ...]
    delays: int


class SideRecorder:
    """Records A, B and C side by side. Wires come as `(phases, parts)` arrays."""

    def __init__(self, phases: int, parts: int, products: int, twiddles: Sequence[Constant] = ()):
        self.twiddles, self.shape = twiddles, (phases, parts)
        size = phases * parts
        self.a, self.b, self.c = (
            Builder(Signature((inputs, len(twiddles), outputs)), share=True)
            for inputs, outputs in ((size, products), (size, products), (products, size))
        )
        self.x, self.w = (np.array(side.x, object).reshape(self.shape) for side in (self.a, self.b))
        self.factors: list[tuple[Any, Any]] = []

    def product(self, x: Any, w: Any) -> Any:
        """A real product, which stands for a subfilter."""
        self.factors.append((x, w))
        return self.c.x[len(self.factors) - 1]

    def multiply(self, x: Sequence[Any], w: Sequence[Any], mults: int) -> list[Any]:
        """The product of two real or two complex numbers."""
        if len(x) == 1:
            return [self.product(x[0], w[0])]
        return evaluate(complex_product(mults), x, w, multiply=self.product)

    def finish(self, y: Any) -> Sides:
        """The maps that lead to the outputs `y`."""
        inputs, weights = zip(*self.factors, strict=True)
        a, b, c = self.a.finish(inputs), self.b.finish(weights), self.c.finish(np.ravel(y))
        constants: dict[Constant, int] = {}
        maps = (a, b, c, transpose(c), transpose(b))
        tapes: Any = tuple(lower(side, self.twiddles, constants) for side in maps)
        return Sides(*self.shape, maps, self.twiddles, tapes, tuple(constants), a.counts.delays)


@functools.cache
def complex_product(mults: int) -> Program:
    """The complex product with 3 or 4 real multiplications."""
    if mults == 4:
        return trace(lambda x, h: [*(Parts(*x) * Parts(*h))], 2, 2)
    # (9b) of the FCMA paper: sums of x are formed once a sample, so h gets the single sum.
    return trace(lambda x, h: three_product(h[0], h[1], (x[0], x[0] + x[1], x[1] - x[0])), 2, 2)


@functools.lru_cache(maxsize=64)
def nested_sides(modules: tuple[Program, ...], parts: int, complex_mults: int) -> Sides:
    """The maps of Toeplitz-form programs nested in one another, the outermost first."""
    products = math.prod(m.counts.mults for m in modules) * (complex_mults if parts == 2 else 1)
    recorder = SideRecorder(math.prod(map(size, modules)), parts, products)

    def apply(level: int, x: Any, w: Any) -> np.ndarray:
        if level == len(modules):
            return np.array([recorder.multiply(x[0], w[0], complex_mults)], object)
        program, n = modules[level], size(modules[level])
        zero = np.zeros_like(x[::n])
        xs, ws = [x[i::n] for i in range(n)], [w[i::n] for i in range(n)]
        if isinstance(program.signature, Winograd):
            xs, ws = [*(delayed_phases(phase, 1, 1) for phase in xs[1:]), *xs], ws[::-1]
        ys = evaluate(
            program,
            xs,
            ws,
            delay=lambda value, steps: delayed_phases(zero + value, steps, 1),
            multiply=lambda a, b: apply(level + 1, zero + a, zero + b),
        )
        return np.stack(ys, axis=1).reshape(x.shape)

    return recorder.finish(apply(0, recorder.x, recorder.w))
