"""Reading and writing FPCore, and the command on it."""

import math
from fractions import Fraction

import numpy as np
import pytest

import tapsmith as ts
from derive.accuracy.fpcore import Document, write_fpcore
from derive.program.graph import evaluate

SLOPE = """
; The slope between two points, which are kept apart.
(FPCore slope (a b) :name "slope" :precision binary32
  :pre (and (<= 0 a 2) (>= 2 b 0) (> (- a b) 1e-3))
  (let ([a b] [b a]) (let* ([p (* a a)] [q (* b b)] [p (- q p)]) (/ p (- b a)))))
"""
BRANCH = '(FPCore (x) :name "branch" (if (< x 0) 0 x))'


def core(body, head="(x y)"):
    return Document(f"(FPCore {head} {body})").core()


def test_let_binds_side_by_side_and_let_star_in_turn():
    found = Document(SLOPE).core()
    assert found.dtype == "float32" and found.region.ranges == ((0, 2), (0, 2))
    assert evaluate(found.program, [Fraction(5), Fraction(3)]) == [8]


def test_numbers_are_exact_and_operations_stay_as_written():
    program = core("(+ (/ (- x) 3) (* (* 0x1.8p-1 1/3) -.25e1))").program
    assert evaluate(program, [Fraction(1), 0]) == [Fraction(-1, 3) - Fraction(5, 8)]
    assert [node.op for node in program.nodes if node.op in ("div", "mul")] == ["div", "mul", "mul"]


def test_a_precondition_keeps_a_divisor_from_zero(tmp_path):
    (path := tmp_path / "slope.fpcore").write_text(SLOPE)
    found = ts.accuracy(path, dtype="float32", rng=0).float32
    a, b = found.worst_input
    assert float(a) - float(b) > 1e-3 and found.hazard is None
    assert abs(float((a * a - b * b) / (a - b)) - (float(a) + float(b))) == found.worst_error
    assert found.bound / 3 < found.worst_error <= found.bound
    assert found.measured_max <= found.bound < 3e-4


def test_a_region_with_no_input_has_no_worst_one(tmp_path):
    (path := tmp_path / "none.fpcore").write_text(
        "(FPCore (x) :pre (and (< 0 x 1) (> (* x x) 2)) (* x x))"
    )
    found = ts.accuracy(path, dtype="float64", rng=0)
    assert found.trials == 0 and found.float64.worst_input is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BRANCH, "'if'"),
        ("(FPCore (x) (+ 1 (exp x)))", "column 18: cannot read 'exp'"),
        ("(FPCore (x) (* PI x))", "'PI'"),
        ("(FPCore (x) (fma x x x))", "'fma'"),
        ("(FPCore (x) (! :precision binary32 (* x x)))", "'!'"),
        ("(FPCore ((x 3)) x)", "plain name"),
        ("(FPCore (x x) x)", "plain name"),
        ("(FPCore (x) :precision binary80 x)", "binary80"),
        ("(FPCore (x) :round toZero x)", "toZero"),
        ("(FPCore (x) :pre (or (< x 0) (> x 1)) x)", "'or'"),
        ("(FPCore (x) :pre (< 0 x) x)", "no finite range"),
        ("(FPCore (x) :pre (< 2 x 1) x)", "no finite range"),
        ("(FPCore (x) (+ x x x))", "3 operands"),
        ("(FPCore (x) (let (a 1) a))", "'let'"),
        ("(FPCore (x) (+ x 1/0))", "'1/0'"),
        ("(FPCore (x) (+ x 1)", "not closed"),
        ("(FPCore (x) (+ x 1]))", "closes nothing"),
        ('(FPCore (x) :name "a x)', "string"),
        ("(FPCore (x))", "expected"),
        ("(" * 300, "deeper"),
        ("; nothing", "holds no"),
        (SLOPE + BRANCH, "name one of"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(text, words, tmp_path):
    (path := tmp_path / "bad.fpcore").write_text(text)
    with pytest.raises(ts.InputError, match=words):
        ts.accuracy(path)


def test_what_is_written_reads_back_and_rounds_alike():
    def rotate(t, v):
        size = np.sqrt(v[0] * v[0] + v[1] * v[1])
        return -v[0] / size * 3, t * v[1] - 0.5

    program = ts.trace(rotate, [(), 2])
    document = Document(write_fpcore(program, "rotate", "float32"))
    inputs = np.random.default_rng(0).normal(size=(3, 50))
    found = [evaluate(document.core(name).program, inputs)[0] for name in document.forms]
    assert np.array_equal(found, np.array(rotate(inputs[0], inputs[1:])))
    assert {document.core(name).dtype for name in document.forms} == {"float32"}


def test_irrational_constants_are_written_and_delays_refused():
    text = "problem custom\nclaim y0 == sqrt(2) * x0\ny0 = sqrt(2) * x0"
    program = Document(write_fpcore(ts.parse_program(text))).core().program
    assert float(evaluate(program, [1])[0]) == math.sqrt(2)
    with pytest.raises(ts.InputError, match="FPCore has no rule for a delay"):
        write_fpcore(ts.load_program("a1"))


def test_command(cli, tmp_path):
    (tmp_path / "two.fpcore").write_text(SLOPE + BRANCH)
    shown = cli("accuracy", "two.fpcore", "--trials", 20)
    assert shown.code == 0 and "branch: refused" in shown.out and "'if'" in shown.out
    answer = cli("accuracy", "two.fpcore", "--fpcore", "slope", "--json").json
    assert answer["float64"] is None and len(answer["float32"]["worst_input"]) == 2
    apart = ("--range", 1.5, 2, "--range", -1, 1)
    shown = cli("accuracy", "two.fpcore", "--fpcore", "slope", *apart, "--plot", "shares.png")
    assert "the stated ranges" in shown.out and "(/ p (- b a))" in shown.out
    assert cli("accuracy", "two.fpcore", "--fpcore", "branch").refused("'if'")
    assert cli("accuracy", "a1", "--range", "a", "b").refused("--range")
