"""Trying a shift out with the factorization that SLEPc would use, and finding pivoting that is stable there."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import SolverError
from ..factors.petsc_direct import WORKSPACE, PetscDirect
from ..matrices.matrix import Matrix, align, combine
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.factored import ACCURATE_SOLVE, NOISE, Direct, Factored
from ..slepc.converged import factorization_of
from .resets import forget_factorization, move_target

THRESHOLD_OPTION = "mat_mumps_cntl_1"
WORKSPACE_OPTION = "mat_mumps_icntl_14"
# MUMPS's own threshold of 0.01 fills least, but lets entries grow exponentially along a periodic structure.
_STRICTER_THRESHOLDS = ("0.1", "1")
_MOST_WORKSPACE = 10_000
# Values of MUMPS's INFOG(1); and PETSc's errors for a zero pivot in LU and in Cholesky.
_SINGULAR = (-6, -10)
_ZERO_PIVOT = (71, 81)
# A huge solution may come from the units of the unknowns, unless an eigenvalue is as near as a double one is blurred.
_BLUR = 1e-7


class Trial:
    """Factors P at one shift after another. This one does so as `solve` would.

    `prefix` is that of the linear solver's options, and `fixed` names those that the user has set.
    `factored` is P at the last shift, and `error` the backward error of its solves.
    """

    def __init__(self, evaluator: Evaluator, prefix: str = "st_", fixed: Sequence[str] = (THRESHOLD_OPTION,)) -> None:
        self.evaluator = evaluator
        self.error = 0.0
        self.factored: Factored | None = None
        self._prefix = prefix
        self._fixed = fixed
        self._workspace = WORKSPACE
        self._pivoting: dict[str, str] = {}

    @property
    def mumps_options(self) -> dict[str, str]:
        """What the last shift took. Another ordering or number of ranks may take more room."""
        return {WORKSPACE_OPTION: str(2 * self._workspace), **self._pivoting}

    def distance_at(self, shift: complex) -> float:
        """About how far the nearest eigenvalue is; 0 if the shift is one to working precision."""
        evaluator = self.evaluator
        stricter = () if THRESHOLD_OPTION in self._fixed else _STRICTER_THRESHOLDS
        with np.errstate(all="ignore"):
            for self._pivoting in ({}, *({THRESHOLD_OPTION: threshold} for threshold in stricter)):
                self.factored = self._factor(shift)
                if self.factored is None:
                    return 0.0
                x, self.error = self.factored.trial()
                if self.error <= ACCURATE_SOLVE:
                    break
            growth = evaluator.team.largest(np.abs(x))
            if not (0 < growth < np.inf and self.error < np.inf):
                return 0.0
            assert self.factored is not None
            distance = self.factored.distance(x / growth)
        is_singular = growth * NOISE > 1 and distance < _BLUR * (abs(shift) + evaluator.modulus)
        return 0.0 if is_singular else distance

    def _factor(self, shift: complex) -> Factored | None:
        if self.factored:
            self.factored.close()
        return Direct.at(self.evaluator, shift)

    def _forced(self, options: dict[str, str]) -> Any:
        ours = {self._prefix + name: value for name, value in options.items() if name not in self._fixed}
        return runtime.forced_options(ours)

    def close(self) -> None:
        self.evaluator.close()


class MumpsTrial(Trial):
    """By a factorization of its own, of the user's unscaled `matrices`, since scaling changes the pivots."""

    def __init__(
        self, evaluator: Evaluator, matrices: Sequence[Matrix], prefix: str, fixed: Sequence[str], by_halves: bool
    ) -> None:
        super().__init__(evaluator, prefix, fixed)
        *self._matrices, _ = align([*matrices, Matrix.identity(evaluator.layout)])
        self._by_halves = by_halves
        self._solver: PetscDirect | None = None

    def _factor(self, shift: complex) -> Factored | None:
        self.close()
        weights = self.evaluator.basis.values(shift)
        rows = combine(weights if weights.imag.any() else weights.real, self._matrices).rows()
        team = self.evaluator.team
        if not team.all(np.isfinite(rows.data).all()):
            return None
        is_real = team.all(not rows.data.imag.any())
        self._solver = PetscDirect(self.evaluator.layout, rows, "mumps", self._prefix, is_real, self._by_halves)
        self._solver.fill(rows.data)
        with self._forced(self._pivoting):
            is_regular = self._solver.factor()
        self._workspace = self._solver.workspace
        return Factored.in_users_units(self.evaluator, shift, self._solver.solve) if is_regular else None

    def close(self) -> None:
        if self._solver is not None:
            self._solver.close()
        self._solver = None


class KeptTrial(Trial):
    """By setting TOAR or Krylov–Schur up with its direct solver, so that it keeps the last factorization."""

    def __init__(self, evaluator: Evaluator, solver: Any, fixed: Sequence[str]) -> None:
        self._solver = solver
        self._ksp = solver.getST().getKSP()
        self._is_mumps = self._ksp.pc.getFactorSolverType() == "mumps"
        fixed = fixed if self._is_mumps else (THRESHOLD_OPTION, WORKSPACE_OPTION)
        super().__init__(evaluator, self._ksp.getOptionsPrefix(), fixed)

    def _factor(self, shift: complex) -> Factored | None:
        while status := self._set_up(shift):
            if status in _SINGULAR:
                return None
            if WORKSPACE_OPTION in self._fixed or self._workspace >= _MOST_WORKSPACE:
                raise SolverError(f"MUMPS failed on P at the solver's target, with INFOG(1) = {status}")
            self._workspace *= 3
        lent = factorization_of(self._solver)
        assert lent is not None
        return Factored.in_users_units(self.evaluator, shift, lent[1])

    def _set_up(self, shift: complex) -> int:
        """0, or the failure as MUMPS would name it."""
        solver = self._solver
        forget_factorization(solver)
        move_target(solver, shift)
        with self._forced(self.mumps_options):
            try:
                solver.setUp()
            except (RuntimeError, SystemError) as error:
                if (cause := runtime.petsc_error(error)) is None:
                    raise
                message = runtime.petsc_message(error)  # the next error replaces it
                if status := self._mumps_status():
                    return status
                if cause.ierr in _ZERO_PIVOT:
                    return _SINGULAR[0]
                raise SolverError(f"the solver cannot be set up: {message}") from None
        return self._mumps_status()

    def _mumps_status(self) -> int:
        if not self._is_mumps:
            return 0
        try:
            factors = self._ksp.pc.getFactorMatrix()
        except (runtime.start()[0].Error, SystemError):  # the set-up ended before it came to factor
            return 0
        status = min(int(factors.getMumpsInfog(1)), 0)
        factors.destroy()
        return status
