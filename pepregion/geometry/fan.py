"""The part of the plane that a request for modes is about: a band of frequencies, and limits on the damping."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .convex import around_arc, around_circle, convex_hull
from .windows import Disk

# Beyond every frequency whose square is a number.
EVERYWHERE = 1e70


class Wedge(NamedTuple):
    """The z with |z| > start and a damping ratio −Re z/|z| above `ratio`."""

    ratio: float
    start: float = 0.0

    @property
    def side(self) -> complex:
        """The direction of its upper edge."""
        return complex(-self.ratio, np.sqrt(1 - self.ratio**2))

    def depth(self, z: np.ndarray) -> np.ndarray:
        """The distance to its edge, negative outside."""
        angles = np.abs(np.angle(z)) - np.angle(self.side)
        return np.minimum(np.abs(z) * np.sin(np.clip(angles, -np.pi / 2, np.pi / 2)), np.abs(z) - self.start)


@dataclass(frozen=True)
class Fan(Disk):
    """A disk about 0 without |z| < inner, and without the `wedges`.

    Its `edge` is the outer circle alone. A winding number along that also counts what is missing from the parts
    left out, so it can leave a count unmet, but never meet it falsely.

    >>> Fan(0, 2, 1, (Wedge(0.5),)).contains([0.5, 1.5j, -1.5, 3])
    array([False,  True, False, False])
    """

    inner: float = 0.0
    wedges: tuple[Wedge, ...] = ()

    @property
    def is_disk(self) -> bool:
        """Whether nothing is left out."""
        return not self.inner and all(wedge.start >= self.radius for wedge in self.wedges)

    def distance(self, z: np.ndarray) -> np.ndarray:
        middle = [self.inner - np.abs(z)] if self.inner else []
        return np.max([np.abs(z) - self.radius, *middle, *(wedge.depth(z) for wedge in self.wedges)], axis=0)

    def nearest(self, z: np.ndarray) -> np.ndarray:
        z = np.clip(np.abs(z), self.inner, self.radius) * np.exp(1j * np.angle(z))
        for wedge in self.wedges:
            sides = np.where(z.imag < 0, wedge.side.conjugate(), wedge.side)
            z = np.where(wedge.depth(z) > 0, np.abs(z) * sides, z)
        return z


@dataclass(frozen=True)
class UpperFan(Fan):
    """Its half with Im z ≥ 0, and of the other half the part with |z| ≤ start."""

    start: float = 0.0

    @property
    def is_disk(self) -> bool:
        return False

    @property
    def _lower_radius(self) -> float:
        """Within the inner radius, nothing is left of the lower half."""
        if self.start < self.inner:
            return -np.inf
        return self.start

    def distance(self, z: np.ndarray) -> np.ndarray:
        to_the_half = np.minimum(-np.imag(z), np.abs(z) - self._lower_radius)
        return np.maximum(super().distance(z), to_the_half)

    def nearest(self, z: np.ndarray) -> np.ndarray:
        lifted = z.real + 1j * np.maximum(z.imag, 0)
        return super().nearest(np.where(np.abs(z) <= self._lower_radius, z, lifted))

    @property
    def outline(self) -> np.ndarray:
        """A sector up to the widest wedge, and the disk about 0 that is left whole."""
        wedge = min(self.wedges, default=Wedge(1.0))
        angle = float(np.angle(wedge.side))
        points = [self.radius * around_arc(0, angle), self.inner * np.array([1, wedge.side])]
        whole = min(max(self.start, wedge.start), self.radius)
        if whole >= self.inner:
            points.append(whole * around_circle())
        return convex_hull(np.concatenate(points))
