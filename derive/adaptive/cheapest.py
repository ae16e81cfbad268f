"""The block form that needs the fewest operations.

Candidates are ranked by the sizes of their tapes, and the winner is then counted by running it.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from derive import catalog
from derive.adaptive.forms import (
    MAX_FFT_PHASES,
    MAX_PRODUCTS,
    BlockForm,
    block_form,
    catalogue_modules,
)
from derive.adaptive.maps import Sides, nested_sides
from derive.adaptive.tape import ADD, SCALE, SUBTRACT, Tape
from derive.arithmetic.counting import Counts, is_power_of_two

_MAX_NESTED_BLOCK = 512


class _Cost(NamedTuple):
    """A fast filter's size, and the cost of its maps for each subfilter tap and for each block."""

    phases: int
    products: int
    per_tap: int
    per_block: int

    def around(self, inner: "_Cost", width: int) -> "_Cost":
        """With `inner`, whose inputs are `width` real numbers, in place of each product."""
        return _Cost(
            self.phases * inner.phases,
            self.products * inner.products,
            self.per_tap * width + self.products * inner.per_tap,
            self.per_block * width + self.products * inner.per_block,
        )


def cost_of(counts: Counts, cost: str) -> int:
    """General multiplications and divisions for "mults"; every operation for "ops"."""
    products = counts.mults + counts.scalings + counts.divs
    return products if cost == "mults" else products + counts.adds + counts.shifts


def cheapest_form(taps: int, parts: int, cost: str) -> BlockForm:
    """The exact form of least cost for each output, over the catalogue's nestings and the FFTs."""
    choices = (4, 3) if parts == 2 else (4,)
    leaves = {mults: _measure(nested_sides((), parts, mults), cost) for mults in choices}
    least, n, names, mults = min(
        (_per_output(nest.around(leaf, parts), taps, parts, cost), nest.phases, names, -mults)
        for names, nest in _nestings(_modules(cost), min(taps, _MAX_NESTED_BLOCK))
        for mults, leaf in leaves.items()
    )
    best = block_form(n, modules=names, complex_mults=-mults)  # type: ignore[arg-type]
    for n in (1 << k for k in range(1, min(taps, MAX_FFT_PHASES).bit_length())):
        if _per_output(_Cost(n, 0, 0, 0), taps, parts, cost) >= least:
            break  # S alone costs more
        for mults in choices:
            form = block_form(n, method="fft", complex_mults=mults)  # type: ignore[arg-type]
            if (
                found := _per_output(_measure(form._sides(parts), cost), taps, parts, cost)
            ) < least:
                least, best = found, form
    return replace(best, recursion="sliding" if taps % best.block else "stored")


def _per_output(fast: _Cost, taps: int, parts: int, cost: str) -> float:
    """What a run would count, without the rule, which costs the same in every form."""
    n, length = fast.phases, -(-taps // fast.phases)
    below = n * (n - 1) // 2
    if taps % n:
        mults = adds = 5 * parts**2 * below
    else:
        mults, adds = (below + (n - 1) ** 2, 4 * below) if parts == 1 else (12 * below, 14 * below)
    mults += 2 * fast.products * length + fast.per_tap * length + fast.per_block
    adds += fast.products * (length - 1) + parts * taps
    return (mults if cost == "mults" else mults + adds) / n


def _measure(sides: Sides, cost: str) -> _Cost:
    def price(tape: Tape) -> int:
        codes, operands = tape.steps[:, 0], tape.steps[:, 3]
        factors = [sides.constants[k] for k in operands[codes == SCALE]]
        shifts = sum(len(f) == 1 and not f[0][1] and is_power_of_two(f[0][0]) for f in factors)
        adds = int(((codes == ADD) | (codes == SUBTRACT)).sum())
        return cost_of(Counts(adds=adds, shifts=shifts, scalings=len(factors) - shifts), cost)

    a, b, c, c_transposed, b_transposed = map(price, sides.tapes)
    return _Cost(sides.phases, len(sides.tapes[0].outputs), b + b_transposed, a + c + c_transposed)


@functools.cache
def _modules(cost: str) -> tuple[tuple[str, _Cost], ...]:
    """The modules that none of their size beats, in the order that is cheapest to nest in."""
    kept: list[tuple[str, _Cost]] = []
    sides = {name: nested_sides((p,), 1, 4) for name, p in catalogue_modules().items()}

    def rank(name: str) -> tuple[_Cost, _Cost, bool]:
        transposed = catalogue_modules()[name] != catalog.load(name)
        return _measure(sides[name], cost), _measure(sides[name], "ops"), transposed

    for name in sorted(sides, key=rank):
        own = _measure(sides[name], cost)
        peers = (other for _, other in kept if other.phases == own.phases)
        beaten = any(all(a <= b for a, b in zip(other, own, strict=True)) for other in peers)
        if own.phases < own.products < own.phases**2 and not beaten:
            kept.append((name, own))
    return tuple(sorted(kept, key=lambda m: m[1].per_tap / (m[1].products - m[1].phases)))


def _nestings(
    modules: tuple[tuple[str, _Cost], ...], most: int
) -> Iterator[tuple[tuple[str, ...], _Cost]]:
    """Every nesting of `modules` that keeps their order and a block of at most `most`."""
    yield (), _Cost(1, 1, 0, 0)
    for index, (name, outer) in enumerate(modules):
        if outer.phases <= most:
            for names, inner in _nestings(modules[index:], most // outer.phases):
                if outer.products * inner.products <= MAX_PRODUCTS:
                    yield (name, *names), outer.around(inner, inner.phases)
