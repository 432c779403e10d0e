"""One request, solved and checked at one parameter value after another."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..geometry.windows import Window
from ..methods.slices.known import KnownSlices
from ..parallel import runtime
from ..problem.polynomial import Polynomial
from ..search.loop import Search
from ..search.options import CHEAPEST, Options
from ..search.problem import Problem
from ..search.requests.in_window import InWindow
from ..search.requests.nearest import Nearest
from ..search.table import is_small
from ..search.tasks import Slice
from ..structures.campbell import whirls_of
from ..tracking.points import Point, sketched
from ..tracking.scalings import Scaling
from ..verify.enclosures import with_exact_conjugates
from ..wrapping import unwrap
from .options import require_room
from .selection import Selection
from .solving import solve

# From a problem with its values, bounds and vectors: amended values and bounds, and which of them are asked for.
Sieve = Callable[[Polynomial, np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class PointRequest:
    """The arguments of `solve`, and what else is wanted at each point."""

    selection: Selection
    method: str
    tol: float
    sieve: Sieve | None = None
    wants_whirls: bool = False


class PointSolver:
    """`units` are the scales of the own unknowns, in which vectors are compared."""

    def __init__(self, request: PointRequest, units: np.ndarray, spares_polishing: bool) -> None:
        self._request = request
        self._selection = request.selection
        self._units = units
        self._spares_polishing = spares_polishing
        self._scaling = Scaling()
        # The slice that settled the last point alone.
        self._slice: Slice | None = None

    def __call__(self, parameter: float, polynomial: Polynomial) -> Point:
        point = None
        if self._may_do_without_region(polynomial):
            point = self._without_region(parameter, polynomial)
        if point is None:
            point = self._by_solve(parameter, polynomial)

        if self._request.sieve is not None:
            values, bounds, is_kept = self._request.sieve(polynomial, point.values, point.bounds, point.shapes)
            point = replace(point, values=values, bounds=bounds, is_asked=point.is_asked & is_kept)
        if self._request.wants_whirls and polynomial.degree == 2 and polynomial.basis.name == "power":
            with polynomial.open() as matrices:
                point = replace(point, whirls=whirls_of(matrices, point))
        return replace(point, shapes=sketched(polynomial.layout, point.shapes / self._units[:, None]))

    def _may_do_without_region(self, polynomial: Polynomial) -> bool:
        """Certificates alone settle most points, and a region costs more than they do."""
        method = self._request.method
        if method == "contour" or not polynomial.basis.is_polynomial:
            return False
        is_one_slice = is_small(polynomial.size, polynomial.degree)
        if self._selection.is_whole_spectrum:
            return is_one_slice and method != "krylov"
        return self._selection.is_local and (is_one_slice or method != "dense")

    def _without_region(self, parameter: float, polynomial: Polynomial) -> Point | None:
        """None if the certificates do not settle it."""
        with polynomial.open() as matrices:
            evaluator = self._scaling.evaluator(matrices, polynomial.basis)
        problem = Problem.of_evaluator(evaluator, None, group_size=evaluator.team.size)
        request = self._request_for(problem)
        request.first_slice = self._slice
        with closing(Search(problem, self._options(problem))) as search:
            search.run(request)

        known = search.known
        self._slice = None
        if known.slices == 1 and isinstance(known, KnownSlices):
            self._slice = known.last_slice
        if known.slices > 1:
            # An old scaling may be what made it hard.
            self._scaling.forget()
        if not request.is_met or request.counted != request.count.expected:
            return None

        # Those beyond the request come too, for branches that leave it.
        found = with_exact_conjugates(known.found) if known.is_mirrored else known.found
        found = found[self._order(found.values)]
        is_asked = np.isin(np.arange(len(found)), request.select_among(found))
        if len(found) == problem.dimension or known.whole_count is not None:
            depths = np.full(len(found), np.inf)
        else:
            depths = _depths(request.window, found.values)
        shapes = found.vectors.T
        return Point(parameter, "complete", found.values, found.bounds, shapes, is_asked, depths, tuple(known.failures))

    def _request_for(self, problem: Problem) -> InWindow:
        selection = self._selection
        if selection.window is not None:
            return InWindow(problem, selection.window)
        return Nearest(problem, selection.near or 0, selection.nev or problem.dimension)

    def _options(self, problem: Problem) -> Options:
        method = self._request.method
        if self._selection.is_whole_spectrum or not runtime.has_slepc():
            method = CHEAPEST
        return Options(
            self._request.tol,
            method,
            keeps_vectors=True,
            spares_polishing=self._spares_polishing,
            require_room=partial(require_room, problem.layout, "local"),
        )

    def _by_solve(self, parameter: float, polynomial: Polynomial) -> Point:
        selection = self._selection
        request = self._request
        spectrum = solve(
            polynomial, selection.nev, selection.window, request.method, request.tol, "local", near=selection.near
        )
        assert spectrum.vectors is not None
        report = spectrum.report
        order = self._order(spectrum.eigenvalues)
        values = spectrum.eigenvalues[order]

        depths = np.zeros(len(values))
        notes: tuple[str, ...] = ()
        if report.verdict != "complete":
            notes = (*report.faults, *report.notes)
        elif report.window:
            depths = _depths(unwrap(report.window), values)
        elif selection.is_whole_spectrum:
            depths = np.full(len(values), np.inf)
        shapes = spectrum.vectors[:, order]
        is_asked = np.ones(len(values), bool)
        return Point(parameter, report.verdict, values, report.error_bounds[order], shapes, is_asked, depths, notes)

    def _order(self, values: np.ndarray) -> np.ndarray:
        """Nearest first. Single precision lets the upper of two conjugates lead."""
        distances = np.abs(values - (self._selection.near or 0)).astype(np.float32)
        return np.lexsort((values.real, -values.imag.astype(np.float32), distances))


def _depths(window: Window, values: np.ndarray) -> np.ndarray:
    """How far inside the window each value is."""
    return np.maximum(-window.distance(values), 0)
