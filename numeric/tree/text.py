"""What all of a tree's loops are printed with."""

import functools
from collections.abc import Sequence

from derive.arithmetic.parts import Parts
from derive.program.build import Builder
from derive.program.graph import Program
from derive.program.rings import Ring
from derive.program.signature import Signature
from numeric.emit.statements import statements
from numeric.emit.words import ResidueRange, Residues, Word

VECTOR_BYTES = 64  # the widest; each narrower width divides it
ARRAYS = ("", "x", "h", "y", "w", "table")
VARIABLES = "ijk"

printed = functools.partial(statements, taken=[*ARRAYS, *VARIABLES, "at", "u", "v"], compact=True)


def waiting(word: Word) -> ResidueRange:
    """The range of the values that wait in memory between two loops."""
    return word.loose if isinstance(word, Residues) else word.lazy


def block(opening: str, lines: Sequence[str]) -> list[str]:
    """A statement in braces, which a lone line of a loop does not need."""
    inside = [f"    {line}" for line in lines]
    return (
        [opening, *inside]
        if opening and len(lines) == 1
        else [f"{opening} {{".lstrip(), *inside, "}"]
    )


@functools.cache
def copying(width: int, ring: Ring) -> Program:
    """The identity, whose printing still reduces where it must."""
    builder = Builder(Signature((width, 0, width), ring))
    return builder.finish(builder.x)


@functools.cache
def scaling(width: int, ring: Ring) -> Program:
    """The product of a real or complex value and a factor."""
    builder = Builder(Signature((width, width, width), ring))
    product = Parts(*builder.x) * Parts(*builder.h)
    return builder.finish([*product][:width])


def loops(counts: Sequence[int], lines: list[str], start: int = 0) -> list[str]:
    """Nested loops around some lines, from the one at `start` outwards."""
    for variable, count in list(zip(VARIABLES, counts, strict=False))[start:]:
        lines = block(f"for (int {variable} = 0; {variable} < {count}; {variable}++)", lines)
    return lines
