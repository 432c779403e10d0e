"""The dominant invariant subspace of a real operator with real eigenvalues, by SLEPc's EPS.

EPS works in the plain inner product. The one of the mass would cost two more products a step, and breaks down where
rounding has made a singular mass indefinite.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..parallel import interrupts, runtime
from ..parallel.team import Layout, Team
from .converged import run_solver
from .options import hidden_options
from .shells import Callbacks

# Krylov steps in the first cycle: so many for each eigenvalue expected, and some more.
_STEPS_EACH, _MORE_STEPS = 2.3, 10
# The part of the basis that a restart keeps. Short later cycles end soon after the last value has converged.
_KEPT = 0.75
_MOST_RESTARTS = 40
# So many vectors beyond the most are kept, if they have converged anyway.
_BONUS = 4


def dominant_subspace(
    layout: Layout,
    operator: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    tol: float,
    expected: int,
    most: int,
    wanted: Callable[[np.ndarray], int],
) -> np.ndarray:
    """A real basis. Of the Ritz values' moduli, `wanted` says how many must converge: about `expected`, at `most`."""
    PETSc, SLEPc = runtime.start()
    sizes, comm = (len(layout.rows), layout.size), runtime.petsc_comm(layout.team)
    callbacks, enough = Callbacks(layout.team, is_real=True), [most]

    def monitor(_: Any, __: int, ___: int, thetas: list[complex], ____: list[float]) -> None:
        enough[0] = wanted(np.abs(thetas))

    def stop(solver: Any, restarts: int, most_restarts: int, converged: int, nev: int) -> int:
        """SLEPc asks this before it shows a cycle's Ritz values, so it goes by those of the one before."""
        if converged >= min(nev, enough[0]) or callbacks.is_cancelled:
            return int(solver.ConvergedReason.CONVERGED_TOL)
        return int(solver.ConvergedReason.DIVERGED_ITS if restarts >= most_restarts else 0)

    with interrupts.deferred(), ExitStack() as cleanup:

        def owned(item: Any) -> Any:
            cleanup.callback(item.destroy)
            return item

        mat = owned(PETSc.Mat().createPython((sizes, sizes), callbacks.shell(operator, agrees=True), comm=comm)).setUp()
        solver, vector = owned(SLEPc.EPS().create(comm)), owned(mat.createVecRight())
        solver.setOperators(mat)
        solver.setType("krylovschur")
        solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
        solver.getST().setOptionsPrefix("pepregion_shell_")
        steps = min(int(_STEPS_EACH * expected) + _MORE_STEPS, layout.size)
        ncv = min(max(steps, most + most // 3 + _MORE_STEPS), most + steps, layout.size)
        solver.setDimensions(min(most, ncv - 1), ncv, steps)
        solver.setKrylovSchurRestart(_KEPT)
        solver.setTolerances(tol, _MOST_RESTARTS)
        solver.setMonitor(monitor)
        solver.setStoppingTest(stop)
        vector.array_w[:] = start
        solver.setInitialSpace([vector])
        with callbacks.raising(), runtime.forced_options(hidden_options()):
            run_solver(solver)
        # Until eigenvectors are asked for, these are Schur vectors, which stay independent among copies.
        return real_basis(layout.team, owned(solver.getBV()), vector, min(solver.getConverged(), most + _BONUS))


def real_basis(team: Team, columns: Any, vector: Any, count: int) -> np.ndarray:
    """Of the span of a BV's first columns, which pass through the `vector`."""
    basis = np.empty((count, vector.getLocalSize()), runtime.start()[0].ScalarType)
    for k, row in enumerate(basis):
        columns.copyVec(k, vector)
        row[:] = vector.array_r
    if not np.iscomplexobj(basis):
        return basis.T
    # A complex SLEPc gives the vectors of a real operator arbitrary phases.
    parts = np.vstack([basis.real, basis.imag])
    return parts.T @ np.linalg.eigh(team.sum(parts @ parts.T))[1][:, len(basis) :]
