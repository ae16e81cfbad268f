"""Trees that should be fast, by a model of their time in vector operations."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from derive.program.graph import Program
from derive.program.problem import Cyclic, Dft, Matmul, Negacyclic, Polymul, Short, Winograd
from derive.program.signature import Signature
from derive.tree import products, transforms
from derive.tree.claims import is_named
from derive.tree.planner import RULES, Planner
from derive.tree.transforms import Best
from derive.tree.tree import Repeat, Tree
from numeric.tree.blocks import is_toeplitz, passes_of

_MOVE = 1.5  # a load or a store
_MONTGOMERY = 4  # a product modulo p
_UNALIGNED = 4  # a product and a sum in the direct form, whose load straddles two cache lines
_LONGEST_DIRECT = 256
_SHORTEST_SURE_NTT = 64
_LONGEST_PASS = 128
_AVOID = 1e3

_Rule = Callable[[Any, Best], Iterable[Tree]]


def _arithmetic(op: Tree | Program) -> float:
    c, ring = op.counts, (op.claim if isinstance(op, Tree) else op.signature).over
    weight = _MONTGOMERY if ring.modulus > 2 else 1
    return c.adds + c.precomputed + weight * (c.mults + c.scalings + c.shifts)


def _padding(tree: Tree) -> float:
    """Padded blocks take more code, which the model does not otherwise see."""
    return 1.1 if tree.rule.endswith("padded blocks") else 1


def _ports(step: Repeat) -> int:
    return step.inputs.size + step.outputs.size


@dataclass(frozen=True)
class OnLanes:
    """The time of a tree with an instance in each lane, and loops of `unroll` operations."""

    unroll: int

    @functools.cache  # noqa: B019
    def __call__(self, tree: Tree) -> float:
        if tree.program is not None or tree.operations <= self.unroll:
            time = _arithmetic(tree) + _MOVE * sum(tree.claim.shape)
            return time * (_AVOID if tree.operations > self.unroll else 1)
        time = 0.0
        for step in tree.steps:
            op, runs = step.op, len(step.inputs)
            if not isinstance(op, Tree):
                one = _arithmetic(op) if isinstance(op, Program) else _MONTGOMERY
                time += runs * one + _MOVE * _ports(step)
                continue
            time += runs * self(op)
            scattered = np.count_nonzero(np.diff(step.inputs) != 1) > runs
            if scattered and op.operations > self.unroll and (runs > 1 or is_named(op.claim)):
                time += _MOVE * _ports(step)
        # Recursion into two different sizes would print a function for each.
        looped = sum(c.operations > self.unroll and is_named(c.claim) for c, _ in tree.children)
        return time * (_AVOID if looped > 1 else _padding(tree))


@dataclass(frozen=True)
class AlongBlocks:
    """The time of one instance, with vectors of `width` values along its blocks."""

    width: int

    @functools.cache  # noqa: B019
    def __call__(self, tree: Tree) -> float:
        if is_toeplitz(tree, self.width):
            outputs, taps = tree.claim.sizes
            product = _UNALIGNED + _arithmetic(tree) / math.prod(tree.claim.sizes) - 2
            return taps * (1 + math.ceil(outputs / self.width) * product)
        time = 0.0
        for step in tree.steps:
            op, runs = step.op, len(step.inputs)
            moves = 2 * _MOVE * _ports(step)
            if isinstance(op, Tree):
                time += runs * self(op) + moves * (not step.inputs.all()) / self.width
            else:
                assert isinstance(op, Program)
                time += (runs * _arithmetic(op) + moves) / (self.width if runs >= self.width else 1)
        return time * _padding(tree)


def _direct(problem: Signature, best: Best) -> list[Tree]:
    return [products.inner_products(problem)] if problem.sizes[1] <= _LONGEST_DIRECT else []


def _split_radix(problem: Signature, best: Best) -> Iterable[Tree]:
    return transforms.split_radix(problem, best) if problem.sizes[0] <= 64 else []


def _pieces(problem: Signature, best: Best) -> Iterable[Tree]:
    return products.pieces(problem, best) if len(set(problem.sizes)) > 1 else []


def _roomy(n: int) -> list[int]:
    """Sizes to pad to. Padding once takes less code and less copying than at each level."""
    units = (odd << k for odd in (1, 3, 9) for k in range(n.bit_length()))
    return sorted({-(-n // unit) * unit for unit in units if 8 * unit <= n} | {n})


def _toeplitz(problem: Signature, best: Best) -> Iterator[Tree]:
    for size in _roomy(problem.sizes[0]):
        yield from products.toeplitz(problem, best, size)


def _padded(problem: Signature, best: Best) -> Iterator[Tree]:
    n = problem.sizes[0]
    for size in _roomy(n) if problem.sizes == (n, n) and math.gcd(n, 6) == 1 else ():
        if size > n:
            yield products.padded(problem, best(replace(problem, sizes=(size, size))))


def _or_ntt(rule: _Rule, *others: _Rule) -> _Rule:
    """`rule` is an NTT. Where it fits a long product, planning the others is a waste of time."""

    def either(problem: Signature, best: Best) -> Iterator[Tree]:
        found = list(rule(problem, best))
        yield from found
        if not found or min(problem.sizes) < _SHORTEST_SURE_NTT:
            yield from (tree for other in others for tree in other(problem, best))

    return either


# A leaf of many blocks saves a few operations, for much code and many streams of memory.
_polymul_blocks, _winograd_blocks, _polyphase = (
    functools.partial(rule, most=3)
    for rule in (products.polymul_blocks, products.winograd_blocks, products.polyphase)
)
_rader = functools.partial(transforms.rader, odds=(1, 3))
_wrapped = _or_ntt(products.ntt, _polyphase, _toeplitz, products.folded)
_ON_LANES: dict[type, list[Any]] = RULES | {
    Polymul: [_or_ntt(products.padded_ntt, products.direct, _polymul_blocks, _pieces, _padded)],
    Winograd: [products.direct, _winograd_blocks, _pieces],
    Cyclic: [_wrapped],
    Negacyclic: [_wrapped],
    Dft: [transforms.direct, _split_radix, transforms.cooley_tukey, _rader],
    Short: [_toeplitz],
    Matmul: [products.direct, functools.partial(products.strassen, most=2)],
}
_ALONG_BLOCKS: dict[type, list[Any]] = {
    Polymul: [products.banded],
    Winograd: [_direct, _winograd_blocks, _pieces],
    Cyclic: [_toeplitz],
    Negacyclic: [_toeplitz],
    Short: [_toeplitz],
}


@functools.cache
def on_lanes(unroll: int) -> Planner:
    """The planner for batches."""
    return Planner(OnLanes(unroll), _ON_LANES)


@functools.cache
def along_blocks(width: int) -> Planner:
    """The planner for one instance of a product of polynomials, as a Toeplitz matrix."""
    return Planner(AlongBlocks(width), _ALONG_BLOCKS)


def in_two_passes(problem: Signature, planner: Planner, width: int) -> Tree | None:
    """The best split of one DFT whose columns and rows each fill vectors, if there is one."""
    times = {}
    for tree in transforms.cooley_tukey(problem, planner.best):
        sizes = [(part.claim.sizes[0], part) for part in passes_of(tree)]
        if sizes and all(width <= size <= _LONGEST_PASS for size, _ in sizes):
            sweeps = ((math.ceil(problem.sizes[0] / size / width), part) for size, part in sizes)
            times[tree] = sum(count * planner.cost(part) for count, part in sweeps)
    return min(times, key=times.__getitem__, default=None)
