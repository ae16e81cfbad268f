"""Block diagrams as SVG.

Each value runs along a lane of its own, and is worked on in place. A vertical wire takes it from a
dot on its lane to an adder, or to a new lane. So wires never overlap, and cross at right angles.
A diagram that would be wider than a page goes on below, as lines of text do.
"""

import html
import math
import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate, pairwise
from random import Random
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.algebraic import Algebraic, split_sign, terms
from derive.program import stages
from derive.program.graph import Program
from derive.program.operations import OPERATIONS
from derive.program.stages import Form, tap_forms
from derive.wording import tally

MAX_NODES = 800
MAX_WIDTH = 860

_ROW, _MARGIN, _RADIUS, _LETTER, _GAP = 28, 14, 8, 8.5, 8
_LONGEST_LABEL = 32
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_INK, _FAINT, _MINUS = "#24303c", "#5b6572", "#c62f2f"
_FILLS = {"round": "#fff", "product": "#dcebfa", "delay": "#fdf0cf", "scale": "#e4f3dd"}


@dataclass
class _Block:
    """Something on a `lane`. A `fork` starts the lane; `source` is the lane that feeds it.

    `signs` are those of the value on its own lane and of the one from `source`.
    """

    shape: str
    lane: int
    label: str = ""
    source: int | None = None
    signs: tuple[int, int] = (1, 1)
    column: int = 0

    @property
    def width(self) -> float:
        if self.shape in ("fork", "round"):
            return 2 * _RADIUS + 9 * (self.signs[0] < 0) if self.shape == "round" else 4
        return len(self.label) * _LETTER + 12


@dataclass
class _Diagram:
    """Blocks in running order, the names at the ends of lanes, and labels too long for a box."""

    blocks: list[_Block] = field(default_factory=list)
    starts: dict[int, str] = field(default_factory=dict)
    ends: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    lanes: int = 0


def emit_svg(program: Program) -> str:
    """The diagram of a program."""
    return draw([(program, heading(program), "h")])


def heading(program: Program) -> str:
    """The problem and the counts that are not zero."""
    nouns = ("mult", "div", "add", "shift", "scaling", "delay")
    counts = {noun: n for noun in nouns if (n := getattr(program.counts, f"{noun}s"))}
    return f"{program.signature.title}: {tally(**counts)}"


def draw(panels: Sequence[tuple[Program, str, str]]) -> str:
    """Diagrams one under another; each is a program, its title and its letter for the taps."""
    parts, width, height = [], 0.0, 0.0
    for program, title, letter in panels:
        checks.integer("the nodes to draw", len(program.nodes), least=0, most=MAX_NODES)
        body, right, bottom = _panel(_diagram(program, letter), title)
        parts.append(f'<g transform="translate(0 {height:.0f})">\n{body}\n</g>')
        width, height = max(width, right), height + bottom
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0f} {height:.0f}" '
        f'width="{width:.0f}" height="{height:.0f}" role="img" font-size="14" '
        f'font-family="DejaVu Sans, Segoe UI, Helvetica, sans-serif" fill="{_INK}">\n'
        f"<title>{html.escape(panels[0][1])}</title>\n"
        f'<rect width="100%" height="100%" fill="#fff"/>\n' + "\n".join(parts) + "\n</svg>\n"
    )


def _diagram(program: Program, letter: str) -> _Diagram:
    """The signal path. In a bilinear program, the work on the taps becomes a product's label."""
    staged, (signals, taps, outputs) = stages.is_staged(program), program.signature.ports
    taps = taps if letter == "h" else tuple(f"{letter}{k}" for k in range(len(taps)))
    nodes = [i for i, side in enumerate(program.sides) if not staged or side != "coefficient"]
    products = [i for i in nodes if staged and program.nodes[i].op == "mul"]
    forms = dict(zip(products, tap_forms(program) if staged else (), strict=True))
    if staged:
        nodes.sort(key=lambda i: (program.sides[i] == "output") * (2 - (i in forms)))
    # A negation is no block: it is the value below it, with a sign.
    signed: dict[int, tuple[int, int]] = {}
    feeds: dict[int, list[tuple[int, int]]] = {}
    for index in nodes:
        op, args, _ = program.nodes[index]
        found = [signed[arg] for arg in args if arg in signed]
        signed[index] = (found[0][0], -found[0][1]) if op == "neg" else (index, 1)
        if op != "neg":
            feeds[index] = [found[0], (found[1][0], -found[1][1])] if op == "sub" else found
    ends = [signed[index] for index in program.outputs]
    uses = Counter(node for found in (*feeds.values(), ends) for node, _ in found)
    diagram = _Diagram()
    lanes: dict[int, int] = {}

    def take(node: int) -> int:
        """A lane with this value to work on: its own if nothing else needs it, or a new one."""
        uses[node] -= 1
        if not uses[node]:
            return lanes[node]
        diagram.blocks.append(_Block("fork", diagram.lanes, source=lanes[node]))
        diagram.lanes += 1
        return diagram.lanes - 1

    for index, found in feeds.items():
        op, _, value = program.nodes[index]
        if not found:
            name = (
                _constant(value)
                if op == "const"
                else _name((taps if op == "h" else signals)[value])
            )
            lanes[index], diagram.starts[diagram.lanes] = diagram.lanes, name
            diagram.lanes += 1
            continue
        if len(found) == 2 and op != "div":  # a quotient has its numerator on its lane
            found = sorted(found, key=lambda feed: (uses[feed[0]] > 1, -feed[1]))
        (node, sign), lane = found[0], take(found[0][0])
        lanes[index] = lane
        if len(found) == 2:
            uses[found[1][0]] -= 1
            mark = OPERATIONS[op].mark
            block = _Block("round", lane, mark, lanes[found[1][0]], (sign, found[1][1]))
        elif op == "mul":
            block = _Block("product", lane, _spell(forms[index] * sign, taps))
        elif op == "scale":
            block = _Block("scale", lane, f"×{_factor(value * sign)}")
        elif op == "delay":
            block = _Block("delay", lane, f"{'−' * (sign < 0)}z⁻{value}".translate(_RAISED))
        else:
            diagram.blocks += [_Block("scale", lane, "×−1")] * (sign < 0)
            block = _Block("scale", lane, OPERATIONS[op].mark)
        if len(block.label) > _LONGEST_LABEL:
            name = _name(f"g{len(diagram.notes)}")
            diagram.notes.append(f"{name} = {block.label.removeprefix('×')}")
            block.label = "×" * (op == "scale") + name
        diagram.blocks.append(block)
    for (node, sign), name in zip(ends, outputs, strict=True):
        diagram.ends[lane := take(node)] = _name(name)
        diagram.blocks += [_Block("scale", lane, "×−1")] * (sign < 0)
    return diagram


def _name(name: str) -> str:
    return re.sub(r"\d+$", lambda digits: digits[0].translate(_LOWERED), name)


def _constant(value: Any) -> str:
    text = re.sub(r"sqrt\((\d+)\)", r"√\1", str(value)).replace("sqrt", "√").replace("pi", "π")
    return re.sub(r"\*(?=[π√])| ", "", text).replace("*", "·").replace("-", "−")


def _factor(value: Any) -> str:
    return f"({_constant(value)})" if len(terms(value)) > 1 else _constant(value)


def _spell(form: Form, taps: Sequence[str]) -> str:
    below = math.lcm(*(c.denominator for c in form.values() if isinstance(c, Fraction)))
    text = ""
    for (index, _), c in sorted(form.items()):
        sign, size = split_sign(c * below)
        times = "·" * isinstance(size, Algebraic)
        text += f"{'−' if sign < 0 else '+'}{_factor(size) + times if size != 1 else ''}"
        text += _name(taps[index])
    text = text.removeprefix("+") or "0"
    return text if below == 1 else f"({text})/{below}" if len(form) > 1 else f"{text}/{below}"


def _order(diagram: _Diagram) -> list[int]:
    """The lanes from top to bottom, annealed for short vertical wires. The inputs keep order."""
    pairs = [(b.lane, b.source) for b in diagram.blocks if b.source is not None]
    order, random = list(range(diagram.lanes)), Random(0)
    if not pairs:
        return order
    ends, outputs, ranks = np.array(pairs).T, np.array(list(diagram.ends)), np.arange(len(order))

    def cost(lanes: list[int]) -> float:
        place = np.empty_like(ranks)
        place[lanes] = ranks
        disorder = np.count_nonzero(place[outputs[1:]] < place[outputs[:-1]])
        return float(np.abs(place[ends[0]] - place[ends[1]]).sum() + 5 * disorder)

    present, steps = cost(order), min(150 * len(order), 8000)
    for step in range(steps):
        lane, other = random.choice(pairs)[:: random.choice((1, -1))]
        moved = [k for k in order if k != lane]
        moved.insert(max(moved.index(other) + round(random.gauss(0.5, 2)), 0), lane)
        if lane in diagram.starts and [k for k in moved if k in diagram.starts] != [
            *diagram.starts
        ]:
            continue
        if (found := cost(moved)) <= present + random.expovariate(1) * 3 * (1 - step / steps):
            order, present = moved, found
    return order


def _schedule(diagram: _Diagram, rank: dict[int, int]) -> None:
    """Put each block in the first column where its wire is alone, and all products in one."""
    free = dict.fromkeys(rank, 0)
    taken: dict[int, list[tuple[int, int]]] = {}
    products = [block for block in diagram.blocks if block.shape == "product"]
    last = diagram.blocks.index(products[-1]) if products else -1
    before = [block for block in diagram.blocks[: last + 1] if block.shape != "product"]
    for stage in before, products, diagram.blocks[last + 1 :]:
        free = dict.fromkeys(rank, max(free.values(), default=0))
        for block in stage:
            lanes = [block.lane, *(() if block.source is None else [block.source])]
            low, high = min(map(rank.__getitem__, lanes)), max(map(rank.__getitem__, lanes))
            column = max(free[lane] for lane in lanes)
            while any(a <= high and low <= b for a, b in taken.get(column, ())):
                column += 1
            taken.setdefault(column, []).append((low, high))
            block.column = column
            free.update(dict.fromkeys(lanes, column + 1))


def _panel(diagram: _Diagram, title: str) -> tuple[str, float, float]:
    order = _order(diagram)
    _schedule(diagram, {lane: k for k, lane in enumerate(order)})
    count = max((block.column + 1 for block in diagram.blocks), default=1)
    widths = [float(_GAP)] * count
    spans = {lane: [-1 if lane in diagram.starts else count, -1] for lane in order}
    for block in diagram.blocks:
        widths[block.column] = max(widths[block.column], block.width + _GAP)
        for lane in (block.lane,) if block.source is None else (block.lane, block.source):
            spans[lane] = [min(spans[lane][0], block.column), max(spans[lane][1], block.column)]
    for lane in diagram.ends:
        spans[lane][1] = count
    edge = max(len(name) for name in ("000", *diagram.starts.values(), *diagram.ends.values()))
    edge_width = edge * _LETTER + _MARGIN + 12
    middle = max((b.column + 1 for b in diagram.blocks if b.shape == "product"), default=0)
    cuts = _cuts(widths, MAX_WIDTH - 2 * edge_width, middle)

    key = "Signals flow left to right, and wires join only at dots."
    key += " A red minus subtracts." * any(-1 in block.signs for block in diagram.blocks)
    if any(block.shape == "product" for block in diagram.blocks):
        key += " A blue box multiplies by the coefficient in it."
    key += " A numbered wire goes on in the part below." * (len(cuts) > 2)
    longest = max(sum(widths[a:b]) for a, b in pairwise(cuts))
    width = min(max(longest + 2 * edge_width, len(title) * 9 + 2 * _MARGIN, 480), MAX_WIDTH)
    body: list[str] = []
    top = _paragraph(body, title, 6, width / 9, 'font-weight="bold"')
    top = _paragraph(body, key, top, width / 6.9, f'font-size="12" fill="{_FAINT}"') + 6
    numbers: dict[tuple[int, int], str] = {}
    for first, last in pairwise(cuts):
        lanes = [
            lane
            for lane in order
            if spans[lane][0] < last and spans[lane][1] >= first - (not first)
        ]
        going = [lane for lane in lanes if spans[lane][1] >= last] if last < count else []
        numbers |= {(lane, last): str(k) for k, lane in enumerate(going, len(numbers) + 1)}
        starts = (
            diagram.starts if not first else {k: n for (k, c), n in numbers.items() if c == first}
        )
        ends = diagram.ends if last == count else {lane: numbers[lane, last] for lane in going}
        band = _Diagram([b for b in diagram.blocks if first <= b.column < last], starts, ends)
        lefts = dict(enumerate(accumulate(widths[first:last], initial=edge_width), first))
        top = _band(body, band, {lane: spans[lane] for lane in lanes}, lefts, top) + _MARGIN
        if last < count:
            body.append(f'<path d="M{_MARGIN} {top:.0f}H{width - _MARGIN:.0f}" stroke="#d5dae0"/>')
            top += _MARGIN
    for note in diagram.notes:
        top = _paragraph(body, note, top, width / 8.6, "")
    return "\n".join(body), width, top + _MARGIN


def _cuts(widths: list[float], room: float, middle: int) -> list[int]:
    """The columns at which bands begin and end: after the products, or at about equal widths."""
    if sum(widths) > room >= max(sum(widths[:middle]), sum(widths[middle:])):
        return [0, middle, len(widths)]
    share = sum(widths) / math.ceil(sum(widths) / room)
    cuts, used = [0], 0.0
    for column, width in enumerate(widths):
        if used and (used + width > room or used >= share + 40):
            cuts, used = [*cuts, column], 0.0
        used += width
    return [*cuts, len(widths)]


def _band(
    body: list[str],
    band: _Diagram,
    spans: dict[int, list[int]],
    lefts: dict[int, float],
    top: float,
) -> float:
    """Draw some columns from `top` down, and give their bottom. `spans` is in order of lanes."""
    first, last = min(lefts), max(lefts)
    # Lanes that are never in use at once may share a row; those that are keep their order.
    floor = dict.fromkeys(range(first - 1, last + 1), 0)
    level: dict[int, float] = {}
    for lane, (start, end) in spans.items():
        columns = range(max(start, first - 1), min(end, last) + 1)
        row = max(floor[column] for column in columns)
        floor.update(dict.fromkeys(columns, row + 1))
        level[lane] = top + _ROW * (row + 0.5)

    def middle(block: _Block) -> float:
        shift = 4.5 * (block.shape == "round" and block.signs[0] < 0)
        return (lefts[block.column] + lefts[block.column + 1]) / 2 + shift

    stops: dict[int, list[float]] = {lane: [] for lane in spans}
    for names, x, anchor in (
        (band.starts, lefts[first] - 8, "end"),
        (band.ends, lefts[last] + 8, "start"),
    ):
        for lane, name in names.items():
            stops[lane].append(x + (4 if anchor == "end" else -4))
            style = f' fill="{_FAINT}" font-size="12"' * name.isdecimal()
            body.append(_text(name, x, level[lane], f'text-anchor="{anchor}"{style}'))
    wires, marks = [], []
    for block in band.blocks:
        x, y = middle(block), level[block.lane]
        stops[block.lane].append(x)
        if block.source is not None:
            stops[block.source].append(x)
            wires.append(f"M{x:.1f} {level[block.source]:.1f}V{y:.1f}")
            if spans[block.source][1] > block.column:
                marks.append(f'<circle cx="{x:.1f}" cy="{level[block.source]:.1f}" r="3"/>')
            side = math.copysign(_RADIUS + 5, level[block.source] - y)
            for sign, dx, dy in (block.signs[0], -_RADIUS - 8, -6), (block.signs[1], 3, side):
                minus = (
                    f'<path d="M{x + dx:.1f} {y + dy:.1f}h7" stroke="{_MINUS}" stroke-width="2"/>'
                )
                marks += [minus] * (sign < 0)
        if block.shape != "fork":
            full = lefts[block.column + 1] - lefts[block.column] - _GAP
            marks.append(_shape(block, x, y, full if block.shape == "product" else block.width))
    wires += [f"M{min(xs):.1f} {level[lane]:.1f}H{max(xs):.1f}" for lane, xs in stops.items()]
    style = f'fill="none" stroke="{_INK}" stroke-width="1.2" stroke-linecap="round"'
    body += [f'<path class="wires" d="{"".join(wires)}" {style}/>', *marks]
    return top + _ROW * max(floor.values())


def _shape(block: _Block, x: float, y: float, width: float) -> str:
    half, corner = 11, 3
    if block.shape == "round":
        half, corner, width = _RADIUS, _RADIUS, 2 * _RADIUS
    return (
        f'<rect x="{x - width / 2:.1f}" y="{y - half:.1f}" width="{width:.1f}" '
        f'height="{2 * half}" rx="{corner}" fill="{_FILLS[block.shape]}" stroke="{_INK}"/>'
    ) + _text(block.label, x, y, 'text-anchor="middle"')


def _text(text: str, x: float, y: float, style: str) -> str:
    return f'<text x="{x:.1f}" y="{y + 4.6:.1f}" {style}>{html.escape(text)}</text>'


def _paragraph(body: list[str], text: str, top: float, letters: float, style: str) -> float:
    """Add wrapped lines from `top` down, and give their bottom."""
    lines = textwrap.wrap(text, int(letters))
    body += [_text(line, _MARGIN, top + 18 * k + 10, style) for k, line in enumerate(lines)]
    return top + 18 * len(lines)
