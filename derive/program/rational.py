"""The prover for graphs that divide, take roots or conjugate, and for equations.

Values are rational functions of free real symbols, in lowest terms, with square roots adjoined as
they are met. A residual that is 0 there is 0 wherever no divisor is and no radicand is negative.
The converse fails with roots, so a refutation then needs an input, which FLINT's balls confirm.
"""

import functools
import math
import random
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import sympy

from derive.arithmetic.algebraic import Algebraic
from derive.arithmetic.surds import FunctionField, Surd, Swollen
from derive.errors import InputError, LimitError
from derive.program.interpret import no_rule
from derive.program.operations import Graph, irrationals
from derive.program.problem import Equations
from derive.program.signature import Signature, Solution

MAX_WORK = 30_000_000  # products of two terms
_POINTS = 60
_BITS = 512

Symbol = tuple[str, int, int]  # x or h, its index, and its delay in samples
_Key = tuple[int, int, bool]  # a node, its delay, and whether its conjugate is meant


class Failure(NamedTuple):
    """Inputs on which a statement fails, and the values of its two sides."""

    point: dict[Symbol, int]
    statement: int
    computed: Any
    expected: Any


class Finding(NamedTuple):
    """The statements that fail, each with its residual if that is short; and the domain."""

    wrong: dict[int, str]
    witness: Failure | None = None
    denominators: tuple[Any, ...] = ()
    radicands: tuple[Any, ...] = ()


def decide(program: Solution) -> Finding:
    """Prove or refute the program's claim, if it has one; where that cannot be told, raise."""
    witness = find_witness(program)
    numbers = _Functions(program)
    try:
        gaps = [computed - expected for computed, expected in _statements(program, numbers)]
        zeros = list(map(numbers.field.is_zero, gaps))
        domain = numbers.denominators(), numbers.radicands()
    except (ArithmeticError, LimitError) as error:
        if witness:
            return Finding({witness.statement: "a value that is not 0"}, witness)
        if isinstance(error, Swollen):
            raise LimitError(f"{error}: prove a smaller size") from None
        if isinstance(error, LimitError):
            raise
        if not isinstance(error, ZeroDivisionError):
            raise InputError(f"the program takes {error}, so nothing can be proved") from None
        cause = "a value that its roots may make zero" if numbers.roots else "zero"
        raise InputError(f"the program divides by {cause}, so nothing can be proved") from None
    wrong = {k: numbers.spell(gap) for k, gap in enumerate(gaps) if not zeros[k]}
    if None not in zeros and not domain[1]:
        return Finding(wrong, witness, *domain)
    if witness:
        return Finding({witness.statement: wrong[witness.statement]}, witness, *domain)
    if wrong:
        raise InputError(
            "cannot tell: the claim held on every input that was tried, but its square roots do "
            "not cancel in free symbols; claim their squares instead"
        )
    if domain[1] and next(_trials(program), None) is None:
        raise InputError("cannot tell: no input was found that leaves every radicand positive")
    return Finding(wrong, None, *domain)


def find_witness(program: Solution) -> Failure | None:
    """Small inputs on which the claim is certainly false, if a few trials find some."""
    for passed, (numbers, pairs) in enumerate(_trials(program)):
        for index, (computed, expected) in enumerate(pairs):
            if numbers.differ(computed, expected):
                return Failure(numbers.point, index, *map(numbers.shown, (computed, expected)))
        if passed >= (8 if numbers.modulus or numbers.rooted else 2):
            break
    return None


def _trials(program: Solution) -> Iterator[tuple["_Values", list[tuple[Any, Any]]]]:
    """The two sides of each statement, on inputs that lie in the program's domain."""
    draw = random.Random(0)
    for trial in range(_POINTS):
        # Roots and pivots mostly want positive inputs, a few of them far larger than the others.
        sizes = (range(1, 6), range(-9, 10), [1, 2, 3, 50, 1000], range(-999, 1000))[trial % 4]
        numbers = _Values(program.signature.over.modulus, lambda: draw.choice(sizes))  # noqa: B023
        try:
            with flint.ctx.workprec(_BITS):
                pairs = _statements(program, numbers)
        except ZeroDivisionError:
            continue
        yield numbers, pairs


def _statements(program: Solution, numbers: Any) -> list[tuple[Any, Any]]:
    """What is computed and what is claimed, for each output or equation."""
    ports: Any = program.signature
    inputs, ends = ports.shape[0], [*program.outputs, *program.conditions]
    claims = getattr(ports, "claims", None)

    def outputs(lag: int, mirrored: bool) -> list[Any]:
        if (lag, mirrored) not in known:
            known[lag, mirrored] = _run(program, ends, numbers, leaf, lag, mirrored)
        return known[lag, mirrored]

    def leaf(op: str, k: int, lag: int, mirrored: bool) -> Any:
        if op == "x" and k >= inputs:
            return outputs(lag, mirrored)[k - inputs]
        return numbers.symbol((op, k, lag * (op == "x")))

    known: dict[tuple[int, bool], list[Any]] = {}
    computed = outputs(0, False)
    for value in computed[len(program.outputs) :]:
        numbers.divide(numbers.constant(1), value)
    if isinstance(ports, Equations):
        gaps = _run(ports.residuals, ports.residuals.outputs, numbers, leaf)
        return [(gap, numbers.constant(0)) for gap in gaps]
    if claims is not None:
        return list(zip(computed, _run(claims, claims.outputs, numbers, leaf), strict=False))
    return [
        (computed[k], _sum_of(ports.terms(k), ports.step, numbers))
        for k in range(ports.shape[2] if type(ports) is not Signature else 0)
    ]


def _sum_of(terms: Any, step: int, numbers: Any) -> Any:
    total = numbers.constant(0)
    for j, i, delay, c in terms:
        term = numbers.constant(c) * numbers.symbol(("x", j, delay * step))
        total = total + (term if i is None else term * numbers.symbol(("h", i, 0)))
    return total


def _needs(graph: Graph, ends: Sequence[int], lag: int, mirrored: bool) -> list[_Key]:
    """Each node, at each delay and on each side of a conjugation at which it is used."""
    needs: list[set[tuple[int, bool]]] = [set() for _ in graph.nodes]
    for end in ends:
        needs[end].add((lag, mirrored))
    for index in reversed(range(len(needs))):
        op, args, value = graph.nodes[index]
        for arg in args:
            needs[arg] |= {_below(op, value, *need) for need in needs[index]}
        if len(needs[index]) > 64:
            raise LimitError("a value is used at more delays than the limit of 64")
    return [(index, *need) for index, wanted in enumerate(needs) for need in sorted(wanted)]


def _below(op: str, value: Any, lag: int, mirrored: bool) -> tuple[int, bool]:
    return lag + (int(value) if op == "delay" else 0), mirrored != (op == "conj")


def _run(
    graph: Graph,
    ends: Sequence[int],
    numbers: Any,
    leaf: Callable[..., Any],
    lag: int = 0,
    mirrored: bool = False,
) -> list[Any]:
    # Every node runs, used or not: a kernel might still divide by it.
    values: dict[_Key, Any] = {}
    for key in _needs(graph, [*ends, *range(len(graph.nodes))], lag, mirrored):
        op, args, c = graph.nodes[key[0]]
        operands = [values[arg, *_below(op, c, *key[1:])] for arg in args]
        match op:
            case "x" | "h":
                value = leaf(op, c, *key[1:])
            case "const" | "scale":
                value = numbers.constant(c.conjugate() if key[2] else c)
                value = operands[0] * value if operands else value
            case "add":
                value = operands[0] + operands[1]
            case "sub":
                value = operands[0] - operands[1]
            case "neg":
                value = -operands[0]
            case "mul":
                value = operands[0] * operands[1]
            case "div":
                value = numbers.divide(*operands)
            case "sqrt":
                value = numbers.sqrt(*operands)
            case "delay" | "conj":
                value = operands[0]
            case _:
                raise no_rule("the prover", op)
        values[key] = value
    return [values[end, lag, mirrored] for end in ends]


class _Values:
    """Residues, or complex balls, at a point that is drawn as its symbols are met."""

    def __init__(self, modulus: int, draw: Callable[[], int]) -> None:
        self.modulus, self._draw, self.rooted = modulus, draw, False
        self._lift = flint.fmpz_mod_ctx(modulus) if modulus else flint.acb
        self.point: dict[Symbol, int] = {}

    def symbol(self, symbol: Symbol) -> Any:
        if symbol not in self.point:
            self.point[symbol] = self._draw() % self.modulus if self.modulus else self._draw()
        return self._lift(self.point[symbol])

    def constant(self, c: Any) -> Any:
        if isinstance(c, Algebraic):
            self.rooted = True
            return c.enclosure()
        return self._lift(c.numerator) / c.denominator

    def divide(self, a: Any, b: Any) -> Any:
        if not self.differ(b, self._lift(0)):
            raise ZeroDivisionError
        return a / b

    def sqrt(self, a: Any) -> Any:
        self.rooted = True
        if not a.real > 0:
            raise ZeroDivisionError
        return flint.acb(a.real.sqrt())

    def differ(self, a: Any, b: Any) -> bool:
        return a != b if self.modulus else not a.overlaps(b)

    def shown(self, value: Any) -> Any:
        """A residue or a short fraction as it is, and anything else to 17 digits."""
        if self.modulus:
            return Fraction(int(value))
        parts = [sympy.Rational(p.mid().str(150, radius=False)) for p in (value.real, value.imag)]
        simple = [part.limit_denominator(10**30) for part in parts]
        if self.rooted or abs(simple[0] - parts[0]) > 1e-100:
            return sympy.N(simple[0] + sympy.I * simple[1], 17)
        return Fraction(int(simple[0].p), int(simple[0].q))


class _Functions:
    """The exact field, on the inputs that occur. It notes divisors and radicands."""

    def __init__(self, program: Solution) -> None:
        ports: Any = program.signature
        graphs = program, getattr(ports, "claims", None), getattr(ports, "residuals", None)
        named = ports.constants() if type(ports) is not Signature else []
        constants = [c for c in (*irrationals(*graphs), *named) if isinstance(c, Algebraic)]
        # A dry run finds which inputs occur, and at which delays.
        met = _Met()
        _statements(program, met)
        symbols = sorted(met.symbols, key=lambda s: (s[0] == "h", s[2], s[1]))
        self._names = [
            sympy.Symbol(f"z^-{lag}*" * bool(lag) + ports.ports[op == "h"][k])
            for op, k, lag in symbols
        ]
        order, modulus = math.lcm(*(c.order for c in constants)), ports.over.modulus or None
        self.field = FunctionField(len(symbols), order, modulus=modulus, budget=MAX_WORK)
        self.symbol = dict(zip(symbols, self.field.symbols, strict=True)).__getitem__
        self.constant = functools.cache(self.field.constant)
        self._divisors: list[Surd] = []
        self._radicands: list[Surd] = []

    @property
    def roots(self) -> bool:
        return bool(self.field.radicands)

    def divide(self, a: Surd, b: Surd) -> Surd:
        self._divisors.append(b)
        return a / b

    def sqrt(self, a: Surd) -> Surd:
        self._radicands.append(a)
        return self.field.sqrt(a)

    def denominators(self) -> tuple[Any, ...]:
        return tuple(map(self._expression, self.field.factors(self._divisors)))

    def radicands(self) -> tuple[Any, ...]:
        return tuple(dict.fromkeys(map(self._expression, self._radicands)))

    def _expression(self, value: Surd) -> Any:
        return self.field.expression(value, self._names)

    def spell(self, value: Surd) -> str:
        terms = sum(len(q.top) + len(q.bottom) for q in value.terms.values())
        return str(self._expression(value)) if terms <= 24 else f"a quotient of {terms} terms"


class _Met:
    """An arithmetic that computes nothing, and notes its symbols."""

    def __init__(self) -> None:
        self.symbols: set[Symbol] = set()

    def symbol(self, symbol: Symbol) -> int:
        self.symbols.add(symbol)
        return 0

    def constant(self, *_: Any) -> int:
        return 0

    divide = sqrt = constant
