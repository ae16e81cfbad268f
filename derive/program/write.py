"""Writing a program as `.alg` text that reads back with the same counts."""

import math
import re
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import accumulate, count
from typing import Any, Protocol

from derive.arithmetic.algebraic import Algebraic, spell
from derive.program.interpret import no_rule
from derive.program.operations import ATOM, OPERATIONS, PRODUCT, SUM, Graph, Node, Side, irrationals
from derive.program.problem import Custom, Equations, Named
from derive.program.rings import Q
from derive.program.signature import ROLES, Group, Signature, Solution
from derive.program.syntax import CALLS, MAX_DIGITS

_LONGEST_INLINE = 60

_Text = tuple[str, int]  # with how tightly it binds


class _Algorithm(Solution, Protocol):
    @property
    def names(self) -> tuple[tuple[int, str], ...]: ...

    @property
    def sides(self) -> tuple[Side, ...]: ...


def write(program: _Algorithm, *, comment: str = "") -> str:
    """The text of `program`, under the lines of `comment`."""
    lines = [f"# {line}".rstrip() for line in comment.splitlines()]
    steps = assignments(program)
    lines += _heading(program.signature, dict(steps))
    lines += [f"{name} = {text}" if name else f"assume {text} != 0" for name, text in steps]
    return "\n".join(lines) + "\n"


def write_problem(problem: Signature) -> str:
    """The text of a problem without an algorithm."""
    return "\n".join(_heading(problem)) + "\n"


def doubtful_delay(problem: Signature) -> int:
    """The common factor of the claims' delays, if they look like samples but count calls."""
    if not isinstance(problem, Custom) or problem.claims is None or problem.block > 1:
        return 0
    signal: list[bool] = []
    for op, args, _ in problem.claims.nodes:
        if op == "mul" and signal[args[0]] and signal[args[1]]:
            return 0  # no filter, whose block the signals could be
        signal.append(op == "x" or any(signal[arg] for arg in args))
    common = math.gcd(*(node.value for node in problem.claims.nodes if node.op == "delay"))
    return common if common and math.gcd(common, problem.shape[0]) > 1 else 0


def _heading(problem: Signature, taken: Container[str] = ()) -> list[str]:
    lines = [f"problem {problem}"] + [f"over {problem.over}"] * (problem.over != Q)
    if problem.block > 1 or doubtful_delay(problem):
        lines.append(f"block {problem.block}")
    lines += _declarations(problem)
    if isinstance(problem, Custom) and problem.claims:
        lets, texts = _inline(problem.claims, problem.claims.outputs, problem, taken)
        pairs = zip(problem.ports[2], texts, strict=True)
        return lines + lets + [f"claim {name} == {text}" for name, text in pairs]
    if not isinstance(problem, Equations):
        return lines
    signals, taps, outputs = problem.ports
    ports, nodes = replace(problem, declared=(signals + outputs, taps, ())), problem.residuals.nodes
    sides = [
        nodes[end].args if nodes[end].op == "sub" else (end,) for end in problem.residuals.outputs
    ]
    lets, texts = _inline(problem.residuals, [k for pair in sides for k in pair], ports, taken)
    feed = iter(texts)
    return lines + lets + [f"claim {next(feed)} == {next(feed) if s[1:] else 0}" for s in sides]


def _declarations(problem: Signature) -> list[str]:
    def shaped(group: Group) -> str:
        return group.name + (f"[{','.join(map(str, group.shape))}]" if group.shape else "")

    if problem.groups:
        arguments, results = problem.groups
        words = {
            "arguments": [*map(shaped, arguments)],
            "results": [*map(shaped, results)],
            "coefficients": [group.name for group in arguments if group.coefficient],
            "complex": [group.name for group in arguments + results if group.complex],
        }
        return [" ".join([k, *v]) for k, v in words.items() if v or k in ("arguments", "results")]
    declare = [bool(names) for names in problem.declared]
    if not isinstance(problem, Named):
        # The last input that the claims mention gives a custom problem its shape.
        claims = getattr(problem, "claims", None)
        used = {*claims.outputs, *(a for n in claims.nodes for a in n.args)} if claims else set()
        for role, last in enumerate(accumulate(problem.shape[:2])):
            declare[role] |= problem.shape[role] > 0 and last - 1 not in used
    roles = zip(ROLES, problem.ports, declare, strict=True)
    return [" ".join([role, *names]) for role, names, wanted in roles if wanted]


def _inline(
    claims: Graph, ends: Sequence[int], problem: Signature, taken: Container[str]
) -> tuple[list[str], list[str]]:
    """The `let` lines that keep the text short, and each end as one expression."""
    uses = Counter(arg for node in claims.nodes for arg in node.args) + Counter(ends)
    ports = {name for role in problem.ports for name in role}
    names = (name for k in count() if (name := f"s{k}") not in ports and name not in taken)
    texts: list[_Text] = []
    lets = []
    for index, node in enumerate(claims.nodes):
        operands = [texts[arg] for arg in node.args]
        if _hides(node, operands):
            lets.append(f"let {(name := next(names))} = {operands[0][0]}")
            operands = [(name, ATOM)]
        if node.op == "scale" and operands[0][1] == PRODUCT:  # a run of factors must not nest
            text, level = f"{operands[0][0]} * {_factor(node.value, problem)}", PRODUCT
        else:
            text, level = _expression(node, operands, problem)
        repeated = uses[index] > 1 and node.op != "const" and len(text) > _LONGEST_INLINE
        if repeated or text.startswith("(" * 20) or text.endswith(")" * 20):
            lets.append(f"let {(name := next(names))} = {text}")
            text, level = name, ATOM
        texts.append((text, level))
    return lets, [texts[index][0] for index in ends]


def assignments(program: _Algorithm) -> list[tuple[str, str]]:
    """The lines of a program as (name, expression). A condition has no name."""
    nodes, sides = program.nodes, program.sides
    uses = Counter(arg for node in nodes for arg in node.args) + Counter(program.outputs)
    uses.update(program.conditions * 2)
    factors = {arg for node in nodes if node.op == "mul" for arg in node.args}
    problem = program.signature
    # A value that is called i would hide the constant.
    hidden = {"i"} if irrationals(program, getattr(problem, "claims", None)) else set()
    taken = {name for role in problem.ports for name in role} | hidden
    given = {index: name for index, name in program.names if name not in taken}
    taken.update(given.values())
    counters: Counter[str] = Counter()
    outputs = dict(zip(program.outputs[::-1], problem.ports[2][::-1], strict=True))

    def fresh(letter: str) -> str:
        while (name := f"{letter}{counters[letter]}") in taken:
            counters[letter] += 1
        taken.add(name)
        return name

    # Inputs, then taps, then products, then the rest, as papers lay them out.
    layered = all(
        sides[index] == "output" or {sides[arg] for arg in node.args} <= {sides[index]}
        for index, node in enumerate(nodes)
    )

    def stage(index: int) -> int:
        if sides[index] != "output":
            return int(sides[index] == "coefficient") if layered else 0
        first = nodes[index].op == "mul" and all(sides[a] != "output" for a in nodes[index].args)
        return 2 if first else 3

    texts: dict[int, _Text] = {}
    lines = []
    for index in sorted(range(len(nodes)), key=stage):
        node = nodes[index]
        args = [texts.pop(arg) if uses[arg] == 1 else texts[arg] for arg in node.args]
        if _hides(node, args):
            lines.append((name := fresh("t"), args[0][0]))
            args = [(name, ATOM)]
        text, level = _expression(node, args, problem)
        named = index in given or uses[index] != 1 or index in factors or node.op == "mul"
        named = named or len(text) > _LONGEST_INLINE
        if node.args and named:
            letter = "m" if node.op == "mul" else _LETTERS[sides[index]]
            name = given.get(index) or outputs.get(index) or fresh(letter)
            lines.append((name, text))
            text, level = name, ATOM
        texts[index] = text, level
        lines += [("", text)] * (index in program.conditions)
    ends = [(name, texts[k][0]) for name, k in zip(problem.ports[2], program.outputs, strict=True)]
    return lines + [(name, text) for name, text in ends if name != text]


_LETTERS = {"input": "a", "coefficient": "b", "output": "t"}


def _hides(node: Node, operands: list[_Text]) -> bool:
    """Whether a value called i or pi would stand in a function, where those are constants."""
    return node.op in CALLS and bool(re.search(r"\b(i|pi)\b", operands[0][0]))


def _expression(node: Node, operands: list[_Text], problem: Signature) -> _Text:
    op, _, value = node
    if (row := OPERATIONS.get(op)) is None:
        raise no_rule("writing", op)
    if op in ("x", "h"):
        return problem.ports[op == "h"][value], ATOM
    if op == "const":
        text = _constant(value, problem)
        return text, ATOM if text.isdecimal() else SUM
    pairs = zip(operands, row.operands, strict=True)
    texts = [text if level >= least else f"({text})" for (text, level), least in pairs]
    if op == "scale":
        if not isinstance(value, Algebraic) and value.numerator == 1:
            return f"{texts[0]} / {_whole(value.denominator)}", PRODUCT
        value = _factor(value, problem)
    return row.spelling.format(*texts, value=value), row.level


def _constant(value: Any, problem: Signature) -> str:
    declared = any("i" in names for names in problem.declared)
    return spell(value, _whole, "sqrt(-1)" if declared else "i")


def _factor(value: Any, problem: Signature) -> str:
    text = _constant(value, problem)
    return f"({text})" if isinstance(value, Algebraic) and " " in text else text


def _whole(number: int) -> str:
    """A whole number, built from shorter ones if the reader would find it too long."""
    if number < 10**MAX_DIGITS:
        return str(number)
    base = 10 ** (MAX_DIGITS - 1)
    return f"({_whole(number // base)} * {base} + {number % base})"
