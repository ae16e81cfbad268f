"""`winograd`: F(m,r) for convolution layers, in one or two dimensions."""

import functools
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import sympy

from derive import checks
from derive.arithmetic.counting import Counts
from derive.arithmetic.kinds import Arithmetic, arithmetic_of, as_array, to_exact
from derive.convolution import winograd as layers
from derive.convolution.construct import MAX_POINTS
from derive.convolution.moduli import Point, read_points
from derive.errors import InputError, LimitError, warn
from derive.program import stages
from derive.program.graph import Program
from derive.program.matrices import Matrices
from derive.program.prove import is_proved
from derive.program.stages import error_growth
from derive.proof import Proof, proved
from derive.results import Result
from numeric.convolution.points import choose_points
from numeric.convolution.trials import correlation_reference, precision, uniform
from numeric.measure import Measurement, measure

MAX_TRIALS = 1_000_000
_LARGEST_ENTRY = 1e75  # so that their products stay inside double precision


class _Axis(NamedTuple):
    points: tuple[Point, ...]
    matrices: Matrices
    program: Program
    growth: float


@dataclass(frozen=True, repr=False, eq=False)
class Winograd(Result):
    """F(m,r): `m` outputs of a correlation with `r` taps are `AT @ ((G @ h) * (BT @ x))`.

    In 2-D, all but `input_gain` are pairs, for the rows and the columns.

    Attributes
    ----------
    m, r : int
        The outputs of a tile, and the taps of the filter.
    points : tuple
        The interpolation points, as SymPy rationals; infinity comes last.
    input_gain : sympy.Rational
        The most that the input transform can grow a value.
    AT, G, BT : sympy.Matrix
        The exact transforms of the products, the filter and the input.
    program : Program
        The proved algorithm of one tile.
    counts : Counts
        Its operations.

    Examples
    --------
    >>> import tapsmith as ts
    >>> layer = ts.winograd(4, 3, [0, 1, -1, 2, -2])
    >>> layer.BT[0, :], layer.input_gain
    (Matrix([[4, 0, -5, 0, 1, 0]]), 10)
    """

    m: Any
    r: Any
    points: Any
    input_gain: Any
    AT: Any = field(repr=False)
    G: Any = field(repr=False)
    BT: Any = field(repr=False)
    _axes: tuple[_Axis, ...]

    @functools.cached_property
    def program(self) -> Program:
        """The algorithm of one tile. In 2-D it is a custom program, numbered row by row."""
        programs = self._programs
        return programs[0] if len(programs) == 1 else layers.plane_program(*programs)

    @property
    def counts(self) -> Counts:
        """The operations of one tile."""
        return self.program.counts

    @property
    def _programs(self) -> list[Program]:
        return [axis.program for axis in self._axes]

    def verify(self) -> Proof:
        """Prove the program of each axis in free symbols.

        Returns
        -------
        Proof
            True if the matrices compute the correlation for every input.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.winograd((2, 3), 2).verify().status
        'proved'
        """
        claim = " by ".join(program.problem for program in self._programs)
        holds = all(map(is_proved, self._programs))
        return proved(f"AT, G and BT solve {claim}", holds, "an identity in free symbols")

    def correlate(
        self, x: Any, h: Any, *, exact: bool = False, digits: int | None = None
    ) -> np.ndarray:
        """`y[k] = sum(h[i] * x[k + i])` wherever `h` lies inside `x`: a tile or a whole array.

        Parameters
        ----------
        x : array_like
            The signal, or the image in 2-D. Further axes, in front, are a batch.
        h : array_like
            The `r` taps.
        exact : bool
            Whether to compute in rationals.
        digits : int, optional
            Compute with this many digits, in mpmath.

        Returns
        -------
        ndarray
            Shorter than `x` by `r - 1` on each axis. Integers give the exact sums, as float64.

        Raises
        ------
        InputError
            If a shape does not fit, a value is not finite, or the transforms overflow.

        Warns
        -----
        TapsmithWarning
            If the precision could lose nearly all its digits.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.winograd(4, 5).correlate(range(1, 9), [1, 2, 3, 4, 5])
        array([ 55.,  70.,  85., 100.])
        """
        arithmetic = arithmetic_of(x, h, exact=exact, digits=digits)
        signal, taps = arithmetic.array("x", x, ndim=None), arithmetic.array("h", h, ndim=None)
        shape, depth = self._shape(lambda axis: axis.matrices.taps.cols), len(self._axes)
        if taps.shape != shape:
            raise InputError(f"h has shape {taps.shape}: this algorithm needs {shape}")
        if signal.ndim < depth or np.less(signal.shape[-depth:], shape).any():
            raise InputError(f"x has shape {signal.shape}: its last axes must be at least {shape}")
        run = functools.partial(layers.run_array, self._programs)
        if arithmetic.kind != "float":
            return _run(arithmetic, run, signal, taps)
        # Errors are at most this, relative to the largest possible output.
        error = math.prod(axis.growth for axis in self._axes) * np.finfo(arithmetic.dtype).eps
        if not (_is_integer("x", x) and _is_integer("h", h)):
            if error > 0.01:
                warn(f"all digits of {signal.dtype} can be lost: lower m, or change the points")
            return _run(arithmetic, run, signal, taps)
        roundings = 4 * sum(len(axis.points) + 2 for axis in self._axes)
        largest = float(np.abs(signal).max()) * float(np.abs(taps).max()) * taps.size
        if roundings * float(error) * largest < 0.5:
            return np.rint(run(signal, taps)) + 0.0
        return arithmetic.array("the result", _integer_sums(x, h, largest), ndim=None)

    def transform_input(self, x: Any) -> np.ndarray:
        """`BT` applied to the tiles in the last axes of `x`.

        Parameters
        ----------
        x : array_like
            Tiles of `m + r - 1` values on each axis. Integers become float64 first.

        Returns
        -------
        ndarray
            The factors of the products, in the shape of `x`.

        Raises
        ------
        InputError
            If the last axes have another length.

        Examples
        --------
        >>> import numpy as np, tapsmith as ts
        >>> tile = np.array([127, 0, -128, 0, 127, 0], np.int8)
        >>> print(ts.winograd(4, 3, [0, 1, -1, 2, -2]).transform_input(tile)[0])
        1275.0
        """
        return self._transform(stages.signal_factors, "x", x, lambda axis: len(axis.points))

    def transform_filter(self, h: Any) -> np.ndarray:
        """`G` applied to the filters in the last axes of `h`.

        Parameters
        ----------
        h : array_like
            Filters of `r` taps on each axis.

        Returns
        -------
        ndarray
            Their `m + r - 1` factors on each axis.

        Raises
        ------
        InputError
            If the last axes have another length.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.winograd(2, 3).transform_filter([1, 2, 3])
        array([1., 3., 1., 3.])
        """
        return self._transform(
            stages.coefficient_factors, "h", h, lambda axis: axis.matrices.taps.cols
        )

    def transform_output(self, products: Any) -> np.ndarray:
        """`AT` applied to the last axes of `products`.

        Parameters
        ----------
        products : array_like
            The `m + r - 1` products on each axis, which may be summed over channels first.

        Returns
        -------
        ndarray
            The `m` outputs on each axis.

        Raises
        ------
        InputError
            If the last axes have another length.

        Examples
        --------
        >>> import tapsmith as ts
        >>> f = ts.winograd(2, 3)
        >>> f.transform_output(f.transform_input([1, 2, 3, 4]) * f.transform_filter([1, 1, 1]))
        array([6., 9.])
        """
        return self._transform(stages.combine, "products", products, lambda axis: len(axis.points))

    def measure(
        self, *, dtype: Any = "float32", trials: int = 1000, rng: Any = None
    ) -> Measurement:
        """The error against mpmath on random tiles, with x and h uniform on (-1, 1).

        Parameters
        ----------
        dtype : dtype
            The precision of the inputs and of every operation.
        trials : int
            How many tiles to run, each with new taps.
        rng : int or numpy.random.Generator, optional
            The source of the tiles.

        Returns
        -------
        Measurement
            The relative errors of the outputs.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.winograd(4, 3).measure(rng=0).rms_error < 2e-7
        True
        """
        count = checks.integer("trials", trials, most=MAX_TRIALS)
        name, generator = precision(dtype), checks.generator(rng)
        tile = self._shape(lambda axis: len(axis.points))
        taps = self._shape(lambda axis: axis.matrices.taps.cols)
        x, h = (uniform(generator, (count, *shape), 1, name) for shape in (tile, taps))
        with np.errstate(all="ignore"):
            y = layers.run_tiles(self._programs, x, h)
        return measure(y, correlation_reference(x, h))

    def _shape(self, size: Callable[[_Axis], int]) -> tuple[int, ...]:
        return tuple(map(size, self._axes))

    def _transform(
        self, stage: Callable[..., Any], name: str, values: Any, size: Callable[[_Axis], int]
    ) -> np.ndarray:
        arithmetic, shape = arithmetic_of(values), self._shape(size)
        array = arithmetic.array(name, values, ndim=None)
        if array.shape[-len(shape) :] != shape:
            raise InputError(f"{name} has shape {array.shape}: its last axes must be {shape}")
        return _run(arithmetic, functools.partial(layers.along_axes, stage, self._programs), array)


def winograd(m: Any, r: Any, points: Any = None) -> Winograd:
    """Derive and prove F(m,r): `m` outputs of a filter of `r` taps from `m + r - 1` products.

    Parameters
    ----------
    m : int or pair of int
        The outputs of one tile. A pair, here or for `r`, gives the 2-D algorithm.
    r : int or pair of int
        The taps of the filter.
    points : iterable or str, optional
        Distinct rationals or `"inf"`, which is implied if one is missing; in 2-D, one list or a
        pair of lists. By default a search chooses those that round least in float32.

    Returns
    -------
    Winograd
        The three matrices, with methods that apply and measure them.

    Raises
    ------
    InputError
        If the points are repeated, too few or too many, or `m + r - 1` is above 32.

    References
    ----------
    S. Winograd, *Arithmetic Complexity of Computations*, SIAM, 1980.

    A. Lavin and S. Gray, "Fast algorithms for convolutional neural networks", IEEE Conference on
    Computer Vision and Pattern Recognition, 2016. arXiv:1509.09308.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.winograd(4, 3).points
    (0, 5/8, -5/8, 8/5, -8/5, oo)
    >>> image = [[1, 2, 3, 4, 5], [6, 7, 8, 9, 10], [11, 12, 13, 14, 15], [16, 17, 18, 19, 20]]
    >>> ts.winograd((2, 3), (3, 3)).correlate(image, [[1, 1, 1]] * 3)
    array([[ 63.,  72.,  81.],
           [108., 117., 126.]])
    """
    depth = 2 if _is_list(m) or _is_list(r) else 1
    points = list(points) if _is_list(points) else points
    # Only a pair of lists, or of texts with commas, is one set for each axis.
    apart = depth == 2 and _is_list(points) and any(map(_is_point_set, points))
    given = _pair("points", points) if apart else [points] * depth
    sizes = zip(_pair("m", m)[:depth], _pair("r", r)[:depth], given, strict=True)
    axes = tuple(_axis(*_checked(*size)) for size in sizes)

    def each(fact: Callable[[_Axis], Any]) -> Any:
        return fact(axes[0]) if depth == 1 else tuple(map(fact, axes))

    return Winograd(
        m=each(lambda axis: axis.matrices.outputs.rows),
        r=each(lambda axis: axis.matrices.taps.cols),
        points=each(
            lambda axis: tuple(sympy.oo if p is None else to_exact(p) for p in axis.points)
        ),
        input_gain=math.prod(axis.matrices.inputs.norm(sympy.oo) for axis in axes),
        AT=each(lambda axis: axis.matrices.outputs),
        G=each(lambda axis: axis.matrices.taps),
        BT=each(lambda axis: axis.matrices.inputs),
        _axes=axes,
    )


def _checked(m: Any, r: Any, points: Any) -> tuple[int, int, tuple[Point, ...]]:
    m, r = checks.integer("m", m), checks.integer("r", r)
    size = checks.integer("m + r - 1", m + r - 1, most=MAX_POINTS)
    chosen = choose_points(m, r) if points is None else read_points(points, size)
    return m, r, tuple(sorted(chosen, key=lambda point: point is None))


@functools.lru_cache(maxsize=64)
def _axis(m: int, r: int, points: tuple[Point, ...]) -> _Axis:
    matrices = layers.layer_matrices(m, r, points)
    if any(abs(entry) > _LARGEST_ENTRY for matrix in matrices for entry in matrix):
        raise LimitError(f"points: the matrices pass {_LARGEST_ENTRY}; give points nearer to ±1")
    program = layers.layer_program(matrices, points)
    if not is_proved(program):
        raise AssertionError(f"F({m},{r}) on {points} is refuted")
    return _Axis(points, matrices, program, error_growth(program))


def _run(arithmetic: Arithmetic, run: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
    with arithmetic.scope(), np.errstate(all="ignore"):
        result = run(*arrays)
    if arithmetic.kind == "exact":
        return np.frompyfunc(sympy.expand, 1, 1)(result)
    if arithmetic.kind == "float" and not np.isfinite(result).all():
        raise InputError(f"the transforms overflow {result.dtype}: scale the input down")
    return result


def _integer_sums(x: Any, h: Any, largest: float) -> np.ndarray:
    """The correlation in integers, for inputs so large that rounding could change it."""
    kind = np.int64 if largest < 2**62 else object
    signal, taps = (as_array("x", values, objects=True).astype(kind) for values in (x, h))
    axes: Any = tuple(range(-taps.ndim, 0))
    windows = np.lib.stride_tricks.sliding_window_view(signal, taps.shape, axes)
    return np.tensordot(windows, taps, taps.ndim)


def _is_list(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str)


def _is_point_set(value: Any) -> bool:
    return value is None or _is_list(value) or (isinstance(value, str) and "," in value)


def _pair(name: str, value: Any) -> list[Any]:
    items = list(value) if _is_list(value) else [value, value]
    if len(items) != 2:
        raise InputError(f"{name}={checks.brief(value)}: give one, or a pair for rows and columns")
    return items


def _is_integer(name: str, values: Any) -> bool:
    array = as_array(name, values)
    if array.dtype == object:
        return all(isinstance(item, numbers.Integral) for item in array.flat)
    return array.dtype.kind in "biu"
