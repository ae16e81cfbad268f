"""Reading `.alg` text into a program, operation for operation as it is written."""

import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

from derive import checks
from derive.arithmetic import algebraic
from derive.errors import InputError, ParseError, warn
from derive.program import syntax
from derive.program.graph import Program, bare
from derive.program.lowering import FIXED, Lowering, constant_lines, listed, located, port_of
from derive.program.operations import irrationals
from derive.program.problem import NAMED, Custom, Equations, Named, Problem, claim_of
from derive.program.rings import Q, Ring
from derive.program.signature import MAX_SIZE, ROLES, Group, Signature
from derive.program.syntax import Declaration, Statement, Token, fail
from derive.program.tracing import equations
from derive.program.write import doubtful_delay

MAX_PORTS = 16 * MAX_SIZE  # in groups

_GROUP = re.compile(r"([A-Za-z_]\w{0,90})(?: \[((?: [0-9]{1,6}){0,32}) \])?(?: |$)", re.A)


class Stated(NamedTuple):
    """What a text states: its problem, and its assignments and claims as syntax trees."""

    problem: Signature
    assignments: list[Statement]
    claims: list[Statement]
    declares_block: bool


def parse(text: str, *, source: str = "", quiet: bool = False) -> Program:
    """The program that `text` spells; `source` names it in errors and, unless `quiet`, doubts."""
    problem, program = _parse(text, source, quiet)
    if program is None:
        raise ParseError(
            f"the output {problem.ports[2][0]} of '{problem}' is never assigned: this states a "
            "problem and no algorithm, which 'tapsmith search' can look for",
            max(number for number, _ in syntax.code_lines(text)),
            1,
            source,
        )
    return program


def parse_any(
    text: str, *, source: str = "", quiet: bool = False
) -> tuple[Problem, Program | None]:
    """The problem of `text`, and its program unless it assigns nothing but constants."""
    ports, program = _parse(text, source, quiet)
    return claim_of(ports), program


def _parse(text: str, source: str, quiet: bool) -> tuple[Signature, Program | None]:
    try:
        problem, assignments, _, declares_block = read(text)
        program = None
        if len(constant_lines(problem, assignments)) < len(assignments):
            program = Lowering(problem, assignments).finish(assignments, text)
    except ParseError as error:
        raise ParseError(error.cause, error.line, error.column, source) from None
    algebraic.field_order([*irrationals(program), *_constants(problem)])
    if not (quiet or declares_block) and (delay := doubtful_delay(problem)):
        block = math.gcd(delay, problem.shape[0])
        warn(
            f"{source and source + ': '}z^-{delay} is taken as {delay} calls, not {delay} samples: "
            f"add the line 'block {block}' if "
            "delays count samples and a call takes that many, or 'block 1' if they count calls"
        )
    return problem, program


def _constants(problem: Signature) -> list[Any]:
    return problem.constants() if isinstance(problem, Custom | Equations) else []


def read(text: str) -> Stated:
    """The problem and the syntax trees of `text`."""
    code = syntax.code_lines(text)
    number, first = next(code, (1, ""))
    head, *words = first.split() or [""]
    start = Token("name", head, number, len(first) - len(first.lstrip()) + 1, 0)
    if head != "problem":
        raise fail(start, "the text must start with a line such as 'problem fir 2'")
    with located(start):
        problem = _problem_line(words)
    lines = [syntax.statement(*line) for line in code]
    declared: dict[str, Declaration] = {}
    for line in lines:
        if isinstance(line, Declaration) and declared.setdefault(line.keyword.text, line) != line:
            raise fail(line.keyword, f"a second '{line.keyword.text}' line: give one")
    grouped = not declared.keys().isdisjoint(_GROUPING)
    for word, line in declared.items():
        if not grouped or word in ("over", "block"):
            with located(line.keyword):
                problem = _declare(problem, line)
    statements = [line for line in lines if isinstance(line, Statement)]
    claims = [s for s in statements if s.keyword in ("claim", "let")]
    assignments = [s for s in statements if s.keyword in ("", "assume")]
    if grouped:
        problem = _grouped(problem, declared)
    else:
        _require_distinct(problem, [w for r in ROLES if r in declared for w in declared[r].words])
    if claims and not isinstance(problem, Custom):
        has = "has a definition" if isinstance(problem, Named) else "claims nothing"
        raise fail(claims[0].name, f"'{problem}' {has}: claims need 'problem custom'")
    if not (grouped or isinstance(problem, Named)):
        problem = replace(problem, sizes=_custom_shape(problem, statements))
    if isinstance(problem, Custom):
        if not any(claim.left for claim in claims):
            raise fail(start, "'problem custom' needs lines such as 'claim y0 == x0*h0'")
        problem = _claimed(problem, claims, assignments)
    elif not problem.shape[2]:
        raise fail(start, "there is no output: assign y0, or declare 'outputs'")
    return Stated(problem, assignments, claims, "block" in declared)


_GROUPING = ("arguments", "results", "complex")


def _grouped(problem: Signature, declared: dict[str, Declaration]) -> Signature:
    """The ports that the lines `arguments` and `results` give, with the marks of other lines."""
    first = next(line.keyword for word, line in declared.items() if word in _GROUPING)
    if isinstance(problem, Named):
        raise fail(first, f"'{problem}' has its own ports: '{first.text}' needs 'problem custom'")
    if declared.keys() & {"signals", "outputs"} or not declared.keys() >= {"arguments", "results"}:
        raise fail(first, "give 'arguments' and 'results' together, for 'signals' and 'outputs'")
    unreal, taps = (
        declared[word].words if word in declared else () for word in ("complex", "coefficients")
    )
    arguments, results = (_groups(declared[word]) for word in _GROUPING[:2])
    for marks, allowed in (unreal, arguments + results), (taps, arguments):
        for token in marks:
            if token.text not in (names := [group.name for group in allowed]):
                raise fail(token, f"expected one of {listed(names)}, found {token.text[:30]!r}")
    marked = [{token.text for token in marks} for marks in (unreal, taps)]
    arguments, results = (
        [Group(g.name, g.shape, *(g.name in names for names in marked)) for g in groups]
        for groups in (arguments, results)
    )
    if sum(group.size for group in arguments + results) > MAX_PORTS:
        raise fail(first, f"the arguments and results are past the limit of {MAX_PORTS} values")
    seen: set[str] = set()
    for group in arguments + results:
        if twice := seen & (own := {group.name, *group.ports}):
            raise fail(first, f"{min(twice)} is declared twice: give each value its own name")
        seen |= own
    return problem.grouped(arguments, results)


def _groups(line: Declaration) -> list[Group]:
    text, groups = " ".join(word.text for word in line.words), []
    while text:
        if not (found := _GROUP.match(text)):
            raise fail(
                line.keyword, f"write names and shapes, as in '{line.keyword.text} A[3,3] b'"
            )
        groups.append(Group(found[1], tuple(map(int, (found[2] or "").split()))))
        text = text[found.end() :]
    return groups


def _claimed(problem: Custom, lines: list[Statement], assignments: list[Statement]) -> Problem:
    """Claims define the outputs one by one, or else they are equations that the outputs solve."""
    signals, taps, outputs = problem.ports
    unknown, mentioned = set(outputs), set()
    for line in lines:
        own = unknown.intersection(token.text for token in line.names())
        if line.left is None and own:
            unknown.add(line.name.text)
        elif line.left is not None and not own:
            known = listed(problem.declared[2]) or "y0, y1, ..., or those of an 'outputs' line"
            raise fail(line.name, f"a claim is about an output: {known}")
        mentioned |= own
    used = {token.text for line in lines for token in syntax.names_in(line.tree, FIXED)}
    if all(s.left is None or s.left.kind == "name" for s in lines) and used.isdisjoint(outputs):
        return replace(
            problem,
            claims=bare(
                Lowering(problem, assignments, in_claims=True).finish(lines, None), problem
            ),
        )
    if missing := [name for name in outputs if name not in mentioned]:
        raise ParseError(f"the output {missing[0]} has no claim", lines[-1].name.line, 1)
    shape = len(signals + outputs), len(taps), 0
    ports = Signature(shape, problem.over, declared=(signals + outputs, taps, ()))
    lowering, residuals = Lowering(ports, assignments, in_claims=True), []
    for line in lines:
        if line.left is None:
            lowering.assign(line)
        else:
            residuals.append(lowering.residual(line))
    return equations(problem, lowering.builder, residuals)


def _problem_line(words: list[str]) -> Signature:
    if words:
        checks.choice("problem", words[0], (*NAMED, Custom.kind, Signature.kind))
    if not words or words[0] in NAMED:
        return Problem.parse(" ".join(words))
    if words[1:2] not in ([], ["over"]):
        raise InputError(f"'problem {words[0]}' takes no sizes: its lines state them")
    kind = Custom if words[0] == Custom.kind else Signature
    return kind((0, 0, 0), Ring.parse(" ".join(words[2:])) if words[1:] else Q)


def _declare(problem: Signature, line: Declaration) -> Signature:
    keyword, words = line.keyword.text, tuple(word.text for word in line.words)
    if keyword == "over":
        ring = Ring.parse(" ".join(words))
        if problem.over not in (Q, ring):
            raise InputError(f"the problem line says 'over {problem.over}': give one ring")
        return problem.within(ring)
    if keyword == "block":
        if len(words) != 1 or not re.fullmatch("[0-9]{1,9}", words[0]):
            raise InputError("write 'block N' with the whole number of samples that a call takes")
        if isinstance(problem, Named):
            raise InputError(f"'{problem}' fixes its own block: 'block' needs 'problem custom'")
        block = checks.integer("block", int(words[0]), most=syntax.MAX_DELAY)
        return replace(problem, block=block)
    role = ROLES.index(keyword)
    if not words:
        raise InputError(f"'{keyword}' needs names, as in '{keyword} a0 a1'")
    if isinstance(problem, Named) and len(words) != problem.shape[role]:
        raise InputError(f"'{problem}' has {problem.shape[role]} {keyword}, not {len(words)}")
    checks.integer(f"the number of {keyword}", len(words), most=MAX_SIZE)
    return replace(
        problem, declared=(*problem.declared[:role], words, *problem.declared[role + 1 :])
    )


def _require_distinct(problem: Signature, names: list[Token]) -> None:
    seen = set()
    for token in names:
        if token.kind != "name" or len(token.text) > syntax.MAX_DIGITS:
            raise fail(token, f"expected a name, found {token.text[:30]!r}")
        if token.text in seen:
            raise fail(token, f"{token.text} is declared twice: give each value its own name")
        if port := port_of(problem, token.text):
            role = ROLES[port[0]]
            raise fail(token, f"{token.text} is kept for the {role}: declare the {role} too")
        seen.add(token.text)


def _custom_shape(problem: Signature, statements: list[Statement]) -> tuple[int, ...]:
    sizes = [len(names) for names in problem.declared]
    for token in (token for statement in statements for token in statement.names()):
        if port := port_of(problem, token.text):
            if port[1] >= MAX_SIZE:
                raise fail(token, f"the index is past the limit of {MAX_SIZE - 1}")
            sizes[port[0]] = max(sizes[port[0]], port[1] + 1)
    return tuple(sizes)


def written_constants(text: Stated) -> dict[Token, dict[str, Any]]:
    """The value of each call and each `i`, by its spelling; a cosine also as a sine, and back."""
    lowering = Lowering(text.problem, text.assignments)
    lowering.finish(text.assignments, None)
    return lowering.constants


def parse_constant(text: str) -> Any:
    """The value of a text such as `-1/2`, `i` or `exp(2*pi*i/3)`."""
    ((_, line),) = syntax.code_lines(f"y0 = {' '.join(text.replace('#', '?').split())}")
    statement = syntax.statement(1, line)
    assert isinstance(statement, Statement)
    return Lowering(Custom((0, 0, 1)), []).finish([statement], None).nodes[0].value
