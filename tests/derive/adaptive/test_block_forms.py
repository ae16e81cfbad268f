from dataclasses import replace

import pytest

import tapsmith as ts
from derive import catalog
from derive.adaptive import block as scheme
from derive.adaptive.forms import catalogue_modules
from tapsmith.explore.adaptive import block_form, check_block_form, prove_block_form

RULES = ("lms", "nlms", "sign-error", "cma")


def is_square_filter(name):
    program = catalog.load(name)
    kind, *sizes = program.problem.split()
    square = kind in ("fir", "polymul", "winograd") and len(set(sizes)) == 1
    return square and int(sizes[0]) <= 8 and program.over == "Q"


@pytest.mark.parametrize("name", [*filter(is_square_filter, catalog.names())])
def test_every_catalogue_filter_gives_a_proved_adaptive_one(name):
    n = int(catalog.load(name).problem.split()[1])
    assert name in catalogue_modules()
    assert prove_block_form(block_form(n, modules=[name]), taps=n + 1).status == "proved"


@pytest.mark.parametrize("data", ["real", "complex"])
@pytest.mark.parametrize(
    ("form", "taps"),
    [
        (block_form(1, complex_mults=3), 3),
        (block_form(2), 1),
        (block_form(3, recursion="stored"), 6),
        (block_form(8, recursion="stored", complex_mults=3), 8),
        (block_form(6, modules=["a5", "a2"]), 7),
        (block_form(10, modules=["a8"]), 9),
        (block_form(7), 4),
        *((block_form(n, method="fft"), 5) for n in (1, 2, 4)),
        (block_form(4, method="fft", complex_mults=3, recursion="stored"), 8),
    ],
)
def test_forms_are_proved(form, taps, data):
    assert prove_block_form(form, taps=taps, data=data).status == "proved"


def test_twiddles_other_than_the_eighth_roots():
    assert prove_block_form(block_form(8, method="fft"), taps=5).status == "proved"
    assert check_block_form(block_form(16, method="fft"), taps=3, data="complex", blocks=1)


def test_programs_of_the_users_own():
    karatsuba = ts.parse_program(
        "problem polymul 2 2\ny0 = x0*h0\ny2 = x1*h1\ny1 = (x0 + x1)*(h0 + h1) - y0 - y2"
    )
    modules = [karatsuba, ts.transpose(karatsuba)]
    assert prove_block_form(block_form(4, modules=modules), taps=6).status == "proved"


def test_delays_on_both_sides_and_long_ones():
    program = ts.parse_program(
        """problem fir 2
        m = (x0 + z^-4 * x1) * h1
        y0 = x0*h0 + z^-2 * (x1*h1 - m / 3) + (z^-2 * x0 + z^-6 * x1) * (h1 / 3)
        y1 = x1*h0 + m - z^-4 * (x1*h1)"""
    )
    for modules in ([program, "a3"], ["a3", program]):
        assert prove_block_form(block_form(4, modules=modules), taps=5).status == "proved"


@pytest.mark.parametrize("options", [{"diagonals": 0}, {"diagonals": 2}, {"freeze": 10**6}])
def test_approximations_are_refuted(options):
    form = block_form(4, **options)
    assert not form.exact
    assert not prove_block_form(form, taps=4)
    assert not check_block_form(form, taps=4)


def test_a_wrong_program_that_slipped_through_is_refuted():
    text = ts.load_program("a3").to_text().replace("m1 - m0", "m1 + m0")
    form = replace(block_form(2), _programs=(ts.parse_program(text),))
    assert not prove_block_form(form, taps=4)
    assert not check_block_form(form, taps=4)


@pytest.mark.parametrize("data", ["real", "complex"])
@pytest.mark.parametrize("rule", RULES)
def test_forms_are_checked_on_rationals(rule, data):
    forms = [block_form(3), block_form(4, recursion="stored", complex_mults=3)]
    forms += [block_form(4, method="fft")] * (rule != "sign-error")
    for form in forms:
        assert check_block_form(form, taps=8, rule=rule, data=data, blocks=2).status == "checked"


@pytest.mark.parametrize("step", ["refresh", "slide", "fast_update", "direct_update"])
def test_the_check_reaches_every_path(step, monkeypatch):
    monkeypatch.setattr(scheme, step, lambda *arguments: None)
    assert not check_block_form(4, taps=6)


@pytest.mark.parametrize(
    ("block", "options", "words"),
    [
        (0, {}, "block=0"),
        (10**9, {}, "limit"),
        (4096, {}, "subfilters"),
        (5, {"modules": ["a3"]}, "multiple of 2"),
        (4, {"modules": ["strassen"]}, "no block filter"),
        (6, {"modules": ["a7"]}, "no block filter"),
        (4, {"modules": ["nothing"]}, "catalogue"),
        (4, {"modules": [2]}, "programs or catalogue names"),
        (6, {"method": "fft"}, "power of two"),
        (4, {"method": "fft", "modules": ["a3"]}, "no modules"),
        (4, {"diagonals": 4}, "at most 3"),
        (4, {"recursion": "exact"}, "choose from"),
    ],
)
def test_bad_forms_are_refused(block, options, words):
    with pytest.raises(ts.InputError, match=words):
        block_form(block, **options)


def test_a_refuted_program_is_refused():
    with pytest.raises(ts.InputError, match="refuted"):
        block_form(2, modules=[ts.parse_program("problem fir 2\ny0 = x0*h0\ny1 = x1*h0")])
