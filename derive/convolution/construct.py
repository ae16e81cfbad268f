"""Deriving short convolutions: Toom-Cook, Winograd's CRT construction, and overlap."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import sympy

from derive import checks
from derive.arithmetic.algebraic import Algebraic
from derive.arithmetic.kinds import to_exact
from derive.convolution.moduli import (
    Point,
    default_points,
    factors_in,
    is_zero_in,
    read_moduli,
    read_points,
    u,
)
from derive.errors import InputError, LimitError
from derive.program.build import Builder, delayed
from derive.program.graph import Program, evaluate
from derive.program.matrices import Matrices, from_matrices, to_matrices
from derive.program.problem import (
    Cyclic,
    Matmul,
    Negacyclic,
    Polymul,
    Polyphase,
    Problem,
    Transform,
    Winograd,
)
from derive.program.rings import Q, Ring
from derive.program.share import assemble, share
from derive.program.stages import Bilinear
from derive.program.tensor import direct_form
from derive.program.transpose import transpose
from derive.tree.planner import cheapest, has_rules
from derive.tree.run import flatten

MAX_POINTS = 32
MAX_CYCLE = 64
MAX_DIRECT_PRODUCTS = 100_000


def toom_cook(problem: str, points: Iterable[Any] | str | None = None) -> Program:
    """Derive the algorithm that evaluates at points, multiplies and interpolates.

    Parameters
    ----------
    problem : str
        A line for `polymul`, `fir`, `winograd`, `cyclic`, `negacyclic` or `short`, perhaps with a
        ring: `"polymul 3 3 over GF(7)"`.
    points : iterable or str, optional
        Distinct points, one for each coefficient of the underlying polynomial product; with one
        fewer, infinity is added. A point is a number, `"inf"`, or a constant such as `"i"`,
        `"±sqrt(2)"` or `"exp(2*pi*i/3)"`. By default 0, infinity, ±1, ±2, ±1/2 and so on.

    Returns
    -------
    Program
        An algorithm with one product a point. Fractions go to the coefficient side.

    Raises
    ------
    InputError
        If points repeat, their number is wrong, or the ring lacks a constant that they need.

    References
    ----------
    S. Winograd, *Arithmetic Complexity of Computations*, SIAM, 1980.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.toom_cook("winograd 2 3", [0, 1, -1, "inf"])
    <Program winograd 2 3: 4 mults, 8 adds, 0 shifts, 0 scalings; total 13>
    >>> ts.verify(ts.toom_cook("polymul 3 3", "0, ±1, ±i")).proved
    True
    """
    stated = Problem.parse(problem)
    size = _product_size(stated)
    n, m, p = stated.sizes[0], stated.sizes[-1], stated.over.modulus
    chosen: list[Any] = default_points(size, p)
    if points is not None:
        chosen = read_points(points, size, algebraic=True)
    line = f"polymul {n} {m} over {stated.over}"
    if stated.over == Q and not any(isinstance(point, Algebraic) for point in chosen):
        return _from_product(stated, from_matrices(line, *point_matrices(n, m, chosen)))
    if p and len({q if q is None else stated.over.element(q) for q in chosen}) < size:
        raise InputError(f"points: '{stated}' needs {size} that differ modulo {p}; or use search")
    product = Problem.parse(line)
    forms = Bilinear.of_arrays(*_lagrange(n, m, chosen), product.over)
    return _from_product(stated, assemble(product, forms))


def crt(problem: str, moduli: Iterable[Any] | str | None = None) -> Program:
    """Derive an algorithm by the Chinese remainder theorem, as Winograd does.

    Parameters
    ----------
    problem : str
        A line for `polymul`, `fir`, `winograd`, `cyclic`, `negacyclic` or `short`.
    moduli : iterable or str, optional
        Coprime rational polynomials, as text such as `"u^2+1"`, SymPy polynomials or ascending
        coefficients; each `"inf"` stands for one more leading coefficient. The degrees add up to
        the length of the polynomial product. `cyclic N` also takes the factors of `u^N - 1`, and
        `negacyclic N` those of `u^N + 1`, to N = 64. Their default is the factors that the ring
        has: over GF(p) those modulo p, and over Z/2^k their lifts.

    Returns
    -------
    Program
        The algorithm that multiplies modulo each polynomial and recombines.

    Raises
    ------
    InputError
        If two moduli share a factor, or the degrees do not add up.

    References
    ----------
    S. Winograd, *Arithmetic Complexity of Computations*, SIAM, 1980.

    Examples
    --------
    >>> import tapsmith as ts
    >>> ts.crt("fir 3", ["u", "u-1", "u^2+1", "inf"]).counts.mults
    6
    >>> ts.crt("cyclic 4").counts.mults, ts.crt("cyclic 4 over GF(5)").counts.mults
    (5, 4)
    """
    stated = Problem.parse(problem)
    n, m, ring = stated.sizes[0], stated.sizes[-1], stated.over
    cycle = None
    if isinstance(stated, Cyclic | Negacyclic) and n <= MAX_CYCLE:
        cycle = sympy.Poly(u**n - stated.wraps, u, domain="QQ")
    elif moduli is None:
        size = _product_size(stated)
        raise InputError(f"moduli=None: '{stated}' needs moduli of total degree {size}")
    finite, infinity = read_moduli(factors_in(cycle, ring) if moduli is None else moduli, ring)
    if cycle is not None and not infinity and is_zero_in(cycle - math.prod(finite), ring):
        _product_size(replace(stated, sizes=(max(modulus.degree() for modulus in finite),)))
        return from_matrices(problem, *crt_matrices(n, m, finite, 0, ring))
    degree, size = infinity + sum(modulus.degree() for modulus in finite), _product_size(stated)
    if degree != size:
        raise InputError(f"moduli: the degrees add up to {degree}, but '{stated}' needs {size}")
    line = f"polymul {n} {m} over {ring}"
    return _from_product(stated, from_matrices(line, *crt_matrices(n, m, finite, infinity, ring)))


def direct(problem: str) -> Program:
    """Write a problem's definition out as a program, term by term.

    Parameters
    ----------
    problem : str
        Any problem line.

    Returns
    -------
    Program
        The direct form, against which a fast algorithm is counted.

    Raises
    ------
    LimitError
        Past 100,000 terms.

    References
    ----------
    Z.-J. Mou and P. Duhamel, "Short-length FIR filters and their use in fast non-recursive
    filtering", manuscript submitted to IEEE Transactions on ASSP, May 1989.

    Examples
    --------
    >>> from tapsmith.explore import fir
    >>> fir.direct("fir 3")
    <Program fir 3: 9 mults, 6 adds, 0 shifts, 0 scalings; total 6>
    """
    return direct_form(Problem.parse(problem), MAX_DIRECT_PRODUCTS)


def overlap(program: Program, kind: str = "fir") -> Program:
    """Fold the upper half of a polynomial product onto the lower.

    Parameters
    ----------
    program : Program
        An algorithm for `polymul N N`.
    kind : {"fir", "cyclic", "negacyclic", "short"}
        The problem to solve. The upper half is delayed by one block (the pseudocirculant matrix),
        added, subtracted or dropped.

    Returns
    -------
    Program
        An algorithm for `kind N`.

    Raises
    ------
    InputError
        If the program solves another problem.

    References
    ----------
    Z.-J. Mou and P. Duhamel, "Short-length FIR filters and their use in fast non-recursive
    filtering", manuscript submitted to IEEE Transactions on ASSP, May 1989.

    Examples
    --------
    >>> import tapsmith as ts
    >>> from tapsmith.explore import fir
    >>> fir.overlap(ts.toom_cook("polymul 2 2", [0, 1, "inf"]))
    <Program fir 2: 3 mults, 4 adds, 0 shifts, 0 scalings; total 5>
    """
    checks.choice("kind", kind, ("fir", "cyclic", "negacyclic", "short"))
    n = program.definition.sizes[0]
    if program.problem != f"polymul {n} {n}":
        raise InputError(f"program solves '{program.problem}': overlap needs 'polymul N N'")
    problem: Any = Problem.parse(f"{kind} {n} over {program.over}")
    builder = Builder(problem)
    c = [*evaluate(program, builder.x, builder.h), 0]
    lag, sign = n * problem.streams, problem.wraps
    return share(builder.finish(c[k] + delayed(c[k + n], lag) * sign for k in range(n)))


def point_matrices(n: int, m: int, points: Sequence[Point]) -> Matrices:
    """The matrices of `polymul n m` on these points."""
    moduli = [sympy.Poly(u - to_exact(p), u, domain="QQ") for p in points if p is not None]
    return crt_matrices(n, m, moduli, len(points) - len(moduli))


def crt_matrices(n: int, m: int, moduli: Sequence[Any], infinity: int, ring: Ring = Q) -> Matrices:
    """The matrices of `polymul n m`, reduced modulo the product of `moduli` if that is shorter.

    `moduli` are coprime `Poly`s in `u`, and `infinity` is the multiplicity of that point.
    """
    size = infinity + sum(modulus.degree() for modulus in moduli)
    # At infinity, the reversed polynomials are multiplied modulo a power of u.
    places = [(modulus, 1) for modulus in moduli]
    places += [(sympy.Poly(u**infinity, u, domain="QQ"), -1)] if infinity else []
    inputs, taps, residues, readers = [], [], [], []
    for modulus, order in places:
        a, b, c = _residue_product(
            min(n, modulus.degree()), min(m, modulus.degree()), modulus, ring
        )
        inputs.append(a * _reduction(n, modulus)[: a.cols, ::order])
        taps.append(b * _reduction(m, modulus)[: b.cols, ::order])
        residues.append(c)
        readers.append(_reduction(size, modulus)[:, ::order])
    stack = sympy.Matrix.vstack
    outputs = stack(*readers).to_DM().to_field().inv().to_Matrix() * sympy.diag(*residues)
    return _move_constants(stack(*inputs), stack(*taps), outputs)


def _residue_product(n: int, m: int, modulus: Any, ring: Ring) -> Matrices:
    """An algorithm for the product of two residues, with n and m coefficients."""
    if min(n, m) == 1 or modulus.as_expr() == u**2:
        pairs = [(i, j) for i in range(n) for j in range(m)]
        a, b = sympy.eye(n)[[i for i, _ in pairs], :], sympy.eye(m)[[j for _, j in pairs], :]
        c = sympy.eye(n + m - 1)[:, [i + j for i, j in pairs]]
    elif ring.is_field and not 0 < ring.modulus < n + m - 1:
        a, b, c = point_matrices(n, m, default_points(n + m - 1, ring.modulus))
    else:  # the ring has too few points
        a, b, c = map(sympy.Matrix, to_matrices(flatten(cheapest(Polymul((n, m), ring), "mults"))))
    return Matrices(a, b, _reduction(n + m - 1, modulus) * c)


def _reduction(length: int, modulus: Any) -> Any:
    """The matrix that takes `length` coefficients to those of their residue."""
    powers = [sympy.Poly(u**k, u, domain="QQ").rem(modulus) for k in range(length)]
    return sympy.Matrix(modulus.degree(), length, lambda i, k: powers[k].nth(i))


def _move_constants(inputs: Any, taps: Any, outputs: Any) -> Matrices:
    """Leave coprime integers on the signal path, and drop products that nothing needs."""
    used = [r for r in range(inputs.rows) if any(outputs[:, r]) and any(inputs[r, :])]
    for r in used:
        before, after = _content(inputs[r, :]), _content(outputs[:, r])
        inputs[r, :] /= before
        outputs[:, r] /= after
        taps[r, :] *= before * after
    return Matrices(inputs[used, :], taps[used, :], outputs[:, used])


def _content(vector: Any) -> Any:
    return sympy.Rational(math.gcd(*(c.p for c in vector)), math.lcm(*(c.q for c in vector)))


def _lagrange(n: int, m: int, points: Sequence[Any]) -> tuple[Any, Any, Any]:
    """Evaluation and Lagrange's interpolation in any field, with the divisions on the taps."""
    finite = [point for point in points if point is not None]
    inputs, taps, columns = [], [], []
    for point in points:
        others, column = [other for other in finite if other != point], [1]
        for other in others:
            column = [a - other * b for a, b in zip([0, *column], [*column, 0], strict=True)]
        columns.append(column + [0] * (len(points) - len(column)))
        if point is None:
            inputs.append([0] * (n - 1) + [1])
            taps.append([0] * (m - 1) + [1])
        else:
            size = math.prod(point - other for other in others)
            inputs.append([point**k for k in range(n)])
            taps.append([point**k / size for k in range(m)])
    return inputs, taps, list(zip(*columns, strict=True))


def _product_size(problem: Problem) -> int:
    mend = "'tapsmith derive' with no option gives its tree of rules"
    if isinstance(problem, Matmul | Transform | Polyphase):
        raise InputError(
            f"'{problem}' is not one product of polynomials: "
            + (mend if has_rules(problem) else "use search")
        )
    if (size := problem.sizes[0] + problem.sizes[-1] - 1) > MAX_POINTS:
        raise LimitError(
            f"'{problem}' needs {size} points, past the limit of {MAX_POINTS}: "
            + (mend if has_rules(problem) else "'tapsmith design' nests short ones for any length")
        )
    return size


def _from_product(problem: Problem, product: Program) -> Program:
    if isinstance(problem, Polymul):
        return product
    return (
        share(transpose(product))
        if isinstance(problem, Winograd)
        else overlap(product, problem.kind)
    )
