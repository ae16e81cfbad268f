"""Full-size transforms and products from `ts.compile`, against FFTW and FLINT."""

import statistics
from collections.abc import Iterator

import numpy as np

import tapsmith as ts
from benchmarks.harness import Table, best_times, duration, ratio
from derive.program.problem import Winograd
from derive.program.rings import Z
from derive.tree import products
from derive.tree.planner import cheapest, read_problem
from numeric.emit.words import word_for
from numeric.tree.kernel import kernel_of
from numeric.tree.source import Layouts

DFTS = (3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 20, 24, 25, 31, 32, 36, 48, 60, 64)
LARGE_DFTS = (128, 256, 1024, 4096)
VALUES = 32_768  # complex values in a batch, so that it stays in the second cache
PRODUCTS = [
    *((f"cyclic {n}", "uint16") for n in (509, 701, 821)),
    ("negacyclic 256", "uint16"),
    ("negacyclic 256 over GF(3329)", None),
    ("negacyclic 256 over GF(8380417)", None),
]
PAIRS = 64
# Real multiplications plus additions, from the headers of FFTW's codelets n1_N.c, without FMA.
CODELETS = {2: 4, 3: 16, 4: 16, 5: 44, 6: 44, 7: 96, 8: 56, 9: 120, 10: 108, 11: 240, 12: 112}
CODELETS |= {13: 244, 14: 220, 15: 212, 16: 168, 20: 256, 25: 536, 32: 456, 64: 1160}


def counts() -> Table:
    known = {f"dft {n}": (count, "FFTW's codelet") for n, count in CODELETS.items()}
    known |= {"dft 128": (2824, "split radix"), "dct 32": (289, "Lee")}
    rows = [
        (line, tree.rule, tree.operations, count, source)
        for line, (count, source) in known.items()
        for tree in [cheapest(read_problem(line))]
    ]
    return Table(
        "Operations of transforms",
        "Real multiplications plus additions of `tapsmith derive`, and the published count.",
        ("Problem", "Rule at the root", "Ours", "Published", "Source"),
        rows,
    )


def transforms() -> Table:
    import pyfftw

    rng, rows, gains = np.random.default_rng(0), [], {}
    for n in (*DFTS, *LARGE_DFTS):
        count = max(VALUES // n // 16 * 16, 8)
        x, y = (pyfftw.empty_aligned((count, n), "complex64", n=64) for _ in "xy")
        plan = pyfftw.FFTW(x, y, flags=["FFTW_MEASURE"], threads=1)
        x[:] = rng.normal(size=(count, 2 * n)).view(complex)
        kernel = ts.compile(f"dft {n}", dtype="complex64")
        assert np.allclose(kernel(x), plan(), atol=1e-4 * n**0.5)
        rivals = {"ours": lambda k=kernel, x=x, y=y: k(x, out=y), "fftw": plan.execute}
        times = best_times(rivals, rounds=9)
        gains[n] = times["fftw"] / times["ours"]
        rows.append(
            (n, f"{times['ours'] / count * 1e9:.1f} ns", ratio(times["fftw"], times["ours"]))
        )
    means = {"3 to 64, geometric mean": DFTS, "The same, without 17 and 31": set(DFTS) - {17, 31}}
    for label, sizes in means.items():
        rows.append((label, None, ratio(statistics.geometric_mean(map(gains.get, sizes)), 1)))
    return Table(
        "Batches of DFTs",
        f"Rows of complex64, {VALUES} values in all, out of place, one thread. The peer is a "
        "measured plan of pyFFTW for the same aligned arrays. It has no codelet for 17 or 31.",
        ("Points", "A row", "Against FFTW"),
        rows,
    )


def _direct_form(problem, dtype):
    """Our own inner products, on vectors of outputs, with no fast algorithm around them."""
    inner = products.inner_products(Winograd(problem.sizes * 2, Z))
    (tree,) = products.toeplitz(problem.within(Z), lambda _: inner)
    return kernel_of(problem, word_for(Z, dtype, lanes=True), Layouts(None, single=tree))


def polynomials() -> Table:
    from flint import nmod_poly

    rng, rows = np.random.default_rng(0), []
    for line, dtype in PRODUCTS:
        problem, kernel = read_problem(line), ts.compile(line, dtype=dtype)
        n, modulus = problem.sizes[0], problem.over.modulus or 2**16
        x, h = rng.integers(0, modulus, (2, PAIRS, n)).astype(kernel.dtype)
        pairs = [[nmod_poly(v.tolist(), modulus) for v in pair] for pair in zip(x, h, strict=True)]
        full, y = pairs[0][0] * pairs[0][1], kernel(x, h)
        assert y[0].tolist() == [int(full[k] + problem.wraps * full[k + n]) for k in range(n)]
        rivals = {
            "batch": lambda k=kernel, x=x, h=h, y=y: k(x, h, out=y),
            "one": lambda k=kernel, x=x[0], h=h[0], y=y[0]: k(x, h, out=y),
            "flint": lambda pairs=pairs: [a * b for a, b in pairs],
        }
        if dtype:
            direct = _direct_form(problem, dtype)
            rivals["direct"] = lambda k=direct, x=x, h=h, y=y: k(x, h, out=y)
        t = best_times(rivals, rounds=9)
        against = ratio(t["direct"], t["batch"]) if dtype else None
        alone = ratio(t["flint"] / PAIRS, t["one"])
        label = f"{line}, {kernel.dtype}"
        rows.append(
            (label, duration(t["batch"] / PAIRS), ratio(t["flint"], t["batch"]), against, alone)
        )
    return Table(
        "Products of polynomials",
        f"{PAIRS} pairs a call, one thread. FLINT's `nmod_poly` is timed for the bare product, "
        "without the conversion from arrays or the reduction by u^n ± 1. The last column is for "
        "one pair a call, with Python's overhead.",
        ("Problem", "A product", "Against FLINT", "Against our direct form", "One, against FLINT"),
        rows,
    )


def tables() -> Iterator[Table]:
    yield from (counts(), transforms(), polynomials())
