"""The shapes that bounds take.

Each answers one question, `meets(z, r)`: may the disk of radius r about z hold a point of the shape?
A "no" is certain; a "yes" is exact only for r = 0.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..bases import rounding

_PAIRS_AT_ONCE = 200_000
# The image of a disk that passes 0 more closely than this, relative to its size, would be lost in rounding.
_NEARLY_THROUGH_ZERO = 1e-6


class Shape(Protocol):
    def meets(self, z: np.ndarray, r: np.ndarray) -> np.ndarray: ...

    @property
    def reach(self) -> float:
        """A bound on |z| over the shape."""


@dataclass(frozen=True, eq=False)
class Disks:
    """A union of disks of one radius."""

    centers: np.ndarray
    radius: float

    def meets(self, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        found = np.zeros(z.shape, bool)
        for center in self.centers:
            found |= np.abs(z - center) <= self.radius + r
        return found

    @property
    def reach(self) -> float:
        return float(np.abs(self.centers).max() + self.radius)


@dataclass(frozen=True, eq=False)
class Rings:
    """A union of annuli inner ≤ |z| ≤ outer, one a row of `radii`."""

    radii: np.ndarray

    def meets(self, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        modulus = np.abs(z)
        return np.any([(modulus + r >= inner) & (modulus - r <= outer) for inner, outer in self.radii], axis=0)

    @property
    def reach(self) -> float:
        return float(self.radii.max())


@dataclass(frozen=True, eq=False)
class Boxes:
    """A union of rectangles, each a row (re_min, re_max, im_min, im_max)."""

    sides: np.ndarray

    def meets(self, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        found = np.zeros(z.shape, bool)
        near = np.flatnonzero(self._hits(np.array([self.extent]), z, r))
        for chunk in np.array_split(near, 1 + len(near) * len(self.sides) // _PAIRS_AT_ONCE):
            found[chunk] = self._hits(self.sides, z[chunk], r[chunk])
        return found

    @staticmethod
    def _hits(sides: np.ndarray, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        left, right, bottom, top = sides.T[:, :, None]
        hits = (z.real + r >= left) & (z.real - r <= right) & (z.imag + r >= bottom) & (z.imag - r <= top)
        # So far for the square about the disk, which differs at a rectangle's corners.
        box, point = np.nonzero(hits & (r > 0))
        across = np.maximum(left[box, 0] - z.real[point], z.real[point] - right[box, 0])
        up = np.maximum(bottom[box, 0] - z.imag[point], z.imag[point] - top[box, 0])
        hits[box, point] = np.hypot(np.maximum(across, 0), np.maximum(up, 0)) <= r[point] * (1 + rounding(0))
        return np.any(hits, axis=0)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        low = self.sides.min(axis=0)
        high = self.sides.max(axis=0)
        return low[0], high[1], low[2], high[3]

    @property
    def reach(self) -> float:
        far = np.abs(self.sides)
        return float(np.hypot(far[:, :2].max(axis=1), far[:, 2:].max(axis=1)).max())


@dataclass(frozen=True, eq=False)
class Lemniscates:
    """The union over g of  ∏ |z − zeros[g, :]| ≤ Σₖ weights[g, k] ∏ |z − terms[k]|.

    Each of the zeros and terms may be off by `blur`.
    """

    zeros: np.ndarray
    weights: np.ndarray
    terms: tuple[np.ndarray, ...]
    blur: float = 0.0

    def meets(self, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        return ~self.clear(z, r)

    def clear(self, z: np.ndarray, r: np.ndarray, ratio: float = 1.0) -> np.ndarray:
        """Whether every right side stays below `ratio` times its left side, all over the disk."""
        undecided = np.arange(len(z))
        r = r + self.blur
        ratio *= 1 - rounding(self.zeros.shape[1])
        with np.errstate(over="ignore", invalid="ignore"):
            sizes = np.array([np.prod(np.abs(z - term[:, None]) + r, axis=0) for term in self.terms])
            # Strided, so that the first few groups already settle most points.
            stride = 1 + min(len(self.zeros) - 1, len(z) * self.zeros.size // _PAIRS_AT_ONCE)
            for start in range(stride):
                distances = np.abs(z[undecided] - self.zeros[start::stride, :, None]) - r[undecided]
                left = np.prod(np.maximum(distances, 0), axis=1)
                right = self.weights[start::stride] @ sizes[:, undecided]
                undecided = undecided[np.all((ratio * left > right) & (left < np.inf), axis=0)]
        answer = np.zeros(len(z), bool)
        answer[undecided] = True
        return answer

    @property
    def reach(self) -> float:
        # Right over left, both at their worst on |z| = x, only falls as x grows past the zeros.
        moduli = np.abs(self.zeros) + self.blur
        degree = self.zeros.shape[1]
        terms = [np.abs(term) + self.blur for term in self.terms]
        x = max(2 * moduli.max(), 1e-150)
        with np.errstate(over="ignore", invalid="ignore"):
            while x < 1e150:
                sizes = [np.prod(1 + term / x) * np.float64(x) ** (len(term) - degree) for term in terms]
                if np.all((1 - rounding(degree)) * np.prod(1 - moduli / x, axis=1) > self.weights @ sizes):
                    return float(x)
                x *= 2 if x > 1e-20 else 1e10
        return np.inf


@dataclass(frozen=True, eq=False)
class Zonotope:
    """The z with Σₖ aₖ zᵏ = 0 for some aₖ in the rectangles  phases[k] · (middles[k] ± spans[k]), part by part."""

    phases: np.ndarray
    middles: np.ndarray
    spans: np.ndarray

    def meets(self, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        degrees = np.arange(len(self.phases))[:, None]
        with np.errstate(over="ignore", invalid="ignore"):
            axes = self.phases[:, None] * z**degrees
            center = self.middles @ axes
            largest = np.abs(self.middles) + np.abs(self.spans)
            drift = largest @ ((np.abs(z) + r) ** degrees * (1 + rounding(len(degrees))) - np.abs(z) ** degrees)
            apart = np.zeros(len(z), bool)
            # A sum of rectangles misses 0 only if a direction along one of their sides shows it.
            for direction in np.exp(-1j * np.angle(axes)):
                turned = axes * direction
                offset = center * direction
                along = np.abs(turned.real)
                across = np.abs(turned.imag)
                apart |= np.abs(offset.real) > self.spans.real @ along + self.spans.imag @ across + drift
                apart |= np.abs(offset.imag) > self.spans.real @ across + self.spans.imag @ along + drift
        return ~apart

    @property
    def reach(self) -> float:
        return np.inf


@dataclass(frozen=True, eq=False)
class HalfPlane:
    """Re z ≤ limit."""

    limit: float

    def meets(self, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        return ~(z.real - r > self.limit)

    @property
    def reach(self) -> float:
        return np.inf


@dataclass(frozen=True, eq=False)
class Hulls:
    """The union over g of the z for which 0 is in the convex hull of some disks.

    Disk v has the centre Σₖ centers[g, v, k] zᵏ and the radius Σₖ radii[g, v, k] |z|ᵏ, for k up to 2.
    """

    centers: np.ndarray
    radii: np.ndarray

    def meets(self, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        found = np.zeros(len(z), bool)
        for chunk in np.array_split(np.arange(len(z)), 1 + len(z) * self.centers.shape[1] // _PAIRS_AT_ONCE):
            for centers, radii in zip(self.centers, self.radii):
                found[chunk] |= ~self._misses(centers, radii, z[chunk], r[chunk])
        return found

    @staticmethod
    def _misses(centers: np.ndarray, radii: np.ndarray, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        """Seen from 0, each disk fills an arc. The hull misses 0 if all arcs fit into half a turn."""
        constant, linear, square = centers.T[:, :, None]
        with np.errstate(all="ignore"):
            values = constant + z * (linear + z * square)
            drift = r * (np.abs(linear + 2 * z * square) + r * np.abs(square))
            powers = (np.abs(z) + r) ** np.arange(3)[:, None]
            sines = ((radii + rounding(4) * np.abs(centers)) @ powers + drift) / np.abs(values)
            angles = (np.angle(values) - np.angle(values[0]) + np.pi) % (2 * np.pi) - np.pi
            halves = np.arcsin(np.where(np.isfinite(values), sines, np.nan))
            return (angles + halves).max(axis=0) - (angles - halves).min(axis=0) < np.pi

    @property
    def reach(self) -> float:
        return np.inf


@dataclass(frozen=True, eq=False)
class Reversed:
    """The w for which pole + 1/w is in the `original`."""

    original: Shape
    pole: complex

    def meets(self, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        centers, radii = inverted(z, r)
        with np.errstate(all="ignore"):
            # A disk about 0 maps into the outside of a circle about the pole.
            reaches_out = self.original.reach + abs(self.pole) >= 1 / (np.abs(z) + r)
            return np.where(np.isinf(radii), reaches_out, self.original.meets(self.pole + centers, radii))

    @property
    def reach(self) -> float:
        return np.inf


def inverted(z: np.ndarray, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The images of disks under 1/z. One that holds 0, or all but, gets the centre 0 and an infinite radius."""
    with np.errstate(all="ignore"):
        modulus = np.abs(z)
        ratio = r / modulus * (1 + rounding(0))
        stretch = 1 / ((1 - ratio) * (1 + ratio))
        center = stretch / z
        radius = stretch * ratio / modulus
        whole = ((ratio >= 1 - _NEARLY_THROUGH_ZERO) | ~np.isfinite(center)) & ~np.isnan(z)
    return np.where(whole, 0, center), np.where(whole, np.inf, radius)
