"""Sharing in any graph: sums and products are opened, and what they have in common is done once."""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from derive.arithmetic.algebraic import split_sign
from derive.program.build import Builder, Replay
from derive.program.graph import Program
from derive.program.interpret import Pass, interpret
from derive.program.operations import OPERATIONS
from derive.program.signature import Signature
from derive.program.stages import Form

_MOST_TERMS = 200  # a longer sum that is used twice stays closed

_Value = tuple[int, int]  # a sign, and the index of an item
Sums = Callable[[Sequence[Form], Sequence[Any]], list[Any]]


class _Items(Pass):
    """Each value as an item that equal sums and products share, whatever their order and sign.

    An item is `("sum", terms)` or `("product", powers)`, each a sorted tuple of (item, number), or
    `(op, values, value)`. Only values that are used once are opened, unless `wide`.
    """

    purpose = "sharing"

    def __init__(self, program: Program, wide: bool) -> None:
        self._nodes, self._wide, self._ring = program.nodes, wide, program.signature.over
        self._uses = Counter(arg for node in program.nodes for arg in node.args)
        self._uses.update((*program.outputs, *program.conditions))
        self._places: dict[tuple[Any, ...], int] = {}
        self.items: list[tuple[Any, ...]] = []

    def _item(self, *item: Any) -> int:
        if self._places.setdefault(item, len(self.items)) == len(self.items):
            self.items.append(item)
        return self._places[item]

    def _opened(self, kind: str, port: int, place: int) -> Any:
        item, once = self.items[place], self._uses[self._nodes[self.index].args[port]] == 1
        opens = item[0] == kind and (once or (self._wide and len(item[1]) < _MOST_TERMS))
        return item[1] if opens else ((place, Fraction(1)),)

    def _sum(self, *operands: tuple[_Value, Any]) -> _Value:
        total: Counter[int] = Counter()
        for port, ((sign, place), factor) in enumerate(operands):
            for term, c in self._opened("sum", port, place):
                total[term] += c * factor * sign
        terms = [(t, r) for t, c in sorted(total.items()) if (r := self._ring.element(c))]
        sign = split_sign(terms[0][1])[0] if terms else 1
        if len(terms) == 1 and terms[0][1] == sign:
            return sign, terms[0][0]
        return sign, self._item("sum", tuple((term, c * sign) for term, c in terms))

    def x(self, k: int) -> _Value:
        return 1, self._item("x", (), k)

    def h(self, k: int) -> _Value:
        return 1, self._item("h", (), k)

    def const(self, c: Any) -> _Value:
        return 1, self._item("sum", ((self._item("const", (), 1), c),) * bool(c))

    def add(self, a: _Value, b: _Value) -> _Value:
        return self._sum((a, 1), (b, 1))

    def sub(self, a: _Value, b: _Value) -> _Value:
        return self._sum((a, 1), (b, -1))

    def neg(self, a: _Value) -> _Value:
        return self._sum((a, -1))

    def scale(self, a: _Value, c: Any) -> _Value:
        return self._sum((a, c))

    def mul(self, a: _Value, b: _Value) -> _Value:
        powers: Counter[int] = Counter()
        for port, (_, place) in enumerate((a, b)):
            powers.update(dict(self._opened("product", port, place)))
        return a[0] * b[0], self._item("product", tuple(sorted(powers.items())))

    def div(self, a: _Value, b: _Value) -> _Value:
        return a[0] * b[0], self._item("div", ((1, a[1]), (1, b[1])), 0)

    def delay(self, a: _Value, samples: int) -> _Value:
        return a[0], self._item("delay", ((1, a[1]),), samples)

    def sqrt(self, a: _Value) -> _Value:
        return 1, self._item("sqrt", (a,), 0)

    def conj(self, a: _Value) -> _Value:
        return a[0], self._item("conj", ((1, a[1]),), 0)


def regrouped(program: Program, sums: Sums, *, wide: bool) -> Program:
    """The program with its sums and its products regrouped by `sums`, which shares linear forms."""
    table = _Items(program, wide)
    values, items = interpret(program, table), table.items
    ends = [values[index] for index in (*program.outputs, *program.conditions)]
    live = {place for _, place in ends}
    for place in reversed(range(len(items))):
        if place in live:
            kind, parts = items[place][:2]
            live.update(part[kind not in ("sum", "product")] for part in parts)
    builder = Builder(program.signature, share=True)
    made: list[Any] = [None] * len(items)
    rules, shared = Replay(builder), dict[int, tuple[_Network, int]]()
    for kind, meaning in ("sum", Replay(builder, made)), ("product", _Powers(builder, made)):
        places = [place for place in sorted(live) if items[place][0] == kind]
        scratch = Builder(Signature((len(items), 0, len(places))), share=True)
        forms = [Form({(term, 0): c for term, c in items[place][1]}) for place in places]
        network = _Network(scratch.finish(sums(forms, scratch.x)), meaning)
        shared |= {place: (network, k) for k, place in enumerate(places)}
    for place in sorted(live):
        if place in shared:
            made[place] = shared[place][0].output(shared[place][1])
        else:
            op, operands, value = items[place]
            given = [made[k] * sign for sign, k in operands] + [value] * OPERATIONS[op].has_value
            made[place] = getattr(rules, op)(*given)
    wires = [made[place] * sign for sign, place in ends]
    for wire in wires[len(program.outputs) :]:
        builder.assume(wire)
    return builder.finish(wires[: len(program.outputs)])


class _Powers(Replay):
    """A linear program on exponents."""

    def add(self, a: Any, b: Any) -> Any:
        return a * b

    def scale(self, a: Any, c: Any) -> Any:
        return a ** int(c)


class _Network:
    """A program that runs an output at a time, as its inputs come to be known."""

    def __init__(self, program: Program, rules: Pass) -> None:
        self._program, self._rules = program, rules
        self._values: dict[int, Any] = {}

    def output(self, k: int) -> Any:
        values, waiting = self._values, [self._program.outputs[k]]
        while waiting:
            op, args, value = self._program.nodes[index := waiting[-1]]
            if missing := [arg for arg in args if arg not in values]:
                waiting += missing
                continue
            given = [values[arg] for arg in args] + [value] * OPERATIONS[op].has_value
            values[waiting.pop()] = getattr(self._rules, op)(*given)
        return values[index]
