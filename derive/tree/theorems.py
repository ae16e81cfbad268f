"""The three nodes that hold by a theorem, given what their subtrees claim.

Expanding one of them term by term would take the cube of its size. So each is kept to the bare
statement of its theorem, and all index maps are left to the rules around it, which are expanded.
The prover also runs each one against its claim.
"""

import functools
import operator
from fractions import Fraction

import numpy as np

from derive.program.operations import Side
from derive.program.problem import Convolution
from derive.tree.claims import Blocks, RootMatrix, Roots
from derive.tree.diagonals import Twiddles, TwiddleSpectrum, residues
from derive.tree.leaves import inner_product, stage
from derive.tree.tree import Recorder, Refs, Tree


@functools.lru_cache(4096)
def on_blocks(outer: Tree, inner: Tree, commuted: frozenset[Side] = frozenset()) -> Tree:
    """A bilinear leaf on values that are blocks, with its products left to `inner`.

    If `inner` is a leaf too, its sums on the `commuted` sides come outside those of `outer`.
    """
    a, b = outer.claim, inner.claim
    node = Recorder(Blocks(tuple(map(operator.mul, a.shape, b.shape)), b.over, outer=a, inner=b))
    x, h = node.x.reshape(a.shape[0], -1), node.h.reshape(a.shape[1], -1)

    def outside(side: Side, blocks: Refs) -> Refs:
        return node.across(stage(outer.program, side), blocks)

    def inside(side: Side, blocks: Refs) -> Refs:
        return node.call(stage(inner.program, side), blocks)

    def both(side: Side, blocks: Refs) -> Refs:
        if (side in commuted) == (side == "output"):
            return inside(side, outside(side, blocks))
        return outside(side, inside(side, blocks))

    if commuted:
        x, h = both("input", x)[..., None], both("coefficient", h)[..., None]
        y = both("output", node.call(inner_product(1, b.over), x, h)[..., 0])
    else:
        x, h = outside("input", x), outside("coefficient", h)
        y = outside("output", node.call(inner, x, h))
    return node.by_theorem(outer.rule, y, "the tensor product", outer, inner)


def circulant(kernel: Twiddles, dft: Tree, plain: int) -> Tree:
    """The cyclic convolution with constants, whose matrix has a first row and column of ones."""
    n = len(kernel.exponents)

    def exponent(k: np.ndarray, j: np.ndarray) -> np.ndarray:
        return kernel.exponents[(k - j) % n] * (k * j > 0)

    matrix = RootMatrix("complex", kernel.order, exponent)
    node = Recorder(Roots((2 * n + 2, 0, 2 * n + 2), matrix=matrix))
    first, bins = node.x[:2], node.call(dft, node.x[2:]).reshape(n, 2)
    total, bins = node.add(first, bins[0]), node.call(TwiddleSpectrum(kernel, plain), bins)
    bins[0] = node.add(first, bins[0])
    y = node.call(dft, bins.ravel()).reshape(n, 2)[-np.arange(n)]
    return node.by_theorem("convolution", np.vstack([total, y]), "the convolution theorem")


def by_residues(claim: Convolution, ntt: Tree, inner: Tree) -> Tree:
    """The product modulo u^n ∓ 1, from those modulo its r factors u^m - z; `inner` has size m.

    The z are the r roots of z^r = ±1. With w = u^m, the residues are the values at w = z.
    """
    ring, r, m = claim.over, ntt.claim.sizes[0], inner.claim.sizes[0]
    twist = int(claim.wraps < 0)
    order, k = r << twist, np.arange(r)

    def point(k: np.ndarray) -> np.ndarray:
        return (k << twist) + twist

    def linear(matrix: RootMatrix) -> Recorder:
        return Recorder(Roots((r, 0, r), ring, matrix=matrix))

    node = linear(RootMatrix("residue", order, lambda k, j: point(k) * j))
    x = node.call(residues(ring, k, order), node.x[:, None])[:, 0] if twist else node.x
    evaluate = node.finish("evaluation", node.call(ntt, x))
    node = linear(RootMatrix("residue", order, lambda j, k: -point(k) * j, Fraction(1, r)))
    scale = residues(ring, -k * twist, order, Fraction(1, r))
    interpolate = node.finish("interpolation", node.call(scale, node.call(ntt, node.x)[-k, None]))

    node = Recorder(claim)
    x, h = (node.across(evaluate, refs.reshape(r, m)) for refs in (node.x, node.h))
    y = node.call(inner, x, h).T
    if m > 1:
        high = node.call(residues(ring, np.tile(point(k), m - 1), order), y[m:, :, None])
        y = np.vstack([node.add(y[: m - 1], high[..., 0]), y[m - 1]])
    rule = "NTT" if m == 1 else f"NTT, down to degree {m}"
    return node.by_theorem(rule, node.across(interpolate, y.T), "the Chinese remainder theorem")
