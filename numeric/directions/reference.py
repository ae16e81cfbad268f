"""The estimators' defining equations, solved in mpmath from a nearby point."""

from typing import Any

import mpmath
import numpy as np

from derive.errors import BreakdownError
from numeric.directions.manifold import LineArray, Space


def angles(
    manifold: LineArray | Space, r: Any, rank: int, method: str, start: np.ndarray, digits: int
) -> list[Any]:
    """Degrees at which the method's gradient vanishes, for the mpmath covariance `r`.

    Call it with more than twice `digits` in force: R squares the conditioning.
    """
    size = manifold.sensors
    values, vectors = mpmath.eigh(r / mpmath.fsum(r[i, i].real for i in range(size)))
    signal, noise = vectors[:, size - rank :], mpmath.fsum(values[: size - rank]) / (size - rank)
    r_y = signal * mpmath.diag([value - noise for value in values[size - rank :]]) * signal.H
    projector = mpmath.eye(size) - signal * signal.H

    def gradient(*t: Any) -> list[Any]:
        s = _matrix([_vector(manifold, point) for point in t])
        slopes = _matrix([_slope(manifold, point) for point in t])
        if method == "music":
            product = slopes.H * projector * s
        else:
            solve = (s.H * s) ** -1 * s.H
            slopes = slopes - s * (solve * slopes) if method == "amlm" else slopes
            product = slopes.H * projector * s * (solve * r_y * solve.H)
        return [mpmath.re(product[m, m]) for m in range(len(t))]

    try:
        root = mpmath.findroot(
            gradient, tuple(start.tolist()), solver="mdnewton", tol=mpmath.mpf(10) ** (-2 * digits)
        )
    except (ValueError, ZeroDivisionError):
        root = None
    if root is None or mpmath.norm(root - mpmath.matrix(start.tolist())) > 1e-3 * manifold.width:
        raise BreakdownError(
            "the directions have no regular solution to refine in mpmath: give fewer sources, "
            "a wider sector, or no digits"
        )
    if isinstance(manifold, LineArray):
        return [manifold.axis + mpmath.degrees(mpmath.acos(max(-1, min(t, 1)))) for t in root]
    return [mpmath.degrees(t) for t in root]


def _matrix(columns: list[list[Any]]) -> Any:
    return mpmath.matrix(columns).T


def _vector(manifold: LineArray | Space, t: Any) -> list[Any]:
    heading = [t]
    if isinstance(manifold, Space):
        level = mpmath.cos(manifold.elevation)
        heading = [level * mpmath.cos(t), level * mpmath.sin(t), mpmath.sin(manifold.elevation)]
    paths = [mpmath.fdot(position, heading) for position in manifold.positions.tolist()]
    centre = mpmath.fsum(paths) / len(paths)
    return [mpmath.expjpi(2 * (path - centre)) for path in paths]


def _slope(manifold: LineArray | Space, t: Any) -> list[Any]:
    return list(mpmath.diff(lambda point: mpmath.matrix(_vector(manifold, point)), t))
