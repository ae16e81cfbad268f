"""Stand-alone C for an adaptive filter.

The rule, the power's recursion and the fast filter's maps are printed from their programs. The
`.c` and `.h` files beside this one hold the loops, the inner products and the comparisons.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from derive.adaptive import gram, rules
from derive.adaptive.engine import Storage, constant_values, layout_of
from derive.adaptive.forms import BlockForm
from derive.errors import InputError
from derive.program.graph import Program
from derive.program.tracing import trace
from numeric.emit.statements import Precision, c_lines, c_type, literal
from numeric.emit.template import fill

_OFFSETS = {"nlms": "is eps", "cma": "is the modulus"}
_HEAD = """\
/* {name}: {rule} with {taps} {data} taps in {real}, {how}. Emitted by tapsmith.
 * C99 with GCC or Clang vector extensions.{interleaved}
 *
 *   {name}_state holds everything. It can be large: make it static or allocate it.
 *   {name}_init(s, mu, offset, weights): offset {offset}; weights may be NULL.
 *   {name}_process(s, x, d, y, e, count) takes any count, and returns 1 after an overflow.
 *   y and e may each be the very buffer of x or d.
 *   {name}_weights(s, w) copies out the {taps} weights, y[n] = sum w[k] x[n-k].{blind} */

"""
_MAPS = ("a", "b", "c", "c_transposed", "b_transposed")


def emit_adaptive_c(
    rule: rules.RuleName, taps: int, form: BlockForm | None, parts: int, dtype: Precision, name: str
) -> str:
    """The source, for checked arguments."""
    block, info = form.block if form else 1, np.finfo(dtype)
    reach = taps + 2 * block
    error, step = (_body(p, dtype) for p in rules.rule_programs(rules.code_of(rule), parts))
    regions, padded, how = {"error": error, "step": step}, taps, "sample by sample"
    if form is not None:
        phases = form._sides(parts).phases
        regions |= _block_regions(form, taps, parts, dtype)
        padded = -(-taps // phases) * phases
        how = f"in {'exact' if form.exact else 'approximate'} blocks of {block}"
    sizes = _enum(
        TAPS=taps,
        PARTS=parts,
        REACH=reach,
        PADDED=padded,
        LINE=reach + (reach // block + 1) * block,  # so it slides between blocks alone
        BLIND=rule == "cma",
        SIGNED=rule == "sign-error",
        NEEDS_POWER=rule == "nlms",
    )
    floor = f"static const kernel_real kernel_FLOOR = {literal(info.tiny / info.eps, dtype)};"
    regions["sizes"] = f"typedef {c_type(dtype)} kernel_real;\n{sizes}\n{floor}"
    head = _HEAD.format(
        name=name,
        rule=rule,
        taps=taps,
        data="real" if parts == 1 else "complex",
        real=c_type(dtype),
        how=how,
        interleaved=" Complex arrays hold re, im, re, im, ..." if parts == 2 else "",
        offset=_OFFSETS.get(rule, "is unused"),
        blind="\n *   d may be NULL, and e is real." if rule == "cma" else "",
    )
    return head + fill(Path(__file__).with_name("block.c" if form else "plain.c"), name, **regions)


def _block_regions(form: BlockForm, taps: int, parts: int, dtype: Precision) -> dict[str, str]:
    if form.recursion == "stored":
        raise InputError("recursion='stored' is not emitted: give 'refreshed' or 'sliding'")
    sides = form._sides(parts)
    layout = layout_of(form, sides, taps)
    sizes = _enum(
        BLOCK=form.block,
        PHASES=layout.phases,
        STEPS=layout.steps,
        LENGTH=layout.length,
        WIDTH=-(-layout.length // 8) * 8,
        ROOM=layout.room,
        PRODUCTS=len(sides.programs[0].outputs),
        DELAYS=sides.delays,
        LAGS=layout.diagonals,
        GUARDED=form.recursion == "refreshed",
        PERIOD=layout.period,
        FALL=gram.FALL,
        SPAN=gram.SPAN,
    )
    twiddles = constant_values(sides.twiddles, sides.phases, Storage(rational=float))
    return {
        "form": f"{sizes}\nstatic const unsigned long long kernel_FREEZE = {layout.freeze}ULL;",
        "slide_power": _body(trace(lambda x: rules.slide_power(*x), 3), dtype),
    } | {
        key: _body(program, dtype, twiddles, vectors=key.startswith("b"))
        for key, program in zip(_MAPS, sides.programs, strict=True)
    }


def _enum(**sizes: int) -> str:
    return "enum {\n" + ",\n".join(f"    kernel_{k} = {int(v)}" for k, v in sizes.items()) + "\n};"


def _body(
    program: Program, dtype: Precision, h: Sequence[float] = (), *, vectors: bool = False
) -> str:
    """Statements from `in` to `out`, which are numbers, or else vectors at column m of rows."""
    place = "*(kernel_vector *)({}[{}] + m)" if vectors else "{}[{}]"
    stores: list[str] = []

    def read(letter: str, index: int) -> str:
        if letter == "x":
            return place.format("in", index)
        return literal(h[index], dtype) if h else f"h[{index}]"

    def delay(node: int, operand: str, steps: int) -> str:
        stores.append(f"stores[{len(stores)}] = {operand};")
        return f"stores[{len(stores) - 1}]"

    def declare(kind: str, *sides: Any) -> list[str]:
        return c_lines(program, dtype, read=read, ctype=f"kernel_{kind}", sides=sides, delay=delay)

    lines = declare("real", "coefficient")
    lines += declare("vector" if vectors else "real", "input", "output")
    for k, node in enumerate(program.outputs):
        widen = "(kernel_vector){0} + " * (vectors and program.sides[node] == "coefficient")
        lines.append(f"{place.format('out', k)} = {widen}v{node};")
    return "\n".join(lines + stores)
