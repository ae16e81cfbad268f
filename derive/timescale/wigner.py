"""The discrete Wigner-Ville distribution over any arithmetic that holds the roots of unity."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy

from derive.arithmetic.cyclotomic import CyclotomicField
from derive.arithmetic.fft import by_roots, fft
from derive.arithmetic.precision import workdps
from derive.checks import Progress
from derive.errors import LimitError

MAX_SAMPLES = 2**14
MAX_EXACT_DEGREE = 64
MAX_EXACT_VALUES = 2**12
MAX_PRODUCTS = 2**21
_GUARD_DIGITS = 10

# exp(2πij / Raster.order) for a whole number j.
Root = Callable[[int], Any]


@dataclass(frozen=True)
class Raster:
    """What to compute for `size` samples: `bins` rows at the sample `indices`.

    `gains` multiply the signal's positive and negative frequencies; None keeps the signal.
    """

    size: int
    bins: int
    indices: np.ndarray
    one_sided: bool
    gains: tuple[int, int] | None

    @property
    def density(self) -> int:
        return 1 if self.one_sided else 2

    @property
    def order(self) -> int:
        """The order of the roots of unity that are needed."""
        if self.one_sided and self.gains is None:
            return self.bins
        return math.lcm(self.bins, self.density * self.size)


def in_mpmath(x: np.ndarray, plan: Raster, digits: int, progress: Progress) -> np.ndarray:
    """The lag sums `[time, frequency]` of mpmath samples, with guard digits."""
    products = len(plan.indices) * _cost(plan.bins) + 2 * _cost(plan.density * plan.size)
    # Past some hundred digits, the arithmetic costs more than the interpreter.
    products = round(products * (1 + digits / 300) ** 1.5)
    if products > MAX_PRODUCTS:
        raise LimitError(
            f"x at {digits} digits takes {products:.2g} steps, past mpmath's limit of 2^21: give "
            "fewer times=, bins= or digits=, or floats"
        )
    with workdps(digits + _GUARD_DIGITS):

        def root(j: int) -> Any:
            return mpmath.expjpi(mpmath.mpf(2 * j) / plan.order)

        z = _analysed(x, plan, root)
        rows = _reported(_sums(z, z, plan, root), plan, progress)
        return np.array([[value.real for value in row] for row in rows])


def exactly(x: np.ndarray, plan: Raster, progress: Progress) -> np.ndarray:
    """The lag sums `[time, frequency]` of SymPy samples, which may hold symbols."""
    mend = "give digits=, or floats"
    _require_few(plan.bins * len(plan.indices), mend)
    if sympy.totient(math.lcm(plan.order, 4)) > MAX_EXACT_DEGREE:
        raise LimitError(
            f"{plan.size} samples and {plan.bins} bins are past the exact limit (roots of unity of "
            f"degree {MAX_EXACT_DEGREE}): {mend}"
        )
    field = CyclotomicField(plan.order)
    splits, zero = [field.split(value) for value in x], field.power(0) * 0
    # The distribution is sesquilinear, so factors from outside the field are taken out in pairs.
    factors = list(dict.fromkeys(itertools.chain.from_iterable(splits)))
    _require_few(plan.bins * len(plan.indices) * len(factors) ** 2, mend)
    parts = {
        factor: _analysed(np.array([s.get(factor, zero) for s in splits]), plan, field.root)
        for factor in factors
    }
    pairs = list(itertools.product(factors, repeat=2))
    weights = [first * second.conjugate() for first, second in pairs]
    sums = [_sums(parts[first], parts[second], plan, field.root) for first, second in pairs]

    def total(*elements: Any) -> Any:
        return sympy.Add(*map(_times, weights, (element.to_sympy() for element in elements)))

    times = _reported(zip(*sums, strict=True), plan, progress)
    return np.array([list(map(total, *rows)) for rows in times])


def _reported(rows: Iterable[Any], plan: Raster, progress: Progress) -> Iterator[Any]:
    for done, row in enumerate(rows, 1):
        yield row
        if progress:
            progress(done, len(plan.indices))


def _times(factor: Any, value: Any) -> Any:
    return value if factor == 1 else sympy.expand_mul(factor * value)


def _require_few(values: int, mend: str) -> None:
    if values > MAX_EXACT_VALUES:
        raise LimitError(
            f"{values} exact terms are past the limit of {MAX_EXACT_VALUES}: give fewer times= or "
            f"bins=, or else {mend}"
        )


def _analysed(x: np.ndarray, plan: Raster, root: Root) -> np.ndarray:
    """The signal at `density` points a sample; a two-sided one runs half a sample further."""
    if plan.one_sided and plan.gains is None:
        return x
    size, half = plan.size, plan.size // 2
    spectrum = _dft(x, _roots(size, plan, root)) / size
    if plan.gains is not None:
        spectrum[1 : (size + 1) // 2] *= plan.gains[0]
        spectrum[half + 1 :] *= plan.gains[1]
        return _inverse(spectrum, _roots(size, plan, root))
    wide = np.full(2 * size, spectrum[0] * 0)
    wide[: half + 1], wide[size + half + 1 :] = spectrum[: half + 1], spectrum[half + 1 :]
    if size % 2 == 0:
        wide[half] = wide[-half] = spectrum[half] / 2
    period = np.roll(_inverse(wide, _roots(2 * size, plan, root)), 1)
    period[0] /= 2
    return np.append(period, period[:1])


def _sums(z: np.ndarray, w: np.ndarray, plan: Raster, root: Root) -> Iterator[np.ndarray]:
    """For each time u, the DFT over m of z[u + m] w*[u - m], by rising frequency."""
    roots, conjugates = _roots(plan.bins, plan, root), np.conj(w)
    longest = (min(plan.bins, plan.density * plan.size) - 1) // 2
    for u in plan.density * plan.indices + plan.density // 2:
        reach = min(longest, u, len(z) - 1 - u)
        lags, products = np.arange(-reach, reach + 1), np.full(plan.bins, roots[0] * 0)
        products[lags] = z[u + lags] * conjugates[u - lags]
        yield np.roll(_dft(products, roots), 0 if plan.one_sided else plan.bins // 2)


def _roots(length: int, plan: Raster, root: Root) -> np.ndarray:
    return np.array([root(-j * (plan.order // length)) for j in range(length)])


def _dft(values: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """The DFT, for `roots[j]` = exp(-2πij / length)."""
    return np.array(fft(list(values), by_roots(list(roots))), object)


def _inverse(spectrum: np.ndarray, roots: np.ndarray) -> np.ndarray:
    return _dft(spectrum, np.conj(roots))


def _cost(length: int) -> int:
    """The products in one `_dft`."""
    return length * max(1, sum(p - 1 for p in sympy.factorint(length, multiple=True)))
