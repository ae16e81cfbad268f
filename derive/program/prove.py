"""The prover: expand a program in free symbols and compare it with its problem's definition.

Each input at each delay is a symbol of its own, so the proof is sound for products of signals
too. Over GF(p) the identity is that of polynomials, so it holds in every extension field.
Monomials are sparse, which is what lets hundreds of symbols through.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from derive.arithmetic.algebraic import Algebraic, bits, field_order
from derive.errors import LimitError
from derive.program.basis import expand_on_basis
from derive.program.interpret import no_rule
from derive.program.operations import Graph, irrationals, is_polynomial
from derive.program.problem import Equations, Problem, claim_of
from derive.program.rings import Q, Ring
from derive.program.signature import MAX_SIZE, Solution

MAX_WORK = 6_000_000  # terms handled in one expansion
_MOST_EXPANDED = 4000  # nodes; a larger bilinear program is run on a basis instead

# Symbol ~i is h_i; symbol d * MAX_SIZE + j is x_j delayed by d samples.
Monomial = tuple[int, ...]
Polynomial = dict[Monomial, Any]


def symbol_parts(symbol: int) -> tuple[str, int, int]:
    """A symbol's letter, index and delay."""
    return ("h", ~symbol, 0) if symbol < 0 else ("x", symbol % MAX_SIZE, symbol // MAX_SIZE)


def residuals(program: Solution) -> list[Polynomial]:
    """Each output minus its definition. All are empty exactly when the program is right."""
    problem = claim_of(program.signature)
    field_order([*irrationals(program), *problem.constants()])
    large = len(program.nodes) > _MOST_EXPANDED
    outputs = expand_on_basis(program, problem) if large else None
    pairs = zip(outputs or expand(program, problem.over), definition(problem), strict=True)
    # Both are reduced, so two residues differ exactly if their difference is not 0.
    differences = ({} if ours == right else _combine(ours, right, -1) for ours, right in pairs)
    return [_modulo(terms, problem.over) for terms in differences]


def is_proved(program: Solution) -> bool:
    """Whether the program equals its definition as an identity in free symbols."""
    if is_expanded(program) or not isinstance(program.signature, Problem):
        return not any(residuals(program))
    from derive.program.rational import decide  # it loads SymPy

    return not decide(program).wrong


def is_refuted(program: Solution) -> bool:
    """Whether the program has a claim that is known to be false. It needs no proof of the rest."""
    if not isinstance(program.signature, Problem):
        return False
    if is_expanded(program):
        return not is_proved(program)
    from derive.program.rational import find_witness

    return find_witness(program) is not None


def is_expanded(program: Solution) -> bool:
    """Whether both the program and its claim are polynomials, which `residuals` compares."""
    problem = program.signature
    if not isinstance(problem, Problem) or isinstance(problem, Equations) or program.conditions:
        return False
    return is_polynomial(program, problem.claims)


def definition(problem: Problem) -> Iterator[Polynomial]:
    """The outputs as the problem defines them."""
    if problem.claims is not None:
        yield from expand(problem.claims, problem.over)
        return
    for k in range(problem.shape[2]):
        terms: Polynomial = {}
        for j, i, delay, c in problem.terms(k):
            x = j + delay * problem.step * MAX_SIZE
            terms[(x,) if i is None else (~i, x)] = c
        yield _modulo(terms, problem.over)


def expand(program: Graph, ring: Ring = Q) -> list[Polynomial]:
    """The outputs as polynomials in the inputs, with coefficients in `ring`."""
    rational = not irrationals(program)
    last_use = {arg: index for index, node in enumerate(program.nodes) for arg in node.args}
    last_use |= dict.fromkeys(program.outputs, len(program.nodes))
    values: dict[int, _Value] = {}
    work = 0
    for index, (op, args, constant) in enumerate(program.nodes):
        operands = [values[arg] for arg in args]
        weights = [operand.weight for operand in operands]
        if not rational and op in ("add", "sub"):  # the first operand is only copied
            weights[0] = len(operands[0].terms)
        work += weights[0] * weights[1] if op == "mul" else sum(weights)
        work += sum(weights) * len(constant.parts) if isinstance(constant, Algebraic) else 0
        _require_work(work)
        terms, denominator = _apply(op, operands, *_ratio(constant, op, ring))
        value = (_reduced if rational else _irrational)(_modulo(terms, ring), denominator)
        if index in last_use:
            values[index] = value
        for arg in args:
            if last_use[arg] == index:
                values.pop(arg, None)
    # Many outputs may name one large value, and each is copied.
    _require_work(sum(values[index].weight for index in program.outputs))
    return [_polynomial(values[index]) for index in program.outputs]


class _Value(NamedTuple):
    """Whole coefficients over one denominator, which is several times faster than fractions."""

    terms: dict[Monomial, Any]
    denominator: int
    weight: int  # the cost of handling it: long numbers count as several terms


def _require_work(work: int) -> None:
    if work > MAX_WORK:
        raise LimitError(
            f"the expansion is past the limit of {MAX_WORK} terms: prove the levels of a "
            "nested algorithm one by one, as 'tapsmith derive' does"
        )


def _ratio(constant: Any, op: str, ring: Ring) -> tuple[Any, int]:
    """A node's value as a numerator and a denominator; a ring refuses what it does not hold."""
    constant = ring.element(constant) if op in ("const", "scale") else constant
    return (constant, 1) if isinstance(constant, Algebraic) else constant.as_integer_ratio()


def _modulo(terms: Polynomial, ring: Ring) -> Polynomial:
    if not (p := ring.modulus):
        return terms
    return {m: r - p * (2 * r > p) for m, c in terms.items() if (r := c % p)}


def _apply(op: str, operands: list[_Value], constant: Any, below: int) -> tuple[Polynomial, int]:
    if op == "const":
        return {(): constant} if constant else {}, below
    if op in ("x", "h"):
        return {(int(constant) if op == "x" else ~int(constant),): 1}, 1
    a, b = operands[0], operands[-1]
    match op:
        case "add" | "sub":
            common = math.lcm(a.denominator, b.denominator)
            factor = (1 if op == "add" else -1) * common // b.denominator
            return _combine(_times(a.terms, common // a.denominator), b.terms, factor), common
        case "neg":
            return _times(a.terms, -1), a.denominator
        case "scale":
            return _times(a.terms, constant), a.denominator * below
        case "mul":
            return _multiply(a.terms, b.terms), a.denominator * b.denominator
        case "delay":
            shift = int(constant) * MAX_SIZE
            later = (tuple(s if s < 0 else s + shift for s in monomial) for monomial in a.terms)
            return dict(zip(later, a.terms.values(), strict=True)), a.denominator
    raise no_rule("work on polynomials", op)


def _reduced(terms: dict[Monomial, Any], denominator: int) -> _Value:
    if denominator > 1 and (shared := math.gcd(denominator, *terms.values())) > 1:
        terms, denominator = {m: c // shared for m, c in terms.items()}, denominator // shared
    bits = max(map(int.bit_length, terms.values()), default=0) + denominator.bit_length()
    # Products and divisors of long numbers cost the square of their length.
    return _Value(terms, denominator, len(terms) * (1 + bits // 256 + (bits // 512) ** 2))


def _irrational(terms: dict[Monomial, Any], denominator: int) -> _Value:
    """In a number field the coefficients carry their own denominators."""
    terms = _times(terms, Fraction(1, denominator))
    costs = (c.cost if type(c) is Algebraic else 2 + bits(c) // 64 for c in terms.values())
    return _Value(terms, 1, sum(costs))


def _polynomial(value: _Value) -> Polynomial:
    if value.denominator == 1:
        return value.terms
    return {monomial: Fraction(c, value.denominator) for monomial, c in value.terms.items()}


def _times(a: Polynomial, factor: Any) -> Polynomial:
    if factor == 1:
        return a
    return {monomial: factor * c for monomial, c in a.items()} if factor else {}


def _combine(a: Polynomial, b: Polynomial, factor: Fraction | int) -> Polynomial:
    total = dict(a)
    for monomial, c in b.items():
        if updated := total.get(monomial, 0) + factor * c:
            total[monomial] = updated
        else:
            total.pop(monomial, None)
    return total


def _multiply(a: Polynomial, b: Polynomial) -> Polynomial:
    product: Polynomial = {}
    for left, c in a.items():
        for right, d in b.items():
            monomial = tuple(sorted(left + right))
            product[monomial] = product.get(monomial, 0) + c * d
    return {monomial: c for monomial, c in product.items() if c}
