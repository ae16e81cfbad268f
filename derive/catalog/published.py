"""The best published counts that we know of, each under its source's own rule."""

from typing import Any, Literal, NamedTuple

from derive.program.graph import Program

Counting = Literal["adds", "total", "products", "transform", "gates"]


class Published(NamedTuple):
    """With `mults` products, `source` has `operations` by its `rule`.

    `problem` is a problem line with its ring, or how the names of a custom problem's entries
    begin. A figure is *quoted* if we saw it only where others cite it, *recalled* if nowhere.
    It is not `firm` if nobody here has seen it, or if it was never meant to be the least.
    """

    rule: Counting
    problem: str
    mults: int
    operations: int
    source: str
    firm: bool = True

    def counts_of(self, program: Program) -> tuple[int, int]:
        """A program's products and count, by the same rule."""
        c = program.counts
        if self.rule == "transform":
            return c.shifts + c.scalings, c.adds
        if self.rule == "gates":  # products are in the count, and have no budget of their own
            return 0, program.total + c.mults
        return c.mults, {"adds": c.adds, "total": program.total, "products": c.mults}[self.rule]


_MOU = "Mou and Duhamel"
_NESTED = f"{_MOU}'s plain nesting"
_FMM = "FastMatrixMultiplication"
_HYBRID = "Hybrid nesting"
_SELESNICK = "Selesnick and Burrus"
_NUSSBAUMER = "Nussbaumer (recalled)"

_TABLES: dict[Counting, list[tuple[Any, ...]]] = {
    "adds": [
        ("fir 4", 9, 19, _HYBRID),
        ("fir 5", 12, 40, _MOU),
        ("fir 6", 18, 40, "Our extrapolation of hybrid nesting", False),
        ("fir 8", 27, 71, _HYBRID),
        ("fir 9", 36, 90, _NESTED, False),
        ("fir 10", 36, 128, _NESTED, False),
        ("fir 12", 54, 150, _NESTED, False),
        ("fir 15", 72, 240, _NESTED, False),
        ("fir 16", 81, 241, _HYBRID),
        ("cyclic 3", 4, 11, _SELESNICK),
        ("cyclic 4", 5, 15, _SELESNICK),
        ("cyclic 5", 10, 31, _SELESNICK),
        ("cyclic 6", 8, 34, _SELESNICK),
        ("cyclic 7", 16, 70, f"{_NUSSBAUMER}; {_SELESNICK} have 71"),
        ("cyclic 8", 14, 46, _SELESNICK),
        ("cyclic 9", 19, 74, f"{_NUSSBAUMER}; {_SELESNICK} have 82"),
        ("cyclic 10", 20, 82, _SELESNICK),
        ("cyclic 12", 20, 92, _SELESNICK),
        ("cyclic 14", 32, 170, f"{_SELESNICK}; the gain is that at 7, doubled", False),
        ("cyclic 15", 40, 163, _SELESNICK),
        ("cyclic 16", 41, 135, _SELESNICK),
        ("negacyclic 4", 9, 15, _NUSSBAUMER, False),
        ("negacyclic 4", 7, 41, _NUSSBAUMER, False),
    ],
    "total": [
        ("polymul 3 3", 5, 24, "Bodrato; PLinOpt"),
        ("polymul 4 4", 7, 60, "PLinOpt"),
        ("polymul 5 5", 9, 103, "PLinOpt"),
        ("polymul 5 5 over Z", 13, 50, "Montgomery's formula in PLinOpt, never minimised", False),
        ("matmul 2 2 2", 7, 15, "Winograd"),
        ("matmul 2 3 3", 15, 43, _FMM),
        ("matmul 3 3 3", 23, 55, _FMM),
        ("matmul 4 4 4", 49, 156, "PLinOpt"),
        ("matmul 4 4 4", 48, 201, "Sidebottom, in PLinOpt"),
        *(
            (f"matmul {' '.join(sizes)}", mults, total, _FMM)
            for sizes, mults, total in (
                ("224", 14, 26),
                ("225", 18, 28),
                ("234", 20, 54),
                ("235", 25, 69),
                ("244", 26, 81),
                ("245", 33, 99),
                ("247", 45, 150),
                ("334", 29, 87),
                ("335", 36, 107),
                ("344", 38, 123),
                ("345", 47, 154),
                ("355", 58, 207),
                ("445", 61, 214),
                ("455", 76, 268),
                ("555", 93, 331),
                ("666", 153, 586),
                ("888", 343, 1410),
            )
        ),
    ],
    "gates": [
        ("mixcolumns", 0, 88, "NIST, at depth 5"),
        ("mixcolumns-depth4", 0, 90, "NIST"),
        ("mixcolumns-depth3", 0, 97, "NIST"),
        ("gf64", 0, 57, "NIST"),
        ("gf128", 0, 84, "NIST"),
        ("gf256", 0, 117, "NIST"),
        ("polymul 11 11 over GF(2)", 0, 186, "NIST"),
    ],
    "products": [
        *(
            (f"polymul {n} {n} over GF(2)", m, m, "Karatsuba; Montgomery")
            for n, m in enumerate((9, 13, 17, 22), 4)
        ),
        ("short 5 over GF(2)", 11, 11, "The best published"),
        ("polymul 8 8 over GF(2)", 26, 26, "Wang"),
        ("quaternion", 8, 8, "Howell and Lafon (recalled)"),
        ("matmul 4 4 4 over GF(2)", 47, 47, "AlphaTensor"),
    ],
    "transform": [
        ("dft 3", 4, 12, "Winograd; FFTW"),
        ("dft 5", 10, 34, "Winograd; FFTW has 12/32"),
        ("dft 7", 16, 72, "Winograd; FFTW has 36/60"),
        ("dft 8", 4, 52, "Winograd; FFTW"),
        ("dft 9", 20, 84, "Winograd; FFTW has 40/80"),
        ("dft 16", 20, 148, "Winograd; FFTW has 24/144"),
        ("dft 11", 40, 168, "Winograd (recalled); FFTW has 240 in all", False),
        ("dft 13", 40, 188, "Winograd (recalled); FFTW has 244 in all", False),
        ("dft 15", 34, 162, "Winograd (recalled); FFTW has 212 in all", False),
        ("dct8", 11, 29, "Loeffler et al.; FFTW has 16/26, at another scale"),
    ],
}
PUBLISHED = tuple(Published(rule, *row) for rule, rows in _TABLES.items() for row in rows)


def rivals(program: Program) -> list[Published]:
    """The published counts for the same problem with as many products."""
    same = (known for known in PUBLISHED if known.problem == program.signature.title)
    return [k for k in same if k.rule != "products" and k.counts_of(program)[0] == k.mults]
