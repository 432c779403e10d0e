"""The dominant invariant subspace of an operator with real eigenvalues, by SLEPc's EPS.

EPS works in the plain inner product. The one of the mass would cost two more products a step, and breaks down where
rounding has made a singular mass indefinite.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..parallel.team import Layout
from .shells import shells_on, stopping_reason

# Krylov steps in the first cycle: so many for each eigenvalue expected, and some more.
_STEPS_EACH = 2.3
_MORE_STEPS = 10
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
    """Columns that span it, in the arithmetic of `start`. Complex ones may be dependent.

    Of the Ritz values' moduli, `wanted` says how many must converge: about `expected`, at `most`.
    """
    enough = layout.size

    def monitor(_: Any, __: int, ___: int, thetas: list[complex], ____: list[float]) -> None:
        nonlocal enough
        enough = wanted(np.abs(thetas))

    def stop(solver: Any, restarts: int, most_restarts: int, converged: int, nev: int) -> int:
        """SLEPc asks this before it shows a cycle's Ritz values, so it goes by those of the one before."""
        return stopping_reason(solver, converged >= min(nev, enough) or shells.is_cancelled, restarts >= most_restarts)

    with shells_on(layout, is_real=not np.iscomplexobj(start)) as shells:
        # A real SLEPc sees each eigenvalue of a complex operator twice, and may find either x alone or ix too.
        most *= shells.copies
        mat = shells.matrix(operator, agrees=True)
        solver = shells.solver("EPS", "krylovschur")
        solver.setOperators(mat)
        solver.setProblemType(solver.ProblemType.NHEP)
        steps = min(int(_STEPS_EACH * expected) + _MORE_STEPS, layout.size)
        ncv = min(max(steps, most + most // 3 + _MORE_STEPS), most + steps, layout.size)
        solver.setDimensions(min(most, ncv - 1), ncv, steps)
        solver.setKrylovSchurRestart(_KEPT)
        solver.setTolerances(tol, _MOST_RESTARTS)
        solver.setMonitor(monitor)
        solver.setStoppingTest(stop)
        if shells.copies > 1:
            start = np.array(start).view(float)
        vector = shells.vector(mat, start)
        solver.setInitialSpace([vector])
        shells.run(solver)
        # Until eigenvectors are asked for, these are Schur vectors, which stay independent among copies.
        return shells.basis(shells.owned(solver.getBV()), vector, min(solver.getConverged(), most + _BONUS))
