"""Mou and Duhamel: algorithms (a1) to (a10), and every cell of Tables 1 to 4."""

import functools
import math
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from derive import catalog
from derive.convolution.construct import direct
from derive.fir import planner
from derive.fir.fft import overlap_save
from derive.fir.plan import PAPER, Criterion, Plan, Shape, Work, catalogued, module
from derive.fir.run import count_plan
from derive.program.graph import Program
from derive.program.parse import parse
from derive.program.stages import Bilinear
from derive.program.transpose import transpose
from derive.program.verify import verify
from tapsmith._audit.claims import (
    Claim,
    Erratum,
    NotReproduced,
    judge,
)

TABLE_1 = {"F(1,N)": "1", "F(2,2)": "0.25", "F(3,3)": "0.3", "F(5,5)": "0.175"}

TABLE_2_COLUMNS = ("M", "m", "A", "a", "FFT M", "FFT m", "FFT A", "FFT a", "direct m", "direct a")
TABLE_2 = """
   2      3    1.5       4       2      -      -      -      -     2     1
   3      6      2      10     3.3      -      -      -      -     3     2
   4      9   2.25      20       5     15   3.75     43  10.75     4     3
   5     12    2.4      40       8      -      -      -      -     5     4
   6     18      3      42       7     33    5.5     83  13.83     6     5
   8     27   3.38      76     9.5     43   5.38    131  16.38     8     7
   9     36      4      90      10      -      -      -      -     9     8
  10     36    3.6     128    12.8      -      -      -      -    10     9
  12     54    4.5     150    12.5      -      -      -      -    12    11
  15     72    4.8     240      16    112   7.47    353  23.53    15    14
  16     81   5.06     260   16.25    115   7.19    355  22.19    16    15
  18    108      6     306      17      -      -      -      -    18    17
  20    108    5.4     400      20      -      -      -      -    20    19
  24    162   6.75     498   20.75      -      -      -      -    24    23
  25    144   5.76     680    27.2      -      -      -      -    25    24
  27    216      8     630   23.33      -      -      -      -    27    26
  30    216    7.2     744    24.8    225   7.50    829  27.63    30    29
  32    243   7.59     844   26.38    291   9.09    899  28.09    32    31
  36    324      9     990    27.5    271   7.53   1084  30.11    36    35
  60    648   10.8    2280      38    455   7.58   1955  32.58    60    59
  64    729  11.39    2660   41.56    701  10.95   2179  34.05    64    63
 128   2187  17.09    8236   64.34   1667  13.02   5123  40.02   128   127
 256   6561  25.63   25220   98.52   3483  13.61  11779  46.01   256   255
 512  19683  38.44   76684  149.77   8707  17.01  26627  52.01   512   511
1024  59049  57.67  232100  226.66  19459  19.00  59395  58.00  1024  1023
"""

TABLE_3_COLUMNS = ("decomposition", "M+A", "M+A per output", "block")
TABLE_3 = """
   2     direct      6      3     1
   3     direct     15      5     1
   4        2x2     26    6.5     2
   5     direct     45      9     1
   6        3x2     56   9.33     3
   8      2x2x2     94  11.75     4
   9        3x3    120  13.33     3
  10        5x2    152   15.2     5
  12      2x3x2    192     16     6
  15        5x3    300     20     5
  16    2x2x2x2    314  19.63     8
  18      2x3x3    396     22     6
  20      5x2x2    472   23.6    10
  24    2x2x3x2    624     26    12
  25        5x5    740   29.6     5
  27      3x3x3    810     30     9
  30      5x3x2    912   30.4    10
  32  2x2x2x2x2   1006  31.44    16
  36    2x2x3x3   1260     35    12
  60    5x2x3x2   2784   46.4    30
  64        FFT   2880  45.00    64
 128        FFT   6790  53.05   128
 256        FFT  15262  59.62   256
 512        FFT  35334  69.01   512
1024        FFT  78854  77.01  1024
"""

TABLE_4_COLUMNS = ("decomposition", "MAC", "MAC per output", "block")
TABLE_4 = """
   2             direct       4       2    1
   3             direct       9       3    1
   4             direct      16       4    1
   5             direct      25       5    1
   6             direct      36       6    1
   8             direct      64       8    1
   9             direct      81       9    1
  10                2x5      95     9.5    2
  12                2x6     132      11    2
  15                3x5     200   13.33    3
  16                2x8     224      14    2
  18                2x9     279    15.5    2
  20              2x2x5     325   16.25    4
  24              2x2x6     444    18.5    4
  25                5x5     500      20    5
  27                3x9     576   21.33    3
  32              2x2x8     736      23    4
  36              2x2x9     909   25.25    4
  60              5x2x6    2064    34.4   10
  64            2x2x2x8    2336    36.5    8
 128          2x2x2x2x8    7264   56.75   16
 256        2x2x2x2x2x8   22304   87.13   32
 512      2x2x2x2x2x2x8   67936  132.69   64
1024    2x2x2x2x2x2x2x8  205856  201.03  128
"""

# The multiplications and additions that the text gives each algorithm.
COUNTS = {
    "a1": (3, 4),
    "a2": (3, 4),
    "a3": (3, 4),
    "a4": (3, 4),
    "a5": (6, 10),
    "a6": (6, 10),
    "a7": (4, 8),
    "a8": (3, 6),
    "a9": (3, 6),
    "a10": (12, 40),
}

# The lines in which the printed algorithm differs from the catalogue's.
LINES = {
    "a6": {"m4 = -a4 * b4": "m4 = a4 * b4"},
    "a10": {
        "f2 = d2 - d5": "f0 = d2 - d5",
        "f0 = d0 - d3": "f2 = d0 - d3",
        "f5 = d2 + d5": "f3 = d2 + d5",
        "f3 = d0 + d3": "f5 = d0 + d3",
    },
}


def cells(table: str, columns: tuple[str, ...]) -> dict[int, dict[str, str]]:
    """A table's filled cells, by length and column."""
    rows = (line.split() for line in table.strip().splitlines())
    return {
        int(length): {name: text for name, text in zip(columns, row, strict=True) if text != "-"}
        for length, *row in rows
    }


# Longer filters take minutes on counting numbers; the quick audit composes their modules' counts.
_LONGEST_QUICK_RUN = 64

_FFT_64 = "701 multiplications for 707 in Table 2, whose other rows follow L(2n-3)+3."
_FFT_256 = "3483 multiplications for 3843 in Table 2: two digits are swapped."
_FFT_60 = "The FFT form of Table 2 is cheaper than the printed decomposition."
_NOT_MINIMAL = "The printed row is not the minimum over the paper's own modules."
_FFT_30 = "The paper does not list its transforms. Winograd's nested one takes 2 additions fewer."
_FFT_36 = "The paper does not list its transforms. Winograd's nested one takes 15 additions more."

# Each known disagreement: the value that we compute, and why it differs.
_KNOWN: dict[tuple[int, int, str], tuple[Any, str]] = {
    (2, 30, "FFT A"): (827, _FFT_30),
    (2, 30, "FFT a"): (27.57, _FFT_30),
    (2, 36, "FFT A"): (1099, _FFT_36),
    (2, 36, "FFT a"): (30.53, _FFT_36),
    (2, 64, "FFT M"): (707, _FFT_64),
    (2, 64, "FFT m"): (11.05, _FFT_64),
    (2, 256, "FFT M"): (3843, _FFT_256),
    (2, 256, "FFT m"): (15.01, _FFT_256),
    (3, 30, "block"): (15, "The block of 5x3x2 is 15."),
    (3, 60, "decomposition"): ("FFT", _FFT_60),
    (3, 60, "M+A"): (2410, _FFT_60),
    (3, 60, "M+A per output"): (40.2, _FFT_60),
    (3, 60, "block"): (60, _FFT_60),
    (3, 64, "M+A"): (2886, _FFT_64),
    (3, 64, "M+A per output"): (45.09, _FFT_64),
    (3, 256, "M+A"): (15622, _FFT_256),
    (3, 256, "M+A per output"): (61.02, _FFT_256),
    (4, 18, "decomposition"): ("3x6", _NOT_MINIMAL),
    (4, 18, "MAC"): (276, _NOT_MINIMAL),
    (4, 18, "MAC per output"): (15.3, _NOT_MINIMAL),
    (4, 18, "block"): (3, _NOT_MINIMAL),
    (4, 36, "decomposition"): ("2x3x6", _NOT_MINIMAL),
    (4, 36, "MAC"): (900, _NOT_MINIMAL),
    (4, 36, "MAC per output"): (25, _NOT_MINIMAL),
    (4, 36, "block"): (6, _NOT_MINIMAL),
}


def claims(full: bool) -> Iterator[Claim]:
    """Every claim; with `full`, even the longest plans are run on counting numbers."""
    yield from _algorithms()
    for name, program in zip(
        TABLE_1, [direct("winograd 1 8"), *map(catalog.load, PAPER)], strict=True
    ):
        c, outputs = program.counts, program.signature.shape[2]
        yield _cell(f"Table 1, Q of {name}", TABLE_1[name], (c.mults - outputs) / c.adds)
    tables = {
        2: (cells(TABLE_2, TABLE_2_COLUMNS), _complexity),
        3: (
            cells(TABLE_3, TABLE_3_COLUMNS),
            _fewest_operations,
        ),
        4: (cells(TABLE_4, TABLE_4_COLUMNS), _fewest_macs),
    }
    for number, (rows, compute) in tables.items():
        for length, row in rows.items():
            computed = compute(length, row, full or length <= _LONGEST_QUICK_RUN)
            for column, text in row.items():
                item, known = f"Table {number}, N = {length}, {column}", (number, length, column)
                yield _cell(item, text, computed[column], _KNOWN.get(known))


def as_printed(name: str) -> Program:
    """An algorithm with its misprints."""
    lines = catalog.load(name).to_text().splitlines()
    return parse("\n".join(LINES.get(name, {}).get(line, line) for line in lines))


def same_products(a: Program, b: Program) -> bool:
    """Whether two programs have the same three matrices, up to the products' signs and order."""

    def canonical(program: Program) -> list[Any]:
        inputs, taps, outputs = Bilinear.of(program)
        columns = [
            {
                (k, delay): c
                for k, row in enumerate(outputs)
                for (s, delay), c in row.items()
                if s == r
            }
            for r in range(len(inputs))
        ]
        return sorted(
            [
                min(sorted((term, sign * c) for term, c in part.items()) for sign in (1, -1))
                for part in parts
            ]
            for parts in zip(inputs, taps, columns, strict=True)
        )

    return canonical(a) == canonical(b)


def _algorithms() -> Iterator[Claim]:
    for name, counts in COUNTS.items():
        verdict = verify(as_printed(name))
        mended = verdict.repaired is not None and same_products(
            verdict.repaired, catalog.load(name)
        )
        repair = re.sub(r"line \d+", "one line", str(verdict.repair))  # the number is our file's
        known = Erratum(f"Repair: {repair}.", mended)
        outcome = "proved" if verdict.proved else "refuted"
        yield judge(f"({name})", "an identity", outcome, agrees=verdict.proved, known=known)
        yield judge(
            f"({name}), mults and adds", counts, (verdict.counts.mults, verdict.counts.adds)
        )
    for first, second in ("a1", "a3"), ("a2", "a4"), ("a5", "a6"):
        same = same_products(transpose(catalog.load(first)), catalog.load(second))
        yield judge(f"({first}) transposed", f"({second})", f"({second})" if same else "another")
    run = count_plan(Plan(Shape(12), leaf="F(3,2)"))
    yield judge(
        "F(3,2) scheme, additions beside its inner products", 13, run.adds - (run.mults - 4)
    )


def _cell(item: str, text: str, value: Any, known: tuple[Any, str] | None = None) -> Claim:
    """Numbers are compared at the printed precision, with halves rounded up."""
    shown: Any = text
    if not isinstance(value, str):
        scale = 10 ** len(text.partition(".")[2])
        shown = float(text) if scale > 1 else int(text)
        if scale > 1:
            value = math.floor(Fraction(value) * scale + Fraction(1, 2)) / scale
        elif value != int(value):
            value = round(float(value), 2)
        else:
            value = int(value)
    kind = NotReproduced if known and known[1] in (_FFT_30, _FFT_36) else Erratum
    return judge(item, shown, value, known=known and kind(known[1], value == known[0]))


def _work(plan: Plan, run: bool) -> Work:
    if not run:
        return plan.work
    counts = count_plan(plan)
    return plan.work._replace(mults=counts.mults, adds=counts.adds)


@functools.cache
def _fft(length: int) -> Work:
    form = overlap_save(length, 2 * length, length)
    return Work(length, form.multiplications, form.program.counts.adds)


def _best(length: int, criterion: Criterion) -> Plan:
    return planner.cheapest(Shape(length), criterion, catalogued(True), paper=True)[0]


def _complexity(length: int, row: dict[str, str], run: bool) -> dict[str, Any]:
    forms = {
        "": _work(_best(length, "mults"), run),
        "direct ": _work(Plan(Shape(length)), True),
    }
    if "FFT M" in row:
        forms["FFT "] = _fft(length)
    values = {}
    for prefix, work in forms.items():
        for letter, count in ("m", work.mults), ("a", work.adds):
            values[prefix + letter] = Fraction(count, work.block)
            values[prefix + letter.upper()] = Fraction(count * length, work.block)
    return values


def _cheapest(
    length: int, row: dict[str, str], criterion: Criterion, run: bool
) -> tuple[str, Work]:
    """The cheapest decomposition; among equals, the printed one."""
    plan, text = _best(length, criterion), row["decomposition"]
    if text != "FFT":
        by_size = {module(name).size: module(name) for name in PAPER}
        levels = tuple(by_size[int(size)] for size in text.split("x")[:-1])
        named = Plan(Shape(length), levels, commute=False)
        plan = min(named, plan, key=lambda candidate: candidate.work.cost(criterion))
    sizes = [level.size for level in plan.levels] + [length // plan.size]
    return "x".join(map(str, sizes)) if plan.levels else "direct", _work(plan, run)


def _fewest_operations(length: int, row: dict[str, str], run: bool) -> dict[str, Any]:
    name, work = _cheapest(length, row, "ops", run)
    has_fft = "FFT M" in cells(TABLE_2, TABLE_2_COLUMNS)[length]
    if has_fft and _fft(length).cost("ops") < work.cost("ops"):
        name, work = "FFT", _fft(length)
    return _row(TABLE_3_COLUMNS, name, work.cost("ops"), length, work.block)


def _fewest_macs(length: int, row: dict[str, str], run: bool) -> dict[str, Any]:
    name, work = _cheapest(length, row, "macs", run)
    return _row(TABLE_4_COLUMNS, name, work.cost("macs"), length, work.block)


def _row(
    columns: tuple[str, ...], name: str, cost: Fraction, length: int, block: int
) -> dict[str, Any]:
    return dict(zip(columns, (name, cost * length, cost, block), strict=True))
