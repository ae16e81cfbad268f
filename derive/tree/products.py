"""The rules for products of polynomials and of matrices."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from derive.program.problem import Convolution, Cyclic, Matmul, Negacyclic, Polymul, Short, Winograd
from derive.program.rings import Ring
from derive.program.signature import Signature
from derive.tree.claims import Ntt
from derive.tree.diagonals import root_order
from derive.tree.leaves import butterfly, inner_product, leaves
from derive.tree.theorems import by_residues, on_blocks
from derive.tree.transforms import Best, divisors
from derive.tree.tree import Recorder, Refs, Tree, take

_ANY = 1 << 30
_LONGEST_DIRECT = 32
_LONGEST_BLOCK_OF_NTT = 64


def _grid(blocks: int, length: int, step: int, inner_step: int = 1) -> np.ndarray:
    """The place of each entry of each block."""
    return np.arange(blocks)[:, None] * step + np.arange(length) * inner_step


def _leaves(kind: Any, ring: Ring, most: int) -> Iterator[Tree]:
    """The leaves that cut a length into `most` blocks or fewer."""
    return (tree for tree in leaves(kind, ring) if max(tree.claim.sizes) <= most)


def _sized(problem: Signature, *sizes: int) -> Any:
    return replace(problem, sizes=sizes)


def _wrapped(problem: Convolution, refs: Refs, places: np.ndarray) -> Refs:
    """`refs[places]`, where a place below 0 comes round from the top."""
    return refs[places] * np.where(places < 0, problem.wraps, 1)


def inner_products(problem: Signature) -> Tree:
    """The direct form of `winograd M R`."""
    node, (outputs, taps) = Recorder(problem), problem.sizes
    windows = node.x[_grid(outputs, taps, 1)]
    return node.finish("direct", node.call(inner_product(taps, problem.over), windows, node.h))


def direct(problem: Signature, best: Best) -> Iterator[Tree]:
    """The definition, where one length is short."""
    node, sizes, ring = Recorder(problem), problem.sizes, problem.over
    if isinstance(problem, Matmul):
        rows, columns = node.x.reshape(sizes[0], 1, -1), node.h.reshape(-1, sizes[2]).T
        yield node.finish("direct", node.call(inner_product(sizes[1], ring), rows, columns))
    elif isinstance(problem, Winograd):
        if sizes[1] <= _LONGEST_DIRECT:
            yield inner_products(problem)
    elif min(sizes) <= _LONGEST_DIRECT:
        n, m = sizes
        terms = node.call(inner_product(1, ring), node.x[:, None, None], node.h[:, None])
        yield node.finish("direct", node.overlap_add(terms[..., 0], _grid(n, m, 1), n + m - 1))


def _splits(problem: Signature, most: int) -> Iterator[tuple[Tree, int]]:
    """Each leaf that cuts both lengths of `problem` into blocks, and the length of those."""
    for outer in _leaves(type(problem), problem.over, most):
        pairs = list(zip(problem.sizes, outer.claim.sizes, strict=True))
        block = max(-(-n // k) for n, k in pairs)
        if all(n > block * (k - 1) for n, k in pairs) and problem != outer.claim:
            yield outer, block


def _label(outer: Tree, block: int, problem: Signature) -> str:
    whole = all(n == k * block for n, k in zip(problem.sizes, outer.claim.sizes, strict=True))
    return f"{outer.rule} on {'' if whole else 'padded '}blocks"


def polymul_blocks(problem: Signature, best: Best, most: int = _ANY) -> Iterator[Tree]:
    """Karatsuba and Toom-Cook: a short product of blocks, whose results overlap."""
    for outer, m in _splits(problem, most):
        node, (a, b) = Recorder(problem), outer.claim.sizes
        x, h = take(node.x, np.arange(a * m)), take(node.h, np.arange(b * m))
        y = node.call(on_blocks(outer, best(_sized(problem, m, m))), x, h)
        y = node.overlap_add(y, _grid(a + b - 1, 2 * m - 1, m).ravel(), problem.shape[2])
        yield node.finish(_label(outer, m, problem), y)


def winograd_blocks(problem: Signature, best: Best, most: int = _ANY) -> Iterator[Tree]:
    """Their transposes: a Toeplitz matrix of Toeplitz blocks, whose inputs overlap."""
    for outer, m in _splits(problem, most):
        node, (a, b) = Recorder(problem), outer.claim.sizes
        x, h = take(node.x, _grid(a + b - 1, 2 * m - 1, m).ravel()), take(node.h, np.arange(b * m))
        y = node.call(on_blocks(outer, best(_sized(problem, m, m))), x, h)
        yield node.finish(_label(outer, m, problem), y[: problem.shape[2]])


def uneven_karatsuba(problem: Signature, best: Best) -> Iterator[Tree]:
    """For an odd length, the upper halves are one shorter."""
    n, m = problem.sizes[0], (problem.sizes[0] + 1) // 2
    if problem.sizes != (n, n) or n % 2 == 0 or n == 1:
        return
    node = Recorder(problem)
    x, h = (
        np.stack([v[:m], np.append(node.add(v[: m - 1], v[m:]), v[m - 1])])
        for v in (node.x, node.h)
    )
    low, both = node.call(best(_sized(problem, m, m)), x, h)
    high = node.call(best(_sized(problem, m - 1, m - 1)), node.x[m:], node.h[m:])
    parts = [(low, 0), (both, m), (-low, m), (-high, m), (high, 2 * m)]
    yield node.finish("Karatsuba on uneven blocks", _shifted_sum(node, parts))


def _shifted_sum(node: Recorder, parts: list[tuple[Refs, int]]) -> Refs:
    places = np.concatenate([start + np.arange(len(terms)) for terms, start in parts])
    return node.overlap_add(np.concatenate([t for t, _ in parts]), places, node.claim.shape[2])


def pieces(problem: Signature, best: Best) -> Iterator[Tree]:
    """Cut the longer length into pieces of the shorter; or take a row off an odd square."""
    sizes = problem.sizes
    axis, n = int(sizes[1] > sizes[0]), max(sizes)
    length = min(sizes) if sizes[0] != sizes[1] else n - 1 if n % 2 else 0
    if not length:
        return
    node, parts = Recorder(problem), []
    for size, starts in (
        (length, [*range(0, n - length + 1, length)]),
        (n % length, [n - n % length]),
    ):
        if size:
            inner = best(_sized(problem, *((sizes[0], size) if axis else (size, sizes[1]))))
            (nx, nh, _), at = inner.claim.shape, np.array(starts)[:, None]
            # A correlation's window of inputs moves with its taps, and its outputs then stay.
            slides = isinstance(problem, Winograd) and axis == 1
            x = node.x[at * (slides or not axis) + np.arange(nx)]
            y = node.call(inner, x, node.h[at * axis + np.arange(nh)])
            parts += [(row, start * (not slides)) for row, start in zip(y, starts, strict=True)]
    yield node.finish("pieces", _shifted_sum(node, parts))


def _ntts(problem: Convolution, best: Best, r: int) -> Iterator[Tree]:
    m, ring = problem.sizes[0] // r, problem.over
    if root_order(ring) % (r * (1 + (problem.wraps < 0))) == 0 and m <= _LONGEST_BLOCK_OF_NTT:
        yield by_residues(problem, best(Ntt((r,), ring)), best(Polymul((m, m), ring)))


def ntt(problem: Any, best: Best) -> Iterator[Tree]:
    """The number-theoretic transform, complete or not, as far as the ring has roots of unity."""
    n = problem.sizes[0]
    for r in [n, *divisors(n)[::-1]] if n > 1 else []:
        yield from _ntts(problem, best, r)


def padded_ntt(problem: Signature, best: Best) -> Iterator[Tree]:
    """A cyclic product that is long enough not to wrap."""
    size, order = problem.shape[2], root_order(problem.over)
    lengths = [r for r in range(4, 2 * size) if order % r == 0 and (r // (r & -r)) in (1, 3, 5)]
    for r in lengths[-8:] if min(problem.sizes) > _LONGEST_DIRECT // 2 else []:
        n = -(-size // r) * r
        for inner in _ntts(Cyclic((n,), problem.over), best, r):
            yield padded(problem, inner)


def padded(problem: Signature, inner: Tree) -> Tree:
    """A whole product by a longer one, or by a cyclic one that does not then wrap."""
    node, (n, m, _) = Recorder(problem), inner.claim.shape
    y = node.call(inner, take(node.x, np.arange(n)), take(node.h, np.arange(m)))
    return node.finish("padded", y[: problem.shape[2]])


def toeplitz(problem: Any, best: Best, size: int = 0) -> Iterator[Tree]:
    """A product with a Toeplitz matrix, whose diagonals wrap round; it may be padded to `size`."""
    node, n = Recorder(problem), problem.sizes[0]
    size = max(size, n)
    x = take(_wrapped(problem, node.x, np.arange(1 - n, n)), np.arange(2 * size - 1))
    y = node.call(
        best(Winograd((size, size), problem.over)), x, take(node.h[::-1], np.arange(size))
    )
    yield node.finish("Toeplitz matrix" + ", padded" * (size > n), y[:n])


def banded(problem: Signature, best: Best) -> Iterator[Tree]:
    """A whole product as one with a Toeplitz matrix, whose corners are zero."""
    node, taps, size = Recorder(problem), problem.sizes[1], problem.shape[2]
    x = take(node.x, np.arange(1 - taps, size))
    y = node.call(best(Winograd((size, taps), problem.over)), x, node.h[::-1])
    yield node.finish("Toeplitz matrix", y)


def folded(problem: Any, best: Best) -> Iterator[Tree]:
    """The whole product, with its upper half folded onto the lower."""
    node, n = Recorder(problem), problem.sizes[0]
    y = node.call(best(Polymul((n, n), problem.over)), node.x, node.h)
    yield node.finish("folded", _shifted_sum(node, [(y[:n], 0), (y[n:] * problem.wraps, 0)]))


def polyphase(problem: Any, best: Best, most: int = _ANY) -> Iterator[Tree]:
    """A short-length FIR algorithm on the phases, where a delay is a rotation."""
    n = problem.sizes[0]
    for outer in _leaves(Winograd, problem.over, most):
        k = outer.claim.sizes[0]
        if outer.claim.sizes == (k, k) and n % k == 0:
            node, m = Recorder(problem), n // k
            x = _wrapped(problem, node.x, _grid(2 * k - 1, m, 1, k) + 1 - k)
            h = node.h[_grid(k, m, 1, k)[::-1]]
            y = node.call(on_blocks(outer, best(_sized(problem, m))), x.ravel(), h.ravel())
            yield node.finish(f"{outer.rule} on phases", y.reshape(k, m).T)


def cyclic_halves(problem: Signature, best: Best) -> Iterator[Tree]:
    """The residues modulo u^m - 1 and u^m + 1, where 2 can be divided by."""
    (m, odd), ring = divmod(problem.sizes[0], 2), problem.over
    if not odd and ring.is_field and ring.modulus != 2:
        node = Recorder(problem)
        x = node.across(butterfly(ring), node.x.reshape(2, m))
        h = node.across(butterfly(ring, Fraction(1, 2)), node.h.reshape(2, m))
        y = [node.call(best(k((m,), ring)), x[r], h[r]) for r, k in enumerate([Cyclic, Negacyclic])]
        yield node.finish("CRT on halves", node.across(butterfly(ring), np.stack(y)))


def agarwal_cooley(problem: Signature, best: Best, most: int = _ANY) -> Iterator[Tree]:
    """A cyclic product of coprime lengths is one in two dimensions."""
    n = problem.sizes[0]
    for outer in _leaves(Cyclic, problem.over, most):
        m, rest = divmod(n, k := outer.claim.sizes[0])
        if not rest and m > 1 and math.gcd(k, m) == 1:
            node, places = Recorder(problem), _grid(k, m, m, k).ravel() % n
            y = node.call(
                on_blocks(outer, best(_sized(problem, m))), node.x[places], node.h[places]
            )
            yield node.finish(f"Agarwal-Cooley with {outer.rule}", y[np.argsort(places)])


def alternated(problem: Signature, best: Best) -> Iterator[Tree]:
    """For an odd length, u → -u makes a negacyclic product a cyclic one."""
    if (n := problem.sizes[0]) % 2:
        node, signs = Recorder(problem), 1 - 2 * (np.arange(n) % 2)
        y = node.call(best(Cyclic((n,), problem.over)), node.x * signs, node.h * signs)
        yield node.finish("alternating signs", y * signs)


def strassen(problem: Signature, best: Best, most: int = _ANY) -> Iterator[Tree]:
    """A small matrix product on blocks, padded if need be."""
    for outer in _leaves(Matmul, problem.over, most):
        counts = outer.claim.sizes
        if problem == outer.claim or any(map(int.__lt__, problem.sizes, counts)):
            continue
        node, blocks = (
            Recorder(problem),
            [-(-n // k) for n, k in zip(problem.sizes, counts, strict=True)],
        )
        places = []
        for a, b in (0, 1), (1, 2), (0, 2):
            row = _grid(counts[a], blocks[a], blocks[a])[:, None, :, None]
            column = _grid(counts[b], blocks[b], blocks[b])[None, :, None, :]
            inside = (row < problem.sizes[a]) & (column < problem.sizes[b])
            places.append(np.where(inside, row * problem.sizes[b] + column, -1).ravel())
        x, h = take(node.x, places[0]), take(node.h, places[1])
        y = node.call(on_blocks(outer, best(_sized(problem, *blocks))), x, h)
        yield node.finish(f"{outer.rule} on blocks", y[np.argsort(places[2])][-problem.shape[2] :])


RULES: dict[type, list[Callable[[Any, Best], Iterator[Tree]]]] = {
    Polymul: [direct, polymul_blocks, uneven_karatsuba, pieces, padded_ntt],
    Winograd: [direct, winograd_blocks, pieces],
    Cyclic: [ntt, cyclic_halves, polyphase, agarwal_cooley, toeplitz, folded],
    Negacyclic: [ntt, polyphase, alternated, toeplitz, folded],
    Short: [toeplitz, folded],
    Matmul: [direct, strassen],
}
