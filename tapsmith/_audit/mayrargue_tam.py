"""Mayrargue and Jouveau's shifted TAM."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from derive.exponentials.proofs import prove_factorization, prove_invariance
from numeric import intervals
from numeric.exponentials.estimators import estimate
from numeric.exponentials.record import normalised
from numeric.exponentials.subspace import Hankel, Subspace
from numeric.intervals import Figure
from tapsmith._audit.claims import (
    Claim,
    Convention,
    Erratum,
    judge,
)

_SPACING, _SAMPLES, _ROWS, _PRINTED_TRIALS = 0.01, 64, 48, 100
# A run decides a row if it can see these differences: in percent, in percent, and in frequency.
_RESOLUTION = 15, 15, _SPACING / 2

# By shift, with 0 for Kumaresan and Tufts: outliers, single frequencies, mean, "variance".
_TABLE = {
    0: (14, 4, 0.0116, 0.0064),
    1: (11, 7, 0.0114, 0.0075),
    2: (10, 12, 0.0114, 0.0075),
    3: (8, 12, 0.0099, 0.0048),
    4: (9, 12, 0.0106, 0.0060),
    5: (5, 14, 0.0100, 0.0051),
    6: (4, 15, 0.0107, 0.0059),
    7: (1, 13, 0.0116, 0.0080),
    8: (3, 11, 0.0112, 0.0064),
    9: (0, 14, 0.0108, 0.0068),
    10: (0, 14, 0.0115, 0.0063),
    11: (0, 16, 0.0106, 0.0063),
    12: (0, 19, 0.0104, 0.0058),
}


class _Row(NamedTuple):
    outliers: Figure
    singles: Figure
    mean: Figure
    deviation: Figure


def claims(full: bool) -> Iterator[Claim]:
    """The two identities, and the table."""
    yield judge("(2)", "proved", prove_factorization([1] * 3, 4, 5).status, note="Three poles.")
    yield judge("(5), (12)", "proved", prove_invariance([1] * 3, 6).status, note="Three poles.")
    records = _records(10 * _PRINTED_TRIALS if full else _PRINTED_TRIALS)
    spaces = [_subspace(x, forward_backward=True) for x in records]
    rows = {shift: _row(spaces, shift) for shift in _TABLE}
    note = f"95% intervals from {len(records)} trials, forward-backward."
    for shift, row in rows.items():
        printed = _TABLE[shift][:3]
        yield judge(
            f"Table, {f'n = {shift}' if shift else 'Kumaresan'}: outliers, single, mean",
            ", ".join(map(str, printed)),
            ", ".join(map(str, row[:3])),
            agrees=all(f.admits(p, _PRINTED_TRIALS) for f, p in zip(row, printed, strict=False)),
            decided=all(
                f.tolerance(_PRINTED_TRIALS) < size
                for f, size in zip(row, _RESOLUTION, strict=False)
            ),
            note=note,
        )
    yield _variances(rows)
    forward = _row([_subspace(x, forward_backward=False) for x in records], 1).outliers
    yield judge(
        "Section 5: outliers at n = 1, on the matrix X",
        _TABLE[1][0],
        str(forward),
        agrees=forward.admits(_TABLE[1][0], _PRINTED_TRIALS),
        known=Convention(
            "Section 5 does not say which data matrix it uses; the forward-backward one fits.",
            rows[1].outliers.admits(_TABLE[1][0], _PRINTED_TRIALS),
        ),
    )
    resolved = _row(spaces, 12, oversampled=False).outliers
    yield judge(
        "Section 5: a shift removes the outliers",
        "none for n ≥ 9",
        f"{rows[12].outliers} at n = 12",
        agrees=rows[12].outliers.admits(0, _PRINTED_TRIALS),
        decided=rows[12].outliers.below(_TABLE[1][0]),
        note=f"The principal root folds them in: with roots picked by the data, {resolved} remain.",
    )


def _records(count: int) -> np.ndarray:
    signal = 1 + 0.8 * np.exp(2j * np.pi * _SPACING * np.arange(1, _SAMPLES + 1))
    noise = np.random.default_rng(1990).standard_normal((count, _SAMPLES, 2))
    return signal + noise @ [1, 1j]


def _subspace(x: np.ndarray, *, forward_backward: bool) -> Subspace:
    record = normalised(x, np.finfo(float).eps)[0]
    return Hankel(record, _ROWS, forward_backward=forward_backward).whole()


def _row(spaces: list[Subspace], shift: int, *, oversampled: bool = True) -> _Row:
    poles = [
        estimate(space, 2, "tam", shift, oversampled=oversampled).poles
        if shift
        else estimate(space, 2, "kumaresan-tufts").poles
        for space in spaces
    ]
    low, high = np.sort(np.angle(poles) / (2 * np.pi)).T
    outliers, singles = high - low > 5 * _SPACING, high - low < _SPACING / 2
    kept = high[~outliers]
    return _Row(
        intervals.percentage(outliers),
        intervals.percentage(singles),
        intervals.mean(kept),
        intervals.deviation(kept),
    )


def _variances(rows: dict[int, _Row]) -> Claim:
    # The rows share their trials, so they are judged together, by the middle one.
    printed = float(np.median([row[3] for row in _TABLE.values()]))
    middle = sorted(row.deviation for row in rows.values())[len(rows) // 2]
    return judge(
        'Table: "variance", median of the rows',
        printed,
        f"{middle.value**2:.2g}",
        agrees=middle.admits(printed**0.5, _PRINTED_TRIALS),
        known=Erratum(
            f"It is the standard deviation, {middle}.", middle.admits(printed, _PRINTED_TRIALS)
        ),
    )
