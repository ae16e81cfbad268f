"""Test signals like those of the papers, and the drift of S in floats."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.signal import lfilter

from derive.adaptive.engine import Engine
from derive.adaptive.forms import BlockForm
from derive.adaptive.rules import NLMS, ErrorRule
from numeric.adaptive.reference import reference_row
from numeric.adaptive.stream import float_coding
from numeric.measure import differences

_FS = 16000
_USASI_CORNERS = (100, 320)  # Hz: a first-order high-pass and a first-order low-pass


def usasi_noise(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Noise of unit power with roughly the spectrum of speech, sampled at 16 kHz."""
    poles = np.exp(-2 * np.pi * np.array(_USASI_CORNERS) / _FS)
    noise = lfilter([1, 0, -1], np.poly(poles), rng.normal(size=samples))
    return noise / np.sqrt(np.mean(noise**2))


def room_response(taps: int, rng: np.random.Generator) -> np.ndarray:
    """Random taps of unit energy that decay by 40 dB."""
    response = rng.normal(size=taps) * 0.01 ** (np.arange(taps) / taps)
    return response / np.linalg.norm(response)


def echo_of(x: np.ndarray, response: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """What a microphone hears."""
    return np.convolve(x, response)[: len(x)] + noise


def multipath(samples: int, delay: int, rng: np.random.Generator) -> np.ndarray:
    """Four-phase symbols, an echo of them at 0.6, and noise 40 dB down."""
    sent = np.exp(0.5j * np.pi * rng.integers(4, size=samples + delay))
    noise = rng.normal(scale=0.01 / np.sqrt(2), size=(samples, 2)) @ [1, 1j]
    return sent[delay:] + 0.6 * np.exp(1j) * sent[:-delay] + noise


_MU = 0.5
_NOISE = 1e-2  # in d, relative to the level of x
_PIECE = 1 << 15


def drift_by_passage(
    form: BlockForm, taps: int, levels: np.ndarray, length: int, dtype: Any, rng: Any
) -> Iterator[tuple[float, float]]:
    """Run NLMS on passages of noise at `levels`, in block form and plainly.

    For each passage: the error of S at its end, relative to the true power there, and the largest
    difference between the two outputs, relative to the level. Passages are whole blocks.
    """
    coding = float_coding(ErrorRule(NLMS, _MU), np.dtype(dtype), 1.0)
    fast, plain = (
        Engine(coding.rule, np.zeros((1, taps)), f, coding.numbers) for f in (form, None)
    )
    assert fast.state is not None
    response, tail = room_response(taps, rng), np.zeros(taps)
    for before, level in zip([0, *levels], levels, strict=False):
        gap = 0.0
        for start in range(0, length, _PIECE):
            fresh = level * rng.standard_normal(min(_PIECE, length - start), np.float32)
            line = np.concatenate([tail, fresh])
            noise = _NOISE * level * rng.standard_normal(len(line), np.float32)
            x, d = (coding.split(v[taps:]) for v in (line, echo_of(line, response, noise)))
            # The level of the loudest passage that still has a sample in the filter.
            heard = np.full(len(fresh), level)
            heard[: max(taps - start, 0)] = max(level, before)
            gap = max(gap, _largest(fast.feed(x, d)[0], plain.feed(x, d)[0], heard))
            tail = line[-taps:]
        gram = fast.state.gram
        exact = reference_row(fast.history[0], taps, form.diagonals)
        errors = differences(np.append(gram.powers[-1], gram.row[0, ::-1]), exact)
        yield _largest(errors, 0, float(exact[0])), gap


def _largest(a: np.ndarray, b: Any, scale: Any) -> float:
    with np.errstate(all="ignore"):
        size = float((np.abs(a - b) / scale).max())
    return size if np.isfinite(size) else np.inf
