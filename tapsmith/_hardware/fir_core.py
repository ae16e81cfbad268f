"""`fir_core`: a pipelined FIR filter for an FPGA, with several samples a clock."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from derive import checks
from derive.atomic import PathLike
from derive.emit.files import write_derived
from derive.emit.names import identifier
from derive.errors import InputError, LimitError, warn
from derive.hardware.core import MAX_PARALLEL, MAX_TAPS, ParallelCore, build_core
from derive.hardware.task import CoreTask, Dsp
from derive.hardware.words import WholeTaps, integer_taps, signed_bits, word_pairs, words
from derive.program.graph import evaluate
from derive.results import Result
from numeric.hardware.constants import sum_graph
from numeric.hardware.integer_c import emit_core_c, emit_host_c
from numeric.hardware.stream import emit_bench, emit_core
from tapsmith._hardware import report
from tapsmith._quantization import Quantization, quantization_of

_MAX_BITS = 64
_NOTED_LOSS = 6  # dB of stopband: the worth of one bit
_MOST_VANISHED = 0.05  # of the taps' energy

_EMITTERS = {"verilog": emit_core, "testbench": emit_bench, "c": emit_core_c, "reload": emit_host_c}


@dataclass(frozen=True, repr=False, eq=False)
class FirCore(Result):
    """A pipelined FIR core with AXI4-Stream ports, proved equal to its filter.

    Attributes
    ----------
    algorithm : str
        The catalogue's modules from the outside in, and then the kind of subfilter.
    dsp, direct_dsp : int
        The DSP blocks of this core, and of the folded polyphase direct form. Reloaded taps fold
        only with `linear_phase`.
    adders : int
        The sums and differences, in the blocks and outside them, before any rounding.
    latency : int
        The clocks from a beat's transfer in to its transfer out, when nothing stalls.
    parallel, up, down : int
        The input samples a clock, and the change of rate.
    input_bits, tap_bits, output_bits : int
        The signed widths; of each part, for complex values.
    dropped_bits : int
        The low bits of the exact output that are rounded away.
    taps : tuple
        The integer taps; complex ones as (real, imaginary) pairs.
    fraction_bits : int
        `taps` are the given ones times ``2**fraction_bits``, rounded.
    gain : float
        The outputs over those of the given taps: ``2**(fraction_bits - dropped_bits)``.
    switch_over : int or None
        With ``reload=True``: how many beats after a reload still have the old taps.
    quantization : Quantization or None
        What rounding did to the response; None if no tap was rounded.

    Examples
    --------
    >>> import tapsmith as ts
    >>> core = ts.fir_core([3, -7, 21, 45, 11, 6, -9, 30], parallel=2, input_bits=12)
    >>> core.dsp <= 12, core.direct_dsp, core.output_bits
    (True, 16, 20)
    """

    algorithm: str
    dsp: int
    direct_dsp: int
    adders: int
    latency: int
    parallel: int
    up: int
    down: int
    input_bits: int
    tap_bits: int
    output_bits: int
    dropped_bits: int
    taps: tuple[Any, ...]
    fraction_bits: int
    gain: float
    switch_over: int | None
    quantization: Quantization | None
    _core: ParallelCore
    _taps: WholeTaps

    def run(self, x: Any, taps: Any = None) -> np.ndarray:
        """Compute the outputs that the core gives after a reset, bit for bit.

        Parameters
        ----------
        x : array_like
            Integer samples of `input_bits` bits, of any number. Complex data are complex
            numbers, or rows of (real, imaginary).
        taps : array_like, optional
            Integer taps that were loaded into a core with ``reload=True``.

        Returns
        -------
        numpy.ndarray
            ``ceil(len(x) * up / down)`` integers, or rows of (real, imaginary) if they are complex.

        Raises
        ------
        InputError
            If a value is not a whole number of its width.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.fir_core([3, 5, 3], parallel=2, input_bits=8, down=2).run([1, 0, 0, 10, 0])
        array([ 3,  3, 50])
        """
        task = self._core.task
        samples = _words("x", x, self.input_bits, task.complex_data)
        count = len(samples) // task.parts[0]
        beats = np.pad(samples, (0, -len(samples) % task.input_lanes)).reshape(-1, task.input_lanes)
        y = self._core.run(beats, task.taps if taps is None else self._loaded(taps))
        y = y.reshape(-1, 2) if task.parts[2] == 2 else y.ravel()
        return y[: -(-count * self.up // self.down)]

    def coefficients(self, taps: Any) -> list[int]:
        """Derive the words that reload the core, as the emitted `NAME_coefficients` does.

        Parameters
        ----------
        taps : array_like
            As many integers of `tap_bits` bits as the core has taps.

        Returns
        -------
        list of int
            The words for `s_axis_reload_tdata`, in the order of sending.

        Raises
        ------
        InputError
            If the core cannot be reloaded, or the taps do not fit it.

        Examples
        --------
        >>> import tapsmith as ts
        >>> core = ts.fir_core([1, 2, 3, 4], parallel=2, input_bits=16, tap_bits=8, reload=True)
        >>> sorted(core.coefficients([10, 20, 30, 40]))
        [10, 20, 30, 30, 40, 70]
        """
        return evaluate(self._core.host, self._loaded(taps))

    def emit(
        self, language: Literal["verilog", "testbench", "c", "reload"], *, name: str = "kernel"
    ) -> str:
        """Write the core, its test bench, its model in C, or the host's side of reloading.

        Parameters
        ----------
        language : {"verilog", "testbench", "c", "reload"}
            The module `NAME_core`, the module `NAME_bench`, the C functions `NAME_init` and
            `NAME_run`, or the C function `NAME_coefficients`.
        name : str
            The stem of those names.

        Returns
        -------
        str

        Raises
        ------
        InputError
            If `name` is no identifier, or "reload" is asked of a core with fixed taps.
        LimitError
            If the model in C would need more than 64 bits.

        Examples
        --------
        >>> import tapsmith as ts
        >>> core = ts.fir_core([3, 5, 3], parallel=2, input_bits=8)
        >>> "module smooth_core" in core.emit("verilog", name="smooth")
        True
        """
        return _EMITTERS[checks.choice("language", language, _EMITTERS)](self._core, name)

    def save(self, folder: PathLike, *, name: str = "kernel") -> list[Path]:
        """Write all that `emit` offers, and a report as one HTML page.

        Parameters
        ----------
        folder : path
            It is made if need be.
        name : str
            The stem of the files, and of the names in them.

        Returns
        -------
        list of pathlib.Path
            The files, the core first.

        Warns
        -----
        TapsmithWarning
            If the model in C would need more than 64 bits, and is left out.

        Examples
        --------
        >>> import tapsmith as ts, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     paths = ts.fir_core([3, 5, 3], parallel=2, input_bits=8).save(folder, name="f")
        >>> [path.name for path in paths]
        ['f_core.v', 'f_bench.v', 'f_fixed.c', 'f_report.html']
        """
        return write_derived(self._files(folder, name))

    def _files(self, folder: PathLike, name: str) -> dict[Path, str]:
        name = identifier(name)
        texts = {"core.v": emit_core(self._core, name), "bench.v": emit_bench(self._core, name)}
        try:
            texts["fixed.c"] = emit_core_c(self._core, name)
        except LimitError as error:
            warn(f"no model in C was written: {error}")
        if self._core.task.reload:
            texts["reload.c"] = emit_host_c(self._core, name)
        shown = {f"{name}_{end}": text for end, text in texts.items() if end != "bench.v"}
        texts["report.html"] = report.page(name, self._core, self._taps, shown)
        return {Path(folder, f"{name}_{end}"): text for end, text in texts.items()}

    def _loaded(self, taps: Any) -> list[int]:
        task, wanted = self._core.task, self._core.host.signature.shape[0]
        found = _words("taps", taps, self.tap_bits, task.complex_taps)
        if len(found) != wanted:
            raise InputError(f"taps has {len(found) // task.parts[1]} values: give {task.length}")
        if not task.admits(found.tolist()):
            raise InputError(
                "taps: this core folds its taps, so give ones with the symmetry of its own, from "
                "{} to {}".format(*task.tap_range)
            )
        return found.tolist()


def fir_core(
    taps: Any,
    *,
    parallel: int,
    input_bits: int,
    tap_bits: int | None = None,
    up: int = 1,
    down: int = 1,
    complex_data: bool = False,
    reload: bool = False,
    linear_phase: bool = False,
    output_bits: int | None = None,
    drop_bits: int | None = None,
    dsp: str = "25x18",
    direct: bool = False,
) -> FirCore:
    """Plan, pipeline and prove an FPGA core that filters several samples in each clock.

    The core computes ``scipy.signal.upfirdn(taps, x, up, down)`` in integers. It is built from fast
    FIR algorithms where they save DSP blocks, and is the folded direct form where they do not.

    Parameters
    ----------
    taps : array_like
        Real or complex. Integers are used as they are; other values are scaled by a power of two
        to fill `tap_bits`, and rounded.
    parallel : int
        The input samples a clock, up to 64. ``parallel * up / down`` must be whole.
    input_bits : int
        The width of a signed sample.
    tap_bits : int, optional
        The width of a signed tap. Integer taps need it only to leave room for reloading.
    up, down : int
        The factors of interpolation and decimation.
    complex_data : bool
        Whether the input samples are complex.
    reload : bool
        Whether any other taps of `tap_bits` bits can be loaded while the core runs. Nothing is
        then saved for zeros, nor for symmetry without `linear_phase`.
    linear_phase : bool
        With `reload`: all taps that are loaded will be symmetric, or antisymmetric, as these are.
        The core then folds them.
    output_bits : int, optional
        Round to even and saturate to this width. By default outputs are exact.
    drop_bits : int, optional
        How many low bits are rounded away. By default, so many that the largest exact output just
        fills `output_bits`; fewer give more gain, and loud signals then saturate.
    dsp : str
        The signed multiplier of the device's DSP block, as ``"AxB"``. With ``"none"`` the core
        has no multiplier: its taps are a graph of shifts and additions.
    direct : bool
        Take the direct form even if it needs more blocks.

    Returns
    -------
    FirCore

    Raises
    ------
    InputError
        If `parallel` does not suit the rate, a sample times a tap fits no block, or the taps
        that round to zero hold over 5% of the filter's energy.
    LimitError
        Past 4096 taps, or 32,768 products a beat in the unfolded direct form.

    Warns
    -----
    TapsmithWarning
        If rounding the taps costs more than 6 dB of stopband.

    References
    ----------
    Z.-J. Mou and P. Duhamel, "Short-length FIR filters and their use in fast nonrecursive
    filtering", IEEE Transactions on Signal Processing 39(6), 1322-1332, 1991.

    Examples
    --------
    >>> import scipy.signal, tapsmith as ts
    >>> h = scipy.signal.firwin(64, 0.25)
    >>> core = ts.fir_core(h, parallel=4, input_bits=16, tap_bits=16)
    >>> core.dsp <= 112, core.direct_dsp
    (True, 128)
    """
    parallel = checks.integer("parallel", parallel, most=MAX_PARALLEL)
    input_bits = checks.integer("input_bits", input_bits, least=2, most=_MAX_BITS)
    up, down = checks.integer("up", up, most=MAX_TAPS), checks.integer("down", down, most=MAX_TAPS)
    if tap_bits is not None:
        tap_bits = checks.integer("tap_bits", tap_bits, least=2, most=_MAX_BITS)
    if output_bits is not None:
        output_bits = checks.integer("output_bits", output_bits, least=2, most=_MAX_BITS)
    if drop_bits is not None:
        drop_bits = checks.integer("drop_bits", drop_bits, least=0)
    block = Dsp.parse(dsp)
    whole = integer_taps(taps, tap_bits, _MAX_BITS, longest=MAX_TAPS)
    _require_taps(whole, tap_bits, bool(reload))
    bits = tap_bits if reload and tap_bits else max(signed_bits(whole.values), 2)
    task = CoreTask(
        whole.values,
        parallel,
        input_bits,
        bits,
        up,
        down,
        bool(complex_data),
        whole.is_complex,
        bool(reload),
        block,
        fraction_bits=whole.fraction_bits,
    )
    core = build_core(
        _folded(task) if linear_phase else task,
        sum_graph,
        output_bits,
        drop_bits,
        direct=bool(direct),
    )
    change = quantization_of(whole)
    before, after = (change.stopband_before, change.stopband_after) if change else (None, None)
    if before is not None and after is not None and after > before + _NOTED_LOSS:
        warn(
            f"rounding the taps to {bits} bits raises the stopband from {before:.1f} to "
            f"{after:.1f} dB: each further bit wins back about 6 dB"
        )
    values = whole.values
    return FirCore(
        algorithm=core.layout.name,
        dsp=core.dsp,
        direct_dsp=report.resource_rows(core)[1][2],
        adders=core.clocked.adders,
        latency=core.latency,
        parallel=parallel,
        up=up,
        down=down,
        input_bits=input_bits,
        tap_bits=bits,
        output_bits=core.output_bits,
        dropped_bits=core.dropped_bits,
        taps=tuple(zip(values[::2], values[1::2], strict=True)) if whole.is_complex else values,
        fraction_bits=whole.fraction_bits,
        gain=float(core.gain) if core.gain < 2**1024 else math.inf,
        switch_over=core.switch_over if reload else None,
        quantization=change,
        _core=core,
        _taps=whole,
    )


def _folded(task: CoreTask) -> CoreTask:
    if not task.reload:
        raise InputError("linear_phase is a promise about reloaded taps: fixed ones fold anyway")
    if (folded := task.with_symmetry()) is None:
        raise InputError(
            "linear_phase: the rounded taps are neither symmetric nor antisymmetric, so they "
            "cannot be folded"
        )
    return folded


def _require_taps(taps: WholeTaps, bits: int | None, reload: bool) -> None:
    if not any(taps.values):
        raise InputError("the taps are all zero: give a filter" + " to start with" * reload)
    if (share := sum(taps.vanished) / sum(tap**2 for tap in taps.scaled)) > _MOST_VANISHED:
        raise InputError(
            f"tap_bits={bits}: {len(taps.vanished)} of the taps round to zero, and they hold "
            f"{float(share):.0%} of the filter's energy: give more bits"
        )


def _words(name: str, values: Any, bits: int, is_complex: bool) -> np.ndarray:
    """A row of words, with the two parts of a complex value side by side."""
    found = word_pairs(name, values, bits) if is_complex else words(name, values, bits)
    if found.ndim != 1 + is_complex:
        raise InputError(f"{name} has shape {found.shape}: give one row of values")
    return found.ravel().astype(np.int64)
