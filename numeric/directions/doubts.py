"""Reasons not to trust estimated directions: the geometry, the iteration and the residual."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.special

from numeric import residuals
from numeric.directions import estimators, search
from numeric.directions.estimate import Estimate
from numeric.directions.estimators import Covariance, Span, maximise_likelihood
from numeric.directions.manifold import LineArray, Manifold, Space

# How often a true model may fail one test of its residual.
_FALSE_WARNING = 1e-4
# The share of the signals' power that errors in the sensors' gains and phases may misplace.
_MISCALIBRATED = 0.12
# Each model of the noise costs an eigendecomposition.
_MOST_SENSORS = 256


class Artefacts(NamedTuple):
    """Only `sources` of those counted are needed; if `certain`, the others are refuted."""

    sources: int
    warning: str
    certain: bool


def artefacts(manifold: Manifold, data: Covariance, found: Estimate) -> Artefacts | None:
    """Whether fewer sources explain the data, in other noise or on a less perfect array."""
    t = found.best.t
    if not len(t) or found.best.misfit <= data.floor:
        return None
    subsets = [t]
    while len(t):
        rests = (np.delete(t, index) for index in range(len(t)))
        t = min(rests, key=lambda rest: Span(manifold, rest).misfit(data))
        t = maximise_likelihood(manifold, data, t, 8).t if len(t) else t
        subsets.append(t)
    subsets.reverse()
    return _other_noise(manifold, data, subsets, found.rank) or _miscalibration(
        manifold, data, subsets, found.rank
    )


def _other_noise(
    manifold: Manifold, data: Covariance, subsets: list[np.ndarray], rank: int
) -> Artefacts | None:
    """Fewer sources in noise that is not white, if their description is the shorter (MDL)."""
    if not data.plentiful or data.sensors > _MOST_SENSORS or data.values[-1] <= data.floor:
        return None
    *fewer, vectors = (manifold.vectors(t) for t in subsets)
    counted, penalty = vectors.shape[1], math.log(data.snapshots) / 2 / data.snapshots

    def length(cost: float, sources: int, more: int = 0) -> float:
        dimensions = min(rank, sources)
        return cost + penalty * (sources + dimensions * (2 * sources - dimensions) + more)

    white = length(_cost(data.root, vectors, np.ones(data.sensors)), counted)
    lengths = [
        (length(_uneven_cost(data.root, s), s.shape[1], data.sensors), s.shape[1], True)
        for s in fewer
    ]
    for correlation in _correlations(manifold):
        powers, axes = np.linalg.eigh(correlation)
        root, powers = axes.conj().T @ data.root, np.maximum(powers, 0)
        for s in fewer:
            cost = _mixed_cost(root, axes.conj().T @ s, powers)
            lengths.append((length(cost, s.shape[1], 2), s.shape[1], False))
    shortest, sources, uneven = min(lengths)
    if shortest > white:
        return None
    noise = "differs from sensor to sensor" if uneven else "is diffuse, or correlated"
    return Artefacts(
        sources,
        f"the noise {noise}: as white noise it would pass for {counted} sources, but "
        f"{sources} explain x better. The standard errors and noise power assume white noise",
        True,
    )


def _correlations(manifold: Manifold) -> Iterator[np.ndarray]:
    """Of noise from every direction searched, from all of space, and from sensors nearby."""
    weights = np.ones(len(manifold.grid))
    if isinstance(manifold, LineArray):  # its grid is even in the cosine
        edges = np.convolve(np.pad(manifold.grid, 1, "edge"), [0.5, 0.5], "valid")
        weights = np.abs(np.diff(manifold.degrees(edges)))
        weights[0] = weights[0] * (1 + 2 * manifold.periodic)
    vectors = manifold.grid_vectors
    yield (vectors * weights) @ vectors.conj().T * (manifold.sensors / weights.sum())
    if isinstance(manifold, LineArray | Space):
        distances = np.linalg.norm(manifold.positions[:, None] - manifold.positions, axis=2)
        yield from (np.sinc(2 * distances), np.exp(-2 * distances), np.exp(-distances / 2))


def _cost(root: np.ndarray, vectors: np.ndarray, noise: np.ndarray) -> float:
    """-log likelihood a snapshot, for Gaussian sources in noise of these powers times a factor."""
    scale = noise[:, None] ** -0.5
    root, basis = root * scale, np.linalg.qr(vectors * scale)[0]
    inside, spare = basis.conj().T @ root, len(root) - vectors.shape[1]
    level = max(np.linalg.norm(root - basis @ inside) ** 2 / spare, 1e-300)
    powers = np.linalg.eigvalsh(inside @ inside.conj().T)
    fitted = np.maximum(powers, level)  # no source has a negative power
    signal = np.sum(np.log(fitted) + powers / fitted - 1)
    return float(signal + spare * math.log(level) + np.log(noise).sum())


def _mixed_cost(root: np.ndarray, vectors: np.ndarray, powers: np.ndarray) -> float:
    """The least cost over all mixtures of white noise with noise of these powers."""
    best = scipy.optimize.minimize_scalar(
        lambda ratio: _cost(root, vectors, powers + math.exp(ratio)),
        bounds=(-20, 4),
        method="bounded",
        options={"xatol": 0.1},
    )
    return float(best.fun)


def _uneven_cost(root: np.ndarray, vectors: np.ndarray) -> float:
    """The cost with a noise power for each sensor, by Fisher scoring."""
    noise = np.ones(len(root))
    for _ in range(4):
        scale = noise[:, None] ** -0.5
        basis = np.linalg.qr(vectors * scale)[0]
        off = np.eye(len(root)) - basis @ basis.conj().T
        left = np.linalg.norm(off @ (root * scale), axis=1) ** 2
        factors = np.linalg.solve(np.abs(off) ** 2 + 1e-9 * np.eye(len(root)), left)
        noise = noise * np.maximum(factors, np.abs(factors).mean() / 100)
    return _cost(root, vectors, noise)


def _miscalibration(
    manifold: Manifold, data: Covariance, subsets: list[np.ndarray], rank: int
) -> Artefacts | None:
    """Weak coherent sources that fit a signal's own error no better than any would.

    That error is the same in every snapshot, so the F test must count it only once.
    """
    counted = len(subsets) - 1
    rank = max(search.signal_rank(data), 1) if data.plentiful else rank
    if rank >= counted or data.snapshots == 1:
        return None
    signal = data.signal_root(rank) / np.linalg.norm(data.signal_root(rank))
    missed = [np.linalg.norm(Span(manifold, t).off(signal)) ** 2 for t in subsets]
    for sources in range(rank, counted):
        more = counted - sources
        freedom = 2 * (data.sensors - sources) - 1 - 3 * more
        needed = math.log(1000) + more * math.log(search.places(manifold)) - math.lgamma(more + 1)
        if missed[sources] < _MISCALIBRATED and (
            residuals.surprise(missed[-1] / missed[sources], freedom, 3 * more) < needed
        ):
            return Artefacts(
                sources,
                f"errors of {math.sqrt(missed[sources]):.1%} in the sensors' gains and phases "
                f"would make {sources} sources look like these {counted}, as the weakest only "
                f"echo the others: check the calibration, or give sources={sources}",
                False,
            )
    return None


def _refutation(data: Covariance, found: Estimate) -> str | None:
    """How the residual departs from white noise, by more than chance and enough to matter."""
    span, snapshots = Span(found.model.manifold, found.best.t), data.snapshots
    spare = data.sensors - len(found.best.t)
    if not data.plentiful or found.best.misfit <= data.floor or data.values[-1] <= data.floor:
        return None
    left = span.off(data.root)
    powers = np.linalg.svd(left, compute_uv=False)[:spare] ** 2
    # Mauchly's test of sphericity, with Bartlett's correction.
    spread = spare * math.log(powers.mean()) - np.log(powers).sum()
    statistic = 2 * (snapshots - (2 * spare**2 + 1) / (6 * spare)) * spread
    unlikely = spare > 1 and scipy.special.chdtrc(spare**2 - 1, statistic) < _FALSE_WARNING
    if unlikely and powers[0] > 1.5 * powers.mean():
        return (
            f"what these directions leave is not white noise: one part of it has "
            f"{powers[0] / powers.mean():.2g} times the mean power, so the standard errors are "
            "wrong: check the array and the sector, or give more sources"
        )
    if not found.rank:
        return None
    # Noise alone turns the strongest eigenvector this far from the sources' span.
    strongest, noise = data.values[0], data.values[found.rank :].mean()
    expected = spare * strongest * noise / (snapshots * (strongest - noise) ** 2)
    turned = np.linalg.norm(span.off(data.vectors[:, :1])) ** 2
    chance = scipy.special.chdtrc(2 * spare, 2 * spare * turned / expected)
    if turned > 4 * expected and chance < _FALSE_WARNING:
        return (
            f"the strongest signal misses the array's model by {math.sqrt(turned):.1%}, so the "
            f"standard errors are about {math.sqrt(turned / expected):.2g} times too small: check "
            "the calibration, or give more sources"
        )
    return None


def gravest(
    manifold: Manifold, data: Covariance, found: Estimate, method: str, *, real: bool
) -> str | None:
    """The warning that an estimate deserves, if any."""
    t, sources = found.model.t, len(found.model.t)
    if not sources:
        return _refutation(data, found)
    angles, s = manifold.degrees(t), found.model.span.s
    if real and (np.abs((s * s).sum(axis=0)) < 0.9).any():
        return (
            "x is real, so each source comes with a mirror image: give complex baseband or "
            "analytic signals"
        )
    for point, angle in zip(t, angles, strict=True):
        if (others := estimators.aliases(manifold, point)).size:
            listed = _listed(manifold, others)
            return f"this array cannot tell {angle:.4g} degrees from {listed}: give a sector"
    if method == "music" and found.rank < sources:
        return (
            f"the signal subspace has rank {found.rank} for {sources} sources, so they are "
            "coherent, weak or too many, and MUSIC fails: use method='amlm'"
        )
    apart = np.abs(manifold.distance(t[:, None], t)) + np.diag(np.full(sources, np.inf))
    room = np.minimum(apart.min(axis=1), manifold.width)
    powers = found.model.p.diagonal().real
    if (vague := (found.errors > room / 2) | (powers < data.floor)).any():
        return (
            f"the source at {angles[vague.argmax()]:.4g} degrees is not resolved from its "
            "neighbours or the noise: give fewer sources, or more snapshots"
        )
    if not found.converged:
        mend = "use method='amlm'" if method == "amlm-basic" else "give fewer sources"
        return (
            f"method={method!r} has not converged in {found.iterations} iterations: "
            f"raise max_iterations, or {mend}"
        )
    if (np.abs(manifold.distance(t[:, None], found.best.t)).min(axis=1) > room).any():
        listed = _listed(manifold, found.best.t)
        return f"method={method!r} strayed: sources at {listed} degrees explain x better"
    if (excess := data.excess(found.best.misfit, sources, found.rank)) > 3:
        return (
            f"these directions leave {excess:.3g} times the power that the eigenvalues call "
            "noise: check the array and the sector, or give more sources or a start"
        )
    if found.best.rival is not None:
        return (
            f"sources at {_listed(manifold, found.best.rival)} degrees explain x nearly as well: "
            "give a sector, a start, or more snapshots"
        )
    if 2 * sources >= data.sensors + found.rank + 1 and found.rank < sources:
        return (
            f"{sources} sources of rank {found.rank} are too many for {data.sensors} sensors to "
            "identify for certain: other directions may fit as well"
        )
    return _refutation(data, found)


def _listed(manifold: Manifold, t: np.ndarray) -> str:
    return ", ".join(f"{angle:.4g}" for angle in np.sort(manifold.degrees(t)))
