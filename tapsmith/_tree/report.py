"""A problem's cheapest tree, with its proof, its family and, if it is small, its `.alg` text."""

import shlex
import textwrap
from dataclasses import dataclass
from typing import Any

from derive.errors import LimitError
from derive.program.graph import Program
from derive.program.problem import Named
from derive.program.write import write
from derive.proof import Proof
from derive.tree.planner import Fewest, cheapest, counting
from derive.tree.prove import prove
from derive.tree.recurrence import ClosedForm, family
from derive.tree.run import flatten
from derive.tree.tree import Tree
from derive.wording import tally

MOST_PRINTED = 3000  # operations; a larger tree is only described, unless a file is asked for
MOST_FLAT = 20_000
_WIDTH = 110
_COUNTS = ("mults", "adds", "shifts", "scalings", "precomputed")


@dataclass(frozen=True)
class Report:
    """`program` is the flat tree, or None if that is too large."""

    tree: Tree
    cost: Fewest
    proof: Proof
    family: ClosedForm | None
    program: Program | None

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Each distinct node, from the root down."""
        return [
            {
                "problem": str(node.claim),
                "rule": node.rule,
                "parts": " + ".join(
                    f"{f'{n} x ' * (n > 1)}{part.claim}" for part, n in _parts(node)
                ),
                "operations": node.operations,
            }
            for node in sorted(_named(self.tree), key=lambda node: -node.operations)
        ]

    @property
    def facts(self) -> dict[str, Any]:
        """The report, as JSON holds it."""
        tree, counts = self.tree, (self.program or self.tree).counts
        total = tree.operations - counts.mults if self.program is None else self.program.total
        return {
            "problem": str(tree.claim),
            "over": str(tree.claim.over),
            **{name: getattr(counts, name) for name in (*_COUNTS, "delays")},
            "total": total,
            "operations": total + counts.mults,
            "proved": self.proof.proved,
            "status": self.proof.status,
            "proof": self.proof.detail,
            "tree": self.rows,
            "family": self.family and self.family._asdict(),
            "text": self.text,
        }

    @property
    def text(self) -> str:
        """The `.alg` text under the description, or else the description alone."""
        described = "\n".join(self._lines())
        return f"{described}\n" if self.program is None else write(self.program, comment=described)

    def _lines(self) -> list[str]:
        tree, c, flat = self.tree, self.tree.counts, self.program
        fewest = "the fewest" + " multiplications" * (self.cost == "mults")
        counts = tally(mult=c.mults, add=c.adds, shift=c.shifts, scaling=c.scalings)
        table = [list(self.rows[0]), *([*map(str, row.values())] for row in self.rows)]
        a, b, c_, d = (max(map(len, column)) for column in zip(*table, strict=True))
        verdict = {"proved": "Proved", "checked": "Only checked", "refuted": "REFUTED"}
        notes = [f"{verdict[self.proof.status]}: {self.proof.detail}."]
        if known := self.family:
            notes.append(f"For {known.members}, the operations are {known.closed_form}.")
            notes += [f"That solves {known.recurrence}."] * bool(known.recurrence)
            notes.append(f"Counting confirms it from n = {known.sizes[0]} to {known.sizes[-1]}.")
        if flat is None:
            notes.append(f"For looped C: tapsmith emit {shlex.quote(tree.claim.title)} --to c")
        elif (left := flat.total + flat.counts.mults) < tree.operations:
            notes.append(f"Without the work on zeros or for no output, {left} operations are left.")
        return [
            f"{tree.claim.title}: {tree.operations} operations. Of our trees, it has {fewest}.",
            counts + f"; {c.precomputed} operations on h alone" * bool(c.precomputed) + ".",
            "",
            *(f"{p:<{a}}  {rule:<{b}}  {parts:<{c_}}  {n:>{d}}" for p, rule, parts, n in table),
            "",
            *(
                line
                for note in notes
                for line in textwrap.wrap(note, _WIDTH, break_on_hyphens=False)
            ),
        ]


def _parts(tree: Tree) -> list[tuple[Tree, int]]:
    return [] if tree.rule == "direct" else tree.parts


def _named(tree: Tree) -> list[Tree]:
    found = [tree]
    for node in found:
        found += [part for part, _ in _parts(node) if part not in found]
    return found


def report(problem: Named, cost: Fewest, *, flat: bool = False) -> Report:
    """The report on a problem. With `flat`, a tree that cannot be one program is refused."""
    tree, program = cheapest(problem, cost), None
    try:
        if tree.operations > (MOST_FLAT if flat else MOST_PRINTED):
            raise LimitError(f"its {tree.operations} operations are past the limit of {MOST_FLAT}")
        type(problem).parse(problem.title)
        program = flatten(tree)
    except LimitError as error:
        if flat:
            raise LimitError(
                f"'{problem}' cannot be one .alg file ({str(error).partition(':')[0]}): leave out "
                "--out to see its tree, or run 'tapsmith emit' for looped C"
            ) from None
    return Report(tree, cost, prove(tree), family(tree, counting(cost)), program)
