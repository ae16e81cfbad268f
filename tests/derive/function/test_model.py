"""Seeded programs of NumPy calls: the model must give what NumPy gives, in every variable."""

import copy
import operator
import warnings

import numpy as np
import pytest
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view

from derive.function.arrays import in_floats, outputs_of
from derive.function.confirm import values_at
from derive.function.transcript import Transcript

W = np.array([[1, 2j, 0.5, -1], [0.25, 1 - 1j, 3, 0], [1j, 0, -2, 1], [2, 1, 1, 1j]])


def store(a, b, key=...):
    a[key] = b
    return a


def store_part(name):
    def step(a, b):
        setattr(a, name, b.real)
        return a

    return step


def by_parts(a, b):
    y = np.empty(np.shape(a), complex)
    y.imag[...] = np.real(b)
    y.real = a.imag
    return y


def scatter(a, b):
    np.add.at(a, [0, 0, 1], b.flat[0].real)
    return a


def flat(a, b):
    a.flat[::3] = b.flat[-1]
    return a


STEPS = [
    operator.add, operator.sub, operator.mul, operator.matmul,
    operator.iadd, operator.isub, operator.imul, store, store_part("real"), store_part("imag"),
    by_parts, scatter, flat,
    lambda a, b: a / (abs(b) + 1),
    lambda a, b: a * (0.5 - 1j),
    lambda a, b: 1j * a[0] + b,
    lambda a, b: a**2 - np.sqrt(2),
    lambda a, b: a * np.exp(2j * np.pi * np.arange(a.shape[-1]) / 5),
    lambda a, b: store(a, b[::-1][:2], slice(2)),
    lambda a, b: store(a, b.flat[0], 1),
    lambda a, b: store(a.real, b.imag),
    lambda a, b: store(a, 0, [0, -1]),
    lambda a, b: store(np.zeros(a.shape), b),
    lambda a, b: store(np.zeros_like(a), b),
    lambda a, b: store(np.empty_like(a, dtype=complex), b),
    lambda a, b: np.add(a, b, out=a),
    lambda a, b: np.multiply(a, 2, b),
    lambda a, b: np.subtract(a, 1, out=b, where=np.arange(a.shape[-1]) > 0),
    lambda a, b: np.conjugate(a, b),
    lambda a, b: np.cumsum(a, out=b),
    lambda a, b: np.add(a, b, dtype=complex),
    lambda a, b: np.multiply.outer(a[:2], b[:2]),
    lambda a, b: a.real,
    lambda a, b: a.imag,
    lambda a, b: np.real([a, b]),
    lambda a, b: np.imag(a),
    lambda a, b: a.conj(),
    lambda a, b: np.conj(a),
    lambda a, b: +a,
    lambda a, b: a[::-1],
    lambda a, b: a[[1, 0]],
    lambda a, b: a[..., None][..., 0],
    lambda a, b: a.T,
    lambda a, b: a.reshape(2, -1),
    lambda a, b: a.ravel(),
    lambda a, b: a.flatten(),
    lambda a, b: a.copy(),
    lambda a, b: copy.deepcopy(a),
    lambda a, b: a.view(),
    lambda a, b: a.astype(complex),
    lambda a, b: a.astype(float, copy=False),
    lambda a, b: np.asarray(a, dtype=complex),
    lambda a, b: np.asarray(a, float),
    lambda a, b: np.ascontiguousarray(a),
    lambda a, b: np.array(a, ndmin=2),
    lambda a, b: np.array([a.flat[0], 1, b.flat[-1], 0.5]),
    lambda a, b: np.array(a.tolist()),
    lambda a, b: np.complex128(a.flat[0]) + complex(b.flat[0].real, 2),
    lambda a, b: np.atleast_2d(a),
    lambda a, b: np.squeeze(a),
    lambda a, b: np.flip(a),
    lambda a, b: np.roll(a, 1),
    lambda a, b: np.diag(a),
    lambda a, b: np.triu(a),
    lambda a, b: np.split(a, 2)[1],
    lambda a, b: np.broadcast_to(a, (2, *a.shape)),
    lambda a, b: sliding_window_view(a, 2, 0),
    lambda a, b: np.r_[a[:2], 0, b[0]],
    lambda a, b: np.c_[a, b],
    lambda a, b: np.concatenate((a[:2], b[2:])),
    lambda a, b: np.stack((a, b), 1),
    lambda a, b: np.vstack((a, b)),
    lambda a, b: np.block([a, b]),
    lambda a, b: np.append(a[1:], 1j),
    lambda a, b: np.insert(a[1:], 1, b.flat[0]),
    lambda a, b: np.delete(a, 0),
    lambda a, b: np.pad(a[1:], (1, 0)),
    lambda a, b: np.pad(a[1:], (0, 1), "reflect"),
    lambda a, b: np.tile(a[:2], 2),
    lambda a, b: np.repeat(a[:2], 2),
    lambda a, b: np.where(np.arange(a.shape[-1]) % 2, a, b),
    lambda a, b: np.full(4, a.flat[0]),
    lambda a, b: np.linspace(a.flat[0], b.flat[-1], 4),
    lambda a, b: a.sum(0),
    lambda a, b: np.prod(a, -1, keepdims=True),
    lambda a, b: np.mean(a, 0),
    lambda a, b: np.var(a, ddof=1) + b,
    lambda a, b: np.average(a, weights=abs(b) + 1),
    lambda a, b: np.diff(a, prepend=0),
    lambda a, b: np.gradient(a.ravel()),
    lambda a, b: np.trapezoid(a),
    lambda a, b: np.trace(a),
    lambda a, b: np.linalg.norm(a) + b,
    lambda a, b: np.dot(a, b),
    lambda a, b: np.dot(W, a, out=b),
    lambda a, b: np.mean([a, 2 * a], 0, out=b),
    lambda a, b: np.vdot(a, b),
    lambda a, b: np.inner(a, b),
    lambda a, b: np.outer(a[:2], b[:2]),
    lambda a, b: np.kron(a[:2], b[:2]),
    lambda a, b: np.cross(a.ravel()[[0, 1, 2]], b.ravel()[[0, 1, 2]]),
    lambda a, b: np.einsum("...i,...i", a, b),
    lambda a, b: np.tensordot(a, b, 1),
    lambda a, b: np.convolve(a, b[:2], "same"),
    lambda a, b: np.correlate(a, b[:2], "same"),
    lambda a, b: np.polyval(a[:2], b),
    lambda a, b: np.cov(a, b),
    lambda a, b: W.dot(a),
    lambda a, b: W[0] * a,
    lambda a, b: scipy.linalg.toeplitz(a[:2]),
    lambda a, b: scipy.linalg.circulant(a[:2]),
    lambda a, b: np.linalg.solve(W, a),
    lambda a, b: np.fft.ifft(a),
    lambda a, b: np.fft.rfft(a, 6),
    lambda a, b: np.fft.irfft(a, 4, norm="ortho"),
    lambda a, b: np.maximum(a.real, b.imag),
    lambda a, b: np.sort(a.real),
    lambda a, b: a * np.iscomplexobj(b),
    lambda a, b: a * np.shares_memory(a, b),
]  # fmt: skip


def running(steps):
    def program(x, y):
        pool = [x, y]
        for step, i, j in steps:
            pool.append(step(pool[i], pool[j]))
        return pool

    return program


def generated(seed):
    """Steps that NumPy takes, and the arguments."""
    rng, steps = np.random.default_rng(seed), []
    arguments = [
        rng.normal(size=4) + (1j * rng.normal(size=4) if k else 0) for k in divmod(seed % 4, 2)
    ]
    while len(steps) < 10:
        trial = [*steps, (STEPS[rng.integers(len(STEPS))], *rng.integers(len(steps) + 2, size=2))]
        try:
            last = running(trial)(*copy.deepcopy(arguments))[-1]
        except Exception:
            continue
        if 0 < np.size(last) <= 16 and np.isfinite(last).all():
            steps = trial
    return running(steps), arguments


@pytest.mark.parametrize(
    "seeds", [range(k, k + 50) for k in (*range(0, 200, 50), 1650, 3700)], ids=str
)
def test_programs_give_what_numpy_gives(seeds):
    for seed in seeds:
        with warnings.catch_warnings(action="ignore"):
            program, arguments = generated(seed)
            theirs = program(*copy.deepcopy(arguments))
        transcript = Transcript()
        ours = transcript.result(program, list(map(transcript.inputs, arguments)))
        for k, (mine, real) in enumerate(zip(ours, theirs, strict=True)):
            rounded = np.asarray(in_floats(mine))
            assert (rounded.dtype, rounded.shape) == (np.asarray(real).dtype, np.shape(real)), (
                seed,
                k,
            )
            exact = values_at(outputs_of(transcript, mine), transcript.point)
            assert np.allclose(exact, np.ravel(real), 1e-9, 1e-9), (seed, k)
