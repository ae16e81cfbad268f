"""Depth, the most additions and products on any path, and the shallowest way to add things up."""

import heapq
from fractions import Fraction
from typing import Any

from derive.program.build import Builder, delayed
from derive.program.graph import Program
from derive.program.interpret import Pass, interpret
from derive.program.problem import Problem
from derive.program.prove import definition
from derive.program.stages import Form


class _Depths(Pass):
    purpose = "depth"

    def _start(self, _: Any) -> int:
        return 0

    def _step(self, a: int, b: int) -> int:
        return max(a, b) + 1

    def _free(self, a: int, _: Any = None) -> int:
        return a

    x = h = const = _start
    add = sub = mul = div = _step
    neg = scale = delay = _free


def depth(program: Program) -> int:
    """The most additions and products on a path from any input. Constants and delays add none."""
    depths = interpret(program, _Depths())
    return max(depths[index] for index in program.outputs)


def least_depth(problem: Problem) -> int:
    """No algorithm is shallower: each level at most doubles the inputs that a value depends on."""
    inputs = ({symbol for monomial in y for symbol in monomial} for y in definition(problem))
    return max(max(len(symbols) - 1, 0).bit_length() for symbols in inputs)


class _Flat(Pass):
    """Each value as a form in the inputs and the products, which are kept with their depths."""

    purpose = "the search"

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._atoms: list[tuple[int, Any]] = []

    def _atom(self, wire: Any, level: int = 0) -> Form:
        self._atoms.append((level, wire))
        return Form({(len(self._atoms) - 1, 0): Fraction(1)})

    def x(self, k: int) -> Form:
        return self._atom(self._builder.x[k])

    def h(self, k: int) -> Form:
        return self._atom(self._builder.h[k])

    def const(self, c: Any) -> Form:
        return self._atom(c) if c else Form()

    def mul(self, a: Form, b: Form) -> Form:
        (i, left), (j, right) = self.summed(a), self.summed(b)
        return self._atom(left * right, max(i, j) + 1)

    add, sub = staticmethod(Form.__add__), staticmethod(Form.__sub__)
    neg, scale = staticmethod(Form.__neg__), staticmethod(Form.__mul__)
    delay = staticmethod(Form.later)

    def summed(self, form: Form) -> tuple[int, Any]:
        """The depth and the wire of a form, whose earliest two terms are always added first."""
        terms = [
            (self._atoms[atom][0], order, delayed(self._atoms[atom][1] * c, lag))
            for order, ((atom, lag), c) in enumerate(sorted(form.items()))
            if self._builder.constant(c)
        ] or [(0, 0, 0)]
        heapq.heapify(terms)
        while len(terms) > 1:
            (_, _, left), (level, order, right) = heapq.heappop(terms), heapq.heappop(terms)
            heapq.heappush(terms, (level + 1, order, left + right))
        return terms[0][0], terms[0][2]


def flattened(program: Program) -> Program:
    """The same products at the least depth that they allow, with hardly a sum shared."""
    builder = Builder(program.signature, share=True)
    forms = interpret(program, flat := _Flat(builder))
    return builder.finish(flat.summed(forms[index])[1] for index in program.outputs)
