"""Winograd's F(m,r) for convolution layers: its matrices, and its stages along several axes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from numpy.lib.stride_tricks import sliding_window_view

from derive.convolution.construct import point_matrices
from derive.convolution.moduli import Point
from derive.program import stages
from derive.program.build import Builder
from derive.program.graph import Program
from derive.program.matrices import Matrices
from derive.program.problem import Custom, Problem
from derive.program.signature import Signature


def layer_matrices(m: int, r: int, points: Sequence[Point]) -> Matrices:
    """BT, G and AT, with a product for each point; infinity must come last.

    Rows have their usual scale, in which AT holds powers and BT monic polynomials, unless that
    leaves fractions that binary cannot hold. Those go to G.
    """
    a, g, b = (sympy.Matrix(matrix) for matrix in point_matrices(m, r, points))
    bt = b.T
    for row in range(a.rows):
        before = _unit_of([c for c in bt[row, :] if c][-1])
        after = _unit_of(next(c for c in a[row, :] if c))
        # The usual layout starts with a positive entry of G.
        before *= sympy.sign(g[0, 0] * before * after) if row == 0 else 1
        bt[row, :] /= before
        a[row, :] /= after
        g[row, :] *= before * after
    return Matrices(bt.as_immutable(), g.as_immutable(), a.T.as_immutable())


def _unit_of(entry: Any) -> Any:
    """The signed power of two that divides a whole `entry` into [1, 2)."""
    return sympy.sign(entry) * sympy.Integer(2) ** (int(entry).bit_length() - 1)


def layer_program(matrices: Matrices, points: Sequence[Point]) -> Program:
    """The program of those matrices. Opposite points share their even and odd parts."""
    bt, g, at = matrices
    builder = Builder(Problem.parse(f"winograd {at.rows} {g.cols}"), share=True)

    def factors(matrix: Any, wires: Sequence[Any]) -> list[Any]:
        parities = [k % 2 for k in range(len(wires))]
        return [builder.settle(_row(row, wires, parities)) for row in matrix.tolist()]

    products = [a * b for a, b in zip(factors(bt, builder.x), factors(g, builder.h), strict=True)]
    sizes = [point and abs(point) for point in points]
    return builder.finish(_row(row, products, sizes) for row in at.tolist())


def _row(row: Sequence[Any], wires: Sequence[Any], labels: Sequence[Any]) -> Any:
    """A sum, label by label. Within a label, terms of one size are added and scaled once."""
    parts: dict[Any, dict[Any, Any]] = defaultdict(lambda: defaultdict(int))
    for c, wire, label in zip(row, wires, labels, strict=True):
        if c:
            parts[label][abs(c)] += wire if c > 0 else -wire
    return sum(sum(wire * size for size, wire in part.items()) for part in parts.values())


def along_axes(
    stage: Callable[..., list[Any]], programs: Sequence[Program], tiles: np.ndarray
) -> np.ndarray:
    """One stage of each program, along as many of the last axes of `tiles`."""
    for axis, program in enumerate(programs, -len(programs)):
        # The extra axis keeps the entries of a lone tile arrays.
        rows = list(np.moveaxis(tiles[np.newaxis], axis, 0))
        tiles = np.stack(stage(program, rows, scale=_scale), axis)[0]
    return tiles


def run_tiles(programs: Sequence[Program], tiles: np.ndarray, h: np.ndarray) -> np.ndarray:
    """The outputs of each tile."""
    signals = along_axes(stages.signal_factors, programs, tiles)
    coefficients = along_axes(stages.coefficient_factors, programs, h)
    return along_axes(stages.combine, programs, signals * coefficients)


def run_array(programs: Sequence[Program], x: np.ndarray, h: np.ndarray) -> np.ndarray:
    """The correlation wherever `h` lies inside `x`, a tile at a time."""
    depth = len(programs)
    batch = x.shape[:-depth]
    spans, taps, steps = zip(*(program.signature.shape for program in programs), strict=True)
    sizes = [n - r + 1 for n, r in zip(x.shape[-depth:], taps, strict=True)]
    whole = [n + -n % m for n, m in zip(sizes, steps, strict=True)]
    padded = np.full((*batch, *np.add(whole, taps) - 1), x.flat[0] * 0, x.dtype)
    padded[tuple(map(slice, x.shape))] = x
    axes: Any = tuple(range(-depth, 0))
    corners: Any = (..., *(slice(None, None, m) for m in steps), *[slice(None)] * depth)
    y = run_tiles(programs, sliding_window_view(padded, spans, axes)[corners], h)
    y = y.swapaxes(-2, -3) if depth == 2 else y
    return y.reshape(*batch, *whole)[tuple(map(slice, (*batch, *sizes)))]


def plane_program(rows: Program, columns: Program) -> Program:
    """The 2-D algorithm as a custom program, with tiles numbered row by row."""
    spans, taps, outputs = zip(rows.signature.shape, columns.signature.shape, strict=True)
    sizes = tuple(a * b for a, b in (spans, taps, outputs))

    def start(problem: Signature) -> tuple[Builder, np.ndarray, np.ndarray]:
        builder = Builder(problem)
        return builder, np.array(builder.x).reshape(spans), np.array(builder.h).reshape(taps)

    builder, x, h = start(Signature(sizes))
    claims = builder.finish(
        (x[i : i + taps[0], j : j + taps[1]] * h).sum() for i, j in np.ndindex(outputs)
    )
    builder, x, h = start(Custom(sizes, claims=claims))
    return builder.finish(run_tiles((rows, columns), x, h).ravel())


def _scale(v: np.ndarray, factor: Fraction) -> np.ndarray:
    return v * (factor if v.dtype == object else v.dtype.type(float(factor)))
