"""`accuracy`: what it takes, and its options."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from derive import checks
from derive.accuracy.formats import FORMATS, format_of
from derive.accuracy.fpcore import Core, Document
from derive.accuracy.region import Region, pairs, region_of, symmetric
from derive.atomic import PathLike
from derive.errors import InputError, LimitError
from derive.program.graph import Program, require_numbers
from derive.program.prove import is_refuted
from derive.program.transform import rational_form
from numeric.accuracy.bound import Effort
from numeric.accuracy.enclose import Rounding
from tapsmith._accuracy.results import Accuracy
from tapsmith._accuracy.study import Study
from tapsmith._files.text import read_text
from tapsmith._program.algorithms import is_approximant, program_for

_SCALES = 1e-60, 1e60  # noise powers of bilinear programs stay inside double precision


def accuracy(
    program: Program | PathLike | Callable[..., Any],
    shapes: Any = None,
    *,
    ranges: Any = None,
    x_max: float = 1.0,
    h_max: float = 1.0,
    dtype: Any = None,
    fma: bool = True,
    rounded_inputs: bool = False,
    seconds: float | None = None,
    name: str | None = None,
    trials: int | None = None,
    rng: Any = None,
) -> Accuracy:
    """Bound an algorithm's rounding errors, find its worst input, and measure it against mpmath.

    Parameters
    ----------
    program : Program, path, catalogue name, function or Padé approximant
        An algorithm over Q or Z. A function is traced, and a path that ends in `.fpcore` is read
        as FPCore. Complex constants are multiplied out as in emitted C.
    shapes : list, optional
        For a function, as in `trace`; by default those of the `ranges`.
    ranges : list of (low, high), optional
        One pair an argument; each end may be an array. They replace an FPCore's own.
    x_max, h_max : float
        Without `ranges`, the signals lie within ±`x_max` and the coefficients within ±`h_max`.
    dtype : {"float16", "bfloat16", "float32", "float64"}, optional
        The one format to study; by default all four.
    fma : bool
        Whether the bound also covers code that fuses any of its products into sums.
    rounded_inputs : bool
        Whether the inputs are real numbers that are first rounded, and not numbers of the format.
    seconds : float, optional
        How long to tighten the bounds and to search. By default a fixed amount of work is done,
        typically under a second's for each format.
    name : str, optional
        Which FPCore to read, if the file has several.
    trials : int, optional
        How many uniform inputs to measure; by default 1000, or fewer if the program is large.
    rng : int or numpy.random.Generator, optional
        The source of those inputs, and of the search. The bounds do not depend on it.

    Returns
    -------
    Accuracy
        For each format: the bounds, the worst input, each line's share, and the typical error.

    Raises
    ------
    InputError
        If the algorithm is refuted, or is over GF(p), where nothing rounds.

    References
    ----------
    A. Solovyev, C. Jacobsen, Z. Rakamarić and G. Gopalakrishnan, "Rigorous estimation of
    floating-point round-off errors with symbolic Taylor expansions", FM 2015.

    Examples
    --------
    >>> import tapsmith as ts
    >>> single = ts.accuracy("a5", dtype="float32", rng=0).float32
    >>> single.measured_max < single.worst_error < single.bound < 1e-5
    True
    >>> def parallel(a, b):
    ...     return a * b / (a + b)
    >>> found = ts.accuracy(parallel, ranges=[(1, 1e3), (1, 1e3)], dtype="float64", rng=0)
    >>> print(f"{found.float64.relative_bound:.1e}")
    3.3e-16
    """
    generator = checks.generator(rng)
    formats = FORMATS.values() if dtype is None else [format_of(dtype)]
    flags = {"fma": fma, "rounded_inputs": rounded_inputs}
    flags = {key: checks.choice(key, value, (False, True)) for key, value in flags.items()}
    effort = None if seconds is None else Effort.within(checks.positive("seconds", seconds))
    limits = _scale("x_max", x_max), _scale("h_max", h_max)
    if ranges is not None and limits != (1, 1):
        raise InputError("ranges replaces x_max and h_max: give one or the other")

    loaded, region = _loaded(program, shapes, ranges, name)
    require_numbers(loaded, "a measure of rounding")
    if not any(loaded.signature.shape[:2]) or not loaded.outputs:
        raise InputError("the program has no input or no output: give one with both")
    if is_refuted(loaded):
        raise InputError("the program is refuted, so its errors are not roundings: see verify")
    real = rational_form(loaded)
    is_plain = ranges is None and region is None
    if ranges is not None:
        region = region_of(real.signature, ranges)._replace(guards=region.guards if region else ())
    region = region or symmetric(real.signature, *limits)
    study = Study(real, region, limits if is_plain else None, trials)
    found = study.run(
        loaded.problem, [Rounding(form, **flags) for form in formats], effort, generator
    )
    if is_approximant(program):
        return replace(found, truncation=_truncation(program, region))
    return found


def is_fpcore(program: Any) -> bool:
    """Whether this is the path of an FPCore file."""
    return isinstance(program, str | os.PathLike) and os.fspath(program).lower().endswith(".fpcore")


def read_fpcore(path: PathLike) -> Document:
    """The forms of an FPCore file."""
    return Document(read_text(os.fspath(path)), os.path.basename(path))


def is_stated(core: Core) -> bool:
    """Whether an FPCore's `:pre` says anything."""
    ranges, guards = core.region
    return bool(guards) or any(ends != (-math.inf, math.inf) for ends in ranges)


def _loaded(program: Any, shapes: Any, ranges: Any, name: Any) -> tuple[Program, Region | None]:
    """The program, and the region that it brings along."""
    if is_fpcore(program) and shapes is None:
        program = read_fpcore(program).core(name)
    elif name is not None:
        raise InputError(f"name={checks.brief(name)} picks from a .fpcore file, and this is none")
    if isinstance(program, Core) and shapes is None:
        return program.program, _stated(program, ranges)
    if callable(program) and not is_approximant(program) and shapes is None:
        if ranges is None:
            raise InputError("a function needs ranges=[(low, high), ...], or its shapes")
        shapes = _shapes(ranges)
    return program_for(program, shapes), None


def _truncation(approximant: Any, region: Region) -> Any:
    from tapsmith._pade.kernel import truncation

    try:
        return truncation(approximant, *map(float, region.ranges[0]))
    except InputError:  # a pole lies in the range, which the hazard says
        return None


def _shapes(ranges: Any) -> list[tuple[int, ...]]:
    try:
        return [np.broadcast_shapes(*map(np.shape, pair)) for pair in pairs(ranges)]
    except InputError:
        raise
    except ValueError:
        raise InputError(f"ranges={checks.brief(ranges)}: give both ends one shape") from None


def _stated(core: Core, ranges: Any) -> Region | None:
    """The region of an FPCore's `:pre`, if it has one."""
    own = dict(zip(core.program.signature.ports[0], core.region.ranges, strict=True))
    if not is_stated(core):
        return None
    for argument, ends in own.items() if ranges is None else ():
        if not ends.low <= ends.high or ends.size > FORMATS["float64"].largest:
            raise InputError(
                f"the :pre gives {argument} no finite range: add (<= low {argument} high) to it"
            )
    return core.region


def _scale(name: str, value: Any) -> float:
    number = checks.positive(name, value)
    if not _SCALES[0] <= number <= _SCALES[1]:
        raise LimitError(f"{name}={number} is past the limit: give {_SCALES[0]} to {_SCALES[1]}")
    return number
