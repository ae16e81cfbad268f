"""Ferreira's reduction in exact arithmetic, and the proofs of his statements."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from derive.arithmetic.cyclotomic import CyclotomicField, Element
from derive.bandlimited import steps
from derive.bandlimited.band import Band
from derive.errors import LimitError
from derive.proof import Proof, checked, proved

MAX_SAMPLES = 128
MAX_SIZE = 640


@dataclass(frozen=True, eq=False)
class Reduction:
    """S and h for one band and one set of gaps, in the field of the roots of unity."""

    band: Band
    gaps: np.ndarray

    def __post_init__(self) -> None:
        mend = "use floats, or digits="
        if self.band.n > MAX_SAMPLES:
            raise LimitError(
                f"{self.band.n} samples are past the exact limit of {MAX_SAMPLES}: {mend}"
            )
        most = MAX_SIZE // self.field.modulus.degree()
        if len(self.gaps) > most:
            raise LimitError(
                f"{len(self.gaps)} gaps are past the exact limit of {most} "
                f"for {self.band.n} samples: {mend}"
            )

    @cached_property
    def field(self) -> CyclotomicField:
        return CyclotomicField(self.band.n)

    @cached_property
    def kernel(self) -> np.ndarray:
        return np.array(self.band.kernel(self.field.root, range(self.band.n)), dtype=object)

    @cached_property
    def s(self) -> np.ndarray:
        return self.kernel[self.band.lags(self.gaps, self.gaps)]

    def complement(self, regularization: Any = 0) -> np.ndarray:
        """(1 + regularization) I - S."""
        return np.eye(len(self.gaps), dtype=object) * (1 + regularization) - self.s

    def recover(self, x: np.ndarray, regularization: Any = 0) -> list[Any]:
        """The unknown samples of `x`, whose known ones are any SymPy values."""
        factors = steps.factor(self.complement(regularization))
        offsets: dict[Any, Any] = {}
        for j in np.setdiff1d(np.arange(self.band.n), self.gaps):
            column = self.kernel[(self.gaps - j) % self.band.n]
            for foreign, own in self.field.split(x[j]).items():
                offsets[foreign] = offsets.get(foreign, 0) + column * own
        terms = [
            [foreign * value.to_sympy() for value in steps.substitute(factors, offset)]
            for foreign, offset in offsets.items()
        ]
        return [sympy.expand_mul(sympy.Add(*row)) for row in zip(*terms, strict=True)]

    def iteration_matrix(self, method: str, mu: Any) -> np.ndarray:
        """What one step does to the error, found by running it on each unit vector."""
        scheme, size = steps.SCHEMES[method], len(self.gaps)
        matrix, _ = steps.splitting(scheme, self.s, self.field.power(0) * mu)
        units = np.eye(size, dtype=object) * self.field.power(0)
        return np.array([steps.step(scheme, matrix, units[0] * 0, unit) for unit in units]).T


def to_matrix(elements: np.ndarray) -> Any:
    """A SymPy matrix of field elements."""
    return sympy.ImmutableMatrix([[entry.to_sympy() for entry in row] for row in elements])


def is_positive(element: Element) -> bool:
    """The sign of a real element: zero is decided exactly, the rest with all the digits needed."""
    return bool(element) and bool(element.to_sympy().evalf(maxn=10**6, strict=True) > 0)


_MAPS = "the Jacobi and JOR matrices have S's eigenvectors, and eigenvalues 1 - μ + μ(λ-β)/(1-β)"


def positive_definite(matrix: np.ndarray, name: str) -> Proof:
    """Sylvester's test on the exact pivots."""
    statement = f"{name} is positive definite"
    for order, pivot in enumerate(steps.factor(matrix).pivots, 1):
        if not is_positive(pivot):
            sign = "negative" if pivot else "zero"
            return checked(statement, False, f"the leading minor of order {order} is {sign}")
    return checked(statement, True, f"all {len(matrix)} exact pivots are positive")


def eigenvalue_maps(size: int) -> Proof:
    """Lemmas III.1 and III.3 for any S of this size whose diagonal is β.

    J - f(λ)I is a nonzero multiple of S - λI, so that the two have one null space.
    """
    beta, mu, eigenvalue = sympy.symbols("beta mu lambda")
    s = sympy.Matrix(size, size, lambda i, j: beta if i == j else sympy.Symbol(f"s{i}_{j}"))
    eye, holds = sympy.eye(size), True
    for method, relaxation in (("jacobi", 1), ("jor", mu)):
        image = steps.mapped(method, eigenvalue, beta, relaxation)
        shifted = table_matrix(method, eye - s, relaxation) - image * eye
        difference = shifted - relaxation / (1 - beta) * (s - eigenvalue * eye)
        holds &= difference.applyfunc(sympy.cancel) == sympy.zeros(size)
    return proved(_MAPS, holds, f"every {size} x {size} matrix with diagonal β ≠ 1, and μ ≠ 0")


def eigenvalue_maps_on(reduction: Reduction, mu: Any) -> Proof:
    """The same lemmas for the steps that run: their matrices are f(S), with the lemmas' f."""
    s, holds = reduction.s, True
    for method, relaxation in (("jacobi", 1), ("jor", mu)):
        at_zero, at_one = (steps.mapped(method, end, s[0, 0], relaxation) for end in (0, 1))
        image = s * (at_one - at_zero) + np.eye(len(s), dtype=object) * at_zero
        holds &= not any((reduction.iteration_matrix(method, relaxation) - image).flat)
    return checked(_MAPS, holds, f"{len(s)} gaps in {reduction.band.n} samples, μ = {mu}")


def table_matrix(method: str, m: Any, mu: Any) -> Any:
    """The iteration matrix that Table I prints for Mx = h, where M = D - L - U."""
    d = sympy.diag(*m.diagonal())
    lower, upper = -m.lower_triangular(-1), -m.upper_triangular(1)
    if steps.SCHEMES[method].in_place:
        return (d - mu * lower).lower_triangular_solve((1 - mu) * d + mu * upper)
    return (1 - mu) * sympy.eye(m.rows) + mu * d.inv() * (lower + upper)


def sweeps_match_table(size: int) -> Proof:
    """The one loop that runs is Table I, matrices and vectors, in free symbols."""
    names = ["beta", "mu", *(f"{v}{i}" for v in "uh" for i in range(size))]
    names += [f"s{i}_{j}" for i in range(size) for j in range(size)]
    _, beta, mu, *rest = sympy.field(names, sympy.QQ)
    u, h, s = np.split(np.array(rest, dtype=object), [size, 2 * size])
    s = s.reshape(size, size)
    np.fill_diagonal(s, beta)
    lower, upper, holds = np.tril(s, -1), np.triu(s, 1), True
    for scheme in (scheme for scheme in steps.SCHEMES.values() if scheme.divides):
        relaxation = mu if scheme.relaxes else 1
        matrix, weight = steps.splitting(scheme, s, relaxation)
        after = steps.step(scheme, matrix, h * weight, u)
        coupled = lower @ (after if scheme.in_place else u) + upper @ u + h
        holds &= not any((after - u * (1 - relaxation)) * (1 - beta) - coupled * relaxation)
    return proved(
        "the Jacobi, JOR, Gauss-Seidel and SOR steps are Table I's", holds, f"size {size}"
    )
