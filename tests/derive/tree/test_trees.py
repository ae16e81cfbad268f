from dataclasses import replace

import numpy as np
import pytest
import scipy.fft

from derive.program.problem import Problem
from derive.program.prove import is_proved
from derive.tree import claims, products
from derive.tree import prove as proving
from derive.tree.diagonals import Twiddles
from derive.tree.planner import cheapest, counting, read_problem, seeds
from derive.tree.prove import prove
from derive.tree.recurrence import family
from derive.tree.run import flatten, run_numbers
from derive.tree.tree import leaf

OPS = counting("ops")
TRANSFORMS = {
    "dft": lambda x: np.fft.fft(x.view(complex)).view(float),
    "dct": lambda x: scipy.fft.dct(x) / 2,
    "dct4": lambda x: scipy.fft.dct(x, 4) / 2,
}


def tree_of(line, cost="ops"):
    return cheapest(read_problem(line), cost)


def defined(problem, row):
    x, h = row[: problem.shape[0]], row[problem.shape[0] :]
    outputs = range(problem.shape[2])
    return np.array([sum(c * x[j] * h[i] for j, i, _, c in problem.terms(k)) for k in outputs])


@pytest.mark.parametrize("kind", [*TRANSFORMS, "real"])
@pytest.mark.parametrize("n", [1, 2, 3, 7, 9, 12, 15, 16, 29, 45])
def test_every_rule_gives_the_transform_and_is_proved(kind, n):
    problem = claims.RealDft((n,)) if kind == "real" else read_problem(f"{kind} {n}")
    x = np.random.default_rng(n).normal(size=problem.shape[0])
    right = np.fft.rfft(x).view(float) if kind == "real" else TRANSFORMS[kind](x)
    for tree in OPS.options(problem):
        assert np.allclose(run_numbers(tree, x[None])[0], right), tree
        assert prove(tree).proved, tree


@pytest.mark.parametrize("ring", ["Q", "Z/2^8", "GF(97)", "GF(2)"])
@pytest.mark.parametrize(
    "line",
    [
        *("cyclic 1", "cyclic 12", "negacyclic 8", "negacyclic 9", "short 6", "matmul 5 4 3"),
        *("polymul 1 5", "polymul 7 7", "polymul 19 18", "winograd 9 5", "winograd 4 11"),
    ],
)
def test_every_rule_gives_the_product_and_is_proved(line, ring):
    problem = read_problem(f"{line} over {ring}")
    row = np.random.default_rng(1).integers(-50, 50, sum(problem.shape[:2]))
    right, modulus = defined(problem, row), problem.over.modulus
    for tree in OPS.options(problem):
        y = run_numbers(tree, row[None] if modulus else row[None] * 1.0)[0]
        assert not ((y - right) % modulus).any() if modulus else np.allclose(y, right), tree
        assert prove(tree).proved, tree


@pytest.mark.parametrize(
    "line",
    [
        *("dft 6", "dft 17", "dct 10", "dct4 6", "dct4 5", "polymul 13 13", "matmul 3 4 5"),
        *("negacyclic 16 over GF(97)", "cyclic 24 over GF(97)", "negacyclic 32 over GF(17)"),
    ],
)
@pytest.mark.parametrize("cost", ["ops", "mults"])
def test_the_independent_prover_agrees_on_the_flat_program(line, cost):
    assert is_proved(flatten(tree_of(line, cost)))


@pytest.mark.parametrize(
    "line",
    ["dft 30", "dft 32", "dct 32", "polymul 32 32 over Z", "negacyclic 64 over GF(3329)"],
)
def test_counts_are_those_of_the_flat_program(line):
    tree = tree_of(line)
    assert flatten(tree).counts == tree.counts


@pytest.mark.parametrize(
    "line", ["polymul 3 4", "winograd 3 2", "cyclic 3", "negacyclic 4", "short 3", "matmul 2 3 4"]
)
def test_claims_on_arrays_are_the_problems_terms(line):
    problem = Problem.parse(line)
    j, i = np.indices(problem.shape[:2])
    k, sign = claims.product(problem, j, i)
    terms = {(y, a, b, c) for y in range(problem.shape[2]) for a, b, _, c in problem.terms(y)}
    assert {t for t in zip(k.flat, j.flat, i.flat, sign.flat, strict=True) if t[3]} == terms


def spoiled(tree):
    """The tree with one small fault, in each place that can hold one."""
    yield replace(tree, outputs=np.append(tree.outputs[:-1], -tree.outputs[-1]))
    yield replace(tree, outputs=np.roll(tree.outputs, 2))
    for k, step in enumerate(tree.steps):
        inputs = step.inputs.copy()
        inputs.flat[np.flatnonzero(inputs)[0]] *= -1
        faults = [step._replace(inputs=inputs)]
        if isinstance(step.op, Twiddles):
            faults.append(step._replace(op=replace(step.op, exponents=step.op.exponents + 1)))
        for fault in faults:
            yield replace(tree, steps=(*tree.steps[:k], fault, *tree.steps[k + 1 :]))


@pytest.mark.parametrize(
    "line",
    [
        "dft 7",
        "dft 12",
        "dft 25",
        "dct 8",
        "dct4 12",
        "dct 9",
        "polymul 9 9",
        "matmul 4 4 4",
        "negacyclic 6 over Z",
        "cyclic 12 over GF(97)",
    ],
)
def test_a_fault_in_any_rule_is_refuted(line):
    nodes = {node for tree in OPS.options(read_problem(line)) for node in tree.nodes()}
    rng, refuted = np.random.default_rng(0), 0
    for node in nodes:
        for wrong in spoiled(node) if node.program is None else ():
            x = rng.integers(1, 90, (2, sum(node.claim.shape[:2])))
            x = x if node.claim.over.modulus else x * 1.0
            if not np.allclose(run_numbers(wrong, x), run_numbers(node, x)):
                assert prove(wrong).status == "refuted", node
                refuted += 1
    assert refuted >= 6


def test_a_wrong_leaf_is_refuted():
    program = flatten(tree_of("dft 3"))
    assert not prove(leaf(replace(program, outputs=program.outputs[::-1]), "wrong"))


def test_a_rule_past_the_limit_is_only_checked(monkeypatch):
    monkeypatch.setattr(proving, "MAX_TERMS", 20_000)
    proof = prove(tree_of("dft 256"))
    assert proof.status == "checked" and "split radix for dft 256 on" in proof.detail


def test_no_more_operations_than_fftws_codelets_split_radix_and_lee():
    published = {2: 4, 3: 16, 4: 16, 5: 44, 6: 44, 7: 96, 8: 56, 9: 120, 10: 108, 11: 240, 12: 112}
    published |= {
        13: 244,
        14: 220,
        15: 212,
        16: 168,
        20: 256,
        25: 536,
        32: 456,
        64: 1160,
        128: 2824,
    }
    assert [n for n, count in published.items() if tree_of(f"dft {n}").operations > count] == []
    assert tree_of("dct 32").operations <= 80 + 209


@pytest.mark.parametrize(
    ("line", "formula"),
    [
        ("dft 64", "4 n log2(n) - 6 n + 8"),  # Duhamel and Hollmann
        ("dct 32", "2 n log2(n) - n + 1"),  # Lee
        ("polymul 64 64 over Z", "55/9 * 3^k - 8 n + 2"),
        ("matmul 16 16 16", "1280/343 * 7^k - 5 n^2"),  # 960 at n = 8, and 15 sums of blocks
        ("dft 101", None),
    ],
)
def test_closed_forms(line, formula):
    found = family(tree_of(line), OPS)
    assert (found and found.closed_form) == formula


def test_the_ntt_is_as_complete_as_the_ring_allows():
    def degrees(p):
        trees = products.ntt(read_problem(f"negacyclic 16 over GF({p})"), OPS.best)
        return [tree.parts[1][0].claim.sizes[0] for tree in trees]

    assert [degrees(p) for p in (97, 17, 103)] == [[1, 2, 4, 8], [2, 4, 8], []]


def test_a_prime_too_long_for_a_machine_word():
    assert prove(tree_of(f"negacyclic 32 over GF({2**64 - 2**32 + 1})")).proved


def test_seeds_are_proved_programs_of_the_problem():
    problem = Problem.parse("dct 8")
    found = seeds(problem)
    assert found and all(p.signature == problem and is_proved(p) for p in found)
    assert seeds(Problem.parse("fir 4")) == seeds(Problem.parse("dft 512")) == []
