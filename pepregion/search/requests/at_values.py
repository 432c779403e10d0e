"""The request of a check: the eigenvalues that given values stand for."""

from __future__ import annotations

import numpy as np

from ...geometry.windows import Disk
from ...matrices.matrix import EPS
from ...verify.nearest import nearest
from ...verify.pairing import Pairing, paired
from ...verify.resolution import TOO_FAR
from ..cover import Area
from ..problem import Problem
from ..tasks import LEAST_SIZE, Slice
from .request import Request

_MOST_TRIES = 3
# A slice is meant to take in this many of the values, and seeks some more.
_VALUES_PER_SLICE = 20
_SPARE = 8
# Values closer together than this part of their modulus say nothing of how far a slice will get.
_NO_SPREAD = 1e-6
_PAST = 1.0001
# A disk about a value is so many times as wide as its partner can be far.
_ROOMY = 3.0


class AtValues(Request):
    """Each value gets an eigenvalue of its own, or a certified disk that shows there is none for it.

    `rounding` is how far printing may have moved each.
    """

    needs_certificates = False
    pairing: Pairing

    def __init__(self, problem: Problem, values: np.ndarray, rounding: np.ndarray) -> None:
        super().__init__(problem)
        self._values = values
        self._rounding = rounding
        self._tries = np.zeros(len(values), int)

    @property
    def size(self) -> int:
        return len(self._values)

    def update(self) -> None:
        self.pairing = paired(self._values, self._rounding, self.known.found)
        self.counted = len(self.select())

    def select(self) -> np.ndarray:
        partners = self.pairing.partners
        return partners[partners >= 0]

    def _has_all(self) -> bool:
        return not self.undecided().any()

    def conclude(self, evidence: str) -> None:
        self.check()

    def undecided(self) -> np.ndarray:
        """Whether more eigenvalues could change what is said of each value."""
        known = self.known
        pairing = self.pairing
        if len(known.found) == self.problem.dimension:
            return np.zeros(len(self._values), bool)
        # Values that compete for eigenvalues stay open together, as long as one of them has none.
        is_open = np.isin(pairing.groups, pairing.groups[pairing.partners < 0])
        is_open[is_open] = ~known.cleared().cover(self._values[is_open], pairing.reaches[is_open])
        if known.whole_count is not None:
            horizon = known.whole_count.horizon or np.inf
            return is_open & (np.abs(self._values) + pairing.reaches >= horizon)
        # A value far from any slice may have paired with the neighbour of its own eigenvalue.
        is_unvisited = ~known.visited().cover(self._values) & ~known.cleared().cover(self._values)
        return is_open | (is_unvisited & ~pairing.is_close)

    def area(self) -> Area | None:
        return None

    def open_areas(self) -> list[Area]:
        """A disk about each undecided value that the earlier disks do not take in."""
        is_undecided = self.undecided()
        radii = np.maximum(self.pairing.reaches, TOO_FAR * np.abs(self._values)) + EPS * self.problem.evaluator.smallest
        disks: list[Disk] = []
        for value, radius in zip(self._values[is_undecided], radii[is_undecided]):
            if not any(disk.distance(value) < -radius for disk in disks):
                disks.append(Disk(value, _ROOMY * radius))
        return [Area.all_of(disk) for disk in disks]

    def radius_needed_now(self, shift: complex) -> float:
        """A little past the values that are undecided, for a disk to hold them with all their partners."""
        distances = np.abs(self._values - shift) + self.pairing.reaches
        return _PAST * float(np.max(distances[self.undecided()], initial=0))

    def further_tasks(self) -> list[Slice]:
        pending = np.flatnonzero(self.undecided() & (self._tries < _MOST_TRIES))
        pending = pending[np.argsort(self._values[pending].real, kind="stable")]
        tasks: list[Slice] = []
        while len(pending) and len(tasks) < self.problem.pool.groups:
            # Groups begin at opposite ends.
            k = pending[-1] if len(tasks) % 2 else pending[0]
            task = self._slice_for(k, pending)
            tasks.append(task)
            self._tries[k] += 1
            is_outside = np.abs(self._values[pending] - task.shift) > task.reach
            pending = pending[is_outside & (pending != k)]
        return tasks

    def _slice_for(self, k: int, pending: np.ndarray) -> Slice:
        """First one for value k and its neighbours; then, each time from another side, one for it alone."""
        value = self._values[k]
        direction = np.exp(1j * (0.9 + 2.4 * self._tries[k]))
        if self._tries[k] or self.known.visited().covers(value):
            reach = 3 * float(self.pairing.reaches[k])
            return Slice(complex(value + 0.3 * reach * direction), LEAST_SIZE // 2, reach, aim=reach or np.inf)

        distances, neighbours = nearest(self._values[pending], np.array([value]), min(_VALUES_PER_SLICE, len(pending)))
        # Values at other orders of magnitude are left to slices of their own.
        is_alike = distances[0] <= abs(value)
        group = self._values[pending[neighbours[0, is_alike]]]
        reach = float(np.abs(group - group.mean()).max())
        if not reach > _NO_SPREAD * abs(value):
            reach = 0.0
        shift = complex(group.mean() + 0.013 * reach * direction)
        return Slice(shift, min(len(group) + _SPARE, LEAST_SIZE), reach, needs_certificate=False)
