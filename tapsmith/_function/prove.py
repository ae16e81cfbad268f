"""`prove_equal`."""

from collections.abc import Callable, Iterable
from typing import Any, Literal

from derive import checks
from derive.errors import warn
from derive.function.prove import Equality, FunctionProof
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
    complex_data: bool = False,
) -> FunctionProof:
    """Prove that two plain NumPy functions are equal, or find inputs on which they differ.

    Both run on free symbols. They may use `+ - * /`, whole powers, square roots, and what NumPy
    builds from those; `np.linalg.solve`, `np.fft` and a few of SciPy's routines serve as
    definitions. A constant such as `np.exp(-2j * np.pi * k / n)` or `np.sqrt(2)` is the algebraic
    number that it spells, and a decimal is the binary number that it is.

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
    complex_data : bool
        Whether the arguments are complex.

    Returns
    -------
    FunctionProof
        Its `.proved` is true only for an identity in free symbols, and its `denominators` are
        where `function` breaks down.

    Raises
    ------
    InputError
        If a function rounds its data, reads what it never wrote, calls something that hides its
        operations, or gives other values under the real NumPy. The message names the line.
    LimitError
        With `mode="prove"`, past the limits above; and past 65,536 values an argument.

    Warns
    -----
    TapsmithWarning
        If a function branches on its data, or loses every digit on floats: it is then checked, and
        never proved. Also if it conjugates real data, where a missing conjugate cannot show.

    Examples
    --------
    >>> import numpy as np, tapsmith as ts
    >>> def one_pass(x):
    ...     return (x @ x - x.sum() ** 2 / len(x)) / len(x)
    >>> ts.prove_equal(one_pass, np.var, [5]).proved
    True
    >>> ts.prove_equal(one_pass, lambda x: np.var(x, ddof=1), [2]).detail
    'output 0 is ... where it should be ...'
    >>> def butterfly(x):
    ...     return x[0] + np.exp(-1j * np.pi * np.arange(2)) * x[1]
    >>> ts.prove_equal(butterfly, np.fft.fft, [2], complex_data=True).detail
    'in 2 free complex symbols'
    """
    checks.choice("mode", mode, ("auto", "prove", "check"))
    named = arguments.named(shapes, MAX_VALUES, reference=reference, function=function)
    comparison = Equality(function, reference, named, complex_data=bool(complex_data))
    proof = comparison.decide(mode, checks.generator(rng), "give smaller shapes, or mode='check'")
    if proof and not complex_data and "conjugated" in comparison.notes:
        warn(
            f"{comparison.notes['conjugated']}, which changes nothing for real inputs, so "
            "conjugation was not tested: give complex_data=True"
        )
    return proof
