"""A bilinear algorithm as a sum of rank-one terms, read from a program and made into one again.

A linear form is packed into one integer, so that Python adds two at once: digit `k * size + j`
(signed, `_BITS` wide) is the coefficient of input `j`, `k` blocks ago.
"""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpq

from derive.arithmetic.counting import is_power_of_two
from derive.errors import InputError, LimitError
from derive.program.build import Builder, delayed
from derive.program.graph import Program, evaluate, node_values
from derive.program.operations import Side, irrationals
from derive.program.problem import Problem
from derive.program.signature import Signature
from derive.program.stages import Bilinear, Form
from derive.program.transpose import transpose

DEPTH = 3  # blocks that one form may span
LARGEST = 1 << 24  # bound on a coefficient

_BITS = 96
_HALF = 1 << (_BITS - 1)
# Two multiples as (constant, delay, constant, delay); the simplest are last, and so prevail.
_SIMPLE = [(1, i, sign, 1 - i) for i in (0, 1) for sign in (1, -1)] + [
    (a, 0, sign * b, 0) for a, b in ((3, 1), (1, 3), (2, 1), (1, 2), (1, 1)) for sign in (1, -1)
]

Rational = Any  # an int or FLINT's fmpq, which is ten times faster than a Fraction


class Multiple(NamedTuple):
    """`constant` times `form`, `delay` blocks later."""

    constant: Rational
    delay: int
    form: int


Relation = tuple[Multiple, Multiple, Multiple]


def fraction(value: Rational) -> Fraction | int:
    """A rational as a Python number."""
    above, below = int(value.numerator), int(value.denominator)
    return above if below == 1 else Fraction(above, below)


def pack(coefficients: Iterable[int]) -> int:
    """The form with these coefficients."""
    return sum(int(c) << (_BITS * place) for place, c in enumerate(coefficients))


@functools.lru_cache(1 << 16)
def unpack(form: int) -> tuple[int, ...]:
    """The coefficients of a form, up to the last that is not zero."""
    digits = []
    while form:
        digits.append((form + _HALF) % (2 * _HALF) - _HALF)
        form = (form - digits[-1]) >> _BITS
    return tuple(digits)


def from_rationals(coefficients: Iterable[Fraction | int], size: int) -> Multiple | None:
    """A row of rationals as a multiple of a primitive form; None if it is past the limits."""
    row = list(coefficients)
    unit = math.lcm(*(c.denominator for c in row))
    whole = [int(c * unit) for c in row]
    content = math.gcd(*whole)
    if not content:
        return Multiple(0, 0, 0)
    places = [place for place, c in enumerate(whole) if c]
    delay = places[0] // size
    if places[-1] >= (delay + DEPTH) * size or max(map(abs, whole)) >= LARGEST * content:
        return None
    content *= 1 if whole[places[-1]] > 0 else -1
    form = pack(c // content for c in whole[delay * size :])
    return Multiple(content if unit == 1 else fmpq(content, unit), delay, form)


@functools.lru_cache(1 << 16)
def _primitive(form: int, size: int) -> Multiple | None:
    return from_rationals(unpack(form), size)


def combine(left: Multiple, right: Multiple, size: int) -> Multiple | None:
    """The sum, as a multiple of a primitive form; None if it is past the limits."""
    ratio = fmpq(right.constant) / left.constant
    above, below = int(ratio.p), int(ratio.q)
    if max(abs(above), below) >= LARGEST:
        return None
    first = min(left.delay, right.delay)
    total = _primitive(
        (below * left.form << _BITS * size * (left.delay - first))
        + (above * right.form << _BITS * size * (right.delay - first)),
        size,
    )
    if total is None:
        return None
    constant = fmpq(left.constant * total.constant) / below
    return Multiple(constant, total.delay + first, total.form)


def residue(part: Multiple, size: int, modulus: int) -> Multiple | None:
    """A whole multiple of a form, with its coefficients reduced if there is a `modulus`."""
    if not modulus:
        return part
    below, constant = (modulus - 1) // 2, int(part.constant)
    found = from_rationals(
        ((c * constant + below) % modulus - below for c in unpack(part.form)), size
    )
    return found and found._replace(delay=found.delay + part.delay)


@functools.lru_cache(64)
def multiples(among: frozenset[int], size: int, delays: bool) -> dict[int, Multiple]:
    """The small multiples of some forms, by their packed value."""
    return {
        (constant * form) << (_BITS * size * delay): Multiple(constant, delay, form)
        for form in among
        for delay in range(1 + delays)
        for constant in (1, -1, 2, -2, 3, -3)
    }


def line(p: int, q: int, among: frozenset[int], size: int, delays: bool) -> dict[int, Relation]:
    """The forms that are simple combinations of two, with multiples of the three that sum to 0."""
    known, block, found = multiples(among, size, delays), _BITS * size, {}
    for a, i, b, j in _SIMPLE if delays else _SIMPLE[4:]:
        if third := known.get(-((a * p << block * i) + (b * q << block * j))):
            found[third.form] = Multiple(a, i, p), Multiple(b, j, q), third
    return found


INPUTS, TAPS, OUTPUTS = range(3)


class Product(NamedTuple):
    """One product: its forms in x, in h and in the outputs, a constant and a delay in blocks.

    Where constants count, `scales` are the parts of the weight that lie on the input side and on
    the output side. The taps bear the rest.
    """

    forms: tuple[int, ...]
    weight: Rational
    lag: int
    scales: tuple[Rational, Rational] = (1, 1)

    def scale(self, side: int) -> Rational:
        """The part of the weight that one side bears, without its sign."""
        before, after = self.scales
        return (before, abs(self.weight) / (before * after), after)[side]


class Scheme(NamedTuple):
    """The terms that sum to a problem's tensor."""

    problem: Problem
    terms: tuple[Product, ...]
    streaming: bool

    @property
    def sizes(self) -> tuple[int, int, int]:
        return self.problem.shape

    def side(self, side: int) -> frozenset[int]:
        """The forms that one side must compute."""
        return frozenset(term.forms[side] for term in self.terms)


def read(program: Program) -> tuple[Scheme, list[list[Multiple]]]:
    """A program's scheme, and for each side the forms that it computes on the way."""
    problem: Any = program.signature
    if irrationals(program):
        raise InputError(
            "the search takes irrational constants in fixed linear maps only: give a program "
            "with rational ones"
        )
    delays = [node.value for node in program.nodes if node.op == "delay"]
    if any(delay % problem.step for delay in delays):
        raise InputError(f"the search takes delays in whole blocks: multiples of z^-{problem.step}")
    inputs, taps, outputs = Bilinear.of(program)
    columns = [Form() for _ in inputs]
    for k, row in enumerate(outputs):
        for (product, delay), constant in row.items():
            columns[product][k, delay] = constant
    terms = []
    for factors in zip(inputs, taps, columns, strict=True):
        a, b, c = (_pack(form, problem, side) for side, form in enumerate(factors))
        if weight := fmpq(a.constant * b.constant * c.constant):
            scales = fmpq(abs(a.constant)), fmpq(abs(c.constant))
            terms.append(Product((a.form, b.form, c.form), weight, a.delay + c.delay, scales))
    # As a traced function it transposes with its ports in order.
    mirror = transpose(replace(program, signature=Signature(problem.shape)))
    met = _forms_on(program, "input"), _forms_on(program, "coefficient"), _forms_on(mirror, "input")
    hints = [[_pack(form, problem, side) for form in forms] for side, forms in enumerate(met)]
    return Scheme(problem, tuple(terms), bool(delays)), hints


def _forms_on(program: Program, side: Side) -> list[Form]:
    problem: Any = program.signature
    x, h = ([Form({(index, 0): Fraction(1)}) for index in range(n)] for n in problem.shape[:2])
    values = node_values(
        program, x, h, only=side, delay=lambda form, n: form.later(n * problem.step)
    )
    return [form for form in values if isinstance(form, Form)]


def _pack(form: Form, problem: Problem, side: int) -> Multiple:
    size, step, modulus = problem.shape[side], problem.step, problem.over.modulus
    if modulus:
        form = Form({term: r for term, c in form.items() if (r := problem.over.element(c))})
    if not form:
        return Multiple(0, 0, 0)
    first = min(delay for _, delay in form) // step
    places = {(delay // step - first) * size + index: c for (index, delay), c in form.items()}
    row = (places.get(place, 0) for place in range(max(places) + 1))
    packed = from_rationals(row, size) if max(places) < DEPTH * size else None
    if packed is None:
        raise LimitError(
            f"the program is past the search's limits: a sum may span {DEPTH} blocks, with "
            f"whole coefficients below {LARGEST}"
        )
    return packed._replace(delay=first)


class Way(NamedTuple):
    """`result = left + right`, where the result has no delay; or a multiple of `left` alone."""

    result: Multiple
    left: Multiple
    right: Multiple | None


class Recipe(NamedTuple):
    """The rules for one side, whose input j is the form `unit` times the j-th unit row."""

    rules: Sequence[Way]
    unit: int = 1


class _Made(NamedTuple):
    """A wire that carries `scale` times its form, `depth` additions from the inputs."""

    wire: Any
    scale: Fraction
    depth: int


def assemble(scheme: Scheme, recipes: Sequence[Recipe], *, late: bool) -> Program:
    """The program; a term's own delay comes after its product if `late`, or else before."""
    (_, _, outputs), step, terms = scheme.sizes, scheme.problem.step, scheme.terms
    # The output side is made as its transpose, which computes one form a product.
    mirror = Builder(Signature((outputs, 0, len(terms))), share=True)
    c = build(mirror.x, recipes[OUTPUTS], 1)
    ends = [delayed(c[term.forms[OUTPUTS]].wire, term.lag * late) for term in terms]
    builder = Builder(scheme.problem, share=True)
    a, b = build(builder.x, recipes[INPUTS], step), build(builder.h, recipes[TAPS], 1)
    products = []
    for term in terms:
        x, h, y = (made[form] for made, form in zip((a, b, c), term.forms, strict=True))
        signal = delayed(x.wire, term.lag * step * (not late))
        products.append(signal * (h.wire * (fraction(term.weight) / (x.scale * h.scale * y.scale))))
    output_side = transpose(mirror.finish(ends))
    return builder.finish(evaluate(output_side, products, delay=lambda v, k: delayed(v, k * step)))


def extras(recipe: Recipe, size: int) -> tuple[int, int, int]:
    """What one side needs besides additions: constants, the scalings among them, and delays."""
    builder = Builder(Signature((size, 0, 0)), share=True)
    c = builder.finish(made.wire for made in build(builder.x, recipe, 1).values()).counts
    return c.shifts + c.scalings, c.scalings, c.delays


def _rational_ratio(result: int, source: int) -> Fraction:
    return Fraction(unpack(result)[-1], unpack(source)[-1])


def build(
    inputs: Sequence[Any],
    recipe: Recipe,
    step: int,
    ratio: Callable[[int, int], Any] = _rational_ratio,
) -> dict[int, _Made]:
    """Make every form, always by the cheapest rule that is ready, and by a scaling last of all."""
    rules, scale = recipe.rules, Fraction(1, recipe.unit)
    made = {pack([0] * j + [recipe.unit]): _Made(wire, scale, 0) for j, wire in enumerate(inputs)}
    prices: dict[Way, tuple[int, ...]] = {}
    while rules := [rule for rule in rules if rule.result.form not in made]:
        ready = [r for r in rules if r.left.form in made and (r.right or r.left).form in made]
        prices |= {rule: _price(rule, made) for rule in ready if rule not in prices}
        result, first, second = min(ready, key=prices.__getitem__)
        if second is None:
            source = made[first.form]
            made[result.form] = source._replace(wire=source.wire * ratio(result.form, first.form))
            continue
        parts = [first, second]
        # One operand goes in as it is, so that an addition needs one constant at most.
        parts.sort(key=lambda part: abs(part.constant / made[part.form].scale))
        unit = abs(parts[0].constant / made[parts[0].form].scale)
        left, right = (
            delayed(made[form].wire, delay * step) * (constant / made[form].scale / unit)
            for constant, delay, form in parts
        )
        depth = 1 + max(made[part.form].depth for part in parts)
        made[result.form] = _Made(left + right, result.constant / unit, depth)
    return made


def _price(rule: Way, made: dict[int, _Made]) -> tuple[int, ...]:
    if rule.right is None:
        return (2,)
    left, right = made[rule.left.form], made[rule.right.form]
    ratio = abs(rule.left.constant * right.scale / (rule.right.constant * left.scale))
    delays = rule.left.delay + rule.right.delay
    return not is_power_of_two(ratio), ratio != 1, delays, max(left.depth, right.depth)
