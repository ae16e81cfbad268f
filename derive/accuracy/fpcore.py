"""Straight-line FPCore, the format of FPBench, Herbie and FPTaylor: reading and writing."""

import itertools
import math
import operator
import re
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from derive import checks
from derive.accuracy.formats import format_of
from derive.accuracy.region import Region
from derive.errors import InputError, LimitError, ParseError
from derive.program.build import Builder, Wire
from derive.program.graph import Program, require_numbers
from derive.program.interpret import Pass, interpret
from derive.program.ranges import Range
from derive.program.signature import Group, Signature
from derive.program.transform import rational_form

MAX_CHARACTERS = 4_000_000
MAX_DEPTH = 200

_PRECISIONS = {"binary16": "float16", "binary32": "float32", "binary64": "float64"}
_PRECISIONS["(float 8 16)"] = "bfloat16"
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_TOKEN = re.compile(
    r'\s+|;[^\n]*|(?P<word>"(?:[^"\\]|\\.)*"|[][()]|[^][()\s;"]+)|(?P<stray>")', re.S
)
_DECIMAL = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d{1,3})?|\d+/0*[1-9]\d*)", re.I | re.A)
_HEXADECIMAL = re.compile(r"([-+]?)0x([\da-f]*)\.?([\da-f]*)(?:p([-+]?\d{1,4}))?", re.I | re.A)
_SUPPORTED = "only + - * /, sqrt, let and let* can be read"


class _Item(NamedTuple):
    """A word, or a list if `word` is empty, and where it starts and ends in the text."""

    word: str
    items: list["_Item"]
    start: int
    end: int

    @property
    def head(self) -> str:
        return self.items[0].word if self.items else ""


class Core(NamedTuple):
    """A program, its format, and the region of its `:pre`, which may leave ranges infinite."""

    program: Program
    dtype: str
    region: Region


class Document:
    """The FPCore forms of a text. Each is read only when it is asked for."""

    def __init__(self, text: str, source: str = "") -> None:
        if len(text) > MAX_CHARACTERS:
            raise LimitError(f"the FPCore is past the limit of {MAX_CHARACTERS} characters")
        self.text, self.source = text, source
        self.forms: dict[str, tuple[_Item, dict[str, _Item], _Item]] = {}
        for form in self._items():
            self._list(form)
        if not self.forms:
            raise InputError(f"{source or 'the text'} holds no (FPCore ...)")

    def core(self, name: str | None = None) -> Core:
        """The form of this name, or the only one."""
        if name is None and len(self.forms) > 1:
            raise InputError(
                f"{self.source or 'the text'} holds {len(self.forms)} FPCores: "
                f"name one of {checks.brief(list(self.forms))}"
            )
        name = next(iter(self.forms)) if name is None else checks.choice("name", name, self.forms)
        return _Reader(self, *self.forms[name]).core()

    def refusal(self, cause: str, start: int) -> ParseError:
        """An error at a place in the text."""
        line, column = self.text.count("\n", 0, start) + 1, start - self.text.rfind("\n", 0, start)
        return ParseError(cause, line, column, self.source)

    def spelling(self, item: _Item, most: int = 60) -> str:
        """An item's text, on one short line."""
        text = " ".join(self.text[item.start : min(item.end, item.start + 8 * most)].split())
        return text if len(text) <= most else text[: most - 3] + "..."

    def _items(self) -> list[_Item]:
        stack = [_Item("", [], 0, 0)]
        for token in _TOKEN.finditer(self.text):
            word, start = token["word"], token.start()
            if token["stray"]:
                raise self.refusal("this string does not end", start)
            if word in ("(", "["):
                stack.append(_Item("", [], start, 0))
                if len(stack) > MAX_DEPTH:
                    raise self.refusal(f"it nests deeper than {MAX_DEPTH}: use let*", start)
            elif word in (")", "]"):
                if len(stack) == 1 or self.text[stack[-1].start] + word not in ("()", "[]"):
                    raise self.refusal(f"this {word} closes nothing", start)
                done = stack.pop()._replace(end=token.end())
                stack[-1].items.append(done)
            elif word:
                stack[-1].items.append(_Item(word, [], start, token.end()))
        if len(stack) > 1:
            raise self.refusal("this bracket is not closed", stack[-1].start)
        return stack[0].items

    def _list(self, form: _Item) -> None:
        rest = form.items[1:]
        name = rest.pop(0).word if rest and rest[0].word else f"#{len(self.forms) + 1}"
        keys = [key.word for key in rest[1:-1:2]]
        is_whole = rest and len(rest) % 2 == 0 and not rest[0].word
        if form.head != "FPCore" or not is_whole or not all(key[:1] == ":" for key in keys):
            raise self.refusal("expected (FPCore (arguments) :property value ... body)", form.start)
        properties = dict(zip(keys, rest[2:-1:2], strict=True))
        if ":name" in properties:
            name = properties[":name"].word.strip('"') or name
        if name in self.forms:
            name = f"{name} #{len(self.forms) + 1}"
        self.forms[name] = rest[0], properties, rest[-1]


class _Reader:
    """Records one form's operations just as they are written: constants are not folded."""

    def __init__(
        self, document: Document, arguments: _Item, properties: dict[str, _Item], body: _Item
    ) -> None:
        self.document, self.properties, self.body = document, properties, body
        self.names = [item.word for item in arguments.items]
        for k, item in enumerate(arguments.items):
            if not item.word or _number(item.word) is not None or item.word in self.names[:k]:
                raise self._refusal(item, "give each argument as a plain name of its own")
        groups = [Group(name, ()) for name in self.names]
        self.builder = Builder(Signature(()).grouped(groups, [Group("result", ())]), share=True)
        self.ranges = [Range(-math.inf, math.inf)] * len(groups)
        self.guards: list[Any] = []

    def core(self) -> Core:
        item = self.properties.get(":precision")
        dtype = _PRECISIONS.get(self.document.spelling(item), "") if item else "float64"
        if item and not dtype:
            raise self._refusal(item, f"give a :precision of {', '.join(_PRECISIONS)}")
        if (item := self.properties.get(":round")) and item.word != "nearestEven":
            raise self._refusal(item, "only :round nearestEven is bounded")
        scope = dict(zip(self.names, self.builder.x, strict=True))
        if item := self.properties.get(":pre"):
            self._assume(item, scope)
        program = self.builder.finish([self._value(self.body, scope), *self.guards])
        region = Region(tuple(self.ranges), program.outputs[1:])
        return Core(replace(program, outputs=program.outputs[:1]), dtype, region)

    def _refusal(self, item: _Item, mend: str) -> ParseError:
        what = item.head or self.document.spelling(item, 30)
        return self.document.refusal(f"cannot read '{what[:30]}': {mend}", item.start)

    def _value(self, item: _Item, scope: dict[str, Wire]) -> Any:
        if item.word in scope:
            return scope[item.word]
        if (number := _number(item.word)) is not None:
            self.builder.origin = item.word
            return self.builder.wire(number)
        if item.word:
            raise self._refusal(item, "it is no argument, variable or number")
        if item.head in ("let", "let*"):
            return self._value(item.items[-1], self._bound(item, scope))
        if item.head not in (*_ARITHMETIC, "sqrt"):
            raise self._refusal(item, _SUPPORTED)
        operands = [self._value(operand, scope) for operand in item.items[1:]]
        self.builder.origin = self.document.spelling(item)
        match item.head, operands:
            case "-", [a]:
                return -a
            case "sqrt", [a]:
                return a.sqrt()
            case mark, [a, b] if mark in _ARITHMETIC:
                return _ARITHMETIC[mark](a, b)
        raise self._refusal(item, f"it cannot take {len(operands)} operands")

    def _bound(self, item: _Item, scope: dict[str, Wire]) -> dict[str, Wire]:
        """The scope inside a `let`."""
        bindings = item.items[1].items if len(item.items) == 3 and not item.items[1].word else None
        if bindings is None or not all(len(pair.items) == 2 and pair.head for pair in bindings):
            raise self._refusal(item, "write (let ([name value] ...) body)")
        inner = dict(scope)
        for pair in bindings:
            inner[pair.head] = self._value(pair.items[1], scope if item.head == "let" else inner)
        return inner

    def _assume(self, item: _Item, scope: dict[str, Wire]) -> None:
        """Take in a precondition. A strict comparison is widened to hold its end."""
        if item.head == "and":
            for part in item.items[1:]:
                self._assume(part, scope)
        elif item.head in ("let", "let*"):
            self._assume(item.items[-1], self._bound(item, scope))
        elif item.head in ("<", "<=", ">", ">=", "=="):
            chain = [self._value(operand, scope) for operand in item.items[1:]]
            for a, b in itertools.pairwise(chain):
                if item.head[0] != ">":
                    self._order(a, b)
                if item.head[0] != "<":
                    self._order(b, a)
        elif item.word != "TRUE":
            raise self._refusal(item, "a :pre may join comparisons with 'and', and no more")

    def _order(self, low: Wire, high: Wire) -> None:
        nodes = self.builder.nodes
        for own, other, side in (high, low, 1), (low, high, -1):
            if nodes[own.index].op == "x" and nodes[other.index].op == "const":
                end = nodes[other.index].value * other.sign * own.sign
                limit = Range(end, math.inf) if side == own.sign else Range(-math.inf, end)
                self.ranges[own.index] = self.ranges[own.index].meet(limit)
                return
        self.guards.append(high - low)


def _number(word: str) -> Fraction | None:
    if len(word) > 400:
        return None
    if _DECIMAL.fullmatch(word):
        return Fraction(word)
    if (found := _HEXADECIMAL.fullmatch(word)) and (found[2] or found[3]):
        sign, whole, part, power = found.groups("0")
        return int(sign + whole + part, 16) * Fraction(2) ** (int(power) - 4 * len(part))
    return None


def write_fpcore(program: Program, name: str = "kernel", dtype: Any = "float64") -> str:
    """The program as FPCore, a form for each output, with its operations as they stand."""
    require_numbers(program, "FPCore")
    precision = {ours: theirs for theirs, ours in _PRECISIONS.items()}[format_of(dtype).name]
    program = rational_form(program)
    signals, taps, outputs = program.signature.ports
    rules = _Spelling([*signals, *taps])
    words, forms = interpret(program, rules), []
    for port, end in zip(outputs, program.outputs, strict=True):
        steps = [
            f"[{words[k]} {rules.steps[k]}]"
            for k in sorted(program.reached([end]) & {*rules.steps})
        ]
        body = "(let* (" + "\n         ".join(steps) + f")\n    {words[end]})"
        title = name if len(outputs) == 1 else f"{name} {port}"
        forms.append(
            f'(FPCore ({" ".join(rules.inputs)})\n  :name "{title}"\n  :precision {precision}\n'
            f"  {body if steps else words[end]})\n"
        )
    return "\n".join(forms)


class _Spelling(Pass):
    """Each value as a word, and the expression that `steps` binds it to."""

    purpose = "FPCore"

    def __init__(self, inputs: list[str]) -> None:
        self.inputs = [name if name.isascii() else f"in.{k}" for k, name in enumerate(inputs)]
        self.steps: dict[int, str] = {}

    def _step(self, *words: str) -> str:
        self.steps[self.index] = f"({' '.join(words)})"
        return f"t.{self.index}"  # no port has a dot in its name

    def x(self, _: int) -> str:
        return self.inputs[self.index]

    h = x

    def const(self, c: Fraction) -> str:
        # A constant that was cut from an irrational one keeps the digits that any format needs.
        if c.denominator.bit_length() < 128 or not 1e-300 < abs(c) < 1e300:
            return str(c)
        shift = 40 - math.floor(math.log10(abs(c)))
        return f"{round(c * Fraction(10) ** shift)}e{-shift}"

    def add(self, a: str, b: str) -> str:
        return self._step("+", a, b)

    def sub(self, a: str, b: str) -> str:
        return self._step("-", a, b)

    def neg(self, a: str) -> str:
        return self._step("-", a)

    def mul(self, a: str, b: str) -> str:
        return self._step("*", a, b)

    def div(self, a: str, b: str) -> str:
        return self._step("/", a, b)

    def scale(self, a: str, c: Fraction) -> str:
        return self._step("*", self.const(c), a)

    def sqrt(self, a: str) -> str:
        return self._step("sqrt", a)

    def conj(self, a: str) -> str:
        return a
