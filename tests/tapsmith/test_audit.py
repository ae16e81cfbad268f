import functools
import importlib
import re
from pathlib import Path

import numpy as np
import pytest

import tapsmith as ts
from numeric.directions import estimators
from tapsmith._audit import benesty_fcma, benesty_felms, clergeot, papers, report
from tapsmith._audit.claims import Convention, Erratum, NotReproduced, judge

ERRATA = Path(__file__).parents[2] / "docs" / "errata.md"
audit = functools.cache(ts.audit)


def findings(markdown):
    """The verdicts and items, without the figures, whose last digits vary between machines."""
    return re.findall(r"(?m)^(?:\| .*? \| |\*\*.*?\*\*)", markdown)


@pytest.mark.parametrize("paper", papers.PAPERS)
def test_nothing_is_unexpected_and_the_errata_page_is_current(paper):
    claims = audit(paper)
    assert [claim for claim in claims if claim.verdict == "unexpected"] == []
    assert any(claim.verdict == "agrees" for claim in claims)
    (section,) = (part for part in ERRATA.read_text().split("\n## ") if f"`{paper}`" in part)
    assert findings(section) == findings(report.errata(claims).partition("\n## ")[2])
    assert claims[0].citation in section


def wrong_sign(load):
    def loaded(name):
        return ts.parse_program(re.sub(r"(?m)^(y0 = \S+) \+", r"\1 -", load(name).to_text()))

    return loaded


def further(estimate):
    def scaled(*args, **options):
        found = estimate(*args, **options)
        return found._replace(poles=found.poles**1.5)

    return scaled


def with_argument(index, change):
    def broken(function):
        return lambda *a, **k: function(*a[:index], change(a[index]), *a[index + 1 :], **k)

    return broken


# The paper, the function of ours that is broken, how, and the first claim that notices.
BREAKS = [
    ("mou", "derive.catalog.load", wrong_sign, "(a1)"),
    ("zhang", "derive.pade.levinson.rotate", with_argument(2, lambda k: -k), "Algorithm"),
    (
        "badeau",
        "derive.exponentials.matrices.pascal_vandermonde",
        with_argument(0, lambda poles: [2 * pole for pole in poles]),
        "Example III.3",
    ),
    ("unbiased", "tapsmith._audit.mayrargue_unbiased.estimate", further, "III-1"),
    ("tam", "tapsmith._audit.mayrargue_tam.estimate", further, "Table"),
    (
        "clergeot",
        "numeric.directions.estimators.newton_terms",
        with_argument(1, lambda r: r / 4),
        "Figure 6",
    ),
    ("felms", "derive.adaptive.block.slide_stored", with_argument(2, lambda n: n - 1), "(22)"),
    ("fcma", "derive.adaptive.block.add_conjugate", with_argument(3, lambda im: -im), "(32)"),
    (
        "weiss",
        "numeric.parahermitian.smoothness.interpolant_change",
        with_argument(2, lambda p: p + 1),
        "Table I",
    ),
    (
        "corr",
        "numeric.parahermitian.truncation.windows",
        with_argument(2, lambda _: False),
        "Sec. 4.3",
    ),
    (
        "ferreira",
        "derive.bandlimited.steps.splitting",
        with_argument(2, lambda mu: mu + 1),
        "Table I",
    ),
    (
        "rioul",
        "numeric.timescale.wavelets.cwt",
        with_argument(2, lambda f: f * 1.1),
        "the WT's energy",
    ),
]


@pytest.mark.parametrize(("paper", "target", "how", "item"), BREAKS, ids=[b[0] for b in BREAKS])
def test_the_audit_fails_when_our_algorithm_is_broken(monkeypatch, paper, target, how, item):
    (key,), (module, _, name) = papers.select(paper), target.rpartition(".")
    importlib.import_module(f"tapsmith._audit.{papers.PAPERS[key].module}")
    monkeypatch.setattr(target, how(getattr(importlib.import_module(module), name)))
    try:
        failed = next(c for c in papers.claims_of(key, False) if c.verdict == "unexpected")
    finally:
        benesty_felms._count.cache_clear()
        benesty_fcma._count.cache_clear()
    assert failed.item.startswith(item)
    assert "remaining" not in failed.item


def test_estimators_that_stand_still_fit_no_curve(monkeypatch):
    def still(manifold, data, rank, t, *_):
        return estimators.SourceFit(t, 0.0)

    monkeypatch.setattr(estimators, "amlm", still)
    monkeypatch.setattr(estimators, "music_descend", still)
    assert [claim.verdict for claim in clergeot._curves(100, False)] == ["unexpected"] * 20


@pytest.mark.parametrize(
    ("ratio", "trials", "verdict"),
    [(1, 100, "agrees"), (1, 20, "undecided"), (0, 20, "unexpected"), (2, 100, "unexpected")],
)
def test_a_run_too_short_to_decide_says_so(ratio, trials, verdict):
    assert clergeot._fits("", "", np.full((1, trials), ratio), "").verdict == verdict


def test_a_known_difference_hides_no_other():
    for kind in Erratum, NotReproduced, Convention:
        assert judge("x", 1, 2, known=kind("known", True)).verdict == kind.verdict
        assert judge("x", 1, 3, known=kind("known", False)).verdict == "unexpected"
    assert judge("x", 1, 2).verdict == "unexpected"


def test_the_command_leads_with_disagreements_and_fails_on_unexpected_ones(cli, monkeypatch):
    found = [judge("<i>", 1, 1), judge("known", 1, 2, known=Erratum("a misprint", True))]
    found += [judge("short", 1, 1, decided=False), judge("n", 1, 2, known=NotReproduced("", True))]
    monkeypatch.setattr("tapsmith._audit.mou_duhamel.claims", lambda full: found)
    run = cli("audit", "mou", "--json", "--out", "report")
    assert run.code == 0
    assert {"paper", "item", "printed", "computed", "verdict", "citation"} <= set(run.json[1])
    for text, agreeing in (
        (Path("report/audit.html").read_text(), "&lt;i&gt;"),
        (cli("audit", "mou").out, "<i>"),
    ):
        assert text.index("Z. J. Mou") < text.index("a misprint") < text.index(agreeing)
    found.append(judge("new", 1, 2))
    assert cli("audit", "mou").code == 1
    monkeypatch.setattr("tapsmith._audit.mou_duhamel.claims", lambda full: [1 / 0])
    assert cli("audit", "mou").code == 1
    assert cli("audit", "nobody").refused("nobody", "choose from")
