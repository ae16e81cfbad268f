"""Calls of NumPy, SciPy and `math` on watched numbers.

A routine is modelled, or it is written in Python and a copy of it is run, or it is refused by name.
"""

import types
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from derive.function.arrays import apply_ufunc, holds_data, holds_ours, in_floats, stored, watched
from derive.function.elementwise import RULES
from derive.function.primitives import ALWAYS, CONSUMING, PRIMITIVES
from derive.function.references import OTHER_ALGORITHM, REFERENCES
from derive.function.source import HIDES, public_name

_MODELS = PRIMITIVES | REFERENCES
_MAX_FOLLOWED = 2**14  # values of a table that a library makes from plain arguments


class Libraries:
    """The libraries of one run. `copied` gives a Python routine that is ready for its numbers."""

    def __init__(self, run: Any, copied: Callable[[Any], Any]) -> None:
        self.run, self._copied = run, copied

    def call(self, routine: Any, arguments: list[Any], options: dict[str, Any]) -> Any:
        """What a routine gives."""
        given, name = [*arguments, *options.values()], _name(routine)
        if name not in ALWAYS and not holds_ours(given):
            result = routine(*arguments, **options)
            return self.kept(self._spelled(name, routine, arguments, options, result))
        refusal = self.run.refusal
        try:
            return self.kept(self._followed(name, routine, arguments, options))
        except Exception:
            if holds_data(given) or name in CONSUMING:
                raise
        self.run.refusal = refusal  # on constants, the real routine will do
        out = options.pop("out", None)
        result = routine(*in_floats(arguments), **{k: in_floats(x) for k, x in options.items()})
        if out is None:
            return self.kept(result)
        return stored(out[0] if type(out) is tuple else out, result)

    def kept(self, result: Any) -> Any:
        """A result as the function holds it: an array of floats can then take our numbers."""
        if type(result) in (tuple, list):
            return type(result)(map(self.kept, result))
        is_floats = type(result) is np.ndarray and result.dtype.kind in self.run.watches
        return watched(self.run, result) if is_floats else result

    def _spelled(self, name: str, routine: Any, arguments: Any, options: Any, result: Any) -> Any:
        """A result of plain arguments, such as `np.sqrt(2)` or a window, exactly if that can be."""
        is_float = isinstance(result, np.ndarray | np.inexact) and result.dtype.kind in "fc"
        if not (is_float and name.startswith(("np.", "scipy.linalg."))) or "random" in name:
            return result
        if any(result is given for given in (*arguments, *options.values())):
            return result  # it has written into an argument, and must not do so twice
        is_ufunc = isinstance(routine, np.ufunc)
        is_whole = not np.any(np.nan_to_num(result.real) % 1 + np.nan_to_num(result.imag) % 1)
        if not is_ufunc and (is_whole or result.size > _MAX_FOLLOWED):
            return result
        refusal = self.run.refusal
        with suppress(Exception):
            rounded = in_floats(found := self._followed(name, routine, arguments, options))
            is_alike = (rounded.dtype, rounded.shape) == (result.dtype, result.shape)
            if is_alike and (is_ufunc or np.allclose(rounded, result, 1e-9, 1e-12)):
                return found
        self.run.refusal = refusal
        return result

    def _followed(self, name: str, routine: Any, arguments: Any, options: dict[str, Any]) -> Any:
        run, ufunc = self.run, getattr(routine, "__self__", routine)
        if isinstance(ufunc, np.ufunc) and ufunc.__name__ in RULES and name.startswith("np."):
            method = "__call__" if ufunc is routine else routine.__name__
            return apply_ufunc(run, ufunc, method, *arguments, **options)
        is_hidden = run.counts and name in OTHER_ALGORITHM and holds_data(arguments)
        model = None if is_hidden else _MODELS.get(name)
        if model and (result := self._modelled(name, model, routine, arguments, options)):
            return result[0]
        source = getattr(routine, "_implementation", routine)
        if is_hidden or not isinstance(source, types.FunctionType):
            raise run.refuse(f"calls {name}, {HIDES}")
        return self._copied(source)(*arguments, **options)

    def _modelled(self, name: str, model: Any, routine: Any, arguments: Any, options: Any) -> Any:
        """A model's result, after any `out=`, in a list; it is empty if the model declines."""
        out = options.get("out")
        out = out[0] if type(out) is tuple else out
        options = {key: value for key, value in options.items() if key != "out"}
        try:
            result = model(self.run, routine, *arguments, **options)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:
                raise
            raise self.run.refuse(f"calls {name} with options that are not modelled") from None
        if result is NotImplemented or out is None:
            return [result] * (result is not NotImplemented)
        return [stored(out, result)]


def _name(routine: Any) -> str:
    owner = getattr(routine, "__self__", None)
    routine = owner if isinstance(owner, np.ufunc) else routine
    if isinstance(routine, np.ufunc):
        own = getattr(np._core.umath, routine.__name__, None) is routine  # type: ignore[attr-defined]
        return f"np.{routine.__name__}" if own else f"the ufunc {routine.__name__}"
    return public_name(getattr(routine, "__module__", None) or "np", routine.__name__)
