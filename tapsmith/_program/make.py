"""`make_program`: a problem or an algorithm from a function or from SymPy expressions."""

import functools
import math
import numbers
import os
import re
from dataclasses import replace
from typing import Any

from derive import checks
from derive.errors import InputError, warn
from derive.function.unroll import on_wires
from derive.program import expressions
from derive.program.graph import Program
from derive.program.problem import Custom, Matmul
from derive.program.recognise import has_floats
from derive.program.rings import Q, Ring
from derive.program.signature import MAX_SIZE, ROLES, Signature
from derive.program.syntax import MAX_DELAY
from derive.program.write import doubtful_delay
from tapsmith._program.api import load_problem


def make_program(
    algorithm: Any,
    problem: Any = None,
    *,
    signals: Any = None,
    coefficients: Any = None,
    over: str | None = None,
    block: int | None = None,
) -> Program:
    """Make a program from a plain function or from SymPy expressions. It is not proved here.

    Parameters
    ----------
    algorithm : callable, or SymPy expressions
        `algorithm(x, h)`, or `algorithm(x)` if there are no coefficients, takes arrays and returns
        the outputs, using `+ - * /` and constants. Expressions come as a list or a matrix; in them
        `z**-k` delays a signal. An operation that occurs twice is done once. The pair from
        `sympy.cse` is taken too. If symbols that do not commute are all that parts an algorithm
        from its definition, the program is of both on small matrices, and so is refuted.
    problem : str, path, Program, callable or SymPy expressions, optional
        What the algorithm should compute: a problem line, a file of claims, a program whose problem
        is meant, or a definition in either form of `algorithm`. By default `algorithm` is itself
        the definition.
    signals, coefficients : int, shape, or list of symbols or names, optional
        The inputs. A function needs them unless `problem` states them. Expressions need them
        unless their symbols are `x0..` and `h0..`, or the names of `problem`.
    over : str, optional
        `"Q"`, `"Z"` or `"GF(p)"`.
    block : int, optional
        For a definition with delays: the samples of a call, so that delays count samples.

    Returns
    -------
    Program
        To verify, count, transpose, nest, emit or search from.

    Raises
    ------
    InputError
        If a function branches, an expression is no polynomial, or the sizes do not fit the problem.

    Warns
    -----
    TapsmithWarning
        If the definition holds rounded floats, or the unit of its delays is in doubt. Give exact
        constants as fractions or SymPy numbers.

    Examples
    --------
    >>> import sympy, tapsmith as ts
    >>> def karatsuba(x, h):
    ...     low, high = x[0] * h[0], x[1] * h[1]
    ...     return low, (x[0] + x[1]) * (h[0] + h[1]) - low - high, high
    >>> ts.verify(ts.make_program(karatsuba, "polymul 2 2")).proved
    True
    >>> a, b, c, d = sympy.symbols("a b c d")
    >>> ts.make_program([a*c - b*d, a*d + b*c], signals=[a, b], coefficients=[c, d])
    <Program custom: 4 mults, 2 adds, 0 shifts, 0 scalings; total 2>
    """
    stated = None
    if isinstance(problem, str | os.PathLike | Program):
        stated = load_problem(problem, over)[0]
        if block is not None and block != stated.step:
            raise InputError(f"block={checks.brief(block)}: '{stated}' fixes its own block")
    sources = {"algorithm": algorithm} | ({} if stated or problem is None else {"problem": problem})
    sources = {k: s if _is_function(s) else expressions.flattened(k, s) for k, s in sources.items()}
    written = [item for source in sources.values() if not callable(source) for item in source]
    if stated is None and not written and signals is None:
        raise InputError("signals=None: say how many inputs the function takes, as in signals=2")
    own = [
        name
        for pair in zip(ROLES, (signals, coefficients), strict=False)
        for name in _inputs(*pair, 0)[1]
    ]
    sizes = stated.shape if stated else expressions.default_sizes(written, own)
    shapes, names = zip(*map(_inputs, ROLES, (signals, coefficients), sizes), strict=True)
    like = stated or Custom((*map(math.prod, shapes), 0))
    for role, shape, size in zip(ROLES, shapes, like.shape, strict=False):
        if math.prod(shape) != size:
            raise InputError(f"{role}: {math.prod(shape)} are given, and '{like}' has {size}")
    ports: Any = [new or old for new, old in zip(names, like.ports, strict=False)]
    if len({*ports[0], *ports[1]}) < sum(like.shape[:2]):
        raise InputError("signals and coefficients repeat a name: give each input its own")
    in_sympy = len(sources) == 2 and not any(map(callable, sources.values()))
    if isinstance(like, Matmul):
        expressions.require_ordered(written, ports[0])
    elif in_sympy and (found := expressions.on_matrices(list(sources.values()), ports)):
        sources, ports = dict(zip(sources, found[0], strict=True)), found[1]
        like, names = Custom((*map(len, ports), 0)), ports
    run = functools.partial(on_wires, ordered=isinstance(like, Matmul))
    traced = [
        expressions.from_function(source, shapes, run)
        if callable(source)
        else expressions.from_expressions(source, ports)
        for source in sources.values()
    ]
    like = replace(like, declared=_declared(names, like, traced[-1].signature.shape[2]))
    if stated is None:
        like = replace(
            like, block=checks.integer("block", 1 if block is None else block, most=MAX_DELAY)
        )
        like = expressions.problem_of(traced[-1], like, Q if over is None else Ring.parse(over))
        if block is None and (delay := doubtful_delay(like)):
            warn(f"z**-{delay} is taken as {delay} calls: give block=, the samples of a call, or 1")
        if has_floats(traced[-1]):
            warn("the definition holds rounded floats, taken as they are: give exact constants")
    return expressions.as_algorithm(traced[0], like)


def _is_function(source: Any) -> bool:
    return callable(source) and not hasattr(source, "free_symbols")


def _inputs(role: str, given: Any, default: int) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """The shape of a function's argument, and the inputs' own names if they have any."""
    given = default if given is None else given
    items = (
        given.replace(",", " ").split() if isinstance(given, str) else expressions.entries(given)
    )
    if items and all(isinstance(item, numbers.Integral) for item in items):
        shape = tuple(checks.integer(role, size, least=0) for size in items)
        checks.integer(role, math.prod(shape), least=0, most=MAX_SIZE)
        return shape, ()
    return (len(items),), tuple(map(str, items))


def _declared(names: Any, like: Signature, outputs: int) -> tuple[tuple[str, ...], ...]:
    """Names that text can hold. Where an input is called `y1`, the outputs are named too."""
    found, taken = list(like.declared), set[str]()
    for role, given in enumerate(names):
        own = []
        for name in map(expressions.plain_name, given):
            while name in taken:
                name += "_"
            own.append(name)
            taken.add(name)
        found[role] = tuple(own) or found[role]
    if not found[2] and any(re.fullmatch("y[0-9]+", name) for name in taken):
        stem = next(
            stem
            for stem in ("out", "result", "y_out")
            if not any(n.startswith(stem) for n in taken)
        )
        found[2] = tuple(f"{stem}{k}" for k in range(like.shape[2] or outputs))
    kept = "".join(letter for letter, own in zip("xh", found, strict=False) if not own)
    return tuple(
        tuple(n + "_" * bool(kept and re.fullmatch(f"[{kept}][0-9]+", n)) for n in own)
        for own in found
    )
