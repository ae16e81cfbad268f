"""No bound is ever exceeded: random graphs are run in exact rationals, with their own rounding."""

import math
import operator
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from derive.accuracy.formats import FORMATS, Format
from derive.accuracy.region import Region
from derive.program.graph import Program
from derive.program.operations import Node
from derive.program.ranges import Range
from derive.program.signature import Signature
from numeric.accuracy.bound import Effort, bound
from numeric.accuracy.enclose import Rounding

# So few digits that every second-order term, underflow and overflow shows.
TOY = Format("toy", 4, 7, "float32")
CONSTANTS = [Fraction(c) for c in ("1", "2", "1/2", "1/8", "3", "1/3", "1/10", "7/5", "1001/1000")]
BINARY = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv}


STEPS = [*["add"] * 2, *["sub", "mul"] * 3, "div", "scale", "const", "neg", "sqrt"]


def random_program(rng, inputs, steps, ops=STEPS):
    nodes, signals = [Node("x", (), k) for k in range(inputs)], set(range(inputs))
    for index in range(inputs, inputs + steps):
        op = rng.choice(ops)
        a, b = (rng.randrange(max(index - rng.choice([2, 4, 99]), 0), index) for _ in "ab")
        args = (a, b) if op in BINARY else () if op == "const" else (a,)
        if op == "delay":
            nodes.append(Node(op, args, 1) if a in signals else Node("neg", args))
        else:
            nodes.append(Node(op, args, rng.choice(CONSTANTS) if op in ("const", "scale") else 0))
        signals.update([index] * (not signals.isdisjoint(args)))
    outputs = tuple({len(nodes) - 1, len(nodes) - rng.choice([1, 1, 2])})
    program = Program(Signature((inputs, 0, len(outputs))), tuple(nodes), outputs)
    # What no output needs may not fail.
    live, zero = program.reached([*outputs, *range(inputs)]), Node("const", (), Fraction(0))
    return replace(program, nodes=tuple(n if k in live else zero for k, n in enumerate(nodes)))


def random_range(rng, form):
    scale = Fraction(2) ** rng.choice(
        [0, 0, 0, 0, 0, 3, -4, -form.top // 2, -form.top, form.top // 2]
    )
    low = Fraction(rng.choice([-20, -10, -1, 0, 1, 5, 10, 10, 13, 20]), 10)
    return Range(low * scale, (low + Fraction(rng.choice([1, 10, 100, 100, 300]), 100)) * scale)


def to_format(value, form):
    """Rounding to nearest, written apart from the product's."""
    size, step = abs(value), Fraction(2) ** (2 - form.top - form.digits)
    shift = size.numerator.bit_length() - size.denominator.bit_length() - form.digits - 1
    step = max(step, Fraction(2) ** shift)
    while size >= step * 2**form.digits:
        step *= 2
    near = round(value / step) * step
    if abs(near) >= 2 ** (form.top + 1):
        raise OverflowError
    return near


def root(value):
    if value < 0:
        raise ArithmeticError
    top, bottom = value.numerator * value.denominator << 800, value.denominator << 400
    return Fraction(math.isqrt(top), bottom)


def run(program, inputs, rounded=lambda value: value, fuse=lambda: False, before=None):
    """Every node's value. `fuse()` says, each time, whether a sum takes a product unrounded."""
    values, products = [], []
    for op, args, constant in program.nodes:
        operands, product = [values[arg] for arg in args], None
        if op in ("add", "sub"):
            for k in sorted((0, 1), key=lambda _: fuse()):
                if products[args[k]] is not None and fuse():
                    operands[k] = products[args[k]]
                    break
        if op in BINARY:
            value = BINARY[op](*operands)
        elif op == "scale":
            value = operands[0] * rounded(constant)
        elif op == "neg":
            value, product = -operands[0], products[args[0]] and -products[args[0]]
        elif op == "delay":
            value = before[args[0]] if before else Fraction(0)
        else:
            value = root(*operands) if op == "sqrt" else inputs[constant] if op == "x" else constant
        products.append(value if op in ("mul", "scale") else product)
        values.append(rounded(value))
    return values


def tightness(seed, form, points=25, most=10):
    """The largest error that was seen, over the bound; None if there is no bound."""
    rng = random.Random(seed)
    ops = rng.choice(
        [STEPS, STEPS, STEPS, [*STEPS, "delay", "delay"], ["add", "sub", "sub", "mul"]]
    )
    program = random_program(rng, count := rng.randint(1, 3), rng.randint(2, most), ops)
    model = Rounding(form, fma=rng.random() < 0.6, rounded_inputs=rng.random() < 0.3)
    ranges = [random_range(rng, form) for _ in range(count)]
    guards = (rng.randrange(len(program.nodes)),) * ("delay" not in ops and rng.random() < 0.2)
    found = bound(program, Region(tuple(ranges), guards), model, Effort(rng.choice([0, 0.02])))
    if math.isinf(found.absolute):
        return None
    worst, computed, exact = 0, None, None
    for _ in range(points):
        shares = (rng.choice([0, 1, *[Fraction(rng.getrandbits(70), 2**70)] * 6]) for _ in ranges)
        inputs = [a + (b - a) * share for (a, b), share in zip(ranges, shares, strict=True)]
        if not model.rounded_inputs:
            inputs = [to_format(value, form) for value in inputs]
        if not all(a <= value <= b for (a, b), value in zip(ranges, inputs, strict=True)):
            continue
        if guards and run(replace(program, nodes=program.nodes[: guards[0] + 1]), inputs)[-1] < 0:
            continue
        fuse = lambda: model.fma and rng.random() < 0.5  # noqa: E731
        computed = run(program, inputs, lambda v: to_format(v, form), fuse, computed)
        exact = run(program, inputs, before=exact)
        for index in program.outputs:
            error, size = abs(computed[index] - exact[index]), abs(exact[index])
            assert error <= found.absolute, seed
            assert math.isinf(found.relative) or error <= Fraction(found.relative) * size, seed
            worst = max(worst, error)
    return worst and float(worst / Fraction(found.absolute))


@pytest.mark.parametrize("form", [TOY, *FORMATS.values()], ids=lambda form: form.name)
def test_random_graphs_stay_within_bounds_that_they_come_near(form):
    found = [tightness(seed, form) for seed in range(150 if form is TOY else 50)]
    assert found.count(None) < len(found) / 2
    assert np.median([ratio for ratio in found if ratio]) > 0.25


HALVES = np.arange(1 << 16, dtype="u2").view("f2")


def in_numpy(program, inputs):
    """NumPy's own arithmetic, in the type of the inputs."""
    values = []
    for op, args, constant in program.nodes:
        operands = [values[arg] for arg in args]
        if op in ("const", "scale"):
            operands.append(inputs[0].dtype.type(constant))
        rules = BINARY | {"scale": operator.mul, "neg": operator.neg, "sqrt": np.sqrt, "const": abs}
        values.append(inputs[constant] if op == "x" else rules[op](*operands))
    return [values[index] for index in program.outputs]


@pytest.mark.parametrize("count", [1, 2])
def test_every_float16_input_stays_within_the_bound(count):
    form, ratios = FORMATS["float16"], []
    for seed in range(60):
        rng = random.Random(1000 * count + seed)
        program = random_program(rng, count, rng.randint(2, 12))
        ranges = [random_range(rng, form) for _ in range(count)]
        wide = HALVES[np.isfinite(HALVES)].astype(float)
        axes = [wide[(wide >= float(low)) & (wide <= float(high))] for low, high in ranges]
        if not 0 < math.prod(map(len, axes)) < 400_000:
            continue
        found = bound(program, Region(tuple(ranges)), Rounding(form, fma=False), Effort(0.03))
        if math.isinf(found.absolute):
            continue
        inputs = np.meshgrid(*axes)
        halves = in_numpy(program, [x.astype("f2") for x in inputs])
        for ours, exact in zip(halves, in_numpy(program, inputs), strict=True):
            errors, slack = abs(ours - exact), 1 + 1e-9  # for the reference, which is in doubles
            assert errors.max() <= found.absolute * slack + 1e-13 * abs(exact).max(), seed
            if math.isfinite(found.relative):
                assert np.all(errors <= (found.relative * slack + 1e-13) * abs(exact)), seed
            ratios.append(errors.max() / found.absolute if found.absolute else np.nan)
    assert len(ratios) > 15 and np.nanpercentile(ratios, 75) > 0.6


def one(op, *ranges, **model):
    """The float32 bound of x0 op x1."""
    nodes = Node("x", (), 0), Node("x", (), 1), Node(op, (0, 1))
    region = Region(tuple(Range(*map(Fraction, ends)) for ends in ranges))
    program = Program(Signature((2, 0, 1)), nodes, (2,))
    return bound(program, region, Rounding(FORMATS["float32"], **model), Effort(0.1))


def test_one_operation_has_its_textbook_bounds():
    unit = 2.0**-24
    assert one("sub", (1, 2), (1, 2))[:2] == (0, 0)  # Sterbenz's lemma
    assert one("sub", (1, 2), (1, 2), rounded_inputs=True).absolute == pytest.approx(2 * unit)
    assert one("mul", (-1, 1), (-1, 1)).absolute == pytest.approx(unit / 2)
    assert one("add", (1, 2), (0, 1e-12)).absolute == pytest.approx(1e-12)
    assert one("div", (1e-9, 1e9), (1e-9, 1e9)).relative == pytest.approx(unit, rel=0.01)
    assert one("mul", (-1, 1), (1, 2)).relative == math.inf  # it may underflow


def test_a_product_that_is_fused_into_one_of_its_uses_does_not_cancel():
    # (p + c) - p is c if p is rounded once, and holds p's rounding if only one sum is fused.
    steps = Node("mul", (0, 0)), Node("add", (2, 1)), Node("sub", (3, 2))
    program = Program(Signature((2, 0, 1)), (Node("x", (), 0), Node("x", (), 1), *steps), (4,))
    region = Region((Range(Fraction(3), Fraction(7, 2)), Range(Fraction(-9), Fraction(-17, 2))))
    form = FORMATS["float16"]
    apart, fused = (bound(program, region, Rounding(form, fma), Effort(0)) for fma in (False, True))
    rng, inputs = random.Random(0), [to_format(Fraction(317, 100), form), Fraction(-17, 2)]
    runs = (
        run(program, inputs, lambda v: to_format(v, form), lambda: rng.random() < 0.5)
        for _ in range(40)
    )
    assert apart.absolute < fused.absolute
    assert max(abs(y - inputs[1]) for *_, y in runs) <= fused.absolute


@pytest.mark.parametrize(("op", "x"), [("mul", "1063/1000"), ("div", "1187/1000")])
def test_errors_as_large_as_their_values_have_their_second_order(op, x):
    # Rounding x makes x - 1 off by a third or by all of itself.
    steps = Node("const", (), Fraction(1)), Node("sub", (0, 1)), Node(op, (1 + (op == "mul"), 2))
    program, x = Program(Signature((1, 0, 1)), (Node("x", (), 0), *steps), (3,)), Fraction(x)
    found = bound(program, Region((Range(x, x),)), Rounding(TOY, rounded_inputs=True), Effort(0))
    exact = run(program, [x])[-1]
    error = abs(run(program, [x], lambda value: to_format(value, TOY))[-1] - exact)
    assert found.absolute / 1.5 < error <= found.absolute and error / exact <= found.relative


def test_splitting_this_runs_input_says_nothing_of_the_last_runs():
    steps = Node("delay", (0,), 1), Node("sub", (0, 1)), Node("mul", (2, 2))
    program = Program(Signature((1, 0, 1)), (Node("x", (), 0), *steps), (3,))
    found = bound(program, Region((Range(-2, 2),)), Rounding(TOY), Effort(0.1))
    x, before = Fraction(15, 8), [Fraction(-7, 4)]
    computed = run(program, [x], lambda value: to_format(value, TOY), before=before)[-1]
    assert abs(computed - (x - before[0]) ** 2) <= found.absolute
