"""Inputs at the very edge of a rule that a verdict rests on, where one wrong word would show."""

import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest

import tapsmith as ts
from derive.arithmetic import algebraic
from derive.arithmetic.surds import FunctionField
from derive.function import pair
from derive.program.problem import Problem
from derive.proof import checked
from derive.search.bounds import rank_bound
from tapsmith._audit import clergeot, ferreira, mou_duhamel
from tapsmith._audit.claims import judge_identity

CUSTOM = "problem custom\nclaim y0 == {}\ny0 = {}"


def test_a_delay_refuses_a_product_that_keeps_a_term_without_a_signal():
    with pytest.raises(ts.ParseError, match="a term without any x"):
        ts.parse_program(CUSTOM.format("x0", "z^-1 * ((x0 + 1) * (x0 + h0))"))


def test_a_tiny_number_is_not_taken_for_its_conjugate_that_vanishes():
    nested, plain = algebraic.sqrt(3 + 2 * algebraic.sqrt(2)), 1 + algebraic.sqrt(2)
    tiny = Fraction(1, 2**400)
    assert 1 + tiny * nested - tiny * plain == 1
    assert isinstance(1 + tiny * nested + tiny * plain, algebraic.Algebraic)


def test_a_difference_that_only_a_prime_shows_refutes(monkeypatch):
    def squared(x, slip=0):
        y = x / 3
        for _ in range(24):
            y = y * y / (1 + y * y) + 1
        return y + slip

    monkeypatch.setattr(pair, "MAX_WORK", 100_000)  # so that rationals swell at once
    proof = ts.prove_equal(lambda x: squared(x, Fraction(1, 10**60)), squared, [()], mode="check")
    assert proof.status == "refuted" and "modulo" in proof.detail
    assert "rational" not in ts.prove_equal(squared, squared, [()], mode="check").detail


@pytest.mark.parametrize("mode", ["auto", "check"])
def test_a_difference_that_no_ball_shows_refutes(mode):
    tiny = Fraction(1, 10**60)
    assert not ts.prove_equal(lambda x: x / 3 + tiny, lambda x: x / 3, [()], mode=mode)


def test_behind_a_branch_too():
    assert not ts.prove_equal(
        lambda x: x / 7 * (1 + Fraction(bool(x), 10**90)), lambda x: x / 7, [()]
    )


def test_a_pivot_that_is_zero_on_half_the_line_is_a_branch():
    def vanishing(x):  # a determinant that is 0 wherever x > 0
        return np.linalg.det(np.diag([abs(x) - x, 1, 1, 1]))

    for rng in range(4):
        assert not ts.prove_equal(vanishing, lambda x: 0 * x, [()], rng=rng)


def test_the_conjugate_of_a_root_is_not_the_root_of_the_conjugate():
    field = FunctionField(1, 4)
    root = field.sqrt(field.symbols[0], real=False)
    assert field.is_zero(root.conjugate() - root) is None
    assert field.is_zero(root.conjugate().conjugate() - root)


def test_a_divisor_that_roots_of_unity_cancel_is_zero():
    field = FunctionField(1, 28)
    nothing = sum(field.turn(Fraction(k, 7)) for k in range(7)) * field.symbols[0]
    assert field.is_zero(nothing)
    with pytest.raises(ZeroDivisionError):
        field.symbols[0] / nothing


@pytest.mark.parametrize(
    ("claim", "body", "holds"),
    [
        ("x0", "sqrt(x0 * x0)", False),
        ("sqrt(x0 / 3)", "sqrt(x0) * sqrt(3) / 3", True),
        ("cos(pi/8) / x0", "sqrt(2 + sqrt(2)) / (2 * x0)", True),
        ("cos(pi/8) / x0", "sqrt(2 - sqrt(2)) / (2 * x0)", False),
    ],
)
def test_roots_in_a_program(claim, body, holds):
    assert ts.verify(ts.parse_program(CUSTOM.format(claim, body))).proved == holds


@pytest.mark.parametrize(
    ("problem", "bound"),
    [
        ("polymul 1 5 over GF(2)", 5),  # which the schoolbook meets
        ("polymul 2 2 over GF(2)", 3),  # and Karatsuba
        ("polymul 3 3 over GF(5)", 5),  # and Toom-Cook
        ("polymul 3 3 over GF(3)", 6),  # which has four points, where five are needed
        ("winograd 2 3 over GF(2)", 5),
        ("fir 3 over GF(2)", 5),  # a delay is one more point
        ("cyclic 4", 5),
        ("matmul 2 2 2", 7),
        ("matmul 3 3 3", 19),
    ],
)
def test_lower_bounds_at_the_edges_of_their_theorems(problem, bound):
    assert rank_bound(Problem.parse(problem)) == bound


def test_a_prime_whose_products_overflow_a_word_is_not_put_in_one():
    p = 2**32 - 5
    program = ts.parse_program(f"problem cyclic 1 over GF({p})\ny0 = x0 * h0")
    with pytest.raises(ts.LimitError):
        ts.emit(program, "c")


@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs iverilog")
def test_two_dropped_bits_round_three_quarters_up(tmp_path):
    core = ts.fir_core([1, 2, 5], parallel=1, input_bits=6, drop_bits=2)
    (tmp_path / "all.v").write_text(core.emit("verilog") + core.emit("testbench"))
    subprocess.run(["iverilog", "-o", "sim", "all.v"], cwd=tmp_path, check=True)
    assert b"PASS" in subprocess.run(["vvp", "-n", "sim"], cwd=tmp_path, capture_output=True).stdout


def test_sc8_is_signed(tmp_path):
    (tmp_path / "x.sc8").write_bytes(bytes([0x80, 0x40]))
    assert ts.read_numbers(tmp_path / "x.sc8").values.tolist() == [-1 + 0.5j]


def test_a_known_misprint_excuses_only_the_value_that_it_names():
    verdicts = [mou_duhamel._cell("cell", "10", value, (12, "known")).verdict for value in (12, 13)]
    assert verdicts == ["erratum", "unexpected"]


def test_an_erratum_needs_a_correction_that_holds(monkeypatch):
    assert judge_identity("(1)", False, "mend", True).verdict == "erratum"
    assert judge_identity("(1)", False, "mend", False).verdict == "unexpected"
    monkeypatch.setattr(clergeot.proofs, "differentiate", lambda *_: checked("", False))
    assert {claim.verdict for claim in clergeot._algorithm()} == {"unexpected"}


def test_one_failing_case_fails_a_theorem(monkeypatch):
    answers = iter([False])
    monkeypatch.setattr(ferreira.exact, "positive_definite", lambda *_: next(answers, True))
    assert next(ferreira._exact_claims(4)).verdict == "unexpected"
