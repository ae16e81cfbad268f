"""The inner loop of rewiring: simulated annealing on a circuit itself, one local change at a time.

A node is known by its *key*, a linear hash of its value up to sign, so a circuit may have any
number of inputs. A collision would make a program that the prover rejects. A sum may be rewired to
any two nodes that add up to it; other operations keep their operands. Unused nodes are free.

*Pins* hold nodes from outside, with a sign: inputs, outputs, and the three factors of each product
when a bilinear algorithm is walked as three circuits. Flips and changes of basis then move pins,
and cost no more than any other move. A move is logged, so that a refused one can be taken back.
"""

import math
from typing import Any, cast

import numpy as np

from numeric import jit

NODES = 1 << 13
PRODUCTS = PORTS = 1 << 10
INPUT_PINS = 4 * PRODUCTS  # factor s of product t is pin 4 t + s; then the inputs, side by side
OUTPUT_PINS = INPUT_PINS + 3 * PORTS
SHEARS, SHEAR_STEPS = 256, 32
INPUT, SUM, SCALING, PRODUCT, FREE = range(5)  # the odd kinds add to the depth
TABLE_SHIFT = 47
SPARE = 128  # nodes that one move may need

_PINS = OUTPUT_PINS + PORTS
_LOG = 1 << 12
_HITS = 64

_SCALARS = (
    "binary slots outputs shears max_depth late product_price cost best_cost "
    "top spares logged doubts stamp ordered move"
)
_BY_NODE = "side uses place born seen spare doubt order depth latest new_depth new_latest"
WORKSPACE = np.dtype(
    [("random", "u8"), *((name, "i8") for name in _SCALARS.split())]
    + [("price", "i8", (3, 5)), ("odds", "i8", 3), ("count", "i8", 3)]
    + [(name, "i8", NODES) for name in _BY_NODE.split()]
    + [(name, "i8", (NODES, 4)) for name in ("node", "best_node")]  # key, kind and two operands
    + [(name, "i8", _PINS) for name in ("pin", "best_pin")]
    + [(name, "i8", (3, NODES)) for name in ("member", "member_key")]  # each side's nodes
    + [("table", "u2", 1 << 63 - TABLE_SHIFT), ("hit", "i8", (_HITS, 2)), ("log", "i8", (_LOG, 4))]
    + [("stack", "i8", 2 * NODES), ("shear", "i1", (SHEARS, SHEAR_STEPS, 4))],
    align=True,
)
_KEY, _KIND, _LEFT, _RIGHT = range(4)
# Not literals, for each of which `_set` would be compiled again.
_SUM, _INPUT, _NONE = cast("tuple[int, int, int]", tuple(np.array([SUM, INPUT, 0], np.int64)))
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_HALF = np.uint64(32)


def _below(w: Any, count: int) -> Any:
    w.random = w.random * _MULTIPLIER + _INCREMENT
    return np.int64((w.random >> _HALF) * np.uint64(count) >> _HALF)


def _find(w: Any, key: int) -> Any:
    """The node with this key, or 0. One that lost its cell to another is missed, to no harm."""
    node = np.int64(w.table[np.uint64(key) >> np.uint64(TABLE_SHIFT) & np.uint64(0xFFFF)])
    return node if node and w.node[node, _KEY] == key else 0


def _value(w: Any, signed: int) -> Any:
    key = w.node[abs(signed), _KEY]
    return key if signed > 0 or w.binary else -key


def _signed(w: Any, whole: int, a: int, b: int) -> tuple[int, int]:
    """Two nodes, with the signs that make their sum the signed node `whole`."""
    goal, x, y = _value(w, whole), w.node[a, _KEY], w.node[b, _KEY]
    if w.binary or goal == x + y:
        return a, b
    return (a, -b) if goal == x - y else (-a, b) if goal == y - x else (-a, -b)


def _parts(w: Any, whole: int, swap: int) -> tuple[int, int]:
    node = abs(whole)
    return _signed(w, whole, w.node[node, _LEFT + swap], w.node[node, _RIGHT - swap])


def _use(w: Any, node: int, change: int) -> None:
    """One use more or less; with its first and last use, a node takes or frees its operands."""
    w.stack[0], size = node, 1
    while size:
        size -= 1
        node = w.stack[size]
        w.uses[node] += change
        if node and w.uses[node] == (change > 0):
            w.cost += change * w.price[w.side[node], w.node[node, _KIND]]
            w.stack[size], w.stack[size + 1] = w.node[node, _LEFT], w.node[node, _RIGHT]
            size += 2
            if change < 0 and w.doubts < NODES - SPARE:
                w.doubt[w.doubts] = node
                w.doubts += 1


def _set(w: Any, at: int, kind: int, left: int, right: int) -> None:
    """Rewire node `at`; or, if that is negative, point pin `~at` to the signed node `left`."""
    entry = w.log[w.logged]
    w.logged += 1
    entry[0] = at
    if at < 0:
        old = entry[2] = w.pin[~at]
        w.pin[~at] = left
        if ~at < INPUT_PINS and ~at & 3 == 0:
            w.cost += ((left != 0) - (old != 0)) * w.product_price
        _use(w, abs(left), 1)
        _use(w, abs(old), -1)
        return
    node = w.node[at]
    entry[1], entry[2], entry[3] = node[_KIND], node[_LEFT], node[_RIGHT]
    node[_KIND], node[_LEFT], node[_RIGHT] = kind, left, right
    if w.uses[at]:
        w.cost += w.price[w.side[at], kind] - w.price[w.side[at], entry[1]]
        _use(w, left, 1)
        _use(w, right, 1)
        _use(w, entry[2], -1)
        _use(w, entry[3], -1)


def _sum(w: Any, a: int, b: int) -> int:
    """The signed node for the sum of two, which is made if need be; 0 if it is zero."""
    value = _value(w, a) ^ _value(w, b) if w.binary else _value(w, a) + _value(w, b)
    key, side = abs(value), w.side[abs(a)]
    node = _find(w, key)
    if key and not node:
        w.spares -= 1
        node = w.spare[w.spares]
        w.top = max(w.top, node + 1)
        w.node[node, _KEY], w.side[node], w.place[node] = key, side, w.count[side]
        w.member[side, w.count[side]], w.member_key[side, w.count[side]] = node, key
        w.count[side] += 1
        if not w.table[key >> TABLE_SHIFT]:
            w.table[key >> TABLE_SHIFT] = node
        w.doubt[w.doubts], w.born[node] = node, w.move
        w.doubts += 1
    if node and not w.uses[node]:
        _set(w, node, _SUM, abs(a), abs(b))
        w.depth[node] = w.latest[node] = 1 + max(w.depth[abs(a)], w.depth[abs(b)])
    return int(node if value > 0 else -node)


def _sweep(w: Any) -> None:
    """Forget the nodes that the last move left unused."""
    for i in range(w.doubts):
        node = w.doubt[i]
        side, place, key = w.side[node], w.place[node], w.node[node, _KEY]
        if not w.uses[node] and place >= 0:
            w.count[side] -= 1
            last = w.member[side, w.count[side]]
            w.member[side, place], w.member_key[side, place] = last, w.node[last, _KEY]
            w.place[last] = place
            w.place[node], w.spare[w.spares] = -1, node
            w.spares += 1
            if w.table[key >> TABLE_SHIFT] == node:
                w.table[key >> TABLE_SHIFT] = 0
    w.doubts = w.logged = 0


def _allows(w: Any, node: int, a: int, b: int) -> bool:
    """Whether a node may follow from these two: in time, and without a cycle."""
    if w.max_depth and max(w.depth[a], w.depth[b]) >= max(w.depth[node], w.latest[node]):
        return False
    if a == node or b == node:
        return False
    w.stamp += 1
    w.stack[0], w.stack[1], w.seen[0], size = a, b, w.stamp, 2
    while size:
        size -= 1
        at = w.stack[size]
        for k in range(_LEFT, _RIGHT + 1):
            operand = w.node[at, k]
            if operand == node:
                return False
            w.stack[size] = operand
            size += w.seen[operand] != w.stamp
            w.seen[operand] = w.stamp
    return True


def _scan(w: Any, node: int) -> int:
    """List in `hit` the pairs of nodes whose sum or difference is this one. Returns how many."""
    side, key, hits = w.side[node], w.node[node, _KEY], 0
    for _ in range(2 - w.binary):
        for i in range(w.count[side]):
            other = w.member_key[side, np.uint64(i)]
            third = _find(w, key ^ other if w.binary else abs(key + other))
            if third and hits < _HITS:
                w.hit[hits, 0], w.hit[hits, 1] = w.member[side, i], third
                hits += 1
        key = -key
    return hits


def _settle(w: Any, node: int) -> None:
    """Rewire among the triples that a node is in: always if that frees a node, else by chance."""
    hits = _scan(w, node)
    start = _below(w, 2 * hits)
    for i in range(2 * hits):
        turn = start + i - 2 * hits * (start + i >= 2 * hits)
        b, third = w.hit[turn >> 1, 0], w.hit[turn >> 1, 1]
        at, a = (node, third) if turn & 1 else (third, node)
        kind, left, right = w.node[at, _KIND], w.node[at, _LEFT], w.node[at, _RIGHT]
        if min(left, right) == min(a, b) and left + right == a + b:
            continue
        if w.price[w.side[at], kind] < w.price[w.side[at], SUM] or kind == PRODUCT:
            continue
        if not (w.uses[at] and w.uses[a] and w.uses[b]) or w.logged > _LOG // 4:
            continue
        frees = w.uses[left] == 1 and left != a and left != b
        frees |= w.uses[right] == 1 and right != a and right != b
        if (frees or _below(w, 4) == 0) and _allows(w, at, a, b):
            _set(w, at, _SUM, a, b)


def _regroup(w: Any, node: int) -> None:
    """Turn (c + d) + b into c + (d + b), for the operand's own c and d or for any that give it.

    Or turn (c + d) + (e + f) into (c + e) + (d + f), which a limit on depth allows no other way.
    """
    turn, how = _below(w, 8), _below(w, 100)
    a, b = _parts(w, node, turn & 1)
    if how < 40:
        hits = _scan(w, abs(a))
        if not hits:
            return
        hit = _below(w, hits)
        c, d = _signed(w, a, w.hit[hit, 0], w.hit[hit, 1])
        if abs(c) == abs(b) or abs(d) == abs(b) or node == abs(c) or node == abs(d):
            return
    elif w.node[abs(a), _KIND] == SUM:
        c, d = _parts(w, a, turn >> 1 & 1)
    else:
        return
    if how >= (70 if w.max_depth else 92) and w.node[abs(b), _KIND] == SUM:
        e, b = _parts(w, b, turn >> 2)
        c = _sum(w, c, e)
    c, d = abs(c), abs(_sum(w, d, b))
    if c and d and _allows(w, node, c, d):
        for new in (c, d):
            if w.born[new] == w.move:
                w.latest[new] = max(w.depth[node], w.latest[node]) - 1
        _set(w, node, _SUM, c, d)


def _point(w: Any, pin: int, node: int) -> None:
    """Give a product a new factor; a zero takes the product away."""
    for each in range(pin, pin + 1) if node else range(pin & ~3, (pin & ~3) + 3):
        _set(w, ~each, _NONE, node, _NONE)


def _flip(w: Any, one: int, two: int) -> None:
    """a b c + a b' c' = a (b + b') c + a b' (c' - c), for two pins on one node. Twins merge."""
    a, b, side, turn = one & ~3, two & ~3, one & 3, _below(w, 4)
    q = (side + 1 + (turn & 1)) % 3
    r, sign = 3 - side - q, (turn & 2) - 1
    if abs(w.pin[a + r]) == abs(w.pin[b + r]):
        q, r = r, q
    if abs(w.pin[a + q]) == abs(w.pin[b + q]):
        sign = -1 if w.pin[a + q] == w.pin[b + q] else 1
    up = _sum(w, w.pin[a + q], sign * w.pin[b + q])
    down = _sum(w, w.pin[b + r], w.pin[a + r] * (-sign if w.pin[one] == w.pin[two] else sign))
    _point(w, a + q, up)
    _point(w, b + r, down)


def _trade(w: Any, split: bool) -> None:
    """Flip two products that share a factor; with `split`, cut one in two so that they do."""
    one, two, equals = 4 * _below(w, w.slots) + _below(w, 3), 0, 0
    node = abs(w.pin[one])
    if not node:
        return
    if split:
        two, new = 4 * _below(w, w.slots) + (one & 3), 0
        while new < 4 * w.slots and w.pin[new]:
            new += 4
        if new == 4 * w.slots or not w.pin[two] or abs(w.pin[two]) == node:
            return
        piece = w.pin[two] * (2 * _below(w, 2) - 1)
        for side in range(3):
            _point(w, new + side, piece if side == one & 3 else w.pin[(one & ~3) + side])
        _point(w, one, _sum(w, w.pin[one], -piece))
        one = new + (one & 3)
    for pin in range(one & 3, 4 * w.slots * (not split), 4):
        if abs(w.pin[pin]) == node and pin != one:
            equals += 1
            two = pin if equals == 1 or _below(w, equals) == 0 else two
    if split or equals:
        _flip(w, one, two)


def _shear(w: Any) -> None:
    """Change the bases by a symmetry of the tensor: some sums become inputs, and inputs sums."""
    steps, sign = w.shear[_below(w, w.shears)], 2 * _below(w, 2) - 1
    for k in range(SHEAR_STEPS):
        if not steps[k, 3]:
            break
        pin = INPUT_PINS + steps[k, 0] * PORTS + steps[k, 1]
        old, other = w.pin[pin], w.pin[pin - steps[k, 1] + steps[k, 2]]
        new = _sum(w, old, other * sign * steps[k, 3])
        _set(w, abs(new), _INPUT, _NONE, _NONE)
        _set(w, abs(old), _SUM, abs(new), abs(other))
        _set(w, ~pin, _NONE, new, _NONE)
        w.doubt[w.doubts], w.born[abs(new)] = abs(new), w.move
        w.doubts += 1


def _move(w: Any) -> None:
    """Make a change, and see what its new nodes are good for."""
    chance = _below(w, 100)
    if chance < w.odds[0]:
        _shear(w)
    elif chance < w.odds[2]:
        _trade(w, chance < w.odds[1])
    else:
        side, at = 0, _below(w, w.count[0] + w.count[1] + w.count[2])
        while at >= w.count[side]:
            side, at = side + 1, at - w.count[side]
        node = w.member[side, at]
        if chance >= 90:  # an old node counts as new
            w.table[w.node[node, _KEY] >> TABLE_SHIFT] = w.doubt[0] = node
            w.born[node], w.doubts = w.move, 1
        elif w.node[node, _KIND] == SUM:
            _regroup(w, node)
    for i in range(w.doubts):
        node = w.doubt[i]
        if w.uses[node] and w.born[node] == w.move:
            w.born[node] = 0
            _settle(w, node)


def _lateness(w: Any) -> int:
    """By how much, in all, nodes come too late for `max_depth`; their times are left in `new_`."""
    w.stamp += 1
    w.seen[0], w.ordered = w.stamp, 0
    for pin in range(OUTPUT_PINS, OUTPUT_PINS + w.outputs):
        w.stack[0] = abs(w.pin[pin])
        size = int(w.seen[w.stack[0]] != w.stamp)
        while size:
            node = w.stack[size - 1]
            kind, left, right = w.node[node, _KIND], w.node[node, _LEFT], w.node[node, _RIGHT]
            if w.seen[left] != w.stamp or w.seen[right] != w.stamp:
                w.stack[size] = left if w.seen[left] != w.stamp else right
                size += 1
                continue
            w.new_depth[node] = max(w.new_depth[left], w.new_depth[right]) + (kind & 1)
            w.seen[node], w.new_latest[node], w.order[w.ordered] = w.stamp, w.max_depth, node
            w.ordered += 1
            size -= 1
    late = 0
    for i in range(w.ordered - 1, -1, -1):
        node = w.order[i]
        late += max(w.new_depth[node] - w.new_latest[node], 0)
        for k in range(_LEFT, _RIGHT + 1):
            operand, time = w.node[node, k], w.new_latest[node] - (w.node[node, _KIND] & 1)
            w.new_latest[operand] = min(w.new_latest[operand], time)
    return late


def _anneal(w: Any, moves: int, temperature: float) -> None:
    """Make `moves`, and keep the cheapest circuit that is not late. Step 0 only takes stock."""
    for step in range(moves):
        before, late, allowed = w.cost, w.late, 0.0
        w.move += 1
        if step and w.spares > SPARE:
            _move(w)
        if step and not w.logged:
            w.doubts = 0
            continue
        if w.cost > before:
            allowed = -temperature * math.log((1 + _below(w, 1 << 30)) / (1 << 30))
        if w.max_depth and (w.cost - before <= allowed or w.late):
            late = _lateness(w)
        gain = before - w.cost + w.price[0, SUM] * (w.late - late)
        if step and (late > w.late or gain + allowed < 0):
            for i in range(w.logged - 1, -1, -1):
                _set(w, w.log[i, 0], w.log[i, 1], w.log[i, 2], w.log[i, 3])
        else:
            w.late = late
            for i in range(w.ordered):
                node = w.order[i]
                w.depth[node], w.latest[node] = w.new_depth[node], w.new_latest[node]
        _sweep(w)
        if w.cost < w.best_cost and not w.late:
            w.best_cost = w.cost
            for node in range(w.top):
                for k in range(4):
                    w.best_node[node, k] = w.node[node, k]
            for pin in range(_PINS):
                w.best_pin[pin] = w.pin[pin]


jit.inner(_below, _find, _value, _signed, _parts, inline=True)
jit.inner(_use, _set, _sum, _sweep, _allows, _scan, _settle, _regroup, _point, _flip, _trade)
jit.inner(_shear, _move, _lateness)
anneal = jit.compiled(_anneal)
