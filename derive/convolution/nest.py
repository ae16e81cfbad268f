"""Nesting: the products of one algorithm are computed by another."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from derive import checks
from derive.errors import InputError
from derive.program import stages
from derive.program.graph import Program
from derive.program.operations import Side
from derive.program.problem import Custom, Dft, Matmul, Named, Problem, Winograd
from derive.program.prove import Polynomial, definition
from derive.program.rings import Ring
from derive.program.signature import MAX_SIZE
from derive.program.tensor import custom, tensor
from derive.program.transform import over
from derive.program.transpose import transpose
from derive.tree.run import flatten
from derive.tree.theorems import on_blocks
from derive.tree.tree import Recorder, leaf

MAX_PRODUCTS = 100_000
_SIDES: tuple[Side, ...] = ("input", "output")

# Where entry i of the outer program's port j lies, among the x inputs, h inputs or outputs.
_Position = Callable[[int, int, int], int]


class Stage(NamedTuple):
    """The work of one side of a program, between its `ports` and its `products`."""

    ports: int
    products: int
    adds: int = 0
    shifts: int = 0
    scalings: int = 0
    delays: int = 0

    @property
    def operations(self) -> int:
        """Everything that costs."""
        return self.adds + self.shifts + self.scalings


def stage_of(program: Program, side: Side) -> Stage:
    """The input or output stage of a program."""
    c = program.counts_of(side)
    ports = program.signature.shape[0 if side == "input" else 2]
    return Stage(ports, len(stages.products(program)), c.adds, c.shifts, c.scalings, c.delays)


def should_commute(outer: Stage, inner: Stage) -> bool:
    """Whether to run the inner stage at the ports, and the outer one next to the products.

    A stage without delays acts on another index than the inner stage does, so the two commute.
    Each side can then take its own best order, which the paper's one Q factor cannot.
    """
    plain = inner.ports * outer.operations + outer.products * inner.operations
    commuted = outer.ports * inner.operations + inner.products * outer.operations
    return commuted < plain and not outer.delays


def repeats(outer: Stage, inner: Stage, commute: bool) -> tuple[int, int]:
    """How often the outer stage and the inner stage run in the nested one."""
    if commute and should_commute(outer, inner):
        return inner.products, outer.ports
    return inner.ports, outer.products


def nested_stage(outer: Stage, inner: Stage, commute: bool) -> Stage:
    """The stage that `nest` builds from these two."""
    a, b = repeats(outer, inner, commute)
    return Stage(
        outer.ports * inner.ports,
        outer.products * inner.products,
        a * outer.adds + b * inner.adds,
        a * outer.shifts + b * inner.shifts,
        a * outer.scalings + b * inner.scalings,
        outer.delays + b * inner.delays,
    )


def nest(outer: Program, inner: Program, *, commute: bool = True) -> Program:
    """The algorithm for the product of the two sizes, with `inner` inside `outer`."""
    ring = _common_ring(outer, inner)
    outer, inner = over(outer, ring), over(inner, ring)
    if all(sizes := [as_matmul(program.definition) for program in (outer, inner)]):
        outer, inner = (replace(p, signature=m) for p, m in zip((outer, inner), sizes, strict=True))
    problem, position = _nested_problem(outer.definition, inner.definition)
    if isinstance(problem, Winograd):
        return transpose(nest(transpose(outer), transpose(inner), commute=commute))
    node, width = Recorder(problem), 1 + isinstance(problem, Dft)

    def places(role: int) -> np.ndarray:
        """The nested port of each inner port, in each outer one; a complex value has two."""
        rows, columns = (range(p.signature.shape[role] // width) for p in (outer, inner))
        grid = np.array([[position(role, j, i) for i in columns] for j in rows], int)
        return width * grid[..., None] + np.arange(width)

    a, b = leaf(outer, "outer"), leaf(inner, "inner")
    if problem.shape[1]:
        checks.integer("the products", outer.counts.mults * inner.counts.mults, most=MAX_PRODUCTS)
        stages_of = {side: (stage_of(outer, side), stage_of(inner, side)) for side in _SIDES}
        commuted = frozenset(s for s in _SIDES if commute and should_commute(*stages_of[s]))
        x, h = node.x[places(0).ravel()], node.h[places(1).ravel()]
        y = node.call(on_blocks.__wrapped__(a, b, commuted), x, h)
    else:
        x, across = node.x[places(0)], inner.signature.shape[2] // width
        work = len(x) * len(inner.nodes) + across * len(outer.nodes)
        checks.integer("the nested operations", work, most=10 * MAX_PRODUCTS)
        y = node.along(a, node.along(b, x).swapaxes(0, 1)).swapaxes(0, 1).ravel()
    return flatten(node.finish("nested", node.overlap_add(y, places(2).ravel(), problem.shape[2])))


def _nested_problem(outer: Problem, inner: Problem) -> tuple[Problem, _Position]:
    if not (isinstance(outer, Named) and isinstance(inner, Named)):
        return _tensor_product(outer, inner)
    if type(outer) is not type(inner) or (problem := outer.nested(inner)) is None:
        raise InputError(
            f"cannot nest '{inner}' in '{outer}': give two fir, polymul, cyclic, winograd, matmul "
            "or dft programs, or a custom one"
        )
    return problem, partial(outer.place, inner)


def _tensor_product(outer: Problem, inner: Problem) -> tuple[Problem, _Position]:
    """The outer problem on blocks: its values are blocks, and its products the inner problem."""
    a, b = tensor(outer), tensor(inner)
    if a.has_delays or b.has_delays or a.linear != b.linear:
        raise InputError(
            f"cannot nest '{inner}' in '{outer}': custom problems nest if they have no delays, and "
            "both are bilinear or both linear"
        )
    checks.integer("the nested terms", len(a.terms) * len(b.terms), least=0, most=MAX_PRODUCTS)
    shape = tuple(m * n for m, n in zip(a.shape, b.shape, strict=True))
    checks.integer("the nested inputs or outputs", max(shape), most=MAX_SIZE)

    def position(role: int, j: int, i: int) -> int:
        return j * b.shape[role] + i

    outputs: list[Polynomial] = [{} for _ in range(shape[2])]
    for s, t in product(a.terms, b.terms):
        tap = () if s.h is None or t.h is None else (~position(1, s.h, t.h),)
        outputs[position(2, s.y, t.y)][(*tap, position(0, s.x, t.x))] = s.value * t.value
    return custom(Custom(shape, over=outer.over), outputs), position


def as_matmul(problem: Problem) -> Any:
    """The `matmul` problem that this one is, or that its claims spell out; otherwise None."""
    inputs, taps, outputs = problem.shape
    if not isinstance(problem, Custom) or not (inputs and taps):
        return problem if isinstance(problem, Matmul) else None
    rows = math.isqrt(inputs * outputs // taps) or 1
    stated = Matmul((rows, inputs // rows, outputs // rows), over=problem.over)
    same = stated.shape == problem.shape and list(definition(stated)) == list(definition(problem))
    return stated if same else None


def _common_ring(outer: Program, inner: Program) -> Ring:
    """What holds over Z holds everywhere, and what holds over Q wherever its constants exist."""
    a, b = outer.signature.over, inner.signature.over
    if a.modulus and b.modulus and a != b:
        raise InputError(f"cannot nest a program over {b} in one over {a}: give one prime")
    return max(a, b, key=lambda ring: (ring.modulus, not ring.whole))
