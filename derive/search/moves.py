"""Moves that turn one rank-one scheme into another for the same problem.

A *flip* trades between two products that share a factor. An *exchange* takes three products whose
factors lie on one line on two sides, and replaces one: that is how a quadratic modulus gets other
rank-3 forms, and a Karatsuba step other points. A *split* spends one more product.
"""

from collections.abc import Iterable
from itertools import permutations
from random import Random

from flint import fmpq

from derive.program.rings import Q
from derive.search.scheme import (
    INPUTS,
    OUTPUTS,
    TAPS,
    Multiple,
    Product,
    Rational,
    Relation,
    Scheme,
    combine,
    line,
    residue,
    unpack,
)

_ORDERS = tuple(permutations(range(3)))
_RATIOS = (1, -1) * 6 + (2, -2, fmpq(1, 2), fmpq(-1, 2))
_ATTEMPTS = 400

Sides = tuple[int, ...]


def neighbour(scheme: Scheme, random: Random, most: int) -> Scheme | None:
    """A scheme one move away, with at most `most` products; None if no move was found."""
    terms, among = scheme.terms, [scheme.side(side) for side in range(3)]
    ring = scheme.problem.over
    split = len(terms) < most and random.random() < 0.1
    for _ in range(_ATTEMPTS if len(terms) > 1 else 0):
        used, sides = random.sample(terms, 2), random.choice(_ORDERS)
        one, two = used
        if one.forms[sides[0]] == two.forms[sides[0]]:
            new = _flip(scheme, one, two, sides, random)
        elif split:
            new = _split(scheme, one, two, sides, random)
        elif not ring.modulus and (found := _in_line(scheme, among, one, two, sides)):
            used.append(found[0])
            new = _exchange(scheme, used, found[1], found[2], sides, random)
        else:
            continue
        if all(term is not None and _is_allowed(term, ring.whole) for term in new):
            kept = [term for term in terms if term not in used]
            return merged(scheme, kept + [term for term in new if term and term.weight])
    return None


def _is_allowed(term: Product, whole: bool) -> bool:
    return not term.weight or (term.lag >= 0 and not (whole and term.weight.denominator > 1))


def reweighted(scheme: Scheme, random: Random) -> Scheme:
    """The scheme with a factor of one product's weight moved from one side to another."""
    terms, (source, sink) = list(scheme.terms), random.sample(range(3), 2)
    term = terms.pop(random.randrange(len(terms)))
    scales = [fmpq(term.scale(side)) for side in range(3)]
    factor = random.choice((2, 2, 3, *[scales[source]] * 3 * (scales[source] != 1)))
    scales[source], scales[sink] = scales[source] / factor, scales[sink] * factor
    return scheme._replace(terms=(*terms, term._replace(scales=(scales[INPUTS], scales[OUTPUTS]))))


def rescaled(scheme: Scheme, random: Random) -> Scheme:
    """The scheme with one signal factor doubled, or halved again; the taps make up for it."""
    terms, side = list(scheme.terms), random.choice((INPUTS, OUTPUTS))
    term = terms.pop(random.randrange(len(terms)))
    form = term.forms[side]
    odd = any(c % 2 for c in unpack(form))
    constant, form = (term.weight / 2, form * 2) if odd else (term.weight * 2, form // 2)
    return scheme._replace(terms=(*terms, _with(term, side, Multiple(constant, term.lag, form))))


def merged(scheme: Scheme, terms: Iterable[Product]) -> Scheme:
    """The scheme with these terms, less those that two shared factors make needless."""
    rest = list(terms)
    for side in range(3):
        seen: dict[tuple[int, int], Product] = {}
        for term in rest:
            key = term.forms[side - 1], term.forms[side - 2]
            twin = seen.setdefault(key, term)
            if twin is not term and (both := _plus(scheme, twin, side, _part(term, side))):
                rest.remove(twin)
                rest.remove(term)
                return merged(scheme, [*rest, both] if both.weight else rest)
    return scheme._replace(terms=tuple(rest))


def _part(term: Product, side: int, constant: Rational = 1, delay: int = 0) -> Multiple:
    """A term's factor on one side, bearing the term's weight and lag, and these besides."""
    return Multiple(term.weight * constant, term.lag + delay, term.forms[side])


def _plus(scheme: Scheme, term: Product, side: int, extra: Multiple) -> Product | None:
    """The term with `extra` added to its weighted factor on one side."""
    if side == TAPS and extra.delay != term.lag:
        return None
    total = combine(_part(term, side), extra, scheme.sizes[side])
    total = total and residue(total, scheme.sizes[side], scheme.problem.over.modulus)
    return total and _with(term, side, total)


def _with(term: Product, side: int, part: Multiple) -> Product:
    factors = (*term.forms[:side], part.form, *term.forms[side + 1 :])
    return Product(factors, fmpq(part.constant), part.delay)


def _flip(
    scheme: Scheme, one: Product, two: Product, sides: Sides, random: Random
) -> list[Product | None]:
    """p q r + p q' r' = p (q + k q') r + p q' (r' - k r)."""
    _, q, r = sides
    k, lag = random.choice(_RATIOS if scheme.problem.over == Q else (1, -1)), 0
    if r == TAPS:
        lag = two.lag - one.lag
    elif q != TAPS and scheme.streaming:
        lag = random.choice((0, 0, 1, -1))
    return [
        _plus(scheme, one, q, Multiple(one.weight * k, one.lag + lag, two.forms[q])),
        _plus(scheme, two, r, _part(one, r, -k, lag)),
    ]


def _split(
    scheme: Scheme, one: Product, two: Product, sides: Sides, random: Random
) -> list[Product | None]:
    """Cut from `one` a piece that shares a factor with `two`, and flip those."""
    side = sides[0]
    piece = Multiple(one.weight * random.choice((1, -1)), one.lag, two.forms[side])
    rest = _plus(scheme, one, side, piece._replace(constant=-piece.constant))
    return [rest, *_flip(scheme, _with(one, side, piece), two, sides, random)]


def _in_line(
    scheme: Scheme, among: list[frozenset[int]], one: Product, two: Product, sides: Sides
) -> tuple[Product, Relation, Relation] | None:
    """A third term in line with these two on the first two sides, and the two relations."""
    (p, q, _), lines = sides, []
    for side in (p, q):
        ends, delays = (one.forms[side], two.forms[side]), scheme.streaming and side != TAPS
        lines.append(line(*ends, among[side], scheme.sizes[side], delays))
        if ends[0] == ends[1] or not lines[-1]:
            return None
    for term in scheme.terms:
        if term.forms[p] in lines[0] and term.forms[q] in lines[1] and term not in (one, two):
            return term, lines[0][term.forms[p]], lines[1][term.forms[q]]
    return None


def _exchange(
    scheme: Scheme, terms: list[Product], ps: Relation, qs: Relation, sides: Sides, random: Random
) -> list[Product | None]:
    """With P1+P2+P3 = 0 = Q1+Q2+Q3, put (s P1 + t P2)(s Q1 + t Q2) in the place of P3 Q3.

    That product is s(s-t) P1 Q1 + t(t-s) P2 Q2 + st P3 Q3, which gives the new third factors.
    """
    (p, q, r), (one, two, three) = sides, terms
    s, t = 1 / fmpq(ps[0].constant), random.choice(_RATIOS) / fmpq(ps[1].constant)
    if s == t:
        t = -t
    units = [(a.constant * b.constant, a.delay + b.delay) for a, b in zip(ps, qs, strict=True)]
    third = _part(three, r, 1 / fmpq(units[2][0]), -units[2][1])
    new: list[Product | None] = []
    for term, share, (constant, delay) in zip((one, two), (s / t, t / s), units, strict=False):
        extra = Multiple(third.constant * (1 - share) * constant, third.delay + delay, third.form)
        new.append(_plus(scheme, term, r, extra))
    last = _with(three, r, third._replace(constant=third.constant / (s * t)))
    for side, (a, b, _) in ((p, ps), (q, qs)):
        left, right = a._replace(constant=a.constant * s), b._replace(constant=b.constant * t)
        total = combine(left, right, scheme.sizes[side])
        if total is None:
            return [None]
        weighted = Multiple(last.weight * total.constant, last.lag + total.delay, total.form)
        last = _with(last, side, weighted)
    return [*new, last]
