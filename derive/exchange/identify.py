"""Which problem an imported scheme solves, where its file does not say."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import flint

from derive.errors import InputError, LimitError
from derive.exchange.parts import Imported
from derive.program.graph import Program
from derive.program.problem import Problem
from derive.program.prove import Polynomial, definition, expand, is_proved, residuals
from derive.program.rings import Q, Ring
from derive.program.signature import Signature
from derive.program.tensor import custom

_RINGS = (Q, *map(Ring, (2, 3, 5, 7)))
_ROUNDING = 1e-3  # a smaller error in a term is taken for a rounded constant


class Identified(NamedTuple):
    """A program with its claim, and what to tell the user about how that was chosen."""

    program: Program
    note: str = ""


def named_problems(shape: tuple[int, int, int]) -> list[Problem]:
    """The bilinear problems without delays that have these ports."""
    inputs, taps, outputs = shape
    rows = math.isqrt(inputs * outputs // max(taps, 1)) or 1
    lines = [f"polymul {inputs} {taps}", f"matmul {rows} {inputs // rows} {outputs // rows}"]
    lines += [f"{kind} {inputs}" for kind in ("cyclic", "negacyclic", "short")]
    fitting: list[Problem] = []
    for line in [*lines, f"winograd {outputs} {taps}"]:
        with suppress(InputError):
            fitting += [p for p in [Problem.parse(line)] if p.shape == shape]
    return fitting


def identified(imported: Imported, problem: Problem | None, over: Ring | None) -> Identified:
    """The program for the user's problem and ring or, without those, for what it computes."""
    ring = over or (problem.over if problem and problem.over != Q else imported.over)
    if problem is not None:
        return _hinted(imported, problem.within(ring or Q))
    stated = imported.problem
    named = named_problems(imported.shape) if stated is None else [stated]
    for each in [ring] if ring else _RINGS:
        try:
            program = imported.program(
                named[0].within(each) if named else Signature(imported.shape, each)
            )
        except InputError:
            if each == (ring or Q):
                raise
            continue  # it divides by this prime
        outputs, note = (
            expand(program, each),
            f"it holds over {each}, not over Q" * (each != (ring or Q)),
        )
        for candidate in (p.within(each) for p in named):
            if outputs == list(definition(candidate)):
                return Identified(replace(program, signature=candidate), note)
        if stated is None and (modulus := _modulus(outputs, program.signature)):
            claim = custom(program.signature.unclaimed, outputs)
            return Identified(replace(program, signature=claim), _described(modulus, each))
    return (
        _hinted(imported, stated.within(ring or Q))
        if stated
        else _nearest(imported, named, ring or Q)
    )


def _hinted(imported: Imported, problem: Problem) -> Identified:
    """The program for a given problem, with a ring in which it would hold if it does not."""
    program = imported.program(problem)
    for ring in () if problem.over.modulus or _holds(program) else _RINGS[1:3]:
        with suppress(InputError):
            if _holds(imported.program(problem.within(ring))):
                return Identified(program, f"it holds modulo {ring.modulus}: add --over '{ring}'")
    return Identified(program)


def _holds(program: Program) -> bool:
    with suppress(LimitError):  # `verify` will say so
        return is_proved(program)
    return True


def _nearest(imported: Imported, named: list[Problem], ring: Ring) -> Identified:
    """The named problem that a wrong scheme seems to be meant for, unless it could be any."""
    inputs, taps, outputs = imported.shape
    programs = [imported.program(problem.within(ring)) for problem in named]
    if best := min(programs, key=lambda p: sum(map(len, residuals(p))), default=None):
        wrong = sum(abs(complex(c)) > _ROUNDING for y in residuals(best) for c in y.values())
        # Every algebra has three equal sides, so there the ports alone say nothing.
        if not inputs == taps == outputs or wrong < sum(map(len, definition(best.definition))):
            return Identified(best, f"'{best.problem}' is only the nearest problem: see --problem")
    raise InputError(
        f"this scheme of {inputs} signals, {taps} coefficients and {outputs} outputs solves no "
        "named problem and no product modulo a polynomial: say which problem it is for (a line, a "
        "file of claims or a matrix), and check that three files come in the order L, R, P"
    )


def _modulus(outputs: list[Polynomial], ports: Signature) -> list[Any] | None:
    """The monic polynomial, rising, modulo which the outputs are the product of x and h."""
    size = ports.shape[0]
    if ports.shape != (size,) * 3 or size < 2:
        return None
    top = [terms.get((~1, size - 1), 0) for terms in outputs]  # what u^size comes to
    powers: list[list[Any]] = [[int(k == 0) for k in range(size)]]
    for _ in range(2 * size - 2):
        *low, high = powers[-1]
        powers.append(
            [ports.over.element(a + high * b) for a, b in zip([0, *low], top, strict=True)]
        )
    for k, terms in enumerate(outputs):
        right = {(~i, j): c for i in range(size) for j in range(size) if (c := powers[i + j][k])}
        if terms != right:
            return None
    return [*(ports.over.element(-c) for c in top), 1]


def _described(modulus: list[Any], ring: Ring) -> str:
    text, p = "", ring.modulus
    for k, c in reversed(list(enumerate(modulus))):
        c, power = c % p if p else c, "" if not k else "u" if k == 1 else f"u^{k}"
        size = str(c).removeprefix("-")
        term = "*".join(filter(None, ("" if size == "1" and power else size, power)))
        text += f" {'-' if str(c)[0] == '-' else '+'} {term}" if c else ""
    note = f"it is the product modulo {text.removeprefix(' + ')} over {ring}"
    factors = flint.fmpz_mod_poly_ctx(p)(list(map(int, modulus))) if p and not ring.bits else None
    is_field = factors is not None and factors.is_irreducible()
    return note + f", that of GF({p}^{len(modulus) - 1})" * is_field
