"""The loops of `derive.adaptive`, compiled for floats."""

from typing import Any

from derive.adaptive import block, fixed, gram, loops, rules, tape
from derive.adaptive.engine import Storage
from numeric import jit
from numeric.interrupts import interruptible

jit.inner(rules.needs_power, rules.sign, rules.error, rules.step, fast=True, inline=True)
jit.inner(rules.apply_rule, rules.slide_power, gram.slide, loops.energy, fast=True, inline=True)
jit.inner(loops.pair, loops.put, loops.dot, loops.add_conjugate, fast=True, inline=True)
jit.inner(loops.subfilter, loops.subfilter_transposed, tape.run_tape, fast=True)
jit.inner(fixed.split, fixed.combine_inputs, fixed.fast_filter, fixed.fast_update, fast=True)
jit.inner(gram.track_power, gram.is_steep, gram.refresh, gram.slide_stored, fast=True)
jit.inner(gram.refresh_lag, block.correct, block.direct_update, fast=True)
_plain = jit.compiled(loops.run_plain, fast=True)
_block = interruptible(jit.compiled(block.run_block, fast=True))  # one block can be long


def floats(dtype: Any) -> Storage:
    """The arithmetic of a real float type."""
    return Storage(dtype, float, plain=_plain, block=_block)
