"""`measure_function`, and what it finds."""

import math
import numbers
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.kinds import require_finite
from derive.errors import InputError, warn
from derive.function.confirm import on_floats, roundoff_of
from derive.function.numbers import is_plain, leaves
from derive.results import Result
from numeric.function import measure
from tapsmith._function import arguments

MAX_VALUES = 2**16
_NOTICEABLE = 2  # digits


@dataclass(frozen=True, repr=False)
class FunctionMeasurement(Result):
    """The rounding error of a function on one input.

    Attributes
    ----------
    digits_lost : float
        log10 of `error` in unit roundoffs; at most all of them, 16 in float64 and 7.2 in float32.
    condition : float
        How many times a small relative change of the inputs grows in the outputs. Any algorithm
        may lose log10 of it; one that loses much more is unstable.
    line : str or None
        The source text where most digits are lost; None if the function is opaque.
    place : str or None
        That line's number and file.
    error : float
        The largest relative error of an output. One that is small only through cancellation in
        the problem itself is judged against the size of what cancels, up to the largest output.
    dtype : str
        The precision that the function ran in.
    reference_digits : int
        The digits at which the reference had settled.
    verdict : str
        All this in a sentence.
    worst_input : tuple or None
        With `ranges`, the arguments that the search found, and that were measured.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.measure_function(lambda x, y: x * y, 0.1, 0.7).verdict
    'accurate: it loses 0.0 of 16.0 digits'
    """

    digits_lost: float
    condition: float
    line: str | None
    place: str | None
    error: float
    dtype: str
    reference_digits: int
    verdict: str
    worst_input: tuple[Any, ...] | None = field(default=None, compare=False)

    def _shown(self) -> Iterator[tuple[str, str]]:
        rows = (row for row in super()._shown() if row != ("worst_input", "None"))
        return iter(sorted(rows, key=lambda row: row[0] != "verdict"))


def measure_function(
    function: Callable[..., Any],
    *inputs: Any,
    reference: Callable[..., Any] | None = None,
    ranges: Any = None,
) -> FunctionMeasurement:
    """Measure the digits that a function loses to rounding, and find the line that loses them.

    The function runs as it is, in floats. Its steps are then done in ball arithmetic, with ever
    more digits until its outputs are certain, and on slightly changed inputs, which gives the
    problem's own condition.

    Parameters
    ----------
    function : callable
        Plain NumPy code that returns a number, an array, or a tuple of them.
    *inputs
        Its arguments. Floats, lists and arrays are data. Arrays keep their own dtype, be it int16
        or float16; floats and lists take that of the float arrays, or float64. Python integers
        beside them, and anything else, pass unchanged.
    reference : callable, optional
        The problem's definition, in NumPy or mpmath, to run in long numbers in place of `function`.
        With it, `function` may be opaque: a SciPy routine, or C through ctypes.
    ranges : list of (low, high), optional
        One pair for each argument that is data; a bound may be an array. The inputs are then only
        a start: the ranges are searched, over scales as well as values, for the input that loses
        most digits beyond what the condition explains.

    Returns
    -------
    FunctionMeasurement

    Raises
    ------
    InputError
        If the code that must run in long numbers rounds inside, calls something that hides its
        operations, or gives other values under the real NumPy. The message names the line.
    LimitError
        Past 65,536 input values, or if the reference has not settled at 5,120 digits.

    Warns
    -----
    TapsmithWarning
        If there is no `reference` and the function branches on its data, so that running it
        exactly may not give the problem's true answer.

    References
    ----------
    N. J. Higham, *Accuracy and Stability of Numerical Algorithms*, 2nd ed., SIAM, 2002, chapter 1.

    Examples
    --------
    >>> import numpy as np, tapsmith as ts
    >>> def small_root(a, b, c):
    ...     d = np.sqrt(b * b - 4 * a * c)
    ...     top = -b - d
    ...     return top / (2 * a)
    >>> found = ts.measure_function(small_root, 1.0, -1e6, 1.0)
    >>> round(found.digits_lost), round(found.condition), found.line
    (11, 2, 'top = -b - d')
    """
    arguments.function("function", function)
    if reference is not None:
        arguments.function("reference", reference)
    given = _typed(inputs)
    if ranges is not None:
        given = _worst(function, reference, given, ranges)
    found, dtype, exact = _errors(function, reference, given)
    try:
        own = exact if reference is None else measure.Reference(function, "function", given)
        line = own.blame(found.worst, found.digits, dtype)
    except Exception:  # opaque code may fail in any way on numbers that are not floats
        if reference is None:
            raise
        line = None
    if reference is None and found.branch:
        parted = exact.transcript.parted
        turned = f", and rounding sends it the other way at {parted}" if parted else ""
        warn(
            f"{found.branch}{turned}; it was compared with its own steps done exactly, which may "
            "not be the true answer: give the definition as reference="
        )
    roundoff = roundoff_of(dtype)
    lost = math.log10(min(max(found.error, roundoff), 1) / roundoff)
    verdict = _verdict(lost, -math.log10(roundoff), math.log10(max(found.condition, 1)))
    if dtype.kind in "iu" and found.gap > 1 and not verdict.startswith("an unstable"):
        verdict = f"not exact: a whole number is off by {found.gap:.0f}, as from an overflow"
    return FunctionMeasurement(
        lost,
        found.condition,
        line.text if line else None,
        line.place if line else None,
        found.error,
        dtype.name,
        found.digits,
        verdict,
        None if ranges is None else tuple(x[()] if measure.is_data(x) else x for x in given),
    )


def _worst(
    function: Callable[..., Any],
    reference: Callable[..., Any] | None,
    given: list[Any],
    ranges: Any,
) -> list[Any]:
    from numeric.accuracy.functions import worst_arguments

    data = [k for k, value in enumerate(given) if measure.is_data(value)]
    if any(given[k].dtype.kind in "iu" for k in data):
        raise InputError("ranges= searches floats, and an input holds whole numbers: give floats")

    def as_given(values: list[Any]) -> list[Any]:
        return [np.asarray(value) if k in data else value for k, value in enumerate(values)]

    def judge(values: list[Any]) -> tuple[float, float]:
        found = _errors(function, reference, as_given(values))[0]
        return found.error, found.condition

    with warnings.catch_warnings(action="ignore"):
        return as_given(worst_arguments(judge, given, data, ranges))


def _errors(
    function: Callable[..., Any], reference: Callable[..., Any] | None, given: list[Any]
) -> tuple[measure.Loss, np.dtype[Any], measure.Reference]:
    """The errors on one input, the precision that they are counted in, and the reference."""
    try:
        computed = on_floats(function, given)
    except OverflowError as error:
        raise InputError(f"function overflows on these inputs ({error})") from None
    if not (computed and all(map(is_plain, computed))):
        raise InputError("function does not return numbers: return a number, an array or a tuple")
    data = [x for x in given if measure.is_data(x)]
    dtype = np.result_type(*(x.real.dtype for x in data))
    if dtype.kind != "f" and not all(isinstance(y, numbers.Integral) for y in computed):
        dtype = np.result_type(*{np.asarray(y).real.dtype for y in computed})
        dtype = dtype if dtype.kind == "f" else np.dtype(float)
    role = "function" if reference is None else "reference"
    exact = measure.Reference(function if reference is None else reference, role, given)
    return measure.errors(computed, exact, dtype), dtype, exact


def _typed(inputs: tuple[Any, ...]) -> list[Any]:
    """The inputs with their data as arrays. NumPy's keep their types, and the others follow."""

    def is_data(value: Any) -> bool:
        listed = isinstance(value, list | tuple | np.ndarray) and all(map(is_plain, leaves(value)))
        return listed or (is_plain(value) and not isinstance(value, int | np.integer | np.bool_))

    data = [k for k, value in enumerate(inputs) if is_data(value)]
    data = data or [k for k, value in enumerate(inputs) if is_plain(value)]
    if not data:
        raise InputError("no input holds numbers: give the function's arguments after it")
    checks.integer(
        "the number of input values", sum(np.size(inputs[k]) for k in data), most=MAX_VALUES
    )
    own = {k: inputs[k].dtype for k in data if isinstance(inputs[k], np.ndarray | np.generic)}
    floats = [np.finfo(dtype).dtype for dtype in own.values() if dtype.kind in "fc"]
    common, given = np.result_type(*floats or [np.dtype(float)]), list(inputs)
    for k in data:
        array = np.asarray(inputs[k])
        if k not in own or array.dtype.kind not in "iufc":
            is_complex = array.dtype.kind == "c" or array.astype(complex).imag.any()
            array = array.astype(np.result_type(common, 1j) if is_complex else common)
        require_finite(f"inputs[{k}]", array)
        given[k] = array
    return given


def _verdict(lost: float, digits: float, hardness: float) -> str:
    loses = f"it loses {lost:.1f} of {digits:.1f} digits"
    if lost < _NOTICEABLE:
        return f"accurate: {loses}"
    kind = "an unstable algorithm" if lost > hardness + _NOTICEABLE else "a hard problem"
    return f"{kind}: {loses}, and the condition accounts for {min(hardness, lost):.1f}"
