"""The programs that the FFT kernels are printed from."""

import functools

from derive import catalog
from derive.program.graph import Program
from derive.program.problem import Negacyclic
from derive.program.tensor import direct_form


@functools.cache
def butterfly(size: int) -> Program:
    """The catalogue's cheapest `dft size`."""
    return min(map(catalog.load, catalog.names_of(f"dft {size}")), key=lambda p: p.total)


@functools.cache
def complex_product() -> Program:
    """The product modulo u^2 + 1: four products and two sums, which fuse into four instructions."""
    return direct_form(Negacyclic((2,)))
