"""The sweep: small solves along the spectrum until the count is met, then a hunt for whatever is left."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.pool import Pool
from ..verify.census import Census
from ..verify.judging import doubts_of
from ..verify.multiplicity import count_around, suspects
from ..verify.pairs import nearest
from .found import Found
from .frontier import Frontier
from .goals import Goal
from .search import descend, finest_reach
from .slices import Harvest, Slice, Standards, krylov_slice

# The sweep gives up after this many searches in a row that bring nothing.
_PATIENCE = 10


class Sweep:
    """Every rank plans alike; the pool's groups share the solves. `on_progress` is called after each round."""

    def __init__(self, pool: Pool, goal: Goal, standards: Standards, on_progress: Callable[[Sweep], None]) -> None:
        self.pool, self.goal, self.standards, self._on_progress = pool, goal, standards, on_progress
        self.found = Found(pool.whole, standards.keep_vectors)
        self.frontier = Frontier(pool.whole.is_real)
        self.counted = self.slices = 0
        self.last_seen: list[complex] = []
        self._seeded: set[complex] = set()

    def run(self, may_solve: bool = True) -> Census:
        """Without `may_solve`, only multiplicities are put right."""
        self.update()
        searches, best, idle = 0, -1, 0
        while True:
            while may_solve and (tasks := self._plan()):
                self._solve(tasks)
            census, lacking = self._take_stock()
            best, idle = max(best, self.counted), 0 if self.counted > best else idle + 1
            if lacking == 0 and (census.agrees or census.expected != self.counted) or idle >= _PATIENCE:
                self.last_seen = self.last_seen if lacking > 0 else []
                if lacking < 0:
                    self.found.remove_unconfirmed()
                return census
            if idle >= 2 or not may_solve:
                self.found.allow_wide_copies()
            if lacking <= 0:
                self._weed(-lacking)
            elif not self._count_copies(lacking) and may_solve:
                self._search(searches, lacking, to_the_end=idle > 0)
                searches += self.pool.groups
            self.update()

    def _take_stock(self) -> tuple[Census, int]:
        with runtime.phase("Check"):
            while len(indices := self.found.unchecked(suspects(self.found.pairs, self.pool.whole))):
                self._count_locally(indices)
            return self.goal.census(
                self.pool, self.found.pairs, doubts_of(self.found.pairs.values, self.found.clusters)
            )

    def _weed(self, surplus: int) -> None:
        """The determinant allows fewer values, or other ones."""
        values = self.found.pairs.values
        if surplus and self.standards.distrust_far and np.abs(values).max() > 100 * self.pool.whole.modulus:
            # Rounding has made an infinite eigenvalue finite.
            self.found.remove(np.argsort(np.abs(values))[-1:])
        elif not self._count_locally(np.arange(len(values))):
            self.found.remove_unconfirmed()

    def take(self, task: Slice, harvest: Harvest, follow: bool = True) -> None:
        added = self.found.merge(harvest.pairs, harvest.shift)
        if self.frontier.mirrored:
            added += self.found.merge(harvest.pairs.conjugated(), harvest.shift.conjugate())
        self.frontier.record(task, harvest, follow and added > 0)
        self.slices += 1

    def update(self) -> None:
        self.counted = self.goal.update(self.found.pairs.values)
        self._on_progress(self)

    def _plan(self) -> list[Slice]:
        # With several slices a group in each round, the groups can even their loads out.
        groups, slices_left = self.pool.groups, ((self.goal.expected or 0) - self.counted) // self.goal.nev
        most_each = int(np.clip(slices_left // groups, 1, 3)) if groups > 1 else 1
        tasks = self.frontier.plan(groups, most_each, self.goal.nev, self.goal.is_wanted)
        for seed in self.goal.seeds() if len(tasks) < groups else []:
            if (
                len(tasks) < groups
                and seed.shift not in self._seeded
                and not self.frontier.covers(np.array(seed.shift), tasks)
            ):
                self._seeded.add(seed.shift)
                tasks.append(seed)
        return tasks

    def _solve(self, tasks: list[Slice]) -> None:
        def work(evaluator: Evaluator, k: int) -> Harvest:
            return krylov_slice(evaluator, tasks[k], self.standards, self.slices + k)

        with runtime.phase("Slices"):
            for task, harvest in zip(tasks, self.pool.map(work, range(len(tasks)))):
                self.take(task, harvest)
        self.update()

    def _count_locally(self, indices: np.ndarray) -> int:
        change = self.found.settle(count_around(self.pool, self.found.pairs, self.found.unchecked(indices)))
        self.update()
        return change

    def _count_copies(self, lacking: int) -> bool:
        """Krylov solvers miss copies. Count where some were seen, and everywhere if many may be missing."""
        values = self.found.pairs.values
        repeated = nearest(values, values, 2)[0][:, 1] <= 1e-9 * self.pool.whole.scale_at(values)
        if repeated.any() and self._count_locally(np.flatnonzero(repeated)):
            return True
        return bool(
            repeated.sum() > len(values) / 4
            and len(values) < 20 * lacking
            and self._count_locally(np.flatnonzero(~repeated))
        )

    def _search(self, first: int, lacking: int, to_the_end: bool) -> None:
        values, whole = self.found.pairs.values, self.pool.whole
        starts = [self.goal.start(first + k, self.frontier) for k in range(self.pool.groups)]
        # Unless the list and the count are of the whole spectrum, other unknown eigenvalues pull as well.
        degree = lacking + 8 * (len(values) + lacking != whole.degree * whole.layout.size)
        with runtime.phase("Search"):
            places = self.pool.map(
                lambda evaluator, start: descend(evaluator, *start, values, degree, to_the_end), starts
            )
            self.last_seen = [z for z, _ in places]
            distances, closest = nearest(values, np.array(self.last_seen))
            on_known = distances[:, 0] <= [10 * error * to_the_end + 1e-6 * whole.scale_at(z) for z, error in places]
            if self._count_locally(closest[on_known, 0]) > 0:
                return
        tasks: list[Slice] = []
        for (z, error), distance in zip(places, distances[:, 0]):
            reach = max(error, min(distance, float(whole.scale_at(z))) / 10, finest_reach(whole, z, values))
            if not any(abs(z - task.shift) < 2 * reach for task in tasks):
                tasks.append(Slice(z + 0.3 * reach * np.exp(1j * first), min(self.goal.nev, lacking + 12), reach))
        self._solve(tasks)
