"""The unified form `(u, v) <- F (u, v)` of section 6, and the one driver that doubles it.

A family says how `F` follows from a `pair` of windows, which part of the pair the first steps
read, and which part of `F (u, v)` the later ones do. Matrices are arrays `[row, column, power]`.
These bodies are also printed as C, so nothing recurses, and only constants index from the end.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from derive.pade import berlekamp
from derive.pade.polynomials import add, padded, quotient, shift, unit
from derive.pade.products import Product, schoolbook
from derive.pade.watch import Outcome, Watch


class Family(ABC):
    """One run of a two-pass algorithm on `c[0..2n]`: `steps` factors, starting from `pair`."""

    steps: int
    pair: np.ndarray

    def __init__(self, c: np.ndarray, watch: Watch) -> None:
        self.n, self.watch, self.done = len(c) // 2, watch, 0
        self.start(c)

    @abstractmethod
    def start(self, c: np.ndarray) -> None:
        """Set `steps` and `pair`."""

    @abstractmethod
    def factor(self, pair: np.ndarray) -> np.ndarray:
        """The next `F`, from the part of the pair that one step reads."""

    @abstractmethod
    def part(self, pair: np.ndarray, steps: int) -> np.ndarray:
        """What the next `steps` steps read."""

    @abstractmethod
    def rest(self, moved: np.ndarray, steps: int) -> np.ndarray:
        """What is left to read of `moved`, the pair after `steps` steps."""

    @abstractmethod
    def outcome(self, transfer: np.ndarray) -> Outcome:
        """The second pass, all at once, from the product of the factors."""


class LevinsonSchur(Family):
    """The pair is `(C b, C a)` about the centre of the matrix, less their runs of zeros."""

    def start(self, c: np.ndarray) -> None:
        self.steps, self.pair = self.n, np.stack((c, c))

    def factor(self, pair: np.ndarray) -> np.ndarray:
        self.done += 1
        u, v = [self.watch.pivot(row[1], self.done, self.n, self.done) for row in pair]
        kb, ka = -pair[0, 0] / v, -pair[1, 2] / u
        return np.array([[[0, 1], [kb, 0]], [[0, ka], [1, 0]]], pair.dtype)

    def part(self, pair: np.ndarray, steps: int) -> np.ndarray:
        centre = pair.shape[1] // 2
        return pair[:, centre - steps : centre + steps + 1]

    def rest(self, moved: np.ndarray, steps: int) -> np.ndarray:
        centre = moved.shape[1] // 2
        pair = np.concatenate((moved[:, steps:centre], moved[:, centre + steps :]), axis=1)
        pair[1, centre - steps] = moved[1, centre]
        return pair

    def outcome(self, transfer: np.ndarray) -> Outcome:
        b, a = [row[0] + row[1] for row in transfer]
        self.watch.visit(self.n - 1, self.n, b)
        self.watch.visit(self.n, self.n, a)
        return Outcome(a, b)


class Euclid(Family):
    """The pair is the top of two successive remainders; every quotient must be linear."""

    def start(self, c: np.ndarray) -> None:
        self.steps = self.n
        self.pair = np.stack((shift(-unit(c), len(c)), padded(c, len(c) + 1)))

    def factor(self, pair: np.ndarray) -> np.ndarray:
        self.done += 1
        self.watch.pivot(pair[1, 2], self.done, 2 * self.n + 1 - self.done, self.done)
        divided = -quotient(pair[0], pair[1, :3])
        return np.array([[[0, 0], [1, 0]], [[1, 0], [divided[0], divided[1]]]], pair.dtype)

    def part(self, pair: np.ndarray, steps: int) -> np.ndarray:
        return pair[:, pair.shape[1] - 2 * steps - 2 :]

    def rest(self, moved: np.ndarray, steps: int) -> np.ndarray:
        return moved[:, steps : moved.shape[1] - steps]

    def outcome(self, transfer: np.ndarray) -> Outcome:
        self.watch.visit(self.n, self.n, transfer[1, 1])
        return Outcome(transfer[1, 1])


class BerlekampMassey(Family):
    """The pair is `(C b, C t)` from the term before the next discrepancy; `c[-1]` is not read."""

    def start(self, c: np.ndarray) -> None:
        terms = shift(c[:-1])
        self.steps, self.pair = len(c) - 1, np.stack((terms, terms))
        self.register = berlekamp.Register()

    def factor(self, pair: np.ndarray) -> np.ndarray:
        weight, grows = self.register.step(pair[0, 1])
        stored = [[1, 0], [0, 0]] if grows else [[0, 0], [0, 1]]
        return np.array([[[1, 0], [0, weight]], stored], pair.dtype)

    def part(self, pair: np.ndarray, steps: int) -> np.ndarray:
        return pair[:, : steps + 1]

    def rest(self, moved: np.ndarray, steps: int) -> np.ndarray:
        return moved[:, steps:]

    def connection(self, transfer: np.ndarray) -> np.ndarray:
        """The shortest register."""
        return add(*transfer[0, :, : self.register.length + 1])

    def outcome(self, transfer: np.ndarray) -> Outcome:
        b = self.connection(transfer)
        self.watch.visit(len(b) - 2, len(b) - 1, b)
        return berlekamp.backward_predictor(b, self.n)


FAMILIES: dict[str, type[Family]] = {
    "levinson-schur": LevinsonSchur,
    "euclid": Euclid,
    "berlekamp-massey": BerlekampMassey,
}


def factors(family: Family) -> Iterator[np.ndarray]:
    """The first pass, step by step: `F_1`, `F_2`, and so on."""
    pair = family.pair
    for _ in range(family.steps):
        factor = family.factor(family.part(pair, 1))
        yield factor
        pair = family.rest(schoolbook(factor, pair[:, None], pair.shape[1])[:, 0], 1)


def doubled(
    family: Family,
    product: Product,
    leaf: Callable[[np.ndarray], np.ndarray] | None = None,
    leaf_steps: int = 1,
) -> np.ndarray:
    """`F_steps ... F_1`, by halves: `M(n) = 2 M(n/2)` plus two products.

    A `leaf` may take over from `family.factor`, for runs of up to `leaf_steps` steps.
    """
    # The stack holds each run that was halved: its pair, and later its first half's product.
    pair, steps = family.pair, family.steps
    stack: deque[Any] = deque()
    while steps:
        while steps > leaf_steps:
            stack.append((steps, pair, np.zeros((2, 2, 0), pair.dtype)))
            steps //= 2
            pair = family.part(pair, steps)
        transfer, steps = family.factor(pair) if leaf is None else leaf(pair), 0
        while stack and not steps:
            whole, pair, first = stack.pop()
            if first.shape[2]:
                transfer = product(transfer, first, whole + 1)
            else:
                stack.append((whole, pair[:, :0], transfer))
                moved = product(transfer, pair[:, None], pair.shape[1])[:, 0]
                pair, steps = family.rest(moved, whole // 2), whole - whole // 2
    return transfer
