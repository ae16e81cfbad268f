"""Any text gives a program or a clear error, and a program that is written reads back."""

from fractions import Fraction
from math import prod

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from derive.errors import LimitError, ParseError, TapsmithError
from derive.program import prove
from derive.program.parse import parse
from derive.program.write import write

FIR = "problem fir 2\nm0 = x0*h0\nm1 = (x0 + x1)*(h0 + h1)\nm2 = x1*h1\n"
FIR += "y0 = m0 + z^-2*m2\ny1 = m1 - m0 - m2\n"
CUSTOM = "problem custom\nclaim y0 == x0\n"
PIECES = [*"+-*/()=^ \n#;019xhyz_.{}×·²٣\x00", "", "z^-1", "claim ", "problem ", "9" * 5000]
LONG = "9" * 99


def expressions(*leaves):
    def grown(parts):
        pairs = st.tuples(parts, st.sampled_from("+-*"), parts).map("".join)
        return pairs | st.builds(str.format, st.sampled_from(["({})", "-({})", "({})/6"]), parts)

    return st.recursive(st.sampled_from(["x0", "x1", "h0", "0", "2", *leaves]), grown, max_leaves=7)


def require_round_trip(program):
    again = parse(write(program))
    assert again.signature.ports == program.signature.ports
    assert (again.over, again.signature.step) == (program.over, program.signature.step)
    assert again.counts == program.counts
    assert again.signature.shape == program.signature.shape
    assert prove.residuals(again) == prove.residuals(program)


@given(st.lists(st.tuples(st.integers(0, len(FIR)), st.sampled_from(PIECES)), max_size=3))
@settings(max_examples=200)
def test_damaged_text_gives_a_program_or_one_short_line(edits):
    text = FIR
    for place, piece in edits:
        text = text[:place] + piece + text[place + 1 :]
    try:
        program = parse(text)
    except TapsmithError as error:
        assert "\n" not in str(error) and len(str(error)) < 400
    else:
        require_round_trip(program)


WIDER = """problem custom
over Q
block 2
signals a, b
coefficients p
outputs c
u = 2*pi/5
claim c == cos(u)*a*p + z^-2*b*exp(i*pi/3)
c = (sqrt(5) - 1)/4*a*p + z^-2*(1/2 + sqrt(-3)/2)*b
"""
WORDS = ["over ", "GF(", "Z", "block ", "signals ", "outputs ", "pi", "i", "sqrt(", "tan(", ","]


@given(st.lists(st.tuples(st.integers(0, len(WIDER)), st.sampled_from(PIECES + WORDS)), max_size=2))
@settings(max_examples=300)
@pytest.mark.filterwarnings("ignore:.*is taken as")
def test_damaged_declarations_and_constants(edits):
    text = WIDER
    for place, piece in edits:
        text = text[:place] + piece + text[place + 1 :]
    try:
        program = parse(text)
    except TapsmithError as error:
        assert edits and "\n" not in str(error) and len(str(error)) < 400
    else:
        require_round_trip(program)


@given(expressions("z^-1"), expressions("z^-1"), expressions("a", "z^-2", "i", "sqrt(3)"))
@example("x0", "h3", "x0")
@example("x0" + "*2" * 200, "x0", "a")
@example("x0", f"{LONG}*{LONG}/7*x0", f"a/({LONG}*{LONG}) - {LONG}*{LONG}")
@settings(max_examples=100)
@pytest.mark.filterwarnings("ignore:.*is taken as")
def test_writing_keeps_counts_shape_and_proof(claim, first, second):
    try:
        program = parse(f"problem custom\nclaim y0 == {claim}\na = {first}\ny0 = {second}")
    except ParseError:
        assume(False)
    require_round_trip(program)


@given(st.lists(st.tuples(st.fractions(-9, 9, max_denominator=12), st.booleans()), max_size=6))
def test_the_expansion_agrees_with_plain_arithmetic(steps):
    point = {("x", 0, 0): Fraction(3, 7), ("h", 0, 0): Fraction(-5, 2)}
    text, value = "x0", point["x", 0, 0]
    for constant, multiply in steps:
        text = f"({text}) {'*' if multiply else '-'} (h0/3 + ({constant})*x0)"
        other = point["h", 0, 0] / 3 + constant * point["x", 0, 0]
        value = value * other if multiply else value - other
    (terms,) = prove.expand(parse(f"{CUSTOM}y0 = {text}"))
    assert value == sum(c * prod(point[prove.symbol_parts(s)] for s in m) for m, c in terms.items())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("y0 = " + "(" * 10**5, "limit"),
        ("y0 = x0" + "+x0" * 10**6, "limit"),
        ("#" * 4_000_001, "limit"),
        ("y0 = z^-999999999 * x0", "limit"),
        ("y0 = x999999999", "limit"),
        ("y0 = x0" + "*x0" * 20, "limit"),
        (f"y0 = {LONG}" + f"*{LONG}" * 9, "limit"),
        ("y0 = z^" + " " * 10**6 + "x0", "exponent"),
        ("claim y1 == t + t\nt = x0\ny0 = x0\ny1 = x0", "inputs only"),
    ],
    ids=range(9),
)
def test_text_past_a_limit_is_refused(line, cause):
    with pytest.raises(TapsmithError, match=cause):
        parse(CUSTOM + line)


def test_outputs_that_share_a_large_value_count_against_the_limit():
    signal, taps = ("+".join(f"{letter}{k}" for k in range(100)) for letter in "xh")
    copies = "".join(f"y{k} = y0\n" for k in range(1, 1024))
    with pytest.raises(LimitError):
        prove.residuals(parse(f"problem fir 1024\ny0 = ({signal})*({taps})\n{copies}"))
