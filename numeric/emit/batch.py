"""C for a batch, with one instance in each vector lane."""

import functools
import os
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from derive.emit.names import variable
from derive.errors import LimitError
from derive.program.graph import Program
from derive.program.signature import Group
from numeric.emit import compiler
from numeric.emit.comments import heading
from numeric.emit.kernel import Kernel, Unit, entry
from numeric.emit.reference import Cases, cases_of, from_ports, run_ports, to_ports
from numeric.emit.statements import statements
from numeric.emit.template import fill
from numeric.emit.words import Word

MAX_NODES = 16_000
# Our own solvers go to lanes for this many instances, if their graphs compile in a few seconds.
MIN_BATCH, _QUICK_NODES = 1024, 6000
_STREAM_RUNS = 67  # past a whole vector of any word
_IN_NUMPY = 2**22  # values that the fallback holds at a time
_OWN = {"count", "status", "first", "left", "failures", "failed", "broken", "held"}


def batch_source(
    arguments: Sequence[Group],
    results: Sequence[Group],
    word: Word,
    body: Sequence[str],
    *,
    breaks: bool = False,
    delays: int = 0,
) -> str:
    """The entry point around `body`, which reads and writes the vectors `NAME_lanes[]` of groups.

    If it `breaks`, the body sets lanes of the mask `broken`. The word's prelude must come first.
    """

    def rows(group: Group) -> str:
        stride = f"{group.name}_stride"
        return f"{group.name} + (ptrdiff_t)first * {stride}, {stride}"

    vectors = ", ".join(f"{g.name}_lanes[{max(g.size, 1)}]" for g in (*arguments, *results))
    loop = ["const size_t left = count - first;", f"kernel_vec {vectors};"]
    loop += ["kernel_mask broken = {0};"] * breaks
    loop += [f"kernel_gather({g.name}_lanes, {rows(g)}, {g.size}, left);" for g in arguments]
    loop += body
    loop += [f"kernel_scatter({rows(g)}, {g.name}_lanes, {g.size}, left);" for g in results]
    before = ["size_t failures = 0;" if breaks else "(void)status;"]
    before += [f"kernel_vec held[{delays}] = {{{{0}}}};"] * bool(delays)
    if breaks:
        filler = '__builtin_nanf("")' if word.dtype.kind == "f" else "0"
        loop += ["const size_t failed = kernel_report(status + first, broken, left);"]
        loop += ["failures += failed;"]
        loop += [
            f"if (failed) kernel_spoil({rows(g)}, {g.size}, status + first, left, {filler});"
            for g in results
        ]
    lines = [
        *before,
        "for (size_t first = 0; first < count; first += KERNEL_LANES) {",
        textwrap.indent("\n".join(loop), "    "),
        "}",
        f"return {'failures' if breaks else 0};",
    ]
    inside = textwrap.indent("\n".join(lines), "    ")
    return f"{entry(arguments, results, word)}\n{{\n{inside}\n}}\n"


def too_large(operations: object) -> LimitError:
    """The refusal of a graph that a compiler would take minutes over."""
    return LimitError(
        f"this graph has {operations} operations, past the limit of {MAX_NODES} for straight-line "
        "code: compile its inner step and loop over that, or give a problem line such as "
        "'polymul 256 256', which compiles to loops"
    )


def kernel_of(
    program: Program, word: Word, *, margins: bool = False, notes: Sequence[str] = ()
) -> Kernel:
    """The kernel of a real program.

    With `margins`, its last result is not stored: an instance breaks down unless all of that
    result is positive, which is how a solver's checks run on lanes.
    """
    lowered = _Lowered(program, replace(word, lanes=True), margins)
    return Kernel(lowered.unit(notes), lowered.fallback, lowered.cases)


def solver_kernel(
    build: Callable[..., Program], *sizes: Any, dtype: Any = float, margins: bool = False
) -> Kernel | None:
    """The compiled kernel of `build(*sizes)`, kept for the next batch; None if there is none."""
    return _solver_kernel(build, sizes, np.finfo(dtype).dtype, margins, os.environ.get("CC"))


@functools.lru_cache(maxsize=64)
def _solver_kernel(build: Any, sizes: Any, dtype: Any, margins: bool, _: Any) -> Kernel | None:
    if not compiler.find_compiler() or len((program := build(*sizes)).nodes) > _QUICK_NODES:
        return None
    kernel = kernel_of(program, Word(dtype), margins=margins)
    return kernel if kernel.compiled else None


@dataclass(frozen=True)
class _Lowered:
    program: Program
    word: Word
    margins: bool

    @property
    def results(self) -> tuple[Group, ...]:
        return self.program.signature.results[: -1 if self.margins else None]

    def unit(self, notes: Sequence[str]) -> Unit:
        program, word, taken = self.program, self.word, set(_OWN)
        arguments, results = (
            [_named(group, taken) for group in groups]
            for groups in (program.signature.arguments, self.results)
        )
        ordered = sorted(arguments, key=lambda group: group.coefficient)
        inputs, outputs = (
            [f"{group.name}_lanes[{k}]" for group in groups for k in range(group.size)]
            for groups in (ordered, results)
        )
        outputs += ["broken |= ~({} > 0)"] * (len(program.outputs) - len(outputs))
        held = 0

        def delay(node: int, operand: str, steps: int) -> str:
            nonlocal held
            for _ in range(steps):
                operand, held = f"kernel_late(held + {held}, {operand})", held + 1
            return operand

        guard = "broken |= {};"
        body = statements(program, word, inputs, outputs, guard=guard, delay=delay, taken=taken)
        breaks = body.breaks or self.margins
        notes = [
            *notes,
            "kernel_batch runs `count` instances, one in each vector lane; it needs GCC or Clang. "
            "A stride counts the entries from one instance to the next, and 0 repeats an input."
            + " The instances are runs in a row, from rest." * bool(held)
            + " It sets status[k] to 1 where instance k breaks down, and returns how many did."
            * breaks,
        ]
        source = "\n".join(
            [
                heading("kernel", program, word, arguments, results, notes),
                fill(Path(__file__).with_name("batch.h"), None, prelude=word.prelude),
                batch_source(arguments, results, word, body, breaks=breaks, delays=held),
            ]
        )
        return Unit(source, program.signature.arguments, self.results, word, breaks, bool(held))

    def fallback(self, *arrays: np.ndarray) -> list[np.ndarray]:
        """The results and then the status, a few instances at a time."""
        ports, streams = to_ports(self.program, arrays), bool(self.program.counts.delays)
        count = 1 if streams else 1 + ports.shape[1] * len(self.program.nodes) // _IN_NUMPY
        runs = [run_ports(self.program, self.word, p) for p in np.array_split(ports, count, axis=1)]
        outputs, broken = (np.concatenate(parts, axis=-1) for parts in zip(*runs, strict=True))
        kept = sum(group.size for group in self.results)
        broken |= ~(outputs[kept:] > 0).all(axis=0)
        outputs[:, broken] = np.nan if outputs.dtype.kind == "f" else 0
        return [*from_ports(self.results, outputs[:kept]), broken]

    def cases(self) -> Cases | None:
        if not self.margins:
            return cases_of(self.program, self.word, _STREAM_RUNS)
        kept = sum(group.size for group in self.results)
        ports = self.program.signature
        inner = replace(
            self.program,
            signature=ports.grouped(ports.arguments, self.results),
            outputs=self.program.outputs[:kept],
        )
        return cases_of(inner, self.word, _STREAM_RUNS, self.program.outputs[kept:])


def _named(group: Group, taken: set[str]) -> Group:
    name = variable(group.name)
    while not taken.isdisjoint(own := (name, f"{name}_stride", f"{name}_lanes")):
        name += "_"
    taken.update(own)
    return group._replace(name=name)
