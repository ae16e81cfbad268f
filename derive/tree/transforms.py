"""The rules for transforms. Each yields the trees that it offers, given the `best` for a part."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from flint import fmpz

from derive.program.problem import Dct, Dct4, Dft
from derive.program.rings import Q
from derive.program.signature import Signature
from derive.program.tensor import direct_form
from derive.tree.claims import Ntt, RealDft
from derive.tree.diagonals import Twiddles, residues
from derive.tree.leaves import butterfly, folded_dft
from derive.tree.run import flatten
from derive.tree.theorems import circulant
from derive.tree.tree import Recorder, Refs, Tree, leaf

Best = Callable[[Signature], Tree]

_LARGEST_DIRECT = 23


def divisors(n: int) -> list[int]:
    """Those above 1 and below n."""
    low = [d for d in range(2, math.isqrt(n) + 1) if n % d == 0]
    return sorted({*low, *(n // d for d in low)})


def _is_prime(n: int) -> bool:
    return bool(fmpz(n).is_prime())


def _twiddle(node: Recorder, values: Refs, exponents: np.ndarray, order: int) -> Refs:
    if ring := node.claim.over if node.claim.over.modulus else None:
        return node.call(residues(ring, exponents, order), values)
    return node.call(Twiddles(exponents.ravel(), order), values)


def _times_minus_i(values: Refs) -> Refs:
    return values[..., ::-1] * [1, -1]


def _complex(real: Refs) -> Refs:
    return np.stack([real, 0 * real], -1)


def _half_spectrum(n: int, places: np.ndarray, bins: Refs) -> Refs:
    """The bins of real values up to n/2, from one of each conjugate pair."""
    y = np.zeros((n, 2), int)
    y[-places % n] = bins * [1, -1]
    y[places % n] = bins
    y[2 * np.arange(n) % n == 0, 1] = 0
    return y[: n // 2 + 1]


def direct(problem: Signature, best: Best) -> Iterator[Tree]:
    """The sizes that no rule splits."""
    node, n = Recorder(problem), problem.sizes[0]
    if isinstance(problem, Dct4):
        if n == 1:
            yield leaf(direct_form(problem), "direct")
    elif n == 1:
        yield node.finish("direct", _complex(node.x) if isinstance(problem, RealDft) else node.x)
    elif isinstance(problem, Dft) and 2 < n <= _LARGEST_DIRECT and _is_prime(n):
        yield folded_dft(n)
    elif isinstance(problem, Ntt) and n == 2:
        yield node.finish("direct", node.call(butterfly(problem.over), node.x))
    elif isinstance(problem, Ntt) and _is_prime(n):
        k = np.arange(n)
        terms = _twiddle(node, np.tile(node.x, (n, 1))[..., None], np.outer(k, k), n)
        yield node.finish("direct", node.add(*terms[..., 0].T))


def cooley_tukey(problem: Signature, best: Best) -> Iterator[Tree]:
    """Transforms of the columns and of the rows, with twiddles unless their sizes are coprime."""
    n, real = problem.sizes[0], isinstance(problem, RealDft)
    for b in divisors(n):
        a, node = n // b, Recorder(problem)
        if real and a % 2 == 0:
            continue
        coprime, i, j = math.gcd(a, b) == 1, np.arange(a), np.arange(b)
        x = node.x.reshape(n, -1)[(j[:, None] * (a if coprime else 1) + i * b) % n]
        rows = node.along(best(replace(problem, sizes=(a,))), x).swapaxes(0, 1)
        # Real values give half of the rows, and the first is real again.
        i = i[: len(rows)]
        if not coprime:
            rows[real:] = _twiddle(node, rows[real:], np.outer(i[real:], j), n)
        bins = node.along(best(Dft((b,)) if real else replace(problem, sizes=(b,))), rows[real:])
        steps = (b * pow(b, -1, a), a * pow(a, -1, b)) if coprime else (1, a)
        places = (i[:, None] * steps[0] + j * steps[1]) % n
        if real:
            first = node.along(best(RealDft((b,))), rows[0, :, :1])
            places = np.append(places[0, : len(first)], places[1:])
            y = _half_spectrum(n, places, np.vstack([first, bins.reshape(-1, 2)]))
        else:
            y = bins.reshape(n, -1)[np.argsort(places.ravel())]
        yield node.finish("Good-Thomas" if coprime else f"Cooley-Tukey, radix {b}", y)


def _odd_butterflies(node: Recorder, best: Best, even: Refs, odd: Refs, k: np.ndarray) -> Refs:
    """Bins k + jn/4, for j = 0..3, from bins k and k + n/4 of the half and k of both quarters."""
    two = best(Dft((2,)))
    odd = _twiddle(node, odd, np.outer(k, [1, 3]), node.claim.sizes[0])
    odd = node.along(two, odd)
    odd[:, 1] = _times_minus_i(odd[:, 1])
    return node.along(two, np.stack([even, odd], 2)).swapaxes(1, 2).reshape(-1, 4, 2)


def split_radix(problem: Signature, best: Best) -> Iterator[Tree]:
    """A transform of the even inputs, and two of the odd ones."""
    n = problem.sizes[0]
    if n % 4 == 0:
        node = Recorder(problem)
        x = node.x.reshape(n, 2)
        even = node.along(best(Dft((n // 2,))), x[::2]).reshape(2, -1, 2)
        odd = node.along(best(Dft((n // 4,))), np.stack([x[1::4], x[3::4]]))
        y = _odd_butterflies(node, best, even.swapaxes(0, 1), odd.swapaxes(0, 1), np.arange(n // 4))
        yield node.finish("split radix", y.swapaxes(0, 1))


def real_split_radix(problem: Signature, best: Best) -> Iterator[Tree]:
    """The same on real values, where bins 0 and n/8 of the quarters are real."""
    n = problem.sizes[0]
    if n % 4:
        return
    node, q, pair = Recorder(problem), n // 4, butterfly(Q)
    x = node.x[:, None]
    even = node.along(best(RealDft((n // 2,))), x[::2])
    odd = node.along(best(RealDft((q,))), np.stack([x[1::4], x[3::4]])).swapaxes(0, 1)
    total, difference = node.call(pair, odd[0, :, 0])
    ends = node.call(pair, np.array([even[0, 0], total]))
    places, bins = [0, 2 * q, q], [*_complex(ends), np.array([even[q, 0], -difference])]
    if q % 2 == 0:
        total, difference = node.call(best(Dct4((1,))), node.call(pair, odd[q // 2, :, 0])[:, None])
        turned = np.append(difference, -total)
        places += [q // 2, q // 2 + 2 * q]
        bins += [*node.across(pair, np.stack([even[q // 2], turned]))]
    if len(k := np.arange(1, (q + 1) // 2)):
        halves = np.stack([even[k], even[q - k] * [1, -1]], 1)
        places += (k[:, None] + q * np.arange(4)).ravel().tolist()
        bins += [*_odd_butterflies(node, best, halves, odd[k], k).reshape(-1, 2)]
    yield node.finish("split radix", _half_spectrum(n, np.array(places), np.array(bins)))


def real_as_complex(problem: Signature, best: Best) -> Iterator[Tree]:
    """The complex transform. From a leaf, the work on zeros is dropped."""
    node, n = Recorder(problem), problem.sizes[0]
    dft, half = best(Dft((n,))), np.arange(n // 2 + 1)
    y = _half_spectrum(n, half, node.along(dft, _complex(node.x))[half])
    tree = node.finish("complex DFT", y)
    if dft.program is not None:
        tree = replace(
            leaf(flatten(tree), f"{dft.rule}, pruned"), theorem="pruning", premises=(tree,)
        )
    yield tree


def rader(problem: Signature, best: Best, odds: Sequence[int] = (1, 3, 5, 9, 15)) -> Iterator[Tree]:
    """A prime size is a cyclic convolution, in the order of a primitive root's powers.

    That may be padded to a power of two times one of `odds`.
    """
    p = problem.sizes[0]
    if p < 5 or not _is_prime(p):
        return
    m = p - 1
    root = next(g for g in range(2, p) if all(pow(g, d, p) != 1 for d in divisors(m)))
    powers, t = np.array([pow(root, e, p) for e in range(m)]), np.arange(1 - m, m)
    padded = [odd << max(-(-(2 * m - 1) // odd) - 1, 0).bit_length() for odd in odds]
    for n in m, *(padded if p > _LARGEST_DIRECT else []):
        node, kernel = Recorder(problem), np.zeros(n, int)
        kernel[t % n] = powers[t % m]
        x = np.zeros((n + 1, 2), int)
        x[:p] = node.x.reshape(p, 2)[np.append(0, powers[-np.arange(m)])]
        # Unpadded, the factors are Gauss sums, of which the trivial and the quadratic are plain.
        y = node.along(circulant(Twiddles(kernel, p), best(Dft((n,))), 2 * (n == m)), x)
        yield node.finish("Rader" + ", padded" * (n > m), y[np.argsort(np.append(0, powers))])


def dct_halves(problem: Signature, best: Best) -> Iterator[Tree]:
    """The even outputs are a DCT-II of sums, and the odd ones a DCT-IV of differences."""
    m, odd = divmod(problem.sizes[0], 2)
    if not odd:
        node = Recorder(problem)
        sums, differences = node.across(butterfly(Q), np.stack([node.x[:m], node.x[::-1][:m]]))
        y = node.call(best(Dct((m,))), sums), node.call(best(Dct4((m,))), differences)
        yield node.finish("even and odd halves", np.stack(y, -1))


def _folded_inputs(n: int) -> np.ndarray:
    """The number 2j + 1 of each input, with the sign that makes it 1 modulo 4: a cosine is even."""
    j = np.arange(n)
    return (2 * j + 1) * (1 - 2 * (j % 2))


def dct_by_dft(problem: Signature, best: Best) -> Iterator[Tree]:
    """A real DFT of the inputs in another order: Makhoul's, or for an odd size Heideman's."""
    node, n = Recorder(problem), problem.sizes[0]
    a, k = _folded_inputs(n), np.arange(n // 2 + 1)
    places = a * pow(4, -1, n) if n % 2 else (a - 1) // 4
    bins = node.along(best(RealDft((n,))), node.x[np.argsort(places % n), None])
    if n % 2:
        turns = np.column_stack([bins, -bins])
        bins = np.take_along_axis(turns, (n * k[:, None] + np.arange(2)) % 4, 1)
    else:
        bins = _twiddle(node, bins, k, 4 * n)
    y = np.zeros(n, int)
    y[-k], y[k] = -bins[:, 1], bins[:, 0]
    yield node.finish("real DFT", y)


def dct4_by_dft(problem: Signature, best: Best) -> Iterator[Tree]:
    """An even size is a DFT of half the size between rotations; an odd one is a real DFT."""
    node, n = Recorder(problem), problem.sizes[0]
    y = np.zeros(n, int)
    if n % 2 == 0:
        k = np.arange(n // 2)
        x = _twiddle(node, np.stack([node.x[::2], node.x[::-2]], -1), k, 2 * n)
        bins = _twiddle(node, node.along(best(Dft((n // 2,))), x), 4 * k + 1, 8 * n)
        y[::2], y[::-2] = bins[:, 0], -bins[:, 1]
        yield node.finish("DFT between rotations", y)
    elif n > 1:
        a, k = _folded_inputs(n), np.arange(n // 2 + 1)
        x = (node.x * (1 - (a - 1) // 2 % 4))[np.argsort(a * pow(8, -1, n) % n), None]
        half = node.along(best(RealDft((n,))), x)
        bins = np.vstack([half, half[:0:-1] * [1, -1]])[(2 * k + 1) % n]
        bins = _twiddle(node, bins, n * (2 * k + 1), 8)
        y[n - 1 - k], y[k] = -bins[:, 1], bins[:, 0]
        yield node.finish("real DFT", y)


RULES: dict[type, list[Callable[[Signature, Best], Iterator[Tree]]]] = {
    Dft: [direct, split_radix, cooley_tukey, rader],
    Ntt: [direct, cooley_tukey],
    RealDft: [direct, real_split_radix, cooley_tukey, real_as_complex],
    Dct: [direct, dct_halves, dct_by_dft],
    Dct4: [direct, dct4_by_dft],
}
