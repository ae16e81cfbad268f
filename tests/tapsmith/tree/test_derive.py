import pytest

import tapsmith as ts


def test_a_small_tree_is_alg_text_that_verifies(cli):
    run = cli("derive", "dct", 16)
    program = ts.parse_program(run.out)
    assert (run.code, program.problem, program.total) == (0, "dct 16", 113)
    assert "Proved" in run.out and ts.verify(program).proved


def test_a_large_tree_is_described(cli):
    facts = cli("derive", "negacyclic 256 over GF(3329)", "--json").json
    assert (facts["status"], facts["tree"][0]["rule"][:3]) == ("proved", "NTT")
    assert facts["operations"] == facts["total"] + facts["mults"] == facts["tree"][0]["operations"]
    assert 256 in facts["family"]["sizes"] and "tapsmith emit" in facts["text"]


def test_short_products_keep_toom_cook_unless_a_cost_is_given(cli):
    options = [], ["--cost", "ops"], ["--cost", "mults"]
    assert [cli("derive", "polymul 3 3", *o, "--json").json["mults"] for o in options] == [5, 9, 6]
    assert cli("derive", "polymul 3 3 over Z", "--json").json["proved"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["dft 4097"], "4096"),
        (["fir 40"], "tapsmith design"),
        (["fir 4", "--cost", "ops"], "tapsmith design"),
        (["dft 32", "--points", "0,1"], "with no option"),
        (["polymul 40 40", "--moduli", "u"], "with no option"),
        (["dft 1024", "--out", "big.alg"], "tapsmith emit"),
        (["dft 8", "--cost", "ops", "--points", "0"], "exclude"),
    ],
)
def test_refusals_lead_somewhere(cli, arguments, words):
    assert cli("derive", *arguments).refused(words)


@pytest.mark.parametrize(
    ("line", "products"),
    [
        ("negacyclic 8 over GF(17)", 8),  # it splits
        ("negacyclic 16 over GF(17)", 24),  # into quadratics
        ("cyclic 7 over GF(2)", 13),  # 1 + 6 + 6
        ("cyclic 7 over Z/2^16", 13),  # the same factors, lifted
        ("cyclic 6 over GF(3)", 12),  # two cubes
        ("cyclic 4 over Z", 9),  # no factor at all
    ],
)
def test_crt_uses_the_factors_that_the_ring_has(line, products):
    program = ts.crt(line)
    assert ts.verify(program).proved and program.counts.mults == products


def test_moduli_must_be_coprime_in_the_ring():
    assert ts.crt("negacyclic 2 over GF(5)", ["u-2", "u+2"]).counts.mults == 2
    with pytest.raises(ValueError, match="not coprime over GF"):
        ts.crt("polymul 2 2 over GF(5)", ["u-2", "u^2+1"])
