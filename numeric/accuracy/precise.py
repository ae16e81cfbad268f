"""A program with no delays in mpmath, on many inputs at once."""

from typing import Any

import mpmath
import numpy as np

from derive.arithmetic.kinds import to_mpmath
from derive.arithmetic.precision import workdps
from derive.program.graph import Program
from derive.program.interpret import Plain, interpret

_convert = np.frompyfunc(to_mpmath, 1, 1)
_quotient = np.frompyfunc(lambda a, b: a / b if b else mpmath.nan, 2, 1)
_root = np.frompyfunc(lambda a: mpmath.sqrt(a) if a >= 0 else mpmath.nan, 1, 1)


class _Precise(Plain):
    purpose = "a run in mpmath"

    def const(self, c: Any) -> Any:
        # As an array, since an mpf first tries to convert any array that it meets.
        return np.full(1, to_mpmath(c))

    def scale(self, a: Any, c: Any) -> Any:
        return a * self.const(c)

    def div(self, a: Any, b: Any) -> Any:
        return _quotient(a, b)

    def sqrt(self, a: Any) -> Any:
        return _root(a)


def precise_values(program: Program, inputs: np.ndarray, digits: int) -> list[np.ndarray]:
    """Every node's values, or NaN where there is none. `inputs` has a row for each input node."""
    with workdps(digits), np.errstate(all="ignore"):
        given, signals = _convert(inputs), program.signature.shape[0]
        return interpret(program, _Precise(given[:signals], given[signals:]))
