"""A convolution layer on nested tiles, and the choice of the tile."""

import ctypes
import functools
import math
import textwrap
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from derive.convolution.winograd import layer_matrices, layer_program
from derive.fir.tiles import proved_tiling
from derive.program import stages
from derive.program.graph import Program
from derive.program.problem import Winograd
from derive.program.tensor import direct_form
from derive.program.tracing import trace
from numeric.convolution.points import choose_points
from numeric.emit import compiler
from numeric.emit.statements import Precision, c_lines
from numeric.fir import memory, sources, tuning

# By the side of a square kernel: the sides of the tiles that may be the fastest.
SIDES = {3: (2, 4, 5, 6), 5: (2, 3, 4)}
MOST_ERROR = 25  # relative RMS on noise, in units of the epsilon: 2.98e-6 in float32
LONGEST_SIDE = 16  # of a kernel whose direct form is compiled

_PRODUCT_BYTES = 600_000  # the products of a block of tiles should stay in the second cache
_DIRECT_TILES = 96
_TRIAL_CHANNELS, _TRIAL_SIDE, _TRIAL_PIXELS = 256, 64, 4096

_SUMMED: Any = "output", lambda program, products: products, 1  # the direct form sums as it goes

Pair = tuple[int, int]
_work = threading.local()


class Tile(NamedTuple):
    """`side` outputs each way, from a kernel of this shape. A side of 1 is the direct form."""

    side: int
    kernel: Pair

    @property
    def programs(self) -> tuple[Program, ...]:
        """The proved algorithm of each axis."""
        return tuple(_program(self.side, taps) for taps in self.kernel)

    @property
    def products(self) -> int:
        """Those of one tile, for a pair of channels."""
        return math.prod(program.counts.mults for program in self.programs)

    def __str__(self) -> str:
        return "F({0}x{0}, {1}x{2})".format(self.side, *self.kernel) if self.side > 1 else "direct"


@functools.cache
def _program(side: int, taps: int) -> Program:
    if side == 1:
        return proved_tiling(direct_form(Winograd((1, taps)))).program
    points = choose_points(side, taps)
    return proved_tiling(layer_program(layer_matrices(side, taps, points), points)).program


@functools.cache
def source(tile: Tile, real: Precision) -> str:
    """The C of a tile, which serves all channels and images."""
    sizes, functions = dict[str, int](), []
    for axis, program in enumerate(tile.programs):
        span, taps, _ = program.signature.shape
        sizes |= {f"M{axis}": tile.side, f"R{axis}": taps, f"P{axis}": program.counts.mults}
        for name, stage, count in (
            ("input", stages.signal_factors, span),
            ("taps", stages.coefficient_factors, taps),
            ("output", stages.combine, program.counts.mults) if tile.side > 1 else _SUMMED,
        ):
            sums = trace(functools.partial(stage, program), count)
            lines = c_lines(
                sums, real, read="a[{1} * i]".format, write="b[{} * j]".format, ctype="vec"
            )
            body = textwrap.indent("\n".join(lines), "    ")
            parameters = "const vec *a, ptrdiff_t i, vec *b, ptrdiff_t j"
            functions.append(f"INLINE void kernel_{name}{axis}({parameters})\n{{\n{body}\n}}")
    path = Path(__file__).with_name("layer.c")
    return sources.source(path, real, sizes=sources.defines(**sizes), stages="\n".join(functions))


def output_shape(x: tuple[int, ...], w: tuple[int, ...], padding: Pair) -> tuple[int, ...]:
    """(batch, outputs, rows, columns)."""
    return x[0], w[0], *(n + 2 * p - r + 1 for n, r, p in zip(x[2:], w[2:], padding, strict=True))


def by_definition(x: np.ndarray, w: np.ndarray, padding: Pair) -> np.ndarray:
    """The layer in any arithmetic, a matrix product for each tap."""
    _, _, rows, columns = output_shape(x.shape, w.shape, padding)
    padded = np.pad(x, [(0, 0), (0, 0), *zip(padding, padding, strict=True)])
    y: Any = 0
    with np.errstate(all="ignore"):
        for i, j in np.ndindex(w.shape[2:]):
            window = padded[:, :, i : i + rows, j : j + columns]
            y = y + w[:, :, i, j] @ window.reshape(*x.shape[:2], rows * columns)
    return y.reshape(len(x), len(w), rows, columns)


def _library(tile: Tile, real: Precision) -> Any:
    return compiler.load(source(tile, real)) if max(tile.kernel) <= LONGEST_SIDE else None


def run(tile: Tile, x: np.ndarray, w: np.ndarray, padding: Pair) -> tuple[np.ndarray, bool]:
    """The outputs for contiguous arrays of one float type, and whether they are all finite."""
    library: Any = _library(tile, memory.precision_of(x.dtype))
    if library is None:
        return by_definition(x, w, padding), True
    y = np.empty(output_shape(x.shape, w.shape, padding), x.dtype)
    down, across = (-(-n // tile.side) for n in y.shape[2:])
    # Blocks are of one size, and of whole rows of tiles where those are short.
    most = max(_PRODUCT_BYTES // (256 * tile.products), 24) if tile.side > 1 else _DIRECT_TILES
    unit = across if across <= most else 1
    units = len(x) * down * across // unit
    tiles = unit * -(-units // -(-units // (most // unit)))
    sizes = *x.shape[:2], len(w), *x.shape[2:], *padding, *y.shape[2:], tiles
    fields = memory.struct(x.ctypes.data, w.ctypes.data, y, 0, *sizes)
    library.kernel_work.restype = ctypes.c_size_t
    # A fresh area would cost a page fault for every 4 KB of it, at every call.
    if 4 * len(getattr(_work, "area", ())) < (needed := library.kernel_work(fields)):
        _work.area = memory.aligned(needed // 4, np.float32)
    fields[3] = _work.area.ctypes.data
    return y, bool(library.kernel_run(fields))


@functools.lru_cache(maxsize=256)
def fastest(
    x: tuple[int, ...], w: tuple[int, ...], padding: Pair, real: Precision, most_error: float
) -> Tile:
    """The fastest tile whose error on noise is within `most_error`, or else the direct form.

    Similar cases share one measurement, which is kept in the cache folder.
    """
    kernel = w[2], w[3]
    sides = SIDES.get(kernel[0], ()) if kernel[0] == kernel[1] else ()
    tiles = [Tile(side, kernel) for side in (1, *sides)]
    if not (sides and most_error and _library(tiles[0], real)):
        return tiles[0]
    outputs, inputs = (min(1 << (n - 1).bit_length(), _TRIAL_CHANNELS) for n in w[:2])
    rows, columns = (min(n, _TRIAL_SIDE) for n in output_shape(x, w, padding)[2:])
    batch = min(1 << (x[0] - 1).bit_length(), max(_TRIAL_PIXELS // (rows * columns), 1))
    shapes = (batch, inputs, rows + w[2] - 1, columns + w[3] - 1), (outputs, inputs, *kernel)
    times = functools.partial(time_tiles, tiles, *shapes, real, most_error)
    index = tuning.remembered(("layer", shapes, real, most_error), [*map(str, tiles)], times)
    return tiles[index or 0]


def time_tiles(
    tiles: list[Tile], x: tuple[int, ...], w: tuple[int, ...], real: Precision, most_error: float
) -> list[float]:
    """Each tile's best seconds on noise; infinity for one that loses too many digits."""
    rng = np.random.default_rng(0)
    image, weights = (rng.normal(size=shape).astype(real) for shape in (x, w))

    def trial(tile: Tile) -> Callable[[], float]:
        def seconds() -> float:
            start = tuning.clock()
            run(tile, image, weights, (0, 0))
            return tuning.clock() - start

        if not _library(tile, real):
            return lambda: math.inf
        error = sampled_error(run(tile, image, weights, (0, 0))[0], image, weights, (0, 0))
        # The margin covers the spread of the sample, and of other images of noise.
        return seconds if tile.side == 1 or 1.1 * error <= most_error else lambda: math.inf

    return tuning.best_seconds([*map(trial, tiles)])


def sampled_error(y: np.ndarray, x: np.ndarray, w: np.ndarray, padding: Pair) -> float:
    """The relative RMS error of some 2,000 outputs, against the definition summed exactly."""
    rng, count = np.random.default_rng(0), max(min(2048, (1 << 21) // w[0].size), 16)
    flat = rng.choice(y.size, count, replace=False) if y.size > count else np.arange(y.size)
    batch, output, row, column = np.unravel_index(flat, y.shape)
    padded = np.pad(x, [(0, 0), (0, 0), *zip(padding, padding, strict=True)])
    windows = np.lib.stride_tricks.sliding_window_view(padded, w.shape[2:], axis=(2, 3))
    a, b = (v.reshape(len(flat), -1) for v in (windows[batch, :, row, column], w[output]))
    computed = y.ravel()[flat].astype(float)
    if not (np.isfinite(a).all() and np.isfinite(b).all() and np.isfinite(computed).all()):
        return math.nan
    errors = _residuals(a.astype(float), b.astype(float), computed, y.dtype.itemsize > 4)
    size, error = math.hypot(*(computed + errors)), math.hypot(*errors)
    return error / size if size else math.inf if error else 0.0


def _residuals(a: np.ndarray, b: np.ndarray, computed: np.ndarray, double: bool) -> np.ndarray:
    """Each row's inner product less what was computed. Doubles hold products of singles exactly."""
    if not double:
        return (a * b).sum(1) - computed
    # Veltkamp's halves multiply exactly too.
    halves = [(high := (c := v * (2.0**27 + 1)) - (c - v), v - high) for v in (a, b)]
    terms = np.hstack([p * q for p in halves[0] for q in halves[1]] + [-computed[:, None]])
    return np.array([math.fsum(row) for row in terms.tolist()])
