"""The callable that `ts.compile` returns: broadcasting, `out=`, the self-check and breakdowns."""

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from derive import checks
from derive.errors import InputError, warn
from derive.program.signature import Group
from derive.wording import counted
from numeric.emit import compiler
from numeric.emit.reference import Cases
from numeric.emit.words import Residues, Word

_CHECKED = 67  # instances: past a whole vector of any word
_UNINTERRUPTED = 2**24  # values between two chances for Ctrl-C to be seen
_MAX_VALUES = 2**32
_MAX_PLANS = 64
_NO_ROOM = "the kernel could not allocate its workspace"


class Unit(NamedTuple):
    """A C translation unit that defines `entry(arguments, results, word)`.

    If it `breaks`, it sets a status for each instance; otherwise a failure means no memory. If it
    `streams`, the instances of a call follow one another in time.
    """

    source: str
    arguments: Sequence[Group]
    results: Sequence[Group]
    word: Word
    breaks: bool = False
    streams: bool = False


def entry(arguments: Sequence[Group], results: Sequence[Group], word: Word) -> str:
    """The heading of the one entry point. Strides count scalars, and it returns the failures."""
    arrays = [
        f"{const}{word.scalar} *{group.name}, ptrdiff_t {group.name}_stride"
        for const, groups in (("const ", arguments), ("", results))
        for group in groups
    ]
    parameters = ",\n    ".join(["size_t count", *arrays, "unsigned char *status"])
    return f"size_t kernel_batch(\n    {parameters})"


def _address_reader() -> Callable[[np.ndarray], ctypes.c_void_p]:
    """`array.ctypes` takes longer than a small kernel runs, so read NumPy's own field."""
    probe, read, offset = np.zeros(1), ctypes.c_void_p.from_address, object.__basicsize__
    if read(id(probe) + offset).value == probe.ctypes.data:
        return lambda array: read(id(array) + offset)
    return lambda array: ctypes.c_void_p(array.ctypes.data)


_address = _address_reader()


class _Plan(NamedTuple):
    """A call on arrays that C can read as they lie."""

    batch: tuple[int, ...]
    made: list[tuple[tuple[int, ...], np.dtype[Any]]]
    spans: list[int]  # the bytes that each argument and result covers
    parameters: list[Any]  # with gaps for the pointers


class Kernel:
    """A compiled algorithm: `kernel(*arrays, out=None, status=None)`, and its C in `source`.

    `fallback(*arrays)` gives the results, and the status if the unit breaks, for arrays with one
    batch axis. It runs without a compiler, or if the C misses the cases of `reference()`.
    """

    def __init__(
        self,
        unit: Unit,
        fallback: Callable[..., Sequence[np.ndarray]],
        reference: Callable[[], Cases | None],
    ) -> None:
        self.source, self.dtype = unit.source, unit.word.dtype
        self.error: Any = None
        self._unit, self._fallback = unit, fallback
        self._given, self._made = (
            [self._layout(group) for group in groups] for groups in (unit.arguments, unit.results)
        )
        self._plans: dict[Any, _Plan] = {}
        self._function: Any = None
        if (library := compiler.load(unit.source)) is not None:
            self._function = library.kernel_batch
            self._function.restype = ctypes.c_size_t
            self._check(reference())

    @property
    def compiled(self) -> bool:
        """Whether C runs, and not the fallback."""
        return self._function is not None

    def __repr__(self) -> str:
        given, made = (
            ", ".join(f"{g.name}{list(g.shape) or ''}" for g in groups)
            for groups in (self._unit.arguments, self._unit.results)
        )
        how = "" if self.compiled else ", run by NumPy"
        return f"<Kernel {given} -> {made} in {self._unit.word.description}{how}>"

    def __call__(self, *arrays: Any, out: Any = None, status: Any = None) -> Any:
        try:
            key = tuple([(type(a), a.shape, a.strides, a.dtype, a.flags.aligned) for a in arrays])
        except AttributeError:
            key = None
        if (plan := self._plans.get(key)) is None:
            results, broken = self._in_general(arrays, key)
            if out is not None:
                _copy_out(out, results)
        else:
            results, broken = self._as_planned(plan, arrays, out)
        if status is not None or broken is not None:
            batch = results[0].shape[: results[0].ndim - len(self._made[0][0])]
            _report(broken, batch, status)
        if out is not None:
            return out
        if len(results) == 1:
            return results[0] if results[0].ndim else results[0][()]
        return tuple([result if result.ndim else result[()] for result in results])

    def _layout(self, group: Group) -> tuple[tuple[int, ...], np.dtype[Any]]:
        """The shape and the type of one instance of a group."""
        if not group.complex:
            return group.shape, self.dtype
        if self.dtype.kind != "f":
            return (*group.shape, 2), self.dtype
        return group.shape, np.result_type(self.dtype, np.complex64)

    def _as_planned(self, plan: _Plan, arrays: Sequence[Any], out: Any) -> tuple[Any, Any]:
        batch, made, spans, parameters = plan
        pointers = list(map(_address, arrays))
        results = (out,) if len(made) == 1 else out
        if not (direct := out is not None and _direct(results, made, pointers, spans)):
            results = [np.empty(*layout) for layout in made]
            pointers[len(arrays) :] = map(_address, results)
        parameters = parameters.copy()
        parameters[1:-1:2] = pointers
        if self._unit.breaks:
            broken = np.empty(batch, bool)
            parameters[-1] = _address(broken)
        failures = self._function(*parameters)
        if failures and not self._unit.breaks:
            raise MemoryError(_NO_ROOM)
        if out is not None and not direct:
            _copy_out(out, results)
        return results, broken if failures else None

    def _in_general(self, given: Sequence[Any], key: Any) -> tuple[list[np.ndarray], Any]:
        batch, arrays = self._broadcast(given)
        count = math.prod(batch)
        results = [np.empty((count, *shape), dtype) for shape, dtype in self._made]
        broken = np.zeros(count, bool)
        size = sum(group.size for group in (*self._unit.arguments, *self._unit.results))
        step = batch[-1] if self._unit.streams and batch else _UNINTERRUPTED // size
        for start in range(0, count, max(step, 1)):
            parts = [array[start : start + max(step, 1)] for array in (*arrays, *results, broken)]
            if self._function is None:
                found = self._fallback(*parts[: len(arrays)])
                for target, result in zip(parts[len(arrays) :], found, strict=False):
                    target[...] = result
            else:
                parameters = self._parameters(parts[:-1])
                parameters[1::2] = map(_address, parts)
                if self._function(*parameters) and not self._unit.breaks:
                    raise MemoryError(_NO_ROOM)
        results = [result.reshape((*batch, *result.shape[1:])) for result in results]
        in_place = key is not None and all(
            type(a) is np.ndarray and _address(a).value == _address(b).value
            for a, b in zip(given, arrays, strict=True)
        )
        if in_place and 0 < count <= step and self._function is not None:
            if len(self._plans) >= _MAX_PLANS:
                self._plans.clear()
            flat = [result.reshape((count, *result.shape[len(batch) :])) for result in results]
            made = [(result.shape, result.dtype) for result in results]
            spans = [(count - 1) * a.strides[0] + a[:1].nbytes for a in (*arrays, *flat)]
            self._plans[key] = _Plan(batch, made, spans, self._parameters([*arrays, *flat]))
        return results, broken if broken.any() else None

    def _parameters(self, arrays: Sequence[np.ndarray]) -> list[Any]:
        strides = (ctypes.c_ssize_t(a.strides[0] // self.dtype.itemsize) for a in arrays)
        gaps = (each for stride in strides for each in (None, stride))
        return [ctypes.c_size_t(len(arrays[0])), *gaps, None]

    def _broadcast(self, given: Sequence[Any]) -> tuple[tuple[int, ...], list[np.ndarray]]:
        """The batch's shape, and each argument with one batch axis, as C can read it."""
        names = [group.name for group in self._unit.arguments]
        if len(given) != len(names):
            raise InputError(
                f"the kernel takes {counted(len(names), 'array')} ({', '.join(names)}), "
                f"not {len(given)}"
            )
        arrays, batches = [], []
        for name, value, (shape, dtype) in zip(names, given, self._given, strict=True):
            arrays.append(array := _converted(name, value, dtype, self._unit.word))
            batches.append(array.shape[: max(array.ndim - len(shape), 0)])
            if array.shape != batches[-1] + shape:
                ending = ", ".join(map(str, shape))
                raise InputError(f"{name} has shape {array.shape}: give (..., {ending})")
        try:
            batch = np.broadcast_shapes(*batches)
        except ValueError:
            shapes = " and ".join(str(array.shape) for array in arrays)
            raise InputError(f"the shapes are {shapes}: give leading axes that broadcast") from None
        count = math.prod(batch)
        largest = max(group.size for group in (*self._unit.arguments, *self._unit.results))
        checks.integer("the values in a batch", count * largest, least=0, most=_MAX_VALUES)
        for k, (shape, _) in enumerate(self._given):
            rows = np.broadcast_to(arrays[k], batch + shape).reshape((count, *shape))
            if count and not _readable(rows):
                one = rows.strides[0] == 0
                rows = np.broadcast_to(rows[:1].copy(), rows.shape) if one else rows.copy()
            arrays[k] = rows
        return batch, arrays

    def _check(self, cases: Cases | None) -> None:
        if cases is None:
            warn("the kernel is unchecked: it breaks down or loses its digits on each input tried")
            return
        known = len(cases.inputs[0])
        rows = np.arange(known if self._unit.streams else _CHECKED) % known
        results, broken = self._in_general([array[rows] for array in cases.inputs], None)
        if broken is not None or not all(
            (abs(result - right[rows]) <= allowed[rows]).all()
            if result.dtype.kind in "fc"
            else np.array_equal(result, right[rows].astype(result.dtype))
            for result, right, allowed in zip(results, cases.outputs, cases.tolerances, strict=True)
        ):
            self._function = None
            warn(
                "the compiled kernel fails its check, so the slower NumPy one runs; try another CC"
            )


def _direct(targets: Any, made: list[Any], pointers: list[Any], spans: list[int]) -> bool:
    """Whether C can write straight into `targets`, whose addresses then join `pointers`."""
    if type(targets) is not tuple or len(targets) != len(made):
        return False
    for target, layout in zip(targets, made, strict=True):
        if type(target) is not np.ndarray or (target.shape, target.dtype) != layout:
            return False
        pointer, size = _address(target), spans[len(pointers)]
        for k, other in enumerate(pointers):
            if -spans[k] < other.value - pointer.value < size:
                return False
        if not target.flags.carray:
            return False
        pointers.append(pointer)
    return True


def _copy_out(out: Any, results: Sequence[np.ndarray]) -> None:
    outs = out if isinstance(out, tuple | list) else (out,)
    if len(outs) != len(results) or not all(
        isinstance(o, np.ndarray) and (o.shape, o.dtype) == (r.shape, r.dtype) and o.flags["W"]
        for o, r in zip(outs, results, strict=True)
    ):
        wanted = ", ".join(f"{result.dtype} of shape {result.shape}" for result in results)
        kind = "a writable array" if len(results) == 1 else "a tuple of writable arrays"
        raise InputError(f"out does not fit the results: give {kind}, {wanted}")
    for target, result in zip(outs, results, strict=True):
        target[...] = result


def _readable(rows: np.ndarray) -> bool:
    """Whether each instance is contiguous, and they lie a whole number of scalars apart."""
    whole = rows.strides[0] >= 0 and rows.strides[0] % rows.itemsize == 0
    return whole and rows.flags.aligned and rows[0, ...].flags.c_contiguous


def _converted(name: str, value: Any, dtype: np.dtype[Any], word: Word) -> np.ndarray:
    """`value` in the kernel's type. Nothing is dropped but what the ring or rounding drops."""
    try:
        array = np.asarray(value)
        if dtype.kind in "iu" and array.dtype.kind == "f" and isinstance(value, list | tuple):
            array = np.asarray(value, object)  # NumPy rounds a list that mixes -1 with 2**63
        if np.ma.is_masked(value):
            raise ValueError
        if array.dtype == object and dtype.kind in "fc":
            array = array.astype(dtype)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}={checks.brief(value)}: give an array of numbers") from None
    if array.dtype == dtype:
        return array
    if dtype.kind in "fc":
        if array.dtype.kind in "biuf" + dtype.kind:
            return array.astype(dtype)
        mend = "compile with a complex dtype" if array.dtype.kind == "c" else "give numbers"
    elif array.dtype == object and all(isinstance(v, int | np.integer) for v in array.flat):
        whole = [int(v) % (word.modulus if word.modulus % 2 else 2**64) for v in array.flat]
        return np.array(whole, np.uint64).reshape(array.shape).astype(dtype)
    elif array.dtype.kind in "biu":
        if isinstance(word, Residues) and not np.can_cast(array.dtype, dtype):
            array = np.asarray(array % np.array(word.modulus, f"{array.dtype.kind}8"))
        return array.astype(dtype)
    else:
        mend = "give whole numbers" + ", or compile with a float dtype" * (word.modulus % 2 == 0)
    raise InputError(f"{name} holds {array.dtype}, and the kernel takes {dtype}: {mend}")


def _report(broken: np.ndarray | None, batch: tuple[int, ...], status: Any) -> None:
    """Fill the caller's `status`, or else warn."""
    if status is not None:
        fits = isinstance(status, np.ndarray) and status.shape == batch and status.dtype == bool
        if not fits or not status.flags.writeable:
            raise InputError(f"status does not fit: give a writable bool array of shape {batch}")
        status[...] = False if broken is None else broken.reshape(batch)
    elif broken is not None:
        first = [int(k) for k in np.unravel_index(np.argmax(broken), batch)]
        which = f"{broken.sum()} of {broken.size} instances (the first is {first})"
        warn(
            f"{which if batch else 'this instance'} broke down on a zero divisor or a negative "
            "root, and gave NaN or, in whole numbers, 0; status= takes an array that marks them"
        )
