"""What a sweep is after: a number of eigenvalues from each component, or all in a window."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ..geometry.windows import Window, edge_tolerance
from ..problem.pool import Pool
from ..region import Region
from ..slepc.krylov import WHOLE_SPACE
from ..verify.census import Census, whole_census, window_census
from ..verify.pairs import Pairs
from .frontier import SLICE_SIZE, Frontier
from .slices import Slice

_GOLDEN = 0.6180339887498949
# Eigenvalues are gathered out to this multiple of a window's radius, which lets Jensen's formula converge fast.
_HALO = 1.45


class Goal(Protocol):
    nev: int
    expected: int | None

    def update(self, values: np.ndarray) -> int:
        """Take note of the values found, and return how many of them count."""

    def is_wanted(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Whether a slice is needed at each point, which lies next to the found value."""

    def lacking_components(self) -> np.ndarray:
        """Those that have yet to give their share."""

    def seeds(self) -> list[Slice]:
        """Good places to begin, best first."""

    def census(self, pool: Pool, pairs: Pairs, doubts: np.ndarray) -> tuple[Census, int]:
        """The census, and about how many values are lacking; negative if there are too many."""

    def start(self, attempt: int, frontier: Frontier) -> tuple[complex, float]:
        """A place to search from, and the size of its neighbourhood."""

    def select(self, values: np.ndarray) -> np.ndarray:
        """The indices of the values that were asked for."""


class Components:
    """`each` eigenvalues from each component, or all of them."""

    def __init__(self, region: Region, each: int | None, modulus: float) -> None:
        self._region, self._each, self._modulus = region, each, modulus
        self._quotas = np.array([min(part.count, each or part.count) for part in region.components])
        self._lacking, self._horizon = self._quotas, 1e3 * modulus
        self._labels, self._values = np.empty(0, int), np.empty(0, complex)
        total = region.size * region.degree
        self.nev = total if total <= WHOLE_SPACE else min(SLICE_SIZE, each or total)
        self.expected = int(self._quotas.sum()) if region.radius < np.inf else None

    def update(self, values: np.ndarray) -> int:
        known = len(self._values) if np.array_equal(values[: len(self._values)], self._values) else 0
        self._labels, self._values = np.r_[self._labels[:known], self._label(values[known:])], values
        found = np.bincount(self._labels[self._labels >= 0], minlength=len(self._quotas))
        self._lacking = np.maximum(self._quotas - found, 0)
        return int(np.sum(self._quotas - self._lacking))

    def _label(self, z: np.ndarray) -> np.ndarray:
        if len(self._quotas) == 1 or not len(z):
            return np.zeros(len(z), int)
        return self._region._labels(z)

    def is_wanted(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        labels = self._label(values)
        return np.where(labels >= 0, self._lacking[labels] > 0, self._lacking.any()) & (
            np.abs(values) <= 1.01 * self._region.radius
        )

    def lacking_components(self) -> np.ndarray:
        return np.flatnonzero(self._lacking)

    def _reach(self, label: int) -> float:
        part = self._region.components[label]
        return part.box._hull.radius if part.box else self._modulus

    def seeds(self) -> list[Slice]:
        places = [(label, self._region.components[label].center) for label in np.flatnonzero(self._lacking)]
        anchors = next(
            (bound._anchors for bound in self._region.bounds.values() if bound._anchors and not bound.pole), None
        )
        if anchors and not self._each:
            points = anchors[0][np.argsort(-anchors[1], kind="stable")[:8]]
            places += [
                (label, z)
                for label, z in zip(self._region._assign(points), points)
                if label >= 0 and self._lacking[label]
            ]
        reaches = [max(min(self._reach(label), abs(z) + self._modulus), 1e-2 * abs(z)) / 10 for label, z in places]
        return [Slice(z + 0.013 * reach * np.exp(0.9j), self.nev, reach) for (_, z), reach in zip(places, reaches)]

    def census(self, pool: Pool, pairs: Pairs, doubts: np.ndarray) -> tuple[Census, int]:
        chosen = self.select(pairs.values)
        census = whole_census(pool, self._region, pairs[chosen], doubts[chosen], bool(self._each))
        self._horizon = min(census.horizon, self._region.radius)
        if self._each and census.expected is not None and not (last := self._region.components[-1]).bounded:
            # Only now is it known how many of the unbounded component's eigenvalues are finite.
            self._quotas[-1] = np.clip(
                last.count + census.expected - self._region.size * self._region.degree, 0, self._each
            )
            self.update(pairs.values)
        if self._each and not self._lacking.any():
            return census, 0
        if census.expected is None:
            return census, 1
        return census, census.expected - len(chosen)

    def start(self, attempt: int, frontier: Frontier) -> tuple[complex, float]:
        labels = np.flatnonzero(self._lacking) if self._lacking.any() else np.arange(len(self._quotas))
        part = self._region.components[labels[attempt % len(labels)]]
        if part.box:
            z = part._samples(64)[0][int(64 * (attempt * _GOLDEN % 1))]
            reach = part.box._hull.radius
            return z + 0.1 * reach * np.exp(2.4j * (attempt + 1)), reach
        # Every other search comes from far out, where it sees all that is missing.
        reach = max(np.abs(self._values).max(initial=0), self._modulus)
        reach = max(self._horizon / 30, reach) if attempt % 2 else reach
        return reach * np.exp(2.4j * (attempt + 1)), reach

    def select(self, values: np.ndarray) -> np.ndarray:
        if not self._each:
            return np.arange(len(values))
        labels, chosen = self._label(values), []
        for label, part in enumerate(self._region.components):
            members = np.flatnonzero(labels == label)
            chosen.append(members[np.argsort(np.abs(values[members] - part.center))[: self._each]])
        return np.concatenate(chosen)


class InWindow:
    """Every eigenvalue in a window. Their number is unknown until the determinant has been asked."""

    def __init__(self, window: Window) -> None:
        self._window, self._margin = window, edge_tolerance(window)
        self._inside = self._outside = 0
        self._census: Census | None = None
        self.nev = SLICE_SIZE
        self.expected: int | None = None
        sides = window._box._sides
        self._is_round = max(sides) < 2.5 * min(sides)

    def update(self, values: np.ndarray) -> int:
        self._inside = len(self.select(values))
        self._outside = len(values) - self._inside
        return self._inside

    def is_wanted(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        if self._inside == self.expected:
            return np.zeros(len(points), bool)
        wanted = np.minimum(self._window._distance(points), self._window._distance(values)) <= self._margin
        if self._is_round and self._census is None and self._outside < self._inside:
            wanted |= np.abs(points - self._window._hull.center) < _HALO * self._window._hull.radius
        return wanted

    def lacking_components(self) -> np.ndarray:
        return np.empty(0, int)

    def seeds(self) -> list[Slice]:
        hull = self._window._hull
        return [Slice(hull.center + 1e-3 * hull.radius * np.exp(0.9j), self.nev, hull.radius / 10)]

    def census(self, pool: Pool, pairs: Pairs, doubts: np.ndarray) -> tuple[Census, int]:
        self._census = self._census or window_census(pool, self._window, pairs.values, doubts, self._is_round)
        self.expected, self._margin = self._census.expected, self._census.margin
        return self._census, (self.expected or 0) - self.update(pairs.values)

    def start(self, attempt: int, frontier: Frontier) -> tuple[complex, float]:
        box, k = self._window._box, np.arange(1, 513) + 512 * attempt
        points = (
            box.re_min
            + box._sides[0] * (k * 0.7548776662 % 1)
            + 1j * (box.im_min + box._sides[1] * (k * 0.5698402910 % 1))
        )
        points = points[self._window._distance(points) <= 0]
        return points[np.argmin(frontier.covers(points))], self._window._hull.radius / 10

    def select(self, values: np.ndarray) -> np.ndarray:
        return np.flatnonzero(self._window._distance(values) <= self._margin)
