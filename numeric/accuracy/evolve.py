"""Evolving floating-point inputs towards a high score, over scales as well as last digits."""

from collections.abc import Callable, Iterator

import numpy as np

from derive.accuracy.formats import Format


def evolve(
    score: Callable[[np.ndarray], np.ndarray],
    ends: np.ndarray,
    form: Format,
    rng: np.random.Generator,
    starts: np.ndarray,
    population: int,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The best inputs so far, a column each from the best, and their scores, after each generation.

    `ends` holds the lows and the highs. `score` takes a column an input; NaN is the worst score.
    """
    low, high = ends[..., None]
    kept, scores = starts[:, :0], np.empty(0)
    tried = np.hstack([starts, _fresh(low, high, form, rng, population)])
    while True:
        with np.errstate(all="ignore"):
            tried = np.clip(form.rounded(np.nan_to_num(tried)), low, high)
            new = score(tried)
        kept = np.hstack([kept, tried])
        scores = np.concatenate([scores, np.where(np.isnan(new), -np.inf, new)])
        # One input of each score, so that copies of the best do not crowd out the rest.
        best = np.unique(-scores, return_index=True)[1][: max(population // 24, 4)]
        kept, scores = kept[:, best], scores[best]
        yield kept, scores
        tried = _children(kept, _fresh(low, high, form, rng, population), form, rng)


def units(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Uniform doubles within ±1, with every bit of the significand random."""
    # The generator's doubles lie on a fixed grid, on which most sums would be exact.
    return rng.uniform(-1, 1, shape) + rng.uniform(-1, 1, shape) * 2.0**-52


def uniform(low: np.ndarray, high: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
    """Uniform doubles between two columns."""
    offsets = (high / 2 - low / 2) * units(rng, (len(low), count))
    return np.clip(low / 2 + high / 2 + offsets, low, high)


def _fresh(
    low: np.ndarray, high: np.ndarray, form: Format, rng: np.random.Generator, count: int
) -> np.ndarray:
    """A third are uniform, a third near the corners, and a third uniform in their exponents."""
    shape = len(low), count
    with np.errstate(all="ignore"):
        corner, width = np.where(rng.random(shape) < 0.5, low, high), high / 2 - low / 2
        reach = np.where(corner == 0, width, np.minimum(width, abs(corner)))
        inward = reach * rng.random(shape) * 2.0 ** rng.uniform(-7, 0, count)
        cornered = np.where(corner == low, low + inward, high - inward)
        plain = uniform(low, high, rng, count)
        top = np.where(plain < 0, low, high)
        octaves = np.log2(abs(top)) - np.log2(np.maximum(np.maximum(low, -high), form.smallest))
        depth = np.where(low * high > 0, np.inf, form.digits * 2.0 ** rng.uniform(-2, 2, count))
        graded = top * 2.0 ** (-rng.random(shape) * np.minimum(octaves, depth))
    return np.choose(np.arange(count) % 3, [plain, cornered, graded])


def _children(
    parents: np.ndarray, fresh: np.ndarray, form: Format, rng: np.random.Generator
) -> np.ndarray:
    size, count = fresh.shape
    own, other = (parents[:, (rng.random(count) ** 2 * parents.shape[1]).astype(int)] for _ in "ab")
    with np.errstate(all="ignore"):
        steps = rng.normal(size=fresh.shape) * 2.0 ** -rng.uniform(1, form.digits, count)
        scaled = own * 2.0 ** (rng.normal(size=fresh.shape) * 2.0 ** rng.uniform(-1, 4, count))
        # Equal values are what cancels, and a line through two good inputs may follow a ridge.
        copied = own[rng.integers(size, size=size)] * rng.choice([-1, 1], fresh.shape) * (1 + steps)
        ridge = own + (own - other) * rng.normal(size=count)
        nudged = own * (1 + steps)
    kinds = rng.integers(9, size=count)
    changed = np.choose(kinds, [ridge, fresh, other, scaled, copied, *[nudged] * 4])
    is_changed = (rng.random(fresh.shape) < size ** -rng.random(count) / 2) | (kinds == 0)
    is_changed[rng.integers(size, size=count), np.arange(count)] = True
    return np.where(is_changed, changed, own)
