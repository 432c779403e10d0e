"""Without a factorization: one shift at which P can be preconditioned, and a disk about it that widens."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..matrices import tall
from ..matrices.matrix import Combination
from ..matrices.motions import Motions
from ..problem.evaluator import Evaluator
from ..problem.iterated import Iterated, is_dominant
from ..region import Region
from ..verify.enclosing import wished_accuracy
from .progress import Progress
from .sweep import Sweep
from .tasks import LEAST_SIZE, Pairs, Slice

# Off a rigid motion at the point, in the typical modulus.
_FIRST_MOVE = 1e-5
# More vectors than a free body has rigid motions.
_PROBES = 10
# In the distance of the wanted eigenvalues: one that is too near the shift, and the move off it.
_TOO_NEAR, _MOVE = 1e-2, 0.05
# Error bounds come out at up to this many times the solves' residual.
_BOUND_PER_RESIDUAL = 100
# When results are too rough, the solves are tightened by the first factor, as far as the second.
_TIGHTER, _TIGHTEST = 1e-3, 1e-14
# From one shift, more eigenvalues than this take too long, unless they were asked for.
MOST_FROM_ONE_POINT = 400


def not_located(whole: Evaluator) -> Region:
    """Locating may factor the leading coefficient."""
    return Region.everywhere(whole.layout.size, whole.degree, whole.modulus)


def _rough_distances(factored: Iterated) -> tuple[float, float]:
    """Of the nearest eigenvalue, and of those past a free body's; by P's projection on a few smoothed vectors."""
    whole, team = factored.evaluator, factored.evaluator.team
    taylor = whole.basis.taylor(factored.shift) * whole.modulus ** np.arange(whole.degree + 1)[:, None]
    basis, rest = whole.layout.noise(7, min(_PROBES, whole.layout.size)), Combination(taylor[1:].sum(0), whole.matrices)
    with factored.loosened(np.inf):
        for _ in range(2):
            basis = tall.qr(team, factored.solve(rest @ basis))[0]
    terms = np.tensordot(taylor, [tall.inner(team, basis, matrix @ basis) for matrix in whole.matrices], 1)
    size = whole.degree * len(terms[0])
    companion = np.eye(size, k=-len(terms[0]), dtype=complex)
    companion[: len(terms[0])] = -np.linalg.lstsq(terms[0], np.hstack(list(terms[1:])), 0)[0]
    thetas = np.sort(np.abs(np.linalg.eigvals(np.nan_to_num(companion))))
    distances = whole.modulus / np.maximum(thetas, 1)
    return float(distances[-1]), float(distances[size // 4])


class OneShift:
    """A sweep's `widen`, for eigenvalues about the `point`. P is known to be diagonally dominant there, if so told."""

    def __init__(
        self,
        whole: Evaluator,
        point: complex,
        motions: Motions,
        progress: bool = False,
        given: Pairs | None = None,
        is_known_dominant: bool = False,
    ) -> None:
        if not whole.norms[1:].any():
            raise InputError("there is no finite eigenvalue, since all matrices but the first are zero")
        self._whole, self._motions, self._given = whole, motions, given
        self._meter = Progress(progress and whole.team.rank == 0)
        self._is_dominant = is_known_dominant or is_dominant(whole, point)
        self._point = point if self._is_dominant else complex(point.real + _FIRST_MOVE * whole.modulus)
        self._factored: Iterated | None = None
        self._reach, self._nev, self._solves = 0.0, 0, 0

    def _count_solve(self) -> None:
        self._solves += 1
        self._meter.say(f"{self._solves} linear solves")

    def _opened(self, tol: float) -> Iterated:
        """Next to an eigenvalue the solves' errors drown all the others, so the shift moves off it."""
        whole, shift = self._whole, self._point
        tolerance = min(tol, wished_accuracy(whole.stored, tol) / _BOUND_PER_RESIDUAL)
        self._factored = Iterated(whole, shift, self._motions, tolerance, self._is_dominant, self._count_solve)
        nearest, self._reach = _rough_distances(self._factored)
        if nearest < _TOO_NEAR * self._reach:
            self._release()
            # Rigid-body modes have only the square root of the solves' accuracy.
            self._reach, tolerance = _MOVE * self._reach, _TIGHTER * tolerance
            shift += self._reach
            self._factored = Iterated(whole, shift, self._motions, tolerance, self._is_dominant, self._count_solve)
        return self._factored

    def __call__(self, sweep: Sweep) -> bool:
        """False if it can get no further."""
        factored = self._factored or self._opened(sweep.standards.tol)
        given, self._given, whole = self._given, None, self._whole
        asked = sweep.goal.outlook(factored.shift)[1]
        nev = min(max(self._nev, asked + asked // 10 * (asked >= LEAST_SIZE)), whole.dimension)
        if nev > max(MOST_FROM_ONE_POINT, 2 * asked):
            sweep.failures.append(
                f"from its one shift, the iterative method seeks up to {MOST_FROM_ONE_POINT} eigenvalues"
            )
            return False
        rough, defeats = len(sweep.too_rough), len(sweep.defeated_at)
        task = Slice(factored.shift, nev, self._reach, sweep.goal.certifies or not given)
        sweep.solve([task], lambda evaluator, task, k: sweep.slicer(evaluator, task, k).run(given, factored))
        if given or sweep.goal.is_met(sweep.ledger):
            return True
        is_too_rough = len(sweep.too_rough) > rough or len(sweep.defeated_at) > defeats
        if is_too_rough and factored.tolerance > _TIGHTEST:
            factored.tolerance = max(_TIGHTER * factored.tolerance, _TIGHTEST)
            return True
        self._nev = 2 * nev
        return not is_too_rough and nev < whole.dimension

    def notes(self) -> list[str]:
        return self._factored.solver().notes() if self._factored else []

    def close(self) -> None:
        self._meter.close()
        self._release()

    def _release(self) -> None:
        if self._factored is not None:
            self._factored.release()
