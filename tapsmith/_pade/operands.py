"""A user's numbers in the form that the recursions run on, and back."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np

from derive.arithmetic.fields import Field, mapped
from derive.arithmetic.kinds import Arithmetic, arithmetic_of
from derive.arithmetic.symbolic import exact_field
from derive.errors import InputError, LimitError
from derive.function.run import Run
from derive.function.unroll import InField
from derive.pade import products
from numeric.function.measure import Precise

MAX_TERMS = 8193


@dataclass(frozen=True)
class Operands:
    """The arithmetic of one call; `field` is None unless it is exact."""

    arithmetic: Arithmetic
    field: Field | None

    @contextmanager
    def scope(self) -> Iterator[None]:
        """The context to compute in. Overflow shows in the result, which callers examine."""
        with self.arithmetic.scope(), np.errstate(all="ignore"):
            yield

    @property
    def product(self) -> products.Product:
        """The fastest product of polynomial matrices."""
        if self.field is not None:
            return products.product_over(self.field)
        return products.schoolbook if self.arithmetic.digits else products.fourier

    @property
    def run(self) -> Run | None:
        """The numbers for a user's function; None for floats, which it takes as they are."""
        if self.field is not None:
            return InField(self.field.one)
        return Precise() if self.arithmetic.digits else None

    def values(self, array: np.ndarray) -> np.ndarray:
        """A result as the user gets it."""
        if self.field is not None:
            return self.field.values(array)
        return mapped(mpmath.mpmathify, array) if self.arithmetic.digits else array.copy()


def operands_of(
    given: dict[str, Any], *, modulus: int | None, exact: bool, digits: int | None
) -> tuple[Operands, list[np.ndarray]]:
    """The named vectors, checked and in one arithmetic."""
    if modulus is not None and digits is not None:
        raise InputError(f"modulus={modulus} and digits={digits} exclude each other: give one")
    arithmetic = arithmetic_of(*given.values(), exact=exact or modulus is not None, digits=digits)
    arrays = [arithmetic.array(name, values) for name, values in given.items()]
    for name, array in zip(given, arrays, strict=True):
        if len(array) > MAX_TERMS:
            raise LimitError(f"{name} has {len(array)} terms: give at most {MAX_TERMS}")
    if arithmetic.kind != "exact":
        return Operands(arithmetic, None), arrays
    field, elements = exact_field(*arrays, modulus=modulus)
    return Operands(arithmetic, field), elements


def diagonals_of(c: Any, **options: Any) -> tuple[Operands, np.ndarray]:
    """The `2n + 1` diagonals of a Yule-Walker matrix."""
    operands, [values] = operands_of({"c": c}, **options)
    if len(values) < 3 or len(values) % 2 == 0:
        raise InputError(f"c has {len(values)} terms: give the 2n + 1 diagonals, with n at least 1")
    return operands, values
