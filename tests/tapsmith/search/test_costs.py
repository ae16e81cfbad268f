"""Gates, adders, depth and errors; matrices and quadratic problems; the clock."""

import json
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import networkx
import numpy as np
import pytest

import tapsmith as ts
from derive.program.graph import evaluate
from derive.search import clock
from derive.search.state import TrialOutcome
from derive.search.task import Task
from derive.tree import planner
from numeric.search import strategies
from numeric.search.rounding import float32_bound
from numeric.search.trial import run_trial


@pytest.fixture(scope="module")
def search():
    with ThreadPoolExecutor(1) as executor:
        yield lambda *args, **options: ts.search(
            *args, **{"executor": executor, "rng": 1, "trials": 1} | options
        )


def matrix_of(program):
    units = np.eye(program.signature.shape[0], dtype=object)
    return np.array([row + 0 * units[0] for row in evaluate(program, list(units))])


def longest_path(program):
    graph = networkx.DiGraph(program.graph)
    for _, node, edge in graph.edges(data=True):
        edge["weight"] = int(graph.nodes[node]["op"] in ("add", "sub", "mul"))
    return networkx.dag_longest_path_length(graph)


def mix_columns():
    """From the standard: the circulant of 2, 3, 1, 1 over GF(2)[u]/(u^8 + u^4 + u^3 + u + 1)."""
    one, two = np.eye(8, dtype=int), np.eye(8, k=-1, dtype=int)
    two[[0, 1, 3, 4], 7] = 1
    row = [two, two + one, one, one]
    return np.block([row[-k:] + row[:-k] for k in range(4)]) % 2


@pytest.mark.parametrize(("limit", "xors"), [(None, 97), (3, 108)])
def test_mix_columns_is_far_below_its_152_plain_xors(search, limit, xors):
    found = search(mix_columns(), over="GF(2)", max_depth=limit)
    assert (matrix_of(found.program) % 2 == mix_columns()).all() and found.counts.adds <= xors
    assert found.depth == tuple(map(longest_path, found.front))
    assert limit is None or max(found.depth) == limit


def test_depth_is_on_the_front_and_in_the_checkpoint(search, cli):
    prefixes = np.tril(np.ones((8, 8), int))
    assert search(prefixes, trials=2).counts.adds == 7
    found = search(prefixes, max_depth=3, checkpoint="run.json")
    assert found.depth == (3,) and found.counts.adds <= 12  # Sklansky's
    shown = cli("search", "--checkpoint", "run.json", "--trials", 1, "--json").json
    assert shown["depth"] == 3 and "--max-depth 3" in shown["alg"]
    with pytest.raises(ts.InputError, match="max_depth=3, not 4"):
        search(checkpoint="run.json", max_depth=4)


@pytest.mark.parametrize(
    ("line", "mults", "limit"), [("matmul 2 2 2", 7, 5), ("fir 2", 3, 4), ("dft 3", None, 3)]
)
def test_any_problem_takes_a_limit_on_depth(search, line, mults, limit):
    found = search(line, mults=mults, max_depth=limit, trials=2)
    assert max(map(longest_path, found.front)) <= limit


def test_a_depth_that_the_budget_does_not_allow_is_reported(search):
    with pytest.raises(ts.BreakdownError, match=r"max_depth=2.*a depth of"):
        search("matmul 2 2 2", mults=7, max_depth=2)


def test_gates_weigh_products_against_additions(search):
    # The schoolbook form has 36 + 25 gates; Bernstein's table has 57.
    found = search("polymul 6 6 over GF(2)", minimise="gates", trials=3)
    gates = [p.total + p.counts.mults for p in found.front]
    assert found.program.total + found.counts.mults == min(gates) < 61
    assert found.counts.mults > found.front[0].counts.mults and found.plot().get_xlabel() == "gates"


def test_a_matrix_is_a_problem_as_an_array_or_a_file(search, cli):
    rows = [[1, 1, 1, 0], [0, 1, 1, 1], [0, 0, 0, 0]]
    np.save("m.npy", rows)
    Path("m.csv").write_text("a;b;c;d\n" + "".join(";".join(map(str, r)) + "\n" for r in rows))
    Path("m.txt").write_text("1\n3 4\n" + "".join(" ".join(map(str, r)) + "\n" for r in rows))
    for source in (rows, np.array(rows, float), "m.npy", Path("m.csv"), "m.txt"):
        found = search(source).program
        assert matrix_of(found).tolist() == rows and found.counts.adds == 3
        assert (found.over == "GF(2)") == (str(source) == "m.txt")
    for bad in [[1, 2], [3]], np.ones((2, 2, 2)), [[np.nan]], np.ones((65, 2)):
        with pytest.raises(ts.InputError):
            search(bad)


def test_adders_have_shifts_and_no_other_constant(search):
    found = search([3, 7, 21, -42, 0], minimise="adders")
    assert matrix_of(found.program).ravel().tolist() == [3, 7, 21, -42, 0]
    assert (found.counts.adds, found.counts.scalings) == (3, 0)
    fir = search("fir 3", mults=5, minimise="adders")
    assert fir.counts.shifts and not any(p.counts.scalings for p in fir.front)


@pytest.mark.parametrize("trials", [0, 1, 3])
def test_whole_numbers_never_need_constants(search, trials):
    rows = [[2**31 - 1, -1000003], [77, 2 ** (20 * trials)]]
    found = search(rows, constants=False, trials=trials).program
    assert matrix_of(found).tolist() == rows and found.total == found.counts.adds


def test_a_workers_refusal_is_one_line(cli):
    run = cli("search", "dft", 3, "--minimise", "adders", "--workers", 1)
    assert run.refused("shifts and additions cannot make")


def test_a_limit_on_the_error_costs_products(search):
    loose = search("polymul 3 3")
    limit = float32_bound(loose.program) / 2
    tight = search("polymul 3 3", max_error=limit)
    assert tight.counts.mults > loose.counts.mults
    assert max(map(float32_bound, tight.front)) <= limit
    with pytest.raises(ts.BreakdownError, match="an error bound of"):
        search("polymul 3 3", trials=0, max_error=1e-12)


@pytest.mark.parametrize(
    ("function", "shape", "mults"),
    [
        (lambda x: [x[0] * x[0] - x[1] * x[1], 2 * x[0] * x[1]], 2, 2),
        (lambda x: (x @ x).ravel(), (2, 2), 5),
        (lambda x: np.convolve(x, x), 3, 5),
    ],
)
def test_squares_take_their_known_products(search, function, shape, mults):
    found = search(function, signals=shape, mults=mults, trials=3)
    x = np.random.default_rng(0).integers(-99, 99, shape)
    assert evaluate(found.program, x.ravel().tolist()) == list(function(x))
    assert found.needs_commuting and "commuting or not" in found.bound_note
    assert found.bound <= found.counts.mults == mults


def test_a_determinant_as_written_does_not_need_commuting(search):
    found = search(lambda x: [x[0] * x[3] - x[1] * x[2]], signals=4, trials=0)
    assert (found.counts.mults, found.bound, found.needs_commuting) == (2, 2, False)
    assert not search("matmul 2 2 2", trials=0).needs_commuting


@pytest.mark.parametrize(("sizes", "mults"), [((3, 3, 3), 21), ((4, 4, 4), 46), ((2, 5, 4), 34)])
def test_commuting_matrices_take_rosowskis_products(search, sizes, mults):
    found = search("matmul {} {} {} over Z".format(*sizes), commutative=True, trials=0)
    a, b = (np.random.default_rng(0).integers(-99, 99, sizes[k : k + 2]) for k in (0, 1))
    assert evaluate(found.program, [*a.flat, *b.flat]) == list((a @ b).flat)
    assert found.counts.mults == mults and found.needs_commuting


def test_winograds_inner_product_is_improved_and_its_fixed_products_are_free(search):
    text = "problem custom\nclaim y0 == x0*h0 + x1*h1 + x0*x1\ny0 = x0*h0 + x1*h1 + x0*x1"
    found = search(text, mults=2, trials=2)
    assert found.bound == 1 and evaluate(found.program, [2, 3], [5, 7]) == [37]


def test_a_large_product_is_nested_or_cut_into_blocks(search):
    assert search("matmul 8 8 8", trials=0).counts.mults == 343
    trial = strategies.Trial(
        task := Task("matmul 6 6 5", None, True, 0, None, "total"), 1, task.random(), 1
    )
    assert strategies.turns(task) == ("blocks",)
    first = next(trial.take(("blocks",)))
    assert ts.verify(first).proved and first.counts.mults < 6 * 6 * 5


def test_a_wide_problem_is_walked_in_pieces(search):
    def filtered(x, h):
        return np.convolve(x, h, "valid")

    found = search(filtered, signals=35, coefficients=2, over="GF(2)", mults=60)
    x = np.random.default_rng(0).integers(0, 2, 35)
    assert not ((evaluate(found.program, x.tolist(), [1, 1]) - filtered(x, [1, 1])) % 2).any()
    assert found.counts.mults <= 60 and found.plot().get_ylabel() == "depth"


def test_a_trial_that_runs_out_of_time_hands_back_what_it_has(search, monkeypatch, tmp_path):
    better = ts.load_program("matmul2x2x2-7-total15")

    def slow(trial):
        yield better
        monkeypatch.setattr(clock, "left", lambda: 0.0)
        clock.check()

    monkeypatch.setitem(strategies.STRATEGIES, "walk", slow)
    outcome = run_trial(Task("matmul 2 2 2", 7, True, 0, None, "total"), 1, 100)
    assert not outcome.finished and len(outcome.texts) == 1
    monkeypatch.undo()
    path = tmp_path / "run.json"
    found = search("matmul 2 2 2", seconds=100, executor=Answering(outcome), checkpoint=path)
    assert (found.program.total, found.trials) == (15, 0)
    assert json.loads(path.read_text())["trials"] == 0


class Answering:
    """An executor whose every trial has this outcome, or is cancelled."""

    def __init__(self, outcome: TrialOutcome | None):
        self.outcome = outcome

    def submit(self, *job):
        future = Future()
        future.set_result(self.outcome) if self.outcome else future.cancel()
        return future


def test_an_executor_that_stops_is_one_line_and_loses_nothing(search, cli):
    with pytest.raises(ChildProcessError, match="executor stopped"):
        search("fir 2", executor=Answering(None), out="best.alg")
    assert ts.verify("best.alg").proved


def test_a_large_transform_starts_from_the_planners_tree(search):
    found = search("dct 20", minimise="total")
    assert found.program.total <= min(p.total for p in planner.seeds(found.program.definition))


def test_factoring_stops_with_the_clock(search, monkeypatch):
    monkeypatch.setattr("tapsmith._search.search._LEAST_OPENING", 0)
    assert search("dft 7", seconds=1e-9).counts.scalings > search("dft 7", trials=0).counts.scalings
