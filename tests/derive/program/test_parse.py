import pytest

from derive import catalog
from derive.arithmetic.counting import Counts
from derive.errors import LimitError, ParseError, TapsmithWarning
from derive.program.parse import parse, parse_any
from derive.program.prove import is_proved
from derive.program.write import write, write_problem
from numeric.emit.run import run_numpy

A1 = catalog.load("a1").to_text()


@pytest.mark.parametrize(
    ("line", "counts"),
    [
        ("y0 = x0 * h0", Counts(mults=1)),
        ("y0 = -(-x0 * h0)", Counts(mults=1)),
        ("y0 = 2 * x0 * (h0 / 2)", Counts(mults=1, shifts=1, precomputed=1)),
        ("y0 = 3 * x0 * h0 / 3", Counts(mults=1, scalings=2)),
        ("y0 = 2 / 3 * x0 * (3 / 2 * h0)", Counts(mults=1, scalings=1, precomputed=1)),
        ("y0 = (x0 + x0 - x0) * h0", Counts(mults=1, adds=2)),
        ("unused = x0 + x0\ny0 = x0 * h0", Counts(mults=1, adds=1)),
        ("y0 = x0 * h0 + z^-3 * h0 * x0 - z**-3 * x0 * h0", Counts(mults=3, adds=2, delays=6)),
    ],
)
def test_counts_are_those_of_the_text(line, counts):
    program = parse(f"problem fir 1\n{line}")
    assert program.counts == counts
    assert is_proved(program)


@pytest.mark.parametrize(
    ("old", "new", "line", "column", "cause"),
    [
        ("problem fir 2", "", 3, 1, "must start"),
        ("fir 2", "iir 2", 2, 1, "choose from"),
        ("fir 2", "fir 2000", 2, 1, "at most 1024"),
        ("fir 2", "polymul 2 2", 6, 11, "no delays"),
        ("x0 * h0", "x0 h0", 3, 9, "write \\*"),
        ("x0 * h0", "x0 * x1", 3, 9, "nonlinear"),
        ("x0 * h0", "x0 * h0 + 1", 3, 14, "nonlinear"),
        ("x0 * h0", "x0 / h0", 3, 9, "nonlinear"),
        ("x0 * h0", "x0 * h0 / 0", 3, 14, "zero"),
        ("x0 * h0", "x2 * h0", 3, 6, "x0 to x1"),
        ("x0 * h0", "m1", 3, 6, "before it is assigned"),
        ("x0 * h0", "(x0 * h0", 3, 14, "expected '\\)'"),
        ("x0 * h0", "x0^2", 3, 8, "only z"),
        ("x0 * h0", "__import__('os')", 3, 16, "found '\\('"),
        ("x0 * h0", "x0 * (h0 + z^-2 * h1)", 3, 15, "only signals"),
        ("x0 * h0", "(" * 101 + "x0" + ")" * 101, 3, 106, "nested"),
        ("m2 =", "m0 =", 5, 1, "twice"),
        ("z^-2", "z^2", 6, 11, "not causal"),
        ("z^-2 * m2", "m2 / z^-2", 6, 14, "not causal"),
        ("z^-2", "z^-5000", 6, 11, "limit"),
        ("y1 =", "t =", 7, 1, "y1 .* never assigned"),
    ],
)
def test_errors_give_line_column_and_cause(old, new, line, column, cause):
    with pytest.raises(ParseError, match=cause) as caught:
        parse(A1.replace(old, new))
    assert (caught.value.line, caught.value.column) == (line, column)


def test_text_as_people_type_it():
    typed = A1.replace("x0", "x_0").replace("x1", "x_{1}").replace("h1", "h₁").replace(" - ", " − ")
    typed = typed.replace("z^-2 *", "z⁻² ·").replace("*", "×").replace("\n", ";\r\n")
    assert parse("\ufeff" + typed) == catalog.load("a1")


def test_oversized_text_is_refused():
    with pytest.raises(LimitError, match="operators"):
        parse("problem fir 1\ny0 = x0 * h0" + "+x0*h0" * 300_000)


@pytest.mark.parametrize("name", catalog.names())
def test_writing_keeps_counts_and_proof(name):
    program = catalog.load(name)
    again = parse(write(program))
    assert (again.problem, again.counts) == (program.problem, program.counts)
    assert is_proved(again)


def test_names_that_a_text_assigns_keep_their_meaning():
    text = "problem fir 1\ni = x0\nover = i\npi = h0\nsqrt = over * pi\nblock = sqrt\ny0 = block"
    assert is_proved(parse(text))
    with pytest.raises(ParseError, match="before it is assigned"):
        parse("problem fir 1\ny0 = i * x0 * h0\ni = 1")


def test_declared_names_may_hide_constants_and_the_delay():
    program = parse(
        "problem custom\nsignals i, z\noutputs pi\nu = 2*cos(pi/3)*sqrt(-1)\n"
        "claim pi == u*z + exp(i*pi/4)*i\npi = sqrt(-1)*z + sqrt(sqrt(-1))*i"
    )
    assert is_proved(program) and is_proved(parse(write(program)))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("over GF(4)", "not a prime"),
        ("over R", "write Q, Z"),
        ("over Z\nover Z", "second"),
        ("over Z\nt = x0 / 2", "not whole"),
        ("over GF(3)\nt = h0 / 6", "zero"),
        ("over GF(5)\nt = i * x0", "not whole"),
        ("block 2", "custom"),
        ("signals a b", "has 1 signals"),
        ("signals a\noutputs a", "twice"),
        ("signals h0", "declare the coefficients"),
        ("signals a", "the names are a; h0; and the constants i, sqrt"),
        ("t = pi * x0", "not algebraic"),
        ("t = cos(1) * x0", "not algebraic"),
        ("t = exp(pi) * x0", "not algebraic"),
        ("t = tan(pi/2)", "infinite"),
        ("t = sqrt(x0)", "nonlinear"),
        ("t = log(2)", "the functions are sqrt"),
        ("t = cos(pi/1000003)", "limit"),
        ("t = h0 * x0", "do not commute"),
    ],
)
def test_the_declarations_and_constants_say_what_is_wrong(lines, cause):
    with pytest.raises(ParseError, match=cause):
        parse(f"problem matmul 1 1 1\n{lines}\ny0 = x0 * h0")


def test_the_field_of_a_whole_program_has_a_limit():
    lines = "".join(f"t{p} = cos(pi/{p}) * x0\n" for p in (7, 11, 13))
    with pytest.raises(LimitError, match="degree 256"):
        parse(f"problem fir 1\n{lines}y0 = x0 * h0")


def test_a_delay_of_doubtful_unit_is_pointed_out():
    text = "problem custom\n{}claim y0 == x0*h0 + z^-2*x1*h1\ny0 = x0*h0 + z^-2*(x1*h1)"
    with pytest.warns(TapsmithWarning, match="block 2"):
        doubtful = parse(text.format(""))
    x = [[0, 1], [0, 0], [0, 0]]
    for program, y in (
        (parse(write(doubtful)), [0, 0, 1]),
        (parse(text.format("block 1\n")), [0, 0, 1]),
        (parse(write(parse(text.format("block 2\n")))), [0, 1, 0]),
    ):
        assert run_numpy(program, x, [1, 1]).ravel().tolist() == y


def test_claims_alone_are_a_problem():
    text = "problem custom\nover Z\ncoefficients p q r\nc = 2\nclaim y0 == c*x0*p"
    problem = parse_any(text)[0]
    assert (problem.shape, str(problem.over)) == ((1, 3, 1), "Z")
    assert parse_any(write_problem(problem))[0] == problem
    with pytest.raises(ParseError, match="search"):
        parse(text)
