"""The sweep of a split form: each slice is one of the polynomial that stands for it on a disk about the shift."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..geometry.fan import UpperFan
from ..geometry.windows import Window
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.functions import ANALYTIC, Functions
from ..problem.local import USED, Local, localized
from ..problem.pool import Pool
from ..region import Region
from ..verify.census import CERTIFICATE, Census
from ..verify.enclosures import Enclosures
from .cover import WORTH_SOLVING, Area, Holes, holes
from .exclusion import Exclusion
from .goals import InWindow
from .ledger import Ledger, covers
from .singularities import singularities
from .split_cover import FINE_CELLS, slices_from_afar
from .sweep import CHEAP_DENSE, Sweep, Work
from .tasks import LEAST_SIZE, Harvest, Slice, Standards

EVIDENCE = (
    f"{CERTIFICATE}; it assumes functions that are analytic in the window, and their samples on circles that cover it "
    f"show no negative power above {ANALYTIC:g} of their size"
)
# The local polynomial takes this part of the tolerance.
_SHARE = 0.1
_BISECTIONS = 4
# A plan is made again, at most so often, while it misjudges by this part how far the functions let its first slice go.
_PLANS, _MISJUDGED = 3, 0.04
# Beyond this negative damping ratio, a band is expected to be empty.
_UNSTABLE = 0.1
_MOST_SLICES = 5000
# A disk that needs no factorization is taken from this part of the planned reach on.
_WORTH_EXCLUDING = 0.25


class InSplitWindow(InWindow):
    """With a singularity inside, it is met once the rest is covered, and then has no count."""

    def __init__(self, pool: Pool, window: Window, only_counts: bool) -> None:
        super().__init__(pool, None, window, only_counts)
        assert isinstance(pool.whole.basis, Functions)
        functions = pool.whole.basis
        found = singularities(functions, window, pool.team)
        self.singular, self._zones = [f"in the window or next to it, {name}" for name in found.names], found.zones
        self.notes = [f"the functions: {'; '.join(functions.descriptions)}", *self.singular]
        if self.singular:
            self.notes.append(
                "eigenvalues may crowd there, so no list is complete; choose a window that keeps clear of that"
            )

    def seeds(self, ledger: Ledger) -> list[Slice]:
        return []

    def area(self) -> Area:
        return Area(self.window, lambda z, r: ~covers(self._zones, z, r))

    def is_met(self, ledger: Ledger) -> bool:
        is_covered = holes(self.area(), ledger.cleared()) is None
        self.census = Census(self.counted if is_covered and not self.singular else None, EVIDENCE)
        return is_covered or self.has_too_many


class SplitSweep(Sweep):
    """A winding number counts poles against eigenvalues, and no dense solve has them all: only slices are left."""

    def __init__(self, pool: Pool, standards: Standards, on_progress: Callable[[Sweep], None] | None = None) -> None:
        self._may_be_dense = standards.solver == "dense"
        solver = "slepc" if standards.solver != "arnoldi" and runtime.running_petsc() else "arnoldi"
        super().__init__(pool, replace(standards, solver=solver), on_progress)
        # How many times further a local polynomial goes than a few samples resolve the functions.
        self._stretch = 1.0
        self._hints, self._exclusion = np.empty(0, complex), cache(Exclusion)

    @property
    def has_one_way(self) -> bool:
        return True

    def _slices_over(self, area: Area) -> list[Slice]:
        stages = [(area, WORTH_SOLVING)]
        if isinstance(area.window, UpperFan):
            # Modes are damped, and a slice far to their right would find them slowly.
            left = Area(area.window, lambda z, r: area.may_hold(z, r) & (z.real - r <= _UNSTABLE * np.abs(z)))
            stages = [(left, WORTH_SOLVING), (area, 2 / _UNSTABLE)]
        for part, worth in stages:
            if (found := holes(part, self.ledger.cleared(), FINE_CELLS)) and (tasks := self._planned(found, worth)):
                return tasks
        return []

    def _planned(self, found: Holes, worth: float) -> list[Slice]:
        known, failed = self._landmarks(), self._hopeless()
        for _ in range(_PLANS):
            tasks = slices_from_afar(found, self._limits, known, failed, self.pool.groups, self.size, worth)
            if not tasks or abs(self._adjust_stretch(tasks[0]) - 1) < _MISJUDGED:
                break
        return tasks

    def _adjust_stretch(self, task: Slice) -> float:
        """To the local polynomial that the slice would get. Returns the factor."""
        wished, before = 2 * task.reach, self._stretch
        if local := localized(self.pool.whole, task.shift, wished, _SHARE * self.standards.tol):
            assert isinstance(local.basis, Local)
            stretch = USED * local.basis.radius / self._resolved(np.array([task.shift]), np.array([2 * wished]))[0]
            self._stretch = stretch if local.basis.radius < wished else max(stretch, before)
        return self._stretch / before

    def _landmarks(self) -> np.ndarray:
        return np.r_[self.ledger.found.values, self._hints[~covers(self.ledger.cleared(), self._hints)]]

    def _limits(self, points: np.ndarray, most: np.ndarray) -> np.ndarray:
        return self._stretch * self._resolved(points, most / self._stretch)

    def _resolved(self, points: np.ndarray, most: np.ndarray) -> np.ndarray:
        assert isinstance(self.pool.whole.basis, Functions)
        return self.pool.team.broadcast(self.pool.whole.basis.radii(points, most, _BISECTIONS))

    def solve(self, tasks: Sequence[Slice], work: Work | None = None, ranks: Sequence[int] = ()) -> None:
        super().solve(tasks, self._slice, ranks)

    def _slice(self, whole: Evaluator, task: Slice, number: int) -> Harvest:
        nothing, tol = Harvest(task.shift, Enclosures.none(len(whole.right))), self.standards.tol
        need = self.goal.need(task.shift, nothing.seen)
        if radius := self._exclusion(whole).radius(task.shift, _WORTH_EXCLUDING * task.reach, 1.02 * need):
            return replace(nothing, radius=radius, count=0, is_limited_by_rounding=False, reach=radius)
        need = min(task.aim, need, 2 * task.reach or whole.modulus)
        if (local := localized(whole, task.shift, 1.02 * need / USED, _SHARE * tol)) is None:
            return nothing
        assert isinstance(local.basis, Local)
        limit = local.basis.radius
        aim = min(task.aim, USED * limit)
        expected = task.expected if self.slices else LEAST_SIZE
        task = replace(task, reach=min(task.reach or aim, aim), aim=aim, limit=limit, expected=expected)
        slicer = self.slicer(local, task, number)
        is_dense = self._may_be_dense and whole.team.size == 1 and local.dimension <= CHEAP_DENSE
        solver = "dense" if is_dense else self.standards.solver
        standards = replace(self.standards, tol=(1 - _SHARE) * tol, solver=solver, keep_vectors=True)
        harvest = replace(slicer, standards=standards).run()

        # Outside its disk, the polynomial says nothing.
        found = replace(harvest.found, errors=whole.backward_errors(harvest.found.values, harvest.found.vectors.T))
        is_true = found.inside(task.shift, limit) & (found.errors <= tol)
        return replace(
            harvest,
            found=found[is_true],
            lefts=None if harvest.lefts is None else harvest.lefts[:, is_true],
            radius=harvest.radius if abs(harvest.shift - task.shift) + harvest.radius <= limit else 0.0,
            hints=harvest.hints[np.abs(harvest.hints - task.shift) < limit],
            rough=harvest.rough[np.abs(harvest.rough.values - task.shift) < limit],
            height=np.nan,
            reach=aim,
        )

    def _follow(self, harvest: Harvest, rank: int, is_fruitful: bool) -> None:
        """The planner places every slice, since only it knows how far the functions let one go."""
        self._hints = np.r_[self._hints, harvest.hints]

    def _record(self, task: Slice, rank: int, harvest: Harvest) -> None:
        """Near a singularity many small disks are needed, so an empty one is progress too."""
        super()._record(replace(task, reach=min(task.reach, harvest.reach or np.inf)), rank, harvest)
        is_cleared = np.count_nonzero(self.ledger.found.inside(harvest.shift, harvest.radius)) == harvest.count
        if is_cleared and harvest.radius > harvest.reach / 10 and self.slices < _MOST_SLICES:
            self._wasted = 0


def sweep_for(pool: Pool, standards: Standards, on_progress: Callable[[Sweep], None] | None = None) -> Sweep:
    return (Sweep if pool.whole.basis.is_polynomial else SplitSweep)(pool, standards, on_progress)


def window_goal(pool: Pool, region: Region | None, window: Window, only_counts: bool = False) -> InWindow:
    if pool.whole.basis.is_polynomial:
        return InWindow(pool, region, window, only_counts)
    return InSplitWindow(pool, window, only_counts)
