"""Choosing a block form, and emitting it."""

from dataclasses import dataclass
from typing import Any, Literal

from derive import checks
from derive.adaptive.cheapest import cheapest_form, cost_of
from derive.adaptive.engine import MAX_COUNTED_TAPS, count_block
from derive.adaptive.forms import MAX_TAPS, BlockForm, block_form
from derive.adaptive.rules import Data, RuleName, code_of, parts_of
from derive.arithmetic.counting import Counts
from derive.emit.names import identifier
from derive.results import Result
from numeric.adaptive.c import emit_adaptive_c
from numeric.adaptive.stream import fastest_form
from numeric.emit.statements import precision
from tapsmith._adaptive.filters import runnable_form


@dataclass(frozen=True, repr=False)
class Recommendation(Result):
    """The block form that `recommend_block` chose, beside the plain algorithm.

    Attributes
    ----------
    block : int
        The samples in a block.
    form : BlockForm
        The exact form, to give as `block=`.
    counts : Counts
        The operations of one block.
    cost, plain_cost : float
        The cost of one output, in this form and sample by sample.

    Examples
    --------
    >>> from tapsmith.explore import adaptive
    >>> best = adaptive.recommend_block(32, cost="mults")
    >>> best.cost < 38 < best.plain_cost
    True
    """

    block: int
    form: BlockForm
    counts: Counts
    cost: float
    plain_cost: float


def recommend_block(
    taps: int,
    *,
    cost: Literal["mults", "ops", "time"] = "ops",
    rule: RuleName = "lms",
    data: Data = "real",
) -> Recommendation:
    """The exact block form of least cost, among FFTs and all nestings of the catalogue.

    Parameters
    ----------
    taps : int
        The filter's length.
    cost : {"ops", "mults", "time"}
        "ops" counts every operation, and "mults" multiplications, scalings and divisions. "time"
        gives the form that the filters pick for themselves, with its cost in operations.
    rule : {"lms", "nlms", "sign-error", "cma"}
        The update rule.
    data : {"real", "complex"}
        The kind of signals and weights.

    Returns
    -------
    Recommendation
        The form, its counts and its cost.

    Raises
    ------
    InputError
        If an argument is out of range, or past a limit of docs/adaptive.md.

    References
    ----------
    J. Benesty and P. Duhamel, "A fast exact least mean square adaptive algorithm", IEEE
    Transactions on Signal Processing 40(12), 1992.

    Examples
    --------
    >>> from tapsmith.explore import adaptive
    >>> best = adaptive.recommend_block(128)
    >>> best.cost < 0.75 * best.plain_cost
    True
    """
    taps = checks.integer("taps", taps, most=MAX_COUNTED_TAPS)
    checks.choice("cost", cost, ("mults", "ops", "time"))
    plain = count_block(1, taps=taps, rule=rule, data=data)
    if cost == "time":
        form = fastest_form(taps) or block_form(1, recursion="stored")
    else:
        form = cheapest_form(taps, parts_of(data), cost)
    counts = count_block(form, taps=taps, rule=rule, data=data)
    each = cost_of(counts, cost) / form.block
    return Recommendation(form.block, form, counts, each, float(cost_of(plain, cost)))


def emit_c(
    block: int | BlockForm,
    *,
    taps: int,
    rule: RuleName = "lms",
    data: Data = "real",
    dtype: Any = "float64",
    name: str = "adaptive",
) -> str:
    """Stand-alone C for an adaptive filter.

    The file defines `NAME_state`, `NAME_init`, `NAME_process` and `NAME_weights`, as its head
    explains. It allocates nothing, takes any number of samples at a time, and may work in place.

    Parameters
    ----------
    block : int or BlockForm
        1 is the plain algorithm; a larger number takes a fast exact form of that block.
    taps : int
        The filter's length.
    rule : {"lms", "nlms", "sign-error", "cma"}
        The update rule.
    data : {"real", "complex"}
        The kind of signals and weights.
    dtype : {"float64", "float32"}
        The precision.
    name : str
        The prefix of every name in the file.

    Returns
    -------
    str
        C99 source, with the vector extensions of GCC and Clang.

    Raises
    ------
    InputError
        If an argument is out of range, or the form has the stored recursion.

    References
    ----------
    J. Benesty and P. Duhamel, "A fast exact least mean square adaptive algorithm", IEEE
    Transactions on Signal Processing 40(12), 1992.

    Examples
    --------
    >>> from tapsmith.explore import adaptive
    >>> print(adaptive.emit_c(32, taps=256, rule="nlms", name="echo").splitlines()[0])
    /* echo: nlms with 256 real taps in double, in exact blocks of 32. Emitted by tapsmith.
    """
    code_of(rule)
    taps = checks.integer("taps", taps, most=MAX_TAPS)
    form = runnable_form(block)
    return emit_adaptive_c(rule, taps, form, parts_of(data), precision(dtype), identifier(name))
