"""The request for every eigenvalue in a window."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...geometry.fan import Fan
from ...geometry.windows import Box, Disk, Window
from ...verify.counts import ALL, EXCLUDED, THEOREM, WINDING, Count
from ...verify.enclosures import Enclosures
from ...verify.judging import on_edge, reaching
from ...verify.winding import WindingNumber
from ..cover import Area, Cover, Disks, holes
from ..problem import Problem
from ..tasks import LEAST_SIZE, Slice
from .request import Request

# Components within this many times a window's radius are solved whole, for their counts to settle the window.
_NEARLY_INSIDE = 1.2
# An error bound of this part of the window's radius, on its edge, leaves the count meaningless.
_WIDEST_ON_EDGE = 0.1
# A winding number may take this many factorizations for each slice so far.
_WINDING_PER_SLICE = 30
# A rough value may miss a line that its eigenvalue lies on by this part of its modulus.
_OFF_THE_LINE = 1e-3


class InWindow(Request):
    """It is met once cleared disks cover all that the region leaves of the window, or a winding number agrees.

    The search ends without a count once it has found more than `most`.
    """

    has_fixed_window = True

    def __init__(self, problem: Problem, window: Window, only_counts: bool = False, most: float = np.inf) -> None:
        super().__init__(problem)
        self.window = window
        self.only_counts = only_counts
        self._most = most
        # A count that a method has made without finding the eigenvalues.
        self.shown_to_hold = 0
        # In words, the poles and cuts of a split form that are in the way.
        self.singularities: list[str] = []
        self._winding: WindingNumber | None = None

    @property
    def has_too_many(self) -> bool:
        return self.counted > self._most

    @property
    def at_least(self) -> int:
        if not self.has_fixed_window:
            return 0
        return max(self.counted, self.count.expected or 0, self.shown_to_hold, self._count_of_whole_components)

    @cached_property
    def _count_of_whole_components(self) -> int:
        """Of those whose boxes lie in a convex window."""
        region = self.known.region
        is_convex = type(self.window) in (Disk, Box) or (type(self.window) is Fan and self.window.is_disk)
        if not region.proven or not is_convex:
            return 0
        bounded = [part for part in region.components if part.bounded]
        return sum(part.count for part in bounded if self.window.contains(part.corners()).all())

    @property
    def _is_all_known(self) -> bool:
        return len(self.known.found) == self.problem.dimension or self.known.whole_count is not None

    def select(self) -> np.ndarray:
        return self.select_among(self.known.found)

    def select_among(self, found: Enclosures) -> np.ndarray:
        return np.flatnonzero(reaching(self.window, found.values, found.bounds))

    def area(self) -> Area:
        is_lacking = self._components.lacking()
        return Area(self.window, lambda z, r: self._components.may_hold(is_lacking, z, r))

    def _has_all(self) -> bool:
        if self.has_too_many and not self._is_all_known:
            return True
        if self.count.evidence == WINDING and (self.only_counts or self.count.expected == self.counted):
            return True

        if self._is_all_known:
            count = self.known.whole_count or Count(None, ALL)
        elif holes(self.area(), self.known.cleared()):
            return False
        elif self.is_settled_by_region():
            count = Count(None, THEOREM if self.counted else EXCLUDED)
        else:
            count = Count(None, self.known.certificates)
        if count.evidence in (ALL, THEOREM) and len(self.known.cleared()):
            count = replace(count, evidence=f"{count.evidence}; certified disks agree (numerical evidence)")
        self.count = replace(count, expected=self.counted)
        return True

    def is_settled_by_region(self) -> bool:
        """Whether the window meets only components that have all their eigenvalues."""
        return self.known.region.proven and holes(self.area(), Cover(Disks.none())) is None

    def blurred_places(self) -> np.ndarray:
        """Where an error bound that reaches the edge is so wide that a count would mean nothing."""
        found = self.known.found
        is_wide = found.radii > _WIDEST_ON_EDGE * self.window.hull.radius
        return np.unique(found.centers[is_wide & on_edge(self.window, found.values, found.bounds)])

    @property
    def _outline(self) -> Window:
        """What a winding number goes around. Its steps could cut the corners of other shapes."""
        if isinstance(self.window, Disk | Box):
            return self.window
        return self.window.box

    def check_by_winding_number(self, slices: int) -> bool:
        if self.count.expected is None:
            if self._winding is None or self._winding.window != self._outline:
                self._winding = WindingNumber(self.problem.pool, self._outline)
            missed = self._winding.missed(self.known.found.values, _WINDING_PER_SLICE * slices)
            # Those that are missed inside another outline need not lie in the window.
            is_exact = missed == 0 or self._outline is self.window
            if missed is not None and missed >= 0 and is_exact:
                self.count = Count(self.counted + missed, WINDING)
        return self.count.evidence == WINDING and self.check()

    def places_of_the_missing(self) -> np.ndarray:
        """A winding number's steps along the edge also say roughly where some of them are."""
        if self._winding is None or self._winding.window != self._outline:
            return np.empty(0, complex)
        return self._winding.places(self.known.found.values)

    def seeds(self) -> list[Slice]:
        hull = self.window.hull
        area = self.area()
        if len(self.known.centers) or self._is_all_known or holes(area, self.known.cleared()) is None:
            return []
        # The region may leave only a corner of the window. A disk's middle stays good with eigenvalues all around.
        if not isinstance(self.window, Disk) and not area.meets_disk(hull.center, hull.radius / 8):
            return []
        count = self._components.count_within(hull.center, _NEARLY_INSIDE * hull.radius)
        if 0 < count <= 2 * LEAST_SIZE:
            return [Slice(hull.center, count, hull.radius, needs_certificate=False)]
        return [Slice(hull.center, LEAST_SIZE, hull.radius)]

    def is_wanted(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        if self.count.expected == self.counted or self.has_too_many:
            return np.zeros(len(points), bool)
        return super().is_wanted(values, points) & seem_inside(self.window, points)

    def may_want(self, z: complex, values: np.ndarray) -> bool:
        return bool(seem_inside(self.window, np.array(z)))

    def radius_needed(self, shift: complex, values: np.ndarray) -> float:
        return float(self.window.farthest(np.array(shift)))


def seem_inside(window: Window, values: np.ndarray) -> np.ndarray:
    """Of values without error bounds, which never lie exactly in a window without an interior."""
    if min(window.box.sides) > 0:
        return window.distance(values) <= 0
    return window.distance(values) <= _OFF_THE_LINE * np.abs(values)
