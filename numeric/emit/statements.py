"""The one way out for a program: simplify, schedule, print.

Simplifying drops dead work and does an identical operation once. It never adds a rounding.
"""

import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from derive.emit.names import variable
from derive.program.graph import Program, delay_steps, no_delay
from derive.program.interpret import interpret
from derive.program.operations import Node, Side
from numeric.emit.folding import folded
from numeric.emit.printers import Assignment, Printer, Value, printer_for
from numeric.emit.schedule import schedule
from numeric.emit.simplify import simplified
from numeric.emit.words import Precision, ResidueRange, Word, c_type, literal, precision

__all__ = ["Precision", "c_type", "literal", "precision"]

Delay = Callable[[int, str, int], str]  # the node, its operand and the runs: the delayed value


class Body(list[str]):
    """C statements, the proved range of each output, and whether they can break down."""

    ranges: list[ResidueRange]
    breaks: bool


class _Graph(NamedTuple):
    nodes: tuple[Node, ...]
    outputs: tuple[int, ...] = ()


def statements(
    program: Program,
    word: Word,
    inputs: Sequence[str],
    outputs: Sequence[str],
    *,
    given: ResidueRange | Sequence[ResidueRange] | None = None,
    wanted: ResidueRange | None = None,
    **options: Any,
) -> Body:
    """One run of a real program, from C expressions for each x and h to C lvalues.

    An output may also be a statement with `{}` for its value. None is stored before every input
    is read, so a program may run in place. Over GF(p), inputs lie in the `given` ranges, by default
    anywhere in the type, and outputs in the `wanted` one, by default 0..p-1. The `options` are
    those of `lower`.
    """
    given = given or word.anything
    ranges = [given] * len(inputs) if isinstance(given, ResidueRange) else given
    ports = range(sum(program.signature.shape[:2]))
    values = {k: Value(text, own) for k, text, own in zip(ports, inputs, ranges, strict=True)}
    stores = list(zip(program.outputs, outputs, strict=True))
    options.setdefault("nonzero", program.conditions)
    return lower(program, word, values, stores, wanted=wanted, **options)


def lower(
    program: Program,
    word: Word,
    inputs: Mapping[int, Value],
    stores: Sequence[tuple[int, str]],
    *,
    wanted: ResidueRange | None = None,
    guard: str | None = None,
    nonzero: Sequence[int] = (),
    delay: Delay = no_delay,
    taken: Iterable[str] = (),
    tidy: bool = False,
    compact: bool = False,
) -> Body:
    """Any part of a program: from the nodes that `inputs` spell to those that `stores` keep.

    `guard` is a statement with `{}` for a condition of breakdown: a zero divisor or `nonzero`
    node, or the root of a negative number. No variable is named as one of `taken`. To be `tidy`,
    for a reader, is to name inputs first, or not at all, and to store outputs last. To be `compact`
    is to write each value that is used once into its user; it cannot then run in place.
    """
    program, nonzero = simplified(program), nonzero if guard else ()
    order = schedule(program, [*(node for node, _ in stores), *nonzero], inputs)
    texts = [*(value.text for value in inputs.values()), *(text for _, text in stores), guard or ""]
    names = _Names(program, {*taken, *re.findall(r"[A-Za-z_]\w*", " ".join(texts))})
    printer, body, unnamed = printer_for(word), Body(), set[int]()
    delayed = [program.nodes[k].args[0] for k in order if program.nodes[k].op == "delay"]
    if tidy:
        order = sorted(node for node in order if node in inputs) + [
            k for k in order if k not in inputs
        ]
    if tidy and word.type == word.scalar:
        # What is stored or delayed is copied first, as an output may overwrite it.
        held = {*delayed, *(node for node, _ in stores)}
        unnamed = {k for k in inputs if k not in held and not names.is_users(k, inputs[k].text)}
    printer.guard, printer.name = guard, lambda at, last: names.fresh(order[at], last)
    body.ranges, body.breaks = [word.anything] * len(stores), False
    values: dict[int, Value] = {}
    places: dict[int, list[int]] = {}
    for k, (node, _) in enumerate(stores):
        places.setdefault(node, []).append(k)
    ready: list[int] = []
    unread, checked = {node for node in order if node in inputs}, set(nonzero)

    def store() -> None:
        for k in sorted(ready):
            node, target = stores[k]
            text, body.ranges[k] = printer.output(values[node], wanted)
            filled = target.replace("{}", text) if "{}" in target else f"{target} = {text}"
            printer.lines.append(Assignment("", f"{filled};"))
        ready.clear()

    def after(node: int, value: Value) -> None:
        values[node] = value
        unread.discard(node)
        ready.extend(places.get(node, ()))
        if node in checked:
            printer.nonzero(value)
        if not (unread or tidy):
            store()

    run(printer, program, order, inputs, delay=delay, after=after, unnamed=unnamed)
    store()
    body.breaks = printer.breaks
    lines = printer.lines
    if tidy or compact:
        # A narrow input must be widened before it is used, and a delay's operand is used later.
        alone = len(stores) == 1 and not delayed
        named = inputs if tidy or not (word.lanes or word.type == word.scalar) else ()
        kept = {values[k].text for k in (*named, *delayed) if k in values}
        lines = folded(lines, kept | (names.users if tidy else set()), into_stores=compact or alone)
    body += [f"const {word.type} {v} = {text};" if v else text for v, text in lines]
    return body


def run(
    printer: Printer,
    program: Program,
    order: Sequence[int],
    inputs: Mapping[int, Value],
    *,
    delay: Delay = no_delay,
    after: Callable[[int, Value], None] | None = None,
    unnamed: Container[int] = (),
) -> None:
    """Print the nodes of `order`. Those of `inputs` are read, into a variable unless `unnamed`."""
    place = {node: at for at, node in enumerate(order)}
    nodes = tuple(
        Node("x", (), node)
        if node in inputs
        else program.nodes[node]._replace(args=tuple(place[k] for k in program.nodes[node].args))
        for node in order
    )

    def keep(value: Value) -> Value:
        if after is not None:
            after(order[printer.index], value)
        return value

    printer.nodes = nodes
    printer.read = lambda node: inputs[node] if node in unnamed else printer.let(*inputs[node])
    printer.late = lambda at, text, samples: delay(order[at], text, delay_steps(program, samples))
    printer.keep = keep  # type: ignore[method-assign]
    interpret(_Graph(nodes), printer)


class _Names:
    """The user's names where there are some, and else m for products and t for the rest."""

    def __init__(self, program: Program, taken: set[str]) -> None:
        signals, taps, outputs = program.signature.ports
        given = dict(zip(program.outputs[::-1], outputs[::-1], strict=True))
        given = {node: name for node, name in given.items() if name not in taken}
        given |= dict(program.names) | dict(enumerate((*signals, *taps)))
        self._given = {node: variable(name) for node, name in given.items()}
        self._nodes, self._taken, self._theirs = program.nodes, taken, set(self._given.values())
        self._counts: Counter[str] = Counter()
        self.users: set[str] = set()

    def is_users(self, node: int, text: str) -> bool:
        """Whether the node has a name that says more than `text` does."""
        name = self._given.get(node, "")
        return (
            bool(name)
            and not re.fullmatch(r"[xh]\d+", name)
            and not name.startswith(text.split("[")[0])
        )

    def fresh(self, node: int, last: bool) -> str:
        if name := self._given.pop(node, "") if last else "":
            while name in self._taken:
                name += "_"
            self.users.add(name)
        letter = "r" if not last else "m" if self._nodes[node].op == "mul" else "t"
        while not name:
            name = f"{letter}{self._counts[letter]}"
            self._counts[letter] += 1
            name = "" if name in self._taken or name in self._theirs else name
        self._taken.add(name)
        return name


def assignments(
    program: Program,
    sides: tuple[Side, ...],
    *,
    read: Callable[[str, int], str],
    delay: Delay,
    constant: Callable[[Any], str] | Printer,
    product: Callable[[int], str] | None = None,
) -> Iterator[tuple[str, str]]:
    """(variable, expression) for each node on `sides` that an output needs; node i is `v{i}`.

    This is for code that spreads one program over several loops, so nothing is moved or shared.
    `read(letter, index)` spells an input, and `constant` a constant, unless it is a whole printer.
    With `product`, the r-th product is spelled by it.
    """
    program = simplified(program)
    order, nodes = sorted(program.reached(program.outputs)), program.nodes
    shown = {node for node in order if program.sides[node] in sides}
    inputs = {node: Value("") for node in order if node not in shown}
    inputs |= {k: Value(read(nodes[k].op, nodes[k].value)) for k in shown if nodes[k].op in "xh"}
    if product is not None:
        products = enumerate(k for k, node in enumerate(nodes) if node.op == "mul")
        inputs |= {k: Value(product(r)) for r, k in products if k in shown}
    printer = constant if isinstance(constant, Printer) else Printer(constant)
    printer.share, printer.name = False, lambda at, _: f"v{order[at]}"
    run(printer, program, order, inputs, delay=delay)
    return (line for node, line in zip(order, printer.lines, strict=True) if node in shown)


def c_lines(
    program: Program,
    dtype: Precision,
    *,
    read: Callable[[str, int], str],
    write: Callable[[int], str] | None = None,
    ctype: str | None = None,
    sides: tuple[Side, ...] = ("coefficient", "input", "output"),
    delay: Delay | None = None,
    product: Callable[[int], str] | None = None,
) -> list[str]:
    """The assignments as C declarations of `ctype`, by default the scalar type of `dtype`.

    With `write`, output k is then stored in `write(k)`.
    """
    pairs = assignments(
        program,
        sides,
        read=read,
        delay=delay or no_delay,
        constant=lambda value: literal(value, dtype),
        product=product,
    )
    lines = [f"const {ctype or c_type(dtype)} {variable} = {text};" for variable, text in pairs]
    if write is not None:
        lines += [f"{write(k)} = v{node};" for k, node in enumerate(program.outputs)]
    return lines
