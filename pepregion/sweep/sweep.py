"""The sweep: slices along the spectrum, and then over whatever they leave uncovered, until the goal is met."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.pool import Pool
from ..verify.enclosures import in_users_units
from ..verify.nearest import nearest
from .cover import holes, slices_over
from .frontier import SLICE_SIZE, Frontier
from .goals import Goal
from .ledger import Ledger, covers
from .shifts import Slice
from .slices import Harvest, Slicer, Standards

DENSE_LIMIT = 4000
# Up to here a dense slice costs no more than another.
CHEAP_DENSE = 300
# The sweep gives up after this many slices in a row without a new eigenvalue, and more once many have had one;
# or after this many without one that rounding defeats.
_PATIENCE = 60
_SLICES_TO_DOUBLE = 15
_MOST_DEFEATS = 8
# After this many slices without a new eigenvalue, determinants may be the cheaper way to a count.
_WORTH_WINDING = 16
# Slices follow one another's hints this far.
_MOST_DEPTH = 5

Work = Callable[[Evaluator, Slice, int], Harvest]


class Sweep:
    """Every rank plans alike; the pool's groups share the slices. `on_progress` is called after each round."""

    def __init__(self, pool: Pool, standards: Standards, on_progress: Callable[[Sweep], None] | None = None) -> None:
        self.pool, self.standards, self._on_progress = pool, standards, on_progress
        self.ledger = Ledger(pool.whole.is_real, len(pool.whole.right) * standards.keep_vectors)
        self.frontier = Frontier(self.ledger)
        self.slices = self._fruitful = self._idle = self._defeats = self.dense_slices = 0
        self.hints: list[Slice] = []
        self.failures: list[str] = []
        # Where rounding kept a slice from clearing a disk.
        self.defeated_at: list[Slice] = []
        # Eigenvalues that were found, but not to the tolerance.
        self.too_rough: list[complex] = []
        self.goal: Goal

    def run(self, goal: Goal, patience: int = _PATIENCE) -> bool:
        """Whether the goal was met. A later run builds on what this one has found."""
        self.aim_at(goal)
        self._idle = self._defeats = 0
        seeded: set[Slice] = set()
        while True:
            tasks = [] if self._may_stop() and goal.is_met(self.ledger) else self._along_the_spectrum(seeded)
            if not tasks:
                with runtime.phase("Check"):
                    if goal.is_met(self.ledger):
                        return True
                tasks = self._at_hints() or self._over_holes()
            if not tasks or self._has_stalled(patience):
                break
            self.solve(tasks)
            if self._idle >= _WORTH_WINDING or goal.only_counts and self.slices >= _WORTH_WINDING / 2:
                goal.count_otherwise(self.slices)
        if patience >= _WORTH_WINDING:
            goal.count_otherwise(self.slices + _WORTH_WINDING)
        return goal.is_met(self.ledger)

    def aim_at(self, goal: Goal) -> None:
        self.goal = goal
        goal.update(self.ledger.found)

    def _may_stop(self) -> bool:
        """Whether the goal may be met although the spectrum goes on."""
        return self.ledger.whole is not None or self.goal.only_counts

    @property
    def is_defeated(self) -> bool:
        return self._defeats >= _MOST_DEFEATS

    def _has_stalled(self, patience: int) -> bool:
        return self._idle > patience * (1 + self._fruitful / _SLICES_TO_DOUBLE) or self.is_defeated

    def _along_the_spectrum(self, seeded: set[Slice]) -> list[Slice]:
        goal, groups = self.goal, self.pool.groups
        # With several slices a group in each round, the groups can even their loads out.
        slices_left = ((goal.census.expected or 0) - goal.counted) // SLICE_SIZE
        most_each = int(np.clip(slices_left // groups, 1, 4)) if groups > 1 else 1
        tasks = [
            replace(task, certify=goal.certifies) for task in self.frontier.plan(groups, most_each, goal.is_wanted)
        ]
        for seed in goal.seeds(self.ledger) if len(tasks) < groups else []:
            is_new = seed.certify or not self.frontier.covers(np.array([seed.shift]), tasks)[0] or not goal.area()
            if len(tasks) < groups and seed not in seeded and is_new:
                seeded.add(seed)
                tasks.append(seed)
        return tasks

    def _at_hints(self) -> list[Slice]:
        places = np.array([hint.shift for hint in self.hints], complex)
        is_open = ~covers(self.ledger.visited(), places) & ~covers(self._hopeless(), places)
        self.hints, places = [hint for hint, live in zip(self.hints, is_open) if live], places[is_open]
        wanted = [hint for hint, live in zip(self.hints, self.goal.is_wanted(places, places)) if live]
        tasks: list[Slice] = []
        for hint in sorted(wanted, key=lambda hint: (hint.depth, abs(hint.shift))):
            if len(tasks) < self.pool.groups and all(abs(hint.shift - t.shift) > 10 * t.reach for t in tasks):
                self.hints.remove(hint)
                shift = hint.shift + 0.1 * hint.reach * np.exp(2j + 1j * hint.depth)
                tasks.append(replace(hint, shift=shift, nev=SLICE_SIZE // 2, certify=self.goal.certifies))
        return tasks

    def _hopeless(self) -> tuple[np.ndarray, np.ndarray]:
        """Disks about the shifts that rounding has defeated."""
        centers = np.array([task.shift for task in self.defeated_at], complex)
        return centers, np.array([task.reach for task in self.defeated_at]) / 5

    def _over_holes(self) -> list[Slice]:
        """First where no slice has been; then, for a missed copy, where none was certified."""
        area = self.goal.area()
        if area is None:
            return []
        known = np.r_[self.ledger.found.values, [hint.shift for hint in self.hints]]
        for disks, certify in ((self.ledger.visited(), self.goal.certifies), (self.ledger.cleared(), True)):
            if found := holes(area, disks):
                tasks = slices_over(found, known, self._hopeless(), self.pool.groups)
                if tasks and not certify:
                    return [replace(task, nev=SLICE_SIZE // 2, certify=False, aim=np.inf) for task in tasks]
                if tasks:
                    return tasks
        return []

    def slicer(self, evaluator: Evaluator, task: Slice, number: int) -> Slicer:
        standards = self.standards
        if standards.solver == "dense" and self.dense_slices and evaluator.dimension > CHEAP_DENSE:
            standards = replace(standards, solver="arnoldi")
        return Slicer(evaluator, task, standards, self.ledger.found.without_vectors(), self.goal.need, number)

    def solve(self, tasks: Sequence[Slice], work: Work | None = None) -> None:
        """One round. `work` may take the place of the usual slice."""

        def run(evaluator: Evaluator, k: int) -> tuple[Harvest, np.ndarray]:
            number = self.slices + k
            harvest = work(evaluator, tasks[k], number) if work else self.slicer(evaluator, tasks[k], number).run()
            vectors = harvest.found.vectors.T
            vectors = in_users_units(evaluator, vectors) if self.standards.keep_vectors else vectors[:, :0]
            return replace(harvest, found=harvest.found.without_vectors()), vectors

        pool = self.pool.singles if self.standards.solver == "dense" else self.pool
        with runtime.phase("Slices"):
            results = pool.map_with_vectors(run, range(len(tasks)))
        for task, (harvest, vectors) in zip(tasks, results):
            found = replace(harvest.found, vectors=vectors.T) if self.standards.keep_vectors else harvest.found
            self._take(task, replace(harvest, found=found))
        self.dense_slices += self.standards.solver == "dense"
        self.goal.update(self.ledger.found)
        if self._on_progress:
            self._on_progress(self)

    def _take(self, task: Slice, harvest: Harvest) -> None:
        is_fruitful = self.ledger.add(harvest.found) > 0
        is_defeated = not harvest.radius or harvest.is_limited_by_rounding and harvest.radius < task.reach / 10
        if harvest.radius:
            self.ledger.add_disk(harvest.shift, harvest.radius, harvest.count)
        if is_fruitful and harvest.radius and self.standards.solver != "dense":
            self.frontier.record(harvest.shift, harvest.radius, harvest.seen)
        if is_fruitful:
            self.hints += [replace(hint, depth=0) for hint in harvest.hints]
        elif task.depth < _MOST_DEPTH:
            # Known eigenvalues show up as hints too.
            places = np.array([hint.shift for hint in harvest.hints], complex)
            gaps = nearest(self.ledger.found.values, places)[0][:, 0]
            is_new = [gap > hint.reach or len(harvest.too_rough) > 0 for hint, gap in zip(harvest.hints, gaps)]
            self.hints += list(compress(harvest.hints, is_new))[:2]
        self.too_rough += harvest.too_rough
        if is_defeated:
            self.defeated_at.append(task)
        if harvest.failure and harvest.failure not in self.failures:
            self.failures.append(harvest.failure)
        self.slices += 1
        self._fruitful += is_fruitful
        self._idle = 0 if is_fruitful else self._idle + 1
        self._defeats = (
            0 if is_fruitful else self._defeats + (is_defeated or task.depth > 0 and len(harvest.too_rough) > 0)
        )
