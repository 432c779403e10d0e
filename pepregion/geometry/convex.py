"""Convex polygons, as arrays of their corners in counterclockwise order."""

from __future__ import annotations

import numpy as np

_OCTAGON = np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8)
# Corners of a whole circle's polygon, which then overshoots by less than 1%.
_CORNERS = 24


def convex_hull(points: np.ndarray) -> np.ndarray:
    """By Andrew's monotone chain. Points on a line give its two ends."""
    ordered = np.unique(points).tolist()
    corners: list[complex] = []
    for sweep in (ordered, ordered[::-1]):
        chain: list[complex] = []
        for point in sweep:
            while len(chain) > 1 and ((chain[-1] - chain[-2]).conjugate() * (point - chain[-2])).imag <= 0:
                chain.pop()
            chain.append(point)
        corners += chain[:-1]
    return np.array(corners or ordered, complex)


def around_arc(first: float, last: float) -> np.ndarray:
    """Points whose hull holds the unit circle's arc between two angles."""
    count = int(np.ceil(_CORNERS * (last - first) / (2 * np.pi))) or 1
    step = (last - first) / count
    return np.exp(1j * (first + step * np.arange(count + 1))) / np.cos(step / 2)


def around_circle() -> np.ndarray:
    return around_arc(0, 2 * np.pi)[:-1]


def widened(corners: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """With about so much room at each corner. Only a sharp corner gets further ones."""
    if len(corners) < 3:
        return convex_hull((corners[:, None] + margins[:, None] * _OCTAGON).ravel())
    onward = np.roll(corners, -1) - corners
    after = -1j * onward / np.abs(onward)
    before = np.roll(after, 1)
    cosines = (before.conj() * after).real
    is_blunt = cosines > -0.1
    mitres = corners + margins * (before + after) / np.where(is_blunt, 1 + cosines, 1)
    rounded = corners[~is_blunt, None] + margins[~is_blunt, None] * _OCTAGON
    return convex_hull(np.concatenate([mitres, rounded.ravel()]))


def clipped(corners: np.ndarray, point: complex, outward: complex) -> np.ndarray:
    """The part behind the line through `point` with the normal `outward`."""
    heights = ((corners - point) * np.conj(outward)).real
    following = np.roll(np.arange(len(corners)), -1)
    crosses = heights * heights[following] < 0
    shares = heights[crosses] / (heights - heights[following])[crosses]
    crossings = corners[crosses] + shares * (corners[following] - corners)[crosses]
    return convex_hull(np.concatenate([corners[heights <= 0], crossings]))


def heights_above_sides(corners: np.ndarray, z: np.ndarray) -> np.ndarray:
    """How far each point is outside the line of each side, along a last axis."""
    onward = np.roll(corners, -1) - corners
    return -((z[..., None] - corners) * np.conj(onward / np.abs(onward))).imag
