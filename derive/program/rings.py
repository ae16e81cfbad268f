"""Where a program's constants lie, and so where its identities hold."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpz

from derive import checks
from derive.arithmetic.algebraic import Algebraic, constant
from derive.errors import InputError, LimitError

MAX_MODULUS_DIGITS = 100
MAX_WORD_BITS = 256


@dataclass(frozen=True)
class Ring:
    """Q with its algebraic numbers; Z if `whole`; GF(`modulus`); or, with both, Z/2^k."""

    modulus: int = 0
    whole: bool = False

    @classmethod
    def parse(cls, text: str) -> "Ring":
        """Read `"Q"`, `"Z"`, `"GF(7)"` or `"Z/2^16"`."""
        word = "".join(str(text).split()).upper().translate(str.maketrans("ℚℤ", "QZ"))
        if word in ("Q", "Z"):
            return cls(whole=word == "Z")
        if found := re.fullmatch(r"Z/2(?:\^|\*\*)([0-9]{1,9})", word):
            bits = checks.integer("k of Z/2^k", int(found[1]), most=MAX_WORD_BITS)
            return cls(2**bits, whole=bits > 1)
        if not (found := re.fullmatch(r"GF\(([0-9]+)\)|GF([0-9]+)", word)):
            raise InputError(
                f"over {checks.brief(text)}: write Q, Z, or GF(p) with a prime p, or Z/2^k"
            )
        if len(digits := found[1] or found[2]) > MAX_MODULUS_DIGITS:
            raise LimitError(f"the prime is past the limit of {MAX_MODULUS_DIGITS} digits")
        if not fmpz(int(digits)).is_probable_prime():
            raise InputError(f"over {word}: {digits} is not a prime; only prime fields are known")
        return cls(int(digits))

    @property
    def is_field(self) -> bool:
        """Whether every value but 0 can be divided by."""
        return not self.whole

    @property
    def bits(self) -> int:
        """The k of Z/2^k, and 0 for the other rings."""
        return self.modulus.bit_length() - 1 if self.modulus and self.whole else 0

    def element(self, value: Any) -> Any:
        """A number as a constant of the ring. Residues lie above -p/2 and up to p/2."""
        value, p = constant(value), self.modulus
        if not (p or self.whole):
            return value
        if isinstance(value, Algebraic) or (not p and value.denominator > 1):
            raise InputError(
                f"the constant {str(value)[:60]} is not whole, so it is not allowed over {self}: "
                "use whole constants, or work over Q"
            )
        if not p:
            return value
        if math.gcd(value.denominator, p) > 1:
            by = "an even number" if self.whole else "zero"
            raise InputError(f"the constant {str(value)[:60]} divides by {by} over {self}")
        residue = value.numerator * pow(value.denominator, -1, p) % p
        return Fraction(residue - p * (2 * residue > p))

    def __str__(self) -> str:
        if self.modulus:
            return f"Z/2^{self.bits}" if self.whole else f"GF({self.modulus})"
        return "Z" if self.whole else "Q"


Q, Z = Ring(), Ring(whole=True)
