"""What a set of disks leaves uncovered of an area, and where the next slices cover most of that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..geometry.cells import Cells
from ..geometry.windows import Window
from ..verify.nearest import nearest
from .ledger import Disks, covers
from .tasks import Slice

_ENOUGH_CELLS = 100
# With this many cells left, an uncovered point counts even if it is only near the area; and then any point does.
_MANY_CELLS = 3000
_MOST_CELLS = 200_000
_CANDIDATES = 200
# A disk without eigenvalues is cheap to certify out to this part of the way to the nearest.
_EMPTY = 0.7
# A slice that finds eigenvalues costs more, and must reach this many times further to be worth it.
WORTH_SOLVING = 1.5


@dataclass(frozen=True)
class Area:
    """What lies in the `window` and may, by `may_hold(centres, radii)` of disks, hold an eigenvalue not yet found."""

    window: Window
    may_hold: Callable[[np.ndarray, np.ndarray], np.ndarray]

    def meets(self, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        met = self.window.distance(z) <= r
        met[met] = self.may_hold(z[met], r[met])
        return met


@dataclass(frozen=True, eq=False)
class Holes:
    """`points` that no disk covers, and `cells` that hold all of the area that may be uncovered."""

    points: np.ndarray
    cells: Cells


def holes(area: Area, disks: Disks, enough: int = _ENOUGH_CELLS) -> Holes | None:
    """None if the disks cover the area. The largest holes show first."""
    if np.any(area.window.farthest(disks[0]) < disks[1]):
        return None
    cells = Cells.around(float(area.window.farthest(np.array(0j))))
    while True:
        cells = cells[~covers(disks, cells.centers, cells.radii)]
        cells = cells[area.meets(cells.centers, cells.radii)]
        if not len(cells):
            return None
        is_last = len(cells) > _MOST_CELLS or not cells.divisible.all()
        if len(cells) >= enough or is_last:
            points = area.window.nearest(cells.centers)
            open_points = points[~covers(disks, points)]
            if len(cells) < _MANY_CELLS and not is_last:
                open_points = open_points[area.may_hold(open_points, np.zeros(len(open_points)))]
            if len(open_points) or is_last:
                return Holes(open_points if len(open_points) else points, cells)
        cells = cells.quartered()


def slices_over(found: Holes, known: np.ndarray, failed: Disks, count: int, size: int) -> list[Slice]:
    """Up to `count`, apart from one another and outside the `failed` disks. `known` are places of eigenvalues."""
    points = found.points[~covers(failed, found.points)]
    points, targets = (z[:: 1 + len(z) // _CANDIDATES] for z in (points, found.points))
    gaps = np.abs(points[:, None] - targets)
    farthest = gaps.max(axis=1, initial=0) + 2 * found.cells.radii.max()
    distances = nearest(known, points, 2 * size // 3)[0]
    empty, full = np.minimum(_EMPTY * distances[:, 0], farthest), np.minimum(distances[:, -1], farthest)
    is_probe = (WORTH_SOLVING * empty >= full) & (len(known) > 0)
    reaches = np.where(is_probe, empty, full)
    reached, tasks = gaps <= reaches[:, None], list[Slice]()
    while len(tasks) < count and reached.any():
        best = np.lexsort((farthest, -reached.sum(axis=1)))[0]
        aim = empty[best] if is_probe[best] and empty[best] < farthest[best] else np.inf
        tasks.append(Slice(complex(points[best]), 0 if is_probe[best] else size, reaches[best], aim=aim))
        reached[:, reached[best].copy()] = False
        reached[np.abs(points - points[best]) <= reaches[best]] = False
    return tasks
