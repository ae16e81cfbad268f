"""The verdict on a program, and what a refutation tells its author."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import count, islice, product
from typing import Any

from derive.arithmetic.algebraic import Algebraic, bits, split_sign, to_sympy
from derive.arithmetic.counting import Counts
from derive.program.graph import Program
from derive.program.parse import parse
from derive.program.problem import Equations, Problem
from derive.program.prove import Polynomial, definition, is_expanded, residuals, symbol_parts
from derive.program.recognise import exact_constants, is_rounding
from derive.program.repair import find_repair
from derive.results import Result

_SHOWN_TERMS = 12


@dataclass(frozen=True, repr=False)
class Counterexample(Result):
    """Inputs on which an algorithm is wrong.

    Attributes
    ----------
    inputs : mapping of str to int
        The inputs that are not zero. `z^-2*x1` is `x1` two samples earlier.
    output : str
        The name of an output that is then wrong.
    expected, computed : Fraction or SymPy number
        What the definition and the algorithm give. Over GF(p) they lie in 0..p-1.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.verify(ts.parse_program("problem cyclic 1\\ny0 = 2 * x0 * h0")).counterexample.inputs
    {'x0': 1, 'h0': 1}
    """

    inputs: Mapping[str, int]
    output: str
    expected: Any
    computed: Any


@dataclass(frozen=True, repr=False, eq=False)
class Verification(Result):
    """The verdict on an algorithm; true exactly when it is proved.

    Attributes
    ----------
    problem : str
        The problem line.
    proved : bool
        Whether the claim is an identity in the inputs, wherever the program is defined.
    counts : Counts
        The operations of one run.
    residuals : mapping of str to str
        Each wrong output minus its definition, or each false equation's left side minus its right.
    counterexample : Counterexample or None
        Small inputs that show the fault. Over GF(p) a wrong polynomial may have none.
    repair : str or None
        A small change that makes the algorithm right, if one was found and proved.
    repaired : Program or None
        The algorithm after that change.
    total : int
        Every addition, shift and scaling, on both operands and on the output.
    over : str
        The ring of the proof: `"Q"`, `"Z"`, `"GF(p)"` or `"Z/2^k"`.
    rounding_only : bool
        Whether the residuals are no larger than the rounding of constants such as 0.7071 explains.
    claimed : bool
        Whether there is a claim. Without one, the program is neither proved nor refuted.
    denominators : tuple of SymPy expressions
        The irreducible factors of all that is divided by, or assumed not to be zero.
    radicands : tuple of SymPy expressions
        The values under square roots. With these, the verdict is for real inputs that leave none
        of them negative.

    Examples
    --------
    >>> import tapsmith as ts
    >>> verdict = ts.verify("strassen")
    >>> verdict.proved, verdict.counts.mults, verdict.total
    (True, 7, 18)
    """

    problem: str
    proved: bool
    counts: Counts
    residuals: Mapping[str, str] = field(default_factory=dict)
    counterexample: Counterexample | None = None
    repair: str | None = None
    repaired: Program | None = None
    total: int = 0
    over: str = "Q"
    rounding_only: bool = False
    claimed: bool = True
    denominators: tuple[Any, ...] = ()
    radicands: tuple[Any, ...] = ()

    def _shown(self) -> Iterator[tuple[str, str]]:
        usual = {"claimed": True, "denominators": (), "radicands": ()}.items()
        hidden = {name for name, value in usual if getattr(self, name) == value}
        return (row for row in super()._shown() if row[0] not in hidden)

    def __bool__(self) -> bool:
        return self.proved


def verify(program: Program) -> Verification:
    """Prove or refute `program` in free symbols."""
    if not is_expanded(program):
        return _in_quotients(program)
    problem = program.definition
    wrong = {k: residual for k, residual in enumerate(residuals(program)) if residual}
    verdict = Verification(
        program.problem, not wrong, program.counts, total=program.total, over=program.over
    )
    if not wrong:
        return verdict
    first, rounded = min(wrong), is_rounding(program, wrong.values())
    defined = next(islice(definition(problem), first, None))
    repair = exact_constants(program, rounded)
    # The trials of a repair divide by constants, which needs a field.
    if not (repair or problem.over.bits) and (found := find_repair(program.to_text())):
        repair = found[0], parse(found[1], quiet=True)
    return replace(
        verdict,
        residuals={problem.ports[2][k]: _spell(problem, wrong[k], rounded) for k in wrong},
        counterexample=_counterexample(problem, first, wrong[first], defined),
        repair=repair[0] if repair else None,
        repaired=repair[1] if repair else None,
        rounding_only=rounded,
    )


def _in_quotients(program: Program) -> Verification:
    from derive.program.rational import decide  # it loads SymPy

    ports, found, example = program.signature, decide(program), None

    def statement(k: int) -> str:
        return f"claim {k + 1}" if isinstance(ports, Equations) else ports.ports[2][k]

    if found.witness:
        point, index, computed, expected = found.witness
        inputs = {
            f"z^-{lag}*" * bool(lag) + ports.ports[op == "h"][k]: value
            for (op, k, lag), value in point.items()
            if value
        }
        example = Counterexample(inputs, statement(index), expected, computed)
    return Verification(
        program.problem,
        program.claim is not None and not found.wrong,
        program.counts,
        {statement(k): text for k, text in found.wrong.items()},
        example,
        total=program.total,
        over=program.over,
        claimed=program.claim is not None,
        denominators=found.denominators,
        radicands=found.radicands,
    )


def _counterexample(
    problem: Problem, k: int, residual: Polynomial, defined: Polynomial
) -> Counterexample | None:
    # Setting all but one term's symbols to zero leaves a polynomial that is not zero, and a
    # term with the fewest symbols makes the example smallest.
    symbols = sorted(set(min(residual, key=lambda monomial: len(set(monomial)))), reverse=True)
    points = (
        dict(zip(symbols, values, strict=True))
        for top in count(1)
        for values in product(range(1, top + 1), repeat=len(symbols))
    )
    p = problem.over.modulus

    def value(polynomial: Polynomial, point: Mapping[int, int]) -> Any:
        terms = (c * math.prod(point.get(s, 0) for s in term) for term, c in polynomial.items())
        total = sum(terms, Fraction(0))
        return total % p if p else total

    # x*x - x is not the zero polynomial over GF(2), and yet it has no other value.
    point = next((at for at in islice(points, 1000 if p else None) if value(residual, at)), None)
    if point is None:
        return None
    expected = value(defined, point)
    computed = expected + value(residual, point)
    ends = (
        to_sympy(v) if isinstance(v, Algebraic) else v % p if p else v for v in (expected, computed)
    )
    inputs = {_name(problem, symbol): size for symbol, size in point.items()}
    return Counterexample(inputs, problem.ports[2][k], *ends)


def _name(problem: Problem, symbol: int) -> str:
    letter, index, delay = symbol_parts(symbol)
    name = problem.ports[letter == "h"][index]
    return f"z^-{delay}*{name}" if delay else name


def _spell(problem: Problem, polynomial: Polynomial, rounded: bool) -> str:
    def term(monomial: tuple[int, ...], c: Any) -> str:
        names = [_name(problem, symbol) for symbol in reversed(monomial)]
        if sum(symbol >= 0 for symbol in monomial) > 1:  # a delay must not seem to cover both
            names = [f"({name})" if "^" in name else name for name in names]
        sign, size = split_sign(c)
        if size != 1 or not names:
            text = "(huge)" if bits(size) >= 4096 else str(size)
            # What is left of a root less its decimal says more as a float.
            if rounded or (isinstance(size, Algebraic) and 16 < bits(size) < 1000):
                text = f"{complex(size):.2g}" if size.imag else f"{float(size):.2g}"
            names.insert(0, f"({text})" if " " in text or "j" in text else text)
        return f"{'-' if sign < 0 else '+'} {'*'.join(names)}"

    terms = [term(*item) for item in sorted(polynomial.items())[:_SHOWN_TERMS]]
    if len(polynomial) > _SHOWN_TERMS:
        terms.append(f"+ ... ({len(polynomial)} terms)")
    text = " ".join(terms)
    return text[2:] if text[0] == "+" else f"-{text[2:]}"
