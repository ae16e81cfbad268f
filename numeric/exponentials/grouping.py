"""Which poles are multiple.

Noise breaks a pole of multiplicity M into a polygon whose mean is as accurate as a simple pole
(Badeau et al., V.2 and V.3). Each cluster is tried as one pole, and kept if it fits as well.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.cluster import hierarchy

from numeric import residuals
from numeric.exponentials import knobs, linalg
from numeric.exponentials.model import PoleFit
from numeric.exponentials.polish import responses, settle, white_factors
from numeric.exponentials.record import FitRecord, Pole, order_of, paired


class Grouped(NamedTuple):
    """The settled fit, and the same poles as means of the eigenvalues given."""

    fit: PoleFit
    means: list[Pole]


class _Cluster(NamedTuple):
    """Indices of poles; `mirrored` if their conjugates belong to it too."""

    members: frozenset[int]
    mirrored: bool


def group(start: PoleFit) -> Grouped:
    """Merge the clusters of `start`'s poles that the data cannot tell apart, largest first."""
    means, fit = list(start.poles), settle(start)
    refused: set[tuple[tuple[Pole, ...], bool]] = set()
    while True:
        for cluster in _candidates(fit, means):
            key = (tuple(means[index] for index in sorted(cluster.members)), cluster.mirrored)
            if key not in refused and fit.record.effort.left:
                trial = _merged_fit(fit, means, cluster)
                if not _tells_apart(fit, trial):
                    fit, means = trial, _merge(means, cluster, fit.record)
                    break
                refused.add(key)
        else:
            return Grouped(fit, means)


def _tells_apart(split: PoleFit, merged: PoleFit) -> bool:
    """Whether the separate poles pass an F test."""
    if merged.exact:
        return False
    record = split.record
    # A misfit under the rounding of the samples, or of the model's own sum, is luck.
    less, more = (
        max(fit.misfit, record.spacing * record.size / 16, fit.cancellation / 2)
        for fit in (split, merged)
    )
    if split.freedom <= 0:
        return bool(less < more)
    spared = max(split.parameters - merged.parameters, 1)
    surprise = residuals.surprise(float(min(less / more, 1)) ** 2, split.freedom, spared)
    return surprise > -math.log(knobs.FALSE_SPLIT)


def _merged_fit(fit: PoleFit, means: list[Pole], cluster: _Cluster) -> PoleFit:
    # The misfit of a multiple pole has several minima close together, so the start matters.
    record, poles = fit.record, _merge(fit.poles, cluster, fit.record)
    starts = {tuple(poles), (*poles[:-1], _merge(means, cluster, record)[-1])}
    fits = [PoleFit(record, start) for start in starts]
    return settle(min(fits, key=lambda trial: trial.misfit))


def _candidates(fit: PoleFit, means: list[Pole]) -> list[_Cluster]:
    clusters = {*_clusters(means, fit.record.real), *_clusters(fit.poles, fit.record.real)}
    close = [cluster for cluster in clusters if _is_close(fit, cluster)]
    if not close:
        return []
    rounding = max(fit.rounding, fit.record.floor * fit.record.size)
    noise = max(fit.deviation, rounding / len(fit.record) ** 0.5)
    with np.errstate(all="ignore"):
        errors = [linalg.norm(move) for move in responses(fit, white_factors(fit, noise))[0]]
    ranked = []
    for cluster in close:
        pole, radius = _centre(fit.poles, cluster, fit.record)
        if not radius > 20 * pole.multiplicity * max(errors[index] for index in cluster.members):
            ranked.append((-pole.multiplicity, radius, sorted(cluster.members), cluster))
    return [entry[-1] for entry in sorted(ranked, key=lambda entry: entry[:-1])]


def _clusters(poles: Sequence[Pole], real: bool) -> Iterator[_Cluster]:
    """The nodes of the single-linkage tree of the poles and their conjugates."""
    values = [complex(pole.value) for pole in poles]
    pairs = [index for index, pole in enumerate(poles) if paired(pole, real)]
    points = np.array(values + [values[index].conjugate() for index in pairs])
    if len(points) < 2:
        return
    owners = [*range(len(poles)), *pairs]
    nodes = [[point] for point in range(len(points))]
    distances = np.abs(points[:, None] - points)[np.triu_indices(len(points), 1)]
    for left, right, *_ in hierarchy.linkage(distances):
        nodes.append(nodes[int(left)] + nodes[int(right)])
        members = frozenset(owners[point] for point in nodes[-1])
        sides = {np.sign(points[point].imag) for point in nodes[-1]}
        if sum(poles[index].fixed for index in members) < 2:
            yield _Cluster(members, real and sides not in ({1}, {-1}))


def _is_close(fit: PoleFit, cluster: _Cluster) -> bool:
    """Whether the poles drift apart slowly enough, while they last, to pass for a polynomial."""
    pole, radius = _centre(fit.poles, cluster, fit.record)
    if not all(map(fit.record.holds, [pole, *_of(fit.poles, cluster)])):
        return False
    if cluster.mirrored and any(p.fixed and p.value.imag for p in _of(fit.poles, cluster)):
        return False
    decay = min(abs(linalg.log(abs(pole.value))), 1.0)
    scale = max(decay, 3 / len(fit.record)) * max(abs(pole.value), 1)
    return bool(radius <= scale * pole.multiplicity)


def _of(poles: Sequence[Pole], cluster: _Cluster) -> list[Pole]:
    return [poles[index] for index in sorted(cluster.members)]


def _centre(poles: Sequence[Pole], cluster: _Cluster, record: FitRecord) -> tuple[Pole, Any]:
    """The cluster as one pole, at its mean or its fixed member, and its radius."""
    members = _of(poles, cluster)
    counts = [order_of([pole], cluster.mirrored) for pole in members]
    mean = sum(pole.value * n for pole, n in zip(members, counts, strict=True)) / sum(counts)
    fixed = [pole.value for pole in members if pole.fixed]
    centre = fixed[0] if fixed else record.number(mean.real if cluster.mirrored else mean)
    return Pole(centre, sum(counts), bool(fixed)), max(abs(p.value - centre) for p in members)


def _merge(poles: Sequence[Pole], cluster: _Cluster, record: FitRecord) -> list[Pole]:
    others = [pole for index, pole in enumerate(poles) if index not in cluster.members]
    return [*others, _centre(poles, cluster, record)[0]]
