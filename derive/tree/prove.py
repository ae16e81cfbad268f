"""The proof of a tree: each leaf by the prover, and each rule at the size at which it is used."""

import functools

import numpy as np

from derive.program.prove import is_proved
from derive.proof import Proof, checked, proved
from derive.tree import claims
from derive.tree.diagonals import rounded_roots
from derive.tree.expansion import Expansion
from derive.tree.run import run_numbers
from derive.tree.tree import Tree
from derive.wording import counted

MAX_TERMS = 300_000_000  # handled for one rule; past it, only some of the inputs are tried
_AT_ONCE = 1 << 21
_PRIME = 2**31 - 1


def prove(tree: Tree) -> Proof:
    """Whether a tree computes what it claims. It is only checked if a rule is too large."""
    statement, nodes = f"the tree computes {tree.claim.title}", list(tree.nodes())
    partly = []
    for node in nodes:
        holds, tried, inputs = _verdict(node, MAX_TERMS)
        if not holds:
            return proved(statement, False, f"{node.rule} is wrong for {node.claim}")
        if tried < inputs:
            partly.append(f"{node.rule} for {node.claim} on {tried} of its {inputs} inputs")
    leaves = sum(node.program is not None and not node.theorem for node in nodes)
    rules = sum(node.program is None and not node.theorem for node in nodes)
    detail = f"{leaves} {'leaf' if leaves == 1 else 'leaves'} and {counted(rules, 'rule')} expanded"
    if theorems := sorted({node.theorem for node in nodes} - {""}):
        detail += f", joined by {' and '.join(theorems)}"
    if partly:
        return checked(statement, True, f"{detail}; but, for their size, only {', '.join(partly)}")
    return proved(statement, True, detail)


@functools.lru_cache(4096)
def _verdict(node: Tree, budget: int) -> tuple[bool, int, int]:
    """Whether a node holds on the inputs tried, given its subtrees; how many were, and are."""
    if node.theorem:
        # The steps that spell out a theorem are guarded by runs on random inputs.
        return (_multiplies if node.claim.shape[1] else _transforms)(node), 1, 1
    if node.program is not None:
        return is_proved(node.program), 1, 1
    rule = Expansion(node)
    order, tried, chunk = np.random.default_rng(0).permutation(rule.columns), 0, 8
    while tried < len(order) and rule.work < budget:
        columns = order[tried : tried + chunk]
        if not rule.holds(columns):
            return False, tried, len(order)
        tried += len(columns)
        chunk = min(max(8, _AT_ONCE * tried // max(rule.work, 1)), 8 * tried)
        if tried >= 64 and rule.work * len(order) > budget * tried:
            break
    return True, tried, len(order)


def _transforms(node: Tree) -> bool:
    """Whether a node with complex outputs agrees with its matrix, in doubles."""
    matrix, x = claims.matrix(node.claim), np.random.default_rng(0).normal(size=node.claim.shape[0])
    z = x.view(complex) if matrix.values == "complex" else x
    k, j = np.arange(len(node.outputs) // 2)[:, None], np.arange(len(z))
    roots, rows = rounded_roots(matrix.order), np.array_split(k, 1 + len(k) * len(j) // _AT_ONCE)
    right = np.concatenate([roots[matrix.exponent(some, j) % matrix.order] @ z for some in rows])
    return np.allclose(run_numbers(node, x[None])[0], right.view(float), rtol=0, atol=1e-8)


def _multiplies(node: Tree) -> bool:
    """Whether a bilinear node agrees with its claim, modulo its ring's modulus or a prime."""
    rng, (inputs, taps, outputs) = np.random.default_rng(0), node.claim.shape
    p = node.claim.over.modulus or _PRIME
    # In a small field a fault often gives the right value, so there are as many runs as are cheap.
    runs = min(2 + _AT_ONCE // (8 * node.operations + inputs * taps), 1 + 128 // p.bit_length())
    rows = rng.integers(0, min(p, _PRIME), (runs, inputs + taps))
    rows = rows.astype(np.int64 if p <= _PRIME else object)
    used, unused = np.split(rng.permutation(inputs), [max(_AT_ONCE // taps, 1)])
    rows[:, unused] = 0
    k, sign = np.broadcast_arrays(*claims.product(node.claim, used[:, None], np.arange(taps)))
    j, i = np.nonzero(sign)
    sums = np.zeros((runs, outputs), rows.dtype)
    for total, row in zip(sums, rows, strict=True):
        np.add.at(total, k[j, i], row[used[j]] * row[inputs + i] % p * sign[j, i])
    return np.array_equal(run_numbers(node, rows, p), sums % p)
