"""Without a factorization: one shift at which P can be preconditioned, and a disk about it that widens."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..errors import InputError
from ..matrices import tall
from ..matrices.matrix import Combination
from ..problem.iterated import Iterated
from ..search.method import Round
from ..search.options import Options, Pairs
from ..search.problem import Problem
from ..search.requests.nearest import with_spares
from ..search.requests.request import Request
from ..search.tasks import Slice
from ..verify.enclosing import wished_accuracy
from .slices.known import KnownSlices
from .slices.method import SliceMethod
from .slices.obstacles import listed
from .slices.settings import Solver

# Off a rigid motion at the point, in the typical modulus.
_FIRST_MOVE = 1e-5
# More vectors than a free body has rigid motions.
_PROBES = 10
# In the distance of the wanted eigenvalues: one that is too near the shift, and the move off it.
_TOO_NEAR = 1e-2
_MOVE = 0.05
# Error bounds come out at up to this many times the solves' residual.
_BOUND_PER_RESIDUAL = 100
# When results are too rough, the solves are tightened by the first factor, as far as the second.
_TIGHTER = 1e-3
_TIGHTEST = 1e-14
# From one shift, more eigenvalues than this take too long, unless they were asked for.
MOST_FROM_ONE_POINT = 400


class OneShift(SliceMethod):
    TITLE = "the iterative method"

    def __init__(self, problem: Problem, options: Options, known: KnownSlices, tell: Callable[[str], None]) -> None:
        super().__init__(problem, options, known, tell)
        if not problem.evaluator.norms[1:].any():
            raise InputError("there is no finite eigenvalue, since all matrices but the first are zero")
        self._factored: Iterated | None = None
        self._has_used_guesses = False
        self._reach = 0.0
        # The next slice seeks at least so many.
        self._nev = 0
        self._solves = 0

    def _solver(self) -> Solver:
        if self.problem.layout.has_idle_rank:
            return Solver.ARNOLDI
        return Solver.SLEPC

    def plan(self, request: Request) -> Iterator[Round]:
        known = self.known
        while not request.check():
            factored = self._factored or self._opened()
            given = self._take_guesses()
            nev = min(max(self._nev, with_spares(request.size)), self.problem.dimension)
            if nev > max(MOST_FROM_ONE_POINT, 2 * request.size):
                known.failures.append(
                    f"from its one shift, the iterative method seeks up to {MOST_FROM_ONE_POINT} eigenvalues"
                )
                return

            setbacks = len(known.too_rough) + len(known.defeats)
            needs_certificate = request.needs_certificates or given is None
            task = Slice(factored.shift, nev, self._reach, needs_certificate, given=given, factored=factored)
            yield Round(request, [task], self.pool)
            if given is not None or request.check():
                continue

            is_too_rough = len(known.too_rough) + len(known.defeats) > setbacks
            if is_too_rough and factored.tolerance > _TIGHTEST:
                factored.tolerance = max(_TIGHTER * factored.tolerance, _TIGHTEST)
                continue
            self._nev = 2 * nev
            if is_too_rough or nev == self.problem.dimension:
                return

    def _take_guesses(self) -> Pairs | None:
        """For the first slice only, in the evaluator's units."""
        if self.options.guesses is None or self._has_used_guesses:
            return None
        self._has_used_guesses = True
        values, vectors = self.options.guesses
        return values, vectors / self.problem.evaluator.right[:, None]

    def _opened(self) -> Iterated:
        """Next to an eigenvalue the solves' errors drown all the others, so the shift moves off it."""
        problem = self.problem
        assert problem.preconditioning is not None
        shift = problem.preconditioning.point
        if not problem.is_dominant:
            shift = complex(shift.real + _FIRST_MOVE * problem.evaluator.modulus)
        tol = self.options.tol
        tolerance = min(tol, wished_accuracy(problem.evaluator.stored, tol) / _BOUND_PER_RESIDUAL)
        self._factored = problem.preconditioned_at(shift, tolerance, self._count_solve)

        nearest, self._reach = _rough_distances(self._factored)
        if nearest < _TOO_NEAR * self._reach:
            self._factored.release()
            self._reach = _MOVE * self._reach
            # Rigid-body modes have only the square root of the solves' accuracy.
            self._factored = problem.preconditioned_at(shift + self._reach, _TIGHTER * tolerance, self._count_solve)
        return self._factored

    def _count_solve(self) -> None:
        self._solves += 1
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


def _rough_distances(factored: Iterated) -> tuple[float, float]:
    """Of the nearest eigenvalue, and of those past a free body's; by P's projection on a few smoothed vectors."""
    evaluator = factored.evaluator
    team = evaluator.team
    taylor = evaluator.basis.taylor(factored.shift) * evaluator.modulus ** np.arange(evaluator.degree + 1)[:, None]
    higher_terms = Combination(taylor[1:].sum(0), evaluator.matrices)
    basis = evaluator.layout.noise(7, min(_PROBES, evaluator.layout.size))
    with factored.loosened(np.inf):
        for _ in range(2):
            basis = tall.qr(team, factored.solve(higher_terms @ basis))[0]

    terms = np.tensordot(taylor, [tall.inner(team, basis, matrix @ basis) for matrix in evaluator.matrices], 1)
    width = len(terms[0])
    companion = np.eye(evaluator.degree * width, k=-width, dtype=complex)
    companion[:width] = -np.linalg.lstsq(terms[0], np.hstack(list(terms[1:])), 0)[0]
    thetas = np.sort(np.abs(np.linalg.eigvals(np.nan_to_num(companion))))
    distances = evaluator.modulus / np.maximum(thetas, 1)
    return float(distances[-1]), float(distances[len(distances) // 4])
