"""When a rounded solution is accepted, and when it comes with a warning."""

import math
import sys
from typing import Any

from derive.errors import SingularError, warn

EPS = sys.float_info.epsilon

# Backward errors: max |b - T x| over (sum |t| max |x| + max |b|).
AIM = 2 * EPS
ACCEPTED = 16 * EPS

# Condition numbers in double precision; at other precisions, the same share of the digits.
ILL_CONDITIONED = 1e10
SINGULAR = 1 / (8 * EPS)
DOUBLE_DIGITS = 16

# The first residual shows how wrong an inverse is, and so whether its norm bounds anything.
INVERSE_ERROR = 1e-2

UNINTERRUPTED = 2**24  # inner steps between two chances for Ctrl-C to be seen

MAX_UNROUNDED = 4096  # rows of an exact or mpmath system


def limit(digits: int) -> float:
    """The condition number past which a solution with so many digits is in doubt."""
    return 10 ** (math.log10(ILL_CONDITIONED) * min(digits, 400) / DOUBLE_DIGITS)


def resolution(eps: Any, lags: int) -> Any:
    """The share of lag 0 below which an error power is rounding error."""
    return 4 * eps * math.sqrt(lags)


def judge(log_condition: float, digits: int = DOUBLE_DIGITS) -> None:
    """Warn if a condition number of `10**log_condition` takes most of the digits."""
    if log_condition > math.log10(ILL_CONDITIONED) * digits / DOUBLE_DIGITS:
        lost = round(min(log_condition, digits))
        warn(
            f"the Toeplitz matrix is ill-conditioned (about 1e{log_condition:.0f}): up to {lost} "
            f"of {digits} digits may be lost; use exact=True or digits={2 * digits}"
        )


def singular(n: int, digits: int = DOUBLE_DIGITS) -> SingularError:
    """The error for a matrix that rounding cannot tell from a singular one."""
    precise = f"use exact=True or digits={3 * digits}"
    mend = f" or, if its entries are exact, {precise}" if n <= MAX_UNROUNDED else ""
    return SingularError(
        f"the {n} x {n} Toeplitz matrix is singular to {digits} digits, so rounding would decide "
        f"the solution: add a little to its diagonal c[0]{mend}"
    )
