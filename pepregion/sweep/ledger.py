"""What the slices have established: distinct eigenvalues, and disks with counts.

The eigenvalues say how many there are at least, and a certified disk how many at most. Where the two agree, nothing
is missing.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..verify.census import Census
from ..verify.enclosures import Enclosures

# Centres and radii.
Disks = tuple[np.ndarray, np.ndarray]

UNCERTIFIED = -1
# New bounds replace known ones if they are this many times tighter.
_TIGHTER = 4


class Ledger:
    """With `mirrored`, the spectrum is symmetric about the real axis, and all that is added has an image."""

    def __init__(self, mirrored: bool, rows: int) -> None:
        self.mirrored, self.found = mirrored, Enclosures.none(rows)
        self.centers, self.radii, self.counts = np.empty(0, complex), np.empty(0), np.empty(0, int)
        # log |det P| at the centres, where it is known.
        self.heights = np.empty(0)
        # The census of the whole spectrum, once all of it has been found.
        self.whole: Census | None = None

    def add_disk(self, center: complex, radius: float, count: int | None, height: float) -> None:
        centers = [center, center.conjugate()] if self.mirrored and center.imag else [center]
        self.centers, self.radii = np.r_[self.centers, centers], np.r_[self.radii, [radius] * len(centers)]
        self.counts = np.r_[self.counts, [UNCERTIFIED if count is None else count] * len(centers)]
        self.heights = np.r_[self.heights, [height] * len(centers)]

    def add(self, batch: Enclosures) -> int:
        """Returns by how many the eigenvalues have grown."""
        before = len(self.found)
        if len(batch):
            self._merge(batch)
            if self.mirrored:
                self._merge(batch.conjugated())
        if len(self.found) > before:
            self.whole = None
        return len(self.found) - before

    def _merge(self, batch: Enclosures) -> None:
        """Values with overlapping disks may be the same, so of each such group only one side is kept: the larger."""
        middle = batch.centers[0]
        near = np.flatnonzero(self.found.meeting(middle, (np.abs(batch.centers - middle) + batch.radii).max()))
        centers, radii = self.found.centers[near], self.found.radii[near]
        new, old = np.nonzero(np.abs(batch.centers[:, None] - centers) <= batch.radii[:, None] + radii)
        size = len(batch) + len(near)
        count, groups = connected_components(coo_matrix((np.ones(len(new)), (new, len(batch) + old)), (size, size)))
        new_groups, old_groups = groups[: len(batch)], groups[len(batch) :]
        gain = np.bincount(new_groups, minlength=count) - np.bincount(old_groups, minlength=count)
        is_tighter = _TIGHTER * np.bincount(new_groups, batch.radii, count) < np.bincount(old_groups, radii, count)
        wins = (gain > 0) | (gain == 0) & is_tighter
        if wins.any():
            losers = near[wins[old_groups]]
            kept = self.found[np.delete(np.arange(len(self.found)), losers)] if len(losers) else self.found
            new_ones = batch if wins[new_groups].all() else batch[wins[new_groups]]
            self.found = Enclosures.joined([kept, new_ones]) if len(kept) else new_ones

    def cleared(self) -> Disks:
        """The centres and radii of the disks whose eigenvalues are all known."""
        is_met = [
            count != UNCERTIFIED and np.count_nonzero(self.found.inside(center, radius)) == count
            for center, radius, count in zip(self.centers, self.radii, self.counts)
        ]
        return self.centers[is_met], self.radii[is_met]

    def visited(self) -> Disks:
        return self.centers, self.radii


def covers(disks: Disks, points: np.ndarray, radii: np.ndarray | float = 0.0) -> np.ndarray:
    """Whether one of the disks holds the disk about each point."""
    centers, reaches = disks
    covered = np.zeros(len(points), bool)
    # A few disks at a time keep the table small.
    for first in range(0, len(centers), step := 1 + 100_000 // (len(points) + 1)):
        which = slice(first, first + step)
        covered |= np.any(np.abs(points - centers[which, None]) + radii < reaches[which, None], axis=0)
    return covered
