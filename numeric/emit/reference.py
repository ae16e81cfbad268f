"""A program without C: on NumPy arrays, and on the cases that its kernels are checked against."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import mpmath
import numpy as np

from derive.arithmetic.algebraic import approximate
from derive.arithmetic.fields import mapped
from derive.arithmetic.precision import workdps
from derive.program.graph import Program, delay_steps
from derive.program.interpret import Plain, interpret
from numeric.emit.simplify import MAGNITUDE, simplified
from numeric.emit.words import Bits, Residues, Word

_DIGITS = 60
_CASES, _CANDIDATES, _TRIALS = 3, 32, 8
# A kernel may miss by this many times the most that random rounding errors moved an output.
_SLACK = 16


class Cases(NamedTuple):
    """Inputs and the right outputs: an array for each group, whose first axis counts the cases.

    `tolerance` is absolute: one number, or an array for each output group.
    """

    inputs: Sequence[np.ndarray]
    outputs: Sequence[np.ndarray]
    tolerance: Any = 0

    @property
    def tolerances(self) -> list[np.ndarray]:
        """The tolerance of each output value."""
        each = [self.tolerance] * len(self.outputs) if np.isscalar(self.tolerance) else None
        pairs = zip(each or self.tolerance, self.outputs, strict=True)
        return [np.broadcast_to(allowed, output.shape) for allowed, output in pairs]


class _Arrays(Plain):
    """Each value is an array whose last axis is time. It notes where a run breaks down."""

    purpose = "a kernel"

    def __init__(self, program: Program, ports: np.ndarray, number: Callable[[Any], Any]) -> None:
        signals = program.signature.shape[0]
        super().__init__(list(ports[:signals]), list(ports[signals:]))
        self.program, self.number = simplified(program), number
        self.zero = np.zeros_like(ports, shape=())
        self.broken = np.zeros(ports.shape[1:], bool)

    def run(self) -> tuple[np.ndarray, np.ndarray]:
        """The outputs, and where they broke down."""
        with np.errstate(all="ignore"):
            values = interpret(self.program, self)
        for node in self.program.conditions:
            self.broken |= values[node] == 0
        ends = [np.broadcast_to(values[k], self.broken.shape) for k in self.program.outputs]
        return np.array(ends), self.broken

    def const(self, c: Any) -> Any:
        return np.full(self.broken.shape, self.number(c), self.zero.dtype)

    def scale(self, a: Any, c: Any) -> Any:
        return self.mul(a, self.number(c))

    def div(self, a: Any, b: Any) -> Any:
        self.broken |= b == 0
        return a / b

    def sqrt(self, a: Any) -> Any:
        if self.program.nodes[self.index].value == MAGNITUDE:
            return abs(a)
        self.broken |= a < 0
        return np.sqrt(a)

    def delay(self, a: Any, samples: int) -> Any:
        rest = np.zeros_like(a, shape=(*a.shape[:-1], delay_steps(self.program, samples)))
        return np.concatenate((rest, a), axis=-1)[..., : a.shape[-1]]


class _Bits(_Arrays):
    def add(self, a: Any, b: Any) -> Any:
        return a ^ b

    def neg(self, a: Any) -> Any:
        return a

    def mul(self, a: Any, b: Any) -> Any:
        return a & b

    sub = add


class _Field(_Arrays):
    def keep(self, value: Any) -> Any:
        return value % self.program.signature.over.modulus

    def div(self, a: Any, b: Any) -> Any:
        self.broken |= b == 0
        for bit in bin(self.program.signature.over.modulus - 2)[:1:-1]:
            a, b = self.keep(a * b) if bit == "1" else a, self.keep(b * b)
        return a


class _Shaken(_Arrays):
    """Each operation errs at random, as rounding might, whichever products a compiler fuses."""

    def __init__(self, program: Program, ports: np.ndarray, eps: float) -> None:
        super().__init__(program, ports, float)
        self._rng = np.random.default_rng(0)
        self._errors = 1 + 2 * eps * self._rng.uniform(-1, 1, (61, *self.broken.shape))

    def keep(self, value: Any) -> Any:
        return value * self._errors[self._rng.integers(len(self._errors))]

    def add(self, a: Any, b: Any) -> Any:
        return self.keep(a) + b

    def sub(self, a: Any, b: Any) -> Any:
        return self.keep(a) - b


def run_ports(program: Program, word: Word, ports: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The outputs of a real program in the word's arithmetic, a row a port, and the breakdowns."""
    if word.dtype.kind == "f":
        return _Arrays(program, ports, word.number).run()
    if isinstance(word, Residues):
        outputs, broken = _Field(program, ports.astype(np.int64), word.number).run()
    else:
        rules = _Bits if isinstance(word, Bits) else _Arrays
        outputs, broken = rules(program, ports.astype(f"uint{word.bits}"), word.number).run()
        outputs &= word.modulus - 1
    return outputs.astype(word.dtype), broken


def to_ports(program: Program, arrays: Sequence[np.ndarray]) -> np.ndarray:
    """A row for each x and then each h, from arguments whose first axis counts instances."""
    pairs = zip(program.signature.arguments, arrays, strict=True)
    ordered = [array for _, array in sorted(pairs, key=lambda pair: pair[0].coefficient)]
    return np.concatenate([flat(array).T for array in ordered])


def flat(array: np.ndarray) -> np.ndarray:
    """A row of real numbers for each entry of the first axis."""
    rows = np.ascontiguousarray(array).reshape(len(array), -1)
    return rows.view(rows.real.dtype)


def from_ports(groups: Sequence[Any], ports: np.ndarray) -> list[np.ndarray]:
    """An array for each group, from a row a port."""
    order = sorted(range(len(groups)), key=lambda k: groups[k].coefficient)
    parts = np.split(ports, np.cumsum([groups[k].size for k in order])[:-1])
    arrays = []
    for k, group in enumerate(groups):
        rows = np.ascontiguousarray(parts[order.index(k)].T)
        if group.complex and rows.dtype.kind == "f":
            rows = rows.view(np.result_type(rows, np.complex64))
        elif group.complex:
            group = group._replace(shape=(*group.shape, 2))
        arrays.append(rows.reshape(len(rows), *group.shape))
    return arrays


def cases_of(program: Program, word: Word, runs: int, positive: Sequence[int] = ()) -> Cases | None:
    """A few runs of a real program, exact or from mpmath; None if it breaks down on all we try.

    With delays they are `runs` in a row, under the same coefficients. The `positive` nodes are so
    in each.
    """
    ports, rng = program.signature, np.random.default_rng(0)
    streams = any(node.op == "delay" for node in program.nodes)
    size = (sum(ports.shape[:2]), _CANDIDATES, runs if streams else 1)
    if word.dtype.kind == "f":
        inputs = _candidates(program, size, rng).astype(word.dtype)
    else:
        limits = np.iinfo(word.dtype)
        inputs = rng.integers(limits.min, limits.max, size, word.dtype, endpoint=True)
        inputs[:, 0] = rng.choice(np.array([limits.min, limits.max], word.dtype), size[::2])
    inputs[ports.shape[0] :] = inputs[ports.shape[0] :, :, :1]
    outputs, broken = run_ports(program, word, inputs)
    if positive:
        margins = run_ports(replace(program, outputs=tuple(positive)), word, inputs)[0]
        broken |= ~(margins > 0).all(axis=0)
    doubt, allowed = np.where(broken.any(axis=1), np.inf, 0), np.zeros(outputs.shape)
    if word.dtype.kind == "f":
        allowed, doubt = _spread(program, word, inputs, outputs, doubt)
    chosen = [k for k in np.argsort(doubt, kind="stable") if np.isfinite(doubt[k])]
    if not (chosen := chosen[: 1 if streams else _CASES]):
        return None
    inputs, outputs, allowed = (array[:, chosen] for array in (inputs, outputs, allowed))
    if word.dtype.kind == "f":
        with workdps(_DIGITS):
            exact = mapped(lambda value: mpmath.mpf(float(value)), inputs)
            outputs = _Arrays(program, exact, _precise).run()[0].astype(float)
    given, right, allowed_ = (
        from_ports(groups, array.reshape(len(array), -1))
        for groups, array in (
            (ports.arguments, inputs),
            (ports.results, outputs),
            (ports.results, allowed),
        )
    )
    return Cases(given, right, [abs(array) for array in allowed_] if allowed.any() else 0)


def _precise(constant: Any) -> Any:
    ratio = approximate(constant)
    return mpmath.mpf(ratio.numerator) / ratio.denominator


def _candidates(program: Program, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Inputs of several kinds, as a solver or a root may need a dominant or a positive one."""
    values = rng.uniform(-1, 1, size)
    values[:, 1::4] = 1 + values[:, 1::4] / 2
    values[:, 5::8] *= 1000
    start = 0
    for group in sorted(program.signature.arguments, key=lambda group: group.coefficient):
        rows, step = values[start : start + group.size], 1 + group.complex
        start, count = start + group.size, group.size // step
        square = len(group.shape) == 2 and group.shape[0] == group.shape[1]
        for kind, place in ((2, 0), (3, count // 2)) if count else ():
            rows[:, kind::4] /= 2 * count**0.5
            large = step * (np.flatnonzero(np.eye(group.shape[0])) if square else place)
            rows[large + step - 1, kind::4] *= not group.complex
            rows[large, kind::4] += 1
    return values.round(3)


def _spread(
    program: Program, word: Word, inputs: np.ndarray, outputs: np.ndarray, doubt: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each output's tolerance, and for each candidate how little a check on it would say."""
    limits = np.finfo(word.dtype)
    trials = np.repeat(inputs[:, None].astype(float), _TRIALS, axis=1)
    shaken, broken = _Shaken(program, trials, float(limits.eps)).run()
    with np.errstate(all="ignore"):
        centre = shaken.mean(axis=1)
        allowed = _SLACK * (np.ptp(shaken, axis=1) + limits.eps * abs(centre)) + limits.tiny
        # What overflows or underflows in the word's own precision is no fair case.
        fair = (abs(outputs - centre) <= allowed / 4).all(axis=(0, 2)) & ~broken.any(axis=(0, 2))
        relative = allowed.max(axis=(0, 2)) / (abs(centre).max(axis=(0, 2)) + 1e6 * limits.tiny)
    return allowed, np.where(fair & (relative < 0.1), doubt + relative, np.inf)
