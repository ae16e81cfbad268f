"""Checks of a user's function and of the shapes of its arguments."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from derive import checks
from derive.errors import InputError


def function(name: str, value: Any) -> Callable[..., Any]:
    """`value`, if it can be called."""
    if not callable(value):
        raise InputError(f"{name}={checks.brief(value)}: give a function")
    return value


def shapes(given: Any, most: int) -> list[tuple[int, ...]]:
    """One shape an argument, each of at most `most` values."""
    found = [
        tuple(checks.integer("shapes", n, least=0) for n in np.ravel(shape).tolist())
        for shape in (given if np.iterable(given) else [given])
    ]
    for shape in found:
        checks.integer("an argument's size", math.prod(shape), least=0, most=most)
    return found


def positional(value: Callable[..., Any]) -> list[inspect.Parameter] | None:
    """The parameters that can be given by position; None where that is not known."""
    try:
        parameters = list(inspect.signature(value).parameters.values())
    except ValueError:  # a built-in with no signature
        return None
    if any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return None
    return [p for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]


def named(given: Any, most: int, **functions: Any) -> dict[str, tuple[int, ...]]:
    """The shape of each argument, by its name in the last of the functions that has names."""
    found = shapes(given, most)
    names = [f"arg{index}_" for index in range(len(found))]
    for role, value in functions.items():
        parameters = positional(function(role, value))
        if parameters is not None:
            required = sum(p.default is p.empty for p in parameters)
            if not required <= len(found) <= len(parameters):
                raise InputError(
                    f"shapes={checks.brief(given)} lists {len(found)} arguments, and {role} takes "
                    f"{required}: give a list with one shape for each, as [(3, 3), 3]"
                )
            names = [p.name for p in parameters]
    return dict(zip(names, found, strict=False))
