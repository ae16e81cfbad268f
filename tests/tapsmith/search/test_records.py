"""The searched programs of the catalogue, and the tables of docs/records.md.

Run this file to rewrite those tables. With `again`, it repeats every entry's search instead.
"""

import functools
import re
import shlex
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

import tapsmith as ts
from derive import catalog
from derive.catalog.published import PUBLISHED, rivals
from derive.fir import planner
from derive.fir.plan import Shape, catalogued
from derive.program.write import write_problem
from derive.search.goal import Goal
from tapsmith._audit import mou_duhamel as printed
from tapsmith._cli.search import search as command
from tapsmith.explore.fir import error_growth

PAGE = Path(__file__).parents[3] / "docs" / "records.md"
TABLE = re.compile(r"(<!-- (\w+) -->\n(?:\|.*\n){2})(?:\|.*\n)*")
COMMANDS = {
    name: source
    for name in catalog.names()
    if (source := catalog.about(name)[1]).startswith("tapsmith search")
}


def start_of(name):
    """The published scheme from which an entry's search began, if it had one."""
    return re.search(r"^# Start: (.*)", catalog.load(name).to_text(), re.M)


def found_again(name):
    """Whether an entry's command gives its counts."""
    entry = catalog.load(name)
    options = command.make_context("search", shlex.split(COMMANDS[name])[2:]).params
    problem = " ".join(options["problem"])
    wanted = {key: options[key] for key in ("mults", "over", "minimise", "constants", "trials")}
    with TemporaryDirectory() as folder, ThreadPoolExecutor(1) as executor:
        if problem.endswith(".alg"):
            (problem := Path(folder, problem)).write_text(write_problem(entry.definition))
        found = ts.search(problem, rng=options["seed"], executor=executor, workers=1, **wanted)
    goal = Goal(0, True, found.minimise)
    return goal.products(found.program) <= goal.products(entry) and goal.cost(
        found.program
    ) <= goal.cost(entry)


@functools.cache
def ours(known):
    """The catalogue's best by the rule of a published count, with its name; None if it has none."""
    line, _, ring = known.problem.partition(" over ")
    entries = [
        (known.counts_of(program), name)
        for name, program in ts.catalog().items()
        if (name.startswith(line) if program.problem == "custom" else program.problem == line)
        and (program.over in (ring or "Q", "Z") or program.problem == "custom")
    ]
    within = [entry for entry in entries if entry[0][0] <= known.mults]
    return min(within or entries, key=lambda entry: entry[0][::-1], default=None)


def beside_sources(rule):
    def pair(mults, count):
        return count if rule in ("products", "gates") else f"{mults}/{count}"

    for known in (known for known in PUBLISHED if known.rule == rule):
        cells = "no entry", "", "behind"
        if best := ours(known):
            (mults, count), name = best
            behind = mults > known.mults or count > known.operations
            lower = "**ahead**" if known.firm else "lower"
            verdict = "behind" if behind else lower if count < known.operations else "level"
            cells = pair(mults, count), f"`{name}`" + " †" * bool(start_of(name)), verdict
        yield f"`{known.problem}`", pair(known.mults, known.operations), known.source, *cells


def multirate_rows():
    for kind in ("decimate", "interpolate"):
        for name, (phases, n) in catalog.sizes_of(kind).items():
            c = catalog.load(name).counts
            filters = (catalog.load(name).counts for name in catalog.names_of(f"fir {n}"))
            one = min(f.adds for f in filters if f.mults * phases <= c.mults)
            separate = phases * one + (kind == "decimate") * (phases - 1) * n
            yield (
                f"`{kind} {phases} {n}`",
                f"{c.mults}/{separate}",
                f"{c.mults}/{c.adds}",
                f"`{name}`",
            )


def entry_rows():
    for name in COMMANDS:
        program = catalog.load(name)
        c, rounds = program.counts, program.counts.mults and not program.signature.over.modulus
        growth = f"{error_growth(program):.1f}" if rounds else ""
        yield f"`{name}`", c.adds, c.shifts, c.scalings, program.total, c.delays, growth


def hybrid_adds(length):
    """A direct level around transposed ones: 4, 19, 71, 241, 779, ..."""
    return 4 if length == 2 else 3 * hybrid_adds(length // 2) + 7 * length // 4


def paper_rows():
    """Tables 2 to 4 planned again, with the searched modules added."""
    paper, every = catalogued(True), catalogued(False)
    searched = [m for m in every if m.name in COMMANDS]
    two, three, four = (
        printed.cells(getattr(printed, f"TABLE_{k}"), getattr(printed, f"TABLE_{k}_COLUMNS"))
        for k in (2, 3, 4)
    )
    same = [m for m in every if str(m.before.products) == two.get(m.size, {}).get("M")]

    def cost(length, criterion):
        work = planner.cheapest(Shape(length), criterion, [*paper, *searched], paper=True)[0].work
        return int(work.cost(criterion) * length)

    def marked(own, *others):
        return f"**{own}**" if all(own < int(str(other).split()[0]) for other in others) else own

    for length, theirs in two.items():
        plans = planner.cheapest(Shape(length), "mults", same, max_block=length)
        work = next(plan.work for plan in plans if plan.size == plan.work.block == length)
        assert work.mults == int(theirs["M"])
        hybrid = [hybrid_adds(length)] if length.bit_count() == 1 else [40] * (length == 6)
        operations = three[length]["M+A"] + " (FFT)" * (three[length]["decomposition"] == "FFT")
        macs = four.get(length, {}).get(printed.TABLE_4_COLUMNS[1])
        yield (
            length,
            f"{work.mults}/{theirs['A']}",
            *(hybrid or [""]),
            marked(work.adds, theirs["A"], *hybrid),
            operations,
            marked(cost(length, "ops"), operations),
            *((macs, marked(cost(length, "macs"), macs)) if macs else ("", "")),
        )


def page():
    """The page, with the rows of each marked table made anew."""
    own = {"multirate": multirate_rows, "entries": entry_rows, "paper": paper_rows}

    def table(match):
        rows = own[match[2]]() if match[2] in own else beside_sources(match[2])
        lines = (f"| {' | '.join(map(str, row))} |\n".replace("  ", " ") for row in rows)
        return match[1] + "".join(lines)

    text, tables = TABLE.subn(table, PAGE.read_text(encoding="utf-8"))
    assert tables == 8
    return text


def test_the_page_shows_todays_figures():
    assert PAGE.read_text(encoding="utf-8") == page()


@pytest.mark.parametrize("name", COMMANDS)
def test_a_record_is_named_for_its_counts_and_credits_its_start(name):
    program = catalog.load(name)
    mults, total, count = re.search(r"-(\d+)-(total)?(\d+)", name).groups()
    assert int(mults) == Goal(0, True).products(program)
    assert ("START" in COMMANDS[name]) == bool(start_of(name))
    assert int(count) == (program.total if total else program.counts.adds)
    if program.definition.kind in ("fir", "decimate", "interpolate"):
        assert program.counts.shifts == program.counts.scalings == 0


def test_no_convolution_transform_or_matrix_product_is_behind():
    for known in PUBLISHED:
        if (
            known.problem.split()[0] in ("fir", "cyclic", "dft", "dct8")
            or "FastMatrix" in known.source
        ):
            mults, count = ours(known)[0]
            assert mults <= known.mults and count <= known.operations


def test_shared_sides_beat_separate_filters():
    rows = [[int(cell.split("/")[1]) for cell in row[1:3]] for row in multirate_rows()]
    assert len(rows) == 6 and all(shared < separate for separate, shared in rows)


@pytest.mark.parametrize(
    "name",
    [
        "fir4-9-19",
        "fir5-14-29",
        "fir9-36-83",
        "cyclic10-20-82",
        "polymul3x3-5-total24",
        "dft9-20-84",
        "matmul3x3x3-23-total55",
        "polymul5x5-13-total35-gf2",
        "decimate2x4-18-34",
        "gf64-27-total30",
    ],
)
def test_a_headers_command_finds_the_record_again(name):
    assert found_again(name)


def test_a_search_is_shown_beside_the_published_count(cli):
    arguments = "search", "cyclic", 5, "--mults", 10, "--trials", 0, "--seed", 1
    assert "Published: 31 additions (Selesnick and Burrus)" in cli(*arguments).out
    assert [known.operations for known in rivals(catalog.load("a10"))] == [40]
    assert not rivals(catalog.load("fir5-13-31"))


if __name__ == "__main__":
    if sys.argv[1:2] != ["again"]:
        PAGE.write_text(page(), encoding="utf-8")
    own = [name for name in COMMANDS if not start_of(name)]
    for name in sys.argv[2:] or own if sys.argv[1:] else ():
        print(name, "is found again" if found_again(name) else "DIFFERS", flush=True)
