"""Checks of the estimators' arguments."""

import typing
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.kinds import Arithmetic, as_array
from derive.errors import InputError, LimitError
from numeric.exponentials import linalg
from numeric.exponentials.chain import FitSettings
from numeric.exponentials.criteria import Criterion
from numeric.exponentials.estimators import ROTATIONAL, Estimator
from numeric.exponentials.record import FitRecord, Pole, normalised, order_of, with_noise

MAX_SAMPLES = 2**24
MAX_MPMATH_SAMPLES = 4096
MAX_ORDER = 256
MAX_SHIFT = 1024
MAX_CHANNELS = 256
# Bins of the DFT that a band must hold, to leave any for the noise.
_LEAST_BINS = 4
ESTIMATORS = typing.get_args(Estimator)
CRITERIA = typing.get_args(Criterion)


def widened(name: str, values: Any, arithmetic: Arithmetic, **shape: Any) -> tuple[np.ndarray, Any]:
    """`values` in doubles or mpmath numbers, and the relative spacing that they came with."""
    given = as_array(name, values)
    most = MAX_SAMPLES if arithmetic.kind == "float" else MAX_MPMATH_SAMPLES
    if given.size > most:
        raise LimitError(f"{name} has {given.size} values, past the limit: give at most {most}")
    array = arithmetic.array(name, values, **shape)
    if not (array != 0).any():
        raise InputError(f"{name} is all zero, so it has no poles: give a signal")
    if arithmetic.kind == "float":
        array = array.astype(np.result_type(array, float), copy=False)
    rounded = given.dtype.kind in "fc"
    return array, max(linalg.epsilon(array), linalg.epsilon(given) if rounded else 0)


def record_of(x: Any, arithmetic: Arithmetic) -> tuple[FitRecord, np.ndarray]:
    """One signal without dropouts as a record, and its scale."""
    return normalised(*widened("x", x, arithmetic))


def without_dropouts(x: Any) -> tuple[Any, np.ndarray | None]:
    """`x` with zeros for its NaN and masked samples, and which are left, if there were any."""
    masked = np.ma.isMaskedArray(x)
    given = as_array("x", x.data if masked else x)
    missing = (given != given) | (np.ma.getmaskarray(x) if masked else False)
    if not np.any(missing):
        return given if masked else x, None
    return np.where(missing, given.dtype.type(0), given), np.atleast_2d(~missing)


def channels_of(
    x: Any, known: np.ndarray | None, arithmetic: Arithmetic, sigma: Any
) -> tuple[FitRecord, np.ndarray]:
    """A signal or its channels as a record, and their scales."""
    samples, spacing = widened("x", x, arithmetic, ndim=(1, 2))
    if samples.ndim == 2 and (len(samples) > MAX_CHANNELS or samples.shape[1] < 3):
        raise InputError(
            f"x has the shape {samples.shape}: give (channels, samples), with at most "
            f"{MAX_CHANNELS} channels; if its columns are the channels, give x.T"
        )
    record, scale = normalised(samples, spacing)
    if known is not None:
        if (counts := known.sum(axis=1)).min() < 3:
            name = f"x[{counts.argmin()}]" if samples.ndim == 2 else "x"
            raise InputError(f"{name} has only {counts.min()} samples that are not NaN: give more")
        record = replace(record, gains=known * 1.0)
    return record if sigma is None else with_noise(record, _sigma(sigma, record) / scale), scale


def with_band(record: FitRecord, band: Any, fs: Any) -> FitRecord:
    """The record, cut to the frequencies between two that are in the units of `fs`."""
    if record.samples.dtype == object:
        raise InputError("band rests on an FFT in doubles: give floats, and no digits=")
    edges = Arithmetic("float", np.dtype(complex)).array("band", band)
    rate = float(fs or 1)
    least = 0 if record.real else -rate / 2
    if (
        len(edges) != 2
        or edges.imag.any()
        or not least <= edges[0].real < edges[1].real <= rate / 2
    ):
        raise InputError(
            f"band={checks.brief(band)}: give (low, high) between {least:g} and {rate / 2:g}"
        )
    record = replace(record, band=(edges[0].real / rate, edges[1].real / rate))
    if len(record.bins) < _LEAST_BINS:
        raise InputError(
            f"band={checks.brief(band)} is too narrow for {len(record)} samples: make it at least "
            f"{_LEAST_BINS * rate / len(record):.3g} wide"
        )
    return record


def _sigma(sigma: Any, record: FitRecord) -> np.ndarray:
    """The standard deviations as rows that broadcast over the samples; any will do at a dropout."""
    if record.known is not None and (given := as_array("sigma", sigma)).size >= len(record):
        with suppress(ValueError):
            unused = ~record.known if given.ndim == 2 else ~record.known.any(axis=0)
            sigma = np.where(unused, np.nanmax(given), given)
    values = Arithmetic("float", np.dtype(complex)).array("sigma", sigma, ndim=(0, 1, 2))
    shape, values = np.atleast_2d(values).shape, values.ravel()
    if shape[0] not in (1, len(record.samples)) or shape[1] not in (1, len(record)):
        each = f", or a column of {len(record.samples)}" * (len(record.samples) > 1)
        raise InputError(
            f"sigma has {len(values)} values for {len(record)} samples: give one, or one for "
            f"each{each}"
        )
    if (bad := (values.real <= 0) | (values.imag != 0)).any():
        raise InputError(
            f"sigma[{bad.argmax()}] is {np.real_if_close(values[bad.argmax()]):g}: give standard "
            "deviations above 0; for counts, give 'poisson'"
        )
    if values.real.max() / 1e100 > values.real.min():
        raise LimitError("sigma spans more than 100 orders of magnitude: fit a shorter stretch")
    return values.real.reshape(shape)


def checked(settings: FitSettings) -> FitSettings:
    """The settings, once they are known to be valid and to agree."""
    checks.choice("method", settings.method, ("auto", *ESTIMATORS))
    checks.choice("criterion", settings.criterion, ("fit", *CRITERIA))
    counts: dict[str, Any] = {
        name: checks.integer(name, getattr(settings, name), least=least, most=most)
        for name, least, most in (
            ("order", 0, MAX_ORDER),
            ("max_order", 0, MAX_ORDER),
            ("rows", 2, None),
            ("max_iterations", 1, None),
        )
        if getattr(settings, name) is not None
    }
    shift = checks.integer("shift", settings.shift, most=MAX_SHIFT)
    if shift > 1 and settings.estimator not in ROTATIONAL:
        raise InputError(f"shift={shift} has no meaning for method={settings.method!r}: use 'tam'")
    if settings.rows is not None and settings.method == "prony":
        raise InputError(f"rows={settings.rows}: method='prony' takes order + 1, so leave it out")
    if settings.freedom is not None and not (
        callable(settings.freedom) and settings.criterion in ("aic", "mdl", "edc")
    ):
        raise InputError(
            f"freedom={checks.brief(settings.freedom)}: give a function of (order, rows), with "
            "criterion 'aic', 'mdl' or 'edc'"
        )
    return replace(settings, shift=shift, **counts)


def with_known(
    settings: FitSettings, fixed: Any, record: FitRecord, arithmetic: Arithmetic
) -> FitSettings:
    """The settings with the `fixed` poles, if the record is long enough for them all."""
    wide = arithmetic if arithmetic.kind != "float" else Arithmetic("float", np.dtype(complex))
    values = wide.array("fixed", fixed, ndim=(0, 1), empty=True).ravel()
    if len(values) > MAX_ORDER:
        raise LimitError(f"fixed has {len(values)} poles, past the limit: give at most {MAX_ORDER}")
    counts: Counter[Any] = Counter()
    # On real data a pole brings its conjugate, whether or not that is listed too.
    for value, count in Counter(_snapped(value, record) for value in values).items():
        counts[record.number(value)] = max(count, counts[record.number(value)])
    known = tuple(Pole(value, count, fixed=True) for value, count in counts.items())
    order = order_of(known, record.real)
    for name in ("order", "max_order"):
        if getattr(settings, name) is not None and getattr(settings, name) < order:
            raise InputError(
                f"{name}={getattr(settings, name)} counts the {order} fixed poles too: raise it"
            )
    least = order + (1 if settings.order is not None or order else 3)
    if len(record) < least:
        raise InputError(f"x has {len(record)} samples, too few to fit: give at least {least}")
    if record.band or record.known is not None:
        if not settings.least_squares or settings.criterion != "fit":
            raise InputError(
                f"{'band needs' if record.band else 'x has dropouts, which need'} the "
                "least-squares fit: leave out method, criterion, shift and polish"
            )
        held = min(record.counts) // (1 if record.real else 2)
        if held < max(2 * (settings.order or 0) - order, least):
            where = "in the band" if record.band else "beside its dropouts"
            raise InputError(
                f"x holds the worth of {held} samples {where}, too few for "
                f"order={settings.order or order}: give more, or a lower order"
            )
    return replace(settings, known=known)


def pattern(multiplicities: Any, *, most: int, poles: int | None = None) -> list[int]:
    """Multiplicities that sum to at most `most`; None stands for all ones."""
    if multiplicities is None and poles is not None:
        multiplicities = [1] * poles
    if not isinstance(multiplicities, Sequence | np.ndarray) or not np.size(multiplicities):
        raise InputError(f"multiplicities={checks.brief(multiplicities)}: give a list, as [1, 3]")
    counts = [checks.integer("multiplicities", count) for count in multiplicities]
    if poles not in (None, len(counts)):
        raise InputError(
            f"multiplicities has {len(counts)} entries for {poles} poles: give one each"
        )
    if sum(counts) > most:
        raise LimitError(
            f"multiplicities sum to {sum(counts)}, past the limit: give at most {most}"
        )
    return counts


def _snapped(value: Any, record: FitRecord) -> Any:
    """exp(iπ) as computed is -1, not half of a pair."""
    return value.real if abs(value.imag) <= 4 * record.spacing * abs(value) else value
