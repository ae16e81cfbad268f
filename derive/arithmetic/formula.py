"""A count formula: fitted exactly on small sizes, and confirmed on further ones."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import sympy

from derive.results import Result

CONFIRMATIONS = 2
_SPECIAL_SIZES = 2
_MAX_DEGREE = 8
_MAX_TERMS = 5  # of a formula with logarithms or exponentials
_T = sympy.Function("T")


@dataclass(frozen=True, repr=False)
class Formula(Result):
    """A count as a function of the sizes; false where nothing fits.

    Attributes
    ----------
    expression : SymPy expression or None
        A polynomial or, for one size `n`, a sum of terms such as `n*log(n)/log(2)`,
        `n**(log(3)/log(2))` and `2**n`.
    fitted, confirmed : tuple
        The sizes on which it was solved for, and the further ones on which it then held.
    exceptions : tuple
        The smallest sizes, where it fails.
    recurrence : SymPy equation or None
        For a count that is no polynomial, the recurrence in `T(n)` that it obeys.

    Examples
    --------
    >>> import tapsmith as ts
    >>> formula = ts.count_operations(lambda x: x[:, None] * x, range(1, 7)).formulas["mults"]
    >>> print(formula)
    n**2 (fitted on 1, 2, 3; confirmed on 4, 5, 6)
    >>> formula.expression.subs("n", 100)
    10000
    """

    expression: Any
    fitted: tuple[Any, ...] = ()
    confirmed: tuple[Any, ...] = ()
    exceptions: tuple[Any, ...] = ()
    recurrence: Any = None
    _tried: int = -1
    _text: str = ""

    def __bool__(self) -> bool:
        return self.expression is not None

    def __str__(self) -> str:
        if not (self or self.recurrence is not None):
            if self._tried < 0:
                return "too few sizes to confirm a formula"
            return (
                f"no formula fits these sizes (polynomials were tried up to degree {self._tried})"
            )
        parts = {"fitted on": self.fitted, "confirmed on": self.confirmed}
        parts["fails on"] = self.exceptions
        notes = (f"{what} {', '.join(map(str, sizes))}" for what, sizes in parts.items() if sizes)
        return f"{self._text} ({'; '.join(notes)})"


class _Basis(NamedTuple):
    symbolic: Any
    at: Callable[[Any], int]


def fit_formula(counts: Mapping[Any, Any], variables: str = "n") -> Formula:
    """The simplest formula through `{size: count}`, with two sizes to spare.

    With several `variables`, each size is a tuple, and only polynomials are tried. With one, up to
    two of the smallest sizes may be exceptions, at the price of one more confirmation each.

    >>> fit_formula({n: 2 * n * n + n for n in range(1, 6)}).expression
    2*n**2 + n
    >>> print(fit_formula({2**k: 3**k - k * 2**k for k in range(5)}))
    -n*log2(n) + n**log2(3) (fitted on 1, 2; confirmed on 4, 8, 16)
    >>> fit_formula({(m, n): m * n + 1 for m in range(3) for n in range(3)}, "m n").expression
    m*n + 1
    """
    symbols = sympy.symbols(variables, seq=True)
    sizes = sorted(counts, key=lambda size: (sum(_point(size)), _point(size)))
    skips, tried = range(_SPECIAL_SIZES + 1 if len(symbols) == 1 else 1), -1
    for skipped, degree in itertools.product(skips, range(_MAX_DEGREE + 1)):
        if math.comb(degree + len(symbols), degree) + CONFIRMATIONS + 2 * skipped <= len(sizes):
            tried = max(tried, degree)
            if found := _interpolate(counts, sizes, skipped, _monomials(symbols, degree)):
                return Formula(*found, _text=str(found[0]))
    for fit, skipped in itertools.product((_in_logarithms, _recurrent), skips):
        if len(symbols) == 1 and len(sizes) > CONFIRMATIONS + 2 * skipped:
            formula = fit(counts, sizes, skipped, symbols[0])
            if formula is not None:
                return formula
    return Formula(None, _tried=tried)


def _point(size: Any) -> tuple[int, ...]:
    return tuple(map(int, size)) if isinstance(size, tuple) else (int(size),)


def _monomials(symbols: Sequence[Any], degree: int) -> list[_Basis]:
    def term(power: tuple[int, ...]) -> _Basis:
        symbolic = math.prod(map(pow, symbols, power))
        return _Basis(symbolic, lambda size: math.prod(map(pow, _point(size), power)))

    exponents = itertools.product(range(degree + 1), repeat=len(symbols))
    return [term(power) for power in exponents if sum(power) <= degree]


def _pivots(matrix: Any) -> tuple[list[int], Any]:
    reduced, rank = matrix.rref()
    rows = reduced.tolist()[:rank]
    return [next(k for k, entry in enumerate(row) if entry) for row in rows], rows


def _solved(rows: list[list[Any]]) -> tuple[list[Any], list[int]] | None:
    """The only weights that give each row's last entry, and the first rows that fix them."""
    system = flint.fmpq_mat(
        [[flint.fmpq(int(v.numerator), int(v.denominator)) for v in row] for row in rows]
    )
    pivots, reduced = _pivots(system)
    if pivots != list(range(system.ncols() - 1)):
        return None
    weights = [sympy.Rational(int(row[-1].p), int(row[-1].q)) for row in reduced]
    return weights, _pivots(system.transpose())[0]


def _interpolate(
    counts: Mapping[Any, Any], sizes: Sequence[Any], skipped: int, terms: Sequence[_Basis]
) -> tuple[Any, tuple[Any, ...], tuple[Any, ...], tuple[Any, ...]] | None:
    """The one sum of these terms that fits, and the sizes fitted, confirmed and skipped."""
    rest = sizes[skipped:]
    if not (
        found := _solved([[*(term.at(size) for term in terms), counts[size]] for size in rest])
    ):
        return None
    fitted = tuple(rest[index] for index in found[1])
    total = sympy.Add(*(w * term.symbolic for w, term in zip(found[0], terms, strict=True)))
    return total, fitted, tuple(s for s in rest if s not in fitted), tuple(sizes[:skipped])


def _in_logarithms(
    counts: Mapping[Any, Any], sizes: Sequence[int], skipped: int, n: Any
) -> Formula | None:
    """Where the sizes are `base**k`: few terms `k**j * a**k`, as divide and conquer gives."""
    base = next((b for b in range(2, 17) if all(b ** _log(s, b) == s for s in sizes)), None)
    if base is None or not counts[sizes[-2]]:
        return None
    k, log = sympy.Dummy("k", positive=True), sympy.Function(f"log{base}")

    def term(a: int, j: int = 0) -> _Basis:
        return _Basis(k**j * _T(a), lambda size: _log(size, base) ** j * a ** _log(size, base))

    def spelled(total: Any, at: Any, logarithm: Any) -> Any:
        def power(a: Any) -> Any:
            if a < 0:
                return a ** logarithm(at)
            return at ** (_log(a, base) if base ** _log(a, base) == a else logarithm(a))

        return total.replace(_T, power).subs(k, logarithm(at))

    usual = [(base, 0), (1, 0), (base, 1), (base**2, 0), (1, 1), (base, 2), (base**2, 1), (-1, 0)]
    steps = _log(sizes[-1], base) - _log(sizes[-2], base)
    ratio = abs(float(counts[sizes[-1]] / counts[sizes[-2]])) ** (1 / steps)
    guesses = [(a, 0) for a in range(max(2, int(0.7 * ratio)), int(ratio) + 2)][:16]
    pool = list(dict.fromkeys(usual + guesses))
    for length in range(1, min(len(sizes) - CONFIRMATIONS - 2 * skipped, _MAX_TERMS) + 1):
        for chosen in itertools.combinations(pool, length):
            if len(set(chosen) - set(usual)) > 1:
                continue
            if found := _interpolate(counts, sizes, skipped, [term(*pair) for pair in chosen]):
                total, most = found[0], max(a for a, _ in chosen)
                before = total.subs(k, k - 1).replace(_T, lambda a: _T(a) / a)

                def exactly(value: Any) -> Any:
                    return spelled(value, n, lambda x: sympy.log(x, base))

                step = most * _T(n / base) + exactly(sympy.expand(total - most * before))
                text = str(spelled(total, n, log))
                return Formula(exactly(total), *found[1:], sympy.Eq(_T(n), step), _text=text)
    return None


def _log(size: Any, base: int) -> int:
    return round(math.log(max(size, 1), base))


def _recurrent(
    counts: Mapping[Any, Any], sizes: Sequence[int], skipped: int, n: Any
) -> Formula | None:
    """Where the sizes are consecutive: a linear recurrence, solved if its roots are rational."""
    rest = list(sizes[skipped:])
    if rest != list(range(rest[0], rest[-1] + 1)):
        return None
    values = [counts[size] for size in rest]
    for order, constant in itertools.product(range(1, _MAX_DEGREE + 1), (0, 1)):
        used = 2 * order + constant
        rows = [
            [*values[i : i + order][::-1], *[1] * constant, values[i + order]]
            for i in range(len(values) - order)
        ]
        if used + CONFIRMATIONS + skipped > len(rest) or not (found := _solved(rows)):
            continue
        weights = found[0]
        if not weights[order - 1]:
            continue  # a shorter one, with exceptions
        step = sum(w * _T(n - 1 - j) for j, w in enumerate(weights[:order])) + sum(weights[order:])
        roots = sympy.Poly([1, *(-w for w in weights[:order])], n).ground_roots()
        roots[1] = roots.get(1, 0) + constant
        closed = _interpolate(counts, sizes, skipped, list(_exponentials(roots, n)))
        solved = closed[0] if closed else None
        return Formula(
            solved,
            tuple(rest[:used]),
            tuple(rest[used:]),
            tuple(sizes[:skipped]),
            sympy.Eq(_T(n), step),
            _text=f"T({n}) = {step}" if solved is None else str(solved),
        )
    return None


def _exponentials(roots: Mapping[Any, int], n: Any) -> Iterator[_Basis]:
    def term(root: Any, j: int) -> _Basis:
        return _Basis(n**j * root**n, lambda size: size**j * Fraction(str(root)) ** size)

    return (term(root, j) for root, times in roots.items() for j in range(times))
