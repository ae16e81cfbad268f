"""The direct solve in mpmath, with as many guard digits as the gaps cost."""

import functools
from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np

from derive.arithmetic.kinds import to_mpmath
from derive.arithmetic.precision import extradps, workdps
from derive.bandlimited import steps
from derive.bandlimited.band import Band, require_unique
from derive.errors import LimitError
from numeric.bandlimited.system import GapSolution

MAX_GAPS = 256
MAX_WORK = 4_000_000
_MAX_GUARD = 4000


def solve(band: Band, gaps: np.ndarray, x: np.ndarray, ridge: Any, digits: int) -> GapSolution:
    """The unknown samples to `digits` digits. `x` holds any numbers, and zeros in its gaps."""
    if len(gaps) > MAX_GAPS or band.n * (len(gaps) + len(band.runs) + 20) > MAX_WORK:
        raise LimitError(
            f"{len(gaps)} gaps in {band.n} samples are past the limit for mpmath ({MAX_GAPS} gaps, "
            f"and samples × (gaps + stretches of bins + 20) up to {MAX_WORK}): use floats"
        )
    floor = least_eigenvalue(band, gaps, ridge)
    with workdps(digits + 10 + int(-mpmath.log10(floor + to_mpmath(ridge)))):
        kernel = _kernel(band, np.arange(band.n))
        known = [to_mpmath(value) for value in x]
        offset = [mpmath.fdot(kernel[(gap - np.arange(band.n)) % band.n], known) for gap in gaps]
        factors = _factor(kernel[band.lags(gaps, gaps)], ridge)
        u = steps.substitute(factors, offset, mpmath.fdot)
    with workdps(digits):
        return GapSolution("direct", [+value for value in u], floor)


def least_eigenvalue(band: Band, gaps: np.ndarray, ridge: Any = 0) -> Any:
    """1 - λmax(S) to about twelve digits, however small; zero counts as small beside a ridge."""
    if not ridge:
        require_unique(band, gaps)
    lags, where = np.unique(band.lags(gaps, gaps), return_inverse=True)
    digits = 30 + len(gaps)
    while digits < _MAX_GUARD:
        with workdps(digits):
            shift = mpmath.mpf(10) ** (10 - digits)
            factors = _factor(_kernel(band, lags)[where], shift)
            floor = 1 / _largest(
                lambda v, f=factors: steps.substitute(f, v, mpmath.fdot), len(gaps)
            )
            if floor + to_mpmath(ridge) > shift * 1e15:
                return floor
        digits *= 2
    raise LimitError(f"the gaps cost more than {_MAX_GUARD // 2} digits: give a regularization")


def _largest(apply: Callable[..., list[Any]], size: int) -> Any:
    """The largest eigenvalue of a positive definite operator: Lanczos, in doubles once scaled."""
    vector = np.random.default_rng(0).standard_normal(size) + 0j
    basis, images, scale, value = [], [], mpmath.mpf(0), 0.0
    for _ in range(size):
        basis.append(vector / np.linalg.norm(vector))
        entries = basis[-1] if basis[-1].imag.any() else basis[-1].real
        image = apply([mpmath.mpmathify(entry) for entry in entries.tolist()])
        scale = scale or mpmath.norm(image)
        images.append(vector := np.array([complex(entry / scale) for entry in image]))
        rows = np.array(basis)
        before, value = value, np.linalg.eigvalsh(rows.conj() @ np.transpose(images))[-1]
        for _ in range(2):
            vector = vector - rows.conj() @ vector @ rows
        if value - before < 1e-13 * value or np.linalg.norm(vector) < 1e-13 * value:
            break
    return scale * float(value)


def _kernel(band: Band, lags: np.ndarray) -> np.ndarray:
    root = functools.cache(lambda j: mpmath.expjpi(mpmath.mpf(2 * j) / band.n))
    with extradps(10):
        entries = band.kernel(root, lags)
    return np.array([+entry.real if band.symmetric else +entry for entry in entries], dtype=object)


def _factor(s: np.ndarray, ridge: Any) -> steps.Ldl:
    matrix = -s
    matrix[np.diag_indices(len(s))] += 1 + to_mpmath(ridge)
    return steps.factor(matrix, mpmath.fdot)
