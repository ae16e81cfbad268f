"""`prove_equal`."""

from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np

from derive import checks
from derive.errors import warn
from derive.function.numbers import leaves
from derive.function.prove import Comparison, FunctionProof
from tapsmith._function import arguments

__all__ = ["FunctionProof", "prove_equal"]

MAX_VALUES = 2**16


def prove_equal(
    function: Callable[..., Any],
    reference: Callable[..., Any],
    shapes: Iterable[Any],
    *,
    mode: Literal["auto", "prove", "check"] = "auto",
    rng: Any = 0,
) -> FunctionProof:
    """Prove that two plain NumPy functions are equal, or find inputs on which they differ.

    Both run on free real symbols. They may use `+ - * /`, whole powers, square roots and norms,
    fill arrays from `np.zeros`, and call `np.linalg.solve`, `inv` and `det`. A float constant is
    taken as the binary number that it is.

    Parameters
    ----------
    function, reference : callable
        Each returns a number, an array, or a tuple of them.
    shapes : list
        Each argument's shape: `()` for a number, `4` for a vector, `(3, 3)` for a matrix.
    mode : {"auto", "prove", "check"}
        Past 512 symbols, or when the expressions swell, "auto" checks exactly on random rationals
        and modulo a large prime, and "prove" refuses. "check" tries no proof.
    rng : int or Generator
        The source of those random inputs.

    Returns
    -------
    FunctionProof
        Its `.proved` is true only for an identity in free symbols, and its `denominators` are
        where `function` breaks down.

    Raises
    ------
    InputError
        If a function rounds its data, or calls something that hides its operations. The message
        names the line.
    LimitError
        With `mode="prove"`, past the limits above; and past 65,536 values an argument.

    Warns
    -----
    TapsmithWarning
        If a function branches on its data. It is then checked, and never proved. Also if the two
        are equal on exact numbers, and differ in the first digit on floats.

    Examples
    --------
    >>> import numpy as np, tapsmith as ts
    >>> def one_pass(x):
    ...     return (x @ x - x.sum() ** 2 / len(x)) / len(x)
    >>> ts.prove_equal(one_pass, np.var, [5]).proved
    True
    >>> ts.prove_equal(one_pass, lambda x: np.var(x, ddof=1), [2]).detail
    'output 0 is ... where it should be ...'
    """
    checks.choice("mode", mode, ("auto", "prove", "check"))
    named = arguments.named(shapes, MAX_VALUES, reference=reference, function=function)
    comparison, found = Comparison(function, reference, named), named.values()
    rng = checks.generator(rng)
    proof = comparison.decide(mode, rng, "give smaller shapes, or mode='check'")
    draws = ([rng.uniform(-2, 2, shape)[()] for shape in found] for _ in range(3))
    if proof.proved and all(_differ(function, reference, each) for each in draws):
        warn(
            "the two are equal on exact numbers, but not to one digit on floats: one of them takes "
            "another path for floats, as by a test of dtype, or loses all its digits; see "
            "measure_function"
        )
    return proof


def _differ(function: Callable[..., Any], reference: Callable[..., Any], inputs: list[Any]) -> bool:
    """Whether both run on these floats, and give plainly different numbers."""
    try:
        with np.errstate(all="ignore"):
            ours, theirs = (
                np.array([*leaves(f(*(v.copy() for v in inputs)))], complex)
                for f in (function, reference)
            )
            # A result that should be 0 is all rounding, so the inputs' size counts too.
            return bool(abs(ours - theirs).max() > max(abs(theirs).max(), 1) / 10)
    except Exception:  # the user's code need not take floats at all
        return False
