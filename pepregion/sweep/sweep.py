"""The sweep: one queue of places, and one loop that takes slices from it until the goal is met or it gives up."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.pool import Pool
from ..verify.census import WINDING
from ..verify.enclosures import in_users_units
from ..verify.nearest import nearest
from .cover import Area, holes, slices_over
from .goals import Goal
from .ledger import Disks, Ledger, covers
from .missing import lowest_shifts, slice_at_missing
from .places import HINT, SEED, STRAGGLER, STRIDE, Place, Queue, hinted, strides
from .slices import Slicer
from .tasks import LEAST_SIZE, Harvest, Pairs, Slice, Standards

DENSE_LIMIT = 4000
# Up to here a dense slice costs no more than another.
CHEAP_DENSE = 300
# The sweep gives up after so many slices in a row without a new eigenvalue. One that rounding defeats counts more.
PATIENCE, _DEFEAT = 64, 8
# So often in a row the determinant is asked in vain.
_SEARCHES = 3

Work = Callable[[Evaluator, Slice, int], Harvest]


class Sweep:
    """Every rank plans alike; the pool's groups share the slices. `on_progress` is called after each round."""

    def __init__(self, pool: Pool, standards: Standards, on_progress: Callable[[Sweep], None] | None = None) -> None:
        self.pool, self.standards, self._on_progress = pool, standards, on_progress
        self.ledger = Ledger(pool.whole.is_real, len(pool.whole.right) if standards.keep_vectors else 0)
        self.queue, self.size = Queue(self.ledger.mirrored), LEAST_SIZE
        self.slices = self.dense_slices = self._wasted = self._searches = 0
        self.failures: list[str] = []
        self.lefts: list[Pairs] = []
        # Where rounding kept a slice from clearing a disk; and eigenvalues that it kept from a true bound.
        self.defeated_at: list[Slice] = []
        self.too_rough: list[complex] = []
        self._searched_from: list[complex] = []
        # The last slice, as it came to be opened.
        self.last: Slice | None = None
        # Without factorizations this takes the place of all planning. It returns False when it gets no further.
        self.widen: Callable[[Sweep], bool] | None = None
        self.goal: Goal

    @property
    def has_one_way(self) -> bool:
        """Whether `run` is all that there is to try."""
        return self.widen is not None

    def aim_at(self, goal: Goal) -> None:
        self.goal = goal
        goal.update(self.ledger.found)

    def run(self, goal: Goal, patience: int = PATIENCE) -> bool:
        """Whether the goal was met. A later run builds on what this one has found."""
        self.aim_at(goal)
        if self.widen:
            return self._widened()
        self._wasted = self._searches = 0
        self.queue.drop(SEED)
        self.queue.add(Place.at(SEED, task) for task in goal.seeds(self.ledger)[::-1])
        while True:
            places = [] if self.ledger.whole or goal.census.evidence == WINDING else self._likely_places()
            if not places:
                with runtime.phase("Check"):
                    if goal.is_met(self.ledger):
                        return True
                places = self._searched_places()
            if not places or self._wasted >= patience:
                return goal.is_met(self.ledger)
            self.solve([place.task for place in places], ranks=[place.rank for place in places])

    def _widened(self) -> bool:
        assert self.widen is not None
        while not self.goal.is_met(self.ledger):
            if not self.widen(self):
                return self.goal.is_met(self.ledger)
        return True

    def _take(self, count: int, worst: int) -> list[Place]:
        def is_wanted(place: Place) -> bool:
            if place.rank == SEED:
                return self.goal.needs(place.task)
            return bool(self.goal.is_wanted(np.array([place.value]), np.array([place.point]))[0])

        visited, hopeless = self.ledger.visited(), self._hopeless()
        places = self.queue.take(
            count, worst, (np.r_[visited[0], hopeless[0]], np.r_[visited[1], hopeless[1]]), is_wanted
        )
        return [p if p.rank == SEED else replace(p, task=replace(p.task, certify=self.goal.certifies)) for p in places]

    def _likely_places(self) -> list[Place]:
        """Equally many for each group, and several each while much is left, so that their loads can even out."""
        groups, left = self.pool.groups, (self.goal.missing or 0) // self.size
        count = groups * int(np.clip(left // groups // 4, 1, 4)) if groups > 1 else 1
        places = self._take(count, STRAGGLER)
        if len(places) % groups:
            self.queue.add(place.leap() for place in places if place.rank == STRIDE)
            places += self._take(-len(places) % groups, STRIDE)
        return places

    def _searched_places(self) -> list[Place]:
        """By the determinant if the count is known; then at hints; then in the largest holes."""
        if tasks := self._by_determinant() or self.goal.further(self.ledger):
            return [Place.at(SEED, task) for task in tasks]
        if (area := self.goal.area()) is None:
            return []
        if places := self._take(self.pool.groups, HINT + PATIENCE):
            return places
        return [Place.at(SEED, task) for task in self._slices_over(area)]

    def _slices_over(self, area: Area) -> list[Slice]:
        if not (found := holes(area, self.ledger.cleared())):
            return []
        return slices_over(found, self._landmarks(), self._hopeless(), self.pool.groups, self.size)

    def _landmarks(self) -> np.ndarray:
        """Places of eigenvalues, which say how far a slice will get."""
        return np.r_[self.ledger.found.values, [place.point for place in self.queue.places]]

    def _by_determinant(self) -> list[Slice]:
        ledger, missing = self.ledger, self.goal.missing
        # While many are missing it only leads to their neighbourhood, where hints take over.
        allowed = _SEARCHES if (missing or 0) <= self.size else int(self._wasted > 0)
        if not missing or self._searches >= allowed:
            return []
        self._searches += 1
        starts = lowest_shifts(ledger, self._searched_from, self.pool.groups)
        self._searched_from += ledger.centers[starts].tolist()

        def search(evaluator: Evaluator, k: int) -> Slice | None:
            return slice_at_missing(
                evaluator, ledger.found.values, missing, ledger.centers[k], ledger.radii[k], self.size
            )

        tasks: list[Slice] = []
        for task in filter(None, self.pool.map(search, starts)):
            if all(abs(task.shift - other.shift) > other.reach for other in tasks):
                # Where a slice has been defeated, Rayleigh's iteration may still get one.
                tasks.append(replace(task, aim=0.0) if covers(self._hopeless(), np.array([task.shift]))[0] else task)
        return tasks

    def _hopeless(self) -> Disks:
        """About the shifts that rounding has defeated."""
        centers = np.array([task.shift for task in self.defeated_at], complex)
        return centers, np.array([task.reach for task in self.defeated_at]) / 5

    def slicer(self, evaluator: Evaluator, task: Slice, number: int) -> Slicer:
        standards = self.standards
        if standards.solver == "dense" and self.dense_slices and evaluator.dimension > CHEAP_DENSE:
            standards = replace(standards, solver="arnoldi")
        return Slicer(evaluator, task, standards, self.ledger.found.without_vectors(), self.goal, number)

    def solve(self, tasks: Sequence[Slice], work: Work | None = None, ranks: Sequence[int] = ()) -> None:
        """One round. `work` may take the place of the usual slice. `ranks` are those of the tasks' places."""

        def run(evaluator: Evaluator, k: int) -> tuple[Harvest, np.ndarray]:
            number = self.slices + k
            harvest = work(evaluator, tasks[k], number) if work else self.slicer(evaluator, tasks[k], number).run()
            vectors = harvest.found.vectors.T
            vectors = in_users_units(evaluator, vectors) if self.standards.keep_vectors else vectors[:, :0]
            vectors = vectors if harvest.lefts is None else np.hstack([vectors, harvest.lefts])
            return replace(harvest, found=harvest.found.without_vectors(), lefts=None), vectors

        pool = self.pool.singles if self.standards.solver == "dense" else self.pool
        with runtime.phase("Slices"):
            results = pool.map_with_vectors(run, range(len(tasks)))
        for task, rank, (harvest, vectors) in zip(tasks, ranks or [SEED] * len(tasks), results):
            vectors, lefts = np.hsplit(vectors, [len(harvest.found)])
            if lefts.shape[1]:
                self.lefts.append((harvest.found.values, lefts.copy()))
            found = replace(harvest.found, vectors=vectors.T) if self.standards.keep_vectors else harvest.found
            self._record(task, rank, replace(harvest, found=found))
        self.dense_slices += self.standards.solver == "dense"
        self.goal.update(self.ledger.found)
        if self._on_progress:
            self._on_progress(self)

    def _record(self, task: Slice, rank: int, harvest: Harvest) -> None:
        is_fruitful = self.ledger.add(harvest.found) > 0
        is_defeated = harvest.is_limited_by_rounding and harvest.radius <= task.reach / 10
        if harvest.radius:
            self.ledger.add_disk(harvest.shift, harvest.radius, harvest.count, harvest.height)
        if is_defeated:
            self.defeated_at.append(task)
        if harvest.failure and harvest.failure not in self.failures:
            self.failures.append(harvest.failure)
        self.too_rough += harvest.rough.values.tolist()
        self.last = replace(task, shift=harvest.shift, reach=harvest.reach)
        self.slices, self.size = self.slices + 1, harvest.size

        self._follow(harvest, rank, is_fruitful)
        if is_fruitful and not self.goal.only_counts:
            self._wasted = self._searches = 0
        else:
            self._wasted += _DEFEAT if is_defeated or rank >= HINT and len(harvest.rough) else 1

    def _follow(self, harvest: Harvest, rank: int, is_fruitful: bool) -> None:
        """Queue the places that a slice has seen beyond its edge."""
        is_dense = self.standards.solver == "dense"
        if is_fruitful and harvest.radius and not is_dense:
            self.queue.add(strides(harvest))
        # Known eigenvalues show up as hints too.
        hints, distances = harvest.hints, np.abs(harvest.hints - harvest.shift)
        is_new = nearest(self.ledger.found.values, hints)[0][:, 0] > (1e-3 if is_fruitful else 0.1) * distances
        hints = hints[is_new][np.argsort(distances[is_new], kind="stable")]
        most = 2 if not is_fruitful else len(hints) if is_dense else harvest.size
        self.queue.add(hinted(harvest, hints[:most], HINT if is_fruitful else max(rank + 1, HINT)))
