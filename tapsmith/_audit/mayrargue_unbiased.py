"""Mayrargue's comparison of Kumaresan-Tufts, its compensated form and Improved Pisarenko."""

from collections.abc import Iterator

import numpy as np

from numeric import intervals
from numeric.exponentials.estimators import Estimator, estimate
from numeric.exponentials.record import normalised
from numeric.exponentials.subspace import Hankel
from tapsmith._audit.claims import Claim, Erratum, judge

_METHODS: dict[str, Estimator] = {
    "KT": "kumaresan-tufts",
    "BCKT": "bias-compensated",
    "IP": "pisarenko",
}
_POLE, _SAMPLES, _DEGREE, _PRINTED_TRIALS = 0.72 + 0.54j, 40, 8, 500

# Bias of a₁ and a₂, then their standard deviations.
_TABLE = {
    0.05: {
        "KT": (0.69e-2, 0.88e-2, 0.0134, 0.0122),
        "BCKT": (0.28e-3, 0.54e-3, 0.0136, 0.0126),
        "IP": (0.30e-3, 0.57e-3, 0.0135, 0.0124),
    },
    0.1: {
        "KT": (0.26e-1, 0.34e-1, 0.0277, 0.0235),
        "BCKT": (-0.2e-4, 0.11e-2, 0.0289, 0.0261),
        "IP": (-0.33e-3, 0.77e-3, 0.0280, 0.0250),
    },
    0.2: {
        "KT": (0.97e-1, 0.14, 0.200, 0.116),
        "BCKT": (0.46e-2, 0.18e-1, 0.155, 0.072),
        "IP": (-0.46e-2, 0.12e-2, 0.0719, 0.0528),
    },
}


def claims(full: bool) -> Iterator[Claim]:
    """The noiseless and the asymptotic statements, and Table I."""
    response = (_POLE ** np.arange(_SAMPLES)).real
    worst = max(abs(error).max() for error in _errors(response, _POLE).values())
    yield judge(
        "III-1, IV: no noise", "exact poles", f"measured error {worst:.1e}", agrees=worst < 1e-12
    )
    yield _asymptotic(2**20 if full else 2**17)
    rng, count = np.random.default_rng(1989), 4 * _PRINTED_TRIALS if full else 300
    for sigma, rows in _TABLE.items():
        runs = [_errors(response + rng.normal(0, sigma, _SAMPLES), _POLE) for _ in range(count)]
        for name, printed in rows.items():
            errors = np.array([run[name] for run in runs])
            yield from _row(f"Table I, σ = {sigma}, {name}", printed, rows["KT"], errors)


def _errors(x: np.ndarray, pole: complex) -> dict[str, np.ndarray]:
    """Each method's errors in a₁ and a₂."""
    space = Hankel(normalised(x, np.finfo(float).eps)[0], _DEGREE + 1).whole()
    true = np.poly([pole, pole.conjugate()])
    found = {name: estimate(space, 2, method).poles for name, method in _METHODS.items()}
    return {name: (np.poly(poles) - true)[1:].real for name, poles in found.items()}


def _asymptotic(length: int) -> Claim:
    pole = _POLE / abs(_POLE)
    x = (pole ** np.arange(length)).real + np.random.default_rng(0).normal(0, 0.5, length)
    sizes = {name: abs(error).max() for name, error in _errors(x, pole).items()}
    return judge(
        "III-2, IV, V: long records",
        "KT stays biased; BCKT and IP do not",
        ", ".join(f"{name} {size:.1e}" for name, size in sizes.items()),
        agrees=sizes["KT"] > 20 * max(sizes["BCKT"], sizes["IP"]),
        note=f"Measured errors on {length} samples of an undamped sinusoid.",
    )


def _row(
    item: str, printed: tuple[float, ...], biased: tuple[float, ...], errors: np.ndarray
) -> Iterator[Claim]:
    """A run decides if it can see the `biased` row's bias, and a deviation wrong by half."""
    first, second = errors.T
    bias, note = intervals.mean(first), f"95% intervals from {len(errors)} trials."
    yield judge(
        f"{item}: bias of a₁",
        printed[0],
        str(bias),
        agrees=bias.admits(printed[0], _PRINTED_TRIALS),
        decided=bias.tolerance(_PRINTED_TRIALS) < biased[0],
        known=Erratum(
            "The column's sign is reversed: it fits a₁ = 1.44, and the text has -1.44.",
            bias.admits(-printed[0], _PRINTED_TRIALS),
        ),
        note=note,
    )
    rest = [intervals.mean(second), intervals.deviation(first), intervals.deviation(second)]
    sizes = biased[1], printed[2] / 2, printed[3] / 2
    yield judge(
        f"{item}: bias of a₂; deviations",
        ", ".join(map(str, printed[1:])),
        ", ".join(map(str, rest)),
        agrees=all(f.admits(p, _PRINTED_TRIALS) for f, p in zip(rest, printed[1:], strict=True)),
        decided=all(f.tolerance(_PRINTED_TRIALS) < s for f, s in zip(rest, sizes, strict=True)),
        note=note,
    )
