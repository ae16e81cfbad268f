"""The small programs at the foot of a tree: the catalogue's, and a few that a formula gives."""

import functools
from contextlib import suppress
from fractions import Fraction
from itertools import combinations
from typing import Any

from derive import catalog
from derive.arithmetic.algebraic import cos_pi, sin_pi
from derive.errors import InputError
from derive.program import stages
from derive.program.build import Builder, delayed
from derive.program.graph import Program
from derive.program.operations import Side
from derive.program.problem import Dft, Polymul, Winograd
from derive.program.rings import Q, Ring, Z
from derive.program.signature import Signature
from derive.program.transform import over
from derive.program.transpose import transpose
from derive.tree.tree import Tree, leaf

_PARTNERS: dict[type, type[Signature]] = {Polymul: Winograd, Winograd: Polymul}


def leaves(kind: Any, ring: Ring) -> tuple[Tree, ...]:
    """Every stored algorithm for a kind of problem, and every transpose, that holds in a ring."""
    return _leaves(kind, ring)


@functools.cache
def _leaves(kind: Any, ring: Ring) -> tuple[Tree, ...]:
    programs = _stored(kind)
    if kind in _PARTNERS:
        programs |= {f"{name}^T": transpose(p) for name, p in _stored(_PARTNERS[kind]).items()}
    found = []
    for name, program in programs.items():
        # An identity over Q holds wherever its constants exist.
        if program.signature.over in (Q, Z, ring):
            with suppress(InputError):
                found.append(leaf(over(program, ring), name))
    return tuple(found)


def _stored(kind: type[Signature]) -> dict[str, Program]:
    programs = {name: catalog.load(name) for name in catalog.names() if name.startswith(kind.kind)}
    if kind is Polymul:
        programs = {"Karatsuba": _karatsuba(2), "Karatsuba 3": _karatsuba(3)} | programs
    return {
        name: program
        for name, program in programs.items()
        if type(program.signature) is kind
        and (not program.signature.shape[1] or stages.is_staged(program))
    }


def _karatsuba(n: int) -> Program:
    """Each pair of cross terms from one more product."""
    builder = Builder(Polymul((n, n), Z))
    x, h = builder.x, builder.h
    squares = [a * b for a, b in zip(x, h, strict=True)]
    y: list[Any] = [0 if k % 2 else squares[k // 2] for k in range(2 * n - 1)]
    for i, j in combinations(range(n), 2):
        y[i + j] += (x[i] + x[j]) * (h[i] + h[j]) - squares[i] - squares[j]
    return builder.finish(y)


@functools.cache
def inner_product(length: int, ring: Ring) -> Tree:
    """The sum of `x[i] * h[i]`."""
    builder = Builder(Winograd((1, length), ring))
    terms = (a * b for a, b in zip(builder.x, builder.h, strict=True))
    return leaf(builder.finish([sum(terms)]), "direct")


@functools.cache
def folded_dft(n: int) -> Tree:
    """The direct form of an odd DFT, on the sums and differences of opposite inputs."""
    builder, half = Builder(Dft((n,))), range(1, n // 2 + 1)
    parts = builder.x[0::2], builder.x[1::2]
    sums = [[v[j] + v[-j] for j in half] for v in parts]
    differences = [[v[j] - v[-j] for j in half] for v in parts]
    y = {0: [sum(row, v[0]) for row, v in zip(sums, parts, strict=True)]}
    for k in half:
        angles = [Fraction(2 * j * k % (2 * n), n) for j in half]
        re, im = (
            sum((w * cos_pi(a) for w, a in zip(row, angles, strict=True)), v[0])
            for row, v in zip(sums, parts, strict=True)
        )
        s, t = (sum(w * sin_pi(a) for w, a in zip(row, angles, strict=True)) for row in differences)
        y[k], y[n - k] = [re + t, im - s], [re - t, im + s]
    return leaf(builder.finish(part for k in range(n) for part in y[k]), "direct, folded")


@functools.lru_cache(1024)
def stage(program: Any, side: Side) -> Program:
    """One side of a bilinear program, as a linear one between its ports and its products."""
    ports, products = program.signature, len(stages.products(program))
    if side == "output":
        builder = Builder(Signature((products, 0, ports.shape[2]), ports.over))
        return builder.finish(stages.combine(program, builder.x, delay=delayed))
    builder = Builder(Signature((ports.shape[side != "input"], 0, products), ports.over))
    factors = stages.signal_factors if side == "input" else stages.coefficient_factors
    return builder.finish(factors(program, builder.x, delay=delayed))


@functools.cache
def butterfly(ring: Ring, factor: Fraction = Fraction(1)) -> Program:
    """The sum and the difference of two values, times a factor."""
    builder = Builder(Signature((2, 0, 2), ring))
    a, b = builder.x
    return builder.finish([(a + b) * factor, (a - b) * factor])
