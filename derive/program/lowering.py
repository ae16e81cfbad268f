"""The statements of `.alg` text, recorded on a builder operation for operation."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NamedTuple

from derive.arithmetic import algebraic
from derive.errors import InputError, ParseError
from derive.program import syntax
from derive.program.build import Builder, Wire, delayed
from derive.program.graph import Program
from derive.program.problem import Custom, Matmul, Named
from derive.program.signature import ROLES, Signature
from derive.program.syntax import Expression, Statement, Token, fail

MAX_DEGREE = 16
MAX_CONSTANT_BITS = 1024

_PORT = re.compile(r"([xhy])(0|[1-9][0-9]*)")


class _Value(NamedTuple):
    """A wire or a constant. `delay` waits here until it meets a signal, and `pi` a function."""

    item: Any
    x_degree: int = 0
    h_degree: int = 0
    offset: bool = True  # whether it has a term without any x
    delay: int = 0
    pi: int = 0  # the power of pi that multiplies a constant
    polynomial: bool = True


_EXAMPLES = "i, sqrt(2), cos(pi/8), sin(2*pi/5), tan(pi/8), exp(2*pi*i/3)"
_LONE_PI = "pi is not algebraic: it stands only in an angle, as in cos(pi/8)"
FIXED = {"i": _Value(algebraic.I), "pi": _Value(Fraction(1), pi=1)}


@contextmanager
def located(token: Token) -> Iterator[None]:
    """Give the refusals of the mathematics a place in the text."""
    try:
        yield
    except ParseError:
        raise
    except InputError as error:
        raise fail(token, str(error)) from None


def port_of(problem: Signature, name: str) -> tuple[int, int] | None:
    """The role and index of a name such as x3, unless the text has its own names for that role."""
    port = _PORT.fullmatch(name)
    if not port or problem.groups or problem.declared[role := "xhy".index(port[1])]:
        return None
    return role, int(port[2][:10])


def constant_lines(problem: Signature, assignments: list[Statement]) -> list[Statement]:
    """The assignments that hold no input, such as `c = cos(pi/8)`. Claims may use their names."""
    ports = {name for role in problem.ports for name in role}
    variable = ports | {s.name.text for s in assignments}
    found = []
    for s in assignments:
        names = (token.text for token in syntax.names_in(s.tree, FIXED))
        if s.keyword or s.name.text in ports:
            continue
        if not any(n in variable or _PORT.fullmatch(n) for n in names):
            variable.discard(s.name.text)
            found.append(s)
    return found


def listed(names: Sequence[str]) -> str:
    """Names, briefly."""
    if len(names) > 1 and list(names) == [f"{names[0][:-1]}{k}" for k in range(len(names))]:
        return f"{names[0][:20]} to {names[-1][:20]}"
    return ", ".join(name[:12] for name in names[:9]) + ", ..." * (len(names) > 9)


class Lowering:
    """Records statements. `in_claims`, they may use only the constants among `assignments`."""

    def __init__(
        self, problem: Signature, assignments: list[Statement], *, in_claims: bool = False
    ) -> None:
        self.problem, self.builder = problem, Builder(problem)
        self.bilinear, self.in_claims = isinstance(problem, Named), in_claims
        signals, taps, outputs = problem.ports
        self.values = {
            n: _Value(w, 1, 0, False) for n, w in zip(signals, self.builder.x, strict=True)
        }
        self.values |= {n: _Value(w, 0, 1) for n, w in zip(taps, self.builder.h, strict=True)}
        self.inputs, self.outputs = set(self.values), set(outputs)
        # A name that the text assigns or declares is its own, even if it is i or pi.
        self.own = self.inputs | self.outputs | {s.name.text for s in assignments}
        self.names: dict[int, str] = {}
        self.constants: dict[Token, dict[str, Any]] = {}
        self.calls = 0  # how deep we are in the arguments of functions
        for statement in constant_lines(problem, assignments) if self.in_claims else ():
            self.assign(statement)

    def finish(self, statements: list[Statement], text: str | None) -> Program:
        """The program of these statements, which assign every output."""
        lines = syntax.lines(text) if text else ()
        for statement in statements:
            number = statement.name.line
            if lines:
                self.builder.origin = f"line {number}: {lines[number - 1].split('#')[0].strip()}"
            self.assign(statement)
        for name in self.problem.ports[2]:
            if name not in self.values:
                lacks = (
                    "has no claim" if self.in_claims else f"of '{self.problem}' is never assigned"
                )
                raise ParseError(f"the output {name} {lacks}", statements[-1].name.line, 1)
        outputs = [self.values[name].item for name in self.problem.ports[2]]
        return self.builder.finish(outputs, names=self.names, source=text)

    def residual(self, claim: Statement) -> Any:
        """A claim's left side minus its right."""
        assert claim.left is not None
        left, right = (self.whole(tree, claim.name) for tree in (claim.left, claim.tree))
        with located(claim.name):
            return self.builder.wire(left - right)

    def whole(self, tree: Expression, token: Token) -> Any:
        """A wire or a constant, with no delay or pi left over."""
        value = self.value(tree)
        if value.delay:
            raise fail(token, f"{token.text} delays something that is not a signal")
        if value.pi:
            raise fail(token, _LONE_PI)
        return value.item

    def assign(self, statement: Statement) -> None:
        """Record an assignment or an assumption."""
        token, name = statement.name, statement.name.text
        if statement.keyword == "assume":
            if self.bilinear:
                raise fail(token, f"'{self.problem}' holds for all inputs: assume nothing")
            with located(token):
                return self.builder.assume(self.whole(statement.tree, token))
        port, is_output = port_of(self.problem, name), name in self.outputs
        if len(name) > syntax.MAX_DIGITS:
            raise fail(token, f"the name is longer than the limit of {syntax.MAX_DIGITS}")
        if name in self.inputs or (port and port[0] < 2):
            raise fail(token, f"{name} is kept for inputs: rename it")
        if name == "z" and not is_output:
            raise fail(token, "z is kept for delays: rename it")
        if port and not is_output:
            raise fail(token, f"'{self.problem}' has no output {name}: {self._range(2)}")
        if name in self.values:
            raise fail(token, f"{name} is assigned twice: give each value its own name")
        value = self.value(statement.tree)
        if is_output and value.delay:
            raise fail(token, f"{name} delays something that is not a signal")
        if is_output and value.pi:
            raise fail(token, _LONE_PI)
        if isinstance(value.item, Wire):
            value = value._replace(item=self.builder.settle(value.item))
            if not is_output and self.builder.nodes[value.item.index].args:
                self.names.setdefault(value.item.index, name)
        elif is_output:
            with located(token):
                self.builder.constant(value.item)
        self.values[name] = value

    def value(self, tree: Expression) -> _Value:
        token = tree.token
        match tree.kind:
            case "number":
                return _Value(tree.value, offset=bool(tree.value))
            case "delay":
                if tree.value and not self.problem.streams:
                    raise fail(token, f"'{self.problem}' is one block and has no delays")
                return _Value(Fraction(1), delay=int(tree.value))
            case "name":
                return self._named(token)
            case "call":
                return self._call(token, tree.parts[0][1])
        total: _Value | None = None
        for mark, part in tree.parts:
            value = self.value(part)
            if mark is not None and mark.text == "-":
                value = value._replace(item=-value.item)
            if total is None or mark is None:
                total = value
            else:
                with located(mark):
                    total = (self._add if tree.kind == "sum" else self._multiply)(
                        total, value, mark
                    )
            if not isinstance(total.item, Wire) and algebraic.bits(total.item) > MAX_CONSTANT_BITS:
                raise fail(part.token, f"a constant is past the limit of {MAX_CONSTANT_BITS} bits")
        assert total is not None
        return total

    def _call(self, token: Token, argument: Expression) -> _Value:
        name = token.text
        # Beside other inputs, i and pi may well be inputs too.
        wired = name not in algebraic.FUNCTIONS and any(
            isinstance(self.values.get(t.text, _Value(0)).item, Wire)
            for t in syntax.names_in(argument)
            if t.text not in FIXED
        )
        self.calls += not wired
        value = self.value(argument)
        self.calls -= not wired
        varies = isinstance(value.item, Wire)
        if value.delay or (varies and (self.bilinear or name in algebraic.FUNCTIONS)):
            mend = "sqrt and conj take one in 'problem custom'"
            raise fail(token, f"{name} of an input is nonlinear: only {mend}")
        if varies or name == "conj":
            with located(token):
                item = value.item.conjugate() if name == "conj" else value.item.sqrt()
            self.constants |= {} if varies else {token: {name: item}}
            return value._replace(item=item, polynomial=value.polynomial and name == "conj")
        if value.item and value.pi != (name != "sqrt"):
            raise fail(token, f"this {name} is not algebraic: write {_EXAMPLES}")
        with located(token):
            item = (
                algebraic.sqrt(value.item)
                if name == "sqrt"
                else algebraic.of_angle(name, value.item)
            )
        twins = ("cos", "sin") if name in ("cos", "sin") else ()
        self.constants[token] = {n: algebraic.of_angle(n, value.item) for n in twins} or {
            name: item
        }
        return _Value(item, offset=bool(item))

    def _named(self, token: Token) -> _Value:
        name = token.text
        value = None if self.in_claims and name in self.outputs else self.values.get(name)
        # No wire can be meant inside a function, so there i and pi are always at hand.
        shadowed = self.calls and (value is None or isinstance(value.item, Wire))
        if name in FIXED and (name not in self.own or shadowed):
            self.constants[token] = {name: FIXED[name].item}
            return FIXED[name]
        if value is not None:
            return value
        if name == "z" and name not in self.own:
            raise fail(token, syntax.BARE_Z)
        if (port := port_of(self.problem, name)) and port[0] < 2:
            raise fail(token, f"'{self.problem}' has no input {name}: {self._range(port[0])}")
        if name in self.own and not self.in_claims:
            raise fail(token, f"{name} is used before it is assigned")
        assigned = [n for n in self.values if n not in self.inputs and not self.in_claims]
        known = "; ".join(filter(None, map(listed, (*self.problem.ports[:2], assigned[::-1]))))
        known = known or "none yet; name them in 'signals' and 'coefficients' lines"
        cause = f"{name[:30]} is used before it is assigned, or misspelt"
        if self.in_claims:
            cause = f"a claim may use constants and the inputs only, not {name[:30]}"
        raise fail(token, f"{cause}: the names are {known}; and the constants {_EXAMPLES}")

    def _range(self, role: int) -> str:
        return f"it has {listed(self.problem.ports[role]) or f'no {ROLES[role]}'}"

    def _add(self, a: _Value, b: _Value, mark: Token) -> _Value:
        if a.item == 0 or b.item == 0:
            return b if a.item == 0 else a
        if self.bilinear and a.x_degree != b.x_degree:
            raise fail(mark, "adding a coefficient or a constant to a signal is nonlinear")
        if a.delay != b.delay:
            raise fail(mark, "only signals can be delayed and added: write a + z^-k * a")
        if a.pi != b.pi:
            raise fail(mark, _LONE_PI)
        degrees = max(a.x_degree, b.x_degree), max(a.h_degree, b.h_degree)
        polynomial = a.polynomial and b.polynomial
        return _Value(a.item + b.item, *degrees, a.offset or b.offset, a.delay, a.pi, polynomial)

    def _multiply(self, a: _Value, b: _Value, mark: Token) -> _Value:
        if mark.text == "/":
            if isinstance(b.item, Wire):
                return self._divide(a, b, mark)
            if b.delay:
                raise fail(mark, "dividing by a delay looks ahead and is not causal")
            if b.item == 0:
                raise fail(mark, "division by zero")
            b = b._replace(item=Fraction(1) / b.item, pi=-b.pi)
            if self.problem.over.modulus:  # before anything can cancel the divisor
                self.builder.constant(b.item)
        x_degree, h_degree = a.x_degree + b.x_degree, a.h_degree + b.h_degree
        if self.bilinear and max(x_degree, h_degree) > 1:
            what = "signals" if x_degree > 1 else "values that both hold taps"
            raise fail(mark, f"a product of two {what} is nonlinear: '{self.problem}' is bilinear")
        polynomial = a.polynomial and b.polynomial
        if x_degree + h_degree > MAX_DEGREE and polynomial and isinstance(self.problem, Custom):
            raise fail(mark, f"the degree is past the limit of {MAX_DEGREE}")
        if isinstance(self.problem, Matmul) and a.h_degree and b.x_degree:
            raise fail(mark, "the entries of 'matmul' do not commute: write X's factor before H's")
        if (a.pi or b.pi) and x_degree + h_degree:
            raise fail(mark, _LONE_PI)
        item = a.item * b.item
        if item == 0:
            return _Value(Fraction(0), offset=False)
        degrees = (min(degree, MAX_DEGREE + 1) for degree in (x_degree, h_degree))
        offset, delay = a.offset and b.offset, a.delay + b.delay
        value = _Value(item, next(degrees), next(degrees), offset, delay, a.pi + b.pi, polynomial)
        if value.delay > syntax.MAX_DELAY:
            raise fail(mark, f"the delay's exponent is past the limit of {syntax.MAX_DELAY}")
        if not (value.delay and x_degree):
            return value
        if value.offset:
            raise fail(mark, "only signals can be delayed, and this has a term without any x")
        return value._replace(item=delayed(item, value.delay), delay=0)

    def _divide(self, a: _Value, b: _Value, mark: Token) -> _Value:
        if self.bilinear:
            raise fail(
                mark,
                f"dividing by a signal or a tap is nonlinear, and '{self.problem}' is bilinear: "
                "divide by constants, or write 'problem custom'",
            )
        if a.delay:
            raise fail(mark, "dividing a delay by an input: put the quotient in parentheses")
        if a.pi:
            raise fail(mark, _LONE_PI)
        if a.item == 0:
            self.builder.assume(b.item)
            return a
        degrees = max(a.x_degree, b.x_degree), max(a.h_degree, b.h_degree)
        return _Value(a.item / b.item, *degrees, a.offset or b.x_degree > 0, polynomial=False)
