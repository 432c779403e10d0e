"""The lowest eigenvectors of a real symmetric pencil, by SLEPc's generalized Davidson method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..parallel.team import Layout, Team
from .shells import Function, shells_on, stopping_reason

# The search space: at most, and after a restart.
_WIDEST = 24
_RESTARTED = 12
# Two vectors with at least this cosine have one direction, as far as Olsen's correction cares.
_PARALLEL = 0.99


class _Thrifty:
    """A preconditioner that reuses its result for a vector with the direction of one of the last two.

    In each step SLEPc preconditions the residual, and Mx for Olsen's correction; but the Ritz vector x soon settles.
    Residuals never repeat, since each is orthogonal to the result for the one before.
    """

    def __init__(self, team: Team, preconditioner: Function) -> None:
        self._team = team
        self._preconditioner = preconditioner
        # Unit vectors with their results, the last used at the end.
        self._recent: list[tuple[np.ndarray, np.ndarray]] = []

    def __call__(self, column: np.ndarray) -> np.ndarray:
        length = self._team.norm(column[:, 0]) or 1.0
        unit = column / length
        for k, (earlier, result) in enumerate(self._recent):
            cosine = self._team.dot(earlier[:, 0], unit[:, 0]).real
            if abs(cosine) >= _PARALLEL:
                self._recent.append(self._recent.pop(k))
                return length * cosine * result
        result = self._preconditioner(unit)
        self._recent = [*self._recent[-1:], (unit, result)]
        return length * result


@dataclass(frozen=True)
class Davidson:
    """The functions act on columns. It gives up after `patience` steps that converge nothing."""

    layout: Layout
    stiffness: Function
    mass: Function
    preconditioner: Function
    patience: int

    def lowest(
        self, start: np.ndarray, most: int, tol: float, watch: Callable[[np.ndarray, Callable[[], np.ndarray]], bool]
    ) -> np.ndarray:
        """Up to `most` vectors, to an absolute residual.

        After each step, `watch` gets the converged values and a way to their vectors, and says whether they will do.
        """
        # The number converged after each step.
        history: list[int] = []
        is_enough = False

        def monitor(_: Any, __: int, converged: int, values: list[complex], ___: list[float]) -> None:
            nonlocal is_enough
            history.append(converged)
            with shells.keeping_failure():
                is_enough = watch(np.real(values[:converged]), lambda: shells.basis(columns, vector, converged))

        def stop(solver: Any, steps: int, most_steps: int, converged: int, nev: int) -> int:
            has_stalled = len(history) > self.patience and history[-1 - self.patience] == converged
            return stopping_reason(solver, converged >= nev or is_enough or shells.is_cancelled, has_stalled)

        with shells_on(self.layout, is_real=True) as shells:
            stiffness = shells.matrix(self.stiffness)
            mass = shells.matrix(self.mass)
            solver = shells.solver("EPS", "gd")
            solver.setOperators(stiffness, mass)
            solver.setProblemType(solver.ProblemType.GHEP)
            solver.setWhichEigenpairs(solver.Which.SMALLEST_REAL)
            solver.setDimensions(most, most + _WIDEST, _WIDEST)
            solver.setGDRestart(_RESTARTED, 1)
            solver.setGDInitialSize(start.shape[1])
            solver.setConvergenceTest(solver.Conv.ABS)
            solver.setTolerances(tol, (most + 1) * self.patience)
            solver.setMonitor(monitor)
            solver.setStoppingTest(stop)
            st = solver.getST()
            st.setType("precond")
            st.setPreconditionerMat(stiffness)
            shells.precondition(st, _Thrifty(self.layout.team, self.preconditioner))
            solver.setInitialSpace([shells.vector(stiffness, column) for column in start.T])
            columns = shells.owned(solver.getBV())
            vector = shells.vector(stiffness)
            shells.run(solver)
            return shells.basis(columns, vector, solver.getConverged())
