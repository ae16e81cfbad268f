"""An array's response to a source, as a function of one parameter."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from derive.errors import InputError, LimitError

MAX_GRID_ENTRIES = 2**24
_GRID_DENSITY = 8


@dataclass(frozen=True, eq=False)
class Manifold(ABC):
    """Unit source vectors S(t) for t from `low` to `high`; only a line's t is not in radians."""

    sensors: int
    low: float
    high: float

    @abstractmethod
    def vectors(self, t: np.ndarray) -> np.ndarray:
        """One column for each parameter."""

    @abstractmethod
    def slopes(self, t: np.ndarray) -> np.ndarray:
        """The derivatives of those columns."""

    @abstractmethod
    def gains(self, t: np.ndarray) -> np.ndarray:
        """The factors that turn the unit vectors into the user's own."""

    def degrees(self, t: np.ndarray) -> np.ndarray:
        return np.degrees(t)

    def parameters(self, degrees: np.ndarray) -> np.ndarray:
        return np.radians(degrees)

    def stretch(self, t: np.ndarray) -> np.ndarray:
        """Degrees per unit of the parameter."""
        return np.full(len(t), math.degrees(1))

    @property
    def span(self) -> float:
        return self.high - self.low

    @cached_property
    def periodic(self) -> bool:
        return math.isclose(self.span, 2 * math.pi)

    def confine(self, t: np.ndarray) -> np.ndarray:
        """`t` wrapped or clipped into the range."""
        if not self.periodic:
            return np.clip(t, self.low, self.high)
        # Rounding must not carry a source at the start of the range round to its end.
        return np.maximum((t - self.low + 1e-12) % self.span - 1e-12, 0) + self.low

    def distance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """`first - second`, the short way round."""
        half = self.span / 2
        return (first - second + half) % self.span - half if self.periodic else first - second

    @cached_property
    def width(self) -> float:
        """The narrowest beam: 1/L for a uniform line of L wavelengths."""
        t = np.linspace(self.low, self.high, 33)
        s, slopes = self.vectors(t), self.slopes(t)
        speed = np.linalg.norm(slopes - s * (s.conj() * slopes).sum(axis=0), axis=0).max()
        if not speed > 1e-8:
            raise InputError("array responds alike to every direction: give distinct positions")
        return float(min(2 * math.pi / math.sqrt(12) / speed, self.span / 4))

    @cached_property
    def grid(self) -> np.ndarray:
        """Parameters close enough together to meet every lobe."""
        count = math.ceil(_GRID_DENSITY * self.span / self.width)
        if count * self.sensors > MAX_GRID_ENTRIES:
            raise LimitError(
                f"array has {count // _GRID_DENSITY} beams to search, past the limit of "
                f"{MAX_GRID_ENTRIES // _GRID_DENSITY // self.sensors} for {self.sensors} sensors: "
                "check the wavelength, or give a sector"
            )
        return np.linspace(self.low, self.high, count + 1)[: count + 1 - self.periodic]

    @cached_property
    def grid_vectors(self) -> np.ndarray:
        return self.vectors(self.grid)

    def peaks(self, values: np.ndarray) -> np.ndarray:
        """Indices of the local maxima of values on the grid, highest first."""
        padded = np.pad(values, 1, "wrap" if self.periodic else "edge")
        found = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
        return found[np.argsort(-values[found], kind="stable")]


@dataclass(frozen=True, eq=False)
class _Waves(Manifold):
    """Plane waves. Phases count from the array's centre, wherever the user's origin is."""

    positions: np.ndarray  # (sensors, dimensions), in wavelengths

    @abstractmethod
    def heading(self, t: np.ndarray, derivative: bool = False) -> np.ndarray:
        """Unit vectors towards the sources, as columns."""

    @cached_property
    def _centred(self) -> np.ndarray:
        return 2j * math.pi * (self.positions - self.positions.mean(axis=0))

    def vectors(self, t: np.ndarray) -> np.ndarray:
        return np.exp(self._centred @ self.heading(t)) / math.sqrt(self.sensors)

    def slopes(self, t: np.ndarray) -> np.ndarray:
        return self._centred @ self.heading(t, derivative=True) * self.vectors(t)

    def gains(self, t: np.ndarray) -> np.ndarray:
        phases = 2j * math.pi * self.positions.mean(axis=0) @ self.heading(t)
        return np.exp(phases) * math.sqrt(self.sensors)


@dataclass(frozen=True, eq=False)
class LineArray(_Waves):
    """A line at `axis` degrees. Its parameter is the cosine, which stays regular at endfire."""

    axis: float = 0.0

    def heading(self, t: np.ndarray, derivative: bool = False) -> np.ndarray:
        return np.ones((1, len(t))) if derivative else t[None]

    def degrees(self, t: np.ndarray) -> np.ndarray:
        return self.axis + np.degrees(np.arccos(np.clip(t, -1, 1)))

    def parameters(self, degrees: np.ndarray) -> np.ndarray:
        return np.cos(np.radians(degrees - self.axis))

    def stretch(self, t: np.ndarray) -> np.ndarray:
        return math.degrees(1) / np.sqrt(np.maximum(1 - t**2, 1e-300))

    def confine(self, t: np.ndarray) -> np.ndarray:
        # Of the two ends that such an array cannot tell apart, report 0 degrees.
        return -super().confine(-t) if self.periodic else super().confine(t)

    @cached_property
    def periodic(self) -> bool:
        """Sensors at multiples of half a wavelength see both ends of the axis alike."""
        halves = 2 * (self.positions - self.positions[0])
        return self.span == 2 and bool(np.allclose(halves, np.round(halves), rtol=0, atol=1e-9))


@dataclass(frozen=True, eq=False)
class Space(_Waves):
    """Sensors anywhere in space; the parameter is the azimuth at a known elevation, in radians."""

    elevation: float = 0.0

    def heading(self, t: np.ndarray, derivative: bool = False) -> np.ndarray:
        cosine, sine = np.cos(t) * math.cos(self.elevation), np.sin(t) * math.cos(self.elevation)
        if derivative:
            return np.array([-sine, cosine, np.zeros(len(t))])
        return np.array([cosine, sine, np.full(len(t), math.sin(self.elevation))])


@dataclass(frozen=True, eq=False)
class Measured(Manifold):
    """Any model: `response(degrees)` is one source's vector. Derivatives are by differences."""

    response: Callable[[float], np.ndarray]

    def _raw(self, t: np.ndarray) -> np.ndarray:
        columns = [self.response(angle) for angle in np.degrees(t).tolist()]
        return np.array(columns, complex).reshape(len(t), self.sensors).T

    def gains(self, t: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self._raw(t), axis=0)

    def vectors(self, t: np.ndarray) -> np.ndarray:
        raw = self._raw(t)
        return raw / np.linalg.norm(raw, axis=0)

    def slopes(self, t: np.ndarray) -> np.ndarray:
        step = 1e-6 * self.span
        # A table of responses has no values beyond its sector.
        before, after = np.maximum(t - step, self.low), np.minimum(t + step, self.high)
        return (self.vectors(after) - self.vectors(before)) / (after - before)
