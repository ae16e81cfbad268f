"""A program as a Graphviz graph, and in Jupyter."""

import html

from derive.emit.latex import equations
from derive.emit.names import counts_line
from derive.emit.svg import emit_svg
from derive.program.graph import Program
from derive.program.operations import OPERATIONS, Node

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


def mimebundle(program: Program, include: object = None, exclude: object = None) -> dict[str, str]:
    """The rich forms of a program; none if it is too large to read."""
    if len(program.nodes) > _MAX_NODES:
        return {}
    picture = emit_svg(program)
    formulas = f"\\begin{{aligned}}\n{equations(program)}\n\\end{{aligned}}"
    # A front end shows one form only, and typesets the mathematics that it finds in HTML.
    page = f'<div style="overflow-x:auto">{picture}</div><div>$${html.escape(formulas)}$$</div>'
    return {
        "text/html": page,
        "image/svg+xml": picture,
        "text/latex": f"$${formulas}$$",
    }
