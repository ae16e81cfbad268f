"""A program as an integer circuit that neither rounds nor overflows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from derive.errors import InputError
from derive.hardware.clearing import clear_fractions
from derive.hardware.lowering import Label, lower
from derive.hardware.multiples import divided
from derive.hardware.netlist import Netlist, Role, later
from derive.hardware.pipeline import pipelined
from derive.hardware.proof import NO_TAP, flaw
from derive.hardware.widths import ranges_behind
from derive.hardware.words import signed_bits, signed_range
from derive.program.graph import Program, require_numbers
from derive.program.operations import is_polynomial
from derive.program.polynomials import Polynomial
from derive.program.prove import is_refuted
from derive.program.ranges import Range, node_ranges, range_of, require_no_division
from derive.program.signature import Signature


@dataclass(frozen=True, eq=False)
class IntegerCircuit:
    """`flat` computes `defined`, and `clocked` does so `latency` clocks later.

    `shape` counts the ports, and `tap_bits` is None when the taps are built in. `values` are the
    inner nodes, expanded. `notes` are sentences for the head of the emitted code.
    """

    title: str
    shape: tuple[int, int, int]
    flat: Netlist
    clocked: Netlist
    values: tuple[Polynomial, ...]
    defined: tuple[Polynomial, ...]
    input_bits: int
    tap_bits: int | None
    output_bits: int
    factor_bits: int
    divisor: int
    notes: tuple[str, ...] = ()

    @property
    def latency(self) -> int:
        """The clocks until a block's outputs are in their registers."""
        return self.clocked.last + 1

    def run(self, x: np.ndarray, h: Sequence[int]) -> np.ndarray:
        """A row of outputs for each row of `x`, from rest, in Python's integers."""
        values = self.flat.values(x, h)
        return np.array([values[end] for end in self.flat.outputs], object).T

    def expected(self, x: np.ndarray, h: Sequence[int]) -> np.ndarray:
        """What `run` must give, from the problem's definition alone."""
        y = np.zeros((len(x), len(self.defined)), dtype=object)
        for k, terms in enumerate(self.defined):
            for monomial, c in terms.items():
                y[:, k] += c * math.prod(
                    later(x[:, node], lag) if node >= 0 else h[~node - x.shape[1]]
                    for node, lag in monomial
                )
        return y

    def pipelined(self) -> "IntegerCircuit":
        """The same linear circuit of shifts and additions, with a register behind each; proved."""
        pipeline = pipelined(self.flat)
        wanted = [{(*m[0], NO_TAP): c for m, c in terms.items()} for terms in self.defined]
        if wrong := flaw(pipeline, wanted):
            raise AssertionError(f"the pipeline of {self.title} is refuted: {wrong}")
        return replace(self, clocked=pipeline.netlist)


def require_buildable(program: Program) -> None:
    """Refuse a program that no circuit in integers can be bit-exact with."""
    if program.signature.over.modulus == 2:
        raise InputError("this algorithm holds over GF(2) only: emit it as Verilog, for its gates")
    require_numbers(program, "an integer circuit")
    require_no_division(program)
    if not is_polynomial(program):
        raise InputError("the program takes a square root, which is not a whole number")
    if program.conditions:
        raise InputError(
            "the program holds only where a tested value is not zero, and a circuit has no branches"
        )
    if not program.signature.shape[0]:
        raise InputError("the program has no x input: hardware needs a signal")
    if is_refuted(program):
        raise InputError("the program is refuted, so it cannot be bit-exact: see verify")


def port_notes(signature: Signature) -> tuple[str, ...]:
    """What each numbered port is called in the program, where it has a name of its own."""
    return tuple(
        f"The ports {letter} are, in order: {', '.join(names)}."
        for letter, names in zip("xhy", signature.ports, strict=True)
        if any(name != f"{letter}{k}" for k, name in enumerate(names))
    )


def build_circuit(
    title: str,
    program: Program,
    defined: Sequence[Polynomial],
    input_bits: int,
    tap_bits: int | None,
    taps: Sequence[int] | None,
) -> IntegerCircuit:
    """The circuit of a program for `defined`, with built-in `taps` or any of `tap_bits`."""
    builder, ends, divisors, factors = clear_fractions(program, taps)
    shape = inputs, length, _ = builder.problem.shape
    defined = [_whole(k, with_taps(terms, inputs, taps)) for k, terms in enumerate(defined)]
    tap_bits = tap_bits if length else None
    x, h = signed_range(input_bits), signed_range(tap_bits or 1)
    exact, values = node_ranges(Program(Signature(shape), tuple(builder.nodes), ()), x, h)
    symbols = dict.fromkeys(range(inputs), x) | {~(inputs + i): h for i in range(length)}
    outputs = [range_of(terms, symbols) for terms in defined]
    bits = max(map(signed_bits, outputs))
    for end, divisor, output in zip(ends, divisors, outputs, strict=True):
        exact[end.index] = exact[end.index].meet(output.times(Range(divisor, divisor)))
    wires, shifts = zip(*map(divided, ends, divisors, [bits] * len(ends)), strict=True)
    quotients = tuple(builder.settle(wire).index for wire in wires)
    whole = Program(Signature(shape), tuple(builder.nodes), quotients)
    labels = [Label()] * len(exact) + [Label(Role.DIVIDE)] * (len(whole.nodes) - len(exact))
    flat = lower(whole, ranges_behind(whole, dict(enumerate(exact))), bits, labels, shifts)
    flat = flat.narrowed((Role.DIVIDE, Role.WAIT))
    return IntegerCircuit(
        title,
        shape,
        flat,
        flat,
        tuple(values),
        tuple(defined),
        input_bits,
        tap_bits,
        bits,
        max((signed_bits(exact[index]) for index in factors), default=0),
        math.lcm(*divisors),
    )


def with_taps(terms: Polynomial, inputs: int, taps: Sequence[int] | None) -> Polynomial:
    """An output's definition, with any built-in taps put in."""
    sums: dict[Any, Any] = {}
    for monomial, c in terms.items():
        if taps is not None:
            c *= math.prod(taps[~node - inputs] for node, _ in monomial if node < 0)
            monomial = tuple(symbol for symbol in monomial if symbol[0] >= 0)
        sums[monomial] = sums.get(monomial, 0) + c
    return Polynomial({monomial: c for monomial, c in sums.items() if c})


def _whole(k: int, terms: Polynomial) -> Polynomial:
    if fractions := [c for c in terms.values() if c.denominator > 1]:
        raise InputError(
            f"y{k} is defined with the factor {fractions[0]}, so it is not an integer: scale it up"
        )
    return Polynomial({monomial: int(c) for monomial, c in terms.items()})
