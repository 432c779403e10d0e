"""The windows that only SLEPc's RG objects bring: ellipses, polygons, rings, and the outside of a window."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .convex import around_circle
from .windows import Box, Disk, Window

_DIRECTIONS = np.exp(2j * np.pi * np.arange(8) / 8)


def _rounded(offsets: np.ndarray, aspect: float) -> np.ndarray:
    """The points in coordinates that make circles of the ellipses with this aspect."""
    return offsets.real + 1j * (offsets.imag / aspect)


def _stretched(offsets: np.ndarray, aspect: float) -> np.ndarray:
    """The inverse of `_rounded`."""
    return offsets.real + 1j * (offsets.imag * aspect)


@dataclass(frozen=True)
class Ellipse(Window):
    """Half axes `radius` along the real axis and `radius` · `aspect` along the imaginary one.

    >>> Ellipse(0, 2, 0.25).contains([1.9, 0.6j])
    array([ True, False])
    """

    center: complex
    radius: float
    aspect: float = 1.0

    def distance(self, z: np.ndarray) -> np.ndarray:
        rounded = _rounded(z - self.center, self.aspect)
        excess = np.abs(rounded) - self.radius
        # An ellipse lies behind each of its tangents, so the distance to one is a lower bound, and a close one.
        slope = np.abs(_rounded(np.exp(1j * np.angle(rounded)), self.aspect))
        outside = np.maximum(excess / slope, self.box.distance(z))
        return np.where(excess > 0, outside, excess * min(1, self.aspect))

    def nearest(self, z: np.ndarray) -> np.ndarray:
        rounded = _rounded(z - self.center, self.aspect)
        return self.center + _stretched(Disk(0, self.radius).nearest(rounded), self.aspect)

    def radius_through(self, z: np.ndarray) -> np.ndarray:
        """Of the ellipses with this centre and aspect through the points."""
        return np.abs(_rounded(z - self.center, self.aspect))

    def grown(self, margin: float) -> Ellipse:
        radius = self.radius + margin
        return Ellipse(self.center, radius, (self.radius * self.aspect + margin) / radius)

    def edge(self, t: np.ndarray) -> np.ndarray:
        return self.center + _stretched(self.radius * np.exp(2j * np.pi * t), self.aspect)

    @property
    def hull(self) -> Disk:
        return Disk(self.center, self.radius * max(1, self.aspect))

    @property
    def outline(self) -> np.ndarray:
        return self.center + _stretched(self.radius * around_circle(), self.aspect)

    @property
    def box(self) -> Box:
        x = self.center.real
        y = self.center.imag
        height = self.radius * self.aspect
        return Box(x - self.radius, x + self.radius, y - height, y + height)


@dataclass(frozen=True)
class Polygon(Window):
    """The points from which a ray crosses the sides an odd number of times, and the sides themselves.

    >>> Polygon((0, 2, 2j)).contains([0.5 + 0.5j, 1.5 + 1.5j])
    array([ True, False])
    """

    vertices: tuple[complex, ...]

    @property
    def _segments(self) -> list[tuple[complex, complex]]:
        ends = (*self.vertices[1:], self.vertices[0])
        return list(zip(self.vertices, ends))

    def _is_enclosed(self, z: np.ndarray) -> np.ndarray:
        is_odd = np.zeros(np.shape(z), bool)
        for start, end in self._segments:
            if start.imag == end.imag:
                continue
            is_level = (start.imag > z.imag) != (end.imag > z.imag)
            crossing = start.real + (z.imag - start.imag) / (end.imag - start.imag) * (end.real - start.real)
            is_odd ^= is_level & (z.real < crossing)
        return is_odd

    def _nearest_on_edge(self, z: np.ndarray) -> np.ndarray:
        nearest = np.full(np.shape(z), self.vertices[0], complex)
        for start, end in self._segments:
            if start == end:
                continue
            along = np.clip(((z - start) / (end - start)).real, 0, 1)
            foot = start + along * (end - start)
            nearest = np.where(np.abs(z - foot) < np.abs(z - nearest), foot, nearest)
        return nearest

    def distance(self, z: np.ndarray) -> np.ndarray:
        distance = np.abs(z - self._nearest_on_edge(z))
        return np.where(self._is_enclosed(z), -distance, distance)

    def nearest(self, z: np.ndarray) -> np.ndarray:
        return np.where(self._is_enclosed(z), z, self._nearest_on_edge(z))

    def edge(self, t: np.ndarray) -> np.ndarray:
        return np.interp(t, np.linspace(0, 1, len(self.vertices) + 1), [*self.vertices, self.vertices[0]])

    @property
    def box(self) -> Box:
        return Box.around(np.array(self.vertices, complex))


@dataclass(frozen=True)
class Ring(Window):
    """The band of this `width` along `Ellipse(center, radius, aspect)`, counterclockwise from `start` to `end`.

    The angles are in turns, from 0 to 1.

    >>> Ring(0, 2, 1, 0, 0.5, 0.2).contains([2j, -2j, 0])
    array([ True, False, False])
    """

    center: complex
    radius: float
    aspect: float
    start: float
    end: float
    width: float

    @property
    def _radii(self) -> tuple[float, float]:
        """SLEPc squares the inner one, so it is positive even in a band that is wider than the ring."""
        return abs(self.radius - self.width / 2), self.radius + self.width / 2

    @property
    def _half_angle(self) -> float:
        turns = self.end - self.start
        return math.pi * (turns + 1 if turns < 0 else turns)

    @property
    def _bisector(self) -> complex:
        return complex(np.exp(1j * (2 * math.pi * self.start + self._half_angle)))

    def _polar(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Moduli, and angles from the bisector, where the ring is circular."""
        rounded = _rounded(z - self.center, self.aspect) / self._bisector
        return np.abs(rounded), np.angle(rounded)

    def _cartesian(self, moduli: np.ndarray, angles: np.ndarray) -> np.ndarray:
        return self.center + _stretched(moduli * np.exp(1j * angles) * self._bisector, self.aspect)

    def distance(self, z: np.ndarray) -> np.ndarray:
        moduli, angles = self._polar(z)
        inner, outer = self._radii
        distance = np.maximum(inner - moduli, moduli - outer)
        if self._half_angle < math.pi:
            beyond = np.clip(np.abs(angles) - self._half_angle, -math.pi / 2, math.pi / 2)
            distance = np.maximum(distance, moduli * np.sin(beyond))
        return distance * min(1, self.aspect)

    def nearest(self, z: np.ndarray) -> np.ndarray:
        moduli, angles = self._polar(z)
        return self._cartesian(np.clip(moduli, *self._radii), np.clip(angles, -self._half_angle, self._half_angle))

    def edge(self, t: np.ndarray) -> np.ndarray:
        inner, outer = self._radii
        knots = [0, 0.48, 0.5, 0.98, 1]
        moduli = np.interp(t, knots, [outer, outer, inner, inner, outer])
        return self._cartesian(moduli, self._half_angle * np.interp(t, knots, [-1, 1, 1, -1, -1]))

    @property
    def box(self) -> Box:
        """The band reaches furthest at its ends, or where it crosses an axis of the ellipse."""
        axes = np.angle(np.array([1, 1j, -1, -1j]) / self._bisector)
        angles = np.clip([*axes, -math.pi, math.pi], -self._half_angle, self._half_angle)
        return Box.around(self._cartesian(np.array(self._radii)[:, None], angles))


@dataclass(frozen=True)
class Outside(Window):
    """What lies `within` a box, which may be the whole plane, but not in the interior of the `hole`.

    >>> Outside(Disk(0, 1)).contains([0.5, 1, 7])
    array([False,  True,  True])
    """

    hole: Window
    within: Box = Box(-math.inf, math.inf, -math.inf, math.inf)

    def distance(self, z: np.ndarray) -> np.ndarray:
        return np.maximum(-self.hole.distance(z), self.within.distance(z))

    def nearest(self, z: np.ndarray) -> np.ndarray:
        """A point in the hole moves by twice its depth, the way that leads furthest out."""
        points = self.within.nearest(z)
        depths = np.maximum(-self.hole.distance(points), 0)
        moved = points[..., None] + 2 * depths[..., None] * _DIRECTIONS
        best = np.argmin(self.distance(moved), axis=-1)
        return np.take_along_axis(moved, best[..., None], axis=-1)[..., 0]

    def edge(self, t: np.ndarray) -> np.ndarray:
        """That of the hole. SLEPc's only hole without an end is a box."""
        if self.hole.is_finite:
            return self.hole.edge(t)
        return self.hole.box.clipped_to(self.within).edge(t)

    @property
    def box(self) -> Box:
        return self.within
