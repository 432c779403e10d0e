"""One request, solved and checked at one parameter value after another."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.windows import Window
from ..parallel import runtime
from ..problem.polynomial import Polynomial
from ..problem.pool import Pool
from ..structures.campbell import whirls_of
from ..sweep.goals import InWindow, Nearest
from ..sweep.methods import checking_solver, is_tiny, pursue
from ..sweep.sweep import Sweep
from ..sweep.tasks import Slice, Standards
from ..tracking.points import Point, sketched
from ..tracking.scalings import Scaling
from ..verify.enclosures import with_exact_conjugates
from ..wrapping import unwrap
from .solving import solve

Sieve = Callable[[Polynomial, np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Request:
    """The arguments of `solve`. A `sieve` may amend the values and bounds of a point, and leave some unasked."""

    nev: int | None
    near: complex | None
    window: Window | None
    method: str
    tol: float
    sieve: Sieve | None = None
    whirls: bool = False

    @property
    def is_whole(self) -> bool:
        return not (self.nev or self.window)


class PointSolver:
    """`units` are the scales of the own unknowns, in which vectors are compared. `is_content` spares polishing."""

    def __init__(self, request: Request, units: np.ndarray, is_content: bool) -> None:
        self._request, self._units, self._is_content, self._scaling = request, units, is_content, Scaling()
        # The slice that settled the last point alone.
        self._slice: Slice | None = None

    def __call__(self, parameter: float, problem: Polynomial) -> Point:
        point = self._without_region(parameter, problem) or self._by_solve(parameter, problem)
        if self._request.sieve:
            values, bounds, is_kept = self._request.sieve(problem, point.values, point.bounds, point.shapes)
            point = replace(point, values=values, bounds=bounds, is_asked=point.is_asked & is_kept)
        if self._request.whirls and problem.degree == 2 and problem.basis.name == "power":
            with problem.open() as matrices:
                point = replace(point, whirls=whirls_of(matrices, point))
        return replace(point, shapes=sketched(problem.layout, point.shapes / self._units[:, None]))

    def _without_region(self, parameter: float, problem: Polynomial) -> Point | None:
        """Certificates alone settle most points, and a region costs more than they do. None if they do not."""
        request = self._request
        needs_region = not request.window.is_finite if request.window else request.nev and request.near is None
        if request.method == "contour" or needs_region or not problem.basis.is_polynomial:
            return None
        with problem.open() as matrices:
            whole = self._scaling.evaluator(matrices, problem.basis)
        solver = checking_solver(whole)
        # A dense solve bounds and polishes all eigenvalues, however few are asked for.
        wants_few = request.method == "auto" and not request.is_whole and not is_tiny(problem.size, problem.degree)
        if request.method == "krylov" or wants_few and runtime.has_slepc():
            solver = "slepc"
        if solver != "dense" and (request.is_whole or request.method == "dense"):
            return None
        with closing(Pool(whole, whole.team.size)) as pool:
            sweep = Sweep(pool, Standards(request.tol, True, solver, self._is_content and solver != "dense"))
            if request.window:
                goal = InWindow(pool, None, request.window)
            else:
                goal = Nearest(pool, None, request.near or 0, request.nev or whole.dimension)
            if self._slice and solver != "dense":
                sweep.aim_at(goal)
                sweep.solve([self._slice])
            is_met = pursue(sweep, None, goal, False, [])
        self._slice = sweep.last if sweep.slices == 1 else None
        # An old scaling may be what made it hard.
        if sweep.slices > 1:
            self._scaling.forget()
        if not is_met or goal.counted != goal.census.expected:
            return None
        found = with_exact_conjugates(sweep.ledger.found) if sweep.ledger.mirrored else sweep.ledger.found
        found = found[_in_order(found.values, request)]
        is_asked = np.isin(np.arange(len(found)), goal.select(found))
        is_all = len(found) == whole.dimension or sweep.ledger.whole is not None
        depths = np.full(len(found), np.inf) if is_all else _depths(goal.window, found.values)
        shapes = found.vectors.T
        return Point(parameter, "complete", found.values, found.bounds, shapes, is_asked, depths, tuple(sweep.failures))

    def _by_solve(self, parameter: float, problem: Polynomial) -> Point:
        request = self._request
        spectrum = solve(problem, request.nev, request.window, request.method, request.tol, "local", near=request.near)
        assert spectrum.vectors is not None
        report, order = spectrum.report, _in_order(spectrum.eigenvalues, request)
        values, is_complete = spectrum.eigenvalues[order], report.verdict == "complete"
        depths = np.full(len(values), np.inf if request.is_whole and is_complete else 0.0)
        if report.window and is_complete:
            depths = _depths(unwrap(report.window), values)
        shapes = spectrum.vectors[:, order]
        notes = () if is_complete else (*report.faults, *report.notes)
        is_asked = np.ones(len(values), bool)
        return Point(parameter, report.verdict, values, report.error_bounds[order], shapes, is_asked, depths, notes)


def _in_order(values: np.ndarray, request: Request) -> np.ndarray:
    """Nearest first. Single precision lets the upper of two conjugates lead."""
    distances = np.abs(values - (request.near or 0)).astype(np.float32)
    return np.lexsort((values.real, -values.imag.astype(np.float32), distances))


def _depths(window: Window, values: np.ndarray) -> np.ndarray:
    return np.maximum(-window.distance(values), 0)
