"""The Padé recursions and the Pascal-Vandermonde solve as C with loops and a run-time order.

Each is printed from the Python body that is proved. Only the copying of results is written here.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath
import numpy as np

from derive.arithmetic.fields import mapped
from derive.arithmetic.precision import workdps
from derive.emit.names import identifier
from derive.exponentials.solve import solve
from derive.pade import methods, verify
from derive.pade.polynomials import coefficient
from derive.pade.watch import Watch
from numeric.emit.c import Function, c_file
from numeric.emit.comments import comment, table
from numeric.emit.loops.indices import atom
from numeric.emit.loops.translate import Watcher, translated
from numeric.emit.loops.values import Array, Code
from numeric.emit.reference import Cases
from numeric.emit.selftest import self_test
from numeric.emit.words import Word, precision

NAMES = (*methods.METHODS, "vandermonde")

_EXTREMES = {"min": "<", "max": ">"}
_TESTED = {False: [3, -2, 5, 1, 4], True: [5, 1, -2]}  # of order 2, and far from any breakdown
_MAX_ORDER = 10**6  # places in the workspace are kept there, in floats that must hold them
_ROUNDINGS = 256  # the self-test's tolerance, relative to the largest output


class _Port(NamedTuple):
    name: str
    size: Any
    about: str
    kind: str = ""  # its C type, if it holds no floats


class _Printed(NamedTuple):
    """A routine: `sizes` are its int parameters, of which `n` sets the size of its workspace."""

    title: str
    sizes: dict[str, int]  # with their values in the self-test
    inputs: list[_Port]
    outputs: list[_Port]
    code: Code
    checks: list[str]
    returns: str
    case: Callable[[], tuple[Sequence[Any], Sequence[Any]]]


def emit_recursion(
    which: str, *, name: str = "kernel", dtype: Any = "float64", header: bool = False
) -> str:
    """C source with `NAME_solve` and `NAME_WORK(n)`, or its header."""
    name, word = identifier(name), Word(np.dtype(precision(dtype)))
    found = _vandermonde(word) if which == "vandermonde" else _recursion(which, word)
    body, room = found.code.finished([port.name for port in found.outputs])
    arrays = [f"const {port.kind or word.scalar} *{port.name}" for port in found.inputs]
    arrays += [f"{word.scalar} *{port}" for port in (*(p.name for p in found.outputs), "work")]
    parameters = ",\n    ".join([", ".join(f"int {size}" for size in found.sizes), *arrays])
    function = Function(
        f"int kernel_solve(\n    {parameters})", [*found.checks, *body, "return 0;"]
    )
    rows = [("in", f"{port.name}[{port.size}]", port.about) for port in found.inputs]
    rows += [("out", f"{port.name}[{port.size}]", port.about) for port in found.outputs]
    rows += [("", f"work[{name}_WORK(n)]", "scratch space: nothing is allocated")]
    opening = [f"{name}: {found.title}, in {word.scalar}. Emitted by tapsmith.", ""]
    helpers = "".join(
        f"static int kernel_{which}(int a, int b) {{ return a {mark} b ? a : b; }}\n"
        for which, mark in _EXTREMES.items()
        if f"kernel_{which}(" in str(function)
    )
    return c_file(
        name,
        comment([*opening, *table(rows)], [f"{name}_solve returns 0, {found.returns}"]),
        [f"#define {name}_WORK(n) ({str(room).replace('n', '(n)')})"],
        [function],
        helpers=helpers,
        test=_test(found, word),
        header=header,
    )


def _test(found: _Printed, word: Word) -> str:
    with workdps(40):
        given, right = ([np.array([part], float) for part in parts] for parts in found.case())
    allowed = _ROUNDINGS * float(np.finfo(word.dtype).eps) * max(abs(part).max() for part in right)
    floats = iter(range(len(given)))
    arrays = [port.name if port.kind else f"in{next(floats)}" for port in found.inputs]
    arrays += [f"out{k}" for k in range(len(right))]
    arguments = ", ".join([*map(str, found.sizes.values()), *arrays, "work"])
    call = f"wrong += kernel_solve({arguments}) != 0;"
    before = [f"{word.scalar} work[kernel_WORK({found.sizes['n']})];"]
    before += [f"const int {port.name}[] = {{2, 1}};" for port in found.inputs if port.kind]
    return self_test(Cases(given, right, allowed), word, call, before)


def _numbers(values: Sequence[Any]) -> np.ndarray:
    return mapped(mpmath.mpf, values)


def _copied(found: np.ndarray, out: np.ndarray) -> None:
    out[: len(found)] = found[: len(out)]
    for j in range(len(found), len(out)):
        out[j] = 0


def _normalised(predictor: np.ndarray, index: int, out: np.ndarray, watch: Watch) -> None:
    _copied(predictor, out)
    scale = watch.pivot(out[index], len(out) - 1, 0, 0)
    for j in range(len(out)):
        out[j] = out[j] / scale


def _error(predictor: np.ndarray, c: np.ndarray, power: int, out: np.ndarray) -> None:
    out[0] = coefficient(predictor, c, power)


def _recursion(which: str, word: Word) -> _Printed:
    method = methods.METHODS[which]
    symmetric, n = method.symmetric, atom("n")
    # One run shows what the method gives, and which predictors it leaves unscaled.
    sample = method.run(verify.diagonals(which, [*map(Fraction, _TESTED[symmetric])]), Watch())
    ends = {
        "forward": (0, "x[0] = 1 and T x = error e_0"),
        "backward": (n, "x[n] = 1 and T x = error e_n"),
    }
    kept = [k for k in ends if getattr(sample, k) is not None][: 1 if symmetric else 2]
    outputs = [_Port(k, n + 1, f"the predictor x, with {ends[k][1]}") for k in kept]
    rows = [] if sample.reflection is None else ["reflection"] if symmetric else ["Ka", "Kb"]
    outputs += [_Port(row, n, "reflection coefficients, from step 1 on") for row in rows]
    outputs += [_Port("error", 1, "the prediction error")] * bool(kept)
    given = _Port("r", n + 1, "the lags: T[i][j] = r[|i - j|]") if symmetric else None
    given = given or _Port("c", 2 * n + 1, "the diagonals: T[i][j] = c[n + i - j]")

    def start() -> Code:
        code = Code(word.scalar, 2 * n + 2, {"n", given.name, *(port.name for port in outputs)})
        code.facts.declare("n", [1])
        return code

    def body(code: Code, call: Callable[..., Any]) -> Code:
        c, watch = Array(2 * n + 1, given.name, -n if symmetric else 0), Watcher()
        outcome = call(methods.Method.run, method, c, watch)
        for k in kept:
            predictor, out = getattr(outcome, k), Array(n + 1, k)
            if getattr(sample, k)[0 if k == "forward" else -1] == 1:
                call(_copied, predictor, out)
            else:
                call(_normalised, predictor, ends[k][0], out, watch)
        for row, found in zip(rows, outcome.reflection or (), strict=False):
            call(_copied, found, Array(n, row))
        if kept:
            series = c.part(2 * n, 2 * n + 1, -1) if symmetric else c
            call(_error, Array(n + 1, kept[0]), series, n + ends[kept[0]][0], Array(1, "error"))
        return code

    def case() -> tuple[Sequence[Any], Sequence[Any]]:
        c = verify.diagonals(which, _numbers(_TESTED[symmetric]))
        outcome = methods.solve(which, c, Watch())
        right = [getattr(outcome, k) for k in kept] + [
            outcome.reflection[k] for k in range(len(rows))
        ]
        right += [[coefficient(right[0], c, 2 if k == "forward" else 4)] for k in kept[:1]]
        return [_TESTED[symmetric]], right

    returns = (
        f"or the step at which a pivot is zero, or -1 unless 1 <= n <= {_MAX_ORDER}. Nothing is "
        "pivoted, so a minor that nearly vanishes costs digits. No two arrays may overlap."
    )
    if method.family is not None:
        plain = which.removesuffix("-doubling")
        returns += f" The polynomial products are schoolbook ones, so {plain} is faster."
    title = f"{which}, for a Toeplitz matrix T with n + 1 rows"
    checks = [f"if (n < 1 || n > {_MAX_ORDER}) return -1;"]
    return _Printed(
        title, {"n": 2}, [given], outputs, translated(start, body), checks, returns, case
    )


def _vandermonde(word: Word) -> _Printed:
    n, count = atom("n"), atom("count")
    inputs = [
        _Port("poles", count, "the distinct poles z; their order affects the rounding"),
        _Port("multiplicities", count, "of each pole: at least 1, and n in all", "int"),
        _Port("values", n, "s[t], the sum of amplitude C(t, m) z^(t - m) over z and m"),
    ]
    outputs = [_Port("amplitudes", n, "for each pole in turn, from m = 0 up")]

    def start() -> Code:
        code = Code(
            word.scalar, n, {"n", "count", "left", *(port.name for port in inputs + outputs)}
        )
        code.facts.declare("count", [1])
        code.facts.declare("n", [count])
        return code

    def body(code: Code, call: Callable[..., Any]) -> Code:
        counts = Array(count, formula=lambda k: atom(f"multiplicities[{k}]"))
        found = call(solve, Array(n, "values"), Array(count, "poles"), counts, guarded=True)
        call(_copied, found, Array(n, "amplitudes"))
        return code

    def case() -> tuple[Sequence[Any], Sequence[Any]]:
        poles, values = [0.5, -2], [1, 3, -4]
        return [poles, values], [solve(_numbers(values), _numbers(poles), [2, 1])]

    checks = [
        "int left = n;",
        "for (int k = 0; k < count; k++) {",
        "    if (multiplicities[k] < 1 || multiplicities[k] > left) return -1;",
        "    left -= multiplicities[k];",
        "}",
        "if (n < 1 || left != 0) return -1;",
    ]
    title = "Bjorck and Pereyra's solve of an n x n Pascal-Vandermonde system"
    returns = "or 1 if a pole is listed twice, or -1 if the multiplicities do not sum to n."
    code = translated(start, body)
    return _Printed(title, {"n": 3, "count": 2}, inputs, outputs, code, checks, returns, case)
