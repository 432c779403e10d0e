"""Disks and boxes: closed sets that users ask about."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError


def as_answer(mask: np.ndarray) -> Any:
    """A plain bool for one point, an array for an array."""
    return bool(mask) if mask.ndim == 0 else mask


@dataclass(frozen=True)
class Disk:
    """|z − center| ≤ radius.

    >>> Disk(6, 0.8).contains([6.5, 7])
    array([ True, False])
    """

    center: complex
    radius: float
    _is_finite = True

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "center", complex(self.center))
            object.__setattr__(self, "radius", float(self.radius))
        except (TypeError, ValueError):
            raise InputError(f"a disk needs a complex centre and a real radius, got {self}") from None
        if not (cmath.isfinite(self.center) and 0 <= self.radius < math.inf):
            raise InputError(f"a disk needs a finite centre and a finite radius that is not negative, got {self}")

    def contains(self, z: ArrayLike) -> Any:
        return as_answer(self._distance(np.asarray(z, dtype=complex)) <= 0)

    def _distance(self, z: np.ndarray) -> np.ndarray:
        """Distance to the edge, negative inside."""
        return np.abs(z - self.center) - self.radius

    def _farthest(self, z: np.ndarray) -> np.ndarray:
        """The distance from each z to the farthest point."""
        return np.abs(z - self.center) + self.radius

    def _nearest(self, z: np.ndarray) -> np.ndarray:
        """The point of the window that is nearest each z."""
        offsets = z - self.center
        return self.center + offsets * np.minimum(1, self.radius / np.maximum(np.abs(offsets), 1e-300))

    def _grown(self, margin: float) -> Disk:
        return Disk(self.center, self.radius + margin)

    def _edge(self, t: np.ndarray) -> np.ndarray:
        """The edge, once counterclockwise for t from 0 to 1."""
        return self.center + self.radius * np.exp(2j * np.pi * (t + 0.037))

    @property
    def _hull(self) -> Disk:
        return self

    @property
    def _box(self) -> Box:
        c, r = self.center, self.radius
        return Box(c.real - r, c.real + r, c.imag - r, c.imag + r)


@dataclass(frozen=True)
class Box:
    """re_min ≤ Re z ≤ re_max and im_min ≤ Im z ≤ im_max. In a request, sides may be infinite."""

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

    @property
    def _is_finite(self) -> bool:
        return all(map(math.isfinite, vars(self).values()))

    def contains(self, z: ArrayLike) -> Any:
        return as_answer(self._distance(np.asarray(z, dtype=complex)) <= 0)

    def _distance(self, z: np.ndarray) -> np.ndarray:
        dx = np.maximum(self.re_min - z.real, z.real - self.re_max)
        dy = np.maximum(self.im_min - z.imag, z.imag - self.im_max)
        return np.where((dx > 0) & (dy > 0), np.hypot(dx, dy), np.maximum(dx, dy))

    def _farthest(self, z: np.ndarray) -> np.ndarray:
        dx = np.maximum(z.real - self.re_min, self.re_max - z.real)
        return np.hypot(dx, np.maximum(z.imag - self.im_min, self.im_max - z.imag))

    def _nearest(self, z: np.ndarray) -> np.ndarray:
        return np.clip(z.real, self.re_min, self.re_max) + 1j * np.clip(z.imag, self.im_min, self.im_max)

    def _grown(self, margin: float) -> Box:
        return Box(self.re_min - margin, self.re_max + margin, self.im_min - margin, self.im_max + margin)

    def _edge(self, t: np.ndarray) -> np.ndarray:
        knots = np.linspace(0, 1, 5)
        real = np.interp(t, knots, [self.re_min, self.re_max, self.re_max, self.re_min, self.re_min])
        return real + 1j * np.interp(t, knots, [self.im_min, self.im_min, self.im_max, self.im_max, self.im_min])

    @property
    def _sides(self) -> tuple[float, float]:
        return self.re_max - self.re_min, self.im_max - self.im_min

    @property
    def _hull(self) -> Disk:
        center = complex(self.re_min + self.re_max, self.im_min + self.im_max) / 2
        return Disk(center, math.hypot(*self._sides) / 2)

    @property
    def _box(self) -> Box:
        return self


Window = Disk | Box


def checked_window(window: object) -> Window:
    if not isinstance(window, Disk | Box):
        raise InputError(f"a window is a Disk or a Box, not {type(window).__name__}")
    if window._is_finite and window._hull.radius == 0:
        raise InputError(f"the window {window} is a single point")
    return window
