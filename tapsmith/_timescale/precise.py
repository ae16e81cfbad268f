"""The Wigner-Ville distribution in exact and mpmath arithmetic."""

from dataclasses import replace
from typing import Any

import mpmath
import numpy as np
import sympy

from derive import checks
from derive.arithmetic.kinds import Arithmetic, as_array, to_mpmath
from derive.arithmetic.precision import workdps
from derive.errors import LimitError
from derive.timescale import wigner
from numeric.timescale import cohen, grid
from numeric.timescale.grid import prepare
from tapsmith._timescale.results import EnergyDistribution, over_frequency


def wigner_ville(
    x: Any,
    arithmetic: Arithmetic,
    bins: int | None,
    fs: Any,
    times: Any,
    average: int,
    analytic: bool | None,
    progress: checks.Progress,
) -> EnergyDistribution:
    """The band and the grid are those of the float call; only the values are found afresh."""
    checks.progress(progress)
    if (size := as_array("x", x).size) > wigner.MAX_SAMPLES:
        raise LimitError(
            f"x has {size} samples, past the {arithmetic.kind} limit of {wigner.MAX_SAMPLES}: "
            "give a shorter x, or floats"
        )
    fine = replace(arithmetic, digits=arithmetic.digits and arithmetic.digits + 10)
    samples, real = fine.array("x", x), all(map(_is_real, as_array("x", x).flat))
    record = prepare(_outline(samples, real), fs, analytic)
    columns = grid.choose_columns(record, times, average)
    bins = grid.choose_bins(bins, record.density * record.size)
    gains = (2 if real else 1, 0) if record.one_sided and (real or analytic) else None
    plan = wigner.Raster(record.size, bins, columns.indices, record.one_sided, gains)
    if arithmetic.digits:
        sums = wigner.in_mpmath(samples, plan, arithmetic.digits, progress)
    else:
        sums = wigner.exactly(samples, plan, progress)
    if record.one_sided:
        cohen.flag_nyquist(record.samples)
    rate = fine.array("fs", 1 if fs is None else fs, ndim=0).item()
    with arithmetic.scope():
        values = columns.pool(sums.T) * (2 // record.density) / rate
        # A column stands for a whole or half number of samples, shared among its repeats.
        widths = [sympy.Rational(w).limit_denominator(2**20) for w in columns.widths()]
        return replace(
            over_frequency("wigner-ville", values, record, columns),
            _frequency_widths=np.full(bins, rate * record.density / (2 * bins)),
            _time_widths=arithmetic.array("times", widths) / rate,
            _arithmetic=arithmetic,
        )


def _is_real(value: Any) -> bool:
    if isinstance(value, sympy.Basic):
        return bool(value.is_real)
    return not isinstance(value, complex | np.complexfloating | mpmath.mpc)


def _outline(samples: np.ndarray, real: bool) -> np.ndarray:
    """Doubles of size 1 that choose the same band; symbols fill the whole of it."""
    if any(getattr(value, "free_symbols", None) for value in samples):
        outline = np.eye(1, len(samples), len(samples) // 2, dtype=complex)[0]
    else:
        with workdps(20):
            values = np.array([to_mpmath(value) for value in samples])
            outline = (values / (np.abs(values).max() or 1)).astype(complex)
    return outline.real if real else outline
