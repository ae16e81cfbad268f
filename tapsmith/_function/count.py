"""`count_operations`: the counts of any function, and formulas for them."""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from derive import checks
from derive.arithmetic.claims import judged
from derive.arithmetic.counting import Counts, Tally
from derive.arithmetic.fields import mapped
from derive.arithmetic.formula import Formula, fit_formula
from derive.arithmetic.parts import Parts
from derive.errors import InputError, LimitError, TapsmithError
from derive.function.confirm import confirm_loosely
from derive.function.count import Counting
from derive.proof import Proof
from derive.results import Result
from tapsmith._function import arguments
from tapsmith._plots import axes

MAX_SIZES = 256
MAX_VALUES = 2**20

_KINDS = ("mults", "adds", "shifts", "scalings", "divs", "sqrts", "precomputed")
_OPS = "mults+adds+shifts+scalings"
_VARIABLES = {1: "n", 2: "m n", 3: "l m n"}


@dataclass(frozen=True, repr=False, eq=False)
class OperationCounts(Result):
    """A function's operations at each size, with formulas for them.

    Attributes
    ----------
    counts : mapping
        The `Counts` at each size.
    formulas : mapping
        A `Formula` for each field of `Counts`, and for `"mults+divs"`. With complex data, also
        for `"ops"`: every product, sum, shift and scaling.
    claims : mapping
        For each formula that was claimed, a `Proof`: "checked" if it holds at every size.
    branch : str or None
        Where the function branches on its data, if it does; other data may then count otherwise.

    Examples
    --------
    >>> import tapsmith as ts
    >>> found = ts.count_operations(lambda x: x.sum(), range(1, 6))
    >>> found.counts[5].adds, found.formulas["adds"].expression
    (4, n - 1)
    """

    counts: Mapping[Any, Counts]
    formulas: Mapping[str, Formula]
    claims: Mapping[str, Proof] = field(default_factory=dict)
    branch: str | None = None

    def _shown(self) -> Iterator[tuple[str, str]]:
        if not self._columns():
            yield "operations", "none"
        for kind, values in self._columns().items():
            yield kind, str(self.formulas[kind])
            if not self.formulas[kind]:
                yield f"{kind} by size", str(dict(zip(self.counts, values, strict=True)))
        if "ops" in self.formulas:
            yield "ops", str(self.formulas["ops"])
        for proof in self.claims.values():
            yield "claim", f"{proof.statement}: {'holds' if proof else 'fails'} {proof.detail}"
        if self.branch:
            yield "branch", self.branch

    def _columns(self) -> dict[str, list[int]]:
        """The kinds of operation that occur."""
        columns = {kind: [getattr(c, kind) for c in self.counts.values()] for kind in _KINDS}
        return {kind: values for kind, values in columns.items() if any(values)}

    def plot(self, ax: Any = None) -> Any:
        """Draw the counts against the size.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import tapsmith as ts
        >>> ts.count_operations(lambda x: x @ x, range(1, 6)).plot().get_ylabel()
        'operations'
        """
        sizes = [size if isinstance(size, int) else str(size) for size in self.counts]
        ax = axes(ax)
        for kind, values in self._columns().items():
            ax.plot(sizes, values, "o-", label=f"{kind}: {self.formulas[kind]._text or 'no fit'}")
        ax.set(xlabel="size", ylabel="operations")
        if isinstance(sizes[0], str):
            ax.tick_params(axis="x", rotation=90)
        if ax.lines:
            ax.legend()
        return ax


def count_operations(
    function: Callable[..., Any],
    sizes: Iterable[Any] = range(1, 11),
    *,
    shapes: Callable[..., Iterable[Any]] | None = None,
    coefficients: Collection[int] = (),
    exact: bool = False,
    rng: Any = 0,
    claims: Mapping[str, Any] | None = None,
    complex_data: bool = False,
    real_products: int = 4,
) -> OperationCounts:
    """Count the operations of a plain NumPy function at each size, and fit a formula to them.

    The function runs on numbers that count what is done to them. It may use `+ - * /`, whole
    powers, square roots, norms and comparisons, and fill arrays from `np.zeros` or `np.empty`.
    A formula is fitted exactly on the smallest sizes and must hold on at least two more. Give
    powers of two as sizes for `n log n` and `a^k` forms.

    Parameters
    ----------
    function : callable
        It gets one vector of length `n` for each required argument, unless `shapes` is given.
    sizes : iterable
        Whole numbers `n`, or tuples `(m, n)` or `(l, m, n)`, which by default are the lengths.
    shapes : callable, optional
        From a size to the list of the arguments' shapes.
    coefficients : collection of int
        The positions of the arguments known in advance; work on them alone is `precomputed`.
    exact : bool
        Whether the numbers carry fractions, and not floats.
    rng : int or Generator
        The source of their values.
    claims : mapping, optional
        Formulas to test, by kind of count: `{"mults": "n/2 * log2(n)", "mults+divs": ...}`. Each
        is text, a SymPy expression, or a function of the size, and may end in `+ O(n)` or its like.
        The kind `"ops"` is every product, sum, shift and scaling.
    complex_data : bool
        Whether the arguments are complex. The counts are then real operations: a factor ±1 or ±i
        is free, and an eighth root of unity takes two scalings and two sums.
    real_products : {4, 3}
        With complex data, any other product takes 4 real ones and 2 sums, or 3 and 3.

    Returns
    -------
    OperationCounts

    Raises
    ------
    InputError
        If the function rounds its data, or calls something that hides its operations, such as
        `np.fft.fft`. The message names the call and the line.
    LimitError
        Past 256 sizes, or 2**20 values in an argument.

    Examples
    --------
    >>> import numpy as np, tapsmith as ts
    >>> ts.count_operations(np.convolve, range(1, 7), claims={"adds": "n^2 - 1"})
    OperationCounts(
        mults=n**2 (fitted on 1, 2, 3; confirmed on 4, 5, 6),
        adds=n**2 - 2*n + 1 (fitted on 1, 2, 3; confirmed on 4, 5, 6),
        claim=adds = n^2 - 1: fails at n = 2, where the count is 1 and not 3,
    )
    """
    arguments.function("function", function)
    shapes = shapes and arguments.function("shapes", shapes)
    checks.integer("real_products", real_products, least=3, most=4)
    if real_products == 3 and not complex_data:
        raise InputError("real_products=3 counts real operations: give complex_data=True too")
    generator, branches = checks.generator(rng), list[str]()
    listed = coefficients if np.iterable(coefficients) else [coefficients]
    positions = {checks.integer("coefficients", index, least=0) for index in listed}

    def count(size: Any) -> Counts:
        point = size if isinstance(size, tuple) else (size,)
        wanted = _default_shapes(function, point) if shapes is None else shapes(*point)
        tally, run, given = Tally(), Counting(real_products if complex_data else None), []
        for index, shape in enumerate(arguments.shapes(wanted, MAX_VALUES)):
            make = tally.coefficients if index in positions else tally.signals
            parts = generator.standard_normal((1 + bool(complex_data), *shape))
            parts = make(mapped(Fraction, parts) if exact else parts)
            given.append(run.wrap(np.frompyfunc(Parts, 2, 1)(*parts) if complex_data else parts[0]))
        if max(positions, default=-1) >= len(given):
            raise InputError(
                f"coefficients={checks.brief(coefficients)}: function gets {len(given)} "
                "arguments, so give positions below that"
            )
        try:
            floats = [argument.rounded for argument in given]
            result = run.evaluate(function, *(argument[()] for argument in given))
        except ValueError as error:
            if isinstance(error, TapsmithError):
                raise
            raise InputError(
                f"function fails at size {size} ({' '.join(str(error).split())}): give sizes and "
                "shapes= that it takes"
            ) from error
        confirm_loosely(run, function, floats, result)
        branches.extend(filter(None, [run.branch]))
        return tally.counts

    found = tabulate(count, sizes, claims=claims, more=["ops"] * bool(complex_data))
    return replace(found, branch=next(iter(branches), None))


def tabulate(
    count: Callable[[Any], Counts],
    sizes: Any,
    most: int = MAX_VALUES,
    claims: Any = None,
    more: Iterable[str] = (),
) -> OperationCounts:
    """`count` at each of `sizes`, with the fitted formulas and the verdicts on `claims`."""
    if not isinstance(claims := {} if claims is None else claims, Mapping):
        raise InputError(f"claims={checks.brief(claims)}: give a mapping, as {{'mults': 'n^2'}}")
    for part in itertools.chain.from_iterable(str(kind).split("+") for kind in claims):
        checks.choice("a key of claims", part, (*_KINDS, "ops"))
    sizes, variables = _checked(sizes, most)
    counts = {size: count(size) for size in sizes}

    def column(kind: str) -> dict[Any, int]:
        parts = kind.replace("ops", _OPS).split("+")
        return {s: sum(getattr(c, part) for part in parts) for s, c in counts.items()}

    formulas = {
        kind: fit_formula(column(kind), variables) for kind in (*_KINDS, "mults+divs", *more)
    }
    verdicts = {
        kind: judged(kind, claim, column(kind), variables) for kind, claim in claims.items()
    }
    return OperationCounts(counts, formulas, verdicts)


def _checked(sizes: Any, most: int) -> tuple[list[Any], str]:
    listed = list(itertools.islice(sizes, MAX_SIZES + 1)) if isinstance(sizes, Iterable) else []
    if len(listed) > MAX_SIZES:
        raise LimitError(f"sizes={checks.brief(sizes)} is past the limit: give at most {MAX_SIZES}")
    points = [tuple(size) if np.iterable(size) else (size,) for size in listed]
    widths = set(map(len, points))
    if len(widths) != 1 or not widths <= set(_VARIABLES):
        raise InputError(
            f"sizes={checks.brief(sizes)}: give several, as range(1, 11), or pairs or triples"
        )
    whole = sorted(
        {tuple(checks.integer("sizes", n, most=most) for n in point) for point in points}
    )
    return [point if len(point) > 1 else point[0] for point in whole], _VARIABLES[widths.pop()]


def _default_shapes(function: Callable[..., Any], point: tuple[int, ...]) -> tuple[int, ...]:
    required = sum(p.default is p.empty for p in arguments.positional(function) or ())
    return point if len(point) > 1 else point * max(required, 1)
