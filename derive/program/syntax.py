"""The grammar of `.alg` text: lines to syntax trees, with positions and stated limits."""

import re
from collections.abc import Container, Iterator
from fractions import Fraction
from itertools import takewhile
from typing import Any, Literal, NamedTuple

from derive.arithmetic.algebraic import FUNCTIONS
from derive.errors import LimitError, ParseError
from derive.program.signature import ROLES

MAX_CHARACTERS = 4_000_000
MAX_OPERATORS = 400_000
MAX_NESTING = 100
MAX_DELAY = 4096
MAX_DIGITS = 100

CALLS = ("sqrt", "conj", *FUNCTIONS)
KEYWORDS = ("over", "block", *ROLES, "arguments", "results", "complex")
BARE_Z = "z needs a negative whole exponent, as in z^-2: z is not causal"

# One character for one, so that columns stay true.
_PLAIN = str.maketrans("×·⋅∗−–÷₀₁₂₃₄₅₆₇₈₉\ufeff", "****--/0123456789 ")
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_TOKEN = re.compile(
    r"""\s*+(?:
      (?P<delay>z(?:\s*+(?:\^|\*\*)\s*+(?:[-+]?\s*+[0-9]+
                 |\(\s*+[-+]?\s*+[0-9]+\s*+\)|\{\s*+[-+]?\s*+[0-9]+\s*+\})
                 |⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))
    | (?P<name>[A-Za-z]+_\{[0-9]+\}|[A-Za-z_][A-Za-z0-9_]*|π)
    | (?P<number>[0-9]+(?:\.[0-9]+)?)
    | (?P<mark>==|!=|\*\*|[-+*/()=^])
    | (?P<other>\S))""",
    re.VERBOSE,
)
_SUBSCRIPT = re.compile(r"([A-Za-z]+)_\{?([0-9]+)\}?")


class Token(NamedTuple):
    """A piece of a line; `column` counts from 1 and `end` is the column after it."""

    kind: str
    text: str
    line: int
    column: int
    end: int


class Expression(NamedTuple):
    """An expression. A sum or product lists its parts, each behind its operator if it has one."""

    kind: Literal["name", "number", "delay", "call", "sum", "product"]
    token: Token
    value: Fraction = Fraction(0)
    parts: tuple[tuple[Token | None, "Expression"], ...] = ()


class Statement(NamedTuple):
    """`name = tree`, `let name = tree`, `assume tree != 0`, or `claim left == tree`.

    `name` is the first token of a claim's left side, and the keyword of an assumption.
    """

    name: Token
    tree: Expression
    keyword: Literal["", "let", "assume", "claim"] = ""
    left: Expression | None = None

    def names(self) -> Iterator[Token]:
        """Every name on the line."""
        yield from names_in(self.left) if self.left else [self.name] * (self.keyword != "assume")
        yield from names_in(self.tree)


class Declaration(NamedTuple):
    """A line such as `over GF(2)` or `signals a0 a1`, and the words after its keyword."""

    keyword: Token
    words: tuple[Token, ...]


def fail(token: Token, cause: str) -> ParseError:
    """The error for a fault at `token`."""
    return ParseError(cause, token.line, token.column)


def lines(text: str) -> list[str]:
    """The lines of `text`, whichever line ends it has."""
    return re.split(r"\r\n|\r|\n", text)


def code_lines(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines that hold code, without their comments."""
    if len(text) > MAX_CHARACTERS:
        raise LimitError(f"the text has {len(text)} characters: the limit is {MAX_CHARACTERS}")
    code = [
        line.partition("#")[0].rstrip().removesuffix(";") for line in lines(text.translate(_PLAIN))
    ]
    operators = sum(map("".join(code).count, "+-*/=("))
    if operators > MAX_OPERATORS:
        raise LimitError(f"the text has {operators} operators: the limit is {MAX_OPERATORS}")
    return ((number, line) for number, line in enumerate(code, 1) if line.strip())


def statement(number: int, line: str) -> Statement | Declaration:
    """Parse one line after the problem line."""
    reader = _Reader(number, line)
    name = reader.take()
    if name.text in KEYWORDS and reader.next.text != "=":
        words = takewhile(lambda token: token.kind != "end", iter(reader.take, None))
        return Declaration(name, tuple(word for word in words if word.text not in ",:"))
    keyword: Any = name.text if reader.next.text != "=" else ""
    if keyword == "problem":
        raise fail(name, "a second problem line: a file holds one algorithm")
    if keyword == "claim":
        name, left = reader.next, reader.sum(0)
        reader.expect("==")
        found = Statement(name, reader.sum(0), keyword, left)
    elif keyword == "assume":
        found = Statement(name, reader.sum(0), keyword)
        reader.expect("!=")
        reader.expect("0")
    else:
        name = reader.take() if keyword == "let" else name
        if name.kind != "name":
            raise fail(name, f"expected a name to assign, found {_shown(name)}")
        reader.expect("=")
        found = Statement(name, reader.sum(0), "let" if keyword == "let" else "")
    if reader.next.kind != "end":
        raise reader.unexpected("the end of the line")
    return found


def names_in(tree: Expression, fixed: Container[str] = ()) -> Iterator[Token]:
    """Every use of a name, left to right, but for the `fixed` ones inside functions."""
    if tree.kind == "name":
        yield tree.token
    for _, part in tree.parts:
        names = names_in(part, fixed)
        yield from (
            (name for name in names if name.text not in fixed) if tree.kind == "call" else names
        )


def _shown(token: Token) -> str:
    return "the end of the line" if token.kind == "end" else repr(token.text[:30])


def _tokens(number: int, line: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(line.rstrip()):
        kind = str(match.lastgroup)
        text = match[kind]
        if kind == "name" and "_" in text and (parts := _SUBSCRIPT.fullmatch(text)):
            text = parts[1] + parts[2]
        text = "pi" if text == "π" else text
        yield Token(kind, text, number, match.start(kind) + 1, match.end() + 1)
    while True:
        yield Token("end", "", number, len(line) + 1, len(line) + 1)


class _Reader:
    def __init__(self, number: int, line: str) -> None:
        self._tokens = _tokens(number, line)
        self.next = next(self._tokens)

    def take(self) -> Token:
        token, self.next = self.next, next(self._tokens)
        return token

    def expect(self, mark: str) -> None:
        if self.next.text != mark:
            raise self.unexpected(repr(mark))
        self.take()

    def unexpected(self, wanted: str) -> ParseError:
        token, hint = self.next, ""
        if token.text in ("^", "**"):
            hint = ": only z takes an exponent, as in z^-2"
        elif "=" not in wanted and (token.kind in ("name", "number", "delay") or token.text == "("):
            hint = ": write * between factors"
            hint += f"; the functions are {', '.join(CALLS)}" * (token.text == "(")
        return fail(token, f"expected {wanted}, found {_shown(token)}{hint}")

    def sum(self, depth: int) -> Expression:
        start = self.next
        parts = [(self._sign(), self._product(depth))]
        while sign := self._sign():
            parts.append((sign, self._product(depth)))
        if len(parts) == 1 and parts[0][0] is None:
            return parts[0][1]
        return Expression("sum", start, parts=tuple(parts))

    def _sign(self) -> Token | None:
        return self.take() if self.next.text in ("+", "-") else None

    def _product(self, depth: int) -> Expression:
        start = self.next
        parts: list[tuple[Token | None, Expression]] = [(None, self._factor(depth))]
        while self.next.text in ("*", "/"):
            parts.append((self.take(), self._factor(depth)))
        return parts[0][1] if len(parts) == 1 else Expression("product", start, parts=tuple(parts))

    def _factor(self, depth: int) -> Expression:
        token = self.take()
        if token.text in ("(", "+", "-"):
            if depth >= MAX_NESTING:
                raise fail(token, f"nested deeper than the limit of {MAX_NESTING}: name a part")
            if token.text != "(":
                return Expression("sum", token, parts=((token, self._factor(depth + 1)),))
            inner = self.sum(depth + 1)
            self.expect(")")
            return inner
        if len(token.text) > MAX_DIGITS:
            raise fail(token, f"a name or number is longer than the limit of {MAX_DIGITS}")
        if token.kind == "number":
            return Expression("number", token, Fraction(token.text))
        if token.kind == "delay":
            return Expression("delay", token, Fraction(_delay(token)))
        if token.text == "z" and self.next.text in ("^", "**"):
            raise fail(token, BARE_Z)
        if token.text in CALLS and self.next.text == "(":
            return Expression("call", token, parts=((None, self._factor(depth + 1)),))
        if token.kind == "name":
            return Expression("name", token)
        raise fail(token, f"expected a name, a number or '(', found {_shown(token)}")


def _delay(token: Token) -> int:
    samples = -int(re.sub(r"[^-0-9]", "", token.text.translate(_RAISED)))
    if samples < 0:
        raise fail(token, f"{token.text} looks ahead and is not causal: write a delay as z^-k")
    if samples > MAX_DELAY:
        raise fail(token, f"the exponent of {token.text} is past the limit of {MAX_DELAY}")
    return samples
