"""The C of each kernel: the hand-written files beside this one, filled from programs."""

import functools
import itertools
import re
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from derive import catalog
from derive.fir.butterflies import butterfly, complex_product
from derive.fir.plan import Plan
from derive.program import stages
from derive.program.graph import Program
from numeric.emit.statements import Precision, c_lines
from numeric.emit.template import fill

MAX_BLOCK = 64
WIDEST_BYTES = 64
RADIX = 4  # 8 and 16 save loads but spill registers; benchmarks/fir.py compares them
FEWEST_POINTS = 32

_MOST_LINES, _PART = 1000, 50
_TILE, _LEAF = 8, 4  # as in subfilter.h and fft.h


def widest_lanes(dtype: Precision) -> int:
    """The reals in the widest vector; buffers are laid out for it on every machine."""
    return WIDEST_BYTES // np.dtype(dtype).itemsize


def source(
    file: str | Path, dtype: Precision, name: str = "kernel", lanes: int = 0, /, **regions: str
) -> str:
    """A file that includes vector.h, filled in, with vectors of at most `lanes` if that is given.

    Its macros and its compiler options end with it, so that another can follow.
    """
    size = np.dtype(dtype).itemsize
    precision = defines(REAL_BYTES=size, MOST_BYTES=lanes * size or WIDEST_BYTES)
    text = fill(Path(__file__).parent / file, name, precision=precision, **regions)
    return f"{text}\n#ifndef __clang__\n#pragma GCC pop_options\n#endif\n{undefined(text)}"


def undefined(text: str) -> str:
    """The lines that end each macro of a file."""
    macros = dict.fromkeys(re.findall(r"^#define (\w+)", text, re.M))
    return "".join(f"#undef {macro}\n" for macro in macros)


def defines(**values: int) -> str:
    """A macro for each value."""
    return "\n".join(f"#define {key} {int(value)}" for key, value in values.items())


def subfilter(
    parts: int = 1, tap_parts: int = 1, *, folding: bool = False, ordered: bool = True
) -> str:
    """The region of subfilter.h, for samples and taps of so many reals."""
    return defines(STEP=parts, TAP_PARTS=tap_parts, FOLDING=folding, ORDERED=ordered)


@functools.cache
def direct(dtype: Precision, parts: int, tap_parts: int, ordered: bool = True) -> str:
    """The direct form."""
    return source("direct.c", dtype, subfilter=subfilter(parts, tap_parts, ordered=ordered))


@functools.cache
def wide(dtype: Precision, parts: int) -> str:
    """Mou and Duhamel's (a3), with the width of a vector as its delay."""
    program = catalog.load("a3")
    signals, taps = zip(*stages.products(program), strict=True)

    def delay(node: int, operand: str, steps: int) -> str:
        return f"v[{program.nodes[program.nodes[node].args[0]].value - 2 * steps}]"

    tap_sums = c_lines(program, dtype, read="{}[{}]".format, sides=("coefficient",))
    tap_sums += [f"b[{r}] = v{node};" for r, node in enumerate(taps)]
    input_sums = _input_sums(program, dtype, delay)
    input_sums += [f"a[{r}] = v{node};" for r, node in enumerate(signals)]
    return source(
        "wide.c",
        dtype,
        step=defines(STEP=parts),
        tap_sums="\n".join(tap_sums),
        input_sums="\n".join(input_sums),
        output_sums="\n".join(_output_sums(program, dtype, None, "m[{}]".format)),
    )


class PolyphaseCode(NamedTuple):
    """The regions of polyphase.h, and the sizes that they define."""

    regions: dict[str, str]
    sizes: dict[str, int]

    def work_size(self, longest: int, lanes: int) -> int:
        """The reals of work area for subfilters of at most `longest` taps, if the widest vector
        has so many lanes."""
        n = self.sizes
        chunk = n["TILES"] * _TILE * lanes
        fixed = (n["N"] + n["K"]) * chunk + (1 + n["CARRIED"]) * lanes
        rows = (n["D"] + 1 + n["M"]) * (chunk + lanes)
        return fixed + rows + n["M"] * (longest + -longest % lanes)


def fits(plan: Plan) -> bool:
    """Whether a plan is small and plain enough to be compiled for a call."""
    return plan.leaf == "direct" and plan.size <= MAX_BLOCK


@functools.lru_cache(maxsize=64)
def polyphase(program: Program, dtype: Precision, folding: bool) -> PolyphaseCode:
    """`program` around subfilters; with `folding`, symmetric ones add before they multiply."""
    (inputs, _, outputs), factors, rows = program.signature.shape, stages.products(program), 0

    def delay(node: int, operand: str, steps: int) -> str:
        nonlocal rows
        for _ in range(steps):
            operand, rows = f"kernel_late(d + {rows} * ROW + t, {operand})", rows + 1
        return operand

    before = _input_sums(program, dtype, delay)
    before += [f"STORE(a + {r} * row + t) = v{signal};" for r, (signal, _) in enumerate(factors)]
    after = _output_sums(program, dtype, delay, "LOAD(m + {} * row + t)".format)
    parts, carried = [], 0
    if len(before) + len(after) > _MOST_LINES:
        (before, first, a), (after, second, b) = _cut(before, "a"), _cut(after, "m")
        parts, carried = first + second, max(a, b)
    tiles = max(1, 4 // max(inputs, outputs))
    sizes = {"N": inputs, "K": outputs, "M": len(factors), "D": rows, "TILES": tiles}
    sizes["CARRIED"] = carried
    regions = {
        "subfilter": subfilter(folding=folding),
        "sizes": defines(**sizes),
        "parts": "\n".join(parts),
        "input_sums": "\n".join(before),
        "output_sums": "\n".join(after),
    }
    return PolyphaseCode(regions, sizes)


@functools.lru_cache(maxsize=64)
def around_subfilters(program: Program, dtype: Precision, folding: bool) -> str:
    """The kernel of `program`, which serves every filter length."""
    return source("polyphase.c", dtype, **polyphase(program, dtype, folding).regions)


def _cut(lines: list[str], rows: str) -> tuple[list[str], list[str], int]:
    """Statements as calls of short functions; those functions; and how many values pass on."""
    pieces = ["\n".join(lines[k : k + _PART]) for k in range(0, len(lines), _PART)]
    own = [re.findall(r"const vec (v\d+)", piece) for piece in pieces]
    needs = [
        [name for name in dict.fromkeys(re.findall(r"\bv\d+", piece)) if name not in mine]
        for piece, mine in zip(pieces, own, strict=True)
    ]
    carried = dict.fromkeys(itertools.chain(*needs))
    slots = {name: f"d + D * ROW + {k} * W" for k, name in enumerate(carried)}
    table = "real *a" if rows == "a" else "const real *m"
    parameters = f"vec *v, {table}, ptrdiff_t row, real *d, ptrdiff_t t"
    calls, functions = [], []
    for k, (piece, mine, needed) in enumerate(zip(pieces, own, needs, strict=True)):
        body = [
            f"(void)v, (void){rows}, (void)row, (void)d, (void)t;",
            *(f"const vec {name} = LOAD({slots[name]});" for name in needed),
            piece,
            *(f"STORE({slots[name]}) = {name};" for name in mine if name in slots),
        ]
        text = textwrap.indent("\n".join(body), "    ")
        functions.append(f"OUTLINE void kernel_{rows}{k}({parameters})\n{{\n{text}\n}}\n")
        calls.append(f"kernel_{rows}{k}(v, {rows}, row, d, t);")
    return calls, functions, len(slots)


_Delay = Callable[[int, str, int], str]


def _input_sums(program: Program, dtype: Precision, delay: _Delay) -> list[str]:
    read = "v[{1}]".format
    return c_lines(program, dtype, read=read, ctype="vec", sides=("input",), delay=delay)


def _output_sums(
    program: Program, dtype: Precision, delay: _Delay | None, product: Callable[[int], str]
) -> list[str]:
    return c_lines(
        program,
        dtype,
        read="v[{1}]".format,
        write="v[{}]".format,
        ctype="vec",
        sides=("output",),
        delay=delay,
        product=product,
    )


def fft_lanes(points: int, dtype: Precision) -> int:
    """The most lanes that a transform of so many complex points can fill."""
    return min(widest_lanes(dtype), points // (2 * _LEAF))


def fft_radices(points: int, lanes: int, dtype: Precision) -> list[int]:
    """The radix of each step of fft.h, with vectors of so many lanes."""
    passes, odd = divmod((points // (_LEAF * lanes)).bit_length() - 1, RADIX.bit_length() - 1)
    group = widest_lanes(dtype) // 4
    return [r for r in (1 << odd, *[RADIX] * passes, _LEAF, lanes // group, group) if r > 1]


def fft_regions(dtype: Precision, parts: int, radix: int = RADIX) -> dict[str, str]:
    """The regions of fft.h."""

    def printed(program: Program) -> list[str]:
        def port(k: int) -> str:
            return f"{('re', 'im')[k % 2]}[{k // 2}]"

        def read(letter: str, k: int) -> str:
            return port(k) if letter == "x" else "cs"[k]

        return c_lines(program, dtype, read=read, write=port, ctype="vec")

    lines = []
    for n in (1 << bits for bits in range(1, radix.bit_length())):
        lines += [f"if (n == {n}) {{", *(f"    {line}" for line in printed(butterfly(n))), "}"]
    return {
        "fft": defines(PARTS=parts, RADIX=radix),
        "butterflies": "\n".join(lines),
        "product": "\n".join(printed(complex_product())),
    }


@functools.cache
def overlap_save(dtype: Precision, parts: int, lanes: int, radix: int = RADIX) -> str:
    """Overlap-save for every size that can fill `lanes`."""
    return source("overlap_save.c", dtype, "kernel", lanes, **fft_regions(dtype, parts, radix))


@functools.cache
def partitioned(dtype: Precision, parts: int, tap_parts: int) -> str:
    """Partitioned convolution."""
    head = subfilter(parts, tap_parts, ordered=False)
    return source("partitioned.c", dtype, subfilter=head, **fft_regions(dtype, parts))
