"""Found eigenvalues against the counts of the region's components."""

from __future__ import annotations

import numpy as np

from ..bounds.bound import PAD
from ..region import Component, Region
from .enclosures import Enclosures


class ComponentCounts:
    """`found` counts the eigenvalues that surely lie in each component."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self._parts = region.components
        self._counts = np.array([part.count for part in self._parts], int)
        self.found = np.zeros(len(self._parts), int)
        # By a value's disk: a component that it meets, or −1; and whether it meets no other.
        self._places: dict[tuple[complex, float], tuple[int, bool]] = {}

    def _placed(self, found: Enclosures) -> tuple[np.ndarray, np.ndarray]:
        if len(self._parts) == 1:
            return np.zeros(len(found), int), np.ones(len(found), bool)
        disks = list(zip(found.centers.tolist(), found.radii.tolist()))
        new = [k for k, disk in enumerate(disks) if disk not in self._places]
        if new:
            self._place(found.centers[new], found.radii[new])
        labels = np.array([self._places[disk][0] for disk in disks], int)
        is_sure = np.array([self._places[disk][1] for disk in disks], bool)
        return labels, is_sure

    def _place(self, centers: np.ndarray, radii: np.ndarray) -> None:
        labels = self._region.assign(centers, radii)
        is_sure = np.ones(len(centers), bool)
        # Components are further apart than they are widened.
        is_wide = radii > PAD * np.abs(centers) / 2
        if is_wide.any():
            is_sure[is_wide] = sum(part.claims(centers[is_wide], radii[is_wide]) for part in self._parts) == 1
        disks = zip(centers.tolist(), radii.tolist())
        self._places.update(zip(disks, zip(labels.tolist(), is_sure.tolist())))

    def labels(self, found: Enclosures) -> np.ndarray:
        labels, _ = self._placed(found)
        return labels

    def update(self, found: Enclosures) -> None:
        labels, is_sure = self._placed(found)
        self.found = np.bincount(labels[is_sure & (labels >= 0)], minlength=len(self._parts))

    def lacking(self) -> np.ndarray | None:
        """Which components hold eigenvalues not yet found; None if the region proves nothing."""
        if not self._region.proven:
            return None
        return self.found < self._counts

    def may_hold(self, is_lacking: np.ndarray | None, centers: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """Whether each disk may meet one of the components that are lacking."""
        if is_lacking is None:
            return np.ones(len(centers), bool)
        frame = self._region.frame
        is_large = np.zeros(len(centers), bool)
        if frame.pole is not None:
            # In the variable 1/(z − pole), a disk that comes near the pole is no small disk.
            is_large = 2 * radii >= np.abs(centers - frame.pole)

        is_met = ~is_large & is_lacking.any()
        is_met[is_met] = frame.holds(centers[is_met], radii[is_met])
        if not is_lacking.all():
            elsewhere = np.flatnonzero(is_met)
            for label in np.flatnonzero(is_lacking):
                elsewhere = elsewhere[~self._parts[label].may_meet(centers[elsewhere], radii[elsewhere])]
            is_met[elsewhere] = False
        return is_met | is_large

    def count_within(self, center: complex, radius: float) -> int:
        """Of the components that lie wholly in the disk."""
        if not self._region.proven:
            return 0
        extents = np.array([_extent(part, center) for part in self._parts])
        return int(self._counts[extents <= radius].sum())

    def count_of_nearest(self, center: complex, least: int) -> int:
        """Of the fewest whole components about `center` that hold `least` eigenvalues; 0 if there are none."""
        for extent in sorted(_extent(part, center) for part in self._parts if part.box):
            count = self.count_within(center, extent)
            if count >= least:
                return count
        return 0


def _extent(part: Component, center: complex) -> float:
    if part.box is None:
        return np.inf
    return float(part.box.farthest(np.array(center)))
