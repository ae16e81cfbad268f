"""Stand-alone C99 for one run of any program."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from derive.emit.names import identifier, variable
from derive.program.graph import Program
from derive.program.rings import Ring
from derive.program.signature import Group
from derive.program.transform import real_form
from numeric.emit.batch import MAX_NODES
from numeric.emit.comments import heading
from numeric.emit.printers import Value
from numeric.emit.reference import Cases, cases_of, flat
from numeric.emit.selftest import self_test
from numeric.emit.statements import Body, lower
from numeric.emit.template import renamed
from numeric.emit.words import INTEGERS, Bits, Word, dtype_name, word_for

_MAX_TESTED_DELAY = 32  # runs


class Function(NamedTuple):
    """A public C function: its heading, its statements, and a comment."""

    heading: str
    body: Sequence[str]
    about: str = ""

    def __str__(self) -> str:
        body = textwrap.indent("\n".join(self.body), "    ")
        return f"{self.heading}\n{{\n{body}\n}}\n"


def word_of(ring: Ring, dtype: Any) -> Word:
    """The word of emitted C. Over GF(p), released interfaces hold residues in `int64_t`."""
    if dtype_name(dtype) in INTEGERS or not ring.modulus or not ring.is_field:
        return word_for(ring, dtype)
    return Bits(np.dtype("int64"), modulus=2) if ring.modulus == 2 else word_for(ring, "int64")


def c_file(
    name: str,
    comment: str,
    declarations: Sequence[str],
    functions: Sequence[Function],
    *,
    helpers: str = "",
    test: str = "",
    header: bool = False,
) -> str:
    """A header, or a source file that holds its own header. Names start with `kernel_`."""
    prototypes = [f"/* {f.about} */\n" * bool(f.about) + f"{f.heading};" for f in functions]
    about = "/* Returns 0 if this build gives the reference values. */"
    prototypes += [f"{about}\nint kernel_self_test(void);"] * bool(test)
    includes = [text for text in declarations if text.startswith("#")]
    declared = "\n\n".join([*(text for text in declarations if text not in includes), *prototypes])
    opening = "".join(f"{text}\n\n" for text in includes)
    interface = f"""#ifndef TAPSMITH_{name}_H
#define TAPSMITH_{name}_H

{opening}#ifdef __cplusplus
extern "C" {{
#endif

{renamed(declared, name)}

#ifdef __cplusplus
}}
#endif
#endif
"""
    code = [] if header else [helpers, *map(str, functions), test]
    return "\n".join([comment, interface, *(renamed(text, name) for text in code if text)])


def emit_c(
    program: Program,
    *,
    name: str = "kernel",
    dtype: Any = "float64",
    header: bool = False,
    tested: bool = True,
    notes: Iterable[str] = (),
) -> str:
    """C source with `NAME_apply`, `NAME_init` and `NAME_run`, or its header.

    `init` does the work on the coefficients and clears the delays, and `run` takes one block of
    inputs to one of outputs. `apply`, for a program with no delays, takes the arguments at once.
    """
    name, word = identifier(name), word_of(program.signature.over, dtype)
    code = _Code(real_form(program), word)
    state, functions = code.stateful() if code.has_state else code.stateless()
    notes = [*notes, *code.notes(name)]
    rooted = any(node.op == "sqrt" for node in code.program.nodes)
    include, _, helpers = word.prelude.partition("\n")
    return c_file(
        name,
        heading(name, code.program, word, code.arguments, code.results, notes),
        [text for text in (include, state) if text],
        functions,
        helpers="#include <math.h>\n" if rooted else helpers.lstrip("\n"),
        test=code.test() if tested else "",
        header=header,
    )


class _Code:
    """The functions of a real program."""

    def __init__(self, program: Program, word: Word) -> None:
        self.program, self.word, self.ports = program, word, program.signature
        self.delays = program.counts.delays
        self.has_state = bool(self.delays or self.ports.shape[1])
        self.taken = {"s", "broken"}
        # A state's interface has flat ports.
        shown = self.ports.unclaimed.grouped(*self._flat()) if self.has_state else self.ports
        self.arguments = [self._named(group) for group in shown.arguments]
        self.results = [self._named(group) for group in shown.results]
        self.breaks = False

    def _flat(self) -> tuple[list[Group], list[Group]]:
        def joined(name: str, groups: Sequence[Group], coefficient: bool = False) -> Group:
            if len(groups) == 1:
                return groups[0]._replace(name=name)
            return Group(name, (sum(group.size for group in groups),), False, coefficient)

        x, h = ([g for g in self.ports.arguments if g.coefficient == side] for side in (0, 1))
        arguments = [joined("x", x), joined("h", h, True)][: 1 + bool(h)]
        return arguments, [joined("y", self.ports.results)]

    def _named(self, group: Group) -> Group:
        name = variable(group.name)
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return group._replace(name=name)

    def _lower(self, inputs: dict[int, Value], stores: Any, **options: Any) -> Body:
        # No early return: whole numbers may be secrets, and released callers look for NaN.
        options |= {"guard": "broken |= {};", "taken": self.taken, "tidy": True}
        body = lower(self.program, self.word, inputs, stores, **options)
        self.breaks |= body.breaks
        body[:0] = ["int broken = 0;"] * body.breaks
        return body

    def _apply(self, lines: Sequence[str], status: str, about: str) -> Function:
        lines = [*lines, *[f"return {status};"] * self.breaks]
        return _function(
            "int" if self.breaks else "void", "apply", self._parameters(), lines, about
        )

    def _state(self, fields: list[str]) -> str:
        fields += ["int broken; /* set by a breakdown, and cleared by init */"] * self.breaks
        if not fields:
            return "typedef char kernel_state; /* this kernel keeps none */"
        members = textwrap.indent("\n".join(fields), "    ")
        return f"typedef struct {{\n{members}\n}} kernel_state;"

    def _pair(self, init: Sequence[str], run: Sequence[str], *abouts: str) -> list[Function]:
        """The released interface."""
        scalar, state = self.word.scalar, "kernel_state *s"
        step = [state, f"const {scalar} *x", f"{scalar} *y"]
        return [
            _function("void", "init", [state, f"const {scalar} *h"], init, abouts[0]),
            _function("void", "run", step, run, abouts[1]),
        ]

    def _parameters(self) -> list[str]:
        """Those of `apply`, where a real scalar goes by value."""
        scalar = self.word.scalar
        given = (
            f"{scalar} {g.name}" if _by_value(g) else f"const {scalar} *{g.name}"
            for g in self.arguments
        )
        return [*given, *(f"{scalar} *{g.name}" for g in self.results)]

    def stateless(self) -> tuple[str, list[Function]]:
        texts = [g.name if _by_value(g) else f"{g.name}[{k}]" for g, k in _places(self.arguments)]
        inputs = {k: Value(text, self.word.anything) for k, text in enumerate(texts)}
        targets = (f"{group.name}[{k}]" for group, k in _places(self.results))
        stores = list(zip(self.program.outputs, targets, strict=True))
        body = self._lower(inputs, stores, nonzero=self.program.conditions)
        arrays = ", ".join(_slices("x", self.arguments) + _slices("y", self.results))
        init, run = [], [f"kernel_apply({arrays});"]
        if self.breaks:
            init, run = ["s->broken = 0;"], [f"if (kernel_apply({arrays}) && s) s->broken = 1;"]
        x, y = (", then ".join(g.name for g in groups) for groups in (self.arguments, self.results))
        layout = f"x holds {x}; y holds {y}." * ((x, y) != ("x", "y"))
        pair = self._pair(init, run, "The same, called as a kernel with a state is.", layout)
        return self._state([]), [self._apply(body, "broken", "One run."), *pair]

    def stateful(self) -> tuple[str, list[Function]]:
        program, word, (signals, taps, _) = self.program, self.word, self.ports.shape
        fixed, ends = program.nodes_on("coefficient"), (*program.outputs, *program.conditions)
        late = {k for k in fixed if program.nodes[k].op == "delay"}
        for k in sorted(fixed):  # a delayed coefficient, and what follows from it, changes in time
            late |= {k} if late.intersection(program.nodes[k].args) else set()
        fixed -= late | {k for k in fixed if program.nodes[k].op == "const"}
        kept = sorted(program.reached(ends, fixed) & fixed)
        inputs = {signals + k: Value(f"h[{k}]", word.anything) for k in range(taps)}
        stores = [(node, f"s->c[{k}]") for k, node in enumerate(kept)]
        init = self._lower(inputs, stores, wanted=word.loose._replace(unit=0))
        shifts: list[str] = []

        def delay(node: int, operand: str, steps: int) -> str:
            first = len(shifts)
            shifts.extend(f"s->d[{k}] = s->d[{k + 1}];" for k in range(first, first + steps - 1))
            shifts.append(f"s->d[{first + steps - 1}] = {operand};")
            return f"s->d[{first}]"

        inputs = {k: Value(f"x[{k}]", word.anything) for k in range(signals)}
        inputs |= {k: Value(text, r) for (k, text), r in zip(stores, init.ranges, strict=True)}
        stores = [(node, f"y[{k}]") for k, node in enumerate(program.outputs)]
        run = self._lower(inputs, stores, delay=delay, nonzero=program.conditions)
        run += shifts
        init += [f"for (int k = 0; k < {len(shifts)}; k++) s->d[k] = 0;"] * bool(shifts)
        fields = [f"{word.scalar} c[{len(kept)}]; /* precomputed coefficients */"] * bool(kept)
        fields += [f"{word.type} d[{len(shifts)}]; /* delays */"] * bool(shifts)
        init += [f"s->broken = {'broken' if init.breaks else 0};"] * self.breaks
        run += ["s->broken |= broken;"] * run.breaks
        start = "start from rest" if shifts else "take the coefficients"
        start += " with these coefficients" * bool(shifts and taps)
        functions = self._pair(init, run, f"Call once, to {start}.", "One run, from x to y.")
        if not self.delays:
            x, h = (f"&{g.name}" if _by_value(g) else g.name for g in self.arguments)
            lines = ["kernel_state s;", f"kernel_init(&s, {h});", f"kernel_run(&s, {x}, y);"]
            functions.append(self._apply(lines, "s.broken", "Both at once."))
        return self._state(fields), functions

    def notes(self, name: str) -> list[str]:
        ring, word, notes = self.ports.over, self.word, []
        if self.breaks:
            notes.append(
                "A run breaks down on a zero divisor or a negative root, and its outputs then "
                f"mean nothing. {name}_run then sets the state's `broken`"
                + f", and {name}_apply returns 1 in place of 0" * (not self.delays)
                + "."
            )
        if word.dtype.kind == "f" and ring.whole:
            notes.append(
                f"This algorithm holds over Z, but {word.scalar} keeps whole numbers only up to "
                f"2^{np.finfo(word.dtype).nmant + 1}: an integer dtype keeps more."
            )
        elif ring.modulus and word.modulus < 2**word.bits:
            notes.append(
                f"Inputs are any {word.scalar}, and outputs lie in 0..{word.modulus - 1}. There is "
                "no division, and no branch on the data."
            )
        return notes

    def test(self) -> str:
        program = self.program
        empty = not all(group.size for group in (*self.arguments, *self.results))
        if len(program.nodes) > MAX_NODES or not self.ports.shape[0] or empty:
            return ""
        cases = cases_of(program, self.word, min(self.delays, _MAX_TESTED_DELAY) + 2)
        if cases is None:
            return ""
        if not self.has_state:
            given = (f"{'*' * _by_value(g)}in{j}" for j, g in enumerate(self.arguments))
            arrays = ", ".join([*given, *(f"out{j}" for j in range(len(self.results)))])
            return self_test(
                cases, self.word, f"{'wrong += ' * self.breaks}kernel_apply({arrays});"
            )
        groups = list(zip(self.ports.arguments, cases.inputs, strict=True))
        x, h = ([flat(a) for g, a in groups if g.coefficient == side] for side in (0, 1))
        right = np.hstack([*map(flat, cases.outputs)])
        most = max(allowed.max() for allowed in cases.tolerances)
        cases = Cases([np.hstack(side) for side in (x, h) if side], [right], most)
        start = f"kernel_init(&s, {'in1' if h else 0});"
        call = f"{'if (k == 0) ' * bool(self.delays)}{start}\nkernel_run(&s, in0, out0);"
        return self_test(cases, self.word, call, ["kernel_state s;"])


def _function(
    kind: str, name: str, parameters: list[str], body: Sequence[str], about: str
) -> Function:
    used = set(re.findall(r"(?<![>.])\b\w+", " ".join(body)))
    unused = [a for text in parameters if (a := re.split("[ *]", text)[-1]) not in used]
    lines = [", ".join(f"(void){array}" for array in unused) + ";"] * bool(unused)
    return Function(f"{kind} kernel_{name}({', '.join(parameters)})", [*lines, *body], about)


def _by_value(group: Group) -> bool:
    return not group.shape and not group.complex


def _places(groups: Sequence[Group]) -> list[tuple[Group, int]]:
    return [(group, k) for group in groups for k in range(group.size)]


def _slices(array: str, groups: Sequence[Group]) -> list[str]:
    """Each group as a part of one flat array."""
    starts = np.cumsum([0, *(group.size for group in groups)])
    return [
        f"x[{start}]"
        if array == "x" and _by_value(group)
        else f"{array} + {start}"
        if start
        else array
        for group, start in zip(groups, starts, strict=False)
    ]
