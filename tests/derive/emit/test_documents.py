import re
import unicodedata
from collections import Counter, defaultdict
from itertools import pairwise
from xml.etree import ElementTree

import pytest
import sympy

from derive import catalog
from derive.emit import svg
from derive.emit.documents import emit_dot
from derive.emit.latex import emit_latex
from derive.emit.names import identifier, identifier_from
from derive.emit.svg import draw, emit_svg
from derive.errors import InputError
from derive.program.parse import parse
from derive.program.tracing import trace


def labels(text):
    return Counter(node.text for node in ElementTree.fromstring(text).findall(".//{*}text"))


@pytest.mark.parametrize("name", ["a1", "a6", "a7", "a10", "strassen"])
def test_diagrams_show_every_addition_and_product(name):
    program = catalog.load(name)
    shown = labels(emit_svg(program))
    assert shown["+"] == program.counts.adds
    products = sum(n for text, n in shown.items() if re.search("h[₀-₉]", text))
    assert products == program.counts.mults
    assert emit_dot(program).count('label="×"') == program.counts.mults


def test_traced_programs_draw_too():
    program = trace(lambda x: [1 / (x[0] * x[1] + 2), x[0]], 2)
    assert {"÷", "×", "+", "2"} <= set(labels(emit_svg(program)))
    assert r"\frac{1}{" in emit_latex(program)


DRAWN = ["a1", "a6", "a10", "strassen", "fir8-24-85", "winograd6x3-8-43"]


@pytest.mark.parametrize("name", DRAWN)
def test_diagrams_fit_a_page_and_no_wires_touch_lengthwise(name):
    root = ElementTree.fromstring(emit_svg(catalog.load(name)))
    assert float(root.get("width")) <= 860
    wires = "".join(path.get("d") for path in root.findall(".//{*}path[@class='wires']"))
    lines = defaultdict(list)
    for x, y, way, end in re.findall(r"M([\d.]+) ([\d.]+)([HV])([\d.]+)", wires):
        along, across = (x, y) if way == "H" else (y, x)
        lines[way, round(float(across) / 6)].append(sorted([float(along), float(end)]))
    assert len(lines) > 6
    for pieces in lines.values():
        assert all(a[1] < b[0] for a, b in pairwise(sorted(pieces)))


@pytest.mark.parametrize("name", [*DRAWN[:4], "winograd4x3-6-22"])
def test_a_diagram_read_column_by_column_computes_the_outputs(name):
    program = catalog.load(name)
    diagram = svg._diagram(program, "h")
    svg._panel(diagram, "")
    notes = dict(note.split(" = ") for note in diagram.notes)

    def value(label):
        text = unicodedata.normalize("NFKC", notes.get(label, label).replace("z", "z**"))
        return sympy.S(re.sub(r"(\d)h", r"\1*h", text.replace("−", "-").removeprefix("×")))

    lanes = {lane: value(label) for lane, label in diagram.starts.items()}
    for block in sorted(diagram.blocks, key=lambda block: block.column):
        if block.source is None:
            lanes[block.lane] *= value(block.label)
        else:
            own, other = lanes.get(block.lane, 0), lanes[block.source]
            lanes[block.lane] = (block.signs[0] * own + block.signs[1] * other).expand()
    drawn = [lanes[lane].expand() for lane in diagram.ends]
    assert drawn == [y.expand() for y in program.to_sympy()]


def test_documents_use_declared_names_and_exact_constants():
    program = parse(
        "problem custom\nsignals re im\noutputs out\nclaim out == re\n"
        "out = sqrt(1 + sqrt(2))*re - cos(pi/8)*im"
    )
    assert {"re", "out", "×√(1+√2)", "×cos(π/8)"} <= set(labels(emit_svg(program)))
    assert r"\sqrt{1 + \sqrt{2}}" in emit_latex(
        program
    ) and r"\cos\left(\frac{\pi}{8}\right)" in emit_latex(program)
    assert 'label="im"' in emit_dot(program) and 'label="out"' in emit_dot(program)


def test_user_text_stays_text():
    program = parse("# */ </svg> \\input{x}\nproblem fir 1\nmy_sum1 = x0 * h0\ny0 = my_sum1")
    assert r"\mathit{my\_sum}_{1}" in emit_latex(program)
    assert not any("input" in emit(program) for emit in (emit_latex, emit_dot, emit_svg))
    assert "<b>&" in labels(draw([(program, "<b>&", "h")]))
    assert identifier_from("2 low*/pass", "fir") == "fir_2_low_pass"
    with pytest.raises(InputError):
        identifier("a; b")
