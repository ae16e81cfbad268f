"""Poles from a subspace: rotational invariance and linear prediction.

Badeau, David and Richard (2006), section IV-C; Mayrargue and Jouveau (1990), sections 2 and 3;
Mayrargue (1989), equations (5), (10) and (11).
"""

from typing import Literal, NamedTuple

import mpmath
import numpy as np

from derive.errors import BreakdownError
from numeric.exponentials import linalg
from numeric.exponentials.columns import pascal_columns
from numeric.exponentials.subspace import Subspace

Estimator = Literal[
    "esprit", "tls-esprit", "tam", "prony", "kumaresan-tufts", "bias-compensated", "pisarenko"
]
# TAM is least-squares ESPRIT: the two came from different fields.
ROTATIONAL = ("esprit", "tls-esprit", "tam")


class RawPoles(NamedTuple):
    """The eigenvalues, ungrouped, and whether a shift left their roots in doubt."""

    poles: np.ndarray
    ambiguous: bool = False


def estimate(
    subspace: Subspace, order: int, method: Estimator, shift: int = 1, *, oversampled: bool = False
) -> RawPoles:
    """`order` poles. Prediction needs the whole subspace, and Prony's `order + 1` rows.

    With a `shift`, the data pick each eigenvalue's root, unless `oversampled` vouches for the
    principal one, as the paper does.
    """
    signal = subspace.vectors[:, :order]
    if not order:
        return RawPoles(subspace.values[:0])
    if method in ROTATIONAL:
        powers, vectors = linalg.eig(rotation(signal, shift, total=method == "tls-esprit"))
        if shift == 1:
            return RawPoles(powers)
        return _roots(signal, powers, vectors, shift, oversampled)
    if method == "prony":
        data = (subspace.vectors * subspace.values).T
        return RawPoles(linalg.roots(-linalg.solve(data[:, :-1], data[:, -1])[::-1]))
    if method == "pisarenko":
        predictor = _pisarenko(signal)
    else:
        predictor = _kumaresan_tufts(subspace, order, compensate=method == "bias-compensated")
    # Backward prediction puts the inverse poles outside the unit circle, the other roots inside.
    largest = sorted(linalg.roots(predictor), key=abs)[-order:]
    if not abs(largest[0]):
        raise _no_backward_predictor()
    return RawPoles(1 / np.array(largest))


def rotation(signal: np.ndarray, shift: int = 1, *, total: bool = False) -> np.ndarray:
    """The spectral matrix Φ of W↓ Φ = W↑, by least squares or total least squares."""
    early, late, order = signal[:-shift], signal[shift:], signal.shape[1]
    upper = linalg.triangle(
        np.hstack([early[span.start : span.stop], late[span.start : span.stop]])
        for span in linalg.spans(len(early))
    )
    if total:
        upper = linalg.svd(upper)[2]
    return linalg.solve(upper[:order, :order], upper[:order, order:])


def _kumaresan_tufts(subspace: Subspace, order: int, *, compensate: bool) -> np.ndarray:
    data = (subspace.vectors * subspace.values).T
    left, values, right = linalg.svd(data[:, 1:])
    powers, spare = values[:order] ** 2, subspace.rows - 1 - order
    if compensate and spare:
        powers = powers - sum(values[order:] ** 2) / spare
    if not min(powers) > 0:
        raise _no_backward_predictor()
    return (
        -((left[:, :order].conj().T @ data[:, 0]) * values[:order] / powers) @ right[:order].conj()
    )


def _pisarenko(signal: np.ndarray) -> np.ndarray:
    outside = 1 - linalg.norm(signal[0]) ** 2
    if not outside > linalg.epsilon(signal):
        raise _no_backward_predictor()
    return -(signal[1:].conj() @ signal[0]) / outside


def _no_backward_predictor() -> BreakdownError:
    return BreakdownError(
        "backward prediction fails here, as it does on a pole at zero or an order above the "
        "data's: use method='esprit'"
    )


def _roots(
    signal: np.ndarray, powers: np.ndarray, vectors: np.ndarray, shift: int, principal: bool
) -> RawPoles:
    """Of each eigenvalue's roots, the one whose Vandermonde vector is nearest its eigenvector."""
    rows, poles, ambiguous = len(signal), [], False
    for power, mode in zip(powers, (signal @ vectors).T, strict=True):
        roots = [mpmath.root(power, shift, k) for k in range(shift)]
        if signal.dtype != object:
            roots = [complex(root) for root in roots]
        columns = (pascal_columns(root, 1, range(rows), rows)[0] for root in roots)
        matches = [abs(column.conj() @ mode) for column in columns]
        index = 0 if principal else matches.index(max(matches))
        poles.append(roots[index])
        ambiguous |= bool(matches.pop(index) < 2 * max(matches))
    # Two poles with the same power have mixed eigenvectors, and may both take one root.
    missing = abs(sum(poles) - np.trace(rotation(signal)))
    return RawPoles(np.array(poles), ambiguous or bool(missing > np.sin(np.pi / shift)))
