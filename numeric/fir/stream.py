"""The one engine that runs a kernel along a signal: its history, and pieces of bounded size."""

import ctypes
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from numeric.fir.kernel import FirKernel, with_past
from numeric.fir.memory import address, aligned
from numeric.fir.repair import mend
from numeric.fir.rows import in_columns
from numeric.fir.whole import may_settle, settle

# A piece bounds the work area, if it is copied, and the time until Ctrl-C is seen.
_COPIED_SAMPLES, _PIECE_SAMPLES, _PIECE_PRODUCTS = 1 << 18, 1 << 22, 1 << 31
SHORT = 2048  # a block of at most so many samples runs where the history is kept
_LINE = 128  # samples, after which a piece that is read in place is as aligned as the first

_Rows = tuple[slice, slice]
_ALL = slice(None), slice(None)


class StreamState(NamedTuple):
    """All that a stream remembers. `inner` has that of each kernel's own streams."""

    history: np.ndarray
    position: int
    inner: Sequence[Sequence["StreamState"]] = ()


class FirStream:
    """(batch, channel) `rows` of samples, in blocks of any length, strides and numeric type.

    There is one kernel for all, or a single kernel for each channel, all of one algorithm. Streams
    may share kernels, one call at a time.
    """

    def __init__(self, kernels: Sequence[FirKernel], rows: tuple[int, ...] = (1, 1)) -> None:
        self.kernels, self.rows, self.position = kernels, rows, 0
        self._kernel = kernel = kernels[0]
        self._reach = self._end = kernel.reach
        self._buffer: np.ndarray | None = None
        self._twins: dict[tuple[int, int], FirKernel] = {}
        self._short = min(SHORT, _PIECE_PRODUCTS // (8 * kernel.work))
        self._piece = min(_COPIED_SAMPLES, _PIECE_PRODUCTS // kernel.work)
        # After so many samples, a single kernel finds its past in the block itself.
        self._head = kernel.reach + -kernel.reach % (kernel.batch if kernel.batch > 1 else _LINE)
        self._room = -1  # up to where `row` may fill the buffer

    def __call__(self, x: np.ndarray, *, last: bool = False) -> np.ndarray:
        """The outputs for the next samples. The `last` leave the stream as it was."""
        kernel, reach, count, y = self._kernel, self._reach, x.shape[-1], self._empty(x)
        if not x.size:
            return y
        if kernel.single and count <= self._short and not last:
            known = self._append(x)
            past, x = known[..., :reach], known[..., reach:]
            for rows in self._singles():
                self._run(self._own(rows), past[rows], x[rows], y[rows])
        else:
            self._in_pieces(self._history if self.position else None, x, y, kept=not last)
            if not last:
                self._append(x[..., max(count - reach, 0) :])
        self.position += 0 if last else count
        return y

    def row(self, x: np.ndarray) -> np.ndarray:
        """The same for the one row of a stream, as a vector. A short block goes straight to C."""
        count = len(x)
        if self._room < 0 or count > self._short:
            return self._long_row(x)
        if self._end + count > self._room:
            self._slide(count)
        start, stop = self._end, self._end + count
        self._row[start:stop], self._end = x, stop
        clean = self._function(self._state, self._base + start * self._size, self._target, count)
        y = self._outputs[:count].copy()
        if not clean or self._loudest:
            known = self._row[start - self._reach : stop]
            if not (clean and np.vdot(known, known).real < self._loudest):
                _correct(self._own(_ALL), known[None, None], y[None, None], 0, clean)
        self.position += count
        return y

    def _long_row(self, x: np.ndarray) -> np.ndarray:
        """A block that is one piece: all but its head is read where it lies."""
        kernel, reach, count, head = self._kernel, self._reach, len(x), self._head
        fits = self._room >= 0 and max(head, self._short) < count <= self._piece
        if not (fits and x.dtype is kernel.dtype and x.flags.carray and kernel.norm is None):
            return self(x[None, None])[0, 0]
        if self._end + head > self._room:
            self._slide(head)
        start, y = self._end, aligned(count, x.dtype)
        self._row[start : start + head] = x[:head]
        source, target = ctypes.addressof(address(x)), ctypes.addressof(address(y))
        function, state, skip = self._function, self._state, head * self._size
        clean = function(state, self._base + start * self._size, target, head)
        if not (function(state, source + skip, target + skip, count - head) and clean):
            known = with_past(self._history, x[None, None], reach)
            _correct(self._own(_ALL), known, y[None, None], 0, False)
        self._row[:reach], self._end = x[count - reach :], reach
        self.position += count
        return y

    def row_from_rest(self, x: np.ndarray) -> np.ndarray:
        """The same for a whole signal, after which the stream may only take others."""
        if self._kernel.entry is None or self._kernel.restart:
            return self(x[None, None], last=True)[0, 0]
        if self._room < 0:
            self._slide(0)
        self._row[: self._reach], self._end = 0, self._reach
        y = self.row(x)
        self.position = 0
        return y

    @property
    def state(self) -> StreamState:
        """A copy of all that the stream remembers."""
        inner = [[stream.state for stream in kernel.inner] for kernel in self._stateful()]
        return StreamState(self._history.copy(), self.position, inner)

    def resume(self, state: StreamState) -> "FirStream":
        """Put a new stream in the state of another, whose samples may have been real."""
        history, self.position, inner = state
        self._append(with_past(history, history[..., :0], self._reach))
        saved = iter(inner)
        for rows, kernel in zip(self._singles(), self._stateful(), strict=False):
            for stream, own in zip(kernel.inner, next(saved, ()), strict=False):
                stream.resume(own)
            if not kernel.inner:
                lead = self._reach + (self.position - self._reach) % kernel.batch
                known = with_past(None, self._history[rows], lead)
                kernel.fill(known, np.empty_like(known[..., self._reach :]))
        return self

    @property
    def _history(self) -> np.ndarray:
        if self._buffer is None:
            return np.zeros((*self.rows, self._reach), self._kernel.dtype)
        return self._buffer[..., self._end - self._reach : self._end]

    def _append(self, x: np.ndarray) -> np.ndarray:
        """`x`, with its history in front."""
        count, buffer = x.shape[-1], self._buffer
        if buffer is None or self._end + count > buffer.shape[-1]:
            buffer = self._slide(count)
        start = self._end
        buffer[..., start : start + count], self._end = x, start + count
        return buffer[..., start - self._reach : start + count]

    def _slide(self, count: int) -> np.ndarray:
        """The buffer, with the history at its start and room for so many samples."""
        reach, history, buffer = self._reach, self._history, self._buffer
        spare = max(reach // 4, 4 * SHORT // (self.rows[0] * self.rows[1]))
        size = reach + max(count, spare * self._kernel.single)
        if buffer is None or size > buffer.shape[-1]:
            buffer = self._buffer = np.empty((*self.rows, size), self._kernel.dtype)
            self._open_row(buffer)
        buffer[..., :reach], self._end = history, reach
        return buffer

    def _open_row(self, buffer: np.ndarray) -> None:
        """Look up all that `row` needs, since each look-up takes as long as a short filter."""
        if self._kernel.entry is None or self.rows != (1, 1):
            return
        kernel = self._own(_ALL)
        self._function, self._state = kernel.entry  # type: ignore[misc]
        self._row, self._room, self._size = buffer[0, 0], buffer.size, buffer.itemsize
        self._outputs = aligned(self._short, buffer.dtype)
        self._base, self._target = (ctypes.addressof(address(v)) for v in (buffer, self._outputs))
        # With whole taps: the energy of the samples below which nothing has rounded.
        self._loudest = 0.0
        if kernel.norm:
            exact = (float(np.finfo(buffer.dtype).eps) * kernel.norm) ** -2
            self._loudest = -1 if kernel.error else min(exact, 1e36)

    def _singles(self) -> Iterator[_Rows]:
        batches = (slice(k, k + 1) for k in range(self.rows[0]))
        if self._kernel.h.ndim == 3:
            return ((batch, slice(None)) for batch in batches)
        return itertools.product(batches, (slice(k, k + 1) for k in range(self.rows[1])))

    def _stateful(self) -> list[FirKernel]:
        return [*map(self._own, self._singles())] if self._kernel.restart else []

    def _own(self, rows: _Rows, *, kept: bool = True) -> FirKernel:
        """The kernel of these rows."""
        key = rows[0].start or 0, rows[1].start or 0
        kernel = self.kernels[key[1] % len(self.kernels)]
        if kernel.restart is None:
            return kernel
        twin = self._twins.get(key) or kernel.restart()
        if kept:
            self._twins[key] = twin
        return twin

    def _empty(self, x: np.ndarray) -> np.ndarray:
        kernel, (batches, channels, count) = self._kernel, x.shape
        h, outputs = kernel.h, kernel.rates.outputs
        count = outputs(self.position + count) - outputs(self.position)
        channels = len(h) if h.ndim == 3 else channels
        size = batches * channels * count
        y = (np.empty if size <= SHORT else aligned)(size, kernel.dtype)
        if h.ndim == 2 and not kernel.copies and in_columns(x):
            return y.reshape(batches, count, channels).swapaxes(1, 2)
        return y.reshape(batches, channels, count)

    def _groups(self, x: np.ndarray, y: np.ndarray, size: int) -> Iterator[_Rows]:
        """Rows that are filtered together: as many as a piece holds, and enough for the lanes."""
        kernel, (batches, channels, count) = self._kernel, x.shape
        h, length = kernel.h, max(count, y.shape[-1], self._reach)
        rows = max(min(size, _PIECE_PRODUCTS // kernel.work) // length, 1)
        step, parts = max(rows // max(channels, len(h)), 1), [slice(None)]
        if h.ndim == 2 and len(h) == 1:
            width = max(rows - rows % 16, 64 if in_columns(x) else 16)
            parts = [slice(first, first + width) for first in range(0, channels, width)]
        return ((slice(k, k + step), part) for k in range(0, batches, step) for part in parts)

    def _in_pieces(
        self, past: np.ndarray | None, x: np.ndarray, y: np.ndarray, *, kept: bool
    ) -> None:
        kernel, ready = self._kernel, x.dtype == self._kernel.dtype and x.flags.aligned
        copied = kernel.copies or kernel.norm is not None or not ready
        size = _COPIED_SAMPLES if copied else _PIECE_SAMPLES
        small = max(x.size, y.size) <= size and y.size * kernel.work <= _PIECE_PRODUCTS
        if small and ready and not kernel.single:
            self._run(kernel, past, x, y, 0, size)
            return
        for rows in self._singles() if kernel.single else self._groups(x, y, size):
            before = None if past is None else past[rows]
            self._along(self._own(rows, kept=kept), before, x[rows], y[rows], 0, size)

    def _along(
        self,
        kernel: FirKernel,
        past: np.ndarray | None,
        x: np.ndarray,
        y: np.ndarray,
        done: int,
        size: int,
    ) -> None:
        """Fill y, a piece at a time. `done` samples of this block lie before x."""
        (up, down), outputs, reach = kernel.rates, kernel.rates.outputs, self._reach
        (batches, channels, count), position = x.shape, self.position + done
        rows = batches * max(channels, y.shape[1] * up // down)
        products = batches * y.shape[1] * kernel.work * up // down + 1
        step = min(max(size // rows, reach), _PIECE_PRODUCTS // products + 1)
        step += -step % kernel.batch
        in_place = x.dtype == kernel.dtype and x.flags.aligned
        in_place &= not kernel.single or x.flags.c_contiguous
        head = min(self._head, count) if kernel.single and in_place else 0
        edges = [*range(0, head, step), *range(head, count, step), count]

        def piece(start: int, stop: int) -> tuple[np.ndarray | None, np.ndarray]:
            if in_place and start >= reach:
                return x[..., start - reach : start], x[..., start:stop]
            if not (start or kernel.single):
                return past, np.require(x[..., :stop], kernel.dtype, "A")
            known = x[..., max(start - reach, 0) : stop]
            known = with_past(past, known, max(reach - start, 0), kernel.dtype)
            return known[..., :reach], known[..., reach:]

        first, before = 0, outputs(position)
        for start, stop in itertools.pairwise(edges):
            end = outputs(position + stop) - before
            self._run(kernel, *piece(start, stop), y[..., first:end], done + start, size)
            first = end

    def _run(
        self,
        kernel: FirKernel,
        past: np.ndarray | None,
        x: np.ndarray,
        y: np.ndarray,
        done: int = 0,
        size: int = 0,
    ) -> None:
        if not y.size:
            return
        offset = kernel.rates.offset(self.position + done)
        clean = kernel.run(past, x, y, offset)
        if not clean and size > _COPIED_SAMPLES:  # mending copies
            for rows in self._groups(x, y, _COPIED_SAMPLES):
                before = None if past is None else past[rows]
                self._along(kernel, before, x[rows], y[rows], done, _COPIED_SAMPLES)
        elif not clean or may_settle(kernel, x):
            _correct(kernel, with_past(past, x, self._reach), y, offset, clean)


def _correct(kernel: FirKernel, known: np.ndarray, y: np.ndarray, offset: int, clean: Any) -> None:
    with np.errstate(all="ignore"):
        if not clean:
            mend(kernel, known, y, offset)
        if kernel.norm is not None and y.size and may_settle(kernel, known[..., kernel.reach :]):
            settle(kernel, kernel.norm, known, y, offset)
