"""Where the next slices cover most of what is left uncovered."""

from __future__ import annotations

import numpy as np

from ...search.cover import Disks, Holes
from ...search.tasks import Slice
from ...verify.nearest import nearest

# About so many points are tried as shifts.
_CANDIDATES = 200
# A disk without eigenvalues is cheap to certify out to this part of the way to the nearest.
_EMPTY = 0.7
# A slice that finds eigenvalues costs more, and must reach this many times further to be worth it.
WORTH_SOLVING = 1.5


def slices_over(holes: Holes, landmarks: np.ndarray, hopeless: Disks, count: int, size: int) -> list[Slice]:
    """Up to `count`, apart from one another and outside the `hopeless` disks. `landmarks` are places of eigenvalues."""
    shifts = _thinned(holes.points[~hopeless.cover(holes.points)])
    gaps = np.abs(shifts[:, None] - _thinned(holes.points))
    farthest = gaps.max(axis=1, initial=0) + 2 * holes.cells.radii.max()

    # How far a slice would get from each shift: without any eigenvalue, and with its fill of them.
    distances, _ = nearest(landmarks, shifts, 2 * size // 3)
    if_empty = np.minimum(_EMPTY * distances[:, 0], farthest)
    if_full = np.minimum(distances[:, -1], farthest)
    stays_empty = (WORTH_SOLVING * if_empty >= if_full) & (len(landmarks) > 0)
    reaches = np.where(stays_empty, if_empty, if_full)

    would_cover = gaps <= reaches[:, None]
    slices: list[Slice] = []
    while len(slices) < count and would_cover.any():
        best = np.lexsort((farthest, -would_cover.sum(axis=1)))[0]
        shift = complex(shifts[best])
        if stays_empty[best]:
            aim = if_empty[best] if if_empty[best] < farthest[best] else np.inf
            slices.append(Slice.empty(shift, reaches[best], aim))
        else:
            slices.append(Slice(shift, size, reaches[best]))
        would_cover[:, would_cover[best].copy()] = False
        would_cover[np.abs(shifts - shift) <= reaches[best]] = False
    return slices


def _thinned(points: np.ndarray) -> np.ndarray:
    return points[:: 1 + len(points) // _CANDIDATES]
