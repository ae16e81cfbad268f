"""A plan as a module that needs only NumPy."""

import numpy as np

from derive.emit.names import unshadowed
from derive.fir.partitions import PartitionedPlan
from derive.fir.plan import FftPlan, Plan
from derive.program import stages
from numeric.emit import python
from numeric.fir.packaging import wrapped
from numeric.fir.standalone import description, structure, title

_TRANSFORMS = """\
    fft = np.fft
    forward, inverse = (fft.fft, fft.ifft) if dtype.kind == "c" else (fft.rfft, fft.irfft)"""


def numpy_file(plan: Plan | FftPlan, h: np.ndarray | None, name: str) -> str:
    """A module with the function `NAME(x, taps)`."""
    length = plan.shape.length
    if isinstance(plan, Plan):
        lines, helpers = description(plan, "float64"), f"\n\n{python.DELAY}\n{_SUBFILTER}"
        body = _numpy_polyphase(plan)
    else:
        lines, helpers = [title(plan), "The transforms are those of numpy.fft."], ""
        body = _partitioned(plan) if isinstance(plan, PartitionedPlan) else _overlap_save(plan)
    table = "" if h is None else f"\nTAPS = np.array([\n{wrapped(map(repr, h.tolist()))}\n])\n"
    module = f'''"""{chr(10).join(lines)}
"""

import numpy as np
{table}{helpers}

def {name}(x, taps{"" if h is None else "=TAPS"}):
    """Filter the 1-D signal `x` from rest, in its precision."""
    x, taps = np.asarray(x), np.asarray(taps)
    if x.ndim != 1 or taps.shape != ({length},):
        raise ValueError("x must be 1-D, and there must be {length} taps")
    dtype, count = np.result_type(x, 1j if np.iscomplexobj(taps) else 1.0), x.size
{body}
'''
    return unshadowed(module, name)


_SUBFILTER = '''
def _subfilter(v, taps, symmetry):
    """The direct form, folded if the taps are symmetric."""
    if not symmetry:
        return np.convolve(v, taps)[: v.size]
    half, last = taps.size // 2, taps.size - 1
    fold = np.add if symmetry > 0 else np.subtract
    y = taps[half] * _delay(v, half) if symmetry > 0 and last % 2 == 0 else None
    for j in np.arange(half):
        term = taps[j] * fold(_delay(v, j), _delay(v, last - j))
        y = term if y is None else y + term
    return 0 * v if y is None else y
'''


def _numpy_polyphase(plan: Plan) -> str:
    program, subfilters = structure(plan)
    (size, phases, _), factors = program.signature.shape, stages.products(program)

    def product(r: int) -> str:
        signal, taps = factors[r]
        n, sign = subfilters[r]
        return f"_subfilter(v{signal}, v{taps}[:{n}], {sign})"

    outputs = ", ".join(f"v{node}" for node in program.outputs)
    return f"""\
    x = np.pad(x.astype(dtype), (0, {size} - count % {size})).reshape(-1, {size}).T
    h = np.pad(taps.astype(dtype), (0, {-plan.shape.length % phases})).reshape(-1, {phases}).T
{python.body(program, "coefficient", "input", "output", product=product)}
    return np.stack([{outputs}], axis=1).ravel()[:count]"""


def _overlap_save(plan: FftPlan) -> str:
    size, hop = plan.size, plan.block
    return f"""\
    x = np.pad(x.astype(dtype), ({size - hop}, {hop} - count % {hop}))
    windows = np.lib.stride_tricks.sliding_window_view(x, {size})[::{hop}]
{_TRANSFORMS}
    y = inverse(forward(windows) * forward(taps.astype(dtype), {size}))
    return y[:, -{hop}:].astype(dtype).ravel()[:count]"""


def _partitioned(plan: PartitionedPlan) -> str:
    size, frame = plan.size, plan.block
    return f"""\
    x = np.pad(x.astype(dtype), ({frame}, {frame} - count % {frame}))
    h = np.pad(taps.astype(dtype), (0, {(plan.count + 1) * frame - plan.shape.length}))
    h = h.reshape(-1, {frame})
{_TRANSFORMS}
    windows = forward(np.lib.stride_tricks.sliding_window_view(x, {size})[::{frame}])
    total = np.zeros_like(windows)
    for k in np.arange(1, {plan.count + 1}):
        total[k:] += windows[:-k] * forward(h[k], {size})
    later = inverse(total)[:, {frame}:].astype(dtype).ravel()
    return np.convolve(x[{frame}:], h[0])[:count] + later[:count]"""
