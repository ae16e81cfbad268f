"""The square Pascal-Vandermonde system, in O(r²) operations and in place.

After Björck and Pereyra (1970). Row n of V α = s says that the functional
p -> Σ α_(k,m) p⁽ᵐ⁾(z_k) / m! takes the value s[n] on xⁿ. This body is also printed as C.
"""

from collections.abc import Sequence
from typing import Any

from derive.exponentials.matrices import Values


def solve(values: Values, poles: Values, multiplicities: Sequence[int]) -> list[Any]:
    """The amplitudes whose signal starts with `values`; the poles are distinct."""
    result, end = list(values), 0
    # The functional's values on the Newton polynomials are its weights on divided differences.
    for index, pole in enumerate(poles):
        for k in range(end, end + multiplicities[index]):
            for n in range(len(result) - 1, k, -1):
                result[n] = result[n] - pole * result[n - 1]
        end += multiplicities[index]
    # The table of divided differences, transposed, turns those into weights on derivatives.
    for first in reversed(range(len(poles))):
        gaps = [pole - poles[first] for pole in poles[first + 1 :]]
        for k in reversed(range(end - multiplicities[first], end)):
            start = end
            for later, gap in enumerate(gaps):
                stop = start + multiplicities[first + 1 + later]
                for j in reversed(range(start, stop)):
                    result[j] = result[j] / gap
                    before = k if j == start else j - 1
                    result[before] = result[before] - result[j]
                start = stop
        end -= multiplicities[first]
    return result
