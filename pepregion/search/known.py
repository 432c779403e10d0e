"""What a search has established: distinct eigenvalues, and disks and domains with counts.

The eigenvalues say how many there are at least, and a certificate how many at most. Where the two agree, nothing is
missing.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..geometry.domain import Domain
from ..matrices import tall
from ..parallel.team import Team
from ..region import Region
from ..verify.counts import CERTIFICATE, EDGE, Count
from ..verify.enclosures import Enclosures, with_exact_conjugates
from ..verify.nearest import linked_groups
from .archive import Archive
from .cover import Cover, Disks
from .options import Options
from .problem import Problem

# The count of a disk without a certificate.
UNCERTIFIED = -1
# New bounds replace known ones if they are this many times tighter.
_TIGHTER = 4


@dataclass(frozen=True, eq=False)
class Eigenpairs:
    """The vector of value k is column `columns[k]` of `vectors`, so that two values can share one.

    `vectors` has the own rows, in the user's units; or no rows, if the search has kept none.
    """

    found: Enclosures
    vectors: np.ndarray
    columns: np.ndarray

    def __len__(self) -> int:
        return len(self.found)

    def __getitem__(self, which: np.ndarray | slice) -> Eigenpairs:
        return Eigenpairs(self.found[which], self.vectors, self.columns[which])

    def unit_vectors(self, team: Team) -> np.ndarray:
        """A complex column of length 1 for each value."""
        vectors = self.vectors[:, self.columns].astype(complex, copy=False)
        vectors /= tall.column_norms(team, vectors)
        return vectors


class Known:
    """Every rank knows the same, but for its own rows of the vectors. A subclass adds what its methods need."""

    # That of its checkpoints; 0 if it cannot be saved.
    FORMAT = 0

    def __init__(self, problem: Problem, options: Options) -> None:
        self.region = self._region_of(problem)
        # If so, all that is added has an image in the real axis.
        self.is_mirrored = self._is_mirrored(problem)
        self.found = Enclosures.none(len(problem.layout.rows) if options.keeps_vectors else 0)
        # The disks about the shifts so far.
        self.centers = np.empty(0, complex)
        self.radii = np.empty(0)
        self.counts = np.empty(0, int)
        # Those whose edges have been certified, each with its count.
        self.domains: list[tuple[Domain, int]] = []
        # The count of the whole spectrum, once all of it has been found.
        self.whole_count: Count | None = None
        self.slices = 0
        # What has gone wrong on the way, for the report.
        self.failures: list[str] = []

    def _region_of(self, problem: Problem) -> Region:
        return problem.region

    def _is_mirrored(self, problem: Problem) -> bool:
        return problem.evaluator.is_real

    def add(self, batch: Enclosures) -> int:
        """Returns by how many the eigenvalues have grown."""
        before = len(self.found)
        if len(batch):
            self._merge(batch)
            if self.is_mirrored:
                self._merge(batch.conjugated())
        if len(self.found) > before:
            self.whole_count = None
        return len(self.found) - before

    def add_disk(self, center: complex, radius: float, count: int | None) -> None:
        """The disk holds `count` eigenvalues; None if it has no certificate."""
        centers = [center]
        if self.is_mirrored and center.imag:
            centers.append(center.conjugate())
        if count is None:
            count = UNCERTIFIED
        self.centers = np.append(self.centers, centers)
        self.radii = np.append(self.radii, [radius] * len(centers))
        self.counts = np.append(self.counts, [count] * len(centers))

    def add_domain(self, domain: Domain, count: int) -> None:
        """The domain holds `count` eigenvalues."""
        self.domains = [*self.domains, (domain, count)]
        if self.is_mirrored:
            self.domains.append((domain.conjugated(), count))

    def take_over(self, earlier: Known) -> None:
        """All that an earlier search of the same problem has established."""
        self.found = earlier.found
        self.centers = earlier.centers
        self.radii = earlier.radii
        self.counts = earlier.counts
        self.domains = earlier.domains
        self.whole_count = earlier.whole_count
        self.slices = earlier.slices

    def cleared(self) -> Cover:
        """The disks and domains whose eigenvalues are all known."""
        is_cleared = np.zeros(len(self.centers), bool)
        for k in np.flatnonzero(self.counts != UNCERTIFIED):
            inside = self.found.inside(self.centers[k], self.radii[k])
            is_cleared[k] = np.count_nonzero(inside) == self.counts[k]
        domains = [domain for domain, count in self.domains if count_inside(domain, self.found) == count]
        return Cover(Disks(self.centers[is_cleared], self.radii[is_cleared]), domains)

    @property
    def certificates(self) -> str:
        """What those rest on."""
        if self.domains:
            return EDGE
        return CERTIFICATE

    def visited(self) -> Disks:
        return Disks(self.centers, self.radii)

    def eigenpairs(self, indices: np.ndarray) -> Eigenpairs:
        """Of some of the `found` values, in any order."""
        found = self.found[indices]
        if self.is_mirrored:
            found = with_exact_conjugates(found)
        return Eigenpairs(found.without_vectors(), found.vectors.T, np.arange(len(found)))

    def vectors_of(self, indices: np.ndarray) -> np.ndarray:
        """A column for each of these `found` values, in the user's units."""
        return self.found.vectors[indices].T

    def _merge(self, batch: Enclosures) -> None:
        """Values with overlapping disks may be the same, so of each such group only one side is kept: the larger."""
        middle = batch.centers[0]
        spread = (np.abs(batch.centers - middle) + batch.radii).max()
        nearby = np.flatnonzero(self.found.meeting(middle, spread))
        old_radii = self.found.radii[nearby]
        count, new_groups, old_groups = _overlapping_groups(batch, Disks(self.found.centers[nearby], old_radii))

        gains = np.bincount(new_groups, minlength=count) - np.bincount(old_groups, minlength=count)
        new_widths = np.bincount(new_groups, batch.radii, count)
        old_widths = np.bincount(old_groups, old_radii, count)
        is_tighter = _TIGHTER * new_widths < old_widths
        new_side_wins = (gains > 0) | ((gains == 0) & is_tighter)
        if not new_side_wins.any():
            return

        # Each selection copies the vectors, so none is made in vain.
        kept = self.found
        replaced = nearby[new_side_wins[old_groups]]
        if len(replaced):
            kept = kept[np.delete(np.arange(len(kept)), replaced)]
        is_taken = new_side_wins[new_groups]
        if not is_taken.all():
            batch = batch[is_taken]
        if len(kept):
            self.found = Enclosures.joined([kept, batch])
        else:
            self.found = batch

    # What the monitor asks for checkpoints.

    def restore(self, archive: Archive) -> list[str]:
        """Take up what the file holds. Returns notes on that."""
        return []

    def is_worth_saving(self, is_final: bool) -> bool:
        return False

    def stored(self) -> tuple[dict[str, Any], np.ndarray | None]:
        """The arrays of a checkpoint, and the own rows of its vectors."""
        raise NotImplementedError


def count_inside(domain: Domain, found: Enclosures) -> int:
    return int(np.count_nonzero(domain.depth(found.centers) > found.radii))


def _overlapping_groups(batch: Enclosures, old: Disks) -> tuple[int, np.ndarray, np.ndarray]:
    """The number of groups, and the group of each new and of each old value."""
    overlaps = np.abs(batch.centers[:, None] - old.centers) <= batch.radii[:, None] + old.radii
    new_ends, old_ends = np.nonzero(overlaps)
    groups = linked_groups(len(batch) + len(old.centers), new_ends, len(batch) + old_ends)
    return groups.max() + 1, groups[: len(batch)], groups[len(batch) :]
