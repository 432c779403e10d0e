"""A part of the plane that is known by its edge, and how to lay one around a window."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from . import convex
from .windows import Box, Disk, Window

# A test of disks, from their centres and radii.
DiskTest = Callable[[np.ndarray, np.ndarray], np.ndarray]

# The edge keeps this part of the distance from 0 clear of the window, which may have eigenvalues on its own edge.
_MARGIN = 0.0137
# For that, no distance counts as less than this part of the outline's radius, or as more than the radius.
_NEAREST = 0.01
# The domain may go this part of the distance from 0 beyond the window; but less on the real axis, where overdamped
# roots crowd.
_OVERHANG = 0.25
_OVERHANG_ON_THE_AXIS = 0.03
# A tile is left out if a disk of so many times its radius misses what must be covered.
_CLEAR = 1.3
_CORNERS_OF_A_HOLE = 6
_MOST_TILES = 60_000
_FINEST_TILE = 1e-13
# A table of distances has about this many entries at most.
_TABLE_ENTRIES = 200_000
# Of a side: parts of it that are this near each other join.
_SEAMLESS = 1e-12


@dataclass(frozen=True, eq=False)
class Domain:
    """It lies to the left of each of its straight sides. It may have holes, and several parts."""

    starts: np.ndarray
    ends: np.ndarray

    @property
    def hull(self) -> Disk:
        return Box.around(self.starts).hull

    def depth(self, z: np.ndarray) -> np.ndarray:
        """The distance to the edge, negative outside."""
        depths = np.empty(len(z))
        spans = self.ends - self.starts
        step = 1 + _TABLE_ENTRIES // len(spans)
        for first in range(0, len(z), step):
            points = z[first : first + step, None]
            offsets = points - self.starts
            feet = np.clip((offsets / spans).real, 0, 1) * spans
            distances = np.abs(offsets - feet).min(axis=1)
            turns = np.angle((points - self.ends) * offsets.conj()).sum(axis=1) / (2 * np.pi)
            depths[first : first + step] = np.where(turns > 0.5, distances, -distances)
        return depths

    def without(self, disk: Disk) -> Domain:
        """With a hole that lies well within the disk, which must lie in the domain."""
        corners = disk.center + disk.radius / 2 * np.exp(
            -2j * np.pi * np.arange(_CORNERS_OF_A_HOLE) / _CORNERS_OF_A_HOLE
        )
        return Domain(np.append(self.starts, corners), np.append(self.ends, np.roll(corners, -1)))

    def conjugated(self) -> Domain:
        return Domain(self.ends.conj(), self.starts.conj())


def domain_around(outline: np.ndarray, window: Window, must_cover: DiskTest, is_regular: DiskTest) -> Domain | None:
    """It holds what it `must_cover` of a convex `outline`, goes little beyond the window, and is regular throughout.

    Rectangular tiles are halved until each can be kept or left out. None if that takes too many; without sides if
    none is kept.
    """
    radius = Box.around(outline).hull.radius
    outline = convex.widened(outline, _MARGIN * _scales(outline, radius))
    box = Box.around(outline).grown(_MARGIN * _NEAREST * radius)
    lows = np.array([complex(box.re_min, box.im_min)])
    highs = np.array([complex(box.re_max, box.im_max)])
    kept = []
    tiles = 0
    while len(lows):
        centers = (lows + highs) / 2
        radii = np.abs(highs - lows) / 2
        is_needed = convex.heights_above_sides(outline, centers).max(axis=1) <= radii
        is_needed[is_needed] = must_cover(centers[is_needed], _CLEAR * radii[is_needed])
        is_kept = is_needed & ~_overhangs(lows, highs, outline, window, radius)
        is_kept[is_kept] = is_regular(centers[is_kept], radii[is_kept])
        kept.append((lows[is_kept], highs[is_kept]))

        is_halved = is_needed & ~is_kept
        tiles += len(lows)
        if tiles > _MOST_TILES or np.any(is_halved & (radii < _FINEST_TILE * (np.abs(centers) + radius))):
            return None
        lows, highs = _halved(lows[is_halved], highs[is_halved])

    lows, highs = (np.concatenate(corners) for corners in zip(*kept))
    sides = [_within_outline(*_sides_of_union(lows, highs), outline), _within_tiles(outline, lows, highs)]
    starts, ends = (np.concatenate(points) for points in zip(*sides))
    has_length = starts != ends
    return Domain(starts[has_length], ends[has_length])


def _scales(z: np.ndarray, radius: float) -> np.ndarray:
    return np.clip(np.abs(z), _NEAREST * radius, radius)


def _overhangs(lows: np.ndarray, highs: np.ndarray, outline: np.ndarray, window: Window, radius: float) -> np.ndarray:
    """Whether each tile has a point in the outline that is far from the window."""
    shares = np.linspace(0, 1, 5)
    real = lows.real[:, None] + shares * (highs - lows).real[:, None]
    imaginary = lows.imag[:, None] + shares * (highs - lows).imag[:, None]
    imaginary = np.column_stack([imaginary, np.clip(0, lows.imag, highs.imag)])
    points = (real[:, :, None] + 1j * imaginary[:, None, :]).reshape(len(lows), -1)
    allowed = np.where(points.imag == 0, _OVERHANG_ON_THE_AXIS, _OVERHANG) * _scales(points, radius)
    is_far = window.distance(points) > allowed
    is_far[is_far] = convex.heights_above_sides(outline, points[is_far]).max(axis=1) < 0
    return is_far.any(axis=1)


def _halved(lows: np.ndarray, highs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Across the longer side."""
    middles = (lows + highs) / 2
    is_wide = (highs - lows).real > (highs - lows).imag
    first_highs = np.where(is_wide, middles.real + 1j * highs.imag, highs.real + 1j * middles.imag)
    second_lows = np.where(is_wide, middles.real + 1j * lows.imag, lows.real + 1j * middles.imag)
    return np.concatenate([lows, second_lows]), np.concatenate([first_highs, highs])


def _sides_of_union(lows: np.ndarray, highs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where two tiles meet, their sides run against each other and cancel."""
    y, x_start, x_end = _uncancelled(lows.imag, highs.imag, lows.real, highs.real)
    x, y_start, y_end = _uncancelled(highs.real, lows.real, lows.imag, highs.imag)
    return np.concatenate([x_start + 1j * y, x + 1j * y_start]), np.concatenate([x_end + 1j * y, x + 1j * y_end])


def _uncancelled(
    forward: np.ndarray, backward: np.ndarray, firsts: np.ndarray, lasts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each interval runs `forward` on one line and `backward` on another. The lines, starts and ends that remain."""
    events = np.concatenate(
        [forward + 1j * firsts, forward + 1j * lasts, backward + 1j * firsts, backward + 1j * lasts]
    )
    places, place_of_event = np.unique(events, return_inverse=True)
    changes = np.bincount(place_of_event, np.repeat([1, -1, -1, 1], len(firsts)))
    places = places[changes != 0]
    directions = np.cumsum(changes[changes != 0])
    runs = np.flatnonzero(directions)
    is_forward = directions[runs] > 0
    return places.real[runs], places.imag[runs + ~is_forward], places.imag[runs + is_forward]


def _shares_behind(at_starts: np.ndarray, at_ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From where to where along each segment all its heights, in the last axis, are negative."""
    with np.errstate(all="ignore"):
        crossings = at_starts / (at_starts - at_ends)
    firsts = np.where(at_starts > 0, np.where(at_ends < 0, crossings, 1), 0).max(axis=-1)
    lasts = np.where(at_ends > 0, np.where(at_starts < 0, crossings, 0), 1).min(axis=-1)
    return firsts, lasts


def _within_outline(starts: np.ndarray, ends: np.ndarray, outline: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    firsts, lasts = _shares_behind(*(convex.heights_above_sides(outline, z) for z in (starts, ends)))
    is_inside = firsts < lasts
    return (starts + firsts * (ends - starts))[is_inside], (starts + lasts * (ends - starts))[is_inside]


def _within_tiles(outline: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The parts of the outline's sides."""

    def heights(z: complex) -> np.ndarray:
        return np.column_stack([(lows - z).real, (lows - z).imag, (z - highs).real, (z - highs).imag])

    starts = []
    ends = []
    for start, end in zip(outline, np.roll(outline, -1)):
        firsts, lasts = _shares_behind(heights(start), heights(end))
        is_inside = firsts < lasts
        firsts = np.sort(firsts[is_inside])
        lasts = np.sort(lasts[is_inside])
        seams = np.flatnonzero(firsts[1:] <= lasts[:-1] + _SEAMLESS)
        starts.append(start + np.delete(firsts, seams + 1) * (end - start))
        ends.append(start + np.delete(lasts, seams) * (end - start))
    return np.concatenate(starts), np.concatenate(ends)
