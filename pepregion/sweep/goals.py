"""What a sweep is after: eigenvalues from each component, all in a window, or the nearest to a point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry.fan import Fan, Wedge
from ..geometry.windows import Box, Disk, Window
from ..problem.pool import Pool
from ..region import Region
from ..verify.census import ALL, CERTIFICATE, EXCLUDED, HORIZON, THEOREM, WINDING, Census, finite_census, of_the_region
from ..verify.enclosures import Enclosures
from ..verify.judging import at_most_tied, on_edge, reaching
from ..verify.tallies import Tallies
from ..verify.winding import Walk
from .cover import Area, holes
from .ledger import Ledger
from .tasks import LEAST_SIZE, Slice

# Components within this many times a window's radius are solved whole, for their counts to settle the window.
_NEARLY_INSIDE = 1.2
# An error bound of this part of the window's radius, on its edge, leaves the count meaningless.
_WIDEST_ON_EDGE = 0.1
# In an unbounded region the search goes at least this many typical moduli out.
_WIDE = 30
# A winding number may take this many factorizations for each slice so far.
_WINDING_PER_SLICE = 30


class Goal:
    """`census` is what is known of the number of eigenvalues asked for; `counted` of them have been found."""

    def __init__(self, pool: Pool, region: Region | None) -> None:
        self._pool, self._region, self._tallies = pool, region, Tallies(region)
        self._found = Enclosures.none()
        self.census, self.counted = Census(None, CERTIFICATE), 0
        # Slices need no certificate while a count is known.
        self.certifies, self.only_counts = True, False
        # Of a split form: what the report says of its functions, and their singularities.
        self.notes, self.singular = list[str](), list[str]()

    def update(self, found: Enclosures) -> None:
        self._found = found
        self._tallies.update(found)
        self.counted = len(self.select(found))

    def select(self, found: Enclosures) -> np.ndarray:
        """The indices of the values that were asked for."""
        raise NotImplementedError

    def seeds(self, ledger: Ledger) -> list[Slice]:
        """Good places to begin, best first."""
        return []

    def needs(self, seed: Slice) -> bool:
        """Whether one of its seeds is still wanted."""
        return True

    def further(self, ledger: Ledger) -> list[Slice]:
        """Slices of its own choice, once no likely place is left."""
        return []

    @property
    def missing(self) -> int | None:
        """How many eigenvalues have not been found, if that is known and all are wanted."""
        return None

    def area(self) -> Area | None:
        """Where eigenvalues may still be missing."""
        raise NotImplementedError

    def is_met(self, ledger: Ledger) -> bool:
        raise NotImplementedError

    def is_wanted(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Whether a slice is needed at each point, which lies next to the found value."""
        area = self.area()
        if area is None:
            return np.zeros(len(points), bool)
        return area.meets(points, np.abs(points - values) / 2 + 1e-3 * np.abs(points))

    def may_want(self, z: complex, values: np.ndarray) -> bool:
        """Whether an eigenvalue there may be one that was asked for, if these others were found."""
        return True

    def need(self, shift: complex, values: np.ndarray) -> float:
        """The radius about `shift` that would finish the request, if these eigenvalues were found."""
        return np.inf

    def outlook(self, shift: complex) -> tuple[float, int]:
        """The radius about `shift` that would finish the request as things stand, and how many are asked for."""
        return self.need(shift, np.empty(0, complex)), LEAST_SIZE

    def counts_otherwise(self, ledger: Ledger, slices: int) -> bool:
        """Whether the goal is met by a winding number, which may cost as much as so many slices."""
        return False


class Components(Goal):
    """`each` eigenvalues from each component, or all of them."""

    def __init__(self, pool: Pool, region: Region, each: int | None = None) -> None:
        super().__init__(pool, region)
        self._parts, self._each, self._modulus = region.components, each, pool.whole.modulus
        self._quotas = np.array([min(part.count, each or part.count) for part in self._parts])
        self._total, self._is_bounded = pool.whole.dimension, all(part.bounded for part in self._parts)
        self.is_whole, self._nev = each is None, min(LEAST_SIZE, each or self._total)
        self.census, self.certifies = of_the_region(region), False
        self._reach, self._censused = region.radius, -1

    @property
    def missing(self) -> int | None:
        return self.census.expected - len(self._found) if self.is_whole and self.census.expected else None

    @property
    def _lacking(self) -> np.ndarray:
        return (self._tallies.found < self._quotas) & (len(self._found) < self._total)

    def select(self, found: Enclosures) -> np.ndarray:
        if not self._each:
            return np.arange(len(found))
        labels, chosen = self._tallies.labels(found), []
        for label, part in enumerate(self._parts):
            members = np.flatnonzero(labels == label)
            chosen.append(members[np.argsort(np.abs(found.values[members] - part.center))[: self._each]])
        return np.concatenate(chosen)

    def seeds(self, ledger: Ledger) -> list[Slice]:
        assert self._region is not None
        lacking = self._lacking
        places = [(label, self._parts[label].center) for label in np.flatnonzero(lacking)]
        anchors = next((b.anchors for b in self._region.bounds.values() if b.anchors and not b.pole), None)
        if anchors and places and not self._each and self._pool.groups > 1:
            points = anchors[0][np.argsort(-anchors[1], kind="stable")[:8]]
            places += [(k, z) for k, z in zip(self._region.assign(points), points) if k >= 0 and lacking[k]]
        tasks = []
        for label, z in places:
            box = self._parts[label].box
            reach = max(min(box.hull.radius if box else np.inf, abs(z) + self._modulus), 1e-2 * abs(z)) / 10
            # Off the centre, which symmetry often makes an eigenvalue.
            tasks.append(Slice(z + 0.013 * reach * np.exp(0.9j), self._nev, reach, certify=False))
        return tasks

    def needs(self, seed: Slice) -> bool:
        assert self._region is not None
        label = self._region.labels(np.array([seed.shift]))[0]
        return self.area() is not None and (label < 0 or bool(self._lacking[label]))

    def area(self) -> Area | None:
        lacking = self._lacking
        if not lacking.any() or self.census.expected == len(self._found):
            return None
        reach = self._reach if self._is_bounded else max(np.nan_to_num(self._reach, posinf=0), _WIDE * self._modulus)
        return Area(Disk(0, 1.001 * reach), lambda z, r: self._tallies.may_hold(lacking, z, r))

    def is_met(self, ledger: Ledger) -> bool:
        if len(self._found) == self._total and not self._is_bounded:
            self.census = Census(self._total, ALL)
        if not self._lacking.any() and (self._each or len(self._found) == self._total):
            return True
        if not self._is_bounded and self._censused != len(self._found):
            self._censused, self.census = len(self._found), finite_census(self._pool, self._found)
            self._reach = self.census.search_within
        return self.census.expected == len(self._found)


class InWindow(Goal):
    """Every eigenvalue in a window. The search ends without a count once it has found more than `most`."""

    most = np.inf

    def __init__(self, pool: Pool, region: Region | None, window: Window, only_counts: bool = False) -> None:
        super().__init__(pool, region)
        self.window, self.only_counts = window, only_counts
        self._walk: Walk | None = None
        self._looked_with = -1

    def select(self, found: Enclosures) -> np.ndarray:
        return np.flatnonzero(reaching(self.window, found.values, found.bounds))

    def seeds(self, ledger: Ledger) -> list[Slice]:
        hull, area = self.window.hull, self.area()
        if len(ledger.centers) or self._is_all_known(ledger) or holes(area, ledger.cleared()) is None:
            return []
        # The region may leave only a corner of the window. A disk's middle stays good with eigenvalues all around.
        if (
            not isinstance(self.window, Disk)
            and not area.meets(np.array([hull.center]), np.array([hull.radius / 8]))[0]
        ):
            return []
        count = self._tallies.count_within(hull.center, _NEARLY_INSIDE * hull.radius)
        if 0 < count <= 2 * LEAST_SIZE:
            return [Slice(hull.center, count, hull.radius, certify=False)]
        return [Slice(hull.center, LEAST_SIZE, hull.radius)]

    def area(self) -> Area:
        lacking = self._tallies.lacking()
        return Area(self.window, lambda z, r: self._tallies.may_hold(lacking, z, r))

    def is_wanted(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        is_open = self.census.expected != self.counted and not self.has_too_many
        return super().is_wanted(values, points) & (self.window.distance(points) <= 0) & is_open

    def may_want(self, z: complex, values: np.ndarray) -> bool:
        return bool(self.window.contains(z))

    def need(self, shift: complex, values: np.ndarray) -> float:
        return float(self.window.farthest(np.array(shift)))

    def _is_all_known(self, ledger: Ledger) -> bool:
        return len(self._found) == self._pool.whole.dimension or ledger.whole is not None

    @property
    def has_too_many(self) -> bool:
        return self.counted > self.most

    @property
    def _outline(self) -> Window:
        """What a winding number goes around. Its steps could cut the corners of other shapes."""
        return self.window if isinstance(self.window, Disk | Box) else self.window.box

    def is_met(self, ledger: Ledger) -> bool:
        if self.has_too_many and not self._is_all_known(ledger):
            return True
        if self.census.evidence == WINDING and (self.only_counts or self.census.expected == self.counted):
            return True
        nothing = np.empty(0, complex), np.empty(0)
        if self._is_all_known(ledger):
            census = ledger.whole or Census(None, ALL)
        elif holes(self.area(), ledger.cleared()):
            return False
        elif self._tallies.may_settle() and holes(self.area(), nothing) is None:
            census = Census(None, THEOREM if self.counted else EXCLUDED)
        else:
            census = Census(None, CERTIFICATE)
        if census.evidence in (ALL, THEOREM) and len(ledger.cleared()[0]):
            census = replace(census, evidence=f"{census.evidence}; certified disks agree (numerical evidence)")
        self.census = replace(census, expected=self.counted)
        return True

    def further(self, ledger: Ledger) -> list[Slice]:
        """The walk of a winding number along the edge also says where the missing are."""
        if self._walk is None or self._walk.window != self._outline or self._looked_with == len(self._found):
            return []
        self._looked_with = len(self._found)
        if (crowded := self._walk.crowded(self._found.values)) is not None:
            return [Slice(crowded, LEAST_SIZE, 0.0)]
        return [Slice(z, 1, 0.0, False, aim=0.0) for z in self._walk.places(self._found.values)]

    def blurs(self) -> np.ndarray:
        """The places where an error bound that reaches the edge is so wide that a count would mean nothing."""
        found = self._found.without_vectors()
        is_wide = found.radii > _WIDEST_ON_EDGE * self.window.hull.radius
        return np.unique(found.centers[is_wide & on_edge(self.window, found.values, found.bounds)])

    def counts_otherwise(self, ledger: Ledger, slices: int) -> bool:
        if self.census.expected is None:
            if self._walk is None or self._walk.window != self._outline:
                self._walk = Walk(self._pool, self._outline)
            missed = self._walk.missed(self._found.values, _WINDING_PER_SLICE * slices)
            # Those that are missed inside another outline need not lie in the window.
            is_exact = missed == 0 or self._outline is self.window
            if missed is not None and missed >= 0 and is_exact:
                self.census = Census(self.counted + missed, WINDING)
        return self.census.evidence == WINDING and self.is_met(ledger)


class Nearest(InWindow):
    """The `nev` eigenvalues nearest a point, and any that tie with the last. The window grows until it has them."""

    def __init__(
        self, pool: Pool, region: Region | None, point: complex, nev: int, wedges: tuple[Wedge, ...] = ()
    ) -> None:
        super().__init__(pool, region, Disk(point, 0))
        self._point, self._nev = point, min(nev, pool.whole.dimension)
        self._censused, self._wedges = -1, wedges

    def _count(self, values: np.ndarray, bounds: np.ndarray | float = 0.0) -> np.ndarray:
        """Whether each is outside the wedges."""
        depths = np.reshape([wedge.depth(values) for wedge in self._wedges], (len(self._wedges), len(values)))
        return np.all(depths <= bounds, axis=0)

    def update(self, found: Enclosures) -> None:
        self._has_enough = np.count_nonzero(self._count(found.values, found.bounds)) >= self._nev
        if self._has_enough:
            radius = self._radius(found)
        else:
            radius = max(self.window.hull.radius, 1.5 * np.abs(found.values - self._point).max(initial=0))
        self._resize(radius)
        super().update(found)

    def _resize(self, radius: float) -> None:
        if radius != self.window.hull.radius:
            self.window, self.census = (
                Fan(0, radius, 0, self._wedges) if self._wedges else Disk(self._point, radius),
                Census(None, CERTIFICATE),
            )

    def _radius(self, found: Enclosures) -> float:
        chosen = self.select(found)
        return float(np.max(np.abs(found.values[chosen] - self._point) + found.bounds[chosen], initial=0))

    def select(self, found: Enclosures) -> np.ndarray:
        distances = np.abs(found.values - self._point)
        order = np.flatnonzero(self._count(found.values, found.bounds))
        order = order[np.argsort(distances[order], kind="stable")]
        return order[at_most_tied(distances, found.bounds, order[: self._nev])[order]]

    def seeds(self, ledger: Ledger) -> list[Slice]:
        if len(ledger.centers) or self._is_all_known(ledger):
            return []
        nev = self._nev
        if 0 < (count := self._tallies.count_of_nearest(self._point, self._nev)) <= nev + nev // 4:
            return [Slice(self._point, count, 0.0, certify=False)]
        # Many eigenvalues lie densely, and the certificate needs a gap beyond the last.
        return [Slice(self._point, nev + nev // 10 * (nev >= LEAST_SIZE), 0.0)]

    def may_want(self, z: complex, values: np.ndarray) -> bool:
        return bool(self._count(np.array([z]))[0]) and abs(z - self._point) <= self.need(self._point, values)

    def need(self, shift: complex, values: np.ndarray) -> float:
        radius = self.window.hull.radius if self._has_enough else np.inf
        values = values[self._count(values)]
        if len(values) >= self._nev:
            radius = min(radius, np.sort(np.abs(values - self._point))[self._nev - 1])
        return radius + abs(shift - self._point)

    def outlook(self, shift: complex) -> tuple[float, int]:
        return super().outlook(shift)[0], self._nev

    def is_met(self, ledger: Ledger) -> bool:
        radius = self._region.radius if self._region else np.inf
        is_short = not self._has_enough and ledger.whole is None
        if is_short and radius == np.inf and self._censused != len(self._found):
            # There may be fewer finite eigenvalues than were asked for.
            self._censused, census = len(self._found), finite_census(self._pool, self._found)
            ledger.whole = census if census.expected == len(self._found) else None
        if self._has_enough or self._is_all_known(ledger):
            self._resize(self._radius(self._found))
            return super().is_met(ledger)
        reached = np.max(ledger.radii - np.abs(ledger.centers - self._point), initial=0)
        self._resize(max(self.window.hull.radius, 1.5 * reached) or self._pool.whole.smallest)
        limit = min(radius + abs(self._point), HORIZON * self._pool.whole.modulus)
        while self.window.hull.radius < limit and holes(self.area(), ledger.cleared()) is None:
            self._resize(2 * self.window.hull.radius)
        return bool(self._wedges) and self.window.hull.radius >= limit and super().is_met(ledger)

    def counts_otherwise(self, ledger: Ledger, slices: int) -> bool:
        return self._has_enough and super().counts_otherwise(ledger, slices)
