"""How C holds the values of a ring: the type, the constants and the helpers that it needs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from derive import checks
from derive.arithmetic.algebraic import Algebraic, nearest
from derive.errors import InputError, LimitError
from derive.program.rings import Ring
from numeric.emit.template import fill

Precision = Literal["float32", "float64"]

MAX_MODULUS = 2**31  # a product of two residues fits in 64 bits
INTEGERS = tuple(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))
DTYPES = ("float32", "float64", "complex64", "complex128", *INTEGERS)

_HERE = Path(__file__).parent


def dtype_name(dtype: Any, options: Iterable[str] = DTYPES) -> str:
    """The name of a type, which must be one of `options`."""
    try:
        name = np.dtype(dtype).name
    except (TypeError, ValueError):
        name = dtype
    return checks.choice("dtype", name, tuple(options))


def precision(dtype: Any) -> Precision:
    """The name of a kernel's float type."""
    return dtype_name(dtype, DTYPES[:2])  # type: ignore[return-value]


def c_type(dtype: Any) -> str:
    """The C name of a real or whole type."""
    name = np.dtype(dtype).name
    return {"float32": "float", "float64": "double"}.get(name, f"{name}_t")


def literal(value: Any, dtype: Precision = "float64") -> str:
    """The shortest literal that reads back as the rounded `value`."""
    value = _rounded(value, dtype)
    return repr(value) if dtype == "float64" else f"{np.float32(value)!s}f"


def _rounded(value: Any, dtype: Any) -> float:
    largest = float(np.finfo(dtype).max)
    if not -largest <= value <= largest:
        raise InputError(f"a constant or a tap overflows {dtype}: scale it down")
    return float(nearest(value, dtype) if isinstance(value, Fraction | Algebraic) else value)


class ResidueRange(NamedTuple):
    """What is proved of a stored residue: its limits, and that it is the value times `unit`."""

    low: int
    high: int
    unit: int = 1

    @property
    def size(self) -> int:
        """The largest magnitude."""
        return max(-self.low, self.high)


@dataclass(frozen=True)
class Word:
    """Floats, and the base of the other words. With `lanes`, a value is a vector of them."""

    dtype: np.dtype[Any]
    lanes: bool = False
    modulus: int = 0
    short_rows: bool = True  # whether lanes are filled from rows of under 32 values

    @property
    def bits(self) -> int:
        """The width of one value in memory."""
        return 8 * self.dtype.itemsize

    @property
    def scalar(self) -> str:
        """The C type of one value in memory."""
        return c_type(self.dtype)

    @property
    def type(self) -> str:
        """The C type that arithmetic is done in."""
        return "kernel_vec" if self.lanes else self.scalar

    @property
    def scalar_word(self) -> Self:
        """The same without lanes. Both preludes may stand in one file."""
        return replace(self, lanes=False)

    @property
    def description(self) -> str:
        """The arithmetic, for a comment."""
        return self.scalar

    @property
    def prelude(self) -> str:
        """The C that must come before the statements."""
        if not self.lanes:
            return "" if self.dtype.kind == "f" else "#include <stdint.h>\n"
        word = (
            f"#define KERNEL_SIZE {self.dtype.itemsize}\n"
            f"typedef {self.scalar} kernel_word; /* in memory */\n"
            f"typedef {self._lane} kernel_lane; /* in a vector */\n"
            f"typedef int{self.bits}_t kernel_index;"
        )
        return _text("lanes.h", word=word, short=None if self.short_rows else "")

    @property
    def _lane(self) -> str:
        return self.scalar

    def number(self, constant: Any) -> Any:
        """A constant as it is stored."""
        return _rounded(constant, self.dtype.name)

    def spell(self, number: Any) -> str:
        """A stored number in C."""
        return literal(number, precision(self.dtype))

    def literal(self, constant: Any) -> str:
        """A constant in C."""
        return self.spell(self.number(constant))

    def array(self, constants: Iterable[Any]) -> np.ndarray:
        """Constants in the form that a product wants."""
        return np.array([self.number(c) for c in constants], self._lane_dtype).view(self.dtype)

    def table(self, constants: Iterable[Any]) -> list[str]:
        """The same, as the entries of a C array of `scalar`."""
        return [self.spell(number) for number in self.array(constants).tolist()]

    @property
    def _lane_dtype(self) -> np.dtype[Any]:
        return self.dtype

    # Only residues have ranges; the other words take these and ignore them.
    @property
    def anything(self) -> ResidueRange:
        """Every value of the type."""
        return ResidueRange(-(2 ** (self.bits - 1)), 2 ** (self.bits - 1) - 1)

    @property
    def lazy(self) -> ResidueRange:
        """Outputs as they fall: not reduced, in any unit."""
        return self.anything._replace(unit=0)

    @property
    def loose(self) -> ResidueRange:
        """What one reduction gives: a range for values that wait in memory between loops."""
        return ResidueRange(-self.modulus, self.modulus)

    @property
    def residues(self) -> ResidueRange:
        """From 0 to the modulus less 1."""
        return ResidueRange(0, self.modulus - 1)

    @property
    def tabled(self) -> ResidueRange:
        """The entries of `table`."""
        return self.anything


@dataclass(frozen=True)
class Wrapping(Word):
    """Whole numbers modulo a power of two. C computes unsigned, where overflow is defined."""

    @property
    def type(self) -> str:
        # A narrower scalar would be promoted to int, whose products overflow.
        return "kernel_vec" if self.lanes else f"uint{max(self.bits, 32)}_t"

    @property
    def description(self) -> str:
        return f"{self.scalar}, modulo 2^{self.modulus.bit_length() - 1}"

    @property
    def mask(self) -> int:
        """The bits of an output, if they are not all those of the type."""
        return self.modulus - 1 if self.modulus < 2**self.bits else 0

    @property
    def _lane(self) -> str:
        return f"uint{self.bits}_t"

    @property
    def _lane_dtype(self) -> np.dtype[Any]:
        return np.dtype(f"uint{self.bits}")

    def number(self, constant: Any) -> int:
        if isinstance(constant, Algebraic) or constant != int(constant):
            raise InputError(
                f"the constant {str(constant)[:60]} is not whole, so {self.dtype} cannot hold it: "
                "use a float dtype, or an algorithm over Z"
            )
        return int(constant) % 2**self.bits

    def spell(self, number: Any) -> str:
        return f"{number}u" if number >= 2**31 else _signed(number)


@dataclass(frozen=True)
class Bits(Wrapping):
    """GF(2), as XOR and AND. Each bit below `modulus` is an instance of its own."""

    @property
    def description(self) -> str:
        return f"{self.scalar}, " + ("modulo 2" if self.mask else "each bit an instance of its own")

    def number(self, constant: Any) -> int:
        return -(int(constant) % 2) % 2**self.bits


@dataclass(frozen=True)
class Residues(Word):
    """GF(p) in signed words, with Montgomery's product `a b / radix`."""

    @property
    def radix(self) -> int:
        """Montgomery's R."""
        return 2 ** min(self.bits, 32)

    @property
    def description(self) -> str:
        return f"{self.scalar}, modulo {self.modulus}"

    @property
    def product(self) -> str:
        """The C function of Montgomery's product."""
        return "kernel_times" if self.lanes else "kernel_montgomery"

    @property
    def prelude(self) -> str:
        p, half = self.modulus, min(self.bits, 32)
        inverse, word = pow(p, -1, self.radix), self.scalar
        if self.lanes:
            field = f"#define KERNEL_PRIME {p}\n#define KERNEL_INVERSE {inverse}u"
            field += f"\ntypedef uint{self.bits}_t kernel_unsigned;"
            field += f"\ntypedef int{2 * half}_t kernel_double;"
            return f"{super().prelude}\n{_text('montgomery.h', field=field)}"
        return f"""{super().prelude}
/* a b / 2^{half} modulo {p}; its size is at most |a b| / 2^{half} + {p} / 2. */
static inline {word} {self.product}({word} a, {word} b)
{{
    const int{2 * half}_t t = (int{2 * half}_t)a * b;
    const int{2 * half}_t m = (int{half}_t)((uint32_t)t * {inverse}u);
    return ({word})((t >> {half}) - (m * {p} >> {half}));
}}
"""

    @property
    def tabled(self) -> ResidueRange:
        return ResidueRange(-(self.modulus // 2), self.modulus // 2, self.radix % self.modulus)

    def number(self, constant: Any) -> int:
        value, p = Fraction(constant), self.modulus
        residue = value.numerator * pow(value.denominator, -1, p) % p
        return residue - p * (2 * residue > p)

    def spell(self, number: Any) -> str:
        return _signed(number)

    def array(self, constants: Iterable[Any]) -> np.ndarray:
        return super().array(Fraction(c) * self.radix for c in constants)


def word_for(ring: Ring, dtype: Any = None, *, lanes: bool = False) -> Word:
    """The word of a ring. A modular ring chooses its own unless `dtype` is a whole type."""
    name = None if dtype is None else dtype_name(dtype)
    modulus, whole = ring.modulus, np.dtype(name) if name in INTEGERS else None
    if not modulus and whole is None and not (ring.whole and name is None):
        return Word(np.finfo(name or "float64").dtype, lanes)
    if modulus in (0, 2):
        kind = np.dtype(whole or ("uint64" if modulus else "int64"))
        return (Bits if ring.is_field and modulus else Wrapping)(
            kind, lanes, modulus if modulus and not ring.is_field else 2 ** (8 * kind.itemsize)
        )
    if modulus % 2 == 0:
        fitting = [f"uint{bits}" for bits in (8, 16, 32, 64) if modulus <= 2**bits]
        names = [*fitting, *(name[1:] for name in fitting)]
        return Wrapping(np.dtype(_one_of(names, name if whole else None, ring)), lanes, modulus)
    # The sum of two reduced values must fit.
    limits = {"int16": 2**14, "int32": 2**30, "int64": MAX_MODULUS}
    names = [name for name, limit in limits.items() if modulus < limit]
    chosen = _one_of(names, name.lstrip("u") if name and whole else None, ring)
    return Residues(np.dtype(chosen), lanes, modulus)


def _one_of(names: list[str], name: str | None, ring: Ring) -> str:
    if not names:
        raise LimitError(
            f"{str(ring)[:60]} is past the limit of C, which is 2^31 for a prime and 2^64 for a "
            "power of two: emit NumPy instead"
        )
    if name is not None and name not in names:
        raise InputError(f"dtype={name} is too narrow for {ring}: give {', '.join(names)}")
    return name or names[0]


def _signed(number: int) -> str:
    # The least int64 has no literal: its magnitude does not fit.
    return str(number) if number > -(2**63) else "INT64_MIN"


def _text(name: str, /, **regions: str | None) -> str:
    return fill(_HERE / name, None, **regions)
