"""The signal subspace of a Hankel matrix.

Row i of the matrix is the record from sample i on, so a shift in time is a shift in rows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.linalg

from numeric.exponentials import linalg
from numeric.exponentials.columns import model_columns
from numeric.exponentials.record import FitRecord, Pole, order_of
from numeric.interrupts import interruptible, lapack

# Spare vectors, which speed up the iteration and show where the noise lies.
_SPARE = 4
_LARGE = 1 << 22  # numbers whose QR, in SciPy, would keep Ctrl-C waiting
_DENSE_ROWS = 96
# Pairs that lie within the noise never converge, and get only `_NOISE_SWEEPS`.
_ROUGH_SWEEPS, _NOISE_SWEEPS, _MOST_SWEEPS = 3, 12, 60


@dataclass(frozen=True, eq=False)
class Subspace:
    """Singular vectors and falling values of a matrix with `snapshots` columns.

    `rest` is the norm of the singular values that were not computed.
    """

    vectors: np.ndarray
    values: np.ndarray
    snapshots: int
    rest: float = 0.0

    @property
    def rows(self) -> int:
        """The length of the vectors."""
        return len(self.vectors)

    @property
    def size(self) -> int:
        """How many singular values there are in all."""
        return min(self.rows, self.snapshots)


def of_covariance(covariance: np.ndarray, snapshots: int, *, forward_backward: bool) -> Subspace:
    """The subspace of a Hermitian matrix E[v vᴴ], v = (x[n], x[n+1], ...)."""
    if forward_backward:
        covariance, snapshots = (covariance + covariance[::-1, ::-1].conj()) / 2, 2 * snapshots
    powers, vectors = linalg.eigh(covariance)
    count = min(len(powers), snapshots)
    values = np.array([max(power, power * 0) ** 0.5 for power in powers[::-1][:count]])
    return Subspace(vectors[:, ::-1][:, :count], values, snapshots)


class Hankel:
    """The Hankel matrices of a record's channels, side by side, never stored.

    `forward_backward` appends those of the reversed conjugates. The `known` poles are projected
    out of the rows, which leaves a column space made of the other poles alone.
    """

    def __init__(
        self,
        record: FitRecord,
        rows: int,
        *,
        forward_backward: bool = False,
        known: Sequence[Pole] = (),
    ) -> None:
        self.record, self.rows, self.known = record, rows, known
        self.columns, self.forward_backward = len(record) - rows + 1, forward_backward
        self.signals = [
            *record.samples,
            *(record.samples[:, ::-1].conj() if forward_backward else ()),
        ]
        self._removed = order_of(known, record.real)
        self.snapshots = len(self.signals) * (self.columns - self._removed)

    def of(self, record: FitRecord) -> "Hankel":
        """The same matrix of other samples."""
        return Hankel(record, self.rows, forward_backward=self.forward_backward, known=self.known)

    def leading(self, count: int, *, rough: bool = False) -> Subspace:
        """At least the first `count` pairs. `rough` ones are only good to start a polish from."""
        small = self.rows <= max(_DENSE_ROWS, 3 * (count + _SPARE))
        if small or self.record.samples.dtype == object:
            return self.whole()
        return _Products(self).iterate(count, _ROUGH_SWEEPS if rough else _MOST_SWEEPS)

    def whole(self) -> Subspace:
        """Every pair, in memory that does not grow with the record."""
        factors = [self._compressed(signal) for signal in self.signals]
        vectors, values, _ = linalg.svd(np.vstack(factors).T)
        count = min(self.rows, self.snapshots)
        return Subspace(vectors[:, :count], values[:count], self.snapshots)

    def known_columns(self, span: range) -> list[np.ndarray]:
        """The known poles' columns, over the length of a row."""
        return model_columns(self.known, self.record.real, span, self.columns)

    def _compressed(self, signal: np.ndarray) -> np.ndarray:
        rows = np.lib.stride_tricks.sliding_window_view(signal, self.columns)
        blocks = (
            np.array([*self.known_columns(span), *rows[:, span.start : span.stop]]).T
            for span in linalg.spans(self.columns)
        )
        return linalg.triangle(blocks)[self._removed :, self._removed :]


class _Products:
    """Subspace iteration with FFT products. Vectors are rows here, which suits the FFT."""

    def __init__(self, hankel: Hankel) -> None:
        self.hankel, real = hankel, hankel.record.real
        self.length = scipy.fft.next_fast_len(len(hankel.record), real=real)
        self.forward = scipy.fft.rfft if real else scipy.fft.fft
        self.backward = scipy.fft.irfft if real else scipy.fft.ifft
        self.spectra = [self.forward(signal, self.length) for signal in hankel.signals]
        known = hankel.known_columns(range(hankel.columns))
        self.known = _orthonormal(np.array(known))[0] if known else None

    def iterate(self, count: int, sweeps: int) -> Subspace:
        hankel = self.hankel
        # A fixed seed: the answer must not change from call to call.
        rng, width = np.random.default_rng(0), hankel.columns * len(hankel.signals)
        block = min(count + _SPARE, hankel.snapshots)
        image = np.empty((block, width))
        for row in image:  # a row at a time, for Ctrl-C
            rng.standard_normal(out=row)
        image = self._times(image)
        for sweep in range(1, sweeps + 1):
            left = _orthonormal(image)[0]
            del image
            right, upper = _orthonormal(self._adjoint_times(left))
            turn, values, back = linalg.svd(upper.conj().T)
            left = turn.T @ left
            image = back.conj() @ self._times(right)
            del right
            errors = np.array([linalg.norm(image[i] - values[i] * left[i]) for i in range(count)])
            # An error far under the next singular value is far under the noise's own effect.
            open_ = errors > 1e-3 * values[min(count, block - 1)] + 1e-14 * values[0]
            clear = values[:count] > 1.5 * values[-1]
            if not open_.any() or (sweep >= _NOISE_SWEEPS and not (open_ & clear).any()):
                break
        probes = self._times(rng.standard_normal((2, width)))
        probes -= (probes.conj() @ left.T).conj() @ left
        return Subspace(
            left.T, values, hankel.snapshots, linalg.norm(probes.ravel()) / math.sqrt(2)
        )

    @interruptible
    def _times(self, vectors: np.ndarray) -> np.ndarray:
        parts = np.split(vectors, len(self.spectra), axis=1)
        if self.known is not None:
            parts = [part - (part @ self.known.T) @ self.known.conj() for part in parts]
        products = list(map(self._correlate, self.spectra, parts))
        return sum(products[1:], products[0])

    @interruptible
    def _adjoint_times(self, vectors: np.ndarray) -> np.ndarray:
        parts = [self._correlate(spectrum, vectors.conj()) for spectrum in self.spectra]
        if self.known is not None:
            parts = [part - (part @ self.known.conj().T) @ self.known for part in parts]
        result = parts[0] if len(parts) == 1 else np.hstack(parts)
        return np.conjugate(result, out=result)

    def _correlate(self, spectrum: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        samples, size = self.hankel.signals[0], vectors.shape[1]
        result = np.empty((len(vectors), len(samples) - size + 1), samples.dtype)
        step = max(2**16 // self.length, 1)
        for start in range(0, len(vectors), step):
            product = self.forward(vectors[start : start + step, ::-1], self.length) * spectrum
            whole = self.backward(product, self.length, overwrite_x=True)
            result[start : start + step] = whole[:, size - 1 : len(samples)]
        return result


def _orthonormal(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Qᵀ and R of the transpose. The vectors are overwritten."""
    count, length = vectors.shape
    if vectors.size < _LARGE:
        q, upper = scipy.linalg.qr(vectors.T, mode="economic", overwrite_a=True, check_finite=False)
        return q.T, upper
    real = vectors.dtype.kind != "c"
    q = np.ascontiguousarray(vectors, float if real else complex)
    rest = q, length, np.empty(count, q.dtype), np.empty(64 * count, q.dtype), 64 * count
    lapack("dgeqrf" if real else "zgeqrf", length, count, *rest)
    upper = np.triu(q[:, :count].T)
    lapack("dorgqr" if real else "zungqr", length, count, count, *rest)
    return q, upper
