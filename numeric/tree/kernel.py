"""The fastest kernel for a problem line: a few trees are timed, and the choice is kept."""

import functools
import hashlib
import math
import os
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from derive.atomic import write_file
from derive.emit.names import identifier
from derive.errors import InputError, LimitError, TapsmithError
from derive.program.problem import Dft, Matmul
from derive.program.rings import Z
from derive.program.signature import Signature
from derive.tree.planner import read_problem, require_rules
from derive.tree.prove import prove
from derive.tree.run import run_numbers
from numeric.emit import compiler
from numeric.emit.c import Function, c_file
from numeric.emit.comments import comment, table
from numeric.emit.kernel import Kernel, Unit, entry
from numeric.emit.reference import Cases, flat, from_ports
from numeric.emit.template import renamed
from numeric.emit.words import Bits, Residues, Word, word_for
from numeric.tree import reference, speed
from numeric.tree.source import MAX_STACK, Layouts, UnitText, self_test, source_of
from numeric.tree.text import VECTOR_BYTES

MAX_CODE = 28_000  # bytes, which leaves room under 32 KB for the comment and the self-test
_UNROLLS = (480, 300, 180, 110, 64, 24)
_USUAL, _RIVALS = 110, 3
_TUNING_SECONDS = 2.5  # no further rival is built after this
_TRIAL_BYTES = 1 << 18
_HOPELESS = 1.4  # times the favourite's time, by the model
_ROUNDS, _TIE = 25, 1.06
_IN_NUMPY = 1 << 23  # operations that the fallback does at a time


class _Rival(NamedTuple):
    layouts: Layouts
    source: UnitText


def kernel_for(line: str, dtype: Any = None) -> Kernel:
    """The compiled kernel of a problem line."""
    problem, word = _read(line, dtype)
    return kernel_of(problem, word, _fastest(problem, word, os.environ.get("CC", "")).layouts)


def kernel_of(problem: Signature, word: Word, layouts: Layouts) -> Kernel:
    """The kernel of these trees."""
    tree = layouts.trees[0]

    def run(rows: np.ndarray) -> np.ndarray:
        if tree.claim.over.modulus:
            return run_numbers(tree, rows.astype(np.int64) % tree.claim.over.modulus)
        with np.errstate(all="ignore"):
            y = run_numbers(tree, rows)
        return y & (word.modulus - 1) if 0 < word.modulus < 2**word.bits else y

    def fallback(*arrays: np.ndarray) -> list[np.ndarray]:
        rows = np.hstack([flat(array) for array in arrays])
        parts = np.array_split(rows, min(1 + len(rows) * tree.operations // _IN_NUMPY, len(rows)))
        bits = isinstance(word, Bits)
        y = np.vstack([reference.by_bits(run, part) if bits else run(part) for part in parts])
        return from_ports(problem.results, y.astype(word.dtype).T)

    text = _heading("kernel", problem, word, layouts, []) + _source(problem, word, layouts).text
    unit = Unit(text, problem.arguments, problem.results, word)
    return Kernel(unit, fallback, lambda: _cases(problem, word))


def emit_problem(
    line: str, name: str = "kernel", dtype: Any = None, *, header: bool = False
) -> str:
    """That kernel as a stand-alone C file with a self-test, or its header."""
    name, (problem, word) = identifier(name), _read(line, dtype)
    layouts, source = _fastest(problem, word, os.environ.get("CC", ""))
    proofs = [prove(tree) for tree in layouts.trees]
    if not all(proofs):
        raise TapsmithError(
            f"a tree for '{problem.title}' is refuted: {min(proofs, key=bool).detail}"
        )
    status = "proved" if all(proof.proved for proof in proofs) else "checked, but not proved"
    notes = [f"The algorithm is {status}; the C is only tested, by {name}_self_test."]
    about = "Runs `count` instances, and returns 0."
    batch = Function(entry(problem.arguments, problem.results, word), [], about)
    declared = c_file(
        name,
        _heading(name, problem, word, layouts, notes),
        ["#include <stddef.h>\n#include <stdint.h>"],
        [batch],
        test="declared",
        header=True,
    )
    if header:
        return declared
    return f"{declared}\n{renamed(source.text, name)}\n{renamed(self_test(problem, word), name)}"


def _read(line: str, dtype: Any) -> tuple[Signature, Word]:
    problem = read_problem(line)
    require_rules(problem)
    try:
        word = word_for(problem.over, dtype, lanes=True)
    except LimitError as error:
        mend = "'tapsmith derive --out' gives a flat program, which emits as NumPy"
        raise LimitError(f"{str(error).rpartition(':')[0]}: {mend}") from None
    if not problem.shape[1] and word.dtype.kind != "f":
        raise InputError(f"'{problem}' has irrational constants: give a float or complex dtype")
    if problem.shape[1] and dtype is not None and np.dtype(dtype).kind == "c":
        raise InputError(f"'{problem}' compiles for real values: give a real dtype")
    return problem, word


@functools.lru_cache(16)
def _cases(problem: Signature, word: Word) -> Cases:
    inputs = reference.inputs_of(problem, word)
    outputs = reference.outputs_of(problem, word, inputs)
    return Cases(
        from_ports(problem.arguments, inputs.T),
        from_ports(problem.results, outputs.T),
        reference.tolerance(problem, word, outputs),
    )


_source = functools.lru_cache(32)(source_of)


def _layouts(problem: Signature, word: Word, unroll: int, both: bool) -> tuple[Layouts, float]:
    """The model's favourite, and its time. With `both`, a few instances get a tree of their own."""
    # Whole constants suit every word, and keep the rounding errors of floats low.
    modular = isinstance(word, Residues | Bits)
    planned = problem if modular or not problem.shape[1] else replace(problem, over=Z)
    width = VECTOR_BYTES // word.dtype.itemsize
    planner, blocks = speed.on_lanes(unroll), speed.along_blocks(width)
    tree = planner.best(planned)
    cost = planner.cost(tree)
    if isinstance(problem, Dft) and (split := speed.in_two_passes(problem, planner, width)):
        return Layouts(None, unroll, split), cost
    if both and type(problem) in blocks.rules and min(problem.sizes) >= 2 * width:
        single = blocks.best(planned)
        if few := int(min(cost / blocks.cost(single), width / 2)):
            return Layouts(tree, unroll, single, few), cost
    return Layouts(tree, unroll), cost


def _rivals(problem: Signature, word: Word) -> Iterator[_Rival]:
    """The favourites from the longest loop bodies down, as far as their code is short."""
    seen: dict[str, float] = {}
    rivals = []
    for both in True, False:
        for unroll in () if seen else _UNROLLS:
            layouts, cost = _layouts(problem, word, unroll, both)
            if cost > _HOPELESS * min(seen.values(), default=math.inf):
                return
            # A tree for few instances is not worth half the speed on many.
            if both and unroll < _USUAL and cost > 2 * _layouts(problem, word, _USUAL, both)[1]:
                break
            rivals.append(rival := _Rival(layouts, _source(problem, word, layouts)))
            if rival.source.code <= MAX_CODE and rival.source.text not in seen:
                seen[rival.source.text] = cost
                yield rival
    if not seen:
        yield min(rivals, key=lambda rival: rival.source.code)


@functools.lru_cache(256)
def _fastest(problem: Signature, word: Word, chosen_compiler: str) -> _Rival:
    facts = "\0".join([problem.title, word.description, chosen_compiler, compiler.cpu()])
    path = compiler.cache_folder() / f"tree-{hashlib.sha256(facts.encode()).hexdigest()[:32]}.txt"
    with suppress(OSError, ValueError):
        unroll, trees, digest = path.read_text(encoding="ascii").split()
        layouts, _ = _layouts(problem, word, _UNROLLS[_UNROLLS.index(int(unroll))], trees == "2")
        if _digest(known := _Rival(layouts, _source(problem, word, layouts))) == digest:
            return known
    deadline, rivals, trials = time.perf_counter() + _TUNING_SECONDS, [], []
    for rival in islice(_rivals(problem, word), _RIVALS):
        if compiler.find_compiler() is None:
            return rival
        rivals.append(rival)
        trials.append(_trial(problem, word, rival.layouts))
        if time.perf_counter() > deadline:
            break
    # Rivals take turns, so that a busy machine slows all alike; a tie goes to the model.
    rounds = [
        [timeit.timeit(t, number=1) for t in trials] for _ in range(_ROUNDS * len(trials[1:2]))
    ]
    seconds = [min(times) * _TIE**k for k, times in enumerate(zip(*rounds, strict=True))]
    best = rivals[int(np.argmin(seconds or [0]))]
    with suppress(OSError, TapsmithError):  # a read-only cache costs only time
        write_file(path, f"{best.layouts.unroll} {len(best.layouts.trees)} {_digest(best)}\n")
    return best


def _digest(rival: _Rival) -> str:
    return hashlib.sha256(rival.source.text.encode()).hexdigest()


def _trial(problem: Signature, word: Word, layouts: Layouts) -> Callable[[], Any]:
    """A call on a batch that stays in the cache, or else on one vector of instances."""
    kernel, width = kernel_of(problem, word, layouts), VECTOR_BYTES // word.dtype.itemsize
    vectors = max(_TRIAL_BYTES // (VECTOR_BYTES * sum(problem.shape)), 1)
    arrays = [
        array[np.arange(vectors * width) % reference.CASES]
        for array in _cases(problem, word).inputs
    ]
    return functools.partial(kernel, *arrays, out=kernel(*arrays))


def _heading(name: str, problem: Signature, word: Word, layouts: Layouts, notes: list[str]) -> str:
    groups = [("in", g) for g in problem.arguments] + [("out", g) for g in problem.results]
    order = "row by row" if isinstance(problem, Matmul) else "from index 0 up"
    parts = "complex values, with real and imaginary parts in turn"
    lines = [
        f"{name}: {problem.title}, in {word.description}. Emitted by tapsmith.",
        f"It computes {problem.words}, in {layouts.trees[0].operations} operations.",
        "",
        *table([(way, group, parts if group.complex else order) for way, group in groups]),
    ]
    memory = _source(problem, word, layouts).workspace
    workspace = f"Its workspace, of {-(-memory // 1024)} KB at most, " + (
        "comes from malloc; if that fails, it returns `count`."
        if memory > MAX_STACK
        else "is on the stack."
    )
    how = (
        "one instance in each vector lane"
        if layouts.lanes
        else "one instance at a time, on vectors"
    )
    how += ", and a few that are left over one by one" * (len(layouts.trees) > 1)
    notes = [
        f"{name}_batch runs {how}"
        + "; it needs GCC or Clang. A stride counts the entries from one instance to the next, and "
        f"0 repeats an input. y must not overlap an input, and status is not used. {workspace}",
        *notes,
    ]
    if word.dtype.kind != "f":
        within = f"lie in 0..{word.modulus - 1}" if word.modulus < 2**word.bits else "wrap"
        notes.append(
            f"Inputs are any {word.scalar}, and outputs {within}. The source has no "
            "division, branch or address that depends on the data, but it has not been reviewed "
            "for cryptographic use."
        )
    return comment(lines, notes)
