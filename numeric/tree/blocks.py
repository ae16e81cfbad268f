"""The two nodes at which one instance fills whole vectors: inner products, and Cooley-Tukey."""

from collections.abc import Callable, Sequence

import numpy as np

from derive.program.build import Builder
from derive.program.problem import Winograd
from derive.program.signature import Signature
from derive.tree.diagonals import Twiddles
from derive.tree.tree import Tree
from numeric.emit.words import Residues, Word
from numeric.tree.text import VECTOR_BYTES, block, copying, printed, scaling, waiting

_ACCUMULATORS = 12


def is_toeplitz(tree: Tree, width: int) -> bool:
    """Whether a node is the direct form of a correlation, whose outputs fill a vector."""
    direct = tree.rule == "direct" and tree.program is None
    return direct and isinstance(tree.claim, Winograd) and tree.claim.sizes[0] >= width


def toeplitz(tree: Tree, word: Word) -> list[str]:
    """Its inner products, for several vectors of outputs at a time."""
    (outputs, taps), ring, held = tree.claim.sizes, tree.claim.over, waiting(word)
    vectors = -(-outputs * word.dtype.itemsize // VECTOR_BYTES)
    rows = range(-(-vectors // -(-vectors // _ACCUMULATORS)))
    builder = Builder(Signature((2 * len(rows), 1, len(rows)), ring))
    tile = builder.finish(builder.x[a] + builder.x[len(rows) + a] * builder.h[0] for a in rows)
    if isinstance(word, Residues):  # the sums keep the factor of Montgomery's product
        held = held._replace(unit=pow(word.radix, -1, word.modulus))
    sums, end = [f"sum{a}" for a in rows], f"{outputs} - KERNEL_LANES"
    inputs = [*sums, *(f"kernel_load(x + at{a} + j)" for a in rows), "kernel_splat(h[j])"]
    given = [held] * len(rows) + [word.loose] * (len(rows) + 1)
    stores = [f"kernel_store(y + at{a}, {{}})" for a in rows]
    lines = [
        *(f"const int at{a} = KERNEL_LEAST(i + {a} * KERNEL_LANES, {end});" for a in rows),
        f"kernel_vec {', '.join(f'{name} = {{0}}' for name in sums)};",
        *block(
            f"for (int j = 0; j < {taps}; j++)",
            printed(tile, word, inputs, sums, given=given, wanted=held),
        ),
        *printed(copying(len(rows), ring), word, sums, stores, given=held, wanted=waiting(word)),
    ]
    return block(f"for (int i = 0; i < {outputs}; i += {len(rows)} * KERNEL_LANES)", lines)


def passes_of(tree: Tree) -> list[Tree]:
    """The transforms of the columns and of the rows, if a node has twiddles between just those."""
    match [step.op for step in tree.steps]:
        case [Tree() as columns, Twiddles(), Tree() as rows]:
            return [columns, rows] if tree.rule.startswith("Cooley-Tukey") else []
    return []


def four_step(
    tree: Tree, word: Word, passes: Sequence[tuple[str, int]], table: Callable[[np.ndarray], str]
) -> tuple[list[str], int]:
    """Such a node with a column, and then a row, in each lane; and the length of its workspace.

    `passes` are the functions of the two transforms on lanes, each with its own workspace.
    """
    (a, b), twiddles = (part.claim.sizes[0] for part in passes_of(tree)), tree.steps[1].op
    assert isinstance(twiddles, Twiddles)
    name = table(np.stack([twiddles.rounded.real, twiddles.rounded.imag]))

    def each(count: int, lines: list[str]) -> list[str]:
        return block("KERNEL_UNROLL " * (count <= 16) + f"for (int j = 0; j < {count}; j++)", lines)

    def sweep(size: int, count: int, source: str, which: int, rest: list[str]) -> list[str]:
        function, work = passes[which]
        lines = [
            f"kernel_vec u[{2 * size}], v[{2 * size}], spare[{max(work, 1)}];",
            *[f"i = KERNEL_LEAST(i, {count} - KERNEL_LANES);"] * bool(count % 16),
            *each(size, [f"kernel_gather(u + 2 * j, {source} + 2 * ({count} * j + i), {pairs});"]),
            f"{function}(u, v, spare);",
            *rest,
        ]
        return block(f"for (int i = 0; i < {count}; i += KERNEL_LANES)", lines)

    pairs, parts = "2, 2, KERNEL_LANES", ("2 * j", "2 * j + 1")
    factors = (f"kernel_load({name} + {start}{b} * j + i)" for start in ("", f"{a * b} + "))
    inputs, outputs = [*(f"v[{k}]" for k in parts), *factors], [f"u[{k}]" for k in parts]
    turned = each(a, printed(scaling(2, tree.claim.over), word, inputs, outputs))
    turned.append(f"kernel_scatter(w + {2 * a} * i, {2 * a}, u, {2 * a}, KERNEL_LANES);")
    stored = each(b, [f"kernel_scatter(y + 2 * ({a} * j + i), 2, v + 2 * j, 2, KERNEL_LANES);"])
    return sweep(a, b, "x", 0, turned) + sweep(b, a, "w", 1, stored), 2 * a * b
