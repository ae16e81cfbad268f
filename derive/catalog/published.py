"""The best published counts that we know of, each under its source's own rule."""

from typing import Literal, NamedTuple

from derive.program.graph import Program

Counting = Literal["adds", "total", "products", "transform"]


class Published(NamedTuple):
    """With `mults` products, `source` has `operations` by its `rule`.

    `problem` is a problem line with its ring, or how the names of a custom problem's entries
    begin. A figure is *quoted* if we saw it only where others cite it, *recalled* if nowhere.
    """

    rule: Counting
    problem: str
    mults: int
    operations: int
    source: str

    def counts_of(self, program: Program) -> tuple[int, int]:
        """A program's products and count, by the same rule."""
        c = program.counts
        if self.rule == "transform":
            return c.shifts + c.scalings, c.adds
        return c.mults, {"adds": c.adds, "total": program.total, "products": c.mults}[self.rule]


_MOU = "Mou and Duhamel"
_HYBRID = "Hybrid nesting"
_SELESNICK = "Selesnick and Burrus"
_NUSSBAUMER = "Nussbaumer (recalled)"

_TABLES: dict[Counting, list[tuple[str, int, int, str]]] = {
    "adds": [
        ("fir 4", 9, 19, _HYBRID),
        ("fir 5", 12, 40, _MOU),
        ("fir 6", 18, 40, _HYBRID),
        ("fir 8", 27, 71, _HYBRID),
        ("fir 9", 36, 90, _MOU),
        ("fir 10", 36, 128, _MOU),
        ("fir 12", 54, 150, _MOU),
        ("fir 15", 72, 240, _MOU),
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
        ("cyclic 14", 32, 170, _SELESNICK),
        ("cyclic 15", 40, 163, _SELESNICK),
        ("cyclic 16", 41, 135, _SELESNICK),
        ("negacyclic 4", 9, 15, _NUSSBAUMER),
        ("negacyclic 4", 7, 41, _NUSSBAUMER),
    ],
    "total": [
        ("polymul 3 3", 5, 24, "Bodrato; PLinOpt"),
        ("polymul 4 4", 7, 60, "PLinOpt"),
        ("polymul 5 5", 9, 103, "PLinOpt"),
        ("polymul 5 5 over Z", 13, 50, "Montgomery's formula in PLinOpt"),
        ("matmul 2 2 2", 7, 15, "Winograd"),
        ("matmul 2 3 3", 15, 43, "FastMatrixMultiplication (quoted); its stored scheme has 46"),
        ("matmul 3 3 3", 23, 55, "arXiv 2607.28676 (quoted); arXiv 2604.27645 has 56"),
        ("matmul 4 4 4", 49, 156, "PLinOpt"),
        ("matmul 4 4 4", 48, 204, "arXiv 2609.12027 (quoted); PLinOpt has 284"),
    ],
    "products": [
        *(
            (f"polymul {n} {n} over GF(2)", m, m, "Karatsuba; Montgomery")
            for n, m in enumerate((9, 13, 17, 22), 4)
        ),
        ("short 5 over GF(2)", 11, 11, "Recalled"),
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
        ("dct8", 11, 29, "Loeffler et al.; FFTW has 16/26, at another scale"),
    ],
}
PUBLISHED = tuple(Published(rule, *row) for rule, rows in _TABLES.items() for row in rows)


def rivals(program: Program) -> list[Published]:
    """The published counts for the same problem with as many products."""
    same = (known for known in PUBLISHED if known.problem == program.signature.title)
    return [k for k in same if k.rule != "products" and k.counts_of(program)[0] == k.mults]
