"""A Padé approximant as a program, and how far it lies from the function that it stands for."""

from fractions import Fraction
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy

from derive.arithmetic.algebraic import I
from derive.arithmetic.kinds import to_exact, to_mpmath
from derive.arithmetic.parts import Parts
from derive.arithmetic.precision import workdps
from derive.errors import InputError
from derive.program.graph import Program
from derive.program.signature import Group
from derive.program.tracing import record
from tapsmith._pade.approximant import PadeApproximant

_DIGITS = 60  # of a constant that is not rational
_SAMPLES, _ZOOMS = 128, 12


class Remainder(NamedTuple):
    """The largest errors found on an interval, and where the absolute one lies. No bounds."""

    absolute: float
    relative: float
    at: float


def program_of(approximant: PadeApproximant, *, complex_data: bool = False) -> Program:
    """`p / q` by Horner's rule, with the approximant's own constants."""
    p, q, [at] = (
        [*map(_constant, part)] for part in (approximant.p, approximant.q, [approximant.at])
    )
    paired = complex_data or any(c.imag for c in (*p, *q, at))
    lift = Parts.of if paired else lambda value: value

    def body(z: np.ndarray) -> dict[str, Any]:
        w, sums = lift(z[()]) - lift(at), []
        for polynomial in p, q:
            total = lift(polynomial[-1])
            for weight in polynomial[-2::-1]:
                total = w * total - lift(-weight) if weight.real < 0 else w * total + lift(weight)
            sums.append(total)
        return {"y": sums[0] / sums[1] if len(q) > 1 else sums[0]}

    return record(body, [Group("z", (), complex_data)])


def _constant(value: Any) -> Any:
    number = to_exact(value)
    if number.free_symbols:
        raise InputError(
            f"the approximant holds {number}: give its symbols values to make a kernel"
        )
    real, imag = (
        sympy.Rational(part if part.is_Rational else part.evalf(_DIGITS))
        for part in number.as_real_imag()
    )
    return Fraction(real.p, real.q) + I * Fraction(imag.p, imag.q)


def truncation(approximant: PadeApproximant, low: float, high: float) -> Remainder | None:
    """The approximant against its function, both in mpmath; None if only a series was given."""
    for pole in map(complex, approximant.poles):
        if abs(pole.imag) <= 1e-12 * abs(pole) and low <= pole.real <= high:
            raise InputError(
                f"the approximant has a pole at {pole.real:.6g}, within ranges=[({low:g}, "
                f"{high:g})]: give an interval without it"
            )
    if approximant._function is None:
        return None
    digits = 40 + 2 * (len(approximant.p) + len(approximant.q))
    with workdps(digits):
        p, q, [at] = (
            [*map(to_mpmath, c)] for c in (approximant.p, approximant.q, [approximant.at])
        )

        def errors(z: float) -> tuple[Any, Any]:
            right = approximant._function(sympy.Rational(z)).evalf(digits)
            if not right.is_finite:  # the function may have a gap, as sin(z) / z has
                return (0, 0) if right is sympy.nan else (mpmath.inf, mpmath.inf)
            right, w = to_mpmath(right), mpmath.mpf(z) - at
            error = abs(mpmath.polyval(p[::-1], w) / mpmath.polyval(q[::-1], w) - right)
            return error, error / abs(right) if right else mpmath.inf if error else 0

        found = {z: errors(z) for z in np.linspace(low, high, _SAMPLES + 1).tolist()}
        for kind in (0, 1):
            for zoom in range(1, _ZOOMS + 1):
                best = max(found, key=lambda z: found[z][kind])
                step = (high - low) / _SAMPLES / 2**zoom
                found |= {z: errors(z) for z in (best - step, best + step) if low < z < high}
        worst = max(found, key=lambda z: found[z][0])
        return Remainder(float(found[worst][0]), float(max(e for _, e in found.values())), worst)
