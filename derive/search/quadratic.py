"""Quadratic problems, and bilinear ones whose entries commute.

A product may then hold any input in either factor. The problem's tensor has the same inputs on two
sides, and only the sum of its entries (i, j) and (j, i) matters.
"""

import functools
import math
import re
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np

from derive.errors import InputError
from derive.program import stages
from derive.program.build import Builder, Replay
from derive.program.graph import Program, bare, claimed, evaluate
from derive.program.operations import irrationals
from derive.program.problem import Custom, Problem
from derive.program.prove import definition, symbol_parts
from derive.program.share import sums
from derive.program.tensor import direct_form
from derive.search.decomposition import Factors, centred, complete, folded
from derive.search.factors import form_of


@functools.lru_cache(16)
def is_quadratic(problem: Problem) -> bool:
    """Whether every term is a product of two inputs, and some are not a signal by a coefficient."""
    if not isinstance(problem, Custom):
        return False
    terms = [[symbol_parts(s) for s in monomial] for y in definition(problem) for monomial in y]
    if not all(len(parts) == 2 for parts in terms) or all(a[0] != b[0] for a, b in terms):
        return False
    if any(a[2] or b[2] for a, b in terms) or irrationals(problem.claims):
        raise InputError(
            "the search takes quadratic problems with rational constants and no delay: make each "
            "delayed signal an input of its own"
        )
    return True


def commuting(problem: Problem, start: Program | None) -> tuple[Problem, Program | None]:
    """A bilinear problem and its algorithm with the coefficients as further signals.

    Every product then counts, that of two coefficients too.
    """
    (inputs, taps, outputs), (x, h, _) = problem.shape, problem.ports
    if not taps:
        return problem, start
    names = () if any(re.fullmatch("h[0-9]+", name) for name in h) else x + h  # h0 is no signal
    ports = Custom(
        (inputs + taps, 0, outputs), problem.over, problem.step, (names, (), problem.declared[2])
    )

    def moved(program: Program, onto: Problem) -> Program:
        builder = Builder(onto)
        return builder.finish(Replay(builder, builder.x[:inputs], builder.x[inputs:]).run(program))

    stated = replace(ports, claims=bare(moved(direct_form(problem), ports), ports))
    return stated, start and moved(start, stated)


def needs_commuting(program: Program) -> bool:
    """Whether an algorithm fails on matrices, with each claimed product in its written order."""
    problem = program.definition
    if not program.counts.mults or stages.is_staged(program) or problem.claims is None:
        return False
    random = Random(0)
    x, h = (
        [np.array([random.getrandbits(62) for _ in range(4)], object).reshape(2, 2) for _ in ports]
        for ports in problem.ports[:2]
    )
    ours, right = (evaluate(p, x, h, multiply=np.matmul) for p in (program, claimed(problem)))
    return any(
        problem.over.element(c) for a, b in zip(ours, right, strict=True) for c in np.ravel(a - b)
    )


class QuadraticTensor:
    """A quadratic problem as a tensor of whole numbers, and the way back to a program."""

    commutes = True

    def __init__(self, problem: Problem) -> None:
        self._problem, (inputs, taps, outputs) = problem, problem.shape
        exact = np.zeros((inputs + taps, inputs + taps, outputs), object)
        for k, terms in enumerate(definition(problem)):
            for monomial, c in terms.items():
                i, j = sorted(
                    n + inputs * (letter == "h") for letter, n, _ in map(symbol_parts, monomial)
                )
                exact[i, j, k] = c
        self._scale = math.lcm(*(c.denominator for c in exact.flat))
        whole = np.frompyfunc(int, 1, 1)(exact * self._scale)
        # Half of a term goes to each order, so that 2ab is two terms that a walk can hold.
        half = np.where(whole < 0, -(-whole // 2), whole // 2)
        self.tensor = whole - half + half.swapaxes(0, 1)
        self.shape = self.tensor.shape

    def program(self, factors: Factors) -> Program:
        """The program with these products, whose two factors share their sums."""
        builder = Builder(self._problem, share=True)
        rows = [form_of(row) for side in factors[:2] for row in side.tolist()]
        made = sums(rows, builder.x + builder.h)
        products = [a * b for a, b in zip(made[: factors.rank], made[factors.rank :], strict=True)]
        ends = (form_of(row) * Fraction(1, self._scale) for row in factors.y.T.tolist())
        return builder.finish(sums(list(ends), products))

    def factors(self, program: Program) -> Factors | None:
        """A program's products, if each is of two linear forms with rational constants."""
        units, (inputs, _, _) = np.eye(self.shape[0], dtype=object), self._problem.shape
        found: list[tuple[np.ndarray, np.ndarray]] = []

        def multiply(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            found.append((a + 0 * units[0], b + 0 * units[0]))
            return 0 * units[0]

        if irrationals(program) or program.counts.delays:
            return None
        evaluate(program, list(units[:inputs]), list(units[inputs:]), multiply=multiply)
        x, h = (np.array(side, object) for side in zip(*found, strict=True))
        return complete(self.tensor, x, h, self._problem.over.modulus, commutes=True)

    def polarised(self) -> np.ndarray:
        """A symmetric tensor for twice the problem: a square as the product of equal operands."""
        return centred(self.tensor + self.tensor.transpose(1, 0, 2), self._problem.over.modulus)

    def counted_terms(self) -> np.ndarray:
        """A row for each product of a signal and an input, and a column for each output."""
        signals = self._problem.shape[0]
        return folded(self.tensor)[:signals].reshape(-1, self.shape[2])
