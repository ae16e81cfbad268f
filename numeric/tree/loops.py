"""A tree as C: a node is a function, a step is a loop, and a small subtree is straight-line code.

On `lanes`, a value is a vector of instances. Otherwise it is one number of one instance, and
vectors run along the blocks.
"""

import functools
from collections import Counter
from typing import Any

import numpy as np

from derive.program.build import Builder
from derive.program.graph import Program, evaluate
from derive.program.problem import Dft
from derive.program.signature import Signature
from derive.tree.claims import is_named
from derive.tree.diagonals import RootPowers
from derive.tree.run import flatten
from derive.tree.tree import Recorder, Refs, Repeat, Tree, rename
from numeric.emit.words import Residues, Word
from numeric.tree.blocks import four_step, is_toeplitz, passes_of, toeplitz
from numeric.tree.nests import Nest, affine, nests
from numeric.tree.text import (
    ARRAYS,
    VARIABLES,
    VECTOR_BYTES,
    block,
    copying,
    loops,
    printed,
    scaling,
    waiting,
)

_REPEATED_NODES = 36  # a body may be printed again for another part of its loop, up to this in all

# An address is an offset into one of the `ARRAYS`, which lie far apart. A sign goes with it.
_FAR = 1 << 32
_X, _H, _Y, _W, _TABLE = (k * _FAR for k in range(1, 6))


def _signed(program: Program, inputs: np.ndarray, outputs: np.ndarray) -> Program:
    """The program with these signs on its ports. An output of sign 0 is dropped."""
    signals, taps, _ = program.signature.shape
    builder = Builder(
        Signature((signals, taps, int(np.count_nonzero(outputs))), program.signature.over)
    )
    wires = [w * sign for w, sign in zip(builder.x + builder.h, inputs.tolist(), strict=True)]
    results = evaluate(program, wires[:signals], wires[signals:])
    return builder.finish(y * s for y, s in zip(results, outputs.tolist(), strict=True) if s)


class Listing:
    """The functions and tables of some trees. Subtrees of up to `unroll` operations are flat."""

    def __init__(self, word: Word) -> None:
        self.word, self.width = word, VECTOR_BYTES // word.dtype.itemsize
        self.functions: list[str] = []
        self.tables: dict[tuple[str, tuple[Any, ...]], str] = {}
        self.scalars = False  # whether any loop is without vectors
        self._names: Counter[str] = Counter()
        self._made: dict[tuple[Tree, bool], tuple[str, int]] = {}

    def entry(self, tree: Tree, name: str, *, lanes: bool, unroll: int = 0) -> int:
        """Define `name(x, h, y, w)` on the user's numbers. The answer is the length of `w`."""
        node, word = Recorder(tree.claim), self.word
        inputs, copy = np.append(node.x, node.h), copying(1, tree.claim.over)
        looped = _is_looped(tree, lanes, unroll)
        if looped and isinstance(word, Residues):
            inputs = np.append(*(node.call(copy, refs[:, None]) for refs in (node.x, node.h)))
        y = node.call(tree, inputs)
        if looped and 0 < word.modulus < 2**word.bits:
            y = node.call(copy, y[:, None])
        function = _Function(self, node.finish("", y), lanes, unroll, outermost=True)
        self.functions.append(function.text(name, looped))
        return function.work

    def function(self, tree: Tree, lanes: bool, unroll: int) -> tuple[str, int]:
        """The name of a node's function, and the length of its workspace."""
        if (tree, lanes) not in self._made:
            named = str(tree.claim) if is_named(tree.claim) else tree.rule
            stem = "kernel_" + "_".join(word for word in named.split() if word.isalnum())
            self._names[stem] += 1
            name = stem + f"_v{self._names[stem]}" * (self._names[stem] > 1)
            node, looped = Recorder(tree.claim), _is_looped(tree, lanes, unroll)
            body = _spliced(tree) if looped else node.finish("", node.call(tree, node.x, node.h))
            function = _Function(self, body, lanes, unroll)
            about = f"{tree.claim}: {tree.rule}" if is_named(tree.claim) else tree.rule
            self.functions.append(f"/* {about}. */\n" * looped + function.text(name, looped))
            self._made[tree, lanes] = name, function.work
        return self._made[tree, lanes]

    def factors(self, values: np.ndarray) -> str:
        """The name of an array of constant factors."""
        key = "kernel_word", tuple(values.ravel().tolist())
        return self.tables.setdefault(key, f"kernel_factors{len(self.tables)}")

    def places(self, offsets: np.ndarray) -> tuple[str, str]:
        """The type and the name of an array of indices."""
        key = "uint16_t" if offsets.max() < 2**16 else "uint32_t", tuple(offsets.ravel().tolist())
        return key[0], self.tables.setdefault(key, f"kernel_places{len(self.tables)}")

    def table_text(self) -> str:
        """The definitions of all those arrays."""
        return "".join(
            f"static const {kind} {name}[{len(entries)}] KERNEL_ALIGNED = {{\n"
            f"{_spelled(entries, self.word if kind == 'kernel_word' else None)}}};\n"
            for (kind, entries), name in self.tables.items()
        )


@functools.lru_cache(32)
def _spelled(entries: tuple[Any, ...], word: Word | None) -> str:
    texts = word.table(entries) if word else list(map(str, entries))
    count = 96 // (max(map(len, texts)) + 2)
    return ",\n".join("    " + ", ".join(texts[k : k + count]) for k in range(0, len(texts), count))


def _is_looped(tree: Tree, lanes: bool, unroll: int) -> bool:
    return tree.program is None and not (lanes and tree.operations <= unroll)


def _spliced(tree: Tree) -> Tree:
    """A node with the steps of each part of a theorem that it runs once, which saves copying."""
    node, runs = Recorder(tree.claim), dict(tree.children)
    names = np.concatenate([[0], node.x, node.h])
    for op, refs, *_ in tree.steps:
        inputs = rename(refs, names)
        if isinstance(op, Tree) and runs[op] == 1 and not is_named(op.claim):
            names = np.append(names, node.splice(op, inputs[0]))
        else:
            names = np.append(names, node.call(op, inputs))
    return node.finish(tree.rule, rename(tree.outputs, names))


class _Function:
    """The body of one node. `where` holds the signed address of each value."""

    def __init__(
        self, code: Listing, tree: Tree, lanes: bool, unroll: int, *, outermost: bool = False
    ) -> None:
        self.code, self.tree, self.lanes, self.unroll = code, tree, lanes, unroll
        self.outermost, self.word, self.ring = outermost, code.word, tree.claim.over
        self.lines: list[str] = []
        self.work = 0
        self._live: list[tuple[int, int, int]] = []  # start, end and last step of each array in w
        if not lanes and is_toeplitz(tree, code.width):
            self.lines = toeplitz(tree, self.word)
            return
        if not lanes and isinstance(tree.claim, Dft) and not outermost:
            passes = [code.function(part, True, unroll) for part in passes_of(tree)]
            self.lines, self.work = four_step(tree, self.word, passes, code.factors)
            return
        inputs, taps, outputs = tree.claim.shape
        self.where = np.zeros(tree.size, int)
        self.where[1 : 1 + inputs + taps] = np.append(_X + np.arange(inputs), _H + np.arange(taps))
        targets = _Y + np.arange(outputs)
        self.home, self.last = np.zeros(tree.size, int), np.full(tree.size, -1)
        self.home[np.abs(tree.outputs)] = np.sign(tree.outputs) * targets
        for self.now, step in enumerate(tree.steps):
            self.last[np.abs(step.inputs)] = self.now
        self.last[np.abs(tree.outputs)] = len(tree.steps)
        for self.now, step in enumerate(tree.steps):
            self._live = [array for array in self._live if array[2] >= self.now]
            self._step(step)
        found = rename(tree.outputs, self.where)
        self._move(found[found != targets], targets[found != targets])

    def text(self, name: str, looped: bool) -> str:
        linkage = "static" if looped else "KERNEL_INLINE"
        kind = "kernel_vec" if self.lanes else "kernel_word"
        arrays = "xhyw" if self.tree.claim.shape[1] else "xyw"
        parameters = (f"{'const ' * (a in 'xh')}{kind} *__restrict {a}" for a in arrays)
        body = "\n".join(self.lines)
        used = [
            a
            for a in arrays
            if any(mark in body for mark in (f"{a}[", f"{a} +", f"{a},", f" {a})"))
        ]
        lines = [f"(void){a};" for a in arrays if a not in used] + self.lines
        return "\n".join(
            [f"{linkage} void {name}(", f"    {', '.join(parameters)})", *block("", lines), ""]
        )

    def _allocate(self, rows: int, length: int, last: int) -> np.ndarray:
        """The addresses of an array in the workspace, which is free after step `last`."""
        unit = 1 if self.lanes or length < self.code.width else self.code.width
        pitch, start = -(-length // unit) * unit, 0
        for low, high, _ in sorted(self._live):
            if start + rows * pitch > low:
                start = max(start, -(-high // unit) * unit)
        self._live.append((start, start + rows * pitch, last))
        self.work = max(self.work, start + rows * pitch)
        return _W + start + pitch * np.arange(rows)[:, None] + np.arange(length)

    def _step(self, step: Repeat) -> None:
        op, inputs, values = step.op, rename(step.inputs, self.where), step.outputs
        last, table = int(self.last[values].max()), ""
        if isinstance(op, Tree) and _is_looped(op, self.lanes, self.unroll):
            self._call(op, inputs, values, last)
            return
        if isinstance(op, Tree):
            self.lines.append(
                f"/* {op.claim}: {op.rule}. */" if is_named(op.claim) else f"/* {op.rule}. */"
            )
            op = flatten(op, rounded=True, fused=True)
        elif not isinstance(op, Program):
            factors = op.values if isinstance(op, RootPowers) else op.rounded.view(float)
            table = self.code.factors(factors)
            entries = _TABLE + np.arange(inputs.size).reshape(inputs.shape)
            op, inputs = scaling(op.width, self.ring), np.hstack([inputs, entries])
        # An output goes straight to y if all of its column does, to the same side of zero.
        homes = self.home[values]
        placed = (np.sign(homes) == np.sign(homes[0])).all(axis=0) & (homes[0] != 0)
        kept = ~placed & (self.last[values] >= 0).any(axis=0)
        outputs = homes * placed
        outputs[:, kept] = self._allocate(int(kept.sum()), len(values), last).T
        self.where[values] = outputs
        self._loop(op, inputs, outputs, table)

    def _call(self, tree: Tree, inputs: np.ndarray, values: Refs, last: int) -> None:
        name, work = self.code.function(tree, self.lanes, self.unroll)
        columns = []
        for rows in np.split(inputs, [tree.claim.shape[0]], axis=1):
            if rows.size and not _is_contiguous(rows):
                copies = self._allocate(len(rows), rows.shape[1], self.now)
                self._move(rows, copies)
                rows = copies
            columns.append(rows[:, :1])
        homes = self.home[values]
        self.where[values] = (
            homes if _is_contiguous(homes) else self._allocate(len(homes), homes.shape[1], last)
        )
        free = self._allocate(1, max(work, 1), self.now)[0, 0]
        addresses = np.hstack(
            [*columns, self.where[values[:, :1]], np.full((len(values), 1), free)]
        )
        for nest in nests(addresses, len(addresses)) or []:
            arrays = (self._pointer(nest, k) for k in range(addresses.shape[1]))
            self.lines += loops(nest.counts, [f"{name}({', '.join(arrays)});"])

    def _move(self, sources: np.ndarray, targets: np.ndarray) -> None:
        pairs = sources.ravel()
        width = 2 if not self.tree.claim.shape[1] and len(pairs) % 2 == 0 else 1
        if width == 2 and (np.diff(pairs)[::2] != 1).any():
            width = 1
        if sources.size:
            self._loop(
                copying(width, self.ring), pairs.reshape(-1, width), targets.reshape(-1, width)
            )

    def _loop(
        self, program: Program, inputs: np.ndarray, outputs: np.ndarray, table: str = ""
    ) -> None:
        """`program` from each row of signed addresses to the next: a loop for each pattern."""
        arrays = np.sign(inputs) * (abs(inputs) // _FAR)
        patterns, kinds = np.unique(arrays, axis=0, return_inverse=True)
        allowed = max(_REPEATED_NODES // len(program.nodes), 1)
        if len(patterns) > allowed and program.total + program.counts.mults:
            ports = program.signature.shape[0] if table else inputs.shape[1]
            copies = self._allocate(ports, len(inputs), self.now)
            self._move(inputs[:, :ports].T, copies)
            self._loop(program, np.hstack([copies.T, inputs[:, ports:]]), outputs, table)
            return
        for kind, pattern in enumerate(patterns):
            rows = kinds.ravel() == kind
            body = _signed(program, np.sign(pattern), np.sign(outputs[0]))
            addresses = abs(np.hstack([inputs[rows], outputs[rows][:, outputs[0] != 0]]))
            found = nests(addresses, min(allowed, 4 if self.lanes else 12))
            if found is None:
                self._indexed(body, addresses, table)
            for nest in found or []:
                self._nest(body, nest, table)

    def _pointer(self, nest: Nest, k: int) -> str:
        index = self._index(nest, k)
        return ARRAYS[nest.first[k] // _FAR] + f" + {index}" * (index != "0")

    def _index(self, nest: Nest, k: int) -> str:
        return affine(nest.first[k] % _FAR, [stride[k] for stride in nest.strides], VARIABLES)

    def _nest(self, body: Program, nest: Nest, table: str) -> None:
        along = not self.lanes and bool(nest.counts) and nest.counts[0] >= self.code.width
        along = along and bool((nest.strides[0] == (nest.first > 0)).all())
        indices = [self._index(nest, k) for k in range(len(nest.first))]
        lines = self._statements(body, nest.first, indices, table, along)
        if not along:
            self.lines += loops(nest.counts, lines) if nest.counts else block("", lines)
            return
        # The last vector overlaps the one before it, so no loop has a tail.
        n = nest.counts[0]
        if n % self.code.width:
            lines.insert(0, f"if (i > {n} - KERNEL_LANES) i = {n} - KERNEL_LANES;")
        inner = block(f"for (int i = 0; i < {n}; i += KERNEL_LANES)", lines)
        self.lines += loops(nest.counts, inner, 1)

    def _indexed(self, body: Program, addresses: np.ndarray, table: str) -> None:
        """One loop, whose irregular columns read a table. Columns that move alike share one."""
        moves = addresses - addresses.min(axis=0)
        irregular = np.diff(moves, 2, axis=0).any(axis=0)
        distinct, which = np.unique(moves[:, irregular], axis=1, return_inverse=True)
        kind, name = self.code.places(distinct)
        columns, indices = iter(which.ravel().tolist()), []
        for column, odd in zip((addresses % _FAR).T, irregular, strict=True):
            if odd:
                indices.append(f"at[{next(columns)}]" + f" + {column.min()}" * bool(column.min()))
            else:
                indices.append(affine(column[0], [column[1] - column[0]], "i"))
        row = f"const {kind} *at = {name} + {affine(0, [distinct.shape[1]], 'i')};"
        lines = self._statements(body, addresses[0], indices, table, False)
        self.lines += loops([len(addresses)], [row, *lines])

    def _statements(
        self, body: Program, addresses: np.ndarray, indices: list[str], table: str, along: bool
    ) -> list[str]:
        word = self.word if self.lanes or along else self.word.scalar_word
        self.code.scalars |= not word.lanes
        ports, texts, given = sum(body.signature.shape[:2]), [], []
        for k, (address, index) in enumerate(zip(addresses, indices, strict=True)):
            array = ARRAYS[address // _FAR]
            raw = self.outermost and array in ("x", "h")
            given.append(word.tabled if array == "table" else word.anything if raw else word.loose)
            if array == "table":
                texts.append(f"kernel_splat({table}[{index}])")
            elif along:
                pointer = f"{array} + {index}"
                texts.append(
                    f"kernel_load({pointer})" if k < ports else f"kernel_store({pointer}, {{}})"
                )
            else:
                texts.append(f"{array}[{index}]")
        wanted = None if self.outermost and addresses[-1] // _FAR == _Y // _FAR else waiting(word)
        reduces = self.outermost and 0 < word.modulus < 2**word.bits
        if not reduces and all(node.op in ("x", "const") for node in body.nodes):
            zero = "kernel_splat(0)" if word.lanes else "0"
            return [
                (target.format(value or zero) if along else f"{target} = {value or zero}") + ";"
                for target, value in zip(texts[ports:], evaluate(body, texts[:ports]), strict=True)
            ]
        return printed(body, word, texts[:ports], texts[ports:], given=given[:ports], wanted=wanted)


def _is_contiguous(rows: np.ndarray) -> bool:
    return bool(rows.min() > 0 and (np.diff(rows) == 1).all() and np.ptp(rows) < _FAR // 2)
