import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import sympy

import tapsmith as ts
from derive.program.graph import evaluate

VERSION_1 = Path(__file__).parents[2] / "stored/search-checkpoint-1.json"


@pytest.fixture(scope="module")
def search():
    """`ts.search` in this process, which spares each test the start of a worker."""
    with ThreadPoolExecutor(2) as executor:
        yield lambda *args, **options: ts.search(*args, executor=executor, **options)


COMPLEX = """problem custom
signals a b
coefficients c d
outputs re im
claim re == a*c - b*d
claim im == a*d + b*c
"""


def texts(found):
    return [program.to_text() for program in found.front]


@pytest.mark.parametrize(
    ("problem", "mults", "adds"),
    [
        ("fir 1", 1, 0),
        ("fir 2", 3, 4),
        ("fir 2", 99, 2),
        ("polymul 2 2", 3, 3),
        ("cyclic 3", 4, 11),
        ("cyclic 4", 5, 15),
        ("winograd 2 3", 4, 8),
    ],
)
def test_small_problems_reach_the_textbook_counts(search, problem, mults, adds):
    found = search(problem, mults=mults, trials=3, rng=0)
    assert found.program.problem == problem
    assert found.counts.mults <= mults and found.counts.adds <= adds
    assert all(ts.verify(program).proved for program in found.front)


def test_a_short_search_beats_the_papers_fir_5_without_the_catalogue(search, monkeypatch):
    monkeypatch.setattr("derive.catalog.load", None)
    assert search("fir 5", mults=12, trials=2, rng=1).counts.adds < 40


def test_fir_has_no_constants_unless_they_are_admitted(search):
    plain = search("fir 3", mults=5, trials=1, rng=0)
    assert all(p.counts.shifts == p.counts.scalings == 0 for p in plain.front)
    scaled = search("fir 3", mults=5, trials=3, rng=0, constants=True)
    assert scaled.counts.adds < plain.counts.adds and scaled.counts.shifts
    assert "--constants" in scaled.program.to_text().splitlines()[0]


def test_without_a_budget_the_front_spans_the_trade(search):
    found = search("fir 3", trials=6, rng=0)
    costs = [
        (p.counts.mults, p.counts.adds, *rest)
        for p, *rest in zip(found.front, found.growth, found.depth, strict=True)
    ]
    assert found.counts.mults == 5 and len({cost[0] for cost in costs}) >= 3
    for mine in costs:
        assert sum(all(np.less_equal(other, mine)) for other in costs) == 1
    ax = found.plot()
    assert sum(len(dots.get_offsets()) for dots in ax.collections) == len(costs) + 1


def test_it_improves_a_given_algorithm(search, tmp_path):
    wasteful = ts.load_program("a5").to_text().replace("x0 + a4", "x0 + x2 + x1")
    (tmp_path / "mine.alg").write_text(wasteful)
    assert search(tmp_path / "mine.alg", trials=0).counts.adds == 11
    assert search(tmp_path / "mine.alg", trials=1, rng=0).counts.adds == 10
    found = search("a10", trials=1, rng=0)
    assert found.counts.mults == 12 and found.counts.adds < 40


def test_it_improves_a_custom_problem(search):
    text = "problem custom\nclaim y0 == x0*h0 + x1*h0 + x2*h1\ny0 = x0*h0 + x2*h1 + x1*h0"
    assert search(ts.parse_program(text), trials=1, rng=0).counts.mults == 2
    with pytest.raises(ts.InputError, match="at least 2"):
        search(ts.parse_program(text), mults=1)


def test_claims_alone_give_the_complex_product_in_3_with_the_users_names(search, tmp_path):
    (tmp_path / "complex.alg").write_text(COMPLEX)
    found = search(tmp_path / "complex.alg", trials=1, rng=0)
    assert (found.counts.mults, found.counts.adds, found.bound) == (3, 3, 3)
    assert evaluate(found.program, [2, 3], [5, -7]) == [31, 1]
    assert "signals a b" in found.program.to_text()


def test_a_function_or_expressions_may_state_the_problem(search):
    def cross(x, h):
        return [x[1] * h[2] - x[2] * h[1], x[2] * h[0] - x[0] * h[2], x[0] * h[1] - x[1] * h[0]]

    for source in (cross, cross(sympy.symbols("x:3"), sympy.symbols("h:3"))):
        found = search(source, signals=3, coefficients=3, trials=2, rng=0)
        assert found.counts.mults == 5
        assert evaluate(found.program, [1, 2, 3], [7, 5, 4]) == list(np.cross([1, 2, 3], [7, 5, 4]))
    with pytest.raises(ts.InputError, match="signals="):
        search(cross)
    with pytest.raises(ts.InputError, match="signals="):
        search("fir 2", signals=2)


def test_irrational_constants_of_a_definition_go_to_the_coefficients(search):
    text = "problem custom\nclaim y0 == x0*h0 + sqrt(2)*x1*h1\nclaim y1 == x0*h1 + x1*h0"
    found = search(text, trials=1, rng=0)
    assert (found.counts.mults, found.counts.scalings) == (3, 0)


def test_a_budget_below_what_seeds_can_build_is_searched_for(search):
    with pytest.raises(ts.BreakdownError, match="best found has 6"):
        search("decimate 2 2", mults=5, trials=1, rng=0)


def test_a_matrix_product_minimises_the_total_unless_told_otherwise(search):
    found = search("matmul 2 2 2", mults=7, trials=1, rng=0)
    assert (found.program.total, found.minimise) == (15, "total")
    assert found.plot().get_xlabel().startswith("total")
    other = search("matmul 2 2 2", mults=7, trials=1, rng=0, minimise="adds")
    assert other.counts.adds <= 11 and "--minimise adds" in other.program.to_text()


def test_a_matrix_product_is_never_worse_than_nesting(search):
    assert search("matmul 2 2 4", mults=14, trials=1, rng=0).program.total <= 2 * 15 - 4


@pytest.mark.parametrize(("over", "mults"), [("Q", 5), ("Z", 6), ("GF(2)", 6), ("GF(5)", 5)])
def test_the_ring_decides_the_fewest_products(search, over, mults):
    found = search("polymul 3 3", over=over, trials=1, rng=0)
    assert (found.counts.mults, found.bound, found.program.over) == (mults, mults, over)


def test_delays_are_searched_in_claims_too(search):
    text = "problem custom\nblock 2\nclaim y0 == x0*h0 + z^-2*x1*h1\nclaim y1 == x1*h0 + x0*h1"
    found = search(text, trials=3, rng=0)
    assert (found.counts.mults, found.counts.adds) == (3, 4) and found.counts.delays


def test_a_fixed_linear_map_has_its_constants_for_products(search):
    found = search("dft 3", mults=4, trials=1, rng=0)
    assert found.counts.shifts + found.counts.scalings <= 4 and found.counts.adds == 12
    sums = "problem custom\nclaim y0 == x0 + x1 + x2\nclaim y1 == x1 + x2 + x3"
    assert search(sums, trials=1, rng=0).counts.adds == 3


def test_a_given_algorithm_can_lose_products(search):
    direct = COMPLEX + "re = a*c - b*d\nim = a*d + b*c\n"
    assert search(direct, trials=1, rng=0).counts.mults == 4
    assert search(direct, mults=3, trials=1, rng=0).counts.mults == 3


def test_an_unmet_budget_ends_with_the_best_found_and_the_bound(search, cli):
    options = {"mults": 8, "over": "GF(2)", "rng": 0, "checkpoint": "run.json"}
    with pytest.raises(ts.BreakdownError, match=r"best found has 9 products.* bound is 8") as error:
        search("polymul 4 4", trials=3, **options)
    assert ts.verify(error.value.best).proved and error.value.bound == 8
    run = cli("search", "--checkpoint", "run.json", "--trials", 3, "--out", "a.alg", "--json")
    assert run.code == 1 and run.json["best"]["alg"] == error.value.best.to_text()
    assert not run.json["found"] and not Path("a.alg").exists()


def test_ctrl_c_before_the_budget_is_met_shows_the_nearest(cli, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("tapsmith._search.search.results", interrupted)
    run = cli("search", "matmul", 2, 2, 2, "--mults", 7)
    assert run.code == 130 and "best found has 8" in run.err
    assert ts.verify(ts.parse_program(run.out)).proved


def test_a_checkpoint_keeps_the_claims_the_ring_and_the_measure(search, tmp_path):
    path, options = tmp_path / "run.json", {"over": "Z", "minimise": "total", "rng": 3}
    search(COMPLEX, trials=1, checkpoint=path, **options)
    assert texts(search(checkpoint=path, trials=3)) == texts(search(COMPLEX, trials=3, **options))
    for other in {"over": "Q"}, {"minimise": "adds"}, {"problem": COMPLEX.replace("-", "+")}:
        with pytest.raises(ts.InputError, match="is of a search with"):
            search(checkpoint=path, **other)


def test_a_resumed_run_equals_an_unbroken_one(search, tmp_path):
    path, calls = tmp_path / "run.json", []
    search("fir 3", trials=2, rng=7, checkpoint=path)
    resumed = search(checkpoint=path, trials=5, progress=lambda *done: calls.append(done))
    assert texts(resumed) == texts(search("fir 3", trials=5, rng=7))
    assert calls[0] >= (2, 5) and calls[-1] == (5, 5) and resumed.seed == 7


def test_a_fresh_seed_is_reported_and_repeats(search):
    for rng in (None, np.random.default_rng(0)):
        found = search("cyclic 3", trials=1, rng=rng)
        assert texts(found) == texts(search("cyclic 3", trials=1, rng=found.seed))


def test_a_search_too_short_for_any_trial_still_has_a_result():
    found = ts.search("fir 5", mults=9, seconds=1e-6, rng=0)
    assert found.trials == 0 and (found.counts.mults, found.counts.shifts) == (9, 0)


def test_a_version_1_checkpoint_opens_whole_and_resumes(search, tmp_path):
    path, stored = shutil.copy(VERSION_1, tmp_path), json.loads(VERSION_1.read_text())
    found = search("fir 3", checkpoint=path, trials=0)
    assert (found.trials, found.seed, stored["version"]) == (7, 11, 1)
    assert [p.counts for p in found.front] == [
        ts.parse_program(item["alg"]).counts for item in stored["front"]
    ]
    assert search(checkpoint=path, trials=8).trials == 8


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "upgrade"),
        ('"format"', "format", "not a whole search checkpoint"),
        ('"seed": 11', '"seed": "11"', "'seed'"),
        ('"seed": 11', '"seed": 12', "seed=12, not 11"),
        ('"problem": "fir 3"', '"problem": "cyclic 3"', "program for 'fir 3'"),
        ('"alg"', '"text"', "lacks"),
        ('"seed": 11', '"minimise": "time", "seed": 11', "'minimise'"),
        (" + ", " - ", "wrong"),
    ],
)
def test_a_checkpoint_that_does_not_fit_is_refused_and_left_alone(cli, old, new, message):
    text = VERSION_1.read_text().replace(old, new)
    Path("run.json").write_text(text)
    assert cli("search", "--seed", 11, "--checkpoint", "run.json").refused("run.json", message)
    assert Path("run.json").read_text() == text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fir 5 --mults 8", "at least 9"),
        ("polymul 3 4 --mults 5", "at least 6"),
        ("winograd 4 3 --mults 0", "at least 6"),
        ("cyclic 6 --mults 7", "at least 8"),
        ("fir 5 --mults 8", "No bilinear algorithm with rational constants"),
        ("fir 3 --mults 5 --max-depth 2", "at least 3"),
        ("polymul 2 2 --over GF(3) --minimise adders", "shift"),
        ("polymul 2 2 --over GF(3) --max-error 1", "nothing rounds"),
        ("fir 2 --commutative", "no delay"),
        ("fir 17", "at most 16"),
        ("matmul 9 9 9", "limit of 64"),
        ("matmul 1000 1 1", "limit of 64"),
        ("matmul 2 2 2 --mults 6", "at least 7"),
        ("polymul 3 3 --mults 5 --over Z", "at least 6"),
        ("polymul 2 2 --over GF(4)", "not a prime"),
        (f"polymul 2 2 --over GF({2**89 - 1})", "62 bits"),
        ("dft 3 --over Z", "not whole"),
        ("fir", "fir N"),
        ("iir 4", "choose from"),
        ("absent.alg", "neither a file"),
        ("", "give a problem"),
        ("fir 2 --seconds 0", "seconds=0"),
        ("fir 2 --seconds nan", "seconds=nan"),
        ("fir 2 --trials -1", "trials=-1"),
        ("fir 2 --workers 0", "workers=0"),
        ("fir 2 --plot front.txt", "ending"),
        ("fir 2 --out .", "folder"),
        ("fir 2 --out a --checkpoint a", "two files"),
    ],
)
def test_bad_commands_are_refused(cli, arguments, message):
    assert cli("search", *arguments.split()).refused(message)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("problem fir 1\ny0 = -x0 * h0", "does not solve"),
        ("problem custom\nclaim y0 == x0*x1*x1\ny0 = x0*x1*x1", "bilinear"),
        ("problem custom\nblock 2\nclaim y0 == z^-1*x0*h0", "part of a block"),
        ("problem custom\nclaim y0 == x0*h0 + x1", "bilinear"),
        ("problem custom\nclaim y0 == x0*h0\nclaim y1 == 0*x0", "y1 is always zero"),
        ("problem custom\nsignals a\ncoefficients c d\nclaim y0 == c*d", "precomputed"),
        ("problem custom\nclaim y0 == x64*h0", "limit of 64"),
        ("problem custom\nclaim y0 == 0*x0*h0\ny0 = (x0 - x0)*h0", "zero"),
    ],
)
def test_programs_that_cannot_be_searched_are_refused(text, message):
    with pytest.raises(ts.InputError, match=message):
        ts.search(text)


@pytest.mark.parametrize(
    "name", ["executor", "progress", "out", "constants", "rng", "mults", "minimise"]
)
def test_bad_arguments_are_named(name):
    with pytest.raises(ts.InputError, match=f"{name}=2.5"):
        ts.search("fir 2", **{name: 2.5})


def test_the_command_writes_what_it_reports_and_its_header_repeats_it(cli):
    options = "--trials", 3, "--seed", 2, "--out", "a.alg", "--plot", "a.png", "--json"
    run = cli("search", "fir", 4, "--mults", 9, "--workers", 1, *options)
    saved = ts.load_program("a.alg")
    assert run.code == 0 and ts.verify(saved).proved and Path("a.png").exists()
    assert (run.json["mults"], run.json["adds"]) == (saved.counts.mults, saved.counts.adds)
    again = cli(*saved.to_text().splitlines()[0].split()[2:], "--workers", 1)
    assert again.out.endswith(saved.to_text()) and "best" in again.out


def test_a_search_that_proves_nothing_says_so(cli, monkeypatch):
    monkeypatch.setattr("derive.program.prove.MAX_WORK", 5)
    run = cli("search", "fir", 3, "--mults", 6, "--trials", 0, "--out", "a.alg")
    assert run.code == 1 and "no algorithm" in run.err and not Path("a.alg").exists()
