"""The loops of `derive.adaptive`, compiled for floats."""

from typing import Any

from derive.adaptive import loops, rules, tape
from derive.adaptive.engine import Numbers
from numeric import jit
from numeric.interrupts import interruptible

jit.inner(rules.needs_power, rules.sign, rules.error, rules.step, fast=True, inline=True)
jit.inner(rules.apply_rule, rules.slide_power, loops.slide, loops.energy, fast=True, inline=True)
jit.inner(loops.pair, loops.put, loops.dot, loops.add_conjugate, fast=True, inline=True)
jit.inner(loops.subfilter, loops.subfilter_transposed, tape.run_tape, fast=True)
jit.inner(loops.split, loops.combine_inputs, loops.fast_filter, loops.fast_update, fast=True)
jit.inner(loops.track_power, loops.is_steep, loops.refresh, loops.slide_stored, fast=True)
jit.inner(loops.refresh_lag, loops.correct, loops.direct_update, fast=True)
_plain = jit.compiled(loops.run_plain, fast=True)
_block = interruptible(jit.compiled(loops.run_block, fast=True))  # one block can be long


def floats(dtype: Any) -> Numbers:
    """The arithmetic of a real float type."""
    return Numbers(dtype, float, plain=_plain, block=_block)
