"""The loops on exact values: proofs and checks that a block form equals the plain algorithm."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import flint
import numpy as np
import sympy

from derive import checks
from derive.adaptive.engine import Engine, Storage
from derive.adaptive.forms import BlockForm, Recursion, block_form
from derive.adaptive.rules import (
    CMA,
    FREE,
    SIGN_ERROR,
    Data,
    ErrorRule,
    RuleName,
    code_of,
    parts_of,
)
from derive.arithmetic.fields import Field, mapped, to_field
from derive.errors import InputError, LimitError
from derive.proof import Proof, checked, proved

MAX_FFT_BLOCK = 32


def chebyshev(cosine: Any, k: int) -> Any:
    """cos(k t) from cos(t), for k of at least 1."""
    before, now = 1, cosine
    for _ in range(k - 1):
        before, now = now, 2 * cosine * now - before
    return now


def exact_numbers(
    form: BlockForm | None, *arrays: Any, ordered: bool
) -> tuple[Field, Storage, list[np.ndarray]]:
    """A field that holds the real `arrays` and the form's twiddles, and the arrays in it."""
    n = form.block if form is not None and form.method == "fft" else 1
    if n > MAX_FFT_BLOCK:
        raise LimitError(f"block={n}: an exact FFT form takes at most {MAX_FFT_BLOCK}")
    field, [[cosine], *elements] = to_field([sympy.cos(sympy.pi / n)], *arrays)
    if ordered and not field.domain.is_QQ:
        raise InputError(
            "rule='sign-error' compares numbers, which is exact for rationals alone: give "
            "rational values and no FFT form, or digits="
        )

    def rational(value: Fraction) -> Any:
        return field.domain.from_sympy(sympy.Rational(value))

    numbers = Storage(object, rational, lambda turn: chebyshev(cosine, int(turn * n)), field.zero)
    return field, numbers, elements


# Proofs grow fast; complex data halve the first two limits.
MAX_TAPS = 40
MAX_BLOCK = 32
MAX_FFT = 8
MAX_CHECKED_TAPS = 256
MAX_CHECKED_BLOCK = 64
MAX_CHECKED_CMA_BLOCK = 8  # each sample of exact CMA triples the digits


def prove_block_form(block: int | BlockForm, *, taps: int, data: Data = "real") -> Proof:
    """Prove in free symbols that a block form equals the plain algorithm, for every rule.

    The inputs, the first weights and each step are symbols. The outputs, the regressors' powers
    and the weights then agree as polynomials, and a rule's step depends on nothing else, so the
    forms agree sample by sample. The run fills the filter, and ends inside a block.

    Parameters
    ----------
    block : int or BlockForm
        The form; a number means `block_form(block)`.
    taps : int
        The filter's length.
    data : {"real", "complex"}
        The kind of signals and weights.

    Returns
    -------
    Proof
        "proved", or "refuted" with the first output that differs.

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
    >>> adaptive.prove_block_form(6, taps=8).status
    'proved'
    >>> adaptive.prove_block_form(adaptive.block_form(4, diagonals=0), taps=4).status  # BLMS
    'refuted'
    """
    parts = parts_of(data)
    taps = checks.integer("taps", taps, most=MAX_TAPS // parts)
    form = _form(block, "sliding", taps)
    checks.integer(
        "block", form.block, most=MAX_FFT if form.method == "fft" else MAX_BLOCK // parts
    )
    if form.recursion == "refreshed":  # symbols have no size to guard; `check_block_form` does it
        form = replace(form, recursion="sliding")
    samples = (-(-taps // form.block) + 2) * form.block + form.block // 2
    ring = flint.fmpq_mpoly_ctx.get(("v", 1 + parts * (2 * samples + taps)))
    cosine, *symbols = ring.gens()
    x, g, w = np.split(mapped(lambda s: s, symbols).reshape(parts, -1), [samples, 2 * samples], 1)
    zero, n = ring.constant(0), form.block

    def rational(value: Fraction) -> Any:
        return ring.constant(flint.fmpq(value.numerator, value.denominator))

    # The symbol `cosine` is cos(pi / n), so this polynomial of it is cos(pi / 2).
    vanishing = chebyshev(cosine, max(n // 2, 1))
    numbers = Storage(object, rational, lambda t: chebyshev(cosine, int(t * n)) % vanishing, zero)
    engines = [Engine(ErrorRule(FREE, zero, zero=zero), w, f, numbers) for f in (form, None)]
    faults = (what for what, residual in _residuals(engines, x, g) if residual % vanishing != 0)
    fault = next(faults, None)
    covered = f"every rule, {samples} samples, {len(symbols)} free symbols"
    return proved(_statement(form, taps, data), fault is None, fault or covered)


def check_block_form(
    block: int | BlockForm,
    *,
    taps: int,
    rule: RuleName = "lms",
    data: Data = "real",
    blocks: int = 4,
    rng: Any = 0,
) -> Proof:
    """Check on random rationals that a block form equals the plain algorithm with one rule.

    The input fills the filter, runs for `blocks` more blocks, and then falls by 60 dB for as long
    again, so that S is refreshed. To keep the numbers short, each block starts from fresh weights.

    Parameters
    ----------
    block : int or BlockForm
        The form; a number means `block_form(block)`.
    taps : int
        The filter's length.
    rule : {"lms", "nlms", "sign-error", "cma"}
        The update rule.
    data : {"real", "complex"}
        The kind of signals and weights.
    blocks : int
        The blocks to run at each level once the filter is full.
    rng : int or numpy.random.Generator
        The seed of the random signals.

    Returns
    -------
    Proof
        "checked", or "refuted" with the first output that differs.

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
    >>> adaptive.check_block_form(4, taps=8, rule="cma", data="complex").status
    'checked'
    """
    taps, parts = checks.integer("taps", taps, most=MAX_CHECKED_TAPS), parts_of(data)
    form, code, random = _form(block, "refreshed", taps), code_of(rule), checks.generator(rng)
    most = MAX_CHECKED_CMA_BLOCK if code == CMA else MAX_CHECKED_BLOCK
    n = checks.integer("block", form.block, most=most)
    count = 2 * (-(-taps // n) + checks.integer("blocks", blocks, most=64))

    def draw(*shape: int) -> np.ndarray:
        values = random.integers(2, 10, shape) * random.choice([-1, 1], shape)
        return mapped(lambda value: Fraction(int(value), 7), values)

    xs = draw(count, parts, n)
    xs[count // 2 :] /= 1000
    field, numbers, [xs, ds, ws, [mu, offset]] = exact_numbers(
        form,
        *(
            xs,
            draw(count, parts, n),
            draw(count, parts, taps),
            [Fraction(1, 3 * taps), code == CMA],
        ),
        ordered=code == SIGN_ERROR,
    )
    settings = ErrorRule(code, mu, offset, field.zero, field.zero)
    engines = [Engine(settings, ws[0], f, numbers) for f in (form, None)]
    statement = f"{_statement(form, taps, data)}, rule {rule}"
    for x, d, w in zip(xs, ds, ws, strict=True):
        for engine in engines:
            engine.set_weights(w)
        if fault := next((what for what, residual in _residuals(engines, x, d) if residual), None):
            return checked(statement, False, fault)
    return checked(statement, True, f"{count} blocks of rationals")


def _form(block: int | BlockForm, recursion: Recursion, taps: int) -> BlockForm:
    form = block if isinstance(block, BlockForm) else block_form(block, recursion=recursion)
    # A short run must not pass a form because it ends before S is frozen.
    return form if form.freeze is None else replace(form, freeze=min(form.freeze, taps))


def _residuals(engines: list[Engine], x: np.ndarray, d: np.ndarray) -> Iterator[tuple[str, Any]]:
    """Each difference between the two engines, with the words that would report it."""
    fast, plain = engines
    first = fast.clock
    for name, ours, theirs in zip(("y", "e"), fast.feed(x, d), plain.feed(x, d), strict=True):
        for (n, _), residual in np.ndenumerate((ours - theirs).T):
            yield f"{name}[{first + n}] differs", residual
    for residual in (fast.weights - plain.weights).flat:
        yield f"the weights differ after {fast.clock} samples", residual


def _statement(form: BlockForm, taps: int, data: str) -> str:
    filters = "FFT" if form.method == "fft" else " x ".join(form.modules) or "direct"
    return f"block {form.block} ({filters}) equals the plain filter of {taps} {data} taps"
