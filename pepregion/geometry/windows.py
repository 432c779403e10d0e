"""Windows, the closed sets that users ask about; and the two that they can make, disks and boxes."""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .convex import around_circle, convex_hull


def as_answer(mask: np.ndarray) -> Any:
    """A plain bool for one point, an array for an array."""
    return bool(mask) if mask.ndim == 0 else mask


class Window(ABC):
    """A closed set of the plane."""

    def contains(self, z: ArrayLike) -> Any:
        """Whether points lie in the window or on its edge."""
        return as_answer(self.distance(np.asarray(z, dtype=complex)) <= 0)

    @abstractmethod
    def distance(self, z: np.ndarray) -> np.ndarray:
        """Distance to the edge, negative inside. Its modulus may be too small, but never too large."""

    @abstractmethod
    def nearest(self, z: np.ndarray) -> np.ndarray:
        """A point of the window near each z."""

    @abstractmethod
    def edge(self, t: np.ndarray) -> np.ndarray:
        """The edge, once around for t from 0 to 1."""

    @property
    @abstractmethod
    def box(self) -> Box:
        """A rectangle around the window."""

    @property
    def hull(self) -> Disk:
        """A disk around the window."""
        return self.box.hull

    @property
    def outline(self) -> np.ndarray:
        """The corners of a convex polygon around the window."""
        return convex_hull(self.box.edge(np.arange(4) / 4))

    @property
    def is_finite(self) -> bool:
        return all(map(math.isfinite, vars(self.box).values()))

    def farthest(self, z: np.ndarray) -> np.ndarray:
        """No point of the window is further from each z."""
        return np.minimum(self.box.farthest(z), self.hull.farthest(z))

    def grown(self, margin: float) -> Window:
        """A window that holds this one, with about this much room or more."""
        return self.box.grown(margin)


@dataclass(frozen=True)
class Disk(Window):
    """The window |z − center| ≤ radius."""

    center: complex
    radius: float

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "center", complex(self.center))
            object.__setattr__(self, "radius", float(self.radius))
        except (TypeError, ValueError):
            raise InputError(f"a disk needs a complex centre and a real radius, got {self}") from None
        if not (cmath.isfinite(self.center) and 0 <= self.radius < math.inf):
            raise InputError(f"a disk needs a finite centre and a finite radius that is not negative, got {self}")

    def distance(self, z: np.ndarray) -> np.ndarray:
        return np.abs(z - self.center) - self.radius

    def farthest(self, z: np.ndarray) -> np.ndarray:
        return np.abs(z - self.center) + self.radius

    def nearest(self, z: np.ndarray) -> np.ndarray:
        offsets = z - self.center
        return self.center + offsets * np.minimum(1, self.radius / np.maximum(np.abs(offsets), 1e-300))

    def grown(self, margin: float) -> Disk:
        return Disk(self.center, self.radius + margin)

    def edge(self, t: np.ndarray) -> np.ndarray:
        return self.center + self.radius * np.exp(2j * np.pi * (t + 0.037))

    @property
    def hull(self) -> Disk:
        return self

    @property
    def outline(self) -> np.ndarray:
        return self.center + self.radius * around_circle()

    @property
    def box(self) -> Box:
        c = self.center
        r = self.radius
        return Box(c.real - r, c.real + r, c.imag - r, c.imag + r)


@dataclass(frozen=True)
class Box(Window):
    """The window re_min ≤ Re z ≤ re_max and im_min ≤ Im z ≤ im_max."""

    re_min: float
    re_max: float
    im_min: float
    im_max: float

    def __post_init__(self) -> None:
        try:
            for name, value in vars(self).items():
                object.__setattr__(self, name, float(value))
        except (TypeError, ValueError):
            raise InputError(f"a box needs four real numbers, got {self}") from None
        pairs = (self.re_min, self.re_max), (self.im_min, self.im_max)
        if not all(low <= high and low < math.inf and high > -math.inf for low, high in pairs):
            raise InputError(f"a box needs re_min <= re_max and im_min <= im_max, with room between them, got {self}")

    @classmethod
    def around(cls, points: np.ndarray) -> Box:
        return cls(points.real.min(), points.real.max(), points.imag.min(), points.imag.max())

    def mirrored(self) -> Box:
        """The least that also holds the conjugates."""
        height = max(-self.im_min, self.im_max)
        return Box(self.re_min, self.re_max, -height, height)

    def clipped_to(self, other: Box) -> Box:
        """The part inside `other`; a piece of its edge if there is none."""
        real = np.clip([self.re_min, self.re_max], other.re_min, other.re_max)
        imaginary = np.clip([self.im_min, self.im_max], other.im_min, other.im_max)
        return Box(*real, *imaginary)

    def distance(self, z: np.ndarray) -> np.ndarray:
        dx = np.maximum(self.re_min - z.real, z.real - self.re_max)
        dy = np.maximum(self.im_min - z.imag, z.imag - self.im_max)
        return np.where((dx > 0) & (dy > 0), np.hypot(dx, dy), np.maximum(dx, dy))

    def farthest(self, z: np.ndarray) -> np.ndarray:
        dx = np.maximum(z.real - self.re_min, self.re_max - z.real)
        return np.hypot(dx, np.maximum(z.imag - self.im_min, self.im_max - z.imag))

    def nearest(self, z: np.ndarray) -> np.ndarray:
        return np.clip(z.real, self.re_min, self.re_max) + 1j * np.clip(z.imag, self.im_min, self.im_max)

    def grown(self, margin: float) -> Box:
        return Box(self.re_min - margin, self.re_max + margin, self.im_min - margin, self.im_max + margin)

    def edge(self, t: np.ndarray) -> np.ndarray:
        knots = np.linspace(0, 1, 5)
        real = np.interp(t, knots, [self.re_min, self.re_max, self.re_max, self.re_min, self.re_min])
        return real + 1j * np.interp(t, knots, [self.im_min, self.im_min, self.im_max, self.im_max, self.im_min])

    @property
    def sides(self) -> tuple[float, float]:
        return self.re_max - self.re_min, self.im_max - self.im_min

    @property
    def hull(self) -> Disk:
        center = complex(self.re_min + self.re_max, self.im_min + self.im_max) / 2
        return Disk(center, math.hypot(*self.sides) / 2)

    @property
    def box(self) -> Box:
        return self
