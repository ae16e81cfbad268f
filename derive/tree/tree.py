"""A tree of rules. A node is a list of steps, and a step repeats a subtree, a program or a factor.

A rule is an ordinary function on NumPy arrays of *references*: k stands for value k of the node,
-k for its negative, and 0 for zero. So permuting, padding and negating are indexing, and free.
"""

import dataclasses
import functools
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from derive.arithmetic.counting import Counts
from derive.program.build import Builder, delayed
from derive.program.graph import Program, delay_steps
from derive.program.interpret import Pass, interpret
from derive.program.signature import Signature
from derive.tree.claims import is_named
from derive.tree.diagonals import Diagonal

Refs = np.ndarray


class Repeat(NamedTuple):
    """A step: `op` on each row of `inputs`; its results are the values from `first` on, row by row.

    A program here is linear, but for a leaf's. A diagonal has a factor for each row.
    """

    op: "Tree | Program | Diagonal"
    inputs: Refs
    first: int
    signal: bool = True  # or work on the coefficients alone

    @property
    def outputs(self) -> Refs:
        op = self.op
        width = len(op.outputs) if isinstance(op, Tree | Program) else op.width
        return self.first + np.arange(len(self.inputs) * width).reshape(-1, width)

    @property
    def counts(self) -> Counts:
        runs = 1 if isinstance(self.op, Diagonal) else len(self.inputs)
        one = self.op.counts
        if not self.signal:
            return Counts(precomputed=runs * operations(one))
        return Counts(**{name: runs * count for name, count in vars(one).items()})


@dataclass(frozen=True, eq=False, repr=False)
class Tree:
    """The `rule` applied to `claim`. Values 1, 2, ... are its inputs: every x, then every h.

    A leaf has a `program`, and that as its only step. A node with a `theorem` holds by it, once
    its subtrees and `premises` do; any other is proved from its steps.
    """

    claim: Signature
    rule: str
    steps: tuple[Repeat, ...]
    outputs: Refs
    size: int  # the number of values, with zero
    program: Program | None = None
    theorem: str = ""
    premises: tuple["Tree", ...] = ()

    @functools.cached_property
    def counts(self) -> Counts:
        """The operations of one run, with those on padding."""
        total: Counter[str] = Counter()
        for step in self.steps:
            total.update(vars(step.counts))
        return Counts(**total)

    @functools.cached_property
    def operations(self) -> int:
        """All of them, on both operands."""
        return operations(self.counts)

    @property
    def children(self) -> list[tuple["Tree", int]]:
        """Each subtree, and how often it runs."""
        runs: Counter[Tree] = Counter()
        for step in self.steps:
            if isinstance(step.op, Tree):
                runs[step.op] += len(step.inputs)
        return list(runs.items())

    @property
    def parts(self) -> list[tuple["Tree", int]]:
        """The same, where the nameless parts of a theorem give way to their own subtrees."""
        runs: Counter[Tree] = Counter()
        for child, n in self.children:
            for part, m in [(child, 1)] if is_named(child.claim) else child.parts:
                runs[part] += n * m
        return list(runs.items())

    def nodes(self, seen: set["Tree"] | None = None) -> Iterator["Tree"]:
        """Each distinct node once, after its subtrees and premises."""
        seen = set() if seen is None else seen
        if self not in seen:
            seen.add(self)
            for child in (*self.premises, *(child for child, _ in self.children)):
                yield from child.nodes(seen)
            yield self

    def __repr__(self) -> str:
        return f"<Tree {self.claim.title}: {self.rule}; {self.operations} operations>"


def operations(counts: Counts) -> int:
    """Products, sums and constant factors, on both operands."""
    return counts.mults + counts.adds + counts.shifts + counts.scalings + counts.precomputed


class Recorder:
    """Records the steps of a rule, whose inputs are the references `x` and `h`."""

    def __init__(self, claim: Signature) -> None:
        inputs, taps, _ = claim.shape
        self.claim, self.steps = claim, list[Repeat]()
        self.x, self.h = 1 + np.arange(inputs), 1 + inputs + np.arange(taps)
        self._signal = np.repeat([False, True, False], [1, inputs, taps])

    def call(self, op: Tree | Program | Diagonal, *operands: Refs) -> Refs:
        """`op` along the last axis of x, and of h if it is given; the other axes repeat it."""
        runs = np.broadcast_shapes(*(refs.shape[:-1] for refs in operands))
        inputs = np.concatenate([np.broadcast_to(r, (*runs, r.shape[-1])) for r in operands], -1)
        signal = bool(self._signal[np.abs(inputs)].any())
        step = Repeat(op, inputs.reshape(-1, inputs.shape[-1]), len(self._signal), signal)
        outputs = step.outputs
        if outputs.size:
            self.steps.append(step)
            self._signal = np.append(self._signal, np.full(outputs.size, signal))
        return outputs.reshape(*runs, outputs.shape[1])

    def across(self, op: Tree | Program, blocks: Refs) -> Refs:
        """`op` on values that are blocks: along the first axis. A block holds a stream's phases."""
        if isinstance(op, Program) and op.counts.delays:
            values = interpret(op, _Phases(self, op, blocks))
            return np.stack([values[k] for k in op.outputs])
        return np.moveaxis(self.call(op, np.moveaxis(blocks, 0, -1)), -1, 0)

    def along(self, tree: Tree, values: Refs) -> Refs:
        """A transform along the last axis but one; the last holds the parts of a value."""
        results = self.call(tree, values.reshape(*values.shape[:-2], -1))
        return results.reshape(*values.shape[:-2], -1, 1 + tree.claim.results[0].complex)

    def add(self, *terms: Refs) -> Refs:
        """The sum of arrays of one shape."""
        return self.call(_sum(len(terms)), np.stack(terms, -1))[..., 0]

    def overlap_add(self, terms: Refs, places: np.ndarray, size: int) -> Refs:
        """`size` sums, each of the terms whose place it is. Terms past the end are dropped."""
        kept = (places < size) & (terms != 0)
        terms, places = terms[kept], places[kept]
        terms = terms[np.argsort(places, kind="stable")]
        lengths = np.bincount(places, minlength=size)
        starts, sums = np.cumsum(lengths) - lengths, np.zeros(size, int)
        for length in set(lengths.tolist()) - {0}:
            rows = terms[starts[lengths == length] + np.arange(length)[:, None]]
            sums[lengths == length] = self.add(*rows) if length > 1 else rows[0]
        return sums

    def splice(self, tree: Tree, inputs: Refs) -> Refs:
        """One run of a subtree, whose steps become steps of this node."""
        names = np.concatenate([[0], inputs])
        for step in tree.steps:
            names = np.append(names, self.call(step.op, rename(step.inputs, names)))
        return rename(tree.outputs, names)

    def finish(self, rule: str, outputs: Refs) -> Tree:
        """The node with these outputs."""
        return Tree(self.claim, rule, tuple(self.steps), outputs.ravel(), len(self._signal))

    def by_theorem(self, rule: str, outputs: Refs, theorem: str, *premises: Tree) -> Tree:
        """The same, for steps that spell out a theorem."""
        return dataclasses.replace(self.finish(rule, outputs), theorem=theorem, premises=premises)


class _Phases(Pass):
    """A linear program on streams that are held as their phases, with a step for each node."""

    purpose = "nesting"

    def __init__(self, node: Recorder, program: Program, blocks: Refs) -> None:
        self.node, self.program, self.blocks = node, program, blocks

    def x(self, k: int) -> Refs:
        return self.blocks[k]

    def const(self, c: Fraction) -> Refs:
        assert not c
        return 0 * self.blocks[0]

    def add(self, a: Refs, b: Refs) -> Refs:
        return self.node.add(a, b)

    def sub(self, a: Refs, b: Refs) -> Refs:
        return self.node.add(a, -b)

    def neg(self, a: Refs) -> Refs:
        return -a

    def scale(self, a: Refs, c: Any) -> Refs:
        return self._each(lambda wire: wire * c, a)

    def delay(self, a: Refs, samples: int) -> Refs:
        """The phases rotate, and the last comes from the run before."""
        for _ in range(delay_steps(self.program, samples)):
            a = np.append(self._each(lambda wire: delayed(wire, 1), a[-1:]), a[:-1])
        return a

    def _each(self, function: Callable[[Any], Any], a: Refs) -> Refs:
        builder = Builder(Signature((1, 0, 1), self.program.signature.over))
        return self.node.call(builder.finish(map(function, builder.x)), a[:, None])[:, 0]


def leaf(program: Program, rule: str) -> Tree:
    """A program as a tree."""
    node = Recorder(program.signature)
    tree = node.finish(rule, node.call(program, node.x, node.h))
    return dataclasses.replace(tree, program=program)


def rename(refs: Refs, names: Refs) -> Refs:
    """The references, with value k called `names[k]`."""
    return np.sign(refs) * names[np.abs(refs)]


def take(refs: Refs, places: np.ndarray) -> Refs:
    """`refs[places]`, and zero for a place outside."""
    return np.where((places >= 0) & (places < len(refs)), refs[places % len(refs)], 0)


@functools.cache
def _sum(terms: int) -> Program:
    builder = Builder(Signature((terms, 0, 1)))
    return builder.finish([sum(builder.x)])
