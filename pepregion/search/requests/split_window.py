"""The request for every eigenvalue of a split form in a window."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce

import numpy as np

from ...geometry.windows import Disk, Window
from ...problem.functions import Functions
from ...problem.samples import ANALYTIC
from ...verify.counts import Count
from ..cover import Area, Disks, holes
from ..problem import Problem
from ..singularities import singularities
from .in_window import InWindow

_ASSUMPTION = (
    "it assumes functions that are analytic in the window, and their samples on circles that cover it "
    f"show no negative power above {ANALYTIC:g} of their size"
)
_MOST_NAMED = 5


class InSplitWindow(InWindow):
    """With a singularity inside, it is met once the rest is covered, and then has no count."""

    def __init__(self, problem: Problem, window: Window, only_counts: bool, most: float) -> None:
        super().__init__(problem, window, only_counts, most)
        functions = problem.basis
        assert isinstance(functions, Functions)
        self._functions = functions
        self._singularities = singularities(functions, window, problem.team)
        # For each, which of its clearances has been searched up to.
        self._levels = [0] * len(self._singularities)
        self._describe()

    def _describe(self) -> None:
        self.singularities = [
            f"in the window or next to it, {each.name}; {each.left_out(level)} is left out"
            for each, level in zip(self._singularities[:_MOST_NAMED], self._levels)
        ]
        if len(self._singularities) > _MOST_NAMED:
            self.singularities.append(f"there are {len(self._singularities) - _MOST_NAMED} more")
        self.notes = [f"the functions: {'; '.join(self._functions.names)}", *self.singularities]
        if self.singularities:
            self.notes.append(
                "eigenvalues may crowd there, so no list is complete; choose a window that keeps clear of that"
            )

    def area(self) -> Area:
        return self._area_at(self._levels)

    def _area_at(self, levels: list[int]) -> Area:
        each_zones = (each.zones(level) for each, level in zip(self._singularities, levels))
        zones = reduce(Disks.joined, each_zones, Disks.none())
        return Area(self.window, lambda z, r: ~zones.cover(z, r))

    def closer_looks(self) -> Iterator[Area]:
        """Nearer and nearer each singular point, for as long as the last look has cleared all."""
        if self.only_counts or self.has_too_many:
            return
        for k, singularity in enumerate(self._singularities):
            for level in range(self._levels[k] + 1, len(singularity.clearances)):
                closer = self._area_at([*self._levels[:k], level, *self._levels[k + 1 :]])
                areas = [Area(Disk(z, singularity.clearances[level - 1]), closer.meets) for z in singularity.points]
                yield from areas
                if any(holes(area, self.known.cleared()) for area in areas):
                    break
                self._levels[k] = level
                self._describe()

    def _has_all(self) -> bool:
        is_covered = holes(self.area(), self.known.cleared()) is None
        expected = self.counted if is_covered and not self.singularities else None
        self.count = Count(expected, f"{self.known.certificates}; {_ASSUMPTION}")
        return is_covered or self.has_too_many


def request_for_window(problem: Problem, window: Window, only_counts: bool = False, most: float = np.inf) -> InWindow:
    if problem.basis.is_polynomial:
        return InWindow(problem, window, only_counts, most)
    return InSplitWindow(problem, window, only_counts, most)
