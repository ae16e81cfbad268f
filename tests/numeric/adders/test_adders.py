"""Adder graphs against integer arithmetic, an exhaustive search and published counts."""

import itertools
import random

import numpy as np
import pytest

import tapsmith as ts
from derive.adders.graph import least_adders, least_depth
from derive.adders.pairs import share_differences, share_pairs
from derive.program.problem import Problem
from numeric.adders import minimise
from numeric.adders.anneal import anneal
from numeric.adders.minimise import best_graph, fewest_adders

g = np.random.default_rng
HEVC_ODD = [[89, 75, 50, 18], [75, -18, -89, -50], [50, -89, 18, 75], [18, -50, 75, -89]]


def random_rows(seed):
    rng = random.Random(seed)
    bits, height, width = rng.choice([1, 3, 8, 32]), rng.randint(1, 6), rng.randint(1, 6)
    rows = [
        [rng.choice([0, 1, 1, 1]) * rng.randint(1 - 2**bits, 2**bits - 1) for _ in range(width)]
        for _ in range(height)
    ]
    return [*rows, [0] * width, [-c for c in rows[0]]][: rng.randint(height, height + 2)]


def computes(graph, rows):
    x = [random.Random(k).getrandbits(200) for k in range(len(rows[0]))]
    factors = [f for pair in (*graph.adders, graph.outputs) for _, f in pair]
    shifts = all(abs(f).bit_count() <= 1 for f in factors)
    return shifts and graph.apply(x) == (np.array(rows, object) @ np.array(x, object)).tolist()


@pytest.mark.parametrize("seed", range(40))
def test_every_step_keeps_the_matrix_and_the_depth(seed):
    rows = random_rows(seed)
    depth = least_depth(rows)
    first = share_pairs(rows, g(seed), depth)
    assert computes(share_differences(rows, g(seed)), rows)
    assert computes(first.transposed(), np.array(rows, object).T.tolist())
    hot = anneal(first, 3000, 0.3, depth, seed)
    best = best_graph(rows, effort=0.01, rng=g(seed), max_depth=depth)
    for graph in (first, hot, best):
        assert computes(graph, rows) and graph.depth == depth
    assert computes(anneal(first, 3000, 0.3, None, seed), rows)
    assert least_adders(rows) <= len(best.adders)


def test_single_constants_take_what_an_exhaustive_search_finds():
    def reached(values):
        pairs = itertools.product(values, values, range(1, 9), (1, -1))
        return {c for a, b, shift, sign in pairs if (c := abs((a << shift) + sign * b)) < 512}

    least, sets = {1: 0}, [{1}]
    for adders in (1, 2):
        sets = [values | {c} for values in sets for c in reached(values)]
        least = dict.fromkeys(set().union(*sets), adders) | least
    # 683 is the first constant that needs four.
    for c in range(1, 128, 2):
        graph = best_graph([[c]], effort=0.03, rng=g(0))
        assert least_adders([[c]]) <= len(graph.adders) == least.get(c, 3)


def test_annealing_beats_sharing_pairs():
    rows = g(0).integers(-127, 128, (8, 8)).tolist()
    greedy, annealed = (len(best_graph(rows, effort=e, rng=g(0)).adders) for e in (0, 2))
    assert annealed <= greedy - 3


def test_a_result_depends_on_its_seed_and_keeps_its_deadline():
    assert best_graph(HEVC_ODD, effort=0.02, rng=g(3)) == best_graph(
        HEVC_ODD, effort=0.02, rng=g(3)
    )
    assert computes(best_graph(HEVC_ODD, effort=1e9, rng=g(0), seconds=0), HEVC_ODD)


def test_a_false_match_of_the_annealing_is_never_returned(monkeypatch):
    wrong = share_pairs([[1, 1, 0, 0]] * 4, g(0))
    monkeypatch.setattr(minimise, "_cooling", lambda *_: [wrong])
    assert computes(best_graph(HEVC_ODD, effort=0.01, rng=g(0)), HEVC_ODD)


@pytest.mark.parametrize("over", ["Z", "Q"])
def test_a_problem_gives_a_proved_program(over):
    claims = "claim y0 == 83*x0 + 36*x1\nclaim y1 == 36*x0 - 83*x1" + "/4" * (over == "Q")
    problem = ts.parse_program(f"problem custom over {over}\n{claims}\ny0 = x0\ny1 = x1").claim
    program = fewest_adders(problem, effort=0.05, rng=g(0))
    assert ts.verify(program).proved and program.counts.mults == program.counts.scalings == 0


def test_refusals():
    for rows, options, words in (
        ([[2**32]], {}, "bits"),
        ([[1]] * 4097, {}, "limit"),
        ([[21, 21]], {"max_depth": 2}, "need 3"),
    ):
        with pytest.raises(ts.TapsmithError, match=words):
            best_graph(rows, effort=1, rng=g(0), **options)
    for line, words in (("dct 4", "cannot make the constant"), ("fir 2", "not a sum")):
        with pytest.raises(ts.InputError, match=words):
            fewest_adders(Problem.parse(line), effort=1, rng=g(0))
