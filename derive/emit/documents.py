"""A program as LaTeX equations, as a Graphviz graph, and in Jupyter."""

import html
import re
from itertools import accumulate

from derive.emit.names import counts_line
from derive.emit.svg import emit_svg
from derive.program.graph import Program
from derive.program.operations import OPERATIONS, Node
from derive.program.write import assignments

_PIECE = re.compile(r"z\^-(\d+)|([A-Za-z_]\w*)|(\d+)/(\d+)| ?\* ?")


def emit_latex(program: Program) -> str:
    """An `align*` environment, for amsmath."""
    head = f"% {program.signature.title}: {counts_line(program)}"
    return f"{head}\n\\begin{{align*}}\n{equations(program)}\n\\end{{align*}}\n"


def equations(program: Program, columns: int = 1) -> str:
    """The rows of an aligned environment."""
    cells = [
        f"{_math(name)} &= {_math(text)}" if name else f"{_math(text)} &\\neq 0"
        for name, text in assignments(program)
    ]
    height = -(-len(cells) // columns)
    return " \\\\\n".join("  " + " & ".join(cells[row::height]) for row in range(height))


def _math(text: str) -> str:
    while root := re.search(r"\bsqrt\(", text):
        depths = accumulate((c == "(") - (c == ")") for c in text[root.end() - 1 :])
        end = root.end() - 1 + list(depths).index(0)
        text = f"{text[: root.start()]}√{{{text[root.end() : end]}}}{text[end + 1 :]}"
    return _PIECE.sub(_piece, text).replace("√", "\\sqrt")


def _piece(match: re.Match[str]) -> str:
    delay, name, top, bottom = match.groups()
    if delay:
        return f"z^{{-{delay}}}"
    if top:
        return f"\\tfrac{{{top}}}{{{bottom}}}"
    if not name:
        return " \\, "
    if name == "pi" or (name == "cos" and match.string.startswith("(", match.end())):
        return f"\\{name} "
    stem = name.rstrip("0123456789")
    index = f"_{{{name[len(stem) :]}}}" if stem != name else ""
    escaped = stem.replace("_", "\\_")
    return (stem if len(escaped) == 1 else f"\\mathit{{{escaped}}}") + index


_DOT_SHAPES = {"x": "plain", "h": "plain", "const": "plain", "delay": "box", "scale": "cds"}


def emit_dot(program: Program) -> str:
    """DOT text. The coefficient side is grey, and a subtracted edge carries a minus sign."""
    lines = [
        f"// {program.signature.title}: {counts_line(program)}",
        "digraph program {",
        "  rankdir=LR;",
    ]
    for index, (node, side) in enumerate(zip(program.nodes, program.sides, strict=True)):
        grey = ", color=gray50, fontcolor=gray50" if side == "coefficient" else ""
        shape = _DOT_SHAPES.get(node.op, "circle")
        lines.append(f'  n{index} [label="{_dot_label(node, program)}", shape={shape}{grey}];')
    for start, end, port in program.graph.edges(keys=True):
        mark = {"sub": "−", "div": "÷"}.get(program.nodes[end].op) if port else None
        lines.append(f"  n{start} -> n{end}" + (f' [headlabel="{mark}"];' if mark else ";"))
    for k, (index, name) in enumerate(
        zip(program.outputs, program.signature.ports[2], strict=True)
    ):
        lines += [f'  y{k} [label="{name}", shape=plain];', f"  n{index} -> y{k};"]
    return "\n".join([*lines, "}", ""])


def _dot_label(node: Node, program: Program) -> str:
    if node.op in ("x", "h"):
        return program.signature.ports[node.op == "h"][node.value]
    return OPERATIONS[node.op].mark or f"{'z^-' * (node.op == 'delay')}{node.value}"


_MAX_NODES = 400
_LINES_A_COLUMN = 12


def mimebundle(program: Program, include: object = None, exclude: object = None) -> dict[str, str]:
    """The rich forms of a program; none if it is too large to read."""
    if len(program.nodes) > _MAX_NODES:
        return {}
    picture = emit_svg(program)
    columns = min(1 + len(program.nodes) // (2 * _LINES_A_COLUMN), 3)
    formulas = f"\\begin{{aligned}}\n{equations(program, columns)}\n\\end{{aligned}}"
    # A front end shows one form only, and typesets the mathematics that it finds in HTML.
    page = f'<div style="overflow-x:auto">{picture}</div><div>$${html.escape(formulas)}$$</div>'
    return {
        "text/html": page,
        "image/svg+xml": picture,
        "text/latex": f"$${formulas}$$",
    }
