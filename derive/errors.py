"""Every error and warning that tapsmith raises on purpose."""

import os
import sys
import warnings
from types import FrameType
from typing import Any


class TapsmithError(ValueError):
    """Base of all errors. The message is one line: the argument, its value and the mend.

    Examples
    --------
    >>> import tapsmith as ts
    >>> issubclass(ts.InputError, ts.TapsmithError), issubclass(ts.TapsmithError, ValueError)
    (True, True)
    """


class InputError(TapsmithError):
    """An argument or a file is not what the call needs.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.yule_walker([1, 2, 3], 0)
    Traceback (most recent call last):
    derive.errors.InputError: order=0: give a whole number, at least 1
    """


class LimitError(InputError):
    """The input is past a stated limit.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.pade([1, 1], num=5000, den=0)
    Traceback (most recent call last):
    derive.errors.LimitError: num=5000 is past the limit: give at most 1000
    """


class ParseError(InputError):
    """Text could not be read.

    Parameters
    ----------
    cause : str
        What is wrong.
    line, column : int
        Where, counted from 1.
    source : str
        The name of the file, if there is one.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.parse_program("problem fir 1\\ny0 = x0 $ h0")
    Traceback (most recent call last):
    derive.errors.ParseError: line 2, column 9: ...
    """

    def __init__(self, cause: str, line: int, column: int, source: str = "") -> None:
        super().__init__(cause, line, column, source)
        self.cause, self.line, self.column, self.source = cause, line, column, source

    def __str__(self) -> str:
        where = f"{self.source}, " if self.source else ""
        return f"{where}line {self.line}, column {self.column}: {self.cause}"


class BreakdownError(TapsmithError):
    """The chosen method cannot pass this input, though another may.

    Examples
    --------
    >>> from tapsmith.explore.pade import predictors
    >>> predictors([2, 1, 0, 1, 2])
    Traceback (most recent call last):
    derive.errors.BreakdownError: method='levinson' (Algorithm 1) breaks down at step 1, ...
    """


class DivergenceError(TapsmithError):
    """An iteration diverged, or would.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.lms([1.0, -1.0] * 200, [1.0] * 400, taps=2, mu=5)
    Traceback (most recent call last):
    derive.errors.DivergenceError: ...
    """


class TapsmithWarning(UserWarning):
    """A result came back, but with a reservation.

    Examples
    --------
    >>> import tapsmith as ts
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     found = ts.berlekamp_massey([2, 3, 5, 7])
    >>> caught[0].category is ts.TapsmithWarning
    True
    """


def __getattr__(name: str) -> Any:
    # Its second base would load NumPy at start-up, so it is made on first use.
    if name != "SingularError":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from numpy.linalg import LinAlgError

    class SingularError(TapsmithError, LinAlgError):
        """The problem has no unique solution. It is a `numpy.linalg.LinAlgError` too.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.solve_toeplitz([1, 1], [1, 2], exact=True)
        Traceback (most recent call last):
        derive.errors.SingularError: ...
        """

        __qualname__ = name

    return globals().setdefault(name, SingularError)


_ROOT = os.path.dirname(os.path.dirname(__file__))
PACKAGES = tuple(os.path.join(_ROOT, name, "") for name in ("derive", "numeric", "tapsmith"))


def warn(message: str) -> None:
    """Issue a `TapsmithWarning` that points at the user's line, however deep we are."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(PACKAGES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TapsmithWarning, stacklevel=level)
