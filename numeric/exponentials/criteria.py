"""The order from singular values alone: AIC, MDL, EDC and the invariance error.

Wax and Kailath, "Detection of signals by information theoretic criteria" (1985), as restated by
Williams (1994); Zhao, Krishnaiah and Bai (1986) for EDC.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from numeric.exponentials import linalg
from numeric.exponentials.estimators import rotation
from numeric.exponentials.subspace import Subspace

InformationCriterion = Literal["aic", "mdl", "edc"]
Freedom = Callable[[int, int], float]


def wax_kailath(order: int, size: int) -> float:
    """The degrees of freedom of `order` signals in a complex covariance of `size` rows."""
    return order * (2 * size - order)


def scores(
    eigenvalues: np.ndarray,
    snapshots: int,
    criterion: InformationCriterion = "mdl",
    *,
    freedom: Freedom | None = None,
    floor: float | None = None,
) -> np.ndarray:
    """The criterion at each order from 0 to `len(eigenvalues) - 1`; the least one wins.

    Eigenvalues are real, in any order, and not all zero. Those under `floor` times the largest
    are rounding errors, and count as equal; the default suits a covariance held in doubles.
    """
    values = np.sort(np.asarray(eigenvalues))
    size = len(values)
    values = values / values[-1]
    values = np.maximum(values, 10 * size * np.finfo(float).eps if floor is None else floor)
    counts = np.arange(1, size + 1)
    # Logarithm of the arithmetic over the geometric mean of the smallest values, times their count.
    spread = counts * _log(np.cumsum(values) / counts) - np.cumsum(_log(values))
    degrees = np.array([(freedom or wax_kailath)(order, size) for order in range(size)], float)
    total = snapshots * spread[::-1] + _weight(criterion, snapshots) * degrees
    return 2 * total if criterion == "aic" else total


def _weight(criterion: InformationCriterion, snapshots: int) -> float:
    if criterion == "aic":
        return 1.0
    log = math.log(max(snapshots, 2))
    # EDC admits any weight that grows faster than log log N and slower than N.
    return log / 2 if criterion == "mdl" else math.sqrt(snapshots * log) / 2


def _log(values: np.ndarray) -> np.ndarray:
    if values.dtype != object:
        return np.log(values.astype(float))
    import mpmath

    return np.array([float(mpmath.log(value)) for value in values])


Criterion = Literal["aic", "mdl", "edc", "invariance"]


class Choice(NamedTuple):
    """The order, and the criterion's value at each order from 0 on."""

    order: int
    scores: np.ndarray


def above(subspace: Subspace, level: Any) -> int:
    """How many singular values pass `level`."""
    return int(sum(subspace.values > level))


def standing(subspace: Subspace, most: int) -> list[int]:
    """The orders whose last singular value is too far above the later ones to be white noise."""
    factor = math.sqrt(2 * math.log(subspace.rows + subspace.snapshots))
    tail, orders = subspace.rest**2, []
    for count in range(len(subspace.values), 0, -1):
        value, later = subspace.values[count - 1], subspace.size - count
        if later and count <= most and value > factor * (tail / later) ** 0.5:
            orders.append(count)
        tail = tail + value**2
    return orders[::-1]


def choose(
    subspace: Subspace, criterion: Criterion, most: int, floor: Any, freedom: Freedom | None
) -> Choice:
    """The order, at most `most`. Singular values under `floor` of the first are rounding."""
    most = min(most, subspace.size - 1)
    if not subspace.values[0]:
        return Choice(0, np.zeros(1))
    if criterion == "invariance":
        return _by_invariance(subspace, min(most, above(subspace, floor * subspace.values[0])))
    values = scores(
        (subspace.values / subspace.values[0]) ** 2,
        max(subspace.snapshots, subspace.rows),
        criterion,
        freedom=freedom,
        floor=floor**2,
    )[: most + 1]
    return Choice(int(np.argmin(values)), values)


def _by_invariance(subspace: Subspace, most: int) -> Choice:
    """The error ‖W↑ - W↓ Φ‖₂ vanishes at the true order (Badeau et al.'s ESTER).

    It is also small where a strong part of the signal is complete, so the highest order near the
    least error wins. It cannot speak of order 0: that is when no singular value stands out.
    """
    most = min(most, subspace.rows - 2)
    errors = np.full(most + 1, np.inf)
    for count in range(1, most + 1):
        signal = subspace.vectors[:, :count]
        gap = linalg.triangle([signal[1:] - signal[:-1] @ rotation(signal)])
        errors[count] = float(linalg.svd(gap)[1][0])
    if not standing(subspace, most):
        return Choice(0, errors)
    return Choice(int(np.flatnonzero(errors <= 3 * errors.min())[-1]), errors)
