"""The lowest eigenvectors of a real symmetric pencil, by SLEPc's generalized Davidson method."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..parallel import interrupts, runtime
from ..parallel.team import Layout
from .converged import run_solver
from .dominant import real_basis
from .options import hidden_options
from .shells import Callbacks, Function

# The search space: at most, and after a restart.
_WIDEST, _RESTARTED = 24, 12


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
        PETSc, SLEPc = runtime.start()
        layout, callbacks = self.layout, Callbacks(self.layout.team, is_real=True)
        sizes, comm = (len(layout.rows), layout.size), runtime.petsc_comm(layout.team)
        history: list[int] = []
        is_enough = [False]

        def vectors(count: int) -> np.ndarray:
            return real_basis(layout.team, columns, vector, count)

        def monitor(_: Any, __: int, converged: int, values: list[complex], ___: list[float]) -> None:
            history.append(converged)
            with callbacks.keeping_failure():
                is_enough[0] = watch(np.real(values[:converged]), lambda: vectors(converged))

        def stop(solver: Any, steps: int, most_steps: int, converged: int, nev: int) -> int:
            if converged >= nev or is_enough[0] or callbacks.is_cancelled:
                return int(solver.ConvergedReason.CONVERGED_TOL)
            has_stalled = len(history) > self.patience and history[-1 - self.patience] == converged
            return int(solver.ConvergedReason.DIVERGED_ITS if has_stalled else 0)

        with interrupts.deferred(), ExitStack() as cleanup:

            def owned(item: Any) -> Any:
                cleanup.callback(item.destroy)
                return item

            shells = [callbacks.shell(function) for function in (self.stiffness, self.mass)]
            mats = [owned(PETSc.Mat().createPython((sizes, sizes), shell, comm=comm)).setUp() for shell in shells]
            solver, vector = owned(SLEPc.EPS().create(comm)), owned(mats[0].createVecRight())
            solver.setOperators(*mats)
            solver.setProblemType(SLEPc.EPS.ProblemType.GHEP)
            solver.setType("gd")
            solver.setWhichEigenpairs(solver.Which.SMALLEST_REAL)
            solver.setDimensions(most, most + _WIDEST, _WIDEST)
            solver.setGDRestart(_RESTARTED, 1)
            solver.setGDInitialSize(start.shape[1])
            solver.setConvergenceTest(solver.Conv.ABS)
            solver.setTolerances(tol, (most + 1) * self.patience)
            solver.setMonitor(monitor)
            solver.setStoppingTest(stop)
            self._precondition(solver.getST(), mats[0], callbacks)
            starts = [owned(vector.duplicate()) for _ in start.T]
            for item, column in zip(starts, start.T):
                item.array_w[:] = column
            solver.setInitialSpace(starts)
            columns = owned(solver.getBV())
            with callbacks.raising(), runtime.forced_options(hidden_options()):
                run_solver(solver)
            return vectors(solver.getConverged())

    def _precondition(self, st: Any, mat: Any, callbacks: Callbacks) -> None:
        # The st_ options are meant for the real preconditioner, not for this shell.
        st.setOptionsPrefix("pepregion_shell_")
        st.setType("precond")
        st.setPreconditionerMat(mat)
        ksp = st.getKSP()
        ksp.setType("preonly")
        ksp.pc.setType("python")
        ksp.pc.setPythonContext(callbacks.shell(self.preconditioner, agrees=True))
