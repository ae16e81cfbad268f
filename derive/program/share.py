"""Sharing common subexpressions: from linear forms to a program with few additions."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

from derive.arithmetic.algebraic import Algebraic, split_sign
from derive.program import stages
from derive.program.build import Builder, Replay, delayed
from derive.program.graph import Program, delay_steps
from derive.program.regroup import regrouped
from derive.program.signature import Signature
from derive.program.stages import Bilinear, Form

# Beyond this many pairs of terms in a stage, the greedy search would take minutes.
_MAX_PAIRS = 20_000

_Term = tuple[int, int]
_Pattern = tuple[int, int, int, Any]  # first and second variable, their lag and their ratio


def share(program: Program) -> Program:
    """Compute the sums that an algorithm repeats only once.

    Sums and products are matched up to order and sign. A greedy pass: `search` tries far harder.

    Parameters
    ----------
    program : Program
        The algorithm.

    Returns
    -------
    Program
        An equal one with no more operations.

    Raises
    ------
    InputError
        If a delay is part of a block.

    References
    ----------
    C. Paar, "Optimized arithmetic for Reed-Solomon encoders", IEEE International Symposium on
    Information Theory, 1997.

    Examples
    --------
    >>> import tapsmith as ts
    >>> from tapsmith.explore import fir
    >>> text = '''problem cyclic 2
    ... y0 = (x0 + x1) * ((h0 + h1) / 2) + (x0 - x1) * ((h0 - h1) / 2)
    ... y1 = (x1 + x0) * ((h0 + h1) / 2) + (x1 - x0) * ((h0 - h1) / 2)'''
    >>> fir.share(ts.parse_program(text))
    <Program cyclic 2: 2 mults, 4 adds, 0 shifts, 0 scalings; total 8>
    """
    for node in program.nodes:
        delay_steps(program, node.value if node.op == "delay" else 0)
    builder = Builder(program.signature, share=True)
    best = builder.finish(Replay(builder).run(program))
    if stages.is_staged(best):
        return min(best, assemble(best.signature, Bilinear.of(best)), key=_operations)
    return min(best, *(regrouped(best, sums, wide=wide) for wide in (False, True)), key=_operations)


def assemble(problem: Signature, forms: Bilinear) -> Program:
    """The program that computes these forms."""
    builder = Builder(problem, share=True)
    factors = zip(sums(forms.inputs, builder.x), sums(forms.taps, builder.h), strict=True)
    return builder.finish(sums(forms.outputs, [a * b for a, b in factors]))


def _operations(program: Program) -> tuple[int, ...]:
    c = program.counts
    return c.mults + c.divs, c.adds + c.shifts + c.scalings, c.scalings, c.delays, c.precomputed


def sums(forms: Sequence[Form], wires: Sequence[Any]) -> list[Any]:
    """Paar's greedy method, with delays and ratios: name the commonest pair of terms, repeat."""
    rows, values = [Form(form) for form in forms], list(wires)
    while sum(len(row) ** 2 for row in rows) <= 2 * _MAX_PAIRS:
        found = Counter(pattern for row in rows for pattern, _, _ in _pairs(row))
        best = max(found, key=lambda p: (found[p], p[3] in (1, -1), p[2] == 0), default=None)
        if best is None or found[best] < 2:
            break
        first, second, lag, ratio = best
        above, below = (ratio, 1) if isinstance(ratio, Algebraic) else ratio.as_integer_ratio()
        values.append(
            delayed(values[first], max(-lag, 0)) * below
            + delayed(values[second], max(lag, 0)) * above
        )
        for row in rows:
            for pattern, a, b in list(_pairs(row)):
                if pattern == best and a in row and b in row:
                    row[len(values) - 1, min(a[1], b[1])] = row.pop(a) / below
                    del row[b]
    return [_sum(row, values) for row in rows]


def _pairs(row: Form) -> Iterator[tuple[_Pattern, _Term, _Term]]:
    for a, b in combinations(sorted(row), 2):
        yield (a[0], b[0], b[1] - a[1], row[b] / row[a]), a, b


def _sum(row: Form, values: Sequence[Any]) -> Any:
    """One form, with each distinct delay and each distinct constant applied once."""
    groups: dict[int, dict[Any, Any]] = defaultdict(lambda: defaultdict(int))
    for (index, delay), c in sorted(row.items()):
        sign, size = split_sign(c)
        groups[delay][size] += values[index] * sign
    return sum(
        delayed(sum(part * size for size, part in group.items()), delay)
        for delay, group in sorted(groups.items())
    )
