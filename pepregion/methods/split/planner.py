"""Where a split form's next slices go. Its functions set their sizes, which may differ by orders of magnitude."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...search.cover import Disks, Holes
from ...search.tasks import Slice
from ...verify.nearest import nearest

# So many cells show a hole's edge well enough to leave no slivers.
FINE_CELLS = 600
_CANDIDATES = 250
# A slice must reach a cell's width beyond a point to cover it, or this part of its radius.
_OVERLAP = 0.05
# A disk without eigenvalues is cheap to certify out to this part of the way to the nearest.
_EMPTY = 0.8
# In empty slices: the cost of solving at all, and of each known eigenvalue that is found again.
_SOLVING = 3.0
_EACH = 0.2
# A slice may go so many times further than planned.
_HOPE = 1.3


@dataclass(frozen=True, eq=False)
class PlannedSlice(Slice):
    # So many known eigenvalues lie within its reach.
    expected: int = 0


def slices_from_afar(
    found: Holes,
    limits_at: Callable[[np.ndarray, np.ndarray], np.ndarray],
    known: np.ndarray,
    failed: Disks,
    count: int,
    size: int,
    worth_solving: float,
) -> list[Slice]:
    """Up to `count`. Each covers the point furthest from where disks are smallest, and the most else for its cost.

    `limits_at(points, radii)` says how much of these radii the functions allow. A slice takes in known eigenvalues
    only to reach `worth_solving` times as far.
    """
    targets = found.points
    width = found.cells.radii.max()
    centers = targets[~failed.cover(targets)]
    centers = centers[:: 1 + len(centers) // _CANDIDATES]
    if not len(centers):
        return []
    gaps = np.abs(centers[:, None] - targets)
    farthest = np.abs(centers[:, None] - found.cells.centers).max(axis=1) + 2 * width
    limits = limits_at(centers, farthest)
    distances = nearest(known, centers, 2 * size // 3)[0]
    weights = (limits.min() / limits[gaps.argmin(axis=0)]) ** 2
    remoteness = gaps[limits.argmin()]

    empty = np.minimum(_EMPTY * distances[:, 0], limits)
    full = np.minimum(distances[:, -1], limits)
    is_probe = (worth_solving * empty >= full) & (distances[:, 0] < limits / _EMPTY)
    reaches = np.where(is_probe, empty, full)
    reached = gaps <= (reaches - np.minimum(width, _OVERLAP * reaches))[:, None]
    tasks: list[Slice] = []
    # Past the last point that it covers, a slice would only find eigenvalues that nobody wants.
    useful = np.where(reached, gaps, 0).max(axis=1) + 2 * width
    reaches = np.where(is_probe, reaches, np.minimum(reaches, useful))
    again = np.sum(distances < reaches[:, None], axis=1)
    costs = 1 + _SOLVING * (again > 0) + _EACH * again
    while len(tasks) < count and reached.any():
        anchor = np.argmax(np.where(reached.any(axis=0), remoteness, -1))
        gains = reached[:, anchor] * (reached @ weights) / costs
        k = np.lexsort((farthest, -gains.astype(np.float32)))[0]
        aim = empty[k] if is_probe[k] else min(farthest[k], _HOPE * reaches[k])
        tasks.append(PlannedSlice(complex(centers[k]), size, reaches[k], aim=aim, expected=int(again[k])))
        reached[:, reached[k].copy()] = False
    return tasks
