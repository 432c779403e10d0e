"""Found eigenvalues against the counts of the region's components."""

from __future__ import annotations

import numpy as np

from ..bounds.bound import PAD
from ..region import Component, Region
from .enclosures import Enclosures


class Tallies:
    """`found` counts the eigenvalues that surely lie in each component. Without a region there are none."""

    def __init__(self, region: Region | None) -> None:
        self._region, self._parts = region, region.components if region else ()
        self._counts = np.array([part.count for part in self._parts], int)
        self.found = np.zeros(len(self._parts), int)
        self._labels: dict[tuple[complex, float], tuple[int, bool]] = {}

    def _label(self, found: Enclosures) -> tuple[np.ndarray, np.ndarray]:
        """A component that each value's disk meets, or −1; and whether it meets no other."""
        if self._region is None or len(self._parts) == 1:
            return np.zeros(len(found), int), np.ones(len(found), bool)
        keys = list(zip(found.centers.tolist(), found.radii.tolist()))
        if new := [k for k, key in enumerate(keys) if key not in self._labels]:
            centers, radii = found.centers[new], found.radii[new]
            labels, is_sure = self._region.assign(centers, radii), np.ones(len(new), bool)
            # Components are further apart than they are widened.
            if (wide := radii > PAD * np.abs(centers) / 2).any():
                is_sure[wide] = sum(part.claims(centers[wide], radii[wide]) for part in self._parts) == 1
            self._labels.update(zip((keys[k] for k in new), zip(labels.tolist(), is_sure.tolist())))
        table = np.array([self._labels[key] for key in keys], int).reshape(-1, 2)
        return table[:, 0], table[:, 1] > 0

    def labels(self, found: Enclosures) -> np.ndarray:
        return self._label(found)[0]

    def update(self, found: Enclosures) -> None:
        labels, is_sure = self._label(found)
        self.found = np.bincount(labels[is_sure & (labels >= 0)], minlength=len(self._parts))

    def may_settle(self) -> bool:
        """Whether the region can stand in for a certificate."""
        return self._region is not None and self._region.proven

    def lacking(self) -> np.ndarray | None:
        """Which components hold eigenvalues not yet found; None if the region proves nothing."""
        return self.found < self._counts if self.may_settle() else None

    def may_hold(self, components: np.ndarray | None, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        """Whether each disk may meet one of the components."""
        if components is None or self._region is None:
            return np.ones(len(z), bool)
        pole = self._region.frame.pole
        # In the variable 1/(z − pole), a disk that comes near the pole is no small disk.
        is_large = np.zeros(len(z), bool) if pole is None else 2 * r >= np.abs(z - pole)
        met = ~is_large & components.any()
        met[met] = self._region.frame.holds(z[met], r[met])
        left = np.flatnonzero(met)
        if not components.all():
            for label in np.flatnonzero(components):
                left = left[~self._parts[label].may_meet(z[left], r[left])]
            met[left] = False
        return met | is_large

    def count_within(self, center: complex, radius: float) -> int:
        """Of the components that lie wholly in the disk."""
        spans = np.array([_span(part, center) for part in self._parts])
        return int(self._counts[spans <= radius].sum()) if self.may_settle() else 0

    def count_of_nearest(self, center: complex, least: int) -> int:
        """Of the fewest whole components about `center` that hold `least` eigenvalues; 0 if there are none."""
        for span in sorted(_span(part, center) for part in self._parts if part.box):
            if (count := self.count_within(center, span)) >= least:
                return count
        return 0


def _span(part: Component, center: complex) -> float:
    return float(part.box.farthest(np.array(center))) if part.box else np.inf
