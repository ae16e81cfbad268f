"""Running a function's source on run-time sizes, so that it prints itself as C.

Calls are inlined. What is known now, such as a tuple or `watch is None`, is worked out now, and the
rest becomes statements. This serves our own proved bodies: anything else raises `TypeError`.
"""

import ast
import builtins
import functools
import inspect
import operator
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import FunctionType
from typing import Any, NamedTuple, TypeVar

from numeric.emit.loops.code import CBlock
from numeric.emit.loops.indices import Index
from numeric.emit.loops.library import (
    FUNCTIONS,
    METHODS,
    IndexSpan,
    Numbered,
    picked,
    plain,
    shape_of,
)
from numeric.emit.loops.values import Array, Code, Real, Truth, combined, negated, reads, spelled
from numeric.emit.loops.variables import Again, Scope, Stack, Trail, is_record

_T = TypeVar("_T")
_MARKS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//"}
_WHOLE = {"+": operator.add, "-": operator.sub, "*": operator.mul, "//": operator.floordiv}
_RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_RESULT = "result of"


class Watcher:
    """The `watch` of a printed function: a zero pivot returns its step, and visits are dropped."""


class _Method(NamedTuple):
    function: Callable[..., Any]
    owner: Any


@dataclass
class _Instance:
    kind: type
    scope: Scope


class _Generator(NamedTuple):
    run: Callable[[Callable[[Any], None]], Any]


def translated(start: Callable[[], Code], body: Callable[[Code, Callable[..., Any]], _T]) -> _T:
    """`body(code, call)`, repeated on a fresh `start()` until all its variables are known.

    `call(function, *values)` prints a Python function. With `guarded=True`, a division by zero
    returns 1.
    """
    kinds: dict[Any, str] = {}
    while True:
        code = start()
        scope, calls = Scope(code, kinds, set()), iter(range(100))

        def call(
            function: Any, *values: Any, guarded: bool = False, at: Any = (scope, calls)
        ) -> Any:
            return _Frame(at[0], {}, guarded).inline(function, values, {}, next(at[1]))

        try:
            return body(code, call)
        except Again:
            continue


@functools.cache
def _definition(function: Callable[..., Any]) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]


class _Frame:
    """One call. Statements and expressions are handled by the methods named as their nodes."""

    def __init__(self, scope: Scope, space: dict[str, Any], guarded: bool) -> None:
        self.scope, self.code, self.space, self.guarded = scope, scope.code, space, guarded
        self.title, self.home, self.consume = "", self.code.block, lambda value: None

    def inline(self, function: Any, values: Any, options: dict[str, Any], place: Any) -> Any:
        """The value of a call, after its statements."""
        frame = _Frame(self.scope.inner(place), function.__globals__, self.guarded)
        frame.title = function.__name__.strip("_")
        given = inspect.signature(function).bind(*values, **options)
        given.apply_defaults()
        for name, value in given.arguments.items():
            frame.scope.bind(name, value, passed=True)

        def run(consume: Any = None) -> Any:
            frame.consume, frame.home = consume, self.code.block
            frame.block(_definition(function).body)
            frame.scope.close()
            return frame.scope.values.get(_RESULT)

        return _Generator(run) if inspect.isgeneratorfunction(function) else run()

    def block(self, body: Sequence[Any]) -> None:
        for k, node in enumerate(body):
            if isinstance(node, ast.If) and isinstance(node.body[-1], ast.Return):
                # What follows an early return is its `else`.
                rest = [*node.orelse, *body[k + 1 :]]
                return self._If(ast.If(node.test, node.body, rest))
            self.value(node)

    def value(self, node: Any) -> Any:
        if node is None:
            return None
        if (rule := getattr(self, f"_{type(node).__name__}", None)) is None:
            raise TypeError(f"{self.title} cannot be printed as C: {ast.unparse(node)}")
        return rule(node)

    def truth(self, node: Any) -> Truth | bool:
        value = self.value(node)
        if isinstance(value, Stack):
            return Truth(f"{value.end} != 0")
        if isinstance(value, Real | Index):
            return Truth(f"{spelled(value)} != 0")
        return value if isinstance(value, Truth) else bool(value)

    def branch(self, test: Truth, one: Callable[[], Any], other: Callable[[], Any]) -> None:
        block = self.code.nested(f"if ({test.text})")
        block.other = CBlock()
        for inner, run in (block, one), (block.other, other):
            with self.code.inside(inner):
                run()

    def assign(self, target: Any, value: Any) -> None:
        if isinstance(target, ast.Name):
            if is_record(value) and not self.scope.changes(target.id).isdisjoint(reads(value)):
                value = self.copied(value)  # its later parts may read its earlier ones
            self.scope.bind(target.id, value)
        elif isinstance(target, ast.Attribute):
            self.value(target.value).scope.bind(target.attr, value)
        elif isinstance(target, ast.Subscript):
            self.store(target, value, "=")
        else:
            self.unpack(target.elts, list(value))

    def unpack(self, targets: list[Any], values: list[Any]) -> None:
        """Assign all at once: a value that an earlier target would change is copied first."""
        names = [target.id for target in targets if isinstance(target, ast.Name)]
        present = [self.scope.values.get(name) for name in names]
        if len(names) == 2 and values == present[::-1] and self.scope.swap(*names):
            return
        changed: set[str] = set()
        for k, target in enumerate(targets):
            if len(names) < len(targets) or not changed.isdisjoint(reads(values[k])):
                values[k] = self.copied(values[k])
            changed |= self.scope.changes(getattr(target, "id", ""))
        for target, value in zip(targets, values, strict=True):
            self.assign(target, value)

    def copied(self, value: Any) -> Any:
        scope = self.scope.inner("copy", object())
        scope.bind("next", value)
        return scope.values["next"]

    def store(self, target: Any, value: Any, mark: str) -> None:
        owner, (*rows, index) = self.indexed(target)
        array = picked(self.code, owner, tuple(rows))
        if isinstance(index, slice):
            self.overwrite(picked(self.code, array, (index,)), value, mark)
        else:
            from_end = isinstance(index, int) and index < 0
            self.code.set(array, array.length + index if from_end else index, value, mark)

    def overwrite(self, array: Array, value: Array, mark: str) -> None:
        source = self.code.stored("next", value) if array.buffer in reads(value) else value
        self.code.fill(array, source, mark)

    def indexed(self, node: Any) -> tuple[Any, Any]:
        """The thing that is subscripted, and an index for each axis."""
        owner, index = plain(self.code, self.value(node.value)), self.value(node.slice)
        return owner, index if is_record(index) else (index,)

    def _Assert(self, node: ast.Assert) -> None:
        pass

    def _Expr(self, node: ast.Expr) -> None:
        self.value(node.value)

    def _Assign(self, node: ast.Assign) -> None:
        value = self.value(node.value)
        for target in node.targets:
            self.assign(target, value)
            if isinstance(value, Real) and isinstance(target, ast.Name):
                value = self.value(target)

    def _AnnAssign(self, node: ast.AnnAssign) -> None:
        self.assign(node.target, self.value(node.value))

    def _AugAssign(self, node: ast.AugAssign) -> None:
        mark, value = _MARKS[type(node.op)], self.value(node.value)
        if isinstance(node.target, ast.Subscript):
            self.store(node.target, value, f"{mark}=")
        elif isinstance(old := self.value(node.target), Array):
            self.overwrite(old, value, f"{mark}=")
        else:
            self.assign(node.target, self.operate(mark, old, value))

    def _Return(self, node: ast.Return) -> None:
        value = self.value(node.value)
        if self.code.block is self.home:
            self.scope.values[_RESULT] = value
        else:
            self.scope.bind(_RESULT, value, wish=self.title)

    def _Raise(self, node: Any) -> None:
        self.code.say(f"return {self.value(node.exc.args[0])};")

    def _Yield(self, node: ast.Yield) -> None:
        self.consume(self.value(node.value))

    def _If(self, node: ast.If) -> None:
        if isinstance(test := self.truth(node.test), Truth):
            self.branch(test, lambda: self.block(node.body), lambda: self.block(node.orelse))
        else:
            self.block(node.body if test else node.orelse)

    def _While(self, node: ast.While) -> None:
        self.code.facts.forget(self.scope.changing)
        with self.code.inside(block := self.code.nested("")):
            test = self.truth(node.test)
            if block.items:
                raise TypeError(f"{self.title} has a test that needs statements")
            block.header = f"while ({spelled(test)})"
            self.block(node.body)

    def _For(self, node: Any) -> None:
        code, over = self.code, self.value(node.iter)

        def step(value: Any) -> None:
            self.assign(node.target, value)
            self.block(node.body)

        if is_record(over) and not isinstance(over, IndexSpan | Numbered | _Generator):
            for item in over:
                step(item)
            return
        code.facts.forget(self.scope.changing)
        if isinstance(over, _Generator):
            over.run(step)
        elif isinstance(over, Trail):
            cursor = code.variable("cursor", "int")
            code.say(f"{cursor} = 0;", cursor)
            with code.inside(code.nested(f"while ({cursor} < {over.end})")):
                step(over.read(cursor, over.last))
        else:
            numbered = isinstance(over, Numbered)
            counter = node.target.elts[0] if numbered else node.target
            span = IndexSpan(0, over.array.length - 1, 1) if numbered else over
            if code.facts.holds((span.first - span.last) * span.step - 1):
                return
            with code.loop(span.first, span.last, span.step, counter.id) as index:
                self.scope.values[counter.id] = index
                if numbered:
                    self.assign(node.target.elts[1], over.array.at(index))
                self.block(node.body)

    def _Constant(self, node: ast.Constant) -> Any:
        return node.value

    def _Name(self, node: ast.Name) -> Any:
        return next(s for s in (self.scope.values, self.space, vars(builtins)) if node.id in s)[
            node.id
        ]

    def _Tuple(self, node: Any) -> tuple[Any, ...]:
        return tuple(self.spread(node.elts))

    def _List(self, node: ast.List) -> Any:
        return self._Tuple(node) if node.elts else Trail(self.code)

    def _ListComp(self, node: Any) -> Any:
        over, target = self.value(node.generators[0].iter), node.generators[0].target

        def entry(item: Any) -> Any:
            if isinstance(target, ast.Name):
                self.scope.values[target.id] = item
            else:
                self.scope.values.update(zip((n.id for n in target.elts), item, strict=True))
            return self.value(node.elt)

        if is_record(over):
            return tuple(map(entry, over))
        return self.code.stored("entries", Array(over.length, formula=lambda k: entry(over.at(k))))

    def spread(self, nodes: Sequence[Any]) -> list[Any]:
        parts = (self.value(n.value) if type(n) is ast.Starred else [self.value(n)] for n in nodes)
        return [value for part in parts for value in part]

    def _Slice(self, node: ast.Slice) -> slice:
        return slice(*map(self.value, (node.lower, node.upper, node.step)))

    def _Subscript(self, node: ast.Subscript) -> Any:
        owner, index = self.indexed(node)
        if isinstance(owner, Trail) and index == (-1,):
            return owner.last
        return picked(self.code, owner, index)

    def _Attribute(self, node: ast.Attribute) -> Any:
        owner, name = self.value(node.value), node.attr
        if isinstance(owner, _Instance):
            own = owner.scope.values
            return own[name] if name in own else _Method(getattr(owner.kind, name), owner)
        if name == "dtype":
            return None
        if name == "shape":
            return shape_of(owner)
        if isinstance(owner, Array):
            return functools.partial(METHODS[name], self.code, plain(self.code, owner))
        if isinstance(owner, Trail | Watcher):
            return functools.partial(getattr(self, name), owner)
        return getattr(owner, name)

    def append(self, tape: Trail, value: Any) -> None:
        if isinstance(tape, Stack):
            return tape.push(value)
        tape.last = self.copied(value)
        tape.write(tape.last)

    def pop(self, stack: Stack) -> Any:
        self.scope.changing.add(stack.cells.buffer)  # so what is bound from it is a copy
        return stack.pop()

    def pivot(self, watch: Watcher, value: Any, step: Any, *minor: Any) -> Any:
        value = self.scope.steady("pivot", value, passed=True)
        self.code.say(f"if ({spelled(value)} == 0) return {step};")
        return value

    def _Call(self, node: Any) -> Any:
        if getattr(node.func, "attr", "") == "visit":
            return None
        function, values = self.value(node.func), self.spread(node.args)
        options = {keyword.arg: self.value(keyword.value) for keyword in node.keywords}
        place = node.lineno, node.col_offset, node.end_col_offset
        if isinstance(function, _Method):
            return self.inline(function.function, [function.owner, *values], options, place)
        if function in FUNCTIONS:
            return FUNCTIONS[function](self.code, *values, **options)
        if isinstance(function, FunctionType):
            return self.inline(function, values, options, place)
        if isinstance(function, type) and not issubclass(function, tuple):
            instance = _Instance(function, self.scope.inner(place, "fields"))
            self.inline(
                inspect.getattr_static(function, "__init__"), [instance, *values], options, place
            )
            return instance
        return function(*values, **options)

    def _IfExp(self, node: ast.IfExp) -> Any:
        if not isinstance(test := self.truth(node.test), Truth):
            return self.value(node.body if test else node.orelse)
        scope = self.scope.inner(node.lineno, node.col_offset, "choice")
        self.branch(
            test,
            lambda: scope.bind("chosen", self.value(node.body)),
            lambda: scope.bind("chosen", self.value(node.orelse)),
        )
        scope.close()
        return scope.values["chosen"]

    def _UnaryOp(self, node: ast.UnaryOp) -> Any:
        if isinstance(node.op, ast.USub):
            return negated(plain(self.code, self.value(node.operand)))
        if not isinstance(test := self.truth(node.operand), Truth):
            return not test
        simple = test.text.endswith(" != 0") and "&&" not in test.text
        return Truth(f"{test.text[:-5]} == 0" if simple else f"!({test.text})")

    def _BoolOp(self, node: ast.BoolOp) -> Any:
        if not isinstance(node.op, ast.And):
            raise TypeError(f"{self.title} cannot be printed as C: {ast.unparse(node)}")
        tests = [test for test in map(self.truth, node.values) if test is not True]
        return False not in tests and (not tests or Truth(" && ".join(map(spelled, tests))))

    def _Compare(self, node: ast.Compare) -> Any:
        a, [b], [relation] = self.value(node.left), map(self.value, node.comparators), node.ops
        if isinstance(relation, ast.Is | ast.IsNot):
            return (a is b) == isinstance(relation, ast.Is)
        mark, holds = _RELATIONS[type(relation)], self.code.facts.holds
        possible = {"<": not holds(a - b), ">": not holds(b - a)}
        possible["="] = not (holds(a - b - 1) or holds(b - a - 1))
        verdicts = {way in mark.replace("!=", "<>") for way, can in possible.items() if can}
        return verdicts.pop() if len(verdicts) == 1 else Truth(f"{a} {mark} {b}")

    def _BinOp(self, node: ast.BinOp) -> Any:
        a, b = (plain(self.code, self.value(side)) for side in (node.left, node.right))
        return self.operate(_MARKS[type(node.op)], a, b)

    def operate(self, mark: str, a: Any, b: Any) -> Any:
        if arrays := [side for side in (a, b) if isinstance(side, Array)]:
            a, b = (
                v if isinstance(v, Array) else self.scope.steady("weight", v, True) for v in (a, b)
            )

            def entry(k: Any) -> Any:
                return combined(mark, *(v.at(k) if isinstance(v, Array) else v for v in (a, b)))

            return Array(arrays[0].length, formula=entry)
        if mark == "/" and self.guarded:
            b = self.pivot(Watcher(), b, 1)
        if mark == "/" or isinstance(a, Real) or isinstance(b, Real):
            return combined(mark, a, b)
        return (
            self.code.facts.quotient(a, b)
            if mark == "//" and isinstance(a, Index)
            else _WHOLE[mark](a, b)
        )
