"""The request for the whole spectrum, or for so many eigenvalues from each component of the region."""

from __future__ import annotations

import numpy as np

from ...geometry.windows import Disk
from ...verify.counts import ALL, Count, count_by_determinants, count_by_region
from ..cover import Area
from ..problem import Problem
from ..tasks import LEAST_SIZE, Slice
from .request import Request

# In an unbounded region the search goes at least this many typical moduli out.
_WIDE = 30
# With several groups of ranks, so many of the region's anchors are seeds besides the components' centres.
_MOST_ANCHORS = 8
# A seed lies this part of its reach off the centre, which symmetry often makes an eigenvalue.
_OFF_CENTER = 0.013
_OFF_THE_AXES = np.exp(0.9j)


class Components(Request):
    """`each` eigenvalues from each component, or all of them. The region's counts say when they are all there."""

    needs_certificates = False

    def __init__(self, problem: Problem, each: int | None = None) -> None:
        super().__init__(problem)
        self._region = problem.region
        self._each = each
        self._quotas = np.array([min(part.count, each or part.count) for part in self._region.components])
        self._is_bounded = all(part.bounded for part in self._region.components)
        self._search_radius = self._region.radius
        # So many values were known when the determinants were last asked.
        self._found_at_last_count = -1

    @property
    def is_whole_spectrum(self) -> bool:
        return self._each is None

    def _first_count(self) -> Count:
        return count_by_region(self._region)

    @property
    def _is_lacking(self) -> np.ndarray:
        """For each component, whether it has yielded fewer than its quota."""
        return (self._components.found < self._quotas) & (len(self.known.found) < self.problem.dimension)

    def select(self) -> np.ndarray:
        found = self.known.found
        if self.is_whole_spectrum:
            return np.arange(len(found))
        labels = self._components.labels(found)
        chosen = []
        for label, part in enumerate(self._region.components):
            members = np.flatnonzero(labels == label)
            central_first = np.argsort(np.abs(found.values[members] - part.center))
            chosen.append(members[central_first[: self._each]])
        return np.concatenate(chosen)

    def _has_all(self) -> bool:
        found = self.known.found
        has_every_value = len(found) == self.problem.dimension
        if has_every_value and not self._is_bounded:
            self.count = Count(len(found), ALL)
        if not self._is_lacking.any() and (has_every_value or not self.is_whole_spectrum):
            return True
        # An unbounded component's count includes infinite eigenvalues.
        if not self._is_bounded and self._found_at_last_count != len(found):
            self._found_at_last_count = len(found)
            self.count = count_by_determinants(self.problem.pool, found)
            self._search_radius = self.count.search_within
        return self.count.expected == len(found)

    def area(self) -> Area | None:
        is_lacking = self._is_lacking
        if not is_lacking.any() or self.count.expected == len(self.known.found):
            return None
        radius = self._search_radius
        if not self._is_bounded:
            radius = max(np.nan_to_num(radius, posinf=0), _WIDE * self.problem.evaluator.modulus)
        return Area(Disk(0, 1.001 * radius), lambda z, r: self._components.may_hold(is_lacking, z, r))

    @property
    def missing(self) -> int | None:
        if self.is_whole_spectrum and self.count.expected:
            return self.count.expected - len(self.known.found)
        return None

    def seeds(self) -> list[Slice]:
        is_lacking = self._is_lacking
        seeds = [self._seed(label, self._region.components[label].center) for label in np.flatnonzero(is_lacking)]
        if seeds and self.is_whole_spectrum and self.problem.pool.groups > 1:
            points = self._heaviest_anchors()
            for label, point in zip(self._region.assign(points), points):
                if label >= 0 and is_lacking[label]:
                    seeds.append(self._seed(label, point))
        return seeds

    def _heaviest_anchors(self) -> np.ndarray:
        """Zeros of the diagonal entries, near which eigenvalues gather."""
        for bound in self._region.bounds.values():
            if bound.anchors and not bound.pole:
                points, weights = bound.anchors
                return points[np.argsort(-weights, kind="stable")[:_MOST_ANCHORS]]
        return np.empty(0, complex)

    def _seed(self, label: int, point: complex) -> Slice:
        box = self._region.components[label].box
        extent = abs(point) + self.problem.evaluator.modulus
        if box:
            extent = min(box.hull.radius, extent)
        reach = max(extent, 1e-2 * abs(point)) / 10
        nev = min(LEAST_SIZE, self._each or self.problem.dimension)
        return Slice(point + _OFF_CENTER * reach * _OFF_THE_AXES, nev, reach, needs_certificate=False)

    def needs_seed(self, seed: Slice) -> bool:
        label = self._region.labels(np.array([seed.shift]))[0]
        if self.area() is None:
            return False
        return label < 0 or bool(self._is_lacking[label])
