"""Rational functions of free symbols on FLINT, whose gcd is fast enough for Euclid's recursions."""

from typing import Any

import flint
import numpy as np
import sympy

from derive.arithmetic.fields import Field, mapped, to_field
from derive.arithmetic.surds import FunctionField, Surd


class _Quotients:
    """As much of a SymPy domain as `Field` uses."""

    def __init__(self, domain: Any) -> None:
        self._symbols, self._field = domain.symbols, FunctionField(len(domain.symbols))
        self.zero, self.one = self._field.constant(0), self._field.constant(1)

    def convert(self, element: Any) -> Surd:
        return self._polynomial(element.numer) / self._polynomial(element.denom)

    def to_sympy(self, element: Surd) -> Any:
        return self._field.expression(element, self._symbols)

    def _polynomial(self, polynomial: Any) -> Surd:
        terms = {k: flint.fmpq(int(v.numerator), int(v.denominator)) for k, v in polynomial.items()}
        return self._field.element(self._field.context.from_dict(terms))


def exact_field(*arrays: Any, modulus: int | None = None) -> tuple[Field, list[np.ndarray]]:
    """`to_field`, with rational functions over the rationals handed to FLINT."""
    field, elements = to_field(*arrays, modulus=modulus)
    if not (field.domain.is_FractionField and field.domain.domain in (sympy.ZZ, sympy.QQ)):
        return field, elements
    domain = _Quotients(field.domain)
    return Field(domain), [mapped(domain.convert, array) for array in elements]


def conjugates(values: np.ndarray) -> np.ndarray:
    """The conjugates of SymPy or mpmath values. Free symbols stand for real numbers."""

    def conjugate(value: Any) -> Any:
        if not getattr(value, "free_symbols", None):
            return value.conjugate()
        real = {symbol: sympy.Dummy(real=True) for symbol in value.free_symbols}
        return value.xreplace(real).conjugate().xreplace({v: k for k, v in real.items()})

    return mapped(conjugate, values)
