"""Running a tree: on arrays of numbers, or on wires, which flattens it into a program."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from derive.arithmetic.algebraic import approximate
from derive.arithmetic.parts import Parts, three_product
from derive.program.build import Builder, delayed
from derive.program.graph import Program, evaluate
from derive.tree.diagonals import Diagonal, RootPowers
from derive.tree.tree import Refs, Tree

# What a program or a diagonal makes of an array with the axes instance, run and port.
Meaning = Callable[[Program | Diagonal, np.ndarray], np.ndarray]


def run(tree: Tree, inputs: np.ndarray, meaning: Meaning) -> np.ndarray:
    """The outputs for each row of `inputs`, which holds every x and then every h."""
    values = np.zeros((len(inputs), tree.size), inputs.dtype)
    values[:, 1 : 1 + inputs.shape[1]] = inputs

    def read(refs: Refs) -> np.ndarray:
        found = values[:, np.abs(refs)]
        found[:, refs < 0] = -found[:, refs < 0]
        return found

    for op, refs, first, _ in tree.steps:
        if isinstance(op, Tree):
            results = run(op, read(refs).reshape(-1, refs.shape[1]), meaning)
        else:
            results = meaning(op, read(refs))
        results = results.reshape(len(values), -1)
        values[:, first : first + results.shape[1]] = results
    return read(tree.outputs)


def run_numbers(tree: Tree, inputs: np.ndarray, p: int = 0) -> np.ndarray:
    """A run in floats, in whole numbers that wrap, or modulo `p`, which defaults to the field's.

    Residues are int64 below 2^31, and Python's integers from there.
    """
    ring, dtype = tree.claim.over, inputs.dtype
    p = p or ring.modulus * ring.is_field

    def number(c: Any) -> Any:
        if dtype.kind == "f":
            return dtype.type(float(c))
        if p:
            return c.numerator * pow(c.denominator, -1, p) % p
        return np.array(int(c) % 2**64, np.uint64).astype(dtype)

    def times(a: np.ndarray, b: Any) -> np.ndarray:
        return a % p * (b % p) % p if p else a * b

    def meaning(op: Program | Diagonal, values: np.ndarray) -> np.ndarray:
        ports = list(np.moveaxis(values, -1, 0))
        if isinstance(op, RootPowers):
            return times(ports[0], op.values)
        if not isinstance(op, Program):
            factors = Parts(op.rounded.real.astype(dtype), op.rounded.imag.astype(dtype))
            return np.stack([*(Parts(*ports) * factors)], -1)
        x, h = ports[: op.signature.shape[0]], ports[op.signature.shape[0] :]
        results = evaluate(op, x, h, multiply=times, scale=lambda a, c: times(a, number(c)))
        stacked = np.stack(np.broadcast_arrays(*results), -1).astype(dtype)
        return stacked % p if p else stacked

    outputs = run(tree, inputs, meaning)
    return outputs % p if p else outputs


def flatten(tree: Tree, *, rounded: bool = False, fused: bool = False) -> Program:
    """The tree as one program, without the work on zeros or for no output.

    Twiddles are exact, which their number field may not allow, or else `rounded` to doubles.
    A complex product has three real ones or, to be `fused` with the sums, four.
    """
    claim = tree.claim
    builder = Builder(claim)

    def rotate(parts: np.ndarray, z: Any) -> tuple[Any, ...]:
        a, b = parts
        c, s = (Fraction(z.real), Fraction(z.imag)) if rounded else (z.real, z.imag)
        if s and c in (s, -s):
            return ((a - b) * c, (a + b) * c) if c == s else ((a + b) * c, (b - a) * c)
        if fused or 0 in (a, b, c, s):
            return tuple(Parts(a, b) * Parts(c, s))
        return three_product(a, b, (c, c + s, s - c))

    def meaning(op: Program | Diagonal, values: np.ndarray) -> np.ndarray:
        if isinstance(op, RootPowers):
            return values[..., 0] * op.values.astype(object)
        if not isinstance(op, Program):
            factors = op.rounded.tolist() if rounded else op.values
            return np.array([list(map(rotate, row, factors)) for row in values], object)
        n = op.signature.shape[0]
        meanings: dict[str, Any] = {"delay": lambda w, runs: delayed(w, runs * claim.step)}
        if rounded:
            meanings["scale"] = lambda w, c: w * approximate(c)
        rows = values.reshape(-1, values.shape[-1])
        return np.array([evaluate(op, row[:n], row[n:], **meanings) for row in rows], object)

    return builder.finish(run(tree, np.array([builder.x + builder.h], object), meaning)[0])
