"""`fixed_point`: an algorithm in integers, with each node's width, as C and as Verilog."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal

import numpy as np

from derive import checks
from derive.atomic import PathLike
from derive.emit.files import write_derived
from derive.emit.names import identifier
from derive.errors import InputError, LimitError, warn
from derive.fir.plan import Module, Plan, Shape
from derive.fir.run import filter_outputs, unroll
from derive.hardware.circuit import IntegerCircuit, build_circuit, port_notes, require_buildable
from derive.hardware.netlist import Role
from derive.hardware.summing import without_multipliers
from derive.hardware.words import WholeTaps, gain_words, integer_taps, signed_bits, words
from derive.program.graph import Program, require_rational
from derive.program.polynomials import defined_outputs
from derive.program.problem import Fir
from derive.program.transform import real_form
from derive.results import Result
from numeric.fir.symmetry import symmetry_of
from numeric.hardware.block import emit_testbench, emit_verilog
from numeric.hardware.constants import sum_graph
from numeric.hardware.integer_c import emit_integer_c
from tapsmith._fir.design import Design
from tapsmith._hardware.transform import (
    is_problem_line,
    is_transform,
    transform_circuit,
    transform_source,
)
from tapsmith._program.api import load_program
from tapsmith._quantization import Quantization, quantization_of

MAX_BITS = 256

_EMITTERS = {"c": emit_integer_c, "verilog": emit_verilog, "testbench": emit_testbench}


@dataclass(frozen=True, repr=False, eq=False)
class FixedPoint(Result):
    """An algorithm in two's-complement integers that neither rounds nor overflows.

    Attributes
    ----------
    algorithm : str
        The problem, or the filter and its plan.
    input_bits, output_bits : int
        The signed widths of the ports.
    tap_bits : int or None
        The width of the taps; None if the program has none.
    factor_bits : int
        The widest signal that meets a coefficient.
    widest : int
        The widest node.
    adders : int
        The sums and differences.
    latency : int
        The clocks with `en` until a block's outputs are in `y`: 1, unless it is pipelined.
    divisor : int
        Fractions are cleared, so each output ends with an exact division by a factor of this.
    taps : tuple of int or None
        The built-in taps: the given ones times ``2**fraction_bits``, rounded. For a transform with
        ``dsp="none"`` they are its matrix, row by row.
    fraction_bits : int
        See `taps`; the outputs carry the same scale.
    widths, ranges : mapping
        Each node's bits, and its least and greatest value, by its name in the emitted code.
    quantization : Quantization or None
        What rounding did to the response; None if no tap was rounded.

    Examples
    --------
    >>> import tapsmith as ts
    >>> layer = ts.winograd(4, 3, [0, 1, -1, 2, -2])
    >>> fixed = ts.fixed_point(layer.program, input_bits=8, tap_bits=8)
    >>> fixed.factor_bits, fixed.output_bits, fixed.divisor
    (12, 17, 24)
    """

    algorithm: str
    input_bits: int
    tap_bits: int | None
    factor_bits: int
    widest: int
    output_bits: int
    adders: int
    latency: int
    divisor: int
    taps: tuple[int, ...] | None
    fraction_bits: int
    widths: Mapping[str, int] = field(repr=False)
    ranges: Mapping[str, tuple[int, int]] = field(repr=False)
    quantization: Quantization | None
    _circuit: IntegerCircuit
    _taps: WholeTaps | None
    _streams: bool

    def run(self, x: Any, h: Any = None) -> np.ndarray:
        """Compute the outputs that the emitted code gives, from rest.

        Parameters
        ----------
        x : array_like
            Integers of `input_bits` bits: one block, or one in each row. A filter also takes a
            signal of any length.
        h : array_like, optional
            The taps, if they are not built in.

        Returns
        -------
        numpy.ndarray
            The outputs, laid out as `x` is; Python integers past 64 bits.

        Raises
        ------
        InputError
            If a value is not a whole number of its width, or a shape does not fit.

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.fixed_point("a8", input_bits=8, taps=[3, -1]).run([127, -128, 5])
        array([ 381, -511,  143])
        """
        circuit = self._circuit
        inputs, length, _ = circuit.shape
        if (h is None) != (length == 0):
            raise InputError(f"h: give {length} taps" if length else "h: the circuit takes none")
        taps = words("h", h, circuit.tap_bits or 1) if length else np.zeros(0, object)
        if taps.shape != (length,):
            raise InputError(f"h has shape {taps.shape}: give {length} taps")
        signal = words("x", x, self.input_bits)
        if signal.ndim == 1 and self._streams:
            blocks = np.concatenate([signal, np.zeros(-len(signal) % inputs, object)])
            y = circuit.run(blocks.reshape(-1, inputs), list(taps)).ravel()[: len(signal)]
        elif signal.ndim in (1, 2) and signal.shape[-1] == inputs:
            y = circuit.run(np.atleast_2d(signal), list(taps))
            y = y if signal.ndim == 2 else y[0]
        else:
            raise InputError(f"x has shape {signal.shape}: give ({inputs},) or (blocks, {inputs})")
        return y.astype(np.int64) if self.output_bits <= 64 else y

    def emit(self, language: Literal["c", "verilog", "testbench"], *, name: str = "kernel") -> str:
        """Write the circuit as C, as Verilog, or as a test bench.

        Parameters
        ----------
        language : {"c", "verilog", "testbench"}
            The C functions `NAME_init` and `NAME_run`, the module `NAME_core`, or the module
            `NAME_bench`.
        name : str
            The stem of those names.

        Returns
        -------
        str

        Raises
        ------
        InputError
            If `name` is no identifier.
        LimitError
            If C would need more than 64 bits.

        Examples
        --------
        >>> import tapsmith as ts
        >>> "module f22_core" in ts.fixed_point("a1", input_bits=8, tap_bits=8).emit(
        ...     "verilog", name="f22"
        ... )
        True
        """
        return _EMITTERS[checks.choice("language", language, _EMITTERS)](self._circuit, name)

    def save(self, folder: PathLike, *, name: str = "kernel") -> list[Path]:
        """Write NAME_core.v, NAME_bench.v and NAME_fixed.c.

        Parameters
        ----------
        folder : path
            It is made if need be.
        name : str
            The stem of the files, and of the names in them.

        Returns
        -------
        list of pathlib.Path

        Warns
        -----
        TapsmithWarning
            If C would need more than 64 bits, and is left out.

        Examples
        --------
        >>> import tapsmith as ts, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     paths = ts.fixed_point("a1", input_bits=8, tap_bits=8).save(folder)
        >>> [path.name for path in paths]
        ['kernel_core.v', 'kernel_bench.v', 'kernel_fixed.c']
        """
        return write_derived(self._files(folder, name))

    def _files(self, folder: PathLike, name: str) -> dict[Path, str]:
        texts = {"core.v": self.emit("verilog", name=name)}
        texts["bench.v"] = self.emit("testbench", name=name)
        try:
            texts["fixed.c"] = self.emit("c", name=name)
        except LimitError as error:
            warn(f"no C was written: {error}")
        return {Path(folder, f"{identifier(name)}_{end}"): text for end, text in texts.items()}


def fixed_point(
    algorithm: Any,
    *,
    input_bits: int,
    tap_bits: int | None = None,
    taps: Any = None,
    dsp: Literal["none"] | None = None,
) -> FixedPoint:
    """Size every node of a program, or of a design's kernel, for signed integer inputs.

    The circuit is not pipelined, unless ``dsp="none"``. To have a filter planned for an FPGA, see
    `fir_core`.

    Parameters
    ----------
    algorithm : Program, Design, catalogue name or path
        A `fir N` program takes taps of any length, and its products are then subfilters. With
        ``dsp="none"``, also a matrix, or a problem line such as ``"dct 8"``.
    input_bits : int
        The width of a signed input.
    tap_bits : int, optional
        The width of a signed tap. Without `taps`, the taps are inputs of this width.
    taps : array_like, optional
        Real taps to build in; by default a design's own. Integers are used as they are, and other
        values are scaled by a power of two to fill `tap_bits`, and rounded.
    dsp : {"none"}, optional
        Build a transform or a filter from shifts and additions alone, with a register behind each.
        A transform's constants, unless whole, are scaled to fill `tap_bits` and rounded.

    Returns
    -------
    FixedPoint

    Raises
    ------
    InputError
        If the program is refuted, has irrational constants, divides by an input, takes a root or
        does not define integers, or the taps do not suit it.
    LimitError
        Past 256 bits, or 20,000 products a block.

    References
    ----------
    Z.-J. Mou and P. Duhamel, "Short-length FIR filters and their use in fast nonrecursive
    filtering", IEEE Transactions on Signal Processing 39(6), 1322-1332, 1991.

    Examples
    --------
    >>> import tapsmith as ts
    >>> fixed = ts.fixed_point(ts.design([1, 4, 6, 4, 1]), input_bits=12)
    >>> fixed.output_bits, fixed.run([1, 1, 1, 1, 1, 1])
    (16, array([ 1,  5, 11, 15, 16, 16]))
    >>> rotation = ts.fixed_point([[83, 36], [36, -83]], input_bits=9, dsp="none")
    >>> rotation.adders < 10, rotation.run([1, 1])
    (True, array([119, -47]))
    """
    input_bits = checks.integer("input_bits", input_bits, most=MAX_BITS)
    if tap_bits is not None:
        tap_bits = checks.integer("tap_bits", tap_bits, most=MAX_BITS)
    if dsp not in (None, "none"):
        raise InputError(f"dsp={checks.brief(dsp)}: give 'none'; only fir_core plans for blocks")
    if dsp and not isinstance(algorithm, Design):
        algorithm = transform_source(algorithm)
        if is_transform(algorithm):
            return _result(*transform_circuit(algorithm, input_bits, tap_bits, taps), streams=False)
    if isinstance(algorithm, Design) and (algorithm.up, algorithm.down) != (1, 1):
        raise InputError(
            "this design changes the rate, which only a pipelined core can: give the taps and "
            "the rates to fir_core, or to 'tapsmith hardware --parallel'"
        )
    if isinstance(algorithm, Design) and taps is None:
        taps = _own_taps(algorithm)
    given = None if taps is None else integer_taps(taps, tap_bits, MAX_BITS)
    if given and given.is_complex:
        raise InputError("taps is complex: give real taps, or make a parallel core with fir_core")
    whole = given.values if given else None
    source = algorithm._kernel if isinstance(algorithm, Design) else _program(algorithm, whole)
    if isinstance(source, Plan):
        _require_shape(source.shape, whole)
        title = f"{source.shape.words} by {source.name}"
        program, defined = unroll(source), filter_outputs(source.size, source.shape.length)
    else:
        _require_shape(Shape(source.signature.shape[1]), whole)
        title, program, defined = source.problem, source, defined_outputs(source)
    if whole is None and tap_bits is None and program.signature.shape[1]:
        raise InputError("tap_bits=None: give the width of the taps, or the taps themselves")
    notes = port_notes(program.signature)
    if dsp:
        if whole is None and program.signature.shape[1]:
            raise InputError("dsp='none' builds the taps into adders: give the taps")
        program = without_multipliers(program, whole or (), functools.cache(sum_graph))
    circuit = build_circuit(title, program, defined, input_bits, tap_bits, whole)
    circuit = replace(circuit.pipelined() if dsp else circuit, notes=notes)
    streams = isinstance(source, Plan) or isinstance(source.signature, Fir)
    return _result(circuit, given, streams=streams, change=given and quantization_of(given))


def _result(
    circuit: IntegerCircuit,
    taps: WholeTaps | None,
    *,
    streams: bool,
    change: Quantization | None = None,
) -> FixedPoint:
    fraction_bits = taps.fraction_bits if taps else 0
    if fraction_bits:
        level = (
            f"The outputs have {gain_words(Fraction(2) ** fraction_bits)}: the constants' scale."
        )
        circuit = replace(circuit, notes=(level, *circuit.notes))
    nodes = [cell for cell in circuit.flat.cells if cell.role is Role.NODE]
    return FixedPoint(
        algorithm=circuit.title,
        input_bits=circuit.input_bits,
        tap_bits=signed_bits(taps.values) if taps else circuit.tap_bits,
        factor_bits=circuit.factor_bits,
        widest=max(circuit.input_bits, *(cell.bits for cell in nodes)),
        output_bits=circuit.output_bits,
        adders=circuit.flat.adders,
        latency=circuit.latency,
        divisor=circuit.divisor,
        taps=taps.values if taps else None,
        fraction_bits=fraction_bits,
        widths={cell.name: cell.bits for cell in nodes},
        ranges={cell.name: (cell.span.low, cell.span.high) for cell in nodes},
        quantization=change,
        _circuit=circuit,
        _taps=taps,
        _streams=streams,
    )


def _own_taps(design: Design) -> np.ndarray | None:
    h = design._h
    if h is not None and np.abs(h).max() >= 2**53:
        raise InputError("the design holds its taps as doubles, which round these: give taps=")
    return h


def _program(algorithm: Program | PathLike, taps: Sequence[int] | None) -> Program | Plan:
    """The proved program, or its plan if the taps make subfilters of its products."""
    if is_problem_line(algorithm) or isinstance(algorithm, list | tuple | np.ndarray):
        raise InputError("a matrix or a problem line is no algorithm: --dsp none finds one for it")
    program = real_form(load_program(algorithm))
    require_buildable(program)
    require_rational(program, "an integer circuit")
    problem = program.signature
    if not isinstance(problem, Fir) or taps is None or len(taps) == problem.sizes[0]:
        return program
    symmetry, _ = symmetry_of(np.array(taps, dtype=object))
    return Plan(Shape(len(taps), symmetry), (Module(program.problem, program),))


def _require_shape(shape: Shape, taps: tuple[int, ...] | None) -> None:
    if taps is not None and len(taps) != shape.length:
        raise InputError(f"taps has {len(taps)} values: this algorithm needs {shape.length}")
    if shape.symmetry and taps != tuple(shape.symmetry * tap for tap in (taps or ())[::-1]):
        raise InputError("taps lack the symmetry that this design folds: design for these taps")
