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
# A slice that finds eigenvalues costs as much as so many empty ones.
_COST_OF_SOLVING = 4


def slices_over(holes: Holes, landmarks: np.ndarray, hopeless: Disks, count: int, size: int) -> list[Slice]:
    """Up to `count`, apart from one another and outside the `hopeless` disks. `landmarks` are places of eigenvalues."""
    shifts = _thinned(holes.points[~hopeless.cover(holes.points)])
    gaps = np.abs(shifts[:, None] - _thinned(holes.points))
    farthest = gaps.max(axis=1, initial=0) + 2 * holes.cells.radii.max()

    # How far a slice would get from each shift: without any eigenvalue, and with its fill of them.
    distances, _ = nearest(landmarks, shifts, 2 * size // 3)
    if_empty = np.minimum(_EMPTY * distances[:, 0], farthest)
    if_full = np.minimum(distances[:, -1], farthest)
    if not len(landmarks):
        if_empty[:] = 0

    # Each shift is a candidate twice: for an empty slice, and then for a full one.
    places = np.tile(np.arange(len(shifts)), 2)
    reaches = np.concatenate([if_empty, if_full])
    costs = np.repeat([1, _COST_OF_SOLVING], len(shifts))
    would_cover = (gaps[places] <= reaches[:, None]) & (reaches[:, None] > 0)
    slices: list[Slice] = []
    while len(slices) < count and would_cover.any():
        best = np.lexsort((farthest[places], -would_cover.sum(axis=1) / costs))[0]
        shift = complex(shifts[places[best]])
        reach = reaches[best]
        if best < len(shifts):
            slices.append(Slice.empty(shift, reach, reach if reach < farthest[best] else np.inf))
        else:
            slices.append(Slice(shift, size, reach))
        would_cover[:, would_cover[best].copy()] = False
        would_cover[np.abs(shifts[places] - shift) <= reach] = False
    return slices


def _thinned(points: np.ndarray) -> np.ndarray:
    return points[:: 1 + len(points) // _CANDIDATES]
