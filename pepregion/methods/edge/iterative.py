"""Without a factorization: one shift at which P can be preconditioned, and the whole request as one piece."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry.domain import Domain, domain_around
from ...geometry.windows import Disk, Window
from ...matrices import tall
from ...matrices.matrix import Combination
from ...problem.evaluator import Evaluator
from ...problem.iterated import Iterated
from ...search.cover import Area
from ...search.method import Round
from ...search.options import Options
from ...search.problem import Problem
from ...search.requests.nearest import Nearest
from ...search.requests.request import Request
from ..slices.known import KnownSlices
from ..slices.obstacles import listed
from .growth import Growth
from .method import Edges
from .pieces import Piece, PieceResult
from .places import by_linearization
from .projection import Projection

# Off a rigid motion at the point, in the typical modulus.
_FIRST_MOVE = 1e-5
# More vectors than a free body has rigid motions.
_PROBES = 10
# In the distance of the wanted eigenvalues: one that is too near the shift, and the move off it.
_TOO_NEAR = 1e-2
_MOVE = 0.05
# From one shift, more eigenvalues than this take too long, unless they were asked for.
MOST_FROM_ONE_POINT = 400
# A request for the nearest ends in the widest gap among the next few.
_SPARE = 4


class IterativeEdge(Edges):
    TITLE = "the iterative method"
    STARTS_SLEPC = True

    def __init__(self, problem: Problem, options: Options, known: KnownSlices, tell: Callable[[str], None]) -> None:
        super().__init__(problem, options, known, tell)
        if not problem.evaluator.norms[1:].any():
            raise InputError("there is no finite eigenvalue, since all matrices but the first are zero")
        assert problem.preconditioning is not None
        self._point = problem.preconditioning.point
        self._factored: Iterated | None = None
        # About how far the nearest eigenvalues are.
        self._reach = 0.0
        self._solves = 0
        self._has_failed = False

    def plan(self, request: Request) -> Iterator[Round]:
        known = self.known
        while not request.check():
            before = len(known.found)
            area = request.area() or Area.all_of(Disk(self._point, request.radius_needed_now(self._point)))
            piece = replace(Piece.whole(area), most=max(MOST_FROM_ONE_POINT, 2 * request.size))
            yield Round(request, [piece], self.pool)
            if self._has_failed or len(known.found) == before:
                request.check()
                return

    def _result(self, evaluator: Evaluator, request: Request, task: Any, number: int) -> PieceResult:
        factored = self._factored or self._opened_at_the_point()
        projection = Projection(evaluator, evaluator.is_real and not factored.shift.imag)
        domain_for = None
        window = task.area.window
        if isinstance(request, Nearest) and request.lacking > 0:
            domain_for = _follower(evaluator, request, self._reach)
            window = request.window_of(max(self._reach, window.hull.radius if len(self.known.found) else 0))
        domain = _domain_of(evaluator, window)

        found = self.known.found
        if self.options.keeps_vectors:
            projection.extend(found.vectors.T / evaluator.right[:, None])
        if self.options.guesses is not None:
            projection.extend(self.options.guesses[1] / evaluator.right[:, None])
        return self._solved(Growth(projection, factored, None, task.most_vectors), domain, task, number, domain_for)

    def _record(self, request: Request, task: Any, result: Any) -> None:
        self.known.record_piece(result.found, result.left_vectors, result.unbounded)
        if result.count is not None:
            self.known.add_domain(result.domain, result.count)
        self._has_failed = result.count is None or len(result.unbounded) > 0
        if result.is_crowded:
            failure = f"from its one shift, the iterative method seeks up to {task.most} eigenvalues"
            self.known.failures.append(failure)

    def _opened_at_the_point(self) -> Iterated:
        """Next to an eigenvalue the solves' errors drown all the others, so the shift moves off it."""
        problem = self.problem
        shift = self._point
        if not problem.is_dominant:
            shift = complex(shift.real + _FIRST_MOVE * problem.evaluator.modulus)
        self._factored = problem.preconditioned_at(shift, self._count_solve)
        nearest, self._reach = _rough_distances(self._factored)
        if nearest < _TOO_NEAR * self._reach:
            self._factored.release()
            self._factored = problem.preconditioned_at(shift + _MOVE * self._reach, self._count_solve)
        return self._factored

    def _count_solve(self, count: int) -> None:
        self._solves += count
        self.tell(f"{self._solves} linear solves")

    def obstacle(self, request: Request) -> str:
        return iterative_obstacle(len(self.known.found), self.known.too_rough)

    def notes(self) -> list[str]:
        if self._factored is None:
            return []
        return self._factored.solver().notes()

    def close(self) -> None:
        if self._factored is not None:
            self._factored.release()


def iterative_obstacle(found: int, too_rough: list[complex]) -> str:
    where = f"; values near {listed(too_rough)} stay too rough without a factorization" if too_rough else ""
    return f'the iterative search gave up with {found} eigenvalues{where}; method="auto" may get further'


def _domain_of(evaluator: Evaluator, window: Window) -> Domain:
    domain = domain_around(window.outline, window, Area.all_of(window).meets, evaluator.basis.are_regular)
    assert domain is not None
    return domain


def _follower(evaluator: Evaluator, request: Nearest, least: float) -> Callable[[np.ndarray], Domain]:
    """From Ritz values to a domain that holds as many as the request is for."""

    def domain_for(places: np.ndarray) -> Domain:
        distances = np.sort(np.abs(places[request.seem_eligible(places)] - request.point))
        further = distances[min(request.size, len(distances)) - 1 :][: _SPARE + request.size // 10 + 1]
        radius = 2 * further.max(initial=0) or least
        if len(further) > 1:
            k = int(np.argmax(further[1:] / np.maximum(further[:-1], _TOO_NEAR * least)))
            radius = further[k] + min(further[k + 1] - further[k], further[k] + _TOO_NEAR * least) / 4
        return _domain_of(evaluator, request.window_of(max(radius, _TOO_NEAR * _TOO_NEAR * least)))

    return domain_for


def _rough_distances(factored: Iterated) -> tuple[float, float]:
    """Of the nearest eigenvalue, and of those past a free body's; by P's projection on a few smoothed vectors."""
    evaluator = factored.evaluator
    taylor = evaluator.basis.scaled_taylor(factored.shift, evaluator.modulus)
    higher_terms = Combination(taylor[1:].sum(0), evaluator.matrices)
    basis = evaluator.layout.noise(7, min(_PROBES, evaluator.layout.size))
    for _ in range(2):
        basis = tall.qr(evaluator.team, factored.solve(higher_terms @ basis))[0]

    projection = Projection(evaluator, evaluator.is_real and not factored.shift.imag)
    projection.extend(basis)
    places = by_linearization(projection.small, factored.shift, evaluator.modulus)
    distances = np.sort(np.minimum(np.abs(places - factored.shift), evaluator.modulus))
    distances = np.append(distances, [evaluator.modulus] * (evaluator.degree * len(projection) - len(distances)))
    return float(distances[0]), float(distances[len(distances) - 1 - len(distances) // 4])
