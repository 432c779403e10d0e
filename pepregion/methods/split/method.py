"""The sweep of a split form: each slice is one of the polynomial that stands for it on a disk about the shift."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ...geometry.fan import UpperFan
from ...problem.evaluator import Evaluator
from ...problem.functions import Functions
from ...problem.local import USED, Local, localized
from ...search.cover import Area, Holes, holes
from ...search.method import Round
from ...search.options import Options
from ...search.problem import Problem
from ...search.requests.request import Request
from ...search.tasks import LEAST_SIZE, Slice, Task
from ..dense import CHEAP_DENSE
from ..slices.known import KnownSlices
from ..slices.results import SliceResult
from ..slices.settings import Solver
from ..slices.slicer import Slicer
from ..slices.sweep import PATIENCE, Sweep
from .exclusion import Exclusion
from .planner import FINE_CELLS, PlannedSlice, slices_from_afar

# A slice that finds eigenvalues costs more, and must reach this many times further to be worth it.
WORTH_SOLVING = 1.5
# The local polynomial takes this part of the tolerance.
_SHARE = 0.1
_BISECTIONS = 4
# A plan is made again, at most so often, while it misjudges by this part how far the functions let its first slice go.
_PLANS = 3
_MISJUDGED = 0.04
# Beyond this negative damping ratio, a band is expected to be empty.
_UNSTABLE = 0.1
_MOST_SLICES = 5000
# A disk that needs no factorization is taken from this part of the planned reach on.
_WORTH_EXCLUDING = 0.25
# A disk goes this much further than the request needs.
_BEYOND = 1.02


class LocalPolynomials(Sweep):
    """A winding number counts poles against eigenvalues, and no dense solve has them all: only slices are left."""

    TITLE = "local polynomials"

    def __init__(self, problem: Problem, options: Options, known: KnownSlices, tell: Callable[[str], None]) -> None:
        super().__init__(problem, options, known, tell)
        # How many times further a local polynomial goes than a few samples resolve the functions.
        self._stretch = 1.0
        self._hints = np.empty(0, complex)
        self._exclusion = cache(Exclusion)

    def plan(self, request: Request) -> Iterator[Round]:
        yield from self._sweep(request, PATIENCE)

    def _slices_over(self, area: Area) -> list[Slice]:
        stages = [(area, WORTH_SOLVING)]
        if isinstance(area.window, UpperFan):
            # Modes are damped, and a slice far to their right would find them slowly.
            damped = Area(area.window, lambda z, r: area.may_hold(z, r) & (z.real - r <= _UNSTABLE * np.abs(z)))
            stages = [(damped, WORTH_SOLVING), (area, 2 / _UNSTABLE)]
        for part, worth_solving in stages:
            uncovered = holes(part, self.known.cleared(), FINE_CELLS)
            if uncovered is None:
                continue
            slices = self._planned(uncovered, worth_solving)
            if slices:
                return slices
        return []

    def _planned(self, uncovered: Holes, worth_solving: float) -> list[Slice]:
        known = self.known
        landmarks = np.concatenate([known.found.values, self._hints[~known.cleared().cover(self._hints)]])
        for _ in range(_PLANS):
            slices = slices_from_afar(
                uncovered, self._limits, landmarks, known.hopeless(), self.pool.groups, known.size, worth_solving
            )
            if not slices or abs(self._adjust_stretch(slices[0]) - 1) < _MISJUDGED:
                break
        return slices

    def _adjust_stretch(self, task: Slice) -> float:
        """To the local polynomial that the slice would get. Returns the factor."""
        wished = 2 * task.reach
        local = localized(self.problem.evaluator, task.shift, wished, _SHARE * self.options.tol)
        if local is None:
            return 1.0
        assert isinstance(local.basis, Local)
        before = self._stretch
        resolved = self._resolved(np.array([task.shift]), np.array([2 * wished]))[0]
        self._stretch = USED * local.basis.radius / resolved
        if local.basis.radius >= wished:
            self._stretch = max(self._stretch, before)
        return self._stretch / before

    def _limits(self, points: np.ndarray, most: np.ndarray) -> np.ndarray:
        return self._stretch * self._resolved(points, most / self._stretch)

    def _resolved(self, points: np.ndarray, most: np.ndarray) -> np.ndarray:
        assert isinstance(self.problem.basis, Functions)
        return self.problem.team.broadcast(self.problem.basis.radii(points, most, _BISECTIONS))

    def _result(self, evaluator: Evaluator, request: Request, task: Task, number: int) -> SliceResult:
        assert isinstance(task, Slice)
        nothing = SliceResult.nothing(evaluator, task.shift)
        needed = request.radius_needed(task.shift, np.empty(0, complex))
        excluded = self._exclusion(evaluator).radius(task.shift, _WORTH_EXCLUDING * task.reach, _BEYOND * needed)
        if excluded:
            return replace(nothing, radius=excluded, count=0, is_limited_by_rounding=False, reach=excluded)

        needed = min(task.aim, needed, 2 * task.reach or evaluator.modulus)
        local = localized(evaluator, task.shift, _BEYOND * needed / USED, _SHARE * self.options.tol)
        if local is None:
            return nothing
        assert isinstance(local.basis, Local)
        limit = local.basis.radius
        aim = min(task.aim, USED * limit)
        task = replace(task, reach=min(task.reach or aim, aim), aim=aim)
        tol = (1 - _SHARE) * self.options.tol
        settings = replace(self._settings(), solver=self._solver_for(local), tol=tol, keeps_vectors=True)
        known = self.known.found.without_vectors()
        result = Slicer(local, task, settings, known, request, number, limit, self._expected(task)).run()
        return self._within_limit(evaluator, task, result, limit)

    def _solver_for(self, local: Evaluator) -> Solver:
        return self._solver()

    def _expected(self, task: Slice) -> int | None:
        if not self.known.slices:
            return LEAST_SIZE
        if isinstance(task, PlannedSlice):
            return task.expected
        return None

    def _within_limit(self, evaluator: Evaluator, task: Slice, result: SliceResult, limit: float) -> SliceResult:
        """Outside its disk, the polynomial says nothing."""
        errors = evaluator.backward_errors(result.found.values, result.found.vectors.T)
        found = replace(result.found, errors=errors)
        is_true = found.inside(task.shift, limit) & (errors <= self.options.tol)
        stays_inside = abs(result.shift - task.shift) + result.radius <= limit
        return replace(
            result,
            found=found[is_true],
            left_vectors=None if result.left_vectors is None else result.left_vectors[:, is_true],
            radius=result.radius if stays_inside else 0.0,
            hints=result.hints[np.abs(result.hints - task.shift) < limit],
            rough=result.rough[np.abs(result.rough.values - task.shift) < limit],
            reach=task.aim,
        )

    def _add_leads(self, task: Task, result: SliceResult, is_fruitful: bool) -> None:
        """The planner places every slice, since only it knows how far the functions let one go."""
        self._hints = np.concatenate([self._hints, result.hints])

    def _record(self, request: Request, task: Task, result: SliceResult) -> None:
        """Near a singularity many small disks are needed, so an empty one is progress too."""
        super()._record(request, replace(task, reach=min(task.reach, result.reach or np.inf)), result)
        is_cleared = np.count_nonzero(self.known.found.inside(result.shift, result.radius)) == result.count
        if is_cleared and result.radius > result.reach / 10 and self.known.slices < _MOST_SLICES:
            self._slices_in_vain = 0


class SmallLocalPolynomials(LocalPolynomials):
    """It starts no PETSc, and solves the local polynomials by dense LAPACK where that is cheap."""

    STARTS_SLEPC = False

    def _solver_for(self, local: Evaluator) -> Solver:
        if local.team.size == 1 and local.dimension <= CHEAP_DENSE:
            return Solver.DENSE
        return self._solver()
