"""Running any program on many inputs at once, in floats and by its definition in mpmath.

`x` has shape (inputs, trials, runs), in rising time, and `h` shape (taps, trials). The outputs,
of shape (outputs, trials), are those of the last run.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import mpmath
import numpy as np

from derive import checks
from derive.arithmetic.algebraic import nearest
from derive.arithmetic.kinds import to_mpmath
from derive.arithmetic.precision import workdps
from derive.program.graph import Program, delay_steps, evaluate
from derive.program.polynomials import defined_outputs
from numeric.measure import DIGITS

PRECISIONS = ("float16", "float32", "float64")

_to_mpmath = np.frompyfunc(mpmath.mpf, 1, 1)


def precision(dtype: Any) -> str:
    """The name of a float type that can be measured."""
    with suppress(TypeError, ValueError):
        dtype = np.dtype(dtype).name
    return checks.choice("dtype", dtype, PRECISIONS)


def memory(program: Program) -> int:
    """How many earlier runs an output depends on."""
    ages: list[int] = []
    for op, args, constant in program.nodes:
        age = max((ages[arg] for arg in args), default=0)
        ages.append(age + (delay_steps(program, constant) if op == "delay" else 0))
    return max(ages[index] for index in program.outputs)


def uniform(rng: np.random.Generator, shape: tuple[int, ...], limit: float, dtype: Any) -> Any:
    """Uniform numbers of `dtype` within ±`limit`, with every bit of the significand random."""
    # The generator's doubles lie on a fixed grid, on which most sums would be exact.
    values = rng.uniform(-1, 1, shape) + rng.uniform(-1, 1, shape) * 2.0**-52
    top = np.dtype(dtype).type(min(limit, float(np.finfo(dtype).max)))
    top = top if float(top) <= limit else np.nextafter(top, -top)
    with np.errstate(over="ignore"):
        return np.clip((values * limit).astype(dtype), -top, top)


def run_floats(program: Program, x: np.ndarray, h: np.ndarray, *, step: float = 0) -> np.ndarray:
    """The program in the precision of `x`, with every constant and every operation rounded.

    With `step`, each product of the signal is also rounded to a multiple of it.
    """

    def constant(value: Any) -> Any:
        return nearest(value, x.dtype) if abs(value) < 1 << 1023 else x.dtype.type(np.inf)

    sides = zip(program.nodes, program.sides, strict=True)
    on_signal = iter([side != "coefficient" for node, side in sides if node.op == "mul"])

    def multiply(a: Any, b: Any) -> Any:
        return np.rint(a * b / step) * step if next(on_signal) and step else a * b

    def delay(v: Any, steps: int) -> np.ndarray:
        late = np.zeros_like(x, shape=x.shape[1:])
        late[:, steps:] = np.broadcast_to(v, late.shape)[:, :-steps]
        return late

    with np.errstate(all="ignore"):
        outputs = _evaluate(program, x, h[..., None], constant, multiply=multiply, delay=delay)
    return np.array([np.broadcast_to(y, x.shape[1:])[:, -1] for y in outputs])


def reference(program: Program, x: np.ndarray, h: np.ndarray) -> np.ndarray:
    """The problem's definition at 50 digits. A traced function is its own definition."""
    trials = x.shape[1]
    with workdps(DIGITS):
        taps = _to_mpmath(h.astype(float))
        if program.claim is None:
            ends = _evaluate(program, _to_mpmath(x[..., -1].astype(float)), taps, to_mpmath)
            return np.array([np.broadcast_to(y, trials) for y in ends])
        definitions = defined_outputs(program)
        inputs = {
            (node, lag): _to_mpmath(x[node, :, -1 - lag].astype(float))
            if node >= 0
            else taps[~node - len(x)]
            for node, lag in {symbol for y in definitions for term in y for symbol in term}
        }
        outputs = np.full((len(definitions), trials), mpmath.mpf(0))
        for row, terms in zip(outputs, definitions, strict=True):
            for monomial, c in terms.items():
                factors = [inputs[symbol] for symbol in monomial]
                if c != 1 or not factors:
                    factors.append(np.full(trials, to_mpmath(c)))
                row += np.prod(factors, axis=0)
        return outputs


def correlation_reference(x: np.ndarray, h: np.ndarray) -> np.ndarray:
    """The correlation of each tile `x[n]` with its own filter `h[n]`, at 50 digits."""
    sizes = np.subtract(x.shape, h.shape)[1:] + 1
    with workdps(DIGITS):
        tiles, taps = _to_mpmath(x.astype(float)), _to_mpmath(h.astype(float))
        windows = np.lib.stride_tricks.sliding_window_view(tiles, (1, *h.shape[1:]))
        rows = zip(windows.reshape(len(x), sizes.prod(), -1), taps, strict=True)
        sums = [[mpmath.fdot(window, own.ravel()) for window in row] for row, own in rows]
    return np.array(sums).reshape(len(x), *sizes)


def _evaluate(
    program: Program, x: Any, h: Any, constant: Callable[[Any], Any], **meanings: Any
) -> list[Any]:
    """`evaluate`, with each constant converted: constants enter as further coefficients."""
    nodes, taps = list(program.nodes), list(h)
    for index, node in enumerate(nodes):
        if node.op == "const":
            nodes[index] = node._replace(op="h", value=len(taps))
            taps.append(np.full((1,) * (np.ndim(x) - 1), constant(node.value)))
    rounded = Program(program.signature, tuple(nodes), program.outputs)
    return evaluate(rounded, x, taps, scale=lambda v, factor: v * constant(factor), **meanings)
