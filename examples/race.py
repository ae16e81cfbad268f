"""Time the kernel of a problem line beside FLINT, on products modulo x^256 + 1 and 3329."""

import timeit

import flint
import numpy as np

import tapsmith as ts

N, P = 256, 3329
kernel = ts.compile(f"negacyclic {N} over GF({P})")
x, h = np.random.default_rng(0).integers(0, P, (2, 64, N), kernel.dtype)
pairs = [[flint.nmod_poly(row.tolist(), P) for row in rows] for rows in zip(x, h, strict=True)]


def by_flint():
    products = (a * b for a, b in pairs)
    return [c.truncate(N) - c.right_shift(N) for c in products]


assert by_flint() == [flint.nmod_poly(row.tolist(), P) for row in kernel(x, h)]
ours, theirs = (
    min(timeit.repeat(f, number=5)) / 5 / len(x) for f in (lambda: kernel(x, h), by_flint)
)
print(
    f"{len(x)} equal products, each in {1e6 * ours:.2f} us; "
    f"FLINT takes {1e6 * theirs:.1f} us, {theirs / ours:.0f} times as long."
)
