"""The catalogue's bilinear programs as the planner of cores sees them."""

import functools
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from derive import catalog
from derive.adders.digits import odd_part
from derive.fir.plan import catalogued
from derive.hardware.multiples import ShiftedMultiple, common_unit
from derive.program import stages
from derive.program.build import Builder
from derive.program.graph import Program
from derive.program.signature import Signature
from derive.program.stages import Bilinear


@dataclass(frozen=True, eq=False)
class WholeModule:
    """A bilinear program with all its constants made whole.

    Product r meets `units[r]` times the sum `rows[r]` of taps, and a signal that is at most
    `gains[r]` times as large as an input. Its result lacks the odd factor `factors[r]` beside the
    others, and the outputs are `divisor` times too large.
    """

    name: str
    program: Program
    rows: tuple[tuple[int, ...], ...]
    units: tuple[Fraction, ...]
    gains: tuple[int, ...]
    factors: tuple[int, ...]
    divisor: int
    adders_before: int
    adders_after: int

    @property
    def size(self) -> int:
        return len(self.rows[0])


@functools.cache
def complex_product() -> WholeModule:
    """The complex product in three real ones."""
    return _whole("complex-product", catalog.load("complex-product"))


def _whole(name: str, program: Program) -> WholeModule:
    inputs, size, _ = program.definition.shape
    forms = Bilinear.of(program)
    count = len(forms.taps)
    builder = Builder(Signature((inputs + count, 0, 0)), share=True)
    wires = [ShiftedMultiple.of(wire) for wire in builder.x]

    def additions() -> int:
        return sum(node.op in ("add", "sub") for node in builder.nodes)

    signals = stages.signal_factors(program, wires[:inputs], delay=ShiftedMultiple.later)
    before = additions()
    # A sum with a positive term cannot reach the one value that would need another bit.
    units = [common_unit(f.values()) * (1 if max(f.values()) > 0 else -1) for f in forms.taps]
    rows = [
        [int(f.get((k, 0), 0) / u) for k in range(size)]
        for f, u in zip(forms.taps, units, strict=True)
    ]
    products = [signal.unit * unit for signal, unit in zip(signals, units, strict=True)]
    factors = [odd_part(int(unit / common_unit(products))) for unit in products]
    results = [w * (u / f) for w, u, f in zip(wires[inputs:], products, factors, strict=True)]
    outputs = stages.combine(program, results, delay=ShiftedMultiple.later)
    gains = [
        sum(map(abs, f.values())) / abs(s.unit) for f, s in zip(forms.inputs, signals, strict=True)
    ]
    return WholeModule(
        name,
        program,
        tuple(map(tuple, rows)),
        tuple(units),
        tuple(map(math.ceil, gains)),
        tuple(factors),
        odd_part(math.lcm(*(output.unit.denominator for output in outputs))),
        before,
        additions() - before,
    )


@functools.cache
def modules_of_size(size: int, reload: bool) -> list[WholeModule]:
    """The catalogue's modules of one size; of those with the same subfilters, the cheapest."""
    found: dict[Any, WholeModule] = {}
    # Delays after the products would mix old and new taps at a switch-over.
    modules = (m for m in catalogued(False) if m.size == size and not (reload and m.after.delays))
    wholes = (_whole(module.name, module.program) for module in modules)
    for whole in sorted(wholes, key=lambda s: s.adders_before + 2 * s.adders_after):
        rows = (max(row, tuple(-c for c in row)) for row in whole.rows)
        found.setdefault(tuple(sorted(zip(rows, whole.gains, whole.factors, strict=True))), whole)
    return list(found.values())
