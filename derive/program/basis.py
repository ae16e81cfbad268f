"""A program that is bilinear by construction is fixed by its values on pairs of unit vectors.

Running it on all of them, in NumPy and modulo word-sized numbers, is far quicker than expanding it.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpz

from derive.program.operations import Graph, irrationals
from derive.program.signature import Signature

MAX_VALUES = 4_000_000_000  # nodes times pairs times moduli
_WORD = 2**31
_MOST_PRIMES = 16
_AT_ONCE = 1 << 13

_Polynomial = dict[tuple[int, ...], Any]  # as in `prove`


def expand_on_basis(graph: Graph, ports: Signature) -> list[_Polynomial] | None:
    """The outputs as polynomials; None if the graph is not plainly bilinear, or is too large."""
    if irrationals(graph) or not _is_bilinear(graph):
        return None
    p, (inputs, taps, _) = ports.over.modulus, ports.shape
    most = min(MAX_VALUES // (len(graph.nodes) * inputs * taps), _MOST_PRIMES)
    # Elsewhere, residues modulo several primes fix a whole multiple of each coefficient.
    denominator, bound = (1, 0) if 0 < p < _WORD else _bound(graph, _WORD**most)
    moduli = _primes_past(2 * bound, denominator) if bound else [p]
    if len(moduli) > most:
        return None
    total = math.prod(moduli)
    outputs: list[_Polynomial] = [{} for _ in graph.outputs]
    terms = 0
    for q in moduli:
        weight = total // q * pow(total // q, -1, q) * denominator
        for k, j, i, c in _terms(graph, inputs, taps, q):
            outputs[k][~i, j] = (outputs[k].get((~i, j), 0) + weight * c) % total
            # A right algorithm has about one term a pair; a wrong one can have them all.
            if (terms := terms + 1) > 16 * len(moduli) * inputs * taps:
                return None
    return [
        {
            monomial: c.numerator if c.denominator == 1 else c
            for monomial, r in output.items()
            if (c := ports.over.element(Fraction(r - total * (2 * r > total), denominator)))
        }
        for output in outputs
    ]


def _is_bilinear(graph: Graph) -> bool:
    """Whether only like is added to like, and each product is one of x's sums and one of h's."""
    kinds: list[str] = []
    for op, args, _ in graph.nodes:
        operands = sorted({kinds[arg] for arg in args})
        if op in ("x", "h") or (op == "mul" and operands == ["h", "x"]):
            kinds.append(op)
        elif op in ("add", "sub", "neg", "scale") and len(operands) == 1:
            kinds += operands
        else:
            return False
    return all(kinds[k] == "mul" for k in graph.outputs)


def _bound(graph: Graph, limit: int) -> tuple[int, int]:
    """A common denominator of the outputs' coefficients, and a bound on their numerators."""
    sizes: list[tuple[int, int]] = []
    for op, args, value in graph.nodes:
        (d, a), (e, b) = (sizes[args[0]], sizes[args[-1]]) if args else ((1, 1), (1, 1))
        if op == "scale":
            d, a = d * value.denominator, a * abs(value.numerator)
        elif op == "mul":
            d, a = d * e, a * b
        elif op in ("add", "sub"):
            common = math.lcm(d, e)
            d, a = common, a * (common // d) + b * (common // e)
        if max(d, a) > limit:
            return 1, limit
        sizes.append((d, a))
    ends = [sizes[k] for k in graph.outputs]
    common = math.lcm(*(d for d, _ in ends))
    return common, max(1, *(a * (common // d) for d, a in ends))


def _primes_past(product: int, denominator: int) -> list[int]:
    primes: list[int] = []
    candidates = (q for q in range(_WORD - 1, 0, -2) if fmpz(q).is_prime() and denominator % q)
    while math.prod(primes) <= product:
        primes.append(next(candidates))
    return primes


def _terms(graph: Graph, inputs: int, taps: int, q: int) -> Iterator[Sequence[int]]:
    """Each coefficient that is not 0 modulo q, after its output, its x and its h."""
    last_use = {arg: index for index, node in enumerate(graph.nodes) for arg in node.args}
    last_use |= dict.fromkeys(graph.outputs, len(graph.nodes))
    step = max(_AT_ONCE // taps, 1)
    for first in range(0, inputs, step):
        units = {"x": np.arange(first, min(first + step, inputs))[:, None], "h": np.arange(taps)}
        values: dict[int, np.ndarray] = {}
        for index, (op, args, c) in enumerate(graph.nodes):
            if op in units:
                values[index] = (units[op] == c).astype(np.int64)
                continue
            a, b = values[args[0]], values[args[-1]]
            if op == "scale":
                b = c.numerator * pow(c.denominator, -1, q) % q
            value = -a if op == "neg" else a + b if op == "add" else a - b if op == "sub" else a * b
            # NumPy divides by one number far faster than it takes a remainder.
            values[index] = value - value // q * q
            for arg in args:
                if last_use[arg] == index:
                    values.pop(arg, None)
        for k, node in enumerate(graph.outputs):
            for j, i in np.argwhere(values[node]).tolist():
                yield k, first + j, i, int(values[node][j, i])
