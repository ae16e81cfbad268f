"""The formats of NIST's circuit complexity project: matrices of bits, and circuits of gates."""

import re
from collections.abc import Mapping, Sequence

from derive import checks
from derive.errors import InputError, ParseError
from derive.exchange.parts import (
    MAX_ENTRIES,
    Imported,
)
from derive.program import syntax
from derive.program.build import Builder
from derive.program.graph import Program
from derive.program.interpret import Pass, interpret
from derive.program.rings import Ring
from derive.program.signature import MAX_SIZE, Signature

_GATES = {"XOR": 2, "AND": 2, "XNOR": 2, "NOT": 1}


def read_matrix(name: str, text: str) -> list[list[int]] | None:
    """A file of one matrix: `1`, `rows columns`, and the rows. None if it does not begin so."""
    lines = [words for line in syntax.lines(text) if (words := line.partition("#")[0].split())]
    if [len(words) for words in lines[:2]] != [1, 2]:
        return None
    if not all(re.fullmatch("[0-9]{1,6}", word) for word in lines[0] + lines[1]):
        return None
    (height, width), rows = map(int, lines[1]), lines[2:]
    if lines[0] != ["1"]:
        raise InputError(f"{name} holds {lines[0][0]} matrices: give a file with one")
    if len(rows) != height or any(len(row) != width or set(row) - {"0", "1"} for row in rows):
        raise InputError(f"{name} must have {height} rows of {width} bits, as its second line says")
    return [list(map(int, row)) for row in rows]


def read_circuit(name: str, text: str) -> Imported:
    """Gates as `XOR out in in`. Of two groups of inputs, the second is the coefficients."""
    lines = [(n, line.partition("#")[0].split()) for n, line in enumerate(syntax.lines(text), 1)]
    heads = {words[0]: words[1:] for _, words in lines if words}
    groups, outputs = (_groups(name, heads, word) for word in ("Inputs:", "Outputs:"))
    inputs, ends = ([port for group in role for port in group] for role in (groups, outputs))
    marks = [n for n, words in lines if words in (["begin", "SLP"], ["end", "SLP"])]
    if len(marks) != 2:
        raise InputError(f"{name} needs one 'begin SLP' and one 'end SLP': it may be cut short")
    gates, known = [each for each in lines[marks[0] : marks[1] - 1] if each[1]], set(inputs)
    checks.integer(f"the gates of {name}", len(gates), least=0, most=MAX_ENTRIES)
    for number, (gate, *wires) in gates:
        if len(wires) != _GATES.get(gate, -2) + 1:
            cause = f"expected one of {', '.join(_GATES)}, with its output and then its inputs"
            raise ParseError(cause, number, 1, name)
        if unknown := [wire for wire in wires[1:] if wire not in known]:
            raise ParseError(f"{unknown[0][:40]} is used before it is assigned", number, 1, name)
        known.add(wires[0])
    if missing := [end for end in ends if end not in known]:
        raise InputError(f"{name} never assigns {missing[0][:40]}: give every output")
    taps = len(groups[1]) if len(groups) == 2 and "AND" in heads else 0

    def program(ports: Signature) -> Program:
        if (len(inputs), len(ends)) != (sum(ports.shape[:2]), ports.shape[2]):
            raise InputError(
                f"{name} has {len(inputs)} inputs and {len(ends)} outputs: '{ports}' has "
                f"{sum(ports.shape[:2])} and {ports.shape[2]}"
            )
        builder = Builder(ports)
        values = dict(zip(inputs, builder.x + builder.h, strict=True))
        for _, (gate, out, *wires) in gates:
            a, b = values[wires[0]], values[wires[-1]] * (gate != "NOT")
            values[out] = a * b if gate == "AND" else a + b + (gate != "XOR") * 1
        return builder.finish(values[end] for end in ends)

    return Imported((len(inputs) - taps, taps, len(ends)), program, over=Ring(2))


def _groups(name: str, heads: Mapping[str, list[str]], word: str) -> list[list[str]]:
    """The ports after `Inputs:` or `Outputs:`, where `A0:A5` stands for six."""
    groups = []
    for item in heads.get(word, []):
        if found := re.fullmatch(r"(\D+)([0-9]{1,4}):\1([0-9]{1,4})", item):
            first, last = int(found[2]), int(found[3])
            step = 1 if first <= last else -1
            groups.append([f"{found[1]}{k}" for k in range(first, last + step, step)])
        else:
            groups.append([item])
    ports = [port for group in groups for port in group]
    if not 0 < len(ports) <= MAX_SIZE or (word == "Inputs:" and len(set(ports)) < len(ports)):
        raise InputError(f"{name} needs a line '{word}' with 1 to {MAX_SIZE} different names")
    return groups


class _Gates(Pass):
    purpose = "a circuit of XOR and AND gates"

    def __init__(self, outputs: Sequence[int]) -> None:
        self._ends = {index: f"y{k}" for k, index in enumerate(outputs)}
        self.lines: list[str] = []
        self.internal = 0

    def _gate(self, gate: str, a: str, b: str) -> str:
        self.internal += self.index not in self._ends
        out = self._ends.get(self.index, f"t{self.internal}")
        self.lines.append(f"{gate} {out} {a} {b}")
        return out

    def x(self, k: int) -> str:
        return f"x{k}"

    def h(self, k: int) -> str:
        return f"h{k}"

    def neg(self, a: str) -> str:
        return a

    def add(self, a: str, b: str) -> str:
        return self._gate("XOR", a, b)

    def mul(self, a: str, b: str) -> str:
        return self._gate("AND", a, b)

    sub = add


def write_circuit(program: Program) -> str:
    """A program over GF(2) as gates. An output that is no gate of its own is listed by its wire."""
    if program.over != "GF(2)":
        raise InputError(
            f"NIST's circuits are over GF(2), and this algorithm is over {program.over}"
        )
    wires, (inputs, taps, outputs) = (
        interpret(program, gates := _Gates(program.outputs)),
        program.signature.shape,
    )
    ends, ands = [wires[k] for k in program.outputs], sum(line[0] == "A" for line in gates.lines)
    plain = ends == [f"y{k}" for k in range(outputs)]
    tally = f"{len(gates.lines)} gates, {ands} AND, {len(gates.lines) - ands} XOR"
    lines = [
        f"begin circuit {program.problem.replace(' ', '-')}",
        f"# Tally: {inputs + taps} inputs, {outputs} outputs, {tally}",
        f"Inputs: x0:x{inputs - 1}" + f" h0:h{taps - 1}" * bool(taps),
        f"Outputs: {f'y0:y{outputs - 1}' if plain else ' '.join(ends)}",
        *[f"Internal: t1:t{gates.internal}"] * bool(gates.internal),
        "GateSyntax: GateName Output Inputs",
    ]
    return "\n".join([*lines, "begin SLP", *gates.lines, "end SLP", "end circuit\n"])
