"""`conv2d`: a convolution layer on derived tiles."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.kinds import arithmetic_of
from derive.errors import InputError, LimitError
from derive.program.graph import Program
from derive.results import Result
from numeric.convolution import layer
from numeric.fir.memory import precision_of

MAX_OUTPUTS = 1 << 31
_COMPILED_PRODUCTS = 1 << 20  # below this, NumPy is done long before a compiler would be


@dataclass(frozen=True, repr=False, eq=False)
class ConvolutionLayer(Result):
    """The outputs of a layer, how they were computed, and their error.

    Attributes
    ----------
    y : numpy.ndarray
        The outputs.
    tile : str
        `"direct"`, or the nested tile, as `"F(4x4, 3x3)"`.
    mults : float
        A whole tile's products for each output and input channel.
    error : float
        The relative RMS error of up to 2,048 outputs, against the definition summed without
        rounding. It is NaN if those are not all finite.
    program : Program or None
        The proved algorithm that the tile nests in itself; None for the direct form.

    Examples
    --------
    >>> import numpy as np, tapsmith as ts
    >>> found = ts.conv2d(np.ones((1, 2, 4, 4)), np.ones((1, 2, 3, 3)), report=True)
    >>> found.tile, found.mults, found.error
    ('direct', 9.0, 0.0)
    """

    y: np.ndarray
    tile: str
    mults: float
    error: float
    program: Program | None


def conv2d(
    x: Any, weights: Any, padding: Any = 0, *, max_error: float | None = None, report: bool = False
) -> Any:
    """Run a convolution layer of stride 1, as PyTorch's `conv2d` does: it correlates.

    Large layers of real floats are compiled. With 3 x 3 and 5 x 5 kernels they use the nested
    Winograd tile that is fastest here within `max_error`; the first call of a shape times them.
    Other kernels take the direct form, as does a call whose outputs are not all finite.

    Parameters
    ----------
    x : array_like
        `(batch, channels, rows, columns)`, or one image without the first axis.
    weights : array_like
        `(outputs, channels, rows, columns)`.
    padding : int, pair of int, "valid" or "same"
        The zeros on each side. `"same"` needs a kernel of odd sides.
    max_error : float, optional
        The most relative RMS error that a tile may show on noise. By default 25 times the type's
        epsilon, which is 3e-6 in float32. With 0, the direct form runs.
    report : bool
        Whether to give the tile, and the error on this very input, too. It needs real floats.

    Returns
    -------
    numpy.ndarray or ConvolutionLayer
        `(batch, outputs, rows, columns)` in the arithmetic of the input; with `report`, as its `y`.

    Raises
    ------
    InputError
        If the shapes do not fit, or there would be more than 2**31 outputs.

    References
    ----------
    A. Lavin and S. Gray, "Fast algorithms for convolutional neural networks", CVPR, 2016.

    Examples
    --------
    >>> import numpy as np, tapsmith as ts
    >>> ts.conv2d(np.arange(9.0).reshape(1, 1, 3, 3), [[[[1, 0], [0, -1]]]])
    array([[[[-4., -4.],
             [-4., -4.]]]])
    """
    arithmetic = arithmetic_of(x, weights)
    given = arithmetic.array("x", x, ndim=(3, 4), finite=False, empty=True)
    images = np.ascontiguousarray(given if given.ndim == 4 else given[None])
    w = np.ascontiguousarray(arithmetic.array("weights", weights, ndim=4, finite=False))
    if images.shape[1] != w.shape[1]:
        raise InputError(
            f"x has {images.shape[1]} channels, and weights {w.shape[1]}: give (batch, channels, "
            "rows, columns) and (outputs, channels, rows, columns)"
        )
    pad = _padding(padding, w.shape[2:])
    shape = layer.output_shape(images.shape, w.shape, pad)
    if min(shape[2:]) < 1:
        raise InputError(f"the kernel {w.shape[2:]} is larger than the padded image: pad it more")
    if math.prod(shape) > MAX_OUTPUTS:
        raise LimitError(f"{shape} outputs are past the limit of {MAX_OUTPUTS}: give a part of x")
    floats = w.dtype in (np.float32, np.float64)
    if report and not (floats and len(images)):
        raise InputError("report=True measures rounding: give real floats, and at least one image")
    if max_error is not None and checks.real("max_error", max_error) < 0:
        raise InputError(f"max_error={checks.brief(max_error)}: give 0 or more")
    tile = layer.Tile(1, (w.shape[2], w.shape[3]))
    if floats and images.size and math.prod(shape) * w[0].size >= _COMPILED_PRODUCTS:
        real = precision_of(w.dtype)
        most = layer.MOST_ERROR * float(arithmetic.eps) if max_error is None else float(max_error)
        direct, tile = tile, layer.fastest(images.shape, w.shape, pad, real, most)
        y, finite = layer.run(tile, images, w, pad)
        # A tile spreads an infinity to its other outputs, and may overflow sooner.
        if not finite and tile != direct:
            y, tile = layer.run(direct, images, w, pad)[0], direct
    else:
        with arithmetic.scope():
            y = layer.by_definition(images, w, pad)
    result = y if given.ndim == 4 else y[0]
    if not report:
        return result
    error, program = layer.sampled_error(y, images, w, pad), tile.programs[0]
    mults = tile.products / tile.side**2
    return ConvolutionLayer(result, str(tile), mults, error, program if tile.side > 1 else None)


def _padding(padding: Any, kernel: tuple[int, ...]) -> layer.Pair:
    if isinstance(padding, str):
        same = checks.choice("padding", padding, ("valid", "same")) == "same"
        if same and not kernel[0] % 2 == kernel[1] % 2 == 1:
            raise InputError(f"padding='same' needs odd sides, and the kernel has {kernel}: pad x")
        return kernel[0] // 2 * same, kernel[1] // 2 * same
    sides = list(padding) if np.iterable(padding) else [padding, padding]
    if len(sides) != 2:
        raise InputError(f"padding={checks.brief(padding)}: give a whole number, or a pair")
    down, across = (checks.integer("padding", side, least=0) for side in sides)
    return down, across
