"""What disks and domains leave uncovered of an area."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry.cells import Cells
from ..geometry.domain import Domain
from ..geometry.outlines import Polygon
from ..geometry.windows import Window

_ENOUGH_CELLS = 100
# With this many cells left, an uncovered point counts even if it is only near the area.
_MANY_CELLS = 3000
# With this many, any point does.
_MOST_CELLS = 200_000
# A table of distances has about this many entries at most.
_TABLE_ENTRIES = 100_000


class Disks(NamedTuple):
    centers: np.ndarray
    radii: np.ndarray

    @classmethod
    def none(cls) -> Disks:
        return cls(np.empty(0, complex), np.empty(0))

    def joined(self, other: Disks) -> Disks:
        return Disks(np.append(self.centers, other.centers), np.append(self.radii, other.radii))

    def cover(self, points: np.ndarray, radii: np.ndarray | float = 0.0) -> np.ndarray:
        """Whether one of the disks holds the disk about each point."""
        is_covered = np.zeros(len(points), bool)
        step = 1 + _TABLE_ENTRIES // (len(points) + 1)
        for first in range(0, len(self.centers), step):
            some = slice(first, first + step)
            distances = np.abs(points - self.centers[some, None])
            is_covered |= np.any(distances + radii < self.radii[some, None], axis=0)
        return is_covered

    def covers(self, point: complex) -> bool:
        return bool(self.cover(np.array([point]))[0])


@dataclass(frozen=True, eq=False)
class Cover:
    """Disks and domains together."""

    disks: Disks
    domains: Sequence[Domain] = ()

    def __len__(self) -> int:
        return len(self.disks.centers) + len(self.domains)

    def cover(self, points: np.ndarray, radii: np.ndarray | float = 0.0) -> np.ndarray:
        """Whether one of them holds the disk about each point."""
        is_covered = self.disks.cover(points, radii)
        radii = np.broadcast_to(radii, points.shape)
        for domain in self.domains:
            is_open = ~is_covered & domain.hull.contains(points)
            is_covered[is_open] = domain.depth(points[is_open]) > radii[is_open]
        return is_covered


@dataclass(frozen=True)
class Area:
    """What lies in the `window` and may, by `may_hold(centres, radii)` of disks, hold an eigenvalue not yet found."""

    window: Window
    may_hold: Callable[[np.ndarray, np.ndarray], np.ndarray]

    @classmethod
    def all_of(cls, window: Window) -> Area:
        return cls(window, lambda centers, _: np.ones(len(centers), bool))

    def within(self, outline: np.ndarray) -> Area:
        """Its part in a convex polygon."""
        return Area(Polygon(tuple(outline)), self.meets)

    def meets(self, centers: np.ndarray, radii: np.ndarray) -> np.ndarray:
        is_met = self.window.distance(centers) <= radii
        is_met[is_met] = self.may_hold(centers[is_met], radii[is_met])
        return is_met

    def meets_disk(self, center: complex, radius: float) -> bool:
        return bool(self.meets(np.array([center]), np.array([radius]))[0])


@dataclass(frozen=True, eq=False)
class Holes:
    """`points` that are not covered, and `cells` that hold all of the area that may be uncovered."""

    points: np.ndarray
    cells: Cells


def holes(area: Area, cover: Cover) -> Holes | None:
    """None if the area is covered. Cells are quartered until enough are left: large holes show first."""
    if np.any(area.window.farthest(cover.disks.centers) < cover.disks.radii):
        return None
    cells = Cells.around(float(area.window.farthest(np.array(0j))))
    while True:
        cells = cells[~cover.cover(cells.centers, cells.radii)]
        cells = cells[area.meets(cells.centers, cells.radii)]
        if not len(cells):
            return None
        is_last = len(cells) > _MOST_CELLS or not cells.divisible.all()
        if len(cells) >= _ENOUGH_CELLS or is_last:
            points = area.window.nearest(cells.centers)
            uncovered = points[~cover.cover(points)]
            if len(cells) < _MANY_CELLS and not is_last:
                uncovered = uncovered[area.may_hold(uncovered, np.zeros(len(uncovered)))]
            if len(uncovered):
                return Holes(uncovered, cells)
            if is_last:
                return Holes(points, cells)
        cells = cells.quartered()
