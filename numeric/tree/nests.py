"""Finding loops in a table of addresses, which has a row for each run of a loop's body."""

from typing import NamedTuple

import numpy as np

_DEPTH = 3


class Nest(NamedTuple):
    """Nested loops, innermost first. A column starts at `first`, and moves by its `strides`."""

    first: np.ndarray
    counts: list[int]
    strides: list[np.ndarray]


def nests(addresses: np.ndarray, most: int) -> list[Nest] | None:
    """Loop nests that visit the rows in turn, or None if that takes more than `most` of them."""
    found: list[Nest] = []
    while len(addresses) and len(found) < most:
        nest, rows = Nest(addresses[0], [], []), 1
        while len(nest.counts) < _DEPTH and len(addresses) >= 2 * rows:
            blocks = addresses[: len(addresses) // rows * rows].reshape(-1, rows, len(nest.first))
            stride = blocks[1, 0] - blocks[0, 0]
            regular = (np.diff(blocks, axis=0) == stride).all(axis=(1, 2))
            count = 1 + int(np.argmin(np.append(regular, False)))
            # Any two rows make a loop, which would then cut a longer one short.
            if count == 1 or (count == 2 and rows == 1 and _starts_a_run(addresses[1:])):
                break
            nest.counts.append(count)
            nest.strides.append(stride)
            rows *= count
        found.append(nest)
        addresses = addresses[rows:]
    return None if len(addresses) else found


def _starts_a_run(addresses: np.ndarray) -> bool:
    return len(addresses) > 2 and not np.diff(addresses[:3], 2, axis=0).any()


def affine(first: int, strides: list[int], variables: str) -> str:
    """An index in C."""
    terms = [(first, ""), *reversed(list(zip(strides, variables, strict=False)))]
    text = ""
    for factor, variable in terms:
        if factor:
            size = "" if variable and abs(factor) == 1 else f"{abs(factor)}{' * ' * bool(variable)}"
            sign = (" - " if factor < 0 else " + ") if text else "-" * int(factor < 0)
            text += sign + size + variable
    return text or "0"
