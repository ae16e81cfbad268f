"""A wide search: many sets of directions, grown a source at a time and refined together.

Coherent sources on an array with high sidelobes give the likelihood thousands of local maxima,
and the best fit of k sources need share no direction with the best of k - 1.
"""

import numpy as np

from derive.directions.newton import newton_terms
from numeric.directions.estimators import Covariance
from numeric.directions.manifold import Manifold, Measured

_EFFORT = 2**22
_CHILDREN = 6
_STEPS = 3


class Beam:
    """Distinct sets of parameters for each number of sources, found when first asked for."""

    def __init__(self, manifold: Manifold, data: Covariance, width: int) -> None:
        # Each vector of a measured array is a call of the user's function.
        self._width = width // 12 if isinstance(manifold, Measured) else width
        self._manifold, self._root, self._levels = manifold, data.root, [np.zeros((1, 0))]

    def sets(self, sources: int) -> np.ndarray:
        """The sets as rows, best first; none for an array so large that they cost too much."""
        manifold = self._manifold
        while (count := len(self._levels)) <= sources:
            budget = _EFFORT // (manifold.sensors * len(manifold.grid) * max(count, 5))
            t = self._levels[-1][: min(self._width, budget)]
            # The weaker eigenvectors hold only noise.
            root = self._root[:, : count + 5]
            if not len(t) or not len(t := _children(manifold, root, t)):
                return np.zeros((0, sources))
            t, misfits = _descend(manifold, root, t)
            t = t[np.argsort(misfits)]
            self._levels.append(t[_distinct(manifold, t)])
        return self._levels[sources]


def _distinct(manifold: Manifold, t: np.ndarray) -> np.ndarray:
    cells = np.round(np.sort(t, axis=1) * (3 / manifold.width))
    return np.sort(np.unique(cells, axis=0, return_index=True)[1])


def _stacked(columns: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The columns for `t.ravel()`, as one matrix for each row of `t`."""
    return columns.reshape(len(columns), *t.shape).transpose(1, 0, 2)


def _children(manifold: Manifold, root: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Each set with one more source, at each of the lobes that explain most."""
    grid = manifold.grid_vectors
    basis = np.linalg.qr(_stacked(manifold.vectors(t.ravel()), t))[0]
    adjoint = basis.conj().swapaxes(1, 2)
    left = (root - basis @ (adjoint @ root)).conj().swapaxes(1, 2)
    room = 1 - _power(adjoint @ grid)
    gains = _power(left @ grid) / np.where(room > 1e-3, room, np.inf)
    padded = np.pad(gains, ((0, 0), (1, 1)), "wrap" if manifold.periodic else "edge")
    gains *= (gains >= padded[:, :-2]) & (gains >= padded[:, 2:])
    lobes = np.argsort(-gains, axis=1)[:, : _CHILDREN if t.size else 8 * _CHILDREN]
    rows, columns = np.nonzero(np.take_along_axis(gains, lobes, axis=1))
    children = np.column_stack([t[rows], manifold.grid[lobes[rows, columns]]])
    return children[_distinct(manifold, children)]


def _power(stack: np.ndarray) -> np.ndarray:
    return (stack.real**2 + stack.imag**2).sum(axis=1)


def _descend(manifold: Manifold, root: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few Gauss-Newton steps on every set at once, and the misfit that the last promises."""
    ridge = 1e-9 * np.eye(t.shape[1])
    for _ in range(_STEPS):
        s, slopes = (_stacked(f(t.ravel()), t) for f in (manifold.vectors, manifold.slopes))
        adjoint = s.conj().swapaxes(1, 2)
        inverse = np.linalg.solve(adjoint @ s + ridge, adjoint)
        amplitudes = inverse @ root
        residual = s @ amplitudes - root
        gradient, hessian = newton_terms(slopes - s @ (inverse @ slopes), residual, amplitudes)
        gradient, hessian = gradient.real, hessian.real
        damped = hessian * (1 + 1e-3 * np.eye(t.shape[1])) + ridge**2
        step = -np.linalg.solve(damped, gradient[..., None])[..., 0]
        share = 1 / np.maximum(1, 3 * np.abs(step).max(axis=1) / manifold.width)
        t = manifold.confine(t + step * share[:, None])
    fall = -(step * gradient).sum(axis=1) * share * (1 - share / 2)
    return t, _power(residual).sum(axis=1) - fall
