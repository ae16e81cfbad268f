"""Badeau et al.'s identities for one pattern of multiplicities, in free symbols."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import flint
import numpy as np

from derive.exponentials import matrices
from derive.exponentials.matrices import blocks, falling_factorial
from derive.exponentials.solve import solve
from derive.function.prove import Equality, FunctionProof
from derive.function.rebind import Adapted
from derive.proof import Proof, proved


class _Symbols:
    """Free poles z, amplitudes α and first time t, in a ring of polynomials.

    z_k^(t - M_k + 1) is a symbol of its own, so that every power of z_k is a polynomial.
    Channels share the ring and the poles, and each has amplitudes of its own.
    """

    def __init__(self, multiplicities: Sequence[int], channel: int = 0, channels: int = 1) -> None:
        count, size = len(multiplicities), sum(multiplicities)
        names = tuple(f"v{index}" for index in range(2 * count + channels * size + 1))
        self.time, *symbols = flint.fmpq_mpoly_ctx.get(names, "lex").gens()
        self.poles, self._powers = symbols[:count], symbols[count : 2 * count]
        self.amplitudes = symbols[2 * count + channel * size :][:size]
        self.groups = blocks(multiplicities)

    def power(self, k: int, offset: int) -> Any:
        """z_k^(t + offset)."""
        return self._powers[k] * self.poles[k] ** (offset + len(self.groups[k]) - 1)

    def term(self, k: int, m: int, offset: int) -> Any:
        """F_m[t + offset] z_k^(t + offset - m)."""
        return falling_factorial(m, self.time + offset) * self.power(k, offset - m)

    def signal(self, offset: int) -> Any:
        """s(t + offset), by equation (6)."""
        return sum(
            self.amplitudes[column] * self.term(k, m, offset)
            for k, group in enumerate(self.groups)
            for m, column in enumerate(group)
        )

    def betas(self) -> list[Any]:
        """Equation (10)."""
        return [
            sum(self.amplitudes[c] * self.term(k, m, 0) for m, c in enumerate(group[first:]))
            for k, group in enumerate(self.groups)
            for first in range(len(group))
        ]


def prove_determinant(multiplicities: Sequence[int]) -> Proof:
    """Proposition III.6. Row operations make V triangular, and its diagonal is factored."""
    poles, size = _Symbols(multiplicities).poles, sum(multiplicities)
    matrix = matrices.pascal_vandermonde(poles, multiplicities, size)
    owners = np.repeat(range(len(poles)), multiplicities).tolist()
    for step, owner in enumerate(owners):
        for row in range(size - 1, step, -1):
            matrix[row] = [
                a - b * poles[owner] for a, b in zip(matrix[row], matrix[row - 1], strict=True)
            ]
    holds = all(entry == 0 for entry in matrix[np.tril_indices(size, -1)])
    exponents: Counter[tuple[int, int]] = Counter()
    for step, owner in enumerate(owners):
        pairs = [(other, owner) for other in owners[:step] if other != owner]
        holds &= matrix[step, step] == math.prod(poles[j] - poles[i] for i, j in pairs)
        exponents.update(pairs)
    printed = {
        (i, j): multiplicities[i] * multiplicities[j]
        for i, j in itertools.combinations(range(len(poles)), 2)
    }
    product = " ".join(f"(z{j} - z{i})^{power}" for (i, j), power in printed.items()) or "1"
    return proved(f"det V = {product}", holds and exponents == printed, _covered(multiplicities))


def prove_factorization(
    multiplicities: Sequence[int], rows: int, columns: int, channels: int = 1
) -> Proof:
    """Proposition III.7, for the Hankel matrices of channels side by side, from any time on."""
    each = [_Symbols(multiplicities, channel, channels) for channel in range(channels)]
    left, right = (
        matrices.pascal_vandermonde(each[0].poles, multiplicities, n) for n in (rows, columns)
    )
    # A block of [D_1 ... D_C] (I ⊗ Vᵀ) is D_c Vᵀ.
    blocked = [matrices.hankel_blocks(own.betas(), multiplicities) @ right.T for own in each]
    product = left @ np.hstack(blocked)
    signals = [[own.signal(offset) for offset in range(rows + columns - 1)] for own in each]
    holds = all(
        product[i, c * columns + j] == signals[c][i + j]
        for c, i, j in np.ndindex(channels, rows, columns)
    )
    detail = f"{_covered(multiplicities)}, amplitudes and starting time; {rows} x {columns}"
    if channels == 1:
        return proved("S = V D Vᵀ", holds, detail)
    statement = f"[S_1 ... S_{channels}] = V [D_1 ... D_{channels}] (I ⊗ Vᵀ)"
    return proved(statement, holds, f"{detail} in each channel")


def prove_rank(multiplicities: Sequence[int]) -> Proof:
    """Corollary III.8. S has rank at most r, and its first minor of that size is det(V)² det D."""
    symbols, size = _Symbols(multiplicities), sum(multiplicities)
    middle = matrices.hankel_blocks(symbols.betas(), multiplicities)
    # With each block's columns reversed, D is triangular.
    flipped = middle[:, [column for group in symbols.groups for column in reversed(group)]]
    tops = [
        symbols.amplitudes[group[-1]] * symbols.power(k, 0)
        for k, group in enumerate(symbols.groups)
        for _ in group
    ]
    holds = all(entry == 0 for entry in flipped[np.tril_indices(size, -1)])
    holds &= flipped.diagonal().tolist() == tops
    holds &= bool(
        prove_determinant(multiplicities) and prove_factorization(multiplicities, size, size)
    )
    statement = "rank S = r exactly when the poles are distinct and no α_(k, M_k - 1) z_k^t is 0"
    return proved(statement, holds, f"{_covered(multiplicities)}; t is the first sample's time")


def prove_invariance(multiplicities: Sequence[int], rows: int) -> Proof:
    """Theorem IV.1."""
    poles = _Symbols(multiplicities).poles
    matrix = matrices.pascal_vandermonde(poles, multiplicities, rows)
    holds = (matrix[:-1] @ matrices.jordan(poles, multiplicities)).tolist() == matrix[1:].tolist()
    return proved("V↑ = V↓ J", holds, f"{_covered(multiplicities)}; {rows} rows")


def prove_solve(
    multiplicities: Sequence[int], method: Callable[..., Any] | None = None
) -> FunctionProof:
    """The fast solve, or `method(poles, values)`, returns the amplitudes of its samples."""
    count, size = len(multiplicities), sum(multiplicities)

    def recovered(solver: Callable[..., Any], poles: np.ndarray, amplitudes: np.ndarray) -> Any:
        matrix = matrices.pascal_vandermonde(poles, multiplicities, size)
        return solver(poles, (matrix * amplitudes).sum(axis=1))

    ours = Adapted(recovered, method or (lambda poles, x: solve(x, poles, multiplicities)))
    shapes = {"z": (count,), "alpha": (size,)}
    comparison = Equality(ours, lambda z, alpha: alpha, shapes, statement="solve(V α) = α")
    proof = comparison.decide("auto", np.random.default_rng(0))
    return replace(proof, detail=f"multiplicities {tuple(multiplicities)}: {proof.detail}")


def prove_falling_factorials(order: int) -> Proof:
    """The recursion (5) and the binomial identity of Lemma A.1, up to this order."""
    x, y = flint.fmpq_mpoly_ctx.get(("x", "y"), "lex").gens()
    f = falling_factorial
    holds = all(
        f(m, x + 1) == f(m, x) + f(m - 1, x)
        and f(m, x + y) == sum(f(k, x) * f(m - k, y) for k in range(m + 1))
        for m in range(order + 1)
    )
    statement = "F_m[x + 1] = F_m[x] + F_(m-1)[x], and F_m[x + y] = Σ F_k[x] F_(m-k)[y]"
    return proved(statement, holds, f"m up to {order}")


def _covered(multiplicities: Sequence[int]) -> str:
    return f"multiplicities {tuple(multiplicities)}: free poles"
