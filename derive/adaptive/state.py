"""What the adaptive filters' loops carry from one block to the next."""

from typing import NamedTuple

import numpy as np

from derive.adaptive.tape import Tape

REFRESHED, SLIDING, STORED = range(3)


class Layout(NamedTuple):
    """The sizes and choices that stay fixed. A block is `phases * steps` samples."""

    taps: int
    phases: int  # N: the samples of one run of the programs
    steps: int  # runs of the programs in a block
    length: int  # taps of each subfilter
    room: int  # steps until the rows of past A(x) must slide back
    diagonals: int  # of S, below the main one
    recursion: int
    period: int  # samples between two refreshes of S
    freeze: int  # the sample from which S stays as it is


class Subfilters(NamedTuple):
    """The fast fixed filter and its transpose."""

    a: Tape
    b: Tape
    c: Tape
    c_transposed: Tape
    b_transposed: Tape
    constants: np.ndarray
    stores: np.ndarray  # of the delays in A
    inputs: np.ndarray  # one row of past A(x) for each subfilter, with room to slide
    short: np.ndarray  # rows for A, C and C', one column a step
    long: np.ndarray  # rows for B and B', one column a subfilter tap


class Gram(NamedTuple):
    """The newest row of S, `s_i(n) = X(n) . conj(X(n - i))`, and the powers `s_0`."""

    row: np.ndarray  # the largest lag first
    powers: np.ndarray  # at each sample of the block
    stale: np.ndarray  # at each sample of the block, the lag to refresh: 0 for none, or ALL_LAGS
    next_lag: np.ndarray  # one number: the lag whose turn it is after a fall, or 0
    levels: np.ndarray  # the power now, its peak since the last refresh, the last block's peak
    sums: np.ndarray  # STORED: the sum that will enter each lag next
    past: np.ndarray  # STORED: what entered during the last `taps` samples


class BlockState(NamedTuple):
    """All that changes."""

    w: np.ndarray  # at the start of the block: zero padding, then the last tap first
    fixed: np.ndarray  # the block's outputs with those weights
    g: np.ndarray  # the block's steps
    gram: Gram
    bank: Subfilters
