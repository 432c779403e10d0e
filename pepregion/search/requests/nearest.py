"""The request for the eigenvalues nearest a point."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...geometry.clipped import clipped
from ...geometry.fan import EVERYWHERE, Fan
from ...geometry.windows import Box, Disk, Window
from ...text import plural
from ...verify.counts import CERTIFICATE, HORIZON, Count, count_by_determinants
from ...verify.enclosures import Enclosures
from ...verify.judging import at_most_tied, reaching
from ..cover import holes
from ..problem import Problem
from ..tasks import LEAST_SIZE, Slice
from .in_window import InWindow, seem_inside

# While too few are known, the window reaches this many times as far as the search has got.
_AHEAD = 1.5


class Ray(NamedTuple):
    """The real z = side · t with 0 ≤ start ≤ t ≤ end. The nearest are the lowest, since `origin` ≤ start."""

    side: int
    start: float
    end: float
    origin: float


class Nearest(InWindow):
    """The `nev` nearest, and any that tie with the last. Its window grows until it has them, and then ends there.

    Only those count that lie `within` a window, if one is given. It need have no end. A fan goes with the point 0.
    """

    has_fixed_window = False

    def __init__(self, problem: Problem, point: complex, nev: int, within: Window | None = None) -> None:
        self.point = point
        self._within = within
        self.radius = 0.0
        super().__init__(problem, self.window_of(0))
        self._has_given_window = within is not None and not isinstance(within, Fan)
        self.is_nearest_zero = point == 0 and not self._has_given_window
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
    def ray(self) -> Ray | None:
        """All that matters of a box if the spectrum is real; None unless that leads away from 0 and from the point."""
        box = self._within
        if not isinstance(box, Box) or not box.im_min <= 0 <= box.im_max or self.point.imag:
            return None
        if box.re_min >= max(self.point.real, 0) and box.re_max > 0:
            return Ray(1, box.re_min, box.re_max, self.point.real)
        if box.re_max <= min(self.point.real, 0) and box.re_min < 0:
            return Ray(-1, -box.re_max, -box.re_min, -self.point.real)
        return None

    @property
    def _start(self) -> complex:
        """The nearest place at which one may lie."""
        if self._within is None or not self._has_given_window:
            return self.point
        return complex(self._within.nearest(np.array(self.point)))

    def _farthest_from(self, point: complex) -> float:
        """No eligible value is further."""
        if self._within is None or not self._within.is_finite:
            return np.inf
        farthest = float(self._within.farthest(np.array(point)))
        # A fan without an upper end only has a stand-in for one.
        return farthest if farthest < EVERYWHERE else np.inf

    def _start_afresh(self) -> None:
        super()._start_afresh()
        self._resize(0)

    def _resize(self, radius: float) -> None:
        if radius != self.radius:
            self.radius = radius
            self.window = self.window_of(radius)
            self.count = Count(None, CERTIFICATE)

    def window_of(self, radius: float) -> Window:
        if isinstance(self._within, Fan):
            return replace(self._within, radius=radius)
        return clipped(self._within, Disk(self.point, radius))

    def _are_eligible(self, values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        if self._within is None:
            return np.ones(len(values), bool)
        return reaching(self._within, values, bounds)

    def seem_eligible(self, values: np.ndarray) -> np.ndarray:
        if self._within is None:
            return np.ones(len(values), bool)
        return seem_inside(self._within, values)

    def update(self) -> None:
        found = self.known.found
        self.lacking = self._nev - int(np.count_nonzero(self._are_eligible(found.values, found.bounds)))
        if self.lacking <= 0:
            self._end_at_the_last()
        else:
            farthest = np.abs(found.values - self.point).max(initial=0)
            self._resize(max(self.radius, _AHEAD * farthest))
        super().update()

    def _end_at_the_last(self) -> None:
        found = self.known.found
        chosen = self.select()
        reaches = np.abs(found.values[chosen] - self.point) + found.bounds[chosen]
        self._resize(float(np.max(reaches, initial=0)))

    def select_among(self, found: Enclosures) -> np.ndarray:
        eligible = np.flatnonzero(self._are_eligible(found.values, found.bounds))
        return eligible[nearest_with_ties(found.values[eligible], found.bounds[eligible], self.point, self._nev)]

    def order(self, values: np.ndarray) -> np.ndarray:
        return nearest_first(values, self.point)

    def _has_all(self) -> bool:
        if self.lacking > 0:
            self._ask_whether_there_are_fewer()
        if self.lacking <= 0 or self._is_all_known:
            self._end_at_the_last()
            return super()._has_all()

        end = min(self.known.region.radius + abs(self.point), self._farthest_from(self.point))
        horizon = HORIZON * self.problem.evaluator.modulus
        limit = min(end, horizon + abs(self.point))
        self._grow_past_the_cleared(limit)
        # All the rest may lie outside the window.
        if self._within is None or self.radius < limit or not super()._has_all():
            return False
        if self.radius < end:
            self.count = replace(self.count, horizon=horizon)
        return True

    def conclude(self, evidence: str, horizon: float | None = None) -> None:
        """If there are fewer than were asked for, any others lie beyond the `horizon`."""
        self._end_at_the_last()
        super().conclude(evidence)
        if self.lacking > 0 and self._has_given_window:
            reach = horizon or self._farthest_from(self.point)
            self._resize(min(reach + abs(self.point), EVERYWHERE))
            self.count = Count(self.counted, evidence, horizon)

    def _ask_whether_there_are_fewer(self) -> None:
        """There may be fewer finite eigenvalues than were asked for."""
        known = self.known
        if known.whole_count is not None or known.region.radius < np.inf:
            return
        # A window may lack them long before the whole spectrum is known.
        if self._has_given_window and self.radius < self.problem.evaluator.modulus:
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
        least = max(self.radius, _AHEAD * reached, _AHEAD * abs(self._start - self.point))
        self._resize(least or self.problem.evaluator.smallest)
        while self.radius < limit and holes(self.area(), known.cleared()) is None:
            self._resize(2 * self.radius)

    def check_by_winding_number(self, slices: int) -> bool:
        return self.lacking <= 0 and super().check_by_winding_number(slices)

    def closing_notes(self) -> list[str]:
        if not self.is_met or self.counted >= self._asked or isinstance(self._within, Fan):
            return []
        if self._within is None:
            return [f"the problem has only {plural(self.counted, 'finite eigenvalue')}"]
        return [note_on_fewer(self.counted, self.count.horizon)]

    def seeds(self) -> list[Slice]:
        if len(self.known.centers) or self._is_all_known:
            return []
        count = self._components.count_of_nearest(self._start, self._nev)
        if 0 < count <= self._nev + self._nev // 4:
            return [Slice(self._start, count, 0.0, needs_certificate=False)]
        return [Slice(self._start, with_spares(self._nev), 0.0)]

    def may_want(self, z: complex, values: np.ndarray) -> bool:
        if not self.seem_eligible(np.array([z]))[0]:
            return False
        return abs(z - self.point) <= self.radius_needed(self.point, values)

    def radius_needed(self, shift: complex, values: np.ndarray) -> float:
        radius = self.radius if self.lacking <= 0 else np.inf
        distances = np.abs(values[self.seem_eligible(values)] - self.point)
        if len(distances) >= self._nev:
            radius = min(radius, np.sort(distances)[self._nev - 1])
        return min(radius + abs(shift - self.point), self._farthest_from(shift))


def nearest_with_ties(values: np.ndarray, bounds: np.ndarray, point: complex, nev: int) -> np.ndarray:
    """Their indices, nearest first."""
    distances = np.abs(values - point)
    order = np.argsort(distances, kind="stable")
    return order[at_most_tied(distances, bounds, order[:nev])[order]]


def note_on_fewer(count: int, horizon: float | None = None) -> str:
    note = "the window has no eigenvalue"
    if count:
        note = f"the window has only {plural(count, 'eigenvalue')}"
    if horizon is None:
        return note
    return f"{note} out to the horizon |z| = {horizon:.1e}, beyond which none can be told from an infinite one"


def with_spares(nev: int) -> int:
    """Many eigenvalues lie densely, and a certificate needs a gap beyond the last."""
    if nev < LEAST_SIZE:
        return nev
    return nev + nev // 10


def nearest_first(values: np.ndarray, point: complex) -> np.ndarray:
    return np.lexsort((values.real, -values.imag, np.abs(values - point)))
