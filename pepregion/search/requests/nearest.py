"""The request for the eigenvalues nearest a point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...geometry.fan import Fan
from ...geometry.windows import Disk
from ...text import plural
from ...verify.counts import CERTIFICATE, HORIZON, Count, count_by_determinants
from ...verify.enclosures import Enclosures
from ...verify.judging import at_most_tied
from ..cover import holes
from ..problem import Problem
from ..tasks import LEAST_SIZE, Slice
from .in_window import InWindow

# While too few are known, the window reaches this many times as far as the search has got.
_AHEAD = 1.5


class Nearest(InWindow):
    """The `nev` nearest, and any that tie with the last. Its window grows until it has them, and then ends there.

    About the point 0, only those count that lie `within` a fan, if one is given.
    """

    has_fixed_window = False

    def __init__(self, problem: Problem, point: complex, nev: int, within: Fan | None = None) -> None:
        self.point = point
        self._within = within
        super().__init__(problem, self._window_of(0))
        self.is_nearest_zero = point == 0
        self._asked = nev
        self._nev = min(nev, problem.dimension)
        # So many more values must be found before the window is known.
        self.lacking = self._nev
        # So many values were known when the determinants were last asked.
        self._found_at_last_count = -1

    @property
    def size(self) -> int:
        return self._nev

    @property
    def _radius(self) -> float:
        return self.window.hull.radius

    def _start_afresh(self) -> None:
        super()._start_afresh()
        self._resize(0)

    def _resize(self, radius: float) -> None:
        if radius != self._radius:
            self.window = self._window_of(radius)
            self.count = Count(None, CERTIFICATE)

    def _window_of(self, radius: float) -> Disk:
        if self._within is not None:
            return replace(self._within, radius=radius)
        return Disk(self.point, radius)

    def _are_eligible(self, values: np.ndarray, bounds: np.ndarray | float = 0.0) -> np.ndarray:
        if self._within is None:
            return np.ones(len(values), bool)
        return self._within.distance(values) <= bounds

    def update(self) -> None:
        found = self.known.found
        self.lacking = self._nev - int(np.count_nonzero(self._are_eligible(found.values, found.bounds)))
        if self.lacking <= 0:
            self._end_at_the_last()
        else:
            farthest = np.abs(found.values - self.point).max(initial=0)
            self._resize(max(self._radius, _AHEAD * farthest))
        super().update()

    def _end_at_the_last(self) -> None:
        found = self.known.found
        chosen = self.select()
        reaches = np.abs(found.values[chosen] - self.point) + found.bounds[chosen]
        self._resize(float(np.max(reaches, initial=0)))

    def select_among(self, found: Enclosures) -> np.ndarray:
        distances = np.abs(found.values - self.point)
        eligible = np.flatnonzero(self._are_eligible(found.values, found.bounds))
        eligible = eligible[np.argsort(distances[eligible], kind="stable")]
        is_chosen = at_most_tied(distances, found.bounds, eligible[: self._nev])
        return eligible[is_chosen[eligible]]

    def order(self, values: np.ndarray) -> np.ndarray:
        return nearest_first(values, self.point)

    def _has_all(self) -> bool:
        if self.lacking > 0:
            self._ask_whether_there_are_fewer()
        if self.lacking <= 0 or self._is_all_known:
            self._end_at_the_last()
            return super()._has_all()

        limit = min(self.known.region.radius + abs(self.point), HORIZON * self.problem.evaluator.modulus)
        self._grow_past_the_cleared(limit)
        # All the rest may lie in what the fan leaves out.
        if self._within is not None and self._radius >= limit:
            return super()._has_all()
        return False

    def conclude(self, evidence: str) -> None:
        self._end_at_the_last()
        super().conclude(evidence)

    def _ask_whether_there_are_fewer(self) -> None:
        """There may be fewer finite eigenvalues than were asked for."""
        known = self.known
        if known.whole_count is not None or known.region.radius < np.inf:
            return
        if self._found_at_last_count == len(known.found):
            return
        self._found_at_last_count = len(known.found)
        count = count_by_determinants(self.problem.pool, known.found)
        if count.expected == len(known.found):
            known.whole_count = count

    def _grow_past_the_cleared(self, limit: float) -> None:
        """Until the window has a hole for the search to go to."""
        known = self.known
        reached = np.max(known.radii - np.abs(known.centers - self.point), initial=0)
        self._resize(max(self._radius, _AHEAD * reached) or self.problem.evaluator.smallest)
        while self._radius < limit and holes(self.area(), known.cleared()) is None:
            self._resize(2 * self._radius)

    def check_by_winding_number(self, slices: int) -> bool:
        return self.lacking <= 0 and super().check_by_winding_number(slices)

    def closing_notes(self) -> list[str]:
        if self.is_met and self._within is None and self.counted < self._asked:
            return [f"the problem has only {plural(self.counted, 'finite eigenvalue')}"]
        return []

    def seeds(self) -> list[Slice]:
        if len(self.known.centers) or self._is_all_known:
            return []
        count = self._components.count_of_nearest(self.point, self._nev)
        if 0 < count <= self._nev + self._nev // 4:
            return [Slice(self.point, count, 0.0, needs_certificate=False)]
        return [Slice(self.point, with_spares(self._nev), 0.0)]

    def may_want(self, z: complex, values: np.ndarray) -> bool:
        if not self._are_eligible(np.array([z]))[0]:
            return False
        return abs(z - self.point) <= self.radius_needed(self.point, values)

    def radius_needed(self, shift: complex, values: np.ndarray) -> float:
        radius = self._radius if self.lacking <= 0 else np.inf
        distances = np.abs(values[self._are_eligible(values)] - self.point)
        if len(distances) >= self._nev:
            radius = min(radius, np.sort(distances)[self._nev - 1])
        return radius + abs(shift - self.point)


def with_spares(nev: int) -> int:
    """Many eigenvalues lie densely, and a certificate needs a gap beyond the last."""
    if nev < LEAST_SIZE:
        return nev
    return nev + nev // 10


def nearest_first(values: np.ndarray, point: complex) -> np.ndarray:
    return np.lexsort((values.real, -values.imag, np.abs(values - point)))
