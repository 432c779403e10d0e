"""The method of edges: a window is one piece, or several if it holds many eigenvalues."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ... import text
from ...errors import SolverError
from ...geometry.domain import Domain, domain_around
from ...geometry.windows import Disk
from ...problem.evaluator import Evaluator
from ...problem.moves import factored_beside
from ...problem.probing import sight
from ...search.cover import holes
from ...search.method import Round
from ...search.options import Options
from ...search.problem import Problem
from ...search.requests.request import Request
from ...verify.enclosures import Enclosures
from ...verify.left_vectors import left_vectors_from
from ..slices.known import KnownSlices
from ..slices.method import SliceMethod
from .bounding import enclosures_of, grouping_of
from .growth import Crowded, Growth, Stalled
from .pieces import Piece, PieceResult
from .projection import Projection
from .solver import DomainSolver

# Up to so many unknowns, T is its own small problem.
WHOLE_SPACE = 64
# A piece that stalls is cut, for a closer look; but no more often than this, or than the second if that is cheap.
_MOST_STALLS = 3
_MOST_CHEAP_STALLS = 16
# So many crowded pieces are cut before any part has been cleared.
_MOST_CUTS = 24
# Shifts to choose from, to the right of the domain's middle, in its radius.
_SHIFTS = np.array([0.037, 0.17, 0.43])
# A real shift serves a domain that comes within this part of its radius of the real axis.
_NEAR_THE_AXIS = 0.25


class Edges(SliceMethod):
    TITLE = "the search along the window's edge"
    STARTS_SLEPC = False

    def __init__(self, problem: Problem, options: Options, known: KnownSlices, tell: Callable[[str], None]) -> None:
        super().__init__(problem, options, known, tell)
        if problem.layout.size > WHOLE_SPACE:
            self._start_slepc()
        self._pending: list[Piece] = []
        # Each piece that is cleared allows for more of both, so that trouble everywhere ends soon.
        self._cuts_left = _MOST_CUTS
        self._stalls_left = _MOST_STALLS

    def plan(self, request: Request) -> Iterator[Round]:
        if not request.check():
            yield from self._solve_all(request, [Piece.whole(area) for area in request.open_areas()])
        if not request.check():
            return
        for area in request.closer_looks():
            yield Round(request, [Piece.whole(area)], self.pool)
            self._pending.clear()

    def _solve_all(self, request: Request, pieces: list[Piece]) -> Iterator[Round]:
        self._pending = pieces
        while self._pending and not request.has_too_many:
            tasks = self._pending[: self.pool.groups]
            del self._pending[: len(tasks)]
            tasks = [piece for piece in tasks if self._is_open(piece)]
            if tasks:
                yield Round(request, tasks, self.pool)

    def _is_open(self, piece: Piece) -> bool:
        """A checkpoint or an earlier request may have cleared it."""
        cleared = self.known.cleared()
        return not len(cleared) or holes(piece.area.within(piece.outline), cleared) is not None

    def _result(self, evaluator: Evaluator, request: Request, task: Any, number: int) -> PieceResult:
        evaluator = evaluator.agreeing()
        domain = domain_around(task.outline, task.area.window, task.area.meets, evaluator.basis.are_regular)
        if domain is None or not len(domain.starts):
            return PieceResult(complex(task.outline.mean()), Enclosures.none(len(evaluator.right)), domain=domain)
        growth = _growth_for(evaluator, domain, task)
        if not growth.projection.is_whole_space:
            self._start_basis(growth.projection, domain, request)
        return self._solved(growth, domain, task, number)

    def _start_basis(self, projection: Projection, domain: Domain, request: Request) -> None:
        """With the vectors at hand, where this group of ranks has them."""
        evaluator = projection.evaluator
        if evaluator.layout is not self.problem.layout:
            return
        found = self.known.found
        if self.options.keeps_vectors:
            projection.extend(found.vectors[domain.depth(found.values) > 0].T / evaluator.right[:, None])
        if request.first_slice is not None and request.first_slice.given is not None:
            values, vectors = request.first_slice.given
            projection.extend(vectors[:, domain.depth(values) > 0])

    def _solved(
        self,
        growth: Growth,
        domain: Domain,
        piece: Piece,
        number: int,
        domain_for: Callable[[np.ndarray], Domain] | None = None,
    ) -> PieceResult:
        solver = DomainSolver(growth, domain, self.options, piece.most, number)
        count = None
        is_crowded = False
        try:
            with closing(growth):
                solver.find(domain_for)
                if piece.needs_certificate:
                    solver.certify()
                    count = int(np.count_nonzero(solver.domain.depth(solver.eigenpairs.values) > 0))
        except Crowded:
            is_crowded = True
        except (Stalled, np.linalg.LinAlgError):
            pass

        found, rough, left_vectors = self._bounded(solver, growth.projection, count is not None)
        return PieceResult(
            solver.domain.hull.center,
            found,
            count=count,
            unbounded=rough,
            hints=solver.places,
            left_vectors=left_vectors,
            domain=solver.domain,
            holes=[(disk, len(copies)) for disk, copies in solver.multiples],
            expected=solver.expected,
            is_crowded=is_crowded,
        )

    def _bounded(
        self, solver: DomainSolver, projection: Projection, is_certified: bool
    ) -> tuple[Enclosures, np.ndarray, np.ndarray | None]:
        """The values with true bounds, the rough ones, and the left vectors if they are kept."""
        evaluator = projection.evaluator
        hull = solver.domain.hull
        grouping = grouping_of(evaluator, solver.eigenpairs, hull)
        projection.release()
        parts = [Enclosures.none(len(evaluator.right))]
        rough = np.empty(0, complex)
        if grouping is not None:
            found, rough = enclosures_of(grouping, self.options.tol, hull.radius, self.options.spares_polishing)
            parts.append(found)
        parts += [copies for _, copies in solver.multiples]
        if not self.options.keeps_vectors:
            parts = [part.without_vectors() for part in parts]
        found = Enclosures.joined(parts)

        if evaluator.basis.is_polynomial and not is_certified:
            # A first-order bound means nothing within the blur of infinite eigenvalues, which no certified edge meets.
            moduli = np.abs(found.values)
            found = found[moduli <= sight(evaluator, moduli)]
        if grouping is None or not self._settings().keeps_left_vectors:
            return found, rough, None
        return found, rough, left_vectors_from(grouping, found)

    def _record(self, request: Request, task: Any, result: Any) -> None:
        known = self.known
        known.record_piece(result.found, result.left_vectors, result.unbounded)
        for disk, count in result.holes:
            known.add_disk(disk.center, disk.radius, count)
        if result.domain is not None and not len(result.domain.starts):
            return
        if result.count is not None:
            known.add_domain(result.domain, result.count)
            if not len(result.unbounded):
                self._cuts_left += 2
                self._stalls_left += 1
                return
        self._follow_up(task, result)

    def _follow_up(self, piece: Piece, result: PieceResult) -> None:
        """On one that has not been cleared."""
        if result.is_crowded and self._cuts_left > 0:
            self._cuts_left -= 1
            self._pending[:0] = piece.parts(result.hints, result.expected)
        elif result.domain is not None and self._may_look_closer(piece):
            self._stalls_left -= 1
            self._pending[:0] = replace(piece, stalls=piece.stalls + 1).parts(result.hints, result.expected)
        else:
            self.known.unclear.append(result.shift)

    def _may_look_closer(self, piece: Piece) -> bool:
        most = _MOST_CHEAP_STALLS if self.problem.layout.size <= WHOLE_SPACE else _MOST_STALLS
        return piece.stalls < most and self._stalls_left > 0


def _growth_for(evaluator: Evaluator, domain: Domain, piece: Piece) -> Growth:
    has_real_matrices = all(matrix.is_real for matrix in evaluator.matrices)
    if evaluator.layout.size <= WHOLE_SPACE:
        projection = Projection(evaluator, has_real_matrices)
        projection.take_whole_space()
        return Growth(projection, None, None, 0)

    shift = _shift_for(evaluator, domain, has_real_matrices)
    factored = factored_beside(evaluator, shift)
    if factored is None:
        raise SolverError(
            f"the matrix is singular at z = {text.number(shift)} and around it, and so seems to be everywhere"
        )
    is_real = has_real_matrices and not evaluator.basis.values(factored.shift).imag.any()
    return Growth(Projection(evaluator, is_real), factored, partial(factored_beside, evaluator), piece.most_vectors)


def _shift_for(evaluator: Evaluator, domain: Domain, has_real_matrices: bool) -> complex:
    """Real if that will do, and else near the middle; as far from the functions' singularities as can be."""
    hull = domain.hull
    heights = domain.starts.imag
    shifts = hull.center + _SHIFTS * hull.radius
    overlap = min(-heights.min(), heights.max()) / hull.radius
    # On one side of the axis, real vectors are twice too many; but those of a symmetric structure are nearly real.
    if has_real_matrices and overlap > (-_NEAR_THE_AXIS if evaluator.is_symmetric else _NEAR_THE_AXIS):
        shift = _most_regular(evaluator, shifts.real + 0j, hull)
        if not evaluator.basis.values(shift).imag.any():
            return shift
    return _most_regular(evaluator, shifts, hull)


def _most_regular(evaluator: Evaluator, shifts: np.ndarray, hull: Disk) -> complex:
    reaches = np.minimum(evaluator.basis.reaches(shifts), hull.radius / 20)
    return complex(shifts[np.argmax(reaches)])
