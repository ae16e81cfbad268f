"""Random walks in the flip graph, compiled: towards fewer products, and then fewer additions.

Two products that share a factor can trade: `a b c + a b' c' = a (b + b') c + a b' (c' - c)`. A walk
of such flips now and then makes a factor zero, which saves a product (Kauers and Moosbauer, "Flip
graphs for matrix multiplication", 2023). When that has not happened for long, a plus transition
spends one product to reach another component (Arai, Ichikawa and Hukushima, "Adaptive flip graph
algorithm for matrix multiplication", 2024).

A walk is modulo 2, modulo 3, or (modulus 0) over the integers, where it refuses any step that
leaves {-1, 0, 1}. A factor is one 64-bit word, with its entries 1 in the low half and its entries
-1 in the high half. Factor `side` of product `i` is in slot `4 i + side`.

Where entries commute, a product's first two factors may also change places.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from derive.search.decomposition import MAX_SIDE, Factors, Shear
from numeric import jit

_TERMS = MAX_SIDE**2
_SLOTS = 4 * _TERMS
_BUCKET_BITS = 12
_CELL_BITS = 16
_KNOWN = 1024
_SHEARS, _SHEAR_STEPS = 128, 32
_NONE = -1
_FREE, _REACHED, _WANTED, _MADE = range(4)
_HALF, _ONE, _GOLDEN = np.uint64(32), np.uint64(1), np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)

_WORKSPACE = np.dtype(
    [
        ("random", "u8"),
        ("modulus", "i8"),
        ("swaps", "i8"),  # one step in so many swaps a product's factors, unless this is 0
        ("size", "i8", 3),
        ("terms", "i8"),
        ("factor", "u8", _SLOTS),
        ("key", "u8", _SLOTS),  # the factor, whatever its sign
        ("best_terms", "i8"),
        ("best_cost", "i8"),
        ("best", "u8", _SLOTS),
        ("head", "i2", 1 << _BUCKET_BITS),  # a chained hash table of the slots, by side and key
        ("next", "i2", _SLOTS),
        ("flippables", "i8"),
        ("flippable", "i2", _SLOTS),  # the slots whose key another product has too
        ("place", "i2", _SLOTS),  # where a slot stands in `flippable`
        # The rest is for annealing.
        ("counted", "i8", 3),  # whether a side's additions count
        ("cost", "i8", (2, 3)),  # by side, of the accepted scheme and of the proposed one
        ("accepted", "u8", _SLOTS),
        ("shears", "i8"),
        ("shear", "i1", (_SHEARS, _SHEAR_STEPS, 4)),
        ("work", "i8"),  # look-ups so far; also the stamp that empties `cell` at once
        ("cell_bits", "i8"),
        ("cell", "u8", 1 << _CELL_BITS),  # an open hash table of linear forms
        ("mark", "i8", 1 << _CELL_BITS),
        ("votes", "i8", 1 << _CELL_BITS),
        ("known", "u8", _KNOWN),
        ("wanted", "i8", _KNOWN),
    ],
    align=True,
)


class Walker:
    """A scheme for a tensor of this shape, which is always the best that its walks have met."""

    def __init__(self, shape: Sequence[int], modulus: int, seed: int, swaps: int = 0) -> None:
        self._shape, self._modulus = shape, modulus
        self._work = work = np.zeros(1, _WORKSPACE)[0]
        work["random"], work["modulus"], work["size"] = seed, modulus, shape
        work["swaps"] = swaps

    @property
    def rank(self) -> int:
        return int(self._work["best_terms"])

    @property
    def factors(self) -> Factors:
        words = self._work["best"][: 4 * self.rank].reshape(-1, 4)
        bits = (words[..., None] >> np.arange(64, dtype="u8") & _ONE).astype(np.int64)
        digits = bits[..., :MAX_SIDE] - bits[..., MAX_SIDE:]
        return Factors(*(digits[:, side, :size] for side, size in enumerate(self._shape)))

    def extend(self, factors: Factors) -> None:
        """Add these products, whose entries are -1, 0 and 1."""
        first, work = 4 * self.rank, self._work
        work["best_terms"] += factors.rank
        for side, rows in enumerate(factors):
            places = np.arange(rows.shape[1]) + MAX_SIDE * (self._modulus != 2) * (rows < 0)
            words = ((rows != 0).astype("u8") << places.astype("u8")).sum(axis=1)
            work["best"][first + side : 4 * self.rank : 4] = words

    def descend(self, goal: int, steps: int, patience: int) -> None:
        """Walk until `goal` products are left; `patience` flips pass between plus transitions."""
        _compiled(self._work, goal, steps, patience, 0.0)

    def prepare(self, counted: Sequence[bool], shears: Sequence[Shear]) -> None:
        """Say which sides' additions `anneal` counts, and which changes of basis it may make."""
        work = self._work
        fitting = [shear for shear in shears if len(shear) < _SHEAR_STEPS][:_SHEARS]
        work["counted"], work["shears"], work["best_cost"] = counted, len(fitting), 1 << 30
        cells = max(_KNOWN, (3 * self.rank + max(self._shape)) ** 2)
        work["cell_bits"] = min(_CELL_BITS, cells.bit_length())
        for row, shear in zip(work["shear"], fitting, strict=False):
            row[: len(shear)] = shear

    def anneal(self, most: int, work: int, temperature: float) -> int:
        """Seek few additions with at most `most` products, for `work` look-ups; the fewest met."""
        _compiled(self._work, most, work, 0, temperature)
        return int(self._work["best_cost"])

    def chain(self, side: int, tries: int) -> list[int] | None:
        """The forms that the best of some greedy circuits makes, in order; None if too many."""
        work = np.array([self._work])[0]
        work["counted"], chains = np.arange(3) == side, []
        for _ in range(tries):
            _compiled(work, 0, 0, 0, 0.0)
            chains.append(work["known"][: self._shape[side] + work["cost"][1, side]].tolist())
        self._work["random"], chain = work["random"], min(chains, key=len)
        return None if len(chain) ** 2 + self.rank >= 1 << work["cell_bits"] else chain


def _below(w: Any, count: int) -> Any:
    w.random = w.random * _MULTIPLIER + _INCREMENT
    return np.int64((w.random >> _HALF) * np.uint64(count) >> _HALF)


def _minus(w: Any, a: Any) -> Any:
    return a if w.modulus == 2 else a << _HALF | a >> _HALF


def _plus(w: Any, a: Any, b: Any) -> Any:
    if w.modulus == 2:
        return a ^ b
    mixed = a | _minus(w, b)
    return _minus(w, a | b) ^ mixed ^ _minus(w, mixed)


def _overflows(w: Any, a: Any, b: Any) -> Any:
    return w.modulus == 0 and a & b != 0


def _bucket(key: Any, slot: Any) -> Any:
    return np.int64(key * _GOLDEN >> np.uint64(64 - _BUCKET_BITS)) & ~3 | slot & 3


def _list(w: Any, slot: Any) -> None:
    if w.place[slot] == _NONE:
        w.place[slot], w.flippable[w.flippables] = w.flippables, slot
        w.flippables += 1


def _unlist(w: Any, slot: Any) -> None:
    w.flippables -= 1
    last = w.flippable[w.flippables]
    w.flippable[w.place[slot]], w.place[last] = last, w.place[slot]
    w.place[slot] = _NONE


def _put(w: Any, slot: int, factor: Any) -> int:
    """Fill an empty slot. Returns its fellow in a product that now shares two factors, if any."""
    key = min(factor, _minus(w, factor))
    bucket, twin = _bucket(key, slot), _NONE
    w.factor[slot], w.key[slot] = factor, key
    other = w.next[slot] = w.head[bucket]
    w.head[bucket] = slot
    while other != _NONE:
        if w.key[other] == key:
            _list(w, other)
            _list(w, slot)
            a, b, shared = slot & ~3, other & ~3, 0
            for side in range(3):
                shared += w.key[a + side] == w.key[b + side]
            if shared > 1:
                twin = other
        other = w.next[other]
    return twin


def _take(w: Any, slot: int) -> None:
    """Empty a slot."""
    key = w.key[slot]
    bucket = _bucket(key, slot)
    w.key[slot] = 0
    if w.head[bucket] == slot:
        w.head[bucket] = w.next[slot]
    else:
        other = w.head[bucket]
        while w.next[other] != slot:
            other = w.next[other]
        w.next[other] = w.next[slot]
    if w.place[slot] == _NONE:
        return
    _unlist(w, slot)
    other, equals, equal = w.head[bucket], 0, 0
    while other != _NONE:
        if w.key[other] == key:
            equals, equal = equals + 1, other
        other = w.next[other]
    if equals == 1:
        _unlist(w, equal)


def _partner(w: Any, slot: int) -> int:
    """A random other slot with the same key."""
    key = w.key[slot]
    other, equals, chosen = w.head[_bucket(key, slot)], 0, 0
    while other != _NONE:
        if w.key[other] == key and other != slot:
            equals += 1
            if equals == 1 or _below(w, equals) == 0:
                chosen = other
        other = w.next[other]
    return chosen


def _load(w: Any, factors: Any, terms: int) -> None:
    """Make these the products, less those with a zero factor. They may be the present ones."""
    for slot in range(4 * w.terms):
        w.head[_bucket(w.key[slot], slot)] = w.place[slot] = _NONE
    w.flippables = w.terms = 0
    for a in range(0, 4 * terms, 4):
        if factors[a] and factors[a + 1] and factors[a + 2]:
            for side in range(3):
                _put(w, 4 * w.terms + side, factors[a + side])
            w.terms += 1


def _flip(w: Any, one: int, two: int, merge: bool) -> tuple[int, int]:
    """Trade between the products of two slots with one key; to `merge`, so that one vanishes.

    Returns two slots to merge next, if there are such.
    """
    choice = _below(w, 4)
    side, a, b = one & 3, one & ~3, two & ~3
    q = (side + 1 + (choice & 1)) % 3
    if merge and w.key[a + q] != w.key[b + q]:
        q = 3 - side - q
    r = 3 - side - q
    up, down = w.factor[b + q], w.factor[a + r]
    if w.factor[one] == w.factor[two]:
        down = _minus(w, down)
    if (up == w.factor[a + q]) if merge else (choice > 1):
        up, down = _minus(w, up), _minus(w, down)
    if _overflows(w, w.factor[a + q], up) or _overflows(w, w.factor[b + r], down):
        return _NONE, _NONE
    up, down = _plus(w, w.factor[a + q], up), _plus(w, w.factor[b + r], down)
    if not (up and down):
        w.factor[a + q], w.factor[b + r] = up, down
        _load(w, w.factor, w.terms)
        return _NONE, _NONE
    _take(w, a + q)
    _take(w, b + r)
    first, second = _put(w, a + q, up), _put(w, b + r, down)
    return (a + q, first) if first != _NONE else (b + r, second)


def _split(w: Any) -> bool:
    """The plus transition: cut off a piece that shares a factor with another product, and flip."""
    a, b, new = 4 * _below(w, w.terms), 4 * _below(w, w.terms), 4 * w.terms
    p = _below(w, 3)
    q = (p + 1 + _below(w, 2)) % 3
    r = 3 - p - q
    sums = (
        (w.factor[a + p], _minus(w, w.factor[b + p])),
        (w.factor[a + q], w.factor[b + q]),
        (w.factor[b + r], _minus(w, w.factor[a + r])),
    )
    for left, right in sums:
        if _overflows(w, left, right) or left == _minus(w, right) or w.terms >= _TERMS:
            return False
    w.factor[new + p], w.factor[new + r] = w.factor[b + p], w.factor[a + r]
    w.factor[a + p] = _plus(w, *sums[0])
    w.factor[new + q] = _plus(w, *sums[1])
    w.factor[b + r] = _plus(w, *sums[2])
    _load(w, w.factor, w.terms + 1)
    return True


def _keep(w: Any, store: Any) -> None:
    for slot in range(4 * w.terms):
        store[slot] = w.factor[slot]


def _swap(w: Any) -> tuple[int, int]:
    """Swap the two factors of a product. Returns two slots to merge next, if there are such."""
    slot = 4 * _below(w, w.terms)
    factors = w.factor[slot + 1], w.factor[slot]
    for side in range(2):
        _take(w, slot + side)
    for side in range(2):
        twin = _put(w, slot + side, factors[side])
    return slot + 1, twin


def _wander(w: Any, steps: int, goal: int) -> int:
    """Make up to `steps` flips, but stop at `goal` products. Returns how many were made."""
    one, two, made = _NONE, _NONE, 0
    while w.flippables and w.terms > goal and (made < steps or two != _NONE):
        merge, made = two != _NONE, made + 1
        if not merge and w.swaps and _below(w, w.swaps) == 0:
            one, two = _swap(w)
            continue
        if not merge:
            one = w.flippable[_below(w, w.flippables)]
            two = _partner(w, one)
        one, two = _flip(w, one, two, merge)
    return made


def _descend(w: Any, goal: int, steps: int, patience: int) -> None:
    while steps > 0 and w.best_terms > goal:
        before = w.terms
        steps -= 8 + _wander(w, patience, before - 1)
        if w.terms <= w.best_terms:
            w.best_terms = w.terms
            _keep(w, w.best)
        if w.terms == before and (w.terms < w.best_terms + 2 or not w.flippables):
            _split(w)


def _cell(w: Any, form: Any, stamp: int) -> int:
    """Where a form or its negative is in the table. A new one gets a cell that is still free."""
    key = min(form, _minus(w, form))
    cell = np.int64(key * _GOLDEN >> np.uint64(64 - w.cell_bits))
    while w.mark[cell] > stamp and w.cell[cell] != key:
        cell = (cell + 1) & ((1 << w.cell_bits) - 1)
    w.cell[cell] = key
    return int(cell)


def _ones(word: Any) -> int:
    count = 0
    while word:
        word &= word - _ONE
        count += 1
    return count


def _additions(w: Any, side: int) -> int:
    """The additions of a greedy circuit for one side's factors, with cancellation.

    A factor is made as soon as it is the sum or the difference of two known forms. When none is,
    one more form is made to help. It is an estimate a thousand times quicker than the minimiser.
    """
    stamp = w.work = w.work + 4
    signs, known, wanted = 1 if w.modulus == 2 else 2, w.size[side], 0
    for entry in range(known):
        w.known[entry] = _ONE << np.uint64(entry)
        w.mark[_cell(w, w.known[entry], stamp)] = stamp + _MADE
    for slot in range(side, 4 * w.terms, 4):
        cell = _cell(w, w.key[slot], stamp)
        if w.mark[cell] <= stamp:
            w.mark[cell], w.wanted[wanted] = stamp + _WANTED, cell
            wanted += 1
    left, new = wanted, 1
    while left and known * known + wanted < 1 << w.cell_bits:
        if new == known:
            w.known[known] = _helper(w, known, wanted, stamp)
            w.mark[_cell(w, w.known[known], stamp)] = stamp + _MADE
            known += 1
        a = w.known[new]
        for _ in range(signs):
            for old in range(new):
                if not _overflows(w, a, w.known[old]):
                    form = _plus(w, a, w.known[old])
                    cell = _cell(w, form, stamp)
                    if w.mark[cell] == stamp + _WANTED:
                        w.mark[cell], w.known[known] = stamp + _MADE, form
                        known, left = known + 1, left - 1
                    w.mark[cell] = max(w.mark[cell], stamp + _REACHED)
            a = _minus(w, a)
        w.work += signs * new
        new += 1
    for index in range(wanted):  # what the table had no room for is summed term by term
        if w.mark[w.wanted[index]] == stamp + _WANTED:
            known += _ones(w.cell[w.wanted[index]]) - 1
    return int(known - w.size[side])


def _helper(w: Any, known: int, wanted: int, stamp: int) -> Any:
    """The form within reach that gives most factors, or else one a term nearer to a factor."""
    first, most, nearest, helper = w.work, 0, 65, _ONE
    for index in range(wanted):
        if w.mark[w.wanted[index]] != stamp + _WANTED:
            continue
        goal = w.cell[w.wanted[index]]
        for _ in range(1 if w.modulus == 2 else 2):
            for old in range(known):
                if _overflows(w, goal, w.known[old]):
                    continue
                rest = _plus(w, goal, w.known[old])
                cell = _cell(w, rest, stamp)
                if w.mark[cell] == stamp + _REACHED:
                    w.votes[cell] = max(w.votes[cell], first) + 1
                    score = 64 * (w.votes[cell] - first) + _below(w, 64)
                    if score > most:
                        most, helper = score, rest
                elif not most and _ones(rest) < nearest:
                    term = _minus(w, rest & ~(rest - _ONE))
                    nearest, helper = _ones(rest), _plus(w, w.known[old], term)
            goal = _minus(w, goal)
            w.work += known
    return helper


def _shear(w: Any) -> bool:
    """Change the bases by a symmetry of the tensor."""
    index, negate = _below(w, w.shears), _below(w, 2) == 1
    for step in range(_SHEAR_STEPS):
        side, sign = w.shear[index, step, 0], w.shear[index, step, 3]
        if not sign:
            break
        source, target = np.uint64(w.shear[index, step, 1]), np.uint64(w.shear[index, step, 2])
        for slot in range(side, 4 * w.terms, 4):
            term = (w.factor[slot] >> source & (_ONE | _minus(w, _ONE))) << target
            if (sign < 0) != negate:
                term = _minus(w, term)
            if _overflows(w, w.factor[slot], term):
                return False
            w.factor[slot] = _plus(w, w.factor[slot], term)
    _load(w, w.factor, w.terms)
    return True


def _propose(w: Any, most: int) -> bool:
    """A neighbouring scheme: by a symmetry, a plus transition and the way back, or a few flips."""
    chance, steps, goal = _below(w, 100), 1 + _below(w, 5) // 2, w.terms - 1
    if chance < 15 and w.shears:
        return _shear(w)
    if chance >= 60 or not w.flippables:
        if not _split(w):
            return False
        if w.terms > most:
            steps, goal = 60, most
    w.work += 8 * _wander(w, steps, goal)
    return bool(w.terms <= most)


def _anneal(w: Any, most: int, work: int, temperature: float) -> None:
    end, terms, cost, valid = w.work + work, 0, 1 << 30, True
    while True:
        allowed = cost - temperature * math.log((1 + _below(w, 1 << 30)) / (1 << 30))
        new = w.terms  # the output side is costed as its transpose, which has fewer additions
        for side in range(3 * valid):
            same = w.terms == terms
            for slot in range(side, 4 * terms, 4):
                same &= w.factor[slot] == w.accepted[slot]
            w.cost[1, side] = (
                w.cost[0, side] if same or not w.counted[side] else _additions(w, side)
            )
            new += w.cost[1, side]
        if valid and new <= allowed:
            terms, cost = w.terms, new
            for side in range(3):
                w.cost[0, side] = w.cost[1, side]
            _keep(w, w.accepted)
            if cost - w.size[2] <= w.best_cost:
                w.best_terms, w.best_cost = terms, cost - w.size[2]
                _keep(w, w.best)
        else:
            _load(w, w.accepted, terms)
        w.work += 8 * terms + 8
        if w.work >= end:
            return
        valid = _propose(w, most)


def _run(w: Any, goal: int, steps: int, patience: int, temperature: float) -> None:
    """One entry for both walks, so that what they share is compiled once."""
    for bucket in range(1 << _BUCKET_BITS):
        w.head[bucket] = _NONE
    for slot in range(_SLOTS):
        w.place[slot] = _NONE
    _load(w, w.best, w.best_terms)
    if patience:
        _descend(w, goal, steps, patience)
    else:
        _anneal(w, goal, steps, temperature)


jit.inner(_below, _minus, _plus, _overflows, _bucket, _list, _unlist, _partner, inline=True)
jit.inner(_cell, _ones, _put, _take, _flip, inline=True)
jit.inner(_swap)
jit.inner(_load, _split, _keep, _wander, _descend, _additions, _helper, _shear, _propose, _anneal)
_compiled = jit.compiled(_run)
