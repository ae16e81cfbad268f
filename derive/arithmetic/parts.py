"""Complex numbers on any real arithmetic, and their product in four real ones or three."""

from collections.abc import Iterator, Sequence
from numbers import Number
from typing import Any


class Parts:
    """A real and an imaginary part. A part that is plain 0 costs nothing."""

    __slots__ = ("imag", "real")

    def __init__(self, real: Any, imag: Any = 0) -> None:
        self.real, self.imag = real, imag

    @staticmethod
    def of(value: Any) -> "Parts":
        """A number, or a real value of some arithmetic, as its parts."""
        if type(value) is Parts:
            return value
        return Parts(value.real, value.imag) if hasattr(value, "imag") else Parts(value)

    @property
    def is_real(self) -> bool:
        """Whether the imaginary part is the plain number 0."""
        return isinstance(self.imag, Number) and not self.imag

    def __iter__(self) -> Iterator[Any]:
        return iter((self.real, self.imag))

    def __add__(self, other: Any) -> "Parts":
        c, d = Parts.of(other)
        return Parts(self.real + c, self.imag + d)

    def __sub__(self, other: Any) -> "Parts":
        c, d = Parts.of(other)
        return Parts(self.real - c, self.imag - d)

    def __neg__(self) -> "Parts":
        return Parts(-self.real, -self.imag)

    def __mul__(self, other: Any) -> "Parts":
        (a, b), (c, d) = self, Parts.of(other)
        return Parts(a * c - b * d, a * d + b * c)

    def __truediv__(self, other: Any) -> "Parts":
        divisor = Parts.of(other)
        if divisor.is_real:
            return Parts(self.real / divisor.real, self.imag / divisor.real)
        return self * divisor.conjugate() / divisor.norm()

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Any) -> "Parts":
        return Parts.of(other) - self

    def conjugate(self) -> "Parts":
        """The complex conjugate."""
        return Parts(self.real, -self.imag)

    def norm(self) -> Any:
        """The square of the magnitude."""
        return self.real * self.real + self.imag * self.imag


def three_product(a: Any, b: Any, factors: Sequence[Any]) -> tuple[Any, Any]:
    """(a + ib)(c + is), given c, c + s and s - c."""
    shared = (a + b) * factors[0]
    return shared - b * factors[1], shared + a * factors[2]
