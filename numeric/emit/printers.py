"""The one printer: each operation as an assignment, in the arithmetic of a word."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from derive.errors import InputError
from derive.program.interpret import Pass
from derive.program.operations import Node
from numeric.emit.simplify import MAGNITUDE
from numeric.emit.words import Bits, ResidueRange, Residues, Word, Wrapping

_NONE = ResidueRange(0, 0)


class Value(NamedTuple):
    """A variable or a literal, and what is proved of it if it is a residue."""

    text: str
    range: ResidueRange = _NONE


class Assignment(NamedTuple):
    """`variable = text`, or a whole statement if there is no variable."""

    variable: str
    text: str


class Printer(Pass):
    """Infix arithmetic, which C, Verilog and Python spell alike.

    `name(index, last)` gives a new variable for the running node; `last` tells its own value from
    a step on the way. `guard` is the statement for a condition under which the run breaks down.
    """

    purpose = "emitted code"
    marks = "+-*"

    def __init__(
        self, constant: Callable[[Any], str], root: str = "sqrt", size: str = "fabs"
    ) -> None:
        self.constant, self.root, self.size = constant, root, size
        self.nodes: Sequence[Node] = ()
        self.lines: list[Assignment] = []
        self.name: Callable[[int, bool], str] = lambda index, last: f"v{index}"
        self.read: Callable[[int], Value]
        self.late: Callable[[int, str, int], str]
        self.guard: str | None = None
        self.share = True
        self.breaks = False
        self._known: dict[str, str] = {}

    def let(self, text: str, proved: ResidueRange = _NONE, *, last: bool = True) -> Value:
        """A variable that holds `text`. An expression that was met before is not done again."""
        if not self.share or text not in self._known:
            self._known[text] = self.name(self.index, last)
            self.lines.append(Assignment(self._known[text], text))
        return Value(self._known[text], proved)

    def require(self, broken: str) -> None:
        """Break down if the C condition `broken` holds."""
        if self.guard is not None and broken not in self._known:
            self._known[broken], self.breaks = "", True
            self.lines.append(Assignment("", self.guard.format(broken)))

    def nonzero(self, a: Value) -> None:
        """Break down if `a` is zero."""
        self.require(f"{a.text} == 0")

    def output(self, a: Value, wanted: ResidueRange | None) -> Value:
        """The expression that is stored."""
        return a

    def infix(self, a: Value, mark: str, b: Value, proved: ResidueRange = _NONE) -> Value:
        """A binary operation. Those that commute are shared in either order."""
        swapped = f"{b.text} {mark} {a.text}"
        known = self.share and mark not in "-/" and swapped in self._known
        return self.let(swapped if known else f"{a.text} {mark} {b.text}", proved)

    def x(self, k: int) -> Value:
        return self.read(k)

    def const(self, c: Any) -> Value:
        return self.let(self.constant(c))

    def add(self, a: Value, b: Value) -> Value:
        return self.infix(a, self.marks[0], b)

    def sub(self, a: Value, b: Value) -> Value:
        return self.infix(a, self.marks[1], b)

    def neg(self, a: Value) -> Value:
        return self.let(f"-{a.text}")

    def mul(self, a: Value, b: Value) -> Value:
        return self.infix(a, self.marks[2], b)

    def div(self, a: Value, b: Value) -> Value:
        self.nonzero(b)
        return self.infix(a, "/", b)

    def scale(self, a: Value, c: Any) -> Value:
        return self.let(f"{self.constant(c)} {self.marks[2]} {a.text}")

    def sqrt(self, a: Value) -> Value:
        if self.nodes[self.index].value == MAGNITUDE:
            return self.let(f"{self.size}({a.text})")
        self.require(f"{a.text} < 0")
        return self.let(f"{self.root}({a.text})")

    def conj(self, a: Value) -> Value:
        return self.let(a.text)  # the program is real by now

    def delay(self, a: Value, samples: int) -> Value:
        # The first runs read zero.
        low, high, unit = a.range
        text = self.late(self.index, a.text, samples)
        return self.let(text, ResidueRange(min(low, 0), max(high, 0), unit))


class InC(Printer):
    """Floats in C."""

    def __init__(self, word: Word) -> None:
        named = "kernel_{}" if word.lanes else "{}f" if word.bits == 32 else "{}"
        super().__init__(word.literal, named.format("sqrt"), named.format("fabs"))
        self.word = word

    def spread(self, number: Any) -> str:
        """A stored number as a value of the word's type."""
        text = self.word.spell(number)
        return f"kernel_splat({text})" if self.word.lanes else text

    def const(self, c: Any) -> Value:
        text = self.spread(self.word.number(c))
        # Only a float's literal has the word's own type.
        bare = self.word.dtype.kind == "f" and not self.word.lanes
        return Value(f"({text})" if text[0] == "-" else text) if bare else self.let(text)

    def refusal(self, what: str) -> InputError:
        """The error for an operation that whole numbers lack."""
        mend = "emit NumPy" if self.word.modulus == 2 else "use floats"
        return InputError(f"this program {what}, which C in {self.word.dtype} cannot: {mend}")


class InWords(InC):
    """Whole numbers that wrap, or bits."""

    word: Wrapping

    def __init__(self, word: Wrapping) -> None:
        super().__init__(word)
        self.marks = "^^&" if isinstance(word, Bits) else "+-*"

    def neg(self, a: Value) -> Value:
        return a if isinstance(self.word, Bits) else super().neg(a)

    def div(self, a: Value, b: Value) -> Value:
        raise self.refusal("divides")

    def sqrt(self, a: Value) -> Value:
        raise self.refusal("takes a square root")

    def nonzero(self, a: Value) -> None:
        self.require(f"({a.text} & {self.word.spell(self.word.modulus - 1)}) == 0")

    def output(self, a: Value, wanted: ResidueRange | None) -> Value:
        word, text = self.word, a.text
        if word.mask and wanted != word.lazy:
            text = f"({text} & {word.spell(word.mask)})"
        return Value(text if word.lanes or word.scalar == word.type else f"({word.scalar}){text}")


class ResiduePrinter(InC):
    """GF(p). Each value carries a proved range, and is reduced only where one would overflow.

    Montgomery's product leaves a factor 1/R. It is kept in the value's unit, and taken out by the
    next constant or reduction that the value meets.
    """

    word: Residues
    # A plain product is taken if this many of its size can still be added.
    _HEADROOM = 8

    def __init__(self, word: Residues) -> None:
        super().__init__(word)
        self.p, self.limit = word.modulus, word.anything.high
        self._reduced: dict[str, Value] = {}

    def const(self, c: Any, unit: int = 1) -> Value:
        number = self.word.number(c * unit)
        return self.let(self.spread(number), ResidueRange(number, number, unit))

    def add(self, a: Value, b: Value) -> Value:
        return self._sum(a, "+", b)

    def sub(self, a: Value, b: Value) -> Value:
        return self._sum(a, "-", b)

    def neg(self, a: Value) -> Value:
        a = self._latest(a)
        if a.range.size > self.limit:
            a = self._reduce(a)
        return self.let(f"-{a.text}", ResidueRange(-a.range.high, -a.range.low, a.range.unit))

    def mul(self, a: Value, b: Value) -> Value:
        a, b = self._latest(a), self._latest(b)
        while a.range.size * b.range.size > 2**63 - 1:
            a, b = self._shrink(a, b)
        size = a.range.size * b.range.size
        if size * self._HEADROOM <= self.limit:
            return self.infix(
                a, "*", b, ResidueRange(-size, size, a.range.unit * b.range.unit % self.p)
            )
        return self._montgomery(a, b, last=True)

    def scale(self, a: Value, c: Any) -> Value:
        a, number = self._latest(a), self.word.number(c)
        if (size := a.range.size * abs(number)) * self._HEADROOM <= self.limit:
            return self.let(f"{number} * {a.text}", ResidueRange(-size, size, a.range.unit))
        return self._scaled(a, number, a.range.unit, last=True)

    def div(self, a: Value, b: Value) -> Value:
        # Fermat's b^(p - 2): the exponent is fixed, so no branch depends on the data.
        self.nonzero(b)
        power = b
        for bit in bin(self.p - 2)[3:]:
            power = self.mul(power, power)
            power = self.mul(power, b) if bit == "1" else power
        return self.mul(a, power)

    def sqrt(self, a: Value) -> Value:
        raise self.refusal("takes a square root")

    def nonzero(self, a: Value) -> None:
        self.require(f"({self.output(a, None).text}) == 0")

    def output(self, a: Value, wanted: ResidueRange | None) -> Value:
        low, high, unit = wanted or self.word.residues
        a = self._latest(a)
        if unit and a.range.unit != unit:
            a = self._scaled(a, 1, unit)
        while a.range.low < low or a.range.high > high:
            if a.range.size < self.p:
                if low > 0 or high < self.p - 1:
                    raise ValueError(f"a range must hold 0..{self.p - 1}, and {wanted} does not")
                text = f"{a.text} + (({a.text} >> {self.word.bits - 1}) & {self.p})"
                return Value(text, ResidueRange(0, self.p - 1, a.range.unit))
            a = self._reduce(a)
        return a

    def _sum(self, a: Value, mark: str, b: Value) -> Value:
        a, b = self._latest(a), self._latest(b)
        if a.range.unit != b.range.unit:
            b = self._scaled(b, 1, a.range.unit)
        while True:
            low, high = b.range[:2] if mark == "+" else (-b.range.high, -b.range.low)
            total = ResidueRange(a.range.low + low, a.range.high + high, a.range.unit)
            if total.size <= self.limit:
                return self.infix(a, mark, b, total)
            a, b = self._shrink(a, b)

    def _shrink(self, a: Value, b: Value) -> tuple[Value, Value]:
        return (self._reduce(a), b) if a.range.size > b.range.size else (a, self._reduce(b))

    def _latest(self, a: Value) -> Value:
        while a.text in self._reduced:
            a = self._reduced[a.text]
        return a

    def _reduce(self, a: Value) -> Value:
        self._reduced[a.text] = self._scaled(a, 1, a.range.unit)
        return self._reduced[a.text]

    def _scaled(self, a: Value, c: int, unit: int, *, last: bool = False) -> Value:
        """`c a` in this unit, and reduced."""
        if a.range.size * (self.p // 2) > 2**63 - 1:
            a = self._montgomery(a, Value(self.spread(1), ResidueRange(1, 1)))
        factor = unit * self.word.radix * pow(a.range.unit, -1, self.p) % self.p
        number = self.word.number(c * factor)
        constant = Value(self.spread(number), ResidueRange(number, number, factor))
        return self._montgomery(a, constant, last=last)

    def _montgomery(self, a: Value, b: Value, *, last: bool = False) -> Value:
        radix, p = self.word.radix, self.p
        size = (a.range.size * b.range.size + p * radix // 2) // radix
        unit = a.range.unit * b.range.unit * pow(radix, -1, p) % p
        text = f"{self.word.product}({a.text}, {b.text})"
        return self.let(text, ResidueRange(-size, size, unit), last=last)


def printer_for(word: Word) -> InC:
    """A new printer in the arithmetic of `word`."""
    if isinstance(word, Residues):
        return ResiduePrinter(word)
    return InWords(word) if isinstance(word, Wrapping) else InC(word)
