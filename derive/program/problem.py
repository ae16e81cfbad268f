"""What a program claims to compute: one class for each kind of problem."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

from derive import checks
from derive.arithmetic.algebraic import Constant, cos_pi, sin_pi
from derive.errors import InputError, LimitError
from derive.program.operations import Graph
from derive.program.rings import Q, Ring
from derive.program.signature import MAX_SIZE, Group, Signature
from derive.wording import counted

# A term of an output: its x, its h if there are any, its delay in runs, and its constant.
Terms = Iterator[tuple[int, int | None, int, Constant]]

NAMED: dict[str, type["Named"]] = {}


@dataclass(frozen=True)
class Problem(Signature):
    """A signature with a claim about its outputs. `claims` is their definition as a graph."""

    claims: Graph | None = field(default=None, kw_only=True)

    @staticmethod
    def parse(text: str, *, largest: int | None = None) -> "Named":
        """Read a line such as `"fir 5"`, `"matmul 2 2 2"` or `"polymul 5 5 over Z"`.

        It must be small enough for a flat program, unless `largest` limits each size instead.
        """
        line, over, ring = " ".join(str(text).split()).partition(" over ")
        word, *words = line.split() or [""]
        kind = NAMED[checks.choice("problem", word, NAMED)]
        names = kind.letters.split()
        if len(words) != len(names) or not all(w.isdecimal() and len(w) < 20 for w in words):
            raise InputError(
                f"problem {checks.brief(text)}: write '{word} {kind.letters}' with whole numbers"
            )
        sizes = (
            checks.integer(f"{word} {name}", int(size), most=largest or MAX_SIZE)
            for name, size in zip(names, words, strict=True)
        )
        problem = kind(tuple(sizes))
        if largest is None:
            problem.require_flat()
        return problem.within(Ring.parse(ring) if over else Q)

    def within(self, ring: Ring) -> Self:
        """The same problem over a ring, which must hold the constants of its definition."""
        for value in self.constants() if ring != Q else ():
            ring.element(value)
        return replace(self, over=ring)

    def constants(self) -> list[Any]:
        """Constants that generate all those of the definition."""
        return [node.value for node in self.claims.nodes] if self.claims else []

    def terms(self, k: int) -> Terms:
        """Output k, term by term."""
        raise InputError("this problem is stated by equations, and has no terms to work from")

    @property
    def most_terms(self) -> int:
        """A bound on the terms of the definition, where one is known without expanding it."""
        return 0


def claim_of(ports: Signature) -> Problem:
    """The problem of a signature, for work that needs one."""
    if not isinstance(ports, Problem):
        raise InputError(
            "this program claims no problem, and that needs one: state it with make_program, or "
            "in 'claim' lines"
        )
    return ports


@dataclass(frozen=True)
class Custom(Problem):
    """Each output equals that of the graph `claims`."""

    kind = "custom"


@dataclass(frozen=True)
class Equations(Problem):
    """The outputs solve equations. `residuals` takes them after the signals, and gives zeros."""

    kind = "custom"

    residuals: Graph = field(kw_only=True)

    def constants(self) -> list[Any]:
        return [node.value for node in self.residuals.nodes]

    @property
    def words(self) -> str:
        equations = counted(len(self.residuals.outputs), "equation")
        return f"a solution of {equations} in {counted(self.shape[2], 'output')}"


class Mirror(NamedTuple):
    """How a reversed graph solves `problem`, the transpose of its own.

    Input `x[k]` of that problem, `late[k]` runs ago, enters at old output k; old coefficient k is
    `h[k]`; and output k is what arrives at old input `y[k]`. None keeps the order.
    """

    problem: Signature
    x: Sequence[int] | None = None
    h: Sequence[int] | None = None
    y: Sequence[int] | None = None
    late: Sequence[int] | None = None


class Named(Problem):
    """A problem that a line states, such as `fir 5`. Each subclass with a `kind` is listed."""

    letters: ClassVar[str] = "N"

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            NAMED[cls.kind] = cls

    def _shape(self, *sizes: int) -> tuple[int, int, int]:
        return sizes[0], sizes[0], sizes[0]

    @property
    def streams(self) -> bool:
        return False

    @property
    def step(self) -> int:
        return self.shape[0] if self.streams else 1

    @property
    def most_terms(self) -> int:
        return self.shape[0] * self.shape[1]

    def require_flat(self) -> None:
        """Refuse a size that no flat program may have."""
        if max(self.shape) > MAX_SIZE:
            raise LimitError(f"'{self}' is past the limit of {MAX_SIZE} inputs or outputs")

    def mirror(self) -> Mirror | None:
        """The transposed problem, if that has a name."""
        # A Toeplitz matrix is its own transpose once both ends are put in reverse order.
        return Mirror(self, range(self.shape[2])[::-1], y=range(self.shape[0])[::-1])

    def nested(self, inner: "Named") -> "Named | None":
        """The problem that `inner`, of the same kind, solves inside this one; None if none."""
        return None

    def place(self, inner: "Named", role: int, j: int, i: int) -> int:
        """Where port i of `inner`, inside our port j, lies among the nested ports of this role."""
        raise NotImplementedError

    def _times(self, inner: "Named") -> "Named":
        sizes = " ".join(str(a * b) for a, b in zip(self.sizes, inner.sizes, strict=True))
        return Problem.parse(f"{self.kind} {sizes} over {self.over}")

    def _coprime(self, inner: "Named") -> "Named":
        if math.gcd(a := self.sizes[0], b := inner.sizes[0]) > 1:
            raise InputError(
                f"{self.kind} sizes {a} and {b} share a factor: nest coprime sizes, or let "
                f"'tapsmith derive {self.kind} {a * b}' choose the rules"
            )
        return self._times(inner)

    def _partner(self, kind: type["Named"]) -> "Named":
        names = self.declared[::-1] if all(self.declared[::2]) else ((), (), ())
        return kind(self.sizes, self.over, declared=names)

    def __str__(self) -> str:
        return " ".join([self.kind, *map(str, self.sizes)])


class Convolution(Named):
    """Output k sums `h[i] * x[self._reads(k, i)]`."""

    wraps: ClassVar[int] = 0  # the factor on an index below 0, which comes round from the top

    def _reads(self, k: int, i: int) -> int | None:
        return k - i

    def terms(self, k: int) -> Terms:
        inputs, taps, _ = self.shape
        for i in range(taps):
            if (j := self._reads(k, i)) is None or j >= inputs:
                continue
            if j >= 0:
                yield j, i, 0, 1
            elif self.wraps:
                yield j + inputs, i, int(self.streams), self.wraps


class Filter(Convolution):
    """A block of a stream."""

    wraps = 1

    @property
    def streams(self) -> bool:
        return True


class Fir(Filter):
    kind = "fir"

    @property
    def words(self) -> str:
        n = self.sizes[0]
        return f"a {n}-tap FIR filter that gives {counted(n, 'output')} at a time"

    def nested(self, inner: Named) -> Named:
        return self._times(inner)

    def place(self, inner: Named, role: int, j: int, i: int) -> int:
        return i * self.sizes[0] + j


class _TwoLengths(Convolution):
    def require_flat(self) -> None:
        """The limit is on the two lengths, whatever their sum."""

    def nested(self, inner: Named) -> Named:
        if len(set(inner.sizes)) > 1:
            raise InputError(f"inner solves '{inner}': its two sizes must be equal")
        return self._times(inner)


class Polymul(_TwoLengths):
    kind, letters = "polymul", "N M"

    def _shape(self, *sizes: int) -> tuple[int, int, int]:
        return sizes[0], sizes[1], sum(sizes) - 1

    @property
    def words(self) -> str:
        return "the product of polynomials with {} and {} coefficients".format(*self.sizes)

    def mirror(self) -> Mirror:
        return Mirror(self._partner(Winograd))

    def place(self, inner: Named, role: int, j: int, i: int) -> int:
        return j * inner.sizes[0] + i


class Cyclic(Convolution):
    kind, wraps = "cyclic", 1

    @property
    def words(self) -> str:
        return f"a cyclic convolution of length {self.sizes[0]}"

    def nested(self, inner: Named) -> Named:
        return self._coprime(inner)

    def place(self, inner: Named, role: int, j: int, i: int) -> int:
        return _good(self.sizes[0], inner.sizes[0], j, i)


class Winograd(_TwoLengths):
    """It nests as its transpose does."""

    kind, letters = "winograd", "M R"

    def _shape(self, *sizes: int) -> tuple[int, int, int]:
        return sum(sizes) - 1, sizes[1], sizes[0]

    def _reads(self, k: int, i: int) -> int:
        return k + i

    @property
    def most_terms(self) -> int:
        return math.prod(self.sizes)

    @property
    def words(self) -> str:
        outputs, taps = self.sizes
        return f"a correlation with {counted(taps, 'tap')} that gives {counted(outputs, 'output')}"

    def mirror(self) -> Mirror:
        return Mirror(self._partner(Polymul))


class Matmul(Named):
    kind, letters = "matmul", "L M N"

    def _shape(self, *sizes: int) -> tuple[int, int, int]:
        rows, inner, columns = sizes
        return rows * inner, inner * columns, rows * columns

    def terms(self, k: int) -> Terms:
        _, inner, columns = self.sizes
        row, column = divmod(k, columns)
        return ((row * inner + m, m * columns + column, 0, 1) for m in range(inner))

    @property
    def most_terms(self) -> int:
        return math.prod(self.sizes)

    @property
    def words(self) -> str:
        return "the product of matrices of sizes {0} x {1} and {1} x {2}".format(*self.sizes)

    def mirror(self) -> Mirror:
        rows, inner, columns = self.sizes
        turned = self if inner == columns else Matmul((rows, columns, inner), self.over)
        return Mirror(turned, h=[n * inner + m for m in range(inner) for n in range(columns)])

    def nested(self, inner: Named) -> Named:
        return self._times(inner)

    def place(self, inner: Named, role: int, j: int, i: int) -> int:
        down, across = ((0, 1), (1, 2), (0, 2))[role]
        (row, column), (r, c) = divmod(j, self.sizes[across]), divmod(i, inner.sizes[across])
        row, column = row * inner.sizes[down] + r, column * inner.sizes[across] + c
        return row * self.sizes[across] * inner.sizes[across] + column


class Negacyclic(Convolution):
    kind, wraps = "negacyclic", -1

    @property
    def words(self) -> str:
        return f"a negacyclic convolution of length {self.sizes[0]}"


class Short(Convolution):
    kind = "short"

    @property
    def words(self) -> str:
        return f"the first {counted(self.sizes[0], 'coefficient')} of a product of polynomials"


class Polyphase(Filter):
    """A filter that changes the rate by its first size."""

    @property
    def words(self) -> str:
        _, taps, outputs = self.shape
        rate = f"{self.kind}s by {self.sizes[0]}"
        return f"a {taps}-tap filter that {rate}, {counted(outputs, 'output')} at a time"


class Decimate(Polyphase):
    kind, letters = "decimate", "D N"

    def _shape(self, *sizes: int) -> tuple[int, int, int]:
        return math.prod(sizes), math.prod(sizes), sizes[1]

    def _reads(self, k: int, i: int) -> int:
        return self.sizes[0] * k - i

    @property
    def most_terms(self) -> int:
        return self.shape[1] * self.shape[2]

    def mirror(self) -> Mirror:
        """For a program on the window that ends with the last sample that it needs at once."""
        inputs, _, outputs = self.shape
        return Mirror(self._partner(Interpolate), range(outputs)[::-1], y=range(inputs)[::-1])


class Interpolate(Polyphase):
    kind, letters = "interpolate", "U N"

    def _shape(self, *sizes: int) -> tuple[int, int, int]:
        return sizes[1], math.prod(sizes), math.prod(sizes)

    def _reads(self, k: int, i: int) -> int | None:
        j, between = divmod(k - i, self.sizes[0])
        return None if between else j

    def mirror(self) -> Mirror:
        inputs, _, outputs = self.shape
        window = range(1 - self.sizes[0], outputs + 1 - self.sizes[0])[::-1]
        x, late = [j % outputs for j in window], [int(j < 0) for j in window]
        return Mirror(self._partner(Decimate), x, y=range(inputs)[::-1], late=late)


class Transform(Named):
    """A fixed matrix of cosines and sines."""

    def _shape(self, *sizes: int) -> tuple[int, int, int]:
        return sizes[0], 0, sizes[0]

    @property
    def most_terms(self) -> int:
        return self.shape[0] * self.shape[2]

    def require_flat(self) -> None:
        super().require_flat()
        self.constants()  # their number field has a limit of its own


class Dft(Transform):
    """Its ports are real and imaginary parts in turn."""

    kind = "dft"

    def _shape(self, *sizes: int) -> tuple[int, int, int]:
        return 2 * sizes[0], 0, 2 * sizes[0]

    def _group(self, name: str, role: int) -> Group:
        return Group(name, (self.shape[role] // 2,), complex=True)

    @cached_property
    def _turns(self) -> list[tuple[Any, Any]]:
        angles = (Fraction(2 * k, self.sizes[0]) for k in range(self.sizes[0]))
        return [(cos_pi(angle), sin_pi(angle)) for angle in angles]

    def terms(self, k: int) -> Terms:
        for j in range(self.shape[0]):
            cosine, sine = self._turns[(k // 2) * (j // 2) % self.sizes[0]]
            if c := cosine if j % 2 == k % 2 else sine if j % 2 else -sine:
                yield j, None, 0, c

    def constants(self) -> list[Any]:
        return [sin_pi(Fraction(2, self.sizes[0])), cos_pi(Fraction(2, self.sizes[0]))]

    @property
    def words(self) -> str:
        return f"the DFT of {counted(self.sizes[0], 'complex point')}"

    def mirror(self) -> Mirror:
        # The transpose is the conjugate DFT, which swapping real and imaginary parts undoes.
        swapped = [k ^ 1 for k in range(self.shape[0])]
        return Mirror(self, swapped, y=swapped)

    def nested(self, inner: Named) -> Named:
        return self._coprime(inner)

    def place(self, inner: Named, role: int, j: int, i: int) -> int:
        a, b = self.sizes[0], inner.sizes[0]
        if role == 2:  # the outputs go by their remainders
            j, i = j * pow(b, -1, a), i * pow(a, -1, b)
        return _good(a, b, j, i)


class Dct(Transform):
    """Type II, unnormalised."""

    kind = "dct"

    def terms(self, k: int) -> Terms:
        return _cosines(self.sizes[0], Fraction(k, 2 * self.sizes[0]))

    def constants(self) -> list[Any]:
        return [cos_pi(Fraction(1, 2 * self.sizes[0]))]

    @property
    def words(self) -> str:
        return f"the DCT-II of {counted(self.sizes[0], 'point')}"

    def mirror(self) -> None:
        return None


class Dct4(Transform):
    """Type IV, unnormalised."""

    kind = "dct4"

    def terms(self, k: int) -> Terms:
        return _cosines(self.sizes[0], Fraction(2 * k + 1, 4 * self.sizes[0]))

    def constants(self) -> list[Any]:
        return [cos_pi(Fraction(1, 4 * self.sizes[0]))]

    @property
    def words(self) -> str:
        return f"the DCT-IV of {counted(self.sizes[0], 'point')}"

    def mirror(self) -> Mirror:
        return Mirror(self)


def _cosines(n: int, angle: Fraction) -> Terms:
    """The row whose entry j is the cosine of (2j + 1) π `angle`."""
    return ((j, None, 0, c) for j in range(n) if (c := cos_pi((2 * j + 1) * angle % 2)))


def _good(a: int, b: int, j: int, i: int) -> int:
    """Good's mapping of two coprime lengths onto their product."""
    return (j * b + i * a) % (a * b)
