"""The search for the worst input of a function that is only run, never traced."""

import itertools
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from derive.accuracy.formats import format_of
from derive.accuracy.region import Region, port_ranges
from derive.errors import TapsmithError
from derive.program.signature import Group
from numeric.accuracy.bound import Effort
from numeric.accuracy.evolve import evolve

SECONDS = 20
_POPULATION, _GENERATIONS = 36, 14
_UNSTABLE = 100  # times the error that the condition accounts for


def worst_arguments(
    judge: Callable[[list[Any]], tuple[float, float]],
    given: Sequence[Any],
    data: Sequence[int],
    ranges: Any,
) -> list[Any]:
    """The arguments on which a function is most unstable or, if it is nowhere, errs most.

    `judge(arguments)` gives the relative error and the condition. The arguments at the positions
    `data` move within their `ranges`, and keep the shapes and types that they have in `given`.
    """
    arrays = [np.asarray(given[k]) for k in data]
    named = zip(data, arrays, strict=True)
    groups = [Group(f"inputs[{k}]", a.shape, a.dtype.kind == "c") for k, a in named]
    form = format_of(np.finfo(np.result_type(*arrays)).dtype)
    region = Region(tuple(itertools.chain(*port_ranges(groups, ranges)))).holding(form)
    ends = np.clip(region.ends(form, inward=True), -form.largest, form.largest)
    parts = [np.stack([a.real, a.imag], -1) if a.dtype.kind == "c" else a for a in arrays]
    start = np.concatenate([part.ravel() for part in parts]).astype(float)[:, None]

    def arguments(values: Sequence[float]) -> list[Any]:
        found, rest = list(given), iter(values)
        for k, group, array in zip(data, groups, arrays, strict=True):
            own = np.fromiter(rest, float, group.size).view(complex if group.complex else float)
            found[k] = own.astype(array.dtype).reshape(array.shape)[()]
        return found

    effort = Effort.within(SECONDS)

    @cache
    def errors(values: tuple[float, ...]) -> tuple[float, float]:
        """The error over what the condition accounts for, and the error; at most all digits."""
        if not effort.allows(0):
            return np.nan, np.nan
        try:
            error, condition = judge(arguments(values))
        except (TapsmithError, ArithmeticError, ValueError):  # it has no value there
            return np.nan, np.nan
        return min(error, 1) / max(condition, 1), min(error, 1)

    def best(measure: int, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def score(inputs: np.ndarray) -> np.ndarray:
            return np.array([errors(tuple(column))[measure] for column in inputs.T])

        generations = evolve(score, ends, form, np.random.default_rng(measure), starts, _POPULATION)
        return next(itertools.islice(generations, _GENERATIONS, None))

    found, excess = best(0, start)
    if not excess[0] > _UNSTABLE * form.unit:
        found, _ = best(1, np.hstack([found, start]))
    return arguments(found[:, 0].tolist())
