"""The C around a tree's functions: the entry point for a batch, and the self-test."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from derive.program.signature import Signature
from derive.tree.tree import Tree
from numeric.emit.kernel import entry
from numeric.emit.selftest import MAIN
from numeric.emit.template import fill
from numeric.emit.words import Word
from numeric.tree import reference
from numeric.tree.loops import Listing
from numeric.tree.text import VECTOR_BYTES, block

MAX_STACK = 1 << 17  # bytes; a larger workspace comes from malloc
_SHORT_TABLES = 12_000  # bytes; tables up to this count as code
_HERE = Path(__file__).parent


class Layouts(NamedTuple):
    """A tree on lanes; and a `single` one along blocks, for at most `few` instances a vector."""

    lanes: Tree | None
    unroll: int = 0
    single: Tree | None = None
    few: int = 0

    @property
    def trees(self) -> list[Tree]:
        """Those that there are."""
        return [tree for tree in (self.lanes, self.single) if tree is not None]


class UnitText(NamedTuple):
    """C that defines `kernel_batch`, its size but for long tables, and its memory."""

    text: str
    code: int
    workspace: int


def source_of(problem: Signature, word: Word, layouts: Layouts) -> UnitText:
    """The translation unit of a problem."""
    code, groups = Listing(word), (*problem.arguments, *problem.results)
    rows = [f"{g.name} + (ptrdiff_t)first * {g.name}_stride" for g in groups]
    vectors, loop, rest, constants = 1, [], [], []
    if layouts.lanes is not None:
        starts = np.cumsum([0, *(group.size for group in groups)]).tolist()
        vectors = starts[-1] + code.entry(
            layouts.lanes, "kernel_lanes", lanes=True, unroll=layouts.unroll
        )
        arrays = [f"w + {start}" if start else "w" for start in starts]
        moves = [f"{row}, {g.name}_stride" for row, g in zip(rows, groups, strict=True)]
        loop = [
            *(
                f"kernel_gather({array}, {move}, {g.size}, count - first);"
                for array, move, g in zip(arrays, moves, problem.arguments, strict=False)
            ),
            f"kernel_lanes({', '.join(arrays)});",
            f"kernel_scatter({moves[-1]}, {arrays[-2]}, {groups[-1].size}, count - first);",
        ]
        few = " + KERNEL_FEW" * (layouts.single is not None)
        loop = block(f"for (; first{few} < count; first += KERNEL_LANES)", loop)
    sizes = str(vectors)
    if layouts.single is not None:
        work = code.entry(layouts.single, "kernel_single", lanes=False, unroll=layouts.unroll)
        sizes = f"{vectors} + {work} / KERNEL_LANES"
        vectors += work // code.width
        if layouts.lanes is not None:
            few = f"{layouts.few} * KERNEL_BYTES / {VECTOR_BYTES}"
            constants.append(f"#define KERNEL_FEW ({few}) /* so many are faster one by one */")
        given = ",\n        ".join([*rows, "(kernel_word *)w"])
        rest = ["for (; first < count; first++)", f"    kernel_single({given});"]
    workspace = ["kernel_vec w[KERNEL_VECTORS];"]
    if vectors * VECTOR_BYTES > MAX_STACK:
        workspace = [
            "char *memory = (char *)malloc((KERNEL_VECTORS + 1) * sizeof(kernel_vec));",
            "if (!memory) return count;",
            "kernel_vec *w = (kernel_vec *)(void *)(memory + -(uintptr_t)memory % KERNEL_BYTES);",
        ]
        rest.append("free(memory);")
    tables = code.table_text()
    short = layouts.lanes is None or min(group.size for group in groups) < 32
    constants.append(f"#define KERNEL_VECTORS ({sizes}) /* of workspace */")
    text = fill(
        _HERE / "entry.c",
        None,
        prelude=replace(word, short_rows=short).prelude + word.scalar_word.prelude * code.scalars,
        functions="\n".join([*[tables] * bool(tables), *code.functions, *constants]),
        heading=entry(problem.arguments, problem.results, word),
        workspace="\n".join(workspace),
        loops="\n".join(loop + rest),
    )
    return UnitText(
        text, len(text) - len(tables) * (len(tables) > _SHORT_TABLES), vectors * VECTOR_BYTES
    )


def self_test(problem: Signature, word: Word) -> str:
    """`kernel_self_test`. Checksums stand for the outputs, which would outweigh the kernel."""
    inputs, taps, size = problem.shape
    right = reference.outputs_of(problem, word, reference.inputs_of(problem, word))
    states = reference.states(0, size)
    if word.dtype.kind == "f":
        weights = 0.5 + (states >> np.uint64(reference.SHIFT)) / 2.0 ** (64 - reference.SHIFT)
        sums = [repr(float(total)) for total in right @ weights]
        most = f"{reference.tolerance(problem, word, right) * size**0.5:.1e}"
        fraction = f"(double)(state >> {reference.SHIFT}) / {2 ** (64 - reference.SHIFT)}"
        kind, value, term = "double", f"2 * {fraction} - 1", f"y[i] * (0.5 + {fraction})"
        verdict = f"!(miss <= {most} && miss >= -{most})"
    else:
        sums = [f"{total}u" for total in right.astype(np.uint64) @ (states | np.uint64(1))]
        kind, value, term = "uint64_t", f"state >> {64 - word.bits}", "(uint64_t)y[i] * (state | 1)"
        verdict = "miss != 0"
    starts = ["rows", *[f"rows + {inputs}"] * bool(taps), "rows + KERNEL_INPUTS"]
    arrays = ", ".join(f"{start}, stride" for start in starts)
    sizes = f"enum {{ KERNEL_INPUTS = {inputs + taps}, KERNEL_OUTPUTS = {size} }};"
    return MAIN.join(
        [
            fill(
                _HERE / "selftest.c",
                None,
                declarations=f"{sizes}\ntypedef {kind} kernel_sum;",
                sums=f"static const kernel_sum right[3] = {{\n    {', '.join(sums)}}};",
                input=f"rows[k * stride + i] = (kernel_word)({value});",
                call=f"wrong += (int)kernel_batch(count, {arrays}, NULL);",
                term=f"miss -= {term};",
                verdict=f"wrong += {verdict};",
            ),
            "",
        ]
    )
